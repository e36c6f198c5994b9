"""An event tree as a table of typed nodes, in which equal subtrees are stored once.

This is the checked, immutable form of the DiGraph that users see (`graph.py` converts).
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, TypeAlias

from etbridge.errors import Place
from etbridge.model.elements import Described, Named
from etbridge.model.language.formula import Formula, State
from etbridge.model.language.instruction import Collect, Instructions, Link
from etbridge.support.walk import post_order


@dataclass(frozen=True, slots=True)
class Branch:
    """A branch of a fork: its state, its instructions, and the number of the node it leads to.

    A reduction (`etbridge.reduce`) of paths that are not adjacent leaves branches with no state, on
    which the component does not matter. It may also split one state over several branches.
    """

    state: str | None
    instructions: Instructions
    target: int


@dataclass(frozen=True, slots=True)
class Fork:
    """A node that asks a functional event, with a branch for each answer."""

    event: str
    branches: tuple[Branch, ...]
    where: Place | None = field(default=None, compare=False, repr=False)

    @property
    def asks_component(self) -> bool:
        """Whether each branch carries the state of the component `event`, and nothing else."""
        return all(b == component_branch(self.event, b.state, b.target) for b in self.branches)


@dataclass(frozen=True, slots=True)
class Step(Described):
    """A node that runs instructions and leads to one node: an initial state or a named branch."""

    instructions: Instructions
    target: int
    name: str | None = None


@dataclass(frozen=True, slots=True)
class End(Described):
    """A leaf: a sequence, or a transfer to another tree.

    If it has no name, each path that ends here is a sequence of its own. `owner` is the tree that
    defines the sequence, where that is another tree.
    """

    name: str | None = None
    end_state: str | None = None
    instructions: Instructions = ()
    owner: str | None = None

    @property
    def transfer(self) -> str | None:
        """The tree that this end transfers to, or None. Blocks, ifs and rules are not searched."""
        return next((item.tree for item in self.instructions if isinstance(item, Link)), None)

    def __repr__(self) -> str:
        title = f"End {self.name or ''}".strip()
        facts = {"end state": self.end_state, "transfer to": self.transfer}
        stated = ", ".join(f"{key} {value}" for key, value in facts.items() if value)
        return f"<{title}: {stated}>" if stated else f"<{title}>"


Node: TypeAlias = Fork | Step | End


@dataclass(frozen=True, slots=True)
class Column(Named):
    """A functional event, as it heads a column of the tree's diagram."""

    noun: ClassVar[str] = "functional event"


@dataclass(frozen=True, slots=True)
class Partition(Named):
    """A named set of a tree's outcomes, and the customers and load that they cut off.

    The outcomes are picked by path numbers, sequences, end states or a condition.
    `restoration_time` is in hours.
    """

    noun: ClassVar[str] = "partition"
    paths: tuple[int, ...] | None = None
    sequences: tuple[str, ...] | None = None
    end_states: tuple[str, ...] | None = None
    condition: Formula | None = None
    customers: float | None = None
    load: float | None = None
    restoration_time: float | None = None


@dataclass(frozen=True, slots=True)
class Reductions:
    """The record of a tree's reductions, from which the Coq export proves them.

    `before` and `root` are the original tree, and `after` is the reduced one. Each step is a pair:
    the (event, state) conditions of one reduction, and the events that stop mattering under them.
    """

    before: tuple[Node, ...]
    root: int
    steps: tuple[tuple[tuple[tuple[str, str], ...], tuple[str, ...]], ...]
    after: tuple[Node, ...]


@dataclass(frozen=True, slots=True)
class NodeNames:
    """The names that a user's graph had for its nodes, so that `to_networkx` can give them back.

    `start` is a node ahead of the root that stood for the initiating event. `forks` maps the name
    of each fork to its event, and to the name of the node that each state leads to.
    """

    root: Hashable
    start: Hashable | None
    forks: Mapping[Hashable, tuple[str | None, Mapping[str | None, Hashable]]]


@dataclass(frozen=True, slots=True)
class Tree(Named):
    """An event tree as a table of nodes, which refer to each other by their positions in it.

    A node comes after the nodes that it leads to, in an order fixed by the structure alone. So two
    trees of the same structure are equal. Nodes after `root` are sequences and named branches that
    the author defined and never used.
    """

    noun: ClassVar[str] = "event tree"
    nodes: tuple[Node, ...] = field(repr=False)
    root: int
    columns: tuple[Column, ...]
    partitions: tuple[Partition, ...] = ()
    reductions: Reductions | None = field(default=None, compare=False, repr=False)
    node_names: NodeNames | None = field(default=None, compare=False, repr=False)

    @property
    def recorded(self) -> Reductions | None:
        """The reductions that made this tree, unless it has been changed since."""
        return self.reductions if self.reductions and self.reductions.after == self.nodes else None

    def ends(self) -> Iterator[End]:
        """Yield the ends that some path reaches, in the order of their first paths."""
        return (node for node in self.nodes[: self.root + 1] if isinstance(node, End))

    def forks(self) -> Iterator[Fork]:
        """Yield the forks that some path reaches, each after the forks that it leads to."""
        return (node for node in self.nodes[: self.root + 1] if isinstance(node, Fork))


def component_branch(component: str, state: str | None, target: int) -> Branch:
    """Return the branch on which a component is in `state`. With None, any state will do."""
    return Branch(state, () if state is None else (Collect(State(component, state)),), target)


def targets(node: Node) -> list[int]:
    """List the numbers of the nodes that directly follow a node, in the order of its branches."""
    if isinstance(node, Fork):
        return [branch.target for branch in node.branches]
    return [node.target] if isinstance(node, Step) else []


def instructions_of(node: Node) -> Instructions:
    """Return the instructions on a node or on its branches."""
    if isinstance(node, Fork):
        return tuple(item for branch in node.branches for item in branch.instructions)
    return node.instructions


def with_targets(node: Node, new: Sequence[int]) -> Node:
    """Return a copy of a node that leads to the nodes numbered `new`, one for each target."""
    if isinstance(node, Fork):
        pairs = zip(node.branches, new, strict=True)
        return Fork(
            node.event, tuple(Branch(b.state, b.instructions, t) for b, t in pairs), node.where
        )
    return replace(node, target=new[0]) if isinstance(node, Step) else node


def _renumbered(node: Node, new: Mapping[int, int] | Sequence[int]) -> Node:
    return with_targets(node, [new[target] for target in targets(node)])


class TreeBuilder:
    """Builds a tree from its ends up to its root, and gives equal nodes the same number."""

    def __init__(self, nodes: Iterable[Node] = ()) -> None:
        self.nodes: list[Node] = []
        self._numbers: dict[Node, int] = {}
        for node in nodes:
            self.add(node)

    def add(self, node: Node) -> int:
        """Store a node if it is new, and return its number. An empty step stands for its target."""
        if isinstance(node, Step) and node == Step((), node.target):
            return node.target
        number = self._numbers.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            self.nodes.append(node)
        return number

    def finish(
        self,
        name: str,
        root: int,
        columns: Iterable[Column] = (),
        unused: Iterable[int] = (),
        **fields: Any,
    ) -> Tree:
        """Return the tree under `root`. Events that `columns` lacks are added in the order asked.

        `unused` are named nodes to keep even if no path reaches them, and `fields` are the
        tree's other fields.
        """
        spare = sorted(unused, key=lambda n: (isinstance(self.nodes[n], End), _name(self.nodes[n])))
        order = list(post_order([root, *spare], lambda number: targets(self.nodes[number])))
        new = {old: index for index, old in enumerate(order)}
        nodes = tuple(_renumbered(self.nodes[old], new) for old in order)
        known = {column.name: column for column in columns}
        if any(isinstance(node, Fork) and node.event not in known for node in nodes):
            for event in _asking_order(nodes):
                known.setdefault(event, Column(event))
        return Tree(name, nodes, new[root], tuple(known.values()), **fields)

    def revise(self, tree: Tree, root: int, unused: Iterable[int] = ()) -> Tree:
        """Return `tree` with the nodes under `root` in place of its own."""
        built = self.finish(tree.name, root, tree.columns, unused)
        return replace(tree, nodes=built.nodes, root=built.root, columns=built.columns)


def map_nodes(tree: Tree, change: Callable[[Node], Node]) -> Tree:
    """Return a tree in which every node has been passed through `change`."""
    builder = TreeBuilder()
    new: list[int] = []
    for node in tree.nodes:
        new.append(builder.add(change(_renumbered(node, new))))
    unused = [number for number in new[tree.root + 1 :] if _name(builder.nodes[number])]
    return builder.revise(tree, new[tree.root], unused)


def _name(node: Node) -> str:
    return "" if isinstance(node, Fork) else node.name or ""


def _asking_order(nodes: tuple[Node, ...]) -> list[str]:
    """List the forks' events so that each follows those that a path asks just before it.

    This is a topological sort. Where paths disagree, the first event still waiting is taken.
    """
    before: list[set[str]] = [set() for _ in nodes]
    waits_for: dict[str, set[str]] = {}
    for number in reversed(range(len(nodes))):
        node = nodes[number]
        if isinstance(node, Fork):
            waits_for.setdefault(node.event, set()).update(before[number] - {node.event})
        for target in targets(node):
            before[target] |= {node.event} if isinstance(node, Fork) else before[number]
    order: dict[str, None] = {}
    while waits_for:
        ready = (event for event, earlier in waits_for.items() if earlier <= order.keys())
        event = next(ready, next(iter(waits_for)))
        order[event] = None
        del waits_for[event]
    return list(order)

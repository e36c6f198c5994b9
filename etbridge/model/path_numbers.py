"""Count, number and list the paths of a tree without unfolding its shared subtrees.

Paths are numbered from 0, depth first in the order of the branches. So the paths through one copy
of a node have consecutive numbers, and a search can skip a subtree by its count of paths.
"""

from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from etbridge.errors import InputError
from etbridge.model.elements import Component
from etbridge.model.tree import Branch, End, Fork, Step, Tree, TreeBuilder, targets, with_targets
from etbridge.support.walk import post_order

MAX_LISTED = 5000  # paths; a larger tree does not get a sequence for each unnamed path


class UnfoldedNode(NamedTuple):
    """One copy of a node in the unfolded tree, in which no subtree is shared."""

    node: int
    first_path: int  # the number of the first path through this copy


class Path(NamedTuple):
    """A path from the root to an end. `turns` has the (fork, branch taken) pairs along it."""

    number: int
    turns: tuple[tuple[Fork, Branch], ...]
    end: End

    @property
    def states(self) -> dict[str, str]:
        """The state of each event that matters on this path."""
        return {fork.event: b.state for fork, b in self.turns if b.state is not None}

    @property
    def name(self) -> str:
        """The name of the sequence that this path belongs to."""
        return self.end.name or path_name(self.number)

    @property
    def text(self) -> str | None:
        """The states along the path, such as "Ignition: no, ESD: fails", or None if it has none."""
        return ", ".join(f"{fork.event}: {b.state}" for fork, b in self.turns if b.state) or None

    def __str__(self) -> str:
        events = ", ".join(f"{event} {state}" for event, state in self.states.items())
        return f"path {self.number} ({events})"


def path_name(number: int) -> str:
    """Return the sequence name of a path whose end has no name, such as "P3"."""
    return f"P{number}"


def path_counts(tree: Tree) -> list[int]:
    """Return, for each node, the number of paths from it to an end."""
    counts: list[int] = []
    for node in tree.nodes:
        counts.append(sum(counts[target] for target in targets(node)) or 1)
    return counts


def coverage(tree: Tree, components: Mapping[str, Component]) -> list[Fraction]:
    """Return, for each node, the share of all combinations of states that its paths stand for.

    It is 1 if they cover each combination once. A share above 1 shows that paths overlap.
    """
    shares: list[Fraction] = []
    for node in tree.nodes:
        if isinstance(node, Fork):
            component = components.get(node.event)
            state_count = len(component.states if component else node.branches)
            parts = (
                shares[b.target] / (1 if b.state is None else state_count) for b in node.branches
            )
            shares.append(sum(parts, Fraction()))
        else:
            shares.append(shares[node.target] if isinstance(node, Step) else Fraction(1))
    return shares


def iter_paths(
    tree: Tree, start: int = 0, enter: Callable[[int], bool] | None = None
) -> Iterator[Path]:
    """Yield the paths from number `start` on, through the nodes whose numbers `enter` accepts."""
    counts = path_counts(tree)
    turns: list[tuple[Fork, Branch]] = []
    stack: list[tuple[int, int, int, tuple[Fork, Branch] | None]] = [(tree.root, 0, 0, None)]
    while stack:
        number, first, depth, taken = stack.pop()
        if first + counts[number] <= start or (enter and not enter(number)):
            continue
        turns[depth:] = [taken] if taken else []
        match node := tree.nodes[number]:
            case End():
                yield Path(first, tuple(turns), node)
            case Step():
                stack.append((node.target, first, len(turns), None))
            case Fork():
                first += counts[number]
                for branch in reversed(node.branches):
                    first -= counts[branch.target]
                    stack.append((branch.target, first, len(turns), (node, branch)))


def path_at(tree: Tree, number: int) -> Path:
    """Return the path with this number, or raise InputError."""
    path = next(iter_paths(tree, number), None) if number >= 0 else None
    if path is None:
        last = path_counts(tree)[tree.root] - 1
        raise InputError(f"{tree.title} has no path {number}: its paths are 0 to {last}")
    return path


def unfolded_targets(tree: Tree, counts: list[int], at: UnfoldedNode) -> list[UnfoldedNode]:
    """List the children of a node of the unfolded tree. `counts` is the tree's `path_counts`."""
    following = targets(tree.nodes[at.node])
    firsts = accumulate((counts[target] for target in following), initial=at.first_path)
    return list(map(UnfoldedNode, following, firsts))


def relabel_paths(tree: Tree, numbers: Sequence[int], change: Callable[[End, int], End]) -> Tree:
    """Return a tree in which each path in the sorted `numbers` ends in `change(end, number)`."""
    counts, builder = path_counts(tree), TreeBuilder(tree.nodes)

    def chosen(copies: list[UnfoldedNode]) -> list[UnfoldedNode]:
        return [at for at in copies if any_within(numbers, at.first_path, counts[at.node])]

    root = UnfoldedNode(tree.root, 0)
    new: dict[UnfoldedNode, int] = {}
    for at in post_order(chosen([root]), lambda at: chosen(unfolded_targets(tree, counts, at))):
        node = tree.nodes[at.node]
        following = [new.get(each, each.node) for each in unfolded_targets(tree, counts, at)]
        new[at] = builder.add(
            change(node, at.first_path) if isinstance(node, End) else with_targets(node, following)
        )
    unused = [
        n for n in range(tree.root + 1, len(tree.nodes)) if getattr(tree.nodes[n], "name", None)
    ]
    return builder.revise(tree, new.get(root, tree.root), unused)


def with_named_paths(tree: Tree, fresh: Callable[[str], str] = str) -> Tree:
    """Return a tree in which each unnamed path is a named sequence. `fresh` may alter a name."""
    every = range(path_counts(tree)[tree.root])
    return relabel_paths(
        tree, every, lambda end, n: replace(end, name=end.name or fresh(path_name(n)))
    )


def any_within(numbers: Sequence[int], first: int, count: int) -> bool:
    """Whether any of the sorted path `numbers` lies in `range(first, first + count)`."""
    index = bisect_left(numbers, first)
    return index < len(numbers) and numbers[index] < first + count

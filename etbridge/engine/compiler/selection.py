"""Which paths make up a sequence, an end state or a partition.

There may be too many paths to list, so a `Selection` describes them: by the visits at which they
end, and where that is not enough, by a finite automaton that reads a path edge by edge.
`PathLogic.propagate` runs it over the visit graph, which is the product construction.

For the partition "pump fails and valve fails", the automaton's state is what is left of that
condition. It is "valve fails" after the pump has failed, and false after the pump has worked.

Invariant: the next state depends only on the state and the edge. So paths that reach one visit in
one state can be treated as one.
"""

from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any, Literal

from etbridge.engine.compiler.interpreter import Visit, VisitEdge
from etbridge.engine.compiler.path_logic import Advance, PathLogic
from etbridge.model.language.formula import Formula, State, atoms, given, replace_atoms
from etbridge.model.links import Start
from etbridge.model.model import Model
from etbridge.model.path_numbers import (
    MAX_LISTED,
    UnfoldedNode,
    any_within,
    iter_paths,
    path_counts,
    path_name,
)
from etbridge.model.tree import End, Fork, Partition, Step, Tree

UNLISTED_PATHS = "paths"  # the one sequence that stands for too many unnamed paths
# States of the automata: the path is outside the tree, has entered it, or has been selected.
_OUTSIDE, _ENTERED, _CHOSEN = "outside", "entered", "chosen"


@dataclass(frozen=True, eq=False)
class Selection:
    """A set of paths: those from `start` that reach one of `visits`.

    `advance` is an automaton that tracks a state along each path. A path then counts if it ends in
    `state`. If there is a `condition`, the path counts instead where the formula `condition(state)`
    of its last state holds. A selection without a start has no paths, and means "`event` is true".
    """

    start: Start | None
    visits: tuple[Visit, ...] = ()
    advance: Advance | None = None
    state: Hashable = _OUTSIDE
    condition: Callable[[Any], Formula] | None = None
    event: str | None = None

    initial = _OUTSIDE


@dataclass(frozen=True, eq=False)
class Outcome:
    """A named result, such as a sequence or a gate. Its value is the sum over its selections."""

    kind: Literal["sequence", "end state", "partition", "gate", "total"]
    name: str
    selections: tuple[Selection, ...]
    tree: str | None = None
    end_state: str | None = None
    label: str = ""
    path: str | None = None  # for a sequence without a name, such as "Ignition: no, ESD: fails"

    @property
    def initiator(self) -> str | None:
        """The initiator of the first selection, which for a sequence is the only one."""
        start = self.selections[0].start
        return start.initiator if start else None


def sequences(start: Start, path_logic: PathLogic, transfers: bool = False) -> Iterator[Outcome]:
    """Yield a start's sequences, in the order of their first paths.

    With `transfers`, yield instead the ends that transfer to another tree. Each unnamed path is a
    sequence of its own, unless its tree has more than `MAX_LISTED` paths.
    """
    trees = {visit.tree.name: visit.tree for visit in path_logic.visits if not visit.upstream}
    listed = {
        name: counts
        for name, tree in trees.items()
        if (counts := path_counts(tree))[tree.root] <= MAX_LISTED
        and any(end.name is None for end in tree.ends())
    }

    def number(state: Any, visit: Visit, edge: VisitEdge) -> Hashable:
        if visit.upstream or visit.tree.name not in listed or edge.target.tree is not visit.tree:
            return _OUTSIDE
        return _offset(state, visit, edge, listed[visit.tree.name])

    numbers = path_logic.propagate(number, _OUTSIDE) if listed else {}
    texts = {name: [path.text for path in iter_paths(trees[name])] for name in listed}
    named: dict[tuple[str, str], list[Visit]] = {}
    rows: list[tuple[int, Outcome]] = []
    ranks = _first_paths(path_logic.visits[0])
    for visit, rank in ranks.items():
        end = visit.node
        if visit.upstream or not isinstance(end, End):
            continue
        leaves_tree = any(edge.target.tree is not visit.tree for edge in visit.edges)
        if leaves_tree if transfers else not visit.edges:
            tree = end.owner or visit.tree.name
            if end.name is None and visit.tree.name in listed:
                first = min(numbers[visit], key=_as_number)
                for state in numbers[visit]:
                    selection = Selection(start, (visit,), number, state)
                    name = path_name(_as_number(state))
                    path = texts[visit.tree.name][_as_number(state)]
                    outcome = Outcome("sequence", name, (selection,), tree, end.end_state, "", path)
                    rows.append((rank + _as_number(state) - _as_number(first), outcome))
                continue
            name = end.name or "-".join(filter(None, [UNLISTED_PATHS, end.end_state]))
            named.setdefault((tree, name), []).append(visit)
    for (tree, name), visits in named.items():
        end = visits[0].node
        assert isinstance(end, End)
        selections = (Selection(start, tuple(visits)),)
        outcome = Outcome("sequence", name, selections, tree, end.end_state, end.label)
        rows.append((min(ranks[visit] for visit in visits), outcome))
    return (outcome for _, outcome in sorted(rows, key=lambda row: row[0]))


def partition_selection(
    model: Model, start: Start, path_logic: PathLogic, tree: Tree, partition: Partition
) -> Selection:
    """Return the paths from `start` that pass through a partition of `tree`."""
    finals = tuple(visit for visit in path_logic.visits if not visit.edges)
    if partition.condition is not None:
        residue = _Residue(model, tree, partition.condition)
        return Selection(start, finals, residue.advance, condition=residue.formula)
    if partition.paths is not None:
        return _by_number(start, path_logic, tree, sorted(partition.paths))

    def by_end(state: Any, visit: Visit, edge: VisitEdge) -> Hashable:
        if state == _CHOSEN or (state == _OUTSIDE and visit.tree is not tree):
            return str(state)
        end = visit.node
        if isinstance(end, End) and (
            end.name in (partition.sequences or ()) or end.end_state in (partition.end_states or ())
        ):
            return _CHOSEN
        return _ENTERED

    return Selection(start, finals, by_end, _CHOSEN)


def _by_number(start: Start, path_logic: PathLogic, tree: Tree, numbers: list[int]) -> Selection:
    """Select the paths that take one of the sorted path `numbers` through `tree`."""
    counts = path_counts(tree)

    def by_number(state: Any, visit: Visit, edge: VisitEdge) -> Hashable | None:
        if state == _CHOSEN or visit.tree is not tree:
            return str(state)
        first = _offset(state, visit, edge, counts)
        size = 1 if isinstance(visit.node, End) else counts[edge.target.number]
        if not any_within(numbers, first, size):
            return None
        return _CHOSEN if isinstance(visit.node, End) else first

    return Selection(start, tuple(v for v in path_logic.visits if not v.edges), by_number, _CHOSEN)


def prefixes(
    start: Start, path_logic: PathLogic, tree: Tree, keep: Callable[[int, int], bool]
) -> dict[UnfoldedNode, Selection]:
    """Return, for each node of the unfolded tree, the selection of the paths that reach it.

    The walk goes only into nodes for which `keep(node, number of its first path)` is true. The
    selection of an end includes the end's own instructions.
    """
    counts = path_counts(tree)

    def number(state: Any, visit: Visit, edge: VisitEdge) -> Hashable | None:
        if visit.tree is not tree or visit.node is None:
            return _OUTSIDE if state == _OUTSIDE else None
        offset = _offset(state, visit, edge, counts)
        if isinstance(visit.node, End):
            return (visit.number, offset)
        return offset if keep(edge.target.number, offset) else None

    by_node: dict[tuple[int, int], dict[Visit, Hashable]] = {}
    for visit, states in path_logic.propagate(number, _OUTSIDE).items():
        for state in states:
            if isinstance(state, tuple):
                by_node.setdefault(state, {})[visit] = state
            elif visit.tree is tree and isinstance(visit.node, Fork | Step):
                by_node.setdefault((visit.number, _as_number(state)), {})[visit] = state
    return {
        UnfoldedNode(*at): Selection(start, tuple(visits), number, next(iter(visits.values())))
        for at, visits in by_node.items()
    }


def _as_number(state: Any) -> int:
    return 0 if state == _OUTSIDE else int(state)


def _offset(state: Any, visit: Visit, edge: VisitEdge, counts: list[int]) -> int:
    """Return the number of the first path through an edge; `state` is that through its visit."""
    earlier = visit.node.branches[: edge.position] if isinstance(visit.node, Fork) else ()
    return _as_number(state) + sum(counts[branch.target] for branch in earlier)


def _first_paths(first: Visit) -> dict[Visit, int]:
    """Number the paths of a visit graph, and return the lowest number through each visit."""
    sizes: dict[Visit, int] = {}
    ranks: dict[Visit, int] = {}
    pending, passed = [(first, False)], 0
    while pending:
        visit, leaving = pending.pop()
        if leaving:
            passed += not visit.edges
            sizes[visit] = passed - ranks[visit]
        elif visit in sizes:
            passed += sizes[visit]
        else:
            ranks[visit] = passed
            pending += [(visit, True), *((edge.target, False) for edge in reversed(visit.edges))]
    return ranks


class _Residue:
    """An automaton whose state is what is left of a condition after a path's answers so far.

    A state is an index into `formulas`, or `_OUTSIDE` until the path enters `tree`.
    """

    def __init__(self, model: Model, tree: Tree, condition: Formula) -> None:
        self.tree = tree
        self.asked = {a.name for a in atoms(condition) if isinstance(a, State)} - set(
            model.components
        )
        self.formulas = [condition]
        self.numbers = {condition: 0}

    def advance(self, state: Any, visit: Visit, edge: VisitEdge) -> Hashable:
        if state == _OUTSIDE and visit.tree is not self.tree:
            return _OUTSIDE
        number, fork = _as_number(state), visit.node
        if isinstance(fork, Fork) and fork.event in self.asked:
            rest = given(self.formulas[number], fork.event, fork.branches[edge.position].state)
            number = self.numbers.setdefault(rest, len(self.formulas))
            if number == len(self.formulas):
                self.formulas.append(rest)
        return number

    def formula(self, state: Any) -> Formula:
        """Return what is left of the condition, with the states of unasked events as false."""
        if state == _OUTSIDE:
            return False
        return replace_atoms(
            self.formulas[state],
            lambda atom: False if isinstance(atom, State) and atom.name in self.asked else atom,
        )

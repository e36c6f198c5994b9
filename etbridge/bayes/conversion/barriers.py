"""Give the functional events their nodes, and lead the paths through them.

A functional event's parents are what its forks collect, and those earlier columns that decide at
which fork it is asked. The forks then read the node in place of their own formulas and factors.
That is wrong where two different forks of it can be reached together, or where the arcs would form
a cycle. The full form lets the paths bypass such a node, and the compact form splits it.
"""

import math
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass, field

from etbridge.bayes.catalog import NOT_ASKED, UNLISTED, Catalog, fork_states
from etbridge.bayes.conversion.tabulate import Row, TableTooLarge, Tabulator
from etbridge.engine.circuit.circuit import TRUE
from etbridge.engine.circuit.literals import (
    is_negated,
    negated_if,
    unnegated,
)
from etbridge.engine.circuit.random_variables import ROUNDING
from etbridge.engine.compiler.interpreter import Visit
from etbridge.engine.compiler.interventions import CausalModel
from etbridge.engine.compiler.path_logic import Branching, Condition
from etbridge.engine.compiler.selection import Selection
from etbridge.model.links import Start
from etbridge.model.tree import Fork
from etbridge.support.walk import CycleError, post_order

_MAX_INPUTS = 10  # a branch's formula over more nodes than this gets a helper
_Ways = tuple[tuple[str, int], ...]  # the state and the literal of each branch of a fork


@dataclass(eq=False)
class Barrier:
    """The node of a functional event, and the visits that read it."""

    node: str
    entry: str  # its name in the catalog
    start: Start
    visits: list[Visit]
    states: list[str] = field(default_factory=list)
    literals: dict[str, int] = field(default_factory=dict)
    contested: bool = False  # forcing can make several branches hold


class Barriers:
    """Adds the nodes. The events and gates must have theirs.

    Afterwards `routed` has the nodes that the paths read, and `bypassed` the other entries.
    """

    def __init__(
        self, builder: Tabulator, compiled: CausalModel, catalog: Catalog, compact: bool
    ) -> None:
        self.builder, self.compiled, self.compact = builder, compiled, compact
        self.catalog = catalog
        self.routed: list[Barrier] = []
        self.bypassed: list[str] = []
        self._written = {
            visit: branching
            for start in catalog.starts
            for visit, branching in compiled.path_logic(start).branchings.items()
        }
        self._chance = {TRUE: 1.0}
        self._choice: dict[int, object] = {}  # the random variable of a factor's literal
        for rv in compiled.logic.random_variables.values():
            if rv.kind in ("fork", "factor"):
                self._chance.update(
                    zip(rv.literals, rv.shares(compiled.logic.evaluator), strict=True)
                )
                self._choice.update((literal, rv) for literal in rv.literals if literal > TRUE)
        self._shared: set[object] = set()
        self._helpers: dict[int, int] = {}
        self._visits = {start: compiled.path_logic(start).visits for start in catalog.starts}

    def add(self, entries: dict[str, list[str]], hopeless: set[str]) -> None:
        """Add the entries' nodes, each with at least these states, unless they are `hopeless`."""
        builder = self.builder
        forks = {start: self.catalog.forks(start) for start in self.catalog.starts}
        for key, states in entries.items():
            entry = self.catalog.entries[key]
            assert entry.start
            visits = forks[entry.start][entry.name]
            if key in hopeless or any(len(dict(w)) < len(w) for w in map(self._ways, visits)):
                self.bypassed.append(key)
                continue
            if not (
                self.compact or self.compiled.path_logic(entry.start).always_reaches({*visits})
            ):
                states = [*states, NOT_ASKED]
            self.routed.append(self._prepared(Barrier(key, key, entry.start, visits), states))
        while failed := self._attempt():
            for barrier in failed:
                at = self.routed.index(barrier)
                self.routed[at : at + 1] = self._parts(barrier) if self.compact else []
                self.bypassed += [] if self.compact else [barrier.entry]
                builder.net.variables.pop(barrier.node, None)
        for barrier in self.routed:
            for index, literal in enumerate(barrier.literals.values()):
                builder.bind(literal, barrier.node, [index])

    def written_factors(self) -> dict[tuple[Visit, int], float]:
        """Return the probability of each edge that collects no formula, by visit and position."""
        return {
            (visit, edge.position): self._chance[each.weight]
            for visit, branching in self._written.items()
            for edge, each in zip(visit.edges, branching.conditions, strict=True)
            if visit.node and not each.failed and not each.succeeded
        }

    def _ways(self, visit: Visit) -> _Ways:
        assert isinstance(visit.node, Fork)
        pairs = zip(visit.edges, self._written[visit].conditions, strict=True)
        return tuple((str(visit.node.branches[e.position].state), c.literal) for e, c in pairs)

    def _groups(self, barrier: Barrier) -> list[list[Visit]]:
        """Group the visits that collect the very same."""
        groups: dict[_Ways, list[Visit]] = {}
        for visit in barrier.visits:
            groups.setdefault(self._ways(visit), []).append(visit)
        return list(groups.values())

    def _prepared(self, barrier: Barrier, wanted: list[str]) -> Barrier:
        """Settle the states, and make a variable for each that a branch has."""
        own = fork_states(barrier.visits)
        barrier.literals = {state: self.builder.circuit.variable() for state in own}
        barrier.states = list(dict.fromkeys([*own, UNLISTED]))
        open_ = [g[0] for g in self._groups(barrier) if not self._written[g[0]].complete]
        leaks = (row[-1] for visit in open_ for row in self._rows(barrier, visit))
        if not (UNLISTED in (*own, *wanted) or any(leaks) or len({*own, *wanted}) < 2):
            barrier.states.pop()
        if NOT_ASKED in wanted and NOT_ASKED not in own:
            barrier.states.append(NOT_ASKED)
        barrier.states.sort(key=[*own, *wanted, UNLISTED].index)
        true = [[barrier.literals[s]] if s in own else [] for s in barrier.states]
        self.builder.decide(barrier.node, list(barrier.literals.values()), true)
        return barrier

    def _rows(self, barrier: Barrier, visit: Visit) -> list[Row]:
        ways = self._branches(visit)
        return self.builder.rows(
            [literal for _, literal, _ in ways],
            lambda true: _row(barrier, [(ways[i][0], ways[i][2]) for i in true]),
        )

    def _parts(self, barrier: Barrier) -> list[Barrier]:
        """Split a node by trees, or else by forks."""
        by_tree: dict[str, list[Visit]] = {}
        for visit in barrier.visits:
            by_tree.setdefault(visit.tree.name, []).append(visit)
        parts = list(by_tree.values()) if len(by_tree) > 1 else self._groups(barrier)
        if len(parts) < 2:
            raise TableTooLarge(f'"{barrier.node}" is too intricate; leave out the option compact')
        names = [barrier.node, *(self.builder.names.fresh(barrier.entry) for _ in parts[1:])]
        return [
            self._prepared(Barrier(name, barrier.entry, barrier.start, visits), [])
            for name, visits in zip(names, parts, strict=True)
        ]

    def _attempt(self) -> list[Barrier]:
        """Lead the paths through `routed`, build its tables, and return those that fail."""
        reading = {visit: barrier for barrier in self.routed for visit in barrier.visits}
        self._find_shared(reading)
        for start, visits in self._visits.items():
            self.compiled.reroute(start, {v: self._branching(v, reading.get(v)) for v in visits})
        self._order()
        variables = self.builder.net.variables
        if failed := [barrier for barrier in self.routed if not self._tabulated(barrier)]:
            return failed
        try:
            list(post_order([b.node for b in self.routed], lambda node: variables[node].parents))
        except CycleError as error:
            return [next(b for b in reversed(self.routed) if b.node in error.cycle)]
        return []

    def _find_shared(self, reading: dict[Visit, Barrier]) -> None:
        """A random choice can go into a table only if no other node depends on it.

        The compact form takes each initiator by itself, so that each has its numbers.
        """
        users = {
            (self._choice[c.weight], start if self.compact else None, reading.get(visit))
            for start, visits in self._visits.items()
            for visit in visits
            for c in self._written[visit].conditions
            if c.weight in self._choice
        }
        counts = Counter((choice, start) for choice, start, _ in users)
        self._shared = {choice for (choice, _), count in counts.items() if count > 1}

    def _branching(self, visit: Visit, barrier: Barrier | None) -> Branching:
        if barrier is None:
            return self._written[visit]
        literals = [barrier.literals[state] for state, _ in self._ways(visit)]
        conditions = tuple(Condition(each, (each,), (), TRUE) for each in literals)
        return Branching(conditions, True, len(literals) == len(barrier.states))

    def _order(self) -> None:
        """Put the parents of tables in the order in which the paths ask them."""
        earlier: dict[str, dict[str, None]] = {}
        for start, visits in self._visits.items():
            branchings = self.compiled.path_logic(start).branchings
            before: dict[Visit, dict[str, None]] = {visit: {} for visit in visits}
            for visit in visits:
                nodes = self.builder.support(c.literal for c in branchings[visit].conditions)
                for node in nodes:
                    earlier.setdefault(node, {}).update(before[visit])
                    earlier[node].pop(node, None)
                for edge in visit.edges:
                    before[edge.target].update(dict.fromkeys(nodes) or before[visit])
        order = list(earlier)
        with suppress(CycleError):
            order = list(post_order(order, earlier.__getitem__))
        self.builder.order = {node: index for index, node in enumerate(order)}

    def _branches(self, visit: Visit) -> list[tuple[str, int, float]]:
        """Return the state, the formula's literal and the probability of each branch."""
        found = []
        for (state, _), each in zip(
            self._ways(visit), self._written[visit].conditions, strict=True
        ):
            parts = [*each.failed, *(literal for literal, _ in each.succeeded)]
            shared = self._choice.get(each.weight) in self._shared
            literal = self.builder.circuit.all_of(
                [*map(self._small, parts), *[each.weight] * shared]
            )
            found.append((state, literal, 1.0 if shared else self._chance[each.weight]))
        return found

    def _small(self, literal: int) -> int:
        builder, even = self.builder, unnegated(literal)
        if even not in self._helpers:
            self._helpers[even] = even
            if len(builder.support([even])) > _MAX_INPUTS:
                node, (true,) = builder.signal(even)
                new = self._helpers[even] = builder.circuit.variable()
                builder.decide(node, [new], [[new] * (state == true) for state in (0, 1)])
        return negated_if(self._helpers[even], is_negated(literal))

    def _tabulated(self, barrier: Barrier) -> bool:
        circuit, groups = self.builder.circuit, self._groups(barrier)
        reach = self.compiled.path_logic(barrier.start).propagate(None, Selection.initial)
        literals: list[int] = []
        meanings: list[tuple[str, float] | None] = []  # None says that a fork is reached
        for group in groups:
            asked = circuit.any_of(x for v in group for terms in reach[v].values() for x in terms)
            if len(groups) == 1 and NOT_ASKED not in barrier.states:
                asked = TRUE
            ways = self._branches(group[0])
            literals += [asked, *(circuit.all_of([asked, literal]) for _, literal, _ in ways)]
            meanings += [None, *((state, chance) for state, _, chance in ways)]
        idle = tuple(float(state == NOT_ASKED) for state in barrier.states)
        clash = False

        def rule(true: list[int]) -> Row | None:
            nonlocal clash
            taken = [way for index in true if (way := meanings[index])]
            clash |= len(true) - len(taken) > 1
            if not true or clash:
                return idle if any(idle) else None
            return _row(barrier, taken)

        try:
            self.builder.tabulate(barrier.node, barrier.states, literals, rule)
        except TableTooLarge:
            return False
        return not clash


def _row(barrier: Barrier, taken: list[tuple[str, float]]) -> Row:
    """Share out the probability among the branches that hold, the first ones first."""
    row = dict.fromkeys(barrier.states, 0.0)
    rest = 1.0
    for state, chance in taken:
        if chance > rest + 1e-12:
            barrier.contested, chance = True, max(rest, 0.0)
        row[state] = chance
        rest = 1 - math.fsum(row.values())
    if rest > ROUNDING and UNLISTED in row:
        row[UNLISTED] += rest
    return tuple(row.values())

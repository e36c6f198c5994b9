"""Give the functional events (barriers) their nodes, and route the tree's paths through them.

A functional event's parents are what its forks collect, and those earlier columns that decide at
which fork it is asked. The forks then read the node in place of their own formulas and factors, so
that forcing the node changes the outcomes. That is wrong where two different forks of it can be
reached together, or where the arcs would form a cycle. The full form lets the paths bypass such a
node, and the compact form splits it.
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

_MAX_INPUTS = 10  # nodes; a formula over more gets a helper, so that the table stays small
_StateLiterals = tuple[tuple[str, int], ...]  # of each branch of a fork


@dataclass(eq=False)
class Barrier:
    """The node of a functional event, and the visits that read it."""

    node: str
    entry: str  # its name in the catalog
    start: Start
    visits: list[Visit]
    states: list[str] = field(default_factory=list)
    literals: dict[str, int] = field(default_factory=dict)  # what the forks read, by state
    contested: bool = False  # forcing can make several branches hold


class Barriers:
    """Adds the functional events' nodes to a builder that already has the events and gates.

    After `add`, `routed` has the nodes that the paths read, and `bypassed` the catalog names of the
    other functional events. `_written` keeps each visit's conditions as the model has them.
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
        self._probability = {TRUE: 1.0}  # of a factor's literal
        self._rv_of: dict[int, object] = {}  # the random variable of a factor's literal
        for rv in compiled.logic.random_variables.values():
            if rv.kind in ("fork", "factor"):
                self._probability.update(
                    zip(rv.literals, rv.shares(compiled.logic.evaluator), strict=True)
                )
                self._rv_of.update((literal, rv) for literal in rv.literals if literal > TRUE)
        self._shared: set[object] = set()  # random variables that several nodes depend on
        self._helpers: dict[int, int] = {}
        self._visits = {start: compiled.path_logic(start).visits for start in catalog.starts}

    def add(self, entries: dict[str, list[str]], to_bypass: set[str]) -> None:
        """Add a node for each functional event in `entries`, with at least the states listed.

        Those in `to_bypass` get none. A node that cannot be built is bypassed or split.
        """
        builder = self.builder
        forks = {start: self.catalog.forks(start) for start in self.catalog.starts}
        for key, states in entries.items():
            entry = self.catalog.entries[key]
            assert entry.start
            visits = forks[entry.start][entry.name]
            if key in to_bypass or any(len(dict(w)) < len(w) for w in map(self._by_state, visits)):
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
            (visit, edge.position): self._probability[condition.weight]
            for visit, branching in self._written.items()
            for edge, condition in zip(visit.edges, branching.conditions, strict=True)
            if visit.node and not condition.failed and not condition.succeeded
        }

    def _by_state(self, visit: Visit) -> _StateLiterals:
        """Return the state and the literal of each branch at a visit, as the model has them."""
        assert isinstance(visit.node, Fork)
        pairs = zip(visit.edges, self._written[visit].conditions, strict=True)
        return tuple((str(visit.node.branches[e.position].state), c.literal) for e, c in pairs)

    def _groups(self, barrier: Barrier) -> list[list[Visit]]:
        """Group a barrier's visits by their branches' states and literals."""
        groups: dict[_StateLiterals, list[Visit]] = {}
        for visit in barrier.visits:
            groups.setdefault(self._by_state(visit), []).append(visit)
        return list(groups.values())

    def _prepared(self, barrier: Barrier, wanted: list[str]) -> Barrier:
        """Fill in a barrier's states, and make a circuit variable for each that a branch has."""
        listed = fork_states(barrier.visits)
        barrier.literals = {state: self.builder.circuit.variable() for state in listed}
        barrier.states = list(dict.fromkeys([*listed, UNLISTED]))
        incomplete = [g[0] for g in self._groups(barrier) if not self._written[g[0]].complete]
        unlisted = (row[-1] for visit in incomplete for row in self._rows(barrier, visit))
        if not (UNLISTED in (*listed, *wanted) or any(unlisted) or len({*listed, *wanted}) < 2):
            barrier.states.pop()
        if NOT_ASKED in wanted and NOT_ASKED not in listed:
            barrier.states.append(NOT_ASKED)
        barrier.states.sort(key=[*listed, *wanted, UNLISTED].index)
        true = [[barrier.literals[s]] if s in listed else [] for s in barrier.states]
        self.builder.decide(barrier.node, list(barrier.literals.values()), true)
        return barrier

    def _rows(self, barrier: Barrier, visit: Visit) -> list[Row]:
        """List the distinct rows that one visit's fork would give the barrier's table."""
        branches = self._branches(visit)
        return self.builder.rows(
            [literal for _, literal, _ in branches],
            lambda true: _row(barrier, [(branches[i][0], branches[i][2]) for i in true]),
        )

    def _parts(self, barrier: Barrier) -> list[Barrier]:
        """Split a barrier by tree, or within a single tree by distinct fork."""
        by_tree: dict[str, list[Visit]] = {}
        for visit in barrier.visits:
            by_tree.setdefault(visit.tree.name, []).append(visit)
        parts = list(by_tree.values()) if len(by_tree) > 1 else self._groups(barrier)
        if len(parts) < 2:
            raise TableTooLarge(f'no table can hold "{barrier.node}"; leave out the option compact')
        names = [barrier.node, *(self.builder.names.fresh(barrier.entry) for _ in parts[1:])]
        return [
            self._prepared(Barrier(name, barrier.entry, barrier.start, visits), [])
            for name, visits in zip(names, parts, strict=True)
        ]

    def _attempt(self) -> list[Barrier]:
        """Route the paths through `routed` and build the tables. Return the barriers that fail."""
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
        """Find the random variables of forks and factors that several nodes depend on.

        Their probabilities cannot go into one node's table, so they stay parents. The compact form
        counts each initiator by itself, so that the tables of each have their numbers.
        """
        users = {
            (self._rv_of[c.weight], start if self.compact else None, reading.get(visit))
            for start, visits in self._visits.items()
            for visit in visits
            for c in self._written[visit].conditions
            if c.weight in self._rv_of
        }
        counts = Counter((choice, start) for choice, start, _ in users)
        self._shared = {choice for (choice, _), count in counts.items() if count > 1}

    def _branching(self, visit: Visit, barrier: Barrier | None) -> Branching:
        """Return a visit's conditions: the states of its barrier, or else those of the model."""
        if barrier is None:
            return self._written[visit]
        literals = [barrier.literals[state] for state, _ in self._by_state(visit)]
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
        branches = []
        for (state, _), edge in zip(
            self._by_state(visit), self._written[visit].conditions, strict=True
        ):
            parts = [*edge.failed, *(literal for literal, _ in edge.succeeded)]
            shared = self._rv_of.get(edge.weight) in self._shared
            literal = self.builder.circuit.all_of(
                [*map(self._narrowed, parts), *[edge.weight] * shared]
            )
            branches.append((state, literal, 1.0 if shared else self._probability[edge.weight]))
        return branches

    def _narrowed(self, literal: int) -> int:
        """Return a literal, or one read from a helper node if it depends on too many nodes."""
        builder, positive = self.builder, unnegated(literal)
        if positive not in self._helpers:
            self._helpers[positive] = positive
            if len(builder.support([positive])) > _MAX_INPUTS:
                node, (true,) = builder.node_condition(positive)
                new = self._helpers[positive] = builder.circuit.variable()
                builder.decide(node, [new], [[new] * (state == true) for state in (0, 1)])
        return negated_if(self._helpers[positive], is_negated(literal))

    def _tabulated(self, barrier: Barrier) -> bool:
        """Build a barrier's table. Return False if too large, or if two of its forks overlap."""
        circuit, groups = self.builder.circuit, self._groups(barrier)
        reach = self.compiled.path_logic(barrier.start).propagate(None, Selection.initial)
        literals: list[int] = []
        meanings: list[tuple[str, float] | None] = []  # None says that a fork is reached
        for group in groups:
            asked = circuit.any_of(x for v in group for terms in reach[v].values() for x in terms)
            if len(groups) == 1 and NOT_ASKED not in barrier.states:
                asked = TRUE
            branches = self._branches(group[0])
            literals += [asked, *(circuit.all_of([asked, literal]) for _, literal, _ in branches)]
            meanings += [None, *((state, chance) for state, _, chance in branches)]
        not_asked = tuple(float(state == NOT_ASKED) for state in barrier.states)
        clash = False

        def rule(true: list[int]) -> Row | None:
            nonlocal clash
            taken = [branch for index in true if (branch := meanings[index])]
            clash |= len(true) - len(taken) > 1
            if not true or clash:
                return not_asked if any(not_asked) else None
            return _row(barrier, taken)

        try:
            self.builder.tabulate(barrier.node, barrier.states, literals, rule)
        except TableTooLarge:
            return False
        return not clash


def _row(barrier: Barrier, taken: list[tuple[str, float]]) -> Row:
    """Return a row of a barrier's table, given the (state, probability) of each true branch.

    If they exceed 1, the earlier branches win and the barrier is marked as contested. What they
    leave goes to "unlisted", if the barrier has that state.
    """
    row = dict.fromkeys(barrier.states, 0.0)
    rest = 1.0
    for state, probability in taken:
        if probability > rest + 1e-12:  # more than rounding
            barrier.contested, probability = True, max(rest, 0.0)
        row[state] = probability
        rest = 1 - math.fsum(row.values())
    if rest > ROUNDING and UNLISTED in row:
        row[UNLISTED] += rest
    return tuple(row.values())

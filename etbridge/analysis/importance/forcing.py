"""Evaluate a target with each event forced: certain (which gives R1) and impossible (R0).

R is the target's unforced value. It is linear in each event's probability, so for most events one
backward pass over the program gives the slope, and from that both values. The other events are
forced in batches, as columns of one evaluation.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from etbridge.analysis.importance.measures import ForcedValues
from etbridge.engine.approximation.requantification import CutSetSolver
from etbridge.engine.bdd.program import Floats
from etbridge.engine.circuit.literals import (
    node_of,
)
from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.quantification.mission import MissionIntegrals
from etbridge.engine.quantification.quantity import DurationTerm, RestorationTerm, Solver
from etbridge.errors import InputError
from etbridge.model.language.laws import Pair
from etbridge.text.states import successes

_CANCELS = 1e-3  # an R1 or R0 below this share of R has lost digits, and is evaluated directly
_BATCH = 128  # events that are forced in one evaluation, which keeps its arrays small


class RankedEvent(NamedTuple):
    """A row of the ranking: a basic event, or one state of a component or a fork.

    It has several random variables where its probability depends on the path.
    """

    name: str
    state: str
    random_variables: list[RandomVariable]


class Forcing:
    """Evaluates a solver's one quantity with events forced. `base` is its unforced value, R."""

    def __init__(self, solver: Solver) -> None:
        self.solver, self.evaluator = solver, solver.logic.evaluator
        (self.quantity,) = solver.quantities
        self.pairs = solver.leaf_values()
        self.integrals = solver.integrals(self.evaluator, self.pairs)
        total = solver.summing(self.pairs, self.evaluator.value, self.integrals)
        self.sums = np.array([total(terms) for terms in self.quantity.sums])
        self.base = float(self.quantity.value(*self.sums))

    def one_by_one(self, events: list[RankedEvent]) -> list[ForcedValues]:
        """Return the target's values with each event forced by itself, in the order of `events`."""
        shifts = _shifts(self.solver, self.pairs, self.integrals)
        extremes: dict[int, list[float]] = {}  # R1 and R0, by the event's position
        swings: dict[int, float] = {}
        for index, event in enumerate(events):
            if shifts is None or (node := _only_variable(event)) is None:
                continue
            up, down, slope = shifts.get(node, np.zeros((3, len(self.sums))))
            shifted = self.sums + up, self.sums - down
            if len(self.sums) == 1:  # the slope of a ratio is not that of its sums
                swings[index] = float(-slope[0] if self.quantity.from_one else slope[0])
            if not (np.minimum(*shifted) < _CANCELS * self.sums).any():
                extremes[index] = [float(self.quantity.value(*sums)) for sums in shifted]
        others = [index for index in range(len(events)) if index not in extremes]
        for start in range(0, len(others), _BATCH):
            batch = others[start : start + _BATCH]
            extremes.update(zip(batch, self.together([[events[i]] for i in batch]), strict=True))
        return [
            self._values(event, extremes[index], swings.get(index))
            for index, event in enumerate(events)
        ]

    def together(self, groups: list[list[RankedEvent]]) -> list[list[float]]:
        """Return R1 and R0 for each list of events, with all of its events forced at once."""
        return _forced(self.solver, self.pairs, groups)

    def probability(self, event: RankedEvent) -> float | None:
        """Return an event's probability, or None if that depends on the path."""
        rv, *others = event.random_variables
        return None if others else rv.shares(self.evaluator)[rv.states.index(event.state)]

    def _values(
        self, event: RankedEvent, extremes: list[float], swing: float | None
    ) -> ForcedValues:
        """Complete an event's R1 and R0 with the differences. `swing` is R1 − R0, if known."""
        certain, impossible = extremes
        swing = (certain - impossible if swing is None else swing) + 0.0  # never -0.0
        reduction, p = self.base - impossible, self.probability(event)
        # Where the target is linear in the event, this form of R − R0 needs no subtraction.
        if (
            p is not None
            and impossible
            and math.isclose(impossible + p * swing, self.base, rel_tol=1e-12)
        ):
            reduction = p * swing
        return ForcedValues(self.base, certain, impossible, swing, reduction)


def ranked_events(compiled: CompiledModel) -> Iterator[RankedEvent]:
    """Yield the basic events, and the states of components and forks other than known successes.

    A state is named as "pump=stuck". But the failure (`occurrence`) of a component of two states
    has just the component's name, as a basic event does.
    """
    groups: dict[tuple[str, str], list[RandomVariable]] = {}
    for rv in compiled.logic.random_variables.values():
        if rv.is_input:
            groups.setdefault((rv.kind, rv.name), []).append(rv)
    for (kind, name), random_variables in groups.items():
        first = random_variables[0]
        if first.is_boolean:
            yield RankedEvent(name, first.occurrence, random_variables)
            continue
        states = list(dict.fromkeys(state for rv in random_variables for state in rv.states))
        success_states = successes(states, is_whole=not all(rv.has_sum for rv in random_variables))
        for state in [each for each in states if each not in success_states] or states:
            is_plain = kind == "component" and len(states) == 2 and state == first.occurrence
            with_state = [rv for rv in random_variables if state in rv.states]
            yield RankedEvent(name if is_plain else f"{name}={state}", state, with_state)


def _only_variable(event: RankedEvent) -> int | None:
    """Return the circuit's variable node that is true exactly when an event is, if there is one."""
    variables = [literal for rv in event.random_variables for literal in rv.variables]
    if len(variables) == 1 and (event.state,) == event.random_variables[0].states[1:]:
        return node_of(variables[0])
    return None


def _shifts(
    solver: Solver, pairs: list[Pair], integrals: MissionIntegrals | None
) -> dict[int, Floats] | None:
    """Return R1 − R, R − R0 and R1 − R0 for each variable node, from one backward pass.

    Each array has these three rows, and a column for each of the quantity's `sums`. The result is
    None where the pass does not apply, such as for a term that multiplies several literals.
    """
    (quantity,) = solver.quantities
    if any(len(term.literals) > 1 for terms in quantity.sums for term in terms):
        return None
    if integrals and not integrals.mission.transition_rates.monotone:
        return None
    p, q = np.array(pairs, float).reshape(-1, 2).T
    by_sum = []
    for terms in quantity.sums:
        weights = {kind: np.zeros(len(solver.followed)) for kind in (RestorationTerm, DurationTerm)}
        final = np.zeros(len(solver.position))
        for term in terms:
            weight = math.prod(map(solver.logic.evaluator.value, term.scales))
            if isinstance(term, RestorationTerm | DurationTerm):
                weights[type(term)][solver.followed[term.literals[0]]] += weight
            else:
                final[solver.position[term.literals[0]]] += weight
        slopes = solver.program.gradient(pairs, final)
        differences = np.stack([q * slopes, p * slopes, slopes])
        if isinstance(solver, CutSetSolver):
            if (through_sets := solver.shifts(pairs, terms)) is None:
                return None
            differences += through_sets
        if integrals:
            up, down = integrals.shifts(weights[RestorationTerm], weights[DurationTerm])
            differences[:, solver.mission_rows] += np.stack([up, down, up + down])
        by_sum.append(differences)
    return dict(zip(solver.program.leaves, np.transpose(by_sum, (2, 1, 0)), strict=True))


def _forced(
    solver: Solver, pairs: list[Pair], events: list[list[RankedEvent]]
) -> list[list[float]]:
    """Return [R1, R0] for each list of events, by evaluating the target with all of them forced.

    When one of several states is impossible, the others keep their proportions.
    """
    row = {node: index for index, node in enumerate(solver.program.leaves)}
    given = np.repeat(np.array(pairs, float).reshape(-1, 2, 1), 2 * len(events), axis=2)
    held = np.zeros((len(pairs), 2 * len(events)), bool)
    for column, together in enumerate(events):
        forcing = [(event, rv) for event in together for rv in event.random_variables]
        if len({rv for _, rv in forcing}) < len(forcing):
            raise InputError("a group cannot hold two states of one component or fork")
        for event, rv in forcing:
            certain = np.array([float(state == event.state) for state in rv.states])
            shares = np.array(rv.shares(solver.logic.evaluator))
            others = shares * (1 - certain)
            if not others.sum():
                others = 1 - certain
            impossible = others / (others.sum() or 1.0) * (shares.sum() if rv.has_sum else 1.0)
            for side, forced in enumerate((certain, impossible)):
                for literal, pair in zip(rv.variables, rv.forced(forced.tolist()), strict=True):
                    if node_of(literal) in row:
                        given[row[node_of(literal)], :, 2 * column + side] = pair
                        held[row[node_of(literal)], 2 * column + side] = 0 in pair
    (values,) = solver.solve(pairs=[(p, q) for p, q in given], held=held)
    return np.broadcast_to(values, 2 * len(events)).reshape(-1, 2).tolist()  # type: ignore[no-any-return]

"""Recompute our side of a comparison for a changed model, within a deadline."""

import math
import time
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from etbridge.engine.approximation.cut_set_model import CutSetModel
from etbridge.engine.circuit.encoder import keep_all
from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.quantification.quantity import Quantity, Solver
from etbridge.engine.zbdd.zbdd import Floats
from etbridge.errors import LimitError
from etbridge.model import elements as el
from etbridge.model.evaluation.evaluate import Evaluator
from etbridge.model.model import Model
from etbridge.support.memory import collector_paused
from etbridge.verify.result_key import ResultKey

_EVENTS_AT_ONCE = 64  # derivatives in one batch; trades memory for fewer passes


class Claim(NamedTuple):
    """A value that the other tool reported. Ours fits it if they differ by at most `margin`."""

    key: ResultKey
    measure: str
    value: float
    margin: float
    unexplained: bool


class MethodChoice(NamedTuple):
    """How a value is computed, as the arguments of `analyze` say it."""

    method: str
    cutoff: float = 0.0
    negations: str = "keep"


class OutOfTimeError(Exception):
    """The next step would probably end after the deadline."""


class Recomputer:
    """Computes our values for some claims, and raises OutOfTimeError after `seconds`.

    `method_seconds` and `exact_seconds` are the expected times for all claims, by their method and
    exactly. All are processor time, so that results do not depend on the machine's load.
    """

    def __init__(
        self, claims: Sequence[Claim], seconds: float, method_seconds: float, exact_seconds: float
    ) -> None:
        self.claims = claims
        self.deadline = time.process_time() + seconds
        self.method_seconds, self.exact_seconds = method_seconds, exact_seconds

    def values(
        self, model: Model, methods: Sequence[MethodChoice | None], others: Floats
    ) -> Floats:
        """Return our value of each claim by its method, or from `others` where that is None."""
        share = sum(choice is not None for choice in methods) / len(methods)
        self._check_time(self.method_seconds * share)
        values = others.copy()
        for choice in dict.fromkeys(filter(None, methods)):
            chosen = [index for index, wanted in enumerate(methods) if wanted == choice]
            with collector_paused():
                exact = choice.method == "exact"
                compiled = CompiledModel(model) if exact else CutSetModel(model, *choice)
                values[chosen] = _solver(compiled, [self.claims[i] for i in chosen]).solve()
        return values

    def slopes(self, model: Model) -> Iterator[tuple[RandomVariable, float, Floats]]:
        """Yield each two-state event, its value, and the derivatives of our exact values by it.

        An exact value is linear in each probability, so a step of 1 gives the true derivative.
        """
        solver = self._exact(model)
        pairs = solver.leaf_values()
        base = np.array(solver.solve(pairs=pairs), float)
        owners = [solver.logic.owner[node] for node in solver.program.leaves]
        rows = [row for row, rv in enumerate(owners) if _has_one_value(model, rv)]
        for start in range(0, len(rows), _EVENTS_AT_ONCE):
            self._check_time(0.0)
            batch, moved = rows[start : start + _EVENTS_AT_ONCE], list(pairs)
            for step, row in zip(np.eye(len(batch)), batch, strict=True):
                moved[row] = (pairs[row][0] + step, pairs[row][1] - step)
            after = [np.broadcast_to(each, len(batch)) for each in solver.solve(pairs=moved)]
            for row, column in zip(batch, np.transpose(after), strict=True):
                change = column - base
                # A relative change below 1e-12 is rounding, and counts as 0.
                yield owners[row], float(pairs[row][0]), change * (abs(change) > 1e-12 * base)

    def over_time(self, model: Model) -> Callable[[float], Floats]:
        """Return the exact values as a function of the mission time."""
        solver = self._exact(model)

        def at(mission_time: float) -> Floats:
            self._check_time(0.0)
            return np.array(solver.solve(Evaluator(solver.logic.model, mission_time)), float)

        return at

    def _exact(self, model: Model) -> Solver:
        """Return a solver of the claims' exact values, in which no event is folded away."""
        if self.exact_seconds == math.inf:
            raise LimitError("the exact values do not fit in the memory budget")
        self._check_time(self.exact_seconds)
        with collector_paused():
            return _solver(CompiledModel(model, keep_all), self.claims)

    def _check_time(self, expected: float) -> None:
        """Raise OutOfTimeError if a step of `expected` seconds would pass the deadline."""
        if time.process_time() + expected >= self.deadline:
            raise OutOfTimeError


def _has_one_value(model: Model, rv: RandomVariable) -> bool:
    """Whether one number sets a random variable: a basic event, or a component of two states."""
    if rv.kind == "component":
        return len(rv.states) == 2
    is_event = rv.kind in ("basic event", "frequency")
    return is_event and isinstance(model.events.get(rv.name), el.BasicEvent)


def _solver(compiled: CompiledModel, claims: Sequence[Claim]) -> Solver:
    """Return a solver with one quantity for each claim, in their order."""
    known = {ResultKey("sequence", s.initiator, s.tree, s.name): [s] for s in compiled.sequences}
    known[ResultKey("total", None, None, "total")] = compiled.sequences
    if any(claim.key.kind in ("end state", "partition") for claim in claims):
        known |= {ResultKey("end state", None, None, s.name): [s] for s in compiled.end_states}
        known |= {ResultKey("partition", None, None, s.name): [s] for _, s in compiled.partitions}
    outcomes = [
        [compiled.gate(c.key.name)] if c.key.kind == "gate" else known.get(c.key, [])
        for c in claims
    ]
    if isinstance(compiled, CutSetModel):
        compiled.prepare(outcome for of_claim in outcomes for outcome in of_claim)
    quantities = []
    for claim, of_claim in zip(claims, outcomes, strict=True):
        chosen = [selection for outcome in of_claim for selection in outcome.selections]
        quantities.append(
            compiled.probability(chosen)
            if claim.measure == "probability"
            else Quantity(compiled.frequency(chosen) or [])
        )
    return Solver(compiled.logic, quantities)

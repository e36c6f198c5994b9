"""Compute the values that another tool reported again, for a changed model, within a deadline."""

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

_EVENTS_AT_ONCE = 64


class Claim(NamedTuple):
    """One of their values. Ours fits it if it is no further off than `room`."""

    key: ResultKey
    measure: str
    value: float
    room: float
    unexplained: bool


class MethodChoice(NamedTuple):
    """How a value is computed."""

    method: str
    cutoff: float = 0.0


class OutOfTimeError(Exception):
    """The next step would probably end after the deadline."""


class Recomputer:
    """Our side of some claims, computed until a deadline.

    `pace` is what that is expected to take by their method, and `exact_pace` exactly, in seconds.
    Those are the processor's, so that what is found does not depend on what else is running.
    """

    def __init__(
        self, claims: Sequence[Claim], seconds: float, pace: float, exact_pace: float
    ) -> None:
        self.claims = claims
        self.deadline = time.process_time() + seconds
        self.pace, self.exact_pace = pace, exact_pace

    def values(self, model: Model, ways: Sequence[MethodChoice | None], others: Floats) -> Floats:
        """Return our value for each claim that has a way, and for the rest that in `others`."""
        share = sum(way is not None for way in ways) / len(ways)
        self._begin(self.pace * share)
        found = others.copy()
        for way in dict.fromkeys(filter(None, ways)):
            chosen = [index for index, own in enumerate(ways) if own == way]
            with collector_paused():
                exact = way.method == "exact"
                compiled = CompiledModel(model) if exact else CutSetModel(model, *way)
                found[chosen] = _solver(compiled, [self.claims[i] for i in chosen]).solve()
        return found

    def slopes(self, model: Model) -> Iterator[tuple[RandomVariable, float, Floats]]:
        """Yield each event that has one value, with that and the exact values' derivatives by it.

        An exact value is linear in each probability, so one long step gives the derivative.
        """
        solver = self._exact(model)
        pairs = solver.leaf_values()
        base = np.array(solver.solve(pairs=pairs), float)
        owners = [solver.logic.owner[node] for node in solver.program.leaves]
        rows = [row for row, rv in enumerate(owners) if _has_one_value(model, rv)]
        for start in range(0, len(rows), _EVENTS_AT_ONCE):
            self._begin(0.0)
            batch, moved = rows[start : start + _EVENTS_AT_ONCE], list(pairs)
            for step, row in zip(np.eye(len(batch)), batch, strict=True):
                moved[row] = (pairs[row][0] + step, pairs[row][1] - step)
            after = [np.broadcast_to(each, len(batch)) for each in solver.solve(pairs=moved)]
            for row, column in zip(batch, np.transpose(after), strict=True):
                change = column - base
                yield owners[row], float(pairs[row][0]), change * (abs(change) > 1e-12 * base)

    def over_time(self, model: Model) -> Callable[[float], Floats]:
        """Return the exact values as a function of the mission time."""
        solver = self._exact(model)

        def at(mission_time: float) -> Floats:
            self._begin(0.0)
            return np.array(solver.solve(Evaluator(solver.logic.model, mission_time)), float)

        return at

    def _exact(self, model: Model) -> Solver:
        if self.exact_pace == math.inf:
            raise LimitError("the exact values do not fit in the memory budget")
        self._begin(self.exact_pace)
        with collector_paused():
            return _solver(CompiledModel(model, keep_all), self.claims)

    def _begin(self, expected: float) -> None:
        if time.process_time() + expected >= self.deadline:
            raise OutOfTimeError


def _has_one_value(model: Model, rv: RandomVariable) -> bool:
    if rv.kind == "component":
        return len(rv.states) == 2
    is_event = rv.kind in ("basic event", "frequency")
    return is_event and isinstance(model.events.get(rv.name), el.BasicEvent)


def _solver(compiled: CompiledModel, claims: Sequence[Claim]) -> Solver:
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
        compiled.prepare(outcome for own in outcomes for outcome in own)
    quantities = []
    for claim, own in zip(claims, outcomes, strict=True):
        chosen = [selection for outcome in own for selection in outcome.selections]
        quantities.append(
            compiled.probability(chosen)
            if claim.measure == "probability"
            else Quantity(compiled.frequency(chosen) or [])
        )
    return Solver(compiled.logic, quantities)

"""Our side of a comparison: the exact values, and those of the other tool's approximation."""

from __future__ import annotations

import time
from typing import cast

from etbridge.analysis.analyze.analyze import analyze, some_sequences
from etbridge.analysis.analyze.bounded import SIDES
from etbridge.analysis.methods import Method, Negations
from etbridge.engine.bdd.effort import FULL, MODERATE, trial
from etbridge.errors import Finding, LimitError
from etbridge.model import elements as el
from etbridge.model.model import Model
from etbridge.results.reported import Reported
from etbridge.text.numbers import parse_number
from etbridge.verify.compare.pairing import Values, keyed_values, paired
from etbridge.verify.compare.recomputing import MethodChoice
from etbridge.verify.result_key import ResultKey

_BOUNDS_SECONDS = 20.0  # time limit for bounds, where the exact values are out of reach
_BELOW_SMALLEST = 1e-6  # times their smallest value gives a cut-off that loses little of any


class OurValues:
    """Our values for the results that another tool reported.

    `method` and `cutoff` say how that tool worked, and override what its file says. If `bounded`,
    the exact values were out of reach, and `exact` has bounds and their midpoints. `run_times` has
    the processor seconds that each method took. `pairs` and `unmatched` are those of `paired`.
    """

    def __init__(
        self,
        model: Model,
        theirs: list[Reported],
        method: Method | None,
        cutoff: float | None,
        notes: list[Finding],
    ) -> None:
        self.model, self.notes, self._method, self._cutoff = model, notes, method, cutoff
        gates = [each.name for each in theirs if isinstance(model.events.get(each.name), el.Gate)]
        self._gates = gates if model.event_trees else []
        # One tool gave all the values.
        self._negations: Negations = theirs[0].negations if theirs else "keep"
        self._approximations: dict[tuple[Method, float | None], Values] = {}
        # The cut-off that was applied, by the method and the cut-off asked for.
        self._cutoffs: dict[tuple[Method, float | None], float] = {}
        begun = time.process_time()
        self.exact, self.bounded = self._exact(theirs)
        self.run_times = {"exact": time.process_time() - begun}
        self.pairs, self.unmatched = paired(model, theirs, self.exact, notes)

    def method_of(self, reported: Reported) -> Method | None:
        """Return the method that a value was computed by, if that is known."""
        return self._method or cast("Method | None", reported.method)

    def by_method(self, method: Method, reported: Reported) -> Values:
        """Return our values by a method, at a reported value's cut-off, or {} if out of reach."""
        if method == "exact":
            return self.exact
        asked = method, self._cutoff_of(reported)
        if asked not in self._approximations:
            self._approximations[asked] = self._approximate(*asked)
        return self._approximations[asked]

    def already_used(self, method: Method, reported: Reported) -> MethodChoice | None:
        """Return the method and the cut-off applied, or None if we have no values by them yet."""
        if method == "exact":
            return None if self.bounded else MethodChoice(method)
        applied = self._cutoffs.get((method, self._cutoff_of(reported)))
        return None if applied is None else MethodChoice(method, applied, self._negations)

    def _cutoff_of(self, reported: Reported) -> float | None:
        return reported.cutoff if self._cutoff is None else self._cutoff

    def _exact(self, theirs: list[Reported]) -> tuple[Values, bool]:
        """Return the exact values and False, or bounds and True if those are out of reach."""
        # Beside a known approximation the exact values are an extra, and each may take minutes.
        is_extra = all(self.method_of(each) not in (None, "exact") for each in theirs)
        try:
            with trial(MODERATE if is_extra and self.model.event_trees else FULL):
                return keyed_values(analyze(self.model, gates=self._gates)), False
        except LimitError:
            bounds = _bounded(self.model, self._gates)
            cause = "the exact values are not all within reach; see the bounds in lower and upper"
            self.notes.append(Finding("warning", cause, code="bounds-only"))
            return bounds, True

    def _approximate(self, method: Method, cutoff: float | None) -> Values:
        """Return our values by a cut-set method at the first feasible cut-off, or else {}.

        The cut-off that was used and the time it took are recorded, and each attempt gets a note.
        """
        keys = {key for reported, key in self.pairs if self._cutoff_of(reported) == cutoff}
        for attempt in self._attempts(cutoff):
            begun = time.process_time()
            try:
                values = _approximated(
                    self.model, method, attempt, self._negations, self._gates, keys
                )
            except LimitError:
                cause = f"{method} with the cut-off {attempt:g} has too many cut sets"
                self.notes.append(Finding("note", cause, code="cut-off-chosen"))
                continue
            cause = f"{method} was applied with the cut-off {attempt:g}"
            self.notes.append(Finding("note", cause, code="cut-off-chosen"))
            self._cutoffs[method, cutoff] = attempt
            self.run_times[method] = self.run_times.get(method, 0.0) + time.process_time() - begun
            return values
        return {}

    def _attempts(self, cutoff: float | None) -> list[float]:
        """List the cut-offs to try: theirs or the model's, or else 0 and then a low one."""
        stated = parse_number(self.model.attribute(el.CUTOFF) or "") if cutoff is None else cutoff
        if stated is not None:
            return [stated]
        smallest = min((each.value for each, _ in self.pairs if each.value > 0), default=1.0)
        low = smallest * _BELOW_SMALLEST
        return [low] if self.bounded else [0.0, low]


def _approximated(
    model: Model,
    method: Method,
    cutoff: float,
    negations: Negations,
    gates: list[str],
    asked: set[ResultKey],
) -> Values:
    """Return our values by a cut-set method. If only sequences are `asked`, solve only those.

    Each sequence may have a cut-off of its own, which could be too low for the others.
    """
    if any(key.kind != "sequence" for key in asked):
        return keyed_values(
            analyze(model, method=method, cutoff=cutoff, negations=negations, gates=gates)
        )
    rows = some_sequences(
        model, method, cutoff, negations, {(k.initiator, k.tree, k.name) for k in asked}
    ).records()
    return {ResultKey("sequence", row["initiator"], row["tree"], row["name"]): row for row in rows}


def _bounded(model: Model, gates: list[str]) -> Values:
    """Return our results with lower and upper bounds, and their midpoint as each value."""
    values = keyed_values(analyze(model, method="bounds", time_limit=_BOUNDS_SECONDS, gates=gates))
    for row in values.values():
        for measure in ("probability", "frequency"):
            lower, upper = map(row.get, SIDES[measure])
            row[measure] = None if lower is None else (lower + upper) / 2
    return values

"""Judge whether another tool's value agrees with ours, exactly or by that tool's approximation."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from etbridge.analysis.analyze.bounded import SIDES, TOLERANCE
from etbridge.analysis.methods import Method
from etbridge.results.reported import Reported
from etbridge.verify.compare.our_values import OurValues
from etbridge.verify.compare.pairing import Measure
from etbridge.verify.result_key import ResultKey

AGREES, EXPLAINED, UNEXPLAINED = "agrees", "agrees with their approximation", "unexplained"
WITHIN = "within our bounds"
_ARITHMETIC = 1e-9  # relative difference that rounding alone can make between two programs


class ComparedValue(NamedTuple):
    """A row of the table `sequences`, which begins with the fields of its `ResultKey`."""

    kind: str
    initiator: str | None
    tree: str | None
    name: str
    theirs: float
    exact: float | None
    lower: float
    upper: float
    by_their_method: float | None
    method: Method | None
    their_cut_sets: int | None
    our_cut_sets: int | None
    ratio: float | None
    verdict: str

    @property
    def counts_differ(self) -> bool:
        """Whether both tools have counted the cut sets, with different results."""
        counts = {self.their_cut_sets, self.our_cut_sets}
        return None not in counts and len(counts) == 2


class Judge:
    """Gives a verdict on each reported value, as a `measure` with a relative `tolerance`."""

    def __init__(self, ours: OurValues, measure: Measure, tolerance: float) -> None:
        self.ours, self.measure, self.tolerance = ours, measure, tolerance

    def measure_of(self, key: ResultKey) -> Measure:
        """Return the measure to compare. A gate has a probability or a frequency, never both."""
        if key.kind == "gate":
            return "frequency" if self.ours.exact[key]["probability"] is None else "probability"
        return self.measure

    def margin(self, reported: Reported) -> float:
        """Return the absolute difference up to which our value counts as equal to theirs."""
        rounding = reported.slack + reported.noise + _ARITHMETIC * reported.value
        return max(rounding, self.tolerance * reported.value)

    def row(self, reported: Reported, key: ResultKey) -> ComparedValue:
        """Compare a reported value with our result for `key`, and return its row and verdict."""
        measure, ours = self.measure_of(key), self.ours.exact[key]
        exact = ours[measure]
        lower, upper = (ours[side] if self.ours.bounded else exact for side in SIDES[measure])
        agrees = self._fits(reported, lower) and self._fits(reported, upper)
        method, by_method = self._nearest(reported, key, agrees)
        is_approximate = method not in (None, "exact")
        if agrees:
            verdict = AGREES
        elif is_approximate and self._fits(reported, by_method[measure]):
            verdict = EXPLAINED
        else:
            verdict = WITHIN if self._is_within(reported, lower, upper) else UNEXPLAINED
        is_known = math.isclose(lower, upper, rel_tol=_ARITHMETIC)
        return ComparedValue(
            *key,
            theirs=reported.value,
            exact=exact if is_known else None,
            lower=lower,
            upper=upper,
            by_their_method=by_method.get(measure) if is_known or is_approximate else None,
            method=method,
            their_cut_sets=reported.cut_sets,
            our_cut_sets=by_method.get("cut_sets") if is_approximate else None,
            ratio=_ratio(reported.value, exact) if is_known else None,
            verdict=verdict,
        )

    def _fits(self, reported: Reported, value: float | None) -> bool:
        return value is not None and abs(value - reported.value) <= self.margin(reported)

    def _nearest(
        self, reported: Reported, key: ResultKey, agrees: bool
    ) -> tuple[Method | None, dict[str, Any]]:
        """Return the method that comes nearest to their value, and our row by that method.

        A stated method is the only one tried. Otherwise MCUB and rare-event are tried, unless the
        value `agrees` with the exact one. If no method gives a value, return None and an empty row.
        """
        stated, measure = self.ours.method_of(reported), self.measure_of(key)
        methods: list[Method] = [stated] if stated else [] if agrees else ["mcub", "rare-event"]
        tried: dict[Method, dict[str, Any]] = {}
        for method in methods:
            if row := self.ours.by_method(method, reported).get(key):
                tried[method] = row
                if self._fits(reported, row[measure]):
                    break
        if not tried:
            return None, {}
        return min(tried.items(), key=lambda item: abs(item[1][measure] - reported.value))

    def _is_within(self, reported: Reported, lower: float, upper: float) -> bool:
        """Whether their value, unless stated as approximate, fits bounds at most 1% apart."""
        is_exact = self.ours.method_of(reported) in (None, "exact")
        nearest = min(max(reported.value, lower), upper)
        return is_exact and upper <= lower * (1 + TOLERANCE) and self._fits(reported, nearest)


def _ratio(theirs: float, ours: float) -> float:
    if ours:
        return theirs / ours
    return math.inf if theirs else 1.0

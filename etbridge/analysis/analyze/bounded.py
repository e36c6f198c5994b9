"""Fill the tables of an analysis with guaranteed bounds in place of values."""

import math
import time
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from etbridge.engine.approximation.intervals import BoundedQuantities, Interval, bound
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.quantification.quantity import DurationTerm, Quantity, RestorationTerm
from etbridge.errors import Finding, InputError
from etbridge.results.result import Table
from etbridge.support.options import memory_option, option

TOLERANCE, TIME_LIMIT = 0.01, 60.0
SIDES = {
    "probability": ("lower", "upper"),
    "frequency": ("frequency_lower", "frequency_upper"),
    "by_initiator": ("by_initiator_lower", "by_initiator_upper"),
}


@dataclass
class BoundsRequest:
    """What was asked of the bounds, and what they reached. The `runs` share the time."""

    tolerance: float
    time_limit: float
    cutoff: float
    runs: int
    found: list[BoundedQuantities] = field(default_factory=list)
    begun: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        if not (isinstance(self.tolerance, Real) and 0 < float(self.tolerance) < math.inf):
            raise InputError(f"the tolerance is a number above 0, not {self.tolerance!r}")
        if not self.time_limit > 0:
            raise InputError(f"the time limit must be above 0 seconds, not {self.time_limit:g}")

    def solve(self, compiled: CompiledModel, quantities: list[Quantity]) -> list[Interval]:
        """Return the bounds of one run's quantities."""
        now = time.monotonic()
        share = (self.begun + self.time_limit - now) / (self.runs - len(self.found))
        self.found.append(
            bound(compiled.logic, quantities, self.tolerance, self.cutoff, now + share)
        )
        return self.found[-1].intervals

    def values(self) -> dict[str, Any]:
        """Return what the result says about the work."""
        gap = max((each.gap for run in self.found for each in run.intervals), default=0.0)
        cutoff = min((run.cutoff for run in self.found if run.cutoff), default=None)
        return {
            "cutoff": cutoff,
            "tolerance": self.tolerance,
            "gap": gap,
            "within_tolerance": gap <= self.tolerance,
        }

    def notes(self) -> list[Finding]:
        """Say so if some bounds are further apart than was asked for."""
        gaps = [each.gap for run in self.found for each in run.intervals]
        if not (wide := sum(gap > self.tolerance for gap in gaps)):
            return []
        if max(gaps) < 1e-6:
            advice = "they allow for rounding, and can come little closer"
        elif self.cutoff and self.values()["cutoff"] == self.cutoff:
            advice = f"lowering {option('cutoff')} may narrow them"
        elif any(run.out_of_memory for run in self.found):
            advice = f"more memory, set by {memory_option()}, may narrow them"
        else:
            advice = f"raising {option('time_limit')} may narrow them"
        cause = f"the bounds of {wide:,} of {len(gaps):,} values hold, but are not within"
        return [
            Finding("warning", f"{cause} {100 * self.tolerance:g}%; {advice}", code="bounds-wide")
        ]


def boundable(compiled: CompiledModel, indices: dict[str, Quantity]) -> dict[str, Quantity]:
    """Return the indices, unless they are integrals over the mission."""
    terms = (term for each in indices.values() for terms in each.sums for term in terms)
    if any(isinstance(term, RestorationTerm | DurationTerm) for term in terms):
        cause = "indices with repair have no guaranteed bounds; the exact method gives them"
        compiled.notes.append(Finding("note", cause, code="index-left-out"))
        return {}
    return indices


def split(table: Table) -> Table:
    """Give each bound of a table of intervals a column of its own, or a row if it is nested."""
    if table.nested:
        rows = [
            (f"{name}_{side}", value)
            for name, interval in table.rows
            for side, value in interval._asdict().items()
        ]
        return Table(table.columns, rows, nested=True)

    def cells(column: str, value: Any) -> list[Any]:
        if isinstance(value, dict):
            return [{key: each[side] for key, each in value.items()} for side in (0, 1)]
        return list(value or (None, None)) if column in SIDES else [value]

    return Table(
        tuple(name for column in table.columns for name in SIDES.get(column, [column])),
        [tuple(x for cell in row.items() for x in cells(*cell)) for row in table.records()],
    )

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

TOLERANCE, TIME_LIMIT = 0.01, 60.0  # the defaults: (upper − lower) / lower, and seconds
SIDES = {  # each column of values, and the two columns of bounds that replace it
    "probability": ("lower", "upper"),
    "frequency": ("frequency_lower", "frequency_upper"),
    "total": ("total_lower", "total_upper"),
    "by_initiator": ("by_initiator_lower", "by_initiator_upper"),
}


@dataclass
class BoundsRequest:
    """The settings of the method "bounds", and the bounds that its runs have reached so far.

    A run fills one set of tables: for the whole model, one phase or one alignment. `runs` is their
    number, and each gets an equal share of the time that is left.
    """

    tolerance: float
    time_limit: float
    cutoff: float
    runs: int
    finished: list[BoundedQuantities] = field(default_factory=list)
    begun: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        if not (isinstance(self.tolerance, Real) and 0 < float(self.tolerance) < math.inf):
            raise InputError(f"the tolerance is a number above 0, not {self.tolerance!r}")
        if not self.time_limit > 0:
            raise InputError(f"the time limit must be above 0 seconds, not {self.time_limit:g}")

    def solve(self, compiled: CompiledModel, quantities: list[Quantity]) -> list[Interval]:
        """Carry out the next run, and return the lower and upper bound of each quantity."""
        now = time.monotonic()
        share = (self.begun + self.time_limit - now) / (self.runs - len(self.finished))
        self.finished.append(
            bound(compiled.logic, quantities, self.tolerance, self.cutoff, now + share)
        )
        return self.finished[-1].intervals

    def values(self) -> dict[str, Any]:
        """Return the entries for the result's header: the lowest cut-off, the widest gap, etc."""
        gap = max((each.gap for run in self.finished for each in run.intervals), default=0.0)
        cutoff = min((run.cutoff for run in self.finished if run.cutoff), default=None)
        return {
            "cutoff": cutoff,
            "tolerance": self.tolerance,
            "gap": gap,
            "within_tolerance": gap <= self.tolerance,
        }

    def notes(self) -> list[Finding]:
        """Return a warning, with advice, if any bounds are further apart than the tolerance."""
        gaps = [each.gap for run in self.finished for each in run.intervals]
        if not (wide := sum(gap > self.tolerance for gap in gaps)):
            return []
        if max(gaps) < 1e-6:  # so narrow a gap is mostly the allowance for rounding
            advice = "they allow for rounding, and can come little closer"
        elif self.cutoff and self.values()["cutoff"] == self.cutoff:
            advice = f"lowering {option('cutoff')} may narrow them"
        elif any(run.out_of_memory for run in self.finished):
            advice = f"more memory, set by {memory_option()}, may narrow them"
        else:
            advice = f"raising {option('time_limit')} may narrow them"
        cause = f"the bounds of {wide:,} of {len(gaps):,} values hold, but are not within"
        return [
            Finding("warning", f"{cause} {100 * self.tolerance:g}%; {advice}", code="bounds-wide")
        ]


def boundable(compiled: CompiledModel, indices: dict[str, Quantity]) -> dict[str, Quantity]:
    """Return the grid indices if they can be bounded. With repair, add a note and return none."""
    terms = (term for each in indices.values() for terms in each.sums for term in terms)
    if any(isinstance(term, RestorationTerm | DurationTerm) for term in terms):
        cause = "indices with repair have no guaranteed bounds; the exact method gives them"
        compiled.notes.append(Finding("note", cause, code="index-left-out"))
        return {}
    return indices


def split(table: Table) -> Table:
    """Return a table with each interval split into a lower and an upper column.

    In a nested table, such as that of the indices, the interval becomes two rows instead.
    """
    if table.nested:
        rows = [
            (f"{name}_{side}", value)
            for name, interval in table.rows
            for side, value in zip(Interval._fields, interval or (None, None), strict=True)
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

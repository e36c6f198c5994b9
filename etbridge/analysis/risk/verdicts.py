"""Judge a value against its limit: it is met, exceeded, or undecided.

A limit that has a lower bound too gives three regions in place of met and exceeded: broadly
acceptable up to the lower bound, ALARP up to the limit, and intolerable above it.

A limit is undecided if it seems met, but rests on an unsound fork: one whose probabilities cannot
be right. With "works 0.9" beside "fails 0.01", the failure may be 0.1, and the risk ten times more.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Generic, Literal, NamedTuple, TypeVar

from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.path_logic import UNSOUND_FORK
from etbridge.errors import LIMIT_EXCEEDED, LIMIT_UNDECIDED, Finding, InputError, comma_list
from etbridge.model.language.laws import Value
from etbridge.model.limits import Criterion
from etbridge.model.links import Start

LINE = "criterion line"
_ROUNDING = 1e-12  # relative; a value that equals its limit must not fail by its last digit
B = TypeVar("B", float, Criterion)


class Bounds(NamedTuple, Generic[B]):
    """A limit or a criterion line, and the value or line below which the risk is negligible."""

    limit: B
    negligible: B | None = None


class Verdict(NamedTuple):
    """A value judged against its limit, as a row of the table `limits`.

    `factor` is value / limit. `at` is the N at which an F-N curve was judged, and else None.
    `negligible_factor` is value / negligible. For an F-N curve it is the largest such ratio.
    """

    name: str
    measure: str
    at: float | None
    value: float
    limit: float
    factor: float
    exceeded: bool
    verdict: Literal["met", "exceeded", "undecided", "intolerable", "ALARP", "broadly acceptable"]
    negligible: float | None = None
    negligible_factor: float | None = None


def judged(name: str, measure: str, value: float, bounds: Bounds[float]) -> Verdict:
    """Return the verdict on a value."""
    verdict = compared(name, measure, value, bounds.limit)
    if bounds.negligible is None:
        return verdict
    lower = compared(name, measure, value, bounds.negligible)
    return _in_region(verdict, lower.exceeded, lower.limit, lower.factor)


def _in_region(verdict: Verdict, is_above: bool, bound: float | None, factor: float) -> Verdict:
    """Return a verdict with its region. `is_above` says that the lower bound is exceeded."""
    return verdict._replace(
        verdict="intolerable"
        if verdict.exceeded
        else "ALARP"
        if is_above
        else "broadly acceptable",
        negligible=bound,
        negligible_factor=factor,
    )


def compared(
    name: str, measure: str, value: float, limit: float, at: float | None = None
) -> Verdict:
    """Compare a value with its limit, and return the verdict "met" or "exceeded".

    The limit on the availability ASAI is a minimum, and its factor is that of the unavailability.
    """
    used, allowed = value, limit
    if is_minimum(name, measure):
        if limit > 1:
            raise InputError(f'ASAI is at most 1, so its limit cannot be {limit:g}; add "%"')
        used, allowed = 1 - value, 1 - limit
    factor = used / allowed if allowed else math.inf if used else 0.0
    exceeded = bool(exceeds(name, measure, value, limit))
    return Verdict(
        name, measure, at, value, limit, factor, exceeded, "exceeded" if exceeded else "met"
    )


def exceeds(name: str, measure: str, value: Value, limit: Value) -> Value:
    """Whether a value is beyond its limit by more than rounding. Both may be arrays."""
    if is_minimum(name, measure):
        return 1 - value > (1 - limit) * (1 + _ROUNDING) + 4 * math.ulp(1.0)  # 1 − x is rounded
    return value > limit * (1 + _ROUNDING)


def is_minimum(name: str, measure: str) -> bool:
    """Whether a target's limit is a lower one. That holds only for the availability index ASAI."""
    return (name, measure) == ("ASAI", "index")


def against_line(name: str, curve: list[tuple[float, float]], lines: Bounds[Criterion]) -> Verdict:
    """Return the verdict on an F-N curve at the point that is worst against its criterion line.

    Where the criterion line holds but the negligible line has not yet begun, no risk is negligible.
    """
    verdict, lower = _worst_point(name, curve, lines.limit), lines.negligible
    if lower is None:
        return verdict
    worst, at = _worst_point(name, curve, lower), verdict.at or 1.0
    is_uncovered = any(lines.limit.applies(n) and not lower.applies(n) for n, _ in curve)
    bound = lower.at(at) if lower.applies(at) else None
    return _in_region(verdict, worst.exceeded or is_uncovered, bound, worst.factor)


def _worst_point(name: str, curve: list[tuple[float, float]], line: Criterion) -> Verdict:
    """Compare a curve with a line. It is level up to each point, so only the points are checked."""
    rows = [compared(name, LINE, f, line.at(n), n) for n, f in curve if line.applies(n)]
    no_points = compared(name, LINE, 0.0, line.at(line.start or 1.0), line.start or 1.0)
    return max(rows, key=lambda row: row.factor, default=no_points)


def unsound_forks(compiled: CompiledModel, starts: Iterable[Start | None]) -> list[Finding]:
    """List the warnings about forks after these starts whose probabilities cannot be right."""
    warnings = (each for start in starts if start for each in compiled.path_logic(start).warnings)
    return [each for each in warnings if each.code == UNSOUND_FORK]


def in_doubt(verdict: Verdict, forks: list[Finding]) -> Verdict:
    """Return the verdict, or "undecided" if it seems met but rests on any unsound `forks`."""
    return verdict._replace(verdict="undecided") if forks and not verdict.exceeded else verdict


def remarks_on(verdict: Verdict, forks: list[Finding]) -> Iterator[Finding]:
    """Warn of a limit that is exceeded or undecided."""
    name, factor = verdict.name, verdict.factor
    what = "its limit" if verdict.at is None else f"its {verdict.measure} at N = {verdict.at:g}"
    times = f"{factor:.3g}" if factor >= 1.01 else f"{factor:.12g}"  # 1.001 must not print as 1
    if verdict.exceeded and is_minimum(name, verdict.measure):
        cause = f'"{name}" is below its minimum: the unavailability is {times} times too high'
        yield Finding("warning", cause, code=LIMIT_EXCEEDED)
    elif verdict.exceeded:
        cause = f'"{name}" exceeds {what} by a factor of {times}'
        yield Finding("warning", cause, code=LIMIT_EXCEEDED)
    elif forks:
        events = comma_list(dict.fromkeys(f'"{each.about}"' for each in forks), 5)
        cause = (
            f'"{name}" seems to meet {what}, but that is undecided until the probabilities at '
            f"{events} sum to 1"
        )
        yield Finding("warning", cause, forks[0].where, LIMIT_UNDECIDED)

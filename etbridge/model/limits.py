"""Risk limits and F-N criterion lines, and how they are read from text.

A limit is the highest tolerable value of a result. A criterion line bounds an F-N curve: how often
a year there may be an accident with N or more of a consequence, such as fatalities.

Either may have a lower bound, below which the risk is negligible. Between the two lies the region
in which the risk must be made as low as reasonably practicable (ALARP).
"""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import NamedTuple, TypeAlias

from etbridge.errors import InputError
from etbridge.model.language.laws import Value
from etbridge.model.language.syntax import number_text
from etbridge.text.amounts import read_amount
from etbridge.text.meaning import Meaning, combined
from etbridge.text.names import plain
from etbridge.text.numbers import MAX_PHRASE, POINT, DecimalMarks, read_number

_LINE = re.compile(
    r"(?i)(?P<often>.+?) ?/ ?N(?: ?(?:\^|\*\*) ?(?P<slope>[0-9.,]*[0-9]))?"
    r"(?P<unit>(?:,? ?[(/]|,? per ).*?)?(?:,? from (?:N ?[=≥>]=? ?)?(?P<start>.+))?"
)
# By name, a value or a line. A measure may have a list of both.
LowerBounds: TypeAlias = Mapping[str, float | str | Sequence[float | str]]
_TIME_INDICES = ("SAIDI", "CAIDI")  # the grid indices that are in hours
_ROUNDING = 1e-9  # relative; so that 100 * (1 - 0.9) = 9.999999999999998 reaches a start of 10


class Criterion(NamedTuple):
    """An F-N line: for N ≥ `start`, N or more may occur `frequency` / N ** `slope` times a year."""

    frequency: float
    slope: float = 1.0
    start: float = 0.0

    def at(self, size: float) -> float:
        """Return the yearly frequency that the line allows for N = `size`."""
        return float(self.frequency * size**-self.slope)

    def applies(self, size: Value) -> Value:
        """Whether N = `size` is at or beyond the start of the line, within rounding."""
        return size >= self.start * (1 - _ROUNDING)

    def __str__(self) -> str:
        power = f"^{number_text(self.slope)}" * (self.slope != 1)
        start = f" from {number_text(self.start)}" * bool(self.start)
        return f"{number_text(self.frequency)} / N{power}{start}"


def as_limit(name: str, value: object) -> float:
    """Return the limit of `name` as a number. Text may have a unit: "1 in 10,000 years"."""
    number = value
    if isinstance(value, str) and (amount := read_amount(value.strip())):
        check_limit_unit(name, " ".join(re.findall(r"[$£€]|\b[^\W\d]+(?= ?/| per )", value)))
        number = limit_in_model_unit(name, float(amount.number), amount.meaning)
    if isinstance(number, bool) or not (isinstance(number, Real) and 0 <= float(number) < math.inf):
        raise InputError(f'the limit of "{name}" must be a number of at least 0, not "{value}"')
    return float(number)


def check_limit_unit(name: str, counted: str) -> None:
    """Raise InputError if a limit counts another unit than the one in its measure's name.

    A limit in "€" on "Cost (k€)" is refused, since only units of time are ever converted.
    """
    unit = re.search(r"[(\[]([^()\[\]]*)[)\]]$", name)
    if unit and counted and plain(counted) not in (plain(unit[1]), "events", *plain(name).split()):
        raise InputError(f'the limit of "{name}" is in {counted}; give it in {unit[1]}')


def limit_in_model_unit(name: str, number: float, stated: Meaning) -> float:
    """Convert a limit from its stated unit to per year, or to hours for SAIDI and CAIDI."""
    is_time = name.removeprefix("index:") in _TIME_INDICES
    if stated.is_odd or stated.quantity not in (None, "time" if is_time else "rate"):
        wanted = "a time" if is_time else "per year"
        raise InputError(f'the limit of "{name}" is {wanted}, and its unit cannot be converted')
    return stated.convert(number, "hours" if is_time else "years-1")


def as_criterion(
    name: str, value: object, marks: DecimalMarks = POINT, heading_says: Meaning | None = None
) -> Criterion:
    """Return the F-N line that text such as "1e-3 / N^2 from 10" or "1e-7/h / N" states.

    In a table, `heading_says` is the unit that the column's heading states.
    """
    text = " ".join(str(value).split()).replace("²", "^2")
    if match := _LINE.fullmatch(text) if len(text) <= MAX_PHRASE else None:
        amount = read_amount(f"{match['often']} {(match['unit'] or '').lstrip(',')}".strip(), marks)
        slope = read_number(match["slope"] or "1", marks)
        start = read_number(match["start"] or "0", marks)
        if (
            amount
            and amount.number > 0
            and slope is not None
            and 0 <= slope <= 10  # usual slopes are 1 to 2, and a huge one could overflow
            and start is not None
        ):
            stated = combined(heading_says or Meaning(), amount.meaning) or Meaning(is_odd=True)
            frequency = limit_in_model_unit(name, float(amount.number), stated)
            return Criterion(frequency, float(slope), max(float(start), 0.0))
    forms = '"1e-2 / N" or "1e-3 / N^2 from 10"'
    raise InputError(f'the criterion of "{name}" must be a line such as {forms}, not "{value}"')


def is_line(value: object) -> bool:
    """Whether a value is meant as an F-N line, since it divides by N."""
    return isinstance(value, Criterion) or bool(re.search(r"(?i)/\s*N(?![a-z])", str(value)))


def lower_bounds(name: str, given: object) -> Iterator[float | Criterion]:
    """Yield the negligible values and lines that one value, one line or a list of them states."""
    is_list = isinstance(given, list | tuple) and not isinstance(given, Criterion)
    for each in given if is_list else [given]:  # type: ignore[attr-defined]
        yield as_criterion(name, each) if is_line(each) else as_limit(name, each)


def bound_text(bound: float | Criterion) -> str:
    """Return a limit or a line as the text that reads back the same."""
    return str(bound) if isinstance(bound, Criterion) else number_text(bound)

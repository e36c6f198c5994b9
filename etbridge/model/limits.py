"""Risk limits and F-N criterion lines, and how they are read from text."""

import math
import re
from numbers import Real
from typing import NamedTuple

from etbridge.errors import InputError
from etbridge.model.language.syntax import number_text
from etbridge.text.amounts import read_amount
from etbridge.text.meaning import Meaning, combined
from etbridge.text.names import plain
from etbridge.text.numbers import MAX_PHRASE, POINT, DecimalMarks, read_number

_LINE = re.compile(
    r"(?i)(?P<often>.+?) ?/ ?N(?: ?(?:\^|\*\*) ?(?P<slope>[0-9.,]*[0-9]))?"
    r"(?P<unit>(?:,? ?[(/]|,? per ).*?)?(?:,? from (?:N ?[=≥>]=? ?)?(?P<start>.+))?"
)
_TIMES = ("SAIDI", "CAIDI")  # the indices that are hours
_ROUNDING = 1e-9  # of arithmetic such as 100 * (1 - 0.9), which gives 9.999999999999998


class Criterion(NamedTuple):
    """From N = `start` on, N or more may happen `frequency` / N ** `slope` times a year."""

    frequency: float
    slope: float = 1.0
    start: float = 0.0

    def at(self, size: float) -> float:
        """Return the frequency that the line allows."""
        return float(self.frequency * size**-self.slope)

    def applies(self, size: float) -> bool:
        """Whether the line has begun at this size."""
        return size >= self.start * (1 - _ROUNDING)

    def __str__(self) -> str:
        power = f"^{number_text(self.slope)}" * (self.slope != 1)
        start = f" from {number_text(self.start)}" * bool(self.start)
        return f"{number_text(self.frequency)} / N{power}{start}"


def as_limit(name: str, value: object) -> float:
    """Return a limit as a number. Text may have a unit, as "1 in 10,000 years" does."""
    number = value
    if isinstance(value, str) and (given := read_amount(value.strip())):
        check_limit_unit(name, " ".join(re.findall(r"[$£€]|\b[^\W\d]+(?= ?/| per )", value)))
        number = limit_in_model_unit(name, float(given.number), given.meaning)
    if isinstance(number, bool) or not (isinstance(number, Real) and 0 <= float(number) < math.inf):
        raise InputError(f'the limit of "{name}" must be a number of at least 0, not "{value}"')
    return float(number)


def check_limit_unit(name: str, counted: str) -> None:
    """Refuse a limit in "€" on a measure called "Cost (k€)". Only the time is ever converted."""
    own = re.search(r"[(\[]([^()\[\]]*)[)\]]$", name)
    if own and counted and plain(counted) not in (plain(own[1]), "events", *plain(name).split()):
        raise InputError(f'the limit of "{name}" is in {counted}; give it in {own[1]}')


def limit_in_model_unit(name: str, number: float, said: Meaning) -> float:
    """Return a limit per year, or in hours where it bounds a time."""
    is_time = name.removeprefix("index:") in _TIMES
    if said.is_odd or said.quantity not in (None, "time" if is_time else "rate"):
        wanted = "a time" if is_time else "per year"
        raise InputError(f'the limit of "{name}" is {wanted}, and its unit cannot be converted')
    return said.convert(number, "hours" if is_time else "years-1")


def as_criterion(
    name: str, value: object, marks: DecimalMarks = POINT, heading_says: Meaning | None = None
) -> Criterion:
    """Return the line that text such as "1e-3 / N^2 from 10" or "1e-7/h / N" states."""
    text = " ".join(str(value).split()).replace("²", "^2")
    if found := _LINE.fullmatch(text) if len(text) <= MAX_PHRASE else None:
        often = read_amount(f"{found['often']} {(found['unit'] or '').lstrip(',')}".strip(), marks)
        slope = read_number(found["slope"] or "1", marks)
        start = read_number(found["start"] or "0", marks)
        if (
            often
            and often.number > 0
            and slope is not None
            and 0 <= slope <= 10
            and start is not None
        ):
            said = combined(heading_says or Meaning(), often.meaning) or Meaning(is_odd=True)
            frequency = limit_in_model_unit(name, float(often.number), said)
            return Criterion(frequency, float(slope), max(float(start), 0.0))
    forms = '"1e-2 / N" or "1e-3 / N^2 from 10"'
    raise InputError(f'the criterion of "{name}" must be a line such as {forms}, not "{value}"')

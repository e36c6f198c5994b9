"""A number with its unit, such as "24h" or "1 in 500 years", and counts such as 1e4.

>>> read_amount("2.0 × 10⁻³/yr").in_unit("years-1"), read_amount("90 min").in_unit("hours")
(0.002, 1.5)
"""

import math
import re
from contextlib import suppress
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from numbers import Integral
from typing import NamedTuple

from etbridge.errors import InputError
from etbridge.text.meaning import Meaning, meaning
from etbridge.text.numbers import MAX_PHRASE, POINT, WRITTEN_NUMBER, DecimalMarks, read_number
from etbridge.text.units import normalised, period, take_rates

_AMOUNT = re.compile(rf"(?i)(?P<number>[-+−$£€]? ?(?>{WRITTEN_NUMBER})) ?(?P<unit>\D.*|1 ?/.*)")
_ODDS = re.compile(r"(?i) (?:in|out of) |/")
_RECURRENCE = re.compile(r"(?i)^(?:(?:once|1) )?every (?=\d)")
# What is counted in a rate: "2 leaks per year", "1e-4 fatalities/yr", "0.1 1/yr".
_COUNTED = re.compile(r"[\s()\[\]]*(?:1|[^\W\d]{3,}s|occ\.?|ev|f|[$£€])?[\s()\[\]]*")


class Amount(NamedTuple):
    """A number with the digits that were written, and the meaning of its unit."""

    number: Decimal
    meaning: Meaning = Meaning()

    def in_unit(self, unit: str) -> float:
        """Return the number converted to `unit`, which must be of the same quantity.

        A bare number is taken to be in that unit already.
        """
        return self.meaning.convert(float(self.number), unit)


def read_amount(text: str, marks: DecimalMarks = POINT) -> Amount | None:
    """Return a number that is bare or has a unit of time or rate, or None for other text."""
    if (number := read_number(text, marks)) is not None:
        return Amount(number)
    if len(text) > MAX_PHRASE:
        return None
    text = _RECURRENCE.sub("1 in ", " ".join(text.split()))
    parts = _AMOUNT.fullmatch(re.sub(r"(?i)^once (?:a|an|per) ", "1 per ", text))
    if not parts or (number := read_number(parts["number"], marks)) is None:
        return None
    words = normalised(parts["unit"])
    if time := period(words.strip("()[]")):
        unit = time.inverse() if _ODDS.search(parts["number"]) else time
        return Amount(number, Meaning.of(unit))
    stated = meaning(words, "frequency")
    is_rate = stated.quantity == "rate" and stated.unit and not stated.is_odd
    return Amount(number, stated) if is_rate and is_only_rate(words) else None


def is_only_rate(unit: str) -> bool:
    """Whether a unit has nothing but a rate and what it counts, as "leaks per year" does."""
    return bool(_COUNTED.fullmatch(take_rates(normalised(unit))[1]))


def per_year(text: str) -> float | None:
    """Return the frequency per year that a text states, or None. A bare number is per year."""
    amount = read_amount(text)
    return amount.in_unit("years-1") if amount and amount.meaning.quantity != "time" else None


def stated_hours(value: object) -> Fraction | None:
    """Return the hours in a timedelta or in a text such as "30 d", and None for other values.

    Raises InputError for a number that is followed by an unknown unit.
    """
    if isinstance(value, timedelta):
        return Fraction(repr(value.total_seconds())) / 3600
    if not isinstance(value, str):
        return None
    amount = read_amount(value)
    if amount and amount.meaning.quantity == "time":
        return Fraction(amount.number) * amount.meaning.scale("hours")
    if (
        not amount
        and len(value) <= MAX_PHRASE
        and re.fullmatch(r"[-+.\deE]*[.\d] ?[a-zA-Z]+", value)
    ):
        raise InputError(f'"{value}" needs one of the units s, min, h, d, w, months and y')
    return None


def as_time(value: object, unit: str) -> float:
    """Return a time in "hours" or "years". A bare number is in that unit already."""
    hours = stated_hours(value)
    if hours is not None and unit not in ("hours", "years"):
        raise InputError(f'the unit of time is "hours" or "years", not "{unit}"')
    with suppress(TypeError, ValueError, OverflowError):
        if hours is not None:
            return float(hours * Meaning("time", "hours").scale(unit))
        number = read_number(value) if isinstance(value, str) else None
        return float(value if number is None else number)  # type: ignore[arg-type]
    raise InputError(f'expected a number or a time such as 24h, 30 d or 1y, but found "{value}"')


def as_seconds(value: object) -> float:
    """Return a time in seconds. A bare number is in seconds already."""
    hours = stated_hours(value)
    return as_time(value, "hours") if hours is None else float(hours * 3600)


def as_count(value: object, what: str) -> int:
    """Return a whole number, which may be written as 1e4 or "10,000". Errors call it `what`."""
    with suppress(TypeError, ValueError):
        if isinstance(value, Integral | str):
            return int(value)
    with suppress(TypeError, ValueError):
        number = float(read_number(value) if isinstance(value, str) else value)  # type: ignore[arg-type]
        if math.isfinite(number) and number.is_integer():
            return int(number)
    raise InputError(f'{what} takes whole numbers, not "{value}"')

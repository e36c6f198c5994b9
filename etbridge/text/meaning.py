"""Tell from a heading, or a cell of units, what its numbers are and which unit they have.

>>> stated = meaning("Leak frequency (per million years)")
>>> stated.quantity, stated.convert(5000.0, "years-1")
('rate', 0.005)
"""

import math
import re
from fractions import Fraction
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from etbridge.text.numbers import MAX_PHRASE
from etbridge.text.units import (
    UNITS,
    Unit,
    has_other_unit,
    has_period,
    normalised,
    take_adjectives,
    take_rates,
    take_time,
)

_SCALED = re.compile(  # a scale that is not converted, such as "ppm", "log" or "× 10^-3"
    r"\b(?:ppm|(?:thousand|million|billion)s?|per mille|log(?:10)?|ln)\b|‰|10 ?\^"
    r"|(?:\b|\d)e[-+]?\d|(?:\bper |/ ?|(?:\bx|[×*]) ?)10|\b10-\d"
)
_MULTIPLE = re.compile(r"(?:%|\bper ?cent|\b\d*[02-9]) ?(?:/|per\b)")  # "% per year", "1000/h"
_RATE = re.compile(r"\b(?:rates?|lambda|freq\w*|pfhd?|intensity|hazard|cdf|lerf)\b|λ")
_MEAN_TIME = re.compile(r"\bm(?:t[bt][fr]|dt)|\b(?:time|hours|days|years) (?:to|between)\b")
_TIME = re.compile(r"\b(?:\w*time|interval|duration|life)\b")
_PROBABILITY = re.compile(r"\bprob|\bpfd|\bunavail|\bunreliab|\bdemand")
_PER_DEMAND = re.compile(r"\bpfd|\bunavail|\bunreliab|\bdemand\b(?! (?:rate|freq))")
_PER_D = re.compile(r"(?:/ ?|\bper |^)d\b|\bd ?\^?-1")
_SUCCESS = re.compile(
    r"(?<!non[- ])(?<!not )(?<!of un)\b(?:availab\w*|avail|reliab\w*|succe\w*|surviv\w*|uptime"
    r"|work(?:s|ing)|no failure|not fail\w*|non.?failure|failure.free)\b|\(up\)|^[ar](?: ?\(t\))?$"
    r"|^1 ?- ?(?:q|p|pfd)$"
)
_FAILURE = re.compile(r"(?<!no )(?<!not )(?<!non.)\b(?:fail\w*\b(?!.free)|unavail|unreliab|loss)")
_ERROR_FACTOR = re.compile(r"(?:\b|_)(?:e\.?f|err(?:or|\.)?[ _-]?factor)(?:\b|_|\d)", re.IGNORECASE)

Quantity: TypeAlias = Literal["success", "rate", "time"]


class Meaning(NamedTuple):
    """What a heading or a unit says about its numbers.

    `quantity` is "rate", "time", "success" (a probability of success) or None (a plain value). A
    number times `factor` is in `unit`, a key of `UNITS`, which is None if no unit is stated.
    `is_odd` marks a unit or scale that cannot be converted, such as "per km".
    """

    quantity: Quantity | None = None
    unit: str | None = None
    is_odd: bool = False
    factor: Fraction = Fraction(1)

    @classmethod
    def of(cls, unit: Unit, is_odd: bool = False) -> "Meaning":
        """Return the meaning of a unit of time or of rate."""
        return cls("time" if unit.quantity == "time" else "rate", unit.name, is_odd, unit.factor)

    def scale(self, unit: str | None = None) -> Fraction:
        """Return the exact factor that converts a number to `unit`, or else to `self.unit`."""
        if not (unit and self.unit):
            return self.factor
        # The sizes are floats. This recovers their fractions, of which a FIT's 1e-9 is the finest.
        source, target = (
            Fraction(UNITS[each][1]).limit_denominator(10**9) for each in (self.unit, unit)
        )
        return self.factor * source / target

    def convert(self, number: float, unit: str | None = None) -> float:
        """Return a number converted to `unit`, or else to `self.unit`, and rounded only once."""
        scale = self.scale(unit)
        if scale == 1 or not math.isfinite(number * scale):
            return number * scale
        return float(Fraction(repr(number)) * scale)


@lru_cache(maxsize=4096)
def meaning(text: str, above: str = "") -> Meaning:
    """Return the quantity and the unit that a heading or a cell of units states.

    For a cell of units, `above` is the heading of the numbers.
    """
    if len(text) > MAX_PHRASE:
        return Meaning()
    text = normalised(text)
    context = f"{normalised(above)} {text}"
    return (
        _per_d(text, context)
        or _with_rate_unit(text)
        or _of_time(text)
        or _of_success(text)
        or _from_words(text, context, is_unit_cell=bool(above))
    )


def _per_d(text: str, context: str) -> Meaning | None:
    """Return the meaning of "/d", which failure data use for a demand as well as for a day.

    Beside a word for a probability it is per demand. For a frequency, as for text without "/d", the
    result is None, and the usual reading applies. Otherwise it is marked as not convertible.
    """
    if not _PER_D.search(text) or re.search(r"\bfreq", context):
        return None
    if _PROBABILITY.search(context):
        return Meaning(is_odd=bool(_SCALED.search(text)))
    return None if text == "d" else Meaning("rate", None, True)


def _with_rate_unit(text: str) -> Meaning | None:
    """Return the meaning of text that states a unit of rate such as "per year", or None."""
    units, rest = take_rates(text)
    if not units:
        return None
    implied, rest = take_adjectives(rest)
    unit = min(units)
    contradicts = len(units) > 1 or any(each not in (unit, Unit(unit.name)) for each in implied)
    is_scaled = bool(_SCALED.search(rest) or _MULTIPLE.search(text))
    return Meaning.of(unit, contradicts or is_scaled or has_other_unit(rest) or has_period(rest))


def _names_time(text: str) -> bool:
    """Whether the words name a time, as "MTTF" does and "failure rate over time" does not."""
    is_other = _RATE.search(text) or _PROBABILITY.search(text)
    return bool(_MEAN_TIME.search(text) or (_TIME.search(text) and not is_other))


def _is_unconvertible(text: str, rest: str) -> bool:
    """Whether `text` has a scale, or `rest`, the text without its time, has an unknown unit."""
    return bool(_SCALED.search(text)) or has_other_unit(rest)


def _of_time(text: str) -> Meaning | None:
    """Return the meaning of text that states a unit of time or names a mean time, or None."""
    unit, rest = take_time(text, _names_time(text))
    if not (unit or _MEAN_TIME.search(text)):
        return None
    is_odd = _is_unconvertible(text, rest) or has_period(rest)
    return Meaning.of(unit, is_odd) if unit else Meaning("time", None, is_odd)


def _of_success(text: str) -> Meaning | None:
    """Return the meaning of "availability" and the like, or None, as for "reliability index"."""
    if _SUCCESS.search(text) and not _FAILURE.search(text) and not re.search(r"\bindex|β", text):
        return Meaning("success", None, bool(_SCALED.search(text)))
    return None


def _from_words(text: str, context: str, is_unit_cell: bool) -> Meaning:
    """Return the meaning of text with no unit, such as "annual frequency", "PFD" or "interval"."""
    is_time, is_scaled = _names_time(text), bool(_SCALED.search(text))
    is_odd = _is_unconvertible(text, take_time(text, is_time)[1])
    units, rest = take_adjectives(text)
    units = units or ({Unit("hours-1")} if re.search(r"\bpfh ?d?\b", text) else set())
    if units and not is_time and not _PER_DEMAND.search(text):
        return Meaning.of(min(units), is_odd or len(units) > 1 or has_period(rest))
    if _PROBABILITY.search(text) and not re.search(r"\bdemand (?:rate|freq)", text):
        return Meaning(None, None, is_scaled)
    if (is_rate := _RATE.search(text)) or is_time:
        return Meaning("rate" if is_rate else "time", None, is_odd or has_period(rest))
    is_odd |= is_unit_cell and has_period(rest)
    return Meaning(None, None, is_scaled or (is_odd and not _PROBABILITY.search(context)))


def combined(heading: Meaning, cell: Meaning) -> Meaning | None:
    """Return what a heading and a cell say together, or None if they contradict each other."""
    if heading.is_odd or cell.is_odd:
        return Meaning(is_odd=True)
    if heading.quantity and cell.quantity and heading.quantity != cell.quantity:
        return None
    if heading.unit and cell.unit and (heading.unit, heading.factor) != (cell.unit, cell.factor):
        return None
    return (heading if heading.unit else cell)._replace(quantity=heading.quantity or cell.quantity)


def without_unit(text: str) -> str:
    """Return a heading, normalised and without its unit, whether or not that can be converted."""
    text = re.sub(r"[(\[].*[)\]]|(?:\bper |(?:\b1 ?)?/).*", " ", normalised(text[:MAX_PHRASE]))
    text = take_adjectives(take_rates(text)[1])[1]
    return " ".join(take_time(text.strip(), True)[1].replace(",", " ").split())


def is_error_factor(text: str) -> bool:
    """Whether a heading is that of lognormal error factors."""
    return bool(_ERROR_FACTOR.search(text))

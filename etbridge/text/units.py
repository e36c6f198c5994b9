"""Find a unit of time or of rate among the words of a heading or a cell."""

import re
from fractions import Fraction
from typing import NamedTuple

from etbridge.text.numbers import MULTIPLES, SIGNS

HOURS_PER_YEAR = 8760.0

# The units that a model has: each one's dimension, and its size in hours or per hour.
UNITS: dict[str, tuple[str, float]] = {
    "hours": ("time", 1.0),
    "years": ("time", HOURS_PER_YEAR),
    "hours-1": ("rate", 1.0),
    "years-1": ("rate", 1 / HOURS_PER_YEAR),
    "fit": ("rate", 1e-9),
    "bool": ("number", 1.0),
    "int": ("number", 1.0),
    "float": ("number", 1.0),
    "demands": ("number", 1.0),
}


class Unit(NamedTuple):
    """A multiple of a unit that models have: a day is 24 "hours"."""

    name: str
    factor: Fraction = Fraction(1)

    @property
    def quantity(self) -> str:
        """Return "time" or "rate"."""
        return UNITS[self.name][0]

    def inverse(self, count: Fraction = Fraction(1)) -> "Unit":
        """Return the unit of rate "once in `count` of these periods"."""
        return Unit(f"{self.name}-1", 1 / (self.factor * count))


# A key has three patterns: the words for a period, its abbreviation of one letter, its adjective.
_PERIODS = {
    ("seconds?|secs?", "s", None): Unit("hours", Fraction(1, 3600)),
    ("minutes?|mins?", None, None): Unit("hours", Fraction(1, 60)),
    ("hours?|hrs?", "h", "hourly"): Unit("hours"),
    ("days?", "d", "daily"): Unit("hours", Fraction(24)),
    ("weeks?|wks?", "w", "weekly"): Unit("hours", Fraction(168)),
    ("months?|mos?|mths?", None, "monthly"): Unit("years", Fraction(1, 12)),
    ("quarters?", None, "quarterly"): Unit("years", Fraction(1, 4)),
    ("years?|yrs?|annum|rc?ry|rc?yr?", "[ay]", "yearly|annual(?:ly|i[sz]ed)?"): Unit("years"),
}
_WORD, _LETTER, _ADJECTIVE = ("|".join(filter(None, each)) for each in zip(*_PERIODS, strict=True))
_QUALIFIER = (  # words that may stand before a period, as in "reactor years"
    r"(?:(?:operat\w+|op|run|running|service|standby|flight|calendar|critical|reactor|plant|site"
    r"|unit|component)\.? ?)*"
)
_PERIOD = rf"{_QUALIFIER}(?P<period>{_WORD}|{_LETTER})"
# "106 h" may have lost its superscript, and "10e6" is often meant as 1e6: neither is taken.
_COUNT = (
    r"(?P<count>(?:1(?:\.0*)?e\+?|10 ?\^ ?)\d\d?|(?!10[2-9]\b)[1-9]\d*(?:[, ]000)*"
    rf"|{'|'.join(MULTIPLES)})"
)
_RATES = (
    re.compile(rf"(?:\bper |/ ?)\(?(?:{_COUNT} ?)?{_PERIOD}\b(?! ?\^?-1)(?: of operation)?"),
    re.compile(rf"\b{_PERIOD} ?\^?[({{]?-1\b"),
)
_NAMED_RATES = {
    r"\bfits?\b": Unit("fit"),
    r"\bfpmh\b": Unit("hours-1", Fraction(1, 10**6)),
    r"\bp\. ?a\b\.?|(?<=[(\[])pa(?=[)\]])|(?<=freq )pa$|(?<=frequency )pa$": Unit("years-1"),
}
_TIMES = (
    re.compile(rf"(?<=[(\[])(?:in )?{_PERIOD}(?=[)\]])"),
    re.compile(rf"\bin {_PERIOD}$"),
    re.compile(rf"^(?=..|[hd]){_PERIOD}$"),
    re.compile(rf"(?<![\d ]) (?!min$){_QUALIFIER}(?P<period>{_WORD})$"),
)
_LOOSE_TIMES = (  # tried only where a time is expected
    re.compile(rf"(?<![\d ]) {_PERIOD}$"),
    re.compile(rf"(?<!\d )\b(?!min\b)(?P<period>{_WORD})\b"),
)
# Words that can follow "per" or a slash without being a unit to convert, as in "per demand".
_NO_UNIT = (
    r"(?:cent|demand|dem|unit|reactor|plant|component|item|sequence|initiator|event|freq\w*|prob\w*"
    r"|rate|mean|median|value|unavail\w*|o)\b"
)
_PER_OTHER = re.compile(rf"(?:\b(?:per|pro|par|je|every) |/ ?)(?!{_NO_UNIT})[\w(]|[^\W\d]\^?-1\b")
_OTHER = re.compile(
    r"\b(?:shifts?|cycles?|km|miles?|ms|milliseconds?|fortnight\w*|decades?|centur\w+|[km]h|khrs?"
    rf"|(?:bi|semi|half) ?(?:{_ADJECTIVE}))\b|(?:^|[ (\[])m[)\]]?$"
)


def normalised(text: str) -> str:
    """Return words in lower case, with single spaces and powers written with "^"."""
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda m: "^" + m[0].translate(SIGNS), text.casefold())
    text = text.replace("**", "^").translate(SIGNS)
    return " ".join(re.sub(r"_|(?<=[a-z])-(?=[a-z])", " ", text).split())


def period(words: str) -> Unit | None:
    """Return the unit of time in normalised words such as "h" or "reactor years", or None."""
    match = re.fullmatch(_PERIOD, words)
    return _period(match["period"]) if match else None


def take_rates(text: str) -> tuple[set[Unit], str]:
    """Return the units of rate, such as "per year", in normalised text, and the remaining text."""
    units = set()
    for pattern in _RATES:
        for match in pattern.finditer(text):
            units.add(_period(match["period"]).inverse(_count(match.groupdict().get("count"))))
        text = pattern.sub(" ", text)
    for words, unit in _NAMED_RATES.items():
        text, count = re.subn(words, " ", text)
        units |= {unit} if count else set()
    return units, text


def take_adjectives(text: str) -> tuple[set[Unit], str]:
    """Return the units of rate that words such as "hourly" imply, and the text without them."""
    pattern = re.compile(rf"(?<!semi )(?<!half )(?<!bi )\b(?:{_ADJECTIVE})\b")
    return {_period(word).inverse() for word in pattern.findall(text)}, pattern.sub(" ", text)


def take_time(text: str, is_time: bool) -> tuple[Unit | None, str]:
    """Return the unit of time in normalised text, or None, and the text without it.

    The unit must be in brackets or at the end, unless `is_time` says that a time is expected.
    """
    for pattern in _TIMES + _LOOSE_TIMES * is_time:
        if match := pattern.search(text):
            return _period(match["period"]), pattern.sub(" ", text, 1)
    return None, text


def has_other_unit(text: str) -> bool:
    """Whether text, with its known units taken out, still states a unit, such as "per shift"."""
    return bool(_PER_OTHER.search(text) or _OTHER.search(text))


def has_period(text: str) -> bool:
    """Whether words name a period, as in "hours" or "1000 h"."""
    return bool(re.search(rf"(?:\b|\d)(?!min\b|rc?ry)(?:{_WORD}|h)\b", text))


def _period(word: str) -> Unit:
    """Return the unit of a word, letter or adjective that `_PERIODS` lists."""
    return next(
        unit
        for spellings, unit in _PERIODS.items()
        if re.fullmatch("|".join(filter(None, spellings)), word)
    )


def _count(text: str | None) -> Fraction:
    """Return the number of periods in a rate: the "1e6" of "per 1e6 h", and 1 if there is none."""
    if text is None or text in MULTIPLES:
        return Fraction(MULTIPLES.get(text or "", 1))
    return Fraction(re.sub("[, ]", "", text).replace("10^", "1e"))

"""The data of sequences and end states, and which of them are measures of consequence.

A datum is a name with a value, such as "Fatalities = 2" or "Category = jet fire". A measure is a
datum that can be weighted by frequency and summed, such as fatalities or cost.

>>> Datum.read("Cost", "2,500").amount(parameters=())
2500.0
>>> Datum.read("Frequency (per year)", "1e-4").non_measure_kind
'a result'
"""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real
from typing import Any

from etbridge.errors import InputError
from etbridge.model.elements import Attribute
from etbridge.model.language.expression import Expression, Param, parts
from etbridge.model.language.syntax import parse_expression
from etbridge.text.headings import heading
from etbridge.text.meaning import meaning
from etbridge.text.numbers import read_number
from etbridge.text.words import is_absent, truth

HARMLESS = "harmless"
MEASURE = "measure"  # an attribute of this type is a measure, whatever its name

# Names of data that are no measures: results of an analysis, yearly values and identifiers.
_OF_PATH = "outcome|sequence|seq|path|scenario|branch|event|end state|conditional|total|annual"
_RESULT = re.compile(
    rf"(({_OF_PATH}|calculated|expected|mean|final|overall|cumulative|resulting) )*"
    rf"(prob(ability)?|freq(uency)?|likelihood|risk|pll|result|check|total|p|f)( of ({_OF_PATH}))?"
    r"|(.* )?(share|contribution)|% of .*|cut ?sets|cut off"
)
_PER_YEAR = re.compile(r"(?i)(/ ?|\bper[ _])(y|yr|year|a|annum)\b|\b(y|yr|year)s?\^?-1|\bp\.a\b")
_NUMBERING = re.compile(
    r"(.* )?(id|no|nr|number|#|index|rank|row|ref|reference|code|category|class|page|rev|revision)"
    r"|unnamed \d+|order|year|date"
)
_RANGE = re.compile(r"[0-9.]+(\s*-\s*[0-9.]+)+|[0-9]+(/[0-9]+){2}")  # "1-10" or a date


@dataclass(frozen=True, slots=True)
class Datum:
    """One named value of a sequence or an end state. Make it with `read`.

    Attributes
    ----------
    name, text : str
        As the author wrote them.
    type : str or None
        The type that an Open-PSA attribute states.
    value : Expression or None
        The number or expression that the text states. It is None for other text.
    percent : Expression or None
        For a text such as "5%", the 5. For any other text it equals `value`.
    """

    name: str
    text: str
    type: str | None
    value: Expression | None
    percent: Expression | None

    @classmethod
    def read(cls, name: str, text: str, type: str | None = None) -> "Datum":
        """Return the datum for the three fields of an `Attribute`, with its text parsed."""
        value = _parsed(text)
        return cls(name, text, type, value, _parsed(text[:-1]) if text.endswith("%") else value)

    def amount(self, parameters: Collection[str], in_percent: bool = False) -> Expression | None:
        """Return the datum's number or expression, or None if it is only text.

        An expression that names anything but the model's `parameters` is text. With `in_percent`,
        "5%" gives 5 and not 0.05.
        """
        value = self.percent if in_percent else self.value
        if value is None:
            return None
        names = (part.name for part in parts(value) if isinstance(part, Param))
        return value if all(name in parameters for name in names) else None

    @property
    def is_harmless_mark(self) -> bool:
        """Whether this is the datum "harmless", with a value that means yes."""
        return heading(self.name) == HARMLESS and means_harmless(self.text)

    @property
    def looks_numeric(self) -> bool:
        """Whether the text begins like a number or a function call, even if it is neither."""
        return bool(re.match(r"\W*[0-9]|[\w-]+\(", self.text))

    @property
    def looks_negative(self) -> bool:
        """Whether the text begins with a number below 0."""
        return bool(re.match(r"\s*-0*\.?0*[1-9]", self.text))

    @property
    def non_measure_kind(self) -> str | None:
        """Why this is no measure: "a result", "an identifier" or "text". None if it may be one."""
        if self.type == MEASURE:
            return None
        title = heading(self.name)
        is_yearly = _PER_YEAR.search(self.name) or meaning(self.name).unit == "years-1"
        if is_yearly or _RESULT.fullmatch(title):
            return "a result"
        if _NUMBERING.fullmatch(title):
            return "an identifier"
        is_text = (self.type or "").casefold() in ("string", "str", "text", "bool", "boolean")
        return "text" if is_text or title == HARMLESS or not self.name.isprintable() else None


@lru_cache(maxsize=1024)  # the sequences of a large tree repeat a few sets of data
def read_data(attributes: tuple[Attribute, ...]) -> tuple[Datum, ...]:
    """Return the free attributes of a sequence or a consequence as data."""
    return tuple(Datum.read(*attribute) for attribute in attributes)


def _parsed(text: str) -> Expression | None:
    """Return a text's number or expression, or None. Ranges, dates and truth values are text."""
    text = text.strip()
    if (number := read_number(text)) is not None:
        return float(number)
    if _RANGE.fullmatch(text) or text.casefold() in ("true", "false"):
        return None
    try:
        return parse_expression(text)
    except InputError:
        return None


def means_harmless(text: str) -> bool:
    """Whether the value of the datum "harmless" says yes."""
    return bool(truth(text)) or text.strip().casefold() == HARMLESS


def as_data(data: Any) -> tuple[Attribute, ...]:
    """Return a mapping of names to values as attributes, without its absent values, such as NaN."""
    if not hasattr(data, "items"):
        raise InputError(f'data are names with values, such as {{"fatalities": 2}}, not {data!r}')

    def text(value: object) -> str:
        if isinstance(value, bool):
            return str(value).lower()
        return repr(float(value)).removesuffix(".0") if isinstance(value, Real) else str(value)

    return tuple(
        Attribute(str(name), text(value))
        for name, value in data.items()
        if isinstance(value, str) or not is_absent(value)
    )

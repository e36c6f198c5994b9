"""Which data are measures of consequence, and what a model says about end states and limits.

A sequence's data are the attributes of its `End`. The data of end states, the limits and the
criterion lines are attributes of the model, so whatever keeps attributes keeps them too.
"""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

from etbridge.errors import InputError
from etbridge.model.elements import Attribute, Described
from etbridge.model.language.expression import Expression, Param, parts
from etbridge.model.language.syntax import number_text, parse_expression, quote
from etbridge.text.amounts import read_amount
from etbridge.text.headings import heading
from etbridge.text.meaning import Meaning, combined, meaning
from etbridge.text.names import plain
from etbridge.text.numbers import MAX_PHRASE, POINT, DecimalMarks, read_number
from etbridge.text.words import is_absent, truth

HARMLESS = "harmless"
MEASURE = "measure"  # the type of an attribute that is one, whatever its name
END_STATE, LIMIT, CRITERION = KEYS = ("end-state-data", "risk-limit", "risk-criterion")

_NAME = r'\s*+("(?:[^"]|"")*"|[^:="]*[^\s:="])\s*+'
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
_RANGE = re.compile(r"[0-9.]+(\s*-\s*[0-9.]+)+|[0-9]+(/[0-9]+){2}")  # or a date: no arithmetic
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


class RiskData(NamedTuple):
    """What a model states beside its sequences' data."""

    end_states: dict[str, dict[str, str]]
    limits: dict[str, float]
    criteria: dict[str, Criterion]


def no_measure(item: Attribute) -> str | None:
    """Say what a datum is, if its name or type shows that it is no measure."""
    if item.type == MEASURE:
        return None
    title = heading(item.name)
    is_yearly = _PER_YEAR.search(item.name) or meaning(item.name).unit == "years-1"
    if is_yearly or _RESULT.fullmatch(title):
        return "a result"
    if _NUMBERING.fullmatch(title):
        return "an identifier"
    is_text = (item.type or "").casefold() in ("string", "str", "text", "bool", "boolean")
    return "text" if is_text or title == HARMLESS or not item.name.isprintable() else None


def amount(text: str, parameters: Collection[str]) -> Expression | None:
    """Return a datum's number or expression, or None if it is text."""
    text = text.strip()
    if (number := read_number(text)) is not None:
        return float(number)
    if _RANGE.fullmatch(text):
        return None
    try:
        found = parse_expression(text)
    except InputError:
        return None
    names = (part.name for part in parts(found) if isinstance(part, Param))
    is_truth = text.casefold() in ("true", "false")
    return found if all(name in parameters for name in names) and not is_truth else None


def says_harmless(data: Iterable[Attribute]) -> bool:
    """Whether some data hold the mark."""
    return any(heading(item.name) == HARMLESS and _is_yes(item.value) for item in data)


def _is_yes(text: str) -> bool:
    return bool(truth(text)) or text.strip().casefold() == HARMLESS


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


def as_data(data: Any) -> tuple[Attribute, ...]:
    """Return names with numbers or texts as attributes. A blank of pandas is no value."""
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


def risk_attributes(
    end_states: Mapping[str, Any] | None = None,
    limits: Mapping[str, object] | None = None,
    criteria: Mapping[str, object] | None = None,
) -> tuple[Attribute, ...]:
    """Return the model's attributes that state these. An end state has data, or "harmless"."""
    found = []
    for state, data in () if end_states is None else end_states.items():
        is_mark = isinstance(data, str) and data == HARMLESS
        for name, value, _ in as_data({HARMLESS: True} if is_mark else data):
            if heading(name) == HARMLESS:
                if not _is_yes(value) and truth(value) is None:
                    raise InputError(f'"{name}" of "{state}" is true or false, not "{value}"')
                name, value = HARMLESS, str(_is_yes(value)).lower()
            found.append(Attribute(END_STATE, f"{quote(state)}: {quote(name)} = {value}"))
    for name, limit in () if limits is None else limits.items():
        found.append(Attribute(LIMIT, f"{quote(name)} = {number_text(as_limit(name, limit))}"))
    for name, line in () if criteria is None else criteria.items():
        found.append(Attribute(CRITERION, f"{quote(name)} = {as_criterion(name, line)}"))
    return tuple(found)


def risk_data(model: Described) -> RiskData:
    """Return what a model's attributes state, or raise InputError."""
    data = RiskData({}, {}, {})
    for key, text, _ in (item for item in model.attributes if item.name in KEYS):
        owned = key == END_STATE
        found = re.fullmatch(f"{_NAME}:" * owned + rf"{_NAME}=\s*+(.*)", text.strip(), re.DOTALL)
        if not found:
            form = "END STATE: " * owned + "NAME = VALUE"
            raise InputError(f'the attribute "{key}" takes "{form}", not "{text}"', model.where)
        names = [n[1:-1].replace('""', '"') if n[0] == '"' else n for n in found.groups()[:-1]]
        table: dict[str, Any]
        value: Any = found.groups()[-1]
        if owned:
            table, what = data.end_states.setdefault(names[0], {}), f'end state "{names[0]}"'
        elif key == LIMIT:
            table, what, value = data.limits, "the limits", as_limit(names[0], value)
        else:
            table, what, value = data.criteria, "the criteria", as_criterion(names[0], value)
        if table.setdefault(names[-1], value) != value:
            cause = f'"{names[-1]}" is both {table[names[-1]]} and {value} in {what}'
            raise InputError(cause, model.where)
    return data

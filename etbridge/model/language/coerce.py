"""Take a formula or an expression as users pass it: as a number, as text or ready made."""

import math
from collections.abc import Container, Mapping, Sequence
from numbers import Real

from etbridge.errors import InputError
from etbridge.model.language.expression import (
    Call,
    Expression,
    IsInitiator,
    IsState,
    MissionTime,
    Param,
    complement,
    total,
)
from etbridge.model.language.formula import Formula, Op, State
from etbridge.model.language.syntax import parse_expression, parse_formula
from etbridge.text.amounts import per_year
from etbridge.text.numbers import read_number

REST = "rest"  # stands for the probability that the other states leave


def as_expression(value: object) -> Expression:
    """Return a number, an expression or text such as "5%" or "2 * rate" as an expression."""
    if isinstance(value, str):
        number = read_number(value.strip())
        return parse_expression(value) if number is None else float(number)
    if isinstance(value, Real) and math.isfinite(value):
        return float(value)
    if isinstance(value, Param | MissionTime | IsInitiator | IsState | Call):
        return value
    raise InputError(f"{value!r} is not a finite number or an expression")


def as_frequency(value: object, parameters: Container[str] = ()) -> Expression:
    """Return a frequency per year, also from text with a unit such as "1 in 500 years"."""
    has_unit = isinstance(value, str) and not names_parameter(value, parameters)
    number = per_year(str(value)) if has_unit else None
    return as_expression(value) if number is None else number


def names_parameter(text: str, parameters: Container[str]) -> bool:
    """Whether text such as "3 / years" ends by dividing by a parameter, and not by a unit."""
    return "/" in text and text.rpartition("/")[2].strip() in parameters


def as_formula(value: object, states: Mapping[str, Sequence[str]] | None = None) -> Formula:
    """Return a formula, its text, or a mapping of names to states as a formula."""
    if isinstance(value, str):
        return parse_formula(value, states)
    if isinstance(value, Mapping) and value:
        return Op("and", tuple(State(name, state) for name, state in value.items()))
    if isinstance(value, bool | State | Op):
        return value
    raise InputError(f"{value!r} is not a formula")


def with_rest(values: Sequence[object]) -> list[Expression]:
    """Return probabilities as expressions, with "rest" replaced by what the others leave."""
    if values.count(REST) > 1:
        raise InputError(f'only one probability can be "{REST}"')
    stated = tuple(as_expression(value) for value in values if value != REST)
    rest = complement(total(stated))
    # If the others sum to 1 but for rounding, the rest is exactly 0.
    if all(isinstance(value, float) for value in stated) and abs(1 - sum(stated)) < 1e-15:  # type: ignore[arg-type]
        rest = 0.0
    return [rest if value == REST else as_expression(value) for value in values]

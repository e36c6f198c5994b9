"""Take what users pass: a model or a graph, a number or its text, a formula or its text."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, TypeAlias, Union

from etbridge.errors import InputError
from etbridge.model.check import checked
from etbridge.model.expression import Call, Expression, IsInitiator, IsState, MissionTime, Param
from etbridge.model.formula import Formula, Op, State
from etbridge.model.model import Model
from etbridge.model.syntax import parse_expression, parse_formula

if TYPE_CHECKING:
    from etbridge.model.graph import Graph

ModelLike: TypeAlias = Union[Model, "Graph"]


def unchecked_model(source: ModelLike) -> Model:
    """Return the model that a graph stands for, or the model itself."""
    if isinstance(source, Model):
        return source
    from etbridge.model.graph import model_of

    return model_of(source)


def as_model(source: ModelLike, mission_time: float | None = None) -> Model:
    """Return a model that has no errors, at another mission time if one is given."""
    model = unchecked_model(source)
    return checked(model if mission_time is None else replace(model, mission_time=mission_time))


def as_expression(value: object) -> Expression:
    """Return a number, an expression or the text of one as an expression."""
    if isinstance(value, str):
        return parse_expression(value)
    if isinstance(value, Real) and math.isfinite(value):
        return float(value)
    if isinstance(value, Param | MissionTime | IsInitiator | IsState | Call):
        return value
    raise InputError(f"{value!r} is not a finite number or an expression")


def as_formula(value: object, states: Mapping[str, Sequence[str]] | None = None) -> Formula:
    """Return a formula, its text, or a mapping of names to states as a formula."""
    if isinstance(value, str):
        return parse_formula(value, states)
    if isinstance(value, Mapping) and value:
        return Op("and", tuple(State(name, state) for name, state in value.items()))
    if isinstance(value, bool | State | Op):
        return value
    raise InputError(f"{value!r} is not a formula")

"""Build a component from its states, a probability, or a rate and a repair time."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from etbridge.errors import InputError
from etbridge.model import elements as el
from etbridge.model.checks.numbers import check_component
from etbridge.model.language.coerce import as_expression, with_rest
from etbridge.model.language.expression import (
    Call,
    Expression,
    MissionTime,
    Param,
    complement,
    product,
    rewrite,
)
from etbridge.text.amounts import as_time, stated_hours
from etbridge.text.words import as_label

Number: TypeAlias = float | str  # a number, or an expression as text
NOT_IN_USE = "not in use"
FAILURE_KEYS = ("probability", "rate", "repair_time")
# A component does not know its model's unit of time. Until it joins a model, "8h" is held as a
# parameter with this dummy unit. No model accepts that, so no time stays unconverted by mistake.
_AS_WRITTEN = "as written"


def component(
    name: str,
    states: Mapping[str, Number] | Iterable[Any] | None = None,
    *,
    probability: Number | None = None,
    rate: Number | None = None,
    repair_time: Number | None = None,
    not_in_use: Number | None = None,
    label: str = "",
    occurs: str | None = None,
) -> el.Component:
    """Return a component: a thing that is in exactly one of several states.

    Give exactly one of `states`, `probability` and `rate`. The last two give the states "up" and
    "down". Any number may also be an expression as text, such as "lognormal(1e-3, 3)".

    Parameters
    ----------
    name : str
        The name by which trees and formulas refer to it.
    states : mapping, Series or sequence of pairs, optional
        Each state with its probability. One probability may be "rest", which is what the others
        leave. Words such as works and fails, or yes and no, may stand in any order. With other
        words, put the best state first, or give `occurs`.
    probability : float or str, optional
        The probability of being down.
    rate : float or str, optional
        A constant failure rate, in the model's unit of time.
    repair_time : float or str, optional
        With `rate`, the mean time to repair: in the model's unit of time, or such as "8h".
    not_in_use : float or str, optional
        The probability of a further state "not in use". The others share what is left.
    label : str, optional
        A description, for tables and diagrams.
    occurs : str, optional
        Which of two states is the event's occurrence, where their words do not tell. A new value
        for the component, as in `set_values`, is the probability of that state.

    Returns
    -------
    Component
        For `generate` or `build_model`. It has `name`, `states` and `label`.

    Raises
    ------
    InputError
        If the arguments do not fit together, or the states repeat or do not sum to 1.

    Examples
    --------
    >>> import etbridge as et
    >>> et.component("pump", rate=1e-4, repair_time=8)
    <Component pump: up, down>
    >>> et.component("valve", {"open": 0.97, "stuck": 0.02, "leaks": "rest"}).states
    ('open', 'stuck', 'leaks')
    """
    given = [each for each in (states, probability, rate) if each is not None]
    if len(given) != 1 or (rate is None and repair_time is not None):
        wanted = "states, a probability, or a rate with or without a repair_time"
        raise InputError(f'component "{name}" needs exactly one of: {wanted}')
    if states is not None:
        if not isinstance(states, Iterable):
            raise InputError(f'component "{name}" needs probability={states!r} or rate={states!r}')
        is_table = getattr(states, "ndim", 1) > 1
        pairs: list[Any] = list(
            states.items() if hasattr(states, "items") and not is_table else states
        )
        if not all(isinstance(pair, tuple | list) and isinstance(pair[0], str) for pair in pairs):
            raise InputError(f'component "{name}" needs a name and a probability for each state')
        names, values = [state for state, _ in pairs], with_rest([value for _, value in pairs])
    else:
        down = (
            as_expression(probability)
            if rate is None
            else _failure_law(f'component "{name}"', rate, repair_time)
        )
        names, values = ["up", "down"], [complement(down), down]
    if not_in_use is not None:
        idle = as_expression(not_in_use)
        names.append(NOT_IN_USE)
        values = [*(product((complement(idle), value)) for value in values), idle]
    result = el.Component(name, tuple(names), tuple(values), occurs, label=as_label(label))
    check_component(result)
    return result


def _failure_law(title: str, rate: object, repair_time: object) -> Expression:
    """Return the probability of being down at the mission time, for a constant failure rate.

    The law is the exponential one, or, with a repair time, Open-PSA's GLM for a repairable item.
    """
    if repair_time is None:
        return Call("exponential", (as_expression(rate), MissionTime()))
    hours = stated_hours(repair_time)
    time = (
        as_expression(repair_time)
        if hours is None
        else Param(f"{as_time(repair_time, 'hours')!r} h", _AS_WRITTEN)
    )
    if time == 0 or (hours is not None and hours <= 0):
        raise InputError(f"{title} needs a repair_time above 0")
    return Call("GLM", (0.0, as_expression(rate), Call("div", (1.0, time)), MissionTime()))


def _with_times_converted(expression: Expression, time_unit: str) -> Expression:
    """Return an expression in which each time such as "8h" has become a number in `time_unit`."""

    def converted(part: Expression) -> Expression:
        if isinstance(part, Param) and part.unit == _AS_WRITTEN:
            return as_time(part.name, time_unit)
        return part

    return rewrite(expression, converted)


def in_time_unit(given: el.Component, time_unit: str) -> el.Component:
    """Return a component with any repair time such as "8h" converted to a model's unit of time."""
    return replace(
        given, probabilities=tuple(_with_times_converted(p, time_unit) for p in given.probabilities)
    )


def failure_probability(title: str, given: Mapping[str, Any], time_unit: str) -> Expression:
    """Return the expression for the "probability", or "rate" and "repair_time", in `given`."""
    keys = given.keys() & set(FAILURE_KEYS)
    if keys == {"probability"}:
        return as_expression(given["probability"])
    if keys not in ({"rate"}, {"rate", "repair_time"}):
        raise InputError(f"{title} needs a probability, or a rate and maybe a repair_time")
    return _with_times_converted(
        _failure_law(title, given["rate"], given.get("repair_time")), time_unit
    )

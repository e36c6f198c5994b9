"""Turn expressions into numbers: one point value, or an array over times or trials.

This walks an expression and applies the rows of `model/language/operations.py`. A random deviate
has its mean, or in a Monte Carlo trial is sampled through its quantile function (inverse
transform).

Invariant: a parameter has one value in a trial, so all the events that use it move together. That
is the state-of-knowledge correlation.

Each value comes with its complement, since 1 − p has no digits left when p is close to 1:

>>> down, up = Evaluator(Model()).pair(Bound(Call("exponential", (1.0, 50.0))))
>>> down, f"{up:.3g}"
(1.0, '1.93e-22')
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from etbridge.errors import InputError, Place
from etbridge.model.evaluation.context import PLAIN, TIME_SHARE, Context
from etbridge.model.language.expression import (
    Call,
    Expression,
    IsInitiator,
    IsState,
    MissionTime,
    Param,
    parts,
)
from etbridge.model.language.laws import Pair, Value
from etbridge.model.language.operations import OPERATIONS
from etbridge.model.model import Model
from etbridge.support.walk import post_order
from etbridge.text.units import UNITS

_ROUNDING = 1e-14  # absolute; a value this little outside 0 to 1 is rounding error


class Bound(NamedTuple):
    """An expression, the title of the element that owns it, and the context in which it is read.

    Equal deviates in different expressions of one `owner` share their draws. `is_share` marks the
    probability of one state of a fork or a component, which may be 1 minus the sum of the others.
    """

    expression: Expression
    owner: str = ""
    where: Place | None = None
    context: Context = PLAIN
    is_share: bool = False


class Evaluator:
    """Evaluates the expressions of a model that `without_units` returned.

    `time` replaces the mission time, and may be an array. `draw` takes a text that identifies a
    deviate and returns its uniform random numbers. Without `draw`, or for NaN, a deviate has its
    mean.
    """

    def __init__(
        self, model: Model, time: Value = None, draw: Callable[[str], Value] | None = None
    ) -> None:
        self.model = model
        self.time = model.time if time is None else time
        self.draw = draw
        self._parameters: dict[Context, dict[str, Pair]] = {}
        # By identity, since hashing an expression takes almost as long as evaluating it.
        self._numbers: dict[tuple[int, Context], tuple[Expression, Pair]] = {}

    def value(self, bound: Bound) -> Value:
        """Return the value, or raise InputError if it is not a finite number."""
        return self.pair(bound)[0]

    def pair(self, bound: Bound) -> Pair:
        """Return the value and 1 − value, each to full relative precision where possible."""
        if isinstance(bound.expression, float | int):
            return self._finite((float(bound.expression), 1.0 - bound.expression), bound)
        key = (id(bound.expression), bound.context)
        if (known := self._numbers.get(key)) and known[0] is bound.expression:
            return known[1]
        try:
            with np.errstate(all="ignore"):
                p, q = self._pair(bound.expression, bound, Counter())
                pair = _clipped(p), _clipped(q)
        except InputError as error:
            raise error.at(bound.where, bound.owner) from None
        pair = self._finite(pair, bound)
        if self.draw is None and isinstance(pair[0], float):  # draws differ from owner to owner
            self._numbers[key] = bound.expression, pair
        return pair

    def _finite(self, pair: Pair, bound: Bound) -> Pair:
        """Return a pair, as floats if it is scalar, or raise InputError if it is not finite."""
        scalar = isinstance(pair[0], float) or np.ndim(pair[0]) == 0
        if not (math.isfinite(pair[0]) if scalar else np.isfinite(pair[0]).all()):
            cause = "a division by zero, or a function outside its domain"
            raise InputError(f"{bound.owner} is not a finite number: look for {cause}", bound.where)
        return (float(pair[0]), float(pair[1])) if scalar else pair

    def _pair(self, expression: Expression, bound: Bound, drawn: Counter[Call]) -> Pair:
        """Return (value, 1 − value). `drawn` counts each deviate's uses, so that repeats differ."""
        value: Value
        match expression:
            case Call():
                return self._call(expression, bound, drawn)
            case Param(name):
                assert self.model.parameters[name].unit is None, "the units were not applied"
                return self._parameter(name, bound.context)
            case MissionTime(unit):
                share = bound.context.settings.get(TIME_SHARE, 1.0)
                model_unit = self.model.time_unit
                value = self.time * share * (UNITS[model_unit][1] / UNITS[unit or model_unit][1])
            case IsInitiator() | IsState():
                value = float(bound.context.holds(expression))
            case _:
                value = float(expression)
        return value, 1.0 - value

    def _call(self, call: Call, bound: Bound, drawn: Counter[Call]) -> Pair:
        def pair(expression: Expression) -> Pair:
            return self._pair(expression, bound, drawn)

        operation = OPERATIONS[call.name]
        match call:
            case Call("sub", (1, Call("add", others))) if bound.is_share and self.draw:
                # Each of the other states must have the draws that it has by itself.
                taken = sum(self._pair(other, bound, drawn.copy())[0] for other in others)
                return 1.0 - taken, taken
            case Call("div", (part, Call("add", whole))) if (
                bound.is_share and self.draw and part in whole
            ):
                # So must the terms of a proportion, such as a / (a + b).
                terms = [self._pair(term, bound, drawn.copy())[0] for term in whole]
                share = np.divide(terms[whole.index(part)], sum(terms))
                return share, 1.0 - share
            case Call("sub", (1, inner)):
                return pair(inner)[::-1]
            case Call("ite" | "switch", (*cases, default)):
                # Only the case that applies is evaluated: the others may be undefined.
                while cases and np.ndim(test := pair(cases[0])[0]) == 0:
                    if test:
                        return pair(cases[1])
                    cases = cases[2:]
                if not cases:
                    return pair(default)
        pairs = [pair(arg) for arg in call.args]
        args = [value for value, _ in pairs]
        fixed = [float(arg) for arg in args if np.ndim(arg) == 0]
        if operation.valid and len(fixed) == len(args) and not operation.valid(*fixed):
            given = ", ".join(f"{arg:g}" for arg in fixed)
            raise InputError(f"{call.name} needs {operation.needs}, but has {given}")
        if operation.pair:
            return operation.pair(*args)
        if call.name == "exp":
            return np.exp(args[0]), -np.expm1(args[0])
        if operation.quantile and self.draw:
            drawn[call] += 1
            site = f"{bound.owner}\n{call!r}\n{drawn[call]}"
            value = operation.quantile(level := self.draw(site), *args)
            if np.isnan(level).any():
                value = np.where(np.isnan(level), operation.value(*args), value)
        else:
            value = operation.value(*args)
        return value, 1.0 - value

    def _parameter(self, name: str, context: Context) -> Pair:
        """Return a parameter's (value, 1 − value), which is computed once for each context."""
        known = self._parameters.setdefault(context, {})
        if name in known:
            return known[name]

        def uses(user: str) -> Iterator[str]:
            expression = context.parameter(self.model, user).expression
            return (part.name for part in parts(expression) if isinstance(part, Param))

        for needed in post_order([name], uses, known):
            parameter = context.parameter(self.model, needed)
            known[needed] = self.pair(
                Bound(parameter.expression, parameter.title, parameter.where, context)
            )
        return known[name]


def _clipped(value: Value) -> Value:
    """Return a value moved to 0 or 1 if rounding has pushed it just beyond, and else unchanged."""
    if isinstance(value, float) and 0.0 < value <= 1.0:
        return value
    inside = np.minimum(np.maximum(value, 0.0), 1.0)
    return np.where(np.abs(value - inside) < _ROUNDING, inside, value)


def _followed(model: Model, bound: Bound) -> Iterator[Expression]:
    """Yield the parts of an expression, and those of each parameter that it uses at any depth."""
    seen: set[str] = set()
    pending = [bound.expression]
    while pending:
        for part in parts(pending.pop()):
            yield part
            if isinstance(part, Param) and part.name not in seen:
                seen.add(part.name)
                pending.append(bound.context.parameter(model, part.name).expression)


def parameters_in(model: Model, bound: Bound) -> set[str]:
    """Return the names of the parameters that an expression's value depends on."""
    return {part.name for part in _followed(model, bound) if isinstance(part, Param)}


def varies(model: Model, bound: Bound) -> set[str]:
    """Return what an expression's value depends on: "time", "uncertainty" and "initiator"."""
    causes: set[str] = set()
    for part in _followed(model, bound):
        if isinstance(part, MissionTime):
            causes.add("time")
        elif isinstance(part, IsInitiator):
            causes.add("initiator")
        elif isinstance(part, Call) and OPERATIONS[part.name].quantile:
            causes.add("uncertainty")
    return causes

"""The table of all operations, failure laws and random deviates that an expression can call.

Each is one row of `OPERATIONS`, which reading, evaluating and writing all use.
"""

import operator
from collections.abc import Callable
from functools import reduce
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from etbridge.model.language import laws
from etbridge.model.language.laws import Pair, Value

NARROWEST = 1e-300  # stands for a range's width of 0, so that nothing is divided by 0


class Operation(NamedTuple):
    """How one operation is evaluated. Its key in `OPERATIONS` is its name in Open-PSA, if any."""

    takes: range | tuple[int, ...]  # the allowed numbers of arguments
    value: Callable[..., Value]  # for a deviate, the mean
    valid: Callable[..., Any] | None = None  # whether the arguments are in the domain
    needs: str = ""  # `valid` in words
    pair: Callable[..., Pair] | None = None  # a failure law: value and complement
    quantile: Callable[..., Value] | None = None  # a deviate: (uniform number, *args) to value
    # A law: by number of arguments, each one's power of time (-1 for a rate, 1 for a time).
    powers: dict[int, tuple[int, ...]] | None = None


def _many(least: int = 1, step: int = 1) -> range:
    """Return the argument counts `least`, `least + step` and so on, with no practical end."""
    return range(least, 1 << 30, step)


def _fold(function: Callable[[Value, Value], Value]) -> Operation:
    """Return the operation that applies a binary function to its arguments, from the left."""
    return Operation(_many(), lambda *args: reduce(function, args))


def _test(takes: range | tuple[int, ...], function: Callable[..., Value]) -> Operation:
    """Return the operation for a Boolean function, whose result becomes 1.0 or 0.0."""
    return Operation(takes, lambda *args: function(*args) * 1.0)


def _law(
    forms: list[str], pair: Callable[..., Pair], valid: Callable[..., Any], needs: str
) -> Operation:
    """Return the operation for a failure law.

    Each of its `forms` has a letter for each argument: r for a rate, t for a time, n for a number.
    """
    powers = {len(form): tuple("rnt".index(letter) - 1 for letter in form) for form in forms}
    return Operation(tuple(powers), lambda *args: pair(*args)[0], valid, needs, pair, None, powers)


def _special() -> Any:
    """Return `scipy.special`, which is slow to import and so is loaded on first use."""
    import scipy.special

    return scipy.special


def _switch(*args: Value) -> Value:
    """Return the value after the first true condition in (condition, value, ..., default)."""
    result = args[-1]
    for index in range(len(args) - 3, -1, -2):
        result = np.where(args[index], args[index + 1], result)
    return result


def _lognormal(uniform: Value, mean: Value, error_factor: Value, level: Value) -> Value:
    """Return a lognormal's quantile. `error_factor` is the quantile at `level` over the median."""
    sigma = np.log(error_factor) / _special().ndtri(level)
    return mean * np.exp(sigma * _special().ndtri(uniform) - sigma**2 / 2)


def _triangular(uniform: Value, low: Value, mode: Value, high: Value) -> Value:
    """Return a triangular distribution's quantile."""
    width = high - low
    rising = low + np.sqrt(uniform * width * (mode - low))
    falling = high - np.sqrt((1 - uniform) * width * (high - mode))
    return np.where(uniform * width < mode - low, rising, falling)


def _pert(uniform: Value, low: Value, mode: Value, high: Value) -> Value:
    """Return a PERT distribution's quantile: a beta distribution from `low` to `high`."""
    width = np.maximum(high - low, NARROWEST)
    alpha, beta = 1 + 4 * (mode - low) / width, 1 + 4 * (high - mode) / width
    return low + (high - low) * _special().betaincinv(alpha, beta, uniform)


def _expert_range(mean: Callable[..., Value], quantile: Callable[..., Value]) -> Operation:
    """Return a deviate of the lowest, the most likely and the highest value."""
    needs = "its lowest, most likely and highest value, in that order"
    return Operation((3,), mean, lambda low, mode, high: low <= mode <= high, needs, None, quantile)


def _bounds(args: tuple[Value, ...]) -> tuple[Value, ...]:
    """Return the bounds of the bins among a histogram's arguments."""
    return (args[0], *args[1::2])


def _histogram_mean(*args: Value) -> Value:
    bins = zip(pairwise(_bounds(args)), args[2::2], strict=True)
    return sum((high - low) * value for (low, high), value in bins) / (args[-2] - args[0])


def _histogram(uniform: Value, *args: Value) -> Value:
    """Return the value of the bin that a uniform number picks. A bin's chance is by its width."""
    drawn = args[0] + uniform * (args[-2] - args[0])
    cases = [drawn <= arg if index % 2 == 0 else arg for index, arg in enumerate(args[1:])]
    return _switch(*cases, args[-1])


def _valid_test(*args: float) -> bool:
    """Whether the arguments of a periodic test are in range."""
    interval, _, length, _ = laws.Schedule.among(args)
    if min(args) < 0 or interval <= 0:
        return False
    if length is None:
        return True
    *_, harm, _, _, detect, bad_repair, _ = args  # the three probabilities of the longest form
    return max(harm, detect, bad_repair) <= 1 and length <= interval


_ONE_ARGUMENT: dict[str, Callable[..., Value]] = {
    "neg": np.negative,
    "abs": np.abs,
    "acos": np.arccos,
    "asin": np.arcsin,
    "atan": np.arctan,
    "cos": np.cos,
    "cosh": np.cosh,
    "exp": np.exp,
    "log": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "sinh": np.sinh,
    "tan": np.tan,
    "tanh": np.tanh,
    "sqrt": np.sqrt,
    "ceil": np.ceil,
    "floor": np.floor,
}

OPERATIONS: dict[str, Operation] = {
    **{name: Operation((1,), function) for name, function in _ONE_ARGUMENT.items()},
    "pi": Operation((0,), lambda: np.pi),
    "add": _fold(operator.add),
    "sub": _fold(operator.sub),
    "mul": _fold(operator.mul),
    "div": _fold(np.divide),
    "min": _fold(np.minimum),
    "max": _fold(np.maximum),
    "mean": Operation(_many(), lambda *args: sum(args) / len(args)),
    "mod": Operation((2,), np.fmod),
    "pow": Operation((2,), np.power),
    "not": _test((1,), np.logical_not),
    "and": _test(_many(), lambda *args: reduce(np.logical_and, args, np.True_)),
    "or": _test(_many(), lambda *args: reduce(np.logical_or, args, np.False_)),
    "eq": _test((2,), operator.eq),
    "df": _test((2,), operator.ne),
    "lt": _test((2,), operator.lt),
    "gt": _test((2,), operator.gt),
    "leq": _test((2,), operator.le),
    "geq": _test((2,), operator.ge),
    "ite": Operation((3,), _switch),
    "switch": Operation(_many(1, 2), _switch),
    "exponential": _law(
        ["rt"], laws.exponential, lambda *args: min(args) >= 0, "a rate and a time of at least 0"
    ),
    "GLM": _law(
        ["nrrt"],
        laws.repairable,
        lambda *args: min(args) >= 0 and args[0] <= 1,
        "a probability on demand, then rates and a time of at least 0",
    ),
    "Weibull": _law(
        ["tntt"],
        laws.weibull,
        lambda *args: min(args[:2]) > 0 and min(args) >= 0,
        "a scale and a shape above 0, and a shift and a time of at least 0",
    ),
    "periodic-test": _law(
        ["rttt", "rrttt", "rrrttntnnnt"],
        laws.periodic_test,
        _valid_test,
        "no negative argument, probabilities up to 1, and an interval that holds the test",
    ),
    "uniform-deviate": Operation(
        (2,),
        lambda low, high: (low + high) / 2,
        operator.le,
        "its lower bound first",
        quantile=lambda uniform, low, high: low + uniform * (high - low),
    ),
    "normal-deviate": Operation(
        (2,),
        lambda mean, sigma: mean,
        lambda mean, sigma: sigma >= 0,
        "a standard deviation of at least 0",
        quantile=lambda uniform, mean, sigma: mean + sigma * _special().ndtri(uniform),
    ),
    "lognormal-deviate": Operation(
        (3,),
        lambda mean, factor, level: mean,
        lambda mean, factor, level: mean >= 0 and factor >= 1 and 0.5 < level < 1,
        "a mean of at least 0, an error factor of at least 1 and a level between 0.5 and 1",
        quantile=_lognormal,
    ),
    "gamma-deviate": Operation(
        (2,),
        operator.mul,
        lambda *args: min(args) > 0,
        "a shape and a scale above 0",
        quantile=lambda uniform, shape, scale: scale * _special().gammaincinv(shape, uniform),
    ),
    "beta-deviate": Operation(
        (2,),
        lambda alpha, beta: alpha / (alpha + beta),
        lambda *args: min(args) > 0,
        "two shapes above 0",
        quantile=lambda uniform, alpha, beta: _special().betaincinv(alpha, beta, uniform),
    ),
    "triangular-deviate": _expert_range(lambda *args: sum(args) / 3, _triangular),
    "pert-deviate": _expert_range(lambda low, mode, high: (low + 4 * mode + high) / 6, _pert),
    "histogram": Operation(
        _many(3, 2),
        _histogram_mean,
        lambda *args: all(low < high for low, high in pairwise(_bounds(args))),
        "rising bounds",
        quantile=_histogram,
    ),
}


def arity_fault(name: str, count: int) -> str | None:
    """Return the message for an operation that cannot take `count` arguments, or None if it can."""
    takes = OPERATIONS[name].takes
    if count in takes:
        return None
    if isinstance(takes, range):
        wanted = ", ".join(map(str, takes[:3])) + " or more"
    else:
        wanted = " or ".join(map(str, takes))
    return f"{name} takes {wanted} arguments, not {count}"

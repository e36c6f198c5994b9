"""Failure laws. Each returns the probabilities of being down and up, neither by subtraction."""

from collections.abc import Sequence
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

T = TypeVar("T")

Value: TypeAlias = Any  # a float, or an array with one float per trial or time
Pair: TypeAlias = tuple[Value, Value]

_UP, _FAILED, _REPAIR = range(3)


def exponential(rate: Value, time: Value) -> Pair:
    """A constant failure rate and no repair."""
    return -np.expm1(-rate * time), np.exp(-rate * time)


def repairable(on_demand: Value, rate: Value, repair: Value, time: Value) -> Pair:
    """Open-PSA's GLM: failure on demand, a failure rate and a repair rate."""
    remembered = np.exp(-(rate + repair) * time)
    exposure = _exposure(rate + repair, time)
    down = on_demand * remembered + rate * exposure
    return down, (1 - on_demand) * remembered + repair * exposure


def weibull(scale: Value, shape: Value, shift: Value, time: Value) -> Pair:
    """Weibull's law, which is 0 until `shift`."""
    return exponential(1.0, (np.maximum(time - shift, 0.0) / scale) ** shape)


class Schedule(NamedTuple, Generic[T]):
    """The arguments of a periodic test that say when its tests are."""

    interval: T
    first: T
    length: T | None  # of each test; only the form with 11 arguments has one
    time: T

    @classmethod
    def among(cls, args: Sequence[T]) -> "Schedule[T]":
        """Pick them from the arguments of any form."""
        match args:
            case [_, interval, first, time] | [_, _, interval, first, time]:
                return cls(interval, first, None, time)
        _, _, _, interval, first, _, length, *_, time = args
        return cls(interval, first, length, time)


def periodic_test(*args: Value) -> Pair:
    """A periodically tested component, in the form with 4, 5 or 11 arguments."""
    if len(args) == 4:
        rate, interval, first, time = args
        since = np.mod(time - first, interval)
        return exponential(rate, np.where(time <= first, time, np.where(since, since, interval)))
    if len(args) == 5:
        rate, repair, interval, first, time = args
        args = (rate, 0.0, repair, interval, first, 0.0, 0.0, 1.0, 1.0, 0.0, time)
    return _tested_and_repaired(*np.broadcast_arrays(*args))


def _exposure(rate: Value, time: Value) -> Value:
    """The integral of exp(−rate·s) from 0 to `time`."""
    return np.where(rate == 0, time, -np.expm1(-rate * time) / np.where(rate == 0, 1.0, rate))


def _tested_and_repaired(*args: Value) -> Pair:
    """Step a three-state Markov chain through the test intervals."""
    rate, test_rate, repair, interval, first, harm, length, usable, cover, botch, time = args

    def in_service(span: Value) -> Value:
        step = np.zeros((*time.shape, 3, 3))
        step[..., _UP, _FAILED], step[..., _UP, _UP] = exponential(rate, span)
        step[..., _FAILED, _FAILED] = 1.0
        repaired, step[..., _REPAIR, _REPAIR] = exponential(repair, span)
        slower = np.minimum(rate, repair)
        holds = repair * np.exp(-slower * span) * _exposure(np.abs(repair - rate), span)
        step[..., _REPAIR, _UP] = (1 - botch) * holds
        step[..., _REPAIR, _FAILED] = botch * holds + np.maximum(repaired - holds, 0.0)
        return step

    def in_test(span: Value) -> Value:
        step = in_service(span)
        fails, lasts = exponential(test_rate, span)
        broken = harm + (1 - harm) * fails
        step[..., _UP, _UP] = (1 - harm) * lasts
        for state, share in ((_UP, broken), (_FAILED, 1.0)):
            step[..., state, _FAILED] = share * (1 - cover)
            step[..., state, _REPAIR] = share * cover
        return step

    cycles, since = np.divmod(np.maximum(time - first, 0.0), interval)
    state = in_service(np.minimum(time, first))[..., _UP : _UP + 1, :]
    cycle = in_test(length) @ in_service(interval - length)
    while np.any(cycles >= 1):
        state = np.where((cycles % 2 == 1)[..., None, None], state @ cycle, state)
        cycle, cycles = cycle @ cycle, cycles // 2
    last = in_test(np.minimum(since, length)) @ in_service(np.maximum(since - length, 0.0))
    out_of_use = (since <= length) & (length > 0) & (usable == 0)
    last[..., _UP, _FAILED] += np.where(out_of_use, last[..., _UP, _UP], 0.0)
    last[..., _UP, _UP] *= ~out_of_use
    state = np.where((time > first)[..., None, None], state @ last, state)
    return state[..., 0, _FAILED] + state[..., 0, _REPAIR], state[..., 0, _UP]

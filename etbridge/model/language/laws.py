"""The failure laws of Open-PSA: a component's unavailability as a function of time.

Each returns (probability of being down, probability of being up). Neither is found by subtracting
the other from 1, which would lose the digits of a small value.
"""

from collections.abc import Sequence
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import numpy as np

T = TypeVar("T")

Value: TypeAlias = Any  # a float, or an array with one float per trial or time
Pair: TypeAlias = tuple[Value, Value]

_UP, _FAILED, _REPAIR = range(3)  # of a tested component: working, failed unseen, under repair


def exponential(rate: Value, time: Value) -> Pair:
    """Return (down, up) for a constant failure rate and no repair."""
    return -np.expm1(-rate * time), np.exp(-rate * time)


def repairable(on_demand: Value, rate: Value, repair: Value, time: Value) -> Pair:
    """Return (down, up) by Open-PSA's GLM: failure on demand, a failure rate and a repair rate."""
    decay = np.exp(-(rate + repair) * time)
    exposure = _exposure(rate + repair, time)
    down = on_demand * decay + rate * exposure
    return down, (1 - on_demand) * decay + repair * exposure


def weibull(scale: Value, shape: Value, shift: Value, time: Value) -> Pair:
    """Return (down, up) for a Weibull lifetime that begins at the time `shift`."""
    return exponential(1.0, (np.maximum(time - shift, 0.0) / scale) ** shape)


class Schedule(NamedTuple, Generic[T]):
    """The arguments of `periodic-test` that are times. `first` is the time of the first test."""

    interval: T
    first: T
    length: T | None  # of each test; only the form with 11 arguments has one
    time: T

    @classmethod
    def among(cls, args: Sequence[T]) -> "Schedule[T]":
        """Return the schedule among the 4, 5 or 11 arguments of a periodic test."""
        match args:
            case [_, interval, first, time] | [_, _, interval, first, time]:
                return cls(interval, first, None, time)
        _, _, _, interval, first, _, length, *_, time = args
        return cls(interval, first, length, time)


def periodic_test(*args: Value) -> Pair:
    """Return (down, up) for a periodically tested component, from 4, 5 or 11 arguments.

    With 4, tests and repairs take no time. The form with 5 adds a repair rate.
    """
    if len(args) == 4:
        rate, interval, first, time = args
        since = np.mod(time - first, interval)
        return exponential(rate, np.where(time <= first, time, np.where(since, since, interval)))
    if len(args) == 5:
        rate, repair, interval, first, time = args
        args = (rate, 0.0, repair, interval, first, 0.0, 0.0, 1.0, 1.0, 0.0, time)
    return _tested_and_repaired(*np.broadcast_arrays(*args))


def _exposure(rate: Value, time: Value) -> Value:
    """Return the integral of exp(−rate·s) over s from 0 to `time`, also for a rate of 0."""
    return np.where(rate == 0, time, -np.expm1(-rate * time) / np.where(rate == 0, 1.0, rate))


def _tested_and_repaired(*args: Value) -> Pair:
    """Return (down, up) for the periodic test of 11 arguments, by a three-state Markov chain.

    Three arguments are probabilities: that a test breaks the component (`harm`), that it detects a
    failure (`detect`), and that a repair fails (`bad_repair`). If `usable` is 0, the component is
    down during tests.
    """
    rate, test_rate, repair, interval, first, harm, length, usable, detect, bad_repair, time = args

    def in_service(span: Value) -> Value:
        """Return the transition matrix for a span of time between tests."""
        step = np.zeros((*time.shape, 3, 3))
        step[..., _UP, _FAILED], step[..., _UP, _UP] = exponential(rate, span)
        step[..., _FAILED, _FAILED] = 1.0
        repaired, step[..., _REPAIR, _REPAIR] = exponential(repair, span)
        slower = np.minimum(rate, repair)
        still_up = repair * np.exp(-slower * span) * _exposure(np.abs(repair - rate), span)
        step[..., _REPAIR, _UP] = (1 - bad_repair) * still_up
        step[..., _REPAIR, _FAILED] = bad_repair * still_up + np.maximum(repaired - still_up, 0.0)
        return step

    def in_test(span: Value) -> Value:
        """Return the transition matrix for a test that has lasted `span`."""
        step = in_service(span)
        fails, lasts = exponential(test_rate, span)
        broken = harm + (1 - harm) * fails
        step[..., _UP, _UP] = (1 - harm) * lasts
        for state, share in ((_UP, broken), (_FAILED, 1.0)):
            step[..., state, _FAILED] = share * (1 - detect)
            step[..., state, _REPAIR] = share * detect
        return step

    cycles, since = np.divmod(np.maximum(time - first, 0.0), interval)
    state = in_service(np.minimum(time, first))[..., _UP : _UP + 1, :]
    cycle = in_test(length) @ in_service(interval - length)
    while np.any(cycles >= 1):  # state @ cycle ** cycles, by repeated squaring
        state = np.where((cycles % 2 == 1)[..., None, None], state @ cycle, state)
        cycle, cycles = cycle @ cycle, cycles // 2
    last = in_test(np.minimum(since, length)) @ in_service(np.maximum(since - length, 0.0))
    out_of_use = (since <= length) & (length > 0) & (usable == 0)
    last[..., _UP, _FAILED] += np.where(out_of_use, last[..., _UP, _UP], 0.0)
    last[..., _UP, _UP] *= ~out_of_use
    state = np.where((time > first)[..., None, None], state @ last, state)
    return state[..., 0, _FAILED] + state[..., 0, _REPAIR], state[..., 0, _UP]

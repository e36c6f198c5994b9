"""Unconditional failure and repair intensities: how fast an event goes down, and comes back up.

These are w(t) and v(t) of kinetic tree theory (Vesely, 1970), and are called rise and fall here, or
together the flows. A law gives only the probability Q(t) of being down. With repair that is the
balance of the two flows, and counting interruptions takes each by itself. For a component with the
failure rate λ and the repair rate μ,

    rise = λ · (1 − Q)        fall = μ · Q

Arithmetic on laws passes their flows on by the chain rule. An expression without repair has only
its slope, which is a rise or a fall by its sign.

Invariant: neither flow is negative. Where a law is followed, rise − fall is the slope of Q, apart
from the jumps at periodic tests, which `mission.py` handles.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from etbridge.engine.bdd.program import NUDGE, Floats
from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.errors import InputError, LimitError
from etbridge.model.evaluation.context import TIME_SHARE
from etbridge.model.evaluation.evaluate import Bound, Evaluator, varies
from etbridge.model.language.expression import Call, Param
from etbridge.model.language.laws import Pair, Schedule, Value, periodic_test
from etbridge.model.language.operations import OPERATIONS
from etbridge.model.model import Model

_ARITHMETIC = {"add", "sub", "mul", "div", "neg", "mean", "min", "max", "pow"}
_CHOICES = {"ite", "switch"}
_STEP = 1e-5  # of the numerical derivative by time, as a fraction of the time
_MAX_TESTS = 20_000  # of one component in a mission; each test adds spans to the integration


class Repair(NamedTuple):
    """A failure law with repair (GLM or periodic-test), and its arguments.

    It is `followed` if its flows can be traced to the event that uses it: only arithmetic and
    conditionals lie between them, and it is not the periodic test with 11 arguments.
    """

    law: Call
    args: list[Bound]
    followed: bool


def timed(model: Model, *bounds: Bound) -> bool:
    """Whether any of these expressions changes with the mission time."""
    return any("time" in varies(model, bound) for bound in bounds)


def repairs(point: Evaluator, *bounds: Bound) -> Iterator[Repair]:
    """Yield the laws with repair in some expressions and their parameters.

    A law whose repair rate is 0 under the evaluator `point` is left out.
    """
    model = point.model
    pending = [(bound, True) for bound in bounds]
    seen = set(pending)
    while pending:
        bound, followed = pending.pop()
        inner: list[tuple[Bound, bool]] = []
        match bound.expression:
            case Param(name):
                inner = [(_definition(model, bound, name), followed)]
            case Call("GLM" | "periodic-test") as law:
                args = [bound._replace(expression=arg) for arg in law.args]
                rate_index = 2 if law.name == "GLM" else {4: None, 5: 1, 11: None}[len(args)]
                if rate_index is None or point.value(args[rate_index]) > 0:
                    yield Repair(law, args, followed and len(args) < 11)
            case Call(name, operands):
                traced = followed and name in _ARITHMETIC | _CHOICES
                inner = [(bound._replace(expression=arg), traced) for arg in operands]
        pending += [each for each in dict.fromkeys(inner) if each not in seen]
        seen.update(inner)


def repairs_of(point: Evaluator, rv: RandomVariable) -> Iterator[Repair]:
    """Yield the laws with repair in a random variable's weights."""
    return repairs(point, *(bound for weight in rv.weights for bound in weight))


def is_two_way(model: Model, rv: RandomVariable) -> bool:
    """Whether `rv` changes with time, and only between its first two states.

    Only then do the slopes of its weights tell the flows between its states.
    """
    moving = [timed(model, *weight) for weight in rv.weights]
    return all(moving[:2]) and not any(moving[2:])


def phase_share(bound: Bound) -> float:
    """Return the fraction of the mission that an expression's phase lasts, or 1 without one."""
    return float(bound.context.settings.get(TIME_SHARE) or 1.0)


def tests_until(point: Evaluator, repair: Repair) -> Floats:
    """Return the times, up to the evaluator's, at which a periodic test starts or ends."""
    if repair.law.name != "periodic-test":
        return np.zeros(0)
    interval, first, length, time = Schedule.among([point.value(arg) for arg in repair.args])
    clock = repair.args[-1]
    if time > interval * _MAX_TESTS:
        cause = (
            f"{clock.owner} is tested over {_MAX_TESTS:,} times, too often for the indices; "
            "check the test interval, or shorten the mission time"
        )
        raise LimitError(cause)
    half = Evaluator(point.model, point.time / 2).value(clock)
    if not math.isclose(2 * half, time, rel_tol=1e-13):
        cause = "the indices need the time of a periodic test to be the mission time"
        raise InputError(f"{clock.owner}: {cause}", clock.where)
    tests = np.arange(first, time + interval, interval)
    return np.concatenate([tests, tests + (length or 0.0)]) * (point.time / time if time else 0.0)


def schedule(repair: Repair) -> list[Bound]:
    """Return the arguments that set the times of a law's periodic tests, if it has tests."""
    if repair.law.name != "periodic-test":
        return []
    return [bound for bound in Schedule.among(repair.args) if bound is not None]


def _definition(model: Model, user: Bound, name: str) -> Bound:
    """Return the expression of the parameter `name`, in the context in which `user` reads it."""
    parameter = user.context.parameter(model, name)
    return Bound(parameter.expression, parameter.title, parameter.where, user.context)


class FailureIntensity:
    """Gives the failure and repair intensities (rise, fall) of probabilities, at times above 0.

    Both are per unit of time. The laws of a phase see only the phase's share of the time, but its
    failures and repairs come at their full rates for as long as it lasts.
    """

    def __init__(self, point: Evaluator, time: Floats, draw: Callable[[str], Value] | None) -> None:
        self.point = point
        self.model = point.model
        self.before, self.now, self.after = (
            Evaluator(point.model, time * (1 + step), draw) for step in (-_STEP, 0, _STEP)
        )
        self._known: dict[Bound, Pair] = {}

    def variable(self, rv: RandomVariable, index: int, weights: list[Pair]) -> Pair:
        """Return (rise, fall) of the Boolean variable `index` of `rv`, given its `state_pairs`."""
        if len(weights) == 1:
            return self._product(rv.weights[0])
        rise, fall = self._product(rv.weights[index + 1])
        within = sum(weight for weight, _ in weights[: index + 2])
        return rise / (within + (within == 0)), fall / (within + (within == 0))

    def _product(self, bounds: tuple[Bound, ...]) -> Pair:
        return self._flows(bounds[0]) if len(bounds) == 1 else self._arithmetic("mul", list(bounds))

    def _flows(self, bound: Bound) -> Pair:
        if bound not in self._known:
            self._known[bound] = self._new_flows(bound) if timed(self.model, bound) else (0.0, 0.0)
        return self._known[bound]

    def _new_flows(self, bound: Bound) -> Pair:
        """Return (rise, fall) of an expression that changes with time, bypassing the cache."""
        expression, repair = bound.expression, next(repairs(self.point, bound), None)
        if repair is None:
            slope = self._slope(bound)
            return np.maximum(slope, 0.0), np.maximum(-slope, 0.0)
        if isinstance(expression, Param):
            return self._flows(_definition(self.model, bound, expression.name))
        assert isinstance(expression, Call)
        if expression == repair.law:
            return self._law(bound, repair) if repair.followed else (0.0, 0.0)
        args = [bound._replace(expression=arg) for arg in expression.args]
        if expression.name in _CHOICES:
            return self._chosen(args)
        if expression.name in _ARITHMETIC:
            return self._arithmetic(expression.name, args)
        return 0.0, 0.0

    def _law(self, bound: Bound, repair: Repair) -> Pair:
        """Return (rise, fall) of a GLM or periodic-test law."""
        down, up = (np.clip(side, 0.0, 1.0) for side in self.now.pair(bound))
        args = [np.maximum(self.now.value(arg), 0.0) for arg in repair.args]
        pace = self._slope(repair.args[-1])  # how fast the law's own time runs
        if repair.law.name == "GLM":
            return args[1] * up * pace, args[2] * down * pace
        if len(args) == 4:  # it is renewed in no time, which is a jump and not a flow
            return args[0] * up * pace, 0.0
        # All that was down at the last test has been under repair since.
        rate, mu, interval, first, time = args  # mu is the repair rate
        since = np.mod(np.maximum(time - first, 0.0), interval)
        was_down = periodic_test(rate, mu, interval, first, time - since)[0] * (time > first)
        return rate * up * pace, mu * was_down * np.exp(-mu * since) * pace

    def _chosen(self, args: list[Bound]) -> Pair:
        """Return (rise, fall) of the value that a conditional picks.

        `args` has pairs of a condition and a value, and then the default.
        """
        if len(args) == 1:
            return self._flows(args[0])
        test = self.now.value(args[0])
        if np.ndim(test) == 0:
            return self._flows(args[1]) if test else self._chosen(args[2:])
        then, otherwise = self._flows(args[1]), self._chosen(args[2:])
        return np.where(test, then[0], otherwise[0]), np.where(test, then[1], otherwise[1])

    def _arithmetic(self, name: str, args: list[Bound]) -> Pair:
        """Return (rise, fall) of the operation `name` on `args`, by the chain rule.

        An argument that lowers the result has its flows swapped.
        """
        values = [self.now.value(arg) for arg in args]
        rise: Value = 0.0
        fall: Value = 0.0
        for index, arg in enumerate(args):
            if timed(self.model, arg):
                nudged = [*values[:index], values[index] + NUDGE * 1j, *values[index + 1 :]]
                slope = np.imag(OPERATIONS[name].value(*nudged)) / NUDGE
                along, against = np.maximum(slope, 0.0), np.maximum(-slope, 0.0)
                up, down = self._flows(arg)
                rise, fall = rise + along * up + against * down, fall + along * down + against * up
        return rise, fall

    def _slope(self, bound: Bound) -> Value:
        """Return an expression's numerical derivative by time.

        Where the slopes on the two sides differ by over a tenth, as at a jump or a corner, it is
        the gentler slope.
        """
        (p0, q0), (p1, q1), (p2, q2) = (e.pair(bound) for e in (self.before, self.now, self.after))
        small = np.abs(p1) <= np.abs(q1)
        left, right = np.where(small, p1 - p0, q0 - q1), np.where(small, p2 - p1, q1 - q2)
        gentler = np.where(np.abs(left) < np.abs(right), left, right)
        change = np.where(np.abs(left - right) > np.abs(gentler) / 10, gentler, (left + right) / 2)
        return change / (_STEP * self.now.time * phase_share(bound))

"""Integrate over the mission: how long literals are true, and how often they stop being true.

The expected time for which a literal is true is the integral of its probability. The expected
number of times that it stops being true is the integral of its rate from `transition_rates.py`.
Both are found by adaptive Clenshaw-Curtis quadrature (Clenshaw and Curtis, 1960). The mission is
cut into spans, and a panel of a span is halved until a fine and a coarse rule agree on it.

Invariant: no panel reaches across a periodic test, where probabilities jump. The instant of a test
is a span of its own, which is stretched so that the jump can be integrated like a flow.
"""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from etbridge.engine.bdd.dddmp import Indices
from etbridge.engine.bdd.program import NUDGE, Floats, Program
from etbridge.engine.circuit.encoder import Encoder
from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.quantification.failure_intensity import (
    FailureIntensity,
    is_two_way,
    phase_share,
    repairs_of,
    schedule,
    tests_until,
    timed,
)
from etbridge.engine.quantification.transition_rates import TransitionRates, never_negated, nudged
from etbridge.errors import InputError, LimitError
from etbridge.model.evaluation.evaluate import Bound, Evaluator, varies
from etbridge.model.language.expression import Call, parts
from etbridge.model.language.laws import Pair, Value
from etbridge.model.language.operations import OPERATIONS

Held = NDArray[np.bool_]  # by leaf and column: whether it keeps its given value all the time
_INSTANT = 1e-12  # relative to a test's time: how much on either side of it counts as its instant
_VALUES_PER_CHUNK = 1 << 21  # numbers in an array of panels evaluated together, to limit memory
_MAX_PANELS = 200_000  # unconverged panels at one depth, beyond which the integration gives up


class _Accuracy(NamedTuple):
    """The settings of the quadrature: fine for point values, and coarser for sampled trials."""

    points: int  # in a panel; every second point makes the coarse rule that checks the fine rule
    tolerance: float  # the relative difference that is allowed between the two rules
    grading: float  # the ratio between successive breaks in time near the start of the mission


_EXACT = _Accuracy(17, 1e-9, 4.0)
_FOR_TRIALS = _Accuracy(9, 1e-4, 16.0)


@cache
def rule(count: int) -> tuple[Floats, Floats]:
    """Return the points and weights of the Clenshaw-Curtis rule with `count` points on [0, 1]."""
    nodes = -np.cos(np.linspace(0, np.pi, count))
    moments = [0.0 if k % 2 else 1 / (1 - k * k) for k in range(count)]
    weights = np.linalg.solve(np.polynomial.chebyshev.chebvander(nodes, count - 1).T, moments)
    # The ends lie just inside, so that a panel sees its own side of a jump.
    return np.clip((nodes + 1) / 2, 1e-10, 1 - 1e-10), weights.astype(np.float64)


class Mission:
    """What changes with time under some literals of a circuit, which are the roots of `program`.

    `random_variables` are those that depend on time, and `repairs` are their laws with repair.
    `flowing` has the variable nodes whose failure and repair intensities are counted.
    """

    def __init__(self, logic: Encoder, program: Program, literals: list[int]) -> None:
        self.logic, self.program = logic, program
        model, point = logic.model, logic.evaluator
        row_of = {node: row for row, node in enumerate(program.leaves)}
        owners = dict.fromkeys(logic.owner[node] for node in program.leaves)
        self.random_variables = [rv for rv in owners if any(timed(model, *w) for w in rv.weights)]
        self.repairs = [r for rv in self.random_variables for r in repairs_of(point, rv)]
        self.flowing = {
            rv.variables[index] >> 1
            for rv in self.random_variables
            if is_two_way(model, rv) or any(repairs_of(point, rv))
            for index, weight in enumerate(rv.weights[1:] or rv.weights)
            if timed(model, *weight)
        }.intersection(row_of)
        known_monotone = never_negated(logic.circuit, literals, self.flowing)
        self.transition_rates = TransitionRates(
            program, [row_of[node] for node in self.flowing], known_monotone
        )

    def refuse_unfit_deviates(self) -> None:
        """Raise InputError if a law with repair has uncertain test times, or one deviate twice."""
        model = self.logic.model
        for bound in (bound for repair in self.repairs for bound in schedule(repair)):
            if "uncertainty" in varies(model, bound):
                cause = (
                    "the indices cannot be sampled with uncertain times of tests; "
                    "give the tests fixed times"
                )
                raise InputError(f"{bound.owner}: {cause}", bound.where)
        # The arguments of a law are evaluated one by one, which would make equal deviates one.
        for repair in self.repairs:
            calls = Counter(part for part in parts(repair.law) if isinstance(part, Call))
            if any(count > 1 and OPERATIONS[c.name].quantile for c, count in calls.items()):
                cause = "to sample the indices, define each of its equal deviates as a parameter"
                raise InputError(f"{repair.args[0].owner}: {cause}", repair.args[0].where)


class MissionIntegrals:
    """The integrals of a mission's roots, from time 0 up to the evaluator's time or times.

    For each root, `ended` is the expected number of times that it stops being true, and `spent` the
    expected time for which it is true. `pairs` has p and q of each leaf, which are used for the
    leaves that do not change with time or are `held`.
    """

    def __init__(
        self, mission: Mission, evaluator: Evaluator, pairs: list[Pair], held: Held | None = None
    ) -> None:
        self.mission, self.draw, self.pairs, self.held = mission, evaluator.draw, pairs, held
        self.accuracy = _FOR_TRIALS if evaluator.draw else _EXACT
        self.columns = max([1, *(np.size(p) for p, _ in pairs if not np.ndim(evaluator.time))])
        ends, which = np.unique(evaluator.time, return_inverse=True)
        self.breaks, self.instant = self._breaks(ends)
        self.panels: list[tuple[Indices, Floats, Floats]] = []
        totals = self._integrate(ends)
        if np.ndim(evaluator.time):
            self.spent, self.ended = np.moveaxis(totals[which, ..., 0], 0, -1)
        else:
            self.spent, self.ended = totals[0] if totals.shape[-1] > 1 else totals[0, ..., 0]

    def shifts(self, ended: Floats, spent: Floats) -> Floats:
        """Return the rows R1 − R and R − R0, with a column for each leaf, for importance measures.

        R is the sum of the roots' two integrals, weighted by the arguments `ended` and `spent`. R1
        and R0 are R with the leaf true, and false, for the whole mission. It needs monotone logic.
        """
        program, (nodes, weights) = self.mission.program, rule(self.accuracy.points)
        total = np.zeros((2, len(program.leaves)))
        for span, start, width in self.panels:
            for chosen, given, leaving in self._states(span, start, width):
                lengths = np.diff(self.breaks)[span[chosen]].repeat(len(nodes))
                shares = np.outer(width[chosen], weights).ravel()
                for column, (share, length) in enumerate(zip(shares, lengths, strict=True)):
                    here, flows = given[:, column, 0], leaving[:, column, 0]
                    slopes = program.slopes(
                        nudged(here, flows), ended + NUDGE * 1j * length * spent
                    )
                    # The leaf's own repairs, and its effect on the rest of R.
                    own, others = flows[::2] * slopes.real, slopes.imag / NUDGE
                    total += share * np.stack([here[1::2] * others - own, here[::2] * others + own])
        return total

    def _breaks(self, ends: Floats) -> tuple[Floats, NDArray[np.bool_]]:
        """Return the times that bound the spans, and which spans are the instant of a test."""
        last, repairs = float(ends[-1]), self.mission.repairs
        point = Evaluator(self.mission.logic.model, last)
        tests = np.unique(np.concatenate([np.zeros(0), *(tests_until(point, r) for r in repairs)]))
        # A transient can be over before the first point of a long panel.
        laws = [[point.value(arg) for arg in r.args] for r in repairs if r.law.name == "GLM"]
        fastest = max([1.0, *((rate + repair_rate) * time for _, rate, repair_rate, time in laws)])
        grading = self.accuracy.grading
        graded = last / grading ** np.arange(np.log(fastest) / np.log(grading))
        opens, closes = tests * (1 - _INSTANT), tests * (1 + _INSTANT)
        breaks = np.unique(np.minimum(np.concatenate([[0.0], ends, graded, opens, closes]), last))
        begun, over = (np.searchsorted(times, breaks[:-1], "right") for times in (opens, closes))
        return breaks, begun > over

    def _integrate(self, ends: Floats) -> Floats:
        """Return the integrals, indexed by end time, kind (spent, ended), root and column.

        A panel is halved until the fine and the coarse rule agree on it, at most 60 times.
        """
        points, tolerance, _ = self.accuracy
        tolerance /= 1 + self.instant.sum()
        (_, fine), (_, coarse) = rule(points), rule(points // 2 + 1)
        lengths, roots = np.diff(self.breaks), len(self.mission.program.roots)
        span, start, width = np.arange(len(lengths)), np.zeros(len(lengths)), np.ones(len(lengths))
        totals = np.zeros((len(ends), 2, roots, 1))
        for depth in range(61):
            if not len(span):
                break
            batches = []
            for chosen, given, leaving in self._states(span, start, width):
                shape = (len(given), given.shape[1] * given.shape[2])
                values = self.mission.transition_rates.evaluate(
                    given.reshape(shape), leaving.reshape(shape)
                )
                values = values.reshape(2, roots, len(chosen), points, -1).transpose(2, 0, 1, 4, 3)
                peak = values[:, 0].max(axis=-1)
                values[:, 0] *= lengths[span[chosen], None, None, None]
                values *= width[chosen, None, None, None, None]
                area = values @ fine
                batches.append((chosen, area, np.abs(area - values[..., ::2] @ coarse), peak))
            chosen, areas, errors, peaks = map(np.concatenate, zip(*batches, strict=True))
            span, start, width = span[chosen], start[chosen], width[chosen]
            end = np.searchsorted(ends, self.breaks[span + 1])
            totals = totals + np.zeros_like(areas[0])
            estimate = totals.copy()
            np.add.at(estimate, end, areas)
            scale = np.abs(np.cumsum(estimate, axis=0)[end])
            scale[:, 1] += peaks  # there have been at least that many interruptions
            done = (errors <= tolerance * scale + 1e-250).all(axis=(1, 2, 3)) | (depth == 60)
            np.add.at(totals, end[done], areas[done])
            self.panels.append((span[done], start[done], width[done]))
            span, start, width = span[~done], start[~done], width[~done] / 2
            if len(span) > _MAX_PANELS:
                raise LimitError(
                    "the probabilities change too wildly with time for the indices; "
                    "try a shorter mission time"
                )
            span, start = np.tile(span, 2), np.concatenate([start, start + width])
            width = np.tile(width, 2)
        return np.cumsum(totals, axis=0)

    def _states(
        self, span: Indices, start: Floats, width: Floats
    ) -> Iterator[tuple[Indices, Floats, Floats]]:
        """Yield batches of panels: their indices, and the leaves' values and flows at their points.

        Panel i is a part of the span `span[i]`. Its `start` and `width` are fractions of that span.
        """
        nodes, _ = rule(self.accuracy.points)
        rows = 2 * max(len(self.pairs), len(self.mission.program.roots))
        step = max(1, _VALUES_PER_CHUNK // (len(nodes) * self.columns * rows))
        for instant in (False, True):
            alike = np.flatnonzero(self.instant[span] == instant)
            for chosen in (alike[i : i + step] for i in range(0, len(alike), step)):
                share = (start[chosen, None] + width[chosen, None] * nodes).reshape(-1, 1)
                left, right = (self.breaks[span[chosen] + i].repeat(len(nodes)) for i in (0, 1))
                at = self._jumping if instant else self._flowing
                yield (chosen, *self._stacked(at(left[:, None], right[:, None], share), len(share)))

    def _flowing(self, left: Floats, right: Floats, share: Floats) -> dict[int, tuple[Value, ...]]:
        """Return (p, q, fall, rise) by variable node, at the fraction `share` of ordinary spans.

        The flows are per length of the span, which runs from the time `left` to `right`.
        """
        mission, length = self.mission, right - left
        intensity = FailureIntensity(mission.logic.evaluator, left + length * share, self.draw)
        states = {}
        for rv in mission.random_variables:
            weights = _weights(rv, intensity.now)
            for index, pair in enumerate(rv.encode(weights)):
                node = rv.variables[index] >> 1
                flows = node in mission.flowing
                rise, fall = intensity.variable(rv, index, weights) if flows else (0.0, 0.0)
                states[node] = (*pair, fall * length, rise * length)
        return states

    def _jumping(self, left: Floats, right: Floats, share: Floats) -> dict[int, tuple[Value, ...]]:
        """Return (p, q, fall, rise) by variable node, at the fraction `share` of a test's instant.

        The jump is spread evenly over the instant, as if the components that the test renews were
        renewed in a random order.
        """
        mission, states = self.mission, {}
        evaluators = [Evaluator(mission.logic.model, time, self.draw) for time in (left, right)]
        for rv in mission.random_variables:
            before, after = (rv.encode(_weights(rv, evaluator)) for evaluator in evaluators)
            phase_fraction = min(phase_share(bound) for weight in rv.weights for bound in weight)
            for literal, (p0, q0), (p1, q1) in zip(rv.variables, before, after, strict=True):
                gain = (p1 - p0) / phase_fraction * (literal >> 1 in mission.flowing)
                values = (p0 * (1 - share) + p1 * share, q0 * (1 - share) + q1 * share)
                states[literal >> 1] = (*values, np.maximum(-gain, 0.0), np.maximum(gain, 0.0))
        return states

    def _stacked(self, states: dict[int, tuple[Value, ...]], count: int) -> tuple[Floats, Floats]:
        """Return the leaves' values and their flows, each indexed by literal, point and column."""
        rows = []
        entry: tuple[Value, ...]
        for row, node in enumerate(self.mission.program.leaves):
            entry = fixed = (*self.pairs[row], 0.0, 0.0)
            if node in states:
                entry = states[node]
                if self.held is not None:
                    entry = tuple(map(np.where, [self.held[row]] * 4, fixed, entry))
            rows.append(entry)
        shape = np.broadcast_shapes(
            (count, 1), *{np.shape(item) for entry in rows for item in entry}
        )
        stacked = np.empty((2, 2 * len(rows), *shape))
        for row, entry in enumerate(rows):
            for index, item in enumerate(entry):
                stacked[index // 2, 2 * row + index % 2] = item
        return stacked[0], stacked[1]


def _weights(rv: RandomVariable, evaluator: Evaluator) -> list[Pair]:
    """Return the `state_pairs` of `rv`. Sampled values out of range are clipped, not refused."""
    if not evaluator.draw:
        return rv.point_pairs(evaluator)
    most = 1.0 if rv.kind in ("basic event", "component") else np.inf

    def clip(bound: Bound, pair: Pair) -> Pair:
        return np.clip(pair[0], 0.0, most), np.clip(pair[1], 1.0 - most, 1.0)

    return rv.state_pairs(evaluator, clip)

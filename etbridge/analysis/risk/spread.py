"""The uncertainty of a risk: a band around each F-N curve, and the chance of exceeding a limit.

Each trial has its own frequencies and consequences, and so its own F-N curve. The band has, for
each N, percentiles of those curves. A trial exceeds a line if its curve crosses it anywhere.
"""

from collections.abc import Mapping
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from etbridge.analysis.risk.limits import Limits
from etbridge.analysis.risk.verdicts import LINE, exceeds
from etbridge.analysis.uncertainty.sampling import (
    Plan,
    Trials,
    batch_size,
    sampled_batches,
    sampling_warnings,
)
from etbridge.engine.bdd.program import Floats
from etbridge.engine.quantification.quantity import Quantity, Solver
from etbridge.errors import Finding
from etbridge.model.evaluation.evaluate import Bound
from etbridge.model.limits import Criterion
from etbridge.results.result import Row

MAX_POINTS = 120  # values of N at which a band is given; each keeps a number for every trial
_FOR_UNCERTAIN = 60  # of those, how many are spread evenly over the uncertain consequences


class Spread(NamedTuple):
    """The rows of the band, the probability of exceeding each limit and each line, and warnings."""

    band: list[Row]
    of_limits: list[float]
    of_lines: dict[str, float]
    warnings: list[Finding]


class _Curves:
    """Collects one measure's F-N curves from batch after batch of trials."""

    def __init__(self, line: Criterion | None) -> None:
        self.line, self.exceeded = line, 0
        self.points: Floats | None = None
        self.curves: list[Floats] = []

    def add(self, weights: Floats, sizes: Floats) -> None:
        """Take the weight and the size of each sequence (rows) in some trials (columns)."""
        if self.points is None:
            self.points = _points(sizes)
        at_points = [(weights * (sizes >= n)).sum(axis=0) for n in self.points]
        self.curves.append(np.array(at_points).reshape(-1, sizes.shape[1]))
        if line := self.line:
            order = np.argsort(-sizes, axis=0)
            ranked = np.take_along_axis(sizes, order, 0)
            reached = np.cumsum(np.take_along_axis(weights, order, 0), axis=0)
            counts = (ranked > 0) & line.applies(ranked)
            allowed = line.frequency * np.where(counts, ranked, 1.0) ** -line.slope
            self.exceeded += int((exceeds("", LINE, reached, allowed) & counts).any(axis=0).sum())

    def rows(self, name: str) -> list[Row]:
        """Return (measure, N, 5th percentile, median, mean, 95th percentile) for each N."""
        if self.points is None or not len(self.points):
            return []
        curves = np.concatenate(self.curves, axis=1)
        low, median, high = np.percentile(curves, (5, 50, 95), axis=1)
        columns = (self.points, low, median, curves.mean(axis=1), high)
        return [(name, *row) for row in np.transpose(columns).tolist()]


def _points(sizes: Floats) -> Floats:
    """Choose the values of N: each fixed size, and a geometric series over the uncertain ones."""
    is_fixed = sizes.min(axis=1) == sizes.max(axis=1)
    fixed, drawn = np.unique(sizes[is_fixed, 0]), sizes[~is_fixed]
    fixed, drawn = fixed[fixed > 0], drawn[drawn > 0]
    room = MAX_POINTS - _FOR_UNCERTAIN * bool(len(drawn))
    if len(fixed) > room:
        fixed = fixed[np.linspace(0, len(fixed) - 1, room).round().astype(int)]
    if not len(drawn):
        return fixed
    low, high = np.quantile(drawn, 0.001), drawn.max()
    return np.union1d(fixed, np.geomspace(low, high, _FOR_UNCERTAIN))


def spread(
    solver: Solver,
    losses: Mapping[str, list[tuple[Quantity, Bound]]],
    limits: Limits,
    plan: Plan,
    executor: Executor | None,
) -> Spread:
    """Sample the solver's quantities. `losses` has each measure's (weight, size) by sequence."""
    sizes = list(dict.fromkeys(size for pairs in losses.values() for _, size in pairs))
    row = {each: index for index, each in enumerate([*solver.quantities, *sizes])}
    lines = {name: each.limit for name, each in limits.lines.items()}
    curves = {name: _Curves(lines.get(name)) for name in losses}
    exceeded = np.zeros(len(limits.values))
    drawn: list[Trials] = []
    for batch in sampled_batches(solver, plan, batch_size([solver]), executor, sizes):
        values = batch.values
        for name, pairs in losses.items():
            weights = values[[row[weight] for weight, _ in pairs]]
            curves[name].add(weights, values[[row[size] for _, size in pairs]])
        for index, (target, bounds) in enumerate(limits.values):
            value = values[row[target.quantity]]
            exceeded[index] += exceeds(
                target.name, target.quantity.measure, value, bounds.limit
            ).sum()
        drawn.append(batch._replace(values=np.empty(0)))
    return Spread(
        [each for name, own in curves.items() for each in own.rows(name)],
        (exceeded / plan.trials).tolist(),
        {name: curves[name].exceeded / plan.trials for name in lines},
        list(sampling_warnings(drawn, "the risk")),
    )

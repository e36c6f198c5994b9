"""Evaluate quantities in random trials, by Monte Carlo or Latin hypercube sampling.

A deviate is one use of a distribution in an expression, and its site is the text that identifies
it. In each trial it gets a level from 0 to 1, which its quantile function turns into a value.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor
from functools import cache, partial
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from etbridge.engine.bdd.program import Floats
from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.quantification.quantity import Solver
from etbridge.errors import Finding, InputError, comma_list
from etbridge.model.checks.numbers import SUM_TOLERANCE
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.language.laws import Pair, Value
from etbridge.support.memory import budget_bytes, over_budget
from etbridge.support.parallel import run_all
from etbridge.support.progress import progress
from etbridge.text.amounts import as_count

Sampling = Literal["monte-carlo", "latin-hypercube"]
SAMPLINGS = ("monte-carlo", "latin-hypercube")
_VALUES_PER_BATCH = 1 << 20  # trials × variables, to bound memory; the draws depend on it


class Plan(NamedTuple):
    """How to sample, how many trials, and from which seed. Make it with `checked`."""

    sampling: str
    trials: int
    seed: int

    @classmethod
    def checked(cls, sampling: str, trials: float, seed: int, rows: int = 1) -> Plan:
        """Return a plan, or raise. Its caller keeps `rows` numbers of each trial."""
        if sampling not in SAMPLINGS:
            cause = f'the sampling is "monte-carlo" or "latin-hypercube", not "{sampling}"'
            raise InputError(cause)
        plan = cls(sampling, as_count(trials, "trials"), as_count(seed, "seed"))
        if plan.trials < 2 or plan.seed < 0:
            raise InputError("the trials and the seed are whole numbers, at least 2 and at least 0")
        if 24 * plan.trials * rows > budget_bytes():  # bytes for three copies of the values
            raise over_budget("the list of trials", "use fewer trials")
        return plan


class _TrialBatch(NamedTuple):
    """The trials from `first` up to but not including `stop`: one job."""

    solver: Solver
    sizes: Sequence[Bound]
    plan: Plan
    first: int
    stop: int


class Trials(NamedTuple):
    """The values in some trials, with a row for each quantity, and what happened in sampling them.

    `clipped` counts the samples that were out of range, `rescaled` names the components whose
    states did not sum to 1, and `sites` identifies the deviates that were drawn.
    """

    values: Floats
    clipped: int
    rescaled: set[str]
    sites: list[str]


def batch_size(solvers: Iterable[Solver]) -> int:
    """Return how many trials are evaluated at a time.

    The draws depend on it. It depends on the model and never on the workers, so a seed fixes the
    result.
    """
    leaves = max(len(solver.program.leaves) for solver in solvers)
    return max(16, min(2048, _VALUES_PER_BATCH // (leaves + 1)))


def sampled_batches(
    solver: Solver, plan: Plan, size: int, executor: Executor | None, sizes: Sequence[Bound] = ()
) -> Iterator[Trials]:
    """Yield all trials, `size` at a time. The rows of `sizes` follow those of the quantities."""
    if solver.mission:
        solver.mission.refuse_unfit_deviates()
    batches = [
        _TrialBatch(solver, sizes, plan, first, min(first + size, plan.trials))
        for first in range(0, plan.trials, size)
    ]
    yield from progress(run_all(_run, batches, executor), len(batches), "trials")


def sampling_warnings(drawn: Sequence[Trials], subject: str) -> Iterator[Finding]:
    """Warn if nothing was drawn for `subject`, or if samples had to be clipped or scaled."""
    if not drawn[0].sites:
        cause = f"nothing that {subject} depends on is uncertain"
        yield Finding("warning", cause, code="nothing-uncertain")
    if clipped := sum(each.clipped for each in drawn):
        cause = f"{clipped:,} samples were out of range and were clipped"
        yield Finding("warning", cause, code="samples-clipped")
    if rescaled := sorted({name for each in drawn for name in each.rescaled}):
        cause = (
            f"the sampled probabilities of the states of {comma_list(rescaled)} were scaled to sum "
            'to 1; give one state the probability "rest"'
        )
        yield Finding("warning", cause, code="probabilities-scaled")


def _run(batch: _TrialBatch) -> Trials:
    count = batch.stop - batch.first
    return run_trials(batch.solver, partial(_uniform, batch), count, batch.sizes)


def run_trials(
    solver: Solver, levels: Callable[[str], Floats], count: int, sizes: Sequence[Bound] = ()
) -> Trials:
    """Evaluate the solver's quantities and `sizes` in `count` trials, clipped to their range.

    `levels(site)` gives a deviate's quantile level, from 0 to 1, in each trial.
    """
    sites: list[str] = []

    @cache
    def draw(site: str) -> Floats:
        sites.append(site)
        return levels(site)

    evaluator = Evaluator(solver.logic.model, draw=draw)
    point = Evaluator(solver.logic.model)
    outside: list[Value] = []
    clipped, rescaled = 0, set()

    def clip(is_frequency: bool, bound: Bound, pair: Pair) -> Pair:
        p, q = pair
        if np.ndim(p) == 0 or (p.min() >= 0 and p.max() <= 1):
            return pair
        # A factor may be meant to exceed 1.
        ceiling = 1.0 if point.value(bound) <= 1 and not is_frequency else np.inf
        outside.append((p < 0) | (p > ceiling))
        return np.clip(p, 0.0, ceiling), np.clip(q, 1.0 - ceiling, 1.0)

    def sampled(rv: RandomVariable) -> list[Pair]:
        nonlocal clipped
        outside.clear()
        pairs = rv.state_pairs(evaluator, partial(clip, rv.kind == "frequency"))
        clipped += int(np.any(outside, axis=0).sum()) if outside else 0
        if rv.kind == "component" and np.any(abs(sum(p for p, _ in pairs) - 1) > SUM_TOLERANCE):
            rescaled.add(rv.name)
        return rv.encode(pairs)

    scales: dict[Bound, Value] = {}

    def scale(bound: Bound) -> Value:
        nonlocal clipped
        if bound not in scales:
            scales[bound] = np.maximum(value := evaluator.value(bound), 0.0)
            clipped += int(np.sum(value < 0))
        return scales[bound]

    rows = [*solver.solve(evaluator, solver.leaf_values(sampled), scale), *map(scale, sizes)]
    values = np.array([np.broadcast_to(row, count) for row in rows], float).reshape(-1, count)
    return Trials(values, clipped, rescaled, sites)


def _uniform(batch: _TrialBatch, site: str) -> Floats:
    """Return a deviate's level in each trial of a batch, from a random stream of its own."""
    digest = hashlib.sha256(f"{batch.plan.seed}\n{site}".encode(errors="replace")).digest()
    keys = np.frombuffer(digest, "<u8").tolist()
    within = np.random.default_rng([*keys, batch.first]).random(batch.stop - batch.first)
    if batch.plan.sampling == "latin-hypercube":
        strata = _shuffled(
            np.arange(batch.first, batch.stop, dtype=np.uint64), batch.plan.trials, keys
        )
        within = (strata + within) / batch.plan.trials
    return np.clip(within, 2.0**-53, 1 - 2.0**-53)  # at 0 or 1 a quantile can be infinite


def _shuffled(indices: NDArray[np.uint64], count: int, keys: list[int]) -> NDArray[np.uint64]:
    """Return where a random permutation of range(count) sends `indices`, without building it.

    A Feistel network permutes a larger range, and is applied again until the result is in range
    (cycle walking). So each batch finds its Latin hypercube strata by itself.
    """
    half = max(4, ((count - 1).bit_length() + 1) // 2)
    mask = (1 << half) - 1
    result, pending = indices.copy(), np.arange(len(indices))
    while len(pending):
        left, right = result[pending] >> half, result[pending] & mask
        for key in keys:  # a round for each key, with multipliers from SplitMix64
            mixed = (right ^ np.uint64(key)) * np.uint64(0x9E3779B97F4A7C15)
            mixed = (mixed ^ (mixed >> 31)) * np.uint64(0xBF58476D1CE4E5B9)
            left, right = right, left ^ (mixed >> (64 - half))
        result[pending] = (left << half) | right
        pending = pending[result[pending] >= count]
    return result

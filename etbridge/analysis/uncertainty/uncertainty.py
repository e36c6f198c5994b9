"""`uncertainty`: propagate distributions to a target by Monte Carlo or Latin hypercube sampling.

A deviate is one use of a distribution in an expression, and its site is the text that identifies
it. In each trial it gets a level from 0 to 1, which its quantile function turns into a value.
"""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import cache, partial
from typing import Literal, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from etbridge.analysis.methods import Method, Negations, compiled_for, method_values, solver_for
from etbridge.analysis.targets.lookup import TOTAL, Asked, Target, find_target
from etbridge.engine.bdd.program import Floats
from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.quantification.quantity import Solver
from etbridge.errors import Finding, InputError, comma_list
from etbridge.model.checks.numbers import SUM_TOLERANCE
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.language.laws import Pair, Value
from etbridge.results.kinds import UncertaintyResult
from etbridge.results.result import Table
from etbridge.support.memory import budget_bytes, over_budget
from etbridge.support.parallel import run_all, sharing
from etbridge.support.progress import progress
from etbridge.support.warning import warns
from etbridge.text.amounts import as_count
from etbridge.trees.as_model import ModelLike, as_model

Sampling = Literal["monte-carlo", "latin-hypercube"]
SAMPLINGS = ("monte-carlo", "latin-hypercube")
_PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)
_VALUES_PER_BATCH = 1 << 20  # trials × variables, to bound memory; the draws depend on it


class _TrialBatch(NamedTuple):
    """The trials from `first` up to but not including `stop`, out of `trials` in all: one job.

    The size of a batch depends on the model and never on the workers, so a seed fixes the result.
    """

    solver: Solver
    sampling: str
    seed: int
    trials: int
    first: int
    stop: int


class Trials(NamedTuple):
    """A target's value in each of some trials, and what happened in sampling them.

    `clipped` counts the samples that were out of range, `rescaled` names the components whose
    states did not sum to 1, and `sites` identifies the deviates that were drawn.
    """

    values: Floats
    clipped: int
    rescaled: set[str]
    sites: list[str]


@warns
def uncertainty(
    model: ModelLike,
    target: str | Sequence[str] = TOTAL,
    *,
    trials: float = 10_000,
    sampling: Sampling = "monte-carlo",
    seed: int = 0,
    executor: Executor | None = None,
    method: Method = "exact",
    cutoff: float | None = None,
    measure: Asked | None = None,
    initiator: str | None = None,
    mission_time: float | str | None = None,
    negations: Negations = "keep",
) -> UncertaintyResult:
    """Carry the uncertainty of the model's data through to a target, by sampling.

    A parameter is drawn once per trial, however many events use it. The uncertainty of a single
    initiator's frequency counts only with `measure="frequency"`.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree.
    target : str or list of str, default "total"
        A sequence, end state, partition, gate, basic event or grid index. "total" is the sum of
        all sequences, or the one top gate of a model without event trees. Where a name is
        ambiguous, put its kind in front, as in "partition:A". A list shares its trials.
    trials : int, default 10000
        The number of samples, at least 2.
    sampling : {"monte-carlo", "latin-hypercube"}, default "monte-carlo"
        How the samples are drawn.
    seed : int, default 0
        One seed gives the same numbers with any `executor`.
    executor : concurrent.futures.Executor, optional
        Runs blocks of trials, such as a ProcessPoolExecutor.
    method : {"exact", "mcub", "rare-event"}, default "exact"
        The last two work from the minimal cut sets, which are found once at the point values.
    cutoff : float, optional
        With those, leave out the cut sets below this frequency, or below this probability where
        there is no frequency.
    measure : {"probability", "frequency"}, optional
        By default the probability given the initiator. It is the frequency if the target
        follows several initiators or is a frequency itself.
    initiator : str, optional
        Count only what follows this initiator.
    mission_time : float or str, optional
        A mission time in place of the model's: in its unit of time, or such as "24h".
    negations : {"keep", "drop"}, default "keep"
        With an approximate method, whether negated events stay in the cut sets; see `cutsets`.

    Returns
    -------
    Result
        mean, median, p05, p95 : float
            Of the trials.
        standard_error : float
            Of the mean, as for independent trials.
        error_factor : float
            The square root of p95 / p05.
        point_value : float
            The value with every random deviate at its mean.
        percentiles : DataFrame
            The value at nine percentiles from 1 to 99.
        targets : DataFrame
            Only for a list: each one's statistics. The other attributes are those of the first.
        clipped : int
            How many sampled probabilities lay outside 0 to 1, or frequencies below 0.
        sampling, trials, seed
            As they were given.
        target, measure, mission_time, time_unit
            What was computed, and for which mission. An approximate method adds `method` and
            `cutoff`.

    Raises
    ------
    InputError
        If the model or an argument is faulty, or the target is unknown or ambiguous.
    LimitError
        If the work does not fit in the memory budget; see `memory_limit`.
    WorkerError
        If a worker dies.

    Examples
    --------
    >>> import etbridge as et
    >>> events = {"a": "lognormal(0.01, 3)", "b": 0.5}
    >>> model = et.build_model(gates={"top": "a and b"}, basic_events=events)
    >>> result = et.uncertainty(model, "top", sampling="latin-hypercube")
    >>> round(result.mean, 4), round(result.error_factor, 1)
    (0.005, 3.0)
    """
    if sampling not in SAMPLINGS:
        raise InputError(f'the sampling is "monte-carlo" or "latin-hypercube", not "{sampling}"')
    trials, seed = as_count(trials, "trials"), as_count(seed, "seed")
    if trials < 2 or seed < 0:
        raise InputError("the trials and the seed are whole numbers, at least 2 and at least 0")
    if 24 * trials > budget_bytes():  # bytes for three copies of the values
        raise over_budget("the list of trials", "use fewer trials")
    compiled = compiled_for(as_model(model, mission_time), method, cutoff, "uncertainty", negations)
    names = list(target) if isinstance(target, list | tuple) else [cast(str, target)]
    if not names:
        raise InputError("name at least one target")
    targets = [find_target(compiled, name, initiator, measure) for name in names]
    compiled.refuse_varying_conditions()
    with sharing(executor):
        solvers = [solver_for(compiled, each.quantity) for each in targets]
    # The draws depend on where the batches start, so all targets have the same batches.
    leaves = max(len(solver.program.leaves) for solver in solvers)
    size = max(16, min(2048, _VALUES_PER_BATCH // (leaves + 1)))  # trials in a batch
    results = [
        _sampled(compiled, each, _TrialBatch(solver, sampling, seed, trials, 0, size), executor)
        for each, solver in zip(targets, solvers, strict=True)
    ]
    first = results[0]
    if isinstance(target, str):
        return first
    columns = ("target", "measure", *first._tables["statistics"].columns)
    table = Table(columns, [tuple(getattr(r, key) for key in columns) for r in results])
    notes = tuple(dict.fromkeys(note for result in results for note in result.notes))
    return UncertaintyResult(first._values, {"targets": table} | first._tables, notes)


def _sampled(
    compiled: CompiledModel, target: Target, first_batch: _TrialBatch, executor: Executor | None
) -> UncertaintyResult:
    """Run all trials of one target, in batches as large as the first, and return the statistics."""
    solver, sampling, seed, trials, _, size = first_batch
    if solver.mission:
        solver.mission.refuse_unfit_deviates()
    batches = [
        _TrialBatch(solver, sampling, seed, trials, first, min(first + size, trials))
        for first in range(0, trials, size)
    ]
    drawn = list(progress(run_all(_run, batches, executor), len(batches), "trials"))
    values, clipped = np.concatenate([d.values for d in drawn]), sum(d.clipped for d in drawn)
    at_pct = dict(zip(_PERCENTILES, np.percentile(values, _PERCENTILES).tolist(), strict=True))
    spread = at_pct[95] / at_pct[5] if at_pct[5] > 0 else math.inf if at_pct[95] > 0 else 1.0
    statistics = {
        "point_value": float(solver.solve()[0]),
        "mean": float(values.mean()),
        "standard_error": float(values.std(ddof=1) / math.sqrt(trials)),
        "median": at_pct[50],
        "p05": at_pct[5],
        "p95": at_pct[95],
        "error_factor": math.sqrt(spread),
        "clipped": clipped,
    }
    notes = [*compiled.model.notes, *compiled.notes, *target.left_out(compiled)]
    if not drawn[0].sites:
        notes.append(
            Finding(
                "warning",
                f'nothing that "{target.name}" depends on is uncertain',
                code="nothing-uncertain",
            )
        )
    if clipped:
        notes.append(
            Finding(
                "warning",
                f"{clipped:,} samples were out of range and were clipped",
                code="samples-clipped",
            )
        )
    if rescaled := sorted({name for d in drawn for name in d.rescaled}):
        cause = (
            f"the sampled probabilities of the states of {comma_list(rescaled)} were scaled to sum "
            'to 1; give one state the probability "rest"'
        )
        notes.append(Finding("warning", cause, code="probabilities-scaled"))
    tables = {
        "statistics": Table(tuple(statistics), [tuple(statistics.values())], single=True),
        "percentiles": Table(("percentile", "value"), list(at_pct.items())),
    }
    settings = {"sampling": sampling, "trials": trials, "seed": seed}
    return UncertaintyResult(
        target.header(compiled) | method_values(compiled) | settings,
        tables,
        (*notes, *target.doubts(compiled, statistics["point_value"])),
    )


def _run(batch: _TrialBatch) -> Trials:
    return run_trials(batch.solver, partial(_uniform, batch), batch.stop - batch.first)


def run_trials(solver: Solver, levels: Callable[[str], Floats], count: int) -> Trials:
    """Evaluate the solver's quantity in `count` trials, clipping samples that are out of range.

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

    (values,) = solver.solve(evaluator, solver.leaf_values(sampled), scale)
    return Trials(np.broadcast_to(values, count), clipped, rescaled, sites)


def _uniform(batch: _TrialBatch, site: str) -> Floats:
    """Return a deviate's level in each trial of a batch, from a random stream of its own."""
    digest = hashlib.sha256(f"{batch.seed}\n{site}".encode(errors="replace")).digest()
    keys = np.frombuffer(digest, "<u8").tolist()
    within = np.random.default_rng([*keys, batch.first]).random(batch.stop - batch.first)
    if batch.sampling == "latin-hypercube":
        strata = _shuffled(np.arange(batch.first, batch.stop, dtype=np.uint64), batch.trials, keys)
        within = (strata + within) / batch.trials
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

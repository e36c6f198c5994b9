"""Carry the model's random deviates through to a target."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from functools import cache, partial
from typing import Literal, NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from etbridge.analysis.methods import Method, compiled_for, method_values, solver_for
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
from etbridge.support.parallel import run_all
from etbridge.support.progress import progress
from etbridge.support.warning import warns
from etbridge.text.amounts import as_count
from etbridge.trees.as_model import ModelLike, as_model

Sampling = Literal["monte-carlo", "latin-hypercube"]
SAMPLINGS = ("monte-carlo", "latin-hypercube")
_PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)
_VALUES_PER_BLOCK = 1 << 20


class _TrialBatch(NamedTuple):
    """Some consecutive trials. Blocks depend on the model alone, never on the workers."""

    solver: Solver
    sampling: str
    seed: int
    trials: int
    first: int
    stop: int


class Trials(NamedTuple):
    """A target's value in some trials. `sites` identifies the deviates that were drawn."""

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
    if 24 * trials > budget_bytes():
        raise over_budget("the list of trials", "use fewer")
    compiled = compiled_for(as_model(model, mission_time), method, cutoff, "uncertainty")
    names = list(target) if isinstance(target, list | tuple) else [cast(str, target)]
    if not names:
        raise InputError("name at least one target")
    found = [find_target(compiled, name, initiator, measure) for name in names]
    compiled.refuse_varying_conditions()
    solvers = [solver_for(compiled, each.quantity) for each in found]
    # The draws depend on where the blocks start, so all targets have the same blocks.
    leaves = max(len(solver.program.leaves) for solver in solvers)
    size = max(16, min(2048, _VALUES_PER_BLOCK // (leaves + 1)))
    results = [
        _sampled(compiled, each, _TrialBatch(solver, sampling, seed, trials, 0, size), executor)
        for each, solver in zip(found, solvers, strict=True)
    ]
    first = results[0]
    if isinstance(target, str):
        return first
    columns = ("target", "measure", *first._tables["statistics"].columns)
    table = Table(columns, [tuple(getattr(r, key) for key in columns) for r in results])
    notes = tuple(dict.fromkeys(note for result in results for note in result.notes))
    return UncertaintyResult(first._values, {"targets": table} | first._tables, notes)


def _sampled(
    compiled: CompiledModel, found: Target, first_block: _TrialBatch, executor: Executor | None
) -> UncertaintyResult:
    solver, sampling, seed, trials, _, size = first_block
    if solver.mission:
        solver.mission.refuse_unfit_deviates()
    blocks = [
        _TrialBatch(solver, sampling, seed, trials, first, min(first + size, trials))
        for first in range(0, trials, size)
    ]
    drawn = list(progress(run_all(_run, blocks, executor), len(blocks), "trials"))
    values, clipped = np.concatenate([d.values for d in drawn]), sum(d.clipped for d in drawn)
    level = dict(zip(_PERCENTILES, np.percentile(values, _PERCENTILES).tolist(), strict=True))
    spread = level[95] / level[5] if level[5] > 0 else math.inf if level[95] > 0 else 1.0
    statistics = {
        "point_value": float(solver.solve()[0]),
        "mean": float(values.mean()),
        "standard_error": float(values.std(ddof=1) / math.sqrt(trials)),
        "median": level[50],
        "p05": level[5],
        "p95": level[95],
        "error_factor": math.sqrt(spread),
        "clipped": clipped,
    }
    notes = [*compiled.model.notes, *compiled.notes, *found.left_out(compiled)]
    if not drawn[0].sites:
        notes.append(
            Finding(
                "warning",
                f'nothing that "{found.name}" depends on is uncertain',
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
        cause = f'the sampled states of {comma_list(rescaled)} were scaled to sum to 1; use "rest"'
        notes.append(Finding("warning", cause, code="probabilities-scaled"))
    tables = {
        "statistics": Table(tuple(statistics), [tuple(statistics.values())], single=True),
        "percentiles": Table(("percentile", "value"), list(level.items())),
    }
    settings = {"sampling": sampling, "trials": trials, "seed": seed}
    return UncertaintyResult(
        found.header(compiled) | method_values(compiled) | settings,
        tables,
        (*notes, *found.doubts(statistics["point_value"])),
    )


def _run(block: _TrialBatch) -> Trials:
    return run_trials(block.solver, partial(_uniform, block), block.stop - block.first)


def run_trials(solver: Solver, levels: Callable[[str], Floats], count: int) -> Trials:
    """Evaluate some trials, given each deviate's level from 0 to 1 in each of them."""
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
        most = 1.0 if point.value(bound) <= 1 and not is_frequency else np.inf
        outside.append((p < 0) | (p > most))
        return np.clip(p, 0.0, most), np.clip(q, 1.0 - most, 1.0)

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


def _uniform(block: _TrialBatch, site: str) -> Floats:
    """Return a deviate's uniform numbers, which depend on the seed, the deviate and the trial."""
    digest = hashlib.sha256(f"{block.seed}\n{site}".encode(errors="replace")).digest()
    keys = np.frombuffer(digest, "<u8").tolist()
    within = np.random.default_rng([*keys, block.first]).random(block.stop - block.first)
    if block.sampling == "latin-hypercube":
        strata = _shuffled(np.arange(block.first, block.stop, dtype=np.uint64), block.trials, keys)
        within = (strata + within) / block.trials
    return np.clip(within, 2.0**-53, 1 - 2.0**-53)


def _shuffled(indices: NDArray[np.uint64], count: int, keys: list[int]) -> NDArray[np.uint64]:
    """Return part of a random permutation of `count` numbers, without making all of it.

    A Feistel network permutes a larger range, and is applied again until the result is in range.
    """
    half = max(4, ((count - 1).bit_length() + 1) // 2)
    mask = (1 << half) - 1
    result, open_ = indices.copy(), np.arange(len(indices))
    while len(open_):
        left, right = result[open_] >> half, result[open_] & mask
        for key in keys:
            mixed = (right ^ np.uint64(key)) * np.uint64(0x9E3779B97F4A7C15)
            mixed = (mixed ^ (mixed >> 31)) * np.uint64(0xBF58476D1CE4E5B9)
            left, right = right, left ^ (mixed >> (64 - half))
        result[open_] = (left << half) | right
        open_ = open_[result[open_] >= count]
    return result

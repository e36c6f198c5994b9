"""`uncertainty`: carry the distributions of a model's data through to a target, by sampling."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from typing import cast

import numpy as np

from etbridge.analysis.methods import Method, Negations, compiled_for, method_values, solver_for
from etbridge.analysis.targets.lookup import TOTAL, Asked, Target, find_target
from etbridge.analysis.uncertainty.sampling import (
    Plan,
    Sampling,
    Trials,
    batch_size,
    sampled_batches,
    sampling_warnings,
)
from etbridge.engine.bdd.program import Floats
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.quantification.quantity import Solver
from etbridge.errors import Finding, InputError
from etbridge.results.kinds import UncertaintyResult
from etbridge.results.result import ColumnRows, Columns, Table
from etbridge.support.escapes import Names
from etbridge.support.parallel import sharing
from etbridge.support.warning import warns
from etbridge.trees.as_model import ModelLike, as_model

_PERCENTILES = (1, 5, 10, 25, 50, 75, 90, 95, 99)
_CHUNK = 4096  # trials that become Python numbers at a time


class Samples(ColumnRows):
    """The rows of the table `samples`. `values` has a row for each target, and a column a trial."""

    def __init__(self, values: Floats) -> None:
        self.values = values

    def __len__(self) -> int:
        return int(self.values.shape[1])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Samples) and np.array_equal(self.values, other.values)

    def chunks(self) -> Iterator[Columns]:
        for first in range(0, len(self), _CHUNK):
            yield self.values[:, first : first + _CHUNK].tolist()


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
        samples : DataFrame
            A row for each trial, and a column for each target under its name. It is not printed,
            and not part of `to_dict`. `write` draws its distribution to a picture.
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
    names = list(target) if isinstance(target, list | tuple) else [cast(str, target)]
    plan = Plan.checked(sampling, trials, seed, len(names))
    compiled = compiled_for(as_model(model, mission_time), method, cutoff, "uncertainty", negations)
    if not names:
        raise InputError("name at least one target")
    targets = [find_target(compiled, name, initiator, measure) for name in names]
    compiled.refuse_varying_conditions()
    with sharing(executor):
        solvers = [solver_for(compiled, each.quantity) for each in targets]
    size = batch_size(solvers)  # the same for all, so that the targets share their draws
    drawn = [list(sampled_batches(solver, plan, size, executor)) for solver in solvers]
    samples = np.array([np.concatenate([batch.values[0] for batch in own]) for own in drawn])
    statistics = list(map(_statistics, solvers, drawn, samples))
    notes = [
        n for each in zip(targets, drawn, statistics, strict=True) for n in _notes(compiled, *each)
    ]
    tables = {}
    if not isinstance(target, str):
        pairs = zip(targets, statistics, strict=True)
        rows = [(t.name, t.quantity.measure, *own.values()) for t, own in pairs]
        tables["targets"] = Table(("target", "measure", *statistics[0]), rows)
    percentiles = zip(_PERCENTILES, np.percentile(samples[0], _PERCENTILES).tolist(), strict=True)
    columns = tuple(map(Names().fresh, (each.name for each in targets)))
    tables |= {
        "statistics": Table(tuple(statistics[0]), [tuple(statistics[0].values())], single=True),
        "percentiles": Table(("percentile", "value"), list(percentiles)),
        "samples": Table(columns, Samples(samples), is_written=False),
    }
    values = targets[0].header(compiled) | method_values(compiled) | plan._asdict()
    return UncertaintyResult(values, tables, tuple(dict.fromkeys(notes)))


def _statistics(solver: Solver, drawn: list[Trials], values: Floats) -> dict[str, float]:
    """Return the statistics of one target's values in all trials."""
    p05, median, p95 = np.percentile(values, (5, 50, 95)).tolist()
    spread = p95 / p05 if p05 > 0 else math.inf if p95 > 0 else 1.0
    return {
        "point_value": float(solver.solve()[0]),
        "mean": float(values.mean()),
        "standard_error": float(values.std(ddof=1) / math.sqrt(len(values))),
        "median": median,
        "p05": p05,
        "p95": p95,
        "error_factor": math.sqrt(spread),
        "clipped": sum(batch.clipped for batch in drawn),
    }


def _notes(
    compiled: CompiledModel, target: Target, drawn: list[Trials], statistics: dict[str, float]
) -> list[Finding]:
    return [
        *compiled.model.notes,
        *compiled.notes,
        *target.left_out(compiled),
        *sampling_warnings(drawn, f'"{target.name}"'),
        *target.doubts(compiled, statistics["point_value"]),
    ]

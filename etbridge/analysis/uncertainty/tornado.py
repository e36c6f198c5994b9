"""`tornado`: one-at-a-time sensitivity. One input varies while the others stay at their means."""

from __future__ import annotations

from collections import Counter
from functools import partial
from typing import NamedTuple

import numpy as np

from etbridge.analysis.methods import compiled_for, solver_for
from etbridge.analysis.targets.lookup import TOTAL, Asked, find_target
from etbridge.analysis.uncertainty.sampling import run_trials
from etbridge.engine.bdd.program import Floats
from etbridge.errors import Finding
from etbridge.results.kinds import TornadoResult
from etbridge.results.result import Table
from etbridge.support.warning import warns
from etbridge.trees.as_model import ModelLike, as_model

_LEVELS = (0.05, 0.95)  # the quantiles between which each input is swung
_BATCH = 256  # inputs that are swung in one evaluation, which bounds the size of its arrays


class Swing(NamedTuple):
    """A row of the table `inputs`: the target with one input at its 5th and 95th percentile."""

    name: str
    at_p05: float
    at_p95: float
    swing: float


@warns
def tornado(
    model: ModelLike,
    target: str = TOTAL,
    *,
    measure: Asked | None = None,
    initiator: str | None = None,
    mission_time: float | str | None = None,
) -> TornadoResult:
    """Rank the uncertain inputs by how far each moves a target.

    Each random deviate goes from its 5th to its 95th percentile while the others stay at their
    means. A parameter is one input, however many events use it. Nothing is sampled.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree.
    target : str, default "total"
        A sequence, end state, partition, gate, grid index or measure, as for `importance`.
    measure : {"probability", "frequency"}, optional
        By default the probability given the initiator, unless the target follows several.
    initiator : str, optional
        Count only what follows this initiator.
    mission_time : float or str, optional
        A mission time in place of the model's: in its unit of time, or such as "24h".

    Returns
    -------
    Result
        inputs : DataFrame
            The name of each input, the target's value `at_p05` and `at_p95` of that input, and
            the `swing` between the two, the largest first. `write` draws it as an SVG file.
        value : float
            The target with every input at its mean.
        target, measure, mission_time, time_unit
            What was computed, and for which mission.

    Raises
    ------
    InputError
        If the model or an argument is faulty, or the target is unknown or ambiguous.
    LimitError
        If the work does not fit in the memory budget; see `memory_limit`.

    Examples
    --------
    >>> import etbridge as et
    >>> events = {"a": "uniform(0.1, 0.3)", "b": 0.5}
    >>> et.tornado(et.build_model(gates={"top": "a and b"}, basic_events=events)).inputs
                  name  at_p05  at_p95  swing
    0  basic event "a"   0.055   0.145   0.09
    """
    compiled = compiled_for(as_model(model, mission_time), "exact", None, "uncertainty")
    subject = find_target(compiled, target, initiator, measure)
    compiled.refuse_varying_conditions()
    solver = solver_for(compiled, subject.quantity)
    if solver.mission:
        solver.mission.refuse_unfit_deviates()
    sites = run_trials(solver, partial(_levels, [""]), 2).sites
    owners = [site.partition("\n")[0] for site in sites]
    deviate_count, seen = Counter(owners), Counter[str]()
    rows: list[Swing] = []
    clipped = 0
    for first in range(0, len(sites), _BATCH):
        batch = sites[first : first + _BATCH]
        drawn = run_trials(solver, partial(_levels, batch), 2 * len(batch))
        clipped += drawn.clipped
        swings = drawn.values.reshape(-1, 2).tolist()
        for owner, (low, high) in zip(owners[first:], swings, strict=False):
            seen[owner] += 1
            name = owner + f", deviate {seen[owner]}" * (deviate_count[owner] > 1)
            rows.append(Swing(name, low, high, abs(high - low)))
    rows.sort(key=lambda row: (-row.swing, row.name))
    value = float(solver.solve()[0])
    notes = [*compiled.model.notes, *compiled.notes, *subject.doubts(compiled, value)]
    notes += subject.left_out(compiled)
    if not rows:
        notes.append(
            Finding(
                "warning",
                f'nothing that "{subject.name}" depends on is uncertain',
                code="nothing-uncertain",
            )
        )
    if clipped:
        notes.append(
            Finding(
                "warning",
                f"{clipped:,} values were out of range and were clipped",
                code="samples-clipped",
            )
        )
    table = Table(Swing._fields, list(map(tuple, rows)))
    return TornadoResult(
        subject.header(compiled) | {"value": value}, {"inputs": table}, tuple(notes)
    )


def _levels(swung: list[str], site: str) -> Floats:
    """Return the quantile levels of the deviate `site`, in two trials for each deviate of `swung`.

    They are 0.05 and 0.95 in its own two trials. Elsewhere they are NaN, which stands for its mean.
    """
    levels = np.full((len(swung), 2), np.nan)
    if site in swung:
        levels[swung.index(site)] = _LEVELS
    return levels.reshape(-1)

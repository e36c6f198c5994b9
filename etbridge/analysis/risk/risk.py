"""Expected consequences, their exceedance curves, and the verdicts against limits."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor
from typing import Any

from etbridge.analysis.mission import mission_values
from etbridge.analysis.risk.limits import LimitRequest, limits_in_force
from etbridge.analysis.risk.spread import MAX_POINTS, Spread, spread
from etbridge.analysis.risk.study import RiskStudy
from etbridge.analysis.risk.verdicts import LINE, Verdict, in_doubt, remarks_on
from etbridge.analysis.targets.measures import Measures
from etbridge.analysis.uncertainty.sampling import Plan
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.errors import Finding
from etbridge.model.limits import LowerBounds
from etbridge.model.links import find_start
from etbridge.results.kinds import RiskResult
from etbridge.results.result import Row, Table, Unshown
from etbridge.support.parallel import sharing
from etbridge.support.warning import warns
from etbridge.trees.as_model import ModelLike, as_model

_SIL_ROUNDING = 1e-9  # a factor of 100.00000000000001 needs no higher SIL than one of 100


@warns
def risk(
    model: ModelLike,
    *,
    limits: Mapping[str, float | str] | None = None,
    criteria: Mapping[str, str] | None = None,
    negligible: LowerBounds | None = None,
    uncertainty: bool = False,
    trials: float = 10_000,
    seed: int = 0,
    initiator: str | None = None,
    mission_time: float | str | None = None,
    executor: Executor | None = None,
) -> RiskResult:
    """Weigh the sequences by their consequences, and judge the result against limits.

    A measure is a datum of sequences or end states that holds numbers or expressions, such as
    fatalities or cost. A sequence's own value goes before that of its end state. With neither it
    counts as 0, with a warning unless it is harmless.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree.
    limits : mapping of str to float, optional
        The most that a measure's expected value, an index, or the frequency of an end state,
        partition or sequence may be. They add to the model's own, and replace those of their name.
        For the availability ASAI it is the least. Text may have a unit: "1 in 10,000 years".
    criteria : mapping of str to str, optional
        For a measure, the line that its exceedance curve must not cross, such as "1e-2 / N" or
        "1e-3 / N^2 from 10". They too add to the model's.
    negligible : mapping of str to float, str or list, optional
        The value or the line below which the risk is broadly acceptable. From there up to the limit
        or the criterion, it must be as low as reasonably practicable (ALARP). A measure may have a
        list of one value and one line.
    uncertainty : bool, default False
        Sample the model's distributions, for a band around each F-N curve and the probability
        that each limit is exceeded. The verdicts are still those of the point values.
    trials : int, default 10000
        The number of samples.
    seed : int, default 0
        The seed of those samples.
    initiator : str, optional
        Count only what follows this initiator. The model's own limits are then left out.
    mission_time : float or str, optional
        A mission time in place of the model's: in its unit of time, or such as "24h".
    executor : concurrent.futures.Executor, optional
        Solves the initiators of a study side by side, such as a ProcessPoolExecutor.

    Returns
    -------
    Result
        measures : DataFrame
            The name, the `expected` value, the `largest` value and the `criterion` of each.
        per : {"year", "demand"}
            Expected values are per demand where the initiator has no frequency. The tables then
            have a probability in place of a frequency.
        limits : DataFrame
            Each limit with its value, their ratio `factor`, and whether it is `exceeded`. For a
            criterion line these are taken `at` the N where the factor is largest. The
            `verdict` is "met", "exceeded" or "undecided". With a `negligible` value or line, the
            first two become "broadly acceptable", "ALARP" or "intolerable". `uncertainty` adds
            `probability_exceeded`, the share of the trials that are beyond the limit.
        protection_needed : DataFrame
            For each yearly limit that is exceeded, what one more independent layer of protection
            must give: its `risk_reduction` factor, its highest `pfd`, and any `sil`.
        trials, seed : int
            With `uncertainty`, how many trials were drawn, and from which seed.
        exceeded : int
            The number of limits and lines that are exceeded.
        undecided : int
            The number of those that seem met, but rest on a fork whose probabilities cannot be
            right, such as works 0.9 and fails 0.01. A model passes only if both numbers are 0.
        shares : DataFrame
            What each sequence adds to each measure, the largest first.
        initiators : DataFrame
            What each initiator adds to each measure: its `name`, `expected` value and `share`.
        exceedance : DataFrame
            The F-N curve: how often each `value` is reached or exceeded, and the line's `limit`.
        band : DataFrame
            With `uncertainty`: `p05`, `median`, `mean` and `p95` of the F-N curve at each `value`.
        means : DataFrame
            The f-N chart: each end state's frequency, and the `mean` of each measure in it.
        end_states : DataFrame
            The frequency of each, and whether it is `harmless`.
        mission_time, time_unit
            The mission.

    Raises
    ------
    InputError
        If the model or a limit is faulty, or a limit names nothing.
    LimitError
        If the work does not fit in the memory budget; see `memory_limit`.

    Examples
    --------
    >>> import etbridge as et
    >>> safe = et.branch("no", et.end("safe", data={"fatalities": 0}), probability="rest")
    >>> fire = et.branch("yes", et.end("fire", data={"fatalities": 4}), probability=0.25)
    >>> tree = et.event_tree("leak", et.fork("ignition", safe, fire), frequency=0.5)
    >>> result = et.risk(tree, limits={"fatalities": 0.125})
    >>> result.measures[["name", "expected"]]
             name  expected
    0  fatalities       0.5
    >>> result.exceeded, result.limits.factor.tolist()
    (1, [4.0])
    """
    checked = as_model(model, mission_time)
    plan = Plan.checked("monte-carlo", trials, seed, MAX_POINTS) if uncertainty else None
    compiled = CompiledModel(checked, varying="uncertainty" if plan else None)
    if initiator is not None:
        find_start(compiled.starts, initiator)
    measures = Measures(compiled, initiator)
    in_force = limits_in_force(measures, LimitRequest(limits, criteria, negligible))
    with sharing(executor):
        study = RiskStudy(measures, in_force)
    judgements = [*study.judged_limits(), *study.judged_lines()]
    verdicts = [in_doubt(*judgement) for judgement in judgements]
    sampled = None
    if plan:
        compiled.refuse_varying_conditions()
        sampled = spread(study.solver, study.weighted, in_force, plan, executor)
    tables = {
        "measures": study.measure_table(),
        "limits": _limit_table(verdicts, sampled),
        "shares": study.share_table(),
        "exceedance": study.exceedance_table(),
        "end_states": study.end_state_table(),
        "initiators": study.initiator_table(),
        "means": study.mean_table(),
        "protection_needed": _reduction_table(verdicts),
    }
    exceeded = sum(each.exceeded for each in verdicts)
    undecided = sum(each.verdict == "undecided" for each in verdicts)
    header: dict[str, Any] = {
        "per": "year" if study.yearly and compiled.starts else "demand",
        "exceeded": exceeded if verdicts else Unshown(0),
        "undecided": undecided or Unshown(0),
        **mission_values(checked),
    }
    notes = [*measures.not_taken(), *measures.strays(), *in_force.notes, *study.doubts()]
    notes += _remarks(measures, verdicts)
    notes += [remark for judgement in judgements for remark in remarks_on(*judgement)]
    if plan and sampled:
        header |= {"trials": plan.trials, "seed": plan.seed}
        columns = ("measure", "value", "p05", "median", "mean", "p95")
        tables["band"] = Table(columns, sampled.band, is_shown=False)
        notes += sampled.warnings
    return RiskResult(
        header, tables, tuple(dict.fromkeys([*checked.notes, *compiled.notes, *notes]))
    )


def _limit_table(verdicts: list[Verdict], sampled: Spread | None) -> Table:
    """Return the verdicts, of the limits and then of the lines, with any chance of exceeding."""
    titles = {"at": "at N", "factor": "value / limit", "negligible_factor": "value / negligible"}
    if sampled is None:
        return Table(Verdict._fields, list(map(tuple, verdicts)), titles=titles)
    lines = (sampled.of_lines[each.name] for each in verdicts if each.measure == LINE)
    rows = [(*v, p) for v, p in zip(verdicts, [*sampled.of_limits, *lines], strict=True)]
    return Table((*Verdict._fields, "probability_exceeded"), rows, titles=titles)


def _reduction_table(verdicts: list[Verdict]) -> Table:
    """Return what one more layer on every path must give, to meet each exceeded yearly limit.

    In low-demand mode, SIL n has a PFD from 10^−(n+1) up to but not including 10^−n.
    """
    rows: list[Row] = []
    for each in verdicts:
        if (
            each.exceeded
            and each.limit
            and each.measure in ("frequency", "expected value per year")
        ):
            level = math.ceil(math.log10(each.factor) - _SIL_ROUNDING) - 1
            sil = "below SIL 1" if level < 1 else f"SIL {level}" if level <= 4 else "beyond SIL 4"
            rows.append(
                (
                    each.name,
                    each.factor,
                    1 / each.factor,
                    sil if each.measure == "frequency" else None,
                )
            )
    titles = {"risk_reduction": "risk reduction needed", "pfd": "by a layer of PFD", "sil": "SIL"}
    return Table(("name", "risk_reduction", "pfd", "sil"), rows, titles=titles)


def _remarks(measures: Measures, verdicts: list[Verdict]) -> Iterator[Finding]:
    """Yield findings if there is nothing to judge, or if values are per demand and not per year."""
    if not (measures.names or verdicts):
        cause = (
            "the model has no measures and no limits; give its sequences data such as fatalities"
        )
        yield Finding("warning", cause, code="no-measures")
    kinds = ["probability", "expected value per demand"] + [LINE] * (not measures.per_year)
    if any(verdict.measure in kinds for verdict in verdicts):
        cause = "where there is no frequency, a limit is taken per demand or mission, not per year"
        yield Finding("warning", cause, code="per-demand")
    if measures.names and not measures.per_year:
        cause = "there is no frequency, so the measures are per demand, not per year"
        yield Finding("note", cause, code="per-demand")

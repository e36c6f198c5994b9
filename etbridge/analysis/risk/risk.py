"""Expected consequences, their exceedance curves, and the verdicts against limits."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from itertools import accumulate

from etbridge.analysis.risk.verdicts import (
    LINE,
    Verdict,
    against_line,
    in_doubt,
    judged,
    remarks_on,
    unsound_forks,
)
from etbridge.analysis.targets.lookup import Target, find_target
from etbridge.analysis.targets.measures import Measures
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.quantification.quantity import Solver
from etbridge.errors import Finding, InputError
from etbridge.model.evaluation.evaluate import varies
from etbridge.model.links import find_start
from etbridge.model.measures import Criterion, as_criterion, as_limit, risk_data
from etbridge.model.model import Model
from etbridge.results.kinds import RiskResult
from etbridge.results.result import Row, Table
from etbridge.support.warning import warns
from etbridge.trees.as_model import ModelLike, as_model

_SHARES = ("measure", "initiator", "sequence", "end_state", "probability", "frequency", "value")


@warns
def risk(
    model: ModelLike,
    *,
    limits: Mapping[str, float | str] | None = None,
    criteria: Mapping[str, str] | None = None,
    initiator: str | None = None,
    mission_time: float | str | None = None,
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
    initiator : str, optional
        Count only what follows this initiator. The model's own limits are then left out.
    mission_time : float or str, optional
        A mission time in place of the model's: in its unit of time, or such as "24h".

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
            `verdict` is "met", "exceeded" or "undecided".
        exceeded : int
            The number of limits and lines that are exceeded.
        undecided : int
            The number of those that seem met, but rest on a fork whose probabilities cannot be
            right, such as works 0.9 and fails 0.01. A model passes only if both numbers are 0.
        shares : DataFrame
            What each sequence adds to each measure, the largest first.
        exceedance : DataFrame
            The F-N curve: how often each `value` is reached or exceeded, and the line's `limit`.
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
    compiled = CompiledModel(checked)
    if initiator is not None:
        find_start(compiled.starts, initiator)
    measures = Measures(compiled, initiator)
    notes = [*measures.others.values(), *measures.strays()]
    own = measures.stated
    if initiator is not None and (own.limits or own.criteria):
        own = own._replace(limits={}, criteria={})
        notes.append(
            Finding(
                "note",
                "the model's limits are for all initiators, and are left out",
                code="limits-left-out",
            )
        )
    bounds = _limits(compiled, own.limits.items(), initiator)
    bounds |= _limits(compiled, _items(limits, "limits"), initiator, once=True)
    lines = {measures.named(name): line for name, line in own.criteria.items()}
    lines |= _lines(measures, _items(criteria, "criteria"))
    counted = [start for start in compiled.starts if initiator in (None, start.name)]

    yearly = measures.per_year
    values = {name: measures.values(name) for name in measures.names}
    chosen = dict.fromkeys(loss.selection for each in values.values() for loss, _ in each)
    weights = {each: measures.weighted([(each, ())], yearly) for each in chosen}
    states = {
        state.name: _bounded(compiled, f"end-state:{state.name}", initiator).quantity
        for state in compiled.end_states
        if (starts := {each.start for each in state.selections})
        and (initiator in {s.name for s in starts if s} if initiator else True)
        and (initiator or len(starts) < 2 or compiled.frequency(state.selections) is not None)
    }
    wanted = [*weights.values(), *states.values(), *(t.quantity for t, _ in bounds.values())]
    solved = dict(zip(wanted, map(float, Solver(compiled.logic, wanted).solve()), strict=True))

    def either(value: float, is_frequency: bool = yearly) -> tuple[float | None, float | None]:
        return (None, value) if is_frequency else (value, None)

    judgements = [
        (
            judged(target.name, target.quantity.measure, solved[target.quantity], limit),
            unsound_forks(compiled, target.starts or counted),
        )
        for target, limit in bounds.values()
    ]
    totals: list[Row] = []
    shares: list[Row] = []
    steps: list[Row] = []
    for name, each in values.items():
        sized = [
            (loss.sequence, solved[weights[loss.selection]], compiled.logic.evaluator.value(bound))
            for loss, bound in each
        ]
        sized = sorted((r for r in sized if r[1] > 0 and r[2] > 0), key=lambda r: -r[1] * r[2])
        total = math.fsum(often * size for _, often, size in sized)
        line, curve = lines.get(name), _exceedance([row[1:] for row in sized])
        totals.append((name, total, curve[-1][0] if curve else 0.0, line and str(line)))
        shares += [
            (name, s.initiator, s.name, s.end_state, *either(f), n, f * n, f * n / (total or 1.0))
            for s, f, n in sized
        ]
        steps += [
            (name, n, *either(f), line.at(n) if line and line.applies(n) else None)
            for n, f in curve
        ]
        if line:
            judgements.append((against_line(name, curve, line), unsound_forks(compiled, counted)))
        notes += measures.doubts(name)
        if len({n for _, _, n in sized}) > 1 and _in_proportion([row[1:] for row in sized]):
            cause = f'"{name}" is in proportion to the sequences\' own frequencies'
            notes.append(
                Finding(
                    "warning",
                    f"{cause}, so it may be a result and not a measure",
                    code="measure-like-result",
                )
            )
        if any("uncertainty" in varies(compiled.model, bound) for _, bound in each):
            notes.append(
                Finding(
                    "note",
                    f'the uncertain values of "{name}" count at their means',
                    code="mean-taken",
                )
            )
    harmful = {loss.selection for loss in measures.losses if not loss.harmless}
    whole = {loss.sequence.selections[0] for loss in measures.losses if loss.selection in harmful}
    ends = [
        (s.name, *either(solved[q], q.measure == "frequency"), whole.isdisjoint(s.selections))
        for s in compiled.end_states
        if (q := states.get(s.name))
    ]
    verdicts = [in_doubt(*each) for each in judgements]
    tables = {
        "measures": Table(("name", "expected", "largest", "criterion"), totals),
        "limits": Table(Verdict._fields, list(map(tuple, verdicts))),
        "shares": Table((*_SHARES, "expected", "share"), shares),
        "exceedance": Table(("measure", "value", "probability", "frequency", "limit"), steps),
        "end_states": Table(("name", "probability", "frequency", "harmless"), ends),
    }
    header = {
        "per": "year" if yearly and compiled.starts else "demand",
        "exceeded": sum(each.exceeded for each in verdicts),
        "undecided": sum(each.verdict == "undecided" for each in verdicts),
        "mission_time": checked.time,
        "time_unit": checked.time_unit,
    }
    notes += _remarks(measures, verdicts)
    notes += [remark for each in judgements for remark in remarks_on(*each)]
    return RiskResult(
        header, tables, tuple(dict.fromkeys([*checked.notes, *compiled.notes, *notes]))
    )


def limit_findings(model: Model) -> Iterator[Finding]:
    """Yield the faults in what a model states about end states, limits and criterion lines."""
    if not any(stated := risk_data(model)):
        return
    compiled = CompiledModel(model)
    measures = Measures(compiled)
    yield from (note for note in measures.others.values() if note.severity != "note")
    yield from measures.strays()
    for name in dict.fromkeys([*stated.limits, *stated.criteria]):
        try:
            measures.named(name) if name in stated.criteria else _bounded(compiled, name, None)
        except InputError as error:
            yield from error.at(model.where, f'the limit of "{name}"').findings


def _items(given: Mapping[str, object] | None, what: str) -> list[tuple[str, object]]:
    if given is not None and not hasattr(given, "items"):
        raise InputError(f"the {what} are a mapping of names to values, not {given!r}")
    return [] if given is None else list(given.items())


def _limits(
    compiled: CompiledModel,
    given: Iterable[tuple[str, object]],
    initiator: str | None,
    once: bool = False,
) -> dict[object, tuple[Target, float]]:
    """Return each limit under a key for what it bounds, however that was spelt."""
    found: dict[object, tuple[Target, float]] = {}
    for name, limit in given:
        target = _bounded(compiled, name, initiator)
        key = target.name, tuple(target.quantity.terms)
        if once and key in found:
            raise InputError(f'the limit of "{target.name}" is given twice')
        found[key] = target, as_limit(name, limit)
    return found


def _lines(measures: Measures, given: Iterable[tuple[str, object]]) -> dict[str, Criterion]:
    found: dict[str, Criterion] = {}
    for name, line in given:
        if (measure := measures.named(name)) in found:
            raise InputError(f'the criterion of "{measure}" is given twice')
        found[measure] = as_criterion(name, line)
    return found


def _bounded(compiled: CompiledModel, name: str, initiator: str | None) -> Target:
    """Return what a limit bounds: a frequency wherever there is one."""
    target = find_target(compiled, name, initiator)
    if target.given and compiled.times_initiator(target.given, []) is not None:
        return find_target(compiled, name, initiator, "frequency")
    return target


def _exceedance(losses: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Return each size, the smallest first, with the frequency of that size or more."""
    often: dict[float, float] = {}
    for frequency, size in sorted(losses, key=lambda each: -each[1]):
        often[size] = often.get(size, 0.0) + frequency
    return list(zip(often, accumulate(often.values()), strict=True))[::-1]


def _in_proportion(losses: list[tuple[float, float]]) -> bool:
    ratios = [size / often for often, size in losses]
    return max(ratios) < 1.01 * min(ratios)


def _remarks(measures: Measures, verdicts: list[Verdict]) -> Iterator[Finding]:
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

"""Expected consequences, their exceedance curves, and the verdicts against limits."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from concurrent.futures import Executor

from etbridge.analysis.risk.limits import Limits, limited_target, limits_in_force
from etbridge.analysis.risk.losses import Contribution, LossDistribution
from etbridge.analysis.risk.verdicts import (
    LINE,
    Verdict,
    against_line,
    in_doubt,
    judged,
    remarks_on,
    unsound_forks,
)
from etbridge.analysis.targets.measures import Measures
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.quantification.quantity import Quantity, Solver
from etbridge.errors import Finding
from etbridge.model.evaluation.evaluate import varies
from etbridge.model.links import Start, find_start
from etbridge.results.kinds import RiskResult
from etbridge.results.result import Row, Table
from etbridge.support.parallel import sharing
from etbridge.support.warning import warns
from etbridge.trees.as_model import ModelLike, as_model

_SHARES = ("measure", "initiator", "sequence", "end_state", "probability", "frequency", "value")
_Judgement = tuple[Verdict, list[Finding]]  # with the unsound forks that the value rests on


@warns
def risk(
    model: ModelLike,
    *,
    limits: Mapping[str, float | str] | None = None,
    criteria: Mapping[str, str] | None = None,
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
            `verdict` is "met", "exceeded" or "undecided".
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
    in_force = limits_in_force(measures, limits, criteria)
    with sharing(executor):
        study = _RiskStudy(measures, in_force)
    judgements = [*study.judged_limits(), *study.judged_lines()]
    verdicts = [in_doubt(*judgement) for judgement in judgements]
    tables = {
        "measures": study.measure_table(),
        "limits": Table(Verdict._fields, list(map(tuple, verdicts))),
        "shares": study.share_table(),
        "exceedance": study.exceedance_table(),
        "end_states": study.end_state_table(),
        "initiators": study.initiator_table(),
    }
    header = {
        "per": "year" if study.yearly and compiled.starts else "demand",
        "exceeded": sum(each.exceeded for each in verdicts),
        "undecided": sum(each.verdict == "undecided" for each in verdicts),
        "mission_time": checked.time,
        "time_unit": checked.time_unit,
    }
    notes = [*measures.others.values(), *measures.strays(), *in_force.notes, *study.doubts()]
    notes += _remarks(measures, verdicts)
    notes += [remark for judgement in judgements for remark in remarks_on(*judgement)]
    return RiskResult(
        header, tables, tuple(dict.fromkeys([*checked.notes, *compiled.notes, *notes]))
    )


class _RiskStudy:
    """Solves all that `risk` needs in one go, and makes its tables and verdicts from the values."""

    def __init__(self, measures: Measures, limits: Limits) -> None:
        self.measures, self.limits, self.compiled = measures, limits, measures.compiled
        self.yearly = measures.per_year
        self.starts = [s for s in self.compiled.starts if measures.initiator in (None, s.name)]
        self.values = {name: measures.values(name) for name in measures.names}
        paths = dict.fromkeys(loss.selection for each in self.values.values() for loss, _ in each)
        weights = {path: measures.weighted([(path, ())], self.yearly) for path in paths}
        self.end_states = dict(self._end_state_quantities())
        wanted = [*weights.values(), *self.end_states.values()]
        wanted += [target.quantity for target, _ in limits.values]
        solved = map(float, Solver(self.compiled.logic, wanted).solve())
        self.solved = dict(zip(wanted, solved, strict=True))
        size = self.compiled.logic.evaluator.value
        self.losses = {
            name: LossDistribution(
                Contribution(loss.sequence, self.solved[weights[loss.selection]], size(bound))
                for loss, bound in values
            )
            for name, values in self.values.items()
        }

    def _end_state_quantities(self) -> Iterator[tuple[str, Quantity]]:
        """Yield each end state's name with its frequency, or else its conditional probability.

        One with neither, as after several initiators that lack a frequency, is skipped.
        """
        compiled, initiator = self.compiled, self.measures.initiator
        for state in compiled.end_states:
            starts = {selection.start for selection in state.selections}
            if initiator:
                has_value = initiator in {start.name for start in starts if start}
            elif len(starts) > 1:
                has_value = compiled.frequency(state.selections) is not None
            else:
                has_value = bool(starts)
            if has_value:
                target = limited_target(compiled, f"end-state:{state.name}", initiator)
                yield state.name, target.quantity

    def judged_limits(self) -> Iterator[_Judgement]:
        """Yield the verdict on each limit, with the warnings of unsound forks that affect it."""
        for target, limit in self.limits.values:
            value = self.solved[target.quantity]
            verdict = judged(target.name, target.quantity.measure, value, limit)
            yield verdict, unsound_forks(self.compiled, target.starts or self.starts)

    def judged_lines(self) -> Iterator[_Judgement]:
        """Yield the verdict on each criterion line, with the warnings of unsound forks."""
        for name, losses in self.losses.items():
            if line := self.limits.lines.get(name):
                verdict = against_line(name, losses.exceedance(), line)
                yield verdict, unsound_forks(self.compiled, self.starts)

    def measure_table(self) -> Table:
        """Return the table of each measure's expected value, largest value and criterion line."""
        lines = {name: str(line) for name, line in self.limits.lines.items()}
        rows = [(n, loss.expected, loss.largest, lines.get(n)) for n, loss in self.losses.items()]
        return Table(("name", "expected", "largest", "criterion"), rows)

    def share_table(self) -> Table:
        """Return the table of what each sequence adds to each measure's expected value."""
        rows: list[Row] = []
        for name, losses in self.losses.items():
            for part in losses.contributions:
                sequence, share = part.sequence, part.expected / (losses.expected or 1.0)
                about = (name, sequence.initiator, sequence.name, sequence.end_state)
                weight = _probability_or_frequency(part.weight, self.yearly)
                rows.append((*about, *weight, part.size, part.expected, share))
        return Table((*_SHARES, "expected", "share"), rows)

    def initiator_table(self) -> Table:
        """Return the table of what each initiator adds to each measure, the largest first."""
        rows: list[Row] = []
        for name, losses in self.losses.items():
            parts: dict[Start | None, list[float]] = {start: [] for start in self.starts}
            for each in losses.contributions:
                parts[each.sequence.selections[0].start].append(each.expected)
            sums = {start.name: math.fsum(values) for start, values in parts.items() if start}
            for initiator, value in sorted(sums.items(), key=lambda item: -item[1]):
                rows.append((name, initiator, value, value / (losses.expected or 1.0)))
        columns = ("measure", "name", "expected", "share")
        return Table(columns, rows, is_shown=len(self.starts) > 1)

    def exceedance_table(self) -> Table:
        """Return the points of each F-N curve, with what its criterion line allows there."""
        rows: list[Row] = []
        for name, losses in self.losses.items():
            line = self.limits.lines.get(name)
            for size, weight in losses.exceedance():
                allowed = line.at(size) if line and line.applies(size) else None
                rows.append((name, size, *_probability_or_frequency(weight, self.yearly), allowed))
        return Table(("measure", "value", "probability", "frequency", "limit"), rows)

    def end_state_table(self) -> Table:
        """Return the table of end states. An end state is harmless if all its sequences are."""
        losses = self.measures.losses
        harmful = {loss.sequence.selections[0] for loss in losses if not loss.harmless}
        rows: list[Row] = []
        for state in self.compiled.end_states:
            if quantity := self.end_states.get(state.name):
                is_frequency = quantity.measure == "frequency"
                weight = _probability_or_frequency(self.solved[quantity], is_frequency)
                rows.append((state.name, *weight, harmful.isdisjoint(state.selections)))
        return Table(("name", "probability", "frequency", "harmless"), rows)

    def doubts(self) -> Iterator[Finding]:
        """Yield findings on measures that lack values, look like results, or are uncertain."""
        for name, values in self.values.items():
            yield from self.measures.doubts(name)
            if self.losses[name].follows_weights():
                cause = f'"{name}" is in proportion to the sequences\' own frequencies'
                message = f"{cause}, so it may be a result and not a measure"
                yield Finding("warning", message, code="measure-like-result")
            if any("uncertainty" in varies(self.compiled.model, bound) for _, bound in values):
                message = f'the uncertain values of "{name}" count at their means'
                yield Finding("note", message, code="mean-taken")


def _probability_or_frequency(value: float, is_frequency: bool) -> tuple[float | None, ...]:
    """Return the cells (probability, frequency), with `value` in one and None in the other."""
    return (None, value) if is_frequency else (value, None)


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

"""Solve all that `risk` needs in one go, and make its tables and verdicts from the values."""

from __future__ import annotations

import math
from collections.abc import Iterator

from etbridge.analysis.risk.limits import Limits, limited_target
from etbridge.analysis.risk.losses import Contribution, LossDistribution
from etbridge.analysis.risk.verdicts import Verdict, against_line, judged, unsound_forks
from etbridge.analysis.targets.measures import Measures
from etbridge.engine.compiler.selection import Outcome
from etbridge.engine.quantification.quantity import Quantity, Solver
from etbridge.errors import Finding
from etbridge.model.evaluation.evaluate import varies
from etbridge.model.links import Start
from etbridge.results.result import Row, Table

_SHARES = ("measure", "initiator", "sequence", "end_state", "probability", "frequency", "value")
_Point = tuple[str | None, str | None]  # an end state, or else a sequence
_Judgement = tuple[Verdict, list[Finding]]  # with the unsound forks that the value rests on


class RiskStudy:
    """A model's risk at its point values. `weighted` has each measure's (weight, size) pairs."""

    def __init__(self, measures: Measures, limits: Limits) -> None:
        self.measures, self.limits, self.compiled = measures, limits, measures.compiled
        self.yearly = measures.per_year
        self.starts = [s for s in self.compiled.starts if measures.initiator in (None, s.name)]
        self.values = {name: measures.values(name) for name in measures.names}
        counted = (loss for loss in measures.losses if loss.selection.start in measures.starts)
        paths = dict.fromkeys(loss.selection for loss in counted)
        weights = {path: measures.weighted([(path, ())], self.yearly) for path in paths}
        self.end_states = dict(self._end_state_quantities())
        wanted = [*weights.values(), *self.end_states.values()]
        wanted += [target.quantity for target, _ in limits.values]
        self.solver = Solver(self.compiled.logic, wanted)
        self.solved = dict(zip(wanted, map(float, self.solver.solve()), strict=True))
        self.weight_of = {path: self.solved[weight] for path, weight in weights.items()}
        self.weighted = {
            name: [(weights[loss.selection], size) for loss, size in values]
            for name, values in self.values.items()
        }
        size = self.compiled.logic.evaluator.value
        self.losses = {
            name: LossDistribution(
                Contribution(loss.sequence, self.weight_of[loss.selection], size(bound))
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
        lines = {name: str(each.limit) for name, each in self.limits.lines.items()}
        lower = {
            n: str(each.negligible) for n, each in self.limits.lines.items() if each.negligible
        }
        rows = [
            (name, loss.expected, loss.largest, lines.get(name), lower.get(name))
            for name, loss in self.losses.items()
        ]
        return Table(("name", "expected", "largest", "criterion", "negligible_line"), rows)

    def share_table(self) -> Table:
        """Return the table of what each sequence adds to each measure's expected value."""
        rows: list[Row] = []
        for name, losses in self.losses.items():
            for part in losses.contributions:
                sequence, share = part.sequence, part.expected / (losses.expected or 1.0)
                about = (name, sequence.initiator, sequence.name, sequence.end_state)
                weight = _probability_or_frequency(part.weight, self.yearly)
                rows.append((*about, *weight, part.size, part.expected, share, sequence.path))
        return Table((*_SHARES, "expected", "share", "path"), rows, titles={"value": "consequence"})

    def mean_table(self) -> Table:
        """Return the points of the f-N chart: each end state's weight and mean consequence.

        A sequence without an end state is a point of its own.
        """

        def point(sequence: Outcome) -> _Point:
            name = f"{sequence.initiator} {sequence.name}" if self.starts[1:] else sequence.name
            return (sequence.end_state, None) if sequence.end_state else (None, name)

        weights: dict[_Point, list[float]] = {}
        for loss in self.measures.losses:
            weight = self.weight_of.get(loss.selection, 0.0)
            weights.setdefault(point(loss.sequence), []).append(weight)
        rows: list[Row] = []
        for name, losses in self.losses.items():
            parts: dict[_Point, list[float]] = {}
            for part in losses.contributions:
                parts.setdefault(point(part.sequence), []).append(part.expected)
            for key, own in sorted(parts.items(), key=lambda item: -math.fsum(item[1])):
                weight, expected = math.fsum(weights[key]), math.fsum(own)
                cells = _probability_or_frequency(weight, self.yearly)
                rows.append((name, *key, *cells, expected / weight, expected))
        columns = ("measure", "end_state", "sequence", "probability", "frequency", "mean")
        return Table((*columns, "expected"), rows, is_shown=False)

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
            line = self.limits.lines[name].limit if name in self.limits.lines else None
            for size, weight in losses.exceedance():
                allowed = line.at(size) if line and line.applies(size) else None
                rows.append((name, size, *_probability_or_frequency(weight, self.yearly), allowed))
        titles = {"value": "N"} | {
            key: f"{key} of N or more" for key in ("probability", "frequency")
        }
        return Table(("measure", "value", "probability", "frequency", "limit"), rows, titles=titles)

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
            is_uncertain = any("uncertainty" in varies(self.compiled.model, v) for _, v in values)
            if is_uncertain and name in self.limits.lines and not self.compiled.varying:
                message = f'on the F-N curve, the uncertain values of "{name}" count at their means'
                yield Finding("note", message, code="mean-taken")


def _probability_or_frequency(value: float, is_frequency: bool) -> tuple[float | None, ...]:
    """Return the cells (probability, frequency), with `value` in one and None in the other."""
    return (None, value) if is_frequency else (value, None)

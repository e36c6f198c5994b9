"""The figures that `what_if` reports for one scenario: its targets, and the limits' verdicts."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import NamedTuple

from etbridge.analysis.risk.limits import LimitRequest, limits_in_force
from etbridge.analysis.risk.losses import Contribution, LossDistribution
from etbridge.analysis.risk.verdicts import (
    Bounds,
    Verdict,
    against_line,
    in_doubt,
    judged,
    unsound_forks,
)
from etbridge.analysis.targets.lookup import TOTAL, Asked, Target, find_target
from etbridge.analysis.targets.measures import Measures
from etbridge.analysis.what_if.columns import ColumnSolver, ScenarioValues, depends
from etbridge.analysis.what_if.variations import Variation
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.quantification.quantity import Quantity, Solver
from etbridge.errors import Finding, InputError
from etbridge.model.common_cause import expand_ccf
from etbridge.model.evaluation.evaluate import Bound, parameters_in
from etbridge.model.model import Model


class WhatIfRequest(NamedTuple):
    """The arguments of `what_if` that say what to evaluate."""

    targets: list[str] | None
    measure: Asked | None
    initiator: str | None
    added: LimitRequest


class Figure(NamedTuple):
    """A target's value in one scenario, with the verdict if it has a limit."""

    target: str
    measure: str
    value: float
    verdict: Verdict | None = None

    def ratio(self, base: Figure) -> float:
        """Return the ratio to the base case. For an F-N curve it is that of the worst factors."""
        new, old = self.value, base.value
        if self.verdict and base.verdict and self.verdict.at is not None:
            new, old = self.verdict.factor, base.verdict.factor
        return new / old if old else math.inf if new else math.nan

    @property
    def judgement(self) -> tuple[float | None, str | None]:
        """The cells "limit" and "verdict"."""
        return (self.verdict.limit, self.verdict.verdict) if self.verdict else (None, None)


class Evaluation:
    """A model compiled for a request, whose figures can then be had for many variations.

    `indirect` is the model with the `varied` parameters, and `frequencies` names the initiators
    that scenarios set. With `like`, the targets are measured as in that evaluation.
    """

    def __init__(
        self,
        model: Model,
        request: WhatIfRequest,
        indirect: Model | None = None,
        varied: Iterable[str] = (),
        frequencies: Iterable[str] = (),
        like: Evaluation | None = None,
    ) -> None:
        self.request, self.varied, self.frequencies = request, set(varied), set(frequencies)
        expanded = expand_ccf(indirect or model)
        self.compiled = compiled = CompiledModel(
            indirect or model, lambda rv: bool(self.varied and depends(expanded, self.varied, rv))
        )
        compiled.with_units = model
        self.measures = measures = Measures(compiled, request.initiator)
        self.limits = limits_in_force(measures, request.added)
        self.asked: dict[str, Asked | None] = dict(like.asked) if like else {}
        self.targets = list(self._targets())
        self.lines = {
            name: [
                (loss.sequence, measures.weighted([(loss.selection, ())], measures.per_year), size)
                for loss, size in measures.values(name)
            ]
            for name in self._lined()
        }
        wanted = [target.quantity for target, _ in self.targets]
        wanted += [weight for losses in self.lines.values() for _, weight, _ in losses]
        self.solver = Solver(compiled.logic, wanted)
        self.columns = ColumnSolver(compiled, self.solver, self.varied)

    def _targets(self) -> Iterator[tuple[Target, Bounds[float] | None]]:
        """Yield the targets that are asked for, each with any limit, and then the other limits."""
        limited = {_key(target): (target, limit) for target, limit in self.limits.values}
        for name in self.request.targets or [TOTAL]:
            try:
                target = self._target(name, limited)
            except InputError:
                if self.request.targets or not (limited or self.limits.lines):
                    raise
                continue  # a model without a total still has its limits
            yield limited.pop(_key(target), (target, None))
        if self.request.added.limits or not self.request.targets:
            yield from limited.values()

    def _lined(self) -> list[str]:
        """List the measures whose F-N curves are judged."""
        named = {target.name for target, _ in self.targets}
        is_all = not self.request.targets or self.request.added.criteria
        return [name for name in self.limits.lines if is_all or name in named]

    def _target(self, name: str, limited: Mapping[object, object]) -> Target:
        """Return a target, as a frequency if it has a limit or a scenario changes its initiator."""
        compiled, initiator = self.compiled, self.request.initiator
        target = find_target(compiled, name, initiator, self.asked.get(name, self.request.measure))
        if name in self.asked or not target.given:
            return target
        self.asked[name] = None
        if (terms := compiled.initiator_frequency(target.given)) is None:
            return target
        yearly = find_target(compiled, name, initiator, "frequency")
        used = compiled.logic.random_variables_under(x for term in terms for x in term.literals)
        if (
            _key(yearly) in limited
            or self.frequencies
            or any(depends(compiled.model, self.varied, rv) for rv in used)
            or any(self.varied & parameters_in(compiled.model, b) for t in terms for b in t.scales)
        ):
            self.asked[name] = "frequency"
            return yearly
        return target

    def figures(self, variations: list[Variation]) -> list[list[Figure] | None]:
        """Return the figures of each variation, or None for one that must be compiled by itself."""
        columns = [self.columns.column(each) for each in variations]
        sound = [each for each in columns if each and self._has_sound_scales(each)]
        values = self.columns.solve(sound).T.tolist() if sound else []
        solved = {
            column: list(self._figures(column, dict(zip(self.solver.quantities, row, strict=True))))
            for column, row in zip(sound, values, strict=True)
        }
        return [solved.get(column) if column else None for column in columns]

    def _has_sound_scales(self, column: ScenarioValues) -> bool:
        """Whether all frequencies and measures are numbers of at least 0 in a column."""
        if not column.variation:
            return True
        try:
            return all(self.columns.value(bound, column) >= 0 for bound in self._scales)
        except InputError:
            return False

    @cached_property
    def _scales(self) -> list[Bound]:
        """The frequencies and the values of measures that some variation may change."""
        terms = (t for quantity in self.solver.quantities for each in quantity.sums for t in each)
        sizes = (size for losses in self.lines.values() for _, _, size in losses)
        bounds = dict.fromkeys([*(bound for term in terms for bound in term.scales), *sizes])
        return [each for each in bounds if self.varied & parameters_in(self.compiled.model, each)]

    def _figures(self, column: ScenarioValues, values: dict[Quantity, float]) -> Iterator[Figure]:
        compiled, initiator = self.compiled, self.request.initiator
        starts = [start for start in compiled.starts if initiator in (None, start.name)]
        for target, limit in self.targets:
            figure = Figure(target.name, target.quantity.measure, values[target.quantity])
            if limit is not None:
                forks = unsound_forks(compiled, target.starts or starts)
                figure = figure._replace(verdict=in_doubt(judged(*figure[:3], limit), forks))
            yield figure
        for name, losses in self.lines.items():
            curve = LossDistribution(
                Contribution(sequence, values[weight], self.columns.value(size, column))
                for sequence, weight, size in losses
            ).exceedance()
            verdict = against_line(name, curve, self.limits.lines[name])
            verdict = in_doubt(verdict, unsound_forks(compiled, starts))
            yield Figure(name, verdict.measure, verdict.value, verdict)

    def notes(self, base: list[Figure]) -> list[Finding]:
        """Return the remarks on the model and on the targets, given the base case's figures."""
        pairs = zip(self.targets, base, strict=False)
        doubts = [d for (t, _), figure in pairs for d in t.doubts(self.compiled, figure.value)]
        is_aside = not self.request.targets and len(base) > 1  # the total stands beside the limits
        return [*self.compiled.notes, *self.limits.notes, *([] if is_aside else doubts)]


def _key(target: Target) -> object:
    """Return what two spellings of one target have in common."""
    return target.name, tuple(target.quantity.terms)

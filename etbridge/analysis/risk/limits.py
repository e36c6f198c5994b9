"""Collect the limits and criterion lines of the model and the caller, and find their targets.

A limit bounds one number. A criterion line, such as "1e-3 / N^2", bounds a measure's F-N curve.
Either may have a negligible value or line below it, and the ALARP region lies between the two.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from etbridge.analysis.risk.verdicts import LINE, Bounds, exceeds
from etbridge.analysis.targets.lookup import Target, find_target
from etbridge.analysis.targets.measures import Measures
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.errors import Finding, InputError
from etbridge.model.limits import Criterion, as_criterion, as_limit
from etbridge.model.model import Model
from etbridge.model.risk_data import RiskData
from etbridge.support.options import for_user

_ByTarget = dict[object, tuple[Target, float]]
_ByMeasure = dict[str, Criterion]


class LimitRequest(NamedTuple):
    """The arguments of `risk` that add to a model's own limits."""

    limits: Mapping[str, object] | None = None
    criteria: Mapping[str, object] | None = None
    negligible: Mapping[str, object] | None = None


class Limits(NamedTuple):
    """Each target with its limit, the criterion line of each measure, and any remarks."""

    values: list[tuple[Target, Bounds[float]]]
    lines: dict[str, Bounds[Criterion]]
    notes: list[Finding]


def limits_in_force(measures: Measures, request: LimitRequest) -> Limits:
    """Return the model's own limits and lines, replaced or added to by the caller's."""
    compiled, initiator, stated, notes = measures.compiled, measures.initiator, measures.stated, []
    if initiator is not None and stated.has_limits:
        stated = stated.without_limits()
        cause = "the model's limits are for all initiators, and are left out"
        notes.append(Finding("note", cause, code="limits-left-out"))
    asked = RiskData.stating(negligible=dict(_items(request.negligible, "negligible risks")))
    if asked.rejected:
        raise InputError(asked.rejected[0].reason)

    def values(own: Mapping[str, float], given: Iterable[tuple[str, object]]) -> _ByTarget:
        return _limits(compiled, own.items(), initiator) | _limits(compiled, given, initiator, True)

    def lines(own: Mapping[str, Criterion], given: Iterable[tuple[str, object]]) -> _ByMeasure:
        return {measures.named(name): line for name, line in own.items()} | _lines(measures, given)

    return Limits(
        _paired_values(
            values(stated.limits, _items(request.limits, "limits")),
            values(stated.negligible, asked.negligible.items()),
        ),
        _paired_lines(
            lines(stated.criteria, _items(request.criteria, "criteria")),
            lines(stated.negligible_lines, asked.negligible_lines.items()),
        ),
        notes,
    )


def _paired_values(upper: _ByTarget, lower: _ByTarget) -> list[tuple[Target, Bounds[float]]]:
    """Give each limit its negligible value. Refuse one that has no limit, or lies beyond it."""
    for key, (target, value) in lower.items():
        if key not in upper:
            raise _no_region(
                target.name, "value", "limit", for_user(command="--limit", python="limits")
            )
        if exceeds(target.name, target.quantity.measure, value, upper[key][1]):
            cause = f'the negligible value of "{target.name}", {value:g}, lies beyond its limit'
            raise InputError(f"{cause}, {upper[key][1]:g}")
    bounds = {key: value for key, (_, value) in lower.items()}
    return [(target, Bounds(limit, bounds.get(key))) for key, (target, limit) in upper.items()]


def _paired_lines(upper: _ByMeasure, lower: _ByMeasure) -> dict[str, Bounds[Criterion]]:
    """Give each criterion its negligible line. Refuse one that has none, or begins above it."""
    for name, line in lower.items():
        if name not in upper:
            raise _no_region(
                name, "line", "criterion", for_user(command="--criterion", python="criteria")
            )
        first = max(line.start, upper[name].start, 1.0)
        if exceeds(name, LINE, line.at(first), upper[name].at(first)):
            cause = f'the negligible line of "{name}", {line}, lies above its criterion'
            raise InputError(f"{cause}, {upper[name]}")
    return {name: Bounds(line, lower.get(name)) for name, line in upper.items()}


def _no_region(name: str, lower: str, upper: str, argument: str) -> InputError:
    cause = f'"{name}" has a negligible {lower}, but no {upper} to end the ALARP region'
    return InputError(f"{cause}; give one with {argument}")


def limit_findings(model: Model) -> Iterator[Finding]:
    """Yield the faults in what a model states about end states, limits and criterion lines."""
    if not (stated := model.sound_risk):
        return
    compiled = CompiledModel(model)
    measures = Measures(compiled)
    yield from (note for note in measures.others.values() if note.severity != "note")
    yield from measures.strays()
    lined = stated.criteria | stated.negligible_lines
    for name in dict.fromkeys([*stated.limits, *stated.negligible, *lined]):
        try:
            measures.named(name) if name in lined else limited_target(compiled, name, None)
        except InputError as error:
            yield from error.at(model.where, f'the limit of "{name}"').findings


def _items(given: Mapping[str, object] | None, what: str) -> list[tuple[str, object]]:
    """Return the items of the argument called `what`. Raise InputError if it is not a mapping."""
    if given is not None and not hasattr(given, "items"):
        raise InputError(f"the {what} are a mapping of names to values, not {given!r}")
    return [] if given is None else list(given.items())


def _limits(
    compiled: CompiledModel,
    given: Iterable[tuple[str, object]],
    initiator: str | None,
    once: bool = False,
) -> _ByTarget:
    """Return (target, limit) pairs, keyed so that two spellings of one target share a key.

    With `once`, a second limit on a target is an error. Otherwise it replaces the first.
    """
    by_target: _ByTarget = {}
    for name, limit in given:
        target = limited_target(compiled, name, initiator)
        key = target.name, tuple(target.quantity.terms)
        if once and key in by_target:
            raise InputError(f'the limit of "{target.name}" is given twice')
        by_target[key] = target, as_limit(name, limit)
    return by_target


def _lines(measures: Measures, given: Iterable[tuple[str, object]]) -> dict[str, Criterion]:
    """Parse the caller's criterion lines, and return them by the name of their measure."""
    lines: dict[str, Criterion] = {}
    for name, line in given:
        if (measure := measures.named(name)) in lines:
            raise InputError(f'the criterion of "{measure}" is given twice')
        lines[measure] = as_criterion(name, line)
    return lines


def limited_target(compiled: CompiledModel, name: str, initiator: str | None) -> Target:
    """Return the target that a limit on `name` applies to: its frequency, if it has one."""
    target = find_target(compiled, name, initiator)
    if target.given and compiled.times_initiator(target.given, []) is not None:
        return find_target(compiled, name, initiator, "frequency")
    return target

"""Collect the limits and criterion lines of the model and the caller, and find their targets.

A limit bounds one number. A criterion line, such as "1e-3 / N^2", bounds a measure's F-N curve.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from etbridge.analysis.targets.lookup import Target, find_target
from etbridge.analysis.targets.measures import Measures
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.errors import Finding, InputError
from etbridge.model.limits import Criterion, as_criterion, as_limit
from etbridge.model.model import Model


class Limits(NamedTuple):
    """Each target with its limit, the criterion line of each measure, and any remarks."""

    values: list[tuple[Target, float]]
    lines: dict[str, Criterion]
    notes: list[Finding]


def limits_in_force(
    measures: Measures, limits: Mapping[str, object] | None, criteria: Mapping[str, object] | None
) -> Limits:
    """Return the model's own limits and lines, replaced or added to by the caller's."""
    compiled, initiator, stated, notes = measures.compiled, measures.initiator, measures.stated, []
    if initiator is not None and (stated.limits or stated.criteria):
        stated = stated.without_limits()
        cause = "the model's limits are for all initiators, and are left out"
        notes.append(Finding("note", cause, code="limits-left-out"))
    values = _limits(compiled, stated.limits.items(), initiator)
    values |= _limits(compiled, _items(limits, "limits"), initiator, once=True)
    lines = {measures.named(name): line for name, line in stated.criteria.items()}
    lines |= _lines(measures, _items(criteria, "criteria"))
    return Limits(list(values.values()), lines, notes)


def limit_findings(model: Model) -> Iterator[Finding]:
    """Yield the faults in what a model states about end states, limits and criterion lines."""
    if not (stated := model.sound_risk):
        return
    compiled = CompiledModel(model)
    measures = Measures(compiled)
    yield from (note for note in measures.others.values() if note.severity != "note")
    yield from measures.strays()
    for name in dict.fromkeys([*stated.limits, *stated.criteria]):
        try:
            measures.named(name) if name in stated.criteria else limited_target(
                compiled, name, None
            )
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
) -> dict[object, tuple[Target, float]]:
    """Return (target, limit) pairs, keyed so that two spellings of one target share a key.

    With `once`, a second limit on a target is an error. Otherwise it replaces the first.
    """
    by_target: dict[object, tuple[Target, float]] = {}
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

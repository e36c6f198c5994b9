"""List the errors in a model, and whatever else in it looks like a mistake."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Unpack

from etbridge.analysis.risk.limits import limit_findings
from etbridge.errors import Finding, InputError, LimitError, comma_list
from etbridge.formats.reading import ReadOptions, read_leniently
from etbridge.formats.sources import Source, is_source
from etbridge.model import elements as el
from etbridge.model.checks.check import at_time, checked, in_file_order
from etbridge.model.checks.numbers import SUM_TOLERANCE
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.evaluation.units import without_units
from etbridge.model.language.formula import State, atoms, connectives
from etbridge.model.language.instruction import Factor
from etbridge.model.links import inputs, top_gates, trees_started
from etbridge.model.model import Model, all_formulas
from etbridge.results.kinds import ValidationResult
from etbridge.results.result import Row, Table
from etbridge.support.warning import warns
from etbridge.trees.as_model import ModelLike, unchecked_model
from etbridge.trees.inputs.set_values import set_values
from etbridge.verify.validate.coverage import COLUMNS, coverage


@warns
def validate(
    *sources: Source | ModelLike,
    mission_time: float | str | None = None,
    **reading: Unpack[ReadOptions],
) -> ValidationResult:
    """List a model's errors and likely mistakes. A faulty model raises nothing.

    An incomplete tree is a note, and overlapping sequences are a warning. Each comes with a
    counterexample.

    Parameters
    ----------
    *sources : paths, open files or DataFrames, or one Model or DiGraph
        The files that make one model together, or the model itself.
    mission_time : float or str, optional
        A mission time in place of the model's: in its unit of time, or such as "24h".
    **reading
        For files, the keywords of `read`: `format`, `encoding`, `data`, `variables` and `outcome`.

    Returns
    -------
    Result
        valid : bool
            Whether there is no error.
        errors, warnings : int
            How many there are.
        findings : DataFrame
            The severity, file, line and message of each, the errors first.
        trees : DataFrame
            For each tree, whether its sequences exclude each other and leave nothing out.

    Examples
    --------
    >>> import etbridge as et
    >>> works = et.branch("works", "safe", probability=0.9)
    >>> fails = et.branch("fails", "fire", probability=0.2)
    >>> result = et.validate(et.event_tree("leak", et.fork("alarm", works, fails)))
    >>> result.valid, result.findings.message[0]
    (False, 'the branches of the fork on "alarm" sum to 1.1, not 1')
    """
    trees: list[Row] = []
    findings: list[Finding] = []
    try:
        if len(sources) == 1 and not is_source(sources[0]):
            model = unchecked_model(sources[0])  # type: ignore[arg-type]
            if settings := reading.get("set"):
                model = set_values(model, settings)
            findings += _errors(model)
        else:
            model, findings = read_leniently(sources, **reading)  # type: ignore[arg-type]
        if mission_time is not None:
            model = at_time(model, mission_time)
            findings += _errors(model)
        sound = not findings
        findings += [*model.notes, *_logic(model), *_forks(model, sound), *_initiators(model)]
        if sound:
            findings += checked(model).notes
            findings += limit_findings(model)
            trees = list(coverage(model, findings))
    except InputError as error:
        findings += error.findings
    except LimitError as error:
        findings.append(
            Finding("warning", f"not everything was checked: {error}", code="not-checked")
        )
    rank = {"error": 0, "warning": 1, "note": 2}
    ordered = sorted(in_file_order(findings), key=lambda finding: rank[finding.severity])
    count = Counter(finding.severity for finding in ordered)
    rows = [(f.severity, *(f.where or (None, None)), f.message) for f in ordered]
    values = {"valid": not count["error"], "errors": count["error"], "warnings": count["warning"]}
    tables = {
        "findings": Table(("severity", "file", "line", "message"), rows),
        "trees": Table(COLUMNS, trees),
    }
    return ValidationResult(values, tables)


def _errors(model: Model) -> tuple[Finding, ...]:
    """Return the errors that checking a model finds, instead of raising them."""
    try:
        checked(model)
    except InputError as error:
        return error.findings
    return ()


def _logic(model: Model) -> Iterator[Finding]:
    """Yield findings on unused gates and events, odd gate inputs and missing probabilities."""
    formulas = [formula for _, formula, _ in all_formulas(model)]
    formulas += [
        p.condition for t in model.event_trees.values() for p in t.partitions if p.condition
    ]
    used = {atom for formula in formulas for atom in atoms(formula)}
    yield from _unused_gates(model, [model.events[n] for n in top_gates(model) if n not in used])
    members = {name for group in model.ccf_groups.values() for name in group.members}
    used.update(members, (name for gate in model.events for name in inputs(model, gate)))
    yield from _events(model, used, members)


def _unused_gates(model: Model, gates: list[el.Event]) -> Iterator[Finding]:
    """Report unused gates. Without event trees they are top events, and one is expected."""
    if model.event_trees:
        for gate in gates:
            yield Finding("warning", f"{gate.title} is never used", gate.where, "unused")
    elif len(gates) > 1:
        cause = f"no gate uses {comma_list(g.name for g in gates)}, so each is taken as a top event"
        share_a_tree = len({gate.scope for gate in gates}) < len(gates)
        yield Finding("warning" if share_a_tree else "note", cause, gates[0].where, "top-events")


def _events(model: Model, used: set[str | State], members: set[str]) -> Iterator[Finding]:
    """Yield findings on each event. Common-cause `members` need no probability of their own."""
    unused = []
    for event in model.events.values():
        if isinstance(event, el.Gate):
            yield from _odd_inputs(event)
        elif event.name not in used:
            unused.append(event)
        elif (
            isinstance(event, el.BasicEvent)
            and event.probability is None
            and event.name not in members
        ):
            yield Finding("error", f"{event.title} has no probability", event.where)
    if unused:
        cause = f"{len(unused)} events are never used: {comma_list((e.name for e in unused), 5)}"
        yield Finding("note", cause, unused[0].where, "unused")


def _odd_inputs(gate: el.Gate) -> Iterator[Finding]:
    """Report a gate's repeated inputs, and k-out-of-n votes in which k exceeds n."""
    for op in connectives(gate.formula):
        if twice := [a for a, n in Counter(op.args).items() if n > 1 and isinstance(a, str)]:
            matters = op.kind not in ("and", "or", "nand", "nor")
            cause = (
                f"{gate.title} repeats {comma_list(twice)}" + ", which counts each time" * matters
            )
            yield Finding("warning" if matters else "note", cause, gate.where, "repeated-input")
        if op.low > len(op.args):
            cause = f"{gate.title} needs {op.low} of {len(op.args)} inputs, so is never true"
            yield Finding("warning", cause, gate.where, "gate-never-true")


def _forks(model: Model, sound: bool) -> Iterator[Finding]:
    """Report sequences that no path reaches, and forks whose probabilities do not sum to 1."""
    # A faulty model's parameters cannot be trusted, so only the forks that use none are checked.
    model = without_units(model) if sound else replace(model, parameters={})
    evaluator = Evaluator(model)
    for tree in model.event_trees.values():
        for end in tree.nodes[tree.root + 1 :]:
            if name := getattr(end, "name", None):
                yield Finding(
                    "note", f'no path of {tree.title} reaches "{name}"', end.where, "unused"
                )
        for fork in tree.forks():
            carried = [branch.instructions for branch in fork.branches]
            if not any(carried) or not all(isinstance(i, Factor) for each in carried for i in each):
                continue
            try:
                values = [
                    math.prod(
                        evaluator.value(Bound(i.expression)) for i in each if isinstance(i, Factor)
                    )
                    for each in carried
                ]
            except (InputError, KeyError):
                continue  # reported elsewhere, or defined only on its path
            if abs((total := math.fsum(values)) - 1) > SUM_TOLERANCE:
                cause = f'the branches of the fork on "{fork.event}" sum to {total:.10g}, not 1'
                # An excess of up to 1e-3 may come from rounded data, and is only a warning.
                too_much = total > 1 + 1e-3 and all(carried) and len(carried) > 1
                yield Finding("error" if too_much else "warning", cause, fork.where, "branches-sum")


def _initiators(model: Model) -> Iterator[Finding]:
    """Warn of each initiator that starts no tree."""
    try:
        started = trees_started(model)
    except (InputError, KeyError):
        return  # faulty groups are reported elsewhere
    for name, trees in started.items():
        if not trees:
            yield Finding(
                "warning",
                f'initiator "{name}" starts no tree',
                model.initiators[name].where,
                "unused",
            )

"""Solve one model with independent engines, side by side."""

from __future__ import annotations

import os
import shutil
import subprocess
import tempfile
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

from etbridge.bayes.conversion.export import refuse_excess
from etbridge.bayes.inference.by_tables import by_pgmpy
from etbridge.bayes.network.questions import Question, as_net_question
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.origins import unlinked
from etbridge.engine.compiler.selection import Outcome
from etbridge.engine.compiler.shared_causes import shared_as_written
from etbridge.engine.quantification.quantity import Quantity, Solver
from etbridge.errors import EtbridgeError, Finding, LimitError
from etbridge.formats.reading import read_as
from etbridge.formats.writing import write
from etbridge.model.links import Start, initiating_event
from etbridge.model.model import Model
from etbridge.results.kinds import CrosscheckResult
from etbridge.results.result import Table
from etbridge.support.escapes import unescape
from etbridge.support.progress import progress
from etbridge.support.warning import warns
from etbridge.trees.as_model import ModelLike, as_model
from etbridge.verify.crosscheck.brute_force import enumerated

_TOLERANCE = 1e-9  # relative difference between engines that is put down to rounding
_SCRAM_SECONDS = 120  # after this SCRAM is skipped, so that it cannot hold up the result


class _EngineValue(NamedTuple):
    """Another engine's value, and the absolute error that it may have beyond `_TOLERANCE`."""

    value: float
    slack: float = 0.0


_ValueOrReason = _EngineValue | str  # a string says why the engine has no value


@warns
def crosscheck(model: ModelLike, *, mission_time: float | str | None = None) -> CrosscheckResult:
    """Solve one model with independent engines, side by side.

    The engines are the decision diagram, pgmpy, enumeration in exact fractions, and SCRAM if it is
    installed. This checks the solving, and not the reading of a file.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree.
    mission_time : float or str, optional
        A mission time in place of the model's: in its unit of time, or such as "24h".

    Returns
    -------
    Result
        sequences : DataFrame
            The value of each sequence, or else of each top event, by each engine, and a verdict.
        engines : DataFrame
            Which engines ran, or why not.
        disagreements : int
            The number of rows in which an engine differs from the diagram by more than a
            relative 1e-9, or for SCRAM by more than its six digits and its absolute error.

    Raises
    ------
    InputError
        If the model is faulty.
    LimitError
        If the decision diagram does not fit in the memory budget. Other engines are skipped.

    Examples
    --------
    >>> import etbridge as et
    >>> model = et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.5, "b": 0.25})
    >>> et.crosscheck(model).sequences[["name", "bdd", "fractions", "verdict"]]
      name    bdd  fractions verdict
    0  top  0.625      0.625  agrees
    """
    checked = as_model(model, mission_time)
    shared = shared_as_written(checked)
    compiled = CompiledModel(checked, linked=False, joined=shared)
    outcomes = compiled.sequences or compiled.top_events
    exact = Solver(compiled.logic, [_quantity(compiled, outcome) for outcome in outcomes]).solve()
    engines: dict[str, Callable[[], list[_ValueOrReason]]] = {
        "pgmpy": lambda: [
            _by_pgmpy(compiled, o) for o in progress(outcomes, len(outcomes), "pgmpy")
        ],
        "fractions": lambda: _by_fractions(compiled, outcomes),
        "scram": lambda: [
            "it takes a tree apart from its initiator's causes" if _joined_start(compiled, o) else v
            for o, v in zip(outcomes, _by_scram(checked, outcomes), strict=True)
        ],
    }
    by_engine = {name: _attempt(run, len(outcomes)) for name, run in engines.items()}
    rows, verdicts = [], Counter[str]()
    for outcome, value, *others in zip(outcomes, exact, *by_engine.values(), strict=True):
        verdicts[verdict := _verdict(value, others)] += 1
        theirs = (None if isinstance(each, str) else each.value for each in others)
        rows.append((outcome.initiator, outcome.name, value, *theirs, verdict))
    status = [("bdd", "ran", ""), *((name, *_status(values)) for name, values in by_engine.items())]
    tables = {
        "sequences": Table(("initiator", "name", "bdd", *engines, "verdict"), rows),
        "engines": Table(("engine", "status", "reason"), status),
    }
    notes = [*checked.notes, *compiled.notes, *unlinked(compiled.model)]
    if unchecked := verdicts["not checked"]:
        cause = f"no second engine could solve {unchecked} of the rows"
        notes.append(Finding("warning", cause, code="not-checked"))
    return CrosscheckResult({"disagreements": verdicts["differs"]}, tables, tuple(notes))


def _attempt(engine: Callable[[], list[_ValueOrReason]], count: int) -> list[_ValueOrReason]:
    """Return an engine's values, or `count` copies of its reason if it refuses the model."""
    try:
        return engine()
    except EtbridgeError as error:
        return [str(error)] * count


def _status(values: list[_ValueOrReason]) -> tuple[str, str]:
    """Return an engine's status, such as "skipped 2 of 5", and its first reason for skipping."""
    reasons = [each for each in values if isinstance(each, str)]
    if len(reasons) == len(values):
        return "skipped", next(iter(reasons), "")
    return (f"skipped {len(reasons)} of {len(values)}", reasons[0]) if reasons else ("ran", "")


def _verdict(ours: float, others: list[_ValueOrReason]) -> str:
    gaps = [abs(each.value - ours) - each.slack for each in others if not isinstance(each, str)]
    if not gaps:
        return "not checked"
    return "agrees" if max(gaps) <= _TOLERANCE * ours else "differs"


def _joined_start(compiled: CompiledModel, outcome: Outcome) -> Start | None:
    """Return an outcome's start, if its initiator's fault tree is solved together with it."""
    start = outcome.selections[0].start
    return start if start and compiled.is_joined(start) else None


def _quantity(compiled: CompiledModel, outcome: Outcome) -> Quantity:
    terms = compiled.terms(outcome.selections)
    return compiled.given_initiator(_joined_start(compiled, outcome), terms)


def _by_fractions(compiled: CompiledModel, outcomes: list[Outcome]) -> list[_ValueOrReason]:
    """Enumerate each outcome, and divide by its initiator's gate where its paths hold that."""
    starts = [_joined_start(compiled, outcome) for outcome in outcomes]
    gates = {
        s: compiled.gate(gate)
        for s in starts
        if s and (gate := initiating_event(compiled.model, s))
    }
    values = enumerated(compiled, [*outcomes, *gates.values()])
    started = dict(zip(gates, values[len(outcomes) :], strict=True))
    pairs = zip(values, starts, strict=False)
    return [_EngineValue(value / ((start and started[start]) or 1.0)) for value, start in pairs]


def _by_pgmpy(compiled: CompiledModel, outcome: Outcome) -> _ValueOrReason:
    """Solve an outcome as a Bayesian network with pgmpy, or return why that cannot be done."""
    literals = compiled.literals(outcome.selections[0])
    start = _joined_start(compiled, outcome)
    if start and not compiled.can_start(start):
        return "its initiator cannot happen"
    if start and compiled.unequal_rates(start):
        return "the initiator's frequency differs between phases"
    question = Question(
        compiled.circuit,
        compiled.logic.values,
        {("the initiator", ""): compiled.arrival(start)} if start else {},
        {(str(i), ""): x for i, x in enumerate(literals)},
    )
    try:
        refuse_excess(compiled, compiled.logic.random_variables_under(literals))
        return _EngineValue(sum(by_pgmpy(as_net_question(question)).posteriors.values()))
    except EtbridgeError as error:
        return str(error).split(". ")[0]


def _by_scram(model: Model, outcomes: list[Outcome]) -> list[_ValueOrReason]:
    """Run SCRAM on an Open-PSA copy of the model, and return its value for each outcome."""
    program = shutil.which("scram")
    if program is None:
        raise LimitError("it is not installed")
    with tempfile.TemporaryDirectory(prefix="etbridge-") as folder:
        source, report = os.path.join(folder, "model.xml"), os.path.join(folder, "report.xml")
        for finding in write(model, source, "open-psa", profile="scram"):
            if finding.code == "beyond-scram":
                raise LimitError(finding.message)
        # Only probabilities are needed, so "-l 1" limits the cut sets to order 1.
        command = [program, "--bdd", "--probability", "true", "-l", "1", source, "-o", report]
        try:
            run = subprocess.run(
                command, capture_output=True, text=True, errors="replace", timeout=_SCRAM_SECONDS
            )
        except (subprocess.TimeoutExpired, OSError) as error:
            slow = isinstance(error, subprocess.TimeoutExpired)
            raise LimitError(
                f"it took more than {_SCRAM_SECONDS} s" if slow else f"it did not start: {error}"
            ) from None
        if run.returncode:
            raise LimitError(
                f"it failed with status {run.returncode}: {' '.join(run.stderr.split())[-200:]}"
            )
        theirs, _ = read_as("results", report, "scram-report")
    by_name = {
        (unescape(r.initiator or ""), unescape(r.name)): _EngineValue(r.value, r.slack + r.noise)
        for r in theirs
    }
    starts = [outcome.selections[0].start for outcome in outcomes]
    keys = [
        (start.name if start else "", o.name) for start, o in zip(starts, outcomes, strict=True)
    ]
    return [by_name.pop(key, "it reports no value under this name") for key in keys]

"""Compare another tool's results with ours, and say why they differ."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Mapping
from typing import TypedDict

from etbridge.analysis.methods import METHODS, Method
from etbridge.analysis.targets.lookup import check_measure
from etbridge.engine.bdd.effort import FULL, MODERATE, trial
from etbridge.errors import Finding, InputError, Place, comma_list
from etbridge.formats.reading import read_as
from etbridge.formats.sources import NamedValues
from etbridge.model.model import Model
from etbridge.results.kinds import ComparisonResult
from etbridge.results.reported import Reported, slack_of
from etbridge.results.result import Table
from etbridge.support.options import option
from etbridge.support.warning import warns
from etbridge.text.units import HOURS_PER_YEAR, UNITS
from etbridge.trees.as_model import ModelLike, as_model
from etbridge.verify.compare.agreement import (
    AGREES,
    EXPLAINED,
    UNEXPLAINED,
    WITHIN,
    ComparedValue,
    Judge,
)
from etbridge.verify.compare.hypotheses import SEARCH_TIME, Hypotheses, find_hypotheses
from etbridge.verify.compare.our_values import OurValues
from etbridge.verify.compare.pairing import Measure, likelier_measure
from etbridge.verify.compare.recomputing import Claim, MethodChoice


class CompareOptions(TypedDict, total=False):
    """The keywords of `compare` that `report` passes on."""

    method: Method | None
    cutoff: float | None
    measure: Measure | None
    tolerance: float | None
    name_column: str | None
    value_column: str | None
    encoding: str | None
    search_time: float


@warns
def compare(
    model: ModelLike,
    results: NamedValues,
    *,
    method: Method | None = None,
    cutoff: float | None = None,
    measure: Measure | None = None,
    tolerance: float = 0.0,
    name_column: str | None = None,
    value_column: str | None = None,
    encoding: str | None = None,
    mission_time: float | str | None = None,
    search_time: float = SEARCH_TIME,
) -> ComparisonResult:
    """Compare another tool's results with ours, and say why they differ.

    `method`, `cutoff` and `measure` are taken from the results unless they are given. If the
    results do not state them either, the usual choices are tried.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree.
    results : path, open file, mapping, Series or DataFrame
        A SCRAM report, a .JSCut, .SQA or .qnt file, a table, or the values by name.
    method : {"exact", "mcub", "rare-event"}, optional
        The method that the other tool used.
    cutoff : float, optional
        The cut-off that it used.
    measure : {"probability", "frequency"}, optional
        What its values are.
    tolerance : float, default 0
        Values agree within the digits that were printed, or within this relative difference.
    name_column, value_column : str, optional
        The headings of a table's names and values, where they are not recognised.
    encoding : str, optional
        The encoding of a text file that does not state its own, such as "cp1252".
    mission_time : float or str, optional
        A mission time in place of the model's: in its unit of time, or such as "24h".
    search_time : float, default 60
        About how many seconds of computing to spend at most on hypotheses; 0 for no search.

    Returns
    -------
    Result
        sequences : DataFrame
            For each match: their value, ours exact, ours by their method, and a verdict. Where
            they count their cut sets, it has `their_cut_sets` and `our_cut_sets` too.
        agree, explained, unexplained : int
            How many agree with the exact value, only with their approximation, or with neither.
        within_bounds : int
            Only if the exact values are out of reach, and `sequences` has our lower and upper
            bounds instead: how many lie between bounds that are at most 1% apart.
        unmatched : DataFrame
            The names that only one side has. These are not checked.
        hypotheses : DataFrame
            What could account for unexplained values, and for how many. Rows with one number are
            alternatives. If there are any, `sequences` has our values `with_hypotheses`.
        measure : str
            What their values were taken to be.

    Raises
    ------
    InputError
        If the model or the file is faulty, or nothing in the results matches the model.
    LimitError
        If the work does not fit in the memory budget; see `memory_limit`.

    Examples
    --------
    >>> import etbridge as et
    >>> model = et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.5, "b": 0.25})
    >>> et.compare(model, {"top": 0.75}).sequences[["exact", "method", "verdict"]]
       exact      method                          verdict
    0  0.625  rare-event  agrees with their approximation
    """
    _check_options(method, measure, tolerance, search_time)
    checked = as_model(model, mission_time)
    columns = {"name_column": name_column, "value_column": value_column}
    theirs, notes = _read_results(checked, results, measure, encoding, columns)
    checked = _at_their_time(checked, theirs, notes)
    ours = OurValues(checked, theirs, method, cutoff, notes)
    measure = measure or theirs[0].measure or likelier_measure(ours.pairs, ours.exact, notes)
    _check_measure(ours, measure)
    judge = Judge(ours, measure, tolerance)
    rows = [judge.row(reported, key) for reported, key in ours.pairs]
    if names := [row.name for row in rows if row.counts_differ]:
        cause = f"the counts of cut sets differ for {comma_list(names)}"
        notes.append(Finding("warning", cause, code="cut-set-counts-differ"))
    verdicts = Counter(row.verdict for row in rows)
    hypotheses = Hypotheses()
    if search_time and verdicts[UNEXPLAINED]:
        hypotheses = _search(judge, rows, ours.method_of(theirs[0]), search_time)
    values = {"measure": measure, "agree": verdicts[AGREES], "explained": verdicts[EXPLAINED]}
    if ours.bounded:
        values["within_bounds"] = verdicts[WITHIN]
    values["unexplained"] = verdicts[UNEXPLAINED]
    tables = {
        "sequences": _table(rows, ours.bounded, hypotheses),
        "unmatched": Table(("only_in", "initiator", "name"), ours.unmatched),
        "hypotheses": hypotheses.table,
    }
    return ComparisonResult(values, tables, (*checked.notes, *notes, *hypotheses.notes))


def _check_options(
    method: Method | None, measure: Measure | None, tolerance: float, search_time: float
) -> None:
    if method not in (None, *METHODS):
        raise InputError(f'the method is one of {comma_list(METHODS)}, not "{method}"')
    check_measure(measure)
    if not tolerance >= 0:
        raise InputError(f"the tolerance must be at least 0, not {tolerance:g}")
    if not search_time >= 0:
        raise InputError(f"the search time must be at least 0 seconds, not {search_time:g}")


def _read_results(
    model: Model,
    results: NamedValues,
    measure: Measure | None,
    encoding: str | None,
    columns: dict[str, str | None],
) -> tuple[list[Reported], list[Finding]]:
    """Return the other tool's values, from a mapping or a file, and the reader's findings."""
    if isinstance(results, Mapping):
        numbers = {name: float(value) for name, value in results.items()}
        if wrong := [name for name, number in numbers.items() if not math.isfinite(number)]:
            raise InputError(f"the value of {comma_list(wrong)} is not a finite number")
        place = Place("results")
        # A float drops its trailing zeros, so it is taken to have at least three digits.
        return [Reported(n, x, slack_of(repr(x), 3), place) for n, x in numbers.items()], []
    has_frequency = [initiator.frequency is not None for initiator in model.initiators.values()]
    prefer = measure or ("frequency" if has_frequency and all(has_frequency) else "probability")
    return read_as("results", results, None, encoding, **columns, prefer=prefer)


def _at_their_time(model: Model, theirs: list[Reported], notes: list[Finding]) -> Model:
    """Return the model, with the results' mission time if it has none. Warn if the two differ."""
    hours = next((each.mission_time for each in theirs if each.mission_time is not None), None)
    if hours is None:
        return model
    hours_per_unit = UNITS[model.time_unit][1]
    if model.mission_time is not None:
        ours = model.mission_time * hours_per_unit
        if not math.isclose(ours, hours, rel_tol=1e-5):  # files print six digits
            cause = f"the results are for a mission of {hours:g} hours, and ours for {ours:g}"
            notes.append(Finding("warning", cause, code="mission-times-differ"))
    elif hours != HOURS_PER_YEAR:
        cause = f"the mission time is that of the results, {hours:g} hours"
        notes.append(Finding("note", cause, code="mission-time-taken"))
        return as_model(model, hours / hours_per_unit)
    return model


def _check_measure(ours: OurValues, measure: Measure) -> None:
    """Raise InputError if a paired result, other than a gate, has no value of this measure."""
    keys = (key for _, key in ours.pairs if key.kind != "gate")
    if lacking := [key.name for key in keys if ours.exact[key].get(measure) is None]:
        cause = f"the model gives no {measure} for {comma_list(lacking)}"
        raise InputError(f"{cause}; say what their values are with {option('measure')}")


def _search(
    judge: Judge, rows: list[ComparedValue], method: Method | None, seconds: float
) -> Hypotheses:
    """Look for changes to the model that would account for the unexplained values."""
    ours = judge.ours
    claims = [
        Claim(
            key, judge.measure_of(key), row.theirs, judge.margin(item), row.verdict == UNEXPLAINED
        )
        for (item, key), row in zip(ours.pairs, rows, strict=True)
    ]
    starting_points = filter(None, (_starting_point(judge, guess) for guess in METHODS))
    times = (
        ours.run_times.get(method or "", max(ours.run_times.values())),
        ours.run_times["exact"],
    )
    with trial(MODERATE if ours.bounded else FULL):
        return find_hypotheses(ours.model, claims, starting_points, seconds, times)


def _starting_point(judge: Judge, guess: Method) -> list[tuple[MethodChoice, float]]:
    """Return each pair's method (by default `guess`) and our value, or [] if one is lacking."""
    ours, values = judge.ours, []
    for reported, key in ours.pairs:
        method = ours.method_of(reported) or guess
        if (choice := ours.already_used(method, reported)) is None:
            return []
        values.append((choice, ours.by_method(method, reported)[key][judge.measure_of(key)]))
    return values


def _table(rows: list[ComparedValue], bounded: bool, hypotheses: Hypotheses) -> Table:
    """Return the table `sequences`, without the columns that say nothing in this comparison."""
    hidden = set() if bounded else {"lower", "upper"}
    if all(row.their_cut_sets is None for row in rows):
        hidden |= {"their_cut_sets", "our_cut_sets"}
    columns = {
        name: [getattr(row, name) for row in rows]
        for name in ComparedValue._fields
        if name not in hidden
    }
    if hypotheses.values:
        columns["with_hypotheses"] = list(hypotheses.values)
    return Table(tuple(columns), list(zip(*columns.values(), strict=True)))

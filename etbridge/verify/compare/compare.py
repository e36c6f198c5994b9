"""Compare another tool's results with ours, and say why they differ."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from functools import cache
from typing import Any, TypedDict

from etbridge.analysis.analyze.analyze import analyze, some_sequences
from etbridge.analysis.analyze.bounded import SIDES, TOLERANCE
from etbridge.analysis.methods import METHODS, Method
from etbridge.engine.bdd.effort import FULL, MODERATE, trial
from etbridge.errors import Finding, InputError, LimitError, Place, comma_list
from etbridge.formats.reading import read_as
from etbridge.formats.sources import NamedValues
from etbridge.model import elements as el
from etbridge.model.model import Model
from etbridge.results.kinds import ComparisonResult
from etbridge.results.reported import Reported, slack_of
from etbridge.results.result import Row, Table
from etbridge.support.warning import warns
from etbridge.text.numbers import parse_number
from etbridge.text.units import UNITS
from etbridge.trees.as_model import ModelLike, as_model
from etbridge.verify.compare.hypotheses import SEARCH_TIME, Hypotheses, find_hypotheses
from etbridge.verify.compare.pairing import Measure, Values, keyed_values, likelier_measure, paired
from etbridge.verify.compare.recomputing import Claim, Key, MethodChoice

AGREES, EXPLAINED, UNEXPLAINED = "agrees", "agrees with their approximation", "unexplained"
WITHIN = "within our bounds"
_BOUNDING = 20.0  # seconds
_ARITHMETIC = 1e-9  # relative; what two programs may differ by when all digits are printed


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

    `method`, `cutoff` and `measure` are taken from the results unless they are given, and are
    tried out if the results do not say.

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
    if (
        method not in (None, *METHODS)
        or measure not in (None, "probability", "frequency")
        or not tolerance >= 0
    ):
        raise InputError("the method, the measure or the tolerance is not one that compare takes")
    if not search_time >= 0:
        raise InputError(f"the search time must be at least 0 seconds, not {search_time:g}")
    checked = as_model(model, mission_time)
    if isinstance(results, Mapping):
        if wrong := [name for name, value in results.items() if not math.isfinite(float(value))]:
            raise InputError(f"the value of {comma_list(wrong)} is not a finite number")
        theirs = [
            Reported(n, float(v), slack_of(repr(float(v)), 3), Place("results"))
            for n, v in results.items()
        ]
        notes: list[Finding] = []
    else:
        often = [initiator.frequency is not None for initiator in checked.initiators.values()]
        prefer = measure or ("frequency" if often and all(often) else "probability")
        columns = {"name_column": name_column, "value_column": value_column, "prefer": prefer}
        theirs, notes = read_as("results", results, None, encoding, **columns)
    hours = next((each.mission_time for each in theirs if each.mission_time is not None), None)
    if mission_time is None and checked.mission_time is None and hours not in (None, 8760):
        checked = as_model(checked, (hours or 0) / UNITS[checked.time_unit][1])
        notes.append(
            Finding(
                "note",
                f"the mission time is that of the results, {hours:g} hours",
                code="mission-time-taken",
            )
        )
    elif hours is not None and checked.mission_time is not None:
        own = checked.mission_time * UNITS[checked.time_unit][1]
        if not math.isclose(own, hours, rel_tol=1e-5):
            cause = f"the results are for a mission of {hours:g} hours, and ours for {own:g}"
            notes.append(Finding("warning", cause, code="mission-times-differ"))
    gates = [each.name for each in theirs if isinstance(checked.events.get(each.name), el.Gate)]
    gates = gates if checked.event_trees else []
    begun = time.process_time()
    # Beside a known approximation the exact values are an extra, and each may take minutes.
    is_extra = all((method or each.method or "exact") != "exact" for each in theirs)
    try:
        with trial(MODERATE if is_extra and checked.event_trees else FULL):
            exact, bounded = keyed_values(analyze(checked, gates=gates)), False
    except LimitError:
        exact, bounded = _bounded(checked, gates), True
        cause = "the exact values are not all within reach; lower and upper hold them"
        notes.append(Finding("warning", cause, code="bounds-only"))
    pairs, unmatched = paired(checked, theirs, exact, notes)
    measure = measure or theirs[0].measure or likelier_measure(pairs, exact, notes)
    if lacking := [
        key.name for _, key in pairs if exact[key].get(measure) is None and key.kind != "gate"
    ]:
        raise InputError(f"the model gives no {measure} for {comma_list(lacking)}; see --measure")

    applied: dict[tuple[str, float | None], float] = {}  # the cut-offs, by those asked for
    paces = {"exact": time.process_time() - begun}

    def cutoff_of(each: Reported) -> float | None:
        return each.cutoff if cutoff is None else cutoff

    @cache
    def approximate(method: Method, cutoff: float | None) -> Values:
        stated = parse_number(checked.attribute(el.CUTOFF) or "") if cutoff is None else cutoff
        smallest = min((each.value for each, _ in pairs if each.value > 0), default=1.0)
        asked = {key for each, key in pairs if cutoff_of(each) == cutoff}
        for attempt in [0.0, smallest * 1e-6][bounded:] if stated is None else [stated]:
            begun = time.process_time()
            try:
                found = _approximated(checked, method, attempt, gates, asked)
            except LimitError:
                notes.append(
                    Finding(
                        "note",
                        f"{method} with the cut-off {attempt:g} has too many cut sets",
                        code="cut-off-chosen",
                    )
                )
                continue
            notes.append(
                Finding(
                    "note",
                    f"{method} was applied with the cut-off {attempt:g}",
                    code="cut-off-chosen",
                )
            )
            applied[method, cutoff] = attempt
            paces[method] = paces.get(method, 0.0) + time.process_time() - begun
            return found
        return {}

    def measure_of(key: Key) -> Measure:
        if key.kind == "gate":
            return "frequency" if exact[key]["probability"] is None else "probability"
        return measure

    def room(each: Reported) -> float:
        return max(each.slack + each.noise + _ARITHMETIC * each.value, tolerance * each.value)

    counted = any(each.cut_sets is not None for each, _ in pairs)

    def verdict(each: Reported, key: Key) -> Row:
        own = measure_of(key)
        ours = exact[key][own]
        lower, upper = (exact[key][side] if bounded else ours for side in SIDES[own])

        def fits(value: float | None) -> bool:
            return value is not None and abs(value - each.value) <= room(each)

        agrees = fits(lower) and fits(upper)
        stated: Any = method or each.method
        ways: list[Method] = [stated] if stated else [] if agrees else ["mcub", "rare-event"]
        tried: dict[Method, float] = {}
        for way in ways:
            found = exact if way == "exact" else approximate(way, cutoff_of(each))
            if key in found:
                tried[way] = found[key][own]
                if fits(tried[way]):
                    break
        best = min(tried, key=lambda way: abs(tried[way] - each.value), default=None)
        rough = tried[best] if best else None
        word = AGREES if agrees else EXPLAINED if fits(rough) and best != "exact" else UNEXPLAINED
        if word == UNEXPLAINED and stated in (None, "exact") and upper <= lower * (1 + TOLERANCE):
            word = WITHIN if fits(min(max(each.value, lower), upper)) else word
        ratio = each.value / ours if ours else 1.0 if not each.value else math.inf
        if not math.isclose(lower, upper, rel_tol=_ARITHMETIC):
            ours, ratio, rough = None, None, None if best == "exact" else rough
        sets = approximate(best, cutoff_of(each))[key] if best and best != "exact" else {}
        counts = (each.cut_sets, sets.get("cut_sets")) * counted
        return (
            *key,
            each.value,
            ours,
            *(lower, upper) * bounded,
            rough,
            best,
            *counts,
            ratio,
            word,
        )

    def computed(guess: str) -> list[tuple[MethodChoice, float]]:
        """Return our values, by `guess` where they state no method, if all are known."""
        found = []
        for each, key in pairs:
            way: Any = method or each.method or guess
            asked = each.cutoff if cutoff is None else cutoff
            if (way, asked) in applied:
                own = approximate(way, asked)[key][measure_of(key)]
                found.append((MethodChoice(way, applied[way, asked]), own))
            elif way == "exact" and not bounded:
                found.append((MethodChoice(way), exact[key][measure_of(key)]))
        return found if len(found) == len(pairs) else []

    rows = [verdict(each, key) for each, key in pairs]
    words = [row[-1] for row in rows]
    values = {"measure": measure, "agree": words.count(AGREES), "explained": words.count(EXPLAINED)}
    if bounded:
        values["within_bounds"] = words.count(WITHIN)
    headings = (
        *Key._fields,
        "theirs",
        "exact",
        *("lower", "upper") * bounded,
        "by_their_method",
        "method",
        *("their_cut_sets", "our_cut_sets") * counted,
        "ratio",
        "verdict",
    )
    if other := [r[3] for r in rows if counted and None not in r[-4:-2] and r[-4] != r[-3]]:
        notes.append(
            Finding(
                "warning",
                f"the counts of cut sets differ for {comma_list(other)}",
                code="cut-set-counts-differ",
            )
        )
    found = Hypotheses()
    if search_time and UNEXPLAINED in words:
        claims = [
            Claim(key, measure_of(key), each.value, room(each), word == UNEXPLAINED)
            for (each, key), word in zip(pairs, words, strict=True)
        ]
        ways = filter(None, map(computed, METHODS))
        pace = paces.get(method or theirs[0].method or "", max(paces.values()))
        with trial(MODERATE if bounded else FULL):
            found = find_hypotheses(checked, claims, ways, search_time, (pace, paces["exact"]))
        notes += found.notes
    compared = Table(headings, rows)
    if found.values:
        rows = [(*row, value) for row, value in zip(rows, found.values, strict=True)]
        compared = Table((*headings, "with_hypotheses"), rows)
    tables = {
        "sequences": compared,
        "unmatched": Table(("only_in", "initiator", "name"), unmatched),
        "hypotheses": found.table,
    }
    return ComparisonResult(
        values | {"unexplained": words.count(UNEXPLAINED)}, tables, (*checked.notes, *notes)
    )


def _approximated(
    model: Model, method: Method, cutoff: float, gates: list[str], asked: set[Key]
) -> Values:
    """Each sequence may have a cut-off of its own, which could be too low for the others."""
    if any(key.kind != "sequence" for key in asked):
        return keyed_values(analyze(model, method=method, cutoff=cutoff, gates=gates))
    rows = some_sequences(model, method, cutoff, {key[1:] for key in asked}).records()
    return {Key("sequence", row["initiator"], row["tree"], row["name"]): row for row in rows}


def _bounded(model: Model, gates: list[str]) -> Values:
    """Return bounds, with the middle between them as each value."""
    found = keyed_values(analyze(model, method="bounds", time_limit=_BOUNDING, gates=gates))
    for row in found.values():
        for measure in ("probability", "frequency"):
            lower, upper = map(row.get, SIDES[measure])
            row[measure] = None if lower is None else (lower + upper) / 2
    return found

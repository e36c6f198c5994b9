"""The report's summary: the verdict on the limits, headline numbers and harmful outcomes."""

import math
from collections.abc import Iterator
from typing import Any

from etbridge.analysis.analyze.bounded import SIDES
from etbridge.analysis.risk.verdicts import is_minimum
from etbridge.engine.compiler.path_logic import UNSOUND_FORK
from etbridge.errors import LIMIT_EXCEEDED, LIMIT_UNDECIDED, comma_list
from etbridge.reporting.harm import Record
from etbridge.reporting.report import Report
from etbridge.results.result import Result, Row, Table, shown_tables, tables_of

from ..svg.charts import ranking
from ..svg.risk_charts import fn_curves, fn_points
from ..svg.shapes import svg_of
from ..xml_writer import Tag
from .markup import facts, figure, table, tag
from .outcomes import goes_by_partition, harmful_outcomes, measure_of

_RANKED = 10  # sequences in a ranking; the section "Sequences" has them all
_CARDS = 6  # headline numbers; more would not be read at a glance


def summary(report: Report) -> Iterator[Tag]:
    """Yield the verdict, the harmful outcomes, and the sequences that make them up."""
    harm = report.harm
    yield from (tag("p", fault, class_="verdict alert") for fault in harm.faults)
    if report.analysis.method != "exact":
        yield from _bounds(report)
        return
    if harm.risk:
        yield from _verdict(harm.risk)
    if cards := _cards(report):
        yield facts(cards, "cards")
    exact = f"The results are exact{_at_time(report)}."
    yield tag("p", " ".join([exact, *_caveats(report)]))
    yield from harmful_outcomes(report)
    if harm.risk:
        yield from _measures(harm.risk, len(report.model.initiators) > 1)
    yield from _initiators(report)
    if not (harm.risk and tables_of(harm.risk)["shares"].rows) and not goes_by_partition(report):
        yield from _dominant(harm.sequences)


def _at_time(report: Report) -> str:
    time = report.settings.get("mission_time")
    return f", at a mission time of {time}" if time else ""


def _initiators(report: Report) -> Iterator[Tag]:
    """Yield what each initiator adds to each measure, or else to the harmful sequences."""
    analysis, risk = shown_tables(report.analysis), report.harm.risk
    if "initiators" not in analysis:
        return
    frequency = {row["name"]: row["frequency"] for row in analysis["initiators"].records()}
    parts: dict[str, dict[str, float]] = {}
    for row in tables_of(risk)["initiators"].records() if risk else ():
        parts.setdefault(f"{row['measure']}, expected per year", {})[row["name"]] = row["expected"]
    if not parts and report.harm.sequences and measure_of(report.harm.sequences) == "frequency":
        sums = parts["harmful sequences per year"] = dict.fromkeys(frequency, 0.0)
        for row in report.harm.sequences:
            sums[row["initiator"]] += row["frequency"]
    for what, values in parts.items() if None not in frequency.values() else ():
        whole = math.fsum(values.values()) or 1.0
        ranked = sorted(values.items(), key=lambda item: -item[1])
        rows: list[Row] = [(name, frequency[name], value, value / whole) for name, value in ranked]
        rows.append(("All", math.fsum(frequency.values()), math.fsum(values.values()), None))
        titles = {"frequency": "its frequency per year", "contribution": what}
        yield tag("h4", f"By initiator: {what}")
        yield table(Table(("initiator", "frequency", "contribution", "share"), rows, titles=titles))


def _verdict(risk: Result) -> Iterator[Tag]:
    """Yield paragraphs on the limits that are exceeded or undecided, or else on the nearest one."""
    rows = sorted(tables_of(risk)["limits"].records(), key=lambda row: -row["factor"])

    def title(row: Record) -> str:
        return str(row["name"]) + " (F-N curve)" * (row["at"] is not None)

    if risk.exceeded:
        over = [f"{title(r)} by a factor of {r['factor']:.3g}" for r in rows if r["exceeded"]]
        count = f"{risk.exceeded} of {len(rows)} limits" if rows[1:] else "The limit"
        verb = "is" if risk.exceeded == 1 else "are"
        lead = "Intolerable. " * any(row["verdict"] == "intolerable" for row in rows)
        text = f"{lead}{count} {verb} exceeded: {comma_list(over, 4)}."
        yield tag("p", text, class_="verdict alert")
    if risk.undecided:
        undecided = comma_list((title(r) for r in rows if r["verdict"] == "undecided"), 4)
        forks = dict.fromkeys(note.message for note in risk.notes if note.code == UNSOUND_FORK)
        cause = f"The verdict on {undecided} is undecided, since {comma_list(forks, 3)}"
        yield tag("p", f"{cause}, not to 1.", class_="verdict alert")
    if rows and not (risk.exceeded or risk.undecided):
        what = (
            "the unavailability"
            if is_minimum(rows[0]["name"], rows[0]["measure"])
            else title(rows[0])
        )
        nearest = f"{what} comes to {100 * rows[0]['factor']:.3g}% of its limit"
        text, look = f"No limit is exceeded. At the most, {nearest}.", "verdict"
        if alarp := [title(row) for row in rows if row["verdict"] == "ALARP"]:
            text += " In the ALARP region, to be reduced where that is reasonably practicable: "
            text, look = f"{text}{comma_list(alarp, 4)}.", "verdict alarp"
        elif all(row["verdict"] == "broadly acceptable" for row in rows):
            text = f"Broadly acceptable. {text}"
        yield tag("p", text, class_=look)


def _cards(report: Report) -> dict[str, Any]:
    """Return the headline numbers by caption: measures, indices, a total, partitions and gates."""
    tables, harm = tables_of(report.analysis), report.harm
    cards: dict[str, Any] = {}
    if harm.risk:
        for name, expected, *_ in tables_of(harm.risk)["measures"].rows:
            cards[f"{name}, expected per {harm.risk.per}"] = expected
    cards |= {row["name"]: row["value"] for row in tables["indices"].records()}
    rows, measure = harm.sequences, measure_of(harm.sequences)
    adds_up = measure == "frequency" or len({row["initiator"] for row in rows}) == 1
    whole = len(rows) == len(tables["sequences"].rows)
    is_trivial = whole and all(
        row["probability"] > 1 - 1e-9 for row in tables["initiators"].records()
    )
    if rows and adds_up and not (is_trivial or goes_by_partition(report)):
        what = "All listed sequences" if whole else "All harmful sequences"
        what = "Sequences taken as harmful" if harm.assumed else what
        unit = "per year" if measure == "frequency" else "probability"
        cards[f"{what}, {unit}"] = math.fsum(row[measure] for row in rows)
    for row in (*harm.partitions, *tables["top_events"].records()):
        if (value := row.get(row_measure := measure_of([row]))) is not None:
            cards[
                f"{row_measure.capitalize()} of {row['name']}"
                + ", per year" * (row_measure == "frequency")
            ] = value
    return dict(list(cards.items())[:_CARDS])


def _measures(risk: Result, several_initiators: bool) -> Iterator[Tag]:
    """Yield each measure's charts and its main sequences, and then the notes of `risk`."""
    shares = list(tables_of(risk)["shares"].records())
    keys = ("initiator", "sequence", "path", "end_state", "probability", "frequency", "value")
    columns = (*keys[:-1], "each", "expected", "share")
    points = fn_points(risk)
    for name, curve in fn_curves(risk).items():
        own = [row for row in shares if row["measure"] == name]
        rows = [tuple(map(row.get, (*keys, "expected", "share"))) for row in own]
        titles = {"each": f"{name} if it happens", "expected": f"expected per {risk.per}"}
        has_points = len({row["end_state"] for row in own} - {None}) > 1
        charts = [curve, *[points[name]] * has_points]
        yield tag("h3", name)
        yield tag("div", *(tag("figure", svg_of(chart)) for chart in charts), class_="pair")
        yield tag("h4", f"The sequences that make up {name}")
        hidden = ["initiator"] * (not several_initiators)
        yield table(Table(columns, rows, titles=titles), _RANKED, hide=hidden)
        if rows[_RANKED:]:
            yield tag("p", f"{_RANKED} of {len(rows)} sequences.", class_="note")
    for note in risk.notes:
        is_verdict = note.code in (LIMIT_EXCEEDED, LIMIT_UNDECIDED)
        if not (is_verdict or (note.where and note.severity == "note")):
            yield tag("p", f"{note.severity.capitalize()}: {note.message}.", class_="note")


def _dominant(sequences: list[Record]) -> Iterator[Tag]:
    """Yield a bar chart of the likeliest harmful sequences, if there are at least two."""
    measure = measure_of(sequences)
    several = len({row["initiator"] for row in sequences}) > 1
    rows = sorted((row for row in sequences if row[measure] > 0), key=lambda row: -row[measure])
    if len(rows) > 1:
        keys = ["initiator"] * several + ["name", "end_state", "path"]
        items = [(" · ".join(filter(None, map(r.get, keys))), r[measure]) for r in rows[:_RANKED]]
        title = "Frequency per year" if measure == "frequency" else "Probability"
        caption = tag("figcaption", "Dominant harmful sequences")
        yield tag("figure", caption, ranking(items, title, True))


def _bounds(report: Report) -> Iterator[Tag]:
    """Yield the summary as lower and upper bounds, for a model too large to solve exactly."""
    tables = tables_of(report.analysis)
    cards = {}
    for name in ("partitions", "top_events", "end_states"):
        for row in report.harm.end_states if name == "end_states" else tables[name].records():
            measure = "probability" if row.get("frequency_upper") is None else "frequency"
            lower, upper = map(row.get, SIDES[measure])
            if lower is not None:
                cards[f"{measure.capitalize()} of {row['name']}"] = (
                    f"{figure(lower)} to {figure(upper)}"
                )
    yield facts(dict(list(cards.items())[:_CARDS]), "cards")
    remarks = [
        "The exact values do not fit in the memory budget. Each lies for certain between a lower "
        f"and an upper bound{_at_time(report)}.",
        f"{'All' if report.analysis.within_tolerance else 'Not all'} bounds are within "
        f"{report.analysis.tolerance:.0%} of each other.",
    ]
    yield tag("p", " ".join([*remarks, *_caveats(report)]))


def _caveats(report: Report) -> list[str]:
    """List the sentences that qualify the results, such as that some sequences overlap."""
    trees = list(tables_of(report.validation)["trees"].records())
    remarks = ["A probability is conditional on the initiator."] * bool(report.model.initiators)
    if not all(row["complete"] for row in trees):
        remarks.append("The listed sequences do not cover every outcome.")
    if not all(row["exclusive"] for row in trees):
        remarks.append("Some sequences overlap, so their total counts some outcomes twice.")
    if warnings := report.validation.errors + report.validation.warnings:
        remarks.append(f"Validation has {warnings} warning{'s' * (warnings > 1)}.")
    if report.comparison:
        remarks.append(
            f"Unexplained differences from the other tool: {report.comparison.unexplained}."
        )
    return remarks

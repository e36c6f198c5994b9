"""The report's table of harmful outcomes, each with its limit, percentiles and main causes."""

import math
from collections.abc import Iterator

from etbridge.analysis.risk.verdicts import is_minimum
from etbridge.reporting.harm import Record
from etbridge.reporting.report import Report, TargetAnalysis
from etbridge.results.result import Result, Table, tables_of

from ..xml_writer import Tag
from .markup import table, tag

_OUTCOMES = 12  # rows that fit a summary; a row with a limit or causes is shown in any case
_DRIVERS = 3  # events that are named as causes, which must fit in one cell
_LEAST_SHARE = 0.005  # a smaller Fussell-Vesely would be printed as 0%
_COLUMNS = (
    "name",
    "kind",
    "value",
    "unit",
    "p05",
    "p95",
    "negligible",
    "limit",
    "factor",
    "verdict",
    "probability_exceeded",
    "driven_by",
)
_TITLES = {"factor": "value / limit", "probability_exceeded": "trials beyond the limit"}
_FINE = (None, "met", "ALARP", "broadly acceptable")


def harmful_outcomes(report: Report) -> Iterator[Tag]:
    """Yield the heading, the table and its explanation, or nothing if nothing is harmful."""
    rows = _OutcomeRows(report).rows
    if not rows:
        return
    rows.sort(key=lambda row: -row.get("factor", -1.0))
    shown = [r for i, r in enumerate(rows) if i < _OUTCOMES or "limit" in r or "driven_by" in r]
    yield tag("h3", "Harmful outcomes")
    if report.harm.basis and not goes_by_partition(report):
        yield tag("p", report.harm.basis)
    yield table(
        Table(_COLUMNS, [tuple(map(row.get, _COLUMNS)) for row in shown], titles=_TITLES),
        marks=lambda row: {"class_": None if row["verdict"] in _FINE else "alert"},
        id="harm",
    )
    if text := " ".join(_explanations(shown, len(rows))):
        yield tag("p", text, class_="note")
    if report.harm.risk and (needed := tables_of(report.harm.risk)["protection_needed"]).rows:
        yield tag("h4", "What one more independent layer of protection would have to give")
        yield table(needed, id="protection_needed")


def _explanations(shown: list[Record], count: int) -> Iterator[str]:
    """Yield the sentences under the table. `count` is its number of rows before shortening."""
    limited = [row for row in shown if "limit" in row]
    if len(shown) < count:
        yield f"{len(shown)} of {count} are shown."
    if any(is_minimum(row["name"], row["measure"]) for row in limited):
        yield "For ASAI, whose limit is a minimum, the ratio is that of the unavailabilities."
    if any(row.get("driven_by") for row in shown):
        yield "An event's percentage is the share of the value that goes if it cannot happen."


class _OutcomeRows:
    """Gathers one row for each result, from the analysis, the limits and the rankings."""

    def __init__(self, report: Report) -> None:
        self.rows: list[Record] = []
        risk = report.harm.risk
        if risk:
            for row in tables_of(risk)["measures"].records():
                self._add("measure", row["name"], f"expected value per {risk.per}", row["expected"])
        self._add_totals(report)
        if risk:
            self._add_limits(risk)
        for analysis in report.insights:
            self._add_causes(analysis)

    def _add(self, kind: str, name: str, measure: str, value: float) -> Record:
        unit = measure.removeprefix("expected value ")
        unit = {"frequency": "per year", "index": ""}.get(unit, unit)
        row = {"name": name, "kind": kind, "measure": measure, "value": value, "unit": unit}
        self.rows.append(row)
        return row

    def _find(self, name: str, measure: str, value: float) -> Record | None:
        """Return the row of a result, or None. Kinds can share a name, so the value must agree."""
        alike = (row for row in self.rows if (row["name"], row["measure"]) == (name, measure))
        return next((row for row in alike if math.isclose(row["value"], value)), None)

    def _add_totals(self, report: Report) -> None:
        """Add a row for each grid index, harmful partition, harmful end state and top gate."""
        tables = tables_of(report.analysis)
        for row in tables["indices"].records():
            if row["value"] is not None:
                self._add("index", row["name"], "index", row["value"])
        for kind, rows in (
            ("partition", report.harm.partitions),
            ("end state", report.harm.end_states),
            ("gate", list(tables["top_events"].records())),
        ):
            for row in rows:
                if (value := row.get(measure := measure_of([row]))) is not None:
                    self._add(kind, row["name"], measure, value)

    def _add_limits(self, risk: Result) -> None:
        """Put each limit and its verdict into the row that it bounds, or into a new row."""
        for limit in tables_of(risk)["limits"].records():
            name, measure, value = limit["name"], limit["measure"], limit["value"]
            if not (row := self._find(name, measure, value)):
                kind = ""
                if limit["at"] is not None:
                    kind = f"F-N curve at N = {limit['at']:g}"
                    measure = "frequency" if risk.per == "year" else "probability"
                row = self._add(kind, name, measure, value)
            judgement = ("negligible", "limit", "factor", "verdict", "probability_exceeded")
            row.update({key: limit.get(key) for key in judgement})

    def _add_causes(self, analysis: TargetAnalysis) -> None:
        """Put a target's most important events and its percentiles into its row, or a new row."""
        if not (ranked := analysis.results.get("importance")):
            return
        if not (row := self._find(ranked.target, ranked.measure, ranked.value)):
            kind, name = analysis.kind_and_name
            title = "all listed sequences" if name == "total" else name
            row = self._add(kind, title, ranked.measure, ranked.value)
        shares = [(e["name"], e["fussell_vesely"]) for e in tables_of(ranked)["events"].records()]
        causes = [f"{name} ({share:.0%})" for name, share in shares if share > _LEAST_SHARE]
        row["driven_by"] = ", ".join(causes[:_DRIVERS])
        if spread := analysis.results.get("uncertainty"):
            row.update(p05=spread.p05, p95=spread.p95)


def goes_by_partition(report: Report) -> bool:
    """Whether harm is judged by partitions, since the model has those but no end states."""
    tables = tables_of(report.analysis)
    return bool(tables["partitions"].rows) and not tables["end_states"].rows


def measure_of(rows: list[Record]) -> str:
    """Return "frequency" if all these rows have one, and else "probability"."""
    return "frequency" if all(row.get("frequency") is not None for row in rows) else "probability"

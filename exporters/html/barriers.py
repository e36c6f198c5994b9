"""The report's section on the credit of each barrier."""

import math
from collections.abc import Iterator

from etbridge.errors import comma_list
from etbridge.reporting.report import Report
from etbridge.results.result import Table

from ..xml_writer import Tag
from .markup import figure, table, tag


def barriers(report: Report) -> Iterator[Tag]:
    """Yield a table of the barriers' credits for each target, and say which are missing."""
    credits = report.credits
    columns = ("barrier", "failure", "without", "raw", "success", "perfect", "rrw")
    for insight in (each for each in report.insights if credits.by_target.get(each.target)):
        ranked = insight.results["importance"]
        base = ranked.value
        rows = [
            (name, *without, _ratio(without.value, base), *perfect, _ratio(base, perfect.value))
            for name, without, perfect in credits.by_target[insight.target]
        ]
        titles = {"failure": "without it: always", "success": "perfect: always"}
        titles |= {"without": "value without it", "perfect": "value with it perfect"}
        titles |= {"raw": "rises by a factor of", "rrw": "falls by a factor of"}
        yield tag("h3", insight.title)
        what = ranked.measure.replace("index", "value") + " per year" * (
            ranked.measure == "frequency"
        )
        yield tag("p", f"With the barriers as they are, its {what} is {figure(base)}.")
        yield table(Table(columns, rows, titles=titles))
    if credits.partly:
        cause = "Where a fork lacks the branch, these stay as they are"
        yield tag("p", f"{cause}: {comma_list(credits.partly)}.", class_="note")
    if credits.left_out:
        cause = "These could not be forced, or not in the time allowed"
        yield tag("p", f"{cause}: {comma_list(credits.left_out)}.", class_="note")


def _ratio(larger: float, smaller: float) -> float:
    return larger / smaller if smaller else math.inf if larger else 1.0

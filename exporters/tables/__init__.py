"""CSV and XLSX: a model in the layout that is read back, or any result."""

from collections.abc import Iterable
from typing import Any

from etbridge.model.model import Model
from etbridge.plugin import Exporter, Writing
from etbridge.result import Result, csv_lines, flat_rows


def _csv(rows: Iterable[Iterable[Any]]) -> bytes:
    # Excel takes a file for UTF-8 only if it has the mark.
    text = "".join(csv_lines(rows))
    return text.encode("utf-8" if text.isascii() else "utf-8-sig", "replace")


def model_csv(model: Model, writing: Writing) -> bytes:
    """Return the tables of a model, one below the other."""
    from .layout import model_tables, stacked

    return _csv(stacked(model_tables(model, writing)))


def results_csv(results: list[Result], writing: Writing) -> bytes:
    """Return results as one table."""
    return _csv(flat_rows(results))


def model_xlsx(model: Model, writing: Writing) -> bytes:
    """Return a workbook with a sheet for each table of a model."""
    from .layout import model_tables
    from .workbook import workbook

    return workbook(model_tables(model, writing))


def results_xlsx(results: list[Result], writing: Writing) -> bytes:
    """Return a workbook with a sheet for each table of the results."""
    from .workbook import result_tables, workbook

    return workbook(result_tables(results))


CSV = Exporter((".csv",), {"model": model_csv, "results": results_csv})
XLSX = Exporter((".xlsx",), {"model": model_xlsx, "results": results_xlsx})

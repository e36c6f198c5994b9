"""Turn tables into the bytes of a CSV file or a workbook."""

from codecs import BOM_UTF8
from collections.abc import Iterable
from io import BytesIO

from etbridge.model.model import Model
from etbridge.plugin import Writing
from etbridge.results.csv_text import csv_lines, results_lines
from etbridge.results.result import Result

from .layout import model_tables, stacked


def _csv(texts: Iterable[str]) -> bytes:
    buffer = BytesIO()  # which holds a long file only once
    buffer.writelines(text.encode("utf-8", "replace") for text in texts)
    data = buffer.getvalue()
    # Excel takes a file for UTF-8 only if it starts with a byte order mark.
    return data if data.isascii() else BOM_UTF8 + data


def model_csv(model: Model, writing: Writing) -> bytes:
    """Return the tables of a model, one below the other."""
    return _csv(csv_lines(stacked(model_tables(model, writing))))


def results_csv(results: list[Result], writing: Writing) -> bytes:
    """Return results as one table."""
    return _csv(results_lines(results))


def model_xlsx(model: Model, writing: Writing) -> bytes:
    """Return a workbook with a sheet for each table of a model."""
    from .workbook import workbook

    return workbook(model_tables(model, writing))


def results_xlsx(results: list[Result], writing: Writing) -> bytes:
    """Return a workbook with a sheet for each table of the results."""
    from .workbook import result_tables, workbook

    return workbook(result_tables(results))

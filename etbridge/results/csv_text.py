"""Write results as CSV, with text escaped so that a spreadsheet does not run it as a formula."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from etbridge.results.result import Result, column_chunks, spelt, written_tables

_NOT_TEXT = {int, float, bool}
# A spreadsheet takes a cell that starts with one of these as a formula.
_RISKY = ("=", "+", "-", "@")
_PADDING = "' \t\r\n"  # leading characters that are skipped in the search for a risky start
_NEEDS_QUOTES = re.compile('[,"\n]')


def csv_text(text: str) -> str:
    """Put an apostrophe before text that starts with = + - or @, so that it is no formula."""
    text = text.replace("\r", "\n")  # a bare return would end the row, and start a new cell
    risky = text.lstrip(_PADDING).startswith(_RISKY) and text != "-"
    return "'" + text if risky else text


def flat_cell(value: Any) -> Any:
    """Return a value as a number, text or None for one cell. Lists and dicts are comma-joined."""
    if isinstance(value, (list, tuple)):
        return ", ".join(map(str, value))
    if isinstance(value, dict):
        return ", ".join(f"{key}: {item}" for key, item in value.items())
    return value if isinstance(value, int | float | None) else str(value)


def csv_lines(rows: Iterable[Iterable[Any]]) -> Iterator[str]:
    """Yield CSV text, many rows at a time, with numbers at full precision.

    The cells are formatted a column at a time, which is several times faster than the csv module.
    """
    for chunk in column_chunks(rows):
        columns = list(map(_cells, chunk))
        if len(columns) == 1:  # or it would be an empty line
            columns = [[cell or '""' for cell in columns[0]]]
        yield "\n".join(map(",".join, zip(*columns, strict=True))) + "\n"


def _cells(values: Sequence[Any]) -> Iterable[str]:
    """Return the CSV text of each cell of a column, with a fast path for lists of plain names."""
    kinds = set(map(type, values))
    if kinds == {list}:
        with suppress(TypeError):  # not all are names
            texts = list(map(", ".join, values))
            whole, starts = "".join(texts), {text[:1] for text in texts}
            if starts.isdisjoint([*_RISKY, *_PADDING]) and not any(c in whole for c in '"\r\n'):
                return [f'"{text}"' if "," in text else text for text in texts]
    return spelt(values, kinds, _cell)


def _cell(value: Any) -> str:
    if type(value) in _NOT_TEXT:
        return repr(value)
    text = "" if value is None else csv_text(str(flat_cell(value)))
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


def results_lines(results: list[Result]) -> Iterator[str]:
    """Yield the CSV text of all the results' tables, merged under one header.

    The leading columns "source" and "table" tell the rows apart, where they are needed.
    """
    for rows in _parts(results):
        yield from csv_lines(rows)


def _parts(results: list[Result]) -> Iterator[Iterable[Iterable[Any]]]:
    """Yield groups of rows for `results_lines`: first the header, and then each table's rows."""
    written = list(map(written_tables, results))
    several_tables = any(len(each) > 1 for each in written)
    has_source = any("source" in result._values for result in results)
    tables = [table for each in written for table in each.values() if table.rows]
    tables = tables or [table for each in written for table in each.values()]
    columns = list(dict.fromkeys(column for table in tables for column in table.columns))
    yield [["source"] * has_source + ["table"] * several_tables + columns]
    for result, own in zip(results, written, strict=True):
        for name, table in own.items():
            lead = [result._values.get("source")] * has_source + [name] * several_tables
            if list(table.columns) == columns:
                yield ([*lead, *row] for row in table.rows) if lead else table.rows
            else:
                yield (lead + list(map(record.get, columns)) for record in table.records())

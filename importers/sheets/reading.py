"""Read a file, or a table in memory, as sheets of text."""

import csv
import io
import re
from collections import Counter
from functools import cache
from itertools import pairwise

from etbridge.errors import InputError, Place
from etbridge.plugin import Reading
from etbridge.results.csv_text import csv_text
from etbridge.support.files import HeldTable, read_bytes
from etbridge.text.meaning import meaning
from etbridge.text.numbers import MAX_PHRASE
from etbridge.text.words import is_blank, side

from .cells import Row, Sheet
from .marks import marked
from .workbooks import Percentage, Values, read_workbook

MAX_CELL = 1_000_000  # characters, which leaves room for the formula of a very large gate
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f")) | {0xA0: " ", 0x202F: " "}
_PERCENT_UNIT = re.compile(r"(?i)(?:in )?(?:%|per ?cent)")
_PERCENT_HEADING = re.compile(r"(?i)(?:[(\[] ?(?:in )?(?:%|per ?cent) ?[)\]]|[^\W\d_][\s,/]*%)$")
_BARE_NUMBER = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")
_REST = re.compile(r"(?i)rest|=?1 ?[-−–].*")
_NAMES_FREQUENCY = re.compile(r"(?i)freq|initiat|\brate\b")


def sheets(path: str, reading: Reading) -> list[Sheet]:
    """Return the non-empty sheets of a workbook, or one sheet for a text file or a DataFrame."""
    if isinstance(path, HeldTable):
        if not (rows := _rows(Values(str(path), path.rows))):
            raise InputError("the table is empty", Place(path))
        return marked([_prepared(rows)], "", reading)
    if not read_bytes(path, 4).startswith((b"\xd0\xcf\x11\xe0", b"PK\x03\x04")):
        return [text_sheet(reading.text(path), path, reading)]
    tables = []
    for values in read_workbook(path):
        if rows := _rows(values):
            tables.append(_prepared(rows))
        if rows and values.is_hidden:
            cause = "this sheet is hidden, and is read like the others; delete it if it is outdated"
            reading.warn(cause, rows[0].where, "hidden-sheet")
    return marked(tables, "", reading)


def text_sheet(text: str, path: str, reading: Reading) -> Sheet:
    """Return delimited text as a sheet. Without a "sep=" line, the delimiter is guessed."""
    text = re.sub(r"\A```\w*$|^```\s*\Z", "", text, flags=re.MULTILINE)  # a code fence
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    if declared := re.match(r'(?i)"?sep=([^\w"\n])"?\n', text):
        text, delimiter = text[declared.end() - 1 :], declared[1]
    else:  # the start of a long file is enough to judge by
        delimiter = max("\t;|,", key=lambda candidate: _delimiter_score(text[:200_000], candidate))
        if delimiter not in text:  # columns that are aligned by spaces, as printed
            text, delimiter = re.sub(r"(?m)(?<=\S) {2,}+(?=\S)", "\t", text), "\t"
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    plain = cache(lambda cell: _unguarded(_clean(cell)))  # most cells repeat others
    try:
        for cells in reader:
            if any(cleaned := list(map(plain, cells))):
                rows.append(Row(cleaned, Place(path, line)))
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"not a readable table: {error}", Place(path, line)) from None
    return marked([_prepared(rows)], delimiter, reading)[0]


def _delimiter_score(text: str, delimiter: str) -> float:
    """Score a candidate delimiter by the number of rows that it splits into several cells."""
    try:
        rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        widths = Counter(len(row) for row in rows if len(row) > 1 and any(row))
    except csv.Error:
        return 0.0
    # Decimal commas split the rows of numbers too, so a comma has to do better than the others.
    return widths.total() * (0.6 if delimiter == "," else 1.0)


def _clean(text: str) -> str:
    return text.translate(_INVISIBLE).strip()


def _unguarded(text: str) -> str:
    """Drop the apostrophe that keeps a spreadsheet from running "=..."."""
    return text[1:] if text.startswith("'") and csv_text(text[1:]) == text else text


def _rows(values: Values) -> list[Row]:
    """Return a sheet's non-empty rows as text. Each cell of a merged area gets its value."""
    grid, copies = values.grid, dict[int, set[int]]()
    for (top, left), (bottom, right) in values.merges:
        for line in range(top, min(bottom + 1, len(grid))):
            if left >= len(grid[top]):
                break
            grid[line] += [None] * (min(right + 1, values.width) - len(grid[line]))
            for column in range(left + (line == top), min(right + 1, len(grid[line]))):
                grid[line][column] = grid[top][left]
                copies.setdefault(line, set()).add(column)
    rows = []
    for line, cells in enumerate(grid):
        texts = list(map(_text, cells))
        if any(texts):
            numeric = {i for i, v in enumerate(cells) if type(v) in (int, float, Percentage)}
            where = Place(values.name, line + 1)
            rows.append(Row(texts, where, frozenset(numeric), frozenset(copies.get(line, ()))))
    return rows


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else _clean(str(value))


def _prepared(rows: list[Row]) -> list[Row]:
    """Refuse an overlong cell, add "%" to the numbers in percent columns, and return the rows."""
    texts = set[str]().union(*(row.cells for row in rows))
    if max(map(len, texts), default=0) > MAX_CELL:
        row, column = next((r, c) for r in rows for c, t in enumerate(r.cells) if len(t) > MAX_CELL)
        raise row.refuse(column, f"is longer than a cell may be, {MAX_CELL:,} characters")
    texts = {text for text in texts if len(text) <= MAX_PHRASE}
    if units := {text for text in texts if _PERCENT_UNIT.fullmatch(text)}:
        _bracket_units(rows, units)
        texts.add("(%)")
    _mark_percentages(rows, {t for t in texts if t[-1:] in "%)]" and _PERCENT_HEADING.search(t)})
    return rows


def _bracket_units(rows: list[Row], units: set[str]) -> None:
    """Write "(%)", in place, for each of `units` that stands in a row of units below a heading."""
    for header, row in pairwise(rows):
        if units.isdisjoint(row.cells) or header.has_number():
            continue
        if not any(map(_BARE_NUMBER.fullmatch, row.cells)):
            for index, text in enumerate(row.cells):
                row.cells[index] = "(%)" if text in units and header.get(index) else text


def _mark_percentages(rows: list[Row], headings: set[str]) -> None:
    """Append "%", in place, to each bare number under one of `headings`, such as "P (%)".

    This stops at the next table's heading, and skips a frequency that stands below an empty row.
    """
    percent_columns: set[int] = set()
    is_past_gap = False
    for before, row in zip([None, *rows], rows if headings else (), strict=False):
        is_past_gap |= bool(before and row.is_apart(before))
        for index, text in enumerate(row.cells):
            if text in headings:
                percent_columns.add(index)
                is_past_gap = False
            elif index in percent_columns and _BARE_NUMBER.fullmatch(text):
                row.cells[index] += "" if is_past_gap and _is_frequency(row, index) else "%"
            elif index in percent_columns and _is_next_heading(text, row):
                percent_columns.remove(index)


def _is_frequency(row: Row, column: int) -> bool:
    """Whether a number has the label of a frequency before it, or a unit behind it."""
    label = row.get(column - 1) if column else ""
    has_unit = meaning(label).unit or meaning(row.get(column + 1)).unit
    return bool(has_unit or _NAMES_FREQUENCY.search(label))


def _is_next_heading(text: str, row: Row) -> bool:
    """Whether text in a column of numbers is the next table's heading, not a value like "rest"."""
    is_value = is_blank(text) or text.endswith("%") or _REST.fullmatch(text)
    return not (is_value or row.has_number() or any(map(side, row.cells)))

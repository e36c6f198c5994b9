"""Read a file, or a table in memory, as sheets of text."""

import csv
import io
import re
from collections import Counter
from dataclasses import replace
from functools import cache

from etbridge.errors import InputError, Place
from etbridge.plugin import Reading
from etbridge.results.csv_text import csv_text
from etbridge.support.files import HeldTable, read_bytes
from etbridge.text.numbers import MAX_PHRASE, POINT, DecimalMarks, decimal_marks, is_ambiguous
from etbridge.text.words import is_blank

from .cells import Row, Sheet
from .workbooks import Percentage, Values, read_workbook

MAX_CELL = 1_000_000  # characters, which leaves room for the formula of a very large gate
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f")) | {0xA0: " ", 0x202F: " "}
_PERCENT_HEADING = re.compile(r"(?i)(?:[(\[] ?(?:in )?(?:%|per ?cent) ?[)\]]|[^\W\d_][\s,/]*%)$")
_BARE_NUMBER = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")
# The numbers that show a sheet's decimal mark: whole cells, and probabilities inside a cell.
_NUMBER_CELL = re.compile(r"[$£€]? ?([-+]?[\d.,]+(?:[eE][-+]?\d+)?) ?(?:[%€]|[/×x].*|per .*)?")
_PROBABILITY = re.compile(r"(?:\w ?\(|[\s:=(])(0[.,]\d+|\d+[.,]\d+(?=[eE]-| ?%))[\deE%\s-]*\)?$")


def sheets(path: str, reading: Reading) -> list[Sheet]:
    """Return a workbook's sheets, or a text file as one."""
    if isinstance(path, HeldTable):
        if not (held := _sheet(_rows(Values(str(path), path.rows)))).rows:
            raise InputError("the table is empty", Place(path))
        return [held]
    if not read_bytes(path, 4).startswith((b"\xd0\xcf\x11\xe0", b"PK\x03\x04")):
        return [text_sheet(reading.text(path), path, reading)]
    found = [sheet for values in read_workbook(path) if (sheet := _sheet(_rows(values))).rows]
    marks = DecimalMarks(any(s.marks.point for s in found), any(s.marks.comma for s in found))
    return [sheet if any(sheet.marks) else replace(sheet, marks=marks) for sheet in found]


def text_sheet(text: str, path: str, reading: Reading) -> Sheet:
    """Return delimited text as a sheet. The delimiter is the one that splits most rows alike."""
    text = re.sub(r"\A```\w*$|^```\s*\Z", "", text, flags=re.MULTILINE)  # a code fence
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))
    if declared := re.match(r'(?i)"?sep=([^\w"\n])"?\n', text):
        text, delimiter = text[declared.end() - 1 :], declared[1]
    else:
        delimiter = max("\t;|,", key=lambda each: _evenness(text[:200_000], each))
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
    sheet = _sheet(rows)
    if delimiter == ";" and not any(sheet.marks):
        _warn_of_points(sheet, reading)
    return replace(sheet, marks=POINT) if delimiter == "," and sheet.marks.point else sheet


def _evenness(text: str, delimiter: str) -> float:
    try:
        rows = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        widths = Counter(len(row) for row in rows if len(row) > 1 and any(row))
    except csv.Error:
        return 0.0
    # Decimal commas split the rows of numbers too, so a comma has to do better than the others.
    return widths.total() * (0.6 if delimiter == "," else 1.0)


def _warn_of_points(sheet: Sheet, reading: Reading) -> None:
    """Semicolons are usual where 1.200 means 1200."""
    for row in sheet.rows:
        for column, text in enumerate(row.cells):
            if "." in text and is_ambiguous(text):
                cause = f'"{text}" in {row.cell_name(column)} is read with a decimal point'
                advice = f"if that divides thousands, write {text.replace('.', '')}"
                reading.warn(f"{cause}; {advice}", row.where, "ambiguous-number")
                return


def _clean(text: str) -> str:
    return text.translate(_INVISIBLE).strip()


def _unguarded(text: str) -> str:
    """Drop the apostrophe that keeps a spreadsheet from running "=..."."""
    return text[1:] if text.startswith("'") and csv_text(text[1:]) == text else text


def _rows(values: Values) -> list[Row]:
    """Return values as text, with the value of a merged area in each of its cells."""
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


def _sheet(rows: list[Row]) -> Sheet:
    texts = set[str]().union(*(row.cells for row in rows))
    if max(map(len, texts), default=0) > MAX_CELL:
        row, column = next((r, c) for r in rows for c, t in enumerate(r.cells) if len(t) > MAX_CELL)
        raise row.refuse(column, f"is longer than a cell may be, {MAX_CELL:,} characters")
    texts = {text for text in texts if len(text) <= MAX_PHRASE}
    _mark_percentages(rows, {t for t in texts if t[-1:] in "%)]" and _PERCENT_HEADING.search(t)})
    if any(row.numeric for row in rows):
        texts &= {t for row in rows for c, t in enumerate(row.cells) if c not in row.numeric}
    shown = (_NUMBER_CELL.fullmatch(text) or _PROBABILITY.search(text) for text in texts)
    return Sheet(rows, decimal_marks(found[1] for found in shown if found))


def _mark_percentages(rows: list[Row], headings: set[str]) -> None:
    """Under a heading that ends in "(%)", a number is a percentage without saying so."""
    tagged: set[int] = set()
    for row in rows if headings else ():
        for index, text in enumerate(row.cells):
            if text in headings:
                tagged.add(index)
            elif index in tagged and _BARE_NUMBER.fullmatch(text):
                row.cells[index] += "%"
            elif index in tagged and not (is_blank(text) or text.endswith("%")):
                tagged.remove(index)

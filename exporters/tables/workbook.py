"""Write tables as a workbook, in which numbers are numbers and text is never a formula."""

import io
import math
import re
from typing import Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from etbridge.errors import InputError, LimitError
from etbridge.results.csv_text import flat_cell
from etbridge.results.result import Result, heading, tables_of, values_of
from etbridge.support.escapes import Names

from ..xml_writer import legal
from .layout import TitledTable

_MAX_ROWS, _MAX_COLUMNS, _MAX_TEXT = 1_048_576, 16_384, 32_767  # Excel's limits; text in characters


def result_tables(results: list[Result]) -> list[TitledTable]:
    """Return each table of the results, then a summary with their values and notes."""
    tables: dict[str, TitledTable] = {}
    summary: list[list[Any]] = [["Item", "Value"]]
    for result in results:
        values = values_of(result)
        source = [values.get("source")] * (len(results) > 1)
        summary += [[heading(key), value] for key, value in values.items() if value is not None]
        summary += [["note", str(note)] for note in result.notes]
        for name, table in tables_of(result).items():
            if len(table.rows) >= _MAX_ROWS:
                raise LimitError(f"a sheet cannot hold {len(table.rows):,} rows; write CSV instead")
            if table.rows:
                header = ["source"] * len(source) + list(map(heading, table.columns))
                merged = tables.setdefault(name, TitledTable(heading(name).capitalize(), [header]))
                merged.rows.extend([*source, *row] for row in table.rows)
    return [*tables.values(), TitledTable("Summary", summary)]


def workbook(tables: list[TitledTable]) -> bytes:
    """Return the bytes of an .xlsx file with a sheet for each table."""
    for title, rows in tables:
        if len(rows) > _MAX_ROWS or len(rows[0]) > _MAX_COLUMNS:
            raise LimitError(
                f'the table "{title}" is larger than a sheet can be; write CSV instead'
            )
        if any(len(str(flat_cell(value))) > _MAX_TEXT for row in rows for value in row):
            raise InputError(f'a text in "{title}" is longer than a cell can be; write CSV instead')
    book, names = Workbook(write_only=True), Names()
    for title, rows in tables:
        # Excel allows 31 characters. 26 leave room for a suffix that makes the name unique.
        sheet_name = re.sub(r"[\\/?*:\[\]'\x00-\x1f]", "_", title)[:26] or "Sheet"
        sheet = book.create_sheet(
            sheet_name + names.fresh(sheet_name.lower())[len(sheet_name.lower()) :]
        )
        sheet.freeze_panes = "A2"
        # Widths in characters, from the first 200 rows. A float such as -1.2345E-06 takes 11.
        for index, column in enumerate(zip(*rows[:200], strict=True), 1):
            longest = max(
                11 if isinstance(v, float) else len(str(flat_cell(v) or "")) for v in column
            )
            sheet.column_dimensions[get_column_letter(index)].width = min(longest + 2, 60)
        for number, row in enumerate(rows):
            sheet.append([_cell(sheet, flat_cell(value), number == 0) for value in row])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _cell(sheet: Any, value: Any, is_header: bool) -> Any:
    if isinstance(value, float) and not math.isfinite(value):
        value = None if math.isnan(value) else str(value)
    cell = WriteOnlyCell(sheet, (legal(value) or None) if isinstance(value, str) else value)
    if isinstance(value, str) and value:
        cell.data_type = "s"
        cell.quotePrefix = value.startswith(("=", "+", "-", "@"))
    elif isinstance(value, float) and not value.is_integer():
        cell.number_format = "0.0000E+00"
    if is_header:
        cell.font = Font(bold=True)
    return cell

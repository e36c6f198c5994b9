"""The values of .xlsx, .xls and .ods workbooks, as they were last saved.

A formula's error becomes its text, such as "#DIV/0!", which is refused wherever it is read. A
formula that was never calculated is refused here, since it would pass for a blank.
"""

import io
import re
import struct
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Any

from etbridge.errors import InputError, Place
from etbridge.support.files import MAX_BYTES, read_bytes
from etbridge.text.words import is_spreadsheet_error

from .cells import Row

_MAX_CELLS = 20_000_000  # rows times columns; one stray cell far out could exhaust the memory
_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{part}:1.0}}"
    for part in ("office", "style", "table", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


@dataclass
class Values:
    """One sheet's cell values, row by row, before they are turned into text.

    Each of `merges` is the top left and the bottom right cell of an area, as (row, column) from 0.
    """

    name: str
    grid: list[list[Any]] = field(default_factory=list)
    merges: list[tuple[tuple[int, int], tuple[int, int]]] = field(default_factory=list)
    is_hidden: bool = False

    @cached_property
    def width(self) -> int:
        """The length of the longest row."""
        return max(map(len, self.grid), default=0)

    def check_size(self, height: int, width: int) -> None:
        """Raise InputError if a sheet spans too many cells."""
        if height * width > _MAX_CELLS:
            raise InputError(f"the sheet spans more than {_MAX_CELLS:,} cells", Place(self.name))

    def unsaved(self, line: int, column: int) -> InputError:
        """Return the error for a formula without a saved value."""
        row = Row([], Place(self.name, line + 1))
        cause = f"the formula in {row.cell_name(column)} has no value; open and save the file"
        return InputError(cause, row.where)


class Percentage(str):
    """A workbook's number as the text that its percent format shows, such as "10%" for 0.1."""


def read_workbook(path: str) -> list[Values]:
    """Return the sheets of a workbook in any of the three formats."""
    content = read_bytes(path)
    try:
        if not content.startswith(b"PK"):
            return list(_xls(content, path))
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
            raise InputError(f"the workbook unpacks to more than {MAX_BYTES >> 20} MB", Place(path))
        if "content.xml" in archive.namelist():
            return list(_ods(archive.read("content.xml"), path))
        return list(_xlsx(content, path))
    except InputError:
        raise
    except Exception as error:  # the libraries pass on whatever their parsers raise
        cause = f"not a readable workbook, or an encrypted one: {error}"
        raise InputError(cause, Place(path)) from None


def _number(value: float, number_format: str) -> object:
    """Return a number cell's value: a `Percentage` if its format has "%", an int if it is whole.

    A "%" in the format shows the number a hundred times larger, unless it is quoted or escaped.
    """
    if "%" in number_format and value:
        is_scaled = "%" in re.sub(r'"[^"]*"|\\.', "", number_format)
        return Percentage(f"{Decimal(str(value)).scaleb(2 * is_scaled):f}%")
    return int(value) if float(value).is_integer() and abs(value) < 1e15 else value  # 15 digits


def _xlsx(content: bytes, path: str) -> Iterator[Values]:
    import openpyxl

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        written, saved = openpyxl.load_workbook(io.BytesIO(content)), None
        for sheet in written.worksheets:
            values = Values(f"{path}[{sheet.title}]", is_hidden=sheet.sheet_state != "visible")
            values.check_size(sheet.max_row, sheet.max_column)
            for line, row in enumerate(sheet.iter_rows(1, sheet.max_row, 1, sheet.max_column)):
                values.grid.append([])
                for column, cell in enumerate(row):
                    if cell.data_type == "f":
                        saved = saved or openpyxl.load_workbook(io.BytesIO(content), data_only=True)
                        cell = saved[sheet.title].cell(line + 1, column + 1)
                        if cell.data_type == "n" and cell.value is None:
                            raise values.unsaved(line, column)
                    value: Any = cell.value
                    if cell.data_type == "n" and value is not None:
                        value = _number(value, cell.number_format)
                    values.grid[-1].append(value)
            values.merges = [
                ((area.min_row - 1, area.min_col - 1), (area.max_row - 1, area.max_col - 1))
                for area in sheet.merged_cells.ranges
            ]
            yield values


def _xls(content: bytes, path: str) -> Iterator[Values]:
    import xlrd

    log = io.StringIO()
    container = xlrd.compdoc.CompDoc(content, logfile=log)
    for next_sector in (container.SAT, container.SSAT):  # xlrd would follow a loop for ever
        if any(_loops(next_sector, entry.first_SID) for entry in container.dirlist):
            raise ValueError("its sectors form a loop")
    book = xlrd.open_workbook(file_contents=content, formatting_info=True, logfile=log)

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_NUMBER:
            style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
            return _number(cell.value, (style and style.format_str) or "")
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code.get(cell.value, "#VALUE!")
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    unsaved = _uncalculated(container.get_named_stream("Workbook") or b"")
    for sheet in book.sheets():
        values = Values(f"{path}[{sheet.name}]", is_hidden=bool(sheet.visibility))
        values.grid = [list(map(value, row)) for row in sheet.get_rows()]
        for line, column in unsaved:  # xlrd gives it as a text without characters
            is_text = line < sheet.nrows and column < sheet.ncols
            is_text = is_text and sheet.cell_type(line, column) == xlrd.XL_CELL_TEXT
            if is_text and not values.grid[line][column]:
                raise values.unsaved(line, column)
        values.merges = [((a, c), (b - 1, d - 1)) for a, b, c, d in sheet.merged_cells]
        yield values


def _loops(next_sector: list[int], sector: int) -> bool:
    """Whether the chain of an .xls file's sectors that starts at `sector` never ends."""
    for _ in range(len(next_sector) + 1):
        if not 0 <= sector < len(next_sector):
            return False
        sector = next_sector[sector]
    return True


def _uncalculated(stream: bytes) -> list[tuple[int, int]]:
    """List (row, column) of the formulas in an .xls stream, if it has never been calculated.

    Libraries that write such files give every formula the result "". A calculated file has that
    only beside other results, or in a formula that holds "" itself. The layout of the record is
    that of "Formula" in Microsoft's [MS-XLS].
    """
    cells, position = [], 0
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<HH", stream, position)
        record, position = stream[position + 4 : position + 4 + size], position + 4 + size
        if kind == 0x0006:  # a Formula record
            is_empty_text = record[6] == 3 and record[12:14] == b"\xff\xff"
            if not is_empty_text:
                return []
            if b"\x17\x00" not in record[22:]:  # the token of the constant ""
                cells.append(struct.unpack_from("<HH", record))
    return cells


def _ods(content: bytes, path: str) -> Iterator[Values]:
    from lxml import etree

    root = etree.fromstring(content, etree.XMLParser(resolve_entities=False))
    hidden = root.iterfind(f".//{_STYLE}table-properties[@{_TABLE}display='false']/..")
    hidden_styles = {style.get(f"{_STYLE}name") for style in hidden}
    for table in root.iterfind(f"{_OFFICE}body/{_OFFICE}spreadsheet/{_TABLE}table"):
        values, line = Values(f"{path}[{table.get(f'{_TABLE}name')}]"), 0
        values.is_hidden = table.get(f"{_TABLE}style-name") in hidden_styles
        for row in table.iter(f"{_TABLE}table-row"):
            times = int(row.get(f"{_TABLE}number-rows-repeated", 1))
            if cells := _ods_row(row, values, line):  # the empty rows go on to the sheet's end
                values.check_size(line + times, len(cells))
                values.grid += [[] for _ in range(line - len(values.grid))]
                values.grid += [list(cells) for _ in range(times)]
            line += times
        yield values


def _ods_row(row: Any, values: Values, line: int) -> list[Any]:
    """Return the values of an .ods row, with repeats expanded, and add its merges to `values`."""
    cells: list[Any] = []
    column = 0
    for cell in row.iterchildren(f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell"):
        times = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        value = _ods_value(cell)
        if value is None and cell.get(f"{_TABLE}formula"):
            raise values.unsaved(line, column)
        if value is not None and value != "":
            values.check_size(1, column + times)
            cells += [None] * (column - len(cells)) + [value] * times
            down = int(cell.get(f"{_TABLE}number-rows-spanned", 1)) - 1
            across = int(cell.get(f"{_TABLE}number-columns-spanned", 1)) - 1
            if down or across:
                values.merges.append(((line, column), (line + down, column + across)))
        column += times
    return cells


def _ods_value(cell: Any) -> object:
    lines = ["".join(_ods_text(paragraph)) for paragraph in cell.iterchildren(f"{_TEXT}p")]
    text = "\n".join(lines) if lines else cell.get(f"{_OFFICE}string-value")
    kind = cell.get(f"{_OFFICE}value-type")
    if is_spreadsheet_error(text or ""):
        return text
    if cell.get(f"{_CALC}value-type") == "error":
        return "#VALUE!"
    if kind in ("float", "percentage", "currency"):
        number = cell.get(f"{_OFFICE}value")
        style = "%" if kind == "percentage" else '"%"' * (text or "").endswith("%")
        return None if number is None else _number(float(number), style)
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    return cell.get(f"{_OFFICE}date-value", text)


def _ods_text(element: Any) -> Iterator[str]:
    """Yield the pieces of a paragraph's text. A run of spaces is cut to 1,000, to save memory."""
    yield element.text or ""
    for child in element:
        if child.tag == f"{_TEXT}s":
            yield " " * min(int(child.get(f"{_TEXT}c", 1)), 1000)
        yield {f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}.get(child.tag, "")
        yield from _ods_text(child)
        yield child.tail or ""

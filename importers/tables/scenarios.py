"""Read a table of scenarios: a row for each, and a column for each input that some of them set."""

from etbridge.errors import InputError, Place
from etbridge.plugin import Reading
from etbridge.text.words import is_blank

from ..sheets.cells import Row, Sheet
from ..sheets.reading import sheets


def read_scenarios(reading: Reading) -> list[tuple[Place, list[str]]]:
    """Return the header and then each row, as its place and its cells, with decimal points."""
    filled = [sheet for sheet in sheets(reading.paths[0], reading) if sheet.rows]
    named = [each for each in filled if "scenario" in _sheet_name(each).casefold()]
    if not filled:
        raise InputError("the table of scenarios is empty")
    sheet = (named or filled)[0]
    for other in (each for each in filled if each is not sheet):
        cause = "the scenarios are taken from another sheet, and this one is left out"
        reading.warn(cause, Place(other.rows[0].where.file), "not-read")
    # A line with one text in its first cell is a title, unless the whole table is one column.
    start = next((n for n, row in enumerate(sheet.rows) if row.filled().keys() - {0}), 0)
    for row in sheet.rows[:start]:
        reading.note("this line is taken as a title", row.where, "layout")
    header, *rows = sheet.rows[start:]
    width = max(len(row.cells) for row in (header, *rows))
    return [
        (header.where, [header.get(column) for column in range(width)]),
        *((row.where, _cells(sheet, row, width)) for row in rows if row.cells != header.cells),
    ]


def _sheet_name(sheet: Sheet) -> str:
    return sheet.rows[0].where.file.rpartition("[")[2]


def _cells(sheet: Sheet, row: Row, width: int) -> list[str]:
    row.refuse_errors(range(width))
    return ["" if is_blank(row.get(c)) else _pointed(sheet, row, c) for c in range(width)]


def _pointed(sheet: Sheet, row: Row, column: int) -> str:
    """Return a cell's text. A number with a unit, such as "0,5 h", gets a decimal point too."""
    text, amount = sheet.datum(row, column), sheet.amount(row, column)
    if amount and amount.meaning.unit and not sheet.marks_of(row, column).point:
        return text.replace(".", "").replace(",", ".")
    return text

"""Read a table of incidents or counts as rows of text."""

from etbridge.errors import Place
from etbridge.plugin import Reading
from etbridge.text.numbers import is_ambiguous

from ..sheets.cells import Row, Sheet
from ..sheets.reading import sheets


def read_records(reading: Reading) -> list[list[tuple[Place, list[str]]]]:
    """Return a list for each sheet, with the place and the cell texts of each row."""
    all_sheets = sheets(reading.paths[0], reading)
    return [[(row.where, _cells(row, sheet)) for row in sheet.rows] for sheet in all_sheets]


def _cells(row: Row, sheet: Sheet) -> list[str]:
    """Return a row's texts, with a number like "2.000" respelt if the decimal mark is known."""
    is_settled = sheet.marks.point != sheet.marks.comma
    return [
        sheet.datum(row, column) if is_settled and is_ambiguous(text) else text
        for column, text in enumerate(row.cells)
    ]

"""Read a table of incidents or counts as rows of text."""

from etbridge.errors import Place
from etbridge.plugin import Reading
from etbridge.text.numbers import is_ambiguous

from ..sheets.cells import Row, Sheet
from ..sheets.reading import sheets


def read_records(reading: Reading) -> list[list[tuple[Place, list[str]]]]:
    """Return the rows of each sheet, with their places."""
    found = sheets(reading.paths[0], reading)
    return [[(row.where, _cells(row, sheet)) for row in sheet.rows] for sheet in found]


def _cells(row: Row, sheet: Sheet) -> list[str]:
    """Spell "2.000" so that it needs no sheet around it, if the sheet settles it."""
    is_settled = sheet.marks.point != sheet.marks.comma
    return [
        sheet.datum(row, column) if is_settled and is_ambiguous(text) else text
        for column, text in enumerate(row.cells)
    ]

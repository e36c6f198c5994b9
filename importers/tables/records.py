"""Read a table of incidents or counts as rows of text."""

from etbridge.errors import Place
from etbridge.plugin import Reading

from ..sheets.reading import sheets


def read_records(reading: Reading) -> list[list[tuple[Place, list[str]]]]:
    """Return the rows of each sheet, with their places."""
    found = sheets(reading.paths[0], reading)
    return [[(row.where, row.cells) for row in sheet.rows] for sheet in found]

"""Read the tables of an Isograph export: each row is an element, with a child for each cell."""

from typing import NamedTuple

from etbridge.errors import InputError, Place, comma_list
from etbridge.plugin import Reading
from etbridge.text.numbers import parse_number

from ..xml_file import Element, parse_xml

_COLUMNS = {
    "Gates": ("Id", "Description", "Type", "Vote", "Page"),
    "PrimaryEvents": ("Id", "Description", "EventType", "FailureModel"),
    "FailureModels": ("Id", "Description", "ModelType", "Unavailability"),
    "GateInputs": ("Gate", "ObjectType", "ObjectIndex", "SubIndex"),
}


class ExportRow(NamedTuple):
    """A row of one of the export's tables. `cells` has the non-empty cells, by column."""

    table: str
    cells: dict[str, str]
    where: Place

    def needs(self, column: str) -> str:
        """Return the text of a required cell, or raise InputError if it is empty."""
        if column not in self.cells:
            row = f'"{self.cells["Id"]}" in' if "Id" in self.cells else "this row of"
            raise InputError(f"{row} {self.table} has no {column}; export that column", self.where)
        return self.cells[column]

    def whole(self, column: str) -> int:
        """Return a required cell as a whole number of at least 0."""
        text = self.needs(column)
        value = parse_number(text)
        if value is None or value < 0 or not value.is_integer():
            raise InputError(f'{column} must be a whole number from 0, not "{text}"', self.where)
        return int(value)


def read_tables(path: str, reading: Reading) -> dict[str, list[ExportRow]]:
    """Return each known table's rows in file order, and warn of other tables and columns."""
    root = parse_xml(path, reading)
    if root.tag != "XMLExport":
        cause = f"the root element is <{root.tag!s}>, not <XMLExport>"
        raise InputError(cause, Place(path, root.sourceline or 0))
    tables: dict[str, list[ExportRow]] = {name: [] for name in _COLUMNS}
    unread: dict[str, Place] = {}
    for element in root:
        table, where = str(element.tag), Place(path, element.sourceline or 0)
        if table in tables:
            row = ExportRow(table, _cells(element, where), where)
            tables[table].append(row)
            for column in row.cells:
                if column not in _COLUMNS[table]:
                    unread.setdefault(f"{table}.{column}", where)
        elif table != "schema":
            unread.setdefault(table, where)
    if unread:
        reading.warn(
            f"not read: {comma_list(unread, 100)}; whatever they say of common causes, logic or "
            "data is not applied",
            next(iter(unread.values())),
            "not-read",
        )
    return tables


def _cells(row: Element, where: Place) -> dict[str, str]:
    cells: dict[str, str] = {}
    for cell in row:
        if cell.tag in cells:
            raise InputError(f"this row of {row.tag!s} has {cell.tag!s} twice", where)
        cells[str(cell.tag)] = "".join(cell.itertext()).strip()
    return {column: text for column, text in cells.items() if text}

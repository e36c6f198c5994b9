"""Find the definition tables in a sheet by their headers, and read their cells with units.

A definition table is any table but a tree's: gates, basic events, initiators and so on. `KINDS` in
`text/headings.py` lists their headings. A sheet may hold several, one below the other.
"""

import re
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress

from etbridge.errors import InputError, Place, comma_list
from etbridge.model.language.coerce import names_parameter
from etbridge.model.language.expression import Call, Expression, MissionTime, Param, parts, product
from etbridge.model.language.syntax import parse_expression
from etbridge.plugin import Reading
from etbridge.text.headings import DATA, END_STATES, KINDS, canonical
from etbridge.text.meaning import Meaning, combined, is_error_factor, meaning, without_unit
from etbridge.text.units import UNITS
from etbridge.text.words import is_blank

from ..sheets.cells import Row, Sheet

EF_LEVEL = 0.95  # an error factor is this percentile over the median
# What may stand in brackets after a heading, since it leaves the numbers as they are.
_HARMLESS = {
    "probability": r"|-|1|(in )?(%|per ?cent)|(per |1?/ ?|on )demand|(of )?fail\w*|mean|0.{1,4}1",
    "frequency": r"|mean",
    "restoration time": r"",
}
_NAMING = {needed[0] for needed, _ in KINDS.values()}  # the headings of the columns of names
# The columns that are converted, and the unit that a model has them in.
_MODEL_UNITS = {
    "frequency": "years-1",
    "initiator frequency": "years-1",
    "restoration time": "hours",
}
_WITH_UNITS = {"initiator", "parameter", "partition", "limit", "criterion", "negligible"}
_WITH_UNIT_COLUMN = ("initiators", "parameters", "limits", "criteria", "negligible")


@dataclass
class DefinitionTable:
    """A table's header and rows. `headings` are the header's cells in their canonical spelling.

    `kind` is such as "gates". `parameters` are the names that the table's expressions may use.
    """

    kind: str
    sheet: Sheet
    header: Row
    headings: list[str]
    rows: list[Row] = field(default_factory=list)
    parameters: Container[str] = ()

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {title: column for column, title in reversed(list(enumerate(self.headings)))}

    def position(self, title: str) -> int | None:
        """Return the index of the first column with a canonical heading, or None."""
        return self._positions.get(title)

    def get(self, row: Row, title: str) -> str:
        """Return a row's text under a canonical heading, or "" if there is no such column."""
        return row.get(self._positions.get(title))

    def number(self, row: Row, title: str) -> float | None:
        """Return a row's number under a heading, or None if the cell is blank."""
        is_given = not is_blank(self.get(row, title))
        return self.sheet.number(row, self._positions[title]) if is_given else None

    def value(self, row: Row, title: str) -> tuple[Expression | None, Meaning]:
        """Return a cell's number or expression (None if blank), and its unit, not yet applied."""
        stated, text = self.stated(row, title), self.get(row, title)
        if is_blank(text):
            return None, stated
        column = self._positions[title]
        amount = None if names_parameter(text, self.parameters) else self.sheet.amount(row, column)
        if amount is None:
            try:
                return parse_expression(text), stated
            except InputError as error:
                raise row.refuse(column, f"is no number or expression: {error}") from None
        if (both := combined(stated, amount.meaning)) is None:
            raise row.refuse(column, f'contradicts the unit of "{self.header.get(column)}"')
        return float(amount.number), both

    def probability(self, row: Row, title: str) -> Expression | None:
        """Return a cell's probability, as a lognormal if the row has an error factor."""
        value, stated = self.value(row, title)
        if stated.unit:
            raise row.refuse(self._positions[title], f"is a {stated.quantity}, not a probability")
        return self.uncertain(row, value)

    def in_model_unit(self, row: Row, title: str) -> Expression | None:
        """Return a row's frequency per year, or its time in hours."""
        (value, stated), unit = self.value(row, title), _MODEL_UNITS[title]
        if value is not None and stated.unit and stated.quantity != UNITS[unit][0]:
            raise row.refuse(self._positions[title], f"is a {stated.quantity}, not a {title}")
        return None if value is None else converted(value, stated, row.where, unit)

    def uncertain(self, row: Row, value: Expression | None) -> Expression | None:
        """Return a value as the mean of a lognormal, if the row has an error factor."""
        factor = self.number(row, "error factor")
        return None if value is None else lognormal(value, factor, row.where)

    def stated(self, row: Row, title: str) -> Meaning:
        """Return the unit that a column's heading and the row's "Unit" cell give a value."""
        above = self.header.get(self.position(title))
        if title not in (*_MODEL_UNITS, "value", "line", "negligible"):
            return Meaning()
        text = self.get(row, "unit") or self.get(row, "units")
        in_row = meaning(text, above) if self.kind in _WITH_UNIT_COLUMN else Meaning()
        if (both := combined(meaning(above), Meaning() if is_blank(text) else in_row)) is None:
            raise InputError(f'"{text}" contradicts "{above}"', row.where)
        if both.is_odd:
            raise InputError(f'the unit "{text or above}" cannot be applied', row.where)
        return both


def converted(
    value: Expression, stated: Meaning, where: Place, unit: str | None = None
) -> Expression:
    """Convert a value from the unit that its table states to `unit`, by default `stated.unit`.

    Raises InputError if that would scale a parameter or the mission time, which have their own.
    """
    if isinstance(value, float):
        return stated.convert(value, unit)
    if (scale := stated.convert(1.0, unit)) == 1:
        return value
    if any(isinstance(part, Param | MissionTime) for part in parts(value)):
        raise InputError(
            f"only numbers can be converted; give this in {unit or stated.unit}", where
        )
    return product((value, scale))


def lognormal(mean: Expression, error_factor: float | None, where: Place) -> Expression:
    """Return a lognormal with this mean and error factor, or the mean for a factor of 1 or None."""
    if error_factor is not None and error_factor < 1:
        raise InputError(f"an error factor is at least 1, not {error_factor:g}", where)
    if error_factor is None or error_factor == 1:
        return mean
    return Call("lognormal-deviate", (mean, error_factor, EF_LEVEL))


def check_level(text: str, where: Place) -> None:
    """Refuse a heading such as "EF (99%)". "90%" passes: that interval ends at percentile 95."""
    if set(re.findall(r"\d+", text)) - {"0", "5", "50", "90", "95"}:
        cause = "an error factor is the 95th percentile divided by the median"
        raise InputError(f'"{text}" cannot be applied: {cause}', where)


def find_definition_tables(sheet: Sheet, reading: Reading) -> Iterator[DefinitionTable]:
    """Yield the definition tables in rows that hold no tree. Rows above the first are skipped."""
    table = None
    for row in sheet.rows:
        headings = titles(row)
        kind = None if row.has_number() else table_kind(headings, table is None)
        if table and kind and headings == titles(table.header):
            continue  # the header again, after a page break
        if kind in (None, "sequences"):
            if table:
                _add_row(table, row, headings)
            continue
        if table:
            if _ends_in_a_title(table, row):
                reading.note("this line is taken as a title", table.rows.pop().where, "layout")
            yield table
        pairs = zip(row.cells, headings, strict=True)
        headings = ["error factor" if is_error_factor(cell) else title for cell, title in pairs]
        table = DefinitionTable(str(kind), sheet, row, headings)
        for column in range(len(headings)):
            check_heading(table, column, reading)
    if table:
        yield table


def _add_row(table: DefinitionTable, row: Row, headings: list[str]) -> None:
    if not goes_on((table.rows or [table.header])[-1], row):
        refuse_unknown_table(row, headings)
    refuse_stray_cells(row, table.header)
    table.rows.append(row)


def refuse_unknown_table(row: Row, headings: list[str]) -> None:
    """Refuse a row that starts like a header, as with "Gate", but fits no kind of table."""
    has_digits = any(re.search("[0-9]", each) for each in headings)
    if headings[0] in _NAMING and not has_digits and sum(map(bool, headings)) > 1:
        cause = f"no kind of table has the columns {comma_list(filter(None, row.cells))}"
        raise InputError(cause, row.where)


def refuse_stray_cells(row: Row, header: Row) -> None:
    """Raise InputError if a row has a cell under no heading."""
    if any(row.cells[len(header.cells) :]) or not all(compress(header.cells, row.cells)):
        cause = "a cell has no heading; a decimal comma needs semicolons or quotes"
        raise InputError(cause, row.where)


def _ends_in_a_title(table: DefinitionTable, header: Row) -> bool:
    """Whether a table's last row is in fact the title of the next table, which `header` starts."""
    if not table.rows or len(set(filter(None, table.rows[-1].cells))) != 1:
        return False
    before, last = [table.header, *table.rows][-2:]
    # A basic event without a probability is one cell too, but the gap comes after it.
    is_set_off = header.is_apart(last) and not last.is_apart(before)
    return not (table.kind == "basic events" and is_set_off)


def goes_on(last: Row, row: Row) -> bool:
    """Whether `row` continues a table: no gap follows `last`, and `last` is no one-cell title."""
    return not row.is_apart(last) and len(set(filter(None, last.cells))) > 1


def titles(row: Row) -> list[str]:
    """Return a header's canonical headings, without any unit in that of a rate or a time."""
    headings = list(map(canonical, row.cells))
    if not {"sequence", *END_STATES}.isdisjoint(headings):
        wanted = {"initiator frequency"}
    elif not _WITH_UNITS.isdisjoint(headings):
        wanted = {"frequency", "value", "line", "restoration time"}
    else:
        return headings
    for index, cell in enumerate(row.cells):
        if headings[index] != DATA and re.match('(?is)(?!").*?(?:freq|val|line|rest|pfh)', cell):
            bare = "frequency" if headings[index] == "pfh" else canonical(without_unit(cell))
            headings[index] = bare if bare in wanted else headings[index]
    return headings


def heads_table(row: Row) -> bool:
    """Whether a row could be the header of a table of definitions."""
    return table_kind(titles(row), True) not in (None, "sequences") and not row.has_number()


def table_kind(headings: list[str], is_first: bool) -> str | None:
    """Return the kind of table that has these headings, such as "gates" or "sequences", or None.

    Unless `is_first`, the row could be data of the table above, so it must fit more closely.
    """
    given = set(filter(None, headings))
    if len(given) < 2 or given.isdisjoint({"sequence", *END_STATES, *_NAMING}):
        return None
    marks = {"sequence", *END_STATES} if is_first else {"end state"}
    if "partition" not in given and given & marks:
        return "sequences"
    plain = {"error factor" if is_error_factor(title) else title for title in given}
    for kind, (needed, optional) in KINDS.items():
        if given.issuperset(needed) and (is_first or plain <= {*needed, *optional}):
            return kind
    return "wide" if headings[0] == "event" and {"success", "failure"} <= given else None


def check_heading(table: DefinitionTable, column: int, reading: Reading) -> None:
    """Refuse a heading whose unit or brackets change its numbers in a way that cannot be applied.

    "Frequency (per hour)" is converted, with a note. "Probability (per hour)" is refused.
    """
    text, title, where = table.header.cells[column], table.headings[column], table.header.where
    stated, unit = meaning(text), _MODEL_UNITS.get(title)
    if title == "error factor":
        check_level(text, where)
    if unit and stated.unit:
        is_odd = stated.is_odd or stated.quantity != UNITS[unit][0]
    elif title in (*_HARMLESS, *_MODEL_UNITS):
        brackets = re.fullmatch(r"(?s)[^(\[]*[(\[](.*)[)\]]", text)
        allowed = _HARMLESS[title.removeprefix("initiator ")]
        is_odd = bool(brackets and not re.fullmatch(allowed, brackets[1].strip(), re.IGNORECASE))
        is_odd |= bool(unit and stated.is_odd)
    else:
        is_odd = stated.is_odd or (table.kind == "wide" and stated.unit is not None)
        is_odd &= title in ("value", "line", "negligible", "customers", "success", "failure")
    if is_odd:
        advice = f'give plain values under "{title.capitalize()}"'
        raise InputError(f'"{text}" cannot be applied; {advice}', where)
    if unit and stated.convert(1.0, unit) != 1:
        reading.note(f'"{text}" is converted to {unit}', where, "unit-converted")

"""Tell the tables of definitions apart by their headers. A sheet may hold several."""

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
_NAMING = {needed[0] for needed, _ in KINDS.values()}
# The columns that are converted, and the unit that a model has them in.
_MODEL_UNITS = {
    "frequency": "years-1",
    "initiator frequency": "years-1",
    "restoration time": "hours",
}
_WITH_UNIT_COLUMN = ("initiators", "parameters", "limits", "criteria")


@dataclass
class DefinitionTable:
    """One table. `parameters` are the names that its expressions may use."""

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
        """Return the position of a column."""
        return self._positions.get(title)

    def get(self, row: Row, title: str) -> str:
        """Return a row's cell under a heading, or nothing."""
        return row.get(self._positions.get(title))

    def number(self, row: Row, title: str) -> float | None:
        """Return a cell's number, if it is not blank."""
        is_given = not is_blank(self.get(row, title))
        return self.sheet.number(row, self._positions[title]) if is_given else None

    def value(self, row: Row, title: str) -> tuple[Expression | None, Meaning]:
        """Return a cell's number or expression, and what the cell and the table say of its unit."""
        said, text = self.stated(row, title), self.get(row, title)
        if is_blank(text):
            return None, said
        column = self._positions[title]
        amount = None if names_parameter(text, self.parameters) else self.sheet.amount(row, column)
        if amount is None:
            try:
                return parse_expression(text), said
            except InputError as error:
                raise row.refuse(column, f"is no number or expression: {error}") from None
        if (both := combined(said, amount.meaning)) is None:
            raise row.refuse(column, f'contradicts the unit of "{self.header.get(column)}"')
        return float(amount.number), both

    def probability(self, row: Row, title: str) -> Expression | None:
        """Return a cell's probability, with the row's error factor."""
        value, said = self.value(row, title)
        if said.unit:
            raise row.refuse(self._positions[title], f"is a {said.quantity}, not a probability")
        return self.uncertain(row, value)

    def in_model_unit(self, row: Row, title: str) -> Expression | None:
        """Return a row's frequency per year, or its time in hours."""
        (value, said), unit = self.value(row, title), _MODEL_UNITS[title]
        if value is not None and said.unit and said.quantity != UNITS[unit][0]:
            raise row.refuse(self._positions[title], f"is a {said.quantity}, not a {title}")
        return None if value is None else converted(value, said, row.where, unit)

    def uncertain(self, row: Row, value: Expression | None) -> Expression | None:
        """Return a value as the mean of a lognormal, if the row has an error factor."""
        factor = self.number(row, "error factor")
        return None if value is None else lognormal(value, factor, row.where)

    def stated(self, row: Row, title: str) -> Meaning:
        """Return what a column's heading and the row's cell of units say of its number."""
        above = self.header.get(self.position(title))
        if title not in (*_MODEL_UNITS, "value", "line"):
            return Meaning()
        text = self.get(row, "unit") or self.get(row, "units")
        own = meaning(text, above) if self.kind in _WITH_UNIT_COLUMN else Meaning()
        if (both := combined(meaning(above), Meaning() if is_blank(text) else own)) is None:
            raise InputError(f'"{text}" contradicts "{above}"', row.where)
        if both.is_odd:
            raise InputError(f'the unit "{text or above}" cannot be applied', row.where)
        return both


def converted(
    value: Expression, said: Meaning, where: Place, unit: str | None = None
) -> Expression:
    """Convert a cell's expression. Raises InputError if its parts may have units of their own."""
    if isinstance(value, float):
        return said.convert(value, unit)
    if (scale := said.convert(1.0, unit)) == 1:
        return value
    if any(isinstance(part, Param | MissionTime) for part in parts(value)):
        raise InputError(f"only numbers can be converted; give this in {unit or said.unit}", where)
    return product((value, scale))


def lognormal(mean: Expression, error_factor: float | None, where: Place) -> Expression:
    """Return a value with its uncertainty, if it has any."""
    if error_factor is not None and error_factor < 1:
        raise InputError(f"an error factor is at least 1, not {error_factor:g}", where)
    if error_factor is None or error_factor == 1:
        return mean
    return Call("lognormal-deviate", (mean, error_factor, EF_LEVEL))


def check_level(text: str, where: Place) -> None:
    """Refuse a heading of error factors at another level. The 90% interval ends at 95%."""
    if set(re.findall(r"\d+", text)) - {"0", "5", "50", "90", "95"}:
        cause = "an error factor is the 95th percentile divided by the median"
        raise InputError(f'"{text}" cannot be applied: {cause}', where)


def blocks(sheet: Sheet, reading: Reading) -> Iterator[DefinitionTable]:
    """Yield the tables in rows that hold no tree. Those above the first header are its title."""
    block = None
    for row in sheet.rows:
        headings = titles(row)
        kind = None if row.has_number() else table_kind(headings, block is None)
        if block and kind and headings == titles(block.header):
            continue  # the header again, after a page break
        if kind in (None, "sequences"):
            if block:
                _add_row(block, row, headings)
            continue
        if block:
            if _ends_in_a_title(block, row):
                reading.note("this line is taken as a title", block.rows.pop().where, "layout")
            yield block
        pairs = zip(row.cells, headings, strict=True)
        headings = ["error factor" if is_error_factor(cell) else title for cell, title in pairs]
        block = DefinitionTable(str(kind), sheet, row, headings)
        for column in range(len(headings)):
            check_heading(block, column, reading)
    if block:
        yield block


def _add_row(block: DefinitionTable, row: Row, headings: list[str]) -> None:
    if not goes_on((block.rows or [block.header])[-1], row):
        refuse_unknown_table(row, headings)
    refuse_stray_cells(row, block.header)
    block.rows.append(row)


def refuse_unknown_table(row: Row, headings: list[str]) -> None:
    """Raise InputError if a row names a kind of table, with columns that it does not have."""
    has_digits = any(re.search("[0-9]", each) for each in headings)
    if headings[0] in _NAMING and not has_digits and sum(map(bool, headings)) > 1:
        cause = f"no table has the columns {comma_list(filter(None, row.cells))}"
        raise InputError(cause, row.where)


def refuse_stray_cells(row: Row, header: Row) -> None:
    """Raise InputError if a row has a cell under no heading."""
    if any(row.cells[len(header.cells) :]) or not all(compress(header.cells, row.cells)):
        cause = "a cell has no heading; a decimal comma needs semicolons or quotes"
        raise InputError(cause, row.where)


def _ends_in_a_title(block: DefinitionTable, header: Row) -> bool:
    """Say whether a table's last row is the title of the next, which `header` starts."""
    if not block.rows or len(set(filter(None, block.rows[-1].cells))) != 1:
        return False
    before, last = [block.header, *block.rows][-2:]
    # A basic event without a probability is one cell too, but the gap comes after it.
    is_set_off = header.is_apart(last) and not last.is_apart(before)
    return not (block.kind == "basic events" and is_set_off)


def goes_on(last: Row, row: Row) -> bool:
    """Say whether a row follows a table's last with no gap or title between them."""
    return not row.is_apart(last) and len(set(filter(None, last.cells))) > 1


def titles(row: Row) -> list[str]:
    """Return a header's usual headings. Those of rates and times may have a unit among them."""
    found = list(map(canonical, row.cells))
    if not {"sequence", *END_STATES}.isdisjoint(found):
        wanted = {"initiator frequency"}
    elif not {"initiator", "parameter", "partition", "limit", "criterion"}.isdisjoint(found):
        wanted = {"frequency", "value", "line", "restoration time"}
    else:
        return found
    for index, cell in enumerate(row.cells):
        if found[index] != DATA and re.match('(?is)(?!").*?(?:freq|val|line|rest|pfh)', cell):
            bare = "frequency" if found[index] == "pfh" else canonical(without_unit(cell))
            found[index] = bare if bare in wanted else found[index]
    return found


def heads_table(row: Row) -> bool:
    """Whether a row could be the header of a table of definitions."""
    return table_kind(titles(row), True) not in (None, "sequences") and not row.has_number()


def table_kind(headings: list[str], is_first: bool) -> str | None:
    """Return the kind of table that a row with these headings starts, if it starts one.

    Below another table, a row could be data, so it must fit more closely to be a header.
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


def check_heading(block: DefinitionTable, column: int, reading: Reading) -> None:
    """What stands in brackets after a heading is a unit to convert, or it must change nothing."""
    text, title, where = block.header.cells[column], block.headings[column], block.header.where
    said, unit = meaning(text), _MODEL_UNITS.get(title)
    if title == "error factor":
        check_level(text, where)
    if unit and said.unit:
        is_odd = said.is_odd or said.quantity != UNITS[unit][0]
    elif title in (*_HARMLESS, *_MODEL_UNITS):
        stated = re.fullmatch(r"(?s)[^(\[]*[(\[](.*)[)\]]", text)
        allowed = _HARMLESS[title.removeprefix("initiator ")]
        is_odd = bool(stated and not re.fullmatch(allowed, stated[1].strip(), re.IGNORECASE))
        is_odd |= bool(unit and said.is_odd)
    else:
        is_odd = said.is_odd or (block.kind == "wide" and said.unit is not None)
        is_odd &= title in ("value", "line", "customers", "success", "failure")
    if is_odd:
        advice = f'give plain values under "{title.capitalize()}"'
        raise InputError(f'"{text}" cannot be applied; {advice}', where)
    if unit and said.convert(1.0, unit) != 1:
        reading.note(f'"{text}" is converted to {unit}', where, "unit-converted")

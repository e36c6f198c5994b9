"""Find a table of names and values in a sheet, and read another tool's results from one."""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from etbridge.errors import InputError, Place, comma_list
from etbridge.plugin import Reading
from etbridge.results.reported import Reported
from etbridge.support.options import option
from etbridge.text.headings import heading
from etbridge.text.meaning import Meaning, combined, is_error_factor, meaning, without_unit
from etbridge.text.numbers import MAX_PHRASE
from etbridge.text.words import is_blank

from ..sheets.cells import Row, Sheet
from ..sheets.reading import sheets

# Headings, the likeliest first.
_SEQUENCES = (
    *("sequence", "sequence name", "sequence id", "seq", "seq name", "seq id", "name", "id"),
    *(
        "sequence no",
        "sequence number",
        "top event",
        "gate",
        "end state",
        "consequence",
        "partition",
    ),
)
PROBABILITY = ("probability", "prob", "conditional probability", "ccdp", "unavailability", "q", "p")
_FREQUENCY = ("frequency", "freq", "cdf", "f")
EITHER = ("value", "result", "mean", "mean value", "point estimate", "mcub", "mincut", "min cut")
_INITIATORS = ("initiator", "initiating event", "ie")
_TREES = ("tree", "event tree", "et")
_UNITS = ("unit", "units", "uom")
_KINDS = ("type", "kind", "quantity", "measure", "value type", "data type", "parameter type")
DESCRIBING = (*_UNITS, *_KINDS)  # the headings of columns that say what a row's number is
_NO_UNIT = re.compile(
    r"(?i)|-|1|%|mean|median|λ|lambda|m[td][btfr]+|(per |on |1?/ ?)?d(emands?)?|prob\w*|pfd|none"
    r"|dimensionless"
)
_KIND = re.compile(
    r"(failure |repair |event |demand )?(rate|frequency)|failures|lambda|λ|pfhd?|mt[bt][fr]"
    r"|(repair |mission )?time|availability|reliability|success( probability)?"
)


class Listing(NamedTuple):
    """A table of names and values. `name` and `value` are the indices of those two columns."""

    sheet: Sheet
    header: Row
    headings: list[str]
    rows: list[Row]
    name: int
    value: int
    reported: set[str]  # the unknown units that have had their warning

    def unused(self, *used: int | None) -> str:
        """Return a remark on the columns that hold something and are not read, if there are any."""
        others = [
            f'"{text}"'
            for index, text in enumerate(self.header.cells)
            if index not in (self.name, self.value, *used)
            and text not in ("", self.header.get(self.name))
            and any(row.get(index) for row in self.rows)
        ]
        taken = f'the values are those under "{self.header.get(self.value)}"'
        return f"{taken}; not used: {comma_list(others, len(others))}" if others else ""

    def meaning_of(self, row: Row, used: set[int | None], reading: Reading) -> tuple[str, Meaning]:
        """Return the words that say what a row's number is, and their quantity and unit.

        The heading, the cells under "Type" and "Unit" and the number's own unit must agree. The
        columns that contribute are added to `used`.
        """
        wording = above = self.header.get(self.value)
        stated, unknown = meaning(wording), re.findall(r"[(\[](.*)[)\]]", wording[:MAX_PHRASE])
        unknown = [text for text in unknown if stated.quantity and not _NO_UNIT.fullmatch(text)]
        for index, title in enumerate(self.headings):
            text = row.get(index)
            if title in _UNITS and re.fullmatch(r"(?i)%|per ?cent", text):
                if not row.get(self.value).endswith("%"):
                    raise InputError('write "%" in the value\'s cell or in its heading', row.where)
            elif not is_blank(text) and (title in _UNITS or (title in _KINDS and _is_kind(text))):
                in_cell = meaning(text, above)
                if in_cell == Meaning() or (title in _UNITS and in_cell.quantity == "success"):
                    unknown += [] if _NO_UNIT.fullmatch(text) else [text]
                    continue
                used.add(index)
                if (both := combined(stated, in_cell)) is None:
                    raise InputError(f'"{text}" contradicts "{wording}"', row.where)
                wording = (
                    wording
                    if stated.quantity and not (in_cell.is_odd or in_cell.factor != 1)
                    else text
                )
                stated = both
        if unknown and not (stated.unit or stated.is_odd or stated.quantity == "success"):
            cause = f'"{unknown[-1]}" is no known unit, so the numbers with it are not converted'
            if unknown[-1] not in self.reported:
                self.reported.add(unknown[-1])
                reading.warn(cause, row.where, "unit-assumed")
        in_cell = self.sheet.rounded(row, self.value)[0].meaning
        if (both := combined(stated, in_cell)) is None:
            raise row.refuse(self.value, f'contradicts "{wording}"')
        return row.get(self.value) if in_cell.unit and not stated.unit else wording, both

    def entries(self, reading: Reading) -> Iterator[tuple[Row, float, float]]:
        """Yield (row, value, half a unit of its last digit), and warn of rows without a value."""
        blank = []
        for row in self.rows:
            if [heading(cell) for cell in row.cells] == self.headings:
                continue  # the header again, after a page break
            if self.headings and any(row.cells[len(self.headings) :]):
                cause = "a cell has no heading; a decimal comma needs semicolons or quotes"
                raise InputError(cause, row.where)
            texts = list(filter(None, row.cells))
            if is_blank(row.get(self.value)) or len(set(texts)) < 2 < len(texts):  # a merged title
                blank.append(row)
            elif row.get(self.value).startswith(("<", "≤", "ε")):
                cause = f'"{row.get(self.value)}" is only a bound, so the row is left out'
                reading.warn(cause, row.where, "no-value")
            elif not row.get(self.name):
                reading.warn("a value without a name is left out", row.where, "not-read")
            else:
                amount, slack = self.sheet.rounded(row, self.value)
                yield row, float(amount.number), slack
        if blank:
            names = comma_list(row.get(self.name) or f"line {row.where.line}" for row in blank)
            reading.warn(f"no value for {names}", blank[0].where, "no-value")


def read_results(reading: Reading) -> list[Reported]:
    """Return another tool's results. The option "prefer" picks probabilities or frequencies."""
    kinds = [PROBABILITY, _FREQUENCY][:: -1 if reading.options.get("prefer") == "frequency" else 1]
    results = []
    for table in listings(reading, _SEQUENCES, (*kinds[0], *kinds[1], *EITHER)):
        title = table.headings[table.value] if table.headings else ""
        measure: Any = None
        if title in _FREQUENCY or title in PROBABILITY or ("freq" in title) != ("prob" in title):
            measure = "frequency" if title in _FREQUENCY or "freq" in title else "probability"
        initiator, tree = (_position(table.headings, each) for each in (_INITIATORS, _TREES))
        text = table.header.get(table.value)
        if meaning(text).quantity == "success":
            cause = f'"{text}" is compared as it stands, and not as its complement'
            reading.warn(cause, table.header.where, "not-complemented")
        _check_comparable(text, meaning(text), table.header.where)
        used, converted = {initiator, tree}, {}
        for row, value, slack in _without_totals(table).entries(reading):
            wording, stated = table.meaning_of(row, used, reading)
            _check_comparable(wording, stated, row.where)
            if (scale := stated.convert(1.0, "years-1")) != 1:
                converted[wording] = table.header.where
            results.append(
                Reported(
                    row.get(table.name),
                    value * scale,
                    slack * scale,
                    row.where,
                    "frequency" if stated.unit else measure,
                    row.get(initiator) or None,
                    row.get(tree) or None,
                )
            )
        for wording, where in converted.items():
            reading.note(
                f'"{wording}" is converted to frequencies per year', where, "unit-converted"
            )
        if remark := table.unused(*used):
            reading.note(remark, table.header.where, "not-read")
    return results


def _without_totals(table: Listing) -> Listing:
    """Leave out the tables `initiators` and `total` of a file of etbridge's own results."""
    column = _position(table.headings, ["table"])
    if table.header.where.file.endswith(("[Initiators]", "[Total]")):
        return table._replace(rows=[])
    own = ("initiators", "total")
    return table._replace(rows=[row for row in table.rows if row.get(column) not in own])


def _check_comparable(wording: str, stated: Meaning, where: Place) -> None:
    if stated.is_odd or stated.quantity == "time":
        cause = f'"{wording}" cannot be compared; give probabilities, or frequencies per year'
        raise InputError(cause, where)


def _is_kind(text: str) -> bool:
    """Whether a cell under "Type" names a quantity, and not a kind of equipment or of test."""
    if words := without_unit(text):
        return bool(_KIND.fullmatch(words))
    return bool(re.search(r"(?i)\bper\b|/|-1|fit|fpmh", text))


def _position(headings: list[str], wanted: Sequence[str], within: bool = False) -> int | None:
    """Return the column of the first `wanted` heading that is present, or None.

    Failing that, `within` accepts the only heading that contains a wanted word of over 3 letters.
    """
    for word in wanted:
        if word in headings:
            return headings.index(word)
    for word in wanted if within else ():
        near = [index for index, title in enumerate(headings) if word in title.split()]
        if len(word) > 3 and len(near) == 1:
            return near[0]
    return None


def _value_position(row: Row, wanted: Sequence[str], is_data: bool) -> int | None:
    """Return the column of the values, if `row` is a header. It is never one of error factors.

    Plain values come first, then successes, rates and times, so "Mean (hours)" cannot hide "Point
    estimate". `is_data` is true for new values. For results it is false, and rates count as plain.
    """
    quantities = [meaning(cell).quantity for cell in row.cells]
    titles = ["" if is_error_factor(cell) else heading(cell) for cell in row.cells]
    plain: set[str | None] = {None} if is_data else {None, "rate"}
    for kinds in (plain, {"success"}, {"rate"}, {"time"}):
        among = [
            title if kind in kinds else "" for title, kind in zip(titles, quantities, strict=True)
        ]
        if (column := _position(among, wanted, True)) is not None:
            return column
        if is_data and kinds != plain and len(set(filter(None, among))) == 1:
            return next(index for index, title in enumerate(among) if title)
    return None


def listings(reading: Reading, names: Sequence[str], values: Sequence[str]) -> list[Listing]:
    """Return each sheet's table of names and values, given the headings to look for, best first."""
    path, options = reading.paths[0], reading.options
    names = [heading(options["name_column"])] if options.get("name_column") else names
    values = [heading(options["value_column"])] if options.get("value_column") else values
    all_sheets = sheets(path, reading)
    tables = [_with_header(sheet, names, values, "prefer" not in options) for sheet in all_sheets]
    is_named = options.get("name_column") or options.get("value_column")
    if not (any(tables) or is_named) and len(all_sheets) == 1:
        tables = [_two_columns(all_sheets[0], reading)]
    if not any(tables):
        rows = (row for sheet in all_sheets for row in sheet.rows[:20])
        widest = max(rows, key=lambda row: len(set(row.cells)), default=None)
        raise InputError(
            f'found no header with a column such as "{names[0]}" and one such as "{values[0]}"'
            + (f", only {comma_list(filter(None, widest.cells))}" if widest else "")
            + f"; name them with {option('name_column')} and {option('value_column')}"
            * ("prefer" in options),
            widest.where if widest else Place(path),
        )
    for sheet, table in zip(all_sheets, tables, strict=True):
        if table is None:
            cause = "this sheet has no names and values, and is left out"
            reading.note(cause, Place(sheet.rows[0].where.file), "not-read")
    return [table for table in tables if table]


def _with_header(
    sheet: Sheet, names: Sequence[str], values: Sequence[str], is_data: bool
) -> Listing | None:
    """Return the table under the first of a sheet's top 50 rows that is a header, or None."""
    for index, row in enumerate(sheet.rows[:50]):
        headings = [heading(cell) for cell in row.cells]
        value = _value_position(row, values, is_data)
        name = _position([h if i != value else "" for i, h in enumerate(headings)], names, True)
        if name is None or value is None or headings[name] == headings[value]:
            continue
        rows = sheet.rows[index + 1 :]
        twins = [
            i
            for i, each in enumerate(headings)
            if each == headings[value] and meaning(row.cells[i]) == meaning(row.cells[value])
        ]
        if any(len({each.get(i) for i in twins}) > 1 for each in rows):
            raise InputError(f'two columns are called "{row.cells[value]}"; rename one', row.where)
        return Listing(sheet, row, headings, rows, name, value, set())
    return None


def _two_columns(sheet: Sheet, reading: Reading) -> Listing | None:
    """Read a sheet of just two columns as names and numbers, whatever its header, or with none."""
    used = sorted({i for row in sheet.rows for i, cell in enumerate(row.cells) if cell})
    if len(used) != 2:
        return None
    numeric = [sheet.amount(row, used[1]) is not None for row in sheet.rows]
    if True not in numeric:
        return None
    above = sheet.rows[: numeric.index(True)]
    if above:
        cause = f'the column "{above[-1].get(used[1])}" is taken as the values'
        reading.warn(cause, above[-1].where, "column-chosen")
    header = above[-1] if above else Row([], sheet.rows[0].where)
    return Listing(sheet, header, [], sheet.rows[len(above) :], used[0], used[1], set())

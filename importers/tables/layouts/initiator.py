"""Find the initiator's frequency above a table, beneath it, or at the root of its tree."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import takewhile
from typing import NamedTuple

from etbridge.errors import InputError
from etbridge.plugin import Reading
from etbridge.text.amounts import read_amount
from etbridge.text.headings import canonical
from etbridge.text.meaning import meaning, without_unit
from etbridge.text.numbers import MAX_PHRASE, POINT, WRITTEN_NUMBER
from etbridge.text.words import side

from ...sheets.cells import Row, Sheet, is_empty
from ..definition_tables import heads_table, table_kind, titles
from ..sequence_table import StatedInitiator
from .find_trees import TreeCells

_INITIATOR = re.compile(r"(?i)\b(?:initiat\w+(?:[ _]event)?|i\.?e\b\.?|top event)")
_FREQUENCY = re.compile(r"(?i)\bfreq\w*\.?|\blambda\b|λ|^f\d?\b|\bf(?= ?[=:(])|\bief\b")
# A flow or a cost, such as "kg/s" or "€ per year", which is no frequency.
_AMOUNT = re.compile(
    r"(?i)(?:\b(?:k?g|te?|tonnes?|lbs?|[kcm]?m[23²³]?|ft3?|l|litres?|mol|[km]?[jw]h?|h|hrs?|hours"
    r"|days|people|persons)|[$€£])\s*(?:/|per\b)"
)
_MISHAP = re.compile(
    r"(?i)\b(?:leak\w*|release|rupture|spill|overfill\w*|fire|loca|trip|loss of \w+)\b"
)
_LIMIT = re.compile(r"(?i)\b(?:tolera\w+|target|limit|criteri\w+|accept\w+|max\w*)\b")
_OTHER = re.compile(
    rf"{_LIMIT.pattern}|\b(?:total|sum|check\w*|test\w*|inspect\w+|review\w*|repair|cost|risk|pll"
    r"|outcome|mitigated|fatalit\w+|core damage|large early release)\b"
)
_UNIT = r"(?:(?:events?|times)\s*)?(?:/|per\b|p\.? ?a\b|[a-z]+\s*(?:\^?-1|⁻¹))[^()]*"
_WITH_OTHER_UNIT = re.compile(rf"(?i)(?P<number>{WRITTEN_NUMBER}) ?(?P<unit>[(\[]?{_UNIT})")
# What stands before the last number of a range, a bound, a product or a ratio.
_OPERATOR = re.compile(r"(?i)(?:[<>≤≥±]|\d ?(?:to|or|and|[x×*+])|(?:^|[=:])\W*\d+)\W*$")
_PER_PERIOD = re.compile(r"1 ?/ ?[^\d.,]+")  # "1/yr" is a unit, unless it is the only number
_SPELT_NUMBER = r"[<>≤≥~≈]? ?[.,]?\d|(?:twice|two|three|four|five|ten|several|every|about)\b"
_SCALE = re.compile(r"(?i)(?:^|[(\[]|[^\W\d] )[x×*] ?$")  # as in "Frequency (x 1e-3 per year)"
_PLACEHOLDER = re.compile(r"(?i)[\W_]*\d.*|nan|inf\w*|tb[acd]|unknown|\?+", re.DOTALL)
_FRACTION = re.compile(
    r"(?<![\w.,])0?[.,]\d|\d[eE][-−]|\^[-−]|⁻[¹²³⁴⁵⁶⁷⁸⁹]|\b(?:1|one|once) in |every \d"
)


class _CellPosition(NamedTuple):
    row: Row
    column: int

    @property
    def text(self) -> str:
        return self.row.cells[self.column]


class _NumberCell(NamedTuple):
    """A cell in three parts: leading words, the number with its unit, and any unrecognised unit."""

    before: str
    amount: str
    other_unit: str = ""


def at_root(area: TreeCells, fork: int, is_drawn: bool, reading: Reading) -> StatedInitiator | None:
    """Return the initiator stated left of `fork`, the first fork's column, and clear its cells."""
    if "initiator frequency" in area.titles and not is_drawn:
        return None
    columns = _root_columns(area, fork)
    cells = [
        _CellPosition(row, column)
        for column in columns
        for row in (area.header, *area.texts(column).values())
        if row.cells[column]
    ]
    numbers = [cell for cell in cells if _states_number(cell.text)]
    if is_drawn and not numbers and any(area.texts(column) for column in columns):
        _report_bare_root(area, cells[-1], reading)
        for column in columns:
            area.clear(column)
    if len(numbers) != 1 or not (is_drawn or _is_said_to_be_frequency(area, numbers[0], cells)):
        return None
    return _take_root(area, numbers[0], cells, columns, is_drawn, reading)


def _root_columns(area: TreeCells, fork: int) -> list[int]:
    """List the columns before the first fork that hold one thing for the whole tree."""
    naming = area.naming
    return [
        column
        for column, title in enumerate(area.titles[:fork])
        if column not in naming and title not in ("label", "tree") and _is_single(area, column)
    ]


def _is_said_to_be_frequency(
    area: TreeCells, number: _CellPosition, cells: list[_CellPosition]
) -> bool:
    """Whether the cells at the root show that their one number is the initiator's frequency."""
    words = " ".join(cell.text for cell in cells)
    if _is_other(words):
        return False
    if _FREQUENCY.search(words) or any(meaning(cell.text).unit for cell in cells):
        return True
    if area.titles[number.column] == "initiator":
        return True
    # A plain table may have a column of data here, so a bare number needs some sign.
    is_merged = number.column in area.rows[-1].copies
    has_sign = is_merged or _INITIATOR.search(words) or _MISHAP.search(words)
    return bool(has_sign) and not area.branch(number.text).state


def _report_bare_root(area: TreeCells, root: _CellPosition, reading: Reading) -> None:
    """Report that a drawing's root has no frequency. Refuse a placeholder such as "TBD"."""
    root.row.refuse_errors([root.column])
    if _PLACEHOLDER.fullmatch(root.text) and root.row is not area.header:
        raise _unreadable(root)
    cause = f'the root "{root.text}" in {root.row.cell_name(root.column)} gives no frequency'
    if re.search(r"\d", root.text):
        reading.warn(cause, root.row.where, "frequency-not-taken")
    else:
        area.understood.append(cause)


def _take_root(
    area: TreeCells,
    number: _CellPosition,
    cells: list[_CellPosition],
    columns: list[int],
    is_drawn: bool,
    reading: Reading,
) -> StatedInitiator | None:
    """Read the initiator from the cells at the root, and clear the columns that held it."""
    cells.sort(key=lambda cell: cell.row is area.header)
    initiator = _start(number, [c for c in cells if c is not number], area.sheet, reading)
    if initiator or is_drawn:
        for column in columns:
            if is_drawn or column == number.column or not area.header.cells[column]:
                area.clear(column)
    return initiator


def is_root(area: TreeCells, column: int) -> bool:
    """Whether a column holds the root of the tree, since it has too little in it to be a fork."""
    if not _is_single(area, column):
        return False
    texts = area.texts(column)
    cells = sum(not is_empty(r.cells[column]) and column not in r.copies for r in area.rows)
    names = [text for text in texts if not _parts(text) and _name(text)]
    return len(names) < 2 and (cells <= len(texts) or cells == len(area.rows))


def _is_single(area: TreeCells, column: int) -> bool:
    """Whether a column has at most one number, at most five texts, and no state such as "yes"."""
    texts = area.texts(column)
    states = (area.branch(text).state for text in texts if not re.match(r"f\s*=", text))
    if len(texts) > 5 or any(map(side, states)):
        return False
    branches = (area.branch(text) for text in texts)
    return sum(_states_number(b.text) or (b.is_bracketed and b.has_value) for b in branches) < 2


@lru_cache(maxsize=4096)
def _parts(text: str) -> _NumberCell | None:
    """Split a cell before its longest ending that is an amount, as "1 in 500 years" is, or None."""
    if len(text) > MAX_PHRASE or not re.search(r"(?i)\d|million|once", text):
        return None
    text = " ".join(text.split()).removesuffix(".")
    for start in re.finditer(r"(?i)(?<![^\s=:(\[])(?=[.,]?\d|one|once|every)", text):
        before, rest = text[: start.start()], text[start.start() :]
        if _SCALE.search(before) or (before.endswith(("(", "[")) and _PER_PERIOD.fullmatch(rest)):
            return None
        is_closed = rest.count(")") + rest.count("]") > rest.count("(") + rest.count("[")
        rest = rest[:-1].rstrip() if is_closed and rest[-1] in ")]" else rest
        amount = read_amount(rest, POINT)
        if amount and amount.meaning.quantity != "time":
            return _NumberCell(before, rest)
        if other := _WITH_OTHER_UNIT.fullmatch(rest.removesuffix(")")):
            return _NumberCell(before, other["number"], other["unit"])
    return None


def _states_number(text: str) -> bool:
    """Whether a cell gives a number, and is not a name such as "Tank 2"."""
    if (parts := _parts(text)) is None:
        return False
    before = parts.before.strip()
    is_marked = parts.other_unit or before.endswith(("=", ":")) or not _name(before)
    return bool(is_marked or re.search(r"^0?[.,]|[^\d., %]", parts.amount))


def around(
    rows: list[Row], sheet: Sheet, starts: list[StatedInitiator], reading: Reading
) -> list[Row]:
    """Add the initiator frequencies in the rows around a tree to `starts`. Return the other rows.

    Rows from the first table header on are left alone. A frequency whose label names the initiator
    is preferred to one such as "Leak frequency".
    """
    stop = next((n for n, row in enumerate(rows) if heads_table(row)), len(rows))
    found, used_lines = [], set()
    named: list[_CellPosition] = []
    # Frequencies of a mishap that are passed over, since their words also name a total or a flow.
    passed: list[_CellPosition] = []
    for index, row in enumerate(rows[:stop]):
        cells = [_CellPosition(row, column) for column in row.filled()]
        places = _numbers_among(cells)
        if not places and cells:
            _refuse_unread(cells, rows[index + 1 : index + 2])
            named = cells if len(cells) < 3 and _INITIATOR.match(cells[0].text) else named
        for earlier, place in zip([-1, *places], places, strict=False):
            number = cells[place]
            labels = cells[earlier + 1 : place] + _unit_after(
                cells[place + 1 :], rows[index + 1 : index + 2]
            )
            labels += _heading_above(number, labels, rows[max(index - 1, 0) : index])
            if _is_frequency(number, labels):
                if start := _start(number, [*named, *labels], sheet, reading):
                    is_sure = any(_INITIATOR.search(cell.text) for cell in (*labels, number))
                    found.append((is_sure, start))
                used_lines |= {cell.row.where.line for cell in (*named, *labels, number)}
            elif _FREQUENCY.search(words := " ".join(cell.text for cell in (*labels, number))):
                passed += [number] * bool(_MISHAP.search(words) and not _LIMIT.search(words))
    for row, column in passed if not (found or starts) else ():
        cause = f'"{row.cells[column]}" in {row.cell_name(column)} is not taken as the initiator\'s'
        advice = 'if it is that, call it "Initiator frequency"'
        reading.warn(f"{cause} frequency; {advice}", row.where, "frequency-not-taken")
    best = [start for is_sure, start in found if is_sure] or [start for _, start in found]
    for start in (start for _, start in found if start not in best):
        cause = f"not taken as the initiator's: {start.account}"
        reading.note(cause, start.where, "frequency-not-taken")
    starts += best
    return [row for row in rows if row.where.line not in used_lines]


def elsewhere(sheet: Sheet, starts: list[StatedInitiator], reading: Reading) -> Sheet:
    """Add an initiator frequency in a sheet without tables to `starts`. Return the sheet's rest."""
    rows = [row for row in sheet.rows if any(map(_INITIATOR.search, row.cells))]
    if not rows or any(table_kind(titles(row), False) for row in sheet.rows):
        return sheet
    rows = [row for row in rows if row.has_number() or len(row.filled()) == 2]
    gone = set(map(id, rows)) - set(map(id, around(rows, sheet, starts, reading)))
    return sheet.with_rows(row for row in sheet.rows if id(row) not in gone)


def _numbers_among(cells: list[_CellPosition]) -> list[int]:
    """Return the indices in `cells` of the numbers, without units and scales such as "1/yr"."""
    places = {n for n, cell in enumerate(cells) if _states_number(cell.text)}

    def is_unit(place: int) -> bool:
        text, parts = cells[place].text, _parts(cells[place].text)
        if parts and _PER_PERIOD.fullmatch(parts.amount):
            return not places.isdisjoint((place - 1, place + 1))
        has_scale = _FREQUENCY.search(text) and re.search(r"[(\[](?:1[eE]|10).*[)\]]$", text)
        return bool(has_scale) and place + 1 in places  # "Frequency (1e-3 per year)"

    return [place for place in sorted(places) if not is_unit(place)]


def _unit_after(cells: list[_CellPosition], below: list[Row]) -> list[_CellPosition]:
    """List the cell with a number's unit: the next, or one behind "Unit" there or a row below."""
    if cells and (_is_unit(cells[0].text) or _AMOUNT.search(cells[0].text)):
        return cells[:1]
    for row_cells in (
        cells,
        *([_CellPosition(row, column) for column in row.filled()] for row in below),
    ):
        if (
            row_cells[1:]
            and canonical(row_cells[0].text) in ("unit", "units")
            and _is_unit(row_cells[1].text)
        ):
            return row_cells[1:2]
    return []


def _heading_above(
    number: _CellPosition, others: list[_CellPosition], before: list[Row]
) -> list[_CellPosition]:
    """List the cell just above a number if it says "frequency" and the number's row does not."""
    if any(_FREQUENCY.search(cell.text) for cell in (*others, number)):
        return []
    above = (row for row in before if not (row.has_number() or number.row.is_apart(row)))
    return [
        _CellPosition(r, number.column) for r in above if _FREQUENCY.search(r.get(number.column))
    ]


def _refuse_unread(cells: list[_CellPosition], following: list[Row]) -> None:
    """Refuse other text where a label such as "Initiating event frequency" calls for a number."""
    label, *others = cells
    words, _, value = (part.strip() for part in label.text.replace("=", ":").partition(":"))
    # Not a title or a source, such as "Frequency analysis".
    bare = re.sub(r"(?i) (?:of|for) .*", "", without_unit(words))
    names_one = _FREQUENCY.fullmatch(bare.rpartition(" ")[2]) or _INITIATOR.search(bare)
    is_label = names_one and _FREQUENCY.search(words) and len(words.split()) < 8  # not a sentence
    is_heading = any(_states_number(row.get(label.column)) for row in following)
    unread = [label] * bool(value and not _is_unit(value))
    unread += [cell for cell in others[:1] if not _is_unit(cell.text)]
    if not is_label or not unread or is_heading or _OTHER.search(words):
        return
    if unread[0].text.endswith("Hz"):  # the frequency of a power grid
        return
    is_plain = _INITIATOR.search(words) or _MISHAP.search(words) or not _name(words)
    if is_plain or re.search(r"\d|^#", unread[0].text):
        raise _unreadable(unread[0])


def _unreadable(cell: _CellPosition) -> InputError:
    advice = 'write it as 0.002, "2e-3/yr" or "1 in 500 years"'
    return cell.row.refuse(cell.column, f"cannot be read as the initiator's frequency; {advice}")


def _is_other(words: str) -> bool:
    """Whether words speak of a limit, a total or a flow, and not of the initiator."""
    return bool(_AMOUNT.search(words) or (_OTHER.search(words) and not _INITIATOR.search(words)))


def _is_frequency(number: _CellPosition, others: Sequence[_CellPosition]) -> bool:
    """Whether a number and the cells around it (`others`) state an initiator's frequency."""
    words = " ".join(cell.text for cell in (*others, number))
    if _is_other(words) or _FREQUENCY.search(words):
        return not _is_other(words)
    is_small = bool(_FRACTION.search(number.text))
    stated = [meaning(cell.text) for cell in (*others, number)]
    if any(wording.quantity == "rate" and wording.unit for wording in stated):
        return is_small or bool(_INITIATOR.search(words) or _MISHAP.search(words))
    return is_small and bool(_INITIATOR.search(words))


def trailing(area: TreeCells) -> list[Row]:
    """Take out and return the last rows, if they state frequencies and are no paths.

    They are up to 4 short rows after a gap, or else rows of just a label and a number.
    """
    for count in range(1, min(5, len(area.rows) - 1)):
        row, before = area.rows[-count], area.rows[-count - 1]
        first = next(iter(row.filled().values()), "")
        is_apart = row.is_apart(before)
        is_label = _FREQUENCY.search(first) or (
            _INITIATOR.match(first) and not _OTHER.search(first)
        )
        if is_label and is_apart and all(len(each.filled()) < 6 for each in area.rows[-count:]):
            last = area.rows[-count:]
            area.set_rows(area.rows[:-count])
            return last
    last = list(takewhile(_is_labelled_frequency, reversed(area.rows[2:])))[::-1]
    area.set_rows(area.rows[: len(area.rows) - len(last)])
    return last


def _is_labelled_frequency(row: Row) -> bool:
    """Whether a row is just such as "Fire frequency, 1e-3", perhaps with a unit behind that."""
    label, *others = row.filled().values() or [""]
    if not (others and re.search(r"(?i)\bfreq", label)):
        return False
    return _states_number(others[0]) and all(meaning(text).unit for text in others[1:])


def _is_unit(text: str) -> bool:
    if len(text) > MAX_PHRASE or re.match(rf"(?i)(?!1 ?/ ?\D)(?:{_SPELT_NUMBER})", text):
        return False
    return bool(re.fullmatch(rf"(?i)[(\[]?1?{_UNIT}[)\]]?", text) or meaning(text).unit)


def _name(text: str) -> str:
    """Return the initiator's name in a label: "Leak" for "Leak frequency (/yr)", or else ""."""
    text = " ".join(text[:MAX_PHRASE].split())
    text = re.sub(rf"(?i)[(\[][^()]*[)\]]|(?:^|\s|(?=/))1?{_UNIT}$", " ", text)
    text = _FREQUENCY.sub(" ", _INITIATOR.sub(" ", text).strip()).strip().removesuffix(" rate")
    text = re.sub(r"(?i)^\W*(?:of|name|annual|yearly)\b|\bprobability\b", " ", text)
    text = " ".join(text.split()).strip(" ,;:=([-–")
    return text if canonical(without_unit(text)) not in ("", "unit", "value", "event") else ""


def _start(
    number: _CellPosition, others: Sequence[_CellPosition], sheet: Sheet, reading: Reading
) -> StatedInitiator | None:
    """Return the initiator that a number and its labels state, with the frequency per year.

    If the unit cannot be converted, warn and return None. Refuse a range, a bound or a product.
    """
    parts = _parts(number.text)
    assert parts is not None
    row, cell = number.row, number.row.cell_name(number.column)
    try:
        given = read_amount(parts.amount, sheet.marks_of(row, number.column))
    except InputError as error:
        raise error.at(row.where, f"in {cell}") from None
    if given is None or _FRACTION.search(parts.before) or _OPERATOR.search(parts.before):
        raise _unreadable(number)
    texts = [parts.before, *(each.text for each in others)]
    stated = [
        meaning(f"frequency {text}")
        for text in (parts.other_unit, *texts)
        if _is_unit(text) or _FREQUENCY.search(text) or _INITIATOR.search(text)
    ]
    stated.append(given.meaning)
    units = {(wording.unit, wording.factor): wording for wording in stated if wording.unit}
    is_odd = any(wording.is_odd or wording.quantity == "time" for wording in stated)
    if is_odd or len(units) > 1:
        cause = f'"{number.text}" in {cell} is not taken as the initiator\'s frequency'
        cause += ", since its unit cannot be converted to one per year"
        reading.warn(cause, row.where, "frequency-not-taken")
        return None
    frequency = next(iter(units.values()), given.meaning).convert(float(given.number), "years-1")
    account = f"a frequency of {frequency:g} per year in {cell}"
    if not any(wording.unit for wording in stated):
        account += ", which has no unit"
        if any(re.search("(?i)prob", text) for text in texts):
            cause = f"the probability in {cell} is taken as a frequency per year"
            reading.warn(cause, row.where, "unit-assumed")
    return StatedInitiator(next(filter(None, map(_name, texts)), ""), frequency, row.where, account)

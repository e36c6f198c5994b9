"""Read the table that gives end states their data, such as fatalities."""

from collections import Counter
from collections.abc import Iterable
from functools import cached_property
from itertools import takewhile

from etbridge.errors import InputError
from etbridge.model.risk_data import RiskData
from etbridge.plugin import Reading
from etbridge.text.headings import DATA, END_STATES, OWN, canonical, data_name, name_in
from etbridge.text.names import caseless
from etbridge.text.words import is_blank

from ..sheets.cells import Row, Sheet
from .definition_tables import DefinitionTable, goes_on, refuse_stray_cells, table_kind, titles
from .sequence_table import sounds_like_data


class _Texts:
    """Counts the cell texts of all sheets, to find which end states also occur in other tables."""

    def __init__(self, sheets: list[Sheet]) -> None:
        self.sheets = sheets

    @cached_property
    def _counts(self) -> dict[str, Counter[str]]:
        spellings: dict[str, Counter[str]] = {}
        cells = Counter(cell for sheet in self.sheets for row in sheet.rows for cell in row.cells)
        for text, count in cells.items():
            spellings.setdefault(caseless(text), Counter())[text] = count
        return spellings

    def partners(self, table: DefinitionTable) -> dict[str, str]:
        """Map each end state of a table that also occurs outside it to its spelling there."""
        in_table = Counter(cell for row in (table.header, *table.rows) for cell in row.cells)
        spellings = {}
        for name in (table.get(row, "end state") for row in table.rows):
            others = [
                text for text, n in self._counts[caseless(name)].items() if n > in_table[text]
            ]
            if others and canonical(name) not in END_STATES:
                spellings[name] = name if name in others or others[1:] else others[0]
        return spellings


def split_off(
    sheets: list[Sheet], reading: Reading, elsewhere: Iterable[list[Row]] = ()
) -> tuple[list[Sheet], RiskData]:
    """Return the sheets without their tables of end-state data, and the data in those tables.

    Such a table has the end states in its first column, each once, and has no branches. Its end
    states stand in some other table too, which tells it from a tree of bare probabilities.
    `elsewhere` has the rows of tables that are no longer in the sheets.
    """
    kept: list[Sheet] = []
    risk_data: list[RiskData] = []
    texts = _Texts([*sheets, *map(Sheet, elsewhere)])
    for sheet in sheets:
        taken: set[int] = set()
        for index, header in enumerate(sheet.rows):
            if id(header) not in taken and _may_head(header):
                table = _table(sheet, index)
                if _is_end_state_data(table, texts):
                    risk_data += _row_data(table, texts)
                    taken |= set(map(id, (header, *table.rows)))
                    if not _is_evident(table):
                        cause = "this table is read as data of the end states"
                        reading.note(cause, header.where, "layout")
        rows = [row for row in sheet.rows if id(row) not in taken]
        if not taken or any(len(set(filter(None, row.cells))) > 1 for row in rows):  # not a title
            kept.append(sheet.with_rows(rows))
    return kept, RiskData().joined(*risk_data)


def _may_head(row: Row) -> bool:
    """Whether a row has no number, and starts with "End state" or a synonym."""
    return canonical(next(filter(None, row.cells))) in END_STATES and not row.has_number()


def _table(sheet: Sheet, start: int) -> DefinitionTable:
    """Return the table whose header is the row at index `start`, up to the next table."""

    def belongs(index: int) -> bool:
        row, before = sheet.rows[index], sheet.rows[index - 1]
        if _may_head(row) and len(row.filled()) > 1:
            return False
        kind = table_kind(titles(row), not goes_on(before, row))
        return not kind or row.has_number() or (kind == "sequences" and goes_on(before, row))

    header = sheet.rows[start]
    rows = [sheet.rows[i] for i in takewhile(belongs, range(start + 1, len(sheet.rows)))]
    if len(rows) > 1 and len(rows[-1].filled()) == 1 and rows[-1].is_apart(rows[-2]):
        rows.pop()  # the title of the next table
    headings = titles(header)
    headings[next(i for i, text in enumerate(header.cells) if text)] = "end state"
    return DefinitionTable("end states", sheet, header, headings, rows)


def _is_end_state_data(table: DefinitionTable, texts: _Texts) -> bool:
    """Whether a table holds data of end states, and is not a tree with its end states first."""
    names = [table.get(row, "end state") for row in table.rows]
    others = [i for i, t in enumerate(table.headings) if t not in ("", "end state", "label")]
    headings = {table.headings[index] for index in others}
    if not (names and others and all(names)) or headings & {*OWN, "probability", "frequency"}:
        return False
    if headings <= {DATA, "harmless"}:
        return True
    numeric = [
        [float(n) for row in table.rows if (n := table.sheet.decimal(row, i)) is not None]
        for i in others
    ]
    is_named = any(sounds_like_data(table.header.get(index)) for index in others)
    forks = any(abs(sum(set(each)) - 1) < 1e-6 and 0 < max(each) < 1 for each in numeric if each)
    if not (any(numeric) or "harmless" in headings) or (forks and not is_named):
        return False
    return bool(texts.partners(table))


def _is_evident(table: DefinitionTable) -> bool:
    """Whether a table's headings leave no doubt that it holds data, as "Fatalities" does."""
    pairs = zip(table.header.cells, table.headings, strict=True)
    known = ("", "end state", "label", DATA)
    is_marked = "harmless" in table.headings
    return is_marked or all(title in known or sounds_like_data(text) for text, title in pairs)


def _row_data(table: DefinitionTable, texts: _Texts) -> list[RiskData]:
    risk_data: list[RiskData] = []
    seen: set[str] = set()
    spelt = {} if DATA in table.headings else texts.partners(table)
    for row in table.rows:
        refuse_stray_cells(row, table.header)
        row.refuse_errors(c for c, title in enumerate(table.headings) if title != "end state")
        text = table.get(row, "end state")
        if (name := name_in(spelt.get(text, text))) in seen:
            raise InputError(f'end state "{name}" has two rows', row.where)
        seen.add(name)
        try:
            risk_data.append(RiskData.stating({name: _data(table, row)}))
        except InputError as error:
            raise error.at(row.where) from None
    return risk_data


def _data(table: DefinitionTable, row: Row) -> dict[str, str]:
    return {
        data_name(table.header.cells[column]): table.sheet.datum(row, column)
        for column, title in enumerate(table.headings)
        if title not in ("", "end state") and not is_blank(row.get(column))
    }

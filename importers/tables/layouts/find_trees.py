"""Find the area of a sheet that each tree occupies, and the rows above and below it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from etbridge.text.headings import COMPUTED, DATA, END_STATES, OWN, canonical, paired_event
from etbridge.text.names import unquoted
from etbridge.text.words import side

from ...sheets.cells import Row, Sheet, is_empty
from ..branches import BranchCell, is_probability_title, parse_branch
from ..definition_tables import goes_on, table_kind, titles
from ..sequence_table import sounds_like_data

# Words for the outcome that count only where a table could not be read without them.
_ENDS = re.compile(
    r"(?:final |end |event |accident |incident )?(?:outcome|consequence|result)s?(?: \w+)?"
    r"|(?:end|final|damage) (?:state|event|point)s?"
)
_NAMES = re.compile(
    r"(?:scenario|sequence|case)s?(?: (?:no|id|name|number))?|id|name|ref|code|item|path|transfer"
)
EVENT_TITLE = re.compile(
    r"(?:(?:functional|top|pivotal|branch) )?(?:event|node|question|barrier|safeguard|system"
    r"|function|heading|component|branch point|safety function)s?(?: name)?"
)
_NO_EVENTS = {"", *OWN, *COMPUTED, DATA}
_STARTS = {"partition", "setting", "gate", "basic event", "house event", "parameter", "initiator"}


@dataclass
class TreeCells:
    """The area of a sheet that holds a tree, which the layout steps edit in place.

    All `rows` are as wide as the `header`. `above` and `below` are the rows around them.
    `understood` collects a phrase from each step, for the note on how the sheet was read. `beside`
    maps an event's column to the column of its probabilities, if there is one.
    """

    sheet: Sheet
    above: list[Row]
    header: Row
    rows: list[Row]
    below: list[Row] = field(default_factory=list)
    understood: list[str] = field(default_factory=list)
    beside: dict[int, int] = field(default_factory=dict)
    has_cases: bool = False  # whether `stacked.py` has named its trees and initiators
    _texts: dict[int, dict[str, Row]] = field(default_factory=dict)

    @cached_property
    def titles(self) -> list[str]:
        """The canonical heading of each column."""
        return titles(self.header)

    def texts(self, column: int) -> dict[str, Row]:
        """Return a column's distinct texts, each with the first row that has it."""
        if column not in self._texts:
            first: dict[str, Row] = {}
            for row in self.rows:
                first.setdefault(row.cells[column], row)
            self._texts[column] = {text: row for text, row in first.items() if not is_empty(text)}
        return self._texts[column]

    def branch(self, text: str) -> BranchCell:
        """Parse a cell's text with the sheet's decimal marks, which do not matter below 1."""
        return parse_branch(text, self.sheet.marks)

    def branches(self, column: int) -> list[BranchCell]:
        """Return a column's distinct cells, parsed."""
        return [self.branch(text) for text in self.texts(column)]

    def position(self, *wanted: str) -> int | None:
        """Return the column with the first of these headings that the table has."""
        return next((self.titles.index(title) for title in wanted if title in self.titles), None)

    @property
    def end(self) -> int | None:
        """The column of the end states, which may have a heading such as "Result", or None."""
        if (exact := self.position(*END_STATES)) is not None:
            return exact
        for column, title in reversed(list(enumerate(self.titles))):
            is_named = _ENDS.fullmatch(title) and not re.search("prob|freq", title)
            if is_named and any(each.state for each in self.branches(column)):
                return column
        return None

    @property
    def naming(self) -> list[int]:
        """Return the columns that name a path or its outcome."""
        columns = [column for column, title in enumerate(self.titles) if _NAMES.fullmatch(title)]
        return columns if (end := self.end) is None else [end, *columns]

    def subjects(self) -> dict[int, int]:
        """Map each column of probabilities, such as "P(Alarm)", to the column of its event."""
        header = self.header.cells
        known = {unquoted(text).casefold(): c for c, text in reversed(list(enumerate(header)))}
        named = ((c, (paired_event(text) or "").casefold()) for c, text in enumerate(header))
        pairs = {c: known[name] for c, name in named if name and name in known}
        return pairs | {column: event for event, column in self.beside.items()}

    def candidates(self) -> list[int]:
        """Return the columns that may be events: those whose heading gives them no other role."""
        header, subjects = self.header.cells, self.subjects()
        return [
            column
            for column, title in enumerate(self.titles)
            if (title not in _NO_EVENTS or (not title and header[column]))
            and column not in subjects
            and not (column and header[column] == header[column - 1])
        ]

    def events(self) -> list[int]:
        """Return the candidates that, by their headings and their place, are likely events."""
        header, naming, end = self.header.cells, {*self.naming}, self.end or 0
        likely = [
            column
            for column in self.candidates()
            if column not in naming
            and self.titles[column] not in END_STATES
            and not is_probability_title(header[column])
            and not (
                sounds_like_data(header[column])
                and not any(side(each.state) for each in self.branches(column))
            )
        ]
        return [column for column in likely if column < end] or likely

    def set_rows(self, rows: Iterable[Row]) -> None:
        """Replace the rows."""
        self.rows, self._texts = list(rows), {}

    def rename(self, column: int, text: str) -> None:
        """Replace a heading."""
        self.titles[column] = titles(Row(["Sequence", text], self.header.where))[1]
        self.header.cells[column] = text

    def clear(self, column: int) -> None:
        """Empty a column and its heading. The others stay in place, so cells keep their names."""
        self.rename(column, "")
        for row in self.rows:
            row.cells[column] = ""
        self._texts.pop(column, None)

    def part(self, rows: list[Row]) -> "TreeCells":
        """Return some of the rows as an area of their own, with a copy of the header."""
        header = self.header._replace(cells=list(self.header.cells))
        understood, beside = list(self.understood), dict(self.beside)
        return TreeCells(self.sheet, [], header, rows, [], understood, beside, self.has_cases)


def find_areas(sheet: Sheet, loosely: bool) -> list[TreeCells]:
    """Return the area of each tree in a sheet, from the top.

    With `loosely`, a header may also call its outcomes by a word such as "Result" or "Scenario".
    """
    areas: list[TreeCells] = []
    rows, index, done, is_first = sheet.rows, 0, 0, True
    while index < len(rows):
        row, headings = rows[index], titles(rows[index])
        kind = table_kind(headings, is_first)
        is_header = kind == "sequences" or (loosely and not areas and _is_loose_header(headings))
        if is_header and (is_first or not goes_on(rows[index - 1], row)):
            between = rows[done:index]
            cut = _last_paragraph(between) if areas else 0
            if areas:
                areas[-1].below += between[:cut]
            done = _end_of_table(sheet, index)
            width = max(len(each.cells) for each in rows[index:done])
            header, *body = (_padded(each, width) for each in rows[index:done])
            areas.append(TreeCells(sheet, between[cut:], header, body))
            index, is_first = done, False
        else:
            is_first &= kind is None or row.has_number()
            index += 1
    if areas:
        areas[-1].below += rows[done:]
    return areas


def _padded(row: Row, width: int) -> Row:
    return row._replace(cells=row.cells + [""] * (width - len(row.cells)))


def _is_loose_header(headings: list[str]) -> bool:
    given = set(filter(None, headings))
    has_end = any(_ENDS.fullmatch(title) or title in ("scenario", "sequence") for title in given)
    return has_end and len(given) > 1


def _last_paragraph(rows: list[Row]) -> int:
    """Return the index from which the rows between two trees belong to the second, as its title."""
    start = next((n for n in range(len(rows) - 1, 0, -1) if rows[n].is_apart(rows[n - 1])), 0)
    return len(rows) if any(table_kind(titles(row), True) for row in rows[start:]) else start


def _end_of_table(sheet: Sheet, start: int) -> int:
    """Return the index after the last row of the table at `start`, less the next one's title."""
    rows, header = sheet.rows, sheet.rows[start]
    events = {canonical(text) for text in header.cells} - _NO_EVENTS - {*END_STATES}
    starts = (i for i in range(start + 2, len(rows)) if _starts_table(rows, i, header, events))
    stop = next(starts, None)
    if stop is None:
        return len(rows)
    last = rows[stop - 1]
    (column, text), *others = last.filled().items() or [(0, "0")]
    is_title = not (others or side(text) or parse_branch(text, sheet.marks).has_value)
    is_outcome = canonical(header.get(column)) in END_STATES and rows[stop].is_apart(last)
    return stop - 1 if is_title and not is_outcome and stop > start + 2 else stop


def _starts_table(rows: list[Row], index: int, header: Row, events: set[str]) -> bool:
    """Whether a row is another table's header, or the first of a list of the events."""
    row, before = rows[index], rows[index - 1]
    first = canonical(next(filter(None, row.cells)))
    follows = goes_on(before, row)
    if follows and first not in _STARTS and not EVENT_TITLE.fullmatch(first):
        return False
    if row.cells == header.cells[: len(row.cells)]:
        return False
    texts, is_apart = list(row.filled().values()), row.is_apart(before)
    if not row.has_number():
        kind = table_kind(titles(row), not follows)
        if table_kind(titles(row), False) == "sequences":
            return not follows
        if kind not in (None, "sequences"):
            return True
        given = list(map(canonical, texts))
        is_listed = any(map(EVENT_TITLE.fullmatch, given[:2])) or len(events & {*given}) > 1
        if len(texts) > 1 and is_listed and (is_apart or EVENT_TITLE.fullmatch(first)):
            return True
    first_rows = rows[index : index + (1 if row.has_number() else 2)]  # a list may have a header
    return is_apart and len(texts) > 1 and any(_lists_event(first_rows, events))


def _lists_event(rows: list[Row], events: set[str]) -> Iterator[bool]:
    """Yield for each row whether it starts with the name of an event and has a number."""
    for row in rows:
        text = next(iter(row.filled().values()), "")
        yield canonical(paired_event(text) or text) in events and row.has_number()

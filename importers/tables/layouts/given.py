"""Find the probabilities that a sheet gives once for each event: in the header, a row or a list."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import partial
from typing import NamedTuple

from etbridge.plugin import Reading
from etbridge.text.headings import canonical, heading, paired_event
from etbridge.text.names import NameIndex
from etbridge.text.numbers import MAX_PHRASE
from etbridge.text.numbers import WRITTEN_NUMBER as NUMBER
from etbridge.text.states import named_side, named_state, names_rate, sides
from etbridge.text.words import side

from ...sheets.cells import Row, Sheet, is_empty
from ..branches import parse_branch
from ..definition_tables import table_kind, titles
from ..sequence_table import bare_states
from .drawing import Paths
from .find_trees import EVENT_TITLE, TreeCells

_SAYS_PROBABILITY = re.compile(r"(?i)\b(?:p|pr|prob\w*|chance|likelihood|values?|split)\b")
_LABELS_ROW = re.compile(r"(?i)(?:p|pr|prob\w*)\.? ?\(\w+\)|prob\w*\.?|pfd")
_MAX_ROWS = 12  # a sheet has a row of probabilities for each state, and no event has this many
_BRACKETS = str.maketrans("（）", "()")
_LABEL = r"(?:[pP]r?\s*\([^()]+\)|[^\W\d][^\d()\[\]=:;,/]*?)"
_ENTRY = re.compile(rf"\s*(?:(?P<label>{_LABEL})\s*[=:\s]\s*)?(?P<number>{NUMBER})\s*")
_IN_HEADING = [
    re.compile(form, re.DOTALL)
    for form in (
        r"(?P<name>.+?)\s*\((?P<given>(?:[^()]|\([^()]*\))*)\)\??",
        r"(?P<name>.+?)\s*\[(?P<given>[^\[\]]*)\]",
        r"(?P<name>.+)\n(?P<given>.*)",
        r"(?P<name>.+?)[\s,;:]+(?P<given>(?i:p|pr|prob\w*|pfd|q)\s*(?:\([^()]*\))?\s*[=:].*)",
        rf"(?P<name>.+?)[\s,;:=]+(?P<given>{NUMBER})",
    )
]


class GivenProbability(NamedTuple):
    """A probability given once for an event, with its label, such as "P(yes)", and its cell."""

    label: str
    number: Decimal | None  # None for "1-p"
    row: Row
    column: int


class _Events:
    """Finds events by name, however a list spells them. `states` has each event's states."""

    def __init__(self, states: Mapping[str, list[str]]) -> None:
        self.states, self._names = states, NameIndex(states)
        self._headings = {heading(name): name for name in states if "(" not in name}

    def find(self, text: str) -> str | None:
        """Return the event that a cell names."""
        bare = self._headings.get(heading(text)) if text and "(" not in text else None
        return self._names.find(text) or bare


def _entries(text: str, sheet: Sheet, row: Row, column: int) -> list[GivenProbability]:
    """Return the probabilities in a text such as "0.1", "p = 10%" or "Y 0.1 / N 0.9"."""
    if len(text) > MAX_PHRASE:
        return []
    marks = sheet.marks_of(row, column)
    if not (alone := parse_branch(text, marks)).state and "(" not in text[1:]:
        label = "pfd" if re.match("(?i)pfd|q", text) else ""
        is_given = alone.number is not None or alone.is_rest
        return [GivenProbability(label, alone.number, row, column)] * is_given
    entries = []
    for part in re.split(r"[;\n]|(?<!\d)/|/(?!\d)|,\s|,(?=\D)", text):
        entry = _ENTRY.fullmatch(" ".join(part.split()))
        if not entry or (number := parse_branch(entry["number"], marks).number) is None:
            return []
        entries.append(GivenProbability(entry["label"] or "", number, row, column))
    return entries


def from_header(
    area: TreeCells, listed: set[str], paths: Paths | None
) -> dict[int, list[GivenProbability]]:
    """Return, by column, the probabilities in headings like "Ignition (0.1)", and strip them.

    Events that are `listed` in a table of states, or whose cells have values, are left alone.
    """
    by_column = {}
    written = area.header._replace(cells=list(area.header.cells))
    for column in area.events():
        text = re.sub(" +", " ", written.cells[column].translate(_BRACKETS))
        if text.casefold() in listed or len(text) > MAX_PHRASE or not re.search(r"\d", text):
            continue
        drawn = [path[column] for path in paths or () if column in path]
        if text.startswith('"') or not bare_states(drawn or area.branches(column)):
            continue
        for form in _IN_HEADING:
            if not (parts := form.fullmatch(text)) or parts["given"].strip().isdigit():
                continue
            given = _entries(parts["given"], area.sheet, written, column)
            if given and all(each.number is not None and each.number <= 1 for each in given):
                by_column[column] = given
                area.rename(column, " ".join(parts["name"].split()))
                break
    if by_column:
        area.understood.append("the probabilities are in the header")
    return by_column


def from_rows(area: TreeCells) -> dict[int, list[GivenProbability]]:
    """Take out the rows that have a probability under each event, and return those by column.

    Such rows stand above the header, or before or after the paths: "P(yes), 0.1, 0.4".
    """
    entries = partial(_row_entries, area, area.events())
    names = _Events({area.header.cells[column]: [] for column in area.events()})
    first, last = _leading(area.rows, entries), _leading(area.rows[::-1], entries)[::-1]
    upwards = [*area.above[::-1], area.header]
    above = _leading(upwards, lambda row: _are_of_events(entries(row), names))[::-1]
    rows = [*above, *first, *last]
    if not rows:
        return {}
    taken = [entries(row) for row in rows]
    whole = area.rows
    area.set_rows(whole[len(first) : len(whole) - len(last)])
    columns = {column for each in taken for column in each}
    plain = {column for column in columns if bare_states(area.branches(column))}
    is_plain = not any(map(area.texts, columns - plain))
    labelled = all(in_cell[0].label for each in taken for in_cell in each.values())
    is_placed = labelled or (len(rows) == 1 and (len(columns) > 1 or not last))
    if not (is_plain and is_placed and plain):
        area.set_rows(whole)
        return {}
    area.above = area.above[: len(area.above) - len(above)]
    fork = min(column for column in columns if area.texts(column))
    _keep_root_numbers(area, rows, fork)
    lines = " and ".join(str(row.where.line) for row in rows)
    area.understood.append(f"the probabilities are in row{'s' * (len(rows) > 1)} {lines}")
    return {c: [g for each in taken for g in each.get(c, ())] for c in sorted(columns) if c >= fork}


def _row_entries(area: TreeCells, events: list[int], row: Row) -> dict[int, list[GivenProbability]]:
    """Return a row's probabilities in the columns of the `events`, or {} if it is no such row."""
    texts = {c: row.get(c) for c in events if not is_empty(row.get(c))}
    by_column = {c: _entries(text, area.sheet, row, c) for c, text in texts.items()}
    is_event = {*events}
    labels = [t for c, t in row.filled().items() if c not in is_event and area.branch(t).state]
    if labels and any(by_column.values()) and _LABELS_ROW.fullmatch(labels[0]):
        for column in (c for c in by_column if not by_column[c] and _has_sides(area, c)):
            raise row.refuse(column, "is no probability")
    is_branch = any(
        len(each) == 1 and each[0].label and side(each[0].label) for each in by_column.values()
    )
    if not all(by_column.values()) or is_branch or set(texts.values()) <= {"0", "1"}:
        return {}
    label = labels[0] if labels else ""
    if names_rate(label):
        return {}
    return {c: [_labelled(each, label) for each in in_cell] for c, in_cell in by_column.items()}


def _are_of_events(by_column: dict[int, list[GivenProbability]], names: _Events) -> bool:
    """Whether the numbers in a row above the header are the events', not a title's or a list's."""
    label = next((in_cell[0].label for in_cell in by_column.values()), "")
    if names.find(_subject(label)) or re.search("(?i)initiat", label):
        return False
    return bool(_SAYS_PROBABILITY.search(label) or named_side(label)) or (
        len(by_column) > 1 and not label
    )


def _leading(rows: Sequence[Row], fits: Callable[[Row], object]) -> list[Row]:
    """Return the leading rows that fit. If all fit, or very many, they are paths: return none."""
    stop = next((n for n, row in enumerate(rows[:_MAX_ROWS]) if not fits(row)), 0)
    return list(rows[:stop])


def _keep_root_numbers(area: TreeCells, taken: list[Row], fork: int) -> None:
    """Move the numbers left of the first `fork`, which are the root's, into rows that stay."""
    for row in taken:
        for column in set(range(fork)).intersection(row.filled()).difference(area.naming):
            free, text = next((r for r in area.rows if not r.cells[column]), None), row.get(column)
            if free and Row([text], row.where).has_number():
                free.cells[column] = text
    area.set_rows(area.rows)


def _has_sides(area: TreeCells, column: int) -> bool:
    """Whether a column has a bare state such as "yes", "no", "success" or "failure"."""
    return any(side(each.state) and not each.has_value for each in area.branches(column))


def _labelled(given: GivenProbability, label: str) -> GivenProbability:
    """Give a probability its row's label if it has none, and apply a "%" in that label."""
    if given.number is not None and "%" in label and "%" not in given.row.get(given.column):
        given = given._replace(number=given.number.scaleb(-2))
    return given._replace(label=given.label or label)


def from_lists(
    rows: list[Row], sheet: Sheet, states: Mapping[str, list[str]], reading: Reading
) -> tuple[dict[str, list[GivenProbability]], list[Row]]:
    """Return the probabilities that lists give, by event, and the rows that are left.

    A list has a row for each event, such as "Ignition, 0.1", or has the events side by side.
    `states` has each event's states. A table that `states.py` can read is left alone.
    """
    by_event: dict[str, list[GivenProbability]] = {}
    events = _Events(states)
    rows = left = _across(rows, sheet, events, by_event)
    for header, members in _lists(rows, events):
        kind = table_kind(titles(header), True) if header else None
        if _is_usual(kind, [events.states[name] for _, name, _ in members], header):
            continue
        used, consumed = set(), []
        for row, name, start in members:
            given = list(_listed(row, start, header, sheet, events.states[name]))
            if kind == "failures" and _are_success_or_failure(events.states[name]):
                given = [each._replace(label="failure") for each in given]
            if given:
                by_event.setdefault(name, []).extend(given)
                used |= {start, *(each.column for each in given)}
                consumed.append(row)
        if not consumed:
            continue
        unread = {c: row for row in consumed[::-1] for c in row.filled() if c not in used}
        if unread:
            names = [(header and header.get(c)) or row.cell_name(c) for c, row in unread.items()]
            cause = f"beside the probabilities, not read: {', '.join(names)}"
            reading.warn(cause, consumed[0].where, "not-read")
        if header:
            consumed += [header, *_others(rows, header, consumed, reading)]
        taken = set(map(id, consumed))
        left = [row for row in left if id(row) not in taken]
    return by_event, left


def _across(
    rows: list[Row], sheet: Sheet, events: _Events, by_event: dict[str, list[GivenProbability]]
) -> list[Row]:
    """Add lists with a row of events over rows of numbers to `by_event`. Return the other rows."""
    left: list[Row] = []
    names: dict[int, str] = {}
    is_open = False  # the row of names has no row of numbers yet
    for row in rows:
        given = {column: _entries(row.get(column), sheet, row, column) for column in names}
        label = next((text for column, text in row.filled().items() if column not in names), "")
        if names and all(given.values()) and not names_rate(label):
            del left[len(left) - is_open :]
            is_open = False
            for column, entries in given.items():
                by_event.setdefault(names[column], []).extend(_labelled(g, label) for g in entries)
            continue
        left.append(row)
        names = {c: key for c, text in row.filled().items() if (key := events.find(text))}
        is_open = len(names) > 1 and not row.has_number() and not table_kind(titles(row), True)
        names = names if is_open else {}
    return left


def _others(rows: list[Row], header: Row, read: list[Row], reading: Reading) -> Iterator[Row]:
    """Yield the rows of a list that give no probability of an event, each with a warning."""
    line, taken = header.where.line, set(map(id, read))
    for row in (row for row in rows if row.where.line > header.where.line):
        if row.where.line > max(line + 1, read[-1].where.line):
            return
        line = row.where.line
        if id(row) not in taken:
            if table_kind(titles(row), False):
                return
            name = next(filter(None, row.cells))
            cause = f'"{name}" gives no probability of an event, and is left out'
            reading.warn(cause, row.where, "not-read")
            yield row


def _are_success_or_failure(states: Sequence[str]) -> bool:
    """Whether every state is a word for success or for failure."""
    return all(side(state) in ("success", "failure") for state in states)


def _is_usual(kind: str | None, states: list[list[str]], header: Row | None) -> bool:
    """Whether a list is a definition table that can be read as it stands, for these `states`."""
    if kind == "failures":
        return all(_are_success_or_failure(of_event) or not sides(of_event) for of_event in states)
    if kind == "wide" and header:
        return all(heading(state) in titles(header) for of_event in states for state in of_event)
    return kind is not None


def _lists(rows: list[Row], events: _Events) -> list[tuple[Row | None, list[tuple[Row, str, int]]]]:
    """Return each list as (header or None, rows), with each row as (row, event, name's column)."""
    lists: list[tuple[Row | None, list[tuple[Row, str, int]]]] = [(None, [])]
    for row in rows:
        texts = row.filled()
        named = [
            (row, key, column)
            for column, text in list(texts.items())[:2]
            if (key := events.find(text) or events.find(_subject(text)))
        ]
        if named and len(texts) > 1 and (row.has_number() or not table_kind(titles(row), True)):
            lists[-1][1].append(named[0])
        elif not row.has_number() and (len(texts) > 1 or 0 not in texts):
            is_header = table_kind(titles(row), True) or any(
                EVENT_TITLE.fullmatch(canonical(text)) or named_side(text)
                for text in texts.values()
            )
            if is_header or not lists[-1][1] or row.where.line > lists[-1][1][-1][0].where.line + 1:
                lists.append((row, []))
    return [each for each in lists if each[1]]


def _subject(text: str) -> str:
    """Return the event's name in "P(Alarm)" or "Probability of Alarm", or else the text itself."""
    return paired_event(text) or re.sub(r"(?i)^prob\w*\.? of ", "", text)


def _listed(
    row: Row, start: int, header: Row | None, sheet: Sheet, states: list[str]
) -> Iterator[GivenProbability]:
    """Yield the probabilities in a list's row, right of the event's name in column `start`."""
    cells = {c: parse_branch(t, sheet.marks) for c, t in row.filled().items() if c > start}
    numbers = {c: each.number for c, each in cells.items() if not each.state and each.has_value}
    words = [each.state for each in cells.values() if each.state and not each.has_value]
    state = next((word for word in words if named_state(word, states) or side(word)), "")
    for column, value in numbers.items():
        label = header.get(column) if header else ""
        is_own = named_state(label, states) or named_side(label) or _SAYS_PROBABILITY.search(label)
        is_rate = any(names_rate(t) for t in (label, row.get(column + 1)))
        if (is_own or len(numbers) == 1 or not label) and not is_rate:
            yield GivenProbability(state or label, value, row, column)

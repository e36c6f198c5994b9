"""Find the probabilities that a sheet gives once for each event: in the header, a row or a list."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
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
    """A probability, the words that stand by it, and its cell."""

    label: str
    number: Decimal | None  # None for "1-p"
    row: Row
    column: int


class _Events:
    """Some events with their states, which lists and headers may spell differently."""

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
    found = []
    for part in re.split(r"[;\n]|(?<!\d)/|/(?!\d)|,\s|,(?=\D)", text):
        entry = _ENTRY.fullmatch(" ".join(part.split()))
        if not entry or (number := parse_branch(entry["number"], marks).number) is None:
            return []
        found.append(GivenProbability(entry["label"] or "", number, row, column))
    return found


def from_header(
    grid: TreeCells, listed: set[str], paths: Paths | None
) -> dict[int, list[GivenProbability]]:
    """Take the probabilities out of the headings of events whose cells have none."""
    found = {}
    written = grid.header._replace(cells=list(grid.header.cells))
    for column in grid.events():
        text = re.sub(" +", " ", written.cells[column].translate(_BRACKETS))
        if text.casefold() in listed or len(text) > MAX_PHRASE or not re.search(r"\d", text):
            continue
        drawn = [path[column] for path in paths or () if column in path]
        if text.startswith('"') or not bare_states(drawn or grid.branches(column)):
            continue
        for form in _IN_HEADING:
            if not (parts := form.fullmatch(text)) or parts["given"].strip().isdigit():
                continue
            given = _entries(parts["given"], grid.sheet, written, column)
            if given and all(each.number is not None and each.number <= 1 for each in given):
                found[column] = given
                grid.rename(column, " ".join(parts["name"].split()))
                break
    if found:
        grid.understood.append("the probabilities are in the header")
    return found


def from_rows(grid: TreeCells) -> dict[int, list[GivenProbability]]:
    """Take out the rows that have a probability under each event, above or below the paths."""
    events = grid.events()
    names, is_event = _Events({grid.header.cells[column]: [] for column in events}), {*events}

    def entries(row: Row) -> dict[int, list[GivenProbability]]:
        texts = {c: row.get(c) for c in events if not is_empty(row.get(c))}
        found = {c: _entries(text, grid.sheet, row, c) for c, text in texts.items()}
        labels = [t for c, t in row.filled().items() if c not in is_event and grid.branch(t).state]
        if labels and any(found.values()) and _LABELS_ROW.fullmatch(labels[0]):
            for column in (c for c in found if not found[c] and _has_sides(grid, c)):
                raise row.refuse(column, "is no probability")
        if events and events[0] in found and not found[events[0]]:
            return {}
        is_branch = any(
            len(each) == 1 and each[0].label and side(each[0].label) for each in found.values()
        )
        if not all(found.values()) or is_branch or set(texts.values()) <= {"0", "1"}:
            return {}
        label = labels[0] if labels else ""
        if names_rate(label):
            return {}
        return {c: [_labelled(each, label) for each in own] for c, own in found.items()}

    def is_of_events(row: Row) -> bool:
        """Above the header, there are also titles, frequencies and lists."""
        found = entries(row)
        label = next((own[0].label for own in found.values()), "")
        if names.find(_subject(label)) or re.search("(?i)initiat", label):
            return False
        return bool(_SAYS_PROBABILITY.search(label) or named_side(label)) or (
            len(found) > 1 and not label
        )

    def run(rows: Sequence[Row], fits: Callable[[Row], object] = entries) -> list[Row]:
        stop = next((n for n, row in enumerate(rows[:12]) if not fits(row)), 0)
        return list(rows[:stop])

    first, last = run(grid.rows), run(grid.rows[::-1])[::-1]
    above = run([*grid.above[::-1], grid.header], is_of_events)[::-1]
    rows = [*above, *first, *last]
    if not rows:
        return {}
    taken = [entries(row) for row in rows]
    whole = grid.rows
    grid.set_rows(whole[len(first) : len(whole) - len(last)])
    columns = {column for each in taken for column in each}
    plain = {column for column in columns if bare_states(grid.branches(column))}
    is_plain = not any(map(grid.texts, columns - plain))
    labelled = all(own[0].label for each in taken for own in each.values())
    is_placed = labelled or (len(rows) == 1 and (len(columns) > 1 or not last))
    if not (is_plain and is_placed and plain):
        grid.set_rows(whole)
        return {}
    grid.above = grid.above[: len(grid.above) - len(above)]
    fork = min(column for column in columns if grid.texts(column))
    for row in rows:  # a number before the first fork is the root's
        for column in set(range(fork)).intersection(row.filled()).difference(grid.naming):
            free, text = next((r for r in grid.rows if not r.cells[column]), None), row.get(column)
            if free and Row([text], row.where).has_number():
                free.cells[column] = text
    grid.set_rows(grid.rows)
    lines = " and ".join(str(row.where.line) for row in rows)
    grid.understood.append(f"the probabilities are in row{'s' * (len(rows) > 1)} {lines}")
    return {c: [g for each in taken for g in each.get(c, ())] for c in sorted(columns) if c >= fork}


def _has_sides(grid: TreeCells, column: int) -> bool:
    return any(side(each.state) and not each.has_value for each in grid.branches(column))


def _labelled(given: GivenProbability, label: str) -> GivenProbability:
    if given.number is not None and "%" in label and "%" not in given.row.get(given.column):
        given = given._replace(number=given.number.scaleb(-2))
    return given._replace(label=given.label or label)


def from_lists(
    rows: list[Row], sheet: Sheet, states: Mapping[str, list[str]], reading: Reading
) -> tuple[dict[str, list[GivenProbability]], list[Row]]:
    """Return the probabilities that lists give for some events, and the rows that are left.

    `states` has each event's. A table of states that `states.py` can read is left alone.
    """
    found: dict[str, list[GivenProbability]] = {}
    events = _Events(states)
    rows = left = _across(rows, sheet, events, found)
    for header, members in _lists(rows, events):
        kind = table_kind(titles(header), True) if header else None
        if _is_usual(kind, [events.states[name] for _, name, _ in members], header):
            continue
        used, gone = set(), []
        for row, name, start in members:
            given = list(_listed(row, start, header, sheet, events.states[name]))
            if kind == "failures" and _has_failure(events.states[name]):
                given = [each._replace(label="failure") for each in given]
            if given:
                found.setdefault(name, []).extend(given)
                used |= {start, *(each.column for each in given)}
                gone.append(row)
        if not gone:
            continue
        unread = {c: row for row in gone[::-1] for c in row.filled() if c not in used}
        if unread:
            names = [(header and header.get(c)) or row.cell_name(c) for c, row in unread.items()]
            cause = f"beside the probabilities, not read: {', '.join(names)}"
            reading.warn(cause, gone[0].where, "not-read")
        if header:
            gone += [header, *_others(rows, header, gone, reading)]
        taken = set(map(id, gone))
        left = [row for row in left if id(row) not in taken]
    return found, left


def _across(
    rows: list[Row], sheet: Sheet, events: _Events, found: dict[str, list[GivenProbability]]
) -> list[Row]:
    """Read the lists that have the events side by side, and return the other rows."""
    left: list[Row] = []
    names: dict[int, str] = {}
    is_open = False  # the row of names has no row of numbers yet
    for row in rows:
        given = {column: _entries(row.get(column), sheet, row, column) for column in names}
        label = next((text for column, text in row.filled().items() if column not in names), "")
        if names and all(given.values()) and not names_rate(label):
            del left[len(left) - is_open :]
            is_open = False
            for column, own in given.items():
                found.setdefault(names[column], []).extend(_labelled(g, label) for g in own)
            continue
        left.append(row)
        names = {c: key for c, text in row.filled().items() if (key := events.find(text))}
        is_open = len(names) > 1 and not row.has_number() and not table_kind(titles(row), True)
        names = names if is_open else {}
    return left


def _others(rows: list[Row], header: Row, read: list[Row], reading: Reading) -> Iterator[Row]:
    """Yield the rows of a list that give no probability of an event of the tree."""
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


def _has_failure(states: Sequence[str]) -> bool:
    return all(side(state) in ("success", "failure") for state in states)


def _is_usual(kind: str | None, states: list[list[str]], header: Row | None) -> bool:
    if kind == "failures":
        return all(_has_failure(own) or not sides(own) for own in states)
    if kind == "wide" and header:
        return all(heading(state) in titles(header) for own in states for state in own)
    return kind is not None


def _lists(rows: list[Row], events: _Events) -> list[tuple[Row | None, list[tuple[Row, str, int]]]]:
    """Return each header, with the rows under it that name an event, and the name's column."""
    found: list[tuple[Row | None, list[tuple[Row, str, int]]]] = [(None, [])]
    for row in rows:
        texts = row.filled()
        named = [
            (row, key, column)
            for column, text in list(texts.items())[:2]
            if (key := events.find(text) or events.find(_subject(text)))
        ]
        if named and len(texts) > 1 and (row.has_number() or not table_kind(titles(row), True)):
            found[-1][1].append(named[0])
        elif not row.has_number() and (len(texts) > 1 or 0 not in texts):
            is_header = table_kind(titles(row), True) or any(
                EVENT_TITLE.fullmatch(canonical(text)) or named_side(text)
                for text in texts.values()
            )
            if is_header or not found[-1][1] or row.where.line > found[-1][1][-1][0].where.line + 1:
                found.append((row, []))
    return [each for each in found if each[1]]


def _subject(text: str) -> str:
    return paired_event(text) or re.sub(r"(?i)^prob\w*\.? of ", "", text)


def _listed(
    row: Row, start: int, header: Row | None, sheet: Sheet, states: list[str]
) -> Iterator[GivenProbability]:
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

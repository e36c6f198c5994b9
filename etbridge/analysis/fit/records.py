"""Read the records for `fit`: a table with a column for each event, and perhaps one of counts."""

import io
import math
import os
import re
from collections.abc import Collection, Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

from etbridge.errors import Finding, InputError, Place, comma_list, suggestion
from etbridge.formats.reading import read_as
from etbridge.formats.sources import as_path
from etbridge.model.language.syntax import number_text
from etbridge.text.names import NameIndex, loose
from etbridge.text.numbers import is_ambiguous, read_number
from etbridge.text.states import find_state
from etbridge.text.words import is_absent, is_missing

_COUNTS = ("count", "counts", "n")  # headings that are taken as the counts without asking
# Headings of numbers that are not counts, such as "id" or "year" (but not "per year").
_NO_COUNT = re.compile(r"\b(?:id|unnamed)\b|(?<!\bto )(?<!per )\b(?:year|date)\b(?! ?\d)|^$")
# Headings that suggest counts, so that the user is asked.
_SAYS_COUNT = re.compile(
    r"\b(?:counts?|(?:number|no|nr) of|incidents|cases|occurrences|times|freq\w*|tally|anzahl)\b"
)
# Headings that suggest counts unless the column just numbers the rows.
_LIKE_COUNT = re.compile(
    r"\b(?:number|num|total|events|records|obs\w*|weights?|quantity|qty|demands)\b|^#"
)


class Observation(NamedTuple):
    """One row of the records: each event's state, the row's count, and its place for messages."""

    states: Mapping[str, str]
    times: int
    title: str
    where: Place | None


class Records(NamedTuple):
    """The parsed rows, the names of the events that have a column, and notes from reading."""

    rows: list[Observation]
    events: list[str]
    notes: list[Finding]


class _RecordTable(NamedTuple):
    """The records as text. Each row is its title for messages, its place, and its cells."""

    headings: list[str]
    rows: list[tuple[str, Place | None, list[str]]]
    where: Place | None = None


def records_of(
    source: Any, states: Mapping[str, Collection[str]], labels: Mapping[str, str], count: str | bool
) -> Records:
    """Parse the records in a file, a DataFrame or a list of dicts. `count` is as for `fit`.

    `states` and `labels` are by event. A column belongs to the event whose name or label heads it.
    """
    unique = {label: n for n, label in labels.items() if [*labels.values()].count(label) == 1}
    by_name, by_label = NameIndex(states), NameIndex(unique)

    def event(heading: str) -> str | None:
        return by_name.find(heading) or unique.get(by_label.find(heading) or "")

    notes: list[Finding] = []
    if isinstance(source, str | os.PathLike | io.IOBase):
        sheets, notes = read_as("records", path := as_path(source))
        table = _from_sheets(sheets, event, Place(path))
    else:
        table = _from_python(source)
    columns: dict[str, int] = {}
    for index, heading in enumerate(table.headings):
        if (
            (name := event(heading))
            and heading != count
            and columns.setdefault(name, index) != index
        ):
            raise InputError(f'the records have two columns for "{name}"', table.where)
    if not table.rows or not columns:
        cause = f"the records need rows, and columns named after the events: {comma_list(states)}"
        raise InputError(cause, table.where)
    others = [index for index in range(len(table.headings)) if index not in columns.values()]
    count_column = _count_column(table, others, list(columns.values()), count)
    if unused := [table.headings[i] for i in others if i != count_column and table.headings[i]]:
        notes.append(
            Finding(
                "note",
                f"these columns of the records are not used: {comma_list(unused)}",
                code="not-read",
            )
        )
    rows: list[Observation] = []
    faults: list[Finding] = []
    for title, where, cells in table.rows:
        try:
            row_states = {name: _state(cells[i], name, states[name]) for name, i in columns.items()}
            times = 1 if count_column is None else _times(cells[count_column])
        except InputError as error:
            faults += error.at(where).findings if where else error.at(None, title).findings
            continue
        rows.append(
            Observation({k: v for k, v in row_states.items() if v is not None}, times, title, where)
        )
    if faults:
        raise InputError(faults[:20])  # enough to show what is wrong
    return Records(rows, list(columns), notes)


def _from_sheets(
    sheets: list[list[tuple[Place, list[str]]]], event: Any, file: Place
) -> _RecordTable:
    """Return the table from the one sheet that has records. `event` finds a heading's event.

    The header is the row, of the first 50, that names the most events, so a title may be above it.
    """
    tables = []
    for rows in filter(None, sheets):
        named = [len(set(map(event, cells)) - {None}) for _, cells in rows[:50]]
        if max(named):
            (where, headings), *body = rows[named.index(max(named)) :]
            width = max(len(cells) for _, cells in rows)
            padded = [("this row", at, cells + [""] * (width - len(cells))) for at, cells in body]
            tables.append(
                _RecordTable(headings + [""] * (width - len(headings)), list(padded), where)
            )
    if len(tables) > 1:
        raise InputError(
            "several sheets have records; join them, or pass a DataFrame", tables[1].where
        )
    return tables[0] if tables else _RecordTable([], [], file)


def _from_python(source: Any) -> _RecordTable:
    """Return the table from a DataFrame, a Series of counts or an iterable of dicts."""
    if hasattr(source, "to_frame"):  # a Series of counts, as value_counts() gives
        source = source.to_frame("count")
    if hasattr(source, "itertuples"):
        titles = [f"row {label}" for label in source.index]
        if any(name is not None and name not in source.columns for name in source.index.names):
            source = source.reset_index(allow_duplicates=True)
        values = source.astype(object).where(source.notna(), None).to_numpy().tolist()
        rows = [
            (title, None, list(map(_text, row))) for title, row in zip(titles, values, strict=True)
        ]
        return _RecordTable(list(map(_text, source.columns)), list(rows))
    given = list(source) if isinstance(source, Iterable) else [source]
    if not all(isinstance(row, Mapping) for row in given):
        raise InputError("the records are a DataFrame, the path of a table, or a list of dicts")
    keys = list(dict.fromkeys(key for row in given for key in row))
    return _RecordTable(
        list(map(_text, keys)),
        [(f"row {i}", None, [_text(row.get(key)) for key in keys]) for i, row in enumerate(given)],
    )


def _text(value: object) -> str:
    if isinstance(value, Real) and not isinstance(value, bool):
        return "" if math.isnan(value) else number_text(float(value))
    return "" if is_absent(value) else str(value).strip()


def _count_column(
    table: _RecordTable, others: list[int], events: list[int], count: str | bool
) -> int | None:
    """Return the index of the column of counts, or None if each row is one incident.

    `events` are the indices of the events' columns, and `others` the rest. If `count` is True and a
    column only looks like counts, InputError asks the user to decide.
    """
    if count is False:
        return None
    wanted = _COUNTS if count is True else (loose(count),)
    matches = [index for index in others if loose(table.headings[index]) in wanted]
    if len(matches) > 1:
        raise InputError(
            "the records have two columns of counts; name one with count=", table.where
        )
    if matches:
        return matches[0]
    if count is not True:
        cause = f'the records have no column "{count}"{suggestion(count, table.headings)}'
        raise InputError(cause, table.where)
    # Taking a table of counts for single incidents would give wrong numbers without a warning.
    cases = {tuple(cells[i] for i in events) for *_, cells in table.rows}
    numeric = [i for i in others if _is_numeric([cells[i] for *_, cells in table.rows])]
    # Counts may also be kept for each site or year, so that a case has one row in each.
    grouping = [i for i in others if i not in numeric or _NO_COUNT.search(loose(table.headings[i]))]
    is_summary = len(cases) == len(table.rows) or any(
        _is_grouped_by(table, events, column) for column in grouping
    )
    for index in numeric:
        heading, texts = table.headings[index], [cells[index] for *_, cells in table.rows]
        is_serial = _is_serial(texts)
        is_named = _SAYS_COUNT.search(loose(heading))
        is_named = is_named or (None if is_serial else _LIKE_COUNT.search(loose(heading)))
        if is_named or (is_summary and not (is_serial or _NO_COUNT.search(loose(heading)))):
            raise InputError(
                f'the column "{heading}" may hold counts; give count="{heading}" if it does, '
                "or count=False if each row is one incident",
                table.where,
            )
    return None


def _is_grouped_by(table: _RecordTable, events: list[int], column: int) -> bool:
    """Whether a column groups a table of counts, as a site or a year does.

    Its values then have two rows or more on average, and no value has the same states twice.
    """
    keys = {tuple(cells[i] for i in (column, *events)) for *_, cells in table.rows}
    return len(keys) == len(table.rows) >= 2 * len({key[0] for key in keys})


def _is_numeric(texts: list[str]) -> bool:
    """Whether more than half of a column's cells that are not blank are numbers."""
    given = [text for text in texts if not is_missing(text)]
    return 2 * sum(read_number(text) is not None for text in given) > len(given)


def _is_serial(texts: list[str]) -> bool:
    """Whether a column just numbers the rows, with consecutive whole numbers."""
    if not all(text.isdecimal() and len(text) < 20 for text in texts):
        return False
    first = int(texts[0])
    is_run = list(map(int, texts)) == list(range(first, first + len(texts)))
    return is_run and (first < 2 or len(texts) > 2)


def _times(text: str) -> int:
    """Parse a count, or raise InputError.

    Counts are whole, so "2,200" is 2200. But "2,000" and "2.000" may mean 2, and are refused.
    """
    number = None if is_ambiguous(text) and text.endswith("000") else read_number(text)
    if number is None or number < 0 or number != int(number):
        cause = "a count is a whole number of at least 0 without separators"
        raise InputError(f'{cause}, not "{text}"')
    return int(number)


def _state(text: str, event: str, states: Collection[str]) -> str | None:
    """Return the state that a cell names, or None for a blank. Raise InputError for other text.

    A synonym is accepted, as "ja" for "yes". "True" does not mean "works": a failure may be true.
    """
    state = find_state(text, states)
    if state is None and not is_missing(text):
        raise InputError(f'"{event}" has no state "{text}"; its states are {comma_list(states)}')
    return state

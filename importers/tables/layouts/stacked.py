"""Find the cases of a sheet that stacks one tree for each, such as for leak sizes.

Leak size   Frequency   Ignition   P      Outcome
Small       0.02        Yes        0.01   fire
                        No         0.99   safe
Large       0.001       Yes        0.2    fire
                        No         0.8    safe

Each case becomes a tree and an initiator of its name. So the area is rewritten to have the columns
"Initiator", "Initiator frequency" and "Tree".

Invariant: a column names cases only if it cannot be an event. It has no probabilities, here or
elsewhere, and the same path recurs under several of its names, which no single tree allows.
"""

import re
from itertools import pairwise

from etbridge.errors import InputError
from etbridge.plugin import Reading
from etbridge.text.headings import DATA, canonical
from etbridge.text.meaning import meaning
from etbridge.text.words import side

from ...sheets.cells import Row, is_empty
from ..branches import is_probability_title
from ..sequence_table import TOTALS
from .find_trees import TreeCells

_FREQUENCY = re.compile(
    r"(?is)(?!.*(?:relative|conditional|fraction)).*?(?:freq\w*\.?|annual (?:prob\w*\.?|likelihood)"
    r"|(?:\brate\b|likelihood)"
    r"(?=[ (\[]*(?:1 ?)?(?:per |/ ?)(?:y|yr|year|a|annum|h|hr|hour)\W*$))"  # not kg/s
)
# Words in the heading of a frequency that show it to be the initiator's, and not a sequence's.
_OF_THE_START = re.compile(r"(?i)initia|\bie\b|leak|release|load|case|base")
_TOTAL = re.compile(r"(?is)(?:.* )?(?:(?:sub-?)?total|sum)s?:?|(?:sub-?)?total (?:for|of) .*")
_COUNT = re.compile(r"(?i)\b(?:count|number|no|qty|quantity|items|length)\b")
_NEAR_ONE = 0.011  # as near to 1 as shares come that are rounded to two digits
_Cases = dict[str, list[Row]]


def mark_cases(area: TreeCells, settled: set[str], mentioned: set[str], reading: Reading) -> None:
    """If the area stacks several cases, give it the columns that name their trees and initiators.

    `settled` names the events that have their probabilities elsewhere, and `mentioned` has every
    text outside the trees, case-folded.
    """
    forks = [column for column in area.events() if _is_fork(area, column, settled)]
    if not forks or not (naming := _naming_columns(area, forks[0], mentioned)):
        return
    totals = [row for row in area.rows if _is_subtotal(area, row, forks)]
    units = [row for row in area.rows[:1] if _holds_units(area, row, [*naming, *forks])]
    cases = _by_case([row for row in area.rows if row not in totals and row not in units], naming)
    if len(cases) < 2 or "" in cases:
        return
    frequency = _frequency_column(area, cases, forks[0])
    if not _are_cases(area, cases, naming, frequency, forks[0]):
        if frequency is None and not reading.partial:  # another file may make it an event
            _refuse_frequencies(area, cases, naming, forks[0])
        return
    for row in units:
        _take_units(area, row)
    if area.titles[naming[0]] != "tree":
        headings = " and ".join(f'"{area.header.cells[column]}"' for column in naming)
        area.understood.append(f"each case under {headings} is an initiator with its own tree")
        _name_cases(area, cases, naming)
    if frequency is not None and area.titles[frequency] != "initiator frequency":
        _take_frequency(area, frequency, len(cases), reading)
    others = [c for c in area.events() if c < forks[0] and c not in (*naming, frequency)]
    for column in others if area.titles[naming[0]] != "tree" else ():
        _as_data(area, column, cases, reading)
    for row in totals:
        reading.note(TOTALS, row.where, "not-read")
    own = {*naming, frequency, area.position("tree")}
    area.set_rows(row for rows in cases.values() for row in _paths(rows, own))


def _are_cases(
    area: TreeCells, cases: _Cases, naming: list[int], frequency: int | None, first_fork: int
) -> bool:
    """Whether some groups of rows are evidently cases, and no other reading of them is sound."""
    title = area.titles[naming[0]]
    if title == "initiator":
        is_whole = area.position("tree") is None and all(rows[1:] for rows in cases.values())
        return is_whole or _has_repeated_path(area, cases, naming, first_fork)
    is_stated = frequency is not None and area.titles[frequency] == "initiator frequency"
    if frequency is None or (is_stated and (title == "tree" or len(area.texts(frequency)) < 2)):
        return False
    others = (c for c in range(first_fork) if c not in naming and c != frequency)
    if any(_holds_shares(area, column) for column in others):
        return False
    if naming[1:]:  # a last column that only divides the cases, such as Day and Night, is an event
        outer = _by_case(area.rows, naming[:-1]).values()
        if all(len({row.cells[frequency] for row in rows} - {""}) == 1 for rows in outer):
            return len(outer) == len(cases) and _has_repeated_path(area, cases, naming, first_fork)
    return title == "tree" or _has_repeated_path(area, cases, naming, first_fork)


def _refuse_frequencies(area: TreeCells, cases: _Cases, naming: list[int], first_fork: int) -> None:
    """If only a missing or a second frequency keeps the rows from being cases, refuse its cell."""
    columns = [c for c in range(first_fork) if _FREQUENCY.match(area.header.cells[c])]
    if len(columns) != 1 or not _has_repeated_path(area, cases, naming, first_fork):
        return
    (column,) = columns
    for name, rows in cases.items():
        stated = [row for row in rows if row.cells[column]]
        if not stated:
            cause = f'the case "{name}" has no frequency in {rows[0].cell_name(column)}'
            raise InputError(cause, rows[0].where)
        first = stated[0]
        if other := next((r for r in stated if r.cells[column] != first.cells[column]), None):
            cause = f'differs from "{first.cells[column]}" in {first.cell_name(column)}'
            raise other.refuse(column, f'{cause}; give the case "{name}" one frequency')


def _holds_units(area: TreeCells, row: Row, path_columns: list[int]) -> bool:
    """Whether a row has only words such as "per year", and no case, state or outcome."""
    texts = row.filled()
    has_number = any(area.branch(text).number is not None for text in texts.values())
    return not has_number and texts.keys().isdisjoint({*path_columns, *area.naming})


def _take_units(area: TreeCells, row: Row) -> None:
    """Move a row of units into the headings above it."""
    for column, text in row.filled().items():
        heading, unit = area.header.cells[column], f"({text.strip('()[]')})"
        area.rename(column, f"{heading.removesuffix(unit).rstrip()} {unit}")
    area.set_rows(area.rows[1:])
    area.understood.append(f"row {row.where.line} has the units")


def _holds_shares(area: TreeCells, column: int) -> bool:
    """Whether a column has numbers that may be probabilities, or shares of a frequency."""
    numbers = [each.number for each in area.branches(column) if each.number is not None]
    is_percent = "%" in area.header.cells[column]
    return bool(numbers) and all(0 <= each <= (100 if is_percent else 1) for each in numbers)


def _take_frequency(area: TreeCells, column: int, count: int, reading: Reading) -> None:
    """Make a column that of the initiators' frequencies, and warn if it is the same for all."""
    text = area.header.cells[column]
    area.understood.append(f'"{text}" is each initiator\'s frequency')
    numbers = [float(each.number or 0) for each in area.branches(column)]
    if abs(sum(numbers) - 1) < _NEAR_ONE and not meaning(text).unit:
        cause = f'the values under "{text}" sum to 1, but are taken as frequencies per year'
        advice = 'if they are the probabilities of an event, head them "P"'
        reading.warn(f"{cause}; {advice}", area.header.where, "frequency-doubt")
    elif len(numbers) == 1:
        cause = f'each of the {count} cases is taken to have the whole of "{text}"'
        advice = "if they share it, give each its part"
        reading.warn(f"{cause}; {advice}", area.header.where, "frequency-doubt")
    area.rename(column, _as_initiators(text))


def _as_data(area: TreeCells, column: int, cases: _Cases, reading: Reading) -> None:
    """Make a column before the forks, such as "Hole size", a datum of all its case's sequences."""
    text = area.header.cells[column]
    for rows in cases.values():
        for before, row in pairwise(rows):
            row.cells[column] = row.cells[column] or before.cells[column]
    if _COUNT.search(text):
        cause = f'"{text}" does not multiply the frequency of its case'
        reading.warn(f"{cause}; if it should, do that first", area.header.where, "frequency-doubt")
    area.rename(column, f"{text} {DATA}")


def _is_fork(area: TreeCells, column: int, settled: set[str]) -> bool:
    """Whether a column is evidently an event: its states have probabilities, or are yes and no."""
    cells, header = area.branches(column), area.header
    following = header.get(column + 1)
    is_paired = is_probability_title(following) and _FREQUENCY.match(following) is None
    sides = [each for each in cells if side(each.state)]
    return any(each.state for each in cells) and (
        header.cells[column].casefold() in settled
        or column in area.subjects().values()
        or is_paired
        or any(each.state and each.has_value for each in cells)
        or len(sides) >= min(len(cells), 2)  # the "S" among "S", "M" and "L" is no success
    )


def _naming_columns(area: TreeCells, first_fork: int, mentioned: set[str]) -> list[int]:
    """Return the columns that name the cases: "Tree" or "Initiator", or those before the forks.

    Those are the columns of plain words, or else the first one of numbers, such as hole sizes.
    """
    for title in ("tree", "initiator"):
        if (column := area.position(title)) is not None and len(area.texts(column)) > 1:
            return [] if title == "tree" and "initiator" in mentioned else [column]
    if area.position("initiator") is not None:
        return []
    candidates = _before_the_forks(area, first_fork)
    words = [c for c in candidates if not any(each.has_value for each in area.branches(c))]
    numbers = [c for c in candidates if not any(each.state for each in area.branches(c))]
    words = [c for c in words if area.titles[c] != "label"] or words  # a description comes last
    chosen = words or [c for c in numbers[:1] if not _holds_shares(area, c)]
    is_event = any(_has_data_elsewhere(area, column, mentioned) for column in chosen)
    return [] if is_event or any(_is_mixed(area, column) for column in candidates) else chosen


def _before_the_forks(area: TreeCells, first_fork: int) -> list[int]:
    """List the columns before the first fork that vary, and have no other role."""
    header, paths = area.header.cells, sum(any(row.cells[first_fork:]) for row in area.rows)
    return [
        column
        for column in range(first_fork)
        if area.titles[column] not in ("tree", "path", "sequence", DATA)
        and column != area.end
        and not _FREQUENCY.match(header[column])
        and len(area.texts(column)) > 1
        # A name for each row is that of a sequence, unless it is the only name that there is.
        and (len(area.texts(column)) < paths or column not in area.naming)
    ]


def _has_data_elsewhere(area: TreeCells, column: int, mentioned: set[str]) -> bool:
    """Whether a column's probabilities may stand in its heading, or in a list outside the tree."""
    name, states = area.header.cells[column].casefold(), set(map(str.casefold, area.texts(column)))
    has_share = re.search(r"\(\D*0?[.,]\d", name)  # as in "Pump (0.1)"
    return bool(has_share or states <= mentioned or {name, f"p({name})"} & mentioned)


def _is_mixed(area: TreeCells, column: int) -> bool:
    """Whether a column has both words and numbers, as an event with its probabilities does."""
    cells = area.branches(column)
    return any(each.state for each in cells) and any(each.has_value for each in cells)


def _is_subtotal(area: TreeCells, row: Row, forks: list[int]) -> bool:
    """Whether a row says "Total" or the like, and has no state and no outcome."""
    texts = row.filled()
    totals = {column for column, text in texts.items() if _TOTAL.fullmatch(text)}
    return bool(totals) and not (texts.keys() - totals) & {*forks, area.end}


def _by_case(rows: list[Row], naming: list[int]) -> _Cases:
    """Return the rows of each case. A blank name repeats the one above."""
    cases: _Cases = {}
    words, spelt = dict.fromkeys(naming, ""), dict[str, str]()
    for row in rows:
        words |= {c: row.cells[c] for c in naming if not is_empty(row.cells[c])}
        name = " ".join(filter(None, words.values()))
        cases.setdefault(spelt.setdefault(name.casefold(), name), []).append(row)
    return cases


def _has_repeated_path(area: TreeCells, cases: _Cases, naming: list[int], first_fork: int) -> bool:
    """Whether two cases have a path with the same states, from the first fork on."""
    events = [c for c in area.events() if c >= first_fork and c not in naming]
    owner: dict[tuple[str, ...], str] = {}
    for name, rows in cases.items():
        for row in rows:
            path = tuple(area.branch(row.cells[column]).state.casefold() for column in events)
            if path[0] and owner.setdefault(path, name) != name:
                return True
    return False


def _frequency_column(area: TreeCells, cases: _Cases, first_fork: int) -> int | None:
    """Return the one column that gives each case one frequency, or None."""
    if (column := area.position("initiator frequency")) is not None:
        return column
    fitting = [
        column
        for column, text in enumerate(area.header.cells)
        if _FREQUENCY.match(text)
        and canonical(text) != DATA
        and (column < first_fork or _OF_THE_START.search(text))
        and all(len({row.cells[column] for row in rows} - {""}) == 1 for rows in cases.values())
    ]
    return fitting[0] if len(fitting) == 1 else None


def _as_initiators(text: str) -> str:
    """Return a heading such as "Leak rate (/yr)" as "Initiator frequency (/yr)"."""
    match, stated = _FREQUENCY.match(text), meaning(text)
    assert match
    new = "Initiator frequency" + text[match.end() :]
    kept = meaning(new).unit == stated.unit or stated.unit == "years-1"
    return new if kept else f"Initiator frequency ({text})"


def _name_cases(area: TreeCells, cases: _Cases, naming: list[int]) -> None:
    """Write each case's name into all its rows, under "Initiator" and "Tree"."""
    area.has_cases = True
    for column in naming:
        area.clear(column)
    area.rename(naming[0], "Initiator")
    if (tree := area.position("tree")) is None:
        tree = len(area.header.cells)
        for cells in (area.titles, area.header.cells, *(row.cells for row in area.rows)):
            cells.append("")
        area.rename(tree, "Tree")
    for name, rows in cases.items():
        for row in rows:
            row.cells[naming[0]] = row.cells[tree] = name


def _paths(rows: list[Row], own: set[int | None]) -> list[Row]:
    """Return a case's rows. A first one with only its `own` cells is moved into the second."""
    first, *others = rows
    if not others or not own.issuperset(first.filled()):
        return rows
    stated = {c: text for c, text in first.filled().items() if not others[0].cells[c]}
    moved = others[0].with_cells(stated)._replace(numeric=others[0].numeric | first.numeric)
    return [moved, *others[1:]]

"""Find the cases of a sheet that stacks one tree for each, such as for leak sizes.

Leak size   Frequency   Ignition   P      Outcome
Small       0.02        Yes        0.01   fire
                        No         0.99   safe
Large       0.001       Yes        0.2    fire
                        No         0.8    safe

Each case becomes a tree and an initiator of its name. So the area is rewritten to have the columns
"Initiator", "Initiator frequency" and "Tree".
"""

import re

from etbridge.plugin import Reading
from etbridge.text.headings import DATA, canonical
from etbridge.text.meaning import meaning
from etbridge.text.words import side

from ...sheets.cells import Row, is_empty
from ..branches import is_probability_title
from ..sequence_table import LEFT_OUT
from .find_trees import TreeCells

_FREQUENCY = re.compile(r"(?is).*?(?:freq\w*\.?|\brate\b|likelihood|annual prob\w*\.?)")
# Words in the heading of a frequency that show it to be the initiator's, and not a sequence's.
_OF_THE_START = re.compile(r"(?i)initia|\bie\b|leak|release|load|case|base")
_TOTAL = re.compile(r"(?i)\b(?:(?:sub-?)?totals?|sum)\b")
_Cases = dict[str, list[Row]]


def mark_cases(area: TreeCells, settled: set[str], reading: Reading) -> None:
    """If the area stacks several cases, give it the columns that name their trees and initiators.

    `settled` names the events that have their probabilities elsewhere, and so are no cases.
    """
    forks = [column for column in area.events() if _is_fork(area, column, settled)]
    if not forks or not (naming := _naming_columns(area, forks[0])):
        return
    totals = [row for row in area.rows if _is_subtotal(row, forks)]
    cases = _by_case([row for row in area.rows if row not in totals], naming)
    if len(cases) < 2 or "" in cases or not _has_whole_forks(area, cases, forks):
        return
    frequency = _frequency_column(area, cases, forks[0])
    tree = area.position("tree")
    if frequency is None and area.titles[naming[0]] != "initiator":
        return
    if tree in naming and area.position("initiator frequency") is not None:
        return
    if tree is None or tree not in naming:
        headings = " and ".join(f'"{area.header.cells[column]}"' for column in naming)
        area.understood.append(f"each case under {headings} is an initiator with its own tree")
        _name_cases(area, cases, naming)
    if frequency is not None and area.titles[frequency] != "initiator frequency":
        area.understood.append(f'"{area.header.cells[frequency]}" is each initiator\'s frequency')
        area.rename(frequency, _as_initiators(area.header.cells[frequency]))
    for row in totals:
        reading.warn(LEFT_OUT, row.where, "not-read")
    own = {*naming, frequency, area.position("tree")}
    area.set_rows(row for rows in cases.values() for row in _paths(rows, own))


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


def _naming_columns(area: TreeCells, first_fork: int) -> list[int]:
    """Return the columns that name the cases: "Tree" or "Initiator", or those before the forks."""
    for title in ("tree", "initiator"):
        if (column := area.position(title)) is not None and len(area.texts(column)) > 1:
            return [column]
    if area.position("initiator") is not None:
        return []
    skipped = ("tree", "label", "path", "sequence", DATA)
    return [
        column
        for column in range(first_fork)
        if area.titles[column] not in skipped
        and column != area.end
        and not _FREQUENCY.match(area.header.cells[column])
        and len(area.texts(column)) > 1
        # A name for each row is that of a sequence.
        and len(area.texts(column)) < sum(bool(row.cells[first_fork]) for row in area.rows)
    ]


def _is_subtotal(row: Row, forks: list[int]) -> bool:
    """Whether a row says "Total" or the like, and has no state."""
    texts = row.filled()
    has_state = any(column in texts and not _TOTAL.search(texts[column]) for column in forks)
    return not has_state and any(map(_TOTAL.search, texts.values()))


def _by_case(rows: list[Row], naming: list[int]) -> _Cases:
    """Return the rows of each case. A blank name repeats the one above."""
    cases: _Cases = {}
    words = dict.fromkeys(naming, "")
    for row in rows:
        words |= {c: row.cells[c] for c in naming if not is_empty(row.cells[c])}
        cases.setdefault(" ".join(filter(None, words.values())), []).append(row)
    return cases


def _has_whole_forks(area: TreeCells, cases: _Cases, forks: list[int]) -> bool:
    """Whether some state of the first event recurs in two cases, which one tree cannot explain.

    In a single tree, a column can still group the paths, but then each group has paths of its own.
    """
    first: dict[tuple[str, ...], str] = {}
    for name, rows in cases.items():
        for row in rows:
            path = tuple(area.branch(row.cells[column]).state.casefold() for column in forks)
            if any(path) and first.setdefault(path, name) != name:
                return True
    return all(len({row.cells[forks[0]] for row in rows} - {""}) > 1 for rows in cases.values())


def _frequency_column(area: TreeCells, cases: _Cases, first_fork: int) -> int | None:
    """Return the column that gives each case one frequency, or None."""
    if (column := area.position("initiator frequency")) is not None:
        return column
    for column, text in enumerate(area.header.cells):
        is_rate = _FREQUENCY.match(text) or meaning(text).quantity == "rate"
        if not is_rate or canonical(text) == DATA:
            continue
        values = [{row.cells[column] for row in rows} - {""} for rows in cases.values()]
        is_constant = all(len(each) == 1 for each in values)
        if column < first_fork or (is_constant and _OF_THE_START.search(text)):
            return column
    return None


def _as_initiators(text: str) -> str:
    """Return a heading such as "Leak rate (/yr)" as "Initiator frequency (/yr)"."""
    match, stated = _FREQUENCY.match(text), meaning(text)
    new = "Initiator frequency" + (text[match.end() :] if match else f" ({text})")
    kept = meaning(new).unit == stated.unit or stated.unit == "years-1"
    return new if kept else f"Initiator frequency ({text})"


def _name_cases(area: TreeCells, cases: _Cases, naming: list[int]) -> None:
    """Write each case's name into all its rows, under "Initiator" and "Tree"."""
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

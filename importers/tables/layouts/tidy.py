"""Clear away what surrounds a tree's cells: an index, a second header, totals, a table beside."""

import re
from string import ascii_uppercase

from etbridge.plugin import Reading
from etbridge.text.headings import canonical, heading
from etbridge.text.meaning import meaning
from etbridge.text.words import side

from ...sheets.cells import Row, Sheet, is_empty
from ..branches import is_probability_title
from ..definition_tables import table_kind, titles
from .find_trees import EVENT_TITLE, TreeCells

_STATE_TITLE = re.compile(r"(?i)state|branch|answer|result|outcome|status|[ys](es)? ?/ ?[nf]o?")


def without_index(sheet: Sheet, reading: Reading) -> Sheet:
    """Leave out the numbers that pandas writes before each row, under no heading."""
    if len(sheet.rows) < 2:
        return sheet
    header, *rows = sheet.rows
    labels = {row.cells[0] for row in rows}
    if header.cells[0] not in ("", "Unnamed: 0") or len(labels) < len(rows):
        return sheet
    if not all(map(str.isdigit, labels)) or not table_kind(titles(header), True):
        return sheet
    reading.note("the first column only numbers the rows, and is left out", header.where, "layout")
    return sheet.with_rows(row.with_cells({0: ""}) for row in sheet.rows)


def name_rows(grid: TreeCells) -> None:
    """A first column that has no heading, and another text in each row, names the sequences."""
    column = next((i for i in range(len(grid.header.cells)) if grid.texts(i)), 0)
    if any(grid.header.cells[: column + 1]) or len(grid.texts(column)) < max(len(grid.rows), 2):
        return
    if all(text.isdigit() for text in grid.texts(column)) and "0" in grid.texts(column):
        grid.clear(column)
        grid.understood.append("the first column only numbers the rows, and is left out")
    elif grid.position("sequence") is None:
        grid.rename(column, "Sequence")
        grid.understood.append("the first column names the sequences")


def split_side_table(grid: TreeCells) -> Sheet | None:
    """Take out a table of the events that stands to the right, beyond an empty column."""
    header = grid.header.cells
    if all(header):
        return None
    for gap in range((grid.end or grid.position("sequence") or 0) + 1, len(header) - 2):
        if header[gap] or grid.texts(gap):
            continue
        names = {canonical(text) for text in header[:gap] if text}
        listed = {canonical(text) for text in grid.texts(gap + 1)}
        is_titled = any(EVENT_TITLE.fullmatch(t) for t in (*listed, canonical(header[gap + 1])))
        if names & listed and (is_titled or not header[gap + 1]):
            left = dict.fromkeys(range(gap), "")
            other = grid.sheet.with_rows(r.with_cells(left) for r in (grid.header, *grid.rows))
            for column in range(gap + 1, len(header)):
                grid.clear(column)
            grid.set_rows(row for row in grid.rows if any(row.cells))
            grid.understood.append("a second table stands to the right")
            return other
    return None


def join_headers(grid: TreeCells) -> None:
    """Make one header of two rows, such as events above "State" and "Prob."."""
    _join_row_above(grid)
    if grid.rows:
        _join_row_below(grid)


def _join_row_above(grid: TreeCells) -> None:
    """Take the events' names from the row above, where the header says only "State" or nothing."""
    top = grid.above[-1] if grid.above else None
    if top and top.where.line + 1 == grid.header.where.line and not top.has_number():
        lacking = [
            column
            for column, text in enumerate(grid.header.cells)
            if top.get(column)
            and (_STATE_TITLE.fullmatch(text) or (not text and grid.texts(column)))
            and column != grid.end
        ]
        if len({top.get(column) for column in lacking}) > 1:
            for column in lacking:
                grid.rename(column, top.get(column))
            grid.above = grid.above[:-1]
            grid.understood.append(f"the events are named in row {top.where.line}")


def _join_row_below(grid: TreeCells) -> None:
    """Take the first row into the header, if it has only titles such as "State" and "Prob."."""
    second, header = grid.rows[0], list(grid.header.cells)
    own = {c: text for c, text in second.filled().items() if text != header[c]}
    beside = [c for c, text in own.items() if is_probability_title(text)]
    is_header = bool(beside) or (len(second.filled()) > len(own) and bool(second.copies))
    if is_header and all(c in beside or _STATE_TITLE.fullmatch(own[c]) for c in own):
        for column in beside:
            if column + 1 in own and header[column] and header[column + 1] in ("", header[column]):
                grid.rename(column + 1, header[column])  # the probability comes first
            elif header[column] and header[column] != header[column - 1]:
                continue
            grid.rename(column, own[column])
        grid.set_rows(grid.rows[1:])
        grid.understood.append("the header has two rows")


def move_headings(grid: TreeCells) -> None:
    """Move the headings onto the states, where those stand to the left of the events' numbers."""
    events = [
        column
        for column in grid.events()
        if column > 0
        and not grid.header.cells[column - 1]
        and any(side(text) for text in grid.texts(column - 1))
        and not any(each.state for each in grid.branches(column))
    ]
    for column in events:
        grid.rename(column - 1, grid.header.cells[column])
        grid.rename(column, "")


def is_caption(grid: TreeCells, row: Row) -> bool:
    """Whether a row only adds to the headings: letters for the events, units, "Probability"."""
    texts = [text for column, text in row.filled().items() if text != grid.header.cells[column]]
    letters = "".join(text.strip("()") for text in texts).upper()
    if len(letters) == len(texts) > 1 and letters in ascii_uppercase:
        return True
    return all(
        is_probability_title(text)
        or _STATE_TITLE.fullmatch(text)
        or (len(text) > 1 and not grid.branch(text).has_value and meaning(text).quantity == "rate")
        for text in texts
    )


def fold_caption(grid: TreeCells, row: Row) -> None:
    """Add a caption's units to the headings above them."""
    for column, text in row.filled().items():
        if len(text) > 1 and meaning(text).unit and not meaning(grid.header.cells[column]).unit:
            unit = re.sub(r"(?i)freq\w*\.?|[()\[\]]", "", text).strip()
            grid.rename(column, f"{grid.header.cells[column]} ({unit})")
    grid.understood.append(f"row {row.where.line} belongs to the header")


def drop_repeated_headers(grid: TreeCells, reading: Reading) -> None:
    """Leave out the header where it stands again, after a page break, and a title above it."""
    rows: list[Row] = []
    events = grid.events()
    for row in grid.rows:
        if row.cells != grid.header.cells:
            rows.append(row)
        elif rows and len(texts := rows[-1].filled()) == 1 and texts.keys().isdisjoint(events):
            reading.note("this line is taken as a title", rows.pop().where, "layout")
    if len(rows) < len(grid.rows):
        grid.set_rows(rows)


def drop_margins(grid: TreeCells) -> list[Row]:
    """Take out the totals and the lines of text beneath the table, and return them."""
    events = grid.events()
    count = len(grid.rows) - _footnotes(grid, events)
    rows, margins = grid.rows[:count], grid.rows[count:][::-1]
    while len(rows) > 2:
        texts = rows[-1].filled()
        words = [text for text in texts.values() if grid.branch(text).state]
        is_total = any(re.match(r"(?:total|sum|check)\b", heading(text)) for text in words)
        is_total &= len(words) == 1 and len(texts.keys() & events) < 2
        is_apart = rows[-1].is_apart(rows[-2])
        is_text = len(texts) == len(words) == 1 and not grid.branch(words[0]).has_value
        is_text = is_text and not side(words[0]) and grid.end not in texts
        is_text = is_text and (len(words[0].split()) > 2 or (is_apart and bool(grid.below)))
        if any(side(text) for column, text in texts.items() if column in events and words):
            break
        if not (is_text or (is_total and not _is_path(grid, rows[-1], words[0], events))):
            break
        margins.append(rows.pop())
    if margins:
        grid.set_rows(rows)
    return margins[::-1]


def _footnotes(grid: TreeCells, events: list[int]) -> int:
    """Return how many last rows, after an empty one, have neither an outcome nor a branch."""
    found, rows = 0, grid.rows
    for count in range(1, min(20, len(rows) - 1) if grid.end is not None else 0):
        row, texts = rows[-count], rows[-count].filled()
        if not texts.keys().isdisjoint(grid.naming) or any(
            side(text) or grid.branch(text).has_value or grid.texts(column)[text] is not row
            for column, text in texts.items()
            if column in events
        ):
            break
        if row.is_apart(rows[-count - 1]):
            found = count
    return found


def _is_path(grid: TreeCells, row: Row, word: str, events: list[int]) -> bool:
    """An outcome or a sequence may be called "Total loss"."""
    is_name = word == row.get(grid.end) or heading(word) not in ("total", "sum", "check")
    has_branch = not all(is_empty(row.cells[column]) for column in events)
    return is_name and has_branch and word in map(row.get, grid.naming)

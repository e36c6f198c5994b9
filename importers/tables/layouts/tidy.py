"""Clear away what surrounds a tree's cells: an index, a second header, totals, a side table."""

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


def name_rows(area: TreeCells) -> None:
    """Take an unheaded first column of distinct texts as sequence names. Clear a mere index."""
    column = next((i for i in range(len(area.header.cells)) if area.texts(i)), 0)
    if any(area.header.cells[: column + 1]) or len(area.texts(column)) < max(len(area.rows), 2):
        return
    if all(text.isdigit() for text in area.texts(column)) and "0" in area.texts(column):
        area.clear(column)
        area.understood.append("the first column only numbers the rows, and is left out")
    elif area.position("sequence") is None:
        area.rename(column, "Sequence")
        area.understood.append("the first column names the sequences")


def split_side_table(area: TreeCells) -> Sheet | None:
    """Take out and return a table of the events that stands to the right, past an empty column."""
    header = area.header.cells
    if all(header):
        return None
    for gap in range((area.end or area.position("sequence") or 0) + 1, len(header) - 2):
        if header[gap] or area.texts(gap):
            continue
        names = {canonical(text) for text in header[:gap] if text}
        listed = {canonical(text) for text in area.texts(gap + 1)}
        is_titled = any(EVENT_TITLE.fullmatch(t) for t in (*listed, canonical(header[gap + 1])))
        if names & listed and (is_titled or not header[gap + 1]):
            left = dict.fromkeys(range(gap), "")
            other = area.sheet.with_rows(r.with_cells(left) for r in (area.header, *area.rows))
            for column in range(gap + 1, len(header)):
                area.clear(column)
            area.set_rows(row for row in area.rows if any(row.cells))
            area.understood.append("a second table stands to the right")
            return other
    return None


def join_headers(area: TreeCells) -> None:
    """Make one header of two rows, such as events above "State" and "Prob."."""
    _join_row_above(area)
    if area.rows:
        _join_row_below(area)


def _join_row_above(area: TreeCells) -> None:
    """Take the events' names from the row above, where the header says only "State" or nothing."""
    top = area.above[-1] if area.above else None
    if top and top.where.line + 1 == area.header.where.line and not top.has_number():
        lacking = [
            column
            for column, text in enumerate(area.header.cells)
            if top.get(column)
            and (_STATE_TITLE.fullmatch(text) or (not text and area.texts(column)))
            and column != area.end
        ]
        if len({top.get(column) for column in lacking}) > 1:
            for column in lacking:
                area.rename(column, top.get(column))
            area.above = area.above[:-1]
            area.understood.append(f"the events are named in row {top.where.line}")


def _join_row_below(area: TreeCells) -> None:
    """Take the first row into the header, if it has only titles such as "State" and "Prob."."""
    second, header = area.rows[0], list(area.header.cells)
    subtitles = {c: text for c, text in second.filled().items() if text != header[c]}
    beside = [c for c, text in subtitles.items() if is_probability_title(text)]
    is_header = bool(beside) or (len(second.filled()) > len(subtitles) and bool(second.copies))
    if is_header and all(c in beside or _STATE_TITLE.fullmatch(subtitles[c]) for c in subtitles):
        for column in beside:
            if (
                column + 1 in subtitles
                and header[column]
                and header[column + 1] in ("", header[column])
            ):
                area.rename(column + 1, header[column])  # the probability comes first
            elif header[column] and header[column] != header[column - 1]:
                continue
            area.rename(column, subtitles[column])
        area.set_rows(area.rows[1:])
        area.understood.append("the header has two rows")


def move_headings(area: TreeCells) -> None:
    """Move each event's heading one column left, if it is over numbers whose states are there."""
    events = [
        column
        for column in area.events()
        if column > 0
        and not area.header.cells[column - 1]
        and any(side(text) for text in area.texts(column - 1))
        and not any(each.state for each in area.branches(column))
    ]
    for column in events:
        area.rename(column - 1, area.header.cells[column])
        area.rename(column, "")


def is_caption(area: TreeCells, row: Row) -> bool:
    """Whether a row only adds to the headings: letters for the events, units, "Probability"."""
    texts = [text for column, text in row.filled().items() if text != area.header.cells[column]]
    letters = "".join(text.strip("()") for text in texts).upper()
    if len(letters) == len(texts) > 1 and letters in ascii_uppercase:
        return True
    return all(
        is_probability_title(text)
        or _STATE_TITLE.fullmatch(text)
        or (len(text) > 1 and not area.branch(text).has_value and meaning(text).quantity == "rate")
        for text in texts
    )


def fold_caption(area: TreeCells, row: Row) -> None:
    """Append the units in a caption, a second row of the header, to the headings above them."""
    for column, text in row.filled().items():
        if len(text) > 1 and meaning(text).unit and not meaning(area.header.cells[column]).unit:
            unit = re.sub(r"(?i)freq\w*\.?|[()\[\]]", "", text).strip()
            area.rename(column, f"{area.header.cells[column]} ({unit})")
    area.understood.append(f"row {row.where.line} belongs to the header")


def drop_repeated_headers(area: TreeCells, reading: Reading) -> None:
    """Drop each repeat of the header, as after a page break, and a title line just above it."""
    rows: list[Row] = []
    events = area.events()
    for row in area.rows:
        if row.cells != area.header.cells:
            rows.append(row)
        elif rows and len(texts := rows[-1].filled()) == 1 and texts.keys().isdisjoint(events):
            reading.note("this line is taken as a title", rows.pop().where, "layout")
    if len(rows) < len(area.rows):
        area.set_rows(rows)


def drop_margins(area: TreeCells) -> list[Row]:
    """Take out the totals and the lines of text beneath the table, and return them."""
    events = area.events()
    count = len(area.rows) - _footnotes(area, events)
    rows, margins = area.rows[:count], area.rows[count:][::-1]
    while len(rows) > 2:
        texts = rows[-1].filled()
        words = [text for text in texts.values() if area.branch(text).state]
        is_total = any(re.match(r"(?:total|sum|check)\b", heading(text)) for text in words)
        is_total &= len(words) == 1 and len(texts.keys() & events) < 2
        is_apart = rows[-1].is_apart(rows[-2])
        is_text = len(texts) == len(words) == 1 and not area.branch(words[0]).has_value
        is_text = is_text and not side(words[0]) and area.end not in texts
        is_text = is_text and (len(words[0].split()) > 2 or (is_apart and bool(area.below)))
        if any(side(text) for column, text in texts.items() if column in events and words):
            break
        if not (is_text or (is_total and not _is_path(area, rows[-1], words[0], events))):
            break
        margins.append(rows.pop())
    if margins:
        area.set_rows(rows)
    return margins[::-1]


def _footnotes(area: TreeCells, events: list[int]) -> int:
    """Count the rows at the end that follow an empty row and have no outcome and no branch."""
    footnotes, rows = 0, area.rows
    # Footnotes are few, so only the last 20 rows or so are looked at.
    for count in range(1, min(20, len(rows) - 1) if area.end is not None else 0):
        row, texts = rows[-count], rows[-count].filled()
        if not texts.keys().isdisjoint(area.naming) or any(
            side(text) or area.branch(text).has_value or area.texts(column)[text] is not row
            for column, text in texts.items()
            if column in events
        ):
            break
        if row.is_apart(rows[-count - 1]):
            footnotes = count
    return footnotes


def _is_path(area: TreeCells, row: Row, word: str, events: list[int]) -> bool:
    """Whether a row with a `word` like "Total" is a path after all, as "Total loss" may be."""
    is_name = word == row.get(area.end) or heading(word) not in ("total", "sum", "check")
    has_branch = not all(is_empty(row.cells[column]) for column in events)
    return is_name and has_branch and word in map(row.get, area.naming)

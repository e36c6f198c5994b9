"""Run the steps that turn each tree of some sheets into a table of sequences."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from etbridge.errors import InputError
from etbridge.plugin import Reading
from etbridge.text.headings import END_STATES, OWN, canonical
from etbridge.text.names import plain, unquoted
from etbridge.text.words import is_blank, is_spreadsheet_error

from ...sheets.cells import Row, Sheet
from ..branches import BranchCell, parse_branch, parse_probability
from ..definition_tables import (
    check_heading,
    heads_table,
    refuse_stray_cells,
    refuse_unknown_table,
    table_kind,
    titles,
)
from ..own_results import measure_of
from ..sequence_table import LEFT_OUT, TOTALS, SequenceTable, StatedInitiator, bare_states
from . import beside, drawing, given, initiator, stacked, tidy
from .find_trees import TreeCells, find_areas
from .lopa import Worksheets, read_worksheets
from .lopa_columns import Worksheet
from .shares import share_out


@dataclass
class _TreeDraft:
    """A tree while its layout is being read.

    `given` has, by column, the probabilities that are stated once for an event. `starts` has the
    candidates for the initiator's frequency.
    """

    area: TreeCells
    table: SequenceTable
    given: dict[int, list[given.GivenProbability]]
    starts: list[StatedInitiator] = field(default_factory=list)


def arranged(
    sheets: list[Sheet], worksheets: list[Worksheet], reading: Reading
) -> tuple[list[SequenceTable], list[Sheet], Worksheets]:
    """Return a table of sequences for each tree, the remaining rows, and the LOPA's part."""
    areas, others = _separated([tidy.without_index(sheet, reading) for sheet in sheets])
    around = [row for area in areas for row in (*area.above, *area.below)]
    around += [row for sheet in others for row in sheet.rows]
    is_ours = any(plain(row.cells[0]) == "format version" for row in around)
    listed = _listed_events(around)
    mentioned = {text.casefold() for row in around for text in row.cells}
    trees = [tree for area in areas for tree in _trees(area, listed, mentioned, is_ours, reading)]
    others = _taken_from_others(others, trees, reading)
    for tree in trees:
        _finish(tree, reading)
    _name_after_sheets(trees)
    _report_strays(others, areas, reading)
    left = [area.sheet.with_rows(rows) for area in areas for rows in (area.above, area.below)]
    lopa = read_worksheets(worksheets, listed, mentioned, reading)
    return [*(tree.table for tree in trees), *lopa.tables], left + others, lopa


def _separated(sheets: list[Sheet]) -> tuple[list[TreeCells], list[Sheet]]:
    """Return the cells of each tree, and the sheets and side tables that hold no tree."""
    by_sheet = [find_areas(sheet, loosely=False) for sheet in sheets]
    if not any(by_sheet):
        by_sheet = [find_areas(sheet, loosely=True) for sheet in sheets]
    areas = [area for in_sheet in by_sheet for area in in_sheet]
    others = [sheet for sheet, in_sheet in zip(sheets, by_sheet, strict=True) if not in_sheet]
    return areas, [*others, *filter(None, map(tidy.split_side_table, areas))]


def _taken_from_others(
    others: list[Sheet], trees: list[_TreeDraft], reading: Reading
) -> list[Sheet]:
    """Give the trees the probabilities and initiator found in `others`. Return what is left."""
    others = [sheet.with_rows(_read_lists(sheet.rows, sheet, trees, reading)) for sheet in others]
    if len(trees) == 1 and not trees[0].starts:
        others = [initiator.elsewhere(sheet, trees[0].starts, reading) for sheet in others]
    return others


def _finish(tree: _TreeDraft, reading: Reading) -> None:
    """Settle a tree's probabilities and its initiator, and say how its layout was understood."""
    tree.table.shares = share_out(tree.table, tree.given, tree.area.understood, reading)
    _choose_start(tree, reading)
    if tree.area.understood:
        cause = f"how the sheet is read: {'; '.join(tree.area.understood)}"
        reading.note(cause, tree.area.header.where, "layout")


def _name_after_sheets(trees: list[_TreeDraft]) -> None:
    """Name several unnamed trees after their sheets or files, unless any is a plain table.

    A case that several sheets have gets its sheet's name in front.
    """
    if len(trees) > 1 and all(tree.area.understood and not tree.table.tree for tree in trees):
        for table in (tree.table for tree in trees):
            table.tree = _sheet_name(table)
    counts = Counter(tree.table.tree for tree in trees if tree.area.has_cases)
    for table in (t.table for t in trees if t.area.has_cases and counts[t.table.tree] > 1):
        table.tree = f"{_sheet_name(table)} {table.tree}"
        column = table.position("initiator") or 0
        table.rows[:] = [row.with_cells({column: table.tree}) for row in table.rows]


def _sheet_name(table: SequenceTable) -> str:
    return re.sub(r".*[/\\\[]|\]$|\.\w+$", "", table.header.where.file)


def _listed_events(rows: list[Row]) -> set[str]:
    """Return all texts in the tables of states, case-folded, to tell which events are listed."""
    texts, kind = set[str](), None
    for row in rows:
        if new_kind := table_kind(titles(row), True):
            kind = new_kind
        elif kind in ("states", "wide", "failures"):
            texts |= {text.casefold() for text in row.cells}
    return texts


def _trees(
    area: TreeCells, listed: set[str], mentioned: set[str], is_ours: bool, reading: Reading
) -> list[_TreeDraft]:
    """Return the trees of one area, and take their probabilities and initiator from around it.

    `listed` names the events that have a table of states, and `mentioned` has all texts outside the
    trees. `is_ours` says that the file has a format version.
    """
    if not area.rows:
        raise InputError("the table has no rows", area.header.where)
    is_exact = is_ours and "Path" in area.header.cells  # as `convert` writes it: nothing to guess
    tidy.drop_repeated_headers(area, reading)
    beneath = initiator.trailing(area)
    in_rows = {} if is_exact else _tidied(area, listed, mentioned, reading)
    trees = []
    for name, part in _by_tree(area):
        root, paths = (None, None) if is_exact else _unfold(part, reading)
        in_header = {} if is_exact else given.from_header(part, listed, paths)
        stated = {c: in_rows.get(c, []) + in_header.get(c, []) for c in in_rows | in_header}
        table = _table(part, name, paths, is_exact, reading)
        trees.append(_TreeDraft(part, table, stated, [root] if root else []))
    starts: list[StatedInitiator] = []
    for rows in (area.above, beneath, area.below):
        left = _read_lists(rows, area.sheet, trees, reading)
        rows[:] = initiator.around(left, area.sheet, starts, reading)
    for row in beneath:
        reading.warn(LEFT_OUT, row.where, "not-read")
    for start in starts if trees[1:] else ():
        cause = f"{start.account} is not used, since the table has several trees"
        advice = 'add a column "Initiator frequency"'
        reading.warn(f"{cause}; {advice}", start.where, "frequency-not-taken")
    trees[0].starts += [] if trees[1:] else starts
    return trees


def _tidied(
    area: TreeCells, listed: set[str], mentioned: set[str], reading: Reading
) -> dict[int, list[given.GivenProbability]]:
    """Tidy an area's header and margins. Return what its rows of probabilities give, by column."""
    tidy.join_headers(area)
    tidy.move_headings(area)
    margins = tidy.drop_margins(area)
    in_rows = given.from_rows(area)
    for row in (*margins, *tidy.drop_margins(area)):
        if any(canonical(text) in ("total", "sum") for text in row.cells):
            reading.note(TOTALS, row.where, "not-read")
        else:
            reading.warn(LEFT_OUT, row.where, "not-read")
    tidy.name_rows(area)
    settled = listed | {area.header.cells[column].casefold() for column in in_rows}
    stacked.mark_cases(area, settled, mentioned, reading)
    beside.pair_columns(area, settled)
    return in_rows


def _by_tree(area: TreeCells) -> Iterator[tuple[str | None, TreeCells]]:
    """Yield each tree's name and area, by the column "Tree". A blank repeats the name above."""
    column, name = area.position("tree"), None
    parts: dict[str | None, list[Row]] = {}
    for row in area.rows:
        parts.setdefault(name := row.get(column) or name, []).append(row)
    if column is not None and len(area.texts(column)) < 2:
        parts = {name: area.rows}
    yield from ((name, area.part(rows)) for name, rows in parts.items())


def _unfold(
    area: TreeCells, reading: Reading
) -> tuple[StatedInitiator | None, drawing.Paths | None]:
    """Expand a staircase or a drawing, in place, to one row for each path.

    Return the initiator at the root, and for a drawing each path's branches. Either may be None.
    """
    rows = area.rows
    if has_caption := len(rows) > 2 and tidy.is_caption(area, rows[0]):
        area.set_rows(rows[1:])
    events = area.events()
    forks = [n for n, column in enumerate(events) if area.texts(column)]
    last = max(forks, default=0)
    first = next((n for n in range(last) if not initiator.is_root(area, events[n])), last)
    events = events[first:]
    is_drawn = drawing.is_drawn(area, events)
    if has_caption and is_drawn:
        tidy.fold_caption(area, rows[0])
    elif has_caption:
        area.set_rows(rows)
    root = initiator.at_root(area, events[0], is_drawn, reading) if events else None
    if is_drawn and not drawing.fill_staircase(area, events):
        return root, drawing.trace_drawing(area, events)
    return root, None


def _table(
    area: TreeCells, name: str | None, paths: drawing.Paths | None, is_exact: bool, reading: Reading
) -> SequenceTable:
    """Return an area that has one row for each path as a table of sequences, without totals."""
    _name_ends(area)
    table = SequenceTable("sequences", area.sheet, area.header, area.titles)
    table.tree, table.is_exact = name, is_exact
    table.beside = {event: column for column, event in area.subjects().items()}
    _name_columns(area, table)
    _refuse_errors(area, is_exact, reading)
    if (column := table.position("initiator frequency")) is not None:
        check_heading(table, column, reading)
    for number, row in enumerate(area.rows):
        if not (paths or any(row.cells)):  # it held only the root
            continue
        refuse_stray_cells(row, area.header)
        branches = _branches(table, row)
        if paths:
            branches = dict(sorted((branches | paths[number]).items()))
        if _is_total(table, row, branches):
            reading.note(TOTALS, row.where, "not-read")
        else:
            table.rows.append(row)
            table.branches.append(branches)
    return table


def _name_ends(area: TreeCells) -> None:
    """Mark columns such as "Outcome", "Result" and "Scenario" as end states or sequence names."""
    is_plain = table_kind(area.titles, True) == "sequences" and not area.understood
    end = area.position(*END_STATES) if is_plain else area.end
    if end is not None:
        if area.titles[end] not in END_STATES:
            area.understood.append(f'"{area.header.cells[end]}" has the end states')
        area.titles[end] = "end state"
    column = None if is_plain else area.position("scenario", "ref")
    if column is not None and area.position("sequence", "name", "id") is None:
        area.titles[column] = "end state" if end is None else "sequence"


def _name_columns(area: TreeCells, table: SequenceTable) -> None:
    """Fill `table.columns` with the possible events. Refuse different columns of the same name."""
    header, first = area.header.cells, dict[str, int]()
    for column in area.candidates():
        other = first.setdefault(name := unquoted(header[column]), column)
        if other == column:
            table.columns[column] = name
        elif any(row.cells[other] != row.cells[column] for row in area.rows):
            raise InputError(
                f'two columns are called "{header[column]}"; rename one', area.header.where
            )
        is_twin = area.header.get(column + 1) == header[column]
        if is_twin and any(row.cells[column] != row.cells[column + 1] for row in area.rows):
            table.beside[column] = column + 1  # one merged heading over state and probability


def _refuse_errors(area: TreeCells, is_exact: bool, reading: Reading) -> None:
    """Refuse a cell such as #DIV/0!. Among the sheet's own results and labels, only warn of it."""
    events = set(area.events()) if is_exact else set()
    for column, title in enumerate(area.titles):
        if is_exact and (title in OWN - {"initiator frequency"} or column in events):
            continue  # a name that etbridge wrote
        for row in (row for text, row in area.texts(column).items() if is_spreadsheet_error(text)):
            is_result = measure_of(area.header.cells[column]) and column not in area.subjects()
            if title != "label" and not is_result:
                row.refuse_errors([column])
            cause = f'"{row.cells[column]}" in {row.cell_name(column)} is the error of a formula'
            reading.warn(f"{cause}, and is not checked", row.where, "own-results")


def _branches(table: SequenceTable, row: Row) -> dict[int, BranchCell]:
    """Return a row's parsed cells by event column, each joined with the probability beside it."""
    branches = {}
    for column in table.columns:
        if not is_blank(text := row.cells[column]):
            branches[column] = parse_branch(text, table.sheet.marks_of(row, column))
    for column, other in table.beside.items():
        if column in branches and not is_blank(text := row.cells[other]):
            value = parse_probability(text, table.sheet.marks_of(row, other))
            branches[column] = branches[column].with_probability(value)
        elif (
            column in branches and not branches[column].is_bracketed
        ):  # its number stands in another row
            branches[column] = BranchCell(branches[column].text, unquoted(branches[column].text))
    return branches


def _is_total(table: SequenceTable, row: Row, branches: dict[int, BranchCell]) -> bool:
    """Whether a row is a total: it says "Total" or "Sum", and has no state and no end."""
    if table.is_exact or not all(is_blank(table.get(row, t)) for t in ("end state", "transfer")):
        return False
    totals = {c for c, text in enumerate(row.cells) if canonical(text) in ("total", "sum")}
    return bool(totals) and not any(b.state for c, b in branches.items() if c not in totals)


def _read_lists(
    rows: list[Row], sheet: Sheet, trees: list[_TreeDraft], reading: Reading
) -> list[Row]:
    """Give the trees the probabilities that some rows list, and return the other rows."""
    wanted = [
        (tree, column, states)
        for tree in trees
        for column in (tree.area.events() if rows and not tree.table.is_exact else ())
        if column in tree.table.columns and (states := bare_states(tree.table.distinct(column)))
    ]
    events: dict[str, list[str]] = {}
    for tree, column, states in wanted:
        known = events.setdefault(tree.table.columns[column], [])
        known += [state for state in states if state not in known]
    listed, left = given.from_lists(rows, sheet, events, reading) if events else ({}, rows)
    for tree, column, _ in wanted:
        if probabilities := listed.get(tree.table.columns[column]):
            tree.given.setdefault(column, []).extend(probabilities)
            first = next(iter(listed.values()))[0].row.where
            place = f"row {first.line}" if first.file == tree.area.header.where.file else first
            remark = f"the probabilities are in the list at {place}"
            tree.area.understood += [remark] * (remark not in tree.area.understood)
    return left


def _choose_start(tree: _TreeDraft, reading: Reading) -> None:
    """Set a tree's initiator from the frequencies found for it. If they differ, take none."""
    table, starts = tree.table, []
    ends = {plain(table.get(row, "end state")) for row in table.rows} if tree.starts else set()
    for start in tree.starts:
        is_beneath = table.rows and start.where > table.rows[-1].where
        if is_beneath and start.name and plain(start.name) in ends:
            cause = f'"{start.name}" is an end state, so this frequency is taken as a result'
            advice = 'if it is the initiator\'s, call it "Initiator frequency"'
            reading.warn(f"{cause}; {advice}", start.where, "frequency-not-taken")
        else:
            starts.append(start)
    if len({start.frequency for start in starts}) > 1:
        cause = f"there is {' and '.join(start.account for start in starts)}, so none is taken"
        advice = 'call just one "Initiator frequency"'
        reading.warn(f"{cause}; {advice}", starts[0].where, "frequency-not-taken")
    elif starts:
        name = next((start.name for start in starts if start.name), "")
        tree.table.start = starts[0]._replace(name=name)
        tree.area.understood.append(f"the initiator has {starts[0].account}")


def _report_strays(others: list[Sheet], areas: list[TreeCells], reading: Reading) -> None:
    """Warn of the sheets that have no table, and of the rows below a tree that belong to none."""
    for sheet in others:
        if sheet.rows and not any(map(heads_table, sheet.rows)):
            cause = "these rows are left out, since none is the header of a known kind of table"
            reading.warn(cause, sheet.rows[0].where, "not-read")
    for area in areas:
        for row in area.below:
            if heads_table(row):
                break
            if len(row.filled()) > 1:
                refuse_unknown_table(row, titles(row))
                reading.warn("this row belongs to no table, and is left out", row.where, "not-read")
            else:
                reading.note("this line is taken as a title", row.where, "layout")

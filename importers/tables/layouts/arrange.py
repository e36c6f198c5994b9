"""Run the steps that turn each tree of some sheets into a table of sequences."""

import re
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
from ..sequence_table import LEFT_OUT, SequenceTable, StatedInitiator, bare_states
from . import beside, drawing, given, initiator, tidy
from .find_trees import TreeCells, find_grids
from .shares import share_out


@dataclass
class _TreeDraft:
    """A tree on its way. `given` has the probabilities that are stated once for an event."""

    grid: TreeCells
    table: SequenceTable
    given: dict[int, list[given.GivenProbability]]
    starts: list[StatedInitiator] = field(default_factory=list)


def arranged(sheets: list[Sheet], reading: Reading) -> tuple[list[SequenceTable], list[Sheet]]:
    """Return the tables of sequences, and the rows that are left for the other tables."""
    grids, others = _separated([tidy.without_index(sheet, reading) for sheet in sheets])
    around = [row for grid in grids for row in (*grid.above, *grid.below)]
    around += [row for sheet in others for row in sheet.rows]
    is_ours = any(plain(row.cells[0]) == "format version" for row in around)
    listed = _listed_events(around)
    trees = [tree for grid in grids for tree in _trees(grid, listed, is_ours, reading)]
    others = _taken_from_others(others, trees, reading)
    for tree in trees:
        _finish(tree, reading)
    _name_after_sheets(trees)
    _report_strays(others, grids, reading)
    left = [grid.sheet.with_rows(rows) for grid in grids for rows in (grid.above, grid.below)]
    return [tree.table for tree in trees], left + others


def _separated(sheets: list[Sheet]) -> tuple[list[TreeCells], list[Sheet]]:
    """Return the cells of each tree, and the sheets and side tables that hold no tree."""
    found = [find_grids(sheet, loosely=False) for sheet in sheets]
    if not any(found):
        found = [find_grids(sheet, loosely=True) for sheet in sheets]
    grids = [grid for own in found for grid in own]
    others = [sheet for sheet, own in zip(sheets, found, strict=True) if not own]
    return grids, [*others, *filter(None, map(tidy.split_side_table, grids))]


def _taken_from_others(
    others: list[Sheet], trees: list[_TreeDraft], reading: Reading
) -> list[Sheet]:
    """Give the trees the probabilities and the initiator that stand elsewhere. Return the rest."""
    others = [sheet.with_rows(_read_lists(sheet.rows, sheet, trees, reading)) for sheet in others]
    if len(trees) == 1 and not trees[0].starts:
        others = [initiator.elsewhere(sheet, trees[0].starts, reading) for sheet in others]
    return others


def _finish(tree: _TreeDraft, reading: Reading) -> None:
    """Settle a tree's probabilities and its initiator, and say how its layout was understood."""
    tree.table.shares = share_out(tree.table, tree.given, tree.grid.understood, reading)
    _choose_start(tree, reading)
    if tree.grid.understood:
        cause = f"how the sheet is read: {'; '.join(tree.grid.understood)}"
        reading.note(cause, tree.grid.header.where, "layout")


def _name_after_sheets(trees: list[_TreeDraft]) -> None:
    """Name several unnamed trees after their sheets or files. Plain tables stay one tree."""
    if len(trees) > 1 and all(tree.grid.understood and not tree.table.tree for tree in trees):
        for table in (tree.table for tree in trees):
            table.tree = re.sub(r".*[/\\\[]|\]$|\.\w+$", "", table.header.where.file)


def _listed_events(rows: list[Row]) -> set[str]:
    """Return the texts in the tables of states, whose events need no other probabilities."""
    found, kind = set[str](), None
    for row in rows:
        if own := table_kind(titles(row), True):
            kind = own
        elif kind in ("states", "wide", "failures"):
            found |= {text.casefold() for text in row.cells}
    return found


def _trees(grid: TreeCells, listed: set[str], is_ours: bool, reading: Reading) -> list[_TreeDraft]:
    """Return the trees of one grid, and take what belongs to them out of the rows around it."""
    if not grid.rows:
        raise InputError("the table has no rows", grid.header.where)
    is_exact = is_ours and "Path" in grid.header.cells  # as `convert` writes it: nothing to guess
    tidy.drop_repeated_headers(grid, reading)
    beneath = initiator.trailing(grid)
    in_rows = {} if is_exact else _tidied(grid, listed, reading)
    trees = []
    for name, part in _by_tree(grid):
        root, paths = (None, None) if is_exact else _unfold(part, reading)
        in_header = {} if is_exact else given.from_header(part, listed, paths)
        stated = {c: in_rows.get(c, []) + in_header.get(c, []) for c in in_rows | in_header}
        table = _table(part, name, paths, is_exact, reading)
        trees.append(_TreeDraft(part, table, stated, [root] if root else []))
    starts: list[StatedInitiator] = []
    for rows in (grid.above, beneath, grid.below):
        left = _read_lists(rows, grid.sheet, trees, reading)
        rows[:] = initiator.around(left, grid.sheet, starts, reading)
    for row in beneath:
        reading.warn(LEFT_OUT, row.where, "not-read")
    for each in starts if trees[1:] else ():
        cause = f"{each.account} is not used, since the table has several trees"
        advice = 'add a column "Initiator frequency"'
        reading.warn(f"{cause}; {advice}", each.where, "frequency-not-taken")
    trees[0].starts += [] if trees[1:] else starts
    return trees


def _tidied(
    grid: TreeCells, listed: set[str], reading: Reading
) -> dict[int, list[given.GivenProbability]]:
    """Leave only the tree's own cells, and return the probabilities that had rows of their own."""
    tidy.join_headers(grid)
    tidy.move_headings(grid)
    margins = tidy.drop_margins(grid)
    in_rows = given.from_rows(grid)
    for row in (*margins, *tidy.drop_margins(grid)):
        reading.warn(LEFT_OUT, row.where, "not-read")
    tidy.name_rows(grid)
    beside.pair_columns(grid, listed | {grid.header.cells[c].casefold() for c in in_rows})
    return in_rows


def _by_tree(grid: TreeCells) -> Iterator[tuple[str | None, TreeCells]]:
    """Yield each tree's rows. A blank under "Tree" goes on with the tree above."""
    column, name = grid.position("tree"), None
    parts: dict[str | None, list[Row]] = {}
    for row in grid.rows:
        parts.setdefault(name := row.get(column) or name, []).append(row)
    if column is not None and len(grid.texts(column)) < 2:
        parts = {name: grid.rows}
    yield from ((name, grid.part(rows)) for name, rows in parts.items())


def _unfold(
    grid: TreeCells, reading: Reading
) -> tuple[StatedInitiator | None, drawing.Paths | None]:
    """Give every row its whole path. Return the initiator at the root, and a drawing's branches."""
    rows = grid.rows
    if has_caption := len(rows) > 2 and tidy.is_caption(grid, rows[0]):
        grid.set_rows(rows[1:])
    events = grid.events()
    forks = [n for n, column in enumerate(events) if grid.texts(column)]
    last = max(forks, default=0)
    first = next((n for n in range(last) if not initiator.is_root(grid, events[n])), last)
    events = events[first:]
    is_drawn = drawing.is_drawn(grid, events)
    if has_caption and is_drawn:
        tidy.fold_caption(grid, rows[0])
    elif has_caption:
        grid.set_rows(rows)
    root = initiator.at_root(grid, events[0], is_drawn, reading) if events else None
    if is_drawn and not drawing.fill_staircase(grid, events):
        return root, drawing.trace_drawing(grid, events)
    return root, None


def _table(
    grid: TreeCells, name: str | None, paths: drawing.Paths | None, is_exact: bool, reading: Reading
) -> SequenceTable:
    """Return a grid whose rows are whole paths as a table of sequences."""
    _name_ends(grid)
    table = SequenceTable("sequences", grid.sheet, grid.header, grid.titles)
    table.tree, table.is_exact = name, is_exact
    table.beside = {event: column for column, event in grid.subjects().items()}
    _name_columns(grid, table)
    _refuse_errors(grid, is_exact, reading)
    if (column := table.position("initiator frequency")) is not None:
        check_heading(table, column, reading)
    for number, row in enumerate(grid.rows):
        if not (paths or any(row.cells)):  # it held only the root
            continue
        refuse_stray_cells(row, grid.header)
        branches = _branches(table, row)
        if paths:
            branches = dict(sorted((branches | paths[number]).items()))
        if _is_total(table, row, branches):
            reading.warn(LEFT_OUT, row.where, "not-read")
        else:
            table.rows.append(row)
            table.branches.append(branches)
    return table


def _name_ends(grid: TreeCells) -> None:
    """Give their roles to columns such as "Outcome", "Result" and "Scenario"."""
    is_plain = table_kind(grid.titles, True) == "sequences" and not grid.understood
    end = grid.position(*END_STATES) if is_plain else grid.end
    if end is not None:
        if grid.titles[end] not in END_STATES:
            grid.understood.append(f'"{grid.header.cells[end]}" has the end states')
        grid.titles[end] = "end state"
    column = None if is_plain else grid.position("scenario", "ref")
    if column is not None and grid.position("sequence", "name", "id") is None:
        grid.titles[column] = "end state" if end is None else "sequence"


def _name_columns(grid: TreeCells, table: SequenceTable) -> None:
    header, first = grid.header.cells, dict[str, int]()
    for column in grid.candidates():
        other = first.setdefault(name := unquoted(header[column]), column)
        if other == column:
            table.columns[column] = name
        elif any(row.cells[other] != row.cells[column] for row in grid.rows):
            raise InputError(f'two columns are called "{header[column]}"', grid.header.where)
        is_twin = grid.header.get(column + 1) == header[column]
        if is_twin and any(row.cells[column] != row.cells[column + 1] for row in grid.rows):
            table.beside[column] = column + 1  # one merged heading over state and probability


def _refuse_errors(grid: TreeCells, is_exact: bool, reading: Reading) -> None:
    """A formula's error is refused, except among the sheet's own results and labels."""
    events = set(grid.events()) if is_exact else set()
    for column, title in enumerate(grid.titles):
        if is_exact and (title in OWN - {"initiator frequency"} or column in events):
            continue  # a name that etbridge wrote
        for row in (row for text, row in grid.texts(column).items() if is_spreadsheet_error(text)):
            is_result = measure_of(grid.header.cells[column]) and column not in grid.subjects()
            if title != "label" and not is_result:
                row.refuse_errors([column])
            cause = f'"{row.cells[column]}" in {row.cell_name(column)} is the error of a formula'
            reading.warn(f"{cause}, and is not checked", row.where, "own-results")


def _branches(table: SequenceTable, row: Row) -> dict[int, BranchCell]:
    found = {}
    for column in table.columns:
        if not is_blank(text := row.cells[column]):
            found[column] = parse_branch(text, table.sheet.marks_of(row, column))
    for column, other in table.beside.items():
        if column in found and not is_blank(text := row.cells[other]):
            value = parse_probability(text, table.sheet.marks_of(row, other))
            found[column] = found[column].with_probability(value)
        elif column in found and not found[column].is_bracketed:  # its number stands in another row
            found[column] = BranchCell(found[column].text, unquoted(found[column].text))
    return found


def _is_total(table: SequenceTable, row: Row, branches: dict[int, BranchCell]) -> bool:
    """Whether a row sums up some others."""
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
        for column in (tree.grid.events() if rows and not tree.table.is_exact else ())
        if column in tree.table.columns and (states := bare_states(tree.table.distinct(column)))
    ]
    events: dict[str, list[str]] = {}
    for tree, column, states in wanted:
        own = events.setdefault(tree.table.columns[column], [])
        own += [state for state in states if state not in own]
    listed, left = given.from_lists(rows, sheet, events, reading) if events else ({}, rows)
    for tree, column, _ in wanted:
        if found := listed.get(tree.table.columns[column]):
            tree.given.setdefault(column, []).extend(found)
            first = next(iter(listed.values()))[0].row.where
            place = f"row {first.line}" if first.file == tree.grid.header.where.file else first
            remark = f"the probabilities are in the list at {place}"
            tree.grid.understood += [remark] * (remark not in tree.grid.understood)
    return left


def _choose_start(tree: _TreeDraft, reading: Reading) -> None:
    table, starts = tree.table, []
    ends = {plain(table.get(row, "end state")) for row in table.rows} if tree.starts else set()
    for each in tree.starts:
        is_beneath = table.rows and each.where > table.rows[-1].where
        if is_beneath and each.name and plain(each.name) in ends:
            cause = f'"{each.name}" is an end state, so this frequency is taken as a result'
            advice = 'if it is the initiator\'s, call it "Initiator frequency"'
            reading.warn(f"{cause}; {advice}", each.where, "frequency-not-taken")
        else:
            starts.append(each)
    if len({each.frequency for each in starts}) > 1:
        cause = f"there is {' and '.join(each.account for each in starts)}, so none is taken"
        advice = 'call just one "Initiator frequency"'
        reading.warn(f"{cause}; {advice}", starts[0].where, "frequency-not-taken")
    elif starts:
        name = next((each.name for each in starts if each.name), "")
        tree.table.start = starts[0]._replace(name=name)
        tree.grid.understood.append(f"the initiator has {starts[0].account}")


def _report_strays(others: list[Sheet], grids: list[TreeCells], reading: Reading) -> None:
    """Name the sheets that have no table, and the rows below a tree that belong to none."""
    for sheet in others:
        if sheet.rows and not any(map(heads_table, sheet.rows)):
            cause = "no header here names a table of a model, so it is left out"
            reading.warn(cause, sheet.rows[0].where, "not-read")
    for grid in grids:
        for row in grid.below:
            if heads_table(row):
                break
            if len(row.filled()) > 1:
                refuse_unknown_table(row, titles(row))
                reading.warn("this row belongs to no table, and is left out", row.where, "not-read")
            else:
                reading.note("this line is taken as a title", row.where, "layout")

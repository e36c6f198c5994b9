"""Decide which columns of a sequence table are functional events, and which are data.

A column is a "stated" event if its cells are written as branches, such as "fails (0.1)", or if a
table of states lists it. Any other column is an event only if the tree needs it as a fork: its
cells tell some rows apart, and sum to 1 there. Below, Alarm is an event and Cost is data.

    Alarm   End state   Cost
    0.9     safe        0
    0.1     spill       250
"""

import math
import re
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

from etbridge.errors import InputError, comma_list
from etbridge.plugin import Reading
from etbridge.text.names import caseless
from etbridge.text.words import may_mean_not_asked, side

from .path_rows import DistinctCell, PathRow, read_cells
from .sequence_table import ROUNDING, SequenceTable, first_overlap, sounds_like_data
from .states import StateBranch, StateTables

_BRANCH = re.compile(r'(?s)(?:".*"|[\w-]+)\s*+(?:[(\[].*)?')
_REMEDY = 'if it is an event, name its branches, as in "yes (0.1)"; if not, add [data] to its name'


class _Fit(IntEnum):
    """How well a column's cells make a fork among some rows. Lower is better."""

    STATED = 0  # a stated event, whose probabilities do not contradict each other
    WHOLE = 1  # probabilities that sum to 1
    FAULTY = 2  # states with no probability, or with contradictory ones
    PARTIAL = 3  # numbers that do not sum to 1
    UNLIKELY = 4  # they sum to 1, but are just 0 and 1, or the heading or position suggests data


@dataclass
class _CandidateColumn:
    """A column that may be a functional event, with its distinct cells from all tables.

    `precedes_end`: it stands left of the end states. `is_aside`: it stands right of them, while the
    first candidate stands left.
    """

    name: str
    is_aside: bool
    precedes_end: bool
    is_stated: bool = False  # the tables say outright that it is an event
    cells: list[DistinctCell] = field(default_factory=list)

    @cached_property
    def sounds_like_data(self) -> bool:
        return sounds_like_data(self.name)

    @cached_property
    def has_brackets(self) -> bool:
        return any(cell.parsed.is_bracketed or cell.parsed.fault for cell in self.cells)

    @cached_property
    def is_binary(self) -> bool:
        return all(cell.branch.probability in (0, 1) for cell in self.cells)

    @cached_property
    def has_fractions(self) -> bool:
        """Whether all cells are numbers from 0 to 1, and not just those two."""
        values = [cell.branch.probability for cell in self.cells]
        return not self.is_binary and all(isinstance(v, float) and v <= 1 for v in values)

    def refuse(self, cause: str) -> InputError:
        row, parsed, *_ = self.cells[0]
        return InputError(f'"{parsed.text}" under "{self.name}" {cause}: {_REMEDY}', row.where)


class _Choice(NamedTuple):
    """One way to form the trees: `fits` has the best fit of each unstated column that forks.

    `is_flawed`: rows overlap, a fork is faulty or partial, or a chosen column has a cell that is in
    no fork and is not 1.
    """

    fits: dict[str, _Fit]
    is_flawed: bool
    lone: int  # cells of stated events that are left as the only branch of their fork

    @property
    def demerit(self) -> tuple[int, bool, int, int]:
        """The key by which choices are ranked. Lower is better."""
        # More columns win a tie: one column of results can sum to 1 by chance, but several cannot.
        return max(self.fits.values(), default=0), self.is_flawed, self.lone, -len(self.fits)

    @property
    def may_improve(self) -> bool:
        """Whether this is worse than a tree whose forks are all whole and without flaws."""
        worst_fit, is_flawed, lone, _ = self.demerit
        return (worst_fit, is_flawed, lone) > (_Fit.WHOLE, False, 0)


_Columns = dict[str, _CandidateColumn]
_Groups = list[list[PathRow]]  # the rows of each tree


def read_paths(
    trees: list[list[SequenceTable]], states: StateTables
) -> tuple[dict[int, list[PathRow]], dict[int, list[str]]]:
    """Return each table's paths and the names of its functional events, both by `id(table)`.

    `trees` has the tables of each tree. The columns that prove to be data are reported.
    """
    columns: _Columns = {}
    paths = {
        id(table): _gather(table, columns, states) for tree_tables in trees for table in tree_tables
    }
    for column in columns.values():
        column.is_stated |= column.name in states.listed or _is_written_as_branches(column)
    groups = [
        [path for table in tree_tables for path in paths[id(table)] if _is_path(path)]
        for tree_tables in trees
    ]
    events = _events(columns, groups, states)
    for cell in (cell for name in columns if name in events for cell in columns[name].cells):
        if cell.fault:
            raise cell.fault
    for name in (name for name in states.listed if name in columns):
        _warn_of_own_values(columns[name], states)
    tables = (table for tree_tables in trees for table in tree_tables)
    return paths, {id(t): [name for name in t.columns.values() if name in events] for t in tables}


def _gather(table: SequenceTable, columns: _Columns, states: StateTables) -> list[PathRow]:
    """Return a `PathRow` for each row of a table, and add the table's cells to `columns`."""
    end, first = table.position("end state") or 0, min(table.columns, default=0)
    cells = {index: read_cells(table, index, states) for index in table.columns}
    paths = [
        PathRow(table, row, {table.columns[i]: cells[i][b].branch for i, b in branches.items()})
        for row, branches in zip(table.rows, table.branches, strict=True)
    ]
    non_paths = {id(path.row) for path in paths if not _is_path(path)}
    for index, name in table.columns.items():
        column = columns.setdefault(name, _CandidateColumn(name, first < end < index, index < end))
        column.cells += [cell for cell in cells[index].values() if id(cell.row) not in non_paths]
        is_written = table.is_exact and all(b.state and b.is_bracketed for b in cells[index])
        column.is_stated |= is_written or index in table.shares
    return paths


def _is_path(path: PathRow) -> bool:
    """Whether a row is a path. A row of units is not: it is unnamed, with only words under data."""
    has_value = any(not branch.is_bare for branch in path.branches.values())
    return has_value or path.is_named or not all(map(sounds_like_data, path.branches))


def _warn_of_own_values(column: _CandidateColumn, states: StateTables) -> None:
    """Warn of each cell that gives a state another probability than the table of states does."""
    for row, _, branch, _ in column.cells:
        usual = states.listed[column.name].get(branch.state, branch)
        if None not in (usual.probability, branch.probability) and usual != branch:
            cause = f'"{column.name}" {branch.state} has its own value, overriding the other table'
            states.reading.warn(cause, row.where, "values-differ")


def _events(columns: _Columns, groups: _Groups, states: StateTables) -> set[str]:
    """Return the names of the columns that are events. Report the others, and refuse doubts."""
    if all(column.is_stated or not column.cells for column in columns.values()):
        return set(columns)
    fits = _best_choice(columns, groups, states).fits
    events = {name for name, column in columns.items() if column.is_stated or name in fits}
    is_binary = all(columns[name].is_binary for name in events)
    for name, fit in fits.items():
        _check_event(columns[name], fit, is_binary, states.reading)
    before: list[str] = []
    numeric_events = {n for n in events if not (columns[n].has_brackets or columns[n].is_stated)}
    numeric_events = {
        name for name in numeric_events if columns[name].has_fractions
    }  # to the right
    for name, column in columns.items():
        if name in events:
            before.append(name)
            numeric_events.discard(name)
        elif column.cells:
            if not events or (numeric_events and column.has_fractions):
                _refuse_lone_branch(column, before, groups)
            _report_data(column, states.reading)
    # An event that no path asks is still a column of the tree.
    unasked = (c for c in columns.values() if not (c.cells or c.is_aside or c.sounds_like_data))
    return events | {column.name for column in unasked}


def _is_written_as_branches(column: _CandidateColumn) -> bool:
    """Whether the cells are written as branches, so that even one alone is a fork."""
    if column.is_aside or not column.cells or (column.sounds_like_data and not column.precedes_end):
        return False
    branches = {cell.branch for cell in column.cells}
    states = {caseless(branch.state) for branch in branches}
    if _are_state_words(states) and states != {"ok"} and "pass" not in states:
        return True
    texts = {cell.parsed.text for cell in column.cells}
    if any(re.fullmatch(r"[-+\d.,eE %]++\(.*\)", text) for text in texts):
        return False  # such as a mean with its spread; a state that is a number has quotes
    is_plain = all(map(_BRANCH.fullmatch, texts)) and any(t.endswith((")", "]")) for t in texts)
    if column.sounds_like_data and len(states) > 1 and not is_plain:
        return False
    valued = {caseless(branch.state) for branch in branches if not branch.is_bare}
    return (
        column.has_brackets
        and bool(valued)
        and sum(not may_mean_not_asked(state) or state == "n" for state in states - valued) < 2
        and not any(
            isinstance(branch.probability, float) and branch.probability > 1 for branch in branches
        )
    )


def _are_state_words(states: set[str]) -> bool:
    return all(side(state) in ("success", "failure") for state in states)


def _best_choice(columns: _Columns, groups: _Groups, states: StateTables) -> _Choice:
    """Return the best choice of event columns. Refuse two that fit equally well but differ.

    This is a local search: it tries to do without each chosen column in turn, in case another
    column then makes a better tree.
    """
    best = _choose(columns, groups, states)
    spare = (c for name, c in columns.items() if not c.is_stated and name not in best.fits)
    has_rival = any(
        c.has_brackets or any(_may_be_probability(x.branch) for x in c.cells) for c in spare
    )
    pending = list(best.fits) if has_rival or best.may_improve else []
    while pending:
        name = pending.pop(0)
        rest = {key: column for key, column in columns.items() if key != name}
        other = _choose(rest, groups, states, give_up=True)
        if other.is_flawed or other.demerit > best.demerit:
            continue
        if other.demerit < best.demerit:
            columns, best, pending = rest, other, list(other.fits)
            continue
        for rival in (key for key in other.fits if key not in best.fits):
            taken = [path.branches for group in groups for path in group]
            ours, theirs = (
                [row[key].probability for row in taken if key in row] for key in (name, rival)
            )
            if ours != theirs:
                raise columns[rival].refuse(f'could be a branch just as those under "{name}" could')
    return best


def _may_be_probability(branch: StateBranch) -> bool:
    """Whether a branch has a number that could be a probability, since it is at most 1."""
    return isinstance(branch.probability, float) and branch.probability <= 1


def _choose(
    columns: _Columns, groups: _Groups, states: StateTables, give_up: bool = False
) -> _Choice:
    """Choose events by splitting the rows at each best fork. `give_up` stops at the first flaw."""
    fits: dict[str, _Fit] = {}
    is_flawed = False
    alone: list[tuple[PathRow, frozenset[str]]] = []
    pending = [(group, frozenset[str]()) for group in groups if group]
    while pending and not (give_up and is_flawed):
        group, asked = pending.pop()
        best = _best_fork(columns, group, asked) if group[1:] else None
        if not group[1:] or (not (best and best.fit == _Fit.STATED) and _exclusive(group, states)):
            alone += [(path, asked) for path in group]
        elif best is None:
            is_flawed = True  # the rows overlap, which `fold` will report
            # Two branches that are both written "0.5" look like one, but their column is an event.
            for name in (columns.keys() & group[0].branches.keys()) - asked:
                if all(
                    path.branches.get(name, StateBranch("")).probability == 0.5 for path in group
                ):
                    fits.setdefault(name, _Fit.FAULTY)
        else:
            fit, name, parts = best
            is_flawed |= fit in (_Fit.FAULTY, _Fit.PARTIAL)
            if not columns[name].is_stated:
                fits[name] = min(fit, fits.get(name, fit))
            pending += [(part, asked | {name}) for part in parts]
    unforked = [
        (name, path.branches[name])
        for path, asked in alone
        for name in path.branches.keys() - asked
    ]
    is_flawed |= any(name in fits and branch.probability != 1 for name, branch in unforked)
    lone = sum(name in columns and columns[name].is_stated for name, _ in unforked)
    return _Choice(fits, is_flawed, lone)


class _ForkChoice(NamedTuple):
    """A column that could be the next fork of some rows, and the rows on each of its branches."""

    fit: _Fit
    name: str
    parts: _Groups


def _best_fork(
    columns: _Columns, group: list[PathRow], asked: frozenset[str]
) -> _ForkChoice | None:
    """Return the next fork of some rows: by best fit, then fewest branches, then leftmost."""
    best = None
    for name in (name for name in group[0].branches if name not in asked and name in columns):
        if best and best.fit == _Fit.STATED and not columns[name].is_stated:
            continue
        parts = _split(group, name)
        fit = _fit(columns[name], parts) if len(parts) > 1 else None
        if fit is not None and (best is None or (fit, len(parts)) < (best.fit, len(best.parts))):
            best = _ForkChoice(fit, name, parts)
            if fit == _Fit.STATED and len(parts) == 2:
                break
    return best


def _split(group: list[PathRow], name: str) -> _Groups:
    """Group rows by their state in a column. Return no groups if any row is blank there."""
    parts: dict[str, list[PathRow]] = {}
    for path in group:
        if name not in path.branches:
            return []
        parts.setdefault(path.branches[name].state, []).append(path)
    return list(parts.values())


def _exclusive(group: list[PathRow], states: StateTables) -> bool:
    """Whether components' states make the rows mutually exclusive, even with no shared fork."""
    components = states.model.components
    if not components:
        return False
    rows = [
        {e: branch.state for e, branch in path.branches.items() if e in components}
        for path in group
    ]
    return any(rows) and first_overlap(rows) is None


def _fit(column: _CandidateColumn, parts: _Groups) -> _Fit | None:
    """Rate a column as the fork whose branches have the rows `parts`. None means it is no fork."""
    name = column.name
    by_part = [
        {b for b in {path.branches[name] for path in part} if not b.is_bare} for part in parts
    ]
    valued = [branch for part_branches in by_part for branch in part_branches]
    numbers = [branch.probability for branch in valued if isinstance(branch.probability, float)]
    rests, total = by_part.count(set()), math.fsum(numbers)
    is_sound = rests < 2 and all(len(part_branches) < 2 for part_branches in by_part)
    is_sound &= total <= 1 + ROUNDING and min(numbers, default=0) >= 0
    if column.is_stated:
        return _Fit.STATED if is_sound else _Fit.FAULTY
    is_whole = total >= 1 - ROUNDING
    if is_sound and (is_whole or (column.has_brackets and (rests or len(numbers) < len(valued)))):
        doubts = column.is_binary + column.sounds_like_data + column.is_aside
        return (_Fit.WHOLE, _Fit.UNLIKELY, None, None)[doubts]
    if column.is_aside or column.sounds_like_data:
        return None
    if is_sound and rests and not any(map(_is_nameless, valued)):
        return _Fit.WHOLE  # "works" and "fails 10%"
    return _Fit.PARTIAL if all(map(_is_nameless, valued)) and not rests else _Fit.FAULTY


def _is_nameless(branch: StateBranch) -> bool:
    """Whether a branch is only a number, as "0.1" is and "fails (0.1)" is not."""
    return branch.probability is not None and not re.match(r"[^\d.,+-]", branch.state)


def _check_event(column: _CandidateColumn, fit: _Fit, is_binary: bool, reading: Reading) -> None:
    """Refuse or warn of a doubtful event column. `is_binary`: all events hold only 0 and 1."""
    if fit == _Fit.PARTIAL:
        raise column.refuse("tells rows apart, but the column's numbers sum to 1 at no fork")
    if fit == _Fit.UNLIKELY and is_binary:
        raise column.refuse("could be a state or a probability")
    if fit == _Fit.UNLIKELY:
        cause = f'"{column.name}" is taken as a functional event and its numbers as probabilities'
        where = column.cells[0].row.where
        reading.warn(f"{cause}, since nothing else tells its rows apart", where, "column-is-event")


def _refuse_lone_branch(column: _CandidateColumn, before: list[str], groups: _Groups) -> None:
    """Refuse a column that could as well be an event whose other branches have no rows.

    That is so if the states of the events `before` it determine its cell, so that it never forks.
    """
    if column.is_aside or column.sounds_like_data:
        return
    steps = {
        (
            tree,
            tuple(path.branches.get(e, StateBranch("")).state for e in before),
            path.branches.get(column.name),
        )
        for tree, group in enumerate(groups)
        for path in group
    }
    if len(steps) == len({step[:2] for step in steps}):
        raise column.refuse("could be data, or the only branch of a fork")


def _report_data(column: _CandidateColumn, reading: Reading) -> None:
    """Warn of a column of data that looks like an event, and note one that may be probabilities."""
    cells = column.cells
    message = f'"{column.name}" is read as data of each sequence, and not as a functional event'
    could_be_event = column.precedes_end or column.has_fractions
    could_be_event |= _are_state_words({cell.branch.state for cell in cells})
    could_be_event |= all(cell.branch.formula is not None for cell in cells)
    if could_be_event and not column.sounds_like_data:
        shown = comma_list(dict.fromkeys(cell.parsed.text[:60] for cell in cells), 3)
        message += f", since the tree has no fork for its cells ({shown}): {_REMEDY}"
        reading.warn(message, cells[0].row.where, "column-is-data")
    elif column.has_fractions and _may_be_probabilities(column):
        reading.note(message, cells[0].row.where, "column-is-data")


def _may_be_probabilities(column: _CandidateColumn) -> bool:
    """Whether a column of fractions is called a probability, or its distinct cells sum to 1."""
    numbers = (cell.parsed.number or 0 for cell in column.cells)
    is_whole = abs(float(sum(numbers)) - 1) < ROUNDING
    return is_whole or bool(re.search(r"(?i)prob|likel|chance|\bp ?\(", column.name))

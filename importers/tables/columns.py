"""Tell the functional events of a table of sequences from its data.

A column is an event if its cells are written as branches, or if the tables of states have it. Any
other is an event only if the tree needs it: its cells tell some rows apart, and sum to 1 there.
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

from .lines import DistinctCell, PathRow, kept_as_data, read_cells
from .sequence_table import ROUNDING, SequenceTable, first_overlap, sounds_like_data
from .states import StateBranch, StateTables

_BRANCH = re.compile(r'(?s)(?:".*"|[\w-]+)\s*+(?:[(\[].*)?')
_REMEDY = 'if it is an event, name its branches, as in "yes (0.1)"; if not, add [data] to its name'


class _Fit(IntEnum):
    """How well a column's cells make a fork among some rows, the best first."""

    STATED = 0
    WHOLE = 1  # probabilities that sum to 1
    FAULTY = 2  # states with no probability, or with contradictory ones
    PARTIAL = 3  # numbers that do not sum to 1
    UNLIKELY = 4  # they do, but are just 0 and 1, or the heading or the place speaks of data


@dataclass
class _CandidateColumn:
    """`is_aside`: it stands beyond the end state, on the other side from the events."""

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
        return any(cell.branch.is_bracketed or cell.branch.fault for cell in self.cells)

    @cached_property
    def is_binary(self) -> bool:
        return all(cell.way.probability in (0, 1) for cell in self.cells)

    @cached_property
    def has_fractions(self) -> bool:
        """Whether all cells are numbers from 0 to 1, and not just those two."""
        values = [cell.way.probability for cell in self.cells]
        return not self.is_binary and all(isinstance(v, float) and v <= 1 for v in values)

    def refuse(self, cause: str) -> InputError:
        row, branch, *_ = self.cells[0]
        return InputError(f'"{branch.text}" under "{self.name}" {cause}: {_REMEDY}', row.where)


class _Choice(NamedTuple):
    """The columns that fork beside the stated ones, each with its best fit."""

    fits: dict[str, _Fit]
    is_flawed: bool
    lone: int  # cells of stated events that are left as the only branch of their fork

    @property
    def demerit(self) -> tuple[int, bool, int, int]:
        # Several columns do not form a tree by chance, as one column of results does.
        return max(self.fits.values(), default=0), self.is_flawed, self.lone, -len(self.fits)

    @property
    def may_improve(self) -> bool:
        """Whether this is worse than a tree whose forks are all whole and without flaws."""
        worst_fit, is_flawed, lone, _ = self.demerit
        return (worst_fit, is_flawed, lone) > (_Fit.WHOLE, False, 0)


_Columns = dict[str, _CandidateColumn]
_Groups = list[list[PathRow]]  # the rows of each tree


def read_lines(
    trees: list[list[SequenceTable]], states: StateTables
) -> tuple[dict[int, list[PathRow]], dict[int, list[str]]]:
    """Return the rows and the events of each table, by its `id`, and report the other columns."""
    columns: _Columns = {}
    lines = {id(table): _gather(table, columns, states) for own in trees for table in own}
    for column in columns.values():
        column.is_stated |= column.name in states.ways or _states_branches(column)
    groups = [[x for table in own for x in lines[id(table)] if _is_path(x)] for own in trees]
    events = _events(columns, groups, states)
    for cell in (cell for name in columns if name in events for cell in columns[name].cells):
        if cell.fault:
            raise cell.fault
    for name in (name for name in states.ways if name in columns):
        _warn_of_own_values(columns[name], states)
    tables = (table for own in trees for table in own)
    return lines, {id(t): [name for name in t.columns.values() if name in events] for t in tables}


def _gather(table: SequenceTable, columns: _Columns, states: StateTables) -> list[PathRow]:
    end, first = table.position("end state") or 0, min(table.columns, default=0)
    cells = {index: read_cells(table, index, states) for index in table.columns}
    lines = [
        PathRow(table, row, {table.columns[i]: cells[i][b].way for i, b in branches.items()})
        for row, branches in zip(table.rows, table.branches, strict=True)
    ]
    others = {id(line.row) for line in lines if not _is_path(line)}
    for index, name in table.columns.items():
        column = columns.setdefault(name, _CandidateColumn(name, first < end < index, index < end))
        column.cells += [cell for cell in cells[index].values() if id(cell.row) not in others]
        is_written = table.is_exact and all(b.state and b.is_bracketed for b in cells[index])
        column.is_stated |= is_written or index in table.shares
    return lines


def _is_path(line: PathRow) -> bool:
    """A row of units has no name, and has words only where there are data."""
    has_value = any(not way.is_bare for way in line.ways.values())
    return has_value or line.is_named or not all(map(sounds_like_data, line.ways))


def _warn_of_own_values(column: _CandidateColumn, states: StateTables) -> None:
    for row, _, way, _ in column.cells:
        usual = states.ways[column.name].get(way.state, way)
        if None not in (usual.probability, way.probability) and usual != way:
            cause = f'"{column.name}" {way.state} has its own value here, not the other table\'s'
            states.reading.warn(cause, row.where, "values-differ")


def _events(columns: _Columns, groups: _Groups, states: StateTables) -> set[str]:
    if all(column.is_stated or not column.cells for column in columns.values()):
        return set(columns)
    fits = _best_choice(columns, groups, states).fits
    events = {name for name, column in columns.items() if column.is_stated or name in fits}
    is_binary = all(columns[name].is_binary for name in events)
    for name, fit in fits.items():
        _check_event(columns[name], fit, is_binary, states.reading)
    before: list[str] = []
    bare = {n for n in events if not (columns[n].has_brackets or columns[n].is_stated)}
    bare = {name for name in bare if columns[name].has_fractions}  # those still to come
    for name, column in columns.items():
        if name in events:
            before.append(name)
            bare.discard(name)
        elif column.cells:
            if not events or (bare and column.has_fractions):
                _refuse_lone_branch(column, before, groups)
            _report_data(column, states.reading)
    # An event that no path asks is still a column of the tree.
    unasked = (c for c in columns.values() if not (c.cells or c.is_aside or c.sounds_like_data))
    return events | {column.name for column in unasked}


def _states_branches(column: _CandidateColumn) -> bool:
    """Whether the cells are written as branches, so that even one alone is a fork."""
    if column.is_aside or not column.cells or (column.sounds_like_data and not column.precedes_end):
        return False
    ways = {cell.way for cell in column.cells}
    states = {caseless(way.state) for way in ways}
    if _are_state_words(states) and states != {"ok"} and "pass" not in states:
        return True
    texts = {cell.branch.text for cell in column.cells}
    if any(re.fullmatch(r"[-+\d.,eE %]++\(.*\)", text) for text in texts):
        return False  # such as a mean with its spread; a state that is a number has quotes
    is_plain = all(map(_BRANCH.fullmatch, texts)) and any(t.endswith((")", "]")) for t in texts)
    if column.sounds_like_data and len(states) > 1 and not is_plain:
        return False
    valued = {caseless(way.state) for way in ways if not way.is_bare}
    return (
        column.has_brackets
        and bool(valued)
        and sum(not may_mean_not_asked(state) or state == "n" for state in states - valued) < 2
        and not any(isinstance(way.probability, float) and way.probability > 1 for way in ways)
    )


def _are_state_words(states: set[str]) -> bool:
    return all(side(state) in ("success", "failure") for state in states)


def _best_choice(columns: _Columns, groups: _Groups, states: StateTables) -> _Choice:
    """Try to do without each column that was chosen, in case another makes a better tree."""
    best = _choose(columns, groups, states)
    spare = (c for name, c in columns.items() if not c.is_stated and name not in best.fits)
    has_rival = any(c.has_brackets or any(_is_share(x.way) for x in c.cells) for c in spare)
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
            ways = [line.ways for group in groups for line in group]
            own, theirs = ([w[key].probability for w in ways if key in w] for key in (name, rival))
            if own != theirs:
                raise columns[rival].refuse(f'could be a branch just as those under "{name}" could')
    return best


def _is_share(way: StateBranch) -> bool:
    return isinstance(way.probability, float) and way.probability <= 1


def _choose(
    columns: _Columns, groups: _Groups, states: StateTables, give_up: bool = False
) -> _Choice:
    """Split the rows by the best fork among them, until each is alone or, to `give_up`, a flaw."""
    fits: dict[str, _Fit] = {}
    is_flawed = False
    alone: list[tuple[PathRow, frozenset[str]]] = []
    pending = [(group, frozenset[str]()) for group in groups if group]
    while pending and not (give_up and is_flawed):
        group, asked = pending.pop()
        best = _best_fork(columns, group, asked) if group[1:] else None
        if not group[1:] or (not (best and best.fit == _Fit.STATED) and _apart(group, states)):
            alone += [(line, asked) for line in group]
        elif best is None:
            is_flawed = True  # the rows overlap, which folding them will say
            for name in (columns.keys() & group[0].ways.keys()) - asked:
                if all(line.ways.get(name, StateBranch("")).probability == 0.5 for line in group):
                    fits.setdefault(name, _Fit.FAULTY)
        else:
            fit, name, parts = best
            is_flawed |= fit in (_Fit.FAULTY, _Fit.PARTIAL)
            if not columns[name].is_stated:
                fits[name] = min(fit, fits.get(name, fit))
            pending += [(part, asked | {name}) for part in parts]
    left = [(name, line.ways[name]) for line, asked in alone for name in line.ways.keys() - asked]
    is_flawed |= any(name in fits and way.probability != 1 for name, way in left)
    lone = sum(name in columns and columns[name].is_stated for name, _ in left)
    return _Choice(fits, is_flawed, lone)


class _ForkChoice(NamedTuple):
    """A column that could be the next fork of some rows, and the rows on each of its branches."""

    fit: _Fit
    name: str
    parts: _Groups


def _best_fork(
    columns: _Columns, group: list[PathRow], asked: frozenset[str]
) -> _ForkChoice | None:
    """Return the column that fits best, with the fewest branches, and then the leftmost."""
    best = None
    for name in (name for name in group[0].ways if name not in asked and name in columns):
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
    """Return the rows by their state, or nothing if one of them has none."""
    parts: dict[str, list[PathRow]] = {}
    for line in group:
        if name not in line.ways:
            return []
        parts.setdefault(line.ways[name].state, []).append(line)
    return list(parts.values())


def _apart(group: list[PathRow], states: StateTables) -> bool:
    """Whether components tell the rows apart, as they can without a fork that all rows share."""
    components = states.model.components
    if not components:
        return False
    rows = [{e: way.state for e, way in line.ways.items() if e in components} for line in group]
    return any(rows) and first_overlap(rows) is None


def _fit(column: _CandidateColumn, parts: _Groups) -> _Fit | None:
    name = column.name
    branches = [{w for w in {line.ways[name] for line in part} if not w.is_bare} for part in parts]
    ways = [way for each in branches for way in each]
    numbers = [way.probability for way in ways if isinstance(way.probability, float)]
    rests, total = branches.count(set()), math.fsum(numbers)
    is_sound = rests < 2 and all(len(each) < 2 for each in branches)
    is_sound &= total <= 1 + ROUNDING and min(numbers, default=0) >= 0
    if column.is_stated:
        return _Fit.STATED if is_sound else _Fit.FAULTY
    is_whole = total >= 1 - ROUNDING
    if is_sound and (is_whole or (column.has_brackets and (rests or len(numbers) < len(ways)))):
        doubts = column.is_binary + column.sounds_like_data + column.is_aside
        return (_Fit.WHOLE, _Fit.UNLIKELY, None, None)[doubts]
    if column.is_aside or column.sounds_like_data:
        return None
    if is_sound and rests and not any(map(_is_nameless, ways)):
        return _Fit.WHOLE  # "works" and "fails 10%"
    return _Fit.PARTIAL if all(map(_is_nameless, ways)) and not rests else _Fit.FAULTY


def _is_nameless(way: StateBranch) -> bool:
    return way.probability is not None and not re.match(r"[^\d.,+-]", way.state)


def _check_event(column: _CandidateColumn, fit: _Fit, is_binary: bool, reading: Reading) -> None:
    if fit == _Fit.PARTIAL:
        raise column.refuse("tells rows apart, but the column's numbers sum to 1 at no fork")
    if fit == _Fit.UNLIKELY and is_binary:
        raise column.refuse("could be a state or a probability")
    if fit == _Fit.UNLIKELY:
        cause = f'"{column.name}" is taken as a functional event and its numbers as probabilities'
        where = column.cells[0].row.where
        reading.warn(f"{cause}, since nothing else tells its rows apart", where, "column-is-event")


def _refuse_lone_branch(column: _CandidateColumn, before: list[str], groups: _Groups) -> None:
    """Refuse a column that may as well be an event whose other branches have no rows."""
    if column.is_aside or column.sounds_like_data:
        return
    steps = {
        (
            tree,
            tuple(line.ways.get(e, StateBranch("")).state for e in before),
            line.ways.get(column.name),
        )
        for tree, group in enumerate(groups)
        for line in group
    }
    if len(steps) == len({step[:2] for step in steps}):
        raise column.refuse("could be data, or the only branch of a fork")


def _report_data(column: _CandidateColumn, reading: Reading) -> None:
    message, cells = kept_as_data(column.name), column.cells
    could_be_event = column.precedes_end or column.has_fractions
    could_be_event |= _are_state_words({cell.way.state for cell in cells})
    could_be_event |= all(cell.way.formula is not None for cell in cells)
    if could_be_event and not column.sounds_like_data:
        shown = comma_list(dict.fromkeys(cell.branch.text[:60] for cell in cells), 3)
        message += f", since the tree has no fork for its cells ({shown}): {_REMEDY}"
        reading.warn(message, cells[0].row.where, "column-is-data")
    else:
        reading.note(message, cells[0].row.where, "column-is-data")

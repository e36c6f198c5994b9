"""Fold paths into an event tree, although the file has lost the order in which it asked."""

from collections.abc import Iterable
from typing import NamedTuple

from etbridge.model.language.formula import Formula, negated
from etbridge.model.language.instruction import Collect
from etbridge.model.tree import End, Tree
from etbridge.support.escapes import Names
from etbridge.trees.building.from_rows import PathStep, tree_of_rows

from .ftp import FtpInput


class _OpenPath(NamedTuple):
    turns: list[PathStep]
    left: list[FtpInput]
    end: End


def formula_of(given: FtpInput) -> Formula:
    """Return a name or its negation."""
    return negated(given.name) if given.negated else given.name


def tree_of_paths(name: str, paths: Iterable[tuple[Iterable[FtpInput], End]]) -> Tree:
    """Return a tree in which each path collects its own tops, and no others."""
    rows = [_OpenPath([], list(tops), end) for tops, end in paths]
    names = Names(top.name for row in rows for top in row.left)
    pending, done = [rows], []
    while pending:
        group = pending.pop()
        if len(group) == 1 and not group[0].left:
            done.append((group[0].turns, group[0].end))
            continue
        ways = _by_one_top(group) or _by_first_tops(group, names)
        for (turn, top), own in ways.items():
            for row in own:
                row.turns.append(turn)
                if top:
                    row.left.remove(top)
        pending += reversed(ways.values())
    return tree_of_rows(name, done, where=rows[0].end.where)


_Ways = dict[tuple[PathStep, FtpInput | None], list[_OpenPath]]


def _by_one_top(group: list[_OpenPath]) -> _Ways:
    """Fork on a top that every path asks, and if possible on one at which they part."""
    found: _Ways = {}
    for name in dict.fromkeys(top.name for top in group[0].left):
        ways: _Ways = {}
        for top, state in ((FtpInput(name, True), "success"), (FtpInput(name), "failure")):
            own = [
                r for r in group if top in r.left and (top.negated or top.opposite not in r.left)
            ]
            if own:
                ways[PathStep(name, state, (Collect(formula_of(top)),)), top] = own
        if sum(map(len, ways.values())) == len(group):
            if len(ways) > 1 or len(group) == 1:
                return ways
            found = found or ways
    return found


def _by_first_tops(group: list[_OpenPath], names: Names) -> _Ways:
    """Give each branch a top of its own, as for the sizes of a leak."""
    column, states = names.fresh("branch"), Names(top.name for r in group for top in r.left)
    ways: _Ways = {}
    for row in group:
        if row.left:
            top = row.left[0]
            turn = PathStep(column, "not " * top.negated + top.name, (Collect(formula_of(top)),))
            ways.setdefault((turn, top), []).append(row)
        else:
            ways[PathStep(column, states.fresh(row.end.name or "")), None] = [row]
    return ways

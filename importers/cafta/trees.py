"""Fold the paths of a .ftp file into an event tree.

The file has lost the order of the functional events. So the paths are split, again and again, on a
top that all the paths of a group have, and by preference one on which they differ.
"""

from collections.abc import Iterable
from typing import NamedTuple

from etbridge.model.language.formula import Formula, negated
from etbridge.model.language.instruction import Collect
from etbridge.model.tree import End, Tree
from etbridge.support.escapes import Names
from etbridge.trees.building.from_rows import PathStep, tree_of_rows

from .ftp import FtpInput


class _OpenPath(NamedTuple):
    """A path being placed in the tree: its steps so far, the tops still to ask, and its end."""

    steps: list[PathStep]
    left: list[FtpInput]
    end: End


def formula_of(given: FtpInput) -> Formula:
    """Return a gate's input as a formula: its name, or the negation of that."""
    return negated(given.name) if given.negated else given.name


def tree_of_paths(name: str, paths: Iterable[tuple[Iterable[FtpInput], End]]) -> Tree:
    """Return a tree in which each path collects its own tops, and no others."""
    rows = [_OpenPath([], list(tops), end) for tops, end in paths]
    names = Names(top.name for row in rows for top in row.left)
    pending, done = [rows], []
    while pending:
        group = pending.pop()
        if len(group) == 1 and not group[0].left:
            done.append((group[0].steps, group[0].end))
            continue
        branches = _by_one_top(group) or _by_first_tops(group, names)
        for (step, top), members in branches.items():
            for row in members:
                row.steps.append(step)
                if top:
                    row.left.remove(top)
        pending += reversed(branches.values())
    return tree_of_rows(name, done, where=rows[0].end.where)


# The paths that take each branch of a fork, by the branch's step and the top that it collects.
_Branches = dict[tuple[PathStep, FtpInput | None], list[_OpenPath]]


def _by_one_top(group: list[_OpenPath]) -> _Branches:
    """Return the branches of a fork on a top that every path has, or none if there is no such top.

    A top that fails on some paths and succeeds on others is preferred.
    """
    fallback: _Branches = {}
    for name in dict.fromkeys(top.name for top in group[0].left):
        branches: _Branches = {}
        for top, state in ((FtpInput(name, True), "success"), (FtpInput(name), "failure")):
            members = [
                r for r in group if top in r.left and (top.negated or top.opposite not in r.left)
            ]
            if members:
                branches[PathStep(name, state, (Collect(formula_of(top)),)), top] = members
        if sum(map(len, branches.values())) == len(group):
            if len(branches) > 1 or len(group) == 1:
                return branches
            fallback = fallback or branches
    return fallback


def _by_first_tops(group: list[_OpenPath], names: Names) -> _Branches:
    """Return a fork with a branch for each path's next top, as for the sizes of a leak."""
    column, states = names.fresh("branch"), Names(top.name for r in group for top in r.left)
    branches: _Branches = {}
    for row in group:
        if row.left:
            top = row.left[0]
            step = PathStep(column, "not " * top.negated + top.name, (Collect(formula_of(top)),))
            branches.setdefault((step, top), []).append(row)
        else:
            branches[PathStep(column, states.fresh(row.end.name or "")), None] = [row]
    return branches

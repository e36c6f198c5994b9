"""Fold the rows of a sequence table into a tree, so that rows with a common start share forks.

The rows are split by the state of an event that all of them ask, and each group is split again,
until every row is alone. Each split is a fork.
"""

import math
import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import accumulate

from etbridge.errors import InputError, Place, comma_list, suggestion
from etbridge.model.language.formula import State
from etbridge.model.language.instruction import Collect, Instructions
from etbridge.model.path_numbers import coverage, path_name
from etbridge.model.tree import Column, Tree
from etbridge.trees.building.from_rows import PathStep, tree_of_rows
from etbridge.trees.forks import BranchContent, completed

from .path_rows import PathRow
from .sequence_table import first_overlap, not_asked_advice
from .states import StateBranch, StateTables

_SLACK = 1e-9  # a sum this close to 1 is 1, but for the digits that a spreadsheet lost

_Parts = dict[str | None, list[PathRow]]  # rows by their state; None has those that do not ask


def fold(
    name: str, paths: list[PathRow], events: list[str], states: StateTables
) -> tuple[Tree, list[int]]:
    """Return the tree whose paths are the rows, and for each row the number of its path."""
    components = states.model.components
    # Unnamed paths are known by their numbers, and a tree of components can keep any order.
    in_order = not any(path.end.name for path in paths) and all(
        event in components and branch == states.listed[event].get(branch.state)
        for path in paths
        for event, branch in path.branches.items()
    )
    position = {event: index for index, event in enumerate(events)}
    unasked = {
        path: dict.fromkeys(sorted(path.branches, key=position.__getitem__)) for path in paths
    }
    left_open = False
    numbers: dict[PathRow, int] = {}
    pending = [(paths, 0)]  # with the number of the group's first path
    while pending:
        group, number = pending.pop()
        numbers[group[0]] = number  # final once the row is alone in its group
        if len(group) == 1 and not unasked[group[0]]:
            continue
        event = _common_event(group, unasked)
        if event is None:
            event, left_open = _open_event(group, unasked, position, states), True
        parts = _split(group, event)
        carried = _fork(event, parts, states)
        firsts = accumulate(map(len, parts.values()), initial=number)
        for (state, part), first in zip(parts.items(), firsts, strict=False):
            step = PathStep(event, state, carried[state])
            for path in part:
                path.steps.append(step)
                unasked[path].pop(event, None)
            pending.append((part, first))
    in_order |= left_open
    path_numbers = list(range(len(paths))) if in_order else [numbers[path] for path in paths]
    ends = [path.end for path in paths]
    if path_numbers != sorted(
        path_numbers
    ):  # not in the order of a tree, so each keeps its number as its name
        ends = [e if e.name else replace(e, name=path_name(i)) for i, e in enumerate(ends)]
    columns = [Column(event, label=states.labels.get(event, "")) for event in events]
    rows, where = zip((path.steps for path in paths), ends, strict=True), paths[0].row.where
    tree = tree_of_rows(name, rows, columns, in_order, where=where)
    if left_open and coverage(tree, components)[tree.root] < 1:
        cause = f'some combinations of states have no row in "{name}"'
        states.reading.warn(cause, where, "row-missing")
    return tree, path_numbers


def _split(group: list[PathRow], event: str) -> _Parts:
    parts: _Parts = {}
    for path in group:
        branch = path.branches.get(event)
        parts.setdefault(None if branch is None else branch.state, []).append(path)
    return parts


def _common_event(group: list[PathRow], unasked: dict[PathRow, dict[str, None]]) -> str | None:
    """Return the event that a group of rows asks next, or None if no event is common to them.

    That is the leftmost one that all of them still ask. But if every row has a value for it, and
    those values cannot be one fork, it depends on an event further right, which is asked first.
    """
    common = (e for e in unasked[group[0]] if all(e in unasked[path] for path in group))
    first = next(common, None)
    if first is None or len(group) < 3 or _is_one_fork(group, first):
        return first
    if any(path.branches[first].is_bare for path in group):
        return first
    return next((event for event in common if _is_one_fork(group, event)), first)


def _is_one_fork(group: list[PathRow], event: str) -> bool:
    """Whether an event's cells fit one fork: one value for each state, summing to at most 1."""
    stated = [branch for branch in {path.branches[event] for path in group} if not branch.is_bare]
    numbers = (w.probability for w in stated if isinstance(w.probability, float) and not w.formula)
    return (
        len({branch.state for branch in stated}) == len(stated) and math.fsum(numbers) < 1 + _SLACK
    )


def _open_event(
    group: list[PathRow],
    unasked: dict[PathRow, dict[str, None]],
    position: dict[str, int],
    states: StateTables,
) -> str:
    """Return the leftmost remaining event of rows that have no event in common.

    Some rows leave it open, that is, hold for any of its states. Raises InputError if the rows
    overlap, or if any remaining event is not a component.
    """
    events = sorted({event for path in group for event in unasked[path]}, key=position.__getitem__)
    if pair := first_overlap(
        [{e: path.branches[e].state for e in unasked[path]} for path in group]
    ):
        raise _overlap(group[pair[0]], group[pair[1]])
    if not all(event in states.model.components for event in events):
        cause = f'some rows ask "{events[0]}" here and some do not, so they do not form a tree'
        raise InputError(cause, group[0].row.where)
    return events[0]


def _overlap(one: PathRow, other: PathRow) -> InputError:
    """Return the error for two rows that are not mutually exclusive."""
    first, second = (
        f"row {path.row.where.line}" + (f' ("{path.end.name}")' if path.end.name else "")
        for path in (one, other)
    )
    both = comma_list(
        f"{event} {branch.state}" for event, branch in (one.branches | other.branches).items()
    )
    is_even = any(re.fullmatch("0[.,]50*|50 ?%", branch.state) for branch in one.branches.values())
    advice = '; to tell equal branches apart, name them: "yes (0.5)"' * is_even
    cause = f"{first} and {second} overlap: both hold when {both or 'anything happens'}"
    return InputError(cause + advice, other.row.where)


def _fork(event: str, parts: _Parts, states: StateTables) -> dict[str | None, Instructions]:
    """Return the instructions of each branch of a fork, by state. Warn of branches with no row."""
    first, listed = next(iter(parts.values()))[0], states.listed.get(event, {})
    branches = {state: _agreed(event, lines) for state, lines in parts.items() if state is not None}
    missing = [state for state in listed if state not in branches]
    if missing and None not in parts and all(step.state for step in first.steps):
        cause = f'no row has "{event}" {comma_list(missing)} after {_after(first)}'
        states.reading.warn(cause, first.row.where, "row-missing")
    if event in states.model.components and all(b == listed.get(s) for s, b in branches.items()):
        return {state: (Collect(State(event, state)),) if state else () for state in parts}
    if None in parts:
        cause = f'"{event}" has its own values in some rows, so the others cannot leave it blank'
        raise InputError(cause, first.row.where)
    places = {state: parts[state][0].row.where for state in branches}
    carried = _completed(event, branches, places, first, has_all_states=not missing)
    if bare := [state for state, content in carried.items() if content.is_bare]:
        hint = suggestion(event, states.listed.keys() - {event})
        advice = not_asked_advice([*listed, *branches]) or (
            f': write "{bare[0]} (0.1)" or add a table of event, state and probability'
        )
        cause = f'"{event}" has no probability for {comma_list(bare)}{hint}'
        raise InputError(cause + advice, places[bare[0]])
    if not missing and (covered := _covered(carried.values())) < 1 - _SLACK:
        cause = f'a row is missing: "{event}" sums to {covered:.6g} after {_after(first)}'
        states.reading.warn(cause, first.row.where, "row-missing")
    return {state: content.instructions(places[state]) for state, content in carried.items()}


def _completed(
    event: str,
    branches: dict[str, StateBranch],
    places: dict[str, Place],
    first: PathRow,
    has_all_states: bool,
) -> dict[str, BranchContent]:
    """Return each state's checked content. If no state is missing, a bare branch gets the rest."""
    for state, (_, value, _) in branches.items():
        if isinstance(value, float) and not 0 <= value <= 1:
            cause = f'"{event}" {state} has the probability {value:g}, outside 0 to 1'
            raise InputError(cause, places[state])
    carried = [BranchContent(branch.probability, branch.formula) for branch in branches.values()]
    if has_all_states and any(branch.is_bare for branch in branches.values()):
        try:
            carried = completed(carried)
        except InputError as error:
            raise error.at(first.row.where, f'the fork on "{event}"') from None
    return dict(zip(branches, carried, strict=True))


def _covered(branches: Iterable[BranchContent]) -> float:
    """Return the most that some branches can sum to. A formula or an expression may be 1."""
    return math.fsum(
        each.probability if isinstance(each.probability, float) and each.formula is None else 1.0
        for each in branches
    )


def _after(path: PathRow) -> str:
    """Describe a path's steps so far for a message, as in "Alarm works, Operator acts"."""
    return comma_list(f"{t.event} {t.state}" for t in path.steps if t.state) or "the start"


def _agreed(event: str, paths: list[PathRow]) -> StateBranch:
    """Return the branch that some rows share. Any that state its values must agree on them."""
    stating = next((path for path in paths if not path.branches[event].is_bare), paths[0])
    branch = stating.branches[event]
    for path in paths:
        if (other := path.branches[event]) is not branch and other != branch and not other.is_bare:
            cause = f'this branch of "{event}" has another value in row {stating.row.where.line}'
            raise InputError(cause, path.row.where)
    return branch

"""Fold the rows of a table of sequences into a tree."""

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

from .lines import PathRow
from .sequence_table import first_overlap, not_asked_advice
from .states import StateBranch, StateTables

_Parts = dict[str | None, list[PathRow]]  # rows by their state, or None where they have none


def fold(
    name: str, lines: list[PathRow], events: list[str], states: StateTables
) -> tuple[Tree, list[int]]:
    """Return the tree, and the number of each row's path."""
    components = states.model.components
    # Unnamed paths are known by their numbers, and a tree of components can keep any order.
    in_order = not any(line.end.name for line in lines) and all(
        event in components and way == states.ways[event].get(way.state)
        for line in lines
        for event, way in line.ways.items()
    )
    position = {event: index for index, event in enumerate(events)}
    unasked = {line: dict.fromkeys(sorted(line.ways, key=position.__getitem__)) for line in lines}
    left_open = False
    numbers: dict[PathRow, int] = {}
    pending = [(lines, 0)]  # with the number of the group's first path
    while pending:
        group, number = pending.pop()
        numbers[group[0]] = number  # a row comes last in a group of its own
        if len(group) == 1 and not unasked[group[0]]:
            continue
        event = _common_event(group, unasked)
        if event is None:
            event, left_open = _open_event(group, unasked, position, states), True
        parts = _split(group, event)
        carried = _fork(event, parts, states)
        firsts = accumulate(map(len, parts.values()), initial=number)
        for (state, part), first in zip(parts.items(), firsts, strict=False):
            turn = PathStep(event, state, carried[state])
            for line in part:
                line.turns.append(turn)
                unasked[line].pop(event, None)
            pending.append((part, first))
    in_order |= left_open
    paths = list(range(len(lines))) if in_order else [numbers[line] for line in lines]
    ends = [line.end for line in lines]
    if paths != sorted(paths):  # not in the order of a tree, so each keeps its number as its name
        ends = [e if e.name else replace(e, name=path_name(i)) for i, e in enumerate(ends)]
    columns = [Column(event, label=states.labels.get(event, "")) for event in events]
    rows, where = zip((line.turns for line in lines), ends, strict=True), lines[0].row.where
    tree = tree_of_rows(name, rows, columns, in_order, where=where)
    if left_open and coverage(tree, components)[tree.root] < 1:
        cause = f'some combinations of states have no row in "{name}"'
        states.reading.warn(cause, where, "row-missing")
    return tree, paths


def _split(group: list[PathRow], event: str) -> _Parts:
    parts: _Parts = {}
    for line in group:
        way = line.ways.get(event)
        parts.setdefault(None if way is None else way.state, []).append(line)
    return parts


def _common_event(group: list[PathRow], unasked: dict[PathRow, dict[str, None]]) -> str | None:
    """Return the event that some rows ask next: the leftmost that all of them ask.

    Where each row has its own number for that one, and they are no fork, it depends on an event
    further right, which the tree asks first on these paths.
    """
    common = (e for e in unasked[group[0]] if all(e in unasked[line] for line in group))
    first = next(common, None)
    if first is None or len(group) < 3 or _is_one_fork(group, first):
        return first
    if any(line.ways[first].is_bare for line in group):
        return first
    return next((event for event in common if _is_one_fork(group, event)), first)


def _is_one_fork(group: list[PathRow], event: str) -> bool:
    stated = [way for way in {line.ways[event] for line in group} if not way.is_bare]
    numbers = (w.probability for w in stated if isinstance(w.probability, float) and not w.formula)
    return len({way.state for way in stated}) == len(stated) and math.fsum(numbers) < 1 + 1e-9


def _open_event(
    group: list[PathRow],
    unasked: dict[PathRow, dict[str, None]],
    position: dict[str, int],
    states: StateTables,
) -> str:
    """Return the next event of rows that share none. Only a component can be left open."""
    events = sorted({event for line in group for event in unasked[line]}, key=position.__getitem__)
    if pair := first_overlap([{e: line.ways[e].state for e in unasked[line]} for line in group]):
        raise _overlap(group[pair[0]], group[pair[1]])
    if not all(event in states.model.components for event in events):
        cause = f'some rows ask "{events[0]}" here and some do not, so they do not form a tree'
        raise InputError(cause, group[0].row.where)
    return events[0]


def _overlap(one: PathRow, other: PathRow) -> InputError:
    first, second = (
        f"row {line.row.where.line}" + (f' ("{line.end.name}")' if line.end.name else "")
        for line in (one, other)
    )
    both = comma_list(f"{event} {way.state}" for event, way in (one.ways | other.ways).items())
    is_even = any(re.fullmatch("0[.,]50*|50 ?%", way.state) for way in one.ways.values())
    advice = '; to tell equal branches apart, name them: "yes (0.5)"' * is_even
    cause = f"{first} and {second} overlap: both hold when {both or 'anything happens'}"
    return InputError(cause + advice, other.row.where)


def _fork(event: str, parts: _Parts, states: StateTables) -> dict[str | None, Instructions]:
    """Return what each branch carries, and report the branches that have no row."""
    first, listed = next(iter(parts.values()))[0], states.ways.get(event, {})
    ways = {state: _agreed(event, lines) for state, lines in parts.items() if state is not None}
    missing = [state for state in listed if state not in ways]
    if missing and None not in parts and all(turn.state for turn in first.turns):
        cause = f'no row has "{event}" {comma_list(missing)} after {_after(first)}'
        states.reading.warn(cause, first.row.where, "row-missing")
    if event in states.model.components and all(w == listed.get(s) for s, w in ways.items()):
        return {state: (Collect(State(event, state)),) if state else () for state in parts}
    if None in parts:
        cause = f'"{event}" cannot be left open in some rows and have its own values in others'
        raise InputError(cause, first.row.where)
    places = {state: parts[state][0].row.where for state in ways}
    carried = _completed(event, ways, places, first, has_all_states=not missing)
    if bare := [state for state, content in carried.items() if content.is_bare]:
        hint = suggestion(event, states.ways.keys() - {event})
        advice = not_asked_advice([*listed, *ways]) or (
            f': write "{bare[0]} (0.1)" or add a table of event, state and probability'
        )
        cause = f'"{event}" has no probability for {comma_list(bare)}{hint}'
        raise InputError(cause + advice, places[bare[0]])
    if not missing and (covered := _covered(carried.values())) < 1 - 1e-9:
        cause = f'a row is missing: "{event}" sums to {covered:.6g} after {_after(first)}'
        states.reading.warn(cause, first.row.where, "row-missing")
    return {state: content.instructions(places[state]) for state, content in carried.items()}


def _completed(
    event: str,
    ways: dict[str, StateBranch],
    places: dict[str, Place],
    first: PathRow,
    has_all_states: bool,
) -> dict[str, BranchContent]:
    """Check the branches' probabilities. If no state is missing, a bare branch gets the rest."""
    for state, (_, value, _) in ways.items():
        if isinstance(value, float) and not 0 <= value <= 1:
            cause = f'"{event}" {state} has the probability {value:g}, outside 0 to 1'
            raise InputError(cause, places[state])
    carried = [BranchContent(way.probability, way.formula) for way in ways.values()]
    if has_all_states and any(way.is_bare for way in ways.values()):
        try:
            carried = completed(carried)
        except InputError as error:
            raise error.at(first.row.where, f'the fork on "{event}"') from None
    return dict(zip(ways, carried, strict=True))


def _covered(branches: Iterable[BranchContent]) -> float:
    """Return the most that some branches can sum to. A formula or an expression may be 1."""
    return math.fsum(
        each.probability if isinstance(each.probability, float) and each.formula is None else 1.0
        for each in branches
    )


def _after(line: PathRow) -> str:
    return comma_list(f"{t.event} {t.state}" for t in line.turns if t.state) or "the start"


def _agreed(event: str, lines: list[PathRow]) -> StateBranch:
    """Rows that share a branch may state its values once, or again if they agree."""
    stating = next((line for line in lines if not line.ways[event].is_bare), lines[0])
    way = stating.ways[event]
    for line in lines:
        if (own := line.ways[event]) is not way and own != way and not own.is_bare:
            cause = f'this branch of "{event}" has another value in row {stating.row.where.line}'
            raise InputError(cause, line.row.where)
    return way

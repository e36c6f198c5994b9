"""Rebuild the paths of a tree that names each branch only once: a staircase, or a drawing.

    A staircase                           A drawing
    Ignition    Explosion   Outcome       Ignition    Explosion   Outcome
    Yes (0.1)   Yes (0.4)   blast                     Yes (0.4)   blast
                No (0.6)    fire          Yes (0.1)
    No (0.9)                none                      No (0.6)    fire
                                          No (0.9)                none

In a staircase, a row's leading blanks repeat the row above. A drawing is read from right to left:
each branch leads to the subtree at its height, and each fork joins its subtrees into one.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from etbridge.errors import InputError
from etbridge.text.names import caseless
from etbridge.text.states import sides
from etbridge.text.words import side

from ...sheets.cells import Row, is_empty
from ..branches import BranchCell
from ..sequence_table import ROUNDING, first_overlap
from .find_trees import TreeCells

Paths = list[dict[int, BranchCell]]  # each outcome's branches, by their columns

_DITTO = {'"', "''", "〃", "”", "ditto"}


class _Mark(NamedTuple):
    """A state, probability, whole branch or outcome in a drawing, on lines `top` to `bottom`."""

    branch: BranchCell
    row: Row
    column: int
    top: int
    bottom: int


@dataclass
class _Subtree:
    """Outcomes that are joined so far, by their indices, and the lines that their subtree spans."""

    leaves: range
    top: int
    bottom: int


@dataclass
class _DrawnFork:
    """The branches of one fork, with the index of the subtree that each leads to (`places`)."""

    marks: list[_Mark] = field(default_factory=list)
    places: list[int] = field(default_factory=list)

    def total(self) -> float:
        return float(sum(mark.branch.number or 0 for mark in self.marks))

    def takes(self, mark: _Mark, place: int) -> bool:
        """Whether a branch to the subtree at `place` is the next branch of this fork."""
        states = [caseless(each.branch.state) for each in self.marks]
        if place != self.places[-1] + 1 or (caseless(mark.branch.state) or None) in states:
            return False
        number = mark.branch.number
        if not number:
            is_pair = len(states) == 2 and all(map(side, states)) and bool(sides(states))
            return not is_pair and (len(states) == 1 or self.total() < 1 or mark.branch.has_value)
        return self.total() + float(number) <= 1 + ROUNDING or (
            len(states) == 1 and bool(side(states[0]) and side(mark.branch.state))
        )


def is_drawn(area: TreeCells, events: Sequence[int]) -> bool:
    """Whether an area is a drawing or a staircase, whose rows are not whole paths as they stand."""
    if not events or len(area.rows) < 2:
        return False
    naming = area.naming
    nameless = [row for row in area.rows if not any(row.cells[c] for c in naming)]
    has_loose = any(not is_empty(row.cells[c]) for row in nameless for c in events)
    may_be_split = has_loose or any(row.copies for row in area.rows)
    if may_be_split and any(_has_split_branches(area, column, has_loose) for column in events):
        return True
    if all(row.cells[events[0]] not in ("", *_DITTO) for row in area.rows):
        return any(
            row.copies.issuperset(naming) and row.cells == before.cells
            for before, row in pairwise(area.rows)
        )
    return _rows_overlap(area, events, len(nameless))


def _has_split_branches(area: TreeCells, column: int, has_loose: bool) -> bool:
    """Whether a column has states and probabilities in separate cells, as beside a drawn line.

    `has_loose` says that some row without a sequence's name has a cell under an event.
    """
    cells = area.branches(column)
    has_state = any(has_loose or side(cell.state) for cell in cells if not cell.has_value)
    return has_state and any(not cell.state for cell in cells)


def _rows_overlap(area: TreeCells, events: Sequence[int], nameless: int) -> bool:
    """Whether two rows could both happen if their blanks meant "not asked"."""
    keys = {text: _key(area, text) for column in events for text in area.texts(column)}
    rows = [
        {c: keys[t] for c in events if (t := row.cells[c]) in keys and t not in _DITTO}
        for row in area.rows
    ]
    # A row with no event and no name is one of units, which a table of paths may have.
    if nameless == rows.count({}):
        rows = list(filter(None, rows))
    return first_overlap(rows) is not None


def _key(area: TreeCells, text: str) -> str:
    """Return what identifies a cell's branch within its fork: its state, or else its number."""
    cell = area.branch(text)
    return caseless(cell.state) or str(cell.number)


def parts_of(area: TreeCells, events: Sequence[int]) -> dict[int, list[int]]:
    """Return each event's columns: its own, and those of probabilities or no heading after it."""
    header, subjects, parts = area.header.cells, area.subjects(), {e: [e] for e in events}
    for event in events:
        for column in range(event + 1, len(header)):
            if header[column] not in ("", header[event]) and subjects.get(column) != event:
                break
            parts[event].append(column)
    for column, event in subjects.items():
        if event in parts and column not in parts[event]:
            parts[event].append(column)
    return parts


def fill_staircase(area: TreeCells, events: Sequence[int]) -> bool:
    """Fill each row's leading blanks from the row above, and return True, if it is a staircase.

    It is one if every row has a name or outcome, and starts a new branch of a fork above it.
    """
    parts, naming = parts_of(area, events), area.naming
    if any(
        area.texts(c) and not area.header.cells[c] for columns in parts.values() for c in columns
    ):
        return False
    keys = {text: _key(area, text) for column in events for text in area.texts(column)}
    rows: list[Row] = []
    seen: list[set[str]] = []  # the states of each fork on the path so far
    for row in area.rows:
        states = ["" if row.cells[c] in _DITTO else keys.get(row.cells[c], "") for c in events]
        start = next((depth for depth, state in enumerate(states) if state), None)
        if start is None or not any(row.cells[c] and c not in row.copies for c in naming):
            return False
        if rows and (not seen[start] or states[start] in seen[start]):
            return False
        cells = list(row.cells)
        if rows:
            for event in events[:start]:
                for column in parts[event]:
                    cells[column] = rows[-1].cells[column]
            seen[start].add(states[start])
        keep = start + 1 if rows else 0
        seen[keep:] = [{state} - {""} for state in states[keep:]]
        rows.append(row._replace(cells=cells))
    area.set_rows(rows)
    area.understood.append("it is a staircase, whose leading blanks repeat the row above")
    return True


def trace_drawing(area: TreeCells, events: Sequence[int]) -> Paths:
    """Replace a drawing by a row for each outcome, and return the branches that lead to each.

    A branch between two subtrees is tried with the nearest, the upper and the lower one. The
    drawing is refused unless all the readings that give a valid tree agree.
    """
    parts = parts_of(area, events)
    leaves = _leaves(area)
    columns = {event: _branches(area, event, part) for event, part in parts.items()}
    readings: list[list[dict[int, _Mark]]] = []
    faults = []
    counts = set()

    def nearest(gaps: dict[int, int]) -> int:
        counts.add(len(gaps))
        return min(gaps, key=gaps.__getitem__)

    for choose in (nearest, min, max):
        try:
            readings.append(_joined(area, leaves, columns, choose))
        except InputError as fault:
            faults.append(fault)
        if counts == {1}:  # no branch had a choice
            break
    if not readings:
        raise faults[0]
    for other in readings[1:]:
        for ours, theirs in zip(readings[0], other, strict=True):
            for event in events:
                if ours.get(event) != theirs.get(event):
                    mark = ours.get(event) or theirs[event]
                    cause = "could lead to the outcome above it or to that below; move it to one"
                    raise mark.row.refuse(mark.column, cause)
    taken = {column for part in parts.values() for column in part}
    beside = {c: _beside(area, c, leaves) for c in range(len(area.header.cells)) if c not in taken}
    rows = []
    for number, leaf in enumerate(leaves):
        sources = {c: by_leaf[number] for c, by_leaf in beside.items()}
        texts = dict.fromkeys(taken, "")
        texts |= {c: row.cells[c] if row else "" for c, row in sources.items()}
        numeric = frozenset(c for c, row in sources.items() if row and c in row.numeric)
        rows.append(leaf.row.with_cells(texts)._replace(numeric=numeric, copies=frozenset()))
    area.set_rows(rows)
    for column in taken.difference(events):
        area.rename(column, "")
    area.beside = {event: c for event, c in area.beside.items() if event not in parts}
    area.understood.append(f"it is a drawn tree with {len(rows)} outcomes")
    return [{event: mark.branch for event, mark in path.items()} for path in readings[0]]


def _marks(area: TreeCells, column: int) -> list[_Mark]:
    """Return a column's cells. One that is merged downwards covers several lines."""
    marks: list[_Mark] = []
    for row in area.rows:
        text, line = row.cells[column], row.where.line
        if not text or is_empty(text) or text in _DITTO:
            continue
        if column not in row.copies:
            marks.append(_Mark(area.branch(text), row, column, line, line))
        elif marks and marks[-1].bottom == line - 1 and marks[-1].row.cells[column] == text:
            marks[-1] = marks[-1]._replace(bottom=line)
    return marks


def _leaves(area: TreeCells) -> list[_Mark]:
    """Return the outcomes: the cells of the fullest column that names paths or end states."""
    return max((_marks(area, column) for column in area.naming), key=len, default=[])


def _beside(area: TreeCells, column: int, leaves: list[_Mark]) -> list[Row | None]:
    """Return, for each outcome, the row that holds its cell in `column`, or None."""
    marks = _marks(area, column)
    if len(marks) == len(leaves) and all(
        _gap(*pair) < 2 for pair in zip(marks, leaves, strict=True)
    ):
        return [mark.row for mark in marks]
    at = {line: mark for mark in marks for line in range(mark.top, mark.bottom + 1)}
    matched = [
        next((at[line] for line in range(leaf.top, leaf.bottom + 1) if line in at), None)
        for leaf in leaves
    ]
    used = {mark.top for mark in matched if mark}
    if stray := next((mark for mark in marks if mark.top not in used), None):
        raise stray.row.refuse(column, "is not in the row of any outcome; move it or clear it")
    return [mark.row if mark else None for mark in matched]


def _gap(one: _Mark | _Subtree, other: _Mark | _Subtree) -> int:
    """Return the distance in lines between two spans: 0 if they overlap, 1 if they are adjacent."""
    return max(one.top - other.bottom, other.top - one.bottom, 0)


def _branches(area: TreeCells, event: int, columns: Sequence[int]) -> list[_Mark]:
    """Return an event's branches from the top down, each state with its probability."""
    marks = sorted((m for c in columns for m in _marks(area, c)), key=lambda m: (m.top, m.column))
    for mark in marks:
        mark.row.refuse_errors([mark.column])
    words = [m for m in marks if m.branch.state and not m.branch.has_value]
    numbers = [m for m in marks if not m.branch.state]
    whole = [m for m in marks if m.branch.state and m.branch.has_value]
    if not words or not numbers:
        return marks
    if len(words) == len(numbers):
        pairs = list(zip(words, numbers, strict=True))
    else:
        pairs = list(_neighbours(area, words, numbers))
    for word, number in pairs:
        if _gap(word, number) > 2:  # at most one line, such as a drawn one, lies between them
            cause = (
                f'is too far from any state of "{area.header.cells[event]}"; move it next to one'
            )
            raise number.row.refuse(number.column, cause)
    paired = {word.top for word, _ in pairs}
    whole += [word for word in words if word.top not in paired]
    whole += [
        word._replace(
            branch=word.branch.with_probability(number.branch),
            top=min(word.top, number.top),
            bottom=max(word.bottom, number.bottom),
        )
        for word, number in pairs
    ]
    return sorted(whole, key=lambda mark: mark.top)


def _neighbours(
    area: TreeCells, words: list[_Mark], numbers: list[_Mark]
) -> Iterator[tuple[_Mark, _Mark]]:
    """Yield (state, number), pairing each number with the nearest state within two lines.

    On a tie, the number is taken to stand above or below its state as the drawing's others do.
    """
    taken: set[int] = set()
    at = {line: word for word in words for line in range(word.top, word.bottom + 1)}
    stand_below = cache(lambda: _numbers_stand_below(area))
    for number in numbers:
        near = [at[n] for n in range(number.top - 2, number.bottom + 3) if n in at]
        least = min((_gap(word, number) for word in near), default=0)
        best = {word.top: word for word in near if _gap(word, number) == least}
        if len(best) > 1 and (is_below := stand_below()) is not None:
            best = {top: word for top, word in best.items() if (top < number.top) == is_below}
        if len(best) != 1 or best.keys() & taken:
            cause = "has no state that is clearly its own; give each branch its probability"
            raise number.row.refuse(number.column, cause)
        taken |= best.keys()
        yield best.popitem()[1], number


def _numbers_stand_below(area: TreeCells) -> bool | None:
    """Whether numbers stand below their states. None unless those that touch one state agree."""
    votes = set()
    for column in area.events():
        marks = _marks(area, column)
        words = {line for m in marks if m.branch.state for line in (m.top, m.bottom)}
        votes |= {(m.top - 1 in words, m.bottom + 1 in words) for m in marks if not m.branch.state}
    clear = {above for above, below in votes if above != below}
    return clear.pop() if len(clear) == 1 else None


def _joined(
    area: TreeCells,
    leaves: list[_Mark],
    columns: dict[int, list[_Mark]],
    choose: Callable[[dict[int, int]], int],
) -> list[dict[int, _Mark]]:
    """Join the outcomes by the forks, from right to left, and return each one's branches.

    A branch leads to the subtree at its height. Between two of them, `choose` picks one.
    """
    paths: list[dict[int, _Mark]] = [{} for _ in leaves]
    trees = [_Subtree(range(n, n + 1), leaf.top, leaf.bottom) for n, leaf in enumerate(leaves)]
    for event, marks in reversed(columns.items()):
        forks: list[_DrawnFork] = []
        first = 0
        for mark in marks:
            if first == len(trees):
                raise mark.row.refuse(mark.column, "is a branch that leads to no outcome")
            place = choose(_candidates(mark, trees, first))
            if not forks or not forks[-1].takes(mark, place):
                forks.append(_DrawnFork())
            forks[-1].marks.append(mark)
            forks[-1].places.append(place)
            first = place + 1
        for fork in forks:
            _check(area, fork)
        for fork in reversed(forks):
            for mark, place in zip(_told_apart(fork.marks), fork.places, strict=True):
                for leaf in trees[place].leaves:
                    paths[leaf][event] = mark
            upper, lower = trees[fork.places[0]], trees[fork.places[-1]]
            trees[fork.places[0] : fork.places[-1] + 1] = [
                _Subtree(
                    range(upper.leaves.start, lower.leaves.stop),
                    min(upper.top, fork.marks[0].top),
                    max(lower.bottom, fork.marks[-1].bottom),
                )
            ]
    if len(trees) > 1:
        loose = leaves[min(trees[::-1], key=lambda tree: len(tree.leaves)).leaves[0]]
        raise loose.row.refuse(loose.column, "is not joined to the rest of the tree")
    return paths


def _candidates(mark: _Mark, trees: list[_Subtree], first: int) -> dict[int, int]:
    """Map the index of each subtree that a branch may lead to, from `first` on, to its distance.

    These are the subtrees at the branch's height or, if there are none, its neighbours.
    """
    while first + 1 < len(trees) and trees[first + 1].bottom < mark.top:
        first += 1
    gaps = {}
    for place in range(first, len(trees)):
        gaps[place] = _gap(mark, trees[place])
        if trees[place].top > mark.bottom:
            break
    return {place: gap for place, gap in gaps.items() if not gap} or gaps


def _check(area: TreeCells, fork: _DrawnFork) -> None:
    """Refuse a drawn fork that is incomplete. A drawing omits no branch, so it is a mistake."""
    rests = [mark for mark in fork.marks if mark.branch.number is None]
    first = fork.marks[0]
    if rests and len(fork.marks) == 1:
        raise first.row.refuse(first.column, "is the only branch of its fork")
    if not rests and abs(fork.total() - 1) > ROUNDING:
        cells = ", ".join(mark.row.cell_name(mark.column) for mark in fork.marks)
        cause = f"starts a fork ({cells}) whose probabilities sum to {fork.total():.6g}, not 1"
        raise first.row.refuse(first.column, cause)


def _told_apart(marks: list[_Mark]) -> list[_Mark]:
    """Return a fork's branches, with those that have no state named "branch-1" and so on."""
    return [
        mark._replace(branch=_named(mark.branch, mark.branch.state or f"branch-{number}"))
        for number, mark in enumerate(marks, 1)
    ]


def _named(branch: BranchCell, state: str) -> BranchCell:
    return branch._replace(state=state, is_bracketed=branch.has_value)

"""Find the probabilities that stand beside their states, in a column "Prob." for each event."""

from etbridge.text.names import caseless

from ...sheets.cells import is_empty
from ..branches import is_probability_title
from ..sequence_table import ROUNDING
from .find_trees import TreeCells


def pair_columns(grid: TreeCells, settled: set[str]) -> None:
    """Give each event its column of probabilities. Those in `settled` have theirs elsewhere."""
    header, likely = grid.header.cells, grid.events()
    events = [
        column
        for column in likely
        if header[column].casefold() not in settled
        and grid.texts(column)
        and not any(each.has_value for each in grid.branches(column))
    ]
    right, left = (
        {event: c for event in events if (c := _neighbour(grid, event, step)) is not None}
        for step in (1, -1)
    )
    if left and len(left) == len(right) and left != right:
        misses = [sum(_mismatches(grid, *pair) for pair in each.items()) for each in (left, right)]
        if misses[0] == misses[1]:
            cause = "could belong to the event on its left or on its right; write P(event)"
            raise grid.header.refuse(min(right.values()), cause)
        right = left if misses[0] < misses[1] else right
    pairs, where = (left, "left") if len(left) > len(right) or left == right else (right, "right")
    # One column "Probability" after the last of several events holds the paths' results.
    if len(pairs) == 1 and len(likely) > 1:
        ((event, column),) = pairs.items()
        if header[column] and (event == likely[-1] or _mismatches(grid, event, column)):
            return
    for event, column in pairs.items():
        _check_own(grid, event, column)
        grid.beside[event] = column
        header[column] = header[column] or "Probability"
    if pairs:
        grid.understood.append(f"each state has its probability in the column to its {where}")


def _neighbour(grid: TreeCells, event: int, step: int) -> int | None:
    header, column = grid.header.cells, event + step
    while 0 <= column < len(header) and not header[column] and not grid.texts(column):
        column += step
    if not 0 <= column < len(header):
        return None
    if header[column] and not is_probability_title(header[column]):
        return None
    found = grid.branches(column)
    # Under a heading, a slip of the pen among the numbers is reported later, with its cell.
    numbers = sum(not each.state for each in found)
    needed = (len(found) + 1) // 2 if header[column] else len(found)
    return column if found and numbers >= needed else None


def _mismatches(grid: TreeCells, event: int, column: int) -> int:
    """Return the number of rows that have a probability and no state, or the reverse."""
    return sum(is_empty(row.cells[event]) != is_empty(row.cells[column]) for row in grid.rows)


def _check_own(grid: TreeCells, event: int, column: int) -> None:
    """Refuse a column that repeats the event's one number beside each of its states."""
    (text, row), *others = grid.texts(column).items()
    states = {caseless(r.cells[event]) for r in grid.rows if r.cells[column] == text} - {""}
    number = grid.branch(text).number
    is_repeated = not others and len(states) > 1
    if is_repeated and number is not None and abs(number * len(states) - 1) > ROUNDING:
        cause = f'stands beside each state of "{grid.header.cells[event]}"; give each its own'
        raise row.refuse(column, cause)

"""Find the probabilities that stand beside their states, in a column for each event.

Ignition   Prob.   Explosion   Prob.   Outcome
Yes        0.1     Yes         0.4     blast
"""

from etbridge.text.names import caseless

from ...sheets.cells import is_empty
from ..branches import is_probability_title
from ..sequence_table import ROUNDING
from .find_trees import TreeCells


def pair_columns(area: TreeCells, settled: set[str]) -> None:
    """Pair each event's column with a neighbouring column of probabilities, in `area.beside`.

    All stand on the same side. `settled` names the events that have their probabilities elsewhere.
    """
    header, likely = area.header.cells, area.events()
    events = [
        column
        for column in likely
        if header[column].casefold() not in settled
        and area.texts(column)
        and not any(each.has_value for each in area.branches(column))
    ]
    right, left = (
        {event: c for event in events if (c := _neighbour(area, event, step)) is not None}
        for step in (1, -1)
    )
    if left and len(left) == len(right) and left != right:
        misses = [sum(_mismatches(area, *pair) for pair in each.items()) for each in (left, right)]
        if misses[0] == misses[1]:
            cause = "could belong to the event on its left or on its right; write P(event)"
            raise area.header.refuse(min(right.values()), cause)
        right = left if misses[0] < misses[1] else right
    pairs, where = (left, "left") if len(left) > len(right) or left == right else (right, "right")
    # One column "Probability" after the last of several events holds the paths' results.
    if len(pairs) == 1 and len(likely) > 1:
        ((event, column),) = pairs.items()
        if header[column] and (event == likely[-1] or _mismatches(area, event, column)):
            return
    for event, column in pairs.items():
        _refuse_repeated(area, event, column)
        area.beside[event] = column
        header[column] = header[column] or "Probability"
    if pairs:
        area.understood.append(f"each state has its probability in the column to its {where}")


def _neighbour(area: TreeCells, event: int, step: int) -> int | None:
    """Return the next column to the right (`step` 1) or left (-1), if it holds probabilities."""
    header, column = area.header.cells, event + step
    while 0 <= column < len(header) and not header[column] and not area.texts(column):
        column += step
    if not 0 <= column < len(header):
        return None
    if header[column] and not is_probability_title(header[column]):
        return None
    cells = area.branches(column)
    # Under a heading, a slip of the pen among the numbers is reported later, with its cell.
    numbers = sum(not each.state for each in cells)
    needed = (len(cells) + 1) // 2 if header[column] else len(cells)
    return column if cells and numbers >= needed else None


def _mismatches(area: TreeCells, event: int, column: int) -> int:
    """Return the number of rows that have a probability and no state, or the reverse."""
    return sum(is_empty(row.cells[event]) != is_empty(row.cells[column]) for row in area.rows)


def _refuse_repeated(area: TreeCells, event: int, column: int) -> None:
    """Refuse a column that repeats one number beside all states, unless those sum to 1."""
    (text, row), *others = area.texts(column).items()
    states = {caseless(r.cells[event]) for r in area.rows if r.cells[column] == text} - {""}
    number = area.branch(text).number
    is_repeated = not others and len(states) > 1
    if is_repeated and number is not None and abs(number * len(states) - 1) > ROUNDING:
        cause = f'stands beside each state of "{area.header.cells[event]}"; give each its own'
        raise row.refuse(column, cause)

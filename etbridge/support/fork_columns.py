"""Assign the forks of an event tree to columns, so that every path runs from left to right."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

T = TypeVar("T", bound=Hashable)


def place_in_columns(
    nodes: Iterable[T],
    event_of: Callable[[T], str | None],
    following: Callable[[T], Iterable[T]],
    columns: Sequence[str],
) -> tuple[dict[T, int], list[str]]:
    """Return the column of each fork, and the functional event of each column.

    `nodes` lists parents first, `event_of` is None for a node that is no fork, and `columns` has
    the events in their declared order. An event that a path asks out of that order gets a further
    column at the right.
    """
    events = list(columns)
    columns_of: dict[str, list[int]] = {}
    for index, name in enumerate(events):
        columns_of.setdefault(name, []).append(index)
    last_column: dict[T, int] = {}
    column_of: dict[T, int] = {}
    for node in nodes:
        column = last_column.get(node, -1)
        if (event := event_of(node)) is not None:
            event_columns = columns_of.setdefault(event, [])
            column = column_of[node] = next(
                (index for index in event_columns if index > column), len(events)
            )
            if column == len(events):
                event_columns.append(column)
                events.append(event)
        for child in following(node):
            last_column[child] = max(last_column.get(child, -1), column)
    return column_of, events

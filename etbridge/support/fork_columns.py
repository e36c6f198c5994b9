"""Lay forks out in columns, so that every path runs from left to right."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

T = TypeVar("T", bound=Hashable)


def place_in_columns(
    nodes: Iterable[T],
    event_of: Callable[[T], str | None],
    following: Callable[[T], Iterable[T]],
    columns: Sequence[str],
) -> tuple[dict[T, int], list[str]]:
    """Return each fork's column, and each column's event. `nodes` has parents first.

    An event that some path asks out of turn gets another column at the right.
    """
    events = list(columns)
    places: dict[str, list[int]] = {}
    for index, name in enumerate(events):
        places.setdefault(name, []).append(index)
    after: dict[T, int] = {}
    column_of: dict[T, int] = {}
    for node in nodes:
        place = after.get(node, -1)
        if (event := event_of(node)) is not None:
            known = places.setdefault(event, [])
            place = column_of[node] = next((index for index in known if index > place), len(events))
            if place == len(events):
                known.append(place)
                events.append(event)
        for each in following(node):
            after[each] = max(after.get(each, -1), place)
    return column_of, events

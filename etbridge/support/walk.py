"""Depth-first order without recursion, so that chains of any length work."""

from collections.abc import Callable, Container, Hashable, Iterable, Iterator
from typing import TypeVar

from etbridge.errors import InputError, comma_list

T = TypeVar("T", bound=Hashable)


class CycleError(InputError):
    """Raised when definitions refer to each other in a circle. `cycle` ends with its first item."""

    cycle: tuple[Hashable, ...] = ()


def post_order(
    roots: Iterable[T], children: Callable[[T], Iterable[T]], done: Container[T] = ()
) -> Iterator[T]:
    """Yield each node that is reachable from `roots` once, after its children.

    Nodes in `done` are neither yielded nor entered. A cycle raises CycleError.
    """
    finished: dict[T, bool] = {}
    path: list[T] = []
    pending = [iter(roots)]
    while pending:
        for child in pending[-1]:
            if child in done:
                continue
            state = finished.get(child)
            if state is None:
                below = children(child)
                if isinstance(below, list) and not below:
                    finished[child] = True
                    yield child
                    continue
                finished[child] = False
                path.append(child)
                pending.append(iter(below))
                break
            if not state:
                cycle = (*path[path.index(child) :], child)
                error = CycleError(f"definitions form a cycle: {comma_list(cycle)}")
                error.cycle = cycle
                raise error
        else:
            pending.pop()
            if path:
                finished[path[-1]] = True
                yield path.pop()

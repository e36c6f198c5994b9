"""Choose the order in which variable elimination takes a network's variables, and find its cost.

Two variables are neighbours if some table has both. Eliminating a variable makes one table over
all its neighbours, which so become neighbours of each other. Finding the best order is NP-hard, so
`_eliminate` is greedy, with one of the usual heuristics (Koller and Friedman, 2009, section 9.4.3).

>>> treewidth_bound([("a",), ("a", "b"), ("b", "c")], limit=10)  # a chain
1
"""

import heapq
import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from etbridge.support.memory import budget_bytes

_BYTES_PER_CELL = 40  # a product holds both operands, their transposed copies and the result
_HOPELESS = 1e13  # cells in one table: far more than any memory, so the search can stop
_EASY = 1e7  # multiplications that take less time than the search for a better order
_MANY_NEIGHBOURS = 40  # more than this are hopeless anyway, and slow to score

_Graph = dict[str, set[str]]  # the neighbours of each variable


class Cost(NamedTuple):
    """The cost of an elimination: the table cells held at its peak, and all multiplications."""

    cells: float
    work: float

    @property
    def fits(self) -> bool:
        """Whether the memory budget is enough."""
        return self.cells * _BYTES_PER_CELL <= budget_bytes()


def best_order(
    scopes: Sequence[Sequence[str]], sizes: Mapping[str, int], keep: Collection[str] = ()
) -> tuple[list[str], Cost]:
    """Return an order in which to eliminate all variables but `keep`, and its cost.

    `scopes` has the variables of each table, and `sizes` their numbers of states. The order is the
    better of min-weight (the smallest table next) and min-fill (the fewest new neighbours next).
    It is cut short where its cost is hopeless.
    """

    def cells(name: str, neighbours: set[str]) -> float:
        if len(neighbours) > _MANY_NEIGHBOURS:
            return math.inf
        return sizes[name] * math.prod(sizes[other] for other in neighbours)

    def min_weight(graph: _Graph, name: str) -> float:
        return cells(name, graph[name])

    def min_fill(graph: _Graph, name: str) -> tuple[float, float]:
        neighbours = graph[name]
        if len(neighbours) > _MANY_NEIGHBOURS:
            return math.inf, math.inf
        fill = sum(len(neighbours - graph[other]) - 1 for other in neighbours)
        return fill, cells(name, neighbours)

    def tried(heuristic: Callable[[_Graph, str], Any]) -> tuple[list[str], Cost]:
        order: list[str] = []
        largest = work = 1.0
        for name, neighbours in _eliminate(scopes, heuristic, keep):
            if (size := cells(name, neighbours)) > _HOPELESS:
                return order, Cost(_HOPELESS, math.inf)
            order.append(name)
            largest, work = max(largest, size), work + size
        # Each step leaves a table of at most half its cells, at 8 bytes each, for the pass back.
        return order, Cost(largest + work * 4 / _BYTES_PER_CELL, work)

    order, cost = tried(min_weight)
    if cost.work > _EASY:
        other_order, other_cost = tried(min_fill)
        if other_cost.work < cost.work:
            return other_order, other_cost
    return order, cost


def treewidth_bound(scopes: Sequence[Sequence[str]], limit: int) -> int:
    """Return an upper bound on the treewidth: the most neighbours met in the min-degree order.

    The search stops at the first count above `limit`. Ties go to the variable that ends the earlier
    scope.
    """
    position = {scope[-1]: index for index, scope in enumerate(scopes)}
    width = 0
    for _, neighbours in _eliminate(scopes, lambda graph, name: (len(graph[name]), position[name])):
        if (width := max(width, len(neighbours))) > limit:
            break
    return width


def _eliminate(
    scopes: Iterable[Sequence[str]],
    heuristic: Callable[[_Graph, str], Any],
    keep: Collection[str] = (),
) -> Iterator[tuple[str, set[str]]]:
    """Eliminate greedily, lowest score first. Yield each variable with its neighbours by then."""
    graph: _Graph = {}
    for scope in scopes:
        for name in scope:
            graph.setdefault(name, set()).update(other for other in scope if other != name)
    scores = {name: heuristic(graph, name) for name in graph if name not in keep}
    heap = sorted((score, name) for name, score in scores.items())
    while scores:
        score, name = heapq.heappop(heap)
        if scores.get(name) != score:  # an entry from before its neighbours changed
            continue
        del scores[name]
        neighbours = graph.pop(name)
        yield name, neighbours
        for other in neighbours:
            graph[other] |= neighbours
            graph[other] -= {name, other}
        for other in neighbours & scores.keys():
            scores[other] = heuristic(graph, other)
            heapq.heappush(heap, (scores[other], other))

"""Exact sums and maxima over a network's tables, and what they would cost."""

import heapq
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from etbridge.bayes.network.net import Net
from etbridge.engine.bdd.program import Floats
from etbridge.support.memory import budget_bytes, over_budget

_BYTES_PER_CELL = 40  # a product holds both operands, their transposed copies and the result
_HOPELESS = 1e13  # cells in one table
_EASY = 1e7  # work that takes less time than the search for a better order
_MANY_NEIGHBOURS = 40


class Potential(NamedTuple):
    """A table with an axis for each name."""

    names: tuple[str, ...]
    table: Floats


class Cost(NamedTuple):
    """The cells of the largest table on the way, and the multiplications in all."""

    cells: float
    work: float

    @property
    def fits(self) -> bool:
        """Whether the memory budget is enough."""
        return self.cells * _BYTES_PER_CELL <= budget_bytes()


def factors(net: Net, names: Iterable[str], evidence: Mapping[str, str]) -> list[Potential]:
    """Return the tables of some variables, cut down to the evidence."""
    found = []
    for name in names:
        axes = (*net.variables[name].parents, name)
        index = tuple(
            net.variables[a].states.index(evidence[a]) if a in evidence else slice(None)
            for a in axes
        )
        table = np.asarray(net.variables[name].table[index])
        found.append(Potential(tuple(axis for axis in axes if axis not in evidence), table))
    return found


def cost_of(given: Sequence[Potential], keep: Sequence[str]) -> Cost:
    """Return the cost of summing out all but `keep`, in the order that pgmpy would choose."""
    import opt_einsum

    open_ = [factor for factor in given if factor.names]
    if not open_:
        return Cost(1, 1)
    _, info = opt_einsum.contract_path(*_operands(open_, keep), optimize="greedy")
    return Cost(float(min(info.largest_intermediate, 10**300)), float(min(info.opt_cost, 10**300)))


def summed(given: Sequence[Potential], keep: Sequence[str]) -> Floats:
    """Return the product of the factors with all but `keep` summed out. Nothing is normalised."""
    import opt_einsum

    scale = math.prod(float(factor.table) for factor in given if not factor.names)
    open_ = [factor for factor in given if factor.names]
    table = opt_einsum.contract(*_operands(open_, keep), optimize="greedy") if open_ else 1.0
    return np.asarray(table * scale, float)


def elimination_order(
    given: Sequence[Potential], keep: Collection[str] = ()
) -> tuple[list[str], Cost]:
    """Return an order in which to eliminate all but `keep`, and its cost.

    It is the better of two greedy ones: the smallest table next, or the fewest new links next.
    The order is cut short where its cost is hopeless.
    """
    first = _greedy(given, keep, by_links=False)
    if first[1].work <= _EASY:
        return first
    return min(first, _greedy(given, keep, by_links=True), key=lambda found: found[1].work)


def _greedy(
    given: Sequence[Potential], keep: Collection[str], by_links: bool
) -> tuple[list[str], Cost]:
    size = {n: count for names, table in given for n, count in zip(names, table.shape, strict=True)}
    near: dict[str, set[str]] = {name: set() for name in size}
    for names, _ in given:
        for name in names:
            near[name].update(other for other in names if other != name)

    def score(name: str) -> tuple[float, float, str]:
        others = near[name]
        if len(others) > _MANY_NEIGHBOURS:
            return math.inf, math.inf, name
        links = sum(len(others - near[other]) - 1 for other in others) if by_links else 0
        return links, size[name] * math.prod(size[other] for other in others), name

    scores = {name: score(name) for name in size if name not in keep}
    heap = sorted(scores.values())
    order: list[str] = []
    largest = work = 1.0
    while scores:
        _, cells, name = entry = heapq.heappop(heap)
        if scores.get(name) != entry:
            continue
        if cells > _HOPELESS:
            return order, Cost(_HOPELESS, math.inf)
        order.append(name)
        largest, work = max(largest, cells), work + cells
        del scores[name]
        others = near.pop(name)
        for other in others:
            near[other] |= others
            near[other] -= {name, other}
        for other in others:
            if other in scores:
                scores[other] = score(other)
                heapq.heappush(heap, scores[other])
    # Each step leaves a table of at most half its cells, at 8 bytes each, for the way back.
    return order, Cost(largest + work * 4 / _BYTES_PER_CELL, work)


def most_probable(given: Sequence[Potential]) -> tuple[dict[str, int], float]:
    """Return the state of each variable that maximises the product, and its logarithm."""
    order, cost = elimination_order(given)
    if not cost.fits:
        raise over_budget("the search for the most probable states", "give more evidence")
    with np.errstate(divide="ignore"):
        pool = [Potential(names, np.log(table)) for names, table in given]
    trail: list[tuple[str, list[str], Any]] = []
    for name in order:
        own = [factor for factor in pool if name in factor.names]
        others = sorted({other for factor in own for other in factor.names} - {name})
        joint = sum(_spread(factor, [*others, name]) for factor in own)
        pool = [f for f in pool if name not in f.names] + [
            Potential(tuple(others), np.max(joint, -1))
        ]
        trail.append((name, others, np.argmax(joint, -1)))
    chosen: dict[str, int] = {}
    for name, others, best in reversed(trail):
        chosen[name] = int(best[tuple(chosen[other] for other in others)])
    return chosen, sum(float(factor.table) for factor in pool)


def _spread(factor: Potential, axes: list[str]) -> Floats:
    order = sorted(range(len(factor.names)), key=lambda i: axes.index(factor.names[i]))
    index = tuple(slice(None) if axis in factor.names else None for axis in axes)
    return factor.table.transpose(order)[index]


def _operands(given: Sequence[Potential], keep: Sequence[str]) -> list[Any]:
    number: dict[str, int] = {}
    operands: list[Any] = []
    for names, table in given:
        operands += [table, [number.setdefault(name, len(number)) for name in names]]
    return [*operands, [number[name] for name in keep]]

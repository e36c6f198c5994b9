"""Place a network's nodes in layers from left to right, after Sugiyama, Tagawa and Toda (1981)."""

from bisect import bisect_right, insort
from collections.abc import Mapping
from itertools import accumulate, pairwise
from typing import NamedTuple

from etbridge.bayes.network.net import Net

Point = tuple[float, float]
MARGIN = 20
_ACROSS, _DOWN, _LANE = 56, 18, 10  # between layers, between nodes, and beside a passing arc
_SWEEPS = 8
_MAX_BENDS = 20_000  # a network with more has no room kept for its long arcs


class NetworkLayout(NamedTuple):
    """The centre of each node, and the points that each arc passes. y grows downwards."""

    centres: dict[str, Point]
    routes: dict[tuple[str, str], list[Point]]
    width: float
    height: float


def layered(net: Net, sizes: Mapping[str, Point]) -> NetworkLayout:
    """Return a layout in which arcs run to the right and boxes of these sizes do not overlap."""
    number = {name: index for index, name in enumerate(net.variables)}
    arcs = [(parent, name) for name, v in net.variables.items() for parent in v.parents]
    depth = _depths(len(number), [(number[a], number[b]) for a, b in arcs])
    bend = sum(depth[number[b]] - depth[number[a]] - 1 for a, b in arcs) <= _MAX_BENDS
    chains = {}
    for a, b in arcs:
        passed = range(depth[number[a]] + 1, depth[number[b]]) if bend else ()
        chains[a, b] = [number[a], *range(len(depth), len(depth) + len(passed)), number[b]]
        depth += passed
    size = [sizes[name] for name in number] + [(0.0, 0.0)] * (len(depth) - len(number))
    before: list[list[int]] = [[] for _ in depth]
    after: list[list[int]] = [[] for _ in depth]
    for chain in chains.values():
        for left, right in pairwise(chain):
            after[left].append(right)
            before[right].append(left)
    layers = _ordered(depth, before, after)
    y = _heights(layers, [height for _, height in size], before, after)
    widths = [max(size[item][0] for item in layer) for layer in layers]
    # Steep arcs need more room to be told apart.
    rises = [
        max((abs(y[a] - y[b]) for a in layer for b in after[a]), default=0) for layer in layers
    ]
    steps = [
        w + _ACROSS + min(rise / 6, 2 * _ACROSS) for w, rise in zip(widths, rises, strict=True)
    ]
    lefts = list(accumulate(steps, initial=float(MARGIN)))
    return NetworkLayout(
        {name: (lefts[depth[i]] + widths[depth[i]] / 2, y[i]) for name, i in number.items()},
        {
            arc: [(lefts[depth[i]] + side * widths[depth[i]], y[i]) for i in c for side in (0, 1)]
            for arc, c in chains.items()
        },
        lefts[-2] + widths[-1] + MARGIN,
        max(at + height / 2 for at, (_, height) in zip(y, size, strict=True)) + MARGIN,
    )


def _depths(count: int, arcs: list[tuple[int, int]]) -> list[int]:
    """Put each node after its parents, and then next to its children if that shortens the arcs."""
    depth, parents = [0] * count, [0] * count
    children: list[list[int]] = [[] for _ in depth]
    for parent, child in arcs:
        depth[child] = max(depth[child], depth[parent] + 1)
        parents[child] += 1
        children[parent].append(child)
    movable = [True] * count  # its ancestors lead nowhere else, so they can follow it
    for parent, child in arcs:
        movable[child] &= movable[parent] and len(children[parent]) == 1
    for node in reversed(range(count)):
        if children[node] and (movable[node] or len(children[node]) >= parents[node]):
            depth[node] = min(depth[child] for child in children[node]) - 1
    return depth


def _ordered(depth: list[int], before: list[list[int]], after: list[list[int]]) -> list[list[int]]:
    """Sort each layer by the mean place of its neighbours, and keep the clearest order."""
    layers: list[list[int]] = [[] for _ in range(max(depth) + 1)]
    for item, at in enumerate(depth):
        layers[at].append(item)
    place = {item: (i + 0.5) / len(layer) for layer in layers for i, item in enumerate(layer)}
    tried = []
    for sweep in range(_SWEEPS):
        beside = before if sweep % 2 else after
        for layer in layers if sweep % 2 else reversed(layers):
            wish = {item: _mean(beside[item], place, place[item]) for item in layer}
            layer.sort(key=wish.__getitem__)
            place |= {item: (i + 0.5) / len(layer) for i, item in enumerate(layer)}
        crossings = sum(_crossings(layer, after, place) for layer in layers)
        tried.append((crossings, sweep, [list(layer) for layer in layers]))
    return min(tried)[2]


def _mean(items: list[int], values: Mapping[int, float], otherwise: float) -> float:
    return sum(values[item] for item in items) / len(items) if items else otherwise


def _crossings(layer: list[int], after: list[list[int]], place: Mapping[int, float]) -> int:
    count = 0
    ends: list[float] = []
    for item in layer:
        for end in sorted(place[other] for other in after[item]):
            count += len(ends) - bisect_right(ends, end)
            insort(ends, end)
    return count


def _heights(
    layers: list[list[int]], tall: list[float], before: list[list[int]], after: list[list[int]]
) -> list[float]:
    """Move each item towards its neighbours, as far as the order in its layer allows."""
    packed = []
    y: dict[int, float] = {}
    for layer in layers:
        gaps = (
            (tall[a] + tall[b]) / 2 + (_DOWN if tall[a] and tall[b] else _LANE)
            for a, b in pairwise(layer)
        )
        packed.append(list(accumulate(gaps, initial=0.0)))
        y |= {item: at - packed[-1][-1] / 2 for item, at in zip(layer, packed[-1], strict=True)}
    pairs = list(zip(layers, packed, strict=True))
    for sweep in range(2 * _SWEEPS):
        for layer, offsets in pairs if sweep % 2 else reversed(pairs):
            wishes = [_mean(before[item] + after[item], y, y[item]) for item in layer]
            shifts = _rising([wish - at for wish, at in zip(wishes, offsets, strict=True)])
            y |= {item: at + by for item, at, by in zip(layer, offsets, shifts, strict=True)}
    top = min(at - tall[item] / 2 for item, at in y.items())
    return [y[item] - top + MARGIN for item in range(len(tall))]


def _rising(values: list[float]) -> list[float]:
    """Return the nearest sequence that never falls, by pooling adjacent violators."""
    pools: list[tuple[float, int]] = []
    for value in values:
        total, count = value, 1
        while pools and pools[-1][0] / pools[-1][1] > total / count:
            more, many = pools.pop()
            total, count = total + more, count + many
        pools.append((total, count))
    return [total / count for total, count in pools for _ in range(count)]

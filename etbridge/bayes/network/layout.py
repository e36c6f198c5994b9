"""Place a network's nodes in layers from left to right, after Sugiyama, Tagawa and Toda (1981).

An arc gets a dummy node in each layer that it passes. An "item" is a node or a dummy, by number,
and `before` and `after` list its neighbours to the left and right. Lengths are in pixels.
"""

from bisect import bisect_right, insort
from collections.abc import Mapping
from itertools import accumulate, pairwise
from typing import NamedTuple

from etbridge.bayes.network.net import Net

Point = tuple[float, float]
MARGIN = 20  # around the whole picture
_ACROSS, _DOWN, _LANE = 56, 18, 10  # between layers, between nodes, and beside a passing arc
_SWEEPS = 8  # passes over the layers; more can remove more crossings, but take longer
_MAX_BENDS = 20_000  # dummy nodes; if more are needed, long arcs get none, to bound the time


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
    with_dummies = sum(depth[number[b]] - depth[number[a]] - 1 for a, b in arcs) <= _MAX_BENDS
    chains = {}
    for a, b in arcs:
        passed = range(depth[number[a]] + 1, depth[number[b]]) if with_dummies else ()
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
    y = _y_positions(layers, [height for _, height in size], before, after)
    widths = [max(size[item][0] for item in layer) for layer in layers]
    # Steep arcs need more room to be told apart: a sixth of their rise, up to two more gaps.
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
    """Return each node's layer: after its parents, and next to its children to shorten arcs."""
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
    """Return the items of each layer from top to bottom, by the barycentre heuristic.

    Each sweep sorts by the neighbours' mean position. The sweep with the fewest crossings wins.
    """
    layers: list[list[int]] = [[] for _ in range(max(depth) + 1)]
    for item, at in enumerate(depth):
        layers[at].append(item)
    position = {item: (i + 0.5) / len(layer) for layer in layers for i, item in enumerate(layer)}
    tried = []
    for sweep in range(_SWEEPS):
        beside = before if sweep % 2 else after
        for layer in layers if sweep % 2 else reversed(layers):
            barycentre = {item: _mean(beside[item], position, position[item]) for item in layer}
            layer.sort(key=barycentre.__getitem__)
            position |= {item: (i + 0.5) / len(layer) for i, item in enumerate(layer)}
        crossings = sum(_crossings(layer, after, position) for layer in layers)
        tried.append((crossings, sweep, [list(layer) for layer in layers]))
    return min(tried)[2]


def _mean(items: list[int], values: Mapping[int, float], otherwise: float) -> float:
    return sum(values[item] for item in items) / len(items) if items else otherwise


def _crossings(layer: list[int], after: list[list[int]], position: Mapping[int, float]) -> int:
    """Count the crossings among the arcs from this layer to the next."""
    count = 0
    ends: list[float] = []
    for item in layer:
        for end in sorted(position[other] for other in after[item]):
            count += len(ends) - bisect_right(ends, end)
            insort(ends, end)
    return count


def _y_positions(
    layers: list[list[int]], heights: list[float], before: list[list[int]], after: list[list[int]]
) -> list[float]:
    """Return each item's y: as near to its neighbours as the order and gaps in its layer allow."""
    packed = []
    y: dict[int, float] = {}
    for layer in layers:
        gaps = (
            (heights[a] + heights[b]) / 2 + (_DOWN if heights[a] and heights[b] else _LANE)
            for a, b in pairwise(layer)
        )
        packed.append(list(accumulate(gaps, initial=0.0)))
        y |= {item: at - packed[-1][-1] / 2 for item, at in zip(layer, packed[-1], strict=True)}
    pairs = list(zip(layers, packed, strict=True))
    for sweep in range(2 * _SWEEPS):
        for layer, offsets in pairs if sweep % 2 else reversed(pairs):
            ideals = [_mean(before[item] + after[item], y, y[item]) for item in layer]
            shifts = _rising([ideal - at for ideal, at in zip(ideals, offsets, strict=True)])
            y |= {item: at + by for item, at, by in zip(layer, offsets, shifts, strict=True)}
    top = min(at - heights[item] / 2 for item, at in y.items())
    return [y[item] - top + MARGIN for item in range(len(heights))]


def _rising(values: list[float]) -> list[float]:
    """Return the nearest non-decreasing sequence (isotonic regression, by pooling violators)."""
    pools: list[tuple[float, int]] = []
    for value in values:
        total, count = value, 1
        while pools and pools[-1][0] / pools[-1][1] > total / count:
            pool_total, pool_count = pools.pop()
            total, count = total + pool_total, count + pool_count
        pools.append((total, count))
    return [total / count for total, count in pools for _ in range(count)]

"""Static variable-ordering heuristics. None always wins, so `order_search.py` tries several.

A diagram stays small when variables that meet in a gate lie close together in the order. Most of
the heuristics are depth-first walks, which list the inputs as they meet them, and differ in which
argument of a gate they take first. One is FORCE (Aloul, Markov and Sakallah, 2003). All start from
the roots in the order in which the tree asks them, and `first_order` tries the other end too.

Invariant: an order lists each input of the block once. It decides the cost, and never the function.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from etbridge.engine.bdd.decomposition import GateBlock
from etbridge.engine.circuit.circuit import Circuit

_MAX_BITS = 8000  # the most inputs for the walks that keep a bit per input in every node
# A gate with up to this many arguments has them ranked anew after each is walked, which takes
# quadratic time.
_MAX_RECONSIDERED = 32
_MAX_STEPS = 300_000  # inputs times gate arguments, above which `heaviest_first` is too slow
# A block is a recurrence if it has a chain of HEIGHT gates, and would be GROWTH times as large if
# written out as a tree. Of the Aralia benchmark's fault trees only das9701 grows that much, and its
# longest chain has 44 gates.
_RECURRENCE_HEIGHT, _RECURRENCE_GROWTH = 50, 1e4
# Bits that each value to remember adds to a diagram's estimated width; below 1, since few of the
# values are independent.
_GROWTH = 0.4


def first_order(circuit: Circuit, block: GateBlock) -> list[int]:
    """Return the variable order to try first for a block.

    With several roots, as for an event tree's sequences, it matters most which systems lie on top.
    So the first two heuristics are run from both ends of the roots, and the smallest estimated size
    wins. That estimate tells such walks apart well, but is no guide between other kinds of
    heuristics.
    """
    if len(block.roots) < 2:
        return next(orders(circuit, block))
    directions = (block, replace(block, roots=block.roots[::-1]))
    walks = [order for directed in directions for order in islice(orders(circuit, directed), 2)]
    return min(walks, key=lambda order: _estimated_size(circuit, block, order))


def _estimated_size(circuit: Circuit, block: GateBlock, order: list[int]) -> float:
    """Estimate log2 of the size of a block's BDD under an order.

    A level's width grows with the number of inputs and gates whose value is known by that level,
    and still needed below it.
    """
    known_at = {node: level for level, node in enumerate(order)}
    needed_until = dict.fromkeys([*order, *block.gates], 0)
    for gate in block.gates:
        nodes = [literal >> 1 for literal in circuit.args[gate]]
        known_at[gate] = level = max([known_at[node] for node in nodes])
        needed_until[gate] = level
        for node in nodes:
            if needed_until[node] < level:
                needed_until[node] = level
    arriving, leaving = (np.bincount(list(levels.values())) for levels in (known_at, needed_until))
    return float(np.logaddexp2.reduce(_GROWTH * np.cumsum(arriving - leaving)))


def orders(circuit: Circuit, block: GateBlock) -> Iterator[list[int]]:
    """Yield an order of a block's inputs for each heuristic, the most dependable first."""
    size = dict.fromkeys(block.inputs, 1.0)  # of each node, if nothing were shared
    for gate in block.gates:
        size[gate] = sum([size[literal >> 1] for literal in circuit.args[gate]])
    if len(block.inputs) <= _MAX_BITS:
        support = circuit.supports(block.gates, block.inputs)
        users = Counter([literal >> 1 for gate in block.gates for literal in circuit.args[gate]])

        def fewest_new(node: int, met: int) -> Any:
            return (support[node] & ~met).bit_count(), -users[node]

        def most_familiar(node: int, met: int) -> Any:
            count = support[node].bit_count()
            return (support[node] & ~met).bit_count() / count, -count

        yield _depth_first(circuit, block, fewest_new, support)
        yield _depth_first(circuit, block, most_familiar, support)
    else:
        yield _depth_first(circuit, block, lambda node, met: size[node])
    larger_first = _depth_first(circuit, block, lambda node, met: -size[node])
    yield _force(circuit, block, larger_first)
    yield larger_first
    yield _depth_first(circuit, block, lambda node, met: 0)
    weight = dict.fromkeys(size, 0.0) | dict.fromkeys(block.roots, 1.0)
    for gate in reversed(block.gates):
        for literal in circuit.args[gate]:
            weight[literal >> 1] += weight[gate] / len(circuit.args[gate])
    yield _depth_first(circuit, block, lambda node, met: -weight[node])


def sweep_order(circuit: Circuit, block: GateBlock) -> list[int] | None:
    """Return a variable order for a block that is a recurrence, and None for any other block.

    A recurrence, such as the sweep over a grid, takes in a few inputs at each step and uses each
    result several times. So it is both deeper and more densely shared than fault trees are. A walk
    down its longest chain meets the inputs step by step. The last go on top, so that each step
    builds on the diagrams of the one before and leaves them whole.
    """
    if len(block.gates) < _RECURRENCE_HEIGHT:
        return None
    size = dict.fromkeys(block.inputs, 1.0)
    height = dict.fromkeys(block.inputs, 0)
    for gate in block.gates:
        nodes = [literal >> 1 for literal in circuit.args[gate]]
        size[gate] = sum([size[node] for node in nodes])
        height[gate] = 1 + max([height[node] for node in nodes])
    growth = max(size.values()) / len(block.gates)
    if max(height.values()) < _RECURRENCE_HEIGHT or growth < _RECURRENCE_GROWTH:
        return None
    tallest = replace(block, roots=sorted(block.roots, key=lambda root: -height[root]))
    return _depth_first(circuit, tallest, lambda node, met: -height[node])[::-1]


def heaviest_first(circuit: Circuit, block: GateBlock) -> list[int] | None:
    """Order a block's inputs by dynamic weight assignment, or return None if that would be slow.

    Each gate shares its weight among its arguments. The input that gets most comes next, and is
    taken out of the circuit (Minato, Ishiura and Yajima, 1990). This suits the densely shared
    blocks on which depth-first walks do badly.
    """
    below = {gate: [literal >> 1 for literal in circuit.args[gate]] for gate in block.gates[::-1]}
    if len(block.inputs) * sum(map(len, below.values())) > _MAX_STEPS:
        return None
    users: dict[int, list[int]] = {}
    for gate, nodes in below.items():
        for node in nodes:
            users.setdefault(node, []).append(gate)
    start = dict.fromkeys([*block.inputs, *block.gates], 0.0) | dict.fromkeys(block.roots, 1.0)
    order, left = [], list(block.inputs)
    while left:
        weight = start.copy()
        for gate, nodes in below.items():
            share = weight[gate] / len(nodes)
            for node in nodes:
                weight[node] += share
        order.append(heaviest := max(left, key=weight.__getitem__))
        left.remove(heaviest)
        gone = [heaviest]
        for node in gone:
            for gate in users.get(node, ()):
                below[gate].remove(node)
                if not below[gate]:
                    del below[gate]
                    gone.append(gate)
    return order


def _depth_first(
    circuit: Circuit,
    block: GateBlock,
    rank: Callable[[int, int], Any],
    support: dict[int, int] | None = None,
) -> list[int]:
    """List a block's inputs in the order of a depth-first walk, lowest `rank(node, met)` first.

    `met` is the bit mask of the inputs that are listed so far. It is 0 unless `support` is given.
    """
    inputs = set(block.inputs)
    order, seen, met = [], set(), 0
    pending = [[root] for root in reversed(block.roots)]
    while pending:
        nodes = [node for node in pending.pop() if node not in seen]
        if len(nodes) > 1:
            nodes.sort(key=lambda node: rank(node, met))
            reconsider = support is not None and len(nodes) <= _MAX_RECONSIDERED
            pending += [nodes[1:]] if reconsider else [[node] for node in nodes[:0:-1]]
        if nodes:
            seen.add(node := nodes[0])
            if node in inputs:
                order.append(node)
                met |= support[node] if support else 0
            else:
                pending.append([literal >> 1 for literal in circuit.args[node]])
    return order


def _force(circuit: Circuit, block: GateBlock, order: list[int]) -> list[int]:
    """Improve an order by FORCE: move each node towards the centres of the gates that it is in."""
    position = {node: float(index) for index, node in enumerate(order)}
    for gate in block.gates:
        position[gate] = sum([position[a >> 1] for a in circuit.args[gate]]) / len(
            circuit.args[gate]
        )
    number = {node: index for index, node in enumerate(position)}
    members = [[gate, *(a >> 1 for a in circuit.args[gate])] for gate in block.gates]
    nodes = np.array([number[node] for gate_nodes in members for node in gate_nodes])
    edges = np.repeat(np.arange(len(members)), [len(gate_nodes) for gate_nodes in members])
    place = np.array(list(position.values()))
    for _ in range(30):  # a fixed number of rounds, with no test for convergence
        centres = np.bincount(edges, place[nodes]) / np.bincount(edges)
        pull = np.bincount(nodes, centres[edges]) / np.bincount(nodes)
        place[np.argsort(pull, kind="stable")] = np.arange(len(place))
    return [order[index] for index in np.argsort(place[: len(order)]).tolist()]

"""Say in gates when each node of a network is cut off from the supply, without listing paths.

A sweep takes the nodes out one by one. For each pair of nodes on its frontier it keeps a formula:
"no path joins them through the nodes that are out". Taking out k leaves a and b apart if they were
apart, and a is apart from k, or k has failed, or k is apart from b. On the way back, k is cut off
if it has failed, or each neighbour that it had is apart from it or cut off. This is Gaussian
elimination in Boolean algebra (Carré, 1971). So n nodes and a frontier of w take n·w²/2 gates.

Invariant: no gate has a negation, so the minimal cut sets hold only failures.
"""

import heapq
from collections.abc import Callable, Iterable, Mapping
from itertools import combinations

from etbridge.model.language.formula import Formula, Op

SUPPLY = -1  # the node behind all sources; the others are numbered from 0
_STARTS = 24  # nodes from which a sweep is tried

Links = dict[int, dict[int, Formula]]  # by both ends: when they are apart


def joined(kind: str, formulas: Iterable[Formula]) -> Formula:
    """Return an "and" or an "or", without constants and repeats."""
    decisive = kind == "or"
    args = tuple(dict.fromkeys(each for each in formulas if each is not (not decisive)))
    if decisive in args:
        return decisive
    return Op(kind, args) if len(args) > 1 else args[0] if args else not decisive


def cut_off(
    lines: Iterable[tuple[int, int, Formula]],
    fails: Mapping[int, Formula],
    gate: Callable[[tuple[int, ...], Formula], Formula],
) -> dict[int, Formula]:
    """Return when each node has no path to `SUPPLY`, given when the lines and all nodes fail.

    `gate` names a formula. It is told the node that is cut off, or the two that are apart.
    """
    links: Links = {node: {} for node in [SUPPLY, *fails]}

    def link(a: int, b: int, broken: Formula) -> None:
        both = joined("and", [links[a].get(b, True), broken])
        links[a][b] = links[b][a] = gate((a, b), both) if isinstance(both, Op) else both

    for a, b, broken in lines:
        if a != b:
            link(a, b, broken)
    taken: Links = {}

    def take_out(node: int) -> None:
        near = taken[node] = links.pop(node)
        for other in near:
            del links[other][node]
        for a, b in combinations(near, 2):
            link(a, b, joined("or", [near[a], fails[node], near[b]]))

    # Spurs and chains go first, since they add no links. A radial feeder so gets its usual gates.
    waiting = sorted((len(links[node]), node) for node in fails)
    while waiting and waiting[0][0] <= 2:
        _, node = heapq.heappop(waiting)
        if node in links and len(links[node]) <= 2:
            take_out(node)
            for other in taken[node].keys() - {SUPPLY}:
                heapq.heappush(waiting, (len(links[other]), other))
    while len(links) > 1:
        for node in _best_sweep(links):
            take_out(node)
    lost: dict[int, Formula] = {SUPPLY: False}
    for node, near in reversed(taken.items()):
        ways = (joined("or", [apart, lost[other]]) for other, apart in near.items())
        lost[node] = gate((node,), joined("or", [fails[node], joined("and", ways)]))
    return lost


def _best_sweep(links: Links) -> list[int]:
    """Order the nodes of one mesh, which meets the others only at the supply."""
    _, mesh = _sweep(links, next(node for node in links if node != SUPPLY))
    fed = [node for node in mesh if SUPPLY in links[node]]
    spread = mesh[:: -(1 + len(mesh) // _STARTS)]
    sweeps = (_sweep(links, start) for start in dict.fromkeys([*fed[:4], *spread]))
    return min(sweeps, key=lambda sweep: sweep[0])[1]


def _sweep(links: Links, start: int) -> tuple[int, list[int]]:
    """Always take the node that widens the frontier least. Return a cost, and the order.

    The cost follows the size of the decision diagram, which about triples with each node on the
    frontier, and for as long as there are sources ahead.
    """
    frontier, seen, order, cost = [start], {start, SUPPLY}, [], 0
    ahead = 0  # the cost of the steps up to the last source
    while frontier:
        node = min(frontier, key=lambda each: len(links[each].keys() - seen))
        frontier.remove(node)
        frontier += [other for other in links[node] if other not in seen]
        seen.update(links[node])
        order.append(node)
        if SUPPLY in links[node]:
            ahead = cost
        cost += 3 ** len(frontier)
    return cost + 2 * ahead, order

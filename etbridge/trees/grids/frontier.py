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
_STARTS = 24  # about the most start nodes to try in a mesh; more may find a better order, slowly

Links = dict[int, dict[int, Formula]]  # links[a][b] is the formula for a and b being apart


def joined(kind: str, formulas: Iterable[Formula]) -> Formula:
    """Return the "and" or the "or" of some formulas, with constants folded and repeats dropped."""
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
    """Return, for each node, the formula for its having no path to `SUPPLY`.

    `lines` has (end, end, failure formula), and `fails` has every node's failure formula.
    `gate(nodes, formula)` returns a name for a formula about one node being cut off, or two being
    apart.
    """
    links: Links = {node: {} for node in [SUPPLY, *fails]}

    def link(a: int, b: int, broken: Formula) -> None:
        both = joined("and", [links[a].get(b, True), broken])
        links[a][b] = links[b][a] = gate((a, b), both) if isinstance(both, Op) else both

    for a, b, broken in lines:
        if a != b:
            link(a, b, broken)
    eliminated: Links = {}

    def take_out(node: int) -> None:
        neighbours = eliminated[node] = links.pop(node)
        for other in neighbours:
            del links[other][node]
        for a, b in combinations(neighbours, 2):
            link(a, b, joined("or", [neighbours[a], fails[node], neighbours[b]]))

    # Spurs and chains go first, since they add no links. A radial feeder so gets its usual gates.
    waiting = sorted((len(links[node]), node) for node in fails)
    while waiting and waiting[0][0] <= 2:
        _, node = heapq.heappop(waiting)
        if node in links and len(links[node]) <= 2:
            take_out(node)
            for other in eliminated[node].keys() - {SUPPLY}:
                heapq.heappush(waiting, (len(links[other]), other))
    while len(links) > 1:
        for node in _best_sweep(links):
            take_out(node)
    lost: dict[int, Formula] = {SUPPLY: False}
    for node, neighbours in reversed(eliminated.items()):
        blocked = (joined("or", [apart, lost[other]]) for other, apart in neighbours.items())
        lost[node] = gate((node,), joined("or", [fails[node], joined("and", blocked)]))
    return lost


def _best_sweep(links: Links) -> list[int]:
    """Return the cheapest elimination order found for one mesh of the remaining nodes.

    A mesh is a connected part of the network, which meets the others only at the supply.
    """
    _, mesh = _sweep(links, next(node for node in links if node != SUPPLY))
    fed = [node for node in mesh if SUPPLY in links[node]]
    # Start from up to four nodes at a source, and from others spread evenly over the mesh.
    spread = mesh[:: -(1 + len(mesh) // _STARTS)]
    sweeps = (_sweep(links, start) for start in dict.fromkeys([*fed[:4], *spread]))
    return min(sweeps, key=lambda sweep: sweep[0])[1]


def _sweep(links: Links, start: int) -> tuple[int, list[int]]:
    """Order a mesh greedily from `start`, and return the estimated cost and the order.

    Each step takes the node that widens the frontier least. The cost follows the size of the
    decision diagram, which about triples with each node on the frontier, and triples again for as
    long as there are sources ahead.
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

"""Find a variable order under which each block's diagram fits, at little cost.

The size of a BDD can depend exponentially on its variable order, and finding the best order is
NP-hard (Bollig and Wegener, 1996). So the heuristics of `ordering.py` are run as a portfolio with
restarts. The most dependable order is tried first, under a small limit on nodes, and then one of
another kind. If they exceed that, all the orders are tried on a sample of the inputs, and the best
get ever higher limits.

Invariant: limits count nodes and not seconds, and the samples are seeded. So the order that wins,
and with it the last digit of a result, does not depend on the speed of the machine.
"""

import math
import random
from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from etbridge.engine.bdd.decomposition import GateBlock
from etbridge.engine.bdd.diagrams import BddArrays, DiagramTooLarge, build, to_arrays
from etbridge.engine.bdd.effort import MODERATE, QUICK, effort
from etbridge.engine.bdd.managers import node_budget, with_stack_for, without_diagram
from etbridge.engine.bdd.ordering import first_order, heaviest_first, orders, sweep_order
from etbridge.engine.circuit.circuit import Circuit
from etbridge.support.memory import over_budget
from etbridge.support.progress import progress

_SMALL = 24  # blocks with up to this many inputs are built together
_FINALISTS = 3  # orders that are tried on a second sample
_MAX_SAMPLES = 5
_QUICK = 1 << 18  # nodes that take about as long to make as it takes to compare the orders


def build_bdds(circuit: Circuit, blocks: list[GateBlock]) -> dict[GateBlock, BddArrays]:
    """Return a BDD for each block. Small blocks share one."""
    found: dict[GateBlock, BddArrays] = {}
    if small := [block for block in blocks if len(block.inputs) <= _SMALL]:
        order = [node for block in small for node in next(orders(circuit, block))]
        with suppress(DiagramTooLarge):
            allowed = 4096 + 64 * sum(len(block.gates) for block in small)
            found = dict.fromkeys(small, _built(circuit, small, order, allowed))
    for block in progress(blocks, len(blocks), "diagrams"):
        if block not in found:
            found[block] = with_stack_for(len(block.inputs), partial(_search, circuit, block))
    return found


def _built(circuit: Circuit, blocks: list[GateBlock], order: list[int], allowed: int) -> BddArrays:
    manager, roots = build(circuit, blocks, order, allowed)
    return to_arrays(manager, order, roots)


def _search(circuit: Circuit, block: GateBlock) -> BddArrays:
    failed: dict[tuple[int, ...], int] = {}
    for order, wish in _attempts(circuit, block):
        allowed = min(wish, node_budget())
        if allowed > failed.get(tuple(order), 0):
            with suppress(DiagramTooLarge):
                return _built(circuit, [block], order, allowed)
            failed[tuple(order)] = allowed
    size = f"{len(block.gates):,} gates over {len(block.inputs):,} shared inputs"
    raise over_budget(f"the decision diagram of {size}", without_diagram())


def _attempts(circuit: Circuit, block: GateBlock) -> Iterator[tuple[list[int], int]]:
    """Yield orders with the number of nodes that each is allowed."""
    quick = max(_QUICK, 64 * len(block.gates))
    if sweep := sweep_order(circuit, block):
        limits = (quick, 16 * quick, node_budget())[: effort.get() + 1]
        yield from ((sweep, allowed) for allowed in limits)
    first = first_order(circuit, block)
    if len(block.gates) < 100:  # setting up a large manager would take longer than the work
        yield first, 1 << 14
    tried = [first]
    if len(block.roots) > 1:  # these diagrams are large under any order, so patience pays
        yield first, 2 * quick
    else:
        yield first, max(_QUICK // 4, 64 * len(block.gates))
        if weighed := heaviest_first(circuit, block):
            yield weighed, quick
            tried.append(weighed)
    if effort.get() == QUICK:
        return
    distinct = dict.fromkeys(map(tuple, [*tried, *orders(circuit, block)]))
    candidates = [list(order) for order in distinct]
    for share, allowed in ((0.55, quick // 2), (0.4, quick), (0.25, quick)):
        if ranked := _ranked_on_sample(circuit, block, candidates, share, allowed):
            candidates = ranked
            break
    yield candidates[0], 8 * quick
    if effort.get() == MODERATE:
        return
    yield from ((order, 2 * quick) for order in candidates[1:])
    ranked = _ranked_on_sample(circuit, block, candidates, share + 0.15, 2 * quick)
    if ranked:
        yield from ((order, 24 * quick) for order in ranked[:1])
    yield from ((order, node_budget()) for order in ranked[:2] or candidates[:1])


def _ranked_on_sample(
    circuit: Circuit, block: GateBlock, candidates: list[list[int]], share: float, allowed: int
) -> list[list[int]]:
    """Rank orders by the nodes that they need for a share of the inputs. Empty if none manages.

    That costs a small part of the real work, and mostly ranks them as the real work would.
    """
    scores = [0.0] * len(candidates)
    running = list(range(len(candidates)))
    beaten: list[int] = []
    told = 0  # samples that some order managed; one alone misleads too often
    for seed in range(_MAX_SAMPLES):
        kept = set(random.Random(seed).sample(block.inputs, math.ceil(len(block.inputs) * share)))
        limit, managed = allowed, False
        for index in running:
            order = [node for node in candidates[index] if node in kept]
            try:
                manager, _ = build(circuit, [block], order, limit)
                nodes, managed = manager.num_inner_nodes(), True
            except DiagramTooLarge:
                nodes = 2 * limit
            scores[index] += math.log(nodes + 1)
            limit = min(limit, 2 * nodes + 4096)
        told += managed
        if told and not managed:
            allowed *= 2
        if told == 2 or (seed and not told):
            break
        if told and not beaten:
            running.sort(key=scores.__getitem__)
            running, beaten = running[:_FINALISTS], running[_FINALISTS:]
    running.sort(key=scores.__getitem__)
    return [candidates[index] for index in running + beaten] if told else []

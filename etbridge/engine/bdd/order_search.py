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

_SMALL = 24  # blocks with up to this many inputs share one manager, to save setting up many
_FINALISTS = 3  # how many of the best orders go on to a second sample
_MAX_SAMPLES = 5  # samples of the inputs, after which a ranking of the orders stops trying
# The unit of the node limits: making this many nodes takes about as long as comparing the orders.
_QUICK = 1 << 18


def build_bdds(circuit: Circuit, blocks: list[GateBlock]) -> dict[GateBlock, BddArrays]:
    """Return the BDD of each block. Small blocks share one `BddArrays`."""
    bdd_of: dict[GateBlock, BddArrays] = {}
    if small := [block for block in blocks if len(block.inputs) <= _SMALL]:
        order = [node for block in small for node in next(orders(circuit, block))]
        with suppress(DiagramTooLarge):
            allowed = 4096 + 64 * sum(len(block.gates) for block in small)
            bdd_of = dict.fromkeys(small, _built(circuit, small, order, allowed))
    for block in progress(blocks, len(blocks), "diagrams"):
        if block not in bdd_of:
            bdd_of[block] = with_stack_for(len(block.inputs), partial(_search, circuit, block))
    return bdd_of


def _built(circuit: Circuit, blocks: list[GateBlock], order: list[int], allowed: int) -> BddArrays:
    manager, roots = build(circuit, blocks, order, allowed)
    return to_arrays(manager, order, roots)


def _search(circuit: Circuit, block: GateBlock) -> BddArrays:
    """Return a block's BDD under the first order that fits its node limit, or raise LimitError."""
    failed_at: dict[tuple[int, ...], int] = {}
    for order, node_limit in _attempts(circuit, block):
        allowed = min(node_limit, node_budget())
        if allowed > failed_at.get(tuple(order), 0):
            with suppress(DiagramTooLarge):
                return _built(circuit, [block], order, allowed)
            failed_at[tuple(order)] = allowed
    size = f"{len(block.gates):,} gates over {len(block.inputs):,} shared inputs"
    raise over_budget(f"the decision diagram of {size}", without_diagram())


def _attempts(circuit: Circuit, block: GateBlock) -> Iterator[tuple[list[int], int]]:
    """Yield (variable order, node limit) in the sequence to try them, as far as `effort` allows."""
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
    """Sort orders by the BDD nodes that they need on random samples of the inputs, best first.

    Each sample keeps the fraction `share` of the inputs. That costs a small part of the real work,
    and mostly ranks the orders as the real work would. The list is empty if no order fits in
    `allowed` nodes.
    """
    scores = [0.0] * len(candidates)
    running = list(range(len(candidates)))
    beaten: list[int] = []
    useful_samples = 0  # those on which some order fitted; one alone misleads too often
    for seed in range(_MAX_SAMPLES):
        kept = set(random.Random(seed).sample(block.inputs, math.ceil(len(block.inputs) * share)))
        limit, any_fits = allowed, False
        for index in running:
            order = [node for node in candidates[index] if node in kept]
            try:
                manager, _ = build(circuit, [block], order, limit)
                nodes, any_fits = manager.num_inner_nodes(), True
            except DiagramTooLarge:
                nodes = 2 * limit
            scores[index] += math.log(nodes + 1)
            limit = min(limit, 2 * nodes + 4096)  # give up on orders far worse than the best
        useful_samples += any_fits
        if useful_samples and not any_fits:
            allowed *= 2
        if useful_samples == 2 or (seed and not useful_samples):
            break
        if useful_samples and not beaten:
            running.sort(key=scores.__getitem__)
            running, beaten = running[:_FINALISTS], running[_FINALISTS:]
    running.sort(key=scores.__getitem__)
    return [candidates[index] for index in running + beaten] if useful_samples else []

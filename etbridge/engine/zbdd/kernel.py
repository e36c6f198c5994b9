"""Union, product and subsumption of minimal families, in flat arrays.

Write a family as x·F1 + F0, where x is the first variable of the two operands (Rauzy, 1993):

    F or G       low = F0 or G0     high = (F1 or G1) without low
    F and G      low = F0 and G0    high = (F1 and (G1 or G0)) or (F0 and G1), without low
    F without G  low = F0 without G0    high = (F1 without G0) without G1

Each variable has a weight, its −log p in whole units. A product drops the sets whose total weight
exceeds a budget (Jung, Han and Ha, 2004), and returns a bound on the probability of those sets.

Invariant: the recursion lives in an array, so `run` can stop after any step and go on later. That
lets Python see Ctrl-C and grow the tables, and no depth overflows the native stack.

`store.py` runs these functions as they are for small work, and has Numba compile them for the rest.
"""

from typing import Any

# The columns of a node: its sets' least and greatest weight, the deepest level under it, a bit for
# each level under it (modulo 31), and the next node in its bucket of the hash table.
LEVEL, HIGH, LOW, LIGHTEST, HEAVIEST, LAST, BITS, NEXT = range(8)
UNION, PRODUCT, WITHOUT = range(3)
# The result that a frame waits for: none yet, the low side, "G1 or G0", "F1 and (G1 or G0)",
# "F0 and G1", the high side before and after its last "without", or a cached product cut down to
# a smaller budget.
_NEW, _LOW, _EITHER, _FIRST, _SECOND, _HIGH, _MINIMAL, _CUT = range(8)


def run(
    nodes: Any,
    mass: Any,
    buckets: Any,
    cache: Any,
    cached_loss: Any,
    weight: Any,
    chance: Any,
    stack: Any,
    losses: Any,
    depth: int,
    count: int,
    result: int,
    lost: float,
    steps: int,
) -> tuple[int, int, int, float, int]:
    """Run the operation on the stack until it ends, the node table is full or `steps` are spent.

    A frame is the operation, the result that it waits for, F, G, the budget, and two partial
    results. `result` and `lost` are the family and the dropped probability of the last frame that
    ended. The last five arguments are returned, updated, so that another call can go on.
    """
    while depth >= 0 and steps > 0 and count < len(nodes):
        steps -= 1
        op, stage = stack[depth, 0], stack[depth, 1]
        f, g, budget = stack[depth, 2], stack[depth, 3], stack[depth, 4]
        if stage == _NEW:
            if op == WITHOUT:
                while f > 1 and nodes[g, LEVEL] < nodes[f, LEVEL]:
                    g = nodes[g, LOW]
            elif nodes[f, LEVEL] > nodes[g, LEVEL] or (
                nodes[f, LEVEL] == nodes[g, LEVEL] and f < g
            ):
                f, g = g, f
            if op == PRODUCT and f == g:
                g = 1
        disjoint = nodes[f, LAST] < nodes[g, LEVEL] or not nodes[f, BITS] & nodes[g, BITS]
        if stage == _NEW:
            result, lost = -1, 0.0
            if op == UNION:
                result = 1 if g == 1 else f if g == 0 or f == g else -1
            elif op == WITHOUT:
                if g == 1 or f == g:
                    result = 0
                elif disjoint or nodes[g, LIGHTEST] > nodes[f, HEAVIEST]:
                    result = f
            elif f == 0 or g == 0:
                result = 0
            elif disjoint and nodes[f, LIGHTEST] + nodes[g, LIGHTEST] > budget:
                result, lost = 0, mass[f] * mass[g]
            elif nodes[f, LIGHTEST] > budget or nodes[g, LIGHTEST] > budget:
                result, lost = 0, mass[f] if mass[f] < mass[g] else mass[g]
            elif nodes[f, HEAVIEST] + nodes[g, HEAVIEST] <= budget:
                result = f if g == 1 else -1
                budget = nodes[f, HEAVIEST] + nodes[g, HEAVIEST]
            if result >= 0:
                depth -= 1
                continue
            stack[depth, 2], stack[depth, 3], stack[depth, 4] = f, g, budget
        # A product of two families has one cache entry, which also serves every smaller budget.
        # The hexadecimal factors, here and below, only mix the bits of the hash.
        g_key = g if g > 1 else -budget - 1
        slot = (f * 0x9E3779B1 + g_key * 0x85EBCA6B + op * 0x3C6EF372 >> 15) & len(cache) - 1
        level = nodes[f, LEVEL]
        shared = nodes[g, LEVEL] == level
        g1, g0 = (nodes[g, HIGH], nodes[g, LOW]) if shared else (0, g)
        high_budget = budget - weight[level]
        if stage != _NEW:
            losses[depth] += lost if stage == _LOW or stage == _CUT else lost * chance[level]  # noqa: SIM109
        if stage == _NEW:
            losses[depth] = 0.0
            stage, call = _LOW, (op, nodes[f, LOW], g0, budget)
            if cache[slot, 0] == f and cache[slot, 1] == g_key and cache[slot, 2] & 3 == op:
                cached_budget, result, lost = cache[slot, 2] >> 2, cache[slot, 3], cached_loss[slot]
                if cached_budget == budget or (cached_budget < budget and lost == 0):
                    depth -= 1
                    continue
                if cached_budget > budget:
                    losses[depth] = lost
                    stage, call = _CUT, (PRODUCT, result, 1, budget)
        elif stage == _LOW:
            stack[depth, 5] = result
            if op == PRODUCT and shared:
                stage, call = _EITHER, (UNION, g1, g0, 0)
            elif op == PRODUCT:
                stage, call = _MINIMAL if disjoint else _HIGH, (op, nodes[f, HIGH], g, high_budget)
            elif op == UNION:
                stage, call = _MINIMAL if disjoint else _HIGH, (op, nodes[f, HIGH], g1, 0)
            else:
                stage, call = _HIGH if shared else _MINIMAL, (op, nodes[f, HIGH], g0, 0)
        elif stage == _EITHER:
            stage, call = _FIRST, (op, nodes[f, HIGH], result, high_budget)
        elif stage == _FIRST:
            stack[depth, 6] = result
            stage, call = _SECOND, (op, nodes[f, LOW], g1, high_budget)
        elif stage == _SECOND:
            stage, call = _HIGH, (UNION, stack[depth, 6], result, 0)
        elif stage == _HIGH:
            stage, call = _MINIMAL, (WITHOUT, result, g1 if op == WITHOUT else stack[depth, 5], 0)
        else:
            lost = losses[depth]
            if stage == _MINIMAL:
                high, low = result, stack[depth, 5]
                bucket = (high * 0x9E3779B1 + low * 0x85EBCA6B + level * 0x3C6EF372) >> 15
                bucket &= len(buckets) - 1
                result = buckets[bucket] if high else low
                while high and result:
                    same = nodes[result, HIGH] == high and nodes[result, LOW] == low
                    if same and nodes[result, LEVEL] == level:
                        break
                    result = nodes[result, NEXT]
                if high and not result:
                    result, count = count, count + 1
                    nodes[result, LEVEL], nodes[result, HIGH], nodes[result, LOW] = level, high, low
                    lightest = nodes[high, LIGHTEST] + weight[level]
                    heaviest = nodes[high, HEAVIEST] + weight[level]
                    nodes[result, LIGHTEST] = min(lightest, nodes[low, LIGHTEST] + 0)
                    nodes[result, HEAVIEST] = max(heaviest, nodes[low, HEAVIEST] + 0)
                    last = max(nodes[high, LAST] + 0, nodes[low, LAST] + 0)
                    nodes[result, LAST] = max(last, level + 0)
                    nodes[result, BITS] = nodes[high, BITS] | nodes[low, BITS] | 1 << level % 31
                    nodes[result, NEXT], buckets[bucket] = buckets[bucket], result
                    total = chance[level] * mass[high] + mass[low]
                    mass[result] = total if total < 1 else 1.0
                cache[slot, 0], cache[slot, 1], cache[slot, 2] = f, g_key, 4 * budget + op
                cache[slot, 3], cached_loss[slot] = result, lost
            depth -= 1
            continue
        stack[depth, 1] = stage
        depth += 1
        stack[depth, 0], stack[depth, 2], stack[depth, 3], stack[depth, 4] = call
        stack[depth, 1] = _NEW
    return depth, count, result, lost, steps


def link(nodes: Any, count: int, buckets: Any) -> None:
    """Enter the first `count` nodes, except the terminals, into the empty hash table `buckets`."""
    for node in range(2, count):
        high, low, level = nodes[node, HIGH], nodes[node, LOW], nodes[node, LEVEL]
        bucket = (high * 0x9E3779B1 + low * 0x85EBCA6B + level * 0x3C6EF372) >> 15
        bucket &= len(buckets) - 1
        nodes[node, NEXT], buckets[bucket] = buckets[bucket], node


def mark(nodes: Any, marked: Any) -> None:
    """Mark every descendant of a node that is already marked in `marked`."""
    for node in range(len(marked) - 1, 1, -1):
        if marked[node]:
            marked[nodes[node, HIGH]] = marked[nodes[node, LOW]] = True

"""Subsumption: remove from a family the sets that hold another, so {{a}, {a, b}} becomes {{a}}.

This is the recursion for minimal solutions, with its operator "without" (Rauzy, 1993). A node's
minimal sets are those of its low side, and those of its high side that hold none of them.

Invariant: the second argument of `without` is always a family that is minimal already.

OxiDD has no such operation. This one runs in Python, so it is the last resort for a union in which
a few small sets absorb too many others to filter them out of a list.
"""

import sys
from functools import cache

import numpy as np

from etbridge.engine.zbdd.zbdd import SetFamily, Zbdd
from etbridge.support.memory import budget_bytes, over_budget

_BYTES_PER_STEP = 400  # memory for each remembered result of `without`, to keep to the budget


def absorbed(family: SetFamily) -> SetFamily:
    """Return a family without the sets that contain another of its sets."""
    zbdd = family.zbdd
    depth = len(zbdd.parts)
    nodes = [(depth, 0, 0), (depth, 0, 0)]  # level, high, low
    max_steps = budget_bytes() // _BYTES_PER_STEP
    differences: dict[tuple[int, int], int] = {}
    minimals = {0: 0, 1: 1}

    @cache
    def node(level: int, high: int, low: int) -> int:
        if not high:
            return low
        nodes.append((level, high, low))
        return len(nodes) - 1

    def without(sets: int, smaller: int) -> int:
        if not sets or smaller in (1, sets):
            return 0
        if not smaller or sets == 1:
            return sets  # `smaller` is minimal, so it holds the empty set only if it is node 1
        if (sets, smaller) not in differences:
            if len(differences) > max_steps:
                raise over_budget("the diagram of the cut sets", "ask for a smaller target")
            (level, high, low), (other, other_high, other_low) = nodes[sets], nodes[smaller]
            if other < level:
                difference = without(sets, other_low)
            elif other > level:
                difference = node(level, without(high, smaller), without(low, smaller))
            else:
                high = without(without(high, other_low), other_high)
                difference = node(level, high, without(low, other_low))
            differences[sets, smaller] = difference
        return differences[sets, smaller]

    def minimal(old: int) -> int:
        if old not in minimals:
            low = minimal(int(zbdd.low[old]))
            high = 0 if low == 1 else without(minimal(int(zbdd.high[old])), low)
            minimals[old] = node(int(zbdd.level[old]), high, low)
        return minimals[old]

    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(limit + 3 * depth)
    try:
        root = minimal(family.root)
    finally:
        sys.setrecursionlimit(limit)
    level, high, low = np.array(nodes, np.int32).T
    order = np.argsort(-level, kind="stable")
    number = np.argsort(order).astype(np.int32)
    fresh = Zbdd(level[order], number[high[order]], number[low[order]], zbdd.parts)
    for used_level in np.unique(level[2:])[::-1].tolist():
        fresh.measure(used_level)
    return SetFamily(fresh, int(number[root]))

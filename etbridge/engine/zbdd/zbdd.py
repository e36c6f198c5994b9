"""Families of sets, as zero-suppressed decision diagrams (ZBDDs; Minato, 1993) in flat arrays.

A node splits a family on one event: `high` has the sets that hold the event, with it taken out,
and `low` has those that do not. The family {{a}, {b, c}} takes three nodes:

    a: high is {{}},  low is b
    b: high is c,     low is {}
    c: high is {{}},  low is {}

A level can also stand for a module. A set that holds it stands for one set for each of the
module's own, so those are never multiplied out until they are listed.

Invariant: a node's children lie at deeper levels and have lower numbers. One pass from the deepest
level up therefore gives each node its number of sets, its smallest order and its best probability.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Floats = NDArray[np.float64]
NO_LIMIT = 1 << 30  # an order (set size) or weight above any real one, which still fits in an int32


class CutSetEvent(NamedTuple):
    """A member of cut sets: its name, its probability and its literal in the model's circuit."""

    name: str
    probability: float
    literal: int


@dataclass(eq=False)
class Zbdd:
    """A ZBDD as arrays indexed by node, with bounds on each node's family of sets.

    Node 0 has no sets, and node 1 has only the empty set. The rest go from the deepest level up.
    """

    level: Ints
    high: Ints
    low: Ints
    parts: list["SetFamily | CutSetEvent"] = field(default_factory=list)  # one for each level

    def __post_init__(self) -> None:
        self.best = np.zeros(len(self.level))  # the probability of a node's most probable set
        self.least = np.full(len(self.level), NO_LIMIT)  # the size of its smallest set
        self.count = np.zeros(len(self.level))
        self.best[1], self.least[1], self.count[1] = 1.0, 0, 1.0

    @cached_property
    def _starts(self) -> list[int]:
        levels = np.arange(len(self.parts), -1, -1)
        return np.searchsorted(-self.level, -levels, "right").tolist()[::-1]  # type: ignore[no-any-return]

    def measure(self, level: int) -> None:
        """Fill in `best`, `least` and `count` at a level. Do deeper levels and its module first."""
        nodes = slice(self._starts[level + 1], self._starts[level])
        high, low = self.high[nodes], self.low[nodes]
        best, least, count = bounds(self.parts[level])
        self.best[nodes] = np.maximum(best * self.best[high], self.best[low])
        self.least[nodes] = np.minimum(least + self.least[high], self.least[low])
        self.count[nodes] = count * self.count[high] + self.count[low]

    def has_smaller(self, root: int, sets: Ints) -> NDArray[np.bool_]:
        """Return for each of the `sets` whether the family `root` holds a proper subset of it.

        Each row of `sets` lists the levels of one set in rising order, padded with −1.
        """
        has_subset = np.zeros(len(sets), bool)
        row, node = np.arange(len(sets)), np.full(len(sets), root)
        skipped = np.zeros(len(sets), bool)
        for levels in [*sets.T, np.full(len(sets), -1)]:
            wanted = np.where(levels[row] < 0, len(self.parts), levels[row])
            moving = np.flatnonzero(self.level[node] < wanted)
            while len(moving):
                node[moving] = self.low[node[moving]]
                moving = moving[self.level[node[moving]] < wanted[moving]]
            exhausted = wanted == len(self.parts)
            has_subset[row[(node == 1) & (skipped | ~exhausted)]] = True
            undecided = np.flatnonzero((node > 1) & ~has_subset[row])
            taken = undecided[self.level[node[undecided]] == wanted[undecided]]
            row = np.concatenate([row[undecided], row[taken]])
            node = np.concatenate([node[undecided], self.high[node[taken]]])
            skipped = np.concatenate([np.ones(len(undecided), bool), skipped[taken]])
        return has_subset


class SetFamily(NamedTuple):
    """A family of cut sets: the node `root` of a ZBDD.

    If `union` is set, some sets may contain others and so not be minimal. A `partial` family comes
    from truncation: it is right only within the limits that it was made for, and for probabilities
    from `floor` up.
    """

    zbdd: Zbdd
    root: int
    union: bool = False
    partial: bool = False
    floor: float = 0.0


def bounds(part: SetFamily | CutSetEvent) -> tuple[float, int, float]:
    """Return the highest probability, the smallest size and the number of a family's sets.

    An event counts as a family with one set.
    """
    if isinstance(part, CutSetEvent):
        return part.probability, 1, 1.0
    zbdd, root = part.zbdd, part.root
    return float(zbdd.best[root]), int(zbdd.least[root]), float(zbdd.count[root])

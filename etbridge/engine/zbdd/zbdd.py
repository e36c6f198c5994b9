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
NO_LIMIT = 1 << 30


class CutSetEvent(NamedTuple):
    """A member of cut sets: its name, its probability and its literal in the model's circuit."""

    name: str
    probability: float
    literal: int


@dataclass(eq=False)
class Zbdd:
    """Node 0 has no sets and node 1 has the empty set. The rest go from the deepest level up."""

    level: Ints
    high: Ints
    low: Ints
    parts: list["SetFamily | CutSetEvent"] = field(default_factory=list)  # one for each level

    def __post_init__(self) -> None:
        self.best = np.zeros(len(self.level))  # the probability of a node's most probable set
        self.least = np.full(len(self.level), NO_LIMIT)  # the size of its smallest
        self.count = np.zeros(len(self.level))
        self.best[1], self.least[1], self.count[1] = 1.0, 0, 1.0

    @cached_property
    def _starts(self) -> list[int]:
        levels = np.arange(len(self.parts), -1, -1)
        return np.searchsorted(-self.level, -levels, "right").tolist()[::-1]  # type: ignore[no-any-return]

    def measure(self, level: int) -> None:
        """Fill in the bounds of one level, given those of deeper levels and of its part."""
        nodes = slice(self._starts[level + 1], self._starts[level])
        high, low = self.high[nodes], self.low[nodes]
        best, least, count = bounds(self.parts[level])
        self.best[nodes] = np.maximum(best * self.best[high], self.best[low])
        self.least[nodes] = np.minimum(least + self.least[high], self.least[low])
        self.count[nodes] = count * self.count[high] + self.count[low]

    def has_smaller(self, root: int, sets: Ints) -> NDArray[np.bool_]:
        """Say of each row of rising levels, padded with −1, whether `root` has a proper subset."""
        found = np.zeros(len(sets), bool)
        row, node = np.arange(len(sets)), np.full(len(sets), root)
        skipped = np.zeros(len(sets), bool)
        for levels in [*sets.T, np.full(len(sets), -1)]:
            wanted = np.where(levels[row] < 0, len(self.parts), levels[row])
            moving = np.flatnonzero(self.level[node] < wanted)
            while len(moving):
                node[moving] = self.low[node[moving]]
                moving = moving[self.level[node[moving]] < wanted[moving]]
            over = wanted == len(self.parts)
            found[row[(node == 1) & (skipped | ~over)]] = True
            on = np.flatnonzero((node > 1) & ~found[row])
            taken = on[self.level[node[on]] == wanted[on]]
            row = np.concatenate([row[on], row[taken]])
            node = np.concatenate([node[on], self.high[node[taken]]])
            skipped = np.concatenate([np.ones(len(on), bool), skipped[taken]])
        return found


class SetFamily(NamedTuple):
    """One node of a family. The sets of a `union` may hold one another.

    A `partial` family is right only within the limits that it was made for, and above its `floor`.
    """

    zbdd: Zbdd
    root: int
    union: bool = False
    partial: bool = False
    floor: float = 0.0


def bounds(part: SetFamily | CutSetEvent) -> tuple[float, int, float]:
    """Return the best probability, the smallest size and the number of a part's sets."""
    if isinstance(part, CutSetEvent):
        return part.probability, 1, 1.0
    zbdd, root = part.zbdd, part.root
    return float(zbdd.best[root]), int(zbdd.least[root]), float(zbdd.count[root])

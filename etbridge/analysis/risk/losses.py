"""The distribution of one measure over the sequences: its expected value and its F-N curve."""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

from etbridge.engine.compiler.selection import Outcome

_PROPORTIONAL = 1.01  # ratios within 1% of each other are equal but for a sheet's rounding


class Contribution(NamedTuple):
    """A sequence, how often it happens (per year or per demand), and its value of a measure."""

    sequence: Outcome
    weight: float
    size: float

    @property
    def expected(self) -> float:
        """What the sequence adds to the measure's expected value."""
        return self.weight * self.size


class LossDistribution:
    """The sequences that add to one measure, the largest contribution first."""

    def __init__(self, contributions: Iterable[Contribution]) -> None:
        counted = (each for each in contributions if each.weight > 0 and each.size > 0)
        self.contributions = sorted(counted, key=lambda each: -each.expected)
        self.expected = math.fsum(each.expected for each in self.contributions)
        self.largest = max((each.size for each in self.contributions), default=0.0)

    def exceedance(self) -> list[tuple[float, float]]:
        """Return the F-N curve: each size, the smallest first, with the weight of it or more."""
        weights: dict[float, float] = {}
        for _, weight, size in sorted(self.contributions, key=lambda each: -each.size):
            weights[size] = weights.get(size, 0.0) + weight
        return list(zip(weights, accumulate(weights.values()), strict=True))[::-1]

    def follows_weights(self) -> bool:
        """Whether the sizes are in proportion to the weights, as in a column of results."""
        ratios = [each.size / each.weight for each in self.contributions]
        has_sizes = len({each.size for each in self.contributions}) > 1
        return has_sizes and max(ratios) < _PROPORTIONAL * min(ratios)

"""The distribution of one measure over the sequences: its expected value and its F-N curve.

An F-N curve gives, for each size N of a loss, the frequency F of a loss of N or more.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from itertools import accumulate
from typing import NamedTuple

from etbridge.engine.compiler.selection import Outcome

_PROPORTIONAL = 1.01  # ratios within 1% of each other are equal but for a sheet's rounding


class Contribution(NamedTuple):
    """A sequence, its frequency or probability (`weight`), and its value of a measure (`size`)."""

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
        """Return the F-N curve as pairs (N, total weight of the sizes ≥ N), by rising N."""
        weights: dict[float, float] = {}
        for _, weight, size in sorted(self.contributions, key=lambda each: -each.size):
            weights[size] = weights.get(size, 0.0) + weight
        return list(zip(weights, accumulate(weights.values()), strict=True))[::-1]

    def follows_weights(self) -> bool:
        """Whether the sizes are proportional to the weights, so may be results and not losses."""
        ratios = [each.size / each.weight for each in self.contributions]
        has_sizes = len({each.size for each in self.contributions}) > 1
        return has_sizes and max(ratios) < _PROPORTIONAL * min(ratios)

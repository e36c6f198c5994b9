"""Truncate a BDD to the cases in which few events, or only likely ones, have happened.

Only those cases can be cut sets above a cut-off. Each gate's diagram may therefore be ANDed with
the diagram of "the weights of the events that happened stay within a budget" (Rauzy, 1998). A
weight is −log p, in whole units and rounded down. This also holds for logic with negations.

Invariant: a truncated diagram is right for every case within the budget, and means nothing beyond.
"""

from collections.abc import Mapping
from typing import NamedTuple

from oxidd.bcdd import BCDDFunction, BCDDManager


class WeightLimit(NamedTuple):
    """A `budget`, and the weight of each input node. A `decreasing` one happens by being false."""

    weights: Mapping[int, int]
    decreasing: Mapping[int, bool]
    budget: int

    def diagram(self, manager: BCDDManager, variables: Mapping[int, BCDDFunction]) -> BCDDFunction:
        """Return the BDD of "within the budget", given the inputs' BDDs from the top level down."""
        never, within = manager.false(), [manager.true()] * (self.budget + 1)
        for node, variable in reversed(list(variables.items())):
            happens, weight = ~variable if self.decreasing[node] else variable, self.weights[node]
            within = [
                happens.ite(within[left - weight] if left >= weight else never, otherwise)
                for left, otherwise in enumerate(within)
            ]
        return within[-1]

"""All the diagrams of a circuit as one set of flat arrays, compiled once and evaluated often.

Every node says "if `test` then `high` else `low`". Its probability is the Shannon decomposition

    P(node) = P(test) · P(high) + P(not test) · P(low)

Both P(true) and P(false) are carried and nothing is subtracted, so tiny values keep all their
digits. Literals are as in a circuit.

Invariant: a node's test is independent of both its sides, and all three lie in earlier stages. So
numpy can evaluate a whole stage at once, and for many trials or times together.

The same arrays answer other questions. With logarithms they give probabilities that would
underflow. With a maximum for the sum (max-product) they give the most probable state. A pass from
the roots down (reverse-mode differentiation) gives every variable's Birnbaum importance.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from etbridge.engine.bdd.dddmp import Indices
from etbridge.model.language.laws import Pair

Floats = NDArray[np.float64]
NUDGE = 1e-30  # the imaginary step of complex-step differentiation, whose square is negligible
_BATCH_BYTES = 1 << 25  # node values evaluated at once; more would overflow the processor's cache


@dataclass(frozen=True)
class Program:
    """If-then-else nodes in flat arrays, which give the probabilities of some root literals.

    Node 0 is false, the next nodes are the `leaves`, and the rest come stage by stage.
    """

    leaves: list[int]  # variable nodes of the circuit that was compiled
    roots: Indices
    test: Indices  # a literal for each node, as are `high` and `low`
    high: Indices
    low: Indices
    stages: list[int]  # the first node of each stage, and the end of the last

    @property
    def batch(self) -> int:
        """The number of columns (trials or times) that are best evaluated together."""
        return max(1, _BATCH_BYTES // (16 * len(self.test)))

    def only(self, chosen: list[int]) -> "Program":
        """Return a smaller program with just the roots at the positions `chosen`."""
        needed = np.zeros(len(self.test), bool)
        needed[0] = needed[self.roots[chosen] >> 1] = True
        for stage in reversed(list(self.slices())):
            for part in (self.test, self.high, self.low):
                needed[part[stage][needed[stage]] >> 1] = True
        place = np.cumsum(needed) - 1
        roots, test, high, low = (
            2 * place[literals >> 1] + (literals & 1)
            for literals in (
                self.roots[chosen],
                *(x[needed] for x in (self.test, self.high, self.low)),
            )
        )
        leaves = [node for node, kept in zip(self.leaves, needed[1:], strict=False) if kept]
        stages = list(dict.fromkeys(int(place[bound - 1]) + 1 for bound in self.stages))
        return Program(leaves, roots, test, high, low, stages)

    def evaluate(self, pairs: list[Pair]) -> Floats:
        """Return each root's probability, given p and q of each leaf.

        If those are arrays over trials or times, the result has a column for each.
        """
        return self.root_values(as_rows(pairs))

    def root_values(self, given: Floats) -> Floats:
        """Return each root's probability, for a `given` as in `values`."""
        if given.ndim == 1:
            return self.values(given)[self.roots]
        step, width = self.batch, given.shape[1]
        parts = [self.values(given[:, i : i + step])[self.roots] for i in range(0, width, step)]
        return np.concatenate(parts, axis=1)

    def log_evaluate(self, pairs: list[Pair]) -> Floats:
        """Return the logarithm of each root's probability, which cannot underflow."""
        return self.values(_logs(pairs), np.logaddexp, np.add)[self.roots]

    def gradient(self, pairs: list[Pair], weights: Floats) -> Floats:
        """Return the derivative of Σ weight · P(root) by each leaf's probability."""
        return self.slopes(np.array(pairs, float).reshape(-1), weights)

    def slopes(self, given: Floats, weights: Floats) -> Floats:
        """Return what `gradient` does, for a `given` as in `values`, which may be complex."""
        value = self.values(given)
        flow = np.zeros(len(self.test), value.dtype)

        def pass_down(literals: Indices, amounts: Floats) -> None:
            np.add.at(flow, literals >> 1, np.where(literals & 1, -amounts, amounts))

        pass_down(self.roots, weights)
        for stage in reversed(list(self.slices())):
            test, high, low, here = self.test[stage], self.high[stage], self.low[stage], flow[stage]
            pass_down(test, here * self.change(value, stage))
            pass_down(high, here * value[test])
            pass_down(low, here * value[test ^ 1])
        return flow[1 : len(self.leaves) + 1]

    def change(self, value: Floats, nodes: slice) -> Floats:
        """Return P(high) − P(low) of some nodes, given the value of every literal."""
        high, low = self.high[nodes], self.low[nodes]
        upper, lower = value[high], value[low]
        # Subtract on the side where the numbers are small, to keep their digits.
        direct = upper.real + lower.real <= 1
        return np.where(direct, upper - lower, value[low ^ 1] - value[high ^ 1])

    def best(self, pairs: list[Pair]) -> list[dict[int, bool] | None]:
        """Return for each root the solution of the greatest weight, as {variable node: value}.

        `pairs` has each leaf's weights for true and false. The larger must be 1, and a leaf that a
        solution leaves out takes that value. A root whose solutions all weigh 0 gets None.
        """
        value = self.values(_logs(pairs), np.maximum, np.add)
        return [None if value[r] == -np.inf else self._trace(value, r) for r in self.roots.tolist()]

    def _trace(self, value: Floats, root: int) -> dict[int, bool]:
        """Follow the heavier side of each node down from `root`, and return the leaves' values."""
        pending = [root]
        chosen: dict[int, bool] = {}
        while pending:
            literal = pending.pop()
            node, negated = divmod(literal, 2)
            if node > len(self.leaves):
                test = int(self.test[node])
                high, low = int(self.high[node]) ^ negated, int(self.low[node]) ^ negated
                take_high = value[test] + value[high] > value[test ^ 1] + value[low]
                pending += [test, high] if take_high else [test ^ 1, low]
            elif node:
                chosen[self.leaves[node - 1]] = not negated
        return chosen

    def leaf(self, literal: int) -> int | None:
        """Return the circuit's variable node for a literal of the program, or None if no leaf."""
        node = literal >> 1
        return self.leaves[node - 1] if 0 < node <= len(self.leaves) else None

    def cases(self, literal: int) -> list[tuple[int, int]]:
        """Split a literal into exclusive cases, each a pair of literals (test, what must follow).

        A case that cannot happen is left out. A leaf and a constant have no cases.
        """
        node, negated = divmod(literal, 2)
        if node <= len(self.leaves):
            return []
        test = int(self.test[node])
        high, low = int(self.high[node]) ^ negated, int(self.low[node]) ^ negated
        return [(when, then) for when, then in ((test, high), (test ^ 1, low)) if then]

    def log_values(self, given: Floats) -> Floats:
        """Return the logarithm of the probability of every literal. `given` is as in `values`."""
        with np.errstate(divide="ignore"):
            return self.values(np.log(given), np.logaddexp, np.add)

    def slices(self) -> Iterator[slice]:
        """Yield the slice of node numbers of each stage, in the order of evaluation."""
        return (slice(start, stop) for start, stop in pairwise(self.stages))

    def values(self, given: Floats, plus: Any = np.add, times: Any = np.multiply) -> Floats:
        """Return the value of every literal of the program, indexed by literal.

        `given` has the rows p and q of each leaf in turn, and may have a column for each case. The
        values are probabilities, unless `plus` and `times` are replaced to work on logarithms.
        """
        value = np.empty((2 * len(self.test), *given.shape[1:]), given.dtype)
        value[0], value[1] = (0.0, 1.0) if times is np.multiply else (-np.inf, 0.0)
        value[2 : 2 + len(given)] = given
        for stage in self.slices():
            test, high, low = self.test[stage], self.high[stage], self.low[stage]
            if test[0] == test[-1] and (test == test[0]).all():
                test = test[:1]
            yes, no = value.take(test, 0), value.take(test ^ 1, 0)
            for negated in (0, 1):
                upper, lower = value.take(high ^ negated, 0), value.take(low ^ negated, 0)
                times(upper, yes, out=upper)
                times(lower, no, out=lower)
                plus(upper, lower, out=value[2 * stage.start + negated : 2 * stage.stop : 2])
        return value


def as_rows(pairs: list[Pair]) -> Floats:
    """Return the rows p and q of each leaf in turn, with a column for each case of an array."""
    width = max((p.size for pair in pairs for p in pair if isinstance(p, np.ndarray)), default=0)
    if not width:
        return np.array(pairs, float).reshape(-1)
    given = np.empty((2 * len(pairs), width))
    for row, value in enumerate(value for pair in pairs for value in pair):
        given[row] = value
    return given


def _logs(pairs: list[Pair]) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(np.array(pairs, float).reshape(-1), dtype=np.float64)  # type: ignore[no-any-return]

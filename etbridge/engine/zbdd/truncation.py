"""Minimal sets from the leaves up, dropping at each gate what is below its cut-off.

A set only gets less probable on its way up a monotone circuit, so the sets above a cut-off come
out the same as from the whole diagram (Jung, Han and Ha, 2004). A gate's cut-off is as high as its
users allow. In "A and B" at 1e-9, where the two share nothing and B's best set has 1e-3, A is
needed only down to 1e-6.

Weights are −log p in whole units, rounded down, so a family may hold some sets below its cut-off.
Those need not be minimal cut sets, but they are cut sets, and listing leaves them out.

Invariant: a gate is true only if one of its kept sets is, or a set that was dropped at or below it.
`Truncation.loss` bounds the probability of the latter.
"""

import math
from collections import Counter
from collections.abc import Callable, Container, Iterable, Mapping
from functools import reduce
from operator import or_

from etbridge.engine.circuit.circuit import FALSE, TRUE, Circuit
from etbridge.engine.zbdd.kernel import LEVEL, LIGHTEST
from etbridge.engine.zbdd.store import Allowance, Store
from etbridge.support.progress import progress
from etbridge.support.walk import post_order

# The units of weight in −log of the smallest cut-off. With more, fewer sets below the cut-off are
# kept, but the cache is hit less.
_UNITS = 256
# The width of the masks of inputs; further inputs share bits, which makes them seem dependent and
# only loosens the bounds.
_SUPPORT_BITS = 1 << 13
# The most arguments of a gate for which each gets a cut-off of its own from the others, which takes
# quadratic time.
_NARROW_GATE = 24
_SLACK = 1 - 1e-9  # for rounding in the products and logarithms of probabilities


class MonotoneGates:
    """The gates under some roots with negations pushed down to the leaves, and bounds on them.

    `leaves` maps literals to their probabilities, and may hold both literals of a node. A gate
    among the `modules` is one variable to its users. `reach` has an upper bound for each literal:
    on its probability if `summed`, and otherwise on that of its most probable cut set.
    """

    def __init__(
        self,
        circuit: Circuit,
        roots: Iterable[int],
        leaves: Mapping[int, float],
        modules: Container[int] = (),
        summed: bool = False,
    ) -> None:
        self.leaves = leaves
        self.plus: Callable[[list[float]], float] = _capped_sum if summed else max
        self.args: dict[int, list[int]] = {}
        self.need: dict[int, int] = {}

        def arguments(literal: int) -> list[int]:
            node, negated = divmod(literal, 2)
            args = [] if literal in leaves else [arg ^ negated for arg in circuit.args[node]]
            need = len(args) - circuit.need[node] + 1 if negated else circuit.need[node]
            self.args[literal], self.need[literal] = args, need
            return args

        tops = [root for root in roots if root > TRUE]
        self.order = list(post_order(tops, arguments))
        inputs = {x for x in self.order if x in leaves or x >> 1 in modules}
        self.level = {x: n for n, x in enumerate(x for x in self._walk(tops) if x in inputs)}
        position = {literal >> 1: level for literal, level in self.level.items()}
        self.support: dict[int, int] = {}
        self.reach = {FALSE: 0.0, TRUE: 1.0}
        for literal in self.order:
            args = self.args[literal]
            if literal in inputs:
                self.support[literal] = 1 << position[literal >> 1] % _SUPPORT_BITS
            else:
                self.support[literal] = reduce(or_, [self.support[arg] for arg in args])
            need = self.need[literal]
            self.reach[literal] = self.at_least(need, args) if args else leaves[literal]
        self._beside: dict[int, list[float]] = {}

    def narrow(self, known: Mapping[int, float]) -> None:
        """Tighten `reach` with the upper bounds in `known`, and pass the gain up the gates."""
        for literal in self.order:
            if args := self.args[literal]:
                from_args = self.at_least(self.need[literal], args)
                self.reach[literal] = min(self.reach[literal], from_args, known.get(literal, 1.0))
        self._beside.clear()

    def beside(self, gate: int) -> list[float]:
        """For each argument of a gate, bound the factor that the other needed arguments add.

        Only the arguments that are independent of it count. The gate's cut-off, divided by this
        factor, is the cut-off for the argument.
        """
        if gate not in self._beside:
            args, need = self.args[gate], self.need[gate]
            self._beside[gate] = [
                self.rest(need - 1, args[:i] + args[i + 1 :], self.support[arg])
                if need > 1 and len(args) <= _NARROW_GATE
                else 1.0
                for i, arg in enumerate(args)
            ]
        return self._beside[gate]

    def rest(self, need: int, args: list[int], taken: int) -> float:
        """Bound "at least `need` of `args`", taking as true those with an input in `taken`."""
        free = [arg for arg in args if not self.support[arg] & taken]
        return self.at_least(need - len(args) + len(free), free)

    def at_least(self, need: int, args: list[int]) -> float:
        """Bound "at least `need` of `args`" from their `reach`, whatever inputs they share."""
        if need <= 1:
            return self.plus([self.reach[arg] for arg in args]) if need == 1 else 1.0
        reached, done = {0: 1.0}, 0
        for cluster in self._clusters(args):
            values = sorted(self.reach[arg] for arg in cluster)
            done += len(values)
            fewest = max(need - len(args) + done, 0)
            # Where j of m are true, so is one of the m − j + 1 least likely.
            in_cluster = {
                j: self.plus(values[: len(values) - j + 1]) if j else 1.0
                for j in range(max(fewest - max(reached), 0), min(len(values), need) + 1)
            }
            reached = {
                count: self.plus(
                    [p * reached[count - j] for j, p in in_cluster.items() if count - j in reached]
                )
                for count in range(fewest, min(done, need) + 1)
            }
        return reached[need]

    def _clusters(self, args: list[int]) -> list[list[int]]:
        """Group arguments into lists, so that no two lists share an input."""
        once = twice = 0
        for arg in args:
            twice |= once & self.support[arg]
            once |= self.support[arg]
        joined: dict[int, list[int]] = {}
        for arg in args:
            if bits := self.support[arg] & twice:
                members = [arg]
                for other in [other for other in joined if other & bits]:
                    bits |= other
                    members += joined.pop(other)
                joined[bits] = members
        return [*joined.values(), *([arg] for arg in args if not self.support[arg] & twice)]

    def _walk(self, roots: list[int]) -> list[int]:
        """List the literals depth first: each gate before its arguments, and the largest first."""
        size: dict[int, float] = {}
        for literal in self.order:
            size[literal] = sum(size[arg] for arg in self.args[literal]) or 1.0
        seen: dict[int, None] = {}
        pending = roots[::-1]
        while pending:
            if (literal := pending.pop()) not in seen:
                seen[literal] = None
                pending += sorted(self.args[literal], key=size.__getitem__)
        return list(seen)


class Truncation:
    """The minimal cut sets of some roots, each down to its cut-off, found on construction.

    `family` maps each root to its family in the `store`, and `inner` does so for the modules.
    """

    def __init__(
        self, gates: MonotoneGates, cutoffs: Mapping[int, float], allowance: Allowance
    ) -> None:
        self.gates = gates
        self.store = store = Store(len(gates.level), allowance)
        self.unit = max(-math.log(min([1.0, *cutoffs.values()])), 1.0) / _UNITS
        self.family = {FALSE: 0, TRUE: 1}
        self.inner: dict[int, int] = {}
        self.dropped: dict[int, float] = {}  # bounds the probability dropped at each gate itself
        self.mass: dict[int, float] = {}  # the summed probability of each gate's kept sets
        self.opened: list[int] = []  # the gates that can reach their cut-off, users first
        cutoff = {root: value * _SLACK for root, value in cutoffs.items()}
        uses = Counter(cutoffs.keys())
        for literal in reversed(gates.order):
            if literal not in cutoff:
                continue
            if gates.reach[literal] < cutoff[literal]:
                self.family[literal], self.dropped[literal] = 0, gates.reach[literal]
            elif literal in gates.leaves:
                chance = gates.leaves[literal]
                weight = int(-math.log(chance) / self.unit)
                self.family[literal] = store.define(gates.level[literal], weight, chance)
            else:
                self.opened.append(literal)
                uses.update(gates.args[literal])
                for arg, rest in zip(gates.args[literal], gates.beside(literal), strict=True):
                    arg_cutoff = cutoff[literal] / rest if rest else math.inf
                    cutoff[arg] = min(arg_cutoff, cutoff.get(arg, arg_cutoff))
        for gate in progress(self.opened[::-1], len(self.opened), "gates"):
            sets = self._gate(gate, cutoff[gate])
            if sets and gate in gates.level:
                self.inner[gate] = sets
                weight, chance = store.nodes[sets, LIGHTEST], store.mass[sets]
                sets = store.define(gates.level[gate], weight, chance)
            self.family[gate], self.mass[gate] = sets, float(store.mass[sets])
            for arg in gates.args[gate]:
                uses[arg] -= 1
                if not uses[arg]:
                    del self.family[arg]
            store.collect(self.family, self.inner)

    def budget(self, cutoff: float) -> int:
        """Return the greatest weight that a set can have if its probability reaches `cutoff`."""
        return math.floor(-math.log(min(cutoff * _SLACK, 2.0)) / self.unit)

    def loss(self, root: int) -> float:
        """Bound the probability that a root is true while none of its kept sets is.

        This is a bound only if the gates are `summed`. Otherwise it just tells, by being above 0,
        that something was dropped.
        """
        gates, influence = self.gates, {root: 1.0}
        for gate in self.opened:
            if share := influence.get(gate):
                for arg, rest in zip(gates.args[gate], gates.beside(gate), strict=True):
                    influence[arg] = min(influence.get(arg, 0.0) + share * rest, 1.0)
        return math.fsum(
            share * self.dropped.get(literal, 0.0) for literal, share in influence.items()
        )

    def upper_bounds(self) -> dict[int, float]:
        """Return an upper bound on each `opened` gate's probability. The gates must be `summed`."""
        lost = dict(self.dropped)
        for gate in reversed(self.opened):
            below = zip(self.gates.args[gate], self.gates.beside(gate), strict=True)
            lost[gate] += sum(lost.get(arg, 0.0) * rest for arg, rest in below)
        return {gate: (self.mass[gate] + lost[gate]) / _SLACK for gate in self.opened}

    def _gate(self, gate: int, cutoff: float) -> int:
        """Return a gate's family down to `cutoff`, and record how much was dropped.

        The arguments are taken in one by one. `reached[j]` has the sets that make j of them true.
        """
        gates, store, family = self.gates, self.store, self.family
        need = gates.need[gate]
        # From the deepest argument up, each step adds a little on top of what is there.
        args = sorted(gates.args[gate], key=lambda arg: -store.nodes[family[arg], LEVEL])
        reached, taken, dropped = {0: 1}, 0, 0.0
        for done, arg in enumerate(args):
            taken |= gates.support[arg]
            for count in range(min(need, done + 1), max(0, need - len(args) + done), -1):
                rest = 1.0
                if count < need and len(args) <= _NARROW_GATE:
                    rest = gates.rest(need - count, args[done + 1 :], taken)
                budget = self.budget(cutoff / rest) if rest else -1
                more, lost = store.product(reached[count - 1], family[arg], budget)
                earlier, cut = reached.get(count, 0), 0.0
                if rest < 1:
                    earlier, cut = store.product(earlier, 1, budget)
                reached[count] = store.union(earlier, more)
                dropped += (lost + cut) * rest
            reached.pop(need - len(args) + done, None)
            store.collect(family, self.inner, reached)
        self.dropped[gate] = min(dropped, gates.reach[gate])
        return reached[need]


def _capped_sum(values: list[float]) -> float:
    return min(sum(values), 1.0)

"""Minimal cut sets without negated events, for logic that has negations (Rauzy, 2001).

Such a cut set is a minimal set of failures that makes the target true while all else works. For
"(a and not b) or (b and c)" they are {a} and {b, c}. Merely striking out the negated events would
not do: "(a and not b) and (b or c)" would then have the false set {a, b}.

The sets are read off the BDD of the logic itself. For "if x then H else L" they are those of L, and
x added to each of H's that holds none of L's. Where the whole BDD is large, it is built only for
the cases above the cut-off.

Invariant: within its limits, a family lists what the whole diagram would.
"""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from heapq import heapify, heappop, heappush

from etbridge.engine.bdd.decomposition import GateBlock
from etbridge.engine.bdd.effort import MODERATE, QUICK, trial
from etbridge.engine.bdd.weight_limit import WeightLimit
from etbridge.engine.circuit.circuit import TRUE
from etbridge.engine.circuit.encoder import Encoder
from etbridge.engine.circuit.simplify import find_modules, simplify
from etbridge.engine.zbdd.kernel import LIGHTEST
from etbridge.engine.zbdd.minimal_cut_sets import ModularDiagrams
from etbridge.engine.zbdd.monotone import MonotoneCopy, Request
from etbridge.engine.zbdd.store import Allowance, Store
from etbridge.engine.zbdd.truncated_sets import linked, truncated_sets
from etbridge.engine.zbdd.truncation import MonotoneGates
from etbridge.engine.zbdd.zbdd import SetFamily
from etbridge.errors import LimitError
from etbridge.support.progress import progress

# The units of weight in −log of the smallest cut-off. Each adds nodes to a truncated BDD, while
# those of the store only cost hits in its cache.
_BDD_UNITS, _STORE_UNITS = 48, 256
_SLACK = 1 - 1e-9  # for rounding in the products and logarithms of probabilities
_SMALL = 2000  # BDD nodes up to which all sets are found whatever the limits, and so counted


def coherent_sets(logic: Encoder, requests: Sequence[Request]) -> list[SetFamily]:
    """Return for each request a family that has all its sets of failures within its limits."""
    by_order = all(r.max_order for r in requests) and not all(r.cutoff for r in requests)
    problem = _FailureProblem(logic, requests, by_order)
    is_limited = by_order or all(each.cutoff or each.top for each in requests)
    if is_limited and not problem.is_small:
        return truncated_sets(problem, requests, Allowance(), by_order)
    return problem.families(dict.fromkeys(range(len(requests)), 0.0), Allowance())


class _FailureProblem:
    """The logic of some requests over failures alone. With `by_order`, each has the chance 1/2."""

    def __init__(self, logic: Encoder, requests: Sequence[Request], by_order: bool) -> None:
        copy = MonotoneCopy(logic, failures_only=True)
        circuit, tops = copy.circuit, []
        for request in requests:
            cases = ([case.failed, *(x ^ 1 for x in case.deleted)] for case in request.cases)
            holds = circuit.any_of([circuit.all_of(map(copy.monotone, each)) for each in cases])
            tops.append(circuit.all_of([holds, copy.contradictions(holds) ^ 1]))
        self.circuit, self.roots, origin = simplify(circuit, tops)
        self.events = {2 * node: copy.leaves[old] for node, old in origin.items()}
        chances = {x: 0.5 if by_order else event.probability for x, event in self.events.items()}
        modules = find_modules(self.circuit, self.roots).modules - {0}
        ends = [*self.roots, *(2 * node + side for node in sorted(modules) for side in (0, 1))]
        working = {literal ^ 1: 1.0 for literal in chances}
        self.reach = MonotoneGates(self.circuit, ends, chances | working, modules).reach
        self.modules = modules
        self.whole: ModularDiagrams | None = None
        with suppress(LimitError), trial(QUICK):
            self.whole = ModularDiagrams(self.circuit, self.roots)

    @property
    def is_small(self) -> bool:
        """Whether the whole BDD is so small that limits would save nothing."""
        bdds = {id(bdd): bdd for bdd in self.whole.bdd_of.values()} if self.whole else {}
        return bool(bdds) and sum(len(bdd.level) for bdd in bdds.values()) <= _SMALL

    def best(self, index: int) -> float:
        """Return an upper bound on the probability of the most probable set of a request."""
        return self.reach[self.roots[index]]

    def families(self, cutoffs: dict[int, float], allowance: Allowance) -> list[SetFamily]:
        """Return a family for each request in `cutoffs`, which maps its index to its cut-off."""
        lowest = min([1.0, *cutoffs.values()])
        diagrams = self._diagrams(lowest)
        sets = _MinimalSets(diagrams, self.reach, lowest, allowance)
        roots = sets.of(diagrams.top, [(diagrams.roots[n], c) for n, c in cutoffs.items()])
        families = linked(sets.store, sets.members, self.events, sets.inner, roots)
        partial = sets.is_partial or diagrams is not self.whole
        return [family._replace(partial=partial) for family in families]

    def _diagrams(self, cutoff: float) -> ModularDiagrams:
        """Return the whole diagrams if they are cheap or needed, and else truncated ones."""
        unit = max(-math.log(cutoff or 1.0), 1.0) / _BDD_UNITS

        def limit(decreasing: Mapping[int, bool]) -> WeightLimit:
            best = {node: self.reach[2 * node + decreasing[node]] for node in self.modules}
            weights = {node: _weight(each, unit) for node, each in best.items()}
            return WeightLimit(weights, decreasing, _budget(cutoff, unit))

        if self.whole is None and cutoff:
            with suppress(LimitError), trial(MODERATE):
                return ModularDiagrams(self.circuit, self.roots, limit)
            with suppress(LimitError), trial(MODERATE):
                self.whole = ModularDiagrams(self.circuit, self.roots)
        if self.whole is None and cutoff:
            return ModularDiagrams(self.circuit, self.roots, limit)
        self.whole = self.whole or ModularDiagrams(self.circuit, self.roots)
        return self.whole


def _weight(chance: float, unit: float) -> int:
    """Return −log of a probability in whole units, rounded down."""
    return int(-math.log(min(max(chance, 1e-300), 1.0)) / unit)


def _budget(cutoff: float, unit: float) -> int:
    """Return the greatest weight that a set can have if its probability reaches `cutoff`."""
    return _weight(cutoff * _SLACK, unit)


class _MinimalSets:
    """The minimal sets of the modules of some diagrams, down to a cut-off, in one store.

    `members` has the literal of each level's event or module, and `inner` each module's family.
    With the cut-off 0 nothing has a weight, so no set is left out.
    """

    def __init__(
        self,
        diagrams: ModularDiagrams,
        reach: Mapping[int, float],
        cutoff: float,
        allowance: Allowance,
    ) -> None:
        self.diagrams = diagrams
        self.unit = max(-math.log(cutoff), 1.0) / _STORE_UNITS if cutoff else math.inf
        self.is_partial = False
        nodes = []
        for block in [diagrams.top, *reversed(diagrams.inner.values())]:
            inputs = set(block.inputs)
            nodes += [node for node in self._variables(block) if node in inputs]
        self.members = [2 * node for node in nodes]
        self.store = store = Store(len(nodes), allowance)
        self.inner: dict[int, int] = {}
        level = {node: index for index, node in enumerate(nodes)}
        self._single: dict[int, int] = {}  # the family of just one event or module, or else 0
        for node in (node for node in nodes if node not in diagrams.inner):
            chance = reach[2 * node]
            self._single[node] = store.define(level[node], _weight(chance, self.unit), chance)
        for node, block in (each for each in diagrams.inner.items() if each[0] in level):
            (sets,) = self.of(block, [(2 * node + diagrams.decreasing[node], cutoff)])
            self._single[node] = sets and store.define(level[node], store.nodes[sets, LIGHTEST], 1)
            self.inner |= {2 * node: sets} if sets else {}

    def _variables(self, block: GateBlock) -> list[int]:
        return self.diagrams.bdd_of[block].variables

    def of(self, block: GateBlock, wanted: list[tuple[int, float]]) -> list[int]:
        """Return the family of each of some literals of a block's gates, down to its cut-off."""
        bdd, store = self.diagrams.bdd_of[block], self.store
        roots = [x if x <= TRUE else bdd.roots[x >> 1] ^ (x & 1) for x, _ in wanted]
        budgets: dict[int, int] = {}
        for root, (_, cutoff) in zip(roots, wanted, strict=True):
            budgets[root] = max(_budget(cutoff, self.unit), budgets.get(root, 0))
        steps = self._steps(block, budgets)
        family = {0: 0, TRUE: 1}
        for literal, single, high, low in progress(steps[::-1], len(steps), "cut sets"):
            added, lost = store.product(single, family.get(high, 0), budgets[literal])
            family[literal] = store.union(added, family[low])
            self.is_partial |= lost > 0
        return [family[root] for root in roots]

    def _steps(self, block: GateBlock, budgets: dict[int, int]) -> list[tuple[int, int, int, int]]:
        """List the BDD's literals that are within `budgets`, from the top down, and add to those.

        Each comes with its variable's family, and the literals where that happens and does not.
        """
        bdd, steps = self.diagrams.bdd_of[block], []
        pending = [-literal for literal in budgets]
        heapify(pending)
        while pending and (literal := -heappop(pending)) > TRUE:
            row, negated = (literal >> 1) - 1, literal & 1
            node = bdd.variables[bdd.level.item(row)]
            high, low = bdd.high.item(row) ^ negated, bdd.low.item(row) ^ negated
            high, low = (low, high) if self.diagrams.decreasing[node] else (high, low)
            single = self._single[node]
            left = budgets[literal] - self.store.nodes.item(single, LIGHTEST) if single else -1
            self.is_partial |= bool(single and high) and left < 0
            for child, budget in ((low, budgets[literal]), (high, left)):
                if budget >= 0 and child not in budgets:
                    heappush(pending, -child)
                if budget > budgets.get(child, -1):
                    budgets[child] = budget
            steps.append((literal, single if left >= 0 else 0, high, low))
        return steps

"""The minimal cut sets within some limits, without the whole diagram.

Delete-term needs the successful tops only down to the cut-off of the failed ones, since a set that
would delete another is a part of it, and so at least as probable.

An order limit is a cut-off too, if every event is given the probability 1/2. A number of sets is
reached by lowering the cut-off until there are that many.

Invariant: within its limits, a family lists what the whole diagram would.
"""

from collections.abc import Sequence

from etbridge.engine.circuit.circuit import TRUE
from etbridge.engine.circuit.encoder import Encoder
from etbridge.engine.circuit.simplify import find_modules, simplify
from etbridge.engine.zbdd.enumeration import list_sets
from etbridge.engine.zbdd.monotone import MonotoneCopy, Request
from etbridge.engine.zbdd.store import Allowance
from etbridge.engine.zbdd.truncation import MonotoneGates, Truncation
from etbridge.engine.zbdd.zbdd import SetFamily

_LEAST = 1e-300  # a cut-off that is as good as none
_CHEAP = 20_000  # steps, after which the cut-off can fall faster
_HIGHEST_ORDER = 900  # of which 1/2 to the power is still above that


def truncated_sets(
    logic: Encoder, requests: Sequence[Request], allowance: Allowance, by_order: bool = False
) -> list[SetFamily]:
    """Return each request's family, cut by its order limit or else by its other limits."""
    problem = _Problem(logic, requests, by_order)
    if by_order:
        cutoffs = [0.5 ** min(each.max_order or 0, _HIGHEST_ORDER) for each in requests]
        return problem.families(dict(enumerate(cutoffs)), allowance)
    least = [min(max(each.cutoff, _LEAST), 2.0) for each in requests]
    pending = {
        index: max(least[index], problem.best(index) / 4 if each.top else 0.0)
        for index, each in enumerate(requests)
    }
    found: dict[int, SetFamily] = {}
    step = 10.0
    while pending:
        before = allowance.used
        for index, family in zip(list(pending), problem.families(pending, allowance), strict=True):
            request, cutoff = requests[index], pending.pop(index)
            found[index] = family = family._replace(floor=cutoff * family.partial)
            if cutoff > least[index] and family.partial:
                sets = list_sets(family, cutoff, request.max_order, request.top)
                if len(sets) != request.top:
                    pending[index] = max(least[index], cutoff / step)
        step = min(step**2, 1e30) if allowance.used - before < _CHEAP else 30.0
    return [found[index] for index in range(len(requests))]


class _Problem:
    """The monotone gates of some requests. `cases` has each one's failure, then what it deletes."""

    def __init__(self, logic: Encoder, requests: Sequence[Request], by_order: bool) -> None:
        copy = MonotoneCopy(logic)
        old: dict[object, list[int]] = {}
        for case in dict.fromkeys(case for request in requests for case in request.cases):
            failed = copy.monotone(case.failed)
            old[case] = [failed, *map(copy.monotone, case.deleted), copy.contradictions(failed)]
        tops = list(dict.fromkeys(root for roots in old.values() for root in roots))
        circuit, roots, origin = simplify(copy.circuit, tops)
        new = dict(zip(tops, roots, strict=True))
        self.cases = [[[new[root] for root in old[case]] for case in r.cases] for r in requests]
        self.events = {2 * node: copy.leaves[before] for node, before in origin.items()}
        chances = {x: 0.5 if by_order else event.probability for x, event in self.events.items()}
        self.gates = MonotoneGates(circuit, roots, chances, find_modules(circuit, roots).modules)

    def best(self, index: int) -> float:
        """Bound the probability of a request's best set."""
        return max((self.gates.reach[failed] for failed, *_ in self.cases[index]), default=0.0)

    def families(self, cutoffs: dict[int, float], allowance: Allowance) -> list[SetFamily]:
        """Return the family of each of these requests."""
        needed: dict[int, float] = {}
        for index, cutoff in cutoffs.items():
            for failed, *deleted in self.cases[index]:
                hopeful = self.gates.reach[failed] >= cutoff / 2 and failed != TRUE
                for root in [failed, *deleted] if hopeful else [failed]:
                    needed[root] = min(cutoff, needed.get(root, cutoff))
        done = Truncation(self.gates, needed, allowance)
        store, cut = done.store, {root for root in needed if done.loss(root)}
        roots: dict[int, int] = {}
        for index, cutoff in cutoffs.items():
            roots[index] = 0
            for failed, *deleted in self.cases[index]:
                sets, lost = store.product(done.family[failed], 1, done.budget(cutoff))
                for root in deleted:
                    sets = store.without(sets, done.family.get(root, 0))
                if lost or failed in cut or (sets > 1 and not cut.isdisjoint(deleted)):
                    cut.add(~index)
                roots[index] = store.union(roots[index], sets)
                store.collect(done.family, done.inner, roots)
        zbdd, levels, found = store.export([*done.inner.values(), *roots.values()])
        modules = {x: SetFamily(zbdd, root) for x, root in zip(done.inner, found, strict=False)}
        literals = list(self.gates.level)
        zbdd.parts += [modules.get(literals[n]) or self.events[literals[n]] for n in levels]
        for level in reversed(range(len(levels))):
            zbdd.measure(level)
        return [
            SetFamily(zbdd, root, partial=~index in cut)
            for index, root in zip(roots, found[len(modules) :], strict=True)
        ]

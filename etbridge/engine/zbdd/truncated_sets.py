"""Find the minimal cut sets within some limits by truncation, without the whole diagram.

Delete-term needs the cut sets of the systems that succeed only down to the cut-off of those that
fail. A set that deletes another is a subset of it, and so is at least as probable.

An order limit is a cut-off too, if every event is given the probability 1/2. A number of sets is
reached by lowering the cut-off until there are that many.

Invariant: within its limits, a family lists what the whole diagram would.
"""

from collections.abc import Mapping, Sequence
from typing import Protocol

from etbridge.engine.circuit.circuit import TRUE
from etbridge.engine.circuit.encoder import Encoder
from etbridge.engine.circuit.simplify import find_modules, simplify
from etbridge.engine.zbdd.enumeration import list_sets
from etbridge.engine.zbdd.monotone import MonotoneCopy, Request
from etbridge.engine.zbdd.store import Allowance, Store
from etbridge.engine.zbdd.truncation import MonotoneGates, Truncation
from etbridge.engine.zbdd.zbdd import CutSetEvent, SetFamily

_LEAST_CUTOFF = 1e-300  # stands for a cut-off of 0, which has no logarithm
_CHEAP_STEPS = 20_000  # kernel steps; after a round that took fewer, the cut-off is lowered faster
_HIGHEST_ORDER = 900  # the cap on an order limit, so that 0.5**order stays above _LEAST_CUTOFF


class Truncatable(Protocol):
    """The logic of some requests, whose minimal sets can be found down to any cut-offs."""

    def best(self, index: int) -> float:
        """Return an upper bound on the probability of the most probable set of a request."""

    def families(self, cutoffs: dict[int, float], allowance: Allowance) -> list[SetFamily]:
        """Return a family for each request in `cutoffs`, which maps its index to its cut-off."""


def truncated_sets(
    problem: Truncatable, requests: Sequence[Request], allowance: Allowance, by_order: bool = False
) -> list[SetFamily]:
    """Return each request's family, truncated by order if `by_order`, and else by probability."""
    if by_order:
        cutoffs = [0.5 ** min(each.max_order or 0, _HIGHEST_ORDER) for each in requests]
        return problem.families(dict(enumerate(cutoffs)), allowance)
    final_cutoffs = [min(max(each.cutoff, _LEAST_CUTOFF), 2.0) for each in requests]
    pending = {
        index: max(final_cutoffs[index], problem.best(index) / 4 if each.top else 0.0)
        for index, each in enumerate(requests)
    }
    families: dict[int, SetFamily] = {}
    divisor = 10.0
    while pending:
        before = allowance.used
        for index, family in zip(list(pending), problem.families(pending, allowance), strict=True):
            request, cutoff = requests[index], pending.pop(index)
            families[index] = family = family._replace(floor=cutoff * family.partial)
            if cutoff > final_cutoffs[index] and family.partial:
                sets = list_sets(family, cutoff, request.max_order, request.top)
                if len(sets) != request.top:
                    pending[index] = max(final_cutoffs[index], cutoff / divisor)
        divisor = min(divisor**2, 1e30) if allowance.used - before < _CHEAP_STEPS else 30.0
    return [families[index] for index in range(len(requests))]


class MonotoneProblem:
    """The simplified monotone gates of some requests, ready to be truncated at any cut-offs.

    `cases` has, by request and case, the literal that fails and then the literals that delete sets.
    """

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
        """Return an upper bound on the probability of the most probable set of a request."""
        return max((self.gates.reach[failed] for failed, *_ in self.cases[index]), default=0.0)

    def families(self, cutoffs: dict[int, float], allowance: Allowance) -> list[SetFamily]:
        """Return a family for each request in `cutoffs`, which maps its index to its cut-off."""
        needed: dict[int, float] = {}
        for index, cutoff in cutoffs.items():
            for failed, *deleted in self.cases[index]:
                hopeful = self.gates.reach[failed] >= cutoff / 2 and failed != TRUE
                for root in [failed, *deleted] if hopeful else [failed]:
                    needed[root] = min(cutoff, needed.get(root, cutoff))
        truncation = Truncation(self.gates, needed, allowance)
        store, incomplete = truncation.store, {root for root in needed if truncation.loss(root)}
        roots: dict[int, int] = {}
        for index, cutoff in cutoffs.items():
            roots[index] = 0
            for failed, *deleted in self.cases[index]:
                sets, lost = store.product(truncation.family[failed], 1, truncation.budget(cutoff))
                for root in deleted:
                    sets = store.without(sets, truncation.family.get(root, 0))
                if (
                    lost
                    or failed in incomplete
                    or (sets > 1 and not incomplete.isdisjoint(deleted))
                ):
                    incomplete.add(~index)  # negative, to tell a request from a literal
                roots[index] = store.union(roots[index], sets)
                store.collect(truncation.family, truncation.inner, roots)
        partial = [~index in incomplete for index in roots]
        members = list(self.gates.level)
        families = linked(store, members, self.events, truncation.inner, [*roots.values()])
        return [each._replace(partial=flag) for each, flag in zip(families, partial, strict=True)]


def linked(
    store: Store,
    members: list[int],
    events: Mapping[int, CutSetEvent],
    inner: Mapping[int, int],
    roots: list[int],
) -> list[SetFamily]:
    """Copy some families out of a store, with each level tied to its event or module.

    `members` has the literal at each level: one of the `events`, or a module whose family is in
    `inner` and lies on deeper levels.
    """
    zbdd, levels, nodes = store.export([*inner.values(), *roots])
    modules = {x: SetFamily(zbdd, root) for x, root in zip(inner, nodes, strict=False)}
    zbdd.parts += [modules.get(members[n]) or events[members[n]] for n in levels]
    for level in reversed(range(len(levels))):
        zbdd.measure(level)
    return [SetFamily(zbdd, root) for root in nodes[len(modules) :]]

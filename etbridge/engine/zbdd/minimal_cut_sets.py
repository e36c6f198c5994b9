"""Minimal cut sets, from a BDD to a zero-suppressed diagram (after Rauzy, 1993).

Take a monotone function "if x then H else L". Its minimal cut sets are those of L, and x added to
each of those of H that is not also one of L's. One pass over the BDD applies that to every node.

For monotone F and G, the minimal sets of F that hold none of G are those of "F or G" less those of
G. That is delete-term, and sets that hold an event and its negation are removed as part of G.

For example, let F = "power or a" fail while G = "power or b" succeeds. "F or G" has the sets
{power}, {a} and {b}. Taking away G's {power} and {b} leaves {a}.

Invariant: no cut-off is applied here, and the sets of one `FailureLogic` are minimal. Those of a
union of several may hold one another, which `enumeration.py` resolves as it lists them.
"""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDFunction, ZBDDManager

from etbridge.engine.bdd.dddmp import export
from etbridge.engine.bdd.decomposition import block_under
from etbridge.engine.bdd.diagrams import BddArrays
from etbridge.engine.bdd.managers import new_manager, node_budget, with_stack_for
from etbridge.engine.bdd.order_search import build_bdds
from etbridge.engine.bdd.weight_limit import WeightLimit
from etbridge.engine.circuit.circuit import FALSE, TRUE, Circuit
from etbridge.engine.circuit.encoder import Encoder
from etbridge.engine.circuit.simplify import find_modules, simplify
from etbridge.engine.zbdd.monotone import FailureLogic, MonotoneCopy
from etbridge.engine.zbdd.zbdd import CutSetEvent, SetFamily, Zbdd
from etbridge.support.memory import over_budget


def minimal_sets(logic: Encoder, requests: Sequence[Sequence[FailureLogic]]) -> list[SetFamily]:
    """Return for each request the family of its cases' minimal cut sets, with no cut-off."""
    monotone = MonotoneCopy(logic)
    cases = list(dict.fromkeys(case for request in requests for case in request))
    circuit, roots, origin = simplify(monotone.circuit, _case_roots(monotone, cases))
    diagrams = ModularDiagrams(circuit, roots)
    pairs = zip(diagrams.roots[::2], diagrams.roots[1::2], strict=True)
    pair_of = dict(zip(cases, pairs, strict=True))
    events = {node: monotone.leaves[old] for node, old in origin.items()}
    return diagrams.families([[pair_of[case] for case in request] for request in requests], events)


def _case_roots(monotone: MonotoneCopy, cases: list[FailureLogic]) -> list[int]:
    """Return two literals for each case: "F or G", then G.

    F is the case's failure. G is what must not happen: a deleted term, or a contradiction.
    """
    failed = [monotone.monotone(case.failed) for case in cases]
    deleted = [monotone.circuit.any_of(map(monotone.monotone, case.deleted)) for case in cases]
    roots = []
    for fails, deletes in zip(failed, deleted, strict=True):
        unwanted = monotone.circuit.any_of([deletes, monotone.contradictions(fails)])
        roots += [monotone.circuit.any_of([unwanted, fails]), unwanted]
    return roots


class ModularDiagrams:
    """The BDDs of some roots and of each module under them. A module is one variable above it.

    `decreasing` says which nodes are true while no event has happened. `limit` takes that, and
    returns the limit to which the diagrams may be truncated.
    """

    def __init__(
        self,
        circuit: Circuit,
        roots: list[int],
        limit: Callable[[Mapping[int, bool]], WeightLimit] | None = None,
    ) -> None:
        modules = find_modules(circuit, roots).modules - {0}
        self.roots = [circuit.copy_of(root) if root >> 1 in modules else root for root in roots]
        tops = list(dict.fromkeys(root >> 1 for root in self.roots if root > TRUE))
        self.top = block_under(circuit, tops, modules)
        gates = (node for node in sorted(modules) if circuit.args[node])
        self.inner = {node: block_under(circuit, [node], modules) for node in gates}
        nodes = circuit.cone(self.roots)
        self.decreasing = dict(
            zip(nodes, circuit.truth([2 * n for n in nodes], set()), strict=True)
        )
        blocks, shared_limit = [self.top, *self.inner.values()], limit and limit(self.decreasing)
        for block in blocks:
            block.limit = shared_limit
        self.bdd_of = build_bdds(circuit, blocks)

    def families(
        self, requests: list[list[tuple[int, int]]], events: Mapping[int, CutSetEvent]
    ) -> list[SetFamily]:
        """Return a family for each request, linked to the families of its modules.

        A request is a list of pairs of literals (keep, remove). Its family is the union, over the
        pairs, of the minimal sets of `keep` less those of `remove`.
        """
        parts: dict[int, SetFamily | CutSetEvent] = dict(events)
        families: list[SetFamily] = []
        built = []
        for bdd in {id(bdd): bdd for bdd in self.bdd_of.values()}.values():
            modules = [
                n for n in bdd.roots if n in self.inner and self.bdd_of[self.inner[n]] is bdd
            ]
            top_requests = requests if bdd is self.bdd_of[self.top] else []
            module_requests = [[(2 * node + self.decreasing[node], FALSE)] for node in modules]
            zbdd, variables, roots = _zbdd_of(bdd, self.decreasing, module_requests + top_requests)
            built.append((zbdd, variables))
            parts.update(
                (n, SetFamily(zbdd, root)) for n, root in zip(modules, roots, strict=False)
            )
            for root, request in zip(roots[len(modules) :], top_requests, strict=True):
                families.append(SetFamily(zbdd, root, len(request) > 1))
        self._link(built, parts)
        return families

    def _link(
        self, built: list[tuple[Zbdd, list[int]]], parts: dict[int, SetFamily | CutSetEvent]
    ) -> None:
        """Give each ZBDD level its event or module, and fill in the bounds from the modules up."""
        zbdd_of: dict[int, Zbdd] = {}
        level_of: dict[int, int] = {}
        for zbdd, variables in built:
            zbdd.parts += [parts[node] for node in variables]
            zbdd_of.update(dict.fromkeys(variables, zbdd))
            level_of.update((node, level) for level, node in enumerate(variables))
        for block in [*self.inner.values(), self.top]:
            used = [node for node in block.inputs if node in level_of]
            for node in sorted(used, key=lambda node: -level_of[node]):
                zbdd_of[node].measure(level_of[node])


def _zbdd_of(
    bdd: BddArrays, decreasing: dict[int, bool], requests: list[list[tuple[int, int]]]
) -> tuple[Zbdd, list[int], list[int]]:
    """Build the families of some requests, as in `ModularDiagrams.families`, from one BDD.

    Return the ZBDD, the circuit's node at each of its levels, and each request's root. `decreasing`
    says which of the circuit's nodes turn false as events occur.
    """

    def in_bdd(literal: int) -> int:
        return literal if literal <= TRUE else bdd.roots[literal >> 1] ^ (literal & 1)

    def work() -> tuple[Zbdd, list[int], list[int]]:
        count = len(bdd.variables)
        cache = min(1 << 21, 16 * len(bdd.level) + 1024)
        list_bytes = 200 * len(bdd.level)  # for the Python lists of `_minimise`
        manager = new_manager(ZBDDManager, node_budget(), cache, count, list_bytes)
        manager.add_vars(count)
        sets = _minimise(manager, bdd, [decreasing[node] for node in bdd.variables])
        roots = []
        for pairs in requests:
            roots.append(manager.empty())
            for keep, remove in pairs:
                if in_bdd(remove) != TRUE:
                    roots[-1] |= sets(in_bdd(keep)) - sets(in_bdd(remove))
        zbdd, variables, root_nodes = _to_arrays(manager, roots)
        return zbdd, [bdd.variables[index] for index in variables], root_nodes

    try:
        return with_stack_for(len(bdd.variables), work)
    except DDMemoryError:
        raise over_budget("the diagram of the cut sets", "ask for a smaller target") from None


def _minimise(
    manager: ZBDDManager, bdd: BddArrays, decreasing: list[bool]
) -> Callable[[int], ZBDDFunction]:
    """Return a function that gives the minimal sets of any monotone literal of the BDD."""
    singles = [manager.singleton(variable) for variable in range(len(decreasing))]
    base = manager.base()
    sets, at_zero = [manager.empty()], [0]
    for level, high, low in bdd.rows():
        if decreasing[level]:
            high, low = low, high
        negated = at_zero[low >> 1] ^ (low & 1)
        at_zero.append(negated)
        without = sets[low >> 1]
        added = base if high ^ negated == TRUE else sets[high >> 1]
        sets.append(singles[level].make_node(added - without, without))
    return lambda literal: base if literal == TRUE else sets[literal >> 1]


def _to_arrays(
    manager: ZBDDManager, roots: list[ZBDDFunction]
) -> tuple[Zbdd, list[int], list[int]]:
    """Copy ZBDDs from OxiDD. Return the `Zbdd`, the variable at each level, and the root nodes."""
    dump = export(manager, roots)
    terminals = [int(name == b"B") for name in dump.terminals]
    number = np.concatenate([[0, *terminals], np.arange(2, len(dump.level) + 2)]).astype(np.int32)
    level = np.concatenate([[len(dump.variables)] * 2, dump.level]).astype(np.int32)
    high, low = (
        np.concatenate([number[:1], number[:1], number[side]]) for side in (dump.high, dump.low)
    )
    return Zbdd(level, high, low), dump.variables, number[dump.roots].tolist()

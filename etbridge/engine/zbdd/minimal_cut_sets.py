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

from collections.abc import Callable, Sequence

import numpy as np
from oxidd.util import DDMemoryError
from oxidd.zbdd import ZBDDFunction, ZBDDManager

from etbridge.engine.bdd.dddmp import export
from etbridge.engine.bdd.decomposition import block_under
from etbridge.engine.bdd.diagrams import BddArrays
from etbridge.engine.bdd.managers import new_manager, node_budget, with_stack_for
from etbridge.engine.bdd.order_search import build_bdds
from etbridge.engine.circuit.circuit import FALSE, TRUE
from etbridge.engine.circuit.encoder import Encoder
from etbridge.engine.circuit.simplify import find_modules, simplify
from etbridge.engine.zbdd.monotone import FailureLogic, MonotoneCopy
from etbridge.engine.zbdd.zbdd import CutSetEvent, SetFamily, Zbdd
from etbridge.support.memory import over_budget


def minimal_sets(logic: Encoder, requests: Sequence[Sequence[FailureLogic]]) -> list[SetFamily]:
    """Return, for each request, the minimal sets among those of its cases."""
    monotone = MonotoneCopy(logic)
    cases = list(dict.fromkeys(case for request in requests for case in request))
    failed = [monotone.monotone(case.failed) for case in cases]
    deleted = [monotone.circuit.any_of(map(monotone.monotone, case.deleted)) for case in cases]
    roots = []
    for fails, deletes in zip(failed, deleted, strict=True):
        unwanted = monotone.circuit.any_of([deletes, monotone.contradictions(fails)])
        roots += [monotone.circuit.any_of([unwanted, fails]), unwanted]
    circuit, roots, origin = simplify(monotone.circuit, roots)
    modules = find_modules(circuit, roots).modules - {0}
    roots = [circuit.copy_of(root) if root >> 1 in modules else root for root in roots]
    top = block_under(circuit, list(dict.fromkeys(r >> 1 for r in roots if r > TRUE)), modules)
    inner = {n: block_under(circuit, [n], modules) for n in sorted(modules) if circuit.args[n]}
    bdd_of = build_bdds(circuit, [top, *inner.values()])
    every = circuit.cone(roots)
    falls = dict(zip(every, circuit.truth([2 * node for node in every], set()), strict=True))
    position = {case: 2 * index for index, case in enumerate(cases)}
    parts: dict[int, SetFamily | CutSetEvent] = {
        node: monotone.leaves[old] for node, old in origin.items()
    }
    families: list[SetFamily] = []
    place: dict[int, tuple[Zbdd, int]] = {}
    links = []
    for bdd in {id(bdd): bdd for bdd in bdd_of.values()}.values():
        own = [node for node in bdd.roots if node in inner and bdd_of[inner[node]] is bdd]
        wanted = [[(2 * node + falls[node], FALSE)] for node in own]
        if bdd is bdd_of[top]:
            wanted += [[(roots[position[c]], roots[position[c] + 1]) for c in r] for r in requests]
        zbdd, variables, found = _zbdd_of(bdd, falls, wanted)
        links.append((zbdd, variables))
        parts.update((node, SetFamily(zbdd, root)) for node, root in zip(own, found, strict=False))
        families += [
            SetFamily(zbdd, n, len(r) > 1)
            for n, r in zip(found[len(own) :], requests, strict=False)
        ]
    for zbdd, variables in links:
        zbdd.parts += [parts[node] for node in variables]
        place.update((node, (zbdd, level)) for level, node in enumerate(variables))
    for block in [*inner.values(), top]:
        used = [place[node] for node in block.inputs if node in place]
        for zbdd, level in sorted(used, key=lambda each: -each[1]):
            zbdd.measure(level)
    return families


def _zbdd_of(
    bdd: BddArrays, falls: dict[int, bool], wanted: list[list[tuple[int, int]]]
) -> tuple[Zbdd, list[int], list[int]]:
    """Return a family for each list of (keep, remove) literals, with its variables and roots.

    `falls` says which of the circuit's nodes turn false as their inputs turn true.
    """

    def placed(literal: int) -> int:
        return literal if literal <= TRUE else bdd.roots[literal >> 1] ^ (literal & 1)

    def work() -> tuple[Zbdd, list[int], list[int]]:
        count = len(bdd.variables)
        cache = min(1 << 21, 16 * len(bdd.level) + 1024)
        lists = 200 * len(bdd.level)  # bytes, while minimising
        manager = new_manager(ZBDDManager, node_budget(), cache, count, lists)
        manager.add_vars(count)
        sets = _minimise(manager, bdd, [falls[node] for node in bdd.variables])
        roots = []
        for pairs in wanted:
            roots.append(manager.empty())
            for keep, remove in pairs:
                if placed(remove) != TRUE:
                    roots[-1] |= sets(placed(keep)) - sets(placed(remove))
        zbdd, variables, found = _to_arrays(manager, roots)
        return zbdd, [bdd.variables[index] for index in variables], found

    try:
        return with_stack_for(len(bdd.variables), work)
    except DDMemoryError:
        raise over_budget("the diagram of the cut sets", "ask for a smaller target") from None


def _minimise(
    manager: ZBDDManager, bdd: BddArrays, falls: list[bool]
) -> Callable[[int], ZBDDFunction]:
    """Return the way from a monotone literal of the BDD to its minimal sets."""
    singles = [manager.singleton(variable) for variable in range(len(falls))]
    base = manager.base()
    sets, at_zero = [manager.empty()], [0]
    for level, high, low in bdd.rows():
        if falls[level]:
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
    dump = export(manager, roots)
    terminals = [int(name == b"B") for name in dump.terminals]
    number = np.concatenate([[0, *terminals], np.arange(2, len(dump.level) + 2)]).astype(np.int32)
    level = np.concatenate([[len(dump.variables)] * 2, dump.level]).astype(np.int32)
    high, low = (
        np.concatenate([number[:1], number[:1], number[side]]) for side in (dump.high, dump.low)
    )
    return Zbdd(level, high, low), dump.variables, number[dump.roots].tolist()

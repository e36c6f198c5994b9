"""Split each sequence into factors that have nothing in common, which are simply multiplied.

This is a disjoint-support decomposition of a conjunction. A sequence is the AND of its branches.
Branches that share a variable, directly or through others, go into one factor. If the systems A
and B share a pump and C stands alone, "A and B and C" becomes "(A and B) and C". The sequence
"A and B and not C" then uses the same diagram for "A and B".

Invariant: each root stays the same Boolean function, and no variable is in two of its factors.
"""

from collections.abc import Iterable
from itertools import chain
from typing import NamedTuple

from etbridge.engine.circuit.circuit import Circuit

_MAX_VARIABLES = 5000  # larger circuits are not factored, since each node holds a bit per variable
_MAX_FACTORS = 12  # more factors than this are merged into one, to limit the work for each gate


class _Conjunct(NamedTuple):
    """One part of an AND: its literal, and a bit mask of the variables that it depends on."""

    literal: int
    support: int


def independent_factors(circuit: Circuit, roots: list[int]) -> tuple[list[int], set[int]]:
    """Rewrite the roots as ANDs of independent factors. Return them, and the nodes of such ANDs."""
    cone = circuit.cone(roots)
    variables = [node for node in cone if not circuit.args[node]]
    if len(roots) < 2 or len(variables) > _MAX_VARIABLES:
        return roots, set()
    support = circuit.supports(cone, variables)
    products: set[int] = set()

    def multiplied(factors: list[_Conjunct]) -> int:
        literal = circuit.all_of(factor.literal for factor in factors)
        if len(factors) > 1:
            products.add(literal >> 1)
        return literal

    factors_of: dict[int, list[_Conjunct]] = {}
    for gate in sorted(_path_gates(circuit, roots, cone)):
        parts = (
            factors_of.get(arg) or [_Conjunct(arg, support[arg >> 1])]
            for arg in circuit.inputs(gate)
        )
        factors = _independent(circuit, chain.from_iterable(parts))
        if len(factors) > _MAX_FACTORS:
            factors = [_Conjunct(multiplied(factors), sum(factor.support for factor in factors))]
        factors_of[gate] = factors
    return [multiplied(factors_of[r]) if r in factors_of else r for r in roots], products


def _path_gates(circuit: Circuit, roots: list[int], cone: list[int]) -> set[int]:
    """Return the literals of the ANDs that form an event tree's paths.

    These are the roots that are ANDs and, from those down, each AND argument that no gate negates.
    """

    def is_and(literal: int) -> bool:
        return not literal & 1 and circuit.is_and(literal >> 1)

    negated = {literal ^ 1 for node in cone for literal in circuit.args[node] if literal & 1}
    gates = set(filter(is_and, roots))
    for node in reversed(cone):
        if 2 * node in gates:
            gates.update(arg for arg in circuit.args[node] if is_and(arg) and arg not in negated)
    return gates


def _independent(circuit: Circuit, parts: Iterable[_Conjunct]) -> list[_Conjunct]:
    """Join the parts of a conjunction that share a variable, directly or through others."""
    groups: list[tuple[list[int], int]] = []  # the literals of each, and their support
    for literal, support in parts:
        touched = [(members, bits) for members, bits in groups if bits & support]
        groups = [(members, bits) for members, bits in groups if not bits & support]
        joined = [member for members, _ in touched for member in members]
        groups.append(([*joined, literal], support | sum(bits for _, bits in touched)))
    return [_Conjunct(circuit.all_of(members), bits) for members, bits in groups]

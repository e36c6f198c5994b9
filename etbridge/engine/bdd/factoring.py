"""Split each sequence into factors that have nothing in common, which are simply multiplied.

This is a disjoint-support decomposition of a conjunction. A sequence is the AND of its branches.
Branches that share a variable, directly or through others, go into one factor. If the systems A
and B share a pump and C stands alone, "A and B and C" becomes "(A and B) and C". The sequence
"A and B and not C" then uses the same diagram for "A and B".

Invariant: each root stays the same Boolean function, and no variable is in two of its factors.
"""

from etbridge.engine.circuit.circuit import Circuit

_MAX_VARIABLES = 5000  # each node holds a bit for every variable
_MAX_FACTORS = 12


def independent_factors(circuit: Circuit, roots: list[int]) -> tuple[list[int], set[int]]:
    """Return equivalent roots, and the new gates that are products of independent factors."""
    cone = circuit.cone(roots)
    variables = [node for node in cone if not circuit.args[node]]
    if len(roots) < 2 or len(variables) > _MAX_VARIABLES:
        return roots, set()
    support = circuit.supports(cone, variables)
    products: set[int] = set()
    # The conjunctions that are roots, or parts of those and never negated: the paths of the tree.
    negated = {literal ^ 1 for node in cone for literal in circuit.args[node] if literal & 1}
    spine = {root for root in roots if not root & 1 and circuit.is_and(root >> 1)}
    for node in reversed(cone):
        if 2 * node in spine:
            spine.update(
                a
                for a in circuit.args[node]
                if not a & 1 and circuit.is_and(a >> 1) and a not in negated
            )

    def multiplied(factors: list[tuple[int, int]]) -> int:
        literal = circuit.all_of(literal for literal, _ in factors)
        if len(factors) > 1:
            products.add(literal >> 1)
        return literal

    factors_of: dict[int, list[tuple[int, int]]] = {}  # each factor's literal and support
    for gate in sorted(spine):
        groups: list[tuple[list[int], int]] = []
        for arg in circuit.args[gate >> 1]:
            for literal, bits in factors_of.get(arg) or [(arg, support[arg >> 1])]:
                touched = [group for group in groups if group[1] & bits]
                groups = [group for group in groups if not group[1] & bits]
                members = [member for group in touched for member in group[0]]
                groups.append(([*members, literal], bits | sum(group[1] for group in touched)))
        factors = [(circuit.all_of(members), bits) for members, bits in groups]
        if len(factors) > _MAX_FACTORS:
            factors = [(multiplied(factors), sum(bits for _, bits in factors))]
        factors_of[gate] = factors
    return [multiplied(factors_of[root]) if root in spine else root for root in roots], products

"""Find the arguments whose value is known wherever their gate matters.

In "a and (b or (a and c))", the inner gate matters only if a is true, so it may as well be c. An
argument of an AND may assume that those before it are true, since the gate is false otherwise. A
gate with several users may assume what all of them allow. These are observability don't-cares.

Invariant: with all the known arguments replaced by their values, each root is the same function.
Other gates need not be.

>>> circuit = Circuit()
>>> a, b, c = (circuit.variable() for _ in range(3))
>>> inner = circuit.all_of([a, c])
>>> top = circuit.all_of([a, circuit.any_of([b, inner])])
>>> known_arguments(circuit, [inner >> 1, (top >> 1) - 1, top >> 1], [top])[inner >> 1] == {a: TRUE}
True
"""

from collections import Counter
from itertools import chain, islice

from etbridge.engine.circuit.circuit import FALSE, TRUE, Circuit

# The most shared nodes whose values are tracked; each costs two bits in every gate.
_MAX_FACTS = 4096


def known_arguments(
    circuit: Circuit, gates: list[int], roots: list[int]
) -> dict[int, dict[int, int]]:
    """Return {gate: {argument: TRUE or FALSE}} for the arguments whose value is implied.

    `gates` must list arguments before the gates that use them.
    """
    args, need = circuit.args, circuit.need
    uses = Counter([literal >> 1 for literal in chain.from_iterable(args[g] for g in gates[::-1])])
    bit: dict[int, int] = {}
    for index, node in enumerate(islice((n for n, count in uses.items() if count > 1), _MAX_FACTS)):
        bit[2 * node], bit[2 * node + 1] = 1 << 2 * index, 2 << 2 * index
    assumed = {root >> 1: 0 for root in roots}
    known: dict[int, dict[int, int]] = {}
    for gate in reversed(gates):
        if gate not in assumed:
            continue
        facts, is_and = assumed.pop(gate), need[gate] == len(args[gate])
        values = {
            literal: TRUE if facts & bit[literal] else FALSE
            for literal in (args[gate] if facts else ())
            if literal in bit and facts & (bit[literal] | bit[literal ^ 1])
        }
        if values:
            known[gate] = values
            if is_and and FALSE in values.values():
                continue
        for literal in sorted(args[gate]):
            if literal not in values:
                if args[node := literal >> 1]:
                    assumed[node] = assumed.get(node, facts) & facts
                if is_and and literal in bit:
                    facts |= bit[literal]
    return known

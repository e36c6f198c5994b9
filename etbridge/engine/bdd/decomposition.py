"""Modular decomposition: find the parts of a circuit that need a decision diagram.

A gate whose arguments have nothing in common needs only arithmetic, such as a product for AND.
Gates that share inputs form a block, and each block gets a diagram. A block ends at the modules
below it, which it sees as single variables.

In "(a and b) or (a and c) or (d and e)", the shared a makes a block. "d and e" is a product.

Invariant: the inputs of a block are independent of each other, and so are the arguments of a gate
that is left to arithmetic.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain, pairwise

from etbridge.engine.bdd.weight_limit import WeightLimit
from etbridge.engine.circuit.circuit import Circuit
from etbridge.engine.circuit.simplify import find_modules
from etbridge.support.walk import post_order


@dataclass(eq=False)
class GateBlock:
    """Gates that share inputs, and so need a BDD. Its inputs are variables or modules."""

    roots: list[int]  # the gates whose value is wanted
    gates: list[int]  # arguments first
    inputs: list[int]
    limit: WeightLimit | None = None  # with one, only the cases within it need be right


def block_under(circuit: Circuit, roots: list[int], modules: set[int]) -> GateBlock:
    """Return the gates from some nodes down to the next modules, as one block."""
    gates, inputs = set(roots), set()
    pending = list(roots)
    while pending:
        for literal in circuit.args[pending.pop()]:
            node = literal >> 1
            if node in modules:
                inputs.add(node)
            elif node not in gates:
                gates.add(node)
                pending.append(node)
    return GateBlock(roots, sorted(gates), sorted(inputs))


def tree_gates(circuit: Circuit, roots: list[int]) -> set[int]:
    """Return the gates under which no node is used twice. Arithmetic alone solves these."""
    args = circuit.args
    gates = [node for node in circuit.cone(roots) if args[node]]
    uses = Counter([literal >> 1 for literal in chain(roots, *[args[gate] for gate in gates])])
    trees: set[int] = set()
    for gate in gates:
        for literal in args[gate]:
            if uses[node := literal >> 1] > 1 or (args[node] and node not in trees):
                break
        else:
            trees.add(gate)
    return trees


def decompose(
    circuit: Circuit, roots: list[int], products: Iterable[int] = ()
) -> list[GateBlock | int]:
    """Split the logic under the roots into pieces to solve, each listed after those that it needs.

    A piece is a block, which needs a BDD, or the node of a gate whose arguments are independent.
    `products` names further gates of the second kind, which the test here might miss.
    """
    args = circuit.args
    modules = find_modules(circuit, roots).modules
    rank, independent = _independent_gates(circuit, roots)
    independent.update(products)
    wanted = {root >> 1 for root in roots}
    # Union-find, from the top down: wanted gates that reach a common node go into one block.
    leader: dict[int, int] = {}
    reached_by: dict[int, int] = {}

    def find(node: int) -> int:
        while leader[node] != node:
            leader[node] = leader[leader[node]]
            node = leader[node]
        return node

    piece: dict[int, GateBlock | int] = {}
    for node in sorted(rank, reverse=True):
        owner = None if node in modules else reached_by.get(node)
        if node in wanted and args[node]:
            if node in independent:
                piece[node] = node
                wanted.update(literal >> 1 for literal in args[node])
            else:
                owner = leader[node] = node if owner is None else owner
        if owner is not None:
            for literal in args[node]:
                leader[find(reached_by.setdefault(literal >> 1, owner))] = find(owner)
                if literal >> 1 in modules:
                    wanted.add(literal >> 1)
    block_roots: dict[int, list[int]] = {}
    for node in sorted(leader, key=rank.__getitem__):
        block_roots.setdefault(find(node), []).append(node)
    for nodes in block_roots.values():
        piece.update(dict.fromkeys(nodes, block_under(circuit, nodes, modules)))

    def pieces(nodes: Iterable[int]) -> list[GateBlock | int]:
        return [piece[node] for node in nodes if node in piece]

    def needs(work: GateBlock | int) -> list[GateBlock | int]:
        return pieces(work.inputs if isinstance(work, GateBlock) else (a >> 1 for a in args[work]))

    return list(post_order(pieces(root >> 1 for root in roots), needs))


def _independent_gates(circuit: Circuit, roots: list[int]) -> tuple[dict[int, int], set[int]]:
    """Return each node's rank in post-order, and the nodes whose arguments are independent.

    Arguments count as independent if the ranks of the variables under them span disjoint ranges.
    """
    args = circuit.args
    rank: dict[int, int] = {}
    span: dict[int, tuple[int, int]] = {}
    independent = set()
    for node in post_order([r >> 1 for r in roots], lambda n: [a >> 1 for a in args[n]]):
        rank[node] = len(rank)
        spans = sorted([span[literal >> 1] for literal in args[node]]) or [(rank[node],) * 2]
        span[node] = (spans[0][0], max([high for _, high in spans]))
        if all(left[1] < right[0] for left, right in pairwise(spans)):
            independent.add(node)
    return rank, independent

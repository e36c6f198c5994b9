"""Variable orders. None always wins, so the diagram builder tries several."""

from collections.abc import Callable, Iterator

from etbridge.solve.blocks import Block
from etbridge.solve.circuit import Circuit


def orders(circuit: Circuit, block: Block) -> Iterator[list[int]]:
    """Yield orders of a block's inputs, the most promising first."""
    size = dict.fromkeys(block.inputs, 1.0)
    for gate in block.gates:
        size[gate] = sum(size[literal >> 1] for literal in circuit.args[gate])
    yield depth_first(circuit, block, lambda node: -size[node])
    yield depth_first(circuit, block, lambda node: size[node])


def depth_first(circuit: Circuit, block: Block, key: Callable[[int], float]) -> list[int]:
    """List the inputs as a walk meets them that takes each gate's arguments sorted by `key`."""
    inputs = set(block.inputs)
    order, seen = [], set()
    pending = block.roots[::-1]
    while pending:
        node = pending.pop()
        if node not in seen:
            seen.add(node)
            if node in inputs:
                order.append(node)
            else:
                pending += sorted([literal >> 1 for literal in circuit.args[node]], key=key)[::-1]
    return order

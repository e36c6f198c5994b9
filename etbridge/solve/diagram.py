"""Build the binary decision diagrams of blocks with OxiDD, and move them into arrays."""

import contextvars
import threading
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, TypeVar

import numpy as np
from oxidd.bcdd import BCDDFunction, BCDDManager
from oxidd.util import DDMemoryError

from etbridge.limits import budget_bytes, over_budget
from etbridge.progress import progress
from etbridge.solve.blocks import Block
from etbridge.solve.circuit import Circuit
from etbridge.solve.dddmp import Indices, export
from etbridge.solve.order import orders

T = TypeVar("T")

BYTES_PER_NODE = 100  # in OxiDD, in the export and in the arrays, at the peak
_SMALL = 24  # blocks with up to this many inputs are built together


class Sheet(NamedTuple):
    """Diagrams as arrays, deepest level first. Row i is node i + 1, and node 0 is false.

    `high`, `low` and the values of `roots` are literals as in a circuit.
    """

    variables: list[int]  # the circuit's node at each level
    level: Indices
    high: Indices
    low: Indices
    roots: dict[int, int]  # by the circuit's node


def sheets(circuit: Circuit, blocks: list[Block]) -> dict[Block, Sheet]:
    """Return a sheet for each block. Small blocks share one."""
    small = [block for block in blocks if len(block.inputs) <= _SMALL]
    found: dict[Block, Sheet] = {}
    for block in blocks:
        if len(block.inputs) > _SMALL:
            found[block] = with_stack_for(len(block.inputs), lambda b=block: _race(circuit, b))  # type: ignore[misc]
    if small:
        order = [node for block in small for node in next(orders(circuit, block))]
        try:
            found.update(dict.fromkeys(small, _build(circuit, small, order, node_budget())))
        except DDMemoryError:
            found.update((block, _race(circuit, block)) for block in small)
    return found


def node_budget() -> int:
    """Return the number of diagram nodes that fit in the memory budget."""
    return min(budget_bytes() // BYTES_PER_NODE, 2**31 - 1)


def with_stack_for(levels: int, work: Callable[[], T]) -> T:
    """Run work on diagrams. OxiDD recurses once per level, which a default stack may not hold."""
    if levels < 1000:
        return work()
    previous = threading.stack_size(min(16 + levels // 500, 255) << 20)
    try:
        pool = ThreadPoolExecutor(1)
        future = pool.submit(contextvars.copy_context().run, work)
    finally:
        threading.stack_size(previous)
    pool.shutdown(wait=False)
    return future.result()


def _race(circuit: Circuit, block: Block) -> Sheet:
    candidates = list(orders(circuit, block))
    capacity = 1 << 19
    while True:
        capacity = min(capacity, node_budget())
        for order in candidates:
            try:
                return _build(circuit, [block], order, capacity)
            except DDMemoryError:
                pass
        if capacity == node_budget():
            raise over_budget("the decision diagram", "split the model")
        capacity *= 4


def _build(circuit: Circuit, blocks: list[Block], order: list[int], capacity: int) -> Sheet:
    manager = BCDDManager(capacity, min(capacity, 1 << 18), 1)
    manager.add_vars(len(order))
    roots: dict[int, BCDDFunction] = {}
    level = {node: index for index, node in enumerate(order)}
    for block in blocks:
        built = {node: manager.var(level[node]) for node in block.inputs}
        uses = Counter([a >> 1 for gate in block.gates for a in circuit.args[gate]] + block.roots)
        for gate in progress(block.gates, len(block.gates), "gates"):
            args = []
            for literal in circuit.args[gate]:
                node = literal >> 1
                args.append(~built[node] if literal & 1 else built[node])
                uses[node] -= 1
                if not uses[node]:
                    del built[node]
            built[gate] = _apply(manager, circuit.need[gate], args)
        roots.update((root, built[root]) for root in block.roots)
    return to_sheet(manager, order, roots)


def _apply(manager: BCDDManager, need: int, args: list[BCDDFunction]) -> BCDDFunction:
    # From the deepest argument up, each step adds a little on top of what is there.
    args.sort(key=lambda function: function.node_level() or 0, reverse=True)
    if need == len(args):
        result = args[0]
        for arg in args[1:]:
            result &= arg
        return result
    reached = [manager.true()] + [manager.false()] * need
    for done, arg in enumerate(args):
        for count in range(min(need, done + 1), max(0, need - len(args) + done), -1):
            reached[count] = arg.ite(reached[count - 1], reached[count])
    return reached[need]


def to_sheet(manager: BCDDManager, order: list[int], roots: dict[int, BCDDFunction]) -> Sheet:
    """Return diagrams as arrays. `order` has the circuit's node for each of the variables."""
    dump = export(manager, roots.values())

    def literals(numbers: Indices) -> Indices:
        node = np.abs(numbers) - 1  # the one terminal is number 1, and is true
        return 2 * node + ((numbers < 0) ^ (node == 0))  # type: ignore[no-any-return]

    found = dict(zip(roots, literals(dump.roots).tolist(), strict=True))
    variables = [order[index] for index in dump.variables]
    return Sheet(variables, dump.level, literals(dump.high), literals(dump.low), found)

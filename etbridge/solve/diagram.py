"""Build the binary decision diagrams of blocks with OxiDD, and move them into arrays."""

import contextvars
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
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


class _TooLarge(Exception):
    """An order needed more nodes than it was allowed, after so many gates."""

    def __init__(self, done: int) -> None:
        self.done = done


def sheets(circuit: Circuit, blocks: list[Block]) -> dict[Block, Sheet]:
    """Return a sheet for each block. Small blocks share one."""
    found: dict[Block, Sheet] = {}
    if small := [block for block in blocks if len(block.inputs) <= _SMALL]:
        order = [node for block in small for node in next(orders(circuit, block))]
        allowed = min(4096 + 64 * sum(len(block.gates) for block in small), node_budget())
        with suppress(_TooLarge):
            found = dict.fromkeys(small, _build(circuit, small, order, allowed))
    for block in progress(blocks, len(blocks), "diagrams"):
        if block not in found:
            found[block] = with_stack_for(len(block.inputs), partial(_race, circuit, block))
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
    """Try orders under a growing allowance, and go on with those that got furthest."""
    budget, scale = node_budget(), max(1 << 20, 64 * len(block.gates))
    candidates = orders(circuit, block)
    first = next(candidates)
    reached: dict[tuple[int, ...], int] = {}

    def attempts() -> Iterator[tuple[list[int], int]]:
        if len(block.gates) < 100:  # setting up a large manager would take longer than the work
            yield first, 1 << 14
        yield first, scale
        yield from ((order, scale // 4) for order in candidates if tuple(order) not in reached)
        for allowed, count in ((2 * scale, 3), (6 * scale, 2), (budget, 2)):
            best = sorted(reached, key=lambda order: -reached[order])[:count]
            yield from ((list(order), allowed) for order in best)

    hopeless = set()
    for order, allowed in attempts():
        if tuple(order) not in hopeless:
            try:
                return _build(circuit, [block], order, min(allowed, budget))
            except _TooLarge as failure:
                reached[tuple(order)] = failure.done
                hopeless.update([tuple(order)] * (allowed >= budget))
    raise over_budget(
        f"the decision diagram of {len(block.gates):,} gates over {len(block.inputs):,} shared inputs",
        "analyse the model in parts, such as one gate at a time with --gate",
    )


def _build(circuit: Circuit, blocks: list[Block], order: list[int], allowed: int) -> Sheet:
    # With a smaller cache than this, an operation can run for minutes without making a node.
    manager = BCDDManager(allowed, max(allowed // 4, 1024), 1)
    manager.add_vars(len(order))
    # OxiDD collects garbage in the background when it is nearly full. Unless this is the last
    # chance, stop before that: then the order that wins, and every last digit, is reproducible.
    limit = allowed if allowed == node_budget() else allowed * 0.9
    gates = [gate for block in blocks for gate in block.gates]
    roots = [root for block in blocks for root in block.roots]
    uses = Counter([literal >> 1 for gate in gates for literal in circuit.args[gate]] + roots)
    done = 0
    try:
        variables = {node: manager.var(level) for level, node in enumerate(order)}
        found: dict[int, BCDDFunction] = {}
        for block in blocks:
            built = {node: variables[node] for node in block.inputs}
            for gate in progress(block.gates, len(block.gates), "gates"):
                args = []
                for literal in circuit.args[gate]:
                    node = literal >> 1
                    args.append(~built[node] if literal & 1 else built[node])
                    uses[node] -= 1
                    if not uses[node]:
                        del built[node]
                built[gate] = _apply(manager, circuit.need[gate], args)
                if manager.approx_num_inner_nodes() > limit or (limit < allowed and manager.gc_count()):
                    raise _TooLarge(done)
                done += 1
            found.update((root, built[root]) for root in block.roots)
    except DDMemoryError:
        raise _TooLarge(done) from None
    return to_sheet(manager, order, found)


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

"""Build the binary decision diagrams of blocks with OxiDD, and move them into arrays.

These are reduced ordered BDDs (Bryant, 1986) with complemented edges (Brace, Rudell and Bryant,
1990). They are built from the bottom up: a gate's diagram is made from those of its arguments,
which are released after their last use.

Invariant: every path through a diagram tests the variables in the given order, each at most once.
An order that needs more nodes than it is allowed raises `DiagramTooLarge`. Only a block with a
`WeightLimit` is ever truncated.
"""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from oxidd.bcdd import BCDDFunction, BCDDManager
from oxidd.util import DDMemoryError

from etbridge.engine.bdd.dddmp import Indices, export
from etbridge.engine.bdd.decomposition import GateBlock
from etbridge.engine.bdd.managers import new_manager, node_budget, stop_if_abandoned
from etbridge.engine.circuit.circuit import Circuit
from etbridge.support.progress import progress

# Truncating a block of up to this many gates, or a diagram of up to this many nodes, adds more
# nodes than it saves.
_FEW_GATES, _FEW_NODES = 8, 2000
# Up to this many nodes, an operation cache of this many entries is quickest, since it stays in the
# processor's own cache. On the reactor's trees that saves a quarter of the time of building.
_SHORT_WORK, _FAST_CACHE = 1 << 19, 1 << 15


class BddArrays(NamedTuple):
    """BDDs as arrays with a row for each node, deepest level first.

    Row i is node i + 1, and node 0 is false. `high`, `low` and the values of `roots` are literals
    of these nodes: twice the node, plus 1 if it is negated.
    """

    variables: list[int]  # the circuit's node at each level
    level: Indices
    high: Indices
    low: Indices
    roots: dict[int, int]  # by the circuit's node

    def rows(self) -> Iterator[tuple[int, int, int]]:
        """Yield each node's level, high and low."""
        return zip(self.level.tolist(), self.high.tolist(), self.low.tolist(), strict=True)


class DiagramTooLarge(Exception):
    """Raised when a BDD needs more nodes under a variable order than it was allowed."""


def build(
    circuit: Circuit, blocks: list[GateBlock], order: list[int], allowed: int
) -> tuple[BCDDManager, dict[int, BCDDFunction]]:
    """Build the blocks' BDDs in at most `allowed` nodes, or raise DiagramTooLarge.

    Return the manager, and the BDD of each root by its node. An input that `order` lacks is left
    out of its gates, which lets an order be tried on a sample of the inputs.
    """
    allowed = min(allowed, node_budget())
    # With a smaller cache than this, an operation can run for minutes without making a node.
    cache = max(allowed // 4, 1024)
    if allowed <= _SHORT_WORK:
        cache = min(cache, _FAST_CACHE)
    manager = new_manager(BCDDManager, allowed, cache, len(order))
    manager.add_vars(len(order))
    # OxiDD collects garbage in the background when it is nearly full. Unless this is the last
    # try, stop before that: then the order that wins, and every last digit, is reproducible.
    is_last = allowed == node_budget()
    uses = Counter([a >> 1 for block in blocks for gate in block.gates for a in circuit.args[gate]])
    uses.update(root for block in blocks for root in block.roots)
    root_bdds: dict[int, BCDDFunction] = {}
    try:
        variables = {node: manager.var(level) for level, node in enumerate(order)}
        for block in blocks:
            built = {node: variables[node] for node in block.inputs if node in variables}
            within = None
            if block.limit and len(block.gates) > _FEW_GATES:
                within = block.limit.diagram(manager, {n: built[n] for n in order if n in built})
            for gate in progress(block.gates, len(block.gates), "gates"):
                stop_if_abandoned()
                args = []
                for literal in circuit.args[gate]:
                    if (node := literal >> 1) in built:
                        args.append(~built[node] if literal & 1 else built[node])
                        uses[node] -= 1
                        if not uses[node]:
                            del built[node]
                if args:
                    built[gate] = _apply(manager, min(circuit.need[gate], len(args)), args)
                    if within is not None and built[gate].node_count() > _FEW_NODES:
                        built[gate] &= within
                if not is_last and (
                    manager.gc_count() or manager.approx_num_inner_nodes() > 0.9 * allowed
                ):
                    raise DiagramTooLarge
            root_bdds.update((root, built[root]) for root in block.roots if root in built)
    except DDMemoryError:
        raise DiagramTooLarge from None
    return manager, root_bdds


def _apply(manager: BCDDManager, need: int, args: list[BCDDFunction]) -> BCDDFunction:
    """Return the BDD of "at least `need` of `args`"."""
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


def to_arrays(manager: BCDDManager, order: list[int], roots: dict[int, BCDDFunction]) -> BddArrays:
    """Copy BDDs from OxiDD into arrays. `order` has the circuit's node for each BDD variable."""
    dump = export(manager, roots.values())

    def literals(numbers: Indices) -> Indices:
        node = np.abs(numbers) - 1  # the one terminal is number 1, and is true
        return 2 * node + ((numbers < 0) ^ (node == 0))  # type: ignore[no-any-return]

    root_literals = dict(zip(roots, literals(dump.roots).tolist(), strict=True))
    variables = [order[index] for index in dump.variables]
    return BddArrays(variables, dump.level, literals(dump.high), literals(dump.low), root_literals)

"""Compile literals of a circuit into a program that gives their exact probabilities.

This is the BDD method for fault trees (Rauzy, 1993), applied to one module at a time:

1. `engine/circuit/simplify.py` rewrites the circuit so that it has more modules. Parts that are
   plain trees stay out of that, and go straight to arithmetic.
2. `factoring.py` splits each sequence into independent factors.
3. `decomposition.py` separates the gates that need a diagram from those that arithmetic solves.
4. `order_search.py` finds a variable order for each block, and builds its diagram.
5. The diagrams and the arithmetic are joined into one `Program`.

Invariant: the program depends on the logic alone, so it holds for any values of the variables.

With a, b and c each at 1/2, "(a and b) or (a and c)" has the probability 3/8:

>>> circuit = Circuit()
>>> a, b, c = (circuit.variable() for _ in range(3))
>>> top = circuit.any_of([circuit.all_of([a, b]), circuit.all_of([a, c])])
>>> compile_program(circuit, [top]).evaluate([(0.5, 0.5)] * 3).tolist()
[0.375]
"""

import numpy as np

from etbridge.engine.bdd.dddmp import Indices
from etbridge.engine.bdd.decomposition import GateBlock, decompose, tree_gates
from etbridge.engine.bdd.diagrams import BddArrays
from etbridge.engine.bdd.factoring import independent_factors
from etbridge.engine.bdd.order_search import build_bdds
from etbridge.engine.bdd.program import Program
from etbridge.engine.circuit.circuit import FALSE, TRUE, Circuit
from etbridge.engine.circuit.simplify import simplify
from etbridge.support.memory import collector_paused


@collector_paused()
def compile_program(circuit: Circuit, roots: list[int]) -> Program:
    """Return the program that gives the probability of each root."""
    simple, roots, origin = simplify(circuit, roots, tree_gates(circuit, roots))
    roots, products = independent_factors(simple, roots)
    work = decompose(simple, roots, products)
    inputs = [node for node in simple.cone(roots) if not simple.args[node]]
    below = circuit.cone([2 * origin[node] for node in inputs])
    leaves = [node for node in below if not circuit.args[node]]
    assembler = _Assembler(
        leaves, build_bdds(simple, [w for w in work if isinstance(w, GateBlock)])
    )
    for node in below:
        if circuit.args[node]:
            assembler.add_gate(node, circuit.need[node], circuit.args[node])
    assembler.renumber({node: origin[node] for node in inputs})
    for piece in work:
        if isinstance(piece, GateBlock):
            assembler.add_block(piece)
        else:
            assembler.add_gate(piece, simple.need[piece], simple.args[piece])
    return assembler.finish(leaves, roots)


class _Assembler:
    """Joins the BDDs of blocks and the arithmetic of independent gates into one `Program`.

    Nodes are first numbered as leaves, then BDD nodes, then arithmetic. `finish` sorts them by
    stage. `literal` maps each node of the circuit to its literal in the program.
    """

    def __init__(self, leaves: list[int], bdd_of: dict[GateBlock, BddArrays]) -> None:
        self.bdd_of = bdd_of
        self.literal = {node: 2 * index for index, node in enumerate([0, *leaves])}
        self.stage = dict.fromkeys(range(len(leaves) + 1), 0)  # of all but the BDDs' inner nodes
        self.bdds = list({id(bdd): bdd for bdd in bdd_of.values()}.values())
        self.offset: dict[int, int] = {}
        self.count = len(leaves) + 1
        self.level_of: dict[int, dict[int, int]] = {}
        self.level_stage: dict[int, list[int]] = {}
        for bdd in self.bdds:
            self.offset[id(bdd)] = self.count - 1
            self.count += len(bdd.level)
            self.level_of[id(bdd)] = {node: level for level, node in enumerate(bdd.variables)}
            self.level_stage[id(bdd)] = [0] * len(bdd.variables)
        self.rows: list[tuple[int, int, int, int]] = []

    def renumber(self, origin: dict[int, int]) -> None:
        """Switch to another circuit. `origin` maps its variables to nodes of the current one."""
        self.literal = {0: FALSE} | {node: self.literal[old] for node, old in origin.items()}

    def add_block(self, block: GateBlock) -> None:
        """Give the levels of a block's BDD their stages, and record the literals of its roots."""
        bdd = self.bdd_of[block]
        level_of = self.level_of[id(bdd)]
        stage = 0
        for level in sorted((level_of[n] for n in block.inputs if n in level_of), reverse=True):
            stage = max(stage, self.stage[self.literal[bdd.variables[level]] >> 1]) + 1
            self.level_stage[id(bdd)][level] = stage
        for root in block.roots:
            literal = bdd.roots[root]
            if literal > TRUE:
                literal += 2 * self.offset[id(bdd)]
                self.stage[literal >> 1] = stage
            self.literal[root] = literal

    def add_gate(self, node: int, need: int, args: tuple[int, ...]) -> None:
        """Add if-then-else nodes for a gate whose arguments are independent."""
        literals = [self.literal[arg >> 1] ^ (arg & 1) for arg in args]
        if need == len(args) == 2:
            self.literal[node] = self._choice(literals[0], literals[1], FALSE)
            return
        if need == len(args):
            while len(literals) > 1:
                pairs = zip(literals[::2], literals[1::2], strict=False)
                odd_one = literals[len(literals) & ~1 :]
                literals = [self._choice(left, right, FALSE) for left, right in pairs] + odd_one
            self.literal[node] = literals[0]
            return
        reached = [TRUE] + [FALSE] * need
        for done, literal in enumerate(literals):
            for count in range(min(need, done + 1), max(0, need - len(args) + done), -1):
                reached[count] = self._choice(literal, reached[count - 1], reached[count])
        self.literal[node] = reached[need]

    def finish(self, leaves: list[int], roots: list[int]) -> Program:
        parts = [np.zeros((4, len(leaves) + 1), np.intp)]
        for bdd in self.bdds:
            tests = np.array([self.literal[node] for node in bdd.variables], np.intp)
            stages = np.array(self.level_stage[id(bdd)], np.intp)
            shift = 2 * self.offset[id(bdd)]
            high, low = (side + shift * (side > TRUE) for side in (bdd.high, bdd.low))
            parts.append(np.stack([tests[bdd.level], high, low, stages[bdd.level]]))
        parts.append(np.array(self.rows, np.intp).reshape(-1, 4).T)
        test, high, low, stage = np.concatenate(parts, axis=1)
        order = np.argsort(stage, kind="stable")
        place = np.empty_like(order)
        place[order] = np.arange(len(order))

        def renumbered(literals: Indices) -> Indices:
            return 2 * place[literals >> 1] + (literals & 1)  # type: ignore[no-any-return]

        tops = np.array([self.literal[root >> 1] ^ (root & 1) for root in roots], np.intp)
        bounds = list(dict.fromkeys(np.cumsum(np.bincount(stage)).tolist()))
        columns = (renumbered(column[order]) for column in (test, high, low))
        return Program(
            leaves, renumbered(tops), next(columns), next(columns), next(columns), bounds
        )

    def _choice(self, test: int, high: int, low: int) -> int:
        """Add the node "if `test` then `high` else `low`", and return its literal."""
        node = self.count + len(self.rows)
        stage = self.stage
        stage[node] = 1 + max(stage[test >> 1], stage[high >> 1], stage[low >> 1])
        self.rows.append((test, high, low, stage[node]))
        return 2 * node

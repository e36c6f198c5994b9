"""Take literals apart into pieces that truncation can bound, and a skeleton that joins them.

Truncation suits failure logic, which is false while nothing has failed. A system's success is true
then, so it stays outside as a negation: "F and not S" is the skeleton "A and not B" over the pieces
A = F and B = "F and S". With F in it, B need only be known as well as F is. The negation of an
event or of a few small gates stays inside its piece. A gate with larger successes under it is
called mixed, and becomes part of the skeleton.

Invariant: with each piece in the place of its variable, a skeleton is the literal it came from.
"""

from etbridge.engine.bdd.compile import compile_program
from etbridge.engine.bdd.decomposition import block_under
from etbridge.engine.circuit.circuit import FALSE, TRUE, Circuit
from etbridge.engine.circuit.encoder import Encoder
from etbridge.engine.circuit.simplify import find_modules, simplify
from etbridge.support.walk import post_order

_EASY = 24  # most inputs of a module that is cheap to solve exactly, and so counts as one event
_SMALL = 8  # most events under a gate's negated gates before it is mixed; they truncate badly


class Pieces:
    """Some literals, each rewritten as a skeleton over pieces of the simplified `circuit`.

    `roots` maps each literal to its literal in `skeleton`, and `piece` each variable there to its
    piece. `leaves` has the probability of both literals of every event and easy module.
    """

    def __init__(self, logic: Encoder, literals: list[int]) -> None:
        self.circuit, roots, origin = simplify(logic.circuit, literals)
        easy = _easy_modules(self.circuit, roots)
        below = post_order(
            (root >> 1 for root in roots if root > TRUE),
            lambda node: () if node in easy else (arg >> 1 for arg in self.circuit.args[node]),
        )
        nodes = list(below)
        both = [2 * node + negated for node in nodes if node in easy for negated in (0, 1)]
        program = compile_program(self.circuit, both)
        values = program.evaluate(logic.values([origin[node] for node in program.leaves]))
        self.leaves: dict[int, float] = dict(zip(both, values.tolist(), strict=True))
        at_rest = self.circuit.truth([2 * node for node in nodes], set())
        # Of each node's two literals, the one that is false while nothing has failed.
        self._failure = {n: 2 * n + rest for n, rest in zip(nodes, at_rest, strict=True)}
        self._size: dict[int, int] = {}  # the events under each node, counted up to _SMALL + 1
        self._mixed: set[int] = set()  # the gates with larger successes under them
        for node in nodes:
            args = () if node in easy else self.circuit.args[node]
            self._size[node] = min(sum(self._size[arg >> 1] for arg in args) or 1, _SMALL + 1)
            inputs = [arg ^ self._failure[node] & 1 for arg in args]
            negated = sum(self._size[x >> 1] for x in inputs if not self._suits_piece(x))
            if negated > _SMALL or any(x >> 1 in self._mixed for x in inputs):
                self._mixed.add(node)
        self.skeleton = Circuit()
        self.piece: dict[int, int] = {}
        self._variable = {FALSE: FALSE, TRUE: TRUE}
        self._new: dict[int, int] = {}
        self._envelope: dict[int, int] = {}
        self._differences: dict[int, tuple[int, int]] = {}  # "A and not B", where B implies A
        for node in post_order((r >> 1 for r in roots if r >> 1 in self._mixed), self._mixed_under):
            self._new[node] = self._rewritten(node)
        self.roots = dict(zip(literals, map(self._in_skeleton, roots), strict=True))
        # For each literal, a piece that is true whenever the literal is, or else TRUE.
        self.envelope = {
            old: self.piece.get(self.roots[old]) or self._envelope.get(root, TRUE)
            for old, root in zip(literals, roots, strict=True)
        }

    def under(self, literal: int) -> list[int]:
        """List the skeleton's variables under a literal, each with the sign that it has there."""
        args = self.skeleton.args
        reached = post_order([self.roots[literal]], lambda x: (a ^ x & 1 for a in args[x >> 1]))
        return [each for each in reached if each & ~1 in self.piece]

    def difference(self, literal: int) -> tuple[int, int] | None:
        """Return pieces A and B with P(literal) = P(A) − P(B), or None if none are known."""
        root = self.roots[literal]
        if root in self.piece:
            return self.piece[root], FALSE
        if root ^ 1 in self.piece:
            return TRUE, self.piece[root ^ 1]
        return self._differences.get(root)

    def _suits_piece(self, literal: int) -> bool:
        """Whether a literal is a failure or a single event; a piece takes any number of those."""
        return literal == self._failure[literal >> 1] or literal in self.leaves

    def _terms(self, node: int) -> list[int]:
        """List a gate's arguments. In an AND, each mixed AND is replaced by its own arguments."""
        circuit = self.circuit
        if not circuit.is_and(node):
            return list(circuit.args[node])

        def inner(x: int) -> tuple[int, ...]:
            opens = not x & 1 and x >> 1 in self._mixed and circuit.is_and(x >> 1)
            return circuit.args[x >> 1] if opens else ()

        return [each for each in post_order(circuit.args[node], inner) if not inner(each)]

    def _mixed_under(self, node: int) -> list[int]:
        return [term >> 1 for term in self._terms(node) if term >> 1 in self._mixed]

    def _rewritten(self, node: int) -> int:
        """Return the skeleton's literal for a mixed gate, whose mixed arguments are done."""
        circuit, terms = self.circuit, self._terms(node)
        if not circuit.is_and(node):
            return self.skeleton.at_least(circuit.need[node], map(self._in_skeleton, terms))
        plain = [term for term in terms if term >> 1 not in self._mixed]
        failed = self._envelope[2 * node] = circuit.all_of(filter(self._suits_piece, plain))
        success_lost = circuit.any_of(term ^ 1 for term in plain if not self._suits_piece(term))
        others = [self._in_skeleton(term) for term in terms if term >> 1 in self._mixed]
        both = self._stand_in(circuit.all_of([failed, success_lost]))
        rewritten = self.skeleton.all_of([self._stand_in(failed), both ^ 1, *others])
        if not others and rewritten > TRUE and rewritten & ~1 not in self.piece:
            self._differences[rewritten] = failed, self.piece[both]
        return rewritten

    def _in_skeleton(self, literal: int) -> int:
        """Return the skeleton's literal for a literal of the circuit."""
        if literal <= TRUE:
            return literal
        if literal >> 1 in self._mixed:
            return self._new[literal >> 1] ^ literal & 1
        failure = self._failure[literal >> 1]
        return self._stand_in(failure) ^ (failure != literal)

    def _stand_in(self, piece: int) -> int:
        """Return the skeleton's variable for a piece, adding one if the piece is new."""
        if piece not in self._variable:
            self._variable[piece] = self.skeleton.variable()
            self.piece[self._variable[piece]] = piece
        return self._variable[piece]


def _easy_modules(circuit: Circuit, roots: list[int]) -> set[int]:
    """Return the nodes of the events, and of the modules that need only small diagrams."""
    modules = find_modules(circuit, roots).modules - {0}
    easy: set[int] = set()
    for node in sorted(modules):
        block = block_under(circuit, [node], modules)
        if easy.issuperset(block.inputs) and (len(block.gates) == 1 or len(block.inputs) <= _EASY):
            easy.add(node)
    return easy

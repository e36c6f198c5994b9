"""Questions of logic alone: can this be true, and with how few failures?

Both are read from the BDD. A literal is satisfiable if its probability is above 0 when every
variable has the probability 1/2. If each failure has the weight 1/e and each success 1, the
solution of the greatest weight is one with the fewest failures.

>>> circuit = Circuit()
>>> a, b, c = (circuit.variable() for _ in range(3))
>>> smallest_examples(circuit, [circuit.any_of([circuit.all_of([a, b]), c])]) == [{c >> 1}]
True
"""

import math
from collections.abc import Callable

from etbridge.engine.bdd.compile import compile_program
from etbridge.engine.circuit.circuit import Circuit
from etbridge.model.language.laws import Pair

COSTS_ONE: Pair = (math.exp(-1), 1.0)  # weights for true and false: each true variable costs 1/e


def possible(circuit: Circuit, literals: list[int]) -> list[bool]:
    """Return for each literal whether it is satisfiable: true for some values of the variables."""
    program = compile_program(circuit, literals)
    return [value > -math.inf for value in program.log_evaluate([(0.5, 0.5)] * len(program.leaves))]


def smallest_examples(
    circuit: Circuit, literals: list[int], weight: Callable[[int], Pair] = lambda node: COSTS_ONE
) -> list[set[int] | None]:
    """Return for each literal the true variable nodes of its best solution, or None without one.

    The best solution has the greatest product of weights, which by default means the fewest true
    variables. `weight` gives a node's weights for true and false, of which the larger must be 1.
    """
    program = compile_program(circuit, literals)
    pairs = [weight(node) for node in program.leaves]
    usual = {
        node for node in circuit.cone(literals) if not circuit.args[node] and weight(node)[0] == 1
    }
    return [
        None if chosen is None else {n for n in usual | chosen.keys() if chosen.get(n, True)}
        for chosen in program.best(pairs)
    ]

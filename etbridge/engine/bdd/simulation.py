"""Find values of the variables that make a literal true by trial, without a decision diagram.

This is bit-parallel simulation. Each node of the circuit gets one integer, with a bit for each
case. The cases with one change are tried before those with two, and so on, so that a solution
that is found has the fewest changes of all.

>>> circuit = Circuit()
>>> a, b, c = (circuit.variable() for _ in range(3))
>>> top = circuit.all_of([a, b ^ 1, c])
>>> nearest_solution(circuit, top, set(), [a >> 1, b >> 1, c >> 1]) == {a >> 1, c >> 1}
True
"""

from functools import reduce
from itertools import combinations, islice
from math import comb
from operator import and_

from etbridge.engine.circuit.circuit import Circuit

_BITS_HELD = 1 << 28  # bits in all nodes together, which limits the memory of a batch of cases
_BITS_COMPUTED = 1 << 35  # the most bit operations for one number of changes: up to a second


def nearest_solution(
    circuit: Circuit, literal: int, usual: set[int], free: list[int]
) -> set[int] | None:
    """Return the true variable nodes of a case that makes `literal` true with the fewest changes.

    `usual` has the variables that are true at the start, and only those in `free` may change. None
    does not prove that there is no solution: only as many changes are tried as is cheap.
    """
    if circuit.truth([literal], usual)[0]:
        return usual
    cone, width = circuit.cone([literal]), len(free)
    work = sum(len(circuit.args[node]) for node in cone)
    for fixed in range(width):
        if comb(width, fixed) * max(width, 1024) * max(work, 4096) > _BITS_COMPUTED:
            break
        # A row of cases shares `fixed` changes, and each of its cases has another last one.
        remaining = combinations(free, fixed)
        while rows := list(islice(remaining, _BITS_HELD // (len(cone) * width) + 1)):
            row_starts = sum(1 << number * width for number in range(len(rows)))
            all_cases = (1 << len(rows) * width) - 1
            bits = {node: row_starts << place for place, node in enumerate(free)}
            for number, row in enumerate(rows):
                for node in row:
                    bits[node] |= ((1 << width) - 1) << number * width
            for node in usual:
                bits[node] = bits.get(node, 0) ^ all_cases
            _simulate(circuit, cone, bits, all_cases)
            if solutions := bits[literal >> 1] ^ (all_cases if literal & 1 else 0):
                number, place = divmod((solutions & -solutions).bit_length() - 1, width)
                return usual ^ {*rows[number], free[place]}
    return None


def _simulate(circuit: Circuit, cone: list[int], bits: dict[int, int], all_cases: int) -> None:
    """Add to `bits` each node's values, a bit for each case. `all_cases` has every bit set."""
    for node in cone:
        need, args = circuit.need[node], circuit.args[node]
        if not args:
            bits.setdefault(node, 0)
            continue
        inputs = (bits[arg >> 1] ^ all_cases if arg & 1 else bits[arg >> 1] for arg in args)
        if need == len(args):
            bits[node] = reduce(and_, inputs)
            continue
        reached = [all_cases] + [0] * need
        for arg_bits in inputs:
            for count in range(need, 0, -1):
                reached[count] |= reached[count - 1] & arg_bits
        bits[node] = reached[need]

"""Give a top its probability with gates that cannot negate.

Where no event occurs both negated and plain, "not A" can be an event of its own. Otherwise those
two would count as independent, so the top is written as its failures, and one more event:

    P(top) = P(failures) × P(top | failures)

The failures are the top with every negated event taken as true, which the top implies.
"""

import math
from contextlib import suppress
from typing import NamedTuple

from etbridge.engine.bdd.compile import compile_program
from etbridge.engine.circuit.circuit import TRUE
from etbridge.engine.circuit.literals import (
    is_negated,
    negation,
    node_of,
)
from etbridge.errors import LimitError
from etbridge.support.walk import post_order

from ..flat import FlatLogic


class SplitTop(NamedTuple):
    """A literal to write, and the probability of the rest given it, if that could be found."""

    literal: int
    has_rest: bool = False
    rest: float | None = None


def split(logic: FlatLogic, tops: list[int]) -> dict[int, SplitTop]:
    """Return how to write each of some literals."""
    circuit = logic.circuit
    bits: dict[int, int] = {}  # by variable node
    plain: dict[int, int] = {}  # the bits of the variables that a literal rises with
    negated: dict[int, int] = {}
    failures: dict[int, int] = {}
    for literal in post_order(tops, logic.inputs):
        plain[literal] = negated[literal] = 0
        failures[literal] = literal
        if inputs := logic.inputs(literal):
            for each in inputs:
                plain[literal] |= plain[each]
                negated[literal] |= negated[each]
            if negated[literal]:
                failures[literal] = circuit.at_least(
                    logic.need(literal), map(failures.__getitem__, inputs)
                )
        elif literal > TRUE:
            bit = bits.setdefault(node_of(literal), 1 << len(bits))
            if is_negated(literal):
                negated[literal], failures[literal] = bit, TRUE
            else:
                plain[literal] = bit
    mixed = [top for top in dict.fromkeys(tops) if plain[top] & negated[top]]
    found = {top: SplitTop(top) for top in tops} | {
        top: SplitTop(failures[top], True) for top in mixed
    }
    blank = sum(bit for node, bit in bits.items() if logic.pair(node) is None)
    roots = [x for t in mixed for x in (t, failures[t], circuit.all_of([failures[t], negation(t)]))]
    with suppress(LimitError):  # the caller says which have no value
        program = compile_program(circuit, roots)
        logs = program.log_evaluate([logic.pair(node) or (0.5, 0.5) for node in program.leaves])
        possible = program.log_evaluate([(0.5, 0.5)] * len(program.leaves))
        for index, top in enumerate(mixed):
            own, whole = logs[3 * index], logs[3 * index + 1]
            if possible[3 * index + 2] == -math.inf:  # its negations cancel
                found[top] = SplitTop(failures[top])
            elif not (plain[top] | negated[top]) & blank:
                rest = min(math.exp(own - whole), 1.0) if own > -math.inf else 0.0
                found[top] = SplitTop(failures[top], True, rest)
    return found

"""Keep a top's probability in a format whose gates cannot negate.

Where no event occurs both negated and plain, "not A" can be a basic event of its own. Otherwise A
and "not A" would count as independent, so the top is written as its failures and one more event:

    P(top) = P(failures) × P(top | failures)

"Failures" is the top with every negated event taken as true, so the top implies it.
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
    """How to write a top: as `literal` and, if `has_rest`, an event of probability `rest`.

    `rest` is P(top | literal), or None if data are missing or the BDD is too large.
    """

    literal: int
    has_rest: bool = False
    rest: float | None = None


def split(logic: FlatLogic, tops: list[int]) -> dict[int, SplitTop]:
    """Return the `SplitTop` of each literal in `tops`."""
    circuit = logic.circuit
    bits: dict[int, int] = {}  # a bit for each variable, by its node
    plain: dict[int, int] = {}  # by literal, the bits of the variables that occur plain under it
    negated: dict[int, int] = {}  # and of those that occur negated
    failures: dict[int, int] = {}
    for literal in post_order(tops, logic.inputs):
        plain[literal] = negated[literal] = 0
        failures[literal] = literal
        if inputs := logic.inputs(literal):
            for operand in inputs:
                plain[literal] |= plain[operand]
                negated[literal] |= negated[operand]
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
    splits = {top: SplitTop(top) for top in tops} | {
        top: SplitTop(failures[top], True) for top in mixed
    }
    blank = sum(bit for node, bit in bits.items() if logic.pair(node) is None)
    roots = [x for t in mixed for x in (t, failures[t], circuit.all_of([failures[t], negation(t)]))]
    with suppress(LimitError):  # the caller says which have no value
        program = compile_program(circuit, roots)
        logs = program.log_evaluate([logic.pair(node) or (0.5, 0.5) for node in program.leaves])
        # With every probability at 0.5, only what is logically impossible comes to 0.
        possible = program.log_evaluate([(0.5, 0.5)] * len(program.leaves))
        for index, top in enumerate(mixed):
            log_top, log_failures = logs[3 * index], logs[3 * index + 1]
            if possible[3 * index + 2] == -math.inf:  # its negations cancel
                splits[top] = SplitTop(failures[top])
            elif not (plain[top] | negated[top]) & blank:
                rest = min(math.exp(log_top - log_failures), 1.0) if log_top > -math.inf else 0.0
                splits[top] = SplitTop(failures[top], True, rest)
    return splits

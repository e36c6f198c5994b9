"""Find the point values of many quantities, with one diagram if that is cheap, or else several.

One diagram for all of an initiator's sequences shares their work, but it needs one order of the
variables that suits them all. Where there is none, a diagram for each is far smaller.
"""

import math
from collections.abc import Iterator
from contextlib import nullcontext, suppress

from etbridge.engine.bdd.compile import compile_program
from etbridge.engine.bdd.effort import FULL, MODERATE, effort, trial
from etbridge.engine.bdd.program import Program
from etbridge.engine.bdd.programs import compile_groups
from etbridge.engine.circuit.circuit import Circuit
from etbridge.engine.circuit.encoder import Encoder
from etbridge.engine.quantification.quantity import (
    DurationTerm,
    Quantity,
    RestorationTerm,
    Solver,
    Term,
)
from etbridge.errors import LimitError
from etbridge.support.progress import progress

# Once this many more literals have failed alone than have been solved, sharing is not what makes
# the diagram large, and all are tried together at full effort.
_PATIENCE = 3


def point_values(logic: Encoder, quantities: list[Quantity]) -> list[float]:
    """Return the exact value of each quantity."""
    terms = [term for quantity in quantities for terms in quantity.sums for term in terms]
    literals = list(dict.fromkeys(literal for term in terms for literal in term.literals))
    if any(isinstance(term, RestorationTerm | DurationTerm) for term in terms):
        return Solver(logic, quantities).solve()
    known: dict[int, float] = {}
    for roots, program in compile_groups(logic.circuit, logic.by_start(literals), _fitting):
        values = program.evaluate(logic.values(program.leaves)).tolist()
        known.update(zip(roots, values, strict=True))

    def total(terms: list[Term]) -> float:
        return sum(
            math.prod([*map(known.__getitem__, t.literals), *map(logic.evaluator.value, t.scales)])
            for t in terms
        )

    return [quantity.value(*map(total, quantity.sums)) for quantity in quantities]


def _fitting(circuit: Circuit, literals: list[int]) -> Iterator[tuple[list[int], Program]]:
    """Yield one program for all the literals if that takes moderate effort, and else several."""
    if len(literals) > 1 and (whole := _attempt(circuit, literals, MODERATE)):
        yield literals, whole
        return
    left = dict.fromkeys(literals)
    cheap_first = literals if effort.get() == FULL and len(literals) > 1 else []
    for tried, literal in enumerate(progress(cheap_first, len(cheap_first), "sequences"), 1):
        if alone := _attempt(circuit, [literal], MODERATE):
            del left[literal]
            yield [literal], alone
        if tried - 2 * (len(literals) - len(left)) >= _PATIENCE:
            if rest := _attempt(circuit, list(left), FULL):
                yield list(left), rest
                return
            break
    for literal in progress(left, len(left), "sequences"):
        yield [literal], compile_program(circuit, [literal])


def _attempt(circuit: Circuit, literals: list[int], most: int) -> Program | None:
    """Return the literals' program, or None if it needs more effort than `most`."""
    with suppress(LimitError), trial(most) if most < FULL else nullcontext():
        return compile_program(circuit, literals)
    return None

"""Find the point values of many quantities, with one diagram if that is cheap, or else several.

One diagram for all the sequences shares their work, but it needs one order of the variables that
suits them all. Where there is none, a diagram for each is far smaller.
"""

import math
from contextlib import suppress

from etbridge.engine.bdd.compile import compile_program
from etbridge.engine.bdd.effort import FULL, MODERATE, effort, trial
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
    if len(literals) < 2 or any(isinstance(term, RestorationTerm | DurationTerm) for term in terms):
        return Solver(logic, quantities).solve()
    with suppress(LimitError), trial(MODERATE):
        return Solver(logic, quantities).solve()
    known: dict[int, float] = {}

    def solve(chosen: list[int]) -> None:
        if chosen := [literal for literal in chosen if literal not in known]:
            program = compile_program(logic.circuit, chosen)
            values = program.evaluate(logic.values(program.leaves)).tolist()
            known.update(zip(chosen, values, strict=True))

    cheap_first = literals if effort.get() == FULL else []
    for tried, literal in enumerate(progress(cheap_first, len(cheap_first), "sequences"), 1):
        with suppress(LimitError), trial(MODERATE):
            solve([literal])
        if tried - 2 * len(known) >= _PATIENCE:
            with suppress(LimitError):
                solve(literals)
            break
    for literal in progress(literals, len(literals), "sequences"):
        solve([literal])

    def total(terms: list[Term]) -> float:
        return sum(
            math.prod([*map(known.__getitem__, t.literals), *map(logic.evaluator.value, t.scales)])
            for t in terms
        )

    return [quantity.value(*map(total, quantity.sums)) for quantity in quantities]

"""Quantities that are built from probabilities, and the solver that evaluates several.

Whatever an analysis reports is a sum of products, or the ratio of two such sums. The frequency of
a sequence, for example, is one `Term`: the probability of the sequence's literal, times the
initiator's frequency. An end state has the terms of all its sequences.

Invariant: a term multiplies the probabilities of its literals, as if they were independent. Events
that may depend on each other must be joined into one literal, in the circuit.

A `Solver` compiles together all the literals that follow one initiator, so that they share their
diagrams.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from etbridge.engine.bdd.programs import ProgramSet
from etbridge.engine.circuit.encoder import Encoder
from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.quantification.mission import Held, Mission, MissionIntegrals
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.language.laws import Pair, Value

Measure = Literal[
    "probability", "frequency", "index", "expected value per year", "expected value per demand"
]


class Term(NamedTuple):
    """A product of the probabilities of `literals` and the values of the expressions `scales`."""

    literals: tuple[int, ...]
    scales: tuple[Bound, ...] = ()


class RestorationTerm(Term):
    """A term whose first factor is how often its first literal stops being true in the mission."""


class DurationTerm(Term):
    """A term whose first factor is how long its first literal is true, in the model's time unit."""


@dataclass(frozen=True, eq=False)
class Quantity:
    """A number to report: the sum of `terms`, or its ratio to the sum of `over` if that is given.

    With `from_one`, the quantity is 1 minus that value.
    """

    terms: list[Term]
    measure: Measure = "probability"
    over: list[Term] | None = None
    from_one: bool = False

    @property
    def sums(self) -> list[list[Term]]:
        """The lists of terms to add up: the numerator's, then the divisor's if there is one."""
        return [self.terms] if self.over is None else [self.terms, self.over]

    def value(self, value: Value, divisor: Value = None) -> Value:
        """Return the quantity's value, given the total of each of its `sums`."""
        if divisor is not None:
            value = value * (divisor != 0) / (divisor + (divisor == 0))  # 0 if the divisor is 0
        return 1.0 - value if self.from_one else value


class Solver:
    """Compiles the literals of some quantities into programs, and evaluates the quantities.

    `position` has each literal's index among the program's roots. `followed` has its index among
    the mission's roots, if a term integrates it over time. There is one program for each
    initiator, or just one in all if a mission needs that or `as_one` asks for it.
    """

    def __init__(
        self, logic: Encoder, quantities: Iterable[Quantity], as_one: bool = False
    ) -> None:
        self.logic = logic
        self.quantities = list(quantities)
        terms = [term for each in self.quantities for term in (*each.terms, *(each.over or ()))]
        roots = list(dict.fromkeys(literal for term in terms for literal in term.literals))
        self.position = {literal: index for index, literal in enumerate(roots)}
        followed = list(
            dict.fromkeys(
                t.literals[0] for t in terms if isinstance(t, RestorationTerm | DurationTerm)
            )
        )
        self.followed = {literal: index for index, literal in enumerate(followed)}
        groups = [roots] if followed or as_one else logic.by_start(roots)
        self.program = ProgramSet(logic.circuit, roots, groups)
        self.mission = None
        if followed:
            part = self.program.single.only([self.position[literal] for literal in followed])
            self.mission = Mission(logic, part, followed)

    def leaf_values(self, of: Callable[[RandomVariable], list[Pair]] | None = None) -> list[Pair]:
        """Return p and q of the program's leaves: their point values, or else those of `of(rv)`."""
        return self.logic.values(self.program.leaves, of)

    def solve(
        self,
        evaluator: Evaluator | None = None,
        pairs: list[Pair] | None = None,
        scale: Callable[[Bound], Value] | None = None,
        held: Held | None = None,
    ) -> list[Value]:
        """Return the value of each quantity, by default at the model's point values.

        `pairs` (p and q of each leaf) and `scale` (the value of a term's expression) override what
        the evaluator gives. In integrals over the mission, a leaf that changes with time still
        follows the evaluator, unless it is `held` at its value in `pairs`.
        """
        evaluator = evaluator or self.logic.evaluator
        if pairs is None:
            pairs = self.leaf_values(lambda rv: self.logic.point_values(rv, evaluator))
        total = self.summing(
            pairs, scale or evaluator.value, self.integrals(evaluator, pairs, held)
        )
        return [quantity.value(*map(total, quantity.sums)) for quantity in self.quantities]

    def integrals(
        self, evaluator: Evaluator, pairs: list[Pair], held: Held | None = None
    ) -> MissionIntegrals | None:
        """Return the integrals over the mission, or None if no term needs them."""
        if self.mission is None:
            return None
        rows = self.mission_rows
        held_rows = None if held is None else held[rows]
        return MissionIntegrals(self.mission, evaluator, [pairs[row] for row in rows], held_rows)

    @property
    def mission_rows(self) -> list[int]:
        """The position of each of the mission's leaves among those of the whole program."""
        inside = set(self.mission.program.leaves if self.mission else ())
        return [row for row, node in enumerate(self.program.leaves) if node in inside]

    def summing(
        self, pairs: list[Pair], scale: Callable[[Bound], Value], integrals: MissionIntegrals | None
    ) -> Callable[[list[Term]], Value]:
        """Evaluate the program, and return a function that gives the sum of any list of terms."""
        probabilities = self.program.evaluate(pairs)
        roots = probabilities.tolist() if probabilities.ndim == 1 else probabilities

        def total(terms: list[Term]) -> Value:
            result: Any = 0.0
            for term in terms:
                factors = [roots[self.position[literal]] for literal in term.literals]
                if integrals and isinstance(term, RestorationTerm | DurationTerm):
                    values = (
                        integrals.ended if isinstance(term, RestorationTerm) else integrals.spent
                    )
                    factors[0] = values[self.followed[term.literals[0]]]
                result = result + math.prod([*factors, *map(scale, term.scales)], start=1.0)
            return result

        return total

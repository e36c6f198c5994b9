"""Quantities that are built from probabilities, and one program that evaluates several."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal

from etbridge.model.evaluate import Bound, Evaluator
from etbridge.model.laws import Pair, Value
from etbridge.solve.assemble import compile_program
from etbridge.solve.chance import Chance
from etbridge.solve.logic import Logic
from etbridge.solve.plant import Term

Measure = Literal["probability", "frequency", "index"]


@dataclass(frozen=True, eq=False)
class Quantity:
    """A sum of terms, divided by the sum of `over` if given, and taken from 1 if `from_one`."""

    terms: list[Term]
    measure: Measure = "probability"
    over: list[Term] | None = None
    from_one: bool = False

    def value(self, probability: Callable[[int], Value], scale: Callable[[Bound], Value]) -> Value:
        """Return the value, given each literal's probability and each expression's value."""

        def total(terms: list[Term]) -> Value:
            result: Any = 0.0
            for term in terms:
                part: Any = 1.0
                for factor in (*map(probability, term.literals), *map(scale, term.scales)):
                    part = part * factor
                result = result + part
            return result

        value = total(self.terms)
        if self.over is not None:
            divisor = total(self.over)
            value = value / (divisor + (divisor == 0))  # the dividend is 0 there too
        return 1.0 - value if self.from_one else value


class Solver:
    """The program for some quantities."""

    def __init__(self, logic: Logic, quantities: Iterable[Quantity]) -> None:
        self.logic = logic
        self.quantities = list(quantities)
        terms = [term for each in self.quantities for term in (*each.terms, *(each.over or ()))]
        roots = list(dict.fromkeys(literal for term in terms for literal in term.literals))
        self.position = {literal: index for index, literal in enumerate(roots)}
        self.program = compile_program(logic.circuit, roots)

    def leaf_values(self, of: Callable[[Chance], list[Pair]] | None = None) -> list[Pair]:
        """Return p and q of the program's leaves: their point values, or what `of` gives."""
        return self.logic.values(self.program.leaves, of)

    def solve(
        self,
        evaluator: Evaluator | None = None,
        pairs: list[Pair] | None = None,
        scale: Callable[[Bound], Value] | None = None,
    ) -> list[Value]:
        """Return each quantity's value under an evaluator, or for given leaves and scales."""
        evaluator = evaluator or self.logic.evaluator
        if pairs is None:
            pairs = self.leaf_values(lambda chance: self.logic.point_values(chance, evaluator))
        found = self.program.evaluate(pairs)
        roots = found.tolist() if found.ndim == 1 else found
        return [
            each.value(lambda literal: roots[self.position[literal]], scale or evaluator.value)
            for each in self.quantities
        ]

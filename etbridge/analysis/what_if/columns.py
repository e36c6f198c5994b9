"""Evaluate quantities of a compiled model for many variations, as columns of one evaluation."""

import math
from collections.abc import Collection
from dataclasses import replace
from functools import cache

import numpy as np

from etbridge.analysis.what_if.variations import Variation
from etbridge.engine.bdd.program import Floats
from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.quantification.quantity import Solver
from etbridge.errors import InputError
from etbridge.model.evaluation.evaluate import Bound, Evaluator, parameters_in
from etbridge.model.language.laws import Pair, Value
from etbridge.model.model import Model


def depends(model: Model, varied: Collection[str], rv: RandomVariable) -> set[str]:
    """Return those of the `varied` parameters that a random variable's weights use."""
    bounds = (bound for weight in rv.weights for bound in weight)
    return {name for bound in bounds for name in parameters_in(model, bound) if name in varied}


class ScenarioValues:
    """What one variation changes: the values of some random variables and of some expressions."""

    def __init__(self, model: Model, variation: Variation) -> None:
        self.variation = variation
        self.evaluator = Evaluator(replace(model, parameters=model.parameters | variation))
        self.pairs: dict[RandomVariable, list[Pair]] = {}


class ColumnSolver:
    """Evaluates a solver's quantities for variations of the `varied` parameters."""

    def __init__(self, compiled: CompiledModel, solver: Solver, varied: set[str]) -> None:
        self.compiled, self.solver, self.logic = compiled, solver, compiled.logic
        model = compiled.model
        self._uses = cache(lambda bound: varied.intersection(parameters_in(model, bound)))
        every = self.logic.random_variables.values() if varied else ()
        self._varying = {rv: names for rv in every if (names := depends(model, varied, rv))}
        self._has_doubts = any(compiled.path_logic(start).warnings for start in compiled.starts)

    def column(self, variation: Variation) -> ScenarioValues | None:
        """Return a variation's values, or None if the compiled logic may not hold for them.

        That is so if they decide an if-instruction otherwise, change what a fork sums to, or are
        faulty. Compiled by itself, the scenario then gets its own warnings and errors.
        """
        column, base = ScenarioValues(self.compiled.model, variation), self.logic.evaluator
        try:
            for condition in self.compiled.interpreter.conditions:
                if bool(self.value(condition, column)) != bool(base.value(condition)):
                    return None
            for rv in (rv for rv, names in self._varying.items() if names & variation.keys()):
                weights = rv.point_pairs(column.evaluator)
                if rv.kind in ("fork", "factor") and not self._is_as_sound(rv, weights):
                    return None
                column.pairs[rv] = rv.encode(weights)
        except InputError:
            return None
        return column

    def _is_as_sound(self, rv: RandomVariable, weights: list[Pair]) -> bool:
        """Whether a fork or a factor with new weights deserves the same warnings as before."""
        total = math.fsum(p for p, _ in weights)
        if rv.kind == "factor":
            return total <= 1 and not self._has_doubts
        before = math.fsum(p for p, _ in rv.point_pairs(self.logic.evaluator))
        return math.isclose(total, before, rel_tol=1e-12)

    def value(self, bound: Bound, column: ScenarioValues) -> float:
        """Return an expression's value in one column."""
        is_changed = not self._uses(bound).isdisjoint(column.variation)
        return (column.evaluator if is_changed else self.logic.evaluator).value(bound)  # type: ignore[no-any-return]

    def solve(self, columns: list[ScenarioValues]) -> Floats:
        """Return a row for each quantity, with its value in each column."""

        def pairs(rv: RandomVariable) -> list[Pair]:
            base = self.logic.point_values(rv)
            if not any(rv in column.pairs for column in columns):
                return base
            stacked = np.array([column.pairs.get(rv, base) for column in columns])
            return [(p, q) for p, q in stacked.transpose(1, 2, 0)]

        @cache
        def scale(bound: Bound) -> Value:
            if not self._uses(bound):
                return self.logic.evaluator.value(bound)
            return np.array([self.value(bound, column) for column in columns])

        values = self.solver.solve(pairs=self.solver.leaf_values(pairs), scale=scale)
        rows = [np.broadcast_to(value, len(columns)) for value in values]
        return np.array(rows, float).reshape(-1, len(columns))

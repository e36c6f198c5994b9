"""Solve a small model by trying every combination of states, in exact fractions.

It shares the walk through the instructions with the solver, and nothing after that: no circuit,
no simplification, no diagram and no floating-point sums.
"""

import math
from collections.abc import Hashable, Iterator
from fractions import Fraction
from itertools import product

from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.interpreter import Visit, VisitEdge
from etbridge.engine.compiler.selection import Outcome
from etbridge.errors import LimitError
from etbridge.model import elements as el
from etbridge.model.evaluation.context import Context
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.language.formula import Formula, Op, State, atoms
from etbridge.model.language.instruction import Collect, Factor
from etbridge.support.walk import post_order

_MAX_STEPS = 3_000_000  # combinations times events and formulas; more would take too long
Case = dict[Hashable, object]  # the state of every variable and event in one combination


def enumerated(compiled: CompiledModel, outcomes: list[Outcome]) -> list[float]:
    """Return the probability of sequences or top gates. Raises LimitError if that is too slow."""
    has_frequencies = any(
        isinstance(event, el.FrequencyEvent) for event in compiled.model.events.values()
    )
    if compiled.model.substitutions or compiled.model.alignments or has_frequencies:
        raise LimitError("it does not apply substitutions, alignments or frequency events")
    return _BruteForce(compiled).run(outcomes)


class _BruteForce:
    """Sums the probabilities of all the combinations of states in which an outcome happens.

    `choices` has the states and probabilities of each independent variable. `key_of` gives the
    variable that a name means in a context. `order` has the events, each after its inputs.
    """

    def __init__(self, compiled: CompiledModel) -> None:
        self.compiled, self.model = compiled, compiled.model
        self.evaluator = Evaluator(compiled.model)
        self.steps = 0
        self.choices: dict[Hashable, list[tuple[object, Fraction]]] = {}
        self.key_of: dict[tuple[str, Context], Hashable] = {}
        self.order: dict[tuple[str, Context], el.Event] = {}

    def run(self, outcomes: list[Outcome]) -> list[float]:
        by_outcome = [list(self._paths(outcome)) for outcome in outcomes]
        for formula, context in dict.fromkeys(
            f for each in by_outcome for _, formulas in each for f in formulas
        ):
            self._gather(formula, context)
        size = len(self.order) + sum(
            len(formulas) + 1 for each in by_outcome for _, formulas in each
        )
        if math.prod(map(len, self.choices.values())) * size > _MAX_STEPS:
            raise LimitError(f"{len(self.choices)} events have too many combinations")
        totals = [Fraction()] * len(outcomes)
        for combination in product(*self.choices.values()):
            probability = math.prod(share for _, share in combination)
            case: Case = dict(zip(self.choices, (state for state, _ in combination), strict=True))
            for (name, context), event in self.order.items():
                if isinstance(event, el.Gate):
                    case[name, context] = self._holds(event.formula, context, case)
                else:
                    case[name, context] = (
                        event.value
                        if isinstance(event, el.HouseEvent)
                        else case[self.key_of[name, context]]
                    )
            for index, paths in enumerate(by_outcome):
                taken = [
                    f for f, formulas in paths if all(self._holds(*each, case) for each in formulas)
                ]
                if taken and all(factor is None for factor, _ in paths):
                    totals[index] += probability
                elif taken:
                    totals[index] += probability * sum(
                        1 if factor is None else factor for factor in taken
                    )
        return [float(total) for total in totals]

    def _paths(
        self, outcome: Outcome
    ) -> Iterator[tuple[Fraction | None, list[tuple[Formula, Context]]]]:
        """Yield each path of an outcome: the product of its factors or None, and its formulas."""
        (selection,) = outcome.selections
        if selection.start is None:
            yield None, [(outcome.name, self.compiled.phases[0][1])]
            return
        pending: list[tuple[Visit, Hashable, tuple[VisitEdge, ...]]] = [
            (self.compiled.path_logic(selection.start).visits[0], selection.initial, ())
        ]
        while pending:
            visit, state, edges = pending.pop()
            self.steps += 1
            if self.steps > _MAX_STEPS // 10:
                raise LimitError("the tree has too many paths")
            for edge in visit.edges:
                following = selection.advance(state, visit, edge) if selection.advance else state
                pending.append((edge.target, following, (*edges, edge)))
            if visit in selection.visits and state == selection.state:
                effects = [effect for edge in edges for effect in edge.effects]
                factors = [
                    self._exact(Bound(i.expression, context=c))
                    for i, c in effects
                    if isinstance(i, Factor)
                ]
                formulas = [(item.formula, c) for item, c in effects if isinstance(item, Collect)]
                yield math.prod(factors, start=Fraction(1)) if factors else None, formulas

    def _exact(self, bound: Bound) -> Fraction:
        """Return a probability as a fraction. Near 1 it comes from its more precise complement."""
        p, q = self.evaluator.pair(bound)
        return Fraction(p) if p <= 0.5 or p > 1 else 1 - Fraction(q)

    def _gather(self, formula: Formula, context: Context) -> None:
        """Add the events and components under a formula to `choices`, `key_of` and `order`."""
        model = self.model

        def inputs(each: Formula) -> list[tuple[str, Context]]:
            for atom in atoms(each):
                if isinstance(atom, State):
                    component = model.components[atom.name]
                    key = self.key_of[atom.name, context] = (
                        atom.name,
                        context.affecting(model, component.probabilities),
                        "state",
                    )
                    shares = [
                        self._exact(Bound(p, context=context)) for p in component.probabilities
                    ]
                    self.choices[key] = list(zip(component.states, shares, strict=True))
            return [(atom, context) for atom in atoms(each) if isinstance(atom, str)]

        def below(key: tuple[str, Context]) -> list[tuple[str, Context]]:
            return inputs(getattr(context.event(model, key[0]), "formula", False))

        for name, _ in post_order(inputs(formula), below, self.order):
            event = self.order[name, context] = context.event(model, name)
            if isinstance(event, el.BasicEvent) and event.probability is not None:
                key = self.key_of[name, context] = (
                    name,
                    event.probability,
                    context.affecting(model, [event.probability]),
                )
                share = self._exact(Bound(event.probability, context=context))
                self.choices[key] = [
                    (state, p) for state, p in ((False, 1 - share), (True, share)) if p
                ]

    def _holds(self, formula: Formula, context: Context, case: Case) -> bool:
        match formula:
            case bool():
                return formula
            case str():
                return bool(case[formula, context])
            case State(name, state):
                return case[self.key_of[name, context]] == state
            case Op(kind, args, low, high):
                values = [self._holds(arg, context, case) for arg in args]
                true, count = sum(values), len(values)
                return {
                    "and": true == count,
                    "or": true > 0,
                    "not": true == 0,
                    "nand": true < count,
                    "nor": true == 0,
                    "xor": true % 2 == 1,
                    "iff": (count - true) % 2 == 0,
                    "imply": values[-1] or not values[0],
                    "atleast": true >= low,
                    "cardinality": low <= true <= high,
                }[kind]

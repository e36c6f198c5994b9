"""Independent random variables, and the Boolean variables that encode them.

A decision diagram needs Boolean variables that are independent, but the states of a component
exclude each other. So n states are encoded by a chain of n − 1 conditional probabilities, known as
stick-breaking: is it the last state? If not, is it the one before? And so on.

Invariant: the states' literals exclude each other, and each has its state's weight as its
probability. For three states with the weights 1/8, 3/8 and 1/2, the last is taken half of the
time, and the middle one in 3/4 of the rest:

>>> chain_values([0.125, 0.375, 0.5])
[(0.75, 0.25), (0.5, 0.5)]

Every root of a circuit is a polynomial in its variables' probabilities p and q = 1 − p. That
holds for any real p, which is how a factor above 1 needs no special case.

Throughout the code, `rv` is a `RandomVariable`, and a plain "variable" is one of the circuit's.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from etbridge.engine.circuit.circuit import TRUE, Circuit
from etbridge.errors import InputError
from etbridge.model.elements import Component
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.language.laws import Pair, Value

BOOLEAN = ("false", "true")
ROUNDING = 1e-14  # weights whose sum is this close to 1 are taken to sum to 1 exactly


@dataclass(eq=False, slots=True)
class RandomVariable:
    """A basic event, its frequency, a component, the branches of a fork, or a lone factor.

    An event or a factor has one weight, that of "true". Otherwise each state has a weight. A
    weight is a product of expressions.

    States are encoded as a chain: variable i says "state i + 1, given none of the later ones".
    A fork whose weights do not sum to 1 has a last variable with that sum as its probability.
    """

    kind: Literal["basic event", "frequency", "component", "fork", "factor"]
    name: str
    states: tuple[str, ...]
    weights: tuple[tuple[Bound, ...], ...]
    has_sum: bool = False
    is_input: bool = True  # false for the choice of a phase or origin, which is never ranked
    variables: tuple[int, ...] = ()  # literals; a constant where the variable was folded
    literals: tuple[int, ...] = ()  # one for each state
    component: Component | None = None  # for the kind "component"

    @property
    def baseline(self) -> str:
        """The state of an event or a component in which nothing has gone wrong."""
        return self.component.baseline if self.component else self.states[0]

    @property
    def occurrence(self) -> str:
        """The state in which an event, or a component of two states, has happened."""
        return self.component.occurrence if self.component else self.states[-1]

    @property
    def is_boolean(self) -> bool:
        """Whether this is an event, a frequency or a factor, which has only a weight for "true"."""
        return self.kind in ("basic event", "frequency", "factor")

    def state_pairs(self, evaluator: Evaluator, clip: Callable[[Bound, Pair], Pair]) -> list[Pair]:
        """Return (weight, 1 − weight) for each weight. `clip` checks or limits each factor."""
        pairs = []
        for bounds in self.weights:
            value, complement = 1.0, 0.0
            for bound in bounds:
                p, q = clip(bound, evaluator.pair(bound))
                value, complement = value * p, complement + value * q
            pairs.append((value, complement))
        return pairs

    def point_pairs(self, evaluator: Evaluator) -> list[Pair]:
        """Return (weight, 1 − weight) for each weight. Raise InputError if it is out of range."""
        return self.state_pairs(evaluator, self._in_range)

    def shares(self, evaluator: Evaluator) -> list[float]:
        """Return the probability of each state."""
        pairs = self.point_pairs(evaluator)
        return list(pairs[0][::-1]) if self.is_boolean else [p for p, _ in pairs]

    def encode(self, pairs: list[Pair]) -> list[Pair]:
        """Return p and q of each Boolean variable of the chain, given the `state_pairs`."""
        if self.is_boolean:
            return pairs
        encoded = chain_values([weight for weight, _ in pairs])
        if self.has_sum:
            total = sum(weight for weight, _ in pairs)
            encoded.append((total, (1.0 - total) * (abs(1.0 - total) > ROUNDING)))
        return encoded

    def forced(self, shares: list[Value]) -> list[Pair]:
        """Return p and q of each Boolean variable, if the states had the probabilities `shares`."""
        if self.is_boolean:
            return [(shares[1], shares[0])]
        return self.encode([(share, 1.0 - share) for share in shares])

    def state_at(self, true_nodes: set[int]) -> str | None:
        """Return the state that holds when just the variables in `true_nodes` are true.

        None means that a fork whose weights do not sum to 1 takes none of its branches.
        """
        values = [v == 1 or (v > 1 and v >> 1 in true_nodes) for v in self.variables]
        if self.has_sum and not values.pop():
            return None
        return self.states[max((i + 1 for i, value in enumerate(values) if value), default=0)]

    def _in_range(self, bound: Bound, pair: Pair) -> Pair:
        value = pair[0]
        low, high = (value, value) if isinstance(value, float) else (np.min(value), np.max(value))
        if low < 0 or (high > 1 and self.kind in ("basic event", "component")):
            shown = low if low < 0 else high
            cause = f"{bound.owner} has the probability {shown:.15g}, outside 0 to 1"
            raise InputError(cause, bound.where)
        return pair


def chain_values(weights: Sequence[Value]) -> list[Pair]:
    """Return p and q of the chain's variables, which choose among states with these weights."""
    encoded = []
    earlier = weights[0]
    for weight in weights[1:]:
        both = earlier + weight
        empty = (both == 0) * 1.0  # where no state up to here can happen, any value will do
        encoded.append((weight / (both + empty), (earlier + empty) / (both + empty)))
        earlier = both
    return encoded


def chain_literals(
    circuit: Circuit, variables: Sequence[int], listed: int = TRUE
) -> tuple[int, ...]:
    """Return each state's literal, given the chain's variables. Every state requires `listed`."""
    literals = []
    no_later = listed
    for variable in reversed(variables):
        literals.append(circuit.all_of([no_later, variable]))
        no_later = circuit.all_of([no_later, variable ^ 1])
    return (no_later, *reversed(literals))

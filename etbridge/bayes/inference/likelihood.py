"""Soft evidence, as Pearl (1988) has it: a report is observed, whose chance depends on a state."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from etbridge.bayes.inference.intervene import state_of
from etbridge.bayes.network.net import Variable
from etbridge.bayes.network.questions import Key, NetQuestion
from etbridge.engine.circuit.circuit import TRUE, Circuit
from etbridge.engine.circuit.literals import (
    node_of,
)
from etbridge.errors import InputError, comma_list
from etbridge.model.language.laws import Pair


def state_weights(name: str, states: Sequence[str], given: object) -> list[float]:
    """Return the chance of the report in each state. If a weight exceeds 1, all are scaled."""
    about = f'the likelihood of "{name}"'
    if not hasattr(given, "items"):  # a mapping or a Series
        raise InputError(f"{about} must map each of its states to a weight: {comma_list(states)}")
    weights: dict[str, float] = {}
    for key, weight in given.items():
        if (state := state_of(name, key, list(states))) in weights:
            raise InputError(f'{about} has the state "{state}" twice')
        if not isinstance(weight, Real) or not 0 <= float(weight) < math.inf:
            raise InputError(f'{about} needs a number from 0 up for "{state}", not {weight!r}')
        weights[state] = float(weight)
    if missing := [state for state in states if state not in weights]:
        raise InputError(f"{about} has no weight for {comma_list(missing)}; 0 rules a state out")
    if not (largest := max(weights.values())):
        raise InputError(f"{about} is 0 in every state")
    return [weights[state] / max(largest, 1.0) for state in states]


def with_reports(question: NetQuestion, weights: Mapping[str, list[float]]) -> NetQuestion:
    """Give each of some variables an observed child with these weights."""
    variables, evidence = dict(question.net.variables), dict(question.evidence)
    for name, values in weights.items():
        node, state = _key(name)
        while node in variables:
            node += "'"
        table = np.array([[1 - value, value] for value in values])
        variables[node], evidence[node] = Variable(("absent", state), (name,), table), state
    return question._replace(net=replace(question.net, variables=variables), evidence=evidence)


class Reports:
    """Soft evidence in a circuit. Each weight is the probability of a new variable."""

    def __init__(self, circuit: Circuit, values: Callable[[list[int]], list[Pair]]) -> None:
        self.weights: dict[int, float] = {}  # by node
        self._circuit, self._values = circuit, values

    def add(self, name: str, states: Mapping[str, int], given: object) -> tuple[Key, int]:
        """Return a report's name, and the literal that says that it was made."""
        ways = []
        weights = state_weights(name, list(states), given)
        for literal, weight in zip(states.values(), weights, strict=True):
            if weight:
                made = TRUE if weight == 1 else self._circuit.variable()
                self.weights.update({} if made == TRUE else {node_of(made): weight})
                ways.append(self._circuit.all_of([literal, made]))
        return _key(name), self._circuit.any_of(ways)

    def values(self, nodes: list[int]) -> list[Pair]:
        """Return p and q of variables, whether they are the model's or these."""
        own = self.weights
        others = iter(self._values([node for node in nodes if node not in own]))
        return [(own[node], 1 - own[node]) if node in own else next(others) for node in nodes]


def _key(name: str) -> Key:
    return f"the likelihood of {name}", ""

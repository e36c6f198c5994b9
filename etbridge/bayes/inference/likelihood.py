"""Soft evidence, by Pearl's (1988) method of virtual evidence.

An uncertain observation of a variable becomes a new child, its "report", which is observed for
certain. The probability of the report in each state of the variable is that state's weight.
"""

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
    """Return a likelihood's checked weights in the order of `states`, scaled to be at most 1."""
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
    """Return the question with an observed report as a child of each variable in `weights`."""
    variables, evidence = dict(question.net.variables), dict(question.evidence)
    for name, values in weights.items():
        node, state = _key(name)
        while node in variables:
            node += "'"
        table = np.array([[1 - value, value] for value in values])
        variables[node], evidence[node] = Variable(("absent", state), (name,), table), state
    return question._replace(net=replace(question.net, variables=variables), evidence=evidence)


class Reports:
    """Adds soft evidence to a circuit. A weight between 0 and 1 becomes a new variable."""

    def __init__(self, circuit: Circuit, values: Callable[[list[int]], list[Pair]]) -> None:
        self.weights: dict[int, float] = {}  # by node
        self._circuit, self._values = circuit, values

    def add(self, name: str, states: Mapping[str, int], given: object) -> tuple[Key, int]:
        """Add a report, and return its key in the evidence and the literal that it was made."""
        terms = []
        weights = state_weights(name, list(states), given)
        for literal, weight in zip(states.values(), weights, strict=True):
            if weight:
                reported = TRUE if weight == 1 else self._circuit.variable()
                self.weights.update({} if reported == TRUE else {node_of(reported): weight})
                terms.append(self._circuit.all_of([literal, reported]))
        return _key(name), self._circuit.any_of(terms)

    def values(self, nodes: list[int]) -> list[Pair]:
        """Return P(true) and P(false) of circuit variables, whether the model's or the reports'."""
        added = self.weights
        others = iter(self._values([node for node in nodes if node not in added]))
        return [(added[node], 1 - added[node]) if node in added else next(others) for node in nodes]


def _key(name: str) -> Key:
    return f"the likelihood of {name}", ""

"""A query in the form that each engine takes, and conversion between the two forms.

Decision diagrams take a `Question`, about a circuit. Variable elimination takes a `NetQuestion`.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

from etbridge.bayes.network.builder import NetBuilder
from etbridge.bayes.network.net import Net
from etbridge.engine.circuit.circuit import FALSE, TRUE, Circuit
from etbridge.engine.circuit.literals import (
    literal_of,
    negation,
    node_of,
)
from etbridge.engine.circuit.random_variables import BOOLEAN, chain_literals, chain_values
from etbridge.engine.circuit.simplify import simplify
from etbridge.model.language.laws import Pair

Key = tuple[str, str]  # a variable and one of its states


class Question(NamedTuple):
    """Evidence and targets as literals of a circuit.

    `values` takes the nodes of circuit variables, and returns P(true) and P(false) of each.
    """

    circuit: Circuit
    values: Callable[[list[int]], list[Pair]]
    evidence: dict[Key, int]
    targets: dict[Key, int]

    def variables(self) -> dict[str, dict[str, int]]:
        """Return the literal of each state of each target."""
        literals: dict[str, dict[str, int]] = {}
        for (name, state), literal in self.targets.items():
            literals.setdefault(name, {})[state] = literal
        return literals


class NetQuestion(NamedTuple):
    """Evidence and targets as states of a network's nodes.

    `targets` maps each name and state that is asked about to the node and state that stand for it.
    """

    net: Net
    evidence: dict[str, str]
    targets: dict[Key, Key]

    def nodes(self) -> dict[str, str]:
        """Return the node of each target. All states of a target must belong to one node."""
        return {name: node for (name, _), (node, _) in self.targets.items()}

    def unobserved(self) -> list[str]:
        """List the nodes that are asked about and not observed."""
        asked = dict.fromkeys(node for node, _ in self.targets.values())
        return [node for node in asked if node not in self.evidence]

    def relevant(self) -> list[str]:
        """List the nodes on which the answer can depend, parents first."""
        return self.net.ancestry([*self.evidence, *self.unobserved()])


class Answer(NamedTuple):
    """The probability of the evidence, its natural logarithm, and each target's posterior.

    `posteriors` is empty if the evidence is impossible.
    """

    probability: float
    log_probability: float
    posteriors: dict[Key, float]


class JointState(NamedTuple):
    """A state for each target, and the probability of all of them given the evidence."""

    states: dict[str, str]
    probability: float


def as_net_question(question: Question, whole: bool = False) -> NetQuestion:
    """Build the small network that one question needs, from the simplified circuit.

    Each state of a target is read from a Boolean node. With `whole`, each target is one node with
    all its states instead, of which exactly one must hold.
    """
    wanted = [*question.evidence.values(), *question.targets.values()]
    circuit, roots, origin = simplify(question.circuit, wanted)
    builder = NetBuilder(circuit)
    for node, (p, q) in zip(origin, question.values(list(origin.values())), strict=True):
        builder.bind(
            literal_of(node), builder.add(builder.helper("event"), BOOLEAN, (), [q, p]), [1]
        )
    certain = builder.add(builder.helper("certain"), BOOLEAN, (), [0.0, 1.0])

    def state(literal: int) -> Key:
        if literal <= TRUE:
            return certain, BOOLEAN[literal]
        node, (index,) = builder.node_condition(literal)
        return node, BOOLEAN[index]

    observed = roots[: len(question.evidence)]
    evidence = dict(map(state, observed if circuit.all_of(observed) != FALSE else [FALSE]))
    literals = dict(zip(question.targets, roots[len(observed) :], strict=True))
    if not whole:
        return NetQuestion(builder.net, evidence, {key: state(x) for key, x in literals.items()})
    nodes = {
        name: builder.choice(builder.helper("target"), states)
        for name, states in question._replace(targets=literals).variables().items()
    }
    return NetQuestion(builder.net, evidence, {(n, s): (nodes[n], s) for n, s in literals})


def as_question(question: NetQuestion) -> Question:
    """Encode a question about a network as one about a circuit.

    Each distinct column of a table becomes an independent random choice among the node's states,
    which counts when the parents are in states that have this column.
    """
    circuit, net = Circuit(), question.net
    values: dict[int, Pair] = {}
    literal: dict[Key, int] = {}

    def variable(p: float, q: float) -> int:
        if p == 0 or q == 0:
            return TRUE if p else FALSE
        new = circuit.variable()
        values[node_of(new)] = p, q
        return new

    for name in question.relevant():
        states, parents, table, _ = net.variables[name]
        cases = product(*([literal[p, s] for s in net.variables[p].states] for p in parents))
        columns: dict[tuple[float, ...], list[int]] = {}
        for case, column in zip(cases, table.reshape(-1, len(states)).tolist(), strict=True):
            columns.setdefault(tuple(column), []).append(circuit.all_of(case))
        # The commonest column holds wherever no other does, which is a far smaller circuit.
        commonest = max(columns, key=lambda column: len(columns[column]))
        others = [case for column, when in columns.items() if column != commonest for case in when]
        columns[commonest] = [negation(circuit.any_of(others))]
        choices = [
            (
                circuit.any_of(when),
                chain_literals(circuit, [variable(*pair) for pair in chain_values(column)]),
            )
            for column, when in columns.items()
        ]
        for index, state in enumerate(states):
            literal[name, state] = circuit.any_of(
                circuit.all_of([when, chosen[index]]) for when, chosen in choices
            )
    evidence = {key: literal[key] for key in question.evidence.items()}
    targets = {key: literal[state] for key, state in question.targets.items()}
    return Question(circuit, lambda nodes: [values[node] for node in nodes], evidence, targets)

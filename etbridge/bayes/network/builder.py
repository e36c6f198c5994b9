"""Turn a Boolean circuit into the nodes of a network, keeping every table small.

One table for a gate with n inputs would have 2ⁿ rows. So an AND becomes a chain of nodes with two
inputs each (parent divorcing), and a k-of-n gate a chain of counters. An OR is a negated AND.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from etbridge.bayes.network.net import Net, Variable
from etbridge.engine.bdd.program import Floats
from etbridge.engine.circuit.circuit import FALSE, TRUE, Circuit
from etbridge.engine.circuit.literals import (
    boolean_states,
    is_negated,
    negation,
    node_of,
    unnegated,
)
from etbridge.engine.circuit.random_variables import BOOLEAN
from etbridge.support.escapes import Names
from etbridge.support.walk import post_order


class NodeCondition(NamedTuple):
    """The condition that a network's node is in one of `states`, which are given by index."""

    node: str
    states: frozenset[int]


class NetBuilder:
    """Builds the network `net` from a circuit, adding nodes for gates as they are needed.

    `node_conditions` says, by literal, which node and states stand for it. The caller must first
    `bind` each variable of the circuit that will be reached. `gate_names` can give a gate the
    literal that its node should stand for, and that node's name. Helper nodes start with "_".
    """

    def __init__(self, circuit: Circuit, taken: Iterable[str] = ()) -> None:
        self.circuit = circuit
        self.net = Net({})
        self.names = Names(taken)
        self.node_conditions: dict[int, NodeCondition] = {}
        self.gate_names: dict[int, tuple[int, str]] = {}
        self._links: dict[tuple[NodeCondition, NodeCondition], NodeCondition] = {}
        self._rank: dict[str, int] = {}  # each node's position among the inputs of any gate

    def add(self, name: str, states: Sequence[str], parents: Sequence[str], table: Any) -> str:
        """Add a node after its parents, and return its name."""
        self.net.variables[name] = Variable(tuple(states), tuple(parents), np.asarray(table, float))
        return name

    def helper(self, about: str) -> str:
        """Return an unused name for a helper node."""
        return self.names.fresh(f"_{about}")

    def bind(self, literal: int, node: str, states: Iterable[int]) -> None:
        """Record that a literal is true exactly when `node` is in one of these states."""
        if literal > TRUE and literal not in self.node_conditions:
            inside = frozenset(states)
            outside = frozenset(range(len(self.net.variables[node].states))) - inside
            self.node_conditions[literal], self.node_conditions[negation(literal)] = (
                NodeCondition(node, inside),
                NodeCondition(node, outside),
            )

    def node_condition(self, literal: int) -> NodeCondition:
        """Return the node and states that stand for a non-constant literal, built if need be."""
        inputs = self.circuit.inputs
        for gate in post_order(
            [unnegated(literal)], lambda e: map(unnegated, inputs(e)), self.node_conditions
        ):
            self._gate(gate)
        return self.node_conditions[literal]

    def choice(self, name: str, states: dict[str, int]) -> str:
        """Add a node that is in the state whose literal is true, and return its name.

        Exactly one literal must be true. A chain of helpers tests two of them at a time.
        """
        if name in self.net.variables:
            return name
        names = list(states)
        possible = {index: x for index, x in enumerate(states.values()) if x != FALSE}
        *tested, (default, _) = sorted(possible.items(), key=lambda item: item[1] == TRUE)
        if TRUE in possible.values() or not tested:
            return self.add(name, names, (), np.eye(len(names))[default])
        cases = [(index, self.node_condition(literal)) for index, literal in tested]
        if name in self.net.variables:  # the gate of that name was built just now
            return name
        previous: NodeCondition | None = None
        while cases:
            step, cases = cases[:2], cases[2:]

            def state(current: dict[str, int], step: Any = step, previous: Any = previous) -> int:
                hits = [index for index, test in step if current[test.node] in test.states]
                return hits[0] if hits else current[previous.node] if previous else default

            inputs = [test for _, test in step] + ([previous] if previous else [])
            node = self._table(self.helper(name) if cases else name, names, inputs, state)
            previous = NodeCondition(node, frozenset())
        return name

    def unshared_gate(self, name: str, literal: int) -> str:
        """Add a Boolean node for a literal, but do not bind it: equal logic will not read it."""
        if literal <= TRUE or literal in self.node_conditions:
            return self.choice(name, boolean_states(literal))
        for arg in self.circuit.inputs(literal):
            self.node_condition(arg)
        return self._node(literal, name)

    def _gate(self, gate: int) -> None:
        """Add and bind the node of a gate whose inputs have nodes."""
        literal, name = self.gate_names.get(node_of(gate), (gate, None))
        self.bind(literal, self._node(literal, name), [1])

    def _node(self, literal: int, name: str | None) -> str:
        """Add the Boolean node of a gate's literal, with its chain of helpers. Return its name."""
        circuit, node, negated = self.circuit, node_of(literal), is_negated(literal)
        # One order of inputs for all chains lets them share their links and stay narrow.
        inputs = [self.node_conditions[arg] for arg in circuit.args[node]]
        inputs.sort(key=lambda each: self._rank.setdefault(each.node, len(self._rank)))
        if circuit.is_and(node):
            while len(inputs) > 2:
                inputs[:2] = [self._link(inputs[0], inputs[1])]
            return self._all(name, inputs, negated)
        return self._vote(name, inputs, circuit.need[node], negated)

    def _link(self, left: NodeCondition, right: NodeCondition) -> NodeCondition:
        """Return the condition that both hold, from a helper node that all chains share."""
        if (left, right) not in self._links:
            self._links[left, right] = NodeCondition(
                self._all(None, [left, right], False), frozenset([1])
            )
        return self._links[left, right]

    def _all(self, name: str | None, inputs: list[NodeCondition], negated: bool) -> str:
        """Add a node for the AND of the inputs, or for its negation."""

        def state(current: dict[str, int]) -> int:
            return all(current[each.node] in each.states for each in inputs) != negated

        return self._table(name or self.helper("and"), BOOLEAN, inputs, state)

    def _vote(self, name: str | None, inputs: list[NodeCondition], need: int, negated: bool) -> str:
        """Add a node for "at least `need` of the inputs", or its negation, after a counter chain.

        The chain counts the true inputs or the false ones, whichever takes fewer states.
        """
        count_false = need > len(inputs) - need + 1
        enough = len(inputs) - need + 1 if count_false else need
        counter: list[NodeCondition] = []
        for done, arg in enumerate(inputs, 1):

            def count(
                current: dict[str, int], arg: NodeCondition = arg, counter: Any = counter
            ) -> int:
                before = current[counter[0].node] if counter else 0
                return int(min(enough, before + ((current[arg.node] in arg.states) ^ count_false)))

            if done < len(inputs):
                states = [str(number) for number in range(min(done, enough) + 1)]
                node = self._table(self.helper("count"), states, [*counter, arg], count)
                counter = [NodeCondition(node, frozenset())]
        return self._table(
            name or self.helper("vote"),
            BOOLEAN,
            [*counter, inputs[-1]],
            lambda current: (count(current) == enough) ^ count_false ^ negated,
        )

    def _table(
        self,
        name: str,
        states: Sequence[str],
        inputs: list[NodeCondition],
        rule: Callable[[dict[str, int]], int],
    ) -> str:
        """Add a deterministic node, whose state `rule` computes from the states of its parents.

        States are given by index. A parent that never changes the result gets no arc.
        """
        parents = list(dict.fromkeys(each.node for each in inputs))
        shape = [len(self.net.variables[parent].states) for parent in parents]
        cases = product(*map(range, shape))
        chosen = np.array([rule(dict(zip(parents, case, strict=True))) for case in cases], int)
        chosen, parents = needed_axes(chosen.reshape(shape), parents)
        table: Floats = np.eye(len(states))[chosen]
        return self.add(name, states, parents, table)


def needed_axes(values: Any, names: list[str]) -> tuple[Any, list[str]]:
    """Drop the axes along which an integer array is constant. Return it and the names kept.

    `names` names the axes, which are tried in that order. −1 means "any value".

    >>> needed_axes(np.array([[0, 1], [0, -1]]), ["a", "b"])
    (array([0, 1]), ['b'])
    """
    kept: list[str] = []
    for name in names:
        most = values.max(axis=len(kept), keepdims=True)
        if ((values == most) | (values < 0)).all():
            values = most.squeeze(len(kept))
        else:
            kept.append(name)
    return values, kept

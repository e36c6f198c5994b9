"""Turn a circuit into nodes with small tables: two inputs to a gate, and a counter for k of n."""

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
    """A node is in one of some states."""

    node: str
    states: frozenset[int]


class NetBuilder:
    """`signals` must have each variable of the circuit that is reached, by literal.

    `titles` gives a gate its name, and the literal that the name stands for.
    Helper nodes start with "_".
    """

    def __init__(self, circuit: Circuit, taken: Iterable[str] = ()) -> None:
        self.circuit = circuit
        self.net = Net({})
        self.names = Names(taken)
        self.signals: dict[int, NodeCondition] = {}
        self.titles: dict[int, tuple[int, str]] = {}
        self._links: dict[tuple[NodeCondition, NodeCondition], NodeCondition] = {}
        self._rank: dict[str, int] = {}

    def add(self, name: str, states: Sequence[str], parents: Sequence[str], table: Any) -> str:
        """Add a node after its parents, and return its name."""
        self.net.variables[name] = Variable(tuple(states), tuple(parents), np.asarray(table, float))
        return name

    def helper(self, about: str) -> str:
        """Return an unused name for a helper node."""
        return self.names.fresh(f"_{about}")

    def bind(self, literal: int, node: str, states: Iterable[int]) -> None:
        """Say that a literal is true exactly when a node is in one of these states."""
        if literal > TRUE and literal not in self.signals:
            inside = frozenset(states)
            outside = frozenset(range(len(self.net.variables[node].states))) - inside
            self.signals[literal], self.signals[negation(literal)] = (
                NodeCondition(node, inside),
                NodeCondition(node, outside),
            )

    def signal(self, literal: int) -> NodeCondition:
        """Return the signal of a literal that is no constant, and add the nodes that it needs."""
        inputs = self.circuit.inputs
        for even in post_order(
            [unnegated(literal)], lambda e: map(unnegated, inputs(e)), self.signals
        ):
            self._gate(even)
        return self.signals[literal]

    def choice(self, name: str, states: dict[str, int]) -> str:
        """Add a node that is in the state whose literal is true. Exactly one must be."""
        if name in self.net.variables:
            return name
        names = list(states)
        open_ = {index: x for index, x in enumerate(states.values()) if x != FALSE}
        *tested, (default, _) = sorted(open_.items(), key=lambda item: item[1] == TRUE)
        if TRUE in open_.values() or not tested:
            return self.add(name, names, (), np.eye(len(names))[default])
        cases = [(index, self.signal(literal)) for index, literal in tested]
        if name in self.net.variables:  # the gate of that name was built just now
            return name
        previous: NodeCondition | None = None
        while cases:
            step, cases = cases[:2], cases[2:]

            def state(now: dict[str, int], step: Any = step, previous: Any = previous) -> int:
                hits = [index for index, each in step if now[each.node] in each.states]
                return hits[0] if hits else now[previous.node] if previous else default

            inputs = [each for _, each in step] + ([previous] if previous else [])
            node = self._table(self.helper(name) if cases else name, names, inputs, state)
            previous = NodeCondition(node, frozenset())
        return name

    def own_gate(self, name: str, literal: int) -> str:
        """Add a Boolean node that nothing else with the same logic will read."""
        if literal <= TRUE or literal in self.signals:
            return self.choice(name, boolean_states(literal))
        for arg in self.circuit.inputs(literal):
            self.signal(arg)
        return self._node(literal, name)

    def _gate(self, even: int) -> None:
        shown, title = self.titles.get(node_of(even), (even, None))
        self.bind(shown, self._node(shown, title), [1])

    def _node(self, literal: int, title: str | None) -> str:
        circuit, node, negated = self.circuit, node_of(literal), is_negated(literal)
        # One order of inputs for all chains lets them share their links and stay narrow.
        inputs = [self.signals[arg] for arg in circuit.args[node]]
        inputs.sort(key=lambda each: self._rank.setdefault(each.node, len(self._rank)))
        if circuit.is_and(node):
            while len(inputs) > 2:
                inputs[:2] = [self._link(inputs[0], inputs[1])]
            return self._all(title, inputs, negated)
        return self._vote(title, inputs, circuit.need[node], negated)

    def _link(self, left: NodeCondition, right: NodeCondition) -> NodeCondition:
        if (left, right) not in self._links:
            self._links[left, right] = NodeCondition(
                self._all(None, [left, right], False), frozenset([1])
            )
        return self._links[left, right]

    def _all(self, title: str | None, inputs: list[NodeCondition], negated: bool) -> str:
        def state(now: dict[str, int]) -> int:
            return all(now[each.node] in each.states for each in inputs) != negated

        return self._table(title or self.helper("and"), BOOLEAN, inputs, state)

    def _vote(
        self, title: str | None, inputs: list[NodeCondition], need: int, negated: bool
    ) -> str:
        """Count whichever takes fewer states: the true inputs, or the false ones."""
        count_false = need > len(inputs) - need + 1
        enough = len(inputs) - need + 1 if count_false else need
        counter: list[NodeCondition] = []
        for done, each in enumerate(inputs, 1):

            def count(
                now: dict[str, int], each: NodeCondition = each, counter: Any = counter
            ) -> int:
                before = now[counter[0].node] if counter else 0
                return int(min(enough, before + ((now[each.node] in each.states) ^ count_false)))

            if done < len(inputs):
                states = [str(number) for number in range(min(done, enough) + 1)]
                node = self._table(self.helper("count"), states, [*counter, each], count)
                counter = [NodeCondition(node, frozenset())]
        return self._table(
            title or self.helper("vote"),
            BOOLEAN,
            [*counter, inputs[-1]],
            lambda now: (count(now) == enough) ^ count_false ^ negated,
        )

    def _table(
        self,
        name: str,
        states: Sequence[str],
        inputs: list[NodeCondition],
        rule: Callable[[dict[str, int]], int],
    ) -> str:
        """Add a node that is a function of its inputs, without arcs from those that it ignores."""
        parents = list(dict.fromkeys(each.node for each in inputs))
        shape = [len(self.net.variables[parent].states) for parent in parents]
        cases = product(*map(range, shape))
        chosen = np.array([rule(dict(zip(parents, case, strict=True))) for case in cases], int)
        chosen, parents = needed_axes(chosen.reshape(shape), parents)
        table: Floats = np.eye(len(states))[chosen]
        return self.add(name, states, parents, table)


def needed_axes(values: Any, names: list[str]) -> tuple[Any, list[str]]:
    """Drop the axes along which whole numbers do not change, the first ones first. −1 is "any"."""
    kept: list[str] = []
    for name in names:
        most = values.max(axis=len(kept), keepdims=True)
        if ((values == most) | (values < 0)).all():
            values = most.squeeze(len(kept))
        else:
            kept.append(name)
    return values, kept

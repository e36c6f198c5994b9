"""A monotone copy of a model's circuit, from which both routes find the minimal cut sets.

A negated event counts as an event of its own, and so does each state of a component. A set that
holds two states of one thing is then a contradiction, and is removed like a deleted term.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from etbridge.engine.circuit.circuit import FALSE, TRUE, Circuit
from etbridge.engine.circuit.encoder import Encoder
from etbridge.engine.zbdd.zbdd import CutSetEvent
from etbridge.support.walk import post_order


class FailureLogic(NamedTuple):
    """The sets that make `failed` true and none of `deleted`. All are literals of a circuit."""

    failed: int
    deleted: tuple[int, ...] = ()


class Request(NamedTuple):
    """The minimal sets among those of some cases. Those beyond the limits are not needed."""

    cases: Sequence[FailureLogic]
    cutoff: float = 0.0
    max_order: int | None = None
    top: int | None = None


class MonotoneCopy:
    """A monotone copy of a model's circuit, with a variable for each state of each event."""

    def __init__(self, logic: Encoder) -> None:
        self.logic = logic
        self.circuit = Circuit()
        self.leaves: dict[int, CutSetEvent] = {}
        self._new = {FALSE: FALSE, TRUE: TRUE}
        self._states = {
            literal: (rv, index)
            for rv in logic.random_variables.values()
            for index, literal in enumerate(rv.literals)
        }
        self._variable_of: dict[int, object] = {}

    def monotone(self, literal: int) -> int:
        """Return the copy of a literal."""
        source = self.logic.circuit

        def arguments(each: int) -> list[int]:
            if each in self._states:
                return []
            if each ^ 1 in self._states:
                return [other for other in self._states[each ^ 1][0].literals if other != each ^ 1]
            return [arg ^ (each & 1) for arg in source.args[each >> 1]]

        for each in post_order([literal], arguments, self._new):
            args = [self._new[arg] for arg in arguments(each)]
            if each in self._states:
                self._new[each] = self._leaf(each)
            elif each ^ 1 in self._states:
                self._new[each] = self.circuit.any_of(args)
            else:
                need = source.need[each >> 1]
                self._new[each] = self.circuit.at_least(
                    len(args) - need + 1 if each & 1 else need, args
                )
        return self._new[literal]

    def contradictions(self, literal: int) -> int:
        """Return "two states of one event", over the variables under a literal."""
        together: dict[object, list[int]] = {}
        for node in self.circuit.cone([literal]):
            if node in self._variable_of:
                together.setdefault(self._variable_of[node], []).append(2 * node)
        pairs = (pair for monotone in together.values() for pair in combinations(monotone, 2))
        return self.circuit.any_of(map(self.circuit.all_of, pairs))

    def _leaf(self, literal: int) -> int:
        rv, index = self._states[literal]
        self.logic.point_values(rv)
        probability = rv.shares(self.logic.evaluator)[index]
        if probability == 0 and not self.logic.model.substitutions:
            return FALSE
        name = f"{rv.name}={rv.states[index]}"
        if rv.is_boolean:
            name = rv.name if index else f"not {rv.name}"
        leaf = self.circuit.variable()
        self.leaves[leaf >> 1] = CutSetEvent(name, probability, literal)
        self._variable_of[leaf >> 1] = rv
        return leaf

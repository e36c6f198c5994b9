"""A monotone (negation-free) copy of a model's circuit, from which minimal cut sets are found.

A negated event counts as an event of its own, and so does each state of a component. A set that
holds two states of one event or component is then a contradiction, which delete-term removes.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

from etbridge.engine.circuit.circuit import FALSE, TRUE, Circuit
from etbridge.engine.circuit.encoder import Encoder
from etbridge.engine.zbdd.zbdd import CutSetEvent
from etbridge.support.walk import post_order


class FailureLogic(NamedTuple):
    """The cut sets that make the literal `failed` true, and none of the literals `deleted`.

    For a sequence, `failed` joins the failures on its path, and `deleted` has the top events of the
    systems that succeed (delete-term).
    """

    failed: int
    deleted: tuple[int, ...] = ()


class Request(NamedTuple):
    """A request for the minimal cut sets of the union of some cases.

    It needs only the `top` most probable sets that reach `cutoff`, with up to `max_order` events.
    """

    cases: Sequence[FailureLogic]
    cutoff: float = 0.0
    max_order: int | None = None
    top: int | None = None


class MonotoneCopy:
    """A monotone copy of a model's circuit, with a variable for each state of each event.

    With `failures_only`, the state in which an event or a component works has no variable. It is
    "none of the other states" instead, so the copy is not monotone where the logic asks for that.
    """

    def __init__(self, logic: Encoder, failures_only: bool = False) -> None:
        self.failures_only = failures_only
        self.has_negations = False  # whether the logic so far asks for a state in which all works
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
        """Return the literal in the monotone circuit for a literal of the model's circuit."""
        source = self.logic.circuit

        def arguments(old: int) -> list[int]:
            if old in self._states:
                return self._failures_beside(old) if self.failures_only else []
            if old ^ 1 in self._states:
                return [other for other in self._states[old ^ 1][0].literals if other != old ^ 1]
            return [arg ^ (old & 1) for arg in source.args[old >> 1]]

        for old in post_order([literal], arguments, self._new):
            args = [self._new[arg] for arg in arguments(old)]
            if old in self._states:
                self.has_negations |= bool(self._failures_beside(old))
                self._new[old] = self.circuit.any_of(args) ^ 1 if args else self._leaf(old)
            elif old ^ 1 in self._states:
                self._new[old] = self.circuit.any_of(args)
            else:
                need = source.need[old >> 1]
                self._new[old] = self.circuit.at_least(
                    len(args) - need + 1 if old & 1 else need, args
                )
        return self._new[literal]

    def contradictions(self, literal: int) -> int:
        """Return the literal of "two states of one event hold", for the events under `literal`."""
        together: dict[object, list[int]] = {}
        for node in self.circuit.cone([literal]):
            if node in self._variable_of:
                together.setdefault(self._variable_of[node], []).append(2 * node)
        pairs = (pair for monotone in together.values() for pair in combinations(monotone, 2))
        return self.circuit.any_of(map(self.circuit.all_of, pairs))

    def _failures_beside(self, literal: int) -> list[int]:
        """List the literals of the other states if this is the one in which all works, else none.

        That is the baseline, or the likeliest state where cut sets do not take that as a success.
        """
        rv, index = self._states[literal]
        works = rv.states.index(rv.baseline)
        if rv.component and not rv.component.is_baseline_certain:
            shares = rv.shares(self.logic.evaluator)
            works = works if shares[works] >= 0.5 else shares.index(max(shares))
        return [other for other in rv.literals if other != literal] if index == works else []

    def _leaf(self, literal: int) -> int:
        """Return a new variable for a state, or FALSE if it is impossible and can be left out."""
        rv, index = self._states[literal]
        self.logic.point_values(rv)  # raises if the event has no probability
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

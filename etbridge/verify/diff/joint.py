"""Two models in one circuit, in which matching events are the same variable."""

from collections.abc import Mapping
from dataclasses import replace

from etbridge.engine.circuit.circuit import Circuit
from etbridge.engine.circuit.encoder import keep_all
from etbridge.engine.circuit.literals import (
    node_of,
)
from etbridge.engine.circuit.random_variables import BOOLEAN, RandomVariable, chain_literals
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.errors import comma_list
from etbridge.model import elements as el
from etbridge.model.checks.names import column_states
from etbridge.model.common_cause import expand_ccf
from etbridge.model.evaluation.units import without_units
from etbridge.model.model import Model
from etbridge.verify.diff.matching import EVENT_NUMBER, Aliases, aliases, match

Leaf = el.BasicEvent | el.HouseEvent | el.Component


class JointCircuit:
    """One circuit for the logic of two models, in which paired events share their variables.

    `sides` has the two compiled models, and `leaves` their basic events, house events and
    components. `pairs` maps the names of the first's leaves and functional events to the second's.
    """

    def __init__(self, first: Model, second: Model, mapping: Mapping[str, str]) -> None:
        models = [expand_ccf(without_units(model)) for model in (first, second)]
        self.leaves: list[dict[str, Leaf]] = [
            {n: e for n, e in model.events.items() if not isinstance(e, el.Gate)} | model.components
            for model in models
        ]
        known = [
            {
                name: Aliases((name,))
                for name in column_states(model.event_trees.values())
                if name not in model.events
            }
            | {name: aliases([leaf], EVENT_NUMBER) for name, leaf in leaves.items()}
            for model, leaves in zip(models, self.leaves, strict=True)
        ]
        self.pairs = match(known[0], known[1], mapping)
        self._first_name = {theirs: ours for ours, theirs in self.pairs.items()}
        self.sides = [
            CompiledModel(self._with_house_events(model, side), keep_all)
            for side, model in enumerate(models)
        ]
        self.circuit = Circuit()
        self._titles: dict[int, str] = {}

    def carry(self, literals: tuple[list[int], list[int]]) -> tuple[list[int], list[int]]:
        """Return both models' literals as copied here. Call it once, when all are compiled."""
        groups: dict[tuple[str, int], list[tuple[int, RandomVariable]]] = {}
        for side, compiled in enumerate(self.sides):
            for rv in compiled.logic.random_variables.values():
                name = self._first_name.get(rv.name, rv.name) if side else rv.name
                only_in_second = (
                    side and rv.name in self.leaves[1] and rv.name not in self._first_name
                )
                groups.setdefault((name, only_in_second), []).append((side, rv))
        leaves: tuple[dict[int, int], dict[int, int]] = ({}, {})
        for (name, _), members in groups.items():
            with_states = [rv for _, rv in members if not rv.is_boolean]
            widest = sorted(with_states, key=lambda rv: -len(rv.states))
            states = list(dict.fromkeys(s for rv in widest for s in rv.states)) or list(BOOLEAN)
            if any(rv.is_boolean for _, rv in members) and len(states) < 2:
                states.insert(0, "false")
            variables = [self.circuit.variable() for _ in states[1:]]
            for variable, state in zip(variables, states[1:], strict=True):
                self._titles[node_of(variable)] = f"{name}={state}" if with_states else name
            literal = dict(zip(states, chain_literals(self.circuit, variables), strict=True))
            for side, rv in members:
                happened = widest[0].occurrence if widest else states[-1]
                new = [literal[s] for s in ([happened] if rv.is_boolean else rv.states[1:])]
                new += [self.circuit.any_of(literal[s] for s in rv.states)] * rv.has_sum
                leaves[side].update(zip((node_of(v) for v in rv.variables), new, strict=True))
        first, second = (
            self.circuit.copy_from(self.sides[s].circuit, literals[s], leaves[s]) for s in (0, 1)
        )
        return first, second

    def case_text(self, true: set[int]) -> str:
        """Describe a case by the events that are true in it."""
        return (
            f"only this is true: {comma_list(sorted(self._titles[n] for n in true), 40)}"
            if true
            else "nothing has failed"
        )

    def _with_house_events(self, model: Model, side: int) -> Model:
        """Turn a basic event of 0 or 1 into a house event, if its partner is an equal one.

        Tools write a certain event in either way, and that is no difference.
        """
        events = dict(model.events)
        for names in self.pairs.items():
            leaf, partner = (
                self.leaves[side].get(names[side]),
                self.leaves[1 - side].get(names[1 - side]),
            )
            if (
                isinstance(leaf, el.BasicEvent)
                and isinstance(partner, el.HouseEvent)
                and leaf.probability == partner.value
            ):
                events[leaf.name] = el.HouseEvent(leaf.name, partner.value)
        return replace(model, events=events)

"""Interventions (Pearl's `do`): change a model or a network to force a variable's state.

Unlike an observation, an intervention says nothing about the variable's causes.
"""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real

import numpy as np

from etbridge.bayes.network.net import Net, Variable
from etbridge.engine.circuit.random_variables import BOOLEAN
from etbridge.engine.compiler.origins import frequency_events
from etbridge.errors import InputError, comma_list, suggestion
from etbridge.model import elements as el
from etbridge.model.checks.names import column_states
from etbridge.model.common_cause import expand_ccf
from etbridge.model.evaluation.units import without_units
from etbridge.model.language.instruction import Collect, Factor
from etbridge.model.model import Model, set_instructions
from etbridge.model.study.gates import versions_of
from etbridge.model.tree import Branch, Fork, Node, map_nodes
from etbridge.support.options import option
from etbridge.text.states import find_state


def state_of(name: str, state: object, states: tuple[str, ...] | list[str]) -> str:
    """Return which of the `states` of the variable `name` a user means, or raise InputError."""
    if str(state) in states:
        return str(state)
    if len(same := [each for each in states if each.lower() == str(state).lower()]) == 1:
        return same[0]
    # In Python True, 1 and 1.0 are equal, so a network that has one of them takes any.
    if isinstance(state, Real | np.bool_) and float(state).is_integer():
        number = int(float(state))
        equal = {str(number), f"{number}.0", dict(enumerate(BOOLEAN)).get(number)}
        if len(same := [each for each in states if each.lower() in equal]) == 1:
            return same[0]
    if synonym := find_state(str(state), states):
        return synonym
    raise InputError(f'"{name}" has no state "{state}"; its states are {comma_list(states)}')


def forced_net(net: Net, do: Mapping[str, object]) -> Net:
    """Return a network in which these variables have no parents and one certain state."""
    variables = dict(net.variables)
    for name, state in do.items():
        states = net.require(name).states
        variables[name] = Variable(
            states, (), np.eye(len(states))[states.index(state_of(name, state, states))]
        )
    return replace(net, variables=variables)


def forced_model(model: Model, do: Mapping[str, object]) -> Model:
    """Return a model in which these components, events or functional events have these states."""
    model = expand_ccf(without_units(model))
    events, components, trees = dict(model.events), dict(model.components), model.event_trees
    asked = column_states(trees.values())
    unknown = (name for name in do if not any(name in t for t in (events, components, asked)))
    split = {name: gates for name in unknown if (gates := versions_of(model, name))}
    versions = {gate.name: do[name] for name, gates in split.items() for gate in gates}
    do = versions | {name: state for name, state in do.items() if name not in split}
    for item in set_instructions(model) if do else ():
        if item.name in do and item.kind != "parameter":
            raise InputError(
                f'"{item.name}" cannot be forced, since an instruction sets it', item.where
            )
    for name, state in do.items():
        if name in events and frequency_events(model, [name]):
            events[name] = _prevented(events[name], state)
        elif model.substitutions and isinstance(old := events.get(name), el.BasicEvent):
            # It stays an event, so that substitutions see it in the same cut sets as before.
            events[name] = replace(old, probability=float(state_of(name, state, BOOLEAN) == "true"))
        elif component := components.get(name):
            chosen = state_of(name, state, component.states)
            certain = tuple(float(each == chosen) for each in component.states)
            components[name] = replace(component, probabilities=certain)
        elif name in events:
            events[name] = el.HouseEvent(name, state_of(name, state, BOOLEAN) == "true")
        elif (event := name.removeprefix("functional-event:")) in asked:
            chosen = state_of(event, state, asked[event])
            trees = {
                key: map_nodes(tree, lambda node, e=event, s=chosen: _forced(node, e, s))  # type: ignore[misc]
                for key, tree in trees.items()
            }
        else:
            hint = suggestion(name, [*components, *events, *asked])
            raise InputError(
                f'"{name}" is no component, event, gate or functional event to force{hint}'
            )
    return replace(model, events=events, components=components, event_trees=trees)


def _prevented(event: el.Event, state: object) -> el.Event:
    """Return a frequency event with the rate 0, or a gate over frequencies as a false switch."""
    if state_of(event.name, state, BOOLEAN) == "true":
        cause = f'"{event.name}" is a frequency, so it can be forced only to false'
        raise InputError(
            f"{cause}; for the cases that it started, observe it with {option('given')}"
        )
    if isinstance(event, el.FrequencyEvent):
        return replace(event, probability=0.0)
    return el.HouseEvent(event.name, False)


def _forced(node: Node, event: str, state: str) -> Node:
    """Make a fork on `event` always take the branch `state`. Leave any other node as it is."""
    if not isinstance(node, Fork) or node.event != event:
        return node
    branches = []
    for branch in node.branches:
        kept = tuple(item for item in branch.instructions if not isinstance(item, Collect | Factor))
        branches.append(
            Branch(branch.state, (*kept, Collect(branch.state == state)), branch.target)
        )
    return replace(node, branches=tuple(branches))

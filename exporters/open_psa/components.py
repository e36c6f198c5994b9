"""Express a component with its states, which MEF lacks, in parameters, basic events and gates."""

from typing import NamedTuple

from etbridge.model import elements as el
from etbridge.model.evaluation.adverse import adverse_last
from etbridge.model.language.expression import Call, Expression, Param, total
from etbridge.model.language.formula import Formula, Op, negated
from etbridge.model.model import Model
from etbridge.support.escapes import Names


class Encoded(NamedTuple):
    """A parameter and a gate for each state, and a basic event for each state but the first."""

    parameters: list[el.Parameter]
    events: list[el.BasicEvent]
    gates: list[el.Gate]


def encode(model: Model, component: el.Component, names: Names) -> Encoded:
    """Return the parameters, independent basic events and gates that stand for a component.

    Each basic event says "this state, given none of the later ones". A component of two states has
    one basic event, which has the component's name and is the state that cut sets list.
    """
    name, states = component.name, adverse_last(model, component).states
    parameters = [
        el.Parameter(names.fresh(f"{name}-{state}-probability"), probability)
        for state, probability in zip(component.states, component.probabilities, strict=True)
    ]
    weights: list[Expression] = [Param(parameters[component.states.index(s)].name) for s in states]
    events = []
    for index, state in enumerate(states[1:], 1):
        value, so_far = weights[index], total(tuple(weights[: index + 1]))
        if index < len(states) - 1:
            value = Call("ite", (so_far, Call("div", (value, so_far)), value))
        events.append(
            el.BasicEvent(name if len(states) == 2 else names.fresh(f"{name}-to-{state}"), value)
        )
    gates = {}
    for index, state in enumerate(states):
        terms: list[Formula] = [event.name for event in events[index - 1 : index] if index]
        terms += [negated(event.name) for event in events[index:]]
        formula = terms[0] if len(terms) == 1 else Op("and", tuple(terms))
        gates[state] = el.Gate(names.fresh(f"{name}-{state}"), formula)
    return Encoded(parameters, events, [gates[state] for state in component.states])

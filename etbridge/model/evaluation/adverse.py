"""Choose the state of a component that a basic event or a symbol stands for."""

from contextlib import suppress
from dataclasses import replace

from etbridge.errors import InputError
from etbridge.model import elements as el
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.model import Model


def adverse_last(model: Model, component: el.Component) -> el.Component:
    """Return a two-state component with its adverse state, the one that cut sets list, last.

    Other tools take a negated event as certain. So where the states' words name no success, as with
    yes and no, the less likely state is the adverse one. Other components are returned unchanged.
    """
    if len(component.states) != 2:
        return component
    first = component.states.index(component.baseline)
    if not component.is_baseline_certain:
        with suppress(InputError):
            is_unlikely = Evaluator(model).value(Bound(component.probabilities[first])) < 0.5
            first = 1 - first if is_unlikely else first
    if first == 0:
        return component
    states, probabilities = component.states[::-1], component.probabilities[::-1]
    return replace(component, states=states, probabilities=probabilities)

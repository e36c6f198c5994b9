"""Replace a model's numbers by name."""

from dataclasses import replace
from typing import TypeAlias

from etbridge.errors import Finding, Place, suggestion
from etbridge.model import elements as el
from etbridge.model.expression import complement
from etbridge.model.model import Model

Values: TypeAlias = dict[str, tuple[float, Place | None]]


def with_values(model: Model, values: Values, findings: list[Finding]) -> Model:
    """Return a model with new numbers, and report the names that match nothing.

    A name is that of a basic event, a component of two states (the value is its failure's),
    a parameter or an initiator. Failing those, it is the label of just one basic event.
    """
    events, components = dict(model.events), dict(model.components)
    parameters, initiators = dict(model.parameters), dict(model.initiators)
    labelled: dict[str, list[str]] = {}
    for each in events.values():
        if isinstance(each, el.BasicEvent):
            labelled.setdefault(each.label, []).append(each.name)
    known = {*events, *components, *parameters, *initiators}
    hints = 20
    for written, (value, where) in values.items():
        by_label = written not in known and len(labelled.get(written, ())) == 1
        name = labelled[written][0] if by_label else written
        event, component = events.get(name), components.get(name)
        if isinstance(event, el.BasicEvent):
            events[name] = replace(event, probability=value, where=where or event.where)
        elif component and len(component.states) == 2:
            both = (complement(value), value)[
                :: -1 if el.failure_comes_first(component.states) else 1
            ]
            components[name] = replace(component, probabilities=both, where=where)
        elif name in parameters:
            parameters[name] = replace(parameters[name], expression=value)
        elif name in initiators:
            initiators[name] = replace(initiators[name], frequency=value, where=where)
        elif group := next((g for g in model.ccf_groups.values() if name in g.members), None):
            findings.append(Finding("error", f'"{name}" takes its value from {group.title}', where))
        elif other := event or component:
            findings.append(Finding("error", f"{other.title} cannot be given one value", where))
        else:
            hints -= 1
            hint = suggestion(name, known) if hints > 0 else ""
            if any(name == c.name for tree in model.event_trees.values() for c in tree.columns):
                hint = " that has one value: the branches of this functional event carry their own"
            findings.append(
                Finding("warning", f'"{name}" matches nothing in the model{hint}', where)
            )
    return replace(
        model, events=events, components=components, parameters=parameters, initiators=initiators
    )

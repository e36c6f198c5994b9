"""Turn a model into YAML's sections, each entry in the shortest form that reads back the same."""

from collections import Counter
from dataclasses import replace
from typing import Any

from etbridge.errors import InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.common_cause import factors_by_level
from etbridge.model.language.expression import (
    Call,
    Expression,
    IsInitiator,
    Param,
    complement,
    parts,
)
from etbridge.model.language.instruction import SetValue
from etbridge.model.language.syntax import number_text
from etbridge.model.limits import bound_text
from etbridge.model.links import trees_started
from etbridge.model.measures import HARMLESS
from etbridge.model.model import (
    Model,
    all_expressions,
    all_instructions,
    has_expert_ranges,
    inherited,
)
from etbridge.plugin import Writing
from etbridge.trees.building.components import NOT_IN_USE

from .terms import YamlTermWriter, described, formula, short, stated
from .text import Version2Key, Version3Key, document
from .trees import tree_data


def write_yaml(model: Model, writing: Writing) -> bytes:
    """Return a model as a YAML file. Raise InputError if that would change its results."""
    _report_losses(model, writing)
    header = stated(name=model.name) | described(model)
    if model.mission_time is not None:
        header["mission_time"] = number_text(model.mission_time)
    if model.mission_time is not None or model.time_unit != "hours":
        header["time_unit"] = model.time_unit
    sections = _Sections(model, writing).data() | _risk(model)
    return document(header, sections, 3 if has_expert_ranges(model) else 1)


def _risk(model: Model) -> dict[str, Any]:
    """Return the sections "end_states", "limits", "criteria" and "negligible"."""
    risk = model.sound_risk
    limits, criteria = risk.limits, risk.criteria
    states = {
        state: {name: datum.text for name, datum in data.items()}
        for state, data in risk.end_states.items()
    }
    bounds: dict[str, list[str]] = {}
    for name, bound in risk.negligible_bounds:
        bounds.setdefault(name, []).append(bound_text(bound))
    return {
        Version2Key("end_states"): {
            name: HARMLESS
            if data == {HARMLESS: "true"}
            else {"data": data}
            if "data" in data
            else data
            for name, data in states.items()
        },
        Version2Key("limits"): {name: number_text(limit) for name, limit in limits.items()},
        Version2Key("criteria"): {name: str(line) for name, line in criteria.items()},
        Version3Key("negligible"): {n: each if each[1:] else each[0] for n, each in bounds.items()},
    }


def _report_losses(model: Model, writing: Writing) -> None:
    """Warn of what YAML leaves out, or raise InputError if leaving it out changes results."""
    for initiator in model.initiators.values():
        if isinstance(initiator.frequency, el.ValueOf) and initiator.frequency.kind != "event":
            cause = f"YAML cannot hold a consequence that starts {initiator.title}; use Open-PSA"
            raise InputError(cause, initiator.where)
    for _, expression, where in all_expressions(model) if model.initiator_groups else ():
        for part in parts(expression):
            if isinstance(part, IsInitiator) and part.name in model.initiator_groups:
                cause = f'YAML cannot hold a test of the initiator group "{part.name}"'
                raise InputError(f"{cause}; use Open-PSA", where)
    lost = {
        "the consequences": [*model.consequences, *model.consequence_groups],
        "the initiator groups": list(model.initiator_groups),
        "the grouping into the fault trees": list(model.containers),
    }
    for what, names in lost.items():
        if names:
            writing.warn(f"not carried: {what} {comma_list(names, 5)}")


class _Sections:
    """Turns a model's definitions and trees into plain data, by the name of their section."""

    def __init__(self, model: Model, writing: Writing) -> None:
        self.model, self.writing, self.terms = model, writing, YamlTermWriter(model, writing)
        self.members = {name for group in model.ccf_groups.values() for name in group.members}
        self.inlined: set[str] = set()  # the parameters that are written as an event's frequency
        self.uses = Counter(
            part.name
            for _, expression, _ in all_expressions(model)
            for part in parts(expression)
            if isinstance(part, Param)
        )
        self.uses.update(i.name for _, i in all_instructions(model) if isinstance(i, SetValue))

    def data(self) -> dict[str, Any]:
        model, terms, started = self.model, self.terms, trees_started(self.model)
        implied = [
            el.BasicEvent(name, None, scope=group.scope)
            for group in model.ccf_groups.values()
            for name in group.members
            if name not in model.events
        ]
        events = [self._flattened(event) for event in [*model.events.values(), *implied]]
        basic = {e.name: self._basic_event(e) for e in events if isinstance(e, el.BasicEvent)}
        groups = {name: self._group(group) for name, group in model.ccf_groups.items()}
        return {
            "parameters": {
                terms.parameter(name): self._parameter(parameter)
                for name, parameter in model.parameters.items()
                if name not in self.inlined
            },
            "components": {name: self._component(c) for name, c in model.components.items()},
            "basic_events": {name: fields for name, fields in basic.items() if fields},
            Version2Key("common_cause"): groups,
            "house_events": {
                e.name: short({"value": formula(e.value), **described(e)}, "value")
                for e in events
                if isinstance(e, el.HouseEvent)
            },
            "gates": {
                e.name: short({"formula": formula(e.formula), **described(e)}, "formula")
                for e in events
                if isinstance(e, el.Gate)
            },
            Version2Key("substitutions"): list(map(_substitution, model.substitutions)),
            Version2Key("rules"): {
                name: {"do": terms.instructions(rule.instructions), **described(rule)}
                for name, rule in model.rules.items()
            },
            Version2Key("alignments"): {
                name: self._alignment(a) for name, a in model.alignments.items()
            },
            "initiators": {n: self._initiator(i, started[n]) for n, i in model.initiators.items()},
            "trees": {
                name: tree_data(tree, model.components, terms, self.writing)
                for name, tree in model.event_trees.items()
            },
        }

    def _flattened(self, event: el.Event) -> el.Event:
        """Return an event with the process flag that it inherits, since YAML has no containers."""
        for name in (el.SUCCESS, el.SUCCESS_VALUE) if event.scope else ():
            value = inherited(self.model, event, name)
            if (
                value is not None
                and event.attribute(name) is None
                and value != self.model.attribute(name)
            ):
                event = replace(event, attributes=(*event.attributes, el.Attribute(name, value)))
        return event

    def _parameter(self, parameter: el.Parameter) -> Any:
        fields = stated(value=self.terms.expression(parameter.expression), unit=parameter.unit)
        return short(fields | described(parameter), "value")

    def _component(self, component: el.Component) -> Any:
        states, values, more = component.states, component.probabilities, {}
        if states[-1] == NOT_IN_USE and states[2:]:
            shares = [_share(value, complement(values[-1])) for value in values[:-1]]
            if len(in_use := tuple(each for each in shares if each is not None)) == len(shares):
                more = {"not_in_use": self.terms.expression(values[-1])}
                states, values = states[:-1], in_use
        if states == ("up", "down") and values[0] == complement(values[1]):
            fields = self.terms.failure(values[1])
        else:
            fields = {"states": dict(zip(states, self.terms.shares(values), strict=True))}
        if component.occurs:
            fields[Version3Key("occurs")] = component.occurs
        return short(fields | more | described(component), "probability")

    def _value(self, name: str, value: Expression) -> dict[str, Any]:
        """Return the fields for the value of an event or a common-cause group.

        A plain parameter "<name>-frequency", per year, that nothing else uses becomes "frequency".
        """
        parameter = self.model.parameters.get(f"{name}-frequency")
        is_sole_use = (
            parameter and value == Param(parameter.name) and self.uses[parameter.name] == 1
        )
        if parameter and is_sole_use and parameter.unit == "years-1" and not described(parameter):
            self.inlined.add(parameter.name)
            return {Version2Key("frequency"): self.terms.expression(parameter.expression)}
        return self.terms.failure(value)

    def _basic_event(self, event: el.BasicEvent) -> Any:
        if event.probability is not None:
            return short(
                self._value(event.name, event.probability) | described(event), "probability"
            )
        return (
            described(event)
            if event.name in self.members
            else {Version2Key("probability"): None, **described(event)}
        )

    def _group(self, group: el.CcfGroup) -> dict[str, Any]:
        by_level = factors_by_level(group)
        factors = list(map(self.terms.expression, by_level.values()))
        return {
            "members": list(group.members),
            **self._value(group.name, group.distribution),
            "model": group.model,
            "factors": factors[0] if group.model == "beta-factor" else factors,
            **described(group),
        }

    def _alignment(self, alignment: el.Alignment) -> dict[str, Any]:
        phases = {}
        for phase in alignment.phases:
            steps = self.terms.instructions(phase.instructions)
            fields = stated(fraction=number_text(phase.fraction), do=steps)
            phases[phase.name] = short(fields | described(phase), "fraction")
        return described(alignment) | {"phases": phases}

    def _initiator(self, initiator: el.Initiator, trees: list[str]) -> Any:
        fields: dict[str, Any] = {"tree": trees[0]} if trees else {Version2Key("tree"): None}
        if isinstance(initiator.frequency, el.ValueOf):
            fields[Version2Key("frequency_of")] = initiator.frequency.name
            if initiator.frequency.scale != 1:
                fields[Version3Key("scale")] = number_text(initiator.frequency.scale)
        elif initiator.frequency is not None:
            fields["frequency"] = self.terms.expression(initiator.frequency)
        return short(fields | described(initiator), "tree")


def _share(value: Expression, whole: Expression) -> Expression | None:
    """Return x if `value` is written as `whole` * x, and else None."""
    match value:
        case Call("mul", (first, share)) if first == whole:
            return share
    return None


def _substitution(rule: el.Substitution) -> dict[str, Any]:
    fields = stated(
        name=rule.name, type=rule.type, when=formula(rule.hypothesis), remove=list(rule.source)
    )
    if isinstance(rule.target, bool):
        return fields | {"becomes": formula(rule.target)} | described(rule)
    return fields | {"add": list(rule.target)} | described(rule)

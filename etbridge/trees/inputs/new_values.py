"""Find a model's inputs by name and replace their numbers, for `set_values` and for data files."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple, TypeAlias

from etbridge.errors import MAX_SUGGESTIONS, Finding, InputError, Place, Severity, suggestion
from etbridge.model import elements as el
from etbridge.model.evaluation.units import Converted, converted
from etbridge.model.language.expression import Call, Expression, Param, complement
from etbridge.model.model import Model
from etbridge.support.escapes import Names
from etbridge.text.amounts import read_amount, stated_hours
from etbridge.text.meaning import Meaning, Quantity
from etbridge.text.names import NameIndex
from etbridge.text.states import failure_of, find_state, named_side, named_state, sides
from etbridge.text.units import UNITS
from etbridge.text.words import side
from etbridge.trees.inputs.scaling import is_own_event, with_frequency
from etbridge.trees.inputs.stored_values import without_outdated


class NewValue(NamedTuple):
    """A new number for an input, with what its source says of its quantity, unit and state.

    With the quantity "success", `number` is already the complement of what was written.
    """

    number: float
    where: Place | None = None
    quantity: Quantity | None = None
    unit: str | None = None
    wording: str = ""  # the heading or text that gave the quantity, for messages
    spread: tuple[float, float] | None = None  # a lognormal's error factor and confidence level
    state: str = ""  # the state whose probability this is, if the table names one
    kind: str = ""  # set by `set_values`; "parameter" or "initiator" skips others of that name

    def expression(self, unit: str | None = None) -> Expression:
        """Return the number converted to `unit`, as the mean of a lognormal if it has a spread."""
        mean = Meaning(unit=self.unit).convert(self.number, unit)
        return Call("lognormal-deviate", (mean, *self.spread)) if self.spread else mean


Values: TypeAlias = dict[str, NewValue]


def as_value(given: object, time_unit: str) -> NewValue | None:
    """Read a number, or text such as "5%", "8 h" or "1 in 500 years". Return None otherwise."""
    amount = read_amount(given) if isinstance(given, str) else None
    if amount and amount.meaning.quantity == "rate":
        number = amount.meaning.convert(float(amount.number))
        return NewValue(number, None, "rate", amount.meaning.unit, str(given))
    if (amount or not isinstance(given, str)) and (hours := stated_hours(given)) is not None:
        number = Meaning(unit="hours").convert(float(hours), time_unit)
        return NewValue(number, None, "time", time_unit, str(given))
    with suppress(TypeError, ValueError):
        if amount or not isinstance(given, str):
            number = float(amount.number if amount else given)  # type: ignore[arg-type]
            return NewValue(number) if math.isfinite(number) else None
    return None


def with_values(model: Model, values: Values, findings: list[Finding]) -> Model:
    """Return a model with new numbers, and report the names that match nothing.

    A name is that of a basic event, a component of two states, a parameter or an initiator.
    Failing those, it is the label of just one basic event, or another spelling of a name.
    """
    editor = _Editor(model, values, findings)
    for name, given in values.items():
        editor.assign(editor.name_of(name, values), given)
    changed = without_outdated(model, editor.model, findings)
    for name, frequency in editor.scaled.items():  # last, since their causes may be new too
        changed = with_frequency(changed, name, frequency, findings)
    return changed


def state_to_set(component: el.Component, given: NewValue) -> str:
    """Return the state of a two-state component whose probability a new value is.

    That is the state that the value names (the other one, if the number was complemented), or the
    failed state for a probability of failure, or else the component's occurrence.
    """
    states = component.states
    if named := _named_state(states, given):
        return states[1 - states.index(named)] if given.quantity == "success" else named
    if _is_of_failure(given):  # only a barrier has a PFD, and its failure is "no"
        failure = failure_of(component.name, states) or component.occurs
        return failure or sides(states).get("no") or component.occurrence
    return component.occurrence


def _named_state(states: tuple[str, ...], given: NewValue) -> str | None:
    """Return the state that a value names, in a column "State" or a heading such as "P(no)"."""
    if given.state:
        return find_state(given.state, states)
    heading_side = named_side(given.wording)
    return (
        sides(states).get(heading_side)
        if heading_side in ("yes", "no")
        else named_state(given.wording, states)
    )


def _is_of_failure(given: NewValue) -> bool:
    """Whether a value is known to be a probability of failure. A complemented success is one."""
    stated_side = side(given.state) or named_side(given.wording)
    return given.quantity == "success" or stated_side == "failure"


class _Editor:
    """A copy of a model, in which values are replaced one after another."""

    def __init__(self, model: Model, values: Values, findings: list[Finding]) -> None:
        tables = ("events", "components", "parameters", "initiators")
        self.model = replace(model, **{key: dict(getattr(model, key)) for key in tables})  # type: ignore[arg-type]
        self.findings = findings
        self.known = {name for key in tables for name in getattr(model, key)}
        self.events_by_label: dict[str, list[str]] = {}
        for event in model.events.values():
            if isinstance(event, el.BasicEvent):
                self.events_by_label.setdefault(event.label, []).append(event.name)
        self.suggestions_left = MAX_SUGGESTIONS
        self.respelt: set[str] = set()
        self.scaled: dict[str, float] = {}  # the new frequencies of initiators that have causes
        self.conversion = Converted(model)
        with suppress(InputError, KeyError):  # faulty parameters are reported by the checks
            self.conversion = converted(model) if values else self.conversion

    @cached_property
    def _index(self) -> NameIndex:
        return NameIndex(self.known)

    def name_of(self, written: str, values: Values) -> str:
        """Return the model's name for a written name, label or variant spelling, else `written`.

        A variant spelling gets a warning, and is not accepted for an input that has another value.
        """
        if written in self.known:
            return written
        if labelled := self.events_by_label.get(written):
            return labelled[0] if len(labelled) == 1 else written
        spelt = self._index.find(written)
        if spelt is None or spelt in values or spelt in self.respelt:
            return written
        self.respelt.add(spelt)
        cause = f'"{written}" is taken for "{spelt}"'
        self.findings.append(Finding("warning", cause, values[written].where, "similar-names"))
        return spelt

    def assign(self, name: str, given: NewValue) -> None:
        """Give the named input its new value, or add a finding that says why that cannot be."""
        holder = self._holder(name, given)
        if holder is None:
            self.findings.append(self._unknown(name, given.where))
            return
        self.findings += (mismatches := list(_mismatches(holder, given)))
        if any(each.severity == "error" for each in mismatches):
            return
        model, where = self.model, given.where
        match holder:
            case el.BasicEvent():
                value = given.expression()
                model.events[name] = replace(holder, probability=value, where=where or holder.where)
            case el.Component(states=(_, _)):
                model.components[name] = self._component(holder, given)
            case el.Parameter():
                value = given.expression(holder.unit)
                model.parameters[holder.name] = replace(holder, expression=value)
            case el.Initiator(frequency=el.ValueOf("event")) if not is_own_event(model, name):
                self.scaled[name] = Meaning(unit=given.unit).convert(given.number, "years-1")
                if given.spread:
                    cause = f"the error factor is not used: {holder.title} keeps that of its causes"
                    self.findings.append(Finding("warning", cause, where, "not-read"))
            case el.Initiator():
                value = given.expression("years-1")
                model.initiators[name] = replace(holder, frequency=value, where=where)
            case _:
                cause = (
                    f"{holder.title} cannot be given one value; only a basic event, a component "
                    "of two states, a parameter or an initiator can"
                )
                self.findings.append(Finding("error", cause, where))

    def _holder(self, name: str, given: NewValue) -> el.Named | None:
        """Return the event, component, parameter or initiator that takes a value, or None.

        A parameter without a stated unit gets its inferred one, so that the new number keeps it.
        """
        model = self.model
        if given.kind not in ("parameter", "initiator"):
            event = model.events.get(name)
            is_frequency = isinstance(self.conversion.model.events.get(name), el.FrequencyEvent)
            if is_frequency and isinstance(event, el.BasicEvent):
                return self._frequency_parameter(event, given)
            element = event or model.components.get(name)
            if isinstance(
                element, el.BasicEvent | el.Component
            ) or not self._is_parameter_or_initiator(name):
                return element
        if given.kind != "initiator" and (parameter := model.parameters.get(name)):
            unit = str(self.conversion.units.get(name))
            return (
                replace(parameter, unit=unit) if not parameter.unit and unit in UNITS else parameter
            )
        return model.initiators.get(name)

    def _is_parameter_or_initiator(self, name: str) -> bool:
        """Whether a parameter or initiator has the name, and so wins over a gate of that name."""
        return name in self.model.parameters or name in self.model.initiators

    def _frequency_parameter(self, event: el.BasicEvent, given: NewValue) -> el.Parameter:
        """Make a frequency event take its value from a new parameter, and return that.

        The new value needs a unit, and only a parameter can have one.
        """
        unit = str(self.conversion.frequencies.get(event.name))
        unit = unit if unit in UNITS else "years-1"
        if unit != "years-1" and not given.unit:
            cause = f'the new value of "{event.name}" is taken in {unit}, like the old one'
            self.findings.append(Finding("warning", cause, given.where, "unit-assumed"))
        parameter = el.Parameter(
            Names(self.model.parameters).fresh(f"{event.name}-frequency"), 0.0, unit
        )
        self.model.parameters[parameter.name] = parameter
        self.model.events[event.name] = replace(event, probability=Param(parameter.name))
        return parameter

    def _component(self, component: el.Component, given: NewValue) -> el.Component:
        """Return a two-state component with its new value. Report the state unless evident."""
        state, value = state_to_set(component, given), given.expression()
        is_evident = side(state) == "failure" or _named_state(component.states, given)
        if not (is_evident or given.kind):  # `set_values` has a note of its own
            cause = f'the new value of {component.title} is the probability of "{state}"'
            is_guess = component.goes_by_order or (
                _is_of_failure(given)
                and "yes" in sides(component.states)
                and not (component.occurs or failure_of(component.name, component.states))
            )
            advice = '; to give the other one, add a column "State"' * is_guess
            severity: Severity = "warning" if is_guess and _is_of_failure(given) else "note"
            self.findings.append(Finding(severity, cause + advice, given.where, "state-chosen"))
        probabilities = tuple(
            value if each == state else complement(value) for each in component.states
        )
        return replace(component, probabilities=probabilities, where=given.where)

    def _unknown(self, name: str, where: Place | None) -> Finding:
        """Return the finding for a name that matches no input which can take a value."""
        model = self.model
        if group := next((g for g in model.ccf_groups.values() if name in g.members), None):
            return Finding("error", f'"{name}" takes its value from {group.title}', where)
        if name in model.ccf_groups:
            cause = "cannot be given a value; write its total as a parameter, and give that one"
            return Finding("error", f"{model.ccf_groups[name].title} {cause}", where)
        self.suggestions_left -= 1
        hint = suggestion(name, self.known) if self.suggestions_left > 0 else ""
        if any(name == c.name for tree in model.event_trees.values() for c in tree.columns):
            hint = " that has one value: the branches of this functional event carry their own"
        cause = f'"{name}" matches nothing in the model{hint}'
        return Finding("warning", cause, where, "unknown-name")


def _mismatches(holder: el.Named, given: NewValue) -> Iterator[Finding]:
    """Yield findings if a value names an unknown state, or its quantity or unit does not fit."""
    states = holder.states if isinstance(holder, el.Component) else ()
    is_plain = not given.state or side(given.state) in ("success", "failure")
    if not (is_plain or find_state(given.state, states)):
        cause = f'{holder.title} has no state "{given.state}", so that cell is not used'
        yield Finding("warning", cause, given.where, "unknown-name")
    if given.quantity is None:
        return
    what = "a probability of success" if given.quantity == "success" else f"a {given.quantity}"
    cause = f'"{given.wording}" gives {what}, but {holder.title}'
    if isinstance(holder, el.Parameter):
        if holder.unit in UNITS and UNITS[holder.unit][0] == given.quantity:
            return
        wording = given.wording.lower()
        is_mean_time = wording.startswith(("mt", "mean time"))
        if holder.unit is None and (given.unit or "freq" in wording) and not is_mean_time:
            form = f"in {given.unit}" if given.unit else "unconverted"
            cause += f" has no unit, and gets it {form}"
            yield Finding("warning", cause, given.where, "unit-assumed")
            return
        cause += f" is in {holder.unit}" if holder.unit else " does not say what it is"
        if given.where:
            cause += '; to give it the number as it stands, call the column "Value"'
    elif isinstance(holder, el.Initiator):
        if given.quantity == "rate":
            return
        cause += " takes a frequency"
    elif given.quantity == "success":
        return
    else:
        cause = f'"{given.wording}" would replace probabilities, but gives {what}'
        cause += f"; {holder.title} takes a probability, so name the parameter of its law instead"
    yield Finding("error", cause, given.where)

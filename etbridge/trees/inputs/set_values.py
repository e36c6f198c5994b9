"""`set_values`: give some of a model's inputs other values, for a what-if study."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TypeAlias

from etbridge.engine.compiler.origins import frequency_events
from etbridge.errors import Finding, InputError, comma_list, suggestion
from etbridge.model import elements as el
from etbridge.model.checks.check import checked, errors_in
from etbridge.model.checks.warnings import warnings_about
from etbridge.model.common_cause import expand_ccf
from etbridge.model.evaluation.units import without_units
from etbridge.model.language.formula import Op
from etbridge.model.model import Model, set_instructions
from etbridge.model.study.gates import versions_of
from etbridge.support.warning import warns
from etbridge.text.names import find_name
from etbridge.text.states import find_state, occurrence
from etbridge.text.units import UNITS
from etbridge.text.words import truth
from etbridge.trees.as_model import ModelLike, unchecked_model
from etbridge.trees.inputs.branches import (
    FunctionalEvent,
    functional_events,
    has_own_forks,
    with_probabilities,
)
from etbridge.trees.inputs.new_values import NewValue, as_value, with_values
from etbridge.trees.inputs.stored_values import without_outdated

Settings: TypeAlias = Mapping[str, float | bool | str]

NO_SUCH_INPUT = "no-such-input"  # the code of the error for a setting whose name matches nothing
_PREFIX = "functional-event:"


@warns
def set_values(model: ModelLike, values: Settings) -> Model:
    """Return a model in which some inputs have other values.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree. It is not changed.
    values : mapping of str to float, bool or str
        By name: a basic event's probability, a component's state or the probability of its
        occurrence (yes, fails, down), True or False for a house event or a gate, a parameter's
        value in its own unit, or an initiator's frequency per year. Text may be such as "5%",
        "8 h" or "1 in 500 years". Where a name is ambiguous, put its kind in front, as in
        "parameter:leak".
        An initiator with a fault tree is scaled to its new value, and its causes keep their shares.
        {"ESD[No]": 0.01} sets a branch wherever its functional event is asked, and the other
        branches keep their proportions. {"ESD": "No"} forces that branch.

    Returns
    -------
    Model
        Its `notes`, and those of its results, say what was set.

    Raises
    ------
    InputError
        If a name matches nothing, or a value does not suit what it is given to.

    Examples
    --------
    >>> import etbridge as et
    >>> model = et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.5, "b": 0.1})
    >>> et.analyze(et.set_values(model, {"b": 0.25})).top_events.probability.tolist()
    [0.625]
    """
    old = unchecked_model(model)
    findings: list[Finding] = []
    new = with_settings(old, values, findings)
    if faults := [finding for finding in findings if finding.severity == "error"]:
        raise InputError(faults)
    outdated = set() if errors_in(old) else set(warnings_about(old))
    return checked(replace(new, notes=(*(n for n in old.notes if n not in outdated), *findings)))


def with_settings(model: Model, settings: Settings, findings: list[Finding]) -> Model:
    """Return the model with the settings applied. Add a note or an error for each to `findings`."""
    if not hasattr(settings, "items"):
        raise InputError(f"the values to set are a mapping by name, not {settings!r}")
    scaled = {name: given for name, given in settings.items() if _has_causes(model, name)}
    others = {name: given for name, given in settings.items() if name not in scaled}
    for group in filter(None, (others, scaled)):
        model = _with_group(model, group, findings)
    for name in (str(name) for name in settings if name in model.parameters):
        for case in (each for each in map(str, settings) if each.startswith(f"{name}-in-")):
            cause = f'"{name}" is set for every initiator, so setting "{case}" has no effect'
            findings.append(Finding("warning", cause, code="not-set"))
    return model


def _with_group(model: Model, settings: Settings, findings: list[Finding]) -> Model:
    """Apply some settings in turn. The branches of one event are set together, at the end."""
    set_on_paths = {(item.kind == "parameter", item.name) for item in set_instructions(model)}
    already_set: dict[str, dict[str, float]] = {}  # by title, with any branches' probabilities
    events: dict[str, FunctionalEvent] = {}
    for name, given in settings.items():
        try:
            for holder in holders(model, str(name), given):
                is_component = holder.name in model.components and hasattr(holder, "states")
                title = model.components[holder.name].title if is_component else holder.title
                state = holder.state if isinstance(holder, FunctionalEvent) else None
                earlier = already_set.get(title)
                if earlier is not None and (not (state and earlier) or state in earlier):
                    raise InputError(f"{title} is set twice")
                shares = already_set.setdefault(title, {})
                if isinstance(holder, FunctionalEvent) and state:
                    events[title], shares[state] = holder, _probability(model, holder, given)
                    value_text = _of_state(shares[state], state)
                else:
                    model, value_text = _changed(model, holder, given, findings)
                findings += _remarks(holder, f"{title} is set to {value_text}", set_on_paths)
        except InputError as error:
            findings += error.findings
    for title, event in events.items():
        try:
            changed = with_probabilities(model, event, already_set[title], findings)
            model = without_outdated(model, changed, findings)
        except InputError as error:
            findings += error.findings
    return model


def _remarks(
    holder: el.Named, change: str, set_on_paths: set[tuple[bool, str]]
) -> Iterator[Finding]:
    yield Finding("note", change, code="value-set")
    is_on_paths = (isinstance(holder, el.Parameter), holder.name) in set_on_paths
    if is_on_paths and not isinstance(holder, FunctionalEvent):
        cause = "is also set by the model's own instructions, which still hold where they apply"
        yield Finding("warning", f"{holder.title} {cause}", code="set-on-paths")


def holders(model: Model, name: str, given: object = None) -> list[el.Named]:
    """Return the input that a setting names, or raise InputError.

    There are several only in a study: a gate's versions, or each file's initiator of one frequency.
    If an event shares its name with a functional event, the value `given` may tell them apart.
    """
    tables = (model.initiators, model.events, model.components)
    is_known = any(
        name in table for table in (*tables, model.parameters)
    ) or name in functional_events(model)
    if not is_known and (gates := versions_of(model, name)):
        return [*gates]  # before `_holder` looks for another spelling
    try:
        holder = _holder(model, name)
    except InputError:
        own = [i for key, i in model.initiators.items() if key.startswith(f"{name}-in-")]
        if len({each.frequency for each in own}) == 1:
            return [*own]
        pattern = re.compile(rf"{re.escape(name)}-(?:in|fixed)-")
        if versions := [key for table in tables for key in table if pattern.match(key)]:
            cause = f'the files of the study differ in "{name}"'
            raise InputError(f"{cause}; set one of {comma_list(versions)}") from None
        raise
    if isinstance(holder, el.Gate) or (names_state(given) and not isinstance(holder, el.Component)):
        return [functional_events(model).get(holder.name, holder)]
    return [holder]


def names_state(given: object) -> bool:
    """Whether a setting's value can only be a state: a word that is neither true nor false."""
    return isinstance(given, str) and truth(given) is None and not as_value(given, "hours")


def _has_causes(model: Model, name: object) -> bool:
    """Whether a setting is for an initiator with a fault tree, which is scaled after the others."""
    try:
        return isinstance(getattr(_holder(model, str(name)), "frequency", None), el.ValueOf)
    except InputError:
        return False


def _holder(model: Model, name: str) -> el.Named:
    """Return the event, component, parameter, initiator or functional event that a setting names.

    The name may also be "kind:name", an event's label, or a variant spelling. Raises InputError if
    it is ambiguous, unknown, or of something that cannot be set.
    """
    tables: dict[str, Mapping[str, el.Named]] = {
        "event": model.events,
        "component": model.components,
        "parameter": model.parameters,
        "initiator": model.initiators,
    }
    kind, _, bare_name = name.partition(":")
    matches = {key: table[name] for key, table in tables.items() if name in table}
    if not matches and bare_name in tables.get(kind, ()):
        return tables[kind][bare_name]
    if isinstance(initiator := matches.get("initiator"), el.Initiator) and len(matches) > 1:
        source = initiator.frequency
        if isinstance(matches.get("event"), el.Gate):
            del matches["event"]
        elif isinstance(source, el.ValueOf) and source.name == name:
            del matches["initiator"]  # it takes its frequency from the element of the same name
    if len(matches) > 1:
        choices = comma_list(f"{key}:{name}" for key in matches)
        raise InputError(f'"{name}" is ambiguous; set one of {choices}')
    if matches:
        return next(iter(matches.values()))
    if len(labelled := [e for e in model.events.values() if name and e.label == name]) == 1:
        return labelled[0]
    for group in model.ccf_groups.values():
        if name == group.name or name in group.members:
            advice = "write its total as a parameter, and set that"
            raise InputError(f'cannot set "{name}": the value is that of {group.title}; {advice}')
    asked = functional_events(model)
    if event := asked.get(name) or asked.get(name.removeprefix(_PREFIX)) or _branch(name, asked):
        return event
    known = [*(each for table in tables.values() for each in table), *asked]
    if spelt := find_name(name, known):
        return _holder(model, spelt)
    hint = suggestion(name, known)
    cause = f'cannot set "{name}": it matches nothing in the model{hint}'
    raise InputError([Finding("error", cause, None, NO_SUCH_INPUT, about=name)])


def _branch(name: str, events: Mapping[str, FunctionalEvent]) -> FunctionalEvent | None:
    """Return the event and the state that "EVENT[STATE]" names, or None for an unknown event."""
    for bracket in re.finditer(r"\[", name) if name.endswith("]") else ():
        written = name[: bracket.start()].strip().removeprefix(_PREFIX).removeprefix("component:")
        if event := events.get(find_name(written, events) or ""):
            text = name[bracket.end() : -1].strip()
            if not (state := find_state(text, event.states)):
                cause = f'"{event.name}" has no state "{text}"'
                raise InputError(f"{cause}; its states are {comma_list(event.states)}")
            return replace(event, state=state)
    return None


def _changed(
    model: Model, holder: el.Named, given: object, findings: list[Finding]
) -> tuple[Model, str]:
    """Apply one setting. Return the new model, and the value in words for the note."""
    text, name = str(given).strip(), holder.name
    if isinstance(holder, FunctionalEvent | el.Component):
        return _with_state(model, holder, given, findings)
    if isinstance(holder, el.HouseEvent | el.Gate):
        if (is_true := truth(given)) is None:
            raise InputError(f'{holder.title} is set to true or false, not "{text}"')
        events = model.events | {name: _made_constant(model, holder, is_true)}
        changed = without_outdated(model, replace(model, events=events), findings)
        return changed, str(is_true).lower()
    if isinstance(holder, el.BasicEvent) and (is_true := truth(given)) is not None:
        given = float(is_true)
    return _with_number(model, holder, given, findings)


def _made_constant(model: Model, event: el.HouseEvent | el.Gate, is_true: bool) -> el.Event:
    """Return an event that is always true or false. A gate keeps its inputs in use."""
    if isinstance(event, el.HouseEvent):
        return replace(event, value=is_true)
    # A faulty model has no logic to follow, and its faults are reported after the settings.
    if not errors_in(model) and frequency_events(expand_ccf(without_units(model)), [event.name]):
        advice = "set the events below it, or its initiator"
        raise InputError(f"{event.title} is a frequency, and neither true nor false; {advice}")
    return replace(event, formula=Op("or" if is_true else "and", (is_true, event.formula)))


def _with_number(
    model: Model, holder: el.Named, given: object, findings: list[Finding]
) -> tuple[Model, str]:
    value = _number(model, holder, given)
    model = with_values(model, {holder.name: value._replace(kind=holder.noun)}, findings)
    return model, _in_words(model, holder, value)


def _number(model: Model, holder: el.Named, given: object) -> NewValue:
    """Return the number that a setting gives, or raise InputError."""
    value = None if isinstance(given, bool) else as_value(given, model.time_unit)
    if value is None:
        has_states = hasattr(holder, "states") and not getattr(holder, "state", None)
        states = f" or one of {comma_list(holder.states)}" if has_states else ""  # type: ignore[attr-defined]
        raise InputError(f'{holder.title} takes a number{states}, not "{str(given).strip()}"')
    return value


def _with_state(
    model: Model, holder: FunctionalEvent | el.Component, given: object, findings: list[Finding]
) -> tuple[Model, str]:
    """Force a state of a functional event or a component, or give a state a new probability."""
    event = holder if isinstance(holder, FunctionalEvent) else functional_events(model)[holder.name]
    if state := _forced_state(event.states, given):
        value, text = 1.0, f'"{state}"'
    elif isinstance(holder, el.Component) and len(holder.states) == 2:
        # As `data` would set it. Forks that have their own numbers for it then follow.
        model, text = _with_number(model, holder, given, findings)
        state, value = holder.occurrence, _number(model, holder, given).number
        if not 0 <= value <= 1 or not has_own_forks(model, event):
            return model, text
    else:
        value = _probability(model, event, given)
        if not (state := occurrence(event.states)):
            example = f"{event.name}[{event.states[-1]}]" if event.states else event.name
            cause = f"{holder.title} has the states {comma_list(event.states)}"
            raise InputError(f'{cause}; say which has that probability, as in "{example}"')
        text = _of_state(value, state)
    changed = with_probabilities(model, event, {state: value}, findings)
    return without_outdated(model, changed, findings), text


def _probability(model: Model, event: FunctionalEvent, given: object) -> float:
    """Return the probability that a setting gives a branch. True and false are 1 and 0."""
    if event.state and (is_true := truth(given)) is not None:
        return float(is_true)
    if (value := _number(model, event, given)).quantity:
        raise InputError(f'{event.title} takes a probability, not "{given}"')
    return value.number


def _of_state(value: float, state: str) -> str:
    return f'{value:.15g}, as the probability of "{state}"'


def _forced_state(states: tuple[str, ...], given: object) -> str | None:
    """Return the state that a setting forces, or None.

    A number is taken as a probability, unless a state has that number as its name.
    """
    text = str(given).strip()
    is_number = not isinstance(given, bool) and as_value(text, "hours") is not None
    return None if is_number and text not in states else find_state(text, states)


def _in_words(model: Model, holder: el.Named, value: NewValue) -> str:
    """Describe a new number for the note, with its unit or the state that it belongs to."""
    if isinstance(holder, el.Component):
        reason = ", its last state" * holder.goes_by_order
        return f'{value.number:.15g}, as the probability of "{holder.occurrence}"{reason}'
    unit = "years-1" if isinstance(holder, el.Initiator) else value.unit
    if isinstance(holder, el.Parameter):
        unit = model.parameters[holder.name].unit or unit
    number = value.expression(unit if unit in UNITS else None)
    return f"{number:.15g} {'per year' if isinstance(holder, el.Initiator) else unit or ''}".strip()

"""Write a model as Isograph's XML, with only the tables, columns and types seen in its exports."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from etbridge.engine.circuit.circuit import TRUE
from etbridge.engine.circuit.literals import (
    is_negated,
)
from etbridge.errors import InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.language.formula import Formula, Op, atoms
from etbridge.model.model import Model
from etbridge.plugin import Writing
from etbridge.support.escapes import Names

from ..flat import FlatLogic, FlatTop, flatten, report_losses
from ..xml_writer import Tag, document, legal
from .negations import split

_TYPES = {"and": "AND", "or": "OR", "atleast": "VOTE"}


def write_isograph(model: Model, writing: Writing) -> bytes:
    """Return the XML file, in which each outcome's gate has its probability given the initiator."""
    logic, all_tops = flatten(model, writing)
    tops = [top for top in all_tops if not top.is_frequency]
    if not tops:
        raise InputError("the model has no sequence, and no top gate that is a probability")
    _add_tops(logic, tops, writing)
    with_frequency = [each.name for each in model.initiators.values() if each.frequency is not None]
    lost = {
        "the frequencies of": with_frequency,
        "the gates that are frequencies,": [top.name for top in all_tops if top.is_frequency],
        "the events that no gate needs,": [
            name
            for name, event in model.events.items()
            if isinstance(event, el.BasicEvent) and name not in logic.events
        ],
    }
    report_losses(model, logic, writing, lost, {})
    if blank := [n for n, e in logic.events.items() if getattr(e, "probability", 0) is None]:
        writing.warn(f"no failure model is written for {comma_list(blank)}")
    return document(Tag("XMLExport", {}, list(_rows(logic.events, _ids(logic.events, writing)))))


def _add_tops(logic: FlatLogic, tops: list[FlatTop], writing: Writing) -> None:
    """Define a gate without negations for each top, and warn of what stands in for them."""
    splits = split(logic, [top.literal for top in tops])
    with_rest = []
    for top in tops:
        literal, has_rest, rest = splits[top.literal]
        inputs = [] if has_rest and literal == TRUE else [logic.without_negations(literal)]
        if has_rest:
            name = logic.names.fresh(f"{top.name}-successes")
            label = f"The successes of {top.name} given its failures, computed by etbridge"
            logic.events[name] = el.BasicEvent(name, rest, label=label)
            inputs.append(name)
            with_rest.append(top.name)
        formula: Formula = Op("and", tuple(inputs)) if inputs[1:] else inputs[0]
        gate = logic.events[top.name] if formula == top.name else el.Gate(top.name, formula)
        logic.events[top.name] = replace(gate, label=_description(top))
    if any(is_negated(n) and n > TRUE and not logic.inputs(n) for n in logic.written):
        writing.warn(
            "no gate is known to negate, so each negated event is one of its own, not-NAME: "
            "change both together, and do not join the top gates under another"
        )
    if with_rest:
        writing.warn(
            f"not carried: the negations in {comma_list(with_rest)}, which share events with the "
            "failures; an event NAME-successes stands for them, whose value etbridge computed and "
            "holds only for the present data"
        )


def _description(top: FlatTop) -> str:
    outcome = top.outcome
    if top.start is None:
        return outcome.label
    text = f"{outcome.kind.capitalize()} {outcome.name}, given {top.start.name}"
    return f"{text}: {outcome.label}" if outcome.label else text


def _ids(events: Mapping[str, el.Event], writing: Writing) -> dict[str, str]:
    """Return an Id for each event that stays distinct once XML has been parsed and trimmed."""
    ids = {name: legal(name).replace("\r", " ").strip() or "event" for name in events}
    names = Names(name for name, spelt in ids.items() if name == spelt)
    changed = {name: names.fresh(spelt) for name, spelt in ids.items() if name != spelt}
    if changed:
        writing.warn(f"spelt anew for XML: {comma_list(changed.values())}")
    return ids | changed


def _row(table: str, **cells: object) -> Tag:
    filled = [Tag(key, text=str(cell)) for key, cell in cells.items() if cell not in (None, "")]
    return Tag(table, {}, filled)


def _rows(events: Mapping[str, el.Event], ids: Mapping[str, str]) -> Iterator[Tag]:
    """Yield the rows of FailureModels, GateInputs, Gates and PrimaryEvents, in that order."""
    gates = [each for each in events.values() if isinstance(each, el.Gate)]
    basics = [each for each in events.values() if isinstance(each, el.BasicEvent)]
    places = {each.name: ("Gate", index) for index, each in enumerate(gates)}
    places |= {each.name: ("Primary event", index) for index, each in enumerate(basics)}
    for event in basics:
        if (value := event.probability) is not None:
            yield _row("FailureModels", Id=ids[event.name], ModelType="Fixed", Unavailability=value)
    for gate in gates:
        for order, name in enumerate(atoms(gate.formula)):
            kind, index = places[str(name)]
            yield _row(
                "GateInputs",
                Gate=ids[gate.name],
                ObjectIndex=index,
                ObjectType=kind,
                SubIndex=order,
            )
    for gate in gates:
        formula = gate.formula
        kind, vote = (_TYPES[formula.kind], formula.low) if isinstance(formula, Op) else ("NULL", 0)
        yield _row("Gates", Id=ids[gate.name], Description=gate.label, Type=kind, Vote=vote or None)
    for event in basics:
        name = ids[event.name]
        model = None if event.probability is None else name
        yield _row(
            "PrimaryEvents", Id=name, Description=event.label, EventType="Basic", FailureModel=model
        )

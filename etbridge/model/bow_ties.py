"""Tie the two sides of a bow-tie that a model joins by name alone, as published ones do."""

from dataclasses import replace

from etbridge.errors import Finding
from etbridge.model import elements as el
from etbridge.model.language.formula import atoms
from etbridge.model.links import top_gates
from etbridge.model.model import Model, all_formulas


def tied_by_name(model: Model) -> Model:
    """Let each initiator without a frequency take it from an unused top gate of the same name.

    One that has a frequency of its own keeps that, with a warning that the gate is not its cause.
    """
    names = [
        name
        for name, initiator in model.initiators.items()
        if isinstance(model.events.get(name), el.Gate)
        and not isinstance(initiator.frequency, el.ValueOf)
    ]
    if not names:
        return model
    formulas = [formula for _, formula, _ in all_formulas(model)]
    for tree in model.event_trees.values():
        formulas += [p.condition for p in tree.partitions if p.condition is not None]
    unused = set(top_gates(model)).difference(a for formula in formulas for a in atoms(formula))
    initiators, notes = dict(model.initiators), dict.fromkeys(model.notes)
    for name in (name for name in names if name in unused):
        initiator = initiators[name]
        if initiator.frequency is None:
            initiators[name] = replace(initiator, frequency=el.ValueOf("event", name))
            cause = f"{initiator.title} has no frequency, so the top gate of that name is its cause"
            notes[Finding("note", cause, initiator.where, "tied-by-name")] = None
        else:
            cause = f"{initiator.title} has a frequency, so the gate of that name is not its cause"
            advice = "to tie the two, leave the frequency out"
            notes[Finding("warning", f"{cause}; {advice}", initiator.where, "causes-apart")] = None
    if len(notes) == len(set(model.notes)) and initiators == model.initiators:
        return model
    return replace(model, initiators=initiators, notes=tuple(notes))


def has_scaled_initiator(model: Model) -> bool:
    """Whether some initiator scales the frequency of its gate, which needs format version 3."""
    sources = (initiator.frequency for initiator in model.initiators.values())
    return any(isinstance(source, el.ValueOf) and source.scale != 1 for source in sources)

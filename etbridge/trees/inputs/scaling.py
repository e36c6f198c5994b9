"""Give a new frequency to an initiator that takes it from a fault tree, and keep its causes."""

from dataclasses import replace

from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.quantification.quantity import Quantity, Solver
from etbridge.errors import Finding, InputError
from etbridge.model import elements as el
from etbridge.model.checks.check import errors_in
from etbridge.model.language.formula import atoms
from etbridge.model.links import Start
from etbridge.model.model import Model, all_formulas


def with_frequency(model: Model, name: str, frequency: float, findings: list[Finding]) -> Model:
    """Return the model in which an initiator's gate is scaled to this frequency per year.

    Each cause keeps its share. If the gate has no frequency to scale, the initiator gets the plain
    number in its place, with a warning.
    """
    initiator = model.initiators[name]
    source = initiator.frequency
    assert isinstance(source, el.ValueOf)
    new: float | el.ValueOf = frequency
    if frequency < 0:
        findings.append(Finding("error", f"{initiator.title} cannot have a frequency below 0"))
        return model
    if (own := gate_frequency(model, name)) is None:
        return model  # it has errors, which the caller's check reports
    if own > 0:
        new = replace(source, scale=frequency / own, is_set=True)
        cause = (
            f'the frequency of "{source.name}", {own:.6g} per year, is scaled for {initiator.title}'
        )
        findings.append(Finding("note", f"{cause}; its causes keep their shares", code="scaled"))
    else:
        cause = f'"{source.name}" has no frequency to scale, so {initiator.title} loses its causes'
        findings.append(Finding("warning", cause, initiator.where, "not-carried"))
    return _with_source(model, name, new)


def with_set_frequencies(old: Model, retimed: Model) -> Model:
    """Return a model at a new mission time, with the frequencies that were set kept."""
    for name, initiator in old.initiators.items():
        if isinstance(source := initiator.frequency, el.ValueOf) and source.is_set:
            frequency = source.scale * (gate_frequency(old, name) or 0.0)
            retimed = with_frequency(retimed, name, frequency, findings := list[Finding]())
            warnings = (each for each in findings if each.severity == "warning")
            retimed = replace(retimed, notes=(*retimed.notes, *warnings))
    return retimed


def is_own_event(model: Model, name: str) -> bool:
    """Whether an initiator's frequency is that of a basic event which nothing else uses."""
    source = model.initiators[name].frequency
    assert isinstance(source, el.ValueOf)
    formulas = [f for user, f, _ in all_formulas(model) if user is not model.initiators[name]]
    formulas += [event.formula for event in model.events.values() if isinstance(event, el.Gate)]
    formulas += [p.condition or False for t in model.event_trees.values() for p in t.partitions]
    is_used = any(source.name in atoms(formula) for formula in formulas)
    return isinstance(model.events.get(source.name), el.BasicEvent) and not is_used


def _with_source(model: Model, name: str, source: float | el.ValueOf) -> Model:
    changed = replace(model.initiators[name], frequency=source)
    return replace(model, initiators=model.initiators | {name: changed})


def gate_frequency(model: Model, name: str) -> float | None:
    """Return an initiator's frequency without its scale: 0 without data, and None for errors."""
    source = model.initiators[name].frequency
    assert isinstance(source, el.ValueOf)
    unscaled = _with_source(model, name, replace(source, scale=1.0))
    if errors_in(unscaled):
        return None
    compiled = CompiledModel(unscaled, linked=False)
    start = next((s for s in compiled.starts if s.initiator == name), Start(name, ""))
    try:
        terms = compiled.initiator_frequency(start) or []
        return float(Solver(compiled.logic, [Quantity(terms)]).solve()[0])
    except InputError:
        return 0.0

"""Give a new frequency to an initiator that takes it from a fault tree, and keep its causes."""

from dataclasses import replace

from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.quantification.quantity import Quantity, Solver
from etbridge.errors import Finding, InputError
from etbridge.model import elements as el
from etbridge.model.checks.check import errors_in
from etbridge.model.links import Start
from etbridge.model.model import Model


def with_frequency(model: Model, name: str, frequency: float, findings: list[Finding]) -> Model:
    """Return the model in which an initiator's gate is scaled to this frequency per year.

    Each cause keeps its share. If the gate has no frequency to scale, the initiator gets the plain
    number in its place, with a warning.
    """
    initiator = model.initiators[name]
    source = initiator.frequency
    assert isinstance(source, el.ValueOf)
    new: float | el.ValueOf = frequency
    if (own := _gate_frequency(model, name, source)) is None:
        return model  # it has errors, which the caller's check reports
    if own > 0:
        new = replace(source, scale=frequency / own)
        cause = (
            f'the frequency of "{source.name}", {own:.6g} per year, is scaled for {initiator.title}'
        )
        findings.append(Finding("note", f"{cause}; its causes keep their shares", code="scaled"))
    else:
        cause = f'"{source.name}" has no frequency to scale, so {initiator.title} loses its causes'
        findings.append(Finding("warning", cause, initiator.where, "not-carried"))
    return _with_source(model, name, new)


def _with_source(model: Model, name: str, source: float | el.ValueOf) -> Model:
    changed = replace(model.initiators[name], frequency=source)
    return replace(model, initiators=model.initiators | {name: changed})


def _gate_frequency(model: Model, name: str, source: el.ValueOf) -> float | None:
    """Return the gate's own frequency: 0 if it lacks data, and None if the model has errors."""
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

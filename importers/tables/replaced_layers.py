"""Compare the formula that is attached to a layer of a LOPA with the number that it replaces."""

import math
from contextlib import suppress
from dataclasses import replace

from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.quantification.quantity import Solver
from etbridge.errors import EtbridgeError, comma_list
from etbridge.model import elements as el
from etbridge.model.checks.check import checked
from etbridge.model.language.formula import State
from etbridge.model.model import Model
from etbridge.support.escapes import Names
from etbridge.text.states import find_state

from ..sheets.cells import Row
from .definitions import DefinitionReader

_SAME_PFD = 0.1  # relative; a worksheet's numbers have one digit


def compare_layer(name: str, numbers: dict[float, Row], definitions: DefinitionReader) -> None:
    """Say what PFD a table of states gives a layer, and warn if the worksheet has another."""
    model, branches = definitions.model, definitions.states.listed.get(name, {})
    state = find_state("fails", branches) or find_state("yes", branches)
    formula = branches[state].formula or State(name, state) if state else None
    stated = comma_list(f"{number:g}" for number in numbers)
    cause = f'the table of states defines "{name}", in place of the worksheet\'s {stated}'
    where, value = next(iter(numbers.values())).where, None
    with suppress(EtbridgeError):  # its events may be defined in a file of another format
        gate = el.Gate(Names(model.events).fresh(name), formula or False)
        part = Model(components=model.components, parameters=model.parameters)
        part = replace(part, mission_time=model.mission_time, time_unit=model.time_unit)
        compiled = CompiledModel(checked(replace(part, events=model.events | {gate.name: gate})))
        quantity = compiled.probability(compiled.gate(gate.name).selections)
        value = float(Solver(compiled.logic, [quantity]).solve()[0]) if formula else None
    cause += "" if value is None else f"; it now fails with the probability {value:.3g}"
    is_same = all(math.isclose(value or next(iter(numbers)), n, rel_tol=_SAME_PFD) for n in numbers)
    report = definitions.reading.note if is_same else definitions.reading.warn
    report(cause, where, "values-differ")

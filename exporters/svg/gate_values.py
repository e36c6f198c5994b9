"""Calculate the exact probability or frequency of each gate and event in a fault-tree picture."""

import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from etbridge.engine.bdd.effort import FULL, QUICK, trial
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.quantification.quantity import Quantity, Solver, Term
from etbridge.errors import InputError, LimitError, comma_list
from etbridge.model import elements as el
from etbridge.model.language.formula import Formula
from etbridge.model.links import inputs
from etbridge.model.model import Model
from etbridge.plugin import Writing
from etbridge.support.escapes import Names
from etbridge.support.options import for_user
from etbridge.support.walk import post_order

from .shapes import scientific
from .sheets import DrawnEvent

Values = dict[Formula | None, str]


def gate_values(
    model: Model, sheets: list[DrawnEvent], writing: Writing, seconds: float = 30
) -> Values:
    """Return the value of each drawn formula as text, and warn of those that have none.

    All gates together get `seconds` to be solved. If that fails, they are tried one by one with
    little effort, for a third as long.
    """
    items = [item for sheet in sheets for item in sheet.walk() if item.symbol != "house"]
    gates = {item.formula for item in items if item.inputs or item.rest}
    formulas = dict.fromkeys(item.formula for item in items if item.formula is not None)
    texts: Values = {}

    def solve(chosen: Iterable[Formula]) -> None:
        batch = {formula: wanted[formula] for formula in chosen}
        values = Solver(compiled.logic, batch.values()).solve() if batch else []
        for (formula, quantity), value in zip(batch.items(), values, strict=True):
            texts[formula] = scientific(value) + " /yr" * (quantity.measure == "frequency")

    try:
        compiled, wanted = _quantities(model, list(formulas), gates, writing)
        solve(formula for formula in wanted if formula not in gates)
        hard = [formula for formula in wanted if formula in gates]
        with suppress(LimitError), trial(FULL, time.monotonic() + seconds):
            solve(hard)
        deadline = time.monotonic() + seconds / 3
        for formula in reversed(hard):  # the lowest gates are the likeliest to fit
            if formula not in texts and time.monotonic() < deadline:
                with suppress(LimitError), trial(QUICK, deadline):
                    solve([formula])
        if left := sum(formula not in texts for formula in hard):
            harder = for_user(command="analyze --gate", python="analyze(..., gates=[NAME])")
            cause = f"their diagrams take too much memory or time; {harder} tries harder"
            writing.warn(f"{left} of the gates are drawn without numbers: {cause}")
    except (InputError, LimitError) as error:
        writing.warn(f"the fault tree is drawn without numbers: {error}")
        return {}
    return texts


def _quantities(
    model: Model, formulas: list[Formula], gates: set[Formula | None], writing: Writing
) -> tuple[CompiledModel, dict[Formula, Quantity]]:
    """Return the compiled model, and the quantity to solve for each formula that can have a value.

    A formula without a name is compiled as a new gate. `gates` has the formulas drawn as gates.
    """
    taken = Names(model.events)
    names = {f: f if isinstance(f, str) else taken.fresh("part") for f in formulas}
    added = {name: el.Gate(name, f) for f, name in names.items() if not isinstance(f, str)}
    compiled = CompiledModel(replace(model, events=model.events | added), linked=False)
    whole, blank, lacking = compiled.model, set(), []
    for name in post_order(names.values(), lambda name: inputs(whole, name)):
        event = whole.events[name]
        if isinstance(event, el.BasicEvent) and event.probability is None:
            lacking.append(name)
            blank.add(name)
        elif not blank.isdisjoint(inputs(whole, name)):
            blank.add(name)
    if lacking:
        cause = f"the model gives no probability for {comma_list(lacking)}"
        writing.warn(f"{cause}, so the gates above have no number")
    wanted: dict[Formula, Quantity] = {}
    for formula, name in names.items():
        if name in blank:
            continue
        literal, selections = compiled.formula(name), compiled.gate(name).selections
        if compiled.is_frequency(name):
            try:
                wanted[formula] = Quantity(compiled.frequency(selections) or [], "frequency")
            except InputError as error:  # it mixes frequencies and probabilities
                if name not in added:
                    writing.warn(f'"{name}" is drawn without a number: {error}')
        elif formula in gates:
            wanted[formula] = compiled.probability(selections)
        else:  # an event shows its own value, whatever is substituted for it
            wanted[formula] = Quantity([Term((literal,))])
    return compiled, wanted

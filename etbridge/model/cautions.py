"""Find what is valid but probably not meant. Every result carries these remarks."""

import unicodedata
from collections.abc import Iterator

from etbridge.errors import Finding, Place
from etbridge.model import elements as el
from etbridge.model.expression import UNITS, Call, Expression, Param, parts
from etbridge.model.formula import State
from etbridge.model.instruction import Collect, Factor
from etbridge.model.model import Model, all_expressions
from etbridge.model.operations import OPERATIONS
from etbridge.model.units import law_unit, per_year, unit_of


def cautions(model: Model) -> Iterator[Finding]:
    """Yield the remarks on a model that has no errors."""
    yield from _forks(model)
    ends = (end for tree in model.event_trees.values() for end in tree.ends())
    yield from _look_alikes("end states", {e.end_state: e.where for e in ends if e.end_state})
    yield from _look_alikes("event trees", {n: t.where for n, t in model.event_trees.items()})
    for component in model.components.values():
        if el.failure_comes_first(component.states):
            cause = (
                f'{component.title} lists "{component.states[0]}" first, but cut sets and '
                "importance take the first state as its success"
            )
            yield Finding("warning", cause, component.where)
    if any(parameter.unit for parameter in model.parameters.values()):
        yield from _units(model)


def _forks(model: Model) -> Iterator[Finding]:
    for tree in model.event_trees.values():
        for fork in tree.forks():
            carried = [branch.instructions for branch in fork.branches]
            if len(carried) > 1 and not any(carried):
                cause = f'the fork on "{fork.event}" collects nothing, so each branch is certain'
                yield Finding("warning", cause, fork.where)
            elif fork.event in model.components and any(
                Collect(State(fork.event, branch.state or "")) in branch.instructions
                and any(isinstance(item, Factor) for item in branch.instructions)
                for branch in fork.branches
            ):
                cause = f'the probabilities on the fork on "{fork.event}" multiply the component\'s'
                yield Finding("warning", cause, fork.where)


def _look_alikes(kind: str, names: dict[str, Place | None]) -> Iterator[Finding]:
    seen: dict[str, str] = {}
    for name, where in names.items():
        first = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().strip(". "), name)
        if first != name:
            cause = f'the {kind} "{first}" and "{name}" are spelt differently, so they are two'
            yield Finding("warning", cause, where)


def _units(model: Model) -> Iterator[Finding]:
    for holder, expression, where in all_expressions(model):
        if isinstance(holder, el.Initiator) and per_year(model, expression) != expression:
            yield Finding(
                "note", f"the frequency of {holder.title} is converted to per year", where
            )
        for law in parts(expression):
            if not isinstance(law, Call) or not OPERATIONS[law.name].pair:
                continue
            time = law_unit(model, law)
            for name, unit in _unconverted(model, [a for a in law.args if not unit_of(model, a)]):
                if not unit.startswith(time):
                    wanted = time + "-1" * (UNITS[unit][0] == "rate")
                    cause = (
                        f'{holder.title} works in {time}, but computes with "{name}" in {unit}, '
                        f"which is not converted; to convert it, write unit({name}, {wanted})"
                    )
                    yield Finding("warning", cause, where)


def _unconverted(model: Model, pending: list[Expression]) -> Iterator[tuple[str, str]]:
    """Yield the parameters with a unit that some arithmetic takes as they stand."""
    seen: set[str] = set()
    while pending:
        for part in parts(pending.pop()):
            if isinstance(part, Param) and part.unit is None and part.name not in seen:
                seen.add(part.name)
                parameter = model.parameters[part.name]
                if parameter.unit is None:
                    pending.append(parameter.expression)
                elif UNITS[parameter.unit][0] != "number":
                    yield part.name, parameter.unit

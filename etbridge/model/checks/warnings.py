"""Find what is valid but probably not meant. Every result carries these remarks."""

import unicodedata
from collections.abc import Iterator

from etbridge.errors import Finding, Place, comma_list, suggestion
from etbridge.model.checks.names import column_states, undefined
from etbridge.model.evaluation.units import converted
from etbridge.model.language.expression import IsInitiator, IsState, parts
from etbridge.model.language.formula import State
from etbridge.model.language.instruction import Collect, Factor, SetValue
from etbridge.model.model import Model, all_expressions, all_instructions


def warnings_about(model: Model) -> Iterator[Finding]:
    """Yield the remarks on a model that has no errors."""
    yield from _forks(model)
    ends = (end for tree in model.event_trees.values() for end in tree.ends())
    yield from _look_alikes("end states", {e.end_state: e.where for e in ends if e.end_state})
    yield from _look_alikes("event trees", {n: t.where for n, t in model.event_trees.items()})
    yield from _tests(model)
    yield from _members_set(model)
    yield from converted(model).findings


def _forks(model: Model) -> Iterator[Finding]:
    """Warn of forks that collect nothing, or that add probabilities to a component's own."""
    for tree in model.event_trees.values():
        for fork in tree.forks():
            carried = [branch.instructions for branch in fork.branches]
            if len(carried) > 1 and not any(carried):
                cause = f'the fork on "{fork.event}" collects nothing, so each branch is certain'
                yield Finding("warning", cause, fork.where, "fork-empty")
            elif fork.event in model.components and any(
                Collect(State(fork.event, branch.state or "")) in branch.instructions
                and any(isinstance(item, Factor) for item in branch.instructions)
                for branch in fork.branches
            ):
                cause = f'the probabilities on the fork on "{fork.event}" multiply the component\'s'
                yield Finding("warning", cause, fork.where, "fork-multiplies-component")


def _look_alikes(kind: str, names: dict[str, Place | None]) -> Iterator[Finding]:
    """Warn of names that differ only in case, Unicode form, or dots and spaces at their ends."""
    seen: dict[str, str] = {}
    for name, where in names.items():
        first = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().strip(". "), name)
        if first != name:
            cause = f'the {kind} "{first}" and "{name}" are spelt differently, so they stay apart'
            yield Finding("warning", cause, where, "similar-names")


def _tests(model: Model) -> Iterator[Finding]:
    """Warn of conditions that test an unknown initiator, event or state, and so are never true."""
    initiators = [*model.initiators, *model.initiator_groups]
    states: dict[str, list[str]] | None = None
    for holder, expression, where in all_expressions(model):
        for part in parts(expression):
            if isinstance(part, IsInitiator) and part.name not in initiators:
                cause = undefined(holder.title, "initiator", part.name, initiators)
            elif isinstance(part, IsState):
                states = states or column_states(model.event_trees.values())
                if part.name not in states:
                    hint = suggestion(part.name, states)
                    cause = f'{holder.title} tests "{part.name}", which no fork asks{hint}'
                elif part.state not in states[part.name]:
                    known = f'"{part.name}" has only {comma_list(states[part.name])}'
                    cause = f'{holder.title} tests the state "{part.state}", but {known}'
                else:
                    continue
            else:
                continue
            yield Finding("warning", f"{cause}; the test is never true", where, "test-never-true")


def _members_set(model: Model) -> Iterator[Finding]:
    """Warn of instructions that set a common-cause member, which takes it out of its group."""
    groups = {member: group for group in model.ccf_groups.values() for member in group.members}
    for holder, item in all_instructions(model) if groups else ():
        if isinstance(item, SetValue) and item.kind == "basic-event" and item.name in groups:
            cause = (
                f'{holder.title} sets "{item.name}", which there no longer fails together with '
                f"{groups[item.name].title}; to keep that, set a parameter of the group"
            )
            yield Finding("warning", cause, item.where or holder.where, "common-cause-split")

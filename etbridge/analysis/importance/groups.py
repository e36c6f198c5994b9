"""What a group of events, a common-cause group or a parameter stands for in `importance`."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from etbridge.errors import InputError, suggestion
from etbridge.model import elements as el
from etbridge.model.common_cause import cause_name, common_causes
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.language.expression import Call, Expression, Param, parts
from etbridge.model.language.formula import atoms
from etbridge.model.language.operations import OPERATIONS
from etbridge.model.model import Model, all_expressions
from etbridge.support.options import for_user

Groups: TypeAlias = Mapping[str, Iterable[str]] | Iterable[str] | str


class Group(NamedTuple):
    """A group to rank, with the events that are made certain for R1 and impossible for R0.

    `kind` is "events", "common-cause group" or "parameter". A parameter has no events.
    """

    name: str
    kind: str
    certain: frozenset[str] = frozenset()
    impossible: frozenset[str] = frozenset()


def find_groups(written: Model, expanded: Model, asked: Groups, ranked: set[str]) -> list[Group]:
    """Return a `Group` for each name that the caller of `importance` asked for.

    `written` and `expanded` are the model before and after its common-cause groups are expanded.
    `ranked` has the names in the table of single events.
    """
    if not isinstance(asked, Mapping):
        names = [asked] if isinstance(asked, str) else list(asked)
        if twice := {name for name in names if names.count(name) > 1}:
            raise InputError(f'the group "{min(twice)}" is given twice')
        asked = dict.fromkeys(names, ())
    groups = []
    for name, members in asked.items():
        if listed := [members] if isinstance(members, str) else list(members):
            groups.append(_of_events(written, expanded, name, listed, ranked))
        elif name in written.ccf_groups and name in written.parameters:
            raise InputError(f'"{name}" is both a common-cause group and a parameter; rename one')
        elif name in written.ccf_groups:
            causes = frozenset(common_causes(expanded, written.ccf_groups[name]))
            groups.append(Group(name, "common-cause group", causes, causes))
        elif name in written.parameters:
            groups.append(Group(name, "parameter"))
        else:
            example = for_user(
                command=f"--group {name}=A,B", python=f"groups={ {name: ['A', 'B']} }"
            )
            hint = suggestion(name, [*written.ccf_groups, *written.parameters])
            raise InputError(
                f'"{name}" is no common-cause group or parameter{hint}; a group of events lists '
                f"them, as in {example}"
            )
    return groups


def with_parameter(model: Model, name: str, value: float) -> Model:
    """Return a copy of a model with a parameter set to `value`. The model must have no units."""
    changed = replace(model.parameters[name], expression=value)
    return replace(model, parameters=model.parameters | {name: changed})


def is_probability(model: Model, name: str) -> bool:
    """Whether a parameter lies from 0 to 1, and feeds no failure law and no frequency."""
    pending: list[Expression] = []
    for holder, expression, _ in all_expressions(model):
        if isinstance(holder, el.Initiator | el.FrequencyEvent):
            pending.append(expression)
        pending += [p for p in parts(expression) if isinstance(p, Call) and OPERATIONS[p.name].pair]
    excluded: set[str] = set()
    while pending:
        new = {part.name for part in parts(pending.pop()) if isinstance(part, Param)} - excluded
        excluded |= new
        pending += [model.parameters[each].expression for each in new]
    return name not in excluded and bool(0 <= Evaluator(model).value(Bound(Param(name))) <= 1)


def _of_events(
    written: Model, expanded: Model, name: str, listed: list[str], ranked: set[str]
) -> Group:
    """Return the group of the `listed` events.

    For a member of a common-cause group, R1 makes only its independent failure certain, while R0
    makes all its causes impossible.
    """
    group_of = {member: g for g in written.ccf_groups.values() for member in g.members}
    certain: set[str] = set()
    impossible: set[str] = set()
    for item in listed:
        event, component = expanded.events.get(item), expanded.components.get(item)
        if item in group_of and isinstance(event, el.Gate):
            certain.add(cause_name(group_of[item], [item]))
            impossible.update(map(str, atoms(event.formula)))
        elif (
            item in ranked
            or isinstance(event, el.BasicEvent)
            or (component and len(component.states) == 2)
        ):
            certain.add(item)
        else:
            cause = f'"{item}" is no basic event, component of two states or row of the ranking'
            raise InputError(cause + suggestion(item, ranked))
    return Group(name, "events", frozenset(certain), frozenset(certain | impossible))

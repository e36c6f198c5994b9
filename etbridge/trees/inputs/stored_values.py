"""Drop the stored values of fault trees that new data have made out of date.

SAPHIRE's files store the failure probability of a top event whose success counts as a factor in the
cut sets. That `success-value` is right only for the data that it was computed from. Once it is
dropped, the value is computed from the fault tree.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import TypeVar

from etbridge.errors import Finding, comma_list
from etbridge.model import elements as el
from etbridge.model.language.expression import Expression, MissionTime, Param, parts
from etbridge.model.language.formula import State, atoms
from etbridge.model.model import Model, inherited

D = TypeVar("D", bound=el.Described)
_Key = tuple[str, str]  # the table of the model, and a name in it
_TIME = ("", "mission time")


def without_outdated(old: Model, new: Model, findings: list[Finding]) -> Model:
    """Return `new` without the stored values that depend on what differs from `old`."""
    holders = [new, *new.containers.values(), *new.events.values()]
    if not any(each.attribute(el.SUCCESS_VALUE) for each in holders if each.attributes):
        return new
    affected = _affected(old, new)
    stale = [
        event
        for name, event in new.events.items()
        if ("events", name) in affected and inherited(new, event, el.SUCCESS_VALUE) is not None
    ]
    if not stale:
        return new
    names = comma_list((event.name for event in stale), 5)
    cause = f"the stored {el.SUCCESS_VALUE} of {names} is out of date, and is computed afresh"
    findings.append(Finding("note", cause, code="stored-value-dropped"))
    scopes = {".".join(e.scope[: n + 1]) for e in stale for n in range(len(e.scope))}
    return replace(
        _cleared(new),
        events=new.events | {event.name: _cleared(event) for event in stale},
        containers={k: _cleared(c) if k in scopes else c for k, c in new.containers.items()},
    )


def _cleared(holder: D) -> D:
    """Return a model, container or event without its stored `success-value`."""
    kept = tuple(item for item in holder.attributes if item.name != el.SUCCESS_VALUE)
    return replace(holder, attributes=kept)


def _affected(old: Model, new: Model) -> set[_Key]:
    """Return the keys of the inputs that differ between two models, and of all that uses them."""
    users: dict[_Key, list[_Key]] = {}
    for user, used in _uses(new):
        users.setdefault(used, []).append(user)
    pending = [
        (table, name)
        for table in ("events", "components", "parameters")
        for name, element in getattr(new, table).items()
        if getattr(old, table).get(name) != element
    ]
    pending += [_TIME] * (old.time != new.time)
    affected = set(pending)
    while pending:
        new_users = set(users.get(pending.pop(), ())) - affected
        affected |= new_users
        pending += new_users
    return affected


def _uses(model: Model) -> Iterator[tuple[_Key, _Key]]:
    """Yield (user, used) for each direct use of an event, component, parameter or mission time."""
    definitions: list[tuple[_Key, Expression | None]] = []
    for name, event in model.events.items():
        if isinstance(event, el.Gate):
            for atom in atoms(event.formula):
                used = ("components", atom.name) if isinstance(atom, State) else ("events", atom)
                yield ("events", name), used
        elif isinstance(event, el.BasicEvent):
            definitions.append((("events", name), event.probability))
    definitions += [(("parameters", n), p.expression) for n, p in model.parameters.items()]
    definitions += [
        (("components", n), p) for n, c in model.components.items() for p in c.probabilities
    ]
    for group in model.ccf_groups.values():
        expressions = [group.distribution, *(factor for _, factor in group.factors)]
        definitions += [
            (("events", member), each) for member in group.members for each in expressions
        ]
    for user, expression in definitions:
        for part in () if expression is None else parts(expression):
            if isinstance(part, Param):
                yield user, ("parameters", part.name)
            elif isinstance(part, MissionTime):
                yield user, _TIME

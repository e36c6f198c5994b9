"""What has been set or asked so far on a path, laid over the model's definitions.

A context is what an interpreter calls its environment. After a branch sets a house event to true,
the rest of the path has a context with that one entry, and the model itself stays as it is.

Invariant: a context holds only what differs from the model, and never changes. Setting an event
back to its own definition removes the entry, so that paths can be joined again.
"""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any, Literal, TypeAlias

from etbridge.model import elements as el
from etbridge.model.language.expression import (
    Expression,
    IsInitiator,
    IsState,
    MissionTime,
    Param,
    parts,
    rewrite,
)
from etbridge.model.language.formula import replace_atoms
from etbridge.model.language.instruction import SetLogic, SetValue
from etbridge.model.model import Model

Key: TypeAlias = tuple[Literal["event", "parameter", "state", "initiator", "time", "cause"], str]
INITIATOR: Key = ("initiator", "")  # the names of the path's initiator and of its groups
TIME_SHARE: Key = ("time", "")  # the factor by which a phase scales the mission time
CAUSE: Key = ("cause", "")  # the frequency event that has just happened


class Context:
    """The settings in force at one point of a path, as an immutable, hashable mapping.

    Paths that reach a node with equal contexts go on alike, so they can be joined.
    """

    __slots__ = ("_key", "settings")

    def __init__(self, settings: dict[Key, Any]) -> None:
        self.settings = settings
        self._key = frozenset(settings.items())

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Context) and self._key == other._key

    def __reduce__(self) -> tuple[Any, ...]:
        return Context, (self.settings,)

    def event(self, model: Model, name: str) -> el.Event:
        """Return an event's definition as set on this path, or else the model's."""
        event: el.Event = self.settings.get(("event", name)) or model.events[name]
        return event

    def parameter(self, model: Model, name: str) -> el.Parameter:
        """Return a parameter's definition as set on this path, or else the model's."""
        value: el.Parameter = self.settings.get(("parameter", name)) or model.parameters[name]
        return value

    def holds(self, test: IsInitiator | IsState) -> bool:
        """Whether the path began with the tested initiator, or has taken the tested state."""
        if isinstance(test, IsInitiator):
            return test.name in self.settings.get(INITIATOR, ())
        return self.settings.get(("state", test.name)) == test.state

    def updated(self, key: Key, value: Hashable) -> "Context":
        """Return a context with one setting changed, or removed if `value` is None."""
        settings = {**self.settings, key: value}
        return Context({k: v for k, v in settings.items() if v is not None})

    def after(self, model: Model, change: SetLogic | SetValue) -> "Context":
        """Return the context after a set-instruction.

        Where the new definition names its own subject, as in `p = 2 * p`, the old one is meant.
        """
        name = change.name
        new: el.Event | el.Parameter
        if isinstance(change, SetValue) and change.kind == "parameter":
            old = self.parameter(model, name)
            value = rewrite(
                change.expression,
                lambda e: old.expression if isinstance(e, Param) and e.name == name else e,
            )
            new = replace(old, expression=value)
            return self.updated(("parameter", name), None if new == model.parameters[name] else new)
        event = self.event(model, name)
        if isinstance(change, SetValue):
            new = el.BasicEvent(name, change.expression, where=change.where)
            if isinstance(event, el.BasicEvent):
                new = replace(event, probability=change.expression)
        elif isinstance(event, el.Gate):
            formula = replace_atoms(change.formula, lambda a: event.formula if a == name else a)
            new = replace(event, formula=formula)
        else:
            assert isinstance(event, el.HouseEvent)
            new = replace(event, value=change.formula is True)
        return self.updated(("event", name), None if new == model.events[name] else new)

    def affecting(self, model: Model, expressions: Iterable[Expression]) -> "Context":
        """Return the part of this context that the expressions' values depend on."""
        if not self.settings:
            return self
        keys: set[Key] = set()
        pending = list(expressions)
        while pending:
            for part in parts(pending.pop()):
                if isinstance(part, Param) and ("parameter", part.name) not in keys:
                    keys.add(("parameter", part.name))
                    pending.append(self.parameter(model, part.name).expression)
                elif isinstance(part, MissionTime):
                    keys.add(TIME_SHARE)
                elif isinstance(part, IsInitiator | IsState) and self.holds(part):
                    keys.add(("state", part.name) if isinstance(part, IsState) else INITIATOR)
        return Context({key: value for key, value in self.settings.items() if key in keys})


PLAIN = Context({})  # nothing is set, so every definition is the model's

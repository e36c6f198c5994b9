"""What a model states about risk as a whole: data of end states, limits and criterion lines.

>>> risk = RiskData.stating({"fire": {"Fatalities": 2}}, limits={"Fatalities": "1 in 1000 years"})
>>> risk.limits
{'Fatalities': 0.001}

Open-PSA has no elements for these, so there they are attributes of the model. The record that
networks and graphs carry uses the same form.

>>> [attribute.value for attribute in risk.as_attributes()]
['fire: Fatalities = 2', 'Fatalities = 0.001']
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from etbridge.errors import InputError
from etbridge.model.elements import Attribute
from etbridge.model.language.syntax import quote
from etbridge.model.limits import Criterion, as_criterion, as_limit, bound_text, lower_bounds
from etbridge.model.measures import HARMLESS, Datum, as_data, means_harmless
from etbridge.text.headings import heading
from etbridge.text.words import truth

# The names of the model's attributes that hold these data.
_END_STATE, _LIMIT, _CRITERION, _NEGLIGIBLE = RISK_ATTRIBUTES = (
    "end-state-data",
    "risk-limit",
    "risk-criterion",
    "risk-negligible",
)
# Each field of `RiskData` that holds bounds, with its attribute and its name in messages.
_BOUNDS = {
    "limits": (_LIMIT, "the limits"),
    "criteria": (_CRITERION, "the criteria"),
    "negligible": (_NEGLIGIBLE, "the negligible values"),
    "negligible_lines": (_NEGLIGIBLE, "the negligible lines"),
}
_NAME = r'\s*+("(?:[^"]|"")*"|[^:="]*[^\s:="])\s*+'  # bare, or in double quotes


class Rejected(NamedTuple):
    """A statement that cannot be read, or that contradicts an earlier one."""

    attribute: Attribute
    reason: str


@dataclass(frozen=True)
class RiskData:
    """The data of each end state by name, and the limit or criterion line of each target.

    `negligible` and `negligible_lines` are the lower bounds of the ALARP region, if there are any.

    A faulty statement is kept in `rejected`. It stops only the analyses that need these data, which
    get them through `Model.sound_risk`.
    """

    end_states: dict[str, dict[str, Datum]] = field(default_factory=dict)
    limits: dict[str, float] = field(default_factory=dict)
    criteria: dict[str, Criterion] = field(default_factory=dict)
    negligible: dict[str, float] = field(default_factory=dict)
    negligible_lines: dict[str, Criterion] = field(default_factory=dict)
    rejected: tuple[Rejected, ...] = ()

    @classmethod
    def stating(
        cls,
        end_states: Mapping[str, Any] | None = None,
        limits: Mapping[str, object] | None = None,
        criteria: Mapping[str, object] | None = None,
        negligible: Mapping[str, object] | None = None,
    ) -> "RiskData":
        """Return the data that these arguments of `build_model` state, or raise InputError."""
        states = (
            cls({state: {datum.name: datum}})
            for state, data in _items(end_states)
            for datum in _end_state_data(state, data)
        )
        bounds = (
            cls(negligible_lines={name: bound})
            if isinstance(bound, Criterion)
            else cls(negligible={name: bound})
            for name, given in _items(negligible)
            for bound in lower_bounds(name, given)
        )
        return cls(
            limits={name: as_limit(name, limit) for name, limit in _items(limits)},
            criteria={name: as_criterion(name, line) for name, line in _items(criteria)},
        ).joined(*states, *bounds)

    @classmethod
    def from_attributes(cls, attributes: Iterable[Attribute]) -> "RiskData":
        """Read those attributes of a model whose names are in `RISK_ATTRIBUTES`."""
        parts = []
        for attribute in attributes:
            if attribute.name in RISK_ATTRIBUTES:
                try:
                    parts.append(_statement(attribute))
                except InputError as error:
                    parts.append(cls(rejected=(Rejected(attribute, str(error)),)))
        return cls().joined(*parts)

    def __bool__(self) -> bool:
        return bool(self.end_states or self.has_limits or self.rejected)

    @property
    def has_limits(self) -> bool:
        """Whether there is any limit, criterion line or lower bound."""
        return any(getattr(self, kind) for kind in _BOUNDS)

    @property
    def negligible_bounds(self) -> list[tuple[str, float | Criterion]]:
        """Each name with its negligible value, and then each with its negligible line."""
        return [*self.negligible.items(), *self.negligible_lines.items()]

    def as_attributes(self) -> tuple[Attribute, ...]:
        """Return the attributes that `from_attributes` reads back as these data."""
        return (
            *(
                _datum_attribute(state, datum)
                for state, data in self.end_states.items()
                for datum in data.values()
            ),
            *(
                _bound_attribute(kind, name, bound)
                for kind in _BOUNDS
                for name, bound in getattr(self, kind).items()
            ),
            *(statement.attribute for statement in self.rejected),
        )

    def joined(self, *others: "RiskData") -> "RiskData":
        """Merge these data with others. A second, different value for a name goes in `rejected`."""
        states = {state: dict(data) for state, data in self.end_states.items()}
        bounds = {kind: dict(getattr(self, kind)) for kind in _BOUNDS}
        rejected = list(self.rejected)

        def reject(attribute: Attribute, name: str, first: object, second: object, of: str) -> None:
            rejected.append(Rejected(attribute, f'"{name}" is both {first} and {second} in {of}'))

        for other in others:
            rejected += other.rejected
            for state, data in other.end_states.items():
                for name, datum in data.items():
                    if (known := states.setdefault(state, {}).setdefault(name, datum)) != datum:
                        attribute = _datum_attribute(state, datum)
                        reject(attribute, name, known.text, datum.text, f'end state "{state}"')
            for kind, (_, title) in _BOUNDS.items():
                for name, bound in getattr(other, kind).items():
                    if (first := bounds[kind].setdefault(name, bound)) != bound:
                        reject(_bound_attribute(kind, name, bound), name, first, bound, title)
        return RiskData(states, **bounds, rejected=tuple(rejected))

    def without_limits(self) -> "RiskData":
        """Return only the data of the end states."""
        return RiskData(self.end_states, rejected=self.rejected)


def _items(given: Mapping[str, Any] | None) -> Iterable[tuple[str, Any]]:
    return () if given is None else given.items()  # a pandas Series has no truth value


def _end_state_data(state: str, data: Any) -> Iterator[Datum]:
    """Yield an end state's data, given as a mapping of names to values or as "harmless"."""
    is_mark = isinstance(data, str) and data == HARMLESS
    for name, text, _ in as_data({HARMLESS: True} if is_mark else data):
        if heading(name) == HARMLESS:
            if not means_harmless(text) and truth(text) is None:
                raise InputError(f'"{name}" of "{state}" is true or false, not "{text}"')
            name, text = HARMLESS, str(means_harmless(text)).lower()
        yield Datum.read(name, text.strip())


def _statement(attribute: Attribute) -> RiskData:
    """Return the one datum, limit or criterion that an attribute states, or raise InputError."""
    kind, text, _ = attribute
    has_state = kind == _END_STATE
    pattern = f"{_NAME}:" * has_state + rf"{_NAME}=\s*+(.*)"
    if not (match := re.fullmatch(pattern, text.strip(), re.DOTALL)):
        form = "END STATE: " * has_state + "NAME = VALUE"
        raise InputError(f'the attribute "{kind}" takes "{form}", not "{text}"')
    *quoted, value = match.groups()
    *state, name = (word[1:-1].replace('""', '"') if word[0] == '"' else word for word in quoted)
    if has_state:
        return RiskData({state[0]: {name: Datum.read(name, value)}})
    if kind == _LIMIT:
        return RiskData(limits={name: as_limit(name, value)})
    if kind == _NEGLIGIBLE:
        return RiskData.stating(negligible={name: value})
    return RiskData(criteria={name: as_criterion(name, value)})


def _datum_attribute(state: str, datum: Datum) -> Attribute:
    return Attribute(_END_STATE, f"{quote(state)}: {quote(datum.name)} = {datum.text}")


def _bound_attribute(kind: str, name: str, bound: float | Criterion) -> Attribute:
    return Attribute(_BOUNDS[kind][0], f"{quote(name)} = {bound_text(bound)}")

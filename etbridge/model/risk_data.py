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
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from etbridge.errors import InputError
from etbridge.model.elements import Attribute
from etbridge.model.language.syntax import number_text, quote
from etbridge.model.limits import Criterion, as_criterion, as_limit
from etbridge.model.measures import HARMLESS, Datum, as_data, means_harmless
from etbridge.text.headings import heading
from etbridge.text.words import truth

# The names of the model's attributes that hold these data.
_END_STATE, _LIMIT, _CRITERION = RISK_ATTRIBUTES = (
    "end-state-data",
    "risk-limit",
    "risk-criterion",
)
_NAME = r'\s*+("(?:[^"]|"")*"|[^:="]*[^\s:="])\s*+'  # bare, or in double quotes


class Rejected(NamedTuple):
    """A statement that cannot be read, or that contradicts an earlier one."""

    attribute: Attribute
    reason: str


@dataclass(frozen=True)
class RiskData:
    """The data of each end state by name, and the limit or criterion line of each target.

    A faulty statement is kept in `rejected`. It stops only the analyses that need these data, which
    get them through `Model.sound_risk`.
    """

    end_states: dict[str, dict[str, Datum]] = field(default_factory=dict)
    limits: dict[str, float] = field(default_factory=dict)
    criteria: dict[str, Criterion] = field(default_factory=dict)
    rejected: tuple[Rejected, ...] = ()

    @classmethod
    def stating(
        cls,
        end_states: Mapping[str, Any] | None = None,
        limits: Mapping[str, object] | None = None,
        criteria: Mapping[str, object] | None = None,
    ) -> "RiskData":
        """Return the data that these arguments of `build_model` state, or raise InputError."""
        states = (
            cls({state: {datum.name: datum}})
            for state, data in _items(end_states)
            for datum in _end_state_data(state, data)
        )
        return cls(
            limits={name: as_limit(name, limit) for name, limit in _items(limits)},
            criteria={name: as_criterion(name, line) for name, line in _items(criteria)},
        ).joined(*states)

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
        return bool(self.end_states or self.limits or self.criteria or self.rejected)

    def as_attributes(self) -> tuple[Attribute, ...]:
        """Return the attributes that `from_attributes` reads back as these data."""
        return (
            *(
                _datum_attribute(state, datum)
                for state, data in self.end_states.items()
                for datum in data.values()
            ),
            *(_limit_attribute(name, limit) for name, limit in self.limits.items()),
            *(_criterion_attribute(name, line) for name, line in self.criteria.items()),
            *(statement.attribute for statement in self.rejected),
        )

    def joined(self, *others: "RiskData") -> "RiskData":
        """Merge these data with others. A second, different value for a name goes in `rejected`."""
        states = {state: dict(data) for state, data in self.end_states.items()}
        limits, criteria, rejected = dict(self.limits), dict(self.criteria), list(self.rejected)

        def reject(attribute: Attribute, name: str, first: object, second: object, of: str) -> None:
            rejected.append(Rejected(attribute, f'"{name}" is both {first} and {second} in {of}'))

        for other in others:
            rejected += other.rejected
            for state, data in other.end_states.items():
                for name, datum in data.items():
                    if (known := states.setdefault(state, {}).setdefault(name, datum)) != datum:
                        attribute = _datum_attribute(state, datum)
                        reject(attribute, name, known.text, datum.text, f'end state "{state}"')
            for name, limit in other.limits.items():
                if limits.setdefault(name, limit) != limit:
                    reject(_limit_attribute(name, limit), name, limits[name], limit, "the limits")
            for name, line in other.criteria.items():
                if criteria.setdefault(name, line) != line:
                    attribute = _criterion_attribute(name, line)
                    reject(attribute, name, criteria[name], line, "the criteria")
        return RiskData(states, limits, criteria, tuple(rejected))

    def without_limits(self) -> "RiskData":
        """Return only the data of the end states."""
        return replace(self, limits={}, criteria={})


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
    return RiskData(criteria={name: as_criterion(name, value)})


def _datum_attribute(state: str, datum: Datum) -> Attribute:
    return Attribute(_END_STATE, f"{quote(state)}: {quote(datum.name)} = {datum.text}")


def _limit_attribute(name: str, limit: float) -> Attribute:
    return Attribute(_LIMIT, f"{quote(name)} = {number_text(limit)}")


def _criterion_attribute(name: str, line: Criterion) -> Attribute:
    return Attribute(_CRITERION, f"{quote(name)} = {line}")

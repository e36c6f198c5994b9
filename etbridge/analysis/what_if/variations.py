"""Express scenarios as new values of parameters, so that one compilation serves them all.

Every input that some scenario sets is given a parameter to take its value from, and a house event
becomes a basic event of 0 or 1. The logic is then the same in every scenario, and each is a column
of one evaluation. `with_settings` still decides what each setting means.

Invariant: a scenario that is not expressed so gets None, and must be compiled by itself. That holds
for one that changes a tree's branches or a gate, scales an initiator's fault tree, or sets what the
model's instructions set too.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeAlias

from etbridge.analysis.what_if.scenarios import Scenario
from etbridge.errors import Finding, InputError
from etbridge.model import elements as el
from etbridge.model.checks.numbers import number_faults
from etbridge.model.evaluation.units import without_units
from etbridge.model.language.expression import Expression, Param
from etbridge.model.model import Model, set_instructions
from etbridge.trees.inputs.branches import FunctionalEvent, functional_events, has_own_forks
from etbridge.trees.inputs.set_values import holders, names_state, with_settings

Variation: TypeAlias = dict[str, el.Parameter]  # the parameters that differ from the base case
_TABLES = ("events", "components", "initiators")


class Variations:
    """A model without units whose varied inputs are parameters, and each scenario's values.

    `values` has a `Variation` or None for each scenario, and `inputs` the elements that they set.
    """

    def __init__(self, model: Model, scenarios: list[Scenario], notes: list[Finding]) -> None:
        self.plain = without_units(model)
        self.inputs = list(_inputs(model, scenarios))
        self._on_paths = {item.name for item in set_instructions(model)}
        self._data = self._reduced(model)
        self._varied: dict[tuple[str, str], Any] = {}  # the base case's elements, by table and name
        self.values = [self._variation(each, notes) for each in scenarios]
        self.model = self._indirect()

    def _reduced(self, model: Model) -> Model:
        """Return the model cut down to its data, which is far quicker to change than all of it.

        The logic stays where it decides a unit or a frequency, and where a gate is set.
        """
        named = {each.name for each in self.inputs}
        sources = (getattr(each, "frequency", None) for each in self.inputs)
        is_frequency = (isinstance(self.plain.events.get(n), el.FrequencyEvent) for n in named)
        has_units = self.plain is not model
        if any(isinstance(s, el.ValueOf) for s in sources) or any(is_frequency):
            return model
        if any(isinstance(each, el.Gate) for each in self.inputs):
            return model
        asked = functional_events(model)
        with_states = (e for e in self.inputs if isinstance(e, FunctionalEvent | el.Component))
        if any(has_own_forks(model, asked[each.name]) for each in with_states):
            return model
        if not named.isdisjoint(self._on_paths) or (has_units and self._on_paths):
            return model
        sets_parameter = any(isinstance(each, el.Parameter) for each in self.inputs)
        events = {
            name: event
            for name, event in model.events.items()
            if name in named or (sets_parameter and _has_expression(event))
        }
        logic: dict[str, Any] = {table: {} for table in ("event_trees", "rules", "alignments")}
        return replace(model, events=events, containers={}, attributes=(), **logic)

    def _variation(self, scenario: Scenario, notes: list[Finding]) -> Variation | None:
        """Apply a scenario's settings, and return the parameters that make up the difference."""
        findings: list[Finding] = []
        changed = with_settings(self._data, scenario.settings, findings)
        faults = [each for each in findings if each.severity == "error"]
        if faults := faults or list(number_faults(changed)):
            raise in_scenario(InputError(faults), scenario)
        notes += [each for each in findings if each.severity == "warning"]
        if changed.event_trees != self._data.event_trees:
            return None
        old, new = without_units(self._data), without_units(changed)
        variation = dict(_differing(old.parameters, new.parameters))
        if old.ccf_groups != new.ccf_groups or not self._on_paths.isdisjoint(variation):
            return None
        for table in _TABLES:
            for name, element in _differing(getattr(old, table), getattr(new, table)):
                base = getattr(self.plain, table)[name]
                if isinstance(base, el.Gate) and base.formula != element.formula:
                    return None
                if isinstance(base, el.Gate):
                    continue  # it has only lost a stored value, which exact results do not use
                if not self._can_vary(base, getattr(old, table)[name], element):
                    return None
                self._varied[table, name] = base
                variation |= _parameters(table, element)
        return variation

    def _can_vary(self, base: el.Named, reduced: el.Named, new: el.Named) -> bool:
        """Whether an element's new form differs from the base case's in nothing but its numbers."""
        values = [*_values(base), *_values(new)]
        return (
            base == reduced
            and type(base) is type(new)
            and base.name not in self._on_paths
            and not any(isinstance(value, el.ValueOf | None) for value in values)
            and not (isinstance(base, el.HouseEvent) and self.plain.substitutions)
        )

    def _indirect(self) -> Model:
        """Return the base case, with a parameter for each value of a varied element."""
        tables: dict[str, Any] = {t: dict(getattr(self.plain, t)) for t in (*_TABLES, "parameters")}
        for (table, name), element in self._varied.items():
            own = _parameters(table, element)
            tables["parameters"] |= own
            tables[table][name] = _with_values(element, [Param(each) for each in own])
        return replace(self.plain, **tables)


def in_scenario(error: InputError, scenario: Scenario) -> InputError:
    """Return an error that names the scenario in which it arose, at that scenario's row."""
    prefix = f'scenario "{scenario.name}": '
    return InputError(
        replace(f, message=prefix + f.message, where=scenario.where or f.where)
        for f in error.findings
    )


def _inputs(model: Model, scenarios: list[Scenario]) -> Iterator[el.Named]:
    """Yield the elements that the scenarios set, or raise InputError for a name that is none."""
    first: dict[tuple[str, object], Scenario] = {}
    for scenario in scenarios:
        for name, given in scenario.settings.items():
            # A state, unlike a number, may choose a functional event before its namesake.
            first.setdefault((name, given if names_state(given) else None), scenario)
    for (name, word), scenario in first.items():
        try:
            yield from holders(model, name, word)
        except InputError as error:
            raise in_scenario(error, scenario) from None


def _has_expression(event: el.Event) -> bool:
    return isinstance(event, el.BasicEvent) and not isinstance(event.probability, float)


def _differing(old: dict[str, Any], new: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    return ((n, e) for n, e in new.items() if (known := old.get(n)) is not e and known != e)


def _values(element: Any) -> list[Any]:
    """Return the expressions that an event, a component or an initiator has as its data."""
    match element:
        case el.HouseEvent():
            return [float(element.value)]
        case el.BasicEvent():
            return [element.probability]
        case el.Component():
            return list(element.probabilities)
    return [element.frequency]


def _with_values(element: Any, values: list[Expression]) -> el.Named:
    match element:
        case el.HouseEvent():
            return el.BasicEvent(element.name, values[0], where=element.where)
        case el.BasicEvent():
            return replace(element, probability=values[0])
        case el.Component():
            return replace(element, probabilities=tuple(values))
    return replace(element, frequency=values[0])  # type: ignore[no-any-return]


def _parameters(table: str, element: el.Named) -> Variation:
    """Return a parameter for each of an element's values, under names that no model can have."""
    named = ((f"\0{table} {element.name} {n}", v) for n, v in enumerate(_values(element)))
    return {name: el.Parameter(name, value, where=element.where) for name, value in named}

"""The one place where a model's units are applied.

`without_units` returns an equivalent model in which every conversion is written out as a factor.
All code that evaluates numbers works on that model, and knows nothing of units. A parameter's value
stays in its own unit. Probabilities have none, and frequencies are per year.
"""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any, NamedTuple

from etbridge.errors import Finding, InputError, Place, Severity
from etbridge.model import elements as el
from etbridge.model.evaluation.dimensions import (
    PER_YEAR,
    Converter,
    Dimension,
    WithUnit,
    standard,
    unit_named,
)
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.language.expression import Expression, MissionTime, Param, parts
from etbridge.model.language.formula import atoms
from etbridge.model.language.instruction import (
    Block,
    Collect,
    Factor,
    If,
    Instruction,
    Instructions,
    SetLogic,
    SetValue,
)
from etbridge.model.model import Model, all_expressions, all_formulas, all_instructions
from etbridge.model.tree import Fork, Node
from etbridge.support.walk import post_order


class Converted(NamedTuple):
    """A model with its unit conversions written out, and the findings that converting gave."""

    model: Model
    findings: tuple[Finding, ...] = ()
    units: Mapping[str, Dimension | None] = {}  # of the parameters, stated or not
    frequencies: Mapping[str, Dimension] = {}  # the unit in which each frequency event was written


def without_units(model: Model) -> Model:
    """Return the model with its conversions written out, and its frequency events marked."""
    plain = converted(model).model
    vars(plain)["notes"] = model.notes  # checking adds to them after it has converted
    return plain


def converted(model: Model) -> Converted:
    """Return the conversion of a model, which is cached on it. Its parameters must be defined."""
    if "_converted" not in vars(model):
        conversion = _Conversion(model).run() if _has_units(model) else Converted(model)
        plain = _with_bare_frequencies(conversion.model)
        # A model must not refer to itself: that would keep it alive until the collector runs.
        vars(model)["_converted"] = None if plain is model else conversion._replace(model=plain)
    return vars(model)["_converted"] or Converted(model)


def _has_units(model: Model) -> bool:
    """Whether any parameter, or any use of a parameter or of the mission time, states a unit."""
    return any(parameter.unit for parameter in model.parameters.values()) or any(
        isinstance(part, Param | MissionTime) and part.unit
        for _, expression, _ in all_expressions(model)
        for part in parts(expression)
    )


def _initiating(model: Model) -> list[str]:
    """List the events that give initiators their frequencies."""
    sources = (initiator.frequency for initiator in model.initiators.values())
    return [s.name for s in sources if isinstance(s, el.ValueOf) and s.kind == "event"]


def _as_frequency(event: el.BasicEvent, **changes: Any) -> el.FrequencyEvent:
    return el.FrequencyEvent(**{f.name: getattr(event, f.name) for f in fields(event)} | changes)


def _with_bare_frequencies(model: Model) -> Model:
    """Return a model in which initiators' basic events with values above 1 are frequency events.

    Such a value cannot be a probability. An event that any formula also uses is left as it is.
    """
    events = {}
    for name in _initiating(model):
        event = model.events.get(name)
        if type(event) is el.BasicEvent and event.probability is not None:
            with suppress(InputError):
                if Evaluator(model).value(Bound(event.probability)) > 1:
                    events[name] = _as_frequency(event)
    if events:
        formulas = [e.formula for e in model.events.values() if isinstance(e, el.Gate)]
        formulas += [f for user, f, _ in all_formulas(model) if not isinstance(user, el.Initiator)]
        used = {atom for formula in formulas for atom in atoms(formula)}
        events = {name: event for name, event in events.items() if name not in used}
    return replace(model, events=model.events | events) if events else model


class _Conversion:
    """One pass that writes out the unit conversions in all the expressions of a model.

    `initiating` holds the events that initiators' frequencies depend on, and `asked` those that the
    formulas of instructions depend on.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        stated = {name: parameter.unit for name, parameter in model.parameters.items()}
        self.converter = Converter(model.time_unit, stated)
        self.findings: list[Finding] = []
        self.frequencies: dict[str, Dimension] = {}  # the stated unit of each frequency event
        self.initiating = self._under(_initiating(model))
        logic = (i.formula for _, i in all_instructions(model) if isinstance(i, Collect | SetLogic))
        self.asked = self._under(a for each in logic for a in atoms(each) if isinstance(a, str))

    def run(self) -> Converted:
        model = self.model
        parameters = self._parameters()
        groups = {name: self._group(group) for name, group in model.ccf_groups.items()}
        events = {name: self._event(event) for name, event in model.events.items()}
        for name in self.frequencies.keys() - events.keys():  # members that only a group defines
            events[name] = el.FrequencyEvent(name, None)
        changes: dict[str, Any] = {
            "components": {
                name: replace(c, probabilities=self._probabilities(c, c.probabilities))
                for name, c in model.components.items()
            },
            "initiators": {name: self._initiator(i) for name, i in model.initiators.items()},
            "event_trees": {
                name: replace(tree, nodes=tuple(self._node(tree, node) for node in tree.nodes))
                for name, tree in model.event_trees.items()
            },
            "rules": {name: self._holder(rule) for name, rule in model.rules.items()},
            "alignments": {
                name: replace(alignment, phases=tuple(map(self._holder, alignment.phases)))
                for name, alignment in model.alignments.items()
            },
        }
        plain = replace(model, parameters=parameters, events=events, ccf_groups=groups, **changes)
        return Converted(
            plain, tuple(dict.fromkeys(self.findings)), self.converter.units, self.frequencies
        )

    def _under(self, names: Iterable[str]) -> set[str]:
        """Return the named events and all the events below them in the fault trees."""
        reached, pending = set(), list(names)
        while pending:
            if (name := pending.pop()) not in reached:
                reached.add(name)
                formula = getattr(self.model.events.get(name), "formula", False)
                pending += [atom for atom in atoms(formula) if isinstance(atom, str)]
        return reached

    def _convert(
        self,
        holder: el.Named,
        expression: Expression,
        use: Callable[[WithUnit], Expression],
        where: Place | None = None,
    ) -> Expression:
        """Return an expression converted by `use`, and record its errors and doubts as findings."""
        try:
            expression = use(self.converter.measure(expression))
        except InputError as error:
            self.findings += error.at(where or holder.where, holder.title).findings
        while self.converter.doubts:
            self._report("warning", holder, self.converter.doubts.pop(0), where)
        return expression

    def _report(
        self, severity: Severity, holder: el.Named, cause: str, where: Place | None = None
    ) -> None:
        self.findings.append(
            Finding(severity, f"{holder.title} {cause}", where or holder.where, "unit-doubt")
        )

    def _parameters(self) -> dict[str, el.Parameter]:
        """Return the converted parameters, and record the unit of each in the converter.

        A parameter has the unit that it states, or else that of its value, or else that of a value
        that an instruction sets into it. Each unit found in the last way needs another pass.
        """
        converter, defined = self.converter, self.model.parameters
        settings = [
            item
            for _, item in all_instructions(self.model)
            if isinstance(item, SetValue) and item.kind == "parameter" and item.name in defined
        ]

        def uses(name: str) -> list[str]:
            return [p.name for p in parts(defined[name].expression) if isinstance(p, Param)]

        order = list(post_order(defined, uses))
        units = {name: unit_named(parameter.unit) for name, parameter in defined.items()}
        while True:
            self.findings.clear()
            results = {name: self._parameter(defined[name], units[name]) for name in order}
            inferred = {}
            for item in (item for item in settings if converter.units[item.name] is None):
                with suppress(InputError):
                    unit = converter.measure(item.expression).unit
                    if unit and unit.power:
                        inferred[item.name] = standard(unit.power, converter.hours)
            converter.doubts.clear()
            if not inferred:
                return {name: results[name] for name in defined}
            units |= inferred

    def _parameter(self, parameter: el.Parameter, unit: Dimension | None) -> el.Parameter:
        """Return a parameter with its value converted into `unit`, if it has one."""
        converter = self.converter

        def use(value: WithUnit) -> Expression:
            if unit:
                return converter.into(value, unit)
            if parameter.unit:
                value = WithUnit(converter.number(value))
            converter.units[parameter.name] = value.unit
            converter.note_constant(parameter.name, value)
            return value.expression

        converter.units[parameter.name] = unit
        expression = self._convert(parameter, parameter.expression, use)
        return replace(parameter, expression=expression, unit=None)

    def _probability(self, value: WithUnit) -> Expression:
        """Return a value as a probability. A rate or a time is left as it is, with a warning."""
        if value.unit and value.unit.power and not value.unit.bare:
            self.converter.doubts.append(
                f"has a value in {value.unit}, which is no probability, and takes it as it "
                "stands; put it into a law such as exponential, or remove the unit"
            )
            return value.expression
        return self.converter.number(value)

    def _probabilities(self, holder: el.Named, values: Iterable[Expression]) -> Any:
        return tuple(self._convert(holder, each, self._probability) for each in values)

    def _frequency(self, value: WithUnit) -> Expression:
        """Return a value as a frequency per year."""
        unit = value.unit and self.converter.settled(value.unit)
        if unit and unit.power == -1 and unit.hours == 1 and not all(n <= 1 for n in unit.bare):
            self.converter.doubts.append(
                f"multiplies a rate in {unit} by a bare number, which is taken as a count and "
                "not as a time; if it is a time, give it a unit"
            )
        return self.converter.into(WithUnit(value.expression, unit), PER_YEAR)

    def _value(self, holder: el.Named, names: Iterable[str], expression: Expression) -> Expression:
        """Convert the value of the basic events `names` to a frequency or a probability.

        A rate is a frequency if the events lie under an initiator. It is one too if no instruction
        asks for them, unless it is multiplied by a bare number, which could be a time.
        """

        def use(value: WithUnit) -> Expression:
            unit, is_unasked = value.unit, self.asked.isdisjoint(names)
            initiates = not self.initiating.isdisjoint(names)
            if unit and unit.power == -1 and (initiates or (is_unasked and not unit.bare)):
                self.frequencies.update(dict.fromkeys(names, unit._replace(bare=())))
                return self._frequency(value)
            return self._probability(value)

        return self._convert(holder, expression, use)

    def _event(self, event: el.Event) -> el.Event:
        if not isinstance(event, el.BasicEvent):
            return event
        value = event.probability
        if not isinstance(value, float | None):
            value = self._value(event, [event.name], value)
        if event.name in self.frequencies:
            return _as_frequency(event, probability=value)
        return event if value == event.probability else replace(event, probability=value)

    def _group(self, group: el.CcfGroup) -> el.CcfGroup:
        levels = [level for level, _ in group.factors]
        factors = self._probabilities(group, (factor for _, factor in group.factors))
        return replace(
            group,
            distribution=self._value(group, group.members, group.distribution),
            factors=tuple(zip(levels, factors, strict=True)),
        )

    def _initiator(self, initiator: el.Initiator) -> el.Initiator:
        def use(value: WithUnit) -> Expression:
            if (frequency := self._frequency(value)) != value.expression:
                cause = f"the frequency of {initiator.title} is converted to per year"
                self.findings.append(Finding("note", cause, initiator.where, "unit-converted"))
            return frequency

        if isinstance(initiator.frequency, el.ValueOf | None):
            return initiator
        return replace(initiator, frequency=self._convert(initiator, initiator.frequency, use))

    def _holder(self, holder: Any) -> Any:
        """Return a rule or a phase with its instructions converted."""
        return replace(holder, instructions=self._instructions(holder, holder.instructions))

    def _node(self, tree: el.Named, node: Node) -> Node:
        def changed(part: Any) -> Any:
            return replace(part, instructions=self._instructions(tree, part.instructions))

        if isinstance(node, Fork):
            return replace(node, branches=tuple(map(changed, node.branches)))
        return changed(node)  # type: ignore[no-any-return]

    def _instructions(self, holder: el.Named, items: Instructions) -> Instructions:
        return tuple(self._instruction(holder, item) for item in items)

    def _instruction(self, holder: el.Named, item: Instruction) -> Instruction:
        match item:
            case Block(inner):
                return replace(item, instructions=self._instructions(holder, inner))
            case If(condition, then, otherwise):
                return replace(
                    item,
                    condition=self._convert(holder, condition, lambda v: v.expression, item.where),
                    then=self._instruction(holder, then),
                    otherwise=otherwise and self._instruction(holder, otherwise),
                )
            case Factor() | SetValue():
                use = self._setting(item) if isinstance(item, SetValue) else self._probability
                value = self._convert(holder, item.expression, use, item.where)
                return replace(item, expression=value)
        return item

    def _setting(self, item: SetValue) -> Callable[[WithUnit], Expression]:
        """Return the function that converts the value of a set-instruction.

        A bare number is taken to be in the unit of the value that it replaces.
        """
        converter = self.converter
        if item.kind == "parameter":
            unit = converter.units.get(item.name)
            return (lambda value: converter.into(value, unit)) if unit else converter.number
        if stated := self.frequencies.get(item.name):
            return lambda value: self._frequency(WithUnit(value.expression, value.unit or stated))
        return self._probability

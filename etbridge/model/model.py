"""The `Model` class, and functions that merge models, look names up and walk their contents."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, TypeVar

from etbridge.errors import IN_TWO_FILES, UNDEFINED, Finding, InputError, comma_list, suggestion
from etbridge.model import elements as el
from etbridge.model.language.expression import Call, Expression, MissionTime, parts
from etbridge.model.language.formula import Formula
from etbridge.model.language.instruction import (
    Collect,
    Factor,
    If,
    Instruction,
    SetLogic,
    SetValue,
    nested,
)
from etbridge.model.language.standard_forms import FORMS
from etbridge.model.measures import read_data
from etbridge.model.risk_data import RISK_ATTRIBUTES, RiskData
from etbridge.model.tree import Tree, instructions_of
from etbridge.plugin.registry import as_svg
from etbridge.text.units import HOURS_PER_YEAR, UNITS

if TYPE_CHECKING:
    from etbridge.model.graph import TreeGraph

N = TypeVar("N", bound=el.Named)
T = TypeVar("T")


@dataclass(frozen=True, repr=False)
class Model(el.Described):
    """Event trees with their components, fault trees and data. A model never changes.

    Get one from `read` or `build_model`. Two models are equal if they define the same things in
    the same way. The fields that are not listed here are private.

    Attributes
    ----------
    name : str
        The name, which may be empty.
    label : str
        A description.
    mission_time : float or None
        In `time_unit`. None stands for one year.
    time_unit : {"hours", "years"}
        The unit of times and rates.
    trees : dict of str to networkx.DiGraph
        The event trees by name.
    sources : tuple of str
        The files that it was read from, as they were named.
    notes : tuple of Finding
        The remarks made on reading.

    Examples
    --------
    >>> import etbridge as et
    >>> tree = et.generate(et.component(name, probability=0.25) for name in ["A", "B"])
    >>> model = et.build_model(tree, name="plant", mission_time=24)
    >>> model
    <Model plant: 1 event tree, 2 components>
    >>> model.trees
    {'tree': <Tree tree: A, B>}
    """

    name: str = ""
    mission_time: float | None = None  # in `time_unit`; None is one year
    time_unit: str = "hours"
    event_trees: dict[str, Tree] = field(default_factory=dict)
    initiators: dict[str, el.Initiator] = field(default_factory=dict)
    initiator_groups: dict[str, el.InitiatorGroup] = field(default_factory=dict)
    components: dict[str, el.Component] = field(default_factory=dict)
    events: dict[str, el.Event] = field(default_factory=dict)
    parameters: dict[str, el.Parameter] = field(default_factory=dict)
    containers: dict[str, el.Container] = field(default_factory=dict)  # by dotted path
    ccf_groups: dict[str, el.CcfGroup] = field(default_factory=dict)
    substitutions: tuple[el.Substitution, ...] = ()
    rules: dict[str, el.Rule] = field(default_factory=dict)
    alignments: dict[str, el.Alignment] = field(default_factory=dict)
    consequences: dict[str, el.Consequence] = field(default_factory=dict)
    consequence_groups: dict[str, el.ConsequenceGroup] = field(default_factory=dict)
    risk: RiskData = field(default_factory=RiskData)
    times_converted: bool = field(default=False, compare=False)  # if so, `time_unit` is fixed
    sources: tuple[str, ...] = field(default=(), compare=False)  # the files, as they were named
    included: tuple[str, ...] = field(default=(), compare=False)  # other files that were read
    notes: tuple[Finding, ...] = field(default=(), compare=False)  # remarks made on reading

    @property
    def trees(self) -> dict[str, TreeGraph]:
        """The event trees by name, each as a new DiGraph that every function accepts."""
        from etbridge.model.graph import to_graph

        return {name: to_graph(tree, self) for name, tree in self.event_trees.items()}

    @property
    def time(self) -> float:
        """The mission time in the model's unit of time."""
        if self.mission_time is None:
            return HOURS_PER_YEAR / UNITS[self.time_unit][1]
        return self.mission_time

    @property
    def sound_risk(self) -> RiskData:
        """The end-state data and the limits. Raises InputError if any statement is faulty."""
        if self.risk.rejected:
            raise InputError(self.risk.rejected[0].reason, self.where)
        return self.risk

    def _attributes_named(self, name: str) -> tuple[el.Attribute, ...]:
        # To a caller of `attribute`, a limit that an Open-PSA file gave is still an attribute.
        return self.risk.as_attributes() if name in RISK_ATTRIBUTES else self.attributes

    def __repr__(self) -> str:
        sizes = {kind.replace("_", " "): len(table) for kind, table in tables(self).items()}
        counts = [f"{n} {kind[:-1] if n == 1 else kind}" for kind, n in sizes.items() if n]
        title = f"Model {self.name or comma_list(self.sources, 3)}".strip()
        return f"<{title}: {', '.join(counts) or 'empty'}>"

    def _repr_svg_(self) -> str | None:
        return as_svg(self) if self.event_trees else None


def tables(model: Model) -> dict[str, dict[str, Any]]:
    """Return each of a model's tables of definitions, by the name of its field."""
    values = {item.name: getattr(model, item.name) for item in fields(model)}
    return {name: value for name, value in values.items() if isinstance(value, dict)}


def risk_from_attributes(model: Model) -> Model:
    """Return a model whose attributes for limits and end-state data have moved into `risk`."""
    free = tuple(item for item in model.attributes if item.name not in RISK_ATTRIBUTES)
    risk = RiskData.from_attributes(model.attributes).joined(model.risk)
    return replace(model, attributes=free, risk=risk)


def risk_as_attributes(model: Model) -> Model:
    """Return a model whose `risk` has moved into attributes, for formats with no other place."""
    return replace(model, attributes=model.attributes + model.risk.as_attributes(), risk=RiskData())


def define(table: dict[str, N], element: N, faults: list[Finding], key: str | None = None) -> None:
    """Add an element to a table under its name or `key`. If that is taken, add to `faults`."""
    first = table.setdefault(element.name if key is None else key, element)
    if first is not element:
        kind = "" if first.noun == element.noun else f" as a {first.noun}"
        place = f" at {first.where}" if first.where else ""
        message = f"{element.title} is defined twice" + f": first{kind}{place}" * bool(kind + place)
        files = {each.where.file for each in (first, element) if each.where}
        faults.append(Finding("error", message, element.where, IN_TWO_FILES * (len(files) > 1)))


def merge(models: Iterable[Model], faults: list[Finding]) -> Model:
    """Return one model from several parts. Repeated definitions and conflicts go into `faults`."""
    merged, *others = models
    for other in others:
        joined = {name: dict(table) for name, table in tables(merged).items()}
        for name, table in tables(other).items():
            if not joined[name]:
                joined[name] = dict(table)
                continue
            for key, element in table.items():
                define(joined[name], element, faults, key)
        clock = _shared_clock(merged, other, faults)
        changes: dict[str, Any] = dict(joined)
        merged = replace(
            merged,
            name=merged.name or other.name,
            label=merged.label or other.label,
            attributes=merged.attributes + other.attributes,
            risk=merged.risk.joined(other.risk),
            mission_time=clock.mission_time,
            time_unit=clock.time_unit,
            substitutions=merged.substitutions + other.substitutions,
            included=merged.included + other.included,
            notes=merged.notes + other.notes,
            **changes,
        )
    return merged


def _shared_clock(first: Model, second: Model, faults: list[Finding]) -> Model:
    """Return the part whose mission time and unit of time the merged model takes."""
    timed = [m for m in (first, second) if m.mission_time is not None]
    if first.time_unit != second.time_unit:
        in_hours, clock = (first, second) if first.time_unit == "hours" else (second, first)
        used = (
            part for _, expression, _ in all_expressions(in_hours) for part in parts(expression)
        )
        if in_hours.mission_time is not None or MissionTime() in used:
            message = "one part of the model has its times and rates in hours, and one in years"
            faults.append(Finding("error", message, second.where))
        return clock
    if len({m.mission_time for m in timed}) > 1:
        message = "the parts of the model give different mission times; state it only once"
        faults.append(Finding("error", message, second.where))
    return timed[0] if timed else first


def lookup(table: Mapping[str, T], name: str, noun: str) -> T:
    """Return the element of this name, or raise InputError with a suggestion."""
    if name not in table:
        cause = f'the model has no {noun} "{name}"{suggestion(name, table)}'
        raise InputError([Finding("error", cause, None, UNDEFINED, about=name)])
    return table[name]


def inherited(model: Model, element: el.Scoped, attribute: str) -> str | None:
    """Return an element's attribute, or else that of its nearest container, or of the model."""
    paths = (".".join(element.scope[:depth]) for depth in range(len(element.scope), 0, -1))
    holders = [element, *(model.containers[p] for p in paths if p in model.containers), model]
    return next((v for each in holders if (v := each.attribute(attribute)) is not None), None)


def pick_tree(model: Model, name: str | None) -> Tree:
    """Return the named event tree. `name` may be None if the model has only one."""
    if name is not None:
        return lookup(model.event_trees, name, "event tree")
    if not model.event_trees:
        raise InputError("the model has no event tree")
    if len(model.event_trees) > 1:
        raise InputError(f"say which tree is meant: {comma_list(model.event_trees)}")
    return next(iter(model.event_trees.values()))


def with_tree(model: Model, tree: Tree) -> Model:
    """Return a model in which this tree is added, or replaces its namesake."""
    return replace(model, event_trees={**model.event_trees, tree.name: tree})


def all_instructions(model: Model) -> Iterator[tuple[el.Named, Instruction]]:
    """Yield (holder, instruction) for all instructions of trees, rules and phases, nested too."""
    for tree in model.event_trees.values():
        for node in tree.nodes:
            yield from ((tree, item) for item in nested(instructions_of(node)))
    phases = [phase for alignment in model.alignments.values() for phase in alignment.phases]
    holders: list[el.Rule | el.Phase] = [*model.rules.values(), *phases]
    for holder in holders:
        yield from ((holder, item) for item in nested(holder.instructions))


def set_instructions(model: Model) -> list[SetLogic | SetValue]:
    """List the instructions that give a gate, an event or a parameter another definition."""
    return [item for _, item in all_instructions(model) if isinstance(item, SetLogic | SetValue)]


def all_formulas(model: Model) -> Iterator[tuple[el.Named, Formula, Any]]:
    """Yield (holder, formula, place) for the formulas outside gates and partitions.

    An event that a substitution or an initiator names counts as a formula.
    """
    for holder, item in all_instructions(model):
        if isinstance(item, Collect | SetLogic):
            yield holder, item.formula, item.where or holder.where
    for rule in model.substitutions:
        yield rule, rule.hypothesis, rule.where
        for name in rule.source + (() if isinstance(rule.target, bool) else rule.target):
            yield rule, name, rule.where
    for initiator in model.initiators.values():
        if isinstance(initiator.frequency, el.ValueOf) and initiator.frequency.kind == "event":
            yield initiator, initiator.frequency.name, initiator.where


def all_expressions(model: Model) -> Iterator[tuple[el.Named, Expression, Any]]:
    """Yield (holder, expression, place) for every expression that is not a plain number."""
    held: list[tuple[el.Named, Any]] = [(p, p.expression) for p in model.parameters.values()]
    held += [
        (event, event.probability)
        for event in model.events.values()
        if isinstance(event, el.BasicEvent) and not isinstance(event.probability, float)
    ]
    held += [(c, p) for c in model.components.values() for p in c.probabilities]
    held += [(i, i.frequency) for i in model.initiators.values()]
    for group in model.ccf_groups.values():
        held += [(group, group.distribution), *((group, factor) for _, factor in group.factors)]
    for holder, expression in held:
        if expression is not None and not isinstance(expression, float | int | el.ValueOf):
            yield holder, expression, holder.where
    for holder, item in all_instructions(model):
        if isinstance(item, Factor | SetValue | If):
            expression = item.condition if isinstance(item, If) else item.expression
            if not isinstance(expression, float | int):
                yield holder, expression, item.where or holder.where


def expression_parts(model: Model) -> Iterator[Expression]:
    """Yield every part of every expression, also of the data of sequences and end states."""
    ends = (end for tree in model.event_trees.values() for end in tree.ends())
    holders = (*ends, *model.consequences.values(), *model.consequence_groups.values())
    data = [datum for each in holders if each.attributes for datum in read_data(each.attributes)]
    data += [datum for each in model.risk.end_states.values() for datum in each.values()]
    expressions = [expression for _, expression, _ in all_expressions(model)]
    expressions += [value for datum in data if (value := datum.amount(model.parameters))]
    for expression in {id(each): each for each in expressions}.values():
        yield from parts(expression)


def has_expert_ranges(model: Model) -> bool:
    """Whether a model uses `triangular` or `pert`, which need format version 3."""
    return any(isinstance(part, Call) and part.name in FORMS for part in expression_parts(model))

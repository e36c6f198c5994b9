"""Follow a model's references: initiators to trees, trees to trees, and gates to their inputs."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from etbridge.model import elements as el
from etbridge.model.language.coerce import as_frequency
from etbridge.model.language.formula import atoms
from etbridge.model.language.instruction import Instructions, Link, UseRule, nested
from etbridge.model.model import Model, all_formulas, lookup
from etbridge.model.tree import Tree, instructions_of
from etbridge.support.walk import post_order


class Start(NamedTuple):
    """A tree and the initiator that starts it, if there is one."""

    initiator: str | None
    tree: str

    @property
    def name(self) -> str:
        """The name by which users choose this start: its initiator's, or else its tree's."""
        return self.initiator or self.tree


def find_start(among: Iterable[Start], name: str) -> Start:
    """Return the start of this name, or raise InputError with a suggestion."""
    return lookup({start.name: start for start in among}, name, "initiator")


def started_by(model: Model, tree: str, initiator: str | None, frequency: object) -> Model:
    """Return the model with an initiator for `tree`, unless both name and frequency are None."""
    if initiator is None and frequency is None:
        return model
    value = None if frequency is None else as_frequency(frequency, model.parameters)
    new = el.Initiator(initiator or tree, tree, value)
    return replace(model, initiators={**model.initiators, new.name: new})


def members(groups: Mapping[str, el.InitiatorGroup | el.ConsequenceGroup], name: str) -> list[str]:
    """List the initiators or consequences in a group and its subgroups, once each."""

    def inside(member: el.Member) -> tuple[el.Member, ...]:
        return groups[member.name].members if member.is_group else ()

    return [m.name for m in post_order([el.Member(name, True)], inside) if not m.is_group]


def trees_started(model: Model) -> dict[str, list[str]]:
    """Return the trees that each initiator starts, by itself or as a member of groups."""
    started = {name: [i.tree] if i.tree else [] for name, i in model.initiators.items()}
    for group in model.initiator_groups.values():
        for name in members(model.initiator_groups, group.name):
            if group.tree and group.tree not in started[name]:
                started[name].append(group.tree)
    return started


def starts(model: Model) -> list[Start]:
    """List each initiator with its tree, then the trees that nothing starts or transfers to."""
    initiated = [Start(name, trees[0]) for name, trees in trees_started(model).items() if trees]
    reached = {start.tree for start in initiated}
    reached.update(name for tree in model.event_trees.values() for name in links(model, tree))
    return initiated + [Start(None, name) for name in model.event_trees if name not in reached]


def rules_used(instructions: Instructions) -> Iterator[str]:
    """Yield the names of the rules that instructions use, without following those rules."""
    return (item.name for item in nested(instructions) if isinstance(item, UseRule))


def links(model: Model, tree: Tree) -> list[str]:
    """List the trees that a tree can transfer to in one step, also through its rules."""
    direct = tuple(item for node in tree.nodes for item in instructions_of(node))
    rules = post_order(rules_used(direct), lambda name: rules_used(model.rules[name].instructions))
    instructions = direct + tuple(item for name in rules for item in model.rules[name].instructions)
    return list(dict.fromkeys(item.tree for item in nested(instructions) if isinstance(item, Link)))


def linked_trees(model: Model, name: str) -> list[Tree]:
    """List the named tree, then all the trees that it can reach by transfers."""
    trees = model.event_trees
    order = post_order([name], lambda n: [t for t in links(model, trees[n]) if t in trees])
    return [trees[n] for n in reversed(list(order))]


def only_tree(model: Model, name: str) -> Model:
    """Return the model cut down to one tree, its initiators and the trees that it transfers to.

    If such an initiator takes its frequency from consequences, the whole model is returned.
    """
    kept = {i for i, trees in trees_started(model).items() if trees == [name]}
    initiators = {i: replace(v, tree=name) for i, v in model.initiators.items() if i in kept}
    if any(isinstance(i.frequency, el.ValueOf) for i in initiators.values()):
        kinds = {getattr(i.frequency, "kind", "event") for i in initiators.values()}
        if kinds != {"event"}:  # its frequency comes from other trees
            return model
    consequences = {c: v for c, v in model.consequences.items() if v.initiator in kept}
    groups = {
        group.name: replace(
            group, members=tuple(m for m in group.members if m.is_group or m.name in consequences)
        )
        for group in model.consequence_groups.values()
    }
    return replace(
        model,
        event_trees={tree.name: tree for tree in linked_trees(model, name)},
        initiators=initiators,
        initiator_groups={},
        consequences=consequences,
        consequence_groups=groups if consequences else {},
    )


def top_gates(model: Model) -> list[str]:
    """List the gates that no other gate uses."""
    gates = [event for event in model.events.values() if isinstance(event, el.Gate)]
    used = {atom for gate in gates for atom in atoms(gate.formula)}
    return [gate.name for gate in gates if gate.name not in used]


def inputs(model: Model, name: str) -> list[str]:
    """List the defined events that a gate's formula names. Any other event has no inputs."""
    event = model.events.get(name)
    if not isinstance(event, el.Gate):
        return []
    return [a for a in atoms(event.formula) if isinstance(a, str) and a in model.events]


def events_in_use(model: Model) -> list[str]:
    """List the events that the model's logic reaches, each gate after its inputs.

    The search starts from `all_formulas` and the partitions, and without trees from the top gates.
    """
    formulas = [formula for _, formula, _ in all_formulas(model)]
    for tree in model.event_trees.values():
        formulas += [p.condition for p in tree.partitions if p.condition is not None]
    named = [a for f in formulas for a in atoms(f) if isinstance(a, str) and a in model.events]
    roots = named if model.event_trees else named + top_gates(model)
    return list(post_order(roots, lambda name: inputs(model, name)))


def frequency_source(model: Model, start: Start | None) -> object:
    """Return what gives a start its frequency: an expression, a ValueOf or None."""
    return model.initiators[start.initiator].frequency if start and start.initiator else None


def feeding(model: Model, start: Start) -> list[el.Consequence]:
    """List the consequences that a start's initiator stands for."""
    match frequency_source(model, start):
        case el.ValueOf("consequence", name):
            return [model.consequences[name]]
        case el.ValueOf("consequence-group", name):
            return [model.consequences[each] for each in members(model.consequence_groups, name)]
    return []


def initiating_event(model: Model, start: Start) -> str | None:
    """Return the gate or basic event that a start's initiator takes its frequency from, if any."""
    source = frequency_source(model, start)
    return source.name if isinstance(source, el.ValueOf) and source.kind == "event" else None

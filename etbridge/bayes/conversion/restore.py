"""Bring back the model that a network was made from, with the changes made to the network.

The network is made again from its record, and compared. New data of an event or a component goes
into the model as it is. Any other change gives branches new probabilities; see `requantify.py`.
"""

import zlib
from dataclasses import replace

import numpy as np

from etbridge.bayes.conversion.export import ExportedNetwork
from etbridge.bayes.conversion.record import Stale, read_origin
from etbridge.bayes.conversion.requantify import EditedNetwork
from etbridge.bayes.network.net import Net
from etbridge.errors import EtbridgeError, Finding, comma_list
from etbridge.model import elements as el
from etbridge.model.checks.check import checked
from etbridge.model.common_cause import expand_ccf
from etbridge.model.evaluation.units import without_units
from etbridge.model.links import find_start, only_tree, starts
from etbridge.model.model import Model
from etbridge.model.tree import End, Node, map_nodes

# What a record that is not ours can raise, since it may hold anything anywhere.
_DAMAGE = (
    *(EtbridgeError, zlib.error, ValueError, TypeError, LookupError),
    *(AttributeError, ArithmeticError, AssertionError, RecursionError),
)


def restored(net: Net) -> Model:
    """Return the model, with remarks on the changes in its notes, or raise Stale."""
    try:
        model, initiator, compact, lean = read_origin(net.origin)
        made = ExportedNetwork(checked(model), initiator, compact, lean)
    except Stale:
        raise
    except _DAMAGE:
        raise Stale("the record of the network's tree is damaged") from None
    old = made.net.variables
    notes = [note for note in net.notes if note.message not in {n.message for n in made.notes}]
    changed = [name for name in old if name in net.variables and not _same(name, net, made.net)]
    if changed or old.keys() != net.variables.keys():
        model = _with_changes(model, made, net, changed, notes)
    model = _with_labels(model, made, net)
    if initiator is not None:
        model = _only(model, initiator)
    return replace(model, notes=tuple(notes))


def _same(name: str, new: Net, old: Net) -> bool:
    """Whether a node has the same table, in whatever order its parents and states now come."""
    mine, theirs = new.variables[name], old.variables[name]
    if set(mine.parents) != set(theirs.parents):
        return False
    table = mine.table.transpose([*map(mine.parents.index, theirs.parents), len(mine.parents)])
    for axis, node in enumerate([*theirs.parents, name]):
        states, before = new.variables[node].states, old.variables[node].states
        if set(states) != set(before):
            return False
        table = table.take([states.index(state) for state in before], axis)
    return bool(np.allclose(table, theirs.table, rtol=1e-12, atol=0))


def _with_changes(
    model: Model, made: ExportedNetwork, net: Net, changed: list[str], notes: list[Finding]
) -> Model:
    old = made.net.variables
    edited = EditedNetwork(made, net)
    data = [
        name
        for name in changed
        if (name in made.roots or _is_switched(made, net, name))
        and not net.variables[name].parents
        and set(net.variables[name].states) == set(old[name].states)
    ]
    others = [name for name in changed if name in edited.causes and name not in data]
    lost = [name for name in changed if name not in edited.causes and name not in data]
    if grouped := [n for n in (*data, *others) if n in made.events and _in_group(model, n)]:
        cause = f"the common-cause groups are now gates and events, since {comma_list(grouped)}"
        notes.append(Finding("note", f"{cause} changed", code="common-cause-expanded"))
        model = expand_ccf(without_units(model))
    before, model = model, _with_data(model, net, data)
    # Other paths read these with other data, which must stay as it is.
    apart = [name for name in data if name in made.compiled.encoder.rewritten]
    if (others or apart) and not (not others and edited.agrees(model)):
        model = _with_data(before, net, [name for name in data if name not in apart])
        if found := edited.requantified(model, [*others, *apart], notes):
            model = found
        else:
            lost += [*others, *apart]
    for node in made.sequences:
        chain = [n for n in lost if n == node or n in _helpers_of(made, node)]
        if chain and (found := edited.redirected(model, node)):
            model, lost = found, [name for name in lost if name not in chain]
    for node in [name for name in lost if name in made.end_states]:
        if found := _with_end_states(model, made, net, node):
            model, lost = found, [name for name in lost if name != node]
    added = [name for name in net.variables if name not in old]
    if summed := [name for name in added if name in edited.causes]:
        notes.append(
            Finding(
                "note",
                f"the tree has no column for {comma_list(summed)}: summed out",
                code="node-summed-out",
            )
        )
    if idle := [name for name in added if name not in edited.causes]:
        cause = f"the new nodes {comma_list(idle, 20)}, on which no branch depends"
        notes.append(Finding("warning", f"not carried: {cause}", code="not-carried"))
    if removed := [name for name in made.named if name not in net.variables]:
        notes.append(
            Finding(
                "warning",
                f"not carried: the removal of {comma_list(removed, 20)}",
                code="not-carried",
            )
        )
    if lost:
        cause = f"the changes to {comma_list(lost, 20)}, which this tree cannot hold"
        advice = "for the network's own numbers, name the variables to make a tree of"
        notes.append(Finding("warning", f"not carried: {cause}; {advice}", code="not-carried"))
    return model


def _is_switched(made: ExportedNetwork, net: Net, name: str) -> bool:
    """Whether this is a house event that the gates read, and that is still certain."""
    is_house = isinstance(made.plain.model.events.get(name), el.HouseEvent)
    return is_house and name in made.compiled.encoder.own and net.variables[name].table.max() == 1


def _helpers_of(made: ExportedNetwork, node: str) -> set[str]:
    return set(made.net.ancestry([node])) - set(made.named)


def _in_group(model: Model, name: str) -> bool:
    members = (member for group in model.ccf_groups.values() for member in group.members)
    return name in members or not (name in model.events or name in model.components)


def _with_data(model: Model, net: Net, names: list[str]) -> Model:
    events, components = dict(model.events), dict(model.components)
    for name in names:
        shares = dict(
            zip(net.variables[name].states, net.variables[name].table.tolist(), strict=True)
        )
        if component := components.get(name):
            values = tuple(shares[state] for state in component.states)
            components[name] = replace(component, probabilities=values)
        elif isinstance(event := events[name], el.BasicEvent):
            events[name] = replace(event, probability=shares["true"])
        elif isinstance(event, el.HouseEvent):
            events[name] = replace(event, value=shares["true"] == 1)
    return replace(model, events=events, components=components)


def _with_end_states(model: Model, made: ExportedNetwork, net: Net, node: str) -> Model | None:
    """Return the model in which each sequence has the end state that the table now gives it."""
    parent, unnamed = made.end_states[node]
    states, parents, table, *_ = net.variables[node]
    if parents != (parent,) or (table.max(axis=-1) < 1).any() or model.consequences:
        return None
    rows = dict(zip(net.variables[parent].states, table.argmax(axis=-1).tolist(), strict=True))
    if not made.sequences[parent].keys() <= rows.keys():
        return None
    wanted = {
        (each.tree, each.name): None if (end := states[rows[state]]) in unnamed else end
        for state, each in made.sequences[parent].items()
        if states[rows[state]] != each.end_state
        and (each.end_state or states[rows[state]] not in unnamed)
    }
    trees = model.event_trees
    named = {(end.owner or name, end.name) for name, tree in trees.items() for end in tree.ends()}
    rivals = [each for key, own in made.sequences.items() if key != parent for each in own.values()]
    if not wanted.keys() <= named or any((each.tree, each.name) in wanted for each in rivals):
        return None

    def change(end: Node, tree: str) -> Node:
        if isinstance(end, End) and (key := (end.owner or tree, end.name or "")) in wanted:
            return replace(end, end_state=wanted[key])
        return end

    trees = {n: map_nodes(tree, lambda end, n=n: change(end, n)) for n, tree in trees.items()}  # type: ignore[misc]
    try:
        return checked(replace(model, event_trees=trees))
    except EtbridgeError:  # a partition names an end state that is gone
        return None


def _with_labels(model: Model, made: ExportedNetwork, net: Net) -> Model:
    """Take over the labels that events, components and functional events were given."""
    new = {
        node: text
        for node, text in net.labels.items()
        if text.split() != made.labels.get(node, "").split() and text != node
    }
    asked = {
        (visit.tree.name, made.catalog.entries[barrier.entry].name): new[barrier.node]
        for barrier in made.barriers.routed
        if barrier.node in new
        for visit in barrier.visits
    }
    trees = {
        name: replace(
            tree,
            columns=tuple(
                replace(c, label=asked.get((name, c.name), c.label)) for c in tree.columns
            ),
        )
        for name, tree in model.event_trees.items()
    }
    return replace(
        model,
        event_trees=trees,
        events={n: replace(e, label=new.get(n, e.label)) for n, e in model.events.items()},
        components={n: replace(c, label=new.get(n, c.label)) for n, c in model.components.items()},
    )


def _only(model: Model, initiator: str) -> Model:
    """Return what follows one initiator, unless that needs the others."""
    part = only_tree(model, find_start(starts(model), initiator).tree)
    own = {name: each for name, each in part.initiators.items() if name == initiator}
    for candidate in (replace(part, initiators=own), part):
        try:
            return checked(candidate)
        except EtbridgeError:
            continue
    return model

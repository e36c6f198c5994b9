"""Bring back the model that a network was made from, with the changes made to the network.

The network is made again from its record, and compared. New data of an event or a component goes
into the model as it is. Any other change gives branches new probabilities; see `requantify.py`.
"""

from dataclasses import replace

import numpy as np

from etbridge.bayes.conversion.export import ExportedNetwork
from etbridge.bayes.conversion.record import damaged, read_record
from etbridge.bayes.conversion.requantify import EditedNetwork
from etbridge.bayes.network.net import Net
from etbridge.errors import EtbridgeError, Finding, InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.checks.check import checked
from etbridge.model.common_cause import expand_ccf
from etbridge.model.evaluation.units import without_units
from etbridge.model.links import find_start, only_tree, starts
from etbridge.model.model import Model
from etbridge.model.tree import End, Node, map_nodes


def restored(net: Net) -> Model:
    """Return the recorded model with the network's edits carried in, or raise UnusableRecord."""
    model, initiator, compact, lean, with_causes = read_record(net.origin)
    try:
        exported = ExportedNetwork(checked(model), initiator, compact, lean, with_causes)
    except InputError as error:  # a model with errors cannot have made a network
        raise damaged(error) from None
    old = exported.net.variables
    of_the_export = {replace(note, where=None) for note in exported.notes}
    notes = [note for note in net.notes if replace(note, where=None) not in of_the_export]
    changed = [name for name in old if name in net.variables and not _same(name, net, exported.net)]
    if changed or old.keys() != net.variables.keys():
        both_sides = exported.both_sides
        changes = _Changes(both_sides.model if both_sides else model, exported, net, changed)
        model, notes = changes.carried(), notes + changes.notes
        if both_sides:
            model = both_sides.bow_tie(model, notes)
    model = _with_labels(model, exported, net)
    if initiator is not None:
        model = _only(model, initiator)
    return replace(model, notes=tuple(notes))


def _same(name: str, new: Net, old: Net) -> bool:
    """Whether a node has the same table in both networks, in any order of parents and states."""
    edited, was = new.variables[name], old.variables[name]
    if set(edited.parents) != set(was.parents):
        return False
    table = edited.table.transpose([*map(edited.parents.index, was.parents), len(edited.parents)])
    for axis, node in enumerate([*was.parents, name]):
        states, before = new.variables[node].states, old.variables[node].states
        if set(states) != set(before):
            return False
        table = table.take([states.index(state) for state in before], axis)
    # The relative tolerance allows for rounding in files and other tools.
    return bool(np.allclose(table, was.table, rtol=1e-12, atol=0))


class _Changes:
    """Carries the edits of a network into the model that it was made from, as far as they fit.

    `changed` names the nodes whose tables were edited. They are divided into `own_data` (an
    element's own probabilities), `tables` (others that the paths depend on) and `pending` (not yet
    carried).
    """

    def __init__(
        self, model: Model, exported: ExportedNetwork, net: Net, changed: list[str]
    ) -> None:
        self.model, self.exported, self.net = model, exported, net
        self.edited = EditedNetwork(exported, net)
        self.notes: list[Finding] = []
        self.own_data = [name for name in changed if self._is_own_data(name)]
        rest = [name for name in changed if name not in self.own_data]
        # An initiator's fault tree has no branches that could take a new table's numbers.
        fixed = self._initiators_nodes()
        self.tables = [name for name in rest if name in self.edited.causes and name not in fixed]
        self.pending = [name for name in rest if name not in self.tables]

    def _initiators_nodes(self) -> set[str]:
        """Return the nodes of the initiators' fault trees, if the network was made with them."""
        net, both_sides = self.exported.net, self.exported.both_sides
        return set(net.ancestry(both_sides.causes & net.variables.keys())) if both_sides else set()

    def carried(self) -> Model:
        """Return the model with the changes. Afterwards `notes` says which were not carried."""
        self._expand_common_causes()
        self._carry_probabilities()
        self._carry_sequences()
        self._carry_end_states()
        self._report()
        return self.model

    def _is_own_data(self, name: str) -> bool:
        """Whether a node's new table can simply become the data of its event or component."""
        new, old = self.net.variables[name], self.exported.net.variables[name]
        is_input = name in self.exported.roots or _is_switched(self.exported, self.net, name)
        return is_input and not new.parents and set(new.states) == set(old.states)

    def _expand_common_causes(self) -> None:
        """Expand the common-cause groups if one of their events changed: no factor can say so."""
        events = (name for name in (*self.own_data, *self.tables) if name in self.exported.events)
        if grouped := [name for name in events if _in_group(self.model, name)]:
            cause = f"the common-cause groups are now gates and events, since {comma_list(grouped)}"
            self.notes.append(Finding("note", f"{cause} changed", code="common-cause-expanded"))
            self.model = expand_ccf(without_units(self.model))

    def _carry_probabilities(self) -> None:
        """Put new data into the elements. Where that is not enough, give branches new numbers."""
        # Other paths read these elements with other data, which must stay as it is.
        read_apart = set(self.exported.compiled.read_apart)
        apart = [name for name in self.own_data if name in read_apart]
        with_data = _with_data(self.model, self.net, self.own_data)
        if not self.tables and (not apart or self.edited.agrees(with_data)):
            self.model = with_data
            return
        shared = [name for name in self.own_data if name not in apart]
        self.model = _with_data(self.model, self.net, shared)
        if requantified := self.edited.requantified(self.model, self.tables + apart, self.notes):
            self.model = requantified
        else:
            self.pending += self.tables + apart

    def _carry_sequences(self) -> None:
        """Redirect paths to other sequences, as an edited table of the node "sequence" says."""
        for node in self.exported.sequences:
            with_helpers = {node, *_helpers_of(self.exported, node)}
            if with_helpers.intersection(self.pending) and (
                model := self.edited.redirected(self.model, node)
            ):
                self.model = model
                self.pending = [name for name in self.pending if name not in with_helpers]

    def _carry_end_states(self) -> None:
        """Give sequences other end states, as an edited table of the node "end_state" says."""
        for node in [name for name in self.pending if name in self.exported.end_states]:
            if model := _with_end_states(self.model, self.exported, self.net, node):
                self.model = model
                self.pending.remove(node)

    def _report(self) -> None:
        """Add remarks on the new nodes, the removed nodes and the changes that were not carried."""

        def not_carried(what: str) -> None:
            self.notes.append(Finding("warning", f"not carried: {what}", code="not-carried"))

        added = [name for name in self.net.variables if name not in self.exported.net.variables]
        if summed := [name for name in added if name in self.edited.causes]:
            cause = f"the tree has no column for {comma_list(summed)}, so they are summed out"
            self.notes.append(Finding("note", cause, code="node-summed-out"))
        if idle := [name for name in added if name not in self.edited.causes]:
            not_carried(f"the new nodes {comma_list(idle, 20)}, on which no branch depends")
        if removed := [name for name in self.exported.named if name not in self.net.variables]:
            not_carried(f"the removal of {comma_list(removed, 20)}")
        if self.pending:
            cause = f"the changes to {comma_list(self.pending, 20)}, which this tree cannot hold"
            advice = (
                "for the network's own numbers, name the variables to use as the tree's columns"
            )
            not_carried(f"{cause}; {advice}")


def _is_switched(exported: ExportedNetwork, net: Net, name: str) -> bool:
    """Whether a node is a house event that gates read, and still has one certain state."""
    is_house = isinstance(exported.plain.model.events.get(name), el.HouseEvent)
    return is_house and name in exported.compiled.variables and net.variables[name].table.max() == 1


def _helpers_of(exported: ExportedNetwork, node: str) -> set[str]:
    """Return the helper nodes among a node's ancestors."""
    return set(exported.net.ancestry([node])) - set(exported.named)


def _in_group(model: Model, name: str) -> bool:
    """Whether an event is a member of a common-cause group, or was made by expanding a group."""
    members = (member for group in model.ccf_groups.values() for member in group.members)
    return name in members or not (name in model.events or name in model.components)


def _with_data(model: Model, net: Net, names: list[str]) -> Model:
    """Return the model with the named events' and components' data taken from their nodes."""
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


def _with_end_states(model: Model, exported: ExportedNetwork, net: Net, node: str) -> Model | None:
    """Return the model with the end states that the table of `node` gives, or None on failure.

    The table must give each sequence one end state for certain, and changed sequences need names.
    """
    parent, placeholders = exported.end_states[node]
    states, parents, table, *_ = net.variables[node]
    if parents != (parent,) or (table.max(axis=-1) < 1).any() or model.consequences:
        return None
    rows = dict(zip(net.variables[parent].states, table.argmax(axis=-1).tolist(), strict=True))
    if not exported.sequences[parent].keys() <= rows.keys():
        return None
    wanted = {
        (each.tree, each.name): None if (end := states[rows[state]]) in placeholders else end
        for state, each in exported.sequences[parent].items()
        if states[rows[state]] != each.end_state
        and (each.end_state or states[rows[state]] not in placeholders)
    }
    trees = model.event_trees
    named = {(end.owner or name, end.name) for name, tree in trees.items() for end in tree.ends()}
    others = [
        each for key, own in exported.sequences.items() if key != parent for each in own.values()
    ]
    if not wanted.keys() <= named or any((each.tree, each.name) in wanted for each in others):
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


def _with_labels(model: Model, exported: ExportedNetwork, net: Net) -> Model:
    """Return the model with the network's edited labels of events, components and columns."""
    new = {
        node: text
        for node, text in net.labels.items()
        if text.split() != exported.labels.get(node, "").split() and text != node
    }
    asked = {
        (visit.tree.name, exported.catalog.entries[barrier.entry].name): new[barrier.node]
        for barrier in exported.barriers.routed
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
    """Return the part of a model that follows one initiator, or more if that part is not valid."""
    part = only_tree(model, find_start(starts(model), initiator).tree)
    initiators = {name: each for name, each in part.initiators.items() if name == initiator}
    for candidate in (replace(part, initiators=initiators), part):
        try:
            return checked(candidate)
        except EtbridgeError:
            continue
    return model

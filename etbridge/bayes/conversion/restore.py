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
    """Return the model, with remarks on the changes in its notes, or raise UnusableRecord."""
    model, initiator, compact, lean = read_record(net.origin)
    try:
        made = ExportedNetwork(checked(model), initiator, compact, lean)
    except InputError as error:  # a model with errors cannot have made a network
        raise damaged(error) from None
    old = made.net.variables
    of_the_export = {replace(note, where=None) for note in made.notes}
    notes = [note for note in net.notes if replace(note, where=None) not in of_the_export]
    changed = [name for name in old if name in net.variables and not _same(name, net, made.net)]
    if changed or old.keys() != net.variables.keys():
        changes = _Changes(model, made, net, changed)
        model, notes = changes.carried(), notes + changes.notes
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


class _Changes:
    """Carries the edits of a network into the model that it was made from, as far as they fit.

    `changed` names the nodes whose tables differ from those of the network as it was made.
    """

    def __init__(self, model: Model, made: ExportedNetwork, net: Net, changed: list[str]) -> None:
        self.model, self.made, self.net = model, made, net
        self.edited = EditedNetwork(made, net)
        self.notes: list[Finding] = []
        # A change is to an element's own data, or to another table that the paths depend on.
        self.own_data = [name for name in changed if self._is_own_data(name)]
        rest = [name for name in changed if name not in self.own_data]
        self.tables = [name for name in rest if name in self.edited.causes]
        self.pending = [name for name in rest if name not in self.edited.causes]

    def carried(self) -> Model:
        """Return the model with the changes. Afterwards `notes` says which were not carried."""
        self._expand_common_causes()
        self._carry_probabilities()
        self._carry_sequences()
        self._carry_end_states()
        self._report()
        return self.model

    def _is_own_data(self, name: str) -> bool:
        new, old = self.net.variables[name], self.made.net.variables[name]
        is_input = name in self.made.roots or _is_switched(self.made, self.net, name)
        return is_input and not new.parents and set(new.states) == set(old.states)

    def _expand_common_causes(self) -> None:
        """Write the groups out if one of their events changed, since no factor can say that."""
        events = (name for name in (*self.own_data, *self.tables) if name in self.made.events)
        if grouped := [name for name in events if _in_group(self.model, name)]:
            cause = f"the common-cause groups are now gates and events, since {comma_list(grouped)}"
            self.notes.append(Finding("note", f"{cause} changed", code="common-cause-expanded"))
            self.model = expand_ccf(without_units(self.model))

    def _carry_probabilities(self) -> None:
        """Put new data into the elements. Where that is not enough, give branches new numbers."""
        # Other paths read these elements with other data, which must stay as it is.
        read_apart = set(self.made.compiled.read_apart)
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
        """Lead paths to other sequences where the table of the node "sequence" now says so."""
        for node in self.made.sequences:
            own = {node, *_helpers_of(self.made, node)}
            if own.intersection(self.pending) and (
                model := self.edited.redirected(self.model, node)
            ):
                self.model = model
                self.pending = [name for name in self.pending if name not in own]

    def _carry_end_states(self) -> None:
        for node in [name for name in self.pending if name in self.made.end_states]:
            if model := _with_end_states(self.model, self.made, self.net, node):
                self.model = model
                self.pending.remove(node)

    def _report(self) -> None:
        """Add a remark for each new node, each removed node and each change that is left."""

        def not_carried(what: str) -> None:
            self.notes.append(Finding("warning", f"not carried: {what}", code="not-carried"))

        added = [name for name in self.net.variables if name not in self.made.net.variables]
        if summed := [name for name in added if name in self.edited.causes]:
            cause = f"the tree has no column for {comma_list(summed)}: summed out"
            self.notes.append(Finding("note", cause, code="node-summed-out"))
        if idle := [name for name in added if name not in self.edited.causes]:
            not_carried(f"the new nodes {comma_list(idle, 20)}, on which no branch depends")
        if removed := [name for name in self.made.named if name not in self.net.variables]:
            not_carried(f"the removal of {comma_list(removed, 20)}")
        if self.pending:
            cause = f"the changes to {comma_list(self.pending, 20)}, which this tree cannot hold"
            advice = "for the network's own numbers, name the variables to make a tree of"
            not_carried(f"{cause}; {advice}")


def _is_switched(made: ExportedNetwork, net: Net, name: str) -> bool:
    """Whether this is a house event that the gates read, and that is still certain."""
    is_house = isinstance(made.plain.model.events.get(name), el.HouseEvent)
    return is_house and name in made.compiled.variables and net.variables[name].table.max() == 1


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

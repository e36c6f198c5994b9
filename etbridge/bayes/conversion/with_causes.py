"""Rewrite a bow-tie so that its network holds both sides, and undo that on the way back.

This is the mapping of Khakzad, Khan and Amyotte (2013). Each initiator that has a fault tree gets
a small tree in front of its own, which asks the top event:

    top event true    ->  transfer to the initiator's own tree
    top event false   ->  the sequence "not started"

Frequency events exclude each other, so they become the states of one component, "cause", with
probabilities in proportion to their rates. Each keeps its name, as a gate on that state.
"""

import math
from dataclasses import replace
from typing import Any

from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.shared_causes import names_asked_after, names_under
from etbridge.errors import Finding, InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.checks.check import checked
from etbridge.model.language.formula import State, negated
from etbridge.model.language.instruction import Collect, Link, SetValue
from etbridge.model.links import Start, find_start, initiating_event, linked_trees
from etbridge.model.model import Model, all_instructions, tables
from etbridge.model.tree import Branch, End, Fork, Tree, TreeBuilder
from etbridge.support.escapes import Names
from etbridge.support.options import option
from etbridge.trees.inputs.new_values import NewValue, with_values

NOT_STARTED = "not started"


class BothSides:
    """`model` is the bow-tie `original` as a plain model, whose outcomes include the top event.

    `front_trees` names the trees that were put in front, and `causes` all that lies under their top
    events. `rates` has the frequency events, which are the states of the component `cause_node`.
    """

    def __init__(self, original: Model, initiator: str | None) -> None:
        compiled = CompiledModel(original, linked=False)
        self.original, self._expanded = original, compiled.model
        plain = compiled.model
        chosen = compiled.starts if initiator is None else [find_start(compiled.starts, initiator)]
        gates = {start: gate for start in chosen if (gate := initiating_event(plain, start))}
        if not gates:
            cause = "no initiator takes its frequency from a fault tree, so there are no causes"
            raise InputError(f"{cause}; tie one to a gate, or leave out {option('with_causes')}")
        self.causes = names_under(plain, gates.values())
        self.rates = _rates(compiled, gates)
        _check_askers(compiled, chosen, gates, set(self.rates))
        columns = (column.name for tree in plain.event_trees.values() for column in tree.columns)
        self.cause_node = Names(plain.events, plain.components, columns).fresh("cause")
        tree_names = Names(plain.event_trees)
        front = {
            start: _front_tree(plain, tree_names.fresh(f"{start.name} start"), start, gate)
            for start, gate in gates.items()
        }
        self.front_trees = {tree.name for tree in front.values()}
        self.model = self._with_cause_node(_with_front_trees(plain, compiled.starts, front))

    def _with_cause_node(self, model: Model) -> Model:
        if not self.rates:
            return model
        total = math.fsum(self.rates.values())
        shares = tuple(rate / total for rate in self.rates.values())
        label = "The frequency event that has happened"
        node = el.Component(self.cause_node, tuple(self.rates), shares, label=label)
        gates = {
            name: el.Gate(name, State(node.name, name), label=model.events[name].label)
            for name in self.rates
        }
        components = model.components | {node.name: node}
        return replace(model, events=model.events | gates, components=components)

    def bow_tie(self, edited: Model, notes: list[Finding]) -> Model:
        """Return the original with the edits that lead from `model` to `edited`.

        New shares of the frequency events keep their total rate.
        """
        changes = self._changes(edited)
        written = tables(self.original)
        is_written = all(name in written[kind] for kind in changes for name in changes[kind])
        new_rates = self._new_rates(edited)
        is_written &= all(
            isinstance(event := self.original.events.get(name), el.BasicEvent)
            and event.probability is not None
            for name in new_rates
        )
        base = self.original
        if not is_written:
            base = self._expanded
            cause = "the common-cause groups are written out as gates and events, since one changed"
            notes.append(Finding("note", cause, code="common-cause-expanded"))
        merged: dict[str, Any] = {
            kind: {n: item for n, item in (tables(base)[kind] | new).items() if item is not None}
            for kind, new in changes.items()
        }
        try:
            return checked(with_values(replace(base, **merged), new_rates, []))
        except InputError:
            cause = "not carried: the changes to the network, which leave no bow-tie"
            notes.append(Finding("warning", cause, code="not-carried"))
            return self.original

    def _changes(self, edited: Model) -> dict[str, dict[str, Any]]:
        """Return the edited elements of the bow-tie by table, with None for one that is gone."""
        added = {
            "event_trees": self.front_trees,
            "components": {self.cause_node},
            "events": set(self.rates),
        }
        before, after = tables(self.model), tables(edited)
        return {
            kind: {
                name: after[kind].get(name)
                for name, item in before[kind].items()
                if name not in own and after[kind].get(name) != item
            }
            for kind, own in added.items()
        }

    def _new_rates(self, edited: Model) -> dict[str, NewValue]:
        old, new = (each.components.get(self.cause_node) for each in (self.model, edited))
        if not (old and new) or old == new:
            return {}
        total = math.fsum(self.rates.values())
        return {
            name: NewValue(total * share, unit="years-1")
            for name, share in zip(new.states, new.probabilities, strict=True)
            if isinstance(share, float)
        }


def _rates(compiled: CompiledModel, gates: dict[Start, str]) -> dict[str, float]:
    """Return the rate of each frequency event under some gates, which must be a single number."""
    logic, rates = compiled.logic, dict[str, set[float]]()
    for gate in gates.values():
        for _, context in compiled.phases:
            for name, _ in compiled.causes(gate, context):
                logic.frequency(name, context)  # which refuses an event without a value
                (rate,) = logic.data(name, context)
                rates.setdefault(name, set()).add(float(logic.evaluator.value(rate)))
    items = (item for _, item in all_instructions(compiled.model))
    changed = {i.name for i in items if isinstance(i, SetValue) and i.kind == "basic-event"}
    if varying := [name for name, values in rates.items() if len(values) > 1 or name in changed]:
        cause = f"the rate of {comma_list(varying)} depends on the phase or the path"
        raise InputError(f"{cause}, which a network cannot hold; use query on the model")
    if rates and not any(any(values) for values in rates.values()):
        raise InputError(f"no initiator can happen, since {comma_list(rates)} have the rate 0")
    return {name: values.pop() for name, values in rates.items()}


def _check_askers(
    compiled: CompiledModel, chosen: list[Start], gates: dict[Start, str], events: set[str]
) -> None:
    """Refuse a tree that asks for the frequency events, unless one of them must have started it."""
    for start in chosen if events else ():
        is_caused = start in gates and compiled.is_frequency(gates[start])
        if not is_caused and (asked := events & names_asked_after(compiled.model, start)):
            cause = f'the tree of "{start.name}" asks for the frequency {comma_list(sorted(asked))}'
            raise InputError(f"{cause} of another initiator; choose one with {option('initiator')}")


def _front_tree(model: Model, name: str, start: Start, gate: str) -> Tree:
    """Return the tree that asks an initiator's top event, and goes on in its own tree if true."""
    ends = [end for tree in linked_trees(model, start.tree) for end in tree.ends()]
    taken = Names(text for end in ends for text in (end.name, end.end_state) if text)
    outcome = taken.fresh(NOT_STARTED)
    builder = TreeBuilder()
    started = builder.add(End(taken.fresh("started"), instructions=(Link(start.tree),)))
    idle = builder.add(End(outcome, outcome if any(end.end_state for end in ends) else None))
    branches = (
        Branch("true", (Collect(gate),), started),
        Branch("false", (Collect(negated(gate)),), idle),
    )
    return builder.finish(name, builder.add(Fork(gate, branches)))


def _with_front_trees(model: Model, starts: list[Start], front: dict[Start, Tree]) -> Model:
    """Let each initiator in `front` start that tree. No group of initiators then names a tree."""
    initiators = dict(model.initiators)
    for start in (start for start in starts if start.initiator):
        initiator = replace(initiators[start.name], tree=start.tree)
        if start in front:
            initiator = replace(initiator, tree=front[start].name, frequency=None)
        initiators[start.name] = initiator
    return replace(
        model,
        event_trees=model.event_trees | {tree.name: tree for tree in front.values()},
        initiators=initiators,
        initiator_groups={n: replace(g, tree=None) for n, g in model.initiator_groups.items()},
    )

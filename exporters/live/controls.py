"""Rewrite a model so that setting an input changes only numbers, and never the logic.

Each input gets a hidden parameter, its mode. In mode 0 the model is as it was. In the other modes,
one of the input's states has the probability 0 or 1, just as `set_values` would make it. Any other
probability p gives the weights (1 − p) × those for 0 + p × those for 1. So the page needs only
those two sets of weights, and none of the rules.

A fork's fault tree F becomes "(kept and F) or number", with two hidden events.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from etbridge.engine.compiler.shared_causes import names_under
from etbridge.errors import InputError
from etbridge.model import elements as el
from etbridge.model.evaluation.evaluate import Bound, parameters_in
from etbridge.model.evaluation.units import without_units
from etbridge.model.language.expression import Call, Expression, Param
from etbridge.model.language.formula import Formula, Op, negated
from etbridge.model.model import Model, set_instructions
from etbridge.model.tree import Fork, map_nodes
from etbridge.text.states import occurrence, sense, successes
from etbridge.trees.forks import BranchContent
from etbridge.trees.inputs.branches import (
    ForkEditor,
    FunctionalEvent,
    component_shares,
    functional_events,
    is_own_fork,
    with_contents,
)
from etbridge.trees.inputs.set_values import holders

HIDDEN = "\0"  # begins the names that no model can have
_Modes = dict[tuple[str, float], int]  # the number of the mode for each state and probability


@dataclass
class Control:
    """An input that the page can set. `setting` is its name in `--set`, `mode` its parameter."""

    name: str
    kind: str
    setting: str
    label: str = ""
    modes: _Modes = field(default_factory=lambda: {("true", 0.0): 1, ("true", 1.0): 2})
    remarks: list[str] = field(default_factory=list)
    occurrence: str | None = None  # the state that a lone probability is that of
    ranked: list[str] = field(default_factory=list)  # the states that may be contributors
    has_fault_tree: bool = False  # which a number replaces

    @property
    def mode(self) -> str:
        return f"{HIDDEN}{self.kind} {self.name}"

    def switch(self, base: Expression, by_mode: dict[int, Expression] | None = None) -> Expression:
        """Return the expression that is `base` in mode 0, and else as `by_mode` says."""
        cases = ({1: 0.0, 2: 1.0} if by_mode is None else by_mode).items()
        parts = [x for n, new in cases for x in (Call("eq", (Param(self.mode), float(n))), new)]
        return Call("switch", (*parts, base))


class Adjustable:
    """A model's `controls`, and the `model` without units in which they are parameters.

    Without `with_switches`, house events and events of probability 0 or 1 stay fixed. Without
    `with_barriers`, so do the forks on fault trees. Both make the diagrams smaller.
    """

    def __init__(self, original: Model, with_switches: bool, with_barriers: bool) -> None:
        self.original, self.plain = original, without_units(original)
        self.controls: list[Control] = []
        self._events = dict(self.plain.events)
        self._components = dict(self.plain.components)
        self._forks: dict[Fork, Fork] = {}
        self._with_barriers = with_barriers and not original.substitutions
        self._on_paths = {item.name for item in set_instructions(original)}
        sources = (initiator.frequency for initiator in self.plain.initiators.values())
        scaled = [s.name for s in sources if isinstance(s, el.ValueOf) and s.is_set]
        members = {name for group in original.ccf_groups.values() for name in group.members}
        self._fixed = {*self._on_paths, *members, *names_under(self.plain, scaled)}
        for event in self.plain.events.values():
            self._add_event(event, with_switches)
        for asked in functional_events(self.plain).values():
            with suppress(InputError):  # `set_values` refuses it too
                self._add_states(asked)
        initiators = {name: self._initiator(each) for name, each in self.plain.initiators.items()}
        self.model = replace(
            self.plain,
            events=self._events,
            components=self._components,
            initiators=initiators,
            parameters=self.plain.parameters
            | {c.mode: el.Parameter(c.mode, 0.0) for c in self.controls},
            event_trees={
                name: map_nodes(tree, self._changed)
                for name, tree in self.plain.event_trees.items()
            },
        )

    def _changed(self, node: Any) -> Any:
        new = self._forks.get(_shape(node)) if isinstance(node, Fork) else None
        if new is None:
            return node
        pairs = zip(new.branches, node.branches, strict=True)
        return replace(node, branches=tuple(replace(b, target=old.target) for b, old in pairs))

    def _is_free(self, name: str, *values: Expression) -> bool:
        """Whether nothing but a setting changes an input: no instruction, group or scaled total."""
        used = (parameters_in(self.plain, Bound(value)) for value in values)
        return name not in self._fixed and all(map(self._on_paths.isdisjoint, used))

    def _control(self, element: el.Named, kind: str, prefix: str) -> Control:
        """Add the control of an event or an initiator, under a name that `--set` takes for it."""
        setting = f"{prefix}:{element.name}"
        with suppress(InputError):
            (holder,) = holders(self.original, element.name)
            if isinstance(holder, el.Initiator) == isinstance(element, el.Initiator):
                setting = element.name
        ranked = ["true"] * (kind in ("basic event", "frequency"))
        self.controls.append(Control(element.name, kind, setting, element.label, ranked=ranked))
        return self.controls[-1]

    def _add_event(self, event: el.Event, with_switches: bool) -> None:
        if isinstance(event, el.HouseEvent):
            if with_switches and self._is_free(event.name) and not self.plain.substitutions:
                value = self._control(event, "house event", "event").switch(float(event.value))
                self._events[event.name] = el.BasicEvent(event.name, value, label=event.label)
        elif isinstance(event, el.BasicEvent) and event.probability is not None:
            kind = "frequency" if isinstance(event, el.FrequencyEvent) else "basic event"
            is_switch = kind != "frequency" and event.probability in (0, 1)
            if self._is_free(event.name, event.probability) and (with_switches or not is_switch):
                value = self._control(event, kind, "event").switch(event.probability)
                self._events[event.name] = replace(event, probability=value)

    def _initiator(self, initiator: el.Initiator) -> el.Initiator:
        if initiator.frequency is None or isinstance(initiator.frequency, el.ValueOf):
            return initiator
        control = self._control(initiator, "initiator", "initiator")
        return replace(initiator, frequency=control.switch(initiator.frequency))

    def _add_states(self, event: FunctionalEvent) -> None:
        """Add the control of a component or a functional event, if all its forks can follow it."""
        component = self.plain.components.get(event.name)
        trees = self.plain.event_trees.values()
        forks = {_shape(f): None for t in trees for f in t.forks() if is_own_fork(f, event)}
        if component and not self._is_free(event.name, *component.probabilities):
            return
        columns = (c for tree in trees for c in tree.columns if c.name == event.name)
        label = next((each.label for each in (*columns, component) if each and each.label), "")
        kind = "component" if component else "functional event"
        control = Control(event.name, kind, event.name, label, {})
        shares: dict[int, tuple[Expression, ...]] = {}
        editors: dict[int, ForkEditor] = {}
        for state, value in ((s, p) for s in event.states for p in (0.0, 1.0)):
            mode, editor = len(editors) + 1, ForkEditor(self.plain, event, {state: value})
            with suppress(InputError):  # such as 0 for a state whose rivals have no proportions
                for fork in forks:
                    editor.changed(fork)
                if component and state in component.states:
                    shares[mode] = component_shares(component, {state: value})
                editors[mode], control.modes[state, value] = editor, mode
        if not editors:
            return
        new = {fork: with_contents(fork, self._contents(control, fork, editors)) for fork in forks}
        remarks = (remark.message for editor in editors.values() for remark in editor.remarks())
        control.remarks = list(dict.fromkeys(remarks))[:2]
        is_pair = component and len(component.states) == 2
        control.occurrence = (
            component.occurrence if component and is_pair else occurrence(event.states)
        )
        if not any(each.new_events for each in editors.values()):  # else its events are ranked
            control.ranked = [s for s in adverse(event.states) if (s, 0.0) in control.modes]
        self._forks |= new
        self.controls.append(control)
        if component:
            values = (
                control.switch(base, {mode: own[index] for mode, own in shares.items()})
                for index, base in enumerate(component.probabilities)
            )
            self._components[event.name] = replace(component, probabilities=tuple(values))

    def _contents(
        self, control: Control, fork: Fork, editors: dict[int, ForkEditor]
    ) -> list[BranchContent]:
        """Return the content of a fork's branches for all modes. Raise InputError if none fits."""
        old = editors[1].contents(fork)
        new = {mode: editor.new_contents(fork) or old for mode, editor in editors.items()}
        if all(own == old for own in new.values()):
            return old
        if all(content.formula is None for content in old):
            return list(_numbers(control, old, new))
        first = old[0].formula
        is_pair = first is not None and [c.formula for c in old[1:]] in ([], [negated(first)])
        is_plain = all(c.probability is None for c in old) and len(editors[1].event.states) < 3
        if not (first is not None and is_pair and is_plain and self._with_barriers):
            raise InputError("the page cannot change this fork")
        is_success = isinstance(first, Op) and first.kind == "not"
        failure = negated(first) if is_success else first
        numbers: dict[int, Expression] = {}
        for mode, own in new.items():
            stand_in = negated(own[0].formula or False) if is_success else own[0].formula
            numbers[mode] = editors[mode].new_events[str(stand_in)].probability  # type: ignore[union-attr,assignment]
        kept, number = (f"{control.mode} {part} {failure!r}" for part in ("kept", "number"))
        self._events[kept] = el.BasicEvent(kept, control.switch(1.0, dict.fromkeys(new, 0.0)))
        self._events[number] = el.BasicEvent(number, control.switch(0.0, numbers))
        control.has_fault_tree = True
        either: Formula = Op("or", (Op("and", (kept, failure)), number))
        formulas = [negated(either), either] if is_success else [either, negated(either)]
        return [BranchContent(formula=formula) for formula in formulas[: len(old)]]


def adverse(states: Sequence[str]) -> list[str]:
    """List the states that may raise a risk: all but the known successes."""
    good = successes(states)
    return [state for state in states if state not in good and sense(state) != "success"]


def _numbers(
    control: Control, old: list[BranchContent], new: dict[int, list[BranchContent]]
) -> Iterator[BranchContent]:
    def weight(content: BranchContent) -> Any:
        return 1.0 if content.probability is None else content.probability

    for index, content in enumerate(old):
        by_mode = {mode: weight(own[index]) for mode, own in new.items()}
        yield BranchContent(control.switch(weight(content), by_mode))


def _shape(fork: Fork) -> Fork:
    """Return a fork without the nodes that it leads to, whose numbers change with the tree."""
    return replace(fork, branches=tuple(replace(branch, target=0) for branch in fork.branches))

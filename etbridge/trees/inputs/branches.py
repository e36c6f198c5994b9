"""Give one state of a functional event a new probability, wherever the event is asked.

The other branches keep their proportions. If "large" goes from 0.1 to 0.4, then "small" at 0.6 and
"medium" at 0.3 become 0.4 and 0.2. Forcing a state is giving it the probability 1.

A fork that asks a fault tree gets a new basic event in its place, one for each distinct fault tree.
So a path that asks the same question twice still gets the same answer.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from etbridge.errors import Finding, InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.checks.names import column_states
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.language.expression import (
    Call,
    Expression,
    complement,
    parts,
    product,
    total,
)
from etbridge.model.language.formula import Formula, Op, State, atoms, negated
from etbridge.model.language.instruction import (
    Block,
    Collect,
    Factor,
    Instruction,
    Instructions,
    UseRule,
    nested,
)
from etbridge.model.language.operations import OPERATIONS
from etbridge.model.model import Model
from etbridge.model.tree import Fork, Node, map_nodes
from etbridge.support.escapes import Names
from etbridge.support.walk import post_order
from etbridge.text.states import are_complementary
from etbridge.trees.forks import BranchContent

_ROUNDING = 1e-12  # what a fork's numbers leave of 1 is nothing, if it is below this


@dataclass(frozen=True, slots=True)
class FunctionalEvent(el.Named):
    """A functional event or a component, as a setting names it: alone, or with one `state`."""

    noun: ClassVar[str] = "functional event"
    states: tuple[str, ...]
    state: str | None = None


def functional_events(model: Model) -> dict[str, FunctionalEvent]:
    """Return every functional event and component with its states, by name."""
    states = column_states(model.event_trees.values())
    for name, component in model.components.items():
        states[name] = list(dict.fromkeys([*component.states, *states.get(name, ())]))
    return {name: FunctionalEvent(name, tuple(each)) for name, each in states.items()}


def with_probability(
    model: Model, event: FunctionalEvent, state: str, value: float, findings: list[Finding]
) -> Model:
    """Return the model in which `state` has the probability `value` at every fork on `event`."""
    if not 0 <= value <= 1:
        raise InputError(f'"{event.name}" {state} takes a probability from 0 to 1, not {value:g}')
    component = model.components.get(event.name)
    if component and state in component.states:
        shares = _rescaled(component.probabilities, component.states.index(state), value)
        if shares is None:
            raise _no_proportions(event, state)
        component = replace(component, probabilities=shares)
        model = replace(model, components=model.components | {event.name: component})
    editor = _ForkEditor(model, event, state, value)
    trees = model.event_trees | {
        name: map_nodes(tree, editor.changed)
        for name, tree in model.event_trees.items()
        if any(_is_own(fork, event) for fork in tree.forks())
    }
    findings += editor.remarks()
    return replace(model, event_trees=trees, events=model.events | editor.new_events)


def has_own_forks(model: Model, event: FunctionalEvent) -> bool:
    """Whether some fork on an event has its own numbers or formulas, and asks no component."""
    return any(_is_own(fork, event) for tree in model.event_trees.values() for fork in tree.forks())


def _is_own(fork: Fork, event: FunctionalEvent) -> bool:
    if fork.event != event.name or fork.asks_component:
        return False
    items = (item for branch in fork.branches for item in branch.instructions)
    used = (atom for item in items if isinstance(item, Collect) for atom in atoms(item.formula))
    return not any(isinstance(atom, State) and atom.name == event.name for atom in used)


class _ForkEditor:
    """Changes the forks on one event. `new_events` are those that stand in for fault trees."""

    def __init__(self, model: Model, event: FunctionalEvent, state: str, value: float) -> None:
        self.model, self.event, self.state, self.value = model, event, state, value
        self.new_events: dict[str, el.Event] = {}
        self._stand_ins: dict[Formula, str] = {}
        self._names = Names(model.events, model.components)
        self._unchanged: list[Fork] = []

    def changed(self, node: Node) -> Node:
        """Return a fork on the event with its new probabilities, and any other node as it is."""
        if not (isinstance(node, Fork) and _is_own(node, self.event)):
            return node
        old = [self._content(node, branch.instructions) for branch in node.branches]
        has_formulas = any(content.formula is not None for content in old)
        new = self._of_formulas(node, old) if has_formulas else self._of_numbers(node, old)
        if new is None:
            self._unchanged.append(node)
            return node
        branches = (
            replace(b, instructions=(*_others(b.instructions), *content.instructions(node.where)))
            for b, content in zip(node.branches, new, strict=True)
        )
        return replace(node, branches=tuple(branches))

    def remarks(self) -> Iterator[Finding]:
        """Warn of the forks that could not change, and of the dependence that is lost."""
        name = self.event.name
        if self._unchanged:
            fork, count = self._unchanged[0], len(self._unchanged)
            states = comma_list(str(branch.state) for branch in fork.branches)
            where = f"at {count} of its forks, such as one with only the branches {states}"
            cause = f'"{name}" stays as it is {where}'
            yield Finding("warning", cause, fork.where, "not-set")
        if self._stand_ins and 0 < self.value < 1:
            cause = f'the number replaces the fault tree of "{name}"'
            effect = "so it no longer fails together with what shares its events"
            yield Finding("warning", f"{cause}, {effect}", code="fault-tree-replaced")

    def _content(self, fork: Fork, instructions: Instructions) -> BranchContent:
        """Return a branch's probability and formula, or refuse those that depend on the path."""
        if any(_collects(self.model, item) for item in _others(instructions)):
            cause = f'cannot set "{fork.event}": a rule or an "if" gives it its probability'
            raise InputError(f"{cause}; set an event or a parameter that it uses", fork.where)
        items = list(_flattened(instructions))
        factors = tuple(item.expression for item in items if isinstance(item, Factor))
        formulas = tuple(item.formula for item in items if isinstance(item, Collect))
        formula = Op("and", formulas) if formulas[1:] else formulas[0] if formulas else None
        return BranchContent(product(factors) if factors else None, formula)

    def _position(self, fork: Fork) -> int | None:
        """Return the index of the state's branch, or None if the fork has no such branch.

        A fork that lists just one of two states stands for both. The other one comes after it.
        """
        states = [branch.state for branch in fork.branches]
        if self.state in states:
            return states.index(self.state)
        return 1 if len(states) == 1 and len(self.event.states) == 2 else None

    def _of_numbers(self, fork: Fork, old: list[BranchContent]) -> list[BranchContent] | None:
        """Return the new content of a fork of probabilities, or None if it must stay as it is."""
        if old[1:] and all(content.is_bare for content in old):
            cause = f'cannot set "{fork.event}": its branches have no probabilities of their own'
            raise InputError(cause, fork.where)
        weights: list[Expression] = [1.0 if c.is_bare else c.probability for c in old]  # type: ignore[misc]
        position = self._position(fork)
        if position is None or weights == [1.0]:  # no path exists that could take the rest
            is_so_already = position is not None and self.value == (position == 0)
            return old if is_so_already else None
        if not are_complementary([str(branch.state) for branch in fork.branches]):
            weights += _unlisted(weights)
        if (shares := _rescaled(weights, position, self.value)) is None:
            raise _no_proportions(self.event, self.state).at(fork.where)
        return [BranchContent(share) for share in shares[: len(old)]]

    def _of_formulas(self, fork: Fork, old: list[BranchContent]) -> list[BranchContent] | None:
        """Return the new content of a fork on fault trees, or None if it must stay as it is."""
        if (position := self._position(fork)) is None:
            return None
        if old[2:]:
            if self.value != 1:
                cause = f'"{fork.event}" has formulas for more than two states'
                advice = "force a state, or set an event that the formulas use"
                raise InputError(f"{cause}, so it takes no probability; {advice}", fork.where)
            return [BranchContent(float(index == position)) for index in range(len(old))]
        if [(c.formula, c.probability) for c in old] == [(True, None)]:
            return old if self.value == (position == 0) else None
        # The new event is the failure, so that cut sets list it and take its negation as certain.
        failed = 1 if old[0].formula is None or _is_negation(old[0].formula) else 0
        key = old[failed].formula if failed < len(old) else None
        key = negated(old[0].formula or False) if key is None else key
        if key not in self._stand_ins:
            state = fork.branches[failed].state if failed < len(old) else "fails"
            name = self._stand_ins[key] = self._names.fresh(f"{fork.event}-{state}")
            chance = self.value if failed == position else complement(self.value)
            self.new_events[name] = el.BasicEvent(name, chance, where=fork.where)
        name = self._stand_ins[key]
        formulas = (name if index == failed else negated(name) for index in range(len(old)))
        return [BranchContent(formula=formula) for formula in formulas]


def _rescaled(
    weights: Sequence[Expression], position: int, value: float
) -> tuple[Expression, ...] | None:
    """Return weights of which one is `value`, and the others share the rest as they did before.

    None means that there are several others and all are 0, so they have no proportions.
    """
    others = [_folded(weight) for index, weight in enumerate(weights) if index != position]
    numbers = [each for each in others if isinstance(each, float)]
    shares: list[Expression]
    if value == 1:
        shares = [0.0] * len(others)
    elif len(others) == 1:
        shares = [complement(value) if value else 1.0]
    elif len(numbers) < len(others):
        whole = total(tuple(others))
        shares = [product((1 - value, Call("div", (each, whole)))) for each in others]
    elif whole := math.fsum(numbers):
        shares = [(1 - value) * each / whole for each in numbers]
    else:
        return None
    return (*shares[:position], value, *shares[position:])


def _unlisted(weights: list[Expression]) -> list[Expression]:
    """Return what a fork's weights leave of 1, as one more weight, or [] if they leave nothing."""
    for index, weight in enumerate(weights):
        if weight == complement(total((*weights[:index], *weights[index + 1 :]))):
            return []
    rest = _folded(complement(total(tuple(weights))))
    if isinstance(rest, float):
        return [rest] if rest > _ROUNDING else []
    return [Call("max", (0.0, rest))]


def _folded(expression: Expression) -> Expression:
    """Return an expression as a number, if it is plain arithmetic on numbers."""
    is_constant = all(
        isinstance(part, float | int) or (isinstance(part, Call) and _is_arithmetic(part.name))
        for part in parts(expression)
    )
    return float(Evaluator(Model()).value(Bound(expression))) if is_constant else expression


def _is_arithmetic(operation: str) -> bool:
    return OPERATIONS[operation].quantile is None


def _no_proportions(event: FunctionalEvent, state: str) -> InputError:
    cause = f'the other states of "{event.name}" all have the probability 0'
    return InputError(f'{cause}, so it is unclear how they share what "{state}" leaves')


def _is_negation(formula: Formula) -> bool:
    return isinstance(formula, Op) and formula.kind == "not"


def _flattened(instructions: Instructions) -> Iterator[Instruction]:
    for item in instructions:
        yield from _flattened(item.instructions) if isinstance(item, Block) else [item]


def _others(instructions: Instructions) -> list[Instruction]:
    """List a branch's instructions that are neither its formula nor its probability."""
    return [item for item in _flattened(instructions) if not isinstance(item, Collect | Factor)]


def _collects(model: Model, instruction: Instruction) -> bool:
    """Whether an "if" or a rule collects a formula or a probability, at any depth."""

    def inside(name: str | None) -> list[Instruction]:
        if name is None:
            return list(nested([instruction]))
        return list(nested(model.rules[name].instructions)) if name in model.rules else []

    def used(name: str | None) -> list[str | None]:
        return [item.name for item in inside(name) if isinstance(item, UseRule)]

    rules = post_order([None], used)
    return any(isinstance(item, Collect | Factor) for name in rules for item in inside(name))

"""Give states of a functional event new probabilities, wherever the event is asked.

The other branches keep their proportions. If "large" goes from 0.1 to 0.4, then "small" at 0.6 and
"medium" at 0.3 become 0.4 and 0.2. Forcing a state is giving it the probability 1.

A fork that asks a fault tree gets a new basic event in its place, one for each distinct fault tree.
So a path that asks the same question twice still gets the same answer.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, takewhile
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
Shares = Mapping[str, float]  # new probabilities, by state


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


def with_probabilities(
    model: Model, event: FunctionalEvent, values: Shares, findings: list[Finding]
) -> Model:
    """Return the model in which some states have these probabilities at every fork on `event`."""
    for state, value in values.items():
        if not 0 <= value <= 1:
            raise InputError(
                f'"{event.name}" {state} takes a probability from 0 to 1, not {value:g}'
            )
    whole = math.fsum(values.values())
    if whole > 1 + _ROUNDING or (whole < 1 - _ROUNDING and 1 < len(values) == len(event.states)):
        raise InputError(f'the probabilities that are set for "{event.name}" sum to {whole:g}')
    if (component := model.components.get(event.name)) and values.keys() <= {*component.states}:
        component = replace(component, probabilities=component_shares(component, values))
        model = replace(model, components=model.components | {event.name: component})
    editor = ForkEditor(model, event, values)
    trees = model.event_trees | {
        name: map_nodes(tree, editor.changed)
        for name, tree in model.event_trees.items()
        if any(is_own_fork(fork, event) for fork in tree.forks())
    }
    findings += editor.remarks()
    return replace(model, event_trees=trees, events=model.events | editor.new_events)


def component_shares(component: el.Component, values: Shares) -> tuple[Expression, ...]:
    """Return the probabilities of all of a component's states, if some get these `values`."""
    new = {component.states.index(state): value for state, value in values.items()}
    if (shares := _rescaled(component.probabilities, new)) is None:
        raise _no_proportions(component.name, values)
    return shares


def with_contents(fork: Fork, contents: Sequence[BranchContent]) -> Fork:
    """Return a fork whose branches have these formulas and probabilities in place of their own."""
    branches = []
    for branch, content in zip(fork.branches, contents, strict=True):
        # The place matters, since a set-instruction changes what is collected after it.
        before = list(takewhile(_is_other, _flattened(branch.instructions)))
        after = _others(branch.instructions)[len(before) :]
        instructions = (*before, *content.instructions(fork.where), *after)
        branches.append(replace(branch, instructions=instructions))
    return replace(fork, branches=tuple(branches))


def has_own_forks(model: Model, event: FunctionalEvent) -> bool:
    """Whether some fork on an event has its own numbers or formulas, and asks no component."""
    return any(
        is_own_fork(fork, event) for tree in model.event_trees.values() for fork in tree.forks()
    )


def is_own_fork(fork: Fork, event: FunctionalEvent) -> bool:
    """Whether a fork asks the event, and does not follow the component of that name."""
    if fork.event != event.name or fork.asks_component:
        return False
    items = (item for branch in fork.branches for item in branch.instructions)
    used = (atom for item in items if isinstance(item, Collect) for atom in atoms(item.formula))
    return not any(isinstance(atom, State) and atom.name == event.name for atom in used)


class ForkEditor:
    """Changes the forks on one event. `new_events` are those that stand in for fault trees."""

    def __init__(self, model: Model, event: FunctionalEvent, values: Shares) -> None:
        self.model, self.event, self.values = model, event, values
        self.new_events: dict[str, el.Event] = {}
        self._stand_ins: dict[Formula, str] = {}
        self._names = Names(model.events, model.components)
        self._unchanged: list[Fork] = []

    def changed(self, node: Node) -> Node:
        """Return a fork on the event with its new probabilities, and any other node as it is."""
        if not (isinstance(node, Fork) and is_own_fork(node, self.event)):
            return node
        if (new := self.new_contents(node)) is None:
            self._unchanged.append(node)
            return node
        return with_contents(node, new)

    def contents(self, fork: Fork) -> list[BranchContent]:
        """Return the formula and the probability that each branch of a fork has."""
        return [self._content(fork, branch.instructions) for branch in fork.branches]

    def new_contents(self, fork: Fork) -> list[BranchContent] | None:
        """Return what `contents` becomes, or None if the fork must stay as it is."""
        old = self.contents(fork)
        has_formulas = any(content.formula is not None for content in old)
        return self._of_formulas(fork, old) if has_formulas else self._of_numbers(fork, old)

    def remarks(self) -> Iterator[Finding]:
        """Warn of the forks that could not change, and of the dependence that is lost."""
        name = self.event.name
        if self._unchanged:
            fork, count = self._unchanged[0], len(self._unchanged)
            states = comma_list(str(branch.state) for branch in fork.branches)
            where = f"at {count} of its forks, such as one with only the branches {states}"
            cause = f'"{name}" stays as it is {where}'
            yield Finding("warning", cause, fork.where, "not-set")
        if self._stand_ins and 0 < max(self.values.values()) < 1:
            cause = f'the number replaces the fault tree of "{name}"'
            effect = "so it no longer fails together with what shares its events"
            yield Finding("warning", f"{cause}, {effect}", code="fault-tree-replaced")

    def _content(self, fork: Fork, instructions: Instructions) -> BranchContent:
        """Return a branch's probability and formula, or refuse those that depend on the path."""
        items = list(_flattened(instructions))
        is_split = [is_other for is_other, _ in groupby(items, _is_other)].count(False) > 1
        if is_split or any(_collects(self.model, item) for item in _others(instructions)):
            raise _by_instructions(fork)
        factors = tuple(item.expression for item in items if isinstance(item, Factor))
        formulas = tuple(item.formula for item in items if isinstance(item, Collect))
        formula = Op("and", formulas) if formulas[1:] else formulas[0] if formulas else None
        return BranchContent(product(factors) if factors else None, formula)

    def _by_position(self, fork: Fork) -> dict[int, float]:
        """Return the new probabilities by the index of their branches, for those that it has.

        A fork that lists just one of two states stands for both. The other one comes after it.
        """
        states = [branch.state for branch in fork.branches]
        if len(states) == 1 and len(self.event.states) == 2:
            states += [state for state in self.event.states if state not in states]
        if not self.values.keys() <= {*states}:
            return {}
        return {states.index(state): value for state, value in self.values.items()}

    def _of_numbers(self, fork: Fork, old: list[BranchContent]) -> list[BranchContent] | None:
        """Return the new content of a fork of probabilities, or None if it must stay as it is."""
        if old[1:] and all(content.is_bare for content in old):
            cause = f'cannot set "{fork.event}": its branches have no probabilities of their own'
            raise InputError(cause, fork.where)
        weights: list[Expression] = [1.0 if c.is_bare else c.probability for c in old]  # type: ignore[misc]
        new = self._by_position(fork)
        if not new or weights == [1.0]:  # no path exists that could take the rest
            return old if new and _keeps_first(new) else None
        if not are_complementary([str(branch.state) for branch in fork.branches]):
            weights += _unlisted(weights)
        has_others = any(_others(branch.instructions) for branch in fork.branches)
        if has_others and weights[2:] and not all(isinstance(_folded(w), float) for w in weights):
            raise _by_instructions(fork)  # each branch would see the others' values differently
        if (shares := _rescaled(weights, new)) is None:
            raise _no_proportions(self.event.name, self.values).at(fork.where)
        return [BranchContent(share) for share in shares[: len(old)]]

    def _of_formulas(self, fork: Fork, old: list[BranchContent]) -> list[BranchContent] | None:
        """Return the new content of a fork on fault trees, or None if it must stay as it is."""
        if not (new := self._by_position(fork)):
            return None
        position, value = max(new.items(), key=lambda item: item[1])
        if old[2:]:
            if value != 1:
                cause = f'"{fork.event}" has formulas for more than two states'
                advice = "force a state, or set an event that the formulas use"
                raise InputError(f"{cause}, so it takes no probability; {advice}", fork.where)
            return [BranchContent(float(index == position)) for index in range(len(old))]
        if [(c.formula, c.probability) for c in old] == [(True, None)]:
            return old if _keeps_first(new) else None
        # The new event is the failure, so that cut sets list it and take its negation as certain.
        failed = 1 if old[0].formula is None or _is_negation(old[0].formula) else 0
        key = old[failed].formula if failed < len(old) else None
        key = negated(old[0].formula or False) if key is None else key
        if key not in self._stand_ins:
            state = fork.branches[failed].state if failed < len(old) else "fails"
            name = self._stand_ins[key] = self._names.fresh(f"{fork.event}-{state}")
            chance = value if failed == position else complement(value)
            self.new_events[name] = el.BasicEvent(name, chance, where=fork.where)
        name = self._stand_ins[key]
        formulas = (name if index == failed else negated(name) for index in range(len(old)))
        return [BranchContent(formula=formula) for formula in formulas]


def _keeps_first(new: dict[int, float]) -> bool:
    """Whether new probabilities, by position, leave the first branch certain."""
    return all(value == (position == 0) for position, value in new.items())


def _rescaled(
    weights: Sequence[Expression], new: dict[int, float]
) -> tuple[Expression, ...] | None:
    """Return weights with `new` ones at some positions. The others share the rest as before.

    None means that there is a rest, and that no other weight has a share in it.
    """
    others = [_folded(weight) for index, weight in enumerate(weights) if index not in new]
    numbers = [each for each in others if isinstance(each, float)]
    taken = math.fsum(new.values())
    shares: list[Expression]
    if taken >= 1 - _ROUNDING * (len(new) > 1):
        shares = [0.0] * len(others)
    elif len(others) == 1:
        shares = [complement(taken) if taken else 1.0]
    elif len(numbers) < len(others):
        whole = total(tuple(others))
        shares = [product((1 - taken, Call("div", (each, whole)))) for each in others]
    elif whole := math.fsum(numbers):
        shares = [(1 - taken) * each / whole for each in numbers]
    else:
        return None
    rest = iter(shares)
    return tuple(new[index] if index in new else next(rest) for index in range(len(weights)))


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


def _by_instructions(fork: Fork) -> InputError:
    cause = f'cannot set "{fork.event}": its probabilities depend on its branches\' instructions'
    return InputError(f"{cause}; set an event or a parameter that it uses", fork.where)


def _no_proportions(event: str, values: Shares) -> InputError:
    cause = f'the other states of "{event}" all have the probability 0'
    return InputError(f"{cause}, so it is unclear how they share the rest of {comma_list(values)}")


def _is_negation(formula: Formula) -> bool:
    return isinstance(formula, Op) and formula.kind == "not"


def _flattened(instructions: Instructions) -> Iterator[Instruction]:
    for item in instructions:
        yield from _flattened(item.instructions) if isinstance(item, Block) else [item]


def _others(instructions: Instructions) -> list[Instruction]:
    """List a branch's instructions that are neither its formula nor its probability."""
    return [item for item in _flattened(instructions) if _is_other(item)]


def _is_other(instruction: Instruction) -> bool:
    return not isinstance(instruction, Collect | Factor)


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

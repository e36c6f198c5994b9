"""Decide whether a fork can be dropped, and merge the subtrees below it into one.

Dropping a fork is marginalisation: its event is summed out by the law of total probability. The
subtrees below it are walked side by side, and must ask the same events and end alike. Where their
branches have different numbers, those are averaged. If the dropped fork has the branches 0.9 and
0.1, and the next event fails with 0.01 after one and 0.5 after the other, the average is 0.059.

Invariant: every end state and partition keeps its probability, and every measure its values. A
fork is dropped only if its branches sum to 1.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from etbridge.errors import InputError, comma_list
from etbridge.model.checks.numbers import SUM_TOLERANCE
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.evaluation.units import without_units
from etbridge.model.language.expression import Call, parts
from etbridge.model.language.formula import State, atoms, negated
from etbridge.model.language.instruction import Collect, Factor, Instructions
from etbridge.model.language.operations import OPERATIONS
from etbridge.model.measures import read_data
from etbridge.model.model import Model
from etbridge.model.tree import Branch, End, Fork, Node, Step, Tree, TreeBuilder
from etbridge.support.walk import post_order
from etbridge.trees.algebra.partition_tags import tags_of

# Subtrees to be merged, as (root node, weight). The weight is None if it is no plain number.
Mixture: TypeAlias = tuple[tuple[int, float | None], ...]


class _MergedBranch(NamedTuple):
    """A branch of a merged fork, and the subtrees that are still to be merged below it."""

    state: str | None
    instructions: Instructions
    below: Mixture


class TreeEditor:
    """A growing table of a tree's nodes, with the operations that drop forks and merge ends.

    Nodes are passed by number. The tree's own nodes stay as they are, and new ones follow them.
    """

    def __init__(self, model: Model, tree: Tree) -> None:
        self.model = model
        self.tree = tree
        self.builder = TreeBuilder(tree.nodes)
        self.nodes = self.builder.nodes
        self.add = self.builder.add
        conditions = [p.condition for p in tree.partitions if p.condition is not None]
        self.condition_events = {
            a.name for c in conditions for a in atoms(c) if isinstance(a, State)
        }
        everywhere = [p for each in model.event_trees.values() for p in each.partitions]
        self.needed_sequences = {name for p in everywhere for name in p.sequences or ()}
        self.needed_sequences.update(each.sequence for each in model.consequences.values())

    def is_component(self, fork: Fork) -> bool:
        """Whether a fork asks a component, whose probabilities do not depend on the path."""
        return fork.event in self.model.components and fork.asks_component

    def fork(self, like: Fork, branches: Iterable[Branch]) -> int | None:
        """Add a fork on the event of `like`, and return its number, or None without branches.

        Neighbouring branches with one state are joined if they go on to ask the same event. A lone
        branch without a state needs no fork, so its target is returned.
        """
        joined: list[Branch] = []
        for branch in branches:
            if joined and joined[-1].state == branch.state:
                left, right = self.nodes[joined[-1].target], self.nodes[branch.target]
                if isinstance(left, Fork) and isinstance(right, Fork) and left.event == right.event:
                    both = self.fork(left, left.branches + right.branches)
                    assert both is not None
                    joined[-1] = Branch(branch.state, branch.instructions, both)
                    continue
            joined.append(branch)
        if len(joined) == 1 and joined[0].state is None:
            return joined[0].target
        return self.add(Fork(like.event, tuple(joined), like.where)) if joined else None

    def obstacle(self, fork: Fork, check_conditions: bool = True) -> str | None:
        """Return the reason why a fork cannot be dropped, or None if it can.

        Its branches must evidently sum to 1. With `check_conditions`, no partition's condition may
        name its event either, unless that is a component.
        """
        if self.is_component(fork):
            states = self.model.components[fork.event].states
            missing = [s for s in states if s not in {branch.state for branch in fork.branches}]
            if missing or len(fork.branches) != len(states):
                return f"a path with {fork.event} {(missing or states)[0]} is missing"
            return None
        if check_conditions and fork.event in self.condition_events:
            return f'the condition of a partition needs "{fork.event}"'
        match [branch.instructions for branch in fork.branches]:
            case [(Collect(first),), (Collect(second),)] if first == negated(second):
                return None
        model = without_units(replace(self.model, event_trees={"": Tree("", (fork,), 0, ())}))
        evaluator, total = Evaluator(model), 0.0
        for branch in next(model.event_trees[""].forks()).branches:
            factors = [item for item in branch.instructions if isinstance(item, Factor)]
            if len(factors) < len(branch.instructions):
                total = math.inf
            total += math.prod(evaluator.value(Bound(item.expression)) for item in factors)
        if abs(total - 1) > SUM_TOLERANCE:
            return f'a path is missing at "{fork.event}": its branches do not evidently sum to 1'
        return None

    def one_end(self, numbers: Iterable[int]) -> int:
        """Merge some ends into one and return its number, or raise InputError if they differ."""
        ends = [node for n in dict.fromkeys(numbers) if isinstance(node := self.nodes[n], End)]
        first, *others = ends
        if not others:
            return self.add(first)
        for other in others:
            self._check_alike(first, other)
        measures = {name for name, _ in self._measures(first)}
        kept = tuple(
            item
            for item, datum in zip(first.attributes, read_data(first.attributes), strict=True)
            if item.name in measures
            or tags_of(End(attributes=(item,)))
            or datum.is_harmless_mark
            or (not datum.non_measure_kind and all(item in end.attributes for end in others))
        )
        return self.add(End(None, first.end_state, first.instructions, attributes=kept))

    def _check_alike(self, first: End, other: End) -> None:
        """Raise InputError unless two ends can be merged.

        They need the same partitions, measures, instructions and end state or transfer, and no
        partition or consequence may refer to either by name.
        """
        if differing := tags_of(first) ^ tags_of(other):
            raise InputError(f"only some of the paths are in partition {comma_list(differing)}")
        alike = (first.end_state, first.instructions) == (other.end_state, other.instructions)
        is_needed = {first.name, other.name} & self.needed_sequences
        if not alike or not (first.end_state or first.transfer) or is_needed:
            titles = [e.transfer or e.end_state or e.name or "no sequence" for e in (first, other)]
            shown = titles if titles[0] != titles[1] else [first.name, other.name]
            if not any(shown):
                raise InputError("the paths end differently, in their labels or their data")
            raise InputError(f'the paths end differently: "{shown[0]}" and "{shown[1]}"')
        if differing := {name for name, _ in self._measures(first) ^ self._measures(other)}:
            raise InputError(f"the paths end differently in {comma_list(sorted(differing))}")

    def _measures(self, end: End) -> set[tuple[str, object]]:
        """Return an end's measures and harmless mark as (name, value). Merged ends share them."""
        data = read_data(end.attributes)
        amounts = (
            (d.name, d.amount(self.model.parameters)) for d in data if not d.non_measure_kind
        )
        is_harmless = any(datum.is_harmless_mark for datum in data)
        return {("harmless", is_harmless), *((n, v) for n, v in amounts if v is not None)}

    def without(self, fork: Fork) -> int:
        """Drop a fork, and return the root of its merged subtrees, or raise InputError."""
        whole: Mixture = tuple((b.target, _number(b.instructions)) for b in fork.branches)
        merged: dict[Mixture, int] = {}
        plans: dict[Mixture, list[_MergedBranch]] = {}

        def below(mixture: Mixture) -> list[Mixture]:
            plans[mixture] = self._plan(fork.event, mixture)
            return [branch.below for branch in plans[mixture]]

        for mixture in post_order([whole], below):
            numbers = [number for number, _ in mixture]
            first = self.nodes[numbers[0]]
            if plans[mixture]:
                assert isinstance(first, Fork)
                branches = (
                    Branch(s, carried, merged[inner]) for s, carried, inner in plans[mixture]
                )
                merged[mixture] = self.add(Fork(first.event, tuple(branches), first.where))
            else:
                merged[mixture] = self.one_end(numbers) if isinstance(first, End) else numbers[0]
        return merged[whole]

    def _plan(self, event: str, mixture: Mixture) -> list[_MergedBranch]:
        """Return the branches of the fork into which the roots of some subtrees merge.

        The list is empty if the roots are all one node, or all ends. `event` is the dropped one.
        """
        nodes = [self.nodes[number] for number, _ in mixture]
        if len({number for number, _ in mixture}) == 1 or all(isinstance(n, End) for n in nodes):
            return []
        forks, weights = _same_question(event, nodes), [weight for _, weight in mixture]
        if len({tuple((b.state, b.instructions) for b in fork.branches) for fork in forks}) > 1:
            return _averaged(event, forks, weights)
        merged = []
        for alike in zip(*(fork.branches for fork in forks), strict=True):
            below = tuple(zip([branch.target for branch in alike], weights, strict=True))
            merged.append(_MergedBranch(alike[0].state, alike[0].instructions, below))
        return merged


def _same_question(dropped: str, nodes: list[Node]) -> list[Fork]:
    """Return the nodes as forks if they all ask the same event, or else raise InputError."""
    forks = [node for node in nodes if isinstance(node, Fork)]
    if len(forks) < len(nodes) or len({fork.event for fork in forks}) > 1:
        asked = dict.fromkeys(n.event if isinstance(n, Fork) else "nothing" for n in nodes)
        what = "named branches" if any(isinstance(n, Step) for n in nodes) else comma_list(asked)
        raise InputError(f'a path is missing: the states of "{dropped}" go on to ask {what}')
    return forks


def _averaged(dropped: str, forks: list[Fork], weights: list[float | None]) -> list[_MergedBranch]:
    """Return the merged branches of forks that differ, with probabilities averaged by weight."""
    by_state: dict[str | None, list[tuple[int, float]]] = {}
    total = math.fsum(weight or 0.0 for weight in weights)
    for fork, weight in zip(forks, weights, strict=True):
        for branch in fork.branches:
            probability = _number(branch.instructions)
            if weight is None or probability is None:
                raise InputError(
                    f'the branches of "{fork.event}" depend on "{dropped}", '
                    "and can be averaged only if both forks carry plain numbers"
                )
            share = weight / total if total else 1 / len(forks)
            by_state.setdefault(branch.state, []).append((branch.target, share * probability))
    return [
        _MergedBranch(state, (Factor(math.fsum(share for _, share in below)),), tuple(below))
        for state, below in by_state.items()
    ]


def _number(instructions: Instructions) -> float | None:
    """Return a branch's probability if it is arithmetic on plain numbers, and else None."""
    match instructions:
        case (Factor(value),) if all(
            isinstance(part, float | int)
            or (isinstance(part, Call) and not OPERATIONS[part.name].quantile)
            for part in parts(value)
        ):
            return float(Evaluator(Model()).value(Bound(value)))
    return None

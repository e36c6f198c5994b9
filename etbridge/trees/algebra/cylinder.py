"""Replace a complete cylinder by one path, without unfolding the tree's shared subtrees.

A cylinder is the set of paths that agree on some conditional events (Papazoglou, 1998). It is
complete if it has every combination of the other events. Those then sum to 1, and need not be
asked. With the components A and B, the conditional event "A down" gives

    A down, B up
    A down, B down      ->      A down

Invariant: the new path has the probability of the paths that it replaces, and all other paths keep
theirs. Completeness is checked with exact fractions, and a cylinder with a gap is refused.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import zip_longest
from typing import NamedTuple

from etbridge.errors import InputError
from etbridge.model.path_numbers import path_at, path_counts
from etbridge.model.tree import Branch, End, Fork, Step, component_branch, targets, with_targets
from etbridge.support.walk import post_order
from etbridge.trees.algebra.merging import TreeEditor


class CylinderNode(NamedTuple):
    """A visit to a node. `waiting` has the conditional events that the path has yet to ask."""

    node: int
    waiting: frozenset[str]


class Cylinder:
    """The paths of a tree that do not contradict some conditional events, `when`.

    `visits` has the `CylinderNode`s on those paths, children first, and `top` is that of the root.
    `inside` has the visits that lie on a path with all the conditional events.
    """

    def __init__(self, editor: TreeEditor, when: dict[str, str]) -> None:
        self.editor = editor
        self.tree = editor.tree
        self.when = when
        self.counts = path_counts(self.tree)
        self.top = CylinderNode(self.tree.root, frozenset(when))
        self.visits = list(post_order([self.top], lambda visit: filter(None, self.below(visit))))
        self.inside: set[CylinderNode] = set()
        for visit in self.visits:
            if not visit.waiting or self.inside.intersection(self.below(visit)):
                self.inside.add(visit)

    def below(self, visit: CylinderNode) -> list[CylinderNode | None]:
        """Return the visit after each branch, or None where the branch contradicts `when`."""
        node, waiting = self.tree.nodes[visit.node], visit.waiting
        if not isinstance(node, Fork) or node.event not in waiting:
            return [CylinderNode(target, waiting) for target in targets(node)]
        waiting_after = {None: waiting, self.when[node.event]: waiting - {node.event}}
        return [
            CylinderNode(b.target, waiting_after[b.state]) if b.state in waiting_after else None
            for b in node.branches
        ]

    def runs(self) -> Iterator[range]:
        """Yield the numbers of the paths that have all conditional events, as ranges."""
        pending, run = [(self.top, 0)], range(0)
        while pending:
            visit, first = pending.pop()
            if visit.waiting:
                pending += [
                    (s, n)
                    for s, n in self._numbered_children(visit, first)[::-1]
                    if s in self.inside
                ]
                continue
            if run and run.stop != first:
                yield run
            run = range(
                run.start if run.stop == first and run else first, first + self.counts[visit.node]
            )
        if run:
            yield run

    def check_numbers(self, numbers: Iterable[int]) -> None:
        """Raise InputError unless these are the numbers of exactly the cylinder's paths."""
        for given, actual in zip_longest(_runs(numbers), self.runs()):
            if given == actual:
                continue
            if given is None or (actual is not None and actual.start < given.start):
                number, foreign = actual.start, False
            elif actual is None or given.start < actual.start:
                number, foreign = given.start, True
            else:
                number, foreign = min(given.stop, actual.stop), given.stop > actual.stop
            fault = "is foreign to it" if foreign else "is missing"
            raise InputError(f"not a complete cylinder: {path_at(self.tree, number)} {fault}")

    def reduced(self) -> int:
        """Replace the cylinder by one path, and return the new root among the editor's nodes.

        The new path takes the place of the cylinder's lowest-numbered path. Raises InputError if
        the cylinder is not complete, or its paths cannot be merged.
        """
        self._check_complete()
        editor, nodes = self.editor, self.tree.nodes
        end = editor.one_end(n for n, _ in self.visits if isinstance(nodes[n], End))
        rest: dict[CylinderNode, int | None] = {}  # each subtree without the cylinder's paths
        for visit in self.visits:
            rest[visit] = (
                self._rebuilt(visit, self._remaining_targets(visit, rest))
                if visit.waiting
                else None
            )
        lowest_path: list[tuple[CylinderNode, int]] = []
        visit = self.top
        while visit.waiting:
            children = enumerate(self.below(visit))
            position, following = next((i, s) for i, s in children if s and s in self.inside)
            lowest_path.append((visit, position))
            visit = following
        # Above the first fork that stops mattering, the new path is the old one. Below it, what
        # is left of the tree is split into what comes before the new path and what comes after.
        split = next(
            (i for i, (s, _) in enumerate(lowest_path) if self._is_dropped(s)), len(lowest_path)
        )
        root, before, after = end, None, None
        for depth, (visit, position) in reversed(list(enumerate(lowest_path))):
            node, others = nodes[visit.node], self._remaining_targets(visit, rest)
            left, right = others[:position], others[position + 1 :]
            if depth < split:
                root = self._rebuilt(visit, [*left, root, *right]) or 0
                continue
            halves = [*left, before, *[None] * len(right)], [*[None] * len(left), after, *right]
            if depth > split:
                before, after = (self._rebuilt(visit, half) for half in halves)
                continue
            assert isinstance(node, Fork)
            first, second = (_branches(node, half) for half in halves)
            new = component_branch(node.event, None, self._chain(visit.waiting, end))
            root = editor.fork(node, [*first, new, *second]) or 0
        return root

    def _is_dropped(self, visit: CylinderNode) -> bool:
        """Whether a visit is to a fork that stops mattering, since its event is not `waiting`."""
        node = self.tree.nodes[visit.node]
        return isinstance(node, Fork) and node.event not in visit.waiting

    def _remaining_targets(
        self, visit: CylinderNode, rest: dict[CylinderNode, int | None]
    ) -> list[int | None]:
        """Return each branch's subtree without the cylinder's paths, or None if nothing is left."""
        pairs = zip(targets(self.tree.nodes[visit.node]), self.below(visit), strict=True)
        return [target if following is None else rest[following] for target, following in pairs]

    def _rebuilt(self, visit: CylinderNode, new: list[int | None]) -> int | None:
        """Add a copy of a visit's node with new targets, and return its number.

        A target of None removes its branch, and the result is None if no branch is left.
        """
        node = self.tree.nodes[visit.node]
        if isinstance(node, Fork):
            return self.editor.fork(node, _branches(node, new))
        return None if new[0] is None else self.editor.add(with_targets(node, [new[0]]))

    def _chain(self, events: frozenset[str], target: int) -> int:
        """Add one-branch forks that put `events` in their `when` states and lead to `target`."""
        for name in reversed([c.name for c in self.tree.columns if c.name in events]):
            target = self.editor.add(Fork(name, (component_branch(name, self.when[name], target),)))
        return target

    def _numbered_children(self, visit: CylinderNode, first: int) -> list[tuple[CylinderNode, int]]:
        """Return each visit below, with its first path's number, given that of this visit."""
        children = []
        for target, following in zip(
            targets(self.tree.nodes[visit.node]), self.below(visit), strict=True
        ):
            children += [(following, first)] if following else []
            first += self.counts[target]
        return children

    def _check_complete(self) -> None:
        """Raise InputError unless the paths can be merged and cover every combination of states."""
        first_path, below_dropped = self._survey()
        covered: dict[CylinderNode, Fraction] = {}  # each visit's `_coverage`
        gap = None
        for visit in self.visits:
            if fault := self._obstacle(visit, visit in below_dropped):
                raise InputError(f"cannot merge {path_at(self.tree, first_path[visit])}: {fault}")
            covered[visit] = self._coverage(visit, covered)
            if gap is None and covered[visit] < 1 and self._component_at(visit):
                gap = visit
        if not self.inside:
            raise InputError("no path has these conditional events")
        if covered[self.top] != 1:
            gap = gap or self.top
            fork = self.tree.nodes[gap.node]
            cause = self.editor.obstacle(fork) if isinstance(fork, Fork) else None
            beside = path_at(self.tree, first_path[gap])
            raise InputError(
                f"not a complete cylinder: beside {beside}, {cause or 'a path is missing'}"
            )

    def _survey(self) -> tuple[dict[CylinderNode, int], set[CylinderNode]]:
        """Return each visit's lowest path number, and the set of visits below a dropped fork."""
        first_path, below_dropped = {self.top: 0}, set()
        for visit in reversed(self.visits):
            for following, number in self._numbered_children(visit, first_path[visit]):
                first_path[following] = min(number, first_path.get(following, number))
                if visit in below_dropped or self._is_dropped(visit):
                    below_dropped.add(following)
        return first_path, below_dropped

    def _component_at(self, visit: CylinderNode) -> Fork | None:
        """Return a visit's node if it is a fork that asks a component, and else None."""
        node = self.tree.nodes[visit.node]
        return node if isinstance(node, Fork) and self.editor.is_component(node) else None

    def _obstacle(self, visit: CylinderNode, is_below_dropped: bool) -> str | None:
        """Return the reason why the paths through a visit cannot be merged, or None if they can."""
        node = self.tree.nodes[visit.node]
        if isinstance(node, End) and visit.waiting:
            return f"it overlaps the cylinder without asking {min(visit.waiting)}"
        if isinstance(node, Step) and node.instructions and (is_below_dropped or not visit.waiting):
            return "it has instructions outside its forks"
        if not isinstance(node, Fork) or self.editor.is_component(node):
            return None
        if not visit.waiting:
            return self.editor.obstacle(node)
        if is_below_dropped or self._is_dropped(visit):
            return f'"{node.event}" is no component, so only later forks can stop mattering'
        return None

    def _coverage(self, visit: CylinderNode, covered: dict[CylinderNode, Fraction]) -> Fraction:
        """Return the share of the combinations of states below a visit that have a path."""
        shares = [
            covered[following] if following else Fraction() for following in self.below(visit)
        ]
        if fork := self._component_at(visit):
            states = self.editor.model.components[fork.event].states
            count = 1 if fork.event in visit.waiting else len(states)
            pairs = zip(fork.branches, shares, strict=True)
            shares = [share / (count if branch.state else 1) for branch, share in pairs]
        elif isinstance(self.tree.nodes[visit.node], Fork) and not visit.waiting:
            return min(shares)
        return Fraction(sum(shares) if shares else 1)


def _branches(fork: Fork, new: Iterable[int | None]) -> list[Branch]:
    """Return a fork's branches with new targets, leaving out those whose target is None."""
    pairs = zip(fork.branches, new, strict=True)
    return [Branch(b.state, b.instructions, target) for b, target in pairs if target is not None]


def _runs(numbers: Iterable[int]) -> list[range]:
    """Return path numbers as sorted ranges of consecutive numbers. A repeat raises InputError."""
    if isinstance(numbers, range) and abs(numbers.step) == 1:
        return [numbers[:: numbers.step]] if numbers else []
    runs: list[range] = []
    for number in sorted(int(number) for number in numbers):
        if runs and number < runs[-1].stop:
            raise InputError(f"path {number} is given twice")
        start = runs.pop().start if runs and runs[-1].stop == number else number
        runs.append(range(start, number + 1))
    return runs

"""Replace a complete cylinder by one path, working on the shared graph.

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
    """A node of the tree, and the conditional events that the path to it has not asked yet."""

    node: int
    waiting: frozenset[str]


class Cylinder:
    """The paths of a tree that do not contradict some conditional events."""

    def __init__(self, editor: TreeEditor, when: dict[str, str]) -> None:
        self.editor = editor
        self.tree = editor.tree
        self.when = when
        self.counts = path_counts(self.tree)
        self.top = CylinderNode(self.tree.root, frozenset(when))
        self.spots = list(post_order([self.top], lambda spot: filter(None, self.below(spot))))
        self.inside: set[CylinderNode] = (
            set()
        )  # those that lead to a path with all conditional events
        for spot in self.spots:
            if not spot.waiting or self.inside.intersection(self.below(spot)):
                self.inside.add(spot)

    def below(self, spot: CylinderNode) -> list[CylinderNode | None]:
        """Return where each way out of a spot leads, or None where it contradicts the events."""
        node, waiting = self.tree.nodes[spot.node], spot.waiting
        if not isinstance(node, Fork) or node.event not in waiting:
            return [CylinderNode(target, waiting) for target in targets(node)]
        ways = {None: waiting, self.when[node.event]: waiting - {node.event}}
        return [
            CylinderNode(b.target, ways[b.state]) if b.state in ways else None
            for b in node.branches
        ]

    def runs(self) -> Iterator[range]:
        """Yield the numbers of the paths that have all conditional events, as ranges."""
        pending, run = [(self.top, 0)], range(0)
        while pending:
            spot, first = pending.pop()
            if spot.waiting:
                pending += [
                    (s, n) for s, n in self._numbered(spot, first)[::-1] if s in self.inside
                ]
                continue
            if run and run.stop != first:
                yield run
            run = range(
                run.start if run.stop == first and run else first, first + self.counts[spot.node]
            )
        if run:
            yield run

    def check_numbers(self, numbers: Iterable[int]) -> None:
        """Raise InputError unless these are the numbers of exactly the cylinder's paths."""
        for given, true in zip_longest(_runs(numbers), self.runs()):
            if given == true:
                continue
            if given is None or (true is not None and true.start < given.start):
                number, foreign = true.start, False
            elif true is None or given.start < true.start:
                number, foreign = given.start, True
            else:
                number, foreign = min(given.stop, true.stop), given.stop > true.stop
            fault = "is foreign to it" if foreign else "is missing"
            raise InputError(f"not a complete cylinder: {path_at(self.tree, number)} {fault}")

    def reduced(self) -> int:
        """Return the root of the reduced tree, or raise InputError if that would be wrong."""
        self._check_complete()
        editor, nodes = self.editor, self.tree.nodes
        end = editor.one_end(n for n, _ in self.spots if isinstance(nodes[n], End))
        rest: dict[CylinderNode, int | None] = {}  # each subtree without the cylinder's paths
        for spot in self.spots:
            rest[spot] = self._joined(spot, self._others(spot, rest)) if spot.waiting else None
        lowest: list[tuple[CylinderNode, int]] = []
        spot = self.top
        while spot.waiting:
            ways = enumerate(self.below(spot))
            position, following = next((i, s) for i, s in ways if s and s in self.inside)
            lowest.append((spot, position))
            spot = following
        # Above the first fork that stops mattering, the new path is the old one. Below it, what
        # is left of the tree is split into what comes before the new path and what comes after.
        split = next((i for i, (s, _) in enumerate(lowest) if self._is_dropped(s)), len(lowest))
        root, before, after = end, None, None
        for depth, (spot, position) in reversed(list(enumerate(lowest))):
            node, others = nodes[spot.node], self._others(spot, rest)
            left, right = others[:position], others[position + 1 :]
            if depth < split:
                root = self._joined(spot, [*left, root, *right]) or 0
                continue
            halves = [*left, before, *[None] * len(right)], [*[None] * len(left), after, *right]
            if depth > split:
                before, after = (self._joined(spot, half) for half in halves)
                continue
            assert isinstance(node, Fork)
            first, second = (_branches(node, half) for half in halves)
            new = component_branch(node.event, None, self._chain(spot.waiting, end))
            root = editor.fork(node, [*first, new, *second]) or 0
        return root

    def _is_dropped(self, spot: CylinderNode) -> bool:
        node = self.tree.nodes[spot.node]
        return isinstance(node, Fork) and node.event not in spot.waiting

    def _others(self, spot: CylinderNode, rest: dict[CylinderNode, int | None]) -> list[int | None]:
        ways = zip(targets(self.tree.nodes[spot.node]), self.below(spot), strict=True)
        return [target if following is None else rest[following] for target, following in ways]

    def _joined(self, spot: CylinderNode, new: list[int | None]) -> int | None:
        node = self.tree.nodes[spot.node]
        if isinstance(node, Fork):
            return self.editor.fork(node, _branches(node, new))
        return None if new[0] is None else self.editor.add(with_targets(node, [new[0]]))

    def _chain(self, events: frozenset[str], target: int) -> int:
        for name in reversed([c.name for c in self.tree.columns if c.name in events]):
            target = self.editor.add(Fork(name, (component_branch(name, self.when[name], target),)))
        return target

    def _numbered(self, spot: CylinderNode, first: int) -> list[tuple[CylinderNode, int]]:
        found = []
        for target, following in zip(
            targets(self.tree.nodes[spot.node]), self.below(spot), strict=True
        ):
            found += [(following, first)] if following else []
            first += self.counts[target]
        return found

    def _check_complete(self) -> None:
        """Raise InputError unless the paths can be merged, and leave no combination out."""
        first_path, moved = self._survey()
        covered: dict[
            CylinderNode, Fraction
        ] = {}  # the share of the combinations below that have a path
        gap = None
        for spot in self.spots:
            if fault := self._obstacle(spot, spot in moved):
                raise InputError(f"cannot merge {path_at(self.tree, first_path[spot])}: {fault}")
            covered[spot] = self._coverage(spot, covered)
            if gap is None and covered[spot] < 1 and self._component_at(spot):
                gap = spot
        if not self.inside:
            raise InputError("no path has these conditional events")
        if covered[self.top] != 1:
            gap = gap or self.top
            fork = self.tree.nodes[gap.node]
            cause = self.editor.obstacle(fork) if isinstance(fork, Fork) else None
            beside = path_at(self.tree, first_path[gap])
            raise InputError(
                f"not a complete cylinder: beside {beside}, {cause or 'one is missing'}"
            )

    def _survey(self) -> tuple[dict[CylinderNode, int], set[CylinderNode]]:
        """Return the first path through each position, and the positions below a dropped fork."""
        first_path, moved = {self.top: 0}, set()
        for spot in reversed(self.spots):
            for following, number in self._numbered(spot, first_path[spot]):
                first_path[following] = min(number, first_path.get(following, number))
                if spot in moved or self._is_dropped(spot):
                    moved.add(following)
        return first_path, moved

    def _component_at(self, spot: CylinderNode) -> Fork | None:
        """Return the fork at a position, if it asks a component."""
        node = self.tree.nodes[spot.node]
        return node if isinstance(node, Fork) and self.editor.is_component(node) else None

    def _obstacle(self, spot: CylinderNode, is_moved: bool) -> str | None:
        """Say why the paths through a position cannot be merged, if they cannot."""
        node = self.tree.nodes[spot.node]
        if isinstance(node, End) and spot.waiting:
            return f"it overlaps the cylinder without asking {min(spot.waiting)}"
        if isinstance(node, Step) and node.instructions and (is_moved or not spot.waiting):
            return "it has instructions outside its forks"
        if not isinstance(node, Fork) or self.editor.is_component(node):
            return None
        if not spot.waiting:
            return self.editor.obstacle(node)
        if is_moved or self._is_dropped(spot):
            return f'"{node.event}" is no component, so only later forks can stop mattering'
        return None

    def _coverage(self, spot: CylinderNode, covered: dict[CylinderNode, Fraction]) -> Fraction:
        """Return the share of the combinations below a position that have a path."""
        shares = [covered[following] if following else Fraction() for following in self.below(spot)]
        if fork := self._component_at(spot):
            states = self.editor.model.components[fork.event].states
            count = 1 if fork.event in spot.waiting else len(states)
            pairs = zip(fork.branches, shares, strict=True)
            shares = [share / (count if branch.state else 1) for branch, share in pairs]
        elif isinstance(self.tree.nodes[spot.node], Fork) and not spot.waiting:
            return min(shares)
        return Fraction(sum(shares) if shares else 1)


def _branches(fork: Fork, new: Iterable[int | None]) -> list[Branch]:
    pairs = zip(fork.branches, new, strict=True)
    return [Branch(b.state, b.instructions, target) for b, target in pairs if target is not None]


def _runs(numbers: Iterable[int]) -> list[range]:
    if isinstance(numbers, range) and abs(numbers.step) == 1:
        return [numbers[:: numbers.step]] if numbers else []
    runs: list[range] = []
    for number in sorted(int(number) for number in numbers):
        if runs and number < runs[-1].stop:
            raise InputError(f"path {number} is given twice")
        start = runs.pop().start if runs and runs[-1].stop == number else number
        runs.append(range(start, number + 1))
    return runs

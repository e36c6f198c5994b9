"""Unfold as much of a tree as fits in a picture, and quantify what is shown."""

from collections import deque
from dataclasses import dataclass, field
from itertools import accumulate

from etbridge.errors import EtbridgeError
from etbridge.model.language.formula import Op
from etbridge.model.language.instruction import Collect
from etbridge.model.links import Start
from etbridge.model.model import Model
from etbridge.model.path_numbers import UnfoldedNode, path_at, path_counts
from etbridge.model.tree import Branch, End, Fork, Step, Tree
from etbridge.plugin import Writing
from etbridge.trees.paths import PathValue, reaches

MAX_ROWS = 128
_MAX_DEPTH = 48


@dataclass(eq=False)
class DrawnBranch:
    """A branch and the fork or end that it leads to. A fork without `twigs` is collapsed."""

    state: str
    node: Fork | End
    first: int
    count: int
    spots: list[UnfoldedNode]
    parent: "DrawnBranch | None" = None
    twigs: list["DrawnBranch"] = field(default_factory=list)
    reach: PathValue | None = None

    @property
    def share(self) -> float | None:
        """The probability of this branch, given the path up to its fork."""
        before = self.parent.reach if self.parent else None
        return (
            self.reach.probability / before.probability
            if self.reach and before and before.probability
            else None
        )


def unfold(model: Model, tree: Tree, start: Start, writing: Writing) -> list[DrawnBranch]:
    """Return the twigs from the top of the picture down, each before its own."""
    counts = path_counts(tree)

    def twig(state: str, number: int, first: int, parent: DrawnBranch | None) -> DrawnBranch:
        spots = [UnfoldedNode(number, first)]
        while isinstance(node := tree.nodes[number], Step):
            number = node.target
            spots.append(UnfoldedNode(number, first))
        return DrawnBranch(state, node, first, counts[number], spots, parent)

    root = twig("", tree.root, 0, None)
    rows, waiting = 1, deque([(root, 0)])
    while waiting:
        current, depth = waiting.popleft()
        fork = current.node
        if (
            isinstance(fork, Fork)
            and rows + len(fork.branches) <= MAX_ROWS + 1
            and depth < _MAX_DEPTH
        ):
            rows += len(fork.branches) - 1
            firsts = accumulate((counts[b.target] for b in fork.branches), initial=current.first)
            ways = sorted(
                zip(fork.branches, firsts, strict=False), key=lambda way: not _succeeds(way[0])
            )
            current.twigs = [twig(b.state or "any", b.target, first, current) for b, first in ways]
            waiting += [(each, depth + 1) for each in current.twigs]
    twigs, pending = [], [root]
    while pending:
        twigs.append(pending.pop())
        pending += reversed(twigs[-1].twigs)
    forks = [fork for fork in tree.forks() if len(fork.branches) > 1]
    if forks and not any(branch.instructions for fork in forks for branch in fork.branches):
        writing.warn(f"{tree.title} is drawn without numbers: its branches have none")
        return twigs
    shown = {spot for each in twigs for spot in each.spots}
    paths = [path_at(tree, each.first) for each in twigs if isinstance(each.node, End)]
    try:
        found = reaches(model, tree, lambda *spot: spot in shown, paths, start.name, False)
    except EtbridgeError as error:
        writing.warn(f"{tree.title} is drawn without numbers: {error}")
        return twigs
    for each in twigs:
        each.reach = found.get(each.spots[-1], PathValue())
    return twigs


def _succeeds(branch: Branch) -> bool:
    """Success is drawn upward, even where a file lists the failure first."""
    match branch.instructions:
        case (Collect(Op("not")), *_):
            return True
    return (branch.state or "").lower() in ("success", "works")

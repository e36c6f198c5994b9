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

# Past so many rows, or forks along one path, subtrees are collapsed to keep the picture readable.
MAX_ROWS = 128
_MAX_DEPTH = 48


@dataclass(eq=False)
class DrawnBranch:
    """A branch in the picture, with the fork or end that it leads to.

    A fork without `children` is collapsed. `count` paths take the branch, numbered from `first`.
    `unfolded` has the steps on it, and then `node`. `reach` is the value of the path so far.
    """

    state: str
    node: Fork | End
    first: int
    count: int
    unfolded: list[UnfoldedNode]
    parent: "DrawnBranch | None" = None
    children: list["DrawnBranch"] = field(default_factory=list)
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
    """Return the branches to draw, each before its children, from the top of the picture down.

    Forks are opened breadth first while there is room. If the tree cannot be quantified, there is a
    warning and no branch has a `reach`.
    """
    counts = path_counts(tree)

    def drawn(state: str, number: int, first: int, parent: DrawnBranch | None) -> DrawnBranch:
        unfolded = [UnfoldedNode(number, first)]
        while isinstance(node := tree.nodes[number], Step):
            number = node.target
            unfolded.append(UnfoldedNode(number, first))
        return DrawnBranch(state, node, first, counts[number], unfolded, parent)

    root = drawn("", tree.root, 0, None)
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
            ordered = sorted(
                zip(fork.branches, firsts, strict=False), key=lambda pair: not _succeeds(pair[0])
            )
            current.children = [
                drawn(b.state or "any", b.target, first, current) for b, first in ordered
            ]
            waiting += [(each, depth + 1) for each in current.children]
    branches, pending = [], [root]
    while pending:
        branches.append(pending.pop())
        pending += reversed(branches[-1].children)
    forks = [fork for fork in tree.forks() if len(fork.branches) > 1]
    if forks and not any(branch.instructions for fork in forks for branch in fork.branches):
        writing.warn(f"{tree.title} is drawn without numbers: its branches have none")
        return branches
    shown = {copy for each in branches for copy in each.unfolded}
    paths = [path_at(tree, each.first) for each in branches if isinstance(each.node, End)]
    try:
        values = reaches(model, tree, lambda *copy: copy in shown, paths, start.name, False)
    except EtbridgeError as error:
        writing.warn(f"{tree.title} is drawn without numbers: {error}")
        return branches
    for each in branches:
        each.reach = values.get(each.unfolded[-1], PathValue())
    return branches


def _succeeds(branch: Branch) -> bool:
    """Whether a branch is a success, which is drawn on top even if the failure is listed first."""
    match branch.instructions:
        case (Collect(Op("not")), *_):
            return True
    return (branch.state or "").lower() in ("success", "works")

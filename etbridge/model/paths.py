"""Count, number and list the paths of a tree without unfolding it."""

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from etbridge.errors import InputError
from etbridge.model.elements import Component
from etbridge.model.tree import Branch, End, Fork, Step, Tree, targets

MAX_LISTED = 5000  # unnamed paths are reported one by one up to this number


class Path(NamedTuple):
    """A path: its number, the branch that it takes at each fork, and its end."""

    number: int
    turns: tuple[tuple[Fork, Branch], ...]
    end: End

    @property
    def states(self) -> dict[str, str]:
        """The state of each event that matters on this path."""
        return {fork.event: b.state for fork, b in self.turns if b.state is not None}

    @property
    def name(self) -> str:
        """The name of the sequence that this path belongs to."""
        return self.end.name or path_name(self.number)

    def __str__(self) -> str:
        events = ", ".join(f"{event} {state}" for event, state in self.states.items())
        return f"path {self.number} ({events})"


def path_name(number: int) -> str:
    """Return the name of the sequence that an unnamed path is."""
    return f"P{number}"


def path_counts(tree: Tree) -> list[int]:
    """Return, for each node, the number of paths from it to an end."""
    counts: list[int] = []
    for node in tree.nodes:
        counts.append(sum(counts[target] for target in targets(node)) or 1)
    return counts


def coverage(tree: Tree, components: Mapping[str, Component]) -> list[Fraction]:
    """Return, for each node, the share of all combinations of states that its paths stand for."""
    shares: list[Fraction] = []
    for node in tree.nodes:
        if isinstance(node, Fork):
            known = components.get(node.event)
            ways = len(known.states if known else node.branches)
            parts = (shares[b.target] / (1 if b.state is None else ways) for b in node.branches)
            shares.append(sum(parts, Fraction()))
        else:
            shares.append(shares[node.target] if isinstance(node, Step) else Fraction(1))
    return shares


def iter_paths(
    tree: Tree, start: int = 0, enter: Callable[[int], bool] | None = None
) -> Iterator[Path]:
    """Yield the paths from number `start` on, but only through nodes that `enter` accepts."""
    counts = path_counts(tree)
    turns: list[tuple[Fork, Branch]] = []
    stack: list[tuple[int, int, int, tuple[Fork, Branch] | None]] = [(tree.root, 0, 0, None)]
    while stack:
        number, first, depth, turn = stack.pop()
        if first + counts[number] <= start or (enter and not enter(number)):
            continue
        turns[depth:] = [turn] if turn else []
        match node := tree.nodes[number]:
            case End():
                yield Path(first, tuple(turns), node)
            case Step():
                stack.append((node.target, first, len(turns), None))
            case Fork():
                first += counts[number]
                for branch in reversed(node.branches):
                    first -= counts[branch.target]
                    stack.append((branch.target, first, len(turns), (node, branch)))


def path_at(tree: Tree, number: int) -> Path:
    """Return the path with this number, or raise InputError."""
    path = next(iter_paths(tree, number), None) if number >= 0 else None
    if path is None:
        last = path_counts(tree)[tree.root] - 1
        raise InputError(f"{tree.title} has no path {number}: its paths are 0 to {last}")
    return path

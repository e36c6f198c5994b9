"""Give a node one table over just the nodes that it depends on, or a chain if that is too large.

The node is described by literals, and a rule that turns the true ones into a row of probabilities.
Fixing the state of one parent after another gives a decision diagram. Its vertices are called
"places", to tell them from the network's nodes: a place is a `_Test` of a parent, or a final `Row`.
In a chain, each helper node covers a few parents, and its states are the places that they lead to.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from etbridge.bayes.network.builder import NetBuilder, needed_axes
from etbridge.engine.circuit.circuit import FALSE, TRUE, Circuit
from etbridge.engine.circuit.literals import (
    node_of,
)
from etbridge.errors import LimitError
from etbridge.support.memory import budget_bytes
from etbridge.support.walk import post_order

_MAX_ROWS, _MAX_CELLS = 1 << 10, 1 << 16  # for a larger table, a chain is tried
_LINK_ROWS = 1 << 7  # rows at which a chain starts its next table; fewer would need more helpers
_TRIAL_ROWS = 1 << 16  # rows up to which one table is tried, since unneeded parents may drop out
_MAX_WORK = 2_000_000  # gates copied, beyond 200 passes over all; the diagram can be exponential
_BYTES_PER_CELL = 32  # with the copies that writing makes
_ANY = -1  # as a place's number: the case does not matter

Row = tuple[float, ...]
Rule = Callable[[list[int]], Row | None]  # takes the true literals' positions; None is "any row"
_Rest = tuple[tuple[int, int], ...]  # the literals that can still be true, with their positions


class _Test(NamedTuple):
    """An inner place of the diagram: a parent, and the place that each of its states leads to."""

    node: str
    targets: tuple[int, ...]


class _ChainLink(NamedTuple):
    """One table of a chain: `places` has the place that each combination of `parents` leads to.

    The parent "" stands for the helper node of the link before.
    """

    parents: list[str]
    places: Any


class TableTooLarge(LimitError):
    """The table of a node takes too long to build, or too much memory."""


class Tabulator(NetBuilder):
    """A `NetBuilder` that can also turn a whole formula into one table, with `tabulate`.

    For that it must know which node decides each variable of the circuit; see `decide`.
    """

    def __init__(self, circuit: Circuit, taken: Iterable[str]) -> None:
        super().__init__(circuit, taken)
        self.deciders: dict[int, str] = {}  # the node that decides each circuit variable
        self.values: dict[str, list[dict[int, int]]] = {}  # of a node's variables, in each state
        self.order: dict[str, int] = {}  # the rank of the parents that are tested first

    def decide(self, node: str, variables: Sequence[int], true: Sequence[Sequence[int]]) -> None:
        """Record that a node decides circuit variables. `true` lists the true ones by state."""
        self.deciders.update((node_of(each), node) for each in variables)
        self.values[node] = [
            {node_of(each): int(each in in_state) for each in variables} for in_state in true
        ]

    def support(self, literals: Iterable[int]) -> list[str]:
        """List the network's nodes on which these literals depend directly."""
        cone = self.circuit.cone(literals)
        return list(dict.fromkeys(self.deciders[n] for n in cone if n in self.deciders))

    def rows(self, literals: Sequence[int], rule: Rule) -> list[Row]:
        """List the distinct rows that `tabulate` would put into a table, without adding a node."""
        return [p for p in self._diagram(literals, rule)[0] if not isinstance(p, _Test)]

    def tabulate(
        self, name: str, states: Sequence[str], literals: Sequence[int], rule: Rule
    ) -> None:
        """Add a node whose rows `rule` computes from which of the `literals` are true.

        A row may be longer than `states`, if the rest of it is 0.
        """
        places, root, order = self._diagram(literals, rule)
        tables = _cut_into_chain(places, root, order, _TRIAL_ROWS, give_up=True)
        if not _is_small(tables, len(states)):
            places, root = _without_any(places, root)
            tables = _cut_into_chain(places, root, order, _TRIAL_ROWS, give_up=True)
        if not _is_small(tables, len(states)):
            chain = _cut_into_chain(places, root, order, _LINK_ROWS)
            if len(tables) > 1 or _cells(chain, len(states)) < _cells(tables, len(states)):
                tables = chain
        if _cells(tables, len(states)) * _BYTES_PER_CELL > budget_bytes():
            raise TableTooLarge(f'the table of "{name}" is too large; leave out the option compact')
        *links, last = tables
        previous = ""
        for parents, reached in links:
            distinct, which = np.unique(reached, return_inverse=True)
            previous = self.add(
                self.helper(name),
                [f"place{number}" for number in range(1, len(distinct) + 1)],
                [parent or previous for parent in parents],
                np.eye(len(distinct))[which.reshape(reached.shape)],
            )
        distinct, which = np.unique(last.places, return_inverse=True)
        rows = [places[each][: len(states)] for each in distinct.tolist() if each != _ANY]
        if len(rows) < len(distinct):
            rows.insert(0, rows[0] if rows else tuple(np.eye(len(states))[0]))
        table = np.array(rows)[which.reshape(last.places.shape)]
        self.add(name, states, [parent or previous for parent in last.parents], table)

    def _diagram(self, literals: Sequence[int], rule: Rule) -> tuple[list[Any], int, list[str]]:
        """Return the places (each after its targets), the root, and the parents in order."""
        circuit = self.circuit
        order = sorted(self.support(literals), key=lambda n: self.order.get(n, len(self.order)))
        rank = {node: index for index, node in enumerate(order)}
        allowed = _MAX_WORK + 200 * len(circuit.cone(literals))
        splits: dict[_Rest, tuple[str, list[_Rest]]] = {}

        def split(rest: _Rest) -> list[_Rest]:
            nonlocal allowed
            roots = [literal for _, literal in rest]
            if not (cone := circuit.cone(roots)):
                return []
            node = min((self.deciders[n] for n in cone if n in self.deciders), key=rank.__getitem__)
            if (allowed := allowed - len(cone) * len(self.values[node])) < 0:
                raise TableTooLarge(
                    "a node depends on too many others; leave out the option compact"
                )
            cases = [circuit.copy_from(circuit, roots, values) for values in self.values[node]]
            following = [
                tuple((i, x) for (i, _), x in zip(rest, case, strict=True) if x != FALSE)
                for case in cases
            ]
            splits[rest] = node, following
            return following

        numbers: dict[Any, int] = {}
        place_of: dict[_Rest, int] = {}
        start = tuple((i, x) for i, x in enumerate(literals) if x != FALSE)
        for rest in post_order([start], split):
            place: _Test | Row | None
            if rest in splits:
                node, following = splits.pop(rest)
                place = _Test(node, tuple(place_of[each] for each in following))
                if len(set(place.targets)) == 1:
                    place_of[rest] = place.targets[0]
                    continue
            else:
                place = rule([index for index, literal in rest if literal == TRUE])
            place_of[rest] = _ANY if place is None else numbers.setdefault(place, len(numbers))
        return list(numbers), place_of[start], order


def _is_small(chain: list[_ChainLink], width: int) -> bool:
    """Whether a chain is a single table within the limits, for a node with `width` states."""
    rows = chain[0].places.size
    return len(chain) == 1 and rows <= _MAX_ROWS and rows * width <= _MAX_CELLS


def _cells(chain: list[_ChainLink], width: int) -> int:
    """Count the cells of all tables in a chain, for a node with `width` states."""
    *links, last = (link.places for link in chain)
    return int(sum(each.size * len(np.unique(each)) for each in links) + last.size * width)


def _cut_into_chain(
    places: list[Any], root: int, order: list[str], max_rows: int, give_up: bool = False
) -> list[_ChainLink]:
    """Cut a diagram into tables of about `max_rows`. `give_up` stops at the first cut."""
    sizes = {place.node: len(place.targets) for place in places if isinstance(place, _Test)}
    chain: list[_ChainLink] = []
    reached, parents = np.array(root), list[str]()
    for node in (node for node in order if node in sizes):
        distinct, which = np.unique(reached, return_inverse=True)
        tests = [places[each] if each != _ANY else None for each in distinct.tolist()]
        asks = [isinstance(test, _Test) and test.node == node for test in tests]
        if not any(asks):
            continue
        which = which.reshape(reached.shape)
        if reached.size * sizes[node] > max_rows and len(parents) > 1:
            chain.append(_ChainLink(parents, reached))
            if give_up:
                break
            which, parents = np.arange(len(distinct)), [""]
        step = [
            test.targets if test and asked else (each,) * sizes[node]
            for each, test, asked in zip(distinct.tolist(), tests, asks, strict=True)
        ]
        reached, kept = np.array(step)[which], [*parents, node]
        reached, parents = (reached, kept) if chain else needed_axes(reached, kept)
    return [*chain, _ChainLink(parents, np.asarray(reached))]


def _without_any(places: list[Any], root: int) -> tuple[list[Any], int]:
    """Send each `_ANY` to another target of its test, and return the new places and root.

    Tests whose targets then all agree drop out, which can leave fewer parents.
    """
    numbers: dict[Any, int] = {}
    new: list[int] = []
    for place in places:
        if isinstance(place, _Test):
            fallback = next(new[each] for each in place.targets if each != _ANY)
            targets = tuple(fallback if each == _ANY else new[each] for each in place.targets)
            if len(set(targets)) == 1:
                new.append(fallback)
                continue
            place = _Test(place.node, targets)
        new.append(numbers.setdefault(place, len(numbers)))
    return list(numbers), new[root]

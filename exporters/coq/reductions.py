"""State in Coq that a tree follows from an earlier tree by its recorded reductions.

A reduction says that some components do not matter once others are in given states. Paths that
differ only in those components merge into one.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import islice, product

from etbridge.model.elements import Component
from etbridge.model.path_numbers import iter_paths, path_counts
from etbridge.model.tree import Tree

from .space import OutcomeSpace, quoted

MAX_COMPLETE = 1024  # paths before the reductions; Coq compares them all in pairs, which is slow

_Row = tuple[str | None, ...]  # a path: each component's state, or None if it is not asked
_Events = tuple[tuple[str, str], ...]  # components, each with a state


def reduction_claim(space: OutcomeSpace, states: str) -> str | None:
    """Define the unreduced tree and its reductions, and return the reduced paths as a Coq term.

    Return None if algebra.v cannot reproduce the tree. `states` names the list of state counts.
    """
    tree, record = space.tree, space.tree.recorded
    assert record
    unreduced = replace(tree, nodes=record.before, root=record.root)
    if not _is_covered(unreduced, tree, space.model.components):
        return None
    table = _PathTable([space.model.components[column.name] for column in tree.columns])
    rows = table.rows(unreduced)
    for when, irrelevant in record.steps:
        rows = table.reduced(rows, when, irrelevant)
    if rows != table.rows(tree):
        return None
    body = table.as_coq(table.rows(unreduced), states)
    before = space.script.define("complete", tree.name, "The tree before its reductions.", body)
    steps = ";".join(table.step_as_coq(when, irrelevant) for when, irrelevant in record.steps)
    reductions = space.script.define("reductions", tree.name, "The reductions.", f"[{steps}]%nat")
    return f"map (on 0) (fold_left reduce {reductions} {before})"


def _is_covered(unreduced: Tree, reduced: Tree, components: Mapping[str, Component]) -> bool:
    """Whether algebra.v can handle the trees: they are small, and ask only components, in order."""
    names = [column.name for column in reduced.columns]
    return (
        all(name in components for name in names)
        and all(fork.asks_component for fork in unreduced.forks())
        and not any(getattr(node, "instructions", ()) for node in unreduced.nodes)
        and all(list(p.states) == [n for n in names if n in p.states] for p in iter_paths(reduced))
        and path_counts(unreduced)[unreduced.root] <= MAX_COMPLETE
    )


class _PathTable:
    """Turns paths into rows of component states, and reduces the rows just as Coq will."""

    def __init__(self, components: list[Component]) -> None:
        self.states = {component.name: component.states for component in components}
        self.names = list(self.states)

    def rows(self, tree: Tree) -> list[_Row]:
        """Return a row for each path of a tree, with None for a component that it does not ask."""
        return [tuple(map(path.states.get, self.names)) for path in iter_paths(tree)]

    def reduced(self, rows: list[_Row], when: _Events, irrelevant: tuple[str, ...]) -> list[_Row]:
        """Blank the irrelevant states in the rows that have the events `when`, and drop repeats."""

        def blanked(row: _Row) -> _Row:
            states = dict(zip(self.names, row, strict=True))
            if any(states[name] != state for name, state in when):
                return row
            return tuple(None if name in irrelevant else states[name] for name in self.names)

        return list(dict.fromkeys(map(blanked, rows)))

    def step_as_coq(self, when: _Events, irrelevant: tuple[str, ...]) -> str:
        """Write one reduction, with a comment that states it in words."""
        condition = " and ".join(f"{quoted(name)} is {quoted(state)}" for name, state in when)
        events = "; ".join(f"({self.names.index(n)}, {self.states[n].index(s)})" for n, s in when)
        blanked = "; ".join(str(self.names.index(name)) for name in irrelevant)
        sentence = f"Where {condition}, these do not matter: {', '.join(map(quoted, irrelevant))}."
        return f"\n  (* {sentence} *)\n  ([{events}], [{blanked}])"

    def as_coq(self, rows: list[_Row], states: str) -> str:
        """Write some paths: as a call of `generate` if they are all combinations, or as a list."""
        if rows == list(islice(product(*self.states.values()), len(rows) + 1)):
            return f"generate (firstn {len(self.names)} {states})"

        def cell(name: str, state: str | None) -> str:
            return "None" if state is None else f"Some {self.states[name].index(state)}"

        lines = (f"[{'; '.join(map(cell, self.names, row))}]" for row in rows)
        return "[" + ";\n  ".join(lines) + "]%nat"

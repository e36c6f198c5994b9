"""State that a tree is what its recorded reductions make of the tree before them."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import islice, product

from etbridge.model.elements import Component
from etbridge.model.path_numbers import iter_paths, path_counts
from etbridge.model.tree import Tree

from .space import OutcomeSpace, quoted

MAX_COMPLETE = 1024

_Row = tuple[str | None, ...]
_Events = tuple[tuple[str, str], ...]  # components, each with a state


def reduction_claim(space: OutcomeSpace, states: str) -> str | None:
    """Define the first tree and the reductions. Return the resulting events, if Coq can follow."""
    tree, record = space.tree, space.tree.recorded
    assert record
    first = replace(tree, nodes=record.before, root=record.root)
    if not _is_covered(first, tree, space.model.components):
        return None
    table = _PathTable([space.model.components[column.name] for column in tree.columns])
    rows = table.rows(first)
    for when, irrelevant in record.steps:
        rows = table.reduced(rows, when, irrelevant)
    if rows != table.rows(tree):
        return None
    body = table.as_coq(table.rows(first), states)
    before = space.script.define("complete", tree.name, "The tree before its reductions.", body)
    steps = ";".join(table.step_as_coq(when, irrelevant) for when, irrelevant in record.steps)
    made = space.script.define("reductions", tree.name, "The reductions.", f"[{steps}]%nat")
    return f"map (on 0) (fold_left reduce {made} {before})"


def _is_covered(first: Tree, reduced: Tree, components: Mapping[str, Component]) -> bool:
    """Whether the trees ask only components, in the order of the columns, as algebra.v needs."""
    names = [column.name for column in reduced.columns]
    return (
        all(name in components for name in names)
        and all(fork.asks_component for fork in first.forks())
        and not any(getattr(node, "instructions", ()) for node in first.nodes)
        and all(list(p.states) == [n for n in names if n in p.states] for p in iter_paths(reduced))
        and path_counts(first)[first.root] <= MAX_COMPLETE
    )


class _PathTable:
    """Paths as rows, with the state of each component or None. It reduces them as Coq will."""

    def __init__(self, components: list[Component]) -> None:
        self.states = {component.name: component.states for component in components}
        self.names = list(self.states)

    def rows(self, tree: Tree) -> list[_Row]:
        """Return the paths of a tree."""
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
        said = " and ".join(f"{quoted(name)} is {quoted(state)}" for name, state in when)
        events = "; ".join(f"({self.names.index(n)}, {self.states[n].index(s)})" for n, s in when)
        opened = "; ".join(str(self.names.index(name)) for name in irrelevant)
        sentence = f"Where {said}, these do not matter: {', '.join(map(quoted, irrelevant))}."
        return f"\n  (* {sentence} *)\n  ([{events}], [{opened}])"

    def as_coq(self, rows: list[_Row], states: str) -> str:
        """Write some paths: as a call of `generate` if they are all combinations, or as a list."""
        if rows == list(islice(product(*self.states.values()), len(rows) + 1)):
            return f"generate (firstn {len(self.names)} {states})"

        def cell(name: str, state: str | None) -> str:
            return "None" if state is None else f"Some {self.states[name].index(state)}"

        lines = (f"[{'; '.join(map(cell, self.names, row))}]" for row in rows)
        return "[" + ";\n  ".join(lines) + "]%nat"

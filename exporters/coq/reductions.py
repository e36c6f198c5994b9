"""State that a tree is what its recorded reductions make of the tree before them."""

from dataclasses import replace
from itertools import product

from etbridge.model.path_numbers import iter_paths, path_counts
from etbridge.model.tree import Tree

from .space import OutcomeSpace, quoted

MAX_COMPLETE = 1024


def reduction_claim(space: OutcomeSpace, states: str) -> str | None:
    """Define the first tree and the reductions. Return the resulting events, if Coq can follow."""
    tree, components, script = space.tree, space.model.components, space.script
    record, names = tree.recorded, [column.name for column in tree.columns]
    assert record
    first = replace(tree, nodes=record.before, root=record.root)
    if (
        not all(name in components for name in names)
        or not all(fork.asks_component for fork in first.forks())
        or any(getattr(node, "instructions", ()) for node in first.nodes)
        or any(list(p.states) != [n for n in names if n in p.states] for p in iter_paths(tree))
        or path_counts(first)[first.root] > MAX_COMPLETE
    ):
        return None

    def rows(of: Tree) -> list[tuple[str | None, ...]]:
        return [tuple(map(path.states.get, names)) for path in iter_paths(of)]

    def index(name: str, state: str) -> int:
        return components[name].states.index(state)

    paths, steps = rows(first), []
    for when, irrelevant in record.steps:
        paths = list(
            dict.fromkeys(
                tuple(None if n in irrelevant else s for n, s in zip(names, row, strict=True))
                if all(row[names.index(name)] == state for name, state in when)
                else row
                for row in paths
            )
        )
        said = " and ".join(f"{quoted(name)} is {quoted(state)}" for name, state in when)
        events = "; ".join(f"({names.index(name)}, {index(name, state)})" for name, state in when)
        opened = "; ".join(str(names.index(name)) for name in irrelevant)
        sentence = f"Where {said}, these do not matter: {', '.join(map(quoted, irrelevant))}."
        steps.append(f"\n  (* {sentence} *)\n  ([{events}], [{opened}])")
    if paths != rows(tree):
        return None
    every = product(*(components[name].states for name in names))
    if all(row == next(every, None) for row in rows(first)) and next(every, None) is None:
        body = f"generate (firstn {len(names)} {states})"
    else:
        cells = (
            (
                "None" if s is None else f"Some {index(n, s)}"
                for n, s in zip(names, row, strict=True)
            )
            for row in rows(first)
        )
        body = "[" + ";\n  ".join(f"[{'; '.join(row)}]" for row in cells) + "]%nat"
    before = script.define("complete", tree.name, "The tree before its reductions.", body)
    made = script.define("reductions", tree.name, "The reductions.", f"[{';'.join(steps)}]%nat")
    return f"map (on 0) (fold_left reduce {made} {before})"

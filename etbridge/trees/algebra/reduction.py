"""Reduce a tree by path numbers, by a rule, or automatically.

Path numbers name a complete cylinder, which `cylinder.py` replaces by one path. A rule names the
events that are irrelevant under some conditional events, and `merging.py` drops their forks.

The automatic reduction is like that of a decision diagram. From the ends up, it drops each fork
whose branches all lead to the same outcome. To know the outcome, it carries down what is left of
each partition's condition: after "A down", "A down and B down" leaves "B down".

Invariant: every end state and partition keeps its probability.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from etbridge.errors import InputError, LimitError, comma_list, suggestion
from etbridge.model.checks.names import column_states
from etbridge.model.language.formula import Formula, State, atoms, given, replace_atoms
from etbridge.model.language.syntax import formula_text
from etbridge.model.links import linked_trees
from etbridge.model.model import Model, with_tree
from etbridge.model.path_numbers import iter_paths, path_at
from etbridge.model.tree import End, Fork, Reductions, Tree, targets, with_targets
from etbridge.support.walk import post_order
from etbridge.trees.algebra.cylinder import Cylinder, CylinderNode
from etbridge.trees.algebra.merging import TreeEditor
from etbridge.trees.algebra.partition_tags import tag, tagged, untag

LATER = "later"  # as `irrelevant`: every event after the last conditional event
_MAX_INTERLEAVED = 2048  # paths in `_drop_one_by_one`, which may rebuild the tree for each of them


def reduce_tree(
    model: Model,
    tree: Tree,
    when: dict[str, str],
    paths: Iterable[int] | None = None,
    irrelevant: Iterable[str] | str | None = None,
) -> Tree:
    """Return the reduced tree, with the step recorded. `etbridge.reduce` has the arguments."""
    columns, states = [column.name for column in tree.columns], column_states([tree])
    dropped = None if irrelevant is None else _dropped(columns, when, irrelevant)
    for name in [*when, *(dropped or ())]:
        if name not in columns:
            raise InputError(f'{tree.title} has no column "{name}"{suggestion(name, columns)}')
    for name, state in when.items():
        if state not in states.get(name, ()):
            known = comma_list(states.get(name, ())) or "none"
            raise InputError(f'no path has "{name}" in the state "{state}"; its states are {known}')
    try:
        if paths is not None and dropped is not None:
            raise InputError("give either paths or irrelevant, not both")
        editor = TreeEditor(model, tag(tree))
        cylinder = Cylinder(editor, when)
        if paths is not None:
            cylinder.check_numbers(paths)
        if dropped is None:
            reduced = untag(editor.builder.revise(editor.tree, cylinder.reduced()))
            dropped = [name for name in columns if name not in when]
        else:
            reduced = untag(_drop(cylinder, dropped))
        old = tree.recorded or Reductions(tree.nodes, tree.root, (), ())
        steps = (*old.steps, (tuple(when.items()), tuple(dropped)))
        return replace(reduced, reductions=replace(old, steps=steps, after=reduced.nodes))
    except InputError as error:
        events = " and ".join(f"{name} {state}" for name, state in when.items())
        raise error.at(None, f"reducing by {events or 'no event'}") from None


class _Reached(NamedTuple):
    """A node, with the index of its residue: what the path to it leaves of the conditions."""

    node: int
    residue: int


def reduce_automatically(model: Model, tree: Tree) -> Tree:
    """Return the tree without the forks that cannot change a partition, end state or transfer."""
    if not tree.partitions and not any(end.end_state or end.name for end in tree.ends()):
        raise InputError(f"{tree.title} has no partitions or end states to keep; add them first")
    editor = TreeEditor(model, tag(tree))
    nodes = editor.tree.nodes
    needs_equal_subtrees = all(map(editor.is_component, tree.forks())) and not any(
        e.name for e in tree.ends()
    )
    # What is left of the conditions (residues), numbered so that long formulas are hashed once.
    residues = [tuple(p.condition for p in tree.partitions if p.condition is not None)]
    numbers = {residues[0]: 0}
    following: dict[_Reached, list[_Reached]] = {}

    def below(visit: _Reached) -> list[_Reached]:
        node = nodes[visit.node]
        children = following[visit] = [_Reached(target, visit.residue) for target in targets(node)]
        for index, branch in enumerate(node.branches) if isinstance(node, Fork) else ():
            if isinstance(node, Fork) and branch.state is not None:
                rest = tuple(given(f, node.event, branch.state) for f in residues[visit.residue])
                if numbers.setdefault(rest, len(residues)) == len(residues):
                    residues.append(rest)
                children[index] = _Reached(branch.target, numbers[rest])
        return children

    new: dict[_Reached, int] = {}
    for visit in post_order([_Reached(editor.tree.root, 0)], below):
        node = with_targets(nodes[visit.node], [new[each] for each in following[visit]])
        if isinstance(node, End):
            node = tagged(
                node, *(f"\0{i} {formula_text(f)}" for i, f in enumerate(residues[visit.residue]))
            )
        new[visit] = editor.add(node)
        if not isinstance(node, Fork) or (needs_equal_subtrees and len(set(targets(node))) > 1):
            continue
        is_needed = not editor.is_component(node) and _mentions(residues[visit.residue], node.event)
        if not is_needed and not editor.obstacle(node, check_conditions=False):
            try:
                new[visit] = editor.without(node)
            except InputError:
                continue  # the fork matters
    return _with_valid_conditions(
        model, tree, untag(editor.builder.revise(editor.tree, new[_Reached(editor.tree.root, 0)]))
    )


def _with_valid_conditions(model: Model, old: Tree, tree: Tree) -> Tree:
    """Return the reduced tree, with each state that has lost its forks false in the conditions.

    That is safe, since a fork was dropped only where the conditions did not depend on it.
    """
    before, after = (
        {
            (fork.event, branch.state)
            for each in linked_trees(with_tree(model, version), tree.name)
            for fork in each.forks()
            for branch in fork.branches
            if fork.event not in model.components
        }
        for version in (old, tree)
    )
    dropped = before - after

    def kept(atom: str | State) -> Formula:
        is_dropped = isinstance(atom, State) and (atom.name, atom.state) in dropped
        return False if is_dropped else atom

    partitions = tuple(
        p if p.condition is None else replace(p, condition=replace_atoms(p.condition, kept))
        for p in tree.partitions
    )
    return replace(tree, partitions=partitions)


def _mentions(formulas: Iterable[Formula], name: str) -> bool:
    """Whether any of the formulas refers to a state of the named event."""
    return any(isinstance(a, State) and a.name == name for f in formulas for a in atoms(f))


def _dropped(columns: list[str], when: dict[str, str], names: Iterable[str] | str) -> list[str]:
    """Return the events that the argument `irrelevant` names, with "later" spelt out."""
    if names == LATER and LATER not in columns:
        return columns[max((i + 1 for i, name in enumerate(columns) if name in when), default=0) :]
    dropped = [names] if isinstance(names, str) else list(names)
    if both := when.keys() & set(dropped):
        raise InputError(f"{comma_list(both)} cannot be both a conditional event and irrelevant")
    return dropped


def _drop(cylinder: Cylinder, dropped: list[str]) -> Tree:
    """Return the tree without the forks on `dropped`, wherever the conditional events hold."""
    editor, tree = cylinder.editor, cylinder.tree
    if not cylinder.inside:
        raise InputError("no path has these conditional events")
    new: dict[CylinderNode, int] = {}
    for visit in cylinder.visits:
        pairs = zip(targets(tree.nodes[visit.node]), cylinder.below(visit), strict=True)
        node = with_targets(tree.nodes[visit.node], [new[s] if s else t for t, s in pairs])
        if not (isinstance(node, Fork) and node.event in dropped and visit in cylinder.inside):
            new[visit] = editor.add(node)
        elif visit.waiting or (editor.is_component(node) and editor.obstacle(node)):
            return _drop_one_by_one(cylinder, dropped)
        elif fault := editor.obstacle(node):
            raise InputError(f"not a complete cylinder: {fault}")
        else:
            new[visit] = editor.without(node)
    return editor.builder.revise(tree, new[cylinder.top])


def _drop_one_by_one(cylinder: Cylinder, dropped: list[str]) -> Tree:
    """Drop events by reducing one small cylinder for each combination of the states that stay.

    This is the slow route, for a dropped fork that comes before a conditional event or lacks a
    state. Each merged path has to keep its place among the paths that are not merged.
    """
    tree = cylinder.tree
    runs = list(islice(cylinder.runs(), _MAX_INTERLEAVED + 1))
    if sum(run.stop - run.start for run in runs) > _MAX_INTERLEAVED:
        raise LimitError(
            f"the rule would interleave more than {_MAX_INTERLEAVED:,} paths, starting with "
            f"{path_at(tree, runs[0].start)}; put {comma_list(dropped)} "
            "after the conditional events"
        )
    paths = [path for run in runs for path in islice(iter_paths(tree, run.start), len(run))]
    for kept in dict.fromkeys(
        tuple(item for item in path.states.items() if item[0] not in dropped) for path in paths
    ):
        editor = TreeEditor(cylinder.editor.model, tree)
        tree = editor.builder.revise(tree, Cylinder(editor, dict(kept)).reduced())
    return tree

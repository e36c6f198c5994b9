"""Quantify a tree path by path, for `paths` and for drawings. Only what is shown is computed."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import islice
from typing import TYPE_CHECKING, NamedTuple

from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.selection import prefixes
from etbridge.engine.quantification.quantity import Quantity, Solver, Term
from etbridge.errors import Finding, InputError, LimitError, comma_list
from etbridge.model.language.formula import Formula, State, given, replace_atoms
from etbridge.model.links import Start, find_start, linked_trees, starts
from etbridge.model.model import Model, lookup
from etbridge.model.path_numbers import (
    Path,
    UnfoldedNode,
    any_within,
    iter_paths,
    path_at,
    path_counts,
)
from etbridge.model.tree import End, Partition, Tree
from etbridge.support.warning import issue
from etbridge.trees.algebra.steps import chosen_tree
from etbridge.trees.as_model import ModelLike, as_model

if TYPE_CHECKING:
    import pandas as pd

MAX_ROWS = 100_000  # paths in one listing; a small shared tree can have too many to fit in memory


class PathValue(NamedTuple):
    """The probability and the frequency of reaching a node of the unfolded tree.

    For an end, `partitions` has (name, whether the whole path is inside) for each partition that
    holds at least part of the path.
    """

    probability: float = 0.0
    frequency: float | None = None
    partitions: tuple[tuple[str, bool], ...] = ()

    def partition_names(self) -> list[str]:
        """Return the partitions' names, and mark those that hold only part of the path."""
        return [name if whole else f"{name} (in part)" for name, whole in self.partitions]


def paths(
    model: ModelLike,
    *,
    tree: str | None = None,
    partition: str | None = None,
    start: int = 0,
    limit: int | None = None,
    initiator: str | None = None,
    mission_time: float | str | None = None,
) -> pd.DataFrame:
    """List the paths of an event tree, each with its states and its probability.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree.
    tree : str, optional
        The name of the event tree. It is needed only for a model that has several.
    partition : str, optional
        Keep only the paths of this partition, in its own order.
    start : int, default 0
        The number of paths to skip.
    limit : int, optional
        The most paths to look at. With `start`, it chooses a window of a large tree.
    initiator : str, optional
        The initiator to quantify from. By default it is the first that starts the tree.
    mission_time : float or str, optional
        A mission time in place of the model's: in its unit of time, or such as "24h".

    Returns
    -------
    pandas.DataFrame
        A row for each path, indexed by its number. The columns are each event's state (empty
        where it is not asked), then sequence, end_state, partitions, probability and frequency.

    Raises
    ------
    InputError
        If the model is faulty, or the tree, partition or initiator is unknown.
    LimitError
        If more than 100,000 paths would be listed, or the work does not fit in memory.

    Examples
    --------
    >>> import etbridge as et
    >>> tree = et.generate(et.component(name, probability=0.25) for name in ["A", "B"])
    >>> et.paths(tree).probability.tolist()
    [0.5625, 0.1875, 0.1875, 0.0625]
    >>> et.paths(tree).loc[2, ["A", "B"]].tolist()
    ['down', 'up']
    """
    import pandas as pd

    checked = as_model(model, mission_time)
    chosen = chosen_tree(model, checked, tree)
    wanted = None
    if partition is not None:
        wanted = lookup({p.name: p for p in chosen.partitions}, partition, "partition")
    if start < 0 or (limit or 0) < 0:
        raise InputError("start and limit cannot be negative")
    if wanted and wanted.paths is not None:
        listed = [path_at(chosen, number) for number in wanted.paths[start:][:limit]]
    else:
        listed = listed_paths(chosen, start, limit)
    notes = list(checked.notes)
    values = quantified(checked, chosen, listed, initiator, notes)
    rows = [
        (path, value)
        for path, value in zip(listed, values, strict=True)
        if wanted is None or wanted.name in dict(value.partitions)
    ]
    events = [column.name for column in chosen.columns]
    fixed = ["sequence", "end_state", "partitions", "probability", "frequency"]
    frame = pd.DataFrame(
        [
            [
                *map(path.states.get, events),
                path.name,
                path.end.end_state,
                value.partition_names(),
                value.probability,
                value.frequency,
            ]
            for path, value in rows
        ],
        index=pd.Index([path.number for path, _ in rows], name="path"),
        columns=[f"{name} (event)" if name in fixed else name for name in events] + fixed,
    )
    issue(notes)
    return frame


def listed_paths(tree: Tree, start: int = 0, limit: int | None = None) -> list[Path]:
    """Return up to `limit` paths from number `start` on. Raises LimitError above `MAX_ROWS`."""
    count = path_counts(tree)[tree.root] - start
    if min(count, count if limit is None else limit) > MAX_ROWS:
        raise LimitError(
            f"{tree.title} has more than {MAX_ROWS:,} paths to list; reduce it, or set a limit"
        )
    return list(islice(iter_paths(tree, start), limit))


def quantified(
    model: Model,
    tree: Tree,
    listed: list[Path],
    initiator: str | None = None,
    notes: list[Finding] | None = None,
) -> list[PathValue]:
    """Return the probability, frequency and partitions of each listed path, in the same order."""
    numbers, counts = sorted(path.number for path in listed), path_counts(tree)

    def keep(node: int, first: int) -> bool:
        return any_within(numbers, first, counts[node])

    values = reaches(model, tree, keep, listed, initiator, notes=notes)
    ends = {
        first: value for (node, first), value in values.items() if isinstance(tree.nodes[node], End)
    }
    return [ends.get(path.number, PathValue()) for path in listed]


def start_of(model: Model, tree: Tree, initiator: str | None) -> Start:
    """Return the `Start` (initiator and first tree) from which a tree is quantified.

    By default it is the first that starts this tree. A tree that is only transferred to is
    quantified by itself, unless an initiator is named.
    """
    all_starts = starts(model)
    if initiator is None:
        return next((each for each in all_starts if each.tree == tree.name), Start(None, tree.name))
    start = find_start(all_starts, initiator)
    if tree not in (reached := linked_trees(model, start.tree)):
        others = comma_list(each.name for each in reached)
        raise InputError(f'"{initiator}" does not lead to {tree.title}, only to {others}')
    return start


def reaches(
    model: Model,
    tree: Tree,
    keep: Callable[[int, int], bool],
    listed: Iterable[Path],
    initiator: str | None = None,
    ends_only: bool = True,
    notes: list[Finding] | None = None,
) -> dict[UnfoldedNode, PathValue]:
    """Return the probability and frequency of reaching nodes of the unfolded tree.

    Only copies of nodes that `keep(node, first_path)` accepts are entered, and with `ends_only`
    only ends are returned. The ends of the `listed` paths also get their partitions.
    """
    compiled, start = CompiledModel(model), start_of(model, tree, initiator)
    tree = compiled.model.event_trees[tree.name]
    by_number = {path.number: path for path in listed}
    terms_to = {
        copy: compiled.terms([selection])
        for copy, selection in prefixes(start, compiled.path_logic(start), tree, keep).items()
        if not ends_only or isinstance(tree.nodes[copy.node], End)
    }
    quantities: dict[object, Quantity] = {}
    # Each end's partitions, with whether the whole path is inside. None: the solver has to tell.
    members: dict[UnfoldedNode, list[tuple[str, bool | None]]] = {}
    numbered = {p.name: set(p.paths) for p in tree.partitions if p.paths is not None}
    for copy, terms in terms_to.items():
        quantities[copy] = compiled.given_initiator(start, terms)
        if (frequency := compiled.times_initiator(start, terms)) is not None:
            quantities[copy, "frequency"] = Quantity(frequency)
        path = by_number.get(copy.first_path) if isinstance(tree.nodes[copy.node], End) else None
        for partition in tree.partitions if path else ():
            assert path
            if partition.condition is None:
                inside = (
                    [copy.first_path in numbered[partition.name]]
                    if partition.name in numbered
                    else None
                )
                inside = inside or _ends_inside(model, partition, path.end)
                members.setdefault(copy, []).extend([(partition.name, all(inside))] * any(inside))
            elif (residue := _residue(model, partition.condition, path)) is True:
                members.setdefault(copy, []).append((partition.name, True))
            elif residue is not False:
                members.setdefault(copy, []).append((partition.name, None))
                for negation in (0, 1):  # the part of the path inside, then the part outside
                    holds = compiled.formula(residue) ^ negation
                    both = [Term((compiled.circuit.all_of([*t.literals, holds]),)) for t in terms]
                    quantities[copy, partition.name, negation] = Quantity(both)
    value = dict(zip(quantities, Solver(compiled.logic, quantities.values()).solve(), strict=True))
    if notes is not None:
        notes += compiled.notes
    return {
        copy: PathValue(
            value[copy],
            value.get((copy, "frequency")),
            tuple(
                (name, not value[copy, name, 1] if whole is None else whole)
                for name, whole in members.get(copy, ())
                if whole is not None or value[copy, name, 0]
            ),
        )
        for copy in terms_to
    }


def _ends_inside(model: Model, partition: Partition, end: End) -> list[bool]:
    """Return whether an end is in a partition, or, for a transfer, whether each later end is."""

    def inside(leaf: End) -> bool:
        return leaf.name in (partition.sequences or ()) or leaf.end_state in (
            partition.end_states or ()
        )

    if inside(end) or not end.transfer:
        return [inside(end)]
    later = [each for tree in linked_trees(model, end.transfer) for each in tree.ends()]
    return [inside(each) for each in later if inside(each) or not each.transfer]


def _residue(model: Model, condition: Formula, path: Path) -> Formula:
    """Return what is left of a partition's condition once a path's states are put in.

    A component that the path does not ask stays open. A state of any other unasked event is false.
    """
    for event, state in path.states.items():
        condition = given(condition, event, state)
    return replace_atoms(
        condition, lambda a: False if isinstance(a, State) and a.name not in model.components else a
    )

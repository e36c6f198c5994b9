"""The public functions of the event-tree algebra. Each step returns a new graph or model.

The steps are those of the event-tree algebra of Papazoglou (1998). `generate` makes the outcome
space, which is the product of the components' states. `reduce` merges paths that differ only in
events which no longer matter. `partition` names a set of paths, whose probability is their sum.

Invariant: equal subtrees are one node, and the steps work on nodes. So the complete tree of 100
components has 100 forks, although it has 2¹⁰⁰ paths.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeVar

from etbridge.errors import FAULTY_PARTITION, UNDEFINED, Finding, InputError
from etbridge.model.checks.check import checked, errors_in
from etbridge.model.checks.names import column_states
from etbridge.model.elements import Component, Parameter
from etbridge.model.language.coerce import as_expression, as_formula
from etbridge.model.language.formula import Op, State
from etbridge.model.links import started_by
from etbridge.model.model import Model, define, pick_tree, with_tree
from etbridge.model.path_numbers import path_counts
from etbridge.model.tree import Column, End, Fork, Partition, Tree, TreeBuilder, component_branch
from etbridge.support.warning import warns
from etbridge.text.amounts import as_time, stated_hours
from etbridge.text.words import as_label
from etbridge.trees.algebra.reduction import reduce_automatically, reduce_tree
from etbridge.trees.as_model import ModelLike, unchecked_model
from etbridge.trees.building.components import Number, in_time_unit

if TYPE_CHECKING:
    from etbridge.model.graph import Graph, TreeGraph

M = TypeVar("M", Model, "TreeGraph", "Graph")


@warns
def generate(
    components: Iterable[Component],
    *,
    name: str = "tree",
    mission_time: float | str | None = None,
    time_unit: str = "hours",
    parameters: Mapping[str, Number] | None = None,
    initiator: str | None = None,
    frequency: Number | None = None,
) -> TreeGraph:
    """Return the complete event tree of some components: a path for each combination of states.

    The paths are numbered from 0, and the first component varies slowest. Equal subtrees are
    shared, so the graph stays small however many paths it has.

    Parameters
    ----------
    components : iterable
        Results of `component`, in the order in which the tree asks them.
    name : str, default "tree"
        The name of the tree.
    mission_time : float or str, optional
        In `time_unit`, or such as "24h". The default is one year.
    time_unit : {"hours", "years"}, default "hours"
        The unit of the mission time and of the components' rates and repair times.
    parameters : mapping of str to float or str, optional
        Named values that the components' expressions use.
    initiator : str, optional
        The name of the initiating event. If only `frequency` is given, it is the tree's name.
    frequency : float or str, optional
        How often the initiating event happens, as a number or an expression.

    Returns
    -------
    networkx.DiGraph
        The tree, which carries its components and their data with it.

    Raises
    ------
    InputError
        If there is no component, two have the same name, or their data are faulty.

    Examples
    --------
    >>> import etbridge as et
    >>> lines = [et.component("M1", rate=3), et.component("M2", rate=2)]
    >>> et.generate(lines, name="grid", mission_time=1, time_unit="years")
    <Tree grid: M1, M2>
    """
    from etbridge.model.graph import to_graph

    time = None if mission_time is None else as_time(mission_time, time_unit)
    model = Model(mission_time=time, time_unit=time_unit)
    faults: list[Finding] = []
    given: list[Component] = [components] if isinstance(components, Component) else list(components)
    for component in given:
        if not isinstance(component, Component):
            raise InputError(f"generate takes the results of etbridge.component, not {component!r}")
        define(model.components, in_time_unit(component, time_unit), faults)
    if faults:
        raise InputError(faults)
    for key, value in (parameters or {}).items():
        model.parameters[key] = Parameter(key, as_expression(value))
    if stated_hours(mission_time) is not None or given != list(model.components.values()):
        model = replace(model, times_converted=True)
    tree = complete_tree(name, given)
    return to_graph(tree, checked(started_by(with_tree(model, tree), name, initiator, frequency)))


@warns
def reduce(
    model: M,
    when: Mapping[str, str] | str,
    *,
    paths: Iterable[int] | None = None,
    irrelevant: Iterable[str] | str | None = None,
    tree: str | None = None,
) -> M:
    """Merge the paths that share some conditional events, which are states such as "M1 down".

    By default nothing else matters on those paths, and they become one path in the place of the
    lowest. Partitions keep their meaning, and their path numbers are renumbered.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree.
    when : mapping of str to str, or str
        The conditional events, as {"M1": "down", "M2": "down"} or "M1 down and M2 down".
    paths : iterable of int, optional
        The numbers of the paths that you expect to merge, which are checked.
    irrelevant : iterable of str, or str, optional
        Only these components stop mattering. "later" means all that come after the conditional
        events.
    tree : str, optional
        The name of the event tree. It is needed only for a model that has several.

    Returns
    -------
    Model or DiGraph
        A changed copy: a model for a model, and for any graph one whose nodes have kinds.

    Raises
    ------
    InputError
        If a name is unknown, or the paths are no complete cylinder: that is, they do not hold
        every combination of the components that stop mattering. It names a path at fault.

    Examples
    --------
    >>> import etbridge as et
    >>> tree = et.generate(et.component(name, probability=0.1) for name in ["C1", "C2", "C3"])
    >>> et.count_paths(tree), et.count_paths(et.reduce(tree, "C1 down", paths=[7, 6, 5, 4]))
    (8, 5)
    """
    events = conditional_events(when)
    return _changed(model, tree, lambda m, t: reduce_tree(m, t, events, paths, irrelevant))


@warns
def auto_reduce(model: M, *, tree: str | None = None) -> M:
    """Drop every fork that cannot change a partition, an end state or a transfer.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree.
    tree : str, optional
        The name of the event tree. It is needed only for a model that has several.

    Returns
    -------
    Model or DiGraph
        A changed copy: a model for a model, and for any graph one whose nodes have kinds.

    Raises
    ------
    InputError
        If the graph is no event tree, or it is not clear which tree is meant.

    Examples
    --------
    >>> import etbridge as et
    >>> tree = et.generate(et.component(name, probability=0.25) for name in ["A", "B"])
    >>> tree = et.partition(tree, "blackout", when="A down and B down")
    >>> et.count_paths(tree), et.count_paths(et.auto_reduce(tree))
    (4, 3)
    """
    return _changed(model, tree, reduce_automatically)


@warns
def partition(
    model: M,
    name: str,
    *,
    paths: Iterable[int] | None = None,
    sequences: Iterable[str] | str | None = None,
    end_states: Iterable[str] | str | None = None,
    when: Mapping[str, str] | str | None = None,
    customers: float | None = None,
    load: float | None = None,
    restoration_time: float | str | None = None,
    label: str = "",
    tree: str | None = None,
) -> M:
    """Add a partition: a named set of outcomes, which any analysis can take as its target.

    Pick the outcomes by exactly one of `paths`, `sequences`, `end_states` and `when`.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree.
    name : str
        The name of the partition.
    paths : iterable of int, optional
        The numbers of its paths, as the function `paths` lists them.
    sequences : iterable of str, or str, optional
        The names of its sequences.
    end_states : iterable of str, or str, optional
        The names of its end states.
    when : mapping of str to str, or str, optional
        A condition such as "L1 down and L2 down" or "at least 3 down". It has its true
        probability even where a reduced path leaves a component open.
    customers : float, optional
        How many customers are without supply, for the grid indices such as SAIFI.
    load : float, optional
        The load that is lost, for the energy not supplied.
    restoration_time : float or str, optional
        The hours that it takes to restore supply, or a time such as "90 min". It is for SAIDI and
        the indices that build on it.
    label : str, optional
        A description, for tables and diagrams.
    tree : str, optional
        The name of the event tree. It is needed only for a model that has several.

    Returns
    -------
    Model or DiGraph
        A changed copy: a model for a model, and for any graph one whose nodes have kinds.

    Raises
    ------
    InputError
        If the outcomes are not picked in exactly one way, or the tree does not have them.

    Examples
    --------
    >>> import etbridge as et
    >>> tree = et.generate(et.component(name, probability=0.25) for name in ["A", "B"])
    >>> tree = et.partition(tree, "blackout", when="A down and B down")
    >>> et.analyze(tree).partitions[["name", "probability"]]
           name  probability
    0  blackout       0.0625
    """

    if isinstance(paths, str) or not isinstance(paths, Iterable | None):
        raise InputError(f"paths takes numbers, such as [3] or range(1, 4), not {paths!r}")

    def change(whole_model: Model, old: Tree) -> Tree:
        new = Partition(
            str(name),
            None if paths is None else tuple(int(number) for number in paths),
            _names(sequences),
            _names(end_states),
            None if when is None else as_formula(when, countable(whole_model, old)),
            None if customers is None else float(customers),
            None if load is None else float(load),
            None if restoration_time is None else as_time(restoration_time, "hours"),
            label=as_label(label),
        )
        result = with_partition(old, new)
        faults = errors_in(with_tree(whole_model, result))
        # The rest of the model may still lack names, which `build_model` will bring.
        unknown = {f for f in faults if f.code == UNDEFINED}
        unknown -= {*errors_in(with_tree(whole_model, old))} if unknown else set()
        if new_faults := [
            f for f in faults if (f.code, f.about) == (FAULTY_PARTITION, name) or f in unknown
        ]:
            raise InputError(new_faults)
        return result

    return _changed(model, tree, change)


def count_paths(model: ModelLike, *, tree: str | None = None) -> int:
    """Return the number of paths of an event tree, without listing them.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree.
    tree : str, optional
        The name of the event tree. It is needed only for a model that has several.

    Returns
    -------
    int
        The number of paths. A transfer counts as one.

    Raises
    ------
    InputError
        If the graph is no event tree, or it is not clear which tree is meant.

    Examples
    --------
    >>> import etbridge as et
    >>> et.count_paths(et.generate(et.component(f"C{i}", probability=0.1) for i in range(40)))
    1099511627776
    """
    chosen = chosen_tree(model, unchecked_model(model), tree)
    return path_counts(chosen)[chosen.root]


def complete_tree(name: str, components: list[Component]) -> Tree:
    """Return the tree of all combinations of states, with one shared fork for each component."""
    if not components or len({component.name for component in components}) < len(components):
        raise InputError("a tree is generated from one or more distinct components")
    builder = TreeBuilder()
    target = builder.add(End())
    for component in reversed(components):
        branches = tuple(
            component_branch(component.name, state, target) for state in component.states
        )
        target = builder.add(Fork(component.name, branches))
    return builder.finish(name, target, [Column(component.name) for component in components])


def with_partition(tree: Tree, new: Partition) -> Tree:
    """Return a tree with one more partition. The sequence P2 of an unnamed path is path 2."""
    if [new.paths, new.sequences, new.end_states, new.condition].count(None) != 3:
        cause = f"{new.title} needs exactly one of: paths, sequences, end_states, when"
        raise InputError(cause, new.where)
    names, named = new.sequences or (), {end.name for end in tree.ends()}
    if names and all(name not in named and re.fullmatch("P[0-9]+", name) for name in names):
        new = replace(new, sequences=None, paths=tuple(int(name[1:]) for name in names))
    return replace(tree, partitions=(*tree.partitions, new))


def countable(model: Model, tree: Tree) -> dict[str, tuple[str, ...]]:
    """Return the states of each of a tree's events, which "at least 3 down" counts over."""
    asked = column_states([tree])
    return {
        c.name: known.states
        if (known := model.components.get(c.name))
        else (*asked.get(c.name, ()),)
        for c in tree.columns
    }


def conditional_events(when: Mapping[str, str] | str) -> dict[str, str]:
    """Return a condition such as "A down and B up" as a mapping from each event to its state."""
    if isinstance(when, Mapping):
        return dict(when)
    formula = as_formula(when)
    terms = formula.args if isinstance(formula, Op) and formula.kind == "and" else (formula,)
    events = {term.name: term.state for term in terms if isinstance(term, State)}
    if len(events) < len(terms):
        raise InputError(f'"{when}" must join states of distinct components by "and"')
    return events


def chosen_tree(source: ModelLike, model: Model, name: str | None) -> Tree:
    """Return the tree that a call is about: the named one, or the graph's own."""
    graph_name = None if isinstance(source, Model) else str(source.name or "tree")
    return pick_tree(model, name or graph_name)


def _names(names: Iterable[str] | str | None) -> tuple[str, ...] | None:
    return None if names is None else (names,) if isinstance(names, str) else tuple(names)


def _changed(source: M, name: str | None, change: Callable[[Model, Tree], Tree]) -> M:
    """Apply `change` to the chosen tree, and return a model for a model, or a graph for a graph."""
    model = unchecked_model(source)
    tree = change(model, chosen_tree(source, model, name))
    changed: Any = with_tree(model, tree)
    if not isinstance(source, Model):
        from etbridge.model.graph import to_graph

        changed = to_graph(tree, changed)
    return changed  # type: ignore[no-any-return]

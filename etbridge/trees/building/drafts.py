"""Build irregular trees and whole models in Python."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

from etbridge.errors import Finding, InputError, Place, comma_list
from etbridge.model import elements as el
from etbridge.model.checks.check import checked
from etbridge.model.language.coerce import REST, as_expression, as_formula, names_parameter
from etbridge.model.language.instruction import Instructions, Link
from etbridge.model.links import started_by
from etbridge.model.measures import as_data, risk_attributes
from etbridge.model.model import Model, define, merge, tables, with_tree
from etbridge.model.tree import Branch, Column, End, Fork, Step, Tree, TreeBuilder, component_branch
from etbridge.support.walk import post_order
from etbridge.support.warning import warns
from etbridge.text.amounts import as_time
from etbridge.trees.building.ccf_groups import ccf_group
from etbridge.trees.building.components import (
    FAILURE_KEYS,
    Number,
    failure_probability,
    in_time_unit,
)
from etbridge.trees.forks import BranchContent, completed, refuse_bare

if TYPE_CHECKING:
    from etbridge.model.graph import Graph, TreeGraph

_FREQUENCY_TEXT = "frequency_as_written"


@dataclass(frozen=True, eq=False)
class DraftBranch:
    """What `branch` returns. With `instructions`, even none, it implies no component's state."""

    state: str | None
    then: Draft
    probability: Number | None = None
    formula: str | None = None
    where: Place | None = None
    instructions: Instructions | None = None

    def __repr__(self) -> str:
        carried = [str(each) for each in (self.probability, self.formula) if each is not None]
        shown = f" ({', '.join(carried)})" if carried else ""
        return f"<Branch {self.state}{shown} to {self.then!r}>"


@dataclass(frozen=True, eq=False, repr=False)
class DraftFork:
    """What `fork` returns. Using one twice shares the subtree."""

    event: str
    branches: tuple[DraftBranch, ...]
    where: Place | None = None

    def __repr__(self) -> str:
        return f"<Fork {self.event}: {comma_list((each.state for each in self.branches), 6)}>"


@dataclass(frozen=True, eq=False, repr=False)
class DraftStep:
    """Instructions ahead of a whole tree, or of a named subtree."""

    instructions: Instructions
    then: Draft
    name: str | None = None
    where: Place | None = None


Draft: TypeAlias = DraftFork | DraftStep | End


def end(
    sequence: str | None = None,
    *,
    end_state: str | None = None,
    transfer: str | None = None,
    label: str = "",
    data: Mapping[str, Number] | None = None,
) -> End:
    """Return the end of a path: a sequence, or a transfer to another tree.

    Parameters
    ----------
    sequence : str, optional
        The name of the sequence. Without one, each path that ends here is a sequence of its own,
        called P0, P1 and so on by its number.
    end_state : str, optional
        The consequence. Sequences with the same end state are added up.
    transfer : str, optional
        The name of the tree in which the path goes on.
    label : str, optional
        A description, for tables and diagrams.
    data : mapping of str to float or str, optional
        Names with values. Those with numbers or expressions, such as {"fatalities": 2}, are the
        measures that `risk` weighs.

    Returns
    -------
    End
        For `branch`.

    Examples
    --------
    >>> import etbridge as et
    >>> et.end("isolated", end_state="safe")
    <End isolated: end state safe>
    >>> et.end(transfer="cloud")
    <End: transfer to cloud>
    """
    link, own = (Link(transfer),) if transfer else (), () if data is None else as_data(data)
    return End(sequence, end_state, link, label=label, attributes=own)


def branch(
    state: str,
    then: DraftFork | End | str,
    *,
    probability: Number | None = None,
    formula: str | None = None,
) -> DraftBranch:
    """Return one way out of a fork.

    A branch carries a probability, a formula, or both, which then multiply. One branch of a fork
    may have neither, and gets the rest. If no branch has any, they carry the states of the
    component that the fork is named after.

    Parameters
    ----------
    state : str
        What happens on this branch, such as "works" or "fails".
    then : fork, end or str
        What follows: the result of `fork` or `end`, or the name of a sequence.
    probability : float or str, optional
        A number, an expression, or "rest" for what the fork's other branches leave.
    formula : str, optional
        What is true on this branch, in terms of gates, events and components, such as
        "not COOLER".

    Returns
    -------
    branch
        For `fork`.

    Raises
    ------
    InputError
        If `then` is no fork, end or name.

    Examples
    --------
    >>> import etbridge as et
    >>> et.branch("fails", "fire", probability=0.1)
    <Branch fails (0.1) to <End fire>>
    """
    if not isinstance(then, DraftFork | End | str):
        raise InputError(f'branch "{state}" must lead to a fork, an end or the name of a sequence')
    return DraftBranch(state, end(then) if isinstance(then, str) else then, probability, formula)


def fork(event: str, *branches: DraftBranch) -> DraftFork:
    """Return a fork, at which a tree asks a functional event or a component.

    Parameters
    ----------
    event : str
        The name of the functional event or the component.
    *branches
        One or more results of `branch`, in any order.

    Returns
    -------
    fork
        For `event_tree` or `branch`. Using one fork in several places shares the subtree.

    Raises
    ------
    InputError
        If there is no branch, or something else is given as one.

    Examples
    --------
    >>> import etbridge as et
    >>> works = et.branch("works", "safe", probability="rest")
    >>> et.fork("sprinkler", works, et.branch("fails", "fire", probability=0.1))
    <Fork sprinkler: works, fails>
    """
    if not branches or not all(isinstance(each, DraftBranch) for each in branches):
        raise InputError(f'the fork on "{event}" needs one or more results of etbridge.branch')
    return DraftFork(event, branches)


def event_tree(
    name: str, root: DraftFork, *, initiator: str | None = None, frequency: Number | None = None
) -> TreeGraph:
    """Return the event tree that starts at a fork.

    If it names gates, events, components or other trees, join it to them with `build_model`.

    Parameters
    ----------
    name : str
        The name of the tree, by which transfers refer to it.
    root : fork
        The first question: a result of `fork`.
    initiator : str, optional
        The name of the initiating event. If only `frequency` is given, it is the tree's name.
    frequency : float or str, optional
        How often the initiating event happens per year, as a number or an expression. Text may
        have a unit, as "1e-6/h" and "1 in 500 years" do.

    Returns
    -------
    networkx.DiGraph
        The tree. Each node has the `kind` "fork", "branch" or "end".

    Raises
    ------
    InputError
        If a probability is outside 0 to 1, "rest" is misused, or a formula cannot be read.

    Examples
    --------
    >>> import etbridge as et
    >>> works = et.branch("works", "safe", probability="rest")
    >>> fails = et.branch("fails", "fire", probability=0.1)
    >>> et.event_tree("leak", et.fork("isolation", works, fails), frequency=0.01)
    <Tree leak: isolation>
    """
    from etbridge.model.graph import to_graph

    tree = assemble(name, root)
    graph = to_graph(tree, started_by(with_tree(Model(), tree), name, initiator, frequency))
    if isinstance(frequency, str):  # "3 / years" may yet prove to name a parameter
        graph.graph[_FREQUENCY_TEXT] = (initiator or name, frequency)
    for _, data in graph.nodes(data=True):
        if data.get("instructions") == ():  # open to a component that `build_model` may bring
            del data["instructions"]
    return graph


def assemble(
    name: str,
    root: Draft,
    components: Mapping[str, el.Component] | None = None,
    columns: Iterable[Column] = (),
    **fields: Any,
) -> Tree:
    """Return the tree that a draft describes."""
    builder = TreeBuilder()
    numbers: dict[Draft, int] = {}

    def following(draft: Draft) -> list[Draft]:
        if isinstance(draft, DraftStep):
            return [draft.then]
        return [each.then for each in draft.branches] if isinstance(draft, DraftFork) else []

    for draft in post_order([root], following):
        if isinstance(draft, DraftStep):
            step = Step(draft.instructions, numbers[draft.then], draft.name, where=draft.where)
            numbers[draft] = builder.add(step)
            continue
        try:
            node = draft if isinstance(draft, End) else _fork(draft, numbers, components or {})
        except InputError as error:
            raise error.at(draft.where) from None
        numbers[draft] = builder.add(node)
    return builder.finish(name, numbers[root], columns, **fields)


def _fork(
    draft: DraftFork, numbers: Mapping[Draft, int], components: Mapping[str, el.Component]
) -> Fork:
    stated = [
        BranchContent(
            each.probability
            if each.probability in (None, REST)
            else as_expression(each.probability),
            None if each.formula is None else as_formula(each.formula),
            each.instructions is not None,
        )
        for each in draft.branches
    ]
    for each, (value, *_) in zip(draft.branches, stated, strict=True):
        if isinstance(value, float) and not 0 <= value <= 1:
            cause = f'branch "{each.state}" has the probability {value:g}, outside 0 to 1'
            raise InputError(cause, each.where)
    try:
        stated = completed(stated)
    except InputError as error:
        raise error.at(None, f'the fork on "{draft.event}"') from None
    if draft.event not in components:
        refuse_bare(draft.event, [each.state for each in draft.branches], stated)
    branches = []
    for each, own in zip(draft.branches, stated, strict=True):
        if own.is_bare and draft.event in components:
            branches.append(component_branch(draft.event, each.state, numbers[each.then]))
        else:
            carried = own.instructions(each.where) + (each.instructions or ())
            branches.append(Branch(each.state, carried, numbers[each.then]))
    return Fork(draft.event, tuple(branches), draft.where)


@warns
def build_model(
    *trees: Graph,
    components: Iterable[el.Component] = (),
    gates: Mapping[str, str] | None = None,
    basic_events: Mapping[str, Number] | None = None,
    house_events: Mapping[str, bool] | None = None,
    parameters: Mapping[str, Number] | None = None,
    mission_time: float | str | None = None,
    time_unit: str | None = None,
    name: str = "",
    common_cause: Mapping[str, Mapping[str, Any]] | None = None,
    end_states: Mapping[str, Mapping[str, Number] | str] | None = None,
    limits: Mapping[str, float] | None = None,
    criteria: Mapping[str, str] | None = None,
) -> Model:
    """Join event trees with the fault trees and data that they name.

    Parameters
    ----------
    *trees : DiGraph
        The event trees, each as an argument of its own. A model of fault trees needs none.
    components : iterable, optional
        Results of `component`.
    gates : mapping of str to str, optional
        The formula of each gate, such as "power or at least 2 of (d1, d2, d3)".
    basic_events : mapping of str to float or str, optional
        The probability of each basic event, as a number or an expression.
    house_events : mapping of str to bool, optional
        Switches in the logic.
    parameters : mapping of str to float or str, optional
        Named values for expressions to use.
    mission_time : float or str, optional
        In `time_unit`, or such as "24h". By default it is that of the trees, or else one year.
    time_unit : {"hours", "years"}, optional
        The unit of times and rates. By default it is that of the trees, or else hours.
    name : str, optional
        The name of the model.
    common_cause : mapping of str to mapping, optional
        Groups of basic events that can fail together. Each has its "members", which it defines;
        a member's total "probability", or "rate" and maybe "repair_time"; the "model", which is
        "beta-factor", "MGL", "alpha-factor" or "phi-factor"; and its "factors", the lowest level
        first.
    end_states : mapping of str to mapping or str, optional
        The data of end states, such as {"fire": {"fatalities": 2}, "safe": "harmless"}. One with
        data is marked by "harmless": True among them.
    limits, criteria : mapping, optional
        The model's own limits and criterion lines, as `risk` takes them.

    Returns
    -------
    Model
        The model, which has been checked.

    Raises
    ------
    InputError
        With every fault that was found, such as a name that is not defined.

    Examples
    --------
    >>> import etbridge as et
    >>> works = et.branch("works", "cooled", formula="not PUMPS")
    >>> fails = et.branch("fails", "overheated", formula="PUMPS")
    >>> et.build_model(
    ...     et.event_tree("trip", et.fork("cooling", works, fails)),
    ...     gates={"PUMPS": "a and b"},
    ...     basic_events={"a": 0.1, "b": "2 * 0.1"},
    ...     name="plant",
    ... )
    <Model plant: 1 event tree, 3 events>
    """
    from etbridge.trees.graphs.plain_graph import with_kinds
    from etbridge.trees.graphs.typed_graph import from_graph

    faults: list[Finding] = []
    components = list(components)
    trees = with_kinds(trees, [each.name for each in components])
    if strays := [graph for graph in trees if not hasattr(graph, "graph")]:
        kind = type(strays[0]).__name__
        raise InputError(f"build_model takes each tree as an argument of its own, not a {kind}")
    if any(value not in (True, False) for value in (house_events or {}).values()):
        raise InputError("a house event is True or False")
    brought = {id(m): m for graph in trees if (m := graph.graph.get("model"))}.values()
    in_years = any(other.time_unit == "years" for other in brought)
    own = Model(name=name, time_unit=time_unit or ("years" if in_years else "hours"))
    own = replace(own, attributes=risk_attributes(end_states, limits, criteria))
    for each in components:
        define(own.components, in_time_unit(each, own.time_unit), faults)
    for key, given in (common_cause or {}).items():
        own.ccf_groups[key] = _group(key, given, own.time_unit)
    events: list[el.Event] = [el.Gate(n, as_formula(f)) for n, f in (gates or {}).items()]
    events += [el.BasicEvent(n, as_expression(p)) for n, p in (basic_events or {}).items()]
    events += [el.HouseEvent(n, bool(value)) for n, value in (house_events or {}).items()]
    for event in events:
        define(own.events, event, faults)
    for key, value in (parameters or {}).items():
        own.parameters[key] = el.Parameter(key, as_expression(value))
    # Each graph stands for its own tree, whatever the model that it came from holds.
    names = {graph.name or "tree" for graph in trees}
    model = own
    for other in brought:
        fresh: dict[str, Any] = {
            kind: {key: item for key, item in table.items() if tables(model)[kind].get(key) != item}
            for kind, table in tables(other).items()
        }
        fresh["event_trees"] = {k: t for k, t in fresh["event_trees"].items() if k not in names}
        if time_unit and not in_years:  # a tree that states no unit takes the one given here
            if other.times_converted and time_unit != other.time_unit:
                raise InputError(
                    f"a tree's times were converted to {other.time_unit} when it was made; "
                    f'give it time_unit="{time_unit}" there'
                )
            fresh["time_unit"] = time_unit
        if mission_time is not None:
            fresh["mission_time"] = None
        model = merge([model, replace(other, **fresh)], faults)
    notes = list(model.notes)
    for graph in trees:
        view = graph.copy()
        view.graph["model"] = model
        define(model.event_trees, from_graph(view, notes), faults)
        initiator, text = graph.graph.get(_FREQUENCY_TEXT, ("", ""))
        if names_parameter(text, model.parameters):
            started = replace(model.initiators[initiator], frequency=as_expression(text))
            model = replace(model, initiators=model.initiators | {initiator: started})
    if faults:
        raise InputError(faults)
    unit = time_unit or model.time_unit
    time = model.mission_time if mission_time is None else as_time(mission_time, unit)
    return checked(replace(model, mission_time=time, time_unit=unit, notes=tuple(notes)))


def _group(name: str, given: Mapping[str, Any], time_unit: str) -> el.CcfGroup:
    title, keys = f'{el.CcfGroup.noun} "{name}"', ("members", "model", "factors", *FAILURE_KEYS)
    if not isinstance(given, Mapping) or given.keys() - keys:
        raise InputError(f"{title} takes a mapping with the keys {comma_list(keys)}")
    return ccf_group(name, failure_probability(title, given, time_unit), given)

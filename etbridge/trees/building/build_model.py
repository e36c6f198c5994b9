"""Join event trees, fault trees and data into a model, in Python."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from etbridge.errors import Finding, InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.bow_ties import tied_by_name
from etbridge.model.cases import with_cases
from etbridge.model.checks.check import checked
from etbridge.model.language.coerce import as_expression, as_formula, names_parameter
from etbridge.model.limits import LowerBounds
from etbridge.model.links import started_by
from etbridge.model.model import Model, define, merge, pick_tree, tables
from etbridge.model.risk_data import RiskData
from etbridge.support.warning import warns
from etbridge.text.amounts import as_time
from etbridge.trees.building.ccf_groups import ccf_group
from etbridge.trees.building.components import (
    FAILURE_KEYS,
    Number,
    failure_probability,
    in_time_unit,
)
from etbridge.trees.building.drafts import FREQUENCY_TEXT

if TYPE_CHECKING:
    from etbridge.model.graph import Graph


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
    initiators: Mapping[str, Mapping[str, Any]] | None = None,
    negligible: LowerBounds | None = None,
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
        The value of each house event: a switch in the logic that is either true or false.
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
        The data of end states, such as {"fire": {"fatalities": 2}, "safe": "harmless"}. To mark
        an end state that has data as harmless, add "harmless": True to its data.
    limits, criteria : mapping, optional
        The model's own limits and criterion lines, as `risk` takes them.
    initiators : mapping of str to mapping, optional
        Initiators beside those of the trees, so that one tree can serve several. Each has its
        "frequency" per year, its "tree" unless there is just one, and maybe its own values of
        "parameters", as in {"small": {"frequency": 0.02, "parameters": {"ignition": 0.01}}}.
    negligible : mapping, optional
        The model's own lower bounds of the ALARP region, as `risk` takes them.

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

    components = list(components)
    trees = with_kinds(trees, [each.name for each in components])
    _check_arguments(trees, house_events or {})
    tree_models = list({id(m): m for graph in trees if (m := graph.graph.get("model"))}.values())
    in_years = any(tree_model.time_unit == "years" for tree_model in tree_models)
    model = Model(
        name=name,
        time_unit=time_unit or ("years" if in_years else "hours"),
        risk=RiskData.stating(end_states, limits, criteria, negligible),
    )
    faults: list[Finding] = []
    for component in components:
        define(model.components, in_time_unit(component, model.time_unit), faults)
    for key, group in (common_cause or {}).items():
        model.ccf_groups[key] = _group(key, group, model.time_unit)
    for event in _events(gates or {}, basic_events or {}, house_events or {}):
        define(model.events, event, faults)
    for key, value in (parameters or {}).items():
        model.parameters[str(key)] = el.Parameter(str(key), as_expression(value))
    for tree_model in tree_models:
        tree_model = _with_times_overridden(
            tree_model, None if in_years else time_unit, mission_time is not None
        )
        model = merge([model, _new_definitions(model, tree_model, trees)], faults)
    model = _with_trees(model, trees, faults)
    if faults:
        raise InputError(faults)
    model = _with_initiators(model, initiators or {})
    unit = time_unit or model.time_unit
    time = model.mission_time if mission_time is None else as_time(mission_time, unit)
    return checked(tied_by_name(replace(model, mission_time=time, time_unit=unit)))


def _check_arguments(trees: Iterable[Graph], house_events: Mapping[str, bool]) -> None:
    if strays := [graph for graph in trees if not hasattr(graph, "graph")]:
        kind = type(strays[0]).__name__
        raise InputError(f"build_model takes each tree as an argument of its own, not a {kind}")
    if any(value not in (True, False) for value in house_events.values()):
        raise InputError("each value in house_events must be True or False")


def _events(
    gates: Mapping[str, str], basic_events: Mapping[str, Number], house_events: Mapping[str, bool]
) -> list[el.Event]:
    return [
        *(el.Gate(str(name), as_formula(formula)) for name, formula in gates.items()),
        *(el.BasicEvent(str(name), as_expression(value)) for name, value in basic_events.items()),
        *(el.HouseEvent(str(name), bool(value)) for name, value in house_events.items()),
    ]


def _with_times_overridden(
    tree_model: Model, time_unit: str | None, has_mission_time: bool
) -> Model:
    """Return a tree's model, overridden by the time unit and mission time of `build_model`.

    Its mission time is cleared if the caller has one. Raises InputError if its times were already
    converted to another unit.
    """
    if time_unit and tree_model.times_converted and time_unit != tree_model.time_unit:
        raise InputError(
            f"a tree's times were converted to {tree_model.time_unit} when it was made; "
            f'give it time_unit="{time_unit}" there'
        )
    mission_time = None if has_mission_time else tree_model.mission_time
    return replace(
        tree_model, time_unit=time_unit or tree_model.time_unit, mission_time=mission_time
    )


def _new_definitions(model: Model, tree_model: Model, trees: Iterable[Graph]) -> Model:
    """Return a tree's model, less the given trees and what `model` defines identically."""
    known = tables(model)
    new: dict[str, Any] = {
        kind: {key: item for key, item in table.items() if known[kind].get(key) != item}
        for kind, table in tables(tree_model).items()
    }
    for graph in trees:  # the graph counts, not the copy of its tree in the model that it came from
        new["event_trees"].pop(graph.name or "tree", None)
    return replace(tree_model, **new)


def _with_trees(model: Model, trees: Iterable[Graph], faults: list[Finding]) -> Model:
    """Return the model with the graphs added as event trees, which may use all its definitions."""
    from etbridge.trees.graphs.typed_graph import from_graph

    notes = list(model.notes)
    for graph in trees:
        view = graph.copy()
        view.graph["model"] = model
        define(model.event_trees, from_graph(view, notes), faults)
        # Only now is it known whether a word in the frequency is a parameter or a unit.
        initiator, text = graph.graph.get(FREQUENCY_TEXT, ("", ""))
        if names_parameter(text, model.parameters):
            started = replace(model.initiators[initiator], frequency=as_expression(text))
            model = replace(model, initiators=model.initiators | {initiator: started})
    return replace(model, notes=tuple(notes))


def _with_initiators(model: Model, initiators: Mapping[str, Mapping[str, Any]]) -> Model:
    """Return the model with what the argument `initiators` defines."""
    keys, cases = ("tree", "frequency", "parameters"), {}
    for name, given in ((str(name), given) for name, given in initiators.items()):
        if not hasattr(given, "keys") or set(given.keys()) - set(keys):
            raise InputError(f'initiator "{name}" takes a mapping with the keys {comma_list(keys)}')
        if name in model.initiators:
            raise InputError(f'initiator "{name}" is defined twice: a tree has it too')
        tree = pick_tree(model, given.get("tree")).name
        model = started_by(model, tree, name, given.get("frequency"))
        values = dict(given.get("parameters", {}))
        cases[name] = {str(key): as_expression(value) for key, value in values.items()}
    return with_cases(model, cases)


def _group(name: str, given: Mapping[str, Any], time_unit: str) -> el.CcfGroup:
    """Return the common-cause group for one entry of the argument `common_cause`."""
    title, keys = f'{el.CcfGroup.noun} "{name}"', ("members", "model", "factors", *FAILURE_KEYS)
    if not isinstance(given, Mapping) or given.keys() - keys:
        raise InputError(f"{title} takes a mapping with the keys {comma_list(keys)}")
    return ccf_group(name, failure_probability(title, given, time_unit), given)

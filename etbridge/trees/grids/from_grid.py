"""`from_grid`: read the nodes and lines of a supply network from an undirected networkx graph."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

import networkx as nx

from etbridge.errors import Finding, InputError, comma_list
from etbridge.model.checks.check import checked
from etbridge.model.elements import Parameter
from etbridge.model.language.coerce import as_expression
from etbridge.model.model import Model
from etbridge.support.escapes import Names
from etbridge.support.warning import warns
from etbridge.text.amounts import as_time
from etbridge.trees.building.components import FAILURE_KEYS, Number, component, in_time_unit
from etbridge.trees.graphs.graph_data import flag, name_of, refuse_slips, stated
from etbridge.trees.grids.supply import AMOUNTS, GridElement, with_grid

# Attributes that users are likely to write, each with the one that the error suggests instead.
_MEANT = {
    **dict.fromkeys(("failure_rate", "fail_rate", "lambda", "lam", "mttf", "mtbf"), "rate"),
    **dict.fromkeys(("mttr", "repair", "repair_rate", "repair_hours", "mu"), "repair_time"),
    **dict.fromkeys(("prob", "failure_probability", "unavailability"), "probability"),
    **dict.fromkeys(("reliability", "availability"), "probability"),
    **dict.fromkeys(("n_customers", "num_customers", "consumers"), "customers"),
    **dict.fromkeys(("load_kw", "load_mw", "demand"), "load"),
    "is_source": "source",
}
_SWITCHES = ("normally_open", "open", "closed", "in_service")  # not modelled, so they are warned of


@warns
def from_grid(
    graph: nx.Graph[Any],
    *,
    name: str | None = None,
    mission_time: float | str | None = None,
    time_unit: str | None = None,
    parameters: Mapping[str, Number] | None = None,
) -> Model:
    """Return the model of a grid, with a partition for each load being cut off from all sources.

    Each line that can fail is a component, named by its `name` or else by its ends, as "A-B". The
    sequence "interrupted" is that some load is cut off. Capacities and switching are not modelled.

    Parameters
    ----------
    graph : networkx.Graph or networkx.MultiGraph
        Edges, and optionally nodes, have a `probability` of being down, or a `rate` and maybe a
        `repair_time`, as in `component`. Sources have `source=True`. Loads have `customers` or a
        `load`, and maybe a `restoration_time` in hours.
    name : str, optional
        The name of the model and its tree. By default it is the graph's, or else "grid".
    mission_time : float or str, optional
        In `time_unit`, or such as "24h". By default it is the graph's, or else one year.
    time_unit : {"hours", "years"}, optional
        The unit of rates and repair times. By default it is the graph's, or else hours.
    parameters : mapping of str to float or str, optional
        Named values that the rates and probabilities use.

    Returns
    -------
    Model
        The model, which has been checked. Its `notes` name the lines that never fail.

    Raises
    ------
    InputError
        If the graph is directed, has no source or no load, or has faulty data.

    Examples
    --------
    >>> import networkx as nx
    >>> import etbridge as et
    >>> ring = nx.Graph()
    >>> nx.add_cycle(ring, ["plant", "mill", "town"], probability=0.5)
    >>> ring.nodes["plant"]["source"] = True
    >>> ring.nodes["town"]["customers"] = 800
    >>> et.analyze(et.from_grid(ring)).partitions[["name", "probability"]]
       name  probability
    0  town        0.375
    """
    if not isinstance(graph, nx.Graph) or graph.is_directed():
        hint = "; see its method to_undirected" if isinstance(graph, nx.Graph) else ""
        raise InputError(f"a grid is an undirected graph, not a {type(graph).__name__}{hint}")
    attributes = stated(graph.graph)
    refuse_slips(attributes, ("mission_time", "time_unit"))
    unit = time_unit or attributes.get("time_unit", "hours")
    time = attributes.get("mission_time") if mission_time is None else mission_time
    title = name or name_of(attributes.get("name", "grid"))
    model = checked(Model(title, time_unit=unit))
    model = replace(
        model,
        mission_time=None if time is None else as_time(time, unit),
        parameters={k: Parameter(k, as_expression(v)) for k, v in (parameters or {}).items()},
    )
    names = {key: name_of(key) for key in graph}
    if repeated := [each for each, count in Counter(names.values()).items() if count > 1]:
        raise InputError(f"several nodes have the name {comma_list(repeated)}")
    faults: list[Finding] = []
    nodes, lines = [], []
    for key, data in graph.nodes(data=True):
        try:
            nodes.append(_node(names[key], stated(data), unit))
        except InputError as error:
            faults += error.at(None, f"node {key!r}").findings
    edges = _edges(graph)
    taken = Names(names.values(), (name_of(data["name"]) for *_, data in edges if "name" in data))
    for a, b, key, data in edges:
        default_name = key if isinstance(key, str) else f"{names[a]}-{names[b]}"
        line = name_of(data["name"]) if "name" in data else taken.fresh(default_name)
        try:
            refuse_slips(data, FAILURE_KEYS, _MEANT)
            lines.append(replace(_element(line, data, unit), ends=(names[a], names[b])))
        except InputError as error:
            faults += error.at(None, f"edge {(a, b)!r}").findings
    if faults:
        raise InputError(faults)
    if unread := [key for key in _SWITCHES if any(key in data for *_, data in edges)]:
        cause = f'every line is taken as in service and closed, whatever its "{unread[0]}"'
        model = replace(model, notes=(Finding("warning", cause, code="not-read"),))
    return checked(with_grid(model, title, nodes, lines))


def _edges(graph: nx.Graph[Any]) -> list[tuple[Any, Any, Any, dict[str, Any]]]:
    """Return (end, end, key, attributes) for each edge. Only a multigraph's edges have keys."""
    if isinstance(graph, nx.MultiGraph):
        return [(a, b, key, stated(data)) for a, b, key, data in graph.edges(keys=True, data=True)]
    return [(a, b, None, stated(data)) for a, b, data in graph.edges(data=True)]


def _element(name: str, data: dict[str, Any], unit: str) -> GridElement:
    """Return a line or a node, with a component if its attributes give it failure data."""
    label = name_of(data.get("label", ""))
    given = {key: data[key] for key in FAILURE_KEYS if key in data}
    if not given:
        return GridElement(name, label=label)
    if given.keys() not in ({"probability"}, {"rate"}, {"rate", "repair_time"}):
        raise InputError("give a probability, or a rate and maybe a repair_time")
    return GridElement(name, in_time_unit(component(name, **given, label=label), unit), label=label)


def _node(name: str, data: dict[str, Any], unit: str) -> GridElement:
    """Return a node of the grid: its failure data, whether it is a source, and its load data."""
    refuse_slips(data, (*FAILURE_KEYS, *AMOUNTS, "source"), _MEANT)
    amounts = {}
    for key in (key for key in AMOUNTS if key in data):
        value = as_time(data[key], "hours") if key == "restoration_time" else data[key]
        number = as_expression(value) if isinstance(value, str | Real) else None
        if isinstance(value, bool) or not isinstance(number, float):
            raise InputError(f'"{key}" needs a number, not {value!r}')
        amounts[key] = number
    return replace(_element(name, data, unit), is_source=flag(data, "source"), amounts=amounts)

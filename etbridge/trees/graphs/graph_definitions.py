"""What a plain graph's tree refers to, as one JSON text that any graph format can hold."""

import json
from dataclasses import dataclass, field
from typing import Any

import networkx as nx

from etbridge.errors import InputError
from etbridge.model import elements as el
from etbridge.model.graph import Graph
from etbridge.model.language.syntax import (
    expression_text,
    formula_text,
    parse_expression,
    parse_formula,
)
from etbridge.model.measures import KEYS
from etbridge.model.model import Model, inherited
from etbridge.model.outline import Outline, outline_of
from etbridge.model.tree import Partition, Tree, TreeBuilder

KEY = "etbridge"  # the graph's attribute
_VERSIONS = (1, 2)  # the second has "occurs", and edges whose numbers are results
_LISTS = ("paths", "sequences", "end_states")
_AMOUNTS = ("customers", "load", "restoration_time")


@dataclass(frozen=True)
class GraphDefinitions:
    """A model without trees, the columns and partitions of one tree, and those it transfers to."""

    model: Model = field(default_factory=Model)
    columns: tuple[tuple[str, str], ...] = ()
    partitions: tuple[Partition, ...] = ()
    trees: tuple[Graph, ...] = ()
    outline: Outline | None = None


def write_definitions(
    model: Model, tree: Tree, linked: list[Graph], has_results: bool = False
) -> str | None:
    """Return the text, or None if the tree needs nothing."""

    def each(table: dict[str, Any]) -> list[dict[str, Any]]:
        return [_described(model, item) | _fields(item) for item in table.values()]

    asked = TreeBuilder(tree.nodes).finish(tree.name, tree.root).columns
    is_evident = [c.name for c in asked] == [c.name for c in tree.columns]
    parts = {key: each(getattr(model, key)) for key in _READERS} | {
        "partitions": each({p.name: p for p in tree.partitions}),
        "outline": outline_of(tree),
        "risk": [item for item in model.attributes if item.name in KEYS],
        "columns": [] if is_evident else [[c.name, c.label] for c in tree.columns],
        "trees": [[g.graph, [*g.nodes(data=True)], [*g.edges(data=True)]] for g in linked],
    }
    used = {key: value for key, value in parts.items() if value}
    is_new = has_results or any(each.occurs for each in model.components.values())
    return json.dumps({"version": _VERSIONS[is_new], **used}) if used else None


def read_definitions(text: object) -> GraphDefinitions:
    """Return what `write_definitions` wrote."""
    try:
        data = json.loads(str(text))
        if data["version"] not in _VERSIONS:
            raise InputError(f"it has the version {data['version']}, and needs a newer etbridge")
        tables: dict[str, Any] = {
            key: {item["name"]: read(item) for item in data.get(key, ())}
            for key, read in _READERS.items()
        }
        return GraphDefinitions(
            Model(**tables, attributes=tuple(el.Attribute(*a) for a in data.get("risk", ()))),
            tuple((str(name), str(label)) for name, label in data.get("columns", ())),
            tuple(map(_partition, data.get("partitions", ()))),
            tuple(_graph(*each) for each in data.get("trees", ())),
            data.get("outline"),
        )
    except (ValueError, KeyError, TypeError, AttributeError, nx.NetworkXError) as error:
        raise InputError(f'the graph\'s attribute "{KEY}" is not readable: {error}') from None


def _described(model: Model, item: el.Named) -> dict[str, Any]:
    attributes = list(item.attributes)
    for key in (el.SUCCESS, el.SUCCESS_VALUE) if isinstance(item, el.Gate | el.BasicEvent) else ():
        assert isinstance(item, el.Scoped)
        if item.attribute(key) is None and (value := inherited(model, item, key)):
            attributes.append(el.Attribute(key, value))
    optional = {"label": item.label, "attributes": attributes}
    return {"name": item.name} | {key: value for key, value in optional.items() if value}


def _text(expression: Any) -> str | None:
    return None if expression is None else expression_text(expression)


def _fields(item: el.Named) -> dict[str, Any]:
    match item:
        case el.Gate():
            return {"formula": formula_text(item.formula)}
        case el.BasicEvent():
            return {"probability": _text(item.probability)}
        case el.HouseEvent():
            return {"value": item.value}
        case el.Parameter():
            return {"value": _text(item.expression), "unit": item.unit}
        case el.Component():
            states = dict(zip(item.states, map(_text, item.probabilities), strict=True))
            return {"states": states} | ({"occurs": item.occurs} if item.occurs else {})
        case el.CcfGroup():
            factors = [[level, _text(factor)] for level, factor in item.factors]
            own = {"model": item.model, "members": item.members, "factors": factors}
            return own | {"probability": _text(item.distribution)}
        case el.Initiator(frequency=el.ValueOf(name=name)):
            return {"tree": item.tree, "frequency_of": name}
        case el.Initiator():
            return {"tree": item.tree, "frequency": _text(item.frequency)}
        case el.Consequence():
            return {"initiator": item.initiator, "sequence": item.sequence}
        case el.ConsequenceGroup():
            return {"members": item.members}
    assert isinstance(item, Partition)
    values = {key: getattr(item, key) for key in (*_LISTS, *_AMOUNTS)}
    values["when"] = None if item.condition is None else formula_text(item.condition)
    return {key: value for key, value in values.items() if value is not None}


def _made(kind: type[el.Named], data: dict[str, Any], *values: Any, **more: Any) -> Any:
    attributes = tuple(el.Attribute(*each) for each in data.get("attributes", ()))
    return kind(data["name"], *values, label=data.get("label", ""), attributes=attributes, **more)


def _expression(text: str | None) -> Any:
    return None if text is None else parse_expression(text)


def _event(data: dict[str, Any]) -> Any:
    if "formula" in data:
        return _made(el.Gate, data, parse_formula(data["formula"]))
    if "value" in data:
        return _made(el.HouseEvent, data, data["value"])
    return _made(el.BasicEvent, data, _expression(data["probability"]))


def _group(data: dict[str, Any]) -> Any:
    factors = tuple((level, _expression(factor)) for level, factor in data["factors"])
    total = _expression(data["probability"])
    return _made(el.CcfGroup, data, data["model"], tuple(data["members"]), total, factors)


def _initiator(data: dict[str, Any]) -> Any:
    if "frequency_of" in data:
        return _made(el.Initiator, data, data["tree"], el.ValueOf("event", data["frequency_of"]))
    return _made(el.Initiator, data, data["tree"], _expression(data["frequency"]))


def _partition(data: dict[str, Any]) -> Any:
    lists = {key: tuple(data[key]) for key in _LISTS if key in data}
    amounts = {key: float(data[key]) for key in _AMOUNTS if key in data}
    condition = parse_formula(data["when"]) if "when" in data else None
    return _made(Partition, data, condition=condition, **lists, **amounts)


def _graph(own: dict[str, Any], nodes: list[Any], edges: list[Any]) -> Graph:
    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph(**own)
    graph.add_nodes_from((key, data) for key, data in nodes)
    graph.add_edges_from((a, b, data) for a, b, data in edges)
    return graph


# Each table of the model, and the reader of one of its entries.
_READERS: dict[str, Any] = {
    "parameters": lambda d: _made(el.Parameter, d, _expression(d["value"]), d["unit"]),
    "components": lambda d: _made(
        el.Component,
        d,
        tuple(d["states"]),
        tuple(map(_expression, d["states"].values())),
        d.get("occurs"),
    ),
    "events": _event,
    "ccf_groups": _group,
    "initiators": _initiator,
    "consequences": lambda d: _made(el.Consequence, d, d["initiator"], d["sequence"]),
    "consequence_groups": lambda d: _made(
        el.ConsequenceGroup, d, tuple(el.Member(*each) for each in d["members"])
    ),
}

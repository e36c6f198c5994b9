"""Store what a plain graph's tree refers to as one JSON text, which any graph format can hold.

The text is the graph's attribute "etbridge". Its keys are "version" and those of the following
that are not empty. `model/record/schema.py` gives the form of the first two.

model        components, gates, events, parameters, initiators and limits, without any tree
partitions   of this tree
outline      of the tree that the partitions' path numbers refer to; see `model/outline.py`
columns      [name, label] of each functional event, unless the graph shows their order
trees        [attributes, nodes, edges] of each tree that this one transfers to
"""

import json
from dataclasses import dataclass, field, replace
from typing import Any

import networkx as nx

from etbridge.errors import InputError
from etbridge.model import elements as el
from etbridge.model.graph import Graph
from etbridge.model.model import Model, inherited
from etbridge.model.outline import Outline, outline_of
from etbridge.model.record.json_types import (
    INTEGER,
    LIST,
    OBJECT,
    TEXT,
    list_of,
    optional,
    parse_json,
    row_of,
)
from etbridge.model.record.schema import element, read_model, to_json
from etbridge.model.tree import Partition, Tree, TreeBuilder
from etbridge.trees.graphs.early_definitions import migrated

KEY = "etbridge"  # the graph's attribute
_VERSION = 3
_EARLY_VERSIONS = (1, 2)
_COLUMNS = list_of(row_of(TEXT, TEXT))
_GRAPH = row_of(OBJECT, list_of(row_of(TEXT, OBJECT)), list_of(row_of(TEXT, TEXT, OBJECT)))


@dataclass(frozen=True)
class GraphDefinitions:
    """The content of a graph's "etbridge" attribute. The module's docstring lists the fields."""

    model: Model = field(default_factory=Model)
    columns: tuple[tuple[str, str], ...] = ()
    partitions: tuple[Partition, ...] = ()
    trees: tuple[Graph, ...] = ()
    outline: Outline | None = None


def write_definitions(model: Model, tree: Tree, linked: list[Graph]) -> str | None:
    """Return the JSON of a tree's definitions and `linked` trees, or None if there are none."""
    asked = TreeBuilder(tree.nodes).finish(tree.name, tree.root).columns
    is_evident = [c.name for c in asked] == [c.name for c in tree.columns]
    carried = _carried(model)
    parts = {
        "model": to_json(carried) if carried != Model() else None,
        "partitions": to_json(tree.partitions),
        "outline": outline_of(tree),
        "columns": [] if is_evident else [[c.name, c.label] for c in tree.columns],
        "trees": [[g.graph, [*g.nodes(data=True)], [*g.edges(data=True)]] for g in linked],
    }
    used = {key: value for key, value in parts.items() if value}
    return json.dumps({"version": _VERSION, **used}) if used else None


def read_definitions(text: object) -> GraphDefinitions:
    """Parse the JSON that `write_definitions` wrote, in this release or an earlier one."""
    try:
        data = OBJECT(parse_json(str(text)))
        if (version := INTEGER(data.get("version"))) in _EARLY_VERSIONS:
            data = migrated(data)
        elif version != _VERSION:
            raise InputError(f"it has the version {version}, and needs a newer etbridge")
        return GraphDefinitions(
            read_model(data["model"]) if "model" in data else Model(),
            _COLUMNS(data.get("columns", [])),
            list_of(element("Partition"))(data.get("partitions", [])),
            tuple(_graph(*_GRAPH(graph)) for graph in LIST(data.get("trees", []))),
            _outline(data.get("outline")),
        )
    except InputError as error:
        raise InputError(f'the graph\'s attribute "{KEY}" is not readable: {error}') from None


def _carried(model: Model) -> Model:
    """Return the part of a model that a graph stores: no event trees, no fault-tree scopes."""

    def unscoped(table: dict[str, Any]) -> dict[str, Any]:
        return {name: _unscoped(model, item) for name, item in table.items()}

    return Model(
        parameters=unscoped(model.parameters),
        components=model.components,
        events=unscoped(model.events),
        ccf_groups=unscoped(model.ccf_groups),
        initiators=model.initiators,
        consequences=model.consequences,
        consequence_groups=model.consequence_groups,
        risk=model.risk,
    )


def _unscoped(model: Model, item: el.Scoped) -> el.Scoped:
    """Return an element taken out of its fault tree, with the success attributes it inherited."""
    attributes = list(item.attributes)
    if isinstance(item, el.Gate | el.BasicEvent):
        for key in (el.SUCCESS, el.SUCCESS_VALUE):
            if item.attribute(key) is None and (value := inherited(model, item, key)):
                attributes.append(el.Attribute(key, value))
    return replace(item, attributes=tuple(attributes), scope=(), private=False)


def _outline(value: Any) -> Outline | None:
    """Check the types in an outline's JSON, and return it as lists, the form it is compared in."""
    fork = row_of(TEXT, list_of(row_of(optional(TEXT), INTEGER)))
    for node in optional(LIST)(value) or ():
        read = fork if isinstance(node, list) else optional(TEXT)
        read(node)
    return None if value is None else list(value)


def _graph(attributes: dict[str, Any], nodes: Any, edges: Any) -> Graph:
    graph: nx.MultiDiGraph[str] = nx.MultiDiGraph()
    graph.graph.update(attributes)
    graph.add_nodes_from(nodes)
    graph.add_edges_from(edges)
    return graph

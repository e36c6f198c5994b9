"""Read event trees and grids from GraphML, with the attributes that docs/graphs.md lists."""

import json
import os
from dataclasses import replace
from typing import Any

import networkx as nx

from etbridge.errors import InputError, Place
from etbridge.model.model import Model
from etbridge.model.tree import Column
from etbridge.plugin import Reading
from etbridge.text.numbers import POINT
from etbridge.trees.as_model import unchecked_model
from etbridge.trees.graphs.plain_graph import data_of, is_plain
from etbridge.trees.graphs.typed_graph import from_graph
from etbridge.trees.grids.from_grid import from_grid

from ..sheets.reading import text_sheet
from ..tables.end_state_data import split_off
from ..tables.model import read_definitions
from ..xml_file import checked_xml


def read_graphml(reading: Reading) -> Model:
    """Return the model in a GraphML file: etbridge's own export, or a user's tree or grid.

    In an export, the graph's attribute "definitions" has all but the trees, as CSV tables.
    """
    if len(reading.paths) > 1:
        raise InputError("GraphML files are read one at a time", Place(reading.paths[1]))
    path = reading.paths[0]
    try:
        graph: Any = nx.parse_graphml(checked_xml(path, reading))
        columns = {
            name: [Column(str(event), label=str(label)) for event, label in pairs]
            for name, pairs in json.loads(graph.graph.get("columns", "{}")).items()
        }
    except InputError:
        raise
    except (nx.NetworkXException, ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"not readable as GraphML: {error}", Place(path)) from None
    default_name = str(graph.graph.get("name") or os.path.splitext(os.path.basename(path))[0])
    if not graph.is_directed() or (is_plain(graph) and "definitions" not in graph.graph):
        try:
            return _users_graph(graph, default_name)
        except InputError as error:
            raise error.at(Place(path)) from None
    sheet = text_sheet(
        "sep=,\n" + graph.graph.get("definitions", ""), f"{path}[definitions]", reading
    )
    rest, end_state_data = split_off([replace(sheet, marks=POINT)], reading)
    tables = read_definitions(rest, reading, end_state_data=end_state_data)
    members: dict[str, list[Any]] = {}
    for node, data in graph.nodes(data=True):
        data.update(graph.graph.get("node_default", {}) | data)
        members.setdefault(str(data.pop("tree", default_name)), []).append(node)
        if data.pop("any_state", False):
            data["state"] = None
        if "attributes_json" in data:
            try:
                data["attributes"] = data_of(data.pop("attributes_json"))
            except InputError as error:
                raise error.at(Place(path), f"node {node!r}") from None
        if data.pop("empty", False):
            data["instructions"] = ()
    parts = {name: graph.subgraph(nodes).copy() for name, nodes in members.items()}
    if (
        not (parts or tables.model.events)
        or sum(part.number_of_edges() for part in parts.values()) < graph.number_of_edges()
    ):
        raise InputError("the graph is empty, or has an edge from one tree to another", Place(path))
    for name, part in parts.items():
        part.graph = {"name": name, "model": tables.model, "columns": columns.get(name, ())}
        tables.model.event_trees[name] = replace(
            from_graph(part, reading.findings), where=Place(path)
        )
    return tables.finish({})


def _users_graph(graph: Any, name: str) -> Model:
    """Return the model of a user's graph: a tree whose edges are branches, or a grid."""
    for kind, items in (("node", graph.nodes(data=True)), ("edge", graph.edges(data=True))):
        for *_, data in items:
            data.update(graph.graph.get(f"{kind}_default", {}) | data)
    if graph.is_directed():
        graph.name = name
        return unchecked_model(graph)
    if not any("source" in data for _, data in graph.nodes(data=True)):
        raise InputError('a tree needs directed edges, and a grid a node whose "source" is true')
    return from_grid(graph, name=name)

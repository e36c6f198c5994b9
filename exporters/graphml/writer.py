"""Write a model's event trees as GraphML, through networkx."""

import io
import json
from typing import Any

import networkx as nx

from etbridge.model.language.syntax import formula_text
from etbridge.model.model import Model
from etbridge.plugin import Writing
from etbridge.results.csv_text import csv_lines

from ..tables.layout import collected, definition_tables, stacked, tabular, value_cell
from ..xml_writer import legal


def write_graphml(model: Model, writing: Writing) -> bytes:
    """Return a file with all trees in one graph, and the rest as CSV in its "definitions"."""
    model = tabular(model, writing)
    columns = {
        name: [(c.name, c.label) for c in tree.columns] for name, tree in model.event_trees.items()
    }
    definitions = legal("".join(csv_lines(stacked(definition_tables(model)))))
    graph: nx.DiGraph[str] = nx.DiGraph(columns=json.dumps(columns), definitions=definitions)
    for index, (name, tree) in enumerate(model.trees.items()):
        kept = [key for key in tree if not tree.nodes[key].get("unused")]
        for key in kept:
            data: dict[str, Any] = {**tree.nodes[key], "tree": name}
            if "instructions" in data:
                probability, formula = collected(data.pop("instructions"), model.event_trees[name])
                data["empty"] = probability is None and formula is None
                data |= {} if probability is None else {"probability": value_cell(probability)}
                data |= {} if formula is None else {"formula": formula_text(formula)}
            if attributes := data.pop("attributes", None):
                data["attributes_json"] = json.dumps(attributes)
            if data.get("state", "") is None:  # a branch that leaves its component open
                del data["state"]
                data["any_state"] = True
            plain = {k: legal(v) if isinstance(v, str) else v for k, v in data.items()}
            graph.add_node(f"t{index}{key}", **plain)
        graph.add_edges_from((f"t{index}{a}", f"t{index}{b}") for a, b in tree.out_edges(kept))
    file = io.BytesIO()
    nx.write_graphml(graph, file)
    return file.getvalue()

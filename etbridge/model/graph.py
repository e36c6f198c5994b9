"""An event tree as a networkx DiGraph. docs/graphs.md lists the attributes."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import networkx as nx

from etbridge.errors import InputError, comma_list
from etbridge.model.language.coerce import as_expression, as_formula
from etbridge.model.language.formula import State
from etbridge.model.language.instruction import Collect, Factor, Instruction, Instructions, Link
from etbridge.model.language.syntax import expression_text, formula_text
from etbridge.model.outline import outline_of
from etbridge.model.tree import Fork, Step, Tree
from etbridge.plugin.registry import as_svg

if TYPE_CHECKING:
    Graph: TypeAlias = nx.DiGraph[Any]  # what we take: a user's nodes may be anything
    _TextGraph: TypeAlias = nx.DiGraph[str]
else:
    Graph = _TextGraph = nx.DiGraph


class TreeGraph(_TextGraph):
    """An event tree: a plain networkx DiGraph, which Jupyter shows as a diagram."""

    def __repr__(self) -> str:
        asked = dict.fromkeys(str(d["event"]) for _, d in self.nodes(data=True) if "event" in d)
        title = f"Tree {self.name}".strip()
        return f"<{title}: {comma_list(asked, 6) or 'no forks'}>"

    def _repr_svg_(self) -> str:
        return as_svg(self)


def to_graph(tree: Tree, model: object) -> TreeGraph:
    """Return a tree as a new DiGraph. `model` is kept as its attribute "model", for definitions."""
    graph = TreeGraph(name=tree.name, columns=tree.columns, partitions=tree.partitions, model=model)
    graph.graph.update(_stated(label=tree.label, attributes=tree.attributes))
    graph.graph.update(_stated(outline=outline_of(tree), node_names=tree.node_names))
    for number in [*range(tree.root, -1, -1), *range(tree.root + 1, len(tree.nodes))]:
        node, key = tree.nodes[number], f"n{number}"
        unused = _stated(unused=number > tree.root)
        if isinstance(node, Fork):
            graph.add_node(key, kind="fork", event=node.event, **unused)
            for order, branch in enumerate(node.branches):
                carried = _carried(branch.instructions, branch.state) or {"instructions": ()}
                inner = f"{key}.{order}"
                graph.add_node(inner, kind="branch", state=branch.state, order=order, **carried)
                graph.add_edges_from([(key, inner), (inner, f"n{branch.target}")])
            continue
        data = _stated(label=node.label, attributes=node.attributes) | unused
        if isinstance(node, Step):
            data |= _stated(name=node.name) | _carried(node.instructions, None)
            graph.add_node(key, kind="branch", **data)
            graph.add_edge(key, f"n{node.target}")
        else:
            data |= _stated(sequence=node.name, end_state=node.end_state, owner=node.owner)
            only_link = node.transfer is not None and len(node.instructions) == 1
            data |= {"transfer": node.transfer} if only_link else _carried(node.instructions, None)
            graph.add_node(key, kind="end", **data)
    return graph


def _stated(**values: Any) -> dict[str, Any]:
    """Return the keyword arguments without those that are empty, false or None."""
    return {key: value for key, value in values.items() if value}


def _carried(instructions: Instructions, state: str | None) -> dict[str, Any]:
    """Return the node attributes that stand for the instructions of a branch or a node.

    These are "component", "formula" and "probability", which a user can edit. If they would not
    read back as the same instructions, those are kept whole under "instructions".
    """
    data: dict[str, Any] = {}
    for item in instructions:
        match item:
            case Collect(State(name, its_state)) if its_state == state:
                data["component"] = name
            case Collect(formula):
                data["formula"] = formula_text(formula)
            case Factor(float() as number):
                data["probability"] = number
            case Factor(expression):
                data["probability"] = expression_text(expression)
    try:
        same = carried_instructions({**data, "state": state}) == instructions
    except InputError:
        same = False
    return data if same else {"instructions": instructions}


def carried_instructions(data: Mapping[str, Any]) -> Instructions:
    """Return the instructions that a node's attributes stand for."""
    instructions: list[Instruction] = list(data.get("instructions", ()))
    if "component" in data:
        instructions.append(Collect(State(data["component"], data["state"])))
    if "formula" in data:
        instructions.append(Collect(as_formula(data["formula"])))
    if "probability" in data:
        instructions.append(Factor(as_expression(data["probability"])))
    if "transfer" in data:
        instructions.append(Link(data["transfer"]))
    return tuple(instructions)

"""Read and check a typed graph, whose nodes have kinds. docs/graphs.md lists the attributes."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import networkx as nx

from etbridge.errors import Finding, InputError, comma_list, suggestion
from etbridge.model.graph import Graph, carried_instructions
from etbridge.model.language.coerce import as_expression, as_formula
from etbridge.model.links import only_tree
from etbridge.model.model import Model, with_tree
from etbridge.model.outline import with_followed_partitions
from etbridge.model.tree import Branch, Column, End, Fork, Node, Step, Tree, TreeBuilder
from etbridge.support.walk import CycleError, post_order
from etbridge.text.words import as_label
from etbridge.trees.forks import BranchContent, completed, refuse_bare

_CARRIED = {"component", "formula", "probability", "instructions"}
_KEYS = {
    "fork": {"event"},
    "branch": {"state", "order", "name", *_CARRIED},
    "end": {"sequence", "end_state", "transfer", "owner", *_CARRIED},
}
_ALL_KEYS = {"kind", "label", "attributes", "unused"}.union(*_KEYS.values())


def model_of(graph: Graph) -> Model:
    """Return a typed graph's model: its tree, its definitions and the trees it transfers to."""
    notes: list[Finding] = []
    tree = from_graph(graph, notes)
    model = with_tree(graph.graph.get("model") or Model(), tree)
    model = replace(model, notes=(*model.notes, *notes))
    if len(model.event_trees) == 1:
        return model
    return only_tree(model, tree.name)


def from_graph(graph: Graph, notes: list[Finding]) -> Tree:
    """Return the tree that a graph describes. Raises InputError listing every faulty node."""
    if not isinstance(graph, nx.DiGraph) or graph.is_multigraph():
        kind = type(graph).__name__
        hint = "; open a file with etbridge.read" if kind.endswith(("str", "Path")) else ""
        if isinstance(graph, nx.Graph) and not graph.is_directed():
            hint = "; a tree has directed edges, and a grid goes through etbridge.from_grid"
        raise InputError(f"expected a model or a networkx DiGraph, not a {kind}{hint}")
    faults = [
        Finding("error", f"node {key!r} {fault}")
        for key in graph
        if (fault := _node_fault(graph, key))
    ]
    if unread := graph.graph.keys() & {"mission_time", "time_unit", "frequency", "initiator"}:
        advice = "give it to generate, event_tree or build_model"
        faults.append(
            Finding("error", f"a graph cannot hold its {comma_list(sorted(unread))}; {advice}")
        )
    starts = [key for key, degree in graph.in_degree if degree == 0]
    roots = [key for key in starts if not graph.nodes[key].get("unused")]
    try:
        order = list(post_order(graph, graph.successors))
    except CycleError as error:
        raise InputError(f"the graph has a cycle: {comma_list(map(repr, error.cycle))}") from None
    if len(roots) != 1:
        listed = comma_list(map(repr, roots)) or "none"
        faults.append(Finding("error", f"a tree has one node with no predecessor; found {listed}"))
    if faults:
        raise InputError(faults)
    components = (graph.graph.get("model") or Model()).components
    builder = TreeBuilder()
    numbers: dict[Hashable, int] = {}
    for key in order:
        try:
            if node := _node(graph, key, numbers, components):
                numbers[key] = builder.add(node)
        except InputError as error:
            raise error.at(None, f"node {key!r}") from None
    tree = builder.finish(
        graph.name or "tree",
        numbers[roots[0]],
        [Column(c) if isinstance(c, str) else c for c in graph.graph.get("columns", ())],
        [numbers[key] for key in starts],
        partitions=tuple(graph.graph.get("partitions", ())),
        reductions=_reductions(graph),
        node_names=graph.graph.get("node_names"),
        **_described(graph.graph),
    )
    return with_followed_partitions(tree, graph.graph.get("outline"), notes)


def _reductions(graph: Any) -> Any:
    """Return the reductions that a graph's model has for its tree. `Tree.recorded` checks them."""
    source = getattr(graph.graph.get("model"), "event_trees", {}).get(graph.name)
    return source and source.reductions


def _described(data: Mapping[str, Any]) -> dict[str, Any]:
    return {"label": as_label(data.get("label")), "attributes": tuple(data.get("attributes", ()))}


def _node(
    graph: Graph, key: Hashable, numbers: dict[Hashable, int], components: Mapping[str, Any]
) -> Node | None:
    """Return the `Node` for a graph's node, or None for a branch, which is part of its fork."""
    data = graph.nodes[key]
    if data["kind"] == "end":
        name, end_state, owner = data.get("sequence"), data.get("end_state"), data.get("owner")
        return End(name, end_state, carried_instructions(data), owner, **_described(data))
    if data["kind"] == "branch":
        if "state" in data:
            return None
        target = numbers[next(graph.successors(key))]
        return Step(carried_instructions(data), target, data.get("name"), **_described(data))
    branch_keys = sorted(graph.successors(key), key=lambda k: graph.nodes[k].get("order", 0))
    branch_data = [graph.nodes[branch_key] for branch_key in branch_keys]
    contents = completed([*map(_carried, branch_data)])
    if data["event"] not in components:
        refuse_bare(data["event"], [branch["state"] for branch in branch_data], contents)
    branches = []
    for branch_key, branch, content in zip(branch_keys, branch_data, contents, strict=True):
        is_state = content.is_bare and data["event"] in components
        others = {"component": data["event"]} if is_state else {}
        others |= {
            key: branch[key] for key in branch.keys() & {"state", "component", "instructions"}
        }
        instructions = carried_instructions(others) + content.instructions()
        branches.append(
            Branch(branch["state"], instructions, numbers[next(graph.successors(branch_key))])
        )
    return Fork(data["event"], tuple(branches))


def _carried(data: Mapping[str, Any]) -> BranchContent:
    """Return the probability and formula that a branch node's attributes state."""
    return BranchContent(
        as_expression(data["probability"]) if "probability" in data else None,
        as_formula(data["formula"]) if "formula" in data else None,
        "instructions" in data or "component" in data or data["state"] is None,
    )


def _node_fault(graph: Graph, key: Hashable) -> str | None:
    """Return what is wrong with a node, as the rest of a sentence about it, or None."""
    data = graph.nodes[key]
    kind = data.get("kind")
    if kind not in _KEYS:
        return f'needs kind "fork", "branch" or "end", not {kind!r}'
    if fault := _attribute_fault(data, kind) or _carried_fault(graph, key):
        return fault
    following = [graph.nodes[successor] for successor in graph.successors(key)]
    if kind == "end":
        return "is an end but has successors" if following else None
    if kind == "fork":
        return _fork_fault(data, following)
    if len(following) != 1 or "state" in following[0]:
        return "is a branch, which must lead to exactly one fork or end"
    return "has a state but no fork" if "state" in data and not graph.pred[key] else None


def _attribute_fault(data: dict[str, Any], kind: str) -> str | None:
    """Describe an attribute that is misspelt, of the wrong type or on the wrong kind of node."""
    for name in data:
        if name in _ALL_KEYS - _KEYS[kind] - {"kind", "label", "attributes", "unused"}:
            return f'is a {kind}, which cannot have "{name}"'
        # Other attributes are the user's own, unless they are very like (0.85) one of ours.
        if name not in _ALL_KEYS and (hint := suggestion(str(name), _CARRIED | _KEYS["end"], 0.85)):
            return f'has the unknown attribute "{name}"{hint}'
    for name in ("event", "state", "sequence", "end_state", "transfer", "component"):
        if not isinstance(data.get(name), str | None):
            return f'needs text as its "{name}", not {data[name]!r}'
    return None


def _carried_fault(graph: Graph, key: Hashable) -> str | None:
    """Describe a probability, formula or component that is misplaced or conflicts, if any is."""
    data = graph.nodes[key]
    if any(_CARRIED & edge.keys() for edge in graph.adj[key].values()):
        return "has an edge with a probability or formula: those belong on branch nodes"
    if data.get("instructions") and len(_CARRIED & data.keys()) > 1:
        return 'has "instructions" beside a component, formula or probability: use one form'
    if "component" in data and not data.get("state"):
        return 'has a "component" but no "state"'
    return None


def _fork_fault(data: dict[str, Any], following: list[dict[str, Any]]) -> str | None:
    """Return what is wrong with a fork, or None. `following` has its successors' attributes."""
    if not data.get("event"):
        return 'is a fork without an "event"'
    if not following or any(b.get("kind") != "branch" or "state" not in b for b in following):
        return 'is a fork, which must lead to one or more branches, each with a "state"'
    orders = [branch["order"] for branch in following if "order" in branch]
    if orders and len({order for order in orders if isinstance(order, int)}) != len(following):
        return 'is a fork whose branches need distinct whole numbers as their "order"'
    return None

"""An event tree as a networkx DiGraph, and back. docs/api.md lists the attributes."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import networkx as nx

from etbridge.errors import Finding, InputError, listing, suggestion
from etbridge.model.coerce import as_expression, as_formula
from etbridge.model.formula import State
from etbridge.model.instruction import Collect, Factor, Instruction, Instructions, Link
from etbridge.model.model import Model, with_tree
from etbridge.model.syntax import expression_text, formula_text
from etbridge.model.tree import Branch, Column, End, Fork, Node, Step, Tree, TreeBuilder
from etbridge.model.walk import CycleError, post_order

if TYPE_CHECKING:
    Graph: TypeAlias = nx.DiGraph[Any]
else:
    Graph = nx.DiGraph

_CARRIED = {"component", "formula", "probability", "instructions"}
_KEYS = {
    "fork": {"event"},
    "branch": {"state", "order", "name", *_CARRIED},
    "end": {"sequence", "end_state", "transfer", "owner", *_CARRIED},
}
_ALL_KEYS = {"kind", "label", "attributes", "unused"}.union(*_KEYS.values())


class TreeGraph(Graph):
    """A plain DiGraph that Jupyter shows as a diagram."""

    def _repr_svg_(self) -> str:
        from etbridge.formats import render

        return render(self, "svg").decode()


def to_graph(tree: Tree, model: Model) -> Graph:
    """Return a tree as a new graph, whose "model" attribute holds what the tree refers to."""
    graph = TreeGraph(name=tree.name, columns=tree.columns, partitions=tree.partitions, model=model)
    graph.graph.update(_stated(label=tree.label, attributes=tree.attributes))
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


def model_of(graph: Graph) -> Model:
    """Return the graph's tree with what it refers to and the trees that it transfers to."""
    tree = from_graph(graph)
    model = with_tree(graph.graph.get("model") or Model(), tree)
    if len(model.event_trees) == 1:
        return model
    from etbridge.model.select import only_tree

    return only_tree(model, tree.name)


def from_graph(graph: Graph) -> Tree:
    """Return the tree that a graph describes. Raises InputError listing every faulty node."""
    if not isinstance(graph, nx.DiGraph) or graph.is_multigraph():
        kind = type(graph).__name__
        hint = "; open a file with etbridge.read" if kind.endswith(("str", "Path")) else ""
        raise InputError(f"expected a model or a networkx DiGraph, not a {kind}{hint}")
    faults = [
        Finding("error", f"node {key!r} {fault}")
        for key in graph
        if (fault := _node_fault(graph, key))
    ]
    if unread := graph.graph.keys() & {"mission_time", "time_unit", "frequency", "initiator"}:
        advice = "give it to generate, event_tree or build_model"
        faults.append(
            Finding("error", f"a graph cannot hold its {listing(sorted(unread))}; {advice}")
        )
    starts = [key for key, degree in graph.in_degree if degree == 0]
    roots = [key for key in starts if not graph.nodes[key].get("unused")]
    try:
        order = list(post_order(graph, graph.successors))
    except CycleError as error:
        raise InputError(f"the graph has a cycle: {listing(map(repr, error.cycle))}") from None
    if len(roots) != 1:
        found = listing(map(repr, roots)) or "none"
        faults.append(Finding("error", f"a tree has one node with no predecessor; found {found}"))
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
    return builder.finish(
        graph.name or "tree",
        numbers[roots[0]],
        [Column(c) if isinstance(c, str) else c for c in graph.graph.get("columns", ())],
        [numbers[key] for key in starts],
        partitions=tuple(graph.graph.get("partitions", ())),
        **_described(graph.graph),
    )


def _stated(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value}


def _described(data: Mapping[str, Any]) -> dict[str, Any]:
    return {"label": data.get("label", ""), "attributes": tuple(data.get("attributes", ()))}


def _carried(instructions: Instructions, state: str | None) -> dict[str, Any]:
    """Spell instructions as attributes that a user can edit, where that loses nothing."""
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
        same = _instructions({**data, "state": state}) == instructions
    except InputError:
        same = False
    return data if same else {"instructions": instructions}


def _instructions(data: Mapping[str, Any]) -> Instructions:
    found: list[Instruction] = list(data.get("instructions", ()))
    if "component" in data:
        found.append(Collect(State(data["component"], data["state"])))
    if "formula" in data:
        found.append(Collect(as_formula(data["formula"])))
    if "probability" in data:
        found.append(Factor(as_expression(data["probability"])))
    if "transfer" in data:
        found.append(Link(data["transfer"]))
    return tuple(found)


def _node(
    graph: Graph, key: Hashable, numbers: dict[Hashable, int], components: Mapping[str, Any]
) -> Node | None:
    data = graph.nodes[key]
    if data["kind"] == "end":
        name, end_state, owner = data.get("sequence"), data.get("end_state"), data.get("owner")
        return End(name, end_state, _instructions(data), owner, **_described(data))
    if data["kind"] == "branch":
        if "state" in data:
            return None
        target = numbers[next(graph.successors(key))]
        return Step(_instructions(data), target, data.get("name"), **_described(data))
    branches = []
    for inner in sorted(graph.successors(key), key=lambda k: graph.nodes[k].get("order", 0)):
        carried = graph.nodes[inner]
        if data["event"] in components and carried["state"] and not _CARRIED & carried.keys():
            carried = {**carried, "component": data["event"]}
        target = numbers[next(graph.successors(inner))]
        branches.append(Branch(carried["state"], _instructions(carried), target))
    return Fork(data["event"], tuple(branches))


def _node_fault(graph: Graph, key: Hashable) -> str | None:
    data = graph.nodes[key]
    kind = data.get("kind")
    if kind not in _KEYS:
        return f'needs kind "fork", "branch" or "end", not {kind!r}'
    for name in data:
        if name in _ALL_KEYS - _KEYS[kind] - {"kind", "label", "attributes", "unused"}:
            return f'is a {kind}, which cannot have "{name}"'
        # Other attributes are the user's own, unless they look like a slip of the pen.
        if name not in _ALL_KEYS and (hint := suggestion(str(name), _CARRIED | _KEYS["end"], 0.85)):
            return f'has the unknown attribute "{name}"{hint}'
    for name in ("event", "state", "sequence", "end_state", "transfer", "component"):
        if not isinstance(data.get(name), str | None):
            return f'needs text as its "{name}", not {data[name]!r}'
    if any(_CARRIED & edge.keys() for edge in graph.adj[key].values()):
        return "has an edge with a probability or formula: those belong on branch nodes"
    if data.get("instructions") and len(_CARRIED & data.keys()) > 1:
        return 'has "instructions" beside a component, formula or probability: use one form'
    if "component" in data and not data.get("state"):
        return 'has a "component" but no "state"'
    following = [graph.nodes[successor] for successor in graph.successors(key)]
    if kind == "end":
        return "is an end but has successors" if following else None
    if kind == "branch":
        if len(following) != 1 or "state" in following[0]:
            return "is a branch, which must lead to exactly one fork or end"
        return "has a state but no fork" if "state" in data and not graph.pred[key] else None
    if not data.get("event"):
        return 'is a fork without an "event"'
    if not following or any(b.get("kind") != "branch" or "state" not in b for b in following):
        return 'is a fork, which must lead to one or more branches, each with a "state"'
    orders = [branch["order"] for branch in following if "order" in branch]
    if orders and len({order for order in orders if isinstance(order, int)}) != len(following):
        return 'is a fork whose branches need distinct whole numbers as their "order"'
    return None

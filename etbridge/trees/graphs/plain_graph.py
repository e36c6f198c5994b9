"""Read a tree as networkx users write one: edges are branches, and leaves are sequences.

This plain graph is turned into a typed graph, whose nodes have kinds and which `typed_graph.py`
reads. docs/graphs.md has both forms.
"""

import json
import math
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator
from dataclasses import replace
from numbers import Real
from typing import Any

import networkx as nx

from etbridge.errors import Finding, InputError, comma_list
from etbridge.model.elements import Attribute
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.evaluation.units import without_units
from etbridge.model.graph import Graph
from etbridge.model.language.coerce import REST, as_expression, as_formula
from etbridge.model.language.syntax import formula_text
from etbridge.model.links import started_by
from etbridge.model.model import Model, lookup, with_tree
from etbridge.model.tree import Column, NodeNames
from etbridge.support.escapes import Names
from etbridge.support.walk import CycleError, post_order
from etbridge.text.amounts import as_time, stated_hours
from etbridge.trees.forks import BranchContent, completed
from etbridge.trees.graphs.graph_data import flag, name_of, refuse_slips, stated
from etbridge.trees.graphs.graph_definitions import KEY, GraphDefinitions, read_definitions
from etbridge.trees.graphs.graph_probabilities import OTHER_WORDS, GraphEdge, fill_probabilities
from etbridge.trees.graphs.typed_graph import from_graph

_END = ("sequence", "end_state", "transfer", "label")
_RESULTS = ("probability", "frequency", "x", "y", "pos")
# A leaf's other attributes are data of its sequence.
NOT_DATA = {*_END, *_RESULTS, "event", "kind", "unnamed", "defined_in", "attributes_json"}
# Attributes that users are likely to write, each with the one that the error suggests instead.
_MEANT = {
    **dict.fromkeys(("freq", "initiator_frequency", "initiating_frequency"), "frequency"),
    "initiating_event": "initiator",
}


def is_plain(graph: object) -> bool:
    """Whether something is a plain graph: a directed graph whose branches are edges, not nodes."""
    if not isinstance(graph, nx.DiGraph):
        return False
    kinds = {str(data.get("kind")) for data in graph.nodes.values()}
    return "branch" not in kinds and (kinds != {"end"} or graph.number_of_edges() > 0)


def with_kinds(
    graphs: Iterable[Graph],
    components: Collection[str] = (),
    may_be_blank: Callable[[str], bool] | None = None,
) -> tuple[Graph, ...]:
    """Return the graphs as typed graphs, converting those that are plain.

    A plain graph's fork needs no probabilities if it asks one of `components` or a component of one
    of the typed graphs, or if `may_be_blank(event)` is true.
    """
    given = [(graph, is_plain(graph)) for graph in graphs]
    models = [getattr(graph, "graph", {}).get("model") for graph, plain in given if not plain]
    known = {*components, *(name for model in models if model for name in model.components)}
    return tuple(
        _GraphReader(graph, known, may_be_blank=may_be_blank).read() if plain else graph
        for graph, plain in given
    )


def data_of(text: object) -> tuple[Attribute, ...]:
    """Return the attributes in a leaf's "attributes_json", JSON such as [["cost", "5"]]."""
    try:
        items = json.loads(str(text))
        if all(isinstance(item, list) for item in items):
            attributes = (Attribute(*item) for item in items)
            return tuple(Attribute(str(n), str(v), kind and str(kind)) for n, v, kind in attributes)
    except (ValueError, TypeError):
        pass
    raise InputError('needs JSON such as [["cost", "5"]] as its "attributes_json"')


def state_probabilities(model: Model, component: str) -> dict[str, float]:
    """Return the point value of each state of a component, in a model without units."""
    definition, evaluator = lookup(model.components, component, "component"), Evaluator(model)
    values = (float(evaluator.value(Bound(p, definition.title))) for p in definition.probabilities)
    return dict(zip(definition.states, values, strict=True))


class _GraphReader:
    """Converts one plain graph into a typed graph.

    The plain node `key` becomes the typed node `(key,)`, and its edges the branches `(key, order)`.
    """

    def __init__(
        self,
        graph: Graph,
        components: Collection[str],
        model: Model | None = None,
        may_be_blank: Callable[[str], bool] | None = None,
    ):
        self.may_be_blank = may_be_blank
        self.graph, self.attributes = graph, stated(graph.graph)
        self.name = name_of(self.attributes.get("name", "tree"))
        self.nodes = {key: stated(data) for key, data in graph.nodes(data=True)}
        self.edges = {key: list(self._edges(key)) for key in graph}
        self.notes: list[Finding] = []
        self.definitions = (
            read_definitions(self.attributes[KEY]) if KEY in self.attributes else GraphDefinitions()
        )
        self.model = model or self._with_time_settings(self.definitions.model)
        self.components = {*components, *self.model.components}
        self.unitless = without_units(self.model) if self.model.components else self.model
        self.typed: Graph = nx.DiGraph()
        # For `NodeNames`: each inner node's event, and the node that each state leads to.
        self.forks: dict[Hashable, tuple[str | None, dict[str | None, Hashable]]] = {}

    def read(self) -> Graph:
        """Return the typed graph, with its model and notes, or raise InputError."""
        root = self._root()
        self.notes += fill_probabilities(self.nodes, self.edges)
        model = self._with_initiator(root)
        leaves = [key for key in self.nodes if not self.edges[key] and self._is_named_by_key(key)]
        if len(set(map(name_of, leaves))) < len(leaves):
            raise InputError('two leaves have the same name as text; give each a "sequence"')
        faults: list[Finding] = []
        for key, edges in self.edges.items():
            try:
                self._add_fork(key, edges) if edges else self._add_end(key)
            except InputError as error:
                faults += error.at(None, f"node {key!r}").findings
        if faults:
            raise InputError(faults)
        for linked in self.definitions.trees:
            model = with_tree(
                model, from_graph(_GraphReader(linked, (), self.model).read(), self.notes)
            )
        self.typed.graph.update(
            name=self.name,
            label=name_of(self.attributes.get("label", "")),
            columns=[Column(name, label=label) for name, label in self.definitions.columns],
            partitions=self.definitions.partitions,
            outline=self.definitions.outline,
            node_names=self._node_names(root),
            model=replace(model, notes=tuple(self.notes)),
        )
        if labels := self._labels():
            columns = from_graph(self.typed, []).columns
            self.typed.graph["columns"] = [
                replace(each, label=labels.get(each.name, each.label)) for each in columns
            ]
        return self.typed

    def _node_names(self, root: Hashable) -> NodeNames:
        """Return the user's node names, with a root that is only an empty step as the `start`."""
        edges = self.edges[root]
        if len(edges) == 1 and flag(self.nodes[root], "step") and not self._carries(root):
            return NodeNames(edges[0].target, root, self.forks)
        return NodeNames(root, None, self.forks)

    def _carries(self, step: Hashable) -> bool:
        """Whether the typed node of a step has a probability, a formula or a component."""
        return bool(self.typed.nodes[step,].keys() & {"probability", "formula", "component"})

    def _edges(self, key: Hashable) -> Iterator[GraphEdge]:
        for target, adjacent in self.graph.adj[key].items():
            parallel: Any = adjacent if self.graph.is_multigraph() else {None: adjacent}
            yield from (
                GraphEdge(target, edge_key, stated(data)) for edge_key, data in parallel.items()
            )

    def _labels(self) -> dict[str, str]:
        """Return the labels of the functional events, from the inner nodes that have one."""
        return {
            name_of(data.get("event", key)): name_of(data["label"])
            for key, data in self.nodes.items()
            if self.edges[key] and "label" in data
        }

    def _with_time_settings(self, model: Model) -> Model:
        """Return a model with the time unit and mission time of the graph's attributes."""
        refuse_slips(
            self.attributes, ("initiator", "frequency", "mission_time", "time_unit"), _MEANT
        )
        unit, time = self.attributes.get("time_unit", "hours"), self.attributes.get("mission_time")
        time = None if time is None else as_time(time, unit)
        converted = stated_hours(self.attributes.get("mission_time")) is not None
        return replace(model, time_unit=unit, mission_time=time, times_converted=converted)

    def _root(self) -> Hashable:
        """Return the root, or raise InputError if there is a cycle or not exactly one root."""
        try:
            list(post_order(self.graph, self.graph.successors))
        except CycleError as error:
            cycle = comma_list(map(repr, error.cycle))
            raise InputError(f"the graph has a cycle: {cycle}") from None
        roots: list[Hashable] = [key for key, degree in self.graph.in_degree if degree == 0]
        if len(roots) != 1:
            listed = comma_list(map(repr, roots)) or "none"
            raise InputError(f"a tree has one node with no predecessor; found {listed}")
        return roots[0]

    def _with_initiator(self, root: Hashable) -> Model:
        """Return the model with the initiator and frequency that the graph states, if any.

        The frequency may stand on the graph, on the root, or on the root's one edge.
        """
        data, edges = self.nodes[root], self.edges[root]
        refuse_slips(data, ("frequency",), _MEANT)
        # Where the definitions have the initiators, a frequency on the root is only a result.
        places = [self.attributes, {} if self.model.initiators else data]
        initiator = self.attributes.get("initiator", data.get("initiator"))
        is_bare = len(edges) == 1 and edges[0].data.keys() <= {"frequency", "label", "id"}
        if is_bare and "event" not in data:  # the root is the initiating event
            places.append({"frequency": edges[0].data.pop("frequency", None)})
            data["step"] = True
            initiator = root if initiator is None else initiator
        frequencies = [place["frequency"] for place in places if place.get("frequency") is not None]
        are_numbers = all(isinstance(each, Real) for each in frequencies)
        if are_numbers and not all(math.isclose(each, frequencies[0]) for each in frequencies):
            cause = (
                f"the frequency is taken as {frequencies[0]}, though the root has {frequencies[-1]}"
            )
            self.notes.append(Finding("warning", cause, code="values-differ"))
        name = None if initiator is None else name_of(initiator)
        if (defined := self.model.initiators) and (name or frequencies) and name not in defined:
            cause = f"the graph's definitions start it by {comma_list(defined)}"
            raise InputError(f'{cause}; to set a "frequency", name one of those as its "initiator"')
        try:
            return started_by(self.model, self.name, name, frequencies[0] if frequencies else None)
        except InputError as error:
            raise error.at(None, "the frequency") from None

    def _is_named_by_key(self, key: Hashable) -> bool:
        """Whether a leaf's key is its sequence's name: it has no "sequence" or "unnamed"."""
        return not self.nodes[key].keys() & {"sequence", "unnamed"}

    def _add_end(self, key: Hashable) -> None:
        """Add a leaf to the typed graph as an end. Its other attributes become sequence data."""
        data = self.nodes[key]
        refuse_slips(data, ("end_state", "transfer"))
        if "formula" in data:
            raise InputError('a "formula" belongs on an edge')
        end: dict[str, Any] = {name: name_of(data[name]) for name in _END if name in data}
        if not flag(data, "unnamed"):
            end.setdefault("sequence", name_of(key))
        if "event" in data:
            cause = f'node {key!r} has an "event" but no edges out, so it is a sequence'
            self.notes.append(Finding("warning", cause, code="leaf-with-event"))
        end["attributes"] = data_of(data.get("attributes_json", "[]")) + tuple(
            Attribute(name, name_of(value))
            for name, value in data.items()
            if name not in NOT_DATA and isinstance(value, str | Real)
        )
        self.typed.add_node((key,), kind="end", owner=data.get("defined_in"), **end)

    def _add_fork(self, key: Hashable, edges: list[GraphEdge]) -> None:
        """Add an inner node to the typed graph, as a fork with its branches or as a step."""
        data = self.nodes[key]
        for name in data.keys() & {"end_state", "transfer", "formula"}:
            place = "an edge" if name == "formula" else "a leaf"
            raise InputError(f'it is a fork, and "{name}" belongs on {place}')
        if not self.graph.pred[key] and data.get("probability", 1) != 1:
            cause = f'the "probability" of the root {key!r} is not used; an initiator has a'
            self.notes.append(Finding("warning", f'{cause} "frequency"', code="not-read"))
        event = name_of(data.get("event", key))
        if all(isinstance(edge.data.get("order"), Real) for edge in edges):
            edges = sorted(edges, key=lambda edge: edge.data["order"])
        carried = self._branch_attributes(event, edges)
        if flag(data, "step") and len(edges) == 1:
            self.typed.add_node((key,), kind="branch", **carried[0])
            self.typed.add_edge((key,), (edges[0].target,))
            self.forks[key] = None, {None: edges[0].target}
            return
        self.typed.add_node((key,), kind="fork", event=event)
        self.forks[key] = event, {}
        names = Names(name_of(edge.data["state"]) for edge in edges if "state" in edge.data)
        for order, (edge, attributes) in enumerate(zip(edges, carried, strict=True)):
            state: str | None = None
            if "state" in edge.data:
                state = name_of(edge.data["state"])
            elif not flag(edge.data, "any_state"):
                default_state = edge.key if isinstance(edge.key, str) else edge.target
                state = names.fresh(name_of(edge.data.get("label", default_state)))
            self.typed.add_node((key, order), kind="branch", state=state, order=order, **attributes)
            nx.add_path(self.typed, [(key,), (key, order), (edge.target,)])
            self.forks[key][1].setdefault(state, edge.target)

    def _branch_attributes(self, event: str, edges: list[GraphEdge]) -> list[dict[str, Any]]:
        """Return the attributes of each edge's branch node. One bare edge gets the fork's rest."""
        branches = [self._edge_attributes(edge) for edge in edges]
        if not any(branches) and self._needs_no_numbers(event, edges):
            return branches
        contents = completed(
            [
                BranchContent(branch.get("probability"), branch.get("formula"), bool(branch))
                for branch in branches
            ]
        )
        if bare := [
            repr(e.target) for e, branch in zip(edges, contents, strict=True) if branch.is_bare
        ]:
            wanted, targets = 'needs a "probability" or a "formula"', comma_list(bare)
            raise InputError(
                f"each edge {wanted}, but those to {targets} have none"
                if bare[1:]
                else f"the edge to {targets} {wanted}"
            )
        for branch, (probability, formula, _) in zip(branches, contents, strict=True):
            branch.update({} if probability is None else {"probability": probability})
            branch.update({} if formula is None else {"formula": formula_text(formula)})
        return branches

    def _needs_no_numbers(self, event: str, edges: list[GraphEdge]) -> bool:
        """Whether a fork needs no probabilities: it is certain, a component, or to be fitted."""
        if len(edges) == 1 and self.nodes[edges[0].target].get("probability", 1) == 1:
            return True
        is_learnt = len(edges) > 1 and self.may_be_blank is not None and self.may_be_blank(event)
        return is_learnt or event in self.components

    def _edge_attributes(self, edge: GraphEdge) -> dict[str, Any]:
        """Return what one edge states, if anything, as checked attributes of a branch node."""
        try:
            data = _as_written(edge.data)
            if flag(data, "empty") or flag(data, "any_state"):
                return {"instructions": ()}
            if data.get("component") in self.model.components and "state" in data:
                return self._component(data)
            attributes: dict[str, Any] = {}
            if "probability" in data:
                attributes["probability"] = _probability(data["probability"])
            if "formula" in data:
                attributes["formula"] = as_formula(data["formula"])
            refuse_slips(data, ("probability", "formula"))
            for name in data.keys() & {"end_state", "transfer"}:
                raise InputError(f'"{name}" belongs on a leaf')
            for name in () if attributes else data.keys() & {*OTHER_WORDS, "frequency", "rate"}:
                raise InputError(f'it has "{name}", where it needs a "probability" or a "formula"')
            return attributes
        except InputError as error:
            raise error.at(None, f"the edge to {edge.target!r}") from None

    def _component(self, data: dict[str, Any]) -> dict[str, Any]:
        """Return the attributes of a branch whose edge names a component.

        The edge's probability only repeats the component's. An edited one, or a formula, would be
        ignored, so it raises InputError.
        """
        name = data["component"]
        value = state_probabilities(self.unitless, name).get(name_of(data["state"]))
        shown = data.get("probability", value)
        same = value is None or (isinstance(shown, Real) and math.isclose(shown, value))
        if "formula" in data or not same:
            raise InputError(
                f'component "{name}" gives it the probability {value}; delete "component" from the '
                'edges of this fork to use what they have, or "probability" to use the component'
            )
        return {"component": name}


def _as_written(data: dict[str, Any]) -> dict[str, Any]:
    """Return an edge's attributes without the result that `to_networkx(results=True)` added.

    If the user has edited that probability, the new number stays. Beside a formula it is ambiguous,
    and raises InputError.
    """
    if not isinstance(computed := data.get("computed"), Real):
        return data
    shown = data.get("probability", computed)
    if isinstance(shown, Real) and math.isclose(shown, computed):
        original = {key: value for key, value in data.items() if key != "probability"}
        return original | ({"probability": data["expression"]} if "expression" in data else {})
    if "formula" in data:
        raise InputError(
            f'its "formula" gives it the probability {computed}; delete "formula" to use the new '
            'number, or "computed" to multiply the two'
        )
    return {key: value for key, value in data.items() if key != "empty"}


def _probability(value: object) -> object:
    """Return an edge's probability as an expression or "rest". A number must be 0 to 1."""
    if isinstance(value, bool):
        raise InputError(f"{value} is not a probability")
    probability = value if isinstance(value, str) and value == REST else as_expression(value)
    if isinstance(probability, float) and not 0 <= probability <= 1:
        raise InputError(f"the probability {probability:g} is outside 0 to 1")
    return probability

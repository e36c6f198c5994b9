"""Read a tree as networkx users write one: edges are branches, and leaves are sequences.

It is turned into the graph with kinds, which `typed_graph.py` reads. docs/api.md has both forms.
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
_MEANT = {
    **dict.fromkeys(("freq", "initiator_frequency", "initiating_frequency"), "frequency"),
    "initiating_event": "initiator",
}


def is_plain(graph: object) -> bool:
    """Whether something is a directed graph whose branches are edges, and not nodes."""
    if not isinstance(graph, nx.DiGraph):
        return False
    kinds = {str(data.get("kind")) for data in graph.nodes.values()}
    return "branch" not in kinds and (kinds != {"end"} or graph.number_of_edges() > 0)


def with_kinds(
    graphs: Iterable[Graph],
    components: Collection[str] = (),
    may_be_blank: Callable[[str], bool] | None = None,
) -> tuple[Graph, ...]:
    """Return graphs that have kinds. A plain one may ask these components, and the others'.

    `may_be_blank` tells the events whose forks need no numbers yet.
    """
    given = [(graph, is_plain(graph)) for graph in graphs]
    models = [getattr(graph, "graph", {}).get("model") for graph, plain in given if not plain]
    known = {*components, *(name for model in models if model for name in model.components)}
    return tuple(
        _GraphReader(graph, known, may_be_blank=may_be_blank).read() if plain else graph
        for graph, plain in given
    )


def data_of(text: object) -> tuple[Attribute, ...]:
    """Return the attributes that the JSON of an "attributes_json" lists."""
    try:
        items = json.loads(str(text))
        if all(isinstance(item, list) for item in items):
            found = (Attribute(*item) for item in items)
            return tuple(Attribute(str(n), str(v), kind and str(kind)) for n, v, kind in found)
    except (ValueError, TypeError):
        pass
    raise InputError('needs JSON such as [["cost", "5"]] as its "attributes_json"')


def state_probabilities(model: Model, component: str) -> dict[str, float]:
    """Return the point value of each state of a component, in a model without units."""
    own, evaluator = lookup(model.components, component, "component"), Evaluator(model)
    values = (float(evaluator.value(Bound(p, own.title))) for p in own.probabilities)
    return dict(zip(own.states, values, strict=True))


class _GraphReader:
    def __init__(
        self,
        graph: Graph,
        components: Collection[str],
        model: Model | None = None,
        may_be_blank: Callable[[str], bool] | None = None,
    ):
        self.may_be_blank = may_be_blank
        self.graph, self.own = graph, stated(graph.graph)
        self.name = name_of(self.own.get("name", "tree"))
        self.nodes = {key: stated(data) for key, data in graph.nodes(data=True)}
        self.edges = {key: list(self._edges(key)) for key in graph}
        self.notes: list[Finding] = []
        self.definitions = (
            read_definitions(self.own[KEY]) if KEY in self.own else GraphDefinitions()
        )
        self.model = model or self._timed(self.definitions.model)
        self.components = {*components, *self.model.components}
        self.plain = without_units(self.model) if self.model.components else self.model
        self.result: Graph = nx.DiGraph()
        self.forks: dict[Hashable, tuple[str | None, dict[str | None, Hashable]]] = {}

    def read(self) -> Graph:
        root = self._root()
        self.notes += fill_probabilities(self.nodes, self.edges)
        model = self._started(root)
        names = [key for key in self.nodes if not self.edges[key] and self._is_own_name(key)]
        if len(set(map(name_of, names))) < len(names):
            raise InputError('two leaves have the same name as text; give each a "sequence"')
        faults: list[Finding] = []
        for key, edges in self.edges.items():
            try:
                self._fork(key, edges) if edges else self._end(key)
            except InputError as error:
                faults += error.at(None, f"node {key!r}").findings
        if faults:
            raise InputError(faults)
        for each in self.definitions.trees:
            model = with_tree(
                model, from_graph(_GraphReader(each, (), self.model).read(), self.notes)
            )
        self.result.graph.update(
            name=self.name,
            label=name_of(self.own.get("label", "")),
            columns=[Column(name, label=label) for name, label in self.definitions.columns],
            partitions=self.definitions.partitions,
            outline=self.definitions.outline,
            node_names=self._node_names(root),
            model=replace(model, notes=tuple(self.notes)),
        )
        if labels := self._labels():
            columns = from_graph(self.result, []).columns
            self.result.graph["columns"] = [
                replace(each, label=labels.get(each.name, each.label)) for each in columns
            ]
        return self.result

    def _node_names(self, root: Hashable) -> NodeNames:
        edges = self.edges[root]
        if len(edges) == 1 and flag(self.nodes[root], "step") and not self._carries(root):
            return NodeNames(edges[0].target, root, self.forks)
        return NodeNames(root, None, self.forks)

    def _carries(self, step: Hashable) -> bool:
        return bool(self.result.nodes[step,].keys() & {"probability", "formula", "component"})

    def _edges(self, key: Hashable) -> Iterator[GraphEdge]:
        for target, found in self.graph.adj[key].items():
            parallel: Any = found if self.graph.is_multigraph() else {None: found}
            yield from (GraphEdge(target, own, stated(data)) for own, data in parallel.items())

    def _labels(self) -> dict[str, str]:
        return {
            name_of(data.get("event", key)): name_of(data["label"])
            for key, data in self.nodes.items()
            if self.edges[key] and "label" in data
        }

    def _timed(self, model: Model) -> Model:
        refuse_slips(self.own, ("initiator", "frequency", "mission_time", "time_unit"), _MEANT)
        unit, time = self.own.get("time_unit", "hours"), self.own.get("mission_time")
        time = None if time is None else as_time(time, unit)
        converted = stated_hours(self.own.get("mission_time")) is not None
        return replace(model, time_unit=unit, mission_time=time, times_converted=converted)

    def _root(self) -> Hashable:
        try:
            list(post_order(self.graph, self.graph.successors))
        except CycleError as error:
            cycle = comma_list(map(repr, error.cycle))
            raise InputError(f"the graph has a cycle: {cycle}") from None
        roots: list[Hashable] = [key for key, degree in self.graph.in_degree if degree == 0]
        if len(roots) != 1:
            found = comma_list(map(repr, roots)) or "none"
            raise InputError(f"a tree has one node with no predecessor; found {found}")
        return roots[0]

    def _started(self, root: Hashable) -> Model:
        """The frequency may stand on the graph, on the root, or on the root's one edge."""
        data, edges = self.nodes[root], self.edges[root]
        refuse_slips(data, ("frequency",), _MEANT)
        # Where the definitions have the initiators, a frequency on the root is only a result.
        places = [self.own, {} if self.model.initiators else data]
        initiator = self.own.get("initiator", data.get("initiator"))
        is_bare = len(edges) == 1 and edges[0].data.keys() <= {"frequency", "label", "id"}
        if is_bare and "event" not in data:  # the root is the initiating event
            places.append({"frequency": edges[0].data.pop("frequency", None)})
            data["step"] = True
            initiator = root if initiator is None else initiator
        given = [place["frequency"] for place in places if place.get("frequency") is not None]
        numbers = all(isinstance(each, Real) for each in given)
        if numbers and not all(math.isclose(each, given[0]) for each in given):
            cause = f"the frequency is taken as {given[0]}, though the root has {given[-1]}"
            self.notes.append(Finding("warning", cause, code="values-differ"))
        name = None if initiator is None else name_of(initiator)
        if (defined := self.model.initiators) and (name or given) and name not in defined:
            cause = f"the graph's definitions start it by {comma_list(defined)}"
            raise InputError(f'{cause}; to set a "frequency", name one of those as its "initiator"')
        try:
            return started_by(self.model, self.name, name, given[0] if given else None)
        except InputError as error:
            raise error.at(None, "the frequency") from None

    def _is_own_name(self, key: Hashable) -> bool:
        return not self.nodes[key].keys() & {"sequence", "unnamed"}

    def _end(self, key: Hashable) -> None:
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
        self.result.add_node((key,), kind="end", owner=data.get("defined_in"), **end)

    def _fork(self, key: Hashable, edges: list[GraphEdge]) -> None:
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
        carried = self._carried(event, edges)
        if flag(data, "step") and len(edges) == 1:
            self.result.add_node((key,), kind="branch", **carried[0])
            self.result.add_edge((key,), (edges[0].target,))
            self.forks[key] = None, {None: edges[0].target}
            return
        self.result.add_node((key,), kind="fork", event=event)
        self.forks[key] = event, {}
        names = Names(name_of(edge.data["state"]) for edge in edges if "state" in edge.data)
        for order, (edge, own) in enumerate(zip(edges, carried, strict=True)):
            state: str | None = None
            if "state" in edge.data:
                state = name_of(edge.data["state"])
            elif not flag(edge.data, "any_state"):
                wish = edge.key if isinstance(edge.key, str) else edge.target
                state = names.fresh(name_of(edge.data.get("label", wish)))
            self.result.add_node((key, order), kind="branch", state=state, order=order, **own)
            nx.add_path(self.result, [(key,), (key, order), (edge.target,)])
            self.forks[key][1].setdefault(state, edge.target)

    def _carried(self, event: str, edges: list[GraphEdge]) -> list[dict[str, Any]]:
        """Return what each branch carries. One that says nothing has what the others leave."""
        stated = [self._on_edge(edge) for edge in edges]
        if not any(stated) and self._needs_no_numbers(event, edges):
            return stated
        carried = completed(
            [BranchContent(own.get("probability"), own.get("formula"), bool(own)) for own in stated]
        )
        if bare := [repr(e.target) for e, own in zip(edges, carried, strict=True) if own.is_bare]:
            wanted, targets = 'needs a "probability" or a "formula"', comma_list(bare)
            raise InputError(
                f"each edge {wanted}, but those to {targets} have none"
                if bare[1:]
                else f"the edge to {targets} {wanted}"
            )
        for own, (probability, formula, _) in zip(stated, carried, strict=True):
            own.update({} if probability is None else {"probability": probability})
            own.update({} if formula is None else {"formula": formula_text(formula)})
        return stated

    def _needs_no_numbers(self, event: str, edges: list[GraphEdge]) -> bool:
        if len(edges) == 1 and self.nodes[edges[0].target].get("probability", 1) == 1:
            return True
        is_learnt = len(edges) > 1 and self.may_be_blank is not None and self.may_be_blank(event)
        return is_learnt or event in self.components

    def _on_edge(self, edge: GraphEdge) -> dict[str, Any]:
        try:
            data = _as_written(edge.data)
            if flag(data, "empty") or flag(data, "any_state"):
                return {"instructions": ()}
            if data.get("component") in self.model.components and "state" in data:
                return self._component(data)
            own: dict[str, Any] = {}
            if "probability" in data:
                own["probability"] = _probability(data["probability"])
            if "formula" in data:
                own["formula"] = as_formula(data["formula"])
            refuse_slips(data, ("probability", "formula"))
            for name in data.keys() & {"end_state", "transfer"}:
                raise InputError(f'"{name}" belongs on a leaf')
            for name in () if own else data.keys() & {*OTHER_WORDS, "frequency", "rate"}:
                raise InputError(f'it has "{name}", where it needs a "probability" or a "formula"')
            return own
        except InputError as error:
            raise error.at(None, f"the edge to {edge.target!r}") from None

    def _component(self, data: dict[str, Any]) -> dict[str, Any]:
        """The number on such an edge only repeats the component's, so an edit must not pass."""
        name = data["component"]
        true = state_probabilities(self.plain, name).get(name_of(data["state"]))
        shown = data.get("probability", true)
        same = true is None or (isinstance(shown, Real) and math.isclose(shown, true))
        if "formula" in data or not same:
            raise InputError(
                f'component "{name}" gives it the probability {true}; delete "component" from the '
                'edges of this fork to use what they have, or "probability" to use the component'
            )
        return {"component": name}


def _as_written(data: dict[str, Any]) -> dict[str, Any]:
    """Take back the number that `to_networkx(results=True)` put on an edge, if unedited."""
    if not isinstance(computed := data.get("computed"), Real):
        return data
    shown = data.get("probability", computed)
    if isinstance(shown, Real) and math.isclose(shown, computed):
        own = {key: value for key, value in data.items() if key != "probability"}
        return own | ({"probability": data["expression"]} if "expression" in data else {})
    if "formula" in data:
        raise InputError(
            f'its "formula" gives it the probability {computed}; delete "formula" to use the new '
            'number, or "computed" to multiply the two'
        )
    return {key: value for key, value in data.items() if key != "empty"}


def _probability(value: object) -> object:
    if isinstance(value, bool):
        raise InputError(f"{value} is not a probability")
    found = value if isinstance(value, str) and value == REST else as_expression(value)
    if isinstance(found, float) and not 0 <= found <= 1:
        raise InputError(f"the probability {found:g} is outside 0 to 1")
    return found

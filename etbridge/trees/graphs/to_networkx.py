"""Give a tree back as a plain networkx graph, which `trees/graphs/plain_graph.py` reads."""

from __future__ import annotations

import json
import math
import re
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any

import networkx as nx

from etbridge.errors import Finding, InputError, LimitError
from etbridge.model import elements as el
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.evaluation.units import without_units
from etbridge.model.graph import carried_instructions
from etbridge.model.language.expression import Call, Expression, parts, product
from etbridge.model.language.formula import Op
from etbridge.model.language.instruction import Collect, Factor, Instructions, Link
from etbridge.model.language.syntax import expression_text, formula_text
from etbridge.model.links import linked_trees, only_tree
from etbridge.model.model import Model
from etbridge.model.path_numbers import UnfoldedNode, path_counts, path_name, unfolded_targets
from etbridge.model.tree import End, Fork, Step, Tree
from etbridge.support.escapes import Names
from etbridge.support.warning import issue
from etbridge.text.numbers import parse_number
from etbridge.trees.algebra.steps import chosen_tree
from etbridge.trees.as_model import ModelLike, as_model
from etbridge.trees.graphs.graph_data import name_of
from etbridge.trees.graphs.graph_definitions import KEY, write_definitions
from etbridge.trees.graphs.plain_graph import NOT_DATA, state_probabilities
from etbridge.trees.paths import reaches

_MAX_UNFOLDED = 10_000  # paths; a larger tree keeps its subtrees shared, so the graph stays small


def to_networkx(
    model: ModelLike,
    *,
    tree: str | None = None,
    results: bool = False,
    positions: bool = False,
) -> nx.DiGraph[str]:
    """Return an event tree as a plain graph, with only strings and numbers in it.

    Edges are branches, with `state` and `probability` or `formula`. Inner nodes have their `event`,
    and each sequence is a leaf of its name. Components, gates, partitions and the trees that it
    transfers to go along as text, so every function takes the graph and gives the same results.
    A tree that came from a plain graph keeps the names of its nodes, also after `fit`.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree.
    tree : str, optional
        The name of the event tree. It is needed only for a model that has several.
    results : bool, default False
        Give each node the `probability` of reaching it, and its `frequency` if there is one.
        Each edge then has a number as its `probability`: that of taking it once its fork is
        reached. An expression moves to `expression`, so that the graph still means the same.
    positions : bool, default False
        Give each node an `x` and a `y`, for a drawing from left to right. Each path then has a
        leaf of its own, whose `sequence` is its name.

    Returns
    -------
    networkx.DiGraph
        A MultiDiGraph where two branches lead to one node. Shared subtrees are written out, unless
        the tree has more than 10,000 paths.

    Raises
    ------
    InputError
        If the model is faulty, or has substitutions, alignments or instructions other than
        probabilities, formulas and transfers.
    LimitError
        If results or positions are asked for more than 10,000 paths.

    Examples
    --------
    >>> import etbridge as et
    >>> graph = et.to_networkx(et.generate([et.component("pump", probability=0.25)]), results=True)
    >>> list(graph.edges(data="state"))
    [('pump', 'P0', 'up'), ('pump', 'P1', 'down')]
    >>> graph.nodes["P1"]["probability"]
    0.25
    """
    whole = as_model(model)
    chosen = chosen_tree(model, whole, tree)
    submodel = only_tree(whole, chosen.name)
    sources = [
        i.frequency for i in submodel.initiators.values() if isinstance(i.frequency, el.ValueOf)
    ]
    if (
        submodel.substitutions
        or submodel.alignments
        or any(each.kind != "event" for each in sources)
    ):
        cause = "substitutions, alignments or a frequency that comes from another tree"
        raise InputError(f"a plain graph cannot hold {cause}; use the model's trees")
    writer = _Writer(submodel, chosen, positions)
    if (results or positions) and not writer.unfolds:
        cause = f"{chosen.title} has more than {_MAX_UNFOLDED:,} paths"
        raise LimitError(f"{cause}; reduce it, or ask for no results and positions")
    graph = writer.graph(results)
    issue([*whole.notes, *writer.notes])
    if submodel.mission_time is not None:
        graph.graph["mission_time"] = float(submodel.mission_time)
    if submodel.time_unit != "hours":
        graph.graph["time_unit"] = submodel.time_unit
    if len(submodel.initiators) == 1 and not sources:
        (initiator,) = submodel.initiators.values()
        graph.graph["initiator"] = initiator.name
        if initiator.frequency is not None and not isinstance(initiator.frequency, el.ValueOf):
            graph.graph["frequency"] = _value(initiator.frequency)
        submodel = replace(submodel, initiators={})
    linked = [_Writer(submodel, each).graph() for each in linked_trees(submodel, chosen.name)[1:]]
    for other in linked:
        if text := write_definitions(Model(), submodel.event_trees[other.name], []):
            other.graph[KEY] = text
    if text := write_definitions(submodel, chosen, linked):
        graph.graph[KEY] = text
    return graph


class _Writer:
    """Writes one tree as a plain graph.

    Each copy of a node in the unfolded tree (`UnfoldedNode`) gets a key in the graph. In a tree too
    large to unfold, `first_path` is always 0, so that shared subtrees stay shared.
    """

    def __init__(self, model: Model, tree: Tree, positions: bool = False) -> None:
        self.model, self.tree, self.positions = model, tree, positions
        self.unitless = without_units(model)
        self.notes: list[Finding] = []
        self.evaluator = Evaluator(self.unitless)
        self.counts = path_counts(tree)
        self.unfolds = self.counts[tree.root] <= _MAX_UNFOLDED
        self.user_names = self._user_names()
        start = tree.node_names and tree.node_names.start
        self.start = None if start is None or not self.user_names else name_of(start)
        self.taken = {*self.user_names.values(), *filter(None, [self.start])}
        self.names = Names((end.name for end in tree.ends() if end.name), self.taken)
        self.keys: dict[UnfoldedNode, str] = {}
        self.nodes: dict[str, dict[str, Any]] = {}
        self.edges: list[tuple[str, str, dict[str, Any]]] = []
        self.branches: list[tuple[UnfoldedNode, UnfoldedNode, dict[str, Any]]] = []
        # An end's own instructions stand on an extra node ahead of its leaf.
        self.entries: dict[UnfoldedNode, str] = {}
        self.labels = {column.name: column.label for column in tree.columns}

    def graph(self, results: bool = False) -> nx.DiGraph[str]:
        """Build and return the graph. With `results`, add the computed probabilities to it."""
        below: dict[UnfoldedNode, list[UnfoldedNode]] = {}
        pending = [root := self._past_empty_steps(UnfoldedNode(self.tree.root, 0))]
        if self.start is not None:
            self.nodes[self.start] = {"step": True}
            self.edges.append((self.start, self.user_names[root], {"empty": True}))
        while pending:
            if (copy := pending.pop()) not in below:
                self._add_node(copy)
                below[copy] = list(self._below(copy))
                pending += reversed(below[copy])
        for copy, following in below.items():
            for data, target in zip(self._branches(copy), following, strict=True):
                key = self.entries.get(target, self.keys[target])
                self.edges.append((self.keys[copy], key, data))
                self.branches.append((copy, target, data))
        if results:
            self._add_results()
            if self.start is not None:
                root_data = self.nodes[self.keys[root]]
                self.nodes[self.start] |= {
                    k: root_data[k] for k in ("probability", "frequency") if k in root_data
                }
        is_simple = len({(source, target) for source, target, _ in self.edges}) == len(self.edges)
        graph: nx.DiGraph[str] = nx.DiGraph() if is_simple else nx.MultiDiGraph()
        graph.graph.update(name=self.tree.name, **_if_any(label=self.tree.label))
        graph.add_nodes_from(self.nodes.items())
        graph.add_edges_from(self.edges)
        if self.positions:
            self._add_positions(graph)
        return graph

    def _add_results(self) -> None:
        """Put probabilities and frequencies on nodes, and conditional probabilities on edges."""
        reached = reaches(
            self.model, self.tree, lambda node, first: True, (), ends_only=False, notes=self.notes
        )
        terms: defaultdict[tuple[str, str], list[float]] = defaultdict(list)
        for copy, key in [*self.keys.items(), *self.entries.items()]:
            for name in ("probability", "frequency"):
                if copy in reached and (value := getattr(reached[copy], name)) is not None:
                    terms[key, name].append(value)
        for (key, name), values in terms.items():
            self.nodes[key][name] = math.fsum(values)
        for source, target, data in self.branches:
            if "formula" in data and not self._has_own_instructions(target):
                whole, part = (
                    reached[s].probability if s in reached else 0.0 for s in (source, target)
                )
                _put_number(data, (part or 0.0) / whole if whole else 0.0)
        for *_, data in self.edges:
            if "computed" not in data and (
                "formula" in data or not isinstance(data.get("probability"), float)
            ):
                _put_number(data, self._unconditional(data))

    def _has_own_instructions(self, copy: UnfoldedNode) -> bool:
        """Whether a node is an end that itself collects a probability or a formula.

        The probability of reaching such an end includes those, so it cannot give its branch's.
        """
        return copy in self.entries

    def _unconditional(self, data: dict[str, Any]) -> float:
        """Return the probability of what an edge carries, whatever the path before it."""
        if "formula" not in data and "probability" not in data:
            return 1.0
        carried = carried_instructions(
            {k: data[k] for k in ("probability", "formula") if k in data}
        )
        if "formula" not in data:
            alone = Tree("", (End(instructions=carried),), 0, ())
            plain = without_units(replace(self.model, event_trees={"": alone}))
            (factor,) = plain.event_trees[""].nodes[0].instructions  # type: ignore[union-attr]
            return float(self.evaluator.value(Bound(factor.expression)))  # type: ignore[union-attr]
        alone = Tree(self.tree.name, (End("S"), Step(carried, 0)), 1, ())
        model = replace(self.model, event_trees={alone.name: alone})
        return (
            reaches(model, alone, lambda node, first: True, ())[UnfoldedNode(0, 0)].probability
            or 0.0
        )

    def _user_names(self) -> dict[UnfoldedNode, str]:
        """Return the names that the nodes had in the plain graph that the tree came from.

        That graph and the tree are followed side by side, for as long as they agree. A subtree that
        the graph shared is written out, and only its first copy has the names.
        """
        given = self.tree.node_names
        if given is None:
            return {}
        names: dict[UnfoldedNode, str] = {}
        seen: set[UnfoldedNode] = set()
        owners: dict[str, Hashable] = {} if given.start is None else {name_of(given.start): None}
        pending = [(self._past_empty_steps(UnfoldedNode(self.tree.root, 0)), given.root)]
        while pending:
            copy, key = pending.pop()
            node, (event, following) = self.tree.nodes[copy.node], given.forks.get(key, (None, {}))
            is_leaf = isinstance(node, End)
            if copy in seen or getattr(node, "event", None) != event or is_leaf == bool(following):
                continue
            seen.add(copy)
            is_shared = isinstance(node, End) and node.name and not self.positions
            if (name := name_of(key)) not in owners or (is_shared and owners[name] == node):
                names[copy], owners[name] = name, node
            states = [b.state for b in node.branches] if isinstance(node, Fork) else [None]
            pairs = list(zip(self._below(copy), states, strict=False))
            pending += [
                (below, following[state]) for below, state in pairs[::-1] if state in following
            ]
        return names

    def _past_empty_steps(self, copy: UnfoldedNode) -> UnfoldedNode:
        """Return the first node from here on that is not a step without instructions."""
        while isinstance(node := self.tree.nodes[copy.node], Step) and not node.instructions:
            copy = copy._replace(node=node.target)
        return copy

    def _below(self, copy: UnfoldedNode) -> Iterator[UnfoldedNode]:
        """Yield the node that each branch leads to, skipping steps without instructions."""
        for target in unfolded_targets(self.tree, self.counts, copy):
            yield self._past_empty_steps(target if self.unfolds else target._replace(first_path=0))

    def _add_node(self, copy: UnfoldedNode) -> None:
        """Choose a node's key in the graph, the user's if possible, and store its attributes."""
        node = self.tree.nodes[copy.node]
        user_name = self.user_names.get(copy)
        data: dict[str, Any]
        if isinstance(node, Fork):
            key = user_name if user_name is not None else self.names.fresh(node.event)
            data = {"event": node.event, **_if_any(label=self.labels[node.event])}
        elif isinstance(node, Step):
            key = user_name if user_name is not None else self.names.fresh(node.name or "start")
            data = {"step": True}
        else:
            if user_name is not None:
                key = user_name
            elif node.name and self._may_take(node.name):
                key = node.name
            else:
                key = self.names.fresh(
                    node.name or (path_name(copy.first_path) if self.unfolds else "end")
                )
            data = self._leaf(node)
            if carried := tuple(i for i in node.instructions if i != Link(node.transfer or "")):
                entry = self.entries[copy] = self.names.fresh(f"to {key}")
                self.nodes[entry] = {"step": True}
                self.edges.append((entry, key, self._carried(carried)))
        self.keys[copy] = key
        self.nodes[key] = data

    def _may_take(self, sequence: str) -> bool:
        """Whether a leaf may have its sequence's name as key. Other paths to it then share it."""
        if sequence in self.nodes:
            return not self.positions and self.nodes[sequence].get("sequence") == sequence
        return sequence not in self.taken

    def _leaf(self, end: End) -> dict[str, Any]:
        """Return a leaf's attributes. Data that plain attributes cannot hold go in as JSON."""
        data = _if_any(sequence=end.name, unnamed=not end.name, end_state=end.end_state)
        data |= _if_any(transfer=end.transfer, label=end.label, defined_in=end.owner)
        names = {item.name for item in end.attributes if item.value.strip() and not item.type}
        if len(names - NOT_DATA - {"formula"}) < len(end.attributes):
            return data | {"attributes_json": json.dumps(end.attributes)}
        return data | {item.name: _number_or_text(item.value) for item in end.attributes}

    def _branches(self, copy: UnfoldedNode) -> Iterator[dict[str, Any]]:
        """Yield the attributes of each edge out of a node, in the order of `_below`."""
        node = self.tree.nodes[copy.node]
        if isinstance(node, Step):
            yield self._carried(node.instructions)
        if not isinstance(node, Fork):
            return
        is_component = node.event in self.model.components and node.asks_component
        shares = state_probabilities(self.unitless, node.event) if is_component else {}
        for order, branch in enumerate(node.branches):
            data: dict[str, Any]
            if branch.state is None:
                data = {"any_state": True, "probability": 1.0}
            elif is_component:
                data = {"component": node.event, "probability": shares[branch.state]}
            else:
                data = self._carried(branch.instructions)
            yield {**_if_any(state=branch.state), **data, "order": order}

    def _carried(self, instructions: Instructions) -> dict[str, Any]:
        """Return the edge attributes for formulas and factors. Other instructions are refused."""
        formulas = tuple(item.formula for item in instructions if isinstance(item, Collect))
        factors = tuple(item.expression for item in instructions if isinstance(item, Factor))
        if len(formulas) + len(factors) < len(instructions):
            cause = f"a plain graph cannot hold the instructions of {self.tree.title}"
            raise InputError(f"{cause}; use the model's trees", instructions[0].where)
        data: dict[str, Any] = {}
        if factors:
            value = data["probability"] = _value(product(factors))
            if isinstance(value, float) and value > 1:
                cause = f"a plain graph cannot hold the factor {value:g}, which is no probability"
                raise InputError(cause, instructions[0].where)
        if formulas:
            data["formula"] = formula_text(Op("and", formulas) if formulas[1:] else formulas[0])
        return data or {"empty": True}

    def _add_positions(self, graph: nx.DiGraph[str]) -> None:
        """Set each node's `x` and `y`: a column for each event, leaves last, path 0 on top."""
        columns = {column.name: index for index, column in enumerate(self.tree.columns)}
        order = list(nx.topological_sort(graph))
        for key in order:
            least = max((graph.nodes[each]["x"] + 1 for each in graph.pred[key]), default=0.0)
            column = columns.get(self.nodes[key].get("event", ""), 0)
            graph.nodes[key]["x"] = float(max(least, column))
        last = max(data["x"] for data in graph.nodes.values())
        for (_, first), key in self.keys.items():
            if not graph.adj[key]:
                graph.nodes[key].update(x=last, y=float(-first))
        for key in reversed(order):
            if heights := [graph.nodes[each]["y"] for each in graph.adj[key]]:
                graph.nodes[key]["y"] = (min(heights) + max(heights)) / 2


def _put_number(data: dict[str, Any], number: float) -> None:
    """Set an edge's "probability" to a computed number, and keep the old one as "expression".

    "computed" repeats the number, so that the reader can tell a result from a user's edit.
    """
    if "probability" in data:
        data["expression"] = data["probability"]
    data["probability"] = data["computed"] = number


def _if_any(**values: Any) -> dict[str, Any]:
    """Return the keyword arguments whose values are not empty, None or False."""
    return {key: value for key, value in values.items() if value}


def _value(expression: Expression) -> float | str:
    """Return an expression as a number if it is only arithmetic on numbers, and else as text."""
    if all(
        isinstance(part, float | int)
        or (isinstance(part, Call) and part.name in ("add", "sub", "mul", "div"))
        for part in parts(expression)
    ):
        return float(Evaluator(Model()).value(Bound(expression)))
    return expression_text(expression)


def _number_or_text(text: str) -> float | str:
    """Return a sequence's datum as a number if it is one. "007" and huge integers stay text."""
    if re.fullmatch(r"0|-?[1-9][0-9]{0,14}", text):
        return int(text)
    number = None if re.fullmatch(r"[-+]?[0-9]+", text) else parse_number(text)
    return text if number is None else number

"""Find the probabilities of a plain graph that has them on its nodes, or under another word."""

import math
from collections.abc import Hashable, Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

import networkx as nx

from etbridge.errors import Finding, InputError
from etbridge.model.language.coerce import REST
from etbridge.text.numbers import read_number

OTHER_WORDS = ("prob", "p", "weight")
_ROUNDED = 2e-3  # relative; how far paths' probabilities, rounded to 3 digits, may miss their sum


class GraphEdge(NamedTuple):
    """An edge out of a node. `key` tells parallel edges apart."""

    target: Hashable
    key: object
    data: dict[str, Any]


Edges = Mapping[Hashable, list[GraphEdge]]
Nodes = Mapping[Hashable, dict[str, Any]]


def fill_probabilities(nodes: Nodes, edges: Edges) -> Iterator[Finding]:
    """Set each edge's "probability" in place, from a synonym or from the nodes, and yield a note.

    Nothing is done if any edge already says what it carries.
    """
    edge_data = [edge.data for out_edges in edges.values() for edge in out_edges]
    if any(data.keys() & {"probability", "formula", "component", "empty"} for data in edge_data):
        return
    if word := next((w for w in OTHER_WORDS if any(w in data for data in edge_data)), None):
        _check_sums(edges, word)
        for data in edge_data:
            data.update({"probability": data[word]} if word in data else {})
        cause = f'the edges\' "{word}" is taken as their probability'
        yield Finding("note", cause, code="layout")
    elif any(
        "probability" in nodes[edge.target] for out_edges in edges.values() for edge in out_edges
    ):
        yield _from_nodes(nodes, edges)


def _check_sums(edges: Edges, word: str) -> None:
    """Raise InputError unless the values under `word` sum to 1 at each fork that has them.

    A fork may instead leave a rest, unless the word is "weight", which often means something else.
    """
    for key, out_edges in edges.items():
        values = [_number(edge.data[word]) for edge in out_edges if word in edge.data]
        has_rest = len(values) < len(out_edges) or REST in values
        if values and not (_sum_to(values, 1) or (word != "weight" and has_rest)):
            cause = f'the "{word}" of the edges from node {key!r} does not sum to 1'
            raise InputError(f'{cause}; a branch needs a "probability" or a "formula"')


def _number(value: object) -> Any:
    """Return text such as "10%" as a number, and anything else as it is."""
    number = read_number(value.strip()) if isinstance(value, str) else None
    return value if number is None else float(number)


def _sum_to(values: list[Any], whole: object, tolerance: float = 1e-9) -> bool:
    """Whether the values are all numbers and sum to `whole`, within a relative tolerance."""
    if not all(isinstance(value, Real) for value in [*values, whole]):
        return False
    return math.isclose(math.fsum(values), whole, rel_tol=tolerance)  # type: ignore[arg-type]


def _from_nodes(nodes: Nodes, edges: Edges) -> Finding:
    """Set the edges' probabilities from those on the nodes, and return a note on the reading.

    A node's probability is that of the branch into it, or that of its whole path. The sums at the
    forks tell which, and InputError is raised if they do not.
    """
    given = {
        key: _number(data["probability"]) for key, data in nodes.items() if "probability" in data
    }
    forks = {
        key: [edge.target for edge in out_edges] for key, out_edges in edges.items() if out_edges
    }
    stated = {key: [given[t] for t in targets if t in given] for key, targets in forks.items()}
    is_of_edges = all(_sum_to(values, 1) for values in stated.values() if values)
    of_paths = None if is_of_edges else _of_paths(given, forks)
    if of_paths and all(
        _sum_to([of_paths.get(t) for t in forks[key]], of_paths[key], _ROUNDED) for key in forks
    ):
        _share_out(of_paths, edges)
        return _taken_as("the whole path to it")
    off_sum = [k for k in forks if len(stated[k]) == len(forks[k]) and not _sum_to(stated[k], 1)]
    if of_paths and any(of_paths[key] != 1 for key in off_sum):
        cause = (
            f"the probabilities of the nodes after {off_sum[0]!r} sum neither to 1 nor to its own"
        )
        advice = "put them on the edges"
        raise InputError(f"{cause}, so they could be of branches or of paths; {advice}")
    for out_edges in edges.values():
        for edge in out_edges:
            if edge.target in given and (out_edges[1:] or given[edge.target] != 1):
                edge.data["probability"] = given[edge.target]
    return _taken_as("the edge into it")


def _share_out(of_paths: Mapping[Hashable, float], edges: Edges) -> None:
    """Set the probability of each branch of a fork to its share of the paths through that fork."""
    for out_edges in (out_edges for out_edges in edges.values() if len(out_edges) > 1):
        whole = math.fsum(of_paths[edge.target] for edge in out_edges)
        for edge in out_edges:
            edge.data["probability"] = of_paths[edge.target] / whole


def _taken_as(whose: str) -> Finding:
    cause = f'no edge has a probability, so each node\'s "probability" is taken as that of {whose}'
    return Finding("note", cause, code="layout")


def _of_paths(
    given: Mapping[Hashable, Any], forks: Mapping[Hashable, list[Hashable]]
) -> dict[Hashable, float] | None:
    """Return the nodes' probabilities read as those of whole paths, or None if they cannot be.

    A fork without one gets the sum of its successors, or 1 at the root. No fork may have 0, or less
    than that sum.
    """
    if not all(isinstance(value, Real) for value in given.values()):
        return None
    graph: nx.DiGraph[Hashable] = nx.DiGraph()
    graph.add_edges_from((key, target) for key in forks for target in forks[key])
    if not nx.is_directed_acyclic_graph(graph):
        return None
    of_paths = dict(given)
    for key in (key for key in reversed(list(nx.topological_sort(graph))) if key in forks):
        total = math.fsum(of_paths.get(target, 0.0) for target in forks[key])
        reached = of_paths.setdefault(key, total if graph.in_degree(key) else 1.0)
        if not reached or total > reached * (1 + _ROUNDED):
            return None
    return of_paths

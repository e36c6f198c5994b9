"""Find the probabilities of a plain graph whose edges have no "probability"."""

import math
from collections.abc import Hashable, Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

import networkx as nx

from etbridge.errors import Finding, InputError
from etbridge.model.language.coerce import REST
from etbridge.text.numbers import read_number

OTHER_WORDS = ("prob", "p", "weight")
_ROUNDED = 2e-3  # how far the probabilities of paths, to three digits, may miss their sum


class GraphEdge(NamedTuple):
    """An edge out of a node. `key` tells parallel edges apart."""

    target: Hashable
    key: object
    data: dict[str, Any]


Edges = Mapping[Hashable, list[GraphEdge]]
Nodes = Mapping[Hashable, dict[str, Any]]


def fill_probabilities(nodes: Nodes, edges: Edges) -> Iterator[Finding]:
    """Give the edges what they have under another word, or else their nodes' probabilities."""
    every = [edge.data for own in edges.values() for edge in own]
    if any(data.keys() & {"probability", "formula", "component", "empty"} for data in every):
        return
    if word := next((w for w in OTHER_WORDS if any(w in data for data in every)), None):
        _check_sums(edges, word)
        for data in every:
            data.update({"probability": data[word]} if word in data else {})
        cause = f'the edges\' "{word}" is taken as their probability'
        yield Finding("note", cause, code="layout")
    elif any("probability" in nodes[edge.target] for own in edges.values() for edge in own):
        yield _from_nodes(nodes, edges)


def _check_sums(edges: Edges, word: str) -> None:
    for key, own in edges.items():
        values = [_number(edge.data[word]) for edge in own if word in edge.data]
        has_rest = len(values) < len(own) or REST in values
        if values and not (_sum_to(values, 1) or (word != "weight" and has_rest)):
            cause = f'the "{word}" of the edges from node {key!r} does not sum to 1'
            raise InputError(f'{cause}; a branch needs a "probability" or a "formula"')


def _number(value: object) -> Any:
    """Return text such as "10%" as a number, and anything else as it is."""
    number = read_number(value.strip()) if isinstance(value, str) else None
    return value if number is None else float(number)


def _sum_to(values: list[Any], whole: object, tolerance: float = 1e-9) -> bool:
    if not all(isinstance(value, Real) for value in [*values, whole]):
        return False
    return math.isclose(math.fsum(values), whole, rel_tol=tolerance)  # type: ignore[arg-type]


def _from_nodes(nodes: Nodes, edges: Edges) -> Finding:
    """A node has the probability of its branch, or that of its whole path. The sums tell which."""
    given = {
        key: _number(data["probability"]) for key, data in nodes.items() if "probability" in data
    }
    forks = {key: [edge.target for edge in own] for key, own in edges.items() if own}
    stated = {key: [given[t] for t in targets if t in given] for key, targets in forks.items()}
    is_of_edges = all(_sum_to(values, 1) for values in stated.values() if values)
    of_paths = None if is_of_edges else _of_paths(given, forks)
    if of_paths and all(
        _sum_to([of_paths.get(t) for t in forks[key]], of_paths[key], _ROUNDED) for key in forks
    ):
        _share_out(of_paths, edges)
        return _taken_as("the whole path to it")
    short = [k for k in forks if len(stated[k]) == len(forks[k]) and not _sum_to(stated[k], 1)]
    if of_paths and any(of_paths[key] != 1 for key in short):
        cause = f"the probabilities of the nodes after {short[0]!r} sum neither to 1 nor to its own"
        advice = "put them on the edges"
        raise InputError(f"{cause}, so they could be of branches or of paths; {advice}")
    for own in edges.values():
        for edge in own:
            if edge.target in given and (own[1:] or given[edge.target] != 1):
                edge.data["probability"] = given[edge.target]
    return _taken_as("the edge into it")


def _share_out(of_paths: Mapping[Hashable, float], edges: Edges) -> None:
    """Give each branch of a fork its share of the paths through that fork."""
    for own in (own for own in edges.values() if len(own) > 1):
        whole = math.fsum(of_paths[edge.target] for edge in own)
        for edge in own:
            edge.data["probability"] = of_paths[edge.target] / whole


def _taken_as(whose: str) -> Finding:
    cause = f'no edge has a probability, so each node\'s "probability" is taken as that of {whose}'
    return Finding("note", cause, code="layout")


def _of_paths(
    given: Mapping[Hashable, Any], forks: Mapping[Hashable, list[Hashable]]
) -> dict[Hashable, float] | None:
    """Return the nodes' probabilities if they can be those of paths: no fork has more than all."""
    if not all(isinstance(value, Real) for value in given.values()):
        return None
    graph: nx.DiGraph[Hashable] = nx.DiGraph()
    graph.add_edges_from((key, target) for key in forks for target in forks[key])
    if not nx.is_directed_acyclic_graph(graph):
        return None
    found = dict(given)
    for key in (key for key in reversed(list(nx.topological_sort(graph))) if key in forks):
        total = math.fsum(found.get(target, 0.0) for target in forks[key])
        reached = found.setdefault(key, total if graph.in_degree(key) else 1.0)
        if not reached or total > reached * (1 + _ROUNDED):
            return None
    return found

"""Find the probabilities of a plain graph whose edges have no "probability"."""

import math
from collections.abc import Hashable, Iterator, Mapping
from numbers import Real
from typing import Any, NamedTuple

from etbridge.errors import Finding, InputError
from etbridge.language.coerce import REST

OTHER_WORDS = ("prob", "p", "weight")


class Edge(NamedTuple):
    """An edge out of a node. `key` tells parallel edges apart."""

    target: Hashable
    key: object
    data: dict[str, Any]


Edges = Mapping[Hashable, list[Edge]]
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
        values = [edge.data[word] for edge in own if word in edge.data]
        has_rest = len(values) < len(own) or REST in values
        if values and not (_sum_to(values, 1) or (word != "weight" and has_rest)):
            cause = f'the "{word}" of the edges from node {key!r} does not sum to 1'
            raise InputError(f'{cause}; a branch needs a "probability" or a "formula"')


def _sum_to(values: list[Any], whole: object) -> bool:
    if not all(isinstance(value, Real) for value in [*values, whole]):
        return False
    return math.isclose(math.fsum(values), whole, rel_tol=1e-9)  # type: ignore[arg-type]


def _from_nodes(nodes: Nodes, edges: Edges) -> Finding:
    """A node has the probability of its branch, or that of its whole path. The sums tell which."""
    forks = {
        key: [nodes[edge.target].get("probability") for edge in own]
        for key, own in edges.items()
        if own
    }
    reached = {key: nodes[key].get("probability", 1) for key in forks}
    is_of_paths = all(_sum_to(values, reached[key]) for key, values in forks.items())
    is_of_paths &= all(reached.values()) and not all(_sum_to(v, 1) for v in forks.values())
    for key, values in forks.items():
        for edge, value in zip(edges[key], values, strict=True):
            if value is not None and values != [1]:
                edge.data["probability"] = value / reached[key] if is_of_paths else value
    whose = "the whole path to it" if is_of_paths else "the edge into it"
    cause = f'no edge has a probability, so each node\'s "probability" is taken as that of {whose}'
    return Finding("note", cause, code="layout")

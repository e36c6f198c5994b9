"""Trees as networkx graphs."""

import copy
import pickle

import networkx as nx
import pytest

import etbridge as et
from tests.grid import REPORT, spelt
from tests.helpers import close, through, values


def own_graph():
    graph = nx.DiGraph(name="mine")
    graph.add_node("pump", kind="fork", event="pump", colour="red")
    graph.add_node("no", kind="branch", state="fails", order=1, probability=0.1)
    graph.add_node("yes", kind="branch", state="works", order=0, probability="1 - 0.1")
    graph.add_nodes_from(
        [("good", {"kind": "end", "sequence": "good"}), ("bad", {"kind": "end", "sequence": "bad"})]
    )
    graph.add_edges_from([("pump", "no"), ("pump", "yes"), ("yes", "good"), ("no", "bad")])
    return graph


def test_a_users_own_graph():
    assert list(values(own_graph()).items()) == [("good", close(0.9)), ("bad", close(0.1))]


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda g: g.add_edge("bad", "pump"), "cycle"),
        (lambda g: g.add_node("stray", kind="end"), "one node with no predecessor"),
        (lambda g: g.nodes["no"].update(order=0), "distinct whole numbers"),
        (lambda g: g.nodes["no"].update(probabilty=0.1), 'did you mean "probability"'),
        (lambda g: g.nodes["no"].update(state="works"), 'two branches "works"'),
        (lambda g: g.nodes["pump"].update(kind="split"), "needs kind"),
        (lambda g: g.edges["pump", "no"].update(probability=0.2), "belong on branch nodes"),
        (lambda g: g.add_edge("no", "good"), "exactly one"),
        (lambda g: g.nodes["no"].update(formula="ghost"), '"ghost", which is not defined'),
    ],
)
def test_a_faulty_graph_is_refused(damage, message):
    damage(graph := own_graph())
    with pytest.raises(et.InputError, match=message):
        et.analyze(graph)


def test_graphs_are_plain_values(grid):
    tree = grid.trees["grid"]
    before = copy.deepcopy(dict(tree.nodes(data=True)))
    et.partition(et.reduce(tree, "M1 down and M2 down"), "D", paths=[0])
    assert dict(tree.nodes(data=True)) == before and len(tree.graph["partitions"]) == 3
    assert isinstance(tree, nx.DiGraph) and nx.is_directed_acyclic_graph(tree)
    for other in (
        tree.copy(),
        nx.DiGraph(tree),
        pickle.loads(pickle.dumps(tree)),
        tree.reverse().reverse(),
        through(tree, "g.graphml"),
    ):
        assert spelt(other) == REPORT

"""Trees as networkx users write them, in and out."""

import copy
import json
import math
import random

import networkx as nx
import numpy as np
import pytest

import etbridge as et
from tests.helpers import EXAMPLES, close, through, values

LEAK = {"dispersed": 0.9, "fire": 0.07, "blast": 0.03}


def leak(word="probability"):
    graph = nx.DiGraph(initiator="gas leak", frequency=0.01)
    graph.add_edge("ignites", "dispersed", state="no", **{word: 0.9})
    graph.add_edge("ignites", "explodes", state="yes", **{word: 0.1})
    graph.add_edge("explodes", "fire", state="no", **{word: 0.7})
    graph.add_edge("explodes", "blast", state="yes", **{word: 0.3})
    return graph


def copies(graph, folder):
    """Yield a graph, and what networkx's own formats make of it."""
    items = [graph.graph, *(d for _, d in graph.nodes(data=True))]
    items += [d for *_, d in graph.edges(data=True)]
    assert {type(v) for data in items for v in data.values()} <= {str, int, float, bool}
    yield graph
    text = json.dumps(nx.node_link_data(graph, edges="edges"))
    yield nx.node_link_graph(json.loads(text), edges="edges")
    nx.write_graphml(graph, folder / "plain.graphml")
    yield nx.read_graphml(folder / "plain.graphml")
    yield et.read(folder / "plain.graphml")


def test_every_function_takes_it_and_leaves_it_alone():
    graph = leak()
    before = copy.deepcopy(graph)
    assert values(graph) == close(LEAK)
    assert values(graph, "sequences", "frequency")["blast"] == close(3e-4)
    assert et.validate(graph).valid and et.count_paths(graph) == len(et.paths(graph)) == 3
    assert et.diff(graph, through(graph, "leak.xml")).equivalent
    assert values(et.build_model(graph), "sequences", "frequency")["fire"] == close(7e-4)
    parted = et.partition(graph, "lit", when="ignites yes")
    assert values(parted, "partitions", "frequency") == close({"lit": 1e-3})
    assert et.query(graph, "ignites", given={"fire": True}).posteriors["ignites"]["yes"] == 1
    assert nx.utils.graphs_equal(graph, before)


@pytest.mark.parametrize("seed", range(10))
def test_a_random_multigraph_is_the_sum_over_its_paths(seed, tmp_path):
    rng, graph = random.Random(seed), nx.MultiDiGraph()
    graph.add_node((0, 0))
    for level in range(4):
        for node in [n for n in graph if n[0] == level and (not level or rng.random() < 0.8)]:
            shares = [rng.random() for _ in range(rng.randint(2, 3))]
            for share in shares:
                target = (level + 1, np.int64(rng.randrange(3)))
                graph.add_edge(node, target, probability=np.float64(share / sum(shares)))
    expected = {
        str((leaf[0], int(leaf[1]))): math.fsum(
            math.prod(graph.edges[edge]["probability"] for edge in path)
            for path in nx.all_simple_edge_paths(graph, (0, 0), leaf)
        )
        for leaf in graph
        if not graph.adj[leaf]
    }
    plain = et.to_networkx(graph, results=True)
    assert {name: plain.nodes[name]["probability"] for name in expected} == close(expected)
    for each in (graph, et.to_networkx(graph, positions=True), *copies(plain, tmp_path)):
        assert values(each) == close(expected)


@pytest.mark.parametrize("rest", ["rest", None, math.nan, np.float32(0.7), "1 - 0.3"])
def test_ways_to_write_a_probability(rest):
    graph = leak()
    graph.edges["explodes", "fire"]["probability"] = rest
    assert values(graph) == close(LEAK) and not et.analyze(graph).notes


@pytest.mark.parametrize("word", ["weight", "prob", "p"])
def test_another_word_for_probability_is_taken_if_it_fits(word):
    graph = leak(word)
    assert values(graph) == close(LEAK) and word in et.analyze(graph).notes[0].message
    graph.edges["explodes", "fire"][word] = 7
    with pytest.raises(et.InputError, match="does not sum to 1"):
        et.analyze(graph)


def test_the_root_may_be_the_initiator():
    graph = leak()
    graph.graph.clear()
    graph.add_edge("rupture", "ignites", frequency=0.5)
    row = et.analyze(graph).to_dict()["sequences"][0]
    assert (row["initiator"], row["frequency"]) == ("rupture", close(0.45))


def test_formulas_components_and_transfers_meet_in_build_model(tmp_path):
    graph = nx.DiGraph(name="first", frequency=2)
    graph.add_edge("trip", "safe")
    graph.add_edge("trip", "pump", formula='"trip 1" or b')
    graph.add_edge("pump", "cooled", state="up")
    graph.add_edge("pump", "on", state="down")
    graph.nodes["on"]["transfer"] = "tree"
    later = leak()
    later.graph.clear()
    model = et.build_model(
        graph,
        later,
        components=[et.component("pump", probability=0.25)],
        basic_events={"trip 1": 0.5, "b": 0.2},
    )
    expected = {"safe": 0.8, "cooled": 0.9} | {name: 0.3 * p for name, p in LEAK.items()}
    for each in (model, *copies(et.to_networkx(model, tree="first", results=True), tmp_path)):
        assert values(each, "sequences", "frequency") == close(expected)


def test_data_of_sequences_go_in_and_out(tmp_path):
    graph = leak()
    graph.add_node("fire", end_state="harm", fatalities=np.int64(2), zone="007", pos=(1, 2))
    for each in copies(et.to_networkx(graph, results=True, positions=True), tmp_path):
        assert et.to_networkx(each).nodes["fire"] == {
            "sequence": "fire",
            "end_state": "harm",
            "fatalities": 2,
            "zone": "007",
        }


@pytest.mark.parametrize("name", ["power-grid", "reactor-cooling", "meshed-grid"])
def test_the_examples_read_back_the_same(name, tmp_path):
    model = et.read(EXAMPLES / f"{name}.yaml")
    first = next(iter(model.trees))
    tree = model.trees[first]
    for each in copies(et.to_networkx(model, tree=first, results=True, positions=True), tmp_path):
        assert et.diff(tree, each).equivalent
        assert et.analyze(each).indices == close(et.analyze(tree).indices)


def test_a_huge_tree_stays_shared():
    tree = et.generate(et.component(f"C{i}", probability=0.5) for i in range(40))
    graph = et.to_networkx(et.partition(tree, "all", when="at least 40 down"))
    assert len(graph) == 41 and values(graph, "partitions") == close({"all": 0.5**40})
    with pytest.raises(et.LimitError):
        et.to_networkx(tree, results=True)


def test_an_edit_of_a_components_number_is_not_lost():
    graph = et.to_networkx(et.generate([et.component("pump", probability=0.25)]))
    graph.edges["pump", "P1"]["probability"] = 0.5
    with pytest.raises(et.InputError, match='delete "component"'):
        et.analyze(graph)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda g: g.add_edge("fire", "ignites"), "cycle"),
        (lambda g: g.add_node("stray"), "one node with no predecessor"),
        (lambda g: g.add_edges_from([("fire", 1), ("fire", 2)]), "to 1, 2 have none"),
        (lambda g: g.add_edge("explodes", 1, probabilty=0.1), 'did you mean "probability"'),
        (lambda g: g.add_edge("explodes", 1, weight=0.1), 'it has "weight"'),
        (lambda g: g.add_edge("explodes", 1, probability=10), "outside 0 to 1"),
        (lambda g: g.add_edge("explodes", 1, probability=True), "not a probability"),
        (lambda g: g.add_edge("explodes", 1, probability=0, state="no"), 'two branches "no"'),
        (
            lambda g: g.add_edges_from([("explodes", 1, {"probability": 0.1}), ("explodes", 2)]),
            "rest",
        ),
        (lambda g: g.add_edge("explodes", "fire", end_state="harm"), "belongs on a leaf"),
        (lambda g: g.add_node("explodes", end_state="harm"), "belongs on a leaf"),
        (lambda g: g.add_node("fire", endstate="harm"), 'did you mean "end_state"'),
        (lambda g: g.graph.update(etbridge="{}"), "not readable"),
    ],
)
def test_a_faulty_graph_is_refused(damage, message):
    damage(graph := leak())
    with pytest.raises(et.InputError, match=message):
        et.analyze(graph)


def test_results_give_every_edge_a_number_and_keep_the_names():
    graph = nx.DiGraph(frequency=0.5)
    graph.add_edge("start", "n1")
    graph.add_edge("n1", "calm", state="no")
    graph.add_edge("n1", "n2", state="yes")
    graph.add_edge("n2", "out", state="works")
    graph.add_edge("n2", "caught", state="fails")
    graph.nodes["n1"]["event"], graph.nodes["n2"]["event"] = "ignites", "alarm"
    graph.nodes["caught"]["sequence"] = "trapped"
    records = [{"ignites": "no", "count": 8}, {"ignites": "yes", "alarm": "works", "count": 1}]
    fitted = et.fit(graph, records)
    plain = et.to_networkx(fitted, results=True)
    numbers = {(a, b): value for a, b, value in plain.edges(data="probability")}
    assert numbers == close(dict(zip(graph.edges, [1, 0.85, 0.15, 0.75, 0.25], strict=True)))
    assert (
        et.uncertainty(plain, "trapped", trials=100).p95
        == et.uncertainty(fitted, "trapped", trials=100).p95
    )
    plain.edges["n2", "out"]["probability"] = plain.edges["n2", "caught"]["probability"] = 0.5
    assert values(plain)["trapped"] == close(0.075)


def test_an_edge_with_a_formula_shows_its_conditional_probability():
    def asks(name, then):
        return et.fork(
            name, et.branch("works", f"no {name}"), et.branch("fails", then, formula=name)
        )

    tree = et.event_tree("t", asks("A", asks("B", "both")))
    model = et.build_model(tree, gates={"A": "p or a", "B": "p"}, basic_events={"p": 0.1, "a": 0.5})
    plain = et.to_networkx(model, results=True)
    assert plain.edges["B", "both"]["probability"] == close(0.1 / 0.55)
    assert values(plain) == close(values(model))
    plain.edges["B", "both"]["probability"] = 0.3
    with pytest.raises(et.InputError, match='delete "formula"'):
        et.analyze(plain)


def test_nodes_may_have_the_probabilities_of_whole_paths():
    graph = et.to_networkx(leak(), results=True)
    for *_, data in graph.edges(data=True):
        del data["probability"]
    assert values(graph) == close(LEAK) and "whole path" in et.analyze(graph).notes[0].message


def test_the_grid_keeps_its_saifi_through_edits(grid):
    plain = et.to_networkx(grid)
    plain.add_edge("P0", "day", probability=0.5)
    plain.add_edge("P0", "night")
    renamed = et.to_networkx(leak())
    kinds = next(iter(grid.trees.values()))
    for _, data in kinds.nodes(data=True):
        data.update({"order": -data["order"]} if "order" in data else {})
    for graph in (plain, kinds):
        assert et.analyze(graph).indices == close(et.analyze(grid).indices)
    renamed = et.to_networkx(et.partition(renamed, "harm", paths=[1, 2]))
    before = values(renamed, "partitions")
    renamed.nodes["explodes"]["event"] = "detonates"
    assert values(renamed, "partitions") == close(before)


def test_an_edit_that_blurs_a_partition_is_refused():
    graph = et.to_networkx(et.partition(leak(), "harm", paths=[1]))
    graph.remove_nodes_from(list(graph.adj["explodes"]))
    del graph.nodes["explodes"]["event"]
    with pytest.raises(et.InputError, match='both in and outside partition "harm"'):
        et.analyze(graph)


def door():
    fork = et.fork("door", et.branch("open", "late", probability=0.7), et.branch("shut", "trapped"))
    return et.event_tree("t", fork)


def test_a_partition_follows_its_sequence_when_states_are_renamed_and_reordered():
    graph = et.to_networkx(et.partition(door(), "p", paths=[1]))
    graph.remove_edges_from(list(graph.edges))
    graph.add_edge("door", "trapped", state="fails", probability=0.3)
    graph.add_edge("door", "late", state="works", probability=0.7)
    assert values(graph, "partitions") == close({"p": 0.3})


def test_a_partition_of_sequences_keeps_the_half_that_has_a_new_name():
    graph = et.to_networkx(et.partition(door(), "p", sequences=["trapped"]))
    nx.relabel_nodes(graph, {"trapped": "rescue"}, copy=False)
    graph.nodes["rescue"].clear()
    graph.add_edge("rescue", "saved", probability=0.6)
    graph.add_edge("rescue", "trapped")
    assert values(graph, "partitions") == close({"p": 0.3})


def test_a_new_first_fork_keeps_the_partitions():
    graph = et.to_networkx(et.partition(door(), "p", paths=[1]))
    graph.add_edge("occupied", "nobody", probability=0.5)
    graph.add_edge("occupied", "door")
    assert values(graph, "partitions") == close({"p": 0.15})


def with_nodes(**shares):
    graph = nx.DiGraph([("leak", "safe"), ("leak", "lit"), ("lit", "fire"), ("lit", "blast")])
    nx.set_node_attributes(graph, shares, "probability")
    return graph


def test_nodes_may_have_the_probabilities_of_their_paths():
    assert values(with_nodes(safe=0.9, fire=0.07, blast=0.03))["blast"] == close(0.03)
    assert values(with_nodes(safe="90%", lit="10%", fire="7%", blast="3%"))["blast"] == close(0.03)
    rounded = with_nodes(safe=0.9, lit=0.1, fire=0.0667, blast=0.03333)
    assert values(rounded)["blast"] == close(0.1 * 0.03333 / 0.10003)
    assert values(with_nodes(safe=0.9, lit=0.1, blast=0.03))["blast"] == close(0.003)
    with pytest.raises(et.InputError, match="put them on the edges"):
        et.analyze(with_nodes(safe=0.9, lit=0.1, fire=0.05, blast=0.03))


def test_a_bare_branch_is_never_certain_beside_a_formula_with_a_probability():
    mixed = et.branch("fails", "f", formula="A", probability=0.5)
    with pytest.raises(et.InputError, match="cannot get the rest"):
        et.event_tree("t", et.fork("a", et.branch("works", "s"), mixed))


@pytest.mark.parametrize("label, text", [(None, ""), (float("nan"), ""), (101, "101")])
def test_labels_that_are_not_text_survive_a_graph_and_a_network(label, text):
    tree = et.generate([et.component("pump", probability=0.1, label=label)])
    tree = et.partition(tree, 5, paths=[1], label=label)
    for each in (et.to_networkx(tree), et.from_network(et.to_network(tree))):
        assert values(each, "partitions") == close({"5": 0.1})
        assert et.build_model(each).components["pump"].label == text


def test_an_earlier_graph_opens_although_its_labels_are_not_text():
    graph = et.to_networkx(et.generate([et.component("pump", probability=0.1)]))
    component = {"name": "pump", "label": float("nan"), "states": {"up": "0.9", "down": "0.1"}}
    partitions = [{"name": 5, "label": None, "paths": [1]}]
    early = {"version": 1, "components": [component], "partitions": partitions}
    graph.graph["etbridge"] = json.dumps(early)
    assert values(graph, "partitions") == close({"5": 0.1})

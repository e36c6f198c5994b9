"""Grids as graphs, against brute force with networkx's connectivity."""

import math
import random
from itertools import product

import networkx as nx
import numpy as np
import pytest

import etbridge as et
from etbridge.engine.bdd import order_search
from tests.helpers import EXAMPLES, close, through, values


def states(graph):
    """Yield the failed parts, the probability and the supplied nodes of every state."""
    parts = {d["name"]: d["probability"] for *_, d in graph.edges(data=True) if "probability" in d}
    parts |= {f"{n}-bus": p for n, p in graph.nodes(data="probability") if p is not None}
    for downs in product([False, True], repeat=len(parts)):
        failed = frozenset(name for name, down in zip(parts, downs, strict=True) if down)
        left = nx.Graph((a, b) for a, b, name in graph.edges(data="name") if name not in failed)
        left.add_nodes_from(graph)
        left.remove_nodes_from([n for n in graph if f"{n}-bus" in failed])
        sources = [n for n in left if graph.nodes[n].get("source")]
        supplied = {n for s in sources for n in nx.node_connected_component(left, s)}
        yield failed, math.prod(p if n in failed else 1 - p for n, p in parts.items()), supplied


def random_grid(seed):
    rng = random.Random(seed)
    graph = nx.MultiGraph(nx.gnm_random_graph(rng.randint(4, 6), rng.randint(4, 9), seed))
    graph.add_edge(rng.randrange(4), rng.randrange(4))
    for number, (*_, data) in enumerate(graph.edges(data=True)):
        data["name"] = f"L{number}"
        if number == 0 or rng.random() < 0.85:
            data["probability"] = rng.uniform(0.01, 0.5)
    for node, data in graph.nodes(data=True):
        data.update(customers=rng.randint(1, 99), source=node == 0 or rng.random() < 0.15)
        if rng.random() < 0.2:
            data["probability"] = rng.uniform(0.01, 0.2)
    return graph


def lattice(rows, columns, **line):
    graph = nx.grid_2d_graph(rows, columns)
    graph.add_edges_from(graph.edges, **line)
    graph.add_nodes_from(graph, customers=10)
    graph.nodes[0, 0]["source"] = True
    return graph


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.slow
def test_probabilities_and_cut_sets_match_brute_force(seed):
    graph = random_grid(seed)
    model, every = et.from_grid(graph), list(states(graph))
    lost = {str(n): math.fsum(p for _, p, lit in every if n not in lit) for n in graph}
    assert values(model, "partitions") == close(lost)
    customers = {str(n): count for n, count in graph.nodes(data="customers")}
    saifi = sum(lost[n] * customers[n] for n in lost) / sum(customers.values())
    assert et.analyze(model).indices["SAIFI"] == close(saifi)
    node = len(graph) - 1
    cuts = {failed for failed, _, lit in every if node not in lit}
    minimal = {cut for cut in cuts if not any(cut - {name} in cuts for name in cut)}
    found = et.cutsets(model, str(node)).to_dict()["cut_sets"]
    assert {frozenset(e.removesuffix("=down") for e in row["events"]) for row in found} == minimal


@pytest.mark.parametrize("extra", [[], [("farms", "north", "L9", 0.6, 8)]])
def test_the_example_matches_a_count_of_transitions(extra):
    lines = [
        ("north", "centre", "L1", 0.15, 6),
        ("centre", "harbour", "L2", 0.10, 6),
        ("harbour", "south", "L3", 0.20, 6),
        ("south", "mill", "L4", 0.25, 6),
        ("mill", "hospital", "L5", 0.10, 6),
        ("hospital", "centre", "L6", 0.05, 6),
        ("mill", "hill", "L7", 0.30, 8),
        ("hill", "farms", "L8", 0.45, 8),
        *extra,
    ]
    loads = {"centre": 1800, "harbour": 300, "hospital": 50, "mill": 450, "hill": 900, "farms": 500}
    laws = {name: (rate, 8760 / hours) for _, _, name, rate, hours in lines}
    laws |= dict.fromkeys(["north-bus", "south-bus"], (0.02, 8760 / 12))
    shape = nx.Graph((a, b, {"name": name, "probability": 0.5}) for a, b, name, *_ in lines)
    shape.add_nodes_from(["north", "south"], source=True, probability=0.5)
    dark = {f: sum(c for n, c in loads.items() if n not in lit) for f, _, lit in states(shape)}
    points, weights = np.polynomial.legendre.leggauss(30)
    spans = [(0, 0.005), (0.005, 0.05), (0.05, 1)]
    times = np.concatenate([a + (b - a) * (points + 1) / 2 for a, b in spans])
    widths = np.concatenate([(b - a) * weights / 2 for a, b in spans])
    down = {n: a / (a + b) * -np.expm1(-(a + b) * times) for n, (a, b) in laws.items()}
    count = 0.0
    for failed, before in dark.items():
        time = widths @ math.prod(p if n in failed else 1 - p for n, p in down.items())
        count += time * sum(rate * (dark[failed | {n}] - before) for n, (rate, _) in laws.items())
    graph = nx.Graph(time_unit="years")
    graph.add_nodes_from(["north", "south"], source=True, rate=0.02, repair_time="12h")
    graph.add_nodes_from((name, {"customers": each}) for name, each in loads.items())
    graph.add_edges_from((a, b, {"rate": r, "repair_time": f"{h}h"}) for a, b, _, r, h in lines)
    models = [et.from_grid(graph), *([] if extra else [et.read(EXAMPLES / "meshed-grid.yaml")])]
    for model in models:
        assert et.analyze(model).indices["SAIFI"] == close(count / 4000, 1e-8)


@pytest.mark.parametrize("file", ["g.xml", "g.yaml", "g.csv", "g.graphml"])
def test_a_long_lattice_needs_one_small_diagram_after_export_too(file, monkeypatch):
    model = et.from_grid(lattice(12, 4, probability=0.1))
    expected, again = values(model, "partitions"), through(model, file)
    tries, build = [], order_search.build
    monkeypatch.setattr(order_search, "build", lambda *args: tries.append(args[3]) or build(*args))
    assert values(again, "partitions") == close(expected)
    assert len(tries) == 1 and tries[0] <= 1 << 18


def test_the_other_analyses():
    graph = random_grid(3)
    model, every, node = et.from_grid(graph), list(states(graph)), len(graph) - 1
    lost = math.fsum(p for _, p, lit in every if node not in lit)
    both = math.fsum(p for failed, p, lit in every if node not in lit and "L0" in failed)
    down = math.fsum(p for failed, p, _ in every if "L0" in failed)
    rows = et.importance(model, str(node)).events.set_index("name")
    assert rows.birnbaum["L0"] == close(both / down - (lost - both) / (1 - down))
    for subject in (model, et.to_network(model)):
        answer = et.query(subject, "L0", given={str(node): True})
        assert answer.posteriors["L0"]["down"] == close(both / lost)
    assert et.diff(model, et.to_networkx(model)).equivalent


def test_data_as_pandas_and_files_leave_them(tmp_path):
    graph = nx.MultiGraph()
    graph.add_edge(np.int64(1), 2, "east", probability=np.float32(0.1), rate=math.nan)
    graph.add_edge(1, 2, probability="2 * p", rate=None, length=4)
    graph.add_node(1, source=np.True_, customers=math.nan)
    graph.add_node(2, source="false", customers=np.int64(5))
    model = et.from_grid(graph, parameters={"p": 0.1})
    assert values(model, "partitions") == close({"2": 0.02})
    assert list(model.components) == ["east", "1-2"] and not model.notes
    graph = random_grid(1)
    nx.write_graphml(graph, tmp_path / "g.graphml")
    assert et.diff(et.read(tmp_path / "g.graphml"), et.from_grid(graph, name="g")).equivalent


def test_what_is_assumed_is_said():
    graph = lattice(2, 2, probability=0.1)
    graph.add_edge((1, 1), "shed", normally_open=True)
    graph.add_node("island", load=1)
    model = et.from_grid(graph)
    notes = " ".join(note.message for note in model.notes)
    assert all(word in notes for word in ("never fail: (1, 1)-shed", "island", "normally_open"))
    assert values(model, "partitions")["island"] == 1


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda g: g.nodes[0, 0].update(source=False), "no source"),
        (lambda g: g.nodes[0, 1].update(source="grid"), "True or False"),
        (lambda g: g.nodes[0, 1].update(customers="many"), "needs a number"),
        (lambda g: g.nodes[0, 1].update(customers=-1), "at least 0"),
        (lambda g: g.add_node(9, Customers=1), 'did you mean "customers"'),
        (lambda g: g.add_edge((0, 0), 9, failure_rate=0.1), 'did you mean "rate"'),
        (lambda g: g.add_edge((0, 0), 9, rate=0.1, mttr=4), 'did you mean "repair_time"'),
        (lambda g: g.add_edge((0, 0), (0, 1), rate=0.1), "a probability, or a rate"),
        (lambda g: g.add_edges_from(g.edges, name="L"), "defined twice"),
        (lambda g: g.add_node("(0, 1)"), "several nodes"),
    ],
)
def test_a_faulty_grid_is_refused(damage, message):
    damage(graph := lattice(2, 2, probability=0.1))
    with pytest.raises(et.InputError, match=message):
        et.from_grid(graph)


def test_lines_in_yaml_can_share_a_cause(tmp_path):
    (path := tmp_path / "g.yaml").write_text(
        """format_version: 1
basic_events: {tower: 0.01, a: 0.1, b: 0.2}
grid:
  nodes: {plant: {source: true}, town: {customers: 8}}
  lines:
    first: {between: [plant, town], fails: a or tower}
    second: {between: [plant, town], fails: b or tower}
    third: {between: [plant, twon], probability: 0.5}
"""
    )
    model = et.read(path)
    assert values(model, "partitions") == close({"town": 0.01 + 0.99 * 0.02})
    assert [n.where.line for n in model.notes if 'did you mean "town"' in n.message] == [8]

"""A network that etbridge made gives its tree back, with what was changed in it."""

import base64
import copy
import pickle
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import etbridge as et
from etbridge.bayes.network.net import pgmpy
from tests.bayes.forcing import PLANT, states_of
from tests.helpers import ROOT, close, from_text, said, through, values, warned
from tests.oracle import random_models

both_forms = pytest.mark.parametrize("compact", [False, True])


def back(network, **options):
    return et.from_network(network, **options).graph["model"]


def put(network, node, table, parents=(), states=None):
    """Give a node these parents, and a table with an axis for each and a last for its own."""
    states = states or states_of(network, node)
    network.add_node(node)
    network.remove_edges_from(list(network.in_edges(node)))
    network.add_edges_from((parent, node) for parent in parents)
    names = {parent: states_of(network, parent) for parent in parents}
    network.add_cpds(
        pgmpy("factors.discrete").TabularCPD(
            node,
            len(states),
            np.reshape(table, (-1, len(states))).T,
            list(parents),
            [len(each) for each in names.values()],
            state_names={node: states, **names},
        )
    )


def with_weather(network, **tables):
    put(network, "weather", [0.75, 0.25], states=["calm", "storm"])
    for node, table in tables.items():
        put(network, node, table, ["weather"])
    return network


def outcomes(network, node="sequence"):
    found = et.query(network, node, engine="pgmpy").posteriors[node]
    return {state: value for state, value in found.items() if state != "unlisted"}


@both_forms
@pytest.mark.parametrize("ending", ["bif", "net", "xmlbif", "xdsl"])
def test_a_model_comes_back_whole(reactor, grid, ending, compact):
    for model in (reactor, grid, from_text(PLANT, "plant.yaml")):
        assert through(model, f"model.{ending}", compact=compact) == model


@both_forms
def test_the_record_survives_copies(reactor, compact):
    network = et.to_network(reactor, compact=compact)
    for each in (
        network.copy().copy(),
        copy.deepcopy(network),
        pickle.loads(pickle.dumps(network)),
    ):
        assert back(each.copy()) == reactor
    cut = network.do(["POWER"])
    put(cut, "POWER", [1, 0])
    expected = et.query(reactor, "burst", do={"POWER": False}).posteriors["burst"]["true"]
    assert values(back(cut), "end_states")["burst"] == close(expected, 1e-9)
    assert back(network) == reactor


def test_initiators_names_and_mission_times(reactor):
    model = from_text(PLANT, "plant.yaml")
    assert list(back(et.to_network(model, initiator="fire")).initiators) == ["fire"]
    network = et.to_network(model)
    assert '"first" was taken' in said(back(network))
    assert et.from_network(network, name="other").name == "other"
    tree = et.from_network(et.to_network(reactor, mission_time=100), name="mine")
    assert tree.name == "mine"
    assert values(tree, key="frequency") == close(
        values(reactor, key="frequency", mission_time=100)
    )


@both_forms
def test_new_data_keeps_the_fault_trees(reactor, compact):
    network = et.to_network(reactor, compact=compact)
    put(network, "DIESEL", [0.5, 0.5], states=["false", "true"])
    network.nodes["DIESEL"]["label"] = "Old diesel"
    model = back(network)
    assert model.event_trees == reactor.event_trees and not said(model)
    assert (model.events["DIESEL"].probability, model.events["DIESEL"].label) == (0.5, "Old diesel")


def test_a_house_event_can_be_switched():
    network = et.to_network(from_text(PLANT, "plant.yaml"))
    put(network, "TEST", [0, 1])
    assert back(network) == from_text(PLANT.replace("TEST: false", "TEST: true"), "plant.yaml")


def test_a_new_table_changes_only_its_fork(reactor):
    network = et.to_network(reactor, compact=True)
    put(network, "disc", [0.75, 0.25])
    model = back(network)
    assert model.event_trees["cooling"] == reactor.event_trees["cooling"] and not said(model)
    assert values(model) == close(outcomes(network), 1e-9)


@pytest.mark.parametrize("ending", ["bif", "net", "xmlbif", "xdsl"])
def test_the_weather_and_an_arc_between_barriers(corpus, tmp_path, ending):
    network = et.to_network(et.read(corpus / "literature" / "et_tank.xml"), compact=True)
    with_weather(network, Alarm=[[0.9, 0.1], [0.5, 0.5]], Transmitter=[[1, 0], [0.5, 0.5]])
    put(network, "Operator", [[0.9, 0.1], [0.6, 0.4]], ["ESDV"])
    et.write(network, path := tmp_path / f"tank.{ending}")
    model = et.read(path)
    assert values(model) == close(outcomes(network), 1e-9)
    assert "weather" in warned(model) and not said(model)


def test_components_that_share_the_weather(grid):
    tables = {"M1": [[0.9, 0.1], [0.5, 0.5]], "M2": [[0.8, 0.2], [0.25, 0.75]]}
    network = with_weather(et.to_network(grid), **tables)
    model = through(back(network), "grid.xml")
    expected = {name: outcomes(network, name)["true"] for name in "ABC"}
    assert values(model, "partitions") == close(expected, 1e-9)
    assert set(model.components) == {"M3", "L1", "L2"}


def test_a_tree_that_is_entered_in_two_ways_has_numbers_for_each():
    network = et.to_network(from_text(PLANT, "plant.yaml"), compact=True)
    put(network, "leak/wall", [[0.9, 0.1], [0.5, 0.5]], ["a"])
    model = through(back(network), "plant.xml")
    rows = et.analyze(model).to_dict()["sequences"]
    for initiator in ("leak", "fire"):
        found = {row["name"]: row["probability"] for row in rows if row["initiator"] == initiator}
        assert found == close(outcomes(network, f"{initiator}/sequence"), 1e-9)


@given(random_models(styles=("linked", "partial", "factors", "mixed")), st.randoms(), st.booleans())
def test_random_edits_reach_the_tree(drawn, rng, compact):
    network = with_weather(et.to_network(drawn.model(), compact=compact))
    columns = [f"F{index}" for index in range(drawn.columns) if f"F{index}" in network]
    for node in rng.sample([*drawn.events, *drawn.gates, *columns, *columns], 2):
        later = pgmpy("models").DiscreteBayesianNetwork.get_ancestors
        free = [n for n in ["weather", *columns] if node not in later(network, [n])]
        parents = rng.sample(free, rng.randint(0, min(2, len(free))))
        shape = [len(states_of(network, each)) for each in (*parents, node)]
        table = np.reshape([rng.choice([1, 2, 5]) for _ in range(np.prod(shape))], shape)
        put(network, node, table / table.sum(axis=-1, keepdims=True), parents)
    expected = (
        outcomes(network) if compact else {n: outcomes(network, n)["true"] for n in drawn.names}
    )
    assert values(back(network)) == close(expected, 1e-9)


def test_outcomes_that_were_assigned_anew(corpus, reactor):
    network = et.to_network(et.read(corpus / "literature" / "et_tank.xml"), compact=True)
    cpd = network.get_cpds("sequence")
    cpd.values[:, 0, 0] = np.array([0, 1, 0])[:, None, None] * (np.arange(2) < 2)
    cpd.values[:, 1, :, 1] = np.array([1, 0, 0])[:, None, None]
    assert values(back(network)) == close(outcomes(network), 1e-9)
    network = et.to_network(reactor, compact=True)
    put(network, "end_state", np.eye(4)[[0, 0, 2, 3]], ["sequence"])
    expected = {name: p for name, p in outcomes(network, "end_state").items() if p}
    assert values(back(network), "end_states") == close(expected, 1e-9)


def test_changes_that_no_tree_can_hold_are_named(reactor, tmp_path):
    network = et.to_network(reactor, compact=True)
    put(network, "end_state", np.full((4, 4), 0.25), ["sequence"])
    put(network, "siren", [[1, 0], [0.1, 0.9]], ["cooler"], ["off", "on"])
    tree = et.from_network(network)
    written = " ".join(note.message for note in et.write(network, tmp_path / "back.xml"))
    for text in (said(et.analyze(tree)), written):
        assert "changes to end_state" in text and "new nodes siren" in text
    assert tree.graph["model"] == reactor


def packed(text):
    return "1:" + base64.b64encode(zlib.compress(text.encode())).decode()


@pytest.mark.parametrize(
    "record",
    [
        "nonsense",
        "1:AAAA",
        "7:AAAA",
        packed("[1, 2, 3, 4]"),
        packed('[{"is": "Path"}, null, true, 0]'),
        packed('[{"is": "Model", "name": 3}, null, true, 0]'),
        packed('[{"is": "Model", "events": [1]}, null, true, 0]'),
        packed('[{"is": "Model"}, null, true, 0]'),
        None,
    ],
)
def test_a_damaged_or_stale_record_gives_the_plain_conversion(record):
    network = et.to_network(
        et.generate([et.component(n, probability=0.25) for n in "AB"]), compact=True
    )
    if record:
        network.graph["etbridge"] = record
    else:
        network.remove_node("B")
    model = back(network)
    assert "like any other network" in said(model)
    assert sum(values(model).values()) == close(1)


def test_the_command(cli, tmp_path, reactor):
    source, path = reactor.sources[0], str(tmp_path / "out.net")
    assert cli("convert", source, "--compact", "-o", path).status == 0
    assert "sequence" in et.read_network(path)
    assert "one already" in cli("convert", path, "--compact", "-o", f"{path}.bif").err
    assert "no option compact" in cli("convert", source, "--compact", "-o", f"{path}.xml").err
    assert cli("convert", source, "--compact", "-o", f"{path}.dot").status == 0
    assert '"end_state"' in (tmp_path / "out.net.dot").read_text()


@pytest.mark.parametrize("name", ["reactor-compact.net", "power-grid.bif"])
def test_saved_networks_still_give_their_trees(name, reactor, grid):
    model = et.read(ROOT / "tests" / "saved" / "2" / name)
    assert model == (grid if "grid" in name else reactor) and not said(model)


@pytest.mark.parametrize(
    "module, names",
    [("net", ("_shown", "_copied")), ("network.net", ("_notebook_svg", "_copied"))],
)
def test_the_functions_that_pickled_networks_name_stay(reactor, module, names):
    network = et.to_network(reactor)
    draw, duplicate = (pickle.loads(f"cetbridge.bayes.{module}\n{n}\n.".encode()) for n in names)
    assert draw(network) == network._repr_svg_()
    assert back(duplicate(network)) == reactor

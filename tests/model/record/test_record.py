"""The record that networks and graphs carry has one schema, which no rename can change."""

import base64
import json
import os
import random
import zlib
from contextlib import suppress
from dataclasses import MISSING, fields, is_dataclass

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import etbridge as et
from etbridge.bayes.conversion import restore
from etbridge.model import elements, tree
from etbridge.model.language import expression, formula, instruction
from etbridge.model.record.schema import KINDS, read_model, to_json
from tests import oracle_combined
from tests.helpers import EXAMPLES, GRID, ROOT, close, from_text, said, values

SAVED = ROOT / "tests" / "saved"


def unpacked(record):
    return json.loads(zlib.decompress(base64.b64decode(record.partition(":")[2])))


def packed(data):
    return "1:" + base64.b64encode(zlib.compress(json.dumps(data).encode())).decode()


@pytest.mark.parametrize("name", KINDS)
def test_the_schema_has_every_field_that_gives_meaning(name):
    cls, stated, _ = KINDS[name]
    own = {f.name for f in fields(cls) if f.compare} if is_dataclass(cls) else set(cls._fields)
    assert {field.attribute or field.key for field in stated} == own - {"risk"}
    defaults = {f.name: f.default for f in fields(cls)} if is_dataclass(cls) else {}
    for field in stated:
        if (default := defaults.get(field.attribute or field.key, MISSING)) is not MISSING:
            assert field.default == default


def test_the_schema_has_every_class_that_a_model_can_hold():
    modules = (elements, tree, expression, formula, instruction)
    classes = {
        c for m in modules for c in vars(m).values() if is_dataclass(c) or hasattr(c, "_fields")
    }
    missing = {c.__name__ for c in classes - {kind.cls for kind in KINDS.values()}}
    bases, never_saved = (
        {"Described", "Named", "Scoped", "_Placed"},
        {"Place", "Reductions", "NodeNames"},
    )
    assert missing == bases | never_saved


@given(oracle_combined.random_models())
def test_any_model_comes_back_equal(case):
    model = from_text(case.xml())
    assert read_model(json.loads(json.dumps(to_json(model)))) == model


@pytest.mark.parametrize("name", ["2/power-grid.bif", "2/reactor-compact.net", "3/valve.bif"])
def test_what_was_saved_is_written_again_name_for_name(name):
    saved, *_ = unpacked(et.read_network(SAVED / name).graph["etbridge"])
    assert to_json(read_model(saved)) == saved


def test_a_graph_and_a_network_hold_a_definition_in_the_same_form(grid):
    in_graph = json.loads(et.to_networkx(grid).graph["etbridge"])["model"]
    in_network, *_ = unpacked(et.to_network(grid).graph["etbridge"])
    assert in_graph["components"] == in_network["components"] != {"table": {}}


def test_graphs_with_the_earlier_schema_open(reactor):
    assert values(et.read(SAVED / "2" / "power-grid-plain.graphml"), "partitions") == close(GRID)
    old = nx.read_graphml(SAVED / "2" / "reactor-plain.graphml")
    assert json.loads(old.graph["etbridge"])["version"] == 1
    assert et.diff(old, reactor).equivalent


def test_a_fault_of_ours_is_not_called_a_damaged_file(reactor, monkeypatch):
    network = et.to_network(reactor)
    for error in (KeyError("ours"), et.LimitError("ours")):

        def fail(*_, error=error):
            raise error

        monkeypatch.setattr(restore, "ExportedNetwork", fail)
        with pytest.raises(type(error), match="ours"):
            et.from_network(network)


def damage(data, generator):
    """Replace or remove one value anywhere in some JSON."""
    places, pending = [], [data]
    while pending:
        holder = pending.pop()
        for key in holder if isinstance(holder, dict) else range(len(holder)):
            places.append((holder, key))
            pending += [holder[key]] * isinstance(holder[key], dict | list)
    holder, key = generator.choice(places)
    other, other_key = generator.choice(places)
    moved = json.loads(json.dumps(other[other_key]))
    odd = [None, True, -1, 0, 3, 99, 1e300, float("nan"), "", "x", [], {}, moved, moved, moved]
    if generator.random() < 0.2:
        del holder[key]
    else:
        holder[key] = generator.choice(odd)
    return data


@pytest.mark.parametrize("name", ["reactor-cooling.yaml", "power-grid.yaml", "gas-release.csv"])
def test_a_damaged_record_gives_a_message_and_never_a_traceback(name):
    model = et.read(EXAMPLES / name)
    network, graph = (
        et.to_network(model, compact=True),
        et.to_networkx(model, tree=next(iter(model.trees))),
    )
    record, definitions = network.graph["etbridge"], graph.graph["etbridge"]
    generator, noticed = random.Random(0), 0
    for _ in range(int(os.environ.get("ETBRIDGE_EXAMPLES", 40))):
        network.graph["etbridge"] = packed(damage(unpacked(record), generator))
        graph.graph["etbridge"] = json.dumps(damage(json.loads(definitions), generator))
        with suppress(et.EtbridgeError):
            et.analyze(graph)
        try:
            noticed += "is damaged" in said(et.from_network(network).graph["model"])
        except et.LimitError as error:  # too large to be read as any other network
            noticed += "is damaged" in str(error)
    assert noticed > 10


@given(oracle_combined.random_models(), st.randoms(use_true_random=False))
def test_damage_to_instructions_phases_and_substitutions(case, generator):
    saved = damage(to_json(from_text(case.xml())), generator)
    with suppress(et.InputError):
        assert et.analyze(read_model(saved)).method == "exact"

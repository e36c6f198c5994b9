"""Other programs read the networks that we write."""

import json
import re
from itertools import combinations

import numpy as np
import pyagrum
import pytest

import etbridge as et
from etbridge.bayes.network.net import Variable, as_net, make_net, pgmpy, to_pgmpy
from tests.helpers import GRID, ROOT, close

FORMATS = ["bif", "xmlbif", "xdsl", "net"]


def awkward():
    table = np.arange(1.0, 13).reshape(2, 3, 2)
    variables = {
        "Pümpe 1-A": Variable(("läuft", '1.5 <kaputt> & "so"'), (), np.array([1.0, 1e-20])),
        "table": Variable(("a", "A", "default"), (), np.array([1 / 3, 1 / 7, 11 / 21])),
        "TABLE": Variable(
            ("0", "1"), ("Pümpe 1-A", "table"), table / table.sum(axis=2, keepdims=True)
        ),
    }
    return make_net(variables, "my net")


@pytest.mark.parametrize("extension", FORMATS)
def test_digits_and_names_survive(tmp_path, extension):
    et.write(to_pgmpy(awkward()), tmp_path / f"net.{extension}")
    (tmp_path / f"net.{extension}").rename(tmp_path / "known-by-content")
    back = as_net(et.read_network(tmp_path / "known-by-content"))
    assert back.name == "my net" and not back.notes
    for name, variable in awkward().variables.items():
        assert back.variables[name][:2] == variable[:2]
        assert (back.variables[name].table == variable.table).all()


@pytest.mark.parametrize(
    ("extension", "precision"), [("bifxml", 1e-15), ("bif", 1e-6), ("net", 1e-6)]
)
def test_pyagrum_reads_what_we_write(tmp_path, grid, extension, precision):
    path = tmp_path / f"net.{extension}"
    et.write(awkward(), path)
    theirs = pyagrum.loadBN(str(path))
    spelt = {"Pümpe 1-A": "Pumpe_1_A", "table": "table_", "TABLE": "TABLE_2"}
    spelt = {name: name for name in spelt} if extension == "bifxml" else spelt
    assert theirs.cpt(spelt["Pümpe 1-A"])[1] == close(1e-20, precision)
    assert list(theirs.cpt(spelt["TABLE"])[{spelt["Pümpe 1-A"]: 1, spelt["table"]: 0}]) == close(
        [7 / 15, 8 / 15], precision
    )
    et.write(grid, path)
    inference = pyagrum.LazyPropagation(pyagrum.loadBN(str(path)))
    assert {name: inference.posterior(name)[1] for name in GRID} == close(
        GRID, max(precision, 1e-12)
    )


@pytest.mark.parametrize(
    ("extension", "kind"), [("bif", "BIF"), ("xmlbif", "XMLBIF"), ("xdsl", "XDSL"), ("net", "NET")]
)
@pytest.mark.slow
def test_pgmpys_readers_and_writers_agree_with_ours(tmp_path, extension, kind):
    table = np.array(
        [[[0.5, 0.5], [0.25, 0.75], [0.125, 0.875]], [[0.1, 0.9], [0.2, 0.8], [0.3, 0.7]]]
    )
    variables = {
        "a": Variable(("x", "y"), (), table[0, 1]),
        "b": Variable(("p", "q", "r"), (), np.array([0.5, 0.25, 0.25])),
    }
    network = to_pgmpy(make_net(variables | {"c": Variable(("u", "v"), ("a", "b"), table)}, "n"))
    path = tmp_path / f"net.{extension}"
    et.write(network, path)
    assert (
        getattr(pgmpy("readwrite"), f"{kind}Reader")(str(path))
        .get_model()
        .get_cpds("c")
        .get_value(a="y", b="p", c="u")
        == 0.1
    )
    getattr(pgmpy("readwrite"), f"{kind}Writer")(network).write(str(path))
    assert et.read_network(path).get_cpds("c").get_value(a="y", b="p", c="u") == 0.1


READERS = {"bif": "BIFReader", "xmlbif": "XMLBIFReader", "xdsl": "XDSLReader", "net": "NETReader"}
HOSTILE = 'a variable; the "node x" = {probability} // /* \\ potential (b) data = 1 %20+ ü 泵 😀\n\0\ud800'


def described():
    net = awkward()
    net.name = "probability of a variable"
    net.labels = {"Pümpe 1-A": HOSTILE, "table": "table", "TABLE": "Druck > 5 bar, 50% öfter"}
    net.origin = json.dumps({"tree": ["x y"] * 5000}) + HOSTILE + " "
    return net


@pytest.mark.parametrize("extension", FORMATS)
def test_labels_and_origin_survive_and_others_still_read_the_file(tmp_path, extension):
    net, path = described(), tmp_path / f"net.{extension}"
    et.write(to_pgmpy(net), path)
    network = et.read_network(path)
    assert network.graph["etbridge"] == net.origin
    assert dict(network.nodes(data="label")) == net.labels
    assert network.name == net.name
    path = path.rename(path.with_suffix(".bifxml")) if extension == "xmlbif" else path
    assert len(pyagrum.loadBN(str(path)).names()) == 3
    net.origin = net.origin[-3000:]  # pgmpy's reader of NET is slow
    et.write(net, path)
    text = path.read_text("utf-8")
    theirs = getattr(pgmpy("readwrite"), READERS[extension])(string=text).get_model()
    assert theirs.check_model() and len(theirs.nodes) == 3 and len(theirs.edges) == 2


def test_pgmpy_keeps_labels_states_and_origin_in_bif(tmp_path):
    net, path = described(), tmp_path / "net.bif"
    net.variables["last"] = Variable(("not asked", "asked"), (), np.array([0.5, 0.5]))
    et.write(net, path)
    files = pgmpy("readwrite")
    theirs = files.BIFReader(string=path.read_text("utf-8"), include_properties=True).get_model()
    path.write_text(str(files.BIFWriter(theirs)), "utf-8")
    back = as_net(et.read_network(path))
    assert (back.labels, back.origin) == (net.labels, net.origin)
    assert back.variables["last"].states == ("not asked", "asked")


def plant():
    half = np.array([0.5, 0.5])
    variables = {
        "Pump 1": Variable(("not asked", "<5 %"), (), half),
        "Pump-1": Variable(("-1", "1"), (), half),
        "Pump_1": Variable(("насос", "a_x0020_b"), (), half),
        "end node": Variable(("table1", "b"), ("Pump 1", "Pump-1"), np.tile(half, 4)),
    }
    return make_net(variables, "plant")


@pytest.mark.parametrize("extension", ["bif", "xdsl", "net"])
def test_identifiers_are_readable(tmp_path, extension):
    et.write(plant(), path := tmp_path / f"net.{extension}")
    theirs = getattr(pgmpy("readwrite"), READERS[extension])(string=path.read_text("utf-8"))
    states = theirs.get_model().states
    assert set(states) == {"Pump_1", "Pump_1_2", "Pump_1_3", "end_node_"}
    assert states["Pump_1_2"] == ["not_asked", "lt_5_pct"]
    assert states["Pump_1_3"] == ["minus_1", "x1"]
    back = as_net(et.read_network(path))
    assert {n: v[:2] for n, v in back.variables.items()} == {
        n: v[:2] for n, v in plant().variables.items()
    }
    assert not back.labels and not back.origin


@pytest.mark.parametrize("extension", ["bif", "xdsl", "net"])
def test_what_another_tool_renamed_keeps_its_new_name(tmp_path, extension):
    et.write(plant(), path := tmp_path / f"net.{extension}")
    text = re.sub(r"Pump_1_2(?!:)", "Feed", path.read_text("utf-8"))
    path.write_text(re.sub(r"lt_5_pct(?!:)", "low", text), "utf-8")
    network = et.read_network(path)
    assert set(network.nodes) == {"Feed", "Pump-1", "Pump_1", "end node"}
    assert network.states["Feed"] == ["not asked", "low"]


def test_nodes_that_were_copied_added_or_removed(tmp_path):
    net = plant()
    net.origin = "kept"
    et.write(net, path := tmp_path / "net.net")
    text = re.sub(
        r"(node end_node_|potential \(end_node_.*)\n\{[^}]*\}", "", path.read_text("utf-8")
    )
    blocks = re.findall(r"(?:node |potential \()Pump_1_2\b[^}]*\}", text)
    copy = re.sub(r"Pump_1_2(?!:)", "Copy", "\n".join(blocks))
    added = 'node Pump_x002D_1 { states = ("a"); } potential (Pump_x002D_1) { data = (1); }'
    path.write_text(f"{text}{copy}\n{added}", "utf-8")
    back = as_net(et.read_network(path))
    assert set(back.variables) == {"Pump 1", "Pump_1_3", "Pump_1", "Copy", "Pump-1"}
    assert back.variables["Copy"].states == ("not asked", "<5 %")
    assert back.origin == "kept"


@pytest.mark.parametrize("extension", FORMATS)
def test_every_node_has_a_place_of_its_own(tmp_path, grid, extension):
    network = et.to_network(grid)
    et.write(network, path := tmp_path / f"net.{extension}")
    found = re.findall(r"position(?: = \(|>)(\d+),? (\d+)", path.read_text("utf-8"))
    places = dict(zip(as_net(network).variables, np.array(found, int), strict=True))
    assert all(places[parent][0] + 90 < places[child][0] for parent, child in network.edges)
    assert all((abs(a - b) > (90, 45)).any() for a, b in combinations(places.values(), 2))


@pytest.mark.parametrize("extension", FORMATS)
def test_a_later_format_version_is_refused(tmp_path, extension):
    et.write(plant(), path := tmp_path / f"net.{extension}")
    path.write_text(re.sub(r"(etbridge_format\W+)2", r"\g<1>3", path.read_text("utf-8")), "utf-8")
    with pytest.raises(et.InputError, match="format version 3"):
        et.read_network(path)


@pytest.mark.parametrize("extension", FORMATS)
def test_saved_files_of_both_versions_open_with_their_names(extension):
    old = et.read_network(ROOT / "tests" / "saved" / "1" / f"grid.{extension}")
    assert old.name == "power-grid" and "_and-8" in old.nodes
    new = as_net(et.read_network(ROOT / "tests" / "saved" / "2" / f"plant.{extension}"))
    assert {n: v[:2] for n, v in new.variables.items()} == {
        n: v[:2] for n, v in plant().variables.items()
    }
    assert new.labels == {"Pump 1": 'The "main" pump; k = 2'}
    assert new.origin == "ü" * 400

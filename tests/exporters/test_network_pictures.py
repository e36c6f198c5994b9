"""Networks drawn as SVG, in files, notebooks and the report."""

import copy
import itertools
import pickle
import random

import numpy as np
import pytest
from lxml import etree

import etbridge as et
from etbridge.bayes.network.layout import layered
from etbridge.bayes.network.net import Variable, make_net, pgmpy, to_pgmpy
from etbridge.formats.writing import render
from tests.helpers import EXAMPLES
from tests.pictures import HOSTILE


def texts(svg):
    data = svg.encode() if isinstance(svg, str) else svg
    return [element.text for element in etree.fromstring(data).iter("{*}text")]


def graph(parents):
    return make_net(
        {
            name: Variable(("x", "y"), tuple(own), np.full(2 ** (len(own) + 1), 0.5))
            for name, own in parents.items()
        }
    )


@pytest.fixture
def network():
    return et.to_network(
        et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.5, "b": 0.25})
    )


@pytest.mark.parametrize("seed", range(20))
def test_arcs_run_right_and_pass_between_the_boxes(seed):
    rng, names = random.Random(seed), [f"n{i}" for i in range(1 + seed)]
    net = graph({n: rng.sample(names[:i], rng.randint(0, min(i, 3))) for i, n in enumerate(names)})
    sizes = {name: (rng.uniform(10, 200), rng.uniform(10, 200)) for name in names}
    layout = layered(net, sizes)
    at, half = (
        {n: np.array(d[n]) * k for n in names} for d, k in ((layout.centres, 1), (sizes, 0.5))
    )
    for a, b in itertools.combinations(names, 2):
        assert (abs(at[a] - at[b]) > half[a] + half[b]).any()
    for name in names:
        assert (at[name] > half[name]).all()
        assert (at[name] + half[name] < (layout.width, layout.height)).all()
    for (a, b), route in layout.routes.items():
        assert at[a][0] + half[a][0] < at[b][0] - half[b][0]
        assert all(
            abs(y - at[n][1]) > half[n][1] or abs(x - at[n][0]) > half[n][0] + 1
            for x, y in route[2:-2]
            for n in names
        )


def test_arcs_that_need_not_cross_do_not():
    net = graph({"a": "", "b": "", "c": "", "d": "", "e": "ac", "f": "bd"})
    y = {n: at[1] for n, at in layered(net, dict.fromkeys("abcdef", (9, 9))).centres.items()}
    assert all((y[one] < y[other]) == (y["e"] < y["f"]) for one in "ac" for other in "bd")


def test_bars_show_priors_or_posteriors(network, tmp_path):
    et.write(network, path := tmp_path / "a.svg", "network-svg")
    assert texts(path.read_bytes())[-5:] == ["top", "false", "0.375", "true", "0.625"]
    bars = etree.parse(path).xpath('//*[@fill="#0072b2"]/@width')
    assert float(bars[-1]) / float(bars[-2]) == pytest.approx(0.625 / 0.375)
    et.write(network, path, "network-svg", given={"top": True})
    assert {"given: true", "0.8", "0.4"} <= set(texts(path.read_bytes()))


def test_the_command_draws_a_tree_unless_asked_for_the_network(network, cli, tmp_path):
    et.write(network, source := tmp_path / "a.bif")
    path = tmp_path / "a.svg"
    assert cli("convert", source, "-o", path).status == 0
    assert b"Bayesian network" not in path.read_bytes()
    et.write(network, same := tmp_path / "b.svg")
    assert b"Event tree" in same.read_bytes()
    tank = EXAMPLES / "tank.yaml"
    assert cli("convert", tank, "--to", "network-svg", "--compact", "-o", path).status == 0
    compact = et.to_network(et.read(tank), compact=True)
    assert path.read_bytes() == render(compact, "network-svg")
    assert "given: spill" in texts(et.query(compact, "alarm", {"end_state": "spill"})._repr_svg_())
    for each in (source, EXAMPLES / "reactor-cooling.yaml"):
        assert cli("convert", each, "--to", "network-svg", "-o", path).status == 0
        assert b"Bayesian network" in path.read_bytes()


def test_a_notebook_shows_networks_and_queries_which_stay_what_they_are(network):
    assert type(network) is pgmpy("models").DiscreteBayesianNetwork
    for other in (copy.deepcopy(network), pickle.loads(pickle.dumps(network))):
        other.nodes["a"]["label"] = "Changed"
        assert "Changed" in texts(other._repr_svg_())
    assert "Changed" not in texts(network._repr_svg_())
    result = et.query(network, "a", {"top": True}, do={"b": False}, engine="bdd")
    network.add_node("unfinished")
    assert network._repr_svg_() is None
    shown = texts(pickle.loads(pickle.dumps(result))._repr_svg_())
    assert {"given: true", "forced: false", "1", "0"} <= set(shown)
    assert "<svg" in result._repr_html_() and "<table>" in result._repr_html_()
    assert to_pgmpy(graph({f"n{i}": "" for i in range(61)}))._repr_svg_() is None


def awkward():
    many = np.arange(40.0) / 780
    net = make_net(
        {
            HOSTILE: Variable((HOSTILE, "W" * 70), (), np.array([1e-9, 1 - 1e-9])),
            "非常用炉心冷却系の高圧注水ポンプ" * 4: Variable(tuple(map(str, range(40))), (), many),
        }
    )
    net.labels[HOSTILE] = "Система аварийного охлаждения активной зоны " * 5
    return net


def test_rare_and_many_states_are_shown_truthfully():
    svg = render(awkward(), "network-svg")
    assert {"1.00e-09", ">0.9999", "25 others", "0.3846"} <= set(texts(svg))
    assert HOSTILE in [title.text for title in etree.fromstring(svg).iter("{*}title")]


def test_texts_do_not_overlap(browser, reactor):
    page = browser.new_page()
    for content in (awkward(), reactor):
        page.set_content(render(content, "network-svg").decode().split("\n", 1)[1])
        boxes = page.eval_on_selector_all(
            "text",
            "all => all.map(e => e.getBBox()).map(b => [b.x, b.y + 1, b.x + b.width, b.y + b.height - 1])",
        )
        assert max(box[2] for box in boxes) < float(page.get_attribute("svg", "width"))
        for a, b in itertools.combinations(boxes, 2):
            assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] + 2 or b[3] <= a[1] + 2


def test_the_report_draws_a_small_network(reactor):
    assert b'aria-label="Bayesian network' in render(reactor, "html")
    events = {f"e{i}": 0.1 for i in range(50)}
    large = et.build_model(gates={"top": " or ".join(events)}, basic_events=events)
    assert b"Bayesian network" not in render(large, "html")

"""Diagrams in SVG, DOT and GraphML."""

import itertools
import shutil
import subprocess

import networkx as nx
import pytest
from lxml import etree

import etbridge as et
from etbridge.formats.writing import render
from tests.helpers import ROOT, needed
from tests.pictures import HOSTILE, named


def texts(svg):
    return [element.text for element in etree.fromstring(svg).iter("{*}text")]


def test_the_tutorial_shows_the_products_own_diagram(grid):
    assert (ROOT / "docs" / "power-grid.svg").read_bytes().replace(b"\r", b"") == render(
        grid, "svg"
    )
    assert grid.trees["grid"]._repr_svg_() == grid._repr_svg_() == render(grid, "svg").decode()


def test_branches_show_their_exact_conditional_probability(reactor):
    shown = texts(render(reactor, "svg"))
    assert {"cooling-lost", "Quench", "0.9671", "→ relief", "burst", "1.696e-07"} <= set(shown)


def test_success_is_upward_whatever_the_files_order():
    root = et.fork(
        "F", et.branch("lost", "bad", formula="a"), et.branch("kept", "good", formula="not a")
    )
    svg = etree.fromstring(
        render(et.build_model(et.event_tree("t", root), basic_events={"a": 0.1}), "svg")
    )
    height = {element.text: float(element.get("y")) for element in svg.iter("{*}text")}
    assert height["good"] < height["bad"]


def test_a_huge_tree_is_collapsed_and_says_so():
    svg = render(et.generate(et.component(f"C{i}", probability=0.1) for i in range(100)), "svg")
    assert len(svg) < 200_000 and "1.27e30 paths. 128 subtrees are collapsed" in " ".join(
        texts(svg)
    )


def test_long_and_non_latin_names_do_not_overlap(browser, grid):
    tree = named(
        "Система аварийного охлаждения активной зоны " * 2,
        "非常用炉心冷却系の高圧注水ポンプが起動に失敗する",
        "W" * 70,
        "تبريد الطوارئ",
    )
    page = browser.new_page()
    for model in (tree, grid):
        page.set_content(render(model, "svg").decode().split("\n", 1)[1])
        boxes = page.eval_on_selector_all(
            "text",
            "all => all.map(e => e.getBBox()).map(b => [b.x, b.y + 1, b.x + b.width, b.y + b.height - 1])",
        )
        assert max(box[2] for box in boxes) < float(page.get_attribute("svg", "width"))
        for a, b in itertools.combinations(boxes, 2):
            assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] + 2 or b[3] <= a[1] + 2


@pytest.mark.parametrize("kind", ["dot", "network-dot"])
@pytest.mark.slow
def test_graphviz_reads_our_dot_and_keeps_names_as_text(kind):
    dot = needed(shutil.which("dot"), "Graphviz is not installed")
    drawn = subprocess.run(
        [dot, "-Tsvg"], input=render(named(HOSTILE, "x"), kind), capture_output=True, check=True
    )
    assert any(text.endswith(HOSTILE) for text in texts(drawn.stdout))


def test_networkx_reads_our_graphml_and_we_read_its(grid, tmp_path):
    graph = nx.parse_graphml(render(grid, "graphml").decode())
    assert nx.is_isomorphic(graph, grid.trees["grid"])
    shuffled = nx.DiGraph(**graph.graph)
    shuffled.add_nodes_from(reversed(list(graph.nodes(data=True))))
    shuffled.add_edges_from(reversed(list(graph.edges)))
    nx.write_graphml(shuffled, tmp_path / "theirs.graphml")
    assert et.paths(et.read(tmp_path / "theirs.graphml")).equals(et.paths(grid))

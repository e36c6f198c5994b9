"""Fault trees and bow-ties, in SVG, PNG, PDF and the report."""

import itertools
import math
import re
import struct
import sys
from dataclasses import replace

import pytest
from lxml import etree, html

import etbridge as et
from etbridge.errors import LimitError
from etbridge.exporters.svg import gate_values
from etbridge.exporters.svg.sheets import COLUMNS, MAX_SHEETS, SheetTop, columns, plan
from etbridge.formats.writing import render
from etbridge.model.elements import BasicEvent, Gate
from etbridge.model.language.formula import Op
from tests.helpers import EXAMPLES
from tests.pictures import HOSTILE

STATION = """format_version: 2
basic_events: {storm: {frequency: 2}, surge: {frequency: 0.5}, gate-open: 0.1}
common_cause:
  pumps: {members: [east, west], probability: 0.01, model: beta-factor, factors: 0.1}
gates: {WATER: storm or (surge and gate-open), PUMPS: east and west}
initiators: {high-water: {tree: flood, frequency_of: WATER}}
trees:
  flood:
    root: {ask: pumping, fails: PUMPS, branches: {works: dry, fails: wet}}
"""
CHANCES = {"a": 0.1, "b": 0.25, "c": 0.4}


@pytest.fixture
def station(tmp_path):
    (path := tmp_path / "station.yaml").write_text(STATION)
    return et.read(path)


def texts(svg):
    return [element.text for element in etree.fromstring(svg).iter("{*}text")]


def with_events(*events):
    model = et.build_model(basic_events=CHANCES)
    return replace(model, events=model.events | {event.name: event for event in events})


@pytest.mark.parametrize(
    ("op", "mark", "holds"),
    [
        (Op("and", ("a", "b")), "AND", lambda a, b, c: a and b),
        (Op("nand", ("a", "b")), "NAND", lambda a, b, c: not (a and b)),
        (Op("nor", ("a", "b")), "NOR", lambda a, b, c: not (a or b)),
        (Op("xor", ("a", "b", "c")), "XOR", lambda a, b, c: a ^ b ^ c),
        (Op("iff", ("a", "b")), "XNOR", lambda a, b, c: a == b),
        (Op("iff", ("a", "b", "c")), "XOR", lambda a, b, c: (a == b) == c),
        (Op("imply", ("a", "b")), "NOT", lambda a, b, c: b or not a),
        (Op("atleast", ("a", "b", "c"), 2), "2/3", lambda *x: sum(x) >= 2),
        (Op("cardinality", ("a", "b", "c"), 1, 2), "1–2", lambda *x: 1 <= sum(x) <= 2),
    ],
)
def test_each_connective_has_its_symbol_and_exact_numbers(op, mark, holds):
    shown = texts(render(with_events(Gate("top", Op("or", (op, "c")))), "svg"))
    assert mark in shown
    for test in (holds, lambda a, b, c: c or holds(a, b, c)):
        exact = sum(
            math.prod(p if x else 1 - p for x, p in zip(case, CHANCES.values(), strict=True))
            for case in itertools.product([False, True], repeat=3)
            if test(*case)
        )
        assert f"{exact:.3e}" in shown


def test_common_causes_count(station):
    shown = texts(render(station, "svg", gate="PUMPS"))
    assert {
        "CCF",
        "group pumps",
        f"{1 - 0.999 * 0.991:.3e}",
        f"{0.001 + 0.999 * 0.009**2:.3e}",
    } <= set(shown)


def test_a_bow_tie_takes_the_initiators_gate_or_says_that_it_does_not(station, reactor):
    shown = texts(render(station, "bow-tie"))
    assert {"2.050e+00 /yr", "5.000e-02 /yr", "1.000e-01", "wet"} <= set(shown)
    assert b"does not take its frequency from POWER" in render(reactor, "bow-tie", gate="POWER")
    with pytest.raises(et.InputError, match="argument gate: the tops are COOLER"):
        render(reactor, "bow-tie")
    with pytest.raises(et.InputError, match='no gate "POWR"'):
        render(reactor, "svg", gate="POWR")


def test_no_number_is_invented(tmp_path):
    model = with_events(BasicEvent("x", None), Gate("top", Op("or", ("x", Op("and", ("a", "b"))))))
    (note,) = et.write(model, path := tmp_path / "a.svg")
    assert "no probability for x" in note.message
    numbers = [text for text in texts(path.read_bytes()) if re.fullmatch(r"[\d.]+e.\d+", text)]
    assert sorted(numbers) == ["1.000e-01", "2.500e-01", "2.500e-02"]


def test_gates_whose_diagram_does_not_fit_have_no_number(monkeypatch, tmp_path):
    real = gate_values.Solver

    def solver(logic, quantities):
        if any(logic.circuit.args[t.literals[0] >> 1] for q in quantities for t in q.terms):
            raise LimitError("too large")
        return real(logic, quantities)

    monkeypatch.setattr(gate_values, "Solver", solver)
    (note,) = et.write(with_events(Gate("top", Op("and", ("a", "b")))), path := tmp_path / "a.svg")
    shown = texts(path.read_bytes())
    assert "without numbers" in note.message and "1.000e-01" in shown and "2.500e-02" not in shown


def test_sheets_hold_every_input_and_each_shared_gate_once():
    events = {f"e{i}": 0.01 for i in range(100)}
    gates = {"wide": " or ".join(events), "top": "(wide and e1) or (wide and e2)"}
    sheets = plan(et.build_model(gates=gates, basic_events=events), [SheetTop("top")])
    items = [item for sheet in sheets for item in sheet.walk()]
    assert sorted(i.name for i in items if i.symbol == "basic") == sorted([*events, "e1", "e2"])
    assert all(sheets[i.sheet - 1].name == i.name for i in items if i.rest)
    assert max(map(columns, sheets)) <= COLUMNS


def test_a_deep_tree_is_bounded_and_says_so(tmp_path):
    gates = {f"g{i}": f"a or (b and g{i + 1})" for i in range(1200)} | {"g1200": "c"}
    (note,) = et.write(
        et.build_model(gates=gates, basic_events=CHANCES), path := tmp_path / "a.svg"
    )
    assert "is not drawn" in note.message
    assert sum(text.startswith("Sheet") for text in texts(path.read_bytes())) == MAX_SHEETS


def test_texts_stay_text_and_do_not_overlap(browser, station):
    names = [HOSTILE, "W" * 70, "非常用炉心冷却系" * 4, "Система охлаждения " * 3, "x", "y"]
    events = {name: BasicEvent(name, 0.1, label=name * 3) for name in names}
    top = Gate("top", Op("or", (*names, Op("and", ("x", "y")))), label="long " * 40)
    model, page = (
        replace(station, events={**station.events, **events, "top": top}),
        browser.new_page(),
    )
    for kind in ("svg", "bow-tie"):
        page.set_content(render(model, kind, gate="top").decode().split("\n", 1)[1])
        assert not page.query_selector("script, img")
        boxes = page.eval_on_selector_all(
            "text",
            "all => all.map(e => e.getBoundingClientRect()).map(b => [b.left, b.top, b.right, b.bottom])",
        )
        for a, b in itertools.combinations(boxes, 2):
            assert a[2] <= b[0] or b[2] <= a[0] or a[3] <= b[1] + 3 or b[3] <= a[1] + 3


def test_png_and_pdf_follow_the_extension(cli, reactor, tmp_path):
    for kind, options in [("svg", {}), ("bow-tie", {"gate": "POWER"}), ("network-svg", {})]:
        drawn = etree.fromstring(render(reactor, kind, **options))
        for name in ("a.png", "a.PDF"):
            et.write(reactor, tmp_path / name, None if kind == "svg" else kind, **options)
        size = struct.unpack(">II", (tmp_path / "a.png").read_bytes()[16:24])
        assert size == (2 * int(drawn.get("width")), 2 * int(drawn.get("height")))
        assert b"/FontFile" in (tmp_path / "a.PDF").read_bytes()
    path = tmp_path / "b.png"
    for words in (
        ["risk", "gas-release.csv"],
        ["convert", "reactor-cooling.yaml", "--gate", "POWER"],
    ):
        cli(words[0], EXAMPLES / words[1], *words[2:], "-o", path)
        assert path.read_bytes().startswith(b"\x89PNG")
        path.unlink()


def test_png_says_what_it_needs(monkeypatch, tmp_path):
    model = with_events(Gate("冷却", Op("or", ("a", "b"))))
    assert "a font" in et.write(model, tmp_path / "a.png")[0].message
    monkeypatch.setitem(sys.modules, "vl_convert", None)
    with pytest.raises(et.InputError, match=r"etbridge\[pictures\]"):
        et.write(model, tmp_path / "b.png")


def test_in_the_report_a_functional_event_leads_to_its_fault_tree(reactor):
    page = html.fromstring(render(reactor, "html"))
    links = page.xpath('//figure[contains(@class, "tree")]//a')
    targets = [page.get_element_by_id(link.get("href")[1:])[0].get("aria-label") for link in links]
    assert targets == ["Fault tree COOLER", "Fault tree QUENCH"]
    assert "cooler" in links[0].text_content()

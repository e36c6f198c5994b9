"""Measures of consequence, their curves and their limits, against sums written out."""

import json
import math
import re

import pytest

import etbridge as et
from tests.helpers import EXAMPLES, ROOT, close, from_text

PAGE = (ROOT / "docs" / "risk.md").read_text("utf-8")
DEPOT, TABLE = (re.search(rf"(?s)depot\.{x}\n(.*?)```", PAGE)[1] for x in ("yaml", "csv"))


def expected(model, **options):
    return {m["name"]: m["expected"] for m in et.risk(model, **options).to_dict()["measures"]}


def notes(result):
    return " ".join(map(str, result.notes))


def sheet(heading, *cells):
    rows = zip(("a,no (0.7),safe", "b,small (0.2),fire", "c,large (0.1),fire"), cells, strict=True)
    text = "".join(f"{row},{cell}\n" for row, cell in rows)
    return from_text(f"Sequence,Ignition,End state,{heading}\n{text}", "model.csv")


@pytest.fixture
def depot():
    return from_text(DEPOT, "depot.yaml")


def test_a_sequences_value_goes_before_its_end_states(depot):
    result = et.risk(depot)
    assert expected(depot) == close({"fatalities": 1e-4 + 20e-5, "cost": 1.1e-4 * 2e6})
    assert (result.per, result.exceeded) == ("year", 0)
    assert "no value" not in notes(result)
    curve = result.exceedance.query("measure == 'fatalities'")
    assert dict(zip(curve.value, curve.frequency, strict=True)) == close({1: 1.1e-4, 20: 1e-5})
    assert list(result.shares.share[:2]) == close([2 / 3, 1 / 3])
    assert list(result.limits.factor) == close([0.3, 0.55, 1e-5 / (1e-2 / 400)])
    assert list(result.end_states.harmless) == [True, False]


@pytest.mark.parametrize("name", ["m.yaml", "m.xml", "m.csv", "m.xlsx", "m.graphml"])
@pytest.mark.parametrize("source", [(DEPOT, "depot.yaml"), (TABLE, "depot.csv")], ids=["y", "t"])
def test_every_format_keeps_them(source, name, tmp_path):
    model = from_text(*source)
    et.write(model, tmp_path / name)
    before, after = (et.risk(each).to_dict() for each in (model, et.read(tmp_path / name)))
    assert len(before["limits"]) > 1
    for key in ("measures", "limits", "exceedance", "end_states"):
        for ours, theirs in zip(after[key], before[key], strict=True):
            assert ours == {k: close(v) if isinstance(v, float) else v for k, v in theirs.items()}
    if name in ("m.yaml", "m.csv"):
        assert re.search("format.version(: |,)2", (tmp_path / name).read_text("utf-8"))


def test_limits_give_the_exit_status(cli, tmp_path):
    (path := tmp_path / "depot.yaml").write_text(DEPOT)
    assert cli("risk", path, "--limit", "fatalities=3e-4").status == 0
    run = cli("risk", path, "--limit", "fatalities=1e-4", "--format", "json")
    assert run.status == 1 and "by a factor of 3" in run.err
    assert len(json.loads(run.out)["limits"]) == 3
    run = cli("risk", path, "--criterion", "fatalities=1e-3/N^2", "-o", tmp_path / "fn.svg")
    assert run.status == 1
    assert "the curve is 4 times the criterion at N = 20" in (tmp_path / "fn.svg").read_text(
        "utf-8"
    )
    for bad in ("fatalites=1", "fatalities=-1", "fatalities=few"):
        assert cli("risk", path, "--limit", bad).status == 2


def test_a_measure_is_a_target(depot):
    ranked = et.importance(depot, "fatalities")
    assert (ranked.value, ranked.measure) == (close(3e-4), "expected value per year")
    late = ranked.events.set_index("name").loc["ignition=late"]
    assert late.raw == close(20e-3 / 3e-4)
    assert et.importance(depot, "measure:fatalities", measure="probability").value == close(0.3)
    assert et.curve(depot, "cost", points=2).average == close(220)
    assert et.formula(depot, "fatalities").value == close(3e-4)
    spread = et.uncertainty(depot, "fatalities", sampling="latin-hypercube")
    median = 20 * math.exp(-((math.log(2) / 1.6448536) ** 2) / 2)
    assert spread.p95 == close(1e-4 + 1e-5 * 2 * median, 1e-3)
    with pytest.raises(et.InputError, match="is a measure"):
        et.cutsets(depot, "fatalities")


def test_without_a_frequency_it_is_per_demand():
    result = et.risk(sheet("Dose", "", 2, '"uniform(0, 8)"'))
    assert result.per == "demand" and "per demand" in notes(result)
    assert list(result.measures.expected) == close([0.8])
    assert '"Dose" has no value for a,' in notes(result)


@pytest.mark.parametrize(
    ("heading", "cells", "why"),
    [
        ("Risk", (0, 2, 3), "a result"),
        ("Fatalities per year", (0, 2, 3), "a result"),
        ("Release category", (0, 2, 3), "an identifier"),
        ("Owner", ("x", "y", "z"), "text"),
        ("Fatalities", (0, "tbd", 3), 'sequence "b" has "tbd"'),
        ("Fatalities", (0, "5-2", 3), 'has "5-2"'),
        ("Cost", (0, "$2", "£3"), "mixes"),
        ("Cost", (0, -2, 3), "negative"),
    ],
)
def test_other_data_are_no_measures(heading, cells, why):
    model = sheet(heading, *cells)
    assert expected(model) == {}
    assert (why in notes(et.risk(model))) == (heading != "Owner")  # plain words need no remark
    with pytest.raises(et.InputError, match=why):
        et.risk(model, limits={heading: 1})


def test_values_as_people_write_them():
    assert expected(sheet("Cost", 0, '"$1,000"', "$50.5")) == close({"Cost": 205.05})
    assert expected(sheet("Damage (%)", 0, 10, 30)) == close({"Damage (%)": 5})
    assert "may be a result" in notes(et.risk(sheet("Mine [data]", 0.7, 0.2, 0.1)))
    tree = "Sequence,Ignition,Outcome\na,no (0.8),safe\nb,yes (0.2),fire\n"
    model = from_text(f"{tree}\nOutcome,Fatalities\nsafe,0.1\nfire,0.9\n", "m.csv")
    assert expected(model) == close({"Fatalities": 0.26})


def test_a_measure_is_one_in_any_letter_case():
    text = (EXAMPLES / "gas-release.csv").read_text("utf-8")
    model = from_text(text.replace("Fatalities", "FATALITIES", 1), "m.csv")
    assert expected(model) == close({"FATALITIES": 8.30782e-05}) and et.risk(model).exceeded == 1
    apart = from_text(text.replace("Fatalities", "Fatalities (people)", 1), "m.csv")
    assert "are two measures" in notes(et.risk(apart))


def test_rows_of_one_name_that_differ_pass_no_limit():
    model = from_text("Sequence,A,Deaths\nS,x (0.5),1\nS,y (0.3),3\nT,z (0.2),5", "m.csv")
    with pytest.raises(et.InputError, match='"1; 3"'):
        et.risk(model, limits={"Deaths": 1.5})


def test_open_psa_consequences_carry_measures():
    def data(value):
        return f'<attributes><attribute name="dose" value="{value}"/></attributes>'

    paths = "".join(
        f'<path state="{s}"><collect-expression><float value="{p}"/></collect-expression>'
        f'<sequence name="{s}"/></path>'
        for s, p in zip("abc", (0.5, 0.3, 0.2), strict=True)
    )
    consequences = "".join(
        f'<define-consequence name="C{s}">{data(7) * (s == "b")}<initiating-event name="I"/>'
        f'<sequence name="{s}"/></define-consequence>'
        for s in "abc"
    )
    members = "".join(f'<consequence name="C{s}"/>' for s in "abc")
    model = from_text(
        f'<opsa-mef><define-initiating-event name="I" event-tree="T"/>{consequences}'
        f'<define-consequence-group name="G">{data(100)}{members}</define-consequence-group>'
        '<define-event-tree name="T"><define-functional-event name="F"/>'
        f'<define-sequence name="a">{data(1)}</define-sequence><define-sequence name="b"/>'
        f'<define-sequence name="c"/><initial-state><fork functional-event="F">{paths}</fork>'
        "</initial-state></define-event-tree></opsa-mef>"
    )
    assert expected(model) == close({"dose": 0.5 + 0.3 * 7 + 0.2 * 100})


def two_forks(first, second):
    ends = (
        et.end(end_state="fire", data={"deaths": n, "id": i}) for i, n in enumerate((first, second))
    )
    wind = et.fork(
        "wind", *(et.branch(s, e, probability=0.5) for s, e in zip("ns", ends, strict=True))
    )
    safe = et.branch("no", et.end(end_state="safe"), probability=0.75)
    root = et.fork("ignition", safe, et.branch("yes", wind, probability=0.25))
    return et.build_model(et.event_tree("t", root, frequency=2), end_states={"safe": "harmless"})


def test_reducing_keeps_the_measures(tmp_path):
    different, alike = two_forks(1, 9), two_forks(3, "3.0")
    assert et.count_paths(et.auto_reduce(different)) == 3
    with pytest.raises(et.InputError, match="end differently in deaths"):
        et.reduce(different, "ignition yes")
    for reduced in (et.auto_reduce(alike), et.reduce(alike, "ignition yes")):
        assert et.count_paths(reduced) == 2 and expected(reduced) == close({"deaths": 1.5})
    for name in ("m.xml", "m.yaml", "m.csv", "m.graphml"):
        et.write(different, tmp_path / name)
        assert expected(et.read(tmp_path / name)) == close({"deaths": 2.5})


def test_initiators_are_added_up_only_by_their_frequencies():
    def model(frequency):
        fork = et.fork("f", et.branch("on", et.end("s", end_state="fire"), probability=1))
        trees = et.event_tree("a", fork, frequency=2), et.event_tree("b", fork, frequency=frequency)
        return et.build_model(*trees, end_states={"fire": {"cost": 10}}, limits={"cost": 30})

    assert expected(model(3)) == close({"cost": 50}) and et.risk(model(3)).exceeded == 1
    assert expected(model(3), initiator="b") == close({"cost": 30})
    with pytest.raises(et.InputError, match="the argument initiator"):
        et.risk(model(None))
    assert expected(model(None), initiator="b") == close({"cost": 10})


def test_units_in_a_measure_are_converted():
    units = "crowd: {value: 2, unit: years}\n  toll: {value: 1e-3, unit: hours-1}"
    text = DEPOT.replace("crowd: lognormal(20, 2)", units).replace(": crowd}", ": crowd * toll}")
    assert expected(from_text(text, "m.yaml"))["fatalities"] == close(1e-4 + 1e-5 * 17.52)

"""`compare` finds causes that were planted, and offers none for differences that have none."""

import json
import math
import random
from dataclasses import replace
from itertools import product

import pytest

import etbridge as et

DATA = {"power": 0.013, "a": 0.11, "b": 0.07, "c": 0.23, "d": 0.031, "CCF-PUMPS": 0.004}
LOGIC = {
    "F": lambda e: e["power"] or e["a"] or e["CCF-PUMPS"],
    "G": lambda e: e["power"] or e["b"] or e["CCF-PUMPS"] or e["wear"],
    "H": lambda e: (e["c"] and e["a"]) or e["d"],
}
GATES = """
gates:
  F: power or a or "CCF-PUMPS"
  G: power or b or "CCF-PUMPS" or wear
  H: (c and a) or d
"""
FREQUENCIES = {"leak": 2.6, "fire": 0.04}
TOPS = {"leak": "FGH", "fire": "HG"}


def branches(tree, tops, name=""):
    if not tops:
        return {"sequence": f"{tree}-{name}", "end_state": "BAD" if name[-1] == "x" else "OK"}
    works, fails = (branches(tree, tops[1:], name + state) for state in "ox")
    return {"ask": f"ask-{tops[0]}", "fails": tops[0], "branches": {"works": works, "fails": fails}}


@pytest.fixture
def model(save):
    parts = {
        "format_version": 1,
        "mission_time": 1000,
        "basic_events": DATA | {"wear": {"rate": 1e-4}},
        "initiators": {n: {"tree": n, "frequency": f} for n, f in FREQUENCIES.items()},
        "trees": {name: {"root": branches(name, tops)} for name, tops in TOPS.items()},
    }
    lines = [f"{key}: {json.dumps(value)}" for key, value in parts.items()]
    return et.read(save("plant.yaml", "\n".join(lines) + GATES))


def enumerated(hours=1000, **changes):
    """Return the frequencies by brute force, with other values for events or initiators."""
    data = DATA | {"wear": -math.expm1(-1e-4 * hours)}
    data = {name: changes.get(name.replace("-", "_"), value) for name, value in data.items()}
    found = {}
    for states in product([False, True], repeat=len(data)):
        events = dict(zip(data, states, strict=True))
        weight = math.prod(p if events[name] else 1 - p for name, p in data.items())
        for tree, tops in TOPS.items():
            name = f"{tree}-" + "".join("x" if LOGIC[top](events) else "o" for top in tops)
            found[name] = found.get(name, 0) + weight * changes.get(tree, FREQUENCIES[tree])
    return found


def compared(model, values, digits=5, **options):
    printed = {name: float(f"{value:.{digits - 1}e}") for name, value in values.items()}
    return et.compare(model, printed, **{"measure": "frequency", "method": "exact"} | options)


def causes(result):
    rows = result.to_dict()["hypotheses"]
    return {(row["cause"], row["subject"]): row["value"] or 0 for row in rows}


CCF = {("common cause", None): 0}


@pytest.mark.parametrize(
    ("planted", "wanted"),
    [
        ({"leak": 1}, {("factor", "leak"): 1 / 2.6}),
        ({"leak": 1.3, "fire": 0.12}, {("factor", "leak"): 0.5, ("factor", "fire"): 3}),
        ({"hours": 24}, {("mission time", None): 24}),
        ({"hours": 8760}, {("mission time", None): 8760}),
        ({"CCF_PUMPS": 0}, CCF),
        ({"a": 0.17}, {("event", "a"): 0.17}),
        ({"d": 0}, {("event", "d"): 0}),
        ({"power": 0.0013}, {("event", "power"): 0.0013}),
        ({"CCF_PUMPS": 0, "leak": 1}, CCF | {("factor", "leak"): 1 / 2.6}),
        ({"CCF_PUMPS": 0, "hours": 72}, CCF | {("mission time", None): 72}),
        ({"CCF_PUMPS": 0, "a": 0.2}, CCF | {("event", "a"): 0.2}),
        ({"a": 0.2, "leak": 5.2}, {("event", "a"): 0.2, ("factor", "leak"): 2}),
        ({"hours": 48, "leak": 5.2}, {("mission time", None): 48, ("factor", "leak"): 2}),
    ],
)
def test_planted_causes_are_found(model, planted, wanted):
    result = compared(model, enumerated(**planted))
    assert {key: causes(result).get(key) for key in wanted} == pytest.approx(wanted, rel=1e-3)
    assert result.hypotheses.number.max() == len(wanted)
    rows = result.sequences
    assert list(rows.with_hypotheses) == pytest.approx(list(rows.theirs), rel=5e-5)
    assert 0 < result.hypotheses.accounts_for.max() <= result.unexplained
    plain = compared(model, enumerated(**planted), search_time=0)
    assert list(plain.sequences.verdict) == list(rows.verdict) and plain.hypotheses.empty


def test_events_that_the_values_cannot_tell_apart_are_alternatives(model):
    result = compared(model, enumerated(b=0.2))
    assert set(causes(result)) == {("event", "b"), ("event", "wear"), ("mission time", None)}
    assert causes(result)["event", "b"] == pytest.approx(0.2, rel=1e-3)
    result = compared(model, enumerated(power=0.05))
    assert set(causes(result)) == {("event", "power"), ("event", "CCF-PUMPS")}
    assert set(result.hypotheses.number) == {1}


def by_cut_sets(model, method, cutoff):
    rows = et.analyze(model, method=method, cutoff=cutoff).to_dict()["sequences"]
    return {row["name"]: row["frequency"] for row in rows}


@pytest.mark.parametrize(("theirs", "stated"), [(1e-3, 0), (1e-3, None), (1e-6, 1e-2)])
def test_another_cut_off(model, theirs, stated):
    values = by_cut_sets(model, "mcub", theirs)
    result = compared(model, values, cutoff=stated, method=None if stated is None else "mcub")
    ((cause, found),) = causes(result).items()
    assert cause == ("cut-off", None) and by_cut_sets(model, "mcub", found) == values


@pytest.mark.parametrize("method", ["mcub", "rare-event"])
def test_an_event_behind_an_approximation_that_is_not_stated(model, method):
    values = by_cut_sets(et.read(model.sources[0], data={"a": 0.04}), method, 0)
    result = compared(model, values, method=None)
    assert causes(result) == pytest.approx({("event", "a"): 0.04}, rel=1e-3)
    assert f"by the method {method}" in result.notes[-1].message


@pytest.mark.parametrize(("p", "said"), [(0.02, "independently"), (0.018, "independent share")])
def test_common_cause_groups_left_out(save, p, said):
    members = "".join(f'<basic-event name="{name}"/>' for name in "ab")
    text = f"""<opsa-mef><define-fault-tree name="f">
    <define-gate name="both"><and>{members}</and></define-gate>
    <define-CCF-group name="pumps" model="beta-factor"><members>{members}</members>
    <distribution><float value="0.02"/></distribution><factor><float value="0.1"/></factor>
    </define-CCF-group></define-fault-tree></opsa-mef>"""
    table = save("theirs.csv", f"name,probability\nboth,{p * p:.5e}\n")
    (row,) = et.compare(et.read(save("pumps.xml", text)), table).to_dict()["hypotheses"]
    assert said in row["hypothesis"] and row["accounts_for"] == 1


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.slow
def test_noise_has_no_cause(model, seed):
    rng, values = random.Random(seed), enumerated()
    spread = rng.choice([0.003, 0.03, 1])
    for name in rng.sample(sorted(values), rng.choice([1, 2, 5, len(values)])):
        values[name] *= math.exp(rng.choice([-1, 1]) * rng.uniform(0.5, 1.5) * spread)
    result = compared(model, values, rng.choice([4, 6]))
    assert result.unexplained and result.hypotheses.empty


def test_a_number_fitted_to_one_value_is_not_offered():
    model = et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.1, "b": 0.2})
    assert et.compare(model, {"top": 0.3456789}).hypotheses.empty
    tree = et.generate([et.component("pump", probability=0.1)])
    result = et.compare(tree, {"P0": 0.8765433, "P1": 0.1234567, "total": 1.0})
    assert result.unexplained == 2 and result.hypotheses.empty


def test_the_search_stops_at_its_deadline(model):
    result = compared(model, enumerated(a=0.2), search_time=1e-9)
    assert result.hypotheses.empty and "did not end in 1e-09 s" in result.notes[-1].message
    assert list(causes(compared(model, enumerated(leak=1), search_time=1e-9))) == [
        ("factor", "leak")
    ]
    with pytest.raises(et.InputError, match="search time"):
        compared(model, enumerated(), search_time=-1)


def test_both_causes_of_the_gas_cooled_reactor(corpus):
    folder = corpus / "mhtgr" / "mar-d"
    model = et.read(folder)
    # Two of its seven trees, for speed.
    kept = {name: each for name, each in model.initiators.items() if each.tree in ("LOHTL", "CRW")}
    trees = {each.tree: model.event_trees[each.tree] for each in kept.values()}
    result = et.compare(replace(model, initiators=kept, event_trees=trees), folder)
    assert causes(result) == pytest.approx(CCF | {("factor", "LOHTL"): 1 / 2.6})


def test_the_report_shows_hypotheses(model, save, tmp_path):
    lines = [f"{name},{value:.5e}" for name, value in enumerated(leak=1).items()]
    table = save("theirs.csv", "\n".join(["sequence,frequency", *lines]))
    et.report(model, tmp_path / "report.html", results=table, method="exact")
    assert "had the frequency 1, not 2.6" in (tmp_path / "report.html").read_text("utf-8")

"""Scenarios give what `set_values` and an analysis give, one by one."""

import io

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import etbridge as et
from etbridge.engine.compiler.compiled_model import CompiledModel
from tests.helpers import EXAMPLES, close, from_text, said, values, workbook
from tests.oracle import floats, random_models
from tests.test_bow_ties import TANK

PLANT = """format_version: 3
mission_time: 24
parameters:
  rate: {value: 0.001, unit: hours-1}
  beta: 0.1
  spark: 0.2
  killed: 4
components: {valve: {states: {open: rest, stuck: 0.05, shut: 0.01}}}
house_events: {winter: false}
basic_events: {fan: {rate: rate}, spare: 0}
common_cause: {pumps: {members: [east, west], probability: 0.02, model: beta-factor, factors: beta}}
gates: {COOLING: (east and west) or (fan and winter) or spare or valve = stuck}
initiators: {trip: {tree: trip, frequency: 0.5}}
trees:
  trip:
    root:
      ask: cooling
      fails: COOLING
      branches:
        works: {sequence: ok, data: {deaths: 0}}
        fails:
          ask: ignition
          branches:
            yes: {probability: spark, sequence: fire, data: {deaths: killed}}
            no: {probability: rest, sequence: smoke, data: {deaths: 0}}
"""
CHANGES = {
    "same": {},
    "winter": {"winter": True},
    "worn": {"winter": "true", "rate": "20 per year"},
    "spare": {"spare": 0.3, "beta": 0.5},
    "stuck": {"valve": "stuck", "spark": 0},
    "often": {"trip": "1 in 10 years", "killed": 9, "fan": 1, "winter": 1},
}


def found(result, key="value"):
    return {(row["name"], row["target"]): row[key] for row in result.to_dict()["scenarios"]}


@pytest.fixture
def compilations(monkeypatch):
    made, init = [], CompiledModel.__init__
    monkeypatch.setattr(CompiledModel, "__init__", lambda *a, **k: made.append(1) or init(*a, **k))
    return made


@settings(max_examples=max(settings().max_examples // 3, 1))
@given(random_models(), st.data())
def test_scenarios_equal_enumeration(drawn, draws):
    events = st.dictionaries(st.sampled_from(sorted(drawn.events)), st.booleans(), max_size=3)
    scenarios = {f"s{n}": draws.draw(events) for n in range(3)}
    targets = [f"sequence:{name}" for name in drawn.sequences()]
    result = found(et.what_if(drawn.model(), scenarios, targets))
    for name, forced in scenarios.items():
        own = {target: value for (each, target), value in result.items() if each == name}
        assert own == close(floats(drawn.sequences(**forced)), 1e-10)


def test_every_kind_of_input_takes_one_compilation(compilations):
    model = from_text(PLANT, "plant.yaml")
    result = et.what_if(model, CHANGES, ["fire", "deaths"])
    assert len(compilations) == 1
    assert set(result.scenarios.measure) == {"frequency", "expected value per year"}
    for name, changes in CHANGES.items():
        changed = et.set_values(model, changes)
        assert found(result)[name, "fire"] == close(values(changed, key="frequency")["fire"])
        assert found(result)[name, "deaths"] == close(et.risk(changed).measures.expected[0])
    assert found(result, "ratio")["same", "fire"] == 1


def test_verdicts_equal_those_of_risk():
    model = from_text(PLANT, "plant.yaml")
    bounds = {"limits": {"fire": 0.01}, "criteria": {"deaths": "0.03 / N"}}
    result = et.what_if(model, CHANGES, "fire", **bounds)
    for name, changes in CHANGES.items():
        rows = result.scenarios[result.scenarios.name == name]
        expected = et.risk(et.set_values(model, changes), **bounds).limits
        assert rows.verdict.tolist() == expected.verdict.tolist()
        assert rows.value.tolist() == close(expected.value.tolist())
    assert 0 < result.exceeded < len(result.scenarios)


@pytest.mark.parametrize(
    "changes", [{"spill": 2}, {"delivery": "8 per year", "power": 0.5}, {"leak": 0}, {"float": 1}]
)
def test_the_causes_of_an_initiator(changes):
    model = from_text(TANK, "tank.yaml")
    result = et.what_if(model, {"new": changes}, "escapes")
    expected = values(et.set_values(model, changes), key="frequency")["escapes"]
    assert found(result) == close({("new", "escapes"): expected})


def test_scenarios_that_change_the_logic_are_compiled_by_themselves():
    branch = "{probability: spark, sequence: fire,"
    text = PLANT.replace(branch, f"{branch} do: [{{if: killed > 5, then: [{{factor: 0.5}}]}}],")
    model = from_text(text, "plant.yaml")
    ratios = found(et.what_if(model, {"a": {"killed": 5}, "b": {"killed": 6}}, "fire"), "ratio")
    assert ratios == close({("a", "fire"): 1, ("b", "fire"): 0.5})


def test_a_fork_that_no_longer_sums_to_one_leaves_its_limit_undecided():
    model = from_text(PLANT.replace("probability: rest, s", "probability: 0.8, s"), "plant.yaml")
    result = et.what_if(model, {"a": {"spark": 0.1}, "b": {}}, "fire", limits={"fire": 1})
    assert result.scenarios.verdict.tolist() == ["undecided", "met"]
    assert 'scenario "a": the probabilities at "ignition"' in said(result)


@pytest.mark.parametrize("name", ["power-grid", "meshed-grid"])
def test_grid_indices(name):
    model = et.read(EXAMPLES / f"{name}.yaml")
    changes = {next(iter(model.components)): 0.25}
    expected = et.analyze(et.set_values(model, changes)).indices["SAIFI"]
    assert et.what_if(model, {"a": changes}, "SAIFI").scenarios.value[0] == close(expected, 1e-9)


def test_tables_as_people_keep_them(save):
    model = from_text(PLANT, "plant.yaml")
    expected = found(et.what_if(model, {"a": {"spare": 0.5}, "b": {"winter": True}}, "fire"))
    frame = pd.DataFrame({"spare": [0.5, None], "winter": [None, True]}, index=["a", "b"])
    rows = [["Design", "spare (%)", "winter"], ["a", 50, None], ["b", None, True]]
    for table in (
        frame,
        frame.rename_axis("Case").reset_index(),
        save("de.csv", "Options for 2030\nName;spare;winter;Comment\na;0,5;;new\nb;-;ja;\n"),
        save("bare.csv", ",spare,winter\na,0.5,\nb,,true\nTotal,0.5,\n"),
        io.BytesIO(workbook(rows)),
    ):
        assert found(et.what_if(model, table, "fire")) == expected


@pytest.mark.parametrize(
    "text, message",
    [
        ("Scenario,spar\na,0.1", r's.csv:1: cannot set "spar".*did you mean'),
        ("Scenario,spare\na,0.1\nb,2", 's.csv:3: scenario "b": .*outside 0 to 1'),
        ("Scenario,spark\na,1.5", 's.csv:2: scenario "a": .*outside 0 to 1'),
        ("Scenario,killed\na,-1", 's.csv:2: scenario "a": .*negative'),
        ("Scenario,spare\na,often", 's.csv:2: scenario "a": .*not "often"'),
        ("Scenario,spare\na,0.1\na,0.2", 's.csv:3: two scenarios are called "a"'),
        ("Scenario,spare,spare\na,0.1,0.2", "two columns"),
        ("vlave,spare\nstuck,0.1", r'cannot set "vlave"'),
        ("Scenario,spare\na,+10%", "looks like a change"),
        ("Scenario,spare", "no scenarios"),
    ],
)
def test_faulty_tables(save, text, message):
    with pytest.raises(et.InputError, match=message):
        et.what_if(from_text(PLANT, "plant.yaml"), save("s.csv", text), "deaths")

"""Other values by name, and what `diff` says that they do."""

import json

import pytest

import etbridge as et
from tests.helpers import EXAMPLES, close, from_text, through, values

TEXT = """
format_version: 2
parameters: {p: 0.2, leak: 0.3}
basic_events: {a: 0.1, b: {probability: p}}
house_events: {bypass: false}
initiators: {leak: {tree: t, frequency: 2}}
trees:
  t:
    root:
      ask: guard
      fails: bypass or (a and b)
      branches:
        works: {sequence: held, end_state: safe}
        fails: {sequence: lost, end_state: fire, data: {cost: 100 * leak}}
end_states: {safe: harmless}
"""


@pytest.mark.parametrize(
    ("values", "frequency", "cost"),
    [
        ({"a": 0.5}, 0.2, 30),
        ({"a": True}, 0.4, 30),
        ({"p": "0.5"}, 0.1, 30),
        ({"bypass": "TRUE"}, 2, 30),
        ({"initiator:leak": 5}, 0.1, 30),
        ({"parameter:leak": 0.5}, 0.04, 50),
    ],
)
def test_each_kind_and_its_effects(values, frequency, cost):
    model = from_text(TEXT, "m.yaml")
    result = et.diff(model, et.set_values(model, values))
    rows = result.effects.set_index("name")
    assert list(rows.loc["fire", ["first", "second"]]) == close([0.04, frequency])
    assert list(rows.loc["cost", ["first", "second"]]) == close([1.2, frequency * cost])
    assert sum(" is set to " in note.message for note in result.notes) == 1


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"c": 1}, "matches nothing"),
        ({"leak": 1}, "ambiguous"),
        ({"bypass": 0.5}, "true or false"),
        ({"a": "often"}, "a number"),
        ({"p": float("nan")}, "a number"),
        ({"a": 2}, "0 to 1"),
        ({"guard[stuck]": 0.1}, 'no state "stuck"'),
        ({"a": 0.1, "event:a": 0.2}, "twice"),
    ],
)
def test_refusals(values, cause):
    with pytest.raises(et.InputError, match=cause):
        et.set_values(from_text(TEXT, "m.yaml"), values)


def test_a_component_of_a_tree():
    tree = et.generate([et.component("pump", probability=0.1)])
    for value, expected in ((0.25, [0.75, 0.25]), ("down", [0, 1])):
        result = et.analyze(et.set_values(tree, {"pump": value}))
        assert list(result.sequences.probability) == expected


def test_effects_without_numbers():
    text = """<opsa-mef><define-fault-tree name="f"><define-gate name="top">
    <basic-event name="a"/></define-gate><define-basic-event name="a"/>
    </define-fault-tree></opsa-mef>"""
    bare = from_text(text, "m.xml")
    result = et.diff(bare, et.set_values(bare, {"a": 0.5}))
    (row,) = result.to_dict()["effects"]
    assert (row["first"], row["second"]) == (None, 0.5)
    assert any("lack results of the first" in note.message for note in result.notes)


def test_one_file_against_its_changed_self(cli):
    file = EXAMPLES / "reactor-cooling.yaml"
    run = cli("diff", file, "--set", "cooling-lost=0.1", "--format", "json")
    assert run.status == 1
    assert [row["ratio"] for row in json.loads(run.out)["effects"]] == close([0.5] * 5)
    assert cli("diff", file).status == cli("validate", file, "--set", "nothing=1").status == 2


@pytest.mark.parametrize("value", [True, False])
@pytest.mark.parametrize("method", ["exact", "mcub"])
def test_a_gate_is_set_as_a_house_event_would_be(value, method):
    events = {"a": 0.1, "b": 0.2, "c": 0.3}
    gates = {"top": "(train and c) or (a and b)"}
    changed = et.set_values(
        et.build_model(gates=gates | {"train": "a or b"}, basic_events=events), {"train": value}
    )
    expected = 1 - 0.7 * 0.98 if value else 0.02
    for model in (changed, through(changed, "m.xml"), through(changed, "m.yaml")):
        assert values(model, "top_events", method=method) == close({"top": expected})


def test_a_gate_takes_no_number_and_a_frequency_no_truth():
    text = "format_version: 3\nbasic_events: {f: {frequency: 2}, a: 0.1}\ngates: {top: f and g, g: a}\n"
    model = from_text(text, "m.yaml")
    with pytest.raises(et.InputError, match="true or false"):
        et.set_values(model, {"g": 0.5})
    with pytest.raises(et.InputError, match="is a frequency"):
        et.set_values(model, {"top": True})


@pytest.mark.parametrize("formula", ["a or missing", "a or top"])
def test_a_gate_of_a_faulty_model_gets_the_models_error(formula):
    text = f"format_version: 3\nbasic_events: {{a: 0.1}}\ngates: {{top: a and g, g: {formula}}}\n"
    with pytest.raises(et.InputError, match=r"missing|cycle|itself"):
        from_text(text, "m.yaml", set={"g": True})


def test_scenarios_tell_a_basic_event_from_the_functional_event_of_its_name(save):
    text = """format_version: 3
basic_events: {pump: 0.1, power: 0.2}
trees: {t: {root: {ask: pump, fails: pump or power, branches: {works: ok, fails: bad}}}}
"""
    for rows, expected in (("a,0.5\n", [0.6]), ("a,0.5\nb,works\nc,false\n", [0.6, 0, 0.2])):
        table = et.what_if(
            from_text(text, "m.yaml"), save("s.csv", f"Scenario,pump\n{rows}"), "bad"
        )
        assert table.scenarios.value.tolist() == close(expected)

"""Other values by name, and what `diff` says that they do."""

import json

import pytest

import etbridge as et
from tests.helpers import EXAMPLES, close, from_text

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

"""Reading models from YAML."""

import math

import pytest

import etbridge as et
from tests.helpers import close, from_text, values


def yaml(text):
    return from_text("format_version: 1\n" + text, "model.yaml")


def test_words_stay_words_and_exponents_are_numbers():
    model = yaml("""
components:
  no: {states: {yes: rest, no: 1e-5, on: 2E-5, off: 3.0D-5, 01: 0}}
trees:
  on: {generate: [no], partitions: {off: no = off}}
""")
    assert model.components["no"].states == ("yes", "no", "on", "off", "01")
    assert values(model, "partitions") == close({"off": 3e-5})


def test_the_example_with_a_shared_support_system(reactor):
    power = 1 - math.exp(-2e-6 * 24) * (1 - 0.02 * 0.04)
    pump = 1 - 0.997 * math.exp(-1e-4 * 24)
    quench = 1 - 0.995 * (1 - 3 * 1e-4 * 0.99 - 1e-6)
    runaway = power + (1 - power) * pump**2 * quench
    assert values(reactor, "end_states", "frequency")["burst"] == close(0.2 * runaway * 1e-3, 1e-11)


def test_subtrees_anchors_rules_and_automatic_reduction():
    model = yaml("""
components: {A: &same {probability: 0.1}, B: {<<: *same, label: second}, C: 0.3}
house_events: {summer: yes}
basic_events: {dry: {rate: 0.5, repair_time: 2}}
trees:
  generated:
    generate: [A, B, C]
    reduce: [{when: {A: down}, irrelevant: later}]
    partitions: {bad: {paths: [2-4]}}
    auto_reduce: true
  written:
    subtrees:
      fire: {ask: spreads, fails: summer and dry, branches: {no: small, yes: large}}
    root: {ask: A, branches: {up: {subtree: fire}, down: {subtree: fire}}}
""")
    assert et.count_paths(model, tree="generated") == 3
    assert values(model, "partitions") == close({"bad": 0.19})
    assert values(model)["large"] == close(0.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("component:\n  A: 0.1", r':2: unknown key "component" \(did you mean "components"'),
        ("components:\n  A:\n    rat: 3", r':4: unknown key "rat" \(did you mean "rate"'),
        ("components:\n  A: 0.1\n  A: 0.2", ':4: "A" is defined twice'),
        ("components:\n  A: {rate: 0,5}", ':3: unknown key "5"'),
        ("components:\n  A: 0,5", ":3: cannot read '0,5'"),
        ("components:\n\tA: 0.1", ":3: not valid YAML.*tabs"),
        ("basic_events:\n  a: 1.5", ":3: .* outside 0 to 1"),
        ("basic_events:\n  a: __import__('os')", ":3: .*no function"),
        ("basic_events:\n  a: !!python/object/apply:os.getcwd []", ":3: the tag"),
        ("basic_events:\n  a: 1 / 0", ":3: .*not a finite number"),
        ("gates:\n  g: a and", ":3: cannot read 'a and'"),
        (
            "basic_events: {pump: 0.1}\ngates:\n  g: pmup",
            ':4: gate "g" uses event "pmup".*did you mean "pump"',
        ),
        ("gates:\n  g: h\n  h: g", ":3: .*g -> h -> g"),
        (
            "components: {A: 0.1}\ntrees:\n  t:\n    generate: [A]\n    reduce:\n    - {when: A down, paths: 0}",
            ":7: .*foreign",
        ),
        (
            "trees:\n  t:\n    subtrees: {s: {ask: F, branches: {a: {subtree: s}}}}\n    root: {subtree: s}",
            ":4: .*itself",
        ),
        (
            "trees:\n  t:\n    root: {ask: F, branches: {a: {probability: 2}}}",
            ":4: .*outside 0 to 1",
        ),
        ("time_unit: days", ":2: the unit of time"),
        ("gates: " + "[" * 6000, "nest"),
    ],
)
def test_faults_have_their_line(text, message):
    with pytest.raises(et.InputError, match=message):
        yaml(text)


@pytest.mark.parametrize(
    ("text", "message"), [("name: x", "must start with"), ("format_version: 4\nnew: 1", "newer")]
)
def test_the_format_version_is_required(text, message):
    with pytest.raises(et.InputError, match=message):
        from_text(text, "model.yaml")


def test_yaml_trees_can_use_open_psa_fault_trees(save):
    tree = "format_version: 1\ntrees: {t: {root: {ask: F, fails: top, branches: {ok: fine, lost: bad}}}}"
    logic = """<opsa-mef><define-fault-tree name="f"><define-gate name="top"><event name="a"/></define-gate>
    <define-basic-event name="a"><float value="0.25"/></define-basic-event></define-fault-tree></opsa-mef>"""
    assert values(et.read(save("a.yaml", tree), save("b.xml", logic))) == {
        "fine": 0.75,
        "bad": 0.25,
    }

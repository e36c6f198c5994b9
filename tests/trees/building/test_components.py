"""A component's units and the order of its states."""

import math

import pytest

import etbridge as et
from tests.helpers import close, from_text, through, values, warned


def one(component, header="", parameters="{}", tree="generate: [A]"):
    text = (
        f"format_version: 1\n{header}\nparameters: {parameters}\ncomponents: {{A: {component}}}\n"
    )
    return from_text(f"{text}trees:\n  t:\n    {tree}\n", "m.yaml")


@pytest.mark.parametrize("rate", ["l", "alias", '"lognormal(l, 3)"', '"2 * unit(l, hours-1) / 2"'])
def test_a_rate_keeps_its_unit(rate):
    model = one(f"{{rate: {rate}}}", parameters="{l: {value: 2, unit: years-1}, alias: l}")
    assert values(model)["P1"] == close(-math.expm1(-2)) and not model.notes


def test_a_repair_time_keeps_its_unit():
    model = one("{rate: 2, repair_time: r}", "time_unit: years", "{r: {value: 24, unit: hours}}")
    assert values(model)["P1"] == close(2 / 367)


def test_frequencies_are_per_year():
    header = "initiators: {a: {tree: t, frequency: x}, b: {tree: t, frequency: y}}"
    parameters = "{x: {value: 1e-4, unit: hours-1}, y: {value: 0.876, unit: years-1}}"
    found = et.analyze(one("{probability: 0.5}", header, parameters)).sequences.frequency
    assert list(found) == close([0.438] * 4)


def test_parts_in_hours_and_in_years_are_not_joined():
    years = et.generate([et.component("A", rate=0.1)], name="a", time_unit="years")
    hours = et.generate([et.component("B", rate=1e-5)], name="b")
    for options in ({}, {"time_unit": "years"}, {"time_unit": "hours"}):
        with pytest.raises(et.InputError, match="in hours, and one in years"):
            et.build_model(years, hours, **options)
    timeless = et.generate([et.component("B", probability=0.1)], name="b")
    assert et.build_model(years, timeless).time_unit == "years"


def test_a_failure_that_is_listed_first(save):
    tree = "root: {ask: F, fails: A down, branches: {fails: x, works: y}}"
    assert values(one("{probability: 0.1}", tree=tree)) == close({"x": 0.1, "y": 0.9})
    assert values(one("{states: {down: 0.1, up: 0.9}}"), method="mcub")["P0"] == close(0.1)
    path = save(
        "t.csv",
        "Sequence,A\nbad,fails\ngood,works\n\nEvent,State,Probability\nA,fails,0.1\nA,works,0.9",
    )
    assert values(et.read(path), method="mcub")["bad"] == close(0.1)
    assert values(et.read(path, data={"A": 0.2}))["bad"] == close(0.2)


@pytest.mark.parametrize("name", ["m.yaml", "m.xml", "m.csv", "m.xlsx", "m.graphml", "m.bif"])
def test_the_author_names_the_occurrence(name):
    valve = et.component("valve", {"sticks": 0.1, "moves": 0.9}, occurs="sticks")
    model = through(et.generate([valve]), name)
    assert values(et.set_values(model, {"valve": 0.2}))["P0"] == close(0.2)
    assert values(model, method="mcub")["P0"] == close(0.1)


def test_the_note_names_the_state_that_a_number_sets():
    for states, said in (
        ({"yes": 0.1, "no": 0.9}, 'as the probability of "yes"'),
        ({"left": 0.1, "right": 0.9}, 'as the probability of "right", its last state'),
    ):
        assert warned(et.set_values(et.generate([et.component("A", states)]), {"A": 0.2})).endswith(
            said
        )
    with pytest.raises(et.InputError, match="one of just two states"):
        et.component("A", {"left": 0.1, "right": 0.9}, occurs="up")


@pytest.mark.parametrize(
    ("heading", "yes"), [("Probability", 0.2), ("PFD", 0.8), ("Reliability", 0.2)]
)
def test_data_for_a_question_that_asks_for_a_success(heading, yes, save):
    tree = save("t.csv", "Sequence,Alarm works (0.9)\ngood,Y\nbad,N")
    model = et.read(tree, data=save("d.csv", f"Event,{heading}\nAlarm works,0.2"))
    assert values(model)["good"] == close(yes)

"""The words of a component's states decide what a number, a symbol or an export stands for."""

import pytest

import etbridge as et
from tests.helpers import close, values

pytestmark = pytest.mark.parametrize("step", [1, -1])


def tree(name, shares, step, **options):
    branches = (et.branch(state, state) for state in shares)
    component = et.component(name, dict([*shares.items()][::step]), **options)
    return et.build_model(
        et.event_tree("t", et.fork(name, *branches), frequency=1), components=[component]
    )


@pytest.mark.parametrize(
    ("name", "states", "occurs", "failure"),
    [
        ("Alarm works", ("works", "fails"), "works", "fails"),
        ("Alarm works", ("yes", "no"), "yes", "no"),
        ("ESD", ("yes", "no"), None, "no"),
        ("Pump fails", ("yes", "no"), None, "yes"),
        ("Ignition", ("yes", "no"), None, "yes"),
    ],
)
@pytest.mark.parametrize("column", ["PFD\n{},0.02", "Availability\n{},0.98"])
def test_a_pfd_is_that_of_the_failure(name, states, occurs, failure, column, step, save):
    model = tree(name, dict.fromkeys(states, 0.5), step, occurs=occurs)
    et.write(model, path := save("m.yaml", ""))
    data = save("d.csv", "Name," + column.format(name))
    assert values(et.read(path, data=data))[failure] == close(0.02)


@pytest.mark.parametrize(
    "states", [("ignited", "not ignited"), ("fails to open", "opens"), ("stuck", "operates")]
)
def test_plain_words_tell_the_occurrence(states, step):
    model = et.set_values(tree("V", dict.fromkeys(states, 0.5), step), {"V": 0.2})
    assert values(model)[states[0]] == close(0.2)


@pytest.mark.parametrize("name", ["Alarm works", "ESD"])
def test_an_export_keeps_the_accident_in_the_cut_sets(name, step, tmp_path):
    model = tree(name, {"yes": 0.95, "no": 0.05}, step)
    et.write(model, tmp_path / "m.ftp")
    assert values(et.read(tmp_path / "m.ftp"), method="mcub")["no"] == close(0.05)


def test_a_symbol_is_the_probability_of_the_failure(step):
    found = et.formula(tree("I", {"yes": 0.1, "no": 0.9}, step), "yes")
    assert found.symbols.values.tolist()[0] == ["p_I", 0.1, 'component "I" yes']


@pytest.mark.parametrize("word", [True, "true", "Y"])
def test_a_query_takes_any_word_for_yes(word, step):
    model = tree("I", {"yes": 0.1, "no": 0.9}, step)
    assert str(et.query(model, given={"I": word})) == str(et.query(model, given={"I": "yes"}))


def test_set_and_data_find_a_name_in_another_spelling(step, tmp_path):
    et.write(tree("Pump A", {"works": 0.5, "fails": 0.5}, step), path := tmp_path / "m.yaml")
    for how in ("set", "data"):
        assert values(et.read(path, **{how: {"pump_a": 0.2}}))["fails"] == close(0.2)


def test_a_heading_may_name_the_state(step, save):
    et.write(tree("Ignition", {"yes": 0.5, "no": 0.5}, step), path := save("m.yaml", ""))
    data = save("d.csv", "Event,P(no)\nIgnition,0.99")
    assert values(et.read(path, data=data))["no"] == close(0.99)

"""A model that is written as YAML reads back as the same model."""

import random
import tempfile
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

import etbridge as et
from etbridge.formats.writing import render
from etbridge.model import elements as el
from etbridge.model.model import Model
from tests import oracle_combined
from tests.helpers import ROOT, close, from_text, through, values
from tests.oracle import floats, random_models

PLANT = """\
format_version: 1
name: plant
mission_time: 720
time_unit: hours

parameters:
  wear: lognormal(1e-5, 3)
  trips: {value: 2, unit: years-1}

components:
  pump: {rate: wear, repair_time: 24, label: 'Main pump, east'}
  spare: {probability: 0.02, not_in_use: 0.1}
  valve: {states: {open: rest, stuck: 0.30000000000000004}}

basic_events:
  relay: {rate: 2e-6}
  sensor: 0.001

gates:
  TRIP: sensor or relay

initiators:
  upset: {tree: response, frequency: trips}

trees:
  supply:
    generate: [pump, spare, valve]
    partitions:
      dry: {paths: [1, 6-11], customers: 40}
      idle: spare = "not in use"
  response:
    root:
      ask: trip
      fails: TRIP
      branches:
        works: {subtree: ask-operator}
        fails:
          ask: alarm
          branches:
            yes: {probability: rest, subtree: ask-operator}
            no: {probability: 0.25, sequence: blind}
    subtrees:
      ask-operator:
        ask: operator
        branches:
          yes: {probability: 0.9, sequence: late, end_state: safe}
          no: {probability: 0.1, transfer: supply}
"""


def again(model):
    return through(model, "model.yaml")


def test_a_file_in_the_short_forms_is_written_as_it_was():
    assert render(from_text(PLANT, "model.yaml"), "yaml").decode() == PLANT


def test_the_saved_file_of_version_2_opens_and_is_written_alike():
    model = et.read(ROOT / "tests" / "saved" / "2" / "station.yaml")
    both = 0.1 * 0.01 + (1 - 0.1 * 0.01) * (0.9 * 0.01) ** 2
    assert values(model, key="frequency") == close({"dry": 2.25 * (1 - both), "wet": 2.25 * both})
    assert [end.attribute("fatalities") for end in model.event_trees["flood"].ends()] == [
        "0",
        "0.3",
    ]
    assert render(model, "yaml").startswith(b"format_version: 2\n")
    assert again(model) == model


def test_the_examples(grid, reactor):
    assert again(grid) == grid
    assert again(reactor) == reactor


@given(random_models())
def test_random_models(case):
    model = case.model()
    back = again(model)
    assert values(back) == close(floats(case.sequences()), 1e-9)
    assert et.diff(model, back).equivalent
    assert render(back, "yaml") == render(model, "yaml")


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.slow
def test_instructions_phases_substitutions_and_common_causes(seed):
    model = oracle_combined.RandomModel(seed).model()
    with pytest.raises(et.InputError, match="cannot hold a consequence"):
        again(model)
    fed = {
        n for n, i in model.initiators.items() if getattr(i.frequency, "kind", "event") != "event"
    }
    initiators = {
        n: replace(i, frequency=0.5) if n in fed else i for n, i in model.initiators.items()
    }
    model = replace(model, initiators=initiators, consequences={}, consequence_groups={})
    back = again(model)
    for method in ("exact", "mcub"):
        first, second = (et.analyze(m, method=method).sequences for m in (model, back))
        assert list(second.frequency) == close(list(first.frequency))


@given(st.integers(0, 10**6))
def test_reduced_trees(seed):
    rng = random.Random(seed)
    parts = [
        et.component(f"C{i}", probability=rng.random(), not_in_use=rng.choice([None, None, 0.25]))
        for i in range(rng.randint(2, 5))
    ]
    tree = et.partition(et.generate(parts), "lost", when="C0 down or C1 down")
    for _ in range(3):
        when = {c.name: rng.choice(c.states) for c in rng.sample(parts, rng.randint(1, 2))}
        try:
            tree = et.reduce(tree, when, irrelevant=rng.choice([None, None, "later"]))
        except et.InputError:
            continue
    model = et.build_model(et.partition(tree, "first", paths=[0]))
    assert again(model) == model


AWKWARD = [
    "null",
    "~",
    "<<",
    " a ",
    "rest",
    "no",
    "1e3",
    "a: b",
    "- x",
    "#",
    "'\"",
    "a\nb",
    "\x85",
    "\0",
    "branches",
    "😀",
    "x " * 600,
]


@given(st.sampled_from(AWKWARD) | st.text(min_size=1), st.sampled_from(AWKWARD) | st.text())
def test_any_name_or_label(name, label):
    check_names(name, label)


@pytest.mark.parametrize("name", AWKWARD, ids=range(len(AWKWARD)))
def test_awkward_names(name):
    check_names(name, name)


def check_names(name, label):
    quoted = '"' + name.replace('"', '""') + '"'
    ways = (
        et.branch(name, et.end(name, end_state=name, label=label), formula=quoted),
        et.branch(name + "2", name + "2", formula=f"not {quoted}"),
    )
    tree = et.partition(
        et.event_tree(name, et.fork(name, *ways), frequency=1), name, sequences=name
    )
    model = et.build_model(tree, basic_events={name: 0.5}, name=name)
    model = replace(
        model, label=label, attributes=(el.Attribute(name, label), el.Attribute(name, "", "int"))
    )
    assert again(model) == model


def test_a_deep_tree_is_cut_into_subtrees():
    node = et.end("last")
    for level in range(1000):
        node = et.fork(
            f"F{level}",
            et.branch("on", node, probability=0.5),
            et.branch("off", "out", probability="rest"),
        )
    model = et.build_model(et.event_tree("deep", node))
    assert again(model) == model


def test_a_parameter_named_rest_is_renamed():
    ways = et.branch("a", "A", probability='"rest"'), et.branch("b", "B", probability=0.5)
    model = et.build_model(et.event_tree("t", et.fork("F", *ways)), parameters={"rest": 0.25})
    assert values(again(model)) == {"A": 0.25, "B": 0.5}


def test_an_event_without_a_probability_and_an_initiator_without_a_tree():
    model = Model(events={"a": el.BasicEvent("a", None)}, initiators={"i": el.Initiator("i", None)})
    assert again(model) == model


def test_a_containers_process_flag_goes_to_its_gates():
    model = from_text(PLANT, "model.yaml")
    flag = el.Attribute(el.SUCCESS, "logic")
    model = replace(
        model,
        containers={"FT": el.Container("FT", attributes=(flag,))},
        events=model.events | {"TRIP": replace(model.events["TRIP"], scope=("FT",))},
    )
    with tempfile.TemporaryDirectory() as folder:
        (remark,) = et.write(model, Path(folder, "model.yaml"))
    assert "not carried: the grouping into the fault trees FT" in remark.message
    assert again(model).events["TRIP"].attributes == (flag,)


@pytest.mark.parametrize(
    "name",
    [
        "mhtgr/open-psa/CRW.xml",
        "pwr/saphsolve/ISL-RHR-HL-1.JSInp",
        "literature/et_tank.xml",
        "scram/block-instruction/block_instruction.xml",
    ],
)
def test_the_corpus(corpus, name):
    model = et.read(corpus / name)
    back = again(model)
    assert et.diff(model, back).equivalent
    rough = {"method": "mcub", "cutoff": 1e-8}
    assert values(back, **rough) == close(values(model, **rough))
    assert back.attributes == model.attributes

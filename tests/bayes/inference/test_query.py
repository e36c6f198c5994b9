"""Posteriors, explanations and interventions."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import etbridge as et
from etbridge.bayes.network.net import to_pgmpy
from tests.helpers import GRID, close, values
from tests.networks import joint_of, random_net
from tests.oracle import random_models


@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 10**6), st.sampled_from(["pgmpy", "bdd"]))
def test_queries_on_networks_equal_brute_force(seed, engine):
    net = random_net(seed)
    cases = [(case, w) for case, w in joint_of(net) if (case["V4"], case["V2"]) == ("x", "y")]
    total = sum(weight for _, weight in cases)

    def ask():
        return et.query(
            to_pgmpy(net), ["V0", "V4"], {"V4": "x", "V2": "y"}, engine=engine, explain=True
        )

    if not total:
        with pytest.raises(et.InputError, match=r"impossible: V[24]"):
            ask()
        return
    result = ask()
    assert (result.engine, result.evidence_probability) == (engine, close(total))
    assert result.posteriors["V0"] == close(
        {s: sum(w for c, w in cases if c["V0"] == s) / total for s in net.variables["V0"].states}
    )
    assert result.posteriors["V4"]["x"] == 1
    assert result.explanation_probability == close(max(weight for _, weight in cases) / total)


@given(
    random_models(styles=("linked", "partial", "factors", "mixed")),
    st.sampled_from(["pgmpy", "bdd"]),
)
def test_queries_on_models_equal_brute_force(drawn, engine):
    model, name = drawn.model(), drawn.names[-1]
    total = drawn.sequences(lambda case: case["g0"])[name]
    if not total:
        with pytest.raises(et.InputError, match="impossible"):
            et.query(model, "e0", {name: True, "g0": True}, engine=engine)
        return
    result = et.query(model, "e0", {name: True, "g0": True}, engine=engine, explain=True)
    assert (result.engine, result.evidence_probability) == (engine, close(float(total)))
    both = drawn.sequences(lambda case: case["g0"] and case["e0"])[name]
    assert result.posteriors["e0"] == close(
        {"false": float(1 - both / total), "true": float(both / total)}, 1e-9
    )
    assert 0 < result.explanation_probability <= 1
    forced = et.query(model, name, do={"e1": True}, engine=engine)
    assert forced.posteriors[name]["true"] == close(float(drawn.sequences(e1=1)[name]), 1e-9)


@given(random_models(styles=("linked",)))
def test_the_explanation_is_the_most_probable_case(drawn):
    cases = [(weight, case) for case, weight in drawn.cases() if weight and case["g0"]]
    if cases:
        failed = set(
            et.query(drawn.model(), "g0", {"g0": True}, explain=True, engine="bdd").explanation.name
        )
        fitting = [w for w, case in cases if all(case[name] for name in failed)]
        assert float(max(fitting)) == close(float(max(weight for weight, _ in cases)))


def test_the_explanation_of_a_tree_of_probabilities_is_its_likeliest_path():
    even = et.fork(
        "B", et.branch("x", "bad", probability=0.5), et.branch("y", "fine", probability=0.5)
    )
    tree = et.event_tree(
        "t",
        et.fork("A", et.branch("x", even, probability=0.6), et.branch("y", "bad", probability=0.4)),
    )
    result = et.query(tree, "A", {"bad": True}, explain=True)
    assert result.to_dict()["explanation"] == [{"name": "A", "state": "y", "probability": 0.4}]
    assert result.explanation_probability == close(0.4 / 0.7)


def test_forcing_differs_from_observing(reactor, grid):
    seen = et.query(reactor, "POWER", {"cooler": "fails"}).posteriors["POWER"]["true"]
    forced = et.query(reactor, ["POWER", "quenched"], do={"cooler": "fails"}).posteriors
    assert seen > 0.9 and forced["POWER"]["true"] == close(
        values(reactor, "top_events", gates=["POWER"])["POWER"]
    )
    assert forced["quenched"]["true"] > 0.99
    assert et.query(grid, "A", do={"M1": "up"}).posteriors["A"]["true"] == 0
    assert et.query(grid).posteriors["B"]["true"] == close(GRID["B"])


def test_many_rare_observations_do_not_underflow():
    events = {f"e{i}": 1e-10 for i in range(60)} | {"x": 0.25}
    model = et.build_model(gates={"top": "e0 and x"}, basic_events=events)
    result = et.query(model, "top", {f"e{i}": True for i in range(60)})
    assert result.engine == "bdd" and result.posteriors["top"]["true"] == close(0.25)
    assert "10^-600" in str(result.notes[-1])


def test_mistakes_are_named(grid):
    with pytest.raises(et.InputError, match=r"impossible: M1=up and A=true has"):
        et.query(grid, "B", {"L1": "up", "M1": "up", "A": True})
    with pytest.raises(et.InputError, match='did you mean "M1"'):
        et.query(grid, "m1")
    with pytest.raises(et.InputError, match="its states are up, down"):
        et.query(grid, "A", {"M1": "broken"})


def test_a_whole_plant_takes_the_diagram(corpus):
    model = et.read(corpus / "pwr" / "open-psa" / "TRANS-1.xml")
    with et.memory_limit(60):
        result = et.query(model, given={"S63": True})
    assert result.evidence_probability == close(1.89498758e-14, 1e-8)
    assert result.engine == "bdd"

"""Soft evidence, joint posteriors and the most probable states, with the rest of a query."""

import itertools
import json
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import etbridge as et
from etbridge.bayes.inference.intervene import forced_net
from etbridge.bayes.network.net import pgmpy, to_pgmpy
from tests.helpers import EXAMPLES, close
from tests.networks import joint_of, random_net
from tests.oracle import random_models

ENGINES = ["pgmpy", "bdd"]


def joint_in(result):
    return {tuple(row.values())[:-1]: row["probability"] for row in result.to_dict()["joint"]}


def check_together(result, expected):
    found = joint_in(result)
    assert found == close({case: float(expected.get(case, 0)) for case in found}, 1e-9)
    best = float(max(expected.values()))
    assert result.most_probable_probability == close(best, 1e-9)
    assert float(expected[tuple(result.most_probable.values())]) == close(best, 1e-9)


@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 10**6), st.sampled_from(ENGINES))
def test_networks_equal_brute_force(seed, engine):
    net, rng = random_net(seed, 6), random.Random(seed)
    names = rng.sample(list(net.variables), 3)
    seen, forced, *soft = rng.sample(list(net.variables), 4)
    weights = {n: {s: rng.choice([1e-9, 0.3, 1]) for s in net.variables[n].states} for n in soft}
    weights[soft[0]]["x"] = rng.choice([0, 0.5])
    cases = [
        (case, weight * math.prod(weights[name][case[name]] for name in soft))
        for case, weight in joint_of(forced_net(net, {forced: "x"}))
        if case[seen] == "y"
    ]
    total = sum(weight for _, weight in cases)
    options = {"do": {forced: "x"}, "likelihood": weights, "engine": engine, "explain": True}
    if not total:
        with pytest.raises(et.InputError, match="impossible"):
            et.query(net, names, {seen: "y"}, **options)
        return
    result = et.query(net, names, {seen: "y"}, joint=True, most_probable=True, **options)
    expected = {}
    for case, weight in cases:
        key = tuple(case[name] for name in names)
        expected[key] = expected.get(key, 0) + weight / total
    check_together(result, expected)
    assert (result.engine, result.evidence_probability) == (engine, close(total))
    assert result.explanation_probability == close(max(w for _, w in cases) / total)
    assert set(result.explanation.name) == set(net.variables) - {seen}


@settings(max_examples=settings().max_examples // 2)
@given(random_models(styles=("linked",)), st.sampled_from(ENGINES))
def test_models_equal_brute_force(drawn, engine):
    names, weights = ["e0", "g0", "e1"], {True: Fraction(3, 4), False: Fraction(1, 8)}
    expected = {}
    for case, weight in drawn.cases():
        key = tuple(str(bool(case[name])).lower() for name in names)
        expected[key] = expected.get(key, 0) + weight * weights[bool(case["g0"])]
    total = sum(expected.values())
    options = {"joint": True, "most_probable": True, "engine": engine}
    result = et.query(drawn.model(), names, likelihood={"g0": weights}, **options)
    check_together(result, {key: weight / total for key, weight in expected.items()})
    assert result.evidence_probability == close(float(total))


def test_soft_evidence_and_most_probable_states_equal_pgmpy():
    network = to_pgmpy(random_net(3, 7))
    states = network.states["V5"]
    weights = [0.2, 0.9, 0.4][: len(states)]
    report = pgmpy("factors.discrete").TabularCPD(
        "V5", len(states), [[w] for w in weights], state_names={"V5": states}
    )
    theirs = pgmpy("inference").VariableElimination(network.copy())
    factor = theirs.query(["V1", "V6"], virtual_evidence=[report], show_progress=False)
    cases = itertools.product(network.states["V1"], network.states["V6"])
    expected = {(a, b): factor.get_value(V1=a, V6=b) for a, b in cases}
    soft = {"V5": dict(zip(states, weights, strict=True))}
    for engine in ENGINES:
        options = {"joint": True, "most_probable": True, "engine": engine}
        check_together(et.query(network, ["V1", "V6"], likelihood=soft, **options), expected)


@pytest.mark.parametrize("engine", ENGINES)
def test_the_best_combination_is_not_each_best_state(engine):
    model = et.build_model(
        gates={"top": "a or b or c"}, basic_events={"a": 0.01, "b": 0.012, "c": 0.011}
    )
    result = et.query(model, list("abc"), {"top": True}, most_probable=True, engine=engine)
    assert all(states["true"] < 0.5 for states in result.posteriors.values())
    assert result.most_probable == {"a": "false", "b": "true", "c": "false"}
    assert result.most_probable_probability == close(
        0.99 * 0.012 * 0.989 / (1 - 0.99 * 0.988 * 0.989)
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_a_report_is_explained(engine):
    model = et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.1, "b": 0.2})
    alarm = {"top": {True: 0.9, False: 0.01}}
    result = et.query(model, "a", likelihood=alarm, explain=True, engine=engine)
    assert list(result.explanation.name) == ["b"]
    assert result.explanation_probability == close(0.9 * 0.2 * 0.9 / (0.28 * 0.9 + 0.72 * 0.01))
    ratios = et.query(model, "a", likelihood={"top": {True: 90, False: 1}}, engine=engine)
    assert ratios.posteriors["a"] == close(result.posteriors["a"])


def test_functional_events_have_a_joint_posterior(reactor):
    one, other = (
        et.query(reactor, ["quench", "cooler"], {"GRID": True}, joint=True, engine=engine)
        for engine in ENGINES
    )
    assert joint_in(one) == close(joint_in(other))
    sums = one.joint.groupby("quench").probability.sum().to_dict()
    assert sums == close(one.posteriors["quench"]) and "not asked" in sums


def test_pgmpy_takes_over_a_search_with_no_clear_winner():
    events = {f"e{i}": 0.49 for i in range(20)}
    model = et.build_model(gates={"top": " or ".join(events)}, basic_events=events)
    assert et.query(model, list(events), most_probable=True).engine == "bdd"
    result = et.query(model, [*events, "top"], {"e0": True}, most_probable=True)
    assert (result.engine, result.most_probable_probability) == ("pgmpy", close(0.51**19))
    assert "pgmpy was used" in str(result.notes[-1])
    with pytest.raises(et.LimitError, match="fewer targets"):
        et.query(model, list(events), joint=True)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ({"up": 1}, "no weight for down"),
        ({"up": 0, "down": 0}, "0 in every state"),
        ({"up": -1, "down": 1}, "from 0 up"),
        ({"up": math.nan, "down": 1}, "from 0 up"),
        ({"up": 1, "UP": 1}, "twice"),
        ([0.1, 0.9], "must map each"),
        ({"up": 0, "down": 1}, "impossible: M1=up and the likelihood of M1 has"),
    ],
)
def test_a_bad_likelihood_is_named(grid, weights, message):
    with pytest.raises(et.InputError, match=message):
        et.query(grid, "A", {"M1": "up"}, likelihood={"M1": weights})


def test_the_command(cli):
    start = ("query", EXAMPLES / "power-grid.yaml", "--target", "M1", "A", "--likelihood")
    done = cli(*start, "M1=up:0, down:1e-1", "--joint", "--most-probable", "--format", "json")
    found = json.loads(done.out)
    assert found["most_probable"] == {"M1": "down", "A": "true"}
    assert found["joint"][0] == {"M1": "up", "A": "false", "probability": 0}
    for wrong in ("M1", "M1=up", "M1=up:x,down:1", "M1=up:1,up:2,down:1"):
        assert cli(*start, wrong).status == 2


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(("cause", "effect"), [(0, 1), (("pump", 0), ("pump", 1))])
def test_nodes_and_states_need_not_be_text(engine, cause, effect):
    network, table = pgmpy("models").DiscreteBayesianNetwork(), pgmpy("factors.discrete").TabularCPD
    network.add_edge(cause, effect)
    network.add_cpds(
        table(cause, 2, [[0.75], [0.25]]), table(effect, 2, [[0.9, 0.2], [0.1, 0.8]], [cause], [2])
    )
    for state in (1, np.int64(1), 1.0, True):
        result = et.query(network, cause, {effect: state}, most_probable=True, engine=engine)
        assert result.posteriors == {str(cause): close({"0": 3 / 11, "1": 8 / 11})}
        assert (result.posteriors[cause][1], result.most_probable[cause]) == (close(8 / 11), "1")
    forced = et.query(network, [effect], do={cause: 0}, engine=engine)
    assert forced.posteriors[effect][1] == close(0.1)
    soft = et.query(network, likelihood={effect: {0: 0, 1: 1}}, engine=engine)
    assert soft.posteriors[cause][1] == close(8 / 11)

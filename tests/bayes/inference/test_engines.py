"""All posteriors at once, and the choice of an engine."""

import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

import etbridge as et
from etbridge.bayes.inference import by_tables
from etbridge.bayes.network.net import Variable, make_net, to_pgmpy
from etbridge.model.elements import BasicEvent
from tests.helpers import close
from tests.networks import joint_of, random_net


@pytest.mark.parametrize("seed", range(25))
def test_one_pass_back_over_tables_equals_brute_force(seed, monkeypatch):
    monkeypatch.setattr(by_tables, "_FEW_TABLES", 0)
    monkeypatch.setattr(by_tables, "_one_by_one", None)
    net = random_net(seed, 7)
    every = list(joint_of(net))
    likeliest, _ = max(every, key=lambda each: each[1])
    seen = {name: likeliest[name] for name in ("V6", "V3")}
    cases = [(case, weight) for case, weight in every if seen.items() <= case.items()]
    total = sum(weight for _, weight in cases)
    result = et.query(net, given=seen, engine="pgmpy")
    assert result.evidence_probability == close(total) and len(result.posteriors) == 5
    for name, found in result.posteriors.items():
        assert found == close({s: sum(w for c, w in cases if c[name] == s) / total for s in found})


def test_a_long_chain_takes_one_elimination(monkeypatch):
    monkeypatch.setattr(by_tables, "_one_by_one", None)
    step, start = np.array([[0.99, 0.01], [0.02, 0.98]]), np.array([0.5, 0.5])
    variables = {f"x{i}": Variable(("f", "t"), (f"x{i - 1}",), step) for i in range(1, 300)}
    net = make_net({"x0": Variable(("f", "t"), (), start)} | variables)
    result, power = et.query(net, given={"x299": "t"}), np.linalg.matrix_power
    assert result.engine == "pgmpy"
    for i in (0, 150, 298):
        both = start @ power(step, i) * power(step, 299 - i)[:, 1]
        assert result.posteriors[f"x{i}"]["t"] == close(both[1] / both.sum())


@pytest.mark.parametrize("seed", range(40))
def test_one_pass_back_over_a_diagram_keeps_the_digits_of_tiny_posteriors(seed):
    rng = random.Random(seed)
    events = {name: rng.choice([0.5, 0.1, 1e-9, 1e-15, 1e-120]) for name in "abcdefg"}
    terms = [{name: rng.random() < 0.7 for name in rng.sample("abcdef", 3)} for _ in range(4)]
    top = " or ".join(
        "(" + " and ".join("not " * (not on) + name for name, on in term.items()) + ")"
        for term in terms
    )
    cases = []
    for values in itertools.product([False, True], repeat=len(events)):
        case = dict(zip(events, values, strict=True))
        if any(term.items() <= case.items() for term in terms):
            shares = (Fraction(p) if case[n] else 1 - Fraction(p) for n, p in events.items())
            cases.append((case, math.prod(shares)))
    total = sum(weight for _, weight in cases)
    model = et.build_model(gates={"top": top}, basic_events=events)
    result = et.query(model, list(events), {"top": True}, engine="bdd")
    for name, on in itertools.product(events, [False, True]):
        exact = sum(weight for case, weight in cases if case[name] == on)
        if not 0 < exact < 1e-300:
            assert result.posteriors[name][str(on).lower()] == close(float(exact / total), 1e-10)


def test_posteriors_of_events_under_evidence_that_underflows():
    events = {f"e{i}": 1e-100 for i in range(4)} | {"a": 0.5, "b": 0.25}
    model = et.build_model(
        gates={"top": "e0 and e1 and e2 and e3 and (a or b)"}, basic_events=events
    )
    found = et.query(model, ["a", "e0"], {"top": True}).posteriors
    assert found == {"a": close({"false": 0.2, "true": 0.8}), "e0": {"false": 0, "true": 1}}


def test_auto_starts_with_the_cheaper_engine(grid):
    small = random_net(1, 3)
    asked = [grid, small, to_pgmpy(small), random_net(1, 40)]
    assert [et.query(each).engine for each in asked] == ["bdd", "bdd", "pgmpy", "pgmpy"]


def test_every_event_of_a_whole_plant(corpus):
    model = et.read(corpus / "pwr" / "open-psa" / "TRANS-1.xml")
    names = [name for name, event in model.events.items() if isinstance(event, BasicEvent)]
    result = et.query(model, names, {"S63": True}, most_probable=True)
    assert result.engine == "bdd"
    ranked = sorted((p["true"], name) for name, p in result.posteriors.items() if 0 < p["true"] < 1)
    for posterior, name in (ranked[0], ranked[-1]):
        both = et.query(model, name, {"S63": True, name: True}).evidence_probability
        assert posterior == close(both / result.evidence_probability)
    case = et.query(model, "S63", {"S63": True, **result.most_probable}).evidence_probability
    assert result.most_probable_probability == close(case / result.evidence_probability)


def test_the_complement_of_a_nearly_certain_gate_keeps_its_digits():
    model = et.build_model(gates={"top": "not (a and b)"}, basic_events={"a": 1e-9, "b": 1e-9})
    assert et.query(model, "top").posteriors["top"] == close({"false": 1e-18, "true": 1})

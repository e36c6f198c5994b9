"""Binary decision diagrams in any order, and of large models."""

import math
import random
from fractions import Fraction

import pytest
from hypothesis import given

import etbridge as et
from etbridge.engine.bdd import order_search
from tests.helpers import close, values
from tests.oracle import floats, random_models


@given(random_models())
def test_every_order_gives_the_same(drawn):
    def rehearsed_only(circuit, block):
        return list(original(circuit, block))[::-1][drawn.random.randrange(4) :]

    original = order_search._attempts
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(order_search, "_SMALL", 0)
        patch.setattr(order_search, "_QUICK", 1 << 12)
        patch.setattr(
            order_search, "_attempts", lambda c, b: [(o, 1 << 12) for o, _ in rehearsed_only(c, b)]
        )
        assert values(drawn.model()) == close(floats(drawn.sequences()))


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.slow
def test_a_chain_of_ten_thousand_gates(shared):
    count = 10_000
    gates = {f"g{i}": f"e{i} {'and' if i % 2 else 'or'} g{i + 1}" for i in range(count)}
    gates[f"g{count}"] = "e0" if shared else "false"
    expected = 0.0
    for i in reversed(range(count)):
        expected = 0.999 * expected if i % 2 else 1e-4 + (1 - 1e-4) * expected
    events = {f"e{i}": 0.999 if i % 2 else 1e-4 for i in range(count)}
    assert values(et.build_model(gates=gates, basic_events=events), "top_events") == close(
        {"g0": expected}, 1e-10
    )


@pytest.mark.parametrize("linked", [False, True])
@pytest.mark.slow
def test_a_tree_of_a_thousand_columns(linked):
    node = et.end("through")
    for i in reversed(range(1000)):
        up, down = (
            ({"formula": f"not g{i}"}, {"formula": f"g{i}"})
            if linked
            else ({"probability": 0.99}, {"probability": 0.01})
        )
        node = et.fork(f"F{i}", et.branch("up", node, **up), et.branch("down", f"S{i}", **down))
    model = et.build_model(
        et.event_tree("long", node),
        gates={f"g{i}": f"e{i} or power" for i in range(1000)},
        basic_events={"power": 0.5} | {f"e{i}": 0.01 for i in range(1000)},
    )
    found = values(model)
    assert (found["through"], found["S999"]) == close(
        (0.99**1000 / (1 + linked), 0.99**999 * 0.01 / (1 + linked)), 1e-11
    )


def test_wide_votes():
    events = {f"e{i}": 0.25 for i in range(200)}
    model = et.build_model(gates={"top": f"atleast(60, {', '.join(events)})"}, basic_events=events)
    expected = sum(math.comb(200, k) * Fraction(3 ** (200 - k), 4**200) for k in range(60, 201))
    assert values(model, "top_events") == close({"top": float(expected)})


def test_a_diagram_over_budget_says_what_to_do():
    rng = random.Random(1)
    events = [f"e{i}" for i in range(120)]
    top = " or ".join(f"({' and '.join(rng.sample(events, 3))})" for _ in range(300))
    model = et.build_model(gates={"top": top}, basic_events=dict.fromkeys(events, 0.1))
    with et.memory_limit(5), pytest.raises(et.LimitError, match=r"5 MB.*etbridge.memory_limit"):
        et.analyze(model)

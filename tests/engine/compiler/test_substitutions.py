"""Substitutions beside common causes and cut-offs."""

import pytest

import etbridge as et
from tests.helpers import close, values
from tests.mef import basic, data, events, exchange, gates, group, mef, tag


def test_an_exchange_of_a_member_keeps_the_others_common_cause():
    vote = tag("atleast", events("a", "b", "c"), min=2)
    model = mef(
        gates(top=vote),
        group("a", "b", "c"),
        exchange(events("a"), "a", "r"),
        data(basic("r", 0.5)),
    )
    expected = 0.02 + 0.98 * (0.08**2 + 2 * 0.08 * 0.92 * 0.5)  # r·b + r·c + b·c
    assert values(model, "top_events") == close({"top": expected})
    assert ["G[a,b,c]"] in list(et.cutsets(model, "top", cutoff=0.015).cut_sets.events)


@pytest.mark.parametrize("rare", [1e-9, 0.0])
def test_an_exchange_comes_before_the_cut_off(rare):
    numbers = data(basic("flood", 0.3), basic("door", rare), basic("wet-door", 0.1))
    model = mef(
        gates(top=tag("and", events("flood", "door"))),
        exchange(events("flood"), "door", "wet-door"),
        numbers,
    )
    assert values(model, "top_events", method="rare-event", cutoff=1e-3) == close({"top": 0.03})

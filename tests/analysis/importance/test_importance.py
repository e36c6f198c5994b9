"""Importance measures."""

import math

import pytest
from hypothesis import given, settings

import etbridge as et
from tests.helpers import EXAMPLES, close, run_scram
from tests.oracle import random_models


def ratio(a, b):
    return float(a / b) if b else math.inf if a > 0 else -math.inf if a else math.nan


@settings(max_examples=2 * settings().max_examples)
@given(random_models())
def test_importance_equals_solving_again_with_each_event_forced(drawn):
    name = drawn.names[-1]
    value = drawn.sequences()[name]
    for row in et.importance(drawn.model(), name).to_dict()["events"]:
        if row["name"] in drawn.events:
            high, low = (drawn.sequences(**{row["name"]: p})[name] for p in (1, 0))
            assert [row["raw"], row["rrw"]] == pytest.approx(
                [ratio(high, value), ratio(value, low)], rel=1e-9, abs=0, nan_ok=True
            )
            # A difference can be no better than the last digit of its terms.
            assert row["birnbaum"] == pytest.approx(
                float(high - low), rel=1e-9, abs=1e-15 * float(high + low)
            )
            assert row["fussell_vesely"] == pytest.approx(
                ratio(value - low, value), rel=1e-9, abs=1e-15, nan_ok=True
            )


def test_a_minor_event_keeps_its_digits():
    model = et.build_model(
        gates={"top": "big or a and b"}, basic_events={"big": 0.5, "a": 1e-20, "b": 1e-10}
    )
    row = et.importance(model).events.set_index("name").loc["a"]
    assert (row.birnbaum, row.fussell_vesely) == close((0.5e-10, 1e-30))


def test_importance_of_states_and_branches(reactor):
    valve = et.component("V", {"open": 0.7, "stuck": 0.2, "leaks": 0.1})
    model = et.build_model(
        components=[valve], gates={"top": "V stuck or V leaks and a"}, basic_events={"a": 0.5}
    )
    table = et.importance(model).events.set_index("name")
    assert list(table.loc["V=stuck", ["birnbaum", "raw", "rrw"]]) == close([1 - 0.0625, 4, 4])
    assert list(table.loc["V=leaks", ["birnbaum", "raw"]]) == close([0.5 - 2 / 9, 2])
    row = et.importance(reactor, "burst").events.set_index("name").loc["disc=sticks"]
    assert (row.raw, row.rrw, row.fussell_vesely) == close((1000, math.inf, 1))


def test_importance_equals_scrams(corpus, scram):
    path = corpus / "aralia" / "chinese.xml"
    ours = et.importance(et.read(path)).events.set_index("name")
    theirs = run_scram("--importance", "true", path).findall(".//importance/basic-event")
    assert len(theirs) == len(ours) == 25
    for event in theirs:
        expected = [float(event.get(key)) for key in ("MIF", "CIF", "RAW", "RRW")]
        assert list(
            ours.loc[event.get("name"), ["birnbaum", "fussell_vesely", "raw", "rrw"]]
        ) == close(expected, 1e-5)


def test_states_that_lower_the_target_come_last():
    model = et.read(EXAMPLES / "gas-release.csv")
    shares = et.importance(model, "Fatalities").events.fussell_vesely.tolist()
    assert [share < 0 for share in shares] == sorted(share < 0 for share in shares)
    assert shares[0] == max(shares) and min(shares) < -1

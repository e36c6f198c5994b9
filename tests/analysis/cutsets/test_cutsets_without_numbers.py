"""Cut sets of logic whose events have no probabilities."""

from dataclasses import replace

import pytest
from hypothesis import given

import etbridge as et
from etbridge.model.elements import BasicEvent
from tests.helpers import said
from tests.oracle import random_models


def without(model, names):
    return replace(model, events=model.events | {n: BasicEvent(n, None) for n in names})


PLANT = et.build_model(
    components=[et.component("v", {"open": 0.1, "stuck": 0.1, "leaks": 0.8})],
    gates={"top": "(a and b and not c) or (c and v stuck) or rare", "known": "a and b"},
    basic_events={"a": 0.9, "b": 0.9, "c": 0.1, "rare": 1e-9},
)
SETS = [["rare"], ["c", "v=stuck"], ["a", "b", "not c"]]


def test_the_smallest_come_first_whatever_the_other_numbers():
    result = et.cutsets(without(PLANT, ["c"]), "top")
    rows = result.to_dict()["cut_sets"]
    assert [row["events"] for row in rows] == SETS
    assert {(row["probability"], row["frequency"]) for row in rows} == {(None, None)}
    assert '"c" has no probability' in said(result)


@pytest.mark.parametrize("limit", [{"top": 2}, {"max_order": 2}])
def test_limits_keep_the_smallest(limit):
    result = et.cutsets(without(PLANT, ["c"]), "top", **limit)
    assert result.cut_sets.events.tolist() == SETS[:2] and result.truncated


def test_a_cut_off_is_refused():
    with pytest.raises(et.InputError, match="no cut-off can be applied"):
        et.cutsets(without(PLANT, ["c"]), "top", cutoff=1e-3)


def test_a_target_that_has_its_numbers_keeps_them():
    assert et.cutsets(without(PLANT, ["c"]), "known").cut_sets.probability.tolist() == [0.9 * 0.9]


@pytest.mark.parametrize("form", ["json", "csv", "text"])
def test_every_output_shows_no_number(cli, tmp_path, form):
    et.write(without(PLANT, ["c"]), tmp_path / "plant.xml")
    run = cli(
        "cutsets", tmp_path / "plant.xml", "--target", "top", *["--format", form] * (form != "text")
    )
    assert run.status == 0 and "v=stuck" in run.out
    assert not any(text in run.out for text in ("0.5", "5.0", "nan", "None"))


@given(drawn=random_models())
def test_no_set_is_lost_with_the_numbers(drawn):
    model = drawn.model()
    names = [n for n, e in model.events.items() if getattr(e, "probability", None) is not None]
    known, blank = (et.cutsets(m).to_dict()["cut_sets"] for m in (model, without(model, names)))
    if blank and blank[0]["probability"] is None:
        assert [row["order"] for row in blank] == sorted(row["order"] for row in blank)
    assert all(any(set(b["events"]) <= set(k["events"]) for b in blank) for k in known)

"""Guaranteed bounds hold the exact value, at any cut-off."""

import csv
import json
import math
from contextlib import contextmanager
from fractions import Fraction
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import etbridge as et
from etbridge.engine.approximation import pieces
from etbridge.engine.approximation.bounds import LiteralBounds
from etbridge.errors import InputError, LimitError
from tests import oracle, oracle_combined
from tests.engine.zbdd.test_routes import tangled, too_large
from tests.helpers import GRID, REACTOR, close, said

CUTOFFS = st.sampled_from([0.3, 0.05, 1e-2, 1e-3, 1e-6, None])
TABLES = ("sequences", "end_states", "partitions", "top_events")


@contextmanager
def truncating(small=8, easy=24):
    """No whole diagram fits. Small limits make a small model take the ways of a large one."""
    with (
        mock.patch.object(LiteralBounds, "_solve_whole", side_effect=LimitError("too large")),
        mock.patch.multiple(pieces, _SMALL=small, _EASY=easy),
    ):
        yield


def holds(model, cutoff, **limits):
    exact = et.analyze(model).to_dict()
    with truncating(**limits):
        found = et.analyze(model, method="bounds", cutoff=cutoff).to_dict()
    for table in (*TABLES, "phases"):
        for value, row in zip(exact[table], found[table], strict=True):
            for key, prefix in (("probability", ""), ("frequency", "frequency_")):
                if value.get(key) is not None:
                    assert 0 <= row[f"{prefix}lower"] <= value[key] <= float(row[f"{prefix}upper"])
    return found


@settings(max_examples=2 * settings().max_examples)
@given(oracle.random_models(), CUTOFFS, st.sampled_from([0, 1, 8]))
def test_bounds_hold_the_brute_force_fractions(drawn, cutoff, small):
    with truncating(small, small):
        result = et.analyze(drawn.model(), method="bounds", cutoff=cutoff)
    exact = drawn.sequences()
    for row in result.to_dict()["sequences"]:
        assert Fraction(row["lower"]) <= exact[row["name"]] <= Fraction(row["upper"])
    assert cutoff or result.within_tolerance


@given(oracle.random_models(), CUTOFFS, st.sampled_from([0, 8]))
def test_bounds_hold_without_any_diagram(drawn, cutoff, small):
    refusing = mock.patch.object(LiteralBounds, "_solve_kept", side_effect=LimitError("too large"))
    with truncating(small, 0), refusing:
        result = et.analyze(drawn.model(), method="bounds", cutoff=cutoff)
    exact = drawn.sequences()
    for row in result.to_dict()["sequences"]:
        assert Fraction(row["lower"]) <= exact[row["name"]] <= Fraction(row["upper"])


@given(oracle.random_models())
def test_bounds_from_the_whole_diagram_allow_for_rounding(drawn):
    result, exact = et.analyze(drawn.model(), method="bounds"), drawn.sequences()
    for row in result.to_dict()["sequences"]:
        assert Fraction(row["lower"]) <= exact[row["name"]] <= Fraction(row["upper"])
    assert result.gap < 1e-9 and result.cutoff is None


@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.05, 0.3]), CUTOFFS)
def test_bounds_hold_on_shared_gates(seed, negations, cutoff):
    found = holds(tangled(seed, negations=negations), cutoff, easy=3)
    assert cutoff or found["within_tolerance"]


@settings(max_examples=settings().max_examples // 4)
@given(oracle_combined.random_models(), CUTOFFS)
def test_bounds_hold_with_all_features_together(drawn, cutoff):
    try:
        et.analyze(drawn.model())
    except InputError:
        return
    holds(drawn.model(), cutoff, small=1, easy=0)


def test_the_example_of_the_module():
    model = et.build_model(
        gates={"top": "a or b and c", "x": "a and b and c"}, basic_events=dict.fromkeys("abc", 0.1)
    )
    top = holds(model, 0.05, easy=0)["top_events"][0]
    assert (top["lower"], top["upper"]) == close((0.1, 0.11), 1e-6)


def test_indices_partitions_and_initiators(grid):
    found = holds(grid, None)
    assert {row["name"]: row["lower"] for row in found["partitions"]} == close(GRID, 0.01)
    assert found["indices"]["SAIFI_lower"] <= 0.901173800938 <= found["indices"]["SAIFI_upper"]
    assert holds(et.read(REACTOR), None)["within_tolerance"]


def test_a_model_that_does_not_fit_is_pointed_here_and_bounded():
    with et.memory_limit(3):
        with pytest.raises(LimitError, match='method="bounds"'):
            et.analyze(too_large())
        coarse, fine = (et.analyze(too_large(), method="bounds", tolerance=t) for t in (0.5, 5e-3))
    (wide,), (narrow,) = (each.to_dict()["top_events"] for each in (coarse, fine))
    assert coarse.gap <= 0.5 and fine.gap <= 5e-3 and fine.within_tolerance
    assert 1e-5 < narrow["lower"] < wide["upper"] and wide["lower"] < narrow["upper"]


@pytest.mark.parametrize(
    ("limit", "advice"),
    [({"time_limit": 1e-9}, "argument time_limit"), ({"cutoff": 1e-5}, "argument cutoff")],
)
def test_it_says_what_it_reached(limit, advice):
    with truncating():
        result = et.analyze(too_large(), method="bounds", **limit)
    assert not result.within_tolerance and result.gap > 0.01
    assert "not within 1%" in said(result) and advice in said(result)


@pytest.mark.parametrize(
    "options",
    [
        {"tolerance": 0.1},
        {"method": "mcub", "time_limit": 5},
        {"method": "bounds", "tolerance": 0},
        {"method": "bounds", "tolerance": math.nan},
        {"method": "bounds", "time_limit": -1},
        {"method": "bounds", "cutoff": -1},
    ],
)
def test_bad_options_are_refused(grid, options):
    with pytest.raises(InputError):
        et.analyze(grid, **options)


def test_the_command(cli):
    run = cli("analyze", REACTOR, "--method", "bounds", "--tolerance", "0.1", "--format", "json")
    (model,) = json.loads(run.out)["models"]
    assert model["tolerance"] == 0.1 and "frequency_upper" in model["end_states"][0]


@pytest.mark.slow
def test_compare_and_the_report_give_what_they_can(tmp_path):
    works, fails = et.branch("works", "OK", formula="not b"), et.branch("fails", "BAD", formula="b")
    root = et.fork("A", et.branch("fails", et.fork("B", works, fails), formula="a"))
    model = too_large(et.event_tree("t", root))
    with et.memory_limit(3):
        rough = et.analyze(model, method="mcub", cutoff=1e-9).to_dict()["sequences"]
        theirs = {row["name"]: row["probability"] for row in rough}
        compared = et.compare(model, theirs, method="mcub", cutoff=1e-9)
        wrong = et.compare(model, {"BAD": 2 * theirs["BAD"]}, cutoff=1e-9)
        middle = compared.sequences[["lower", "upper"]].mean(axis=1)[0]
        between = et.compare(model, {"OK": middle}, method="exact")
        et.report(model, tmp_path / "r.html", targets="BAD")
    assert (compared.explained, wrong.unexplained, between.within_bounds) == (2, 1, 1)
    assert compared.sequences.exact.isna().all() and "not all within reach" in said(compared)
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "exact values do not fit" in page and "results are exact" not in page
    assert "by the min-cut upper bound" in page and "Most probable cut sets" in page


@pytest.mark.parametrize("part", ["literature", "scram/", "aralia/baobab", "aralia/das920"])
def test_bounds_hold_on_the_corpus(corpus, part):
    with open(corpus / "expected.csv", newline="") as table:
        files = {row["files"] for row in csv.DictReader(table) if row["files"].startswith(part)}
    assert files
    for names in sorted(files):
        holds(et.read(*(corpus / name for name in names.split())), 1e-4)

"""Exact probabilities, against brute force and the corpus."""

import csv
import math
from collections import defaultdict

import pytest
from hypothesis import given, settings

import etbridge as et
from tests.helpers import CORPUS, close, values
from tests.oracle import floats, random_models


@settings(max_examples=5 * settings().max_examples)
@given(random_models())
def test_sequences_equal_brute_force(drawn):
    assert values(drawn.model()) == close(floats(drawn.sequences()))


@given(random_models())
def test_gates_equal_brute_force(drawn):
    expected = {
        name: float(sum(w for case, w in drawn.cases() if case[name])) for name in drawn.gates
    }
    assert values(drawn.model(), "top_events", gates=list(drawn.gates)) == close(expected)


def test_tiny_values_keep_their_digits():
    events = {
        "a": 1e-17,
        "b": 3e-17,
        "nearly": "exponential(40, 1)",
        "rare": "exponential(1e-20, 2)",
    }
    gates = {
        "either": "a or b",
        "spared": "not nearly",
        "both": "(a or rare) and (b or rare) and not nearly",
    }
    assert values(et.build_model(gates=gates, basic_events=events), "top_events") == close(
        {"either": 4e-17, "spared": math.exp(-40), "both": (2e-20 + 3e-34) * math.exp(-40)}
    )


def reference_cases():
    cases = defaultdict(list)
    if CORPUS.is_dir():
        with open(CORPUS / "expected.csv", newline="") as table:
            for row in csv.DictReader(table):
                cases[row["files"]].append(row)
    return cases or {"the corpus": []}


@pytest.mark.parametrize(("files", "rows"), reference_cases().items(), ids=list(reference_cases()))
def test_the_corpus(corpus, files, rows):
    result = et.analyze(et.read(*(corpus / name for name in files.split()))).to_dict()
    for row in rows:
        found = [
            each["probability"]
            for each in result["sequences"] + result["top_events"]
            if each["name"] == row["name"] and row["initiator"] in ("", each.get("initiator"))
        ]
        assert found == [close(float(row["probability"]), float(row["rel_tol"]))]

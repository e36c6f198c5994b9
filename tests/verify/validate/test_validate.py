"""Faults, and whether sequences are exclusive and complete."""

import random
from itertools import combinations
from unittest.mock import patch

from hypothesis import given

import etbridge as et
from etbridge.verify.validate import coverage
from tests.helpers import close
from tests.oracle import holds, random_models

FAULTY = """<opsa-mef>
<define-event-tree name="T"><define-functional-event name="F"/><define-sequence name="S"/><initial-state>
<fork functional-event="F"><path state="a"><collect-expression><float value="0.5"/></collect-expression>
<sequence name="S"/></path></fork></initial-state></define-event-tree>
<define-fault-tree name="FT">
<define-gate name="unused"><or><event name="pmup"/><event name="loop"/></or></define-gate>
<define-gate name="loop"><and><event name="loop"/><event name="pump"/></and></define-gate>
<define-basic-event name="pump"><float value="1.2"/></define-basic-event>
<define-basic-event name="pump"><float value="0.2"/></define-basic-event>
</define-fault-tree></opsa-mef>"""


def test_validate_lists_all_faults_at_once(save):
    result = et.validate(save("m.xml", FAULTY))
    found = [(row["severity"], row["line"], row["message"]) for row in result.to_dict()["findings"]]
    expected = [
        ("error", 6, 'did you mean "pump"'),
        ("error", 7, "loop -> loop"),
        ("error", 8, "outside 0 to 1"),
        ("error", 9, "twice"),
    ]
    expected += [("warning", 3, "sum to 0.5"), ("warning", 6, "never used")]
    assert not result.valid and len(found) == len(expected)
    for (severity, line, message), wanted in zip(found, expected, strict=True):
        assert (severity, line) == wanted[:2] and wanted[2] in message


@given(random_models(styles=("linked", "partial", "wild")))
def test_exclusive_and_complete_are_decided_with_a_true_counterexample(drawn):
    def without_factors(node):
        return (
            node
            if isinstance(node, str)
            else (node[0], [(a, None, without_factors(b)) for a, _, b in node[1]])
        )

    drawn.root = without_factors(drawn.root)

    def count(case):
        return len(
            {
                name
                for name, formulas, _, _ in drawn.paths()
                if all(holds(f, case) for f in formulas)
            }
        )

    counts = {
        frozenset(e for e in drawn.events if case[e]): count(case) for case, _ in drawn.cases()
    }
    result = et.validate(drawn.model()).to_dict()
    (row,) = result["trees"]
    assert (row["exclusive"], row["complete"]) == (
        max(counts.values()) < 2,
        min(counts.values()) > 0,
    )
    assert result["valid"]
    for finding in result["findings"]:
        for word, wrong in (("overlap:", lambda n: n > 1), ("incomplete:", lambda n: n == 0)):
            if word in finding["message"]:
                failed = frozenset(
                    filter(None, finding["message"].partition("is true: ")[2].split(", "))
                )
                assert wrong(counts[failed]) and len(failed) == min(
                    len(s) for s, n in counts.items() if wrong(n)
                )


@given(random_models(styles=("linked", "partial", "factors", "mixed")))
def test_the_unlisted_probability(drawn):
    (row,) = et.validate(drawn.model()).to_dict()["trees"]
    assert row["exclusive"] and row["unlisted_probability"] == close(
        float(1 - sum(drawn.sequences().values())), 1e-9
    )


@given(random_models(styles=("linked", "partial", "wild", "factors", "mixed")))
def test_the_route_for_large_models_agrees_with_one_diagram(drawn):
    def summary(result):
        sizes = [
            (f["severity"], f["message"].partition("is true: ")[2].count(","))
            for f in result["findings"]
        ]
        (row,) = result["trees"]
        return sizes, row["exclusive"], row["complete"], row["unlisted_probability"]

    *whole, probability = summary(et.validate(drawn.model()).to_dict())
    for simulate in (coverage.nearest_solution, lambda *_: None):
        with patch.multiple(coverage, _FEW_VARIABLES=0, nearest_solution=simulate):
            *parts, found = summary(et.validate(drawn.model()).to_dict())
        assert parts == whole and found == close(probability)


def test_a_diagram_that_does_not_fit_leaves_the_other_findings():
    names = [f"e{i}" for i in range(80)]
    pairs = random.Random(1).sample(list(combinations(names, 2)), 300)
    lost = et.event_tree("lost", et.fork("cooling", et.branch("fails", "melt", formula="top")))
    model = et.build_model(
        lost,
        gates={"top": " or ".join(f"({a} and {b})" for a, b in pairs)},
        basic_events=dict.fromkeys(names, 0.01),
    )
    with et.memory_limit(1):
        result = et.validate(model).to_dict()
    (row,) = result["trees"]
    assert (row["exclusive"], row["complete"], row["unlisted_probability"]) == (True, False, None)
    warning, note = (finding["message"] for finding in result["findings"])
    assert "its unlisted probability outgrew" in warning and "nothing has failed" in note

"""Setting and forcing a branch, against fractions worked out by hand and by enumeration."""

import random
from math import prod

import pandas as pd
import pytest

import etbridge as et
from tests.helpers import close, from_text, said, through, values

LEAK = """Initiating event frequency,0.01,per year
Sequence,Size,ESD isolates,Outcome,Fatalities
S1,small (0.6),Yes (0.95),safe,0
S2,small (0.6),No (0.05),cloud,1
S3,medium (0.3),Yes (0.8),safe,0
S4,medium (0.3),No (0.2),cloud,2
S5,large (0.1),-,blast,10
"""
PUMPS = """format_version: 3
basic_events: {power: 0.1, a: 0.2, b: 0.3}
gates: {MAIN: power or a, BACKUP: power or b}
trees:
  t:
    root:
      ask: MAIN
      fails: MAIN
      branches:
        works: {sequence: S1}
        fails: {ask: backup, fails: BACKUP, branches: {works: {sequence: S2}, fails: {sequence: S3}}}
"""


@pytest.fixture(scope="module")
def leak():
    return from_text(LEAK, "leak.csv")


@pytest.mark.parametrize(
    ("setting", "expected"),
    [
        ({"ESD isolates[No]": 0.01}, [0.594, 0.006, 0.297, 0.003, 0.1]),
        ({"esd_isolates [ no ]": "1%"}, [0.594, 0.006, 0.297, 0.003, 0.1]),
        ({"ESD isolates": 0.99}, [0.594, 0.006, 0.297, 0.003, 0.1]),
        ({"ESD isolates": "No"}, [0, 0.6, 0, 0.3, 0.1]),
        ({"ESD isolates": False}, [0, 0.6, 0, 0.3, 0.1]),
        ({"Size[large]": 0.4, "Size[small]": 0.1}, [0.095, 0.005, 0.4, 0.1, 0.4]),
        ({"Size[large]": 0.4}, [0.38, 0.02, 0.16, 0.04, 0.4]),
        ({"Size": "medium", "ESD isolates[No]": 0.5}, [0, 0, 0.5, 0.5, 0]),
    ],
)
def test_a_branch_changes_at_every_fork(leak, setting, expected):
    changed = et.set_values(leak, setting)
    assert list(values(changed).values()) == close(expected) and not said(changed)
    for name in ("m.xml", "m.yaml", "m.csv"):
        assert list(values(through(changed, name)).values()) == close(expected)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ({"Size": 0.1}, r"Size\[large\]"),
        ({"Size[huge]": 0.1}, "its states are small, medium, large"),
        ({"Size[large]": 1.5}, "from 0 to 1"),
        ({"Size[large]": "8 h"}, "takes a probability"),
        ({"Size": "huge"}, "one of small, medium, large"),
        ({"Size[large]": 0.2, "Size": "small"}, "twice"),
        ({"Size[large]": 0.6, "Size[small]": 0.6}, "sum to 1.2"),
    ],
)
def test_refusals(leak, setting, cause):
    with pytest.raises(et.InputError, match=cause):
        et.set_values(leak, setting)


def test_scenarios_and_diff(leak, save, cli):
    table = pd.DataFrame({"ESD isolates[No]": [0.01, None], "Size": [None, "large"]})
    rows = et.what_if(leak, table, "Fatalities").scenarios
    assert rows.value.tolist() == close([0.01 * (0.006 + 0.006 + 1), 0.1])
    run = cli("diff", save("leak.csv", LEAK), "--set", "Size[large]=0", "--format", "json")
    assert {row["name"]: row["second"] for row in run.json["effects"]}["blast"] == 0
    with pytest.raises(et.InputError, match='no state "Nope"'):
        et.what_if(leak, pd.DataFrame({"ESD isolates[Nope]": [0.01]}))


def test_a_number_replaces_a_fault_tree():
    model = from_text(PUMPS, "m.yaml")
    changed = et.set_values(model, {"backup[fails]": 0.5})
    assert values(changed) == close({"S1": 0.72, "S2": 0.14, "S3": 0.14})
    assert "replaces the fault tree" in said(changed)
    forced = et.set_values(model, {"MAIN": "fails"})  # also the name of a gate
    assert values(forced) == close({"S1": 0, "S2": 0.63, "S3": 0.37}) and not said(forced)
    posteriors = et.query(model, ["S3"], do={"functional-event:MAIN": "fails"}).posteriors
    assert posteriors["S3"]["true"] == close(0.37)


def test_a_component_and_the_forks_with_their_own_numbers_follow_together():
    text = "Sequence,Wind,Pump\nA,calm (0.5),works\nB,calm,fails\nC,storm,works (0.6)\nD,storm,fails (0.4)\n"
    model = from_text(f"{text}\nEvent,State,Probability\nPump,works,0.9\nPump,fails,0.1\n", "m.csv")
    for setting in ({"Pump[works]": 0.8}, {"Pump": 0.2}):
        changed = et.set_values(model, setting)
        assert values(changed) == close({"A": 0.4, "B": 0.1, "C": 0.4, "D": 0.1})
        assert et.what_if(model, {"s": setting}, "D").scenarios.value[0] == close(0.1)


def test_a_fork_that_lists_only_its_accidents():
    model = from_text("Sequence,Leak\nA,small (0.2)\nB,large (0.1)\n", "m.csv")
    assert values(et.set_values(model, {"Leak[large]": 0.55})) == close({"A": 0.1, "B": 0.55})


def test_a_certain_failure_stays_and_says_so():
    text = "Sequence,Power,Pump\nA,on (0.9),works (0.8)\nB,on,fails (0.2)\nC,off (0.1),fails (1)\n"
    changed = et.set_values(from_text(text, "m.csv"), {"Pump": "works"})
    assert values(changed) == close({"A": 0.9, "B": 0, "C": 0.1})
    assert "stays as it is at 1 of its forks" in said(changed)


def test_uncertain_branches_keep_their_proportions_in_every_trial():
    text = 'Sequence,Size\nA,"a (uniform(0.1, 0.3))"\nB,"b (uniform(0.2, 0.4))"\nC,c (0.1)\nD,d\n'
    changed = et.set_values(from_text(text, "m.csv"), {"Size[c]": 0.55})
    assert values(changed) == close({"A": 0.1, "B": 0.15, "C": 0.55, "D": 0.2})
    samples = et.uncertainty(changed, list("ABCD"), trials=500).samples
    assert samples.sum(axis=1).tolist() == close([1] * 500)
    assert 0.05 <= samples.A.min() < 0.055 and 0.145 < samples.A.max() <= 0.15


def test_random_trees_against_enumeration():
    rng = random.Random(5)

    def paths(depth):
        if depth == 3 or (depth and rng.random() < 0.2):
            return [[]]
        weights = [rng.randint(1, 9) for _ in range(2 + depth % 2)]
        shares = [weight / sum(weights) for weight in weights]
        return [[(n, shares), *rest] for n in range(len(shares)) for rest in paths(depth + 1)]

    for _ in range(30):
        rows, event, p = paths(0), 0, rng.choice([0, 1, rng.random()])
        event = rng.randrange(max(map(len, rows)))
        cells = [[f"s{n} ({shares[n]!r})" for n, shares in row] for row in rows]
        lines = [",".join([f"S{i}", *row, *"-" * (3 - len(row))]) for i, row in enumerate(cells)]
        model = from_text("\n".join(["Sequence,E0,E1,E2", *lines]), "m.csv")
        expected = [
            prod(
                s[n] if depth != event else p if n == 1 else s[n] * (1 - p) / (1 - s[1])
                for depth, (n, s) in enumerate(row)
            )
            for row in rows
        ]
        changed = et.set_values(model, {f"E{event}[s1]": p})
        assert list(values(changed).values()) == close(expected, 1e-10)

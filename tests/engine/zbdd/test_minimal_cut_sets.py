"""Minimal cut sets and their approximations, against brute force and SAPHIRE."""

import csv
import itertools
import json
import math
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import etbridge as et
from tests.helpers import close, through, values
from tests.oracle import MONOTONE, holds, random_models


def minimal(sets):
    return {each for each in sets if not any(other < each for other in sets)}


def by_brute_force(drawn, names):
    """Each path's minimal failures, less those that fail a success; then minimal over the paths."""
    cases = {frozenset(e for e in drawn.events if case[e]): case for case, _ in drawn.cases()}
    found = set()
    for name, formulas, _, _ in drawn.paths():
        failed = [formula for formula in formulas if isinstance(formula, str)]
        sets = minimal(
            {events for events, case in cases.items() if all(case[top] for top in failed)}
        )
        found |= {s for s in sets if name in names and all(holds(f, cases[s]) for f in formulas)}
    return {s: p for s in minimal(found) if (p := math.prod(drawn.events[e] for e in s))}


def listed(*args, **options):
    rows = et.cutsets(*args, **options).to_dict()["cut_sets"]
    assert [row["probability"] for row in rows] == sorted(
        (row["probability"] for row in rows), reverse=True
    )
    return {frozenset(row["events"]): row["probability"] for row in rows}


coherent = random_models(styles=("linked", "partial"), kinds=MONOTONE)


@settings(max_examples=3 * settings().max_examples)
@given(
    coherent, st.sampled_from([0, 1.1e-4, 0.011]), st.sampled_from([None, 1, 2]), st.integers(1, 4)
)
def test_cut_sets_equal_brute_force(drawn, cutoff, order, top):
    model = drawn.model()
    for target, names in [(drawn.names[-1], drawn.names[-1:]), ("total", drawn.names)]:
        expected = {
            s: p
            for s, p in by_brute_force(drawn, names).items()
            if p >= cutoff and len(s) <= (order or 99)
        }
        assert listed(model, target, cutoff=cutoff, max_order=order) == close(expected)
        best = listed(model, target, cutoff=cutoff, max_order=order, top=top)
        assert list(best.values()) == close(sorted(expected.values(), reverse=True)[:top])


@given(coherent)
def test_a_union_is_minimal_without_filtering_too(drawn):
    with mock.patch("etbridge.engine.zbdd.enumeration._filtered", return_value=None):
        assert listed(drawn.model(), "total") == close(by_brute_force(drawn, drawn.names))


def test_one_small_set_absorbs_very_many():
    events = {f"e{i}": 0.1 for i in range(80)} | {"a": 0.5}
    many = " and ".join(f"(e{i} or e{i + 40})" for i in range(40))
    root = et.fork(
        "F", et.branch("x", "S1", formula="a"), et.branch("y", "S2", formula=f"a and {many}")
    )
    model = et.build_model(et.event_tree("t", root), basic_events=events)
    assert listed(model, top=3) == listed(model) == {frozenset("a"): 0.5}


@given(coherent)
def test_the_approximations_equal_their_definitions(drawn):
    sets = {name: list(by_brute_force(drawn, [name]).values()) for name in drawn.names}
    bound = {
        name: 1.0 if 1 in each else -math.expm1(sum(math.log1p(-p) for p in each))
        for name, each in sets.items()
    }
    assert values(drawn.model(), method="mcub") == close(bound)
    assert values(drawn.model(), method="rare-event") == close(
        {name: sum(each) for name, each in sets.items()}
    )
    assert values(drawn.model(), key="cut_sets", method="mcub") == {
        name: len(each) for name, each in sets.items()
    }


@given(random_models(styles=("factors",)))
def test_a_tree_of_probabilities_needs_no_approximation(drawn):
    assert values(drawn.model(), method="mcub") == close(values(drawn.model()))


@given(random_models())
def test_sets_with_negations_cover_exactly_their_gate(drawn):
    sets = listed(drawn.model(), "g0")
    for case, weight in drawn.cases():
        true = {name if case[name] else f"not {name}" for name in drawn.events}
        assert not weight or case["g0"] == any(each <= true for each in sets)


def test_negated_events_stay_and_contradictions_go():
    model = et.build_model(
        gates={"top": "(a or b) and (not a or c)"}, basic_events={"a": 0.1, "b": 0.2, "c": 0.3}
    )
    assert listed(model, "top") == close(
        {frozenset({"b", "not a"}): 0.18, frozenset("bc"): 0.06, frozenset("ac"): 0.03}
    )


def test_components_and_factors(grid, reactor):
    assert set(listed(grid, "A")) == {
        frozenset({"M1=down", "M2=down"}),
        frozenset({"M1=down", "M3=down"}),
    }
    assert listed(reactor, "burst", top=1) == close(
        {frozenset({"GRID", "DIESEL", "disc=sticks"}): 8e-7}
    )
    assert len(listed(reactor, "burst", cutoff=1e-7)) == 1  # on the frequency, 1.6e-7
    valve = et.component("V", {"open": 0.7, "stuck": 0.2, "leaks": 0.1})
    model = et.build_model(
        components=[valve], gates={"top": "not V open and (V stuck or a)"}, basic_events={"a": 0.5}
    )
    assert listed(model, "top") == close(
        {frozenset({"V=stuck"}): 0.2, frozenset({"V=leaks", "a"}): 0.05}
    )


def test_the_top_few_of_far_too_many():
    trains = {f"t{i}": " or ".join(f"e{i}x{j}" for j in range(10)) for i in range(15)}
    events = {f"e{i}x{j}": 0.1 for i, j in itertools.product(range(15), range(10))}
    model = et.build_model(gates=trains | {"top": " and ".join(trains)}, basic_events=events)
    assert list(listed(model, "top", top=100).values()) == close([1e-15] * 100)
    with pytest.raises(et.LimitError, match=r"1e\+15 cut sets.*cut-off"):
        et.cutsets(model, "top")


def test_the_gas_leak_has_saphires_cut_sets(corpus):
    model = et.read(corpus / "gas-leak" / "gas-leak.JSInp")
    names = {
        int(event.attribute("source-id") or 0): name
        for name, event in model.events.items()
        if event.noun != "gate"
    }
    theirs = json.loads((corpus / "gas-leak" / "gas-leak.JSCut").read_text())["saphireresults"][
        "sequencelist"
    ]
    assert len(theirs) == 9
    for sequence in theirs:
        sets = {
            frozenset(names[e & 0x3FFFF] for e in each["event"] if e & 0x3FFFF in names)
            for each in sequence["cutsetlist"]
        }
        assert set(listed(model, f"S{sequence['resultseqid']}")) == sets


@pytest.mark.parametrize(
    "name",
    [
        "EQK-BIN2-2",
        "EQK-BIN4-5",
        "EQK-BIN7-1",
        "FRI-MCR-1",
        "ISL-RHR-CL-1",
        "LLOCA-1",
        "LSSB-2",
        "HCN-BIN1-2",
    ],
)
def test_saphires_totals_and_counts_even_after_export(corpus, name):
    with open(corpus / "pwr" / "totals.csv") as table:
        (row,) = (row for row in csv.DictReader(table) if row["model"] == name)
    model = through(et.read(corpus / "pwr" / "saphsolve" / f"{name}.JSInp"), "export.xml")
    rough = et.analyze(model, method="mcub", cutoff=1e-20).sequences
    assert rough.cut_sets.sum() == int(row["saphire_cut_sets"])
    assert rough.frequency.sum() == close(float(row["saphire_frequency"]), 1e-4)
    assert et.analyze(model).sequences.frequency.sum() == close(float(row["exact_frequency"]), 1e-9)

"""Without negations, a cut set is a minimal set of failures that suffices while all else works."""

import itertools
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import etbridge as et
from etbridge.engine.bdd import diagrams
from etbridge.engine.zbdd import coherent
from etbridge.support import progress
from tests.helpers import CORPUS, close, from_text, needed
from tests.oracle import holds, random_models


def listed(model, target, **limits):
    rows = et.cutsets(model, target, negations="drop", **limits).to_dict()["cut_sets"]
    return {frozenset(row["events"]): row["probability"] for row in rows}


def by_enumeration(drawn, gate):
    sets = []
    for size in range(len(drawn.events) + 1):
        for chosen in map(frozenset, itertools.combinations(drawn.events, size)):
            case = {name: name in chosen for name in drawn.events}
            for name, formula in drawn.gates.items():
                case[name] = holds(formula, case)
            if case[gate] and not any(each <= chosen for each in sets):
                sets.append(chosen)
    chances = {each: float(math.prod(drawn.events[name] for name in each)) for each in sets}
    return {each: p for each, p in chances.items() if p}


@given(random_models(), st.sampled_from(["whole", "pruned", "truncated"]), st.data())
def test_sets_equal_enumeration_by_every_route(drawn, route, draws):
    gate, model = draws.draw(st.sampled_from(sorted(drawn.gates))), drawn.model()
    expected = by_enumeration(drawn, gate)
    with pytest.MonkeyPatch.context() as patch:
        if route != "whole":
            patch.setattr(coherent, "_SMALL", -1)
        if route == "truncated":
            made = coherent._FailureProblem.__init__
            patch.setattr(
                coherent._FailureProblem,
                "__init__",
                lambda self, *args: made(self, *args) or setattr(self, "whole", None),
            )
            patch.setattr(diagrams, "_FEW_GATES", 0)
            patch.setattr(diagrams, "_FEW_NODES", 0)
        assert listed(model, gate) == close(expected)
        assert listed(model, gate, max_order=2) == close(
            {each: p for each, p in expected.items() if len(each) <= 2}
        )
        cutoff = draws.draw(st.sampled_from([0.3217, 0.04217, 1.217e-3, 1.217e-7]))
        assert listed(model, gate, cutoff=cutoff) == close(
            {each: p for each, p in expected.items() if p >= cutoff}
        )
        best = sorted(expected.values(), reverse=True)[:2]
        assert list(listed(model, gate, top=2).values()) == close(best)


MODEL = """format_version: 3
basic_events: {a: 0.1, b: 0.2, c: 0.3}
components: {pump: {states: {works: rest, slow: 0.05, fails: 0.01}}}
gates:
  TOP: (a and not b) or (b and c)
  STATES: (pump = works and a) or (not pump = fails and pump = slow and b) or (pump = fails and pump = slow)
"""


def test_components_and_the_approximate_methods():
    model = from_text(MODEL, "m.yaml")
    assert listed(model, "STATES").keys() == {frozenset("a"), frozenset(["pump=slow", "b"])}
    options = {"method": "mcub", "negations": "drop"}
    result = et.analyze(model, gates="TOP", **options)
    assert (result.top_events.probability[0], result.negations) == (close(1 - 0.9 * 0.94), "drop")
    assert et.importance(model, "TOP", **options).value == close(1 - 0.9 * 0.94)
    assert et.uncertainty(model, "TOP", trials=2, **options).mean == close(1 - 0.9 * 0.94)
    with pytest.raises(et.InputError, match="keeps all negations"):
        et.analyze(model, negations="drop")


def test_a_slow_search_with_negations_names_the_option(monkeypatch, capsys):
    monkeypatch.setattr(
        progress.threading.Timer, "start", lambda t: t.function(*t.args, **t.kwargs)
    )
    model = from_text(MODEL, "m.yaml")
    et.cutsets(model, "TOP", negations="drop")
    et.cutsets(model, "a")
    assert capsys.readouterr().err == ""
    et.cutsets(model, "TOP")
    assert 'negations="drop"' in capsys.readouterr().err


@pytest.mark.slow
def test_cea9601_has_the_sets_that_scram_counts():
    needed(CORPUS.exists(), "needs the corpus")
    model = et.read(CORPUS / "aralia" / "cea9601.xml")
    orders = et.cutsets(model, max_order=4, negations="drop").cut_sets.order
    assert orders.value_counts().to_dict() == {3: 1144, 4: 53292}

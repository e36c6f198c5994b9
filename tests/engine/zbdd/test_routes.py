"""Truncation against the whole diagram."""

import random
import subprocess
import sys
from contextlib import contextmanager
from unittest import mock

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import etbridge as et
from etbridge.engine.zbdd import routes
from etbridge.errors import InputError, LimitError
from tests import oracle, oracle_combined
from tests.helpers import close, values


@contextmanager
def truncating():
    """Every request that has a limit is truncated, as if its whole diagram did not fit."""
    whole = routes.minimal_sets

    def refusing(logic, cases):
        if all(r.cutoff or r.max_order or r.top for r in sys._getframe(1).f_locals["requests"]):
            raise LimitError("too large")
        return whole(logic, cases)

    with mock.patch.object(routes, "minimal_sets", refusing):
        yield


def tangled(seed, events=40, gates=40, negations=0.0, chances=(0.3, 0.1, 0.02, 1e-3, 1e-5)):
    """Three tops over gates that share much, in a tree that asks them in turn."""
    rng = random.Random(seed)
    data = {f"e{i}": rng.choice(chances) * rng.uniform(0.5, 1) for i in range(events)}
    logic = {}
    for index in range(gates):
        names = rng.sample([*data, *list(logic)[-12:] * 3], rng.randint(2, 5))
        names = [f"(not {name})" if rng.random() < negations else name for name in names]
        vote = f"atleast({rng.randint(1, len(names))}, {', '.join(names)})"
        logic[f"g{index}"] = rng.choice([" or ".join(names)] * 2 + [" and ".join(names[:2]), vote])

    def node(tops, name):
        if not tops:
            return name
        top, *rest = tops
        works = et.branch("works", node(rest, name + "0"), formula=f"not {top}")
        return et.fork(top.upper(), works, et.branch("fails", node(rest, name + "1"), formula=top))

    tree = et.event_tree("t", node(list(logic)[-3:], "S"))
    return et.build_model(tree, gates=logic, basic_events=data)


def too_large(*trees):
    """Two systems of many random triples, under which no order keeps a diagram small."""
    rng, events = random.Random(0), {f"e{i}": 1e-3 * (1 + i % 7) for i in range(90)}
    gates = {
        name: " or ".join(
            ["power"] + [" and ".join(rng.sample(list(events), 3)) for _ in range(150)]
        )
        for name in "ab"
    }
    gates["top"] = "a and b"
    return et.build_model(*trees, gates=gates, basic_events=events | {"power": 1e-5})


def same_sets(model, target, **limits):
    whole = et.cutsets(model, target, **limits).to_dict()
    with truncating():
        cut = et.cutsets(model, target, **limits).to_dict()
    ours, theirs = ([row["probability"] for row in r["cut_sets"]] for r in (cut, whole))
    assert sorted(ours) == close(sorted(theirs))
    if not limits.get("top"):  # which of several equal sets are the last is left open
        ours, theirs = (sorted(row["events"] for row in r["cut_sets"]) for r in (cut, whole))
        assert ours == theirs
    assert cut["total_count"] in (None, whole["total_count"]) or whole["total_count"] is None
    assert cut["truncated"] or not whole["truncated"] or whole["total_count"] is None


limits = st.fixed_dictionaries(
    {
        "cutoff": st.sampled_from([0, 1e-30, 1e-9, 1e-6, 1e-3, 0.01, 0.25]),
        "max_order": st.sampled_from([None, None, 1, 2, 4]),
        "top": st.sampled_from([None, None, 1, 3, 50]),
    }
)


@settings(max_examples=settings().max_examples // 2)
@given(oracle.random_models(), limits)
def test_the_routes_agree_on_any_logic(drawn, limits):
    for target in ("total", drawn.names[-1], list(drawn.gates)[-1]):
        same_sets(drawn.model(), target, **limits)


@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.05]), limits)
def test_the_routes_agree_on_shared_gates(seed, negations, limits):
    model = tangled(seed, negations=negations)
    for target in ("S111", "S011", "S100", "g39"):
        same_sets(model, target, **limits)


@settings(max_examples=settings().max_examples // 2)
@given(oracle_combined.random_models(), st.sampled_from([1e-12, 1.1e-5, 1.1e-3, 0.03]))
def test_the_routes_agree_on_all_features_together(drawn, cutoff):
    model = drawn.model()
    try:
        whole = et.analyze(model, method="mcub", cutoff=cutoff).to_dict()
    except InputError:
        return
    with truncating():
        cut = et.analyze(model, method="mcub", cutoff=cutoff).to_dict()
    for ours, theirs in zip(cut["sequences"], whole["sequences"], strict=True):
        assert ours == {k: close(v) if isinstance(v, float) else v for k, v in theirs.items()}
    same_sets(model, "total", cutoff=cutoff)


def test_the_compiled_kernel_and_its_collector_agree_too():
    with (
        mock.patch("etbridge.engine.zbdd.store._INTERPRETED", 0),
        mock.patch("etbridge.engine.zbdd.store._UNCOLLECTED", 0),
        mock.patch("etbridge.engine.zbdd.store._BURST", 7),
    ):
        for seed in range(5):
            same_sets(tangled(seed, 60, 70, 0.02), "S011", cutoff=1e-10)


@pytest.mark.slow
def test_a_chain_deeper_than_any_stack():
    count = 3000
    gates = {"a": " or ".join(f"e{i}" for i in range(count))}
    gates["top"] = f"a and ({' or '.join(f'e{i} and x{i}' for i in range(count))})"
    events = {f"{kind}{i}": 1e-3 for i in range(count) for kind in "ex"}
    with truncating():
        result = et.cutsets(et.build_model(gates=gates, basic_events=events), "top", cutoff=1e-7)
    assert result.count == count


def test_sequences_that_do_not_fit_together_are_taken_apart():
    model, whole = tangled(1), routes.minimal_sets
    expected = values(model, method="mcub")

    def alone(logic, cases):
        if len(cases) > 1:
            raise LimitError("too large")
        return whole(logic, cases)

    with mock.patch.object(routes, "minimal_sets", alone):
        assert values(model, method="mcub") == close(expected)


def test_what_does_not_fit_ends_in_advice():
    model = too_large()
    with et.memory_limit(1), pytest.raises(LimitError, match="give the argument cutoff"):
        et.cutsets(model, "top")
    with et.memory_limit(1), pytest.raises(LimitError, match="raise the argument cutoff"):
        et.cutsets(model, "top", cutoff=1e-200)


@pytest.mark.slow
def test_small_work_does_not_import_numba():
    code = (
        "import sys, etbridge as et; from tests.engine.zbdd.test_routes import tangled, truncating\n"
        "with truncating(): assert et.cutsets(tangled(0), 'g39', cutoff=1e-9).count\n"
        "assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("name", ["baobab1", "baobab2", "das9208", "chinese"])
def test_the_routes_agree_on_the_corpus(corpus, name):
    model = et.read(next(corpus.glob(f"aralia/**/{name}.xml")))
    same_sets(model, "total", cutoff=9e-9)
    same_sets(model, "total", max_order=3)


def test_a_tree_whose_whole_diagram_does_not_fit(corpus):
    model = et.read(corpus / "aralia/hard/nus9601.xml")
    (top,) = et.analyze(model, method="mcub", cutoff=9e-9).to_dict()["top_events"]
    assert (top["cut_sets"], top["probability"]) == (12, close(1.00199548e-05, 1e-8))

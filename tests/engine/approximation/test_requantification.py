"""Importance and uncertainty from cut sets, against the listed sets."""

import math
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

import etbridge as et
from etbridge.analysis.methods import compiled_for, solver_for
from etbridge.analysis.targets.lookup import find_target
from etbridge.errors import InputError
from tests.engine.zbdd.test_routes import too_large
from tests.helpers import REACTOR, close, values
from tests.oracle import random_models


def by_definition(sets, events, method):
    def of(name):
        return 1 - events[name[4:]] if name.startswith("not ") else events[name]

    each = [math.prod(map(of, members)) for members in sets]
    if method == "rare-event":
        return math.fsum(each)
    return 1.0 if 1 in each else -math.expm1(math.fsum(math.log1p(-p) for p in each))


@given(
    random_models(styles=("linked", "partial")),
    st.sampled_from(["mcub", "rare-event"]),
    st.sampled_from([0, 1.1e-4]),
)
def test_importance_equals_its_definition(drawn, method, cutoff):
    model, target = drawn.model(), drawn.names[-1]
    sets = [row["events"] for row in et.cutsets(model, target, cutoff=cutoff).to_dict()["cut_sets"]]
    result = et.importance(model, target, method=method, cutoff=cutoff)
    value = by_definition(sets, drawn.events, method)
    assert result.value == close(value)
    for row in result.to_dict()["events"] if value else ():
        high, low = (by_definition(sets, drawn.events | {row["name"]: p}, method) for p in (1, 0))
        assert row["raw"] == close(high / value, 1e-9)
        assert row["birnbaum"] == pytest.approx(high - low, rel=1e-9, abs=1e-14 * high)
        assert float(row["rrw"]) == (close(value / low, 1e-9) if low else math.inf)


def test_a_tiny_share_keeps_its_digits():
    events = {"a": 0.5, "b": 1e-20, "c": 1e-15}
    model = et.build_model(gates={"top": "a or b and c"}, basic_events=events)
    rows = {r["name"]: r for r in et.importance(model, method="mcub").to_dict()["events"]}
    assert (rows["c"]["birnbaum"], rows["c"]["fussell_vesely"]) == close((0.5e-20, 1e-35))


@pytest.mark.parametrize("measure", ["probability", "frequency"])
def test_the_point_values_are_those_of_analyze(measure):
    model, options = et.read(REACTOR), {"method": "mcub", "cutoff": 1e-12}
    expected = values(model, "partitions", measure, **options)["release"]
    assert et.importance(model, "release", measure=measure, **options).value == close(expected)
    spread = et.uncertainty(model, "release", measure=measure, trials=200, **options)
    assert spread.point_value == close(expected) and spread.p05 < expected < spread.p95
    assert (spread.method, spread.cutoff) == ("mcub", 1e-12)


def test_trials_are_those_of_the_exact_method_where_sets_share_nothing():
    events = {"a": "lognormal(0.01, 3)", "b": "uniform(0.1, 0.5)", "c": "beta(1, 9)"}
    model = et.build_model(gates={"top": "a or b and c"}, basic_events=events)
    exact, rough = (et.uncertainty(model, trials=3000, method=m) for m in ("exact", "mcub"))
    assert (rough.mean, rough.p05, rough.p95) == close((exact.mean, exact.p05, exact.p95))
    compiled = compiled_for(model, "mcub", None)
    solver = pickle.loads(pickle.dumps(solver_for(compiled, find_target(compiled, "top").quantity)))
    assert solver.solve() == close([exact.point_value])


def test_no_whole_diagram_is_needed():
    with et.memory_limit(3):
        result = et.importance(too_large(), "top", method="rare-event", cutoff=1e-6)
    assert result.value == close(1e-5) and result.events.name[0] == "power"


def test_the_exact_method_takes_no_cutoff(grid):
    for analysis in (et.importance, et.uncertainty):
        with pytest.raises(InputError, match="no cut-off"):
            analysis(grid, "A", cutoff=1e-3)

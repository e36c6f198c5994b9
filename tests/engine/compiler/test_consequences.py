"""Consequences that start trees."""

import pytest

import etbridge as et
from tests.helpers import close, said, values
from tests.mef import basic, data, events, gates, mef, named, starts, tag, tree


def two_levels(linked):
    harsher = named("set-parameter", "q", 0.05)
    parts = [
        starts("I", "L1", 2.0),
        tree("L1", named("gate", "g1"), then=harsher + named("event-tree", "L2") * linked),
        tree("L2", named("gate", "g2")),
        gates(g1=tag("or", events("dc", "x")), g2=tag("or", events("dc", "y"))),
        data(named("define-parameter", "q", 0.01), basic("y", named("parameter", "q"))),
        data(basic("dc", tag("lognormal-deviate", 0.002, 3, 0.95)), basic("x", 0.003)),
    ]
    fed = [
        starts("J", "L2", named("consequence", "CD")),
        named(
            "define-consequence", "CD", named("initiating-event", "I"), named("sequence", "L1-bad")
        ),
    ]
    return mef(*parts, *([] if linked else fed))


def test_a_consequence_that_starts_a_tree_is_a_link():
    linked, fed = two_levels(True), two_levels(False)
    both, first = 0.002 + 0.998 * 0.003 * 0.05, 1 - 0.998 * 0.997
    assert values(fed, key="frequency")["L2-bad"] == close(2 * both)
    assert values(fed)["L2-bad"] == close(both / first)
    for method in ("mcub", "rare-event"):
        found = [values(m, key="frequency", method=method)["L2-bad"] for m in (linked, fed)]
        assert found[0] == close(found[1])
    sets = [et.cutsets(m, "L2-bad").cut_sets for m in (linked, fed)]
    assert list(sets[1].events) == [["dc"], ["x", "y"]]
    assert list(sets[1].frequency) == close(list(sets[0].frequency))
    for analysis, key in ((et.uncertainty, "mean"), (et.curve, "average"), (et.formula, "value")):
        found = [getattr(analysis(m, "L2-bad", measure="frequency"), key) for m in (linked, fed)]
        assert found[0] == close(found[1])
    assert et.importance(fed, "L2-bad").events.set_index("name").raw["dc"] == close(first / both)
    assert list(et.paths(fed, tree="L2").probability) == close([1 - both / first, both / first])


@pytest.mark.parametrize("engine", ["bdd", "pgmpy"])
def test_a_query_is_conditional_on_the_consequence(engine):
    fed, both, first = two_levels(False), 0.002 + 0.998 * 0.003 * 0.05, 1 - 0.998 * 0.997
    found = et.query(fed, engine=engine).posteriors
    assert (found["L1-bad"]["true"], found["L2-bad"]["true"]) == close((first, both / first))
    why = et.query(fed, "x", {"L2-bad": False}, engine=engine)
    assert why.posteriors["x"]["true"] == close(1) and why.evidence_probability == close(
        1 - both / first
    )
    assert "stands by itself" in str(et.to_network(fed).graph["notes"])


def test_a_backward_setting_after_a_consequence_is_pointed_out():
    setting = named("set-basic-event", "a", 0.5, direction="both")
    feeder = named("initiating-event", "I") + named("sequence", "L1-bad")
    model = mef(
        starts("I", "L1", 2.0),
        starts("J", "L2", named("consequence", "CD")),
        named("define-consequence", "CD", feeder),
        tree("L1", events("a")),
        tree("L2", events("a"), setting),
        data(basic("a", 0.1)),
    )
    assert values(model, key="frequency")["L2-bad"] == close(1.0)
    assert "can change what led to" in said(et.analyze(model))

"""A model that is valid but doubtful gets a warning."""

import pytest

import etbridge as et
from tests.helpers import from_text, said, warned
from tests.mef import basic, data, events, group, mef, named, starts, tag, tree


def test_a_split_common_cause_group_is_pointed_out():
    def changed(change):
        before = [tag("collect-formula", events("a")), change]
        shared = group("a", "b", total=named("parameter", "q"))
        return mef(
            tree("T", events("b"), *before), shared, data(named("define-parameter", "q", 0.1))
        )

    split = changed(named("set-parameter", "q", 0.2))
    assert 'group "G" with different data' in said(et.analyze(split))
    assert "different data" in " ".join(et.validate(split).findings.message)
    assert not said(et.analyze(changed(named("set-parameter", "q", 0.2, direction="both"))))
    assert "no longer fails together" in said(
        et.analyze(changed(named("set-basic-event", "b", 0.2)))
    )


@pytest.mark.parametrize(
    ("test", "warning"),
    [
        (named("test-initiating-event", "leek"), 'did you mean "leak"'),
        (named("test-functional-event", "T-ask", state="ok"), 'did you mean "T-asks"'),
        (named("test-functional-event", "T-asks", state="good"), "has only ok, bad"),
    ],
)
def test_a_test_of_an_undefined_name(test, warning):
    model = mef(
        starts("leak", "T"), tree("T", events("a")), data(basic("a", tag("ite", test, 0.5, 0.1)))
    )
    assert warning in said(et.analyze(model))


def test_a_fork_that_sums_to_less_than_one():
    ways = [et.branch("no", "S1", probability=0.8), et.branch("yes", "S2", probability=0.1)]
    short = et.event_tree("t", et.fork("ignition", *ways))
    for result in (et.analyze(short), et.importance(short, "S2"), et.query(short, engine="bdd")):
        assert '"ignition" in event tree "t" come to 0.9' in said(result)


@pytest.mark.parametrize(
    ("states", "warns"),
    [
        ("yes no", True),
        ("left right", True),
        ("trips works", False),
        ("runs fails", False),
        ("OK lost", False),
    ],
)
def test_fails_says_which_state_it_took_as_the_success(states, warns):
    branches = ", ".join(f"{state}: S-{state}" for state in states.split())
    text = f"format_version: 1\nbasic_events: {{a: 0.1}}\ntrees:\n  t:\n    root: {{ask: F, fails: a, branches: {{{branches}}}}}"
    assert ('give each branch a "formula"' in said(from_text(text, "m.yaml"))) == warns


def test_doubtful_graphs_and_targets(reactor):
    tree = et.generate([et.component("A", probability=0.1)])
    assert "total of all sequences is 1" in warned(et.importance(tree))
    for _, node in tree.nodes(data=True):
        node.update({"probability": 0.5} if node["kind"] == "branch" else {})
    assert "multiply" in warned(et.analyze(tree))
    tree.graph["mission_time"] = 24
    with pytest.raises(et.InputError, match="cannot hold its mission_time"):
        et.analyze(tree)
    with pytest.raises(et.InputError, match='goes on in event tree "relief"'):
        et.cutsets(reactor, "runaway")

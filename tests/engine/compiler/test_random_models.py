"""Features that are right alone must be right together."""

import math

from hypothesis import given, settings

import etbridge as et
from tests.helpers import by_initiator, close, through
from tests.oracle_combined import HOURS, RandomModel, Setting, random_models

CHANGED_TARGET = 'changes "r", which a substitution adds'


@given(random_models())
def test_all_features_together_equal_brute_force(drawn):
    result, expected = et.analyze(drawn.model(), mission_time=HOURS), drawn.frequencies()
    assert by_initiator(result, "frequency") == close(expected, 1e-10)
    often = {name: drawn.frequency(name, None) for name in "IK"}
    often["J"] = sum(expected[each] for each in drawn.feeders.items())
    conditional = {key: f / (often[key[0]] or math.inf) for key, f in expected.items()}
    assert by_initiator(result, "probability") == close(conditional, 1e-10)


@settings(max_examples=settings().max_examples // 4)
@given(random_models())
def test_a_cut_off_only_drops_the_sets_below_it(drawn):
    model = drawn.model()
    assert through(model, "again.xml") == model
    for name, _ in drawn.paths(drawn.trees["T2"]):
        every = et.cutsets(model, name, mission_time=HOURS).cut_sets.frequency
        kept = et.cutsets(model, name, cutoff=1.01e-3, mission_time=HOURS).cut_sets.frequency
        assert list(kept) == close([each for each in every if each >= 1.01e-3])


@given(random_models())
def test_query_is_conditional_on_the_same_initiator(drawn):
    model, start = drawn.model(), drawn.frequency("I", None)
    expected = {n: f / start for (i, n), f in drawn.frequencies().items() if i == "I" and start}
    if start and not any(rule.source for rule in drawn.rules):  # edited sequences can overlap
        result = et.query(model, expected, initiator="I", mission_time=HOURS)
        if any(CHANGED_TARGET in note.message for note in result.notes):
            steps = [step for _, steps in drawn.paths(drawn.trees["T1"]) for step in steps]
            assert any(isinstance(step, Setting) and step.name == "r" for step in steps)
        else:
            found = {name: result.posteriors[name]["true"] for name in expected}
            assert found == close(expected, 1e-10)


def test_a_query_warns_where_a_path_changes_the_recovery_of_a_cause():
    drawn = RandomModel(53)  # "n" under the gate needs "r", which the path to S2 sets
    result = et.query(drawn.model(), "S2", initiator="I", mission_time=HOURS)
    assert any(CHANGED_TARGET in note.message for note in result.notes)
    drawn.trees["T1"][1][0].pop()
    result = et.query(drawn.model(), "S2", initiator="I", mission_time=HOURS)
    assert not any(CHANGED_TARGET in note.message for note in result.notes)
    assert result.posteriors["S2"]["true"] == close(0.25)

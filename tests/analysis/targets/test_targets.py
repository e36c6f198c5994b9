"""What a target names, and whether its probability or its frequency is meant."""

import math

import pytest

import etbridge as et
from tests.helpers import EXAMPLES, close, from_text


def test_targets(reactor):
    text = (EXAMPLES / "reactor-cooling.yaml").read_text().replace("release:", "POWER:")
    model = from_text(text.replace("initiators:", "initiators:\n  other: {tree: relief}"), "m.yaml")
    with pytest.raises(et.InputError, match="partition:POWER, gate:POWER"):
        et.importance(model, "POWER")
    with pytest.raises(et.InputError, match="the argument initiator"):
        et.importance(model, "burst")
    assert et.importance(model, "burst", initiator="other").value == close(1e-3)
    assert et.importance(model, "gate:POWER").value == close(1 - math.exp(-48e-6) * 0.9992, 1e-11)
    with pytest.raises(et.InputError, match='did you mean "burst"'):
        et.importance(reactor, "brust")


def leak(frequency, *others):
    def tree(name, often):
        ends = (et.end(f"{name} {s}", end_state=s) for s in ("safe", "fire"))
        formulas = zip(("works", "fails"), ends, ("not a", "a"), strict=True)
        root = et.fork("valve", *(et.branch(s, e, formula=f) for s, e, f in formulas))
        return et.event_tree(f"{name} tree", root, initiator=name, frequency=often)

    trees = [tree("leak", frequency), *(tree("break", each) for each in others)]
    return et.build_model(*trees, basic_events={"a": 0.01}, mission_time=10)


def said(result):
    return " ".join(note.message for note in result.notes)


def test_the_uncertainty_of_one_initiator():
    model = leak("lognormal(0.001, 10, 0.95)")
    result = et.uncertainty(model, "fire", measure="frequency", sampling="latin-hypercube")
    assert (result.measure, result.point_value) == ("frequency", close(1e-5))
    assert result.error_factor == close(10, 0.01) and not result.notes
    assert '"leak" is uncertain' in said(et.uncertainty(model, "fire"))
    assert "measure=" not in said(et.uncertainty(model, "fire", measure="probability"))
    assert "measure=" not in said(et.uncertainty(leak(0.001), "fire"))
    assert not et.curve(model, "fire").notes


def test_a_frequency_that_changes_with_time():
    model = leak("0.001 * mission_time")
    assert et.curve(model, "fire", measure="frequency").average == close(5e-5, 1e-9)
    assert et.formula(model, "fire", measure="frequency").value == close(1e-4)
    assert "t" in et.formula(model, "fire", measure="frequency").formula.split("*")
    assert et.importance(model, "fire", measure="frequency").events.birnbaum[0] == close(0.01)
    for run in (et.curve, et.formula):
        assert "changes with time" in said(run(model, "fire"))


@pytest.mark.parametrize("run", [et.importance, et.uncertainty, et.curve, et.formula])
@pytest.mark.parametrize(
    ("frequencies", "target", "measure", "cause"),
    [
        ([None], "fire", "frequency", 'none for initiator "leak"'),
        ([1], "a", "frequency", "follows no initiator"),
        ([1, 2], "fire", "probability", "initiator: break, leak"),
        ([1, None], "fire", "frequency", "not all have a frequency"),
        ([1], "SAIFI", "frequency", "is an index"),
        ([1], "fire", "rate", 'not "rate"'),
    ],
)
def test_a_measure_that_does_not_exist(run, frequencies, target, measure, cause):
    with pytest.raises(et.InputError, match=cause):
        run(leak(*frequencies), target, measure=measure)

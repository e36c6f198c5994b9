"""Initiators whose frequency comes from a fault tree."""

import pytest

import etbridge as et
from tests.helpers import close, said, through, values
from tests.mef import basic, data, events, exchange, gates, mef, named, starts, tag, tree


def yearly(**frequencies):
    stated = [
        named("define-parameter", f"{n}-f", f, unit="years-1") for n, f in frequencies.items()
    ]
    return data(*stated, *(basic(name, named("parameter", f"{name}-f")) for name in frequencies))


def tripped(formula, *more, top=None):
    parts = [
        starts("I", "T", named("gate", "trip")),
        tree("T", top or events("v")),
        gates(trip=formula),
    ]
    return mef(
        *parts,
        yearly(fa=2.5, fb=0.8),
        data(basic("v", 0.01), basic("x", 0.1), basic("y", 0.5)),
        *more,
    )


def test_frequencies_add_and_their_enablers_multiply():
    model = tripped(tag("or", events("fa"), tag("and", events("fb"), tag("or", events("x", "y")))))
    often = 2.5 + 0.8 * 0.55
    assert values(model, key="frequency")["T-bad"] == close(often * 0.01) and not said(
        et.analyze(model)
    )
    assert values(model, "top_events", "frequency", gates=["trip"]) == close({"trip": often})
    assert values(model, "top_events", "frequency", gates=["trip"], method="rare-event") == close(
        {"trip": 2.98}
    )
    sets = et.cutsets(model, "trip", cutoff=0.1).cut_sets
    assert list(sets.events) == [["fa"], ["y", "fb"]] and list(sets.frequency) == close([2.5, 0.4])
    ranked = et.importance(model, "T-bad", measure="frequency").events.set_index("name")
    assert ranked.fussell_vesely[["fa", "v"]].tolist() == close([2.5 / often, 1])
    assert et.formula(model, "trip").value == close(often)
    assert et.diff(model, through(model, "m.xml")).equivalent and et.validate(model).valid
    assert et.query(model, "T-bad").posteriors["T-bad"]["true"] == close(0.01)


def test_an_uncertain_frequency_is_not_clipped_at_one():
    uncertain = named("define-parameter", "f", tag("uniform-deviate", 0.2, 1.6), unit="years-1")
    model = tripped(
        tag("or", events("fc", "fb")), data(uncertain, basic("fc", named("parameter", "f")))
    )
    result = et.uncertainty(model, "trip", sampling="latin-hypercube")
    assert result.mean == close(1.7, 1e-4) and result.clipped == 0


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (tag("and", events("fa", "fb")), "two frequencies in one cut set: fa, fb"),
        (tag("atleast", events("fa", "x", "fb"), min=2), "two frequencies"),
        (tag("or", events("fa", "x")), "adds a probability to a frequency.* x makes it true"),
    ],
)
def test_a_gate_that_is_no_frequency_is_refused(formula, message):
    with pytest.raises(et.InputError, match=message):
        et.analyze(tripped(formula))
    assert not et.validate(tripped(formula)).valid


def test_a_tree_knows_which_frequency_started_it():
    model = tripped(tag("or", events("fa", "fb")), top=tag("or", events("fb", "v")))
    assert values(model, key="frequency")["T-bad"] == close(0.8 + 2.5 * 0.01)
    assert values(model)["T-bad"] == close(0.825 / 3.3)
    assert et.query(model, "T-bad").posteriors["T-bad"]["true"] == close(0.825 / 3.3)
    assert list(et.cutsets(model, "T-bad").cut_sets.frequency) == close([0.8, 0.025])


def test_a_recovery_of_an_initiator_counts_once():
    rule = tag("define-substitution", tag("hypothesis", events("fb")), tag("target", events("y")))
    model = tripped(tag("or", events("fa", "fb")), rule)
    assert values(model, key="frequency")["T-bad"] == close((2.5 + 0.8 * 0.5) * 0.01)


def test_frequencies_without_a_unit():
    plain = data(basic("v", 0.01), basic("A", 2.5))
    model = mef(starts("I", "T", events("A")), tree("T", events("v")), plain)
    assert values(model, key="frequency")["T-bad"] == close(0.025)
    assert "need a unit" in said(et.analyze(tripped(tag("or", events("x", "y")))))


def test_a_fault_tree_of_frequencies_alone():
    model = mef(gates(top=tag("or", events("fa", "fb"))), yearly(fa=2.5, fb=0.8))
    assert et.analyze(model).to_dict()["top_events"] == [
        {"name": "top", "probability": None, "frequency": close(3.3), "label": ""}
    ]
    assert et.compare(model, {"top": 3.3}).agree == 1


def test_a_substitution_acts_across_the_initiators_border():
    trip = tag("and", events("fa", "x"))
    across = tripped(trip, exchange(tag("and", events("x", "v")), "v", "y"))
    assert values(across, key="frequency")["T-bad"] == close(2.5 * 0.1 * 0.5)
    with pytest.raises(et.InputError, match='cannot add or remove "fa"'):
        et.analyze(tripped(trip, exchange(events("fa"), "fa", "fb")))


def test_a_table_refuses_a_tree_that_asks_for_a_frequency():
    model = tripped(tag("or", events("fa", "fb")), top=tag("or", events("fb", "v")))
    with pytest.raises(et.InputError, match="asks for the frequency fb"):
        through(model, "m.csv")


def test_new_data_for_a_frequency_are_in_its_unit(save):
    text = """format_version: 1
parameters: {f: {value: 1e-4, unit: hours-1}}
basic_events: {a: f, b: f}
gates: {often: a or b}
"""
    model = et.read(save("m.yaml", text), data={"a": 2e-4})
    assert values(model, "top_events", "frequency") == close({"often": 3e-4 * 8760})
    assert "taken in hours-1" in said(model)


def test_a_query_says_what_substitutions_leave_alone():
    model = tripped(events("fa"), exchange(events("v"), "v", "y"))
    assert "and not to T-asks" in said(et.query(model, "T-asks", engine="bdd"))
    assert not said(et.query(model, "T-bad", engine="bdd"))

"""LOPA worksheets as people keep them. Each frequency is a product worked out by hand."""

import pandas as pd
import pytest

import etbridge as et
from tests.helpers import close, from_text, said, through, values, warned, workbook

PLAIN = """Cause,Frequency,Alarm,Trip,Ignition,Consequence,Mitigated frequency
sticks,0.1,0.1,0.01,0.5,fire,5e-5
slips,0.2,1,0.01,,fire,2e-3
"""
FIRE = 5e-5 + 2e-3


def fire(model):
    return values(model, "end_states", "frequency")["fire"]


@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace(",1,", ",no credit,").replace("0.1,0.01", "10%,PSV-1 (0.01)"),
        PLAIN.replace(",", ";").replace(".", ","),
        f"LOPA of tank 7\n\n{PLAIN}Total,,,,,,2.05e-3\n",
        f"{PLAIN}Total,0.3,0.1,0.02,0.5,,2.05e-3\n",
        "Severity,Cause,Frequency,High level,Independent?,SIL 2 trip,Ignition,PFD total,Consequence,Meets target?\n"
        "S,sticks,0.1,0.1,Yes,0.01,0.5,5e-4,fire,No\nS,slips,0.2,1,Yes,0.01,,0.01,fire,No\n",
        "Cause,Frequency,Alarm,Trip,Ignition,Consequence,Mitigated frequency\n,f,P1,P2,P3,,fm\n"
        "sticks,0.1,0.1,0.01,0.5,fire,5e-5\nslips,0.2,,0.01,,fire,2e-3\n",
        "Cause,Frequency,Alarm,Trip,Release size (t),Consequence\nsticks,0.05,0.1,0.01,0.5,fire\nTotal power failure,2e-3,,,0.2,fire\n",
        PLAIN.replace("Trip", "Trip RRF").replace("0.01", "100"),
        PLAIN.replace("Frequency", "Initiating event frequency (per month)")
        .replace("sticks,0.1", "sticks,0.008333333333333333")
        .replace("slips,0.2", "slips,0.016666666666666666"),
        "Impact event,Severity level,Initiating cause,Initiation likelihood,BPCS,Dike,Intermediate event likelihood,SIF PFD,Mitigated event likelihood\n"
        "fire,1,sticks,0.1,0.1,0.5,5e-3,0.01,5e-5\n,1,slips,0.2,1,1,0.2,0.01,2e-3\n",
        "No.,Initiating event,Frequency (/yr),IPL 1,PFD,IPL 2,PFD,Probability of ignition,Outcome\n"
        "1,sticks,0.1,LAH-101 and operator,0.1,LSHH-102,0.01,0.5,fire\n2,slips,0.2,none,,LSHH-102,0.01,1,fire\n",
        "Cause,Frequency,Protection layers,,,Consequence\n,per year,Alarm,Trip,Ignition,\n"
        "sticks,0.1,0.1,0.01,0.5,fire\nslips,0.2,,0.01,,fire\n",
    ],
)
def test_worksheets(text):
    model = from_text(text, "m.csv")
    assert fire(model) == close(FIRE) and not said(model) and "LOPA" in warned(model)
    assert fire(through(model, "m.xml")) == fire(through(model, "m.xlsx")) == close(FIRE)


def test_workbooks_and_frames(save):
    frame = pd.read_csv(save("m.csv", PLAIN))
    rows = [list(frame.columns), *frame.astype(object).where(frame.notna(), None).values.tolist()]
    assert fire(et.read(frame)) == fire(et.read(save("m.xlsx", workbook(rows)))) == close(FIRE)


def test_its_own_results_are_checked():
    model = from_text(PLAIN.replace("2e-3", "2e-4"), "m.csv")
    assert "row 3 has 0.0002 for 0.002" in said(model) and fire(model) == close(FIRE)


@pytest.mark.parametrize(
    ("limits", "factors"), [((1e-4, 1e-4), [20.5]), ((1e-4, 1e-3), [2.05, 0.5, 2])]
)
def test_tolerable_frequencies(limits, factors):
    lines = zip(PLAIN.splitlines(), ["TMEL", *limits], strict=True)
    model = from_text("\n".join(f"{line},{cell}" for line, cell in lines), "m.csv")
    assert et.risk(model).limits.factor.tolist() == close(factors)


def test_one_cause_with_two_consequences_and_a_measure():
    text = "Cause,Frequency,Trip,Consequence,Fatalities\nsticks,0.1,0.1,fire,0.5\nsticks,0.1,0.01,cloud,3\n"
    assert et.risk(from_text(text, "m.csv")).measures.expected[0] == close(0.005 + 0.003)


def test_a_shared_event_shows_what_independence_hides():
    shared = "\nEvent,State,Formula\nAlarm,fails,S or A\nTrip,fails,S or T\n"
    events = "\nBasic event,Probability\nS,0.005\nA,0.1\nT,0.005\n"
    expected = 0.1 * 0.5 * (0.005 + 0.995 * 0.1 * 0.005) + 0.2 * (1 - 0.995**2)
    assert fire(from_text(PLAIN + shared + events, "m.csv")) == close(expected)
    in_cells = PLAIN.replace("0.1,0.01", "[S or A],0.01").replace("0.01", "[S or T]")
    assert fire(from_text(in_cells + events, "m.csv")) == close(expected)


def test_a_cause_that_also_fails_a_layer(save):
    sheet = "Cause,Frequency,Alarm,Consequence\nsticks,,[S or A],fire\n"
    causes = "format_version: 3\nbasic_events: {S: {frequency: 0.04}, V: {frequency: 0.06}, A: 0.1}\ngates: {sticks: S or V}\n"
    assert fire(et.read(save("m.csv", sheet), save("m.yaml", causes))) == close(0.04 + 0.006)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("0.2,1,", "0.2,100,", 'head factors "RRF"'),
        ("0.2,1,", "0.2,0,", "above 0"),
        ("0.2,1,", "0.2,TBD,", "C3 is no probability"),
        ("slips,0.2", "slips,", "no frequency in B3"),
        ("Trip", "IPL credits", "may not hold probabilities"),
        ("Trip", "Alarm", "two layers"),
        ("slips,0.2", "sticks,0.1", "a column of one row"),
        ("0.01", "SIL 2", "D2 is no probability"),
        ("Trip", "Trip success", "may not hold probabilities"),
    ],
)
def test_refusals(old, new, cause):
    with pytest.raises(et.InputError, match=cause):
        from_text(PLAIN.replace(old, new), "m.csv")


def test_a_proposed_layer_gets_no_credit():
    lines = zip(PLAIN.splitlines(), ["New SIF", 0.1, 0.1], strict=True)
    model = from_text("\n".join(f"{line},{cell}" for line, cell in lines), "m.csv")
    assert fire(model) == close(FIRE) and "move it to the left" in said(model)


def test_a_product_gets_no_credit():
    text = "Cause,Frequency,Alarm,Trip,P,Consequence\nsticks,0.1,0.1,0.01,1e-3,fire\n"
    model = from_text(text, "m.csv")
    assert fire(model) == close(1e-4) and "is the product" in said(model)


def test_rows_share_the_draw_of_a_layer():
    rows = "".join(f'c{n},0.1,"Lognormal(0.01, 10)",fire\n' for n in range(4))
    model = from_text(f"Cause,Frequency,PSV,Consequence\n{rows}", "m.csv")
    assert et.uncertainty(model, "fire", sampling="latin-hypercube").error_factor == close(10, 0.01)


def test_an_attached_formula_is_compared_and_a_misspelt_layer_is_named():
    states = (
        "\nEvent,State,Formula\nTrip,fails,A\nAlarms,fails,A\n\nBasic event,Probability\nA,0.003\n"
    )
    text = said(from_text(PLAIN + states, "m.csv"))
    assert "worksheet's 0.01; it now fails with the probability 0.003" in text
    assert 'no tree asks "Alarms"' in text


def test_the_paths_of_a_tree_are_no_worksheet():
    text = "Initiator,Initiator frequency,IPL 1,End state\nleak,0.1,0.9,safe\nleak,0.1,0.1,fire\n"
    model = from_text(text, "m.csv")
    assert fire(model) == close(0.01) and list(model.initiators) == ["leak"]

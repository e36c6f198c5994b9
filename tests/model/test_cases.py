"""One tree for many cases: in YAML, in Python, and stacked in a sheet."""

import pytest

import etbridge as et
from tests.helpers import close, from_text, said, through, warned

LEAKS = """format_version: 3
basic_events: {valve: sticks, hose: 0.5}
parameters: {sticks: 0.1}
gates: {BURST: hose and valve}
initiators:
  small: {tree: leak, frequency: often, parameters: {often: 2, ignites: 0.01, killed: 1}}
  large: {tree: leak, frequency_of: BURST, parameters: {often: 0, ignites: 0.2, killed: 10, sticks: 0.4}}
trees:
  leak:
    root:
      ask: isolation
      fails: valve
      branches:
        works: {sequence: shut, data: {deaths: 0}}
        fails:
          ask: ignition
          branches:
            yes: {probability: ignites, sequence: fire, data: {deaths: killed}}
            no: {probability: rest, sequence: cloud, data: {deaths: 0}}
"""
DEATHS = {"large": 0.5 * 0.4 * 0.2 * 10, "small": 2 * 0.1 * 0.01}


def by_initiator(model):
    return {row["name"]: row["expected"] for row in et.risk(model).to_dict()["initiators"]}


@pytest.mark.parametrize("name", [None, "m.yaml", "m.xml"])
def test_each_initiator_has_its_own_values(name):
    model = from_text(LEAKS, "leaks.yaml")
    model = through(model, name) if name else model
    assert by_initiator(model) == close(DEATHS)
    assert et.importance(model, "deaths").value == close(sum(DEATHS.values()))
    changed = et.set_values(model, {"killed-in-small": 3})
    assert by_initiator(changed) == close(DEATHS | {"small": 0.006})


def test_a_query_observes_the_event_of_its_initiator():
    model = from_text(LEAKS.replace("frequency_of: BURST", "frequency: 1"), "leaks.yaml")
    result = et.query(model, "fire", {"valve": True}, initiator="large")
    assert result.posteriors["fire"]["true"] == close(0.2)
    assert result.evidence_probability == close(0.4)
    with pytest.raises(et.InputError, match="depends on the initiator"):
        et.query(model, "valve")


def test_a_case_that_lacks_a_value_is_refused():
    with pytest.raises(et.InputError, match='parameter "killed" has no value for small'):
        from_text(LEAKS.replace(", killed: 1}", "}"), "leaks.yaml")


HEAD = "Ignition,P,Outcome,Deaths\n"
ROWS = ["Yes,0.01,fire,1", "No,0.99,safe,0", "Yes,0.2,fire,10", "No,0.8,safe,0"]


def sheet(header, *leads):
    return header + HEAD + "\n".join(lead + row for lead, row in zip(leads, ROWS, strict=True))


@pytest.mark.parametrize(
    "text",
    [
        sheet("Size,Frequency (/yr),", "S,0.02,", "S,0.02,", "L,0.001,", "L,0.001,"),
        sheet("Case,Annual frequency,", "S,0.02,", ",,", "L,0.001,", ",,"),
        sheet("Leak rate per year,Scenario,", "0.02,S,", ",,", "1e-3,L,", ",,"),
        sheet("Initiator,Frequency,", "S,0.02,", "S,,", "L,1 in 1000 years,", "L,,"),
        sheet("Tree,Frequency,", "S,0.02,", ",,", "L,0.001,", ",,"),
        sheet("ID,Hole,Frequency,", "A,S,0.02,", "B,,,", "C,L,0.001,", "D,,,"),
        sheet("Size,Frequency,", "S,0.02\n,,", ",,", "Subtotal,,,,,1\nL,0.001\n,,", ",,"),
        "Size,Ignition,Outcome,Deaths,Leak frequency\nS,Yes (0.01),fire,1,0.02\nS,No,safe,0,0.02\n"
        "L,Yes (0.2),fire,10,0.001\nL,No,safe,0,0.001",
    ],
)
def test_stacked_sheets(text):
    model = from_text(text, "leaks.csv")
    assert by_initiator(model) == close({"L": 0.002, "S": 0.0002})
    assert by_initiator(through(model, "m.xlsx")) == close({"L": 0.002, "S": 0.0002})


def test_two_columns_can_name_a_case_and_an_hourly_rate_is_converted():
    leads = ("A,S,1e-6,", ",,,", "B,L,1e-7,", ",,,")
    model = from_text(sheet("Unit,Size,Frequency (per hour),", *leads), "leaks.csv")
    assert by_initiator(model) == close({"A S": 8760e-6 * 0.01, "B L": 8760e-7 * 2})
    assert 'each case under "Unit" and "Size"' in warned(model)


@pytest.mark.parametrize(
    "units, factor",
    [(",-,,-,,-", 1), ("-,/yr,-,-,-,-", 1), (",(per hour),,,,", 8760), (",1/yr,,%,,", 0.01)],
)
def test_a_row_of_units_stands_below_the_header(units, factor):
    header, *rows = sheet("Size,Frequency,", "S,0.02,", ",,", "L,0.001,", ",,").splitlines()
    model = from_text("\n".join([header, units, *rows]), "leaks.csv")
    assert by_initiator(model) == close({"L": 0.002 * factor, "S": 0.0002 * factor})


@pytest.mark.parametrize(
    "leads, cause",
    [
        (("S,0.02,", "S,0.03,"), '"0.03" in B3 differs from "0.02" in B2; give the case "S" one'),
        (("S,#DIV/0!,", "S,0.02,"), '"#DIV/0!" in B2'),
        (("S,,", "S,,"), 'the case "S" has no frequency in B2'),
    ],
)
def test_a_case_without_one_frequency_is_named(leads, cause):
    with pytest.raises(et.InputError, match=cause):
        from_text(sheet("Size,Frequency,", *leads, "L,0.001,", ",,"), "leaks.csv")


def test_a_first_event_with_probabilities_is_no_case():
    text = sheet("Size,P,", "S,0.9,", "S,0.9,", "L,0.1,", "L,0.1,")
    assert et.risk(from_text(text, "leaks.csv")).measures.expected[0] == close(0.009 + 0.2)


@pytest.mark.parametrize(
    "header, leads",
    [
        ("Size,Total frequency,Fraction,", ("S,0.1,0.9,", ",,,", "L,0.1,0.1,", ",,,")),
        ("Size,Frequency,Time,", ("S,0.1,Day,", "S,0.1,Day,", "S,0.1,Night,", "S,0.1,Night,")),
        ("Size,Release rate (kg/s),", ("S,2,", ",,", "L,30,", ",,")),
    ],
)
def test_columns_that_may_divide_a_frequency_are_no_cases(header, leads):
    try:
        result = et.analyze(from_text(sheet(header, *leads), "leaks.csv"))
    except et.InputError as error:
        assert "leaks.csv" in str(error)
    else:
        assert "frequency" in said(result)


def test_a_first_event_whose_probabilities_have_no_heading_is_no_case():
    leads = ("0.1,calm,0.3,", "0.1,calm,0.3,", "0.1,windy,0.7,", "0.1,windy,0.7,")
    model = from_text(sheet("Initiator frequency,Wind,,", *leads).replace(",P,", ",,"), "m.csv")
    assert et.risk(model).measures.expected[0] == close(0.1 * (0.003 + 1.4))


def test_data_beside_the_cases_and_a_case_without_a_fork():
    leads = ("S,2,0.02,", ",,,", "L,30,0.001,", ",,,")
    text = sheet("Size,Release rate (kg/s),Frequency,", *leads) + "\nBLEVE,99,1e-4,,,Total loss,50"
    rows = et.risk(from_text(text, "leaks.csv")).to_dict()["initiators"]
    deaths = {row["name"]: row["expected"] for row in rows if row["measure"] == "Deaths"}
    assert deaths == close({"BLEVE": 0.005, "L": 0.002, "S": 0.0002})


def test_two_sheets_can_have_the_same_cases(save):
    text = sheet("Size,Frequency,", "S,0.02,", ",,", "L,0.001,", ",,")
    model = et.read(save("pump.csv", text), save("valve.csv", text))
    assert by_initiator(model).keys() == {"pump S", "pump L", "valve S", "valve L"}


def test_values_that_would_have_no_effect_are_pointed_out():
    with pytest.raises(et.InputError, match='basic event "hose" is no parameter'):
        from_text(LEAKS.replace("killed: 1}", "killed: 1, hose: 0.1}"), "leaks.yaml")
    model = from_text(LEAKS, "leaks.yaml")
    assert "outside the trees" in said(et.analyze(model, gates="BURST"))
    assert "has no effect" in said(et.set_values(model, {"killed": 2, "killed-in-small": 3}))

"""Numbers in tables are read for what their headings say that they are."""

import io
import math

import openpyxl
import pytest

import etbridge as et
from etbridge.model.language.expression import Call
from tests.helpers import close, from_text, values


def test_percentages_in_a_heading(reactor, save):
    book = openpyxl.Workbook()
    for row in [("Event", "Probability (%)"), ("GRID", 0.5), ("DIESEL", 0.25)]:
        book.active.append(row)
    book.active["B3"].number_format = "0.0%"
    book.save(file := io.BytesIO())
    expected = et.read(*reactor.sources, data={"GRID": 0.005, "DIESEL": 0.25})
    for table in [
        save("v.xlsx", file.getvalue()),
        save("v.csv", "Event;Probability in %\nGRID;0,5\nDIESEL;25%"),
    ]:
        assert et.read(*reactor.sources, data=table) == expected
    with pytest.raises(et.InputError, match="would replace probabilities"):
        et.read(*reactor.sources, data=save("r.csv", "Event,Failure rate\nBUSBAR,1e-4"))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("Event,Probability (success)\nA,0.99", "cannot be applied"),
        ("Initiator,Frequency (per shift)\nleak,1e-3", "cannot be applied"),
        ("Initiator,Frequency,Scale\nleak,1e-3,per hour", "cannot be applied"),
    ],
)
def test_headings_that_change_the_meaning(table, message):
    with pytest.raises(et.InputError, match=f"t.csv:5: .*{message}"):
        from_text(f"Sequence,A\n1,S (0.9)\n2,F (0.1)\n\n{table}", "t.csv")


MODEL = """Sequence,Valve,Pump,End state
held,works,-,a
pumped,fails [VALVE],runs,a
burst,fails,stops,b

Event,State,Probability
Pump,runs,0.5
Pump,stops,0.5

Basic event,Probability
VALVE,0.02

Parameter,Value,Unit
wear,1e-6,hours-1
plain,0.1,

Initiator,Frequency
surge,2
"""
TREE = "Sequence,Alarm,End state\nS1,success,a\nS2,failure,b\n\n"


@pytest.fixture
def given(save):
    return lambda text: et.read(save("m.csv", MODEL), data=save("d.csv", text))


def said(model):
    return "\n".join(map(str, model.notes))


@pytest.mark.parametrize(
    "title",
    [
        *("Availability", "Reliability", "Success probability", "Probability of success"),
        *("P(success)", "Probability (success)", "Mean availability", "Reliability (1000 h)"),
        *("Success", "prob_success", "R(t)", "Probability of no failure", "Success rate"),
    ],
)
@pytest.mark.parametrize("names", ["Component", "Tag"])
def test_success_is_complemented_with_its_digits(given, names, title):
    model = given(f"{names},{title}\nVALVE,0.999999999999\nPump,75%")
    assert values(model)["burst"] == close(0.25e-12)
    assert "probability of success" in said(model)


@pytest.mark.parametrize(
    "text",
    [
        "Event,Unavailability\nVALVE,0.01",
        "Event,Unreliability\nVALVE,0.01",
        "Event,Non-availability\nVALVE,0.01",
        "Event,Failure rate (per demand)\nVALVE,0.01",
        "Event,Availability (%)\nVALVE,99",
        "Event,Success probability,Failure probability\nVALVE,0.99,0.01",
        "Event,Mean time to failure,Availability\nVALVE,0.5,0.99",
        "Event,Mean failure rate,PFD\nVALVE,0.5,0.01",
        "Event,State,Probability\nVALVE,works,0.99\nVALVE,fails,0.01",
        "Event,Type,Value\nVALVE,Availability,0.99",
        "Event,Type,Value,Unit\nVALVE,Flow rate valve,0.01,A",
    ],
)
def test_the_failure_is_found(given, text):
    assert given(text).events["VALVE"].probability == 0.01


def test_a_state_has_its_own_probability(given):
    assert values(given("Event,State,Probability\nPump,runs,0.9"))["burst"] == close(0.002)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (f"Event,{title},Source\nVALVE,0.5,x", "takes a probability")
            for title in (
                *("Failure rate", "Mean failure rate", "Value (1/h)", "λ", "FIT", "MTBF"),
                *("Mean time between failures", "Probability (per hour)", "Frequency", "PFH"),
            )
        ),
        ("Tag,Failures/yr\nPump,0.5", "takes a probability"),
        ("Event,Value,Unit\nVALVE,1e-6,per hour", "takes a probability"),
        ("Event,Value,Unit\nVALVE,0.5,%", 'write "%"'),
        ("Event,Unavailability (h/yr)\nVALVE,0.5", "cannot be applied"),
        ("Event,Probability (x 1e-3)\nVALVE,0.5", "cannot be applied"),
        ("Event,Availability\nVALVE,99.5", "a percentage needs"),
        ("Name,Availability\nplain,0.99", "does not say what it is"),
        ("Name,MTBF (h)\nplain,1000", "does not say what it is"),
        ("Name,MTBF (h)\nwear,1000", "is in hours-1"),
        ("Name,MTBF\nsurge,10", "takes a frequency"),
        ("Event,Mean,EF\nVALVE,0.01,0.5", "at least 1"),
        ("Event,Mean,EF (99%)\nVALVE,0.01,3", "95th percentile"),
        ("Event,EF\nVALVE,1", "beside one of means"),
    ],
)
def test_other_quantities_are_refused(given, text, message):
    with pytest.raises(et.InputError, match=rf"d\.csv:\d: .*{message}"):
        given(text)


def test_rates_go_to_parameters_and_initiators_in_their_units(given):
    model = given("Name,Value,Unit\nwear,8.76,/yr\nsurge,1e-3,per hour\nVALVE,0.1,per demand")
    assert model.parameters["wear"].expression == close(1e-3)
    assert values(model, key="frequency")["held"] == close(8.76 * 0.9)


@pytest.mark.parametrize(
    ("columns", "cells", "mean"),
    [
        ("Mean,EF", "2e-3,10", 2e-3),
        ("Probability,Error factor (95%)", "2e-3,10", 2e-3),
        ("Median,Mean,EF,Distribution", "1,2e-3,10,Lognormal", 2e-3),
        ("Availability,error_factor", "0.998,10", 2e-3),
        ("Median,EF", "2e-3,10", 2e-3 * math.exp((math.log(10) / 1.6448536269514722) ** 2 / 2)),
    ],
)
def test_error_factors(given, columns, cells, mean):
    found = given(f"Event,{columns}\nVALVE,{cells}").events["VALVE"].probability
    assert (found.name, found.args) == ("lognormal-deviate", close((mean, 10, 0.95)))


def test_an_uncertain_component_still_sums_to_one(given):
    model = given("Event,Mean,EF\nPump,0.01,3\nVALVE,1,")
    burst, pumped = (
        et.uncertainty(model, name, trials=500, seed=1).to_dict() for name in ("burst", "pumped")
    )
    assert burst["error_factor"] == close(3, 0.2)
    assert burst["mean"] + pumped["mean"] == close(1)


def test_unused_columns_are_named(given):
    model = given("Event,Source,Probability,MTTR,Std dev\nVALVE,book,0.1,8,0.01")
    assert 'under "Probability"; not used: "Source", "MTTR", "Std dev"' in said(model)


def test_the_tables_of_a_model():
    model = from_text(
        TREE + "Event,Success,Failure,Beta\nAlarm,0.9,0.1,0.05\n\n"
        "Basic event,Probability,EF\nB,1e-3,3\n\nParameter,Value (per year)\nwear,2",
        "m.csv",
    )
    assert values(model) == close({"S1": 0.9, "S2": 0.1})
    assert "the columns Beta are not read" in said(model)
    assert model.events["B"].probability == Call("lognormal-deviate", (1e-3, 3, 0.95))
    assert model.parameters["wear"].unit == "years-1"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Basic event,Probability,PFD\nB,0.1,0.2", "both give the probability"),
        ("Basic event,Probability,Unit\nB,1e-6,/h", "takes probabilities"),
        ("Initiator,Frequency,Unit\nI,1e-6,hours", "takes frequencies"),
        ("Parameter,Value (per 10^6 km)\nwear,2", "cannot be applied"),
        ("Partition,Customers (thousands)\nP,2", "cannot be applied"),
        ("Event,Success,Failure (per hour)\nA,0.9,0.1", "cannot be applied"),
    ],
)
def test_a_models_tables_refuse_other_quantities(text, message):
    with pytest.raises(et.InputError, match=message):
        from_text(text, "m.csv")


def test_a_success_under_a_heading_of_failures():
    model = from_text(TREE + "Event,State,PFD\nAlarm,success,0.1\nAlarm,failure,", "m.csv")
    assert '"PFD" is taken as the probability of "Alarm" success' in said(model)


def test_results_in_another_unit_and_beside_other_columns(save):
    model = et.read(save("m.csv", MODEL))
    text = f"Sequence,Mean time to damage,Mean (per hour)\nburst,3,{0.02 / 8760:.5e}"
    result = et.compare(model, save("r.csv", text))
    assert (result.agree, result.measure) == (1, "frequency")
    assert 'not used: "Mean time to damage"' in said(result)
    with pytest.raises(et.InputError, match="cannot be compared"):
        et.compare(model, save("r.csv", "Sequence,Frequency (1e-6/yr)\nburst,2"))


@pytest.mark.parametrize(
    "content",
    [
        "Name,Value\nGRID,0.5\nDIESLE,0.1",
        "My data\n\nBASIC EVENT;Note;Probability (per demand)\nGRID;x;50%\nDIESLE;;0,1",
        "Outside power is lost\t5E-1\nDIESLE\t.1",
    ],
)
def test_values_replace_a_models(reactor, save, content):
    model = et.read(*reactor.sources, data=save("values.csv", content))
    assert model == et.read(*reactor.sources, data={"GRID": 0.5}) != reactor
    assert '"DIESLE" matches nothing in the model (did you mean "DIESEL"?)' in str(model.notes[0])


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("GRID,1.5", "outside 0 to 1"),
        ("POWER,0.1", "cannot be given"),
        ("GRID,high", "not a number"),
        ("DIESEL,0.3", "another value"),
    ],
)
def test_faulty_values(reactor, save, row, message):
    with pytest.raises(et.InputError, match=rf"values\.csv:3: .*{message}"):
        et.read(*reactor.sources, data=save("values.csv", f"Event,Probability\nDIESEL,0.2\n{row}"))


@pytest.mark.parametrize("heading", ["Type", "Unit", "Kind", "Units", "Value type"])
@pytest.mark.parametrize("kind", ["P(no)", "EF"])
def test_a_row_cannot_call_its_value_a_state_or_an_error_factor(save, heading, kind):
    model = save("m.yaml", "format_version: 3\ncomponents: {Ign: {states: {yes: 0.1, no: 0.9}}}\n")
    with pytest.raises(et.InputError, match="in C2 cannot be applied to one row"):
        et.read(model, data=save("v.csv", f"Name,Value,{heading}\nIgn,0.3,{kind}\n"))

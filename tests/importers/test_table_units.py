"""A unit in a table is converted, however it is stated, or the table is refused."""

import pytest

import etbridge as et
from tests.helpers import close, from_text, said, values

TREE = "Sequence,A\ngood,works (0.75)\nbad,fails (0.25)\n\n"
MODEL = f"""{TREE}Parameter,Value,Unit
wear,1e-5,hours-1
repair,24,hours

Basic event,Probability
B,0.5

Initiator,Frequency
I,0.1
"""
# What 1 in each unit is per year.
UNITS = {
    8760: [
        *("per hour", "1/h", "/hr", "h-1", "h^-1", "h⁻¹", "hr−1", "per operating hour"),
        *("failures/hour", "per-hour", "per hour of operation", "hourly", "PFH"),
    ],
    1: [
        *("per year", "/yr", "1/a", "f/yr", "p.a.", "per annum", "per calendar year", "/rcry"),
        *("per reactor critical year", "/reactor-yr", "yr^-1", "annual", "events per year"),
    ],
    365: ["per day", "1/day", "daily"],
    8760 / 168: ["per week", "weekly"],
    12: ["per month", "monthly"],
    525_600: ["per minute", "1/min"],
    31_536_000: ["1/s"],
    8.76e-3: [
        *("per 1e6 h", "per 10^6 hours", "/10⁶ h", "per million hours", "FPMH", "/1E+06 hr"),
        "per 1 000 000 h",
    ],
    8.76e-6: ["FIT", "per 1e9 h"],
    1e-3: ["per 1000 years"],
}
RATES = [(unit, yearly) for yearly, units in UNITS.items() for unit in units]
HEADINGS = [
    ("Hourly frequency", 8760),
    ("PFH", 8760),
    ("frequency_per_hour", 8760),
    ("Frequency (1/d)", 365),
    ("Annual frequency", 1),
    ("Daily frequency", 365),
    ("Frequency per 1e6 h", 8.76e-3),
]
UNKNOWN = [
    *("per shift", "1/km", "per km year", "per year per km", "pro Stunde", "1e-6/h", "%/yr"),
    *("per 106 h", "per 10e6 h", "per fortnight", "semi-annual", "in 1000 h", "cycle-1"),
    *("FIT per year", "1000/h"),
]


@pytest.fixture
def given(save):
    return lambda text: et.read(save("m.csv", MODEL), data=save("d.csv", text))


def yearly(model):
    return values(model, key="frequency")["bad"] * 4


@pytest.mark.parametrize(("unit", "expected"), RATES)
@pytest.mark.slow
def test_a_rate_in_any_unit_and_place(given, save, unit, expected):
    for table in (f"Name,Frequency ({unit})\n{{}},2", f"Name,Value,Unit\n{{}},2,{unit}"):
        assert yearly(given(table.format("I"))) == close(2 * expected)
        assert given(table.format("wear")).parameters["wear"].expression == close(expected / 4380)
        with pytest.raises(et.InputError, match="takes a probability"):
            given(table.format("B"))
        results = save("r.csv", table.format("bad").replace(",2", f",{0.025 / expected:.9e}"))
        assert et.compare(et.read(save("m.csv", MODEL)), results).agree == 1
    for table in (f"Initiator,Frequency ({unit})\nI,2", f"Initiator,Frequency,Unit\nI,2,{unit}"):
        assert yearly(from_text(TREE + table, "m.csv")) == close(2 * expected)
    stated = f"Parameter,Value,Unit\nf,2,{unit}\n\nInitiator,Frequency\nI,f"
    assert yearly(from_text(TREE + stated, "m.csv")) == close(2 * expected)


@pytest.mark.parametrize(("heading", "expected"), HEADINGS)
def test_a_unit_among_the_words_of_a_heading(given, heading, expected):
    assert yearly(given(f"Name,{heading}\nI,2")) == close(2 * expected)
    assert yearly(from_text(f"{TREE}Initiator,{heading}\nI,2", "m.csv")) == close(2 * expected)


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("Name,Annual failure rate\nwear,8.76", 1e-3),
        ("Name,Value,Type\nwear,8.76,annual rate", 1e-3),
        ("Name,Value,Type\nwear,1000,FIT", 1e-6),
        ("Name,Value,Type\nwear,24,failure rate per day", 1),
        ("Name,MTTR days\nrepair,2", 48),
        ("Name,mttr_min\nrepair,30", 0.5),
        ("Name,Repair time in weeks\nrepair,2", 336),
        ("Name,Days to repair\nrepair,2", 48),
        ("Name,Test interval (months)\nrepair,3", 2190),
        ("Name,Value,Unit\nrepair,2,d", 48),
        ("Name,MTTR,Unit\nrepair,90,minutes", 1.5),
        ("Name,Value,Type\nrepair,2,MTTR (days)", 48),
    ],
)
def test_parameters_keep_their_unit(given, table, expected):
    name = table.split("\n")[1].split(",")[0]
    assert given(table).parameters[name].expression == close(expected)


def test_other_columns_of_a_models_tables():
    text = "Sequence,IE frequency per day,A\ngood,2,S (0.75)\nbad,,F\n\n"
    model = from_text(text + "Partition,Sequences,Restoration time (days)\nout,bad,2", "t.csv")
    assert yearly(model) == close(730)
    assert model.event_trees["t"].partitions[0].restoration_time == 48
    spread = from_text(TREE + "Initiator,Hourly frequency,EF\nI,1e-3,3", "t.csv")
    assert yearly(spread) == close(8.76)
    with pytest.raises(et.InputError, match="only numbers can be converted"):
        from_text(MODEL.replace("Frequency\nI,0.1", "Hourly frequency\nI,wear"), "t.csv")


@pytest.mark.parametrize("unit", UNKNOWN)
def test_a_unit_that_is_not_understood_is_refused(given, save, unit):
    for table in (f"Name,Frequency ({unit})\n{{}},2", f"Name,Frequency,Unit\n{{}},2,{unit}"):
        with pytest.raises(et.InputError, match="cannot be applied"):
            given(table.format("I"))
        with pytest.raises(et.InputError, match="cannot be compared"):
            et.compare(et.read(save("m.csv", MODEL)), save("r.csv", table.format("bad")))
        with pytest.raises(et.InputError, match="cannot be applied"):
            from_text(TREE + table.format("I").replace("Name", "Initiator"), "m.csv")


@pytest.mark.parametrize(
    "table",
    [
        "Name,Failure rate (/d)\nwear,2",
        "Name,Annual frequency (per hour)\nI,2",
        "Name,Hourly frequency,Unit\nI,2,per day",
        "Name,MTTR shifts\nrepair,2",
        "Name,MTTR (m)\nrepair,2",
        "Name,Value,Type\nwear,2,rate per cycle",
    ],
)
def test_doubtful_units_are_refused(given, table):
    with pytest.raises(et.InputError, match=r"d\.csv:2: .*(cannot be applied|contradicts)"):
        given(table)


@pytest.mark.parametrize(
    "table",
    [
        "Name,Probability (1/d)\nB,0.25",
        "Name,Probability,Unit\nB,0.25,d",
        "Name,Probability per mission\nB,0.25",
        "Name,Annual unavailability\nB,0.25",
        "Name,Unreliability at 24 hours\nB,0.25",
        "Name,Value,Type\nB,0.25,monthly",
        "Name,Value,Unit\nB,0.25,per demand",
    ],
)
def test_words_that_state_no_rate(given, table):
    model = given(table)
    assert model.events["B"].probability == 0.25 and "known unit" not in said(model)


def test_other_words_where_a_unit_may_stand_are_pointed_out(given):
    assert '"Std" is no known unit' in said(given("Name,MTTR (Std)\nrepair,2"))
    assert '"jours" is no known unit' in said(given("Name,Value,Unit\nI,2,/yr\nrepair,2,jours"))

"""Which columns of a sequence table are events, and what becomes of the others."""

import random
from fractions import Fraction

import pytest

import etbridge as et
from tests.helpers import close, from_text, through, values, workbook

NAMED = {
    "Alarm": ["works (0.9)", "works", "fails (0.1)"],
    "Operator": ["acts (0.95)", "misses (0.05)", "-"],
}
BARE = {"Alarm": [0.9, 0.9, 0.1], "Operator": [0.95, 0.05, "-"]}
MIXED = {"Alarm": BARE["Alarm"], "Operator": NAMED["Operator"]}
TRAILING = {"Alarm": ["works", "works", "fails 10%"], "Operator": ["acts: 0.95", "misses", ""]}
TANK = {"S1": 0.855, "S2": 0.045, "S3": 0.1}


def table(events, title, cells, place):
    columns = [("Sequence", [f"S{n + 1}" for n in range(len(cells))]), *events.items()]
    columns.append(("End state", ["safe", *["spill"] * (len(cells) - 1)]))
    columns.insert(place, (title, cells))
    rows = zip(*([title, *cells] for title, cells in columns), strict=True)
    return "\n".join(",".join(map(str, row)) for row in rows)


def read(text):
    return from_text(text, "t.csv")


def data(model):
    ends = (end for tree in model.event_trees.values() for end in tree.ends())
    return [{item.name: item.value for item in end.attributes} for end in ends]


def said(model):
    return "\n".join(map(str, model.notes))


@pytest.mark.parametrize("events", [NAMED, BARE, MIXED, TRAILING])
@pytest.mark.parametrize("title", ["Fatalities", "Weight"])
@pytest.mark.parametrize(
    "cells",
    [
        [0, 0.4, 0.2],
        [0, 1, 1],
        [0.4, 0.6, 0.6],
        [0.2, 0.3, 0.5],
        [0.855, 0.045, 0.1],
        [0.86, 0.045, 0.1],
        [0, 30, 1e6],
        ["", 0.4, ""],
        ["yes", "no", "no"],
        ["judgement", "see note (3)", "minor (no harm)"],
        ["Level 0", "Level 1", "Level 2"],
    ],
)
@pytest.mark.slow
def test_other_columns_are_data_wherever_they_stand(events, title, cells):
    for place in range(5):
        model = read(table(events, title, cells, place))
        assert values(model) == close(TANK)
        assert data(model) == [{title: str(cell)} if cell != "" else {} for cell in cells]
        could_fork = cells in ([0.4, 0.6, 0.6], [0.2, 0.3, 0.5], [0.855, 0.045, 0.1])
        assert not could_fork or f'"{title}" is read as data' in said(model)


def test_random_trees_with_a_column_of_fractions():
    rng = random.Random(11)

    def paths(depth):
        if depth == 4 or (depth > 1 and rng.random() < 0.3):
            return [[]]
        first = rng.choice([1, 2, 3, 4])
        return [[Fraction(n, 10), *rest] for n in (first, 10 - first) for rest in paths(depth + 1)]

    for _ in range(150):
        rows = paths(0)
        events = {f"E{n}": [float(r[n]) if r[n:] else "" for r in rows] for n in range(4)}
        pool = rng.choice([[0, 1], [0.3, 0.7], [0, 0.1, 0.2, 0.8, 0.9]])
        cells = [*pool[:2], *rng.choices(pool, k=len(rows) - 2)]
        text = table(events, "X", cells, rng.randrange(7))
        try:
            found = values(read(text))
        except et.InputError as error:
            assert "could be" in str(error), text
            continue
        exact = {}
        for number, row in enumerate(rows, 1):
            product = Fraction(1)
            for share in row:
                product *= share
            exact[f"S{number}"] = float(product)
        assert found == close(exact), text


@pytest.mark.parametrize(
    ("dam", "title", "cells"),
    [
        (["holds (0.9)", "breaks (0.1)"], "Weight", [0.4, 0.6]),
        (["holds (0.9)", "breaks (0.1)"], "Weight", [0.5, 0.5]),
        ([0.9, 0.1], "Fatalities", [0.4, 0.6]),
        ([0.9, 0.1], "Weight [data]", [0.4, 0.6]),
        ([0.9, 0.1], "Flooded", [0, 1]),
        ([0.9, 0.1], "Copy", [0.9, 0.1]),
    ],
)
def test_two_rows_whose_data_sum_to_one(dam, title, cells):
    for place in range(4):
        model = read(table({"Dam": dam}, title, cells, place))
        assert values(model) == close({"S1": 0.9, "S2": 0.1})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Dam,X,End state\n0.9,0.4,a\n0.1,0.6,b", ':2: "0.4" under "X" could be a branch just as'),
        ("A,B,End state\n1,1,a\n1,0,b\n0,,c", "could be a state or a probability"),
        ("A,B,End state\n0.1,0.95,a\n0.1,0.05,b", '"0.1" under "A" could be data, or the only'),
        ("A,B,End state\n0.1,0.01,a", "could be data, or the only"),
        ("A,X,End state\nx (0.9),0,a\ny (0.1),0.1,b\ny,0.4,c", '"X" tells rows apart'),
        ("A,End state,Cost\nx (0.9),a,0\ny (0.1),b,0.1\ny,c,0.4", "row 3 and row 4 overlap"),
        ("A,End state\n0.5,a\n0.5,b", "to tell equal branches apart"),
        ("A,B,End state\nx (0.9),,a\ny (0.1),fails,b", '"B" has no probability'),
        ("A,End state,Fatalities\nx,a,0.4\ny,b,0.6", '"A" has no probability'),
        ("A,End state\nx (0.9),a\ny (1.1),b", "outside 0 to 1"),
    ],
)
def test_what_cannot_be_told_is_refused(text, message):
    with pytest.raises(et.InputError, match=message):
        read(text)


def test_branches_that_are_written_as_such_stay_branches():
    model = read("Sequence,A,Fatality,End state\nS1,fails (0.1),yes (0.3),b")
    assert values(model) == close({"S1": 0.03})
    model = read("Sequence,A,Fatality,End state\nS1,0.9,,a\nS2,0.1,0.3,b\nS3,0.1,0.7,c")
    assert values(model) == close({"S1": 0.9, "S2": 0.03, "S3": 0.07})
    assert '"Fatality" is taken as a functional event' in said(model)
    model = read("Sequence,A,End state\nS1,1,a\nS2,0,b\n\nEvent,State,Probability\nA,1,.8\nA,0,.2")
    assert values(model) == close({"S1": 0.8, "S2": 0.2})


@pytest.mark.parametrize(
    ("title", "cells"),
    [
        ("Harm", ["0 (0)", "0.4 (0.2)"]),
        ("Basis", ["see ref (1)", "table (0.5)"]),
        ("Fatality,Fatality probability", ["no,0", "yes,0.4"]),
    ],
)
def test_data_that_look_like_branches(title, cells):
    for place in range(4):
        model = read(table({"Dam": ["holds (0.9)", "breaks"]}, title, cells, place))
        assert values(model) == close({"S1": 0.9, "S2": 0.1})


def test_totals_units_and_a_repeated_header():
    header = "Sequence,Alarm,Operator,End state,Fatalities\n"
    model = read(
        f"{header},,,,persons\nS1,0.9,0.95,a,0\n\n{header}S2,0.9,0.05,b,0.4\nS3,0.1,,b,0.6\nTotal,,,,1"
    )
    assert values(model) == close(TANK)


def test_no_column_is_dropped():
    model = read(
        "Sequence,ID,A,Outcome,Outcome probability,Description,Comment\n"
        "S1,7,x (0.9),a,0.9,fine,checked\nS2,8,y,b,0.1,bad,open"
    )
    assert data(model)[0] == {"ID": "7", "Outcome probability": "0.9", "Comment": "checked"}
    assert '"Outcome probability" agrees with the tree' in said(model)


def test_rows_of_one_sequence_keep_what_they_agree_on():
    model = read("Sequence,A,Cost,Risk\nS,x (0.5),5,1\nS,y (0.3),5,2\nT,z (0.2),6,3")
    assert data(model) == [{"Cost": "5", "Risk": "1; 2"}, {"Cost": "6", "Risk": "3"}]
    assert '"S" differ in Risk' in said(model)


@pytest.mark.parametrize("name", ["m.xml", "m.graphml", "m.csv", "m.xlsx"])
@pytest.mark.parametrize("key", ["Sequence", "Label"])
def test_data_survive(name, key):
    model = read(
        f"{key};Dam;End state;Cost (M€);Damage (%);Dam [data];End state [data];Text\n"
        "S1;holds (0,9);dry;0,4;40;x (0.5);-3;=1+1\nS2;breaks;flood;1 050 000;2,5;y (0.5);1e-5;<b>"
    )
    assert [row["Cost (M€)"] for row in data(model)] == ["0.4", "1050000"]
    assert [row["Damage (%)"] for row in data(model)] == ["40%", "2.5%"]
    back = through(model, name)
    assert data(back) == data(model)
    assert values(back, "end_states") == close({"dry": 0.9, "flood": 0.1})


def test_a_workbook_with_its_own_results(save):
    rows = [
        ["Sequence", "Ignition", "Outcome", "Outcome frequency (/yr)"],
        ["S1", "Yes (0.1)", "fire", 1e-5],
        ["S2", "No (0.9)", "safe", 9e-5],
    ]
    model = et.read(save("t.xlsx", workbook(rows, [["Initiator", "Frequency"], ["leak", 1e-4]])))
    assert values(model, key="frequency") == close({"S1": 1e-5, "S2": 9e-5})

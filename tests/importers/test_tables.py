"""Reading models from CSV and XLSX."""

import pytest

import etbridge as et
from tests.helpers import close, from_text, values, warned, workbook


def test_a_branch_without_a_formula_gets_the_rest():
    text = "Sequence,F\ngood,works\nbad,fails [a]\n\nBasic event,Probability\na,0.25"
    assert values(from_text(text, "t.csv")) == close({"good": 0.75, "bad": 0.25})


@pytest.mark.parametrize(
    ("rest", "warning"),
    [
        ("S2,b (0.5),X,seen\nTotal,,,", "left out"),
        ("S2,b (0.5),x,", "spelt differently"),
        ("S2,b (0.5),X,\n\nEvent,State,Probability\nF,b,0.4", "its own value"),
    ],
)
def test_doubtful_rows(rest, warning):
    model = from_text(f"Sequence,F,End state,Remarks\nS1,a (0.5),X,\n{rest}", "t.csv")
    assert values(model) == {"S1": 0.5, "S2": 0.5} and warning in warned(model)


def test_a_column_of_the_initiators_frequency():
    text = "Sequence,IE frequency (/yr),A\ngood,2,S (0.75)\nbad,,F"
    assert values(from_text(text, "t.csv"), key="frequency") == {"good": 1.5, "bad": 0.5}


TANK = """Sequence,Alarm,Operator,End state
S1,works,acts,safe
S2,works,misses,Überlauf
S3,fails,-,Überlauf

Event,State,Probability
Alarm,works,0.9
Alarm,fails,0.1
Operator,acts,0.95
Operator,misses,0.05
"""
EXPECTED = {"safe": 0.855, "Überlauf": 0.145}
FIRST, SECOND = TANK.split("\n\n")


@pytest.mark.parametrize(
    "content",
    [
        TANK,
        TANK.replace(",", ";").replace("0.", "0,"),
        TANK.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        TANK.encode("cp1252"),
        TANK.encode("utf-8-sig"),
        "sep=|\n" + TANK.replace(",", "|"),
        "Tank overflow, revision 3\n\n"
        + TANK.replace("\n\n", "\n,,,\nProbabilities\n").replace("S2", "\n\nS2"),
        TANK.replace(",", " ,\u00a0")
        .replace("Sequence", "SEQUENCE")
        .replace("End state", "end_State"),
        TANK.replace("Sequence,Alarm", "Sequence,ALARM").replace("S2,works", "S2,Works"),
        TANK.replace("0.95", "95%").replace("0.05", '"5,0 %"').replace("-", "–"),
        TANK.replace("S3,fails,-", "S3,fails,").replace("Alarm,works,0.9", "Alarm,works,"),
        FIRST.replace("works,acts", "works (0.9),acts: 0.95").replace("fails", "fails 10%"),
        "Sequence,Alarm,Operator,End state\nS1,0.9,0.95,safe\nS2,0.9,0.05,Überlauf\nS3,0.1,,Überlauf",
        "Alarm,P(Alarm),Operator,Operator probability,Outcome\nyes,0.9,yes,0.95,safe\nno,0.1,,,Überlauf\nyes,,no,0.05,Überlauf",
        "Alarm,Operator,End state\nS,S,safe\nS,F,Überlauf\nF,,Überlauf\nEvent,Failure probability\nAlarm,0.1\nOperator,0.05",
        "Operator,Alarm,End state\nsuccess,success,safe\nfailure,success,Überlauf\n-,failure,Überlauf\nEvent,Success,Failure\nAlarm,.9,.1\nOperator,.95,.05",
    ],
)
def test_tables_as_people_save_them(save, content):
    assert values(et.read(save("tank.csv", content)), "end_states") == close(EXPECTED)


def test_two_files_and_a_workbook_with_merged_cells(save):
    assert values(et.read(save("a.csv", FIRST), save("b.csv", SECOND)), "end_states") == close(
        EXPECTED
    )
    tree = [
        ["Tank"],
        [],
        *(line.split(",") for line in FIRST.replace("S2,works", "S2,").splitlines()),
    ]
    numbers = [
        ["Event", "State", "Probability"],
        ["Alarm", "works", 0.9],
        [None, "fails", 0.1],
        ["Operator", "acts", 0.95],
        [None, "misses", "5%"],
    ]
    model = et.read(save("tank.xlsx", workbook(tree, numbers, merge=["A1:D1", "B4:B5"])))
    assert values(model, "end_states") == close(EXPECTED)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            TANK.replace("S2,works,misses", "S2,works,-"),
            r':3: row 2 \("S1"\) and row 3 \("S2"\) overlap',
        ),
        (
            TANK.replace("S3,fails", "S3,fials"),
            ':4: "Alarm" has no state "fials" .did you mean "fails"',
        ),
        (TANK.replace("0.05", "0.15"), ":9: .*sum to 1.1"),
        (TANK.replace("0.05", "0,05"), ":10: .*decimal comma"),
        (TANK.replace("0.05", '"1,050"'), ":9: .*probability 1050, outside"),
        (FIRST, ':2: "Alarm" has no probability'),
        (
            FIRST.replace("S1,works", "S1,works (0.9)").replace("S2,works", "S2,works (0.8)"),
            ":3: .*another value in row 2",
        ),
        (FIRST + "\nEvent,Probability\nOperator,0.1", 'Add a column "State"'),
        ("a,b\n1,2", "found no header"),
        (b"PK\x03\x04 broken", "not a readable workbook"),
        (
            workbook([["Sequence", "A"], ["S1", "=1-0.1"]]),
            r"\[Sheet\]:2: the formula in B2 has no value",
        ),
    ],
)
def test_faults_have_their_row(save, content, message):
    with pytest.raises(et.InputError, match=message):
        et.read(save("tank.csv", content))


def test_missing_rows_are_reported(save):
    model = et.read(save("tank.csv", TANK.replace("S2,works,misses,Überlauf\n", "")))
    assert 'no row has "Operator" misses after Alarm works' in str(model.notes[0])
    assert values(model) == close({"S1": 0.855, "S3": 0.1})

"""Trees in spreadsheets as people keep them, against the products of their branches."""

import csv
import io
import math
import random
import re

import pandas as pd
import pytest

import etbridge as et
from tests.helpers import close, from_text, said, through, values, warned, workbook

EVENTS = ["Ignition", "Wind", "Detection", "Escalation"]


def random_tree(rng, depth=0):
    """Return a list of branches (state, probability, column, subtree), or None for an outcome."""
    if depth == 4 or (depth and rng.random() < 0.25):
        return None
    if depth and rng.random() < 0.25:
        return random_tree(rng, depth + 1)
    first = rng.choice([0.1, 0.25, 0.5, 0.02])
    shares = {"Yes": first, "No": round(1 - first, 2)}
    if depth == 1:
        shares = {"calm": first, "breeze": 0.3, "gale": round(0.7 - first, 2)}
    return [(s, p, depth, random_tree(rng, depth + 1)) for s, p in shares.items()]


def paths_of(tree):
    return [[branch, *rest] for branch in tree for rest in paths_of(branch[3])] if tree else [[]]


def drawn(tree, style, align):
    """Return the cells by line and column. Each event has two columns, after that of the root."""
    cells, leaves, step = {}, [], 1 if style in ("cell", "beside") else 2 + (style == "line")

    def place(node):
        if node is None:
            leaves.append(line := 2 + step * len(leaves))
            cells[line, 9] = f"O{len(leaves)}"
            return line
        lines = []
        for state, p, depth, inner in node:
            lines.append(line := place(inner))
            column = 1 + 2 * depth
            own = {
                "cell": {(0, 0): f"{state}\n{p}"},
                "beside": {(0, 0): state, (0, 1): p},
                "below": {(0, 0): state, (1, 0): p},
                "above": {(-1, 0): p, (0, 0): state},
                "label above": {(-1, 0): state, (0, 0): f"{p:.0%}"},
                "line": {(-1, 0): state, (0, 0): "────", (1, 0): f"p = {p}"},
                "numbers": {(0, 0): p},
            }[style]
            cells.update({(line + down, column + right): v for (down, right), v in own.items()})
        return {"top": lines[0], "middle": (lines[0] + lines[-1]) // 2, "bottom": lines[-1]}[align]

    cells[place(tree), 0] = 0.002
    header = ["Leak", *(text for event in EVENTS for text in (event, None)), "Outcome"]
    height = max(line for line, _ in cells) + 1
    return [header, *([cells.get((n, c)) for c in range(10)] for n in range(1, height))]


def as_csv(rows):
    csv.writer(file := io.StringIO()).writerows(rows)
    return io.StringIO(file.getvalue())


def read(text):
    return et.read(io.StringIO(text), format="csv")


@pytest.mark.parametrize("align", ["top", "middle", "bottom"])
@pytest.mark.parametrize(
    "style", ["cell", "beside", "below", "above", "label above", "line", "numbers"]
)
@pytest.mark.slow
def test_random_drawings(style, align):
    rng = random.Random(f"{style} {align}")
    for number in range(25):
        tree = random_tree(rng)
        if [branch[1::2] for branch in tree] == [(0.5, None)] * 2:
            continue  # as bare numbers, two rows that nothing tells apart
        rows = [[None] * (number % 3) + row for row in drawn(tree, style, align)]
        rows = [["Study 7"], []] * (number % 2) + rows
        file = io.BytesIO(workbook(rows)) if number == 0 else as_csv(rows)
        exact = {
            f"O{n}": 0.002 * math.prod(branch[1] for branch in path)
            for n, path in enumerate(paths_of(tree), 1)
        }
        model = et.read(file, format="csv")
        assert values(model, "end_states", "frequency") == close(exact), as_csv(rows).read()
        assert list(model.initiators) == ["Leak"]


TANK = {"safe": 0.855, "spill": 0.045, "flood": 0.1}
HEADER = "Sequence,Alarm,Operator,Outcome\n"
YN = "1,Y,Y,safe\n2,Y,N,spill\n3,N,-,flood\n"
SF = YN.replace("Y", "S").replace("N", "F")
PLAIN = "S1,works (0.9),acts (0.95),safe\nS2,works,misses,spill\nS3,fails,,flood\n"


@pytest.mark.parametrize(
    "text",
    [
        HEADER + "Probability,0.9,0.95,\n" + YN,
        HEADER + ",90%,95%,\n" + YN,
        HEADER + YN + "\nP(no),0.1,0.05,\n",
        HEADER + "Probability of yes (%),90,95,\n" + YN,
        HEADER + "Yes,0.9,0.95,\nNo,1-p,0.05,\n" + YN,
        "Tank\nP(failure),0.1,0.05\n" + HEADER + SF,
        HEADER + "PFD,0.1,0.05,\n" + SF,
        HEADER + "Reliability,0.9,0.95,\n" + SF,
        "Sequence,Alarm works?,Operator acts?,Outcome\nPFD,0.1,0.05,\n" + YN,
        "Sequence,Alarm fails,Operator fails,Outcome\nP(success),0.9,0.95,\n1,N,N,safe\n2,no,Y,spill\n3,Yes,,flood",
        "Alarm,Operator,Result\n0.9,0.95,\nTRUE,TRUE,safe\nTRUE,FALSE,spill\nFALSE,,flood",
        HEADER + "P(1),0.9,0.95,\n" + YN.replace("Y", "1").replace("N", "0"),
        "Sequence,Alarm (0.9),Operator (p = 95%),Outcome\n" + YN,
        "Sequence,Alarm (P(no)=0.1),Operator [Y 0.95 / N 0.05],Outcome\n" + YN,
        'Sequence,"Alarm\nPFD = 0.1",Operator fails (0.05),Outcome\n' + SF,
        "Sequence;Alarm (0,9);Operator p=0,95;Outcome\n" + YN.replace(",", ";"),
        HEADER + YN + "\nEvent,Yes,No\nAlarm,0.9,0.1\nOperator,0.95,1-p",
        HEADER + YN + "\nProbabilities\nQuestion,P(N)\nalarm?,0.1\nOperator,0.05",
        HEADER + YN + "\nEvent,Probability\nAlarm,0.9\nOperator,0.95",
        HEADER + YN + "\nAlarm,0.9\nOperator,0.95",
        HEADER + SF + "\nBarrier,PFD\nAlarm,0.1\nOperator,0.05",
        HEADER + SF + "\nEvent,Success,Failure\nAlarm,0.9,0.1\nOperator,0.95,0.05",
        HEADER + YN + "\nEvent,State,Probability\nAlarm,Yes,.9\n,No,.1\nOperator,Yes,.95\n,No,.05",
        "Event,No,Yes\nAlarm,0.1,0.9\nOperator,0.05,0.95\n\n" + HEADER + YN,
        "P(Alarm),0.9\nP(Operator),0.95\n\n" + HEADER + YN,
        "Sequence,Alarm,Operator,Outcome,,Event,P(yes)\n1,Y,Y,safe,,Alarm,0.9\n2,Y,N,spill,,Operator,0.95\n3,N,,flood",
        "Alarm,Prob.,Operator,Prob.,Outcome\nY,0.9,Y,0.95,safe\nY,0.9,N,1-p,spill\nN,0.1,,,flood",
        "Alarm,Prob.,Operator,Prob..1,Probability,Outcome\nY,0.9,Y,0.95,.855,safe\n,,N,.05,.045,spill\nN,0.1,,,.1,flood",
        "P,Alarm,P,Operator,P,Outcome\n0.9,Y,0.95,Y,.855,safe\n0.9,Y,.05,N,.045,spill\n0.1,N,,,.1,flood",
        "Alarm,,Operator,,Outcome\nState,Prob,State,Prob,\nY,0.9,Y,0.95,safe\nY,0.9,N,.05,spill\nN,0.1,,,flood",
        "Alarm,,Operator,,\nY/N,p,Y/N,p,Outcome\nY,0.9,Y,0.95,safe\nY,0.9,N,.05,spill\nN,0.1,,,flood",
        "Alarm,Operator,Outcome\nYes (p=0.9),0.95 Yes,safe\n,No (1-p),spill\nNo (1-0.9),,flood\n\nChecked against drawing 12",
        "Alarm (0.9),Operator (0.95),Consequences\nY,Y,safe\n,N,spill\nN,,flood",
        "Alarm,Operator,Outcome\n0.9,0.95,safe\n,0.05,spill\n0.1,,flood",
        "Alarm,Operator,Outcome\n0.9,0.95,\n,Y,safe\nY,,\n,N,spill\nN,,flood",
        "Alarm,Operator,Outcome\nworks (0.9),,\n,acts (0.95),safe\n,misses,spill\nfails,,flood",
        "Alarm,Operator,Outcome\n,Yes,safe\nYes,0.95,\n0.9,No,spill\n,1-p,\nNo,,flood",
        "Alarm,Operator,Outcome,Probability\n,Yes,safe,0.855\nYes,0.95\n0.9,No,spill,0.045\n,0.05\nNo,,flood,0.1\n0.1\n,,Total,1",
        ",Sequence,Alarm,Operator,Outcome\n"
        + "".join(f"{n},{row}\n" for n, row in enumerate(PLAIN.splitlines())),
        ",Alarm,Operator,Outcome\n" + PLAIN,
        HEADER + YN + "\nEvent,Alarm,Operator\nP(Y),0.9,0.95",
        HEADER + YN + "\n,,Operator,Alarm\n,No,0.05,0.1",
        HEADER + YN + "\nID,Event,P(Y)\n,Alarm,0.9\n,Operator,0.95",
        "Ref,Alarm,Operator,Outcome\nA,Y (0.9),Y (0.95),safe\nB,,N,spill\nC,N,,flood",
        ",Alarm,,Operator,Outcome\n,,Yes,.95,safe\nYes,.9\n,,No,.05,spill\nNo,.1,,,flood",
        "Alarm,Operator,Outcome\nA,B,\n,Yes,safe\nYes,0.95\n0.9,No,spill\n,0.05\nNo,,flood\n0.1\n\nDrawn by,QRA team",
    ],
)
def test_layouts_of_one_tree(text):
    model = read(text)
    assert values(model, "end_states") == close(TANK)
    assert said(model).replace("this row has no states and no end, and is left out", "") == ""
    assert values(through(model, "t.csv"), "end_states") == close(TANK)


def test_three_states_from_rows_a_heading_or_a_list():
    rows = "1,low,a\n2,mid,b\n3,high,c\n"
    for text in (
        f"Sequence,Level,Outcome\nlow,0.2,\nmid,0.3,\n{rows}",
        f"Sequence,Level (low 0.2; high 0.5),Outcome\n{rows}",
        f"Sequence,Level,Outcome\n{rows}\nEvent,High,Mid,Low\nLevel,0.5,0.3,0.2",
    ):
        assert values(read(text), "end_states") == close({"a": 0.2, "b": 0.3, "c": 0.5})


def test_whose_probability_it_is_gets_said():
    assert '"Alarm" Y = 0.9' in warned(read(HEADER + "Probability,0.9,0.95,\n" + YN))
    for rows, state in (("Probability,0.1,0.05,\n" + SF, "F"), ("PFD,0.1,0.05,\n" + YN, "N")):
        model = read(HEADER + rows)
        assert values(model, "end_states") == close(TANK)
        assert f'taken as "Alarm" {state} = 0.1' in said(model)
    model = read(
        "Alarm (0.1),Operator (0.05),Outcome,Probability\nY,Y,safe,.855\nY,N,spill,.045\nN,,flood,.1"
    )
    assert values(model, "end_states") == close(TANK) and '"Alarm" N = 0.1' in warned(model)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEADER + "Probability,0.1,0.95,\n" + SF, '"0.95" in C2 could be the probability of succ'),
        ("Sequence,Valve (0.1),Outcome\n1,left,a\n2,right,b", "in B1 could belong to any state"),
        (HEADER + "Probability,90,95,\n" + YN, '"90" in B2 is no probability'),
        (HEADER + YN + "\nAlarm,0.9,0.1\nOperator,0.95,0.05", "in C6 and B6 both"),
        ("A,Prob.,B,Prob.,Outcome\nY,.9,Y,.8,a\nY,.9,N,.8,b\nN,.9,,,c", "in B2 stands beside each"),
        ("A,Outcome\nYes,a\n0.1,\nNo,b\n0.8,", r"\(A2, A4\) whose probabilities sum to 0.9"),
        ("A,B,Outcome\nYes,,a\n0.1,,\nNo,,b", '"0.1" in A3 has no state that is clearly'),
        ("A,Outcome\nYes,a\n0.1,\nNo,b\n0.9,\n,c", '"c" in B6 is not joined'),
    ],
)
def test_what_is_ambiguous_is_refused_by_its_cell(text, message):
    with pytest.raises(et.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("above", "name", "frequency"),
    [
        ("Initiating event frequency,0.02,per year", "tree", 0.02),
        ("Tank study,rev 3\nFrequency of overfilling (/yr):,,2e-2", "overfilling", 0.02),
        ("Initiating event,Overfill,Frequency,1e-6,/h", "Overfill", 0.00876),
        ("Initiating event:,Overfill\nFrequency:,0.02\nTolerable frequency,1e-5", "Overfill", 0.02),
        ("Overfill: f = 2e-2 per year", "Overfill", 0.02),
        ("Overfill (0.02/yr)", "Overfill", 0.02),
        ("Overfill,2,per month", "Overfill", 24),
        ("Overfill frequency (per year)\n0.02", "Overfill", 0.02),
        ("Initiating event,Frequency (/yr)\nOverfill,0.02", "Overfill", 0.02),
    ],
)
def test_a_frequency_above_or_beneath(above, name, frequency):
    for text in (f"{above}\n\n{HEADER}{PLAIN}", f"{HEADER}{PLAIN}\n{above}"):
        if text.endswith(above) and not above.startswith("Initiating"):
            continue
        model = read(text)
        assert list(model.initiators) == [name]
        assert values(model, "end_states", "frequency")["flood"] == close(0.1 * frequency)


@pytest.mark.parametrize(
    "text",
    [
        "Initiating event,Alarm,Outcome\nOverfill (0.02/yr),Y (0.9),safe\n,N,flood",
        "Overfill (per year),Alarm,Outcome\n0.02,Y (0.9),safe\n0.02,N,flood",
        "Initiating event,Frequency,Alarm,Outcome\nOverfill,0.02,Y (0.9),safe\nOverfill,0.02,N,flood",
        "Initiating event,Alarm,Outcome\n,Yes,safe\nOverfill,0.9\n0.02,No,flood\nper year,0.1",
        ",,Alarm,Outcome\n,,Yes,safe\nOverfill,,0.9\n0.02,/yr,No,flood\n,,0.1",
        "Overfill,Alarm,Outcome\n,Yes,safe\nf = 0.02,0.9\n,No,flood\n,0.1",
        "Overfill,Alarm,Outcome\nFrequency (/yr),Probability,\n,Yes,safe\n0.02,0.9\n,No,flood\n,0.1",
        "Overfill,Alarm,Outcome\n0.02,0.9,\n,Y,safe\n,N,flood",
        "Overfill (0.02/yr),Alarm,Outcome\n,Yes,safe\n,0.9\n,No,flood\n,0.1",
    ],
)
def test_a_frequency_at_the_root(text):
    model = read(text)
    assert list(model.initiators) == ["Overfill"]
    assert values(model, "end_states", "frequency") == close({"safe": 0.018, "flood": 0.002})


@pytest.mark.parametrize(
    ("above", "warning"),
    [
        ("Leak frequency,0.02,per km year", "cannot be converted"),
        ("Leak frequency,0.02\nRupture frequency,0.001", "in B1.* in B2.* none is taken"),
    ],
)
def test_a_doubtful_frequency_is_not_taken(above, warning):
    model = read(f"{above}\n{HEADER}{PLAIN}")
    assert not model.initiators and re.search(warning, said(model))


@pytest.mark.parametrize(
    "above",
    [
        "Release rate,0.5,kg/s",
        "Wind speed (m/s),0.5",
        "Deliveries,50,per year",
        "Initiating event,Leak in line 3.2",
        "Initiating event no.,3",
        "Tolerable frequency,1e-5,per year",
        "Revision,0.2",
    ],
)
def test_other_numbers_above_are_no_frequency(above):
    model = read(f"{above}\n{HEADER}P(Y),0.9,0.95,\n{YN}")
    assert not model.initiators and values(model, "end_states") == close(TANK)


def test_own_results_are_checked_to_their_digits():
    def checked(title, *results):
        rows = (f"{row},{each}" for row, each in zip(PLAIN.splitlines(), results, strict=True))
        return read(f"IE frequency,0.02\n{HEADER.strip()},{title}\n" + "\n".join(rows))

    assert "agrees with the tree in all 3" in warned(checked("Probability", "0.86", "4.5%", "0.1"))
    assert said(checked("Outcome frequency (/yr)", "1.7E-02", "9.0E-04", "2.0E-03")) == ""
    slip = said(checked("Frequency", "1.71E-02", "9.10E-04", "2.00E-03"))
    assert '1 of 3 rows: row 4 ("S2") has 0.00091 for 0.0009' in slip


def test_merged_cells_and_a_tree_on_each_sheet():
    rows = [
        ["Leak (/yr)", "Alarm", None, "Operator", None, "Outcome", "Fatalities"],
        [0.5, "Yes", 0.9, "Yes", 0.95, "safe", 0],
        [],
        [None, None, None, "No", 0.05, "spill", 1],
        [],
        [None, "No", 0.1, None, None, "flood", 3],
        [],
    ]
    merge = ["B1:C1", "D1:E1", "A2:A7", "B2:B5", "C2:C5", "B6:B7", "C6:C7"]
    merge += [f"{c}{n}:{c}{n + 1}" for c in "DEFG" for n in (2, 4, 6)]
    model = et.read(io.BytesIO(workbook(rows, merge=merge)))
    assert values(model, "end_states") == close(TANK)
    assert [end.attributes[0].value for end in model.event_trees["tree"].ends()] == ["0", "1", "3"]
    other = [["Fire", *rows[0][1:]], [0.25, *rows[1][1:]], *rows[2:]]
    both = et.read(io.BytesIO(workbook(rows, other)))
    assert values(both, "end_states", "frequency")["flood"] == close(0.075)


def test_each_sheet_has_its_own_probabilities():
    def sheet(*above):
        return [*above, *(line.split(",") for line in (HEADER + YN).splitlines())]

    one = sheet(["IE frequency", 1], ["P(Y)", 0.9, 0.95])
    two = sheet(["IE frequency", 2], ["P(N)", 0.2, 0.5])
    shared = [["Event", "P(Y)"], ["Alarm", 0.7], ["Operator", 0.5]]
    for book, flood in (((one, two), 0.5), ((sheet(one[0]), sheet(two[0]), shared), 0.9)):
        model = et.read(io.BytesIO(workbook(*book)))
        assert values(model, "end_states", "frequency")["flood"] == close(flood)


def test_a_frame_of_booleans_and_probabilities_on_another_sheet():
    frame = pd.DataFrame(
        {"Alarm (0.9)": [True, True, False], "Operator (0.95)": [True, False, None]},
        pd.Index(list(TANK), name="Outcome"),
    )
    for each in (frame, frame.astype("boolean"), frame.astype(float)):
        assert values(et.read(each), "end_states") == close(TANK)
    tree = [line.split(",") for line in (HEADER + YN).splitlines()]
    inputs = [["IE frequency", 2, "/yr"], [], ["Node", "Yes"], ["Alarm", 0.9], ["Operator", 0.95]]
    model = et.read(io.BytesIO(workbook(tree, inputs)))
    assert values(model, "end_states", "frequency")["flood"] == close(0.2) and not said(model)


def test_an_ods_file(tmp_path):
    pytest.importorskip("odf")
    pd.read_csv(io.StringIO(HEADER + PLAIN)).to_excel(tmp_path / "t.ods")
    assert values(et.read(tmp_path / "t.ods"), "end_states") == close(TANK)


def test_a_nameless_xls_file():
    book = pytest.importorskip("xlwt").Workbook()
    sheet = book.add_sheet("Tank")
    for line, row in enumerate((HEADER + PLAIN).splitlines(), 2):
        for column, text in enumerate(row.split(","), 1):
            sheet.write(line, column, text)
    book.save(file := io.BytesIO())
    assert values(et.read(io.BytesIO(file.getvalue())), "end_states") == close(TANK)


@pytest.mark.parametrize(
    "lines", ["Fire frequency,0.001", "Fire frequency,1e-3,per year\nTotal frequency,0.01"]
)
@pytest.mark.parametrize("named", [False, True])
def test_a_result_line_right_under_the_table_is_no_path(lines, named):
    rows = ["Ignition,Outcome", "Yes (0.1),fire", "No (0.9),safe"]
    rows = [
        f"{name}," * named + row for name, row in zip(["Sequence", "S1", "S2"], rows, strict=True)
    ]
    model = from_text("\n".join(["Leak frequency,0.01", *rows, lines]), "m.csv")
    assert values(model, "end_states", "frequency") == close({"fire": 1e-3, "safe": 9e-3})
    assert "frequency-not-taken" in [note.code for note in model.notes]


def test_a_state_may_be_called_a_frequency():
    text = "Disturbance,P(Disturbance),Outcome\nnone,0.5,a\nvoltage,0.3,b\nlow frequency,0.2,c\n"
    assert values(from_text(text, "m.csv"), "end_states") == close({"a": 0.5, "b": 0.3, "c": 0.2})


@pytest.mark.parametrize(("value", "is_doubtful"), [(0.99, True), (0.01, False)])
def test_a_likely_failure_in_a_table_of_events_is_pointed_out(value, is_doubtful):
    text = f"Sequence,Pump\nS1,success\nS2,failure\n\nEvent,Probability\nPump,{value}\n"
    model = from_text(text, "m.csv")
    assert values(model)["S2"] == close(value)
    assert ("state-chosen" in [note.code for note in model.notes]) == is_doubtful

"""Cells are read as a person would read them, or refused by their names."""

import io
import zipfile

import pytest

import etbridge as et
from tests.helpers import ROOT, close, from_text, values

WORKBOOKS = ROOT / "tests" / "workbooks"  # written by LibreOffice 7.4
TREE = "Sequence,Alarm,Outcome\nS1,works (0.9),safe\nS2,fails (0.1),flood\n"


def read(text):
    return from_text(text, "t.csv")


def expected(model):
    return et.risk(model).measures.expected.tolist()


@pytest.mark.parametrize(
    ("mark", "cost"),
    [
        *((",", text) for text in ("250.000", "250 000", "250.000,00", "250.000 €", "2,5E+05")),
        *((".", text) for text in ("250,000", "250'000", "$250,000", "2,50,000", "2.5 × 10⁵")),
    ],
)
def test_thousands_go_by_the_decimal_mark_of_the_sheet(mark, cost):
    tree = f"Alarm;Outcome;Cost\nworks (0{mark}9);safe;0\nfails;flood;"
    assert expected(read(tree + cost)) == close([25_000])
    apart = tree.replace(";Cost", "").replace(";0\n", "\n")[:-1]
    assert expected(read(f"{apart}\n\nEnd state;Cost\nsafe;0\nflood;{cost}")) == close([25_000])


def test_a_number_that_nothing_settles_is_refused_or_named():
    tree = "Alarm;Outcome;Cost\nworks (90%);safe;0\nfails;flood;"
    with pytest.raises(et.InputError, match=r'C3: "250,000" could have.*250000 or 250\.000e0'):
        read(tree + "250,000")
    assert "ambiguous-number" in [note.code for note in read(tree + "250.000").notes]


@pytest.mark.parametrize(
    ("text", "cell"),
    [
        *(
            (f"Initiating event frequency,{v}\n\n{TREE}", "B1")
            for v in ("TBD", "1e-3 to 5e-3", "<1e-3", "#REF!")
        ),
        (f"Initiating event frequency: unknown\n\n{TREE}", "A1"),
        (TREE.replace("(0.1)", "(high)"), "B3"),
        (TREE.replace("(0.1)", "(1 in 10 years)"), "B3"),
        (TREE.replace("flood", "#N/A"), "C3"),
        ("Alarm,Prob.,Outcome\nworks,0.9,a\nlate,0.05,b\nfails,O.05,c", "B4"),
        (TREE + "\nInitiator,Frequency\nleak,2 h", "B6"),
        (TREE + "\nInitiator,Frequency (per hour)\nleak,2/yr", "B6"),
        (TREE + "\nBasic event,Probability\npump,2/yr", "B6"),
        (TREE + "\nLimit,Value\nflood,low", "B6"),
        (TREE + "\nEnd state,Deaths\nsafe,0\nflood,#DIV/0!", "B7"),
    ],
)
def test_text_where_a_value_is_expected_names_its_cell(text, cell):
    with pytest.raises(et.InputError, match=f" in {cell}\\b"):
        read(text)


@pytest.mark.parametrize("mark", ["n", "*", "NA"])
@pytest.mark.parametrize(
    "text",
    [
        "A,B,Outcome\ns,s,a\ns,f,b\nf,{},c\n\nEvent,Probability\nA,0.1\nB,0.2",
        "A,B,Outcome\nworks (0.9),works (0.8),a\nworks,fails,b\nfails,{},c",
        "A,B,Outcome\ns,s,a\ns,f,b\nf,{},c\n\nEvent,State,Probability\nA,s,.9\nA,f,.1\nB,s,.8\nB,f,.2",
        "A (0.1),B (0.2),Outcome\nS,S,a\nS,F,b\nF,{},c",
    ],
)
def test_a_mark_for_not_asked_is_told_how_to_be_written(text, mark):
    with pytest.raises(et.InputError, match='means not asked, write "-"'):
        read(text.format(mark))
    assert values(read(text.format("-")), "end_states") == close({"a": 0.72, "b": 0.18, "c": 0.1})


@pytest.mark.parametrize("extension", ["ods", "xls", "xlsx"])
def test_workbooks_that_libreoffice_wrote(extension):
    model = et.read(WORKBOOKS / f"percent.{extension}")
    assert values(model, "end_states") == close({"safe": 0.8955, "spill": 0.0045, "flood": 0.1})
    assert expected(model) == close([0.02 * (0.0045 * 0.5 + 0.1 * 3)])
    with pytest.raises(et.InputError, match='"#DIV/0!" in D3 is the error of a formula'):
        et.read(WORKBOOKS / f"errors.{extension}")


def test_formulas_that_were_never_calculated():
    xlwt = pytest.importorskip("xlwt")
    sheet = (book := xlwt.Workbook()).add_sheet("Tank")
    for line, row in enumerate(TREE.splitlines()):
        for column, text in enumerate([*row.split(","), ["Deaths", 0, xlwt.Formula("2*3")][line]]):
            sheet.write(line, column, text)
    book.save(old := io.BytesIO())
    with (
        zipfile.ZipFile(new := io.BytesIO(), "w") as copy,
        zipfile.ZipFile(WORKBOOKS / "errors.ods") as ods,
    ):
        before, _, after = ods.read("content.xml").partition(b'table:formula="of:=1/0"')
        copy.writestr(
            "content.xml",
            before + b'table:formula="of:=2*3">' + after[after.index(b"</table:table-cell>") :],
        )
    for file in (old, new):
        with pytest.raises(et.InputError, match="the formula in D3 has no value"):
            et.read(io.BytesIO(file.getvalue()))


@pytest.mark.parametrize(
    "table",
    [
        "Limit,Value (per million years)\nflood,100\n\nCriterion,Line (per million years)\nDeaths,1000 / N",
        "Limit,Value,Unit\nflood,0.1,per 1000 years\n\nCriterion,Line,Unit\nDeaths,1 / N,per 1000 years",
        'Limit,Value\nflood,"1 in 10,000 years"\n\nCriterion,Line\nDeaths,1 / N per 1000 years',
    ],
)
def test_the_units_of_limits_are_converted(table):
    model = read(
        f"{TREE}\nInitiator,Frequency\nleak,0.01\n\nEnd state,Deaths\nsafe,0\nflood,10\n\n{table}"
    )
    assert et.risk(model).limits.limit.tolist() == close([1e-4, 1e-4])


@pytest.mark.parametrize("title", ["Annual loss", "Yearly cost", "Loss p.a.", "Loss per month"])
def test_whatever_is_per_year_is_a_result(title):
    model = read(f"Alarm,Outcome,Loss,{title}\nworks (0.9),safe,10,9\nfails,flood,1000,100")
    assert et.risk(model).measures.name.tolist() == ["Loss"]


def test_each_tree_of_one_table_has_its_layout():
    text = "Tree,Alarm,P,Outcome\nsmall,works,0.9,a\n,fails,0.1,b\nlarge,works,0.5,a\n,fails,0.5,b"
    assert et.analyze(read(text)).sequences.probability.tolist() == close([0.9, 0.1, 0.5, 0.5])


def test_data_that_are_added_to_an_export_stay_data(tmp_path):
    et.write(read(TREE), tmp_path / "t.csv")
    header, first, second, *others = (tmp_path / "t.csv").read_text().splitlines()
    model = read("\n".join([f"{header},Deaths", f"{first},0.4", f"{second},0.6", *others]))
    assert values(model) == close({"S1": 0.9, "S2": 0.1})


def test_long_and_wide_tables():
    names = [f"E{n}" for n in range(300)]
    model = read(f"Sequence,{','.join(names)}\nS,{','.join(['works (0.5)'] * 300)}")
    assert values(model) == close({"S": 0.5**300})
    assert values(read(TREE.replace("works ", "works" + " " * 100_000))) == close(
        {"S1": 0.9, "S2": 0.1}
    )
    with pytest.raises(et.InputError, match="in C2 is longer than a cell may be"):
        read(TREE.replace("safe", "x" * 1_000_001))


@pytest.mark.parametrize("spelling", ["DÉFAUT", "de\u0301faut", "\uff44\u00e9\uff46aut"])
def test_a_state_is_one_however_it_was_typed(spelling):
    rows = ["S1,ok (0.9),-,safe", "S2,défaut (0.1),ok (0.8),safe", f"S3,{spelling},fails (0.2),wet"]
    model = read("\n".join(["Sequence,Pump,Alarm,Outcome", *rows]))
    assert values(model) == close({"S1": 0.9, "S2": 0.08, "S3": 0.02})

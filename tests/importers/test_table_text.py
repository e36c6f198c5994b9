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


FIRE = "Ignition,Outcome\nyes (0.1),fire\nno,safe\n"


def codes(model):
    return {note.code for note in model.notes if note.severity == "warning"}


def frequency(model):
    return next((each.frequency for each in model.initiators.values()), None)


@pytest.mark.parametrize(
    ("text", "often"),
    [
        ("20 demands per year", 20),
        ("0.002 occ/yr", 0.002),
        ("0.2% per year", 0.002),
        ("once a year", 1),
        ("2.0 x 10-3 /yr", 0.002),
        ("0.1 1/yr", 0.1),
        ("1/2.375", 1 / 2.375),
        ("1 in 2.500 years", 1 / 2500),
    ],
)
def test_a_frequency_above_a_table_is_any_amount(text, often):
    assert frequency(read(f"Initiating event frequency,{text}\n\n{FIRE}")) == close(often)


@pytest.mark.parametrize("text", ["1:500", "1 to 3 per year", "3 x 0.002", "TBD", "1e-3 - 3e-3/yr"])
def test_a_frequency_is_never_the_last_of_several_numbers(text):
    with pytest.raises(et.InputError, match="in B1 cannot be read as the initiator's frequency"):
        read(f"Leak frequency,{text}\n\n{FIRE}")


@pytest.mark.parametrize(
    "line",
    [
        "Initiating event frequency (x 1e-3 per year),2",
        "Initiating event frequency (1e-3 per year),2",
        "Initiating event frequency,2,x 10^-3 per year",
    ],
)
def test_a_scale_is_no_frequency(line):
    model = read(f"{line}\n\n{FIRE}")
    assert (frequency(model), codes(model)) == (None, {"frequency-not-taken"})


@pytest.mark.parametrize(
    "title",
    ["Frequency analysis: tank 3", "Frequency source,Handbook 2015", "Frequencies: per year"],
)
def test_a_title_may_speak_of_frequencies(title):
    assert frequency(read(f"{title}\nInitiating event frequency,0.002\n\n{FIRE}")) == 0.002


@pytest.mark.parametrize(
    ("text", "deaths", "is_doubtful"),
    [
        ('Fire,Outcome,Deaths,Notes\nyes (10%),a,1.125,"3,4"\nno,b,0,', 1.125, False),
        (
            'Fire,Outcome,Deaths\nyes (10%),a,1.125\nno,b,0\n\nPartition,Paths\np,"0,1"',
            1.125,
            False,
        ),
        ('Rev,1.2\n\nFire,Outcome,Deaths\n"yes (0,1)",a,"1,250"\nno,b,0', 1.25, False),
        ("Sequence;Fire;Outcome;Deaths\n1.1;yes (0,1);a;1.250\n1.2;no;b;0", 1250, False),
        ("Sequence;Fire;Outcome;Deaths\n1.1;yes (10%);a;1.250\n1.2;no;b;0", 1.25, True),
        ("Fire;Outcome;Deaths\nyes (10%);a;1.250 €\nno;b;0", 1.25, True),
        ("Fire\tOutcome\tDeaths\n0,1 yes\ta\t1.250\n0,9 no\tb\t0", 1250, True),
        ("Sequence;Fire;Outcome;Deaths\nA;yes (0,1);a;2 * 1.250\nB;no;b;0", 2.5, True),
    ],
)
def test_only_values_show_the_decimal_mark(text, deaths, is_doubtful):
    model = read(text)
    assert expected(model) == close([0.1 * deaths])
    assert ("ambiguous-number" in codes(model)) == is_doubtful


@pytest.mark.parametrize(
    "table", ["Value,Unit\nfire,10,cpm", "Value,Unit\nfire,1,%", "Value (cpm)\nfire,1"]
)
def test_an_unknown_unit_of_a_limit_is_refused(table):
    with pytest.raises(et.InputError, match="cannot be applied"):
        read(f"{FIRE}\nLimit,{table}")


def test_a_limit_in_thousands_gets_a_warning():
    tree = "Ignition,Outcome,Cost\nyes (0.1),fire,5\nno,safe,0\n\nLimit,Value,Unit\nCost,1,"
    assert codes(read(tree + "k€/yr")) - codes(read(tree + "€/yr")) == {"unit-assumed"}


def test_percentages_go_as_far_as_their_table():
    tree = "Sequence,A,Probability (%)\nok,works,1-p\nbad,fails,0.5\n\nInitiating event frequency,0.002"
    assert values(read(tree)) == close({"ok": 0.995, "bad": 0.005})
    assert frequency(read(tree)) == 0.002


def test_hidden_sheets_and_a_percent_sign_that_is_only_shown(tmp_path):
    import openpyxl

    book = openpyxl.Workbook()
    for row in (["Sequence", "A", "P(A)"], ["ok", "works", "rest"], ["bad", "fails", 0.5]):
        book.active.append(row)
    book.active["C3"].number_format = '0.0"%"'
    inputs = book.create_sheet("Inputs")
    inputs.append(["Initiating event frequency", 0.002])
    inputs.sheet_state = "hidden"
    book.save(tmp_path / "t.xlsx")
    model = et.read(tmp_path / "t.xlsx")
    assert values(model) == close({"ok": 0.995, "bad": 0.005})
    assert codes(model) == {"hidden-sheet"}


def test_a_slip_in_a_row_of_probabilities_is_named():
    with pytest.raises(et.InputError, match='"TBD" in C2 is no probability'):
        read("Sequence,A,B,Outcome\nP(yes),0.1,TBD,\n1,Y,Y,a\n2,Y,N,b\n3,N,-,c")


def test_names_that_look_like_errors_are_read_back(tmp_path):
    fork = et.fork("A", et.branch("#N/A", "x", probability=0.25), et.branch("b", "#REF!"))
    et.write(et.build_model(et.event_tree("#N/A", fork)), tmp_path / "t.csv")
    assert values(et.read(tmp_path / "t.csv")) == close({"x": 0.25, "#REF!": 0.75})


def test_end_states_are_matched_without_case():
    assert expected(read(f"{FIRE}\nOutcome,Deaths\nFire,3\nSafe,0")) == close([0.3])


@pytest.mark.parametrize("counts", [("2,000", 6, 1), (0.7, 0.2, 0.1), (9, "-", 4), (1, 2, 3)])
def test_fit_never_ignores_a_column_of_frequencies(counts):
    records = [
        {"Alarm": s, "Frequency": n}
        for s, n in zip(["works", "fails", "works"], counts, strict=True)
    ]
    with pytest.raises(et.InputError, match="may hold counts"):
        et.fit(read(TREE), records)


def test_counts_go_by_the_decimal_mark(tmp_path):
    with pytest.raises(et.InputError, match="a count is a whole number"):
        et.fit(read(TREE), [{"Alarm": "works", "count": 6.125}])
    (tmp_path / "r.csv").write_text("Alarm;count;share\nworks;2.000;0,5\nfails;499;0,5")
    assert values(et.fit(read(TREE), tmp_path / "r.csv"))["S2"] == close(499.5 / 2500)


@pytest.mark.parametrize(
    ("lines", "often"),
    [
        ("Initiating event frequency (1/yr),0.02", 0.02),
        ("Frequency [1/h],1e-6", 8760e-6),
        ("Initiating event frequency,1/yr,0.02", 0.02),
        ("Initiating event frequency,1/yr", 1),
        ("Initiating event frequency - 0.02 per year", 0.02),
        ("Frequency,1e-6\nUnit,per hour", 8760e-6),
        ("System frequency,50 Hz\nLine fault rate,0.5,per year", 0.5),
    ],
)
def test_a_unit_is_no_number_and_is_found_beside_one(lines, often):
    assert frequency(read(f"{lines}\n\n{FIRE}")) == close(often)


@pytest.mark.parametrize(
    "label",
    ["Fire frequency", "Core damage frequency", "Tolerable frequency", "Total leak frequency"],
)
def test_another_frequency_beneath_a_table_is_left_out_with_a_warning(label):
    model = read(f"Sequence,Ignition,Outcome\nA,yes (0.1),fire\nB,no,safe\n\n{label},2e-4,per year")
    assert values(model) == close({"A": 0.1, "B": 0.9})
    assert frequency(model) is None and codes(model)


@pytest.mark.parametrize(
    "event",
    ["Pump No. 2 starts", "Non-return valve closes", "Fail-safe valve closes", "Error is detected"],
)
def test_a_barriers_name_does_not_invert_its_pfd(event):
    model = read(f"Sequence,{event},Outcome\nPFD,0.01,\nA,Y,safe\nB,N,flood")
    assert values(model) == close({"A": 0.99, "B": 0.01})


@pytest.mark.parametrize(("measure", "unit"), [("Cost (k€)", "€/yr"), ("Downtime (h)", "min/yr")])
def test_a_limit_must_be_in_the_unit_of_its_measure(measure, unit):
    tree = f"Ignition,Outcome,{measure}\nyes (0.1),fire,5\nno,safe,0\n"
    with pytest.raises(et.InputError, match="give it in"):
        read(f"{tree}\nLimit,Value,Unit\n{measure},10,{unit}")
    with pytest.raises(et.InputError, match="the limit of"):
        et.risk(read(tree), limits={measure: f"10 {unit}"})


@pytest.mark.parametrize("unit", ["%", "(%)", "percent", "in %"])
def test_a_row_of_units_can_make_a_column_percentages(unit):
    model = from_text(f"Ignition,P,Outcome\n,{unit},\nYes,0.5,fire\nNo,,safe\n", "leak.csv")
    assert list(et.analyze(model).sequences.probability) == close([0.005, 0.995])

"""A .ftp file has the values that its gates mean, and a .qnt file is set beside them."""

import itertools
import math
import random

import pytest

import etbridge as et
from etbridge.analysis.analyze.analyze import some_sequences
from etbridge.formats.reading import read_as
from tests.helpers import CORPUS, close, needed, said, through, values, warned

COOLING = """\
**CHAR32
S1_F + LEAK
S1_S + MAIN
S1 * S1_F -S1_S
S2_F * LEAK MAIN
S2_S + BACKUP 2/3-VALVES
S2 * S2_F -S2_S
S3 + S301 S302
S3_F * LEAK MAIN 2/3-VALVES
S3_S + BACKUP
S301 * S3_F -S3_S
S302 * LEAK MAIN BACKUP
LEAK + %LEAK
MAIN + POWER A
BACKUP + POWER
         B
2/3-VALVES 2 V.1 V.2 V.3
ENDTREE
PROCESS S1 S2
   S3
IMPORT
         3.000000E+00 %LEAK I
         1.000000E-02 POWER
         1.000000E-01 A
         2.000000E-01 B
         5.000000E-01 V.1
         5.000000E-01 V.2
         5.000000E-01 V.3
        -1.000000E+00 SPARE
LIMIT    1.000000E-05
**FTITLE:
*XEQ
"""
EXPECTED = {"S1": 3 * 0.891, "S2": 3 * 0.0396, "S3": 3 * (0.0396 + 0.0298)}


def ftp(gates, tops, data):
    rows = "\n".join(data.split(","))
    return f"{gates.replace(',', chr(10))}\nENDTREE\nPROCESS {tops}\nIMPORT\n{rows}\n"


def qnt(*runs):
    common = 'Trunc="1E-2" NormalizedIE="LEAK" RunDate="01/02/2020"'
    return (
        "<PRAQuant><Runs>\n"
        + "\n".join(f"<Run {r} {common}/>" for r in runs)
        + "</Runs></PRAQuant>"
    )


@pytest.fixture
def read(save):
    return lambda *parts, **options: et.read(save("model.ftp", ftp(*parts)), **options)


@pytest.fixture
def cases():
    folder = CORPUS.parent / "cases" / "cafta"
    needed(folder.is_dir(), "cases/cafta is missing beside the corpus")
    return folder


def test_sequences_are_sequences_with_delete_term(save):
    model = et.read(save("cooling.txt", COOLING))
    assert values(model, key="frequency") == close(EXPECTED)
    assert et.cutsets(model, "S2").cut_sets.events.tolist() == [["A"]]
    assert [c.name for c in model.event_trees["%LEAK"].columns] == ["MAIN", "BACKUP", "2/3-VALVES"]
    assert "S3_S" not in model.events and "cut-off 1.000000E-05 is not applied" in warned(model)
    assert not said(model)
    for name in ("out.yaml", "out.xml", "out.xlsx", "out.ftp"):
        assert values(through(model, name), key="frequency") == close(EXPECTED)


def test_fault_trees_alone_stay_gates(read):
    model = read("TOP * G -C,G + A B", "TOP G", "0.5 A,0.25 B,0.125 C")
    assert values(model, "top_events") == close({"TOP": 0.625 * 0.875})
    assert "only with the argument gates: G" in warned(model) and not model.event_trees


def test_initiators_under_ordinary_gates_add_up(read):
    parts = "TOP + G1 G2,G1 * IE A,IE + %1 %2,G2 * %2 B", "TOP", "2 %1 I,5 %2 I,0.5 A,0.25 B"
    assert values(read(*parts), "top_events", "frequency") == close({"TOP": 1 + 5 * 0.625})
    assert values(read(*parts, data={"%2": 8}), "top_events", "frequency") == close({"TOP": 6})
    with pytest.raises(et.InputError, match="two frequencies"):
        et.analyze(read("TOP * %1 %2", "TOP", "2 %1 I,5 %2 I"))


def test_an_initiator_that_fails_a_system_does_so_only_when_it_is_the_cause(read):
    gates = "X_F * ANY AC,X_S + B,X * X_F -X_S,Y * %FIRE AC,ANY + %TRIP %LOOP,AC + %LOOP %FLOOD A"
    model = read(gates, "X Y", "2 %TRIP I,0.5 %LOOP I,3 %FIRE I,0.75 %FLOOD I,0.1 A,0.25 B")
    expected = {"X": (2 * 0.1 + 0.5) * 0.75, "Y": 0.3}
    assert values(model, key="frequency") == close(expected)
    assert values(through(model, "out.ftp"), key="frequency") == close(expected)


def test_an_or_of_sequences_is_an_end_state_only_if_they_exclude_each_other(read):
    gates = "X * %1 A -B,Y * %1 B,Z * %2 A,W * %1 A C,CD + X Y Z,ANY + W Y"
    data = "2 %1 I,3 %2 I,0.5 A,0.25 B,0.5 C"
    model = read(gates, "X Y Z W CD ANY", data)
    assert values(model, "end_states", "frequency") == close({"CD": 0.75 + 0.5 + 1.5})
    assert values(model, "top_events", "frequency", gates=["ANY"]) == close({"ANY": 2 * 0.4375})
    one_top = read("X * %1 A -B,Y * %1 B,Z * %2 A,CD + X Y Z", "CD", data)
    assert values(one_top, "end_states", "frequency") == close({"CD": 2.75})


def test_a_fault_tree_in_the_initiators_place(read):
    gates = "X_F * G A,X_S + B,X * X_F -X_S,Y * G B,G + A C"
    model = read(gates, "X Y", "0.5 A,0.25 B,0.5 C")
    assert values(model) == close({"X": 0.375, "Y": 0.1875}) and not model.initiators


def test_a_file_without_data_takes_them_later(read):
    parts = "X_F * IE A,X_S + B,X * X_F -X_S,Y * IE B,IE + T", "X Y", ""
    assert "taken as initiators, by their place: T" in said(read(*parts))
    model = read(*parts, data={"T": 27, "A": 0.5, "B": 0.25})
    assert values(model, key="frequency") == close({"X": 27 * 0.375, "Y": 27 * 0.25})
    model = read("TOP + %1 %2", "TOP", "-1 %1 I,2 %2 I", data={"%1": 0.5})
    assert values(model, "top_events", "frequency") == close({"TOP": 2.5})


def test_files_join_each_other_and_other_formats(save):
    first = save("a.ftp", ftp("X * %1 G -B,G + A C", "X", "2 %1 I,0.5 A,0.25 B,0.5 C"))
    second = save("b.ftp", ftp("Y * %2 G,G + A C", "Y", "4 %2 I,0.5 A,0.5 C"))
    assert values(et.read(first, second), key="frequency") == close({"X": 1.125, "Y": 3})
    logic = save("c.ftp", ftp("G + A C", "G", "0.5 A"))
    rest = save(
        "c.yaml", "{format_version: 1, gates: {top: G and D}, basic_events: {C: 0.5, D: 0.1}}"
    )
    assert values(et.read(logic, rest), "top_events") == close({"top": 0.075})


@pytest.mark.parametrize("seed", range(60))
def test_random_gates_have_their_value_whatever_they_are_taken_for(read, seed):
    rng = random.Random(seed)
    chances, rates = {"A": 0.5, "B": 0.25, "C": 0.125, "D": 0.75}, {"%1": 2, "%2": 3, "%3": 0.5}
    gates = {"ANY": (1, ["%1", "%2"]), "F": (1, ["A", "%2"]), "G": (2, ["A", "B", "C"])}

    def some():
        return [
            rng.choice(["", "-"]) + n for n in rng.sample([*chances, "F", "G"], rng.randint(1, 3))
        ]

    made = []
    for index in range(6):
        name = f"X{index}"
        if len(made) > 1 and rng.random() < 0.4:
            gates[name] = (1, rng.sample(made, 2))
        else:
            failed = [rng.choice(["%1", "%1", "%3", "ANY", *made[:2]]), *some()]
            gates |= {f"{name}_F": (len(failed), failed), f"{name}_S": (1, some())}
            gates[name] = (2, [f"{name}_F", f"-{name}_S"])
        made.append(name)

    def holds(word, true):
        if word[0] == "-":
            return not holds(word[1:], true)
        need, inputs = gates.get(word, (0, ()))
        return sum(holds(each, true) for each in inputs) >= need if inputs else word in true

    tops = [*rng.sample(made[:-1], 3), made[-1]]
    text = ",".join(f"{name} {need} {' '.join(inputs)}" for name, (need, inputs) in gates.items())
    data = [*(f"{p} {n}" for n, p in chances.items()), *(f"{f} {n} I" for n, f in rates.items())]
    model = read(text, " ".join(tops), ",".join(data))
    try:
        result = et.analyze(model, gates=[top for top in tops if top in model.events]).to_dict()
    except et.InputError as error:  # of a gate that is no sequence
        assert "two frequencies in one cut set" in str(error)
        tops, result = [], et.analyze(model).to_dict()
    rows = [*result["top_events"], *result["end_states"], *result["sequences"]]
    assert {row["name"] for row in rows} >= set(tops)
    for row in rows:
        expected = 0.0
        for cause, *bits in itertools.product(rates, *[[0, 1]] * len(chances)):
            true = {cause, *itertools.compress(chances, bits)}
            weight = math.prod(p if n in true else 1 - p for n, p in chances.items())
            expected += rates[cause] * weight * holds(row["name"], true)
        assert row["frequency"] == close(expected)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("MAIN + POWER A", "MAIN x POWER A", ':14: .*"MAIN x"'),
        ("MAIN + POWER A", "MAIN +", ":14: .*no inputs"),
        ("MAIN + POWER A", "MAIN + - POWER", ":14: .*no name"),
        ("MAIN + POWER A", "MAIN + POWER S302", "cycle"),
        ("LEAK + %LEAK", "MAIN + A", ":14: .*defined twice"),
        ("VALVES 2", "VALVES 4", ":17: .*needs 4 of its 3"),
        ("ENDTREE", "", "ENDTREE"),
        ("1.000000E-01 A", "0,1 A", ':24: .*"0,1 A"'),
        ("1.000000E-01 A", "0.1 A T", ":24: .*expected a value"),
        ("1.000000E-01 A", "1.5 A", ':24: .*"A"'),
        ("1.000000E-01 A", "0.1 B", ":25: .*two values"),
        ("3.000000E+00", "-3", ":22: "),
        ("*XEQ", "TRUE A", ':32: .*"TRUE" is not supported'),
    ],
)
def test_faults_have_their_line(save, old, new, message):
    with pytest.raises(et.InputError, match=message):
        et.analyze(et.read(save("bad.ftp", COOLING.replace(old, new))))


def test_results_are_compared_with_their_cutoff_and_counts(save):
    model = et.read(save("cooling.ftp", COOLING))
    merged = 3 * (1 - 0.99 * 0.98 * 0.975**3)
    runs = [
        'Gate="S1" NumCutsets="1" SeqProb="3"',
        'Gate="S2" NumCutsets="2" SeqProb="0.3001"',
        f'Gate="S3" NumCutsets="5" SeqProb="{merged:.7g}"',
    ]
    result = et.compare(model, save("runs.qnt", qnt(*runs)), search_time=0)
    table = result.sequences
    assert table.their_cut_sets.tolist() == [1, 2, 5] and table.our_cut_sets.tolist() == [1, 1, 5]
    assert (result.explained, result.unexplained) == (2, 1) and "differ for S2" in said(result)
    nothing = save("none.qnt", qnt('Gate="S2"', 'Gate="S3"').replace("1E-2", "0.1"))
    table = et.compare(model, nothing, search_time=0).sequences
    assert table.our_cut_sets.tolist() == [1, 0] and table.verdict[0] == "unexplained"
    assert "our_cut_sets" not in et.compare(model, {"S1": 0.891}).sequences


def test_a_run_that_was_never_made_is_no_zero(save):
    text = qnt('Gate="S1" SeqProb="3"').replace("</Runs>", '<Run Gate="S2" Trunc="1E-9"/></Runs>')
    theirs, notes = read_as("results", save("runs.qnt", text))
    assert [each.name for each in theirs] == ["S1"] and "no result: S2" in notes[0].message
    with pytest.raises(et.InputError, match=r':2: .*SeqProb="0,3"'):
        read_as("results", save("bad.qnt", qnt('Gate="S1" SeqProb="0,3"')))


def test_the_published_files(cases):
    shapes = {"DEP-MFT": 50, "LOOP-MFT": 9, "LOOP": 57}
    models = {name: et.read(cases / f"{name}.ftp") for name in shapes}
    for name, model in models.items():
        assert sum(len([*tree.ends()]) for tree in model.event_trees.values()) == shapes[name]
    theirs = {each.name: each for each in read_as("results", cases / "DEP.qnt")[0]}
    chosen = {("DEP-IE", "DEP-IE", name) for name in ("PC-AH", "PC-AO", "PC-BT")}
    for row in some_sequences(models["DEP-MFT"], "mcub", 1e-10, "keep", chosen).records():
        assert row["cut_sets"] == theirs[row["name"]].cut_sets
        assert row["frequency"] == close(theirs[row["name"]].value, 2e-6)

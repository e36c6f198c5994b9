import copy

import pytest
from hypothesis import given, settings
from lxml import etree
from oracle import holds, negation, plants
from support import CORPUS, EXAMPLES, close, from_text, run_scram, through, values

import etbridge as et
from etbridge.verify import crosscheck

FAULTY = """<opsa-mef>
<define-event-tree name="T"><define-functional-event name="F"/><define-sequence name="S"/><initial-state>
<fork functional-event="F"><path state="a"><collect-expression><float value="0.5"/></collect-expression>
<sequence name="S"/></path></fork></initial-state></define-event-tree>
<define-fault-tree name="FT">
<define-gate name="unused"><or><event name="pmup"/><event name="loop"/></or></define-gate>
<define-gate name="loop"><and><event name="loop"/><event name="pump"/></and></define-gate>
<define-basic-event name="pump"><float value="1.2"/></define-basic-event>
<define-basic-event name="pump"><float value="0.2"/></define-basic-event>
</define-fault-tree></opsa-mef>"""


def test_validate_lists_all_faults_at_once(save):
    result = et.validate(save("m.xml", FAULTY))
    found = [(row["severity"], row["line"], row["message"]) for row in result.to_dict()["findings"]]
    expected = [
        ("error", 6, 'did you mean "pump"'),
        ("error", 7, "loop -> loop"),
        ("error", 8, "outside 0 to 1"),
        ("error", 9, "twice"),
    ]
    expected += [("warning", 3, "sum to 0.5"), ("warning", 6, "never used")]
    assert not result.valid and len(found) == len(expected)
    for (severity, line, message), wanted in zip(found, expected, strict=True):
        assert (severity, line) == wanted[:2] and wanted[2] in message


@given(plants(styles=("linked", "partial", "wild")))
def test_exclusive_and_complete_are_decided_with_a_true_counterexample(plant):
    def without_factors(node):
        return (
            node
            if isinstance(node, str)
            else (node[0], [(a, None, without_factors(b)) for a, _, b in node[1]])
        )

    plant.root = without_factors(plant.root)

    def count(case):
        return len(
            {
                name
                for name, formulas, _, _ in plant.paths()
                if all(holds(f, case) for f in formulas)
            }
        )

    counts = {
        frozenset(e for e in plant.events if case[e]): count(case) for case, _ in plant.cases()
    }
    result = et.validate(plant.model()).to_dict()
    (row,) = result["trees"]
    assert (row["exclusive"], row["complete"]) == (
        max(counts.values()) < 2,
        min(counts.values()) > 0,
    )
    assert result["valid"]
    for finding in result["findings"]:
        for word, wrong in (("overlap:", lambda n: n > 1), ("incomplete:", lambda n: n == 0)):
            if word in finding["message"]:
                failed = frozenset(
                    filter(None, finding["message"].partition("is true: ")[2].split(", "))
                )
                assert wrong(counts[failed]) and len(failed) == min(
                    len(s) for s, n in counts.items() if wrong(n)
                )


@given(plants(styles=("linked", "partial", "factors", "mixed")))
def test_the_unlisted_probability(plant):
    (row,) = et.validate(plant.model()).to_dict()["trees"]
    assert row["exclusive"] and row["unlisted_probability"] == close(
        float(1 - sum(plant.sequences().values())), 1e-9
    )


def de_morgan(formula):
    if isinstance(formula, str):
        return negation(negation(formula))
    kind, args, low, high = formula
    dual = {"and": "nor", "or": "nand"}
    if kind in dual:
        return dual[kind], [negation(arg) for arg in reversed(args)], 0, 0
    return kind, [de_morgan(arg) for arg in args], low, high


@given(plants())
def test_restructured_logic_is_no_difference(plant):
    other = copy.deepcopy(plant)
    other.gates = {name: de_morgan(formula) for name, formula in reversed(plant.gates.items())}
    assert et.diff(plant.model(), other.model()).equivalent


@given(plants(styles=("linked", "partial")))
def test_changed_logic_has_a_smallest_counterexample(plant):
    other = copy.deepcopy(plant)
    other.gates["g0"] = other.random.choice(list(plant.events))

    def outcomes(each):
        return {
            frozenset(e for e in each.events if case[e]): {
                n for n, fs, _, _ in each.paths() if all(holds(f, case) for f in fs)
            }
            for case, _ in each.cases()
        }

    first, second = outcomes(plant), outcomes(other)
    rows = {
        row["name"]: row
        for row in et.diff(plant.model(), other.model()).to_dict()["logic"]
        if row["kind"] == "sequence"
    }
    assert set(rows) == {name for case in first for name in first[case] ^ second[case]}
    for name, row in rows.items():
        failed = frozenset(
            filter(None, row["counterexample"].partition("is true: ")[2].split(", "))
        )
        assert name in (first if row["true_in"] == "first" else second)[failed]
        assert len(failed) == min(len(case) for case in first if name in first[case] ^ second[case])


@pytest.mark.parametrize(
    ("old", "new", "kind"),
    [
        ("SENSOR-1: 1e-2", "SENSOR-1: 2e-2", "probability"),
        ("lognormal(2e-2, 3)", "lognormal(2e-2, 4)", "95th percentile"),
        ("frequency: 0.2", "frequency: 0.3", "frequency"),
        ("probability: 1e-3", "probability: 2e-3", "sequence probability"),
        ("end_state: batch-lost", "end_state: safe", "sequence end state"),
    ],
)
def test_changed_data(reactor, old, new, kind):
    other = from_text((EXAMPLES / "reactor-cooling.yaml").read_text().replace(old, new), "m.yaml")
    result = et.diff(reactor, other)
    assert not result.equivalent and result.logic.empty and result.data.kind[0] == kind


def test_renamed_things_match_by_label_or_by_mapping(reactor):
    text = (EXAMPLES / "reactor-cooling.yaml").read_text()
    assert et.diff(reactor, from_text(text.replace("DIESEL", "DG1"), "m.yaml")).equivalent
    renamed = from_text(text.replace("SENSOR-1", "TT-101").replace("quenched", "dumped"), "m.yaml")
    assert set(et.diff(reactor, renamed).unmatched.name) == {"quenched", "dumped"}
    assert et.diff(
        reactor, renamed, mapping={"SENSOR-1": "TT-101", "quenched": "dumped"}
    ).equivalent
    with pytest.raises(et.InputError, match="ghost"):
        et.diff(reactor, renamed, mapping={"ghost": "dumped"})


def test_the_published_conversion_has_other_top_events(corpus):
    source = et.read(corpus / "pwr" / "saphsolve" / "LLOCA-1.JSInp")
    table = et.diff(et.read(corpus / "pwr" / "published-conversion" / "LLOCA-1.xml"), source).logic
    assert set(table[table.kind == "top event"].name_in_second) == {"ACC-FT", "LPI-FT", "LPR-FT"}
    assert et.diff(source, et.read(corpus / "pwr" / "open-psa" / "LLOCA-1.xml")).logic.empty


@pytest.mark.parametrize(
    "name", sorted(path.name for path in CORPUS.glob("pwr/saphsolve/*")) or ["missing"]
)
def test_our_export_is_no_difference(corpus, name):
    model = et.read(corpus / "pwr" / "saphsolve" / name)
    assert et.diff(model, through(model, "export.xml")).equivalent


def test_the_three_verdicts_follow_the_printed_digits(reactor, save):
    rough = values(reactor, key="frequency", method="mcub")
    text = f"Sequence,Frequency\ncooled,{rough['cooled']:.5e}\nQUENCHED,5.8E-06\nrelieved,1.6000E-04\nextra,1\n"
    result = et.compare(reactor, save("r.csv", text))
    assert list(result.sequences.verdict) == [
        "agrees with their approximation",
        "agrees",
        "unexplained",
    ]
    assert result.sequences.ratio[0] == close(0.2 / 0.1998246, 1e-6)
    assert result.unmatched[["only_in", "name"]].to_numpy().tolist() == [
        ["results", "extra"],
        ["model", "ruptured"],
    ]
    assert et.compare(reactor, save("r.csv", text.replace("5.8E-06", "5.800E-06"))).unexplained == 2


def test_columns_and_measure_are_recognised_or_named(reactor, save):
    assert (
        et.compare(reactor, save("r.csv", "ID;Mean\nquenched;2,887E-05\n")).measure == "probability"
    )
    assert et.compare(reactor, save("r.txt", "quenched\t5.775E-06\n")).measure == "frequency"
    table = save("r.csv", "Pfad,Alt,Neu\nburst,1,1.696e-7\n")
    assert et.compare(reactor, table, name_column="pfad", value_column="NEU").agree == 1
    with pytest.raises(et.InputError, match=r"only Pfad, Alt, Neu.*--name-column"):
        et.compare(reactor, table)
    with pytest.raises(et.InputError, match="nothing in the results matches"):
        et.compare(reactor, {"other": 0.1})


def test_compare_with_saphsolve(corpus):
    result = et.compare(
        et.read(corpus / "gas-leak" / "gas-leak.JSInp"), corpus / "gas-leak" / "gas-leak.JSCut"
    )
    assert (len(result.sequences), result.unexplained) == (9, 0) and result.explained


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("pwr/open-psa/TRANS-1.xml", ["-l", "1"]),
        ("scram/bscu/BSCU.xml", ["--mission-time", "100"]),
        ("aralia/chinese.xml", ["--rare-event"]),
    ],
)
def test_compare_with_scram(corpus, scram, save, name, options):
    report = save("report.xml", etree.tostring(run_scram(*options, corpus / name)))
    result = et.compare(et.read(corpus / name), report)
    assert result.unexplained == 0 and result.unmatched.empty
    assert result.explained == ("--rare-event" in options)


@settings(max_examples=settings().max_examples // 4)
@given(plants())
def test_all_engines_agree(plant):
    result = et.crosscheck(plant.model())
    assert result.disagreements == 0 and result.engines.status[2] == "ran"


def test_crosscheck_notices_a_wrong_engine_and_says_what_it_skipped(grid, monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(crosscheck, "enumerated", lambda plant, outcomes: [0.5] * len(outcomes))
    result = et.crosscheck(grid)
    assert result.disagreements == 14
    assert result.to_dict()["engines"][-1] == {
        "engine": "scram",
        "status": "skipped",
        "reason": "it is not installed",
    }


def test_crosscheck_a_plant(corpus, scram):
    result = et.crosscheck(et.read(corpus / "pwr" / "open-psa" / "LLOCA-1.xml"))
    assert result.disagreements == 0 and list(result.engines.status) == [
        "ran",
        "ran",
        "skipped",
        "ran",
    ]

"""Differences between two models."""

import copy

import pytest
from hypothesis import given

import etbridge as et
from tests.helpers import CORPUS, EXAMPLES, from_text, through
from tests.oracle import holds, negation, random_models


def test_diff_sees_shared_uncertainty_and_the_mission_time():
    def pair(a, b, **more):
        return et.build_model(gates={"t": "a and b"}, basic_events={"a": a, "b": b}, **more)

    shared = pair("p", "p", parameters={"p": "lognormal(0.1, 3)"})
    assert list(et.diff(shared, pair(*["lognormal(0.1, 3)"] * 2)).data.kind) == ["uncertainty"]
    slow, fast = (
        et.generate([et.component("A", rate=0.01 / time)], mission_time=time) for time in (100, 10)
    )
    assert list(et.diff(slow, fast).data.kind) == ["mission time in hours"]


def de_morgan(formula):
    if isinstance(formula, str):
        return negation(negation(formula))
    kind, args, low, high = formula
    dual = {"and": "nor", "or": "nand"}
    if kind in dual:
        return dual[kind], [negation(arg) for arg in reversed(args)], 0, 0
    return kind, [de_morgan(arg) for arg in args], low, high


@given(random_models())
def test_restructured_logic_is_no_difference(drawn):
    other = copy.deepcopy(drawn)
    other.gates = {name: de_morgan(formula) for name, formula in reversed(drawn.gates.items())}
    assert et.diff(drawn.model(), other.model()).equivalent


@given(random_models(styles=("linked", "partial")))
def test_changed_logic_has_a_smallest_counterexample(drawn):
    other = copy.deepcopy(drawn)
    other.gates["g0"] = other.random.choice(list(drawn.events))

    def outcomes(each):
        return {
            frozenset(e for e in each.events if case[e]): {
                n for n, fs, _, _ in each.paths() if all(holds(f, case) for f in fs)
            }
            for case, _ in each.cases()
        }

    first, second = outcomes(drawn), outcomes(other)
    rows = {
        row["name"]: row
        for row in et.diff(drawn.model(), other.model()).to_dict()["logic"]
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

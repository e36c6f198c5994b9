"""Comparing with another tool's results."""

import pytest
from lxml import etree

import etbridge as et
from tests.helpers import close, run_scram, values, warned


def test_results_as_they_are_printed(grid, save):
    text = "Name   Probability\nA      0.903\nB      <1E-12\nother  0.5\n"
    result = et.compare(grid, save("r.csv", text))
    assert result.agree == 1 and "only a bound" in warned(result)
    assert "1 of their 2 values match nothing" in warned(result)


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
    with pytest.raises(et.InputError, match=r"only Pfad, Alt, Neu.*argument name_column"):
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


def test_scrams_approximation_has_no_negated_events(scram, save, tmp_path):
    events = {"a": 0.1, "b": 0.2, "c": 0.3}
    model = et.build_model(gates={"top": "(a and not b) or (b and c)"}, basic_events=events)
    et.write(model, tmp_path / "m.xml", profile="scram")
    report = save("report.xml", etree.tostring(run_scram("--mcub", tmp_path / "m.xml")))
    result = et.compare(model, report)
    assert result.explained == 1
    assert result.sequences.by_their_method[0] == close(1 - 0.9 * (1 - 0.2 * 0.3))

"""The complete export warns of just what SCRAM refuses or reads differently."""

import subprocess

import pytest
from hypothesis import given
from lxml import etree

import etbridge as et
from tests.helpers import from_text
from tests.oracle import random_models


def outcome(model, path):
    """Return what SCRAM does with the export, and what the warnings say."""
    notes = " ".join(note.message for note in et.write(model, path))
    command = ["scram", "--bdd", "--probability", "true", "--ccf", "true", "-l", "1", path]
    run = subprocess.run(command, capture_output=True)
    if run.returncode:
        return "refuses", notes
    report, ours = etree.fromstring(run.stdout), et.analyze(model).to_dict()
    theirs = {e.get("name"): float(e.get("value")) for e in report.iter("sequence")}
    theirs |= {
        e.get("name"): float(e.get("probability"))
        for e in report.iter("sum-of-products")
        if e.get("probability")
    }
    rows = [*ours["sequences"], *ours["top_events"]]
    same = all(
        theirs.get(r["name"], -1) == pytest.approx(r["probability"], rel=1e-5, abs=1e-15)
        for r in rows
    )
    return "agrees" if same else "reads differently", notes


def fault_tree(top="a or b", a="0.1", more=""):
    text = f"format_version: 1\ngates:\n  top: {top}\nbasic_events:\n  a: {a}\n  b: 0.2\n  c: 0.3\n"
    return text + more


def tree(first, second, more="initiators: {I: {tree: T}}"):
    root = f"{{ask: X, branches: {{works: {{{first}}}, fails: {{{second}}}}}}}"
    return fault_tree(more=f"trees: {{T: {{root: {root}}}}}\n{more}")


GOOD, BAD = "probability: 0.9, sequence: S1", "probability: 0.1, sequence: S2"
LAW = "exponential(r, mission_time)"
CASES = {
    "agrees": [
        fault_tree("a and not (b or c)"),
        fault_tree(a=LAW, more="parameters: {r: {value: 1e-5, unit: hours-1}}"),
        fault_tree(a="lognormal(0.1, 3)", more="mission_time: 24"),
        tree(GOOD, BAD),
    ],
    "reads differently": [
        fault_tree(a=LAW, more="parameters: {r: {value: 500, unit: fit}}"),
        fault_tree(a=LAW, more="parameters: {r: 1e-5}\nmission_time: 24"),
        fault_tree(a="histogram(0, 0.2, 0.1, 0.4, 0.3)"),
        fault_tree(a="0.1 * mod(5.5, 2)"),
        tree(GOOD, BAD, ""),
    ],
    "refuses": [
        *map(fault_tree, ["iff(a, b)", "xor(a, b, c)", "a or a or b", "atleast(1, a, b, c)"]),
        *(
            fault_tree(a=value)
            for value in [
                "normal(0.1, 0.1)",
                "lognormal(0.1, 10)",
                "uniform(0.1, 0.1)",
                "GLM(0, 0, 0.1, mission_time)",
                "min(0.1)",
                "ite(0, 0.1 / 0, 0.1)",
            ]
        ),
        fault_tree(a=LAW, more="parameters: {r: 0.1}\ntime_unit: years"),
        tree(GOOD, BAD, "initiators: {I: {tree: T, frequency: 2}}"),
        tree(GOOD, BAD + ", end_state: harm"),
        tree(GOOD, "formula: top, sequence: S2"),
    ],
}


@pytest.mark.parametrize(("verb", "text"), [(v, t) for v, texts in CASES.items() for t in texts])
def test_the_warning_says_what_scram_does(scram, tmp_path, verb, text):
    found, notes = outcome(from_text(text, "model.yaml"), tmp_path / "out.xml")
    assert found == verb
    assert (
        not notes if verb == "agrees" else f"SCRAM {verb}" in notes and 'profile="scram"' in notes
    )


@given(drawn=random_models())
def test_scram_never_differs_unannounced(scram, tmp_path, drawn):
    found, notes = outcome(drawn.model(), tmp_path / "out.xml")
    assert found == "agrees" or f"SCRAM {found}" in notes

import re
import shutil
import subprocess

import pytest

import etbridge as et
from etbridge.errors import LimitError
from tests.helpers import needed

MIXED = """
format_version: 1
components:
  'V "*) Axiom x : False. (*': {probability: 0.25}
  W: {states: {open: 0.7, half: 0.2, shut: 0.1}}
basic_events: {a: 0.1, b: 0.2, c: 0.3}
gates: {G: "xor(a, b, c)", H: a or c}
initiators: {one: {tree: t, frequency: 2}, two: {tree: t, frequency: 0.5}}
trees:
  t:
    root:
      ask: first
      fails: G
      branches:
        works: {sequence: "Qed. *)", end_state: Définition}
        fails: {sequence: on, transfer: u}
    partitions: {both: first fails and H}
  u:
    generate: ['V "*) Axiom x : False. (*', W]
    partitions: {shut: W shut and a, some: {paths: [0, 4]}}
"""


@pytest.fixture
def written(tmp_path):
    def write(model):
        et.write(model, tmp_path / "model.v")
        return (tmp_path / "model.v").read_text(encoding="utf-8")

    return write


@pytest.fixture
def coq(save):
    program = needed(shutil.which("coqc"), "Coq is not installed")

    def run(text):
        path = save("checked.v", text)
        done = subprocess.run(
            [program, path.name], cwd=path.parent, capture_output=True, text=True, timeout=60
        )
        return (done.stdout + done.stderr).strip()

    return run


CLOSED = "Closed under the global context"


def test_the_grid_is_proved(grid, written, coq):
    text = written(grid)
    assert "The index SAIFI is 0.90117380093787" in text
    assert "Theorem reduced_grid" in text and "generate (firstn 5" in text
    assert coq(text) == CLOSED


def test_linked_fault_trees_and_transfers_are_proved(reactor, written, coq):
    assert coq(written(reactor)) == CLOSED


@pytest.mark.parametrize("name", ["et_tank.xml", "et_trail_derailment.xml"])
def test_the_literature_is_proved(corpus, name, written, coq):
    assert coq(written(et.read(corpus / "literature" / name))) == CLOSED


def test_conditions_initiators_and_odd_names(save, written, coq):
    text = written(et.read(save("mixed.yaml", MIXED)))
    assert text.count("Theorem meaning_") == 4
    assert coq(text) == CLOSED


@pytest.mark.parametrize(
    ("old", "new", "theorem"),
    [
        (
            r"(Theorem value_of_SAIFI :\n.*\()(\d+)( # \d+\)\.)",
            lambda m: f"{m[1]}{int(m[2]) + int(m[2]) // 10**11}{m[3]}",
            "value_of_SAIFI",
        ),
        (r"route_grid_3; (route_grid_4)", r"\1", "one_path_grid"),
        (r"\(\[\(0, 0\); \(1, 0\)\], \[2\]\)", "([(0, 0); (1, 0)], [3])", "reduced_grid"),
        (r"(the_sequence_P13 == p@\(0, 1\) \* p@\(1,) 1", r"\1 0", "form_of_sequence_P13"),
    ],
    ids=["figure", "path", "reduction", "closed form"],
)
def test_a_change_is_rejected(grid, written, coq, old, new, theorem):
    text, changes = re.subn(old, new, written(grid), count=1)
    assert changes == 1
    line = int(re.search(r"line (\d+).*\nError", coq(text))[1])
    assert re.findall(r"Theorem (\w+)", "\n".join(text.splitlines()[:line]))[-1] == theorem


def test_the_record_follows_graphs_and_is_dropped_when_stale(written, tmp_path):
    tree = et.generate(et.component(name, probability=0.1) for name in "ABC")
    tree = et.reduce(et.reduce(tree, "A down"), "B up", irrelevant="C")
    tree = et.partition(tree, "lost", when="A down")
    assert written(tree).count("these do not matter") == 2
    assert "Theorem reduced_" not in written(et.auto_reduce(tree))
    et.write(tree, tmp_path / "saved.yaml")
    assert et.read(tmp_path / "saved.yaml").event_trees == et.build_model(tree).event_trees


def test_the_rest_is_refused_by_name(written, save):
    with pytest.raises(et.InputError, match="without an event tree"):
        written(et.build_model(gates={"top": "a"}, basic_events={"a": 0.5}))
    with pytest.raises(LimitError, match="more than 128 paths"):
        written(et.generate(et.component(name, probability=0.1) for name in "ABCDEFGH"))
    overlap = "format_version: 1\nbasic_events: {a: 0.1, b: 0.2}\ntrees: {t: {root: {ask: q, branches: {x: {formula: a, sequence: X}, y: {formula: b, sequence: Y}}}}}"
    with pytest.raises(et.InputError, match='"t", whose paths overlap'):
        written(et.read(save("overlap.yaml", overlap)))


def test_a_tree_without_a_fork_and_names_of_the_algebra(written, coq, save):
    text = """format_version: 3
basic_events: {eq: 0.125}
initiators: {rupture: {tree: vessel, frequency: 1e-7}, leak: {tree: t, frequency: 0.5}}
trees:
  vessel: {root: {sequence: S1, end_state: melt}}
  t:
    root: {ask: pump, fails: eq, branches: {works: dry, fails: wet}}
    partitions: {town: {sequences: wet, customers: 300, load: 2.5}}
mission_time: 24h
"""
    proof = written(et.read(save("m.yaml", text), set={"eq": 0.25}))
    assert coq(proof) == CLOSED
    data = proof[proof.index("PART 2") : proof.index("PART 3")]
    for fact in (
        "24.0 hours",
        "'eq' is set to 0.25",
        '"rupture" is 1e-07',
        '"town" is 300.0',
        '"true" 0.25',
    ):
        assert fact in data


def test_a_file_name_that_coq_refuses_gets_a_suggestion(grid, tmp_path):
    (remark,) = (n for n in et.write(grid, tmp_path / "power-grid.v") if n.code == "file-name")
    assert '"power_grid.v"' in remark.message

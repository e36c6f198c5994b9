"""A doubt reaches the user, and reaches the verdict."""

import json
import sys
import warnings

import numpy as np
import pandas as pd
import pytest

import etbridge as et
from etbridge.engine.zbdd import store
from tests.helpers import EXAMPLES, close, from_text, values, warned
from tests.saphire_files import saphsolve


def fork(event="alarm", **shares):
    """The last state is the accident."""
    ends = [et.end(s, end_state=s, data={"deaths": int(s == [*shares][-1])}) for s in shares]
    branches = (et.branch(end.name, end, probability=shares[end.name]) for end in ends)
    return et.event_tree("leak", et.fork(event, *branches), frequency=0.02)


@pytest.mark.parametrize(
    "call",
    [et.analyze, et.risk, et.paths, lambda tree: et.to_networkx(tree, results=True)],
)
def test_warnings_are_issued_at_the_callers_line(call):
    with pytest.warns(et.EtbridgeWarning, match="come to 0.91") as caught:
        call(fork(works=0.9, fails=0.01))
    assert [(each.filename, each.message.finding.code) for each in caught] == [
        (__file__, "fork-sum")
    ]


def test_reading_and_writing_warn_and_the_command_only_prints(save, cli):
    path = save("t.csv", "Alarm,Outcome\nworks (0.9),safe\nfails (0.01),fire")
    with pytest.warns(et.EtbridgeWarning, match=r"t\.csv:2: a row is missing"):
        model = et.read(path)
    with pytest.warns(et.EtbridgeWarning, match="not carried"):
        et.write(fork(works=0.9, fails=0.1), path.with_suffix(".ftp"))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert model.notes and "come to 0.91" in cli("analyze", path).err
        et.analyze(fork(works=0.9, fails=0.1))


@pytest.mark.parametrize(
    ("shares", "verdict"),
    [
        ({"works": 0.9, "fails": 0.01}, "undecided"),
        ({"no": 0.8, "yes": 0.01}, "undecided"),
        ({"holds": 0.9, "breaks": 0.01}, "undecided"),
        ({"open": 0.9, "closed": 0.01}, "undecided"),
        ({"isolated": 0.9, "unisolated": 0.01}, "undecided"),
        ({"works": 0.9, "degraded": 0.01, "fails": 0.01}, "undecided"),
        ({"calm": 0.7, "breeze": 0.4, "gale": 0.01}, "undecided"),
        ({"works": 0.9, "fails": 0.5}, "exceeded"),
        ({"works": 0.99, "fails": 0.01}, "met"),
        ({"fails": 0.01}, "met"),
        ({"leaks": 0.02, "fails": 0.01}, "met"),
    ],
)
def test_an_unsound_fork_leaves_a_limit_undecided(shares, verdict, tmp_path, cli):
    et.write(fork(**shares), path := tmp_path / "m.yaml")
    options = ("--limit", "deaths=1e-3", "--criterion", "deaths=1e-3 / N")
    run = cli("risk", path, *options, "--format", "json")
    assert [row["verdict"] for row in run.json["limits"]] == [verdict] * 2
    assert run.status == (verdict != "met")
    report = cli("report", path, *options, "-o", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert ("No limit is exceeded" in page) == (verdict == "met")
    assert (
        ("is undecided" in page)
        == ('undecided until the probabilities at "alarm"' in run.err)
        == report.status
        == (verdict == "undecided")
    )


def test_bare_successes_and_other_initiators_are_still_judged():
    text = "format_version: 1\ntrees: {t: {root: {ask: F, branches: {works: A, fails: {probability: 0.1, sequence: B}}}}}"
    assert et.risk(from_text(text, "m.yaml"), limits={"B": 0.5}).limits.verdict.tolist() == ["met"]
    other = et.event_tree(
        "storm", et.fork("dyke", et.branch("fails", "flood", probability=0.1)), frequency=1
    )
    result = et.risk(
        et.build_model(fork(works=0.9, fails=0.01), other), limits={"flood": 1, "fails": 1}
    )
    assert result.limits.verdict.tolist() == ["met", "undecided"]


@pytest.mark.parametrize(("limit", "exceeded"), [(0.9999, 1), ("99%", 0)])
def test_a_limit_on_availability_is_a_minimum(limit, exceeded):
    tree = et.generate([et.component("line", rate=1e-4, repair_time=10)])
    result = et.risk(
        et.partition(tree, "town", when="line down", customers=9), limits={"ASAI": limit}
    )
    assert result.exceeded == exceeded == (result.limits.factor[0] > 1)


def test_a_line_holds_from_a_size_that_rounding_missed():
    blast = et.branch("yes", et.end("blast", data={"deaths": "100 * (1 - 0.9)"}), probability=0.1)
    tree = et.event_tree("leak", et.fork("ignites", blast), frequency=1)
    assert et.risk(tree, criteria={"deaths": "1e-3 / N from 10"}).exceeded == 1


@pytest.mark.parametrize(
    "words",
    [
        ("risk", "--limit", "burst=1", "--limit", "burst=1"),
        ("risk", "--limit", "burst=1", "--limit", "end-state:burst=2"),
        ("importance", "--group", "G=DIESEL", "--group", "G=GRID"),
    ],
)
def test_an_option_twice_is_an_error(words, cli):
    run = cli(words[0], EXAMPLES / "reactor-cooling.yaml", *words[1:])
    assert run.status == 2 and "twice" in run.err


def test_diff_matches_measures_and_reports_limits():
    def model(name, size, **more):
        tree = et.event_tree(
            "t", et.fork("F", et.branch("yes", et.end("S", end_state="fire"), probability=0.1))
        )
        return et.build_model(tree, end_states={"fire": {name: size}}, **more)

    assert et.diff(model("lives_lost", 1), model("Lives lost", 1)).equivalent
    changed = et.diff(model("lives_lost", 1), model("Lives lost", 9))
    assert changed.effects.ratio[0] == close(9) and not changed.equivalent
    limited = et.diff(
        model("n", 1, limits={"n": 1e-3}),
        model("N", 1, limits={"N": 1e-5}, criteria={"N": "1 / N"}),
    )
    assert [(row["kind"], row["second"]) for row in limited.to_dict()["data"]] == [
        ("limit", 1e-5),
        ("criterion", "1 / N"),
    ]


STORED = """format_version: 3
parameters: {load: 0.7}
basic_events: {wall: load, pump: 0.01}
gates: {COLLAPSE: {formula: wall, data: {success-treatment: factor, success-value: 0.5}}}
trees:
  t: {root: {ask: B, fails: COLLAPSE, branches: {works: {ask: C, fails: pump, branches: {works: ok, fails: melt}}, fails: gone}}}
"""


@pytest.mark.parametrize("how", ["set", "data"])
@pytest.mark.parametrize(("name", "melt"), [("wall", 0.009), ("load", 0.009), ("pump", 0.05)])
def test_new_values_drop_the_stored_ones_that_they_outdate(how, name, melt):
    model = from_text(STORED, "m.yaml", **{how: {name: 0.1}})
    assert values(model, method="mcub")["melt"] == close(melt)


def test_equal_deviates_beside_the_rest_sum_to_one():
    shares = {"early": "uniform(0.1, 0.4)", "late": "uniform(0.1, 0.4)", "none": "rest"}
    for tree in (fork(**shares), et.generate([et.component("ignition", shares)])):
        result = et.uncertainty(tree, trials=500)
        assert [result.p05, result.p95] == close([1, 1]) and "scaled" not in warned(result)


@pytest.mark.parametrize(("flag", "warns"), [("X", True), ("Y", True), ("W", False), ("I", False)])
def test_a_process_flag_that_may_replace_a_fault_tree(flag, warns):
    codes = [note.code for note in from_text(saphsolve(flag), "m.JSInp").notes]
    assert ("process-flag-replaces-logic" in codes) == warns


@pytest.mark.parametrize("step", [1, -1])
def test_the_report_ranks_what_raises_the_risk_and_trusts_no_part_of_a_name(step, tmp_path):
    rows = [
        "no (0.9),-,dispersed",
        "yes (0.1),yes (0.7),safe evacuation with injuries",
        "yes,no,none survive",
    ]
    et.report(
        from_text("\n".join(["Ignition,Escape,Outcome", *rows[::step]]), "t.csv"),
        tmp_path / "r.html",
    )
    page = (tmp_path / "r.html").read_text("utf-8")
    assert "dispersed is taken to be so" in page
    assert "Ignition=yes (100%)" in page and "Ignition=no" not in page


@pytest.mark.parametrize("title", ["Frequency", "Total", "Fires", "No. of events"])
def test_fit_does_not_ignore_counts(title):
    tree = et.event_tree("t", et.fork("Ignition", et.branch("no", "a"), et.branch("yes", "b")))
    frame = pd.DataFrame({"Site": [*"NNSS"], "Ignition": ["nein", "ja"] * 2, title: [60, 3, 35, 2]})
    with pytest.raises(et.InputError, match="may hold counts"):
        et.fit(tree, frame)
    assert values(et.fit(tree, frame, count=title))["b"] == close(5.5 / 101)


class Broken:
    typeof = staticmethod(type)

    @staticmethod
    def njit(cache):
        raise OSError("no machine code")


@pytest.mark.parametrize("numba", [None, Broken])
def test_cut_sets_do_without_numba(numba, monkeypatch):
    monkeypatch.setitem(sys.modules, "numba", numba)
    for name, value in (("_MACHINE_CODE", {}), ("_FALLBACK", [])):
        monkeypatch.setattr(store, name, value)
    monkeypatch.setattr(store.Store, "worked", store._INTERPRETED)
    tables = store.Store(2, store.Allowance())
    both = tables.union(tables.define(0, 1, 0.1), tables.define(1, 1, 0.2))
    assert np.isclose(tables.mass[both], 0.3)
    result = et.cutsets(et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.1, "b": 0.2}))
    assert result.count == 2 and [note.code for note in result.notes] == ["interpreted-kernel"]
    assert "Numba failed" in json.dumps(result.to_dict())


def test_probabilities_under_one_formula_are_summed():
    shares = {"a": 0.9, "b": 0.3}
    branches = (et.branch(s, s, formula="A", probability=p) for s, p in shares.items())
    model = et.build_model(et.event_tree("t", et.fork("F", *branches)), basic_events={"A": 0.1})
    assert et.risk(model, limits={"b": 0.5}).limits.verdict.tolist() == ["undecided"]


@pytest.mark.parametrize("extension", ["ftp", "html"])
def test_an_export_that_hides_an_unsound_fork_warns_of_it(extension, tmp_path):
    notes = et.write(fork(works=0.9, fails=0.01), tmp_path / f"m.{extension}")
    assert "fork-sum" in {note.code for note in notes}


def test_another_mission_time_drops_a_stored_value():
    text = STORED.replace("wall: load", 'wall: "exponential(1e-3, mission_time)"')
    found = values(from_text(text, "m.yaml"), method="mcub", mission_time=100)
    assert found["melt"] == close(0.01 * np.exp(-0.1))


@pytest.mark.parametrize(
    ("event", "shares", "is_left_out"),
    [
        ("Escape", {"yes": 0.3, "no": 0.7}, False),
        ("Wind", {"to the fields": 0.4, "to the town": 0.6}, False),
        ("Ignition", {"none": 0.4, "immediate": 0.6}, False),
        ("ESD isolates", {"yes": 0.4, "no": 0.6}, False),
        ("ESD isolates", {"yes": 0.6, "no": 0.4}, True),
        ("Late ignition", {"yes": 0.4, "no": 0.6}, True),
    ],
)
def test_the_likeliest_is_harmless_only_after_known_successes(event, shares, is_left_out, tmp_path):
    branches = (et.branch(s, f"end {s}", probability=p) for s, p in shares.items())
    et.report(et.event_tree("t", et.fork(event, *branches)), tmp_path / "r.html")
    assert ("taken to be so" in (tmp_path / "r.html").read_text("utf-8")) == is_left_out


def test_diff_sees_a_harmless_mark_and_through_a_prefix():
    tree = fork(works=0.9, fails=0.1)
    assert not et.diff(tree, et.build_model(tree, end_states={"works": "harmless"})).equivalent
    pair = (et.build_model(tree, limits={name: 1}) for name in ("deaths", "measure:deaths"))
    assert et.diff(*pair).equivalent

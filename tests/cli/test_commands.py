"""The command's output and exit status."""

import csv
import io
import os
import subprocess
import sys

import pytest

import etbridge as et
from etbridge.cli.arguments import COMMANDS
from etbridge.support import progress
from tests.helpers import EXAMPLES, GRID, close

POWER, REACTOR = EXAMPLES / "power-grid.yaml", EXAMPLES / "reactor-cooling.yaml"


def process(*words, **options):
    return subprocess.run(
        [sys.executable, *map(str, words)], capture_output=True, text=True, **options
    )


@pytest.mark.parametrize("name", COMMANDS)
@pytest.mark.slow
def test_the_example_in_each_help_works_in_an_empty_folder(cli, tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    assert cli("examples").status == 0
    words = cli(name, "--help").out.splitlines()[-1].split()[1:]
    assert words[0] == name and cli(*words).status == 0
    if name not in ("convert", "report", "explore"):
        assert cli(*words, "--format", "json").json["format_version"] == 1
        assert (
            len({len(row) for row in csv.reader(io.StringIO(cli(*words, "--format", "csv").out))})
            == 1
        )
        assert cli(*words, "-o", "out.xlsx").out == "" and os.path.getsize("out.xlsx")


def test_analyze_as_a_table_csv_and_json(cli):
    assert "SAIFI  9.011738e-01" in cli("analyze", POWER).out
    (model,) = cli("analyze", POWER, "--format", "json").json["models"]
    assert {row["name"]: row["probability"] for row in model["partitions"]} == close(GRID, 1e-15)
    assert model["sequences"][0]["frequency"] is None and model["top_events"] == []
    rows = csv.DictReader(io.StringIO(cli("analyze", POWER, "--format", "csv").out))
    assert {
        r["name"]: float(r["probability"]) for r in rows if r["table"] == "partitions"
    } == close(GRID, 1e-15)


@pytest.mark.parametrize("jobs", ["1", "2"])
def test_one_bad_file_does_not_stop_the_others(cli, jobs):
    run = cli("analyze", "--each", REACTOR, "gone.xml", POWER, "--format", "json", "--jobs", jobs)
    first, bad, last = run.json["models"]
    assert run.status == 2 and "gone.xml: cannot read" in run.err
    assert bad.keys() == {"source", "error"} and first["sequences"] and last["indices"]


def test_infinity_is_a_string(cli):
    events = cli("importance", POWER, "--target", "A", "--format", "json").json["events"]
    assert events[0]["name"] == "M1" and events[0]["rrw"] == "inf"


def test_differences_give_status_1(cli, save):
    assert cli("diff", POWER, REACTOR).status == 1
    assert (
        cli("compare", POWER, "--results", save("r.csv", "Name,Probability\nA,0.500")).status == 1
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["analyze", POWER, "--cutoff", "1e-9"], "has no cut-off"),
        (["analyze", POWER, "--mission-time", "-1"], "at least 0"),
        (["analyze", POWER, "--mission-time", "nan"], "at least 0"),
        (["analyze", POWER, "--from", "yml"], 'did you mean "yaml"'),
        (["analyze", POWER, "--variables", "A"], "only for a Bayesian network"),
        (["analyze", POWER, "--encoding", "klingon"], "unknown"),
        (["analyze", POWER, REACTOR], "all must agree"),
        (["analyze", EXAMPLES], "MAR-D"),
        (["analyze", "--each", POWER, "--jobs", "0"], "at least 1"),
        (["convert", POWER, "-o", "grid.doc"], "no format writes"),
        (["convert", POWER, "-o", POWER], "is an input too"),
        (["convert", POWER, "-o", "a.svg", "--profile", "scram"], "no option profile"),
        (["convert", POWER, "-o", "no/folder/a.xml"], "cannot write"),
        (["query", POWER, "--given", "M1"], "NAME=VALUE"),
        (["query", POWER, "--given", "M1=up", "--given", "M1=down"], "impossible"),
        (["cutsets", POWER, "--target", "SAIFI"], "an index has no cut sets"),
        (["cutsets", POWER, "--top", "0"], "at least 1"),
        (["curve", POWER, "--target", "SAIDI"], "lacks its data"),
        (["uncertainty", POWER, "--trials", "1"], "at least 2"),
        (["validate", "gone.yaml"], "cannot read"),
        (["analyse"], "invalid choice"),
    ],
)
def test_bad_usage_gives_status_2_and_a_cause(cli, words, message):
    run = cli(*words)
    assert run.status == 2 and message in run.err + run.out


def test_a_failed_write_leaves_the_old_file(grid, save, monkeypatch):
    path = save("grid.xml", "precious")

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(et.InputError, match="No space left"):
        et.write(grid, path)
    assert path.read_text() == "precious" and list(path.parent.iterdir()) == [path]


def test_analyze_imports_nothing_heavy():
    code = f"import sys; from etbridge.cli.main import main; main(['analyze', r'{POWER}']); print(*sys.modules)"
    loaded = set(process("-c", code).stdout.split())
    assert "numpy" in loaded and not loaded & {
        "pandas",
        "pgmpy",
        "networkx",
        "scipy",
        "openpyxl",
        "tqdm",
    }


@pytest.mark.slow
def test_pgmpy_is_silent_and_a_narrow_terminal_is_no_error(save):
    run = process(
        "-m", "etbridge", "query", POWER, "--target", "M1", "--given", "A=true", "--engine", "pgmpy"
    )
    assert (run.returncode, run.stderr) == (0, "") and "engine: pgmpy" in run.stdout
    model = save("m.yaml", "format_version: 1\ngates: {насос: 'true'}")
    assert (
        process(
            "-m", "etbridge", "analyze", model, env=os.environ | {"PYTHONIOENCODING": "ascii"}
        ).returncode
        == 0
    )


def test_long_work_shows_progress_on_a_terminal(reactor, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_PATIENCE", -1)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert et.uncertainty(reactor, "burst").trials == 10_000
    assert "trials" in capsys.readouterr().err


def test_an_option_is_not_replaced_by_a_second(cli, grid):
    assert cli("importance", *grid.sources, "--target", "A", "--target", "B").status == 2


def test_a_closed_pipe_keeps_the_exit_status(grid):
    words = [sys.executable, "-m", "etbridge", "validate", *grid.sources, *grid.sources]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as process:
        process.stdout.close()
        assert process.wait() == 2

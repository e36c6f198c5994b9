"""What users can rely on. A release may add to `public.json`, and never take from it."""

import ast
import inspect
import json
import re
from dataclasses import fields

import pytest

import etbridge as et
from etbridge import plugin
from etbridge.cli.arguments import COMMANDS, parser
from etbridge.model.checks.names import NameCheck
from etbridge.plugin.registry import _entries
from etbridge.results.result import tables_of, values_of
from tests.helpers import EXAMPLES, GRID, ROOT, close, values


def codes():
    """Return the code that each warning and note in the source has, by its place."""
    found = {}
    for folder in ("etbridge", "importers", "exporters"):
        for path in ROOT.glob(f"{folder}/**/*.py"):
            for call in ast.walk(ast.parse(path.read_text("utf-8"))):
                name = ast.unparse(call.func) if isinstance(call, ast.Call) else ""
                if name.endswith("writing.warn"):
                    given = call.args[1:] or [ast.Constant("not-carried")]
                elif name == "Finding" and ast.unparse(call.args[0]) != "'error'":
                    given = call.args[3:4]
                elif re.fullmatch(r"(?!warnings)(.*\.)?(warn|note)", name):
                    given = call.args[2:]
                else:
                    continue
                given += [each.value for each in call.keywords if each.arg == "code"]
                found[f"{path}:{call.lineno}"] = getattr(given[0], "value", "") if given else None
    return found


@pytest.mark.slow
def test_every_warning_and_note_has_a_code():
    assert [place for place, code in codes().items() if code is None] == []


def public():
    def arguments(thing):
        if not inspect.isfunction(thing):
            return "class"
        bare = [p.replace(annotation=p.empty) for p in inspect.signature(thing).parameters.values()]
        return str(inspect.Signature(bare))

    model = et.read(EXAMPLES / "reactor-cooling.yaml")
    results = {
        name: getattr(et, name)(model, "burst")
        for name in ("cutsets", "importance", "uncertainty", "curve", "formula", "tornado")
    }
    results |= {name: getattr(et, name)(model) for name in ("analyze", "validate", "crosscheck")}
    results["risk"] = et.risk(model)
    results["analyze mcub"] = et.analyze(model, method="mcub")
    results["query"] = et.query(model, given={"burst": True}, explain=True)
    results["query joint"] = et.query(model, ["GRID", "burst"], joint=True, most_probable=True)
    results["what_if"] = et.what_if(model, {"no grid": {"GRID": True}}, "burst")
    results["diff"] = et.diff(model, model)
    results["compare"] = et.compare(model, EXAMPLES / "reactor-cooling-results.csv")
    (commands,) = (action.choices for action in parser()._actions if action.dest == "command")
    return {
        "functions": {name: arguments(getattr(et, name)) for name in et.__all__},
        "plugin": {
            name: [f.name for f in fields(getattr(plugin, name))]
            for name in plugin.__all__
            if name != "Place"
        },
        "commands": {
            name: " ".join(flag for a in own._actions for flag in a.option_strings)
            for name, own in commands.items()
        },
        "formats": {group: " ".join(_entries(group)) for group in ("importers", "exporters")},
        "codes": sorted(set(filter(None, codes().values()))),
        "results": {
            name: {"": " ".join(values_of(r))}
            | {key: " ".join(t.columns) for key, t in tables_of(r).items()}
            for name, r in results.items()
        },
    }


def test_the_public_surface_is_as_pinned():
    assert public() == json.loads((ROOT / "tests" / "public.json").read_text())
    assert all(getattr(et, name).__doc__ for name in et.__all__)
    assert {name.replace("-", "_") for name in COMMANDS} - {"convert"} <= set(et.__all__)


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests" / "saved").glob("*/grid.*")), ids=lambda path: path.name
)
def test_files_of_released_formats_open(path):
    if path.suffix in (".bif", ".xmlbif", ".xdsl", ".net"):
        posteriors = et.query(et.read_network(path), list(GRID), engine="bdd").posteriors
        assert {name: states["true"] for name, states in posteriors.items()} == close(GRID)
        return
    assert et.analyze(et.read(path)).indices == close({"SAIFI": 0.901173800938})
    assert values(et.read(path.with_stem("reactor")), "end_states", "frequency")["burst"] == close(
        1.696228e-07, 1e-6
    )


@pytest.mark.parametrize("name", ["dam.csv", "dam.xlsx"])
def test_tables_of_version_2_open(name):
    model = et.read(ROOT / "tests" / "saved" / "2" / name)
    assert values(model) == close({"dry": 0.96, "wet": 0.04})
    assert [end.attribute("Fatalities") for end in model.event_trees["dam"].ends()] == ["0", "0.3"]


@pytest.mark.parametrize("command", ["analyze", "validate", "report", "crosscheck"])
def test_a_model_is_checked_once(command, cli, monkeypatch, tmp_path):
    checks, run = [], NameCheck.run
    monkeypatch.setattr(NameCheck, "run", lambda self: checks.append(self) or run(self))
    output = tmp_path / ("out.html" if command == "report" else "out.json")
    assert (
        cli(command, EXAMPLES / "reactor-cooling.yaml", "--mission-time", 9, "-o", output).status
        == 0
    )
    assert len(checks) == 1


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests" / "saved" / "3").glob("valve*")), ids=lambda path: path.name
)
def test_files_of_version_3_open(path):
    model = et.read(path)
    assert values(model, "end_states") == close({"N/A": 0.75, "flood": 0.2, "spill": 0.05})
    assert values(et.set_values(model, {"valve": 0.5}), "end_states")["flood"] == close(0.4)


@pytest.mark.parametrize("name", ["dam.yaml", "dam.xml", "dam.csv"])
def test_expert_ranges_and_negligible_risks_of_version_3_open(name):
    result = et.risk(et.read(ROOT / "tests" / "saved" / "3" / name))
    assert result.measures.expected[0] == close(1.08465e-3)
    assert result.limits.verdict.tolist() == ["intolerable", "ALARP"]

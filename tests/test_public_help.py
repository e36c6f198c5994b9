"""The public API as `help()`, an editor and a user's type checker show it."""

import doctest
import importlib.util
import inspect
import os
import pickle
import pydoc
import re
import shutil
import subprocess
import sys
import typing
from dataclasses import FrozenInstanceError, fields, is_dataclass

import networkx as nx
import pandas as pd
import pytest

import etbridge as et
from etbridge import plugin
from etbridge.formats.reading import ReadOptions
from etbridge.verify.compare.compare import CompareOptions
from tests.engine.zbdd.test_routes import too_large
from tests.helpers import EXAMPLES, ROOT, from_text
from tests.test_bow_ties import TANK

NAMED = {name: getattr(module, name) for module in (et, plugin) for name in module.__all__}
PUBLIC = NAMED | {
    f"{name}.{key}": method
    for name, thing in NAMED.items()
    if inspect.isclass(thing)
    for key, method in inspect.getmembers(thing, inspect.isfunction)
    if not key.startswith("_")
}
FUNCTIONS = [name for name, thing in PUBLIC.items() if inspect.isfunction(thing)]


def section(thing, title):
    found = re.search(rf"^{title}\n-+\n(.*?)(\n\n|\Z)", inspect.getdoc(thing), re.M | re.S)
    return found[1] if found else ""


def described(text):
    """List the names that have a line of their own, with a description under it."""
    heads = re.findall(r"^(\S.*?)(?: : .*)?\n    \S", text, re.M)
    return [name.lstrip("*") for head in heads for name in head.split(", ")]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_and_return_value_is_documented(name):
    signature = inspect.signature(PUBLIC[name])
    parameters = [each for each in signature.parameters if each != "self"]
    assert described(section(PUBLIC[name], "Parameters")) == parameters
    assert bool(section(PUBLIC[name], "Returns")) == (signature.return_annotation is not None)


@pytest.mark.parametrize("name", ["Finding", *plugin.__all__])
def test_every_field_is_documented(name):
    kind = PUBLIC[name]
    names = [each.name for each in fields(kind)] if is_dataclass(kind) else list(kind._fields)
    assert described(section(kind, "Attributes")) == names


@pytest.mark.parametrize("name", ["etbridge", *PUBLIC])
def test_the_example_runs_by_itself_and_leaves_no_file(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = section(PUBLIC.get(name, et), "Examples")
    example = doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False).run(example)
    assert outcome.attempted and not outcome.failed
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_help_and_dir_show_every_name():
    code = "import etbridge; print(*dir(etbridge)); help(etbridge)"
    run = subprocess.run(
        [sys.executable, "-X", "utf8", "-c", code], capture_output=True, check=True
    )
    listed, page = run.stdout.decode().split("\n", 1)
    assert set(listed.split()) == {*et.__all__, "__version__"}
    for name in et.__all__:
        assert pydoc.splitdoc(inspect.getdoc(NAMED[name]))[0] in page
        assert inspect.isclass(NAMED[name]) or re.search(rf"\b{name}\b", et.__doc__)


def test_reprs_are_short():
    many = [et.component(f"C{i}", rate=1e-3) for i in range(100)]
    assert repr(many[0]) == "<Component C0: up, down>"
    assert repr(et.generate(many)) == "<Tree tree: C0, C1, C2, C3, C4, C5 and 94 more>"
    assert repr(et.build_model(et.generate(many))) == "<Model: 1 event tree, 100 components>"
    node = et.end()
    assert repr(node) == "<End>"
    for level in range(2000):
        node = et.fork(f"F{level}", et.branch("up", node), et.branch("down", node))
    assert repr(et.branch("on", node, formula="a")) == "<Branch on (a) to <Fork F1999: up, down>>"


def test_a_graph_that_is_being_edited_has_a_repr():
    tree = et.generate([et.component("pump", probability=0.1)])
    nx.add_cycle(tree, [1, 2])
    assert repr(tree) == "<Tree tree: pump>"
    tree.clear()
    assert repr(tree) == "<Tree: no forks>"


def compared_with_bounds():
    with et.memory_limit(3):
        return et.compare(too_large(), {"top": 1e-5}, method="exact")


@pytest.fixture(scope="module")
def results(reactor):
    targeted = (et.cutsets, et.importance, et.uncertainty, et.curve, et.formula)
    return [
        *(function(reactor, "burst") for function in targeted),
        *(function(reactor) for function in (et.analyze, et.risk, et.validate, et.crosscheck)),
        et.analyze(reactor, method="mcub", negations="drop"),
        et.analyze(reactor, method="bounds"),
        *(
            function(reactor, "burst", method="mcub", negations="drop")
            for function in (et.importance, et.uncertainty)
        ),
        compared_with_bounds(),
        *et.analyze_each(EXAMPLES / "missing.yaml"),
        et.query(reactor, given={"burst": True}, explain=True),
        et.query(reactor, ["GRID", "burst"], joint=True, most_probable=True),
        et.query(from_text(TANK, "tank.yaml"), do={"power": False}),
        et.uncertainty(reactor, ["burst", "release"], trials=10),
        et.risk(reactor, uncertainty=True, trials=10),
        et.tornado(reactor, "burst"),
        et.what_if(reactor, {"no grid": {"GRID": True}}, "burst"),
        et.cutsets(reactor, "burst", negations="drop"),
        et.importance(reactor, "burst", groups="pump_rate"),
        et.diff(reactor, reactor),
        et.compare(reactor, EXAMPLES / "reactor-cooling-results.csv"),
    ]


def declared(kind):
    hints = typing.get_type_hints(kind, localns={"DataFrame": pd.DataFrame})
    return {key: hint for key, hint in hints.items() if key not in et.Result.__annotations__}


@pytest.mark.slow
def test_a_result_declares_just_the_attributes_that_it_has(results):
    seen = {}
    for result in results:
        hints = declared(type(result))
        for key in result._parts():
            assert key in hints, f"add {key} to {type(result).__name__}"
            hint = str if isinstance(hints[key], typing.TypeVar) else hints[key]
            assert isinstance(
                getattr(result, key), dict if typing.get_origin(hint) is dict else hint
            )
            seen.setdefault(type(result), set()).add(key)
    assert seen == {kind: set(declared(kind)) for kind in seen}


def test_every_kind_of_result_is_a_frozen_result_that_pickles(results):
    for result in results:
        copy = pickle.loads(pickle.dumps(result))
        assert isinstance(copy, et.Result) and repr(copy) == repr(result)
        with pytest.raises(FrozenInstanceError):
            result.value = 0.0


@pytest.mark.parametrize(
    ("options", "function", "own"),
    [(ReadOptions, et.read, set()), (CompareOptions, et.compare, {"mission_time"})],
)
def test_keywords_that_are_passed_on_are_all_declared(options, function, own):
    assert set(options.__annotations__) == function.__kwdefaults__.keys() - own


# Under --strict an ignore that is not needed is an error, so each one proves that mypy objects.
PROGRAM = """
from typing import assert_type

import networkx as nx
import pandas as pd
from pgmpy.models import DiscreteBayesianNetwork

import etbridge as et

tree = et.generate([et.component("pump", rate=1e-3)])
tree = et.auto_reduce(et.reduce(et.partition(tree, "dry", when="pump down"), "pump down"))
graph: nx.DiGraph[str] = tree
assert_type(list(tree), list[str])
class OwnGraph(nx.DiGraph[int]): ...
model = et.build_model(tree, OwnGraph())
assert_type(list(model.trees["tree"]), list[str])
assert_type(et.reduce(model, "pump down"), et.Model)
assert_type(et.read("a.xml"), et.Model)
assert_type(et.paths(tree), pd.DataFrame)

result: et.Result = et.analyze(model)
assert_type(et.analyze(model).sequences, pd.DataFrame)
assert_type(et.analyze(tree).indices, dict[str, float])
assert_type(et.analyze_each(["a.xml"], encoding="cp1252")[0].end_states, pd.DataFrame)
assert_type(et.cutsets(model).count, int)
assert_type(et.importance(model).events, pd.DataFrame)
assert_type(et.uncertainty(model).mean, float)
assert_type(et.curve(model).average, float)
assert_type(et.formula(model, style="latex").formula, str)
assert_type(et.validate("a.xml", format="open-psa").valid, bool)
assert_type(et.diff(model, tree).equivalent, bool)
assert_type(et.compare(model, {"dry": 0.1}).unexplained, int)
assert_type(et.crosscheck(model).disagreements, int)

network = assert_type(et.to_network(model), DiscreteBayesianNetwork)
assert_type(et.read_network("a.bif"), DiscreteBayesianNetwork)
assert_type(list(et.from_network(network)), list[str])
assert_type(et.query(network).posteriors["dry"]["true"], float)
assert_type(et.write(et.analyze_each("a.xml"), "a.csv"), tuple[et.Finding, ...])
et.report(model, "a.html", results="a.csv", tolerance=0.01)

et.uncertainty(model).maen * 2  # type: ignore[operator]
et.validate("a.xml", encodng="cp1252")  # type: ignore[call-arg]
et.report(model, "a.html", method="guess")  # type: ignore[arg-type]
et.query("a.xml")  # type: ignore[arg-type]
et.write("a.xml", "b.xml")  # type: ignore[arg-type]
et.from_network(model)  # type: ignore[arg-type]
"""
# pgmpy has no py.typed, so mypy reads its class only when told to, as docs/api.md says.
SETTINGS = """
[mypy]
strict = True
disallow_any_expr = True
[mypy-pgmpy.models,pgmpy.models.DiscreteBayesianNetwork]
follow_untyped_imports = True
"""


@pytest.mark.slow
def test_a_users_mypy_sees_real_types(tmp_path):
    for module in ("mypy", "pandas-stubs", "networkx-stubs"):
        if not importlib.util.find_spec(module):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{module} is not installed")
    # mypy cannot follow an editable install. It takes a folder on PYTHONPATH as installed, and so
    # reads it only if it has py.typed.
    site, work = tmp_path / "site", tmp_path / "work"
    shutil.copytree(ROOT / "etbridge", site / "etbridge", ignore=shutil.ignore_patterns("*.pyc"))
    work.mkdir()
    (work / "program.py").write_text(PROGRAM)
    (work / "mypy.ini").write_text(SETTINGS)
    run = subprocess.run(
        [sys.executable, "-m", "mypy", "program.py"],
        cwd=work,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout + run.stderr

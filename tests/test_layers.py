"""Imports point one way, wherever they stand, and never at a format."""

import ast
from graphlib import TopologicalSorter

import pytest

from tests.helpers import ROOT

# Each package may import only those on earlier lines. docs/architecture.md has the same order.
LAYERS = [
    "",
    "errors",
    "support",
    "text",
    "plugin results language",
    "model",
    "evaluation",
    "checks circuit",
    "building bdd",
    "algebra zbdd quantification",
    "compiler",
    "cut_sets bayes",
    "analysis formats",
    "verify",
    "workflows",
    "cli",
    "__main__",
    "",
]
RANK = {name: rank for rank, line in enumerate(LAYERS) for name in line.split()}
HEAVY = {"distributed", "lxml", "networkx", "numpy", "openpyxl", "opt_einsum", "pandas", "pgmpy"}
HEAVY |= {"numba"}
HEAVY |= {"scipy", "sympy", "tqdm", "yaml", "multiprocessing", "concurrent", "ctypes", "difflib"}
HEAVY |= {"xlrd", "vl_convert"}
# These run before Ctrl-C can be caught or the threads of numpy are limited, or on one system only.
EARLY = {"", "__main__", "cli.main", "cli.console", "support.address_space"}


def module_name(path):
    return (
        ".".join(path.relative_to(ROOT).with_suffix("").parts)
        .removeprefix("etbridge")
        .removesuffix(".__init__")
        .strip(".")
    )


FILES = {
    module_name(path): path
    for folder in ("etbridge", "importers", "exporters")
    for path in sorted(ROOT.glob(f"{folder}/**/*.py"))
}


def imports(module):
    """Yield what a module imports, ours with a dot in front, and whether inside a function."""
    tree = ast.parse(FILES[module].read_text("utf-8"))
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    deferred = {id(node) for function in functions for node in ast.walk(function)}
    package = module.split(".") + [""] * (FILES[module].name == "__init__.py")
    for node in ast.walk(tree):
        names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        if isinstance(node, ast.ImportFrom):
            above = ["etbridge", *package[: -node.level]] if node.level else []
            base = ".".join(filter(None, [*above, node.module]))
            inner = [f"{base}.{alias.name}" for alias in node.names]
            names = [name if name.removeprefix("etbridge.") in FILES else base for name in inner]
        for name in names:
            yield (
                name.removeprefix("etbridge")
                if name.startswith("etbridge")
                else name.split(".")[0],
                id(node) in deferred,
            )


def ours(module):
    return {name[1:] for name, _ in imports(module) if name.startswith(".")}


def is_heavy(name):
    if not name.startswith("."):
        return name in HEAVY
    return any(other in HEAVY - {"numpy"} for other, inside in imports(name[1:]) if not inside)


def test_there_is_no_circle():
    assert len(list(TopologicalSorter({name: ours(name) for name in FILES}).static_order())) == len(
        FILES
    )


@pytest.mark.parametrize("module", [name for name in FILES if name and "porters" not in name])
def test_imports_point_down(module):
    own = module.split(".")[0]
    for other in {name.split(".")[0] for name in ours(module)} - {own}:
        assert RANK[other] < RANK[own]


def test_an_import_inside_a_function_defers_a_heavy_library():
    inside = [(m, name) for m in FILES.keys() - EARLY for name, deferred in imports(m) if deferred]
    assert [(module, name) for module, name in inside if not is_heavy(name)] == []

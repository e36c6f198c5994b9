"""Imports point one way, wherever they stand, and never at a format."""

import ast
from collections import Counter
from graphlib import TopologicalSorter

import pytest

from tests.helpers import ROOT

# Within each folder, a part may import only those on earlier lines. docs/architecture.md agrees.
LAYERS = {
    "": [
        "errors",
        "support",
        "text",
        "plugin results",
        "model",
        "engine",
        "trees",
        "bayes",
        "formats",
        "analysis",
        "verify",
        "reporting",
        "cli",
        "__main__",
    ],
    "engine": ["circuit", "bdd", "zbdd quantification", "compiler", "approximation"],
    "bayes": ["network", "catalog net", "conversion", "inference"],
}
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


@pytest.mark.slow
def test_there_is_no_circle():
    assert len(list(TopologicalSorter({name: ours(name) for name in FILES}).static_order())) == len(
        FILES
    )


@pytest.mark.parametrize("folder", LAYERS)
def test_imports_point_down(folder):
    rank = {name: rank for rank, line in enumerate(LAYERS[folder]) for name in line.split()}
    prefix = f"{folder}." if folder else ""

    def parts(modules):
        inside = (name.removeprefix(prefix) for name in modules if name.startswith(prefix))
        return {name.split(".")[0] for name in inside} - {""}

    for module in (name for name in FILES if "porters" not in name):
        for own in parts([module]):
            upward = {other for other in parts(ours(module)) - {own} if rank[other] >= rank[own]}
            assert not upward, f"{module} imports {upward}"


def test_the_language_knows_nothing_of_the_model():
    used = {other for name in FILES if name.startswith("model.language") for other in ours(name)}
    assert [n for n in used if n.startswith("model") and not n.startswith("model.language")] == []


def nodes(module):
    return ast.walk(ast.parse(FILES[module].read_text("utf-8")))


@pytest.mark.slow
def test_no_two_classes_share_a_name():
    classes = (node for name in FILES for node in nodes(name) if isinstance(node, ast.ClassDef))
    counts = Counter(node.name.lstrip("_") for node in classes)
    assert [name for name, count in counts.items() if count > 1] == []


@pytest.mark.slow
def test_only_the_engine_works_on_the_bits_of_literals():
    tricks = [
        f"{name}:{node.lineno}"
        for name in FILES
        if not name.startswith("engine")
        for node in nodes(name)
        if isinstance(node, ast.BinOp)
        and isinstance(node.op, ast.BitXor | ast.BitAnd | ast.RShift)
        and ast.unparse(node.right) in ("1", "~1", "TRUE")
    ]
    assert tricks == []


@pytest.mark.slow
def test_an_import_inside_a_function_defers_a_heavy_library():
    inside = [(m, name) for m in FILES.keys() - EARLY for name, deferred in imports(m) if deferred]
    assert [(module, name) for module, name in inside if not is_heavy(name)] == []

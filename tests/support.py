"""Helpers that several test files share."""

import os
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import pytest
from lxml import etree

import etbridge as et

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples"
CORPUS = Path(os.environ.get("ETBRIDGE_CORPUS", ROOT.parent / "shared" / "corpus"))
GRID = {"A": 0.9029046154409385, "B": 0.8488278300513195, "C": 0.9972116701956408}


def close(expected, rel=1e-12):
    """Equal by relative error alone."""
    return pytest.approx(expected, rel=rel, abs=0)


def values(model, table="sequences", key="probability", **options):
    return {row["name"]: row[key] for row in et.analyze(model, **options).to_dict()[table]}


def from_text(text, name="model.xml", **options):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, name).write_text(text, "utf-8")
        return et.read(Path(folder, name), **options)


def through(model, name, **options):
    """Write a model and read it again."""
    with tempfile.TemporaryDirectory() as folder:
        et.write(model, Path(folder, name), **options)
        return et.read(Path(folder, name))


def mef(*parts):
    return from_text("<opsa-mef>\n" + "\n".join(parts) + "\n</opsa-mef>")


def number(value):
    return f'<float value="{value}"/>'


def basic(name, value):
    body = value if isinstance(value, str) else number(value)
    return f'<define-basic-event name="{name}">{body}</define-basic-event>'


def data(*parts):
    return f"<model-data>{''.join(parts)}</model-data>"


@cache
def schema():
    return etree.RelaxNG(etree.parse(CORPUS / "open-psa" / "mef.rng"))


def run_scram(*arguments):
    command = ["scram", "--bdd", "--probability", "true", *map(str, arguments)]
    run = subprocess.run(command, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    return etree.fromstring(run.stdout)

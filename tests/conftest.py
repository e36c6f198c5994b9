import json
import os
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, is_hypothesis_test, settings

import etbridge as et
from etbridge.cli.main import main
from tests.helpers import CORPUS, EXAMPLES, needed

QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
SLOW_FIXTURES = {"corpus", "cases", "scram", "chromium", "coq"}

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=int(os.environ.get("ETBRIDGE_EXAMPLES", 40)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """Mark as slow the random tests, and those that need the corpus or an outside program."""
    for item in items:
        is_random = is_hypothesis_test(getattr(item, "function", None))
        if is_random or not SLOW_FIXTURES.isdisjoint(getattr(item, "fixturenames", ())):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def corpus():
    needed(CORPUS.is_dir(), "the corpus is missing; set ETBRIDGE_CORPUS to its folder")
    return CORPUS


@pytest.fixture(scope="session")
def scram():
    return needed(shutil.which("scram"), "SCRAM is not installed")


@pytest.fixture(scope="session")
def chromium():
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    return needed(next(found, None), "Chromium is not installed")


@pytest.fixture(scope="module")
def browser(chromium):
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET.split())


@pytest.fixture(scope="session")
def grid():
    return et.read(EXAMPLES / "power-grid.yaml")


@pytest.fixture(scope="session")
def reactor():
    return et.read(EXAMPLES / "reactor-cooling.yaml")


@pytest.fixture
def save(tmp_path):
    def write(name, content, encoding="utf-8"):
        path = Path(tmp_path, name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys):
    def run(*words):
        try:
            status = main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        return Run(status, *capsys.readouterr())

    return run

"""Run every code block of the docs. A block with a name after its language is a file."""

import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import redirect_stdout
from pathlib import Path

import pytest

import etbridge as et
from tests.helpers import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SHOW_OUTPUT = {
    "bow-tie.md",
    "study.md",
}  # there a block of text is what the Python before it prints


def install(entry_points):
    """Make the current folder look as if a package with these entry points were installed."""
    Path("plugin-1.dist-info").mkdir()
    Path("plugin-1.dist-info/METADATA").write_text("Name: plugin\nVersion: 1\n")
    lines = [
        f"[{group}]\n" + "".join(f"{k} = {v}\n" for k, v in table.items())
        for group, table in entry_points.items()
    ]
    Path("plugin-1.dist-info/entry_points.txt").write_text("".join(lines))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_block_runs(page, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(EXAMPLES, "examples")
    namespace = {}
    for language, name, code in re.findall(
        r"(?ms)^```(\w*) ?(\S*)\n(.*?)^```", page.read_text("utf-8")
    ):
        if name:
            Path(name).write_text(code, "utf-8")
            if language == "yaml" and "# a part of a study" not in code:
                assert et.validate(name).to_dict()["findings"] == []
            if language == "toml":
                install(tomllib.loads(code)["project"]["entry-points"])
        elif language == "python":
            with redirect_stdout(printed := io.StringIO()):
                exec(compile(code, str(page), "exec"), namespace)
        elif language == "text" and page.name in SHOW_OUTPUT:
            assert code == printed.getvalue()
        elif language == "sh":
            for line in code.splitlines():
                program, *words = shlex.split(line, comments=True)
                assert program == "etbridge"
                if os.path.exists(
                    "pyproject.toml"
                ):  # plugins are found once, when a process starts
                    subprocess.run([sys.executable, "-m", "etbridge", *words], check=True)
                else:
                    status = int(line.endswith("# exit status 1"))
                    assert (run := cli(*words)).status == status, run.err
        else:
            assert language in ("text", "shell")  # a picture, or the commands that install


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]+)#?([\w-]*)\)", page.read_text("utf-8")):
        headings = re.findall(r"(?m)^#+ (.*)", (page.parent / target).read_text("utf-8"))
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
        ]


def test_the_docs_name_every_public_function():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in et.__all__ if not re.search(rf"\b{name}\b", text)] == []

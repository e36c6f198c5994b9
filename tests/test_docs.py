"""Run every code block of the docs, and compare what the pages show with what it gives.

A block with a name after its language is a file. The block "text output" is what the commands or
the Python before it print, in which a line "..." stands for any lines. A picture that a page
writes must equal the one of that name in docs/. ETBRIDGE_REDRAW=1 writes both anew.
"""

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
PROJECT_PAGES = [ROOT / "CHANGELOG.md", ROOT / "CONTRIBUTING.md"]
BLOCK = re.compile(r"(?ms)^```(\w*) ?(\S*)\n(.*?)^```")
REDRAW = os.environ.get("ETBRIDGE_REDRAW")


def install(entry_points):
    """Make the current folder look as if a package with these entry points were installed."""
    Path("plugin-1.dist-info").mkdir()
    Path("plugin-1.dist-info/METADATA").write_text("Name: plugin\nVersion: 1\n")
    lines = [
        f"[{group}]\n" + "".join(f"{k} = {v}\n" for k, v in table.items())
        for group, table in entry_points.items()
    ]
    Path("plugin-1.dist-info/entry_points.txt").write_text("".join(lines))


def run_commands(code, cli):
    printed = ""
    for line in code.replace("\\\n", " ").splitlines():
        program, *words = shlex.split(line, comments=True)
        assert program == "etbridge"
        if os.path.exists("pyproject.toml"):  # plugins are found once, when a process starts
            command = [sys.executable, "-m", "etbridge", *words]
            run = subprocess.run(command, check=True, capture_output=True, text=True)
            printed += run.stdout + run.stderr
        else:
            status = re.search(r"# exit status (\d)$", line)
            run = cli(*words)
            assert run.status == int(status[1] if status else 0), run.err
            printed += run.out + run.err
    return printed


def shows(shown, printed):
    lines = [r"(?:.*\n)*?" if s == "..." else re.escape(s) + "\n" for s in shown.splitlines()]
    return bool(re.fullmatch("".join(lines), printed))


def refreshed(shown, printed):
    """Return what was printed, cut as the page had cut it if only numbers and spaces differ."""

    def words(line):
        return [word for word in line.split() if not re.fullmatch(r"[-+]?\d[-+.e\d]*", word)]

    def successor(old):
        alike = [line for line in printed.splitlines() if words(line) == words(old)]
        return old if old in alike or len(alike) != 1 else alike[0]

    cut = "".join(successor(old) + "\n" for old in shown.splitlines())
    return cut if shows(cut, printed) else printed


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_block_runs(page, tmp_path, monkeypatch, cli):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(EXAMPLES, "examples")
    namespace, printed, text, stale = {}, "", page.read_text("utf-8"), []
    for block in BLOCK.finditer(text):
        language, name, code = block.groups()
        if (language, name) == ("text", "output"):
            printed = re.sub(r"(?m) +$", "", printed)
            assert printed, "nothing was printed"
            stale += [] if shows(code, printed) else [(block, refreshed(code, printed))]
        elif name.startswith("examples/"):
            assert shows(code, Path(name).read_text("utf-8"))
        elif name:
            Path(name).write_text(code, "utf-8")
            if language == "yaml" and not re.search("# (a part of|has faults)", code):
                assert et.validate(name).to_dict()["findings"] == []
            if language == "toml":
                install(tomllib.loads(code)["project"]["entry-points"])
        elif language == "python":
            with redirect_stdout(stream := io.StringIO()):
                exec(compile(code, str(page), "exec"), namespace)
            printed = stream.getvalue()
        elif language == "sh":
            printed = run_commands(code, cli)
        else:
            assert language in ("text", "shell")  # a sketch, or the commands that install
    for block, printed in reversed(stale):
        assert REDRAW or block[3] == printed
        page.write_text(text := text[: block.start(3)] + printed + text[block.end(3) :], "utf-8")
    for drawn in (each for each in Path().glob("*.svg") if f"{each.name})" in text):
        kept = ROOT / "docs" / drawn.name
        if REDRAW:
            shutil.copy(drawn, kept)
        assert kept.read_text("utf-8") == drawn.read_text("utf-8")


@pytest.mark.parametrize("page", [*PAGES, *PROJECT_PAGES], ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists()
        headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8")) if anchor else []
        assert not anchor or anchor in [
            re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings
        ], f"{target}#{anchor}"


def test_the_docs_name_every_public_function():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in et.__all__ if not re.search(rf"\b{name}\b", text)] == []


def test_the_index_lists_every_page_by_its_title():
    index = (ROOT / "docs" / "index.md").read_text("utf-8")
    titles = {page.name: page.read_text("utf-8").splitlines()[0][2:] for page in PAGES}
    missing = [name for name, title in titles.items() if f"[{title}]({name})" not in index]
    assert missing == ["README.md", "index.md"]

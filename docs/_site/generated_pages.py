"""A Sphinx extension that writes the pages which have no file in docs/, into docs/generated/.

They are the reference of the functions and of the commands, and copies of the top-level pages.
"""

import inspect
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from sphinx.application import Sphinx

import etbridge
import etbridge.plugin
from etbridge.cli.arguments import COMMANDS

TOP_LEVEL_PAGES = ("CHANGELOG.md", "CONTRIBUTING.md")

Page = tuple[str, str]  # a file's name and its text


def _title(text: str, line: str = "=") -> str:
    return f"{text}\n{line * len(text)}\n\n"


def _python_reference() -> Iterator[Page]:
    """Yield a page for each public name, and their index."""
    index = _title("Every function and class")
    index += "Each page is the docstring, as ``help`` shows it. :doc:`../api` is the overview.\n\n"
    public = []
    for module in (etbridge, etbridge.plugin):
        names = sorted(module.__all__, key=lambda name: (name[0].isupper(), name))
        index += _title(module.__name__, "-")
        index += f".. currentmodule:: {module.__name__}\n\n.. autosummary::\n   :nosignatures:\n\n"
        index += "".join(f"   {name}\n" for name in names) + "\n"
        for name in names:
            public.append(f"{module.__name__}.{name}")
            is_class = inspect.isclass(getattr(module, name))
            body = f"autoclass:: {name}\n   :members:" if is_class else f"autofunction:: {name}"
            text = f"{_title(public[-1])}.. currentmodule:: {module.__name__}\n\n.. {body}\n"
            # `result` and `Result` would be one file on Windows and macOS.
            yield f"python/{public[-1]}{'-class' if is_class else ''}.rst", text
    yield "functions.rst", index + ".. toctree::\n   :hidden:\n   :glob:\n\n   python/*\n"


def _command_reference() -> Page:
    """Return the page that has what `--help` prints for each command."""
    text = "# Every command and option\n\n"
    text += "This is what `--help` prints. [Commands](../commands.md) is the overview.\n"
    for name in COMMANDS:
        command = [sys.executable, "-m", "etbridge", name, "--help"]
        printed = subprocess.check_output(command, env=os.environ | {"COLUMNS": "100"}, text=True)
        text += f"\n## etbridge {name}\n\n```text\n{printed}```\n"
    return "options.md", text


def write_pages(app: Sphinx) -> None:
    """Bring docs/generated/ up to date. Unchanged files keep their time, and are not rebuilt."""
    docs = Path(app.srcdir)
    pages = dict([*_python_reference(), _command_reference()])
    for name in TOP_LEVEL_PAGES:
        pages[name] = (docs.parent / name).read_text("utf-8").replace("](docs/", "](../")
    folder = docs / "generated"
    for path in folder.rglob("*.*"):
        if pages.get(path.relative_to(folder).as_posix()) != path.read_text("utf-8", "replace"):
            path.unlink()
    for name, text in pages.items():
        if not (folder / name).exists():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text, "utf-8")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("builder-inited", write_pages)
    return {"parallel_read_safe": True}

"""A message names an option as its reader would type it."""

import ast
import re

import pytest

import etbridge as et
from tests.helpers import REACTOR, ROOT, warned


def test_the_command_names_flags_and_python_names_arguments(cli, reactor):
    assert "because of --top" in cli("cutsets", REACTOR, "--target", "burst", "--top", 1).err
    assert "because of the argument top" in warned(et.cutsets(reactor, "burst", top=1))


def test_a_worker_process_words_its_messages_like_the_command(cli, save):
    paths = [save(f"{name}.unknown", "?") for name in "ab"]
    assert "name it with --from" in cli("analyze", "--each", *paths, "--jobs", 2).err


@pytest.mark.parametrize("folder", ["etbridge", "importers", "exporters"])
@pytest.mark.slow
def test_no_message_has_a_flag_written_into_it(folder):
    found = []
    for path in ROOT.glob(f"{folder}/**/*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        exempt = [node.value for node in nodes if isinstance(node, ast.Expr)]  # docstrings
        exempt = [node for node in exempt if isinstance(node, ast.Constant)]
        exempt += [n.value for n in nodes if isinstance(n, ast.keyword) and n.arg == "command"]
        allowed = {id(part) for node in exempt for part in ast.walk(node)}
        texts = [n.value for n in nodes if isinstance(n, ast.Constant) and id(n) not in allowed]
        if "cli" not in path.parts:
            found += [t for t in texts if isinstance(t, str) and re.search(r" --[a-z]{2}", t)]
    only_the_command = ("--jobs", "--scheduler", "run SCRAM with")
    assert [text for text in found if not any(word in text for word in only_the_command)] == []

"""Work under a limit on memory."""

import json
import os
import random
import subprocess
import sys

import pytest

from tests.helpers import REACTOR, close, linux, values


def limited(limits, *words):
    """Run Python in a shell with these limits, and with none of our settings inherited."""
    env = {k: v for k, v in os.environ.items() if k != "OXIDD_STACK_SIZE"}
    command = ["bash", "-c", f'ulimit {limits} && exec "$@"', "-", sys.executable, *words]
    env["OPENBLAS_NUM_THREADS"] = "64"
    return subprocess.run(command, capture_output=True, text=True, timeout=200, env=env)


def fault_tree(save, formula, count):
    events = "".join(
        f'<define-basic-event name="e{i}"><float value="1e-4"/></define-basic-event>'
        for i in range(count)
    )
    gate = f'<define-gate name="top">{formula}</define-gate>'
    text = f'<define-fault-tree name="F">{gate}{events}</define-fault-tree>'
    return save("tree.xml", f"<opsa-mef>{text}</opsa-mef>")


def gate(kind, numbers):
    return f"<{kind}>" + "".join(f'<basic-event name="e{i}"/>' for i in numbers) + f"</{kind}>"


@linux
@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ("-v 1000000", ["analyze"]),
        ("-d 500000", ["analyze", "--method", "mcub"]),
        ("-v 1000000", ["query", "--engine", "pgmpy"]),
        ("-v 1000000 -s 1000000", ["uncertainty", "--target", "burst", "--jobs", "2"]),
    ],
)
@pytest.mark.slow
def test_commands_work_under_a_limit(cli, limits, words):
    words = [*words, str(REACTOR)]
    done = limited(limits, "-m", "etbridge", *words)
    assert (done.returncode, done.stdout) == (0, cli(*words).out), done.stderr


@linux
@pytest.mark.slow
def test_python_works_under_a_limit_however_many_managers_it_starts(reactor):
    code = (
        "import etbridge as et, sys; model = et.read(sys.argv[1])\n"
        "for _ in range(100): result = et.analyze(model, method='mcub')\n"
        "print(result.sequences.probability.tolist())"
    )
    done = limited("-v 1000000", "-c", code, REACTOR)
    assert json.loads(done.stdout) == close(list(values(reactor, method="mcub").values()))


@linux
@pytest.mark.slow
def test_a_deep_diagram_under_a_limit(save):
    count = 5_000
    path = fault_tree(
        save, f"<or>{''.join(gate('and', [i, i + 1]) for i in range(count - 1))}</or>", count
    )
    result = "et.analyze(et.read(sys.argv[1]), method='rare-event').top_events.probability[0]"
    done = limited("-v 1000000", "-c", f"import etbridge as et, sys; print({result})", path)
    assert float(done.stdout) == close((count - 1) * 1e-8)


@linux
@pytest.mark.slow
def test_too_little_memory_ends_in_a_message(save):
    draw = random.Random(1)
    terms = "".join(gate("and", draw.sample(range(150), 3)) for _ in range(400))
    for kilobytes, path in (
        (100_000, REACTOR),
        (250_000, fault_tree(save, f"<or>{terms}</or>", 150)),
    ):
        done = limited(f"-v {kilobytes}", "-m", "etbridge", "analyze", path)
        assert done.returncode == 2 and len(done.stderr.splitlines()) == 1, done.stderr
        assert f"{kilobytes / 1024:.0f} MB" in done.stderr and "ulimit" in done.stderr

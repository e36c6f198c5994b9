"""Ctrl-C."""

import os
import signal
import subprocess
import sys

import pytest

from tests.helpers import REACTOR, linux

PRESS = """
import os, signal, sys
class Press:
    def find_spec(name, *_):
        if name == {module!r} and ("--multiprocessing-fork" in sys.orig_argv) == {worker}:
            sys.meta_path.remove(Press)
            os.killpg(0, signal.SIGINT)
            for _ in range(100_000): pass
sys.meta_path.insert(0, Press)
"""


@linux
@pytest.mark.parametrize(
    ("module", "worker"),
    [
        *[
            (m, False)
            for m in ("etbridge.cli.main", "etbridge.support.interrupts", "argparse", "numpy")
        ],
        *[(m, False) for m in ("numpy._core._exceptions", "multiprocessing.popen_spawn_posix")],
        *[(m, True) for m in ("multiprocessing.spawn", "etbridge", "numpy")],
    ],
)
@pytest.mark.slow
def test_ctrl_c_during_start_up_is_quiet(save, module, worker):
    hook = save("hook/sitecustomize.py", PRESS.format(module=module, worker=worker))
    done = subprocess.run(
        [sys.executable, "-m", "etbridge", "analyze", "--each", REACTOR, REACTOR, "--jobs", "2"],
        env=os.environ | {"PYTHONPATH": str(hook.parent)},
        capture_output=True,
        timeout=30,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert (done.returncode, done.stdout, done.stderr) == (130, b"", b"")

"""Run whole processes on one core, and measure their wall time and peak memory. Needs Linux."""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
CORPUS = Path(os.environ.get("ETBRIDGE_CORPUS", ROOT.parent / "shared" / "corpus"))
ETBRIDGE = shutil.which("etbridge", path=Path(sys.executable).parent) or "etbridge"


class Run(NamedTuple):
    """What one process, or several in turn, took and printed."""

    seconds: float
    megabytes: float
    status: int = 0
    output: str = ""

    def __str__(self) -> str:
        return f"{self.seconds:.2f} s, {self.megabytes:.0f} MB"


def run(*command: object) -> Run:
    """Run a command to its end."""
    # A child starts with its parent's peak memory, so a small process of its own starts it.
    core = str(min(os.sched_getaffinity(0)))
    with tempfile.TemporaryDirectory() as folder:
        peak = Path(folder, "peak")
        timed = ["time", "-f", "%M", "-o", str(peak), "taskset", "-c", core, *map(str, command)]
        begun = time.perf_counter()
        done = subprocess.run(timed, capture_output=True, text=True)
        seconds = time.perf_counter() - begun
        megabytes = int(peak.read_text().split()[-1]) / 1024
    return Run(seconds, megabytes, done.returncode, done.stdout or done.stderr)


def succeeded(*command: object) -> Run:
    """Run a command, and stop if it fails."""
    found = run(*command)
    if found.status:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{found.output}")
    return found


def median(runs: Sequence[Run]) -> Run:
    """Return the median time, and the largest peak."""
    seconds = statistics.median(each.seconds for each in runs)
    return runs[-1]._replace(seconds=seconds, megabytes=max(each.megabytes for each in runs))

"""Keep within `ulimit -v` and `ulimit -d`, which count memory that is reserved and never used.

OxiDD aborts and OpenBLAS exits or hangs when they are refused memory, so callers check first.
"""

import os
import sys
from contextlib import suppress
from functools import cache

MB = 2**20
_M_ARENA_MAX = -8  # from glibc's malloc.h
# One BLAS thread is allowed for each this many bytes of the limit, since a thread reserves 80 MB in
# numpy and SciPy together.
_PER_BLAS_THREAD = 2048 * MB


def _limits() -> dict[str, int]:
    """Return the ulimits that are set, in bytes, by the key of their usage in /proc/self/status."""
    limits: dict[str, int] = {}
    if sys.platform == "linux":  # other systems do not enforce them
        import resource

        for key, kind in (("VmSize", resource.RLIMIT_AS), ("VmData", resource.RLIMIT_DATA)):
            if (most := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                limits[key] = most
    return limits


def limit() -> int | None:
    """Return the bytes that this process may reserve in all, or None if there is no limit."""
    return min(_limits().values(), default=None)


def room() -> int | None:
    """Return the bytes that this process may still reserve, or None if there is no limit."""
    if not (limits := _limits()):
        return None
    used = dict.fromkeys(limits, 0)
    with suppress(OSError), open("/proc/self/status", errors="replace") as status:
        for line in status:
            key, _, amount = line.partition(":")
            if key in used:
                used[key] = int(amount.split()[0]) * 1024
    return max(min(most - used[key] for key, most in limits.items()), 0)


def economise() -> None:
    """Under a ulimit, make OxiDD, OpenBLAS and glibc reserve less. Call it before they start."""
    if (most := limit()) is not None:
        _economise(most)


@cache
def _economise(limit_bytes: int) -> None:
    # By default a manager's thread reserves 1 GB. With one thread, it is the caller that recurses.
    os.environ["OXIDD_STACK_SIZE"] = str(8 * MB)
    threads = max(limit_bytes // _PER_BLAS_THREAD, 1)
    requested = os.environ.get("OPENBLAS_NUM_THREADS") or os.environ.get("OMP_NUM_THREADS", "")
    if not 0 < (int(requested) if requested.isdecimal() else os.cpu_count() or 1) <= threads:
        os.environ["OPENBLAS_NUM_THREADS"] = str(threads)
    with suppress(ImportError, OSError, AttributeError):
        import ctypes

        # Otherwise glibc reserves 64 MB for each thread, and keeps it when the thread ends.
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
    if sys.platform == "linux":
        import resource
        import threading

        # A thread's stack is as large as `ulimit -s`, which clusters often raise.
        if resource.getrlimit(resource.RLIMIT_STACK)[0] > 16 * MB:
            threading.stack_size(threading.stack_size() or 16 * MB)
    sys.meta_path.insert(0, _ImportGuard)


class _ImportGuard:
    """An import hook that raises MemoryError if a ulimit leaves too little to load a library.

    The library would otherwise end the process as it loads. The hook itself finds no module.
    """

    @staticmethod
    def find_spec(name: str, path: object = None, target: object = None) -> None:
        needed = {"numpy": 140, "scipy.special": 100, "scipy.linalg": 100, "pgmpy": 300}.get(name)
        if needed and (left := room()) is not None and left < needed * MB:
            raise MemoryError(f"{name} needs {needed} MB to load, and ulimit leaves {left // MB}")

"""Start OxiDD's managers and the threads that they work in, within the memory that there is."""

import contextvars
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from etbridge.engine.bdd.effort import stop_if_late
from etbridge.support.address_space import MB, economise, room
from etbridge.support.memory import budget_bytes, over_budget
from etbridge.support.options import option

T = TypeVar("T")

BYTES_PER_NODE = 100  # peak memory of a BDD node: in OxiDD, the export and the arrays together
_BYTES_PER_ENTRY = 20  # of OxiDD's operation cache, whose size is rounded up to a power of 2
_BYTES_PER_LEVEL = 1000  # memory that is set aside for each variable of a manager
_THREAD_BYTES = 24 * MB  # bytes for the stacks of a manager's two threads, and some to spare
_RELEASE_SECONDS = 0.25  # to wait for the threads of earlier managers to give their memory back
_abandoned: contextvars.ContextVar[threading.Event] = contextvars.ContextVar("etbridge abandoned")


def node_budget() -> int:
    """Return the number of diagram nodes that fit in the memory budget."""
    return min(budget_bytes() // BYTES_PER_NODE, 2**31 - 1)


def new_manager(
    kind: Callable[[int, int, int], T], nodes: int, cache: int, levels: int, other_bytes: int = 0
) -> T:
    """Return an OxiDD manager of the class `kind`, for `nodes` nodes and `cache` cache entries.

    Both are scaled down if they would not fit under `ulimit` with `other_bytes` kept free. OxiDD
    reports that its nodes are used up, but aborts when the system refuses it memory.
    """
    economise()
    fixed = _THREAD_BYTES + levels * _BYTES_PER_LEVEL + other_bytes
    wanted = nodes * BYTES_PER_NODE + 2 * cache * _BYTES_PER_ENTRY
    deadline = time.monotonic() + _RELEASE_SECONDS
    while (left := room()) is not None and left < fixed + wanted:
        if time.monotonic() > deadline:
            share = (left - fixed) / wanted
            nodes, cache = int(nodes * share), max(int(cache * share), 1024)
            if nodes < 2 * levels + 1024:
                raise over_budget("the decision diagram", without_diagram())
            break
        time.sleep(0.005)
    return kind(nodes, cache, 1)


def without_diagram() -> str:
    """Return the advice for a model whose diagram does not fit."""
    bounds, mcub = option("method", "bounds"), option("method", "mcub")
    return f"use analyze with {bounds}, or with {mcub} and {option('cutoff')}"


def with_stack_for(levels: int, work: Callable[[], T]) -> T:
    """Return `work()`, run on a stack that is deep enough for a diagram with this many levels.

    OxiDD recurses once per level, so 1,000 levels or more get a thread with a large stack.
    """
    if levels < 1000:
        return work()
    economise()
    context, abandoned = contextvars.copy_context(), threading.Event()
    context.run(_abandoned.set, abandoned)
    previous = threading.stack_size(min(16 + levels // 500, 255) * MB)
    pool = ThreadPoolExecutor(1)
    try:
        try:
            future = pool.submit(context.run, work)
        except RuntimeError:  # no thread could start
            raise over_budget("the decision diagram", "ask for a smaller target") from None
        finally:
            threading.stack_size(previous)
        return future.result()
    finally:
        abandoned.set()
        pool.shutdown(wait=False)


def stop_if_abandoned() -> None:
    """Raise if the caller of `with_stack_for` has stopped waiting, or a `trial` is out of time.

    Ctrl-C reaches only the main thread, so work in another thread must call this regularly.
    """
    if (abandoned := _abandoned.get(None)) and abandoned.is_set():
        raise KeyboardInterrupt
    stop_if_late()

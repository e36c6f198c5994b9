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

BYTES_PER_NODE = 100  # in OxiDD, in the export and in the arrays, at the peak
_BYTES_PER_ENTRY = 20  # of the cache, whose size is rounded up to a power of 2
_BYTES_PER_LEVEL = 1000
_THREADS = 24 * MB  # the stacks of a manager's two threads, and some to spare
_RELEASE = 0.25  # seconds for the threads of earlier managers to give their memory back
_abandoned: contextvars.ContextVar[threading.Event] = contextvars.ContextVar("etbridge abandoned")


def node_budget() -> int:
    """Return the number of diagram nodes that fit in the memory budget."""
    return min(budget_bytes() // BYTES_PER_NODE, 2**31 - 1)


def new_manager(
    kind: Callable[[int, int, int], T], nodes: int, cache: int, levels: int, beside: int = 0
) -> T:
    """Return a manager, with fewer nodes if they would not fit beside `beside` other bytes.

    OxiDD reports that its nodes are used up, but aborts when the system refuses it memory.
    """
    economise()
    fixed = _THREADS + levels * _BYTES_PER_LEVEL + beside
    wanted = nodes * BYTES_PER_NODE + 2 * cache * _BYTES_PER_ENTRY
    deadline = time.monotonic() + _RELEASE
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
    """Run work on diagrams. OxiDD recurses once per level, which a default stack may not hold."""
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
    """End work in `with_stack_for` whose caller has left, since Ctrl-C reaches no other thread."""
    if (abandoned := _abandoned.get(None)) and abandoned.is_set():
        raise KeyboardInterrupt
    stop_if_late()

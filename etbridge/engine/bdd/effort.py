"""Limits on how hard `order_search.py` tries, for callers that can fall back on another method."""

import math
import time
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from contextvars import ContextVar

from etbridge.errors import LimitError
from etbridge.support.parallel import shared_executor

# QUICK tries the first variable orders with a few 100,000 nodes. MODERATE also tries the best order
# with about two million, and FULL goes on up to the memory budget.
QUICK, MODERATE, FULL = range(3)
effort: ContextVar[int] = ContextVar("etbridge effort", default=FULL)
_deadline: ContextVar[float] = ContextVar("etbridge deadline", default=math.inf)


@contextmanager
def trial(most: int, deadline: float = math.inf) -> Iterator[None]:
    """Limit the BDDs built in a `with` block to the effort `most`, and to a deadline.

    A BDD that needs more raises LimitError. The deadline is a value of `time.monotonic`.
    """
    tokens = effort.set(min(most, effort.get())), _deadline.set(deadline)
    try:
        yield
    finally:
        effort.reset(tokens[0])
        _deadline.reset(tokens[1])


def stop_if_late() -> None:
    """Raise LimitError if the deadline of the current `trial` has passed."""
    if time.monotonic() > _deadline.get():
        raise LimitError("the time for the decision diagram is up")


def engine_executor(jobs: int) -> Executor | None:
    """Return the executor for some jobs, if there is one and it pays. A `trial` stays here."""
    is_trial = effort.get() != FULL or _deadline.get() < math.inf
    return None if is_trial or jobs < 2 else shared_executor.get()

"""How hard `order_search.py` tries, for callers that have another way to their answer."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from etbridge.errors import LimitError

# The first orders with a few 100,000 nodes, the best with two million, or the memory budget.
QUICK, MODERATE, FULL = range(3)
effort: ContextVar[int] = ContextVar("etbridge effort", default=FULL)
_deadline: ContextVar[float] = ContextVar("etbridge deadline", default=math.inf)


@contextmanager
def trial(most: int, deadline: float = math.inf) -> Iterator[None]:
    """Let a diagram raise LimitError if it takes more effort, or lasts past a `time.monotonic`."""
    tokens = effort.set(min(most, effort.get())), _deadline.set(deadline)
    try:
        yield
    finally:
        effort.reset(tokens[0])
        _deadline.reset(tokens[1])


def stop_if_late() -> None:
    """End a trial whose time is up."""
    if time.monotonic() > _deadline.get():
        raise LimitError("the time for the decision diagram is up")

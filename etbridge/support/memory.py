"""The memory budget that decision diagrams, cut sets and networks keep to."""

import gc
import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from etbridge.errors import InputError, LimitError
from etbridge.support.address_space import MB, limit
from etbridge.support.options import memory_option

DEFAULT_MEGABYTES = 2048  # the budget outside any `memory_limit` block
# The fraction of a ulimit that the budget may take. Python, libraries and the model need the rest.
_SHARE = 0.6
_megabytes: ContextVar[float] = ContextVar("etbridge memory limit", default=DEFAULT_MEGABYTES)


@contextmanager
def memory_limit(megabytes: float) -> Iterator[None]:
    """Set the memory budget for the work inside a `with` block.

    Decision diagrams, cut sets and networks that would exceed it raise LimitError.

    Parameters
    ----------
    megabytes : float
        The budget. Outside any block it is 2048.

    Returns
    -------
    context manager
        It restores the earlier budget when the block ends.

    Raises
    ------
    InputError
        On entering the block, if the budget is below 1 or is not finite.

    Examples
    --------
    >>> import etbridge as et
    >>> model = et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.5, "b": 0.25})
    >>> with et.memory_limit(8000):
    ...     et.cutsets(model).count
    2
    """
    if not 1 <= megabytes < float("inf"):
        raise InputError(f"the memory limit must be at least 1 MB, not {megabytes:g}")
    token = _megabytes.set(megabytes)
    try:
        yield
    finally:
        _megabytes.reset(token)


def budget_megabytes() -> float:
    """Return the budget as it was set, ignoring this process's ulimit, to pass on to workers."""
    return _megabytes.get()


def budget_bytes() -> int:
    """Return the budget in force, in bytes: the one that was set, or less under a ulimit."""
    return int(min(_megabytes.get() * MB, _SHARE * (limit() or math.inf)))


def over_budget(what: str, advice: str) -> LimitError:
    """Return a LimitError that says `what` outgrew the memory, and offers `advice` as a way out."""
    if (most := limit()) is not None and _SHARE * most < _megabytes.get() * MB:
        return LimitError(
            f"{what} outgrew the {most / MB:,.0f} MB that this process may use. Raise that limit "
            f"(ulimit -v or -d, or the memory of the cluster job), or {advice}"
        )
    return LimitError(
        f"{what} outgrew the memory budget of {_megabytes.get():,.0f} MB. Raise it with "
        f"{memory_option()}, or {advice}"
    )


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause Python's cyclic garbage collector, which costs as much as the work on a large model."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()

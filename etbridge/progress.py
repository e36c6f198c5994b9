"""Progress bars on standard error, for work that turns out to be long."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")

# None shows bars on a terminal and in a notebook.
show_progress: ContextVar[bool | None] = ContextVar("etbridge progress", default=None)
_PATIENCE = 1.0  # seconds; quick work does not even pay for importing tqdm


def progress(items: Iterable[T], total: int, label: str) -> Iterator[T]:
    """Yield the items, and show a bar once that has taken a while."""
    wanted = show_progress.get()
    if wanted is None:
        wanted = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    rest = iter(items)
    begun = time.monotonic()
    for done, item in enumerate(rest, 1):
        yield item
        if wanted and time.monotonic() - begun > _PATIENCE:
            from tqdm import tqdm

            yield from tqdm(rest, desc=label, total=total, initial=done, leave=False)

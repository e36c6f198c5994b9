"""Progress bars on a terminal or in a notebook, for work that turns out to be long."""

import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import TypeVar

T = TypeVar("T")
_PATIENCE = 1.0  # seconds before a bar appears, so that quick work does not even import tqdm


def progress(items: Iterable[T], total: int, label: str) -> Iterator[T]:
    """Yield the items, and show a bar on standard error once that has taken a while."""
    watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    rest = iter(items)
    begun = time.monotonic()
    for done, item in enumerate(rest, 1):
        yield item
        if watched and done < total and time.monotonic() - begun > _PATIENCE:
            from tqdm import tqdm

            yield from tqdm(rest, desc=label, total=total, initial=done, leave=False)


@contextmanager
def advising(advice: str | None) -> Iterator[None]:
    """Print some advice on standard error as soon as a `with` block has taken a while."""
    timer = threading.Timer(_PATIENCE, print, [f"note: {advice}"], {"file": sys.stderr})
    timer.daemon = True
    with suppress(RuntimeError):  # no thread could start
        if advice:
            timer.start()
    try:
        yield
    finally:
        timer.cancel()

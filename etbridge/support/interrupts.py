"""Handle Ctrl-C without a traceback, in the command and in its worker processes."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

pressed = False  # whether Ctrl-C has been pressed since `listen`
_raising = False  # whether Ctrl-C raises KeyboardInterrupt at present, or is only recorded


def listen() -> None:
    """Install etbridge's handler of Ctrl-C, which raises only inside `interruptible`.

    Call this only in a process that etbridge owns: the command, or one of its workers.
    """
    if threading.current_thread() is threading.main_thread():
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, _on_press)
        _mask("SIG_UNBLOCK")


@contextmanager
def interruptible() -> Iterator[None]:
    """Let Ctrl-C end a `with` block with KeyboardInterrupt.

    It is raised even if a library that was loading swallowed it, or turned it into another error.
    """
    global _raising
    before = _raising
    try:
        _raising = True
        if not pressed:
            yield
    finally:
        _raising = before
        if pressed:
            raise KeyboardInterrupt


@contextmanager
def held() -> Iterator[None]:
    """Defer Ctrl-C until a `with` block ends.

    A process that is started inside the block defers it until that process calls `listen`.
    """
    global _raising
    before, _raising = _raising, False
    _mask("SIG_BLOCK")
    try:
        yield
    finally:
        _raising = before
        _mask("SIG_UNBLOCK")
    if pressed and _raising:
        raise KeyboardInterrupt


def _mask(how: str) -> None:
    """Block or unblock SIGINT in this thread. `how` is "SIG_BLOCK" or "SIG_UNBLOCK"."""
    if sys.platform != "win32":
        signal.pthread_sigmask(getattr(signal, how), [signal.SIGINT])


def _on_press(*_: object) -> None:
    global pressed
    pressed = True
    # Extension modules and finalisers print the exception that they meet through these.
    sys.excepthook = lambda *_: None
    sys.unraisablehook = lambda *_: None
    if _raising:
        raise KeyboardInterrupt

"""Name an option in a message the way its reader would type it: as a flag, or as an argument.

>>> f"use {option('engine', 'bdd')}, or raise {option('time_limit')}"
'use engine="bdd", or raise the argument time_limit'
>>> with called_by_command():
...     f"use {option('engine', 'bdd')}, or raise {option('time_limit')}"
'use --engine bdd, or raise --time-limit'
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_is_command: ContextVar[bool] = ContextVar("etbridge is run as a command", default=False)


@contextmanager
def called_by_command(is_command: bool = True) -> Iterator[None]:
    """Word the messages inside a `with` block for a user of the command line."""
    token = _is_command.set(is_command)
    try:
        yield
    finally:
        _is_command.reset(token)


def is_called_by_command() -> bool:
    """Whether messages are for a user of the command line. Worker processes do not inherit this."""
    return _is_command.get()


def for_user(*, command: str, python: str) -> str:
    """Return the wording `command` for a user of the command line, and else `python`."""
    return command if _is_command.get() else python


def option(name: str, value: str | None = None) -> str:
    """Spell an option, with its value if given, as a flag or as a Python argument."""
    flag = "--" + name.replace("_", "-")
    if value is None:
        return for_user(command=flag, python=f"the argument {name}")
    return for_user(command=f"{flag} {value}", python=f'{name}="{value}"')


def memory_option() -> str:
    """Return the flag or the Python call with which the user raises the memory budget."""
    return for_user(command="--memory-limit MB", python="etbridge.memory_limit(megabytes)")

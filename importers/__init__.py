"""File formats that etbridge reads. Each module has an `IMPORTER`, named by an entry point."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def deferred(module: str, function: str) -> Callable[..., Any]:
    """Return a function whose module is imported on the first call.

    Every importer is asked about every file, so only the chosen one should pay for its imports.
    """
    return lambda *args: getattr(import_module(module), function)(*args)

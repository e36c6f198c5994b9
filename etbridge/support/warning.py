"""Pass the warnings of a public function on to Python's `warnings`."""

import sys
import warnings
from collections.abc import Callable, Iterator
from functools import wraps
from typing import ParamSpec, TypeVar

from etbridge.errors import EtbridgeWarning, Finding

P = ParamSpec("P")
R = TypeVar("R")


def warns(function: Callable[P, R]) -> Callable[P, R]:
    """Make a function issue the warnings in what it returns, at the line that called it.

    Calls from etbridge's own code are silent. The outer function passes their notes on, and the
    command prints them.
    """

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        result = function(*args, **kwargs)
        caller = sys._getframe(1).f_globals.get("__name__", "")
        if not str(caller).startswith("etbridge."):
            for finding in dict.fromkeys(_findings(result)):
                if finding.severity == "warning":
                    warnings.warn(EtbridgeWarning(finding), stacklevel=2)
        return result

    return call


def _findings(result: object) -> Iterator[Finding]:
    """Yield the notes of a model, a result, a graph or a network, or of a list of them."""
    if isinstance(result, Finding):
        yield result
    elif isinstance(result, list | tuple):
        yield from (finding for each in result for finding in _findings(each))
    elif hasattr(result, "notes"):
        yield from result.notes
    elif isinstance(attributes := getattr(result, "graph", None), dict):
        yield from _findings([attributes.get("notes"), attributes.get("model")])

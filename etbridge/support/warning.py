"""Pass the warnings of a public function on to Python's `warnings`."""

import sys
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import WRAPPER_ASSIGNMENTS, wraps
from typing import ParamSpec, TypeVar

from etbridge.errors import EtbridgeWarning, Finding

P = ParamSpec("P")
R = TypeVar("R")


def warns(function: Callable[P, R]) -> Callable[P, R]:
    """Decorate a public function, so that it issues the warnings among its result's findings."""

    @wraps(function, assigned=(*WRAPPER_ASSIGNMENTS, "__kwdefaults__"))
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        result = function(*args, **kwargs)
        issue(_findings(result))
        return result

    return call


def issue(findings: Iterable[Finding]) -> None:
    """Issue the findings that are warnings, at the line that called the calling public function.

    Nothing is issued if etbridge itself called that function. The outer function then passes the
    findings on, or the command prints them.
    """
    caller = sys._getframe(1).f_back
    is_ours = caller is not None and str(caller.f_globals.get("__name__")).startswith("etbridge.")
    if caller and is_ours and caller.f_code.co_name != "<module>":  # "<module>" is a doctest
        return
    for finding in dict.fromkeys(findings):
        if finding.severity == "warning":
            warnings.warn(EtbridgeWarning(finding), stacklevel=3)


def _findings(result: object) -> Iterator[Finding]:
    """Yield the notes of a model, a result, a graph or a network, or of a list of them."""
    if isinstance(result, Finding):
        yield result
    elif isinstance(result, list | tuple):
        yield from (finding for item in result for finding in _findings(item))
    elif hasattr(result, "notes"):
        yield from result.notes
    elif isinstance(attributes := getattr(result, "graph", None), dict):
        yield from _findings([attributes.get("notes"), attributes.get("model")])

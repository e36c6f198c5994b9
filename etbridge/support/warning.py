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
    """Make a public function issue the warnings that are in what it returns."""

    @wraps(function, assigned=(*WRAPPER_ASSIGNMENTS, "__kwdefaults__"))
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        result = function(*args, **kwargs)
        issue(_findings(result))
        return result

    return call


def issue(findings: Iterable[Finding]) -> None:
    """From within a public function, issue warnings at the line that called that function.

    Calls from etbridge's own functions are silent. The outer function passes their notes on, and
    the command prints them.
    """
    caller = sys._getframe(1).f_back
    is_ours = caller is not None and str(caller.f_globals.get("__name__")).startswith("etbridge.")
    if caller and is_ours and caller.f_code.co_name != "<module>":  # or it is a docstring's example
        return
    for finding in dict.fromkeys(findings):
        if finding.severity == "warning":
            warnings.warn(EtbridgeWarning(finding), stacklevel=3)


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

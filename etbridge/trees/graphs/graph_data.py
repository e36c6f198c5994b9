"""Read names and numbers as they stand on users' networkx graphs."""

from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from etbridge.errors import InputError, suggestion
from etbridge.text.words import is_absent, is_missing, truth


def stated(data: Mapping[Any, Any]) -> dict[str, Any]:
    """Return attributes as plain Python values, without the blank ones.

    "N/A" or "-" is a blank only as a probability or a frequency, since elsewhere it may be a name.
    """
    values = {str(key): _plain(value) for key, value in data.items()}
    return {
        key: value
        for key, value in values.items()
        if not (is_missing(value) if key in ("probability", "frequency") else is_absent(value))
    }


def name_of(key: object) -> str:
    """Return a node's key, a state or another value as a name. True and False become lower case."""
    key = _plain(key)
    return str(key).lower() if isinstance(key, bool) else str(key)


def flag(data: Mapping[str, Any], key: str) -> bool:
    """Read a true-or-false attribute, which is False if missing. Other values raise InputError."""
    value = truth(data.get(key, False))
    if value is None:
        raise InputError(f'"{key}" is True or False, not {data[key]!r}')
    return value


def refuse_slips(
    data: Mapping[str, Any], known: Collection[str], meant: Mapping[str, str] | None = None
) -> None:
    """Raise InputError for an attribute that looks like a misspelling of a missing `known` one.

    `meant` maps common synonyms to the known names. All other attributes are the user's own.
    """
    missing = [key for key in known if key not in data]
    for key in data:
        if key not in known:
            # A likeness of 0.85 is strict, so that unrelated attributes are let through.
            hint = suggestion((meant or {}).get(key.lower(), key), missing, 0.85)
            if hint:
                raise InputError(f'the attribute "{key}" is unknown{hint}')


def _plain(value: Any) -> Any:
    """Return a NumPy scalar or a Decimal as the built-in type, also inside a tuple."""
    if isinstance(value, np.floating | Decimal):
        return float(str(value))  # a float32 of 0.1 is 0.1
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    return value.item() if isinstance(value, np.generic) else value

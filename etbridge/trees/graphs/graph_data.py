"""Read names and numbers as they stand on users' networkx graphs."""

from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from etbridge.errors import InputError, suggestion
from etbridge.text.words import is_absent, is_missing, truth


def stated(data: Mapping[Any, Any]) -> dict[str, Any]:
    """Return attributes as plain Python values, less the blanks. A name may be "N/A" or "-"."""
    values = {str(key): _plain(value) for key, value in data.items()}
    return {
        key: value
        for key, value in values.items()
        if not (is_missing(value) if key in ("probability", "frequency") else is_absent(value))
    }


def name_of(key: object) -> str:
    """Return the name that a node, a state or the like goes by."""
    key = _plain(key)
    return str(key).lower() if isinstance(key, bool) else str(key)


def flag(data: Mapping[str, Any], key: str) -> bool:
    """Return an attribute that is true or false, and false if it is missing."""
    value = truth(data.get(key, False))
    if value is None:
        raise InputError(f'"{key}" is True or False, not {data[key]!r}')
    return value


def refuse_slips(
    data: Mapping[str, Any], known: Collection[str], meant: Mapping[str, str] | None = None
) -> None:
    """Raise InputError for an attribute that seems to stand for a missing one of ours."""
    missing = [key for key in known if key not in data]
    for key in data:
        if key not in known:
            hint = suggestion((meant or {}).get(key.lower(), key), missing, 0.85)
            if hint:
                raise InputError(f'the attribute "{key}" is unknown{hint}')


def _plain(value: Any) -> Any:
    if isinstance(value, np.floating | Decimal):
        return float(str(value))  # a float32 of 0.1 is 0.1
    if isinstance(value, tuple):
        return tuple(map(_plain, value))
    return value.item() if isinstance(value, np.generic) else value

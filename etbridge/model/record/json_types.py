"""The building blocks of the record's schema: readers that check a JSON value and convert it.

A reader raises `DamagedRecord` for any value that does not fit. So any other exception while a
record is read is a bug in etbridge, and is not caught.

>>> list_of(TEXT)(["a", "b"])
('a', 'b')
>>> list_of(TEXT)(["a", 3])
Traceback (most recent call last):
etbridge.model.record.json_types.DamagedRecord: 3 stands where text belongs
"""

import json
from collections.abc import Callable, Collection
from typing import Any, TypeAlias

from etbridge.errors import InputError

Reader: TypeAlias = Callable[[Any], Any]


class DamagedRecord(InputError):
    """A record does not follow the schema."""


def misplaced(value: object, wanted: str) -> DamagedRecord:
    """Return the error for a value of the wrong kind."""
    shown = {"list": "a list", "dict": "an object"}.get(type(value).__name__) or f"{value!r:.40}"
    return DamagedRecord(f"{shown} stands where {wanted} belongs")


def parse_json(text: str | bytes) -> Any:
    """Return the value of a JSON text, or raise DamagedRecord."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError) as error:
        raise DamagedRecord(f"it is not JSON: {error}") from None


def scalar(wanted: str, *types: type) -> Reader:
    """Return a reader of values of exactly these types. `wanted` names them in messages."""

    def read(value: Any) -> Any:
        if type(value) not in types:
            raise misplaced(value, wanted)
        return value

    return read


TEXT = scalar("text", str)
FLAG = scalar("true or false", bool)
INTEGER = scalar("a whole number", int)
OBJECT = scalar("an object", dict)
LIST = scalar("a list", list)


def _number(value: Any) -> float:
    """Read a number. A whole number too large for a float is refused."""
    if type(value) is float or (isinstance(value, int) and value.bit_length() < 1024):
        return value
    raise misplaced(value, "a number")


NUMBER: Reader = _number


def one_of(words: Collection[str]) -> Reader:
    """Return a reader of a text that must be one of `words`."""

    def read(value: Any) -> Any:
        if TEXT(value) not in words:
            raise DamagedRecord(f"{value!r:.40} is not a known word in its place")
        return value

    return read


def optional(reader: Reader) -> Reader:
    """Return a reader that also takes null."""
    return lambda value: None if value is None else reader(value)


def list_of(reader: Reader) -> Reader:
    """Return a reader of a list of any length, which gives a tuple."""
    return lambda value: tuple([reader(item) for item in LIST(value)])


def row_of(*readers: Reader) -> Reader:
    """Return a reader of a list with one item for each of `readers`, which gives a tuple."""

    def read(value: Any) -> Any:
        if len(LIST(value)) != len(readers):
            raise DamagedRecord(f"a list has {len(value)} items, not {len(readers)}")
        return tuple(reader(item) for reader, item in zip(readers, value, strict=True))

    return read


def table_of(reader: Reader) -> Reader:
    """Return a reader of {"table": {name: value, ...}}, which gives the inner dictionary."""
    return lambda value: {
        name: reader(item) for name, item in OBJECT(OBJECT(value).get("table")).items()
    }

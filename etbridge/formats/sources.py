"""Take an open file, a DataFrame or a Series where the importers expect a path."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Mapping
from numbers import Real
from typing import IO, TYPE_CHECKING, Any, TypeAlias, Union

from etbridge.errors import InputError, Place
from etbridge.support.files import HeldFile, HeldTable, PathLike
from etbridge.text.headings import canonical

if TYPE_CHECKING:
    from pandas import DataFrame, Series

Source: TypeAlias = Union[PathLike, IO[str], IO[bytes], "DataFrame"]
NamedValues: TypeAlias = Union[Source, Mapping[str, float], "Series[Any]"]


def is_source(thing: object) -> bool:
    """Whether something is a single path, open file or DataFrame, and not a collection of them."""
    pandas = sys.modules.get("pandas")
    is_table = pandas is not None and isinstance(thing, pandas.DataFrame)
    return is_table or isinstance(thing, str | os.PathLike) or hasattr(thing, "read")


def as_path(source: object, names: str = "Sequence", number: int = 1) -> str:
    """Return a path as text, or wrap an open file or a pandas table as a `HeldFile`.

    A `HeldFile` is a name that passes for a path and holds its content. `names` is the heading for
    an index that has none, and `number` tells nameless sources apart.
    """
    if isinstance(source, str | os.PathLike):
        return os.fspath(source)
    suffix = f" {number}" * (number > 1)
    pandas = sys.modules.get("pandas")  # whoever has a DataFrame has imported it
    if pandas and isinstance(source, pandas.Series):
        title = source.name if isinstance(source.name, str) else "Value"
        if source.index.nlevels == 1:
            source = source.rename_axis(names)
        return HeldTable.of(f"<Series{suffix}>", _cells(source.to_frame(title), names))
    if pandas and isinstance(source, pandas.DataFrame):
        return HeldTable.of(f"<DataFrame{suffix}>", _cells(source, names))
    if hasattr(source, "read"):
        return _held(source, f"<file{suffix}>")
    raise InputError("give each path, open file or DataFrame as an argument of its own")


def _held(file: Any, default: str) -> HeldFile:
    """Read an open file into a `HeldFile`, which is called `default` if the file has no name."""
    name = getattr(file, "name", None)
    name = os.fsdecode(name) if name and isinstance(name, str | bytes | os.PathLike) else default
    try:
        content = file.read()
    except UnicodeDecodeError as error:
        cause = f'the file is not {error.encoding} text; open it with "rb"'
        raise InputError(cause, Place(name)) from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the open file: {error}", Place(name)) from None
    if not content:
        raise InputError("the open file is empty, or has been read to its end", Place(name))
    held = HeldFile(name)
    # Text is stored as UTF-8 with a byte order mark, which overrules any encoding that it declares.
    is_text = isinstance(content, str)
    held.content = content.lstrip("\ufeff").encode("utf-8-sig", "replace") if is_text else content
    return held


def _cells(frame: DataFrame, names: str) -> list[list[Any]]:
    """Return a DataFrame's header and rows as lists, with the index unless it only counts rows."""
    columns: list[list[Any]] = []
    depth = frame.columns.nlevels
    titles = [list(title) if depth > 1 else [title] for title in frame.columns]
    for level, name in enumerate(frame.index.names):
        labels = frame.index.get_level_values(level)
        if name is None and labels.inferred_type == "string":
            is_taken = any(canonical(str(title[0])) == canonical(names) for title in titles)
            name = "Index [data]" if is_taken else names
        if name is not None and name not in frame.columns:
            columns.append([name, *[None] * (depth - 1), *_values(labels)])
    for position, title in enumerate(titles):
        given = [None if re.match(r"Unnamed: \d", str(part)) else part for part in title]
        columns.append([*given, *_values(frame.iloc[:, position])])
    # With header=None, pandas numbers the columns, and 0 and 1 would pass for probabilities.
    is_numbered = [column[0] for column in columns] == list(range(len(columns))) and depth == 1
    return [list(row) for row in zip(*columns, strict=True)][is_numbered:]


def _values(column: Any) -> list[Any]:
    """Return a column's cells as plain Python values: None if missing, and int if whole."""

    def plain(value: Any) -> Any:
        if isinstance(value, str | bool) or not isinstance(value, Real):
            return bool(value) if type(value).__name__ == "bool" else value
        number = float(str(value) if hasattr(value, "dtype") else value)  # float32 as it prints
        # Below 1e15, a float holds every whole number exactly.
        return int(number) if number.is_integer() and abs(number) < 1e15 else number

    pairs = zip(column.array, column.isna(), strict=True)
    return [None if is_missing else plain(value) for value, is_missing in pairs]

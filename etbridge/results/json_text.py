"""Results as JSON, streamed so that long tables are never held as text."""

import json
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import repeat
from types import GeneratorType
from typing import Any

from etbridge.results.result import (
    Result,
    Table,
    column_chunks,
    document,
    spelt,
    tables_of,
    values_of,
)

FORMAT_VERSION = 1
_STRICT = json.JSONEncoder(allow_nan=False, default=str)
_OWN_LINES = {dict, map, GeneratorType, Table}  # a dict that holds these takes several lines
# The bytes that JSON strings hold as they are.
_UNESCAPED = bytes(sorted(set(range(32, 127)) - set(b'"\\')))


def json_text(results: list[Result]) -> Iterator[str]:
    """Yield the JSON document of some results, in pieces.

    Several results, or one that has a "source" as those of `analyze` do, are listed under "models".
    """
    if len(results) == 1 and "source" not in values_of(results[0]):
        body = _document(results[0])
    else:
        body = {"models": map(_document, results)}
    yield from _json_chunks({"format_version": FORMAT_VERSION, **body})
    yield "\n"


def _document(result: Result) -> dict[str, Any]:
    """Return `document(result)`, with flat tables left as `Table`s, which are written faster."""
    return document(result) | {n: t for n, t in tables_of(result).items() if not t.nested}


def _json_chunks(value: Any, indent: str = "") -> Iterator[str]:
    """Yield strictly valid JSON, a record to a line, without holding long tables in memory."""
    inner = indent + "  "
    if isinstance(value, dict) and not _OWN_LINES.isdisjoint(map(type, value.values())):
        for index, (key, item) in enumerate(value.items()):
            yield f"{',' if index else '{'}\n{inner}{json.dumps(key)}: "
            yield from _json_chunks(item, inner)
        yield f"\n{indent}}}"
    elif isinstance(value, Iterator | Table):
        opening = "["
        for texts in (
            _records(value, inner)
            if isinstance(value, Table)
            else (_json_chunks(item, inner) for item in value)
        ):
            yield f"{opening}\n{inner}"
            yield from texts
            opening = ","
        yield "[]" if opening == "[" else f"\n{indent}]"
    else:
        yield _one_line(value)


def _records(table: Table, indent: str) -> Iterator[Iterable[str]]:
    """Yield a table's rows as JSON objects, in batches that are formatted a column at a time."""
    for chunk in column_chunks(table.rows):
        parts: list[Iterable[str]] = []
        for name, values in zip(table.columns, chunk, strict=True):
            kinds = set(map(type, values))
            if not _OWN_LINES.isdisjoint(kinds):
                records = Table(table.columns, list(zip(*chunk, strict=True))).records()
                yield from (_json_chunks(record, indent) for record in records)
                break
            key = f"{', ' if parts else '{'}{json.dumps(name)}: "
            parts += [repeat(key), _cells(values, kinds)]
        else:
            lines = map("".join, zip(*parts, strict=False))
            yield [f"}},\n{indent}".join(lines) + "}"]


def _cells(values: Sequence[Any], kinds: set[type]) -> Iterable[str]:
    """Return the JSON text of each cell of a column, with a fast path for lists of plain names."""
    if kinds == {list} and all(values):
        with suppress(TypeError):  # not all are names
            whole = "".join(map("".join, values))
            if whole.isascii() and not whole.encode().translate(None, _UNESCAPED):
                return [f'["{names}"]' for names in map('", "'.join, values)]
    return spelt(values, kinds, _one_line)


def _one_line(value: Any) -> str:
    if type(value) is float and math.isfinite(value):
        return repr(value)
    try:
        return _STRICT.encode(value)
    except ValueError:
        return json.dumps(_finite(value))


def _finite(value: Any) -> Any:
    """Replace the numbers that JSON lacks: NaN by None, and infinities by "inf" and "-inf"."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value

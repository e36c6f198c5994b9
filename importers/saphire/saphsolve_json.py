"""Parse SAPHSOLVE's JSON, with its entries' lines, and each distinct list of gates only once.

The files of a plant repeat the same fault trees, word for word. So each "gatelist" is cut out of
the text before that is parsed, and is looked up among those that have been seen.
"""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from etbridge.errors import InputError, Place
from etbridge.plugin import Reading

_GATES_BEGIN = re.compile(r'"gatelist"\s*:\s*(?=\[\s*\{)')
_GATES_END = re.compile(r"\}\s*\]")  # a gate holds lists of numbers, but no objects


@dataclass(eq=False)
class GateList:
    """The entries of a "gatelist", and their lines in the first file that has them.

    `converted` is for the reader, which keeps there what it has made of them.
    """

    entries: list[Any]
    lines: "Lines"
    converted: dict[Any, Any] = field(default_factory=dict)


@contextmanager
def document(
    reading: Reading, key: str, seen: dict[str, GateList] | None = None
) -> Iterator[tuple[Any, str]]:
    """Yield the value under `key` in the first file, and a text with the lines of its entries.

    With `seen`, which is by their text, each "gatelist" is given as a `GateList`.
    A missing key or a wrong type that the `with` block runs into becomes an InputError.
    """
    path = reading.paths[0]
    text = reading.text(path)
    try:
        data, text = _parsed(text, path, seen)
        yield data[key], text
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", Place(path, error.lineno)) from None
    except InputError as error:
        raise error.at(Place(path)) from None
    except KeyError as error:
        raise InputError(f"the key {error} is missing", Place(path)) from None
    except (
        TypeError,
        ValueError,
        IndexError,
        AttributeError,
        OverflowError,
        RecursionError,
    ) as error:
        raise InputError(f"a value has the wrong type: {error}", Place(path)) from None


def _parsed(text: str, path: str, seen: dict[str, GateList] | None) -> tuple[Any, str]:
    """Return a file's content, and its text with blank lines in place of the lists of gates."""
    pieces, lists, done, line = [], list[GateList](), 0, 1
    while seen is not None and (begin := _GATES_BEGIN.search(text, done)):
        end = _GATES_END.search(text, begin.end())
        written = text[begin.end() : end.end() if end else None]
        pieces.append(text[done : begin.end()])
        line, done = line + pieces[-1].count("\n"), begin.end()
        with suppress(json.JSONDecodeError):  # it then stays, and is parsed with the rest
            if written not in seen:
                entries = json.loads(written, object_pairs_hook=_object)
                seen[written] = GateList(entries, Lines(path, written, "gateid", first=line))
            length = written.count("\n")
            pieces.append(f'{{"": {len(lists)}}}' + "\n" * length)
            lists.append(seen[written])
            line, done = line + length, done + len(written)
    text = "".join([*pieces, text[done:]])

    def restored(pairs: list[tuple[str, Any]]) -> Any:
        return lists[pairs[0][1]] if len(pairs) == 1 and not pairs[0][0] else _object(pairs)

    return json.loads(text, object_pairs_hook=restored), text


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return a JSON object as a dict, but refuse a key that is given two different values."""
    members = dict(pairs)
    for key, value in pairs if len(members) < len(pairs) else ():
        if members[key] != value:
            owner = f"{pairs[0][0]} {pairs[0][1]}"[:40]
            raise InputError(f'"{key}" is given twice in the entry that begins with {owner}')
    return members


def entries_by_id(
    entries: list[Any], number_of: Callable[[Any], Any], what: str, lines: "Lines"
) -> dict[int, Any]:
    """Return a list's entries by their ids, and refuse two different entries with one id."""
    by_id: dict[int, Any] = {}
    for entry in entries:
        if by_id.setdefault(number := int(number_of(entry)), entry) != entry:
            raise InputError(f"{what} {number} is defined twice", lines.of(number))
    return by_id


class Lines:
    """Finds the first line of each id under `key`, since the JSON parser keeps no line numbers."""

    def __init__(self, path: str, text: str, key: str, start: int = 0, first: int = 1) -> None:
        self.path = path
        self.lines: dict[int, int] = {}
        line = text.count("\n", 0, start) + first
        for match in re.compile(rf'"{key}"\s*:\s*"?(\d+)').finditer(text, start):
            line += text.count("\n", start, match.start())
            start = match.start()
            self.lines.setdefault(int(match[1]), line)

    def of(self, number: int) -> Place:
        return Place(self.path, self.lines.get(int(number), 0))

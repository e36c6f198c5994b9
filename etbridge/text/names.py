"""Match a name that was spelt a little differently, without ever joining two that differ.

A name is compared exactly, then without letter case, and then without punctuation too. The first
of these steps that finds something decides, so "P-1" and "P.1" can both be found:

>>> find_name("pump_a?", ["Pump A", "Valve"]), find_name("p-1", ["P-1", "P.1"])
('Pump A', 'P-1')
>>> find_name("p 1", ["P-1", "P.1"]) is None
True
"""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import lru_cache

from etbridge.support.escapes import unescape

_WIDE_LETTERS = {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # full-width forms to ASCII


def caseless(name: str) -> str:
    """Return a name in lower case, whichever way its accents and wide letters were typed."""
    if not name.isascii():
        name = unicodedata.normalize("NFC", name.translate(_WIDE_LETTERS))
    return name.casefold()


def loose(name: str) -> str:
    """Return a name for loose comparison: in lower case, unescaped, with spaces for separators."""
    return " ".join(re.sub(r"[_.:/?-]", " ", caseless(unescape(name))).split())


def plain(name: str) -> str:
    """Return a name in lower case, with single spaces for its spaces and underscores."""
    return " ".join(caseless(name).replace("_", " ").split())


class NameIndex:
    """An index of names, for many searches by exact, then caseless, then loose spelling."""

    def __init__(self, names: Iterable[str]) -> None:
        known = list(dict.fromkeys(names))
        self._steps: list[tuple[Callable[[str], str], dict[str, list[str]]]] = []
        for fold in (str, plain, loose):
            table: dict[str, list[str]] = {}
            for name in known:
                table.setdefault(fold(name), []).append(name)
            self._steps.append((fold, table))

    def find(self, text: str) -> str | None:
        """Return the name that some text stands for, or None if none or several fit."""
        for fold, table in self._steps:
            if (key := fold(text)) and (matches := table.get(key)):
                return None if matches[1:] else matches[0]
        return None


_index = lru_cache(maxsize=64)(NameIndex)


def find_name(text: str, names: Iterable[str]) -> str | None:
    """Return the name that some text stands for, or None if none or several fit."""
    return _index(tuple(names)).find(text)


def quoted(name: str) -> str:
    """Return a name in double quotes, which keep it from being read as anything else."""
    return '"' + name.replace('"', '""') + '"'


def unquoted(text: str) -> str:
    """Return the name that `quoted` wrote. Any other text is returned unchanged."""
    is_quoted = len(text) > 1 and text[0] == text[-1] == '"'
    inner = text[1:-1]
    return inner.replace('""', '"') if is_quoted and '"' not in inner.replace('""', "") else text


def name_and_value(item: str) -> tuple[str, str]:
    """Split NAME=VALUE at its last equals sign, but not at one that is part of >= or <=.

    >>> name_and_value("Hole=>=50 mm"), name_and_value("Hole[d=50 mm] = 0.1")
    (('Hole', '>=50 mm'), ('Hole[d=50 mm]', '0.1'))
    """
    found = re.fullmatch(r"(?s)(.*[^<>])=(.*)", item)
    name, value = found.groups() if found else item.rpartition("=")[::2]
    return name.strip(), value.strip()

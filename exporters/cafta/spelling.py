"""Spell names for .ftp files: one word of up to 32 characters, unique whatever its case."""

import re
import unicodedata
from collections.abc import Iterable
from itertools import count

_LONGEST = 32  # characters, as the file's first line **CHAR32 declares
_KEYWORDS = ("ENDTREE", "PROCESS", "IMPORT", "LIMIT")


class Spelling:
    """Gives each name a legal, unique word. `changed` lists the names that had to be altered."""

    def __init__(self) -> None:
        self._taken = set(_KEYWORDS)
        self.changed: list[str] = []

    def word(self, wish: str, suffixes: tuple[str, ...] = ("",)) -> str:
        """Return a word like `wish` that is unused with each of the suffixes, and reserve those."""
        room = _LONGEST - max(map(len, suffixes))
        plain = _plain(wish)
        for number in count(1):
            tail = f"-{number}" * (number > 1)
            word = plain[: room - len(tail)] + tail
            spelt = [f"{word}{suffix}".upper() for suffix in suffixes]
            if self._taken.isdisjoint(spelt):
                break
        self._taken.update(spelt)
        self.changed += [f"{wish} as {word}"] * (word != wish)
        return word

    def words(self, names: Iterable[str]) -> dict[str, str]:
        """Return a word for each name. Names that are legal already get the first choice."""
        return {n: self.word(n) for n in sorted(names, key=lambda n: _plain(n)[:_LONGEST] != n)}


def _plain(name: str) -> str:
    """Return a name without accents or a leading minus, and with "_" for illegal characters."""
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    word = re.sub(r"[^A-Za-z0-9_/%-]+", "_", "".join(letters)).lstrip("-")
    return word if word.strip("_") else "NAME"

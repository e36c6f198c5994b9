"""Reversible escapes for formats that restrict names or text: "Pump 1" is Pump_x0020_1."""

import re
from collections.abc import Iterable

_ESCAPE = re.compile(r"_x([0-9A-F]{4}|0[0-9A-F]{5}|10[0-9A-F]{4})_")
_LETTER_FIRST = "x_x0000_"  # stands for nothing
_LOOKS_ESCAPED = r"_(?=x[0-9A-F]{4})"
# Letters that every edition of XML allows in names: Latin-1, Greek, Cyrillic, kana and Han.
_LETTERS = "A-Za-z_À-ÖØ-öø-ÿΑ-ΡΣ-Ωα-ωА-яぁ-んァ-ヶ一-龥"
_NOT_XML_NAME = re.compile(rf"^[0-9-]|(?<=-)-|-\Z|[^0-9{_LETTERS}-]|{_LOOKS_ESCAPED}")
_NOT_WORD = re.compile(rf"^[0-9]|[^0-9A-Za-z_]|{_LOOKS_ESCAPED}")
_NOT_XML_TEXT = re.compile(
    rf"^\s|\s\Z|[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|{_LOOKS_ESCAPED}"
)


def _code(match: re.Match[str]) -> str:
    number = ord(match[0])
    return f"_x{number:04X}_" if number <= 0xFFFF else f"_x{number:06X}_"


def xml_name(name: str) -> str:
    """Return an XML name without dots or doubled hyphens."""
    return _NOT_XML_NAME.sub(_code, name)


def ascii_word(name: str) -> str:
    """Return a name of ASCII letters, digits and underscores that starts with a letter."""
    word = _NOT_WORD.sub(_code, name)
    return set_apart(word) if word.startswith("_") else word


def set_apart(word: str) -> str:
    """Return another spelling of an escaped word, for one that is reserved or taken."""
    return _LETTER_FIRST + word


def xml_text(text: str) -> str:
    """Return text that survives XML and trimming."""
    return _NOT_XML_TEXT.sub(_code, text)


def unescape(text: str) -> str:
    """Undo any of the escapes above."""
    if "_x" not in text:
        return text
    return _ESCAPE.sub(
        lambda match: chr(int(match[1], 16)), re.sub(f"^({_LETTER_FIRST})+", "", text)
    )


class Names:
    """Hands out names that nothing else has."""

    def __init__(self, *taken: Iterable[str]) -> None:
        self._taken: set[str] = {name for names in taken for name in names}
        self._tried: dict[str, int] = {}

    def fresh(self, wish: str) -> str:
        """Return `wish`, with a number after it if it is taken."""
        name = wish
        while name in self._taken:
            self._tried[wish] = self._tried.get(wish, 1) + 1
            name = f"{wish}-{self._tried[wish]}"
        self._taken.add(name)
        return name

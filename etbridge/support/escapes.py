"""Reversible escapes for formats that restrict names or text: "Pump 1" is Pump_x0020_1."""

import re
from collections.abc import Iterable

_ESCAPE = re.compile(r"_x([0-9A-F]{4}|0[0-9A-F]{5}|10[0-9A-F]{4})_")
_LETTER_FIRST = "x_x0000_"  # a prefix that starts with a letter, and that `unescape` removes
_LOOKS_ESCAPED = r"_(?=x[0-9A-F]{4})"
# Letters that every edition of XML allows in names: Latin-1, Greek, Cyrillic, kana and Han.
_LETTERS = "A-Za-z_À-ÖØ-öø-ÿΑ-ΡΣ-Ωα-ωА-яぁ-んァ-ヶ一-龥"
_NOT_XML_NAME = re.compile(rf"^[0-9-]|(?<=-)-|-\Z|[^0-9{_LETTERS}-]|{_LOOKS_ESCAPED}")
_NOT_WORD = re.compile(rf"^[0-9]|[^0-9A-Za-z_]|{_LOOKS_ESCAPED}")
_NOT_XML_TEXT = re.compile(
    rf"^\s|\s\Z|[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]|{_LOOKS_ESCAPED}"
)


def _code(match: re.Match[str]) -> str:
    """Return the escape of the matched character, such as _x0020_ for a space."""
    number = ord(match[0])
    return f"_x{number:04X}_" if number <= 0xFFFF else f"_x{number:06X}_"


def xml_name(name: str) -> str:
    """Escape a name so that it is a valid XML name, without dots or doubled hyphens."""
    return _NOT_XML_NAME.sub(_code, name)


def ascii_word(name: str) -> str:
    """Escape a name so that it has only ASCII letters, digits and _, and starts with a letter."""
    word = _NOT_WORD.sub(_code, name)
    return set_apart(word) if word.startswith("_") else word


def set_apart(word: str) -> str:
    """Prefix an escaped word that is reserved or taken. `unescape` still gives the same name."""
    return _LETTER_FIRST + word


def xml_text(text: str) -> str:
    """Escape the characters that XML forbids or alters, and white space at either end of a text."""
    return _NOT_XML_TEXT.sub(_code, text)


def unescape(text: str) -> str:
    """Return the original of a name or text that any function of this module has escaped."""
    if "_x" not in text:
        return text
    return _ESCAPE.sub(
        lambda match: chr(int(match[1], 16)), re.sub(f"^({_LETTER_FIRST})+", "", text)
    )


class Names:
    """Hands out unique names, which differ from each other and from those in `taken`."""

    def __init__(self, *taken: Iterable[str]) -> None:
        self._taken: set[str] = {name for names in taken for name in names}
        self._tried: dict[str, int] = {}

    def fresh(self, wish: str) -> str:
        """Reserve and return the name `wish`, or "wish-2", "wish-3" and so on if it is taken."""
        name = wish
        while name in self._taken:
            self._tried[wish] = self._tried.get(wish, 1) + 1
            name = f"{wish}-{self._tried[wish]}"
        self._taken.add(name)
        return name

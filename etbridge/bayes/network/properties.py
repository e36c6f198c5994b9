"""Encode names, labels, the origin and the format version as free properties of a network file.

Where a format cannot spell a name, the file shows a substitute, and a property pairs that with the
true name. The pair counts only while the file still shows the substitute. So whatever is renamed or
copied in another tool has the name it was given there.

>>> pair_properties(NAME, [("pump_A", "pump A")])
{'etbridge_name': 'pump_A:pump+A'}
"""

import re
from collections.abc import Iterable, Mapping
from itertools import count, takewhile
from urllib.parse import quote_plus, unquote_plus

VERSION = 2
FORMAT, ORIGIN = "etbridge_format", "etbridge_origin"
NAME, STATES, LABEL = "etbridge_name", "etbridge_states", "etbridge_label"
_PIECE = 2000  # characters in one property; a very long string makes pyAgrum end its process


def text_properties(key: str, text: str) -> dict[str, str]:
    """Return properties that hold any text, in characters that no reader takes for syntax."""
    return _pieces(key, _quoted(text))


def pair_properties(key: str, pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Return properties that hold pairs of a spelling in the file and its true text."""
    return _pieces(key, ",".join(f"{_quoted(shown)}:{_quoted(true)}" for shown, true in pairs))


def stored_text(properties: Mapping[str, str], key: str) -> str:
    """Return the text that `text_properties` stored under a key, or "" if there is none."""
    return _unquoted(_joined(properties, key))


def stored_pairs(properties: Mapping[str, str], key: str) -> dict[str, str]:
    """Return the true text of each spelling, as `pair_properties` stored it under a key."""
    pairs = (pair.partition(":") for pair in _joined(properties, key).split(","))
    return {_unquoted(shown): _unquoted(true) for shown, colon, true in pairs if colon}


def _quoted(text: str) -> str:
    # pgmpy takes either word for the start of a block of BIF, wherever it stands.
    quoted = quote_plus(text, errors="surrogatepass")
    return re.sub("v(?=ariable)|p(?=robability)", lambda match: f"%{ord(match[0]):X}", quoted)


def _unquoted(text: str) -> str:
    try:
        return unquote_plus(text, errors="surrogatepass")
    except UnicodeDecodeError:  # another tool has cut it short
        return unquote_plus(text)


def _key(key: str, index: int) -> str:
    return f"{key}_{index + 1}" if index else key


def _pieces(key: str, text: str) -> dict[str, str]:
    """Cut a text into the properties key, key_2, key_3 and so on."""
    starts = range(0, len(text), _PIECE)
    return {_key(key, index): text[at : at + _PIECE] for index, at in enumerate(starts)}


def _joined(properties: Mapping[str, str], key: str) -> str:
    keys = takewhile(properties.__contains__, (_key(key, index) for index in count()))
    return "".join(properties[each] for each in keys)

"""The words for yes and no, for success and failure, and for "nothing here"."""

import math
import re
from functools import lru_cache
from typing import Literal, TypeAlias

from etbridge.text.names import caseless

Side: TypeAlias = Literal["yes", "no", "success", "failure"]

_WORDS: dict[Side, str] = {
    "yes": "y yes true t 1 ja j oui si sí ✓ ✔ wahr vrai",
    "no": "n no false 0 nein nee non ✗ ✘ falsch faux",
    "success": "success succeed succeeds successful work works working up ok s pass available",
    "failure": "failure fail fails failed down f unsuccessful unavailable",
}
_SIDE = {word: name for name, words in _WORDS.items() for word in words.split()}
# A switch may also be on or off, or ticked. As the states of an event, these say too little.
_SWITCH = {"on": True, "x": True, "1.0": True, "off": False, "f": False, "0.0": False}
_BLANK = re.compile(r"(?i)[-\u2010-\u2014\u2212]*|n/a|not asked")
_SPREADSHEET_ERROR = re.compile(
    r"#(?:N/A|NV|(?:DIV/0|NULL|NUM|REF|VALUE|SPILL|CALC|WERT|BEZUG|ZAHL|ERROR)!|NAME\?)|Err:\d{3}"
)


def side(word: str) -> Side | None:
    """Return what a word means: "yes", "no", "success" or "failure", or None for any other word."""
    return _SIDE.get(caseless(word))


def truth(value: object) -> bool | None:
    """Return True or False for a value or a word that means so, and else None.

    >>> truth("Ja"), truth("off"), truth(1), truth("maybe")
    (True, False, True, None)
    """
    word = caseless(str(value).strip())
    return side(word) == "yes" if side(word) in ("yes", "no") else _SWITCH.get(word)


@lru_cache(maxsize=1024)
def is_blank(text: str) -> bool:
    """Whether text is empty, or only a mark for "nothing here": dashes, "n/a" or "not asked"."""
    return bool(_BLANK.fullmatch(text.strip()))


def is_absent(value: object) -> bool:
    """Whether a Python value is None, empty text, or one of the gaps that pandas leaves."""
    if isinstance(value, str):
        return not value.strip()
    is_nan = isinstance(value, float) and math.isnan(value)
    return value is None or is_nan or type(value).__name__ in ("NAType", "NaTType")


def as_label(value: object) -> str:
    """Return any Python value as a label, which is empty for None and for the gaps of pandas."""
    return value if isinstance(value, str) else "" if is_absent(value) else str(value)


def is_missing(value: object) -> bool:
    """Whether a cell that should hold a value is absent, blank, "NA" or "NaN".

    Where a name may stand, use `is_blank`, since NA can be a state.
    """
    text = str(value).strip()
    return is_absent(value) or is_blank(text) or text.casefold() in ("na", "nan", "<na>")


def may_mean_not_asked(word: str) -> bool:
    """Whether people use a word for an event that a path skips, though it could be a state."""
    return word.casefold().replace(".", "") in ("n", "*", "na", "nan", "none", "/", "?", "")


def is_spreadsheet_error(text: str) -> bool:
    """Whether text is what a spreadsheet shows for a formula that failed, such as #DIV/0!."""
    return bool(_SPREADSHEET_ERROR.fullmatch(text))

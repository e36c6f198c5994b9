"""Numbers as programs write them (`parse_number`), and as people do (`read_number`).

>>> [float(read_number(text)) for text in ("0,25", "5 %", "2.0 × 10⁻³", "1 in 500", "$1,200")]
[0.25, 0.05, 0.002, 0.002, 1200.0]

Only a number such as "250.000" can mean two things. It is read by the decimal mark of the numbers
around it. Outside a table that is the point, as in Python and YAML.

>>> read_number("250.000", decimal_marks(["0,5", "12"]))
Decimal('250000')
"""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from etbridge.errors import InputError

MAX_PHRASE = 400  # characters; longer text is no number, unit or heading, and is not searched
CURRENCIES = "$£€"

NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"  # as programs write it
_POWER = r"10(?:\s?(?:\^|\*\*)\s?[({]?[-+−–]?[0-9]+[)}]?|[⁻⁺]?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)"
_FLAT_POWER = r"\s?[xX×]\s?10[-−–][0-9]{1,2}(?![0-9])"  # its superscript was lost
_DIGITS = r"(?:[0-9]{1,3}(?:[ '’][0-9]{3})+(?![0-9])[0-9.,]*|[0-9][0-9.,]*|[.,][0-9]+)"
MULTIPLES = {"hundred": 100, "thousand": 10**3, "million": 10**6, "billion": 10**9}
_MULTIPLE = "|".join(MULTIPLES)
_DECIMAL = rf"(?:{_POWER}|{_DIGITS}(?:[eEdD][-+−–]?[0-9]+|\s?[xX×·⋅*]\s?{_POWER}|{_FLAT_POWER})?)"
_ODDS = (
    rf"(?:(?P<cases>[0-9]+|one|once) (?:in|out of)|1 ?/) ?"
    rf"(?P<among>{_DECIMAL}|(?:a|one)(?= (?:{_MULTIPLE})))(?: (?P<multiple>{_MULTIPLE}))?"
)
# Finds a number, as people write it, inside longer text. `read_number` then reads it.
WRITTEN_NUMBER = rf"(?:{re.sub(r'[?]P<[a-z]+>', '?:', _ODDS)}|{_DECIMAL}(?:\s?%)?)"

_SIGNED_NUMBER = re.compile(rf"[-+]?{NUMBER}")
_PLAIN = re.compile(r"(?:0\.[0-9]+|[0-9]+|[0-9]\.[0-9]+[eE]-[0-9]{1,2})")
_AMBIGUOUS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED_BY_COMMAS = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:,[0-9]{2,3})*,[0-9]{3}(?:\.[0-9]*)?")
_GROUPED_BY_POINTS = re.compile(r"[-+]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]*)?")
SIGNS = str.maketrans("⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹\u2010\u2011\u2012\u2013\u2014\u2212", "-+0123456789------")


class DecimalMarks(NamedTuple):
    """Which decimal marks the unambiguous numbers of a table use. Both or neither may be seen."""

    point: bool = False
    comma: bool = False


POINT = DecimalMarks(point=True)


def parse_number(text: str) -> float | None:
    """Return the finite number that a program wrote, Fortran's 1.0D-3 included, or None."""
    if len(text := text.strip()) > MAX_PHRASE or not _SIGNED_NUMBER.fullmatch(text):
        return None
    value = float(text.lower().replace("d", "e"))
    return value if math.isfinite(value) else None


def read_number(text: str, marks: DecimalMarks = POINT) -> Decimal | None:
    """Return the number that a person wrote, with its digits kept, or None for other text.

    Raises InputError if `marks` do not settle a number such as "1,234".
    """
    if len(text) > MAX_PHRASE:
        return None
    if _PLAIN.fullmatch(text):
        return Decimal(text) if parse_number(text) is not None else None
    text = " ".join(text.split())
    if odds := re.fullmatch(_ODDS, text, re.IGNORECASE):
        return _odds(odds, marks)
    if text.endswith("%"):
        number = _decimal(text[:-1].rstrip(), marks)
        return None if number is None else number.scaleb(-2)
    bare = text.strip(CURRENCIES)
    if len(bare) < len(text) - 1:
        return None
    if bare != text and marks.point == marks.comma and "€" not in text:
        marks = POINT  # dollars and pounds have a decimal point
    return _decimal(bare.strip(), marks)


def decimal_marks(texts: Iterable[str]) -> DecimalMarks:
    """Return the decimal marks that the unambiguous numbers among `texts` use."""
    marks: set[str] = set()
    for text in texts:
        digits = re.match(r"[-+]?[0-9.,]*[0-9]", text)
        if not digits or (is_ambiguous(digits[0]) and text[digits.end() :][:1] not in ("e", "E")):
            continue
        if _GROUPED_BY_COMMAS.fullmatch(digits[0]) and not is_ambiguous(digits[0]):
            marks.add(".")
        elif _GROUPED_BY_POINTS.fullmatch(digits[0]) and not is_ambiguous(digits[0]):
            marks.add(",")
        elif mark := re.fullmatch(r"[-+]?[0-9]*([.,])[0-9]+", digits[0]):
            marks.add(mark[1])
    return DecimalMarks("." in marks, "," in marks)


def is_ambiguous(text: str) -> bool:
    """Whether a number's only mark could be a decimal or a thousands separator, as in "1,234"."""
    return bool(_AMBIGUOUS.fullmatch(text))


def _decimal(written: str, marks: DecimalMarks) -> Decimal | None:
    """Return a number with any separators and power of ten, such as "1,5 × 10⁻³", or None."""
    text = re.sub("(?<=10)(?=[⁻⁺⁰¹²³⁴⁵⁶⁷⁸⁹])", "^", written).translate(SIGNS)
    text = re.sub(r"(?<=[xX×]) ?10(?=-[0-9]{1,2}$)", "10^", text)
    text = re.sub(r"(?<=[0-9])[ '’](?=[0-9]{3}(?![0-9]))", "", text)
    if power := re.fullmatch(r"(?:(.+?) ?[xX×·⋅*] ?)?10 ?(?:\^|\*\*) ?[({]?([-+]?\d+)[)}]?", text):
        text = f"{power[1] or 1}e{power[2]}"
    if is_ambiguous(text):
        mark = "," if "," in text else "."
        if marks.point == marks.comma and (mark == "," or marks.comma):
            raise InputError(
                f'"{written}" could have a decimal or a thousands separator; write '
                f"{text.replace(mark, '')} or {text.replace(mark, '.')}e0",
                code="ambiguous-number",
            )
        text = text if marks.comma == (mark == ",") else text.replace(mark, "")
    elif _GROUPED_BY_COMMAS.fullmatch(text):
        text = text.replace(",", "")
    elif _GROUPED_BY_POINTS.fullmatch(text):
        text = text.replace(".", "")
    text = re.sub("[dD]", "e", text.replace(",", "."))
    has_wild_exponent = re.search(r"[eE][-+]?0*[1-9][0-9]{3}", text)  # 1000 or more
    return None if has_wild_exponent or parse_number(text) is None else Decimal(text)


def _odds(odds: re.Match[str], marks: DecimalMarks) -> Decimal | None:
    """Return the quotient of odds such as "1 in 500" or "1/10,000", or None.

    "1/2.375" is read by the decimal mark. In round odds such as "1 in 2.500" and "1/10,000", the
    mark separates thousands.
    """
    text, cases = odds["among"].lower(), odds["cases"] or "1"
    is_round = text.endswith(",000") or (text.endswith("0") and odds["cases"])
    is_grouped = is_ambiguous(text) and is_round and not odds["multiple"]
    among = _decimal(
        re.sub("[.,]", "", text) if is_grouped else text, marks if any(marks) else POINT
    )
    among = Decimal(1) if text in ("a", "one") else among
    if not among:
        return None
    among *= MULTIPLES.get((odds["multiple"] or "").lower(), 1)
    quotient = (Decimal(cases) if cases.isdigit() else 1) / among
    return quotient if math.isfinite(quotient) else None

"""Parse a cell of a tree: a state, a probability, a formula, or several of them.

works (0.9)    fails [PUMP or POWER]    Yes (p = 10%)    0.1 Yes    No (1-p)    0.9
"""

import re
from contextlib import suppress
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from etbridge.errors import InputError
from etbridge.model.language.expression import Expression
from etbridge.model.language.formula import Formula
from etbridge.model.language.syntax import parse_expression, parse_formula
from etbridge.text.names import unquoted
from etbridge.text.numbers import MAX_PHRASE, WRITTEN_NUMBER, DecimalMarks, read_number
from etbridge.text.words import is_blank, side

_SYMBOL = r"(?:prob\w*\.?|pfd|[pq][a-z]?\d*(?:_\w+)?)(?: ?\([^()]*\))?"
_MINUS = r"1 ?[-−–] ?"
_VALUE = re.compile(
    rf"(?i)(?:(?:{_MINUS})?{_SYMBOL} ?[=:] ?)?(?P<minus>=?{_MINUS})?(?P<number>{WRITTEN_NUMBER})"
    rf"|=?{_MINUS}(?:{_SYMBOL}|\$?[a-z]\$?\d*)|rest"
)
_BETWEEN = re.compile(r" ?[:=;] ?|,? (?:[-–/] )?")  # a state and a probability without brackets
_QUOTED = re.compile(r'"[^"]*(?:""[^"]*)*"')
_DRAWING = "".join(map(chr, range(0x2500, 0x2580))) + " \t\n"
_PROBABILITY_TITLE = re.compile(
    r"(?i)(?:(?:branch|cond\w*\.?)[\s_]+)?(?:p|pr|prob|probability|chance|split fraction)\.*+"
    r"[\s_]*+\d*+\s*+(?:\(?%\)?|\((?:-|branch)\)|\[-\])?"
)


class BranchCell(NamedTuple):
    """A parsed cell of a tree. `fault` says why it is no valid branch, should it be an event's.

    A probability may have several readings. "1-0.9" is both a `number` and an `expression`. "1-p"
    has `is_rest`, and gets the rest of its fork unless "p" proves to be a parameter.
    """

    text: str
    state: str = ""
    number: Decimal | None = None
    is_rest: bool = False
    expression: Expression | None = None
    formula: Formula | None = None
    is_bracketed: bool = False  # the probability is plainly one: in brackets, or in its own cell
    fault: str = ""

    @property
    def has_value(self) -> bool:
        """Whether the cell says more than a state."""
        return self.is_rest or (self.number, self.expression, self.formula) != (None, None, None)

    def with_probability(self, other: "BranchCell") -> "BranchCell":
        """Return this cell's state and formula, joined with the probability in `other`."""
        state = self.state if self.is_bracketed or not self.has_value else self.text
        return other._replace(text=self.text, state=state, formula=self.formula, is_bracketed=True)


@lru_cache(maxsize=65536)
def parse_branch(text: str, marks: DecimalMarks) -> BranchCell:
    """Parse a cell into its state, probability and formula. Bad syntax sets `fault`."""
    bare = text.strip(_DRAWING)
    if is_blank(bare):
        return BranchCell(text)
    if bare.casefold() != "rest" and (alone := _probability(bare, marks)):
        return alone._replace(text=text)
    quoted = _QUOTED.match(bare)
    cut = quoted.end() if quoted else len(re.split(r"[(\[]", bare, maxsplit=1)[0])
    state, rest = unquoted(bare[:cut].strip()), bare[cut:].strip()
    if not rest:
        return (not quoted and _without_brackets(text, bare, marks)) or BranchCell(text, state)
    try:
        cell = _in_brackets(rest, marks)
    except InputError as error:
        return _without_brackets(text, bare, marks) or BranchCell(text, bare, fault=str(error))
    if not quoted and side(rest[1:-1]) and (ahead := _probability(state, marks)):  # "0.1 (Yes)"
        return ahead._replace(text=text, state=rest[1:-1])
    return cell._replace(text=text, state=state if quoted else state.replace("\n", " "))


def parse_probability(text: str, marks: DecimalMarks) -> BranchCell:
    """Parse a cell that can only be a probability: a number, an expression or "rest"."""
    try:
        cell = _probability(text, marks) or BranchCell(text, expression=parse_expression(text))
    except InputError as error:
        return BranchCell(text, fault=str(error))
    return cell._replace(text=text)


def _probability(text: str, marks: DecimalMarks) -> BranchCell | None:
    """Parse a number, "p = 0.1", "1-0.9", "1-p" or "rest". Return None for any other text."""
    match = _VALUE.fullmatch(" ".join(text.split())) if len(text) <= MAX_PHRASE else None
    if not match:
        return None
    expression = None
    if match["minus"] or not match["number"]:
        with suppress(InputError):
            expression = parse_expression(text)
    if not match["number"]:
        return BranchCell(text, is_rest=True, expression=expression)
    try:
        number = read_number(match["number"], marks)
    except InputError:  # "1,000": a probability has no thousands
        number = read_number(match["number"].replace(",", "."))
    if number is None:
        return None
    return BranchCell(text, number=1 - number if match["minus"] else number, expression=expression)


def _in_brackets(text: str, marks: DecimalMarks) -> BranchCell:
    """Read "(probability) [formula]", of which either may be missing."""
    cell = BranchCell(text)
    if text.startswith("(") and (close := re.search(r"\)\s*+(?:\[|\Z)", text)):
        inner, text = text[1 : close.start()].strip(), text[close.start() + 1 :].strip()
        cell = parse_probability(inner, marks) if inner else cell
        if cell.fault:
            raise InputError(cell.fault)
    if text and (text[0], text[-1]) != ("[", "]"):
        raise InputError("write a state, its (probability) and its [formula]")
    if inner := text[1:-1].strip():
        is_name = inner.isdigit() and inner not in ("0", "1")  # of a gate
        number = None if cell.has_value or is_name else _probability(inner, marks)
        is_number = number and not (number.is_rest or inner in ("0", "1"))
        cell = number if number and is_number else cell._replace(formula=parse_formula(inner))
    return cell._replace(is_bracketed=True)


def _without_brackets(text: str, bare: str, marks: DecimalMarks) -> BranchCell | None:
    """Read "Yes 0.1" or "0.1 Yes", but not "Level 2" or "1.5 m"."""
    words = " ".join(bare.split()) if len(bare) <= MAX_PHRASE else ""
    for gap in _BETWEEN.finditer(words) if re.search(r"\d", words) else ():
        left, right = words[: gap.start()], words[gap.end() :]
        may_lead = gap[0] == " " and right[:1].isalpha()
        for state, value in [(left, right)] + [(right, left)] * may_lead:
            cell = _probability(value, marks) if state and "(" not in state else None
            if cell and (side(state) or _is_fraction(cell, gap[0])):
                return cell._replace(text=text, state=state)
    return None


def _is_fraction(value: BranchCell, gap: str) -> bool:
    """Whether a number beside a word looks like a probability, unlike the 2 in "Level 2".

    `gap` is the text between the two. After ":" or "=", a plain 0 or 1 counts too.
    """
    if value.is_rest or re.search(r"^0?[.,]\d|%|[eE^][-−]|⁻|^1[.,]0+$|=| in ", value.text):
        return True
    return gap.strip() in (":", "=") and value.number in (0, 1)


def is_probability_title(text: str) -> bool:
    """Whether a heading is just a word for probability, such as "Prob.", and names no event."""
    return bool(_PROBABILITY_TITLE.fullmatch(text))

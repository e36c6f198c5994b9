"""Work out whether "250.000" in a sheet has a decimal point, from the sheet's other numbers.

A probability such as "0,1", a percentage or a price is proof. A bare "3,4" is only a hint, since
references and numbered items look the same, so a reading that rests on one gets a warning.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from etbridge.plugin import Reading
from etbridge.text.amounts import read_amount
from etbridge.text.numbers import MAX_PHRASE, POINT, DecimalMarks, decimal_marks

from .cells import Row, Sheet

# "1,200" or "1.200": the mark may stand before decimals or between thousands.
_AMBIGUOUS = re.compile(r"(?<![\d.,])[1-9]\d{0,2}([.,])\d{3}(?![\d.,]|[eE][-+]?\d)")
_NUMBER_CELL = re.compile(
    r"(?P<currency>[$£€])? ?(?P<number>[-+]?[\d.,' ]*\d(?:[eE][-+]?\d+)?) ?"
    r"(?P<unit>[%€]|[/×x].*|per .*)?"
)
_IN_BRANCH = re.compile(r"(?:[\s:=]\(?|^\()(0[.,]\d+|\d+[.,]\d+(?=[eE]-| ?%))[\deE%\s-]*\)?$")
_IN_TEXT = re.compile(r"(?<![\w.,])(?!(?<=\[)0,1\])0[.,]\d+(?![.,]?\d)")
_ARITHMETIC = re.compile(r"[*+]|/ ?[^ N]|\w\(")  # but no criterion line, such as "1.000 / N"
_NO_VALUES = re.compile(
    r"(?i)(?:paths?|seq(?:uence)?s?|id|no(?=\.)|nr|ref(?:erence)?s?|rev(?:ision)?|version|section|page"
    r"|date|sources?|notes?|comments?|remarks?|labels?|description)[.:]?"
)


class _Evidence(NamedTuple):
    """The decimal marks that a sheet's numbers prove, and those that they only hint at."""

    proof: DecimalMarks
    hint: DecimalMarks


def marked(tables: list[list[Row]], delimiter: str, reading: Reading) -> list[Sheet]:
    """Return a `Sheet` with its decimal marks for each list of rows from one file.

    A sheet without proof of its own takes that of the file's other sheets, and else its own hints.
    `delimiter` is "" for a workbook.
    """
    texts = set[str]().union(*(row.cells for rows in tables for row in rows))
    doubtful = {text for text in texts if len(text) <= MAX_PHRASE and _AMBIGUOUS.search(text)}
    if not doubtful:
        return [Sheet(rows) for rows in tables]
    evidence = [_evidence(rows) for rows in tables]
    shared = DecimalMarks(*map(any, zip(*(each.proof for each in evidence), strict=True)))
    sheets = []
    for rows, (proof, hint) in zip(tables, evidence, strict=True):
        marks = proof if any(proof) else shared
        is_proved = any(marks)
        if delimiter == ",":  # decimal commas are rare here, so they need proof
            marks = POINT if marks.point or (hint.point and not is_proved) else marks
        elif not is_proved:
            marks = hint
        sheets.append(Sheet(rows, marks))
        if delimiter != ",":
            cells = [(row, c) for row, c in _value_cells(rows) if row.cells[c] in doubtful]
            _warn_of_guess(cells, marks, is_proved, delimiter, reading)
    return sheets


def _value_cells(rows: list[Row]) -> Iterator[tuple[Row, int]]:
    """Yield (row, column) of each text cell not under or after a word such as "Notes"."""
    skipped: set[int] = set()
    for before, row in zip([None, *rows], rows, strict=False):
        if before and row.is_apart(before) and not row.has_number():
            skipped = set()  # the next table's header
        if _NO_VALUES.fullmatch(row.cells[0]) and not any(row.cells[2:]) and row.has_number():
            continue
        for column, text in enumerate(row.cells):
            if text and _NO_VALUES.fullmatch(text):
                skipped.add(column)
            elif text and column not in skipped and column not in row.numeric:
                yield row, column


def _evidence(rows: list[Row]) -> _Evidence:
    proofs, hints = list[str](), list[str]()
    for text in {row.cells[column] for row, column in _value_cells(rows)}:
        if len(text) > MAX_PHRASE:
            continue
        if cell := _NUMBER_CELL.fullmatch(text):
            digits = re.sub("[' ]", "", cell["number"])
            is_bare = cell["number"] == text and re.fullmatch(r"[1-9]\d?[.,]\d\d?", text)
            (hints if is_bare else proofs).append(digits)
        elif branch := _IN_BRANCH.search(text):
            proofs.append(branch[1])
        else:
            hints += _IN_TEXT.findall(text)
    return _Evidence(decimal_marks(proofs), decimal_marks(hints))


def _warn_of_guess(
    cells: list[tuple[Row, int]],
    marks: DecimalMarks,
    is_proved: bool,
    delimiter: str,
    reading: Reading,
) -> None:
    """Warn of the first number whose mark was guessed, and so may be off by a factor of 1,000."""
    for row, column in cells:
        text = row.cells[column]
        match = _AMBIGUOUS.search(text)
        assert match is not None
        number, is_point = match[0], match[1] == "."
        is_amount = read_amount(text, POINT) is not None
        is_grouped = is_amount and marks.point != marks.comma and marks.comma == is_point
        if is_amount:  # semicolons are usual where 1.200 means 1200
            is_guess = not is_proved and (is_grouped or (is_point and delimiter == ";"))
        else:  # an expression has decimal points, whatever its sheet has
            is_guess = is_point and marks.comma and bool(_ARITHMETIC.search(text))
        if is_guess:
            whole, decimal = number.replace(match[1], ""), f"{number.replace(',', '.')}e0"
            taken, other = (whole, decimal) if is_grouped else ("a decimal number", whole)
            cause = f'"{number}" in {row.cell_name(column)} is read as {taken}'
            reading.warn(f"{cause}; if that is wrong, write {other}", row.where, "ambiguous-number")
            return

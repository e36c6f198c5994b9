"""The rows of a sheet, and the numbers in their cells."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from etbridge.errors import InputError, Place
from etbridge.results.reported import slack_of
from etbridge.text.amounts import Amount, read_amount
from etbridge.text.numbers import CURRENCIES, POINT, DecimalMarks, read_number
from etbridge.text.words import is_blank, is_spreadsheet_error

_DRAWN_LINE = re.compile(r"[\u2500-\u257f\u2190-\u21ff|+_/\\<>\s-]*")
_STARTS_WITH_NUMBER = re.compile(r"[.,]?\d[\d.,eE%+-]*(?:$|\s*[/×x⁻]|\s+(?:per|in)\b)")


class Row(NamedTuple):
    """A row of a sheet, as the text of each cell. Empty rows are not kept.

    `numeric` has the columns that a workbook stores as numbers. A merged area repeats its text in
    all its cells, and `copies` has the columns that hold such a repeat.
    """

    cells: list[str]
    where: Place
    numeric: frozenset[int] = frozenset()
    copies: frozenset[int] = frozenset()

    def get(self, column: int | None) -> str:
        """Return a cell's text, or "" if `column` is None or beyond the end of the row."""
        return self.cells[column] if column is not None and column < len(self.cells) else ""

    def cell_name(self, column: int) -> str:
        """Return the spreadsheet name of this row's cell in a column, such as "C7"."""
        letters, number = "", column + 1
        while number:
            number, letter = divmod(number - 1, 26)
            letters = chr(ord("A") + letter) + letters
        return f"{letters}{self.where.line}"

    def refuse(self, column: int, cause: str) -> InputError:
        """Return an error, for the caller to raise, of the form: "text" in C7 `cause`."""
        text = self.get(column)
        shown = text if len(text) < 60 else f"{text[:57]}..."
        return InputError(f'"{shown}" in {self.cell_name(column)} {cause}', self.where)

    def refuse_errors(self, columns: Iterable[int]) -> None:
        """Raise InputError if one of these cells shows a formula's error, such as #DIV/0!."""
        for column in columns:
            if is_spreadsheet_error(self.get(column)):
                raise self.refuse(column, "is the error of a formula; mend it, or clear the cell")

    def with_cells(self, texts: Mapping[int, str]) -> "Row":
        """Return a copy of the row in which `texts`, keyed by column, replace those cells."""
        return self._replace(cells=[texts.get(i, text) for i, text in enumerate(self.cells)])

    def filled(self) -> dict[int, str]:
        """Return the non-empty texts by column. A merge across columns counts only once."""
        return {
            column: text
            for column, text in enumerate(self.cells)
            if not is_empty(text) and not (column in self.copies and self.cells[column - 1] == text)
        }

    def has_number(self) -> bool:
        """Whether any cell is a number, perhaps with a unit. Such a row is no header."""
        return any(map(_STARTS_WITH_NUMBER.match, self.cells))

    def is_apart(self, before: "Row") -> bool:
        """Whether the sheet has a line, such as an empty one, between `before` and this row."""
        return self.where.line > before.where.line + 1


@dataclass(frozen=True)
class Sheet:
    """The non-empty rows of a sheet, and the decimal marks with which its numbers are read."""

    rows: list[Row]
    marks: DecimalMarks = POINT

    def with_rows(self, rows: Iterable[Row]) -> "Sheet":
        """Return a sheet of the given rows, less the empty ones, with the same decimal marks."""
        return replace(self, rows=[row for row in rows if any(row.cells)])

    def marks_of(self, row: Row, column: int) -> DecimalMarks:
        """Return a cell's decimal marks: the sheet's, or a point for a workbook's number cell."""
        return POINT if column in row.numeric else self.marks

    def amount(self, row: Row, column: int) -> Amount | None:
        """Return a cell's number with its unit, or None for other text."""
        try:
            return read_amount(row.get(column), self.marks_of(row, column))
        except InputError as error:
            raise error.at(row.where, f"in {row.cell_name(column)}") from None

    def decimal(self, row: Row, column: int) -> Decimal | None:
        """Return a cell's number, or None if it has a unit or other text."""
        amount = self.amount(row, column)
        return amount.number if amount and not amount.meaning.unit else None

    def rounded(self, row: Row, column: int) -> tuple[Amount, float]:
        """Return a cell's amount and its rounding: half a unit of its last digit. Refuse text."""
        amount = self.amount(row, column)
        if amount is None:
            raise row.refuse(column, "is not a number")
        # A workbook keeps no trailing zeros, and nobody prints 1 for "between 0.5 and 1.5".
        least_digits = 3 if column in row.numeric or row.get(column).isdigit() else 0
        return amount, slack_of(str(amount.number), least_digits)

    def number(self, row: Row, column: int) -> float:
        """Return a cell's number. Raises InputError if the cell has a unit or other text."""
        if (number := self.decimal(row, column)) is None:
            raise row.refuse(column, "is not a number")
        return float(number)

    def datum(self, row: Row, column: int) -> str:
        """Return a cell's text, with a number respelt to have a decimal point and no grouping.

        In a sheet with decimal commas, "1.234,5" becomes "1234.5", which any reader understands.
        """
        text = row.get(column)
        number = self.decimal(row, column) if re.search("[., '’]", text) else None
        if number is None or re.search("/| in | out of ", text):
            return text
        if " " not in text and read_number(pointed := text.replace(",", ".")) == number:
            return pointed
        currency = "".join(sign for sign in CURRENCIES if sign in text)
        return f"{number.scaleb(2):f}%" if text.endswith("%") else f"{currency}{number:f}"


@lru_cache(maxsize=4096)
def is_empty(text: str) -> bool:
    """Whether a cell holds nothing, or only a piece of a drawn line."""
    return is_blank(text) or bool(_DRAWN_LINE.fullmatch(text))

"""Read a table of new values for a model: probabilities, rates or times, as its heading says."""

import math
import re
from collections.abc import Iterator
from decimal import Decimal
from statistics import NormalDist

from etbridge.errors import InputError, Place
from etbridge.plugin import Reading
from etbridge.text.meaning import is_error_factor
from etbridge.text.words import is_blank, side
from etbridge.trees.inputs.new_values import NewValue, Values

from ..sheets.cells import Row
from .definition_tables import EF_LEVEL, check_level, lognormal
from .lists import DESCRIBING, EITHER, PROBABILITY, Listing, listings

# Headings, the likeliest first.
_NAMES = (
    *("basic event", "basic event name", "basic event id", "event", "event name", "event id"),
    *("name", "id", "component", "parameter", "initiator", "initiating event"),
)
_VALUES = (
    *PROBABILITY,
    *("failure probability", "probability of failure", "unreliability", "pfd", "pfdavg"),
    *EITHER,
    *("median", "failure"),
)
_OF_STATE = re.compile(r"(?i)p(?:r|rob\w*)? ?\(.+\)")
_LOGNORMAL = re.compile(r"(?i)log[ -]?n\w*|ln|l")


def read_values(reading: Reading) -> Values:
    """Return the new value for each name. A name that stands twice must have the same value."""
    values: Values = {}
    for table in listings(reading, _NAMES, _VALUES):
        for name, value in _ValueTable(table, reading).values():
            old = values.setdefault(name, value)
            if _essence(old) != _essence(value):
                raise InputError(f'"{name}" has another value at {old.where}', value.where)
    if not values:
        raise InputError("the table has no names with values", Place(reading.paths[0]))
    return values


def _essence(value: NewValue) -> tuple[object, ...]:
    """Return the parts of a value in which two rows with the same name must agree."""
    is_plain = side(value.state) in ("success", "failure")
    return value.number, value.unit, value.spread, "" if is_plain else value.state


class _ValueTable:
    """One table of values, with its optional columns of error factors, distributions and states."""

    def __init__(self, table: Listing, reading: Reading) -> None:
        self.table, self.reading, self.header = table, reading, table.header
        self.title = table.header.get(table.value)
        self.is_median = "median" in self.title.casefold()
        factors = [i for i, text in enumerate(self.header.cells) if is_error_factor(text)]
        if factors[1:] or table.value in factors:
            cause = "a table takes one column of error factors, beside one of means or medians"
            raise InputError(cause, self.header.where)
        self.factor = factors[0] if factors else None
        self.law = self._column(r"(uncertainty )?dist(ribution)?( type)?")
        self.state = self._column("state")
        self.kinds = [i for i, text in enumerate(table.headings) if text in DESCRIBING]
        self.used: set[int | None] = {self.factor, None if self.factor is None else self.law}
        self.complemented: dict[str, None] = {}  # the words that marked values as successes
        self.conversions: dict[str, None] = {}

    def _column(self, pattern: str) -> int | None:
        headings = enumerate(self.table.headings)
        return next((index for index, text in headings if re.fullmatch(pattern, text)), None)

    def values(self) -> Iterator[tuple[str, NewValue]]:
        """Yield each name with its value, and then say how the table was read."""
        for row, number, _ in self.table.entries(self.reading):
            yield row.get(self.table.name), self._value(row, number)
        self._report()

    def _value(self, row: Row, number: float) -> NewValue:
        """Return a row's value: unit applied, success complemented, and median made a mean."""
        for column in self.kinds:
            if is_error_factor(row.get(column)) or _OF_STATE.fullmatch(row.get(column)):
                advice = 'give states in a column "State", and error factors in a column "EF"'
                raise row.refuse(column, f"cannot be applied to one row; {advice}")
        wording, stated = self.table.meaning_of(row, self.used, self.reading)
        quantity = stated.quantity
        if stated.is_odd:
            cause = 'give plain probabilities, or a unit such as "per hour", "per day" or "years"'
            raise InputError(f'"{wording}" cannot be applied; {cause}', row.where)
        number = stated.convert(number)
        if stated.factor != 1:
            self.conversions[f'"{wording}" is first converted to {stated.unit}'] = None
        heading_decides = quantity or re.search("(?i)fail|unav|pfd", self.title)
        state = "" if heading_decides else row.get(self.state).casefold()
        if state:
            self.used.add(self.state)
        if side(state) == "success":
            wording, quantity = row.get(self.state), "success"
        if quantity == "success":
            number = _complement(self.table, row, wording)
            self.complemented[f'"{wording}"'] = None
        spread = self._spread(row, number)
        if spread and self.is_median:  # a lognormal's mean is its median times exp(σ² / 2)
            number *= math.exp((math.log(spread[0]) / NormalDist().inv_cdf(EF_LEVEL)) ** 2 / 2)
        return NewValue(number, row.where, quantity, stated.unit, wording, spread, state)

    def _spread(self, row: Row, number: float) -> tuple[float, float] | None:
        """Return a row's error factor and its level, or None if the row has no uncertainty."""
        if self.factor is None or is_blank(row.get(self.factor)):
            return None
        distribution = row.get(self.law)
        if not (is_blank(distribution) or _LOGNORMAL.fullmatch(distribution)):
            name = row.get(self.table.name)
            cause = f'"{name}" is {distribution} and not lognormal, so it gets no uncertainty'
            self.reading.warn(cause, row.where, "not-read")
            return None
        error_factor = self.table.sheet.number(row, self.factor)
        return (
            None
            if lognormal(number, error_factor, row.where) == number
            else (error_factor, EF_LEVEL)
        )

    def _report(self) -> None:
        """Say how the table was read: conversions, complements, error factors, unused columns."""
        table, reading, title, where = self.table, self.reading, self.title, self.header.where
        for text in self.conversions:
            reading.note(text, where, "unit-converted")
        for wording in self.complemented:
            cause = f"{wording} is a probability of success: the failure gets the rest"
            reading.note(cause, where, "value-complemented")
        if self.factor is not None:
            factor = self.header.get(self.factor)
            check_level(factor, where)
            centre = "median" if self.is_median else "mean"
            whose = " of the failure" if self.complemented else ""
            cause = f'"{title}" gives the {centre}{whose}, and "{factor}" the error factor'
            level = "(95th percentile over median) of a lognormal"
            reading.note(f"{cause} {level}", where, "error-factor")
        elif self.is_median:
            cause = f'"{title}" is taken as the mean, since there is no error factor'
            reading.warn(cause, where, "mean-taken")
        if remark := table.unused(*self.used):
            reading.warn(remark, where, "not-read")
        elif (
            table.headings and table.headings[table.value] not in _VALUES and not self.complemented
        ):
            reading.note(f'the column "{title}" is taken as the values', where, "column-chosen")


def _complement(table: Listing, row: Row, wording: str) -> float:
    """Return 1 minus a row's value. In decimal, 0.999999999 leaves 1e-9 to the last digit."""
    text = row.get(table.value)
    success = table.sheet.decimal(row, table.value) or Decimal(0)
    if not 0 <= success <= 1:
        advice = '; a percentage needs "%" in its cell or its heading' * (1 < success <= 100)
        raise InputError(f'"{wording}" is {text}, outside 0 to 1{advice}', row.where)
    return float(1 - success)

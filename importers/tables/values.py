"""A table of values that replace a model's, each read for what its heading says that it is."""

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
from .lists import EITHER, PROBABILITY, Listing, listings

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
_LOGNORMAL = re.compile(r"(?i)log[ -]?n\w*|ln|l")


def read_values(reading: Reading) -> Values:
    """Return the value for each name."""
    found: Values = {}
    for table in listings(reading, _NAMES, _VALUES):
        for name, value in _values(table, reading):
            old = found.setdefault(name, value)
            if _essence(old) != _essence(value):
                raise InputError(f'"{name}" has another value at {old.where}', value.where)
    if not found:
        raise InputError("the table has no names with values", Place(reading.paths[0]))
    return found


def _essence(value: NewValue) -> tuple[object, ...]:
    is_plain = side(value.state) in ("success", "failure")
    return value.number, value.unit, value.spread, "" if is_plain else value.state


def _values(table: Listing, reading: Reading) -> Iterator[tuple[str, NewValue]]:
    header, title = table.header, table.header.get(table.value)
    factors = [i for i, text in enumerate(header.cells) if is_error_factor(text)]
    if factors[1:] or table.value in factors:
        cause = "a table takes one column of error factors, beside one of means or medians"
        raise InputError(cause, header.where)
    factor = factors[0] if factors else None
    law, state = (
        next((i for i, text in enumerate(table.headings) if re.fullmatch(words, text)), None)
        for words in (r"(uncertainty )?dist(ribution)?( type)?", "state")
    )
    is_median = "median" in title.casefold()
    used: set[int | None] = {factor, None if factor is None else law}
    complemented: dict[str, None] = {}
    remarks: dict[str, None] = {}
    for row, number, _ in table.entries(reading):
        name = row.get(table.name)
        said, stated = table.meaning_of(row, used, reading)
        quantity, unit = stated.quantity, stated.unit
        if stated.is_odd:
            cause = 'give plain probabilities, or a unit such as "per hour", "per day" or "years"'
            raise InputError(f'"{said}" cannot be applied; {cause}', row.where)
        number = stated.convert(number)
        if stated.factor != 1:
            remarks[f'"{said}" is first converted to {unit}'] = None
        is_told = quantity or re.search("(?i)fail|unav|pfd", title)
        word = "" if is_told else row.get(state).casefold()
        if side(word) == "success":
            said, quantity = row.get(state), "success"
        used.add(state if word else None)
        if quantity == "success":
            number = _complement(table, row, said)
            complemented[f'"{said}"'] = None
        spread = None
        if factor is not None and not is_blank(row.get(factor)):
            if is_blank(row.get(law)) or _LOGNORMAL.fullmatch(row.get(law)):
                size = table.sheet.number(row, factor)
                spread = None if lognormal(number, size, row.where) == number else (size, EF_LEVEL)
            else:
                cause = f'"{name}" is {row.get(law)} and not lognormal, so it gets no uncertainty'
                reading.warn(cause, row.where, "not-read")
        if spread and is_median:
            number *= math.exp((math.log(spread[0]) / NormalDist().inv_cdf(EF_LEVEL)) ** 2 / 2)
        yield name, NewValue(number, row.where, quantity, unit, said, spread, word)
    for text in remarks:
        reading.note(text, header.where, "unit-converted")
    for said in complemented:
        cause = f"{said} is a probability of success: the failure gets the rest"
        reading.note(cause, header.where, "value-complemented")
    if factor is not None:
        check_level(header.get(factor), header.where)
        centre = "median" if is_median else "mean"
        whose = " of the failure" if complemented else ""
        reading.note(
            f'"{title}" gives the {centre}{whose}, and "{header.get(factor)}" the error factor '
            "(95th percentile over median) of a lognormal",
            header.where,
            "error-factor",
        )
    elif is_median:
        cause = f'"{title}" is taken as the mean, since there is no error factor'
        reading.warn(cause, header.where, "mean-taken")
    if remark := table.unused(*used):
        reading.warn(remark, header.where, "not-read")
    elif table.headings and table.headings[table.value] not in _VALUES and not complemented:
        reading.note(f'the column "{title}" is taken as the values', header.where, "column-chosen")


def _complement(table: Listing, row: Row, said: str) -> float:
    """Subtract in decimal, so that 0.999999999 leaves 1e-9 to the last digit."""
    text = row.get(table.value)
    success = table.sheet.decimal(row, table.value) or Decimal(0)
    if not 0 <= success <= 1:
        advice = '; a percentage needs "%" in its cell or its heading' * (1 < success <= 100)
        raise InputError(f'"{said}" is {text}, outside 0 to 1{advice}', row.where)
    return float(1 - success)

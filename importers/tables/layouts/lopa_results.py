"""Check a LOPA worksheet's own frequencies, and read its tolerable frequencies as limits."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from etbridge.errors import InputError, comma_list
from etbridge.model.limits import limit_in_model_unit
from etbridge.model.risk_data import RiskData
from etbridge.plugin import Reading
from etbridge.text.meaning import combined, meaning
from etbridge.text.words import is_blank

from ...sheets.cells import Row
from ..branches import BranchCell
from ..own_results import ARITHMETIC
from .lopa_columns import MODIFIER, Worksheet

# Words in a heading that show it to be a layer, whatever its numbers happen to equal.
_DEVICE = re.compile(
    r"alarm|trip|valve|relief|dike|dyke|bund|operator|interlock|dis[ck]|design|control|barrier"
    r"|\b(?:p[sr]v|si[sf]|bpcs|esd|hipps|ipl ?\d|layer ?\d)"
)


class LopaRow(NamedTuple):
    """A row of a worksheet. `name` is its initiator's, and `credits` has its layers by column."""

    row: Row
    name: str
    consequence: str
    credits: dict[int, BranchCell]


def is_product(worksheet: Worksheet, column: int) -> bool:
    """Whether a column just repeats, in every row, the product of the numbers to its left."""
    title = worksheet.title(column)
    before = [each for each in worksheet.layers if each < column]
    if _DEVICE.search(title) or MODIFIER.search(title) or not before:
        return False

    def fits(row: Row, columns: list[int]) -> bool:
        *factors, own = (worksheet.cell(row, each) for each in (*columns, column))
        numbers = [float(cell.number) for cell in factors if cell and cell.number is not None]
        return bool(own and own.number and math.isclose(own.number, math.prod(numbers)))

    rows = [row for row in worksheet.rows if worksheet.get(row, "frequency")]
    readings = [[worksheet.roles["frequency"][0], *before], *[before] * (len(before) > 1)]
    return bool(rows) and any(all(fits(row, own) for row in rows) for own in readings)


def _per_year(worksheet: Worksheet, row: Row, column: int) -> tuple[float, float] | None:
    """Return a cell's frequency per year and its rounding, or None if it is not a number."""
    if is_blank(row.get(column)) or not worksheet.sheet.amount(row, column):
        return None
    amount, slack = worksheet.sheet.rounded(row, column)
    stated = combined(meaning(worksheet.header.cells[column]), amount.meaning)
    if stated is None or stated.is_odd:
        raise row.refuse(column, "has a unit that cannot be converted; give it per year")
    scale = limit_in_model_unit(worksheet.header.cells[column], 1.0, stated)
    return float(amount.number) * scale, slack * scale


def checked_results(worksheet: Worksheet, scenarios: list[LopaRow], reading: Reading) -> list[str]:
    """Compare the sheet's own frequencies with its numbers. Warn, or return that they agree.

    A column counts the layers to its left, or all if it stands before them. An unmitigated
    frequency may count just the conditional modifiers.
    """
    remarks, header = [], worksheet.header
    modifiers = [c for c in worksheet.layers if MODIFIER.search(worksheet.title(c))]
    for column in worksheet.roles["result"]:
        left = [c for c in worksheet.layers if c < column]
        readings = (
            [left, modifiers] if worksheet.is_unmitigated(column) else [left or worksheet.layers]
        )
        wrong, count = [], 0
        for each in scenarios:
            start = _per_year(worksheet, each.row, worksheet.roles["frequency"][0])
            theirs = _per_year(worksheet, each.row, column)
            if not (start and theirs) or any(c.number is None for c in each.credits.values()):
                continue
            count += 1
            ours = [
                start[0]
                * math.prod(float(each.credits[c].number or 0) for c in own if c in each.credits)
                for own in readings
            ]
            if not any(abs(value - theirs[0]) <= theirs[1] + ARITHMETIC * value for value in ours):
                wrong.append(
                    (each.row, f"row {each.row.where.line} has {theirs[0]:.6g} for {ours[0]:.6g}")
                )
        title = f'"{header.cells[column]}"'
        if wrong:
            cause = f"{title} differs from the product of the row in {len(wrong)} of {count} rows"
            rows = comma_list(text for _, text in wrong)
            reading.warn(f"{cause}: {rows}", wrong[0][0].where, "own-results-differ")
        elif count:
            remarks.append(
                f"{title} agrees in {'its one row' if count == 1 else f'all {count} rows'}"
            )
    if others := [f'"{header.cells[c]}"' for c in worksheet.roles.get("other result", ())]:
        remarks.append(f"the results under {comma_list(others)} are not used")
    return remarks


def stated_limits(
    worksheet: Worksheet, scenarios: list[LopaRow], remarks: list[str]
) -> Iterator[RiskData]:
    """Yield the tolerable frequencies as limits, and add to `remarks` what they are limits on.

    One value for all the causes of a consequence bounds their sum. Otherwise each bounds its row,
    and the largest still bounds the sum.
    """
    columns = worksheet.roles.get("target", [])
    for column in columns[1:]:
        cause = f'"{worksheet.header.cells[columns[0]]}" and "{worksheet.header.cells[column]}"'
        raise InputError(
            f"{cause} could both be the limit; add [data] to one", worksheet.header.where
        )
    for column in columns:
        _refuse_limit_on_measure(worksheet, column)
    by_consequence: dict[str, dict[str, float]] = {}
    for each, column in ((s, c) for c in columns for s in scenarios if not is_blank(s.row.get(c))):
        stated = _per_year(worksheet, each.row, column)
        if stated is None or stated[0] >= 1:
            advice = "give one below 1 per year, or add [data] to the heading"
            raise each.row.refuse(column, f"is no tolerable frequency; {advice}")
        sequence = f"{each.name}.{worksheet.get(each.row, 'name') or each.name}"
        by_consequence.setdefault(each.consequence, {})[sequence] = stated[0]
    for consequence, limits in by_consequence.items():
        is_one = len(set(limits.values())) == 1
        yield RiskData.stating(limits={consequence: max(limits.values())})
        bounded = "each consequence, summed over its causes"
        if not is_one:
            yield RiskData.stating(limits=limits)
            bounded = f'each cause of "{consequence}", and its largest value on their sum'
        remark = f'"{worksheet.header.cells[columns[0]]}" is the limit on {bounded}'
        remarks += [remark] * (remark not in remarks)


def _refuse_limit_on_measure(worksheet: Worksheet, column: int) -> None:
    """Refuse a limit such as "Tolerable risk (fatalities/yr)" beside a column "Fatalities"."""
    for other, text in enumerate(worksheet.header.cells):
        is_measure = re.match(r"fatalit|death|cost|loss", worksheet.title(other))
        if (
            is_measure
            and other not in worksheet.layers
            and is_measure[0] in worksheet.title(column)
        ):
            cause = f'"{worksheet.header.cells[column]}" is a limit on "{text}", not on a frequency'
            advice = 'add [data] to its heading, and give it in a table "Limit, Value"'
            raise InputError(f"{cause}; {advice}", worksheet.header.where)

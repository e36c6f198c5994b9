"""Check a table's own column of results, which shows a misreading as well as a slip."""

import re
from collections.abc import Collection, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from etbridge.errors import InputError, comma_list
from etbridge.model.language.expression import Call, Expression
from etbridge.model.language.formula import State
from etbridge.model.language.instruction import Collect, Factor
from etbridge.results.reported import slack_of
from etbridge.text.headings import DATA, canonical
from etbridge.text.meaning import meaning, without_unit

from .lines import PathRow
from .sequence_table import SequenceTable
from .states import StateTables

_TITLE = re.compile(
    r"(?:(?:outcome|path|sequence|seq|scenario|end state|consequence|total|overall|final|result\w*"
    r"|conditional|cond|calculated|joint) )*(?:(?P<p>p|probability|likelihood)|f|frequency"
    r"|freq|prob|result)(?: of (?:outcome|sequence|path|scenario))?"
)
_ARITHMETIC = 1e-9


class _CheckedResult(NamedTuple):
    line: PathRow
    ours: float  # the path's probability
    theirs: float
    slack: float

    def fits(self, scale: float, room: float = 0.0) -> bool:
        ours = self.ours * scale
        return abs(ours - self.theirs) <= self.slack + (room + _ARITHMETIC) * ours


def measure_of(title: str) -> str | None:
    """Return "probability" or "frequency" if a heading is that of the paths' results."""
    if canonical(title) == DATA or not (found := _TITLE.fullmatch(canonical(without_unit(title)))):
        return None
    is_frequency = meaning(title).quantity == "rate" or not (found["p"] or "prob" in found[0])
    return "frequency" if is_frequency else "probability"


def check_results(
    table: SequenceTable,
    lines: Sequence[PathRow],
    events: Collection[str],
    frequency: float | None,
    states: StateTables,
) -> None:
    """Report the rows whose results differ from ours by more than their last digit allows."""
    taken = {column for column, name in table.columns.items() if name in events}
    taken |= {table.beside.get(column, column) for column in taken}
    columns = [c for c, t in enumerate(table.header.cells) if c not in taken and measure_of(t)]
    if not columns:
        return
    shares: dict[int, float | None] = {}
    ours, reading = [_probability(line, states, shares) for line in lines], states.reading
    for column in columns:
        title = table.header.cells[column]
        said = meaning(title)
        entries = _entries(table, column, lines, ours)
        if not entries or said.is_odd:
            continue
        scales = [1.0] * (measure_of(title) == "probability" or said.quantity != "rate")
        if frequency is not None:
            scales.append(frequency / said.convert(1.0, "years-1" if said.unit else None))
        room, remark = 0.0, ""
        if frequency is None and measure_of(title) == "frequency":
            if not (rated := [each for each in entries if each.ours and each.theirs]):
                continue
            rated.sort(key=lambda each: each.theirs / each.ours)
            middle = rated[len(rated) // 2]
            scales, room = [middle.theirs / middle.ours], middle.slack / middle.theirs
            remark = f", for an initiator's frequency of {scales[0]:.3g}, which is not given"
        scale = max(scales, key=lambda scale: sum(each.fits(scale, room) for each in entries))
        if wrong := [each for each in entries if not each.fits(scale, room)]:
            rows = comma_list(_difference(each, column, scale) for each in wrong)
            cause = f'"{title}" differs from the tree in {len(wrong)} of {len(entries)} rows'
            reading.warn(f"{cause}{remark}: {rows}", wrong[0].line.row.where, "own-results-differ")
        else:
            cause = f'"{title}" agrees with the tree in all {len(entries)} rows{remark}'
            reading.note(cause, table.header.where, "own-results")


def _difference(entry: _CheckedResult, column: int, scale: float) -> str:
    name = entry.line.end.name or entry.line.end.end_state
    place = f"row {entry.line.row.where.line}" + (f' ("{name}")' if name else "")
    return f"{place} has {entry.theirs:.6g} for {entry.ours * scale:.6g}"


def _probability(
    line: PathRow, states: StateTables, shares: dict[int, float | None]
) -> float | None:
    """Return the product of a path's branches, if all are plain numbers and it ends here."""
    product = 1.0
    for turn in line.turns:
        if id(turn) not in shares:
            values = [_share(each, states) for each in turn.instructions]
            shares[id(turn)] = None if values[1:] else values[0] if values else 1.0
        if (share := shares[id(turn)]) is None:
            return None
        product *= share
    return None if line.end.instructions else product


def _share(instruction: object, states: StateTables) -> float | None:
    match instruction:
        case Factor(expression):
            return _number(expression)
        case Collect(State(event, state)) if event in states.model.components:
            given = states.ways[event].get(state)
            return _number(given.probability) if given else None
    return None


def _number(expression: Expression | None) -> float | None:
    """Return a number, or the rest that a branch without one gets."""
    match expression:
        case float():
            return expression
        case Call("sub", (float(whole), float(part))):
            return whole - part
        case Call("sub", (float(whole), Call("add", parts))):
            numbers = [part for part in parts if isinstance(part, float)]
            return whole - sum(numbers) if len(numbers) == len(parts) else None
    return None


def _entries(
    table: SequenceTable, column: int, lines: Sequence[PathRow], ours: Sequence[float | None]
) -> list[_CheckedResult]:
    """Return the rows that have a number, each with half a unit of its last digit."""
    found: list[tuple[PathRow, float, Decimal, Fraction]] = []
    for line, own in zip(lines, ours, strict=True):
        with suppress(InputError):
            if own is not None and (given := table.sheet.amount(line.row, column)):
                has_unit = meaning(table.header.cells[column]).unit
                is_own_unit = given.meaning.quantity == "rate" and not has_unit
                scale = given.meaning.scale("years-1") if is_own_unit else Fraction(1)
                found.append((line, own, given.number, scale))
    digits = {str(number): number.as_tuple() for _, _, number, _ in found}
    most = max((len(each.digits) for each in digits.values()), default=0)
    finest = 0.5 * 10.0 ** min(300, *(int(each.exponent) for each in digits.values()), 300)
    # Trailing zeros are lost in a workbook's numbers, and where nothing was rounded.
    is_stored = any(column in line.row.numeric for line, *_ in found)
    least = 3 if most > 4 else min(most, 2) if is_stored else 0
    slacks = {number: max(slack_of(number, least), finest) for number in digits}
    return [
        _CheckedResult(line, own, float(n) * by, slacks[str(n)] * by) for line, own, n, by in found
    ]

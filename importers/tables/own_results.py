"""Check a sheet's own results against its paths' probabilities, to catch a slip or a misreading."""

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

from .path_rows import PathRow
from .sequence_table import SequenceTable
from .states import StateTables

_TITLE = re.compile(
    r"(?:(?:outcome|path|sequence|seq|scenario|end state|consequence|total|overall|final|result\w*"
    r"|conditional|cond|calculated|joint) )*(?:(?P<p>p|probability|likelihood)|f|frequency"
    r"|freq|prob|result)(?: of (?:outcome|sequence|path|scenario))?"
)
ARITHMETIC = 1e-9  # relative tolerance for floating-point error, on top of the sheet's rounding


class _CheckedResult(NamedTuple):
    """A path's probability, the sheet's result for it, and that result's rounding (`slack`)."""

    path: PathRow
    ours: float
    theirs: float
    slack: float

    def fits(self, scale: float, tolerance: float = 0.0) -> bool:
        """Whether ours times `scale` is theirs, within the rounding and a relative `tolerance`."""
        ours = self.ours * scale
        return abs(ours - self.theirs) <= self.slack + (tolerance + ARITHMETIC) * ours


def measure_of(title: str) -> str | None:
    """Return "probability" or "frequency" if a heading is that of the paths' results."""
    if canonical(title) == DATA or not (match := _TITLE.fullmatch(canonical(without_unit(title)))):
        return None
    is_frequency = meaning(title).quantity == "rate" or not (match["p"] or "prob" in match[0])
    return "frequency" if is_frequency else "probability"


def check_results(
    table: SequenceTable,
    paths: Sequence[PathRow],
    events: Collection[str],
    frequency: float | None,
    states: StateTables,
) -> set[int]:
    """Warn of the rows whose stated result differs from the computed one by more than rounding.

    Without the initiator's `frequency`, a column of frequencies need only be proportional to the
    paths' probabilities. The median ratio is taken as the frequency. Returns the checked columns.
    """
    taken = {column for column, name in table.columns.items() if name in events}
    taken |= {table.beside.get(column, column) for column in taken}
    columns = [c for c, t in enumerate(table.header.cells) if c not in taken and measure_of(t)]
    checked: set[int] = set()
    if not columns:
        return checked
    shares: dict[int, float | None] = {}
    ours, reading = [_probability(path, states, shares) for path in paths], states.reading
    for column in columns:
        title = table.header.cells[column]
        stated = meaning(title)
        entries = _entries(table, column, paths, ours)
        if not entries or stated.is_odd:
            continue
        scales = [1.0] * (measure_of(title) == "probability" or stated.quantity != "rate")
        if frequency is not None:
            scales.append(frequency / stated.convert(1.0, "years-1" if stated.unit else None))
        tolerance, remark = 0.0, ""
        if frequency is None and measure_of(title) == "frequency":
            if not (rated := [entry for entry in entries if entry.ours and entry.theirs]):
                continue
            rated.sort(key=lambda entry: entry.theirs / entry.ours)
            middle = rated[len(rated) // 2]
            scales, tolerance = [middle.theirs / middle.ours], middle.slack / middle.theirs
            remark = f", for an initiator's frequency of {scales[0]:.3g}, which is not given"
        checked.add(column)
        scale = max(
            scales, key=lambda scale: sum(entry.fits(scale, tolerance) for entry in entries)
        )
        subject = f'the tree "{table.tree}"' if table.tree else "the tree"
        if wrong := [entry for entry in entries if not entry.fits(scale, tolerance)]:
            rows = comma_list(_difference(entry, column, scale) for entry in wrong)
            cause = f'"{title}" differs from {subject} in {len(wrong)} of {len(entries)} rows'
            reading.warn(f"{cause}{remark}: {rows}", wrong[0].path.row.where, "own-results-differ")
        else:
            cause = f'"{title}" agrees with {subject} in all {len(entries)} rows{remark}'
            if not table.is_exact:
                reading.note(cause, table.header.where, "own-results")
    return checked


def _difference(entry: _CheckedResult, column: int, scale: float) -> str:
    name = entry.path.end.name or entry.path.end.end_state
    place = f"row {entry.path.row.where.line}" + (f' ("{name}")' if name else "")
    return f"{place} has {entry.theirs:.6g} for {entry.ours * scale:.6g}"


def _probability(
    path: PathRow, states: StateTables, by_step: dict[int, float | None]
) -> float | None:
    """Return the product of a path's probabilities. None if it transfers or any is not a number."""
    product = 1.0
    for step in path.steps:
        if id(step) not in by_step:
            values = [_share(each, states) for each in step.instructions]
            by_step[id(step)] = None if values[1:] else values[0] if values else 1.0
        if (share := by_step[id(step)]) is None:
            return None
        product *= share
    return None if path.end.instructions else product


def _share(instruction: object, states: StateTables) -> float | None:
    """Return the probability that one instruction of a branch stands for, if it is a number."""
    match instruction:
        case Factor(expression):
            return _number(expression)
        case Collect(State(event, state)) if event in states.model.components:
            given = states.listed[event].get(state)
            return _number(given.probability) if given else None
    return None


def _number(expression: Expression | None) -> float | None:
    """Evaluate a number, or the "1 - (a + b)" that a fork's rest is. Return None for all else."""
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
    table: SequenceTable, column: int, paths: Sequence[PathRow], ours: Sequence[float | None]
) -> list[_CheckedResult]:
    """Pair each computed probability with the sheet's number in `column` and its rounding."""
    rows: list[tuple[PathRow, float, Decimal, Fraction]] = []
    for path, probability in zip(paths, ours, strict=True):
        with suppress(InputError):
            if probability is not None and (given := table.sheet.amount(path.row, column)):
                has_unit = meaning(table.header.cells[column]).unit
                is_own_unit = given.meaning.quantity == "rate" and not has_unit
                scale = given.meaning.scale("years-1") if is_own_unit else Fraction(1)
                rows.append((path, probability, given.number, scale))
    digits = {str(number): number.as_tuple() for _, _, number, _ in rows}
    most = max((len(each.digits) for each in digits.values()), default=0)
    # The exponent is capped at 300, since a float overflows beyond 1e308.
    finest = 0.5 * 10.0 ** min(300, *(int(each.exponent) for each in digits.values()), 300)
    # Trailing zeros are lost in a workbook's numbers, and where nothing was rounded, which more
    # than 4 digits suggest. Short numbers are then taken to have `least` significant digits.
    is_stored = any(column in path.row.numeric for path, *_ in rows)
    least = 3 if most > 4 else min(most, 2) if is_stored else 0
    slacks = {number: max(slack_of(number, least), finest) for number in digits}
    return [
        _CheckedResult(path, probability, float(n) * by, slacks[str(n)] * by)
        for path, probability, n, by in rows
    ]

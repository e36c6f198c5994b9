"""Turn each row of a LOPA worksheet into an initiator with a tree of its own.

The tree asks the row's credited layers from left to right. It ends in the consequence if all of
them fail, and in the harmless end state "prevented" as soon as one works. A conditional modifier,
such as ignition, has the states yes and no in place of fails and works.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from etbridge.errors import InputError, comma_list
from etbridge.model.limits import limit_in_model_unit
from etbridge.model.measures import HARMLESS
from etbridge.model.risk_data import RiskData
from etbridge.plugin import Reading
from etbridge.support.escapes import Names
from etbridge.text.headings import DATA, canonical, data_name, name_cell
from etbridge.text.meaning import combined, meaning
from etbridge.text.names import caseless, plain
from etbridge.text.words import is_blank

from ...sheets.cells import Row
from ..branches import BranchCell
from ..definition_tables import refuse_stray_cells
from ..sequence_table import SequenceTable
from .lopa_columns import Worksheet

PREVENTED = "prevented"
_MODIFIER = re.compile(
    r"ignit|explos|occup|presen|person|people|enabl|at risk|fatal|death|injur|vulnerab|expos"
    r"|modifier|\bcm ?\d*\b|\bwind\b"
)
_QUANTITY = re.compile(r"(?i)\s*[(\[]?(?:\b(?:pfd\w*|rrf)\b|%)[)\]]?")  # no part of a layer's name
_TOTAL = re.compile(r"(?i)(?:sub-?)?total\b.*|sum\b.*|.* total:?")
_ARITHMETIC = 1e-9  # relative tolerance for floating-point error, on top of the sheet's rounding


class _LopaRow(NamedTuple):
    """A row of a worksheet. `name` is its initiator's, and `credits` has its layers by column."""

    row: Row
    name: str
    consequence: str
    credits: dict[int, BranchCell]


def read_worksheets(
    worksheets: list[Worksheet], listed: set[str], mentioned: set[str], reading: Reading
) -> tuple[list[SequenceTable], RiskData]:
    """Return a table of sequences for each scenario, and the harmless end state and the limits.

    `listed` names the events that a table of states defines, and `mentioned` has every text outside
    the worksheets. Both are case-folded.
    """
    tables, limits, names = [], [], Names()
    for worksheet in worksheets:
        _drop_late_layers(worksheet, reading)
        layers = _layer_names(worksheet)
        scenarios = list(_scenarios(worksheet, names, mentioned, reading))
        defined = {column for column, name in layers.items() if name.casefold() in listed}
        tables += [_table(worksheet, each, layers, defined) for each in scenarios]
        used = [name for c, name in layers.items() if any(c in s.credits for s in scenarios)]
        remarks = [f"a LOPA worksheet, with the layers {comma_list(used, 20) or 'none'}"]
        remarks += _checked_results(worksheet, scenarios, reading)
        limits += list(_limits(worksheet, scenarios, remarks))
        for column in sorted(defined):
            remarks.append(f'the table of states replaces the numbers of "{layers[column]}"')
            _warn_of_several_values(layers[column], column, scenarios, reading)
        reading.note(
            f"how the sheet is read: {'; '.join(remarks)}", worksheet.header.where, "layout"
        )
        for row in (row for row in worksheet.above if row.has_number()):
            reading.warn("this row above the worksheet is left out", row.where, "not-read")
    harmless = RiskData.stating({PREVENTED: HARMLESS} if tables else {})
    return tables, harmless.joined(*limits)


def _drop_late_layers(worksheet: Worksheet, reading: Reading) -> None:
    """Give no credit to what stands right of the mitigated frequency, such as a proposed trip."""
    results = (c for c in worksheet.roles["result"] if not _is_unmitigated(worksheet, c))
    last = max((c for c in results if c > worksheet.layers[0]), default=math.inf)
    for column in [each for each in worksheet.layers if each > last]:
        worksheet.layers.remove(column)
        cause = f'"{worksheet.header.cells[column]}" stands after the mitigated frequency'
        advice = "to credit it as a layer, move it to the left"
        reading.warn(
            f"{cause}, and is read as data; {advice}", worksheet.header.where, "column-is-data"
        )


def _is_unmitigated(worksheet: Worksheet, column: int) -> bool:
    return bool(re.search(r"unmit|\bumel|inherent|without", plain(worksheet.header.cells[column])))


def _layer_names(worksheet: Worksheet) -> dict[int, str]:
    """Name each layer by its heading, or by the column before if that is just "PFD"."""
    cells, names = worksheet.header.cells, dict[int, str]()
    for column in worksheet.layers:
        name = _QUANTITY.sub("", cells[column]).strip(" ,:-")
        if not name or canonical(name) == "probability":
            name = re.sub(r"(?i)\s*\b(?:description|name)$", "", cells[column - 1]) or cells[column]
        if name in names.values():
            raise InputError(f'two layers are called "{name}"; rename one', worksheet.header.where)
        names[column] = " ".join(name.split())
    return names


def _scenarios(
    worksheet: Worksheet, names: Names, mentioned: set[str], reading: Reading
) -> Iterator[_LopaRow]:
    """Yield the rows that are scenarios. A blank cause or consequence repeats the one above."""
    rows, cause, consequence = [], "", "" if worksheet.column("consequence") is not None else "harm"
    spellings: dict[str, str] = {}
    for row in worksheet.rows:
        refuse_stray_cells(row, worksheet.header)
        row.refuse_errors([*worksheet.layers, *worksheet.roles["frequency"][:1]])
        has_layers = any(worksheet.cell(row, column) for column in worksheet.layers)
        if not has_layers and any(map(_TOTAL.fullmatch, row.cells)):
            continue  # a sum of the sheet's own results
        consequence = worksheet.get(row, "consequence") or consequence
        cause = worksheet.get(row, "cause") or cause
        if not (has_layers or worksheet.get(row, "frequency")):
            if worksheet.get(row, "cause") or not worksheet.get(row, "consequence"):
                reading.warn(
                    "this row has no frequency and no layers, and is left out",
                    row.where,
                    "not-read",
                )
            continue
        for role, text in (("cause", cause), ("consequence", consequence)):
            if not text:
                raise InputError(f"this scenario has no {role}", row.where)
        has_gate = reading.partial or cause.casefold() in mentioned
        if not (worksheet.get(row, "frequency") or has_gate):
            place = row.cell_name(worksheet.roles["frequency"][0])
            raise InputError(f'the cause "{cause}" has no frequency in {place}', row.where)
        if caseless(consequence) == PREVENTED:
            raise InputError(
                f'"{PREVENTED}" is where a layer works; rename this consequence', row.where
            )
        rows.append((row, cause, spellings.setdefault(caseless(consequence), consequence)))
    counts = Counter(cause for _, cause, _ in rows)
    for row, cause, consequence in rows:
        name = (
            cause
            if counts[cause] == 1
            else f"{cause} ({worksheet.get(row, 'name') or consequence})"
        )
        credits = {c: cell for c in worksheet.layers if (cell := _credit(worksheet, row, c))}
        yield _LopaRow(row, names.fresh(name), consequence, credits)


def _credit(worksheet: Worksheet, row: Row, column: int) -> BranchCell | None:
    """Return a layer's probability of failure or its formula, or None if it gets no credit."""
    cell, title = worksheet.cell(row, column), plain(worksheet.header.cells[column])
    if cell is None:
        return None
    if cell.fault or cell.is_rest or not cell.has_value:
        advice = "give its probability of failure, or 1 or a blank for no credit"
        raise row.refuse(
            column, f"is no probability{f' ({cell.fault})' * bool(cell.fault)}; {advice}"
        )
    if cell.formula is not None and (cell.number, cell.expression) != (None, None):
        raise row.refuse(column, "has both a number and a formula; put the number in the formula")
    if re.search(r"\bcredits?\b|\blog\b|availab|reliab", title.replace("unavailab", "")):
        cause = f'"{worksheet.header.cells[column]}" may not hold probabilities of failure'
        raise InputError(f'{cause}; give those under "PFD", or factors under "RRF"', row.where)
    if cell.number is None:
        return cell
    if re.search(r"\brrf\b|risk reduction", title):
        if cell.number < 1:
            raise row.refuse(column, "is below 1, so it is no risk reduction factor")
        cell = cell._replace(number=Decimal(1) / cell.number, expression=None)
    assert cell.number is not None
    if not 0 < cell.number <= 1:
        advice = (
            'write 1 or a blank for no credit; head factors "RRF", and add [data] to other columns'
        )
        raise row.refuse(column, f"is no probability of failure above 0 and up to 1; {advice}")
    return None if cell.number == 1 else cell


def _table(
    worksheet: Worksheet, scenario: _LopaRow, layers: dict[int, str], defined: set[int]
) -> SequenceTable:
    """Return one scenario's paths. The layers in `defined` get only their states."""
    row, frequency = scenario.row, worksheet.roles["frequency"][0]
    taken = {*worksheet.layers, *(c for columns in worksheet.roles.values() for c in columns)}
    data = [c for c, text in enumerate(worksheet.header.cells) if text and c not in taken]
    titles = [layers[column] for column in scenario.credits]
    first = len(titles)
    titles += ["Sequence", "End state", "Initiator"]
    titles += [f"Initiator frequency ({worksheet.header.cells[frequency]})"]
    titles += [f"{data_name(worksheet.header.cells[column])} {DATA}" for column in data]
    headings = [""] * first + ["sequence", "end state", "initiator", "initiator frequency"]
    header = Row(titles, worksheet.header.where)
    table = SequenceTable("sequences", worksheet.sheet, header, headings + [DATA] * len(data))
    table.tree, table.columns = scenario.name, dict(enumerate(titles[:first]))
    sources = [frequency, *data]
    numeric = frozenset(first + 3 + n for n, column in enumerate(sources) if column in row.numeric)

    def add(branches: dict[int, BranchCell], name: str, end_state: str, own: list[str]) -> None:
        states = [branches[n].text if n in branches else "" for n in range(first)]
        cells = [*states, name_cell(name), name_cell(end_state), scenario.name, row.get(frequency)]
        table.rows.append(Row(cells + own, row.where, numeric))
        table.branches.append(branches)

    failed: dict[int, BranchCell] = {}
    for index, (column, cell) in enumerate(scenario.credits.items()):
        name = layers[column]
        good, bad = ("no", "yes") if _MODIFIER.search(plain(name)) else ("works", "fails")
        add(
            failed | {index: BranchCell(good, good)}, f"{name}: {good}", PREVENTED, [""] * len(data)
        )
        own = cell._replace(text=bad, state=bad, is_bracketed=True)
        failed = failed | {index: BranchCell(bad, bad) if column in defined else own}
    name = worksheet.get(row, "name") or scenario.name
    add(failed, name, scenario.consequence, [row.get(column) for column in data])
    return table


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


def _checked_results(
    worksheet: Worksheet, scenarios: list[_LopaRow], reading: Reading
) -> list[str]:
    """Compare the sheet's own frequencies with its numbers. Warn, or return that they agree.

    A column counts the layers to its left, or all if it stands before them. An unmitigated
    frequency may count just the conditional modifiers.
    """
    remarks, header = [], worksheet.header
    modifiers = [c for c in worksheet.layers if _MODIFIER.search(plain(header.cells[c]))]
    for column in worksheet.roles["result"]:
        left = [c for c in worksheet.layers if c < column]
        readings = (
            [left, modifiers] if _is_unmitigated(worksheet, column) else [left or worksheet.layers]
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
            if not any(abs(value - theirs[0]) <= theirs[1] + _ARITHMETIC * value for value in ours):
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


def _limits(
    worksheet: Worksheet, scenarios: list[_LopaRow], remarks: list[str]
) -> Iterator[RiskData]:
    """Yield the tolerable frequencies as limits, and add to `remarks` what they are limits on.

    One value for all the causes of a consequence bounds their sum. Otherwise each bounds its row.
    """
    columns = worksheet.roles.get("target", [])
    for column in columns[1:]:
        cause = f'"{worksheet.header.cells[columns[0]]}" and "{worksheet.header.cells[column]}"'
        raise InputError(
            f"{cause} could both be the limit; add [data] to one", worksheet.header.where
        )
    by_consequence: dict[str, dict[str, float]] = {}
    for each, column in ((s, c) for c in columns for s in scenarios if not is_blank(s.row.get(c))):
        if (stated := _per_year(worksheet, each.row, column)) is None:
            raise each.row.refuse(column, "is no tolerable frequency; add [data] to its heading")
        sequence = f"{each.name}.{worksheet.get(each.row, 'name') or each.name}"
        by_consequence.setdefault(each.consequence, {})[sequence] = stated[0]
    for consequence, limits in by_consequence.items():
        is_one = len(set(limits.values())) == 1
        yield RiskData.stating(limits={consequence: min(limits.values())} if is_one else limits)
        bounded = (
            "each consequence, summed over its causes"
            if is_one
            else f'each cause of "{consequence}"'
        )
        remark = f'"{worksheet.header.cells[columns[0]]}" is the limit on {bounded}'
        remarks += [remark] * (remark not in remarks)


def _warn_of_several_values(
    name: str, column: int, scenarios: list[_LopaRow], reading: Reading
) -> None:
    """Warn if one definition of a layer replaces different numbers."""
    rows = {s.credits[column].number: s.row for s in scenarios if column in s.credits}
    if len(rows) > 1:
        cause = f'"{name}" has different numbers in its rows, and all get the same definition'
        advice = 'to keep them apart, write a formula in each cell, as in "[SENSOR or VALVE]"'
        reading.warn(f"{cause}; {advice}", list(rows.values())[1].where, "values-differ")

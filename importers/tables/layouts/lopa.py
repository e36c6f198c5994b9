"""Turn each row of a LOPA worksheet into an initiator with a tree of its own.

The tree asks the row's credited layers from left to right. It ends in the consequence if all of
them fail, and in the harmless end state "prevented" as soon as one works. A conditional modifier,
such as ignition, has the states yes and no in place of fails and works.
"""

import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from etbridge.errors import InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.language.expression import Call, Param
from etbridge.model.measures import HARMLESS
from etbridge.model.risk_data import RiskData
from etbridge.plugin import Reading
from etbridge.support.escapes import Names
from etbridge.text.headings import DATA, canonical, data_name, name_cell
from etbridge.text.names import caseless, plain
from etbridge.text.words import side

from ...sheets.cells import Row
from ..branches import BranchCell
from ..definition_tables import refuse_stray_cells
from ..sequence_table import TOTALS, SequenceTable
from .lopa_columns import CATEGORY, MODIFIER, Worksheet
from .lopa_results import LopaRow, checked_results, is_product, stated_limits

PREVENTED = "prevented"
_QUANTITY = re.compile(r"(?i)\s*[(\[]?(?:\b(?:pfd\w*|rrf)\b|%)[)\]]?")  # no part of a layer's name
_SUMS = ("total", "sum", "subtotal")
_TOTAL = re.compile(r"(?i)(?:sub-?)?(?:total|sum)\b.*|.* total:?")


class Worksheets(NamedTuple):
    """What some worksheets define beside their trees.

    `parameters` has the uncertain PFDs that several rows share, so that a trial draws each once.
    `replaced` has the numbers of the layers that a table of states defines anew.
    """

    tables: list[SequenceTable]
    risk: RiskData
    parameters: dict[str, el.Parameter]
    replaced: dict[str, dict[float, Row]]


def read_worksheets(
    worksheets: list[Worksheet], listed: set[str], mentioned: set[str], reading: Reading
) -> Worksheets:
    """Return a table of sequences for each scenario, with the harmless end state and the limits.

    `listed` names the events that a table of states defines, and `mentioned` has every text outside
    the worksheets. Both are case-folded.
    """
    read, names = Worksheets([], RiskData(), {}, {}), Names()
    limits = [RiskData.stating({PREVENTED: HARMLESS})] * bool(worksheets)
    for worksheet in worksheets:
        _drop_doubtful_layers(worksheet, reading)
        layers = _layer_names(worksheet)
        scenarios = list(_scenarios(worksheet, names, mentioned, reading))
        _share_draws(scenarios, layers, read.parameters)
        defined = {column for column, name in layers.items() if name.casefold() in listed}
        read.tables.extend(_table(worksheet, each, layers, defined) for each in scenarios)
        used = [name for c, name in layers.items() if any(c in s.credits for s in scenarios)]
        remarks = [f"a LOPA worksheet, with the layers {comma_list(used, 20) or 'none'}"]
        remarks += checked_results(worksheet, scenarios, reading)
        limits += list(stated_limits(worksheet, scenarios, remarks))
        for each, column in ((s, c) for c in sorted(defined) for s in scenarios if c in s.credits):
            if (number := each.credits[column].number) is not None:
                read.replaced.setdefault(layers[column], {}).setdefault(float(number), each.row)
        cause = f"how the sheet is read: {'; '.join(remarks)}"
        reading.note(cause, worksheet.header.where, "layout")
        for row in (row for row in worksheet.above if row.has_number()):
            reading.warn("this row above the worksheet is left out", row.where, "not-read")
    return read._replace(risk=RiskData().joined(*limits))


def _drop_doubtful_layers(worksheet: Worksheet, reading: Reading) -> None:
    """Give no credit to numbers that stand apart from the layers, or that are their product."""

    def warn(column: int, cause: str, advice: str) -> None:
        message = f'"{worksheet.header.cells[column]}" {cause}, and gets no credit; {advice}'
        reading.warn(message, worksheet.header.where, "column-is-data")

    for column in worksheet.outside:
        numbers = (cell.number for row in worksheet.rows if (cell := worksheet.cell(row, column)))
        if any(number is None or number < 1 for number in numbers):
            warn(
                column,
                "stands apart from the layers",
                "if it is one, move it to the left of the results",
            )
    for column in list(worksheet.layers):
        if is_product(worksheet, column):
            worksheet.layers.remove(column)
            worksheet.roles.setdefault("product", []).append(column)
            warn(
                column,
                "is the product of the numbers to its left",
                'if it is a layer, call it such as "IPL 3"',
            )
    for column in worksheet.roles.get("question", ()):
        for row in worksheet.rows if worksheet.layers and column < worksheet.layers[-1] else ():
            if side(row.get(column)) == "no":
                cause = f'"{worksheet.header.cells[column]}" is "{row.get(column)}" here'
                advice = "write 1 for a layer that gets none"
                reading.warn(f"{cause}, but takes no credit away; {advice}", row.where, "not-read")


def _share_draws(
    scenarios: list[LopaRow], layers: dict[int, str], parameters: dict[str, el.Parameter]
) -> None:
    """Make a parameter of each expression that one layer has in several rows."""
    for column, name in layers.items():
        cells = [each.credits[column] for each in scenarios if column in each.credits]
        counts = Counter(cell.expression for cell in cells if cell.number is None)
        for expression in (e for e, count in counts.items() if count > 1 and isinstance(e, Call)):
            own = Names(parameters).fresh(f"{name} PFD")
            parameters[own] = el.Parameter(own, expression)
            for credits in (each.credits for each in scenarios if column in each.credits):
                if credits[column].expression == expression:
                    credits[column] = credits[column]._replace(expression=Param(own))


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
) -> Iterator[LopaRow]:
    """Yield the rows that are scenarios. A blank cause or consequence repeats the one above."""
    rows, cause, consequence = [], "", "" if worksheet.column("consequence") is not None else "harm"
    spellings: dict[str, str] = {}
    for row in worksheet.rows:
        refuse_stray_cells(row, worksheet.header)
        row.refuse_errors([*worksheet.layers, *worksheet.roles["frequency"][:1]])
        has_layers = any(worksheet.cell(row, column) for column in worksheet.layers)
        if _is_total(worksheet, row, has_layers):
            reading.note(TOTALS, row.where, "not-read")
            continue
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
    seen: dict[tuple[str, ...], Row] = {}
    for row, cause, consequence in rows:
        key = (cause, consequence, worksheet.get(row, "frequency"), worksheet.get(row, "name"))
        if (first := seen.setdefault(key, row)) is not row:
            fault = f"this row has the cause and the consequence of row {first.where.line}"
            advice = "give each layer a column of one row, or each scenario a name of its own"
            raise InputError(f"{fault}; {advice}", row.where)
        name = cause if counts[cause] == 1 else f"{cause}: {key[-1] or consequence}"
        credits = {c: cell for c in worksheet.layers if (cell := _credit(worksheet, row, c))}
        yield LopaRow(row, names.fresh(name), consequence, credits)


def _is_total(worksheet: Worksheet, row: Row, has_layers: bool) -> bool:
    """Whether a row is a sum. "Total power failure" with a frequency is a cause."""
    if has_layers:  # a sum that was dragged across all the columns
        names = {canonical(worksheet.get(row, role)) for role in ("name", "cause")} - {""}
        return bool(names) and names.issubset(_SUMS)
    texts = [text for text in row.cells if _TOTAL.fullmatch(text)]
    is_bare = any(canonical(text) in _SUMS for text in texts)
    has_cause = worksheet.get(row, "cause") not in ("", *texts)
    return bool(texts) and (not worksheet.get(row, "frequency") or (is_bare and not has_cause))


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
    if re.search(r"\bcredits?\b|\blog\b|availab|reliab|success", title.replace("unavailab", "")):
        cause = f'"{worksheet.header.cells[column]}" may not hold probabilities of failure'
        raise InputError(f'{cause}; give those under "PFD", or factors under "RRF"', row.where)
    is_factor = re.search(r"\brrf\b|risk reduction", title)
    if cell.number is None:
        if is_factor and cell.expression is not None:
            return cell._replace(expression=Call("div", (1.0, cell.expression)))
        return cell
    if is_factor:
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
    worksheet: Worksheet, scenario: LopaRow, layers: dict[int, str], defined: set[int]
) -> SequenceTable:
    """Return one scenario's paths. The layers in `defined` get only their states."""
    row, frequency = scenario.row, worksheet.roles["frequency"][0]
    taken = {*worksheet.layers, *(c for columns in worksheet.roles.values() for c in columns)}
    taken -= {*worksheet.roles.get("question", ())}
    data = [c for c, text in enumerate(worksheet.header.cells) if text and c not in taken]
    titles = [layers[column] for column in scenario.credits]
    first = len(titles)
    titles += ["Sequence", "End state", "Initiator"]
    titles += [f"Initiator frequency ({worksheet.header.cells[frequency]})"]
    titles += [f"{_data_title(worksheet, column)} {DATA}" for column in data]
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
        good, bad = ("no", "yes") if MODIFIER.search(plain(name)) else ("works", "fails")
        add(
            failed | {index: BranchCell(good, good)}, f"{name}: {good}", PREVENTED, [""] * len(data)
        )
        own = cell._replace(text=bad, state=bad, is_bracketed=True)
        failed = failed | {index: BranchCell(bad, bad) if column in defined else own}
    name = worksheet.get(row, "name") or scenario.name
    add(failed, name, scenario.consequence, [row.get(column) for column in data])
    return table


def _data_title(worksheet: Worksheet, column: int) -> str:
    """Return the name of a column's data. That of a severity says that it is no measure."""
    name, words = data_name(worksheet.header.cells[column]), worksheet.title(column)
    is_level = CATEGORY.search(words) and "severity" in words and not words.endswith("category")
    return f"{name} category" if is_level else name

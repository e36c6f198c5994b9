"""Find a worksheet of layer-of-protection analysis (LOPA) in a sheet, and the role of each column.

Initiating cause    Frequency   Alarm   Relief valve   Consequence   Mitigated frequency
level loop sticks   0.1         0.1     0.01           tank fire     1e-4
wrong line-up       0.02        1       0.01           tank fire     2e-4

Invariant: rows that could be the paths of an event tree are never taken for a worksheet.
"""

import math
import re
from dataclasses import dataclass, field
from itertools import takewhile

from etbridge.text.headings import DATA, canonical
from etbridge.text.names import plain
from etbridge.text.words import is_blank, side

from ...sheets.cells import Row, Sheet
from ..branches import BranchCell, parse_branch
from ..definition_tables import heads_table
from ..sequence_table import ROUNDING, sounds_like_data

_RATE = r"freq\w*|likelihood|rate"
_DESCRIBED = r"s?(?: description| name)?\W*$"
# The first pattern that is found in a heading gives its role.
_ROLES = {
    "target": (
        r"tolera\w+|\btmel\b|\btarget\b(?!.*\b(?:sil|pfd|rrf)\b)|criteri|^(?:\w+ )?limit\b(?! sw)"
        rf"|(?:acceptable|allowable|max\w*)\.? (?:{_RATE})"
    ),
    "other result": (
        r"\b(?:required|needed|gap|req'?d|target)\b|^sil\b|^(?:risk|rrf)\W*$"
        r"|\b(?:total|combined|overall|product)\b.*\b(?:pfds?|rrf|ipls?)\b"
    ),
    "result": (
        rf"\b(?:un)?mitigated|\bu?mel\b|(?:{_RATE}) (?:with|of cons)|\b(?:intermediate|residual"
        rf"|final|resulting|outcome|consequence|scenario|total|calculated|inherent)\b.*(?:{_RATE})"
    ),
    "frequency": (
        rf"^(?:(?:initia\w+|cause|event|ie|annual|demand|base) )*(?:{_RATE})\b|^i[ec][fl]\b"
    ),
    "cause": rf"^(?:initiating (?:cause|event)|initiator|cause){_DESCRIBED}",
    "consequence": (
        rf"^(?:consequence|outcome|end state|impact(?: event)?|hazard(?:ous event)?){_DESCRIBED}"
    ),
    "name": r"^(?:(?:scenario|lopa|item|row|case|ref|sequence)\.? ?)?(?:id|no|nr|number|ref)?\W*$",
}
_ONLY_IN_LOPA = re.compile(r"mitigated|\bipls?\b|\btmel\b|\blopa\b")
_PROBABILITY = re.compile(r"prob|\bp ?\(|^p\b|\bpfd|chance|vulnerab|at risk|factor|fraction")
_IDENTIFIER = re.compile(r"\b(?:categor\w+|class|rank\w*|node|page|rev|revision|sil|tag|level)\W*$")
_NO_CREDIT = re.compile(
    r"(?i)(?:no|not|none|nil|na)(?: (?:credit\w*|ipl|claimed|taken|applicable))*"
)
_MAX_TITLES = 40  # rows above a worksheet's header; a form has its project data there


@dataclass
class Worksheet:
    """A worksheet's cells. `roles` has the columns of each role, and `layers` those of the layers.

    Any other column holds data of the scenarios. `above` has the lines of text over the header.
    """

    sheet: Sheet
    header: Row
    rows: list[Row]
    above: list[Row] = field(default_factory=list)
    roles: dict[str, list[int]] = field(default_factory=dict)
    layers: list[int] = field(default_factory=list)

    def column(self, role: str) -> int | None:
        """Return the first column of a role, or None."""
        return next(iter(self.roles.get(role, ())), None)

    def get(self, row: Row, role: str) -> str:
        """Return a row's text in the first column of a role, or "" if it is blank."""
        text = row.get(self.column(role))
        return "" if is_blank(text) else text

    def cell(self, row: Row, column: int) -> BranchCell | None:
        """Return a layer's parsed cell, or None if it claims no credit in words."""
        text = row.get(column)
        if is_blank(text) or _NO_CREDIT.fullmatch(text):
            return None
        marks = self.sheet.marks_of(row, column)
        is_call = re.fullmatch(r"[a-z]+\(.*,.*\)", text)  # such as "lognormal(0.1, 3)"
        return (
            parse_branch(f"fails ({text})", marks)._replace(state="")
            if is_call
            else parse_branch(text, marks)
        )


def split_worksheets(sheets: list[Sheet]) -> tuple[list[Worksheet], list[Sheet]]:
    """Return the worksheets in some sheets, and the sheets without the rows of those."""
    worksheets, others = [], []
    for sheet in sheets:
        taken: set[int] = set()
        for index, row in enumerate(sheet.rows):
            may_head = index <= _MAX_TITLES or row.is_apart(sheet.rows[index - 1])
            if may_head and id(row) not in taken and (found := _worksheet(sheet, index)):
                worksheet, rows = found
                free = [each for each in sheet.rows[:index] if id(each) not in taken]
                worksheet.above = [] if any(map(heads_table, free)) else free
                worksheets.append(worksheet)
                taken |= set(map(id, [*rows, *worksheet.above]))
        left = [row for row in sheet.rows if id(row) not in taken]
        others += [sheet.with_rows(left)] if left or not taken else []
    return worksheets, others


def _role(text: str) -> str | None:
    words = plain(text)
    if not words or canonical(text) == DATA:
        return None
    return next((role for role, pattern in _ROLES.items() if re.search(pattern, words)), None)


def _worksheet(sheet: Sheet, start: int) -> tuple[Worksheet, list[Row]] | None:
    """Return the worksheet whose header is at index `start`, with all its rows, or else None."""
    first = sheet.rows[start]
    if len(first.cells) < 4 or first.has_number() or "cause" not in map(_role, first.cells):
        return None
    if {"tree", "transfer"} & set(map(canonical, first.cells)):
        return None
    below = list(takewhile(lambda row: not _starts_table(row, first), sheet.rows[start + 1 :]))
    header, rows = _joined_header(sheet, start, below)
    worksheet = Worksheet(sheet, header, [row for row in rows if row.cells != first.cells])
    for column, text in enumerate(header.cells):
        if role := _role(text):
            worksheet.roles.setdefault(role, []).append(column)
    if not (worksheet.rows and "frequency" in worksheet.roles):
        return None
    frequency, *results = worksheet.roles["frequency"]
    worksheet.roles["result"] = sorted([*worksheet.roles.get("result", ()), *results])
    taken = {column for columns in worksheet.roles.values() for column in columns}
    worksheet.layers = [
        column
        for column, text in enumerate(header.cells)
        if text and column not in taken and _is_layer(worksheet, column)
    ]
    return (worksheet, [first, *below]) if _is_lopa(worksheet, frequency) else None


def _starts_table(row: Row, header: Row) -> bool:
    """Whether a row below a worksheet is the header of another table."""
    if row.has_number() or row.cells == header.cells or len(row.filled()) < 2:
        return False
    is_own = any(text and text == header.get(column) for column, text in enumerate(row.cells))
    starts_with = _role(next(filter(None, row.cells)))
    return heads_table(row) or (not is_own and starts_with in ("cause", "consequence", "name"))


def _joined_header(sheet: Sheet, start: int, below: list[Row]) -> tuple[Row, list[Row]]:
    """Return the header and the rows. A second row of the header names layers, or gives units."""
    header = sheet.rows[start]
    cause = [_role(text) for text in header.cells].index("cause")
    if not below or below[0].has_number() or below[0].get(cause) not in ("", header.cells[cause]):
        return header, below
    second = below[0]
    if {_role(header.get(column)) for column in second.filled()} <= {"consequence", "name"}:
        return header, below  # the heading of a group of scenarios
    cells = []
    for column in range(max(len(header.cells), len(second.cells))):
        top, text = header.get(column), second.get(column)
        is_unit = re.fullmatch(r"(?i)[(\[]?(?:%|-|pfd\w*|rrf|(?:\w* ?/ ?|per )\w+)[)\]]?", text)
        if is_unit and text != top:
            cells.append(f"{top} ({text.strip('()[]')})".strip())
        else:
            cells.append(top if not text or _role(top) in ("cause", "frequency") else text)
    return header._replace(cells=cells), below[1:]


def _is_layer(worksheet: Worksheet, column: int) -> bool:
    """Whether a column has probabilities: some number or formula, under no heading of data."""
    text = worksheet.header.cells[column]
    words = plain(text)
    if canonical(text) in (DATA, "label") or _IDENTIFIER.search(words):
        return False
    if sounds_like_data(text) and not _PROBABILITY.search(words):
        return False
    cells = [cell for row in worksheet.rows if (cell := worksheet.cell(row, column))]
    is_description = re.search(r"\b(?:descr\w+|name|justif\w+|basis|ref\w*)\b", words)
    return any(cell.has_value and not (is_description and cell.state) for cell in cells)


def _is_lopa(worksheet: Worksheet, frequency: int) -> bool:
    """Whether a table with causes and frequencies is a worksheet, and not a table of sequences."""
    layers, rows = worksheet.layers, worksheet.rows
    if not layers or frequency > layers[0]:
        return False
    columns = (
        c for c in range(layers[-1] + 1) if c in layers or not _role(worksheet.header.get(c))
    )
    cells = (cell for c in columns for row in rows if (cell := worksheet.cell(row, c)))
    if any(side(cell.state) for cell in cells):
        return False
    if _ONLY_IN_LOPA.search(plain(" ".join(worksheet.header.cells))):
        return True
    by_cause: dict[str, list[Row]] = {}
    cause = ""
    for row in rows:
        by_cause.setdefault(cause := worksheet.get(row, "cause") or cause, []).append(row)
    has_ends = worksheet.column("consequence") is not None
    return has_ends and not any(_forks(worksheet, own) for own in by_cause.values())


def _forks(worksheet: Worksheet, rows: list[Row]) -> bool:
    """Whether one cause's rows are branches: in some column they sum to 1, or take the rest."""
    for column in worksheet.layers if rows[1:] else ():
        cells = {cell for row in rows if (cell := worksheet.cell(row, column))}
        numbers = [float(cell.number) for cell in cells if cell.number is not None]
        is_whole = abs(math.fsum(numbers) - 1) < ROUNDING and 0 < min(numbers) <= max(numbers) < 1
        has_states = len({cell.state for cell in cells}) > 1
        if is_whole or has_states or any(cell.is_rest for cell in cells):
            return True
    return False

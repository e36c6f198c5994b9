"""Find a worksheet of layer-of-protection analysis (LOPA) in a sheet, and the role of each column.

Initiating cause    Frequency   Alarm   Relief valve   Consequence   Mitigated frequency
level loop sticks   0.1         0.1     0.01           tank fire     1e-4
wrong line-up       0.02        1       0.01           tank fire     2e-4

A column that is wrongly taken for a layer makes the risk too low. So the layers must stand
together, between the cause's frequency and the sheet's results, and a doubt gives no credit.

Invariant: rows that are the paths of an event tree, since each cause forks, are no worksheet.
"""

import math
import re
from dataclasses import dataclass, field
from itertools import takewhile

from etbridge.text.headings import DATA, canonical
from etbridge.text.meaning import meaning
from etbridge.text.names import plain
from etbridge.text.words import is_blank, side

from ...sheets.cells import Row, Sheet
from ..branches import BranchCell, parse_branch, parse_probability
from ..definition_tables import heads_table
from ..sequence_table import sounds_like_data

_RATE = r"freq\w*|likelihood|rate"
_DESCRIBED = r"s?(?: description| name)?\W*$"
_REDUCTION = r"\b(?:sil|pfd\w*|rrf|reduction|ipls?|layers)\b"
# The first pattern that is found in a heading gives its role.
_ROLES = {
    "question": r"\?$|^(?:meets?|is)\b",
    "other result": (
        r"\b(?:required|needed|gap|req'?d|achieved|margin|ratio|recommend\w*|proposed|actions?)\b"
        rf"|^(?:sil|risk|rrf)\W*$|^(?=.*\b(?:target|total|all|combined|overall|product)\b).*{_REDUCTION}"
    ),
    "target": (
        r"tolera\w+|\bt(?:mel|mef|ef|f)\b|\btarget\b|criteri|^(?:risk |frequency )?limit\b(?! sw)"
        rf"|(?:acceptable|allowable|max\w*)\.? (?:{_RATE})"
    ),
    "result": (
        rf"\b(?:un)?mitigated|\bu?me[lf]\b|(?:{_RATE}) (?:with|of cons)|\b(?:intermediate|residual"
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
MODIFIER = re.compile(
    r"ignit|explos|occup|presen|person|people|enabl|at risk|fatal|death|injur|vulnerab|expos"
    r"|modifier|\bcm ?\d*\b|\bwind\b"
)
CATEGORY = re.compile(r"\b(?:severity|categor\w+|class|rank\w*|node|page|rev|revision|tag)\b")
_ONLY_IN_LOPA = re.compile(r"mitigated|\b(?:ipls?|tmel|lopa|pfd|rrf)\b|tolerable")
_PROBABILITY = re.compile(r"prob|\bp ?\(|^p\b|\bpfd|chance|vulnerab|at risk|factor|fraction")
_AMOUNT = re.compile(r"return period|[(\[](?:t|te|kg|m[23²³]?|mm|bar\w?|[km]w|l|bbl|lbs?|ft)[)\]]")
_DESCRIPTION = re.compile(r"\b(?:descr\w+|name|justif\w+|basis|ref\w*|safeguards)\b")
_NO_CREDIT = re.compile(
    r"(?i)(?:no|not|none|nil|na)(?: (?:credit\w*|ipl|claimed|taken|applicable))*"
)
_MAX_TITLES = 40  # rows above a worksheet's header; a form has its project data there


@dataclass
class Worksheet:
    """A worksheet's cells. `roles` has the columns of each role, and `layers` those of the layers.

    Any other column holds data of the scenarios. `outside` has those that would be layers if they
    stood among them, and `above` the lines of text over the header.
    """

    sheet: Sheet
    header: Row
    rows: list[Row]
    above: list[Row] = field(default_factory=list)
    roles: dict[str, list[int]] = field(default_factory=dict)
    layers: list[int] = field(default_factory=list)
    outside: list[int] = field(default_factory=list)

    def title(self, column: int) -> str:
        """Return a column's heading in lower case."""
        return plain(self.header.get(column))

    def column(self, role: str) -> int | None:
        """Return the first column of a role, or None."""
        return next(iter(self.roles.get(role, ())), None)

    def get(self, row: Row, role: str) -> str:
        """Return a row's text in the first column of a role, or "" if it is blank."""
        text = row.get(self.column(role))
        return "" if is_blank(text) else text

    def cell(self, row: Row, column: int) -> BranchCell | None:
        """Return a layer's parsed cell, or None if it claims no credit in words."""
        text, marks = row.get(column), self.sheet.marks_of(row, column)
        if is_blank(text) or _NO_CREDIT.fullmatch(text):
            return None
        is_call = re.fullmatch(r"[A-Za-z]+\([-+.\d ][^()]*(?:, |;|,.*[.e]|[.e].*,)[^()]*\)", text)
        return parse_probability(text, marks) if is_call else parse_branch(text, marks)

    def is_unmitigated(self, column: int) -> bool:
        """Whether a column of results leaves out the layers of protection."""
        return bool(re.search(r"unmit|\bume[lf]|inherent|without", self.title(column)))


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
    below = sheet.rows[start + 1 :]
    header, count = _joined_header(first, below[0]) if below else (first, 0)
    rows = list(takewhile(lambda row: not _starts_table(row, first), below[count:]))
    repeats = [row.cells for row in (first, *below[:count])]
    worksheet = Worksheet(sheet, header, [row for row in rows if row.cells not in repeats])
    for column, text in enumerate(header.cells):
        is_yearly = meaning(text).quantity == "rate" and "frequency" in worksheet.roles
        if role := _role(text) or ("result" if is_yearly else None):
            cells = [row.get(column) for row in worksheet.rows if row.get(column)]
            if role == "target" and cells and all(cell.isalpha() and side(cell) for cell in cells):
                role = "question"  # such as "Tolerable", with yes or no
            worksheet.roles.setdefault(role, []).append(column)
    if not (worksheet.rows and "frequency" in worksheet.roles):
        return None
    frequency, *results = worksheet.roles["frequency"]
    worksheet.roles["result"] = sorted([*worksheet.roles.get("result", ()), *results])
    _choose_layers(worksheet, frequency)
    return (worksheet, [first, *below[:count], *rows]) if _is_lopa(worksheet, frequency) else None


def _starts_table(row: Row, header: Row) -> bool:
    """Whether a row below a worksheet is the header of another table."""
    if row.has_number() or row.cells == header.cells or len(row.filled()) < 2:
        return False
    is_own = any(text and text == header.get(column) for column, text in enumerate(row.cells))
    starts_with = _role(next(filter(None, row.cells)))
    return heads_table(row) or (not is_own and starts_with in ("cause", "consequence", "name"))


def _joined_header(first: Row, second: Row) -> tuple[Row, int]:
    """Return the header, and 1 if the second row belongs to it or else 0.

    That row has units or symbols, or it names the columns under a heading that spans several.
    """
    cause = second.get([_role(text) for text in first.cells].index("cause"))
    is_heading = cause in ("", *first.cells) or _DESCRIPTION.search(plain(cause)) or _role(cause)
    is_group = {_role(first.get(column)) for column in second.filled()} <= {"consequence", "name"}
    if second.has_number() or is_group or not is_heading:
        return first, 0
    tops: list[str] = []
    for column in range(max(len(first.cells), len(second.cells))):
        tops.append(first.get(column) or (tops[-1] if tops and second.get(column) else ""))
    cells = [_heading(top, second.get(c), tops.count(top) > 1) for c, top in enumerate(tops)]
    return first._replace(cells=cells), 1


def _heading(top: str, text: str, is_spanning: bool) -> str:
    """Join the two cells of a column's heading."""
    if not top or text in ("", top):
        return top or text
    is_unit = re.fullmatch(r"(?i)[(\[].*|%|-|pfd\w*|rrf|(?:\w* ?/ ?|(?:\w+ )?per )\w+", text)
    if is_unit and not (is_spanning and _role(top) == "cause"):
        return f"{top} ({text.strip('()[]')})"
    if not is_spanning:
        return text if _role(text) and not _role(top) else top
    if _role(top) in ("cause", "consequence"):
        return f"{top} {text}" if _role(f"{top} {text}") else text
    if _role(top) in ("target", "result", "frequency") or re.search(r"success|availab", plain(top)):
        return f"{top} {text}"
    return f"{text} (RRF)" if re.search(r"\brrf\b|reduction", plain(top)) else text


def _choose_layers(worksheet: Worksheet, frequency: int) -> None:
    """Take the columns of probabilities from the frequency up to the sheet's results as layers.

    They end at the last mitigated frequency, or else at the first consequence, limit or result.
    """
    roles = worksheet.roles
    taken = {column for columns in roles.values() for column in columns}
    columns = range(len(worksheet.header.cells))
    found = [c for c in columns if c not in taken and _has_probabilities(worksheet, c)]
    first = next((column for column in found if column > frequency), math.inf)
    results = [c for c in roles["result"] if c > first and not worksheet.is_unmitigated(c)]
    stops = (c for role in ("consequence", "target", "other result") for c in roles.get(role, ()))
    end = max(results) if results else min((c for c in stops if c > first), default=math.inf)
    for column in found:
        is_among = frequency < column < end or (
            column < frequency and MODIFIER.search(worksheet.title(column))
        )
        (worksheet.layers if is_among else worksheet.outside).append(column)


def _has_probabilities(worksheet: Worksheet, column: int) -> bool:
    """Whether a column has some probability, formula or SIL, under no heading of data."""
    text, words = worksheet.header.cells[column], worksheet.title(column)
    if not text or canonical(text) in (DATA, "label") or CATEGORY.search(words):
        return False
    is_amount = sounds_like_data(text) or _AMOUNT.search(words) or meaning(text).quantity == "time"
    if is_amount and not _PROBABILITY.search(words):
        return False
    cells = [cell for row in worksheet.rows if (cell := worksheet.cell(row, column))]
    if _DESCRIPTION.search(words):
        return any(cell.has_value and not cell.state for cell in cells)
    return any(
        c.has_value or (c.fault and not c.state) or re.fullmatch(r"SIL ?\d", c.text) for c in cells
    )


def _is_lopa(worksheet: Worksheet, frequency: int) -> bool:
    """Whether a table with causes and frequencies is a worksheet, and not a table of sequences."""
    layers, rows = worksheet.layers, worksheet.rows
    if not layers or frequency > layers[-1]:
        return False
    is_named = bool(_ONLY_IN_LOPA.search(plain(" ".join(worksheet.header.cells))))
    if not is_named and worksheet.column("consequence") is None:
        return False
    taken = {column for columns in worksheet.roles.values() for column in columns}
    between = [c for c in range(frequency, layers[-1]) if c not in taken]
    texts = (cell for c in {*layers, *between} for row in rows if (cell := worksheet.cell(row, c)))
    if any(side(cell.state) for cell in texts):
        return False
    by_cause: dict[str, list[Row]] = {}
    cause = ""
    for row in (row for row in rows if any(worksheet.cell(row, column) for column in layers)):
        by_cause.setdefault(cause := worksheet.get(row, "cause") or cause, []).append(row)
    return not all(_forks(worksheet, own) for own in by_cause.values())


def _forks(worksheet: Worksheet, rows: list[Row]) -> bool:
    """Whether one cause's rows look like branches: in some column they share about all of 1.

    No layer is credited with a PFD of a half or more beside a smaller one, but branches often are.
    """
    for column in worksheet.layers if rows[1:] else ():
        cells = [cell for row in rows if (cell := worksheet.cell(row, column))]
        numbers = [float(cell.number) for cell in cells if cell.number is not None]
        shares = {number for number in numbers if 0 < number < 1}
        is_even = numbers == [0.5, 0.5] and column == worksheet.layers[-1]
        is_whole = len(shares) > 1 and (max(shares) >= 0.5 or abs(sum(shares) - 1) < 0.05)
        if is_even or is_whole or any(cell.is_rest for cell in cells):
            return True
    return False

"""Read an event tree from its record in a MAR-D .ETL file.

^TOPS names the functional events, ^SEQUENCES has the end of each path, and ^LOGIC has a row for
each path. There "+2.0" is the success of the second top, "-2.0" its failure, and "2.0" passes it
without asking. A row leaves out the start that it shares with the row above:

    +1.0  2.0
    -1.0 +2.0
         -2.0
"""

import re
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from etbridge.errors import InputError, Place
from etbridge.model import elements as el
from etbridge.model.language.formula import negated
from etbridge.model.language.instruction import Collect, Link
from etbridge.model.tree import Column, End, Tree
from etbridge.plugin import Reading
from etbridge.trees.building.from_rows import PathStep, tree_of_rows

from .mar_d_files import Line, Record

_LAYOUT = {"WINVER", "PHASES", "TOPTYPES", "ENDSEQUENCES", "TEXT", "PARMS", "TOPDESC"}


class _LogicToken(NamedTuple):
    """An entry of ^LOGIC, such as "-2.0"."""

    column: int  # of its top, from 0
    sign: str  # "+" for success, "-" for failure, or empty if the top is not asked
    position: int  # among all the entries, from 1


def read_tree(
    record: Record, trees: Collection[str], reading: Reading
) -> tuple[Tree, list[list[str]]]:
    """Return the tree, and the tops on each of its paths, with "/" before a success as in .SQL.

    `trees` names all the event trees of the project, to which sequences may transfer.
    """
    name, sections = record.tree, _sections(record, reading)
    for needed in ("TOPS", "LOGIC", "SEQUENCES"):
        if not sections.get(needed):
            raise InputError(f'event tree "{name}" has no ^{needed}', record.where)
    tops = [field for line in sections["TOPS"] for field in line.fields if field]
    paths = _paths(sections["LOGIC"], len(tops))
    ends = _ends(sections["SEQUENCES"][1:], trees)
    if len(ends) != len(paths):
        cause = f'event tree "{name}" has {len(paths)} rows of logic but {len(ends)} sequences'
        raise InputError(cause, record.where)
    swaps = _substitutions(sections.get("NODESUBS", []), tops, paths[-1][-1].position)
    columns = [top if tops.index(top) == i else f"{top} ({i + 1})" for i, top in enumerate(tops)]
    states = _states(paths)
    rows, sql_rows = [], []
    for path, end in zip(paths, ends, strict=True):
        steps, words = [], []
        swapped: dict[str, str] = {}
        for token in path:
            swapped |= swaps.get(token.position, {})
            if token.sign:
                top = swapped.get(tops[token.column], tops[token.column])
                collected = Collect(negated(top) if token.sign == "+" else top, where=record.where)
                steps.append(PathStep(columns[token.column], states[token], (collected,)))
                words.append("/" + top if token.sign == "+" else top)
        rows.append((steps, end))
        sql_rows.append(words)
    labels = _descriptions(sections.get("TOPDESC", []))[1:]  # the first is the initiator's
    described = [
        Column(c, label=labels[i] if i < len(labels) else "") for i, c in enumerate(columns)
    ]
    return tree_of_rows(name, rows, described, where=record.where), sql_rows


def _sections(record: Record, reading: Reading) -> dict[str, list[Line]]:
    """Return the lines under each heading such as ^TOPS, and warn of unknown headings."""
    sections: dict[str, list[Line]] = {}
    current: list[Line] = []
    for line in record.lines:
        if heading := re.match(r"\^([A-Za-z]+)", line.text):
            current = sections.setdefault(title := heading[1].upper(), [])
            if title not in _LAYOUT | {"TOPS", "LOGIC", "SEQUENCES", "NODESUBS"}:
                reading.warn(f"the section ^{title} is not applied", line.where, "not-applied")
        else:
            current.append(line)
    return sections


def _paths(lines: list[Line], width: int) -> list[list[_LogicToken]]:
    """Return the rows of ^LOGIC in full, each with a token for all the `width` tops.

    A row takes the columns before its first token from the row above.
    """
    paths: list[list[_LogicToken]] = []
    position = 0
    for line in lines:
        tokens = []
        for word in line.text.split():
            if not (match := re.fullmatch(r"([-+]?)([0-9]{1,6})\.0+", word)):
                raise InputError(f'"{word}" is not a branch such as +1.0 or -2.0', line.where)
            position += 1
            tokens.append(_LogicToken(int(match[2]) - 1, match[1], position))
        path = (paths[-1][: tokens[0].column] if paths else []) + tokens
        if [token.column for token in path] != list(range(width)):
            raise InputError(f"the row does not go through the {width} tops in turn", line.where)
        paths.append(path)
    return paths


def _states(paths: list[list[_LogicToken]]) -> dict[_LogicToken, str]:
    """Name each token's state: "success", "failure", or "failure-2" for a fork's second failure."""
    seen: Counter[tuple[int, int, str]] = Counter()
    states: dict[_LogicToken, str] = {}
    for path in paths:
        for before, token in zip([None, *path], path, strict=False):
            if token.sign and token not in states:
                seen[key := (before.position if before else 0, token.column, token.sign)] += 1
                word = "success" if token.sign == "+" else "failure"
                states[token] = word if seen[key] == 1 else f"{word}-{seen[key]}"
    return states


class _SequenceLine(NamedTuple):
    """The fields of a line of ^SEQUENCES. `outcome` is the end state, or a transfer's tree."""

    name: str
    outcome: str
    transfer_flag: str
    where: Place

    @classmethod
    def of(cls, line: Line) -> "_SequenceLine":
        """Read a line's second, fourth and ninth fields. Missing fields are taken as blank."""
        _, name, _, outcome, _, _, _, _, flag, *_ = [*line.fields, *[""] * 9]
        return cls(name, outcome, flag, line.where)


def _ends(lines: list[Line], trees: Collection[str]) -> list[End]:
    """Return the end of each path: a sequence with its end state or its transfer.

    A name that repeats gets its row's number, which is how SAPHIRE tells such sequences apart.
    """
    rows = [_SequenceLine.of(line) for line in lines]
    count = Counter(row.name for row in rows)
    ends = []
    for number, row in enumerate(rows, 1):
        is_unique = row.name and count[row.name] == 1
        name = row.name if is_unique else "-".join(filter(None, [row.name, str(number)]))
        if row.transfer_flag and (row.transfer_flag.upper() != "T" or row.outcome not in trees):
            cause = f'sequence "{name}" transfers to "{row.outcome}", which is not here'
            raise InputError(cause, row.where)
        source = (el.Attribute(el.SOURCE_ID, str(number)),)
        link = (Link(row.outcome, where=row.where),) if row.transfer_flag else ()
        end_state = None if link else row.outcome or None
        ends.append(End(name, end_state, link, attributes=source, where=row.where))
    return ends


def _substitutions(lines: list[Line], tops: list[str], last: int) -> dict[int, dict[str, str]]:
    """Read ^NODESUBS: by a token's position, the replacement of each top from that token on.

    `last` is the position of the tree's last token.
    """
    swaps: dict[int, dict[str, str]] = {}
    position = None
    for text, where in lines:
        top, equals, replacement = (part.strip() for part in text.partition("="))
        if match := re.fullmatch(r"NODEPOS\s+([0-9]{1,9})", text):
            position = int(match[1]) - 1
        elif text != "!":
            _require(
                bool(equals and replacement) and top in tops,
                f'"{text}" replaces no top; expected "TOP = REPLACEMENT", with a name from ^TOPS',
                where,
            )
            _require(
                position is not None and 1 <= position <= last,
                "NODEPOS is out of range or missing; it must point at an entry of ^LOGIC",
                where,
            )
            swaps.setdefault(position or 0, {})[top] = replacement
    return swaps


def _require(holds: bool, cause: str, where: Place) -> None:
    if not holds:
        raise InputError(cause, where)


def _descriptions(lines: list[Line]) -> list[str]:
    """Return the descriptions in ^TOPDESC, between which stands a line with just "!"."""
    texts = "".join("\n" if line.text == "!" else line.text.strip('"') + " " for line in lines)
    return [" ".join(text.split()) for text in texts.split("\n")]

"""Read an event tree from its record in an .ETL file."""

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
    column: int
    sign: str
    position: int


def read_tree(
    record: Record, trees: Collection[str], reading: Reading
) -> tuple[Tree, list[list[str]]]:
    """Return the tree, and each sequence's tops as .SQL spells them. `trees` names all trees."""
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
    rows, spelt = [], []
    for path, end in zip(paths, ends, strict=True):
        turns, words = [], []
        swapped: dict[str, str] = {}
        for token in path:
            swapped |= swaps.get(token.position, {})
            if token.sign:
                top = swapped.get(tops[token.column], tops[token.column])
                collected = Collect(negated(top) if token.sign == "+" else top, where=record.where)
                turns.append(PathStep(columns[token.column], states[token], (collected,)))
                words.append("/" + top if token.sign == "+" else top)
        rows.append((turns, end))
        spelt.append(words)
    labels = _descriptions(sections.get("TOPDESC", []))[1:]  # the first is the initiator's
    described = [
        Column(c, label=labels[i] if i < len(labels) else "") for i, c in enumerate(columns)
    ]
    return tree_of_rows(name, rows, described, where=record.where), spelt


def _sections(record: Record, reading: Reading) -> dict[str, list[Line]]:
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
    """A row has the columns before its first token in common with the row above."""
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
    """Name the branches. A fork that fails more than once has "failure", "failure-2" and so on."""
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
    """The fields that are used of a sequence's line. A transfer has its tree as `outcome`."""

    name: str
    outcome: str
    transfer_flag: str
    where: Place

    @classmethod
    def of(cls, line: Line) -> "_SequenceLine":
        """Take the second, fourth and ninth field. Those that are left out are blank."""
        _, name, _, outcome, _, _, _, _, flag, *_ = [*line.fields, *[""] * 9]
        return cls(name, outcome, flag, line.where)


def _ends(lines: list[Line], trees: Collection[str]) -> list[End]:
    """A name that repeats gets its row's number, which is how SAPHIRE tells them apart."""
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
    """Return, by the position of a token, the tops that are replaced from there on."""
    found: dict[int, dict[str, str]] = {}
    position = None
    for text, where in lines:
        top, equals, replacement = (part.strip() for part in text.partition("="))
        if match := re.fullmatch(r"NODEPOS\s+([0-9]{1,9})", text):
            position = int(match[1]) - 1
        elif text != "!":
            _require(
                bool(equals and replacement) and top in tops, f'"{text}" replaces no top', where
            )
            _require(
                position is not None and 1 <= position <= last, "NODEPOS is out of range", where
            )
            found.setdefault(position or 0, {})[top] = replacement
    return found


def _require(holds: bool, cause: str, where: Place) -> None:
    if not holds:
        raise InputError(cause, where)


def _descriptions(lines: list[Line]) -> list[str]:
    texts = "".join("\n" if line.text == "!" else line.text.strip('"') + " " for line in lines)
    return [" ".join(text.split()) for text in texts.split("\n")]

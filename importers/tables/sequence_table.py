"""What every layout is turned into: a row for each path, with a typed branch for each event."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from etbridge.errors import Place
from etbridge.text.names import caseless
from etbridge.text.states import sides
from etbridge.text.words import may_mean_not_asked

from ..sheets.cells import Row
from .branches import BranchCell
from .definition_tables import DefinitionTable

LEFT_OUT = "this row has no states and no end, and is left out"
ROUNDING = 0.011  # of a fork's sum: thirds to two digits, or a success that is written as 1
_SOUNDS_LIKE_DATA = re.compile(
    r"(?i)fatalit|death|casualt|injuries|\b(costs?|dose|risk|freq\w*|likelihood|severity|pll"
    r"|expected|results?|total|share|ccdp|cdf|basis|references?|comments?|notes?|remarks?)\b"
    r"|\b(outcome|path|sequence|scenario|end state) prob|[$€£]|(/ ?|per )(y|yr|year|a)\b"
)


class StatedInitiator(NamedTuple):
    """An initiator outside any table. `account` says where its frequency per year was found."""

    name: str
    frequency: float
    where: Place
    account: str


class Shares(NamedTuple):
    """The probabilities of an event's states, given once for the whole tree."""

    states: dict[str, Decimal]
    occurs: str | None
    where: Place


@dataclass
class SequenceTable(DefinitionTable):
    """The paths of one tree.

    `columns` names the columns that may be events, and `branches` has their cells for each row.
    `beside` has the column of an event's probabilities, if it has one. `is_exact` marks a table
    that etbridge wrote, whose layout needs no guess and whose names are spelt exactly.
    """

    tree: str | None = None
    columns: dict[int, str] = field(default_factory=dict)
    beside: dict[int, int] = field(default_factory=dict)
    branches: list[dict[int, BranchCell]] = field(default_factory=list)
    start: StatedInitiator | None = None
    shares: dict[int, Shares] = field(default_factory=dict)
    is_exact: bool = False
    _distinct: dict[int, dict[BranchCell, Row]] = field(default_factory=dict)

    def distinct(self, column: int) -> dict[BranchCell, Row]:
        """Return a column's different cells, each with the first row that has it."""
        if not self._distinct:
            self._distinct = {each: {} for each in self.columns}
            for row, branches in zip(self.rows, self.branches, strict=True):
                for each, branch in branches.items():
                    self._distinct[each].setdefault(branch, row)
        return self._distinct[column]


def sounds_like_data(name: str) -> bool:
    """Whether a heading is such as results and consequences have. It only ever breaks a tie."""
    return bool(_SOUNDS_LIKE_DATA.search(name.replace("_", " ")))


def bare_states(branches: Iterable[BranchCell]) -> list[str]:
    """Return the states of a column that holds nothing else. 0 and 1 can be states."""
    cells = list(branches)
    is_binary = all(each.text in ("0", "1") and not each.is_bracketed for each in cells)
    if not is_binary and any(each.has_value or each.fault for each in cells):
        return []
    states = [each.state or each.text for each in reversed(cells)]
    return list({caseless(state): state for state in states}.values())[::-1]


def not_asked_advice(states: Iterable[str]) -> str:
    """Return how to write "not asked", if one of an event's states may well mean that."""
    states = list(dict.fromkeys(states))
    has_yes = "yes" in sides([state for state in states if not may_mean_not_asked(state)])
    marks = [s for s in states if may_mean_not_asked(s) and not (has_yes and s.casefold() == "n")]
    return f'; if "{marks[0]}" means not asked, write "-" or leave the cell empty' if marks else ""


def first_overlap(rows: Sequence[Mapping[Any, str]]) -> tuple[int, int] | None:
    """Return the positions of two rows that no event's state tells apart."""
    pending = [list(range(len(rows)))]
    while pending:
        if len(group := pending.pop()) < 2:
            continue
        for event in rows[group[0]]:
            parts: dict[str | None, list[int]] = {}
            for index in group:
                parts.setdefault(rows[index].get(event), []).append(index)
            if len(parts) > 1 and None not in parts:
                pending += reversed(parts.values())
                break
        else:  # no fork divides all of these, so each is compared with each
            if pair := _pairwise_overlap([rows[index] for index in group]):
                return group[pair[0]], group[pair[1]]
    return None


def _pairwise_overlap(rows: list[Mapping[Any, str]]) -> tuple[int, int] | None:
    codes: dict[str, int] = {}
    events = list(dict.fromkeys(event for row in rows for event in row))
    table = np.array(
        [[codes.setdefault(row[e], len(codes)) if e in row else -1 for e in events] for row in rows]
    ).reshape(len(rows), -1)
    for index, own in enumerate(table[:-1]):
        later = table[index + 1 :]
        clashes = np.flatnonzero(((later == own) | (later < 0) | (own < 0)).all(axis=1))
        if len(clashes):
            return index, index + 1 + int(clashes[0])
    return None

"""`SequenceTable`, the form that every layout is turned into: one row for each path."""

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
TOTALS = "this row of totals is left out"
# How far a fork's probabilities may sum from 1. It admits 3 × 0.33, and 1 beside 0.01.
ROUNDING = 0.011
_SOUNDS_LIKE_DATA = re.compile(
    r"(?i)fatalit|death|casualt|injuries|\b(costs?|dose|risk|freq\w*|likelihood|severity|pll"
    r"|expected|results?|total|share|ccdp|cdf|basis|references?|comments?|notes?|remarks?)\b"
    r"|\b(outcome|path|sequence|scenario|end state) prob|[$€£]|(/ ?|per )(y|yr|year|a)\b"
)


class StatedInitiator(NamedTuple):
    """An initiator whose frequency, here per year, stands around a table or at a tree's root.

    `account` describes it for messages, as in "a frequency of 0.002 per year in B1".
    """

    name: str
    frequency: float
    where: Place
    account: str


class Shares(NamedTuple):
    """The probability of each state of a functional event, given once for the whole tree.

    `occurs` is the state in which the event has happened, if not the one that the words suggest.
    """

    states: dict[str, Decimal]
    occurs: str | None
    where: Place


@dataclass
class SequenceTable(DefinitionTable):
    """The paths of one tree, with a row for each path.

    `columns` has the name of each column that may be a functional event. `branches` has, for each
    row, the parsed cells of those columns. `beside` maps an event's column to the column of its
    probabilities, if there is one. `is_exact` marks a table that etbridge wrote, whose layout needs
    no guess and whose names are spelt exactly.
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
            self._distinct = {index: {} for index in self.columns}
            for row, branches in zip(self.rows, self.branches, strict=True):
                for index, branch in branches.items():
                    self._distinct[index].setdefault(branch, row)
        return self._distinct[column]


def sounds_like_data(name: str) -> bool:
    """Whether a heading suggests a result or a consequence, as "Cost" does. It only breaks ties."""
    return bool(_SOUNDS_LIKE_DATA.search(name.replace("_", " ")))


def bare_states(branches: Iterable[BranchCell]) -> list[str]:
    """List the distinct states in a column's cells, or none if any cell has a value or a fault.

    Letter case is ignored. In a column of only 0 and 1, those two count as states.
    """
    cells = list(branches)
    is_binary = all(cell.text in ("0", "1") and not cell.is_bracketed for cell in cells)
    if not is_binary and any(cell.has_value or cell.fault for cell in cells):
        return []
    states = [cell.state or cell.text for cell in reversed(cells)]
    return list({caseless(state): state for state in states}.values())[::-1]


def not_asked_advice(states: Iterable[str]) -> str:
    """Return advice to append to an error if a state such as "NA" may mean "not asked", or ""."""
    states = list(dict.fromkeys(states))
    has_yes = "yes" in sides([state for state in states if not may_mean_not_asked(state)])
    marks = [s for s in states if may_mean_not_asked(s) and not (has_yes and s.casefold() == "n")]
    return f'; if "{marks[0]}" means not asked, write "-" or leave the cell empty' if marks else ""


def first_overlap(rows: Sequence[Mapping[Any, str]]) -> tuple[int, int] | None:
    """Return the indices of two rows that can both hold, or None if all are mutually exclusive.

    Each row maps events to states. Two rows overlap if they agree on every event that both ask.
    """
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
    """Do what `first_overlap` does, by comparing every pair of rows. The code -1 is "not asked"."""
    codes: dict[str, int] = {}
    events = list(dict.fromkeys(event for row in rows for event in row))
    table = np.array(
        [[codes.setdefault(row[e], len(codes)) if e in row else -1 for e in events] for row in rows]
    ).reshape(len(rows), -1)
    for index, states in enumerate(table[:-1]):
        later = table[index + 1 :]
        clashes = np.flatnonzero(((later == states) | (later < 0) | (states < 0)).all(axis=1))
        if len(clashes):
            return index, index + 1 + int(clashes[0])
    return None

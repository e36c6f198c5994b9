"""Decide which state each probability belongs to, where it is given once for a whole event.

Under the heading "Ignition (0.1)" with cells Y and N, Y gets 0.1 and N gets the rest. The rules are
in `owner` in `text/states.py`. The sheet's own results can overrule a guess.
"""

import math
from collections.abc import Mapping
from decimal import Decimal
from typing import NamedTuple

from etbridge.errors import comma_list
from etbridge.plugin import Reading
from etbridge.text.states import (
    OPPOSITE,
    OwningState,
    find_state,
    named_side,
    occurrence,
    owner,
    sense,
    sides,
)
from etbridge.text.words import side

from ..own_results import measure_of
from ..sequence_table import SequenceTable, Shares, bare_states, not_asked_advice
from .given import GivenProbability

_SAMPLE = 200  # rows, which are enough to tell one reading from the other


class _GivenEvent(NamedTuple):
    """An event, and the state that each of its given probabilities belongs to."""

    name: str
    states: list[str]
    owners: list[tuple[OwningState, GivenProbability]]

    @property
    def is_guessed(self) -> bool:
        return len(self.owners) == 1 and not self.owners[0][0].is_stated

    def flipped(self) -> "_GivenEvent":
        """Return the event with its single probability given to the other state."""
        ((owning, given),) = self.owners
        other = next(state for state in self.states if state != owning.state)
        return self._replace(owners=[(owning._replace(state=other), given)])

    def shares(self) -> Shares:
        """Return each state's probability. One without gets the rest, subtracted in decimal."""
        values = {owning.state: given.number or Decimal(0) for owning, given in self.owners}
        rests, last = [state for state in self.states if state not in values], self.owners[-1][1]
        if len(rests) > 1:
            cause = f'leaves "{self.name}" without a probability for {comma_list(rests)}'
            raise last.row.refuse(last.column, cause + not_asked_advice(self.states))
        rest = 1 - sum(values.values(), Decimal(0))
        return Shares({s: values.get(s, rest) for s in self.states}, self._occurs(), last.row.where)

    def _occurs(self) -> str | None:
        """Return the state in which the event occurs, or None if the states' words suffice.

        It is the state of the event's single number, or the other state if the label names success.
        """
        (_, given), *others = self.owners
        label_side, usual = named_side(given.label), occurrence(self.states)
        if others or len(self.states) != 2 or (usual and label_side not in ("success", "failure")):
            return None
        state = (self.flipped() if label_side == "success" else self).owners[0][0].state
        return None if state == usual else state

    def __str__(self) -> str:
        owning, given = self.owners[0]
        return f'"{self.name}" {owning.state} = {float(given.number or 0):g}'


def share_out(
    table: SequenceTable,
    given: Mapping[int, list[GivenProbability]],
    understood: list[str],
    reading: Reading,
) -> dict[int, Shares]:
    """Return the probabilities of each event's states by column, and report the states chosen.

    Guessed states are flipped, first the doubtful ones and then all, if only that fits the results
    in the sheet.
    """
    events = {
        column: _event(table.columns[column], states, probabilities)
        for column, probabilities in given.items()
        if column in table.columns and (states := _states(table, column))
    }
    guessed = [column for column, event in events.items() if event.is_guessed]
    doubtful = [column for column in guessed if events[column].owners[0][0].is_doubtful]
    is_confirmed = False
    for flips in ([], doubtful, guessed) if guessed else ():
        reading_of = events | {column: events[column].flipped() for column in flips}
        if is_confirmed := _fit_results(table, reading_of):
            events, doubtful = reading_of, []
            break
    _refuse_mixed([events[column] for column in doubtful])
    if clear := [e for c, e in events.items() if len(e.owners) == 1 and c not in doubtful]:
        remark = ", as the sheet's own results confirm" * is_confirmed
        understood.append(comma_list(clear, len(clear)) + remark)
    if doubtful:
        first, taken = events[doubtful[0]], comma_list(map(events.get, doubtful), len(doubtful))
        reading.warn(
            f"the sheet does not say whose probabilities these are; taken as {taken}. "
            f'To settle it, name the state beside the number, as in "P({first.states[0]})"',
            first.owners[0][1].row.where,
            "state-chosen",
        )
    return {column: event.shares() for column, event in events.items()}


def _states(table: SequenceTable, column: int) -> list[str]:
    """Return the states, with one spelling for "Y" and "Yes", and both sides if one is missing."""
    states = bare_states(table.distinct(column))
    if all(map(side, states)) and not sides(states):
        spellings = list({side(state): state for state in reversed(states)}.values())[::-1]
        states = spellings if sides(spellings) else states
    if len(states) == 1 and (only_side := side(states[0])):
        states.append(OPPOSITE[only_side])
    return states


def _event(name: str, states: list[str], given: list[GivenProbability]) -> _GivenEvent:
    """Assign each given probability to a state of an event. Refuse unclear or conflicting ones."""
    by_state: dict[str, tuple[OwningState, GivenProbability]] = {}
    for entry in given:
        if entry.number is None:
            continue
        if not 0 <= entry.number <= 1:
            raise entry.row.refuse(entry.column, 'is no probability; a percentage needs "%"')
        if (owning := owner(entry.label, name, states, float(entry.number))) is None:
            cause = f'could belong to any state of "{name}" ({comma_list(states)})'
            advice = not_asked_advice(states) or f'; name one, as in "P({states[0]})"'
            raise entry.row.refuse(entry.column, cause + advice)
        other = by_state.setdefault(owning.state, (owning, entry))[1]
        if other.number != entry.number:
            place = other.row.cell_name(other.column)
            cause = f'and {place} both seem to give "{name}" {owning.state}'
            raise entry.row.refuse(entry.column, f"{cause}; name the state beside each")
    if not by_state:
        raise given[0].row.refuse(given[0].column, "has no probability to be the rest of")
    return _GivenEvent(name, states, list(by_state.values()))


def _refuse_mixed(doubtful: list[_GivenEvent]) -> None:
    """Refuse unexplained numbers if some would be taken as failures and others as successes."""
    by_side = {
        side(owning.state): given
        for name, _, ((owning, given),) in doubtful
        if not sense(name) and not named_side(given.label)
    }
    if {"success", "failure"} <= by_side.keys():
        cause = "could be the probability of success or of failure; "
        cause += 'write "P(failure)" or "P(success)"'
        raise by_side["success"].row.refuse(by_side["success"].column, f"{cause} beside it")


def _fit_results(table: SequenceTable, events: dict[int, _GivenEvent]) -> bool:
    """Whether a column of results is proportional to the paths' probabilities, to within 10%."""
    shares = {column: event.shares().states for column, event in events.items()}
    others = (column for column in table.columns if column not in shares and column < max(shares))
    if any(each.has_value for column in others for each in table.distinct(column)):
        return False

    def share(column: int, text: str) -> float:
        by_state = shares.get(column, {})
        return float(by_state.get(find_state(text, by_state) or "", 1))

    for column, title in enumerate(table.header.cells):
        if column in shares or not measure_of(title):
            continue
        ratios = []
        for row, branches in zip(table.rows[:_SAMPLE], table.branches, strict=False):
            theirs = table.sheet.amount(row, column)
            ours = math.prod(share(c, b.state or b.text) for c, b in branches.items())
            if theirs and theirs.number and ours:
                ratios.append(float(theirs.number) / ours)
        if len(ratios) > 1 and max(ratios) < 1.1 * min(ratios):
            return True
    return False

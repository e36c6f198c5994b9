"""Share out the probabilities that are given for whole events among their states."""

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
        """Return the other reading of a single number."""
        ((own, given),) = self.owners
        other = next(state for state in self.states if state != own.state)
        return self._replace(owners=[(own._replace(state=other), given)])

    def shares(self) -> Shares:
        """Return the probability of each state. Subtracting in decimal loses no digit."""
        values = {own.state: given.number or Decimal(0) for own, given in self.owners}
        rests, last = [state for state in self.states if state not in values], self.owners[-1][1]
        if len(rests) > 1:
            cause = f'leaves "{self.name}" without a probability for {comma_list(rests)}'
            raise last.row.refuse(last.column, cause + not_asked_advice(self.states))
        rest = 1 - sum(values.values(), Decimal(0))
        return Shares({s: values.get(s, rest) for s in self.states}, self._occurs(), last.row.where)

    def _occurs(self) -> str | None:
        """A label such as "PFD", or a number for one of two plain words, names the occurrence."""
        (_, given), *others = self.owners
        said, usual = named_side(given.label), occurrence(self.states)
        if others or len(self.states) != 2 or (usual and said not in ("success", "failure")):
            return None
        state = (self.flipped() if said == "success" else self).owners[0][0].state
        return None if state == usual else state

    def __str__(self) -> str:
        own, given = self.owners[0]
        return f'"{self.name}" {own.state} = {float(given.number or 0):g}'


def share_out(
    table: SequenceTable,
    given: Mapping[int, list[GivenProbability]],
    understood: list[str],
    reading: Reading,
) -> dict[int, Shares]:
    """Return the probabilities of each event's states, and say which states were chosen."""
    events = {
        column: _event(table.columns[column], states, own)
        for column, own in given.items()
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
    if len(states) == 1 and (own := side(states[0])):
        states.append(OPPOSITE[own])
    return states


def _event(name: str, states: list[str], given: list[GivenProbability]) -> _GivenEvent:
    found: dict[str, tuple[OwningState, GivenProbability]] = {}
    for each in given:
        if each.number is None:
            continue
        if not 0 <= each.number <= 1:
            raise each.row.refuse(each.column, 'is no probability; a percentage needs "%"')
        if (own := owner(each.label, name, states, float(each.number))) is None:
            cause = f'could belong to any state of "{name}" ({comma_list(states)})'
            advice = not_asked_advice(states) or f'; name one, as in "P({states[0]})"'
            raise each.row.refuse(each.column, cause + advice)
        other = found.setdefault(own.state, (own, each))[1]
        if other.number != each.number:
            place = other.row.cell_name(other.column)
            cause = f'and {place} both seem to give "{name}" {own.state}'
            raise each.row.refuse(each.column, f"{cause}; name the state beside each")
    if not found:
        raise given[0].row.refuse(given[0].column, "is the rest of no probability")
    return _GivenEvent(name, states, list(found.values()))


def _refuse_mixed(doubtful: list[_GivenEvent]) -> None:
    """Numbers that nothing explains are all of failures or all of successes, never some of each."""
    by_side = {
        side(own.state): given
        for name, _, ((own, given),) in doubtful
        if not sense(name) and not named_side(given.label)
    }
    if {"success", "failure"} <= by_side.keys():
        cause = "could be the probability of success or of failure; "
        cause += 'write "P(failure)" or "P(success)"'
        raise by_side["success"].row.refuse(by_side["success"].column, f"{cause} beside it")


def _fit_results(table: SequenceTable, events: dict[int, _GivenEvent]) -> bool:
    """Whether a column of results is about proportional to the paths' probabilities."""
    shares = {column: event.shares().states for column, event in events.items()}
    others = (column for column in table.columns if column not in shares and column < max(shares))
    if any(each.has_value for column in others for each in table.distinct(column)):
        return False

    def share(column: int, text: str) -> float:
        own = shares.get(column, {})
        return float(own.get(find_state(text, own) or "", 1))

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

"""Read the tables that list the states of functional events, with probabilities or formulas.

There are three kinds, by their headers: "states" (Event, State, Probability), "wide" (Event,
Success, Failure) and "failures" (Event, Probability). An event whose states sum to 1 becomes a
component.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from etbridge.errors import InputError, Place
from etbridge.model import elements as el
from etbridge.model.checks.numbers import SUM_TOLERANCE
from etbridge.model.language.expression import Expression, Param, complement
from etbridge.model.language.formula import Formula
from etbridge.model.language.syntax import parse_formula
from etbridge.model.model import Model, define
from etbridge.plugin import Reading
from etbridge.text.headings import heading, name_in
from etbridge.text.names import NameIndex, caseless
from etbridge.text.states import find_state, sides
from etbridge.text.words import side, truth
from etbridge.trees.forks import BranchContent, completed

from ..sheets.cells import Row
from .definition_tables import DefinitionTable
from .sequence_table import SequenceTable, not_asked_advice


class StateBranch(NamedTuple):
    """A state of a functional event, with its branch's probability and formula, if known."""

    state: str
    probability: Expression | None = None
    formula: Formula | None = None

    @property
    def is_bare(self) -> bool:
        """Whether it has neither a probability nor a formula."""
        return self.probability is None and self.formula is None


class StateTables:
    """Collects the tables of states. `listed` has each event's branches, by state.

    Creating it respells the trees' headings to match the event names that those tables have.
    `finish` adds the components to the model.
    """

    def __init__(
        self, event_names: list[str], trees: Sequence[SequenceTable], model: Model, reading: Reading
    ) -> None:
        self.model, self.reading = model, reading
        self.listed: dict[str, dict[str, StateBranch]] = {}
        self.labels: dict[str, str] = {}
        self._occurs: dict[str, str] = {}
        self.places: dict[str, Place] = {}
        self._asked: dict[str, list[str]] = {}  # the states that the trees have for each event
        self._wide: dict[int, list[str]] = {}
        index = NameIndex(event_names)
        for table in trees:
            headings = set(table.columns.values())
            for column, name in table.columns.items():
                is_exact = table.is_exact or table.header.get(column).startswith('"')
                if not is_exact and (spelt := index.find(name)) and spelt not in headings:
                    name = table.columns[column] = spelt
                cells = (cell.state or cell.text for cell in table.distinct(column))
                self._asked[name] = list(dict.fromkeys([*self._asked.get(name, ()), *cells]))
        if len(trees) == 1:  # each of several trees keeps its own values for an event
            self._take_shares(trees[0])

    def _take_shares(self, table: SequenceTable) -> None:
        """Move the probabilities that a tree gives once for each event into `listed`."""
        for column, (states, occurs, where) in table.shares.items():
            event = table.columns[column]
            self.listed[event] = {
                state: StateBranch(state, float(p)) for state, p in states.items()
            }
            self.places[event] = where
            self._occurs |= {event: occurs} if occurs else {}
        table.shares = {}

    def read_row(self, table: DefinitionTable, row: Row, event: str) -> None:
        """Add the states that one row gives an event, from a table of any of the three kinds."""
        readers = {"states": self._one_state, "wide": self._side_by_side, "failures": self._failure}
        read = readers[table.kind]
        for branch in read(table, row, event):
            if self.listed.setdefault(event, {}).setdefault(branch.state, branch) != branch:
                raise InputError(f'"{event}" {branch.state} is given twice, with different values')
        self.places.setdefault(event, row.where)
        if label := table.get(row, "label"):
            self.labels.setdefault(event, label)

    def _one_state(self, table: DefinitionTable, row: Row, event: str) -> Iterator[StateBranch]:
        """Yield the branch in a row of the form Event, State, Probability."""
        title, state = table.header.get(table.position("probability")), table.get(row, "state")
        state = name_in(state)
        is_of_failure = re.search("(?i)fail|pfd", title) and table.get(row, "probability")
        if is_of_failure and side(state) == "success":
            cause = f'"{title}" is taken as the probability of "{event}" {state}, a success'
            self.reading.warn(cause, row.where, "state-chosen")
        asked = self._asked.get(event, [])
        if caseless(state) not in map(caseless, asked) and side(state) in ("yes", "no"):
            state = find_state(state, asked) or state  # "Yes" may be the tree's "Y"
        if truth(table.get(row, "occurrence")) and self._occurs.setdefault(event, state) != state:
            raise InputError(f'"{event}" has two states that are marked as its occurrence')
        formula = parse_formula(text) if (text := table.get(row, "formula")) else None
        value = table.probability(row, "probability")
        yield StateBranch(state, None if value == Param("rest") else value, formula)

    def _side_by_side(self, table: DefinitionTable, row: Row, event: str) -> Iterator[StateBranch]:
        """Yield the branches in a row of the form Event, Success, Failure."""
        for state in self.wide(table):
            if (value := table.probability(row, state)) is not None:
                yield StateBranch(state, value)

    def _failure(self, table: DefinitionTable, row: Row, event: str) -> Iterator[StateBranch]:
        """Yield the success and the failure for a row of the form Event, Probability.

        If no tree asks the event, the row defines a basic event instead.
        """
        if (value := table.probability(row, "probability")) is None:
            return
        asked = list({caseless(state): state for state in self._asked.get(event, ())}.values())
        by_side = sides(asked) if all(map(side, asked)) else {}
        if not asked:
            basic_event = el.BasicEvent(event, value, where=row.where)
            define(self.model.events, basic_event, self.reading.findings)
        elif by_side.keys() & {"success", "failure"}:
            title = table.header.get(table.position("probability"))
            if (
                isinstance(value, float)
                and value > 0.5
                and not re.search("(?i)fail|pfd|unavail", title)
            ):
                cause = f'{value:g} is taken as the probability that "{event}" fails'
                advice = 'if it is that of the success, add a column "State"'
                self.reading.warn(f"{cause}; {advice}", row.where, "state-chosen")
            yield StateBranch(by_side.get("success", "success"), complement(value))
            yield StateBranch(by_side.get("failure", "failure"), value)
        else:
            cause = f'which state of "{event}" has this probability? Add a column "State"'
            raise InputError(cause + not_asked_advice(asked))

    def wide(self, table: DefinitionTable) -> list[str]:
        """Return the headings that are states in a table of the form Event, Success, Failure.

        A further column is one if a tree has that state, or if its number fits into what a row's
        other states leave of 1.
        """
        if id(table) not in self._wide:
            self._wide[id(table)] = self._state_columns(table)
        return self._wide[id(table)]

    def _state_columns(self, table: DefinitionTable) -> list[str]:
        states = {
            "success",
            "failure",
            *(heading(s) for asked in self._asked.values() for s in asked),
        }
        others = [title for title in table.headings[1:] if title and title != "label"]

        def share(row: Row, title: str) -> float:
            return float(table.sheet.decimal(row, table.headings.index(title)) or 0)

        whole = [r for r in table.rows if table.get(r, "success") and table.get(r, "failure")]
        for title in (title for title in others if title not in states):
            left = [1 - sum(share(row, s) for s in others if s in states) for row in whole]
            gaps = zip(whole, left, strict=True)
            if any(0 < share(row, title) <= gap + SUM_TOLERANCE for row, gap in gaps):
                states.add(title)
        return [title for title in others if title in states]

    def finish(self) -> None:
        """Make a component of each event whose states have only probabilities, and sum to 1."""
        for event, branches in self.listed.items():
            if len(branches) < 2 or any(branch.formula is not None for branch in branches.values()):
                continue
            try:
                filled = completed(
                    [BranchContent(branch.probability) for branch in branches.values()]
                )
            except InputError as error:
                raise error.at(self.places[event], f'"{event}"') from None
            values: list[Any] = [each.probability for each in filled]
            is_short = all(isinstance(v, float) for v in values) and sum(values) < 1 - SUM_TOLERANCE
            if None in values or is_short:
                continue
            branches.update(
                (state, StateBranch(state, v))
                for state, v in zip(list(branches), values, strict=True)
            )
            fields: Any = {"label": self.labels.pop(event, ""), "where": self.places[event]}
            component = el.Component(
                event, (*branches,), (*values,), self._occurs.get(event), **fields
            )
            self.model.components[event] = component

"""Turn the rows of a sequence table into paths, each with its branches and its end.

A cell that has only a state, such as "fails", takes its probability from the tables of states.
"""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from etbridge.errors import InputError, comma_list, suggestion
from etbridge.model.elements import Attribute
from etbridge.model.language.expression import Expression, Param, parts
from etbridge.model.language.instruction import Link
from etbridge.model.tree import End
from etbridge.plugin import Reading
from etbridge.support.escapes import Names
from etbridge.text.headings import COMPUTED, OWN, data_name, name_in
from etbridge.text.names import caseless, unquoted
from etbridge.text.states import find_state
from etbridge.text.words import is_blank
from etbridge.trees.building.from_rows import PathStep

from ..sheets.cells import Row
from .branches import BranchCell
from .sequence_table import LEFT_OUT, SequenceTable, not_asked_advice
from .states import StateBranch, StateTables

_NAMING = ("sequence", "name", "id")


class DistinctCell(NamedTuple):
    """A distinct cell of a column, with the first row that has it.

    Should the column be an event, `branch` is the cell's meaning and `fault` its error, if any.
    """

    row: Row
    parsed: BranchCell
    branch: StateBranch
    fault: InputError | None = None


@dataclass(eq=False)
class PathRow:
    """A row of a sequence table as a path through the tree.

    `branches` has the branch that it takes at each event. `fold` fills `steps`, from the root on.
    """

    table: SequenceTable
    row: Row
    branches: dict[str, StateBranch]
    end: End = field(default_factory=End)
    steps: list[PathStep] = field(default_factory=list)

    @property
    def is_named(self) -> bool:
        """Whether the row has a name, a number, an end state or a transfer."""
        titles = (*_NAMING, "end state", "transfer")
        has_text = any(self.table.get(self.row, title) for title in titles)
        return has_text or self.table.get(self.row, "path").isdigit()


def read_cells(
    table: SequenceTable, column: int, states: StateTables
) -> dict[BranchCell, DistinctCell]:
    """Interpret each distinct cell of a column as a branch, using the tables of states."""
    event = table.columns[column]
    listed = states.listed.get(event, {})
    if shares := table.shares.get(column):
        listed = {state: StateBranch(state, float(share)) for state, share in shares.states.items()}
    spellings: dict[str, str] = {}
    cells = {}
    for parsed, row in table.distinct(column).items():
        is_exact = table.is_exact or parsed.text.startswith('"')
        if branch := _listed_branch(parsed, listed, is_exact):
            cells[parsed] = DistinctCell(row, parsed, branch)
            continue
        state = parsed.state or parsed.text
        if not is_exact:
            state = find_state(state, listed) or spellings.setdefault(caseless(state), state)
        unknown = _unknown_parameter(parsed, table, states)
        branch, fault = StateBranch(state, _probability(parsed, unknown), parsed.formula), None
        place = table.beside[column] if row.get(table.beside.get(column)) else column
        if parsed.fault:
            fault = row.refuse(place, f"cannot be read as a branch: {parsed.fault}")
        elif unknown and not parsed.is_rest:
            fault = row.refuse(place, f'uses parameter "{unknown}", which is not defined')
        elif branch.is_bare and state in listed:
            branch = listed[state]
        elif branch.is_bare and event in states.model.components:
            hint = suggestion(state, listed) or not_asked_advice([*listed, state])
            fault = InputError(f'"{event}" has no state "{parsed.text}"{hint}', row.where)
        cells[parsed] = DistinctCell(row, parsed, branch, fault)
    return cells


def _listed_branch(
    parsed: BranchCell, listed: dict[str, StateBranch], is_exact: bool
) -> StateBranch | None:
    """Return the listed branch whose state is the cell's whole text, or None.

    This is tried first, since a state such as "0.5 m" or "size (large)" seems to have a value.
    """
    text = unquoted(parsed.text)
    state = text if is_exact or not listed else find_state(text, listed)
    has_own_value = parsed.is_bracketed and parsed.state == text  # from the cell beside it
    return None if has_own_value else listed.get(state or "")


def _unknown_parameter(parsed: BranchCell, table: SequenceTable, states: StateTables) -> str | None:
    """Return a parameter in a cell's probability that no file can define, or None."""
    used = () if parsed.expression is None else parts(parsed.expression)
    names = (p.name for p in used if isinstance(p, Param) and p.name not in table.parameters)
    return next((name for name in names if name == "rest" or not states.reading.partial), None)


def _probability(parsed: BranchCell, unknown: str | None) -> Expression | None:
    """Return a cell's probability, or None if it has none or is "1-p" with "p" `unknown`."""
    if parsed.expression is not None and not (parsed.is_rest and unknown):
        return parsed.expression
    return None if parsed.number is None else float(parsed.number)


def with_ends(
    table: SequenceTable, paths: list[PathRow], events: Collection[str], reading: Reading
) -> Iterator[PathRow]:
    """Yield a table's paths with their ends set, and with only the branches of `events`.

    The other columns become attributes of the ends. A row with no branch and no name is left out.
    """
    data = _data_columns(table, events)
    others = set(table.columns.values()).difference(events)
    for path in paths:
        row = path.row
        for other in others.intersection(path.branches):
            del path.branches[other]
        if not (path.branches or path.is_named):
            reading.warn(LEFT_OUT, row.where, "not-read")
            continue
        name = next(filter(None, (table.get(row, title) for title in _NAMING)), None)
        end_state, transfer = (table.get(row, title) for title in ("end state", "transfer"))
        path.end = End(
            name and name_in(name),
            None if is_blank(end_state) else name_in(end_state),
            () if is_blank(transfer) else (Link(name_in(transfer), where=row.where),),
            label=table.get(row, "label"),
            attributes=tuple(
                Attribute(title, table.sheet.datum(row, column))
                for title, column in data.items()
                if not is_blank(row.cells[column])
            ),
            where=row.where,
        )
        yield path


def _data_columns(table: SequenceTable, events: Collection[str]) -> dict[str, int]:
    """Return the index of each data column by its attribute name."""
    header, rows = table.header, table.rows
    taken = {column for column, name in table.columns.items() if name in events}
    taken |= {table.beside[column] for column in taken & table.beside.keys()}
    naming = [column for title in _NAMING if (column := table.position(title)) is not None]
    spare = naming[1:] if naming and all(row.get(naming[0]) for row in rows) else []
    columns, names = {}, Names()
    for column, (text, title) in enumerate(zip(header.cells, table.headings, strict=True)):
        first = table.position(title)
        is_copy = first != column and text == header.get(first)
        is_copy = is_copy and all(row.get(first) == row.get(column) for row in rows)
        if not text or column in taken or is_copy:
            continue
        if title not in COMPUTED and (title not in OWN or first != column or column in spare):
            columns[names.fresh(data_name(text))] = column
    return columns


def settle_data(paths: list[PathRow], reading: Reading) -> None:
    """Give rows with one sequence name the same attributes, joining unequal values as text."""
    by_name: dict[str | None, list[PathRow]] = {}
    for path in paths:
        by_name.setdefault(path.end.name, []).append(path)
    for name, namesakes in by_name.items():
        if name is None or len(namesakes) == 1:
            continue
        values: dict[str, dict[str, None]] = {}
        for title, value, _ in (item for path in namesakes for item in path.end.attributes):
            values.setdefault(title, {})[value] = None
        if disputed := [title for title, texts in values.items() if len(texts) > 1]:
            cause = f'the rows of sequence "{name}" differ in {comma_list(disputed)}'
            advice = "give the rows names of their own to keep their values apart"
            reading.warn(
                f"{cause}, which becomes text; {advice}", namesakes[-1].row.where, "data-differ"
            )
        # Without a value, the sequence would count as 0 in the risk. With text, nothing is summed.
        kept = tuple(Attribute(title, "; ".join(texts)) for title, texts in values.items())
        for path in namesakes:
            path.end = replace(path.end, attributes=kept)

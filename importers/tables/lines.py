"""Match the cells of a table of sequences with the tables of states, and read the paths' ends."""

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
from etbridge.text.headings import COMPUTED, DATA, OWN, data_name, name_in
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
    """One of the different cells of a column, as it reads if the column is an event."""

    row: Row
    branch: BranchCell
    way: StateBranch
    fault: InputError | None = None


@dataclass(eq=False)
class PathRow:
    """A path. `ways` has the branch that it takes at each event, and `turns` their order."""

    table: SequenceTable
    row: Row
    ways: dict[str, StateBranch]
    end: End = field(default_factory=End)
    turns: list[PathStep] = field(default_factory=list)

    @property
    def is_named(self) -> bool:
        """Whether the row has a name, a number, an end state or a transfer."""
        titles = (*_NAMING, "end state", "transfer")
        has_text = any(self.table.get(self.row, title) for title in titles)
        return has_text or self.table.get(self.row, "path").isdigit()


def read_cells(
    table: SequenceTable, column: int, states: StateTables
) -> dict[BranchCell, DistinctCell]:
    """Return what the different cells of a column mean."""
    event = table.columns[column]
    listed = states.ways.get(event, {})
    if shares := table.shares.get(column):
        listed = {state: StateBranch(state, float(share)) for state, share in shares.states.items()}
    spellings: dict[str, str] = {}
    found = {}
    for branch, row in table.distinct(column).items():
        is_exact = table.is_exact or branch.text.startswith('"')
        if way := _listed_way(branch, listed, is_exact):
            found[branch] = DistinctCell(row, branch, way)
            continue
        state = branch.state or branch.text
        if not is_exact:
            state = find_state(state, listed) or spellings.setdefault(caseless(state), state)
        unknown = _unknown_parameter(branch, table, states)
        way, fault = StateBranch(state, _probability(branch, unknown), branch.formula), None
        place = table.beside[column] if row.get(table.beside.get(column)) else column
        if branch.fault:
            fault = row.refuse(place, f"is no branch: {branch.fault}")
        elif unknown and not branch.is_rest:
            fault = row.refuse(place, f'uses parameter "{unknown}", which is not defined')
        elif way.is_bare and state in listed:
            way = listed[state]
        elif way.is_bare and event in states.model.components:
            hint = suggestion(state, listed) or not_asked_advice([*listed, state])
            fault = InputError(f'"{event}" has no state "{branch.text}"{hint}', row.where)
        found[branch] = DistinctCell(row, branch, way, fault)
    return found


def _listed_way(
    branch: BranchCell, listed: dict[str, StateBranch], is_exact: bool
) -> StateBranch | None:
    """A listed state may look like more than a state, as "0.5 m" and "size (large)" do."""
    text = unquoted(branch.text)
    state = text if is_exact or not listed else find_state(text, listed)
    has_own_value = branch.is_bracketed and branch.state == text  # from the cell beside it
    return None if has_own_value else listed.get(state or "")


def _unknown_parameter(branch: BranchCell, table: SequenceTable, states: StateTables) -> str | None:
    """Return a name in a probability that neither these files nor others can define."""
    used = () if branch.expression is None else parts(branch.expression)
    names = (p.name for p in used if isinstance(p, Param) and p.name not in table.parameters)
    return next((name for name in names if name == "rest" or not states.reading.partial), None)


def _probability(branch: BranchCell, unknown: str | None) -> Expression | None:
    """A cell such as "1-p" is the rest of its fork, unless "p" is a parameter."""
    if branch.expression is not None and not (branch.is_rest and unknown):
        return branch.expression
    return None if branch.number is None else float(branch.number)


def with_ends(
    table: SequenceTable, lines: list[PathRow], events: Collection[str], reading: Reading
) -> Iterator[PathRow]:
    """Yield a table's paths with just the branches of `events`. The other columns are data."""
    data = _data_columns(table, events, reading)
    others = set(table.columns.values()).difference(events)
    for line in lines:
        row = line.row
        for other in others.intersection(line.ways):
            del line.ways[other]
        if not (line.ways or line.is_named):
            reading.warn(LEFT_OUT, row.where, "not-read")
            continue
        name = next(filter(None, (table.get(row, title) for title in _NAMING)), None)
        end_state, transfer = (table.get(row, title) for title in ("end state", "transfer"))
        line.end = End(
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
        yield line


def _data_columns(
    table: SequenceTable, events: Collection[str], reading: Reading
) -> dict[str, int]:
    """Return the columns that are kept as attributes, and report those that nothing has yet."""
    header, rows = table.header, table.rows
    taken = {column for column, name in table.columns.items() if name in events}
    taken |= {table.beside[column] for column in taken & table.beside.keys()}
    naming = [column for title in _NAMING if (column := table.position(title)) is not None]
    spare = naming[1:] if naming and all(row.get(naming[0]) for row in rows) else []
    found, names, computed = {}, Names(), []
    for column, (text, title) in enumerate(zip(header.cells, table.headings, strict=True)):
        first = table.position(title)
        is_copy = first != column and text == header.get(first)
        is_copy = is_copy and all(row.get(first) == row.get(column) for row in rows)
        if not text or column in taken or is_copy:
            continue
        if title in COMPUTED:
            computed.append(text)
        elif title not in OWN or first != column or column in spare:
            found[names.fresh(data_name(text))] = column
            if column not in table.columns and title != DATA:
                reading.note(kept_as_data(text), header.where, "column-is-data")
    if computed:
        cause = f"computed afresh, and not read: {comma_list(computed)}"
        reading.note(cause, header.where, "own-results")
    return found


def kept_as_data(name: str) -> str:
    """Return the remark on a column that is no event."""
    return f'"{name}" is kept as data of the sequences, and is not multiplied in'


def settle_data(lines: list[PathRow], reading: Reading) -> None:
    """Rows of one name are one sequence, which lists the values that they dispute."""
    by_name: dict[str | None, list[PathRow]] = {}
    for line in lines:
        by_name.setdefault(line.end.name, []).append(line)
    for name, own in by_name.items():
        if name is None or len(own) == 1:
            continue
        values: dict[str, dict[str, None]] = {}
        for title, value, _ in (item for line in own for item in line.end.attributes):
            values.setdefault(title, {})[value] = None
        if disputed := [title for title, texts in values.items() if len(texts) > 1]:
            cause = f'the rows of sequence "{name}" differ in {comma_list(disputed)}'
            advice = "give the rows names of their own to keep their values apart"
            reading.warn(f"{cause}, which becomes text; {advice}", own[-1].row.where, "data-differ")
        # Without a value, the sequence would count as 0 in the risk. With text, nothing is summed.
        kept = tuple(Attribute(title, "; ".join(texts)) for title, texts in values.items())
        for line in own:
            line.end = replace(line.end, attributes=kept)

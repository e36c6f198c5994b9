"""Match the cells of a table of sequences with the tables of states, and read the paths' ends."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from etbridge.building.from_rows import Turn
from etbridge.errors import InputError, comma_list, suggestion
from etbridge.language.expression import Expression, Param, parts
from etbridge.language.instruction import Link
from etbridge.model.elements import Attribute
from etbridge.model.tree import End
from etbridge.plugin import Reading
from etbridge.support.names import Names
from etbridge.text.headings import COMPUTED, DATA, OWN, data_name, name_in
from etbridge.text.names import unquoted
from etbridge.text.states import find_state
from etbridge.text.words import is_blank

from .branches import Branch
from .cells import Row
from .sequence_table import SequenceTable, not_asked_advice
from .states import StateTables, Way

_NAMING = ("sequence", "name", "id")


class Cell(NamedTuple):
    """One of the different cells of a column, as it reads if the column is an event."""

    row: Row
    branch: Branch
    way: Way
    fault: InputError | None = None


@dataclass(eq=False)
class Line:
    """A path. `ways` has the branch that it takes at each event, and `turns` their order."""

    table: SequenceTable
    row: Row
    ways: dict[str, Way]
    end: End = field(default_factory=End)
    turns: list[Turn] = field(default_factory=list)

    @property
    def is_named(self) -> bool:
        """Whether the row has a name, a number, an end state or a transfer."""
        titles = (*_NAMING, "end state", "transfer")
        has_text = any(self.table.get(self.row, title) for title in titles)
        return has_text or self.table.get(self.row, "path").isdigit()


def read_cells(table: SequenceTable, column: int, states: StateTables) -> dict[Branch, Cell]:
    """Return what the different cells of a column mean."""
    event = table.columns[column]
    listed = states.ways.get(event, {})
    if shares := table.shares.get(column):
        listed = {state: Way(state, float(share)) for state, share in shares.states.items()}
    spellings: dict[str, str] = {}
    found = {}
    for branch, row in table.distinct(column).items():
        is_exact = table.is_exact or branch.text.startswith('"')
        way = _listed_way(branch, listed, is_exact)
        cause = ""
        if way is None:
            state = branch.state or branch.text
            spelt = None if is_exact else find_state(state, listed)
            state = state if is_exact else spelt or spellings.setdefault(state.casefold(), state)
            way = Way(state, _probability(branch, table, states), branch.formula)
            cause = branch.fault and f"cannot be read: {branch.fault}"
            if way.is_bare and state in listed and not cause:
                way = listed[state]
            elif way.is_bare and event in states.model.components and not cause:
                hint = not_asked_advice([*listed, state]) or suggestion(state, listed)
                fault = InputError(f'"{event}" has no state "{branch.text}"{hint}', row.where)
                found[branch] = Cell(row, branch, way, fault)
                continue
        place = (
            table.beside.get(column, column)
            if not is_blank(row.get(table.beside.get(column)))
            else column
        )
        cause = cause or _undefined(way.probability, table, states)
        found[branch] = Cell(row, branch, way, row.refuse(place, cause) if cause else None)
    return found


def _listed_way(branch: Branch, listed: dict[str, Way], is_exact: bool) -> Way | None:
    """A listed state may look like more than a state, as "0.5 m" and "size (large)" do."""
    text = unquoted(branch.text)
    state = text if is_exact or not listed else find_state(text, listed)
    has_own_value = branch.is_bracketed and branch.state == text  # from the cell beside it
    return None if has_own_value else listed.get(state or "")


def _unknown_names(
    value: Expression | None, table: SequenceTable, states: StateTables
) -> list[str]:
    used = () if value is None or states.reading.partial else parts(value)
    return [p.name for p in used if isinstance(p, Param) and p.name not in table.parameters]


def _probability(branch: Branch, table: SequenceTable, states: StateTables) -> Expression | None:
    is_symbol = branch.expression == Param("rest") or _unknown_names(
        branch.expression, table, states
    )
    if branch.expression is not None and not (branch.is_rest and is_symbol):
        return branch.expression
    return None if branch.number is None else float(branch.number)


def _undefined(value: Expression | None, table: SequenceTable, states: StateTables) -> str:
    names = _unknown_names(value, table, states)
    return (
        f'is no probability: it uses parameter "{names[0]}", which is not defined' if names else ""
    )


def with_ends(
    table: SequenceTable, lines: list[Line], events: Collection[str], reading: Reading
) -> Iterator[Line]:
    """Yield a table's paths with just the branches of `events`. The other columns are data."""
    data = _data_columns(table, events, reading)
    others = set(table.columns.values()).difference(events)
    for line in lines:
        row = line.row
        line.ways = (
            {e: way for e, way in line.ways.items() if e not in others} if others else line.ways
        )
        if not (line.ways or line.is_named):
            reading.warn(
                "this row has no states and no end, and is left out", row.where, "not-read"
            )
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
        if (
            not text
            or column in taken
            or (is_copy and all(r.get(first) == r.get(column) for r in rows))
        ):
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


def settle_data(lines: list[Line], reading: Reading) -> None:
    """Rows of one name are one sequence, which lists the values that they dispute."""
    by_name: dict[str | None, list[Line]] = {}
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

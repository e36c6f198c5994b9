"""Read a model from its tables: cells, then the layout, then tables of sequences, then trees."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from etbridge.errors import InputError, Place
from etbridge.model import elements as el
from etbridge.model.model import Model
from etbridge.model.risk_data import RiskData
from etbridge.plugin import Reading
from etbridge.text.words import is_blank

from ..sheets.cells import Sheet
from ..sheets.reading import sheets
from .columns import read_lines
from .definition_tables import blocks
from .definitions import DefinitionReader
from .end_state_data import split_off
from .fold import fold
from .layouts.arrange import arranged
from .lines import PathRow, settle_data, with_ends
from .own_results import check_results
from .sequence_table import SequenceTable, StatedInitiator


def read_model(reading: Reading) -> Model:
    """Return the model that the tables of some files make together."""
    every = [sheet for path in reading.paths for sheet in sheets(path, reading)]
    every, end_state_data = split_off(every, reading)
    tables, others = arranged(every, reading)
    definitions = read_definitions(others, reading, end_state_data, tables)
    if not (tables or definitions.blocks or end_state_data):
        wanted = '"Sequence" or "End state" and a column for each functional event'
        raise InputError(f"found no header with {wanted}", Place(reading.paths[0]))
    trees: dict[str, list[SequenceTable]] = {}
    for table in tables:
        trees.setdefault(table.tree or definitions.tree_name, []).append(table)
    model, path_of_row = definitions.model, {}
    lines, events = read_lines(list(trees.values()), definitions.states)
    paths = {id(t): list(with_ends(t, lines[id(t)], events[id(t)], reading)) for t in tables}
    for name, own in trees.items():
        if not (whole := [line for table in own for line in paths[id(table)]]):
            raise InputError("the table has no rows", own[0].header.where)
        settle_data(whole, reading)
        asked = list(dict.fromkeys(event for table in own for event in events[id(table)]))
        model.event_trees[name], path_of_row[name] = fold(name, whole, asked, definitions.states)
    for name, own in trees.items():
        for table in own:
            _add_initiators(model, name, table, reading)
            _check_own_results(model, name, table, paths[id(table)], events[id(table)], definitions)
    return definitions.finish(path_of_row)


def read_definitions(
    others: Iterable[Sheet],
    reading: Reading,
    end_state_data: RiskData,
    tables: Sequence[SequenceTable] = (),
) -> DefinitionReader:
    """Return what the tables beside the trees define."""
    own = [block for sheet in others for block in blocks(sheet, reading)]
    found = DefinitionReader(own, reading, tables)
    found.model = replace(found.model, risk=end_state_data.joined(found.model.risk))
    return found


def _add_initiators(model: Model, tree: str, table: SequenceTable, reading: Reading) -> None:
    """Add the initiators that a table's columns name, or that stand around it."""
    has_names = table.position("initiator") is not None
    has_frequencies = table.position("initiator frequency") is not None
    for row in table.rows if has_names or has_frequencies else ():
        often = table.in_model_unit(row, "initiator frequency")
        name = table.get(row, "initiator") if has_names or often is None else tree
        if is_blank(name):
            continue
        if re.search(r"\( ?[0-9.,]+([eE][-+]?[0-9]+)?[^()]{0,12}\)$", name[-100:]):
            cause = f'"{name}" is taken as a name; a frequency needs the column'
            reading.warn(f'{cause} "Initiator frequency"', row.where, "frequency-not-taken")
        old = model.initiators.get(name) or el.Initiator(name, None, where=row.where)
        if often is not None and old.frequency not in (None, often):
            raise InputError(f"{old.title} has two frequencies", row.where)
        frequency = old.frequency if often is None else often
        model.initiators[name] = replace(old, tree=old.tree or tree, frequency=frequency)
        is_second = has_names and name != table.get(table.rows[0], "initiator")
        if is_second and table.position("tree") is None:
            raise InputError('a table with several initiators needs a "Tree" column', row.where)
    if table.start:
        _add_start(model, tree, table.start, reading)


def _initiators_of(model: Model, tree: str) -> list[el.Initiator]:
    names = {tree, None} if len(model.event_trees) == 1 else {tree}
    return [each for each in model.initiators.values() if each.tree in names]


def _add_start(model: Model, tree: str, start: StatedInitiator, reading: Reading) -> None:
    """Add a frequency that stands outside the tables, unless they have one."""
    own = _initiators_of(model, tree)
    if own[1:] or (own and own[0].frequency is not None):
        if own[1:] or own[0].frequency != start.frequency:
            cause = f"{start.account} is not used, since the tables give the initiators"
            reading.warn(cause, start.where, "frequency-not-taken")
        return
    name = start.name if start.name and start.name not in model.initiators else tree
    initiator = own[0] if own else el.Initiator(name, tree, where=start.where)
    model.initiators[initiator.name] = replace(initiator, frequency=start.frequency)


def _check_own_results(
    model: Model,
    tree: str,
    table: SequenceTable,
    lines: list[PathRow],
    events: list[str],
    definitions: DefinitionReader,
) -> None:
    starts = _initiators_of(model, tree)
    given = [each.frequency for each in starts if each.frequency is not None]
    if not given or (len(starts) == 1 and isinstance(given[0], float)):
        often = given[0] if given and isinstance(given[0], float) else None
        check_results(table, lines, set(events), often, definitions.states)

"""Read a model from its tables: cells, then the layout, then tables of sequences, then trees."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from etbridge.errors import InputError, Place, comma_list, suggestion
from etbridge.model import elements as el
from etbridge.model.model import Model, define
from etbridge.model.risk_data import RiskData
from etbridge.plugin import Reading
from etbridge.text.headings import COMPUTED
from etbridge.text.words import is_blank

from ..sheets.cells import Sheet
from ..sheets.reading import sheets
from .columns import read_paths
from .definition_tables import find_definition_tables
from .definitions import DefinitionReader
from .end_state_data import split_off
from .fold import fold
from .layouts.arrange import arranged
from .layouts.lopa_columns import split_worksheets
from .own_results import check_results
from .path_rows import PathRow, settle_data, with_ends
from .replaced_layers import compare_layer
from .sequence_table import SequenceTable, StatedInitiator


def read_model(reading: Reading) -> Model:
    """Return the one model that the tables in all of `reading.paths` define together."""
    all_sheets = [sheet for path in reading.paths for sheet in sheets(path, reading)]
    worksheets, all_sheets = split_worksheets(all_sheets)
    all_sheets, end_state_data = split_off(all_sheets, reading, [w.rows for w in worksheets])
    tables, others, lopa = arranged(all_sheets, worksheets, reading)
    definitions = read_definitions(others, reading, end_state_data.joined(lopa.risk), tables)
    for name, parameter in lopa.parameters.items():
        define(definitions.model.parameters, parameter, reading.findings)
        definitions.parameters.add(name)
    if not (tables or definitions.tables or end_state_data):
        wanted = '"Sequence", "End state" or "Outcome", and a column for each functional event'
        raise InputError(f"found no header with {wanted}", Place(reading.paths[0]))
    trees: dict[str, list[SequenceTable]] = {}
    for table in tables:
        trees.setdefault(table.tree or definitions.tree_name, []).append(table)
    model, path_of_row = definitions.model, {}
    rows, events = read_paths(list(trees.values()), definitions.states)
    paths = {id(t): list(with_ends(t, rows[id(t)], events[id(t)], reading)) for t in tables}
    for name, tree_tables in trees.items():
        if not (tree_paths := [row for table in tree_tables for row in paths[id(table)]]):
            raise InputError("the table has no rows", tree_tables[0].header.where)
        settle_data(tree_paths, reading)
        asked = list(dict.fromkeys(event for table in tree_tables for event in events[id(table)]))
        model.event_trees[name], path_of_row[name] = fold(
            name, tree_paths, asked, definitions.states
        )
    for name, tree_tables in trees.items():
        for table in tree_tables:
            _add_initiators(model, name, table, reading)
            _check_own_results(model, name, table, paths[id(table)], events[id(table)], definitions)
    _warn_of_unasked(definitions, {name for own in events.values() for name in own})
    for name, numbers in lopa.replaced.items():
        compare_layer(name, numbers, definitions)
    return definitions.finish(path_of_row)


def _warn_of_unasked(definitions: DefinitionReader, asked: set[str]) -> None:
    """Warn of an event that has formulas for its states, but is in no tree. It may be misspelt."""
    for name, branches in definitions.states.listed.items() if asked else ():
        if name not in asked and any(each.formula is not None for each in branches.values()):
            cause = f'no tree asks "{name}", so its formulas are not used{suggestion(name, asked)}'
            definitions.reading.warn(cause, definitions.states.places[name], "unknown-name")


def read_definitions(
    others: Iterable[Sheet],
    reading: Reading,
    end_state_data: RiskData,
    tables: Sequence[SequenceTable] = (),
) -> DefinitionReader:
    """Read the definition tables in `others`, the rows outside the trees, and return the reader."""
    definition_tables = [
        table for sheet in others for table in find_definition_tables(sheet, reading)
    ]
    reader = DefinitionReader(definition_tables, reading, tables)
    reader.model = replace(reader.model, risk=end_state_data.joined(reader.model.risk))
    return reader


def _add_initiators(model: Model, tree: str, table: SequenceTable, reading: Reading) -> None:
    """Add the initiators that a table's columns name, and the one that is stated outside it."""
    has_names = table.position("initiator") is not None
    has_frequencies = table.position("initiator frequency") is not None
    for row in table.rows if has_names or has_frequencies else ():
        stated = table.in_model_unit(row, "initiator frequency")
        name = table.get(row, "initiator") if has_names or stated is None else tree
        if is_blank(name):
            continue
        if re.search(r"\( ?[0-9.,]+([eE][-+]?[0-9]+)?[^()]{0,12}\)$", name[-100:]):
            cause = f'"{name}" is taken as a name; a frequency needs the column'
            reading.warn(f'{cause} "Initiator frequency"', row.where, "frequency-not-taken")
        old = model.initiators.get(name) or el.Initiator(name, None, where=row.where)
        if stated is not None and old.frequency not in (None, stated):
            raise InputError(f"{old.title} has two frequencies; give it only one", row.where)
        frequency = old.frequency if stated is None else stated
        model.initiators[name] = replace(old, tree=old.tree or tree, frequency=frequency)
        is_second = has_names and name != table.get(table.rows[0], "initiator")
        if is_second and table.position("tree") is None:
            raise InputError('a table with several initiators needs a "Tree" column', row.where)
    if table.start:
        _add_start(model, tree, table.start, reading)


def _initiators_of(model: Model, tree: str) -> list[el.Initiator]:
    """List a tree's initiators. In a model of one tree, those that name no tree count too."""
    names = {tree, None} if len(model.event_trees) == 1 else {tree}
    return [each for each in model.initiators.values() if each.tree in names]


def _add_start(model: Model, tree: str, stated: StatedInitiator, reading: Reading) -> None:
    """Give a tree the frequency stated outside its table, unless the tables give its own."""
    existing = _initiators_of(model, tree)
    if existing[1:] or (existing and existing[0].frequency is not None):
        if existing[1:] or existing[0].frequency != stated.frequency:
            cause = f"{stated.account} is not used, since the tables give the initiators"
            reading.warn(cause, stated.where, "frequency-not-taken")
        return
    name = stated.name if stated.name and stated.name not in model.initiators else tree
    initiator = existing[0] if existing else el.Initiator(name, tree, where=stated.where)
    model.initiators[initiator.name] = replace(initiator, frequency=stated.frequency)


def _check_own_results(
    model: Model,
    tree: str,
    table: SequenceTable,
    paths: list[PathRow],
    events: list[str],
    definitions: DefinitionReader,
) -> None:
    """Check a table's result columns, and name those that cannot be checked.

    None can if the frequency is an expression, or one of several.
    """
    checked: set[int] = set()
    initiators = _initiators_of(model, tree)
    given = [each.frequency for each in initiators if each.frequency is not None]
    if not given or (len(initiators) == 1 and isinstance(given[0], float)):
        frequency = given[0] if given and isinstance(given[0], float) else None
        checked = check_results(table, paths, set(events), frequency, definitions.states)
    checked |= {*table.columns, *table.beside.values()}
    columns = (
        c for c, title in enumerate(table.headings) if title in COMPUTED and c not in checked
    )
    if (titles := [table.header.cells[column] for column in columns]) and not table.is_exact:
        cause = f"these results are computed afresh, and not used as input: {comma_list(titles)}"
        definitions.reading.note(cause, table.header.where, "own-results")

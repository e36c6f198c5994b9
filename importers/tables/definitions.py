"""Read the tables that define all but the trees: gates, events, initiators, partitions, limits."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from etbridge.errors import InputError, Place, comma_list
from etbridge.model import elements as el
from etbridge.model.language.syntax import parse_formula
from etbridge.model.limits import (
    Criterion,
    as_criterion,
    check_limit_unit,
    is_line,
    limit_in_model_unit,
)
from etbridge.model.model import Model, define, pick_tree
from etbridge.model.risk_data import RiskData
from etbridge.model.tree import Partition
from etbridge.plugin import Reading
from etbridge.support.files import stem
from etbridge.text.amounts import is_only_rate
from etbridge.text.headings import KINDS
from etbridge.text.meaning import meaning
from etbridge.text.names import loose, plain, unquoted
from etbridge.text.units import normalised, take_adjectives, take_rates
from etbridge.text.words import is_blank, truth
from etbridge.trees.algebra.steps import countable, with_partition

from ..sheets.cells import Row
from .definition_tables import DefinitionTable, converted
from .sequence_table import SequenceTable
from .states import StateTables

FORMAT_VERSIONS = (1, 2, 3)
_NAMES = {"label", "tree", "state", "end states", "sequences"}  # text, which may be "#N/A"
_SAYS_NOTHING = re.compile(r"(?i)1|max\w*\.?|upper.*|limit")
_OF_STATES = ("states", "wide", "failures")


class DefinitionReader:
    """Reads the definition tables into `model` when created. Partitions wait for `finish`."""

    def __init__(
        self, tables: list[DefinitionTable], reading: Reading, trees: Sequence[SequenceTable] = ()
    ) -> None:
        self.tables, self.reading = tables, reading
        self.model = Model(where=Place(reading.paths[0]))
        self.tree_name = stem(reading.paths[0])
        self.parameters = set(self._names(["parameters"], "parameter"))
        for table in (*tables, *trees):
            table.parameters = self.parameters
        self._read_rows("settings", self._setting)
        for kind in ("limits", "criteria", "negligible"):
            self._read_rows(kind, self._limit)
        self.states = StateTables(self._names(_OF_STATES, "event"), trees, self.model, reading)
        for kind in _OF_STATES:
            self._read_rows(kind, self.states.read_row)
        self.states.finish()
        for kind in ("gates", "basic events", "house events", "parameters", "initiators"):
            self._read_rows(kind, self._definition)

    def finish(self, path_of_row: Mapping[str, list[int]]) -> Model:
        """Add the partitions and return the model. `path_of_row`: each row's path, by tree."""
        model = self.model
        self._read_rows("partitions", partial(self._partition, path_of_row=path_of_row))
        for name, initiator in model.initiators.items():
            if initiator.tree is None and len(model.event_trees) == 1:
                model.initiators[name] = replace(initiator, tree=next(iter(model.event_trees)))
        return model

    def _names(self, kinds: Iterable[str], title: str) -> list[str]:
        """List the non-empty cells under the heading `title` in all tables of some kinds."""
        tables = (table for table in self.tables if table.kind in kinds)
        return [name for table in tables for row in table.rows if (name := table.get(row, title))]

    def _read_rows(self, kind: str, read: Callable[[DefinitionTable, Row, str], None]) -> None:
        """Call `read(table, row, name)` on each row of one kind of table, recording errors."""
        for table in (table for table in self.tables if table.kind == kind):
            needed, optional = KINDS.get(kind) or (("event",), ("label", *self.states.wide(table)))
            self._check_columns(table, needed + optional)
            valued = () if kind == "settings" else {*needed[1:], *optional} - _NAMES
            used = [i for i, title in enumerate(table.headings) if title in valued]
            name = ""
            for row in table.rows:
                try:
                    name = table.get(row, needed[0]) or (name if kind == "states" else "")
                    if not name:
                        raise InputError(f"the row has no {needed[0]}")
                    row.refuse_errors(used)
                    _check_unit(table, row)
                    read(table, row, name)
                except InputError as error:
                    self.reading.findings += error.at(row.where).findings
                    self.reading.unread.add(name)

    def _check_columns(self, table: DefinitionTable, read: tuple[str, ...]) -> None:
        """Warn of the columns that are not read, and refuse two that give one value differently."""
        extra = []
        for index, (text, title) in enumerate(zip(table.header.cells, table.headings, strict=True)):
            first = table.position(title)
            differs = any(row.get(first) != row.get(index) for row in table.rows)
            if title in read and title != "label" and differs:
                cause = f'"{table.header.get(first)}" and "{text}" both give the {title}'
                raise InputError(f"{cause}; remove or rename one", table.header.where)
            if title and (title not in read or differs):
                extra.append(text)
            if title not in (*read, "unit", "units") and table.kind != "settings":
                _refuse_units(table, index)
        if extra:
            cause = f"the columns {comma_list(extra)} are not read"
            self.reading.warn(cause, table.header.where, "not-read")

    def _setting(self, table: DefinitionTable, row: Row, name: str) -> None:
        key, text = plain(name).replace(" ", "_"), table.get(row, "value")
        if key == "format_version":
            if table.number(row, "value") not in FORMAT_VERSIONS:
                cause = f"this etbridge reads format versions up to {FORMAT_VERSIONS[-1]}"
                raise InputError(f"{cause}, not {text}")
        elif key == "tree":
            self.tree_name = text
        elif key in ("name", "label", "time_unit"):
            self.model = replace(self.model, **{key: text})  # type: ignore[arg-type]
        elif key == "mission_time":
            self.model = replace(self.model, mission_time=self._mission_time(table, row))
        else:
            known = "name, label, tree, mission time, time unit"
            raise InputError(f'unknown setting "{name}": there are {known}')

    def _mission_time(self, table: DefinitionTable, row: Row) -> float | None:
        """Return a row's mission time in the model's time unit, which a later row may set."""
        time, stated = table.value(row, "value")
        rows = (r for r in table.rows if plain(table.get(r, "setting")) == "time unit")
        unit = next((table.get(each, "value") for each in rows), self.model.time_unit)
        if not isinstance(time, float | None) or stated.quantity not in (None, "time"):
            raise row.refuse(table.headings.index("value"), "is not a time")
        return time and stated.convert(time, "years" if unit == "years" else "hours")

    def _limit(self, table: DefinitionTable, row: Row, name: str) -> None:
        """Add a row of a table of limits, criteria or lower bounds to the model's risk data."""
        self._check_limit_unit(table, row, name)
        title = "line" if table.kind == "criteria" else "value"
        stated = {table.kind: {name: _bound(table, row, name, title)}}
        if table.kind != "negligible" and not is_blank(table.get(row, "negligible")):
            stated["negligible"] = {name: _bound(table, row, name, "negligible")}
        new = RiskData.stating(**stated)
        self.model = replace(self.model, risk=self.model.risk.joined(new))

    def _check_limit_unit(self, table: DefinitionTable, row: Row, name: str) -> None:
        """Refuse or warn of a limit's unit such as "k€/yr", of which only the time is converted."""
        title = table.header.get(table.position("line" if table.kind == "criteria" else "value"))
        in_heading = re.findall(r"[(\[](.*)[)\]]", title)
        for unit in (*in_heading, table.get(row, "unit") or table.get(row, "units")):
            if is_blank(unit) or _SAYS_NOTHING.fullmatch(unit) or meaning(unit).quantity == "time":
                continue
            counted = take_adjectives(take_rates(normalised(unit))[1])[1].strip(" 1()")
            check_limit_unit(name, counted)
            if is_only_rate(counted) or counted in ("eur", "usd", "gbp", *loose(name).split()):
                continue
            if not meaning(unit).unit:
                advice = 'give the limit per year, as in "1e-5" or "fatalities/yr"'
                raise InputError(f'the unit "{unit}" cannot be applied; {advice}')
            if f"({counted})" not in plain(name):
                cause = f'"{unit}" is converted only in time: "{name}" must be in the same unit'
                self.reading.warn(cause, row.where, "unit-assumed")

    def _definition(self, table: DefinitionTable, row: Row, name: str) -> None:
        """Define a row's gate, basic event, house event, parameter or initiator."""
        fields: dict[str, Any] = {"label": table.get(row, "label"), "where": row.where}
        namespace: dict[str, Any] = self.model.events
        element: el.Named
        if table.kind == "gates":
            element = el.Gate(name, parse_formula(table.get(row, "formula")), **fields)
        elif table.kind == "basic events":
            element = el.BasicEvent(name, table.probability(row, "probability"), **fields)
        elif table.kind == "house events":
            if (is_true := truth(table.get(row, "value"))) is None:
                raise InputError(f'house event "{name}" must be true or false')
            element = el.HouseEvent(name, is_true, **fields)
        elif table.kind == "parameters":
            namespace, element = self.model.parameters, _parameter(table, row, name, fields)
        else:
            namespace, frequency = self.model.initiators, table.in_model_unit(row, "frequency")
            tree = table.get(row, "tree") or None
            element = el.Initiator(name, tree, table.uncertain(row, frequency), **fields)
        define(namespace, element, self.reading.findings)

    def _partition(
        self, table: DefinitionTable, row: Row, name: str, path_of_row: Mapping[str, list[int]]
    ) -> None:
        """Add a row's partition to its tree. The row numbers under "Paths" become path numbers."""
        tree = pick_tree(self.model, table.get(row, "tree") or None)
        values: dict[str, Any] = {t: table.number(row, t) for t in ("customers", "load")}
        values["restoration_time"] = table.in_model_unit(row, "restoration time")
        if not isinstance(values["restoration_time"], float | None):
            raise row.refuse(table.headings.index("restoration time"), "is not a number")
        for title in ("sequences", "end states"):
            if text := table.get(row, title):
                items = re.findall(r'"(?:[^"]|"")*"|[^,;\s][^,;]*', text)
                values[title.replace(" ", "_")] = tuple(unquoted(item.strip()) for item in items)
        if text := table.get(row, "paths"):
            if not re.fullmatch(r"none|[0-9\s,;]+", text) or re.search("[0-9]{1000}", text):
                raise InputError(f'"{text}" is not a list of path numbers')
            numbers, known = map(int, re.findall("[0-9]+", text)), path_of_row.get(tree.name, [])
            values["paths"] = tuple(known[n] if n < len(known) else n for n in numbers)
        if text := table.get(row, "when"):
            values["condition"] = parse_formula(text, countable(self.model, tree))
        new = Partition(name, **values, label=table.get(row, "label"), where=row.where)
        self.model.event_trees[tree.name] = with_partition(tree, new)


def _bound(table: DefinitionTable, row: Row, name: str, title: str) -> float | Criterion:
    """Return the limit or the line in a row's cell, per year."""
    text = table.get(row, title)
    if table.kind == "criteria" or (table.kind == "negligible" and is_line(text)):
        return as_criterion(name, text, table.sheet.marks, table.stated(row, title))
    value, stated = table.value(row, title)
    if not isinstance(value, float):
        raise row.refuse(table.headings.index(title), "is not a number")
    return limit_in_model_unit(name, value, stated)


def _parameter(table: DefinitionTable, row: Row, name: str, fields: dict[str, Any]) -> el.Parameter:
    (value, stated), text = table.value(row, "value"), table.get(row, "unit")
    if (value := table.uncertain(row, value)) is None:
        raise InputError(f'parameter "{name}" has no value')
    if stated.unit and not is_blank(text) and not meaning(text).unit:
        raise InputError(f'parameter "{name}" is in {text}, but its heading says {stated.unit}')
    unit = stated.unit or (None if is_blank(text) else text)
    return el.Parameter(name, converted(value, stated, row.where), unit, **fields)


def _refuse_units(table: DefinitionTable, index: int) -> None:
    """Raise InputError if a column that is not read holds units, which would be ignored."""
    for cell in (row.get(index) for row in table.rows):
        if len(cell.split()) <= 2 and not any(map(str.isdigit, cell)) and meaning(cell).unit:
            cause = f'"{cell}" under "{table.header.get(index)}" is a unit that cannot be applied'
            raise InputError(f'{cause}; call that column "Unit"', table.header.where)


def _check_unit(table: DefinitionTable, row: Row) -> None:
    """Refuse a row's unit unless it fits the table: a frequency, or a plain probability."""
    text = table.get(row, "unit") or table.get(row, "units")
    if is_blank(text):
        return
    if table.kind == "initiators":
        stated = meaning(text, "frequency")
        if stated.is_odd or stated.quantity != "rate" or not stated.unit:
            raise InputError(f'the unit "{text}" cannot be applied; this table takes frequencies')
    elif table.kind in ("basic events", *_OF_STATES):
        stated = meaning(text, "probability")
        if stated.is_odd or stated.quantity:
            raise InputError(f'the unit "{text}" cannot be applied; this table takes probabilities')

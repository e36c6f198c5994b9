"""Read the tables that define all but the trees: gates, events, initiators, partitions, limits."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from etbridge.errors import InputError, Place, comma_list
from etbridge.model import elements as el
from etbridge.model.language.syntax import parse_formula
from etbridge.model.limits import as_criterion, check_limit_unit, limit_in_model_unit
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
_NAMES = {"label", "tree", "state", "end states", "sequences"}  # may be "#N/A" by choice
_SAYS_NOTHING = re.compile(r"(?i)1|max\w*\.?|upper.*|limit")
_OF_STATES = ("states", "wide", "failures")


class DefinitionReader:
    """Reads the definitions at once. The partitions need the trees, so they wait for `finish`."""

    def __init__(
        self, blocks: list[DefinitionTable], reading: Reading, trees: Sequence[SequenceTable] = ()
    ) -> None:
        self.blocks, self.reading = blocks, reading
        self.model = Model(where=Place(reading.paths[0]))
        self.tree_name = stem(reading.paths[0])
        self.parameters = set(self._names(["parameters"], "parameter"))
        for block in (*blocks, *trees):
            block.parameters = self.parameters
        self._each("settings", self._setting)
        self._each("limits", self._limit)
        self._each("criteria", self._limit)
        self.states = StateTables(self._names(_OF_STATES, "event"), trees, self.model, reading)
        for kind in _OF_STATES:
            self._each(kind, self.states.read_row)
        self.states.finish()
        for kind in ("gates", "basic events", "house events", "parameters", "initiators"):
            self._each(kind, self._definition)

    def finish(self, path_of_row: Mapping[str, list[int]]) -> Model:
        """Add the partitions, given the number of each row's path in each tree."""
        model = self.model
        self._each("partitions", partial(self._partition, path_of_row=path_of_row))
        for name, initiator in model.initiators.items():
            if initiator.tree is None and len(model.event_trees) == 1:
                model.initiators[name] = replace(initiator, tree=next(iter(model.event_trees)))
        return model

    def _names(self, kinds: Iterable[str], title: str) -> list[str]:
        own = (block for block in self.blocks if block.kind in kinds)
        return [name for block in own for row in block.rows if (name := block.get(row, title))]

    def _each(self, kind: str, read: Callable[[DefinitionTable, Row, str], None]) -> None:
        for block in (block for block in self.blocks if block.kind == kind):
            needed, optional = KINDS.get(kind) or (("event",), ("label", *self.states.wide(block)))
            self._check_columns(block, needed + optional)
            valued = () if kind == "settings" else {*needed[1:], *optional} - _NAMES
            used = [i for i, title in enumerate(block.headings) if title in valued]
            name = ""
            for row in block.rows:
                try:
                    name = block.get(row, needed[0]) or (name if kind == "states" else "")
                    if not name:
                        raise InputError(f"the row has no {needed[0]}")
                    row.refuse_errors(used)
                    _check_unit(block, row)
                    read(block, row, name)
                except InputError as error:
                    self.reading.findings += error.at(row.where).findings
                    self.reading.unread.add(name)

    def _check_columns(self, block: DefinitionTable, read: tuple[str, ...]) -> None:
        """Name the columns that are not read, and refuse two that give one value differently."""
        extra = []
        for index, (text, title) in enumerate(zip(block.header.cells, block.headings, strict=True)):
            first = block.position(title)
            differs = any(row.get(first) != row.get(index) for row in block.rows)
            if title in read and title != "label" and differs:
                cause = f'"{block.header.get(first)}" and "{text}" both give the {title}'
                raise InputError(f"{cause}; remove or rename one", block.header.where)
            if title and (title not in read or differs):
                extra.append(text)
            if title not in (*read, "unit", "units") and block.kind != "settings":
                _refuse_units(block, index)
        if extra:
            cause = f"the columns {comma_list(extra)} are not read"
            self.reading.warn(cause, block.header.where, "not-read")

    def _setting(self, block: DefinitionTable, row: Row, name: str) -> None:
        key, text = plain(name).replace(" ", "_"), block.get(row, "value")
        if key == "format_version":
            if block.number(row, "value") not in FORMAT_VERSIONS:
                cause = f"this etbridge reads format versions up to {FORMAT_VERSIONS[-1]}"
                raise InputError(f"{cause}, not {text}")
        elif key == "tree":
            self.tree_name = text
        elif key in ("name", "label", "time_unit"):
            self.model = replace(self.model, **{key: text})  # type: ignore[arg-type]
        elif key == "mission_time":
            self.model = replace(self.model, mission_time=self._mission_time(block, row))
        else:
            known = "name, label, tree, mission time, time unit"
            raise InputError(f'unknown setting "{name}": there are {known}')

    def _mission_time(self, block: DefinitionTable, row: Row) -> float | None:
        time, said = block.value(row, "value")
        rows = (r for r in block.rows if plain(block.get(r, "setting")) == "time unit")
        unit = next((block.get(each, "value") for each in rows), self.model.time_unit)
        if not isinstance(time, float | None) or said.quantity not in (None, "time"):
            raise row.refuse(block.headings.index("value"), "is not a time")
        return time and said.convert(time, "years" if unit == "years" else "hours")

    def _limit(self, block: DefinitionTable, row: Row, name: str) -> None:
        self._check_limit_unit(block, row, name)
        if block.kind == "limits":
            value, said = block.value(row, "value")
            if not isinstance(value, float):
                raise row.refuse(block.headings.index("value"), "is not a number")
            new = RiskData.stating(limits={name: limit_in_model_unit(name, value, said)})
        else:
            text, said = block.get(row, "line"), block.stated(row, "line")
            line = as_criterion(name, text, block.sheet.marks, said)
            new = RiskData.stating(criteria={name: line})
        self.model = replace(self.model, risk=self.model.risk.joined(new))

    def _check_limit_unit(self, block: DefinitionTable, row: Row, name: str) -> None:
        """Only a unit of time or rate is converted, so any other must not pass unnoticed."""
        title = block.header.get(block.position("value" if block.kind == "limits" else "line"))
        in_heading = re.findall(r"[(\[](.*)[)\]]", title)
        for unit in (*in_heading, block.get(row, "unit") or block.get(row, "units")):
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

    def _definition(self, block: DefinitionTable, row: Row, name: str) -> None:
        fields: dict[str, Any] = {"label": block.get(row, "label"), "where": row.where}
        table: dict[str, Any] = self.model.events
        element: el.Named
        if block.kind == "gates":
            element = el.Gate(name, parse_formula(block.get(row, "formula")), **fields)
        elif block.kind == "basic events":
            element = el.BasicEvent(name, block.probability(row, "probability"), **fields)
        elif block.kind == "house events":
            if (is_true := truth(block.get(row, "value"))) is None:
                raise InputError(f'house event "{name}" must be true or false')
            element = el.HouseEvent(name, is_true, **fields)
        elif block.kind == "parameters":
            table, element = self.model.parameters, _parameter(block, row, name, fields)
        else:
            table, often = self.model.initiators, block.in_model_unit(row, "frequency")
            tree = block.get(row, "tree") or None
            element = el.Initiator(name, tree, block.uncertain(row, often), **fields)
        define(table, element, self.reading.findings)

    def _partition(
        self, block: DefinitionTable, row: Row, name: str, path_of_row: Mapping[str, list[int]]
    ) -> None:
        tree = pick_tree(self.model, block.get(row, "tree") or None)
        values: dict[str, Any] = {t: block.number(row, t) for t in ("customers", "load")}
        values["restoration_time"] = block.in_model_unit(row, "restoration time")
        if not isinstance(values["restoration_time"], float | None):
            raise row.refuse(block.headings.index("restoration time"), "is not a number")
        for title in ("sequences", "end states"):
            if text := block.get(row, title):
                items = re.findall(r'"(?:[^"]|"")*"|[^,;\s][^,;]*', text)
                values[title.replace(" ", "_")] = tuple(unquoted(item.strip()) for item in items)
        if text := block.get(row, "paths"):
            if not re.fullmatch(r"none|[0-9\s,;]+", text) or re.search("[0-9]{1000}", text):
                raise InputError(f'"{text}" is not a list of path numbers')
            numbers, known = map(int, re.findall("[0-9]+", text)), path_of_row.get(tree.name, [])
            values["paths"] = tuple(known[n] if n < len(known) else n for n in numbers)
        if text := block.get(row, "when"):
            values["condition"] = parse_formula(text, countable(self.model, tree))
        new = Partition(name, **values, label=block.get(row, "label"), where=row.where)
        self.model.event_trees[tree.name] = with_partition(tree, new)


def _parameter(block: DefinitionTable, row: Row, name: str, fields: dict[str, Any]) -> el.Parameter:
    (value, said), text = block.value(row, "value"), block.get(row, "unit")
    if (value := block.uncertain(row, value)) is None:
        raise InputError(f'parameter "{name}" has no value')
    if said.unit and not is_blank(text) and not meaning(text).unit:
        raise InputError(f'parameter "{name}" is in {text}, but its heading says {said.unit}')
    unit = said.unit or (None if is_blank(text) else text)
    return el.Parameter(name, converted(value, said, row.where), unit, **fields)


def _refuse_units(block: DefinitionTable, index: int) -> None:
    """A column that is not read must not hold the units of the numbers beside it."""
    for cell in (row.get(index) for row in block.rows):
        if len(cell.split()) <= 2 and not any(map(str.isdigit, cell)) and meaning(cell).unit:
            cause = f'"{cell}" under "{block.header.get(index)}" is a unit that cannot be applied'
            raise InputError(f'{cause}; call that column "Unit"', block.header.where)


def _check_unit(block: DefinitionTable, row: Row) -> None:
    """A column of units must not say that a number is something else."""
    text = block.get(row, "unit") or block.get(row, "units")
    if is_blank(text):
        return
    if block.kind == "initiators":
        said = meaning(text, "frequency")
        if said.is_odd or said.quantity != "rate" or not said.unit:
            raise InputError(f'the unit "{text}" cannot be applied; this table takes frequencies')
    elif block.kind in ("basic events", *_OF_STATES):
        said = meaning(text, "probability")
        if said.is_odd or said.quantity:
            raise InputError(f'the unit "{text}" cannot be applied; this table takes probabilities')

"""Collect a network file's variables and tables, which may come in any order."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from etbridge.bayes.network import properties as keys
from etbridge.bayes.network.net import ROUNDED, Net, Variable, make_net
from etbridge.bayes.network.properties import stored_pairs, stored_text
from etbridge.engine.bdd.program import Floats
from etbridge.errors import InputError, Place, comma_list, suggestion
from etbridge.plugin import Reading
from etbridge.support.escapes import unescape
from etbridge.support.memory import budget_bytes, over_budget
from etbridge.text.numbers import parse_number

from .rounding import is_rounded

_NOTABLE = 1e-3  # if a rounded column's sum is off by more, its note becomes a warning


class _DeclaredVariable(NamedTuple):
    states: tuple[str, ...]
    where: Place
    properties: Mapping[str, str]


class Draft:
    """A network being read: a reader adds variables and tables, and `finish` returns the `Net`.

    Until then, names are as the file spells them. With `counts`, a table may hold counts or weights
    in place of probabilities.
    """

    def __init__(self, reading: Reading, counts: bool = False) -> None:
        self.name = ""
        self.properties: dict[str, str] = {}
        self.declared: dict[str, _DeclaredVariable] = {}
        self.utilities: dict[str, Place] = {}
        self._reading, self._counts = reading, counts
        self._tables: dict[str, Variable] = {}
        self._rounded: dict[str, tuple[float, Place]] = {}  # the largest error of a column's sum
        self._counted: dict[str, tuple[bool, Place]] = {}  # whether all were whole numbers

    def variable(
        self, name: str, states: Iterable[str], where: Place, properties: Mapping[str, str]
    ) -> None:
        """Declare a variable. Its label is one of its properties."""
        if name in self.declared:
            first = self.declared[name].where
            raise InputError(f'variable "{name}" is defined twice: first at {first}', where)
        self.declared[name] = _DeclaredVariable(tuple(states), where, properties)

    def states_of(self, name: str, where: Place) -> tuple[str, ...]:
        """Return a declared variable's states."""
        if name in self.utilities:
            raise InputError(f'the utility node "{name}" cannot be a chance node\'s parent', where)
        if name not in self.declared:
            hint = suggestion(name, self.declared)
            raise InputError(f'variable "{name}" is not defined{hint}', where)
        return self.declared[name].states

    def shape(self, name: str, parents: Iterable[str], where: Place) -> list[int]:
        """Return the shape of a variable's table, or raise LimitError if it would not fit."""
        shape = [len(self.states_of(each, where)) for each in (*parents, name)]
        if 32 * math.prod(shape) > budget_bytes():  # 8 bytes a cell, and room for copies
            raise over_budget(f'the table of "{name}"', "give it fewer parents")
        return shape

    def columns(self, name: str, words: Sequence[str], where: Place) -> Floats:
        """Parse a table into a flat array, scaling rounded or counted columns to sum to 1.

        Any other wrong column is left as it is, for `finish` to refuse.
        """
        values, size = np.array(numbers(words, where)), len(self.states_of(name, where))
        if not size or values.size % size or not np.isfinite(values).all():
            return values
        columns = values.reshape(-1, size)
        for index in np.flatnonzero(np.abs(columns.sum(axis=1) - 1) > ROUNDED).tolist():
            column = columns[index]
            total, is_whole = column.sum(), not (column % 1).any()
            if column.min() < 0 or not total:
                continue
            if self._counts and (is_whole or (total >= 2 and column.max() > 1)):
                self._counted[name] = (is_whole and self._counted.get(name, [True])[0], where)
            elif is_rounded(words[index * size : (index + 1) * size]):
                self._rounded[name] = max(abs(total - 1), self._rounded.get(name, [0])[0]), where
            else:
                continue
            column /= total
        return values

    def table(self, name: str, parents: Iterable[str], values: Any, where: Place) -> None:
        """Give a variable its table. Its own state varies fastest, then the last parent's."""
        if name in self._tables:
            raise InputError(f'variable "{name}" has two tables', where)
        states = self.states_of(name, where)
        self._tables[name] = Variable(states, tuple(parents), np.array(values, float), where)

    def finish(self) -> Net:
        """Return the checked network, with its true names."""
        version = self.properties.get(keys.FORMAT, "1")
        if version not in map(str, range(1, keys.VERSION + 1)):
            cause = f"the file has the format version {version}, and this etbridge reads up to"
            raise InputError(f"{cause} {keys.VERSION}; upgrade etbridge")
        names = self._names()
        variables, labels = {}, {}
        for name, (states, where, properties) in self.declared.items():
            if name not in self._tables:
                raise InputError(f'variable "{name}" has no table', where)
            table = self._tables[name]
            for parent in self.utilities.keys() & table.parents:
                self.states_of(parent, table.where or where)
            true_states = _restored(states, stored_pairs(properties, keys.STATES))
            variables[names[name]] = table._replace(
                states=tuple(true_states[state] for state in states),
                parents=tuple(names.get(parent, parent) for parent in table.parents),
            )
            shown = properties.get("label", properties.get("description", "")).strip()
            plain = "" if shown in (name, names[name]) else shown
            labels[names[name]] = stored_pairs(properties, keys.LABEL).get(shown, plain)
        title = _restored([self.name], stored_pairs(self.properties, keys.NAME))[self.name]
        net = make_net(variables, title)
        net.labels = {name: label for name, label in labels.items() if label}
        all_properties = [self.properties, *(each.properties for each in self.declared.values())]
        net.origin = next(
            filter(None, (stored_text(each, keys.ORIGIN) for each in all_properties)), ""
        )
        self._report()
        return net

    def _names(self) -> dict[str, str]:
        """Return the true name of each variable, by its spelling in the file."""
        stored, spelt = {}, dict[str, str]()
        for name, (_, where, properties) in self.declared.items():
            if true := stored_pairs(properties, keys.NAME).get(name):
                stored[name] = true
            elif (other := spelt.setdefault(unescape(name), name)) != name:
                raise InputError(f'"{name}" and "{other}" are two spellings of one name', where)
        return _restored(list(self.declared), stored)

    def _report(self) -> None:
        """Add the remarks on utility nodes that were left out, and on columns that were scaled."""
        reading = self._reading
        if self.utilities:
            cause = "utility nodes, which change no probability, were left out"
            first = next(iter(self.utilities.values()))
            reading.note(f"{cause}: {comma_list(self.utilities)}", first, "not-read")
        if self._rounded:
            most, where = max(self._rounded.values(), key=lambda each: each[0])
            (reading.warn if most > _NOTABLE * (1 + 1e-9) else reading.note)(
                f"rounded probabilities were scaled to sum to 1 in {comma_list(self._rounded)}; "
                f"they were off by up to {most:.2g}",
                where,
                "probabilities-scaled",
            )
        for whole, remark, what in (
            (True, reading.note, "counts"),
            (False, reading.warn, "weights"),
        ):
            if places := {
                n: where for n, (is_whole, where) in self._counted.items() if is_whole == whole
            }:
                cause = f"the numbers of {comma_list(places)} were taken as {what}"
                remark(
                    f"{cause}, and each column was divided by its sum", next(iter(places.values()))
                )


def _restored(words: Sequence[str], stored: Mapping[str, str]) -> dict[str, str]:
    """Return the true name of each word: its `stored` name, or else the word unescaped.

    A word stays as it is if its stored name has since been given to something else in the file.
    """
    taken = {unescape(word) for word in words if word not in stored}
    return {
        word: unescape(word)
        if word not in stored
        else word
        if stored[word] in taken
        else stored[word]
        for word in words
    }


def numbers(words: Iterable[str], where: Place) -> list[float]:
    """Parse words as numbers, or raise InputError at the first that is none."""
    values = []
    for word in words:
        if (value := parse_number(word)) is None:
            raise InputError(f'"{word}" is not a number', where)
        values.append(value)
    return values


def free_properties(texts: Iterable[str]) -> dict[str, str]:
    """Return the properties of BIF or XMLBIF that have the form `key = value`."""
    pairs = (_unquoted(text).partition("=") for text in texts)
    return {key.strip(): _unquoted(value) for key, sign, value in pairs if sign}


def _unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if len(text) > 1 and text[0] == text[-1] == '"' else text


def unsupported(name: str, kind: str, where: Place) -> InputError:
    """Return the error for a node that is not a discrete chance node."""
    return InputError(f'"{name}" is a {kind} node; only discrete chance nodes are read', where)

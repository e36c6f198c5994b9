"""BIF, and Hugin's NET. Both are headings, each with a block of statements in braces."""

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from etbridge.bayes.net import Net
from etbridge.errors import InputError, Place
from etbridge.limits import budget_bytes, over_budget
from etbridge.plugin import Reading

from .draft import Draft, numbers

_STRING = r'"(?:[^"\\]|\\.)*"'
_BIF_TOKEN = re.compile(
    rf"(?s)(//[^\n]*|/\*.*?\*/)|{_STRING}|[{{}}()\[\];|]|(?:[^\s{{}}()\[\];|,\"/]|/(?![/*]))+|\n"
)
_NET_TOKEN = re.compile(rf'(?s)(%[^\n]*)|{_STRING}|[{{}}();|=]|[^\s{{}}();|=,"%]+|\n')


class _Statement(NamedTuple):
    words: list[str]
    where: Place

    def plain(self, start: int = 0) -> list[str]:
        """The words from `start` on, without punctuation and quotes."""
        words = [word for word in self.words[start:] if word not in tuple("{}()[]|=")]
        return [re.sub(r"\\(.)", r"\1", word[1:-1]) if word[0] == '"' else word for word in words]


def _blocks(
    reading: Reading, token: re.Pattern[str]
) -> Iterator[tuple[_Statement, list[_Statement]]]:
    path, line, depth = reading.paths[0], 1, 0
    heading = current = _Statement([], Place(path))
    body: list[_Statement] = []
    for match in token.finditer(reading.text(path)):
        word, where = match[0], Place(path, line)
        line += word.count("\n")
        if match[1] or word == "\n":
            continue
        depth += (word == "{") - (word == "}")
        if depth < 0:
            raise InputError('this "}" closes nothing', where)
        if (word, depth) == ("{", 1):
            heading, body = current, []
        elif (word, depth) in ((";", 1), ("}", 0)):
            body += [current] if current.words else []
            if word == "}":
                yield heading, body
        else:
            current = current if current.words else _Statement([], where)
            current.words.append(word)
            continue
        current = _Statement([], where)
    if depth or current.words:
        raise InputError(
            "the file ends inside this definition", (heading if depth else current).where
        )


def read_bif(reading: Reading) -> Net:
    """Return the network in a BIF file."""
    draft, tables = Draft(), []
    for heading, body in _blocks(reading, _BIF_TOKEN):
        body = [each for each in body if each.words[0] != "property"]
        match heading.plain(), [each.plain() for each in body]:
            case ["network", *name], []:
                draft.name = " ".join(name)
            case ["variable", name], [["type", "discrete", count, *states]]:
                if count != str(len(states)):
                    raise InputError(
                        f'"{name}" should have {count} states, not {len(states)}', body[0].where
                    )
                draft.variable(name, states, heading.where)
            case ["probability", _, *_], _:
                tables.append((heading, body))
            case _:
                raise InputError(
                    "expected a network, a discrete variable or a probability", heading.where
                )
    for heading, body in tables:
        name, *parents = heading.plain(1)
        draft.table(name, parents, _bif_table(draft, heading, body), heading.where)
    return draft.finish()


def _bif_table(draft: Draft, heading: _Statement, body: list[_Statement]) -> object:
    name, *parents = heading.plain(1)
    states = [draft.states_of(each, heading.where) for each in (*parents, name)]
    shape = [len(each) for each in states]
    if 8 * math.prod(shape) > budget_bytes():
        raise over_budget(f'the table of "{name}"', "give it fewer parents")
    table, default = np.full(shape, np.nan), None
    for statement in body:
        words, where, kind = statement.plain(), statement.where, statement.words[0]
        if kind not in ("(", "table", "default"):
            raise InputError(f'expected "table", "default" or "(", not "{kind}"', where)
        values = numbers(words[len(parents) if kind == "(" else 1 :], where)
        if len(values) != (wanted := table.size if kind == "table" else shape[-1]):
            raise InputError(f'"{name}" needs {wanted} numbers here, not {len(values)}', where)
        if kind == "default":
            default = values
            continue
        index = []
        for parent, state, known in (
            zip(parents, words, states, strict=False) if kind == "(" else ()
        ):
            if state not in known:
                raise InputError(f'"{parent}" has no state "{state}"', where)
            index.append(known.index(state))
        if not np.isnan(table[tuple(index)]).all():
            raise InputError(f'this column of "{name}" is given twice', where)
        # In a whole table, the variable's own state varies slowest.
        whole = kind == "table"
        table[tuple(index)] = (
            np.reshape(values, (shape[-1], -1)).T.reshape(shape) if whole else values
        )
    missing = np.isnan(table[..., 0])
    if default is None and missing.any():
        first = np.unravel_index(np.argmax(missing), missing.shape)
        case = ", ".join(known[i] for known, i in zip(states, first, strict=False))
        raise InputError(f'"{name}" has no probabilities for ({case})', heading.where)
    table[missing] = default or 0.0
    return table


def read_net(reading: Reading) -> Net:
    """Return the network in a NET file."""
    draft, tables = Draft(), []
    for heading, body in _blocks(reading, _NET_TOKEN):
        fields = {each.words[0]: each for each in body}
        match heading.plain():
            case ["net"]:
                draft.name = " ".join(fields["name"].plain(1)) if "name" in fields else ""
            case ["node", name] | ["discrete", "node", name] if "states" in fields:
                draft.variable(name, fields["states"].plain(1), heading.where)
            case ["potential", name, *parents] if "data" in fields:
                values = numbers(fields["data"].plain(1), fields["data"].where)
                tables.append((name, parents, values, heading.where))
            case words:
                cause = "only discrete nodes with states and potentials with data are supported"
                raise InputError(f'cannot read "{" ".join(words[:3])}": {cause}', heading.where)
    for table in tables:
        draft.table(*table)
    return draft.finish()

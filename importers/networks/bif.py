"""Read the Bayesian Interchange Format (BIF) of bnlearn, pgmpy, pyAgrum and JavaBayes."""

import numpy as np

from etbridge.bayes.network.net import Net
from etbridge.engine.bdd.program import Floats
from etbridge.errors import InputError
from etbridge.plugin import Reading

from .draft import Draft, free_properties, numbers, unsupported
from .statements import BIF, Statement, blocks


def read_bif(reading: Reading) -> Net:
    """Return the network in a BIF file."""
    draft, tables = Draft(reading), []
    for heading, statements in blocks(reading, BIF):
        body = [each for each in statements if each.words[0] != "property"]
        texts = ("".join(each.words[1:]) for each in statements if each.words[0] == "property")
        name = ", ".join(heading.phrases(1, len(heading.words)))
        match heading.plain(), [each.plain() for each in body]:
            case ["network", *_], []:
                draft.name, draft.properties = name, free_properties(texts)
            case ["variable", _, *_], [["type", "discrete", _, *_]]:
                draft.variable(name, _states(name, body[0]), heading.where, free_properties(texts))
            case ["variable", _, *_], [["type", "continuous" | "decision" as kind, *_]]:
                raise unsupported(name, kind, heading.where)
            case ["probability", _, *_], _:
                tables.append((heading, body))
            case _:
                raise InputError(
                    "expected a network, a discrete variable or a probability", heading.where
                )
    for heading, body in tables:
        name, *parents = _family(draft, heading)
        draft.table(name, parents, _table(draft, name, parents, heading, body), heading.where)
    return draft.finish()


def _states(name: str, statement: Statement) -> list[str]:
    """Return the states that a variable's "type" statement lists.

    Commas are optional, so the stated count tells whether a space separates two states.
    """
    count, *states = statement.plain(2)
    if count != str(len(states)) and "{" in statement.words and statement.words[-1] == "}":
        phrases = statement.phrases(statement.words.index("{") + 1, -1)
        states = phrases if len(phrases) > 1 or count == "1" else states
    if count != str(len(states)):
        raise InputError(f'"{name}" should have {count} states, not {len(states)}', statement.where)
    return states


def _family(draft: Draft, heading: Statement) -> list[str]:
    """Return the names in a "probability" heading: the variable, and then its parents."""
    bar = heading.words.index("|") if "|" in heading.words else len(heading.words) - 1
    child, parents = heading.phrases(2, bar), heading.phrases(bar + 1, -1)
    if len(child) == 1 and child[0] in draft.declared:
        if all(parent in draft.declared for parent in parents) or "," in heading.gaps[bar:]:
            return child + [w for p in parents for w in ([p] if p in draft.declared else p.split())]
        return child + heading.plain(bar + 1)
    if "|" in heading.words and len(heading.plain(1, bar)) != 1:
        raise InputError('expected one variable before "|"', heading.where)
    return heading.plain(1)


def _table(
    draft: Draft, name: str, parents: list[str], heading: Statement, body: list[Statement]
) -> Floats:
    """Return a variable's table, from its rows, a whole "table" statement or a "default"."""
    shape = draft.shape(name, parents, heading.where)
    states = [draft.states_of(parent, heading.where) for parent in parents]
    table, default = np.full(shape, np.nan), None
    for statement in body:
        where, kind = statement.where, statement.words[0]
        if kind not in ("(", "table", "default"):
            raise InputError(f'expected "table", "default" or "(", not "{kind}"', where)
        case, words = (
            _row(name, statement, len(parents)) if kind == "(" else ([], statement.plain(1))
        )
        if len(words) != (wanted := table.size if kind == "table" else shape[-1]):
            numbers(words, where)
            raise InputError(f'"{name}" needs {wanted} numbers here, not {len(words)}', where)
        if kind == "table":  # in a whole table, the variable's own state varies slowest
            words = np.array(words, object).reshape(shape[-1], -1).T.ravel().tolist()
        values = draft.columns(name, words, where)
        if kind == "default":
            if default is not None and (default != values).any():
                raise InputError(f'"{name}" has two defaults', where)
            default = values
            continue
        index = []
        for parent, state, known in zip(parents, case, states, strict=False):
            if state not in known:
                raise InputError(f'"{parent}" has no state "{state}"', where)
            index.append(known.index(state))
        if not np.isnan(table[tuple(index)]).all():
            raise InputError(f'this column of "{name}" is given twice', where)
        table[tuple(index)] = values.reshape(shape[len(index) :])
    missing = np.isnan(table).any(axis=-1)
    if default is None and missing.any():
        first = np.unravel_index(np.argmax(missing), missing.shape)
        given = ", ".join(known[i] for known, i in zip(states, first, strict=True))
        raise InputError(f'"{name}" has no probabilities for ({given})', heading.where)
    table[missing] = 0.0 if default is None else default
    return table


def _row(name: str, statement: Statement, parents: int) -> tuple[list[str], list[str]]:
    """Return the parents' states in a row, and its numbers."""
    end = max((i for i, word in enumerate(statement.words) if word == ")"), default=0)
    for case in (statement.phrases(1, end), statement.plain(1, end)):
        if end and len(case) == parents:
            return case, statement.plain(end)
    raise InputError(f'expected a state for each parent of "{name}"', statement.where)

"""Turn listed cut sets into the rows of a table.

The engine stores a set as a link to its prefix, plus one member. There may be millions of sets, so
the names of their events are looked up only as the rows are read.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from etbridge.engine.approximation.cut_set_model import CutSetGroup
from etbridge.engine.bdd.dddmp import Indices
from etbridge.engine.circuit.circuit import TRUE
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.zbdd.enumeration import CutSets, chunks
from etbridge.engine.zbdd.zbdd import Ints
from etbridge.results.result import ColumnRows, Columns

_FIRST_NAME = -2  # names are coded from here down, since the link -1 is the empty set


class CutSetRows(ColumnRows):
    """The cut sets of several groups as table rows, the largest first, made a chunk at a time.

    Sets are numbered through all the groups. `starts` has each group's first number, and `order`
    the number of the set in each row. They rank by frequency if every group has one.
    """

    def __init__(
        self,
        compiled: CompiledModel,
        groups: list[CutSetGroup],
        cutoff: float,
        max_order: int | None,
        top: int | None,
    ) -> None:
        self.groups = groups
        self.has_numbers = not compiled.logic.even
        self.factor_names = [_factor_names(compiled, group) for group in groups]
        self.sets = [group.sets(cutoff, max_order, top) for group in groups]
        by_frequency = all(group.frequency is not None for group in groups)
        ranks = [
            sets.probability
            * (g.weight * g.success * ((g.frequency or 0.0) if by_frequency else 1))
            for g, sets in zip(groups, self.sets, strict=True)
        ]
        if not self.has_numbers:  # a set of n events has the weight 1/2 to the power of n
            ranks = [sets.probability for sets in self.sets]
        self.order = np.argsort(-np.concatenate([np.zeros(0), *ranks]), kind="stable")[:top]
        self.starts = np.cumsum([0, *map(len, self.sets)])

    def owners(self, chosen: Indices) -> Indices:
        """Return the index of the group that each of these numbered sets belongs to."""
        return np.searchsorted(self.starts, chosen, "right") - 1

    def __len__(self) -> int:
        return len(self.order)

    @cached_property
    def _members(self) -> _Members:
        return _Members(self.sets)

    def chunks(self) -> Iterator[Columns]:
        """Yield the ranks, probabilities, frequencies, orders, initiators and events."""
        groups = self.groups
        probability = np.concatenate([np.zeros(0), *(sets.probability for sets in self.sets)])
        scale = np.array([group.weight * group.success for group in groups], float)
        frequency = np.array([group.frequency or 0.0 for group in groups], float)
        has_frequency = np.array([group.frequency is not None for group in groups], bool)
        initiator = np.array(
            [g.selection.start and g.selection.start.initiator for g in groups], object
        )
        for chunk in chunks(len(self), 1 << 13):  # rows at a time, to bound the memory for names
            chosen = self.order[chunk]
            owners = self.owners(chosen)
            values = probability[chosen] * scale[owners]
            frequencies = (values * frequency[owners]).astype(object)
            frequencies[~has_frequency[owners]] = None
            orders, events = self._members.of(chosen)
            if any(self.factor_names):
                for names, owner in zip(events, owners.tolist(), strict=True):
                    names.extend(self.factor_names[owner])
            ranks = range(chunk.start + 1, chunk.start + len(chosen) + 1)
            yield [
                ranks,
                values.tolist() if self.has_numbers else [None] * len(chosen),
                frequencies.tolist() if self.has_numbers else [None] * len(chosen),
                orders,
                initiator[owners].tolist(),
                events,
            ]


class _Members:
    """Finds the events of cut sets, from one joint table of the links of several listings.

    A set is a chain of links. Each link adds an event, or a module's cut set, which is a chain too.
    `last` has each set's last link, `before` each link's predecessor, and `added` its member.
    """

    def __init__(self, listings: list[CutSets]) -> None:
        with_modules = list(listings)
        for sets in with_modules:  # which grows by the modules
            with_modules.extend(each for each in sets.options if isinstance(each, CutSets))
        firsts = np.cumsum([0, *(len(sets.before) for sets in with_modules)]).tolist()
        first_link = dict(zip(map(id, with_modules), firsts, strict=False))
        names = sorted(
            {o.name for sets in with_modules for o in sets.options if not isinstance(o, CutSets)}
        )
        code = {name: _FIRST_NAME - number for number, name in enumerate(names)}

        def shifted(sets: CutSets, links: Ints) -> Ints:
            return np.where(links < 0, links, links + first_link[id(sets)])

        def added(sets: CutSets) -> Ints:
            options = (
                shifted(o, o.link) if isinstance(o, CutSets) else np.full(1, code[o.name], np.int32)
                for o in sets.options
            )
            return _joined(options)[sets.option]

        self.names = np.array(names, object)
        self.last = _joined(shifted(sets, sets.link) for sets in listings)
        self.before = _joined(shifted(sets, sets.before) for sets in with_modules)
        self.added = _joined(map(added, with_modules))  # a name's code, or the last link of a set

    def of(self, chosen: Indices) -> tuple[list[int], list[list[str]]]:
        """Return the number of events in each chosen set, and each set's sorted event names."""
        shift = len(self.names).bit_length()
        rows, links = np.arange(len(chosen), dtype=np.int64) << shift, self.last[chosen]
        keys = [rows[:0]]  # a row and a name in one number, so that one sort orders both
        while len(links):
            named, unfinished = np.flatnonzero(links <= _FIRST_NAME), np.flatnonzero(links >= 0)
            keys.append(rows[named] + (_FIRST_NAME - links[named]))
            rows, links = rows[unfinished], links[unfinished]
            rows = np.concatenate([rows, rows])
            links = np.concatenate([self.before[links], self.added[links]])
        ordered = np.sort(np.concatenate(keys))
        sizes = np.bincount(ordered >> shift, minlength=len(chosen))
        flat = self.names[ordered & ((1 << shift) - 1)].tolist()
        return sizes.tolist(), [flat[a:b] for a, b in pairwise([0, *sizes.cumsum().tolist()])]


def _joined(parts: Iterable[Ints]) -> Ints:
    return np.concatenate([np.zeros(0, np.int32), *parts])


def _factor_names(compiled: CompiledModel, group: CutSetGroup) -> list[str]:
    """List the names of the branches and successes that multiply every cut set of a group."""
    branches = (
        {
            literal: rv.name if rv.is_boolean else f"{rv.name}={state}"
            for rv in compiled.logic.random_variables.values()
            if rv.kind in ("fork", "factor", "frequency")
            for state, literal in zip(rv.states, rv.literals, strict=True)
        }
        if group.factors.weight > TRUE
        else {}
    )
    names, pending = [], [group.factors.weight]
    start = group.selection.start
    # A whole accident names its frequency event like any other.
    for origin, chosen, *_ in compiled.shares(start) if start else ():
        if origin.gate and origin.cause and chosen == TRUE:
            names.append(origin.cause)
        elif origin.gate and origin.cause:
            branches[chosen] = origin.cause
    while pending:
        literal = pending.pop()
        if literal in branches:
            names.append(branches[literal])
        else:
            pending += reversed(compiled.circuit.inputs(literal))
    return names + [name for name, _ in group.factors.successes]

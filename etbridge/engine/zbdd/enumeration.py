"""List the sets of a zero-suppressed diagram that are probable enough, in flat arrays.

This is branch and bound, breadth first. A prefix is a set as far as it has been chosen, with the
node that holds its completions. All prefixes move down the diagram together, a level at a time. One
is followed only while its best completion reaches the cut-off: with a cut-off of 1e-6, a prefix of
1e-4 is dropped at a node whose most probable set has 1e-3.

Invariant: a node's bound is never below any of its sets, so no set above the cut-off is lost.

A set is stored as a link to its prefix, so millions of sets take tens of bytes each.
"""

from collections.abc import Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from etbridge.engine.zbdd.subsumption import absorbed
from etbridge.engine.zbdd.zbdd import NO_LIMIT, CutSetEvent, Floats, Ints, SetFamily, Zbdd, bounds
from etbridge.errors import LimitError
from etbridge.support.memory import budget_bytes, over_budget

_BYTES_PER_SET = 100  # memory for each listed set or prefix, to keep to the budget
# The most sets of a union that are listed for each minimal set wanted; beyond that,
# `subsumption.py` minimises the diagram instead.
_MOST_PER_MINIMAL = 4**6
_SLACK = 1 - 1e-12  # a factor on the cut-off, so that a product rounded to just under it counts


@dataclass
class CutSets:
    """A list of cut sets, the most probable first, each stored as a chain of links.

    `probability`, `order` (the size) and `link` (the last link) are indexed by set. `before` (the
    previous link, or −1) and `option` (what the link adds) are indexed by link. An `option` counts
    through `options`, in which an event is one choice and a module has a choice for each of its
    sets.
    """

    probability: Floats
    order: Ints
    link: Ints
    before: Ints
    option: Ints
    options: list["CutSets | CutSetEvent"]
    steps: list[tuple[int, slice]]  # each level of the family, and the links that were made there

    def __len__(self) -> int:
        return len(self.probability)

    def minimal(self, family: SetFamily) -> NDArray[np.bool_]:
        """Return for each listed set whether it is minimal in `family`.

        That depends only on the set's outline: its levels, whichever set of each module it holds.
        """
        outline = np.zeros(len(self.before) + 1, np.int32)  # by link; the last is the empty one's
        shorter, levels = [np.zeros(1, np.int32)], [np.full(1, -1, np.int32)]
        count = 1
        for level, links in self.steps:
            distinct, which = np.unique(outline[self.before[links]], return_inverse=True)
            outline[links] = which + count
            shorter.append(distinct)
            levels.append(np.full(len(distinct), level, np.int32))
            count += len(distinct)
        parent, last = np.concatenate(shorter), np.concatenate(levels)
        outlines, which = np.unique(outline[self.link], return_inverse=True)
        smaller = [np.zeros(0, bool)]
        for chunk in chunks(len(outlines)):
            columns, current = [last[outlines[chunk]]], parent[outlines[chunk]]
            while current.any():
                columns.append(last[current])
                current = parent[current]
            rows = np.stack(columns, axis=1)
            rows = np.take_along_axis(rows, np.argsort(rows.view(np.uint32), axis=1), axis=1)
            smaller.append(family.zbdd.has_smaller(family.root, rows))
        return ~np.concatenate(smaller)[which]

    @cached_property
    def _members(self) -> NDArray[Any]:
        sets = [
            s for o in self.options for s in ([(o,)] if isinstance(o, CutSetEvent) else o.members())
        ]
        return np.fromiter(sets, object, len(sets))

    def members(self, chosen: Any = slice(None)) -> list[tuple[CutSetEvent, ...]]:
        """Return the events of each set that the numpy index `chosen` selects, by default all."""
        link = self.link[chosen].copy()
        events = np.empty(len(link), object)
        events.fill(())
        while len(unfinished := np.flatnonzero(link >= 0)):
            events[unfinished] = self._members[self.option[link[unfinished]]] + events[unfinished]
            link[unfinished] = self.before[link[unfinished]]
        return list(events)


def list_sets(
    family: SetFamily, cutoff: float = 0.0, max_order: int | None = None, top: int | None = None
) -> CutSets:
    """List the `top` most probable minimal sets that reach `cutoff`, up to order `max_order`."""
    cutoff = max(cutoff, family.floor)
    if family.union:
        with suppress(LimitError):
            if (sets := _filtered(family, cutoff, max_order, top)) is not None:
                return sets
        family = absorbed(family)
    return _most_probable(family, cutoff, max_order, top)


def _filtered(
    family: SetFamily, cutoff: float, max_order: int | None, top: int | None
) -> CutSets | None:
    """List a union's sets and keep the minimal ones. Return None if too few are minimal."""
    asked = top
    while asked is None or asked <= _MOST_PER_MINIMAL * (top or 0):
        sets = _most_probable(family, cutoff, max_order, asked)
        kept = np.flatnonzero(sets.minimal(family))[:top]
        if asked is None or len(sets) < asked or len(sets.link[kept]) == top:
            return replace(
                sets,
                probability=sets.probability[kept],
                order=sets.order[kept],
                link=sets.link[kept],
            )
        asked *= 4
    return None


def _most_probable(
    family: SetFamily, cutoff: float, max_order: int | None, top: int | None
) -> CutSets:
    """List a family's sets within the limits, minimal or not.

    For a `top`, the threshold starts at the best set's probability, and falls ever faster until
    enough sets reach it.
    """
    best, _, count = bounds(family)
    order = NO_LIMIT if max_order is None else max_order

    def above(threshold: float) -> CutSets:
        # Modules nest to any depth, so each listing asks for its modules' sets by yielding.
        running = [_Enumeration(threshold * _SLACK, order, top).run(family)]
        answer: Any = None
        while running:
            try:
                module, module_cutoff = running[-1].send(answer)
                running.append(_Enumeration(module_cutoff * _SLACK, order, top).run(module))
                answer = None
            except StopIteration as finished:
                running.pop()
                answer = finished.value
        return answer  # type: ignore[no-any-return]

    if top is None or count <= top:
        if cutoff == 0 and max_order is None and count * _BYTES_PER_SET > budget_bytes():
            raise _too_many(f"the list of {count:.3g} cut sets")
        return above(cutoff)
    threshold, step = best, 4.0
    while threshold > max(cutoff, 1e-300):
        if len(sets := above(threshold)) >= top:
            return sets
        threshold, step = threshold / step, step * 1.5
    return above(cutoff)


def _too_many(what: str) -> Exception:
    return over_budget(what, "give a higher cut-off, an order limit or a number of sets")


class _Prefixes(NamedTuple):
    """Partly chosen sets: each one's next node, probability and size so far, and last link."""

    node: Ints
    probability: Floats
    order: Ints
    link: Ints

    def take(self, chosen: Any) -> "_Prefixes":
        return _Prefixes(*(column[chosen] for column in self))


def _joined(parts: list[_Prefixes]) -> _Prefixes:
    return _Prefixes(*map(np.concatenate, zip(*parts, strict=True)))


class _Enumeration:
    """One listing of a family's sets, which moves all prefixes down a level at a time."""

    def __init__(self, cutoff: float, max_order: int, top: int | None) -> None:
        self.cutoff = cutoff
        self.max_order = max_order
        self.top = top
        self.waiting: dict[int, list[_Prefixes]] = {}
        self.size = 0

    def run(self, family: SetFamily) -> Generator[tuple[SetFamily, float], CutSets, CutSets]:
        """Return the sets. For each module, yield (family, cut-off) and be sent its sets."""
        zbdd, one = family.zbdd, np.ones(1, np.int32)
        start = _Prefixes(one * family.root, np.ones(1), one * 0, -one)
        self._send(zbdd, start)
        before, option = [one[:0]], [one[:0]]
        options: list[CutSets | CutSetEvent] = []
        links = offered = 0
        steps: list[tuple[int, slice]] = []
        while (level := min(self.waiting, default=len(zbdd.parts))) < len(zbdd.parts):
            here = _joined(self.waiting.pop(level))
            self.size -= len(here.node)
            self._send(zbdd, here._replace(node=zbdd.low[here.node]))
            part = zbdd.parts[level]
            if isinstance(part, SetFamily):
                best = float(np.max(here.probability * zbdd.best[zbdd.high[here.node]]))
                options.append((yield part, min(self.cutoff / best, 2.0) if best else 0.0))
            else:
                options.append(part)
            longer, chosen = self._extend(zbdd, here, options[-1])
            before.append(longer.link)
            option.append(chosen + offered)
            self._send(
                zbdd, longer._replace(link=np.arange(links, links + len(chosen), dtype=np.int32))
            )
            steps.append((level, slice(links, links + len(chosen))))
            links += len(chosen)
            offered += 1 if isinstance(part, CutSetEvent) else len(options[-1])
        done = _joined([start.take(slice(0)), *self.waiting.pop(len(zbdd.parts), [])])
        done = done.take(np.argsort(-done.probability, kind="stable")[: self.top])
        return CutSets(*done[1:], np.concatenate(before), np.concatenate(option), options, steps)

    def _extend(
        self, zbdd: Zbdd, here: _Prefixes, part: CutSets | CutSetEvent
    ) -> tuple[_Prefixes, Ints]:
        """Extend each prefix by each set of an event or module with which it can reach the cut-off.

        Return the longer prefixes, and for each the index of the set that was added.
        """
        values, orders = np.array([part.probability]).reshape(-1), np.ones(1, np.int32)
        if isinstance(part, CutSets):
            orders = part.order
        here = here._replace(node=zbdd.high[here.node])
        bound = here.probability * zbdd.best[here.node]
        with np.errstate(divide="ignore"):
            least = self.cutoff / bound if self.cutoff else np.zeros(len(bound))
        counts = np.searchsorted(-values, -least, "right")
        if self.top is not None and self.max_order == NO_LIMIT:
            # The set of rank j after the prefix of rank i is beaten by at least i · j − 1 others.
            ranks = np.empty(len(bound), np.intp)
            ranks[np.argsort(-bound, kind="stable")] = np.arange(1, len(bound) + 1)
            counts = np.minimum(counts, self.top // ranks)
        total = int(counts.sum())
        if (self.size + total) * _BYTES_PER_SET > budget_bytes():
            raise _too_many("the list of cut sets")
        chosen = (np.arange(total) - np.repeat(np.cumsum(counts) - counts, counts)).astype(np.int32)
        node, probability, order, link = here.take(np.repeat(np.arange(len(counts)), counts))
        return _Prefixes(node, probability * values[chosen], order + orders[chosen], link), chosen

    def _send(self, zbdd: Zbdd, moved: _Prefixes) -> None:
        """Queue each prefix at the level of its node, unless it cannot end within the limits."""
        bound = moved.probability * zbdd.best[moved.node]
        hopeful = (bound >= self.cutoff) & (moved.node > 0)
        if self.max_order != NO_LIMIT:
            hopeful &= moved.order + zbdd.least[moved.node] <= self.max_order
        chosen = np.flatnonzero(hopeful)
        if self.top is not None and self.max_order == NO_LIMIT and len(chosen) > self.top:
            chosen = chosen[np.argsort(-bound[chosen], kind="stable")[: self.top]]
        level = zbdd.level[moved.node[chosen]]
        chosen = chosen[
            np.argsort(level.astype(np.min_scalar_type(len(zbdd.parts))), kind="stable")
        ]
        self.size += len(chosen)
        start = 0
        for at, count in zip(
            *(a.tolist() for a in np.unique(level, return_counts=True)), strict=True
        ):
            self.waiting.setdefault(at, []).append(moved.take(chosen[start : start + count]))
            start += count


def chunks(count: int, size: int = 1 << 16) -> Iterator[slice]:
    """Yield slices of `size` items that cover an array of `count` items."""
    return (slice(start, start + size) for start in range(0, count, size))

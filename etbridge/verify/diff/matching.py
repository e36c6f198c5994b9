"""Pair the elements of two models: by the user's mapping, by name, by label, by source id."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from etbridge.model import elements as el
from etbridge.text.names import loose

# Converters often name an element after its number in the tool of origin, such as BE168.
EVENT_NUMBER = re.compile(r"(?i)(?:BE|E|EV|IE|INIT)[-_]?([0-9]+)")
TOP_NUMBER = re.compile(r"(?i)(?:FT|FE)[-_]?([0-9]+)(?:\..*)?")


class Aliases(NamedTuple):
    """The names, labels and source ids by which another model may know an element."""

    names: tuple[str, ...]
    labels: tuple[str, ...] = ()
    ids: tuple[str, ...] = ()


def aliases(elements: Iterable[el.Named], numbered: re.Pattern[str] | None = None) -> Aliases:
    """Return the joint aliases of some elements. The number in a `numbered` name is an id."""
    given = list(elements)
    matches = [numbered.fullmatch(each.name) for each in given] if numbered else []
    ids = [each.attribute(el.SOURCE_ID) for each in given] + [
        match[1] for match in matches if match
    ]
    return Aliases(
        tuple(e.name for e in given),
        tuple(e.label for e in given if e.label),
        tuple(filter(None, ids)),
    )


def match(
    left: Mapping[str, Aliases], right: Mapping[str, Aliases], mapping: Mapping[str, str]
) -> dict[str, str]:
    """Map keys of `left` to their partners in `right`, using each key at most once.

    The order of preference is `mapping`, equal keys, loosely equal names, labels, and source ids.
    An alias that several unpaired keys of one side share pairs none of them.
    """
    pairs = {a: b for a, b in mapping.items() if a in left and b in right}
    taken = set(pairs.values())
    pairs |= {a: a for a in left if a in right and a not in pairs and a not in taken}
    criteria: list[Callable[[Aliases], Iterable[str]]] = [
        lambda each: map(loose, each.names),
        lambda each: map(loose, each.names + each.labels),
        lambda each: each.ids,
    ]
    for aliases_of in criteria:
        holders: dict[str, tuple[set[str], set[str]]] = {}
        taken = set(pairs.values())
        for side, (table, done) in enumerate(((left, pairs.keys()), (right, taken))):
            for key in (key for key in table if key not in done):
                for alias in aliases_of(table[key]):
                    holders.setdefault(alias, (set(), set()))[side].add(key)
        for ours, theirs in holders.values():
            if (
                len(ours) == len(theirs) == 1
                and ours.isdisjoint(pairs)
                and theirs.isdisjoint(taken)
            ):
                taken |= theirs
                pairs[ours.pop()] = theirs.pop()
    return pairs

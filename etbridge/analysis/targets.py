"""Find what a user's name stands for: a sequence, end state, partition, gate, index or total."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from etbridge.analysis.indices import INDICES, indices
from etbridge.errors import Finding, InputError, listing, suggestion
from etbridge.model.select import find_start
from etbridge.solve.plant import Plant
from etbridge.solve.quantity import Quantity
from etbridge.solve.selection import Outcome

TOTAL = "total"
_KINDS = ("sequence", "end-state", "partition", "gate", "index")


class Target(NamedTuple):
    """A name and what it measures."""

    name: str
    quantity: Quantity

    def header(self, plant: Plant) -> dict[str, Any]:
        """Return what every result says about its target."""
        model = plant.model
        return {
            "target": self.name,
            "measure": self.quantity.measure,
            "mission_time": model.time,
            "time_unit": model.time_unit,
        }

    def doubts(self, value: float) -> Iterator[Finding]:
        """Say so if the target is the total of a complete tree, which nothing can change."""
        if self.name == TOTAL and self.quantity.measure == "probability" and abs(value - 1) < 1e-9:
            cause = "the total of all sequences is 1; name a sequence, end state or partition"
            yield Finding("warning", f"{cause} as the target")


def find_target(plant: Plant, name: str, initiator: str | None = None) -> Target:
    """Return a target's probability, or its frequency where it spans initiators."""
    if not isinstance(name, str):
        raise InputError(f"the target is one name, not {name!r}")
    bare = name.removeprefix("index:")
    if bare in INDICES and (bare != name or not any(_matches(plant, name, initiator))):
        known = indices(plant)
        if bare not in known or initiator is not None:
            cause = "is taken over all initiators" if bare in known else "lacks its data"
            raise InputError(
                f"{bare} {cause}: partitions give customers, load and restoration_time"
            )
        return Target(bare, known[bare])
    outcome = find_outcome(plant, name, initiator)
    starts = {selection.start for selection in outcome.selections}
    if len(starts) < 2:
        return Target(outcome.name, Quantity(plant.probability(outcome.selections)))
    terms = plant.frequency(outcome.selections)
    if terms is None:
        names = sorted(start.name for start in starts if start)
        raise InputError(
            f'"{name}" follows several initiators and not all have a frequency; '
            f"choose one with --initiator: {listing(names)}"
        )
    return Target(outcome.name, Quantity(terms, "frequency"))


def find_outcome(plant: Plant, name: str, initiator: str | None = None) -> Outcome:
    """Return the outcome of this name. "partition:A" says which kind is meant."""
    found = list(_matches(plant, name, initiator))
    if len(found) > 1:
        choices = [f"{o.kind.replace(' ', '-')}:{o.name}" for o in found]
        if len(set(choices)) < len(choices):
            choices = [f"{o.tree}.{o.name}" for o in found]
        raise InputError(f'"{name}" is ambiguous; write one of {listing(choices)}')
    if found:
        return found[0]
    if name == TOTAL and not plant.starts and len(plant.top_events) == 1:
        return plant.top_events[0]
    if name == TOTAL and not plant.starts:
        tops = listing(top.name for top in plant.top_events) or "none"
        raise InputError(f"the model has no sequences to total; its top gates are {tops}")
    for end in (end for tree in plant.model.event_trees.values() for end in tree.ends()):
        if end.name == name and end.transfer:
            cause = f'sequence "{name}" goes on in event tree "{end.transfer}"'
            raise InputError(f"{cause}; ask for a sequence or end state of that")
    known = [o.name for o in plant.outcomes] + [*plant.model.events, *INDICES, TOTAL]
    kinds = "sequence, end state, partition or gate"
    after = f' after "{initiator}"' if initiator else ""
    hint = "; an index has no cut sets" if name in INDICES else suggestion(name, known)
    raise InputError(f'the model has no {kinds} "{name}"{after}{hint}')


def _matches(plant: Plant, name: str, initiator: str | None) -> Iterator[Outcome]:
    if initiator is not None:
        find_start(plant.starts, initiator)
    prefix, _, rest = name.partition(":")
    kind, bare = (prefix.replace("-", " "), rest) if prefix in _KINDS else (None, name)
    joined: dict[tuple[str, str | None], Outcome] = {}
    candidates = [o for o in plant.outcomes if bare in (o.name, f"{o.tree}.{o.name}")]
    if name == TOTAL and plant.starts:
        candidates.append(
            Outcome("total", TOTAL, tuple(s for o in plant.sequences for s in o.selections))
        )
    for outcome in candidates:
        own = tuple(
            each
            for each in outcome.selections
            if initiator is None or (each.start and initiator == each.start.name)
        )
        if kind in (None, outcome.kind) and (own or not outcome.selections):
            earlier = joined.get((outcome.kind, outcome.tree))
            selections = (*(earlier.selections if earlier else ()), *own)
            joined[outcome.kind, outcome.tree] = replace(outcome, selections=selections)
    # A sequence and an end state of one name and one content are one thing.
    yield from {frozenset(o.selections): o for o in joined.values()}.values()
    if kind in (None, "gate") and bare in plant.model.events:
        yield plant.gate(bare)

"""Find the origins of each initiator: the places where its paths begin.

Most paths begin at the root of the initiator's tree. An initiator that is a consequence of another
tree begins in that tree, as if it transferred to the initiator's own. An initiator that is a gate
over frequency events has an origin for each of them, if the trees use any of those events.

An initiator's fault tree can be joined to its event tree. Each path then begins by collecting the
initiator's gate I, so that a sequence S is the event "I and S". With frequency events e,

    frequency(S) = sum over e of rate(e) · P(I and S | e happened, and no other frequency event)

and a probability given the initiator is such a frequency over that of I.
"""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from etbridge.engine.compiler.shared_causes import shared_as_written
from etbridge.errors import Finding, comma_list
from etbridge.model import elements as el
from etbridge.model.evaluation.context import PLAIN, Context
from etbridge.model.language.formula import Formula, atoms
from etbridge.model.links import Start, feeding, initiating_event, starts
from etbridge.model.model import Model, all_formulas
from etbridge.support.walk import post_order


class ConsequenceLink(NamedTuple):
    """A step from an upstream tree to `start`, taken by `sequences`. Other sequences end there."""

    sequences: frozenset[str]
    start: Start


class PathOrigin(NamedTuple):
    """One source of a start's paths, which begin in the tree of `root`.

    `legs` are the links that lead from there to the start, if its initiator is a consequence. The
    frequency is that of `root`, or with a `cause` only the part due to that frequency event.
    `gate` is the root's initiating event, if its fault tree is joined to the paths. Only a cause
    that `is_asked` by some tree is remembered along the paths, so that the others can be joined.
    """

    root: Start
    cause: str | None = None
    legs: tuple[ConsequenceLink, ...] = ()
    gate: str | None = None
    is_asked: bool = False


def frequency_events(
    model: Model, formulas: Iterable[Formula], context: Context = PLAIN
) -> list[str]:
    """List the events under some formulas that are frequencies."""

    def names(formula: Formula) -> list[str]:
        return [atom for atom in atoms(formula) if isinstance(atom, str)]

    under = post_order(
        (name for formula in formulas for name in names(formula)),
        lambda name: names(getattr(context.event(model, name), "formula", False)),
    )
    return [name for name in under if isinstance(model.events[name], el.FrequencyEvent)]


def origins(
    model: Model, contexts: list[Context], linked: bool, joined: Collection[str]
) -> dict[Start, list[PathOrigin]]:
    """Return the origins of every start.

    Without `linked`, consequences are not followed back. `joined` names the initiators whose fault
    trees are joined to their event trees.
    """
    all_starts = starts(model)
    by_initiator = {start.initiator: start for start in all_starts}
    asked, selecting = set[str](), set[str]()  # the frequency events in trees, and in partitions
    if any(isinstance(event, el.FrequencyEvent) for event in model.events.values()):
        formulas = [f for user, f, _ in all_formulas(model) if not isinstance(user, el.Initiator)]
        asked.update(frequency_events(model, formulas))
        partitions = (each for tree in model.event_trees.values() for each in tree.partitions)
        selecting.update(frequency_events(model, (p.condition or False for p in partitions)))

    def earlier(start: Start) -> dict[Start, frozenset[str]]:
        feeders: dict[Start, frozenset[str]] = {}
        for consequence in feeding(model, start) if linked else ():
            before = by_initiator[consequence.initiator]
            feeders[before] = feeders.get(before, frozenset()) | {consequence.sequence}
        return feeders

    by_start: dict[Start, list[PathOrigin]] = {}
    for start in post_order(all_starts, earlier):
        by_start[start] = [
            origin._replace(legs=(*origin.legs, ConsequenceLink(sequences, start)))
            for before, sequences in earlier(start).items()
            for origin in by_start[before]
        ] or [PathOrigin(start)]
        if (gate := initiating_event(model, start)) and (
            asked or selecting or start.name in joined
        ):
            causes = dict.fromkeys(n for c in contexts for n in frequency_events(model, [gate], c))
            own_gate = gate if start.name in joined else None
            apart = [PathOrigin(start, name, (), own_gate, name in asked) for name in causes]
            if own_gate or not (asked | selecting).isdisjoint(causes):
                by_start[start] = apart or [PathOrigin(start, gate=gate)]
    return by_start


def unjoined(
    model: Model, remedy: str = "analyze and query take that into account"
) -> list[Finding]:
    """Warn of each initiator that shares events with its tree, for callers that part the two."""
    return [
        Finding(
            "warning",
            f'initiator "{name}" and its tree share {comma_list(shared)}, but here the tree stands '
            f"by itself, so its probabilities are not those given the initiator; {remedy}",
            model.initiators[name].where,
            "initiator-shares-events",
            about=name,
        )
        for name, shared in shared_as_written(model).items()
    ]


def unlinked(model: Model) -> list[Finding]:
    """Warn of each tree that a consequence starts, for callers that solve every tree by itself."""
    return [
        Finding(
            "warning",
            f'the tree of "{start.name}" stands by itself here, without the failures and settings '
            f"that led to {comma_list(each.name for each in before)}; "
            "analyze and query take those into account",
            model.initiators[start.name].where,
            "tree-unlinked",
        )
        for start in starts(model)
        if (before := feeding(model, start))
    ]

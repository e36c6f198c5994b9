"""Where the paths of an initiator really begin.

Most begin at the root of its tree. An initiator that is a consequence begins in the tree before
it, as if that were linked to its own. One that is a gate over frequencies has an origin for each,
if the trees ask which of them happened.
"""

from collections.abc import Iterable
from typing import NamedTuple

from etbridge.errors import Finding, comma_list
from etbridge.model import elements as el
from etbridge.model.evaluation.context import PLAIN, Context
from etbridge.model.language.formula import Formula, atoms
from etbridge.model.links import Start, members, starts
from etbridge.model.model import Model, all_formulas
from etbridge.support.walk import post_order


class ConsequenceLink(NamedTuple):
    """These sequences lead on to `start`, and all others end the path."""

    sequences: frozenset[str]
    start: Start


class PathOrigin(NamedTuple):
    """Paths that begin with `root`, and count with its frequency or with that of its `cause`."""

    root: Start
    cause: str | None = None
    legs: tuple[ConsequenceLink, ...] = ()


def frequency_source(model: Model, start: Start | None) -> object:
    """Return what gives a start its frequency: an expression, a ValueOf or None."""
    return model.initiators[start.initiator].frequency if start and start.initiator else None


def feeding(model: Model, start: Start) -> list[el.Consequence]:
    """List the consequences that a start's initiator stands for."""
    match frequency_source(model, start):
        case el.ValueOf("consequence", name):
            return [model.consequences[name]]
        case el.ValueOf("consequence-group", name):
            return [model.consequences[each] for each in members(model.consequence_groups, name)]
    return []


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


def origins(model: Model, contexts: list[Context], linked: bool) -> dict[Start, list[PathOrigin]]:
    """Return the origins of every start. Without `linked`, consequences are not followed back."""
    every = starts(model)
    by_initiator = {start.initiator: start for start in every}
    asked: set[str] = set()
    if any(isinstance(event, el.FrequencyEvent) for event in model.events.values()):
        formulas = [f for user, f, _ in all_formulas(model) if not isinstance(user, el.Initiator)]
        asked.update(frequency_events(model, formulas))

    def earlier(start: Start) -> dict[Start, frozenset[str]]:
        found: dict[Start, frozenset[str]] = {}
        for each in feeding(model, start) if linked else ():
            before = by_initiator[each.initiator]
            found[before] = found.get(before, frozenset()) | {each.sequence}
        return found

    found: dict[Start, list[PathOrigin]] = {}
    for start in post_order(every, earlier):
        found[start] = [
            origin._replace(legs=(*origin.legs, ConsequenceLink(sequences, start)))
            for before, sequences in earlier(start).items()
            for origin in found[before]
        ] or [PathOrigin(start)]
        source = frequency_source(model, start)
        if asked and isinstance(source, el.ValueOf) and source.kind == "event":
            own = [n for c in contexts for n in frequency_events(model, [source.name], c)]
            if not asked.isdisjoint(own):
                found[start] = [PathOrigin(start, cause) for cause in dict.fromkeys(own)]
    return found


def unlinked(model: Model) -> list[Finding]:
    """Say which trees lose their consequence where each tree stands by itself."""
    return [
        Finding(
            "warning",
            f'the tree of "{start.name}" stands by itself here, without the failures and settings '
            f"that led to {comma_list(each.name for each in before)}; "
            "analyze and query carry those",
            model.initiators[start.name].where,
            "tree-unlinked",
        )
        for start in starts(model)
        if (before := feeding(model, start))
    ]

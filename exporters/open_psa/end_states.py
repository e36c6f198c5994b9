"""Write end states as MEF's consequences, for tools that ignore "etbridge-end-state"."""

from collections.abc import Iterator, Mapping

from etbridge.model import elements as el
from etbridge.model.links import linked_trees, starts
from etbridge.model.model import Model
from etbridge.support.escapes import Names, xml_name

from ..xml_writer import Tag
from .terms import GENERATED, described, named

# For each tree, the written name and the end state of the sequences that its paths reach.
Ends = Mapping[str, list[tuple[str, str | None]]]


def consequence_tags(model: Model, ends: Ends, unclear: set[str]) -> Iterator[Tag]:
    """Yield a consequence group for each end state, its consequences, and any initiator they need.

    A consequence names a sequence without its tree. Where linked trees give that name different end
    states, it would take in too much, so those are added to `unclear` and have no group.
    """
    mark = described(el.Described(), GENERATED)
    initiators = Names(model.initiators, model.initiator_groups)
    sequences_of: dict[str, list[tuple[str, str]]] = {}
    for start in starts(model):
        states: dict[str, dict[str | None, None]] = {}
        for tree in linked_trees(model, start.tree):
            for sequence, state in ends[tree.name]:
                states.setdefault(sequence, {})[state] = None
        if not any(state for end_states in states.values() for state in end_states):
            continue
        initiator = start.initiator or initiators.fresh(start.tree)
        if not start.initiator:
            yield named("define-initiating-event", initiator, mark, event_tree=xml_name(start.tree))
        for sequence, end_states in states.items():
            for state in filter(None, end_states):
                sequences_of.setdefault(state, []).append((initiator, sequence))
                unclear.update([state] * (len(end_states) > 1))
    names = Names(model.consequences, model.consequence_groups)
    groups = {state: names.fresh(state) for state in sequences_of if state not in unclear}
    for state, group in groups.items():
        members = []
        for initiator, sequence in sequences_of[state]:
            name = names.fresh(f"{initiator}-{sequence}")
            body = [named("initiating-event", initiator), named("sequence", sequence)]
            yield named("define-consequence", name, mark + body)
            members.append(named("consequence", name))
        yield named("define-consequence-group", group, mark + members)

"""Warn where an initiator and its tree do not interact as their author may expect.

An initiator that is a gate gives its tree only a frequency. So a basic event under both the gate
and the tree counts as two independent events.
"""

from collections.abc import Iterable, Iterator

from etbridge.engine.compiler.interpreter import Visit
from etbridge.engine.compiler.origins import PathOrigin, frequency_source
from etbridge.errors import Finding, comma_list
from etbridge.model import elements as el
from etbridge.model.language.formula import Formula, atoms
from etbridge.model.language.instruction import Collect, SetLogic, SetValue, nested
from etbridge.model.links import Start, inputs
from etbridge.model.model import Model
from etbridge.model.tree import instructions_of
from etbridge.support.walk import post_order


def initiator_warnings(
    model: Model, start: Start, origins: list[PathOrigin], visits: list[Visit]
) -> Iterator[Finding]:
    """Yield warnings on a start's gate, and on frequency events and settings in its trees."""
    sources = {origin.root: frequency_source(model, origin.root) for origin in origins}
    gates = {
        root: source.name
        for root, source in sources.items()
        if isinstance(source, el.ValueOf) and source.kind == "event"
    }
    if gates or any(isinstance(event, el.FrequencyEvent) for event in model.events.values()):
        items = (effect.item for v in visits for edge in v.edges for effect in edge.effects)
        asked = _basic_events(model, (i.formula for i in items if isinstance(i, Collect)))
        own_causes = {origin.cause for origin in origins}
        for name in asked:
            if isinstance(model.events[name], el.FrequencyEvent) and name not in own_causes:
                cause = f'"{name}" is a frequency, so it does not happen after "{start.name}"'
                yield Finding("warning", cause, model.events[name].where, "frequency-in-tree")
        for root, gate in gates.items():
            yield from _gate(model, model.initiators[root.name], gate, asked)
    if origins[0].legs:
        trees = {visit.tree.name: visit.tree for visit in visits if not visit.upstream}.values()
        own_items = [
            item for tree in trees for node in tree.nodes for item in instructions_of(node)
        ]
        own_items += [item for rule in model.rules.values() for item in rule.instructions]
        for item in nested(own_items):
            if isinstance(item, SetLogic | SetValue) and item.direction != "forward":
                cause = (
                    f'setting "{item.name}" backward can change what led to "{start.name}", as '
                    "with a link; its frequencies hold, but its probabilities need not sum to 1"
                )
                yield Finding("warning", cause, item.where, "backward-setting")


def _gate(model: Model, initiator: el.Initiator, gate: str, asked: list[str]) -> Iterator[Finding]:
    """Yield warnings on an initiator's gate. `asked` lists the basic events that its tree uses."""
    under = _basic_events(model, [gate])
    enablers = {name for name in under if not isinstance(model.events[name], el.FrequencyEvent)}
    apart = "the initiator gives only a number; collect its gate in the tree to keep the dependence"
    if shared := sorted(enablers.intersection(asked)):
        cause = f"{initiator.title} and its tree share {comma_list(shared)}, but {apart}"
        yield Finding("warning", cause, initiator.where, "initiator-shares-events")
    for rule in model.substitutions:
        tested = set(_basic_events(model, [rule.hypothesis]))
        if (spanned := sorted(tested & enablers)) and not tested.issubset(under):
            cause = f"a substitution tests {comma_list(spanned)} of {initiator.title}, but {apart}"
            yield Finding("warning", cause, rule.where, "substitution-not-applied")
    if len(enablers) == len(under) and isinstance(model.events[gate], el.Gate):
        cause = (
            f'{initiator.title} takes the probability of gate "{gate}" as its frequency; '
            "events that are frequencies need a unit such as years-1 to add up"
        )
        yield Finding("warning", cause, initiator.where, "probability-as-frequency")


def _basic_events(model: Model, formulas: Iterable[Formula]) -> list[str]:
    named = (atom for formula in formulas for atom in atoms(formula) if isinstance(atom, str))
    under = post_order(named, lambda name: inputs(model, name))
    return [name for name in under if isinstance(model.events[name], el.BasicEvent)]

"""Warn where an initiator and its tree do not interact as their author may expect.

For example, a tree may ask for another initiator's frequency event, which is then never true.
"""

from collections.abc import Iterable, Iterator

from etbridge.engine.circuit.encoder import Encoder
from etbridge.engine.compiler.bindings import Binder
from etbridge.engine.compiler.interpreter import Visit
from etbridge.engine.compiler.origins import PathOrigin
from etbridge.engine.compiler.path_logic import PathLogic
from etbridge.engine.compiler.shared_causes import added_events
from etbridge.errors import Finding, comma_list
from etbridge.model import elements as el
from etbridge.model.evaluation.evaluate import varies
from etbridge.model.language.formula import Formula, atoms
from etbridge.model.language.instruction import Collect, SetLogic, SetValue, nested
from etbridge.model.links import Start, frequency_source, inputs
from etbridge.model.model import Model
from etbridge.model.tree import instructions_of
from etbridge.support.walk import post_order


def initiator_warnings(
    model: Model,
    start: Start,
    origins: list[PathOrigin],
    visits: list[Visit],
    has_frequencies: bool,
) -> Iterator[Finding]:
    """Yield warnings on a start's gate, and on frequency events and settings in its trees.

    `has_frequencies` says whether the model has any frequency event.
    """
    sources = {origin.root: frequency_source(model, origin.root) for origin in origins}
    gates = {
        root: source.name
        for root, source in sources.items()
        if isinstance(source, el.ValueOf) and source.kind == "event"
    }
    if gates or has_frequencies:
        items = (effect.item for v in visits for edge in v.edges for effect in edge.effects)
        asked = _basic_events(model, (i.formula for i in items if isinstance(i, Collect)))
        own_causes = {origin.cause for origin in origins}
        for name in asked:
            if isinstance(model.events[name], el.FrequencyEvent) and name not in own_causes:
                cause = f'"{name}" is a frequency, so it does not happen after "{start.name}"'
                yield Finding("warning", cause, model.events[name].where, "frequency-in-tree")
        for root, gate in gates.items():
            yield from _gate(model, model.initiators[root.name], gate)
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


def parted_events(start: Start, path_logic: PathLogic) -> Iterator[Finding]:
    """Warn of events that an initiator and its tree share by name, but read with different data."""
    logic, (first, *others) = path_logic.logic, path_logic.visits
    if all(edge.context == first.edges[0].context for visit in others for edge in visit.edges):
        return
    causes, asked = (
        logic.random_variables_under(
            each.literal for visit in visits for each in path_logic.branchings[visit].conditions
        )
        for visits in ([first], others)
    )
    names = {rv.name for rv in causes if rv.kind in ("basic event", "component")}
    if parted := [rv.name for rv in asked if rv.name in names and rv not in causes]:
        cause = f'the tree of "{start.name}" gives {comma_list(dict.fromkeys(parted))} other data'
        effect = "there it is another event, independent of the one among the initiator's causes"
        where = logic.model.initiators[start.name].where
        yield Finding("warning", f"{cause}, so {effect}", where, "initiator-shares-events")


def parted_targets(
    start: Start, path_logic: PathLogic, binder: Binder, rules: list[el.Substitution]
) -> Iterator[Finding]:
    """Warn if a path sets the target of a substitution that also edits the initiator's gate.

    The path's sequence is then no longer a part of "the initiator has happened".
    """
    at_start = [edge.context for edge in path_logic.visits[0].edges]
    for name in dict.fromkeys(name for rule in rules for name in added_events(rule)):
        same = binder.same_for.get(name)
        if same and {same[context] for context in at_start} != set(same.values()):
            cause = f'the tree of "{start.name}" changes "{name}", which a substitution adds to'
            effect = "sequences take the tree's value, but a query or a network with causes applies"
            message = f"{cause} the initiator's causes; {effect} both, so its figures differ"
            where = path_logic.logic.model.initiators[start.name].where
            yield Finding("warning", message, where, "initiator-shares-events")


def outside_cases(logic: Encoder, gate: str, literals: list[int]) -> Iterator[Finding]:
    """Warn if a gate is taken by itself, although its events' data depend on the initiator."""
    names = [
        rv.name
        for rv in logic.random_variables_under(literals)
        if any("initiator" in varies(logic.model, b) for weight in rv.weights for b in weight)
    ]
    if names:
        cause = f'"{gate}" is taken outside the trees, so {comma_list(names, 5)} cannot have'
        advice = "ask for a sequence, or query it for one initiator"
        message = f"{cause} the data of an initiator, and take the default or the last; {advice}"
        yield Finding("warning", message, code="given-initiator")


def _gate(model: Model, initiator: el.Initiator, gate: str) -> Iterator[Finding]:
    """Warn if an initiator's gate has no frequency event under it."""
    under = (model.events[name] for name in _basic_events(model, [gate]))
    is_frequency = any(isinstance(event, el.FrequencyEvent) for event in under)
    if not is_frequency and isinstance(model.events[gate], el.Gate):
        cause = (
            f'{initiator.title} takes the probability of gate "{gate}" as its frequency; '
            "events that are frequencies need a unit such as years-1 to add up"
        )
        yield Finding("warning", cause, initiator.where, "probability-as-frequency")


def _basic_events(model: Model, formulas: Iterable[Formula]) -> list[str]:
    named = (atom for formula in formulas for atom in atoms(formula) if isinstance(atom, str))
    under = post_order(named, lambda name: inputs(model, name))
    return [name for name in under if isinstance(model.events[name], el.BasicEvent)]

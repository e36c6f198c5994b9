"""Reduce a model to flat gates over basic events, for tools that know only fault trees.

`flatten` lists the tops: a literal of the compiled model for each sequence, end state and top gate.
`FlatLogic` then writes literals out as named gates. Every instruction has been run by then, and
no gate is nested, constant, repeated or of one input.

Invariant: the probability of a top's literal is what `analyze` gives that outcome. An outcome that
no single literal can stand for is left out, with a warning.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

from etbridge.analysis.risk.verdicts import unsound_forks
from etbridge.analysis.targets.measures import Measures
from etbridge.engine.bdd.satisfiability import possible
from etbridge.engine.circuit.circuit import FALSE, TRUE
from etbridge.engine.circuit.encoder import keep_all
from etbridge.engine.circuit.literals import (
    is_negated,
    literal_of,
    negated_if,
    negation,
    node_of,
)
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.origins import unjoined, unlinked
from etbridge.engine.compiler.selection import Outcome
from etbridge.errors import Finding, InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.evaluation.adverse import adverse_last
from etbridge.model.evaluation.evaluate import Bound, varies
from etbridge.model.language.expression import Expression
from etbridge.model.language.formula import Formula, Op, atoms, negated
from etbridge.model.language.instruction import Collect
from etbridge.model.language.laws import Pair
from etbridge.model.links import Start, events_in_use
from etbridge.model.model import Model, all_instructions
from etbridge.plugin import Writing
from etbridge.support.escapes import Names
from etbridge.support.walk import post_order


class Numbers:
    """Turns each probability into its point value. A subclass may keep the expression instead.

    `frozen` collects the names of what thereby loses its uncertainty or its time dependence.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.frozen: dict[str, None] = {}

    def probability(self, name: str, bounds: tuple[Bound, ...], value: float) -> Expression:
        """Return the probability to write for an event: `value`, the product of `bounds`."""
        self.freeze(name, bounds)
        return value

    def freeze(self, name: str, bounds: tuple[Bound, ...]) -> None:
        """Add `name` to `frozen` if any of its expressions is uncertain or depends on time."""
        if any(varies(self.model, bound) - {"initiator"} for bound in bounds):
            self.frozen[name] = None


class FlatLogic:
    """Turns literals of a compiled model into named gates and basic events.

    `events` collects the definitions, inputs first. An event without data has no probability. A
    gate's formula is an AND, an OR or a vote over names, the negation of a name, or just a name.
    """

    def __init__(self, compiled: CompiledModel, numbers: Numbers) -> None:
        self.compiled = compiled
        self.circuit = compiled.circuit
        self.numbers = numbers
        self.names = Names(compiled.model.events, compiled.model.components)
        self.events: dict[str, el.Event] = {}
        self.written: dict[int, str] = {}  # the event that stands for a literal
        self.titles: dict[int, str] = {}  # the analyst's name for a gate's literal

    def keep_names(self, tops: Mapping[str, int]) -> None:
        """Record the analyst's name for each gate's literal. `tops` has the top gates' literals."""
        model = self.compiled.model
        for name in [*events_in_use(model), *tops]:
            if isinstance(model.events[name], el.Gate):
                self.titles.setdefault(tops.get(name, self.compiled.formula(name)), name)

    def formula(self, literal: int) -> Formula:
        """Return a literal as an event's name or its negation, and define the events under it."""

        def unwritten(node: int) -> list[int]:
            return [node_of(arg) for arg in self.circuit.args[node] if not self._is_written(arg)]

        for node in post_order([node_of(literal)], unwritten):
            if not self._is_written(literal_of(node)):
                self._define(node)
        return (
            self.written[literal]
            if literal in self.written
            else negated(self.written[negation(literal)])
        )

    def event(self, literal: int) -> str:
        """Return the name of an event that equals a literal, and add a NOT gate if it needs one."""
        self.formula(literal)
        return self._event(literal)

    def without_negations(self, literal: int) -> str:
        """Return the name of an event for a literal, with each "not A" as a basic event of its own.

        That is exact only if no variable under the literal occurs both negated and plain. Do not
        use both this method and `formula` on one object.
        """
        for current in post_order([literal], self.inputs, self.written):
            node = node_of(current)
            if node == FALSE:
                name = self.names.fresh("always" if current else "never")
                self._add(current, el.BasicEvent(name, float(current)))
            elif not self.circuit.args[node]:
                self._add(current, self._basic_event(node, negate=is_negated(current)))
            elif self._has_repeats(node):
                self.written[current] = self.written[self.inputs(current)[0]]
            else:
                self._gate(current, [self.written[arg] for arg in self.inputs(current)])
        return self.written[literal]

    def inputs(self, literal: int) -> list[int]:
        """List the inputs of a literal's gate, negated if the literal is (De Morgan's laws).

        A variable has none. A vote with a repeated input has one: an equal literal without repeats.
        """
        node = node_of(literal)
        args = self.circuit.args[node]
        if self._has_repeats(node):
            args = (self._without_repeats(self.circuit.need[node], args),)
        return [negated_if(arg, is_negated(literal)) for arg in args]

    def need(self, literal: int) -> int:
        """Return how many of its `inputs` must be true for a gate's literal to be true."""
        node = node_of(literal)
        need, count = self.circuit.need[node], len(self.circuit.args[node])
        return 1 if self._has_repeats(node) else count - need + 1 if is_negated(literal) else need

    def pair(self, node: int) -> Pair | None:
        """Return p and 1 - p of a variable, or None if the model gives it no probability."""
        logic = self.compiled.logic
        owner = logic.owner[node]
        if owner.kind in ("basic event", "frequency") and not all(owner.weights):
            return None
        return logic.values([node])[0]

    def above_one(self, literals: Iterable[int]) -> list[str]:
        """Name the variables under `literals` whose value is above 1, apart from frequencies."""
        owner = self.compiled.logic.owner
        nodes = [n for n in self.circuit.cone(literals) if n in owner]
        large = (owner[n] for n in nodes if (self.pair(n) or (0, 0))[0] > 1)
        return list(dict.fromkeys(each.name for each in large if each.kind != "frequency"))

    def _is_written(self, literal: int) -> bool:
        return literal in self.written or negation(literal) in self.written

    def _has_repeats(self, node: int) -> bool:
        args = self.circuit.args[node]
        return len(set(args)) < len(args)

    def _event(self, literal: int) -> str:
        """Return a literal's event. If only its negation is written, add a NOT gate over that.

        The gate is needed because not every tool takes a negated input.
        """
        if literal not in self.written:
            other = self.written[negation(literal)]
            self._add(literal, el.Gate(self._title(literal, f"not-{other}"), negated(other)))
        return self.written[literal]

    def _title(self, literal: int, wish: str) -> str:
        """Return the analyst's name for a literal, or else an unused name based on `wish`."""
        return self.titles.get(literal) or self.names.fresh(wish)

    def _add(self, literal: int, event: el.Event) -> None:
        model = self.compiled.model
        known = model.events.get(event.name) or model.components.get(event.name)
        self.events[event.name] = replace(event, label=known.label) if known else event
        self.written[literal] = event.name

    def _define(self, node: int) -> None:
        """Write the event for a node of the circuit, or for its negation, after its inputs."""
        args = self.circuit.args[node]
        if node == FALSE:
            self._add(TRUE, el.HouseEvent(self.names.fresh("always"), True))
        elif not args:
            self._add(literal_of(node), self._basic_event(node))
        elif self._has_repeats(node):
            plain = self.formula(self.inputs(literal_of(node))[0])
            self._add(literal_of(node), el.Gate(self._title(literal_of(node), "gate"), plain))
        else:
            # Write whichever of the gate and its dual has the analyst's name or fewer negations.
            gate = literal_of(node)
            named = [literal for literal in (gate, negation(gate)) if literal in self.titles]
            mostly_negated = 2 * sum(arg in self.written for arg in args) < len(args)
            dual = is_negated(named[0]) if named else mostly_negated
            self._gate(negated_if(gate, dual), [self._event(negated_if(a, dual)) for a in args])

    def _gate(self, literal: int, inputs: list[str]) -> None:
        need = self.need(literal)
        kind = "and" if need == len(inputs) else "or" if need == 1 else "atleast"
        formula = Op(kind, tuple(inputs), need if kind == "atleast" else 0)
        wish = (
            f"not-{self.titles[negation(literal)]}" if negation(literal) in self.titles else "gate"
        )
        self._add(literal, el.Gate(self._title(literal, wish), formula))

    def _without_repeats(self, need: int, args: tuple[int, ...]) -> int:
        """Return a literal for "at least `need` of `args`" in which no vote repeats an input.

        SCRAM miscounts a repeated input, so the vote is split into the cases with and without it.
        """
        ((repeated, count),) = Counter(args).most_common(1) or [(FALSE, 0)]
        if count < 2 or not 0 < need <= len(args):
            return self.circuit.at_least(need, list(args))
        rest = tuple(arg for arg in args if arg != repeated)
        with_it = self.circuit.all_of([repeated, self._without_repeats(need - count, rest)])
        return self.circuit.any_of([with_it, self._without_repeats(need, rest)])

    def _basic_event(self, node: int, negate: bool = False) -> el.BasicEvent:
        """Return the basic event for a variable or, with `negate`, for its complement."""
        owner, pair = self.compiled.logic.owner[node], self.pair(node)
        single = len(owner.variables) == 1 and owner.kind != "fork"
        if single and not negate:
            keeps_name = owner.kind != "factor" and owner.name not in self.events
            name = owner.name if keeps_name else self.names.fresh(owner.name.replace("=", "-"))
            value = pair and self.numbers.probability(name, owner.weights[-1], pair[0])
            return (el.FrequencyEvent if owner.kind == "frequency" else el.BasicEvent)(name, value)
        self.numbers.freeze(owner.name, tuple(b for weight in owner.weights for b in weight))
        wish = owner.name.replace("=", "-")
        if not single:
            wish += "-" + [*owner.states, "listed"][owner.variables.index(literal_of(node)) + 1]
        if negate:
            label = f"The complement of {wish}"
            return el.BasicEvent(self.names.fresh(f"not-{wish}"), pair and pair[1], label=label)
        return el.BasicEvent(self.names.fresh(wish), pair and pair[0])


class FlatTop(NamedTuple):
    """A top gate to write: a sequence or end state after one initiator, or a gate of the model.

    `name` is unique in the file. The literal is conditional on the initiator of `start`. A gate of
    the model has no start, and may be a frequency.
    """

    name: str
    literal: int
    outcome: Outcome
    start: Start | None
    is_frequency: bool = False


def flatten(
    model: Model, writing: Writing, linked: bool = False
) -> tuple[FlatLogic, list[FlatTop]]:
    """Return a `FlatLogic` with nothing written yet, and a top for each outcome of the model.

    The outcomes are the sequences, end states and top gates. An end state that follows several
    initiators has a top for each. If `linked`, the paths of a tree that a consequence starts begin
    in the trees before it. Call `report_losses` once the tops are written.
    """
    # A component of two states becomes a basic event of its name, which is its second state.
    components = {name: adverse_last(model, each) for name, each in model.components.items()}
    pairs = (each for each in components.values() if len(each.states) == 2)
    if others := [f"{c.name}={c.states[1]}" for c in pairs if c.states[1] != c.occurrence]:
        cause = f"the basic events of these names stand for {comma_list(others, 5)}"
        writing.findings.append(Finding("note", cause, code="state-chosen"))
    compiled = CompiledModel(replace(model, components=components), keep_all, linked=linked)
    logic = FlatLogic(compiled, Numbers(compiled.model))
    writing.findings += [] if linked else [*unlinked(model), *unjoined(model)]
    tops = list(_tops(compiled, writing))
    writing.findings += unsound_forks(compiled, compiled.starts)
    if large := logic.above_one(top.literal for top in tops):
        raise InputError(
            f"the probabilities at {comma_list(large)} pass 1, so they cannot be basic events"
        )
    logic.keep_names({top.name: top.literal for top in tops if top.start is None})
    uses = Counter([*compiled.model.events, *compiled.model.components])
    uses.update(top.name for top in tops if top.start)
    renamed = []
    for index, top in enumerate(tops):
        if top.start:
            # `compare` recognises a name that is prefixed with its initiator or its tree.
            wish = top.name if uses[top.name] == 1 else f"{top.start.name}-{top.name}"
            tops[index] = top._replace(name=logic.names.fresh(wish))
            renamed += [tops[index].name] * (tops[index].name != top.name)
    if renamed:
        writing.warn(f"names that occur twice get their initiator or tree: {comma_list(renamed)}")
    return logic, tops


def _tops(compiled: CompiledModel, writing: Writing) -> Iterator[FlatTop]:
    """Yield a top for each outcome and start, but warn of and omit those whose paths overlap."""
    circuit = compiled.circuit
    candidates: list[tuple[FlatTop, list[int]]] = []
    for outcome in [*compiled.sequences, *compiled.end_states, *_top_gates(compiled, writing)]:
        for start in dict.fromkeys(each.start for each in outcome.selections):
            selections = tuple(each for each in outcome.selections if each.start == start)
            terms = [literal for each in selections for literal in compiled.literals(each)]
            is_frequency = start is None and compiled.is_frequency(outcome.name)
            part = replace(outcome, selections=selections)
            candidates.append(
                (FlatTop(outcome.name, circuit.any_of(terms), part, start, is_frequency), terms)
            )
    exclusive = {
        start
        for start in compiled.starts
        if not compiled.substitutions.exchanges
        and all(each.exclusive for each in compiled.path_logic(start).branchings.values())
    }
    # A transfer that is a consequence overlaps the sequences that it leads to.
    two_paths = [
        circuit.at_least(2, terms)
        if top.start
        and (top.start not in exclusive or top.name in compiled.model.consequence_groups)
        else FALSE
        for top, terms in candidates
    ]
    overlapping = []
    for (top, _), overlaps in zip(candidates, possible(circuit, two_paths), strict=True):
        if overlaps:
            overlapping.append(top.name)
        else:
            yield top
    if overlapping:
        writing.warn(
            f"not carried: {comma_list(dict.fromkeys(overlapping))}, whose paths do not exclude "
            "each other, so that no gate has the sum of their probabilities"
        )


def _top_gates(compiled: CompiledModel, writing: Writing) -> Iterator[Outcome]:
    """Yield the model's top gates, apart from frequencies that have no value of their own.

    Beside event trees, those are the gates over frequencies that a branch collects, and the gates
    that mix frequencies with probabilities, which get a warning.
    """
    model = compiled.model
    items = (item for _, item in all_instructions(model) if isinstance(item, Collect))
    asked = {atom for item in items for atom in atoms(item.formula)}
    for gate in compiled.top_events:
        if model.event_trees and compiled.is_frequency(gate.name):
            if gate.name in asked:
                continue
            try:
                compiled.cases(gate.name)
            except InputError:
                writing.warn(f"not carried: {gate.name}, which is no probability and no frequency")
                continue
        yield gate


def report_losses(
    model: Model,
    logic: FlatLogic,
    writing: Writing,
    lost: Mapping[str, Iterable[str]],
    folded: Mapping[str, object],
) -> None:
    """Warn of what the written file leaves out, and of what it has only as part of its gates.

    The format adds its own cases. `lost` maps a phrase such as "the labels of" to the names that it
    concerns. `folded` maps a feature to a value that is true if the model has that feature.
    """
    stated = model.sound_risk
    losses = {
        **lost,
        "the measures": Measures(CompiledModel(model)).names,
        "the limits and criterion lines of": dict.fromkeys(
            [*stated.limits, *stated.criteria, *stated.negligible, *stated.negligible_lines]
        ),
        "the partitions": [p.name for tree in model.event_trees.values() for p in tree.partitions],
        "the initiator groups": model.initiator_groups,
        "the single phases of": model.alignments,
        "the distributions and time dependence of": logic.numbers.frozen,
    }
    for what, names in losses.items():
        if listed := comma_list(names):
            writing.warn(f"not carried: {what} {listed}")
    present = {
        "house events": any(isinstance(event, el.HouseEvent) for event in model.events.values()),
        "rules": model.rules,
        "common-cause groups": model.ccf_groups,
        "substitutions": model.substitutions,
        "components": model.components,
        **folded,
    }
    if applied := [what for what, is_present in present.items() if is_present]:
        writing.warn(f"applied, and not carried as such: {comma_list(applied)}")

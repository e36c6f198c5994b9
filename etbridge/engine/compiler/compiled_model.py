"""Compile the outcomes of a model: its sequences, end states, partitions and top events.

An outcome is a tuple of `Selection`s, each of which describes some paths. `CompiledModel.literals`
turns a selection into literals of the circuit, with the substitutions applied. `probability` and
`frequency` combine those with the initiators' frequencies into the terms that a `Solver` evaluates.
"""

import weakref
from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from typing import Any

from etbridge.engine.circuit.circuit import FALSE, TRUE
from etbridge.engine.circuit.encoder import Keep, keep_none
from etbridge.engine.compiler import selection as sel
from etbridge.engine.compiler.bindings import Binding
from etbridge.engine.compiler.compiled_paths import CompiledPaths
from etbridge.engine.compiler.initiator_warnings import outside_cases, parted_targets
from etbridge.engine.compiler.interpreter import Visit, VisitEdge
from etbridge.engine.compiler.origins import PathOrigin, frequency_events
from etbridge.engine.compiler.path_groups import PathGrouper
from etbridge.engine.compiler.path_logic import Advance
from etbridge.engine.compiler.selection import Outcome, Selection
from etbridge.engine.compiler.substitutions import Job, Substitutions
from etbridge.engine.quantification.quantity import Quantity, Solver, Term
from etbridge.engine.zbdd.monotone import FailureLogic
from etbridge.errors import Finding, InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.evaluation.context import Context
from etbridge.model.evaluation.evaluate import Bound
from etbridge.model.language.formula import atoms
from etbridge.model.links import (
    Start,
    feeding,
    frequency_source,
    inputs,
    linked_trees,
    members,
    top_gates,
)
from etbridge.model.model import Model
from etbridge.model.tree import Partition
from etbridge.support.walk import post_order

_SCALE = "the scale of an initiator"  # the owner of that factor in a term


def _unscaled(term: Term) -> Term:
    return Term(term.literals, tuple(each for each in term.scales if each.owner != _SCALE))


class CompiledModel(CompiledPaths):
    """The outcomes of a model, and their probabilities and frequencies."""

    def __init__(self, model: Model, keep: Keep = keep_none, **options: Any) -> None:
        super().__init__(model, keep, **options)
        self._literals: dict[Selection, list[int]] = {}
        self._substitutions_after: dict[Start, Substitutions] = {}
        self._divisors: dict[Start, list[Term]] = {}
        self._trackers: dict[Hashable, Advance] = {}
        self._frequencies: dict[PathOrigin, list[tuple[int, Term]]] = {}

    @cached_property
    def sequences(self) -> list[Outcome]:
        """Every initiator's sequences."""
        return [
            each for start in self.starts for each in sel.sequences(start, self.path_logic(start))
        ]

    @cached_property
    def end_states(self) -> list[Outcome]:
        """The end states, then the model's consequences and consequence groups, as outcomes."""
        model = self.model
        named: dict[str, dict[Selection, None]] = {}
        for sequence in self.sequences:
            if sequence.end_state:
                named.setdefault(sequence.end_state, {}).update(dict.fromkeys(sequence.selections))
        for name in model.consequences:
            named.setdefault(name, {}).update(dict.fromkeys(self._consequences[name]))
        for name in model.consequence_groups:
            named.setdefault(name, {}).update(dict.fromkeys(self._group(name)))
        return [Outcome("end state", name, tuple(chosen)) for name, chosen in named.items()]

    @property
    def outcomes(self) -> list[Outcome]:
        """The sequences, end states and partitions."""
        return [*self.sequences, *self.end_states, *(outcome for _, outcome in self.partitions)]

    @cached_property
    def partitions(self) -> list[tuple[Partition, Outcome]]:
        """Each partition with its outcome, which covers all initiators that can reach its tree."""
        pairs = []
        for tree in self.model.event_trees.values():
            for partition in tree.partitions:
                selections = tuple(
                    sel.partition_selection(
                        self.model, start, self.path_logic(start), tree, partition
                    )
                    for start in self.starts
                    if any(other is tree for other in linked_trees(self.model, start.tree))
                )
                outcome = Outcome("partition", partition.name, selections, tree.name)
                pairs.append((partition, outcome))
        return pairs

    @cached_property
    def top_events(self) -> list[Outcome]:
        """The gates that no other gate uses."""
        return [self.gate(name) for name in top_gates(self.written)]

    def gate(self, name: str) -> Outcome:
        """Return the outcome "this gate or event is true", which belongs to no tree."""
        selection = Selection(None, event=name)
        return Outcome("gate", name, (selection,), label=self.model.events[name].label)

    @cached_property
    def substitutions(self) -> Substitutions:
        """The model's substitutions."""
        return Substitutions(self.written, self.logic, self.model.substitutions)

    def substitutions_after(self, start: Start | None) -> Substitutions:
        """Return the substitutions that apply to a start's paths. Without a start, return all.

        Left out are those that test a frequency event under the initiator's gate, since the
        initiator's frequency has applied them. Paths that hold that gate need them all.
        """
        if start and start not in self._substitutions_after:
            roots = {share.origin.root for share in self.shares(start) if not share.origin.gate}
            applied = [
                rule
                for root in roots
                for rule in self._rules_under_gate(root)
                if frequency_events(self.model, [rule.hypothesis])
            ]
            for rule in applied:
                causes = frequency_events(self.model, [rule.hypothesis])
                for origin, *_ in self.shares(start):
                    if origin.cause in causes and rule not in self._rules_under_gate(origin.root):
                        raise InputError(
                            f'"{start.name}" follows several initiators, and this substitution '
                            "lies under the gate of only some; give each a tree of its own",
                            rule.where,
                        )
            if self.is_joined(start) and (on_gate := self._rules_under_gate(start)):
                binder = self._grouper.binder(start)
                self.notes += parted_targets(start, self.path_logic(start), binder, on_gate)
            rules = [rule for rule in self.model.substitutions if rule not in applied]
            self._substitutions_after[start] = Substitutions(self.written, self.logic, rules)
        return self._substitutions_after[start] if start else self.substitutions

    def literals(self, selection: Selection) -> list[int]:
        """Return literals whose probabilities add up to that of the selected paths."""
        if selection not in self._literals:
            self._literals[selection] = self._new_literals(selection)
            for literal in self._literals[selection] if selection.start else ():
                self.logic.follows.setdefault(literal, selection.start)
            if selection.event and self.interpreter.tests_initiators:
                self.notes += outside_cases(self.logic, selection.event, self._literals[selection])
        return self._literals[selection]

    def _new_literals(self, selection: Selection) -> list[int]:
        if self.substitutions.exchanges:
            literals = self._exchanged(selection)
        elif selection.event is None:
            literals = self._constrained(selection)
        else:
            cases = [
                (weight, self._event(selection.event, context, self.substitutions))
                for weight, context in self.cases(selection.event)
            ]
            literals = [self.circuit.all_of(case) for case in cases]
            if not self.is_frequency(selection.event):
                alike = len({literal for _, literal in cases}) == 1
                literals = [cases[0][1] if alike else self.circuit.any_of(literals)]
        return [literal for literal in literals if literal != FALSE]

    def terms(self, selections: Iterable[Selection]) -> list[Term]:
        """Return a term for each literal of the selections, without the initiators' frequency."""
        return [Term((literal,)) for each in selections for literal in self.literals(each)]

    def has_probability(self, selections: Iterable[Selection]) -> bool:
        """Whether the selections have a probability: at most one start, and no frequency gate."""
        chosen = list(selections)
        any_frequency = any(each.event and self.is_frequency(each.event) for each in chosen)
        return not any_frequency and len({each.start for each in chosen}) < 2

    def probability(self, selections: Iterable[Selection]) -> Quantity:
        """Return the probability of some selections, given the one initiator that they follow."""
        chosen = list(selections)
        for each in chosen:
            if each.event and self.is_frequency(each.event):
                gate = self.model.events[each.event]
                raise InputError(f"{gate.title} is a frequency, and has no probability", gate.where)
        return self.given_initiator(chosen[0].start if chosen else None, self.terms(chosen))

    def given_initiator(self, start: Start | None, terms: list[Term]) -> Quantity:
        """Return the sum of some terms as a probability, conditional on the start's initiator.

        Several origins are weighted by their frequencies. If the initiator is a consequence of
        other trees, or a gate that the paths hold, the sum is divided by the value of that.
        """
        shares = self.shares(start) if start else []
        if start is None or (
            len(shares) == 1 and not (shares[0].origin.legs or shares[0].origin.gate)
        ):
            return Quantity(terms)
        feeders = self._feeding(start)
        if len(shares) == 1 and len(self._origin_terms(shares[0].origin) or ()) < 2:
            started = (
                self.terms(feeders) if shares[0].origin.legs else [Term((self.arrival(start),))]
            )
            return Quantity(terms, over=started)
        weighted, over = self._times_origins(start, terms), self._divisor(start)
        if len({share.origin.root for share in shares}) == 1:  # its scale cancels, and may be 0
            weighted = list(map(_unscaled, weighted))
        return Quantity(weighted, over=over)

    def _divisor(self, start: Start) -> list[Term]:
        """Return the terms of the frequency with which a start of several origins is reached."""
        if start not in self._divisors:
            shares, feeders = self.shares(start), self._feeding(start)
            lacking = [s.origin.root.name for s in shares if self._origin_terms(s.origin) is None]
            if lacking:
                names = comma_list(lacking)
                cause = f'"{start.name}" follows {names}, whose frequency is taken as 1'
                self.notes.append(Finding("warning", cause, code="frequency-assumed"))
            fed = [t for s in feeders for t in self._times_origins(s.start, self.terms([s]))]
            over = fed if feeders else self._times_origins(start, [Term((self.arrival(start),))])
            has_one_root = len({share.origin.root for share in shares}) == 1
            self._divisors[start] = list(map(_unscaled, over)) if has_one_root else over
        return self._divisors[start]

    def arrival(self, start: Start) -> int:
        """Return the literal that a start's own tree begins. It is TRUE where nothing comes before.

        Otherwise it is the consequence that starts the tree, or the initiator's joined gate.
        """
        shares = self.shares(start)
        if shares[0].origin.legs:
            return self._after_consequences(start)
        if not (gate := shares[0].origin.gate):
            return TRUE
        rules = Substitutions(self.written, self.logic, self._rules_under_gate(start))
        return self.in_every_case(start, lambda context: self._event(gate, context, rules))

    def unequal_rates(self, start: Start) -> dict[int, float]:
        """Return how much each origin and phase must be weighted to be given the initiator.

        The keys are their literals. The result is empty unless a frequency differs between phases,
        since the choice among the origins is already in proportion to their frequencies.
        """
        shares = self.shares(start)
        if len(self.phases) == 1 or not (
            shares[1:] or shares[0].origin.legs or self.is_joined(start)
        ):
            return {}
        if all(guard == TRUE for s in shares for guard, _ in self._origin_terms(s.origin) or ()):
            return {}
        terms: dict[int, list[Term]] = {}
        has_one_root = len({share.origin.root for share in shares}) == 1
        for share in shares:
            for guard, term in self._origin_terms(share.origin) or [(TRUE, Term(()))]:
                literals, scales = _unscaled(term) if has_one_root else term
                weighted = Term(literals, (*scales, Bound(1 / share.probability)))
                terms.setdefault(self.circuit.all_of([guard, share.literal]), []).append(weighted)
        return dict(
            zip(terms, Solver(self.logic, map(Quantity, terms.values())).solve(), strict=True)
        )

    def frequency(self, selections: Iterable[Selection]) -> list[Term] | None:
        """Return the terms of the selections' frequency, or None if an initiator has none."""
        terms: list[Term] = []
        for selection in selections:
            part: list[Term] | None = self.terms([selection])
            if not (selection.event and self.is_frequency(selection.event)):
                part = self.times_initiator(selection.start, part or [])
            if part is None:
                return None
            terms += part
        return terms

    def initiator_frequency(self, start: Start) -> list[Term] | None:
        """Return the terms of the frequency with which a start's own tree begins."""
        if self.shares(start)[0].origin.legs:
            return self.frequency(self._feeding(start))
        if not self.is_joined(start):
            return self.times_initiator(start, [Term((TRUE,))])
        by_itself = self._origin_terms(PathOrigin(start)) or []
        return [Term((guard, *term.literals), term.scales) for guard, term in by_itself]

    def times_initiator(self, start: Start | None, terms: list[Term]) -> list[Term] | None:
        """Multiply terms by the frequency of the start's origins. None if an origin has none."""
        if start is None or any(self._origin_terms(s.origin) is None for s in self.shares(start)):
            return None
        return self._times_origins(start, terms)

    def _times_origins(self, start: Start | None, terms: list[Term]) -> list[Term]:
        """Multiply terms by the frequency of each origin, taking a missing frequency as 1."""
        assert start
        products, shares = [], self.shares(start)
        for term in terms:
            for index, own in self.by_origin(start, term.literals[0]):
                cases = self._origin_terms(shares[index].origin)
                for guard, frequency in [(TRUE, Term(()))] if cases is None else cases:
                    if (first := self.circuit.all_of([own, guard])) > TRUE:
                        self.logic.follows.setdefault(first, start)
                    literals = (first, *term.literals[1:], *frequency.literals)
                    products.append(Term(literals, term.scales + frequency.scales))
        return products

    def _origin_terms(self, origin: PathOrigin) -> list[tuple[int, Term]] | None:
        """Return an origin's frequency as pairs of a phase's literal and a term, or None."""
        if origin not in self._frequencies:
            source = frequency_source(self.model, origin.root)
            if source is None or (isinstance(source, el.ValueOf) and source.kind != "event"):
                return None
            phases = self.phases_of(origin.root)
            by_phase = [list(self._terms_in_phase(origin, source, c)) for _, c in phases]
            guards = [guard for guard, _ in self.phases]
            if all(each == by_phase[0] for each in by_phase):
                guards, by_phase = [TRUE], by_phase[:1]
            pairs = zip(guards, by_phase, strict=True)
            self._frequencies[origin] = [(guard, t) for guard, terms in pairs for t in terms]
        return self._frequencies[origin]

    def _terms_in_phase(self, origin: PathOrigin, source: Any, context: Context) -> Iterator[Term]:
        """Yield the terms of an origin's frequency in one phase, from its expression or event."""
        initiator = self.model.initiators[origin.root.name]
        if not isinstance(source, el.ValueOf):
            relevant = context.affecting(self.model, [source])
            yield Term((), (Bound(source, initiator.title, initiator.where, relevant),))
            return
        rules = Substitutions(self.written, self.logic, self._rules_under_gate(origin.root))
        scales = (Bound(source.scale, _SCALE),) * (source.scale != 1)

        def gate(after: Context) -> int:
            return TRUE if origin.gate else self._event(source.name, after, rules)

        if not self.is_frequency(source.name):
            yield Term((gate(context),), scales)
        for cause, after in self.causes(source.name, context):
            if origin.cause in (None, cause):
                rate = self.logic.frequency(cause, context)
                yield Term((self.circuit.all_of([rate, gate(after)]),), scales)

    def _rules_under_gate(self, start: Start) -> list[el.Substitution]:
        """List the substitutions whose hypothesis lies wholly under an initiator's gate."""
        source = frequency_source(self.model, start)
        if not (self.model.substitutions and isinstance(source, el.ValueOf)):
            return []
        roots = [source.name] if source.kind == "event" else []
        under = set(post_order(roots, lambda name: inputs(self.model, name)))
        return [r for r in self.model.substitutions if under.issuperset(atoms(r.hypothesis))]

    def _event(self, name: str, context: Context, rules: Substitutions) -> int:
        """Return the literal of an event in a context, with the substitutions applied."""
        binding = Binding((), context)
        (literal,) = rules.exchanged(
            [Job(FailureLogic(self.logic.formula(name, context)), binding)]
        )
        return self.circuit.all_of([literal, rules.constraint(binding)])

    def _constrained(self, selection: Selection) -> list[int]:
        """Return the literals of a selection, where no substitution has a source."""
        assert selection.start
        circuit, path_logic = self.circuit, self.path_logic(selection.start)
        binder, rules = (
            self._grouper.binder(selection.start),
            self.substitutions_after(selection.start),
        )
        if binder.same_for:
            initial = (selection.initial, binder.initial)
            reaching = path_logic.propagate(self._with_binding(selection), initial)
        else:
            reaching = path_logic.propagate(selection.advance, selection.initial)
        if selection.condition and not (path_logic.weighted or rules.rules):
            # A condition that reads the same on all paths of a whole tree needs none of them.
            states = {state for visit in selection.visits for state in reaching[visit]}
            exclusive = all(each.exclusive for each in path_logic.branchings.values())
            if len(states) == 1 and exclusive and path_logic.always_reaches({*selection.visits}):
                return [self.formula(selection.condition(*states), selection.start)]
        selected = []
        for visit in selection.visits:
            by_state: dict[Hashable, list[int]] = {}
            arrived = reaching[visit]
            if not (binder.same_for or selection.condition):
                arrived = {selection.state: arrived.get(selection.state, [])}
            for key, literals in arrived.items():
                state, binding = key if binder.same_for else (key, binder.initial)
                if selection.condition or state == selection.state:
                    holds = (
                        self.formula(selection.condition(state), selection.start)
                        if selection.condition
                        else TRUE
                    )
                    demands = [holds, rules.constraint(binding)]
                    joined = by_state.setdefault(state, [])
                    joined += [circuit.all_of([literal, *demands]) for literal in literals]
            for joined in by_state.values():
                selected += joined if visit in path_logic.weighted else [circuit.any_of(joined)]
        return selected

    def _with_binding(self, selection: Selection) -> Advance:
        """Extend a selection's automaton, so that its state is (own state, path's `Binding`)."""
        assert selection.start
        inner, binder = selection.advance, self._grouper.binder(selection.start)

        def advance(state: Any, visit: Visit, edge: VisitEdge) -> Hashable | None:
            following = inner(state[0], visit, edge) if inner else state[0]
            return None if following is None else (following, binder.after(state[1], edge))

        return self._trackers.setdefault((selection.start, inner), advance)

    def _exchanged(self, selection: Selection) -> list[int]:
        """Return the literals of a selection, where some substitution has a source to replace."""
        circuit, rules = self.circuit, self.substitutions_after(selection.start)
        path_groups = self._grouper.path_groups(selection)
        unions = rules.exchanged(
            [Job(FailureLogic(path_group.failed), path_group.binding) for path_group in path_groups]
        )
        by_weight: dict[int, list[int]] = {}
        for path_group, union in zip(path_groups, unions, strict=True):
            parts = [
                union,
                rules.constraint(path_group.binding),
                *(x for x, _ in path_group.succeeded),
            ]
            by_weight.setdefault(path_group.weight, []).append(circuit.all_of(parts))
        return [circuit.all_of([w, circuit.any_of(each)]) for w, each in by_weight.items()]

    @cached_property
    def _grouper(self) -> PathGrouper:
        # The proxy avoids a reference cycle, so the circuit is freed without the garbage collector.
        return PathGrouper(weakref.proxy(self), self.substitutions.names, exact=True)

    @cached_property
    def _consequences(self) -> dict[str, list[Selection]]:
        """The selections of each consequence, by its name."""
        known: dict[tuple[str | None, str], list[Selection]] = {}
        wanted = self.model.consequences.values()
        if wanted:
            transfers = [o for s in self.starts for o in sel.sequences(s, self.path_logic(s), True)]
            for outcome in [*self.sequences, *transfers]:
                known.setdefault((outcome.initiator, outcome.name), []).extend(outcome.selections)
        return {each.name: known.get((each.initiator, each.sequence), []) for each in wanted}

    def _group(self, name: str) -> list[Selection]:
        """List the selections of all the consequences in a consequence group."""
        inside = members(self.model.consequence_groups, name)
        return list(dict.fromkeys(s for each in inside for s in self._consequences[each]))

    def _feeding(self, start: Start) -> list[Selection]:
        """List the selections of the consequences that make up a start's initiator."""
        before = feeding(self.model, start)
        return list(dict.fromkeys(s for each in before for s in self._consequences[each.name]))

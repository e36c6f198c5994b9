"""A whole model as one circuit: every outcome, and the terms that give its value."""

import weakref
from collections.abc import Hashable, Iterable, Iterator
from functools import cached_property
from typing import Any

from etbridge.engine.circuit.circuit import FALSE, TRUE
from etbridge.engine.circuit.encoder import Keep, keep_none
from etbridge.engine.compiler import selection as sel
from etbridge.engine.compiler.bindings import Binding
from etbridge.engine.compiler.compiled_paths import CompiledPaths
from etbridge.engine.compiler.interpreter import Visit, VisitEdge
from etbridge.engine.compiler.origins import PathOrigin, feeding, frequency_events, frequency_source
from etbridge.engine.compiler.path_groups import PathGrouper
from etbridge.engine.compiler.path_logic import Advance
from etbridge.engine.compiler.selection import Outcome, Selection
from etbridge.engine.compiler.substitutions import Job, Substitutions
from etbridge.engine.quantification.quantity import Quantity, Term
from etbridge.engine.zbdd.monotone import FailureLogic
from etbridge.errors import Finding, InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.evaluation.context import Context
from etbridge.model.evaluation.evaluate import Bound
from etbridge.model.language.formula import atoms
from etbridge.model.links import Start, inputs, linked_trees, members, top_gates
from etbridge.model.model import Model
from etbridge.model.tree import Partition
from etbridge.support.walk import post_order


class CompiledModel(CompiledPaths):
    """The outcomes of a model, and their probabilities and frequencies."""

    def __init__(self, model: Model, keep: Keep = keep_none, **options: Any) -> None:
        super().__init__(model, keep, **options)
        self._literals: dict[Selection, list[int]] = {}
        self._after: dict[Start, Substitutions] = {}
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
        """The sequences' end states, then the consequences and their groups."""
        model = self.model
        found: dict[str, dict[Selection, None]] = {}
        for sequence in self.sequences:
            if sequence.end_state:
                found.setdefault(sequence.end_state, {}).update(dict.fromkeys(sequence.selections))
        for name in model.consequences:
            found.setdefault(name, {}).update(dict.fromkeys(self._consequences[name]))
        for name in model.consequence_groups:
            found.setdefault(name, {}).update(dict.fromkeys(self._group(name)))
        return [Outcome("end state", name, tuple(chosen)) for name, chosen in found.items()]

    @property
    def outcomes(self) -> list[Outcome]:
        """The sequences, end states and partitions."""
        return [*self.sequences, *self.end_states, *(outcome for _, outcome in self.partitions)]

    @cached_property
    def partitions(self) -> list[tuple[Partition, Outcome]]:
        """Every partition, over all the initiators that can reach its tree."""
        found = []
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
                found.append((partition, outcome))
        return found

    @cached_property
    def top_events(self) -> list[Outcome]:
        """The gates that no other gate uses."""
        return [self.gate(name) for name in top_gates(self.written)]

    def gate(self, name: str) -> Outcome:
        """Return the outcome that an event is true."""
        selection = Selection(None, event=name)
        return Outcome("gate", name, (selection,), label=self.model.events[name].label)

    @cached_property
    def substitutions(self) -> Substitutions:
        """The model's substitutions."""
        return Substitutions(self.written, self.logic, self.model.substitutions)

    def substitutions_after(self, start: Start | None) -> Substitutions:
        """Return the substitutions of a start's paths: all that its frequency has not applied."""
        if start and start not in self._after:
            roots = {share.origin.root for share in self.shares(start)}
            done = [
                rule
                for root in roots
                for rule in self._of_initiator(root)
                if frequency_events(self.model, [rule.hypothesis])
            ]
            for rule in done:
                causes = frequency_events(self.model, [rule.hypothesis])
                for origin, _, _ in self.shares(start):
                    if origin.cause in causes and rule not in self._of_initiator(origin.root):
                        raise InputError(
                            f'"{start.name}" follows several initiators, and this substitution '
                            "lies under the gate of only some; give each a tree of its own",
                            rule.where,
                        )
            rules = [rule for rule in self.model.substitutions if rule not in done]
            self._after[start] = Substitutions(self.written, self.logic, rules)
        return self._after[start] if start else self.substitutions

    def literals(self, selection: Selection) -> list[int]:
        """Return literals whose probabilities add up to that of the selected paths."""
        if selection not in self._literals:
            self._literals[selection] = self._new_literals(selection)
        return self._literals[selection]

    def _new_literals(self, selection: Selection) -> list[int]:
        if self.substitutions.exchanges:
            found = self._exchanged(selection)
        elif selection.event is None:
            found = self._constrained(selection)
        else:
            cases = [
                (weight, self._event(selection.event, context, self.substitutions))
                for weight, context in self.cases(selection.event)
            ]
            found = [self.circuit.all_of(case) for case in cases]
            if not self.is_frequency(selection.event):
                alike = len({literal for _, literal in cases}) == 1
                found = [cases[0][1] if alike else self.circuit.any_of(found)]
        return [literal for literal in found if literal != FALSE]

    def terms(self, selections: Iterable[Selection]) -> list[Term]:
        """Return the terms of the selected paths, from their origins on. Each has one literal."""
        return [Term((literal,)) for each in selections for literal in self.literals(each)]

    def has_probability(self, selections: Iterable[Selection]) -> bool:
        """Whether some selections follow one initiator, and are not a frequency themselves."""
        chosen = list(selections)
        often = any(each.event and self.is_frequency(each.event) for each in chosen)
        return not often and len({each.start for each in chosen}) < 2

    def probability(self, selections: Iterable[Selection]) -> Quantity:
        """Return the probability of some selections, given the one initiator that they follow."""
        chosen = list(selections)
        for each in chosen:
            if each.event and self.is_frequency(each.event):
                gate = self.model.events[each.event]
                raise InputError(f"{gate.title} is a frequency, and has no probability", gate.where)
        return self.given_initiator(chosen[0].start if chosen else None, self.terms(chosen))

    def given_initiator(self, start: Start | None, terms: list[Term]) -> Quantity:
        """Return the probability that some terms have once the initiator has happened."""
        shares = self.shares(start) if start else []
        if start is None or (len(shares) == 1 and not shares[0].origin.legs):
            return Quantity(terms)
        before = self._feeding(start)
        if len(shares) == 1 and len(self._often(shares[0].origin) or ()) < 2:
            return Quantity(terms, over=self.terms(before))
        lacking = [s.origin.root.name for s in shares if self._often(s.origin) is None]
        if lacking:
            cause = f'"{start.name}" follows {comma_list(lacking)}, whose frequency is taken as 1'
            self.notes += {Finding("warning", cause, code="frequency-assumed")} - set(self.notes)
        whole = [t for each in before for t in self._weighted(each.start, self.terms([each]))]
        over = whole if before else self._weighted(start, [Term((TRUE,))])
        return Quantity(self._weighted(start, terms), over=over)

    def frequency(self, selections: Iterable[Selection]) -> list[Term] | None:
        """Return the terms of a frequency, or None if some initiator has none."""
        terms: list[Term] = []
        for selection in selections:
            own: list[Term] | None = self.terms([selection])
            if not (selection.event and self.is_frequency(selection.event)):
                own = self.times_initiator(selection.start, own or [])
            if own is None:
                return None
            terms += own
        return terms

    def initiator_frequency(self, start: Start) -> list[Term] | None:
        """Return the terms of the frequency with which a start's own tree begins."""
        if self.shares(start)[0].origin.legs:
            return self.frequency(self._feeding(start))
        return self.times_initiator(start, [Term((TRUE,))])

    def times_initiator(self, start: Start | None, terms: list[Term]) -> list[Term] | None:
        """Multiply the terms of some paths by the frequency of their origins, if all have one."""
        if start is None or any(self._often(s.origin) is None for s in self.shares(start)):
            return None
        return self._weighted(start, terms)

    def _weighted(self, start: Start | None, terms: list[Term]) -> list[Term]:
        assert start
        found = []
        for origin, chosen, probability in self.shares(start):
            cases = self._often(origin)
            undone = (Bound(1 / probability),) * (probability != 1)
            for guard, often in [(TRUE, Term(()))] if cases is None else cases:
                for term in terms:
                    first = self.circuit.all_of([term.literals[0], guard, chosen])
                    literals = (first, *term.literals[1:], *often.literals)
                    found.append(Term(literals, term.scales + often.scales + undone))
        return found

    def _often(self, origin: PathOrigin) -> list[tuple[int, Term]] | None:
        """Return the terms of an origin's frequency, each with the phase that it holds in."""
        if origin not in self._frequencies:
            source = frequency_source(self.model, origin.root)
            if source is None or (isinstance(source, el.ValueOf) and source.kind != "event"):
                return None
            found = [list(self._in_phase(origin, source, c)) for _, c in self.phases]
            guards = [guard for guard, _ in self.phases]
            if all(each == found[0] for each in found):
                guards, found = [TRUE], found[:1]
            pairs = zip(guards, found, strict=True)
            self._frequencies[origin] = [(guard, t) for guard, terms in pairs for t in terms]
        return self._frequencies[origin]

    def _in_phase(self, origin: PathOrigin, source: Any, context: Context) -> Iterator[Term]:
        initiator = self.model.initiators[origin.root.name]
        if not isinstance(source, el.ValueOf):
            relevant = context.affecting(self.model, [source])
            yield Term((), (Bound(source, initiator.title, initiator.where, relevant),))
            return
        rules = Substitutions(self.written, self.logic, self._of_initiator(origin.root))
        if not self.is_frequency(source.name):
            yield Term((self._event(source.name, context, rules),))
        for cause, after in self.causes(source.name, context):
            if origin.cause in (None, cause):
                both = [
                    self.logic.frequency(cause, context),
                    self._event(source.name, after, rules),
                ]
                yield Term((self.circuit.all_of(both),))

    def _of_initiator(self, start: Start) -> list[el.Substitution]:
        """List the substitutions whose hypothesis lies wholly under an initiator's gate."""
        source = frequency_source(self.model, start)
        if not (self.model.substitutions and isinstance(source, el.ValueOf)):
            return []
        roots = [source.name] if source.kind == "event" else []
        under = set(post_order(roots, lambda name: inputs(self.model, name)))
        return [r for r in self.model.substitutions if under.issuperset(atoms(r.hypothesis))]

    def _event(self, name: str, context: Context, rules: Substitutions) -> int:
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
                return [self.formula(selection.condition(*states))]
        found = []
        for visit in selection.visits:
            by_state: dict[Hashable, list[int]] = {}
            arrived = reaching[visit]
            if not (binder.same_for or selection.condition):
                arrived = {selection.state: arrived.get(selection.state, [])}
            for key, literals in arrived.items():
                state, binding = key if binder.same_for else (key, binder.initial)
                if selection.condition or state == selection.state:
                    holds = (
                        self.formula(selection.condition(state)) if selection.condition else TRUE
                    )
                    demands = [holds, rules.constraint(binding)]
                    own = by_state.setdefault(state, [])
                    own += [circuit.all_of([literal, *demands]) for literal in literals]
            for own in by_state.values():
                found += own if visit in path_logic.weighted else [circuit.any_of(own)]
        return found

    def _with_binding(self, selection: Selection) -> Advance:
        assert selection.start
        inner, binder = selection.advance, self._grouper.binder(selection.start)

        def advance(state: Any, visit: Visit, edge: VisitEdge) -> Hashable | None:
            own = inner(state[0], visit, edge) if inner else state[0]
            return None if own is None else (own, binder.after(state[1], edge))

        return self._trackers.setdefault((selection.start, inner), advance)

    def _exchanged(self, selection: Selection) -> list[int]:
        """Return the literals of a selection whose failures have had their sources replaced."""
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
        # Without a cycle, a model's circuit is freed at once and not by the collector.
        return PathGrouper(weakref.proxy(self), self.substitutions.names, exact=True)

    @cached_property
    def _consequences(self) -> dict[str, list[Selection]]:
        known: dict[tuple[str | None, str], list[Selection]] = {}
        wanted = self.model.consequences.values()
        if wanted:
            transfers = [o for s in self.starts for o in sel.sequences(s, self.path_logic(s), True)]
            for outcome in [*self.sequences, *transfers]:
                known.setdefault((outcome.initiator, outcome.name), []).extend(outcome.selections)
        return {each.name: known.get((each.initiator, each.sequence), []) for each in wanted}

    def _group(self, name: str) -> list[Selection]:
        inside = members(self.model.consequence_groups, name)
        return list(dict.fromkeys(s for each in inside for s in self._consequences[each]))

    def _feeding(self, start: Start) -> list[Selection]:
        before = feeding(self.model, start)
        return list(dict.fromkeys(s for each in before for s in self._consequences[each.name]))

"""A whole model as one circuit: every outcome, and the terms that give its value."""

from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from typing import NamedTuple

from etbridge.errors import Finding, InputError
from etbridge.model import elements as el
from etbridge.model.ccf import expand_ccf
from etbridge.model.context import PLAIN, TIME_SHARE, Context
from etbridge.model.evaluate import Bound, varies
from etbridge.model.formula import Formula, Op
from etbridge.model.instruction import Collect, Factor
from etbridge.model.model import Model
from etbridge.model.select import Start, linked_trees, members, starts, top_gates
from etbridge.model.tree import Partition
from etbridge.model.units import per_year
from etbridge.solve import selection as sel
from etbridge.solve.chance import Chance
from etbridge.solve.circuit import FALSE, TRUE
from etbridge.solve.flow import Interpreter
from etbridge.solve.logic import Keep, Logic, keep_all, keep_none
from etbridge.solve.selection import Outcome, Selection
from etbridge.solve.wiring import Wiring


class Term(NamedTuple):
    """The product of some literals' probabilities and some expressions."""

    literals: tuple[int, ...]
    scales: tuple[Bound, ...] = ()


class Plant:
    """Compiles what is asked for, when it is asked for.

    Events that `keep` accepts, or that are `varying` with "time" or by "chance", are never folded
    into constants. With an alignment, the plant is in a random phase of it, or else in `phase`.
    """

    def __init__(
        self,
        model: Model,
        keep: Keep = keep_none,
        *,
        varying: str | None = None,
        alignment: str | None = None,
        phase: str | None = None,
    ) -> None:
        self.written = model
        self.model = expand_ccf(model)
        self.varying = varying
        if varying:
            keep = partial(_varies, self.model, varying)
        self.logic = Logic(self.model, keep_all if model.substitutions else keep)
        self.circuit = self.logic.circuit
        self.interpreter = Interpreter(self.model)
        self.starts = starts(model)
        self.notes: list[Finding] = []
        self._wirings: dict[Start, Wiring] = {}
        self.phases: list[tuple[int, Context]] = [(TRUE, PLAIN)]
        if model.alignments:
            self._align(model.alignments[alignment or next(iter(model.alignments))], phase)

    def wiring(self, start: Start) -> Wiring:
        """Return the paths from a start, with their literals."""
        if start not in self._wirings:
            visits = self.interpreter.flow(start, [context for _, context in self.phases])
            self._wirings[start] = Wiring(self.logic, visits, [lit for lit, _ in self.phases])
            self.notes += self._wirings[start].warnings
        return self._wirings[start]

    @cached_property
    def sequences(self) -> list[Outcome]:
        """Every initiator's sequences."""
        return [each for start in self.starts for each in sel.sequences(start, self.wiring(start))]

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
                    sel.partition_selection(self.model, start, self.wiring(start), tree, partition)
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
        selection = Selection(None, condition=lambda _: name)
        return Outcome("gate", name, (selection,), label=self.model.events[name].label)

    def refuse_varying_conditions(self) -> None:
        """Raise InputError if the logic compiled so far varies too, since it is compiled once."""
        for condition in self.interpreter.conditions:
            if self.varying in varies(self.model, condition):
                what = "the mission time" if self.varying == "time" else "a random deviate"
                advice = "use ite inside a collect-expression instead"
                raise InputError(
                    f"this if-instruction depends on {what}; {advice}", condition.where
                )

    def formula(self, formula: Formula) -> int:
        """Return the literal of a formula, read in whichever phase the plant is in."""
        cases = [(guard, self.logic.formula(formula, context)) for guard, context in self.phases]
        if len({literal for _, literal in cases}) == 1:
            return cases[0][1]
        return self.circuit.any_of(self.circuit.all_of(case) for case in cases)

    def literals(self, selection: Selection) -> list[int]:
        """Return literals whose probabilities add up to that of the selected paths."""
        if any(rule.source for rule in self.model.substitutions):
            from etbridge.solve.substitute import substituted_literals

            found = substituted_literals(self, selection)
        else:
            found = list(self._plain_literals(selection))
        constrained = (self.circuit.all_of([each, self.constraint]) for each in found)
        return [literal for literal in constrained if literal != FALSE]

    def probability(self, selections: Iterable[Selection]) -> list[Term]:
        """Return the terms of a probability, given the initiator. Each has one literal."""
        return [Term((literal,)) for each in selections for literal in self.literals(each)]

    def frequency(self, selections: Iterable[Selection]) -> list[Term] | None:
        """Return the terms of a frequency, or None if some initiator has none."""
        terms: list[Term] = []
        for selection in selections:
            own = self.times_initiator(selection.start, self.probability([selection]))
            if own is None:
                return None
            terms += own
        return terms

    def times_initiator(self, start: Start | None, terms: list[Term]) -> list[Term] | None:
        """Multiply the terms of a probability by the initiator's frequency, if it has one."""
        cases = self._initiator_frequency(start)
        if cases is None:
            return None
        return [
            Term((self.circuit.all_of([literal, guard]), *often.literals), scales + often.scales)
            for (literal,), scales in terms
            for guard, often in cases
        ]

    def _initiator_frequency(self, start: Start | None) -> list[tuple[int, Term]] | None:
        """Return the terms of an initiator's frequency, each with the phase that it holds in."""
        initiator = self.model.initiators[start.initiator] if start and start.initiator else None
        if initiator is None or initiator.frequency is None:
            return None
        source, cases = initiator.frequency, []
        if isinstance(source, el.ValueOf) and source.kind != "event":
            single = source.kind == "consequence"
            chosen = self._consequences[source.name] if single else self._group(source.name)
            terms = self.frequency(chosen)
            return None if terms is None else [(TRUE, term) for term in terms]
        for guard, context in self.phases:
            if isinstance(source, el.ValueOf):
                cases.append((guard, Term((self.logic.formula(source.name, context),))))
            else:
                relevant = context.affecting(self.model, [source])
                bound = Bound(
                    per_year(self.model, source), initiator.title, initiator.where, relevant
                )
                cases.append((guard, Term((), (bound,))))
        return cases if len({term for _, term in cases}) > 1 else [(TRUE, cases[0][1])]

    def _plain_literals(self, selection: Selection) -> Iterator[int]:
        if selection.start is None:
            assert selection.condition
            yield self.formula(selection.condition(None))
            return
        swept = self.wiring(selection.start).sweep(selection.advance, selection.initial)
        for visit in selection.visits:
            states = swept[visit]
            if selection.condition is None:
                yield from states.get(selection.state, ())
                continue
            for state, literals in states.items():
                holds = self.formula(selection.condition(state))
                yield from (self.circuit.all_of([literal, holds]) for literal in literals)

    @cached_property
    def constraint(self) -> int:
        """A substitution without a source says that its hypothesis implies its target."""
        implications = []
        for rule in self.model.substitutions:
            if not rule.source:
                target = rule.target if isinstance(rule.target, bool) else Op("and", rule.target)
                implications.append(self.formula(Op("imply", (rule.hypothesis, target))))
        return self.circuit.all_of(implications)

    @cached_property
    def _consequences(self) -> dict[str, list[Selection]]:
        known: dict[tuple[str | None, str], list[Selection]] = {}
        wanted = self.model.consequences.values()
        if wanted:
            transfers = [o for s in self.starts for o in sel.sequences(s, self.wiring(s), True)]
            for outcome in [*self.sequences, *transfers]:
                known.setdefault((outcome.initiator, outcome.name), []).extend(outcome.selections)
        return {each.name: known.get((each.initiator, each.sequence), []) for each in wanted}

    def _group(self, name: str) -> list[Selection]:
        inside = members(self.model.consequence_groups, name)
        return list(dict.fromkeys(s for each in inside for s in self._consequences[each]))

    def _align(self, alignment: el.Alignment, only: str | None) -> None:
        phases = [phase for phase in alignment.phases if only in (None, phase.name)]
        contexts = []
        for phase in phases:
            share = None if phase.fraction == 1 else phase.fraction
            run = self.interpreter.run(phase.instructions, PLAIN.updated(TIME_SHARE, share))
            if run.links or any(isinstance(e.item, Collect | Factor) for e in run.effects):
                raise InputError(f"{phase.title} may only set values", phase.where)
            contexts.append(run.context)
        guards: tuple[int, ...] = (TRUE,)
        if only is None:
            weights = tuple((Bound(phase.fraction),) for phase in phases)
            names = tuple(phase.name for phase in phases)
            chance = Chance("fork", alignment.name, names, weights, has_sum=True)
            guards = self.logic.register("alignment", chance).literals
        self.phases = list(zip(guards, contexts, strict=True))


def _varies(model: Model, cause: str, chance: Chance) -> bool:
    return any(cause in varies(model, bound) for weight in chance.weights for bound in weight)

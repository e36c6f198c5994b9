"""Apply Open-PSA substitutions: delete terms, recovery rules and exchange events.

A substitution edits each minimal cut set in which its hypothesis holds: it removes the source
events and adds the target. One without a source is also the constraint "hypothesis implies target",
which is how the exact method applies it. One with a source, an exchange, is tested on each set as
it was before any edit. Where that source is in a common-cause group, the sets are those of the
group's members, and the group is expanded afterwards.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from etbridge.engine.circuit.circuit import FALSE
from etbridge.engine.circuit.encoder import Encoder, connect
from etbridge.engine.compiler.bindings import Atom, Binding
from etbridge.engine.zbdd.enumeration import CutSets, list_sets
from etbridge.engine.zbdd.monotone import FailureLogic, Request
from etbridge.engine.zbdd.routes import find_sets
from etbridge.errors import InputError, LimitError
from etbridge.model import elements as el
from etbridge.model.common_cause import cause_name, common_causes
from etbridge.model.language.formula import Formula, Op, atoms
from etbridge.model.model import Model

_MAX_SETS = 200_000  # cut sets of one job; each is edited in Python, so more take too long


class Job(NamedTuple):
    """The logic whose cut sets are to be edited. Edited sets below `cutoff` may be left out."""

    case: FailureLogic
    binding: Binding
    cutoff: float = 0.0


class _CompiledSubstitution(NamedTuple):
    """A substitution whose names have been replaced by literals of the circuit."""

    hypothesis: int
    source: set[int]
    target: set[int]


class Substitutions:
    """Applies some of a model's substitutions. `names` lists the events that they depend on."""

    def __init__(self, written: Model, logic: Encoder, rules: Iterable[el.Substitution]) -> None:
        self.logic, self.circuit = logic, logic.circuit
        self.rules = list(rules)
        for rule in self.rules:
            for name in (*rule.source, *_targets(rule)):
                if isinstance(logic.model.events.get(str(name)), el.FrequencyEvent):
                    cause = f'a substitution cannot add or remove "{name}", which is a frequency'
                    raise InputError(f"{cause}; give it an initiator of its own", rule.where)
        self.exchanges = [rule for rule in self.rules if rule.source]
        self.constraints = [rule for rule in self.rules if not rule.source]
        sources = {name for rule in self.exchanges for name in rule.source}
        groups = [g for g in written.ccf_groups.values() if not sources.isdisjoint(g.members)]
        self._independent_failure = {
            m: cause_name(group, [m]) for group in groups for m in group.members
        }
        self._common_causes = {
            name for group in groups for name in common_causes(logic.model, group)
        }
        named = [
            atom
            for rule in self.rules
            for formula in (rule.hypothesis, *rule.source, *_targets(rule))
            for atom in atoms(formula)
        ]
        self.names: list[Atom] = list(dict.fromkeys([*named, *self._independent_failure]))

    def constraint(self, binding: Binding) -> int:
        """Return the literal of "hypothesis implies target" for all rules without a source."""
        rules = (self._compiled(rule, binding) for rule in self.constraints)
        circuit = self.circuit
        return circuit.all_of(
            [circuit.any_of([each.hypothesis ^ 1, circuit.all_of(each.target)]) for each in rules]
        )

    def exchanged(self, jobs: list[Job]) -> list[int]:
        """Return for each job the literal of the OR of its cut sets, after the exchanges."""
        if not self.exchanges:
            return [job.case.failed for job in jobs]
        circuit, logic = self.circuit, self.logic
        requests, edits = [], []
        for case, binding, cutoff in jobs:
            rules = [self._compiled(rule, binding) for rule in self.exchanges]
            # Maps a member's independent failure to the whole member, with its common causes.
            to_member = {
                logic.formula(alone, context) ^ negated: logic.formula(member, context) ^ negated
                for member, alone in self._independent_failure.items()
                for context in binding.contexts(member)
                if isinstance(context.event(logic.model, member), el.Gate)
                for negated in (0, 1)
            }
            # An edit can make a set more probable: at most by the events that it takes out.
            replaced = {each for rule in rules for each in rule.source} | to_member.keys()
            for node in {each >> 1 for each in replaced} & logic.owner.keys() if cutoff else ():
                cutoff *= logic.values([node])[0][0]
            requests.append(Request([self._without_common_causes(case)], cutoff))
            edits.append((rules, to_member, cutoff))
        unions = []
        for (rules, to_member, cutoff), family in zip(
            edits, find_sets(logic, requests), strict=True
        ):

            def edit(members: set[int], rules: list[_CompiledSubstitution] = rules) -> set[int]:
                for _, source, target in [r for r in rules if self._holds(r, members)]:
                    members = members - source | target
                return members

            edited = self._edited(list_sets(family, cutoff, top=_MAX_SETS + 1), edit)
            products = [circuit.all_of([to_member.get(x, x) for x in each]) for each in edited]
            unions.append(circuit.any_of(products))
        return unions

    def edited(self, jobs: list[Job]) -> list[FailureLogic]:
        """Return each job's logic with all substitutions applied, as the cut-set methods need."""
        unions = self.exchanged(jobs)
        cases = [job.case._replace(failed=each) for job, each in zip(jobs, unions, strict=True)]
        if not self.constraints:
            return cases
        requests = [Request([case], job.cutoff) for case, job in zip(cases, jobs, strict=True)]
        for index, family in enumerate(find_sets(self.logic, requests)):
            rules = [self._compiled(rule, jobs[index].binding) for rule in self.constraints]

            def edit(members: set[int], rules: list[_CompiledSubstitution] = rules) -> set[int]:
                while due := [r for r in rules if r.target - members and self._holds(r, members)]:
                    members = members.union(*(rule.target for rule in due))
                return members

            edited = self._edited(list_sets(family, jobs[index].cutoff, top=_MAX_SETS + 1), edit)
            union = self.circuit.any_of(map(self.circuit.all_of, edited))
            cases[index] = cases[index]._replace(failed=union)
        return cases

    def _edited(self, sets: CutSets, edit: Callable[[set[int]], set[int]]) -> list[list[int]]:
        """Apply `edit` to each cut set, and return the literals of each edited set."""
        if len(sets) > _MAX_SETS:
            raise LimitError(
                f"substitutions edit cut sets one by one, and there are more than {_MAX_SETS:,}; "
                "use the method mcub with a higher cut-off"
            )
        return [sorted(edit({leaf.literal for leaf in cut_set})) for cut_set in sets.members()]

    def _holds(self, rule: _CompiledSubstitution, members: set[int]) -> bool:
        """Whether a rule's hypothesis is true when only the events of a cut set have occurred."""
        true = {node for each in members if not each & 1 for node in self._true_variables(each)}
        return self.circuit.truth([rule.hypothesis], true)[0]

    def _true_variables(self, literal: int) -> list[int]:
        """List the variable nodes that are true when a cut set's event or state has occurred."""
        args = self.circuit.args[literal >> 1]
        return [arg >> 1 for arg in args if not arg & 1] if args else [literal >> 1]

    def _without_common_causes(self, case: FailureLogic) -> FailureLogic:
        """Set the sources' common causes to false, so independent failures stand for members."""
        if not self._common_causes:
            return case
        circuit, owner = self.circuit, self.logic.owner
        roots = [case.failed, *case.deleted]
        common = [
            n for n in circuit.cone(roots) if n in owner and owner[n].name in self._common_causes
        ]
        failed, *deleted = circuit.copy_from(circuit, roots, dict.fromkeys(common, FALSE))
        return FailureLogic(failed, tuple(deleted))

    def _compiled(self, rule: el.Substitution, binding: Binding) -> _CompiledSubstitution:
        """Translate a substitution into literals, with its names read as `binding` says."""
        logic = self.logic

        def literal(formula: Formula) -> int:
            if isinstance(formula, Op):
                return connect(self.circuit, formula, [literal(arg) for arg in formula.args])
            if isinstance(formula, bool):
                return int(formula)
            return self.circuit.any_of(logic.formula(formula, c) for c in binding.contexts(formula))

        source = {
            logic.formula(each, context)
            for name in rule.source
            for each in (name, self._independent_failure.get(name, name))
            for context in binding.contexts(name)
        }
        target = {
            int(each) if isinstance(each, bool) else logic.formula(each, binding.contexts(each)[-1])
            for each in _targets(rule)
        }
        return _CompiledSubstitution(literal(rule.hypothesis), source, target)


def _targets(rule: el.Substitution) -> tuple[str | bool, ...]:
    return (rule.target,) if isinstance(rule.target, bool) else rule.target

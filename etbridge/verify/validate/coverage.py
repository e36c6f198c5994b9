"""Decide whether a tree's sequences exclude each other and leave nothing out.

"Two sequences hold" and "none holds" depend on all of a tree's systems at once, so their diagrams
can be far larger than those of the sequences. In a large model they are the last resort. A
counterexample is first sought by simulation, and a proof fork by fork.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import chain

from etbridge.engine.bdd.satisfiability import COSTS_ONE, possible, smallest_examples
from etbridge.engine.bdd.simulation import nearest_solution
from etbridge.engine.circuit.circuit import FALSE, TRUE
from etbridge.engine.circuit.encoder import Encoder
from etbridge.engine.circuit.literals import (
    negation,
    node_of,
)
from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.path_logic import PathLogic
from etbridge.engine.compiler.split_common_causes import split_groups
from etbridge.engine.quantification.quantity import Quantity, Solver, Term
from etbridge.errors import Finding, LimitError, comma_list
from etbridge.model.elements import BasicEvent
from etbridge.model.language.laws import Pair
from etbridge.model.model import Model
from etbridge.results.result import Row
from etbridge.support.memory import budget_megabytes, memory_limit
from etbridge.support.options import memory_option
from etbridge.trees.inputs.new_values import NewValue, with_values

COLUMNS = ("initiator", "tree", "exclusive", "complete", "unlisted_probability")
_FEW_VARIABLES = 64  # up to this many, a single diagram is cheap enough to be built at once
_BUDGET_DIVISOR = 8  # a check gets 1/8 of the memory budget, lest the other findings wait for it
_LEAST_MEGABYTES = 256  # but at least this much, or the whole budget if that is less
_NO_CANCELLATION = 0.01  # a probability of 1 − sum that is this large has lost two digits at most


def coverage(model: Model, findings: list[Finding]) -> Iterator[Row]:
    """Yield for each start a row of `COLUMNS`: whether its sequences are exclusive and complete.

    Each "no" adds a counterexample to `findings`. An answer that outgrows the memory is None.
    """
    blank = [
        e.name for e in model.events.values() if isinstance(e, BasicEvent) and e.probability is None
    ]
    blank = [
        name for name in blank if not any(name in g.members for g in model.ccf_groups.values())
    ]
    compiled = CompiledModel(
        with_values(model, dict.fromkeys(blank, NewValue(0.5)), []), _is_event, linked=False
    )
    logic, megabytes = compiled.logic, budget_megabytes()
    allowed = max(megabytes / _BUDGET_DIVISOR, min(megabytes, _LEAST_MEGABYTES))
    for start in compiled.starts:
        path_logic, tree = compiled.path_logic(start), model.event_trees[start.tree]
        sequences = [each for each in compiled.sequences if each.selections[0].start == start]
        literals = [
            logic.circuit.any_of(compiled.literals(each.selections[0])) for each in sequences
        ]
        outcomes = _Outcomes(path_logic, literals, plain=not model.substitutions)
        subject = tree.title + (f' after "{start.initiator}"' if start.initiator else "")
        exclusive = complete = missing = None
        open_questions = []
        with memory_limit(allowed):
            try:
                overlap = outcomes.overlap()
                exclusive = overlap is None
                if overlap is not None:
                    truth = logic.circuit.truth(literals, overlap)
                    names = comma_list(
                        e.name for e, true in zip(sequences, truth, strict=True) if true
                    )
                    cause = (
                        f"{names} happen together when {case_text(logic, outcomes.both, overlap)}"
                    )
                    cause = f"the sequences of {subject} overlap: {cause}"
                    findings.append(Finding("warning", cause, tree.where, "sequences-overlap"))
            except LimitError:
                open_questions.append("whether its sequences overlap")
            try:
                gap = outcomes.gap()
                complete = gap is None
                if gap is not None:
                    cause = f"no sequence happens when {case_text(logic, outcomes.none, gap)}"
                    cause = f"{subject} is incomplete: {cause}"
                    findings.append(Finding("note", cause, tree.where, "tree-incomplete"))
                if not blank:
                    missing = 0.0 if complete else outcomes.unlisted_probability()
            except LimitError:
                open_questions.append(
                    "whether it is complete" if complete is None else "its unlisted probability"
                )
        if open_questions:
            cause = (
                f"not everything was checked in {subject}: {' and '.join(open_questions)} outgrew "
                f"the memory budget for this check. Raise it with {memory_option()}"
            )
            findings.append(Finding("warning", cause, tree.where, "not-checked"))
        yield start.initiator, start.tree, exclusive, complete, missing
        findings += split_groups(compiled.written, path_logic)
        compiled.initiator_frequency(start)  # raises InputError for a faulty gate over frequencies
    for top in compiled.top_events if not compiled.starts else ():
        compiled.cases(top.name)


class _Outcomes:
    """Looks for overlaps and gaps among the sequences of one start, given their `literals`.

    `plain` means that no substitution alters them, so that the forks can be checked one by one.
    `both` is the literal of "two sequences happen", and `none` that of "no sequence happens". A
    case is the set of the variable nodes that are true.
    """

    def __init__(self, path_logic: PathLogic, literals: list[int], plain: bool) -> None:
        self.path_logic, self.literals, self.plain = path_logic, literals, plain
        self.logic, self.circuit = path_logic.logic, path_logic.logic.circuit
        self.forks = {visit: b for visit, b in path_logic.branchings.items() if visit.edges}
        exclusive = plain and all(b.exclusive for b in self.forks.values())
        complete = plain and all(b.complete for b in self.forks.values())
        self.both = FALSE if exclusive else self.circuit.at_least(2, literals)
        self.none = FALSE if complete else negation(self.circuit.any_of(literals))

    def overlap(self) -> set[int] | None:
        """Return a case with the fewest failures in which two sequences happen, if there is one."""
        if len(self._variables([self.both])) > _FEW_VARIABLES:
            if (case := self._simulated(self.both)) is not None:
                return case
            if self._forks_exclude:
                return None
        return self._smallest([self.both])

    def gap(self) -> set[int] | None:
        """Return a case with the fewest failures in which no sequence happens, if there is one."""
        if len(self._variables([self.none])) <= _FEW_VARIABLES:
            return self._smallest([self.none])
        if (case := self._simulated(self.none)) is not None:
            return case
        return self._smallest(self._dead_ends())

    def unlisted_probability(self) -> float:
        """Return the probability that no sequence happens."""
        if len(self._variables([self.none])) <= _FEW_VARIABLES:
            return self._total([self.none])
        if self._forks_exclude and (rest := 1 - self._total(self.literals)) >= _NO_CANCELLATION:
            return rest
        return self._total(self._dead_ends())

    @cached_property
    def _forks_exclude(self) -> bool:
        """Whether no fork can take two branches, whatever came before it."""
        two = [
            self.circuit.at_least(2, [condition.literal for condition in branching.conditions])
            for branching in self.forks.values()
            if not branching.exclusive
        ]
        with suppress(LimitError):
            return self.plain and not any(possible(self.circuit, [each])[0] for each in set(two))
        return False

    def _dead_ends(self) -> list[int]:
        """Split "no sequence happens" into exclusive parts, by the fork where no branch holds."""
        if not self._forks_exclude:
            return [self.none]
        circuit, reached = self.circuit, self.path_logic.propagate()
        stuck = {
            visit: negation(
                circuit.any_of([condition.literal for condition in branching.conditions])
            )
            for visit, branching in self.forks.items()
            if not branching.complete
        }
        can = {literal: possible(circuit, [literal])[0] for literal in set(stuck.values())}
        return [
            circuit.all_of([circuit.any_of(chain(*reached[visit].values())), literal])
            for visit, literal in stuck.items()
            if can[literal]
        ]

    def _variables(self, literals: list[int]) -> list[int]:
        return [node for node in self.circuit.cone(literals) if not self.circuit.args[node]]

    def _weight(self, node: int) -> Pair:
        """Return a variable's weights for true and false, in the search for a smallest case.

        An event is false by default. A factor, or the sum of a fork's probabilities, is true by
        default, and cannot be false if it is 1 or more.
        """
        rv = self.logic.owner[node]
        if rv.kind == "factor" or (rv.has_sum and node_of(rv.variables[-1]) == node):
            return 1.0, COSTS_ONE[0] * (self.logic.values([node])[0][1] > 0)
        return COSTS_ONE

    def _usually_true(self, literals: list[int]) -> set[int]:
        """Return the variable nodes under some literals that are true by default."""
        return {node for node in self._variables(literals) if self._weight(node)[0] == 1}

    def _simulated(self, literal: int) -> set[int] | None:
        """Look by simulation for a smallest case that makes a literal true. None proves nothing."""
        free = [node for node in self._variables([literal]) if all(self._weight(node))]
        return nearest_solution(self.circuit, literal, self._usually_true([literal]), free)

    def _smallest(self, parts: list[int]) -> set[int] | None:
        """Return a case with the fewest failures that makes one of `parts` true, or None."""
        if set(parts) <= {FALSE}:
            return None
        usual = self._usually_true(parts)
        cases = [c for c in smallest_examples(self.circuit, parts, self._weight) if c is not None]
        best = min(cases, key=lambda case: len(case ^ usual), default=None)
        return None if best is None else best | (self._usually_true(self.literals) - usual)

    def _total(self, literals: list[int]) -> float:
        """Return the sum of some literals' probabilities, with events of 0 or 1 folded away."""
        nodes = self._variables(literals)
        constant = {(0.0, 1.0): FALSE, (1.0, 0.0): TRUE}
        pairs = zip(nodes, self.logic.values(nodes), strict=True)
        certain = {node: constant[pair] for node, pair in pairs if pair in constant}
        folded = self.circuit.copy_from(self.circuit, literals, certain)
        return math.fsum(Solver(self.logic, [Quantity([Term((each,))]) for each in folded]).solve())


def case_text(logic: Encoder, literal: int, true: set[int]) -> str:
    """Describe a case by what differs in it from "everything works"."""
    facts = []
    for rv in logic.random_variables_under([literal]):
        state = rv.state_at(true)
        if rv.kind == "factor":
            facts += [f"the factor at {rv.name} does not hold"] * (state == "false")
        elif state is None:
            facts.append(f"{rv.name} takes none of its branches")
        elif state != rv.baseline:
            facts.append(rv.name if rv.is_boolean else f"{rv.name}={state}")
    return f"only this is true: {comma_list(facts, 30)}" if facts else "nothing has failed"


def _is_event(rv: RandomVariable) -> bool:
    return rv.kind in ("basic event", "component")

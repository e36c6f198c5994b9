"""The cut-set methods of industry tools: delete-term, a cut-off, and a bound for the union.

A sequence's cut sets are those of its failed systems. Delete-term removes each that would also
fail a system which succeeded, and otherwise counts the success as certain. The sets that reach the
cut-off are then combined in one of two ways. For two sets of 0.1 and 0.2:

    rare-event approximation    0.1 + 0.2              = 0.30
    min-cut upper bound (MCUB)  1 − (1 − 0.1)(1 − 0.2) = 0.28

For coherent logic without a cut-off, the exact value is at most the MCUB (Esary and Proschan,
1963), which is at most the rare-event sum. With a cut-off, either can fall below the exact value.

Invariant: sets are minimised and combined only within a `CutSetGroup`, where they have the same
initiator and the same factors. The factors multiply the result, and groups are added.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from etbridge.engine.bdd.effort import engine_executor
from etbridge.engine.circuit.encoder import Encoder, keep_all
from etbridge.engine.compiler.bindings import Binding
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.path_groups import PathGroup, PathGrouper
from etbridge.engine.compiler.selection import Outcome, Selection
from etbridge.engine.compiler.substitutions import Job
from etbridge.engine.quantification.quantity import Quantity, Solver, Term
from etbridge.engine.zbdd.enumeration import CutSets, list_sets
from etbridge.engine.zbdd.monotone import FailureLogic, Request
from etbridge.engine.zbdd.routes import find_sets, has_negations
from etbridge.engine.zbdd.store import kernel_notes
from etbridge.engine.zbdd.zbdd import SetFamily
from etbridge.errors import Finding, InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.language.formula import Op
from etbridge.model.model import Model, inherited
from etbridge.support.options import option
from etbridge.support.parallel import run_all
from etbridge.support.progress import advising, progress
from etbridge.text.numbers import parse_number


class CommonFactors(NamedTuple):
    """The factors that multiply every cut set of a group: branch probabilities and successes."""

    weight: int  # the literal of the paths' factors
    successes: tuple[tuple[str, float], ...]  # name and value of each success kept as a factor


@dataclass
class CutSetGroup:
    """Cut sets that follow one initiator and have the same factors."""

    selection: Selection
    factors: CommonFactors
    cases: list[tuple[FailureLogic, Binding]]
    family: SetFamily | None = None  # the minimal cut sets, once they have been found
    weight: float = 1.0  # the probability of `factors.weight`, given the initiator
    frequency: float | None = None  # the initiator's, if it has one

    @property
    def success(self) -> float:
        """The product of the successes that count as factors."""
        return math.prod(value for _, value in self.factors.successes)

    def cutoff(self, cutoff: float) -> float:
        """Turn a cut-off on a set's frequency (or else probability) into one on its events."""
        scale = self.weight * self.success * (1.0 if self.frequency is None else self.frequency)
        return cutoff / scale if scale else math.inf

    def sets(self, cutoff: float, max_order: int | None = None, top: int | None = None) -> CutSets:
        """List the cut sets that reach the cut-off, within the limits on order and number."""
        assert self.family
        # No set reaches a cut-off above 1, so 2 stands in for infinity.
        return list_sets(self.family, min(self.cutoff(cutoff), 2.0), max_order, top)


def cut_set_groups(
    compiled: CompiledModel,
    targets: Sequence[Sequence[Selection]],
    cutoff: float,
    max_order: int | None = None,
    top: int | None = None,
    counted: bool = False,
) -> list[list[CutSetGroup]]:
    """Return the cut-set groups of each list of selections. Sets are minimal within a group.

    A group may lack the sets beyond `cutoff`, `max_order` and the `top` most probable. With
    `counted`, more effort goes into finding them all, so that their number is known.
    """
    if not 0 <= cutoff < math.inf:
        raise InputError(f"the cut-off must be at least 0, not {cutoff:g}")
    compiled.notes.extend([n for n in _assumed_successes(compiled) if n not in compiled.notes])
    grouper = PathGrouper(compiled, compiled.substitutions.names)
    success = cache(partial(_success_factor, compiled, cutoff))
    by_target: list[list[CutSetGroup]] = []
    for target in targets:
        by_key: dict[Any, CutSetGroup] = {}
        for selection in target:
            for path_group in grouper.path_groups(selection):
                case, factors = _treat_successes(compiled, path_group, success)
                group = by_key.setdefault(
                    (selection.start, factors), CutSetGroup(selection, factors, [])
                )
                group.cases.append((case, path_group.binding))
        by_target.append(list(by_key.values()))
    all_groups = [group for groups in by_target for group in groups]
    _weigh(compiled, all_groups)
    requests = [
        Request(
            compiled.substitutions_after(group.selection.start).edited(
                [Job(case, binding, group.cutoff(cutoff)) for case, binding in group.cases]
            ),
            group.cutoff(cutoff),
            max_order,
            top,
        )
        for group in all_groups
    ]
    _find_families(compiled.logic, all_groups, requests, counted)
    compiled.notes += [note for note in kernel_notes() if note not in compiled.notes]
    return by_target


def _find_families(
    logic: Encoder, groups: list[CutSetGroup], requests: list[Request], counted: bool
) -> None:
    """Give each group the family of its request. The groups of one initiator share a diagram."""
    by_start: dict[object, list[int]] = {}
    for index, group in enumerate(groups):
        by_start.setdefault(group.selection.start, []).append(index)
    jobs = [(logic, [requests[n] for n in each], counted) for each in by_start.values()]
    advice = None
    if not logic.drops_negations and has_negations(logic, requests):
        faster = f"{option('negations', 'drop')} lists only the failures, and is far quicker"
        advice = f"cut sets with negated events can take long to find; {faster}"
    with advising(advice):
        found = progress(run_all(_found, jobs, engine_executor(len(jobs))), len(jobs), "initiators")
        for indices, families in zip(by_start.values(), found, strict=True):
            for index, family in zip(indices, families, strict=True):
                groups[index].family = family


def _found(job: tuple[Encoder, list[Request], bool]) -> list[SetFamily]:
    return find_sets(*job)


class CutSetModel(CompiledModel):
    """A compiled model whose probabilities are the min-cut upper bound or the rare-event sum."""

    def __init__(
        self, model: Model, method: str, cutoff: float, negations: str = "keep", **phase: Any
    ) -> None:
        super().__init__(model, keep_all, **phase)
        self.method = method
        self.cutoff = cutoff
        self.negations = negations
        self.logic.drops_negations = negations == "drop"
        self.groups: dict[Bound, CutSetGroup] = {}  # by the scale that is its value in a term
        self._terms: dict[Selection, list[Term]] = {}
        self._counts: dict[Selection, int] = {}

    def prepare(self, outcomes: Iterable[Outcome]) -> None:
        """Quantify several outcomes at once, so that they share their diagrams."""
        self._quantify([s for outcome in outcomes for s in outcome.selections])

    def terms(self, selections: Iterable[Selection]) -> list[Term]:
        """Return a term for each cut-set group: its value, times the literal of its factors."""
        chosen = list(selections)
        self._quantify(chosen)
        return [term for selection in chosen for term in self._terms[selection]]

    def count(self, outcome: Outcome) -> int:
        """Return the number of cut sets above the cut-off."""
        self.prepare([outcome])
        return sum(self._counts[selection] for selection in outcome.selections)

    def listed(self, number: Bound) -> CutSets:
        """List the cut sets of the group whose value is this scale of a term."""
        return self.groups[number].sets(self.cutoff)

    def _quantify(self, selections: list[Selection]) -> None:
        """Find the cut sets of the selections that are new, and store their terms and counts."""
        new = [each for each in dict.fromkeys(selections) if each not in self._terms]
        grouped = cut_set_groups(self, [[each] for each in new], self.cutoff) if new else []
        for selection, groups in progress(zip(new, grouped, strict=True), len(new), "cut sets"):
            self._terms[selection], self._counts[selection] = [], 0
            for group in groups:
                values = group.sets(self.cutoff).probability * group.success
                with np.errstate(divide="ignore"):
                    value = (
                        -np.expm1(np.log1p(-values).sum())
                        if self.method == "mcub"
                        else values.sum()
                    )
                number = Bound(float(value) + 0.0, f"cut-set group {len(self.groups)}")
                self.groups[number] = group
                self._terms[selection].append(Term((group.factors.weight,), (number,)))
                self._counts[selection] += len(values)


def _assumed_successes(compiled: CompiledModel) -> Iterator[Finding]:
    """Report the states that cut sets take as certain, if unlikely or chosen only by order."""
    if not compiled.model.components:
        return
    evaluator, by_order = Evaluator(compiled.model), []
    for component in compiled.model.components.values():
        if not component.is_baseline_certain:
            continue  # its baseline is left out only where it is likely
        try:
            probability = component.probabilities[component.states.index(component.baseline)]
            value = float(evaluator.value(Bound(probability, component.title)))
        except (InputError, KeyError):
            continue  # it has a value only on a path
        if value < 0.5:
            which = "the first state" if component.goes_by_order else "a state"
            cause = (
                f'cut sets take "{component.baseline}", {which} of {component.title}, as a '
                f"certain success, but its probability is {value:.3g}; "
                "values from them can be far too high"
            )
            yield Finding("warning", cause, component.where, "unlikely-success")
        elif component.goes_by_order:
            by_order.append(f"{component.name}={component.baseline}")
    if by_order:
        cause = "where the names of the states do not tell, cut sets take the first as the success"
        yield Finding("note", f"{cause}: {comma_list(by_order, 5)}", code="state-chosen")


def _treat_successes(
    compiled: CompiledModel, path_group: PathGroup, success: Callable[[el.Scoped, int], float]
) -> tuple[FailureLogic, CommonFactors]:
    """Return a path group's failure logic and factors, with each success treated as its gate asks.

    "delete-term" removes the sets that would fail the gate, "logic" keeps its negation in the
    logic, and "factor" multiplies by its probability of success.
    """
    failed, deleted, successes = [path_group.failed], [], []
    for literal, item in path_group.succeeded:
        assert isinstance(item.formula, Op)
        name = item.formula.args[0]
        top = compiled.model.events[name] if isinstance(name, str) else el.Scoped("")
        match inherited(compiled.model, top, el.SUCCESS) or "delete-term":
            case "delete-term":
                deleted.append(literal ^ 1)
            case "logic":
                failed.append(literal)
            case "factor":
                successes.append((f"not {top.name}", success(top, literal)))
            case other:
                cause = f'{el.SUCCESS} must be delete-term, logic or factor, not "{other}"'
                raise InputError(f"{top.title}: {cause}", top.where)
    case = FailureLogic(compiled.circuit.all_of(failed), tuple(deleted))
    return case, CommonFactors(path_group.weight, tuple(successes))


def _success_factor(compiled: CompiledModel, cutoff: float, top: el.Scoped, literal: int) -> float:
    """Return 1 − a top event's stated value, or else 1 − its MCUB, as SAPHIRE does."""
    if (text := inherited(compiled.model, top, el.SUCCESS_VALUE)) is None:
        cases = [FailureLogic(literal ^ 1)]
        (family,) = find_sets(compiled.logic, [Request(cases, cutoff, top=1)])
        # Sets that are a billion times less likely than the best are not worth listing.
        cutoff = max(cutoff, family.zbdd.best[family.root] * 1e-9)
        if family.partial:
            (family,) = find_sets(compiled.logic, [Request(cases, cutoff)])
        return float(np.prod(1 - list_sets(family, cutoff).probability))
    value = parse_number(text)
    if value is None or not 0 <= value <= 1:
        raise InputError(f"{top.title}: {el.SUCCESS_VALUE} must be a probability", top.where)
    return 1 - value


def _weigh(compiled: CompiledModel, groups: list[CutSetGroup]) -> None:
    """Set each group's `weight` and `frequency`. The frequency is conditional on its factors."""
    weights, frequencies = [], []
    for group in groups:
        start, event = group.selection.start, group.selection.event
        terms = [Term((group.factors.weight,))]
        is_frequency = event is not None and compiled.is_frequency(event)
        weights.append(compiled.given_initiator(start, [Term(())] if is_frequency else terms))
        frequencies.append(terms if is_frequency else compiled.times_initiator(start, terms))
    values = Solver(compiled.logic, [*weights, *(Quantity(f or []) for f in frequencies)]).solve()
    for index, group in enumerate(groups):
        group.weight = values[index]
        if frequencies[index] is not None:
            group.frequency = values[len(groups) + index] / (group.weight or 1.0)

"""Compare two models by meaning: their logic by BDDs, and their data number by number."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from etbridge.engine.bdd.satisfiability import smallest_examples
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.selection import Selection
from etbridge.engine.quantification.quantity import Quantity, Solver
from etbridge.errors import Finding, InputError, LimitError, comma_list
from etbridge.model.model import Model
from etbridge.results.kinds import DiffResult
from etbridge.results.result import Row, Table
from etbridge.support.warning import warns
from etbridge.trees.as_model import ModelLike, as_model
from etbridge.verify.diff.data import data_differences, differ
from etbridge.verify.diff.effects import EffectRow, effects, limit_differences, measure_differences
from etbridge.verify.diff.joint import JointCircuit
from etbridge.verify.diff.outcomes import (
    ComparedOutcome,
    compared_outcomes,
    paired_outcomes,
    paired_starts,
)

_SIDES = ("first", "second")


@warns
def diff(
    first: ModelLike, second: ModelLike, *, mapping: Mapping[str, str] | None = None
) -> DiffResult:
    """Compare two models by what they mean.

    Elements are paired by `mapping`, and then by name, label or source id. Logic that is arranged
    differently but means the same is no difference.

    Parameters
    ----------
    first, second : Model or DiGraph
        The two models.
    mapping : mapping of str to str, optional
        Names in the first model, each with its name in the second.

    Returns
    -------
    Result
        equivalent : bool
            Whether `logic`, `data` and `unmatched` are empty.
        logic : DataFrame
            What differs in logic, each with a counterexample of the fewest possible failures.
        data : DataFrame
            The probabilities, frequencies and other data that differ.
        unmatched : DataFrame
            The outcomes that only one model has.
        effects : DataFrame
            If the models differ: each measure, index, end state, partition and top event in the
            first and the second, with the change and the ratio.
        compared : int
            The number of top events, sequences and partitions that were paired.

    Raises
    ------
    InputError
        If a model is faulty, or the mapping names something that is not in the models.
    LimitError
        If the work does not fit in the memory budget; see `memory_limit`.

    Examples
    --------
    >>> import etbridge as et
    >>> events = {"a": 0.1, "b": 0.2, "c": 0.3}
    >>> old = et.build_model(gates={"top": "a and (b or c)"}, basic_events=events)
    >>> new = et.build_model(gates={"top": "(a and b) or (a and c)"}, basic_events=events)
    >>> et.diff(old, new).equivalent
    True
    """
    models = as_model(first), as_model(second)
    both = _PairedModels(models, mapping or {})
    logic = list(both.logic_differences())
    data = list(both.data_differences())
    data += both.result_differences(has_others=bool(logic or data))
    data += measure_differences(both.sides, both.outcomes, both.notes)
    data += limit_differences(models, both.mapping)
    both.notes += [*both.treatment_warnings(), *both.only_in_one(0), *both.only_in_one(1)]
    both.check_mapping()
    unmatched = [
        (item.kind, item.initiator, item.name, which)
        for side, which in enumerate(_SIDES)
        for item in both.unpaired(side)
        if item.outcome
    ]
    equivalent = not (logic or data or unmatched)
    changes = [] if equivalent else effects(models, both.outcomes, both.mapping, both.notes)
    tables = {
        "logic": Table(
            ("kind", "initiator", "name", "name_in_second", "true_in", "counterexample"), logic
        ),
        "data": Table(("kind", "name", "name_in_second", "first", "second"), data),
        "unmatched": Table(("kind", "initiator", "name", "only_in"), unmatched),
        "effects": Table(EffectRow._fields, list(map(tuple, changes))),
    }
    values = {"equivalent": equivalent, "compared": len(both.pairs)}
    return DiffResult(values, tables, tuple(dict.fromkeys(both.notes)))


class _PairedModels:
    """Two models in one circuit, with their outcomes paired. Side 0 is the first model."""

    def __init__(self, models: tuple[Model, Model], mapping: Mapping[str, str]) -> None:
        self.mapping = mapping
        self.joint = JointCircuit(*models, mapping)
        self.sides = self.joint.sides
        first, second = (list(compared_outcomes(compiled)) for compiled in self.sides)
        carried = self.joint.carry(([i.literal for i in first], [i.literal for i in second]))
        self.items = [
            [item._replace(literal=literal) for item, literal in zip(items, literals, strict=True)]
            for items, literals in zip((first, second), carried, strict=True)
        ]
        self.starts = paired_starts(self.sides, mapping)
        self.pairs = paired_outcomes(self.joint, self.items, self.starts, mapping)
        self.outcomes = [(a.outcome, b.outcome) for a, b in self.pairs if a.outcome and b.outcome]
        self.notes = [note for compiled in self.sides for note in compiled.model.notes]

    def logic_differences(self) -> Iterator[Row]:
        """Yield a row for each pair whose logic differs, with a smallest counterexample."""
        circuit = self.joint.circuit
        differing = [circuit.differ(a.literal, b.literal) for a, b in self.pairs]
        for (a, b), case in zip(self.pairs, smallest_examples(circuit, differing), strict=True):
            if case is not None:
                true_in = "first" if circuit.truth([a.literal], case)[0] else "second"
                yield a.kind, a.initiator, a.name, b.name, true_in, self.joint.case_text(case)

    def data_differences(self) -> Iterator[Row]:
        """Yield a row for each differing event value, frequency, end state or partition amount."""
        yield from data_differences(self.joint, self.starts)
        for a, b in self.pairs:
            for (fact, first), (_, second) in zip(a.facts, b.facts, strict=True):
                if first != second:
                    yield f"{a.kind} {fact}", a.name, b.name, first, second

    def result_differences(self, has_others: bool) -> list[Row]:
        """List a row for each pair of outcomes whose probabilities differ.

        Branch probabilities and set-instructions belong to paths, so they show only here. If other
        differences are known (`has_others`), this runs only for models with branch probabilities.
        """
        variables = (rv for side in self.sides for rv in side.logic.random_variables.values())
        if has_others and not any(rv.kind in ("fork", "factor") for rv in variables):
            return []
        try:
            return list(_results(self.sides, self.pairs))
        except LimitError as error:
            if not has_others:  # so the models would wrongly be called equivalent
                raise
            cause = f"branch probabilities were not compared: {error}"
            self.notes.append(Finding("warning", cause, code="not-checked"))
            return []

    def unpaired(self, side: int) -> list[ComparedOutcome]:
        """List the top events, sequences and partitions of one side that have no partner."""
        paired = {id(pair[side]) for pair in self.pairs}
        return [item for item in self.items[side] if id(item) not in paired]

    def treatment_warnings(self) -> Iterator[Finding]:
        """Warn of top events whose success the two models treat differently in cut sets."""
        if names := [a.name for a, b in self.pairs if a.treatment != b.treatment]:
            cause = f"the cut-set methods treat the success of {comma_list(names)} differently"
            yield Finding("warning", f"{cause} in the two models", code="success-treatments-differ")

    def only_in_one(self, side: int) -> Iterator[Finding]:
        """Note the top events and events that only one side has, which alone is no difference."""
        used = {rv.name for rv in self.sides[side].logic.random_variables.values()}
        unmatched = used.difference(self.joint.pairs.values() if side else self.joint.pairs)
        extra = {
            "top events": [item.name for item in self.unpaired(side) if not item.outcome],
            "events": [name for name in self.joint.leaves[side] if name in unmatched],
        }
        for kind, names in extra.items():
            if names:
                cause = f"{kind} only in the {_SIDES[side]} model: {comma_list(names)}"
                yield Finding("note", cause, code="only-in-one")

    def check_mapping(self) -> None:
        """Raise InputError if the user's mapping has a name that its model lacks."""
        first, second = self._names(0), self._names(1)
        wrong = [a for a, b in self.mapping.items() if a not in first or b not in second]
        if unknown := [name for name in wrong if name not in self.joint.pairs]:
            raise InputError(
                f"the mapping of {comma_list(unknown)} names something that is not in the models; "
                "map each name in the first model to its name in the second"
            )

    def _names(self, side: int) -> set[str]:
        model = self.sides[side].model
        outcomes = (name for item in self.items[side] for name in item.aliases.names)
        return {*self.joint.leaves[side], *outcomes, *model.initiators, *model.event_trees}


def _value(compiled: CompiledModel, chosen: list[Selection]) -> Quantity:
    """Return the selections' probability, or the plain sum of their terms if they have none."""
    is_probability = compiled.has_probability(chosen)
    return compiled.probability(chosen) if is_probability else Quantity(compiled.terms(chosen))


def _results(
    sides: list[CompiledModel], pairs: list[tuple[ComparedOutcome, ComparedOutcome]]
) -> Iterator[Row]:
    """Solve both models, and yield a row for each pair of outcomes whose values differ."""
    solved = [pair for pair in pairs if pair[0].outcome and pair[1].outcome]
    values = []
    for side, compiled in enumerate(sides):
        chosen = [
            [s for s in o.selections if s.start == pair[side].start]
            for pair in solved
            if (o := pair[side].outcome)
        ]
        try:
            values.append(
                Solver(compiled.logic, [_value(compiled, each) for each in chosen]).solve()
            )
        except InputError:
            return  # some event has no probability, which the data show
    for (a, b), first, second in zip(solved, *values, strict=True):
        if differ(first, second):
            yield f"{a.kind} probability", a.name, b.name, first, second

"""Compare two models by meaning."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from etbridge.engine.bdd.compile import compile_program
from etbridge.engine.bdd.satisfiability import smallest_examples
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.selection import Outcome, Selection
from etbridge.engine.quantification.quantity import Quantity, Solver
from etbridge.errors import Finding, InputError, LimitError, comma_list
from etbridge.model import elements as el
from etbridge.model.language.formula import Op
from etbridge.model.language.instruction import Collect
from etbridge.model.links import Start
from etbridge.model.model import Model, inherited
from etbridge.model.tree import Column, Partition
from etbridge.results.kinds import DiffResult
from etbridge.results.result import Row, Table
from etbridge.support.warning import warns
from etbridge.trees.as_model import ModelLike, as_model
from etbridge.verify.diff.data import data_differences, differ
from etbridge.verify.diff.effects import EFFECTS, effects, limit_differences, measure_differences
from etbridge.verify.diff.joint import JointCircuit
from etbridge.verify.diff.matching import EVENT_NUMBER, TOP_NUMBER, Aliases, aliases, match


class _ComparedOutcome(NamedTuple):
    """A top event, sequence or partition of one model."""

    kind: str
    name: str
    start: Start | None
    aliases: Aliases
    literal: int
    outcome: Outcome | None = None
    facts: tuple[tuple[str, Any], ...] = ()
    unnamed: bool = False
    treatment: str = ""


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
    mapping = mapping or {}
    models = as_model(first), as_model(second)
    joint = JointCircuit(*models, mapping)
    sides = joint.sides
    items = [list(_items(compiled)) for compiled in sides]
    carried = joint.carry(([i.literal for i in items[0]], [i.literal for i in items[1]]))
    items = [
        [i._replace(literal=x) for i, x in zip(items[s], carried[s], strict=True)] for s in (0, 1)
    ]
    starts = _starts(sides, mapping)
    pairs = _pairs(joint, items, starts, mapping)
    differing = [joint.circuit.differ(a.literal, b.literal) for a, b in pairs]
    logic = []
    for (a, b), case in zip(pairs, smallest_examples(joint.circuit, differing), strict=True):
        if case is not None:
            true_in = "first" if joint.circuit.truth([a.literal], case)[0] else "second"
            logic.append((a.kind, _initiator(a), a.name, b.name, true_in, joint.case_text(case)))
    data = list(data_differences(joint, starts))
    for a, b in pairs:
        facts = zip(a.facts, b.facts, strict=True)
        data += [(f"{a.kind} {key}", a.name, b.name, x, y) for (key, x), (_, y) in facts if x != y]
    notes = [note for compiled in sides for note in compiled.model.notes]
    # Branch probabilities and set-instructions belong to paths, so they show in the results.
    if not (logic or data) or any(
        rv.kind in ("fork", "factor")
        for side in sides
        for rv in side.logic.random_variables.values()
    ):
        try:
            data += _results(sides, pairs)
        except LimitError as error:
            if not (logic or data):
                raise
            notes.append(
                Finding(
                    "warning",
                    f"branch probabilities were not compared: {error}",
                    code="not-checked",
                )
            )
    outcomes = [(a.outcome, b.outcome) for a, b in pairs if a.outcome and b.outcome]
    data += measure_differences(sides, outcomes, notes)
    data += limit_differences(models, mapping)
    unmatched = []
    if treated := [a.name for a, b in pairs if a.treatment != b.treatment]:
        cause = f"the cut-set methods treat the success of {comma_list(treated)} differently"
        notes.append(
            Finding("warning", f"{cause} in the two models", code="success-treatments-differ")
        )
    for side, which in enumerate(("first", "second")):
        paired = {id(pair[side]) for pair in pairs}
        alone = [item for item in items[side] if id(item) not in paired]
        unmatched += [(i.kind, _initiator(i), i.name, which) for i in alone if i.outcome]
        used = {rv.name for rv in sides[side].logic.random_variables.values()}
        matched = set(joint.pairs.values() if side else joint.pairs)
        extra = {"top events": [i.name for i in alone if not i.outcome]}
        extra["events"] = [
            name for name in joint.leaves[side] if name in used and name not in matched
        ]
        notes += [
            Finding("note", f"{k} only in the {which} model: {comma_list(v)}", code="only-in-one")
            for k, v in extra.items()
            if v
        ]
    known = [
        {
            *joint.leaves[s],
            *(n for i in items[s] for n in i.aliases.names),
            *sides[s].model.initiators,
            *sides[s].model.event_trees,
        }
        for s in (0, 1)
    ]
    if unknown := [
        a
        for a, b in mapping.items()
        if (a not in known[0] or b not in known[1]) and a not in joint.pairs
    ]:
        raise InputError(
            f"the mapping of {comma_list(unknown)} names something that is not in the models"
        )
    equivalent = not (logic or data or unmatched)
    tables = {
        "logic": Table(
            ("kind", "initiator", "name", "name_in_second", "true_in", "counterexample"), logic
        ),
        "data": Table(("kind", "name", "name_in_second", "first", "second"), data),
        "unmatched": Table(("kind", "initiator", "name", "only_in"), unmatched),
        "effects": Table(EFFECTS, [] if equivalent else effects(models, outcomes, mapping, notes)),
    }
    return DiffResult(
        {"equivalent": equivalent, "compared": len(pairs)},
        tables,
        tuple(dict.fromkeys(notes)),
    )


def _initiator(item: _ComparedOutcome) -> str | None:
    return item.start.initiator if item.start else None


def _items(compiled: CompiledModel) -> Iterator[_ComparedOutcome]:
    def union(outcome: Outcome, start: Start | None) -> int:
        own = [selection for selection in outcome.selections if selection.start == start]
        return compiled.circuit.any_of(
            [x for selection in own for x in compiled.literals(selection)]
        )

    model = compiled.model
    for top in compiled.top_events if not model.event_trees else ():
        yield _ComparedOutcome(
            "top event",
            top.name,
            None,
            aliases([model.events[top.name]], TOP_NUMBER),
            union(top, None),
            top,
        )
    for name, columns in _tops(compiled).items():
        yield _ComparedOutcome(
            "top event",
            name,
            None,
            aliases([model.events[name], *columns], TOP_NUMBER),
            compiled.formula(name),
            treatment=_treatment(model, model.events[name]),
        )
    belongs: dict[object, list[str]] = {}
    for group in compiled.end_states:
        for selection in group.selections:
            belongs.setdefault(selection, []).append(group.name)
    for sequence in compiled.sequences:
        (selection,) = sequence.selections
        end = selection.visits[0].node
        assert isinstance(end, el.Described)
        known = aliases([el.Named(sequence.name, label=end.label, attributes=end.attributes)])
        facts = (("end state", comma_list(sorted(belongs.get(selection, ())), 1000)),)
        literal, unnamed = union(sequence, selection.start), getattr(end, "name", None) is None
        yield _ComparedOutcome(
            "sequence", sequence.name, selection.start, known, literal, sequence, facts, unnamed
        )
    for partition, outcome in compiled.partitions:
        for selection in outcome.selections:
            start = selection.start
            yield _ComparedOutcome(
                "partition",
                outcome.name,
                start,
                aliases([partition]),
                union(outcome, start),
                outcome,
                _amounts(partition),
            )


def _treatment(model: Model, top: el.Scoped) -> str:
    """It changes the cut sets, though not the exact values."""
    return " ".join(
        filter(None, (inherited(model, top, a) for a in (el.SUCCESS, el.SUCCESS_VALUE)))
    )


def _amounts(partition: Partition) -> tuple[tuple[str, Any], ...]:
    return tuple(
        (key.replace("_", " "), getattr(partition, key))
        for key in ("customers", "load", "restoration_time")
    )


def _tops(compiled: CompiledModel) -> dict[str, list[Column]]:
    """Return the events that branches collect, each with the columns that stand for it alone."""
    found: dict[str, list[Column]] = {}
    for tree in compiled.model.event_trees.values():
        under: dict[str, dict[str, None]] = {}
        for fork in reversed(list(tree.forks())):
            for item in (item for branch in fork.branches for item in branch.instructions):
                match item:
                    case Collect(str() as name) | Collect(Op("not", (str() as name,))):
                        under.setdefault(fork.event, {})[name] = None
        for column in tree.columns:
            for name in (names := under.get(column.name, {})):
                found.setdefault(name, []).extend([column] if len(names) == 1 else [])
    return found


def _starts(sides: list[CompiledModel], mapping: Mapping[str, str]) -> dict[Start, Start]:
    named = [{start.name: start for start in compiled.starts} for compiled in sides]
    if len(named[0]) == len(named[1]) == 1:
        return {sides[0].starts[0]: sides[1].starts[0]}
    known = [
        {
            key: aliases(
                [compiled.model.initiators.get(key) or el.Named(key), el.Named(start.tree)],
                EVENT_NUMBER,
            )
            for key, start in table.items()
        }
        for compiled, table in zip(sides, named, strict=True)
    ]
    return {named[0][a]: named[1][b] for a, b in match(known[0], known[1], mapping).items()}


def _pairs(
    joint: JointCircuit,
    items: list[list[_ComparedOutcome]],
    starts: dict[Start, Start],
    mapping: Mapping[str, str],
) -> list[tuple[_ComparedOutcome, _ComparedOutcome]]:
    pairs: list[tuple[_ComparedOutcome, _ComparedOutcome]] = []
    groups: dict[object, tuple[dict[str, _ComparedOutcome], dict[str, _ComparedOutcome]]] = {}
    for side in (0, 1):
        for item in items[side]:
            start = starts.get(item.start, (item.start,)) if item.start and not side else item.start
            table = groups.setdefault((item.kind, start), ({}, {}))[side]
            table[
                f"{item.outcome.tree}.{item.name}"
                if item.name in table and item.outcome
                else item.name
            ] = item
    for left, right in groups.values():
        # The number of an unnamed path says nothing, so it is paired by what it means.
        if any(item.unnamed for table in (left, right) for item in table.values()):
            marks = _fingerprints(
                joint, [item.literal for table in (left, right) for item in table.values()]
            )
            theirs = dict(zip(marks[len(left) :], right, strict=True))
            for mark, key in zip(marks, list(left), strict=False):
                if mark in theirs and (left[key].unnamed or right[theirs[mark]].unnamed):
                    pairs.append((left.pop(key), right.pop(theirs.pop(mark))))
        found = match(
            {k: i.aliases for k, i in left.items()},
            {k: i.aliases for k, i in right.items()},
            mapping,
        )
        if len(left) == len(right) == 1 and all(
            i.outcome and not i.start for t in (left, right) for i in t.values()
        ):
            found = dict(zip(left, right, strict=True))
        pairs += [(left[a], right[found[a]]) for a in left if a in found]
    return pairs


def _fingerprints(joint: JointCircuit, literals: list[int]) -> list[str]:
    """Equivalent literals have the same probability whatever the variables' are."""
    program, generator = compile_program(joint.circuit, literals), random.Random(0)
    values = [generator.uniform(0.3, 0.7) for _ in program.leaves]
    return [f"{value:.9e}" for value in program.evaluate([(p, 1 - p) for p in values])]


def _value(compiled: CompiledModel, chosen: list[Selection]) -> Quantity:
    is_probability = compiled.has_probability(chosen)
    return compiled.probability(chosen) if is_probability else Quantity(compiled.terms(chosen))


def _results(
    sides: list[CompiledModel], pairs: list[tuple[_ComparedOutcome, _ComparedOutcome]]
) -> Iterator[Row]:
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

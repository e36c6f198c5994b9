"""List the top events, sequences and partitions of two models, and pair them for `diff`."""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from etbridge.engine.bdd.compile import compile_program
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.selection import Outcome
from etbridge.errors import comma_list
from etbridge.model import elements as el
from etbridge.model.language.formula import Op
from etbridge.model.language.instruction import Collect
from etbridge.model.links import Start
from etbridge.model.model import Model, inherited
from etbridge.model.tree import Column, Partition
from etbridge.verify.diff.joint import JointCircuit
from etbridge.verify.diff.matching import EVENT_NUMBER, TOP_NUMBER, Aliases, aliases, match


class ComparedOutcome(NamedTuple):
    """A top event, sequence or partition of one model."""

    kind: str
    name: str
    start: Start | None
    aliases: Aliases
    literal: int  # true when it happens
    outcome: Outcome | None = None  # None for a top event that a tree's branches collect
    facts: tuple[tuple[str, Any], ...] = ()  # other data to compare, by name, such as the end state
    unnamed: bool = False  # a sequence that has only the number of its path
    treatment: str = ""  # of a top event's success in cut sets

    @property
    def initiator(self) -> str | None:
        """The initiator that it follows, if any."""
        return self.start.initiator if self.start else None


def compared_outcomes(compiled: CompiledModel) -> Iterator[ComparedOutcome]:
    """Yield a model's top events, its sequences, and its partitions after each initiator."""

    def union(outcome: Outcome, start: Start | None) -> int:
        selections = [selection for selection in outcome.selections if selection.start == start]
        return compiled.circuit.any_of(
            [x for selection in selections for x in compiled.literals(selection)]
        )

    model = compiled.model
    for top in compiled.top_events if not model.event_trees else ():
        yield ComparedOutcome(
            "top event",
            top.name,
            None,
            aliases([model.events[top.name]], TOP_NUMBER),
            union(top, None),
            top,
        )
    for name, columns in _tops(compiled).items():
        yield ComparedOutcome(
            "top event",
            name,
            None,
            aliases([model.events[name], *columns], TOP_NUMBER),
            compiled.formula(name),
            treatment=_treatment(model, model.events[name]),
        )
    end_states_of: dict[object, list[str]] = {}
    for group in compiled.end_states:
        for selection in group.selections:
            end_states_of.setdefault(selection, []).append(group.name)
    for sequence in compiled.sequences:
        (selection,) = sequence.selections
        end = selection.visits[0].node
        assert isinstance(end, el.Described)
        names = aliases([el.Named(sequence.name, label=end.label, attributes=end.attributes)])
        facts = (("end state", comma_list(sorted(end_states_of.get(selection, ())), 1000)),)
        literal, unnamed = union(sequence, selection.start), getattr(end, "name", None) is None
        yield ComparedOutcome(
            "sequence", sequence.name, selection.start, names, literal, sequence, facts, unnamed
        )
    for partition, outcome in compiled.partitions:
        for selection in outcome.selections:
            start = selection.start
            yield ComparedOutcome(
                "partition",
                outcome.name,
                start,
                aliases([partition]),
                union(outcome, start),
                outcome,
                _amounts(partition),
            )


def _treatment(model: Model, top: el.Scoped) -> str:
    """Return as text how cut sets treat a top event's success. Exact values do not depend on it."""
    return " ".join(
        filter(None, (inherited(model, top, a) for a in (el.SUCCESS, el.SUCCESS_VALUE)))
    )


def _amounts(partition: Partition) -> tuple[tuple[str, Any], ...]:
    """Return a partition's customers, load and restoration time, each with its name."""
    return tuple(
        (key.replace("_", " "), getattr(partition, key))
        for key in ("customers", "load", "restoration_time")
    )


def _tops(compiled: CompiledModel) -> dict[str, list[Column]]:
    """Return each event that branches collect, with the functional events that ask only it."""
    tops: dict[str, list[Column]] = {}
    for tree in compiled.model.event_trees.values():
        collected: dict[str, dict[str, None]] = {}
        for fork in reversed(list(tree.forks())):
            for item in (item for branch in fork.branches for item in branch.instructions):
                match item:
                    case Collect(str() as name) | Collect(Op("not", (str() as name,))):
                        collected.setdefault(fork.event, {})[name] = None
        for column in tree.columns:
            for name in (names := collected.get(column.name, {})):
                tops.setdefault(name, []).extend([column] if len(names) == 1 else [])
    return tops


def paired_starts(sides: list[CompiledModel], mapping: Mapping[str, str]) -> dict[Start, Start]:
    """Map the first model's starts to the second's. If each has only one, those are paired."""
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


def paired_outcomes(
    joint: JointCircuit,
    items: list[list[ComparedOutcome]],
    starts: dict[Start, Start],
    mapping: Mapping[str, str],
) -> list[tuple[ComparedOutcome, ComparedOutcome]]:
    """Pair the outcomes of two models that are of one kind and follow paired starts.

    Unnamed paths are paired by their logic, and the rest by their aliases. If two models without
    trees have one top event each, those are paired whatever their names.
    """
    pairs: list[tuple[ComparedOutcome, ComparedOutcome]] = []
    groups: dict[object, tuple[dict[str, ComparedOutcome], dict[str, ComparedOutcome]]] = {}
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
        partners = match(
            {k: i.aliases for k, i in left.items()},
            {k: i.aliases for k, i in right.items()},
            mapping,
        )
        if len(left) == len(right) == 1 and all(
            i.outcome and not i.start for t in (left, right) for i in t.values()
        ):
            partners = dict(zip(left, right, strict=True))
        pairs += [(left[a], right[partners[a]]) for a in left if a in partners]
    return pairs


def _fingerprints(joint: JointCircuit, literals: list[int]) -> list[str]:
    """Return each literal's probability, as text, at random probabilities of the variables.

    Equivalent literals get the same text, and others seldom do.
    """
    program, generator = compile_program(joint.circuit, literals), random.Random(0)
    # Values near 1/2 keep every variable's effect large enough to show in ten digits.
    values = [generator.uniform(0.3, 0.7) for _ in program.leaves]
    return [f"{value:.9e}" for value in program.evaluate([(p, 1 - p) for p in values])]

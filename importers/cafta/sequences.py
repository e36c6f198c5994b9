"""Find the sequences among a file's gates.

CAFTA writes a path X as `X * X_F -X_S`, where X_F joins the initiator and the failed tops and X_S
is the OR of the successful ones. Paths that share a name are joined by an OR.

Invariant: a gate is true exactly when one of its paths is. So a top has the same exact value
whether it is taken as a sequence or stays a gate.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from etbridge.engine.bdd.effort import QUICK, trial
from etbridge.engine.bdd.satisfiability import possible
from etbridge.engine.circuit.circuit import Circuit
from etbridge.engine.circuit.literals import (
    negated_if,
    negation,
)
from etbridge.errors import LimitError
from etbridge.support.walk import post_order

from .ftp import Ftp, FtpGate, FtpInput

_MOST_PATHS = 20_000  # a gate with more stays a gate; shared ORs can double them at every level
_MOST_SOLVED = 5000  # gates and events in a proof of exclusion, which then takes under a second


class Initiation(NamedTuple):
    """Where a path begins: an initiator, an OR of initiators, or a fault tree that has none."""

    name: str
    initiators: frozenset[str]


class SequencePath(NamedTuple):
    """A path: its origin, and the tops that fail or, where negated, succeed after it."""

    origin: Initiation
    tops: tuple[FtpInput, ...] = ()
    is_marked: bool = False  # it has a success or a gate X_F, unlike an ordinary fault tree


@dataclass
class Sequences:
    """The paths of each sequence, which share one origin, and its end state if it has one."""

    paths: dict[str, list[SequencePath]] = field(default_factory=dict)
    end_states: dict[str, str] = field(default_factory=dict)


def under(ftp: Ftp, names: Iterable[str]) -> list[str]:
    """List `names` and all the gates and events under them, each input before its gate."""
    gates = ftp.gates
    return list(
        post_order(names, lambda n: [i.name for i in gates[n].inputs] if n in gates else [])
    )


def first_failures(ftp: Ftp) -> list[str]:
    """List the first inputs of the gates X_F, which is where CAFTA puts the initiator."""
    firsts = (g.inputs[0] for n, g in ftp.gates.items() if FtpInput(n) in ftp.parts and g.is_and)
    return list(dict.fromkeys(first.name for first in firsts if not first.negated))


def passed_on(ftp: Ftp, given: FtpInput) -> FtpInput:
    """Return the input that `given` comes to once gates of one input are followed down."""
    while (gate := ftp.gates.get(given.name)) and len(gate.inputs) == 1:
        given = gate.inputs[0].opposite if given.negated else gate.inputs[0]
    return given


def find_sequences(ftp: Ftp, initiators: Iterable[str], tops: list[str]) -> Sequences:
    """Return the sequences and the end states among the gates `tops`.

    A sequence is a gate whose paths all have one origin. An end state is an OR of sequences that
    exclude each other. If no top has a marked path, the file has only fault trees.
    """
    origins, paths = _paths(ftp, initiators)
    sequences = Sequences()

    def is_sequence(name: str) -> bool:
        return name not in origins and len({path.origin for path in paths.get(name, ())}) == 1

    def is_marked(name: str) -> bool:
        return any(path.is_marked for path in paths.get(name, ()))

    if not any(map(is_marked, tops)):
        return sequences
    listed = set(filter(is_sequence, tops))
    unproved = []

    def add_end_state(name: str, parts: list[str]) -> None:
        sequences.paths.update({part: paths[part] for part in parts})
        sequences.end_states.update(dict.fromkeys(parts, name))

    for name in tops:
        if name in origins or name not in paths:
            continue
        parts = [each.name for each in ftp.gates[name].inputs] if ftp.gates[name].is_or else []
        if is_sequence(name) and listed.isdisjoint(_under_ors(ftp, parts)):
            sequences.paths[name] = paths[name]
        elif (
            parts
            and (is_marked(name) or listed.issuperset(parts))
            and all(is_sequence(part) and part not in sequences.end_states for part in parts)
            and all(listed.isdisjoint(_under_ors(ftp, [part])[:-1]) for part in parts)
        ):
            if _exclusive(ftp, [paths[part] for part in dict.fromkeys(parts)]):
                add_end_state(name, parts)
            elif listed.issuperset(parts):
                unproved.append((name, parts))
    for name, parts in unproved:
        if sequences.end_states.keys().isdisjoint(parts) and _never_together(ftp, parts, origins):
            add_end_state(name, parts)
    return sequences


def _under_ors(ftp: Ftp, names: list[str]) -> list[str]:
    """List `names` and the plain inputs that OR gates lead down to, each before its gate."""

    def enough(name: str) -> list[str]:
        gate = ftp.gates.get(name)
        return [i.name for i in gate.inputs if not i.negated] if gate and gate.is_or else []

    return list(post_order(names, enough))


def _paths(
    ftp: Ftp, initiators: Iterable[str]
) -> tuple[dict[str, Initiation], dict[str, list[SequencePath]]]:
    """Return the origin that each name stands for, and each name's paths, where it has those."""
    origins = {name: Initiation(name, frozenset([name])) for name in initiators}
    groups = {origin.initiators: origin for origin in origins.values()}
    frequencies = set(origins)
    heads = set(first_failures(ftp))
    paths: dict[str, list[SequencePath]] = {}
    for name in under(ftp, ftp.gates):
        gate = ftp.gates.get(name)
        inputs = gate.inputs if gate else ()
        if any(each.name in frequencies for each in inputs):
            frequencies.add(name)
        if name in heads and name not in frequencies:
            origins[name] = Initiation(name, frozenset())
        elif gate and gate.is_or and FtpInput(name) not in ftp.parts:
            members = [origins.get(each.name) if not each.negated else None for each in inputs]
            if all(member and member.initiators for member in members):
                joined = frozenset(n for member in members if member for n in member.initiators)
                origins[name] = groups.setdefault(joined, Initiation(name, joined))
        if name in origins:
            origin = origins[name]
            paths[name] = [SequencePath(origin, () if origin.initiators else (FtpInput(name),))]
        elif (
            gate and 0 < len(new := _gate_paths(ftp, name, gate, paths, frequencies)) <= _MOST_PATHS
        ):
            paths[name] = new
    return origins, paths


def _gate_paths(
    ftp: Ftp, name: str, gate: FtpGate, paths: dict[str, list[SequencePath]], frequencies: set[str]
) -> list[SequencePath]:
    """Return a gate's paths, made from the `paths` of its inputs, or none if it is a fault tree.

    An OR unites its inputs' paths. An AND extends those of its leading input by its other inputs.
    `frequencies` has the initiators and the gates above them.
    """
    below = {i: paths[i.name] for i in gate.inputs if not i.negated and i.name in paths}
    if not gate.is_and:
        all_paths = gate.is_or and all(each in below for each in gate.inputs)
        return [path for group in below.values() for path in group] if all_paths else []
    if name in frequencies:
        leading = [i for i, group in below.items() if all(path.origin.initiators for path in group)]
    else:  # other paths use such a fault tree as a top, so it leads only as the first input
        leading = [each for each in gate.inputs[:1] if each in below]
    if not leading:
        return []
    first, *others = leading
    causes = [{n for path in below[i] for n in path.origin.initiators} for i in leading]
    if others and not set.intersection(*causes):  # a product of frequencies, refused as a gate
        return []
    tops = [top for each in gate.inputs if each != first for top in _tops(ftp, each)]
    is_marked = FtpInput(name) in ftp.parts or any(top.negated for top in tops)
    return [
        SequencePath(
            path.origin, tuple(dict.fromkeys([*path.tops, *tops])), path.is_marked or is_marked
        )
        for path in below[first]
    ]


def _tops(ftp: Ftp, given: FtpInput) -> list[FtpInput]:
    """Return the tops that an input of a path stands for: -X_S gives a success for each input.

    Delete-term takes each successful top by itself, and so needs no BDD of their OR.
    """
    if given.negated and given in ftp.parts and ftp.gates[given.name].is_or:
        return [each.opposite for each in ftp.gates[given.name].inputs]
    return [given]


def _exclusive(ftp: Ftp, sequences: list[list[SequencePath]]) -> bool:
    """Whether the paths alone show that sequences exclude each other, so that their values add.

    Two paths do if they have no initiator in common, or if a top fails on one and succeeds on the
    other. An origin without initiators excludes nothing. Sets of paths are held as bit masks.
    """
    with_top: dict[FtpInput, int] = defaultdict(int)  # a bit for each path that has this top
    with_origin: dict[Initiation, int] = defaultdict(int)
    rows, count = [], 0
    for paths in sequences:
        siblings = ((1 << len(paths)) - 1) << count
        for path in paths:
            tops = {passed_on(ftp, top) for top in path.tops}
            if tops.isdisjoint(top.opposite for top in tops):  # or else it never happens
                rows.append((siblings, path.origin.initiators, tops))
                with_origin[path.origin] |= 1 << count
                for top in tops:
                    with_top[top] |= 1 << count
            count += 1
    for siblings, initiators, tops in rows:
        rivals = sum(
            bits
            for (_, others), bits in with_origin.items()
            if not (initiators and others and initiators.isdisjoint(others))
        )
        for top in tops:
            rivals &= ~with_top[top.opposite]
        if rivals & ~siblings:
            return False
    return True


def _never_together(ftp: Ftp, sequences: list[str], origins: dict[str, Initiation]) -> bool:
    """Whether a BDD proves that sequences exclude each other. False if that takes too much work."""
    names, circuit, literals = under(ftp, sequences), Circuit(), dict[str, int]()
    if len(names) > _MOST_SOLVED:
        return False
    for name in names:
        if gate := ftp.gates.get(name):
            inputs = [negated_if(literals[each.name], each.negated) for each in gate.inputs]
            literals[name] = circuit.at_least(len(inputs) if gate.is_and else gate.need, inputs)
        else:
            literals[name] = circuit.variable()
    initiators = [literals[n] for n in names if n in origins and origins[n].initiators == {n}]
    two = circuit.at_least(2, [literals[name] for name in dict.fromkeys(sequences)])
    clash = circuit.all_of(
        [two, negation(circuit.at_least(2, initiators))]
    )  # one initiator at a time
    try:
        with trial(QUICK):
            return not possible(circuit, [clash])[0]
    except LimitError:
        return False

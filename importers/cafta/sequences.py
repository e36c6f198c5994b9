"""Find the sequences among a file's gates.

CAFTA writes a path X as `X * X_F -X_S`, where X_F joins the initiator and the failed tops and X_S
is the or of the successful ones. Paths that share a name are joined by an or.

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

_MOST_PATHS = 20_000  # of one gate; shared ors can double them at every level
_MOST_SOLVED = 5000  # gates and events, which take well under a second to solve


class Initiation(NamedTuple):
    """Where a path begins: an initiator, a gate that is an or of some, or a plain fault tree."""

    name: str
    initiators: frozenset[str]


class SequencePath(NamedTuple):
    """What holds after the origin. A negated top is a success."""

    origin: Initiation
    tops: tuple[FtpInput, ...] = ()
    is_marked: bool = False  # by a success or a gate X_F, as no ordinary fault tree is


@dataclass
class Sequences:
    """Each sequence's paths, which have one origin, and its end state if it has one."""

    paths: dict[str, list[SequencePath]] = field(default_factory=dict)
    end_states: dict[str, str] = field(default_factory=dict)


def under(ftp: Ftp, names: Iterable[str]) -> list[str]:
    """List some names and all that lies under them, inputs first."""
    gates = ftp.gates
    return list(
        post_order(names, lambda n: [i.name for i in gates[n].inputs] if n in gates else [])
    )


def first_failures(ftp: Ftp) -> list[str]:
    """List what stands first in the gates X_F, which is where CAFTA puts the initiator."""
    firsts = (g.inputs[0] for n, g in ftp.gates.items() if FtpInput(n) in ftp.parts and g.is_and)
    return list(dict.fromkeys(first.name for first in firsts if not first.negated))


def passed_on(ftp: Ftp, given: FtpInput) -> FtpInput:
    """Look through the gates of one input."""
    while (gate := ftp.gates.get(given.name)) and len(gate.inputs) == 1:
        given = gate.inputs[0].opposite if given.negated else gate.inputs[0]
    return given


def find_sequences(ftp: Ftp, initiators: Iterable[str], tops: list[str]) -> Sequences:
    """Return those of the tops that are sequences, or end states made of sequences."""
    origins, paths = _paths(ftp, initiators)
    found = Sequences()

    def is_sequence(name: str) -> bool:
        return name not in origins and len({path.origin for path in paths.get(name, ())}) == 1

    def is_marked(name: str) -> bool:
        return any(path.is_marked for path in paths.get(name, ()))

    if not any(map(is_marked, tops)):
        return found
    listed = set(filter(is_sequence, tops))
    unproved = []

    def add_end_state(name: str, parts: list[str]) -> None:
        found.paths.update({part: paths[part] for part in parts})
        found.end_states.update(dict.fromkeys(parts, name))

    for name in tops:
        if name in origins or name not in paths:
            continue
        parts = [each.name for each in ftp.gates[name].inputs] if ftp.gates[name].is_or else []
        if is_sequence(name) and listed.isdisjoint(_under_ors(ftp, parts)):
            found.paths[name] = paths[name]
        elif (
            parts
            and (is_marked(name) or listed.issuperset(parts))
            and all(is_sequence(part) and part not in found.end_states for part in parts)
            and all(listed.isdisjoint(_under_ors(ftp, [part])[:-1]) for part in parts)
        ):
            if _exclusive(ftp, [paths[part] for part in dict.fromkeys(parts)]):
                add_end_state(name, parts)
            elif listed.issuperset(parts):
                unproved.append((name, parts))
    for name, parts in unproved:
        if found.end_states.keys().isdisjoint(parts) and _never_together(ftp, parts, origins):
            add_end_state(name, parts)
    return found


def _under_ors(ftp: Ftp, names: list[str]) -> list[str]:
    """List some names and what makes one of them true by itself, inputs first."""

    def enough(name: str) -> list[str]:
        gate = ftp.gates.get(name)
        return [i.name for i in gate.inputs if not i.negated] if gate and gate.is_or else []

    return list(post_order(names, enough))


def _paths(
    ftp: Ftp, initiators: Iterable[str]
) -> tuple[dict[str, Initiation], dict[str, list[SequencePath]]]:
    """Return the names that are origins, and the paths of each name that consists of some."""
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
        elif gate and 0 < len(own := _of_gate(ftp, name, gate, paths, frequencies)) <= _MOST_PATHS:
            paths[name] = own
    return origins, paths


def _of_gate(
    ftp: Ftp, name: str, gate: FtpGate, paths: dict[str, list[SequencePath]], frequencies: set[str]
) -> list[SequencePath]:
    below = {i: paths[i.name] for i in gate.inputs if not i.negated and i.name in paths}
    if not gate.is_and:
        whole = gate.is_or and all(each in below for each in gate.inputs)
        return [path for own in below.values() for path in own] if whole else []
    if name in frequencies:
        leading = [i for i, own in below.items() if all(path.origin.initiators for path in own)]
    else:  # such a fault tree is asked by other paths too, so only its place tells
        leading = [each for each in gate.inputs[:1] if each in below]
    if not leading:
        return []
    first, *others = leading
    causes = [{n for path in below[i] for n in path.origin.initiators} for i in leading]
    if others and not set.intersection(*causes):  # two frequencies, which its gate refuses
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
    """Delete-term takes each successful top by itself, and so needs no diagram of their or."""
    if given.negated and given in ftp.parts and ftp.gates[given.name].is_or:
        return [each.opposite for each in ftp.gates[given.name].inputs]
    return [given]


def _exclusive(ftp: Ftp, sequences: list[list[SequencePath]]) -> bool:
    """Whether some sequences evidently exclude each other, so that their or is their sum."""
    asking: dict[FtpInput, int] = defaultdict(int)  # a bit for each path that has this top
    following: dict[Initiation, int] = defaultdict(int)
    rows, count = [], 0
    for paths in sequences:
        own = ((1 << len(paths)) - 1) << count
        for path in paths:
            tops = {passed_on(ftp, top) for top in path.tops}
            if tops.isdisjoint(top.opposite for top in tops):  # or else it never happens
                rows.append((own, path.origin.initiators, tops))
                following[path.origin] |= 1 << count
                for top in tops:
                    asking[top] |= 1 << count
            count += 1
    for own, initiators, tops in rows:
        rivals = sum(
            bits
            for (_, others), bits in following.items()
            if not (initiators and others and initiators.isdisjoint(others))
        )
        for top in tops:
            rivals &= ~asking[top.opposite]
        if rivals & ~own:
            return False
    return True


def _never_together(ftp: Ftp, sequences: list[str], origins: dict[str, Initiation]) -> bool:
    """Whether the logic proves that some sequences exclude each other, if that is quickly done."""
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

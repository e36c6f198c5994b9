"""Preprocess a circuit, so that it has fewer gates and more modules.

A module is a gate that shares nothing below it with the rest of the circuit. It can be solved by
itself, and then be treated as one basic event. `find_modules` finds them all in linear time
(Dutuit and Rauzy, 1996). Four rewrites make more of them: coalescing nested gates of one kind,
replacing arguments whose value is known, factoring out common arguments, and grouping arguments
that always occur together.

Invariant: each root stays the same Boolean function of the same variables.

Two trains share their power, so neither is a module. Rewritten as "power or (a and b)", the
circuit has two gates, and both are modules:

>>> old = Circuit()
>>> power, a, b = (old.variable() for _ in range(3))
>>> new, roots, _ = simplify(old, [old.all_of([old.any_of([power, a]), old.any_of([power, b])])])
>>> [gate in find_modules(new, roots).modules for gate in _gates(new, roots)]
[True, True]
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Container
from itertools import chain
from typing import NamedTuple

from etbridge.engine.circuit.circuit import Circuit
from etbridge.engine.circuit.implications import known_arguments

_MAX_ROUNDS = 4  # of replacing known arguments: each costs a pass, and may let more gates coalesce


class Simplified(NamedTuple):
    """A simplified circuit and its roots. `origin` maps its variable nodes to the old nodes."""

    circuit: Circuit
    roots: list[int]
    origin: dict[int, int]


class ModuleSearch(NamedTuple):
    """The modules of a circuit, and the visit times of the depth-first walk that found them.

    By node, `entered` is the time of the first visit, and `left` the time at which a gate's
    arguments were done. `earliest` and `latest` span all visits to the node or anything below it. A
    node is a module if all paths to the nodes below it pass through it. Every variable is a module.
    """

    entered: dict[int, int]
    left: dict[int, int]
    earliest: dict[int, int]
    latest: dict[int, int]
    modules: set[int]


def simplify(circuit: Circuit, roots: list[int], ends: Container[int] = ()) -> Simplified:
    """Return an equivalent circuit for these roots. Gates among the `ends` become variables."""
    cone = circuit.cone(roots, ends)
    leaves = [node for node in cone if node in ends or not circuit.args[node]]
    gates = [node for node in cone if node not in ends and circuit.args[node]]
    work = _Rewriting(circuit, roots, gates, leaves)
    _flatten(work)
    for _ in range(_MAX_ROUNDS):
        if not _replace_known(work):
            break
        _flatten(work)
    if _factor(work):
        _flatten(work)
    if _group(work):
        _group(work)
    return Simplified(work.old, work.roots, dict(enumerate(leaves, 1)))


class _Rewriting:
    """The state of `simplify`. Each pass copies the `gates` of the `old` circuit into `new`."""

    def __init__(self, old: Circuit, roots: list[int], gates: list[int], leaves: list[int]) -> None:
        self.old, self.roots, self.gates = old, roots, gates
        self.new = Circuit(len(leaves))
        self._variables, self._is_first = len(leaves), True
        literals = [2 * node + negated for node in [0, *leaves] for negated in (0, 1)]
        self._copy = dict(zip(literals, range(len(literals)), strict=True))
        self.copy: Callable[[int], int] = self._copy.__getitem__

    def put(self, gate: int, literal: int) -> None:
        """Record the literal of the new circuit that replaces a gate of the old circuit."""
        self._copy[2 * gate], self._copy[2 * gate + 1] = literal, literal ^ 1

    def finish(self) -> bool:
        """End a pass: make the new circuit the old, and return whether the gate count changed."""
        before, count = len(self.gates), self._variables
        self.old, self.new = self.new, Circuit(count)
        self.roots = list(map(self.copy, self.roots))
        self.gates = _gates(self.old, self.roots)
        if self._is_first:  # from here on, the variables keep their numbers
            self._copy.update(enumerate(range(2 * count + 2)))
            self._is_first = False
        return len(self.gates) != before


def find_modules(circuit: Circuit, roots: list[int]) -> ModuleSearch:
    """Find the modules under some roots, in one depth-first walk."""
    args = circuit.args
    entered: dict[int, int] = {}
    latest: dict[int, int] = {}
    left: dict[int, int] = {}
    pending = [root >> 1 for root in reversed(roots)]
    time = 0
    while pending:
        node = pending.pop()
        time += 1
        if node < 0:  # ~gate marks the end of that gate's arguments
            left[~node] = latest[~node] = time
            continue
        latest[node] = time
        if node not in entered:
            entered[node] = time
            if args[node]:
                pending.append(~node)
                pending += [literal >> 1 for literal in reversed(args[node])]
    earliest = dict(entered)
    modules = {node for node in entered if not args[node]}
    for node, leaving in left.items():
        low = min([earliest[literal >> 1] for literal in args[node]])
        high = max([latest[literal >> 1] for literal in args[node]])
        if entered[node] < low and high < leaving:
            modules.add(node)
        earliest[node], latest[node] = min(low, entered[node]), max(high, latest[node])
    return ModuleSearch(entered, left, earliest, latest, modules)


def _gates(circuit: Circuit, roots: list[int]) -> list[int]:
    """List the gates at or under the roots, arguments first. It is `cone` without the variables."""
    wanted, gates = set(roots), []
    for node in range(max(roots, default=0) >> 1, 0, -1):
        if circuit.args[node] and (2 * node in wanted or 2 * node + 1 in wanted):
            gates.append(node)
            wanted.update(circuit.args[node])
    return gates[::-1]


def _flatten(work: _Rewriting) -> None:
    """Coalesce gates: merge each AND into its parent, if that is an AND and its only user."""
    old, new, copy = work.old, work.new, work.copy
    uses = Counter(chain(work.roots, *[old.args[gate] for gate in work.gates]))
    ands = [gate for gate in work.gates if old.need[gate] == len(old.args[gate])]
    inlined = {2 * gate for gate in ands if uses.get(2 * gate) == 1 and 2 * gate + 1 not in uses}
    inlined.intersection_update(chain(*[old.args[gate] for gate in ands]))
    for gate in work.gates:
        if 2 * gate in inlined:
            continue
        if inlined.isdisjoint(old.args[gate]):
            work.put(gate, new.at_least(old.need[gate], map(copy, old.args[gate])))
            continue
        args, pending = [], list(reversed(old.args[gate]))
        while pending:
            literal = pending.pop()
            if literal in inlined:
                pending += reversed(old.args[literal >> 1])
            else:
                args.append(literal)
        work.put(gate, new.all_of(map(copy, args)))
    work.finish()


def _replace_known(work: _Rewriting) -> bool:
    """Put constants in place of arguments with implied values. Return whether there were any."""
    old, copy = work.old, work.copy
    known = known_arguments(old, work.gates, work.roots)
    if known:
        for gate in work.gates:
            values = known.get(gate, {})
            args = [values[a] if a in values else copy(a) for a in old.args[gate]]
            work.put(gate, work.new.at_least(old.need[gate], args))
        work.finish()
    return bool(known)


def _factor(work: _Rewriting) -> bool:
    """Pull out what all the ORs under an AND share: (s or a) and (s or b) is s or (a and b).

    Redundant trains with a common cause look like this, and so become independent. Return whether
    anything was pulled out.
    """
    old, new, changed = work.old, work.new, False
    for gate in work.gates:
        args = list(map(work.copy, old.args[gate]))
        need = old.need[gate]
        ors = [literal for literal in args if literal & 1 and new.is_and(literal >> 1)]
        if len(ors) > 1 and (len(ors) == len(args) or need == len(args)):
            shared = set(new.args[ors[0] >> 1]).intersection(*(new.args[o >> 1] for o in ors[1:]))
            if shared:
                rests = [new.all_of(a for a in new.args[o >> 1] if a not in shared) for o in ors]
                inner = new.at_least(need - len(args) + len(ors), [rest ^ 1 for rest in rests])
                common = [literal for literal in new.args[ors[0] >> 1] if literal in shared]
                pulled = new.all_of([*common, inner ^ 1]) ^ 1
                taken, changed = set(ors), True
                work.put(gate, new.all_of(pulled if a in taken else a for a in args))
                continue
        work.put(gate, new.at_least(need, args))
    work.finish()
    return changed


def _group(work: _Rewriting) -> bool:
    """Put the arguments of an AND that can form a module under a gate of their own.

    Return whether that has changed the number of gates.
    """
    old, new, copy = work.old, work.new, work.copy
    search = find_modules(old, work.roots)
    parents: defaultdict[int, list[int]] = defaultdict(list, {root: [0] for root in work.roots})
    for gate in work.gates:
        parent = gate if old.is_and(gate) else 0
        for literal in old.args[gate]:
            parents[literal].append(parent)
    # A family is a set of modules that are arguments of exactly the same AND gates.
    numbers: dict[tuple[int, ...], int] = {}
    family_of = {
        literal: numbers.setdefault(tuple(users), literal)
        for literal, users in parents.items()
        if literal >> 1 in search.modules and literal ^ 1 not in parents and 0 not in users
    }
    for gate in work.gates:
        args = old.args[gate]
        if len(args) < 3 or old.need[gate] < len(args):
            work.put(gate, new.at_least(old.need[gate], map(copy, args)))
            continue
        families: dict[int, list[int]] = {}
        for literal in args:
            families.setdefault(family_of.get(literal, literal), []).append(literal)
        leader = _clusters(gate, args, search) if len(families) > 2 else {}
        clusters: dict[int, list[int]] = {}
        for members in families.values():
            joined = new.all_of(map(copy, members))
            clusters.setdefault(leader.get(members[0], members[0]), []).append(joined)
        work.put(gate, new.all_of(map(new.all_of, clusters.values())))
    return work.finish()


def _clusters(gate: int, args: tuple[int, ...], search: ModuleSearch) -> dict[int, int]:
    """Find the clusters of a gate's arguments that share nothing with the rest of the circuit.

    The result maps each argument in such a cluster to the cluster's first argument.
    """
    clusters: list[list[int]] = []
    last_visits = [-1]
    for literal in sorted(args, key=lambda literal: search.earliest[literal >> 1]):
        if search.earliest[literal >> 1] > last_visits[-1]:
            clusters.append([])
            last_visits.append(-1)
        clusters[-1].append(literal)
        last_visits[-1] = max(last_visits[-1], search.latest[literal >> 1])
    return {
        literal: cluster[0]
        for cluster, last_visit in zip(clusters, last_visits[1:], strict=True)
        if search.entered[gate] < search.earliest[cluster[0] >> 1]
        and last_visit < search.left[gate]
        for literal in cluster
    }

"""A lower and an upper bound on the probability of literals, drawn together round by round.

In each round, truncation gives every piece of a literal some of its cut sets, and a bound on the
probability that it is true without any of them. With the kept sets in place of its pieces, the
literal is small enough to be solved exactly. The true value is above that by at most the losses
of the pieces that act for it, and below it by at most those of the pieces that act against it.

For "a or (b and c)" with each at 0.1, keeping only {a} gives 0.1 and loses at most 0.01. The exact
value, 0.109, lies between 0.1 and 0.11.

The whole diagram is tried too, at first cheaply, and with more effort if the rounds grow long.
Where even the kept sets have no small diagram, `bonferroni.py` bounds their union.

Invariant: a literal's bounds hold its exact value at all times, so the work can stop anywhere.
"""

import bisect
import math
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cached_property

from etbridge.engine.approximation.bonferroni import union_at_least
from etbridge.engine.approximation.pieces import Pieces
from etbridge.engine.bdd.compile import compile_program
from etbridge.engine.bdd.effort import FULL, MODERATE, QUICK, stop_if_late, trial
from etbridge.engine.circuit.circuit import FALSE, TRUE, Circuit
from etbridge.engine.circuit.encoder import Encoder
from etbridge.engine.zbdd.store import Allowance
from etbridge.engine.zbdd.truncation import MonotoneGates, Truncation
from etbridge.errors import LimitError
from etbridge.model.language.laws import Pair
from etbridge.support.memory import budget_megabytes, memory_limit

_LEAST = 1e-290  # of a cut-off
_SHORT, _LONG = 3e5, 5e7  # steps of a round that takes no time, and of one that takes seconds
_TRUNCATING = 0.75  # of the time; the rest is for the whole diagram
_MEGABYTES_PER_SECOND = 60  # that a diagram fills. Only its size can stop one long operation.
_MOST_NODES = (4000, 40_000, 400_000)  # of the kept sets that are solved exactly, by effort


@dataclass
class BoundProgress:
    """What is known of a literal, and how it was last worked on."""

    lower: float = 0.0
    upper: float = 1.0
    estimate: float = 0.0
    cutoff: float = math.inf
    effort: int = QUICK  # for its kept sets
    tried: int = QUICK  # the effort with which its whole diagram was tried
    final: bool = False  # truncation can do no more


class LiteralBounds:
    """`known` has the bounds of each literal. All variables must have probabilities within 0 to 1.

    The work takes no cut-off below `least`, and ends at the `deadline` of `time.monotonic`.
    """

    def __init__(
        self, logic: Encoder, literals: Iterable[int], least: float, deadline: float
    ) -> None:
        self.logic = logic
        self.known = {literal: BoundProgress() for literal in literals}
        self.least = max(least, _LEAST)
        self.capped = least > 0
        self.deadline = deadline
        now = time.monotonic()
        self.allowance = Allowance(deadline=now + _TRUNCATING * (deadline - now))
        self.steps = 0  # of the last round
        self.lowest: float | None = None  # the lowest cut-off that was used
        self.out_of_memory = False
        # Every value is a sum of positive products, with a few roundings for each edge under it.
        edges = sum(len(logic.circuit.args[node]) + 1 for node in logic.circuit.cone(self.known))
        self.rounding = (edges + 16) * 2.0**-49
        with suppress(LimitError), trial(QUICK):
            self._solve_whole(list(self.known))

    def tighten(self, literals: list[int], tolerance: float) -> bool:
        """Work for a while on literals whose bounds are too far apart. False if nothing is left."""
        if time.monotonic() > self.deadline:
            return False
        hopeful = [each for each in literals if not self.known[each].final]
        truncating = bool(hopeful) and time.monotonic() < self.allowance.deadline
        # The whole diagram's turn comes once truncation takes as long as it would.
        most = FULL if not truncating else MODERATE if self.steps > _LONG else QUICK
        due = [
            (each, self.known[each].tried + 1)
            for each in literals
            if self.known[each].tried < max(most, self.known[each].effort) and not self.capped
        ]
        for literal, effort in due:
            self.known[literal].tried = effort
            with self._trying(effort):
                stop_if_late()
                self._solve_whole([literal])
        if due:
            return True
        if truncating:
            self._round(hopeful, tolerance)
        return truncating

    @cached_property
    def _pieces(self) -> Pieces:
        return Pieces(self.logic, list(self.known))

    @cached_property
    def _gates(self) -> MonotoneGates:
        pieces = self._pieces
        return MonotoneGates(pieces.circuit, pieces.piece.values(), pieces.leaves, summed=True)

    @contextmanager
    def _trying(self, effort: int) -> Iterator[None]:
        room = max(_MEGABYTES_PER_SECOND * (self.deadline - time.monotonic()), 32)
        megabytes = min(budget_megabytes(), room)
        with suppress(LimitError), memory_limit(megabytes), trial(effort, self.deadline):
            yield

    def _solve_whole(self, literals: list[int]) -> None:
        program = compile_program(self.logic.circuit, literals)
        values = program.evaluate(self.logic.values(program.leaves)).tolist()
        for literal, value in zip(literals, values, strict=True):
            self._learn(literal, value, 0.0, 0.0)
            self.known[literal].final, self.known[literal].tried = True, FULL

    def _learn(self, literal: int, value: float, below: float, above: float) -> None:
        known, rounding = self.known[literal], self.rounding * (literal > TRUE)
        # A loss has been through many more roundings than a value.
        known.lower = max(known.lower, value * (1 - rounding) - below * (1 + 1e-6))
        known.upper = min(known.upper, value * (1 + rounding) + above * (1 + 1e-6))

    def _round(self, literals: list[int], tolerance: float) -> None:
        pieces, gates = self._pieces, self._gates
        cutoffs: dict[int, float] = {}
        for literal in literals:
            known = self.known[literal]
            self._learn(literal, 0.0, 0.0, gates.reach[pieces.envelope[literal]])
            lower = min(known.cutoff, known.upper or 1.0) / (1e3 if self.steps < _SHORT else 10)
            known.cutoff = max(lower, self.least)
            known.final = known.cutoff == self.least
            for variable in pieces.under(literal):
                piece = pieces.piece[variable & ~1]
                cutoffs[piece] = min(known.cutoff, cutoffs.get(piece, 1.0))
        before = self.allowance.used
        try:
            done = Truncation(gates, cutoffs, self.allowance)
        except LimitError:
            self._after_failure(literals, tolerance)
            return
        self.steps = self.allowance.used - before
        self.lowest = min([self.lowest or 1.0, *cutoffs.values()])
        gates.narrow(done.upper_bounds())
        losses = {piece: done.loss(piece) for piece in cutoffs}
        done.store.allowance = Allowance(deadline=self.deadline, used=self.allowance.used)
        for literal in literals:
            with suppress(LimitError):
                self._settle(literal, done, losses, tolerance)

    def _after_failure(self, literals: list[int], tolerance: float) -> None:
        """The time is up or the memory full. Fewer literals at a time may still fit."""
        if time.monotonic() > self.allowance.deadline:
            return
        if len(literals) == 1:
            self.known[literals[0]].final = self.out_of_memory = True
            return
        for literal in literals:
            self.known[literal].cutoff *= 10
            self._round([literal], tolerance)

    def _settle(
        self, literal: int, done: Truncation, losses: dict[int, float], tolerance: float
    ) -> None:
        """Solve a literal over as few of its pieces' sets as the tolerance allows."""
        known, pieces = self.known[literal], self._pieces
        variables, envelope = pieces.under(literal), pieces.envelope[literal]
        own = {variable & ~1: pieces.piece[variable & ~1] for variable in variables}
        kept = float(done.store.mass[done.family.get(envelope, 1)])
        self._learn(literal, kept, kept, losses.get(envelope, 1.0))
        size = min(known.estimate or 1.0, known.upper, kept)
        spare = tolerance * size / (2 * len(own) or 1)
        loss = sum(losses[piece] for piece in own.values())
        # Nor is it worth solving sets that come to far less than is lost anyway.
        spare = max(spare, min(loss, size / 20) / (10 * len(own) or 1))
        trimmed, found = {}, None
        for attempt in range(6):
            for variable, piece in own.items():
                trimmed[variable] = _trimmed(done, done.family[piece], spare * 6**attempt)
            families = {variable: family for variable, (family, _) in trimmed.items()}
            if len(done.store.under(families.values())) <= _MOST_NODES[known.effort]:
                with self._trying(known.effort):
                    found = self._solve_kept(literal, done, families)
            if found is not None:
                break
        if found is not None:
            lost = {v: losses[piece] + trimmed[v][1] for v, piece in own.items()}
            below, above = (sum(lost[v & ~1] for v in variables if v & 1 == n) for n in (1, 0))
            self._learn(literal, found, below, above)
            known.estimate = found
        # Where the kept sets had to be cut for their size, a lower cut-off would bring nothing.
        if found is None or (attempt and sum(cut for _, cut in trimmed.values()) > loss):
            if self._by_pairs(literal, done, losses, spare / 2) <= 4 * loss:
                return
            known.final |= known.effort == FULL
            known.effort = min(known.effort + 1, FULL)
            known.cutoff *= 1e3 if self.steps < _SHORT else 10

    def _by_pairs(
        self, literal: int, done: Truncation, losses: dict[int, float], spare: float
    ) -> float:
        """Bound a literal of plain form without a diagram, and return the bounds' distance."""
        if (pair := self._pieces.difference(literal)) is None:
            return math.inf
        lower = [union_at_least(done, _trimmed(done, done.family[x], spare)[0]) for x in pair]
        upper = [(done.store.mass[done.family[x]] + losses.get(x, 0.0)) * (1 + 1e-6) for x in pair]
        known = self.known[literal]
        known.lower = max(known.lower, float(lower[0] * (1 - self.rounding) - upper[1]))
        known.upper = min(known.upper, float(upper[0] - lower[1] * (1 - self.rounding)))
        return known.upper - known.lower

    def _solve_kept(self, literal: int, done: Truncation, families: dict[int, int]) -> float:
        """Return the probability of a literal with these families as its skeleton's variables."""
        pieces, circuit = self._pieces, Circuit()
        leaves = list(done.gates.level)
        variables: dict[int, int] = {}
        pairs: dict[int, Pair] = {}
        new = {0: FALSE, 1: TRUE}
        for node, level, high, low in done.store.rows(families.values()):
            event, negated = divmod(leaves[level], 2)
            if event not in variables:
                variables[event] = circuit.variable()
                pairs[variables[event] >> 1] = (
                    pieces.leaves[2 * event],
                    pieces.leaves[2 * event + 1],
                )
            holding = circuit.all_of([variables[event] ^ negated, new[high]])
            new[node] = circuit.any_of([holding, new[low]])
        stand_ins = {variable >> 1: new[family] for variable, family in families.items()}
        roots = circuit.copy_from(pieces.skeleton, [pieces.roots[literal]], stand_ins)
        program = compile_program(circuit, roots)
        return float(program.evaluate([pairs[node] for node in program.leaves])[0])


def _trimmed(done: Truncation, family: int, spare: float) -> tuple[int, float]:
    """Return a family's best sets, without others that come to at most `spare`, and their sum."""
    budgets = range(-1, done.store.heaviest(family) + 1)
    place = bisect.bisect_left(
        budgets, True, key=lambda b: done.store.product(family, 1, b)[1] <= spare
    )
    return done.store.product(family, 1, budgets[place])

"""A lower and an upper bound on the probability of literals, drawn together round by round.

`pieces.py` splits each literal into pieces. In each round, truncation keeps some cut sets of every
piece, and bounds its loss: the probability that it is true without any of them. With the kept sets
in place of its pieces, the literal is small enough to be solved exactly. The true value is above
that by at most the losses of the plain pieces, and below it by at most those of the negated ones.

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

_LOWEST_CUTOFF = 1e-290  # a probability that is as good as 0, but still has a logarithm
# In steps of the truncation kernel. After a short round the cut-off falls by 1000 instead of 10.
# After a long one, which takes seconds, the whole diagram is worth more effort.
_SHORT_ROUND, _LONG_ROUND = 3e5, 5e7
_TRUNCATION_SHARE = 0.75  # of the time; the rest is for the whole diagram
# How fast a BDD is taken to grow. Only a memory limit can stop one long operation at the deadline.
_MEGABYTES_PER_SECOND = 60
_MOST_NODES = (4000, 40_000, 400_000)  # ZBDD nodes of the kept sets worth solving, by effort


@dataclass
class BoundProgress:
    """The bounds on one literal's probability so far, and the state of the work on it."""

    lower: float = 0.0
    upper: float = 1.0
    estimate: float = 0.0  # its probability with only the kept sets, from the last round
    cutoff: float = math.inf
    effort: int = QUICK  # allowed for the diagram of its kept sets
    tried: int = QUICK  # the effort with which its whole diagram was tried
    final: bool = False  # truncation can do no more


class LiteralBounds:
    """Bounds the probabilities of some literals, and tightens the bounds on demand.

    `known` has the bounds of each literal. All variables must have probabilities within 0 to 1. No
    cut-off below `least` is used, and the work ends at `deadline`, a value of `time.monotonic`.
    """

    def __init__(
        self, logic: Encoder, literals: Iterable[int], least: float, deadline: float
    ) -> None:
        self.logic = logic
        self.known = {literal: BoundProgress() for literal in literals}
        self.least = max(least, _LOWEST_CUTOFF)
        self.capped = least > 0  # under a user's cut-off, the whole diagram is not tried again
        self.deadline = deadline
        now = time.monotonic()
        self.allowance = Allowance(deadline=now + _TRUNCATION_SHARE * (deadline - now))
        self.steps = 0  # of the last round
        self.lowest: float | None = None  # the lowest cut-off that was used
        self.out_of_memory = False
        # Every value is a sum of positive products, with a few roundings for each edge under it.
        edges = sum(len(logic.circuit.args[node]) + 1 for node in logic.circuit.cone(self.known))
        self.rounding = (edges + 16) * 2.0**-49
        with suppress(LimitError), trial(QUICK):
            self._solve_whole(list(self.known))

    def tighten(self, literals: list[int], tolerance: float) -> bool:
        """Do one step of work to tighten these literals' bounds. Return False if none is left."""
        if time.monotonic() > self.deadline:
            return False
        unfinished = [each for each in literals if not self.known[each].final]
        truncating = bool(unfinished) and time.monotonic() < self.allowance.deadline
        # The whole diagram gets more effort once truncation has become slow, or has ended.
        allowed = FULL if not truncating else MODERATE if self.steps > _LONG_ROUND else QUICK
        due = [
            (each, self.known[each].tried + 1)
            for each in literals
            if self.known[each].tried < max(allowed, self.known[each].effort) and not self.capped
        ]
        for literal, effort in due:
            self.known[literal].tried = effort
            with self._trying(effort):
                stop_if_late()
                self._solve_whole([literal])
        if due:
            return True
        if truncating:
            self._round(unfinished, tolerance)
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
        """Run a block within an effort, the deadline and a memory limit, ignoring LimitError."""
        # Even at the deadline, a small diagram gets 32 MB.
        fillable = max(_MEGABYTES_PER_SECOND * (self.deadline - time.monotonic()), 32)
        megabytes = min(budget_megabytes(), fillable)
        with suppress(LimitError), memory_limit(megabytes), trial(effort, self.deadline):
            yield

    def _solve_whole(self, literals: list[int]) -> None:
        """Solve literals exactly from their whole diagram, which ends the work on them."""
        program = compile_program(self.logic.circuit, literals)
        values = program.evaluate(self.logic.values(program.leaves)).tolist()
        for literal, value in zip(literals, values, strict=True):
            self._narrow(literal, value, 0.0, 0.0)
            self.known[literal].final, self.known[literal].tried = True, FULL

    def _narrow(self, literal: int, value: float, below: float, above: float) -> None:
        """Narrow a literal's bounds to `value − below` and `value + above`, rounded outwards."""
        known, rounding = self.known[literal], self.rounding * (literal > TRUE)
        # A loss has been through many more roundings than a value.
        known.lower = max(known.lower, value * (1 - rounding) - below * (1 + 1e-6))
        known.upper = min(known.upper, value * (1 + rounding) + above * (1 + 1e-6))

    def _round(self, literals: list[int], tolerance: float) -> None:
        """Lower each literal's cut-off, truncate its pieces there, and update its bounds."""
        pieces, gates = self._pieces, self._gates
        cutoffs: dict[int, float] = {}
        for literal in literals:
            known = self.known[literal]
            self._narrow(literal, 0.0, 0.0, gates.reach[pieces.envelope[literal]])
            lower = min(known.cutoff, known.upper or 1.0) / (
                1e3 if self.steps < _SHORT_ROUND else 10
            )
            known.cutoff = max(lower, self.least)
            known.final = known.cutoff == self.least
            for variable in pieces.under(literal):
                piece = pieces.piece[variable & ~1]
                cutoffs[piece] = min(known.cutoff, cutoffs.get(piece, 1.0))
        before = self.allowance.used
        try:
            truncation = Truncation(gates, cutoffs, self.allowance)
        except LimitError:
            self._after_failure(literals, tolerance)
            return
        self.steps = self.allowance.used - before
        self.lowest = min([self.lowest or 1.0, *cutoffs.values()])
        gates.narrow(truncation.upper_bounds())
        losses = {piece: truncation.loss(piece) for piece in cutoffs}
        truncation.store.allowance = Allowance(deadline=self.deadline, used=self.allowance.used)
        for literal in literals:
            with suppress(LimitError):
                self._settle(literal, truncation, losses, tolerance)

    def _after_failure(self, literals: list[int], tolerance: float) -> None:
        """Retry a round that ran out of memory one literal at a time, unless the time is up."""
        if time.monotonic() > self.allowance.deadline:
            return
        if len(literals) == 1:
            self.known[literals[0]].final = self.out_of_memory = True
            return
        for literal in literals:
            self.known[literal].cutoff *= 10
            self._round([literal], tolerance)

    def _settle(
        self, literal: int, truncation: Truncation, losses: dict[int, float], tolerance: float
    ) -> None:
        """Update a literal's bounds by solving it over as few kept sets as the tolerance allows.

        If those sets are too many for a diagram, use Bonferroni's bound. If that is too wide, allow
        the next round more effort at the same cut-off.
        """
        known, pieces = self.known[literal], self._pieces
        variables, envelope = pieces.under(literal), pieces.envelope[literal]
        piece_of = {variable & ~1: pieces.piece[variable & ~1] for variable in variables}
        kept = float(truncation.store.mass[truncation.family.get(envelope, 1)])
        self._narrow(literal, kept, kept, losses.get(envelope, 1.0))
        size = min(known.estimate or 1.0, known.upper, kept)
        # `spare` is the probability that may be trimmed off each piece: half the tolerance in all.
        spare = tolerance * size / (2 * len(piece_of) or 1)
        loss = sum(losses[piece] for piece in piece_of.values())
        # Sets that come to a tenth of what is lost anyway are not worth solving either.
        spare = max(spare, min(loss, size / 20) / (10 * len(piece_of) or 1))
        trimmed, value = {}, None
        for attempt in range(6):  # each attempt may trim six times as much
            for variable, piece in piece_of.items():
                trimmed[variable] = _trimmed(
                    truncation, truncation.family[piece], spare * 6**attempt
                )
            families = {variable: family for variable, (family, _) in trimmed.items()}
            if len(truncation.store.under(families.values())) <= _MOST_NODES[known.effort]:
                with self._trying(known.effort):
                    value = self._solve_kept(literal, truncation, families)
            if value is not None:
                break
        if value is not None:
            lost = {v: losses[piece] + trimmed[v][1] for v, piece in piece_of.items()}
            below, above = (sum(lost[v & ~1] for v in variables if v & 1 == n) for n in (1, 0))
            self._narrow(literal, value, below, above)
            known.estimate = value
        # Where the kept sets had to be cut for their size, a lower cut-off would bring nothing.
        if value is None or (attempt and sum(cut for _, cut in trimmed.values()) > loss):
            # Bounds within four times the loss are close enough for a lower cut-off to help.
            if self._bound_by_pairs(literal, truncation, losses, spare / 2) <= 4 * loss:
                return
            known.final |= known.effort == FULL
            known.effort = min(known.effort + 1, FULL)
            known.cutoff *= 1e3 if self.steps < _SHORT_ROUND else 10

    def _bound_by_pairs(
        self, literal: int, kept: Truncation, losses: dict[int, float], spare: float
    ) -> float:
        """Narrow a literal's bounds by Bonferroni's inequality, and return their distance.

        That needs no diagram, but only suits a `Pieces.difference`. Otherwise return infinity.
        """
        if (pair := self._pieces.difference(literal)) is None:
            return math.inf
        lower = [union_at_least(kept, _trimmed(kept, kept.family[x], spare)[0]) for x in pair]
        upper = [(kept.store.mass[kept.family[x]] + losses.get(x, 0.0)) * (1 + 1e-6) for x in pair]
        known = self.known[literal]
        known.lower = max(known.lower, float(lower[0] * (1 - self.rounding) - upper[1]))
        known.upper = min(known.upper, float(upper[0] - lower[1] * (1 - self.rounding)))
        return known.upper - known.lower

    def _solve_kept(self, literal: int, truncation: Truncation, families: dict[int, int]) -> float:
        """Return a literal's exact probability with each piece replaced by a family of cut sets."""
        pieces, circuit = self._pieces, Circuit()
        leaves = list(truncation.gates.level)
        variables: dict[int, int] = {}
        pairs: dict[int, Pair] = {}
        new = {0: FALSE, 1: TRUE}
        for node, level, high, low in truncation.store.rows(families.values()):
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


def _trimmed(kept: Truncation, family: int, spare: float) -> tuple[int, float]:
    """Drop a family's least likely sets, at most `spare` in sum. Return the rest and that sum."""
    budgets = range(-1, kept.store.heaviest(family) + 1)
    place = bisect.bisect_left(
        budgets, True, key=lambda b: kept.store.product(family, 1, b)[1] <= spare
    )
    return kept.store.product(family, 1, budgets[place])

"""Bounds on quantities, by interval arithmetic on the bounds of their literals.

A factor or a frequency above 1 is no probability, so the bounds on truncated cut sets do not hold
for it. Such a variable x is first expanded out: P = p · P(given x) + (1 − p) · P(given not x).

Invariant: every operation rounds outwards.
"""

import math
from collections.abc import Iterable
from functools import reduce
from typing import NamedTuple

from etbridge.engine.approximation.bounds import LiteralBounds
from etbridge.engine.circuit.circuit import FALSE, TRUE
from etbridge.engine.circuit.encoder import Encoder
from etbridge.engine.quantification.quantity import Quantity, Term
from etbridge.errors import LimitError

_MAX_PARTS = 4096  # of one literal; each variable above 1 can double their number
_ROUNDING = 2.0**-50  # relative error allowed for each operation, and for the numbers that enter it


class Interval(NamedTuple):
    """A lower and an upper bound on a value."""

    lower: float
    upper: float

    @property
    def gap(self) -> float:
        """The width relative to the bound nearer to 0. It is infinite if the bounds span 0."""
        if self.lower == self.upper:
            return 0.0
        nearer = max(self.lower, -self.upper)
        return (self.upper - self.lower) / nearer if nearer > 0 else math.inf


class BoundedQuantities(NamedTuple):
    """The interval of each quantity, the lowest cut-off used, and whether memory ran out."""

    intervals: list[Interval]
    cutoff: float | None
    out_of_memory: bool


def bound(
    logic: Encoder, quantities: list[Quantity], tolerance: float, cutoff: float, deadline: float
) -> BoundedQuantities:
    """Tighten the bounds on quantities until the `gap` of each is within `tolerance`.

    The work ends early at the lowest allowed `cutoff`, at `deadline`, or when memory runs out.
    """
    under = [{x for terms in q.sums for term in terms for x in term.literals} for q in quantities]
    parts = _parts(logic, sorted(set().union(*under)))
    literals = dict.fromkeys(part for each in parts.values() for _, part in each)
    work = LiteralBounds(logic, literals, cutoff, deadline)

    def of_part(part: int) -> Interval:
        return Interval(work.known[part].lower, work.known[part].upper)

    def of_term(term: Term) -> Interval:
        factors = [_sum(_times(_point(c), of_part(p)) for c, p in parts[x]) for x in term.literals]
        scales = [_point(logic.evaluator.value(scale)) for scale in term.scales]
        return reduce(_times, factors + scales, _point(1.0))

    def of_quantity(quantity: Quantity) -> Interval:
        value = _sum(map(of_term, quantity.terms))
        if quantity.over is not None:
            value = _divided(value, _sum(map(of_term, quantity.over)))
        if quantity.from_one:
            return _sum([_point(1.0), Interval(-value.upper, -value.lower)])
        return Interval(max(value.lower, 0.0), value.upper)

    target_gap = tolerance
    while True:
        intervals = list(map(of_quantity, quantities))
        wide = {
            part: of_part(part).gap
            for interval, own_literals in zip(intervals, under, strict=True)
            if interval.gap > tolerance
            for literal in sorted(own_literals)
            for _, part in parts[literal]
        }
        # A product or a ratio is wider than its literals, so those may need a tighter target.
        while target_gap > work.rounding and wide and max(wide.values()) <= target_gap:
            target_gap /= 2
        pending = [part for part, gap in wide.items() if gap > target_gap]
        if not (pending and work.tighten(pending, target_gap)):
            return BoundedQuantities(intervals, work.lowest, work.out_of_memory)


def _parts(logic: Encoder, literals: list[int]) -> dict[int, list[tuple[float, int]]]:
    """Write each literal as a sum of (weight, literal) parts without variables above 1."""
    circuit = logic.circuit
    nodes = [node for node in circuit.cone(literals) if not circuit.args[node]]
    large = {n: pair for n, pair in zip(nodes, logic.values(nodes), strict=True) if min(pair) < 0}
    by_literal = {}
    for literal in literals:
        parts = {literal: 1.0}
        for node in [node for node in circuit.cone([literal]) if node in large] if large else ():
            before, parts = parts, {}
            for weight, value in zip(large[node], (TRUE, FALSE), strict=True):
                given = circuit.copy_from(circuit, list(before), {node: value})
                for part, earlier in zip(given, before.values(), strict=True):
                    if part != FALSE:
                        parts[part] = parts.get(part, 0.0) + earlier * weight
            if len(parts) > _MAX_PARTS:
                raise LimitError(
                    "the method bounds takes factors above 1 out one by one, and a sequence has "
                    "too many; make the probabilities of each fork add up to 1"
                )
        by_literal[literal] = [(weight, part) for part, weight in parts.items()]
    return by_literal


def _point(value: float) -> Interval:
    return Interval(value, value)


def _widened(lower: float, upper: float) -> Interval:
    return Interval(lower - abs(lower) * _ROUNDING, upper + abs(upper) * _ROUNDING)


def _sum(intervals: Iterable[Interval]) -> Interval:
    given = list(intervals)
    if len(given) == 1:
        return given[0]
    return _widened(math.fsum(x.lower for x in given), math.fsum(x.upper for x in given))


def _times(left: Interval, right: Interval) -> Interval:
    if left == (1.0, 1.0):
        return right
    corners = [a * b for a in left for b in right]
    return _widened(min(corners), max(corners))


def _divided(value: Interval, by: Interval) -> Interval:
    """Divide two intervals of values that are at least 0. As in `Quantity`, x / 0 is 0."""
    if by.upper <= 0 or value.upper <= 0:
        return _point(0.0)
    if by.lower <= 0:
        return Interval(0.0, math.inf)
    return _widened(value.lower / by.upper, value.upper / by.lower)

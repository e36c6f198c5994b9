"""Bounds on quantities, by interval arithmetic on the bounds of their literals.

A factor above 1 or a frequency is a variable that is no probability, and no argument about lost
sets holds for it. So it is taken out first: P = p · P(given it) + (1 − p) · P(given its negation).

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

_MAX_PARTS = 4096
_ROUNDING = 2.0**-50  # of an operation here, or of a number that was worked out from the model's


class Interval(NamedTuple):
    """Two numbers that hold a value between them."""

    lower: float
    upper: float

    @property
    def gap(self) -> float:
        """How far apart the two are, relative to the one that is nearer to 0."""
        if self.lower == self.upper:
            return 0.0
        nearer = max(self.lower, -self.upper)
        return (self.upper - self.lower) / nearer if nearer > 0 else math.inf


class BoundedQuantities(NamedTuple):
    """The bounds on some quantities, the lowest cut-off that they took, and what ended the work."""

    intervals: list[Interval]
    cutoff: float | None
    out_of_memory: bool


def bound(
    logic: Encoder, quantities: list[Quantity], tolerance: float, cutoff: float, deadline: float
) -> BoundedQuantities:
    """Bound quantities within a tolerance, as far as the cut-off, the time and the memory allow."""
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

    aim = tolerance
    while True:
        intervals = list(map(of_quantity, quantities))
        wide = {
            part: of_part(part).gap
            for interval, own in zip(intervals, under, strict=True)
            if interval.gap > tolerance
            for literal in sorted(own)
            for _, part in parts[literal]
        }
        # Products and ratios need their literals to be closer than they have to be themselves.
        while aim > work.rounding and wide and max(wide.values()) <= aim:
            aim /= 2
        pending = [part for part, gap in wide.items() if gap > aim]
        if not (pending and work.tighten(pending, aim)):
            return BoundedQuantities(intervals, work.lowest, work.out_of_memory)


def _parts(logic: Encoder, literals: list[int]) -> dict[int, list[tuple[float, int]]]:
    """Write each literal as a weighted sum of literals whose variables are probabilities."""
    circuit = logic.circuit
    nodes = [node for node in circuit.cone(literals) if not circuit.args[node]]
    large = {n: pair for n, pair in zip(nodes, logic.values(nodes), strict=True) if min(pair) < 0}
    found = {}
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
        found[literal] = [(weight, part) for part, weight in parts.items()]
    return found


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
    """Both are at least 0. As in `Quantity`, what is divided by 0 is 0."""
    if by.upper <= 0 or value.upper <= 0:
        return _point(0.0)
    if by.lower <= 0:
        return Interval(0.0, math.inf)
    return _widened(value.lower / by.upper, value.upper / by.lower)

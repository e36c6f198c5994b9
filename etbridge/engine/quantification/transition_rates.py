"""The rate at which each root of a program stops being true, given the flows of its leaves.

For a top event, this is the system's unconditional repair intensity. In monotone (coherent) logic
it is a derivative: the sum of each leaf's fall times its Birnbaum importance (Birnbaum, 1969). So
"a and b" ends at the rate fall(a) · P(b) + fall(b) · P(a). One evaluation with complex numbers
gives that for all roots, by complex-step differentiation (Squire and Trapp, 1998).

With negations, a failure can end a root too. A node stops being true when the side that it has
taken does, or when its test changes to a side that is false. The second takes P(high and not low)
and P(low and not high), for which the program gets more nodes. In monotone logic one of them is 0.

Invariant: only one leaf changes at a time, so the leaves' contributions add up.
"""

from typing import Any

import numpy as np

from etbridge.engine.bdd.dddmp import Indices
from etbridge.engine.bdd.program import NUDGE, Floats, Program
from etbridge.engine.circuit.circuit import FALSE, TRUE, Circuit
from etbridge.support.memory import budget_bytes, over_budget
from etbridge.support.walk import post_order

_BYTES_PER_PAIR = 120


def never_negated(circuit: Circuit, roots: list[int], variables: set[int]) -> bool:
    """Whether it is evident that no root can become false by one of these becoming true."""
    below = post_order(roots, lambda x: (arg ^ (x & 1) for arg in circuit.args[x >> 1]))
    return not any(literal & 1 and literal >> 1 in variables for literal in below)


class TransitionRates:
    """`moving` lists the positions of the leaves that have flows."""

    def __init__(self, program: Program, moving: list[int], evident: bool) -> None:
        self.program = self.extended = program
        self.monotone = evident
        if not evident:
            even = np.full((2 * len(program.leaves), 1), 0.5)
            self._add_conflicts(program.values(even)[:, 0], moving)
            only_rising = np.zeros_like(even)
            only_rising[2 * np.array(moving, np.intp) + 1] = 1.0
            acts = self._general(even, only_rising)[1]
            self.monotone = not self.conflict.any() and not acts.any()

    def evaluate(self, given: Floats, leaving: Floats) -> Floats:
        """Return the roots' probabilities, and their rates.

        Both arguments have a column for each case, and two rows for each leaf: p and q, and the
        flows out of true and out of false.
        """
        step = max(1, self.extended.batch // 2)
        run = self._monotone if self.monotone else self._general
        columns = (slice(i, i + step) for i in range(0, given.shape[1], step))
        return np.concatenate([run(given[:, each], leaving[:, each]) for each in columns], axis=2)

    def _monotone(self, given: Floats, leaving: Floats) -> Floats:
        found = self.program.values(nudged(given, leaving))[self.program.roots]
        return np.stack([found.real, found.imag / NUDGE])

    def _general(self, given: Floats, leaving: Floats) -> Floats:
        program, value = self.program, self.extended.values(given)
        rate = np.zeros((2 * len(program.test), given.shape[1]))
        rate[2 : 2 + len(given)] = leaving
        for stage in program.slices():
            test, high, low = program.test[stage], program.high[stage], program.low[stage]
            change, side = program.change(value, stage), self.side[stage, None]
            lesser = value[self.conflict[stage]]
            greater = np.maximum(lesser + np.where(side, change, -change), 0.0)
            only = np.where(side, greater, lesser), np.where(side, lesser, greater)
            for negated in (0, 1):
                rate[2 * stage.start + negated : 2 * stage.stop : 2] = (
                    value[test] * rate[high ^ negated]
                    + value[test ^ 1] * rate[low ^ negated]
                    + rate[test] * only[negated]
                    + rate[test ^ 1] * only[1 - negated]
                )
        return np.stack([value[program.roots], rate[program.roots]])

    def _add_conflicts(self, value: Floats, moving: list[int]) -> None:
        """Give each node the literal of "its less likely side, and not the other"."""
        program = self.program
        moves = np.zeros(len(program.test), bool)
        moves[np.array(moving, np.intp) + 1] = True
        for stage in program.slices():
            parts = (program.test[stage], program.high[stage], program.low[stage])
            moves[stage] = np.any([moves[part >> 1] for part in parts], axis=0)
        self.side = program.change(value, slice(None)) >= 0
        lesser = np.where(self.side, program.low, program.high)
        greater = np.where(self.side, program.high, program.low)
        wanted = lesser * moves[program.test >> 1]
        self.extended, self.conflict = _conjunctions(program, wanted, greater ^ 1)


def nudged(given: Floats, leaving: Floats) -> Any:
    """Return p and q with the leaves' falls as a tiny imaginary part, which yields derivatives."""
    fall = leaving[::2] * (NUDGE * 1j)
    return given + np.stack([fall, -fall], axis=1).reshape(given.shape)


def _conjunctions(program: Program, left: Indices, right: Indices) -> tuple[Program, Indices]:
    """Return a longer program, and in it the conjunction of each pair of sides of one node.

    Such sides have their tests in one order, that of the stages. A pair is coded as one number:
    a literal where that is known, or else larger · size + smaller.
    """
    size, bounds = 2 * len(program.test), np.array(program.stages)
    waiting: dict[int, list[Indices]] = {}

    def stage_of(codes: Indices) -> Indices:
        return np.searchsorted(bounds, codes // size >> 1, "right")

    def ask(first: Indices, second: Indices) -> Indices:
        larger, smaller = np.maximum(first, second), np.minimum(first, second)
        codes = np.where((smaller == TRUE) | (smaller == larger), larger, larger * size + smaller)
        codes[(smaller == FALSE) | (smaller == larger ^ 1)] = FALSE
        open_ = codes[codes >= size]
        stages = stage_of(open_)
        for stage in np.unique(stages).tolist():
            waiting.setdefault(stage, []).append(open_[stages == stage])
        return codes

    asked, steps, count = ask(left, right), [], 0
    while waiting:
        codes = np.unique(np.concatenate(waiting.pop(max(waiting))))
        if (count := count + len(codes)) * _BYTES_PER_PAIR > budget_bytes():
            raise over_budget("counting the interruptions", "write the logic without negations")
        top, other = np.divmod(codes, size)
        test = program.test[top >> 1]
        too = program.test[other >> 1] == test
        high, low = (
            ask(side[top >> 1] ^ (top & 1), np.where(too, side[other >> 1] ^ (other & 1), other))
            for side in (program.high, program.low)
        )
        steps.append((codes, test, high, low))
    known = np.concatenate([np.arange(size), *(step[0] for step in reversed(steps))])
    order = np.argsort(known, kind="stable")
    known, literal = known[order], np.zeros(len(known), np.intp)
    literal[:size] = np.arange(size)
    parts, stages = [(program.test, program.high, program.low)], list(program.stages)
    for codes, test, *sides in reversed(steps):
        high, low = (literal[np.searchsorted(known, side)] for side in sides)
        new = high != low
        numbers = stages[-1] + np.cumsum(new) - 1
        literal[np.searchsorted(known, codes)] = np.where(new, 2 * numbers, high)
        if new.any():
            parts.append((test[new], high[new], low[new]))
            stages.append(stages[-1] + int(new.sum()))
    test, high, low = map(np.concatenate, zip(*parts, strict=True))
    longer = Program(program.leaves, program.roots, test, high, low, stages)
    return longer, literal[np.searchsorted(known, asked)]

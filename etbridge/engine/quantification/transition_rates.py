"""The rate at which each root of a program stops being true, given the flows of its leaves.

A leaf's flows are its failure and repair intensities, called rise and fall. For a top event, the
rate is the system's unconditional repair intensity. In monotone (coherent) logic it is a
derivative: the sum of each leaf's fall times its Birnbaum importance (Birnbaum, 1969). So "a and b"
ends at the rate fall(a) · P(b) + fall(b) · P(a). One evaluation with complex numbers gives that for
all roots, by complex-step differentiation (Squire and Trapp, 1998).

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

_BYTES_PER_PAIR = 120  # memory for each pair of literals in `_conjunctions`, to keep to the budget


def never_negated(circuit: Circuit, roots: list[int], variables: set[int]) -> bool:
    """Whether none of the `variables` is negated under the roots, with negations pushed down.

    If so, no root can become false by one of these variables becoming true.
    """
    below = post_order(roots, lambda x: (arg ^ (x & 1) for arg in circuit.args[x >> 1]))
    return not any(literal & 1 and literal >> 1 in variables for literal in below)


class TransitionRates:
    """Gives the probability of each root of a program, and the rate at which it stops being true.

    `moving` lists the positions of the leaves that have flows. `known_monotone` says that none of
    them is negated, which saves testing for that.
    """

    def __init__(self, program: Program, moving: list[int], known_monotone: bool) -> None:
        self.program = self.extended = program
        self.monotone = known_monotone
        if not known_monotone:
            even = np.full((2 * len(program.leaves), 1), 0.5)
            self._add_conflicts(program.values(even)[:, 0], moving)
            only_rising = np.zeros_like(even)
            only_rising[2 * np.array(moving, np.intp) + 1] = 1.0
            ended_by_rise = self._general(even, only_rising)[1]
            self.monotone = not self.conflict.any() and not ended_by_rise.any()

    def evaluate(self, given: Floats, leaving: Floats) -> Floats:
        """Return the roots' probabilities and their rates, stacked as [kind, root, case].

        Both arguments have a column for each case, and two rows for each leaf: p and q, and the
        flows out of true and out of false.
        """
        step = max(1, self.extended.batch // 2)
        run = self._monotone if self.monotone else self._general
        columns = (slice(i, i + step) for i in range(0, given.shape[1], step))
        return np.concatenate([run(given[:, part], leaving[:, part]) for part in columns], axis=2)

    def _monotone(self, given: Floats, leaving: Floats) -> Floats:
        """Do `evaluate` for monotone logic, by complex-step differentiation."""
        values = self.program.values(nudged(given, leaving))[self.program.roots]
        return np.stack([values.real, values.imag / NUDGE])

    def _general(self, given: Floats, leaving: Floats) -> Floats:
        """Do `evaluate` for any logic, by carrying each literal's rate up through the stages."""
        program, value = self.program, self.extended.values(given)
        rate = np.zeros((2 * len(program.test), given.shape[1]))
        rate[2 : 2 + len(given)] = leaving
        for stage in program.slices():
            test, high, low = program.test[stage], program.high[stage], program.low[stage]
            change, high_wins = (program.change(value, stage), self.high_wins[stage, None])
            lesser = value[self.conflict[stage]]
            greater = np.maximum(lesser + np.where(high_wins, change, -change), 0.0)
            only = (np.where(high_wins, greater, lesser), np.where(high_wins, lesser, greater))
            for negated in (0, 1):
                rate[2 * stage.start + negated : 2 * stage.stop : 2] = (
                    value[test] * rate[high ^ negated]
                    + value[test ^ 1] * rate[low ^ negated]
                    + rate[test] * only[negated]
                    + rate[test ^ 1] * only[1 - negated]
                )
        return np.stack([value[program.roots], rate[program.roots]])

    def _add_conflicts(self, value: Floats, moving: list[int]) -> None:
        """Extend the program by each node's conflict: "its less likely side and not the other".

        `conflict` gets that literal for each node, or FALSE where the node's test has no flows.
        """
        program = self.program
        moves = np.zeros(len(program.test), bool)
        moves[np.array(moving, np.intp) + 1] = True
        for stage in program.slices():
            parts = (program.test[stage], program.high[stage], program.low[stage])
            moves[stage] = np.any([moves[part >> 1] for part in parts], axis=0)
        self.high_wins = program.change(value, slice(None)) >= 0
        lesser = np.where(self.high_wins, program.low, program.high)
        greater = np.where(self.high_wins, program.high, program.low)
        wanted = lesser * moves[program.test >> 1]
        self.extended, self.conflict = _conjunctions(program, wanted, greater ^ 1)


def nudged(given: Floats, leaving: Floats) -> Any:
    """Return p and q with the leaves' falls as a tiny imaginary part, which yields derivatives."""
    fall = leaving[::2] * (NUDGE * 1j)
    return given + np.stack([fall, -fall], axis=1).reshape(given.shape)


def _conjunctions(program: Program, left: Indices, right: Indices) -> tuple[Program, Indices]:
    """Return an extended program, and in it the literal of `left[i] and right[i]` for each i.

    Each pair must be sides of one node, so that both meet their tests in the order of the stages. A
    pair is coded as the literal of its AND where that is evident, else as larger · size + smaller.
    """
    size, bounds = 2 * len(program.test), np.array(program.stages)
    waiting: dict[int, list[Indices]] = {}

    def stage_of(codes: Indices) -> Indices:
        return np.searchsorted(bounds, codes // size >> 1, "right")

    def ask(first: Indices, second: Indices) -> Indices:
        larger, smaller = np.maximum(first, second), np.minimum(first, second)
        codes = np.where((smaller == TRUE) | (smaller == larger), larger, larger * size + smaller)
        codes[(smaller == FALSE) | (smaller == larger ^ 1)] = FALSE
        unsolved = codes[codes >= size]
        stages = stage_of(unsolved)
        for stage in np.unique(stages).tolist():
            waiting.setdefault(stage, []).append(unsolved[stages == stage])
        return codes

    asked, steps, count = ask(left, right), [], 0
    while waiting:
        codes = np.unique(np.concatenate(waiting.pop(max(waiting))))
        if (count := count + len(codes)) * _BYTES_PER_PAIR > budget_bytes():
            raise over_budget("counting the interruptions", "write the logic without negations")
        top, other = np.divmod(codes, size)
        test = program.test[top >> 1]
        same_test = program.test[other >> 1] == test
        high, low = (
            ask(
                side[top >> 1] ^ (top & 1),
                np.where(same_test, side[other >> 1] ^ (other & 1), other),
            )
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

"""Quantify listed cut sets again with other probabilities, for importance and uncertainty.

The sets are found once, at the point values, as in industry tools. They are neither cut off nor
minimised again when an event becomes certain. A success that counts as a factor keeps its value.

Invariant: at the point values, a `CutSetSolver` gives what `analyze` gives by the same method.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from etbridge.engine.approximation.cut_set_model import CutSetModel
from etbridge.engine.quantification.mission import MissionIntegrals
from etbridge.engine.quantification.quantity import Quantity, Solver, Term
from etbridge.engine.zbdd.enumeration import CutSets, chunks
from etbridge.engine.zbdd.zbdd import CutSetEvent, Floats
from etbridge.model.evaluation.evaluate import Bound
from etbridge.model.language.laws import Pair, Value
from etbridge.support.walk import post_order

_VALUES_AT_ONCE = 1 << 19  # cut sets times trials in one array; trades memory for fewer steps


class _Listed(NamedTuple):
    """The cut sets of one group, and the product of its successes that count as factors."""

    members: Any  # a sparse matrix with a row for each set, and a column for each literal
    success: float


class CutSetSolver(Solver):
    """Solves one quantity of a `CutSetModel`, recomputing each group's value from its sets."""

    def __init__(self, compiled: CutSetModel, quantity: Quantity) -> None:
        scales = dict.fromkeys(s for terms in quantity.sums for term in terms for s in term.scales)
        listed = {scale: compiled.listed(scale) for scale in scales if scale in compiled.groups}
        parts = list(post_order(map(_SetList, listed.values()), _SetList.modules))
        events = [o for part in parts for o in part.sets.options if isinstance(o, CutSetEvent)]
        self.members = list(dict.fromkeys(event.literal for event in events))
        super().__init__(compiled.logic, [quantity, Quantity([Term(tuple(self.members))])])
        self.quantities = [quantity]
        self.is_mcub = compiled.method == "mcub"
        matrices = _matrices(parts, {literal: n for n, literal in enumerate(self.members)})
        self.groups = {
            scale: _Listed(matrices[id(sets)], compiled.groups[scale].success)
            for scale, sets in listed.items()
        }

    def summing(
        self, pairs: list[Pair], scale: Callable[[Bound], Value], integrals: MissionIntegrals | None
    ) -> Callable[[list[Term]], Value]:
        """Return a function that adds up terms, with each group requantified at `pairs`."""
        logs = self._log_probabilities(pairs)
        values = {bound: self._value(group, logs) for bound, group in self.groups.items()}
        return super().summing(pairs, lambda b: values[b] if b in values else scale(b), integrals)

    def shifts(self, pairs: list[Pair], terms: list[Term]) -> Floats | None:
        """Return how a sum R changes through its cut sets if a leaf is true (R1) or false (R0).

        The rows are R1 − R, R − R0 and R1 − R0, with a column for each leaf. They are valid for
        events of two states. Return None if a set is impossible, or under MCUB certain.
        """
        row = {node: index for index, node in enumerate(self.program.leaves)}
        chosen = [n for n, literal in enumerate(self.members) if literal >> 1 in row]
        rows = np.array([row[self.members[n] >> 1] for n in chosen], np.intp)
        negated = np.array([self.members[n] & 1 for n in chosen], np.intp)
        logs, roots = self._log_probabilities(pairs), self.program.evaluate(pairs)
        total = np.zeros((2, len(row)))  # the change with each leaf true, and with it false
        for term in terms:
            for bound in [bound for bound in term.scales if bound in self.groups]:
                members, success = self.groups[bound]
                set_logs, held = members @ logs + np.log(success or 1.0), members.tocoo()
                summands = self._summands(np.exp(set_logs))
                if not (np.isfinite(set_logs).all() and np.isfinite(summands[held.row]).all()):
                    return None
                rest = self._summands(np.exp(np.minimum(set_logs[held.row] - logs[held.col], 0.0)))
                gained = np.bincount(held.col, rest - summands[held.row], len(logs))[chosen]
                lost = np.bincount(held.col, summands[held.row], len(logs))[chosen]
                change = np.zeros_like(total)
                np.add.at(change, (negated, rows), gained)
                np.add.at(change, (1 - negated, rows), -lost)
                if self.is_mcub:  # the bound is 1 − exp(−sum), and this is its change
                    after = np.exp(-summands.sum() - np.minimum(change, 0.0))
                    change = np.sign(change) * after * -np.expm1(-abs(change))
                weight = np.prod([self.logic.evaluator.value(s) for s in term.scales if s != bound])
                total += change * weight * roots[self.position[term.literals[0]]] * (success > 0)
        return np.stack([total[0], -total[1], total[0] - total[1]])

    def _log_probabilities(self, pairs: list[Pair]) -> Floats:
        """Return the logarithm of the probability of each literal in `members`."""
        values = self.program.evaluate(pairs)[[self.position[x] for x in self.members]]
        with np.errstate(divide="ignore"):
            return np.log(np.minimum(values, 1.0))

    def _summands(self, values: Floats) -> Floats:
        """Return what each set adds to the sum: p for rare-event, and −log(1 − p) for MCUB."""
        with np.errstate(divide="ignore"):
            return -np.log1p(-values) if self.is_mcub else values

    def _value(self, group: _Listed, logs: Floats) -> Value:
        """Return a group's MCUB or rare-event sum, given its events' log-probabilities."""
        total = np.zeros(logs.shape[1:])
        for chunk in chunks(group.members.shape[0], _VALUES_AT_ONCE // total.size + 1):
            total += self._summands(group.success * np.exp(group.members[chunk] @ logs)).sum(axis=0)
        value = (-np.expm1(-total) if self.is_mcub else total) + 0.0
        return value if logs.ndim > 1 else float(value)


class _SetList:
    """A hashable wrapper of `CutSets`, so that `post_order` can walk through their modules."""

    def __init__(self, sets: CutSets) -> None:
        self.sets = sets

    def modules(self) -> list["_SetList"]:
        return [_SetList(option) for option in self.sets.options if isinstance(option, CutSets)]


def _matrices(parts: list[_SetList], column: dict[int, int]) -> dict[int, Any]:
    """Return a matrix of sets by literals for each list, by `id`. Modules precede their users."""
    from scipy import sparse

    def ones(rows: Any, columns: Any, shape: tuple[int, int]) -> Any:
        return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)

    matrices: dict[int, Any] = {}
    for sets in (part.sets for part in parts):
        blocks = [
            matrices[id(o)]
            if isinstance(o, CutSets)
            else ones([0], [column[o.literal]], (1, len(column)))
            for o in sets.options
        ]
        options = sparse.vstack([sparse.csr_array((0, len(column))), *blocks], "csr")
        link, rows, chosen = sets.link.copy(), [np.zeros(0, np.int32)], [np.zeros(0, np.int32)]
        while len(unfinished := np.flatnonzero(link >= 0).astype(np.int32)):
            rows.append(unfinished)
            chosen.append(sets.option[link[unfinished]])
            link[unfinished] = sets.before[link[unfinished]]
        shape = (len(sets), options.shape[0])
        matrices[id(sets)] = ones(np.concatenate(rows), np.concatenate(chosen), shape) @ options
    return matrices

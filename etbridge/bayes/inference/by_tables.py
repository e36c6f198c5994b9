"""The engine "pgmpy": variable elimination over a network's tables.

A few targets go to pgmpy's `VariableElimination`, one by one. Many share one elimination and one
pass back (Lauritzen and Spiegelhalter, 1988), in which pgmpy's factors do the arithmetic. pgmpy's
own `BeliefPropagation` will not do, since it takes small probabilities as equal.

Invariant: no table holds more than 1. So what underflows is negligible if the evidence is `SAFE`.
"""

import math
from collections.abc import Sequence
from functools import reduce
from itertools import product
from typing import Any

import numpy as np

from etbridge.bayes.network import elimination
from etbridge.bayes.network.elimination import (
    Cost,
    Potential,
    cost_of,
    elimination_order,
    factors,
    summed,
)
from etbridge.bayes.network.net import Net, pgmpy, to_pgmpy
from etbridge.bayes.network.questions import SAFE, Answer, JointState, NetQuestion
from etbridge.engine.bdd.program import Floats
from etbridge.errors import LimitError
from etbridge.support.memory import over_budget
from etbridge.support.progress import progress

_MARGIN = 16  # pgmpy prunes and orders its tables in its own way, which can cost more
_FEW_TARGETS = 2
_FEW_TABLES = 500  # over all targets
_QUICK_WORK = 1e8

_Marginals = tuple[float, dict[str, Floats]]  # with the probability of the evidence


class Underflow(LimitError):
    """The evidence is impossible, or so rare that only logarithms can tell."""


def by_pgmpy(question: NetQuestion, only_if_quick: bool = False) -> Answer:
    """Return the posterior of each target. Raises LimitError, before starting, if not safe."""
    net, evidence = question.net, question.evidence
    probability, marginals = _marginals(question, only_if_quick)
    found = {
        (node, state): float(state == seen)
        for node, seen in evidence.items()
        for state in net.variables[node].states
    }
    for node, values in marginals.items():
        found.update(zip(product([node], net.variables[node].states), values.tolist(), strict=True))
    return Answer(
        probability, math.log(probability), {k: found[v] for k, v in question.targets.items()}
    )


def joint(question: NetQuestion) -> Floats:
    """Return the targets' joint posterior, with an axis for each."""
    net, evidence, open_ = question.net, question.evidence, question.unobserved()
    _require_room(cost_of(factors(net, question.relevant(), evidence), open_))
    _evidence_probability(question)
    nodes = question.nodes().values()
    table = np.zeros([len(net.variables[node].states) for node in nodes])
    place = tuple(
        net.variables[node].states.index(evidence[node]) if node in evidence else slice(None)
        for node in nodes
    )
    table[place] = 1.0
    if open_:
        found = _inference(question).query(open_, evidence, show_progress=False)
        table[place] = found.values.transpose([found.variables.index(node) for node in open_])
    return table


def most_probable(question: NetQuestion) -> JointState:
    """Return the targets' most probable states: sum out all else, and then maximise."""
    net, evidence = question.net, question.evidence
    given = factors(net, question.relevant(), evidence)
    order, cost = elimination_order(given, set(question.unobserved()))
    if not cost.fits:
        raise _too_large(cost)
    whole = _evidence_probability(question)
    chosen, log = elimination.most_probable(_Buckets(given, order).rest)
    states = evidence | {node: net.variables[node].states[i] for node, i in chosen.items()}
    return JointState(
        {name: states[node] for name, node in question.nodes().items()},
        min(math.exp(log - math.log(whole)), 1.0),
    )


def _marginals(question: NetQuestion, only_if_quick: bool) -> _Marginals:
    nodes, relevant = question.unobserved(), question.relevant()
    given = factors(question.net, relevant, question.evidence)
    order, cost = elimination_order(given)
    quick = cost.fits and cost.work <= _QUICK_WORK
    if only_if_quick and not quick:
        raise LimitError("pgmpy would be slow on such large tables")
    # Alone, a target needs only its ancestors and those of the evidence, which can be far less.
    if not quick or len(nodes) <= _FEW_TARGETS or len(nodes) * len(relevant) <= _FEW_TABLES:
        try:
            return _one_by_one(question, cost.work if cost.fits and not quick else math.inf)
        except LimitError as error:
            if isinstance(error, Underflow) or not cost.fits:
                raise
    buckets = _Buckets(given, order)
    return _safe(math.prod(float(factor.table) for factor in buckets.rest)), buckets.marginals()


def _one_by_one(question: NetQuestion, allowed: float) -> _Marginals:
    net, evidence, nodes = question.net, question.evidence, question.unobserved()
    work = 0.0
    for node in nodes:
        cost = cost_of(factors(net, net.ancestry([node, *evidence]), evidence), [node])
        _require_room(cost)
        if (work := work + cost.work) > allowed:
            raise LimitError("one elimination for each target would take longer")
    probability, inference = _evidence_probability(question), _inference(question)
    return probability, {
        node: inference.query([node], evidence, show_progress=False).values
        for node in progress(nodes, len(nodes), "targets")
    }


def _inference(question: NetQuestion) -> Any:
    pruned = Net({name: question.net.variables[name] for name in question.relevant()})
    return pgmpy("inference").VariableElimination(to_pgmpy(pruned))


def _evidence_probability(question: NetQuestion) -> float:
    net, evidence = question.net, question.evidence
    observed = factors(net, net.ancestry(evidence), evidence)
    _require_room(cost_of(observed, []))
    return _safe(float(summed(observed, [])))


def _safe(probability: float) -> float:
    if probability < SAFE:
        raise Underflow("the evidence is too rare for pgmpy's arithmetic; use --engine bdd")
    return min(probability, 1.0)


def _require_room(cost: Cost) -> None:
    if not Cost(cost.cells * _MARGIN, 0).fits:
        raise _too_large(cost)


def _too_large(cost: Cost) -> LimitError:
    return over_budget(f"pgmpy's estimate, a table of {cost.cells:.1e} cells,", "use --engine bdd")


class _Buckets:
    """Sums out variables in an order. Each has a bucket of the factors in which it comes first.

    A bucket's sum, its message, goes to a later bucket, or to `rest` if there is none.
    """

    def __init__(self, given: Sequence[Potential], order: list[str]) -> None:
        self.order = order
        self.rest: list[Potential] = []
        # pgmpy keeps variables in sets. With numbers for names, every run adds in the same order.
        self._names = list(dict.fromkeys([*order, *(n for names, _ in given for n in names)]))
        number = {name: index for index, name in enumerate(self._names)}
        self._held: list[list[Any]] = [[] for _ in order]
        self._messages: dict[int, Any] = {}
        self._senders: list[list[int]] = [[] for _ in order]
        make = pgmpy("factors.discrete").DiscreteFactor
        for names, table in given:
            if names:
                self._put(make([number[name] for name in names], table.shape, table))
            else:
                self.rest.append(Potential((), table))
        for index in progress(range(len(order)), len(order), "variables"):
            whole = _product(self._held[index])
            if len(whole.variables) == 1:
                self.rest.append(Potential((), np.asarray(whole.values.sum())))
                continue
            self._messages[index] = message = whole.marginalize([index], inplace=False)
            if (receiver := self._put(message)) < len(order):
                self._senders[receiver].append(index)

    def marginals(self) -> dict[str, Floats]:
        """Pass back, and return the posterior of every variable. All must have been summed out."""
        found: dict[str, Floats] = {}
        returned: dict[int, Any] = {}
        for index in reversed(range(len(self.order))):
            back = [returned.pop(index)] if index in returned else []
            belief = _product([*self._held[index], *back])
            values = _onto(belief, [index]).values
            found[self.order[index]] = values / values.sum()
            for sender in self._senders[index]:
                message = self._messages[sender]
                with np.errstate(invalid="ignore"):  # pgmpy takes 0/0 as 0, which is right here
                    returned[sender] = _onto(belief, message.variables).divide(message, False)
        return found

    def _put(self, factor: Any) -> int:
        first: int = min(factor.variables)
        if first < len(self.order):
            self._held[first].append(factor)
        else:
            self.rest.append(
                Potential(tuple(self._names[n] for n in factor.variables), factor.values)
            )
        return first


def _product(given: list[Any]) -> Any:
    ordered = sorted(given, key=lambda factor: factor.values.size)
    return reduce(lambda left, right: left.product(right, inplace=False), ordered)


def _onto(factor: Any, kept: list[int]) -> Any:
    return factor.marginalize([n for n in factor.variables if n not in kept], inplace=False)

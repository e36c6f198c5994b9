"""The engine "pgmpy": variable elimination over a network's tables.

A few targets go to pgmpy's `VariableElimination`, one by one. Many share one elimination and one
pass back (Lauritzen and Spiegelhalter, 1988), in which pgmpy's factors do the arithmetic. pgmpy's
own `BeliefPropagation` will not do, since it takes small probabilities as equal.

Invariant: no table holds more than 1. So what underflows is negligible, as long as the probability
of the evidence is at least `SAFE`.
"""

import math
from collections.abc import Collection, Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from etbridge.bayes.network import elimination
from etbridge.bayes.network.elimination import (
    Arithmetic,
    Buckets,
    Potential,
    plan,
    potentials,
    summed,
)
from etbridge.bayes.network.elimination_order import Cost
from etbridge.bayes.network.net import Net, pgmpy, to_pgmpy
from etbridge.bayes.network.questions import Answer, JointState, NetQuestion
from etbridge.engine.bdd.posteriors import SAFE
from etbridge.engine.bdd.program import Floats
from etbridge.errors import LimitError
from etbridge.support.memory import over_budget
from etbridge.support.options import option
from etbridge.support.progress import progress

_MARGIN = 16  # times the estimated memory: pgmpy's own pruning and order can cost more
_FEW_TARGETS = 2  # up to this many, one elimination each is preferred to a shared one
_FEW_TABLES = 500  # targets × relevant nodes; so small a job is also done target by target
_QUICK_WORK = 1e8  # multiplications; above this, a cheaper method is worth looking for

_Marginals = tuple[float, dict[str, Floats]]  # P(evidence), and the posterior of each node


class Underflow(LimitError):
    """The evidence is impossible, or so rare that only logarithms can tell."""


def by_pgmpy(question: NetQuestion, only_if_quick: bool = False) -> Answer:
    """Return the posterior of each target. Raise LimitError if memory or precision is short.

    The memory is estimated before the work starts. With `only_if_quick`, slow work is refused too.
    """
    net, evidence = question.net, question.evidence
    probability, marginals = _marginals(question, only_if_quick)
    by_state = {
        (node, state): float(state == observed)
        for node, observed in evidence.items()
        for state in net.variables[node].states
    }
    for node, values in marginals.items():
        by_state.update(
            zip(product([node], net.variables[node].states), values.tolist(), strict=True)
        )
    return Answer(
        probability, math.log(probability), {k: by_state[v] for k, v in question.targets.items()}
    )


def joint(question: NetQuestion) -> Floats:
    """Return the targets' joint posterior, with an axis for each."""
    net, evidence, hidden = question.net, question.evidence, question.unobserved()
    _require_room(_pgmpy_cost(potentials(net, question.relevant(), evidence), hidden))
    _evidence_probability(question)
    nodes = question.nodes().values()
    table = np.zeros([len(net.variables[node].states) for node in nodes])
    index = tuple(
        net.variables[node].states.index(evidence[node]) if node in evidence else slice(None)
        for node in nodes
    )
    table[index] = 1.0
    if hidden:
        factor = _inference(question).query(hidden, evidence, show_progress=False)
        table[index] = factor.values.transpose([factor.variables.index(node) for node in hidden])
    return table


def most_probable(question: NetQuestion) -> JointState:
    """Return the targets' most probable states: sum out all else, and then maximise."""
    net, evidence = question.net, question.evidence
    given = potentials(net, question.relevant(), evidence)
    order, cost = plan(given, set(question.unobserved()))
    if not cost.fits:
        raise _too_large(cost)
    evidence_probability = _evidence_probability(question)
    chosen, log = elimination.most_probable(Buckets(given, order, _BY_PGMPY).rest)
    states = evidence | {node: net.variables[node].states[i] for node, i in chosen.items()}
    return JointState(
        {name: states[node] for name, node in question.nodes().items()},
        min(math.exp(log - math.log(evidence_probability)), 1.0),
    )


def _marginals(question: NetQuestion, only_if_quick: bool) -> _Marginals:
    """Solve for the unobserved targets, one by one or in one shared elimination."""
    nodes, relevant = question.unobserved(), question.relevant()
    given = potentials(question.net, relevant, question.evidence)
    order, cost = plan(given)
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
    buckets = Buckets(given, order, _BY_PGMPY)
    return _safe(math.prod(buckets.numbers)), buckets.marginals()


def _one_by_one(question: NetQuestion, max_work: float) -> _Marginals:
    """Ask pgmpy about each target in turn, or raise LimitError if that exceeds `max_work`."""
    net, evidence, nodes = question.net, question.evidence, question.unobserved()
    work = 0.0
    for node in nodes:
        cost = _pgmpy_cost(potentials(net, net.ancestry([node, *evidence]), evidence), [node])
        _require_room(cost)
        if (work := work + cost.work) > max_work:
            raise LimitError("one elimination for each target would take longer")
    probability, inference = _evidence_probability(question), _inference(question)
    return probability, {
        node: inference.query([node], evidence, show_progress=False).values
        for node in progress(nodes, len(nodes), "targets")
    }


def _inference(question: NetQuestion) -> Any:
    """Return pgmpy's `VariableElimination` for the part of the network that the answer needs."""
    pruned = Net({name: question.net.variables[name] for name in question.relevant()})
    return pgmpy("inference").VariableElimination(to_pgmpy(pruned))


def _evidence_probability(question: NetQuestion) -> float:
    net, evidence = question.net, question.evidence
    observed = potentials(net, net.ancestry(evidence), evidence)
    return _safe(float(summed(observed, [], _other_engine())))


def _safe(probability: float) -> float:
    """Return the probability of the evidence, capped at 1, or raise Underflow below `SAFE`."""
    if probability < SAFE:
        raise Underflow(f"the evidence is too rare for pgmpy's arithmetic; {_other_engine()}")
    return min(probability, 1.0)


def _require_room(cost: Cost) -> None:
    if not Cost(cost.cells * _MARGIN, 0).fits:
        raise _too_large(cost)


def _other_engine() -> str:
    return f"use {option('engine', 'bdd')}"


def _too_large(cost: Cost) -> LimitError:
    return over_budget(f"pgmpy's estimate, a table of {cost.cells:.1e} cells,", _other_engine())


def _pgmpy_cost(given: Sequence[Potential], keep: Sequence[str]) -> Cost:
    """Predict the cost of pgmpy's `VariableElimination`, which leaves the order to opt_einsum."""
    import opt_einsum

    number: dict[str, int] = {}
    operands: list[Any] = []
    for names, table in given:
        if names:
            operands += [table, [number.setdefault(name, len(number)) for name in names]]
    if not operands:
        return Cost(1, 1)
    _, path = opt_einsum.contract_path(*operands, [number[n] for n in keep], optimize="greedy")
    most = 10**300  # its integers can exceed a float
    return Cost(float(min(path.largest_intermediate, most)), float(min(path.opt_cost, most)))


def _factor(potential: Potential, names: Sequence[str]) -> Any:
    """Return pgmpy's form of a potential. Each variable goes by its position in `names`.

    pgmpy keeps variables in sets. With numbers for names, every run adds in the same order.
    """
    variables = [names.index(name) for name in potential.names]
    return _factor_class()(variables, potential.table.shape, potential.table)


@cache
def _factor_class() -> Any:
    return pgmpy("factors.discrete").DiscreteFactor


def _potential(factor: Any, names: Sequence[str]) -> Potential:
    """Convert a pgmpy factor back to a potential. This undoes `_factor`."""
    return Potential(tuple(names[index] for index in factor.variables), np.asarray(factor.values))


def _product(left: Potential, right: Potential) -> Potential:
    names = left.names + right.names
    factor = _factor(left, names)
    factor.product(_factor(right, names), inplace=True)
    return _potential(factor, names)


def _marginal(potential: Potential, removed: Collection[str]) -> Potential:
    factor = _factor(potential, potential.names)
    factor.marginalize([potential.names.index(name) for name in removed], inplace=True)
    return _potential(factor, potential.names)


_BY_PGMPY = Arithmetic(_product, _marginal)

"""The most probable explanation (MPE): the likeliest single way for the evidence to come about."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from etbridge.bayes.catalog import UNLISTED, Catalog, weights_of
from etbridge.bayes.network.elimination import most_probable, potentials
from etbridge.bayes.network.questions import NetQuestion
from etbridge.engine.bdd.compile import compile_program
from etbridge.engine.circuit.literals import (
    negation,
    node_of,
)
from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.compiler.selection import Selection
from etbridge.model.language.laws import Pair


class Explanation(NamedTuple):
    """Rows of name, state and probability, and the logarithm of P(explanation and evidence).

    A row's probability is that of the model or the node's table, and not a posterior.
    """

    rows: list[tuple[str, str, float]]
    log_probability: float


def explain_net(question: NetQuestion) -> Explanation:
    """Return the most probable states of all the variables that are not observed."""
    net, evidence = question.net, question.evidence
    chosen, log = most_probable(potentials(net, net.variables, evidence))
    index = chosen | {name: net.variables[name].states.index(s) for name, s in evidence.items()}
    rows = [
        (
            name,
            v.states[index[name]],
            float(v.table[tuple(index[each] for each in (*v.parents, name))]),
        )
        for name, v in net.variables.items()
        if name not in evidence
    ]
    return Explanation(rows, log)


def explain_model(catalog: Catalog, evidence: int, reports: Mapping[int, float]) -> Explanation:
    """Return the most probable failures and branches, among those that the evidence involves.

    Events that are false and components in their first state count, but are not listed.
    `reports` has the weight of each variable that stands for soft evidence.
    """
    logic, circuit = catalog.compiled.logic, catalog.compiled.circuit
    involved = dict.fromkeys(logic.random_variables_under([evidence]))
    weight: dict[int, Pair] = {node: (value, 1.0) for node, value in reports.items()}
    for rv in involved:
        weight.update(zip((node_of(v) for v in rv.variables), _weights(catalog, rv), strict=True))
    # The weights above are relative to a variable's best state. That is right for an event, which
    # is in some state anyway. But a fork's probability counts only if the fork is reached, so an
    # extra variable, weighted as its best branch, must be true wherever it is.
    asked: dict[RandomVariable, list[int]] = {}
    for start in catalog.starts:
        path_logic = catalog.compiled.path_logic(start)
        for visit, states in path_logic.propagate(None, Selection.initial).items():
            if (fork := path_logic.branchings[visit].random_variable) in involved and fork:
                asked.setdefault(fork, []).extend(x for terms in states.values() for x in terms)
    reached = {rv: circuit.any_of(literals) for rv, literals in asked.items()}
    conditions = [evidence]
    for rv, literal in reached.items():
        best_branch = circuit.variable()
        weight[node_of(best_branch)] = (max(weights_of(catalog, rv).values()), 1.0)
        conditions.append(circuit.any_of([negation(literal), best_branch]))
    program = compile_program(circuit, [circuit.all_of(conditions)])
    (chosen,) = program.best([weight.get(node, (1.0, 1.0)) for node in program.leaves])
    assert chosen is not None
    true = {node for node, (p, q) in weight.items() if chosen.get(node, p > q)}
    on_path = dict(zip(reached, circuit.truth(list(reached.values()), true), strict=True))
    rows, log = [], sum(math.log(value) for node, value in reports.items() if node in true)
    for rv in involved:
        state = rv.state_at(true) or UNLISTED
        if on_path.get(rv, True) and (rv.kind != "factor" or state == "true"):
            probability = weights_of(catalog, rv)[state]
            log += math.log(probability)
            if rv.kind == "fork" or state != rv.baseline:
                rows.append((rv.name, state, probability))
    return Explanation(rows, log)


def _weights(catalog: Catalog, rv: RandomVariable) -> list[Pair]:
    """Return max-product weights for true and false of each circuit variable that encodes `rv`.

    Each value weighs as much as the likeliest state that it allows, scaled so that the larger is 1.
    """
    shares = weights_of(catalog, rv)
    values = [shares[state] for state in rv.states]
    pairs = [(value, max(values[: index + 1])) for index, value in enumerate(values[1:])]
    if rv.has_sum:
        pairs.append((max(values), shares.get(UNLISTED, 0.0)))
    return [(p / max(p, q), q / max(p, q)) if p or q else (1.0, 1.0) for p, q in pairs]

"""The engine "bdd": posteriors from decision diagrams of the evidence and the targets.

A variable of the circuit needs no diagram of its own. If it is observed its probability becomes
0 or 1, and if it is a target one pass back over the diagram of the evidence gives its posterior.
"""

import math
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import product

import numpy as np

from etbridge.bayes.network.questions import Answer, JointState, Key, Question
from etbridge.engine.bdd.compile import compile_program
from etbridge.engine.bdd.posteriors import CANCELLED, SAFE, leaf_posteriors
from etbridge.engine.bdd.program import Floats
from etbridge.engine.circuit.literals import (
    is_negated,
    literal_of,
    negation,
    node_of,
)
from etbridge.engine.circuit.random_variables import BOOLEAN
from etbridge.errors import LimitError
from etbridge.support.options import option

_MAX_STEPS = 300  # of branch and bound, which takes exponential time where many cases nearly tie
_TIE = 1e-12  # relative; a case must beat the best by more than rounding to be searched
_IMPOSSIBLE = Answer(0.0, -math.inf, {})


class Diagram:
    """Answers a `Question` with decision diagrams, and other questions about the same circuit."""

    def __init__(self, question: Question) -> None:
        self.question = question
        self._is_variable = question.circuit.is_variable
        self.evidence = list(question.evidence.values())
        self._program = lru_cache(4)(lambda roots: compile_program(question.circuit, list(roots)))

    def posteriors(self) -> Answer:
        """Return the posterior of each target."""
        # Solve only for a gate's rarer state. The other is 1 minus that, unless digits are lost.
        targets = self.question.targets
        gates = {
            name: x
            for (name, state), x in targets.items()
            if state == "true" and targets.get((name, "false")) == negation(x)
            if not self._is_variable(x) and x not in self.evidence
        }
        derived = {
            (name, BOOLEAN[usual]): (name, BOOLEAN[not usual])
            for name, usual in zip(gates, self._likely_values(list(gates.values())), strict=True)
        }
        answer = self.answer(self.evidence, {k: x for k, x in targets.items() if k not in derived})
        if not answer.posteriors:
            return answer
        complements = {key: 1 - answer.posteriors[other] for key, other in derived.items()}
        if small := {key: targets[key] for key, value in complements.items() if value < CANCELLED}:
            complements.update(self.answer(self.evidence, small).posteriors)
        return answer._replace(posteriors=answer.posteriors | complements)

    def answer(self, evidence: Iterable[int], targets: Mapping[Key, int]) -> Answer:
        """Return the targets' posteriors given `evidence`. Very rare evidence uses logarithms."""
        circuit, observed = self.question.circuit, dict.fromkeys(evidence)
        pinned = [literal for literal in observed if self._is_variable(literal)]
        seen = circuit.all_of(literal for literal in observed if not self._is_variable(literal))
        gates = list(dict.fromkeys(x for x in targets.values() if not self._is_variable(x)))
        asked = {node_of(x): None for x in targets.values() if self._is_variable(x)}
        program = self._program((seen, *(circuit.all_of([seen, gate]) for gate in gates)))
        nodes = list(dict.fromkeys([*program.leaves, *asked, *(node_of(x) for x in pinned)]))
        row = {node: index for index, node in enumerate(nodes)}
        pairs = np.array(self.question.values(nodes), float).reshape(-1, 2)
        priors = []
        for literal in pinned:
            at, side = row[node_of(literal)], int(is_negated(literal))
            priors.append(float(pairs[at, side]))
            pairs[at] = np.eye(2)[side]
        if min(priors, default=1) <= 0:
            return _IMPOSSIBLE
        given = pairs[: len(program.leaves)].reshape(-1)
        at_roots = program.values(given)[program.roots]
        if (probability := float(at_roots[0])) > SAFE:
            log, shares = math.log(probability), at_roots[1:] / probability
        else:
            logs = program.log_values(given)[program.roots]
            if (log := float(logs[0])) == -math.inf:
                return _IMPOSSIBLE
            probability, shares = math.exp(log), np.exp(logs[1:] - log)
        posterior = dict(zip(gates, np.minimum(shares, 1).tolist(), strict=True))
        if asked:
            of_evidence = program.only([0]) if gates else program
            rows = [row[node] for node in of_evidence.leaves]
            wanted = np.array([node in asked for node in of_evidence.leaves], bool)
            pairs[rows] = leaf_posteriors(of_evidence, pairs[rows], wanted)
            for node in asked:
                true = literal_of(node)
                posterior[true], posterior[negation(true)] = pairs[row[node]].tolist()
        return Answer(
            probability * math.prod(priors),
            log + math.fsum(map(math.log, priors)),
            {key: posterior[literal] for key, literal in targets.items()},
        )

    def joint(self) -> Floats:
        """Return the targets' joint posterior, with an axis for each."""
        log_total = self.answer(self.evidence, {}).log_probability
        axes = [list(states.values()) for states in self.question.variables().values()]
        variable_axes = [i for i, axis in enumerate(axes) if all(map(self._is_variable, axis))]
        gate_axes = [i for i in range(len(axes)) if i not in variable_axes]
        cells = {
            (str(index), ""): self.question.circuit.all_of(case)
            for index, case in enumerate(product(*(axes[i] for i in gate_axes)))
        }
        rows = []
        for case in product(*(axes[i] for i in variable_axes)):
            answer = self.answer([*self.evidence, *case], cells)
            share = math.exp(answer.log_probability - log_total)
            rows.append([share * answer.posteriors.get(key, 0.0) for key in cells])
        order = variable_axes + gate_axes
        table = np.minimum(rows, 1.0).reshape([len(axes[i]) for i in order])
        return table.transpose(np.argsort(order).tolist())

    def most_probable(self) -> JointState:
        """Return the targets' most probable states (marginal MAP), by branch and bound.

        A case gives each target a state, and is never more probable than any one of those states.
        So a state is dropped once a case has been found that is as probable as that state alone.
        """
        variables, log_total = (
            self.question.variables(),
            self.answer(self.evidence, {}).log_probability,
        )

        def given(states: dict[str, str], targets: Mapping[Key, int]) -> tuple[float, Answer]:
            """Return P(states | evidence), and the targets' posteriors given both."""
            answer = self.answer(
                [*self.evidence, *(variables[n][s] for n, s in states.items())], targets
            )
            return min(math.exp(answer.log_probability - log_total), 1.0), answer

        settled = self._without_search(variables)
        best = JointState({}, 0.0)
        # Each entry fixes some targets, and has an upper bound for the cases that complete it.
        pending = [JointState(settled, 1.0)]
        for _ in range(_MAX_STEPS):
            while pending and pending[-1].probability <= best.probability * (1 + _TIE):
                pending.pop()
            if not pending:
                return best
            fixed = pending.pop().states
            share, answer = given(fixed, self.question.targets)
            if not share:
                continue
            bounds = {
                name: {state: share * answer.posteriors[name, state] for state in states}
                for name, states in variables.items()
            }
            guess = {
                name: max(by_state, key=by_state.__getitem__) for name, by_state in bounds.items()
            }
            if (probability := given(guess, {})[0]) > best.probability:
                best = JointState(guess, probability)
            pending += _branches(fixed, bounds, best.probability * (1 + _TIE))
        raise LimitError(
            "too many combinations of the targets' states are about as probable for the decision "
            f"diagram's search; choose fewer targets, or use {option('engine', 'pgmpy')}"
        )

    def _likely_values(self, literals: list[int]) -> list[bool]:
        """Guess each literal's likelier truth value, from its variables' likelier values.

        Observed variables take their observed values. If the evidence then fails, all are false.
        """
        circuit, roots = self.question.circuit, [*literals, *self.evidence]
        nodes = [node for node in circuit.cone(roots) if not circuit.args[node]]
        pairs = zip(nodes, self.question.values(nodes), strict=True)
        value = {node: bool(p > q) for node, (p, q) in pairs}
        value.update({node_of(x): not is_negated(x) for x in self.evidence if self._is_variable(x)})
        truths = circuit.truth(roots, {node for node, true in value.items() if true})
        return truths[: len(literals)] if all(truths[len(literals) :]) else [False] * len(literals)

    def _without_search(self, variables: dict[str, dict[str, int]]) -> dict[str, str]:
        """Return the best states of those targets for which nothing has to be summed out.

        A target that is a circuit variable takes its likelier value if nothing else involves it. If
        the evidence involves only such targets, and there are no others, max-product settles all.
        """
        circuit = self.question.circuit
        plain = {n: s for n, s in variables.items() if all(map(self._is_variable, s.values()))}
        asked = dict.fromkeys(node_of(x) for states in plain.values() for x in states.values())
        gates = [x for n, states in variables.items() if n not in plain for x in states.values()]
        involved = {
            node for node in circuit.cone([*self.evidence, *gates]) if not circuit.args[node]
        }
        pairs = dict(zip(asked, self.question.values(list(asked)), strict=True))
        value = {node: p > q for node, (p, q) in pairs.items()}
        if not gates and involved <= asked.keys():
            program = self._program((circuit.all_of(self.evidence),))
            weights = [pairs[node] for node in program.leaves]
            (chosen,) = program.best([(p / max(p, q), q / max(p, q)) for p, q in weights])
            value.update(chosen or {})
            involved.clear()
        return {
            name: state
            for name, states in plain.items()
            for state, literal in states.items()
            if node_of(literal) not in involved and value[node_of(literal)] != is_negated(literal)
        }


def _branches(
    fixed: dict[str, str], bounds: dict[str, dict[str, float]], floor: float
) -> list[JointState]:
    """Split the cases that could beat `floor` on one more target, most promising part last.

    `fixed` has the states chosen so far, and `bounds` the probability of each state together with
    them, given the evidence. Each part has its fixed states and an upper bound.
    """
    viable = {
        name: {state: bound for state, bound in each.items() if bound > floor}
        for name, each in bounds.items()
        if name not in fixed
    }
    undecided = [name for name, each in viable.items() if len(each) > 1]
    if not undecided or not all(viable.values()):
        return []  # the one case that can be left is the guess, which has been tried
    settled = fixed | {name: next(iter(each)) for name, each in viable.items() if len(each) == 1}
    name = min(undecided, key=lambda each: max(viable[each].values()))
    cases = [JointState(settled | {name: state}, bound) for state, bound in viable[name].items()]
    return sorted(cases, key=lambda case: case.probability)

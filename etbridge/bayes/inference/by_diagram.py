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

_MAX_STEPS = 300
_TIE = 1e-12  # a case must be better by this share to be worth the search
_IMPOSSIBLE = Answer(0.0, -math.inf, {})


class Diagram:
    """Answers one question, and others about the same circuit."""

    def __init__(self, question: Question) -> None:
        self.question = question
        self._is_variable = question.circuit.is_variable
        self.seen = list(question.evidence.values())
        self._program = lru_cache(4)(lambda roots: compile_program(question.circuit, list(roots)))

    def posteriors(self) -> Answer:
        """Return the posterior of each target."""
        # A gate's likelier state is 1 minus the other, unless that turns out to lose digits.
        targets = self.question.targets
        gates = {
            name: x
            for (name, state), x in targets.items()
            if state == "true" and targets.get((name, "false")) == negation(x)
            if not self._is_variable(x) and x not in self.seen
        }
        derived = {
            (name, BOOLEAN[usual]): (name, BOOLEAN[not usual])
            for name, usual in zip(gates, self._usually(list(gates.values())), strict=True)
        }
        found = self.answer(self.seen, {k: x for k, x in targets.items() if k not in derived})
        if not found.posteriors:
            return found
        rest = {key: 1 - found.posteriors[other] for key, other in derived.items()}
        if small := {key: targets[key] for key, value in rest.items() if value < CANCELLED}:
            rest.update(self.answer(self.seen, small).posteriors)
        return found._replace(posteriors=found.posteriors | rest)

    def answer(self, evidence: Iterable[int], targets: Mapping[Key, int]) -> Answer:
        """Return the posteriors of literals, from logarithms where the evidence is very rare."""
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
        found = program.values(given)[program.roots]
        if (probability := float(found[0])) > SAFE:
            log, shares = math.log(probability), found[1:] / probability
        else:
            logs = program.log_values(given)[program.roots]
            if (log := float(logs[0])) == -math.inf:
                return _IMPOSSIBLE
            probability, shares = math.exp(log), np.exp(logs[1:] - log)
        posterior = dict(zip(gates, np.minimum(shares, 1).tolist(), strict=True))
        if asked:
            own = program.only([0]) if gates else program
            rows = [row[node] for node in own.leaves]
            wanted = np.array([node in asked for node in own.leaves], bool)
            pairs[rows] = leaf_posteriors(own, pairs[rows], wanted)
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
        whole = self.answer(self.seen, {}).log_probability
        axes = [list(states.values()) for states in self.question.variables().values()]
        pinned = [i for i, axis in enumerate(axes) if all(map(self._is_variable, axis))]
        others = [i for i in range(len(axes)) if i not in pinned]
        cells = {
            (str(index), ""): self.question.circuit.all_of(case)
            for index, case in enumerate(product(*(axes[i] for i in others)))
        }
        rows = []
        for case in product(*(axes[i] for i in pinned)):
            found = self.answer([*self.seen, *case], cells)
            share = math.exp(found.log_probability - whole)
            rows.append([share * found.posteriors.get(key, 0.0) for key in cells])
        order = pinned + others
        table = np.minimum(rows, 1.0).reshape([len(axes[i]) for i in order])
        return table.transpose(np.argsort(order).tolist())

    def most_probable(self) -> JointState:
        """Return the targets' most probable states, by branch and bound.

        No case is more probable than any one of its states. So a state is dropped once a whole
        case has been found that is as probable as that state alone.
        """
        variables, whole = self.question.variables(), self.answer(self.seen, {}).log_probability

        def given(states: dict[str, str], targets: Mapping[Key, int]) -> tuple[float, Answer]:
            found = self.answer(
                [*self.seen, *(variables[n][s] for n, s in states.items())], targets
            )
            return min(math.exp(found.log_probability - whole), 1.0), found

        settled = self._without_search(variables)
        best = JointState({}, 0.0)
        # Each entry has some of the states, and a bound for the cases that have them.
        pending = [JointState(settled, 1.0)]
        for _ in range(_MAX_STEPS):
            while pending and pending[-1].probability <= best.probability * (1 + _TIE):
                pending.pop()
            if not pending:
                return best
            fixed = pending.pop().states
            share, found = given(fixed, self.question.targets)
            if not share:
                continue
            chances = {
                name: {state: share * found.posteriors[name, state] for state in states}
                for name, states in variables.items()
            }
            guess = {name: max(each, key=each.__getitem__) for name, each in chances.items()}
            if (probability := given(guess, {})[0]) > best.probability:
                best = JointState(guess, probability)
            pending += _branches(fixed, chances, best.probability * (1 + _TIE))
        raise LimitError(
            "too many combinations of the targets' states are about as probable for the decision "
            f"diagram's search; choose fewer targets, or use {option('engine', 'pgmpy')}"
        )

    def _usually(self, literals: list[int]) -> list[bool]:
        """Guess from each variable's likelier value, or say false if that defies the evidence."""
        circuit, roots = self.question.circuit, [*literals, *self.seen]
        nodes = [node for node in circuit.cone(roots) if not circuit.args[node]]
        pairs = zip(nodes, self.question.values(nodes), strict=True)
        value = {node: bool(p > q) for node, (p, q) in pairs}
        value.update({node_of(x): not is_negated(x) for x in self.seen if self._is_variable(x)})
        found = circuit.truth(roots, {node for node, true in value.items() if true})
        return found[: len(literals)] if all(found[len(literals) :]) else [False] * len(literals)

    def _without_search(self, variables: dict[str, dict[str, int]]) -> dict[str, str]:
        """Return the best states of those targets for which nothing has to be summed out."""
        circuit = self.question.circuit
        plain = {n: s for n, s in variables.items() if all(map(self._is_variable, s.values()))}
        asked = dict.fromkeys(node_of(x) for states in plain.values() for x in states.values())
        gates = [x for n, states in variables.items() if n not in plain for x in states.values()]
        involved = {node for node in circuit.cone([*self.seen, *gates]) if not circuit.args[node]}
        pairs = dict(zip(asked, self.question.values(list(asked)), strict=True))
        value = {node: p > q for node, (p, q) in pairs.items()}
        if not gates and involved <= asked.keys():
            program = self._program((circuit.all_of(self.seen),))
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
    fixed: dict[str, str], chances: dict[str, dict[str, float]], floor: float
) -> list[JointState]:
    """Divide the cases that could beat `floor`, with the most promising part last."""
    left = {
        name: {state: chance for state, chance in each.items() if chance > floor}
        for name, each in chances.items()
        if name not in fixed
    }
    open_ = [name for name, each in left.items() if len(each) > 1]
    if not open_ or not all(left.values()):
        return []  # the one case that can be left is the guess, which has been tried
    settled = fixed | {name: next(iter(each)) for name, each in left.items() if len(each) == 1}
    name = min(open_, key=lambda each: max(left[each].values()))
    cases = [JointState(settled | {name: state}, chance) for state, chance in left[name].items()]
    return sorted(cases, key=lambda case: case.probability)

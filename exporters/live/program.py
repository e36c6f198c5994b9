"""Collect the quantities of a page, compile them into one program, and pack that for the script.

The script keeps a list of weights, each a pair p and 1 − p. A random variable turns some of them
into the values of its leaves, and a term of a quantity may multiply by others. A control says
which weights it changes, and what they are when one of its states has the probability 0 or 1.
"""

import base64
import gzip
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from etbridge.engine.bdd.program import Program
from etbridge.engine.circuit.literals import node_of
from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.quantification.quantity import Quantity, Solver, Term
from etbridge.errors import LimitError
from etbridge.model import elements as el
from etbridge.model.evaluation.evaluate import Bound, Evaluator, parameters_in

from .controls import HIDDEN, Control

Json = dict[str, Any]
_Weighted = RandomVariable | Bound  # what has weights: a random variable, or a term's factor


class PageProgram:
    """Numbers the quantities and the random variables that a page needs, and then packs them."""

    def __init__(self, compiled: CompiledModel, controls: list[Control]) -> None:
        self.compiled, self.controls = compiled, controls
        self._quantities: dict[Hashable, tuple[int, Quantity]] = {}
        self._variables: dict[RandomVariable, int] = {}
        self._flags: dict[int, int] = {}  # the number of each variable node that the script sets
        self._first: dict[_Weighted, int] = {}  # where its weights begin
        self._weights: list[float] = []
        self._users: dict[str, list[_Weighted]] = {control.mode: [] for control in controls}

    def quantity(self, quantity: Quantity | None, group: Hashable = None) -> int | None:
        """Return a quantity's number. Its new literals are solved together with their `group`."""
        if quantity is None:
            return None
        for term in quantity.terms if group else ():
            self.compiled.logic.follows.setdefault(term.literals[0], group)
        key = (*map(tuple, quantity.sums), quantity.from_one)
        return self._quantities.setdefault(key, (len(self._quantities), quantity))[0]

    def variable(self, rv: RandomVariable) -> int:
        """Return a random variable's number."""
        return self._variables.setdefault(rv, len(self._variables))

    def flag(self) -> tuple[int, int]:
        """Return the number and the literal of a new variable, which is false until it is set."""
        literal = self.compiled.circuit.variable()
        return self._flags.setdefault(node_of(literal), len(self._flags)), literal

    def packed(self, most_nodes: int) -> tuple[Json, str]:
        """Return the script's data and the text of its program, or raise LimitError."""
        logic = self.compiled.logic
        solver = Solver(logic, (quantity for _, quantity in self._quantities.values()))
        program = solver.program.merged()
        if len(program.test) > most_nodes:
            raise LimitError(f"it has {len(program.test):,} nodes")
        leaf = {node: index for index, node in enumerate(program.leaves)}
        for rv in (logic.owner[node] for node in leaf if node not in self._flags):
            logic.point_values(rv)  # which refuses an event without a probability
            self.variable(rv)
        roots = dict(zip(solver.position, program.roots.tolist(), strict=True))
        variables = [
            {
                "first": self._place(rv),
                "count": len(rv.weights),
                "leaves": [leaf.get(node_of(literal), -1) for literal in rv.variables],
                "boolean": rv.is_boolean,
            }
            for rv in self._variables
        ]
        quantities = [
            {
                "sums": [[self._term(term, roots) for term in terms] for terms in each.sums],
                "fromOne": each.from_one,
            }
            for each in solver.quantities
        ]
        data = {
            "leaves": len(leaf),
            "flags": [leaf.get(node, -1) for node in self._flags],
            "variables": variables,
            "quantities": quantities,
            "controls": list(map(self._control, self.controls)),
            "others": self._others(),
            "weights": self._weights,
        }
        return data, _program_text(program)

    def _others(self) -> list[Json]:
        """Return the events that cannot be set, such as common causes, so that they are ranked."""
        places: dict[str, list[int]] = {}
        settable = {control.name for control in self.controls}
        for rv in self._variables:
            is_event = rv.kind in ("basic event", "frequency") and not rv.name.startswith(HIDDEN)
            if is_event and rv.name not in settable:
                places.setdefault(rv.name, []).append(self._first[rv])
        return [
            {
                "name": name,
                "places": own,
                "ranked": ["true"],
                "states": [("true", [[0, 1] * len(own)])],
            }
            for name, own in places.items()
        ]

    def _modes(self, bound: Bound) -> set[str]:
        return parameters_in(self.compiled.model, bound) & self._users.keys()

    def _place(self, item: _Weighted) -> int:
        """Return the index of an item's first weight. They are added when first asked for."""
        if item not in self._first:
            self._first[item] = len(self._weights) // 2
            self._weights += _weights_of(item, self.compiled.logic.evaluator)
            bounds = [item] if isinstance(item, Bound) else [b for w in item.weights for b in w]
            for mode in {mode for bound in bounds for mode in self._modes(bound)}:
                self._users[mode].append(item)
        return self._first[item]

    def _term(self, term: Term, roots: dict[int, int]) -> list[Any]:
        """Return a term as its constant factor, its literals in the program, and its weights."""
        constant, weights = 1.0, []
        for bound in term.scales:
            if self._modes(bound):
                weights.append(self._place(bound))
            else:
                constant *= self.compiled.logic.evaluator.value(bound)
        return [constant, [roots[literal] for literal in term.literals], weights]

    def _control(self, control: Control) -> Json:
        """Return a control with the places of its weights, and their values in each mode."""
        model, users = self.compiled.model, self._users[control.mode]
        states: dict[str, list[list[float] | None]] = {}
        for (state, probability), number in control.modes.items():
            parameters = model.parameters | {control.mode: el.Parameter(control.mode, number)}
            evaluator = Evaluator(replace(model, parameters=parameters))
            weights = [value for item in users for value in _weights_of(item, evaluator)]
            states.setdefault(state, [None, None])[int(probability)] = weights
        counts = [1 if isinstance(item, Bound) else len(item.weights) for item in users]
        places = [self._first[i] + n for i, c in zip(users, counts, strict=True) for n in range(c)]
        about = {key: value for key, value in vars(control).items() if key != "modes"}
        return about | {"places": places, "states": list(states.items())}


def _weights_of(item: _Weighted, evaluator: Evaluator) -> list[float]:
    pairs = [evaluator.pair(item)] if isinstance(item, Bound) else item.point_pairs(evaluator)
    return [float(value) for pair in pairs for value in pair]


def _program_text(program: Program) -> str:
    """Return the arrays test, high and low as text.

    Each number is stored as its difference from the one before, and byte by byte, so that the many
    near-equal neighbours compress well.
    """
    first = len(program.leaves) + 1
    numbers = np.concatenate([program.test[first:], program.high[first:], program.low[first:]])
    steps = np.diff(numbers, prepend=0).astype("<i4")
    return compressed(steps.view(np.uint8).reshape(-1, 4).T.tobytes())


def compressed(data: bytes) -> str:
    """Return bytes as the base64 text of their gzip file."""
    return base64.b64encode(gzip.compress(data, 6, mtime=0)).decode()

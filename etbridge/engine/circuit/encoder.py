"""Translate formulas and random variables into one circuit.

A basic event becomes a variable, a house event a constant, and a gate the literal of its formula.
A component becomes one literal for each state, as `random_variables.py` describes.

Invariant: an event that is read with the same data is the same literal, wherever it is used. That
is all it takes to keep the dependence between fault trees that share an event.
"""

from collections import ChainMap
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import reduce
from typing import Literal

from etbridge.engine.circuit.circuit import FALSE, TRUE, Circuit
from etbridge.engine.circuit.random_variables import BOOLEAN, RandomVariable, chain_literals
from etbridge.errors import InputError
from etbridge.model import elements as el
from etbridge.model.evaluation.context import CAUSE, PLAIN, Context
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.language.formula import Formula, Op, State, atoms
from etbridge.model.language.laws import Pair, Value
from etbridge.model.model import Model
from etbridge.support.walk import post_order

Keep = Callable[[RandomVariable], bool]
# As the CAUSE of a context, this leaves open which frequency event has happened: each becomes a
# variable without a probability.
ANY_CAUSE = True

_EVEN = (Bound(0.5),)  # the weight of every state while `Encoder.even` is set


class MissingProbability(InputError):
    """Raised when the probability of a basic event is needed, and the model gives none."""


def keep_all(rv: RandomVariable) -> bool:
    """Keep every random variable, so that even a sure event can be observed, forced or ranked."""
    return True


def keep_none(rv: RandomVariable) -> bool:
    """Keep no random variable: a probability of exactly 0 or 1 is folded into a constant."""
    return False


class Encoder:
    """Builds the circuit of a model whose common-cause groups are already expanded.

    A probability of 0 or 1 is folded into a constant, unless `keep` accepts its random variable.
    While `even` is set, each state of a new event or component weighs 1/2, whatever its data.
    With `drops_negations`, cut sets are sets of failures alone, as `zbdd/coherent.py` describes.
    """

    def __init__(self, model: Model, keep: Keep = keep_none) -> None:
        self.model = model
        self.keep = keep
        self.even = False
        self.drops_negations = False
        self.evaluator = Evaluator(model)
        self.circuit = Circuit()
        self.random_variables: dict[Hashable, RandomVariable] = {}
        self.owner: dict[int, RandomVariable] = {}  # the rv that each variable node encodes
        self.follows: dict[int, Hashable] = {}  # the start whose paths a literal was made for
        self._events: dict[Context, dict[str, int]] = {}
        self._happened: dict[str, int] = {}

    def formula(self, formula: Formula, context: Context = PLAIN) -> int:
        """Return the literal of a formula."""
        known = self._events.setdefault(context, {})
        model = self.model
        events: Mapping[str, el.Event] = model.events
        if replaced := {key[1]: new for key, new in context.settings.items() if key[0] == "event"}:
            events = ChainMap(replaced, model.events)

        def uses(name: str) -> list[str]:
            event = events[name]
            return _names(event.formula) if isinstance(event, el.Gate) else []

        for name in post_order(_names(formula), uses, known):
            event = events[name]
            if isinstance(event, el.Gate):
                literal = self._literal(event.formula, context, known)
            elif isinstance(event, el.HouseEvent):
                literal = TRUE if event.value else FALSE
            elif isinstance(event, el.FrequencyEvent):
                literal = self._has_happened(name, context.settings.get(CAUSE))
            else:
                literal = self._event("basic event", event, context)
            known[name] = self.read_as(name, context, literal)
        return self._literal(formula, context, known)

    def read_as(self, name: str, context: Context, definition: int) -> int:
        """Return the literal that formulas use for an event, given the literal of its definition.

        Here the two are the same. `compiler/interventions.py` overrides this to cut them apart.
        """
        return definition

    def frequency(self, name: str, context: Context = PLAIN) -> int:
        """Return a literal whose "probability" is the frequency of a frequency event."""
        event = context.event(self.model, name)
        assert isinstance(event, el.BasicEvent)
        return self._event("frequency", event, context)

    def data(self, name: str, context: Context) -> tuple[Bound, ...]:
        """Return a basic event's probability expression in a context, as a tuple of one or none."""
        event = context.event(self.model, name)
        assert isinstance(event, el.BasicEvent)
        return self._data(event, context)

    def component(self, name: str, context: Context = PLAIN) -> RandomVariable:
        """Return the random variable of a component's state."""
        component = self.model.components[name]
        context = context.affecting(self.model, component.probabilities)
        key = ("component", name, context)
        if key not in self.random_variables:
            title, where = component.title, component.where
            weights = tuple(
                (Bound(p, title, where, context, True),) for p in component.probabilities
            )
            weights = (_EVEN,) * len(weights) if self.even else weights
            states = component.states
            self.register(
                key, RandomVariable("component", name, states, weights, component=component)
            )
        return self.random_variables[key]

    def register(self, key: Hashable, rv: RandomVariable) -> RandomVariable:
        """Encode `rv` in the circuit and return it, or return the one already under `key`."""
        if self.random_variables.setdefault(key, rv) is not rv:
            return self.random_variables[key]
        count = len(rv.states) - 1 + rv.has_sum
        pairs = [(0.5, 0.5)] * count if self.keep(rv) else self.point_values(rv)
        if count == 1 and not rv.has_sum:
            literal = self._variable(rv, *pairs[0])
            rv.variables, rv.literals = (literal,), (literal ^ 1, literal)
        else:
            rv.variables = variables = tuple([self._variable(rv, p, q) for p, q in pairs])
            listed = variables[-1] if rv.has_sum else TRUE
            rv.literals = chain_literals(self.circuit, variables[: len(rv.states) - 1], listed)
        return rv

    def by_start(self, literals: list[int]) -> list[list[int]]:
        """Split literals into groups that follow one initiator each, to be solved together."""
        groups: dict[Hashable, list[int]] = {}
        for literal in literals:
            groups.setdefault(self.follows.get(literal), []).append(literal)
        if len(groups) == 2 and None in groups:  # one initiator, and gates that belong to none
            return [literals]
        return list(groups.values()) or [[]]

    def random_variables_under(self, literals: Iterable[int]) -> list[RandomVariable]:
        """List the random variables that some literals depend on, once each."""
        nodes = self.circuit.cone(literals)
        return list(dict.fromkeys(self.owner[node] for node in nodes if node in self.owner))

    def point_values(self, rv: RandomVariable, evaluator: Evaluator | None = None) -> list[Pair]:
        """Return p and q of each Boolean variable that encodes `rv`."""
        if rv.kind == "basic event":
            if not all(rv.weights):
                event = self.model.events[rv.name]
                raise MissingProbability(f"{event.title} has no probability", event.where)
            value = rv.weights[0][0].expression
            if type(value) is float and 0 <= value <= 1:  # as most are
                return [(value, 1.0 - value)]
        return rv.encode(rv.point_pairs(evaluator or self.evaluator))

    def values(
        self, nodes: list[int], of: Callable[[RandomVariable], list[Pair]] | None = None
    ) -> list[Pair]:
        """Return p and q of these variable nodes: their point values, or else those of `of(rv)`."""
        pair_of: dict[int, Pair] = {}
        for node in nodes:
            if node not in pair_of:
                rv = self.owner[node]
                pairs = (of or self.point_values)(rv)
                for index, literal in enumerate(rv.variables):
                    pair_of[literal >> 1] = pairs[index]
        return [pair_of[node] for node in nodes]

    def _variable(self, rv: RandomVariable, p: Value, q: Value) -> int:
        """Return the literal of a new variable of `rv`, or a constant if p or q is 0."""
        if p == 0 or q == 0:
            return FALSE if p == 0 else TRUE
        literal = self.circuit.variable()
        self.owner[literal >> 1] = rv
        return literal

    def _data(self, event: el.BasicEvent, context: Context) -> tuple[Bound, ...]:
        if event.probability is None:
            return ()
        if context.settings:
            context = context.affecting(self.model, [event.probability])
        return (Bound(event.probability, event.title, event.where, context),)

    def _event(
        self, kind: Literal["basic event", "frequency"], event: el.BasicEvent, context: Context
    ) -> int:
        """Return an event's literal. With other data in a context, it is an independent event."""
        bounds = self._data(event, context)
        key: Hashable = (kind, event.name)
        if context.settings and bounds:
            declared = getattr(self.model.events[event.name], "probability", None)
            if event.probability != declared or bounds[0].context.settings:
                key = (kind, event.name, event.probability, bounds[0].context)
        bounds = _EVEN if self.even else bounds
        return self.register(key, RandomVariable(kind, event.name, BOOLEAN, (bounds,))).literals[1]

    def _has_happened(self, name: str, cause: object) -> int:
        """Return the literal of "this frequency event is the one that has just happened"."""
        if cause is not ANY_CAUSE:
            return TRUE if cause == name else FALSE
        if name not in self._happened:
            self._happened[name] = self.circuit.variable()
        return self._happened[name]

    def _literal(self, formula: Formula, context: Context, known: dict[str, int]) -> int:
        if isinstance(formula, Op):
            args = [
                known[arg] if isinstance(arg, str) else self._literal(arg, context, known)
                for arg in formula.args
            ]
            return connect(self.circuit, formula, args)
        if isinstance(formula, State):
            rv = self.component(formula.name, context)
            return rv.literals[rv.states.index(formula.state)]
        return known[formula] if isinstance(formula, str) else int(formula)


def connect(circuit: Circuit, op: Op, args: list[int]) -> int:
    """Return the literal of the operator `op` (and, or, atleast, ...) applied to `args`."""
    match op.kind:
        case "and" | "nand":
            return circuit.all_of(args) ^ (op.kind == "nand")
        case "or" | "nor" | "not":
            return circuit.any_of(args) ^ (op.kind != "or")
        case "imply":
            return circuit.any_of([args[0] ^ 1, args[1]])
        case "xor":
            return reduce(circuit.differ, args)
        case "iff":
            return reduce(lambda left, right: circuit.differ(left, right) ^ 1, args)
        case "atleast":
            return circuit.at_least(op.low, args)
    enough, too_many = circuit.at_least(op.low, args), circuit.at_least(op.high + 1, args)
    return circuit.all_of([enough, too_many ^ 1])


def _names(formula: Formula) -> list[str]:
    if isinstance(formula, Op) and set(map(type, formula.args)) == {str}:  # as most are
        return list(formula.args)  # type: ignore[arg-type]
    return [atom for atom in atoms(formula) if isinstance(atom, str)]

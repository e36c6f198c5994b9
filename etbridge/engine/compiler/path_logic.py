"""Give each edge of a visit graph its literal, and carry them down to the sequences.

This is fault-tree linking: a path is the AND of what its branches collect, with the successes
negated, and a sequence is the OR of its paths. If the main system fails and the backup works, the
literal is "MAIN and not BACKUP". A fork whose branches carry probabilities (split fractions) is a
random variable with a state for each branch, so it goes into the same circuit.

Paths are not listed. `propagate` makes one pass over the graph, in which the literal of reaching a
visit is the OR, over the edges into it, of "the visit before is reached, and the edge holds".

Invariant: the probabilities of a visit's literals add up to that of reaching it. Paths with
factors are joined into one literal only where they evidently exclude each other.
"""

import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from etbridge.engine.circuit.circuit import FALSE, TRUE
from etbridge.engine.circuit.encoder import Encoder
from etbridge.engine.circuit.random_variables import BOOLEAN, ROUNDING, RandomVariable
from etbridge.engine.compiler.interpreter import Visit, VisitEdge
from etbridge.errors import Finding, LimitError
from etbridge.model.evaluation.context import Context
from etbridge.model.evaluation.evaluate import Bound
from etbridge.model.language.expression import Call
from etbridge.model.language.formula import Op, State
from etbridge.model.language.instruction import Collect, Factor
from etbridge.model.tree import Fork
from etbridge.text.states import are_complementary, successes

UNSOUND_FORK = "fork-sum"  # the code of a warning that leaves a limit undecided
_SUM_ROUNDING = 1e-9  # a fork's probabilities may miss 1 by this much without a warning
_CHOICE_EXCESS = 1e-3  # rounded probabilities may sum to this much over 1 and still be one choice
_MAX_CASES = 200_000  # extra literals for paths that cannot be joined; limits time and memory


class Condition(NamedTuple):
    """What must hold for an edge to be taken, whole and in the parts that cut sets need."""

    literal: int  # the AND of the three parts below
    failed: tuple[int, ...]  # the literals of the collected formulas that are not successes
    succeeded: tuple[tuple[int, Collect], ...]  # negated gates or events, and baseline states
    weight: int  # the literal that carries the branch's probability, or TRUE


class Branching(NamedTuple):
    """The conditions of a visit's edges, and what is evident about them without solving."""

    conditions: tuple[Condition, ...]
    exclusive: bool  # no two conditions can hold together
    complete: bool  # one of them always holds
    random_variable: RandomVariable | None = None  # if the branches' factors make one


_ENDED = Branching((), True, False)
_PASSED = Branching((Condition(TRUE, (), (), TRUE),), True, True)

# Takes a state, a visit and one of its edges. Returns the next state, or None to stop there.
Advance = Callable[[Any, Visit, VisitEdge], Hashable | None]


class PathLogic:
    """A visit graph with a literal on each edge. `warnings` lists forks that do not sum to 1."""

    def __init__(
        self,
        logic: Encoder,
        visits: list[Visit],
        phases: list[int],
        branchings: Mapping[Visit, Branching] | None = None,
    ) -> None:
        self.logic = logic
        self.visits = visits
        # For each edge of the first visit, the literal of its phase and origin.
        self.phases = phases
        self.warnings: list[Finding] = []
        self.weighted: set[Visit] = set()  # the visits that a path with a factor reaches
        self.branchings: dict[Visit, Branching] = {}
        self._propagated: dict[Hashable, dict[Visit, dict[Any, list[int]]]] = {}
        for visit in visits:
            self.branchings[visit] = branchings[visit] if branchings else self._branching(visit)
            for edge in visit.edges:
                if visit in self.weighted or any(isinstance(e.item, Factor) for e in edge.effects):
                    self.weighted.add(edge.target)

    def with_branchings(self, branchings: Mapping[Visit, Branching]) -> "PathLogic":
        """Return the same paths, with these conditions in place of what the branches collect."""
        return PathLogic(self.logic, self.visits, self.phases, branchings)

    def propagate(
        self,
        advance: Advance | None = None,
        initial: Hashable = (),
        part: Callable[[Condition], int] | None = None,
    ) -> dict[Visit, dict[Any, list[int]]]:
        """Return the literals of the paths to each visit, by the state that `advance` gives them.

        The probabilities of the literals in one list add up. Paths with formulas only are joined
        into one literal. Paths with factors stay apart unless they evidently exclude each other.
        With `part`, only that part of each condition is collected, and all paths are joined.
        """
        if (advance, initial, part) in self._propagated:
            return self._propagated[advance, initial, part]
        circuit = self.logic.circuit
        keep_apart = part is None and bool(self.weighted)
        # Keyed by state and tag. Only paths with the same tag are joined by OR.
        arriving: dict[Visit, dict[tuple[Hashable, int], list[int]]] = {v: {} for v in self.visits}
        arriving[self.visits[0]][initial, 0] = [TRUE]
        result: dict[Visit, dict[Any, list[int]]] = {}
        tags = cases = 0
        for visit in self.visits:
            branching = self.branchings[visit]
            by_state = result[visit] = {}
            cases += max(len(arriving[visit]) - 1, 0)
            if cases > _MAX_CASES:
                raise LimitError(
                    f"{visit.tree.title} has more than {_MAX_CASES:,} paths that must be solved "
                    "one by one; make the branches of each fork exclusive, or split the tree"
                )
            for (state, tag), literals in arriving.pop(visit).items():
                reached = circuit.any_of(literals)
                by_state.setdefault(state, []).append(reached)
                moves = [
                    (edge.target, advance(state, visit, edge) if advance else state)
                    for edge in visit.edges
                ]
                conditions = [part(c) if part else c.literal for c in branching.conditions]
                if part is None and branching.complete and len(set(moves)) == 1:
                    moves, conditions = moves[:1], [TRUE]
                for (target, following), condition in zip(moves, conditions, strict=True):
                    if following is not None:
                        tags += 1
                        key = (following, tags if keep_apart and not branching.exclusive else tag)
                        literal = circuit.all_of([reached, condition])
                        arriving[target].setdefault(key, []).append(literal)
            if visit not in self.weighted or not keep_apart:
                result[visit] = {
                    state: [circuit.any_of(terms)] for state, terms in by_state.items()
                }
        self._propagated[advance, initial, part] = result
        return result

    def always_reaches(self, visits: set[Visit], once_started: bool = False) -> bool:
        """Whether it is evident without solving that one of these visits is always reached.

        With `once_started`, the cases in which the initiator does not happen are left aside.
        """
        sure: dict[Visit, bool] = {}
        for visit in reversed(self.visits):
            goes_on = self.branchings[visit].complete or (once_started and visit.node is None)
            onward = goes_on and all(sure[edge.target] for edge in visit.edges)
            sure[visit] = visit in visits or onward
        return sure[self.visits[0]]

    def asks_twice(self) -> bool:
        """Whether some path asks one functional event more than once."""
        bit: dict[str, int] = {}
        asked_from: dict[Visit, int] = {}
        for visit in reversed(self.visits):
            event_bit = (
                bit.setdefault(visit.node.event, 1 << len(bit))
                if isinstance(visit.node, Fork)
                else 0
            )
            asked_from[visit] = event_bit
            for edge in visit.edges:
                if asked_from[edge.target] & event_bit:
                    return True
                asked_from[visit] |= asked_from[edge.target]
        return False

    def _branching(self, visit: Visit) -> Branching:
        """Work out the condition of each edge that leaves a visit."""
        if visit.node is None:
            return self._entries(visit)
        if not (visit.edges or visit.choices):
            return _ENDED
        if len(visit.edges) == 1 and not (visit.edges[0].effects or visit.choices):
            return _PASSED
        if any(isinstance(e.item, Factor) for edge in visit.choices for e in edge.effects):
            # The paths through a fork share its one choice, or they would be independent.
            fork = self._branching(replace(visit, edges=visit.choices, choices=[]))
            return Branching(
                (fork.conditions[visit.edges[0].position],), True, False, fork.random_variable
            )
        conditions = [self._formulas(edge) for edge in visit.edges]
        exclusive, complete = self._evident(visit, conditions)
        weights = tuple(self._factors(visit, edge) for edge in visit.edges)
        if not any(weights):
            return Branching(tuple(conditions), exclusive, complete)
        return self._with_factors(visit, Branching(tuple(conditions), exclusive, complete), weights)

    def _entries(self, first: Visit) -> Branching:
        """Return the condition of each origin in each phase, with any joined initiator's gate."""
        conditions = []
        for edge in first.edges:
            chosen, gate = self.phases[edge.position], self._formulas(edge)
            literal = self.logic.circuit.all_of([chosen, gate.literal])
            conditions.append(Condition(literal, gate.failed, (), chosen))
        is_distinct = len({condition.weight for condition in conditions}) == len(conditions)
        is_certain = [condition.literal for condition in conditions] == [TRUE]
        return Branching(tuple(conditions), is_distinct, is_certain)

    def _with_factors(
        self, visit: Visit, formulas: Branching, weights: tuple[tuple[Bound, ...], ...]
    ) -> Branching:
        """Add the probabilities on a visit's edges to the conditions that its formulas give.

        Where they can be shares of one random choice, the fork becomes one random variable.
        Otherwise each edge gets an independent event with its probability.
        """
        node, conditions = visit.node, list(formulas.conditions)
        name = node.event if isinstance(node, Fork) else visit.tree.name
        values = [math.prod(map(self.logic.evaluator.value, bounds)) for bounds in weights]
        self.warnings += _sum_warnings(visit, name, conditions, weights, values)
        plain = all(condition.literal == TRUE for condition in conditions)
        may_be_choice = isinstance(node, Fork) and (plain or not formulas.exclusive)
        if may_be_choice and math.fsum(values) <= 1 + _CHOICE_EXCESS:
            whole = abs(math.fsum(values) - 1) <= ROUNDING and _sum_is_fixed(weights)
            states = tuple(map(str, _states(visit)))
            choice = RandomVariable("fork", name, states, weights, has_sum=not whole)
            choice = self.logic.register((_key(visit), weights), choice)
            literals, joined = choice.literals, Branching((), True, whole and plain, choice)
        else:
            literals = self._independent_factors(visit, name, weights)
            joined = Branching((), formulas.exclusive, False)
        all_of = self.logic.circuit.all_of
        weighted = tuple(
            condition._replace(literal=all_of([condition.literal, weight]), weight=weight)
            for condition, weight in zip(conditions, literals, strict=True)
        )
        return joined._replace(conditions=weighted)

    def _independent_factors(
        self, visit: Visit, name: str, weights: tuple[tuple[Bound, ...], ...]
    ) -> tuple[int, ...]:
        """Return for each edge a new event that has its probability, or TRUE if it has none."""
        literals = []
        for edge, state, bounds in zip(visit.edges, _states(visit), weights, strict=True):
            rv = RandomVariable("factor", f"{name}={state}" if state else name, BOOLEAN, (bounds,))
            place = (_key(visit), edge.position, bounds)
            literals.append(self.logic.register(place, rv).literals[1] if bounds else TRUE)
        return tuple(literals)

    def _formulas(self, edge: VisitEdge) -> Condition:
        """Return the condition that an edge's formulas give, leaving its factors aside."""
        failed, succeeded = [], []
        for item, context in edge.effects:
            if isinstance(item, Collect):
                literal = self.logic.formula(item.formula, context)
                match item.formula:
                    case Op("not"):
                        succeeded.append((literal, item))
                    case State(name, state) if self._counts_as_success(name, state, context):
                        succeeded.append((literal, item))
                    case _:
                        failed.append(literal)
        whole = self.logic.circuit.all_of(failed + [literal for literal, _ in succeeded])
        return Condition(whole, tuple(failed), tuple(succeeded), TRUE)

    def _counts_as_success(self, name: str, state: str, context: Context) -> bool:
        """Whether cut sets take a component's state as certain, and leave it out."""
        component = self.logic.model.components[name]
        if state != component.baseline:
            return False
        if component.is_baseline_certain:
            return True
        rv = self.logic.component(name, context)
        return rv.shares(self.logic.evaluator)[rv.states.index(state)] >= 0.5

    def _factors(self, visit: Visit, edge: VisitEdge) -> tuple[Bound, ...]:
        """Return the probability expressions on an edge, each bound to its context."""
        node = visit.node
        kind = f'the fork on "{node.event}"' if isinstance(node, Fork) else "a factor"
        owner = f"{kind} (node {visit.number} of {visit.tree.title})"
        return tuple(
            Bound(
                item.expression,
                owner,
                item.where,
                context.affecting(self.logic.model, [item.expression]),
                is_share=True,
            )
            for item, context in edge.effects
            if isinstance(item, Factor)
        )

    def _evident(self, visit: Visit, conditions: list[Condition]) -> tuple[bool, bool]:
        """Return whether the conditions are evidently exclusive, and whether evidently complete."""
        if len(conditions) < 2:
            return True, [condition.literal for condition in conditions] == [TRUE]
        if len(conditions) == 2 and conditions[0].literal == conditions[1].literal ^ 1:
            return True, True
        asked = [
            [e.item.formula for e in edge.effects if isinstance(e.item, Collect)]
            for edge in visit.edges
        ]
        states = [next((f for f in each if isinstance(f, State)), None) for each in asked]
        names = {state.name if state else None for state in states}
        if len(names) == 1 and (name := names.pop()) and len(set(states)) == len(states):
            component = self.logic.model.components[name]
            alone = all(len(each) == 1 for each in asked)
            return True, alone and len(states) == len(component.states)
        if isinstance(visit.node, Fork) and visit.node.asks_component and any(states):
            return True, False  # a fork that a reduction has split
        circuit = self.logic.circuit
        seen: list[set[int]] = []
        for condition in conditions:
            is_and = condition.literal % 2 == 0 and circuit.is_and(condition.literal >> 1)
            terms = {condition.literal, *(circuit.args[condition.literal >> 1] if is_and else ())}
            if FALSE not in terms:
                if any(other.isdisjoint(term ^ 1 for term in terms) for other in seen):
                    return False, False
                seen.append(terms)
        return True, False


def _key(visit: Visit) -> Hashable:
    """Return the key of a visit's random choice. Visits of one node in one lap share it."""
    return visit.tree.name, visit.number, visit.lap


def _states(visit: Visit) -> list[str | None]:
    """Return the state on each edge. Only a fork has states."""
    node = visit.node
    return [
        node.branches[e.position].state if isinstance(node, Fork) else None for e in visit.edges
    ]


def _sum_warnings(
    visit: Visit,
    name: str,
    conditions: list[Condition],
    weights: tuple[tuple[Bound, ...], ...],
    values: list[float],
) -> Iterator[Finding]:
    """Warn if a visit's probabilities do not sum to 1, with a code that tells if it is a slip.

    The sum may be intended where a tree lists only its accidents, or gives its successes no
    probability, which makes them certain. It is a slip (`UNSOUND_FORK`) where the stated
    probabilities exceed 1, or "works" and "fails" leave a gap.
    """
    node = visit.node
    assert node is not None
    plain = [condition.literal == TRUE for condition in conditions]
    by_condition: dict[int, list[float]] = {}  # the branches' stated probabilities
    for condition, bounds, value in zip(conditions, weights, values, strict=True):
        by_condition.setdefault(condition.literal, []).append(value if bounds else 0.0)
    stated = max(map(math.fsum, by_condition.values()))
    total = math.fsum(values) if all(plain) else max(stated, *values)
    if total > 1 + _SUM_ROUNDING:
        is_slip = isinstance(node, Fork) and max(stated, *values) > 1 + _SUM_ROUNDING
        code = UNSOUND_FORK if is_slip else "sum-above-one"
    elif total < 1 - _SUM_ROUNDING and all(plain) and isinstance(node, Fork):
        states = [branch.state or "" for branch in node.branches]
        is_slip = are_complementary(states) or (len(states) > 2 and bool(successes(states)))
        code = UNSOUND_FORK if is_slip else "fork-incomplete"
    else:
        return
    cause = f'the probabilities at "{name}" in {visit.tree.title} come to {total:.10g}'
    yield Finding("warning", cause, node.where, code, about=name)


def _sum_is_fixed(weights: tuple[tuple[Bound, ...], ...]) -> bool:
    """Whether the weights' sum cannot vary: all are numbers, or one is 1 minus the others."""
    if any(len(bounds) != 1 for bounds in weights):
        return all(isinstance(b.expression, float | int) for bounds in weights for b in bounds)
    values = [bounds[0].expression for bounds in weights]
    for index, value in enumerate(values):
        others = tuple(values[:index] + values[index + 1 :])
        if value == Call("sub", (1.0, others[0] if len(others) == 1 else Call("add", others))):
            return True
    return all(isinstance(value, float | int) for value in values)

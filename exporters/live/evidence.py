"""What can be observed after one initiator, in a form that needs no new diagram for any evidence.

The accident is split into cases that exclude each other: each whole path, and at each fork the
case that no listed branch is taken. There are then three kinds of variable.

    cases      A sequence, an end state or a branch is a set of cases. Evidence keeps only those.
    variable   An event or a component is a random variable. Evidence makes one state certain.
    flag       For a gate G, every case gets "and (not flag or G)". Evidence sets the flag.

Only small models have flags, since they tie all the diagrams together.
"""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from etbridge.bayes.catalog import NOT_ASKED, UNLISTED, Catalog, CatalogEntry
from etbridge.engine.circuit.circuit import FALSE, TRUE
from etbridge.engine.circuit.literals import boolean_states, negation
from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.compiler.interpreter import Visit
from etbridge.engine.compiler.path_logic import UNSOUND_FORK
from etbridge.engine.compiler.selection import Selection
from etbridge.engine.compiler.shared_causes import names_under
from etbridge.engine.quantification.quantity import Quantity, Term
from etbridge.errors import InputError
from etbridge.model.links import Start, events_in_use
from etbridge.model.tree import Fork

from .controls import HIDDEN, adverse
from .program import Json, PageProgram

_MAX_CASES = 12_000  # each is a quantity that a click evaluates, and a number in many lists
_MAX_WORK = 200_000  # cases times origins, since each case is weighted by each origin's frequency
_WHOLE = "whole"  # the mark of a case that reaches a sequence


class Unobservable(Exception):
    """Raised with the reason why nothing can be observed after an initiator."""


class _Case(NamedTuple):
    """A path so far. `marks` has the selections that hold it, and the (event, state) it takes."""

    visit: Visit
    literal: int
    states: tuple[Hashable, ...]  # of each automaton
    marks: tuple[Hashable, ...]


class Observables:
    """The cases after a start, or one case for a model without trees, and its variables.

    `drawn` has the selections of the nodes in the picture.
    """

    def __init__(
        self, program: PageProgram, start: Start | None, drawn: list[Selection], with_flags: bool
    ) -> None:
        self.program, self.compiled, self.start = program, program.compiled, start
        self.with_flags = with_flags
        if self.compiled.model.substitutions:
            raise Unobservable("the model has substitutions")
        self.catalog = Catalog(self.compiled, start.name if start else None)
        self._literals: list[int] = []
        self._holding: dict[Hashable, list[int]] = {}  # the cases that have each mark
        self._open: set[Selection] = set()  # those whose condition the paths do not decide
        self._constraints: list[int] = []
        if start is None:
            self._literals.append(TRUE)
            return
        outcomes = (s for entry in self.catalog.entries.values() for s in entry.selections)
        most = min(_MAX_CASES, _MAX_WORK // len(self.compiled.shares(start)))
        for case in self._cases(start, [*drawn, *outcomes]):
            for mark in dict.fromkeys(case.marks):
                self._holding.setdefault(mark, []).append(len(self._literals))
            self._literals.append(case.literal)
            if len(self._literals) > most:
                raise Unobservable("the tree has too many paths")

    def cases_of(self, *selections: Selection) -> list[int]:
        """List the numbers of the cases that make up some selections."""
        return sorted({case for each in selections for case in self._holding.get(each, ())})

    def _cases(self, start: Start, selections: list[Selection]) -> Iterator[_Case]:
        """Walk all paths, and run each selection's automaton along them."""
        paths, circuit = self.compiled.path_logic(start), self.compiled.circuit
        if not all(branching.exclusive for branching in paths.branchings.values()):
            raise Unobservable("the branches of a fork may overlap")
        if any(warning.code in (UNSOUND_FORK, "sum-above-one") for warning in paths.warnings):
            raise Unobservable("the probabilities of a fork do not sum to 1")
        automata = list(dict.fromkeys(each.advance for each in selections))
        ending: dict[tuple[Visit, int, Hashable], list[Selection]] = {}
        for each in selections:
            for visit in each.visits:
                key = (visit, automata.index(each.advance), None if each.condition else each.state)
                ending.setdefault(key, []).append(each)
        causes = [entry.origin.cause for entry in self.compiled.entries(start)]
        pending = [_Case(paths.visits[0], TRUE, (Selection.initial,) * len(automata), ())]
        while pending:
            visit, literal, states, marks = pending.pop()
            for index, state in enumerate(states):
                if state is not None:
                    marks += tuple(ending.get((visit, index, state), ()))
                    marks += tuple(self._decided(ending.get((visit, index, None), []), state))
            branching = paths.branchings[visit]
            fork = visit.node if isinstance(visit.node, Fork) and not visit.upstream else None
            if visit.node is not None and not (visit.upstream or branching.complete):
                none = (negation(condition.literal) for condition in branching.conditions)
                own = [(fork.event, UNLISTED)] if fork else []
                ending_mark = [] if visit.edges else [_WHOLE]
                yield _Case(
                    visit, circuit.all_of([literal, *none]), (), (*marks, *own, *ending_mark)
                )
            for edge, condition in zip(visit.edges, branching.conditions, strict=True):
                taken = (fork.event, str(fork.branches[edge.position].state)) if fork else None
                mark = ("", causes[edge.position]) if visit.node is None else taken
                following = tuple(
                    advance(state, visit, edge) if advance and state is not None else state
                    for advance, state in zip(automata, states, strict=True)
                )
                reached = circuit.all_of([literal, condition.literal])
                if reached != FALSE:
                    pending.append(_Case(edge.target, reached, following, (*marks, mark)))

    def _decided(self, selections: list[Selection], state: Hashable) -> Iterator[Selection]:
        """Yield the selections whose condition a path's last state makes true."""
        for each in selections:
            assert each.condition
            holds = self.compiled.formula(each.condition(state), self.start)
            if holds == TRUE:
                yield each
            elif holds != FALSE:
                self._open.add(each)

    def packed(self) -> Json:
        """Return the variables by the names that `query` has for them, and each case's quantity."""
        in_use = set(events_in_use(self.compiled.model))
        variables = []
        for name, entry in self.catalog.entries.items():
            is_idle = entry.kind == "gate" and not (self.with_flags and name in in_use)
            is_idle |= entry.kind == "outcome"  # that no sequence is reached
            if not (is_idle or name.startswith(HIDDEN)):
                with suppress(InputError):  # it has no probability
                    variables += self._described(name, entry, self._states(entry))
        variables += self._frequencies()
        holds = self.compiled.circuit.all_of(self._constraints)
        cases = []
        for literal in self._literals:
            terms = [Term((self.compiled.circuit.all_of([literal, holds]),))]
            self.compiled.logic.follows.setdefault(terms[0].literals[0], self.start)
            weighted = self.compiled.given_initiator(self.start, terms).terms
            cases.append(self.program.quantity(Quantity(weighted)))
        return {"cases": cases, "variables": variables}

    def _described(self, name: str, entry: CatalogEntry, states: Json) -> list[Json]:
        """Return a variable for the script, or [] if it has no states that can be observed."""
        model = self.compiled.model
        element = None if entry.start else model.components.get(name) or model.events.get(name)
        about: Json = {"name": entry.name, "key": name, "kind": entry.kind}
        about |= {"label": element.label if element else "", "states": list(states.items())}
        if entry.kind in ("basic event", "component") or self._has_own_numbers(entry):
            listed = [state for state in states if state not in ("false", NOT_ASKED)]
            about["cause"] = adverse(listed) if listed[1:] else listed
        return [about] * bool(states)

    def _has_own_numbers(self, entry: CatalogEntry) -> bool:
        """Whether a variable is a functional event with probabilities on its branches."""
        controls = (each for each in self.program.controls if each.name == entry.name)
        return entry.kind == "functional event" and any(each.ranked for each in controls)

    def _states(self, entry: CatalogEntry) -> Json:
        """Return how to observe each state of a variable."""
        if entry.kind == "functional event":
            marks = (m for m in self._holding if isinstance(m, tuple) and m[0] == entry.name)
            taken = {state: self._holding[event, state] for event, state in marks}
            asked = sorted({case for cases in taken.values() for case in cases})
            states = {s: {"cases": cases} for s, cases in reversed(taken.items()) if s != UNLISTED}
            is_always_asked = set(asked).issuperset(self._holding.get(_WHOLE, ()))
            return states if is_always_asked else states | {NOT_ASKED: {"others": asked}}
        if entry.start and self._open.isdisjoint(entry.selections):
            return _boolean(self.cases_of(*entry.selections))
        if entry.start and not self.with_flags:
            return {}
        literals = (entry if entry.start else self.catalog.after(entry, self.start)).states()
        used = self.compiled.logic.random_variables_under(literals.values())
        if not all(all(rv.weights) for rv in used):
            return {}
        if len(used) == 1 and _is_whole(used[0], literals):
            number = self.program.variable(used[0])
            return {s: {"variable": number, "state": n} for n, s in enumerate(used[0].states)}
        return self._flagged(literals)

    def _flagged(self, literals: dict[str, int]) -> Json:
        states: Json = {}
        for state, literal in literals.items() if self.with_flags else ():
            number, flag = self.program.flag()
            self._constraints.append(self.compiled.circuit.any_of([negation(flag), literal]))
            states[state] = {"flag": number}
        return states

    def _frequencies(self) -> Iterator[Json]:
        """Yield the variables "this frequency event, or one under this gate, started it"."""
        shares = self.compiled.shares(self.start) if self.start else []
        causes = {share.origin.cause for share in shares}
        gates = {share.origin.gate for share in shares if share.origin.gate}
        for name in sorted(names_under(self.compiled.model, gates) & {*self.catalog.frequencies}):
            kind = self.compiled.model.events[name].noun
            if name in causes:
                states = _boolean(self._holding.get(("", name), []))
            else:
                states = self._flagged(boolean_states(self.compiled.formula(name, self.start)))
            entry = CatalogEntry(kind, name, None, dict)
            yield from self._described(name, entry, states)


def _boolean(cases: list[int]) -> dict[str, Any]:
    return {"false": {"others": cases}, "true": {"cases": cases}}


def _is_whole(rv: RandomVariable, literals: dict[str, int]) -> bool:
    """Whether some states' literals are just those of a random variable, with none folded."""
    return literals == dict(zip(rv.states, rv.literals, strict=True)) and min(rv.variables) > TRUE

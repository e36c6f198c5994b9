"""Everything in a model that can be observed or asked about, under the analyst's names."""

import math
from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import NamedTuple

from etbridge.engine.bdd.satisfiability import possible
from etbridge.engine.circuit.circuit import FALSE, TRUE
from etbridge.engine.circuit.literals import (
    boolean_states,
    negated_if,
    negation,
)
from etbridge.engine.circuit.random_variables import ROUNDING, RandomVariable
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.interpreter import Visit
from etbridge.engine.compiler.selection import Selection
from etbridge.errors import Finding, InputError, comma_list, suggestion
from etbridge.model.language.formula import State
from etbridge.model.links import Start, find_start
from etbridge.model.tree import Fork

NOT_ASKED = "not asked"
UNLISTED = "unlisted"


class CatalogEntry(NamedTuple):
    """A variable. `states` compiles a literal for each state."""

    kind: str
    name: str  # as the model has it
    start: Start | None
    states: Callable[[], dict[str, int]]
    selections: tuple[Selection, ...] = ()


class Catalog:
    """A name that several things have gets the initiator, tree or kind in front: "IE/S1"."""

    def __init__(self, compiled: CompiledModel, initiator: str | None = None) -> None:
        self.compiled = compiled
        self.starts = (
            compiled.starts if initiator is None else [find_start(compiled.starts, initiator)]
        )
        self.entries: dict[str, CatalogEntry] = {}
        model = compiled.model
        for name in model.components:
            self.entries[name] = CatalogEntry(
                "component", name, None, partial(self._component, name)
            )
        self.frequencies: list[str] = []
        for name, event in model.events.items():
            if compiled.is_frequency(name):
                self.frequencies.append(name)
            else:
                self.entries[name] = CatalogEntry(
                    event.noun, name, None, partial(self._event, name)
                )
        self._name([each for start in self.starts for each in self._of_start(start)])

    def find(self, name: str) -> CatalogEntry:
        """Return the entry of a name, which may have its kind in front, or raise InputError."""
        kind, _, bare = name.partition(":")
        found = self.entries.get(name)
        if (
            found is None
            and bare in self.entries
            and self.entries[bare].kind == kind.replace("-", " ")
        ):
            found = self.entries[bare]
        if found is None:
            if name in self.frequencies:
                raise InputError(f'"{name}" is a frequency, so it is neither true nor false')
            if same := [key for key, entry in self.entries.items() if entry.name == name]:
                raise InputError(f'"{name}" is ambiguous; write one of {comma_list(same)}')
            raise InputError(
                f'the model has nothing called "{name}"{suggestion(name, self.entries)}'
            )
        return found

    def overlapping(self, entries: Iterable[CatalogEntry]) -> list[CatalogEntry]:
        """Return the functional events whose states can hold together, and the outcomes whose
        paths can, so that their probabilities add up to more than that of their union."""
        doubtful = [entry for entry in entries if entry.start and not self._evident[entry.start]]
        groups = [
            [x for s in entry.selections for x in self.compiled.literals(s)]
            if entry.selections
            else list(entry.states().values())
            if entry.kind == "functional event"
            else []
            for entry in doubtful
        ]
        both = possible(
            self.compiled.circuit, [self.compiled.circuit.at_least(2, g) for g in groups]
        )
        return [entry for entry, overlaps in zip(doubtful, both, strict=True) if overlaps]

    def unsubstituted(self, entries: Iterable[CatalogEntry]) -> list[Finding]:
        """Say so if substitutions change the outcomes, and not these gates or functional events."""
        tops = {top.name for top in self.compiled.top_events}
        kinds = ("gate", "functional event") if self.compiled.model.substitutions else ()
        if names := [e.name for e in entries if e.kind in kinds and e.name not in tops]:
            cause = "substitutions apply to sequences, end states, partitions and top events"
            return [
                Finding(
                    "warning",
                    f"{cause}, and not to {comma_list(names)}",
                    code="substitution-not-applied",
                )
            ]
        return []

    def forks(self, start: Start) -> dict[str, list[Visit]]:
        """Return the visits at which each functional event is asked."""
        found: dict[str, list[Visit]] = {}
        for visit in self.compiled.path_logic(start).visits:
            fork = visit.node
            if (
                isinstance(fork, Fork)
                and not visit.upstream
                and not (fork.event in self.compiled.model.components and fork.asks_component)
            ):
                found.setdefault(fork.event, []).append(visit)
        return found

    @cached_property
    def _evident(self) -> dict[Start, bool]:
        def evident(start: Start) -> bool:
            path_logic = self.compiled.path_logic(start)
            return (
                all(b.exclusive for b in path_logic.branchings.values())
                and not path_logic.asks_twice()
            )

        return {start: evident(start) for start in self.starts}

    def _of_start(self, start: Start) -> Iterable[tuple[CatalogEntry, str | None]]:
        compiled = self.compiled
        for event, visits in self.forks(start).items():
            yield (
                CatalogEntry("functional event", event, start, partial(self._asked, start, visits)),
                None,
            )
        listed: list[Selection] = []
        for outcome in compiled.outcomes:
            if own := tuple(s for s in outcome.selections if s.start == start):
                listed += own if outcome.kind == "sequence" else ()
                yield (
                    CatalogEntry(outcome.kind, outcome.name, start, partial(self._union, own), own),
                    outcome.tree,
                )
        branchings = compiled.path_logic(start).branchings.items()
        if compiled.model.substitutions or not all(
            b.complete for visit, b in branchings if visit.edges
        ):
            yield CatalogEntry("outcome", UNLISTED, start, partial(self._union, listed, True)), None

    def _name(self, found: list[tuple[CatalogEntry, str | None]]) -> None:
        namesakes: dict[str, list[tuple[CatalogEntry, str | None]]] = {}
        for entry, tree in found:
            others = namesakes.setdefault(entry.name, [])
            # An end state that is just its namesake sequence needs no second variable.
            if not (entry.selections and any(e.selections == entry.selections for e, _ in others)):
                others.append((entry, tree))
        for name, rivals in namesakes.items():
            for entry, tree in rivals:
                assert entry.start
                here = [(e, t) for e, t in rivals if e.start == entry.start]
                key = f"{tree}.{name}" if sum(e.kind == entry.kind for e, _ in here) > 1 else name
                if len(here) < len(rivals):
                    key = f"{entry.start.name}/{key}"
                if key in self.entries or any(e.kind != entry.kind for e, _ in here):
                    key = f"{entry.kind.replace(' ', '-')}:{key}"
                while key in self.entries:
                    key += "'"
                self.entries[key] = entry

    def _component(self, name: str) -> dict[str, int]:
        states = self.compiled.model.components[name].states
        return {state: self.compiled.formula(State(name, state)) for state in states}

    def _event(self, name: str) -> dict[str, int]:
        compiled = self.compiled
        if compiled.model.substitutions and any(top.name == name for top in compiled.top_events):
            return self._union(compiled.gate(name).selections)
        literal = compiled.formula(name)
        return boolean_states(literal)

    def _union(self, selections: Iterable[Selection], negated: bool = False) -> dict[str, int]:
        literal = self.compiled.circuit.any_of(
            [x for s in selections for x in self.compiled.literals(s)]
        )
        return boolean_states(negated_if(literal, negated))

    def _asked(self, start: Start, visits: list[Visit]) -> dict[str, int]:
        """A functional event is in the state of the branch that the path takes."""
        circuit, path_logic = self.compiled.circuit, self.compiled.path_logic(start)
        reach = path_logic.propagate(None, Selection.initial)
        ways: dict[str, list[int]] = {state: [] for state in fork_states(visits)}
        asked, lost = [], []
        for visit in visits:
            assert isinstance(visit.node, Fork)
            asked.append(circuit.any_of([x for terms in reach[visit].values() for x in terms]))
            branching = path_logic.branchings[visit]
            for edge, condition in zip(visit.edges, branching.conditions, strict=True):
                state = str(visit.node.branches[edge.position].state)
                ways[state].append(circuit.all_of([asked[-1], condition.literal]))
            if not branching.complete:
                lost.append(
                    circuit.all_of(
                        [asked[-1], *(negation(w.literal) for w in branching.conditions)]
                    )
                )
        states = {state: circuit.any_of(literals) for state, literals in ways.items()}
        never = FALSE if path_logic.always_reaches(set(visits)) else circuit.any_of(asked) ^ TRUE
        for state, literal in ((UNLISTED, circuit.any_of(lost)), (NOT_ASKED, never)):
            if literal != FALSE:
                states[state] = circuit.any_of([states.get(state, FALSE), literal])
        return states


def weights_of(catalog: Catalog, rv: RandomVariable) -> dict[str, float]:
    """Return the probability of each state of `rv`, and what they leave as "unlisted"."""
    shares = dict(zip(rv.states, rv.shares(catalog.compiled.logic.evaluator), strict=True))
    if rv.has_sum and (rest := 1 - math.fsum(shares.values())) > ROUNDING:
        shares[UNLISTED] = shares.get(UNLISTED, 0.0) + rest
    return shares


def fork_states(visits: list[Visit]) -> list[str]:
    """List a functional event's states, in the order of its widest fork."""
    forks = [visit.node for visit in visits if isinstance(visit.node, Fork)]
    forks.sort(key=lambda fork: -len(fork.branches))
    return list(dict.fromkeys(str(branch.state) for fork in forks for branch in fork.branches))

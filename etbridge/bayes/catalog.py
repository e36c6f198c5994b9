"""The variables of a model that can be observed or asked about, under the analyst's names.

They are its components, events and gates, and for each initiator its functional events and outcomes
(sequences, end states and partitions). Each state of each has a literal in the circuit.
"""

import math
from collections.abc import Callable, Collection, Iterable
from functools import cached_property, partial
from typing import NamedTuple

from etbridge.engine.bdd.satisfiability import possible
from etbridge.engine.circuit.circuit import FALSE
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
from etbridge.support.options import option

NOT_ASKED = "not asked"  # the state of a functional event on paths that pass it by
UNLISTED = "unlisted"  # the state or outcome in which no branch or sequence holds


class CatalogEntry(NamedTuple):
    """One variable of the catalog. Calling `states` compiles a literal for each of its states.

    Only functional events and outcomes have a `start`, and only outcomes have `selections`.
    """

    kind: str
    name: str  # as the model has it
    start: Start | None
    states: Callable[[], dict[str, int]]
    selections: tuple[Selection, ...] = ()


class Catalog:
    """A compiled model's variables, in `entries` under unique names.

    A shared name gets its initiator, tree or kind in front: "IE/S1", "tree.S1" or "sequence:S1".
    Events that are frequencies have no states, so they are only listed in `frequencies`. The
    forks of the trees named in `silent` get no variables.
    """

    def __init__(
        self, compiled: CompiledModel, initiator: str | None = None, silent: Collection[str] = ()
    ) -> None:
        self.compiled, self._silent = compiled, silent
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
        self._add_entries([each for start in self.starts for each in self._of_start(start)])

    def find(self, name: str) -> CatalogEntry:
        """Return the entry of a name, which may have its kind in front, or raise InputError."""
        kind, _, bare = name.partition(":")
        entry = self.entries.get(name)
        if (
            entry is None
            and bare in self.entries
            and self.entries[bare].kind == kind.replace("-", " ")
        ):
            entry = self.entries[bare]
        if entry is None:  # a sequence may have its tree in front, as it may in every analysis
            own = (e for e in self.entries.values() if e.start and e.kind == "sequence")
            found = [e for e in own if e.start and name == f"{e.start.tree}.{e.name}"]
            entry = found[0] if len(found) == 1 else None
        if entry is None:
            if name in self.frequencies:
                cause = f'"{name}" is a frequency under no initiator'
                raise InputError(f"{cause}, so it is neither true nor false")
            if same := [key for key, other in self.entries.items() if other.name == name]:
                raise InputError(f'"{name}" is ambiguous; write one of {comma_list(same)}')
            raise InputError(
                f'the model has nothing called "{name}"{suggestion(name, self.entries)}'
            )
        return entry

    def name_for(self, literal: int, start: Start) -> str:
        """Enter a literal as a variable, under a name that no model can have, and return that."""
        name = f"\0{literal}"
        self.entries[name] = CatalogEntry("drawn", name, start, partial(boolean_states, literal))
        return name

    def after(self, entry: CatalogEntry, start: Start | None) -> CatalogEntry:
        """Return an event or a component as it is after a start, which may have data of its own.

        Without a start, raise InputError if the initiators' data for it differ.
        """
        states = self._component if entry.kind == "component" else self._event
        if start is None and self.compiled.interpreter.tests_initiators:
            versions = {tuple(states(entry.name, each).values()) for each in self.starts}
            if len(versions) > 1:
                cause = f'the probability of "{entry.name}" depends on the initiator'
                raise InputError(f"{cause}; choose one with {option('initiator')}")
        return entry._replace(start=start, states=partial(states, entry.name, start))

    def overlapping(self, entries: Iterable[CatalogEntry]) -> list[CatalogEntry]:
        """Return functional events whose states can hold together, and outcomes whose paths can.

        Their probabilities add up to more than that of their union.
        """
        doubtful = [
            entry for entry in entries if entry.start and not self._is_exclusive[entry.start]
        ]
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
        """Return a warning that names the entries to which substitutions do not apply."""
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
        """Return the visits at which each functional event is asked after this start.

        Forks that only ask a component's state are left out: the component is the variable there.
        """
        visits: dict[str, list[Visit]] = {}
        for visit in self.compiled.path_logic(start).visits:
            fork = visit.node
            if (
                isinstance(fork, Fork)
                and not (visit.upstream or visit.tree.name in self._silent)
                and not (fork.event in self.compiled.model.components and fork.asks_component)
            ):
                visits.setdefault(fork.event, []).append(visit)
        return visits

    @cached_property
    def _is_exclusive(self) -> dict[Start, bool]:
        """For each start, whether it is evident without solving that no states or paths overlap."""

        def evident(start: Start) -> bool:
            path_logic = self.compiled.path_logic(start)
            return (
                all(b.exclusive for b in path_logic.branchings.values())
                and not path_logic.asks_twice()
            )

        return {start: evident(start) for start in self.starts}

    def _of_start(self, start: Start) -> Iterable[tuple[CatalogEntry, str | None]]:
        """Yield a start's functional events and outcomes, each with its tree's name or None."""
        compiled = self.compiled
        for event, visits in self.forks(start).items():
            yield (
                CatalogEntry(
                    "functional event", event, start, partial(self._branch_states, start, visits)
                ),
                None,
            )
        listed: list[Selection] = []
        for outcome in compiled.outcomes:
            if paths := tuple(s for s in outcome.selections if s.start == start):
                listed += paths if outcome.kind == "sequence" else ()
                yield (
                    CatalogEntry(
                        outcome.kind, outcome.name, start, partial(self._union, paths), paths
                    ),
                    outcome.tree,
                )
        branchings = compiled.path_logic(start).branchings.items()
        # The cases in which a joined initiator does not happen are no outcome of its tree.
        inside = (b for v, b in branchings if v.edges and (v.node or not compiled.is_joined(start)))
        if compiled.model.substitutions or not all(branching.complete for branching in inside):
            yield CatalogEntry("outcome", UNLISTED, start, partial(self._union, listed, True)), None

    def _add_entries(self, with_trees: list[tuple[CatalogEntry, str | None]]) -> None:
        """Add entries, each given with its tree's name, to `entries` under unique keys."""
        namesakes: dict[str, list[tuple[CatalogEntry, str | None]]] = {}
        for entry, tree in with_trees:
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

    def _component(self, name: str, start: Start | None = None) -> dict[str, int]:
        states = self.compiled.model.components[name].states
        return {state: self.compiled.formula(State(name, state), start) for state in states}

    def _event(self, name: str, start: Start | None = None) -> dict[str, int]:
        compiled = self.compiled
        if compiled.model.substitutions and any(top.name == name for top in compiled.top_events):
            return self._union(compiled.gate(name).selections)
        literal = compiled.formula(name, start)
        return boolean_states(literal)

    def _union(self, selections: Iterable[Selection], negated: bool = False) -> dict[str, int]:
        """Return the literals of "false" and "true" for the union of the selected paths."""
        literal = self.compiled.circuit.any_of(
            [x for s in selections for x in self.compiled.literals(s)]
        )
        return boolean_states(negated_if(literal, negated))

    def _branch_states(self, start: Start, visits: list[Visit]) -> dict[str, int]:
        """Return a literal for each state of a functional event: a path takes such a branch."""
        circuit, path_logic = self.compiled.circuit, self.compiled.path_logic(start)
        reach = path_logic.propagate(None, Selection.initial)
        taken: dict[str, list[int]] = {state: [] for state in fork_states(visits)}
        asked, no_branch = [], []
        for visit in visits:
            assert isinstance(visit.node, Fork)
            asked.append(circuit.any_of([x for terms in reach[visit].values() for x in terms]))
            branching = path_logic.branchings[visit]
            for edge, condition in zip(visit.edges, branching.conditions, strict=True):
                state = str(visit.node.branches[edge.position].state)
                taken[state].append(circuit.all_of([asked[-1], condition.literal]))
            if not branching.complete:
                no_branch.append(
                    circuit.all_of(
                        [asked[-1], *(negation(w.literal) for w in branching.conditions)]
                    )
                )
        states = {state: circuit.any_of(literals) for state, literals in taken.items()}
        is_sure = path_logic.always_reaches(set(visits), self.compiled.is_joined(start))
        never = FALSE if is_sure else negation(circuit.any_of(asked))
        for state, literal in ((UNLISTED, circuit.any_of(no_branch)), (NOT_ASKED, never)):
            if literal != FALSE:
                states[state] = circuit.any_of([states.get(state, FALSE), literal])
        return states


def weights_of(catalog: Catalog, rv: RandomVariable) -> dict[str, float]:
    """Return the probability of each state of `rv`, with any shortfall from 1 as "unlisted"."""
    shares = dict(zip(rv.states, rv.shares(catalog.compiled.logic.evaluator), strict=True))
    if rv.has_sum and (rest := 1 - math.fsum(shares.values())) > ROUNDING:
        shares[UNLISTED] = shares.get(UNLISTED, 0.0) + rest
    return shares


def fork_states(visits: list[Visit]) -> list[str]:
    """List a functional event's states, in the order of its widest fork."""
    forks = [visit.node for visit in visits if isinstance(visit.node, Fork)]
    forks.sort(key=lambda fork: -len(fork.branches))
    return list(dict.fromkeys(str(branch.state) for fork in forks for branch in fork.branches))

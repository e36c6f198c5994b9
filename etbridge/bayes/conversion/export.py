"""Build a model's network: first its events and gates, then functional events, then outcomes.

The full form has a Boolean node for each sequence, end state and partition. The compact form has
the nodes "sequence" and "end_state", whose states are the outcomes.
"""

import math
from collections import Counter
from collections.abc import Iterable

from etbridge.bayes.catalog import UNLISTED, Catalog, CatalogEntry
from etbridge.bayes.conversion.barriers import Barriers
from etbridge.bayes.conversion.tabulate import Row, TableTooLarge, Tabulator
from etbridge.bayes.conversion.with_causes import BothSides
from etbridge.bayes.network.net import Net
from etbridge.engine.bdd.satisfiability import possible
from etbridge.engine.circuit.circuit import FALSE
from etbridge.engine.circuit.encoder import keep_all
from etbridge.engine.circuit.literals import (
    boolean_states,
    node_of,
)
from etbridge.engine.circuit.random_variables import BOOLEAN, ROUNDING, RandomVariable
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.interventions import CausalModel
from etbridge.engine.compiler.origins import unjoined, unlinked
from etbridge.engine.compiler.selection import Outcome
from etbridge.errors import Finding, InputError, comma_list
from etbridge.model.elements import Gate, HouseEvent
from etbridge.model.links import Start, events_in_use, initiating_event
from etbridge.model.model import Model
from etbridge.support.escapes import Names
from etbridge.support.options import for_user
from etbridge.support.walk import post_order

_FUNCTIONAL_EVENT = "functional event"
_FULL_FORM = "leave out the option compact"


class ExportedNetwork:
    """A model's network, `net`, with what its nodes stand for, which `restore.py` needs.

    `lean` gives up forcing some nodes for fewer arcs. At 1, house events are constants. At 2, gates
    with the same logic also share their arcs. `with_causes` joins the initiators' fault trees.
    """

    def __init__(
        self,
        model: Model,
        initiator: str | None,
        compact: bool,
        lean: int,
        with_causes: bool = False,
    ) -> None:
        self.compact = compact
        self.both_sides = BothSides(model, initiator) if with_causes else None
        model, silent = (
            (self.both_sides.model, self.both_sides.front_trees)
            if self.both_sides
            else (model, set())
        )
        self.plain = plain = CompiledModel(model, keep_all, linked=False)
        catalog = Catalog(plain, initiator, silent)
        used = set(events_in_use(plain.model))
        blank = {n for n, e in plain.model.events.items() if getattr(e, "probability", 0) is None}
        entries = {n: e for n, e in catalog.entries.items() if n in used or n not in blank}
        states = {n: list(e.states()) for n, e in entries.items() if not e.selections}
        refuse_excess(plain, plain.logic.random_variables.values())
        overlapping = catalog.overlapping(entries.values())
        self.notes = [
            *model.notes,
            *plain.notes,
            *unlinked(model),
            *_undiagnosed(model, catalog.starts),
        ]
        if compact:
            self._refuse_overlap(catalog)
        else:
            self.notes += overlap_notes(overlapping)
        self.notes += catalog.unsubstituted(entries.values())
        if catalog.frequencies:
            cause = (
                f"{comma_list(catalog.frequencies)} are frequencies, which a network cannot hold"
            )
            self._warn(f"not carried: {cause}")

        self.events = [name for name, entry in entries.items() if entry.start is None]
        # A substitution with a source edits cut sets, in which there are only basic events.
        self._exchanges = bool(plain.substitutions.exchanges)
        tops = {top.name for top in plain.top_events} if model.substitutions else set()
        forcible = set() if self._exchanges else set(self.events) - tops
        houses = {n for n, e in plain.model.events.items() if lean and isinstance(e, HouseEvent)}
        self._folded = [name for name in self.events if name in houses]
        self.compiled = CausalModel(plain, forcible - houses, merge_twins=lean > 1)
        self.catalog = Catalog(self.compiled, initiator, silent)
        self.builder = Tabulator(self.compiled.circuit, self.catalog.entries)
        self.labels: dict[str, str] = {}
        self.named = list(self.events)  # the nodes that are not helpers
        self.roots: set[str] = set()  # the events and components whose table is their own data
        self.sequences: dict[str, dict[str, Outcome]] = {}  # by node and state
        self.end_states: dict[str, tuple[str, set[str]]] = {}  # parent and placeholder states
        self._add_events()
        self._add_barriers(states, {n for n, e in entries.items() if e in overlapping}, tops)
        if compact:
            for start in self.catalog.starts:
                self._add_sequence(start)
        else:
            self._add_indicators()
        everything = self.builder.net
        variables = {name: everything.variables[name] for name in everything.ancestry(self.named)}
        labels = {name: text for name, text in self.labels.items() if text and name in variables}
        self.net = Net(variables, model.name, self.notes, labels)

    def _warn(self, text: str) -> None:
        self.notes.append(Finding("warning", text, code="network-remark"))

    def _refuse_overlap(self, catalog: Catalog) -> None:
        """Raise InputError if the sequences cannot be the states of one node."""
        plain = self.plain
        if plain.substitutions.exchanges:
            raise InputError(f"no table can hold a substitution with a source; {_FULL_FORM}")
        for start in catalog.starts:
            if not all(b.exclusive for b in plain.path_logic(start).branchings.values()):
                selections = [s for o in plain.sequences for s in o.selections if s.start == start]
                literals = [literal for each in selections for literal in plain.literals(each)]
                if any(possible(plain.circuit, [plain.circuit.at_least(2, literals)])):
                    raise InputError(
                        f'the sequences of "{start.name}" can happen together, so they are not '
                        f"the states of one node; make the branches exclusive, or {_FULL_FORM}"
                    )

    def _add_events(self) -> None:
        """Add the components, events and gates, and a root for every other random variable."""
        builder, compiled = self.builder, self.compiled
        forcible = compiled.variables
        defined = {name: self.catalog.entries[name].states() for name in self.events}
        for name, states in defined.items():
            element = compiled.model.components.get(name) or compiled.model.events[name]
            self.labels[name] = element.label
            if name in forcible:
                defined[name] = dict(zip(states, compiled.definition(name), strict=True))
                later_states = forcible[name][1:]
                builder.decide(name, later_states, [[], *([each] for each in later_states)])
        if compiled.model.substitutions:  # compiling these can read events with other data
            for entry in self.catalog.entries.values():
                entry.states()
        refuse_excess(compiled, compiled.logic.random_variables.values())
        for rv in compiled.logic.random_variables.values():
            is_element = defined.get(rv.name) == dict(zip(rv.states, rv.literals, strict=True))
            is_element &= rv.kind in ("basic event", "component")
            self.roots.update([rv.name] * is_element)
            self._add_root(rv, rv.name if is_element else builder.helper(rv.name))

        def inputs(name: str) -> list[str]:
            nodes = [] if name in self.roots else builder.support(defined[name].values())
            return [node for node in nodes if node in defined]

        for name in post_order(defined, inputs):
            if name not in self.roots:
                self._add_defined(name, defined[name])
            for index, literal in enumerate(forcible.get(name, ())):
                builder.bind(literal, name, [index])

    def _add_root(self, rv: RandomVariable, name: str) -> None:
        """Add a node without parents that has the states and probabilities of `rv`."""
        logic, builder = self.compiled.logic, self.builder
        logic.point_values(rv)
        shares = list(rv.shares(logic.evaluator))
        rest = 1 - math.fsum(shares) if rv.has_sum else 0.0
        states, chain = list(rv.states), rv.variables[: len(rv.states) - 1]
        sum_variable = rv.variables[len(chain) :]
        true_by_state = [[*sum_variable], *([each, *sum_variable] for each in chain)]
        if rest > ROUNDING or len(states) < 2:
            states.append(Names(states).fresh(UNLISTED))
            shares.append(rest if rest > ROUNDING else 0.0)
            true_by_state.append([])
        builder.add(name, states, (), shares)
        if name not in builder.values:
            builder.decide(name, rv.variables, true_by_state)
        for index, literal in enumerate(rv.literals):
            builder.bind(literal, name, [index])

    def _add_defined(self, name: str, states: dict[str, int]) -> None:
        """Add a deterministic node, such as a gate, from the literal of each of its states."""
        builder = self.builder
        if self.compact and len(states) > 1:
            try:
                builder.tabulate(
                    name, list(states), list(states.values()), lambda t: _certain(t, len(states))
                )
                return
            except TableTooLarge:
                pass  # a chain of small gates holds any formula
        if tuple(states) == BOOLEAN:
            builder.unshared_gate(name, states["true"])
        else:
            builder.choice(name, _two_or_more(states))

    def _add_barriers(self, known: dict[str, list[str]], overlap: set[str], tops: set[str]) -> None:
        """Add the functional events' nodes, and warn of all nodes that forcing gets wrong.

        `known` has each entry's states in the plain model, `overlap` the entries whose states can
        hold together, and `tops` the top events to which substitutions apply.
        """
        entries = {n: e for n, e in self.catalog.entries.items() if e.kind == _FUNCTIONAL_EVENT}
        wanted = {
            name: [] if self.compact else [*known.get(name, ()), *entry.states()]
            for name, entry in entries.items()
        }
        self._overlap = set() if self.compact else overlap
        self.barriers = barriers = Barriers(self.builder, self.compiled, self.catalog, self.compact)
        barriers.add(wanted, set(entries) if self._exchanges else self._overlap)
        self._plain_states = known
        self.named += [barrier.node for barrier in barriers.routed]
        for barrier in barriers.routed:
            columns = (c for visit in barrier.visits for c in visit.tree.columns)
            name = entries[barrier.entry].name
            self.labels[barrier.node] = next((c.label for c in columns if c.name == name), "")
        instead = "use query with do on the model"
        if self._exchanges:
            self._warn(
                "substitutions edit cut sets, so forcing a node of this network need not change "
                f"the outcomes as it should; {instead}"
            )
            return
        if barriers.bypassed:
            self._warn(
                f"forcing {comma_list(barriers.bypassed)} in this network does not reach the "
                "outcomes, since branches overlap, or paths ask again or in another order; "
                f"{instead}"
            )
        if contested := [barrier.node for barrier in barriers.routed if barrier.contested]:
            self._warn(
                f"forcing a gate or house event can make the branches of {comma_list(contested)} "
                f"overlap, and this network then takes the first; {instead}"
            )
        twins = dict.fromkeys(name for pair in self.compiled.twins.items() for name in pair)
        for fixed, kind in ((self._folded, "house events"), (twins, "gates with the same logic")):
            if fixed:
                self._warn(
                    f"forcing the {kind} {comma_list(fixed)} gives wrong results in this network, "
                    f"which with their arcs would be too dense to solve; {instead}, or the compact "
                    "form"
                )
        if apart := [*self.compiled.read_apart, *sorted(tops)]:
            self._warn(
                f"forcing {comma_list(apart)} in this network misses the paths that read it with "
                f"other settings or without substitutions; {instead}"
            )
        for entry, count in Counter(barrier.entry for barrier in barriers.routed).items():
            if count > 1:
                nodes = comma_list(b.node for b in barriers.routed if b.entry == entry)
                cause = f'"{entry}" is asked again or in another order, so it has the nodes {nodes}'
                self._warn(f"{cause}; to force it, force them all")

    def _add_indicators(self) -> None:
        """Add the outcomes of the full form, and the functional events that the paths bypass."""
        builder = self.builder
        entries = {n: e for n, e in self.catalog.entries.items() if e.start}
        outcomes = {n: e.states() for n, e in entries.items() if e.kind != _FUNCTIONAL_EVENT}
        for name, states in outcomes.items():
            builder.gate_names.setdefault(node_of(states["true"]), (states["true"], name))
        # Sequences first, so that the inputs of every chain come in the order of the tree.
        for name in sorted(outcomes, key=lambda name: entries[name].kind != "sequence"):
            self.named.append(builder.choice(name, outcomes[name]))
        for name in self.barriers.bypassed:
            states = dict.fromkeys(self._plain_states.get(name, ()), FALSE) | entries[name].states()
            if name not in self._overlap:
                self.named.append(builder.choice(name, _two_or_more(states)))
                continue
            for state, literal in states.items():
                both = boolean_states(literal)
                self.named.append(builder.choice(builder.names.fresh(f"{name}={state}"), both))
        described = {s: o.label for o in self.compiled.sequences for s in o.selections}
        for partition, outcome in self.compiled.partitions:
            described.update(dict.fromkeys(outcome.selections, partition.label))
        for name, entry in entries.items():
            if entry.kind in ("sequence", "partition"):
                self.labels[name] = described[entry.selections[0]]

    def _add_sequence(self, start: Start) -> None:
        """Add the compact form's nodes "sequence" and "end_state" for one start."""
        builder, compiled = self.builder, self.compiled
        prefix = f"{start.name}/" * (len(self.catalog.starts) > 1)
        sequences = [each for each in compiled.sequences if each.selections[0].start == start]
        counts, names = Counter(each.name for each in sequences), Names()
        outcomes = {
            names.fresh(each.name if counts[each.name] == 1 else f"{each.tree}.{each.name}"): each
            for each in sequences
        }
        literals = [compiled.circuit.any_of(compiled.literals(o.selections[0])) for o in sequences]
        node = builder.names.fresh(f"{prefix}sequence")
        states = [*outcomes, names.fresh(UNLISTED)]
        true_counts: set[int] = set()

        def rule(true: list[int]) -> Row:
            true_counts.add(len(true))
            return _certain(true, len(states))

        builder.tabulate(node, states, literals, rule)
        if 0 not in true_counts and len(outcomes) > 1:
            _, parents, table, *_ = builder.net.variables[node]
            builder.add(node, states[:-1], parents, table[..., :-1])
        if max(true_counts) > 1:
            self._warn(
                f'forcing can make the sequences of "{start.name}" overlap, and this network then '
                "takes the first; use query with do on the model"
            )
        self.named.append(node)
        self.sequences[node] = outcomes
        self._add_end_state(node, f"{prefix}end_state")

    def _add_end_state(self, parent: str, wanted_name: str) -> None:
        """Add the node that maps the sequences of the node `parent` to their end states, if any."""
        builder, outcomes = self.builder, self.sequences[parent]
        ends_of: dict[object, list[str]] = {each.selections[0]: [] for each in outcomes.values()}
        for end_state in self.compiled.end_states:
            for selection in ends_of.keys() & set(end_state.selections):
                ends_of[selection].append(end_state.name)
        ends = {
            state: each.end_state or next(iter(ends_of[each.selections[0]]), None)
            for state, each in outcomes.items()
        }
        pairs = zip(ends.values(), ends_of.values(), strict=True)
        if more := dict.fromkeys(n for end, names in pairs for n in names if n != end):
            cause = (
                f"the compact form gives a sequence one end state, so {comma_list(more)} are left "
                "out for the sequences that have another"
            )
            self.notes.append(Finding("note", cause, code="not-carried"))
        if not (named_ends := [end for end in dict.fromkeys(ends.values()) if end]):
            return
        names = Names(named_ends)
        none, unlisted = names.fresh("none"), names.fresh(UNLISTED)
        column = [ends.get(s, unlisted) or none for s in builder.net.variables[parent].states]
        states = list(dict.fromkeys([*named_ends, *column]))
        node = builder.names.fresh(wanted_name)
        if len(states) == 1:
            builder.add(node, [*states, none], (), [1.0, 0.0])
        else:
            builder.add(node, states, [parent], [[s == end for s in states] for end in column])
        self.named.append(node)
        self.end_states[node] = parent, {none, unlisted}


def _undiagnosed(model: Model, starts: list[Start]) -> list[Finding]:
    """Warn of the initiators whose fault trees have no arc to their outcomes in the network."""
    gates = {start.name: initiating_event(model, start) for start in starts}
    remedy = "use " + for_user(command="--with-causes", python="with_causes=True")
    warnings = [each for each in unjoined(model, remedy) if each.about in gates]
    if names := [n for n, gate in gates.items() if isinstance(model.events.get(gate or ""), Gate)]:
        cause = f"the causes of {comma_list(names)} cannot be diagnosed in this network"
        message = f"{cause}, where they do not lead to the outcomes; {remedy}"
        warnings.append(Finding("warning", message, code="causes-apart"))
    return warnings


def _certain(true: list[int], size: int) -> Row:
    """Return a row of `size` probabilities with 1 at the first index in `true`, or else last."""
    row = [0.0] * size
    row[true[0] if true else -1] = 1.0
    return tuple(row)


def _two_or_more(states: dict[str, int]) -> dict[str, int]:
    """Add an impossible second state if there is only one, which other programs would refuse."""
    return states if len(states) > 1 else states | {Names(states).fresh(UNLISTED): FALSE}


def refuse_excess(compiled: CompiledModel, random_variables: Iterable[RandomVariable]) -> None:
    """Raise InputError if a factor, or the sum of a fork's probabilities, is above 1."""
    for rv in random_variables:
        if rv.kind in ("fork", "factor"):
            total = sum(p for p, _ in rv.point_pairs(compiled.logic.evaluator))
            if total > 1 + 1e-12:  # allow for rounding in the sum
                raise InputError(
                    f'the probabilities at "{rv.name}" come to {total:.10g}; a '
                    "probability model cannot hold more than 1, and they are never renormalised",
                    next((b.where for weight in rv.weights for b in weight), None),
                )


def overlap_notes(overlapping: list[CatalogEntry]) -> list[Finding]:
    """Return warnings about entries whose states or paths can hold together.

    Raise InputError for such a sequence, since the sum of its paths is the probability of no event.
    """
    if sums := [entry.name for entry in overlapping if entry.kind == "sequence"]:
        raise InputError(
            f"the paths to sequence {comma_list(sums)} carry factors and can happen together, so "
            "their sum is not the probability of any event; make the branches exclusive"
        )
    notes = []
    if names := [entry.name for entry in overlapping if entry.kind == "functional event"]:
        notes.append(
            f"the states of {comma_list(names)} can hold together, so each is an event of its own"
        )
    if names := [entry.name for entry in overlapping if entry.kind != "functional event"]:
        notes.append(
            f"the sequences of {comma_list(names)} overlap, so this gives the probability of their "
            "union, while analyze gives their sum"
        )
    return [Finding("warning", note, code="network-remark") for note in notes]

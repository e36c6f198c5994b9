"""Make a query conditional on the initiator, so that the initiator's causes can be diagnosed.

Every initiator with a fault tree is joined to its event tree. A posterior is then
P(target | evidence, the initiator happened). A frequency event means "this one started it", so its
posterior is its share of the cases.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property

from etbridge.bayes.catalog import Catalog, CatalogEntry
from etbridge.bayes.inference.intervene import forced_model
from etbridge.engine.circuit.encoder import MissingProbability, keep_all
from etbridge.engine.circuit.literals import boolean_states
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.shared_causes import names_under, shared_causes
from etbridge.engine.quantification.quantity import Quantity, Solver
from etbridge.errors import Finding, InputError, comma_list
from etbridge.model.links import Start, feeding, find_start, initiating_event
from etbridge.model.model import Model
from etbridge.results.result import Table
from etbridge.support.options import option
from etbridge.support.walk import post_order


class Diagnosis:
    """A model compiled for queries, after `do`, with each initiator's fault tree joined to it.

    An initiator that cannot happen is left apart, so its tree stands by itself. `notes` says so,
    and says what forcing does to each initiator's frequency.
    """

    def __init__(self, model: Model, initiator: str | None, do: Mapping[str, object]) -> None:
        forced = forced_model(model, do)
        self.notes: list[Finding] = []
        self.frequencies = _frequencies(forced, initiator)
        self.unforced = _frequencies(model, initiator) if do else self.frequencies
        unknown = {name for name, value in self.frequencies.items() if value is None}
        joined = {name for name, value in self.frequencies.items() if value}
        joined |= unknown.intersection(shared_causes(forced) if unknown else ())
        self.catalog = Catalog(CompiledModel(forced, keep_all, joined=joined), initiator)
        self.notes += self._frequency_notes(joined)

    def frequency_table(self) -> Table:
        """Return each initiator that has causes, with its frequency after forcing and before."""
        rows = []
        for name, after in self.frequencies.items():
            before = self.unforced.get(name)
            rows.append(
                (name, after, before, after / before if before and after is not None else None)
            )
        return Table(("name", "frequency", "unforced", "ratio"), rows)

    def _frequency_notes(self, joined: set[str]) -> Iterable[Finding]:
        for name, after in self.frequencies.items():
            if (before := self.unforced.get(name)) != after and None not in (before, after):
                cause = f'forcing changes the frequency of initiator "{name}"'
                change = f"from {before:.6g} to {after:.6g} per year"
                yield Finding("note", f"{cause} {change}", code="initiator-changed")
            if name not in joined:
                fault = "cannot happen" if after == 0 else "has causes without a probability"
                cause = f'initiator "{name}" {fault}, so its tree is taken by itself'
                yield Finding(
                    "warning", f"{cause}, and its causes keep their priors", code="tree-unlinked"
                )

    def entries(self, targets: list[str], evidence: list[str]) -> dict[str, CatalogEntry]:
        """Return the variable of each name, with the start on which it is conditional, if any.

        An outcome or a functional event has a start of its own. Any other variable takes the start
        that the rest of the query is about, or else the one whose initiator it is a cause of.
        """
        catalog = self.catalog
        names = dict.fromkeys([*targets, *evidence])
        entries = {n: catalog.find(n) for n in names if not self._is_frequency_cause(n)}
        observed, asked = (
            [s for n in each if n in entries and (s := entries[n].start)]
            for each in (evidence, targets)
        )
        about = list(dict.fromkeys(observed or asked or catalog.starts))
        for name in names:
            if name not in entries:
                entries[name] = self._frequency_entry(name, about)
        about = list(dict.fromkeys(e.start for n in evidence if (e := entries[n]).start)) or about
        for name in [name for name in names if not entries[name].start]:
            is_free = name not in evidence or not asked
            start = (
                about[0]
                if len(about) == 1
                else self._caused(name, about)
                if is_free and not observed
                else None
            )
            entries[name] = catalog.after(entries[name], start)
        return {name: entries[name] for name in names}

    @cached_property
    def _causes(self) -> dict[Start, set[str]]:
        """The gates, events and components under the joined initiator of each start."""
        compiled = self.catalog.compiled
        return {
            start: names_under(
                compiled.model, (s.origin.gate for s in compiled.shares(start) if s.origin.gate)
            )
            for start in self.catalog.starts
        }

    def _owners(self, name: str, among: list[Start]) -> list[Start]:
        return [start for start in among if name in self._causes[start]]

    def _is_frequency_cause(self, name: str) -> bool:
        """Whether a name is a frequency event under some initiator, or a gate over such events."""
        catalog, model = self.catalog, self.catalog.compiled.model
        if name not in catalog.frequencies or name in catalog.entries:
            return False
        gates = filter(None, (initiating_event(model, start) for start in catalog.compiled.starts))
        below = names_under(model, [name]).intersection(catalog.frequencies)
        return not below.isdisjoint(names_under(model, gates))

    def _frequency_entry(self, name: str, about: list[Start]) -> CatalogEntry:
        """Return the variable "this frequency event, or one under this gate, started it"."""
        compiled = self.catalog.compiled
        candidates = about if len(about) == 1 else self._owners(name, about) or about
        if len(candidates) > 1:
            choices = comma_list(start.name for start in candidates)
            cause = f'"{name}" is a frequency that can start several initiators'
            raise InputError(f"{cause}; choose one with {option('initiator')}: {choices}")
        (start,) = candidates
        if self.frequencies.get(start.name, 0.0) is None:
            cause = f'the causes of "{start.name}" lack data'
            raise InputError(f'{cause}, so the share of "{name}" among them is unknown')

        def states() -> dict[str, int]:
            return boolean_states(
                compiled.after_cause(start, lambda c: compiled.logic.formula(name, c))
            )

        return CatalogEntry(compiled.model.events[name].noun, name, start, states)

    def _caused(self, name: str, about: list[Start]) -> Start | None:
        """Return the one start that an event is a cause of. Among several, none is chosen."""
        owners = self._owners(name, about)
        if len(owners) == 1:
            cause = f'"{name}" is taken given initiator "{owners[0].name}", of which it is a cause'
            self.notes.append(Finding("note", cause, code="given-initiator"))
            return owners[0]
        if owners:
            cause = f'"{name}" is a cause of {comma_list(start.name for start in owners)}'
            advice = f"for its probability given one of them, give {option('initiator')}"
            self.notes.append(Finding("warning", f"{cause}; {advice}", code="given-initiator"))
        return None


def _frequencies(model: Model, initiator: str | None) -> dict[str, float | None]:
    """Return the frequency of each initiator that has a gate, or None where data are missing.

    With `initiator`, only that one counts, and those whose consequences lead to it.
    """
    if not any(getattr(i.frequency, "kind", None) == "event" for i in model.initiators.values()):
        return {}
    compiled = CompiledModel(model, linked=False)
    by_name = {start.name: start for start in compiled.starts}

    def earlier(start: Start) -> list[Start]:
        return [by_name[consequence.initiator] for consequence in feeding(model, start)]

    wanted = compiled.starts if initiator is None else [find_start(compiled.starts, initiator)]
    frequencies: dict[str, float | None] = {}
    for start in (s for s in post_order(wanted, earlier) if initiating_event(model, s)):
        try:
            quantity = Quantity(compiled.initiator_frequency(start) or [])
            frequencies[start.name] = float(Solver(compiled.logic, [quantity]).solve()[0])
        except MissingProbability:
            frequencies[start.name] = None
    return frequencies

"""Make a query conditional on the initiator, so that the initiator's causes can be diagnosed.

Every initiator with a fault tree is joined to its event tree. A posterior is then
P(target | evidence, the initiator happened). A frequency event means "this one started it", so its
posterior is its share of the cases.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property
from itertools import product

from etbridge.bayes.catalog import Catalog, CatalogEntry
from etbridge.bayes.inference.intervene import forced_model
from etbridge.engine.circuit.encoder import MissingProbability, keep_all
from etbridge.engine.circuit.literals import boolean_states
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.shared_causes import names_under, shared_causes
from etbridge.engine.quantification.quantity import Quantity, Solver
from etbridge.errors import Finding, InputError, comma_list
from etbridge.model.links import Start, feeding, find_start, initiating_event, starts
from etbridge.model.model import Model
from etbridge.results.result import Table
from etbridge.support.options import option
from etbridge.support.walk import post_order
from etbridge.trees.inputs.scaling import gate_frequency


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
        joined = {
            name
            for name, value in self.frequencies.items()
            if value or (value == 0 and gate_frequency(forced, name))  # its scale may be 0
        }
        gates = (initiating_event(model, start) for start in starts(model))
        self._under_gates = names_under(forced_model(model, {}), filter(None, gates))
        joined |= unknown.intersection(shared_causes(forced) if unknown else ())
        self.joined = joined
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

    def entries(
        self, targets: list[str], evidence: list[str], together: bool = False
    ) -> dict[str, CatalogEntry]:
        """Return the variable of each name, with the start on which it is conditional, if any.

        An outcome, a functional event and a frequency event have a start of their own. Any other
        variable takes the one start that the query is about. Where it is about several, a target
        that is a cause of just one takes that, and the others take none.
        """
        catalog, names = self.catalog, dict.fromkeys([*targets, *evidence])
        entries = {n: catalog.find(n) for n in names if not self._is_frequency_cause(n)}
        about = self._about(targets, evidence)
        entries |= {n: self._frequency_entry(n, about) for n in names if n not in entries}
        observed = [start for name in evidence if (start := entries[name].start)]
        asked = [start for name in targets if (start := entries[name].start)]
        self._refuse_mixed([*observed, *(asked if together else ())], asked)
        for name in [name for name in names if not entries[name].start]:
            start = about[0] if len(about) == 1 else None
            if start is None and name not in evidence and not observed:
                start = self._caused(name, about)
            entries[name] = catalog.after(entries[name], start)
        if len(about) == 1 < len(catalog.starts) and any(self._causes.values()):
            cause = f'this query is conditional on initiator "{about[0].name}"'
            self.notes.append(Finding("note", cause, code="given-initiator"))
        return {name: entries[name] for name in names}

    def observed(self, evidence: list[str]) -> list[Start]:
        """List the starts that the outcomes and frequency events in `evidence` imply."""
        rates = [name for name in evidence if self._is_frequency_cause(name)]
        return self._of_outcomes(evidence) + self._of_causes(rates)

    def _about(self, targets: list[str], evidence: list[str]) -> list[Start]:
        """Return the starts that a query is about: those of the first of these that has any."""
        return list(
            dict.fromkeys(
                self.observed(evidence)
                or self._of_outcomes(targets)
                or self._of_causes(evidence)
                or self._of_causes(targets)
                or self.catalog.starts
            )
        )

    def _of_outcomes(self, names: list[str]) -> list[Start]:
        entries = (self.catalog.find(n) for n in names if not self._is_frequency_cause(n))
        return [entry.start for entry in entries if entry.start]

    def _of_causes(self, names: list[str]) -> list[Start]:
        """List the start of each name that is a cause of just one."""
        owners = (self._owners(name, self.catalog.starts) for name in names)
        return [each[0] for each in owners if len(each) == 1]

    def fits(self, start: Start | None, given: Iterable[Start | None]) -> bool:
        """Whether a start can be asked about where the `given` ones have happened.

        It cannot if its paths begin with a fault tree that is none of theirs. That would make two
        accidents start at once, and frequency events never happen together.
        """
        shares = self.catalog.compiled.shares
        own = {each.origin.root for each in shares(start) if each.origin.gate} if start else set()
        return all(own <= {each.origin.root for each in shares(g)} for g in given if g)

    def _refuse_mixed(self, given: list[Start], asked: list[Start]) -> None:
        """Raise InputError if the starts that hold together, or those `asked` about, do not fit."""
        for start, other in product(dict.fromkeys([*given, *asked]), dict.fromkeys(given)):
            if not self.fits(start, [other]):
                cause = f'this query mixes initiators "{other.name}" and "{start.name}"'
                advice = (
                    f"ask about one accident at a time, and choose it with {option('initiator')}"
                )
                raise InputError(f"{cause}, which do not happen together; {advice}")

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
        below = names_under(model, [name]).intersection(catalog.frequencies)
        return not below.isdisjoint(self._under_gates)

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
            return boolean_states(compiled.formula(name, start))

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

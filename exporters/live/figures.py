"""The figures of a live page: the model's results, and the numbers on each initiator's trees."""

from collections.abc import Iterator
from typing import NamedTuple

from etbridge.analysis.risk.limits import limits_in_force
from etbridge.analysis.risk.verdicts import is_minimum, unsound_forks
from etbridge.analysis.targets.indices import indices, prepare_for_indices
from etbridge.analysis.targets.measures import Measures
from etbridge.bayes.inference.given_initiator import Diagnosis
from etbridge.engine.circuit.encoder import keep_all
from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.selection import Outcome, Selection, prefixes
from etbridge.engine.quantification.point_values import point_values
from etbridge.engine.quantification.quantity import DurationTerm, Quantity, RestorationTerm
from etbridge.model.evaluation.evaluate import parameters_in
from etbridge.model.links import Start, find_start, linked_trees
from etbridge.plugin import Writing
from etbridge.reporting.explore import Exploration

from ..svg.unfold import DrawnBranch, unfold
from ..xml_writer import Tag
from .controls import HIDDEN, Adjustable
from .drawing import LiveDiagram
from .evidence import Observables, Unobservable
from .program import Json, PageProgram


class PageScope(NamedTuple):
    """What a page offers beyond the usual. Each makes its diagrams larger."""

    flags: bool  # gates can be observed
    switches: bool  # house events, and events of probability 0 or 1, can be set
    gates: bool  # the gates of the fault trees have numbers
    barriers: bool  # a functional event that has a fault tree can be set


class Figures:
    """Compiles an adjustable model, and enters all that the page shows into its `program`."""

    def __init__(self, request: Exploration, scope: PageScope) -> None:
        self.request, self.scope, model = request, scope, request.model
        adjustable = Adjustable(model, scope.switches, scope.barriers)
        self.model = adjustable.model
        joined = None if model.substitutions else Diagnosis(model, None, {}).joined
        self.compiled = compiled = CompiledModel(
            self.model, keep_all if scope.switches else self._is_adjustable, joined=joined
        )
        compiled.with_units = model
        self.program = PageProgram(compiled, adjustable.controls)
        initiator = request.initiator
        self.starts = (
            compiled.starts if initiator is None else [find_start(compiled.starts, initiator)]
        )
        self.measures = Measures(compiled, initiator)
        self.limits = limits_in_force(self.measures, request.limits)

    def _is_adjustable(self, rv: RandomVariable) -> bool:
        bounds = (bound for weight in rv.weights for bound in weight)
        names = (name for bound in bounds for name in parameters_in(self.compiled.model, bound))
        return any(name.startswith(HIDDEN) for name in names)

    def results(self) -> list[Json]:
        """Return the rows of the table of results, with the limits that they have."""
        compiled, measures = self.compiled, self.measures
        rows = [self._row("measure", name, measures.expected(name)) for name in measures.names]
        rows += self._indices() if self.request.initiator is None else ()
        harmful = {loss.sequence.selections[0] for loss in measures.losses if not loss.harmless}
        outcomes = [*compiled.end_states, *(outcome for _, outcome in compiled.partitions)]
        if not outcomes:
            every = tuple(each for sequence in compiled.sequences for each in sequence.selections)
            outcomes = [Outcome("total", "total", every)] if every else compiled.top_events
        for outcome in outcomes:
            chosen = [s for s in outcome.selections if s.start is None or s.start in self.starts]
            if chosen and (quantity := self._size(chosen)):
                is_harmless = outcome.kind == "end state" and harmful.isdisjoint(chosen)
                rows.append(
                    self._row(outcome.kind, outcome.name, quantity) | {"harmless": is_harmless}
                )
        for target, (limit, negligible) in self.limits.values:
            row = next((r for r in rows if (r["kind"], r["name"]) == ("index", target.name)), None)
            if row is None or target.quantity.measure != "index":
                new = self._row("limited", target.name, target.quantity)
                row = next(
                    (
                        r
                        for r in rows
                        if r.get("quantity") == new["quantity"] and r["name"] == target.name
                    ),
                    new,
                )
                rows += [new] * (row is new)
            row |= {"limit": limit, "negligible": negligible}
            row["minimum"] = is_minimum(target.name, target.quantity.measure)
            row["undecided"] = bool(unsound_forks(compiled, target.starts or self.starts))
        return rows

    def _row(self, kind: str, name: str, quantity: Quantity) -> Json:
        number = self.program.quantity(quantity)
        return {"kind": kind, "name": name, "unit": quantity.measure, "quantity": number}

    def _size(self, selections: list[Selection]) -> Quantity | None:
        """Return the frequency of some paths, or else their probability, or else None."""
        if (terms := self.compiled.frequency(selections)) is not None:
            return Quantity(terms, "frequency")
        has_one = self.compiled.has_probability(selections)
        return self.compiled.probability(selections) if has_one else None

    def _indices(self) -> list[Json]:
        """Return the grid indices. With repair they are integrals, and keep their base values."""
        base = CompiledModel(self.request.model)
        prepare_for_indices(base)
        plain = indices(base)
        terms = (term for quantity in plain.values() for term in quantity.terms)
        if not any(isinstance(term, RestorationTerm | DurationTerm) for term in terms):
            return [self._row("index", name, q) for name, q in indices(self.compiled).items()]
        values = zip(plain, point_values(base.logic, list(plain.values())), strict=True)
        return [{"kind": "index", "name": n, "unit": "index", "fixed": float(v)} for n, v in values]

    def losses(self, name: str) -> Iterator[tuple[Selection, int | None, float]]:
        """Yield the paths that have a measure, the quantity of their weight, and their size."""
        for loss, bound in self.measures.values(name):
            weight = self.measures.weighted([(loss.selection, ())], self.measures.per_year)
            if size := self.compiled.logic.evaluator.value(bound):
                yield loss.selection, self.program.quantity(weight), size

    def view(self, start: Start | None) -> tuple[Json, list[Tag]]:
        """Return what the script must know about one initiator, and the pictures of its trees."""
        compiled, pictures = self.compiled, list[Tag]()
        reaching: dict[DrawnBranch, Selection | None] = {}
        for tree in linked_trees(self.model, start.tree) if start else ():
            assert start
            branches = unfold(self.model, tree, start, Writing())
            shown = {node for branch in branches for node in branch.unfolded}
            own = compiled.model.event_trees[tree.name]
            found = prefixes(start, compiled.path_logic(start), own, lambda *n, s=shown: n in s)
            reaching |= {branch: found.get(branch.unfolded[-1]) for branch in branches}
            rows = sum(not branch.children for branch in branches)
            diagram = LiveDiagram(self.request.model, tree, start, branches, [0.0] * rows)
            numbers = {branch: number for number, branch in enumerate(reaching)}
            pictures.append(Tag("div", {"class": "tree"}, diagram.pictures(numbers)))
        nodes = [self._node(start, each) for each in reaching.values()]
        view: Json = {"name": start.name if start else "", "nodes": nodes}
        view["outcomes"] = list(self._outcomes(start))
        try:
            evidence = Observables(
                self.program, start, list(filter(None, reaching.values())), self.scope.flags
            )
        except Unobservable as reason:
            return view | {"unobservable": str(reason), "variables": []}, pictures
        for node, selection in zip(nodes, reaching.values(), strict=True):
            node["cases"] = evidence.cases_of(selection) if selection else []
        losses = (
            (name, loss.selection, compiled.logic.evaluator.value(size))
            for name in self.measures.names
            for loss, size in self.measures.values(name)
            if loss.selection.start == start
        )
        view["losses"] = [(name, evidence.cases_of(paths), size) for name, paths, size in losses]
        return view | evidence.packed(), pictures

    def _node(self, start: Start | None, selection: Selection | None) -> Json:
        terms = self.compiled.terms([selection] if selection else [])
        yearly = self.compiled.times_initiator(start, terms)
        return {
            "probability": self.program.quantity(self.compiled.given_initiator(start, terms)),
            "frequency": self.program.quantity(None if yearly is None else Quantity(yearly)),
        }

    def _outcomes(self, start: Start | None) -> Iterator[Json]:
        """Yield the end states and partitions after a start, or else the top gates."""
        compiled = self.compiled
        outcomes = [*compiled.end_states, *(outcome for _, outcome in compiled.partitions)]
        for outcome in outcomes if start else compiled.top_events:
            chosen = [each for each in outcome.selections if each.start == start]
            if chosen and compiled.has_probability(chosen):
                yield self._row(outcome.kind, outcome.name, compiled.probability(chosen))

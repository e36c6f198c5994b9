"""The posteriors that a bow-tie shows beside its priors, given some evidence."""

from collections.abc import Mapping

from etbridge.bayes.inference import engines
from etbridge.bayes.inference.given_initiator import Diagnosis
from etbridge.bayes.inference.model_query import model_forms
from etbridge.engine.compiler.selection import prefixes
from etbridge.errors import InputError, comma_list
from etbridge.model.language.formula import Formula
from etbridge.model.links import Start, initiating_event
from etbridge.model.model import Model
from etbridge.model.path_numbers import UnfoldedNode
from etbridge.model.tree import Tree
from etbridge.plugin import Writing

from .gate_values import Values
from .shapes import scientific
from .sheets import DrawnEvent, SheetTop


class Posteriors:
    """Some observations after one initiator, and the probability of what is drawn given those."""

    def __init__(
        self, model: Model, start: Start, top: SheetTop, given: object, writing: Writing
    ) -> None:
        if not isinstance(given, Mapping):
            raise InputError('given maps names to states, such as {"fire": True}')
        if initiating_event(model, start) != top.formula:
            cause = f'"{start.name}" does not take its frequency from the fault tree that is drawn'
            raise InputError(f"{cause}, so evidence says nothing of it; tie them with frequency_of")
        self.start, self.writing = start, writing
        self.given = {str(name): state for name, state in given.items()}
        self.diagnosis = Diagnosis(model, start.name, {})
        self.compiled = self.diagnosis.catalog.compiled
        writing.findings += self.diagnosis.notes

    @property
    def caption(self) -> str:
        """The sentence that explains the posteriors in the picture."""
        stated = comma_list(f"{name} = {state}" for name, state in self.given.items())
        text = f"After an arrow, and under Posterior: the probability given {self.start.name} and "
        shares = " For a frequency it is the share of those cases that it started."
        return f"{text}{stated}." + shares * bool(self.diagnosis.catalog.frequencies)

    def beside(self, priors: Values, sheets: list[DrawnEvent]) -> Values:
        """Return the text of each drawn gate and event, with its posterior after its prior."""
        drawn = dict.fromkeys(item.formula for sheet in sheets for item in sheet.walk())
        formulas = [formula for formula in drawn if formula is not None and formula in priors]
        posteriors = self._posteriors([self._literal(formula) for formula in formulas])
        pairs = zip(formulas, posteriors, strict=True)
        return priors | {f: f"{priors[f]} → {scientific(value)}" for f, value in pairs}

    def of_paths(
        self, tree: Tree, shown: set[UnfoldedNode], rows: list[UnfoldedNode]
    ) -> list[float]:
        """Return the posterior of reaching each of `rows`, which lie among the `shown` nodes."""
        compiled = self.compiled
        paths, own = compiled.path_logic(self.start), compiled.model.event_trees[tree.name]
        reaching = prefixes(self.start, paths, own, lambda *node: node in shown)
        literals = (compiled.literals(reaching[row]) if row in reaching else [] for row in rows)
        return self._posteriors(list(map(compiled.circuit.any_of, literals)))

    def _literal(self, formula: Formula) -> int:
        return self.compiled.formula(formula, self.start)

    def _posteriors(self, literals: list[int]) -> list[float]:
        """Return the posterior of each of some literals."""
        names = [self.diagnosis.catalog.name_for(literal, self.start) for literal in literals]
        forms = model_forms(self.diagnosis, list(dict.fromkeys(names)), self.given, {})
        posteriors = engines.solve(forms, "auto", False, False).answer.posteriors
        return [posteriors[name, "true"] for name in names]

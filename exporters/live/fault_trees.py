"""The fault trees of a live page: their sheets, and the numbers that stand on them."""

from collections.abc import Callable
from contextlib import suppress

from etbridge.engine.quantification.quantity import Quantity, Term
from etbridge.errors import InputError
from etbridge.model import elements as el
from etbridge.model.evaluation.evaluate import Bound, parameters_in, varies
from etbridge.model.language.formula import Formula, atoms
from etbridge.model.links import Start, inputs, linked_trees
from etbridge.model.model import Model, all_expressions, set_instructions
from etbridge.support.walk import post_order

from ..html.fault_trees import FaultTrees
from ..html.markup import tag
from ..svg.sheets import SheetTop, plan
from ..xml_writer import Tag
from .drawing import live_sheet
from .figures import Figures
from .program import Json

_ROOM = 3  # the page shows one sheet at a time, so it can have more of them than a picture
VARIES = "varies"  # stands for a number that is not the same on all paths

_Number = int | str | None  # a quantity's number, VARIES, or None if there is no value


class LiveFaultTrees:
    """Plans the sheets of the fault trees that the figures' trees ask, and numbers their items."""

    def __init__(self, model: Model, figures: Figures) -> None:
        self.figures, found = figures, FaultTrees(model)
        self._asked = {
            start.name: {
                user: formula
                for tree in linked_trees(model, start.tree)
                for user, formula in found.asked[tree.name].items()
            }
            for start in figures.starts
        } or {"": {str(formula): formula for formula in found.users}}
        tops = {formula: user for own in self._asked.values() for user, formula in own.items()}
        self._sheet_of = {formula: number for number, formula in enumerate(tops, 1)}
        self._sheets = plan(model, [SheetTop(*top) for top in tops.items()], room=_ROOM)
        items = (item for sheet in self._sheets for item in sheet.walk())
        self._is_gate = {
            i.formula: bool(i.inputs or i.rest) for i in items if i.formula is not None
        }

        edits = set_instructions(model)
        parameters = {edit.name for edit in edits if edit.kind == "parameter"}
        self._set_on_paths = _affected(
            model,
            {edit.name for edit in edits if edit.kind != "parameter"},
            lambda value: not parameters.isdisjoint(parameters_in(model, value)),
        )
        self._by_initiator = _affected(model, set(), lambda v: "initiator" in varies(model, v))

    def pictures(self) -> list[Tag]:
        """Return the sheets, in the order of their numbers."""
        places = {formula: place for place, formula in enumerate(self._is_gate)}
        looks = {"class_": "sheet", "hidden": ""}
        return [
            tag("div", live_sheet(sheet, number, places), data_name=sheet.name, **looks)
            for number, sheet in enumerate(self._sheets, 1)
        ]

    def view(self, start: Start | None) -> Json:
        """Return the sheet of each event that is asked after a start, and each item's number."""
        asked = self._asked[start.name if start else ""]
        return {
            "sheets": [(user, self._sheet_of[formula]) for user, formula in asked.items()],
            "items": [self._number(formula, start) for formula in self._is_gate],
        }

    def _number(self, formula: Formula, start: Start | None) -> _Number:
        compiled, names = self.figures.compiled, _names_in(formula)
        if not self._set_on_paths.isdisjoint(names):
            return VARIES
        if self._is_gate[formula] and not self.figures.scope.gates:
            return None
        with suppress(InputError):  # such as a gate that mixes frequencies and probabilities
            is_yearly = any(
                name in compiled.model.events and compiled.is_frequency(name) for name in names
            )
            if start and not self._by_initiator.isdisjoint(names):
                terms = [] if is_yearly else [Term((compiled.formula(formula, start),))]
                quantity = compiled.given_initiator(start, terms)
                if is_yearly or quantity.over is not None:  # it depends on the way to the tree
                    return VARIES
            elif is_yearly and isinstance(formula, str):
                quantity = Quantity(compiled.frequency(compiled.gate(formula).selections) or [])
            elif is_yearly:
                return None
            elif isinstance(formula, str) and self._is_gate[formula]:
                quantity = compiled.probability(compiled.gate(formula).selections)
            else:
                quantity = Quantity([Term((compiled.formula(formula),))])
            used = compiled.logic.random_variables_under(t.literals[0] for t in quantity.terms)
            if all(all(rv.weights) for rv in used):
                return self.figures.program.quantity(quantity, "fault trees")
        return None


def _names_in(formula: Formula) -> list[str]:
    return [atom if isinstance(atom, str) else atom.name for atom in atoms(formula)]


def _affected(model: Model, names: set[str], matches: Callable[[Bound], bool]) -> set[str]:
    """Return `names`, the events with an expression that `matches`, and the gates above them."""
    affected = set(names)
    for holder, expression, _ in all_expressions(model):
        if isinstance(holder, el.BasicEvent | el.Component) and matches(Bound(expression)):
            affected.add(holder.name)
        elif isinstance(holder, el.CcfGroup) and matches(Bound(expression)):
            affected.update(holder.members)
    for name in post_order(model.events, lambda name: inputs(model, name)) if affected else ():
        event = model.events[name]
        if isinstance(event, el.Gate) and not affected.isdisjoint(_names_in(event.formula)):
            affected.add(name)
    return affected

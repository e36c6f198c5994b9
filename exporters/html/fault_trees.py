"""The report's fault trees, and the links that lead to them from the functional events."""

from collections.abc import Iterator
from functools import cached_property

from etbridge.model import elements as el
from etbridge.model.language.formula import Formula, Op
from etbridge.model.language.instruction import Collect, nested
from etbridge.model.links import top_gates
from etbridge.model.model import Model
from etbridge.model.tree import Fork, Tree
from etbridge.plugin import Writing
from etbridge.support.options import for_user

from ..svg.fault_tree import draw_sheet, footer
from ..svg.gate_values import gate_values
from ..svg.shapes import Picture, svg_of
from ..svg.sheets import SheetTop, plan
from ..xml_writer import Tag
from .markup import tag

_MAX_TOPS = 60  # fault trees that are drawn; more would make the page large and slow
_SECONDS = 6  # the time allowed for the gates' probabilities, so that they do not stall a report
_LINK = "#fault-tree-"


class FaultTrees:
    """The fault trees of a model's initiators and functional events, or else its top gates.

    `users` has, for each top formula, the names of the initiators and functional events that use
    it. `asked` has, for each event tree, the formula behind each such name.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.users: dict[Formula, dict[str, None]] = {}
        self.asked: dict[str, dict[str, Formula]] = {name: {} for name in model.event_trees}
        for initiator in model.initiators.values():
            source = initiator.frequency
            if isinstance(source, el.ValueOf) and source.kind == "event":
                self._add(initiator.tree, initiator.name, source.name)
        for tree in model.event_trees.values():
            for fork in reversed(list(tree.forks())):
                for formula in _failures(fork):
                    self._add(tree.name, fork.event, formula)
        if not model.event_trees:
            self.users = {name: {} for name in top_gates(model)}

    def _add(self, tree: str | None, user: str, formula: Formula) -> None:
        """Record that `user` has this fault tree, if the formula is a gate or a connective."""
        named = self.model.events.get(formula) if isinstance(formula, str) else None
        if isinstance(formula, Op) or isinstance(named, el.Gate):
            self.users.setdefault(formula, {})[user] = None
            self.asked.setdefault(tree or "", {}).setdefault(user, formula)

    @cached_property
    def _numbers(self) -> dict[Formula, int]:
        return {formula: n for n, formula in enumerate(list(self.users)[:_MAX_TOPS], 1)}

    def links(self, tree: Tree) -> dict[str, str]:
        """Return the link to the fault tree of each initiator and functional event of a tree."""
        asked, numbers = self.asked[tree.name], self._numbers
        return {user: f"{_LINK}{numbers[f]}" for user, f in asked.items() if f in numbers}

    def section(self) -> Iterator[Tag]:
        """Yield an index, the drawings, and a legend whose footnotes say what they leave out."""
        if not self.users:
            return
        tops = [SheetTop(f, next(iter(self.users[f]), "")) for f in self._numbers]
        sheets, writing = plan(self.model, tops), Writing()
        values = gate_values(self.model, sheets, writing, _SECONDS)
        index: list[Tag | str] = []
        for number, (top, sheet) in enumerate(zip(tops, sheets, strict=False), 1):
            users = ", ".join(user for user in self.users[top.formula] if user != sheet.name)
            link = tag("a", sheet.name, href=f"{_LINK}{number}")
            index += [" · " * (number > 1), f"{users}: " * bool(users), link]
        yield tag("p", *index)
        if len(self.users) > len(tops):
            other = for_user(command="convert --gate", python="write(..., gate=NAME)")
            cause = f"{len(tops)} of {len(self.users)} fault trees; {other} draws any other."
            yield tag("p", cause, class_="note")
        figures = (
            _figure(draw_sheet(sheet, values, number, _LINK), id=f"{_LINK[1:]}{number}")
            for number, sheet in enumerate(sheets, 1)
        )
        yield tag("div", *figures, class_="sheets")
        yield _figure(footer(self.model, sheets, values, 1000, writing))  # 1000 pixels wide


def _figure(picture: Picture, **attributes: object) -> Tag:
    return tag("figure", svg_of(picture), **attributes)


def _failures(fork: Fork) -> list[Formula]:
    """List the formulas that a fork's branches collect, with a success's outer "not" removed."""
    items = (item for branch in fork.branches for item in nested(branch.instructions))
    formulas = (item.formula for item in items if isinstance(item, Collect))
    return [f.args[0] if isinstance(f, Op) and f.kind == "not" else f for f in formulas]

"""Cut fault trees into sheets that each fit on a page, joined by transfers.

An "item" is a `DrawnEvent`. This module chooses the items of each sheet, and others draw them.
"""

import math
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from etbridge.model import elements as el
from etbridge.model.evaluation.units import without_units
from etbridge.model.language.formula import Formula, Op, State, atoms, negated
from etbridge.model.links import inputs
from etbridge.model.model import Model
from etbridge.support.walk import post_order

COLUMNS = 7  # boxes across a page
# No sheet is added past so many sheets or items, which keeps a huge tree's picture readable.
MAX_SHEETS, _MAX_ITEMS = 30, 500
# A sheet's levels of gates, the inputs shown for one gate, and the leaves stacked in one column.
_DEPTH, _INPUTS, _STACK = 4, 28, 4
_WING_DEPTH, _WING_ROWS = 3, 12  # the levels and rows in the left half of a bow-tie


@dataclass(eq=False)
class DrawnEvent:
    """One occurrence of a gate or an event on a sheet.

    `rest` has the inputs that are not drawn here. If there are any, the item is a transfer, and
    `sheet` is the number of its sheet, or None if there is no room for one. `mark` is the text in
    the symbol, such as "2/3". The symbol "more" stands for the further inputs of a gate that has
    too many for one sheet.
    """

    formula: Formula | None
    symbol: str
    name: str = ""
    label: str = ""
    remark: str = ""
    mark: str = ""
    repeated: bool = False
    inputs: list["DrawnEvent"] = field(default_factory=list)
    rest: tuple[Formula, ...] = ()
    sheet: int | None = None

    def walk(self) -> Iterator["DrawnEvent"]:
        """Yield this item and those under it on its sheet."""
        yield self
        for each in self.inputs:
            yield from each.walk()


class SheetTop(NamedTuple):
    """The top of a fault tree to draw. The name and label are used if the formula has none."""

    formula: Formula
    name: str = ""
    label: str = ""


def stacks(gate: DrawnEvent) -> list[list[DrawnEvent]]:
    """Return a gate's inputs in groups, left to right. Many leaves are stacked to save width."""
    ends = [each for each in gate.inputs if not each.inputs]
    if len(ends) <= _STACK:
        return [[each] for each in gate.inputs]
    height = min(math.ceil(len(ends) / _STACK), _STACK)
    shared = [ends[start : start + height] for start in range(0, len(ends), height)]
    return shared + [[each] for each in gate.inputs if each.inputs]


def columns(item: DrawnEvent) -> int:
    """Return the width, in columns, of an item with all that is under it."""
    return sum(columns(stack[0]) for stack in stacks(item)) or 1


def rows(item: DrawnEvent) -> int:
    """Return the height, in rows, of an item that is drawn on its side with its inputs."""
    return sum(map(rows, item.inputs)) or 1


def plan(model: Model, tops: list[SheetTop], wing: bool = False, room: int = 1) -> list[DrawnEvent]:
    """Return the top item of each sheet: those of `tops`, and then those that transfers lead to.

    With `wing`, the first sheet is sized for the left half of a bow-tie. `room` multiplies the
    number of sheets and items that there may be.
    """
    maker = _SheetMaker(without_units(model), tops)
    sheets = [maker.item(top.formula) for top in tops]
    for item, top in zip(sheets, tops, strict=True):
        item.name, item.label = item.name or top.name, item.label or top.label
    numbers = {top.formula: number for number, top in enumerate(tops, 1)}
    count = 0
    for number, sheet in enumerate(sheets):  # the list grows as transfers get sheets
        maker.develop(sheet, wing and not number)
        count += len(list(sheet.walk()))
        for item in (each for each in sheet.walk() if each.rest):
            if item.formula in numbers:
                item.sheet = numbers[item.formula]
            elif len(sheets) < len(tops) + room * MAX_SHEETS - 1 and count < room * _MAX_ITEMS:
                sheets.append(DrawnEvent(**{**vars(item), "inputs": []}))
                item.sheet = len(sheets)
                if item.formula is not None:
                    numbers[item.formula] = item.sheet
    return sheets


class _SheetMaker:
    """Turns formulas into items. `uses` counts each event's occurrences, to mark repeated ones."""

    def __init__(self, model: Model, tops: list[SheetTop]) -> None:
        self.model = model
        self.groups: Mapping[str, str] = {
            member: group.name for group in model.ccf_groups.values() for member in group.members
        }
        self.uses = Counter(atom for top in tops for atom in atoms(top.formula))
        roots = [atom for atom in self.uses if isinstance(atom, str)]
        for name in post_order(roots, lambda name: inputs(model, name)):
            if isinstance(gate := model.events.get(name), el.Gate):
                self.uses.update(atoms(gate.formula))

    def item(self, formula: Formula) -> DrawnEvent:
        """Return the item for a formula, with all its inputs still undrawn in `rest`."""
        if isinstance(formula, bool):
            return DrawnEvent(None, "house", str(formula).lower(), mark="T" if formula else "F")
        if isinstance(formula, Op):
            symbol, mark, args = _connective(formula)
            return DrawnEvent(formula, symbol, mark=mark, rest=args)
        repeated = self.uses[formula] > 1
        if isinstance(formula, State):
            label = self.model.components[formula.name].label
            name = f"{formula.name} = {formula.state}"
            return DrawnEvent(formula, "state", name, label, repeated=repeated)
        event = self.model.events.get(formula)
        item = DrawnEvent(
            formula, "basic", formula, event.label if event else "", repeated=repeated
        )
        if isinstance(event, el.Gate):
            item.symbol, item.mark, item.rest = _connective(event.formula)
        elif isinstance(event, el.HouseEvent):
            item.symbol, item.mark = "house", "T" if event.value else "F"
        elif formula in self.groups:
            item.symbol, item.remark = "member", f"group {self.groups[formula]}"
        elif isinstance(event, el.FrequencyEvent):
            item.symbol = "frequency"
        return item

    def develop(self, top: DrawnEvent, wing: bool) -> None:
        """Move inputs from `rest` onto the sheet of `top`, highest gates first, while it has room.

        A repeated gate below the top stays a transfer, so that it is drawn only once.
        """
        most, depth = (_WING_ROWS, _WING_DEPTH) if wing else (_INPUTS, _DEPTH)
        waiting = deque([(top, 0)])
        while waiting:
            item, level = waiting.popleft()
            if not item.rest or (level and (item.repeated or len(item.rest) > most)):
                continue
            shown = item.rest if len(item.rest) <= most else item.rest[: most - 1]
            item.inputs = list(map(self.item, shown))
            if left := item.rest[len(shown) :]:
                label = f"{len(left):,} further inputs"
                item.inputs.append(DrawnEvent(None, "more", item.name, label, rest=left))
            fits = rows(top) <= _WING_ROWS if wing else columns(top) <= COLUMNS
            # A small gate without a name says little on a sheet of its own.
            if level and not (fits and level < depth + (not item.name and len(shown) < 3)):
                item.inputs = []
                continue
            item.rest = ()
            below = [(each, level + 1) for each in item.inputs if each.symbol != "more"]
            waiting.extendleft(reversed([pair for pair in below if not pair[0].name]))
            waiting.extend(pair for pair in below if pair[0].name)


def _connective(formula: Formula) -> tuple[str, str, tuple[Formula, ...]]:
    """Return a gate's symbol, the text in it, and its inputs. "A implies B" is "not A or B"."""
    if not isinstance(formula, Op):
        return "same", "", (formula,)
    args = formula.args
    match formula.kind:
        case "atleast":
            return "vote", f"{formula.low}/{len(args)}", args
        case "cardinality":
            return "range", f"{formula.low}–{formula.high}", args
        case "imply":
            return "or", "", (negated(args[0]), args[1])
        case "iff":
            return "xor" if len(args) % 2 else "xnor", "", args
    return "same" if len(args) == 1 and formula.kind in ("and", "or") else formula.kind, "", args

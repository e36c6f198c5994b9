"""Draw the event trees and fault trees of a live page, with empty places for their numbers.

The script fills each element of the class "number". It finds what was clicked by "data-event" and
"data-state", and moves the group of each branch up or down when the tree is folded.
"""

from collections.abc import Iterator

from etbridge.model.language.formula import Formula, State
from etbridge.model.path_numbers import path_name
from etbridge.model.tree import End, Fork

from ..svg.fault_tree import draw_sheet
from ..svg.shapes import (
    INK,
    MUTED,
    RULE,
    box,
    canvas,
    label,
    marker,
    moved,
    shortened,
    stroke,
    svg_of,
)
from ..svg.sheets import DrawnEvent
from ..svg.tree import TreeDiagram
from ..svg.unfold import DrawnBranch
from ..xml_writer import Tag

_LIVE = {"Probability": "probability", "Posterior": "posterior", "Frequency per year": "frequency"}


def _group(parts: list[Tag], kind: str, **data: object) -> Tag:
    return Tag("g", {"class": kind, **{f"data-{key}": value for key, value in data.items()}}, parts)


def _button(parts: list[Tag], kind: str, title: str, **data: object) -> Tag:
    """Return a group that can be clicked, and reached by the arrow keys."""
    group = _group(parts, kind, **data)
    looks = {"role": "button", "tabindex": -1, "aria-label": title}
    return group._replace(attributes={**group.attributes, **looks})


def _number(kind: str, x: float, y: float, size: float, anchor: str | None = None) -> Tag:
    """Return the place of a number, and below it that of its base value."""
    now = label(x, y, "", size, anchor=anchor)
    return _group([now, label(x, y + 10, "", 9, anchor=anchor, fill=MUTED)], "number", of=kind)


class LiveDiagram(TreeDiagram):
    """An event tree as two pictures: its header, which stays in view, and its branches."""

    row_height = 40

    def pictures(self, numbers: dict[DrawnBranch, int]) -> list[Tag]:
        """Return the two pictures. `numbers` has each branch's place among the page's nodes."""
        title, width = f"Event tree {self.tree.name}", self.right + 14
        head = [self.title(self.tree.name)]
        for index, (column, lines) in enumerate(zip(self.columns, self.headers, strict=True)):
            heading = list(self.heading(column, lines, self.edges[index]))
            is_event = index <= len(self.asked)
            kind = {"event" if index else "initiator": column.title}
            head += [_button(heading, "heading", column.title, **kind)] if is_event else heading
        rules = "".join(f"M{x:.1f} {self.top}V{self.bottom}" for x in self.edges)
        parts = [stroke(rules, RULE, 0.6), *(self._branch(b, numbers) for b in self.branches)]
        body = canvas(width, self.bottom - self.top + 8, [moved(parts, 0, -self.top)], title)
        sizes = {"data-top": self.top, "data-row": self.row_height}
        pictures = ((canvas(width, self.top, head, title), "head"), (body, "body"))
        return [
            each._replace(attributes={**each.attributes, **sizes, "class": kind, "role": "group"})
            for each, kind in pictures
        ]

    def _branch(self, branch: DrawnBranch, numbers: dict[DrawnBranch, int]) -> Tag:
        parent, y, end = branch.parent, self.y_of[branch], self.x_of[branch]
        x = self.x_of[parent] if parent else self.edges[0]
        parts = [stroke(f"M{x:.1f} {y:.1f}H{end:.1f}")]
        if parent and isinstance(parent.node, Fork):
            room, event = self.asked[self.place[parent]].width, parent.node.event
            own = [
                box(x + 1, y - 16, room - 2, 39, "transparent"),
                label(x + 5, y - 4, shortened(branch.state, room - 7, 10), 10, full=branch.state),
                _number("share", x + 5, y + 11, 10),
            ]
            title = f"{event}: {branch.state}"
            parts.append(_button(own, "branch", title, event=event, state=branch.state))
        elif "Frequency per year" in (column.title for column in self.columns):
            parts.append(_number("frequency", x + 4, y + 11, 10))
        parts.append(self._row(branch))
        if branch.children:
            knob = Tag("circle", {"cx": end, "cy": y, "r": 4.5, "fill": "#fff", "stroke": INK})
            parts.append(_button([knob], "fold", "Fold or unfold"))
        above = numbers[parent] if parent else None
        return _group(parts, "node", node=numbers[branch], parent=above, x=end, y=y)

    def _row(self, branch: DrawnBranch) -> Tag:
        """Draw the cells at the right. A fork has them too, for when it is folded."""
        y, node = self.y_of[branch], branch.node
        left, half = self.tree_right, self.row_height / 2
        parts = [box(left, y - half, self.right - left, 2 * half, "transparent", RULE)]
        if branch.children:
            parts.append(stroke(f"M{self.x_of[branch]:.1f} {y:.1f}H{left}", stroke_dasharray="5 3"))
        parts += self._cells_of(branch)
        if not isinstance(node, End) or node.transfer:
            return _group(parts, "row")
        name = node.name or path_name(branch.first)
        return _button(parts, "row", f"Sequence {name}", sequence=name, tree=self.tree.name)

    def _cells_of(self, branch: DrawnBranch) -> Iterator[Tag]:
        y, inside = self.y_of[branch], dict(branch.reach.partitions if branch.reach else ())
        index = None if branch.children else self.rows.index(branch)
        first_partition = len(self.columns) - len(self.tree.partitions)
        for number, column in list(enumerate(self.columns))[1 + len(self.asked) :]:
            left, right = self.edges[number] + 7, self.edges[number + 1] - 7
            if number >= first_partition:
                if column.title in inside:
                    yield marker(
                        (left + right) / 2, y, number - first_partition, inside[column.title]
                    )
            elif column.title in _LIVE:
                yield _number(_LIVE[column.title], right, y + 2, 11, "end")
            elif index is not None:
                text = column.cells[index]
                short, anchor = shortened(text, right - left + 1, 11), column.at_right and "end"
                yield label(
                    right if anchor else left, y + 4, short, 11, anchor=anchor or None, full=text
                )
            elif column.title == "Sequence":
                yield label(left, y + 4, f"{branch.count:,} paths", 11)


def live_sheet(top: DrawnEvent, number: int, places: dict[Formula, int]) -> Tag:
    """Return one sheet of a fault tree. `places` has each formula's place in a view's items."""

    def wrap(item: DrawnEvent, parts: list[Tag], x: float, foot: float) -> Tag:
        formula = item.formula
        numbers = [
            _number("prior", x + 20, foot + 12, 10),
            _number("posterior", x - 20, foot + 12, 10, "end"),
        ]
        data = {
            "event": formula.name if isinstance(formula, State) else item.name,
            "state": formula.state if isinstance(formula, State) else None,
            "item": None if formula is None else places[formula],
            "sheet": item.sheet if item.rest else None,
        }
        return _button([*parts, *numbers], "item", item.name or "gate", **data)

    picture = svg_of(draw_sheet(top, {}, number, wrap=wrap))
    return picture._replace(attributes={**picture.attributes, "role": "group"})

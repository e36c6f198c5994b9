"""Draw fault trees from the top down: a box for each event, with its symbol below."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from etbridge.errors import InputError, comma_list, suggestion
from etbridge.model.language.formula import State, atoms
from etbridge.model.model import Model, set_instructions
from etbridge.plugin import Writing
from etbridge.support.options import option

from ..xml_writer import Tag
from .gate_values import Values, gate_values
from .shapes import (
    HEADER,
    INK,
    MUTED,
    RULE,
    Picture,
    box,
    label,
    moved,
    shortened,
    stacked,
    stroke,
    wrapped,
)
from .sheets import COLUMNS, DrawnEvent, SheetTop, columns, plan, stacks
from .symbols import SIZE, key, symbol

BOX, MARGIN = 148, 14  # the width of an event's box, and the space around a picture
# A column's width, and the heights of a text line, a box's stem and half a connector.
_COLUMN, _LINE, _STEM, _GAP = 168, 12, 19, 12
_PAGE = COLUMNS * _COLUMN + 2 * MARGIN


class Caption(NamedTuple):
    """The lines of text in the box of a gate or an event."""

    label: list[str]
    name: list[str]
    remark: list[str]

    @classmethod
    def of(cls, item: DrawnEvent) -> "Caption":
        """Wrap an item's label, name and remark to the width of a box."""
        text = item.label if item.label != item.name else ""
        # The widths are upper bounds, and capitals come closest to them.
        return cls(
            wrapped(text, BOX - 4, 10, most=6),
            wrapped(item.name, BOX - 8, 10.4, most=4),
            wrapped(item.remark, BOX - 4, 10, most=2),
        )

    @property
    def height(self) -> float:
        """The height that the box needs. It is 0 for a gate without a name, which has no box."""
        return sum(8 + _LINE * len(part) for part in (self.label, self.name + self.remark) if part)


def named_top(model: Model, name: str) -> SheetTop:
    """Return the top to draw for a name: a gate or event, or else a partition's condition.

    A private gate or event may be given by its local name, if only one has that name.
    """
    if not isinstance(name, str):
        raise InputError(f"the gate is one name, not {name!r}")
    if name in model.events or any(name in each.members for each in model.ccf_groups.values()):
        return SheetTop(name)
    partitions = [p for tree in model.event_trees.values() for p in tree.partitions]
    for partition in (p for p in partitions if p.name == name and p.condition is not None):
        assert partition.condition is not None
        states = (atom for atom in atoms(partition.condition) if isinstance(atom, State))
        if all(state.name in model.components for state in states):
            return SheetTop(partition.condition, name, partition.label)
    local = [key for key, event in model.events.items() if event.local_name == name]
    if len(local) > 1:
        raise InputError(f'"{name}" is ambiguous; write one of {comma_list(local)}')
    if not local:
        raise InputError(f'the model has no gate "{name}"{suggestion(name, model.events)}')
    return SheetTop(local[0])


def draw_fault_trees(model: Model, tops: list[SheetTop], writing: Writing) -> Picture:
    """Return one picture of the fault trees under `tops`, with a title, a key and footnotes."""
    sheets = plan(model, tops)
    values = gate_values(model, sheets, writing)
    names = comma_list([sheet.name for sheet in sheets[: len(tops)]], 4)
    title = f"Fault tree{'s' * (len(tops) > 1)} {names}"
    body = draw_sheets(sheets, values, first=1 if sheets[1:] else None)
    width = max(body.width, 520)
    text = shortened(title, width - 2 * MARGIN, 16)
    head = Picture(title, width, 40, [label(MARGIN, 28, text, 15, bold=True, full=title)])
    body = body._replace(parts=[moved(body.parts, (width - body.width) / 2, 0)])
    return stacked([head, body, footer(model, sheets, values, width, writing)])


def draw_sheets(sheets: list[DrawnEvent], values: Values, first: int | None) -> Picture:
    """Return sheets in rows as wide as a page, framed and numbered unless `first` is None."""
    rows: list[list[Picture]] = []
    for index, sheet in enumerate(sheets):
        picture = draw_sheet(sheet, values, None if first is None else first + index)
        if not rows or sum(member.width for member in rows[-1]) + picture.width > _PAGE:
            rows.append([])
        rows[-1].append(picture)
    width = max(sum(member.width for member in row) for row in rows)
    parts, y = [], 0.0
    for row in rows:
        x, height = float(MARGIN), max(member.height for member in row)
        spare = (width - sum(member.width for member in row)) / len(row)
        for member in row:
            parts += [box(x, y, member.width + spare, height, "none", RULE)] * (first is not None)
            parts.append(moved(member.parts, x + spare / 2, y))
            x += member.width + spare
        y += height
    return Picture("", width + 2 * MARGIN, y, parts)


def draw_sheet(
    top: DrawnEvent,
    values: Values,
    number: int | None,
    link: str | None = None,
    wrap: Callable[[DrawnEvent, list[Tag], float, float], Tag] | None = None,
) -> Picture:
    """Return the picture of one sheet, headed by its `number` if it has one.

    With `link`, each transfer is a hyperlink to `link` followed by the number of its sheet.
    `wrap` is given each item, its box and symbol, and the x and y of its foot, and groups them.
    """
    lines: list[str] = []
    parts: list[Tag] = []
    heights: dict[int, float] = {}

    def measure(item: DrawnEvent, level: int) -> None:
        heights[level] = max(heights.get(level, 0), Caption.of(item).height)
        for child in item.inputs:
            measure(child, level + 1)

    def place(
        item: DrawnEvent, left: float, y: float, level: int, room: float
    ) -> tuple[float, float]:
        """Draw an item with its inputs, and return the x of its middle and the lowest y drawn."""
        foot, needed = y + room, Caption.of(item).height
        height = room if room - needed < 36 else needed  # a row's height, unless 3 lines too tall
        bottom = foot + _STEM + SIZE
        bus, joints = bottom + _GAP, []
        for stack in stacks(item):
            if len(stack) == 1:
                joint, end = place(stack[0], left, bus + _GAP, level + 1, heights[level + 1])
                lines.append(f"M{joint:.1f} {bus:.1f}v{_GAP}")
            else:  # stacked inputs hang from one vertical line at their left
                joint, end = left + 2, bus + _GAP - 4
                for child in stack:
                    tall = Caption.of(child).height
                    lines.append(f"M{joint:.1f} {bus:.1f}V{end + 4 + tall / 2:.1f}")
                    lines.append(f"h{_COLUMN / 2 - 2}")
                    end = place(child, left, end + 4, level + 1, tall)[1]
            joints.append(joint)
            left, bottom = left + _COLUMN * columns(stack[0]), max(bottom, end)
        x = (joints[0] + joints[-1]) / 2 if joints else left + _COLUMN / 2
        if joints:
            lines.append(f"M{x:.1f} {bus - _GAP:.1f}v{_GAP}M{joints[0]:.1f} {bus:.1f}")
            lines.append(f"H{joints[-1]:.1f}")
        lines.append(f"M{x:.1f} {y:.1f}V{foot + _STEM:.1f}")
        own = event_box(item, x - BOX / 2, foot - height, height)
        shape = symbol(item, x, foot + _STEM + SIZE / 2)
        linked = link and item.rest and item.sheet
        own += [Tag("a", {"href": f"{link}{item.sheet}"}, shape)] if linked else shape
        parts.extend([wrap(item, own, x, foot)] if wrap else own)
        if value := values.get(item.formula):
            prior, arrow, posterior = value.partition(" → ")
            parts.append(label(x + 7, foot + 13, prior, 10))
            if arrow:  # below the prior and beside the symbol, since both would not fit in a line
                parts.append(label(x + SIZE / 2 + 2, foot + 26, f"→{posterior}", 9))
        return x, bottom

    measure(top, 0)
    start = 8 if number is None else 32
    x, bottom = place(top, 6, start, 0, heights[0])
    if number is not None:
        parts.append(label(x, start - 9, f"Sheet {number}", 11, anchor="middle", bold=True))
    drawing = [stroke("".join(lines), width=1.1, stroke_linecap="square"), *parts]
    return Picture(f"Fault tree {top.name}", _COLUMN * columns(top) + 12, bottom + 6, drawing)


def event_box(item: DrawnEvent, x: float, y: float, height: float, tint: str = HEADER) -> list[Tag]:
    """Return the box with an item's label, and its name below that."""
    caption = Caption.of(item)
    if not caption.height:
        return []
    lower = caption.name + caption.remark
    band = 8 + _LINE * len(lower) if caption.label else height
    parts = [
        Tag("title", text=": ".join(filter(None, [item.name, item.label]))),
        box(x, y, BOX, height, "#fff"),
        box(x, y + height - band, BOX, band, tint),
        box(x, y, BOX, height, "none", INK),
    ]
    blocks = (caption.label, y, height - band), (lower, y + height - band, band)
    for texts, start, room in blocks:
        for index, text in enumerate(texts):
            level = start + (room - _LINE * len(texts)) / 2 + _LINE * index + 9.5
            bold = texts is lower and index < len(caption.name)
            parts.append(label(x + BOX / 2, level, text, 10, anchor="middle", bold=bold))
    return [Tag("g", {}, parts)]


def footer(
    model: Model, sheets: list[DrawnEvent], values: Values, width: float, writing: Writing
) -> Picture:
    """Return the key to the symbols and the footnotes, and warn of gates that are not drawn."""
    items = [item for sheet in sheets for item in sheet.walk()]
    notes = list(_footnotes(model, items, values))
    if left := list(dict.fromkeys(i.name for i in items if i.rest and not i.sheet)):
        names = comma_list([name or "one without a name" for name in left], 3)
        cause = f"what lies under {names} is not drawn; {option('gate')} draws any gate"
        writing.warn(f"the fault tree is too large for one picture: {cause}")
        notes.append(f"A dashed transfer's gate can be drawn by itself, with {option('gate')}.")
    legend = key(items, width - 2 * MARGIN)
    parts = [moved(legend.parts, MARGIN, 4)]
    lines = wrapped(" ".join(notes), width - 2 * MARGIN, 10, 20)
    for index, line in enumerate(lines):
        parts.append(label(MARGIN, legend.height + 16 + 13 * index, line, 10, fill=MUTED))
    return Picture("Key", width, legend.height + 13 * len(lines) + 8 + MARGIN, parts)


def _footnotes(model: Model, items: list[DrawnEvent], values: Values) -> Iterator[str]:
    if not values:
        return
    has_frequency = any(value.endswith("/yr") for value in values.values())
    unit = model.time_unit.removesuffix("s" * (model.time == 1))
    yield f"Numbers are exact probabilities at a mission time of {model.time:g} {unit}" + (
        ", or frequencies per year (/yr)." if has_frequency else "."
    )
    if any(item.repeated for item in items):
        yield "What occurs more than once is counted once."
    if any(item.symbol == "member" for item in items):
        yield "A member of a group fails from its own or a common cause, and both are counted."
    if any(i.formula not in values for i in items if i.formula and i.symbol != "house"):
        yield "Where no number stands, none could be calculated."
    if model.substitutions:
        yield "The gates' numbers include the model's substitutions."
    if model.alignments:
        yield "They are averages over the phases."
    if set_instructions(model):
        yield "What the branches of an event tree set is not applied here."

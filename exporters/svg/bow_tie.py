"""A bow-tie: the causes of an initiator at the left, and its event tree at the right."""

from etbridge.errors import InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.language.formula import atoms
from etbridge.model.links import (
    Start,
    find_start,
    frequency_source,
    initiating_event,
    linked_trees,
    starts,
    top_gates,
)
from etbridge.model.model import Model, all_formulas, pick_tree
from etbridge.plugin import Writing
from etbridge.support.options import option

from ..xml_writer import Tag, document
from .evidence import Posteriors
from .fault_tree import BOX, MARGIN, Caption, draw_sheets, event_box, footer, named_top
from .gate_values import Values, gate_values
from .shapes import (
    MUTED,
    Picture,
    label,
    moved,
    shortened,
    stacked,
    stroke,
    svg_of,
    text_width,
    wrapped,
)
from .sheets import DrawnEvent, SheetTop, plan
from .symbols import SIZE, symbol
from .tree import draw_tree

_KNOT = "#fde3cf"  # the tint of the event in the middle
# Widths: from a box to its symbol, of half a connector, and of a gate that has no box.
_STEM, _GAP, _BARE = 10, 12, 76


def write_bow_tie(model: Model, writing: Writing) -> bytes:
    """Return the bow-tie of each initiator that has a fault tree, or of the one that is named."""
    pairs = _pairs(model, writing)
    if pairs[1:] and writing.options.get("given"):
        names = comma_list(start.name for start, _ in pairs)
        raise InputError(f"say with {option('initiator')} which accident was observed: {names}")
    pictures = [_draw(model, start, top, writing) for start, top in pairs]
    whole = stacked(pictures)
    return document(svg_of(whole))


def _pairs(model: Model, writing: Writing) -> list[tuple[Start, SheetTop]]:
    """Return the bow-ties to draw, each as its start and the top of its fault tree of causes.

    That top is the option `gate`, or else the initiator's own gate, or else the only top gate.
    """
    options, chosen = writing.options, starts(model)
    if not chosen:
        raise InputError("a bow-tie needs an event tree; plain svg draws a fault tree by itself")
    if "initiator" in options:
        chosen = [find_start(chosen, options["initiator"])]
    if "tree" in options:
        name = pick_tree(model, options["tree"]).name
        if not (chosen := [start for start in chosen if start.tree == name]):
            raise InputError(f'a bow-tie begins with an initiator, and "{name}" does not')
    causes = {start: gate for start in chosen if (gate := initiating_event(model, start))}
    if "gate" in options:
        top = named_top(model, options["gate"])
        chosen = [start for start in chosen if causes.get(start) == top.formula] or chosen
    elif causes:
        if others := [start.name for start in chosen if start not in causes]:
            writing.warn(f"these have no fault tree, and no bow-tie: {comma_list(others)}")
        return [(start, SheetTop(gate)) for start, gate in causes.items()]
    else:
        asked = {atom for _, formula, _ in all_formulas(model) for atom in atoms(formula)}
        tops = top_gates(model)
        tops = [name for name in tops if name not in asked] or tops
        if not tops:
            raise InputError("a bow-tie needs a fault tree of causes, and the model has no gate")
        if tops[1:]:
            cause = f"the initiator has no fault tree; name its causes with {option('gate')}"
            raise InputError(f"{cause}: the tops are {comma_list(tops)}")
        top = SheetTop(tops[0])
        if tops[0] in asked:
            writing.warn(f'the only top, "{tops[0]}", is drawn as the cause, but a tree uses it')
    if chosen[1:]:
        names = comma_list(start.name for start in chosen)
        raise InputError(f"say with {option('initiator')} which tree the gate leads to: {names}")
    return [(chosen[0], top)]


def _draw(model: Model, start: Start, top: SheetTop, writing: Writing) -> Picture:
    """Return one bow-tie, with its further sheets, its key and its linked trees below it."""
    sheets = plan(model, [top], wing=True)
    values = gate_values(model, sheets, writing)
    evidence = None
    if given := writing.options.get("given"):
        evidence = Posteriors(model, start, top, given, writing)
        values = evidence.beside(values, sheets)
    left = _wing(sheets[0], values)
    trees = linked_trees(model, start.tree)
    right, *linked = (draw_tree(model, tree, start, writing, evidence=evidence) for tree in trees)
    level = 62 + max(left.entry, right.entry - 14)
    width = left.width + right.width
    title = f"Bow-tie {start.name}"
    parts = [
        label(MARGIN, 28, shortened(title, width - 2 * MARGIN, 16), 15, bold=True, full=title),
        label(MARGIN, 46, "Causes", 11, fill=MUTED),
        label(left.width + MARGIN, 46, "Barriers and consequences", 11, fill=MUTED),
        stroke(f"M{left.width - MARGIN:.1f} {level:.1f}h{2 * MARGIN}"),
        moved(left.parts, 0, level - left.entry),
        moved(right.parts, left.width, level - right.entry),
    ]
    height = level + max(left.height - left.entry, right.height - right.entry)
    remarks = [evidence.caption] if evidence else []
    source = frequency_source(model, start)
    if initiating_event(model, start) != top.formula:
        remarks.append(f"The event tree does not take its frequency from {sheets[0].name}.")
    elif isinstance(source, el.ValueOf) and source.scale != 1:
        remarks.append(
            f"The event tree has {source.scale:.6g} times the frequency of {source.name}."
        )
    for line in (line for text in remarks for line in wrapped(text, width - 40, 10, 4)):
        parts.append(label(MARGIN, height + 10, line, 10, bold=True))
        height += 20
    below = [draw_sheets(sheets[1:], values, 2)] if sheets[1:] else []
    below.append(footer(model, sheets, values, width, writing))
    return stacked([Picture(title, width, height, parts), *below, *linked])


def _wing(top: DrawnEvent, values: Values) -> Picture:
    """Draw a fault tree on its side, with its top at the right, as the left half of a bow-tie."""
    lines: list[str] = []
    parts: list[Tag] = []
    used, reach = 0.0, 0.0

    def place(item: DrawnEvent, right: float) -> float:
        """Draw an item that ends at x = `right`, with its inputs to the left, and return its y."""
        nonlocal used, reach
        height = Caption.of(item).height
        value = values.get(item.formula, "")
        width = BOX if height else max(_BARE, text_width(value, 10) + _GAP)
        tail = right - width - _STEM - SIZE
        reach, room, start = min(reach, tail), max(height, SIZE) + 22, used
        if item.inputs:  # a tall box over few inputs needs its own room
            used += max(room - sum(_least_height(each) for each in item.inputs), 0) / 2
        joints = [place(each, tail - 2 * _GAP) for each in item.inputs]
        y = (joints[0] + joints[-1]) / 2 if joints else start + room / 2 - 7
        used = max(used, y + room / 2 + 7)
        lines.extend(f"M{tail - 2 * _GAP:.1f} {joint:.1f}h{_GAP}" for joint in joints)
        if joints:
            lines.append(f"M{tail:.1f} {y:.1f}h-{_GAP}M{tail - _GAP:.1f} {joints[0]:.1f}")
            lines.append(f"V{joints[-1]:.1f}")
        lines.append(f"M{right:.1f} {y:.1f}H{tail + SIZE:.1f}")
        tint = {"tint": _KNOT} if item is top else {}
        parts.extend(event_box(item, right - BOX, y - height / 2, height, **tint))
        parts.extend(symbol(item, tail + SIZE / 2, y, on_side=True))
        if value:
            parts.append(label(right - width / 2, y + height / 2 + 12, value, 10, anchor="middle"))
        return y

    entry = place(top, 0)
    drawing = [stroke("".join(lines), width=1.1, stroke_linecap="square"), *parts]
    return Picture("", 2 * MARGIN - reach, used, [moved(drawing, MARGIN - reach, 0)], entry)


def _least_height(item: DrawnEvent) -> float:
    return max(Caption.of(item).height, SIZE) + 22

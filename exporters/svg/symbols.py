"""The symbols of fault trees, after the Fault Tree Handbook (NUREG-0492), and their key."""

from collections.abc import Iterable

from ..xml_writer import Tag
from .shapes import INK, MUTED, Picture, label, stroke, text_width
from .sheets import DrawnEvent

SIZE = 36  # the height and width of a symbol
_GATE, _REPEATED, _TRANSFER = "#dcebf5", "#fbe7b5", "#e8edf2"
# Each outline has its output at (0, -18) and its inputs at (0, 18).
_AND = "M-17 18V-1A17 17 0 0 1 17-1V18Z"
_OR = "M-18 18C-18 0-13-11 0-18C13-11 18 0 18 18Q0 6-18 18ZM0 12V18"
_XOR = "M-18 14C-18-2-13-12 0-18C13-12 18-2 18 14Q0 4-18 14ZM-18 19Q0 9 18 19Q0 9-18 19M0 14V18"
_BUBBLE = "M-3.5-21.5a3.5 3.5 0 1 0 7 0a3.5 3.5 0 1 0-7 0Z"
_CIRCLE = "M0-18a15 15 0 1 0 0 30a15 15 0 1 0 0-30Z"
_TRIANGLE = "M0-18L18 13H-18Z"
_LINE = "M0-18V18"
# The outline, the text in it, and what the key says.
_SYMBOLS = {
    "and": (_AND, "AND", "all inputs"),
    "or": (_OR, "OR", "any input"),
    "vote": (_OR, "k/n", "at least k of n"),
    "range": (_OR, "k–m", "from k to m inputs"),
    "xor": (_XOR, "XOR", "an odd number of inputs"),
    "xnor": (_XOR + _BUBBLE, "XNOR", "an even number of inputs"),
    "nand": (_AND + _BUBBLE, "NAND", "not all inputs"),
    "nor": (_OR + _BUBBLE, "NOR", "no input"),
    "not": ("M0-18L20 13H-20ZM0 13V18" + _BUBBLE, "NOT", "not the input"),
    "same": (_LINE, "", ""),
    "more": (_LINE, "", ""),
    "basic": (_CIRCLE, "", "basic event"),
    "state": (_CIRCLE, "S", "state of a component"),
    "member": (_CIRCLE, "CCF", "in a common-cause group"),
    "frequency": (_CIRCLE, "f", "frequency event"),
    "repeated": (_CIRCLE, "", "occurs more than once"),
    "house": ("M0-18L15-7V12H-15V-7Z", "T/F", "house event, true or false"),
    "transfer": (_TRIANGLE, "n", "goes on in sheet n"),
    "omitted": (_TRIANGLE, "…", "goes on, not drawn"),
}


def _kind(item: DrawnEvent) -> str:
    return item.symbol if not item.rest else "transfer" if item.sheet else "omitted"


def symbol(item: DrawnEvent, x: float, y: float, on_side: bool = False) -> list[Tag]:
    """Return an item's symbol, centred on a point. With `on_side`, its output is at the right."""
    kind = _kind(item)
    text = str(item.sheet or "") if item.rest else item.mark
    if not on_side:
        return _drawn(kind, x, y, text, item.repeated)
    if item.inputs:
        return _drawn(kind, x, y, text, item.repeated, turned=True)
    reach = 9 if item.rest else 15  # from the middle to the upright outline
    stem = stroke(f"M{x + reach:.1f} {y:.1f}H{x + SIZE / 2:.1f}", width=1.1)
    return [stem, *_drawn(kind, x, y + 3, text, item.repeated)]


def _drawn(
    kind: str, x: float, y: float, text: str = "", repeated: bool = False, turned: bool = False
) -> list[Tag]:
    """Return a symbol's outline and text. With `turned`, the outline is rotated to the right."""
    outline, usual, _ = _SYMBOLS[kind]
    text = text or usual
    fill, drop = _GATE, 6 if outline.startswith(_XOR) else 11 if kind == "not" else 8
    if outline == _TRIANGLE:
        fill, drop = _TRANSFER if kind == "transfer" else "#fff", 9
    elif outline == _CIRCLE or kind == "house":
        fill, drop = _REPEATED if repeated and kind != "house" else "#fff", 4 * (kind == "house")
    place = f"translate({x:.1f} {y:.1f})" + " rotate(90)" * turned
    dashes = "3 2" if kind == "omitted" else None
    parts = [stroke(outline, INK, 1.1, fill=fill, transform=place, stroke_dasharray=dashes)]
    if text:
        size = min(10.0, round((26 if kind == "not" else 31) / text_width(text, 1), 1))
        at = (
            (x - 1 + 2 * outline.startswith((_OR, _XOR)) - 3 * (kind == "not"), y + 3.5)
            if turned
            else (x, y + drop)
        )
        parts.append(label(*at, text, size, anchor="middle", bold=True))
    return parts


def key(items: Iterable[DrawnEvent], width: float) -> Picture:
    """Return a legend of the symbols that the items use, in rows of at most this width."""
    used = set()
    for item in items:
        used.add(_kind(item))
        if item.repeated and _SYMBOLS[_kind(item)][0] == _CIRCLE:
            used.add("repeated")
    parts, x, y = [], 0.0, 20.0
    for kind, (_, _, meaning) in _SYMBOLS.items():
        if kind in used and meaning:
            room = 44 + text_width(meaning, 10)
            if x and x + room > width:
                x, y = 0.0, y + 36
            small = {"transform": f"translate({x + 14:.1f} {y:.1f}) scale(0.7)"}
            parts.append(Tag("g", small, _drawn(kind, 0, 0, repeated=kind == "repeated")))
            parts.append(label(x + 33, y + 3, meaning, 10, fill=MUTED))
            x += room
    return Picture("Key", width, y + 18, parts)

"""Keep a large picture legible: it scrolls on a screen, and is cut into pages for print."""

from collections.abc import Sequence
from itertools import pairwise, product

from ..svg.shapes import Picture, canvas, svg_of
from ..xml_writer import Tag
from .markup import tag

_LEAST_SCALE = 0.75  # at which the smallest text, of 10 pixels, is still 5.6 points
# What a page holds at that scale, in the picture's pixels: A4 less its margins and a heading.
_UPRIGHT, _SIDEWAYS = (
    (672 / _LEAST_SCALE, 900 / _LEAST_SCALE),
    (1030 / _LEAST_SCALE, 620 / _LEAST_SCALE),
)


def paged_figure(picture: Picture, name: str, kind: str, **attributes: object) -> Tag:
    """Return a figure of the class `kind`. `name` is an id that nothing else on the page has.

    If the picture needs several pages, each is a window on it, under a copy of its header.
    """
    is_wide = picture.width > _UPRIGHT[0]
    width, height = _SIDEWAYS if is_wide else _UPRIGHT
    header = picture.cuts[1][0] if picture.cuts[1] else 0.0
    columns = _spans(0, picture.cuts[0], picture.width, width)
    rows = _spans(header, picture.cuts[1], picture.height, height - header)
    whole = svg_of(picture._replace(parts=[Tag("g", {"id": name}, picture.parts)]))
    least = f"min-width: {0.9 * picture.width:.0f}px"
    pages = []
    for number, (row, column) in enumerate(
        product(rows, columns) if rows[1:] or columns[1:] else ()
    ):
        down, across = divmod(number, len(columns))
        caption = f"{picture.title}, part {down + 1} of {len(rows)} from the top"
        caption += f", and {across + 1} of {len(columns)} from the left" * (len(columns) > 1)
        pages.append(
            tag(
                "div",
                tag("p", caption, class_="note"),
                _page(name, header, row, column),
                class_="page",
            )
        )
    classes = kind + " wide" * is_wide + " paged" * bool(pages)
    shown = whole._replace(attributes={**whole.attributes, "style": least})
    return tag("figure", shown, *pages, class_=classes, **attributes)


def _spans(
    first: float, cuts: Sequence[float], last: float, room: float
) -> list[tuple[float, float]]:
    """Divide the range from `first` to `last` at some `cuts`, into parts no longer than `room`."""
    edges = [first]
    for before, cut in pairwise([first, *cuts, last]):
        if cut - edges[-1] > room and before > edges[-1]:
            edges.append(before)
    return list(pairwise([*edges, last]))


def _page(name: str, header: float, row: tuple[float, float], column: tuple[float, float]) -> Tag:
    """Return the part of the picture `name` between some rows and columns, under its header."""
    (left, right), (top, bottom) = column, row

    def window(y: float, start: float, height: float) -> Tag:
        size = {"y": y, "width": right - left, "height": height}
        view = f"{left:g} {start:g} {right - left:g} {height:g}"
        return Tag("svg", {**size, "viewBox": view}, [Tag("use", {"href": f"#{name}"})])

    parts = [window(0, 0, header), window(header, top, bottom - top)]
    page = canvas(right - left, header + bottom - top, parts, "A part of the picture")
    style = f"width: {_LEAST_SCALE * (right - left):.0f}px"
    return page._replace(attributes={**page.attributes, "style": style})

"""The SVG elements that all pictures share: text, boxes, lines and markers."""

import unicodedata
from collections.abc import Iterable, Sequence
from itertools import accumulate
from typing import NamedTuple

from ..xml_writer import Tag

INK, MUTED, RULE, BAND, HEADER = "#1a1f26", "#56606b", "#c9d0d8", "#f5f7f9", "#e8edf2"
# Okabe and Ito's colours, which colour-blind readers tell apart. Each has its own shape too.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_SHAPES = (
    "m-5 0a5 5 0 1 0 10 0a5 5 0 1 0-10 0z",
    "m-4.5-4.5h9v9h-9z",
    "m0-5.5l6 10h-12z",
    "m0-6l6 6l-6 6l-6-6z",
    "m0 5.5l6-10h-12z",
    "m-2-6h4v4h4v4h-4v4h-4v-4h-4v-4h4z",
)


class Picture(NamedTuple):
    """SVG elements with their total size. `entry` is the y at which a line can join them.

    `cuts` has the x and the y at which the picture can be cut into pages. What lies above the first
    such y is its header.
    """

    title: str
    width: float
    height: float
    parts: list[Tag]
    entry: float = 0
    cuts: tuple[Sequence[float], Sequence[float]] = ((), ())


def moved(parts: list[Tag], x: float, y: float) -> Tag:
    """Return a group of the parts, shifted right by `x` and down by `y`."""
    return Tag("g", {"transform": f"translate({x:g} {y:g})"}, parts)


def stacked(pictures: list[Picture]) -> Picture:
    """Return pictures one below the other, with the title of the first."""
    *tops, height = accumulate((each.height for each in pictures), initial=0.0)
    parts = [moved(each.parts, 0, top) for each, top in zip(pictures, tops, strict=True)]
    return Picture(pictures[0].title, max(each.width for each in pictures), height, parts)


def canvas(width: float, height: float, parts: Iterable[Tag], title: str) -> Tag:
    """Return an <svg> element that holds the parts on a white background."""
    size = {
        "width": f"{width:.0f}",
        "height": f"{height:.0f}",
        "viewBox": f"0 0 {width:.0f} {height:.0f}",
    }
    font = {"font-family": "Helvetica, Arial, sans-serif", "font-size": 12, "fill": INK}
    attributes = {
        "xmlns": "http://www.w3.org/2000/svg",
        "role": "img",
        "aria-label": title,
        **size,
        **font,
    }
    return Tag("svg", attributes, [box(0, 0, width, height, "#fff"), *parts])


def svg_of(picture: Picture) -> Tag:
    """Return a picture as an <svg> element."""
    return canvas(picture.width, picture.height, picture.parts, picture.title)


def text_width(text: str, size: float = 12) -> float:
    """Estimate the width of text from above, for the usual sans-serif fonts at this font size."""

    def of(letter: str) -> float:
        """Return a letter's width as a multiple of the font size."""
        if unicodedata.combining(letter):
            return 0.0
        if letter in "MWmw@%" or unicodedata.east_asian_width(letter) in "WF":
            return 1.02
        if letter in "iljtfI.,:;'|!()[] -":
            return 0.38
        return 0.85 if not letter.isascii() else 0.75 if letter.isupper() else 0.62

    return size * sum(map(of, text))


def shortened(text: str, width: float, size: float = 12) -> str:
    """Return text on one line, cut with an ellipsis where it is too wide."""
    text = " ".join(text.split())
    if text_width(text, size) <= width:
        return text
    text = text[: int(width)]
    while text and text_width(text + "…", size) > width:
        text = text[:-1]
    return text + "…"


def wrapped(text: str, width: float, size: float = 12, most: int = 4) -> list[str]:
    """Break text into at most `most` lines, if possible at " ", "-", "_" or "/". Cut the rest."""
    lines: list[str] = []
    rest = " ".join(text.split())
    while len(lines) < most - 1 and text_width(rest, size) > width:
        widths = accumulate(text_width(letter, size) for letter in rest[: int(width)])
        fits = max(sum(each <= width for each in widths), 1)
        cut = max(rest.rfind(mark, 1, fits + (mark == " ")) for mark in " -_/") + 1 or fits
        lines.append(rest[:cut].rstrip())
        rest = rest[cut:]
    return lines + ([shortened(rest, width, size)] if rest else [])


def label(
    x: float,
    y: float,
    text: str,
    size: float = 12,
    *,
    anchor: str | None = None,
    fill: str | None = None,
    bold: bool = False,
    full: str | None = None,
) -> Tag:
    """Return a text element. If `full` differs from the text, it is shown as a tooltip."""
    looks = {
        "font-size": None if size == 12 else size,
        "text-anchor": anchor,
        "fill": fill,
        "font-weight": "bold" if bold else None,
    }
    tag = Tag("text", {"x": f"{x:.1f}", "y": f"{y:.1f}", **looks}, text=text)
    return Tag("g", {}, [Tag("title", text=full), tag]) if full and full != text else tag


def box(
    x: float, y: float, width: float, height: float, fill: str, stroke: str | None = None
) -> Tag:
    """Return a rectangle."""
    place = {"x": f"{x:.1f}", "y": f"{y:.1f}", "width": f"{width:.1f}", "height": f"{height:.1f}"}
    return Tag("rect", {**place, "fill": fill, "stroke": stroke})


def stroke(path: str, colour: str = INK, width: float = 1.3, **more: object) -> Tag:
    """Return a <path> of these drawing commands, and the attributes `more` with "-" for "_"."""
    others = {key.replace("_", "-"): value for key, value in more.items()}
    return Tag(
        "path", {"d": path, "fill": "none", "stroke": colour, "stroke-width": width, **others}
    )


def marker(x: float, y: float, index: int, filled: bool = True) -> Tag:
    """Return a marker at a point, in the colour and shape of the partition numbered `index`."""
    colour = COLOURS[index % len(COLOURS)]
    return stroke(
        f"M{x:.1f} {y:.1f}{_SHAPES[index % len(_SHAPES)]}",
        colour,
        1.5,
        fill=colour if filled else "#fff",
    )


def scientific(value: float | None) -> str:
    """Return a number in scientific notation with four digits, or "" for None."""
    return "" if value is None else f"{value:.3e}"

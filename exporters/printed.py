"""Write pictures as PNG and PDF, by converting their SVG with the optional package vl-convert."""

import math
import re
from collections.abc import Callable
from typing import Any

from etbridge.errors import InputError, comma_list
from etbridge.plugin import Exporter, Writing

from . import svg

# A PNG is shrunk to this area and side, in pixels, to bound memory and stay easy to open.
_MAX_PIXELS, _MAX_SIDE = 6e7, 32_000
# Text outside the library's own font, which covers Latin, Greek, Cyrillic and some signs.
_UNUSUAL = re.compile("[^\x00-\u052f\u1e00-\u206f€→≈≤≥−∞]+")


def _library(drawing: bytes, writing: Writing) -> Any:
    """Import and return vl_convert, and warn if its font may lack characters of the drawing."""
    try:
        import vl_convert
    except ImportError:
        advice = 'pip install "etbridge[pictures]", or write .svg'
        raise InputError(f"PNG and PDF need the package vl-convert-python: {advice}") from None
    shown = " ".join(re.findall(r"<text[^>]*>([^<]*)", drawing.decode()))
    if words := list(dict.fromkeys(_UNUSUAL.findall(shown))):
        cause = "shows as empty boxes unless this computer has a font for it"
        writing.warn(
            f"look at the picture: text such as {comma_list(words[:2])} {cause}", "font-missing"
        )
    return vl_convert


def _png(drawing: bytes, writing: Writing) -> bytes:
    """Convert SVG to PNG at twice its size, for sharpness, or smaller if the limits require."""
    size = re.search(rb'viewBox="0 0 (\d+) (\d+)"', drawing)
    width, height = map(int, size.groups()) if size else (1, 1)
    zoom = min(2.0, math.sqrt(_MAX_PIXELS / (width * height)), _MAX_SIDE / max(width, height))
    if zoom < 1:
        writing.warn(
            f"the picture is shrunk to {zoom:.0%}; PDF and SVG keep every detail", "picture-shrunk"
        )
    # SVG has 96 pixels to the inch, and the library counts 72.
    return bytes(_library(drawing, writing).svg_to_png(drawing.decode(), scale=0.75, ppi=96 * zoom))


def _pdf(drawing: bytes, writing: Writing) -> bytes:
    return bytes(_library(drawing, writing).svg_to_pdf(drawing.decode()))


def _exporter(extension: str, convert: Callable[[bytes, Writing], bytes]) -> Exporter:
    """Return an exporter that draws whatever the SVG exporter can, and then calls `convert`.

    It also accepts the private kind of content "drawing", which is SVG already.
    """

    def after(draw: Callable[[Any, Writing], bytes]) -> Callable[[Any, Writing], bytes]:
        return lambda content, writing: convert(draw(content, writing), writing)

    write = {thing: after(draw) for thing, draw in svg.EXPORTER.write.items()}
    return Exporter((extension,), {**write, "drawing": convert}, svg.EXPORTER.options)


PNG = _exporter(".png", _png)
PDF = _exporter(".pdf", _pdf)

"""Draw charts of results: rankings, line charts, and the distribution of some trials."""

from collections.abc import Sequence

import numpy as np

from etbridge.engine.bdd.program import Floats

from ..xml_writer import Tag
from .axes import Axis, axis, decades, x_grid, y_grid
from .shapes import (
    COLOURS,
    INK,
    MUTED,
    Picture,
    box,
    canvas,
    label,
    scientific,
    shortened,
    stroke,
    text_width,
)

_WIDTH = 720
_BINS = 48  # across the whole axis of a histogram
_WIDE = 10  # trials whose 95th percentile is this many times their 5th get a logarithmic axis


def ranking(items: Sequence[tuple[str, float]], measure: str, logarithmic: bool = False) -> Tag:
    """Return a chart with a row for each name and value: a bar, or on a logarithmic scale a dot."""
    left = min(max(text_width(name, 11) for name, _ in items), 260) + 14
    across = axis([value for _, value in items], left, _WIDTH - 96, logarithmic)
    bottom = 8 + 20 * len(items)
    parts = x_grid(across, 4, bottom, measure + " (logarithmic)" * across.logarithmic)
    for index, (name, value) in enumerate(items):
        y, x = 17 + 20 * index, across.at(value)
        parts.append(
            label(left - 8, y + 4, shortened(name, left - 13, 11), 11, anchor="end", full=name)
        )
        if across.logarithmic:
            parts.append(stroke(f"M{left:.1f} {y}H{x:.1f}", COLOURS[0], 1, stroke_dasharray="1 3"))
            parts.append(Tag("circle", {"cx": f"{x:.1f}", "cy": y, "r": 4.5, "fill": COLOURS[0]}))
        else:
            parts.append(
                box(min(x, across.at(0)), y - 6, max(abs(x - across.at(0)), 0.5), 12, COLOURS[0])
            )
        parts.append(label(_WIDTH - 6, y + 4, scientific(value), 11, anchor="end", fill=MUTED))
    return canvas(_WIDTH, bottom + 36, parts, measure)


def line_chart(
    points: Sequence[tuple[float, float]], x_title: str, y_title: str, logarithmic: bool = False
) -> Tag:
    """Return a chart of a line through (x, y) points. `logarithmic` applies to the x axis."""
    bottom = 210
    across = axis([x for x, _ in points], 70, _WIDTH - 24, logarithmic)
    up = axis([y for _, y in points], bottom, 26)
    parts = [*x_grid(across, 26, bottom, x_title), label(8, 14, y_title, 11, fill=MUTED)]
    parts += y_grid(up, 70, _WIDTH - 24)
    path = "M" + "L".join(f"{across.at(x):.1f} {up.at(y):.1f}" for x, y in points)
    return canvas(
        _WIDTH, bottom + 36, [*parts, stroke(path, COLOURS[0], 2)], f"{y_title} against {x_title}"
    )


def distribution(name: str, measure: str, trials: Floats) -> Picture:
    """Return a histogram of a target's values, with their mean and three percentiles.

    The axis covers all but the outermost thousandth on either side. That goes into the end bins.
    """
    least, p05, median, p95, most = np.percentile(trials, (0.1, 5, 50, 95, 99.9)).tolist()
    left, right, top, bottom, mean = 56, _WIDTH - 24, 48, 250, float(trials.mean())
    across: Axis
    if least > 0 and p95 > _WIDE * p05:
        across = decades([least, most, mean], left, right)
        edges = np.geomspace(across.ticks[0], across.ticks[-1], _BINS + 1)
    else:
        across = axis([least, most, mean], left, right)
        edges = np.linspace(across.ticks[0], across.ticks[-1], _BINS + 1)
    shares = 100 * np.histogram(np.clip(trials, edges[0], edges[-1]), edges)[0] / len(trials)
    up = axis(shares.tolist(), bottom, top)
    x_title = measure.capitalize() + " per year" * (measure == "frequency")
    parts = [
        label(8, 18, shortened(name, right, 13), 13, bold=True, full=name),
        label(8, 36, f"Per cent of {len(trials):,} trials", 11, fill=MUTED),
        *x_grid(across, top, bottom, x_title + " (logarithmic)" * across.logarithmic),
        *y_grid(up, left, right),
    ]
    width = (right - left) / _BINS
    for index in np.flatnonzero(shares).tolist():
        y = up.at(shares[index])
        parts.append(box(left + width * index, y, width - 1, bottom - y, COLOURS[5]))
    marks = (
        ("5th percentile", p05, INK, "2 3"),
        ("median", median, INK, "7 4"),
        ("mean", mean, COLOURS[1], None),
        ("95th percentile", p95, INK, "2 3"),
    )
    for index, (title, value, colour, dashes) in enumerate(marks):
        x, y = left + (0, 185, 325, 455)[index], bottom + 50
        path = f"M{across.at(value):.1f} {top}V{bottom}M{x} {y}h20"
        parts.append(stroke(path, colour, 1.5, stroke_dasharray=dashes))
        parts.append(label(x + 25, y + 4, f"{title} {value:.3g}", 11))
    return Picture(f"Distribution of {name}", _WIDTH, bottom + 66, parts)

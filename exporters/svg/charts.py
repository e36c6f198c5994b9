"""Draw charts of results: rankings, line charts and F-N (frequency of N or more) curves."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from etbridge.errors import InputError
from etbridge.model.limits import as_criterion
from etbridge.plugin import Writing
from etbridge.results.result import Result, tables_of

from ..xml_writer import Tag, document
from .shapes import (
    COLOURS,
    INK,
    MUTED,
    RULE,
    box,
    canvas,
    label,
    scientific,
    shortened,
    stroke,
    text_width,
)
from .tornado import tornado_chart

_WIDTH = 720
_FN_WIDTH, _FN_HEIGHT = 560, 400
_MAX_DOTS = 60  # an F-N curve with more points has no dots, which would hide the line


class _Axis(NamedTuple):
    """A chart's axis, which maps its first tick to the position `start` and its last to `stop`."""

    ticks: list[float]
    start: float
    stop: float
    logarithmic: bool = False

    def at(self, value: float) -> float:
        scale = math.log10 if self.logarithmic else float
        low, high = scale(self.ticks[0]), scale(self.ticks[-1])
        return self.start + (self.stop - self.start) * (scale(max(value, self.ticks[0])) - low) / (
            high - low
        )

    def text(self, tick: float) -> str:
        is_plain = not self.logarithmic or (self.ticks[0] >= 0.01 and self.ticks[-1] <= 1000)
        return f"{tick:.4g}" if is_plain else f"1e{round(math.log10(tick))}"


def _axis(values: Sequence[float], start: float, stop: float, logarithmic: bool = False) -> _Axis:
    """Return an axis with round ticks that covers the values, and also 0 if it is linear.

    It has at most 8 logarithmic steps, or about 6 linear ones. Without a positive value it is
    linear. Below 1e-300 a number counts as 0, and 1e-9 keeps rounding from adding a tick.
    """
    if logarithmic and (positive := [value for value in values if value > 1e-300]):
        low, high = math.ceil(math.log10(min(positive))) - 1, math.ceil(math.log10(max(positive)))
        step = math.ceil((high - low) / 8)
        return _Axis(
            [10.0**power for power in range(high, low - step, -step)][::-1], start, stop, True
        )
    least, most = min(0.0, *values), max(0.0, *values)
    span = most - least if most - least > 1e-300 else 1.0
    unit = 10.0 ** math.floor(math.log10(span / 5))
    size = next(unit * factor for factor in (1, 2, 5, 10) if span / (unit * factor) <= 6)
    first = math.floor(least / size + 1e-9)
    return _Axis(
        [size * i for i in range(first, max(math.ceil(most / size - 1e-9), first + 1) + 1)],
        start,
        stop,
    )


def ranking(items: Sequence[tuple[str, float]], measure: str, logarithmic: bool = False) -> Tag:
    """Return a chart with a row for each name and value: a bar, or on a logarithmic scale a dot."""
    left = min(max(text_width(name, 11) for name, _ in items), 260) + 14
    axis = _axis([value for _, value in items], left, _WIDTH - 96, logarithmic)
    bottom = 8 + 20 * len(items)
    parts = _x_axis(axis, 4, bottom, measure + " (logarithmic)" * axis.logarithmic)
    for index, (name, value) in enumerate(items):
        y, x = 17 + 20 * index, axis.at(value)
        parts.append(
            label(left - 8, y + 4, shortened(name, left - 13, 11), 11, anchor="end", full=name)
        )
        if axis.logarithmic:
            parts.append(stroke(f"M{left:.1f} {y}H{x:.1f}", COLOURS[0], 1, stroke_dasharray="1 3"))
            parts.append(Tag("circle", {"cx": f"{x:.1f}", "cy": y, "r": 4.5, "fill": COLOURS[0]}))
        else:
            parts.append(
                box(min(x, axis.at(0)), y - 6, max(abs(x - axis.at(0)), 0.5), 12, COLOURS[0])
            )
        parts.append(label(_WIDTH - 6, y + 4, scientific(value), 11, anchor="end", fill=MUTED))
    return canvas(_WIDTH, bottom + 36, parts, measure)


def line_chart(
    points: Sequence[tuple[float, float]], x_title: str, y_title: str, logarithmic: bool = False
) -> Tag:
    """Return a chart of a line through (x, y) points. `logarithmic` applies to the x axis."""
    bottom = 210
    across = _axis([x for x, _ in points], 70, _WIDTH - 24, logarithmic)
    up = _axis([y for _, y in points], bottom, 26)
    parts = [*_x_axis(across, 26, bottom, x_title), label(8, 14, y_title, 11, fill=MUTED)]
    parts += _y_axis(up, 70, _WIDTH - 24)
    path = "M" + "L".join(f"{across.at(x):.1f} {up.at(y):.1f}" for x, y in points)
    return canvas(
        _WIDTH, bottom + 36, [*parts, stroke(path, COLOURS[0], 2)], f"{y_title} against {x_title}"
    )


def write_results(results: list[Result], writing: Writing) -> bytes:
    """Return the SVG file of a result of `tornado`, or of the F-N curves of a result of `risk`."""
    if len(results) == 1 and "inputs" in tables_of(results[0]):
        return document(tornado_chart(results[0], writing))
    if len(results) != 1 or "exceedance" not in tables_of(results[0]):
        raise InputError("these results have no picture; write them to .xlsx, .csv or .json")
    charts = list(fn_curves(results[0]).values())
    if not charts:
        raise InputError("there is no F-N curve to draw, since no measure is ever above 0")
    parts = [
        Tag("g", {"transform": f"translate(0 {index * _FN_HEIGHT})"}, chart.children)
        for index, chart in enumerate(charts)
    ]
    return document(canvas(_FN_WIDTH, _FN_HEIGHT * len(charts), parts, "F-N curves"))


def fn_curves(risk: Result) -> dict[str, Tag]:
    """Return the F-N (exceedance) chart of each measure that has one, by the measure's name."""
    tables, key = tables_of(risk), "frequency" if risk.per == "year" else "probability"
    charts = {}
    for measure in tables["measures"].records():
        name = measure["name"]
        steps = [row for row in tables["exceedance"].records() if row["measure"] == name]
        verdicts = [r for r in tables["limits"].records() if r["name"] == name and r["at"]]
        if steps:
            points = [(row["value"], row[key]) for row in steps]
            title = f"{key.capitalize()} of N or more, per {risk.per}"
            charts[name] = _fn_curve(name, points, title, measure["criterion"], verdicts)
    return charts


def _fn_curve(
    name: str,
    points: list[tuple[float, float]],
    y_title: str,
    criterion: str | None,
    verdicts: list[dict[str, Any]],
) -> Tag:
    """Return one measure's F-N chart, with its criterion line and whether that is met.

    Each point is a size N, and the frequency or probability of N or more.
    """
    line = as_criterion(name, criterion) if criterion else None
    left, right, top, bottom = 56, _FN_WIDTH - 24, 48, _FN_HEIGHT - 78
    sizes = [size for size, _ in points] + ([line.start] if line and line.start else [])
    # The factor 1.001 keeps a largest value that is a power of ten off the edge of the chart.
    across = _axis([min(sizes) * 1.001, max(sizes) * 1.001], left, right, True)
    ends = [max(line.start, across.ticks[0]), across.ticks[-1]] if line else []
    allowed = [line.at(size) for size in ends] if line else []
    frequencies = [each for _, each in points]
    up = _axis([*frequencies, max(frequencies) * 1.001, *allowed], bottom, top, True)
    parts = [
        label(8, 18, shortened(name, right, 13), 13, bold=True, full=name),
        label(8, 36, y_title, 11, fill=MUTED),
    ]
    if line:
        (x0, x1), (y0, y1) = map(across.at, ends), map(up.at, allowed)
        path = f"M{x0:.1f} {y0:.1f}L{x1:.1f} {y1:.1f}"
        parts.append(stroke(f"{path}V{top}H{x0:.1f}Z", "none", fill="#fdf1e9"))
    parts += [
        *_x_axis(across, top, bottom, f"N: {shortened(name, 400)}"),
        *_y_axis(up, left, right),
    ]
    if line:
        parts.append(stroke(path, COLOURS[1], 2, stroke_dasharray="7 4"))
    stairs = "".join(f"V{up.at(f):.1f}H{across.at(size):.1f}" for size, f in points)
    parts.append(stroke(f"M{left} {up.at(frequencies[0]):.1f}{stairs}V{bottom}", COLOURS[0], 2))
    for size, frequency in points if len(points) <= _MAX_DOTS else ():
        above = line and line.applies(size) and frequency > line.at(size) * (1 + 1e-12)
        place = {"cx": f"{across.at(size):.1f}", "cy": f"{up.at(frequency):.1f}", "r": 3.5}
        hint = Tag("title", text=f"{size:g} or more: {scientific(frequency)}")
        parts.append(Tag("circle", {**place, "fill": COLOURS[bool(above)]}, [hint]))
    for verdict in verdicts:
        y, factor, at = _FN_HEIGHT - 30, verdict["factor"], verdict["at"]
        summary = f"Met: the curve comes to {100 * factor:.3g}% of it at N = {at:g}."
        if verdict["exceeded"]:
            summary = f"Exceeded by a factor of {factor:.3g} at N = {at:g}."
        parts += [
            stroke(f"M{left} {y}h28", COLOURS[1], 2, stroke_dasharray="7 4"),
            label(left + 36, y + 4, f"Criterion: {criterion}", 11),
            label(left + 36, y + 20, summary, 11, fill=INK, bold=True),
        ]
    return canvas(_FN_WIDTH, _FN_HEIGHT, parts, f"F-N curve of {name}")


def _y_axis(axis: _Axis, left: float, right: float) -> list[Tag]:
    parts = []
    for tick in axis.ticks:
        y = axis.at(tick)
        parts.append(stroke(f"M{left} {y:.1f}H{right}", RULE, 0.6))
        parts.append(label(left - 6, y + 4, axis.text(tick), 10, anchor="end", fill=MUTED))
    return parts


def _x_axis(axis: _Axis, top: float, bottom: float, title: str) -> list[Tag]:
    parts = [
        stroke("".join(f"M{axis.at(tick):.1f} {top}V{bottom}" for tick in axis.ticks), RULE, 0.6)
    ]
    parts += [
        label(axis.at(t), bottom + 13, axis.text(t), 10, anchor="middle", fill=MUTED)
        for t in axis.ticks
    ]
    return [
        *parts,
        label((axis.start + axis.stop) / 2, bottom + 29, title, 11, anchor="middle", fill=MUTED),
    ]

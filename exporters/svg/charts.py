"""The charts of the report."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..xml_writer import Tag
from .shapes import (
    COLOURS,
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

_WIDTH = 720


class _Axis(NamedTuple):
    """Maps values between two ticks to positions."""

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
        return f"1e{round(math.log10(tick))}" if self.logarithmic else f"{tick:.4g}"


def _axis(values: Sequence[float], start: float, stop: float, logarithmic: bool = False) -> _Axis:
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
    """Return a row for each item: a bar, or on a logarithmic scale a dot."""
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
    """Return a line through some points. With `logarithmic`, that is the horizontal scale."""
    bottom = 210
    across = _axis([x for x, _ in points], 70, _WIDTH - 24, logarithmic)
    up = _axis([y for _, y in points], bottom, 26)
    parts = [*_x_axis(across, 26, bottom, x_title), label(8, 14, y_title, 11, fill=MUTED)]
    for tick in up.ticks:
        parts.append(stroke(f"M70 {up.at(tick):.1f}H{_WIDTH - 24}", RULE, 0.6))
        parts.append(label(64, up.at(tick) + 4, up.text(tick), 10, anchor="end", fill=MUTED))
    path = "M" + "L".join(f"{across.at(x):.1f} {up.at(y):.1f}" for x, y in points)
    return canvas(
        _WIDTH, bottom + 36, [*parts, stroke(path, COLOURS[0], 2)], f"{y_title} against {x_title}"
    )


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

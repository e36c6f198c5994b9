"""The axes of charts: their round ticks, their grid lines and their labels."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..xml_writer import Tag
from .shapes import MUTED, RULE, label, stroke

TINY = 1e-300  # a smaller number counts as 0
_ROUNDING = 1e-9  # keeps rounding from adding a tick
_MAX_LABELS = 12  # on one axis; beyond that, only some ticks are named


class Axis(NamedTuple):
    """A chart's axis, which maps its first tick to the position `start` and its last to `stop`."""

    ticks: list[float]
    start: float
    stop: float
    logarithmic: bool = False

    def at(self, value: float) -> float:
        """Return a value's position. One beyond the axis is put at its end."""
        scale = math.log10 if self.logarithmic else float
        low, high = self.ticks[0], self.ticks[-1]
        share = (scale(min(max(value, low), high)) - scale(low)) / (scale(high) - scale(low))
        return self.start + (self.stop - self.start) * share

    def labels(self) -> list[tuple[float, str]]:
        """List the position and the text of the ticks that are named."""
        is_plain = not self.logarithmic or (self.ticks[0] >= 0.01 and self.ticks[-1] <= 1e4)
        return [
            (self.at(tick), f"{tick:.5g}" if is_plain else f"1e{round(math.log10(tick))}")
            for tick in self.ticks[:: math.ceil(len(self.ticks) / _MAX_LABELS)]
        ]


def decades(values: Sequence[float], start: float, stop: float) -> Axis:
    """Return a logarithmic axis that covers some positive values, with a tick at each decade."""
    powers = [math.log10(max(value, TINY)) for value in values]
    low = math.floor(min(powers) + _ROUNDING)
    high = max(math.ceil(max(powers) - _ROUNDING), low + 1)
    return Axis([10.0**power for power in range(low, min(high, 308) + 1)], start, stop, True)


def axis(values: Sequence[float], start: float, stop: float, logarithmic: bool = False) -> Axis:
    """Return an axis with round ticks that covers the values, and also 0 if it is linear.

    It has at most 8 logarithmic steps, or about 6 linear ones. Without a positive value it is
    linear.
    """
    if logarithmic and (positive := [value for value in values if value > TINY]):
        low, high = math.ceil(math.log10(min(positive))) - 1, math.ceil(math.log10(max(positive)))
        step = math.ceil((high - low) / 8)
        ticks = [10.0**power for power in range(high, low - step, -step)]
        return Axis(ticks[::-1], start, stop, True)
    least, most = min(0.0, *values), max(0.0, *values)
    span = most - least if most - least > TINY else 1.0
    unit = 10.0 ** math.floor(math.log10(span / 5))
    size = next(unit * factor for factor in (1, 2, 5, 10) if span / (unit * factor) <= 6)
    first = math.floor(least / size + _ROUNDING)
    last = max(math.ceil(most / size - _ROUNDING), first + 1)
    return Axis([size * index for index in range(first, last + 1)], start, stop)


def y_grid(up: Axis, left: float, right: float) -> list[Tag]:
    """Draw a vertical axis: a grid line at each tick, and the labels at the left."""
    lines = stroke("".join(f"M{left} {up.at(tick):.1f}H{right}" for tick in up.ticks), RULE, 0.6)
    names = (label(left - 6, y + 4, text, 10, anchor="end", fill=MUTED) for y, text in up.labels())
    return [lines, *names]


def x_grid(across: Axis, top: float, bottom: float, title: str) -> list[Tag]:
    """Draw a horizontal axis: a grid line at each tick, and the labels and the title below."""
    lines = "".join(f"M{across.at(tick):.1f} {top}V{bottom}" for tick in across.ticks)
    middle = (across.start + across.stop) / 2
    return [
        stroke(lines, RULE, 0.6),
        *(label(x, bottom + 13, t, 10, anchor="middle", fill=MUTED) for x, t in across.labels()),
        label(middle, bottom + 29, title, 11, anchor="middle", fill=MUTED),
    ]

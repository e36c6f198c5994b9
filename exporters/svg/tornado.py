"""Draw a tornado chart, which shows how far each uncertain input moves a result."""

from etbridge.errors import InputError
from etbridge.plugin import Writing
from etbridge.results.result import Result, tables_of

from ..xml_writer import Tag
from .shapes import (
    COLOURS,
    INK,
    MUTED,
    box,
    canvas,
    label,
    scientific,
    shortened,
    stroke,
    text_width,
)

_WIDTH, _TOP, _ROW = 760, 66, 22
_ENDS = ("at_p05", "at_p95")
_MAX_BARS = 30  # inputs; only the largest swings are drawn, so that the chart fits a page
_NUMBER = 64  # the room for a value at either end of a bar


def tornado_chart(result: Result, writing: Writing) -> Tag:
    """Return the chart of a result of `tornado`, with two bars for each uncertain input.

    They run from the target's value to its values at the input's 5th and 95th percentiles.
    """
    rows = list(tables_of(result)["inputs"].records())
    if not rows:
        raise InputError("there is no tornado to draw, since nothing is uncertain")
    if len(rows) > _MAX_BARS:
        writing.warn(f"only the {_MAX_BARS} largest of {len(rows):,} swings are drawn")
        rows = rows[:_MAX_BARS]
    margin = min(max(text_width(row["name"], 11) for row in rows), 260) + 14
    left, right = margin + _NUMBER, _WIDTH - _NUMBER
    values = [result.value, *(row[end] for row in rows for end in _ENDS)]
    least, span = min(values), (max(values) - min(values)) or 1.0

    def at(value: float) -> float:
        return float(left + (right - left) * (value - least) / span)

    title = f"{result.measure.capitalize()} of {result.target}"
    middle, bottom = at(result.value), _TOP + _ROW * len(rows)
    parts = [label(10, 20, shortened(title, _WIDTH - 20, 13), 13, bold=True)]
    for index, level in enumerate(("5th", "95th")):
        parts.append(box(10 + 220 * index, 31, 12, 10, COLOURS[index]))
        parts.append(label(28 + 220 * index, 40, f"the input at its {level} percentile", 11))
    for index, row in enumerate(rows):
        name, ends = row["name"], [row[end] for end in _ENDS]
        y = _TOP + _ROW * index
        parts.append(
            label(margin - 6, y + 4, shortened(name, margin - 13, 11), 11, anchor="end", full=name)
        )
        # Where both lie on one side, the shorter bar goes on top.
        for side in sorted((0, 1), key=lambda side: -abs(ends[side] - result.value)):
            x = at(ends[side])
            parts.append(box(min(x, middle), y - 7, abs(x - middle), 14, COLOURS[side]))
        low, high = min(at(min(ends)), middle), max(at(max(ends)), middle)
        parts.append(label(low - 5, y + 4, scientific(min(ends)), 10, anchor="end", fill=MUTED))
        parts.append(label(high + 5, y + 4, scientific(max(ends)), 10, fill=MUTED))
    parts.append(stroke(f"M{middle:.1f} {_TOP - 12}V{bottom - 6}", INK, 1))
    parts.append(
        label(middle, bottom + 8, f"at the means: {scientific(result.value)}", 11, anchor="middle")
    )
    return canvas(_WIDTH, bottom + 20, parts, title)

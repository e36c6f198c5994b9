"""Draw the charts of a result of `risk`.

The F-N chart has the frequency F of N or more, as a staircase. The f-N chart of dam safety has a
point for each end state, at its own frequency f and its mean consequence N.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from etbridge.analysis.risk.verdicts import LINE, exceeds
from etbridge.model.limits import Criterion, as_criterion
from etbridge.results.result import Result, tables_of

from ..xml_writer import Tag
from .axes import Axis, decades, x_grid, y_grid
from .shapes import (
    COLOURS,
    INK,
    MUTED,
    Picture,
    box,
    label,
    marker,
    scientific,
    shortened,
    stroke,
)

Record = dict[str, Any]
_WIDTH, _LEFT, _RIGHT, _TOP, _BOTTOM = 560, 56, 536, 48, 330
_LEGEND, _LINE = _BOTTOM + 50, 17  # where the legend begins, and the height of its lines
_MAX_DOTS = 60  # an F-N curve with more points has no dots, which would hide the line
_MAX_NAMED = 14  # end states in the legend of an f-N chart
_ROOM = 1.3  # a point stays this factor away from the edge of the chart
_INTOLERABLE, _ALARP, _ACCEPTABLE = "#fbe3d6", "#fff8dc", "#e3f4ec"
_UPPER, _LOWER = (COLOURS[1], "7 4"), (COLOURS[2], "2 3")  # the colour and dashes of the lines


class RiskLines(NamedTuple):
    """The line above which a risk is too high, and the one below which it is negligible."""

    upper: Criterion | None = None
    lower: Criterion | None = None


class Frame(NamedTuple):
    """The two logarithmic axes of a chart."""

    across: Axis
    up: Axis

    def place(self, size: float, weight: float) -> tuple[float, float]:
        return self.across.at(size), self.up.at(weight)

    def ends(self, line: Criterion) -> tuple[float, float, float, float]:
        """Return x and y of a line's left end, and those of its right end."""
        first, last = max(line.start, self.across.ticks[0]), self.across.ticks[-1]
        return (*self.place(first, line.at(first)), *self.place(last, line.at(last)))


def frame(sizes: Sequence[float], weights: Sequence[float], lines: RiskLines) -> Frame:
    """Return axes that cover the data and the lines. N starts at 1, unless the data need less."""
    drawn = [line for line in lines if line]
    starts = [line.start * _ROOM for line in drawn if line.start]
    least = min(1.0, *(size if size >= 1 else size / _ROOM for size in sizes))
    across = decades([least, 10.0, max(sizes) * _ROOM, *starts], _LEFT, _RIGHT)
    ends = [
        line.at(size)
        for line in drawn
        for size in (max(line.start, across.ticks[0]), across.ticks[-1])
    ]
    spaced = [min([*weights, *ends]) / _ROOM, max(weights) * _ROOM]
    return Frame(across, decades([*spaced, *ends], _BOTTOM, _TOP))


def backdrop(name: str, y_title: str, x_title: str, axes: Frame, lines: RiskLines) -> list[Tag]:
    """Draw all but the data: the titles, the shaded regions, the grid and the lines."""
    parts = [
        label(8, 18, shortened(name, _RIGHT, 13), 13, bold=True, full=name),
        label(8, 36, y_title, 11, fill=MUTED),
        *_regions(axes, lines),
        *x_grid(axes.across, _TOP, _BOTTOM, shortened(x_title, 440)),
        *y_grid(axes.up, _LEFT, _RIGHT),
    ]
    for line, (colour, dashes) in zip(lines, (_UPPER, _LOWER), strict=True):
        if line:
            path = "M{:.1f} {:.1f}L{:.1f} {:.1f}".format(*axes.ends(line))
            parts.append(stroke(path, colour, 2, stroke_dasharray=dashes))
    return parts + list(_region_names(axes, lines))


def _regions(axes: Frame, lines: RiskLines) -> Iterator[Tag]:
    """Shade what lies above the upper line, and with a lower line the two other regions too."""
    if lines.upper and lines.lower:
        left = min(axes.ends(lines.upper)[0], axes.ends(lines.lower)[0])
        yield box(left, _TOP, _RIGHT - left, _BOTTOM - _TOP, _ALARP)
    for line, edge, fill in (
        (lines.lower, _BOTTOM, _ACCEPTABLE),
        (lines.upper, _TOP, _INTOLERABLE),
    ):
        if line:
            x0, y0, x1, y1 = axes.ends(line)
            outline = f"M{x0:.1f} {y0:.1f}L{x1:.1f} {y1:.1f}V{edge}H{x0:.1f}Z"
            yield stroke(outline, "none", fill=fill)


def _region_names(axes: Frame, lines: RiskLines) -> Iterator[Tag]:
    """Name the three regions in words, for readers who cannot tell their colours apart."""
    if not (lines.upper and lines.lower):
        return
    size = axes.across.ticks[-1] ** 0.9 * axes.across.ticks[0] ** 0.1
    x, y = axes.place(size, math.sqrt(lines.upper.at(size) * lines.lower.at(size)))
    yield label(_RIGHT - 6, _TOP + 15, "intolerable", 11, anchor="end", fill=MUTED)
    yield label(x, y + 4, "ALARP", 11, anchor="middle", fill=MUTED)
    yield label(axes.ends(lines.lower)[0] + 6, _BOTTOM - 7, "broadly acceptable", 11, fill=MUTED)


def _rows(risk: Result, table: str, key: str, name: str) -> list[Record]:
    source = tables_of(risk).get(table)
    return [row for row in source.records() if row[key] == name] if source else []


def _weight_key(risk: Result) -> str:
    return "frequency" if risk.per == "year" else "probability"


def fn_curves(risk: Result) -> dict[str, Picture]:
    """Return the F-N chart of each measure that is ever above 0, by the measure's name."""
    measures = tables_of(risk)["measures"].records()
    return {row["name"]: _fn_curve(risk, row) for row in measures if row["largest"]}


def fn_backdrop(
    name: str, per: str, lines: RiskLines, sizes: Sequence[float], weights: Sequence[float]
) -> tuple[Frame, list[Tag]]:
    """Return an F-N chart's axes for some sizes and weights, and all of it but its curve."""
    axes = frame(sizes, weights, lines)
    y_title = f"{'Frequency' if per == 'year' else 'Probability'} of N or more, per {per}"
    return axes, backdrop(name, y_title, f"N: {name}", axes, lines)


def _fn_curve(risk: Result, measure: Record) -> Picture:
    """Return one measure's F-N chart, with its lines, its band and its verdict."""
    name, key = measure["name"], _weight_key(risk)
    points = [(row["value"], row[key]) for row in _rows(risk, "exceedance", "measure", name)]
    band = [row for row in _rows(risk, "band", "measure", name) if row["p95"] > 0]
    sizes, weights = [size for size, _ in points], [weight for _, weight in points]
    # The band may reach two decades below the curve. Beyond that it runs out of the chart.
    edges = [row[side] for row in band for side in ("p05", "p95") if row[side] > min(weights) / 100]
    texts = (measure["criterion"], measure["negligible_line"])
    lines = RiskLines(*(as_criterion(name, text) if text else None for text in texts))
    sizes += [row["value"] for row in band[-1:]]
    axes, parts = fn_backdrop(name, risk.per, lines, sizes, weights + edges)
    legend = list(_line_keys(lines, "Criterion: {}", "Negligible: {}"))
    if band:
        high, low = (
            _stairs(axes, [(r["value"], r[side]) for r in band]) for side in ("p95", "p05")
        )
        parts.append(stroke(_path([*high, *low[::-1]]) + "Z", "none", fill=COLOURS[0], opacity=0.2))
        swatch = stroke("M0 0h28", COLOURS[0], 10, opacity=0.2)
        legend.append(_Key(swatch, f"5th to 95th percentile of {risk.trials:,} trials"))
    steps = _stairs(axes, points)
    parts.append(stroke(_path([*steps, (steps[-1][0], _BOTTOM)]), COLOURS[0], 2))
    for size, weight in points if len(points) <= _MAX_DOTS else ():
        upper = lines.upper
        is_above = bool(
            upper and upper.applies(size) and exceeds(name, LINE, weight, upper.at(size))
        )
        parts.append(_dot(axes, size, weight, is_above, f"{size:g} or more: {scientific(weight)}"))
    verdicts = [row for row in _rows(risk, "limits", "name", name) if row["at"]]
    legend += [_Key(None, text) for row in verdicts for text in _verdict_lines(row)]
    return _with_legend(f"F-N curve of {name}", parts, legend)


def _stairs(axes: Frame, points: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """Return the corners of an F-N curve, which is level up to each point and then falls."""
    places = [axes.place(*point) for point in points]
    lefts = [float(_LEFT), *(x for x, _ in places)]
    return [c for left, (x, y) in zip(lefts, places, strict=False) for c in ((left, y), (x, y))]


def _path(corners: list[tuple[float, float]]) -> str:
    return "M" + "L".join(f"{x:.1f} {y:.1f}" for x, y in corners)


def _dot(axes: Frame, size: float, weight: float, is_above: bool, hint: str) -> Tag:
    x, y = axes.place(size, weight)
    place = {"cx": f"{x:.1f}", "cy": f"{y:.1f}", "r": 3.5}
    return Tag("circle", {**place, "fill": COLOURS[is_above]}, [Tag("title", text=hint)])


def _verdict_lines(row: Record) -> Iterator[str]:
    """Yield the sentences on a row of the table `limits`."""
    word, factor = row["verdict"][0].upper() + row["verdict"][1:], row["factor"]
    what, at = ("curve", f" at N = {row['at']:g}") if row["at"] else ("total", "")
    bound = "criterion" if row["at"] else "limit"
    if row["exceeded"]:
        yield f"{word}: the {what} is {factor:.3g} times the {bound}{at}."
    else:
        yield f"{word}: the {what} comes to {100 * factor:.3g}% of the {bound}{at}."
    if (chance := row.get("probability_exceeded")) is not None:
        yield f"The {bound} is exceeded in {100 * chance:.3g}% of the trials."


def fn_points(risk: Result) -> dict[str, Picture]:
    """Return the f-N chart of each measure that is ever above 0, by the measure's name."""
    names = (row["name"] for row in tables_of(risk)["measures"].records() if row["largest"])
    return {name: _fn_points(risk, name) for name in names}


def _fn_points(risk: Result, name: str) -> Picture:
    """Return one measure's f-N chart. Its limit on the expected value is a line of equal risk."""
    key, rows = _weight_key(risk), _rows(risk, "means", "measure", name)
    limits = [r for r in _rows(risk, "limits", "name", name) if r["measure"].startswith("expected")]
    bounds = [limits[0][side] if limits else None for side in ("limit", "negligible")]
    lines = RiskLines(*(Criterion(bound) if bound else None for bound in bounds))
    weight, expected = (math.fsum(row[column] for row in rows) for column in (key, "expected"))
    points = [(row["mean"], row[key]) for row in rows] + [(expected / weight, weight)]
    axes = frame([size for size, _ in points], [f for _, f in points], lines)
    y_title = f"{key.capitalize()} f of each end state, per {risk.per}"
    parts = backdrop(name, y_title, f"N: {name}, the mean in each end state", axes, lines)
    parts += _equal_risks(axes)
    legend = []
    for index, (row, point) in enumerate(zip(rows, points, strict=False)):
        title = row["end_state"] or row["sequence"]
        text = f"{title}: f = {point[1]:.3g}, N = {point[0]:.4g}, risk {row['expected']:.3g}"
        x, y = axes.place(*point)
        is_named = index < _MAX_NAMED
        mark = marker(x, y, index) if is_named else _dot(axes, *point, False, text)
        parts.append(Tag("g", {}, [Tag("title", text=text), mark]))
        legend += [_Key(marker(14, 0, index), text)] * is_named
    if rows[_MAX_NAMED:]:
        legend.append(_Key(None, f"The {len(rows) - _MAX_NAMED} smaller risks are dots."))
    if rows[1:]:
        parts.append(_total(*axes.place(*points[-1])))
        text = f"Total: f = {weight:.3g}, N = {points[-1][0]:.4g}, risk {expected:.3g}"
        legend.append(_Key(_total(14, 0), text))
    legend.append(_Key(stroke("M0 0h28", MUTED, 0.6), f"Equal risk f × N, per {risk.per}"))
    legend += _line_keys(lines, "Limit: {.frequency:g}", "Negligible: {.frequency:g}")
    legend += [_Key(None, text) for row in limits for text in _verdict_lines(row)]
    return _with_legend(f"f-N chart of {name}", parts, legend)


def _total(x: float, y: float) -> Tag:
    return stroke(f"M{x:.1f} {y:.1f}m0-9l9 9l-9 9l-9-9z", INK, 1.5)


def _equal_risks(axes: Frame) -> Iterator[Tag]:
    """Draw a diagonal for each decade of risk, named at its upper end."""
    sizes, weights = axes.across.ticks, axes.up.ticks
    low, high = (round(math.log10(sizes[i]) + math.log10(weights[i])) for i in (0, -1))
    for power in range(low + 1, high, math.ceil((high - low) / 14)):
        risk = 10.0**power
        first, last = max(sizes[0], risk / weights[-1]), min(sizes[-1], risk / weights[0])
        (x0, y0), (x1, y1) = axes.place(first, risk / first), axes.place(last, risk / last)
        yield stroke(_path([(x0, y0), (x1, y1)]), MUTED, 0.6, opacity=0.6)
        yield label(x1 - 3, y1 - 12, f"1e{power}", 9, anchor="end", fill=MUTED)


class _Key(NamedTuple):
    """A line of the legend: a symbol, drawn at the origin, and its text. Without one it is bold."""

    symbol: Tag | None
    text: str


def _line_keys(lines: RiskLines, *texts: str) -> Iterator[_Key]:
    for line, (colour, dashes), text in zip(lines, (_UPPER, _LOWER), texts, strict=True):
        if line:
            yield _Key(stroke("M0 0h28", colour, 2, stroke_dasharray=dashes), text.format(line))


def _with_legend(title: str, parts: list[Tag], legend: list[_Key]) -> Picture:
    for index, (symbol, text) in enumerate(legend):
        y, x = _LEGEND + _LINE * index, _LEFT + 36 * bool(symbol)
        if symbol:
            parts.append(Tag("g", {"transform": f"translate({_LEFT} {y})"}, [symbol]))
        short = shortened(text, _WIDTH - x, 10)
        parts.append(label(x, y + 4, short, 11, bold=not symbol, full=text))
    return Picture(title, _WIDTH, _LEGEND + _LINE * len(legend), parts)

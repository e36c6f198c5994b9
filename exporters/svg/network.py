"""A Bayesian network as boxes and arrows, with a bar for the probability of each state."""

from collections.abc import Mapping
from typing import NamedTuple

from etbridge.bayes.inference.query import Engine, query
from etbridge.bayes.network.layout import Point, layered
from etbridge.bayes.network.net import Net
from etbridge.errors import InputError, LimitError, comma_list
from etbridge.model.model import Model
from etbridge.plugin import Writing

from ..outline import outline
from ..xml_writer import Tag, document
from .shapes import (
    COLOURS,
    HEADER,
    INK,
    MUTED,
    RULE,
    Picture,
    box,
    label,
    shortened,
    stroke,
    svg_of,
    text_width,
    wrapped,
)

Posteriors = Mapping[str, Mapping[str, float]]
_MAX_WITH_BARS = 300  # nodes; a larger network is solved only with evidence, to keep drawing quick
_MAX_ROWS = 16  # bars in a box; the least likely states share the last
_TEXT, _STATE, _BAR, _NUMBER = 190, 130, 56, 64  # the most that each may take of a box's width
_PAD, _ROW, _DOT, _ARROW = 8, 15, 10, 8  # padding, row height, a helper's dot, an arrowhead
_MARKED = "#fde3cf"  # the tint of a node that is given or forced


class _Box(NamedTuple):
    """The content of a node's box: lines of its name and label, and (state, probability) rows."""

    title: list[str]
    remark: list[str]
    rows: list[tuple[str, float]]
    width: float

    @property
    def head(self) -> float:
        return 9 + _ROW * len(self.title) + 13 * len(self.remark)

    @property
    def height(self) -> float:
        return self.head + (6 + _ROW * len(self.rows) if self.rows else 0)


def write_outline(model: Model, writing: Writing) -> bytes:
    """Return the picture of a model's network, which has no bars if probabilities are missing."""
    net, blank = outline(model, writing)
    if not blank:
        return write_network(net, writing)
    cause = f"the model gives no probability for {comma_list(blank)}"
    if writing.options.get("given"):
        raise InputError(cause)
    writing.warn(f"the picture has no probabilities: {cause}")
    picture = draw_network(net, {}, {}, {})
    return document(svg_of(picture))


def write_network(net: Net, writing: Writing) -> bytes:
    """Return the picture of a network, with its posteriors given the option `given`."""
    given = writing.options.get("given")
    posteriors: Posteriors = {}
    if "posteriors" in writing.options:  # a query's own, for a notebook
        posteriors = writing.options["posteriors"].mapping()
    elif given or len(net.variables) <= _MAX_WITH_BARS:
        try:
            posteriors = marginals(net, given)
        except LimitError as error:
            if given:
                raise
            writing.warn(f"the picture has no probabilities: {error}")
    else:
        writing.warn(f"the picture has no probabilities: there are over {_MAX_WITH_BARS} nodes")
    picture = draw_network(net, posteriors, given or {}, writing.options.get("do") or {})
    return document(svg_of(picture))


def marginals(
    net: Net, given: Mapping[str, object] | None = None, engine: Engine = "auto"
) -> Posteriors:
    """Return the posteriors of all nodes but the helpers, whose names start with "_"."""
    names = [name for name in net.variables if not name.startswith("_")]
    return query(net, names, given, engine=engine).posteriors


def draw_network(
    net: Net, posteriors: Posteriors, given: Mapping[str, object], forced: Mapping[str, object]
) -> Picture:
    """Draw a network, with a box for each node and a bar for each of its `posteriors`.

    Helper nodes are dots. A node that is `given` (evidence) or `forced` (an intervention) is tinted
    and shows its state, and the arrows into a forced node are dashed.
    """
    marks = {
        str(name): f"{word}: {str(state).lower() if isinstance(state, bool) else state}"
        for word, states in (("given", given), ("forced", forced))
        for name, state in states.items()
    }
    boxes = {
        name: _box(name, net.labels.get(name, ""), marks.get(name), posteriors.get(name, {}))
        for name in net.variables
        if not name.startswith("_") or name in marks
    }
    sizes = dict.fromkeys(net.variables, (_DOT + 0.0, _DOT + 0.0))
    sizes |= {name: (shown.width, shown.height) for name, shown in boxes.items()}
    layout, parts = layered(net, sizes), []
    for child, (x, y) in layout.centres.items():
        width, height = sizes[child]
        routes = {parent: layout.routes[parent, child] for parent in net.variables[child].parents}
        step = min(14.0, (height - _DOT) / max(len(routes), 1))
        for index, parent in enumerate(sorted(routes, key=lambda name: routes[name][-3][1])):
            route, level = routes[parent], y + step * (index - (len(routes) - 1) / 2)
            start = layout.centres[parent][0] + sizes[parent][0] / 2, route[0][1]
            points = [start, *route[1:-2], (route[-2][0] - _ARROW, level)]
            parts += _arrow(points, x - width / 2, cut=child in forced)
    for name, (x, y) in layout.centres.items():
        full = ": ".join(filter(None, [name, net.labels.get(name)]))
        shapes = [Tag("circle", {"cx": f"{x:.1f}", "cy": f"{y:.1f}", "r": _DOT / 2, "fill": MUTED})]
        if shown := boxes.get(name):
            shapes = _drawn(shown, x - shown.width / 2, y - shown.height / 2, name in marks)
        parts.append(Tag("g", {}, [Tag("title", text=full), *shapes]))
    title = f"Bayesian network {net.name}".strip()
    return Picture(title, layout.width, layout.height, parts)


def _box(name: str, text: str, mark: str | None, posterior: Mapping[str, float]) -> _Box:
    """Lay out a node's box. A `mark`, such as "given: true", takes the place of its bars."""
    title = wrapped(name, _TEXT, 13, most=3)  # bold letters are wider
    remark = wrapped(text, _TEXT, 10, most=3) if text != name else []
    remark += [shortened(mark, _TEXT, 10)] if mark else []
    rows = [] if mark else [(str(state), value) for state, value in posterior.items()]
    if len(rows) > _MAX_ROWS:
        kept = set(sorted(rows, key=lambda row: -row[1])[: _MAX_ROWS - 1])
        rest = [value for state, value in rows if (state, value) not in kept]
        rows = [*(row for row in rows if row in kept), (f"{len(rest)} others", sum(rest))]
    widths = [
        *(text_width(line, 13) for line in title),
        *(text_width(line, 10) for line in remark),
        *(min(text_width(state, 11), _STATE) + _PAD + _BAR + _NUMBER for state, _ in rows),
    ]
    return _Box(title, remark, rows, max([30.0, *widths]) + 2 * _PAD)


def _drawn(content: _Box, x: float, y: float, marked: bool) -> list[Tag]:
    middle, right = x + content.width / 2, x + content.width - _PAD
    parts = [
        box(x, y, content.width, content.height, "#fff"),
        box(x, y, content.width, content.head, _MARKED if marked else HEADER),
        box(x, y, content.width, content.height, "none", COLOURS[1] if marked else MUTED),
    ]
    for index, line in enumerate(content.title, 1):
        parts.append(label(middle, y + 1 + _ROW * index, line, anchor="middle", bold=True))
    for index, line in enumerate(content.remark, 1):
        level = y + 1 + _ROW * len(content.title) + 13 * index
        parts.append(label(middle, level, line, 10, anchor="middle", fill=INK if marked else MUTED))
    for index, (state, value) in enumerate(content.rows, 1):
        level, left = y + content.head + _ROW * index, right - _NUMBER - _BAR
        parts += [
            label(x + _PAD, level, shortened(state, _STATE, 11), 11, full=state),
            box(left, level - 9, _BAR, 10, "none", RULE),
            box(left, level - 9, max(_BAR * value, 1.0 if value else 0.0), 10, COLOURS[0]),
            label(right, level, _number(value), 11, anchor="end", full=f"{value:.12g}"),
        ]
    return parts


def _number(value: float) -> str:
    """Format a probability so that a rare state does not show as 0, nor a likely one as 1."""
    if 0.99995 <= value < 1 - 1e-15:
        return ">0.9999"
    return f"{value:.2e}" if 0 < value < 1e-3 else f"{value:.4g}"


def _arrow(points: list[Point], tip: float, cut: bool) -> list[Tag]:
    """Return the line and head of an arc that ends at x = `tip`. If `cut`, the line is dashed.

    After the first point, each pair gives a level stretch through a layer and a curve to the next.
    """
    path = "M{:.1f} {:.1f}".format(*points[0])
    for (left, top), (right, bottom) in zip(points[1::2], points[2::2], strict=True):
        a, b = left + (right - left) / 3, right - (right - left) / 3
        path += f"H{left:.1f}C{a:.1f} {top:.1f} {b:.1f} {bottom:.1f} {right:.1f} {bottom:.1f}"
    colour, head = RULE if cut else MUTED, f"M{tip:.1f} {points[-1][1]:.1f}l-{_ARROW}-3.5v7z"
    return [
        stroke(f"{path}H{tip - _ARROW:.1f}", colour, 1.2, stroke_dasharray="4 3" if cut else None),
        Tag("path", {"d": head, "fill": colour}),
    ]

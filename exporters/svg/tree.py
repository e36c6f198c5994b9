"""Draw an event tree: a header of events, right-angled branches, and a table at the right."""

import math
from collections.abc import Mapping
from itertools import accumulate
from typing import NamedTuple

from etbridge.model.links import Start, find_start, linked_trees, starts
from etbridge.model.model import Model
from etbridge.model.path_numbers import path_name
from etbridge.model.tree import End, Fork, Tree
from etbridge.plugin import Writing
from etbridge.support.fork_columns import place_in_columns

from ..xml_writer import Tag
from . import shapes
from .shapes import (
    BAND,
    HEADER,
    MUTED,
    RULE,
    Picture,
    box,
    label,
    marker,
    scientific,
    shortened,
    stroke,
    text_width,
)
from .unfold import DrawnBranch, unfold

_MARGIN, _ROW, _PAD, _SMALL, _LINE = 14, 28, 7, 10, 13
_WIDEST = 190


class _PictureColumn(NamedTuple):
    """`cells` has a text for each row; a column of the tree itself has none."""

    title: str
    note: str
    width: float
    cells: tuple[str, ...] = ()
    at_right: bool = False


def drawn_trees(model: Model, initiator: str | None = None) -> list[tuple[Start, Tree]]:
    """List each initiator with each tree that it reaches."""
    every = {start.name: start for start in starts(model)}.values()
    chosen = every if initiator is None else [find_start(every, initiator)]
    return [(start, tree) for start in chosen for tree in linked_trees(model, start.tree)]


def draw_tree(
    model: Model,
    tree: Tree,
    start: Start,
    writing: Writing,
    traces: bool = False,
    links: Mapping[str, str] | None = None,
) -> Picture:
    """Return the diagram. With `traces`, each path has a hidden line that a page can light up.

    `links` has the addresses that some of the headings lead to.
    """
    twigs = unfold(model, tree, start, writing)
    rows = [twig for twig in twigs if not twig.twigs]
    place, asked = _event_columns(model, tree, twigs)
    columns = [_initiator_column(model, tree, start, twigs[0]), *asked, *_result_columns(rows)]
    first_partition = len(columns)
    columns += [_sized(partition.name, "", 16) for partition in tree.partitions]
    left = list(accumulate((column.width for column in columns), initial=float(_MARGIN)))
    headers = [_header_lines(column) for column in columns]
    header_top = _MARGIN + 26
    top = header_top + 12 + _LINE * max(map(len, headers))
    bottom, tree_right = top + _ROW * len(rows), left[1 + len(asked)]
    title = tree.name + (f": {tree.label}" if tree.label else "")
    parts = [
        label(
            _MARGIN,
            _MARGIN + 14,
            shortened(title, left[-1] - _MARGIN, 16),
            15,
            bold=True,
            full=title,
        )
    ]
    parts += [
        box(_MARGIN, top + _ROW * i, left[-1] - _MARGIN, _ROW, BAND) for i in range(1, len(rows), 2)
    ]
    parts.append(
        stroke(
            "".join(f"M{x:.1f} {top}V{bottom}" for x in left)
            + f"M{_MARGIN} {bottom}H{left[-1]:.1f}",
            RULE,
            0.6,
        )
    )
    y_of = {twig: top + _ROW * (index + 0.5) for index, twig in enumerate(rows)}
    for twig in reversed(twigs):
        if twig.twigs:
            y_of[twig] = (y_of[twig.twigs[0]] + y_of[twig.twigs[-1]]) / 2
    x_of = {twig: left[1 + place[twig]] if twig.twigs else tree_right for twig in twigs}
    if traces:
        parts += [_trace(twig, x_of, y_of, left[-1]) for twig in rows if isinstance(twig.node, End)]
    for column, lines, x in zip(columns, headers, left, strict=False):
        begin = len(parts)
        parts.append(box(x, header_top, column.width, top - header_top, HEADER, RULE))
        for index, (text, is_title) in enumerate(lines):
            y, size = header_top + 16 + _LINE * index, 11 if is_title else _SMALL
            full = column.title if is_title else column.note
            parts.append(
                label(
                    x + column.width / 2,
                    y,
                    text,
                    size,
                    anchor="middle",
                    bold=is_title,
                    fill=None if is_title else MUTED,
                    full=full,
                )
            )
        if links and column.title in links and x < tree_right:
            parts[begin:] = [Tag("a", {"href": links[column.title]}, parts[begin:])]
        for index, text in enumerate(column.cells):
            at, anchor = (x + column.width - _PAD, "end") if column.at_right else (x + _PAD, None)
            short = shortened(text, column.width - 2 * _PAD + 1, 11)
            parts += [
                label(at, top + _ROW * (index + 0.5) + 4, short, 11, anchor=anchor, full=text)
            ] * bool(text)
    parts += _branches(twigs, x_of, y_of, {twig: asked[place[twig]].width for twig in place})
    numbers = {partition.name: index for index, partition in enumerate(tree.partitions)}
    for twig in rows:
        for name, whole in twig.reach.partitions if twig.reach else ():
            index = first_partition + numbers[name]
            parts.append(
                marker((left[index] + left[index + 1]) / 2, y_of[twig], numbers[name], whole)
            )
    notes = [
        line
        for note in _footnotes(model, tree, rows)
        for line in shapes.wrapped(note, left[-1] - _MARGIN, _SMALL, 9)
    ]
    parts += [
        label(_MARGIN, bottom + 16 + _LINE * i, line, _SMALL, fill=MUTED)
        for i, line in enumerate(notes)
    ]
    return Picture(
        f"Event tree {title}",
        left[-1] + _MARGIN,
        bottom + 8 + _LINE * len(notes) + _MARGIN,
        parts,
        y_of[twigs[0]],
    )


def _sized(
    title: str, note: str, content: float, cells: tuple[str, ...] = (), at_right: bool = False
) -> _PictureColumn:
    """A column is as wide as its content, and widens a little for a long heading."""
    heading = max(min(text_width(title, 12), 96), min(text_width(note, _SMALL) / 2, 84))
    words = max((min(text_width(word, _SMALL) + 6, 96) for word in note.split()), default=0)
    unbroken = (text_width(word, 12) for word in title.split() if word.isalpha() and len(word) > 8)
    heading = max(heading, min(max(unbroken, default=0), 160))
    return _PictureColumn(
        title,
        note,
        math.ceil(max(min(content, _WIDEST), heading, words) + 2 * _PAD),
        cells,
        at_right,
    )


def _header_lines(column: _PictureColumn) -> list[tuple[str, bool]]:
    room = column.width - _PAD
    lines = [(line, True) for line in shapes.wrapped(column.title, room, 12)]
    return lines + [(line, False) for line in shapes.wrapped(column.note, room, _SMALL, 5)]


def _initiator_column(model: Model, tree: Tree, start: Start, root: DrawnBranch) -> _PictureColumn:
    initiator = model.initiators.get(start.initiator or "")
    if tree.name != start.tree:
        return _sized("Transfer", f"after {start.name}", 56)
    return _sized(initiator.name, initiator.label, 56) if initiator else _sized("Start", "", 30)


def _event_columns(
    model: Model, tree: Tree, twigs: list[DrawnBranch]
) -> tuple[dict[DrawnBranch, int], list[_PictureColumn]]:
    asked = {twig.node.event for twig in twigs if twig.twigs and isinstance(twig.node, Fork)}
    place, events = place_in_columns(
        twigs,
        lambda twig: twig.node.event if twig.twigs and isinstance(twig.node, Fork) else None,
        lambda twig: twig.twigs,
        [column.name for column in tree.columns if column.name in asked],
    )
    labels = {name: c.label for name, c in model.components.items()} | {
        c.name: c.label for c in tree.columns if c.label
    }
    widths = [52.0] * len(events)
    for fork, index in place.items():
        texts = [text for twig in fork.twigs for text in (twig.state, _share(twig.share))]
        widths[index] = max(widths[index], *(text_width(text, _SMALL) for text in texts))
    return place, [
        _sized(event, labels.get(event, ""), width)
        for event, width in zip(events, widths, strict=True)
    ]


def _result_columns(rows: list[DrawnBranch]) -> list[_PictureColumn]:
    def name(twig: DrawnBranch) -> str:
        return (
            twig.node.name or path_name(twig.first)
            if isinstance(twig.node, End)
            else f"{_count(twig.count)} paths"
        )

    def end_state(twig: DrawnBranch) -> str:
        end = twig.node if isinstance(twig.node, End) else End()
        return f"→ {end.transfer}" if end.transfer else end.end_state or ""

    table = {
        "No.": [_count(t.first) + ("" if isinstance(t.node, End) else "…") for t in rows],
        "Sequence": [name(twig) for twig in rows],
        "End state": [end_state(twig) for twig in rows],
        "Probability": [scientific(t.reach.probability if t.reach else None) for t in rows],
        "Frequency": [scientific(t.reach.frequency if t.reach else None) for t in rows],
    }
    return [
        _sized(
            title,
            "",
            max(text_width(cell, 11) for cell in cells),
            tuple(cells),
            title not in ("Sequence", "End state"),
        )
        for title, cells in table.items()
        if any(cells)
    ]


def _branches(
    twigs: list[DrawnBranch],
    x_of: dict[DrawnBranch, float],
    y_of: dict[DrawnBranch, float],
    room: dict[DrawnBranch, float],
) -> list[Tag]:
    solid: list[str] = []
    dashed: list[str] = []
    parts = []
    for twig in twigs:
        x, y = x_of[twig.parent] if twig.parent else float(_MARGIN), y_of[twig]
        collapsed = not twig.twigs and isinstance(twig.node, Fork)
        (dashed if collapsed else solid).append(f"M{x:.1f} {y:.1f}H{x_of[twig]:.1f}")
        if twig.twigs:
            solid.append(f"M{x_of[twig]:.1f} {y_of[twig.twigs[0]]:.1f}V{y_of[twig.twigs[-1]]:.1f}")
        if twig.parent:
            state = shortened(twig.state, room[twig.parent] - _PAD, _SMALL)
            parts.append(label(x + 4, y - 4, state, _SMALL, full=twig.state))
            parts += [label(x + 4, y + 11, _share(twig.share), _SMALL, fill=MUTED)] * (
                twig.share is not None
            )
        elif twig.reach and twig.reach.frequency is not None:
            parts.append(label(x + 4, y + 11, scientific(twig.reach.frequency), _SMALL, fill=MUTED))
    lines = [stroke("".join(solid), stroke_linecap="square")] * bool(solid)
    return lines + [stroke("".join(dashed), stroke_dasharray="5 3")] * bool(dashed) + parts


def _trace(
    twig: DrawnBranch, x_of: dict[DrawnBranch, float], y_of: dict[DrawnBranch, float], right: float
) -> Tag:
    assert isinstance(twig.node, End)
    marks = {"class": "trace", "data_sequence": twig.node.name or path_name(twig.first)}
    path = f"M{right:.1f} {y_of[twig]:.1f}"
    while twig.parent:
        twig = twig.parent
        path += f"H{x_of[twig]:.1f}V{y_of[twig]:.1f}"
    return stroke(f"{path}H{_MARGIN}", "#ffd34d", 10, stroke_linejoin="round", **marks)


def _share(value: float | None) -> str:
    if value is None or value in (0, 1):
        return "" if value is None else f"{value:.0f}"
    if 0.99995 <= value <= 1 + 1e-9:
        return "≈ 1"
    return f"{value:.4f}" if value >= 0.009995 else f"{value:.2e}"


def _count(number: int) -> str:
    return (
        f"{number:,}"
        if number < 10**7
        else f"{10 ** (math.log10(number) % 1):.2f}e{int(math.log10(number))}"
    )


def _footnotes(model: Model, tree: Tree, rows: list[DrawnBranch]) -> list[str]:
    notes = [
        "The number under a branch is its exact probability, given the path before it."
    ] * bool(rows[0].reach)
    if collapsed := [twig for twig in rows if isinstance(twig.node, Fork)]:
        total = _count(sum(twig.count for twig in rows))
        notes.append(
            f"The tree has {total} paths. {len(collapsed)} subtrees are collapsed and dashed, "
            "each with the probability of reaching it."
        )
    if any(not whole for twig in rows if twig.reach for _, whole in twig.reach.partitions):
        notes.append("A hollow marker: only part of the path is in that partition.")
    if labelled := [
        f"{partition.name}: {partition.label}" for partition in tree.partitions if partition.label
    ]:
        notes.append(". ".join(labelled) + ".")
    return notes

"""Draw an event tree: a header of events, right-angled branches, and a table at the right."""

import math
from collections.abc import Iterable, Iterator, Mapping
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
    diagram = _TreeDiagram(model, tree, start, unfold(model, tree, start, writing))
    title = tree.name + (f": {tree.label}" if tree.label else "")
    footnotes = diagram.footnotes()
    parts = [
        diagram.title(title),
        *diagram.background(),
        *(diagram.traces() if traces else ()),
        *diagram.table(links or {}),
        *diagram.lines(),
        *diagram.partition_marks(),
        *footnotes,
    ]
    width, height = diagram.right + _MARGIN, diagram.bottom + 8 + _LINE * len(footnotes) + _MARGIN
    return Picture(f"Event tree {title}", width, height, parts, diagram.y_of[diagram.branches[0]])


class _TreeDiagram:
    """Places the columns, rows and branches of a tree, and draws each layer of its picture."""

    def __init__(self, model: Model, tree: Tree, start: Start, branches: list[DrawnBranch]) -> None:
        self.model, self.tree, self.branches = model, tree, branches
        self.rows = [branch for branch in branches if not branch.twigs]
        self.place, self.asked = _event_columns(model, tree, branches)
        self.columns = [
            _initiator_column(model, tree, start, branches[0]),
            *self.asked,
            *_result_columns(self.rows),
            *(_sized(partition.name, "", 16) for partition in tree.partitions),
        ]
        widths = (column.width for column in self.columns)
        self.edges = list(accumulate(widths, initial=float(_MARGIN)))  # of the columns
        self.right, self.tree_right = self.edges[-1], self.edges[1 + len(self.asked)]
        self.headers = [_header_lines(column) for column in self.columns]
        self.header_top = _MARGIN + 26
        self.top = self.header_top + 12 + _LINE * max(map(len, self.headers))
        self.bottom = self.top + _ROW * len(self.rows)
        self.y_of = {row: self.top + _ROW * (index + 0.5) for index, row in enumerate(self.rows)}
        for branch in reversed(branches):
            if branch.twigs:
                self.y_of[branch] = (self.y_of[branch.twigs[0]] + self.y_of[branch.twigs[-1]]) / 2
        self.x_of = {
            branch: self.edges[1 + self.place[branch]] if branch.twigs else self.tree_right
            for branch in branches
        }

    def title(self, text: str) -> Tag:
        """Draw the title, cut to the picture's width."""
        short = shortened(text, self.right - _MARGIN, 16)
        return label(_MARGIN, _MARGIN + 14, short, 15, bold=True, full=text)

    def background(self) -> Iterator[Tag]:
        """Shade every other row, and rule the columns."""
        for index in range(1, len(self.rows), 2):
            yield box(_MARGIN, self.top + _ROW * index, self.right - _MARGIN, _ROW, BAND)
        rules = "".join(f"M{x:.1f} {self.top}V{self.bottom}" for x in self.edges)
        yield stroke(rules + f"M{_MARGIN} {self.bottom}H{self.right:.1f}", RULE, 0.6)

    def traces(self) -> list[Tag]:
        """Draw a hidden line along each whole path."""
        ends = (row for row in self.rows if isinstance(row.node, End))
        return [_trace(row, self.x_of, self.y_of, self.right) for row in ends]

    def table(self, links: Mapping[str, str]) -> Iterator[Tag]:
        """Draw the heading and the cells of each column."""
        for column, lines, x in zip(self.columns, self.headers, self.edges, strict=False):
            heading = list(self._heading(column, lines, x))
            if column.title in links and x < self.tree_right:
                heading = [Tag("a", {"href": links[column.title]}, heading)]
            yield from heading
            yield from self._cells(column, x)

    def _heading(
        self, column: _PictureColumn, lines: list[tuple[str, bool]], x: float
    ) -> Iterator[Tag]:
        yield box(x, self.header_top, column.width, self.top - self.header_top, HEADER, RULE)
        middle = x + column.width / 2
        for index, (text, is_title) in enumerate(lines):
            y = self.header_top + 16 + _LINE * index
            if is_title:
                yield label(middle, y, text, 11, anchor="middle", bold=True, full=column.title)
            else:
                yield label(middle, y, text, _SMALL, anchor="middle", fill=MUTED, full=column.note)

    def _cells(self, column: _PictureColumn, x: float) -> Iterator[Tag]:
        at, anchor = (x + column.width - _PAD, "end") if column.at_right else (x + _PAD, None)
        for row, text in zip(self.rows, column.cells, strict=False):
            if text:
                short = shortened(text, column.width - 2 * _PAD + 1, 11)
                yield label(at, self.y_of[row] + 4, short, 11, anchor=anchor, full=text)

    def lines(self) -> Iterable[Tag]:
        """Draw the branches, with their states and probabilities."""
        widths = {branch: self.asked[column].width for branch, column in self.place.items()}
        return _branches(self.branches, self.x_of, self.y_of, widths)

    def partition_marks(self) -> Iterator[Tag]:
        """Mark each path in the columns of the partitions that hold it."""
        numbers = {partition.name: index for index, partition in enumerate(self.tree.partitions)}
        first = len(self.columns) - len(self.tree.partitions)
        for row in self.rows:
            for name, is_whole in row.reach.partitions if row.reach else ():
                column = first + numbers[name]
                middle = (self.edges[column] + self.edges[column + 1]) / 2
                yield marker(middle, self.y_of[row], numbers[name], is_whole)

    def footnotes(self) -> list[Tag]:
        """Draw the notes under the table, one tag for each line."""
        lines = [
            line
            for note in _footnotes(self.model, self.tree, self.rows)
            for line in shapes.wrapped(note, self.right - _MARGIN, _SMALL, 9)
        ]
        return [
            label(_MARGIN, self.bottom + 16 + _LINE * index, line, _SMALL, fill=MUTED)
            for index, line in enumerate(lines)
        ]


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

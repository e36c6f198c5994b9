"""Draw an event tree: a header of events, right-angled branches, and a table at the right."""

import math
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from itertools import accumulate
from typing import NamedTuple

from etbridge.analysis.targets.measures import Measures
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.errors import EtbridgeError
from etbridge.model.links import Start, find_start, linked_trees, starts
from etbridge.model.model import Model
from etbridge.model.path_numbers import path_name
from etbridge.model.tree import End, Fork, Tree
from etbridge.plugin import Writing
from etbridge.support.fork_columns import place_in_columns

from ..xml_writer import Tag
from . import shapes
from .evidence import Posteriors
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

# The margin, a row's height, a cell's padding, the small font's size and a text line's height.
_MARGIN, _ROW, _PAD, _SMALL, _LINE = 14, 28, 7, 10, 13
_WIDEST = 190  # the most room for a column's content; longer text is cut


class _PictureColumn(NamedTuple):
    """A column of the picture. Only those of the table of results have `cells`, one per row."""

    title: str
    note: str
    width: float
    cells: tuple[str, ...] = ()
    at_right: bool = False  # whether the cells are right-aligned


def drawn_trees(model: Model, initiator: str | None = None) -> list[tuple[Start, Tree]]:
    """List each start, or only that of `initiator`, with each tree that it reaches."""
    all_starts = {start.name: start for start in starts(model)}.values()
    chosen = all_starts if initiator is None else [find_start(all_starts, initiator)]
    return [(start, tree) for start in chosen for tree in linked_trees(model, start.tree)]


def draw_tree(
    model: Model,
    tree: Tree,
    start: Start,
    writing: Writing,
    traces: bool = False,
    links: Mapping[str, str] | None = None,
    evidence: Posteriors | None = None,
) -> Picture:
    """Return the picture of an event tree, with the values that it has after `start`.

    With `traces`, each path has a hidden line that an HTML page can light up. `links` maps the
    titles of columns to the addresses that their headings link to. `evidence` adds a column of
    posteriors.
    """
    branches = unfold(model, tree, start, writing)
    posteriors = []
    if evidence:
        shown = {node for branch in branches for node in branch.unfolded}
        rows = [branch.unfolded[-1] for branch in branches if not branch.children]
        posteriors = evidence.of_paths(tree, shown, rows)
    diagram = TreeDiagram(model, tree, start, branches, posteriors)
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
    cuts = diagram.edges[1:-1], range(int(diagram.top), int(diagram.bottom), _ROW)
    return Picture(f"Event tree {title}", width, height, parts, diagram.y_of[branches[0]], cuts)


class TreeDiagram:
    """Places the columns, rows and branches of a tree, and draws each layer of its picture."""

    row_height = _ROW

    def __init__(
        self,
        model: Model,
        tree: Tree,
        start: Start,
        branches: list[DrawnBranch],
        posteriors: list[float],
    ) -> None:
        self.model, self.tree, self.branches = model, tree, branches
        self.rows = [branch for branch in branches if not branch.children]
        self.place, self.asked = _event_columns(model, tree, branches)
        self.columns = [
            _initiator_column(model, tree, start, branches[0]),
            *self.asked,
            *_result_columns(self.rows, posteriors),
            *_measure_columns(model, start, self.rows),
            *(_sized(partition.name, "", 16) for partition in tree.partitions),
        ]
        widths = (column.width for column in self.columns)
        self.edges = list(accumulate(widths, initial=float(_MARGIN)))  # of the columns
        self.right, self.tree_right = self.edges[-1], self.edges[1 + len(self.asked)]
        self.headers = [_header_lines(column) for column in self.columns]
        self.header_top = _MARGIN + 26
        self.top = self.header_top + 12 + _LINE * max(map(len, self.headers))
        self.bottom = self.top + self.row_height * len(self.rows)
        self.y_of = {
            row: self.top + self.row_height * (index + 0.5) for index, row in enumerate(self.rows)
        }
        for branch in reversed(branches):
            if branch.children:
                self.y_of[branch] = (
                    self.y_of[branch.children[0]] + self.y_of[branch.children[-1]]
                ) / 2
        self.x_of = {
            branch: self.edges[1 + self.place[branch]] if branch.children else self.tree_right
            for branch in branches
        }

    def title(self, text: str) -> Tag:
        """Draw the title, cut to the picture's width."""
        short = shortened(text, self.right - _MARGIN, 16)
        return label(_MARGIN, _MARGIN + 14, short, 15, bold=True, full=text)

    def background(self) -> Iterator[Tag]:
        """Shade every other row, and rule the columns."""
        for index in range(1, len(self.rows), 2):
            yield box(
                _MARGIN,
                self.top + self.row_height * index,
                self.right - _MARGIN,
                self.row_height,
                BAND,
            )
        rules = "".join(f"M{x:.1f} {self.top}V{self.bottom}" for x in self.edges)
        yield stroke(rules + f"M{_MARGIN} {self.bottom}H{self.right:.1f}", RULE, 0.6)

    def traces(self) -> list[Tag]:
        """Draw a hidden line along each whole path."""
        ends = (row for row in self.rows if isinstance(row.node, End))
        return [_trace(row, self.x_of, self.y_of, self.right) for row in ends]

    def table(self, links: Mapping[str, str]) -> Iterator[Tag]:
        """Draw the heading and the cells of each column."""
        for column, lines, x in zip(self.columns, self.headers, self.edges, strict=False):
            heading = list(self.heading(column, lines, x))
            if column.title in links and x < self.tree_right:
                heading = [Tag("a", {"href": links[column.title]}, heading)]
            yield from heading
            yield from self._cells(column, x)

    def heading(
        self, column: _PictureColumn, lines: list[tuple[str, bool]], x: float
    ) -> Iterator[Tag]:
        """Draw the box and the lines of one column's heading."""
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
    """Return a column wide enough for `content` pixels, and a little wider for a long heading."""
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
    """Return the lines of a column's heading, each with whether it is part of the title."""
    room = column.width - _PAD
    lines = [(line, True) for line in shapes.wrapped(column.title, room, 12)]
    return lines + [(line, False) for line in shapes.wrapped(column.note, room, _SMALL, 5)]


def _initiator_column(model: Model, tree: Tree, start: Start, root: DrawnBranch) -> _PictureColumn:
    initiator = model.initiators.get(start.initiator or "")
    if tree.name != start.tree:
        return _sized("Transfer", f"after {start.name}", 56)
    return _sized(initiator.name, initiator.label, 56) if initiator else _sized("Start", "", 30)


def _event_columns(
    model: Model, tree: Tree, branches: list[DrawnBranch]
) -> tuple[dict[DrawnBranch, int], list[_PictureColumn]]:
    """Return the index of each open fork's column, and the columns of the functional events."""
    asked = {
        branch.node.event
        for branch in branches
        if branch.children and isinstance(branch.node, Fork)
    }
    place, events = place_in_columns(
        branches,
        lambda branch: (
            branch.node.event if branch.children and isinstance(branch.node, Fork) else None
        ),
        lambda branch: branch.children,
        [column.name for column in tree.columns if column.name in asked],
    )
    labels = {name: c.label for name, c in model.components.items()} | {
        c.name: c.label for c in tree.columns if c.label
    }
    widths = [52.0] * len(events)
    for fork, index in place.items():
        texts = [text for branch in fork.children for text in (branch.state, _share(branch.share))]
        widths[index] = max(widths[index], *(text_width(text, _SMALL) for text in texts))
    return place, [
        _sized(event, labels.get(event, ""), width)
        for event, width in zip(events, widths, strict=True)
    ]


def _result_columns(rows: list[DrawnBranch], posteriors: list[float]) -> list[_PictureColumn]:
    """Return the columns of the table at the right, apart from those that would be empty."""

    def name(branch: DrawnBranch) -> str:
        return (
            branch.node.name or path_name(branch.first)
            if isinstance(branch.node, End)
            else f"{_count(branch.count)} paths"
        )

    def end_state(branch: DrawnBranch) -> str:
        end = branch.node if isinstance(branch.node, End) else End()
        return f"→ {end.transfer}" if end.transfer else end.end_state or ""

    table = {
        "No.": [_count(t.first) + ("" if isinstance(t.node, End) else "…") for t in rows],
        "Sequence": [name(branch) for branch in rows],
        "End state": [end_state(branch) for branch in rows],
        "Probability": [scientific(t.reach.probability if t.reach else None) for t in rows],
        "Posterior": list(map(scientific, posteriors)),
        "Frequency per year": [scientific(t.reach.frequency if t.reach else None) for t in rows],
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


def _measure_columns(model: Model, start: Start, rows: list[DrawnBranch]) -> list[_PictureColumn]:
    """Return a column for each measure of consequence that the drawn ends have."""

    def key(end: object) -> object:
        return (end.name, end.end_state, end.attributes) if isinstance(end, End) else None

    columns = []
    with suppress(EtbridgeError):  # `risk` and `validate` report what is wrong with the data
        measures = Measures(compiled := CompiledModel(model), start.name)
        for name in measures.names:
            sizes = {
                key(visit.node): f"{compiled.logic.evaluator.value(size):,.6g}"
                for loss, size in measures.values(name)
                for visit in loss.selection.visits
            }
            if any(cells := tuple(sizes.get(key(row.node), "") for row in rows)):
                columns.append(_sized(name, "", max(text_width(c, 11) for c in cells), cells, True))
    return columns


def _branches(
    branches: list[DrawnBranch],
    x_of: dict[DrawnBranch, float],
    y_of: dict[DrawnBranch, float],
    room: dict[DrawnBranch, float],
) -> list[Tag]:
    """Draw the branches with their labels. `room` has the width of each fork's column."""
    solid: list[str] = []
    dashed: list[str] = []
    parts = []
    for branch in branches:
        x, y = x_of[branch.parent] if branch.parent else float(_MARGIN), y_of[branch]
        collapsed = not branch.children and isinstance(branch.node, Fork)
        (dashed if collapsed else solid).append(f"M{x:.1f} {y:.1f}H{x_of[branch]:.1f}")
        if branch.children:
            solid.append(
                f"M{x_of[branch]:.1f} {y_of[branch.children[0]]:.1f}"
                f"V{y_of[branch.children[-1]]:.1f}"
            )
        if branch.parent:
            state = shortened(branch.state, room[branch.parent] - _PAD, _SMALL)
            parts.append(label(x + 4, y - 4, state, _SMALL, full=branch.state))
            parts += [label(x + 4, y + 11, _share(branch.share), _SMALL, fill=MUTED)] * (
                branch.share is not None
            )
        elif branch.reach and branch.reach.frequency is not None:
            parts.append(
                label(x + 4, y + 11, scientific(branch.reach.frequency), _SMALL, fill=MUTED)
            )
    lines = [stroke("".join(solid), stroke_linecap="square")] * bool(solid)
    return lines + [stroke("".join(dashed), stroke_dasharray="5 3")] * bool(dashed) + parts


def _trace(
    branch: DrawnBranch,
    x_of: dict[DrawnBranch, float],
    y_of: dict[DrawnBranch, float],
    right: float,
) -> Tag:
    """Return the highlight along a path, from the right edge back to the root."""
    assert isinstance(branch.node, End)
    marks = {"class": "trace", "data_sequence": branch.node.name or path_name(branch.first)}
    path = f"M{right:.1f} {y_of[branch]:.1f}"
    while branch.parent:
        branch = branch.parent
        path += f"H{x_of[branch]:.1f}V{y_of[branch]:.1f}"
    return stroke(f"{path}H{_MARGIN}", "#ffd34d", 10, stroke_linejoin="round", **marks)


def _share(value: float | None) -> str:
    """Format a branch's conditional probability, so that only an exact 0 or 1 shows as such."""
    if value is None or value in (0, 1):
        return "" if value is None else f"{value:.0f}"
    if 0.99995 <= value <= 1 + 1e-9:
        return "≈ 1"
    return f"{value:.4f}" if value >= 0.009995 else f"{value:.2e}"


def _count(number: int) -> str:
    """Format a number of paths: in full below ten million, and else like 1.23e45."""
    return (
        f"{number:,}"
        if number < 10**7
        else f"{10 ** (math.log10(number) % 1):.2f}e{int(math.log10(number))}"
    )


def _footnotes(model: Model, tree: Tree, rows: list[DrawnBranch]) -> list[str]:
    notes = [
        "The number under a branch is its exact probability, given the path before it."
    ] * bool(rows[0].reach)
    if collapsed := [branch for branch in rows if isinstance(branch.node, Fork)]:
        total = _count(sum(branch.count for branch in rows))
        notes.append(
            f"The tree has {total} paths. {len(collapsed)} subtrees are collapsed and dashed, "
            "each with the probability of reaching it."
        )
    if any(not whole for branch in rows if branch.reach for _, whole in branch.reach.partitions):
        notes.append("A hollow marker: only part of the path is in that partition.")
    if labelled := [
        f"{partition.name}: {partition.label}" for partition in tree.partitions if partition.label
    ]:
        notes.append(". ".join(labelled) + ".")
    return notes

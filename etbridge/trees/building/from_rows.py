"""Fold a list of paths into a tree."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from etbridge.errors import InputError, Place
from etbridge.model.language.instruction import Instructions
from etbridge.model.tree import Branch, Column, End, Fork, Tree, TreeBuilder
from etbridge.support.walk import post_order


class PathStep(NamedTuple):
    """An event's state on a path, and what the path collects there."""

    event: str
    state: str | None
    instructions: Instructions = ()


@dataclass(eq=False)
class _Prefix:
    where: Place | None
    ways: list[tuple[PathStep, "_Prefix"]] = field(default_factory=list)
    end: End | None = None


def tree_of_rows(
    name: str,
    rows: Iterable[tuple[Sequence[PathStep], End]],
    columns: Iterable[Column] = (),
    in_order: bool = False,
    **fields: Any,
) -> Tree:
    """Return the tree whose paths are the rows. Rows that part must do so at the same event.

    With `in_order`, only neighbours share a branch, so that the paths keep the rows' order.
    """
    root = _Prefix(None)
    for turns, end in rows:
        prefix = root
        for turn in turns:
            if prefix.ways and prefix.ways[-1][0] is turn:  # as in the row before
                prefix = prefix.ways[-1][1]
                continue
            if prefix.end or (prefix.ways and prefix.ways[0][0].event != turn.event):
                raise _clash(end, prefix, f'asks "{turn.event}"')
            known = prefix.ways[-1:] if in_order else prefix.ways
            following = next((p for t, p in known if t == turn), None)
            if following is None:
                following = _Prefix(end.where)
                prefix.ways.append((turn, following))
            prefix = following
        if prefix.end or prefix.ways:
            raise _clash(end, prefix, "ends")
        prefix.end = end
    if not (root.end or root.ways):
        raise InputError(f'event tree "{name}" has no sequences', fields.get("where"))
    builder = TreeBuilder()
    numbers: dict[_Prefix, int] = {}
    for prefix in post_order([root], lambda each: [inner for _, inner in each.ways]):
        branches = tuple(Branch(t.state, t.instructions, numbers[p]) for t, p in prefix.ways)
        if prefix.end is None and [b.state for b in branches] == [None]:
            numbers[prefix] = branches[0].target
        else:
            node = prefix.end or Fork(prefix.ways[0][0].event, branches, prefix.ways[0][1].where)
            numbers[prefix] = builder.add(node)
    return builder.finish(name, numbers[root], columns, **fields)


def _clash(end: End, prefix: _Prefix, does: str) -> InputError:
    other = prefix.end.where if prefix.end else prefix.ways[0][1].where
    theirs = "ends" if prefix.end else f'asks "{prefix.ways[0][0].event}"'
    subject = f'sequence "{end.name}"' if end.name else "this path"
    cause = f"{subject} {does} where the path at {other} {theirs}, after the same states"
    return InputError(cause, end.where)

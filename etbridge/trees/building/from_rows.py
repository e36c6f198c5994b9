"""Fold a list of paths, such as the rows of a table, into a tree by sharing their prefixes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from etbridge.errors import InputError, Place
from etbridge.model.language.instruction import Instructions
from etbridge.model.tree import Branch, Column, End, Fork, Tree, TreeBuilder
from etbridge.support.walk import post_order


class PathStep(NamedTuple):
    """One step of a path: an event, its state, and the instructions on that branch."""

    event: str
    state: str | None
    instructions: Instructions = ()


@dataclass(eq=False)
class _Prefix:
    """A node of the prefix tree (trie) of the rows. `where` locates the first row through it."""

    where: Place | None
    children: list[tuple[PathStep, "_Prefix"]] = field(default_factory=list)
    end: End | None = None


def tree_of_rows(
    name: str,
    rows: Iterable[tuple[Sequence[PathStep], End]],
    columns: Iterable[Column] = (),
    in_order: bool = False,
    **fields: Any,
) -> Tree:
    """Return the tree whose paths are the rows, each given as its steps and its end.

    Rows that agree so far must ask the same event next. With `in_order`, only neighbouring rows
    share a branch, so that the paths keep the rows' order.
    """
    root = _Prefix(None)
    for steps, end in rows:
        prefix = root
        for step in steps:
            if prefix.children and prefix.children[-1][0] is step:  # as in the row before
                prefix = prefix.children[-1][1]
                continue
            if prefix.end or (prefix.children and prefix.children[0][0].event != step.event):
                raise _clash(end, prefix, f'asks "{step.event}"')
            known = prefix.children[-1:] if in_order else prefix.children
            following = next((p for t, p in known if t == step), None)
            if following is None:
                following = _Prefix(end.where)
                prefix.children.append((step, following))
            prefix = following
        if prefix.end or prefix.children:
            raise _clash(end, prefix, "ends")
        prefix.end = end
    if not (root.end or root.children):
        raise InputError(f'event tree "{name}" has no sequences', fields.get("where"))
    builder = TreeBuilder()
    numbers: dict[_Prefix, int] = {}
    for prefix in post_order([root], lambda each: [inner for _, inner in each.children]):
        branches = tuple(Branch(t.state, t.instructions, numbers[p]) for t, p in prefix.children)
        if prefix.end is None and [b.state for b in branches] == [None]:
            numbers[prefix] = branches[0].target
        else:
            node = prefix.end or Fork(
                prefix.children[0][0].event, branches, prefix.children[0][1].where
            )
            numbers[prefix] = builder.add(node)
    return builder.finish(name, numbers[root], columns, **fields)


def _clash(end: End, prefix: _Prefix, this_does: str) -> InputError:
    """Return the error for a row that conflicts with an earlier row after the same prefix."""
    other_place = prefix.end.where if prefix.end else prefix.children[0][1].where
    other_does = "ends" if prefix.end else f'asks "{prefix.children[0][0].event}"'
    subject = f'sequence "{end.name}"' if end.name else "this path"
    cause = (
        f"{subject} {this_does} where the path at {other_place} {other_does}, after the same states"
    )
    return InputError(cause, end.where)

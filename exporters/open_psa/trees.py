"""Write an event tree. Shared and very deep subtrees become named branches."""

import json
from collections import Counter
from typing import Any

from etbridge.model.elements import Described
from etbridge.model.language.syntax import formula_text
from etbridge.model.path_numbers import path_counts, with_named_paths
from etbridge.model.tree import End, Fork, Partition, Step, Tree, targets
from etbridge.support.escapes import Names, xml_name

from ..xml_writer import Tag
from .terms import GENERATED, OURS, TermWriter, described, named

_MAX_INLINE = 24  # nested forks before a named branch starts afresh; XML parsers limit the depth
_MAX_UNFOLDED = 256  # paths; up to here each unnamed path gets a sequence, for other tools


def tree_tag(
    tree: Tree, terms: TermWriter, sequence_names: Names, ends: list[tuple[str, str | None]]
) -> Tag:
    """Return <define-event-tree>. `sequence_names` gives names to unnamed ends.

    The written name and the end state of each sequence that a path reaches are added to `ends`.
    """
    given = {node.name for node in tree.nodes if isinstance(node, End)}
    plain = not any(isinstance(node, Step) and node.name for node in tree.nodes)
    if plain and None in given and path_counts(tree)[tree.root] <= _MAX_UNFOLDED:
        tree = with_named_paths(tree, Names(filter(None, given)).fresh)
    uses = Counter(target for node in tree.nodes for target in targets(node))
    branch_names = Names(node.name for node in tree.nodes if isinstance(node, Step) and node.name)
    seen: set[str] = set()
    sequences, branches = [], []
    reference: list[list[Tag]] = []  # what stands for each node in a path
    depth: list[int] = []
    for number, node in enumerate(tree.nodes):
        depth.append(0)
        if isinstance(node, End):
            name = node.name or sequence_names.fresh("paths")
            ours = [
                *(() if node.name in given - {None} else GENERATED),
                ("end-state", node.end_state),
            ]
            if node.owner is None:
                body = described(node, ours) + terms.instructions(node.instructions)
                sequences.append(named("define-sequence", name, body))
            ends += [(name, node.end_state)] * (number <= tree.root)
            reference.append([named("sequence", name)])
            continue
        if isinstance(node, Fork):
            body, title, about = [_fork(node, terms, reference)], None, Described()
            depth[-1] = 1 + max(depth[target] for target in targets(node))
            inline = uses[number] < 2 and depth[-1] < _MAX_INLINE
        else:
            body, title, about = (
                terms.instructions(node.instructions) + reference[node.target],
                node.name,
                node,
            )
            inline = number == tree.root and node == Step(node.instructions, node.target)
        if not inline:
            name = (
                title
                if title and title not in seen
                else branch_names.fresh(getattr(node, "event", "branch"))
            )
            seen.add(name)
            branches.append(
                named("define-branch", name, described(about, () if title else GENERATED) + body)
            )
            body, depth[-1] = [named("branch", name)], 0
        reference.append(body)
    columns = [named("define-functional-event", c.name, described(c)) for c in tree.columns]
    partitions = [
        ("partition" + f"-{count}" * (count > 1), _partition(each))
        for count, each in enumerate(tree.partitions, 1)
    ]
    header = described(tree, partitions)
    initial = Tag("initial-state", {}, reference[tree.root])
    return named(
        "define-event-tree", tree.name, [*header, *columns, *sequences, *branches, initial]
    )


def _fork(fork: Fork, terms: TermWriter, reference: list[list[Tag]]) -> Tag:
    """Return a <fork>. A missing or repeated state gets a suffix, which the importer strips."""
    paths, seen = [], set()
    for position, branch in enumerate(fork.branches, 1):
        state = xml_name(branch.state or "").replace(OURS, "etbridge_x002D_")
        if not state or state in seen:
            state = f"{state}-{OURS}part{position}".removeprefix("-")
        seen.add(state)
        paths.append(
            Tag(
                "path",
                {"state": state},
                terms.instructions(branch.instructions) + reference[branch.target],
            )
        )
    return Tag("fork", {"functional-event": xml_name(fork.event)}, paths)


def _partition(partition: Partition) -> str:
    """Return a partition as JSON, for an attribute of its tree."""
    keys = ("name", "paths", "sequences", "end_states", "customers", "load", "restoration_time")
    data: dict[str, Any] = {key: getattr(partition, key) for key in keys}
    data["condition"] = None if partition.condition is None else formula_text(partition.condition)
    data |= {"label": partition.label or None, "attributes": partition.attributes or None}
    return json.dumps(
        {key: value for key, value in data.items() if value is not None}, ensure_ascii=False
    )

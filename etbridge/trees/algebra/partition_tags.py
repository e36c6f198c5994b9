"""Keep the partitions that list path numbers correct while a reduction renumbers the paths.

Before the reduction, each listed path gets an end that is tagged with its partitions. Ends with
different tags are never merged. Afterwards the numbers are read back from the tags.
"""

from dataclasses import replace

from etbridge.model.elements import Attribute
from etbridge.model.path_numbers import iter_paths, relabel_paths
from etbridge.model.tree import End, Node, Tree, map_nodes, targets

_TAG = "\0partition"  # an attribute's name; the NUL keeps it apart from those of users


def tags_of(end: End) -> set[str]:
    """Return an end's tags, which tell the partitions that it belongs to."""
    return {item.value for item in end.attributes if item.name == _TAG}


def tagged(end: End, *tags: str) -> End:
    """Return a copy of an end with the given tags added."""
    return replace(end, attributes=(*end.attributes, *(Attribute(_TAG, m) for m in tags)))


def tag(tree: Tree) -> Tree:
    """Return a tree in which each path that a partition lists by number ends in a tagged end."""
    partitions_of: dict[int, list[str]] = {}
    for partition in tree.partitions:
        for number in partition.paths or ():
            partitions_of.setdefault(number, []).append(partition.name)
    if not partitions_of:
        return tree
    return relabel_paths(
        tree, sorted(partitions_of), lambda end, number: tagged(end, *partitions_of[number])
    )


def untag(tree: Tree) -> Tree:
    """Return the tree without tags, with each partition's path numbers read back from them."""
    numbered: dict[str, list[int]] = {p.name: [] for p in tree.partitions if p.paths is not None}
    leads_to_tag: list[bool] = []
    for node in tree.nodes:
        here = isinstance(node, End) and not tags_of(node).isdisjoint(numbered)
        leads_to_tag.append(here or any(leads_to_tag[target] for target in targets(node)))
    for path in iter_paths(tree, enter=leads_to_tag.__getitem__):
        for name in tags_of(path.end) & numbered.keys():
            numbered[name].append(path.number)

    def plain(node: Node) -> Node:
        if isinstance(node, End):
            return replace(node, attributes=tuple(a for a in node.attributes if a.name != _TAG))
        return node

    partitions = tuple(
        p if p.paths is None else replace(p, paths=tuple(numbered[p.name])) for p in tree.partitions
    )
    return replace(map_nodes(tree, plain), partitions=partitions)

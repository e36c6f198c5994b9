"""Keep a partition on its paths when a user edits a tree as a graph.

A partition may pick paths by number, and an edit renumbers them. So a graph carries the outline of
the tree that the numbers refer to: its forks, its states and the names of its sequences. When the
graph comes back, each of its paths is followed through the outline by its states. If the leaf
"M1 up, M2 up" was split in two, both halves lead to the old path, and stay in its partitions.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeAlias

from etbridge.errors import Finding, InputError, LimitError, comma_list
from etbridge.model.path_numbers import Path, iter_paths, path_counts
from etbridge.model.tree import Branch, End, Fork, Partition, Step, Tree, TreeBuilder

# Plain lists, which JSON can hold. The root is last. A fork is [event, [[state, position], ...]],
# and an end is the name of its sequence, or None.
Outline: TypeAlias = list[Any]
_MAX_PATHS = 200_000  # paths are matched one by one, and this many take some seconds


def outline_of(tree: Tree) -> Outline | None:
    """Return a tree's outline, or None if no partition picks by path number or sequence name."""
    if all(p.paths is None and p.sequences is None for p in tree.partitions):
        return None
    builder, new = TreeBuilder(), list[int]()
    for node in tree.nodes[: tree.root + 1]:
        if isinstance(node, Fork):
            branches = tuple(Branch(b.state, (), new[b.target]) for b in node.branches)
            new.append(builder.add(Fork(node.event, branches)))
        elif isinstance(node, Step):
            new.append(new[node.target])
        else:
            new.append(builder.add(End(node.name)))
    return [
        [n.event, [[b.state, b.target] for b in n.branches]] if isinstance(n, Fork) else n.name
        for n in builder.nodes
    ]


def with_followed_partitions(tree: Tree, outline: Outline | None, notes: list[Finding]) -> Tree:
    """Return an edited tree whose partitions pick the outcomes that they picked before the edit.

    `outline` is that of the tree before the edit. Warnings are added to `notes`.
    """
    if outline is None or outline_of(tree) in (outline, None):
        return tree
    old = _tree_of(outline)
    moving = [p for p in tree.partitions if p.paths is not None or _loses_sequence(p, old, tree)]
    if max(path_counts(each)[each.root] for each in (old, tree)) > _MAX_PATHS:
        if not moving:
            return tree
        cause = f"{tree.title} was edited, and has too many paths to follow {moving[0].title}"
        raise LimitError(f'{cause} through that; pick its paths with "when"')
    sources = list(_sources(old, tree, notes if moving else []))
    moving += [p for p in tree.partitions if p not in moving and _is_split(p, old, sources)]
    if moving and (added := [path for path, numbers in sources if not numbers]):
        cause = (
            f"{comma_list(added, 3)} is new, so it is not in {comma_list(p.name for p in moving)}"
        )
        notes.append(Finding("warning", cause, code="path-outside-partitions"))
    moved = {each.name: _moved(each, old, sources) for each in moving}
    return replace(tree, partitions=tuple(moved.get(p.name, p) for p in tree.partitions))


def _tree_of(outline: Outline) -> Tree:
    """Return the tree that an outline describes, or raise InputError if it is malformed."""
    try:
        nodes = tuple(
            Fork(node[0], tuple(Branch(s, (), range(number)[t]) for s, t in node[1]))
            if isinstance(node, list)
            else End(node)
            for number, node in enumerate(outline)
        )
        return Tree("", nodes, range(len(nodes))[-1], ())
    except (IndexError, TypeError, ValueError):
        raise InputError("the graph's record of its partitions' paths is damaged") from None


def _loses_sequence(partition: Partition, old: Tree, new: Tree) -> bool:
    """Whether a partition's sequences were all in the old tree, but are not all in the new one."""
    names, before = set(partition.sequences or ()), {end.name for end in old.ends()}
    return names <= before and not names <= {end.name for end in new.ends()}


def _named_paths(partition: Partition, tree: Tree) -> set[int]:
    """Return the numbers of the paths that a partition picks by their sequences' names."""
    names = set(partition.sequences or ())
    return {path.number for path in iter_paths(tree) if path.end.name in names} if names else set()


def _is_split(partition: Partition, old: Tree, sources: list[tuple[Path, set[int]]]) -> bool:
    """Whether the edit gave a part of one of a partition's sequences a new name, or no name."""
    known = {end.name for end in old.ends()} - {None}
    picked = _named_paths(partition, old)
    others = (numbers for path, numbers in sources if path.end.name not in known)
    return set(partition.sequences or ()) <= known and any(n and n <= picked for n in others)


def _moved(partition: Partition, old: Tree, sources: list[tuple[Path, set[int]]]) -> Partition:
    """Return a partition that picks, by number, the new paths that stand for its old ones."""
    picked = _named_paths(partition, old).union(partition.paths or ())
    for path, numbers in sources:
        if numbers & picked and numbers - picked:
            cause = f"after the edit, {path} stands for paths both in and outside {partition.title}"
            raise InputError(f"{cause}; keep the fork that told them apart, with its names")
    paths = tuple(path.number for path, numbers in sources if numbers & picked)
    return replace(partition, paths=paths, sequences=None)


def _sources(old: Tree, new: Tree, notes: list[Finding]) -> Iterator[tuple[Path, set[int]]]:
    """Yield each new path with the numbers of the old paths that it stands for."""
    if _is_only_renamed(old, new):
        yield from _after_renaming(old, new, notes)
        return
    counts, events = path_counts(old), {fork.event for fork in old.forks()}
    has_old_events = events <= {fork.event for fork in new.forks()}
    for path in iter_paths(new):
        asks_none = events and events.isdisjoint(fork.event for fork, _ in path.turns)
        yield path, set() if has_old_events and asks_none else _matching(old, counts, path)


def _after_renaming(old: Tree, new: Tree, notes: list[Finding]) -> Iterator[tuple[Path, set[int]]]:
    """Yield (new path, {old path's number}) for a tree whose edit only changed names.

    Renamed states may have changed places too, which only the sequences' names can show. Unless
    each path has kept a name of its own, paths are matched by their order.
    """
    before, after = list(iter_paths(old)), list(iter_paths(new))
    names = [[path.end.name for path in each] for each in (before, after)]
    numbers = {name: number for number, name in enumerate(names[0])}
    is_named = None not in numbers and len(numbers) == len(before) and {*names[1]} == {*numbers}
    states = [[[b.state for _, b in path.turns] for path in each] for each in (before, after)]
    if not is_named and states[0] != states[1]:
        cause = f"states of {new.title} have new names, so its partitions go by the branches' order"
        notes.append(Finding("warning", cause, code="state-chosen"))
    for path in after:
        yield path, {numbers[path.end.name] if is_named else path.number}


def _is_only_renamed(old: Tree, new: Tree) -> bool:
    """Whether both trees have the same paths, except that events or states got unused names."""
    if path_counts(old)[old.root] != path_counts(new)[new.root]:
        return False
    events = {fork.event for fork in old.forks()}
    states = {(fork.event, b.state) for fork in old.forks() for b in fork.branches}
    for before, after in zip(iter_paths(old), iter_paths(new), strict=True):
        if len(before.turns) != len(after.turns):
            return False
        for (fork, branch), (new_fork, new_branch) in zip(before.turns, after.turns, strict=True):
            if new_fork.event != fork.event and new_fork.event in events:
                return False
            if new_branch.state != branch.state and (fork.event, new_branch.state) in states:
                return False
    return True


def _matching(old: Tree, counts: list[int], path: Path) -> set[int]:
    """Return the numbers of the old paths that agree with `path` on every event that both ask."""
    answers: dict[str, list[str | None]] = {}
    for fork, branch in path.turns:
        answers.setdefault(fork.event, []).append(branch.state)
    matches, pending = set(), [(old.root, 0, Counter[str]())]
    while pending:
        number, first, asked = pending.pop()
        node = old.nodes[number]
        if not isinstance(node, Fork):
            matches.add(first)
            continue
        states = answers.get(node.event, ())  # a path may ask an event more than once
        state = states[asked[node.event]] if asked[node.event] < len(states) else None
        for branch in node.branches:
            if None in (state, branch.state) or state == branch.state:
                pending.append((branch.target, first, asked + Counter([node.event])))
            first += counts[branch.target]
    return matches

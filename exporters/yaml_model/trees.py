"""Turn an event tree into plain data for YAML.

A tree with every combination of its components' states needs only the key "generate". Any other is
written out fork by fork, with shared or deeply nested parts under "subtrees".
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from etbridge.errors import comma_list
from etbridge.model import elements as el
from etbridge.model.language.expression import Expression
from etbridge.model.language.formula import Formula, negated
from etbridge.model.language.instruction import Collect, Factor, Instructions, Link
from etbridge.model.language.syntax import number_text
from etbridge.model.tree import (
    Branch,
    End,
    Fork,
    Node,
    Partition,
    Step,
    Tree,
    TreeBuilder,
    map_nodes,
    targets,
)
from etbridge.plugin import Writing
from etbridge.support.escapes import Names
from etbridge.text.states import occurrence, successes
from etbridge.trees.algebra.steps import complete_tree

from .terms import YamlTermWriter, described, formula, short, stated
from .text import Version2Key

_MAX_DEPTH = 8  # nested forks; a deeper one becomes a subtree, to limit the indentation


def tree_data(
    tree: Tree, components: Mapping[str, el.Component], terms: YamlTermWriter, writing: Writing
) -> dict[str, Any]:
    """Return a tree's entry in the section "trees", and warn of what it cannot hold."""
    if unused := [
        n.name for n in tree.nodes[tree.root + 1 :] if not isinstance(n, Fork) and n.name
    ]:
        writing.warn(
            f"not carried: what {tree.title} defines and never uses: {comma_list(unused, 5)}"
        )
    tree = replace(tree, nodes=tree.nodes[: tree.root + 1])
    steps = [node for node in tree.nodes if isinstance(node, Step)]
    if noted := [step.name or tree.name for step in steps if step.label or step.attributes]:
        writing.warn(f"not carried: the labels and data of the branches {comma_list(noted, 5)}")
    if _is_complete(tree, components):
        body: dict[str, Any] = {"generate": [column.name for column in tree.columns]}
    else:
        body = stated(columns=_columns(tree)) | _Nodes(tree, components, terms).data()
    partitions = {each.name: _partition(each) for each in tree.partitions}
    return described(tree) | body | stated(partitions=partitions)


def _is_complete(tree: Tree, components: Mapping[str, el.Component]) -> bool:
    """Whether the tree is exactly what "generate" would build from its columns."""
    if not tree.columns or any(column.name not in components for column in tree.columns):
        return False
    whole = complete_tree(tree.name, [components[column.name] for column in tree.columns])
    return (whole.nodes, whole.columns) == (tree.nodes, tree.columns)


def _columns(tree: Tree) -> Any:
    """Return the value of "columns", or None if the forks imply it."""
    if any(column.label or column.attributes for column in tree.columns):
        return {column.name: short(described(column), "label") or None for column in tree.columns}
    implied = TreeBuilder(tree.nodes).finish(tree.name, tree.root).columns
    return None if implied == tree.columns else [column.name for column in tree.columns]


def _partition(partition: Partition) -> Any:
    picks = {
        "paths": None if partition.paths is None else _runs(partition.paths),
        "sequences": None if partition.sequences is None else list(partition.sequences),
        "end_states": None if partition.end_states is None else list(partition.end_states),
        "when": None if partition.condition is None else formula(partition.condition),
    }
    fields = {key: value for key, value in picks.items() if value is not None}
    for key in ("customers", "load", "restoration_time"):
        if (amount := getattr(partition, key)) is not None:
            fields[key] = number_text(amount)
    return short(fields | described(partition), "when")


def _runs(numbers: Sequence[int]) -> list[str]:
    """Return numbers as text, with four or more consecutive ones as a range such as "3-6"."""
    runs: list[list[int]] = []
    for number in numbers:
        if not runs or runs[-1][-1] + 1 != number:
            runs.append([])
        runs[-1].append(number)
    return [t for run in runs for t in ([f"{run[0]}-{run[-1]}"] if run[3:] else map(str, run))]


def _plain(instructions: Instructions) -> tuple[Formula | None, Expression | None] | None:
    """Return a branch's formula and probability, or None if those keys cannot say all it does."""
    formulas = [item.formula for item in instructions if isinstance(item, Collect)]
    factors = [item.expression for item in instructions if isinstance(item, Factor)]
    if len(formulas[:1]) + len(factors[:1]) < len(instructions):
        return None
    if any(isinstance(factor, float | int) and factor > 1 for factor in factors):
        return None
    return next(iter(formulas), None), next(iter(factors), None)


class _Nodes:
    """Turns a tree's nodes into plain data. Those in `names` are written under "subtrees"."""

    def __init__(
        self, tree: Tree, components: Mapping[str, el.Component], terms: YamlTermWriter
    ) -> None:
        self.tree, self.components, self.terms = tree, components, terms
        self.names = self._subtrees()

        # Equal forks share their random choice. If only the name of a step keeps two apart, empty
        # steps must be written too, or the forks would merge on reading.
        def nameless(node: Node) -> Node:
            return Step(node.instructions, node.target) if isinstance(node, Step) else node

        self.keeps_steps = any(isinstance(node, Step) for node in tree.nodes) and len(
            list(map_nodes(tree, nameless).forks())
        ) < len(list(tree.forks()))

    def _subtrees(self) -> dict[int, str]:
        """Choose the nodes to write as subtrees, and return their names by node number."""
        nodes, names, taken = self.tree.nodes, {}, Names()
        uses = Counter(target for node in nodes for target in targets(node))
        depth = dict.fromkeys(range(len(nodes)), 0)
        for number in reversed(range(len(nodes))):
            node, name = nodes[number], None
            if isinstance(node, Step):
                name = node.name or "step"
            elif isinstance(node, Fork) and (uses[number] > 1 or depth[number] >= _MAX_DEPTH):
                name = f"ask-{node.event}"
            elif isinstance(node, End) and uses[number] > 1 and node != End(node.name):
                name = node.name or (described(node) and (node.end_state or "end")) or None
            if name and number != self.tree.root:
                names[number], depth[number] = taken.fresh(str(name)), 0
            for target in targets(node):
                depth[target] = depth[number] + 1
        return names

    def data(self) -> dict[str, Any]:
        root = short(self._node(self.tree.root), "sequence")
        subtrees = {name: short(self._node(n), "sequence") for n, name in self.names.items()}
        return {"root": root} | stated(subtrees=subtrees)

    def _then(self, number: int) -> dict[str, Any]:
        """Return the fields that lead to a node: its subtree's name, or else the node itself."""
        return {"subtree": self.names[number]} if number in self.names else self._node(number)

    def _node(self, number: int) -> dict[str, Any]:
        node = self.tree.nodes[number]
        if isinstance(node, Fork):
            return self._fork(node)
        if isinstance(node, Step):
            steps: dict[str, Any] = {Version2Key("do"): self.terms.instructions(node.instructions)}
            return {
                **(steps if node.instructions or self.keeps_steps else {}),
                **self._then(node.target),
            }
        fields = stated(sequence=node.name, end_state=node.end_state)
        instructions = node.instructions
        if instructions and isinstance(link := instructions[-1], Link):
            fields["transfer"], instructions = link.tree, instructions[:-1]
        more = stated(at_end=self.terms.instructions(instructions), defined_in=node.owner)
        return fields | {Version2Key(key): value for key, value in more.items()} | described(node)

    def _fork(self, fork: Fork) -> dict[str, Any]:
        """Return a fork's fields. A formula and its negation are shortened to the key "fails"."""
        fields: dict[str, Any] = {"ask": fork.event}
        carried = [self._carried(fork, branch) for branch in fork.branches]
        plain = [_plain(branch.instructions) or (None, None) for branch in fork.branches]
        states = [branch.state or "" for branch in fork.branches]
        if len(factors := [factor for _, factor in plain if factor is not None]) == len(plain):
            for each, text in zip(carried, self.terms.shares(factors), strict=True):
                each["probability"] = text
        if len(plain) == 2 and all("formula" in each for each in carried):
            (success, _), (failure, _) = plain
            if (
                failure is not None
                and success == negated(failure)
                and occurrence(states) == states[1]
                and successes(states) == states[:1]
            ):
                del carried[0]["formula"]
                fields["fails"] = carried[1].pop("formula")
        entries = [
            each | self._then(b.target) for each, b in zip(carried, fork.branches, strict=True)
        ]
        pairs = list(zip(states, entries, strict=True))
        if all(states) and len(set(states)) == len(states):
            return fields | {
                "branches": {state: short(entry, "sequence") for state, entry in pairs}
            }
        return fields | {
            Version2Key("branches"): [stated(state=state) | entry for state, entry in pairs]
        }

    def _carried(self, fork: Fork, branch: Branch) -> dict[str, Any]:
        """Return the fields for a branch's instructions: "probability" and "formula", or "do"."""
        is_component = fork.event in self.components
        if is_component and fork.asks_component:
            return {}
        plain = _plain(branch.instructions)
        # A bare branch would be read as its component's state, or as the rest of its fork.
        bare_is_misread = is_component or any(each.instructions for each in fork.branches)
        if plain is None or (bare_is_misread and not branch.instructions):
            return {Version2Key("do"): self.terms.instructions(branch.instructions)}
        collected, factor = plain
        return stated(
            probability=factor is not None and self.terms.expression(factor),
            formula=collected is not None and formula(collected),
        )

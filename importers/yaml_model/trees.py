"""Read the trees of a YAML model: generated or written out, then reduced and partitioned."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from etbridge.errors import FAULTY_PARTITION, InputError, Place, comma_list, suggestion
from etbridge.model.checks.check import errors_in
from etbridge.model.language.coerce import as_formula
from etbridge.model.language.formula import negated
from etbridge.model.language.syntax import formula_text, parse_formula
from etbridge.model.model import Model, lookup, with_tree
from etbridge.model.tree import Column, Partition, Tree, component_branch
from etbridge.plugin import Reading
from etbridge.support.walk import CycleError, post_order
from etbridge.text.states import failure_of, sides
from etbridge.trees.algebra.reduction import reduce_automatically, reduce_tree
from etbridge.trees.algebra.steps import (
    complete_tree,
    conditional_events,
    countable,
    with_partition,
)
from etbridge.trees.building.drafts import Draft, DraftBranch, DraftFork, DraftStep, assemble, end

from .instructions import read_instructions
from .nodes import DESCRIBED, YamlNode, described, expression

_TREE = (
    *DESCRIBED,
    "generate",
    "root",
    "subtrees",
    "columns",
    "reduce",
    "partitions",
    "auto_reduce",
)
_FORK = ("ask", "fails", "branches")
_END_NAMES = ("sequence", "end_state", "transfer")
_END = (*_END_NAMES, *DESCRIBED, "at_end", "defined_in")
_NODE = (*_FORK, *_END, "subtree", "do")
_BRANCH = ("probability", "formula", "state", *_NODE)
_AMOUNTS = ("customers", "load")
_PARTITION = ("paths", "sequences", "end_states", "when", *_AMOUNTS, "restoration_time", *DESCRIBED)
_MAX_NUMBERS = 1_000_000  # path numbers in one list; a short range could exhaust the memory


def read_tree(
    name: str, item: YamlNode, model: Model, reading: Reading, versions: Mapping[str, int]
) -> Tree:
    """Return a tree, whose components are in `model`. `versions` has each file's format_version."""
    fields = item.fields(_TREE)
    if ("generate" in fields) == ("root" in fields):
        raise item.fault(f'tree "{name}" needs either "generate" or "root"')
    if "generate" in fields:
        for key in fields.keys() & {"subtrees", "columns"}:
            raise fields[key].fault(f'"{key}" goes with "root", not with "generate"')
        names = fields["generate"].items()
        chosen = [each.parsed(lambda n: lookup(model.components, n, "component")) for each in names]
        tree = complete_tree(name, chosen)
    else:
        subtrees = fields["subtrees"].entries() if "subtrees" in fields else {}
        root = _Drafts(subtrees, reading, model, versions[item.where.file]).read(fields["root"])
        tree = assemble(name, root, model.components, _columns(fields.get("columns")))
        listed = len(_columns(fields.get("columns")))
        for extra in tree.columns[listed:] if listed else ():
            raise fields["columns"].fault(f'"{extra.name}" is asked but is not among the columns')
    tree = replace(tree, **described(fields), where=item.where)
    for step in fields["reduce"].items() if "reduce" in fields else ():
        tree = _reduced(step, model, tree)
    for key, entry in (fields["partitions"].entries() if "partitions" in fields else {}).items():
        tree = with_partition(tree, _partition(key, entry, model, tree))
    if "auto_reduce" in fields and fields["auto_reduce"].boolean():
        # Reducing renumbers the paths, so wrong numbers must be caught first.
        numbered = {(FAULTY_PARTITION, p.name) for p in tree.partitions if p.paths is not None}
        if faults := [
            f for f in errors_in(with_tree(model, tree)) if (f.code, f.about) in numbered
        ]:
            raise InputError(faults)
        tree = reduce_automatically(model, tree)
    return tree


def _columns(item: YamlNode | None) -> list[Column]:
    if item is None or not isinstance(item.value, dict):
        return [Column(each.text(), where=each.where) for each in item.items()] if item else []
    return [
        Column(name, **described(each.fields(DESCRIBED, short="label")))
        for name, each in item.value.items()
    ]


def _states(item: YamlNode) -> dict[str, str] | str:
    """Return a "when" condition: a mapping of components to states, or its text."""
    if isinstance(item.value, dict):
        return {name: state.text() for name, state in item.value.items()}
    return item.text()


def _numbers(item: YamlNode) -> list[range]:
    """Return a range for each path number or run, such as "24-31" or "31..24", ends included."""
    runs = []
    for each in item.items():
        match = re.fullmatch(r"([0-9]{1,999})(?:\s*(?:-|\.\.)\s*([0-9]{1,999}))?", each.text())
        if not match:
            raise each.fault(f'"{each.text()}" is not a path number or a range such as 24-31')
        first, last = int(match[1]), int(match[2] or match[1])
        runs.append(range(first, last + 1) if first <= last else range(first, last - 1, -1))
    return runs


def _listed(item: YamlNode) -> tuple[int, ...]:
    """Return the path numbers of a list one by one, with its ranges expanded."""
    runs = _numbers(item)
    if sum(abs(run.stop - run.start) for run in runs) > _MAX_NUMBERS:
        raise item.fault(f'these are more than {_MAX_NUMBERS:,} paths; pick them with "when"')
    return tuple(number for run in runs for number in run)


def _reduced(step: YamlNode, model: Model, tree: Tree) -> Tree:
    """Return a tree after one step of its "reduce" list."""
    fields = step.fields(("when", "paths", "irrelevant"))
    if "when" not in fields:
        raise step.fault('a reduction needs "when": its conditional events')
    paths: Any = None
    if "paths" in fields:
        runs = _numbers(fields["paths"])
        paths = runs[0] if len(runs) == 1 else _listed(fields["paths"])
    irrelevant: Any = None
    if item := fields.get("irrelevant"):
        irrelevant = [n.text() for n in item.value] if isinstance(item.value, list) else item.text()
    try:
        return reduce_tree(
            model, tree, conditional_events(_states(fields["when"])), paths, irrelevant
        )
    except InputError as error:
        raise error.at(step.where) from None


def _partition(name: str, item: YamlNode, model: Model, tree: Tree) -> Partition:
    fields = item.fields(_PARTITION, short="when")
    values: dict[str, Any] = {key: fields[key].number() for key in _AMOUNTS if key in fields}
    if "restoration_time" in fields:
        values["restoration_time"] = fields["restoration_time"].time("hours")
    for key in fields.keys() & {"sequences", "end_states"}:
        values[key] = tuple(each.text() for each in fields[key].items())
    if "paths" in fields:
        values["paths"] = _listed(fields["paths"])
    if "when" in fields:
        try:
            values["condition"] = as_formula(_states(fields["when"]), countable(model, tree))
        except InputError as error:
            raise error.at(fields["when"].where) from None
    return Partition(name, **values, **described(fields), where=item.where)


def _branches(item: YamlNode) -> list[tuple[str | None, YamlNode]]:
    """Return (state, node) for each branch of a fork, from a mapping by state or from a list.

    Only a list can hold a state twice, or a branch with no state, as a reduced tree may need.
    """
    if not isinstance(item.value, list):
        for entry in item.entries().values():
            if isinstance(entry.value, dict) and "state" in entry.value:
                raise entry.fault('"state" goes with a list of branches; here the key is the state')
        return list(item.entries().items())
    states = [each.fields(_BRANCH).get("state") for each in item.value]
    return [(s.text() if s else None, each) for s, each in zip(states, item.value, strict=True)]


class _Drafts:
    """Turns nested forks into drafts for `assemble`. An aliased mapping is read only once."""

    def __init__(
        self, subtrees: dict[str, YamlNode], reading: Reading, model: Model, version: int
    ) -> None:
        self.reading = reading
        self.components = model.components
        self.version = version
        self.certain: list[tuple[str, Place]] = []  # the bare branches of an older file
        self.subtrees = subtrees
        self.first: dict[int, YamlNode] = {}
        self.drafts: dict[YamlNode, Draft] = {}

    def read(self, root: YamlNode) -> Draft:
        """Return the draft of the whole tree. Refuse a cycle, and a subtree that is not used."""
        for item in [root, *self.subtrees.values()]:
            item.fields(_NODE, short="sequence")
        try:
            for item in post_order([self._original(root)], self._children):
                self.drafts[item] = self._draft(item)
        except CycleError as error:
            first: Any = error.cycle[0]
            raise first.fault("this subtree leads back to itself") from None
        for name, item in self.subtrees.items():
            if self._original(item) not in self.drafts:
                raise item.fault(f'subtree "{name}" is never used')
        if self.certain:
            names = comma_list(dict.fromkeys(name for name, _ in self.certain), 3)
            cause = f"in format_version {self.version}, a branch that states nothing is certain"
            advice = 'to give it the rest of its fork, write "format_version: 3"'
            self.reading.warn(f"{cause}: {names}; {advice}", self.certain[0][1], "bare-branch")
        return self._entered(root, None)

    def _entered(self, item: YamlNode, name: str | None) -> Draft:
        """Return the draft of the root or a subtree, behind its "do" instructions if it has any."""
        draft = self.drafts[self._original(item)]
        if isinstance(item.value, dict) and "do" in item.value:
            return DraftStep(read_instructions(item.value["do"]), draft, name, item.where)
        return draft

    def _original(self, item: YamlNode) -> YamlNode:
        """Return the first node seen with this node's value, so that aliases count as one."""
        return self.first.setdefault(id(item.value), item)

    def _children(self, item: YamlNode) -> list[YamlNode]:
        """Return a node's children: a fork's branches, the subtree it names, or none for an end."""
        fields = item.fields(_BRANCH, short="sequence") if item.value else {}
        if sum(not fields.keys().isdisjoint(keys) for keys in (_FORK, _END, ["subtree"])) > 1:
            raise item.fault("a branch leads to one thing: a fork, an end or a subtree")
        if "subtree" in fields:
            name = fields["subtree"].text()
            if name not in self.subtrees:
                cause = f'subtree "{name}" is not defined{suggestion(name, self.subtrees)}'
                raise fields["subtree"].fault(cause)
            return [self._original(self.subtrees[name])]
        if fields.keys().isdisjoint(_FORK):
            return []
        if "ask" not in fields or "branches" not in fields or not fields["branches"].value:
            raise item.fault('a fork needs "ask" and "branches"')
        return [self._original(each) for _, each in _branches(fields["branches"])]

    def _draft(self, item: YamlNode) -> Draft:
        """Return the draft of a fork, an end or a subtree, whose children already have theirs."""
        fields = item.fields(_BRANCH, short="sequence") if item.value else {}
        following = [self.drafts[each] for each in self._children(item)]
        if "subtree" in fields:
            name = fields["subtree"].text()
            return self._entered(self.subtrees[name], name)
        if not following:
            names: dict[str, Any] = {key: fields[key].text() for key in _END_NAMES if key in fields}
            plain = end(**names)
            return replace(
                plain,
                instructions=read_instructions(fields.get("at_end")) + plain.instructions,
                owner=fields["defined_in"].text() if "defined_in" in fields else None,
                **described(fields),
                where=item.where,
            )
        entries = _branches(fields["branches"])
        event = fields["ask"].text()
        implied: list[str | None] = [None] * len(entries)
        if "fails" in fields:
            implied = self._implied(event, [state or "" for state, _ in entries], fields["fails"])
        branches = []
        for (state, entry), then, formula in zip(entries, following, implied, strict=True):
            keys = entry.value if isinstance(entry.value, dict) else {}
            if "formula" in keys:
                if formula:
                    raise keys["formula"].fault('the fork\'s "fails" gives this branch its formula')
                formula = formula_text(keys["formula"].parsed(parse_formula))
            probability = keys["probability"].text() if "probability" in keys else None
            if probability:
                keys["probability"].parsed(expression)
            more = read_instructions(keys["do"]) if "do" in keys else None
            branches.append(DraftBranch(state, then, probability, formula, entry.where, more))
        if self.version < 3:
            branches = self._left_certain(event, branches)
        return DraftFork(event, tuple(branches), item.where)

    def _implied(self, event: str, states: list[str], fails: YamlNode) -> list[str | None]:
        """Return each branch's formula: that of "fails" for the failure, its negation otherwise."""
        if len(states) != 2:
            raise fails.fault('"fails" needs two branches: the success and the failure')
        formula = fails.parsed(parse_formula)
        failure = failure_of(event, states)
        if failure is None or "yes" in sides(states):
            bad = failure or states[1]
            good, reason = (
                states[1 - states.index(bad)],
                "the event's name" if failure else "their order",
            )
            self.reading.warn(
                f'"{good}" is taken as the success and "{bad}" as the failure, by {reason}; '
                'to be explicit, give each branch a "formula" in place of "fails"',
                fails.where,
                "state-chosen",
            )
        both: list[str | None] = [formula_text(negated(formula)), formula_text(formula)]
        return both[::-1] if failure == states[0] else both

    def _left_certain(self, event: str, branches: list[DraftBranch]) -> list[DraftBranch]:
        """Return a fork's branches with the rule of format versions 1 and 2 for bare branches.

        There, a branch that states nothing, beside others that do, does not get the rest. It has
        the probability of its component's state, or is certain if the event is no component.
        """
        if all(branch.probability is None and branch.formula is None for branch in branches):
            return branches
        kept = []
        for branch in branches:
            if (branch.probability, branch.formula, branch.instructions) != (None, None, None):
                kept.append(branch)
            elif event in self.components:
                instructions = component_branch(event, branch.state, 0).instructions
                kept.append(replace(branch, instructions=instructions))
            else:
                assert branch.where is not None
                self.certain.append((f'"{event}" {branch.state}', branch.where))
                kept.append(replace(branch, instructions=()))
        return kept

"""Check that every name is defined, that no definition is circular, and that trees are sound."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping
from fractions import Fraction
from typing import Any

from etbridge.errors import (
    FAULTY_PARTITION,
    MAX_SUGGESTIONS,
    UNDEFINED,
    Finding,
    Place,
    comma_list,
    suggestion,
)
from etbridge.model import elements as el
from etbridge.model.language.expression import Expression, MissionTime, Param, parts
from etbridge.model.language.formula import CONNECTIVES, Formula, Op, State, atoms, connectives
from etbridge.model.language.instruction import Instruction, Link, SetLogic, SetValue, UseRule
from etbridge.model.links import linked_trees, links, members, rules_used, trees_started
from etbridge.model.model import Model, all_expressions, all_formulas, all_instructions
from etbridge.model.path_numbers import coverage, path_counts
from etbridge.model.tree import End, Fork, Partition, Tree
from etbridge.support.walk import CycleError, post_order
from etbridge.text.units import UNITS


def undefined(user: str, noun: str, name: str, known: Iterable[str] = ()) -> str:
    """Return the message that `user` uses an undefined name, with a suggestion from `known`."""
    return f'{user} uses {noun} "{name}", which is not defined{suggestion(name, known)}'


def _is_ordered(uses: Mapping[str, Iterable[str]], order: Iterable[str]) -> bool:
    """Whether each name comes after all that use it, which shows that there is no cycle."""
    passed: set[str] = set()
    for name in order:
        passed.add(name)
        if not passed.isdisjoint(uses[name]):
            return False
    return True


class NameCheck:
    """One pass that finds a model's undefined names, cycles and malformed elements.

    After `run`, `expressions_sound` says whether the model's expressions can be evaluated.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.faults: list[Finding] = []
        self.members = {m: group for group in model.ccf_groups.values() for m in group.members}
        self.events = (model.events.keys() | self.members) if self.members else model.events.keys()
        self.expressions_sound = False

    def run(self) -> list[Finding]:
        """Check the whole model, and return the errors."""
        model = self.model
        self._parameters()
        self.expressions_sound = not self.faults
        self._gates()
        for holder, formula, where in all_formulas(model):
            self._formula(holder, formula, where)
        count = len(self.faults)
        for holder, instruction in all_instructions(model):
            self._instruction(holder, instruction)
        self._cycles(model.rules, lambda name: rules_used(model.rules[name].instructions))
        can_follow = len(self.faults) == count  # whether rules and transfers are safe to follow
        if can_follow:
            self._cycles(model.event_trees, lambda name: links(model, model.event_trees[name]))
        can_follow = len(self.faults) == count
        for tree in model.event_trees.values():
            self._tree(tree)
            for partition in tree.partitions if can_follow else ():
                self._partition(tree, partition)
        self._initiators(can_follow)
        return self.faults

    def _fault(self, holder: el.Named, cause: str, where: Place | None = None) -> None:
        code = FAULTY_PARTITION if isinstance(holder, Partition) else ""
        message = f"{holder.title} {cause}"
        self.faults.append(Finding("error", message, where or holder.where, code, holder.name))

    def _require(
        self,
        holder: el.Named,
        noun: str,
        name: str,
        known: Collection[str],
        where: Place | None = None,
    ) -> bool:
        """Return whether `name` is in `known`, and record an error of `holder` if it is not."""
        if name not in known:
            hints = known if len(self.faults) < MAX_SUGGESTIONS else ()
            message = undefined(holder.title, noun, name, hints)
            self.faults.append(
                Finding("error", message, where or holder.where, UNDEFINED, about=name)
            )
        return name in known

    def _cycles(self, table: Mapping[str, el.Named], uses: Callable[[str], Iterable[str]]) -> None:
        """Record an error for each cycle in a table. `uses` gives the names that one refers to."""
        done: set[str] = set()
        while True:
            try:
                done.update(post_order(table, lambda n: [u for u in uses(n) if u in table], done))
                return
            except CycleError as error:
                cycle = [str(name) for name in error.cycle]
                shown = cycle if len(cycle) < 12 else [*cycle[:9], "...", cycle[-1]]
                self._fault(table[cycle[0]], f"is part of a cycle: {' -> '.join(shown)}")
                done.update(cycle)
                if len(self.faults) > 1000:  # each cycle restarts the search, and nobody reads more
                    return

    def _gates(self) -> None:
        """Check the gates, and the names that events share with components and CCF groups."""
        model = self.model
        uses: dict[str, Any] = {}
        gates = {name: e for name, e in model.events.items() if isinstance(e, el.Gate)}
        defined = set(self.events)
        for name, gate in gates.items():
            top = gate.formula
            is_plain = isinstance(top, Op) and top.kind in ("and", "or") and top.args
            if is_plain and defined.issuperset(top.args):  # type: ignore[union-attr]
                uses[name] = top.args  # type: ignore[union-attr]  # as most are
            else:
                uses[name] = self._formula(gate, top, gate.where)
        if not (_is_ordered(uses, reversed(uses)) or _is_ordered(uses, uses)):
            # A gate over basic events alone is in no cycle.
            inner = {n: gate for n, gate in gates.items() if not gates.keys().isdisjoint(uses[n])}
            self._cycles(inner, uses.__getitem__)
        for name in model.components.keys() & self.events:
            self._fault(model.components[name], "has the same name as an event")
        for group in model.ccf_groups.values():
            for name in group.members:
                event = model.events.get(name)
                if self.members[name] is not group:
                    self._fault(group, f'shares "{name}" with {self.members[name].title}')
                elif event and not (isinstance(event, el.BasicEvent) and event.probability is None):
                    self._fault(event, f"is defined twice: {group.title} defines it too")

    def _formula(
        self,
        holder: el.Named,
        formula: Formula,
        where: Place | None,
        columns: Mapping[str, Collection[str]] | None = None,
    ) -> list[str]:
        """Check a formula and return the events that it names."""
        for op in connectives(formula):
            least, most = CONNECTIVES[op.kind]
            if len(op.args) < least or (most and len(op.args) > most):
                self._fault(holder, f'has "{op.kind}" with {len(op.args)} arguments', where)
            if op.kind == "cardinality" and op.low > op.high:
                self._fault(holder, "has a cardinality whose min is above its max", where)
        names = []
        for atom in atoms(formula):
            if isinstance(atom, State):
                self._state(holder, atom, where, columns or {})
            elif atom in self.events:
                names.append(atom)
            elif component := self.model.components.get(atom):
                example = f"{atom} = {component.states[-1]}"
                self._fault(holder, f'names {component.title} without a state: "{example}"', where)
            else:
                self._require(holder, "event", atom, self.events, where)
        return names

    def _state(
        self,
        holder: el.Named,
        atom: State,
        where: Place | None,
        columns: Mapping[str, Collection[str]],
    ) -> None:
        """Check that a state belongs to its component, or to a functional event in `columns`."""
        component = self.model.components.get(atom.name)
        states = component.states if component else columns.get(atom.name)
        if states is None:
            self._require(holder, "component", atom.name, [*self.model.components, *columns], where)
        elif atom.state not in states:
            cause = (
                f'uses the state "{atom.state}", but "{atom.name}" has only {comma_list(states)}'
            )
            self._fault(holder, cause, where)

    def _parameters(self) -> None:
        """Check the parameters and units that expressions name, and look for parameter cycles."""
        model = self.model
        for holder, expression, where in all_expressions(model):
            for part in parts(expression):
                if isinstance(part, Param):
                    self._require(holder, "parameter", part.name, model.parameters, where)
                if isinstance(part, Param | MissionTime) and part.unit:
                    self._require(holder, "the unit", part.unit, UNITS, where)
        for parameter in model.parameters.values():
            if parameter.unit:
                self._require(parameter, "the unit", parameter.unit, UNITS)
        self._cycles(model.parameters, lambda n: _parameters_in(model.parameters[n].expression))

    def _instruction(self, holder: el.Named, item: Instruction) -> None:
        model = self.model
        match item:
            case UseRule(name):
                self._require(holder, "rule", name, model.rules, item.where)
            case Link(name):
                self._require(holder, "event tree", name, model.event_trees, item.where)
            case SetValue("parameter", name):
                self._require(holder, "parameter", name, model.parameters, item.where)
            case SetLogic(kind, name) | SetValue(kind, name):
                noun = kind.replace("-", " ")
                if self._require(holder, noun, name, self.events, item.where):
                    actual = model.events[name].noun if name in model.events else "basic event"
                    if actual != noun:
                        self._fault(
                            holder, f'sets "{name}" as a {noun}, but it is a {actual}', item.where
                        )

    def _tree(self, tree: Tree) -> None:
        """Check that each fork has distinct states, and that the ends do not conflict."""
        ends: dict[str, End] = {}
        covered: list[Fraction] = []
        for node in tree.nodes:
            if isinstance(node, Fork) and len({b.state for b in node.branches} - {None, ""}) < len(
                node.branches
            ):
                # Reduction splits a component's state over branches whose paths do not overlap.
                covered = covered or coverage(tree, self.model.components)
                if (
                    node.event in self.model.components
                    and node.asks_component
                    and max(covered) <= 1
                ):
                    continue
                for state, count in Counter(branch.state for branch in node.branches).items():
                    if count > 1 or not state:
                        fault = f'two branches "{state}"' if state else "a branch with no state"
                        self._fault(tree, f'has a fork on "{node.event}" with {fault}', node.where)
            elif isinstance(node, End):
                if node.name and ends.setdefault(node.name, node) is not node:
                    cause = f'defines sequence "{node.name}" twice, in different ways'
                    self._fault(tree, cause, node.where)
                if node.transfer and node.end_state:
                    self._fault(tree, "has a transfer with an end state of its own", node.where)

    def _partition(self, tree: Tree, partition: Partition) -> None:
        others = [p for t in self.model.event_trees.values() for p in t.partitions]
        if next(p for p in others if p.name == partition.name) is not partition:
            self._fault(partition, "is defined twice")
        for field in ("customers", "load", "restoration_time"):
            if not 0 <= (getattr(partition, field) or 0) < float("inf"):
                self._fault(partition, f"needs a number of at least 0 as its {field}")
        count = path_counts(tree)[tree.root] if partition.paths else 0
        for number, times in Counter(partition.paths).items():
            if not 0 <= number < count:
                self._fault(partition, f"has path {number}, but the paths are 0 to {count - 1}")
            elif times > 1:
                self._fault(partition, f"has path {number} twice")
        trees = linked_trees(self.model, tree.name)
        ends = [end for each in trees for end in each.ends()]
        for name in partition.sequences or ():
            self._require(partition, "sequence", name, {end.name for end in ends if end.name})
        for name in partition.end_states or ():
            self._require(partition, "end state", name, {e.end_state for e in ends if e.end_state})
        if partition.condition is not None:
            self._formula(partition, partition.condition, partition.where, column_states(trees))

    def _initiators(self, can_follow: bool) -> None:
        """Check the initiators, the consequences and their groups.

        The trees that they lead to are checked only if `can_follow` says that transfers are sound.
        """
        model, count = self.model, len(self.faults)
        starters: list[el.Initiator | el.InitiatorGroup] = [*model.initiators.values()]
        for starter in [*starters, *model.initiator_groups.values()]:
            if starter.tree:
                self._require(starter, "event tree", starter.tree, model.event_trees)
        self._groups(model.initiator_groups, model.initiators, "initiator")
        self._groups(model.consequence_groups, model.consequences, "consequence")
        for consequence in model.consequences.values():
            self._require(consequence, "initiator", consequence.initiator, model.initiators)
        for initiator in model.initiators.values():
            match initiator.frequency:
                case el.ValueOf(scale=scale) if not 0 <= scale < math.inf:
                    self._fault(initiator, f"has the scale {scale:g}; give a number of at least 0")
                case el.ValueOf("consequence", name):
                    self._require(initiator, "consequence", name, model.consequences)
                case el.ValueOf("consequence-group", name):
                    self._require(initiator, "consequence group", name, model.consequence_groups)
        if len(self.faults) > count or not can_follow:
            return
        started = trees_started(model)
        for name, trees in started.items():
            if len(trees) > 1:
                self._fault(
                    model.initiators[name], f"starts more than one tree: {comma_list(trees)}"
                )
        for consequence in model.consequences.values():
            reached = [t for n in started[consequence.initiator] for t in linked_trees(model, n)]
            names = {n.name for t in reached for n in t.nodes if isinstance(n, End) and n.name}
            self._require(consequence, "sequence", consequence.sequence, names)
        self._cycles(model.initiators, self._feeders)

    def _groups(
        self,
        groups: Mapping[str, el.InitiatorGroup | el.ConsequenceGroup],
        singles: Collection[str],
        noun: str,
    ) -> None:
        """Check that groups' members are defined, and that no group contains itself."""
        for group in groups.values():
            for name, is_group in group.members:
                kind, known = (f"{noun} group", groups) if is_group else (noun, singles)
                self._require(group, kind, name, known)
        self._cycles(groups, lambda name: [m.name for m in groups[name].members if m.is_group])

    def _feeders(self, initiator: str) -> list[str]:
        """List the initiators whose consequences give this initiator its frequency."""
        model = self.model
        match model.initiators[initiator].frequency:
            case el.ValueOf("consequence", name):
                return [model.consequences[name].initiator]
            case el.ValueOf("consequence-group", name):
                inside = members(model.consequence_groups, name)
                return [model.consequences[each].initiator for each in inside]
        return []


def column_states(trees: Iterable[Tree]) -> dict[str, list[str]]:
    """Return the states that each functional event takes in these trees."""
    states: dict[str, list[str]] = {}
    for tree in trees:
        for fork in reversed(list(tree.forks())):
            known = states.setdefault(fork.event, [])
            for branch in fork.branches:
                if branch.state is not None and branch.state not in known:
                    known.append(branch.state)
    return states


def _parameters_in(expression: Expression) -> list[str]:
    return [part.name for part in parts(expression) if isinstance(part, Param)]

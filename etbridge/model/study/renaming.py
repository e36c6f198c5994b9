"""Give new names to some of a model's elements, wherever its trees, rules and data use them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from etbridge.model import elements as el
from etbridge.model.language import instruction as ins
from etbridge.model.language.expression import Expression, IsInitiator, IsState, Param, rewrite
from etbridge.model.language.formula import Formula, Op, State
from etbridge.model.model import Model
from etbridge.model.tree import Branch, End, Fork, Node, Tree


@dataclass
class Renaming:
    """The new names of one file's elements, by kind. A name that is not listed stays."""

    events: dict[str, str] = field(default_factory=dict)
    components: dict[str, str] = field(default_factory=dict)
    parameters: dict[str, str] = field(default_factory=dict)
    event_trees: dict[str, str] = field(default_factory=dict)
    partitions: dict[str, str] = field(default_factory=dict)
    rules: dict[str, str] = field(default_factory=dict)
    initiators: dict[str, str] = field(default_factory=dict)
    initiator_groups: dict[str, str] = field(default_factory=dict)
    consequences: dict[str, str] = field(default_factory=dict)
    consequence_groups: dict[str, str] = field(default_factory=dict)

    def formula(self, formula: Formula) -> Formula:
        """Return a formula in the new names."""
        events = self.events
        if isinstance(formula, Op):
            args = [events.get(a, a) if type(a) is str else self.formula(a) for a in formula.args]
            return Op(formula.kind, tuple(args), formula.low, formula.high)
        if isinstance(formula, State):
            return State(_new(self.components, formula.name), formula.state)
        return events.get(formula, formula) if isinstance(formula, str) else formula

    def expression(self, expression: Any) -> Any:
        """Return an expression in the new names. None stays None."""

        def changed(part: Expression) -> Expression:
            if isinstance(part, IsInitiator):
                return IsInitiator(_new(self.initiator_groups | self.initiators, part.name))
            if isinstance(part, Param):
                return Param(_new(self.parameters, part.name), part.unit)
            if isinstance(part, IsState):
                return IsState(_new(self.components, part.name), part.state)
            return part

        return rewrite(expression, changed)

    def logic(self, model: Model) -> Model:
        """Return a model with new names in all but its events, components and parameters."""
        changes: dict[str, Any] = {
            "event_trees": map(self._tree, model.event_trees.values()),
            "rules": (self._with_instructions(rule, self.rules) for rule in model.rules.values()),
            "initiators": map(self._initiator, model.initiators.values()),
            "initiator_groups": map(self._initiator_group, model.initiator_groups.values()),
            "consequences": map(self._consequence, model.consequences.values()),
            "consequence_groups": map(self._consequence_group, model.consequence_groups.values()),
            "alignments": (
                replace(each, phases=tuple(self._with_instructions(p, {}) for p in each.phases))
                for each in model.alignments.values()
            ),
        }
        tables: dict[str, Any] = {k: {e.name: e for e in items} for k, items in changes.items()}
        rules = tuple(map(self._substitution, model.substitutions))
        return replace(model, substitutions=rules, **tables)

    def _instruction(self, item: Any) -> Any:
        match item:
            case ins.Collect(formula):
                return ins.Collect(self.formula(formula), where=item.where)
            case ins.Factor(value):
                return replace(item, expression=self.expression(value))
            case ins.SetLogic(_, name, formula):
                return replace(item, name=_new(self.events, name), formula=self.formula(formula))
            case ins.SetValue(kind, name, value):
                name = _new(self.parameters if kind == "parameter" else self.events, name)
                return replace(item, name=name, expression=self.expression(value))
            case ins.If(condition, then, otherwise):
                then, otherwise = self._instruction(then), self._instruction(otherwise)
                return ins.If(self.expression(condition), then, otherwise, where=item.where)
            case ins.Block(inner):
                return replace(item, instructions=self._instructions(inner))
            case ins.UseRule(name):
                return replace(item, name=_new(self.rules, name))
            case ins.Link(name):
                return replace(item, tree=_new(self.event_trees, name))
        return item

    def _instructions(self, items: ins.Instructions) -> ins.Instructions:
        return tuple(map(self._instruction, items))

    def _with_instructions(self, holder: Any, names: Mapping[str, str]) -> Any:
        instructions = self._instructions(holder.instructions)
        return replace(holder, name=_new(names, holder.name), instructions=instructions)

    def _node(self, node: Node) -> Node:
        if isinstance(node, Fork):
            branches = (
                Branch(b.state, self._instructions(b.instructions), b.target) for b in node.branches
            )
            return Fork(_new(self.components, node.event), tuple(branches), node.where)
        if isinstance(node, End) and node.owner:
            node = replace(node, owner=_new(self.event_trees, node.owner))
        if not node.instructions:
            return node
        return replace(node, instructions=self._instructions(node.instructions))

    def _tree(self, tree: Tree) -> Tree:
        partitions = (
            replace(
                each,
                name=_new(self.partitions, each.name),
                condition=None if each.condition is None else self.formula(each.condition),
            )
            for each in tree.partitions
        )
        return replace(
            tree,
            name=_new(self.event_trees, tree.name),
            nodes=tuple(map(self._node, tree.nodes)),
            columns=tuple(replace(c, name=_new(self.components, c.name)) for c in tree.columns),
            partitions=tuple(partitions),
        )

    def _initiator(self, initiator: el.Initiator) -> el.Initiator:
        source = initiator.frequency
        if isinstance(source, el.ValueOf):
            names = {
                "event": self.events,
                "consequence": self.consequences,
                "consequence-group": self.consequence_groups,
            }[source.kind]
            source = replace(source, name=_new(names, source.name))
        return replace(
            initiator,
            name=_new(self.initiators, initiator.name),
            tree=initiator.tree and _new(self.event_trees, initiator.tree),
            frequency=self.expression(source),
        )

    def _initiator_group(self, group: el.InitiatorGroup) -> el.InitiatorGroup:
        return replace(
            group,
            name=_new(self.initiator_groups, group.name),
            tree=group.tree and _new(self.event_trees, group.tree),
            members=_members(group.members, self.initiators, self.initiator_groups),
        )

    def _consequence(self, consequence: el.Consequence) -> el.Consequence:
        name, initiator = consequence.name, _new(self.initiators, consequence.initiator)
        return replace(consequence, name=_new(self.consequences, name), initiator=initiator)

    def _consequence_group(self, group: el.ConsequenceGroup) -> el.ConsequenceGroup:
        members = _members(group.members, self.consequences, self.consequence_groups)
        return replace(group, name=_new(self.consequence_groups, group.name), members=members)

    def _substitution(self, rule: el.Substitution) -> el.Substitution:
        def renamed(names: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(_new(self.events, name) for name in names)

        return replace(
            rule,
            hypothesis=self.formula(rule.hypothesis),
            source=renamed(rule.source),
            target=rule.target if isinstance(rule.target, bool) else renamed(rule.target),
        )


def _new(names: Mapping[str, str], name: str) -> str:
    return names.get(name, name)


def _members(
    members: tuple[el.Member, ...], singles: Mapping[str, str], groups: Mapping[str, str]
) -> tuple[el.Member, ...]:
    return tuple(m._replace(name=_new(groups if m.is_group else singles, m.name)) for m in members)

"""Run the instructions of a tree and of those that it transfers to.

The result is a graph in which every edge says what it collects, and in which context. Paths
share a visit for as long as their contexts are equal, so nothing is unfolded without need.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from etbridge.errors import InputError, LimitError
from etbridge.model import instruction as ins
from etbridge.model.context import INITIATOR, Context
from etbridge.model.evaluate import Bound, Evaluator
from etbridge.model.expression import IsInitiator, IsState, parts
from etbridge.model.model import Model, all_expressions
from etbridge.model.select import Start, members
from etbridge.model.tree import End, Fork, Node, Tree
from etbridge.model.walk import post_order

MAX_VISITS = 1_000_000
_MAX_INSTRUCTIONS = 1_000_000  # on one branch, where rules call rules
_Setting = ins.SetLogic | ins.SetValue


class Effect(NamedTuple):
    """Something collected, or a set-instruction that also acts on what came before."""

    item: ins.Collect | ins.Factor | ins.SetLogic | ins.SetValue
    context: Context


class Edge(NamedTuple):
    """`position` is the branch's position at its fork."""

    position: int
    effects: tuple[Effect, ...]
    target: "Visit"


@dataclass(eq=False)
class Visit:
    """A node of a tree, reached in some context. The first visit of a flow has `number` −1.

    A visit without edges stands for a sequence whose own instructions have been run.
    """

    tree: Tree = field(repr=False)
    number: int
    edges: list[Edge] = field(default_factory=list, repr=False)
    # Where a visit serves one path only, all the ways out of its fork, read as that path reads.
    choices: list[Edge] = field(default_factory=list, repr=False)

    @property
    def node(self) -> Node | None:
        """The node that is visited."""
        return self.tree.nodes[self.number] if self.number >= 0 else None


class Run(NamedTuple):
    """What running some instructions leaves."""

    effects: tuple[Effect, ...]
    context: Context
    links: tuple[ins.Link, ...]


class Interpreter:
    """Runs a model's instructions. `conditions` lists the if-conditions that were decided."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.evaluator = Evaluator(model)
        self.conditions: list[Bound] = []
        found = [part for _, expression, _ in all_expressions(model) for part in parts(expression)]
        self._tested_states = {(p.name, p.state) for p in found if isinstance(p, IsState)}
        self._tested_initiators = {p.name for p in found if isinstance(p, IsInitiator)}

    def run(self, instructions: ins.Instructions, context: Context) -> Run:
        """Run instructions in turn."""
        effects: list[Effect] = []
        links: list[ins.Link] = []
        pending = list(reversed(instructions))
        for _ in range(_MAX_INSTRUCTIONS):
            if not pending:
                return Run(tuple(effects), context, tuple(links))
            match item := pending.pop():
                case ins.Collect() | ins.Factor():
                    effects.append(Effect(item, context))
                case ins.SetLogic() | ins.SetValue():
                    if item.direction != "forward":
                        effects.append(Effect(item, context))
                    if item.direction != "backward":
                        context = context.after(self.model, item)
                case ins.If(condition, then, otherwise):
                    self.conditions.append(Bound(condition, "a condition", item.where, context))
                    chosen = then if self.evaluator.value(self.conditions[-1]) else otherwise
                    pending += [] if chosen is None else [chosen]
                case ins.Block(inner):
                    pending += reversed(inner)
                case ins.UseRule(name):
                    pending += reversed(self.model.rules[name].instructions)
                case ins.Link():
                    links.append(item)
        raise LimitError(f"one branch runs more than {_MAX_INSTRUCTIONS:,} instructions")

    def flow(self, start: Start, entries: list[Context]) -> list[Visit]:
        """List the visits, each before those that it leads to. There is an entry per phase."""
        tree = self.model.event_trees[start.tree]
        visits: dict[tuple[str, int, Context | None], Visit] = {}
        contexts: dict[Visit, Context] = {}

        def visit(tree: Tree, number: int, context: Context | None) -> Visit:
            key = (tree.name, number, context)
            if key not in visits:
                visits[key] = Visit(tree, number)
                if context is not None:
                    contexts[visits[key]] = context
                if len(visits) > MAX_VISITS:
                    raise _too_many(tree, "set-instructions and tests")
            return visits[key]

        def expand(current: Visit) -> Iterator[Visit]:
            if current in contexts:
                for position, (outcome, target) in enumerate(self._leave(current, contexts)):
                    current.edges.append(Edge(position, outcome.effects, visit(*target)))
            return (edge.target for edge in current.edges)

        first = Visit(tree, -1)
        names = self._names_of(start.initiator)
        for position, entry in enumerate(entries):
            context = entry.updated(INITIATOR, names or None)
            first.edges.append(Edge(position, (), visit(tree, tree.root, context)))
        order = list(post_order([first], expand))
        effects = (e.item for v in order for edge in v.edges for e in edge.effects)
        if any(isinstance(item, _Setting) for item in effects):
            order = list(post_order([self._unfolded(first)], lambda v: [e.target for e in v.edges]))
        return order[::-1]

    def _names_of(self, initiator: str | None) -> frozenset[str]:
        """The tested names that this initiator answers to: its own and its groups'."""
        groups = self.model.initiator_groups
        return frozenset(
            name
            for name in self._tested_initiators
            if name == initiator or (name in groups and initiator in members(groups, name))
        )

    def _leave(
        self, visit: Visit, contexts: dict[Visit, Context]
    ) -> Iterator[tuple[Run, tuple[Tree, int, Context | None]]]:
        """Yield what happens on each way out of a visit, and where it leads."""
        tree, node, context = visit.tree, visit.tree.nodes[visit.number], contexts[visit]
        if isinstance(node, End):
            outcome = self.run(node.instructions, context)
            if len(outcome.links) > 1:
                raise InputError("a sequence can transfer to one tree only", outcome.links[1].where)
            if not outcome.links:
                yield outcome, (tree, visit.number, None)
                return
            following = self.model.event_trees[outcome.links[0].tree]
            yield outcome, (following, following.root, outcome.context)
            return
        for way in node.branches if isinstance(node, Fork) else [node]:
            entered = context
            if isinstance(node, Fork) and self._tested_states:
                state = getattr(way, "state", None)
                tested = (node.event, state) in self._tested_states
                entered = context.updated(("state", node.event), state if tested else None)
            outcome = self.run(way.instructions, entered)
            if outcome.links:
                cause = "a link to another tree belongs in the definition of a sequence"
                raise InputError(cause, outcome.links[0].where)
            yield outcome, (tree, way.target, outcome.context)

    def _unfolded(self, first: Visit) -> Visit:
        """Give each path its own visits, and apply its backward set-instructions."""
        root = Visit(first.tree, -1)
        pending: list[list[tuple[Visit, Edge]]] = [[(first, edge)] for edge in first.edges[::-1]]
        size = 0
        while pending:
            path = pending.pop()
            last = path[-1][1].target
            if last.edges:
                pending += [[*path, (last, edge)] for edge in reversed(last.edges)]
                continue
            if (size := size + len(path)) > MAX_VISITS:
                raise _too_many(first.tree, "backward set-instructions")
            later: list[_Setting] = []
            for original, edge in reversed(path):
                copy = root if original is first else Visit(original.tree, original.number)
                copy.edges.append(self._under(edge, later)._replace(target=last))
                if isinstance(original.node, Fork):
                    copy.choices = [self._under(each, later) for each in original.edges]
                later = [e.item for e in edge.effects if isinstance(e.item, _Setting)] + later
                last = copy
        return root

    def _under(self, edge: Edge, later: list[_Setting]) -> Edge:
        """Return an edge on which its own backward instructions, and `later` ones, have acted."""
        effects: list[Effect] = []
        for item, context in reversed(edge.effects):
            if isinstance(item, _Setting):
                later = [item, *later]
                continue
            for change in later:
                context = context.after(self.model, change)
            effects.insert(0, Effect(item, context))
        return edge._replace(effects=tuple(effects))


def _too_many(tree: Tree, cause: str) -> LimitError:
    return LimitError(
        f"the {cause} of {tree.title} make more than {MAX_VISITS:,} different cases; "
        "split the tree, or put the differences into its fault trees"
    )

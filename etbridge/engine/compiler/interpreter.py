"""Run the instructions of a tree and of those that it transfers to.

This is symbolic execution with state merging. Set-instructions, rules and if-conditions are carried
out along each path, and formulas and factors are only collected. The result is the visit graph. A
`Visit` is a node of a tree, reached in some context, and each `VisitEdge` says what it collects,
and in which context.

If two branches lead to one subtree, that is visited once. If one of them sets a house event first,
it is visited twice, since its fault trees may now differ.

Invariant: paths share a visit only if their contexts are equal, and so have the same future. Only a
backward set-instruction, which changes what came before, makes each path take visits of its own.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from etbridge.engine.compiler.origins import ConsequenceLink, PathOrigin
from etbridge.errors import InputError, LimitError
from etbridge.model.evaluation.context import INITIATOR, Context
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.language import instruction as ins
from etbridge.model.language.expression import IsInitiator, IsState, parts
from etbridge.model.links import Start, linked_trees, members
from etbridge.model.model import Model, all_expressions
from etbridge.model.tree import End, Fork, Node, Tree
from etbridge.support.walk import post_order

MAX_VISITS = 1_000_000
_MAX_INSTRUCTIONS = 1_000_000  # on one branch, where rules call rules
_Setting = ins.SetLogic | ins.SetValue


class Effect(NamedTuple):
    """Something collected, or a set-instruction that also acts on what came before."""

    item: ins.Collect | ins.Factor | ins.SetLogic | ins.SetValue
    context: Context


class VisitEdge(NamedTuple):
    """`position` is the branch's position at its fork, and `context` is that after it."""

    position: int
    effects: tuple[Effect, ...]
    target: "Visit"
    context: Context


@dataclass(eq=False)
class Visit:
    """A node of a tree, reached in some context. The first visit of all has `number` −1.

    A visit without edges stands for a sequence whose own instructions have been run.
    An `upstream` visit comes before the consequence that starts the graph's own tree. It has a
    copy of its tree, so nothing that looks for that tree finds it.
    """

    tree: Tree = field(repr=False)
    number: int
    edges: list[VisitEdge] = field(default_factory=list, repr=False)
    # Where a visit serves one path only, all the ways out of its fork, read as that path reads.
    choices: list[VisitEdge] = field(default_factory=list, repr=False)
    upstream: bool = False
    lap: int = 0  # a tree that a consequence enters again makes its choices anew

    @property
    def node(self) -> Node | None:
        """The node that is visited."""
        return self.tree.nodes[self.number] if self.number >= 0 else None


class _VisitKey(NamedTuple):
    """What tells visits apart. Without a context, a sequence's own instructions have been run."""

    tree: str
    number: int
    context: Context | None
    legs: tuple[ConsequenceLink, ...] = ()  # still to come
    passed: tuple[frozenset[str], ...] = ()  # the trees of each leg so far, but for the last of all


class RunResult(NamedTuple):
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
        distinct = {id(expression): expression for _, expression, _ in all_expressions(model)}
        found = [part for expression in distinct.values() for part in parts(expression)]
        self._tested_states = {(p.name, p.state) for p in found if isinstance(p, IsState)}
        self._tested_initiators = {p.name for p in found if isinstance(p, IsInitiator)}

    def run(self, instructions: ins.Instructions, context: Context) -> RunResult:
        """Run instructions in turn."""
        effects: list[Effect] = []
        links: list[ins.Link] = []
        pending = list(reversed(instructions))
        for _ in range(_MAX_INSTRUCTIONS):
            if not pending:
                return RunResult(tuple(effects), context, tuple(links))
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

    def visit_graph(self, start: Start, entries: list[tuple[PathOrigin, Context]]) -> list[Visit]:
        """List the visits, each before those that it leads to. Each origin enters in each phase."""
        trees = self.model.event_trees
        copies: dict[str, Tree] = {}
        visits: dict[_VisitKey, Visit] = {}
        spots: dict[Visit, _VisitKey] = {}

        def visit(spot: _VisitKey) -> Visit:
            if spot not in visits:
                tree = trees[spot.tree]
                if spot.legs:
                    tree = copies.setdefault(spot.tree, replace(tree))
                lap = sum(spot.tree in each for each in spot.passed[: -1 if spot.legs else None])
                visits[spot] = Visit(tree, spot.number, upstream=bool(spot.legs), lap=lap)
                if spot.context is not None:
                    spots[visits[spot]] = spot
                if len(visits) > MAX_VISITS:
                    raise _too_many(tree, "set-instructions and tests")
            return visits[spot]

        def expand(current: Visit) -> Iterator[Visit]:
            if current in spots:
                for position, (run, target) in enumerate(self._leave(spots[current])):
                    current.edges.append(
                        VisitEdge(position, run.effects, visit(target), run.context)
                    )
            return (edge.target for edge in current.edges)

        first = Visit(trees[start.tree], -1)
        for position, (origin, context) in enumerate(entries):
            spot = self._entered(origin.root, context, origin.legs, ())
            first.edges.append(VisitEdge(position, (), visit(spot), spot.context or context))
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

    def _entered(
        self,
        start: Start,
        context: Context,
        legs: tuple[ConsequenceLink, ...],
        passed: tuple[frozenset[str], ...],
    ) -> _VisitKey:
        """Return where a start's tree begins. Tests of the initiators before it still hold."""
        names = self._names_of(start.initiator) | context.settings.get(INITIATOR, frozenset())
        if any(start.tree in earlier for earlier in passed):
            # No link can lead back to a tree, so this is a new run of it: nothing is asked yet.
            context = Context({k: v for k, v in context.settings.items() if k[0] != "state"})
        if legs:
            passed += (frozenset(tree.name for tree in linked_trees(self.model, start.tree)),)
        root = self.model.event_trees[start.tree].root
        return _VisitKey(start.tree, root, context.updated(INITIATOR, names or None), legs, passed)

    def _leave(self, spot: _VisitKey) -> Iterator[tuple[RunResult, _VisitKey]]:
        """Yield what happens on each way out of a spot, and where it leads."""
        trees, context = self.model.event_trees, spot.context
        node = trees[spot.tree].nodes[spot.number]
        assert context is not None
        if isinstance(node, End):
            run = self.run(node.instructions, context)
            if len(run.links) > 1:
                raise InputError("a sequence can transfer to one tree only", run.links[1].where)
            if spot.legs and node.name in spot.legs[0].sequences:
                following = spot.legs[0].start
                yield run, self._entered(following, run.context, spot.legs[1:], spot.passed)
            elif run.links:
                tree = trees[run.links[0].tree]
                yield run, spot._replace(tree=tree.name, number=tree.root, context=run.context)
            else:
                yield run, spot._replace(context=None, passed=())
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
            yield outcome, spot._replace(number=way.target, context=outcome.context)

    def _unfolded(self, first: Visit) -> Visit:
        """Give each path its own visits, and apply its backward set-instructions."""
        root = Visit(first.tree, -1)
        pending: list[list[tuple[Visit, VisitEdge]]] = [
            [(first, edge)] for edge in first.edges[::-1]
        ]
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
                copy = root if original is first else replace(original, edges=[], choices=[])
                copy.edges.append(self._under(edge, later)._replace(target=last))
                if isinstance(original.node, Fork):
                    copy.choices = [self._under(each, later) for each in original.edges]
                later = [e.item for e in edge.effects if isinstance(e.item, _Setting)] + later
                last = copy
        return root

    def _under(self, edge: VisitEdge, later: list[_Setting]) -> VisitEdge:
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

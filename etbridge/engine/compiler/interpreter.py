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
from etbridge.model.evaluation.context import CAUSE, INITIATOR, Context
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.language import instruction as ins
from etbridge.model.language.expression import IsInitiator, IsState, parts
from etbridge.model.links import Start, linked_trees, members
from etbridge.model.model import Model, all_expressions
from etbridge.model.tree import End, Fork, Node, Tree
from etbridge.support.walk import post_order

MAX_VISITS = 1_000_000  # in one graph; each set-instruction can double the visits after it
_MAX_INSTRUCTIONS = 1_000_000  # run on one branch; rules that call rules can multiply them
_Setting = ins.SetLogic | ins.SetValue


class Effect(NamedTuple):
    """A collected formula or factor, or a set-instruction that acts backward, with its context."""

    item: ins.Collect | ins.Factor | ins.SetLogic | ins.SetValue
    context: Context


class VisitEdge(NamedTuple):
    """A step from one visit to the next, and what is collected on it.

    `position` is the branch's index at its fork, and `context` is the context after the step.
    """

    position: int
    effects: tuple[Effect, ...]
    target: "Visit"
    context: Context


@dataclass(eq=False)
class Visit:
    """A node of a tree, reached in some context. `number` is the node's index in the tree.

    The graph begins with a visit that has `number` −1, and an edge for each origin and phase. A
    visit without edges stands for a sequence whose own instructions have been run. Where the
    initiator is a consequence of other trees, the visits in those are `upstream`. They hold a copy
    of their tree, so that a test such as `visit.tree is tree` passes them over.
    """

    tree: Tree = field(repr=False)
    number: int
    edges: list[VisitEdge] = field(default_factory=list, repr=False)
    # If a visit serves one path only: all branches of its fork, under that path's settings.
    choices: list[VisitEdge] = field(default_factory=list, repr=False)
    upstream: bool = False
    lap: int = 0  # earlier runs of this tree before a consequence; each run makes new choices

    @property
    def node(self) -> Node | None:
        """The node that is visited."""
        return self.tree.nodes[self.number] if self.number >= 0 else None


class _VisitKey(NamedTuple):
    """What identifies a visit. `context` is None once a sequence's own instructions have run."""

    tree: str
    number: int
    context: Context | None
    legs: tuple[ConsequenceLink, ...] = ()  # the links that the path has yet to follow
    passed: tuple[frozenset[str], ...] = ()  # the trees of each upstream start so far


class RunResult(NamedTuple):
    """The result of running instructions: their effects, the new context, and any transfers."""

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
        all_parts = [part for expression in distinct.values() for part in parts(expression)]
        self._tested_states = {(p.name, p.state) for p in all_parts if isinstance(p, IsState)}
        self._tested_initiators = {p.name for p in all_parts if isinstance(p, IsInitiator)}

    @property
    def tests_initiators(self) -> bool:
        """Whether some value of the model depends on which initiator has happened."""
        return bool(self._tested_initiators)

    def run(self, instructions: ins.Instructions, context: Context) -> RunResult:
        """Run instructions in order from a context, deciding if-conditions and expanding rules."""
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
        """List a start's visits in topological order. `entries` has each origin in each phase."""
        trees = self.model.event_trees
        copies: dict[str, Tree] = {}
        visits: dict[_VisitKey, Visit] = {}
        keys: dict[Visit, _VisitKey] = {}

        def visit(key: _VisitKey) -> Visit:
            if key not in visits:
                tree = trees[key.tree]
                if key.legs:
                    tree = copies.setdefault(key.tree, replace(tree))
                lap = sum(key.tree in each for each in key.passed[: -1 if key.legs else None])
                visits[key] = Visit(tree, key.number, upstream=bool(key.legs), lap=lap)
                if key.context is not None:
                    keys[visits[key]] = key
                if len(visits) > MAX_VISITS:
                    raise _too_many(tree, "set-instructions and tests")
            return visits[key]

        def expand(current: Visit) -> Iterator[Visit]:
            if current in keys:
                for position, (run, target) in enumerate(self._exits(keys[current])):
                    current.edges.append(
                        VisitEdge(position, run.effects, visit(target), run.context)
                    )
            return (edge.target for edge in current.edges)

        first = Visit(trees[start.tree], -1)
        for position, (origin, context) in enumerate(entries):
            onward = context if origin.is_asked else context.updated(CAUSE, None)
            key = self._entered(origin.root, onward, origin.legs, ())
            effects = (Effect(ins.Collect(origin.gate), context),) if origin.gate else ()
            first.edges.append(VisitEdge(position, effects, visit(key), key.context or context))
        order = list(post_order([first], expand))
        items = (e.item for v in order for edge in v.edges for e in edge.effects)
        if any(isinstance(item, _Setting) for item in items):
            order = list(post_order([self._unfolded(first)], lambda v: [e.target for e in v.edges]))
        return order[::-1]

    def _names_of(self, initiator: str | None) -> frozenset[str]:
        """Return those names of an initiator and of its groups that some expression tests."""
        groups = self.model.initiator_groups
        return frozenset(
            name
            for name in self._tested_initiators
            if name == initiator or (name in groups and initiator in members(groups, name))
        )

    def started(self, start: Start | None, context: Context) -> Context:
        """Return a context in which the tests for a start's initiator hold, beside earlier ones."""
        if not (start and self._tested_initiators):
            return context
        names = self._names_of(start.initiator) | context.settings.get(INITIATOR, frozenset())
        return context.updated(INITIATOR, names or None)

    def _entered(
        self,
        start: Start,
        context: Context,
        legs: tuple[ConsequenceLink, ...],
        passed: tuple[frozenset[str], ...],
    ) -> _VisitKey:
        """Return the key of the root of a start's tree. Tests of earlier initiators stay true."""
        if any(start.tree in earlier for earlier in passed):
            # No link can lead back to a tree, so this is a new run of it: nothing is asked yet.
            context = Context({k: v for k, v in context.settings.items() if k[0] != "state"})
        if legs:
            passed += (frozenset(tree.name for tree in linked_trees(self.model, start.tree)),)
        root = self.model.event_trees[start.tree].root
        return _VisitKey(start.tree, root, self.started(start, context), legs, passed)

    def _exits(self, key: _VisitKey) -> Iterator[tuple[RunResult, _VisitKey]]:
        """Yield for each edge out of a visit what its instructions give, and its target's key."""
        trees, context = self.model.event_trees, key.context
        node = trees[key.tree].nodes[key.number]
        assert context is not None
        if isinstance(node, End):
            run = self.run(node.instructions, context)
            if len(run.links) > 1:
                raise InputError("a sequence can transfer to one tree only", run.links[1].where)
            if key.legs and node.name in key.legs[0].sequences:
                following = key.legs[0].start
                yield run, self._entered(following, run.context, key.legs[1:], key.passed)
            elif run.links:
                tree = trees[run.links[0].tree]
                yield run, key._replace(tree=tree.name, number=tree.root, context=run.context)
            else:
                yield run, key._replace(context=None, passed=())
            return
        for branch in node.branches if isinstance(node, Fork) else [node]:
            entered = context
            if isinstance(node, Fork) and self._tested_states:
                state = getattr(branch, "state", None)
                tested = (node.event, state) in self._tested_states
                entered = context.updated(("state", node.event), state if tested else None)
            outcome = self.run(branch.instructions, entered)
            if outcome.links:
                cause = "a link to another tree belongs in the definition of a sequence"
                raise InputError(cause, outcome.links[0].where)
            yield outcome, key._replace(number=branch.target, context=outcome.context)

    def _unfolded(self, first: Visit) -> Visit:
        """Give each path its own visits, apply its backward settings, and return the new root."""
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
                if original is first:  # no setting reaches back into the initiator's fault tree
                    root.edges.append(edge._replace(target=last))
                    continue
                copy = replace(original, edges=[], choices=[])
                copy.edges.append(self._with_settings(edge, later)._replace(target=last))
                if isinstance(original.node, Fork):
                    copy.choices = [self._with_settings(each, later) for each in original.edges]
                later = [e.item for e in edge.effects if isinstance(e.item, _Setting)] + later
                last = copy
        return root

    def _with_settings(self, edge: VisitEdge, later: list[_Setting]) -> VisitEdge:
        """Return an edge whose effects see its own backward settings, and the `later` ones."""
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

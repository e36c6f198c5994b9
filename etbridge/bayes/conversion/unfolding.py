"""Unfold a tree, so that each branch of each path can be given a probability of its own.

A model's tree stores equal subtrees once. In the unfolded tree nothing is shared, so two copies of
a fork can have different probabilities, as they must if these depend on the path before.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from etbridge.engine.circuit.circuit import TRUE
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.interpreter import Visit
from etbridge.errors import LimitError
from etbridge.model.language.expression import Call, Expression, IsInitiator, IsState, total
from etbridge.model.language.instruction import Collect, Factor, Instructions
from etbridge.model.links import Start
from etbridge.model.path_numbers import UnfoldedNode, path_counts, unfolded_targets
from etbridge.model.tree import End, Fork, Node, Tree, TreeBuilder, with_targets
from etbridge.support.options import option
from etbridge.support.walk import post_order

_MAX_BRANCHES = 200_000  # branches, each of which becomes a root of one program


class UnfoldedBranch(NamedTuple):
    """A branch of the unfolded tree: the one at `position` among those that leave `source`.

    A step or an end has one, at position 0. `start` and `entry_states` tell apart the routes into
    the tree: the latter has the (functional event, state) pairs on the path that transferred to it.
    """

    tree: str
    source: UnfoldedNode
    position: int
    start: Start
    entry_states: tuple[tuple[str, str], ...]
    depth: int

    @property
    def unnumbered(self) -> "UnfoldedBranch":
        """This branch without its node's number, so that it matches however subtrees are shared."""
        return self._replace(source=self.source._replace(node=0))


class BranchLiterals(NamedTuple):
    """A branch at one visit, with the literals of reaching it and of taking it.

    `states` has the (functional event, state) pairs on the path so far.
    """

    branch: UnfoldedBranch
    visit: Visit
    reached: int
    taken: int
    states: tuple[tuple[str, str], ...]


# One tree's probabilities: by fork, by the branch's position, and by the route into the tree.
BranchProbabilities = dict[UnfoldedNode, dict[int, dict[UnfoldedBranch, float]]]


def unfolded_branches(compiled: CompiledModel, starts: list[Start]) -> Iterator[BranchLiterals]:
    """Yield every branch of the unfolded trees that follow these starts, with its literals."""
    counts = {name: path_counts(tree) for name, tree in compiled.model.event_trees.items()}
    size = 0
    for start in starts:
        path_logic = compiled.path_logic(start)
        none: tuple[tuple[str, str], ...] = ()
        pending = [(path_logic.visits[0], TRUE, 0, none, none, 0)]
        while pending:
            visit, reached, first, entry, states, depth = pending.pop()
            node, tree = visit.node, visit.tree.name
            if (size := size + len(visit.edges)) > _MAX_BRANCHES:
                raise LimitError(
                    f"these changes need a probability for each of more than {_MAX_BRANCHES:,} "
                    f"branches; choose fewer columns with {option('variables')}"
                )
            for edge, condition in zip(
                visit.edges, path_logic.branchings[visit].conditions, strict=True
            ):
                taken = compiled.circuit.all_of([reached, condition.literal])
                if node is not None:
                    branch = UnfoldedBranch(
                        tree, UnfoldedNode(visit.number, first), edge.position, start, entry, depth
                    )
                    yield BranchLiterals(branch, visit, reached, taken, states)
                if isinstance(node, Fork):
                    passed = sum(counts[tree][b.target] for b in node.branches[: edge.position])
                    state = node.branches[edge.position].state
                    onward = states if state is None else (*states, (node.event, state))
                    pending.append((edge.target, taken, first + passed, entry, onward, depth + 1))
                elif isinstance(node, End):
                    pending.append((edge.target, taken, 0, states, states, 0))
                else:
                    pending.append((edge.target, taken, first, entry, states, depth + 1))


def with_probabilities(tree: Tree, probabilities: BranchProbabilities) -> Tree:
    """Return a tree with new probabilities at some unfolded nodes. Paths keep their numbers."""
    if not probabilities:
        return tree
    counts, builder = path_counts(tree), TreeBuilder(tree.nodes)

    root, below = UnfoldedNode(tree.root, 0), partial(unfolded_targets, tree, counts)
    new: dict[UnfoldedNode, int] = {}
    for copy in post_order([root], below):
        node: Node = with_targets(tree.nodes[copy.node], [new[each] for each in below(copy)])
        if (by_position := probabilities.get(copy)) and isinstance(node, Fork):
            branches = [
                replace(branch, instructions=_carrying(branch.instructions, by_position[position]))
                for position, branch in enumerate(node.branches)
            ]
            node = replace(node, branches=tuple(branches))
        elif by_position and not isinstance(node, Fork):
            node = replace(node, instructions=_carrying(node.instructions, by_position[0]))
        new[copy] = builder.add(node)
    unused = range(tree.root + 1, len(tree.nodes))
    named = [number for number in unused if getattr(tree.nodes[number], "name", None)]
    return builder.revise(tree, new[root], named)


def _carrying(instructions: Instructions, shares: dict[UnfoldedBranch, float]) -> Instructions:
    """Return a branch's instructions with one probability in place of its formulas and factors.

    If the routes into the tree have different `shares`, it is an expression that tests the route.
    """
    value: Expression = next(iter(shares.values()))
    if len(set(shares.values())) > 1:
        terms = []
        for branch, share in shares.items():
            tests: list[Expression] = [IsState(*each) for each in branch.entry_states]
            tests += [IsInitiator(branch.start.initiator)] if branch.start.initiator else []
            test = Call("and", tuple(tests)) if len(tests) > 1 else tests[0] if tests else 1.0
            terms.append(Call("ite", (test, share, 0.0)))
        value = total(tuple(terms))
    return (
        *(item for item in instructions if not isinstance(item, Collect | Factor)),
        Factor(value),
    )

"""Unfold a tree, so that each branch of each path can be given a probability of its own."""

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

_MAX_TURNS = 200_000  # branches, each of which becomes a root of one program


class UnfoldedBranch(NamedTuple):
    """One way out of one place in an unfolded tree. `entry` is the path to that tree."""

    tree: str
    spot: UnfoldedNode
    position: int
    start: Start
    entry: tuple[tuple[str, str], ...]
    depth: int

    @property
    def unnumbered(self) -> "UnfoldedBranch":
        """The same in every tree of this shape, whichever of its subtrees are shared."""
        return self._replace(spot=self.spot._replace(node=0))


class BranchLiterals(NamedTuple):
    """The literals of reaching a turn, and of taking it."""

    turn: UnfoldedBranch
    visit: Visit
    before: int
    after: int
    states: tuple[tuple[str, str], ...]


# The probabilities for one tree: by fork, by the branch's position, and by the way into the tree.
BranchProbabilities = dict[UnfoldedNode, dict[int, dict[UnfoldedBranch, float]]]


def unfolded_branches(compiled: CompiledModel, starts: list[Start]) -> Iterator[BranchLiterals]:
    """Yield every turn of every path."""
    counts = {name: path_counts(tree) for name, tree in compiled.model.event_trees.items()}
    size = 0
    for start in starts:
        path_logic = compiled.path_logic(start)
        none: tuple[tuple[str, str], ...] = ()
        pending = [(path_logic.visits[0], TRUE, 0, none, none, 0)]
        while pending:
            visit, before, first, entry, states, depth = pending.pop()
            node, tree = visit.node, visit.tree.name
            if (size := size + len(visit.edges)) > _MAX_TURNS:
                raise LimitError(
                    f"these changes need a probability for each of more than {_MAX_TURNS:,} "
                    f"branches; choose fewer columns with {option('variables')}"
                )
            for edge, each in zip(
                visit.edges, path_logic.branchings[visit].conditions, strict=True
            ):
                after = compiled.circuit.all_of([before, each.literal])
                if node is not None:
                    turn = UnfoldedBranch(
                        tree, UnfoldedNode(visit.number, first), edge.position, start, entry, depth
                    )
                    yield BranchLiterals(turn, visit, before, after, states)
                if isinstance(node, Fork):
                    passed = sum(counts[tree][b.target] for b in node.branches[: edge.position])
                    state = node.branches[edge.position].state
                    now = states if state is None else (*states, (node.event, state))
                    pending.append((edge.target, after, first + passed, entry, now, depth + 1))
                elif isinstance(node, End):
                    pending.append((edge.target, after, 0, states, states, 0))
                else:
                    pending.append((edge.target, after, first, entry, states, depth + 1))


def with_probabilities(tree: Tree, numbers: BranchProbabilities) -> Tree:
    """Return a tree with new probabilities at some spots. Its paths keep their numbers."""
    if not numbers:
        return tree
    counts, builder = path_counts(tree), TreeBuilder(tree.nodes)

    root, below = UnfoldedNode(tree.root, 0), partial(unfolded_targets, tree, counts)
    new: dict[UnfoldedNode, int] = {}
    for spot in post_order([root], below):
        node: Node = with_targets(tree.nodes[spot.node], [new[each] for each in below(spot)])
        if (ways := numbers.get(spot)) and isinstance(node, Fork):
            branches = [
                replace(branch, instructions=_carrying(branch.instructions, ways[position]))
                for position, branch in enumerate(node.branches)
            ]
            node = replace(node, branches=tuple(branches))
        elif ways and not isinstance(node, Fork):
            node = replace(node, instructions=_carrying(node.instructions, ways[0]))
        new[spot] = builder.add(node)
    unused = range(tree.root + 1, len(tree.nodes))
    named = [number for number in unused if getattr(tree.nodes[number], "name", None)]
    return builder.revise(tree, new[root], named)


def _carrying(instructions: Instructions, shares: dict[UnfoldedBranch, float]) -> Instructions:
    """Put a probability in place of what is collected. It may depend on the way into the tree."""
    value: Expression = next(iter(shares.values()))
    if len(set(shares.values())) > 1:
        terms = []
        for turn, share in shares.items():
            tests: list[Expression] = [IsState(*each) for each in turn.entry]
            tests += [IsInitiator(turn.start.initiator)] if turn.start.initiator else []
            test = Call("and", tuple(tests)) if len(tests) > 1 else tests[0] if tests else 1.0
            terms.append(Call("ite", (test, share, 0.0)))
        value = total(tuple(terms))
    return (
        *(item for item in instructions if not isinstance(item, Collect | Factor)),
        Factor(value),
    )

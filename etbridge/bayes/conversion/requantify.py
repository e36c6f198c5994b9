"""Give a tree the probabilities of its edited network.

Each branch gets its probability in the network, given the path that leads to it. That is exact for
any arcs and any new nodes. A fork keeps its formulas as long as they still give those numbers, and
the result is solved and compared with the network, path by path, before it is returned.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from etbridge.bayes.conversion.export import ExportedNetwork
from etbridge.bayes.conversion.record import Stale
from etbridge.bayes.conversion.rounding import without_noise
from etbridge.bayes.network.net import Net
from etbridge.bayes.network.questions import NetQuestion, as_question
from etbridge.engine.bdd.compile import compile_program
from etbridge.engine.circuit.circuit import TRUE, Circuit
from etbridge.engine.circuit.encoder import keep_all
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.interpreter import Visit
from etbridge.errors import Finding, InputError, LimitError, comma_list
from etbridge.model import elements as el
from etbridge.model.checks.check import checked
from etbridge.model.language.expression import Call, Expression, IsInitiator, IsState, total
from etbridge.model.language.formula import Formula, State, atoms
from etbridge.model.language.instruction import Collect, Factor, Instructions
from etbridge.model.language.laws import Pair
from etbridge.model.links import Start
from etbridge.model.model import Model
from etbridge.model.path_numbers import UnfoldedNode, path_counts, relabel_paths
from etbridge.model.tree import End, Fork, Node, Tree, TreeBuilder, targets, with_targets
from etbridge.support.walk import post_order

_MAX_TURNS = 200_000
_AGREE = 1e-10


class _UnfoldedBranch(NamedTuple):
    """One way out of one place in an unfolded tree. `entry` is the path to that tree."""

    tree: str
    spot: UnfoldedNode
    position: int
    start: Start
    entry: tuple[tuple[str, str], ...]
    depth: int

    @property
    def unnumbered(self) -> "_UnfoldedBranch":
        """The same in every tree of this shape, whichever of its subtrees are shared."""
        return self._replace(spot=(0, self.spot[1]))


class _BranchLiterals(NamedTuple):
    """The literals of reaching a turn, and of taking it."""

    turn: _UnfoldedBranch
    visit: Visit
    before: int
    after: int
    states: tuple[tuple[str, str], ...]


class _Probabilities(NamedTuple):
    circuit: Circuit
    values: Callable[[list[int]], list[Pair]]

    def __call__(self, literals: list[int]) -> list[float]:
        program = compile_program(self.circuit, literals)
        return [float(each) for each in program.evaluate(self.values(program.leaves))]


class EditedNetwork:
    """An edited network beside the one that was made. `causes` are the nodes that paths feel."""

    def __init__(self, made: ExportedNetwork, net: Net) -> None:
        self.made, self.starts = made, made.catalog.starts
        builder, compiled = made.builder, made.compiled
        spare = {n: v for n, v in builder.net.variables.items() if n not in made.net.variables}
        self.net = Net(spare | net.variables)
        self.reads = {
            visit: builder.support(each.literal for each in branching.conditions)
            for start in self.starts
            for visit, branching in compiled.path_logic(start).branchings.items()
        }
        self.outcomes = _outcomes(compiled, self.starts)
        asked = [node for nodes in self.reads.values() for node in nodes]
        self.read = list(dict.fromkeys([*asked, *builder.support(self.outcomes.values())]))
        for node in self.read:
            if node not in self.net.variables:
                raise Stale(f'the network\'s tree needs "{node}", which is gone')
            pairs = zip(builder.net.variables[node].states, builder.values[node], strict=False)
            for state, values in pairs:
                if any(values.values()) and state not in self.net.variables[node].states:
                    raise Stale(f'the network\'s tree needs the state "{state}" of "{node}"')
        self.causes = set(self.net.ancestry(self.read))

    def agrees(self, model: Model) -> bool:
        """Whether a model gives every path and every outcome the network's probability."""
        return self._differences(model) == set()

    def requantified(self, model: Model, changed: list[str], notes: list[Finding]) -> Model | None:
        """Return a model that has these changes, or None if none was found."""
        barriers = {barrier.node for barrier in self.made.barriers.routed}
        spoilt = set(changed)
        for name in self.net.ancestry(self.net.variables):
            if any(p in spoilt and p not in barriers for p in self.net.variables[name].parents):
                spoilt.add(name)
        first = {visit for visit, nodes in self.reads.items() if not spoilt.isdisjoint(nodes)}
        for visits in (first, self._related(first)):
            candidate, remarks = self._candidate(model, visits, spoilt)
            wrong = self._differences(candidate)
            if wrong is not None and all(kind == "partition" for kind, *_ in wrong):
                trees = {
                    name: replace(
                        tree,
                        partitions=tuple(
                            p for p in tree.partitions if ("partition", name, p.name) not in wrong
                        ),
                    )
                    for name, tree in candidate.event_trees.items()
                }
                if dropped := [
                    p.name
                    for name, tree in model.event_trees.items()
                    for p in tree.partitions
                    if p not in trees[name].partitions
                ]:
                    cause = f"the partitions {comma_list(dropped, 20)}, which the paths no longer"
                    remarks.append(f"not carried: {cause} decide")
                notes += [Finding("warning", remark, code="not-carried") for remark in remarks]
                return replace(candidate, event_trees=trees)
        return None

    def redirected(self, model: Model, node: str) -> Model | None:
        """Return the model in which each path ends in the sequence that `node` now gives it."""
        outcomes = self.made.sequences[node]
        start = next(iter(outcomes.values())).selections[0].start
        ends = [
            each
            for each in self._taken
            if each.turn.start == start and not each.visit.edges[0].target.edges
        ]
        solver, literals = self._encoded
        states = self.net.variables[node].states
        both = [solver.circuit.all_of([e.after, literals[node, s]]) for e in ends for s in states]
        found = np.reshape(solver(both), (len(ends), len(states))) > 0
        was = {(visit, s) for s, o in outcomes.items() for visit in o.selections[0].visits}
        wanted: dict[str, dict[int, End]] = {}
        moved: set[str] = set()
        for each, row in zip(ends, found, strict=True):
            tree, end = each.visit.tree, each.visit.node
            assert isinstance(end, End)
            if row.sum() > 1:
                return None
            state = states[row.argmax()]
            if row.any() and (each.visit.edges[0].target, state) not in was:
                name = outcomes[state].name if state in outcomes else None
                known = (e for e in tree.ends() if name and e.name == name)
                if not (new := next(known, None)) or new.instructions != end.instructions:
                    return None
                end = new
                moved.add(tree.name)
            if (
                row.any()
                and wanted.setdefault(tree.name, {}).setdefault(each.turn.spot[1], end) != end
            ):
                return None
        if not moved or any(e.turn.tree in moved and e.turn.start != start for e in self._taken):
            return None
        trees = dict(model.event_trees)
        for name in moved:
            own = wanted[name]
            trees[name] = relabel_paths(trees[name], sorted(own), lambda _, n, own=own: own[n])  # type: ignore[misc]
        try:
            return checked(replace(model, event_trees=trees))
        except InputError:  # something names a sequence that no path reaches now
            return None

    @cached_property
    def _encoded(self) -> tuple[_Probabilities, dict[tuple[str, str], int]]:
        nodes = [*self.read, *(n for n in self.made.sequences if n in self.net.variables)]
        keys = [(node, state) for node in nodes for state in self.net.variables[node].states]
        question = as_question(NetQuestion(self.net, {}, {key: key for key in keys}))
        return _Probabilities(question.circuit, question.values), question.targets

    def _in_network(self, roots: list[int]) -> list[int]:
        """Translate literals of the circuit that the network was made from."""
        (solver, literals), builder = self._encoded, self.made.builder
        leaves = {}
        for node in self.read:
            pairs = list(
                zip(builder.net.variables[node].states, builder.values[node], strict=False)
            )
            for variable in pairs[0][1]:
                true = (literals[node, state] for state, values in pairs if values[variable])
                leaves[variable] = solver.circuit.any_of(true)
        return solver.circuit.copy_from(builder.circuit, roots, leaves)

    @cached_property
    def _taken(self) -> list[_BranchLiterals]:
        taken = list(_walk(self.made.compiled, self.starts))
        found = self._in_network([x for each in taken for x in (each.before, each.after)])
        pairs = zip(taken, found[::2], found[1::2], strict=True)
        return [each._replace(before=before, after=after) for each, before, after in pairs]

    @cached_property
    def _chances(
        self,
    ) -> tuple[
        dict[_UnfoldedBranch, float], dict[_UnfoldedBranch, float], dict[tuple[str, ...], float]
    ]:
        """The network's probabilities of reaching each turn, of taking it, and of each outcome."""
        solver, taken = self._encoded[0], self._taken
        outcomes = self._in_network(list(self.outcomes.values()))
        found = solver([*(e.before for e in taken), *(e.after for e in taken), *outcomes])
        size = len(taken)
        return (
            _summed(taken, found[:size]),
            _summed(taken, found[size : 2 * size]),
            dict(zip(self.outcomes, found[2 * size :], strict=True)),
        )

    def _differences(self, model: Model) -> set[tuple[str, ...]] | None:
        """Return the outcomes that differ from the network's, or None if the paths do."""
        _, paths, expected = self._chances
        try:
            compiled = CompiledModel(checked(model), keep_all, linked=False)
            taken, outcomes = list(_walk(compiled, self.starts)), _outcomes(compiled, self.starts)
            solver = _Probabilities(compiled.circuit, compiled.logic.values)
            found = solver([*(each.after for each in taken), *outcomes.values()])
        except InputError:
            return None
        own = {turn.unnumbered: p for turn, p in _summed(taken, found[: len(taken)]).items()}
        if not all(
            math.isclose(own.get(turn.unnumbered, 0), p, rel_tol=_AGREE)
            for turn, p in paths.items()
        ):
            return None
        return {
            key[:3]
            for key, value in zip(outcomes, found[len(taken) :], strict=True)
            if not math.isclose(value, expected.get(key, 0), rel_tol=_AGREE)
        }

    def _related(self, visits: set[Visit]) -> set[Visit]:
        """Add the visits that have a cause in common with these, or with those in turn."""
        causes = cache(lambda nodes: set(self.net.ancestry(nodes)))
        found, more = set[Visit](), visits
        while more:
            found |= more
            seen = set(self.net.ancestry(node for visit in found for node in self.reads[visit]))
            more = {v for v, nodes in self.reads.items() if causes(tuple(nodes)) & seen} - found
        return found

    def _shares(self, nodes: set[tuple[str, int]]) -> dict[_UnfoldedBranch, float]:
        """Return the probability of each turn at these nodes, given the path to it."""
        before, after, _ = self._chances
        shares = {}
        for each in self._taken:
            turn = each.turn
            if (turn.tree, turn.spot[0]) in nodes:
                reached = before[turn]
                shares[turn] = min(after[turn] / reached, 1) if reached else self._stated(each)
        values = without_noise(np.array(list(shares.values()))).tolist() if shares else []
        return dict(zip(shares, values, strict=True))

    def _stated(self, taken: _BranchLiterals) -> float:
        """No path comes here, so take the number from the table, in the row that fits the path."""
        fork, nodes = taken.visit.node, self.reads[taken.visit]
        if not isinstance(fork, Fork):
            return 1.0
        if len(nodes) != 1:
            return 1 / len(fork.branches)
        states, parents, table, *_ = self.net.variables[nodes[0]]
        known = dict(taken.states)
        for parent in parents:
            own, entry = self.net.variables[parent].states, self.made.catalog.entries.get(parent)
            state = known.get(entry.name if entry else parent)
            table = table[own.index(state)] if state in own else table.mean(axis=0)
        row = [table[states.index(b.state)] if b.state in states else 1.0 for b in fork.branches]
        return float(row[taken.turn.position] / sum(row)) if sum(row) else 1 / len(row)

    def _candidate(
        self, model: Model, visits: set[Visit], spoilt: set[str]
    ) -> tuple[Model, list[str]]:
        """Return the model with numbers at these visits, and what that loses."""
        nodes = {(visit.tree.name, visit.number) for visit in visits if visit.node}
        shares = self._shares(nodes)
        written = self.made.barriers.written_factors()
        numbers: dict[str, dict[UnfoldedNode, dict[int, dict[_UnfoldedBranch, float]]]] = {}
        differs: set[tuple[str, UnfoldedNode]] = set()
        unlinked: dict[str, None] = {}
        sums: dict[_UnfoldedBranch, float] = {}
        for turn, visit, *_ in self._taken:
            if turn in shares:
                spots = numbers.setdefault(turn.tree, {})
                spots.setdefault(turn.spot, {}).setdefault(turn.position, {})[turn] = shares[turn]
                old = written.get((visit, turn.position))
                if old is None or not math.isclose(old, shares[turn], rel_tol=1e-13):
                    differs.add((turn.tree, turn.spot))
                if old is None and isinstance(visit.node, Fork):
                    unlinked[visit.node.event] = None
        for turn, share in shares.items():
            sums[turn._replace(position=0)] = sums.get(turn._replace(position=0), 0) + share
        leaking = dict.fromkeys(
            fork.event
            for turn, share in sums.items()
            if share < 1 - 1e-9
            and isinstance(fork := model.event_trees[turn.tree].nodes[turn.spot[0]], Fork)
        )
        gone = _dependents(model, {*spoilt, *(unlinked.keys() & model.components.keys())})
        trees = {}
        for name, tree in model.event_trees.items():
            own = {s: ways for s, ways in numbers.get(name, {}).items() if (name, s) in differs}
            missing = gone - {column.name for column in tree.columns if column.name in unlinked}
            kept = [p for p in tree.partitions if not _mentioned(p.condition or False) & missing]
            trees[name] = replace(_with_numbers(tree, own), partitions=tuple(kept))
        remarks = []
        if unlinked:
            names = comma_list(unlinked, 20)
            remarks.append(f"the branches of {names} now carry probabilities, in place of logic")
        if removed := [n for n in (*model.events, *model.components) if n in gone - set(unlinked)]:
            cause = f"{comma_list(removed, 20)}, whose changes are in the branches' probabilities"
            remarks.append(f"not carried: {cause}")
        if leaking:
            cause = f"the network gives {comma_list(leaking, 20)} a state that has no branch there"
            remarks.append(f"{cause}, so the sequences add up to less than 1")
        return replace(
            model,
            event_trees=trees,
            events={name: each for name, each in model.events.items() if name not in gone},
            components={name: each for name, each in model.components.items() if name not in gone},
        ), remarks


def _outcomes(compiled: CompiledModel, starts: list[Start]) -> dict[tuple[str, ...], int]:
    return {
        (each.kind, each.tree or "", each.name, start.name): compiled.circuit.any_of(
            [literal for selection in own for literal in compiled.literals(selection)]
        )
        for each in [*compiled.sequences, *(outcome for _, outcome in compiled.partitions)]
        for start in starts
        if (own := [selection for selection in each.selections if selection.start == start])
    }


def _walk(compiled: CompiledModel, starts: list[Start]) -> Iterator[_BranchLiterals]:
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
                    "branches; choose fewer columns with --variables"
                )
            for edge, each in zip(
                visit.edges, path_logic.branchings[visit].conditions, strict=True
            ):
                after = compiled.circuit.all_of([before, each.literal])
                if node is not None:
                    turn = _UnfoldedBranch(
                        tree, (visit.number, first), edge.position, start, entry, depth
                    )
                    yield _BranchLiterals(turn, visit, before, after, states)
                if isinstance(node, Fork):
                    passed = sum(counts[tree][b.target] for b in node.branches[: edge.position])
                    state = node.branches[edge.position].state
                    now = states if state is None else (*states, (node.event, state))
                    pending.append((edge.target, after, first + passed, entry, now, depth + 1))
                elif isinstance(node, End):
                    pending.append((edge.target, after, 0, states, states, 0))
                else:
                    pending.append((edge.target, after, first, entry, states, depth + 1))


def _summed(taken: list[_BranchLiterals], values: Iterable[float]) -> dict[_UnfoldedBranch, float]:
    """A turn is taken once in each phase."""
    sums: dict[_UnfoldedBranch, float] = {}
    for each, value in zip(taken, values, strict=True):
        sums[each.turn] = sums.get(each.turn, 0.0) + value
    return sums


def _mentioned(formula: Formula) -> set[str]:
    return {atom.name if isinstance(atom, State) else atom for atom in atoms(formula)}


def _dependents(model: Model, names: set[str]) -> set[str]:
    """Return the events and components among some names, and the gates above them."""
    gates = {n: _mentioned(e.formula) for n, e in model.events.items() if isinstance(e, el.Gate)}
    found = names & {*model.events, *model.components}
    for name in post_order(gates, lambda name: gates.get(name, ())):
        if not found.isdisjoint(gates.get(name, ())):
            found.add(name)
    return found


def _with_numbers(
    tree: Tree, numbers: dict[UnfoldedNode, dict[int, dict[_UnfoldedBranch, float]]]
) -> Tree:
    """Return a tree with new probabilities at some spots. Its paths keep their numbers."""
    if not numbers:
        return tree
    counts, builder = path_counts(tree), TreeBuilder(tree.nodes)

    def below(spot: UnfoldedNode) -> list[UnfoldedNode]:
        following = targets(tree.nodes[spot[0]])
        firsts = accumulate((counts[target] for target in following), initial=spot[1])
        return list(zip(following, firsts, strict=False))

    new: dict[UnfoldedNode, int] = {}
    for spot in post_order([(tree.root, 0)], below):
        node: Node = with_targets(tree.nodes[spot[0]], [new[each] for each in below(spot)])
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
    return builder.revise(tree, new[tree.root, 0], named)


def _carrying(instructions: Instructions, shares: dict[_UnfoldedBranch, float]) -> Instructions:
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

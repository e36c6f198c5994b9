"""Give a tree the probabilities of its edited network.

Each branch gets its probability in the network, given the path that leads to it. That is exact for
any arcs and any new nodes. A fork keeps its formulas as long as they still give those numbers, and
the result is solved and compared with the network, path by path, before it is returned.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from etbridge.bayes.conversion.export import ExportedNetwork
from etbridge.bayes.conversion.record import UnusableRecord
from etbridge.bayes.conversion.rounding import without_noise
from etbridge.bayes.conversion.unfolding import (
    BranchLiterals,
    BranchProbabilities,
    UnfoldedBranch,
    unfolded_branches,
    with_probabilities,
)
from etbridge.bayes.network.net import Net
from etbridge.bayes.network.questions import NetQuestion, as_question
from etbridge.engine.bdd.compile import compile_program
from etbridge.engine.circuit.circuit import Circuit
from etbridge.engine.circuit.encoder import keep_all
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.interpreter import Visit
from etbridge.errors import Finding, InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.checks.check import checked
from etbridge.model.language.formula import Formula, State, atoms
from etbridge.model.language.laws import Pair
from etbridge.model.links import Start
from etbridge.model.model import Model
from etbridge.model.path_numbers import UnfoldedNode, relabel_paths
from etbridge.model.tree import End, Fork, Tree
from etbridge.support.walk import post_order

_AGREE = 1e-10  # relative; the tree and the network round differently on the way to one number


class _Probabilities(NamedTuple):
    """Computes the exact probability of literals of a circuit, when called with them."""

    circuit: Circuit
    values: Callable[[list[int]], list[Pair]]

    def __call__(self, literals: list[int]) -> list[float]:
        program = compile_program(self.circuit, literals)
        return [float(each) for each in program.evaluate(self.values(program.leaves))]


class EditedNetwork:
    """Compares an edited network, `net`, with the one that was exported, and fits a model to it.

    `nodes_at` lists the nodes that each visit's branches read, and `nodes_read` all that paths or
    outcomes read. `causes` adds their ancestors. Raises UnusableRecord if a node or state that is
    read has been removed.
    """

    def __init__(self, exported: ExportedNetwork, net: Net) -> None:
        self.exported, self.starts = exported, exported.catalog.starts
        builder, compiled = exported.builder, exported.compiled
        pruned = {n: v for n, v in builder.net.variables.items() if n not in exported.net.variables}
        self.net = Net(pruned | net.variables)
        self.nodes_at = {
            visit: builder.support(each.literal for each in branching.conditions)
            for start in self.starts
            for visit, branching in compiled.path_logic(start).branchings.items()
        }
        self.outcomes = _outcomes(compiled, self.starts)
        asked = [node for nodes in self.nodes_at.values() for node in nodes]
        self.nodes_read = list(dict.fromkeys([*asked, *builder.support(self.outcomes.values())]))
        for node in self.nodes_read:
            if node not in self.net.variables:
                raise UnusableRecord(f'the network\'s tree needs "{node}", which is gone')
            pairs = zip(builder.net.variables[node].states, builder.values[node], strict=False)
            for state, values in pairs:
                if any(values.values()) and state not in self.net.variables[node].states:
                    raise UnusableRecord(
                        f'the network\'s tree needs the state "{state}" of "{node}"'
                    )
        self.causes = set(self.net.ancestry(self.nodes_read))

    def agrees(self, model: Model) -> bool:
        """Whether a model gives every path and every outcome the network's probability."""
        return self._differences(model) == set()

    def requantified(self, model: Model, changed: list[str], notes: list[Finding]) -> Model | None:
        """Return the model with branch probabilities that match the `changed` nodes, or None.

        The forks that the changes reach are tried first, and then also those that share a cause
        with them. Partitions that disagree with the network are dropped. Warnings go to `notes`.
        """
        barriers = {barrier.node for barrier in self.exported.barriers.routed}
        affected = set(changed)
        for name in self.net.ancestry(self.net.variables):
            if any(p in affected and p not in barriers for p in self.net.variables[name].parents):
                affected.add(name)
        direct = {visit for visit, nodes in self.nodes_at.items() if not affected.isdisjoint(nodes)}
        for visits in (direct, self._related(direct)):
            candidate, remarks = self._candidate(model, visits, affected)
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
        """Return the model in which each path ends in the sequence that `node` gives it.

        Return None if no path moves, or if the tree cannot hold the change, as when the node leaves
        a path's sequence to chance.
        """
        outcomes = self.exported.sequences[node]
        start = next(iter(outcomes.values())).selections[0].start
        ends = [
            last
            for last in self._branches
            if last.branch.start == start and not last.visit.edges[0].target.edges
        ]
        solver, literals = self._encoded
        states = self.net.variables[node].states
        both = [solver.circuit.all_of([e.taken, literals[node, s]]) for e in ends for s in states]
        possible = np.reshape(solver(both), (len(ends), len(states))) > 0
        as_exported = {(visit, s) for s, o in outcomes.items() for visit in o.selections[0].visits}
        wanted: dict[str, dict[int, End]] = {}
        moved: set[str] = set()
        for last, row in zip(ends, possible, strict=True):
            tree, end = last.visit.tree, last.visit.node
            assert isinstance(end, End)
            if row.sum() > 1:
                return None
            state = states[row.argmax()]
            if row.any() and (last.visit.edges[0].target, state) not in as_exported:
                name = outcomes[state].name if state in outcomes else None
                known = (e for e in tree.ends() if name and e.name == name)
                if not (new := next(known, None)) or new.instructions != end.instructions:
                    return None
                end = new
                moved.add(tree.name)
            if (
                row.any()
                and wanted.setdefault(tree.name, {}).setdefault(last.branch.source.first_path, end)
                != end
            ):
                return None
        if not moved or any(
            e.branch.tree in moved and e.branch.start != start for e in self._branches
        ):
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
        """The edited network as a circuit: a solver for it, and the literals by node and state."""
        nodes = [*self.nodes_read, *(n for n in self.exported.sequences if n in self.net.variables)]
        keys = [(node, state) for node in nodes for state in self.net.variables[node].states]
        question = as_question(NetQuestion(self.net, {}, {key: key for key in keys}))
        return _Probabilities(question.circuit, question.values), question.targets

    def _in_network(self, roots: list[int]) -> list[int]:
        """Translate literals of the exported model's circuit into the edited network's circuit."""
        (solver, literals), builder = self._encoded, self.exported.builder
        leaves = {}
        for node in self.nodes_read:
            pairs = list(
                zip(builder.net.variables[node].states, builder.values[node], strict=False)
            )
            for variable in pairs[0][1]:
                true = (literals[node, state] for state, values in pairs if values[variable])
                leaves[variable] = solver.circuit.any_of(true)
        return solver.circuit.copy_from(builder.circuit, roots, leaves)

    @cached_property
    def _branches(self) -> list[BranchLiterals]:
        """Every unfolded branch, with its literals in the edited network's circuit."""
        branches = list(unfolded_branches(self.exported.compiled, self.starts))
        translated = self._in_network([x for each in branches for x in (each.reached, each.taken)])
        pairs = zip(branches, translated[::2], translated[1::2], strict=True)
        return [each._replace(reached=reached, taken=taken) for each, reached, taken in pairs]

    @cached_property
    def _chances(
        self,
    ) -> tuple[
        dict[UnfoldedBranch, float], dict[UnfoldedBranch, float], dict[tuple[str, ...], float]
    ]:
        """The network's probabilities of reaching and of taking each branch, and of outcomes."""
        solver, branches = self._encoded[0], self._branches
        outcomes = self._in_network(list(self.outcomes.values()))
        values = solver([*(e.reached for e in branches), *(e.taken for e in branches), *outcomes])
        size = len(branches)
        return (
            _summed(branches, values[:size]),
            _summed(branches, values[size : 2 * size]),
            dict(zip(self.outcomes, values[2 * size :], strict=True)),
        )

    def _differences(self, model: Model) -> set[tuple[str, ...]] | None:
        """Return the kind, tree and name of each outcome whose probability is not the network's.

        Return None if some path's probability differs, or the model is faulty.
        """
        _, paths, expected = self._chances
        try:
            compiled = CompiledModel(checked(model), keep_all, linked=False)
            taken, outcomes = (
                list(unfolded_branches(compiled, self.starts)),
                _outcomes(compiled, self.starts),
            )
            solver = _Probabilities(compiled.circuit, compiled.logic.values)
            values = solver([*(each.taken for each in taken), *outcomes.values()])
        except InputError:
            return None
        actual = {b.unnumbered: p for b, p in _summed(taken, values[: len(taken)]).items()}
        if not all(
            math.isclose(actual.get(b.unnumbered, 0), p, rel_tol=_AGREE) for b, p in paths.items()
        ):
            return None
        return {
            (kind, tree, name)
            for (kind, tree, name, start), value in zip(outcomes, values[len(taken) :], strict=True)
            if not math.isclose(value, expected.get((kind, tree, name, start), 0), rel_tol=_AGREE)
        }

    def _related(self, visits: set[Visit]) -> set[Visit]:
        """Return these visits and all that share a cause with them, directly or through others."""
        causes = cache(lambda nodes: set(self.net.ancestry(nodes)))
        related, more = set[Visit](), visits
        while more:
            related |= more
            seen = set(
                self.net.ancestry(node for visit in related for node in self.nodes_at[visit])
            )
            more = {
                v for v, nodes in self.nodes_at.items() if causes(tuple(nodes)) & seen
            } - related
        return related

    def _shares(self, nodes: set[tuple[str, int]]) -> dict[UnfoldedBranch, float]:
        """Return each branch's probability given the path to it, at these (tree, node) pairs."""
        before, after, _ = self._chances
        shares = {}
        for each in self._branches:
            branch = each.branch
            if (branch.tree, branch.source.node) in nodes:
                reached = before[branch]
                shares[branch] = (
                    min(after[branch] / reached, 1) if reached else self._from_table(each)
                )
        values = without_noise(np.array(list(shares.values()))).tolist() if shares else []
        return dict(zip(shares, values, strict=True))

    def _from_table(self, literals: BranchLiterals) -> float:
        """Return a probability for a branch that is reached with the probability 0.

        It comes from the row of the node's table that fits the path, averaged over the parents that
        the path leaves open. If the fork does not read exactly one node, all branches are equal.
        """
        fork, nodes = literals.visit.node, self.nodes_at[literals.visit]
        if not isinstance(fork, Fork):
            return 1.0
        if len(nodes) != 1:
            return 1 / len(fork.branches)
        states, parents, table, *_ = self.net.variables[nodes[0]]
        known = dict(literals.states)
        for parent in parents:
            options, entry = (
                self.net.variables[parent].states,
                self.exported.catalog.entries.get(parent),
            )
            state = known.get(entry.name if entry else parent)
            table = table[options.index(state)] if state in options else table.mean(axis=0)
        row = [table[states.index(b.state)] if b.state in states else 1.0 for b in fork.branches]
        return float(row[literals.branch.position] / sum(row)) if sum(row) else 1 / len(row)

    def _candidate(
        self, model: Model, visits: set[Visit], affected: set[str]
    ) -> tuple[Model, list[str]]:
        """Return the model with the network's probabilities at these visits, and what that loses.

        `affected` names the nodes whose distribution the edits have changed.
        """
        shares = self._shares({(visit.tree.name, visit.number) for visit in visits if visit.node})
        numbers, unlinked = self._new_numbers(shares)
        gone = _dependents(model, {*affected, *(set(unlinked) & model.components.keys())})
        trees = {
            name: _without_partitions_on(with_probabilities(tree, numbers[name]), gone, unlinked)
            for name, tree in model.event_trees.items()
        }
        candidate = replace(
            model,
            event_trees=trees,
            events={name: each for name, each in model.events.items() if name not in gone},
            components={name: each for name, each in model.components.items() if name not in gone},
        )
        removed = [n for n in (*model.events, *model.components) if n in gone and n not in unlinked]
        return candidate, list(_losses(unlinked, removed, _incomplete_forks(model, shares)))

    def _new_numbers(
        self, shares: dict[UnfoldedBranch, float]
    ) -> tuple[dict[str, BranchProbabilities], list[str]]:
        """Return the new probabilities by tree, and the functional events that lose their logic."""
        written = self.exported.barriers.written_factors()
        numbers: dict[str, BranchProbabilities] = defaultdict(dict)
        differing: set[tuple[str, UnfoldedNode]] = set()
        unlinked: dict[str, None] = {}
        for branch, visit, *_ in self._branches:
            if branch in shares:
                by_position = numbers[branch.tree].setdefault(branch.source, {})
                by_position.setdefault(branch.position, {})[branch] = shares[branch]
                # A fork stays as it is if all its numbers are the written ones, but for rounding.
                old = written.get((visit, branch.position))
                if old is None or not math.isclose(old, shares[branch], rel_tol=1e-13):
                    differing.add((branch.tree, branch.source))
                if old is None and isinstance(visit.node, Fork):
                    unlinked[visit.node.event] = None
        for tree, forks in numbers.items():
            numbers[tree] = {at: new for at, new in forks.items() if (tree, at) in differing}
        return numbers, list(unlinked)


def _without_partitions_on(tree: Tree, gone: set[str], unlinked: list[str]) -> Tree:
    """Drop the partitions that test an element which is gone, unless it lives on as a column."""
    missing = gone - {column.name for column in tree.columns if column.name in unlinked}
    kept = (p for p in tree.partitions if not _mentioned(p.condition or False) & missing)
    return replace(tree, partitions=tuple(kept))


def _incomplete_forks(model: Model, shares: dict[UnfoldedBranch, float]) -> list[str]:
    """List the functional events with a fork whose new probabilities sum to less than 1."""
    sums: dict[UnfoldedBranch, float] = defaultdict(float)
    for branch, share in shares.items():
        sums[branch._replace(position=0)] += share
    # The margin keeps rounding in the computed probabilities from counting as a shortfall.
    short = (model.event_trees[t.tree].nodes[t.source.node] for t in sums if sums[t] < 1 - 1e-9)
    return list(dict.fromkeys(node.event for node in short if isinstance(node, Fork)))


def _losses(unlinked: list[str], removed: list[str], incomplete: list[str]) -> Iterator[str]:
    """Yield the warnings about what a model has lost by taking the network's probabilities."""
    if unlinked:
        names = comma_list(unlinked, 20)
        yield f"the branches of {names} now carry probabilities, in place of logic"
    if removed:
        names = comma_list(removed, 20)
        yield f"not carried: {names}, whose changes are in the branches' probabilities"
    if incomplete:
        cause = f"the network gives {comma_list(incomplete, 20)} a state that has no branch there"
        yield f"{cause}, so the sequences add up to less than 1"


def _outcomes(compiled: CompiledModel, starts: list[Start]) -> dict[tuple[str, ...], int]:
    """Return the literal of each sequence and partition, by kind, tree, name and start."""
    return {
        (each.kind, each.tree or "", each.name, start.name): compiled.circuit.any_of(
            [literal for selection in selections for literal in compiled.literals(selection)]
        )
        for each in [*compiled.sequences, *(outcome for _, outcome in compiled.partitions)]
        for start in starts
        if (selections := [selection for selection in each.selections if selection.start == start])
    }


def _summed(branches: list[BranchLiterals], values: Iterable[float]) -> dict[UnfoldedBranch, float]:
    """Add up the values that belong to each branch, which is visited once in each phase."""
    sums: dict[UnfoldedBranch, float] = {}
    for literals, value in zip(branches, values, strict=True):
        sums[literals.branch] = sums.get(literals.branch, 0.0) + value
    return sums


def _mentioned(formula: Formula) -> set[str]:
    return {atom.name if isinstance(atom, State) else atom for atom in atoms(formula)}


def _dependents(model: Model, names: set[str]) -> set[str]:
    """Return the events and components among `names`, and all gates that depend on them."""
    gates = {n: _mentioned(e.formula) for n, e in model.events.items() if isinstance(e, el.Gate)}
    dependents = names & {*model.events, *model.components}
    for name in post_order(gates, lambda name: gates.get(name, ())):
        if not dependents.isdisjoint(gates.get(name, ())):
            dependents.add(name)
    return dependents

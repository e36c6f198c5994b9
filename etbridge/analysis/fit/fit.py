"""Learn the probabilities of branches and components from records.

Each fork is a multinomial choice with a Dirichlet prior, so its posterior is the Dirichlet whose
weights are the prior's plus the counts. That is written as a chain of independent beta deviates
(stick-breaking), which has exactly that distribution, and whose means multiply to its means.
"""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

from etbridge.analysis.fit.records import Observation, Records, records_of
from etbridge.errors import Finding, InputError, LimitError, comma_list
from etbridge.formats.sources import Source
from etbridge.model import elements as el
from etbridge.model.checks.names import column_states
from etbridge.model.evaluation.evaluate import Bound, varies
from etbridge.model.language.expression import (
    Call,
    Expression,
    Param,
    complement,
    parts,
    product,
    total,
)
from etbridge.model.language.instruction import Factor, SetLogic, SetValue
from etbridge.model.model import Model, all_expressions, all_instructions
from etbridge.model.path_numbers import path_counts, relabel_paths
from etbridge.model.tree import End, Fork, Node, Tree, instructions_of, map_nodes, targets
from etbridge.support.escapes import Names
from etbridge.support.walk import post_order
from etbridge.support.warning import warns
from etbridge.trees.algebra.steps import M, chosen_tree
from etbridge.trees.as_model import unchecked_model

if TYPE_CHECKING:
    from pandas import Series

Prior: TypeAlias = str | float | Mapping[str, Mapping[str, float]]
_NodeId: TypeAlias = tuple[str, int]  # a tree's name, and the number of one of its nodes
_Choices: TypeAlias = frozenset[tuple[_NodeId, str]]  # forks, each with the state taken
_PRIORS = {"jeffreys": 0.5, "uniform": 1.0}  # the pseudo-count of each branch
_PATH = "\0path"  # the name of a temporary attribute that keeps the ends of paths apart
_MAX_PATHS = 100_000  # without pooling, each path gets nodes of its own, so time and memory grow


@warns
def fit(
    model: M,
    records: Source | Series[Any] | Iterable[Mapping[str, Any]],
    *,
    prior: Prior = "jeffreys",
    count: str | bool = True,
    pool: bool = True,
    tree: str | None = None,
) -> M:
    """Learn the probabilities of a tree's branches and components from incidents or counts.

    A fork learns from the records that reach it, so it is conditional on its path. A shared
    subtree learns from all the paths into it, and a component from every record that gives its
    state. The new probability is the posterior mean, and `uncertainty` samples the posterior: a
    beta distribution, or a Dirichlet for more than two branches. Forks that carry formulas, and
    events without a column, stay as they are.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree. The branches to be learnt need no probabilities.
    records : DataFrame, path, open file or iterable of dict
        A row for each incident, and a column for each event with its state. The cell is blank
        where the event was not asked.
    prior : {"jeffreys", "uniform"}, float or mapping, default "jeffreys"
        What is added to the count of each branch: 0.5, 1 or this number. A mapping gives that for
        each state of some events, as {"alarm": {"works": 9, "fails": 1}}; the others get 0.5.
    count : str or bool, default True
        The column that says how often each row was seen. By default it is the one called "count"
        or "n", if there is one. With False, each row is one incident.
    pool : bool, default True
        Whether shared subtrees stay shared. Subtrees that are equal in every way are one, however
        they were written. With False, each path gets forks of its own.
    tree : str, optional
        The name of the event tree. It is needed only for a model that has several.

    Returns
    -------
    Model or DiGraph
        A changed copy, of the kind that was given. The notes of its analyses say what was learnt.

    Raises
    ------
    InputError
        If a record fits no path, with its row, or a column may or may not hold counts.

    Examples
    --------
    >>> import etbridge as et
    >>> alarm = et.fork("alarm", et.branch("works", "escape"), et.branch("fails", "trapped"))
    >>> fire = et.fork("ignites", et.branch("no", "safe"), et.branch("yes", alarm))
    >>> records = [
    ...     {"ignites": "no", "count": 22},
    ...     {"ignites": "yes", "alarm": "works", "count": 6},
    ...     {"ignites": "yes", "alarm": "fails", "count": 1},
    ... ]
    >>> fitted = et.fit(et.event_tree("leak", fire), records)
    >>> et.analyze(fitted).sequences[["name", "probability"]]
          name  probability
    0     safe     0.750000
    1   escape     0.203125
    2  trapped     0.046875
    """
    whole = unchecked_model(model, may_be_blank=lambda _: True)
    name = chosen_tree(model, whole, tree).name
    if not isinstance(model, Model) and len(whole.event_trees) == 1:
        # A graph shows which of its equal subtrees the user has joined.
        pool = pool and any(model.in_degree(n) > 1 and model.out_degree(n) for n in model)
    trees: dict[str, Tree] = {
        n: whole.event_trees[n] for n in post_order([name], lambda n: _transfers(whole, n))
    }
    components: dict[str, el.Component] = {
        fork.event: whole.components[fork.event]
        for each in trees.values()
        for fork in each.forks()
        if _asks_component(whole, fork)
    }
    states = column_states(trees.values()) | {n: list(c.states) for n, c in components.items()}
    named = [*(c for each in trees.values() for c in each.columns), *components.values()]
    labels = {each.name: each.label for each in named if each.label and each.name in states}
    table = records_of(records, states, labels, count)
    unchecked_model(model, may_be_blank=table.events.__contains__)  # the others need their numbers
    trees = trees if pool else {n: _unfolded(each, table.events) for n, each in trees.items()}
    learner = _Learner(whole, table, _priors(prior, states))
    counts = _BranchCounter(whole, trees, table.events, components).counts(name, table.rows)
    fitted: Any = learner.model(trees, counts, components)
    if not isinstance(model, Model):
        from etbridge.model.graph import to_graph

        fitted = to_graph(fitted.event_trees[name], fitted)
    return fitted  # type: ignore[no-any-return]


def _transfers(model: Model, name: str) -> list[str]:
    """List the event trees to which the tree `name` transfers directly."""
    following = (end.transfer for end in model.event_trees[name].ends())
    return [each for each in following if each and each in model.event_trees]


def _asks_component(model: Model, fork: Fork) -> bool:
    return fork.event in model.components and fork.asks_component


def _can_learn(fork: Fork) -> bool:
    """Whether a fork has several branches, each with a state, that only multiply or set values."""
    plain = all(isinstance(i, Factor | SetLogic | SetValue) for i in instructions_of(fork))
    return plain and len(fork.branches) > 1 and all(branch.state for branch in fork.branches)


def _unfolded(tree: Tree, events: Sequence[str]) -> Tree:
    """Return the tree with no shared subtrees, so that each fork learns from one path only.

    Equal subtrees are one node, so each end is tagged with its path's number until `_untagged`.
    """
    if not any(fork.event in events and _can_learn(fork) for fork in tree.forks()):
        return tree
    if (size := path_counts(tree)[tree.root]) > _MAX_PATHS:
        raise LimitError(f"{tree.title} has more than {_MAX_PATHS:,} paths to fit one by one")
    return relabel_paths(
        tree,
        range(size),
        lambda end, n: replace(end, attributes=(*end.attributes, el.Attribute(_PATH, str(n)))),
    )


def _priors(prior: Prior, states: Mapping[str, Sequence[str]]) -> dict[str, dict[str, float]]:
    """Check the argument `prior`, and return the Dirichlet weight of each state of each event."""
    stated = prior if isinstance(prior, Mapping) else {}
    default = 0.5 if isinstance(prior, Mapping) else _PRIORS.get(str(prior).lower(), prior)
    priors: dict[str, Any] = {
        event: dict.fromkeys(names, default) for event, names in states.items()
    }
    for event, weights in stated.items():
        if event not in states:
            raise InputError(f'the prior names "{event}", but the events are {comma_list(states)}')
        if not isinstance(weights, Mapping) or weights.keys() != set(states[event]):
            raise InputError(
                f'the prior of "{event}" needs a weight for {comma_list(states[event])}'
            )
        priors[event] = weights
    for weight in (weight for weights in priors.values() for weight in weights.values()):
        if not (isinstance(weight, Real) and 0 < float(weight) < math.inf):
            raise InputError(f'a prior is "jeffreys", "uniform" or weights above 0, not {weight!r}')
    return priors


class _BranchCounter:
    """Follows each record through the trees, and counts the branches that it takes."""

    def __init__(
        self,
        model: Model,
        trees: Mapping[str, Tree],
        events: Iterable[str],
        components: Iterable[str],
    ) -> None:
        self.model, self.trees = model, trees
        self.events, self.components = set(events), set(components)

    def counts(self, name: str, rows: Iterable[Observation]) -> dict[_NodeId, Counter[str]]:
        """Return how often each state was taken at each fork, starting in the tree `name`.

        Raises InputError for rows that fit no path, or several.
        """
        counts: dict[_NodeId, Counter[str]] = defaultdict(Counter)
        paths: dict[Any, _Choices | str] = {}
        faults = []
        for row in rows:
            if (key := tuple(row.states.items())) not in paths:
                paths[key] = self._path((name, self.trees[name].root), row.states)
            if isinstance(taken := paths[key], str):
                faults.append(Finding("error", f"{row.title} {taken}", row.where))
                continue
            for fork, state in taken:
                counts[fork][state] += row.times
        if faults:
            raise InputError(faults[:20])  # enough to show what is wrong
        return counts

    def _path(self, root: _NodeId, states: Mapping[str, str]) -> _Choices | str:
        """Return the branches that a record takes, or a message if it fits no path or several.

        Only forks with a column count, and not those on components, which `_Learner` counts itself.
        """
        causes: list[str] = []
        unknown: list[str] = []

        def following(at: tuple[_NodeId, _Choices]) -> list[tuple[_NodeId, _Choices]]:
            (name, number), taken = at
            node = self.trees[name].nodes[number]
            if isinstance(node, End) and (onward := self.trees.get(node.transfer or "")):
                return [((onward.name, onward.root), taken)]
            if not isinstance(node, Fork) or node.event not in self.events:
                if isinstance(node, Fork) and len(set(targets(node))) > 1:
                    unknown.append(node.event)
                return [((name, target), taken) for target in targets(node)]
            state = states.get(node.event)
            matching = [b.target for b in node.branches if b.state in (state, None)]
            if not matching:
                cause = f'has no branch "{state}" there' if state else "is asked, but is blank"
                causes.append(f'"{node.event}" {cause}')
            if state and not _asks_component(self.model, node):
                taken |= {((name, number), state)}
            return [((name, target), taken) for target in matching]

        paths: dict[_Choices, None] = {}
        for (name, number), taken in post_order([(root, _Choices())], following):
            node = self.trees[name].nodes[number]
            if isinstance(node, End) and node.transfer not in self.trees:
                asked = {getattr(self.trees[t].nodes[n], "event", "") for (t, n), _ in taken}
                # A component has a state even where the tree does not need it.
                if extra := [e for e in states if e not in asked and e not in self.components]:
                    causes.append(f'"{extra[0]}" is not asked on its path, so it must be blank')
                else:
                    paths[taken] = None
        if len(paths) == 1:
            return next(iter(paths))
        if paths:
            missing = comma_list(dict.fromkeys(unknown))
            return f"fits several paths: the records need a column for {missing}"
        return f"fits no path: {causes[-1]}"


class _Learner:
    """Makes a copy of a model whose probabilities are the posteriors from the records."""

    def __init__(
        self, old: Model, table: Records, priors: Mapping[str, Mapping[str, float]]
    ) -> None:
        self.old, self.table, self.priors = old, table, priors
        self.names = Names(old.parameters)
        self.parameters: dict[str, el.Parameter] = {}
        self.learnt: set[str] = set()
        self.notes = list(table.notes)

    def model(
        self,
        trees: Mapping[str, Tree],
        counts: Mapping[_NodeId, Counter[str]],
        components: Mapping[str, el.Component],
    ) -> Model:
        """Return the fitted model with its notes, less the parameters that fitting left unused."""
        old, table = self.old, self.table
        new_trees = {name: self._tree(tree, counts) for name, tree in trees.items()}
        new_components = {n: self._component(c) for n, c in components.items() if n in table.events}
        if not self.learnt:
            raise InputError(
                f"nothing can be learnt: the forks on {comma_list(table.events)} "
                "carry formulas or have one branch"
            )
        asked = dict.fromkeys(fork.event for tree in trees.values() for fork in tree.forks())
        size = sum(row.times for row in table.rows)
        learnt = comma_list(event for event in table.events if event in self.learnt)
        self.notes.append(
            Finding("note", f"learnt from {size:,} records: {learnt}", code="fit-summary")
        )
        if kept := [event for event in asked if event not in self.learnt]:
            self._warn(
                f"not learnt, for lack of a column or of plain probabilities: {comma_list(kept)}"
            )
        new = replace(
            old,
            event_trees=old.event_trees | new_trees,
            components=old.components | new_components,
            parameters=old.parameters | self.parameters,
            notes=tuple(dict.fromkeys([*old.notes, *self.notes])),
        )
        while unused := (_used_parameters(old) - _used_parameters(new)) & new.parameters.keys():
            new = replace(
                new, parameters={n: p for n, p in new.parameters.items() if n not in unused}
            )
        return new

    def _warn(self, message: str) -> None:
        self.notes.append(Finding("warning", message, code="fit-doubt"))

    def _component(self, component: el.Component) -> el.Component:
        """Return a component with the posterior from every record that gives its state."""
        seen: Counter[str] = Counter()
        for row in self.table.rows:
            if component.name in row.states:
                seen[row.states[component.name]] += row.times
        if "time" in varies(self.old, Bound(total(component.probabilities))):
            self._warn(f"{component.title} now has a probability that does not change with time")
        return replace(
            component, probabilities=self._posterior("", component.name, component.states, seen)
        )

    def _tree(self, tree: Tree, counts: Mapping[_NodeId, Counter[str]]) -> Tree:
        """Return a tree with posteriors on the branches of each fork that can be learnt."""
        nodes, paths = list(tree.nodes), Counter({tree.root: 1})
        for number in reversed(range(tree.root + 1)):
            node = nodes[number]
            for target in targets(node):
                paths[target] += paths[number]
            if not (
                isinstance(node, Fork) and node.event in self.table.events and _can_learn(node)
            ):
                continue
            if paths[number] > 1:
                self._warn(
                    f'{paths[number]:,} paths share a fork on "{node.event}", so their records are '
                    "pooled; pool=False would keep them apart"
                )
            states = [str(branch.state) for branch in node.branches]
            values = self._posterior(
                f"{tree.name}-", node.event, states, counts.get((tree.name, number), Counter())
            )
            branches = (
                replace(
                    b,
                    instructions=(
                        Factor(p),
                        *(i for i in b.instructions if not isinstance(i, Factor)),
                    ),
                )
                for b, p in zip(node.branches, values, strict=True)
            )
            nodes[number] = replace(node, branches=tuple(branches))
        return map_nodes(replace(tree, nodes=tuple(nodes)), _untagged)

    def _posterior(
        self, prefix: str, event: str, states: Sequence[str], seen: Counter[str]
    ) -> tuple[Expression, ...]:
        """Return an expression for each state's probability, given the counts `seen`.

        Each beta deviate becomes a parameter, so that a trial draws it once for all the branches.
        """
        self.learnt.add(event)
        if not seen.total():
            self._warn(f'no record reaches a fork on "{event}", so it has only the prior')
        weights = {state: float(self.priors[event][state]) + seen[state] for state in states}
        # The likeliest state takes the rest, so that the small ones keep their digits.
        *order, likeliest = sorted(states, key=weights.__getitem__)
        values: dict[str, Expression] = {}
        passed: list[Expression] = []
        for index, state in enumerate(order):
            others = math.fsum(weights[each] for each in (*order[index + 1 :], likeliest))
            name = self.names.fresh(f"{prefix}{event}-{state}" + "-share" * bool(index))
            label = f"{seen[state]} of {seen.total()} records"
            deviate = Call("beta-deviate", (weights[state], others))
            self.parameters[name] = el.Parameter(name, deviate, label=label)
            values[state] = product((*passed, Param(name)))
            passed.append(complement(Param(name)))
        rest = complement(total(tuple(values[state] for state in states if state != likeliest)))
        return tuple(values.get(state, rest) for state in states)


def _untagged(node: Node) -> Node:
    """Return a node without the path number that `_unfolded` put on it."""
    if isinstance(node, End):
        return replace(node, attributes=tuple(a for a in node.attributes if a.name != _PATH))
    return node


def _used_parameters(model: Model) -> set[str]:
    """Return the names of the parameters that an expression uses, and of all that a path sets."""
    every_part = (part for _, expression, _ in all_expressions(model) for part in parts(expression))
    changed = {item.name for _, item in all_instructions(model) if isinstance(item, SetValue)}
    return changed | {part.name for part in every_part if isinstance(part, Param)}

"""`from_network`: convert a Bayesian network to an event tree.

A network with a record goes to `restore.py`. For any other, variable elimination gives the joint
distribution of the columns, and the chain rule gives each branch its probability given its path.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from etbridge.bayes.conversion.record import UnusableRecord
from etbridge.bayes.conversion.restore import restored
from etbridge.bayes.conversion.rounding import without_noise
from etbridge.bayes.network.elimination import potentials, summed
from etbridge.bayes.network.net import Net, as_net
from etbridge.engine.bdd.program import Floats
from etbridge.errors import Finding, InputError, LimitError, comma_list
from etbridge.model.language.instruction import Factor
from etbridge.model.links import starts
from etbridge.model.model import Model
from etbridge.model.tree import Branch, Column, End, Fork, Node, TreeBuilder, map_nodes
from etbridge.support.options import option
from etbridge.support.warning import warns

if TYPE_CHECKING:
    from pgmpy.models import DiscreteBayesianNetwork

    from etbridge.model.graph import TreeGraph

_MAX_PATHS = 1 << 22  # each is a cell of the joint distribution, which is held in memory
_MAX_FORKS = 50_000  # distinct forks; each is a Python object, so more are slow to build


@warns
def from_network(
    network: DiscreteBayesianNetwork,
    variables: Sequence[str] | None = None,
    *,
    outcome: str | None = None,
    name: str | None = None,
) -> TreeGraph:
    """Return the event tree of a Bayesian network, with exact branch probabilities.

    With no variables named, a network from `to_network` gives its tree back, with the changes
    that were made to it. `tree.graph["model"].notes` names those that the tree cannot hold. From
    any other network, impossible branches are left out, and equal subtrees are shared.

    Parameters
    ----------
    network : pgmpy.models.DiscreteBayesianNetwork
        The network.
    variables : sequence of str, optional
        The columns of the tree, in any order. The other variables are summed out. By default
        all are columns, with parents first.
    outcome : str, optional
        A variable that is asked last and gives the end states, such as "dysp-yes".
    name : str, optional
        The name of the tree. By default it is the network's. Where a network from `to_network`
        holds several trees, this picks one.

    Returns
    -------
    networkx.DiGraph
        The tree.

    Raises
    ------
    InputError
        If the network is incomplete, or a variable is unknown or repeated.
    LimitError
        If the tree would be too large. This is found before anything is built.

    Examples
    --------
    >>> import etbridge as et
    >>> model = et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.5, "b": 0.25})
    >>> tree = et.from_network(et.to_network(model), ["a"], outcome="top")
    >>> et.analyze(tree).end_states[["name", "probability"]]
            name  probability
    0  top-false        0.375
    1   top-true        0.625
    """
    model = network_model(network, variables, outcome, name)
    if name in model.event_trees:
        return model.trees[name]
    first, *others = dict.fromkeys(start.tree for start in starts(model))
    if others:
        cause = f'the tree "{first}" was taken; give a name to take {comma_list(others)}'
        model = replace(model, notes=(*model.notes, Finding("warning", cause, code="tree-chosen")))
    return (_renamed(model, first, name) if name else model).trees[name or first]


def _renamed(model: Model, old: str, new: str) -> Model:
    """Return the model with the tree `old` renamed to `new`, also where it is referred to."""

    def moved(table: dict[str, Any]) -> dict[str, Any]:
        return {k: replace(v, tree=new) if v.tree == old else v for k, v in table.items()}

    def owned(node: Node) -> Node:
        return replace(node, owner=new) if isinstance(node, End) and node.owner == old else node

    trees = [replace(t, name=new) if t.name == old else t for t in model.event_trees.values()]
    return replace(
        model,
        event_trees={tree.name: map_nodes(tree, owned) for tree in trees},
        initiators=moved(model.initiators),
        initiator_groups=moved(model.initiator_groups),
    )


def network_model(
    network: Any,
    variables: Sequence[str] | None = None,
    outcome: str | None = None,
    name: str | None = None,
) -> Model:
    """Convert a network as `from_network` does, but return the whole `Model`."""
    net = as_net(network)
    if variables or outcome is not None or not net.origin:
        return _any_network(net, variables, outcome, name)
    try:
        return restored(net)
    except UnusableRecord as stale:
        cause = f"{stale.findings[0].message}, so this is read like any other network"
    try:
        model = _any_network(net, variables, outcome, name)
    except LimitError as error:
        raise LimitError(f"{cause}; {error}") from None
    return replace(
        model, notes=(*model.notes, Finding("warning", cause, code="stale-network-record"))
    )


def _any_network(
    net: Net, variables: Sequence[str] | None, outcome: str | None, name: str | None
) -> Model:
    """Return a model whose one tree is computed from the joint distribution, without a record."""
    columns = (
        [variables] if isinstance(variables, str) else list(map(str, variables or net.variables))
    )
    if len(set(columns)) < len(columns):
        raise InputError("a variable can be a column only once")
    if outcome is not None:
        columns = [column for column in columns if column != outcome] + [outcome]
    states = [net.require(column).states for column in columns]
    # Each column is an axis of an array, and not all of numpy works with more than 32 axes.
    if (count := math.prod(map(len, states))) > _MAX_PATHS or len(columns) > 32:
        raise _too_large(f"up to 10^{math.log10(count):.0f} paths, and the limit is {_MAX_PATHS:,}")
    joint = summed(potentials(net, net.ancestry(columns), {}), columns, "choose fewer columns")
    levels = _levels(joint, outcome is not None)
    if (forks := sum(len(shares) for shares, _ in levels)) > _MAX_FORKS:
        raise _too_large(f"{forks:,} different forks, and the limit is {_MAX_FORKS:,}")
    builder = TreeBuilder()
    ends = [End(end_state=f"{outcome}-{state}") for state in states[-1]] if outcome else [End()]
    numbers = [builder.add(end) for end in ends]
    for column, names, (shares, targets) in zip(columns[::-1], states[::-1], levels, strict=True):
        rows = [
            zip(names, *row, strict=True)
            for row in zip(shares.tolist(), targets.tolist(), strict=True)
        ]
        numbers = [
            builder.add(
                Fork(column, tuple(Branch(s, (Factor(p),), numbers[t]) for s, p, t in row if p))
            )
            for row in rows
        ]
    title = name or net.name or "network"
    tree = builder.finish(title, numbers[0], map(Column, columns))
    return Model(title, event_trees={title: tree}, notes=tuple(net.notes))


def _too_large(size: str) -> LimitError:
    advice = f"choose fewer columns with {option('variables')}"
    return LimitError(f"the tree would be too large: it has {size}; {advice}")


def _levels(joint: Floats, last_is_outcome: bool) -> list[tuple[Floats, Any]]:
    """Return the probabilities and targets of each column's distinct forks, last column first.

    Both arrays have a row for each fork and an entry for each state. A target is the row of the
    next column's fork, or in the last column the number of an end.
    """
    levels = []
    below = np.broadcast_to(np.arange(joint.shape[-1]) * last_is_outcome, joint.shape)
    while joint.ndim:
        totals = joint.sum(axis=-1)
        possible = totals > 0
        shares = without_noise(joint[possible] / totals[possible][:, None])
        rows = np.concatenate([shares, np.where(shares > 0, below[possible], 0)], axis=1)
        distinct, which = np.unique(rows, axis=0, return_inverse=True)
        levels.append((distinct[:, : joint.shape[-1]], distinct[:, joint.shape[-1] :].astype(int)))
        below = np.zeros(totals.shape, int)
        below[possible] = which.reshape(-1)
        joint = np.asarray(totals)
    return levels

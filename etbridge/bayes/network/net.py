"""A discrete Bayesian network as plain arrays, and the border with pgmpy."""

import importlib
import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from etbridge.engine.bdd.program import Floats
from etbridge.errors import Finding, InputError, Place, comma_list, suggestion
from etbridge.plugin.registry import as_svg
from etbridge.support.walk import post_order

ROUNDED = 1e-5  # files round their numbers; a column further from 1 than this is wrong
_EXACT = 1e-14
MAX_SHOWN = 60  # nodes, in a picture that nobody asked for


class Variable(NamedTuple):
    """The table has an axis for each parent, and a last one for the variable's own states."""

    states: tuple[str, ...]
    parents: tuple[str, ...]
    table: Floats
    where: Place | None = None


@dataclass
class Net:
    """Variables by name, each after its parents.

    `origin` is what the way back to a tree needs. Files and pgmpy carry it without looking inside.
    """

    variables: dict[str, Variable]
    name: str = ""
    notes: list[Finding] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    origin: str = ""

    def ancestry(self, names: Iterable[str]) -> list[str]:
        """List some variables and their ancestors, parents first."""
        return list(post_order(names, lambda name: self.variables[name].parents))

    def require(self, name: str) -> Variable:
        """Return a variable, or raise InputError with a suggestion."""
        if name not in self.variables:
            hint = suggestion(name, self.variables)
            raise InputError(f'the network has no variable "{name}"{hint}')
        return self.variables[name]


def make_net(variables: dict[str, Variable], name: str = "") -> Net:
    """Return a checked network. Tables may come flat, and are scaled if they were rounded."""
    if not variables:
        raise InputError("the network has no variables")
    net, scaled = Net({}, name), []
    faults: list[Finding] = []
    for key, variable in variables.items():
        try:
            net.variables[key], off = _checked(key, variable, variables)
            scaled += [key] * off
        except InputError as error:
            faults += error.at(variable.where, f'variable "{key}"').findings
    if faults:
        raise InputError(faults)
    net.variables = {key: net.variables[key] for key in net.ancestry(variables)}
    if scaled:
        cause = f"rounded probabilities were scaled to sum to 1 in {comma_list(scaled)}"
        net.notes.append(Finding("note", cause, variables[scaled[0]].where, "probabilities-scaled"))
    return net


def _checked(name: str, variable: Variable, others: dict[str, Variable]) -> tuple[Variable, bool]:
    states, parents = variable.states, variable.parents
    if not states or len(set(states)) < len(states) or not all(states):
        raise InputError(f"its states must be distinct names, not {comma_list(states) or 'none'}")
    for parent in parents:
        if parent not in others or parents.count(parent) > 1:
            fault = (
                "is given twice"
                if parent in others
                else f"is not defined{suggestion(parent, others)}"
            )
            raise InputError(f'its parent "{parent}" {fault}')
    shape = (*(len(others[parent].states) for parent in parents), len(states))
    if variable.table.size != math.prod(shape):
        raise InputError(f"its table has {variable.table.size} numbers, not {math.prod(shape)}")
    table = np.asarray(variable.table, float).reshape(shape)
    sums = table.sum(axis=-1, keepdims=True)
    wrong = ~(np.abs(sums[..., 0] - 1) <= ROUNDED * (1 + 1e-9)) | (table < 0).any(axis=-1)
    if wrong.any():
        index = np.unravel_index(np.argmax(wrong), wrong.shape)
        given = comma_list(
            f"{p}={others[p].states[i]}" for p, i in zip(parents, index, strict=True)
        )
        fault = (
            "has a negative number"
            if table[index].min() < 0
            else f"sums to {sums[index][0]:.10g}, not 1"
        )
        raise InputError(f"its column{f' for {given}' if given else ''} {fault}")
    off = np.abs(sums - 1) > _EXACT
    return variable._replace(table=np.where(off, table / sums, table)), bool(off.any())


def is_network(thing: object) -> bool:
    """Whether something is a network of pgmpy's or of ours."""
    return isinstance(thing, Net) or hasattr(thing, "get_cpds")


def as_net(network: Any) -> Net:
    """Return a pgmpy network as a checked one of ours."""
    if isinstance(network, Net):
        return network
    if not is_network(network):
        raise InputError(
            f"expected a pgmpy DiscreteBayesianNetwork, not a {type(network).__name__}"
        )
    cpds = {cpd.variable: cpd for cpd in network.get_cpds() if hasattr(cpd, "state_names")}
    variables = {}
    for node in network.nodes:
        if node not in cpds or set(cpds[node].variables[1:]) != set(network.predecessors(node)):
            raise InputError(f'variable "{node}" needs a table over exactly its parents')
        cpd = cpds[node]
        table = np.moveaxis(np.asarray(cpd.values, float), 0, -1)
        for axis, parent in enumerate(cpd.variables[1:]):
            own, theirs = (
                cpd.state_names[parent],
                cpds[parent].state_names[parent] if parent in cpds else [],
            )
            if set(own) != set(theirs):
                raise InputError(
                    f'variable "{node}" has other states for "{parent}" than "{parent}" has'
                )
            table = table.take([own.index(state) for state in theirs], axis)
        states = tuple(map(str, cpd.state_names[node]))
        variables[str(node)] = Variable(states, tuple(map(str, cpd.variables[1:])), table)
    if len(variables) < len(network.nodes):
        raise InputError("two variables have the same name as text")
    net = make_net(variables, network.name or "")
    net.notes[:0] = network.graph.get("notes", ())
    net.labels = {str(node): str(text) for node, text in network.nodes(data="label") if text}
    net.origin = str(network.graph.get("etbridge") or "")
    return net


def to_pgmpy(net: Net) -> Any:
    """Return a plain DiscreteBayesianNetwork. Its graph attribute "notes" has any remarks."""
    import networkx as nx

    network = pgmpy("models").DiscreteBayesianNetwork()
    network.add_nodes_from(net.variables)
    # pgmpy's own methods search the whole network for each arc and each table that is added.
    nx.DiGraph.add_edges_from(
        network, [(p, n) for n, v in net.variables.items() for p in v.parents]
    )
    for name, (states, parents, table, _) in net.variables.items():
        cpd = pgmpy("factors.discrete").TabularCPD(
            name,
            len(states),
            table.reshape(-1, len(states)).T,
            evidence=list(parents),
            evidence_card=list(table.shape[:-1]),
            state_names={each: list(net.variables[each].states) for each in (name, *parents)},
        )
        network.cpds.append(cpd)
    network.name = net.name
    network.graph["notes"] = tuple(net.notes)
    nx.set_node_attributes(network, net.labels, "label")
    if net.origin:
        network.graph["etbridge"] = net.origin
    return _equipped(network)


def _equipped(network: Any) -> Any:
    """Give the object its own methods. It is not a subclass, so that its type is pgmpy's."""
    network._repr_svg_ = partial(_shown, network)
    network.copy = partial(_copied, network)
    return network


def _copied(network: Any) -> Any:
    """pgmpy's `copy`, which its `do` calls too, drops the name, the labels and the origin."""
    new = type(network).copy(network)
    new.graph.update(network.graph)
    for node, label in network.nodes(data="label"):
        if label:
            new.nodes[node]["label"] = label
    return _equipped(new)


def picture(network: Any, **options: object) -> Callable[[], str] | None:
    """Return what draws a network as it is now, for a notebook, or None if it is too large."""
    if len(network.variables if isinstance(network, Net) else network.nodes) > MAX_SHOWN:
        return None
    return partial(as_svg, as_net(network), "net", **options)


def _shown(network: Any) -> str | None:
    try:
        draw = picture(network)
    except InputError:  # it is being edited
        return None
    return draw() if draw else None


def pgmpy(module: str) -> Any:
    """Import a part of pgmpy, without the warnings that this prints."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return importlib.import_module(f"pgmpy.{module}")

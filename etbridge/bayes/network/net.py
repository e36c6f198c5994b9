"""A discrete Bayesian network as plain arrays, its checks, and conversion to and from pgmpy.

>>> rain = Variable(("no", "yes"), (), np.array([0.75, 0.25]))
>>> grass = Variable(("dry", "wet"), ("rain",), np.array([1.0, 0.0, 0.5, 0.5]))
>>> make_net({"rain": rain, "grass": grass}).variables["grass"].table[1].tolist()  # given rain
[0.5, 0.5]
"""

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
_EXACT = 1e-14  # a column whose sum is this close to 1 is not scaled, and gets no note
MAX_SHOWN = 60  # nodes; a notebook does not draw a larger network unasked


class Variable(NamedTuple):
    """A network's node, with its conditional probability table and its place in a file.

    The table has an axis for each parent, and a last one for the variable's own states. A "column"
    is the distribution of those states for one combination of the parents' states.
    """

    states: tuple[str, ...]
    parents: tuple[str, ...]
    table: Floats
    where: Place | None = None


@dataclass
class Net:
    """A Bayesian network: its variables by name, each after its parents.

    `origin` is the record of the model that it was made from, if any (see `conversion/record.py`).
    Files and pgmpy carry that text without looking inside.
    """

    variables: dict[str, Variable]
    name: str = ""
    notes: list[Finding] = field(default_factory=list)
    labels: dict[str, str] = field(default_factory=dict)
    origin: str = ""

    def ancestry(self, names: Iterable[str]) -> list[str]:
        """List the named variables and all their ancestors, parents first."""
        return list(post_order(names, lambda name: self.variables[name].parents))

    def require(self, name: str) -> Variable:
        """Return a variable, or raise InputError with a suggestion."""
        if name not in self.variables:
            hint = suggestion(name, self.variables)
            raise InputError(f'the network has no variable "{name}"{hint}')
        return self.variables[name]


def make_net(variables: dict[str, Variable], name: str = "") -> Net:
    """Return a checked network. Tables may be flat, and rounded columns are scaled to sum to 1."""
    if not variables:
        raise InputError("the network has no variables")
    net, scaled = Net({}, name), []
    faults: list[Finding] = []
    for key, variable in variables.items():
        try:
            net.variables[key], was_scaled = _checked(key, variable, variables)
            scaled += [key] * was_scaled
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
    """Return the variable with its table checked and shaped, and whether a column was scaled."""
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
    """Whether an object is a pgmpy network or a `Net`."""
    return isinstance(thing, Net) or hasattr(thing, "get_cpds")


def as_net(network: Any) -> Net:
    """Convert a pgmpy network to a checked `Net`. A `Net` is returned as it is."""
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
            in_child, in_parent = (
                cpd.state_names[parent],
                cpds[parent].state_names[parent] if parent in cpds else [],
            )
            if set(in_child) != set(in_parent):
                raise InputError(
                    f'the tables of "{node}" and "{parent}" list different states for "{parent}"; '
                    "give both the same state names"
                )
            table = table.take([in_child.index(state) for state in in_parent], axis)
        states = tuple(map(str, cpd.state_names[node]))
        variables[str(node)] = Variable(states, tuple(map(str, cpd.variables[1:])), table)
    if len(variables) < len(network.nodes):
        raise InputError('two variables have the same name as text, like 1 and "1"; rename one')
    net = make_net(variables, network.name or "")
    net.notes[:0] = network.graph.get("notes", ())
    net.labels = {str(node): str(text) for node, text in network.nodes(data="label") if text}
    net.origin = str(network.graph.get("etbridge") or "")
    return net


def to_pgmpy(net: Net) -> Any:
    """Convert to a pgmpy DiscreteBayesianNetwork, with any remarks in `graph["notes"]`."""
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
    return _with_methods(network)


def _with_methods(network: Any) -> Any:
    """Give a pgmpy network a notebook picture and a `copy` that keeps etbridge's data.

    The methods are set on the object and not in a subclass, so that its type stays pgmpy's.
    A pickled network names both functions, so neither may be renamed or moved.
    """
    network._repr_svg_ = partial(_notebook_svg, network)
    network.copy = partial(_copied, network)
    return network


def _copied(network: Any) -> Any:
    """Copy a network with its name, labels and origin, which pgmpy's `copy` and `do` drop."""
    new = type(network).copy(network)
    new.graph.update(network.graph)
    for node, label in network.nodes(data="label"):
        if label:
            new.nodes[node]["label"] = label
    return _with_methods(new)


def picture(network: Any, **options: object) -> Callable[[], str] | None:
    """Return a function that draws the network's present state as SVG, or None if too large."""
    if len(network.variables if isinstance(network, Net) else network.nodes) > MAX_SHOWN:
        return None
    return partial(as_svg, as_net(network), "net", **options)


def _notebook_svg(network: Any) -> str | None:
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

"""`to_network`: convert a model to a Bayesian network, with a record that can restore the model."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from etbridge.bayes.conversion.export import ExportedNetwork
from etbridge.bayes.conversion.record import NetworkSource, record_text
from etbridge.bayes.network.elimination_order import treewidth_bound
from etbridge.bayes.network.net import Net, to_pgmpy
from etbridge.model.elements import HouseEvent
from etbridge.model.model import Model
from etbridge.support.warning import warns
from etbridge.trees.as_model import ModelLike, as_model

if TYPE_CHECKING:
    from pgmpy.models import DiscreteBayesianNetwork

_MAX_WIDTH = 25  # treewidth; at this width, a table over Boolean variables takes half a gigabyte


@warns
def to_network(
    model: ModelLike,
    *,
    initiator: str | None = None,
    mission_time: float | str | None = None,
    compact: bool = False,
    with_causes: bool = False,
) -> DiscreteBayesianNetwork:
    """Return a Bayesian network with the model's probabilities, given the initiator.

    Components, basic events, gates, functional events, sequences, end states and partitions are
    nodes under their own names. Nodes that start with "_" only keep the tables small. Arcs run from
    causes to effects, so a node can be forced. `from_network` brings the tree back.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree.
    initiator : str, optional
        Keep only what follows this initiator.
    mission_time : float or str, optional
        A mission time in place of the model's: in its unit of time, or such as "24h".
    compact : bool, default False
        Give the textbook form: the outcomes are the states of the nodes "sequence" and
        "end_state", and no functional event has the state "not asked".
    with_causes : bool, default False
        Give the network of a whole bow-tie. The initiator's top event is a parent of the
        outcomes, which gain one called "not started". Frequency events are the states of the
        node "cause". Given the top event, the posteriors are those of `query`.

    Returns
    -------
    pgmpy.models.DiscreteBayesianNetwork
        The network. Any remarks are in `network.graph["notes"]`.

    Raises
    ------
    InputError
        If the model is faulty, or has probabilities that add up to more than 1, since a network
        cannot hold that. With `compact`, also if sequences can happen together.

    Examples
    --------
    >>> import etbridge as et
    >>> model = et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.5, "b": 0.25})
    >>> sorted(et.to_network(model).edges)
    [('a', 'top'), ('b', 'top')]
    """
    return to_pgmpy(model_net(as_model(model, mission_time), initiator, compact, with_causes))


def model_net(
    model: Model, initiator: str | None = None, compact: bool = False, with_causes: bool = False
) -> Net:
    """Return the network of a checked model as a `Net`, with a record if the model has trees."""
    export = partial(ExportedNetwork, model, initiator, compact, with_causes=with_causes)
    exported, lean = export(0), 0
    # Arcs from logic that house events switch off, and from copies of one gate, can make the
    # network too dense for variable elimination. They are left out if that makes it solvable.
    if not compact and not _is_solvable(exported):
        levels = (1, 2) if any(isinstance(e, HouseEvent) for e in model.events.values()) else (2,)
        others = ((export(level), level) for level in levels)
        exported, lean = next((each for each in others if _is_solvable(each[0])), (exported, 0))
    if model.event_trees:
        exported.net.origin = record_text(
            NetworkSource(model, initiator, compact, lean, with_causes)
        )
    return exported.net


def _is_solvable(exported: ExportedNetwork) -> bool:
    """Whether variable elimination can solve the part of a network that the outcomes depend on."""
    net, entries = exported.net, exported.catalog.entries
    asked = [name for name, entry in entries.items() if entry.kind == "sequence"]
    families = [(*net.variables[n].parents, n) for n in net.ancestry(asked or exported.events)]
    return treewidth_bound(families, _MAX_WIDTH) <= _MAX_WIDTH

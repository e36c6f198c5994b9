"""Build a model's network for a picture, which needs its arcs but not its probabilities."""

from dataclasses import replace

from etbridge.bayes.conversion.to_network import model_net
from etbridge.bayes.network.net import Net
from etbridge.model import elements as el
from etbridge.model.links import events_in_use
from etbridge.model.model import Model
from etbridge.plugin import Writing


def outline(model: Model, writing: Writing) -> tuple[Net, list[str]]:
    """Return the model's network, and the names of the basic events that have no probability.

    Those events get 0.5 as a placeholder, so the tables mean nothing if there are any.
    """
    members = {name for group in model.ccf_groups.values() for name in group.members}
    blank = {
        name: replace(event, probability=0.5)
        for name in events_in_use(model)
        if isinstance(event := model.events[name], el.BasicEvent)
        and event.probability is None
        and name not in members
    }
    filled = replace(model, events=model.events | blank) if blank else model
    net = model_net(filled, writing.options.get("initiator"))
    writing.findings += [note for note in net.notes if note not in model.notes]
    return net, list(blank)

"""Reliability indices of a grid, from the partitions that have customers or a load."""

from etbridge.errors import Finding, listing
from etbridge.model.evaluate import Bound
from etbridge.model.expression import Call, MissionTime
from etbridge.model.tree import Partition
from etbridge.solve.plant import Plant, Term
from etbridge.solve.quantity import Quantity

INDICES = ("SAIFI", "SAIDI", "CAIDI", "ASAI", "ENS")


def indices(plant: Plant) -> dict[str, Quantity]:
    """Return the indices that the model has the data for. docs/analysis.md defines them."""
    loads = [(p, o) for p, o in plant.partitions if p.customers is not None or p.load is not None]
    several = len({s.start for _, outcome in loads for s in outcome.selections}) > 1
    lost: dict[Partition, list[Term]] = {}
    for partition, outcome in loads:
        terms = (plant.frequency if several else plant.probability)(outcome.selections)
        if terms is None:
            plant.notes.append(Finding("note", "no indices: each initiator needs a frequency"))
            return {}
        lost[partition] = terms

    often = (plant.frequency(outcome.selections) for _, outcome in loads)
    if not several and any(often):
        cause = "the indices are conditional on the one initiator, whose frequency is not applied"
        plant.notes.append(Finding("note", cause))

    def weighted(weights: dict[Partition, float], *scales: Bound) -> list[Term]:
        return [
            Term(term.literals, (*term.scales, Bound(weight), *scales))
            for partition, weight in weights.items()
            for term in lost[partition]
        ]

    def hours(weights: dict[Partition, float], names: str) -> dict[Partition, float]:
        missing = [p.name for p in weights if p.restoration_time is None]
        if missing and len(missing) < len(weights):
            message = f"no {names}: there is no restoration time for {listing(missing)}"
            plant.notes.append(Finding("note", message))
        return {} if missing else {p: w * (p.restoration_time or 0) for p, w in weights.items()}

    found: dict[str, Quantity] = {}
    if everyone := sum(p.customers or 0 for p in lost):
        shares = {p: p.customers / everyone for p in lost if p.customers}
        found["SAIFI"] = Quantity(weighted(shares), "index")
        if durations := hours(shares, "SAIDI, CAIDI or ASAI"):
            found["SAIDI"] = Quantity(weighted(durations), "index")
            found["CAIDI"] = Quantity(weighted(durations), "index", over=weighted(shares))
            period = 8760.0 if several else MissionTime("hours")
            share = Call("ite", (period, Call("div", (1.0, period)), 0.0))
            found["ASAI"] = Quantity(weighted(durations, Bound(share)), "index", from_one=True)
    if energy := hours({p: p.load for p in lost if p.load is not None}, "ENS"):
        found["ENS"] = Quantity(weighted(energy), "index")
    return found

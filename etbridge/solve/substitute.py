"""Apply substitutions, which the standard defines as edits of minimal cut sets."""

from collections.abc import Iterable

from etbridge.errors import LimitError
from etbridge.model.elements import Substitution
from etbridge.solve.families import Pick
from etbridge.solve.listing import list_sets
from etbridge.solve.minimal import Case, minimal_sets
from etbridge.solve.plant import Plant
from etbridge.solve.routes import Router
from etbridge.solve.selection import Selection

_MAX_SETS = 200_000


def substituted_literals(plant: Plant, selection: Selection) -> list[int]:
    """Return the exact literals of a selection whose failures have had their sources replaced."""
    circuit = plant.circuit
    routes = Router(plant, exact=True).routes(selection)
    picks = minimal_sets(plant.logic, [[Case(route.failed)] for route in routes])
    rules = [rule for rule in plant.model.substitutions if rule.source]
    by_weight: dict[int, list[int]] = {}
    for route, pick in zip(routes, picks, strict=True):
        parts = [edited(plant, pick, rules), *(literal for literal, _ in route.succeeded)]
        by_weight.setdefault(route.weight, []).append(circuit.all_of(parts))
    return [circuit.all_of([weight, circuit.any_of(each)]) for weight, each in by_weight.items()]


def edited(plant: Plant, pick: Pick, rules: Iterable[Substitution], cutoff: float = 0.0) -> int:
    """Return the union of a family's sets once the rules have been applied to each.

    Rules with a source are tested on the set as it was found. The others are then applied until
    nothing changes.
    """
    logic, circuit = plant.logic, plant.circuit
    sets = list_sets(pick, cutoff, top=_MAX_SETS + 1)
    if len(sets) > _MAX_SETS:
        raise LimitError(
            f"substitutions edit cut sets one by one, and there are more than {_MAX_SETS:,}; "
            "use the method mcub with a cut-off"
        )
    compiled = [
        (
            logic.formula(rule.hypothesis),
            {logic.formula(name) for name in rule.source},
            {
                logic.formula(each)
                for each in ([rule.target] if isinstance(rule.target, bool) else rule.target)
            },
        )
        for rule in rules
    ]

    def holds(hypothesis: int, members: set[int]) -> bool:
        return circuit.truth([hypothesis], {each >> 1 for each in members if not each & 1})[0]

    products = []
    for found in sets.members():
        members = {leaf.literal for leaf in found}
        for _, source, target in [r for r in compiled if r[1] and holds(r[0], members)]:
            members = members - source | target
        while more := [t for h, s, t in compiled if not s and t - members and holds(h, members)]:
            members = members.union(*more)
        products.append(circuit.all_of(sorted(members)))
    return circuit.any_of(products)

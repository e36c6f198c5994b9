"""Split the paths of a selection into failures, successes and factors, as cut sets need them."""

from collections.abc import Hashable
from typing import Any, NamedTuple

from etbridge.model.formula import State
from etbridge.model.instruction import Collect
from etbridge.solve.circuit import FALSE, TRUE
from etbridge.solve.flow import Edge, Visit
from etbridge.solve.plant import Plant
from etbridge.solve.selection import Selection
from etbridge.solve.wiring import Advance, Wire, Wiring


class Route(NamedTuple):
    """Paths that have the same successes and factors, and the union of their failures."""

    failed: int
    succeeded: tuple[tuple[int, Collect], ...]
    weight: int


class Router:
    """With `exact`, the good states of components are failures like any other, and so are kept.

    Otherwise a good state is left out, as a success is in a cut set.
    """

    def __init__(self, plant: Plant, exact: bool = False) -> None:
        self.plant = plant
        self.exact = exact
        self._trackers: dict[Hashable, Advance] = {}

    def routes(self, selection: Selection) -> list[Route]:
        """List the routes of a selection."""
        plant, circuit = self.plant, self.plant.circuit
        if selection.start is None:
            assert selection.condition
            formula = selection.condition(None)
            return [Route(plant.logic.formula(formula, c), (), guard) for guard, c in plant.phases]
        wiring = plant.wiring(selection.start)
        key = (selection.start, selection.advance)
        tracker = self._trackers.setdefault(key, self._tracker(wiring, selection.advance))
        swept = wiring.sweep(tracker, (selection.initial, (), TRUE), self._failures)
        routes = []
        for visit in selection.visits:
            for (state, succeeded, weight), (failed,) in swept[visit].items():
                if selection.condition:
                    failed = circuit.all_of([failed, plant.formula(selection.condition(state))])
                elif state != selection.state:
                    continue
                routes.append(Route(failed, succeeded, weight))
        return [route for route in routes if FALSE not in (route.failed, route.weight)]

    def _failures(self, wire: Wire) -> int:
        good = [literal for literal, item in wire.succeeded if isinstance(item.formula, State)]
        return self.plant.circuit.all_of([*wire.failed, *(good if self.exact else ())])

    def _tracker(self, wiring: Wiring, inner: Advance | None) -> Advance:
        def advance(state: Any, visit: Visit, edge: Edge) -> Hashable | None:
            own, succeeded, weight = state
            own = inner(own, visit, edge) if inner else own
            position = next(i for i, each in enumerate(visit.edges) if each is edge)
            wire = wiring.junctions[visit].wires[position]
            tops = tuple(s for s in wire.succeeded if not isinstance(s[1].formula, State))
            weight = self.plant.circuit.all_of([weight, wire.weight])
            return None if own is None else (own, succeeded + tops, weight)

        return advance

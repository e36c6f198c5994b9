"""The differences between the numbers of two models."""

import math
from collections.abc import Iterator

from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.quantification.quantity import Quantity, Solver
from etbridge.errors import comma_list
from etbridge.model import elements as el
from etbridge.model.evaluation.adverse import adverse_last
from etbridge.model.evaluation.evaluate import Bound, Evaluator, varies
from etbridge.model.links import Start
from etbridge.model.model import Model
from etbridge.results.result import Row
from etbridge.text.units import UNITS
from etbridge.verify.diff.joint import JointCircuit, Leaf

_TOLERANCE = 1e-9  # relative difference that is put down to rounding


def data_differences(joint: JointCircuit, starts: dict[Start, Start]) -> Iterator[Row]:
    """Yield (kind, first name, second name, first value, second value) for each difference."""
    yield from _leaf_data(joint)
    yield from _frequencies(joint.sides, starts)
    models = [compiled.model for compiled in joint.sides]
    paired = [
        (a, b) for a, b in joint.pairs.items() if a in joint.leaves[0] and b in joint.leaves[1]
    ]
    bounds = [{pair[0]: _bounds(joint.leaves[s][pair[s]]) for pair in paired} for s in (0, 1)]
    hours = [model.time * UNITS[model.time_unit][1] for model in models]
    if differ(*hours) and all(
        any("time" in varies(model, bound) for each in by_name.values() for bound in each)
        for model, by_name in zip(models, bounds, strict=True)
    ):
        yield "mission time in hours", None, None, *hours
    first, second = map(_drawn_together, models, bounds)
    for group in sorted(first ^ second):
        words = ("shared" if group in each else "not shared" for each in (first, second))
        yield (
            "uncertainty",
            comma_list(group),
            comma_list(joint.pairs[name] for name in group),
            *words,
        )


def _bounds(leaf: Leaf) -> list[Bound]:
    """List the probabilities of an event or component that are expressions, not plain numbers."""
    probabilities = (
        leaf.probabilities
        if isinstance(leaf, el.Component)
        else [getattr(leaf, "probability", None)]
    )
    return [
        Bound(p, leaf.title, leaf.where) for p in probabilities if not isinstance(p, float | None)
    ]


def _drawn_together(model: Model, bounds: dict[str, list[Bound]]) -> set[tuple[str, ...]]:
    """Return the groups of events that share a random deviate."""
    users: dict[str, set[str]] = {}
    sites: list[str] = []

    def draw(site: str) -> float:
        sites.append(site)
        return 0.5

    for name, event_bounds in bounds.items():
        for bound in event_bounds:
            if "uncertainty" in varies(model, bound):
                Evaluator(model, draw=draw).value(bound)
        while sites:
            users.setdefault(sites.pop(), set()).add(name)
    return {tuple(sorted(group)) for group in users.values() if len(group) > 1}


def differ(first: float | None, second: float | None) -> bool:
    """Whether two numbers differ by more than rounding."""
    if first is None or second is None:
        return first is not second
    return not math.isclose(first, second, rel_tol=_TOLERANCE)


def _leaf_data(joint: JointCircuit) -> Iterator[Row]:
    """Yield rows for the paired events and components whose data differ.

    For each pair, only the first of these that differs is reported: the point value, the value with
    every random deviate at its 95th percentile, and the value at half the mission time.
    """
    views = {
        "probability": [Evaluator(side.model) for side in joint.sides],
        "95th percentile": [Evaluator(side.model, draw=lambda site: 0.95) for side in joint.sides],
        "probability at half the mission time": [
            Evaluator(side.model, side.model.time / 2) for side in joint.sides
        ],
    }

    def values(leaf: Leaf, evaluator: Evaluator) -> dict[str, float | None]:
        if isinstance(leaf, el.Component):
            pairs = zip(leaf.states, leaf.probabilities, strict=True)
            return {state: evaluator.value(Bound(p, leaf.title, leaf.where)) for state, p in pairs}
        given = leaf.value if isinstance(leaf, el.HouseEvent) else leaf.probability
        return {
            "": None if given is None else evaluator.value(Bound(given, leaf.title, leaf.where))
        }

    for a, b in joint.pairs.items():
        for kind, (ours, theirs) in (
            views.items() if a in joint.leaves[0] and b in joint.leaves[1] else ()
        ):
            first, second = values(joint.leaves[0][a], ours), values(joint.leaves[1][b], theirs)
            if "" in first or "" in second:
                first = {"": first[_as_event(ours.model, joint.leaves[0][a])]}
                second = {"": second[_as_event(theirs.model, joint.leaves[1][b])]}
            states = [
                s for s in dict.fromkeys([*first, *second]) if differ(first.get(s), second.get(s))
            ]
            for state in states[-1:] if len(first) == len(second) == 2 else states:
                yield kind, f"{a}={state}" if state else a, b, first.get(state), second.get(state)
            if states:
                break


def _as_event(model: Model, leaf: Leaf) -> str:
    """Return the state of a component that corresponds to a basic event, or "" for an event."""
    return adverse_last(model, leaf).states[-1] if isinstance(leaf, el.Component) else ""


def _frequencies(sides: list[CompiledModel], starts: dict[Start, Start]) -> Iterator[Row]:
    """Yield a row for each pair of starts whose frequencies differ."""
    for pair in starts.items():
        values = []
        for compiled, start in zip(sides, pair, strict=True):
            terms = compiled.initiator_frequency(start)
            values.append(
                None if terms is None else Solver(compiled.logic, [Quantity(terms)]).solve()[0]
            )
        if differ(*values):
            yield "frequency", *(start.name for start in pair), *values

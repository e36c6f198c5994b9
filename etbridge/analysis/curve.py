"""`curve`: the value of a target against time, and its average over the mission."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

from etbridge.analysis.targets.lookup import TOTAL, Asked, find_target
from etbridge.engine.bdd.program import Floats
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.quantification.mission import rule
from etbridge.engine.quantification.quantity import Solver
from etbridge.errors import Finding, InputError
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.language.expression import Call, parts
from etbridge.model.language.laws import Schedule
from etbridge.model.model import Model, all_expressions
from etbridge.results.kinds import CurveResult
from etbridge.results.result import Table
from etbridge.support.warning import warns
from etbridge.text.amounts import as_count, as_time
from etbridge.trees.as_model import ModelLike, as_model

_TOLERANCE = 1e-9  # the relative error that the average may have
_NESTED_TOLERANCE = 1e-7  # the same for an index with repair, whose values are integrals too
_MAX_PANELS = 20_000  # intervals of integration; with more, refinement stops to bound the time
_BATCH = 2048  # times that are evaluated at once, which bounds the size of the arrays


@warns
def curve(
    model: ModelLike,
    target: str = TOTAL,
    *,
    points: float = 21,
    times: Iterable[float | str] | None = None,
    measure: Asked | None = None,
    initiator: str | None = None,
    mission_time: float | str | None = None,
) -> CurveResult:
    """Follow a target over time, and average it over the mission.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree.
    target : str, default "total"
        A sequence, end state, partition, gate, basic event or grid index. "total" is the sum of
        all sequences, or the one top gate of a model without event trees. Where a name is
        ambiguous, put its kind in front, as in "partition:A".
    points : int, default 21
        The number of evenly spaced times from 0 to the mission time.
    times : iterable of float or str, optional
        The times to use in place of those: in the model's unit of time, or such as "30 d".
    measure : {"probability", "frequency"}, optional
        By default the probability given the initiator. It is the frequency if the target
        follows several initiators or is a frequency itself.
    initiator : str, optional
        Count only what follows this initiator.
    mission_time : float or str, optional
        A mission time in place of the model's: in its unit of time, or such as "24h".

    Returns
    -------
    Result
        points : DataFrame
            The time and the value of each point.
        average : float
            The average over the mission. It is integrated adaptively, whatever the points.
        target, measure, mission_time, time_unit
            What was computed, and for which mission.

    Raises
    ------
    InputError
        If the model or an argument is faulty, or the target is unknown or ambiguous.
    LimitError
        If the work does not fit in the memory budget; see `memory_limit`.

    Examples
    --------
    >>> import etbridge as et
    >>> tree = et.generate([et.component("pump", rate=0.01)], mission_time=100)
    >>> result = et.curve(et.partition(tree, "dry", when="pump down"), "dry", points=3)
    >>> result.points.round(3)
        time  value
    0    0.0  0.000
    1   50.0  0.393
    2  100.0  0.632
    >>> round(result.average, 3)
    0.368
    """
    compiled = CompiledModel(as_model(model, mission_time), varying="time")
    subject = find_target(compiled, target, initiator, measure)
    compiled.refuse_varying_conditions()
    solver, end = Solver(compiled.logic, [subject.quantity]), compiled.model.time
    points, unit = as_count(points, "points"), compiled.model.time_unit
    if isinstance(times, str):
        times = times.split(",")
    if times is None and not 2 <= points <= 1_000_000:
        raise InputError("a curve has from 2 to 1,000,000 points")
    at = (
        np.linspace(0, end, points)
        if times is None
        else np.array([as_time(t, unit) for t in times])
    )
    if not (len(at) and np.isfinite(at).all() and at.min() >= 0):
        raise InputError("the times must be finite numbers of at least 0")

    def value(times: Floats) -> Floats:
        batches = [times[start : start + _BATCH] for start in range(0, len(times), _BATCH)]
        # Adding 0 * each makes an array of a value that does not change with time.
        values = [solver.solve(Evaluator(compiled.model, each))[0] + 0 * each for each in batches]
        return np.concatenate(values)

    notes = [*compiled.model.notes, *compiled.notes, *subject.left_out(compiled)]
    average = float(value(np.zeros(1))[0])
    if end:
        tolerance = _NESTED_TOLERANCE if solver.mission else _TOLERANCE
        integral, error = _integrate(value, _breaks(compiled.model), tolerance)
        average = integral / end
        if error > 1e3 * tolerance * abs(integral):  # a near miss is not worth a warning
            notes.append(
                Finding(
                    "warning",
                    f"the average may be off by as much as {error / end:.1e}",
                    code="integral-inexact",
                )
            )
    notes += subject.doubts(compiled, float(value(np.array([end]))[0]))
    tables = {
        "points": Table(("time", "value"), list(zip(at.tolist(), value(at).tolist(), strict=True))),
        "summary": Table(("average",), [(average,)], single=True),
    }
    return CurveResult(subject.header(compiled), tables, tuple(notes))


def _breaks(model: Model) -> Floats:
    """Return the first panels' edges: four even steps, and each periodic test's start and end."""
    evaluator, edges = Evaluator(model), [np.linspace(0, model.time, 5)]
    calls = {p for _, e, _ in all_expressions(model) for p in parts(e) if isinstance(p, Call)}
    for call in calls:
        if call.name == "periodic-test":
            args = [evaluator.value(Bound(arg, "periodic-test")) for arg in call.args]
            interval, first, length, time = Schedule.among(args)
            if 0 < time < interval * _MAX_PANELS:
                tests = np.arange(first, time, interval)
                edges.append(np.concatenate([tests, tests + (length or 0)]) * (model.time / time))
    return np.unique(np.clip(np.concatenate(edges), 0, model.time))


def _integrate(
    function: Callable[[Floats], Floats], breaks: Floats, tolerance: float
) -> tuple[float, float]:
    """Integrate from the first break to the last. Return the integral and its estimated error.

    This is adaptive Clenshaw-Curtis quadrature: a panel is halved until the rules of 17 and 9
    points agree on it. All unfinished panels are evaluated in one call of `function`.
    """
    (nodes, fine), (_, coarse) = rule(17), rule(9)
    left, width = breaks[:-1], np.diff(breaks)
    total = error = 0.0
    for depth in range(41):  # 40 halvings leave 1e-12 of a panel's width
        values = function((left[:, None] + width[:, None] * nodes).ravel()).reshape(-1, len(nodes))
        areas = values @ fine * width
        errors = np.abs(areas - values[:, ::2] @ coarse * width)
        # A panel gets its width's share of the tolerance, but at least 1e-3, so that jumps settle.
        done = errors <= tolerance * abs(total + areas.sum()) * np.maximum(width / breaks[-1], 1e-3)
        done |= depth == 40 or len(left) > _MAX_PANELS
        total, error = total + areas[done].sum(), error + errors[done].sum()
        left, width = left[~done], width[~done] / 2
        if not len(left):
            break
        left, width = np.concatenate([left, left + width]), np.tile(width, 2)
    return float(total), float(error)

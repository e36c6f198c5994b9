"""Importance measures of every event for one target."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from etbridge.analysis.importance.groups import Groups, find_groups, is_probability, with_parameter
from etbridge.analysis.methods import Method, compiled_for, method_values, solver_for
from etbridge.analysis.targets.lookup import TOTAL, Asked, find_target
from etbridge.engine.approximation.requantification import CutSetSolver
from etbridge.engine.bdd.program import Floats
from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.quantification.mission import MissionIntegrals
from etbridge.engine.quantification.quantity import DurationTerm, RestorationTerm, Solver
from etbridge.errors import Finding, InputError
from etbridge.model.language.laws import Pair
from etbridge.results.kinds import ImportanceResult
from etbridge.results.result import Row, Table
from etbridge.support.warning import warns
from etbridge.text.states import successes
from etbridge.trees.as_model import ModelLike, as_model

_CANCELS = 1e-3  # a difference this much smaller than its terms is evaluated afresh
_BATCH = 128


class _RankedEvent(NamedTuple):
    """A state to be ranked. One name has several variables where its data depend on the path."""

    name: str
    state: str
    random_variables: list[RandomVariable]


@warns
def importance(
    model: ModelLike,
    target: str = TOTAL,
    *,
    method: Method = "exact",
    cutoff: float | None = None,
    measure: Asked | None = None,
    initiator: str | None = None,
    mission_time: float | str | None = None,
    groups: Groups | None = None,
) -> ImportanceResult:
    """Rank the events by their importance for a target.

    Let R be the target's value, and R1 and R0 its values with the event certain and impossible.
    Then birnbaum is R1 − R0, fussell_vesely (R − R0) / R, raw (the risk achievement worth) R1 / R
    and rrw (the risk reduction worth) R / R0. A worth can be infinite, and 0 / 0 is NaN.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree.
    target : str, default "total"
        A sequence, end state, partition, gate, basic event or grid index. "total" is the sum of
        all sequences, or the one top gate of a model without event trees. Where a name is
        ambiguous, put its kind in front, as in "partition:A".
    method : {"exact", "mcub", "rare-event"}, default "exact"
        The last two work from the minimal cut sets, which are found once at the point values.
    cutoff : float, optional
        With those, leave out the cut sets below this frequency, or below this probability where
        there is no frequency.
    measure : {"probability", "frequency"}, optional
        By default the probability given the initiator. It is the frequency if the target
        follows several initiators or is a frequency itself.
    initiator : str, optional
        Count only what follows this initiator.
    mission_time : float or str, optional
        A mission time in place of the model's: in its unit of time, or such as "24h".
    groups : list of str, or dict, optional
        Common-cause groups and parameters to rank as well. In a dict, a name with a list of
        events stands for those events together.

    Returns
    -------
    Result
        events : DataFrame
            The name, probability, birnbaum, fussell_vesely, raw, rrw and label of each event,
            the largest Fussell-Vesely first. Each state of a fork or a component has a row too,
            such as "Ignition=yes", unless it is a known success.
        groups : DataFrame
            If asked for: the name, kind and the four measures of each group.
        value : float
            R.
        target, measure, mission_time, time_unit
            What was computed, and for which mission. An approximate method adds `method` and
            `cutoff`.

    Raises
    ------
    InputError
        If the model or an argument is faulty, or the target is unknown or ambiguous.
    LimitError
        If the work does not fit in the memory budget; see `memory_limit`.

    Examples
    --------
    >>> import etbridge as et
    >>> model = et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.5, "b": 0.25})
    >>> et.importance(model, "top").events[["name", "birnbaum", "fussell_vesely", "raw"]]
      name  birnbaum  fussell_vesely  raw
    0    a      0.75             0.6  1.6
    1    b      0.50             0.2  1.6
    """
    compiled = compiled_for(as_model(model, mission_time), method, cutoff)
    found = find_target(compiled, target, initiator, measure)
    solver = solver_for(compiled, found.quantity)

    def with_value(parameter: str, number: float) -> float | None:
        try:
            other = compiled_for(
                with_parameter(compiled.written, parameter, number), method, cutoff
            )
            quantity = find_target(other, target, initiator, measure).quantity
            return float(solver_for(other, quantity).solve()[0])
        except InputError as error:
            cause = f'parameter "{parameter}" cannot be {number:g}: {error}'
            compiled.notes.append(Finding("note", cause, code="parameter-out-of-range"))
            return None

    pairs = solver.leaf_values()
    integrals = solver.integrals(compiled.logic.evaluator, pairs)
    total = solver.summing(pairs, compiled.logic.evaluator.value, integrals)
    sums = [total(terms) for terms in found.quantity.sums]
    value = found.quantity.value(*sums)
    events = list(_events(compiled))
    shifts = _shifts(solver, pairs, integrals)
    rows: dict[int, tuple[float, float, float]] = {}  # R1, R0 and their difference
    again = []
    for index, event in enumerate(events):
        variables = [v for rv in event.random_variables for v in rv.variables]
        if (
            shifts is None
            or len(variables) != 1
            or (event.state,) != event.random_variables[0].states[1:]
        ):
            again.append(index)
            continue
        up, down, slope = shifts.get(variables[0] >> 1, np.zeros((3, len(sums))))
        certain, impossible = sums + up, sums - down
        if (np.minimum(certain, impossible) < _CANCELS * np.array(sums)).any():
            again.append(index)
            if len(sums) > 1:
                continue
        high, low = (float(found.quantity.value(*each)) for each in (certain, impossible))
        sign = -1.0 if found.quantity.from_one else 1.0
        rows[index] = (high, low, high - low if len(sums) > 1 else sign * float(slope[0]))
    for start in range(0, len(again), _BATCH):
        batch = again[start : start + _BATCH]
        forced = _forced(solver, pairs, [[events[index]] for index in batch])
        for index, (high, low) in zip(batch, forced, strict=True):
            rows[index] = (high, low, rows[index][2] if index in rows else high - low)
    table = [_row(compiled, events[index], value, *measures) for index, measures in rows.items()]
    table.sort(key=_rank)
    columns = ("name", "probability", "birnbaum", "fussell_vesely", "raw", "rrw", "label")
    values = found.header(compiled) | method_values(compiled) | {"value": float(value)}
    tables = {"events": Table(columns, table)}
    if groups is not None:
        ranked = []
        for group in find_groups(
            compiled.written, compiled.model, groups, {e.name for e in events}
        ):
            if group.kind == "parameter":
                can_be_sure = is_probability(compiled.written, group.name)
                ends = (
                    with_value(group.name, 1.0) if can_be_sure else None,
                    with_value(group.name, 0.0),
                )
            else:
                sides = [[e for e in events if e.name in names] for names in group[2:]]
                certain_side, impossible_side = _forced(solver, pairs, sides)
                ends = certain_side[0], impossible_side[1]
            ranked.append((group.name, group.kind, *_measures(value, *ends)))
        tables["groups"] = Table(("name", "kind", *columns[2:6]), ranked)
    notes = (
        *compiled.model.notes,
        *compiled.notes,
        *found.doubts(value),
        *found.left_out(compiled),
    )
    return ImportanceResult(values, tables, notes)


def _rank(row: Row) -> tuple[float, bool, float, str]:
    """Sort by the size of Fussell-Vesely, and so that rounding does not break a tie."""
    name, _, birnbaum, fussell_vesely, *_ = row
    share = 0.0 if math.isnan(fussell_vesely) else float(f"{fussell_vesely:.12g}")
    return -abs(share), share < 0, -abs(float(f"{birnbaum:.12g}")), name


def _events(compiled: CompiledModel) -> Iterator[_RankedEvent]:
    """Yield each basic event, and each state of a component or a fork but a known success.

    The occurrence of a component of two states goes by the component's name, as an event does.
    """
    groups: dict[tuple[str, str], list[RandomVariable]] = {}
    for rv in compiled.logic.random_variables.values():
        if rv.is_input:
            groups.setdefault((rv.kind, rv.name), []).append(rv)
    for (kind, name), random_variables in groups.items():
        first = random_variables[0]
        if first.is_boolean:
            yield _RankedEvent(name, first.occurrence, random_variables)
            continue
        states = list(dict.fromkeys(state for rv in random_variables for state in rv.states))
        known = successes(states, is_whole=not all(rv.has_sum for rv in random_variables))
        for state in [each for each in states if each not in known] or states:
            is_plain = kind == "component" and len(states) == 2 and state == first.occurrence
            having = [rv for rv in random_variables if state in rv.states]
            yield _RankedEvent(name if is_plain else f"{name}={state}", state, having)


def _shifts(
    solver: Solver, pairs: list[Pair], integrals: MissionIntegrals | None
) -> dict[int, Floats] | None:
    """Return R1 − R, R − R0 and R1 − R0 of the target's sums by variable, if a pass gives all."""
    (quantity,) = solver.quantities
    if any(len(term.literals) > 1 for terms in quantity.sums for term in terms):
        return None
    if integrals and not integrals.mission.transition_rates.monotone:
        return None
    p, q = np.array(pairs, float).reshape(-1, 2).T
    found = []
    for terms in quantity.sums:
        weights = {kind: np.zeros(len(solver.followed)) for kind in (RestorationTerm, DurationTerm)}
        final = np.zeros(len(solver.position))
        for term in terms:
            weight = math.prod(map(solver.logic.evaluator.value, term.scales))
            if isinstance(term, RestorationTerm | DurationTerm):
                weights[type(term)][solver.followed[term.literals[0]]] += weight
            else:
                final[solver.position[term.literals[0]]] += weight
        slopes = solver.program.gradient(pairs, final)
        own = np.stack([q * slopes, p * slopes, slopes])
        if isinstance(solver, CutSetSolver):
            if (through_sets := solver.shifts(pairs, terms)) is None:
                return None
            own += through_sets
        if integrals:
            up, down = integrals.shifts(weights[RestorationTerm], weights[DurationTerm])
            own[:, solver.mission_rows] += np.stack([up, down, up + down])
        found.append(own)
    return dict(zip(solver.program.leaves, np.transpose(found, (2, 1, 0)), strict=True))


def _forced(
    solver: Solver, pairs: list[Pair], events: list[list[_RankedEvent]]
) -> list[list[float]]:
    """Evaluate the target with all the events of each list certain, and impossible.

    When one of several states is impossible, the others keep their proportions.
    """
    row = {node: index for index, node in enumerate(solver.program.leaves)}
    given = np.repeat(np.array(pairs, float).reshape(-1, 2, 1), 2 * len(events), axis=2)
    held = np.zeros((len(pairs), 2 * len(events)), bool)
    for column, together in enumerate(events):
        forcing = [(event, rv) for event in together for rv in event.random_variables]
        if len({rv for _, rv in forcing}) < len(forcing):
            raise InputError("a group cannot hold two states of one component or fork")
        for event, rv in forcing:
            certain = np.array([float(state == event.state) for state in rv.states])
            shares = np.array(rv.shares(solver.logic.evaluator))
            others = shares * (1 - certain)
            if not others.sum():
                others = 1 - certain
            impossible = others / (others.sum() or 1.0) * (shares.sum() if rv.has_sum else 1.0)
            for side, forced in enumerate((certain, impossible)):
                for literal, pair in zip(rv.variables, rv.forced(forced.tolist()), strict=True):
                    if literal >> 1 in row:
                        given[row[literal >> 1], :, 2 * column + side] = pair
                        held[row[literal >> 1], 2 * column + side] = 0 in pair
    (values,) = solver.solve(pairs=[(p, q) for p, q in given], held=held)
    return np.broadcast_to(values, 2 * len(events)).reshape(-1, 2).tolist()  # type: ignore[no-any-return]


def _row(
    compiled: CompiledModel,
    event: _RankedEvent,
    value: float,
    high: float,
    low: float,
    slope: float,
) -> Row:
    rv, probability = event.random_variables[0], None
    if len(event.random_variables) == 1:
        probability = rv.shares(compiled.logic.evaluator)[rv.states.index(event.state)]
    # Where the target is linear in the event, this form of R − R0 needs no subtraction.
    linear = probability is not None and math.isclose(
        low + probability * slope, value, rel_tol=1e-12
    )
    gain = probability * slope if probability is not None and linear and low else value - low
    named = compiled.model.events.get(rv.name) or compiled.model.components.get(rv.name)
    worths = (_ratio(gain, value), _ratio(high, value), _ratio(value, low))
    return (event.name, probability, slope + 0.0, *worths, named.label if named else "")


def _measures(value: float, high: float | None, low: float | None) -> Row:
    return (
        None if high is None or low is None else high - low,
        None if low is None else _ratio(value - low, value),
        None if high is None else _ratio(high, value),
        None if low is None else _ratio(value, low),
    )


def _ratio(dividend: float, divisor: float) -> float:
    if divisor:
        return float(dividend / divisor) + 0.0
    return math.copysign(math.inf, dividend) if dividend else math.nan

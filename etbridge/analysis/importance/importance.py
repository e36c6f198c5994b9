"""`importance`: the Birnbaum, Fussell-Vesely, RAW and RRW of every event for one target."""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Executor
from typing import Any

from etbridge.analysis.importance.forcing import Forcing, RankedEvent, ranked_events
from etbridge.analysis.importance.groups import (
    Group,
    Groups,
    find_groups,
    is_probability,
    with_parameter,
)
from etbridge.analysis.importance.measures import (
    IMPORTANCE_MEASURES,
    ForcedValues,
    importance_measures,
)
from etbridge.analysis.methods import Method, Negations, compiled_for, method_values, solver_for
from etbridge.analysis.targets.lookup import TOTAL, Asked, Target, find_target
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.errors import Finding, InputError
from etbridge.model.model import Model
from etbridge.results.kinds import ImportanceResult
from etbridge.results.result import Table
from etbridge.support.parallel import sharing
from etbridge.support.warning import warns
from etbridge.trees.as_model import ModelLike, as_model

_Extremes = tuple[float | None, float | None]  # R1 and R0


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
    negations: Negations = "keep",
    executor: Executor | None = None,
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
    negations : {"keep", "drop"}, default "keep"
        With an approximate method, whether negated events stay in the cut sets; see `cutsets`.
    executor : concurrent.futures.Executor, optional
        Solves the initiators of a study side by side, such as a ProcessPoolExecutor.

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

    def prepared(version: Model) -> tuple[CompiledModel, Target]:
        compiled = compiled_for(version, method, cutoff, negations=negations)
        return compiled, find_target(compiled, target, initiator, measure)

    with sharing(executor):
        compiled, subject = prepared(as_model(model, mission_time))
        forcing = Forcing(solver_for(compiled, subject.quantity))
    events = list(ranked_events(compiled))
    tables = {"events": _event_table(compiled.model, forcing, events)}
    if groups is not None:
        rows = []
        for group in find_groups(
            compiled.written, compiled.model, groups, {e.name for e in events}
        ):
            if group.kind == "parameter":
                extremes = _parameter_extremes(compiled, group.name, prepared)
            else:
                extremes = _group_extremes(forcing, events, group)
            measures = importance_measures(ForcedValues.of(forcing.base, *extremes))
            rows.append((group.name, group.kind, *measures.values()))
        tables["groups"] = Table(("name", "kind", *IMPORTANCE_MEASURES), rows)
    values = subject.header(compiled) | method_values(compiled) | {"value": forcing.base}
    notes = (
        *compiled.model.notes,
        *compiled.notes,
        *subject.doubts(compiled, forcing.base),
        *subject.left_out(compiled),
    )
    return ImportanceResult(values, tables, notes)


def _event_table(model: Model, forcing: Forcing, events: list[RankedEvent]) -> Table:
    """Return a row for each event, the most important first."""
    rows: list[dict[str, Any]] = []
    for event, values in zip(events, forcing.one_by_one(events), strict=True):
        name = event.random_variables[0].name
        element = model.events.get(name) or model.components.get(name)
        row = {"name": event.name, "probability": forcing.probability(event)}
        rows.append(row | importance_measures(values) | {"label": element.label if element else ""})
    columns = ("name", "probability", *IMPORTANCE_MEASURES, "label")
    return Table(columns, [tuple(row.values()) for row in sorted(rows, key=_rank)])


def _rank(row: dict[str, Any]) -> tuple[bool, float, bool, float, str]:
    """Return a sort key: the largest absolute Fussell-Vesely first, then Birnbaum, then name.

    States that lower the target, such as "Ignition=no", come last: they only mirror their rivals.
    Only twelve digits count, so that rounding errors break no tie.
    """
    share = 0.0 if math.isnan(row["fussell_vesely"]) else float(f"{row['fussell_vesely']:.12g}")
    is_good_state = share < 0 and "=" in row["name"]
    birnbaum = abs(float(f"{row['birnbaum']:.12g}"))
    return is_good_state, -abs(share), share < 0, -birnbaum, row["name"]


def _group_extremes(forcing: Forcing, events: list[RankedEvent], group: Group) -> _Extremes:
    """Return R1 and R0 of a group of events."""
    sides = [[e for e in events if e.name in names] for names in (group.certain, group.impossible)]
    (certain, _), (_, impossible) = forcing.together(sides)
    return certain, impossible


def _parameter_extremes(
    compiled: CompiledModel, name: str, prepared: Callable[[Model], tuple[CompiledModel, Target]]
) -> _Extremes:
    """Return R1 and R0 of a parameter: the target's values with the parameter at 1 and at 0.

    R1 is None unless the parameter is a probability. Either is None if the model refuses the value.
    """

    def value_at(number: float) -> float | None:
        try:
            changed, target = prepared(with_parameter(compiled.written, name, number))
            return float(solver_for(changed, target.quantity).solve()[0])
        except InputError as error:
            cause = f'parameter "{name}" cannot be {number:g}: {error}'
            compiled.notes.append(Finding("note", cause, code="parameter-out-of-range"))
            return None

    return value_at(1.0) if is_probability(compiled.written, name) else None, value_at(0.0)

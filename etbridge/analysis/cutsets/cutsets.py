"""List minimal cut sets, the most probable first."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from etbridge.analysis.cutsets.rows import CutSetRows
from etbridge.analysis.methods import Negations, negation_values
from etbridge.analysis.targets.lookup import TOTAL, Asked, check_measure, find_outcome
from etbridge.engine.approximation.cut_set_model import CutSetGroup, cut_set_groups
from etbridge.engine.circuit.encoder import MissingProbability, keep_all
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.selection import Outcome
from etbridge.engine.zbdd.zbdd import bounds
from etbridge.errors import Finding, InputError, LimitError
from etbridge.results.kinds import CutSetsResult
from etbridge.results.result import Table
from etbridge.support.options import option
from etbridge.support.warning import warns
from etbridge.text.amounts import as_count
from etbridge.trees.as_model import ModelLike, as_model

_COUNTED = 20_000  # the most sets that are listed only for `total_count`; more take too long


@warns
def cutsets(
    model: ModelLike,
    target: str = TOTAL,
    *,
    cutoff: float | None = None,
    max_order: int | None = None,
    top: int | None = None,
    initiator: str | None = None,
    mission_time: float | str | None = None,
    measure: Asked | None = None,
    negations: Negations = "keep",
) -> CutSetsResult:
    """List the minimal cut sets of a target, the most probable first.

    Successes act by delete-term unless the model says otherwise, and negated events stay in the
    sets. The rows are made as they are read. If an event has no probability, no set has one: the
    smallest come first, and a cut-off is refused.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree.
    target : str, default "total"
        A sequence, end state, partition or gate. "total" is all sequences together, or the one
        top gate of a model without event trees.
    cutoff : float, optional
        Leave out the sets below this frequency, or below this probability where the initiator
        has no frequency.
    max_order : int, optional
        The most events in a set, not counting the factors of branches or a frequency event.
    top : int, optional
        The most sets to list.
    initiator : str, optional
        Count only what follows this initiator.
    mission_time : float or str, optional
        A mission time in place of the model's: in its unit of time, or such as "24h".
    measure : {"probability", "frequency"}, optional
        With "frequency", each set is a whole accident: the causes of an initiator that has a
        fault tree stand beside the failed barriers. By default they do so only where the two
        share events.
    negations : {"keep", "drop"}, default "keep"
        With "drop", a cut set is a minimal set of failures that makes the target true while all
        else works, as in SCRAM. That is far quicker for fault trees with many negations.

    Returns
    -------
    Result
        cut_sets : DataFrame
            The rank, probability, frequency, order, initiator and events of each set.
        count : int
            The number of sets listed.
        truncated : bool
            Whether the limits left any out.
        total_count : int or None
            The number without limits, or None if only a long listing or the whole diagram would
            tell.
        target, cutoff, max_order
            What was asked for.

    Raises
    ------
    InputError
        If the model or an argument is faulty, or the target is unknown or ambiguous.
    LimitError
        If the work does not fit in the memory budget; see `memory_limit`.

    Examples
    --------
    >>> import etbridge as et
    >>> events = {"power": 0.01, "a": 0.5, "b": 0.25}
    >>> model = et.build_model(gates={"top": "power or (a and b)"}, basic_events=events)
    >>> et.cutsets(model, "top").cut_sets[["probability", "events"]]
       probability   events
    0        0.125   [a, b]
    1        0.010  [power]
    """
    top = None if top is None else as_count(top, "top")
    max_order = None if max_order is None else as_count(max_order, "max_order")
    if (top is not None and top < 1) or (max_order is not None and max_order < 1):
        raise InputError("the number of sets and the order limit must be at least 1")
    cutoff = cutoff or 0.0
    check_measure(measure)
    dropped = negation_values(negations)
    checked = as_model(model, mission_time)
    joined = checked.initiators if measure == "frequency" else None

    def search(even: bool) -> tuple[CompiledModel, Outcome, list[CutSetGroup]]:
        compiled = CompiledModel(checked, keep_all, joined=joined)
        compiled.logic.even = even  # if true, every event gets the probability 1/2
        compiled.logic.drops_negations = negations == "drop"
        outcome = find_outcome(compiled, target, initiator)
        (groups,) = cut_set_groups(
            compiled, [outcome.selections], cutoff, max_order, top, counted=True
        )
        return compiled, outcome, groups

    try:
        compiled, outcome, groups = search(even=False)
    except MissingProbability as error:
        (missing,) = error.findings
        if cutoff:
            cause = f"{missing.message}, so no cut-off can be applied; limit the order instead"
            raise InputError(cause, missing.where) from None
        compiled, outcome, groups = search(even=True)
        cause = f"{missing.message}, so the sets have none, and the smallest come first"
        compiled.notes.append(Finding("warning", cause, missing.where, "no-probability"))
    if measure == "frequency" and any(group.frequency is None for group in groups):
        cause = f'"{outcome.name}" has no frequency, since it follows no initiator that has one'
        raise InputError(f"{cause}; leave out {option('measure')}")
    rows = CutSetRows(compiled, groups, cutoff, max_order, top)
    total: float = len(rows)
    limits = {option("top"): top, option("max_order"): max_order, option("cutoff"): cutoff}
    notes = [*compiled.model.notes, *compiled.notes]
    exact, truncated = True, False
    if any(limits.values()):
        listed = np.bincount(rows.owners(rows.order), minlength=len(groups)).tolist()
        counts = list(map(_count, groups, listed))
        total, exact = sum(n for n, _ in counts), all(sure for _, sure in counts)
        truncated = total > len(rows) or not exact
    if truncated:
        flags = " and ".join(flag for flag, limit in limits.items() if limit)
        if exact:
            extent = f"{len(rows):,} of {total:,} cut sets are listed"
        else:
            extent = f"there {'are' if total > len(rows) else 'may be'} more cut sets than these"
        notes.append(Finding("note", f"{extent}, because of {flags}", code="cut-sets-limited"))
    values = {
        "target": outcome.name,
        "cutoff": cutoff,
        "max_order": max_order,
        **dropped,
        "count": len(rows),
        "total_count": total if exact else None,
        "truncated": truncated,
    }
    columns = ("rank", "probability", "frequency", "order", "initiator", "events")
    return CutSetsResult(values, {"cut_sets": Table(columns, rows)}, tuple(notes))


def _count(group: CutSetGroup, listed: int) -> tuple[float, bool]:
    """Return how many minimal cut sets a group has in all, and whether that number is exact.

    If it is not, it is a lower bound. `listed` is how many of the group's sets the result has.
    """
    assert group.family
    if group.cutoff(0.0):  # its factors or its frequency are 0
        return 0, True
    if group.family.partial:
        return listed, False
    count = bounds(group.family)[2]
    if not group.family.union or count == listed:
        return int(count) if count < 2**53 else count, True  # a larger float is not exact
    # The diagram of a union also counts the sets that are not minimal.
    if count <= _COUNTED or listed < _COUNTED:
        asked = None if count <= _COUNTED else listed + 1
        with suppress(LimitError):
            minimal = len(group.sets(0.0, top=asked))
            return minimal, minimal != asked
    return listed, False

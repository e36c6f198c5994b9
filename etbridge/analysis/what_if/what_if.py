"""`what_if`: the targets and the limits' verdicts in each of many scenarios."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace
from typing import Any

from etbridge.analysis.mission import mission_values
from etbridge.analysis.risk.limits import LimitRequest
from etbridge.analysis.targets.lookup import Asked
from etbridge.analysis.what_if.evaluation import Evaluation, Figure, WhatIfRequest
from etbridge.analysis.what_if.scenarios import Scenario, read_scenarios
from etbridge.analysis.what_if.variations import Variations, in_scenario
from etbridge.errors import LIMIT_EXCEEDED, LIMIT_UNDECIDED, Finding, InputError, comma_list
from etbridge.formats.sources import Source
from etbridge.model import elements as el
from etbridge.model.limits import LowerBounds
from etbridge.model.model import Model
from etbridge.results.kinds import WhatIfResult
from etbridge.results.result import Table
from etbridge.support.memory import collector_paused
from etbridge.support.parallel import sharing
from etbridge.support.progress import progress
from etbridge.support.warning import warns
from etbridge.trees.as_model import ModelLike, as_model
from etbridge.trees.inputs.set_values import Settings, set_values

_BATCH = 256  # scenarios in one evaluation, which keeps its arrays small


@warns
@collector_paused()
def what_if(
    model: ModelLike,
    scenarios: Source | Mapping[str, Settings],
    target: str | Iterable[str] | None = None,
    *,
    measure: Asked | None = None,
    initiator: str | None = None,
    limits: Mapping[str, float | str] | None = None,
    criteria: Mapping[str, str] | None = None,
    negligible: LowerBounds | None = None,
    mission_time: float | str | None = None,
    encoding: str | None = None,
    executor: Executor | None = None,
) -> WhatIfResult:
    """Evaluate many scenarios, such as components out of service, design options or a sweep.

    Each gives the exact values that `set_values` and an analysis would. The model is compiled once,
    so a hundred scenarios take little longer than one.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree.
    scenarios : DataFrame, path, open file or mapping
        A row for each scenario, and a column for each input that `set_values` knows. A blank keeps
        the model's value. The names are in a column "Scenario", or in a frame's index. A mapping
        gives each scenario's values under its name.
    target : str or list of str, optional
        Sequences, end states, partitions, gates, indices or measures. By default it is "total",
        and all that has a limit.
    measure : {"probability", "frequency"}, optional
        By default the probability given the initiator. It is the frequency if the target follows
        several initiators or has a limit, or if a scenario changes the initiator's frequency.
    initiator : str, optional
        Count only what follows this initiator. The model's own limits are then left out.
    limits, criteria, negligible : mapping, optional
        Limits, criterion lines and lower bounds beside the model's own, as `risk` takes them.
    mission_time : float or str, optional
        A mission time in place of the model's: in its unit of time, or such as "24h".
    encoding : str, optional
        The encoding of a text file of scenarios, such as "cp1252".
    executor : concurrent.futures.Executor, optional
        Solves the initiators of a study side by side, such as a ProcessPoolExecutor.

    Returns
    -------
    Result
        scenarios : DataFrame
            For each scenario and target: the scenario's `name`, the `target`, its `measure`,
            its `value`, the `ratio` to the base case, and any `limit` with its `verdict`.
        base : DataFrame
            The same for the model as it is.
        exceeded, undecided : int
            How many rows of `scenarios` have that verdict. "intolerable" counts as exceeded.
        mission_time, time_unit
            The mission.

    Raises
    ------
    InputError
        If the model or the table is faulty, or a target is unknown or ambiguous.
    LimitError
        If the work does not fit in the memory budget; see `memory_limit`.

    Examples
    --------
    >>> import etbridge as et
    >>> model = et.build_model(gates={"top": "a and b"}, basic_events={"a": 0.5, "b": 0.25})
    >>> scenarios = {"b out": {"b": True}, "better a": {"a": 0.125}}
    >>> et.what_if(model, scenarios).scenarios[["name", "value", "ratio"]]
           name    value  ratio
    0     b out  0.50000   4.00
    1  better a  0.03125   0.25
    """
    checked, notes = as_model(model, mission_time), list[Finding]()
    rows = read_scenarios(checked, scenarios, encoding, notes)
    names = None if target is None else [target] if isinstance(target, str) else list(target)
    added = LimitRequest(limits, criteria, negligible)
    with sharing(executor):
        request = WhatIfRequest(names or None, measure, initiator, added)
        base, figures = _evaluated(checked, rows, request, notes)
    table = [
        (scenario.name, *new[:3], new.ratio(old), *new.judgement)
        for scenario, own in zip(rows, figures, strict=True)
        for new, old in zip(own, base, strict=True)
    ]
    verdicts = {
        "exceeded": [row[0] for row in table if row[-1] in ("exceeded", "intolerable")],
        "undecided": [row[0] for row in table if row[-1] == "undecided"],
    }
    named = {
        v: comma_list(dict.fromkeys(f'"{n}"' for n in each), 5) for v, each in verdicts.items()
    }
    if found := named["exceeded"]:
        notes.append(Finding("warning", f"a limit is exceeded in {found}", code=LIMIT_EXCEEDED))
    if found := named["undecided"]:
        notes.append(Finding("warning", f"a limit is undecided in {found}", code=LIMIT_UNDECIDED))
    values: dict[str, Any] = {verdict: len(found) for verdict, found in verdicts.items()}
    values |= mission_values(checked)
    shown = ("target", "measure", "value")
    tables = {
        "scenarios": Table(("name", *shown, "ratio", "limit", "verdict"), table),
        "base": Table((*shown, "limit", "verdict"), [(*f[:3], *f.judgement) for f in base]),
    }
    return WhatIfResult(values, tables, tuple(dict.fromkeys([*checked.notes, *notes])))


def _evaluated(
    model: Model, scenarios: list[Scenario], request: WhatIfRequest, notes: list[Finding]
) -> tuple[list[Figure], list[list[Figure]]]:
    """Return the figures of the base case, and those of each scenario."""
    variations = Variations(model, scenarios, notes)
    varied = {name for each in variations.values for name in each or ()}
    frequencies = {each.name for each in variations.inputs if isinstance(each, el.Initiator)}
    study: Evaluation | None = None
    with suppress(InputError):  # it comes again from the model itself, if it is the model's fault
        study = Evaluation(model, request, variations.model, varied, frequencies)
    if study is None or study.solver.mission:  # an index with repair needs the events' own laws
        study, variations.values = Evaluation(model, request), [None] * len(scenarios)
    (base,) = study.figures([{}])
    assert base is not None
    notes += study.notes(base)
    together = [n for n, each in enumerate(variations.values) if each is not None]
    figures: dict[int, list[Figure] | None] = {}
    starts = range(0, len(together), _BATCH)
    for batch in (together[n : n + _BATCH] for n in progress(starts, len(starts), "scenarios")):
        found = study.figures([variations.values[index] or {} for index in batch])
        figures.update(zip(batch, found, strict=True))
    alone = [index for index in range(len(scenarios)) if figures.get(index) is None]
    for index in progress(alone, len(alone), "scenarios"):
        figures[index] = _alone(model, scenarios[index], request, study, notes)
    return base, [figures[index] or [] for index in range(len(scenarios))]


def _alone(
    model: Model, scenario: Scenario, request: WhatIfRequest, base: Evaluation, notes: list[Finding]
) -> list[Figure]:
    """Compile one scenario by itself, and return the same figures as the base case has."""
    try:
        changed = set_values(model, scenario.settings)
        study = Evaluation(changed, request, like=base)
        (figures,) = study.figures([{}])
    except InputError as error:
        raise in_scenario(error, scenario) from None
    assert figures is not None
    if [f[:2] for f in figures] != [f[:2] for f in base.figures([{}])[0] or ()]:
        cause = "it gives an initiator a frequency, but the base case has none to compare with"
        raise in_scenario(InputError(cause), scenario)
    new = (n for n in study.compiled.notes if n.severity == "warning" and n not in notes)
    notes += [replace(n, message=f'scenario "{scenario.name}": {n.message}') for n in new]
    return figures

"""`analyze`: quantify a model's sequences, end states, partitions, top events and grid indices.

The tables are first filled with unsolved `Quantity` objects. All of those are then solved together,
so that they share their decision diagrams.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from etbridge.analysis.analyze.bounded import (
    SIDES,
    TIME_LIMIT,
    TOLERANCE,
    BoundsRequest,
    boundable,
    split,
)
from etbridge.analysis.analyze.totals import doubtful_totals, total_tables, with_shares
from etbridge.analysis.methods import Method, Negations, check_method, negation_values
from etbridge.analysis.mission import mission_values
from etbridge.analysis.targets.indices import indices, prepare_for_indices
from etbridge.engine.approximation.cut_set_model import CutSetModel
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.selection import UNLISTED_PATHS, Outcome, Selection
from etbridge.engine.quantification.point_values import point_values
from etbridge.engine.quantification.quantity import Quantity
from etbridge.engine.zbdd.store import kernel_notes
from etbridge.errors import Finding, InputError
from etbridge.model.model import Model, lookup
from etbridge.results.kinds import AnalysisResult
from etbridge.results.result import Row, Table
from etbridge.support.memory import collector_paused
from etbridge.support.parallel import sharing
from etbridge.support.warning import warns
from etbridge.text.amounts import as_seconds
from etbridge.trees.as_model import ModelLike, as_model

_BY_INITIATOR = {"by_initiator": "probability given each initiator"}


class _AnalysisOptions(NamedTuple):
    """The method of an analysis and the gates to list. `only` restricts it to some sequences."""

    method: str
    cutoff: float
    gates: list[str]
    bounding: BoundsRequest | None = None
    negations: Negations = "keep"
    only: Container[tuple[str | None, str | None, str]] | None = None  # initiator, tree and name


@warns
def analyze(
    model: ModelLike,
    *,
    method: Method | Literal["bounds"] = "exact",
    cutoff: float | None = None,
    tolerance: float | None = None,
    time_limit: float | str | None = None,
    mission_time: float | str | None = None,
    gates: Iterable[str] = (),
    negations: Negations = "keep",
    executor: Executor | None = None,
) -> AnalysisResult:
    """Quantify a model: its sequences, end states, partitions, top events and grid indices.

    A probability is conditional on the initiator. A frequency is that times the initiator's, and
    is missing where the model gives none.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree.
    method : {"exact", "mcub", "rare-event", "bounds"}, default "exact"
        "mcub" (the min-cut upper bound) and "rare-event" approximate from minimal cut sets, as
        industry tools do. "bounds" gives two numbers that are certain to hold the exact value,
        also where that does not fit in memory.
    cutoff : float, optional
        With an approximate method, leave out the cut sets below this frequency, or below this
        probability where there is no frequency. With "bounds", the lowest probability to go to.
    tolerance : float, default 0.01
        With "bounds", how far above its lower bound an upper bound may be, as a share of it.
    time_limit : float or str, default 60
        With "bounds", when to give the bounds that have been reached: in seconds, or as "2min".
    mission_time : float or str, optional
        A mission time in place of the model's: in its unit of time, or such as "24h".
    gates : iterable of str, optional
        The gates to list in `top_events`. By default these are the top gates of a model without
        event trees, and none otherwise.
    negations : {"keep", "drop"}, default "keep"
        With an approximate method, whether negated events stay in the cut sets; see `cutsets`.
    executor : concurrent.futures.Executor, optional
        Solves the initiators of a study side by side, such as a ProcessPoolExecutor.

    Returns
    -------
    Result
        sequences, end_states, partitions, top_events : DataFrame
            A row for each, with its name, probability and, where it has one, frequency. With
            "bounds" these are lower and upper, and frequency_lower and frequency_upper.
            A sequence without a name of its own, such as "P3", has its `path`.
        total : dict
            The "probability" and the "frequency" of all listed sequences together. There is no
            probability after several initiators.
        initiators : DataFrame
            The name and frequency of each, the `probability` of its listed sequences, their
            frequency (`total`), and its `share` of the whole. The largest comes first.
        indices : dict
            SAIFI and the other grid indices for which the partitions have data.
        phases : DataFrame
            The values in each phase, for a model with alignments.
        source, method, mission_time, time_unit
            What was computed, and how. An approximate method adds `cutoff`.
        tolerance, gap, within_tolerance
            With "bounds": what was asked for, the largest (upper − lower) / lower, and whether that
            is enough. `cutoff` is the lowest that was used, or None if none was needed.

    Raises
    ------
    InputError
        If the model is faulty, a gate is unknown, or the exact method is given a cut-off.
    LimitError
        If the work does not fit in the memory budget; see `memory_limit`.

    Examples
    --------
    >>> import etbridge as et
    >>> model = et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.5, "b": 0.25})
    >>> et.analyze(model).top_events[["name", "probability"]]
      name  probability
    0  top        0.625
    >>> et.analyze(model, method="rare-event").top_events.probability.tolist()
    [0.75]
    >>> et.analyze(model, method="bounds").top_events[["lower", "upper"]]
       lower  upper
    0  0.625  0.625
    """
    check_method(method, cutoff, "bounds", negations=negations)
    if method != "bounds" and (tolerance, time_limit) != (None, None):
        raise InputError('a tolerance and a time limit go only with the method "bounds"')
    checked, bounding = as_model(model, mission_time), None
    if method == "bounds":
        bounding = BoundsRequest(
            TOLERANCE if tolerance is None else tolerance,
            TIME_LIMIT if time_limit is None else as_seconds(time_limit),
            cutoff or 0.0,
            1 + sum(len(alignment.phases) + 1 for alignment in checked.alignments.values()),
        )
    options = _AnalysisOptions(
        method,
        cutoff or 0.0,
        [gates] if isinstance(gates, str) else list(gates),
        bounding,
        negations,
    )
    with sharing(executor):
        tables, notes = _tables(checked, options)
    numbers = ("probability", "frequency")
    shown = ("initiator", "name", *(x for n in numbers for x in (SIDES[n] if bounding else [n])))
    with sharing(executor):
        phases = list(_phases(checked, options, shown))
    tables["phases"] = Table(("alignment", "phase", "fraction", "kind", *shown), phases)
    values: dict[str, Any] = {"source": " ".join(checked.sources) or checked.name, "method": method}
    if bounding:
        values |= bounding.values()
        notes += [*bounding.notes(), *kernel_notes()]
    elif method != "exact":
        values["cutoff"] = options.cutoff
        values |= negation_values(negations)
    values |= mission_values(checked)
    return AnalysisResult(values, tables, tuple(dict.fromkeys([*checked.notes, *notes])))


def some_sequences(
    model: Model,
    method: Method,
    cutoff: float,
    negations: Negations,
    only: Container[tuple[str | None, str | None, str]],
) -> Table:
    """Return the table of sequences for just those whose (initiator, tree, name) is in `only`."""
    options = _AnalysisOptions(method, cutoff, [], negations=negations, only=only)
    return _tables(model, options)[0]["sequences"]


@collector_paused()
def _tables(
    model: Model, options: _AnalysisOptions, **phase: Any
) -> tuple[dict[str, Table], list[Finding]]:
    """Compile and solve a model, or one phase of it. Return the tables by name, and the notes."""
    cut_set_model, gates, wants_all = None, options.gates, options.only is None
    if options.method in ("mcub", "rare-event"):
        cut_set_model = CutSetModel(
            model, options.method, options.cutoff, options.negations, **phase
        )
    compiled = cut_set_model or CompiledModel(model, **phase)
    prepare_for_indices(compiled)
    tops = [compiled.gate(lookup(compiled.model.events, name, "gate").name) for name in gates]
    if not gates and not model.event_trees:
        tops = compiled.top_events
    sequences = compiled.sequences
    if options.only is not None:
        sequences = [s for s in sequences if (s.initiator, s.tree, s.name) in options.only]
    if cut_set_model:
        cut_set_model.prepare([*sequences, *tops])

    def probability(selections: Iterable[Selection]) -> Quantity | None:
        selections = list(selections)
        return compiled.probability(selections) if compiled.has_probability(selections) else None

    def prob_and_freq(outcome: Outcome) -> tuple[Quantity | None, Quantity | None]:
        terms = compiled.frequency(outcome.selections)
        return probability(outcome.selections), None if terms is None else Quantity(terms)

    def summed_row(outcome: Outcome) -> Row:
        by_start: dict[str, list[Selection]] = {}
        for selection in outcome.selections:
            assert selection.start
            by_start.setdefault(selection.start.name, []).append(selection)
        after_each = {name: probability(selections) for name, selections in by_start.items()}
        return (outcome.name, *prob_and_freq(outcome), after_each if len(after_each) > 1 else None)

    columns = ("name", "probability", "frequency", "by_initiator")
    tables = {
        "sequences": Table(
            ("initiator", "tree", "name", "end_state", "probability", "frequency", "label"),
            [
                (s.initiator, s.tree, s.name, s.end_state, *prob_and_freq(s), s.label)
                for s in sequences
            ],
        ),
        "end_states": Table(
            columns, [summed_row(outcome) for outcome in compiled.end_states if wants_all]
        ),
        "partitions": Table(
            columns, [summed_row(outcome) for _, outcome in compiled.partitions if wants_all]
        ),
        "top_events": Table(
            ("name", "probability", "label"),
            [(top.name, probability(top.selections), top.label) for top in tops],
        ),
    }
    grid_indices = indices(compiled) if wants_all else {}
    grid_indices = boundable(compiled, grid_indices) if options.bounding else grid_indices
    tables["indices"] = Table(("name", "value"), list(grid_indices.items()), nested=True)
    if any(compiled.is_frequency(top.name) for top in tops):
        top_rows = [(top.name, *prob_and_freq(top), top.label) for top in tops]
        tables["top_events"] = Table(("name", "probability", "frequency", "label"), top_rows)
    if cut_set_model:
        for name, outcomes in (("sequences", sequences), ("top_events", tops)):
            rows = zip(tables[name].rows, outcomes, strict=True)
            counted = [(*cells, cut_set_model.count(each), label) for (*cells, label), each in rows]
            tables[name] = Table((*tables[name].columns[:-1], "cut_sets", "label"), counted)
    rows = zip(tables["sequences"].rows, sequences, strict=True)
    with_paths = [(*row, sequence.path) for row, sequence in rows]
    tables["sequences"] = Table((*tables["sequences"].columns, "path"), with_paths)
    tables |= total_tables(compiled, sequences if wants_all and not phase else [])
    tables = _solved(compiled, tables, options.bounding)
    tables["initiators"] = with_shares(tables["initiators"])
    for name in ("end_states", "partitions"):
        tables[name] = replace(tables[name], titles=_BY_INITIATOR)
    return tables, [*compiled.notes, *_remarks(compiled, tops), *doubtful_totals(compiled, tables)]


def _solved(
    compiled: CompiledModel, tables: dict[str, Table], bounding: BoundsRequest | None
) -> dict[str, Table]:
    """Return the tables with each quantity replaced by its value, or by its bounds."""

    def each_cell(change: Callable[[Quantity], Any]) -> dict[str, Table]:
        def cell(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: cell(item) for key, item in value.items()}
            return change(value) if isinstance(value, Quantity) else value

        return {
            name: Table(t.columns, [tuple(map(cell, row)) for row in t.rows], t.nested)
            for name, t in tables.items()
        }

    quantities: list[Quantity] = []
    each_cell(quantities.append)
    if bounding:
        intervals = dict(zip(quantities, bounding.solve(compiled, quantities), strict=True))
        return {name: split(table) for name, table in each_cell(intervals.__getitem__).items()}
    values = dict(zip(quantities, point_values(compiled.logic, quantities), strict=True))
    return each_cell(lambda quantity: float(values[quantity]))


def _phases(model: Model, options: _AnalysisOptions, shown: tuple[str, ...]) -> Iterator[Row]:
    """Yield the rows of the table `phases`: each phase, then each alignment's weighted sum."""
    for alignment in model.alignments.values():
        cases = [(phase.name, phase.fraction) for phase in alignment.phases]
        for phase, fraction in [*cases, (None, sum(fraction for _, fraction in cases))]:
            tables, _ = _tables(model, options, alignment=alignment.name, phase=phase)
            for name, table in tables.items():
                kind = "index" if table.nested else name.replace("_", " ").removesuffix("s")
                for row in table.records() if not table.nested else ():
                    values = map(row.get, shown)
                    yield (alignment.name, phase or "weighted sum", fraction, kind, *values)


def _remarks(compiled: CompiledModel, tops: list[Outcome]) -> Iterator[Finding]:
    """Yield findings on an empty model, on several alignments, and on paths too many to list."""
    model = compiled.model
    if not (compiled.sequences or tops):
        yield Finding(
            "warning",
            "the model has no event tree and no gate to quantify",
            model.where,
            "nothing-to-quantify",
        )
    if len(model.alignments) > 1:
        first = next(iter(model.alignments.values()))
        yield Finding(
            "note",
            f"the main results are weighted over {first.title}",
            first.where,
            "phases-weighted",
        )
    for sequence in compiled.sequences:
        end = sequence.selections[0].visits[0].node
        if sequence.name.startswith(UNLISTED_PATHS) and not getattr(end, "name", None):
            cause = "has too many paths to list, so they are summed; `paths` lists any of them"
            yield Finding("note", f'event tree "{sequence.tree}" {cause}', code="paths-summed")

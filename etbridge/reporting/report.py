"""Run the analyses that a report shows."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Unpack

from etbridge import __version__
from etbridge.analysis.analyze.analyze import analyze
from etbridge.analysis.curve import curve as time_curve
from etbridge.analysis.cutsets.cutsets import cutsets
from etbridge.analysis.importance.importance import importance
from etbridge.analysis.mission import has_time
from etbridge.analysis.targets.indices import INDICES
from etbridge.analysis.targets.lookup import KINDS, Asked, find_target
from etbridge.analysis.uncertainty.uncertainty import uncertainty as sample
from etbridge.engine.bdd.effort import FULL, MODERATE, trial
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.errors import Finding, InputError, LimitError
from etbridge.model.limits import LowerBounds
from etbridge.model.model import Model
from etbridge.plugin import Writing
from etbridge.plugin.registry import exporter_for
from etbridge.reporting.credit import Credits, barrier_credits
from etbridge.reporting.harm import Harm, default_targets, find_harm
from etbridge.results.result import Result, tables_of
from etbridge.support.files import PathLike, read_bytes, write_whole
from etbridge.support.memory import budget_megabytes
from etbridge.support.warning import warns
from etbridge.text.amounts import as_count
from etbridge.trees.as_model import ModelLike, as_model
from etbridge.verify.compare.compare import CompareOptions, compare
from etbridge.verify.validate.validate import validate

_CUT_SETS = 10  # cut sets shown for each target; more would lengthen the page
# The cut-off, as a share of the largest cut set, where an exact analysis does not fit. A smaller
# share is more accurate, and keeps more cut sets.
_RELATIVE_CUTOFF = 1e-4


@dataclass
class TargetAnalysis:
    """The analyses of one target in a report, such as its cut sets and importance.

    `results` is keyed by the function's name. `notes` say what is missing or approximate.
    """

    target: str
    results: dict[str, Result] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @property
    def kind_and_name(self) -> tuple[str, str]:
        """The target in two parts: ("end state", "fire") for "end-state:fire", or ("", name)."""
        kind, _, name = self.target.partition(":")
        return (kind.replace("-", " "), name) if kind in KINDS else ("", self.target)

    @property
    def title(self) -> str:
        """The target as a heading, such as "End state fire"."""
        kind, name = self.kind_and_name
        if self.target == "total":
            return "The total of the listed sequences"
        return name if kind in ("", "measure", "index") else f"{kind.capitalize()} {name}"


@dataclass
class Report:
    """The content of a report, which the HTML exporter lays out.

    `hashes` has the SHA-256 of each input file, and `settings` says how the results were computed.
    """

    model: Model
    analysis: Result
    validation: Result
    insights: list[TargetAnalysis]
    comparison: Result | None
    hashes: dict[str, str]
    settings: dict[str, Any]
    harm: Harm
    credits: Credits

    def doubts(self) -> list[Finding]:
        """List the warnings about the results and the limits."""
        notes = (*self.analysis.notes, *(self.harm.risk.notes if self.harm.risk else ()))
        return [note for note in notes if note.severity == "warning"]


@warns
def report(
    model: ModelLike,
    path: PathLike,
    *,
    targets: Iterable[str] | str | None = None,
    uncertainty: bool = False,
    trials: float = 10_000,
    seed: int = 0,
    curve: bool = False,
    results: PathLike | None = None,
    mission_time: float | str | None = None,
    limits: Mapping[str, float | str] | None = None,
    criteria: Mapping[str, str] | None = None,
    negligible: LowerBounds | None = None,
    **comparing: Unpack[CompareOptions],
) -> tuple[Finding, ...]:
    """Write a report on a model, as one self-contained HTML page.

    If the exact values do not fit in memory, the page says so and has bounds in their place.

    Parameters
    ----------
    model : Model or DiGraph
        A model, or one event tree.
    path : str or path
        The .html file. If writing fails, an existing file is left as it was.
    targets : iterable of str, or str, optional
        The outcomes whose importance and cut sets are shown. By default they are up to four of
        the measures, SAIFI, the partitions and the top events, or else the likeliest harmful
        outcomes. Each is taken as a frequency where it has one.
    uncertainty : bool, default False
        Add the uncertainty of each target, and a band to each F-N curve.
    trials : int, default 10000
        The number of samples for the uncertainty.
    seed : int, default 0
        The seed of those samples.
    curve : bool, default False
        Add each target's curve over time.
    results : str or path, optional
        Another tool's results, to compare with ours.
    mission_time : float or str, optional
        A mission time in place of the model's: in its unit of time, or such as "24h".
    limits, criteria, negligible : mapping, optional
        Limits, criterion lines and lower bounds beside the model's own, as `risk` takes them.
    **comparing
        With `results`, the keywords of `compare`: `method`, `cutoff`, `measure`, `tolerance`,
        `name_column`, `value_column`, `encoding` and `search_time`.

    Returns
    -------
    tuple of Finding
        The model's notes, the warnings about its results and limits, and any made on writing.

    Raises
    ------
    InputError
        If the model or an argument is faulty, or the file cannot be written.
    LimitError
        If the work does not fit in the memory budget; see `memory_limit`.

    Examples
    --------
    >>> import etbridge as et
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> model = et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.5, "b": 0.25})
    >>> with TemporaryDirectory() as folder:
    ...     remarks = et.report(model, Path(folder, "pumps.html"), targets="top")
    ...     Path(folder, "pumps.html").exists()
    True
    """
    if os.path.splitext(path)[1].lower() not in ("", ".html", ".htm"):
        raise InputError(f"a report is an .html file, not {path}; a browser can print it as PDF")
    checked = as_model(model, mission_time)
    extras: dict[str, Callable[..., Result]] = {}
    settings: dict[str, Any] = {}
    judging: dict[str, Any] = {"limits": limits, "criteria": criteria, "negligible": negligible}
    if uncertainty:
        judging |= {"uncertainty": True, "trials": trials, "seed": seed}
        extras["uncertainty"] = partial(sample, trials=trials, seed=seed)
        settings |= {"sampling": "monte-carlo", "trials": as_count(trials, "trials"), "seed": seed}
    if curve:
        extras["curve"] = partial(time_curve, points=201)  # enough for a smooth line
    content = gather(
        checked,
        [targets] if isinstance(targets, str) else list(targets or ()),
        extras,
        judging,
    )
    stated: dict[str, Any] = {key: value for key, value in comparing.items() if value is not None}
    if results is not None:
        content.comparison = compare(checked, results, **stated)
        content.hashes[str(results)] = _digest(str(results))
    elif stated:
        raise InputError(f"{', '.join(stated)} can be given only with results to compare")
    content.settings |= settings | stated
    writing = Writing()
    with trial(_effort(content.analysis)):
        page = exporter_for("", "html")[1].write["report"](content, writing)
    write_whole(os.fspath(path), [page])
    return tuple(dict.fromkeys([*checked.notes, *content.doubts(), *writing.findings]))


def gather(
    model: Model,
    targets: Iterable[str] = (),
    extras: dict[str, Callable[..., Result]] | None = None,
    judging: Mapping[str, Any] | None = None,
) -> Report:
    """Run a report's analyses, and the `extras` on each target. Fall back to bounds if need be.

    `judging` has the keywords for `risk`.
    """
    try:
        analysis = analyze(model)
    except LimitError:
        analysis = analyze(model, method="bounds")
    is_exact = analysis.method == "exact"
    asked = list(targets)
    harm = find_harm(model, analysis, judging or {})
    measures = [r["name"] for r in tables_of(harm.risk)["measures"].records()] if harm.risk else []
    insights = []
    for target in asked or default_targets(analysis, harm):
        insight = TargetAnalysis(target)
        runs: dict[str, Callable[..., Result]] = {}
        if target.removeprefix("index:").removeprefix("measure:") not in (*INDICES, *measures):
            runs["cutsets"] = partial(cutsets, top=_CUT_SETS, negations="drop")
        for name, run in (runs | {"importance": importance} | (extras or {})).items():
            try:
                insight.results[name] = _exact_or_mcub(
                    model,
                    insight,
                    name,
                    run if name == "cutsets" else partial(_by_frequency, run),
                    _effort(analysis),
                )
            except (LimitError, InputError) as error:
                if asked and name == "importance" and isinstance(error, InputError):
                    raise
                insight.notes.append(f"No {name}: {error}")
        insights.append(insight)
    files = [*model.sources, *model.included]
    settings = {
        "etbridge_version": __version__,
        "method": "exact, with no cut-off" if is_exact else "guaranteed bounds",
        "mission_time": f"{model.time:g} {model.time_unit.removesuffix('s' * (model.time == 1))}",
        "targets": [insight.target for insight in insights],
        "memory_limit": f"{budget_megabytes():g} MB",
    }
    if not (has_time(model) or "curve" in (extras or {})):
        del settings["mission_time"]
    hashes = {name: digest for name in files if (digest := _digest(name))}
    with trial(_effort(analysis)):
        validation = validate(model)
    ranked = {i.target: r for i in insights if is_exact and (r := i.results.get("importance"))}
    measured: dict[str, Asked | None] = {
        target: "frequency" if result.measure == "frequency" else None
        for target, result in ranked.items()
        if not hasattr(result, "method")
    }
    credits = barrier_credits(model, measured)
    return Report(model, analysis, validation, insights, None, hashes, settings, harm, credits)


def _by_frequency(run: Callable[..., Result], model: Model, target: str, **options: Any) -> Result:
    """Run an analysis on the target's frequency if it has one, and else on its default measure."""
    if model.initiators and not target.startswith(("index:", "measure:")):
        try:
            find_target(CompiledModel(model), target, measure="frequency")
            options["measure"] = "frequency"
        except InputError:
            pass  # the analysis reports it, if the fault is not just the lack of a frequency
    return run(model, target, **options)


def _effort(analysis: Result) -> int:
    """Return the effort allowed for further BDDs: less than full if the exact analysis failed."""
    return FULL if analysis.method == "exact" else MODERATE


def _exact_or_mcub(
    model: Model, insight: TargetAnalysis, name: str, run: Callable[..., Result], effort: int
) -> Result:
    """Run one analysis of a target exactly, or by the min-cut upper bound if that does not fit.

    Only importance and uncertainty can fall back so, and only if the target has cut sets. A note in
    `insight` then says so.
    """
    try:
        with trial(effort):
            return run(model, insight.target)
    except LimitError:
        sets = insight.results.get("cutsets")
        if name not in ("importance", "uncertainty") or not (sets and sets.count):
            raise
    best = next(tables_of(sets)["cut_sets"].records())
    cutoff = float(f"{(best['frequency'] or best['probability']) * _RELATIVE_CUTOFF:.0e}")
    result = run(model, insight.target, method="mcub", cutoff=cutoff, negations="drop")
    insight.notes.append(
        f"The exact {name} is out of reach. This is that of the min-cut upper bound, with the "
        f"cut-off {cutoff:g} and without negated events."
    )
    return result


def _digest(path: str) -> str:
    """Return the SHA-256 of a file in hex, or "" if it cannot be read."""
    try:
        return hashlib.sha256(read_bytes(path, unpack=False)).hexdigest()
    except InputError:
        return ""  # a folder, whose files are listed by themselves

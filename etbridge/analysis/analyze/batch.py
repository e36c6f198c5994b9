"""Analyse many files, each as a model of its own."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any, Literal, Unpack

from etbridge.analysis.analyze.analyze import analyze
from etbridge.analysis.methods import Method, Negations
from etbridge.errors import EtbridgeError, Finding, InputError, Place, comma_list
from etbridge.formats.reading import ReadOptions, read
from etbridge.formats.sources import Source, as_path, is_source
from etbridge.model.model import Model
from etbridge.results.kinds import AnalysisResult
from etbridge.support.parallel import run_all
from etbridge.support.progress import progress
from etbridge.support.warning import warns
from etbridge.trees.inputs.set_values import NO_SUCH_INPUT


@warns
def analyze_each(
    paths: Iterable[Source] | Source,
    *,
    method: Method | Literal["bounds"] = "exact",
    cutoff: float | None = None,
    tolerance: float | None = None,
    time_limit: float | str | None = None,
    mission_time: float | str | None = None,
    gates: Iterable[str] = (),
    negations: Negations = "keep",
    executor: Executor | None = None,
    **reading: Unpack[ReadOptions],
) -> list[AnalysisResult]:
    """Analyse many files, each as a model of its own.

    Parameters
    ----------
    paths : iterable of paths, or one path
        The files. Each may also be an open file or a DataFrame.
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
        With "bounds", the seconds for each file after which to give what has been reached.
    mission_time : float or str, optional
        A mission time in place of the model's: in its unit of time, or such as "24h".
    gates : iterable of str, optional
        The gates to list in `top_events`. By default these are the top gates of a model without
        event trees, and none otherwise.
    negations : {"keep", "drop"}, default "keep"
        With an approximate method, whether negated events stay in the cut sets; see `cutsets`.
    executor : concurrent.futures.Executor, optional
        Solves the models, such as a ProcessPoolExecutor. The files are read in this process.
    **reading
        The keywords of `read`: `format`, `encoding`, `data`, `set`, `variables` and `outcome`.
        A name in `set` applies to the files that have it.

    Returns
    -------
    list of Result
        What `analyze` gives for each file, in the order given. A file that fails does not stop
        the others: its result has only `source` and `error`. Test with `hasattr(r, "error")`.

    Raises
    ------
    WorkerError
        If a worker dies.

    Examples
    --------
    >>> import etbridge as et
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> model = et.build_model(gates={"top": "a or b"}, basic_events={"a": 0.5, "b": 0.25})
    >>> with TemporaryDirectory() as folder:
    ...     remarks = et.write(model, Path(folder, "pumps.xml"))
    ...     results = et.analyze_each([Path(folder, "pumps.xml"), Path(folder, "missing.xml")])
    >>> [hasattr(result, "error") for result in results]
    [False, True]
    """
    sources: Any = [paths] if is_source(paths) else paths
    names = [as_path(source, number=number) for number, source in enumerate(sources, 1)]
    options = {
        "method": method,
        "cutoff": cutoff,
        "tolerance": tolerance,
        "time_limit": time_limit,
        "mission_time": mission_time,
        "gates": list(gates),
        "negations": negations,
    }

    settings, lacking = dict(reading.get("set") or {}), dict[str, list[Finding]]()

    def job(name: str) -> tuple[Model | AnalysisResult, Mapping[str, Any]]:
        try:
            try:
                return read(name, **reading), options
            except InputError as error:
                if len(names) < 2 or any(f.code != NO_SUCH_INPUT for f in error.findings):
                    raise
                lacking[name] = list(error.findings)
            absent = [finding.about for finding in lacking[name]]
            kept = {key: value for key, value in settings.items() if str(key) not in absent}
            return read(name, **reading | {"set": kept}), options
        except EtbridgeError as error:
            return failure(name, error), options

    results = list(progress(run_all(_solve, map(job, names), executor), len(names), "models"))
    return list(_with_unset(names, results, lacking))


def _with_unset(
    names: list[str], results: list[AnalysisResult], lacking: dict[str, list[Finding]]
) -> Iterator[AnalysisResult]:
    """Yield each file's result, with a note on the settings that apply only to other files.

    A setting that applies to no file is a slip, and makes every result an error.
    """
    solved = [name for name, each in zip(names, results, strict=True) if not hasattr(each, "error")]
    absent = {name: {finding.about for finding in lacking.get(name, ())} for name in solved}
    nowhere = set.intersection(*absent.values()) if absent else set()
    for name, result in zip(names, results, strict=True):
        if name in absent and nowhere:
            yield failure(name, InputError(f for f in lacking[name] if f.about in nowhere))
        elif absent.get(name):
            cause = f"this file has no {comma_list(sorted(absent[name]))} to set"
            note = Finding("note", cause, Place(name), "not-set")
            yield replace(result, notes=(*result.notes, note))
        else:
            yield result


def failure(source: str, error: EtbridgeError) -> AnalysisResult:
    """Return the result for a model that could not be analysed: only `source` and `error`."""
    names_file = isinstance(error, InputError) and all(finding.where for finding in error.findings)
    return AnalysisResult(
        {"source": source, "error": str(error) if names_file else f"{source}: {error}"}, {}
    )


def _solve(job: tuple[Model | AnalysisResult, Mapping[str, Any]]) -> AnalysisResult:
    """Analyse one model with its options. A file that could not be read comes as its failure."""
    model, options = job
    if isinstance(model, AnalysisResult):
        return model
    try:
        return analyze(model, **options)
    except EtbridgeError as error:
        return failure(model.sources[0], error)

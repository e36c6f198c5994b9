"""The attributes of each analysis's result, declared for editors and type checkers.

The classes hold nothing of their own: `Result` finds each attribute among its values and tables.
A new key of a result needs one line here. Users know all of these classes as `Result`.
"""

from __future__ import annotations

from dataclasses import FrozenInstanceError
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from etbridge.results.result import Result

if TYPE_CHECKING:
    from pandas import DataFrame

Form = TypeVar("Form")


class _Declared(Result):
    """The base of the typed results: frozen, and with no `Any` for undeclared attributes."""

    if TYPE_CHECKING:
        # Not `Any`, so that the use of a misspelt attribute is reported.
        def __getattr__(self, name: str) -> object: ...

    else:
        # A frozen dataclass guards only its own fields in a subclass.
        def __setattr__(self, name, value):
            raise FrozenInstanceError(f"cannot assign to field {name!r}")


class _OfTarget(_Declared):
    """The attributes that the analyses of a single target have in common."""

    target: str
    measure: str
    mission_time: float
    time_unit: str


class AnalysisResult(_Declared):
    """The `Result` of `etbridge.analyze`, whose help describes the attributes."""

    source: str
    method: str
    cutoff: float | None  # only with an approximate method; None for bounds that needed none
    negations: str  # only where they are dropped
    tolerance: float  # these three only with bounds
    gap: float
    within_tolerance: bool
    mission_time: float
    time_unit: str
    sequences: DataFrame
    end_states: DataFrame
    partitions: DataFrame
    top_events: DataFrame
    indices: dict[str, float]
    initiators: DataFrame
    total: dict[str, Any]
    phases: DataFrame
    error: str  # only for a file on which `analyze_each` failed


class CutSetsResult(_Declared):
    """The `Result` of `etbridge.cutsets`, whose help describes the attributes."""

    target: str
    cutoff: float
    max_order: int | None
    negations: str  # only where they are dropped
    count: int
    total_count: int | float | None  # a float from 2**53 on
    truncated: bool
    cut_sets: DataFrame


class ImportanceResult(_OfTarget):
    """The `Result` of `etbridge.importance`, whose help describes the attributes."""

    method: str  # these two only with an approximate method
    cutoff: float
    negations: str  # only where they are dropped
    value: float
    events: DataFrame
    groups: DataFrame  # if asked for


class TornadoResult(_OfTarget):
    """The `Result` of `etbridge.tornado`, whose help describes the attributes."""

    value: float
    inputs: DataFrame


class UncertaintyResult(_OfTarget):
    """The `Result` of `etbridge.uncertainty`, whose help describes the attributes."""

    method: str  # these two only with an approximate method
    cutoff: float
    negations: str  # only where they are dropped
    sampling: str
    trials: int
    seed: int
    point_value: float
    mean: float
    standard_error: float
    median: float
    p05: float
    p95: float
    error_factor: float
    clipped: int
    percentiles: DataFrame
    samples: DataFrame
    targets: DataFrame  # only for a list of targets


class CurveResult(_OfTarget):
    """The `Result` of `etbridge.curve`, whose help describes the attributes."""

    average: float
    points: DataFrame


class FormulaResult(_OfTarget, Generic[Form]):
    """The `Result` of `etbridge.formula`, whose help describes the attributes."""

    formula: Form
    value: float
    symbols: DataFrame


class RiskResult(_Declared):
    """The `Result` of `etbridge.risk`, whose help describes the attributes."""

    per: str
    exceeded: int
    undecided: int
    mission_time: float
    time_unit: str
    measures: DataFrame
    limits: DataFrame
    shares: DataFrame
    exceedance: DataFrame
    end_states: DataFrame
    initiators: DataFrame
    means: DataFrame
    protection_needed: DataFrame
    trials: int  # these three only with `uncertainty`
    seed: int
    band: DataFrame


class WhatIfResult(_Declared):
    """The `Result` of `etbridge.what_if`, whose help describes the attributes."""

    exceeded: int
    undecided: int
    mission_time: float
    time_unit: str
    scenarios: DataFrame
    base: DataFrame


class _ByText(dict[Any, Any]):
    """A dict with text keys, as in JSON, in which a key such as 1 or True finds "1" or "True"."""

    def __missing__(self, key: object) -> Any:
        if str(key) not in self:
            raise KeyError(key)
        return self[str(key)]


class QueryResult(_Declared):
    """The `Result` of `etbridge.query`, whose help describes the attributes."""

    engine: str
    evidence_probability: float
    posteriors: dict[str, dict[str, float]]
    explanation_probability: float  # these two only with `explain`
    explanation: DataFrame
    joint: DataFrame  # only with `joint`
    most_probable: dict[str, str]  # these two only with `most_probable`
    most_probable_probability: float
    initiators: DataFrame  # only with `do`, where an initiator has a fault tree

    if not TYPE_CHECKING:

        def __getattr__(self, name):
            value = super().__getattr__(name)
            if name == "posteriors":
                return _ByText({key: _ByText(states) for key, states in value.items()})
            return _ByText(value) if name == "most_probable" else value


class ValidationResult(_Declared):
    """The `Result` of `etbridge.validate`, whose help describes the attributes."""

    valid: bool
    errors: int
    warnings: int
    findings: DataFrame
    trees: DataFrame


class DiffResult(_Declared):
    """The `Result` of `etbridge.diff`, whose help describes the attributes."""

    equivalent: bool
    compared: int
    logic: DataFrame
    data: DataFrame
    unmatched: DataFrame
    effects: DataFrame


class ComparisonResult(_Declared):
    """The `Result` of `etbridge.compare`, whose help describes the attributes."""

    measure: str
    agree: int
    explained: int
    unexplained: int
    within_bounds: int  # only where the exact values do not fit
    sequences: DataFrame
    unmatched: DataFrame
    hypotheses: DataFrame


class CrosscheckResult(_Declared):
    """The `Result` of `etbridge.crosscheck`, whose help describes the attributes."""

    disagreements: int
    sequences: DataFrame
    engines: DataFrame

"""Compare the results, consequence measures and risk limits of two models."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

from etbridge.analysis.analyze.analyze import analyze
from etbridge.analysis.targets.measures import Measures, find_measure
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.selection import Outcome
from etbridge.engine.quantification.point_values import point_values
from etbridge.errors import Finding, InputError, LimitError
from etbridge.model.limits import Criterion
from etbridge.model.measures import HARMLESS
from etbridge.model.model import Model
from etbridge.results.result import Row, tables_of
from etbridge.verify.diff.data import differ
from etbridge.verify.result_key import ResultKey

Pairs: TypeAlias = Sequence[tuple[Outcome, Outcome]]
_KINDS = ("measure", "index", "end state", "partition", "top event", "sequence")


class EffectRow(NamedTuple):
    """A row of the table `effects`: one result in both models."""

    kind: str
    initiator: str | None
    name: str
    measure: str
    first: float | None
    second: float | None
    change: float | None
    ratio: float | None


_Values: TypeAlias = dict[ResultKey, dict[str, float]]  # by measure, the preferred one first


def effects(
    models: Sequence[Model], pairs: Pairs, mapping: Mapping[str, str], notes: list[Finding]
) -> list[EffectRow]:
    """List the rows of the table `effects`. A model that cannot be solved adds to `notes`."""
    first = _values(models[0], "first", notes)
    second = _values(models[1], "second", notes)
    partners = {_key(a): _key(b) for a, b in pairs}
    rows: list[EffectRow] = []
    for key, values in first.items():
        partner = partners.get(key) or key._replace(name=mapping.get(key.name, key.name))
        if key.kind == "measure":
            names = [other.name for other in second if other.kind == "measure"]
            partner = key._replace(name=find_measure(partner.name, names) or partner.name)
        rows += _rows(key, values, second.pop(partner, {}))
    rows += [row for key, values in second.items() for row in _rows(key, {}, values)]
    if any(row.kind in ("end state", "partition") for row in rows):
        rows = [row for row in rows if row.kind != "sequence"]
    return sorted(rows, key=lambda row: _KINDS.index(row.kind))


def _key(outcome: Outcome) -> ResultKey:
    if outcome.kind == "sequence":
        return ResultKey("sequence", outcome.initiator, outcome.tree, outcome.name)
    kind = "top event" if outcome.kind == "gate" else outcome.kind
    return ResultKey(kind, None, None, outcome.name)


def _rows(key: ResultKey, first: dict[str, float], second: dict[str, float]) -> Iterator[EffectRow]:
    """Yield a row for the first measure that both sides have, or else for each side's first."""
    for measure in [m for m in first if m in second][:1] or [*first][:1] + [*second][:1]:
        a, b = first.get(measure), second.get(measure)
        change = ratio = None
        if a is not None and b is not None:
            change = b - a if abs(b - a) > 1e-13 * abs(a) else 0.0  # below that it is rounding
            ratio = b / a if a else None
        yield EffectRow(key.kind, key.initiator, key.name, measure, a, b, change, ratio)


def _values(model: Model, which: str, notes: list[Finding]) -> _Values:
    """Return a model's results by key, as far as it can be solved. A failure adds to `notes`."""
    results: _Values = {}
    try:
        tables = tables_of(analyze(model))
        for kind in _KINDS[2:]:
            for row in tables[f"{kind}s".replace(" ", "_")].records():
                cells = {m: row[m] for m in ("frequency", "probability") if row.get(m) is not None}
                results[ResultKey(kind, row.get("initiator"), row.get("tree"), row["name"])] = cells
                for start, value in ((not cells and row.get("by_initiator")) or {}).items():
                    results[ResultKey(kind, start, None, row["name"])] = {"probability": value}
        for name, value in tables["indices"].rows:
            results[ResultKey("index", None, None, name)] = {"index": value}
        measures = Measures(compiled := CompiledModel(model))
        if wanted := [measures.expected(name) for name in measures.names]:
            values = point_values(compiled.logic, wanted)
            for name, quantity, value in zip(measures.names, wanted, values, strict=True):
                results[ResultKey("measure", None, None, name)] = {quantity.measure: float(value)}
                notes += measures.doubts(name)
    except (InputError, LimitError) as error:
        cause = str(error).splitlines()[0]
        notes.append(
            Finding(
                "note",
                f"the effects lack results of the {which} model: {cause}",
                code="not-checked",
            )
        )
    return results


def measure_differences(
    sides: Sequence[CompiledModel], pairs: Pairs, notes: list[Finding]
) -> Iterator[Row]:
    """Yield a row for each sequence that differs in a consequence measure of both models."""
    both = [Measures(compiled) for compiled in sides]
    partners = {name: find_measure(name, both[1].names) for name in both[0].names}
    alone = {
        "first": [name for name, partner in partners.items() if partner is None],
        "second": [name for name in both[1].names if name not in partners.values()],
    }
    for which, names in alone.items():
        for name in names:
            cause = f'only the {which} model has the measure "{name}"'
            notes.append(Finding("note", cause, code="only-in-one"))
    for name, partner in partners.items():
        if partner is None:
            continue
        try:
            first, second = _sizes(both[0], name), _sizes(both[1], partner)
        except InputError as error:
            notes.append(
                Finding("warning", f'"{name}" was not compared: {error}', code="not-checked")
            )
            continue
        for a, b in pairs:
            x, y = first.get(_key(a), [0.0]), second.get(_key(b), [0.0])
            if len(x) != len(y) or any(map(differ, x, y)):
                shown = (each[0] if len(each) == 1 else each for each in (x, y))
                yield f"sequence {name}", a.name, b.name, *shown


def limit_differences(models: Sequence[Model], mapping: Mapping[str, str]) -> Iterator[Row]:
    """Yield the limits, criterion lines and harmless marks that differ between two models."""
    first, second = (model.sound_risk for model in models)
    limits = [{k.removeprefix("measure:"): v for k, v in s.limits.items()} for s in (first, second)]
    yield from _changed("limit", limits[0], limits[1], mapping)
    yield from _changed("criterion", first.criteria, second.criteria, mapping)
    yield from _changed("negligible", first.negligible, second.negligible, mapping)
    yield from _changed("negligible", first.negligible_lines, second.negligible_lines, mapping)
    ours, theirs = (
        {
            name
            for name, data in each.end_states.items()
            if HARMLESS in data and data[HARMLESS].is_harmless_mark
        }
        for each in (first, second)
    )
    ours = {mapping.get(name, name) for name in ours}
    for name in sorted(ours ^ theirs):
        yield HARMLESS, name, name, name in ours, name in theirs


def _changed(
    kind: str, first: Mapping[str, Any], second: Mapping[str, Any], mapping: Mapping[str, str]
) -> Iterator[Row]:
    """Yield a row for each limit or criterion that differs, or that only one model has."""

    def shown(value: Any) -> Any:
        return str(value) if isinstance(value, Criterion) else value

    def numbers(value: Any) -> tuple[float, ...]:
        return value if isinstance(value, Criterion) else (value,)

    unpaired = dict(second)
    for name, ours in first.items():
        partner = find_measure(mapping.get(name, name), unpaired)
        theirs = None if partner is None else unpaired.pop(partner)
        if theirs is None or any(map(differ, numbers(ours), numbers(theirs))):
            yield kind, name, partner, shown(ours), shown(theirs)
    yield from ((kind, None, name, None, shown(theirs)) for name, theirs in unpaired.items())


def _sizes(measures: Measures, name: str) -> dict[ResultKey, list[float]]:
    """Return for each sequence the distinct values that it has of a measure, sorted."""
    by_sequence: dict[ResultKey, set[float]] = {}
    for loss, bound in measures.values(name):
        size = measures.compiled.logic.evaluator.value(bound)
        by_sequence.setdefault(_key(loss.sequence), set()).add(size)
    return {key: sorted(sizes) for key, sizes in by_sequence.items()}

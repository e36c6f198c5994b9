"""What the differences between two models do to their results."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from etbridge.analysis.analyze.analyze import analyze
from etbridge.analysis.targets.measures import Measures, find_measure
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.selection import Outcome
from etbridge.engine.quantification.point_values import point_values
from etbridge.errors import Finding, InputError, LimitError
from etbridge.model.measures import HARMLESS, Criterion, risk_data
from etbridge.model.model import Model
from etbridge.results.result import Row, tables_of
from etbridge.verify.diff.data import differ

EFFECTS = ("kind", "initiator", "name", "measure", "first", "second", "change", "ratio")
Pairs: TypeAlias = Sequence[tuple[Outcome, Outcome]]
_Key: TypeAlias = tuple[str, str | None, str | None, str]  # kind, initiator, tree and name
_Values: TypeAlias = dict[_Key, dict[str, float]]  # by what is measured, the preferred first
_KINDS = ("measure", "index", "end state", "partition", "top event", "sequence")


def effects(
    models: Sequence[Model], pairs: Pairs, mapping: Mapping[str, str], notes: list[Finding]
) -> list[Row]:
    """List each result in both models. One that cannot be solved gets a note."""
    first = _values(models[0], "first", notes)
    second = _values(models[1], "second", notes)
    partners = {_key(a): _key(b) for a, b in pairs}
    rows: list[Row] = []
    for key, own in first.items():
        partner = partners.get(key) or (*key[:3], mapping.get(key[3], key[3]))
        if key[0] == "measure":
            names = [other[3] for other in second if other[0] == "measure"]
            partner = (*key[:3], find_measure(partner[3], names) or partner[3])
        rows += _rows(key, own, second.pop(partner, {}))
    rows += [row for key, own in second.items() for row in _rows(key, {}, own)]
    if any(row[0] in ("end state", "partition") for row in rows):
        rows = [row for row in rows if row[0] != "sequence"]
    return sorted(rows, key=lambda row: _KINDS.index(row[0]))


def _key(outcome: Outcome) -> _Key:
    if outcome.kind == "sequence":
        return "sequence", outcome.initiator, outcome.tree, outcome.name
    return "top event" if outcome.kind == "gate" else outcome.kind, None, None, outcome.name


def _rows(key: _Key, first: dict[str, float], second: dict[str, float]) -> Iterator[Row]:
    for measure in [m for m in first if m in second][:1] or [*first][:1] + [*second][:1]:
        a, b = first.get(measure), second.get(measure)
        change = ratio = None
        if a is not None and b is not None:
            change = b - a if abs(b - a) > 1e-13 * abs(a) else 0.0  # below that it is rounding
            ratio = b / a if a else None
        yield key[0], key[1], key[3], measure, a, b, change, ratio


def _values(model: Model, which: str, notes: list[Finding]) -> _Values:
    found: _Values = {}
    try:
        tables = tables_of(analyze(model))
        for kind in _KINDS[2:]:
            for row in tables[f"{kind}s".replace(" ", "_")].records():
                own = {m: row[m] for m in ("frequency", "probability") if row.get(m) is not None}
                found[kind, row.get("initiator"), row.get("tree"), row["name"]] = own
                for start, value in ((not own and row.get("by_initiator")) or {}).items():
                    found[kind, start, None, row["name"]] = {"probability": value}
        for name, value in tables["indices"].rows:
            found["index", None, None, name] = {"index": value}
        measures = Measures(compiled := CompiledModel(model))
        if wanted := [measures.expected(name) for name in measures.names]:
            values = point_values(compiled.logic, wanted)
            for name, quantity, value in zip(measures.names, wanted, values, strict=True):
                found["measure", None, None, name] = {quantity.measure: float(value)}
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
    return found


def measure_differences(
    sides: Sequence[CompiledModel], pairs: Pairs, notes: list[Finding]
) -> Iterator[Row]:
    """Yield the sequences that differ in a measure which both models have."""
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
    first, second = map(risk_data, models)
    limits = [{k.removeprefix("measure:"): v for k, v in s.limits.items()} for s in (first, second)]
    yield from _changed("limit", limits[0], limits[1], mapping)
    yield from _changed("criterion", first.criteria, second.criteria, mapping)
    ours, theirs = (
        {name for name, data in each.end_states.items() if data.get(HARMLESS) == "true"}
        for each in (first, second)
    )
    ours = {mapping.get(name, name) for name in ours}
    for name in sorted(ours ^ theirs):
        yield HARMLESS, name, name, name in ours, name in theirs


def _changed(
    kind: str, first: Mapping[str, Any], second: Mapping[str, Any], mapping: Mapping[str, str]
) -> Iterator[Row]:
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


def _sizes(measures: Measures, name: str) -> dict[_Key, list[float]]:
    found: dict[_Key, set[float]] = {}
    for loss, bound in measures.values(name):
        size = measures.compiled.logic.evaluator.value(bound)
        found.setdefault(_key(loss.sequence), set()).add(size)
    return {key: sorted(sizes) for key, sizes in found.items()}

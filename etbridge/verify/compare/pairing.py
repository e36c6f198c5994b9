"""Pair another tool's results with ours, whatever it calls them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, Literal

from etbridge.analysis.analyze.bounded import SIDES
from etbridge.errors import Finding, InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.model import Model
from etbridge.results.reported import Reported
from etbridge.results.result import Result, Row, tables_of
from etbridge.text.names import loose
from etbridge.verify.compare.recomputing import Key

Measure = Literal["probability", "frequency"]
_KINDS = {
    "sequences": "sequence",
    "top_events": "gate",
    "end_states": "end state",
    "partitions": "partition",
}
Values = dict[Key, dict[str, Any]]


def keyed_values(result: Result) -> Values:
    """Return the rows of an analysis, and their total, by what they are the value of."""
    tables = tables_of(result)
    found = {
        Key(kind, row.get("initiator"), row.get("tree"), row["name"]): row
        for table, kind in _KINDS.items()
        for row in tables[table].records()
    }
    if rows := list(tables["sequences"].records()):
        single = len({row["initiator"] for row in rows}) == 1
        found[Key("total", None, None, "total")] = {
            name: math.fsum(row[name] for row in rows)
            if (single or measure == "frequency") and all(row[name] is not None for row in rows)
            else None
            for measure in ("probability", "frequency")
            for name in (measure, *SIDES[measure])
            if name in rows[0]
        }
    return found


def _spellings(model: Model, exact: Values) -> Iterator[tuple[int, str, Key]]:
    """Yield what another tool may call each result. The surest has the lowest rank."""
    numbers = {
        (t.name, e.name): e.attribute(el.SOURCE_ID)
        for t in model.event_trees.values()
        for e in t.ends()
    }
    for key, row in exact.items():
        later = 10 * (key.kind != "sequence")
        yield later, key.name, key
        number = numbers.get((key.tree or "", key.name))
        for rank, name in enumerate([key.name, row.get("label"), number], 1):
            for prefix in ("", key.tree, key.initiator) if name else ():
                if prefix is not None:
                    yield later + rank, _plain(f"{prefix} {name}"), key


def _plain(name: str) -> str:
    return " ".join(
        word.lstrip("0") or "0" if word.isdigit() else word for word in loose(name).split()
    )


def paired(
    model: Model, theirs: list[Reported], exact: Values, notes: list[Finding]
) -> tuple[list[tuple[Reported, Key]], list[Row]]:
    """Return each of their values with ours, and the names that only one side has."""
    index: dict[str, list[tuple[int, Key]]] = {}
    for rank, spelling, key in _spellings(model, exact):
        index.setdefault(spelling, []).append((rank, key))
    owners = {loose(name) for key in exact for name in (key.initiator, key.tree) if name}
    several = len({key.initiator for key in exact if key.tree}) > 1
    # A lone initiator or tree may go by another name there, unless its own name occurs too.
    known = [
        any(loose(each.initiator or "") in owners for each in theirs),
        any(loose(each.tree or "") in owners for each in theirs),
    ]
    pairs: list[tuple[Reported, Key]] = []
    unmatched: list[Row] = []
    for each in theirs:
        found = [*index.get(each.name, ()), *index.get(_plain(each.name), ())]
        if each.row is not None:
            found = [(0, key) for key in _in_row(model, each, exact, notes)]
        if each.kind and any(key.kind == each.kind for _, key in found):
            found = [(rank, key) for rank, key in found if key.kind == each.kind]
        for owner, strict in zip((each.initiator, each.tree), known, strict=True):
            if owner and (strict or several):
                found = [
                    (r, k)
                    for r, k in found
                    if loose(owner) in (loose(k.initiator or ""), loose(k.tree or ""))
                ]
        best = {key for rank, key in found if rank == min(rank for rank, _ in found)}
        if len(best) == 1:
            pairs.append((each, best.pop()))
            continue
        unmatched.append(("results", each.initiator or each.tree, each.name))
        if best:
            cause = (
                f'"{each.name}" fits {len(best)} sequences; add a column for the initiator or tree'
            )
            notes.append(Finding("warning", cause, each.where, "ambiguous-name"))
    if not pairs:
        given = comma_list((each.name for each in theirs), 5) or "it has no values"
        cause = f"nothing in the results matches the model: {given}"
        reasons = [note for note in notes if note.severity == "warning"][:5]
        raise InputError([Finding("error", cause, theirs[0].where if theirs else None), *reasons])
    if unmatched:
        cause = f"{len(unmatched)} of their {len(theirs)} values match nothing, and are not checked"
        notes.append(Finding("warning", cause, code="unmatched-results"))
    done = {key for _, key in pairs}
    kinds = {key.kind for key in done} - {"total"}
    return pairs, unmatched + [
        ("model", k.initiator, k.name) for k in exact if k.kind in kinds and k not in done
    ]


def _in_row(model: Model, each: Reported, exact: Values, notes: list[Finding]) -> list[Key]:
    """Return the results of the sequence that has a row's number, if its end state is theirs."""
    found: list[Key] = []
    for tree in model.event_trees.values():
        if tree.name != each.tree and (
            each.tree in model.event_trees or loose(tree.name) != loose(each.tree or "")
        ):
            continue
        ends = list(tree.ends())
        rows = {_plain(end.attribute(el.SOURCE_ID) or ""): end for end in ends}
        if not any(rows):
            rows = {str(number): end for number, end in enumerate(ends, 1)}
            cause = f'"{tree.name}" has no row numbers, so its sequences are counted from the top'
            if (remark := Finding("warning", cause, code="rows-counted")) not in notes:
                notes.append(remark)
        end = rows.get(str(each.row))
        if end is None:
            cause = f'"{tree.name}" has no row {each.row}'
        elif end.end_state and each.end_state and end.end_state != each.end_state:
            cause = f'row {each.row} of "{tree.name}" ends in {end.end_state}, not {each.end_state}'
        else:
            wanted = ("sequence", tree.name, end.name)
            found += [key for key in exact if (key.kind, key.tree, key.name) == wanted]
            continue
        notes.append(
            Finding(
                "warning",
                f"{cause}; are the results of this model?",
                each.where,
                "end-states-differ",
            )
        )
    return found


def likelier_measure(
    pairs: list[tuple[Reported, Key]], exact: Values, notes: list[Finding]
) -> Measure:
    """The file does not say what its values are, so take the reading that is nearer to ours."""
    distance: dict[Measure, float] = {}
    measure: Measure
    for measure in ("probability", "frequency"):
        both = [(each.value, exact[key].get(measure)) for each, key in pairs]
        if all(ours is not None for _, ours in both):
            distance[measure] = sum(abs(math.log(a / b)) for a, b in both if a > 0 and b)
    chosen = min(distance, key=distance.__getitem__) if distance else "probability"
    if len(set(distance.values())) > 1:
        notes.append(
            Finding(
                "warning",
                f"each value is taken as a {chosen}, which fits better; see --measure",
                code="measure-assumed",
            )
        )
    return chosen

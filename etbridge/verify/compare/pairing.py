"""Pair another tool's results with ours, by name, label, source id or row number."""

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
from etbridge.support.options import option
from etbridge.text.names import loose
from etbridge.verify.result_key import ResultKey

Measure = Literal["probability", "frequency"]
_KINDS = {
    "sequences": "sequence",
    "top_events": "gate",
    "end_states": "end state",
    "partitions": "partition",
}
Values = dict[ResultKey, dict[str, Any]]


def keyed_values(result: Result) -> Values:
    """Return the rows of a result of `analyze`, and the total of its sequences, by `ResultKey`."""
    tables = tables_of(result)
    values = {
        ResultKey(kind, row.get("initiator"), row.get("tree"), row["name"]): row
        for table, kind in _KINDS.items()
        for row in tables[table].records()
    }
    if rows := list(tables["sequences"].records()):
        single = len({row["initiator"] for row in rows}) == 1
        values[ResultKey("total", None, None, "total")] = {
            name: math.fsum(row[name] for row in rows)
            if (single or measure == "frequency") and all(row[name] is not None for row in rows)
            else None
            for measure in ("probability", "frequency")
            for name in (measure, *SIDES[measure])
            if name in rows[0]
        }
    return values


def _spellings(model: Model, exact: Values) -> Iterator[tuple[int, str, ResultKey]]:
    """Yield (rank, spelling, key) for each name that another tool may give one of our results.

    A lower rank is a surer match: the name itself, then its loose form, the label and the source
    id, each also after its tree or initiator. Sequences go before all other results.
    """
    numbers = {
        (t.name, e.name): e.attribute(el.SOURCE_ID)
        for t in model.event_trees.values()
        for e in t.ends()
    }
    for key, row in exact.items():
        base_rank = 10 * (key.kind != "sequence")
        yield base_rank, key.name, key
        number = numbers.get((key.tree or "", key.name))
        for rank, name in enumerate([key.name, row.get("label"), number], 1):
            for prefix in ("", key.tree, key.initiator) if name else ():
                if prefix is not None:
                    yield base_rank + rank, _plain(f"{prefix} {name}"), key


def _plain(name: str) -> str:
    """Return a name without case, separators and leading zeros: "SEQ-007" becomes "seq 7"."""
    return " ".join(
        word.lstrip("0") or "0" if word.isdigit() else word for word in loose(name).split()
    )


def paired(
    model: Model, theirs: list[Reported], exact: Values, notes: list[Finding]
) -> tuple[list[tuple[Reported, ResultKey]], list[Row]]:
    """Return each of their values with the key of ours, and the rows of the table `unmatched`."""
    finder = _ResultFinder(model, theirs, exact, notes)
    pairs: list[tuple[Reported, ResultKey]] = []
    unmatched: list[Row] = []
    for reported in theirs:
        keys = finder.best_matches(reported)
        if len(keys) == 1:
            pairs.append((reported, keys.pop()))
            continue
        unmatched.append(("results", reported.initiator or reported.tree, reported.name))
        if keys:
            cause = f'"{reported.name}" fits {len(keys)} sequences'
            advice = "add a column for the initiator or tree"
            notes.append(Finding("warning", f"{cause}; {advice}", reported.where, "ambiguous-name"))
    if not pairs:
        raise _nothing_matches(theirs, notes)
    if unmatched:
        cause = f"{len(unmatched)} of their {len(theirs)} values match nothing, and are not checked"
        notes.append(Finding("warning", cause, code="unmatched-results"))
    matched = {key for _, key in pairs}
    kinds = {key.kind for key in matched} - {"total"}
    only_ours = [key for key in exact if key.kind in kinds and key not in matched]
    return pairs, unmatched + [("model", key.initiator, key.name) for key in only_ours]


def _nothing_matches(theirs: list[Reported], notes: list[Finding]) -> InputError:
    given = comma_list((each.name for each in theirs), 5) or "it has no values"
    cause = f"nothing in the results matches the model: {given}"
    reasons = [note for note in notes if note.severity == "warning"][:5]
    return InputError([Finding("error", cause, theirs[0].where if theirs else None), *reasons])


class _ResultFinder:
    """Finds our results by what another tool calls them."""

    def __init__(
        self, model: Model, theirs: list[Reported], exact: Values, notes: list[Finding]
    ) -> None:
        self.model, self.exact, self.notes = model, exact, notes
        self.by_spelling: dict[str, list[tuple[int, ResultKey]]] = {}  # each with its rank
        for rank, spelling, key in _spellings(model, exact):
            self.by_spelling.setdefault(spelling, []).append((rank, key))
        # A lone initiator or tree may go by another name there, unless its own name occurs too.
        owners = {loose(name) for key in exact for name in (key.initiator, key.tree) if name}
        several = len({key.initiator for key in exact if key.tree}) > 1
        self.initiator_counts = several or any(loose(r.initiator or "") in owners for r in theirs)
        self.tree_counts = several or any(loose(r.tree or "") in owners for r in theirs)

    def best_matches(self, reported: Reported) -> set[ResultKey]:
        """Return the keys that best match a reported value's name. Several mean it is ambiguous."""
        ranked = self._candidates(reported)
        if of_its_kind := [(rank, key) for rank, key in ranked if key.kind == reported.kind]:
            ranked = of_its_kind
        ranked = [(rank, key) for rank, key in ranked if self._has_owner(reported, key)]
        best = min((rank for rank, _ in ranked), default=0)
        return {key for rank, key in ranked if rank == best}

    def _candidates(self, reported: Reported) -> list[tuple[int, ResultKey]]:
        """List the rank and key of each result that matches a value's row number, or else name."""
        if reported.row is not None:
            return [(0, key) for key in _in_row(self.model, reported, self.exact, self.notes)]
        spellings = reported.name, _plain(reported.name)
        return [match for spelling in spellings for match in self.by_spelling.get(spelling, ())]

    def _has_owner(self, reported: Reported, key: ResultKey) -> bool:
        """Whether our result belongs to the initiator and the tree that their value names."""
        named = (self.initiator_counts and reported.initiator, self.tree_counts and reported.tree)
        ours = loose(key.initiator or ""), loose(key.tree or "")
        return all(loose(owner) in ours for owner in named if owner)


def _in_row(model: Model, theirs: Reported, exact: Values, notes: list[Finding]) -> list[ResultKey]:
    """Return the keys of the sequence in the row that a reported value gives for its tree.

    Warn instead if the tree has no such row, or if the row has another end state.
    """
    keys: list[ResultKey] = []
    for tree in model.event_trees.values():
        if tree.name != theirs.tree and (
            theirs.tree in model.event_trees or loose(tree.name) != loose(theirs.tree or "")
        ):
            continue
        ends = list(tree.ends())
        rows = {_plain(end.attribute(el.SOURCE_ID) or ""): end for end in ends}
        if not any(rows):
            rows = {str(number): end for number, end in enumerate(ends, 1)}
            cause = f'"{tree.name}" has no row numbers, so its sequences are counted from the top'
            if (remark := Finding("warning", cause, code="rows-counted")) not in notes:
                notes.append(remark)
        end = rows.get(str(theirs.row))
        if end is None:
            cause = f'"{tree.name}" has no row {theirs.row}'
        elif end.end_state and theirs.end_state and end.end_state != theirs.end_state:
            cause = (
                f'row {theirs.row} of "{tree.name}" ends in {end.end_state}, not {theirs.end_state}'
            )
        else:
            wanted = ("sequence", tree.name, end.name)
            keys += [key for key in exact if (key.kind, key.tree, key.name) == wanted]
            continue
        notes.append(
            Finding(
                "warning",
                f"{cause}; are the results of this model?",
                theirs.where,
                "end-states-differ",
            )
        )
    return keys


def likelier_measure(
    pairs: list[tuple[Reported, ResultKey]], exact: Values, notes: list[Finding]
) -> Measure:
    """Guess whether their values are probabilities or frequencies, by which are nearer to ours."""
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
                f"each value is taken as a {chosen}, which fits better; "
                f"if that is wrong, give {option('measure')}",
                code="measure-assumed",
            )
        )
    return chosen

"""The total of a model's listed sequences, and each initiator's part of it."""

import math
from collections.abc import Iterator

from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.selection import Outcome, Selection
from etbridge.engine.quantification.quantity import Quantity, Term
from etbridge.errors import Finding, comma_list
from etbridge.model.links import Start
from etbridge.results.result import Row, Table


def total_tables(compiled: CompiledModel, sequences: list[Outcome]) -> dict[str, Table]:
    """Return the tables `total` and `initiators`, with unsolved quantities and without shares."""
    by_start: dict[Start, list[Selection]] = {}
    for selection in (each for sequence in sequences for each in sequence.selections):
        assert selection.start
        by_start.setdefault(selection.start, []).append(selection)
    frequencies = {start: compiled.frequency(each) for start, each in by_start.items()}
    rows: list[Row] = [
        (
            start.name,
            _quantity(None if frequencies[start] is None else compiled.initiator_frequency(start)),
            compiled.probability(selections),
            _quantity(frequencies[start]),
        )
        for start, selections in by_start.items()
    ]
    whole = [term for terms in frequencies.values() for term in terms or ()]
    total = [
        ("probability", rows[0][2] if len(rows) == 1 else None),
        ("frequency", None if None in frequencies.values() else Quantity(whole)),
    ]
    return {
        "initiators": Table(("name", "frequency", "probability", "total"), rows),
        "total": Table(("name", "value"), total if rows else [], nested=True),
    }


def _quantity(terms: list[Term] | None) -> Quantity | None:
    return None if terms is None else Quantity(terms)


def with_shares(initiators: Table) -> Table:
    """Return the solved table of initiators with each one's share, and the largest first.

    There are no shares if an initiator has no frequency, or if the table has bounds.
    """
    totals = [record.get("total") for record in initiators.records()]
    whole = 0.0 if None in totals else math.fsum(filter(None, totals))
    shares = [(total or 0.0) / whole if whole else None for total in totals]
    rows = [(*row, share) for row, share in zip(initiators.rows, shares, strict=True)]
    rows.sort(key=lambda row: -(row[-1] or 0.0))
    titles = {"probability": "probability of its sequences", "total": "their frequency"}
    return Table((*initiators.columns, "share"), rows, is_shown=len(rows) > 1, titles=titles)


def doubtful_totals(compiled: CompiledModel, tables: dict[str, Table]) -> Iterator[Finding]:
    """Warn where a bow-tie's probabilities, which are ratios to its frequency, mean little."""
    joined = {start.name: start for start in compiled.starts if compiled.is_joined(start)}
    for row in tables["initiators"].records():
        start = joined.get(row["name"])
        if start and row.get("frequency") == 0 and not compiled.can_start(start):
            cause = f'initiator "{start.name}" cannot happen'
            effect = "the probabilities given it are undefined, and are shown as 0"
            yield Finding("warning", f"{cause}, so {effect}", code="initiator-impossible")
    rows = (row for row in tables["sequences"].records() if row["initiator"] in joined)
    if above := [
        row["name"] for row in rows if row.get("cut_sets") and row["probability"] > 1 + 1e-9
    ]:
        cause = f"the probability of {comma_list(above, 5)} is above 1"
        reason = "an approximate frequency is divided by the initiator's exact one"
        yield Finding("warning", f"{cause}, since {reason}", code="sum-above-one")

"""Tell a model's harmful outcomes from the harmless ones, so that a report can open with them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from operator import mul
from typing import Any

from etbridge.analysis.risk.limits import LimitRequest
from etbridge.analysis.risk.risk import risk
from etbridge.analysis.targets.lookup import TOTAL
from etbridge.analysis.targets.measures import Measures, SequenceLoss
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.selection import Outcome
from etbridge.errors import InputError, LimitError, comma_list
from etbridge.model.model import Model
from etbridge.model.tree import Fork
from etbridge.results.result import Result, tables_of
from etbridge.text.names import loose
from etbridge.text.states import failure_of, is_hazard, occurrence, successes

Record = dict[str, Any]
# Names that are taken as harmless. Only a whole name counts: not "safe evacuation with injuries".
_GOOD = re.compile(r"(ok|safe|success|intact|none|no (release|damage|harm))( ?\d+)?")
_MAX_TARGETS = 4  # default targets of a report; each costs several analyses and a part of the page


@dataclass
class Harm:
    """The harmful sequences, end states and partitions of an analysis, and how they were chosen.

    Each is a row of a result table. The sequences and the end states are sorted, the largest first.
    """

    sequences: list[Record]
    end_states: list[Record]
    partitions: list[Record]
    basis: str = ""  # a sentence for the report, on what was left out as harmless
    assumed: bool = False  # what is harmless was guessed, since the model does not say
    risk: Result | None = None
    faults: list[str] = field(default_factory=list)  # why something could not be judged


def size(row: Record) -> float:
    """Return a row's frequency, or else its probability, or else a lower bound of those."""
    keys = ("frequency", "frequency_lower", "probability", "lower")
    return float(next((row[key] for key in keys if row.get(key) is not None), 0.0))


def find_harm(
    model: Model,
    analysis: Result,
    options: Mapping[str, Any],
) -> Harm:
    """Return the harmful outcomes of an analysis, and the model's risk if it has any to judge.

    The model's `harmless` marks decide, or else its consequence measures, or else a guess from the
    names of its outcomes and the shape of its trees. `options` are the keywords for `risk`.
    """
    tables = {name: list(table.records()) for name, table in tables_of(analysis).items()}
    rows, compiled = tables["sequences"], CompiledModel(model)
    measures = Measures(compiled)
    harm = Harm([], [], [])
    _add_risk(harm, model, measures, analysis.method == "exact", options)
    harmful = _harmful_sequences(harm, measures, rows)
    paths = {selection for sequence in harmful for selection in sequence.selections}
    states = {s.name for s in compiled.end_states if not paths.isdisjoint(s.selections)}
    harm.sequences = [row for row, s in zip(rows, compiled.sequences, strict=True) if s in harmful]
    harm.sequences.sort(key=size, reverse=True)
    harm.end_states = [row for row in tables["end_states"] if row["name"] in states]
    harm.end_states.sort(key=size, reverse=True)
    harm.partitions = [
        row
        for row, (partition, _) in zip(tables["partitions"], compiled.partitions, strict=True)
        if harm.assumed or not partition.end_states or states.intersection(partition.end_states)
    ]
    return harm


def _add_risk(
    harm: Harm,
    model: Model,
    measures: Measures,
    is_exact: bool,
    options: Mapping[str, Any],
) -> None:
    """Set `harm.risk` to the result of `risk`, if there are measures, limits or criteria.

    A failure is noted in `harm.faults`. Only an InputError with the caller's own limits or criteria
    is raised.
    """
    is_asked = any(options.get(key) for key in LimitRequest._fields)
    if not (measures.names or measures.stated.has_limits or is_asked):
        harm.faults += [f"{n.message}." for n in measures.others.values() if n.severity != "note"]
        return
    try:
        if not is_exact:
            raise LimitError("they need the exact values")
        harm.risk = risk(model, **options)
    except (InputError, LimitError) as error:
        if isinstance(error, InputError) and is_asked:
            raise
        harm.faults.append(f"The measures and limits were not evaluated: {error}.")


def _harmful_sequences(harm: Harm, measures: Measures, rows: list[Record]) -> set[Outcome]:
    """Return the harmful sequences, and say in `harm.basis` how they were told from the rest."""
    if any(loss.harmless for loss in measures.losses):
        harm.basis = "What the model marks as harmless is left out."
        return {loss.sequence for loss in measures.losses if not loss.harmless}
    if harm.risk and measures.names:
        harmful = {loss.sequence for loss in measures.losses if _may_cost(measures, loss)}
        harm.basis = "Sequences whose measures are 0 are left out." * (len(harmful) < len(rows))
        return harmful
    good = _harmless_looking(rows, measures.compiled)
    if names := dict.fromkeys(rows[i]["end_state"] or rows[i]["name"] for i in sorted(good)):
        harm.assumed = True
        harm.basis = f"The model marks nothing as harmless; {comma_list(names, 4)} "
        harm.basis += f"{'is' if len(names) == 1 else 'are'} taken to be so, and left out."
    return {s for index, s in enumerate(measures.compiled.sequences) if index not in good}


def _may_cost(measures: Measures, loss: SequenceLoss) -> bool:
    """Whether a sequence has a measure above 0, or has no value of any measure."""
    stated = (measures.value(loss, name) for name in measures.names)
    sizes = [measures.compiled.logic.evaluator.value(s) for s in stated if s is not None]
    return not sizes or max(sizes) > 0


def _harmless_looking(rows: list[Record], compiled: CompiledModel) -> set[int]:
    """Return the row indices of the sequences that look harmless in a model that marks none.

    They have a name such as "OK", or are an initiator's likeliest sequence and follow successes
    alone, or share an end state with such a sequence.
    """
    good = {i for i, r in enumerate(rows) if _GOOD.fullmatch(loose(r["end_state"] or r["name"]))}
    by_start: dict[tuple[str | None, str | None], list[int]] = {}
    for index, row in enumerate(rows):
        by_start.setdefault(
            (row["initiator"], None if row["initiator"] else row["tree"]), []
        ).append(index)

    def share(index: int) -> float:
        return float(rows[index].get("probability") or rows[index].get("lower") or 0.0)

    for indices in by_start.values():
        # If the probabilities sum to less than a half, the tree lists only accidents. Otherwise the
        # likeliest is taken for the success, if on some path to it everything is known to go well.
        if good.isdisjoint(indices) and len(indices) > 1 and sum(map(share, indices)) >= 0.5:
            likeliest = max(indices, key=share)
            if _is_reached_by_successes(compiled, compiled.sequences[likeliest]):
                good.add(likeliest)
    states = {rows[index]["end_state"] for index in good} - {None}
    return good | {index for index, row in enumerate(rows) if row["end_state"] in states}


def _is_reached_by_successes(compiled: CompiledModel, sequence: Outcome) -> bool:
    """Whether some path to a sequence takes a success branch at every fork."""
    (selection,) = sequence.selections
    assert selection.start
    paths = compiled.path_logic(selection.start)
    reached = {paths.visits[0]}
    for visit in (visit for visit in paths.visits if visit in reached):
        conditions = paths.branchings[visit].conditions
        fork = visit.node
        for edge, condition in zip(visit.edges, conditions, strict=True):
            goes_well = _is_success(fork, edge.position) if isinstance(fork, Fork) else True
            if goes_well is None and isinstance(fork, Fork) and not fork.asks_component:
                # Where the words do not tell, a branch beside a failed fault tree is the success.
                goes_well = not condition.failed and any(each.failed for each in conditions)
            if goes_well:
                reached.add(edge.target)
    return not reached.isdisjoint(selection.visits)


def _is_success(fork: Fork, position: int) -> bool | None:
    """Whether a branch is a success, or None if its words do not tell. "No" alone does not."""
    states = [branch.state or "" for branch in fork.branches]
    if known := successes(states):
        return states[position] in known
    if failure := failure_of(fork.event, states):
        return states[position] != failure
    if (occurred := occurrence(states)) and is_hazard(occurred):
        return states[position] != occurred
    return None


def default_targets(analysis: Result, harm: Harm) -> list[str]:
    """Return the few targets that a report studies when the user names none.

    Measures, end states with a limit, the first index, partitions and top events come first, then
    harmful end states. Without the former, it is the total if that is of accidents alone, or else
    the largest harmful end states or sequences.
    """
    tables = {name: list(table.records()) for name, table in tables_of(analysis).items()}
    named = []
    if harm.risk:
        judged = tables_of(harm.risk)
        worst = {r["name"]: r["factor"] for r in sorted(judged["limits"].records(), key=_factor)}
        measures = [row["name"] for row in judged["measures"].records() if row["expected"]]
        measures.sort(key=lambda name: -worst.get(name, 0.0))
        named += [f"measure:{name}" for name in measures]
        named += [f"end-state:{r['name']}" for r in harm.end_states if r["name"] in worst]
    if analysis.method == "exact":
        named += [f"index:{row['name']}" for row in tables["indices"][:1]]
    named += [f"partition:{row['name']}" for row in harm.partitions]
    named += [f"gate:{row['name']}" for row in tables["top_events"]]
    if named:
        named += [f"end-state:{row['name']}" for row in harm.end_states if size(row)]
        return list(dict.fromkeys(named))[:_MAX_TARGETS]
    if len(harm.sequences) == len(tables["sequences"]) and not _is_most(
        harm.sequences, tables["initiators"]
    ):
        return [TOTAL] * bool(harm.sequences)
    named = [f"end-state:{row['name']}" for row in harm.end_states if size(row)]
    named = named or [f"sequence:{row['tree']}.{row['name']}" for row in harm.sequences]
    return list(dict.fromkeys(named))[: _MAX_TARGETS - 1]


def _factor(row: Record) -> float:
    return float(row["factor"])


def _is_most(rows: list[Record], initiators: list[Record]) -> bool:
    """Whether there are several sequences, and they follow half or more of the initiating events.

    Their total then says little, since it is near the initiators' own frequency. Without
    frequencies, it is enough that this holds for one initiator.
    """
    shares = [each.get("probability") or each.get("lower") or 0.0 for each in initiators]
    rates = [each.get("frequency") or each.get("frequency_lower") or 0.0 for each in initiators]
    if not all(rates):
        return len(rows) > 1 and max(shares, default=0.0) >= 0.5
    return len(rows) > 1 and sum(map(mul, shares, rates)) >= 0.5 * sum(rates)

"""Reliability indices of a grid, from the partitions that have customers or a load."""

from collections.abc import Iterator
from functools import partial

from etbridge.engine.approximation.cut_set_model import CutSetModel
from etbridge.engine.circuit.circuit import FALSE
from etbridge.engine.circuit.encoder import Keep
from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.origins import feeding
from etbridge.engine.compiler.selection import Outcome
from etbridge.engine.quantification.failure_intensity import is_two_way, repairs_of, timed
from etbridge.engine.quantification.quantity import DurationTerm, Quantity, RestorationTerm, Term
from etbridge.errors import Finding, comma_list
from etbridge.model.evaluation.evaluate import Bound
from etbridge.model.language.expression import Call, Expression, MissionTime, parts
from etbridge.model.language.operations import OPERATIONS
from etbridge.model.model import Model, all_expressions
from etbridge.model.tree import Partition
from etbridge.text.units import HOURS_PER_YEAR, UNITS

INDICES = ("SAIFI", "SAIDI", "CAIDI", "ASAI", "ENS")


def prepare_for_indices(compiled: CompiledModel) -> None:
    """Keep the compiler from folding an event that is sure only at the end of the mission."""
    if _may_have_repair(compiled):
        compiled.logic.keep = partial(_keep_timed, compiled.model, compiled.logic.keep)


def indices(compiled: CompiledModel) -> dict[str, Quantity]:
    """Return the indices that the model has the data for. docs/analysis.md defines them."""
    loads = {p: outcome for p, outcome in compiled.partitions if _is_load(p)}
    starts = {s.start for outcome in loads.values() for s in outcome.selections if s.start}
    several = len(starts) > 1 or any(feeding(compiled.model, start) for start in starts)
    often = [compiled.frequency(outcome.selections) for outcome in loads.values()]
    if several and None in often:
        compiled.notes.append(
            Finding("note", "no indices: each initiator needs a frequency", code="index-left-out")
        )
        return {}
    if not several and any(often):
        cause = "the indices are conditional on the one initiator, whose frequency is not applied"
        compiled.notes.append(Finding("note", cause, code="index-assumption"))
    lost: dict[Partition, list[Term]] = {}
    down: dict[Partition, list[Term]] = {}  # the time without supply, if there is repair
    repaired = _is_repaired(compiled, list(loads.values()))
    for partition, outcome in loads.items():
        if repaired:
            lost[partition], down[partition] = _followed(compiled, outcome, several)
        else:
            terms = (compiled.frequency if several else compiled.terms)(outcome.selections)
            lost[partition] = terms or []
    if repaired:
        compiled.notes += _remarks(compiled, several)
    compiled.notes += _written_out(compiled.model) if loads else ()

    def hours(weights: dict[Partition, float], names: str) -> list[Term] | None:
        missing = [p for p in weights if p.restoration_time is None]
        if missing and not repaired:
            if len(missing) < len(weights):
                cause = f"there is no restoration time for {comma_list(p.name for p in missing)}"
                compiled.notes.append(
                    Finding("note", f"no {names}: {cause}", code="index-left-out")
                )
            return None
        unit = UNITS[compiled.model.time_unit][1]
        return [
            term
            for p, weight in weights.items()
            for term in (
                _scaled(down[p], Bound(weight * unit))
                if p.restoration_time is None
                else _scaled(lost[p], Bound(weight * p.restoration_time))
            )
        ]

    found: dict[str, Quantity] = {}
    if everyone := sum(p.customers or 0 for p in lost):
        shares = {p: p.customers / everyone for p in lost if p.customers}
        count = [term for p, share in shares.items() for term in _scaled(lost[p], Bound(share))]
        found["SAIFI"] = Quantity(count, "index")
        if (duration := hours(shares, "SAIDI, CAIDI or ASAI")) is not None:
            found["SAIDI"] = Quantity(duration, "index")
            found["CAIDI"] = Quantity(duration, "index", over=count)
            period = HOURS_PER_YEAR if several else MissionTime("hours")
            share = Call("ite", (period, Call("div", (1.0, period)), 0.0))
            found["ASAI"] = Quantity(_scaled(duration, Bound(share)), "index", from_one=True)
    sizes = {p: p.load for p in lost if p.load is not None}
    if sizes and (energy := hours(sizes, "ENS")) is not None:
        found["ENS"] = Quantity(energy, "index")
    return found


def _written_out(model: Model) -> Iterator[Finding]:
    """Only a law tells how often an event comes and goes."""

    def is_bare(expression: Expression) -> bool:
        if isinstance(expression, Call):
            return not OPERATIONS[expression.name].pair and any(map(is_bare, expression.args))
        return isinstance(expression, MissionTime)

    found = {holder.title: where for holder, e, where in all_expressions(model) if is_bare(e)}
    if found:
        cause = (
            f"the indices see no repair in {comma_list(found)}, which uses the mission time "
            "outside a failure law; if it is repaired, write it with repair_time or GLM"
        )
        yield Finding("warning", cause, next(iter(found.values())), "index-assumption")


def _keep_timed(model: Model, keep: Keep, rv: RandomVariable) -> bool:
    return keep(rv) or any(timed(model, *weight) for weight in rv.weights)


def _is_load(partition: Partition) -> bool:
    return partition.customers is not None or partition.load is not None


def _scaled(terms: list[Term], scale: Bound) -> list[Term]:
    return [term._replace(scales=(*term.scales, scale)) for term in terms]


def _may_have_repair(compiled: CompiledModel) -> bool:
    """A quick test that compiles nothing."""
    model = compiled.model
    return any(_is_load(p) for tree in model.event_trees.values() for p in tree.partitions) and any(
        isinstance(part, Call) and part.name in ("GLM", "periodic-test")
        for _, expression, _ in all_expressions(model)
        for part in parts(expression)
    )


def _is_repaired(compiled: CompiledModel, loads: list[Outcome]) -> bool:
    """Whether a load depends on something that is repaired in the course of the mission."""
    if not _may_have_repair(compiled):
        return False
    literals = [x for outcome in loads for s in outcome.selections for x in compiled.literals(s)]
    repaired = False
    doubts: dict[str, dict[str, None]] = {}
    for rv in compiled.logic.random_variables_under(literals):
        for repair in repairs_of(compiled.logic.evaluator, rv):
            running = timed(compiled.model, repair.args[-1])
            repaired |= running
            if not running:
                doubt = "as a fixed probability, since the time of its law is not the mission time"
            elif not repair.followed:
                doubt = "too seldom, since its repairs cannot be traced in its expression"
            elif not is_two_way(compiled.model, rv):
                doubt = "only roughly, since it does not just move between its first two states"
            else:
                continue
            doubts.setdefault(doubt, {})[f'"{rv.name}"'] = None
    for doubt, names in doubts.items():
        compiled.notes.append(
            Finding(
                "warning", f"the indices count {comma_list(names)} {doubt}", code="index-assumption"
            )
        )
    return repaired


def _followed(
    compiled: CompiledModel, outcome: Outcome, several: bool
) -> tuple[list[Term], list[Term]]:
    """Return the terms of the number of interruptions, and of their length.

    An interruption either lasts to the end of the mission or has ended. Going from one of a
    partition's paths to another ends nothing, so they are joined.
    """
    count: list[Term] = []
    length: list[Term] = []
    for selection in outcome.selections:
        literals = compiled.literals(selection)
        lasting, joined = (
            [Term((x,)) for x in literals],
            [Term((compiled.circuit.any_of(literals),))],
        )
        if several:
            lasting = compiled.times_initiator(selection.start, lasting) or []
            joined = compiled.times_initiator(selection.start, joined) or []
        joined = [term for term in joined if term.literals[0] != FALSE]
        count += [*lasting, *(RestorationTerm(*term) for term in joined)]
        length += [DurationTerm(*term) for term in joined]
    return count, length


def _remarks(compiled: CompiledModel, several: bool) -> Iterator[Finding]:
    if several:
        yield Finding(
            "note",
            "the indices count the interruptions of a whole mission after each initiator; give "
            "a probability to a repaired component that matters only when it is demanded",
            code="index-assumption",
        )
    if isinstance(compiled, CutSetModel):
        yield Finding(
            "note",
            "the indices are exact, since cut sets do not count interruptions",
            code="index-assumption",
        )
    if compiled.model.alignments:
        yield Finding(
            "note",
            "the indices count no interruptions at the changes of phase",
            code="index-assumption",
        )
    for condition in compiled.interpreter.conditions:
        if timed(compiled.model, condition):
            cause = "the indices take this if-instruction as it is at the end of the mission"
            yield Finding("warning", cause, condition.where, "index-assumption")

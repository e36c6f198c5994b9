"""The reliability indices of a power grid. docs/grid-indices.md gives their formulas.

    SAIFI   interruptions per customer         CAIDI   hours per interruption
    SAIDI   hours without supply per customer  ASAI    the share of the time with supply
    ENS     the energy not supplied

A load is a partition that has customers or a load size. It holds the paths on which supply is lost.
"""

from collections.abc import Callable, Iterator
from functools import partial

from etbridge.engine.approximation.cut_set_model import CutSetModel
from etbridge.engine.circuit.circuit import FALSE
from etbridge.engine.circuit.encoder import Keep
from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.selection import Outcome
from etbridge.engine.quantification.failure_intensity import is_two_way, repairs_of, timed
from etbridge.engine.quantification.quantity import DurationTerm, Quantity, RestorationTerm, Term
from etbridge.errors import Finding, comma_list
from etbridge.model.evaluation.evaluate import Bound
from etbridge.model.language.expression import Call, Expression, MissionTime, parts
from etbridge.model.language.operations import OPERATIONS
from etbridge.model.links import Start, feeding
from etbridge.model.model import Model, all_expressions
from etbridge.model.tree import Partition
from etbridge.text.units import HOURS_PER_YEAR, UNITS

INDICES = ("SAIFI", "SAIDI", "CAIDI", "ASAI", "ENS")


def prepare_for_indices(compiled: CompiledModel) -> None:
    """Keep events that change with time as variables, if the indices may involve repair.

    The compiler would otherwise fold one into a constant if it is 0 or 1 at the end of the mission.
    """
    if _may_have_repair(compiled):
        compiled.logic.keep = partial(_keep_timed, compiled.model, compiled.logic.keep)


def indices(compiled: CompiledModel) -> dict[str, Quantity]:
    """Return the grid indices that the model has the data for, by name, as unsolved quantities."""
    loads = {p: outcome for p, outcome in compiled.partitions if _is_load(p)}
    starts = {s.start for outcome in loads.values() for s in outcome.selections if s.start}
    yearly = len(starts) > 1 or any(feeding(compiled.model, start) for start in starts)
    frequencies = [compiled.frequency(outcome.selections) for outcome in loads.values()]
    if yearly and None in frequencies:
        compiled.notes.append(
            Finding("note", "no indices: each initiator needs a frequency", code="index-left-out")
        )
        return {}
    if not yearly and any(frequencies):
        cause = "the indices are conditional on the one initiator, whose frequency is not applied"
        compiled.notes.append(Finding("note", cause, code="index-assumption"))
    interruptions = _Interruptions(compiled, loads, yearly)
    if interruptions.repaired:
        compiled.notes += _repair_assumptions(compiled, yearly)
    compiled.notes += _time_outside_laws(compiled.model) if loads else ()
    return interruptions.customer_indices() | interruptions.energy_indices()


class _Interruptions:
    """How often each load loses its supply and for how long, and the indices that follow.

    With `yearly`, the initiators' frequencies are applied. The indices are those of IEEE 1366.
    """

    def __init__(
        self, compiled: CompiledModel, loads: dict[Partition, Outcome], yearly: bool
    ) -> None:
        self.compiled, self.yearly = compiled, yearly
        self.repaired = _is_repaired(compiled, list(loads.values()))
        self.count: dict[Partition, list[Term]] = {}
        self.duration: dict[Partition, list[Term]] = {}  # known only if there is repair
        self.over: list[Term] | None = None  # what makes them conditional on a joined initiator
        for load, outcome in loads.items():
            if self.repaired:
                self.count[load], self.duration[load] = _repair_terms(
                    compiled, outcome, self._weighted
                )
            else:
                parts = (self._weighted(s.start, compiled.terms([s])) for s in outcome.selections)
                self.count[load] = [term for terms in parts for term in terms]

    def _weighted(self, start: Start | None, terms: list[Term]) -> list[Term]:
        """Return some terms per year, or else so that `over` makes them conditional."""
        if self.yearly:
            return self.compiled.times_initiator(start, terms) or []
        if not (start and self.compiled.is_joined(start)):
            return terms
        conditional = self.compiled.given_initiator(start, terms)
        self.over = conditional.over
        return conditional.terms

    def customer_indices(self) -> dict[str, Quantity]:
        """Return SAIFI, and with durations SAIDI, CAIDI and ASAI, if there are customers."""
        if not (customers := sum(load.customers or 0 for load in self.count)):
            return {}
        shares = {load: load.customers / customers for load in self.count if load.customers}
        count = [t for load in shares for t in _scaled(self.count[load], Bound(shares[load]))]
        by_name = {"SAIFI": Quantity(count, "index", self.over)}
        if (hours := self._hours(shares, "SAIDI, CAIDI or ASAI")) is not None:
            by_name["SAIDI"] = Quantity(hours, "index", self.over)
            by_name["CAIDI"] = Quantity(hours, "index", over=count)
            period = HOURS_PER_YEAR if self.yearly else MissionTime("hours")
            per_period = Call("ite", (period, Call("div", (1.0, period)), 0.0))
            by_name["ASAI"] = Quantity(
                _scaled(hours, Bound(per_period)), "index", self.over, from_one=True
            )
        return by_name

    def energy_indices(self) -> dict[str, Quantity]:
        """Return the energy not supplied, if the loads have sizes and durations."""
        sizes = {load: load.load for load in self.count if load.load is not None}
        energy = self._hours(sizes, "ENS") if sizes else None
        return {} if energy is None else {"ENS": Quantity(energy, "index", self.over)}

    def _hours(self, weights: dict[Partition, float], indices: str) -> list[Term] | None:
        """Return the terms of the loads' weighted hours without supply, or None if any is unknown.

        `indices` names the indices that need them, for the note that those are left out.
        """
        missing = [load for load in weights if load.restoration_time is None]
        if missing and not self.repaired:
            if len(missing) < len(weights):
                cause = f"there is no restoration time for {comma_list(p.name for p in missing)}"
                note = Finding("note", f"no {indices}: {cause}", code="index-left-out")
                self.compiled.notes.append(note)
            return None
        hours_per_unit = UNITS[self.compiled.model.time_unit][1]
        terms = []
        for load, weight in weights.items():
            if load.restoration_time is None:
                terms += _scaled(self.duration[load], Bound(weight * hours_per_unit))
            else:
                terms += _scaled(self.count[load], Bound(weight * load.restoration_time))
        return terms


def _time_outside_laws(model: Model) -> Iterator[Finding]:
    """Warn of expressions that use the mission time outside a failure law.

    Only a law says how often an event fails and is repaired, so the indices see no repair in them.
    """

    def is_bare(expression: Expression) -> bool:
        if isinstance(expression, Call):
            return not OPERATIONS[expression.name].pair and any(map(is_bare, expression.args))
        return isinstance(expression, MissionTime)

    places = {holder.title: where for holder, e, where in all_expressions(model) if is_bare(e)}
    if places:
        cause = (
            f"the indices see no repair in {comma_list(places)}, which uses the mission time "
            "outside a failure law; if it is repaired, write it with repair_time or GLM"
        )
        yield Finding("warning", cause, next(iter(places.values())), "index-assumption")


def _keep_timed(model: Model, keep: Keep, rv: RandomVariable) -> bool:
    """Whether a random variable must not be folded: `keep` says so, or it changes with time."""
    return keep(rv) or any(timed(model, *weight) for weight in rv.weights)


def _is_load(partition: Partition) -> bool:
    return partition.customers is not None or partition.load is not None


def _scaled(terms: list[Term], scale: Bound) -> list[Term]:
    return [term._replace(scales=(*term.scales, scale)) for term in terms]


def _may_have_repair(compiled: CompiledModel) -> bool:
    """Whether the model has a load and a law that allows repair. This compiles nothing."""
    model = compiled.model
    return any(_is_load(p) for tree in model.event_trees.values() for p in tree.partitions) and any(
        isinstance(part, Call) and part.name in ("GLM", "periodic-test")
        for _, expression, _ in all_expressions(model)
        for part in parts(expression)
    )


def _is_repaired(compiled: CompiledModel, loads: list[Outcome]) -> bool:
    """Whether a load depends on something that is repaired in the course of the mission.

    It also adds a warning for each kind of repair that the indices cannot count exactly.
    """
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


def _repair_terms(
    compiled: CompiledModel,
    outcome: Outcome,
    weighted: Callable[[Start | None, list[Term]], list[Term]],
) -> tuple[list[Term], list[Term]]:
    """Return the terms of a load's number of interruptions, and those of their total duration.

    An interruption either lasts to the end of the mission or has ended. Moving from one of the
    partition's paths to another ends no interruption, so the paths are joined into one literal.
    """
    count: list[Term] = []
    length: list[Term] = []
    for selection in outcome.selections:
        literals = compiled.literals(selection)
        lasting = weighted(selection.start, [Term((literal,)) for literal in literals])
        joined = weighted(selection.start, [Term((compiled.circuit.any_of(literals),))])
        joined = [term for term in joined if term.literals[0] != FALSE]
        count += [*lasting, *(RestorationTerm(*term) for term in joined)]
        length += [DurationTerm(*term) for term in joined]
    return count, length


def _repair_assumptions(compiled: CompiledModel, yearly: bool) -> Iterator[Finding]:
    """Yield a finding for each assumption that the indices with repair make about this model."""
    if yearly:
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
    for start in filter(compiled.is_joined, compiled.starts):
        causes = compiled.logic.random_variables_under([compiled.arrival(start)])
        if names := [
            rv.name for rv in causes if any(timed(compiled.model, *w) for w in rv.weights)
        ]:
            cause = f'{comma_list(names)} under initiator "{start.name}" change with time'
            effect = "the indices count a load as lost only while the initiator's gate holds too"
            yield Finding("warning", f"{cause}, and {effect}", code="index-assumption")
    for condition in compiled.interpreter.conditions:
        if timed(compiled.model, condition):
            cause = "the indices take this if-instruction as it is at the end of the mission"
            yield Finding("warning", cause, condition.where, "index-assumption")

"""Check that every number is in its range."""

import math
from collections.abc import Callable, Iterator
from functools import partial

from etbridge.errors import Finding, InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.common_cause import factors_by_level
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.evaluation.units import converted
from etbridge.model.language.expression import Expression, Param, parts
from etbridge.model.language.instruction import Factor, SetValue
from etbridge.model.model import Model, all_instructions

SUM_TOLERANCE = 1e-9  # absolute; how far from 1 the probabilities of all states may sum
_ROUNDED_SUM_TOLERANCE = 1e-4  # the same for phases and phi factors, which files round


def number_faults(model: Model, parameters_sound: bool = True) -> Iterator[Finding]:
    """Yield an error for each number that is out of range, and for units that do not convert.

    Unless `parameters_sound`, units and the expressions that use parameters are skipped.
    """
    if model.time_unit not in ("hours", "years"):
        cause = f'the unit of time is "hours" or "years", not "{model.time_unit}"'
        yield Finding("error", cause, model.where)
        return
    if not 0 <= model.time < math.inf:
        yield Finding(
            "error", f"the mission time must be at least 0, not {model.time}", model.where
        )
        return
    if parameters_sound:
        model, findings, *_ = converted(model)
        if faults := [finding for finding in findings if finding.severity == "error"]:
            yield from faults
            return
    check = _NumberCheck(model, parameters_sound)
    checks: list[Callable[[], object]] = []
    for event in model.events.values():
        value = event.probability if isinstance(event, el.BasicEvent) else None
        if value is not None and not (isinstance(value, float) and 0 <= value <= 1):
            checks.append(partial(check.within, event, value, _value_kind(model, event.name)))
    for holder, item in all_instructions(model):
        # Other expressions on a path may be defined only in that path's context.
        if isinstance(item, Factor | SetValue) and isinstance(item.expression, float | int):
            placed = el.Named(holder.name, where=item.where or holder.where)
            if isinstance(item, Factor):
                checks.append(partial(check.factor, holder.title, placed, item.expression))
            elif item.kind == "basic-event":
                event = el.BasicEvent(item.name, None, where=placed.where)
                checks.append(
                    partial(check.within, event, item.expression, _value_kind(model, item.name))
                )
    for initiator in model.initiators.values():
        if initiator.frequency is not None and not isinstance(initiator.frequency, el.ValueOf):
            checks.append(partial(check.within, initiator, initiator.frequency, "frequency"))
    checks += [partial(check.component, item) for item in model.components.values()]
    checks += [partial(check.ccf_group, item) for item in model.ccf_groups.values()]
    checks += [partial(check.alignment, item) for item in model.alignments.values()]
    for run in checks:
        try:
            run()
        except InputError as error:
            yield from error.findings


def check_component(component: el.Component) -> None:
    """Raise InputError for a faulty component, as far as that shows without a model."""
    _NumberCheck(Model(), parameters_sound=False).component(component)


def _value_kind(model: Model, *events: str) -> str:
    """Return "frequency" if any of the events is a frequency event, and else "probability"."""
    is_frequency = any(isinstance(model.events.get(name), el.FrequencyEvent) for name in events)
    return "frequency" if is_frequency else "probability"


class _NumberCheck:
    """Range checks of single elements. Each method raises InputError at the first fault."""

    def __init__(self, model: Model, parameters_sound: bool) -> None:
        self.evaluator = Evaluator(model)
        self.parameters_sound = parameters_sound

    def within(self, holder: el.Named, expression: Expression, what: str = "probability") -> float:
        """Return an expression's value, which must be in 0 to 1, or for a frequency at least 0.

        The result is NaN if the expression uses parameters and those are not sound.
        """
        if not self.parameters_sound and any(isinstance(p, Param) for p in parts(expression)):
            return math.nan
        value: float = self.evaluator.value(Bound(expression, holder.title, holder.where))
        if value < 0 or (value > 1 and what != "frequency"):
            bounds = "below 0" if what == "frequency" else "outside 0 to 1"
            raise InputError(f"{holder.title} has the {what} {value:.15g}, {bounds}", holder.where)
        return value

    def factor(self, title: str, placed: el.Named, value: float) -> None:
        """Refuse a negative branch probability. `placed` gives only the place for the error."""
        if value < 0:
            raise InputError(f"{title} has a branch with the probability {value:g}", placed.where)

    def sums_to_one(self, holder: el.Named, what: str, values: list[float], slack: float) -> None:
        if abs(math.fsum(values) - 1) > slack:
            cause = f"the {what} of {holder.title} sum to {math.fsum(values):.12g}, not 1"
            raise InputError(cause, holder.where)

    def component(self, component: el.Component) -> None:
        states = component.states
        if len(states) < 2 or len(set(states)) < len(states) or not all(states):
            cause = f"needs two or more distinct states, but has {comma_list(states) or 'none'}"
            raise InputError(f"{component.title} {cause}", component.where)
        if component.occurs is not None and (len(states) != 2 or component.occurs not in states):
            cause = f'occurs as "{component.occurs}", which must be one of just two states'
            raise InputError(f"{component.title} {cause}: {comma_list(states)}", component.where)
        values = [self.within(component, p) for p in reversed(component.probabilities)]
        self.sums_to_one(component, "states", values, SUM_TOLERANCE)

    def ccf_group(self, group: el.CcfGroup) -> None:
        self.within(group, group.distribution, _value_kind(self.evaluator.model, *group.members))
        factors = [self.within(group, f, "factor") for f in factors_by_level(group).values()]
        if group.model == "phi-factor":
            self.sums_to_one(group, "factors", factors, _ROUNDED_SUM_TOLERANCE)

    def alignment(self, alignment: el.Alignment) -> None:
        if len({phase.name for phase in alignment.phases}) < len(alignment.phases):
            raise InputError(f"{alignment.title} defines a phase twice", alignment.where)
        shares = [self.within(phase, phase.fraction, "time fraction") for phase in alignment.phases]
        self.sums_to_one(alignment, "time fractions", shares, _ROUNDED_SUM_TOLERANCE)

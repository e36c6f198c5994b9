"""Propose the usual causes of a difference from another tool, and compute our values with each.

The causes are a constant factor, common causes that were left out, another mission time, another
cut-off, and another value of one event. `hypotheses.py` chooses among the proposals.
"""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.zbdd.zbdd import Floats
from etbridge.errors import InputError, LimitError, comma_list
from etbridge.model import elements as el
from etbridge.model.checks.check import at_time
from etbridge.model.common_cause import common_causes, expand_ccf
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.evaluation.units import without_units
from etbridge.model.language.expression import MissionTime, parts
from etbridge.model.model import Model, all_expressions
from etbridge.text.units import UNITS
from etbridge.trees.inputs.new_values import NewValue, with_values
from etbridge.verify.compare.evidence import ODDS, Mask, ReportedValues, linear_fit
from etbridge.verify.compare.recomputing import MethodChoice, OutOfTimeError, Recomputer

# Events that model a common cause: surely so by their name, and perhaps by name or label.
_NAMED_CCF = re.compile(r"(?i:(?<![a-z])ccf)|(?<![A-Z])CCF")
_LIKE_CCF = re.compile(r"(?i)(?<![a-z])(cf|beta)(?![a-z])|common[-_ ]?(cause|mode)")
# Mission times that people choose, which are tried before any is fitted.
_USUAL_HOURS = (1, 8, 12, 24, 48, 72, 100, 168, 720, 730, 1000, 4380, 8760, 8766, 87600)
_MOST_EVENTS = 4  # best candidates by the derivatives that are recomputed; each costs solves
_MOST_STEPS = 8  # iterations of a fit, and powers of ten by which a cut-off may fall


class ProposedChange(NamedTuple):
    """One possible cause of the differences, with the `statement` that the user reads.

    It was picked from `choices` candidates, and `fitted` of its numbers were fitted to their
    values. Both lower its score.
    """

    kind: str
    subject: str | None
    value: float | None
    statement: str
    choices: int = 1
    fitted: int = 0
    rivals: tuple["ProposedChange", ...] = ()  # other changes that explain the same values as well


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """A version of the model and of each claim's method, with our values under it.

    `values` include `scale`, a factor for each claim. `cause` is the change that made this
    hypothesis from `before`. A starting point has neither.
    """

    model: Model
    methods: tuple[MethodChoice, ...]
    values: Floats
    scale: Floats
    cause: ProposedChange | None = None
    before: "Hypothesis | None" = None

    def steps(
        self, since: "Hypothesis | None" = None
    ) -> list[tuple[ProposedChange, Floats, Floats]]:
        """List the changes after `since` in order, each with our values before and after it."""
        if self is since or not (self.before and self.cause):
            return []
        return [*self.before.steps(since), (self.cause, self.before.values, self.values)]

    def has(self, kind: str, subject: str | None = None) -> bool:
        """Whether a change of this kind has been applied, to `subject` if one is given."""
        return any(c.kind == kind and subject in (None, c.subject) for c, _, _ in self.steps())


class Suspects:
    """Extends a hypothesis, `case`, by one change. There is a method for each kind of cause.

    With `rescale`, a fit ignores a factor common to a tree's values, which `with_factors` can add.
    """

    def __init__(self, recomputer: Recomputer, theirs: ReportedValues) -> None:
        self.recomputer, self.theirs = recomputer, theirs
        self._slopes: dict[Hypothesis, list[tuple[RandomVariable, float, Floats]]] = {}

    def score(self, case: Hypothesis, since: Hypothesis) -> float:
        """Return the log-likelihood ratio of `case` over `since`, less a penalty for each change.

        The penalty grows with the number of candidates tried. Only a score above 0 is convincing.
        """
        causes = [cause for cause, _, _ in case.steps(since)]
        evidence = self.theirs.evidence(since.values, case.values, sum(c.fitted for c in causes))
        return evidence - sum(ODDS + math.log(cause.choices) for cause in causes)

    def with_factors(self, case: Hypothesis) -> Hypothesis:
        """Return `case` with each initiator's values scaled, where one factor explains them."""
        for (initiator, tree), group in self.theirs.groups.items():
            factor = self.theirs.factor(case.values, group)
            if factor is None or factor <= 0 or factor == 1 or case.has("factor", tree or "all"):
                continue
            scale = np.ones(len(case.values))
            scale[group] = factor
            text = f'their values of "{tree}"' if tree else "their values"
            text = f"{text} are {factor:.6g} times ours"
            cause = ProposedChange(
                "factor", tree or "all", factor, text, len(self.theirs.groups), 1
            )
            scaled = Hypothesis(
                case.model, case.methods, case.values * scale, case.scale * scale, cause, case
            )
            # A factor beyond 5% in the frequency changes which sets pass the cut-off, so that small
            # values may fit only once recomputed. Try that if a quarter of the group comes to fit.
            gained = self.theirs.fits(scaled.values) & ~self.theirs.fits(case.values)
            cuts = abs(math.log(factor)) > 0.05 and case.methods[group[0]].cutoff > 0
            if self._is_common(scaled, group) or (cuts and gained.sum() >= max(2, len(group) / 4)):
                with suppress(OutOfTimeError):
                    scaled = self._as_frequency(scaled, initiator, group) or scaled
                case = scaled if self._is_common(scaled, group) else case
        return case

    def _is_common(self, scaled: Hypothesis, group: list[int]) -> bool:
        """Whether a factor is beyond chance, and all but closes nine in ten of a group's gaps."""
        assert scaled.before
        move = abs(scaled.values - scaled.before.values)
        off = self.theirs.far(scaled.values) & (abs(scaled.values - self.theirs.values) > move / 20)
        return bool(10 * off[group].sum() <= len(group)) and self.score(scaled, scaled.before) > 0

    def _as_frequency(
        self, scaled: Hypothesis, name: str | None, group: list[int]
    ) -> Hypothesis | None:
        """Recompute with a factor moved into the frequency of the initiator `name`.

        There it also affects sums and the cut-off. Return None if that fails, or fewer values fit.
        """
        case, cause, claims = scaled.before, scaled.cause, self.recomputer.claims
        assert case and cause and cause.value
        initiator = without_units(case.model).initiators.get(name or "")
        if initiator is None or claims[group[0]].measure != "frequency":
            return None
        if initiator.frequency is None or isinstance(initiator.frequency, el.ValueOf):
            return None
        old = float(Evaluator(without_units(case.model)).value(Bound(initiator.frequency)))
        new = self.theirs.factor(case.values / old, group) or old
        changed = {initiator.name: replace(initiator, frequency=new)}
        model = replace(case.model, initiators=case.model.initiators | changed)
        text = f'as if "{name}" had the frequency {new:.6g}, not {old:.6g}'
        text = f'their values of "{cause.subject}" are {new / old:.6g} times ours, {text}'
        cause = cause._replace(value=new / old, statement=text)
        reached = self.theirs.is_sum.copy()
        reached[group] = True
        moved = self._recomputed(case, cause, model, reached)
        count = self.theirs.fits(scaled.values).sum()
        return moved if moved and self.theirs.fits(moved.values).sum() >= count else None

    def common_cause(self, case: Hypothesis) -> Iterator[Hypothesis]:
        """Yield hypotheses without common-cause groups, events named as common causes, or both."""
        options = [] if case.has("common cause") else list(_without_common_causes(case.model))
        for model, text in options:
            cause = ProposedChange("common cause", None, None, text, len(options))
            yield from filter(None, [self._recomputed(case, cause, model)])

    def mission_time(self, case: Hypothesis, rescale: bool = False) -> Iterator[Hypothesis]:
        """Yield hypotheses with other mission times, closing in on the one that fits best.

        The first guess assumes that our values change with time in proportion to the exact ones.
        """
        model = case.model
        used = (part for _, expression, _ in all_expressions(model) for part in parts(expression))
        if case.has("mission time") or not any(isinstance(part, MissionTime) for part in used):
            return

        def at(time: float) -> Hypothesis | None:
            usual = round(time * UNITS[model.time_unit][1], 6) in _USUAL_HOURS
            text = f"their mission time is {time:.6g} {model.time_unit}, not {model.time:.6g}"
            choices = len(_USUAL_HOURS) if usual else 1
            cause = ProposedChange("mission time", None, time, text, choices, int(not usual))
            return self._recomputed(case, cause, at_time(model, time))

        try:
            exact = self.recomputer.over_time(model)
        except LimitError:
            return
        exact_now = exact(model.time)

        def roughly(time: float) -> Floats:
            with suppress(InputError), np.errstate(all="ignore"):
                return np.where(exact_now > 0, case.values * exact(time) / exact_now, case.values)
            return case.values

        def gain(time: float) -> float:
            return self.theirs.gain(case.values, roughly(time), rescale)

        usual = [hours / UNITS[model.time_unit][1] for hours in _USUAL_HOURS]
        # Start from the best usual time, or the best on a grid from 1e-4 to 1000 times ours.
        time = max([model.time, *usual, *(model.time * np.logspace(-4, 3, 22)).tolist()], key=gain)
        for _ in range(_MOST_STEPS):
            gaps, margin = self.theirs.gaps(roughly(time), rescale)
            slopes = (self.theirs.gaps(roughly(time * 1.001), rescale)[0] - gaps) / (time / 1000)
            if (better := linear_fit(gaps, margin, slopes, time)) is None or better == time:
                break
            time = max(better, time / 4)
        if gain(time) > ODDS or (time in usual and time != model.time):
            yield from self._secant(case, at, model.time, time, math.inf, rescale, slopes)

    def cutoff(self, case: Hypothesis) -> Iterator[Hypothesis]:
        """Yield hypotheses with other cut-offs: powers of ten, then 5, 2 and 3 times a power."""
        old = [choice.cutoff for choice in case.methods if choice.method != "exact"]
        bias = self._bias(case)
        # A cut-off moves all values one way, so four in five misfits must lie on one side.
        if case.has("cut-off") or not old or abs(bias) < 0.6 or (bias < 0 and not max(old)):
            return

        def at(cutoff: float) -> Hypothesis | None:
            methods = tuple(
                w if w.method == "exact" else w._replace(cutoff=cutoff) for w in case.methods
            )
            # It counts as one of about 20 plausible cut-offs.
            cause = ProposedChange("cut-off", None, cutoff, f"their cut-off is {cutoff:g}", 20)
            return self._recomputed(case, cause, case.model, methods=methods)

        positive = self.theirs.values[self.theirs.values > 0]
        if bias > 0:
            low = math.floor(math.log10(min(old) or min(positive, default=1e-20) * 1e-9))
            high = math.floor(math.log10(max(case.values))) + 2
        else:
            high = math.ceil(math.log10(max(old)))
            low = high - _MOST_STEPS
        between = [5, 2, 3]
        while high - low > 1 or between:
            # The work grows fast as the cut-off falls, so it falls by one power at a time.
            power = low if high - low < 2 else (low + high) // 2 if bias > 0 else high - 1
            changed = at(float(f"{1 if power > low else between.pop(0)}e{power}"))
            if changed is None:
                return
            yield changed
            if not (new_bias := self._bias(changed)):
                return
            if power > low:
                low, high = (power, high) if new_bias > 0 else (low, power)

    def _bias(self, case: Hypothesis) -> float:
        """Return the mean sign of our misfits: 1 if all are too high, and −1 if all too low."""
        signs = np.sign(case.values - self.theirs.values)[~self.theirs.fits(case.values)]
        return float(signs.mean()) if len(signs) else 0.0

    def event(self, case: Hypothesis, rescale: bool = False) -> Iterator[Hypothesis]:
        """Yield hypotheses with another value of one event, for the most promising events."""
        if case not in self._slopes:
            try:
                self._slopes[case] = list(self.recomputer.slopes(case.model))
            except LimitError:
                self._slopes[case] = []
        slopes = self._slopes[case]
        estimates = [
            self._estimate_change(case, *each, rescale)
            for each in slopes
            if not case.has("event", each[0].name)
        ]
        ranked = sorted((each for each in estimates if each), key=_ValueChange.rank)
        tried: set[str] = set()
        for change in ranked[:_MOST_EVENTS]:
            rivals = [
                _event_cause(other.rv, other.old, other.new, len(slopes))
                for other in ranked
                if other is not change
                and other.rv.name not in tried
                and (abs(other.move - change.move) <= 2 * self.theirs.margin).all()
            ]

            def at(
                value: float, change: _ValueChange = change, rivals: list[ProposedChange] = rivals
            ) -> Hypothesis | None:
                state = change.rv.states[1] if change.rv.kind == "component" else ""
                unit = "years-1" if change.rv.kind == "frequency" else None
                model = with_values(
                    case.model, {change.rv.name: NewValue(value, unit=unit, state=state)}, []
                )
                cause = _event_cause(change.rv, change.old, value, len(slopes))
                return self._recomputed(
                    case, cause._replace(rivals=tuple(rivals)), model, change.move != 0
                )

            for changed in self._secant(
                case, at, change.old, change.new, _upper_limit(change.rv), rescale
            ):
                yield changed
                gaps, margin = self.theirs.gaps(changed.values, rescale)
                if not (abs(gaps) > margin)[abs(change.move) > self.theirs.margin].any():
                    return
            tried.add(change.rv.name)

    def _estimate_change(
        self, case: Hypothesis, rv: RandomVariable, old: float, slopes: Floats, rescale: bool
    ) -> "_ValueChange | None":
        """Estimate from its derivatives the value of an event that would close the gaps.

        Return None if that gains too little. The derivatives are those of the exact values,
        whatever the method, so the estimate only serves as a start.
        """
        gaps, margin = self.theirs.gaps(case.values, rescale)
        slopes = slopes * case.scale
        closing = self.theirs.gaps(case.values + slopes, rescale)[0] - gaps if rescale else slopes
        # Use only the values that do not fit, and that need no clearly negative event value to fit.
        with np.errstate(all="ignore"):
            off = (abs(gaps) > margin) & (old - gaps / closing > -0.5 * old - margin / abs(closing))
        new = linear_fit(gaps[off], margin[off], closing[off], old)
        if new is None or (new := min(max(new, 0.0), _upper_limit(rv))) == old:
            return None
        gain = self.theirs.gain(case.values, case.values + slopes * (new - old), rescale)
        return _ValueChange(rv, old, new, slopes * (new - old), gain) if gain > ODDS else None

    def _secant(
        self,
        case: Hypothesis,
        at: Callable[[float], Hypothesis | None],
        old: float,
        new: float,
        most: float,
        rescale: bool,
        slopes: Floats | None = None,
    ) -> Iterator[Hypothesis]:
        """Fit a number by the secant method, and yield the hypothesis `at` each value tried.

        `old` is its value in `case`, `new` the first guess and `most` its upper limit. `slopes` are
        the gaps' derivatives at `new`, for where the secant from `old` would be a poor guide.
        """
        seen, last = {old}, case
        while new not in seen and len(seen) <= _MOST_STEPS and (current := at(new)):
            seen.add(new)
            yield current
            if last is not case and self.theirs.gain(last.values, current.values, rescale) <= 0:
                return
            gaps, margin = self.theirs.gaps(current.values, rescale)
            if slopes is None:
                slopes = (gaps - self.theirs.gaps(last.values, rescale)[0]) / (new - old)
            if (after := linear_fit(gaps, margin, slopes, new)) is None:
                return
            old, new, last, slopes = new, min(max(after, 0.0), most), current, None

    def _recomputed(
        self,
        case: Hypothesis,
        cause: ProposedChange,
        model: Model,
        only: Mask | None = None,
        methods: tuple[MethodChoice, ...] | None = None,
    ) -> Hypothesis | None:
        """Return `case` plus a cause, recomputing the claims in `only` or all. None on failure."""
        methods = methods or case.methods
        asked = [choice if only is None or only[i] else None for i, choice in enumerate(methods)]
        try:
            values = self.recomputer.values(model, asked, case.values / case.scale) * case.scale
        except (InputError, LimitError):  # such as a probability above 1 at that time
            return None
        return Hypothesis(model, methods, values, case.scale, cause, case)


class _ValueChange(NamedTuple):
    """A new value for an event, with the estimated `move` of our values and its `gain`."""

    rv: RandomVariable
    old: float
    new: float
    move: Floats
    gain: float

    def rank(self) -> tuple[float, int, str]:
        """Return a sort key: the highest gain first, and among like gains the fewest digits."""
        digits = f"{self.new:.12e}".partition("e")[0].rstrip("0")
        return -round(4 * math.log(self.gain)), len(digits), self.rv.name


def _upper_limit(rv: RandomVariable) -> float:
    return math.inf if rv.kind == "frequency" else 1.0


def _event_cause(rv: RandomVariable, old: float, new: float, choices: int) -> ProposedChange:
    what = f'"{rv.name}"' + f" = {rv.states[1]}" * (rv.kind == "component")
    measure = "frequency" if rv.kind == "frequency" else "probability"
    text = f"{what} has the {measure} {new:.6g} there, not {old:.6g}"
    return ProposedChange("event", rv.name, new, text, choices, 1)


def _without_common_causes(model: Model) -> Iterator[tuple[Model, str]]:
    """Yield the model and a statement for each way in which a tool may omit common causes."""

    def without(source: Model, names: list[str]) -> Model:
        switched_off = {name: el.HouseEvent(name, False) for name in names}
        for name in names:  # an event keeps its attributes, such as its treatment as a success
            switched_off[name] = replace(
                switched_off[name], attributes=source.events[name].attributes
            )
        return replace(source, events=source.events | switched_off)

    groups = list(model.ccf_groups.values())
    members = {member: group for group in groups for member in group.members}
    ungrouped = []
    if groups:
        alone = {name: el.BasicEvent(name, group.distribution) for name, group in members.items()}
        text = f"the common-cause groups are left out ({comma_list(model.ccf_groups, 3)})"
        plain = replace(model, events=model.events | alone, ccf_groups={})
        ungrouped.append((plain, f"{text}, and their members fail independently"))
        expanded = expand_ccf(without_units(model))
        shared = [name for group in groups for name in common_causes(expanded, group)]
        text += ", and their members keep only their independent share"
        ungrouped.append((without(expanded, shared), text))
    yield from ungrouped
    events = [e for e in model.events.values() if isinstance(e, el.BasicEvent)]
    events = [event for event in events if event.name not in members]
    named = [event.name for event in events if _NAMED_CCF.search(event.name)]
    alike = [
        event.name
        for event in events
        if any(pattern.search(f"{event.name} {event.label}") for pattern in (_NAMED_CCF, _LIKE_CCF))
    ]
    for names in filter(None, [named] if named == alike else [named, alike]):
        text = f"the events named as common causes are left out ({comma_list(names, 2)})"
        yield without(model, names), text
        yield from (
            (without(variant, names), f"{text}; {statement}") for variant, statement in ungrouped
        )

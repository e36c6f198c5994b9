"""The usual causes of a difference from another tool. Each proposes changes, which are computed."""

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
from etbridge.verify.compare.evidence import ODDS, Mask, ReportedValues, step
from etbridge.verify.compare.recomputing import MethodChoice, OutOfTimeError, Recomputer

_NAMED_CCF = re.compile(r"(?i:(?<![a-z])ccf)|(?<![A-Z])CCF")
_LIKE_CCF = re.compile(r"(?i)(?<![a-z])(cf|beta)(?![a-z])|common[-_ ]?(cause|mode)")
_USUAL_HOURS = (1, 8, 12, 24, 48, 72, 100, 168, 720, 730, 1000, 4380, 8760, 8766, 87600)
_MOST_EVENTS = 4  # that are computed in full, of those to which the derivatives point
_MOST_STEPS = 8  # of a fit, and powers of ten by which a cut-off is lowered


class ProposedChange(NamedTuple):
    """One change. It was the best of `choices`, and `fitted` numbers were taken from theirs."""

    kind: str
    subject: str | None
    value: float | None
    statement: str
    choices: int = 1
    fitted: int = 0
    rivals: tuple["ProposedChange", ...] = ()  # which the values cannot tell from this one


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """A model and ways of computing it, our values times `scale`, and what led there."""

    model: Model
    ways: tuple[MethodChoice, ...]
    values: Floats
    scale: Floats
    cause: ProposedChange | None = None
    before: "Hypothesis | None" = None

    def steps(
        self, since: "Hypothesis | None" = None
    ) -> list[tuple[ProposedChange, Floats, Floats]]:
        """List the causes, each with the values before and after it."""
        if self is since or not (self.before and self.cause):
            return []
        return [*self.before.steps(since), (self.cause, self.before.values, self.values)]

    def has(self, kind: str, subject: str | None = None) -> bool:
        """Whether such a cause has been applied."""
        return any(c.kind == kind and subject in (None, c.subject) for c, _, _ in self.steps())


class Suspects:
    """Proposes changes to a case. With `free`, a factor for each tree may yet follow."""

    def __init__(self, recomputer: Recomputer, theirs: ReportedValues) -> None:
        self.recomputer, self.theirs = recomputer, theirs
        self._slopes: dict[Hypothesis, list[tuple[RandomVariable, float, Floats]]] = {}

    def score(self, case: Hypothesis, since: Hypothesis) -> float:
        """Return the evidence that is left when each cause has paid for its choices."""
        causes = [cause for cause, _, _ in case.steps(since)]
        found = self.theirs.evidence(since.values, case.values, sum(c.fitted for c in causes))
        return found - sum(ODDS + math.log(cause.choices) for cause in causes)

    def with_factors(self, case: Hypothesis) -> Hypothesis:
        """Apply each factor that is common to the values of an initiator."""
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
                case.model, case.ways, case.values * scale, case.scale * scale, cause, case
            )
            # A large factor in the frequency moves the cut-off, and with it the small values.
            gained = self.theirs.fits(scaled.values) & ~self.theirs.fits(case.values)
            cuts = abs(math.log(factor)) > 0.05 and case.ways[group[0]].cutoff > 0
            if self._is_common(scaled, group) or (cuts and gained.sum() >= max(2, len(group) / 4)):
                with suppress(OutOfTimeError):
                    scaled = self._as_frequency(scaled, initiator, group) or scaled
                case = scaled if self._is_common(scaled, group) else case
        return case

    def _is_common(self, scaled: Hypothesis, group: list[int]) -> bool:
        """Whether a factor is beyond chance, and comes near to nine in ten of a group's values."""
        assert scaled.before
        move = abs(scaled.values - scaled.before.values)
        off = self.theirs.far(scaled.values) & (abs(scaled.values - self.theirs.values) > move / 20)
        return bool(10 * off[group].sum() <= len(group)) and self.score(scaled, scaled.before) > 0

    def _as_frequency(
        self, scaled: Hypothesis, name: str | None, group: list[int]
    ) -> Hypothesis | None:
        """Put a factor into the initiator, where it also reaches sums and the cut-off."""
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
        found = self._computed(case, cause, model, reached)
        count = self.theirs.fits(scaled.values).sum()
        return found if found and self.theirs.fits(found.values).sum() >= count else None

    def common_cause(self, case: Hypothesis) -> Iterator[Hypothesis]:
        """Leave out the groups' common causes, the events that are named as such, or both."""
        options = [] if case.has("common cause") else list(_without_common_causes(case.model))
        for model, text in options:
            cause = ProposedChange("common cause", None, None, text, len(options))
            yield from filter(None, [self._computed(case, cause, model)])

    def mission_time(self, case: Hypothesis, free: bool = False) -> Iterator[Hypothesis]:
        """Fit the mission time, first as if our values changed with it as the exact ones do."""
        model = case.model
        used = (part for _, expression, _ in all_expressions(model) for part in parts(expression))
        if case.has("mission time") or not any(isinstance(part, MissionTime) for part in used):
            return

        def at(time: float) -> Hypothesis | None:
            usual = round(time * UNITS[model.time_unit][1], 6) in _USUAL_HOURS
            text = f"their mission time is {time:.6g} {model.time_unit}, not {model.time:.6g}"
            choices = len(_USUAL_HOURS) if usual else 1
            cause = ProposedChange("mission time", None, time, text, choices, int(not usual))
            return self._computed(case, cause, at_time(model, time))

        try:
            exact = self.recomputer.over_time(model)
        except LimitError:
            return
        now = exact(model.time)

        def roughly(time: float) -> Floats:
            with suppress(InputError), np.errstate(all="ignore"):
                return np.where(now > 0, case.values * exact(time) / now, case.values)
            return case.values

        def gain(time: float) -> float:
            return self.theirs.gain(case.values, roughly(time), free)

        usual = [hours / UNITS[model.time_unit][1] for hours in _USUAL_HOURS]
        time = max([model.time, *usual, *(model.time * np.logspace(-4, 3, 22)).tolist()], key=gain)
        for _ in range(_MOST_STEPS):
            gaps, room = self.theirs.gaps(roughly(time), free)
            slopes = (self.theirs.gaps(roughly(time * 1.001), free)[0] - gaps) / (time / 1000)
            if (better := step(gaps, room, slopes, time)) is None or better == time:
                break
            time = max(better, time / 4)
        if gain(time) > ODDS or (time in usual and time != model.time):
            yield from self._secant(case, at, model.time, time, math.inf, free, slopes)

    def cutoff(self, case: Hypothesis) -> Iterator[Hypothesis]:
        """Search the powers of ten for their cut-off, and then between two of them."""
        old = [way.cutoff for way in case.ways if way.method != "exact"]
        lean = self._lean(case)
        if case.has("cut-off") or not old or abs(lean) < 0.6 or (lean < 0 and not max(old)):
            return

        def at(cutoff: float) -> Hypothesis | None:
            ways = tuple(
                w if w.method == "exact" else MethodChoice(w.method, cutoff) for w in case.ways
            )
            cause = ProposedChange("cut-off", None, cutoff, f"their cut-off is {cutoff:g}", 20)
            return self._computed(case, cause, case.model, ways=ways)

        shown = self.theirs.values[self.theirs.values > 0]
        if lean > 0:
            low = math.floor(math.log10(min(old) or min(shown, default=1e-20) * 1e-9))
            high = math.floor(math.log10(max(case.values))) + 2
        else:
            high = math.ceil(math.log10(max(old)))
            low = high - _MOST_STEPS
        between = [5, 2, 3]
        while high - low > 1 or between:
            # The work grows fast as the cut-off falls, so it falls by one power at a time.
            power = low if high - low < 2 else (low + high) // 2 if lean > 0 else high - 1
            found = at(float(f"{1 if power > low else between.pop(0)}e{power}"))
            if found is None:
                return
            yield found
            if not (now := self._lean(found)):
                return
            if power > low:
                low, high = (power, high) if now > 0 else (low, power)

    def _lean(self, case: Hypothesis) -> float:
        """Return 1 if all our values that do not fit are too high, and −1 if all are too low."""
        signs = np.sign(case.values - self.theirs.values)[~self.theirs.fits(case.values)]
        return float(signs.mean()) if len(signs) else 0.0

    def event(self, case: Hypothesis, free: bool = False) -> Iterator[Hypothesis]:
        """Fit the value of each event to which the derivatives point."""
        if case not in self._slopes:
            try:
                self._slopes[case] = list(self.recomputer.slopes(case.model))
            except LimitError:
                self._slopes[case] = []
        every = self._slopes[case]
        leads = [
            self._lead(case, *each, free) for each in every if not case.has("event", each[0].name)
        ]
        ranked = sorted((each for each in leads if each), key=_ValueChange.rank)
        beaten: set[str] = set()
        for lead in ranked[:_MOST_EVENTS]:
            rivals = [
                _event_cause(other.rv, other.old, other.new, len(every))
                for other in ranked
                if other is not lead
                and other.rv.name not in beaten
                and (abs(other.move - lead.move) <= 2 * self.theirs.room).all()
            ]

            def at(
                value: float, lead: _ValueChange = lead, rivals: list[ProposedChange] = rivals
            ) -> Hypothesis | None:
                state = lead.rv.states[1] if lead.rv.kind == "component" else ""
                unit = "years-1" if lead.rv.kind == "frequency" else None
                model = with_values(
                    case.model, {lead.rv.name: NewValue(value, unit=unit, state=state)}, []
                )
                cause = _event_cause(lead.rv, lead.old, value, len(every))
                return self._computed(
                    case, cause._replace(rivals=tuple(rivals)), model, lead.move != 0
                )

            for found in self._secant(case, at, lead.old, lead.new, _most(lead.rv), free):
                yield found
                gaps, room = self.theirs.gaps(found.values, free)
                if not (abs(gaps) > room)[abs(lead.move) > self.theirs.room].any():
                    return
            beaten.add(lead.rv.name)

    def _lead(
        self, case: Hypothesis, rv: RandomVariable, old: float, slopes: Floats, free: bool
    ) -> "_ValueChange | None":
        """The derivatives are those of the exact values, so a rough fit is enough to go on."""
        gaps, room = self.theirs.gaps(case.values, free)
        slopes = slopes * case.scale
        closing = self.theirs.gaps(case.values + slopes, free)[0] - gaps if free else slopes
        # Other values say little about this event, or cannot be reached by it.
        with np.errstate(all="ignore"):
            off = (abs(gaps) > room) & (old - gaps / closing > -0.5 * old - room / abs(closing))
        new = step(gaps[off], room[off], closing[off], old)
        if new is None or (new := min(max(new, 0.0), _most(rv))) == old:
            return None
        gain = self.theirs.gain(case.values, case.values + slopes * (new - old), free)
        return _ValueChange(rv, old, new, slopes * (new - old), gain) if gain > ODDS else None

    def _secant(
        self,
        case: Hypothesis,
        at: Callable[[float], Hypothesis | None],
        old: float,
        new: float,
        most: float,
        free: bool,
        slopes: Floats | None = None,
    ) -> Iterator[Hypothesis]:
        """Yield the cases on the way from `old`, by `new`, to the number that fits best.

        `slopes` are those at `new`, where the secant from `old` would be a poor guide.
        """
        seen, last = {old}, case
        while new not in seen and len(seen) <= _MOST_STEPS and (found := at(new)):
            seen.add(new)
            yield found
            if last is not case and self.theirs.gain(last.values, found.values, free) <= 0:
                return
            gaps, room = self.theirs.gaps(found.values, free)
            if slopes is None:
                slopes = (gaps - self.theirs.gaps(last.values, free)[0]) / (new - old)
            if (after := step(gaps, room, slopes, new)) is None:
                return
            old, new, last, slopes = new, min(max(after, 0.0), most), found, None

    def _computed(
        self,
        case: Hypothesis,
        cause: ProposedChange,
        model: Model,
        only: Mask | None = None,
        ways: tuple[MethodChoice, ...] | None = None,
    ) -> Hypothesis | None:
        ways = ways or case.ways
        asked = [way if only is None or only[i] else None for i, way in enumerate(ways)]
        try:
            values = self.recomputer.values(model, asked, case.values / case.scale) * case.scale
        except (InputError, LimitError):  # such as a probability above 1 at that time
            return None
        return Hypothesis(model, ways, values, case.scale, cause, case)


class _ValueChange(NamedTuple):
    """An event's value that would move ours by `move`, and bring them nearer by `gain`."""

    rv: RandomVariable
    old: float
    new: float
    move: Floats
    gain: float

    def rank(self) -> tuple[float, int, str]:
        """Of events that do equally well, that with the shortest value comes first."""
        digits = f"{self.new:.12e}".partition("e")[0].rstrip("0")
        return -round(4 * math.log(self.gain)), len(digits), self.rv.name


def _most(rv: RandomVariable) -> float:
    return math.inf if rv.kind == "frequency" else 1.0


def _event_cause(rv: RandomVariable, old: float, new: float, choices: int) -> ProposedChange:
    what = f'"{rv.name}"' + f" = {rv.states[1]}" * (rv.kind == "component")
    measure = "frequency" if rv.kind == "frequency" else "probability"
    text = f"{what} has the {measure} {new:.6g} there, not {old:.6g}"
    return ProposedChange("event", rv.name, new, text, choices, 1)


def _without_common_causes(model: Model) -> Iterator[tuple[Model, str]]:
    """Yield the model without them, in each of the ways in which a tool can leave them out."""

    def without(source: Model, names: list[str]) -> Model:
        gone = {name: el.HouseEvent(name, False) for name in names}
        for name in names:  # an event keeps its attributes, such as its treatment as a success
            gone[name] = replace(gone[name], attributes=source.events[name].attributes)
        return replace(source, events=source.events | gone)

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
        yield from ((without(each, names), f"{text}; {said}") for each, said in ungrouped)

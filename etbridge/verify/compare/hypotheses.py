"""Look for what could account for the values that `compare` leaves unexplained.

The search is greedy. It tries the cheap suspects before the dear ones, and single causes before
pairs, takes the change with the most evidence, and begins again from there with what is left.

Invariant: a hypothesis is offered only after our values have been computed with it, by their
method, and fit theirs beyond chance. See `evidence.py`.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from etbridge.errors import Finding
from etbridge.model.model import Model
from etbridge.results.result import Row, Table
from etbridge.support.options import option
from etbridge.verify.compare.evidence import ReportedValues
from etbridge.verify.compare.recomputing import Claim, MethodChoice, OutOfTimeError, Recomputer
from etbridge.verify.compare.suspects import Hypothesis, ProposedChange, Suspects

SEARCH_TIME = 60.0  # seconds
_COLUMNS = ("number", "cause", "subject", "value", "accounts_for", "hypothesis")
_MOST_ROUNDS = 4
_MOST_RIVALS = 5


class Hypotheses(NamedTuple):
    """The table of causes, our value for each claim with all of them, and remarks."""

    table: Table = Table(_COLUMNS, ())
    values: Sequence[float] = ()
    notes: Sequence[Finding] = ()


def find_hypotheses(
    model: Model,
    claims: Sequence[Claim],
    ours: Iterable[Sequence[tuple[MethodChoice, float]]],
    seconds: float,
    paces: tuple[float, float],
) -> Hypotheses:
    """Return the hypotheses that are found in about `seconds`.

    `paces` are the seconds that our values took by their method, and exactly.
    Each of `ours` is a way in which they may have computed the claims, with our values by it.
    """
    theirs, starts = ReportedValues(claims), list[Hypothesis]()
    for each in ours:
        ways, values = zip(*each, strict=True)
        if not any(ways == other.ways for other in starts):
            starts.append(Hypothesis(model, ways, np.array(values), np.ones(len(claims))))
    suspects = Suspects(Recomputer(claims, seconds, *paces), theirs)
    best, stopped = None, False
    for _ in range(_MOST_ROUNDS):
        found, stopped = _next(suspects, [best] if best else starts)
        best = found or best
        if stopped or not found or theirs.fits(found.values)[theirs.unexplained].all():
            break
    notes = [_summary(theirs, best, len(starts) > 1)] if best else []
    if stopped:
        cause = (
            f"the search for hypotheses did not end in {seconds:g} s; raise {option('search_time')}"
        )
        notes.append(Finding("note", cause, code="search-stopped"))
    if best is None:
        return Hypotheses(notes=notes)
    return Hypotheses(Table(_COLUMNS, list(_rows(theirs, best))), best.values.tolist(), notes)


def _next(suspects: Suspects, starts: list[Hypothesis]) -> tuple[Hypothesis | None, bool]:
    """Return the change with the most evidence, and whether time ran out."""
    theirs, with_factors = suspects.theirs, cache(suspects.with_factors)
    independent: dict[Hypothesis, list[Hypothesis]] = {start: [] for start in starts}

    def cheap(case: Hypothesis) -> Iterator[Hypothesis]:
        yield case
        for found in suspects.common_cause(case):
            independent[case].append(found)
            yield found
            left, before = (theirs.far(each.values).sum() for each in (with_factors(found), case))
            if 5 * left < before and suspects.score(with_factors(found), case) > 0:
                return
        yield from suspects.mission_time(case)

    def dear(case: Hypothesis) -> Iterator[Hypothesis]:
        for found in suspects.event(case):
            yield found
            if theirs.fits(found.values).all():
                return
        yield from suspects.cutoff(case)

    def with_factor(case: Hypothesis) -> Iterator[Hypothesis]:
        yield from suspects.mission_time(case, free=True)
        yield from suspects.event(case, free=True)

    def with_common_cause(case: Hypothesis) -> Iterator[Hypothesis]:
        for other in independent[case]:
            yield from suspects.mission_time(other)
            yield from dear(other)

    best: _ScoredHypothesis | None = None
    offered: list[_ScoredHypothesis] = []
    try:
        for stage in (cheap, dear, with_factor, with_common_cause):
            for start in starts:
                # Once one method leads to all their values, only its rivals are of interest.
                if best and best.start is not start and theirs.fits(best.case.values).all():
                    continue
                for found in stage(start):
                    for case in dict.fromkeys([found, with_factors(found)]):
                        if (score := suspects.score(case, start)) > 0:
                            offered.append(_ScoredHypothesis(score, case, start))
                            # The earlier is the simpler, so a later one must do clearly better.
                            best = offered[-1] if not best or score > best.score + 1 else best
            # A factor or a time that was fitted may only mimic an event's value.
            if best and not (stage is cheap and all(cause.fitted for cause in best.causes)):
                break
    except OutOfTimeError:
        return best and best.with_rivals(offered, theirs), True
    return best and best.with_rivals(offered, theirs), False


class _ScoredHypothesis(NamedTuple):
    score: float
    case: Hypothesis
    start: Hypothesis

    @property
    def causes(self) -> list[ProposedChange]:
        """What was changed since the start."""
        return [cause for cause, _, _ in self.case.steps(self.start)]

    def with_rivals(self, others: list["_ScoredHypothesis"], theirs: ReportedValues) -> Hypothesis:
        """Add to a single cause those of other kinds that fit the same values."""
        cause, *more = self.causes
        fits = theirs.fits(self.case.values)
        rivals = {
            other.causes[0].kind: other.causes[0]
            for other in others
            if other.start is self.start
            and len(other.causes) == 1
            and other.causes[0].kind != cause.kind
            and theirs.fits(other.case.values)[fits].all()
        }
        added = [each for rival in rivals.values() for each in (rival, *rival.rivals)]
        joined = cause._replace(rivals=(*added, *cause.rivals))
        return self.case if more else replace(self.case, cause=joined)


def _rows(theirs: ReportedValues, case: Hypothesis) -> Iterator[Row]:
    """A cause accounts for the values that fit in the end, but not with its change undone."""
    gained = theirs.unexplained & theirs.fits(case.values)
    for number, (cause, before, after) in enumerate(case.steps(), 1):
        with np.errstate(all="ignore"):
            undone = np.where(after > 0, case.values * (before / after), before)
        count = int((gained & ~theirs.fits(undone)).sum())
        yield number, cause.kind, cause.subject, cause.value, count, cause.statement
        for place, rival in enumerate(cause.rivals[:_MOST_RIVALS], 1):
            more = len(cause.rivals) - place
            rest = f"; or one of {more} more" * (place == _MOST_RIVALS and more > 0)
            yield (
                number,
                rival.kind,
                rival.subject,
                rival.value,
                count,
                f"or {rival.statement}{rest}",
            )


def _summary(theirs: ReportedValues, case: Hypothesis, guessed: bool) -> Finding:
    fits, open_ = theirs.fits(case.values), theirs.unexplained
    text = f"the hypotheses account for {(fits & open_).sum()} of {open_.sum()} unexplained values"
    text += f" by the method {case.ways[0].method}" * guessed
    if lost := (~fits & ~open_).sum():
        text += f", but {lost} others would no longer fit"
    return Finding("note", f"{text}; they are no proof, and change no verdict", code="hypotheses")

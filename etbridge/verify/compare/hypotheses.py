"""Look for what could account for the values that `compare` leaves unexplained.

The search is greedy. It tries the cheap changes of `suspects.py` before the costly ones, and single
causes before pairs. It takes the change with the most evidence, and begins again from there.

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

SEARCH_TIME = 60.0  # seconds of processor time, by default
_COLUMNS = ("number", "cause", "subject", "value", "accounts_for", "hypothesis")
_MOST_ROUNDS = 4  # of the greedy search; a longer chain of causes would be hard to believe
_MOST_RIVALS = 5  # alternatives listed for one cause, to keep the table short


class Hypotheses(NamedTuple):
    """The table `hypotheses`, our value of each claim with all its causes applied, and notes."""

    table: Table = Table(_COLUMNS, ())
    values: Sequence[float] = ()
    notes: Sequence[Finding] = ()


def find_hypotheses(
    model: Model,
    claims: Sequence[Claim],
    ours: Iterable[Sequence[tuple[MethodChoice, float]]],
    seconds: float,
    run_times: tuple[float, float],
) -> Hypotheses:
    """Search for about `seconds` for changes to the model that make our values fit the claims.

    Each item of `ours` is a starting point: for every claim, a method that they may have used and
    our value by it. `run_times` are the seconds that ours took by their method, and exactly.
    """
    theirs, starts = ReportedValues(claims), list[Hypothesis]()
    for starting_point in ours:
        methods, values = zip(*starting_point, strict=True)
        if not any(methods == other.methods for other in starts):
            starts.append(Hypothesis(model, methods, np.array(values), np.ones(len(claims))))
    suspects = Suspects(Recomputer(claims, seconds, *run_times), theirs)
    best, stopped = None, False
    for _ in range(_MOST_ROUNDS):
        improved, stopped = _best_change(suspects, [best] if best else starts)
        best = improved or best
        if stopped or not improved or theirs.fits(improved.values)[theirs.unexplained].all():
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


def _best_change(suspects: Suspects, starts: list[Hypothesis]) -> tuple[Hypothesis | None, bool]:
    """Return the best-scoring hypothesis that extends one of `starts`, and whether time ran out."""
    theirs, with_factors = suspects.theirs, cache(suspects.with_factors)
    independent: dict[Hypothesis, list[Hypothesis]] = {start: [] for start in starts}

    def cheap(case: Hypothesis) -> Iterator[Hypothesis]:
        yield case
        for changed in suspects.common_cause(case):
            independent[case].append(changed)
            yield changed
            left, before = (theirs.far(each.values).sum() for each in (with_factors(changed), case))
            # If this mends over four fifths of the far values, look no further.
            if 5 * left < before and suspects.score(with_factors(changed), case) > 0:
                return
        yield from suspects.mission_time(case)

    def costly(case: Hypothesis) -> Iterator[Hypothesis]:
        for changed in suspects.event(case):
            yield changed
            if theirs.fits(changed.values).all():
                return
        yield from suspects.cutoff(case)

    def with_factor(case: Hypothesis) -> Iterator[Hypothesis]:
        yield from suspects.mission_time(case, rescale=True)
        yield from suspects.event(case, rescale=True)

    def with_common_cause(case: Hypothesis) -> Iterator[Hypothesis]:
        for other in independent[case]:
            yield from suspects.mission_time(other)
            yield from costly(other)

    best: _ScoredHypothesis | None = None
    offered: list[_ScoredHypothesis] = []
    try:
        for stage in (cheap, costly, with_factor, with_common_cause):
            for start in starts:
                # Once one starting point explains all their values, the others are skipped.
                if best and best.start is not start and theirs.fits(best.case.values).all():
                    continue
                for changed in stage(start):
                    for case in dict.fromkeys([changed, with_factors(changed)]):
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
    """A hypothesis, `case`, with its score against the `start` of the round."""

    score: float
    case: Hypothesis
    start: Hypothesis

    @property
    def causes(self) -> list[ProposedChange]:
        """What was changed since the start."""
        return [cause for cause, _, _ in self.case.steps(self.start)]

    def with_rivals(self, others: list["_ScoredHypothesis"], theirs: ReportedValues) -> Hypothesis:
        """Return `case`. If it has one new cause, other kinds that fit as well become rivals."""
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
    """Yield the rows of the table `hypotheses`: each cause, followed by its rivals.

    A cause accounts for the unexplained values that fit in the end, but not with its change undone.
    """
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
    """Return a note on how many values the hypotheses explain, naming the method if `guessed`."""
    fits, unexplained = theirs.fits(case.values), theirs.unexplained
    text = (
        f"the hypotheses account for {(fits & unexplained).sum()} "
        f"of {unexplained.sum()} unexplained values"
    )
    text += f" by the method {case.methods[0].method}" * guessed
    if lost := (~fits & ~unexplained).sum():
        text += f", but {lost} others would no longer fit"
    return Finding("note", f"{text}; they are no proof, and change no verdict", code="hypotheses")

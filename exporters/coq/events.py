"""Events and closed forms as algebra.v has them. Coq repeats all that is computed here."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from etbridge.errors import LimitError

MAX_STEPS = 2_000_000
MAX_FACTORS = 2_000


class CoqEvent(NamedTuple):
    """An event as it is written, and as Coq unfolds it: a truth value or a nested tuple."""

    text: str
    term: Any


class Form(NamedTuple):
    """A closed form, with its exact value at the model's probabilities."""

    text: str
    value: Fraction
    factors: int = 0
    is_sum: bool = False


YES, NO = CoqEvent("Yes", True), CoqEvent("No", False)
ZERO, ONE = Form("0", Fraction(0)), Form("1", Fraction(1))


def too_large(what: str) -> LimitError:
    """Return the error for a model past one of the limits."""
    return LimitError(f"too large for a proof in Coq: {what}")


def is_in(component: int, state: int) -> CoqEvent:
    """Return the event that a component is in a state."""
    return CoqEvent(f"Is {component} {state}", ("is", component, state))


def negation(event: CoqEvent) -> CoqEvent:
    """Return the opposite event."""
    return CoqEvent(f"Not ({event.text})", ("not", event.term))


def listed(events: Sequence[CoqEvent]) -> str:
    """Return a list in Coq's notation."""
    return f"[{'; '.join(each.text for each in events)}]"


def joined(kind: str, events: Sequence[CoqEvent]) -> CoqEvent:
    """Return the event that "all" or "any" of some events hold."""
    term: Any = kind == "all"
    for each in reversed(events):
        term = (kind, each.term, term)
    return CoqEvent(f"{kind} {listed(events)}", term)


def at_least(low: int, events: Sequence[CoqEvent]) -> CoqEvent:
    """Return the event that `low` or more of some events hold."""
    row: list[Any] = [True, *[False] * low]
    for each in reversed(events):
        row = [True, *(("any", ("all", each.term, row[k]), row[k + 1]) for k in range(low))]
    return CoqEvent(f"at_least {low} {listed(events)}", row[low])


def exactly_one(events: Sequence[CoqEvent]) -> Any:
    """Return the term that says that one of some events holds, and no other."""
    one: Any = False
    some: Any = False
    for each in reversed(events):
        one = ("any", ("all", each.term, ("not", some)), ("all", ("not", each.term), one))
        some = ("any", each.term, some)
    return one


class Expander:
    """Splits events on each component in turn, and counts the steps that Coq will take."""

    def __init__(self, probabilities: list[list[Fraction]]) -> None:
        self.probabilities = probabilities
        self.steps = 0

    def expand(self, term: Any, k: int = 0) -> Form:
        """Return the closed form of an event, which is ZERO only if that is impossible."""
        if isinstance(term, bool):
            return ONE if term else ZERO
        if k == len(self.probabilities):
            return self.expand(self._given(k, 0, term), k)
        rests = [self._given(k, s, term) for s in range(len(self.probabilities[k]))]
        if all(rest == rests[0] for rest in rests):
            return self.expand(rests[0], k + 1)
        total = ZERO
        for s in reversed(range(len(rests))):
            if (rest := self.expand(rests[s], k + 1)) is ZERO:
                continue
            tail = (
                ""
                if rest is ONE
                else f" * ({rest.text})"
                if rest.factors > 1
                else f" * {rest.text}"
            )
            more = (
                ""
                if total is ZERO
                else f" + ({total.text})"
                if total.is_sum
                else f" + {total.text}"
            )
            value = self.probabilities[k][s] * rest.value + total.value
            total = Form(
                f"p@({k}, {s}){tail}{more}", value, 1 + rest.factors + total.factors, bool(more)
            )
        return total

    def _given(self, k: int, s: int, term: Any) -> Any:
        self.steps += 1
        if self.steps > MAX_STEPS:
            raise too_large(f"splitting its events takes more than {MAX_STEPS:,} steps")
        if isinstance(term, bool):
            return term
        if term[0] == "is":
            return term[2] == s if term[1] == k else term
        a = self._given(k, s, term[1])
        if term[0] == "not":
            return not a if isinstance(a, bool) else ("not", a)
        b, neutral = self._given(k, s, term[2]), term[0] == "all"
        if a is (not neutral) or b is (not neutral):
            return not neutral
        return b if a is neutral else a if b is neutral else (term[0], a, b)

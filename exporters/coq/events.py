"""Events and their closed forms, mirroring the definitions of algebra.v.

Coq repeats every computation of this module and compares the results, so the two must agree.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from etbridge.errors import LimitError

MAX_STEPS = (
    2_000_000  # steps of expansion for one initiator; Coq must repeat each, which takes time
)
MAX_FACTORS = 2_000  # in one closed form, which the file spells out and Coq must parse


class CoqEvent(NamedTuple):
    """An event as Coq source (`text`), and with all its definitions unfolded (`term`).

    A term is a bool, ("is", component, state), ("not", a), ("all", a, b) or ("any", a, b).
    """

    text: str
    term: Any


class Form(NamedTuple):
    """A closed form as Coq source, with its exact value at the model's probabilities.

    `factors` counts the probabilities in it, and `is_sum` says whether it is a sum at the top.
    """

    text: str
    value: Fraction
    factors: int = 0
    is_sum: bool = False


YES, NO = CoqEvent("Yes", True), CoqEvent("No", False)
ZERO, ONE = Form("0", Fraction(0)), Form("1", Fraction(1))


def too_large(what: str) -> LimitError:
    """Return the error for a model that is too large for a proof, with `what` as the reason."""
    return LimitError(f"too large for a proof in Coq: {what}")


def is_in(component: int, state: int) -> CoqEvent:
    """Return the event that a component is in a state."""
    return CoqEvent(f"Is {component} {state}", ("is", component, state))


def negation(event: CoqEvent) -> CoqEvent:
    """Return the opposite event."""
    return CoqEvent(f"Not ({event.text})", ("not", event.term))


def listed(events: Sequence[CoqEvent]) -> str:
    """Return events as a list in Coq's notation, "[a; b]"."""
    return f"[{'; '.join(each.text for each in events)}]"


def joined(kind: str, events: Sequence[CoqEvent]) -> CoqEvent:
    """Return the event that "all" or "any" of some events hold."""
    term: Any = kind == "all"
    for event in reversed(events):
        term = (kind, event.term, term)
    return CoqEvent(f"{kind} {listed(events)}", term)


def at_least(low: int, events: Sequence[CoqEvent]) -> CoqEvent:
    """Return the event that `low` or more of some events hold."""
    row: list[Any] = [True, *[False] * low]
    for event in reversed(events):
        row = [True, *(("any", ("all", event.term, row[k]), row[k + 1]) for k in range(low))]
    return CoqEvent(f"at_least {low} {listed(events)}", row[low])


def exactly_one(events: Sequence[CoqEvent]) -> Any:
    """Return the term that is true when exactly one of the events holds."""
    one: Any = False
    some: Any = False
    for event in reversed(events):
        one = ("any", ("all", event.term, ("not", some)), ("all", ("not", event.term), one))
        some = ("any", event.term, some)
    return one


class Expander:
    """Finds closed forms by Shannon expansion on each component in turn, counting Coq's steps."""

    def __init__(self, probabilities: list[list[Fraction]]) -> None:
        self.probabilities = probabilities
        self.steps = 0

    def expand(self, term: Any, k: int = 0) -> Form:
        """Return the closed form of a term's probability, expanding from component `k` on.

        It is the object ZERO only if no combination of states makes the term true.
        """
        if isinstance(term, bool):
            return ONE if term else ZERO
        if k == len(self.probabilities):
            return self.expand(self._given(k, 0, term), k)
        cofactors = [self._given(k, s, term) for s in range(len(self.probabilities[k]))]
        if all(rest == cofactors[0] for rest in cofactors):
            return self.expand(cofactors[0], k + 1)
        total = ZERO
        for s in reversed(range(len(cofactors))):
            if (rest := self.expand(cofactors[s], k + 1)) is ZERO:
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
        """Return a term simplified for component `k` being in state `s`, and count the steps."""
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

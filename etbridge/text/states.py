"""Tell from the words of an event's states which is the failure, the success or the occurrence.

A state's side is what its word means: "yes", "no", "success" or "failure". The order of the states
says nothing about their sides.

>>> occurrence(["yes", "no"]), occurrence(["works", "fails"]), occurrence(["left", "right"])
('yes', 'fails', None)
>>> successes(["fails", "holds"]), successes(["yes", "no"])
(['holds'], [])

"Yes" is no success and no failure: ignition is bad news, and isolation is good news.
"""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Literal, NamedTuple

from etbridge.text.meaning import meaning
from etbridge.text.names import find_name, plain
from etbridge.text.words import Side, side

OPPOSITE: dict[Side, Side] = {"yes": "no", "no": "yes", "success": "failure", "failure": "success"}
_FILLER = re.compile(r"\b(?:p|pr|prob\w*|chance|of|for|the|branch|state|cond\w*|if)\b|[^\w\s]|_")
_FAILS = re.compile(r"\b(?:fail\w*|unavail\w*|unsucc\w*|lost|loss|pfd\w*|errors?|stuck)\b")
_WORKS = re.compile(
    r"\b(?:work\w*|succe\w*|available|ok|operat(?:es|ional)|functions|effective|holds|intact"
    r"|starts|runs|responds|acts|activates|closes|opens|detects|detected|isolates|isolated|escapes|trips|sounds)\b"
)
# Names of mishaps. The whole name must match, since "Fire pump" and "Stop leak" are barriers.
_HAZARD = re.compile(
    r"(?:(?:early|late|immediate|delayed|direct|pool|jet|flash|gas|cloud|large|major) )*"
    r"(?:ignit(?:ion|es|ed)|explo(?:sion|des)|fire|escalat(?:ion|es)|ruptures?|leaks?|bleve|vce|fault)\??"
)
_OPPOSITE_PAIRS = [
    {*pair.split("/")}
    for pair in [
        "open/closed",
        "open/shut",
        "on/off",
        "present/absent",
        "good/bad",
        "w/f",
        "dry/wet",
        "day/night",
    ]
]
# Phrases such as "loss prevention", in which a word for failure only names a safeguard.
_SAFEGUARD = re.compile(r"\bfail.?safe\b|\w+ (?:prevention|protection|detection|monitoring)\b")
# A negation, but not the one in "Pump No. 2" or "non-return valve".
_DENIAL = re.compile(r"\bnot\b|n't|\bno\b(?!\.| ?#?\d)|\bnon.?(?=fail|succ|avail|oper|work)")
_NOT = re.compile(r"\b(?:no|not|non)\b|n't")


class OwningState(NamedTuple):
    """The state that a probability belongs to, and how sure that is.

    `is_stated` means that the probability's label names the state. `is_doubtful` means that the
    state is a guess, and the other state is plausible too.
    """

    state: str
    is_stated: bool = False
    is_doubtful: bool = False


def sides(states: Sequence[str]) -> dict[Side, str]:
    """Return {side: state} if the states mean yes and no, or success and failure. Else {}."""
    if len(states) == 2 and {state.casefold() for state in states} == {"t", "f"}:
        return {"yes" if state.casefold() == "t" else "no": state for state in states}
    by_side = {state_side: state for state in states if (state_side := side(state))}
    if len(by_side) == len(states):
        is_pair = by_side.keys() <= {"yes", "no"} or by_side.keys() <= {"success", "failure"}
        return by_side if is_pair else {}
    if len(states) != 2:
        return {}
    denials = [bool(_NOT.match(plain(state))) for state in states]
    if sum(denials) == 1:  # "ignites" and "no ignition", or "works" and "not working"
        affirmed, denied = states[denials.index(False)], states[denials.index(True)]
        state_side = side(affirmed) or "yes"
        return {state_side: affirmed, OPPOSITE[state_side]: denied}
    if sum(bool(side(state)) for state in states) == 1 and by_side.keys() <= {"success", "failure"}:
        ((state_side, state),) = by_side.items()
        return {state_side: state, OPPOSITE[state_side]: states[1 - states.index(state)]}
    senses = [sense(state) for state in states]
    if set(senses) == {"success", "failure"}:  # "opens" and "fails to open"
        return {
            state_side: state
            for state_side, state in zip(senses, states, strict=True)
            if state_side
        }
    return {}


def occurrence(states: Sequence[str]) -> str | None:
    """Return the one of two states in which the event has happened, or None if no words tell.

    "Flow" and "no flow" do not tell: the event may be either.
    """
    by_side = sides(states) if len(states) == 2 else {}
    if "yes" in by_side:
        is_told = any(map(side, states)) or is_hazard(by_side["yes"])
        is_told = is_told or sense(by_side["yes"]) == "failure"
        return by_side["yes"] if is_told else None
    return by_side.get("failure")


def is_hazard(name: str) -> bool:
    """Whether a name is plainly that of a mishap, as "Late ignition" is."""
    return bool(_HAZARD.fullmatch(plain(name)))


def successes(states: Sequence[str], is_whole: bool = True) -> list[str]:
    """List the states that are known by their words to be successes.

    `is_whole` says that the states are all the outcomes of their fork. Then the partner of a
    failure is a success. Otherwise it may be an accident too, unless the two words are
    complementary.
    """
    if (is_whole or are_complementary(states)) and (success := sides(states).get("success")):
        return [success]
    return [state for state in states if side(state) == "success"]


def are_complementary(states: Sequence[str]) -> bool:
    """Whether there are two states whose words are opposites, and so leave room for no third.

    >>> are_complementary(["holds", "breaks"]), are_complementary(["fails", "leaks"])
    (True, False)
    """
    if len(states) != 2:
        return False
    if any(side(state) == "success" or sense(state) == "success" for state in states):
        return True
    one, other = sorted(map(plain, states), key=len)
    if {one, other} in _OPPOSITE_PAIRS or other.replace(" ", "") in (f"un{one}", f"in{one}"):
        return True
    # Words are compared by their first 4 letters, so "ignites" pairs with "no ignition".
    stems = {tuple(word[:4] for word in _NOT.sub("", plain(state)).split()) for state in states}
    return "yes" in sides(states) and (all(map(side, states)) or len(stems) == 1)


def failure_of(event: str, states: Sequence[str]) -> str | None:
    """Return the failed one of two states, or None. For yes and no, the event's name decides."""
    by_side = sides(states) if len(states) == 2 else {}
    if "yes" in by_side and (meant := "failure" if is_hazard(event) else sense(event)):
        return by_side["yes" if meant == "failure" else "no"]
    return by_side.get("failure")


@lru_cache(maxsize=4096)  # every branch on a component asks for it
def baseline(event: str, states: tuple[str, ...], occurs: str | None) -> str:
    """Return the state in which nothing has gone wrong. If no words tell, it is the first."""
    if known := successes(states):
        return known[0]
    if len(states) == 2:
        bad = failure_of(event, states) or occurs or occurrence(states) or states[1]
        return states[1 - states.index(bad)]
    return min(states, key=lambda state: {"no": 0, "failure": 2}.get(side(state) or "", 1))


def find_state(text: str, states: Collection[str]) -> str | None:
    """Return the state that a text names, loosely spelt or as "ja" names "yes", or None."""
    if text in states:
        return text
    if text[:1].isalpha() and (name := find_name(text, states)):  # -5 is not 5
        return name
    by_side = sides(list(states)) if all(map(side, states)) else {}
    text_side = "no" if "no" in by_side and text.casefold() == "f" else side(text)
    if text_side in by_side:
        return by_side[text_side]
    alike = [state for state in states if text_side and side(state) == text_side]
    return alike[0] if len(alike) == 1 else None


def sense(name: str) -> Literal["success", "failure"] | None:
    """Return what a yes to the named event means: "success", "failure", or None if unclear."""
    words = _SAFEGUARD.sub(" ", plain(name))
    fails, works = (
        max((match.start() for match in pattern.finditer(words)), default=-1)
        for pattern in (_FAILS, _WORKS)
    )
    if fails == works:
        return None
    is_failure = fails > works or bool(re.search(r"\bfails\b", words))  # the verb decides
    return "failure" if is_failure != bool(_DENIAL.search(words)) else "success"


def named_side(label: str) -> Side | None:
    """Return the side that a label names, or None: "yes" for "P(yes)", "failure" for "PFD"."""
    if exact := side(_core(label)):
        return exact
    if meaning(label).quantity == "success":
        return "success"
    if _FAILS.search(plain(label)) or _core(label) == "q":
        return "failure"
    answers = {
        side(word) for word in _core(label).split() if word in ("yes", "no", "true", "false")
    }
    return answers.pop() if len(answers) == 1 else None


def names_rate(label: str) -> bool:
    """Whether a label is that of a rate or a time. The Y in "P(Y)" is no year."""
    return meaning(label).quantity in ("rate", "time") and len(_core(label)) > 1


def named_state(label: str, states: Sequence[str]) -> str | None:
    """Return the state that a label spells out, as "P(low)" does "low", or None."""
    spelt = (state for state in states if state.casefold() == label.casefold())
    alike = (state for state in states if _core(state) == _core(label) != "")
    return next(spelt, None) or next(alike, None)


def _core(label: str) -> str:
    """Return a label in lower case, without punctuation and fillers: "Prob. of fire" is "fire"."""
    return " ".join(_FILLER.sub(" ", plain(label)).split())


def owner(label: str, event: str, states: Sequence[str], value: float) -> OwningState | None:
    """Return the state of `event` that the probability `value` under `label` belongs to, or None.

    The label decides if it names a state or a side. Else the guess rests on the event's name, and
    on failures being the less likely state.
    """
    if state := named_state(label, states):
        return OwningState(state, True)
    by_side, label_side, event_sense = sides(states), named_side(label), sense(event)
    if label_side in by_side:
        return OwningState(by_side[label_side], True)
    if "yes" in by_side:
        if label_side:  # a failure or a success, where the states answer a question
            failed = failure_of(event, states)
            is_no = (label_side == "failure") == (failed != by_side["yes"])
            return OwningState(by_side["no" if is_no else "yes"], False, not failed)
        is_implausible = (event_sense == "success" and value < 0.5) or (
            event_sense == "failure" and value > 0.5
        )
        return OwningState(by_side["yes"], False, is_implausible)
    if by_side:
        if label_side:
            is_success = (label_side == "yes") == (event_sense != "failure")
            return OwningState(
                by_side["success" if is_success else "failure"], False, not event_sense
            )
        likely: Side = "failure" if value <= 0.5 else "success"
        return OwningState(by_side[event_sense or likely], False, event_sense != likely)
    words = f" {_core(event)} "
    within = [state for state in states if f" {_core(state)} " in words]
    return (
        OwningState(within[0]) if len(within) == 1 and not label_side and len(states) == 2 else None
    )

"""What the words of an event's states say about them. Their order says nothing.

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
# A whole name, since "Fire pump" and "Stop leak" are barriers.
_HAZARD = re.compile(
    r"(?:(?:early|late|immediate|delayed|direct|pool|jet|flash|gas|cloud|large|major) )*"
    r"(?:ignit(?:ion|es|ed)|explo(?:sion|des)|fire|escalat(?:ion|es)|ruptures?|leaks?|bleve|vce|fault)\??"
)
_PAIRS = [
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
# In these, a word for failure only names a safeguard.
_SAFEGUARD = re.compile(r"\bfail.?safe\b|\w+ (?:prevention|protection|detection|monitoring)\b")
# But not "Pump No. 2" or "non-return valve".
_DENIAL = re.compile(r"\bnot\b|n't|\bno\b(?!\.| ?#?\d)|\bnon.?(?=fail|succ|avail|oper|work)")
_NOT = re.compile(r"\b(?:no|not|non)\b|n't")


class OwningState(NamedTuple):
    """The state that a probability belongs to.

    `is_stated`: its label says so. `is_doubtful`: the other state is plausible too.
    """

    state: str
    is_stated: bool = False
    is_doubtful: bool = False


def sides(states: Sequence[str]) -> dict[Side, str]:
    """Return the states by their sides, if they are yes and no, or success and failure."""
    if len(states) == 2 and {state.casefold() for state in states} == {"t", "f"}:
        return {"yes" if state.casefold() == "t" else "no": state for state in states}
    found = {own: state for state in states if (own := side(state))}
    if len(found) == len(states):
        is_pair = found.keys() <= {"yes", "no"} or found.keys() <= {"success", "failure"}
        return found if is_pair else {}
    if len(states) != 2:
        return {}
    denials = [bool(_NOT.match(plain(state))) for state in states]
    if sum(denials) == 1:  # "ignites" and "no ignition", or "works" and "not working"
        affirmed, denied = states[denials.index(False)], states[denials.index(True)]
        own = side(affirmed) or "yes"
        return {own: affirmed, OPPOSITE[own]: denied}
    if sum(bool(side(state)) for state in states) == 1 and found.keys() <= {"success", "failure"}:
        ((own, state),) = found.items()
        return {own: state, OPPOSITE[own]: states[1 - states.index(state)]}
    senses = [sense(state) for state in states]
    if set(senses) == {"success", "failure"}:  # "opens" and "fails to open"
        return {own: state for own, state in zip(senses, states, strict=True) if own}
    return {}


def occurrence(states: Sequence[str]) -> str | None:
    """Return the one of two states in which the event has happened, if their words tell.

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

    If two states are the whole fork, the other of a failure is one. Else it may be an accident too.
    """
    if (is_whole or are_complementary(states)) and (success := sides(states).get("success")):
        return [success]
    return [state for state in states if side(state) == "success"]


def are_complementary(states: Sequence[str]) -> bool:
    """Whether the words of two states leave room for no third.

    >>> are_complementary(["holds", "breaks"]), are_complementary(["fails", "leaks"])
    (True, False)
    """
    if len(states) != 2:
        return False
    if any(side(state) == "success" or sense(state) == "success" for state in states):
        return True
    one, other = sorted(map(plain, states), key=len)
    if {one, other} in _PAIRS or other.replace(" ", "") in (f"un{one}", f"in{one}"):
        return True
    stems = {tuple(word[:4] for word in _NOT.sub("", plain(state)).split()) for state in states}
    return "yes" in sides(states) and (all(map(side, states)) or len(stems) == 1)


def failure_of(event: str, states: Sequence[str]) -> str | None:
    """Return the failed one of two states. For yes and no, the event's name has to tell."""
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
    """Return the state that some text names: in any letter case, or as "ja" names "yes"."""
    if text in states:
        return text
    if text[:1].isalpha() and (found := find_name(text, states)):  # -5 is not 5
        return found
    by_side = sides(list(states)) if all(map(side, states)) else {}
    own = "no" if "no" in by_side and text.casefold() == "f" else side(text)
    if own in by_side:
        return by_side[own]
    alike = [state for state in states if own and side(state) == own]
    return alike[0] if len(alike) == 1 else None


def sense(name: str) -> Literal["success", "failure"] | None:
    """Return whether a yes to this event is a success or a failure, if its name shows it."""
    words = _SAFEGUARD.sub(" ", plain(name))
    fails, works = (
        max((found.start() for found in each.finditer(words)), default=-1)
        for each in (_FAILS, _WORKS)
    )
    if fails == works:
        return None
    is_failure = fails > works or bool(re.search(r"\bfails\b", words))  # the verb decides
    return "failure" if is_failure != bool(_DENIAL.search(words)) else "success"


def named_side(label: str) -> Side | None:
    """Return the side that a label such as "P(yes)" or "PFD" names."""
    if found := side(_core(label)):
        return found
    if meaning(label).quantity == "success":
        return "success"
    if _FAILS.search(plain(label)) or _core(label) == "q":
        return "failure"
    said = {side(word) for word in _core(label).split() if word in ("yes", "no", "true", "false")}
    return said.pop() if len(said) == 1 else None


def names_rate(label: str) -> bool:
    """Whether a label is that of a rate or a time. The Y in "P(Y)" is no year."""
    return meaning(label).quantity in ("rate", "time") and len(_core(label)) > 1


def named_state(label: str, states: Sequence[str]) -> str | None:
    """Return the state that a label such as "P(low)" names in so many words."""
    spelt = (state for state in states if state.casefold() == label.casefold())
    alike = (state for state in states if _core(state) == _core(label) != "")
    return next(spelt, None) or next(alike, None)


def _core(label: str) -> str:
    return " ".join(_FILLER.sub(" ", plain(label)).split())


def owner(label: str, event: str, states: Sequence[str], value: float) -> OwningState | None:
    """Return the state whose probability stands under a label, or None if nothing shows it."""
    if state := named_state(label, states):
        return OwningState(state, True)
    by_side, said, meant = sides(states), named_side(label), sense(event)
    if said in by_side:
        return OwningState(by_side[said], True)
    if "yes" in by_side:
        if said:  # a failure or a success, where the states answer a question
            failed = failure_of(event, states)
            is_no = (said == "failure") == (failed != by_side["yes"])
            return OwningState(by_side["no" if is_no else "yes"], False, not failed)
        is_odd = (meant == "success" and value < 0.5) or (meant == "failure" and value > 0.5)
        return OwningState(by_side["yes"], False, is_odd)
    if by_side:
        if said:
            is_success = (said == "yes") == (meant != "failure")
            return OwningState(by_side["success" if is_success else "failure"], False, not meant)
        likely: Side = "failure" if value <= 0.5 else "success"
        return OwningState(by_side[meant or likely], False, meant != likely)
    words = f" {_core(event)} "
    within = [state for state in states if f" {_core(state)} " in words]
    return OwningState(within[0]) if len(within) == 1 and not said and len(states) == 2 else None

"""Join the data of a study's files: basic events, house events, components and parameters.

Data of one name are the same in every file, with one exception. Where a file fixes an event at 0 or
1 and another does not agree, that is the file's boundary condition. A fire that has destroyed a bus
is the usual case. In that file the event is replaced by a house event, such as "BUS-fixed-true". So
nothing that changes or forces "BUS" reaches it.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, TypeVar

from etbridge.errors import Finding, Place, comma_list
from etbridge.model import elements as el
from etbridge.model.language.expression import Call, Expression, IsInitiator, parts
from etbridge.model.language.instruction import SetValue
from etbridge.model.language.syntax import expression_text
from etbridge.model.model import Model, all_instructions
from etbridge.model.study.files import StudyFile
from etbridge.support.escapes import Names

N = TypeVar("N", bound=el.Named)
_Given = dict[StudyFile, Any]  # one name's definition in each file that has one
_MAX_NAMED = 20  # events in one note, beyond which the rest are counted


class StudyInputs:
    """The data of a study, in `model`. Making them gives each file's boundary conditions names."""

    def __init__(self, files: list[StudyFile], names: Names, findings: list[Finding]) -> None:
        self.files, self.names, self.findings = files, names, findings
        self.model = Model()
        # What some file has as a gate or in a common-cause group, and what some file lacks.
        self._elsewhere = {m for f in files for g in f.model.ccf_groups.values() for m in g.members}
        self._elsewhere.update(
            [name for f in files for name, e in f.model.events.items() if type(e) is el.Gate]
        )
        self._lacking = {name for file in files for name in file.lacks}
        self._held: dict[StudyFile, list[str]] = {}  # the boundary conditions, in words
        self._switches: list[str] = []
        for file in files:
            file.renaming.parameters = _case_parameters(file)
        for name, given in self._by_name("components").items():
            self._add_component(name, given)
        for name, given in self._by_name("events").items():
            self._add_event(name, given)
        for name, given in self._by_name("parameters").items():
            self.model.parameters[name] = _by_case(given) or self._agreed(given)
        for name, given in self._by_name("ccf_groups").items():
            self.model.ccf_groups[name] = self._agreed(given)
        findings += self._notes()

    def _by_name(self, table: str) -> dict[str, _Given]:
        by_name: dict[str, _Given] = {}
        for file in self.files:
            new_names = file.renaming.parameters if table == "parameters" else {}
            for name, element in getattr(file.model, table).items():
                if type(element) is not el.Gate:
                    by_name.setdefault(new_names.get(name, name), {})[file] = element
        return by_name

    def _add_event(self, name: str, given: _Given) -> None:
        """Add the study's event of this name, and a house event for each value it is fixed at."""
        first = next(iter(given.values()))
        is_plain = isinstance(getattr(first, "probability", 0.0), float)  # as most are
        is_meant_otherwise = name in self._elsewhere or name in self._lacking
        if is_plain and not is_meant_otherwise and all(e is first for e in given.values()):
            self.model.events[name] = first
            return
        fixed = {file: value for file, e in given.items() if (value := _constant(e)) is not None}
        free = {file: event for file, event in given.items() if file not in fixed}
        is_switch = not free and name not in self._elsewhere
        if is_switch:
            free = self._agreeing(name, given, fixed)
            is_switch = bool(free) or name not in self._lacking
        if free:
            self.model.events[name] = self._agreed(free)
        elif name in self._lacking and name not in self._elsewhere:
            self.model.events[name] = el.BasicEvent(name, None, where=first.where)
        if held := {file: value for file, value in fixed.items() if file not in free}:
            self._fix(name, given, held)
            for file, value in () if is_switch else held.items():
                self._held.setdefault(file, []).append(f"{name} = {value:d}")
            self._switches += [name] * is_switch

    def _agreeing(self, name: str, given: _Given, fixed: dict[StudyFile, bool]) -> _Given:
        """Return the definitions that give the study its value, for an event that is always fixed.

        They are the basic events, or else the house events, if those agree. A file that lacks the
        event takes it only from a file without trees, since another's may be a boundary condition.
        """
        basic = [file for file in fixed if isinstance(given[file], el.BasicEvent)]
        if name in self._lacking:
            basic = [file for file in basic if not file.model.event_trees]
        chosen = basic if basic or name in self._lacking else list(fixed)
        return {f: given[f] for f in chosen} if len({fixed[f] for f in chosen}) == 1 else {}

    def _fix(self, name: str, given: _Given, held: dict[StudyFile, bool]) -> None:
        """Replace an event by a constant in the files that fix it."""
        by_value: dict[bool, str] = {}
        for file, value in held.items():
            old = given[file]
            if isinstance(old, el.BasicEvent) and _must_stay_basic(file.model, name):
                new = replace(old, name=self.names.fresh(file.own(name)))
            else:
                if value not in by_value:
                    by_value[value] = self.names.fresh(f"{name}-fixed-{str(value).lower()}")
                kept = {key: getattr(old, key) for key in ("label", "attributes", "where", "scope")}
                new = el.HouseEvent(by_value[value], value, private=old.private, **kept)  # type: ignore[assignment]
            self.model.events.setdefault(new.name, new)
            file.renaming.events[name] = new.name

    def _add_component(self, name: str, given: _Given) -> None:
        """Add the study's component of this name, and a copy for each file that fixes its state."""
        free = {file: each for file, each in given.items() if 1 not in each.probabilities}
        if not free and len({(c.states, c.probabilities) for c in given.values()}) == 1:
            free = given
        if free:
            self.model.components[name] = self._agreed(free)
        for file in (file for file in given if file not in free):
            own = replace(given[file], name=self.names.fresh(file.own(name)))
            self.model.components[own.name] = own
            file.renaming.components[name] = own.name
            state = own.states[own.probabilities.index(1)]
            self._held.setdefault(file, []).append(f"{name} = {state}")

    def _agreed(self, given: dict[StudyFile, N]) -> N:
        """Return the one definition that some files give. Report the first clash, if any."""
        distinct: dict[int, N] = {
            id(element): _renamed(file, element) for file, element in given.items()
        }
        stated = [each for each in distinct.values() if _value(each) is not None]
        first, *others = stated or distinct.values()
        for other in others:
            if _value(other) != _value(first):
                there = f"{_in_words(first)} at {first.where}" if first.where else _in_words(first)
                cause = f"{other.title} has {_in_words(other)} here, but {there}"
                advice = "the files of a study share their data, so give it one value, or two names"
                self.findings.append(Finding("error", f"{cause}; {advice}", other.where))
                break
        if len(distinct) == 1:
            return first
        every = [first, *distinct.values()]
        attributes = {a.name: a for each in every[::-1] for a in each.attributes}
        added = tuple(a for a in attributes.values() if a not in first.attributes)
        label = next((each.label for each in every if each.label), "")
        return replace(first, label=label, attributes=first.attributes + added)

    def _notes(self) -> Iterator[Finding]:
        for file, held in self._held.items():
            cause = f"boundary conditions of this file: {comma_list(held, _MAX_NAMED)}"
            effect = "they hold here whatever value the rest of the study has, or is given"
            yield Finding("note", f"{cause}; {effect}", Place(file.path), "boundary-condition")
        if self._switches:
            cause = f"each file keeps its own house events {comma_list(self._switches, 5)}"
            yield Finding("note", cause, code="boundary-condition")


def _case_parameters(file: StudyFile) -> dict[str, str]:
    """Return new names for the values that a file's renamed initiators give to parameters."""
    parameters, initiators = file.model.parameters, file.renaming.initiators
    pairs = ((p, old, new) for old, new in initiators.items() for p in parameters)
    names = ((f"{p}-in-{old}", f"{p}-in-{new}") for p, old, new in pairs)
    return {old: new for old, new in names if old in parameters}


def _by_case(given: _Given) -> el.Parameter | None:
    """Join the files' versions of a parameter that depends on the initiator, or else return None.

    After the initiators of each file, it is what that file says.
    """
    versions = {file: _renamed(file, each) for file, each in given.items()}
    tests = (part for each in versions.values() for part in parts(each.expression))
    if len(versions) < 2 or not any(isinstance(part, IsInitiator) for part in tests):
        return None
    *owners, last = sorted(versions, key=lambda file: not file.model.initiators)
    if len({each.unit for each in versions.values()}) > 1 or not owners[-1].model.initiators:
        return None
    cases: list[Expression] = []
    for file in owners:
        for name in file.model.initiators:
            cases += [file.renaming.expression(IsInitiator(name)), versions[file].expression]
    joined = Call("switch", (*cases, versions[last].expression))
    return replace(versions[last], expression=joined)  # type: ignore[no-any-return]


def _constant(event: el.BasicEvent | el.HouseEvent) -> bool | None:
    """Return the truth value at which an event is fixed, or None if it is not."""
    if isinstance(event, el.HouseEvent):
        return event.value
    return bool(event.probability) if event.probability in (0, 1) else None


def _must_stay_basic(model: Model, name: str) -> bool:
    """Whether a model uses an event where a house event cannot stand."""
    items = (item for _, item in all_instructions(model))
    return bool(model.substitutions) or any(
        isinstance(item, SetValue) and item.name == name for item in items
    )


def _renamed(file: StudyFile, element: Any) -> Any:
    """Return a definition whose expressions test the file's initiators by their new names."""
    new = file.renaming.expression
    match element:
        case el.BasicEvent() if not isinstance(element.probability, float):
            return replace(element, probability=new(element.probability))
        case el.Parameter():
            name = file.renaming.parameters.get(element.name, element.name)
            return replace(element, name=name, expression=new(element.expression))
        case el.Component():
            return replace(element, probabilities=tuple(map(new, element.probabilities)))
        case el.CcfGroup():
            factors = tuple((level, new(factor)) for level, factor in element.factors)
            return replace(element, distribution=new(element.distribution), factors=factors)
    return element


def _value(element: Any) -> object:
    """Return what must be equal in two definitions of one name, or None if it states nothing."""
    match element:
        case el.BasicEvent():
            return element.probability
        case el.HouseEvent():
            return element.value
        case el.Parameter():
            return element.expression, element.unit
        case el.Component():
            return dict(zip(element.states, element.probabilities, strict=True)), element.occurs
    return element.model, set(element.members), element.distribution, element.factors


def _in_words(element: Any) -> str:
    match element:
        case el.BasicEvent() if element.probability is not None:
            return f"the value {expression_text(element.probability)}"
        case el.Parameter():
            return f"the value {expression_text(element.expression)} {element.unit or ''}".strip()
        case el.Component():
            pairs = zip(element.states, map(expression_text, element.probabilities), strict=True)
            return f"the states {', '.join(f'{state} ({value})' for state, value in pairs)}"
    total = expression_text(element.distribution)
    factors = comma_list(expression_text(factor) for _, factor in element.factors)
    return f"{comma_list(element.members)} with {total} and the {element.model} {factors}"

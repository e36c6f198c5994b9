"""Read Open-PSA files into one model, in two passes.

The first pass declares every name, and the second reads the body of each definition. So a
definition can use a name that is defined further on, or in another file.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from etbridge.errors import InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.language.expression import Expression, Param
from etbridge.model.language.formula import State
from etbridge.model.model import Model, define, merge, risk_from_attributes
from etbridge.plugin import Reading
from etbridge.support.options import option
from etbridge.text.numbers import parse_number
from etbridge.text.units import UNITS

from ..xml_file import Element
from .documents import Children, Documents
from .terms import EVENT_KINDS, Symbol, TermReader
from .trees import TreeReader

_SYMBOLS = {f"define-{kind}": kind for kind in (*EVENT_KINDS, "parameter")}
_FOR_OTHER_TOOLS = ("define-initiating-event", "define-consequence", "define-consequence-group")


def read_open_psa(reading: Reading) -> Model:
    """Return the one model that all the files of `reading` define together."""
    return _ModelReader(reading).read()


class _Scope(NamedTuple):
    """Where a definition stands: its file, and the fault trees and components around it."""

    file: str
    written: str = ""  # the path as the file spells it, with a dot after it
    names: tuple[str, ...] = ()  # the path in the model, without containers that etbridge generated
    private: bool = False  # the role that a definition inherits


@dataclass(slots=True)
class _PendingDefinition:
    """A definition whose name is known and whose body is still to be read."""

    element: Element
    tag: str
    name: str
    parts: Children
    scope: _Scope
    private: bool = False

    def fields(self) -> dict[str, Any]:
        """Return the keyword arguments that all `Scoped` elements take."""
        return {**self.parts.described, "scope": self.scope.names, "private": self.private}


class _ModelReader:
    """Runs both passes. `items` carries the definitions from the first to the second."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.documents = Documents(reading)
        self.terms = TermReader(self.documents)
        self.model = Model()
        self.headers: list[Model] = []
        self.items: list[_PendingDefinition | el.BasicEvent] = []
        self.sequences: dict[str, tuple[str, Element]] = {}  # each with its tree's name
        self.substitutions: list[el.Substitution] = []
        self.blank: set[str | State] = set()  # basic events that are declared without a value
        self.generated: dict[str, Expression] = {}  # parameters that stand for frequencies

    def read(self) -> Model:
        documents, faults = self.documents, self.reading.findings
        roots = {path: documents.load(path) for path in dict.fromkeys(self.reading.paths)}
        for path, root in roots.items():
            documents.enter(path)
            pending = [] if root is None else [(root, _Scope(path))]
            while pending:
                try:
                    element, scope = pending.pop()
                    if inside := self._declare(element, scope):
                        pending += reversed(inside)
                except InputError as error:
                    faults += error.findings
        self._declare_members()
        self._declare_leaves()
        header = merge([*self.headers, Model()], faults)
        self.terms.model_unit = header.time_unit
        nouns = {tag: tag.removeprefix("define-").replace("-", " ") for tag in _READERS}
        for item in self.items:
            if isinstance(item, el.BasicEvent):
                define(self.model.events, item, faults)
                continue
            documents.enter(item.scope.file)
            self.terms.scope, self.terms.user = (
                item.scope.written,
                f'{nouns[item.tag]} "{item.name}"',
            )
            try:
                _READERS[item.tag](self, item)
            except InputError as error:
                faults += error.findings
                self.reading.unread.add(item.name)
        for name, initiator in self.model.initiators.items():
            source = initiator.frequency
            if isinstance(source, Param) and source.name in self.generated:
                self.model.initiators[name] = replace(
                    initiator, frequency=self.generated[source.name]
                )
        model_fields = {
            "substitutions": tuple(sorted(self.substitutions, key=lambda rule: rule.scope)),
            "included": tuple(documents.included),
            "time_unit": header.time_unit,
        }
        return merge([header, replace(self.model, **model_fields)], faults)  # type: ignore[arg-type]

    def _declare(self, element: Element, scope: _Scope) -> list[tuple[Element, _Scope]]:
        """Declare a definition's name, or return a container's children, each with its scope."""
        documents, tag = self.documents, str(element.tag)
        if tag == "define-basic-event" and self._plain_event(element, scope):
            return []
        parts = documents.parts(element)
        if tag in ("opsa-mef", "model-data"):
            if tag == "opsa-mef":
                self._header(element, parts)
            return [(child, scope) for child in parts.body]
        if tag in _FOR_OTHER_TOOLS and parts.our("generated"):
            return []
        is_container = tag in ("define-fault-tree", "define-component")
        if tag not in _READERS and not is_container:
            raise documents.unexpected(element, "a definition", [*_READERS, "define-fault-tree"])
        nameless = tag == "define-substitution" and element.get("name") is None
        written = "" if nameless else documents.raw(element)
        name = documents.text(written)
        private = scope.private
        if element.get("role") is not None:
            role = documents.choice(element, "role", ("private", "public"))
            private = role == "private" and bool(scope.names)
        item = _PendingDefinition(element, tag, name, parts, scope, private)
        if is_container:
            inner = scope._replace(written=f"{scope.written}{written}.", private=private)
            if not parts.our("generated"):
                inner = inner._replace(names=(*scope.names, name))
                container = el.Container(name, **item.fields())
                define(
                    self.model.containers, container, self.reading.findings, ".".join(inner.names)
                )
            return [(child, inner) for child in parts.body]
        if kind := _SYMBOLS.get(tag):
            item.name = self._symbol(kind, written, name, item)
            if kind == "basic-event" and not parts.body:
                self.blank.add(item.name)
        elif tag == "define-event-tree":
            for sequence in element.iterfind("define-sequence"):
                self.sequences.setdefault(documents.name(sequence), (name, sequence))
        self.items.append(item)
        return []

    def _plain_event(self, element: Element, scope: _Scope) -> bool:
        """Read a public basic event that holds just a number, and return whether this was one.

        It is a short cut past the second pass, since most events of a large model are like that.
        """
        if len(element) != 1 or scope.private or self.documents.escaped:
            return False
        child, name = element[0], element.get("name", "").strip()
        if not name or child.tag != "float" or len(child) or element.get("role") is not None:
            return False
        value = parse_number(child.get("value", ""))
        if value is None or scope.written + name in self.terms.events:
            return False
        symbol = self.terms.events[scope.written + name] = Symbol("basic-event", name)
        self.terms.events.setdefault(name, symbol)
        where = self.documents.place(element)
        self.items.append(el.BasicEvent(name, value, where=where, scope=scope.names))
        return True

    def _declare_members(self) -> None:
        """Declare the members of common-cause groups as basic events.

        A member is left out if it refers to a declared event: by path, or to one without a value.
        """
        for item in self.items:
            if isinstance(item, el.BasicEvent) or item.tag != "define-CCF-group":
                continue
            self.terms.scope = item.scope.written
            for member in item.element.iterfind("members/basic-event"):
                written = (member.get("name") or "").strip()
                known = self.terms.resolve(self.terms.events, written)
                if written and not (known and ("." in written or known.meaning in self.blank)):
                    self._symbol("basic-event", written, self.documents.text(written), item)

    def _declare_leaves(self) -> None:
        """If the files define no basic event, declare those that the gates use, without values.

        RAVEN writes its fault trees like that, so an undefined event is then no misspelling.
        """
        terms = self.terms
        if self.reading.partial or any(s.kind == "basic-event" for s in terms.events.values()):
            return
        undefined: list[el.BasicEvent] = []
        for item in self.items:
            if isinstance(item, _PendingDefinition) and item.tag == "define-gate":
                self.documents.enter(item.scope.file)
                terms.scope = item.scope.written
                for leaf in item.element.iter("basic-event"):
                    written = leaf.get("name", "").strip()
                    if written and not terms.resolve(terms.events, written):
                        name, where = self.documents.text(written), self.documents.place(leaf)
                        terms.events[written] = Symbol("basic-event", name)
                        undefined.append(el.BasicEvent(name, None, where=where))
        if undefined:
            names = comma_list(event.name for event in undefined)
            cause = f"the basic events {names} are not defined, so they have no probabilities"
            self.reading.warn(
                f"{cause}; {option('data')} can give them", undefined[0].where, "no-probability"
            )
        self.items += undefined

    def _symbol(self, kind: str, written: str, name: str, item: _PendingDefinition) -> str:
        """Enter an event or a parameter in its symbol table, and return its name in the model."""
        table = self.terms.parameters if kind == "parameter" else self.terms.events
        if item.private:
            name = ".".join((*item.scope.names, name))
        meaning: str | State = name
        if kind == "gate" and (component := item.parts.our("component")):
            meaning = State(component, item.parts.our("state") or "")
        symbol = Symbol(kind, meaning)
        first = table.setdefault(item.scope.written + written, symbol)
        if first.meaning != meaning:
            cause = f'"{written}" is defined twice in one container, as public and as private'
            self.reading.error(cause, item.parts.described["where"])
        if item.scope.written and not item.private:
            table.setdefault(written, symbol)
        return name

    def _header(self, element: Element, parts: Children) -> None:
        """Record a root's name, mission time and attributes, as an otherwise empty model."""
        time, unit = parts.our("mission-time"), parts.our("time-unit") or "hours"
        if time is not None and parse_number(time) is None:
            raise self.documents.fault(element, f'the mission time "{time}" is not a number')
        name = self.documents.optional(element, "name") or ""
        header = Model(name, None if time is None else parse_number(time), unit, **parts.described)
        self.headers.append(risk_from_attributes(header))

    def _define(self, table: dict[str, Any], element: el.Named) -> None:
        define(table, element, self.reading.findings)

    def _event(self, item: _PendingDefinition) -> None:
        """Define a gate, basic event or house event, unless it was generated from a component."""
        element, body = item.element, item.parts.body
        documents, terms = self.documents, self.terms
        if "generated" in item.parts.ours:
            if next(element.iter("float", "int"), None) is not None:
                cause = "is made from a component; change the parameters of its states instead"
                raise documents.fault(element, f"{terms.user} {cause}")
            return
        event: el.Event
        if item.tag == "define-gate":
            formula = terms.formula(documents.exactly(element, body, 1)[0])
            event = el.Gate(item.name, formula, **item.fields())
        elif item.tag == "define-basic-event":
            value = terms.expression(body[0]) if documents.exactly(element, body, 0, 1) else None
            event = el.BasicEvent(item.name, value, **item.fields())
        else:
            if documents.exactly(element, body, 0, 1) and body[0].tag != "constant":
                raise documents.unexpected(body[0], "<constant>")
            value = bool(body) and documents.boolean(body[0])
            event = el.HouseEvent(item.name, value, **item.fields())
        define(self.model.events, event, self.reading.findings)

    def _parameter(self, item: _PendingDefinition) -> None:
        """Define a parameter, or the component state or frequency that etbridge wrote as one."""
        documents, parts = self.documents, item.parts
        expression = self.terms.expression(documents.exactly(item.element, parts.body, 1)[0])
        if name := parts.our("component"):
            known = self.model.components.get(name) or el.Component(name, (), (), **parts.described)
            states = (*known.states, parts.our("state") or "")
            values = (*known.probabilities, expression)
            self.model.components[name] = replace(
                known,
                states=states,
                probabilities=values,
                occurs=states[-1] if parts.our("occurs") else known.occurs,
            )
        elif parts.our("generated"):
            self.generated[item.name] = expression
        else:
            unit = documents.choice(item.element, "unit", UNITS, None)
            parameter = el.Parameter(item.name, expression, unit, **item.fields())
            self._define(self.model.parameters, parameter)

    def _sections(
        self, item: _PendingDefinition, required: set[str], optional: set[str]
    ) -> dict[str, Element]:
        """Return a definition's children by tag. Unknown, repeated and missing tags are errors."""
        sections: dict[str, Element] = {}
        for child in item.parts.body:
            if child.tag not in required | optional or child.tag in sections:
                wanted = ", ".join(f"<{tag}>" for tag in sorted(required | optional))
                raise self.documents.unexpected(child, f"one each of {wanted}")
            sections[str(child.tag)] = child
        for tag in sorted(required - sections.keys()):
            raise self.documents.fault(item.element, f"{self.terms.user} needs <{tag}>")
        return sections

    def _basic_events(self, element: Element) -> tuple[str, ...]:
        for child in element:
            if child.tag != "basic-event":
                raise self.documents.unexpected(child, "<basic-event>")
        if not len(element):
            raise self.documents.fault(element, f"<{element.tag!s}> needs a <basic-event>")
        return tuple(self.terms.event_name(child, "basic-event") for child in element)

    def _ccf_group(self, item: _PendingDefinition) -> None:
        documents, terms = self.documents, self.terms
        sections = self._sections(item, {"members", "distribution"}, {"factors", "factor"})
        factors = []
        for factor in [
            *sections.get("factors", ()),
            *([sections["factor"]] if "factor" in sections else []),
        ]:
            if factor.tag != "factor":
                raise documents.unexpected(factor, "<factor>")
            level = None if factor.get("level") is None else documents.integer(factor, "level")
            factors.append((level, terms.expression(terms.only(factor))))
        group = el.CcfGroup(
            ".".join((*item.scope.names, item.name)) if item.private else item.name,
            documents.choice(item.element, "model", el.CCF_MODELS),
            self._basic_events(sections["members"]),
            terms.expression(terms.only(sections["distribution"])),
            tuple(factors),
            **item.fields(),
        )
        self._define(self.model.ccf_groups, group)

    def _substitution(self, item: _PendingDefinition) -> None:
        sections = self._sections(item, {"hypothesis", "target"}, {"source"})
        target = sections["target"]
        is_constant = len(target) == 1 and target[0].tag == "constant"
        rule = el.Substitution(
            item.name,
            self.terms.formula(self.terms.only(sections["hypothesis"])),
            self._basic_events(sections["source"]) if "source" in sections else (),
            self.documents.boolean(target[0]) if is_constant else self._basic_events(target),
            self.documents.optional(item.element, "type"),
            scope=item.scope.names,
            **item.parts.described,
        )
        self.substitutions.append(rule)

    def _tree(self, item: _PendingDefinition) -> None:
        self._define(
            self.model.event_trees, TreeReader(self.terms, self.sequences).read(item.element)
        )

    def _initiator(self, item: _PendingDefinition) -> None:
        documents, terms = self.documents, self.terms
        frequency: Expression | el.ValueOf | None = None
        if (scale := parse_number(item.parts.our("scale") or "1")) is None:
            raise documents.fault(item.element, "the initiator's scale is not a number")
        for child in documents.exactly(item.element, item.parts.body, 0, 1):
            match child.tag:
                case "basic-event" | "gate":
                    name = terms.event(child, child.tag)
                    frequency = el.ValueOf("event", name, scale) if isinstance(name, str) else None
                case "consequence" | "consequence-group":
                    frequency = el.ValueOf(child.tag, documents.name(child))
                case "frequency":  # not in the standard, but OpenPRA writes it
                    frequency = terms.expression(terms.only(child))
                case _:
                    frequency = terms.expression(child)
        tree = documents.optional(item.element, "event-tree")
        self._define(
            self.model.initiators, el.Initiator(item.name, tree, frequency, **item.parts.described)
        )

    def _group(self, item: _PendingDefinition) -> None:
        """Define a group of initiators or of consequences."""
        documents, described = self.documents, item.parts.described
        kind = str(item.element.tag).removeprefix("define-")
        for child in item.parts.body:
            if child.tag not in (kind, kind.removesuffix("-group")):
                raise documents.unexpected(child, f"<{kind.removesuffix('-group')}> or <{kind}>")
        members = tuple(el.Member(documents.name(c), c.tag == kind) for c in item.parts.body)
        if kind == "consequence-group":
            group = el.ConsequenceGroup(item.name, members, **described)
            self._define(self.model.consequence_groups, group)
        else:
            tree = documents.optional(item.element, "event-tree")
            initiators = el.InitiatorGroup(item.name, tree, members, **described)
            self._define(self.model.initiator_groups, initiators)

    def _consequence(self, item: _PendingDefinition) -> None:
        sections = self._sections(item, {"initiating-event", "sequence"}, set())
        names = [self.documents.name(sections[tag]) for tag in ("initiating-event", "sequence")]
        consequence = el.Consequence(item.name, *names, **item.parts.described)
        self._define(self.model.consequences, consequence)

    def _rule(self, item: _PendingDefinition) -> None:
        instructions = self.terms.instructions(item.parts.body)
        self._define(self.model.rules, el.Rule(item.name, instructions, **item.parts.described))

    def _alignment(self, item: _PendingDefinition) -> None:
        documents, phases = self.documents, []
        for child in item.parts.body:
            if child.tag != "define-phase":
                raise documents.unexpected(child, "<define-phase>")
            parts, share = documents.parts(child), documents.number(child, "time-fraction")
            instructions = self.terms.instructions(parts.body)
            phases.append(el.Phase(documents.name(child), share, instructions, **parts.described))
        alignment = el.Alignment(item.name, tuple(phases), **item.parts.described)
        self._define(self.model.alignments, alignment)


_READERS: dict[str, Callable[[_ModelReader, _PendingDefinition], None]] = {
    "define-gate": _ModelReader._event,
    "define-basic-event": _ModelReader._event,
    "define-house-event": _ModelReader._event,
    "define-parameter": _ModelReader._parameter,
    "define-CCF-group": _ModelReader._ccf_group,
    "define-substitution": _ModelReader._substitution,
    "define-event-tree": _ModelReader._tree,
    "define-initiating-event": _ModelReader._initiator,
    "define-initiating-event-group": _ModelReader._group,
    "define-consequence": _ModelReader._consequence,
    "define-consequence-group": _ModelReader._group,
    "define-rule": _ModelReader._rule,
    "define-alignment": _ModelReader._alignment,
}

"""Read formulas, expressions and instructions, and resolve the names in them."""

from dataclasses import dataclass
from typing import Any

from etbridge.model.checks.names import undefined
from etbridge.model.language import instruction as ins
from etbridge.model.language.expression import (
    Call,
    Expression,
    IsInitiator,
    IsState,
    MissionTime,
    Param,
)
from etbridge.model.language.formula import CONNECTIVES, MAX_NESTING, Formula, Op, State
from etbridge.model.language.operations import OPERATIONS, arity_fault
from etbridge.model.language.standard_forms import FORMS, recognised
from etbridge.support.options import option
from etbridge.text.units import UNITS

from ..xml_file import Element
from .documents import Documents

EVENT_KINDS = ("gate", "basic-event", "house-event")
_REFERENCES = frozenset({"event", *EVENT_KINDS})
INSTRUCTIONS = frozenset(
    {"collect-formula", "collect-expression", "if", "block", "rule", "event-tree"}
    | {f"set-{kind}" for kind in (*EVENT_KINDS, "parameter")}
)
_OPERATIONS = dict.fromkeys(name for name in OPERATIONS if name not in FORMS)
_Z95 = 1.6448536269514722  # the standard normal's 95th percentile


@dataclass(slots=True)
class Symbol:
    """What a written name stands for: its kind, and its name in the model or a component state."""

    kind: str
    meaning: str | State


class TermReader:
    """Reads formulas, expressions and instructions, and holds the symbol tables for their names.

    `events` and `parameters` have each definition under its full path and under its public name.
    """

    def __init__(self, documents: Documents) -> None:
        self.documents = documents
        self.events: dict[str, Symbol] = {}
        self.parameters: dict[str, Symbol] = {}
        self.scope = ""  # the path of the container being read, with a dot after it
        self.user = ""  # the definition being read, as messages name it
        self.model_unit = "hours"
        self._hints = 20  # counts down to the last "did you mean", as each searches every name

    def event(self, element: Element, kind: str | None) -> Formula:
        """Resolve a reference to an event, which must be of `kind` if that is given.

        An undefined event is reported and read as False. In a partial model it keeps its name.
        """
        symbol = self._find(self.events, element, kind or "event")
        if symbol is None:
            return self.documents.name(element) if self.documents.reading.partial else False
        if kind is not None and kind != symbol.kind:
            actual, wanted = symbol.kind.replace("-", " "), kind.replace("-", " ")
            cause = f'{self.user} uses "{element.get("name")}" as a {wanted}, but it is a {actual}'
            raise self.documents.fault(element, cause)
        return symbol.meaning

    def event_name(self, element: Element, kind: str) -> str:
        """Return an event's name in the model, or as written if it is undefined or a state."""
        meaning = self.event(element, kind)
        return meaning if isinstance(meaning, str) else self.documents.name(element)

    def parameter(self, element: Element) -> str | None:
        """Resolve a reference to a parameter. None means that it was reported as undefined."""
        symbol = self._find(self.parameters, element, "parameter")
        if symbol is None:
            return self.documents.name(element) if self.documents.reading.partial else None
        return str(symbol.meaning)

    def formula(self, element: Element, depth: int = 0) -> Formula:
        """Return the Boolean formula of an element that is nested `depth` levels deep."""
        documents, tag = self.documents, element.tag
        if tag in _REFERENCES:
            if len(element):
                documents.exactly(element, list(element), 0)
            symbol = self.resolve(self.events, element.get("name", "").strip())
            if symbol and symbol.kind == tag:
                return symbol.meaning
            if tag == "event":
                return self.event(element, documents.choice(element, "type", EVENT_KINDS, None))
            return self.event(element, str(tag))
        if tag == "constant":
            return documents.boolean(element)
        if tag not in CONNECTIVES:
            raise documents.unexpected(element, "a formula", [*CONNECTIVES, *_REFERENCES])
        self._check_depth(element, depth)
        args = self._arguments(element, depth + 1)
        if tag == "atleast":
            return Op(tag, args, documents.integer(element, "min"))
        if tag == "cardinality":
            low, high = documents.integer(element, "min"), documents.integer(element, "max")
            return Op(tag, args, low, high)
        return Op(str(tag), args)

    def _arguments(self, element: Element, depth: int) -> tuple[Formula, ...]:
        """Return a connective's arguments, with a short cut for plain references."""
        args, find, scope = list[Formula](), self.events.get, self.scope
        for child in element[:]:
            symbol = find(scope + (name := child.get("name", ""))) or find(name)
            is_plain = symbol and symbol.kind == child.tag and not len(child)
            args.append(symbol.meaning if symbol and is_plain else self.formula(child, depth))
        return tuple(args)

    def expression(self, element: Element, depth: int = 0) -> Expression:
        """Return the expression of an element that is nested `depth` levels deep."""
        documents, tag = self.documents, str(element.tag)
        if tag not in _OPERATIONS:
            return self._simple(element, tag)
        self._check_depth(element, depth)
        children = list(element)
        if tag in ("switch", "histogram") and children:
            wrapper = "case" if tag == "switch" else "bin"
            unpaired = children.pop(-1 if tag == "switch" else 0)
            for child in children:
                if child.tag != wrapper:
                    raise documents.unexpected(child, f"<{wrapper}>")
            pairs = [part for c in children for part in documents.exactly(c, list(c), 2)]
            children = [*pairs, unpaired] if tag == "switch" else [unpaired, *pairs]
        args = tuple(self.expression(child, depth + 1) for child in children)
        if tag == "lognormal-deviate" and len(args) == 2:  # SCRAM's form: mu and sigma
            mu, sigma = args
            mean = Call("exp", (Call("add", (mu, Call("mul", (0.5, sigma, sigma)))),))
            args = (mean, Call("exp", (Call("mul", (_Z95, sigma)),)), 0.95)
        if fault := arity_fault(tag, len(args)):
            raise documents.fault(element, fault)
        return recognised(Call(tag, args))

    def only(self, element: Element) -> Element:
        """Return an element's only child, or raise InputError if it has none or several."""
        return self.documents.exactly(element, list(element), 1)[0]

    def instructions(self, elements: list[Element], depth: int = 0) -> ins.Instructions:
        """Return the instruction that each of the elements stands for."""
        return tuple(self._instruction(element, depth) for element in elements)

    def _instruction(self, element: Element, depth: int) -> ins.Instruction:
        documents, where = self.documents, self.documents.place(element)
        self._check_depth(element, depth)
        match tag := str(element.tag):
            case "collect-formula":
                return ins.Collect(self.formula(self.only(element)), where=where)
            case "collect-expression":
                return ins.Factor(self.expression(self.only(element)), where=where)
            case "block":
                return ins.Block(self.instructions(list(element), depth + 1), where=where)
            case "if":
                condition, *arms = documents.exactly(element, list(element), 2, 3)
                chosen = self.instructions(arms, depth + 1)
                return ins.If(self.expression(condition), *chosen, where=where)
            case "rule":
                return ins.UseRule(documents.name(element), where=where)
            case "event-tree":
                return ins.Link(documents.name(element), where=where)
        if tag not in INSTRUCTIONS:
            raise documents.unexpected(element, "an instruction", INSTRUCTIONS)
        kind: Any = tag.removeprefix("set-")
        direction = documents.choice(
            element, "direction", ("forward", "backward", "both"), "forward"
        )
        value = self.only(element)
        name = self.parameter(element) if kind == "parameter" else self.event(element, kind)
        if not isinstance(name, str):
            if isinstance(name, State):
                raise documents.fault(element, "the state of a component cannot be set")
            return ins.Block(())  # reported as undefined
        if kind in ("parameter", "basic-event"):
            return ins.SetValue(kind, name, self.expression(value), direction, where=where)
        if kind == "house-event" and value.tag != "constant":
            raise documents.unexpected(value, "<constant>")
        return ins.SetLogic(kind, name, self.formula(value), direction, where=where)

    def _simple(self, element: Element, tag: str) -> Expression:
        """Read an expression without arguments: a constant, parameter, mission time or test."""
        documents = self.documents
        value: Expression
        match tag:
            case "float":
                value = documents.number(element)
            case "int":
                value = documents.integer(element, "value", signed=True)
            case "bool":
                value = documents.boolean(element)
            case "parameter":
                name, unit = self.parameter(element), documents.choice(element, "unit", UNITS, None)
                value = 0.5 if name is None else Param(name, unit)  # 0.5 stands in after an error
            case "system-mission-time" | "mission-time":  # the second is XFTA's
                if element.get("value") is not None:
                    cause = (
                        f"<{tag}> takes no value; write a <float>, or use {option('mission_time')}"
                    )
                    raise documents.fault(element, cause)
                unit = documents.choice(element, "unit", ("hours", "years"), "hours")
                value = MissionTime(None if unit == self.model_unit else unit)
            case "test-initiating-event":
                value = IsInitiator(documents.name(element))
            case "test-functional-event":
                value = IsState(documents.name(element), documents.name(element, "state"))
            case _:
                known = [*_OPERATIONS, "float", "int", "bool", "parameter", "system-mission-time"]
                raise documents.unexpected(element, "an expression", known)
        if len(element):
            documents.exactly(element, list(element), 0)
        return value

    def resolve(self, table: dict[str, Symbol], written: str) -> Symbol | None:
        """Return the symbol that a written name stands for, or None if it is undefined.

        The search goes through the current container, then the public names and full paths, and
        then the enclosing containers from the inside out.
        """
        scope = self.scope
        symbol = table.get(scope + written) or table.get(written)
        while symbol is None and scope:
            scope = scope[: scope.rfind(".", 0, -1) + 1]
            symbol = table.get(scope + written)
        return symbol

    def _find(self, table: dict[str, Symbol], element: Element, kind: str) -> Symbol | None:
        """Resolve an element's name, and report it if undefined, unless the model is partial."""
        symbol = self.resolve(table, element.get("name", "").strip())
        if symbol is None and not (documents := self.documents).reading.partial:
            self._hints -= 1
            known = table if self._hints > 0 else ()
            message = undefined(self.user, kind.replace("-", " "), documents.name(element), known)
            documents.reading.error(message, documents.place(element))
        return symbol

    def _check_depth(self, element: Element, depth: int) -> None:
        if depth >= MAX_NESTING:
            cause = f"nested more than {MAX_NESTING} deep; name the parts as gates or parameters"
            raise self.documents.fault(element, f"{self.user} is {cause}")

"""Write names, formulas, expressions and instructions."""

from collections.abc import Iterable

from etbridge.model import elements as el
from etbridge.model.language import instruction as ins
from etbridge.model.language.expression import (
    Call,
    Expression,
    IsInitiator,
    IsState,
    MissionTime,
    Param,
)
from etbridge.model.language.formula import Formula, Op, State
from etbridge.model.language.standard_forms import standard_form
from etbridge.model.model import Model
from etbridge.support.escapes import xml_name, xml_text

from ..xml_writer import Tag

OURS = "etbridge-"  # attributes with this prefix hold what MEF has no element for
Ours = Iterable[tuple[str, object]]
GENERATED = (("generated", "true"),)


def named(tag: str, name: str, children: Iterable[Tag] = (), **more: object) -> Tag:
    """Return an XML element with an escaped name, and the attributes `more` with "-" for "_"."""
    attributes = {key.replace("_", "-"): value for key, value in more.items()}
    return Tag(tag, {"name": xml_name(name), **attributes}, list(children))


def described(element: el.Described, ours: Ours = ()) -> list[Tag]:
    """Return an element's <label> and <attributes>, with `ours` added as "etbridge-" attributes."""
    attributes = []
    seen: dict[str, int] = {}
    for name, value, kind in element.attributes:
        # The author's attribute must not pass for one of ours, nor repeat a name.
        spelt = xml_name(name).replace("e", "_x0065_", name.startswith(OURS))
        seen[name] = seen.get(name, 0) + 1
        spelt = f"{OURS}repeat-{seen[name]}-{spelt}" if seen[name] > 1 else spelt
        attributes.append(
            {"name": spelt, "value": xml_text(value), "type": kind and xml_text(kind)}
        )
    attributes += [
        {"name": OURS + key, "value": xml_text(str(v))} for key, v in ours if v is not None
    ]
    labels = [Tag("label", text=xml_text(element.label))] if element.label else []
    return labels + (
        [Tag("attributes", {}, [Tag("attribute", a) for a in attributes])] if attributes else []
    )


class TermWriter:
    """Writes formulas, expressions and instructions as XML elements.

    `scope` is the container being written, and `states` names the gate of each component state.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.scope: tuple[str, ...] = ()
        self.states: dict[State, str] = {}
        self.members = {
            name: group for group in model.ccf_groups.values() for name in group.members
        }
        self.events: dict[str, el.Scoped] = {
            name: el.BasicEvent(name, None, scope=group.scope, private=group.private)
            for name, group in self.members.items()
        } | dict(model.events)
        elements = [*self.events.values(), *model.parameters.values()]
        self._private = {(each.scope, each.local_name) for each in elements if each.private}

    def path(self, element: el.Scoped) -> str:
        """Return an element's name, or its dotted path if it is private or hidden in `scope`."""
        local = element.local_name
        hidden = any(
            (self.scope[:depth], local) in self._private for depth in range(len(self.scope) + 1)
        )
        steps = (*element.scope, local) if element.private or hidden else (local,)
        return ".".join(map(xml_name, steps))

    def event(self, name: str) -> Tag:
        """Return a reference to an event."""
        event = self.events[name]
        return Tag(event.noun.replace(" ", "-"), {"name": self.path(event)})

    def formula(self, formula: Formula) -> Tag:
        """Return the XML element of a Boolean formula."""
        match formula:
            case bool():
                return Tag("constant", {"value": str(formula).lower()})
            case str():
                return self.event(formula)
            case State():
                return named("gate", self.states[formula])
            case Op(kind, args, low, high):
                counts = {"atleast": {"min": low}, "cardinality": {"min": low, "max": high}}
                return Tag(kind, counts.get(kind, {}), [self.formula(arg) for arg in args])

    def expression(self, expression: Expression) -> Tag:
        """Return the XML element of an expression."""
        match expression := standard_form(expression):
            case Param(name, unit):
                return Tag(
                    "parameter", {"name": self.path(self.model.parameters[name]), "unit": unit}
                )
            case MissionTime(unit):
                in_years = self.model.time_unit == "years"
                return Tag("system-mission-time", {"unit": unit or ("years" if in_years else None)})
            case IsInitiator(name):
                return named("test-initiating-event", name)
            case IsState(name, state):
                return named("test-functional-event", name, state=xml_name(state))
            case Call(name, args):
                parts = [self.expression(arg) for arg in args]
                if name == "switch":
                    parts = [*_pairs("case", parts[:-1]), parts[-1]]
                elif name == "histogram":
                    parts = [parts[0], *_pairs("bin", parts[1:])]
                return Tag(name, {}, parts)
            case bool():
                return Tag("bool", {"value": str(expression).lower()})
        if isinstance(expression, int):
            return Tag("int", {"value": expression})
        return Tag("float", {"value": repr(float(expression))})

    def instructions(self, instructions: Iterable[ins.Instruction]) -> list[Tag]:
        """Return an XML element for each instruction."""
        return [self._instruction(item) for item in instructions]

    def _instruction(self, item: ins.Instruction) -> Tag:
        match item:
            case ins.Collect(formula):
                return Tag("collect-formula", {}, [self.formula(formula)])
            case ins.Factor(expression):
                return Tag("collect-expression", {}, [self.expression(expression)])
            case ins.If(condition, then, otherwise):
                arms = self.instructions([then] if otherwise is None else [then, otherwise])
                return Tag("if", {}, [self.expression(condition), *arms])
            case ins.Block(inner):
                return Tag("block", {}, self.instructions(inner))
            case ins.UseRule(name):
                return named("rule", name)
            case ins.Link(name):
                return named("event-tree", name)
        subject = (self.model.parameters if item.kind == "parameter" else self.events)[item.name]
        direction = None if item.direction == "forward" else item.direction
        value = (
            self.formula(item.formula)
            if isinstance(item, ins.SetLogic)
            else self.expression(item.expression)
        )
        return Tag(
            f"set-{item.kind}", {"name": self.path(subject), "direction": direction}, [value]
        )


def _pairs(tag: str, parts: list[Tag]) -> list[Tag]:
    return [Tag(tag, {}, parts[index : index + 2]) for index in range(0, len(parts), 2)]

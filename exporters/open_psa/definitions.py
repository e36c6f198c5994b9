"""Write a whole model as MEF elements, so that reading them again gives an equal model."""

from collections.abc import Iterator
from dataclasses import replace

from etbridge.model import elements as el
from etbridge.model.bow_ties import has_scaled_initiator
from etbridge.model.language.expression import Param
from etbridge.model.language.formula import State
from etbridge.model.model import Model, has_expert_ranges, risk_as_attributes
from etbridge.model.tree import End
from etbridge.support.escapes import Names, xml_name

from ..xml_writer import Tag
from .components import encode
from .end_states import consequence_tags
from .terms import GENERATED, OURS, Ours, TermWriter, described, named
from .trees import tree_tag


class ModelWriter:
    """Builds the XML elements of one model, and sorts its definitions into their containers."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.terms = TermWriter(replace(model, parameters=dict(model.parameters)))
        self.names = Names(self.terms.events, model.parameters, model.components)
        # The definitions in each container, by its path. The three lists have those in none.
        self.inside: dict[tuple[str, ...], list[Tag]] = {}
        self.data: list[Tag] = []  # for <model-data>
        self.loose: list[Tag] = []  # gates, for a generated fault tree
        self.top: list[Tag] = []  # common-cause groups and substitutions, for the root
        self.unclear: set[str] = set()  # end states that no consequence can give

    def root(self, consequences: bool = True) -> Tag:
        """Return <opsa-mef>. With `consequences`, end states are also written as consequences."""
        model, terms = self.model, self.terms
        for component in model.components.values():
            self._component(component)
        generated, self.data, self.loose = (self.loose, self.data), [], []
        members = [*model.events.values(), *model.parameters.values(), *model.ccf_groups.values()]
        for element in members:
            self._place(element)
        terms.scope = ()
        initiators = [self._initiator(initiator) for initiator in model.initiators.values()]
        taken = Names(
            n.name
            for t in model.event_trees.values()
            for n in t.nodes
            if isinstance(n, End) and n.name
        )
        ends: dict[str, list[tuple[str, str | None]]] = {name: [] for name in model.event_trees}
        trees = [tree_tag(t, terms, taken, ends[name]) for name, t in model.event_trees.items()]
        added = list(consequence_tags(model, ends, self.unclear)) if consequences else []
        others = [*self._others(), *added]
        for rule in model.substitutions:
            self._place(rule)
        body = [*initiators, *others, *trees, *self._containers()]
        if gates := self.loose + generated[0]:
            title = Names(model.containers).fresh("logic")
            body.append(
                named("define-fault-tree", title, described(el.Described(), GENERATED) + gates)
            )
        body += self.top + (
            [Tag("model-data", {}, data)] if (data := self.data + generated[1]) else []
        )
        unit = None if model.time_unit == "hours" else model.time_unit
        time = None if model.mission_time is None else repr(float(model.mission_time))
        about = risk_as_attributes(model)
        # A file has a later version only if the reader of an earlier one would misread it.
        version = 2 if added or _has_numbered_attribute([*described(about), *body]) else 1
        if any(each.occurs for each in model.components.values()) or has_scaled_initiator(model):
            version = 3
        if model.risk.negligible_bounds or has_expert_ranges(model):
            version = 3
        header = described(
            about, [("format", version), ("mission-time", time), ("time-unit", unit)]
        )
        return Tag("opsa-mef", {"name": xml_name(model.name) or None}, header + body)

    def _component(self, component: el.Component) -> None:
        """Write the parameters, gates and basic events that encode a component, marked as such."""
        parameters, events, gates = encode(self.model, component, self.names)
        self.terms.model.parameters.update((each.name, each) for each in parameters)
        self.terms.events.update((each.name, each) for each in events)
        parameters[0] = replace(
            parameters[0], label=component.label, attributes=component.attributes
        )
        for state, parameter, gate in zip(component.states, parameters, gates, strict=True):
            ours = (("component", component.name), ("state", state))
            self.terms.states[State(component.name, state)] = gate.name
            self._place(
                parameter, (*ours, ("occurs", "true" if state == component.occurs else None))
            )
            self._place(gate, (*GENERATED, *ours))
        for event in events:
            self._place(event, GENERATED)

    def _place(self, element: el.Scoped, ours: Ours = ()) -> None:
        """Write an element's definition into its container, or into the list for its kind."""
        self.terms.scope = element.scope
        tag = self._definition(element, ours)
        if element.scope:
            self.inside.setdefault(element.scope, []).append(tag)
        elif isinstance(element, el.CcfGroup | el.Substitution):
            self.top.append(tag)
        else:
            (self.loose if isinstance(element, el.Gate) else self.data).append(tag)

    def _role(self, element: el.Scoped) -> str | None:
        """Return "private" or "public", or None if the element has its container's role."""
        container = self.model.containers.get(".".join(element.scope))
        inherited = bool(container and container.private)
        return None if element.private == inherited else "private" if element.private else "public"

    def _definition(self, element: el.Scoped, ours: Ours) -> Tag:
        terms, body = self.terms, described(element, ours)
        match element:
            case el.Gate():
                body.append(terms.formula(element.formula))
            case el.HouseEvent():
                body.append(terms.formula(element.value))
            case el.BasicEvent() if element.probability is not None:
                body.append(terms.expression(element.probability))
            case el.Parameter():
                body.append(terms.expression(element.expression))
            case el.CcfGroup():
                members = [self._member(element, name) for name in element.members]
                factors = [
                    Tag("factor", {"level": k}, [terms.expression(f)]) for k, f in element.factors
                ]
                body += [
                    Tag("members", {}, members),
                    Tag("distribution", {}, [terms.expression(element.distribution)]),
                ]
                body += factors if len(factors) == 1 else [Tag("factors", {}, factors)]
                return named("define-CCF-group", element.local_name, body, model=element.model)
            case el.Substitution():
                target = [element.target] if isinstance(element.target, bool) else element.target
                body.append(Tag("hypothesis", {}, [terms.formula(element.hypothesis)]))
                body += (
                    [Tag("source", {}, list(map(terms.event, element.source)))]
                    if element.source
                    else []
                )
                body.append(Tag("target", {}, list(map(terms.formula, target))))
                kind = element.type and xml_name(element.type)
                return Tag(
                    "define-substitution",
                    {"name": xml_name(element.name) or None, "type": kind},
                    body,
                )
        tag = f"define-{element.noun.replace(' ', '-')}"
        return named(
            tag,
            element.local_name,
            body,
            role=self._role(element),
            unit=getattr(element, "unit", None),
        )

    def _member(self, group: el.CcfGroup, name: str) -> Tag:
        """Return a member of a common-cause group.

        A member with the group's scope and role has its local name, by which the group defines it.
        Any other is a reference to an event that is defined elsewhere.
        """
        event = self.terms.events[name]
        if (event.scope, event.private) == (group.scope, group.private):
            return named("basic-event", event.local_name)
        return self.terms.event(name)

    def _containers(self) -> list[Tag]:
        """Return each fault tree, with its definitions and its nested containers inside it."""
        built: dict[tuple[str, ...], list[Tag]] = {}
        for container in sorted(self.model.containers.values(), key=lambda each: -len(each.scope)):
            path = (*container.scope, container.name)
            body = described(container) + self.inside.get(path, []) + built.get(path, [])
            tag = "define-component" if container.scope else "define-fault-tree"
            built.setdefault(container.scope, []).append(
                named(tag, container.name, body, role=self._role(container))
            )
        return built.get((), [])

    def _initiator(self, initiator: el.Initiator) -> Tag:
        scale = getattr(initiator.frequency, "scale", 1)
        body = described(initiator, [("scale", None if scale == 1 else repr(float(scale)))])
        match initiator.frequency:
            case el.ValueOf(kind, name):
                body.append(self.terms.event(name) if kind == "event" else named(kind, name))
            case Param() as parameter:
                body.append(self.terms.expression(parameter))
            case None:
                pass
            case expression:  # MEF takes a frequency only by reference
                name = self.names.fresh(f"{initiator.name}-frequency")
                self._place(el.Parameter(name, expression), GENERATED)
                body.append(named("parameter", name))
        tree = initiator.tree and xml_name(initiator.tree)
        return named("define-initiating-event", initiator.name, body, event_tree=tree)

    def _others(self) -> Iterator[Tag]:
        """Yield the initiator groups, consequences and their groups, rules and alignments."""
        model, terms = self.model, self.terms

        def members(group: el.InitiatorGroup | el.ConsequenceGroup, tag: str) -> list[Tag]:
            return described(group) + [
                named(tag + "-group" * m.is_group, m.name) for m in group.members
            ]

        for initiators in model.initiator_groups.values():
            body, tree = (
                members(initiators, "initiating-event"),
                initiators.tree and xml_name(initiators.tree),
            )
            yield named("define-initiating-event-group", initiators.name, body, event_tree=tree)
        for each in model.consequences.values():
            body = [named("initiating-event", each.initiator), named("sequence", each.sequence)]
            yield named("define-consequence", each.name, described(each) + body)
        for group in model.consequence_groups.values():
            yield named("define-consequence-group", group.name, members(group, "consequence"))
        for rule in model.rules.values():
            yield named(
                "define-rule", rule.name, described(rule) + terms.instructions(rule.instructions)
            )
        for alignment in model.alignments.values():
            phases = [
                named(
                    "define-phase",
                    p.name,
                    described(p) + terms.instructions(p.instructions),
                    time_fraction=p.fraction,
                )
                for p in alignment.phases
            ]
            yield named("define-alignment", alignment.name, described(alignment) + phases)


def _has_numbered_attribute(tags: list[Tag]) -> bool:
    """Whether the tags hold an attribute like "etbridge-partition-2", which needs version 2."""
    numbered = (f"{OURS}partition-", f"{OURS}repeat-")
    for tag in tags:  # the list grows by the children that can hold attributes
        if tag.name == "attribute" and str(tag.attributes["name"]).startswith(numbered):
            return True
        if tag.name.startswith(("define-", "attributes", "model-data")):
            tags += tag.children
    return False

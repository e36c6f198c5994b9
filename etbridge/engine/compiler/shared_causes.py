"""Find the initiators whose fault trees have something in common with what follows them.

Such an initiator must be solved together with its event tree. If a loss of power both starts an
overflow and silences its alarm, then the alarm fails far more often after an overflow than on an
ordinary day. Any other initiator is independent of its tree, and only multiplies it.

The search goes by names, so it may find more than is really shared. That costs no accuracy.
"""

from collections.abc import Iterable

from etbridge.model import elements as el
from etbridge.model.common_cause import expand_ccf
from etbridge.model.evaluation.evaluate import Bound, varies
from etbridge.model.evaluation.units import without_units
from etbridge.model.language.expression import Expression, Param, parts
from etbridge.model.language.formula import Formula, State, atoms
from etbridge.model.language.instruction import Collect, SetLogic, SetValue, nested
from etbridge.model.links import Start, feeding, initiating_event, linked_trees, starts
from etbridge.model.model import Model, all_instructions
from etbridge.model.tree import instructions_of
from etbridge.support.walk import post_order

PHASE = "the phase"  # stands among the shared names for a gate that differs between phases


def shared_causes(model: Model) -> dict[str, list[str]]:
    """Return, for each initiator that shares any, the events that it has in common with its trees.

    The model must have its units applied and its common-cause groups expanded. Frequency events
    count only where a substitution names them, since `origins.py` keeps those apart anyway.
    """
    gates = {start: gate for start in starts(model) if (gate := initiating_event(model, start))}
    if not gates:
        return {}
    logic = _Logic(model)
    shared = {}
    for start, gate in gates.items():
        causes = logic.under([gate])
        enablers = {name for name in causes if logic.is_enabler(name)}
        names = enablers & logic.asked_after(start) if enablers else set()
        names |= {name for name in causes & logic.substituted if not logic.is_switch_or_gate(name)}
        if names or logic.differs_by_phase(causes):
            shared[start.name] = sorted(names) or [PHASE]
    return shared


def shared_as_written(model: Model) -> dict[str, list[str]]:
    """Return the `shared_causes` of a model that still has its units and common-cause groups."""
    return shared_causes(expand_ccf(without_units(model)))


def names_under(model: Model, names: Iterable[str]) -> set[str]:
    """Return some events, and every event and component that can be below them."""
    return _Logic(model).under(names)


def names_asked_after(model: Model, start: Start) -> set[str]:
    """Return the events and components on which the trees after a start depend."""
    return _Logic(model).asked_after(start)


class _Logic:
    """What the names in a model stand on, with every formula that an instruction may set."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.replacements: dict[str, list[Formula]] = {}
        self.in_rules: list[Formula] = []
        self.set_by_phases: list[SetLogic | SetValue] = []
        for holder, item in all_instructions(model):
            if isinstance(item, SetLogic):
                self.replacements.setdefault(item.name, []).append(item.formula)
            if isinstance(item, Collect) and isinstance(holder, el.Rule):
                self.in_rules.append(item.formula)
            if isinstance(item, SetLogic | SetValue) and isinstance(holder, el.Phase | el.Rule):
                self.set_by_phases.append(item)
        self.substituted = self.under(
            formula
            for rule in model.substitutions
            for formula in (rule.hypothesis, *rule.source, *added_events(rule))
        )

    def under(self, formulas: Iterable[Formula]) -> set[str]:
        """Return the events and components in some formulas and in the gates below them."""

        def inputs(name: str) -> list[str]:
            own = getattr(self.model.events.get(name), "formula", False)
            return _names([own, *self.replacements.get(name, ())])

        return set(post_order(_names(formulas), inputs))

    def is_switch_or_gate(self, name: str) -> bool:
        return isinstance(self.model.events.get(name), el.Gate | el.HouseEvent)

    def is_enabler(self, name: str) -> bool:
        """Whether a name is that of a component, or of a basic event that is a probability."""
        return name in self.model.components or type(self.model.events.get(name)) is el.BasicEvent

    def asked_after(self, start: Start) -> set[str]:
        """Return what a start's trees depend on, and the trees that its consequences start."""
        model, every = self.model, starts(self.model)

        def later(earlier: Start) -> list[Start]:
            return [s for s in every if any(c.initiator == earlier.name for c in feeding(model, s))]

        formulas = list(self.in_rules)
        for tree in (t for s in post_order([start], later) for t in linked_trees(model, s.tree)):
            items = nested(item for node in tree.nodes for item in instructions_of(node))
            formulas += [item.formula for item in items if isinstance(item, Collect)]
            formulas += [p.condition for p in tree.partitions if p.condition is not None]
        return self.under(formulas)

    def differs_by_phase(self, causes: set[str]) -> bool:
        """Whether a phase may change one of these events, by what it sets or by its length."""
        model = self.model
        if not model.alignments:
            return False
        values = [value for name in causes for value in self._values(name)]
        parameters = set(
            post_order(_parameters(values), lambda n: _parameters([model.parameters[n].expression]))
        )
        return any("time" in varies(model, Bound(value)) for value in values) or any(
            item.name in (parameters if item.kind == "parameter" else causes)
            for item in self.set_by_phases
        )

    def _values(self, name: str) -> list[Expression]:
        if component := self.model.components.get(name):
            return list(component.probabilities)
        value = getattr(self.model.events.get(name), "probability", None)
        return [] if value is None else [value]


def added_events(rule: el.Substitution) -> tuple[str, ...]:
    """Return the events that a substitution adds to a cut set. A constant target adds none."""
    return () if isinstance(rule.target, bool) else rule.target


def _names(formulas: Iterable[Formula]) -> list[str]:
    return [a.name if isinstance(a, State) else a for f in formulas for a in atoms(f)]


def _parameters(expressions: Iterable[Expression]) -> list[str]:
    return [part.name for each in expressions for part in parts(each) if isinstance(part, Param)]

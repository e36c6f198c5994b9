"""Compile a model so that nothing looks through a name.

The usual circuit merges gates with the same logic and folds constants, and its paths read the fault
trees directly. Here each event, gate and component is a variable, with its definition kept beside
it, and a fork can be made to read its functional event. Whatever is forced, all that follows it in
the model then follows it in the circuit.
"""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace

from etbridge.engine.circuit.circuit import TRUE
from etbridge.engine.circuit.encoder import Encoder, keep_all
from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.interpreter import Visit
from etbridge.engine.compiler.origins import PathOrigin
from etbridge.engine.compiler.path_logic import Branching
from etbridge.model import elements as el
from etbridge.model.evaluation.context import PLAIN, Context, Key
from etbridge.model.language.formula import Formula, atoms
from etbridge.model.links import Start
from etbridge.model.model import Model
from etbridge.support.walk import post_order

_PHASE: Key = ("time", "phase")
Literals = tuple[int, ...]  # one for each state


class CausalEncoder(Encoder):
    """Reads each of `names` as variables of its own, which are in `own`.

    `rewritten` lists those that some path reads with other settings, and so not from there.
    With `merge`, a gate that is written just like an earlier one is read from that one, and
    `twins` says from which.
    """

    def __init__(self, first: Encoder, names: set[str], phases: list[Context], merge: bool) -> None:
        vars(self).update(vars(first))
        self.names, self.phases = names, phases
        self.own: dict[str, Literals] = {}
        self.definitions: dict[tuple[str, Context], Literals] = {}
        self.rewritten: dict[str, None] = {}
        self.twins: dict[str, str] = {}
        self._merge = merge and len(phases) == 1
        self._first: dict[Literals, str] = {}

    def formula(self, formula: Formula, context: Context = PLAIN) -> int:
        """Return the literal of a formula over the variables of the names in it."""
        known = self._events.setdefault(context, {})

        def uses(name: str) -> list[str]:
            event = context.event(self.model, name)
            return _names(event.formula) if isinstance(event, el.Gate) else []

        for name in post_order(_names(formula), uses, known):
            literal = super().formula(name, context)
            if name in self.names:
                if context not in self.phases:
                    self.formula(name, self._phase(context))
                known[name] = self._read(name, context, (literal ^ 1, literal))[1]
        return super().formula(formula, context)

    def component(self, name: str, context: Context = PLAIN) -> RandomVariable:
        """Return a component with the literals of its own variables."""
        rv = super().component(name, context)
        if name not in self.names:
            return rv
        if context not in self.phases:
            self.component(name, self._phase(context))
        return replace(rv, literals=self._read(name, context, rv.literals))

    def _phase(self, context: Context) -> Context:
        return self.phases[int(context.settings.get(_PHASE, 0))]

    def _read(self, name: str, context: Context, literals: Literals) -> Literals:
        if self.definitions.setdefault((name, self._phase(context)), literals) != literals:
            self.rewritten[name] = None
            return literals
        if name not in self.own:
            new = [self.circuit.variable() for _ in literals[1:]]
            self.own[name] = (self.circuit.any_of(new) ^ TRUE, *new)
            if self._merge and isinstance(self.model.events.get(name), el.Gate):
                first = self._first.setdefault(literals, name)
                self.twins.update({} if first == name else {name: first})
        return self.own[self.twins.get(name, name)]


class CausalModel(CompiledModel):
    """A compiled model in which `names` are variables. `plain` is the usual one."""

    def __init__(self, model: Model, plain: CompiledModel, names: set[str], merge: bool) -> None:
        super().__init__(model, keep_all, linked=False)
        self.plain = plain
        if len(self.phases) > 1:
            self.phases = [(g, c.updated(_PHASE, i)) for i, (g, c) in enumerate(self.phases)]
        contexts = [context for _, context in self.phases]
        self.logic = self.encoder = CausalEncoder(self.logic, names, contexts, merge)

    def definition(self, name: str) -> Literals:
        """Return what puts a name that has been read into each state, in whichever phase."""
        if name in self.encoder.twins:
            return self.encoder.own[self.encoder.twins[name]]
        cases = [self.encoder.definitions[name, context] for _, context in self.phases]
        if len(set(cases)) == 1:
            return cases[0]
        guards = [guard for guard, _ in self.phases]
        return tuple(
            self.circuit.any_of(map(self.circuit.all_of, zip(guards, each, strict=True)))
            for each in zip(*cases, strict=True)
        )

    def route(self, start: Start, branchings: Mapping[Visit, Branching]) -> None:
        """Give a start's visits other conditions, from which its outcomes are then compiled."""
        routed = self._path_logic[start] = copy(self.path_logic(start))
        routed.branchings, routed._propagated = dict(branchings), {}

    def _how_often(self, origin: PathOrigin) -> float:
        return self.plain._how_often(origin)


def _names(formula: Formula) -> list[str]:
    return [atom for atom in atoms(formula) if isinstance(atom, str)]

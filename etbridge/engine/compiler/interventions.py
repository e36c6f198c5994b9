"""Compile a model so that its events, gates and components can be forced (Pearl's `do`).

The usual circuit merges gates that have the same logic, and folds constants. Forcing one gate there
would force its twins too, and forcing a house event would change nothing. Here each named element
is a variable of its own, which every formula that names it reads. The definition is kept too.

    usual circuit:   TOP = (a and b) or c
    causal circuit:  TOP = G or c,  with the definition of G being "a and b"

A Bayesian network then has an arc from each variable in a definition to the element defined.
`CompiledPaths.reroute` does the same for functional events.
"""

from dataclasses import replace

from etbridge.engine.circuit.encoder import Encoder, Keep, keep_all
from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.origins import PathOrigin
from etbridge.model import elements as el
from etbridge.model.evaluation.context import PLAIN, Context, Key
from etbridge.model.model import Model

_PHASE: Key = ("time", "phase")  # in a context: the position of the phase that it belongs to
Literals = tuple[int, ...]  # one for each state


class CausalModel(CompiledModel):
    """A compiled model in which each element named in `forcible` is a variable of its own.

    `plain` is the same model compiled in the usual way. With `merge_twins`, a gate that has the
    logic of an earlier gate is read from that one, which saves arcs but spoils forcing either.
    An element appears in the properties below once something has read it.
    """

    def __init__(self, plain: CompiledModel, forcible: set[str], merge_twins: bool) -> None:
        self.plain, self._forcible, self._merge_twins = plain, forcible, merge_twins
        super().__init__(plain.with_units, keep_all, linked=False)

    @property
    def variables(self) -> dict[str, Literals]:
        """The literal of each state of each forcible element, as the formulas above it read it."""
        return self._encoder.variables

    @property
    def read_apart(self) -> list[str]:
        """The elements that set-instructions redefine on some path, where forcing has no effect."""
        return list(self._encoder.read_apart)

    @property
    def twins(self) -> dict[str, str]:
        """For each gate that was merged, the earlier gate that is read in its place."""
        return self._encoder.twins

    def definition(self, name: str) -> Literals:
        """Return for each state of an element the literal that defines it, over all phases."""
        if name in self.twins:
            return self.variables[self.twins[name]]
        by_phase = [self._encoder.definitions[name, context] for _, context in self.phases]
        if len(set(by_phase)) == 1:
            return by_phase[0]
        guards = [guard for guard, _ in self.phases]
        return tuple(
            self.circuit.any_of(map(self.circuit.all_of, zip(guards, state, strict=True)))
            for state in zip(*by_phase, strict=True)
        )

    def new_encoder(self, keep: Keep, phases: list[Context]) -> Encoder:
        """Return an encoder that gives the forcible elements variables."""
        self._encoder = _CausalEncoder(self.model, self._forcible, phases, self._merge_twins)
        return self._encoder

    def phase_contexts(self, phases: list[el.Phase]) -> list[Context]:
        """Mark each context with its phase, which the paths' instructions then carry along."""
        contexts = super().phase_contexts(phases)
        if len(contexts) == 1:
            return contexts
        return [context.updated(_PHASE, index) for index, context in enumerate(contexts)]

    def origin_frequency(self, origin: PathOrigin, whole: bool = False) -> float:
        """Return an origin's frequency from `plain`, as the variables here have no probability."""
        return self.plain.origin_frequency(origin)


class _CausalEncoder(Encoder):
    """Gives each forcible element variables, and records its definition in each phase."""

    def __init__(
        self, model: Model, forcible: set[str], phases: list[Context], merge_twins: bool
    ) -> None:
        super().__init__(model, keep_all)
        self.forcible, self.phases = forcible, phases
        self.variables: dict[str, Literals] = {}
        self.definitions: dict[tuple[str, Context], Literals] = {}
        self.read_apart: dict[str, None] = {}
        self.twins: dict[str, str] = {}
        self._merge_twins = merge_twins and len(phases) == 1
        self._first_gate: dict[Literals, str] = {}  # by its definition

    def read_as(self, name: str, context: Context, definition: int) -> int:
        """Return the literal that formulas read for an event: its own variable, if forcible."""
        if name not in self.forcible:
            return definition
        if context not in self.phases:  # the definition to keep is that at the start of the phase
            self.formula(name, self._phase(context))
        _, true = self._cut(name, context, (definition ^ 1, definition))
        return true

    def component(self, name: str, context: Context = PLAIN) -> RandomVariable:
        """Return a component, with its own variables as literals if it is forcible."""
        rv = super().component(name, context)
        if name not in self.forcible:
            return rv
        if context not in self.phases:
            self.component(name, self._phase(context))
        return replace(rv, literals=self._cut(name, context, rv.literals))

    def _phase(self, context: Context) -> Context:
        """Return the context at the start of the phase that a context belongs to."""
        return self.phases[int(context.settings.get(_PHASE, 0))]

    def _cut(self, name: str, context: Context, definition: Literals) -> Literals:
        """Record an element's definition, and return the literals that stand in for it.

        A definition that differs from the one recorded for its phase is returned as it is.
        """
        if self.definitions.setdefault((name, self._phase(context)), definition) != definition:
            self.read_apart[name] = None
            return definition
        if name not in self.variables:
            later_states = [self.circuit.variable() for _ in definition[1:]]
            self.variables[name] = (self.circuit.any_of(later_states) ^ 1, *later_states)
            if self._merge_twins and isinstance(self.model.events.get(name), el.Gate):
                first = self._first_gate.setdefault(definition, name)
                if first != name:
                    self.twins[name] = first
        return self.variables[self.twins.get(name, name)]

"""Which variable a substitution means by the name of an event.

After a set-instruction, or in a phase, an event is another variable. A substitution speaks of
names, so they have to be bound, as in a programming language. On each path a name stands for the
variables that the path has read under it, and if it has read none, for the one that it would read
at its end. If a path collects "pump", gives it another probability and collects it again, the name
stands for both variables.

Invariant: contexts that give the names the same variables count as one. So paths are kept apart
only where a substitution could tell them apart.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple, TypeAlias

from etbridge.engine.circuit.encoder import Encoder
from etbridge.engine.compiler.interpreter import VisitEdge
from etbridge.engine.compiler.path_logic import PathLogic
from etbridge.model.evaluation.context import Context
from etbridge.model.language.formula import Formula, State, atoms
from etbridge.model.language.instruction import Collect
from etbridge.support.walk import post_order

Atom: TypeAlias = str | State


class Binding(NamedTuple):
    """What names mean on a path: `read` pairs each name with the contexts it was read in.

    `now` is the path's latest context, or one that gives the names the same variables.
    """

    read: tuple[tuple[Atom, Context], ...]
    now: Context

    def contexts(self, atom: Atom) -> list[Context]:
        """List the contexts in which a name was read, the latest last, or else just `now`."""
        return [context for name, context in self.read if name == atom] or [self.now]


class Binder:
    """Tracks the `Binding` of some names along the paths of a visit graph.

    `same` maps each context to the first that gives all the names the same literals. `same_for`
    does that for each single name whose literal varies, and is empty if none does.
    """

    def __init__(self, logic: Encoder, names: list[Atom], path_logic: PathLogic) -> None:
        edges = [edge for visit in path_logic.visits for edge in visit.edges] if names else []
        contexts = [c for e in edges for c in (e.context, *(each.context for each in e.effects))]
        literals = {
            context: tuple(logic.formula(name, context) for name in names)
            for context in dict.fromkeys(contexts)
        }
        first: dict[Hashable, Context] = {}
        self.logic = logic
        self.same = {c: first.setdefault(row, c) for c, row in literals.items()}
        self.same_for: dict[Atom, dict[Context, Context]] = {}
        for index, name in enumerate(names):
            if len({row[index] for row in literals.values()}) > 1:
                self.same_for[name] = {
                    c: first.setdefault((name, row[index]), c) for c, row in literals.items()
                }
        self.initial = Binding((), path_logic.visits[0].edges[0].context)
        self._under: dict[Context, dict[Any, frozenset[Atom]]] = {}

    def after(self, binding: Binding, edge: VisitEdge) -> Binding:
        """Return the binding once an edge has been taken."""
        if not self.same_for:
            return binding
        read = dict.fromkeys(binding.read)
        for item, context in edge.effects:
            under = self._names_under(item.formula, context) if isinstance(item, Collect) else ()
            for name in (name for name in self.same_for if name in under):
                key = (name, self.same_for[name][context])
                read[key] = read.pop(key, None)
        return Binding(tuple(read), self.same[edge.context])

    def _names_under(self, formula: Formula, context: Context) -> frozenset[Atom]:
        """Return the names in `same_for` that a formula uses, directly or through gates."""
        known = self._under.setdefault(context, {})

        def inputs(atom: Atom) -> list[Atom]:
            if isinstance(atom, State):
                return []
            return atoms(getattr(context.event(self.logic.model, atom), "formula", False))

        for atom in post_order(atoms(formula), inputs, known):
            itself = frozenset([atom] if atom in self.same_for else [])
            known[atom] = itself.union(*(known[each] for each in inputs(atom)))
        return frozenset().union(*(known[atom] for atom in atoms(formula)))

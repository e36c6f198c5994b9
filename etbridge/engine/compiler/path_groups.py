"""Split the paths of a selection into failures, successes and factors, as cut sets need them.

The exact method joins all that a path collects into one literal. Delete-term needs the failed
systems apart from those that succeeded. So the path "A fails, B works, factor 0.1" has the failure
A, the success B and the weight 0.1.

Invariant: the paths of a group differ only in their failures, which can therefore be joined by OR.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

from etbridge.engine.circuit.circuit import FALSE, TRUE
from etbridge.engine.compiler.bindings import Atom, Binder, Binding
from etbridge.engine.compiler.compiled_paths import CompiledPaths
from etbridge.engine.compiler.interpreter import Visit, VisitEdge
from etbridge.engine.compiler.path_logic import Advance, Condition
from etbridge.engine.compiler.selection import Selection
from etbridge.model.language.formula import State
from etbridge.model.language.instruction import Collect
from etbridge.model.links import Start


class PathGroup(NamedTuple):
    """Paths that have the same successes, factors and binding, and the union of their failures."""

    failed: int
    succeeded: tuple[tuple[int, Collect], ...]
    weight: int
    binding: Binding


class PathGrouper:
    """Splits selections into `PathGroup`s.

    The baseline state of a component is left out, as a success is in a cut set. With `exact` it is
    kept among the failures. `names` are the events whose `Binding` is tracked for substitutions.
    """

    def __init__(self, paths: CompiledPaths, names: list[Atom], exact: bool = False) -> None:
        self.paths = paths
        self.names = names
        self.exact = exact
        self._binders: dict[Start, Binder] = {}
        self._trackers: dict[Hashable, Advance] = {}

    def path_groups(self, selection: Selection) -> list[PathGroup]:
        """List the path groups of a selection."""
        paths, circuit, start = self.paths, self.paths.circuit, selection.start
        if start is None:
            assert selection.event
            return [
                PathGroup(
                    paths.logic.formula(selection.event, context), (), weight, Binding((), context)
                )
                for weight, context in paths.cases(selection.event)
            ]
        key = (start, selection.advance)
        tracker = self._trackers.setdefault(key, self._tracker(start, selection))
        initial = (selection.initial, (), TRUE, self.binder(start).initial, 0)
        entries = paths.entries(start) if selection.condition else []
        reaching = paths.path_logic(start).propagate(tracker, initial, self._failures)
        path_groups = []
        for visit in selection.visits:
            for (state, succeeded, weight, binding, entry), (failed,) in reaching[visit].items():
                if selection.condition:
                    context = paths.interpreter.started(start, entries[entry].context)
                    holds = paths.logic.formula(selection.condition(state), context)
                    failed = circuit.all_of([failed, holds])
                elif state != selection.state:
                    continue
                path_groups.append(PathGroup(failed, succeeded, weight, binding))
        return [group for group in path_groups if FALSE not in (group.failed, group.weight)]

    def binder(self, start: Start) -> Binder:
        """Return the `Binder` of a start's paths."""
        if start not in self._binders:
            self._binders[start] = Binder(
                self.paths.logic, self.names, self.paths.path_logic(start)
            )
        return self._binders[start]

    def _failures(self, condition: Condition) -> int:
        """Return the literal of the failures that an edge collects."""
        baselines = [
            literal for literal, item in condition.succeeded if isinstance(item.formula, State)
        ]
        return self.paths.circuit.all_of([*condition.failed, *(baselines if self.exact else ())])

    def _tracker(self, start: Start, selection: Selection) -> Advance:
        """Extend a selection's automaton to (its state, successes, weight, binding, entry).

        The entry is the path's origin and phase, by position. Only a condition needs it.
        """
        inner = selection.advance
        path_logic, binder = self.paths.path_logic(start), self.binder(start)

        def advance(state: Any, visit: Visit, edge: VisitEdge) -> Hashable | None:
            inner_state, succeeded, weight, binding, entry = state
            inner_state = inner(inner_state, visit, edge) if inner else inner_state
            position = next(i for i, each in enumerate(visit.edges) if each is edge)
            condition = path_logic.branchings[visit].conditions[position]
            tops = tuple(s for s in condition.succeeded if not isinstance(s[1].formula, State))
            weight = self.paths.circuit.all_of([weight, condition.weight])
            if inner_state is None:
                return None
            if visit.node is None and selection.condition:
                entry = edge.position
            return inner_state, succeeded + tops, weight, binder.after(binding, edge), entry

        return advance

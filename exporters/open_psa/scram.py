"""Rewrite a model into the subset that SCRAM 0.16.2 accepts, with the same probabilities.

The compiled model is written rather than the author's, as the flat gates of `../flat.py`.
"""

from dataclasses import replace

from etbridge.engine.bdd.satisfiability import possible
from etbridge.engine.circuit.circuit import TRUE
from etbridge.engine.circuit.encoder import keep_all
from etbridge.engine.compiler.bindings import Binding
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.interpreter import Visit, VisitEdge
from etbridge.engine.compiler.origins import unjoined, unlinked
from etbridge.engine.compiler.selection import Outcome
from etbridge.engine.quantification.quantity import Solver
from etbridge.model import elements as el
from etbridge.model.evaluation.evaluate import Bound
from etbridge.model.language.instruction import Collect, Factor, Instructions, SetLogic, SetValue
from etbridge.model.links import Start
from etbridge.model.model import Model, all_instructions
from etbridge.model.path_numbers import MAX_LISTED, path_counts, with_named_paths
from etbridge.model.tree import Branch, Column, End, Fork, Step, Tree, TreeBuilder
from etbridge.plugin import Writing
from etbridge.support.escapes import Names
from etbridge.support.fork_columns import place_in_columns

from ..flat import FlatLogic, report_losses
from .scram_data import ScramData


def for_scram(model: Model, writing: Writing) -> Model:
    """Return a model that SCRAM accepts, and add warnings to `writing` of what that leaves out."""
    trees = {}
    for name, tree in model.event_trees.items():
        count, unnamed = path_counts(tree)[tree.root], any(not end.name for end in tree.ends())
        trees[name] = with_named_paths(tree) if unnamed and count <= MAX_LISTED else tree
        if count > 10**7:  # a round figure; SCRAM visits the paths one by one
            writing.warn(f"{tree.title} has more paths than SCRAM can walk", "beyond-scram")
    rewriter = _Rewriter(
        CompiledModel(replace(model, event_trees=trees), keep_all, linked=False), writing
    )
    writing.findings += [*unlinked(model), *unjoined(model)]
    result = rewriter.model()
    lost = {
        "the frequencies of": [
            i.name for i in model.initiators.values() if i.frequency is not None
        ],
        "the consequences": [*model.consequences, *model.consequence_groups],
    }
    time = f"the mission time of {model.time:g} {model.time_unit}"
    report_losses(model, rewriter.logic, writing, lost, {time: not rewriter.data.keeps_time})
    return result


class _Rewriter:
    """Builds the model for SCRAM from a compiled model, with one tree for each start."""

    def __init__(self, compiled: CompiledModel, writing: Writing) -> None:
        self.compiled = compiled
        self.circuit = compiled.circuit
        self.writing = writing
        self.data = ScramData(compiled.model)
        self.logic = FlatLogic(compiled, self.data)
        self.defined_in: dict[str, str] = {}  # each sequence's tree; SCRAM's names are global

    def model(self) -> Model:
        compiled, source = self.compiled, self.compiled.model
        for top in [] if compiled.starts else compiled.top_events:
            compiled.probability(top.selections)  # which refuses a frequency, as SCRAM has none
        tops = {
            top.name: self.circuit.any_of(compiled.literals(top.selections[0]))
            for top in ([] if compiled.starts else compiled.top_events)
        }
        self.logic.keep_names(tops)
        events = self.logic.events
        trees, initiators, tree_names = {}, {}, Names()
        for start in compiled.starts:
            tree = self._tree(start, tree_names.fresh(start.tree))
            old = source.initiators.get(start.initiator or "")
            name = old.name if old else Names(source.initiators).fresh(tree.name)
            trees[tree.name] = tree
            initiators[name] = el.Initiator(name, tree.name, label=old.label if old else "")
        for name, literal in tops.items():
            if (formula := self.logic.formula(literal)) != name:
                events[name] = el.Gate(name, formula, label=source.events[name].label)
        fields = {"event_trees": trees, "initiators": initiators, "events": events}
        return Model(source.name, parameters=self.data.parameters, label=source.label, **fields)  # type: ignore[arg-type]

    def _tree(self, start: Start, name: str) -> Tree:
        """Return the tree of one start, with its linked trees written out.

        SCRAM refuses a mix of factors and formulas. So the branches collect only factors if the
        tree has no logic, and else only formulas. Where neither works, only results are written.
        """
        compiled, path_logic = self.compiled, self.compiled.path_logic(start)
        sequences = [each for each in compiled.sequences if each.selections[0].start == start]
        builder, titles = TreeBuilder(), Names()
        ends: dict[Visit, End] = {}
        for outcome in sequences:
            title = titles.fresh(outcome.name)
            if title != outcome.name:
                self.writing.warn(
                    f'sequence "{outcome.name}" of "{outcome.tree}" is called "{title}"'
                )
            owner = self.defined_in.setdefault(title, name)
            end = End(
                title, outcome.end_state, (), None if owner == name else owner, label=outcome.label
            )
            ends.update(dict.fromkeys(outcome.selections[0].visits, end))
        conditions = [
            condition
            for branching in path_logic.branchings.values()
            for condition in branching.conditions
        ]
        by_factors = len(path_logic.phases) == 1 and not any(
            w.failed or w.succeeded for w in conditions
        )
        by_factors &= not compiled.model.substitutions and all(
            visit in path_logic.weighted for visit in ends
        )
        if not by_factors and not self._is_logic(start, sequences):
            return self._as_numbers(name, sequences, ends)
        column_of, columns = _columns(path_logic.visits)
        numbers: dict[Visit, int] = {}
        for visit in reversed(path_logic.visits):
            legs = [
                (
                    self._factors(edge) if by_factors else self._collect(condition.literal),
                    numbers[edge.target],
                )
                for edge, condition in zip(
                    visit.edges, path_logic.branchings[visit].conditions, strict=True
                )
            ]
            if visit in column_of:
                states = Names()
                branches = (
                    Branch(states.fresh(_state(visit, e)), *leg)
                    for e, leg in zip(visit.edges, legs, strict=True)
                )
                numbers[visit] = builder.add(Fork(column_of[visit], tuple(branches)))
            else:
                numbers[visit] = builder.add(Step(*legs[0]) if legs else ends[visit])
        # SCRAM passes over a path that collects nothing, unless all paths are like that.
        first = (
            (Factor(1.0),)
            if by_factors
            else (Collect(self.logic.formula(self._constraint(start))),)
        )
        return builder.finish(
            name, builder.add(Step(first, numbers[path_logic.visits[0]])), columns
        )

    def _constraint(self, start: Start) -> int:
        """Return the literal that the substitutions without a source require of every path.

        It is taken at the root of the tree, so it holds only if no path changes what they mean.
        """
        path_logic, rules = (
            self.compiled.path_logic(start),
            self.compiled.substitutions_after(start),
        )
        demands = [rules.constraint(Binding((), e.context)) for e in path_logic.visits[0].edges]
        if len(set(demands)) == 1:
            return demands[0]
        return self.circuit.any_of(
            map(self.circuit.all_of, zip(path_logic.phases, demands, strict=True))
        )

    def _is_logic(self, start: Start, sequences: list[Outcome]) -> bool:
        """Whether formulas alone can give the sequences their values, with factors as basic events.

        They cannot if a sequence's paths overlap, a factor is above 1, or a substitution has a
        source or meets a set-instruction outside a phase.
        """
        compiled, circuit = self.compiled, self.circuit
        terms = [compiled.literals(outcome.selections[0]) for outcome in sequences]
        conditions = (
            w.literal
            for each in compiled.path_logic(start).branchings.values()
            for w in each.conditions
        )
        holders = (
            h for h, i in all_instructions(compiled.model) if isinstance(i, SetLogic | SetValue)
        )
        sets_values = any(not isinstance(holder, el.Phase) for holder in holders)
        return not (
            any(rule.source for rule in compiled.model.substitutions)
            or (compiled.model.substitutions and sets_values)
            or self.logic.above_one(conditions)
            or any(possible(circuit, [circuit.at_least(2, each) for each in terms]))
        )

    def _as_numbers(self, name: str, sequences: list[Outcome], ends: dict[Visit, End]) -> Tree:
        """Return a tree of one fork, with each sequence's computed probability on a branch."""
        self.writing.warn(
            f'not carried: the logic of "{name}", which SCRAM cannot solve; '
            "only its results are written",
            "beyond-scram",
        )
        quantities = [self.compiled.probability(outcome.selections) for outcome in sequences]
        builder = TreeBuilder()
        branches = [
            Branch(end.name, (Factor(value),), builder.add(end))
            for outcome, value in zip(
                sequences, Solver(self.compiled.logic, quantities).solve(), strict=True
            )
            for end in [ends[outcome.selections[0].visits[0]]]
        ]
        return builder.finish(name, builder.add(Fork("sequence", tuple(branches))))

    def _factors(self, edge: VisitEdge) -> Instructions:
        """Return the factors that an edge collects, each as its point value."""
        bounds = [
            Bound(e.item.expression, context=e.context)
            for e in edge.effects
            if isinstance(e.item, Factor)
        ]
        self.data.freeze("the branches", tuple(bounds))
        return tuple(Factor(self.data.point.value(bound)) for bound in bounds)

    def _collect(self, literal: int) -> Instructions:
        return () if literal == TRUE else (Collect(self.logic.formula(literal)),)


def _state(visit: Visit, edge: VisitEdge) -> str:
    return (
        (visit.node.branches[edge.position].state or "any")
        if isinstance(visit.node, Fork)
        else "case"
    )


def _columns(visits: list[Visit]) -> tuple[dict[Visit, str], list[Column]]:
    """Return the name of each fork's column, and the columns in order.

    Each fork lies to the right of those before it, so a functional event is repeated if need be.
    """
    trees = {visit.tree.name: visit.tree for visit in visits}.values()
    known = [Column("case")] * (len(visits[0].edges) > 1) + [
        c for tree in trees for c in tree.columns
    ]
    labels = {column.name: column.label for column in known}
    place, events = place_in_columns(
        visits,
        lambda v: (
            v.node.event if isinstance(v.node, Fork) else "case" if len(v.edges) > 1 else None
        ),
        lambda visit: [edge.target for edge in visit.edges],
        [column.name for column in known],
    )
    names = Names()
    columns = [Column(names.fresh(event), label=labels[event]) for event in events]
    return {visit: columns[index].name for visit, index in place.items()}, columns

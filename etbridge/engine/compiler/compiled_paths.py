"""Compile the paths of every initiator, in every phase, to literals of one circuit.

This applies units, expands common-cause groups, and builds each start's `PathLogic` on demand. The
phase of the mission, and the origin of an initiator that has several, are random variables too.
"""

import math
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from functools import cached_property, partial
from typing import NamedTuple

from etbridge.engine.bdd.compile import compile_program
from etbridge.engine.circuit.circuit import FALSE, TRUE
from etbridge.engine.circuit.encoder import Encoder, Keep, keep_all, keep_none
from etbridge.engine.circuit.random_variables import RandomVariable
from etbridge.engine.compiler.frequencies import Cause, causes
from etbridge.engine.compiler.initiator_warnings import initiator_warnings, parted_events
from etbridge.engine.compiler.interpreter import Interpreter, Visit
from etbridge.engine.compiler.origins import PathOrigin, frequency_events, origins
from etbridge.engine.compiler.path_logic import Branching, PathLogic
from etbridge.engine.compiler.shared_causes import shared_causes
from etbridge.engine.compiler.split_common_causes import split_groups
from etbridge.errors import Finding, InputError
from etbridge.model import elements as el
from etbridge.model.common_cause import expand_ccf
from etbridge.model.evaluation.context import CAUSE, PLAIN, TIME_SHARE, Context
from etbridge.model.evaluation.evaluate import Bound, varies
from etbridge.model.evaluation.units import without_units
from etbridge.model.language.formula import Formula
from etbridge.model.language.instruction import Collect, Factor
from etbridge.model.links import Start, frequency_source, starts
from etbridge.model.model import Model

_LEAST_SHARE = 1e-100  # probability of an origin of frequency 0, whose paths would vanish at 0


class Share(NamedTuple):
    """An origin, with the literal and the probability of its being the one that happened.

    A query weighs the origins by those probabilities. A frequency takes them one by one instead.
    An origin that `never` happens has the frequency 0, and only a token probability.
    """

    origin: PathOrigin
    literal: int = TRUE
    probability: float = 1.0
    never: bool = False


class PathEntry(NamedTuple):
    """An origin in one phase, with the literal that paths begin so, and their context there."""

    origin: PathOrigin
    literal: int
    context: Context


class CompiledPaths:
    """The circuit of a model, to which the paths of each start are added when first asked for.

    An event of probability 0 or 1 is folded into a constant, unless `keep` accepts it. With
    `varying` ("time" or "uncertainty"), the events that depend on that are kept instead. With an
    alignment, the system is in `phase`, or else in a random phase. Without `linked`, a tree that a
    consequence starts stands by itself, and has no frequency. `joined` names the initiators whose
    fault trees become part of their paths. By default those are the ones that share events with
    their trees, or without `linked` none.

    `with_units` is the model as given, `written` has its units applied, and `model` also has its
    common-cause groups expanded. `phases` has the literal and the context of each phase.
    """

    def __init__(
        self,
        model: Model,
        keep: Keep = keep_none,
        *,
        varying: str | None = None,
        alignment: str | None = None,
        phase: str | None = None,
        linked: bool = True,
        joined: Collection[str] | None = None,
    ) -> None:
        self.with_units = model
        self.written = without_units(model)
        self.model = model = expand_ccf(self.written)
        self.varying = varying
        if varying:
            keep = partial(_varies, model, varying)
        self.interpreter = Interpreter(model)
        self.starts = starts(model)
        self.notes: list[Finding] = []
        self._path_logic: dict[Start, PathLogic] = {}
        self._shares: dict[Start, list[Share]] = {}
        self._choices: dict[Start, RandomVariable] = {}
        self._cofactors: dict[Start, list[dict[int, int]]] = {}  # for `Circuit.restricted`
        self._by_origin: dict[tuple[Start, int], list[tuple[int, int]]] = {}
        self._causes: dict[tuple[str, Context], list[Cause]] = {}
        aligned, phases = None, []
        if model.alignments:
            aligned = model.alignments[alignment or next(iter(model.alignments))]
            phases = [each for each in aligned.phases if phase in (None, each.name)]
        contexts = self.phase_contexts(phases)
        self.logic = self.new_encoder(keep_all if model.substitutions else keep, contexts)
        self.circuit = self.logic.circuit
        guards = self._phase_literals(aligned) if aligned and phase is None else (TRUE,)
        self.phases = list(zip(guards, contexts, strict=True))
        if joined is None:
            joined = shared_causes(model) if linked else ()
        self._origins = origins(model, contexts, linked, joined)

    def new_encoder(self, keep: Keep, phases: list[Context]) -> Encoder:
        """Return the encoder that becomes `logic`. A subclass may give one of its own."""
        return Encoder(self.model, keep)

    def phase_contexts(self, phases: list[el.Phase]) -> list[Context]:
        """Return the context that each phase's instructions set, or one empty one if no phases."""
        contexts = []
        for phase in phases:
            share = None if phase.fraction == 1 else phase.fraction
            run = self.interpreter.run(phase.instructions, PLAIN.updated(TIME_SHARE, share))
            if run.links or any(isinstance(e.item, Collect | Factor) for e in run.effects):
                raise InputError(f"{phase.title} may only set values", phase.where)
            contexts.append(run.context)
        return contexts or [PLAIN]

    def phases_of(self, start: Start | None) -> list[tuple[int, Context]]:
        """Return `phases`, with the values that hold for a start's initiator."""
        return [(guard, self.interpreter.started(start, each)) for guard, each in self.phases]

    def entries(self, start: Start) -> list[PathEntry]:
        """List the ways into a start's paths: each of its origins, in each phase."""
        return [
            PathEntry(
                share.origin,
                self.circuit.all_of([guard, share.literal]),
                context.updated(CAUSE, share.origin.cause),
            )
            for share in self.shares(start)
            for guard, context in self.phases_of(share.origin.root)
        ]

    def path_logic(self, start: Start) -> PathLogic:
        """Return the paths from a start, with their literals."""
        if start not in self._path_logic:
            entries = self.entries(start)
            visits = self.interpreter.visit_graph(start, [(e.origin, e.context) for e in entries])
            guards = [entry.literal for entry in entries]
            path_logic = self._path_logic[start] = PathLogic(self.logic, visits, guards)
            self.notes += [*path_logic.warnings, *split_groups(self.written, path_logic)]
            origins = [share.origin for share in self.shares(start)]
            self.notes += initiator_warnings(
                self.model, start, origins, visits, self._has_frequencies
            )
            self.notes += parted_events(start, path_logic) if self.is_joined(start) else ()
        return self._path_logic[start]

    def reroute(self, start: Start, branchings: Mapping[Visit, Branching]) -> None:
        """Replace the conditions of a start's branches. Call it before compiling any outcome."""
        self._path_logic[start] = self.path_logic(start).with_branchings(branchings)

    def shares(self, start: Start) -> list[Share]:
        """Return a start's origins, as one random choice in proportion to their frequencies."""
        path_origins = self._origins.get(start) or [PathOrigin(start)]
        if len(path_origins) == 1:
            return [Share(path_origins[0])]
        if start not in self._shares:
            rates = [1.0] * len(path_origins)
            with suppress(InputError):  # a model without numbers still has its logic
                rates = [self.origin_frequency(origin) for origin in path_origins]
                if len({origin.root for origin in path_origins}) > 1:
                    sources = (frequency_source(self.model, each.root) for each in path_origins)
                    rates = [
                        r * getattr(s, "scale", 1) for r, s in zip(rates, sources, strict=True)
                    ]
            parts = [max(each / (math.fsum(rates) or 1.0), _LEAST_SHARE) for each in rates]
            parts = [each / math.fsum(parts) for each in parts]
            names = tuple(
                "/".join([o.cause or o.root.name, *(leg.start.name for leg in o.legs[:-1])])
                for o in path_origins
            )
            weights = tuple((Bound(part),) for part in parts)
            random_variable = RandomVariable("fork", start.name, names, weights, is_input=False)
            self._choices[start] = self.logic.register(("origin", start), random_variable)
            literals = self._choices[start].literals
            never = [any(rates) and not rate for rate in rates]
            self._shares[start] = list(map(Share, path_origins, literals, parts, never))
        return self._shares[start]

    def by_origin(self, start: Start, literal: int) -> list[tuple[int, int]]:
        """List what is left of a literal given each of a start's origins, where that is not false.

        Each comes after the position of its origin among the `shares`.
        """
        if not (choice := self._choices.get(start)):
            return [(0, literal)]
        if start not in self._cofactors:
            steps = list(enumerate(choice.variables, 1))
            positions = range(len(choice.states))
            self._cofactors[start] = [{x: TRUE * (n == i) for n, x in steps} for i in positions]
        if (start, literal) not in self._by_origin:
            lowest, known = choice.variables[0], self._cofactors[start]
            left = (self.circuit.restricted(literal, values, lowest) for values in known)
            self._by_origin[start, literal] = [(n, x) for n, x in enumerate(left) if x != FALSE]
        return self._by_origin[start, literal]

    def can_start(self, start: Start) -> bool:
        """Whether some origin of a start can happen, leaving aside any scale on its frequency."""
        return any(self.origin_frequency(share.origin, True) for share in self.shares(start))

    def is_joined(self, start: Start) -> bool:
        """Whether some of a start's paths begin with the fault tree of an initiator."""
        return any(origin.gate for origin in self._origins.get(start, ()))

    def _after_consequences(self, start: Start) -> int:
        """Return the literal of reaching a start's own tree from the trees before it."""
        tree, reached = self.model.event_trees[start.tree], self.path_logic(start).propagate()
        roots = [v for v in reached if v.tree is tree and v.number == tree.root and v.edges]
        return self.circuit.any_of(x for v in roots for xs in reached[v].values() for x in xs)

    def formula(self, formula: Formula, start: Start | None = None) -> int:
        """Return the literal of a formula, in whichever phase the system is in, after `start`."""
        return self.in_every_case(start, partial(self.logic.formula, formula))

    def in_every_case(self, start: Start | None, literal_in: Callable[[Context], int]) -> int:
        """Return the literal of something that depends on the phase, and on a start's origin.

        `literal_in` gives it for the context of one phase in which one frequency event happened.
        """
        ways = [entry[1:] for entry in self.entries(start)] if start else self.phases
        cases = [(guard, literal_in(self.interpreter.started(start, c))) for guard, c in ways]
        if len({literal for _, literal in cases}) == 1:
            return cases[0][1]
        return self.circuit.any_of(map(self.circuit.all_of, cases))

    def causes(self, name: str, context: Context) -> list[Cause]:
        """List the frequency events under an event. An event that is a probability has none."""
        if (name, context) not in self._causes:
            events = causes(self.logic, name, context) if self._has_frequencies else []
            self._causes[name, context] = events
        return self._causes[name, context]

    def is_frequency(self, name: str) -> bool:
        """Whether an event is a frequency, or a gate with one under it."""
        return self._has_frequencies and any(
            frequency_events(self.model, [name], context) for _, context in self.phases
        )

    def cases(self, name: str) -> list[tuple[int, Context]]:
        """List the cases in which an event is read, each as the literal of a weight and a context.

        There is a case for each phase. For a frequency there is one for each phase and cause, whose
        weight includes the cause's frequency.
        """
        if not self.is_frequency(name):
            return self.phases
        return [
            (self.circuit.all_of([guard, self.logic.frequency(cause, context)]), after)
            for guard, context in self.phases
            for cause, after in self.causes(name, context)
        ]

    def refuse_varying_conditions(self) -> None:
        """Raise InputError if an if-condition run so far is `varying`: each is decided once."""
        for condition in self.interpreter.conditions:
            if self.varying in varies(self.model, condition):
                what = "the mission time" if self.varying == "time" else "a random deviate"
                advice = "use ite inside a collect-expression instead"
                raise InputError(
                    f"this if-instruction depends on {what}; {advice}", condition.where
                )

    @cached_property
    def _has_frequencies(self) -> bool:
        return any(isinstance(event, el.FrequencyEvent) for event in self.model.events.values())

    def origin_frequency(self, origin: PathOrigin, whole: bool = False) -> float:
        """Return the point value of an origin's frequency, or 1 if it has none.

        A joined gate is not counted in, since the paths hold it, unless the `whole` is asked for.
        The initiator's scale is left out, since it is the same for all of its own origins.
        """
        logic, source = self.logic, frequency_source(self.model, origin.root)
        weighted: list[tuple[float, int]] = []
        for guard, context in self.phases_of(origin.root):
            if not isinstance(source, el.ValueOf):
                value = Bound(1.0 if source is None else source, context=context)  # type: ignore[arg-type]
                weighted.append((logic.evaluator.value(value), guard))
                continue
            events = self.causes(source.name, context)
            for cause, after in events or [Cause("", context)]:
                if origin.cause in (None, cause):
                    rate = logic.evaluator.value(logic.data(cause, context)[0]) if events else 1.0
                    gate = TRUE if origin.gate and not whole else logic.formula(source.name, after)
                    weighted.append((rate, self.circuit.all_of([guard, gate])))
        program = compile_program(self.circuit, [literal for _, literal in weighted])
        values = program.evaluate(logic.values(program.leaves)).tolist()
        return math.fsum(rate * p for (rate, _), p in zip(weighted, values, strict=True))

    def _phase_literals(self, alignment: el.Alignment) -> tuple[int, ...]:
        """Return the literal of being in each phase, which is a random choice by time fraction."""
        weights = tuple((Bound(phase.fraction),) for phase in alignment.phases)
        names = tuple(phase.name for phase in alignment.phases)
        random_variable = RandomVariable(
            "fork", alignment.name, names, weights, has_sum=True, is_input=False
        )
        return self.logic.register("alignment", random_variable).literals


def _varies(model: Model, cause: str, random_variable: RandomVariable) -> bool:
    """Whether a random variable depends on `cause`, which is "time" or "uncertainty"."""
    return any(
        cause in varies(model, bound) for weight in random_variable.weights for bound in weight
    )

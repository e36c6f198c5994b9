"""Find what a user's name stands for: a sequence, end state, partition, gate, index or measure."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Literal, NamedTuple

from etbridge.analysis.mission import mission_values
from etbridge.analysis.targets.indices import INDICES, indices, prepare_for_indices
from etbridge.analysis.targets.measures import Measures
from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.selection import Outcome
from etbridge.engine.quantification.quantity import Quantity, Solver
from etbridge.errors import Finding, InputError, comma_list, suggestion
from etbridge.model.evaluation.evaluate import varies
from etbridge.model.links import Start, find_start
from etbridge.support.options import option

Asked = Literal["probability", "frequency"]
TOTAL = "total"
KINDS = ("sequence", "end-state", "partition", "gate", "index", "measure")


class Target(NamedTuple):
    """What an analysis is asked about: a name, and the quantity to solve for it.

    `given` is the initiator's start if the quantity is a probability conditional on it, and the
    user did not choose between probability and frequency.
    """

    name: str
    quantity: Quantity
    given: Start | None = None
    starts: tuple[Start | None, ...] | None = None  # those that lead to it; None stands for all

    def header(self, compiled: CompiledModel) -> dict[str, Any]:
        """Return the entries that a result has about its target and the mission time."""
        about = {"target": self.name, "measure": self.quantity.measure}
        return about | mission_values(compiled.model)

    def doubts(self, compiled: CompiledModel, value: float) -> Iterator[Finding]:
        """Warn if the target is the total of trees that list every outcome, and name better ones.

        Such a total is 1, or after several initiators the sum of their frequencies.
        """
        if self.name != TOTAL:
            return
        starts, whole, what = [start for start in self.starts or () if start], 1.0, "1"
        if self.quantity.measure != "probability":
            if len(starts) < 2:
                return  # asked for as a frequency, it is that of the initiator
            terms = [t for start in starts for t in compiled.initiator_frequency(start) or ()]
            (whole,) = Solver(compiled.logic, [Quantity(terms)]).solve()
            what = "just the frequency of the initiators"
        if value and math.isclose(value, whole):
            cause = f"the total of all sequences is {what}, whatever happens in the trees"
            advice = f"name a target such as {comma_list(_useful_targets(compiled), 4)}"
            yield Finding("warning", f"{cause}; {advice}", code="trivial-target")

    def left_out(self, compiled: CompiledModel) -> Iterator[Finding]:
        """Yield a note if a conditional probability omits an effect of the initiator's frequency.

        That is uncertainty or a change with time, whichever is being studied, or else a dependence
        on events. This compiles the frequency, so call it after the analysis.
        """
        terms = (compiled.initiator_frequency(self.given) if self.given else None) or []
        random_variables = compiled.logic.random_variables_under(
            x for term in terms for x in term.literals[1:]
        )
        bounds = [bound for term in terms for bound in term.scales]
        bounds += [bound for rv in random_variables for weight in rv.weights for bound in weight]
        if compiled.varying:
            matters = any(compiled.varying in varies(compiled.model, bound) for bound in bounds)
        else:
            matters = bool(random_variables)
        if matters and self.given:
            how = {"uncertainty": "is uncertain", "time": "changes with time"}.get(
                compiled.varying or "", "depends on events"
            )
            yield Finding(
                "note",
                f'the frequency of initiator "{self.given.name}" {how}, but this is the '
                f"probability given the initiator; {option('measure', 'frequency')} includes it",
                code="given-initiator",
            )


def _useful_targets(compiled: CompiledModel) -> list[str]:
    """List the measures, harmful end states and partitions, or else the sequences, last first."""
    measures = Measures(compiled)
    harmful = {loss.sequence.selections[0] for loss in measures.losses if not loss.harmless}
    states = [o for o in compiled.end_states[::-1] if not harmful.isdisjoint(o.selections)]
    outcomes = [*states, *(outcome for _, outcome in compiled.partitions)]
    names = [*measures.names, *(o.name for o in outcomes or compiled.sequences[::-1])]
    return [f'"{name}"' for name in dict.fromkeys(names)]


def check_measure(measure: object) -> None:
    """Raise InputError unless this is a value of the argument `measure`, or None."""
    if measure not in (None, "probability", "frequency"):
        raise InputError(f'the measure is "probability" or "frequency", not "{measure}"')


def find_target(
    compiled: CompiledModel, name: str, initiator: str | None = None, measure: Asked | None = None
) -> Target:
    """Return the grid index, measure of consequence or outcome that a name stands for.

    `measure` chooses between probability and frequency. By default an outcome gives its
    probability, unless it follows several initiators or is a frequency itself.
    """
    check_measure(measure)
    if not isinstance(name, str):
        raise InputError(f"the target is one name, not {name!r}")
    return (
        _index_target(compiled, name, initiator, measure)
        or _measure_target(compiled, name, initiator, measure)
        or _outcome_target(compiled, name, initiator, measure)
    )


def _index_target(
    compiled: CompiledModel, name: str, initiator: str | None, measure: Asked | None
) -> Target | None:
    """Return a grid index such as SAIFI, unless an outcome of the model has that name."""
    bare = name.removeprefix("index:")
    if bare not in INDICES:
        return None
    prepare_for_indices(compiled)
    if bare == name and any(_matches(compiled, name, initiator)):
        return None
    if measure:
        raise InputError(f"{bare} is an index, and has no {measure}; leave out {option('measure')}")
    known = indices(compiled)
    if bare not in known or initiator is not None:
        cause = (
            f"is taken over all initiators; leave out {option('initiator')}"
            if bare in known
            else "lacks its data: give the partitions customers, load and restoration_time"
        )
        raise InputError(f"{bare} {cause}")
    return Target(bare, known[bare])


def _measure_target(
    compiled: CompiledModel, name: str, initiator: str | None, measure: Asked | None
) -> Target | None:
    """Return the expected value of a measure of consequence, unless an outcome has that name."""
    if any(_matches(compiled, name, initiator)) or name == TOTAL:
        if name in Measures(compiled).names:
            cause = f'"{name}" is also a measure; for that, write measure:{name}'
            compiled.notes.append(Finding("warning", cause, code="similar-names"))
        return None
    measures = Measures(compiled, initiator)
    if not (matched := measures.find(name.removeprefix("measure:"))):
        return None
    compiled.notes += [*measures.doubts(matched), *measures.strays()]
    yearly = measure == "frequency" if measure else None
    return Target(matched, measures.expected(matched, yearly))


def _outcome_target(
    compiled: CompiledModel, name: str, initiator: str | None, measure: Asked | None
) -> Target:
    """Return the probability or frequency of a sequence, end state, partition or event."""
    outcome = find_outcome(compiled, name, initiator)
    starts = list(dict.fromkeys(selection.start for selection in outcome.selections))
    if compiled.has_probability(outcome.selections) and measure != "frequency":
        given = starts[0] if starts and not measure else None
        return Target(outcome.name, compiled.probability(outcome.selections), given, tuple(starts))
    names = comma_list(sorted(start.name for start in starts if start))
    choose = f"choose one with {option('initiator')}: {names}"
    if measure == "probability" and len(starts) < 2:
        raise InputError(f'"{name}" is a frequency, and has no probability')
    if measure == "probability":
        raise InputError(f'"{name}" has a probability for each of several initiators; {choose}')
    terms = compiled.frequency(outcome.selections)
    if terms is not None:
        return Target(outcome.name, Quantity(terms, "frequency"), None, tuple(starts))
    if len(starts) > 1:
        cause = "follows several initiators and not all have a frequency"
        raise InputError(f'"{name}" {cause}; {choose}')
    if starts[0] and starts[0].initiator:
        cause = f'the model gives none for initiator "{starts[0].initiator}"'
    else:
        cause = "it follows no initiator"
    raise InputError(f'"{name}" has no frequency, since {cause}')


def find_outcome(compiled: CompiledModel, name: str, initiator: str | None = None) -> Outcome:
    """Return the outcome of this name. "partition:A" says which kind is meant."""
    matches = list(_matches(compiled, name, initiator))
    if len(matches) > 1:
        choices = [f"{o.kind.replace(' ', '-')}:{o.name}" for o in matches]
        if len(set(choices)) < len(choices):
            choices = [f"{o.tree}.{o.name}" for o in matches]
        raise InputError(f'"{name}" is ambiguous; write one of {comma_list(choices)}')
    if matches:
        return matches[0]
    if name == TOTAL and not compiled.starts and len(compiled.top_events) == 1:
        return compiled.top_events[0]
    if name == TOTAL and not compiled.starts:
        tops = comma_list(top.name for top in compiled.top_events) or "none"
        raise InputError(f"the model has no sequences to total; its top gates are {tops}")
    for end in (end for tree in compiled.model.event_trees.values() for end in tree.ends()):
        if end.name == name and end.transfer:
            cause = f'sequence "{name}" goes on in event tree "{end.transfer}"'
            raise InputError(f"{cause}; ask for a sequence or end state of that")
    known = [o.name for o in compiled.outcomes] + [*compiled.model.events, *INDICES, TOTAL]
    if name.removeprefix("measure:") in (measures := Measures(compiled).names):
        raise InputError(f'"{name}" is a measure; ask for a sequence, end state or partition')
    known += measures
    kinds = "sequence, end state, partition or gate"
    after = f' after "{initiator}"' if initiator else ""
    hint = "; an index has no cut sets" if name in INDICES else suggestion(name, known)
    raise InputError(f'the model has no {kinds} "{name}"{after}{hint}')


def _matches(compiled: CompiledModel, name: str, initiator: str | None) -> Iterator[Outcome]:
    """Yield each outcome that a name could mean, limited to the paths after `initiator` if given.

    The name may begin with a kind, as in "partition:A", or with a tree, as in "cooling.melt".
    """
    if initiator is not None:
        find_start(compiled.starts, initiator)
    prefix, _, rest = name.partition(":")
    kind, bare = (prefix.replace("-", " "), rest) if prefix in KINDS else (None, name)
    joined: dict[tuple[str, str | None], Outcome] = {}
    candidates = [o for o in compiled.outcomes if bare in (o.name, f"{o.tree}.{o.name}")]
    if name == TOTAL and compiled.starts:
        candidates.append(
            Outcome("total", TOTAL, tuple(s for o in compiled.sequences for s in o.selections))
        )
    for outcome in candidates:
        selected = tuple(
            each
            for each in outcome.selections
            if initiator is None or (each.start and initiator == each.start.name)
        )
        if kind in (None, outcome.kind) and (selected or not outcome.selections):
            earlier = joined.get((outcome.kind, outcome.tree))
            selections = (*(earlier.selections if earlier else ()), *selected)
            joined[outcome.kind, outcome.tree] = replace(outcome, selections=selections)
    # A sequence and an end state of one name and one content are one thing.
    yield from {frozenset(o.selections): o for o in joined.values()}.values()
    if kind in (None, "gate") and bare in compiled.model.events:
        yield compiled.gate(bare)

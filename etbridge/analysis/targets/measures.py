"""Give each sequence its measures of consequence, and find their expected values.

A datum is a named value of a sequence or an end state. A measure is a datum that can be weighted by
frequency and summed, such as fatalities or cost.

Invariant: a datum is a measure for all sequences or for none. If some of its values are text, the
numeric ones are not summed either.
"""

from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from etbridge.engine.compiler.compiled_model import CompiledModel
from etbridge.engine.compiler.interpreter import Visit
from etbridge.engine.compiler.selection import Outcome, Selection
from etbridge.engine.quantification.quantity import Quantity, Term
from etbridge.errors import Finding, InputError, Place, comma_list, suggestion
from etbridge.model.elements import SOURCE_ID, Attribute
from etbridge.model.evaluation.dimensions import Converter
from etbridge.model.evaluation.evaluate import Bound
from etbridge.model.evaluation.units import converted
from etbridge.model.language.expression import Expression, IsInitiator, IsState, Param, parts
from etbridge.model.language.instruction import SetValue
from etbridge.model.links import Start, feeding
from etbridge.model.measures import HARMLESS, MEASURE, Datum, read_data
from etbridge.model.model import all_instructions
from etbridge.model.tree import End
from etbridge.support.options import option
from etbridge.text.headings import heading
from etbridge.text.names import find_name, plain
from etbridge.text.numbers import CURRENCIES
from etbridge.text.words import is_missing


class _DataOwner(NamedTuple):
    """A sequence or an end state, with its data.

    An uncertain value of an end state is sampled once per trial, for all the sequences that use it.
    """

    title: str
    data: tuple[Datum, ...]
    where: Place | None = None


class SequenceLoss(NamedTuple):
    """A sequence, or those of its paths that have the same data, and where to look up those data.

    `holders` has three levels, by precedence: the sequence, its end states, its consequence groups.
    """

    sequence: Outcome
    selection: Selection
    holders: list[list[_DataOwner]]

    @property
    def harmless(self) -> bool:
        """Whether the sequence or one of its end states is marked as harmless."""
        return any(
            d.is_harmless_mark for level in self.holders for owner in level for d in owner.data
        )


def find_measure(name: str, known: Collection[str]) -> str | None:
    """Return the name in `known` that `name` matches, ignoring spelling or a unit, or None."""
    without_unit = [each for each in known if heading(each) == plain(name)]
    return find_name(name, known) or (without_unit[0] if len(without_unit) == 1 else None)


class Measures:
    """The measures of consequence of a model's sequences, or of those after one initiator.

    `names` lists the measures, and `stated` is the model's data of end states and its limits.
    """

    def __init__(self, compiled: CompiledModel, initiator: str | None = None) -> None:
        self.compiled, self.model, self.initiator = compiled, compiled.model, initiator
        model, self.stated = self.model, self.model.sound_risk
        self.states = {
            name: _DataOwner(f'end state "{name}"', tuple(data.values()))
            for name, data in self.stated.end_states.items()
        }
        for consequence in (*model.consequences.values(), *model.consequence_groups.values()):
            data = self.states[consequence.name].data if consequence.name in self.states else ()
            self.states[consequence.name] = _DataOwner(
                consequence.title, data + read_data(consequence.attributes), consequence.where
            )
        self._ends = {
            end: _DataOwner(
                f'sequence "{end.name}"' if end.name else "a path", read_data(attributes), end.where
            )
            for tree in model.event_trees.values()
            for end in tree.ends()
            if (attributes := tuple(item for item in end.attributes if item.name != SOURCE_ID))
        }
        self.names: list[str] = []
        self.others: dict[str, Finding] = {}  # each datum that is not a measure, with the reason
        self._words: set[str] = set()  # those of them that have no number at all
        self._classify_data()

    def _classify_data(self) -> None:
        """Put the name of each datum into `names` if it is a measure, and else into `others`."""
        by_name: dict[str, list[tuple[_DataOwner, Datum]]] = {}
        for owner in (*self._ends.values(), *self.states.values()):
            for datum in owner.data:
                if not is_missing(datum.text) and heading(datum.name) != HARMLESS:
                    by_name.setdefault(plain(datum.name), []).append((owner, datum))
        for given in by_name.values():
            _, first = given[0]
            if reason := self._why_text(given) or _why_not_summable(given):
                self.others[first.name] = reason
                if not any(datum.looks_numeric for _, datum in given) and reason.severity == "note":
                    self._words.add(first.name)
            else:
                self.names.append(first.name)

    def _why_text(self, given: list[tuple[_DataOwner, Datum]]) -> Finding | None:
        """Return a finding if a datum is an identifier, a result, or text even in part, else None.

        `given` has every value of that datum, each with its owner.
        """
        _, first = given[0]
        is_declared = any(datum.type == MEASURE for _, datum in given)
        kind = None if is_declared else first.non_measure_kind
        texts = [(o, datum) for o, datum in given if datum.amount(self.model.parameters) is None]
        meant_as_number = is_declared or any(datum.looks_numeric for _, datum in texts)
        if kind or (len(texts) == len(given) and not meant_as_number):
            cause = f'"{first.name}" is taken as {kind or "text"}, and not as a measure'
            return Finding("note", cause, code="not-a-measure")
        if not texts:
            return None
        owner, datum = texts[0]
        cause = f'"{first.name}" is not a measure, since {owner.title} has "{datum.text}"'
        advice = "which is neither a number nor an expression of the model's parameters"
        return Finding("warning", f"{cause}, {advice}", owner.where, "not-a-measure")

    def not_taken(self) -> list[Finding]:
        """Return the remarks on the data that are no measures, unless they are plain words."""
        return [reason for name, reason in self.others.items() if name not in self._words]

    def find(self, name: str) -> str | None:
        """Return the measure that a name matches, or None. Raise if it matches another datum."""
        match = find_measure(name, [*self.names, *self.others])
        if match and (reason := self.others.get(match)):
            raise InputError(reason.message, reason.where)
        return match

    def named(self, name: str) -> str:
        """Return the measure that a name stands for, or raise InputError."""
        if measure := self.find(name):
            return measure
        raise InputError(f'the model has no measure "{name}"{suggestion(name, self.names)}')

    @cached_property
    def losses(self) -> list[SequenceLoss]:
        """The sequences, split where their paths have different data."""
        compiled, model = self.compiled, self.model
        end_states_of: dict[Selection, list[str]] = {}
        for state in compiled.end_states:
            for selection in state.selections if state.name in self.states else ():
                end_states_of.setdefault(selection, []).append(state.name)
        losses = []
        for sequence in compiled.sequences:
            (whole,) = sequence.selections
            if self.initiator is not None and whole.start and whole.start.name != self.initiator:
                continue
            levels: list[list[_DataOwner]] = [[], []]
            for name in end_states_of.get(whole, ()):
                levels[name in model.consequence_groups].append(self.states[name])
            visits_by_data: dict[tuple[Attribute, ...], list[Visit]] = {}
            for visit in whole.visits:
                assert isinstance(visit.node, End)
                visits_by_data.setdefault(visit.node.attributes, []).append(visit)
            for data, visits in visits_by_data.items():
                title = f'sequence "{sequence.name}" of "{sequence.tree}"'
                owner = _DataOwner(
                    title, read_data(data), visits[0].node.where if visits[0].node else None
                )
                part = whole if len(visits_by_data) == 1 else replace(whole, visits=tuple(visits))
                losses.append(SequenceLoss(sequence, part, [[owner], *levels]))
        return losses

    def value(self, loss: SequenceLoss, name: str) -> Bound | None:
        """Return a sequence's value of the measure `name`, or else its end state's, or None."""
        for level in loss.holders:
            given = {
                # Under a heading that says "%", the result is in per cent too.
                item.amount(self.model.parameters, in_percent="%" in name): holder
                for holder in level
                for item in holder.data
                if plain(item.name) == plain(name) and not is_missing(item.text)
            }
            if len(given) > 1:
                holders = comma_list(dict.fromkeys(each.title for each in given.values()))
                cause = f'sequence "{loss.sequence.name}" has several values of "{name}"'
                raise InputError(f"{cause}, from {holders}", level[0].where)
            for expression, holder in given.items():
                assert expression is not None
                owner = f'"{name}" of {holder.title}'
                return self._bound(Bound(expression, owner, holder.where), loss.selection.start)
        return None

    def _bound(self, written: Bound, start: Start | None) -> Bound:
        """Return a measure's expression after a start, with its units converted.

        Raises InputError if it is negative or depends on the path.
        """
        expression, owner, where, context, _ = written
        if not isinstance(expression, float):
            context = self.compiled.interpreter.started(start, context)
            if self._depends_on_path(expression, bool(start and feeding(self.model, start))):
                cause = "depends on what a path has set or asked; give each sequence its own value"
                raise InputError(f"{owner} {cause}", where)
            model = self.compiled.with_units
            converter = Converter(model.time_unit, {n: p.unit for n, p in model.parameters.items()})
            converter.units.update(dict.fromkeys(model.parameters) | {**converted(model).units})
            try:
                expression = converter.number(converter.measure(expression))
            except InputError as error:
                raise error.at(where, owner) from None
            doubts = {
                Finding("warning", f"{owner} {doubt}", where, "unit-doubt")
                for doubt in converter.doubts
            }
            self.compiled.notes += sorted(doubts - set(self.compiled.notes), key=str)
        bound = Bound(expression, owner, where, context)
        if self.compiled.logic.evaluator.value(bound) < 0:
            raise InputError(f"{owner} is negative, and a measure is a loss", where)
        return bound

    @cached_property
    def _set_on_paths(self) -> set[str]:
        """The names of the parameters that some instruction sets."""
        items = (item for _, item in all_instructions(self.model))
        return {i.name for i in items if isinstance(i, SetValue) and i.kind == "parameter"}

    def _depends_on_path(self, expression: Expression, is_fed: bool) -> bool:
        """Whether an expression tests a state, or uses a parameter that is set on a path.

        A test of the initiator counts only if the tree `is_fed` by the sequences of other trees.
        """
        pending, seen = [expression], set()
        while pending:
            for part in parts(pending.pop()):
                if isinstance(part, IsState) or (is_fed and isinstance(part, IsInitiator)):
                    return True
                if isinstance(part, Param) and part.name not in seen:
                    seen.add(part.name)
                    pending.append(self.model.parameters[part.name].expression)
        return not seen.isdisjoint(self._set_on_paths)

    def values(self, name: str) -> list[tuple[SequenceLoss, Bound]]:
        """List (sequence, value) for each sequence that has a value of the measure `name`."""
        return [(each, v) for each in self.losses if (v := self.value(each, name)) is not None]

    @cached_property
    def starts(self) -> list[Start | None]:
        """The starts (initiator and tree) of the sequences that have a value of any measure."""
        valued = (loss for name in self.names for loss, _ in self.values(name))
        return list(dict.fromkeys(loss.selection.start for loss in valued))

    @property
    def per_year(self) -> bool:
        """Whether all of `starts` have a frequency. With no measures, all initiators count."""
        starts = self.starts or [each.selection.start for each in self.losses]
        return all(self.compiled.times_initiator(start, []) is not None for start in {*starts})

    def weighted(self, terms: list[tuple[Selection, tuple[Bound, ...]]], yearly: bool) -> Quantity:
        """Return the sum of weight × factors over `terms`, which are pairs of paths and factors.

        The weight is the paths' frequency if `yearly`, and else their conditional probability.
        """
        compiled, products = self.compiled, []
        if yearly and not self.per_year:
            raise InputError("the measures have no value per year: an initiator has no frequency")
        if not yearly and len(self.starts) > 1:
            names = comma_list(sorted(start.name for start in self.starts if start))
            cause = "are per demand" if self.per_year else "lack a frequency for some of them"
            raise InputError(
                f"the measures follow several initiators and {cause}; "
                f"choose one with {option('initiator')}: {names}"
            )
        for selection, scales in terms:
            weights = compiled.frequency([selection]) if yearly else compiled.terms([selection])
            products += [Term(term.literals, term.scales + scales) for term in weights or ()]
        if yearly:
            return Quantity(products, "expected value per year")
        given = compiled.given_initiator(self.starts[0] if self.starts else None, products)
        return replace(given, measure="expected value per demand")

    def expected(self, name: str, yearly: bool | None = None) -> Quantity:
        """Return a measure's expected value: per year if it can be, and else per demand."""
        terms = [(loss.selection, (value,)) for loss, value in self.values(name)]
        return self.weighted([*terms], self.per_year if yearly is None else yearly)

    def doubts(self, name: str) -> Iterator[Finding]:
        """Warn where a measure is missing, has a near namesake, or is ignored at a transfer."""
        lacking = [e for e in self.losses if not e.harmless and self.value(e, name) is None]
        if lacking:
            names = comma_list(dict.fromkeys(each.sequence.name for each in lacking), 5)
            advice = "give a value, or mark the end state as harmless"
            yield Finding(
                "warning",
                f'"{name}" has no value for {names}, and is 0 there; {advice}',
                code="measure-missing",
            )
        for other in self.names:
            if other != name and heading(other) == heading(name):
                both = comma_list(f'"{each}"' for each in sorted([name, other]))
                yield Finding(
                    "warning",
                    f"{both} are two measures, and are not added up",
                    code="similar-names",
                )
        for end, holder in self._ends.items():
            if end.transfer and any(plain(item.name) == plain(name) for item in holder.data):
                cause = f'"{name}" of {holder.title} is not counted, since it goes on in'
                yield Finding(
                    "warning",
                    f'{cause} event tree "{end.transfer}"',
                    end.where,
                    "measure-not-counted",
                )

    def strays(self) -> Iterator[Finding]:
        """Warn of each end state that is given data, but that no sequence has."""
        known = [state.name for state in self.compiled.end_states]
        for name in self.stated.end_states:
            if name not in known:
                cause = f'no sequence has the end state "{name}", so its data are not used'
                yield Finding("warning", cause + suggestion(name, known), code="unknown-name")


def _why_not_summable(given: list[tuple[_DataOwner, Datum]]) -> Finding | None:
    """Return a warning if a datum's values mix currencies or one is negative, and else None."""
    first_owner, first = given[0]
    signs = {sign for _, datum in given for sign in CURRENCIES if sign in datum.text}
    if len(signs) > 1:
        cause = f'"{first.name}" is not a measure, since it mixes {comma_list(sorted(signs))}'
        return Finding("warning", cause, first_owner.where, "not-a-measure")
    if owner := next((owner for owner, datum in given if datum.looks_negative), None):
        cause = f'"{first.name}" is not a measure, since {owner.title} has a negative value'
        return Finding("warning", cause, owner.where, "not-a-measure")
    return None

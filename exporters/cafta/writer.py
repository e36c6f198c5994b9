"""Write a model as a .ftp file, with each sequence in CAFTA's form.

A path X is the gate `X * X_F -X_S`. X_F is the AND of the initiator and the failed tops, and X_S is
the OR of the tops that succeed.
"""

import textwrap
from collections.abc import Iterator
from itertools import count

from etbridge.engine.circuit.circuit import TRUE
from etbridge.engine.quantification.quantity import Quantity, Solver, Term
from etbridge.errors import InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.language.formula import Formula, Op
from etbridge.model.links import Start, feeding, frequency_source
from etbridge.model.model import Model
from etbridge.plugin import Writing
from etbridge.text.numbers import parse_number

from ..flat import FlatLogic, FlatTop, flatten, report_losses
from .paths import paths_of
from .spelling import Spelling

_LIMIT = 1e-12  # the cut-off for a model that states none
_INDENT = " " * 9
_WIDTH = 240  # characters; about where CAFTA continues a gate on the next line
_PARTS = ("", "_F", "_S")  # the suffixes of a path's three gates

_Path = tuple[list[str], list[str]]  # the initiator and the failed tops; the successful ones


def write_ftp(model: Model, writing: Writing) -> bytes:
    """Return the .ftp file, in which the value of a sequence's gate is the sequence's frequency."""
    logic, all_tops = flatten(model, writing, linked=True)
    sequences = [top for top in all_tops if top.outcome.kind == "sequence"]
    sources = [frequency_source(model, top.start) for top in sequences]
    initiating = {s.name for s in sources if isinstance(s, el.ValueOf) and s.kind == "event"}
    gates = [top for top in all_tops if top.start is None and top.name not in initiating]
    if not (sequences or gates):
        raise InputError("the model has no sequence and no gate to write")
    for top in gates:
        if (formula := logic.formula(top.literal)) != top.name:
            logic.events.setdefault(top.name, el.Gate(top.name, formula))
    paths = _paths(logic, sequences, writing)

    spelling = Spelling()
    words = {top.name: spelling.word(top.name, _PARTS) for top in sequences}
    end_states = _end_states(logic, all_tops, writing)
    words |= spelling.words([*logic.events, *end_states])
    lines = ["**CHAR32"]
    changed = list(spelling.changed)
    for name, args in paths.items():
        lines += _sequence(words[name], args, words, spelling)
    lines += [
        _line(words[name], "+", [words[n] for n in args]) for name, args in end_states.items()
    ]
    events = logic.events.values()
    lines += [_gate(e.name, e.formula, words) for e in reversed(events) if isinstance(e, el.Gate)]
    tops = [*paths, *end_states, *(top.name for top in gates)]
    lines += ["ENDTREE", " ".join(["PROCESS", *(words[name] for name in tops)]), "IMPORT"]
    lines += [_value(words[e.name], e) for e in events if not isinstance(e, el.Gate)]
    limit = parse_number(model.attribute(el.CUTOFF) or "") or _LIMIT
    lines += [f"LIMIT    {_number(limit)}", "*XEQ", ""]
    if changed:
        writing.warn(f"spelt anew for FTREX: {comma_list(changed)}")
    _report(model, logic, writing)
    return "\n".join(lines).replace("\n", "\r\n").encode("ascii")


def _paths(logic: FlatLogic, sequences: list[FlatTop], writing: Writing) -> dict[str, list[_Path]]:
    """Return the paths of each sequence as names of events, and define those events."""
    starts = dict.fromkeys(top.start for top in sequences if top.start)
    split = paths_of(logic, (top.literal for top in sequences))
    named = {
        literal: [
            (list(map(logic.event, p.failed)), list(map(logic.event, p.succeeded))) for p in paths
        ]
        for literal, paths in split.items()
    }
    initiators = _initiators(logic, list(starts), writing)
    return {
        top.name: [([initiators[top.start], *failed], good) for failed, good in named[top.literal]]
        for top in sequences
        if top.start
    }


def _initiators(logic: FlatLogic, starts: list[Start], writing: Writing) -> dict[Start, str]:
    """Define an event for each start, with the frequency that its sequences' literals assume."""
    compiled = logic.compiled
    phases = set(compiled.circuit.cone(guard for guard, _ in compiled.phases))
    names: dict[Start, str] = {}
    lacking = []
    for start in starts:
        terms = compiled.times_initiator(start, [Term((TRUE,))])
        if not phases.isdisjoint(compiled.circuit.cone(t.literals[0] for t in terms or ())):
            raise InputError(
                f'the frequency of "{start.name}" differs between phases, and a .ftp file has one '
                "for each initiator; write a model without the alignment"
            )
        source = frequency_source(compiled.model, start)
        event = compiled.model.events.get(source.name) if isinstance(source, el.ValueOf) else None
        if isinstance(event, el.FrequencyEvent) and event.name == start.name:
            name = event.name
        else:
            name = logic.names.fresh(start.name)
        value = None
        if terms is None:
            value = 1.0
            lacking.append(start.name)
        elif all(map(logic.pair, _variables(logic, terms))):
            (value,) = Solver(compiled.logic, [Quantity(terms)]).solve()
            logic.numbers.freeze(name, tuple(bound for term in terms for bound in term.scales))
        logic.events[name] = el.FrequencyEvent(name, None if value is None else float(value))
        names[start] = name
    if lacking:
        writing.warn(f"written with the frequency 1, since it has none: {comma_list(lacking)}")
    if later := [start.name for start in starts if feeding(compiled.model, start)]:
        writing.warn(
            f"the sequences of {comma_list(later)} begin in the trees that lead there, so that "
            "initiator has the frequency of those trees"
        )
    return names


def _variables(logic: FlatLogic, terms: list[Term]) -> list[int]:
    nodes = logic.circuit.cone(literal for term in terms for literal in term.literals)
    return [node for node in nodes if not logic.circuit.args[node]]


def _end_states(
    logic: FlatLogic, all_tops: list[FlatTop], writing: Writing
) -> dict[str, list[str]]:
    """Return the sequences of each end state that is an OR of whole ones. Warn of the others."""
    gates = {t.outcome.selections[0]: t.name for t in all_tops if t.outcome.kind == "sequence"}
    tops: dict[str, list[FlatTop]] = {}
    for top in all_tops:
        if top.outcome.kind == "end state":
            tops.setdefault(top.outcome.name, []).append(top)
    members, lost = {}, []
    for outcome in logic.compiled.end_states:
        listed = tops.get(outcome.name, [])
        parts = [each for top in listed for each in top.outcome.selections]
        if (
            listed
            and len(parts) == len(outcome.selections)
            and all(each in gates for each in parts)
        ):
            name = listed[0].name if len(listed) == 1 else logic.names.fresh(outcome.name)
            members[name] = [gates[each] for each in parts]
        elif listed:
            lost.append(outcome.name)
    if lost:
        writing.warn(
            f"not carried: the end states {comma_list(lost)}, which are no or of sequences"
        )
    return members


def _sequence(
    word: str, paths: list[_Path], words: dict[str, str], spelling: Spelling
) -> Iterator[str]:
    """Yield the gates of a sequence. Several paths are numbered, and joined by an OR."""
    names = [word]
    if len(paths) > 1:
        numbers = range(1, len(paths) + 1)
        # Cut to 24 characters, the word leaves room for the number and the suffix.
        names = [spelling.word(f"{word[:24]}-{number:02}", _PARTS) for number in numbers]
        yield _line(word, "+", names)
    for name, (failed, succeeded) in zip(names, paths, strict=True):
        yield _line(f"{name}_F", "*", [words[each] for each in failed])
        if succeeded:
            yield _line(f"{name}_S", "+", [words[each] for each in succeeded])
        yield _line(name, "*", [f"{name}_F", *[f"-{name}_S"] * bool(succeeded)])


def _gate(name: str, formula: Formula, words: dict[str, str]) -> str:
    if not isinstance(formula, Op):
        return _line(words[name], "+", [words[str(formula)]])
    sign = "-" * (formula.kind == "not")
    kind = {"and": "*", "atleast": str(formula.low)}.get(formula.kind, "+")
    return _line(words[name], kind, [sign + words[str(arg)] for arg in formula.args])


def _line(word: str, kind: str, inputs: list[str]) -> str:
    """Return the wrapped text of a gate. With one input it is an OR, as CAFTA writes it."""
    text = " ".join([word, kind if len(inputs) > 1 else "+", *inputs])
    return textwrap.fill(text, _WIDTH, subsequent_indent=_INDENT, break_on_hyphens=False)


def _value(word: str, event: el.BasicEvent | el.HouseEvent) -> str:
    """Return an event's line under IMPORT, with -1 for no data and "I" after a frequency."""
    value = float(event.value) if isinstance(event, el.HouseEvent) else event.probability
    assert value is None or isinstance(value, float | int)
    mark = " I" * isinstance(event, el.FrequencyEvent)
    return f"{_INDENT}{_number(-1.0 if value is None else value)} {word}{mark}"


def _number(value: float) -> str:
    """Return a number with CAFTA's seven digits, or with more if it needs them to read back."""
    return next(text for digits in count(6) if float(text := f"{value:.{digits}E}") == value)


def _report(model: Model, logic: FlatLogic, writing: Writing) -> None:
    """Warn of what the .ftp file leaves out, and of events that it has without a value."""
    holders = [*model.events.values(), *model.containers.values()]
    lost = {
        "the labels of": [e.name for e in logic.events.values() if e.label],
        "the treatment as a success of": [
            each.name for each in holders if each.attribute(el.SUCCESS) not in (None, "delete-term")
        ],
        "the events that no gate needs,": [
            name
            for name, event in model.events.items()
            if isinstance(event, el.BasicEvent) and name not in logic.events
        ],
    }
    report_losses(model, logic, writing, lost, {"event trees": model.event_trees})
    if blank := [n for n, e in logic.events.items() if getattr(e, "probability", 0) is None]:
        writing.warn(f"written with -1 for no data: {comma_list(blank)}")

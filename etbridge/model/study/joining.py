"""Make one model of a study's files. Each keeps its own logic, and all share their data.

Where two files give one name to a tree, an initiator or the like, each gets its file's name behind
it: the trees "cooling" of fire.xml and flood.xml become "cooling-in-fire" and "cooling-in-flood".

Invariant: each file's sequences have the values that they have when the file is read by itself.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

from etbridge.errors import UNDEFINED, Finding, InputError, Place, comma_list
from etbridge.model import elements as el
from etbridge.model.bow_ties import tied_by_name
from etbridge.model.checks.check import errors_in
from etbridge.model.language.expression import MissionTime, parts
from etbridge.model.language.formula import Op, atoms
from etbridge.model.model import Model, all_expressions, all_formulas, inherited, merge
from etbridge.model.study.borrowing import lend
from etbridge.model.study.files import StudyFile, tags
from etbridge.model.study.gates import joined_gates
from etbridge.model.study.inputs import StudyInputs
from etbridge.support.escapes import Names
from etbridge.support.walk import CycleError

# The kinds of elements that are a file's own. Those on one line must have different names.
_OWN = (
    ("event_trees",),
    ("partitions",),
    ("rules",),
    ("initiators", "initiator_groups"),
    ("consequences", "consequence_groups"),
)
_JOINED_APART = ("events", "components", "ccf_groups", "containers", "parameters", "alignments")
_INHERITED = (el.SUCCESS, el.SUCCESS_VALUE)


def join_study(
    paths: list[str], models: list[Model], findings: list[Finding], complete: bool = False
) -> Model:
    """Return the study that the models of some files make. Clashes and notes go into `findings`.

    `complete` says that no file uses another's logic, which saves looking for that.
    """
    if len(models) == 1:
        return models[0]
    files = list(map(StudyFile, paths, tags(paths), map(_with_own_treatments, models)))
    findings += _repeats(files)
    for file in files:
        file.model = tied_by_name(file.model)
    if not complete:
        lend(files, findings)
    for kinds in _OWN:
        _name_own(files, kinds, findings)
    names = Names(*(table for f in files for table in (f.model.events, f.model.components)))
    data = StudyInputs(files, names, findings).model
    members = (member for group in data.ccf_groups.values() for member in group.members)
    try:
        gates = joined_gates(files, {*data.events, *data.components, *members}, names)
    except CycleError:
        faults = [f for file in files for f in errors_in(file.model) if f.code != UNDEFINED]
        raise InputError(faults) from None
    findings += [*_changed_treatments(files, data), *_foreign_data(files)]
    logic = [file.renaming.logic(file.model) for file in files]
    study = _merged(files, logic, findings)
    return replace(
        study,
        events=data.events | gates,
        components=data.components,
        parameters=data.parameters,
        ccf_groups=data.ccf_groups,
        containers={k: c for file in files[::-1] for k, c in file.model.containers.items()},
        consequence_groups=study.consequence_groups | dict(_end_states(files)),
    )


def _repeats(files: list[StudyFile]) -> Iterator[Finding]:
    """Warn of each file with event trees that is a copy of an earlier one."""
    for index, file in enumerate(files):
        trees = file.model.event_trees
        earlier = (f for f in files[:index] if trees and f.model.event_trees == trees)
        if same := next((f for f in earlier if f.model == file.model), None):
            cause = f"this file has the same model as {same.path}, so that model counts twice"
            yield Finding("warning", cause, Place(file.path), "counted-twice")


def _with_own_treatments(model: Model) -> Model:
    """Move what a model or its fault trees say of successes to its events, which keep it."""

    def cleared(holder: el.Described) -> tuple[el.Attribute, ...]:
        return tuple(each for each in holder.attributes if each.name not in _INHERITED)

    if all(cleared(each) == each.attributes for each in (model, *model.containers.values())):
        return model
    events = {}
    for name, event in model.events.items():
        stated = [el.Attribute(k, v) for k in _INHERITED if (v := inherited(model, event, k))]
        events[name] = replace(event, attributes=(*cleared(event), *stated))
    containers = {key: replace(c, attributes=cleared(c)) for key, c in model.containers.items()}
    return replace(model, events=events, containers=containers, attributes=cleared(model))


def _changed_treatments(files: list[StudyFile], data: Model) -> Iterator[Finding]:
    """Warn where a file's tree has the success of a basic event, which another treats otherwise."""
    for file in files:
        formulas = (formula for _, formula, _ in all_formulas(file.model))
        negated = (f.args[0] for f in formulas if isinstance(f, Op) and f.kind == "not")
        for name in dict.fromkeys(name for name in negated if isinstance(name, str)):
            own, joint = file.model.events.get(name), data.events.get(name)
            if not (own and joint) or name in file.renaming.events:
                continue
            if any(own.attribute(key) != joint.attribute(key) for key in _INHERITED):
                cause = f"cut sets treat the success of {own.title} as another file says"
                yield Finding("warning", cause, own.where, "values-differ")


def _foreign_data(files: list[StudyFile]) -> Iterator[Finding]:
    """Warn where the data that a file with trees gives an end state reach another file's."""
    stating = [file for file in files if file.model.event_trees and file.model.risk.end_states]
    for file in files if stating else ():
        own = {end.end_state for tree in file.model.event_trees.values() for end in tree.ends()}
        for other in stating:
            theirs, ours = other.model.risk.end_states, file.model.risk.end_states
            if names := [s for s in theirs if s in own and theirs[s].keys() - ours.get(s, {})]:
                cause = f"the data that {other.path} gives {comma_list(names)} hold here too"
                advice = "if they should not, give them to that file's sequences instead"
                yield Finding("warning", f"{cause}; {advice}", Place(file.path), "values-differ")


def _defined(model: Model, kind: str) -> Iterable[str]:
    if kind == "partitions":
        return [each.name for tree in model.event_trees.values() for each in tree.partitions]
    return getattr(model, kind)  # type: ignore[no-any-return]


def _name_own(files: list[StudyFile], kinds: tuple[str, ...], findings: list[Finding]) -> None:
    """Give each file's element of these kinds a name of its own, if another file has its name."""
    counts = Counter(n for f in files for n in {n for k in kinds for n in _defined(f.model, k)})
    names, new_names = Names(counts), []
    for file in files:
        for kind in kinds:
            for name in (name for name in _defined(file.model, kind) if counts[name] > 1):
                new_names.append(names.fresh(file.own(name)))
                getattr(file.renaming, kind)[name] = new_names[-1]
    if new_names and kinds[0] in ("event_trees", "partitions", "initiators"):
        cause = f"some files have {kinds[0].replace('_', ' ')} of one name, which are now"
        findings.append(Finding("note", f"{cause} {comma_list(new_names, 3)}", code="renamed"))


def _end_states(files: list[StudyFile]) -> Iterator[tuple[str, el.ConsequenceGroup]]:
    """Yield a group for each consequence that several files have, to keep it one end state."""
    members: dict[str, list[el.Member]] = {}
    for file in files:
        own = (file.renaming.consequences, file.renaming.consequence_groups)
        for is_group, new_names in zip((False, True), own, strict=True):
            for name, new in new_names.items():
                members.setdefault(name, []).append(el.Member(new, is_group))
    return ((name, el.ConsequenceGroup(name, tuple(each))) for name, each in members.items())


def _merged(files: list[StudyFile], logic: list[Model], findings: list[Finding]) -> Model:
    """Return the files' renamed logic as one model, which still lacks the events and their data."""
    findings += _rules_for_all(files, logic)
    emptied: dict[str, Any] = {table: {} for table in _JOINED_APART}
    clock = merge((replace(model, **emptied) for model in logic), findings)
    for file in files if clock.mission_time is not None or clock.time_unit != "hours" else ():
        findings += _changed_clock(file, clock)
    attributes = list(dict.fromkeys(clock.attributes))
    if sum(each.name == el.CUTOFF for each in attributes) > 1:  # no one cut-off is the study's
        attributes = [each for each in attributes if each.name != el.CUTOFF]
    return replace(
        clock,
        name="",
        label="",
        attributes=tuple(attributes),
        alignments={name: each for model in logic for name, each in model.alignments.items()},
        substitutions=tuple(dict.fromkeys(clock.substitutions)),
    )


def _changed_clock(file: StudyFile, study: Model) -> Iterator[Finding]:
    """Report a file whose data change with time, if the study has another mission time or unit."""
    model = file.model
    if not any(isinstance(p, MissionTime) for _, e, _ in all_expressions(model) for p in parts(e)):
        return
    if model.time_unit != study.time_unit:
        cause = f"this file has its times in {model.time_unit}, and another in {study.time_unit}"
        yield Finding("error", f"{cause}; give the study one unit of time", Place(file.path))
    elif model.mission_time != study.mission_time and model.mission_time is None:
        cause = f"this file has no mission time, and takes the study's {study.time:g}"
        yield Finding("warning", f"{cause} {study.time_unit}", Place(file.path), "values-differ")


def _rules_for_all(files: list[StudyFile], logic: list[Model]) -> Iterator[Finding]:
    """Refuse phases and substitutions that would act on a file that does not state them.

    Both hold for a whole model. Those of a file without event trees are meant for the others.
    """
    with_trees = [(f, m) for f, m in zip(files, logic, strict=True) if m.event_trees]
    phased = [(f, m) for f, m in zip(files, logic, strict=True) if m.alignments]
    advice = "a study has one set of them, so state them in every file, or in one without trees"
    for lender, model in phased[:1]:
        others = phased + (with_trees if any(m.event_trees for _, m in phased) else [])
        if other := next((f for f, m in others if m.alignments != model.alignments), None):
            cause = f"this file and {lender.path} differ in their phases, or in what those set"
            yield Finding("error", f"{cause}; {advice}", Place(other.path))
    for rule in dict.fromkeys(rule for _, model in with_trees for rule in model.substitutions):
        for file, model in with_trees:
            gates = (e for e in file.model.events.values() if isinstance(e, el.Gate))
            formulas = [*(g.formula for g in gates), *(f for _, f, _ in all_formulas(file.model))]
            used = (a for formula in formulas for a in atoms(file.renaming.formula(formula)))
            if rule not in model.substitutions and not {*atoms(rule.hypothesis)}.isdisjoint(used):
                cause = f"this substitution would also act on {file.path}, which lacks it"
                yield Finding("error", f"{cause}; {advice}", rule.where)
                break

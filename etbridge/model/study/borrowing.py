"""Give each file of a study the gates, house events, rules and trees that it uses but lacks.

Fault trees are often kept in one file, and used by the event trees of many. Each user gets a copy,
so that its own boundary conditions and house events hold inside those fault trees too. What a file
only lends is then taken out of it.

Invariant: afterwards a file refers to other files only for data, which the whole study shares.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from etbridge.errors import Finding, comma_list
from etbridge.model import elements as el
from etbridge.model.language.formula import Formula, atoms
from etbridge.model.language.instruction import Collect, Link, SetLogic, UseRule, nested
from etbridge.model.model import Model
from etbridge.model.study.files import StudyFile
from etbridge.model.tree import Tree, instructions_of

_Key = tuple[str, str]  # a table of the model, and a name in it
_TABLES = ("events", "rules", "event_trees")


def lend(files: list[StudyFile], faults: list[Finding]) -> None:
    """Complete each file's model from the others. A name that several define is an error."""
    lent: dict[StudyFile, set[_Key]] = {file: set() for file in files}
    completed = [_completed(file, files, lent) for file in files]
    for file, (model, unclear) in zip(files, completed, strict=True):
        file.model = _without_lent(model, file.model, lent[file]) if lent[file] else model
        faults += [f for (table, name), f in unclear.items() if name in getattr(file.model, table)]


def _completed(
    file: StudyFile, files: list[StudyFile], lent: dict[StudyFile, set[_Key]]
) -> tuple[Model, dict[_Key, Finding]]:
    """Return a file's model with what it borrows, and an error for each name that is unclear.

    `lent` records what each file has lent.
    """
    own = {table: dict(getattr(file.model, table)) for table in _TABLES}
    users = [*_holders(file.model), *(item for table in own.values() for item in table.values())]
    seen: set[_Key] = set()
    unclear: dict[_Key, Finding] = {}
    pending: list[tuple[el.Named, StudyFile | None]] = [(user, None) for user in users]
    for user, source in pending:
        for table, name in _uses(user):
            if name in own[table] or (table, name) in seen:
                continue
            seen.add((table, name))
            offers = _offers(files, table, name, source)
            if all(isinstance(each, el.BasicEvent) for each in offers.values()):
                file.lacks.add(name)
                continue
            lender, first = next(iter(offers.items()))
            if any(each != first for each in offers.values()):
                differing = comma_list(each.path for each in offers)
                cause = f'{file.path} uses "{name}", which differs between {differing}'
                unclear[table, name] = Finding("error", f"{cause}; define it there", user.where)
            own[table][name] = first
            lent[lender].add((table, name))
            pending.append((first, lender))
    changes: dict[str, Any] = own
    return replace(file.model, **changes), unclear


def _offers(
    files: list[StudyFile], table: str, name: str, source: StudyFile | None
) -> dict[StudyFile, Any]:
    """Return the definitions that a file may mean by a name that it lacks.

    A gate that was borrowed from `source` means what that file means. Otherwise a file without
    trees goes before the others, and an event that one of those fixes is its own affair.
    """
    offers = {file: each for file in files if (each := getattr(file.model, table).get(name))}
    if source in offers:
        return {source: offers[source]}
    libraries = {file: each for file, each in offers.items() if not file.model.event_trees}
    unfixed = {f: e for f, e in offers.items() if getattr(e, "probability", 2) not in (0, 1)}
    return libraries or unfixed or offers


def _without_lent(completed: Model, written: Model, lent: set[_Key]) -> Model:
    """Return a completed model without the logic that it has only for other files."""
    own = [(table, name) for table in _TABLES for name in getattr(written, table)]
    kept = {key for key in own if key not in lent}
    kept.update(key for holder in _holders(written) for key in _uses(holder))
    pending = list(kept)
    for table, name in pending:
        pending += (new := set(_uses(getattr(completed, table).get(name))) - kept)
        kept |= new
    changes: dict[str, Any] = {
        table: {name: e for name, e in getattr(completed, table).items() if (table, name) in kept}
        for table in _TABLES
    }
    return replace(completed, **changes)


def _holders(model: Model) -> list[el.Named]:
    """List the elements that use a model's logic, and are not lent themselves."""
    phases = (phase for each in model.alignments.values() for phase in each.phases)
    starters = (*model.initiators.values(), *model.initiator_groups.values())
    return [*starters, *phases, *model.substitutions]


def _uses(element: object) -> Iterator[_Key]:
    """Yield the events, rules and trees that an element names directly."""
    formulas: list[Formula] = []
    items: Any = ()
    match element:
        case el.Gate():
            formulas = [element.formula]
        case el.Substitution():
            formulas = [element.hypothesis]
        case el.Rule() | el.Phase():
            items = element.instructions
        case Tree():
            items = [item for node in element.nodes for item in instructions_of(node)]
            formulas = [p.condition for p in element.partitions if p.condition is not None]
        case el.Initiator() | el.InitiatorGroup():
            yield from [("event_trees", element.tree)] if element.tree else ()
            source = getattr(element, "frequency", None)
            formulas = [source.name] if source and getattr(source, "kind", "") == "event" else []
    for item in nested(items):
        if isinstance(item, Collect | SetLogic):
            formulas += [item.formula, getattr(item, "name", False)]
        elif isinstance(item, UseRule | Link):
            yield ("rules", item.name) if isinstance(item, UseRule) else ("event_trees", item.tree)
    yield from (("events", atom) for f in formulas for atom in atoms(f) if isinstance(atom, str))

"""Join the gates of a study's files, and store each distinct one once (hash consing).

A plant's files repeat the same fault trees, with small differences. A gate that means the same in
all files keeps its name. Otherwise it has versions: "AFW-in-fire" is that of the file "fire", and
"AFW.G7-version-2" is one that several files have in common. A gate differs if anything below it
does.

Invariant: a gate that a file's trees ask, or that nothing uses, is either the same in the whole
study or has a version for each file.
"""

import re
from collections import Counter
from collections.abc import Hashable
from itertools import chain

from etbridge.model import elements as el
from etbridge.model.language.formula import atoms
from etbridge.model.model import Model, all_formulas
from etbridge.model.study.files import StudyFile
from etbridge.support.escapes import Names
from etbridge.support.walk import post_order


class _Definition:
    """A gate as one or more files write it, and the names in its formula."""

    def __init__(self, gate: el.Gate) -> None:
        self.gate = gate
        self.inputs = [a if isinstance(a, str) else a.name for a in atoms(gate.formula)]


def joined_gates(files: list[StudyFile], taken: set[str], names: Names) -> dict[str, el.Gate]:
    """Return the study's gates, and add the names of their versions to each file's renaming.

    The renamings must hold the boundary conditions. `taken` are the names of the study's other
    events. Raises CycleError if a gate that differs depends on itself.
    """
    written = _definitions(files)
    definitions = dict.fromkeys(d for by_name in written.values() for d in by_name.values())
    counts = Counter(definition.gate.name for definition in definitions)
    seeds = {name for name, count in counts.items() if count > 1 or name in taken}
    seeds.update(name for f in files for name in (*f.renaming.events, *f.renaming.components))
    differing = _above(seeds, list(definitions))
    for definition in definitions:  # only these inputs tell versions apart
        definition.inputs = [name for name in definition.inputs if name in differing]
    gates = {d.gate.name: d.gate for d in definitions if d.gate.name not in differing}
    versions: dict[str, dict[Hashable, list[StudyFile]]] = {}
    for file in files:
        _add_versions(file, written[file], differing, versions)
    renamed: list[tuple[str, el.Gate, StudyFile]] = []
    for name, by_key in versions.items():
        for number, owners in enumerate(by_key.values(), 1):
            new = name
            if len(by_key) > 1 or name in taken:
                new = names.fresh(f"{name}-version-{number}" if owners[1:] else owners[0].own(name))
                for file in owners:
                    file.renaming.events[name] = new
            renamed.append((new, written[owners[0]][name].gate, owners[0]))
    for new, gate, file in renamed:
        gates[new] = el.Gate(  # `replace` takes twice as long
            new,
            file.renaming.formula(gate.formula),
            label=gate.label,
            attributes=gate.attributes,
            where=gate.where,
            scope=gate.scope,
            private=gate.private,
        )
    return gates


def versions_of(model: Model, name: str) -> list[el.Gate]:
    """Return the versions into which a study has split the gate `name`, or [] if it has not."""
    pattern = re.compile(rf"{re.escape(name)}-(?:in-.+|version-\d.*)")
    gates = (event for event in model.events.values() if isinstance(event, el.Gate))
    return [gate for gate in gates if pattern.fullmatch(gate.name)]


def _definitions(files: list[StudyFile]) -> dict[StudyFile, dict[str, _Definition]]:
    """Return each file's gates by name. Gates that are written alike share their definition."""
    by_identity: dict[int, _Definition] = {}  # a reader may give several files the same object
    by_content: dict[Hashable, _Definition] = {}
    written: dict[StudyFile, dict[str, _Definition]] = {}
    for file in files:
        own = written[file] = {}
        for name, gate in file.model.events.items():
            if known := by_identity.get(id(gate)):
                own[name] = known
            elif isinstance(gate, el.Gate):
                key = (name, gate.formula, gate.attributes, gate.scope, gate.private)
                known = by_content.get(key) or by_content.setdefault(key, _Definition(gate))
                own[name] = by_identity[id(gate)] = known
    return written


def _above(names: set[str], definitions: list[_Definition]) -> set[str]:
    """Return some names, and those of all the gates that have one of them below in some file."""
    users: dict[str, list[str]] = {}
    for definition in definitions:
        for name in definition.inputs:
            users.setdefault(name, []).append(definition.gate.name)
    pending, found = list(names), set(names)
    for name in pending:
        pending += (new := set(users.get(name, ())) - found)
        found |= new
    return found


def _add_versions(
    file: StudyFile,
    written: dict[str, _Definition],
    differing: set[str],
    versions: dict[str, dict[Hashable, list[StudyFile]]],
) -> None:
    """Enter a file under its version of each gate that is `differing`.

    A version is a definition with the versions of its inputs. The id of its list stands for it.
    """
    own = {name: each for name, each in written.items() if name in differing}
    tops = own.keys() - set(chain.from_iterable([each.inputs for each in own.values()]))
    tops.update(a for _, f, _ in all_formulas(file.model) for a in atoms(f) if isinstance(a, str))
    version: dict[str, Hashable] = dict.fromkeys(differing.difference(own))
    version |= file.renaming.events | file.renaming.components
    for name in post_order(own, lambda name: own[name].inputs, version):
        key = file if name in tops else (own[name], *map(version.__getitem__, own[name].inputs))
        owners = versions.setdefault(name, {}).setdefault(key, [])
        owners.append(file)
        version[name] = id(owners)

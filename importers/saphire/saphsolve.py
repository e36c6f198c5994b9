"""Read the JSON files of SAPHIRE's solver SAPHSOLVE: a model (.JSInp) and its results (.JSCut)."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from etbridge.errors import InputError, Place
from etbridge.model import elements as el
from etbridge.model.checks.names import undefined
from etbridge.model.language.formula import Formula, negated
from etbridge.model.language.instruction import Collect
from etbridge.model.model import Model, define
from etbridge.model.tree import Column, End, Tree
from etbridge.plugin import Reading
from etbridge.results.reported import Reported, slack_of
from etbridge.support.progress import progress
from etbridge.trees.building.from_rows import PathStep, tree_of_rows

from .logic import flag_attributes, gate_formula

# An entry of a sequence's "logiclist" packs a fault tree's id with a bit that marks its success.
_ID_BITS = (1 << 18) - 1
_SUCCESS_BIT = 1 << 31
_GATE_KEYS = {
    "gateid",
    "gatetype",
    "numinputs",
    "gateinput",
    "eventinput",
    "compeventinput",
    "compgateinput",
}


def read_input(reading: Reading) -> Model:
    """Return the model in a .JSInp file."""
    return read_inputs(reading)[0]


def read_inputs(reading: Reading) -> list[Model]:
    """Return the model in each of some .JSInp files."""
    models = []
    for path in progress(reading.paths, len(reading.paths), "files"):
        own = replace(reading, paths=[path])
        with _document(own, "saphiresolveinput") as (data, text):
            models.append(_ModelFile(own, data, text).model())
    return models


def read_results(reading: Reading) -> list[Reported]:
    """Return the sequence values in a .JSCut file."""
    with _document(reading, "saphireresults") as (data, text):
        cutoff = float(data.get("truncparam", {}).get("ettruncval", 0))
        lines = _Lines(reading.paths[0], text, "resultseqid")
        return [
            Reported(
                f"S{int(entry['resultseqid'])}",
                value := float(entry["valcutsets"]),
                slack_of(repr(value), 6),  # at least six digits, since JSON drops trailing zeros
                lines.of(entry["resultseqid"]),
                method="mcub",
                cutoff=cutoff,
                kind="sequence",
            )
            for entry in data["sequencelist"]
        ]


@contextmanager
def _document(reading: Reading, key: str) -> Iterator[tuple[Any, str]]:
    """Yield the value under `key` in the first file, and the file's text.

    A missing key or a wrong type that the `with` block runs into becomes an InputError.
    """
    path = reading.paths[0]
    text = reading.text(path)
    try:
        yield json.loads(text, object_pairs_hook=_object)[key], text
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", Place(path, error.lineno)) from None
    except InputError as error:
        raise error.at(Place(path)) from None
    except KeyError as error:
        raise InputError(f"the key {error} is missing", Place(path)) from None
    except (TypeError, ValueError, AttributeError, OverflowError, RecursionError) as error:
        raise InputError(f"a value has the wrong type: {error}", Place(path)) from None


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Return a JSON object as a dict, but refuse a key that is given two different values."""
    members = dict(pairs)
    for key, value in pairs if len(members) < len(pairs) else ():
        if members[key] != value:
            owner = f"{pairs[0][0]} {pairs[0][1]}"[:40]
            raise InputError(f'"{key}" is given twice in the entry that begins with {owner}')
    return members


def _by_id(
    entries: list[Any], number_of: Callable[[Any], Any], what: str, lines: "_Lines"
) -> dict[int, Any]:
    """Return a list's entries by their ids, and refuse two different entries with one id."""
    by_id: dict[int, Any] = {}
    for entry in entries:
        if by_id.setdefault(number := int(number_of(entry)), entry) != entry:
            raise InputError(f"{what} {number} is defined twice", lines.of(number))
    return by_id


class _Lines:
    """Finds the first line of each id under `key`, since the JSON parser keeps no line numbers."""

    def __init__(self, path: str, text: str, key: str, start: int = 0) -> None:
        self.path = path
        self.lines: dict[int, int] = {}
        line = text.count("\n", 0, start) + 1
        for match in re.compile(rf'"{key}"\s*:\s*"?(\d+)').finditer(text, start):
            line += text.count("\n", start, match.start())
            start = match.start()
            self.lines.setdefault(int(match[1]), line)

    def of(self, number: int) -> Place:
        return Place(self.path, self.lines.get(int(number), 0))


class _ModelFile:
    """Builds a model from one .JSInp file, which has at most one event tree."""

    def __init__(self, reading: Reading, data: Any, text: str) -> None:
        path = reading.paths[0]
        self.reading, self.data, self.where = reading, data, Place(path)
        self.event_lines = _Lines(path, text, "id", max(text.find('"eventlist"'), 0))
        self.tree_lines = _Lines(path, text, "ftid")
        self.gate_lines = _Lines(path, text, "gateid", max(text.find('"faulttreelist"'), 0))
        self.sequence_lines = _Lines(path, text, "seqid")
        self.events = _by_id(data["eventlist"], lambda e: e["id"], "event", self.event_lines)
        named = _by_id(data["sysgatelist"], lambda e: e["id"], "fault tree", self.tree_lines)
        self.tops = {number: str(each["name"]).strip() for number, each in named.items()}
        self.fault_trees = _by_id(
            data["faulttreelist"], lambda e: e["ftheader"]["ftid"], "fault tree", self.tree_lines
        )
        header = data["header"]
        initiator_id = int((header.get("eventtree") or {}).get("initevent", 0))
        listed = data["sequencelist"] if int(header.get("sqcount", initiator_id)) else None
        self.sequences = _by_id(
            listed or data.get("sequencelist") or [],
            lambda e: e["seqid"],
            "sequence",
            self.sequence_lines,
        )
        self.has_tree = listed is not None or bool(self.sequences)
        self.built = Model(where=self.where)
        self.used: dict[int, str] = {}  # the names of the events defined so far, by id
        # By id, the events that stand for a fault tree. Its top gate is used in their place.
        self.tree_of_event = {
            int(each["ftheader"]["evid"]): int(each["ftheader"]["ftid"])
            for each in data["faulttreelist"]
            if each.get("gatelist")
        }

    def model(self) -> Model:
        header, model = self.data["header"], self.built
        tops = {number: self._fault_tree(each) for number, each in self.fault_trees.items()}
        if self.has_tree:
            self._event_tree(header["eventtree"], tops)
        elif not tops:
            raise InputError("the file has no sequences and no fault trees", self.where)
        if header.get("flagnum"):
            cause = f"the header names flag set {header['flagnum']}, which the file does not hold"
            self.reading.note(
                f"{cause}; events have the values that are written", self.where, "not-applied"
            )
        known = {"header", "sysgatelist", "faulttreelist", "sequencelist", "eventlist"}
        for key in sorted(self.data.keys() - known):
            if self.data[key]:
                self.reading.warn(f'"{key}" is not applied', self.where, "not-applied")
        truncation = header.get("truncparam", {})
        if truncation.get("sizeopt", "ENoTrunc") != "ENoTrunc":
            self.reading.warn(
                "the truncation of cut sets by size is not applied", self.where, "not-applied"
            )
        cutoff = float(truncation.get("ettruncval" if self.has_tree else "fttruncval", 0))
        return replace(model, attributes=(el.Attribute(el.CUTOFF, repr(cutoff)),))

    def _event_tree(self, header: Any, tops: dict[int, str]) -> None:
        """Define the event tree and its initiator. `tops` names each fault tree's top, by id."""
        if not (name := str(header["name"] or "").strip()):
            raise InputError("the event tree has no name", self.where)
        self.built.event_trees[name] = self._tree(name, tops)
        start = int(header["initevent"])
        entry = self._entry(start, "the event tree", self.where)
        initiator = el.Initiator(
            str(entry["name"]).strip(),
            name,
            float(entry["value"]),
            attributes=_source_id(start),
            where=self.event_lines.of(start),
        )
        self.built.initiators[initiator.name] = initiator

    def _entry(self, number: int, user: str, where: Place) -> Any:
        """Return an event's entry in "eventlist", or raise an InputError that blames `user`."""
        if number not in self.events:
            raise InputError(f"{user} uses event {number}, which is not defined", where)
        return self.events[number]

    def _event(self, number: int, user: str, where: Place) -> str:
        """Return an event's name, and define it on its first use."""
        if number in self.tree_of_event:
            return self.tops[self.tree_of_event[number]]
        if number not in self.used:
            entry = self._entry(number, user, where)
            name = self.used[number] = str(entry["name"]).strip()
            kind = str(entry.get("calctype", "1")).strip().upper()
            fields: dict[str, Any] = {
                "attributes": _source_id(number),
                "where": self.event_lines.of(number),
            }
            if name in self.tops.values():
                flag, value = str(entry.get("processf", "")), float(entry["value"])
                fields["attributes"] += flag_attributes(
                    name, flag, value, self.reading, fields["where"]
                )
            event: el.Event = el.BasicEvent(name, float(entry["value"]), **fields)
            if kind in ("T", "F"):
                event = el.HouseEvent(name, kind == "T", **fields)
            elif kind == "I":
                self.reading.warn(
                    f'"{name}" is set to be ignored, which is not applied',
                    fields["where"],
                    "not-applied",
                )
            define(self.built.events, event, self.reading.findings)
        return self.used[number]

    def _fault_tree(self, tree: Any) -> str:
        """Define a fault tree, and return the name of its top gate, or of its event if it has none.

        Gate ids are unique only within a tree, so the gates under the top are named "TOP.G<id>".
        """
        header = tree["ftheader"]
        number, where = int(header["ftid"]), self.tree_lines.of(header["ftid"])
        if number not in self.tops:
            raise InputError(f"fault tree {number} has no name in sysgatelist", where)
        top = self.tops[number]
        if not tree.get("gatelist"):
            return self._event(int(header["evid"]), f'fault tree "{top}"', where)
        names = {int(gate["gateid"]): f"{top}.G{gate['gateid']}" for gate in tree["gatelist"]}
        if int(header["gtid"]) not in names:
            raise InputError(f'the top gate of "{top}", {header["gtid"]}, is not defined', where)
        names[int(header["gtid"])] = top
        define(self.built.containers, el.Container(top, where=where), self.reading.findings)
        for gate in tree["gatelist"]:
            name, place = names[int(gate["gateid"])], self.gate_lines.of(gate["gateid"])
            formula = gate_formula(
                name, str(gate["gatetype"]), self._inputs(gate, name, names, place), place
            )
            attributes: tuple[el.Attribute, ...] = ()
            if name == top:
                entry = self.events.get(int(header["evid"]), {})
                value = float(entry["value"]) if "value" in entry else None
                flag = flag_attributes(
                    top, str(entry.get("processf", "")), value, self.reading, where, has_logic=True
                )
                attributes = _source_id(number) + flag
                if (kind := str(entry.get("calctype", "")).strip().upper()) in ("T", "F", "I"):
                    cause = (
                        f'the event of fault tree "{top}" is set to {kind}, which is not applied'
                    )
                    self.reading.warn(cause, self.event_lines.of(header["evid"]), "not-applied")
            new = el.Gate(
                name, formula, scope=(top,), private=name != top, attributes=attributes, where=place
            )
            define(self.built.events, new, self.reading.findings)
        return top

    def _inputs(self, gate: Any, name: str, names: dict[int, str], where: Place) -> list[Formula]:
        """Return a gate's inputs. Those under the keys that start with "comp" are negated."""
        user = f'gate "{name}"'
        for key in sorted(gate.keys() - _GATE_KEYS):
            raise InputError(f'{user} has "{key}", which is not supported', where)
        inputs: list[Formula] = []
        for key in ("gateinput", "compgateinput", "eventinput", "compeventinput"):
            for number in map(int, gate.get(key) or ()):
                if "gate" in key and number not in names:
                    raise InputError(f"{user} uses gate {number}, which is not defined", where)
                operand = names[number] if "gate" in key else self._event(number, user, where)
                inputs.append(negated(operand) if key.startswith("comp") else operand)
        if int(gate.get("numinputs", len(inputs))) != len(inputs):
            raise InputError(
                f"{user} should have {gate['numinputs']} inputs, not {len(inputs)}", where
            )
        return inputs

    def _tree(self, name: str, tops: dict[int, str]) -> Tree:
        """Build the event tree from each sequence's tops, on which linkage rules have acted.

        Where sequences with the same beginning go on to different tops, one fork has a branch for
        each, under the name of the first such top.
        """
        start = int(self.data["header"]["eventtree"]["initevent"])
        column_at: dict[tuple[int, ...], str] = {}
        rows = []
        for entry in self.sequences.values():
            title, where = f"S{int(entry['seqid'])}", self.sequence_lines.of(entry["seqid"])
            if int(entry.get("initid", start)) != start:
                raise InputError(f"sequence {title} has another initiator than its tree", where)
            logic = tuple(int(number) & (_SUCCESS_BIT | _ID_BITS) for number in entry["logiclist"])
            if int(entry.get("numlogic", len(logic))) != len(logic):
                cause = f"sequence {title} should have {entry['numlogic']} tops, not {len(logic)}"
                raise InputError(cause, where)
            steps = []
            for index, number in enumerate(logic):
                if (top := tops.get(number & _ID_BITS)) is None:
                    cause = undefined(f"sequence {title}", "fault tree", str(number & _ID_BITS))
                    raise InputError(cause, where)
                column = column_at.setdefault(logic[:index], top)
                state, formula = (
                    ("success", negated(top)) if number & _SUCCESS_BIT else ("failure", top)
                )
                steps.append(
                    PathStep(
                        column, state if column == top else f"{top} {state}", (Collect(formula),)
                    )
                )
            rows.append((steps, End(title, attributes=_source_id(entry["seqid"]), where=where)))
        rows.sort(key=lambda row: [(not str(t.state).endswith("success"), t.state) for t in row[0]])
        tree = tree_of_rows(name, rows, where=self.where)
        numbers = {top: number for number, top in tops.items()}
        columns = [Column(c.name, attributes=_source_id(numbers[c.name])) for c in tree.columns]
        return tree_of_rows(name, rows, columns, where=self.where)


def _source_id(number: int) -> tuple[el.Attribute, ...]:
    return (el.Attribute(el.SOURCE_ID, str(number)),)

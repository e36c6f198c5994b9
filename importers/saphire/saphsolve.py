"""Read the JSON files of SAPHIRE's solver SAPHSOLVE: a model (.JSInp) and its results (.JSCut)."""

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
from .saphsolve_json import GateList, Lines, document, entries_by_id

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
    models, lists, events = [], dict[str, GateList](), dict[Any, el.Event]()
    for path in progress(reading.paths, len(reading.paths), "files"):
        own = replace(reading, paths=[path])
        with document(own, "saphiresolveinput", lists) as (data, text):
            models.append(_ModelFile(own, data, text, events).model())
    return models


def read_results(reading: Reading) -> list[Reported]:
    """Return the sequence values in a .JSCut file."""
    with document(reading, "saphireresults") as (data, text):
        cutoff = float(data.get("truncparam", {}).get("ettruncval", 0))
        lines = Lines(reading.paths[0], text, "resultseqid")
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


class _ModelFile:
    """Builds a model from one .JSInp file, which has at most one event tree.

    `known` has the events that earlier files gave, by what their entries say.
    """

    def __init__(self, reading: Reading, data: Any, text: str, known: dict[Any, el.Event]) -> None:
        self.known = known
        path = reading.paths[0]
        self.reading, self.data, self.where = reading, data, Place(path)
        self.event_lines = Lines(path, text, "id", max(text.find('"eventlist"'), 0))
        self.tree_lines = Lines(path, text, "ftid")
        self.text = text
        self.sequence_lines = Lines(path, text, "seqid")
        self.events = entries_by_id(data["eventlist"], lambda e: e["id"], "event", self.event_lines)
        named = entries_by_id(data["sysgatelist"], lambda e: e["id"], "fault tree", self.tree_lines)
        self.tops = {number: str(each["name"]).strip() for number, each in named.items()}
        self.top_names = set(self.tops.values())
        self.fault_trees = entries_by_id(
            data["faulttreelist"], lambda e: e["ftheader"]["ftid"], "fault tree", self.tree_lines
        )
        header = data["header"]
        initiator_id = int((header.get("eventtree") or {}).get("initevent", 0))
        listed = data["sequencelist"] if int(header.get("sqcount", initiator_id)) else None
        self.sequences = entries_by_id(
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
            key = (number, name, entry["value"], entry.get("calctype", "1"))
            event = None if name in self.top_names else self.known.get(key)
            define(self.built.events, event or self._new_event(key, entry), self.reading.findings)
        return self.used[number]

    def _new_event(self, key: tuple[int, str, Any, Any], entry: Any) -> el.Event:
        """Return the event of an entry, and keep it for other files unless it has flags."""
        number, name, value, kind = key[0], key[1], float(key[2]), str(key[3]).strip().upper()
        attributes, where = _source_id(number), self.event_lines.of(number)
        if name in self.top_names:
            flag = str(entry.get("processf", ""))
            attributes += flag_attributes(name, flag, value, self.reading, where)
        event: el.Event = el.BasicEvent(name, value, attributes=attributes, where=where)
        if kind in ("T", "F"):
            event = el.HouseEvent(name, kind == "T", attributes=attributes, where=where)
        if kind == "I":
            cause = f'"{name}" is set to be ignored, which is not applied'
            self.reading.warn(cause, where, "not-applied")
        elif name not in self.top_names:
            self.known[key] = event
        return event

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
        define(self.built.containers, el.Container(top, where=where), self.reading.findings)
        gates = tree["gatelist"]
        if not isinstance(gates, GateList):
            start = max(self.text.find('"faulttreelist"'), 0)
            gates = GateList(gates, Lines(self.where.file, self.text, "gateid", start))
        for gate in self._gates(gates, top, int(header["gtid"]), where):
            if gate.name == top:
                gate = replace(gate, attributes=self._top_attributes(top, header, where))
            if self.built.events.setdefault(gate.name, gate) is not gate:
                define(self.built.events, gate, self.reading.findings)
        return top

    def _gates(self, gates: GateList, top: str, top_id: int, where: Place) -> list[el.Gate]:
        """Return a fault tree's gates: those of an earlier file, if its events had these names."""
        if earlier := gates.converted.get((top, top_id)):
            made, events = earlier
            ids = events.keys() - self.tree_of_event.keys()
            if ids <= self.events.keys() and all(
                self._event(number, "", where) == name for number, name in events.items()
            ):
                return made  # type: ignore[no-any-return]
        names = {int(gate["gateid"]): f"{top}.G{gate['gateid']}" for gate in gates.entries}
        if top_id not in names:
            raise InputError(f'the top gate of "{top}", {top_id}, is not defined', where)
        names[top_id], made, events = top, [], {}
        for gate in gates.entries:
            name, place = names[int(gate["gateid"])], gates.lines.of(gate["gateid"])
            inputs = self._inputs(gate, name, names, events, place)
            formula = gate_formula(name, str(gate["gatetype"]), inputs, place)
            made.append(el.Gate(name, formula, scope=(top,), private=name != top, where=place))
        gates.converted[top, top_id] = made, events
        return made

    def _top_attributes(self, top: str, header: Any, where: Place) -> tuple[el.Attribute, ...]:
        """Return the attributes of a fault tree's top gate, which come from that tree's event."""
        entry = self.events.get(int(header["evid"]), {})
        value = float(entry["value"]) if "value" in entry else None
        flag = str(entry.get("processf", ""))
        attributes = flag_attributes(top, flag, value, self.reading, where, has_logic=True)
        if (kind := str(entry.get("calctype", "")).strip().upper()) in ("T", "F", "I"):
            cause = f'the event of fault tree "{top}" is set to {kind}, which is not applied'
            self.reading.warn(cause, self.event_lines.of(header["evid"]), "not-applied")
        return _source_id(int(header["ftid"])) + attributes

    def _inputs(
        self, gate: Any, name: str, names: dict[int, str], events: dict[int, str], where: Place
    ) -> list[Formula]:
        """Return a gate's inputs, and add its events' names to `events`, by id.

        `names` has those of the gates. Inputs under the keys that start with "comp" are negated.
        """
        user = f'gate "{name}"'
        for key in sorted(gate.keys() - _GATE_KEYS):
            raise InputError(f'{user} has "{key}", which is not supported', where)
        inputs: list[Formula] = []
        for key in ("gateinput", "compgateinput", "eventinput", "compeventinput"):
            for number in map(int, gate.get(key) or ()):
                if "gate" in key and number not in names:
                    raise InputError(f"{user} uses gate {number}, which is not defined", where)
                if "gate" not in key and number not in events:
                    events[number] = self._event(number, user, where)
                operand = (names if "gate" in key else events)[number]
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
        return replace(tree, columns=tuple(columns))


def _source_id(number: int) -> tuple[el.Attribute, ...]:
    return (el.Attribute(el.SOURCE_ID, str(number)),)

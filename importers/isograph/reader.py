"""Read the fault trees in XML exports of Isograph Reliability Workbench.

The layout is known only at second hand, so an unknown type is reported rather than guessed at.
"""

from collections import Counter
from typing import Any

from etbridge.errors import InputError, Place, comma_list
from etbridge.model import elements as el
from etbridge.model.language.formula import Op
from etbridge.model.model import Model, define
from etbridge.plugin import Reading
from etbridge.support.options import option
from etbridge.text.numbers import parse_number

from .rows import ExportRow, read_tables

_GATE_TYPES = ("AND", "OR", "VOTE", "INHIBIT", "NULL", "TRANSFER")
_EVENT_TYPES = ("basic", "house", "conditional")
_OBJECT_TABLES = {"gate": "Gates", "primary event": "PrimaryEvents"}


def read_isograph(reading: Reading) -> Model:
    """Return a model of the gates and events in the exports. Equal definitions may repeat."""
    exports = [_ExportFile(path, reading) for path in dict.fromkeys(reading.paths)]
    events: dict[str, el.Event] = {}
    for export in exports:
        for name, event in export.events.items():
            if name not in export.open_transfers and events.get(name) != event:
                define(events, event, reading.findings)
    for export in exports:
        for name in export.open_transfers:
            if name not in events:
                events[name] = export.events[name]
                export.lacks(events[name].name, "a transfer with no input", events[name].where)
        for cause, (names, where) in export.lacking.items():
            reading.warn(
                f"this file has no probability for {comma_list(names)}: {cause}; "
                f"{option('data')} can supply values",
                where,
                "no-probability",
            )
    return Model(events=events)


class _ExportFile:
    """The gates and events of one export.

    Gate inputs point at rows by their position in the file, so each file is read by itself.
    """

    def __init__(self, path: str, reading: Reading) -> None:
        self.reading = reading
        self.tables = tables = read_tables(path, reading)
        self.events: dict[str, el.Event] = {}
        self.open_transfers: list[str] = []  # without an input; another file may define them
        self.lacking: dict[str, tuple[list[str], Place | None]] = {}  # see `lacks`
        if not (tables["Gates"] or tables["PrimaryEvents"]):
            raise InputError("the export has neither Gates nor PrimaryEvents", Place(path))
        self.ids = {table: self._by_id(table) for table in tables if table != "GateInputs"}
        self.inputs = self._inputs()
        for table, read in (("PrimaryEvents", self._event), ("Gates", self._gate)):
            for name, row in self.ids[table].items():
                try:
                    define(self.events, read(name, row), reading.findings)
                except InputError as error:
                    reading.findings += error.findings
                    reading.unread.add(name)

    def lacks(self, name: str, cause: str, where: Place | None) -> None:
        """Record that an event has no probability, so that each cause gets one warning."""
        self.lacking.setdefault(cause, ([], where))[0].append(name)

    def _by_id(self, table: str) -> dict[str, ExportRow]:
        rows: dict[str, ExportRow] = {}
        for row in self.tables[table]:
            if (first := rows.setdefault(name := row.needs("Id"), row)) is not row:
                raise InputError(f'{table} has "{name}" twice: first at {first.where}', row.where)
        return rows

    def _inputs(self) -> dict[str, list[str]]:
        """Return the names of each gate's inputs, in the order of their SubIndex."""
        by_gate: dict[str, list[tuple[int, str]]] = {name: [] for name in self.ids["Gates"]}
        for row in self.tables["GateInputs"]:
            gate, kind, index = row.needs("Gate"), row.needs("ObjectType"), row.whole("ObjectIndex")
            if gate not in by_gate:
                raise InputError(f'this is an input of "{gate}", which Gates lacks', row.where)
            table = _OBJECT_TABLES.get(kind.casefold())
            if table is None:
                cause = f'the ObjectType "{kind}" is neither "Gate" nor "Primary event"'
                raise InputError(f'{cause}, in an input of "{gate}"', row.where)
            if index >= len(rows := self.tables[table]):
                raise InputError(
                    f'an input of "{gate}" is row {index} of {table}, counted from 0, but that has '
                    f"{len(rows)} rows; export the whole table, unsorted and unfiltered",
                    row.where,
                )
            order = row.whole("SubIndex") if "SubIndex" in row.cells else 0
            by_gate[gate].append((order, rows[index].cells["Id"]))
        return {
            gate: [name for _, name in sorted(inputs, key=lambda each: each[0])]
            for gate, inputs in by_gate.items()
        }

    def _gate(self, name: str, row: ExportRow) -> el.Event:
        """Return a row of Gates as a gate, or as a basic event if it is a transfer to nothing."""
        written, inputs = row.needs("Type"), self.inputs[name]
        kind = written.upper()

        def fault(cause: str) -> InputError:
            return InputError(f'gate "{name}" {cause}', row.where)

        if kind not in _GATE_TYPES:
            raise fault(f'has the type "{written}"; only {comma_list(_GATE_TYPES)} are known')
        if kind == "TRANSFER" and not inputs:
            self.open_transfers.append(name)
            return el.BasicEvent(name, None, **_described(row))
        if not inputs:
            raise fault("has no inputs" + "; export GateInputs" * (not self.tables["GateInputs"]))
        if kind in ("NULL", "TRANSFER"):
            if len(inputs) > 1:
                raise fault(f"is of the type {kind}, which takes one input, but has {len(inputs)}")
            return el.Gate(name, inputs[0], **_described(row))
        if kind != "VOTE":
            formula = Op("or" if kind == "OR" else "and", tuple(inputs))
            return el.Gate(name, formula, **_described(row))
        if not 1 <= (vote := row.whole("Vote")) <= len(inputs):
            raise fault(f"has the vote {vote}, which must be from 1 to its {len(inputs)} inputs")
        if repeated := [each for each, count in Counter(inputs).items() if count > 1]:
            raise fault(f"has {comma_list(repeated)} twice, which a vote may count once or twice")
        return el.Gate(name, Op("atleast", tuple(inputs), vote), **_described(row))

    def _event(self, name: str, row: ExportRow) -> el.Event:
        written = row.cells.get("EventType", "Basic")
        kind, value = written.casefold(), self._probability(row)
        if kind == "house" and value in (0, 1):
            return el.HouseEvent(name, bool(value), **_described(row))
        if kind == "house":
            value = "a house event whose state, 0 or 1, is not stated"
        if isinstance(value, str):
            self.lacks(name, value, row.where)
            return el.BasicEvent(name, None, **_described(row))
        if kind not in _EVENT_TYPES:
            self.reading.warn(
                f'"{name}" is of the type "{written}", and read as Basic',
                row.where,
                "event-type-assumed",
            )
        return el.BasicEvent(name, value, **_described(row))

    def _probability(self, event: ExportRow) -> float | str:
        """Return the probability from an event's failure model, or text on why it has none."""
        if "FailureModel" not in event.cells:
            return "no failure model is named"
        model = self.ids["FailureModels"].get(event.cells["FailureModel"])
        if model is None:
            return "the failure model is not in FailureModels"
        kind = model.cells.get("ModelType", "")
        if kind.casefold() != "fixed":
            return f'the failure model is of the type "{kind}", and only "Fixed" is known'
        if (text := model.cells.get("Unavailability")) is None:
            return "the failure model has no Unavailability"
        value = parse_number(text)
        if value is None or not 0 <= value <= 1:
            hint = "; write a decimal point and no separators" if "," in text else ""
            cause = f'has the Unavailability "{text}", which is no number from 0 to 1{hint}'
            raise InputError(f'failure model "{model.cells["Id"]}" {cause}', model.where)
        return value


def _described(row: ExportRow) -> dict[str, Any]:
    return {"label": row.cells.get("Description", ""), "where": row.where}

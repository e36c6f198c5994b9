"""Read a SAPHIRE project from its MAR-D exports, which are folders of text files.

A file's extension says what it holds: .BEI the data of basic events, .FTL fault-tree logic, .ETL
event trees, and .SQL each sequence's logic, against which the trees are checked. .BED, .GTD, .FTD
and .ETD have descriptions. Rules, change sets and flag sets are reported, but not applied.
"""

import math
import os
from dataclasses import replace

from etbridge.errors import InputError, Place, comma_list
from etbridge.model import elements as el
from etbridge.model.language.expression import Call, Expression, Param
from etbridge.model.language.formula import Formula, atoms, negated
from etbridge.model.model import Model, define
from etbridge.plugin import Reading
from etbridge.support.escapes import Names
from etbridge.support.options import option
from etbridge.text.numbers import parse_number

from .logic import flag_attributes, gate_formula
from .mar_d_files import Line, Record, find_files, joined_records, row_number
from .mar_d_trees import read_tree

_NOT_APPLIED = {
    "ETR": "linkage rules",
    "ETY": "recovery rules",
    "SQY": "recovery rules",
    "FTY": "recovery rules",
    "FAY": "recovery rules",
    "ETP": "partition rules",
    "SQP": "partition rules",
    "FAP": "partition rules",
}
_LISTS = ("BEI", "BED", "GTD", "FTD", "ETD", "CSD")  # files with an entry on each line
# Columns of .BEI, from 0. SAPHIRE heads them FdT (calculation type), UdC (correlation class), UdT
# (distribution), UdValue (error factor), Prob, Lambda, Mission, PF (process flag) and Calc. Prob.
_TYPE, _CLASS, _LAW, _SPREAD, _PROBABILITY, _RATE, _TIME, _FLAG, _CALCULATED = (
    1,
    2,
    3,
    4,
    5,
    6,
    8,
    10,
    12,
)
_PER = 13  # the unit of a frequency


def read_mar_d(reading: Reading) -> Model:
    """Return the one model that the named .MARD files or folders define together."""
    return _Project(reading).model()


class _Project:
    """Builds one model from the files of a project's exports."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.files = find_files(reading)
        where = Place(reading.paths[0])
        if "BEI" not in self.files or not {"ETL", "FTL"} & self.files.keys():
            cause = "a MAR-D model needs a .BEI file, and an .ETL or .FTL file"
            raise InputError(f"{cause}; name all of a project's exports together", where)
        included = tuple(path for paths in self.files.values() for path in paths)
        self.built = Model(included=included, where=where)
        self.projects: dict[str, Place] = {}
        self.data: dict[str, Line] = {}  # each event's line of .BEI
        self.precomputed: list[str] = []  # events that take the value that SAPHIRE calculated
        self.without_spread: list[str] = []  # events whose distribution is not read
        self.unused: list[str] = []  # frequencies that nothing uses

    def model(self) -> Model:
        model, faults = self.built, self.reading.findings
        project = ""
        for record in self._records("BEI"):
            project = record.project
            for line in record.lines:
                if len(line.numeric_fields()) <= _CALCULATED:
                    raise InputError(f"expected at least {_CALCULATED + 1} fields", line.where)
                first = self.data.setdefault(line.fields[0], line)
                if first.fields[: _CALCULATED + 1] != line.fields[: _CALCULATED + 1]:
                    cause = f'"{line.fields[0]}" has other data at {first.where}'
                    raise InputError(f"{cause}; export one model type and phase", line.where)
        event_labels = self._labels("BED", 1)
        self._fault_trees(self._labels("GTD", 2) | self._labels("FTD", 3))
        headers = self._records("ETL")
        if not any(isinstance(event, el.Gate) for event in model.events.values()):
            cause = "there is no fault-tree logic (.FTL), so each top has the value stored for it"
            self.reading.warn(cause, model.where, "stored-value")
        if "ETL" in self.files and not headers:
            self.reading.warn(
                "the file has no event trees", Place(self.files["ETL"][0]), "stored-value"
            )
        logic, tree_labels = {}, self._labels("ETD", 2)
        for record in headers:
            if len(record.key) < 3:
                raise InputError('expected "project, tree, initiator ="', record.where)
            tree, logic[record.tree] = read_tree(record, [h.tree for h in headers], self.reading)
            define(model.event_trees, replace(tree, label=tree_labels.get(tree.name, "")), faults)
        gates = [event for event in model.events.values() if isinstance(event, el.Gate)]
        used = {str(atom) for gate in gates for atom in atoms(gate.formula)}
        used |= {top.removeprefix("/") for rows in logic.values() for row in rows for top in row}
        for record in headers:
            self._initiator(record, event_labels, used)
        initiators = {name for _, _, name, *_ in (record.key for record in headers)}
        for name, line in self.data.items():
            if name in used or name not in initiators:
                self._define(name, line, event_labels.get(name, ""), name in used)
        self._report(self._check_logic(logic))
        return replace(model, name=project)

    def _records(self, extension: str) -> list[Record]:
        """Return the records of all files with an extension, and refuse a mix of projects."""
        records = joined_records(self.files.get(extension, []), self.reading, extension in _LISTS)
        for record in records if extension in ("BEI", "ETL", "FTL", "SQL") else ():
            self.projects.setdefault(record.project, record.where)
        if len(self.projects) > 1 and self.has_several_exports:
            (first, place), (second, where), *_ = self.projects.items()
            cause = f'this is the project "{second}", but {place} has "{first}"'
            raise InputError(f"{cause}; read them one at a time", where)
        return records

    @property
    def has_several_exports(self) -> bool:
        """Whether the files lie in more than one folder, or two have the same extension."""
        all_paths = [path for paths in self.files.values() for path in paths]
        return len(all_paths) > len(self.files) or len(set(map(os.path.dirname, all_paths))) > 1

    def _labels(self, extension: str, trailing: int) -> dict[str, str]:
        """Return the description of each name in the files with an extension.

        A description may hold commas, so it is all between the name and the last `trailing` fields.
        """
        labels: dict[str, tuple[str, Place]] = {}
        for line in (line for record in self._records(extension) for line in record.lines):
            name, text = line.fields[0], ", ".join(line.fields[1:-trailing])
            before, where = labels.get(name, (text, line.where))
            if before != text and where[0] != line.where[0]:
                raise InputError(f'"{name}" has another description at {where}', line.where)
            labels[name] = text, line.where
        return {name: text for name, (text, _) in labels.items()}

    def _fault_trees(self, labels: dict[str, str]) -> None:
        """Define the fault trees and gates of .FTL, and warn of a tree that has only a value.

        A gate's name holds in the whole project, so a gate that is written out again is read once.
        """
        model = self.built
        expected: dict[str, Place] = {}
        for record in self._records("FTL"):
            tree = record.key[-1]
            if record.lines:
                expected.setdefault(tree, record.where)
            model.containers.setdefault(tree, el.Container(tree, where=record.where))
            rows: list[tuple[list[str], Place]] = []
            for text, where in record.lines:
                words = text.split()
                if words[0].upper() == "CONT" and rows:
                    rows[-1][0].extend(words[1:])
                elif len(words) < 2:
                    raise InputError("expected a gate, its type and its inputs", where)
                elif words[1].upper() == "TRAN":
                    expected.setdefault(words[0], where)
                else:
                    rows.append((words, where))
            for (name, kind, *words), where in rows:
                inputs: list[Formula] = [negated(w[1:]) if w.startswith("/") else w for w in words]
                formula = gate_formula(name, kind, inputs, where)
                if getattr(model.events.get(name), "formula", None) != formula:
                    fields = {
                        "label": labels.get(name, ""),
                        "attributes": self._flag(name, has_logic=True),
                        "where": where,
                    }
                    gate = el.Gate(name, formula, scope=(tree,), **fields)  # type: ignore[arg-type]
                    define(model.events, gate, self.reading.findings)
        for name, where in expected.items():
            if name not in model.events and name in self.data:
                cause = f'fault tree "{name}" has no gate of its name, so its value in .BEI is used'
                self.reading.warn(f"{cause}, which may be a dummy", where, "stored-value")

    def _flag(self, name: str, has_logic: bool = False) -> tuple[el.Attribute, ...]:
        """Return the attributes that carry the process flag which .BEI gives a name."""
        line = self.data.get(name)
        return (
            flag_attributes(name, line.fields[_FLAG], None, self.reading, line.where, has_logic)
            if line
            else ()
        )

    def _initiator(self, record: Record, labels: dict[str, str], used: set[str]) -> None:
        """Define the initiator of an .ETL record. `used` has the names that gates and trees use.

        Its frequency comes from the fault tree of its name if there is one, and otherwise from
        .BEI.
        """
        _, tree, name = record.key[:3]
        line = self.data.get(name)
        frequency: Expression | el.ValueOf | None = el.ValueOf("event", name)
        if name in self.built.events:
            cause = f'initiator "{name}" has the frequency of the fault tree of its name'
            stored = f", and not the {line.fields[_CALCULATED]} in .BEI" if line else ""
            self.reading.warn(cause + stored, record.where, "frequency-from-fault-tree")
        elif line is None:
            self.reading.warn(
                f'initiator "{name}" has no frequency in .BEI', record.where, "no-value"
            )
            frequency = None
        elif name not in used or line.fields[_TYPE].upper() != "N":
            frequency = self._frequency("initiator", name, line)
        unique = name if name not in self.built.initiators else f"{name} ({tree})"
        initiator = el.Initiator(
            unique, tree, frequency, label=labels.get(name, ""), where=record.where
        )
        define(self.built.initiators, initiator, self.reading.findings)

    def _frequency(self, noun: str, name: str, line: Line) -> Expression:
        """Return a line's value as a frequency per year, and warn if it states another unit."""
        if (unit := "".join(line.fields[_PER : _PER + 1])).upper() not in ("", "Y"):
            cause = f'{noun} "{name}" has the frequency unit "{unit}", but is read as per year'
            self.reading.warn(cause, line.where, "unit-assumed")
        return self._value(name, line)

    def _define(self, name: str, line: Line, label: str, used: bool) -> None:
        """Add the event or parameter that a line of .BEI defines, unless a gate has its name.

        Type N is a frequency, and type V a value that need not be a probability. `used` says
        whether a gate or an event tree uses the name.
        """
        model, kind, where = self.built, line.fields[_TYPE].upper(), line.where
        if name in model.events:
            return
        event: el.Event
        if kind == "N":
            if not used:
                self.unused += [name] * (name != "<INIT>")  # which every project has
                return
            rate = Names([*self.data, *model.parameters]).fresh(f"{name}-frequency")
            value = self._frequency("event", name, line)
            model.parameters[rate] = el.Parameter(rate, value, "years-1", where=where)
            event = el.BasicEvent(name, Param(rate), attributes=self._flag(name), where=where)
        elif kind == "V" and not 0 <= (parse_number(line.fields[_PROBABILITY]) or 0) <= 1:
            if not used:
                value = self._value(name, line)
                model.parameters[name] = el.Parameter(name, value, label=label, where=where)
                return
            self.reading.warn(
                f'the logic uses the value "{name}", {line.fields[_PROBABILITY]}, by which SAPHIRE '
                "would multiply its cut sets; it is no probability, so the event has none: give "
                f"it 1 with {option('data')}, and the product to the event that it multiplies",
                where,
                "value-event",
            )
            event = el.BasicEvent(name, None, attributes=self._flag(name), where=where)
        else:
            event = self._event(name, line)
        model.events[name] = replace(event, label=label)

    def _event(self, name: str, line: Line) -> el.Event:
        """Return a house event for the types T and F, and otherwise a basic event."""
        kind = line.fields[_TYPE].upper()
        if kind in ("T", "F"):
            return el.HouseEvent(name, kind == "T", attributes=self._flag(name), where=line.where)
        if kind == "I":
            self.reading.warn(
                f'"{name}" is set to be ignored, which is not applied', line.where, "not-applied"
            )
        return el.BasicEvent(
            name, self._value(name, line), attributes=self._flag(name), where=line.where
        )

    def _value(self, name: str, line: Line) -> Expression:
        """Return the probability, frequency or value on a line of .BEI, with its uncertainty.

        Types 1, N and V state it, and type 3 has a failure rate and a mission time. Any other takes
        the value that SAPHIRE calculated. Only an uncorrelated lognormal distribution is read.
        """
        fields = line.fields

        def number(column: int) -> float:
            value = parse_number(fields[column])
            if value is None:
                raise InputError(f'"{name}" needs a number, not "{fields[column]}"', line.where)
            return value

        def uncertain(mean: float) -> Expression:
            if fields[_LAW].upper() == "L" and not fields[_CLASS] and number(_SPREAD) > 1:
                return Call("lognormal-deviate", (mean, number(_SPREAD), 0.95))
            self.without_spread += [name] if fields[_LAW] else []
            return mean

        if fields[_TYPE].upper() in ("1", "N", "V"):
            value, expression = number(_PROBABILITY), uncertain(number(_PROBABILITY))
        elif fields[_TYPE] == "3" and number(_TIME):
            value = -math.expm1(-number(_RATE) * number(_TIME))
            expression = Call("exponential", (uncertain(number(_RATE)), number(_TIME)))
        else:
            self.precomputed.append(name)
            return number(_CALCULATED)
        stored = parse_number(fields[_CALCULATED])
        # SAPHIRE prints four digits, so the relative tolerance allows for a few roundings.
        if stored is not None and not math.isclose(value, stored, rel_tol=2e-3):
            cause = (
                f'"{name}" comes to {value:.4g} from its data, but SAPHIRE calculated {stored:.4g}'
            )
            self.reading.warn(cause, line.where, "values-differ")
        return expression

    def _check_logic(self, logic: dict[str, list[list[str]]]) -> set[str]:
        """Compare each tree's rows with .SQL, warn of differences, and return the trees that agree.

        `logic` has the tops on each row of each tree. .SQL has them after the linkage rules.
        """
        agrees: dict[str, bool] = {}
        unchecked: dict[str, Place] = {}
        for record in self._records("SQL"):
            _, tree, name = [*record.key, "", ""][:3]
            row = row_number(name)
            if tree not in logic or row is None:
                unchecked[f"{tree} {name}"] = record.where
                continue
            sql_tops = " ".join(line.text for line in record.lines).removesuffix(".").split()
            agrees[tree] = agrees.get(tree, True) and [sql_tops] == logic[tree][row - 1 : row]
            if not 1 <= row <= len(logic[tree]):
                cause = (
                    f'there is no sequence {name} in "{tree}", which has {len(logic[tree])} rows'
                )
                self.reading.warn(
                    f"{cause}; is this file from the same export?", record.where, "logic-differs"
                )
            elif sql_tops != logic[tree][row - 1]:
                self.reading.warn(
                    f'sequence {name} of "{tree}" has other logic here than in the tree, '
                    "through a transfer or a linkage rule; the tree's is used",
                    record.where,
                    "logic-differs",
                )
        if unchecked:
            cause = (
                f"{comma_list(unchecked, 5)} are no rows of the event trees, and are not checked"
            )
            self.reading.warn(
                f"the sequences {cause}", next(iter(unchecked.values())), "not-checked"
            )
        return {tree for tree, confirmed in agrees.items() if confirmed}

    def _report(self, confirmed: set[str]) -> None:
        """Report what is not applied or not read. The `confirmed` trees agree with .SQL."""
        note, warn = self.reading.note, self.reading.warn
        for extension, what in _NOT_APPLIED.items():
            written = [record for record in self._records(extension) if record.lines]
            if extension == "ETR" and (done := [r for r in written if r.key[-1] in confirmed]):
                cause = f"the {what} of {comma_list(r.key[-1] for r in done)} are not applied"
                note(
                    f"{cause}, but those trees already have the logic in .SQL",
                    done[0].where,
                    "not-applied",
                )
                written = [record for record in written if record not in done]
            if written:
                owners = comma_list(
                    " ".join(record.key[1:]) or record.project for record in written
                )
                warn(f"the {what} of {owners} are not applied", written[0].where, "not-applied")
        for record in self._records("CSD"):
            if names := [line.fields[0] for line in record.lines]:
                warn(
                    f"the change sets or flag sets {comma_list(names)} are not applied",
                    record.where,
                    "not-applied",
                )
        if "CSI" in self.files and "CSD" not in self.files:
            warn(
                "change sets and flag sets are not applied",
                Place(self.files["CSI"][0]),
                "not-applied",
            )
        where = Place(self.files["BEI"][0])
        if names := self.unused:
            note(
                f"nothing uses the frequencies {comma_list(names, 3)}, which are not read",
                where,
                "not-read",
            )
        if names := self.precomputed:
            note(
                f"{len(names)} events have the value that SAPHIRE calculated: "
                f"{comma_list(names, 3)}",
                where,
                "stored-value",
            )
        if names := self.without_spread:
            note(
                f"the uncertainty of {len(names)} events is not read: {comma_list(names, 3)}",
                where,
                "not-read",
            )

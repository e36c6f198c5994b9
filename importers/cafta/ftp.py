"""Parse the .ftp text that CAFTA writes for its solver FTREX.

The gates come first, as `NAME + A B` (or), `NAME * A -B` (and, with B negated) or `NAME 2 A B C`
(at least two). After ENDTREE, PROCESS lists the tops to solve, and IMPORT the events' values.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from etbridge.errors import InputError, Place
from etbridge.plugin import Reading
from etbridge.support.options import option
from etbridge.text.numbers import parse_number

_NO_DATA = -1.0  # what CAFTA writes for an event without a value
_KEYWORDS = ("PROCESS", "IMPORT", "LIMIT")


class FtpInput(NamedTuple):
    """An input of a gate: a name, which is negated if it has a minus before it."""

    name: str
    negated: bool = False

    @property
    def opposite(self) -> "FtpInput":
        """The input that holds when this one does not."""
        return FtpInput(self.name, not self.negated)


@dataclass(frozen=True)
class FtpGate:
    """A gate that is true when at least `need` of its inputs are."""

    need: int
    inputs: tuple[FtpInput, ...]
    where: Place = field(compare=False)

    @property
    def is_and(self) -> bool:
        """Whether the gate needs all its inputs. A gate of one input is both an AND and an OR."""
        return self.need == len(self.inputs)

    @property
    def is_or(self) -> bool:
        """Whether one input is enough."""
        return self.need == 1


@dataclass(frozen=True)
class ImportedValue:
    """A value after IMPORT: a probability, an initiator's frequency, or None for no data."""

    number: float | None
    is_initiator: bool
    where: Place = field(compare=False)


@dataclass
class Ftp:
    """The gates, tops and values of one or more .ftp files, which may repeat what they share."""

    gates: dict[str, FtpGate] = field(default_factory=dict)
    tops: dict[str, Place] = field(default_factory=dict)
    values: dict[str, ImportedValue] = field(default_factory=dict)

    @cached_property
    def parts(self) -> set[FtpInput]:
        """The inputs X_F and -X_S of the AND gates X, which hold a path's failures and successes.

        The gate's name need only start with X, since paths that share a name may be numbered.
        """
        return {
            each
            for name, gate in self.gates.items()
            for each in gate.inputs
            if gate.is_and
            and each.name in self.gates
            and each.name[-2:].upper() == ("_S" if each.negated else "_F")
            and name.startswith(each.name[:-2])
        }


_Line = tuple[list[str], bool, Place]  # its words, and whether it is indented


def parse(reading: Reading) -> Ftp:
    """Return the content of all the files, and record their faults."""
    ftp = Ftp()
    for path in reading.paths:
        lines = _lines(reading, path)
        for (name, *rest), where in _statements(lines, path):
            try:
                gate = _gate(name, rest, where)
            except InputError as error:
                reading.findings += error.findings
                reading.unread.add(name)
                continue
            if (first := ftp.gates.setdefault(name, gate)) != gate:
                reading.error(f'gate "{name}" is defined twice: first at {first.where}', where)
        _after_gates(lines, ftp, reading)
    return ftp


def _lines(reading: Reading, path: str) -> Iterator[_Line]:
    """Yield the lines of a file, apart from blank lines and comments."""
    for number, line in enumerate(reading.text(path).split("\n"), 1):
        words = line.replace("\x1a", " ").split()  # DOS ends a file with that character
        if words and not line.startswith("*"):
            yield words, line[0].isspace(), Place(path, number)


def _statements(lines: Iterator[_Line], path: str) -> list[tuple[list[str], Place]]:
    """Return the words and the place of each gate up to ENDTREE, with continuation lines joined."""
    statements: list[tuple[list[str], Place]] = []
    for words, indented, where in lines:
        if [word.upper() for word in words] == ["ENDTREE"]:
            return statements
        if indented and statements and words[1:2] not in (["+"], ["*"]):
            statements[-1][0].extend(words)
        else:
            statements.append((words, where))
    raise InputError("the gates do not end with ENDTREE; is the file cut short?", Place(path))


def _gate(name: str, words: list[str], where: Place) -> FtpGate:
    kind, *inputs = words or [""]
    if name.startswith("-") or not re.fullmatch(r"[+*]|[0-9]{1,6}", kind):
        text = " ".join([name, kind]).strip()[:60]
        cause = (
            f'expected a gate\'s name, then +, * or a number, then its inputs, but found "{text}"'
        )
        raise InputError(cause, where)
    if not inputs:
        raise InputError(f'gate "{name}" has no inputs', where)
    for word in inputs:
        if re.fullmatch(r"-?[+*]?|--.*", word):
            raise InputError(f'gate "{name}" has the input "{word}", which is no name', where)
    need = 1 if kind == "+" else len(inputs) if kind == "*" else int(kind)
    if not 0 < need <= len(inputs):
        raise InputError(f'gate "{name}" needs {need} of its {len(inputs)} inputs', where)
    return FtpGate(
        need, tuple(FtpInput(word.removeprefix("-"), word[0] == "-") for word in inputs), where
    )


def _after_gates(lines: Iterator[_Line], ftp: Ftp, reading: Reading) -> None:
    """Read the sections PROCESS, IMPORT and LIMIT, which follow ENDTREE, into `ftp`."""
    section = ""
    for words, indented, where in lines:
        continues = indented and section == "PROCESS" and words[0] not in _KEYWORDS
        if words[0].upper() in _KEYWORDS and not continues:
            section, words = words[0].upper(), words[1:]
        elif not continues and section != "IMPORT":
            cause = f'"{words[0][:60]}" is not supported; expected PROCESS, IMPORT or LIMIT'
            reading.error(cause, where)
            continue
        if section == "PROCESS":
            ftp.tops.update(dict.fromkeys(words, where))
        elif section == "LIMIT":
            reading.note(
                f"the cut-off {' '.join(words)} is not applied; set one with {option('cutoff')}",
                where,
                "not-applied",
            )
        elif words:
            _value(words, where, ftp, reading)


def _value(words: list[str], where: Place, ftp: Ftp, reading: Reading) -> None:
    """Read a line of IMPORT, such as "0.5 %LEAK I", into `ftp`."""
    number = parse_number(words[0])
    if number is None or len(words) < 2 or words[2:] not in ([], ["I"], ["i"]):
        text = " ".join(words)[:80]
        cause = f'expected a value, a name, and I if it is an initiator, but found "{text}"'
        reading.error(cause, where)
        return
    name, value = (
        words[1],
        ImportedValue(None if number == _NO_DATA else number, len(words) > 2, where),
    )
    if (first := ftp.values.setdefault(name, value)) != value:
        reading.error(f'"{name}" has two values: the first is at {first.where}', where)

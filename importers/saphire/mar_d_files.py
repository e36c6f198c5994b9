"""Find the files of MAR-D exports, and split them into records."""

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from etbridge.errors import InputError, Place
from etbridge.plugin import Reading

_NEEDED = ("ETL", "FTL", "BEI")
_DEPTH = 2  # of folders below the one that was named


class Line(NamedTuple):
    """A line that is neither empty nor a comment."""

    text: str
    where: Place

    @property
    def fields(self) -> list[str]:
        """The comma-separated fields without their padding."""
        return [field.strip() for field in self.text.split(",")]

    def numeric_fields(self) -> list[str]:
        """Return the fields of a line of numbers, which a decimal comma would shift."""
        if found := re.search(r"(?<=[\s,])[-+]?[0-9],[0-9]{3,}E[-+][0-9]+", self.text):
            raise InputError(f'"{found[0]}" needs a decimal point, not a comma', self.where)
        return self.fields


class Record(NamedTuple):
    """The fields before "=", and the lines up to ^EOS."""

    key: list[str]
    where: Place
    lines: list[Line]

    @property
    def project(self) -> str:
        """The first field."""
        return self.key[0]

    @property
    def tree(self) -> str:
        """The second field, which names the tree in the records of an event tree."""
        return self.key[1]


def records(path: str, reading: Reading) -> Iterator[Record]:
    """Yield a file's records. The last may lack its ^EOS."""
    header: list[Line] = []
    record = None
    for number, raw in enumerate(reading.text(path).split("\n"), 1):
        line = Line(raw.replace("\ufeff", "").strip(), Place(path, number))
        if not line.text or line.text.startswith("*"):
            continue
        if line.text.upper().startswith("^EOS"):
            if header and not record:
                break
            yield from [record] if record else []
            header, record = [], None
        elif record:
            record.lines.append(line)
        else:
            header.append(line)
            if line.text.endswith("="):
                key = Line(" ".join(each.text for each in header)[:-1], line.where).fields
                record = Record(key, header[0].where, [])
    if record:
        yield record
    elif header:
        raise InputError('expected a heading that ends in "="', header[0].where)


def row_number(text: str) -> int | None:
    """Return the row of the tree, from 1, by which .SQA and .SQL name a sequence, if it is one."""
    return int(text) if re.fullmatch(r"[0-9]{1,9}", text) else None


def find_files(reading: Reading) -> dict[str, list[str]]:
    """Return the files of all the exports that were named, by their upper-case extensions."""
    files: dict[str, list[str]] = {}
    for path in reading.paths:
        for export in _exports(path, _DEPTH):
            for extension, found in _files_of(export, reading).items():
                if found not in files.setdefault(extension, []):
                    files[extension].append(found)
    return files


def joined_records(paths: list[str], reading: Reading, lists: bool = False) -> list[Record]:
    """Return the records of one kind of file from several exports, those that repeat once.

    In `lists`, such as .BEI, every line is an entry, and the caller compares those.
    """
    found: list[Record] = []
    earlier: dict[tuple[str, ...], list[Record]] = {}
    for path in paths:
        own = list(records(path, reading))
        for record in own:
            others = earlier.get(tuple(record.key), [])
            if any(_words(other) == _words(record) for other in others):
                continue
            if others and not lists:
                cause = f'"{", ".join(record.key)}" is different at {others[0].where}'
                raise InputError(f"{cause}; export them from one state of the model", record.where)
            found.append(record)
        for record in own:
            earlier.setdefault(tuple(record.key), []).append(record)
    return found


def _words(record: Record) -> list[list[str]]:
    return [line.text.replace(",", " , ").split() for line in record.lines]


def _extension(path: str) -> str:
    """A file may have only an extension for a name, which `splitext` takes for its stem."""
    _, dot, extension = os.path.basename(path).rpartition(".")
    return extension.upper() if dot else ""


def _inside(folder: str) -> list[str]:
    try:
        names = sorted(os.listdir(folder))
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", Place(folder)) from None
    # macOS puts a "._NAME" beside each file that it copies to another system.
    return [os.path.join(folder, name) for name in names if not name.startswith("._")]


def _exports(path: str, depth: int) -> list[str]:
    """List the .MARD files at or below a path, and the folders that hold an export without one."""
    if not os.path.isdir(path):
        return [path]
    inside = _inside(path)
    files = [each for each in inside if os.path.isfile(each)]
    if lists := [each for each in files if _extension(each) == "MARD"]:
        return lists
    own = {_extension(each) for each in files}
    if "BEI" in own and own & {"ETL", "FTL"}:
        return [path]
    folders = [each for each in inside if os.path.isdir(each) and depth]
    below = [export for folder in folders for export in _exports(folder, depth - 1)]
    return [path] * bool(own & {*_NEEDED, "SQL", "SQA"}) + below


def _files_of(export: str, reading: Reading) -> dict[str, str]:
    if os.path.isdir(export):
        found = [each for each in _inside(export) if os.path.isfile(each)]
    else:
        found = list(_listed(export, reading))
    files: dict[str, str] = {}
    for path in found:
        extension = _extension(path)
        if files.setdefault(extension, path) != path and extension in _NEEDED:
            raise InputError(f"there is more than one .{extension} file", Place(export))
    return files


def _listed(path: str, reading: Reading) -> Iterator[str]:
    for number, line in enumerate(reading.text(path).split("\n"), 1):
        if (name := line.strip()) and not name.startswith("*"):
            located = _ignoring_case(os.path.dirname(path), name.replace("\\", "/").split("/"))
            if located is not None:
                yield located
            elif _extension(name) not in ("FTC", "SQC", "ESC"):  # cut sets are results
                report = reading.error if _extension(name) in _NEEDED else reading.warn
                report(f'the listed file "{name}" does not exist', Place(path, number))


def _ignoring_case(folder: str, steps: list[str]) -> str | None:
    """The files come from Windows, where the case of a name does not matter."""
    for step in steps:
        if not os.path.exists(os.path.join(folder, step)):
            names = os.listdir(folder or ".") if os.path.isdir(folder or ".") else []
            step = next((name for name in names if name.lower() == step.lower()), step)
        folder = os.path.join(folder, step)
    return folder if os.path.isfile(folder) else None

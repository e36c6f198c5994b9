"""Find the files of MAR-D exports, and split them into records.

An export is a .MARD file that lists other files, or a folder of such files. A record is a heading
that ends in "=", such as "PROJECT, TREE =", and the lines up to ^EOS. Comments start with "*".
"""

import os
import re
from collections.abc import Iterator
from typing import NamedTuple

from etbridge.errors import InputError, Place
from etbridge.plugin import Reading

_NEEDED = ("ETL", "FTL", "BEI")
_DEPTH = 2  # levels of subfolders to search; a limit keeps a wrong path from scanning a whole disk


class Line(NamedTuple):
    """A line that is neither empty nor a comment."""

    text: str
    where: Place

    @property
    def fields(self) -> list[str]:
        """The comma-separated fields without their padding."""
        return [field.strip() for field in self.text.split(",")]

    def numeric_fields(self) -> list[str]:
        """Return the fields, but refuse a decimal comma, which would split a number in two."""
        if match := re.search(r"(?<=[\s,])[-+]?[0-9],[0-9]{3,}E[-+][0-9]+", self.text):
            raise InputError(f'"{match[0]}" needs a decimal point, not a comma', self.where)
        return self.fields


class Record(NamedTuple):
    """A record of a MAR-D file: its heading's fields as `key`, and the lines up to ^EOS."""

    key: list[str]
    where: Place
    lines: list[Line]

    @property
    def project(self) -> str:
        """The project's name, which is the first field of the heading."""
        return self.key[0]

    @property
    def tree(self) -> str:
        """The event tree's name, in a record about one: the second field of the heading."""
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
    """Return the tree's row, from 1, that a sequence's name in .SQA or .SQL gives, or None."""
    return int(text) if re.fullmatch(r"[0-9]{1,9}", text) else None


def find_files(reading: Reading) -> dict[str, list[str]]:
    """Return the files of all the exports that were named, by their upper-case extensions."""
    files: dict[str, list[str]] = {}
    for path in reading.paths:
        for export in _exports(path, _DEPTH):
            for extension, file in _files_of(export, reading).items():
                if file not in files.setdefault(extension, []):
                    files[extension].append(file)
    return files


def joined_records(paths: list[str], reading: Reading, lists: bool = False) -> list[Record]:
    """Return the records of one kind of file from several exports, without the repeats.

    Two files that differ under the same heading are an error, unless `lists` is true. In such
    files, .BEI for one, every line is an entry of its own, and the caller compares the entries.
    """
    joined: list[Record] = []
    earlier: dict[tuple[str, ...], list[Record]] = {}
    for path in paths:
        in_file = list(records(path, reading))
        for record in in_file:
            others = earlier.get(tuple(record.key), [])
            if any(_words(other) == _words(record) for other in others):
                continue
            if others and not lists:
                cause = f'"{", ".join(record.key)}" is different at {others[0].where}'
                raise InputError(f"{cause}; export them from one state of the model", record.where)
            joined.append(record)
        for record in in_file:
            earlier.setdefault(tuple(record.key), []).append(record)
    return joined


def _words(record: Record) -> list[list[str]]:
    """Return the words on each line of a record, so that records compare without their padding."""
    return [line.text.replace(",", " , ").split() for line in record.lines]


def _extension(path: str) -> str:
    """Return a file's extension in upper case, also for a name like ".BEI", unlike `splitext`."""
    _, dot, extension = os.path.basename(path).rpartition(".")
    return extension.upper() if dot else ""


def _entries(folder: str) -> list[str]:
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
    entries = _entries(path)
    files = [entry for entry in entries if os.path.isfile(entry)]
    if mard_files := [entry for entry in files if _extension(entry) == "MARD"]:
        return mard_files
    extensions = {_extension(entry) for entry in files}
    if "BEI" in extensions and extensions & {"ETL", "FTL"}:
        return [path]
    folders = [entry for entry in entries if os.path.isdir(entry) and depth]
    below = [export for folder in folders for export in _exports(folder, depth - 1)]
    return [path] * bool(extensions & {*_NEEDED, "SQL", "SQA"}) + below


def _files_of(export: str, reading: Reading) -> dict[str, str]:
    """Return the files of one export, a folder or a .MARD file, by upper-case extension."""
    if os.path.isdir(export):
        paths = [each for each in _entries(export) if os.path.isfile(each)]
    else:
        paths = list(_listed(export, reading))
    files: dict[str, str] = {}
    for path in paths:
        extension = _extension(path)
        if files.setdefault(extension, path) != path and extension in _NEEDED:
            raise InputError(f"there is more than one .{extension} file", Place(export))
    return files


def _listed(path: str, reading: Reading) -> Iterator[str]:
    """Yield the paths of the files that a .MARD file lists, and report those that are missing."""
    for number, line in enumerate(reading.text(path).split("\n"), 1):
        if (name := line.strip()) and not name.startswith("*"):
            located = _ignoring_case(os.path.dirname(path), name.replace("\\", "/").split("/"))
            if located is not None:
                yield located
            elif _extension(name) not in ("FTC", "SQC", "ESC"):  # cut sets are results
                report = reading.error if _extension(name) in _NEEDED else reading.warn
                report(f'the listed file "{name}" does not exist', Place(path, number))


def _ignoring_case(folder: str, steps: list[str]) -> str | None:
    """Return the file that `steps` lead to from a folder, in any case as on Windows, or None."""
    for step in steps:
        if not os.path.exists(os.path.join(folder, step)):
            names = os.listdir(folder or ".") if os.path.isdir(folder or ".") else []
            step = next((name for name in names if name.lower() == step.lower()), step)
        folder = os.path.join(folder, step)
    return folder if os.path.isfile(folder) else None

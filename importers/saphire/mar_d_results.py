"""Read SAPHIRE's result for each sequence from a MAR-D .SQA file."""

from dataclasses import replace

from etbridge.errors import InputError, Place, comma_list
from etbridge.plugin import Reading
from etbridge.results.reported import Reported, slack_of
from etbridge.text.numbers import parse_number

from .mar_d_files import Line, find_files, records, row_number

# Columns of .SQA, from 0: the frequency, the cut-off, the two flag sets and the method.
_VALUE, _CUTOFF, _FLAGS, _METHOD = 2, 4, slice(19, 21), 23
_METHODS = {"M": "mcub", "R": "rare-event"}


def read_exported_results(reading: Reading) -> list[Reported]:
    """Return the frequencies in the .SQA files of a .MARD file, or of a folder of exports."""
    # Findings about other missing files are dropped, since reading the model reports them.
    paths = find_files(replace(reading, findings=[])).get("SQA")
    if not paths:
        raise InputError("there is no .SQA file, which holds the results", Place(reading.paths[0]))
    return read_sqa(replace(reading, paths=paths))


def read_sqa(reading: Reading) -> list[Reported]:
    """Return the sequence frequencies in .SQA files, each with its row, since names can repeat."""
    results, blank = [], 0
    seen: dict[tuple[str, int | str], Line] = {}
    for record in (each for path in reading.paths for each in records(path, reading)):
        if len(record.key) < 2:
            raise InputError('expected "project, tree ="', record.where)
        flagged = []
        for line in record.lines:
            fields = [*line.numeric_fields(), *[""] * _METHOD]
            row = row_number(fields[0])
            first = seen.setdefault((record.tree, fields[0] if row is None else row), line)
            if first.fields[1:] != line.fields[1:]:
                cause = (
                    f'sequence {fields[0]} of "{record.tree}" has another result at {first.where}'
                )
                raise InputError(f"{cause}; export one model type and phase", line.where)
            if first is not line:
                continue
            value = parse_number(fields[_VALUE])
            if value is None and not fields[_VALUE].startswith("--"):
                raise InputError(f'"{fields[_VALUE]}" is not a number', line.where)
            if value is None:
                blank += 1
                continue
            flagged += [fields[0]] if any(fields[_FLAGS]) else []
            results.append(
                Reported(
                    fields[0],
                    value,
                    slack_of(fields[_VALUE]),
                    line.where,
                    "frequency",
                    tree=record.tree,
                    row=row,
                    end_state=fields[1] or None,
                    method=_METHODS.get(fields[_METHOD].upper() or "M"),
                    cutoff=parse_number(fields[_CUTOFF]),
                    kind="sequence",
                )
            )
        if flagged:
            reading.warn(
                f"the flag sets of {comma_list(flagged)} are not applied",
                record.where,
                "not-applied",
            )
    if blank:
        reading.note(f"{blank} sequences have no value in {reading.paths[0]}", code="no-value")
    return results

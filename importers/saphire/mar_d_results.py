"""Read SAPHIRE's result for each sequence from a MAR-D .SQA file."""

from etbridge.errors import InputError, listing
from etbridge.model.reported import Reported, slack_of
from etbridge.model.syntax import parse_number
from etbridge.plugin import Reading

from .mar_d_files import records

_VALUE, _CUTOFF, _FLAGS, _METHOD = 2, 4, slice(19, 21), 23
_METHODS = {"M": "mcub", "R": "rare-event"}


def read_sqa(reading: Reading) -> list[Reported]:
    """Return the frequencies. Sequences are known by their position, since their names repeat."""
    found, blank = [], 0
    for record in records(reading.paths[0], reading):
        if len(record.key) < 2:
            raise InputError('expected "project, tree ="', record.where)
        flagged = []
        for position, line in enumerate(record.lines):
            fields = [*line.fields, *[""] * _METHOD]
            value = parse_number(fields[_VALUE])
            if value is None and not fields[_VALUE].startswith("--"):
                raise InputError(f'"{fields[_VALUE]}" is not a number', line.where)
            if value is None:
                blank += 1
                continue
            flagged += [fields[0]] if any(fields[_FLAGS]) else []
            found.append(
                Reported(
                    fields[0],
                    value,
                    slack_of(fields[_VALUE]),
                    line.where,
                    "frequency",
                    tree=record.key[1],
                    position=position,
                    end_state=fields[1] or None,
                    method=_METHODS.get(fields[_METHOD].upper(), "mcub"),
                    cutoff=parse_number(fields[_CUTOFF]),
                )
            )
        if flagged:
            reading.warn(f"the flag sets of {listing(flagged)} are not applied", record.where)
    if blank:
        reading.note(f"{blank} sequences have no value in {reading.paths[0]}")
    return found

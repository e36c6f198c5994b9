"""The record of the model that a network was made from, as a text that travels with the network.

The text is a version, a colon, and then JSON that is packed with zlib and base64. So no file format
has to escape it, and zlib's checksum shows damage. The JSON lists the fields of `NetworkSource`,
and `model/record/schema.py` gives the form of the model.
"""

import base64
import json
import zlib
from typing import NamedTuple

from etbridge.errors import InputError
from etbridge.model.bow_ties import has_scaled_initiator
from etbridge.model.model import Model
from etbridge.model.record.json_types import (
    FLAG,
    INTEGER,
    LIST,
    TEXT,
    DamagedRecord,
    Reader,
    optional,
    parse_json,
    row_of,
)
from etbridge.model.record.schema import read_model, to_json

_VERSIONS = ("1", "2")  # 2 adds `with_causes`, "occurs" of components and "scale" of initiators
_MAX_BYTES = 1 << 28  # bytes when unpacked, so that a short text cannot fill the memory


class NetworkSource(NamedTuple):
    """The arguments of `ExportedNetwork` that made a network."""

    model: Model
    initiator: str | None
    compact: bool
    lean: int
    with_causes: bool = False  # left out of the JSON unless true


class UnusableRecord(InputError):
    """A network's record is damaged, is too new, or no longer fits the network."""


def record_text(source: NetworkSource) -> str:
    """Return the text of a record. It names no file that the model was read from."""
    model, initiator, compact, lean, with_causes = source
    fields = [to_json(model), initiator, bool(compact), lean] + [True] * bool(with_causes)
    data = json.dumps(fields, separators=(",", ":"))
    has_occurs = any(component.occurs for component in model.components.values())
    version = _VERSIONS[bool(with_causes or has_occurs or has_scaled_initiator(model))]
    return f"{version}:{base64.b64encode(zlib.compress(data.encode())).decode()}"


def read_record(text: str) -> NetworkSource:
    """Return what a record holds, with its model still unchecked, or raise UnusableRecord."""
    version, _, packed = text.strip().partition(":")
    if version not in _VERSIONS and version.isdecimal():
        raise UnusableRecord("the record of the network's tree needs a newer etbridge")
    try:
        if version not in _VERSIONS:
            raise DamagedRecord("it has no version")
        # `compact` was saved as the user gave it, so any value with a truth may stand there.
        readers: list[Reader] = [read_model, optional(TEXT), bool, INTEGER]
        fields = LIST(parse_json(_unpacked(packed)))
        read = row_of(*readers, *[FLAG] * (len(fields) > len(readers)))
        source = NetworkSource(*read(fields))
        if not source.model.event_trees:
            raise DamagedRecord("it has no event tree")
    except DamagedRecord as error:
        raise damaged(error) from None
    return source


def damaged(error: InputError) -> UnusableRecord:
    """Return the error that calls a record damaged, with the message of `error` as the reason."""
    reason = error.findings[0].message
    return UnusableRecord(f"the record of the network's tree is damaged ({reason})")


def _unpacked(packed: str) -> bytes:
    unpacker = zlib.decompressobj()
    try:
        data = unpacker.decompress(base64.b64decode(packed), _MAX_BYTES)
    except (ValueError, zlib.error):
        raise DamagedRecord("it cannot be unpacked") from None
    if not unpacker.eof:
        raise DamagedRecord("it is cut short")
    return data

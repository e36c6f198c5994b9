"""The model that a network was made from, as a text that travels with the network.

The text is a version, a colon and then JSON, packed with zlib and base64, so that no format has to
escape it and damage shows. An element is an object with its class under "is", and those fields that
are not at their default. The names of these classes and fields are thus part of a file format.
"""

import base64
import json
import zlib
from dataclasses import MISSING, fields, is_dataclass
from typing import Any, NamedTuple

from etbridge.errors import InputError
from etbridge.model import elements, tree
from etbridge.model.language import expression, formula, instruction
from etbridge.model.model import Model

_VERSIONS = ("1", "2")  # the second has components that name their occurrence
_MAX_BYTES = 1 << 28
_CLASSES: dict[str, Any] = {"Model": Model} | {
    name: each
    for module in (expression, formula, instruction, elements, tree)
    for name, each in vars(module).items()
    if getattr(each, "__module__", None) == module.__name__
    and (is_dataclass(each) or hasattr(each, "_fields"))
}


class Origin(NamedTuple):
    """The arguments that made a network."""

    model: Model
    initiator: str | None
    compact: bool
    lean: int


class Stale(InputError):
    """What a network says of its tree is damaged, or no longer fits it."""


def origin_text(origin: Origin) -> str:
    """Return the text. It names no file that the model was read from."""
    data = json.dumps([_plain(each) for each in origin], separators=(",", ":"))
    version = _VERSIONS[any(each.occurs for each in origin.model.components.values())]
    return f"{version}:{base64.b64encode(zlib.compress(data.encode())).decode()}"


def read_origin(text: str) -> Origin:
    """Return what a text holds, still unchecked. Damage raises Stale or a built-in error."""
    version, _, packed = text.strip().partition(":")
    if version not in _VERSIONS and version.isdecimal():
        raise Stale("the record of the network's tree needs a newer etbridge")
    unpacker = zlib.decompressobj()
    data = unpacker.decompress(base64.b64decode(packed), _MAX_BYTES)
    origin = Origin(*map(_built, json.loads(data)))
    if not (unpacker.eof and version in _VERSIONS and origin.model.event_trees):
        raise ValueError("not a whole record")
    return origin


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        stated = {
            each.name: getattr(value, each.name)
            for each in fields(value)
            if each.compare
            and (each.default is MISSING or getattr(value, each.name) != each.default)
        }
    elif hasattr(value, "_fields"):
        stated = value._asdict()
    elif isinstance(value, dict):
        return {"table": {key: _plain(each) for key, each in value.items()}}
    elif isinstance(value, tuple | list):
        return [_plain(each) for each in value]
    else:
        return value.item() if hasattr(value, "item") else value
    return {"is": type(value).__name__} | {key: _plain(each) for key, each in stated.items()}


def _built(value: Any) -> Any:
    if isinstance(value, list):
        return tuple(map(_built, value))
    if not isinstance(value, dict):
        return value
    if "is" not in value:
        return {key: _built(each) for key, each in value["table"].items()}
    kind = _CLASSES[value.pop("is")]
    built = kind(**{key: _built(each) for key, each in value.items()})
    for each in fields(built) if is_dataclass(built) else ():
        wrong = each.type in (str, "str") and not isinstance(getattr(built, each.name), str)
        if each.name in value and (wrong or not each.compare):
            raise ValueError(each.name)
    return built

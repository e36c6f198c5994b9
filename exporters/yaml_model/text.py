"""Lay out text, lists and mappings as YAML: on one line where that fits, and else as a block."""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from etbridge.errors import InputError

_WIDTH = 100  # characters; a list or mapping that would pass this column is written as a block
_BLOCKS = ("branches", "subtrees", "partitions", "phases")  # their entries get a line each
_SURROGATE = re.compile("[\ud800-\udfff]")


class Version2Key(str):
    """A key that needs format version 2: version 1 does not know it, or not with this value."""

    version = 2


class Version3Key(Version2Key):
    """A key that needs format version 3."""

    version = 3


def document(header: dict[str, Any], sections: dict[str, Any], version: int = 1) -> bytes:
    """Return the YAML file of a header and sections, in the lowest version from `version` up."""
    layout = _YamlLayout(version)
    first, *others = map(layout.text, [header, *({k: v} for k, v in sections.items() if v)])
    return "\n".join([f"format_version: {layout.version}\n{first}", *others]).encode()


class _YamlLayout:
    """Writes plain data as YAML, and tracks in `version` the format version that it needs."""

    def __init__(self, version: int) -> None:
        self.version = version

    def text(self, data: dict[str, Any]) -> str:
        if not data:
            return ""
        events = [
            yaml.StreamStartEvent(),
            yaml.DocumentStartEvent(explicit=False),
            *self._events(data, 0, 0),
            yaml.DocumentEndEvent(explicit=False),
            yaml.StreamEndEvent(),
        ]
        dumper = getattr(yaml, "CDumper", yaml.Dumper)
        return str(yaml.emit(events, Dumper=dumper, width=_WIDTH, allow_unicode=True))

    def _events(self, data: Any, depth: int, column: int) -> Iterator[yaml.Event]:
        """Yield PyYAML's events for data that is nested `depth` deep and starts at `column`."""
        if not isinstance(data, dict | list):
            yield self._scalar(data)
            return
        is_names = isinstance(data, list) and all(isinstance(each, str) for each in data)
        flow = is_names or (depth > 1 and column + _length(data, 2) <= _WIDTH)
        if isinstance(data, list):
            yield yaml.SequenceStartEvent(None, None, True, flow_style=flow)
            for each in data:
                yield from self._events(each, depth + 1, 2 * depth)
            yield yaml.SequenceEndEvent()
            return
        yield yaml.MappingStartEvent(None, None, True, flow_style=flow)
        for key, value in data.items():
            yield self._scalar(key)
            start = _WIDTH if key in _BLOCKS else 2 * depth + len(key) + 2
            yield from self._events(value, depth + 1, start)
        yield yaml.MappingEndEvent()

    def _scalar(self, text: str | None) -> yaml.ScalarEvent:
        """Return PyYAML's event for a text. The tag !exact guards one that reading would alter."""
        if text is None:
            return yaml.ScalarEvent(None, None, (True, True), "~")
        if _SURROGATE.search(text):
            raise InputError(f"YAML cannot hold {text!a}, which is not valid Unicode")
        is_exact = not text or text != text.strip() or text == "<<"
        if is_exact or isinstance(text, Version2Key):
            self.version = max(self.version, text.version if isinstance(text, Version2Key) else 2)
        if is_exact:
            return yaml.ScalarEvent(None, "!exact", (False, False), str(text), style='"')
        quoted = text in ("~", "null") or not text.isprintable()
        return yaml.ScalarEvent(None, None, (True, True), str(text), style='"' if quoted else None)


def _length(data: Any, levels: int) -> int:
    """Estimate data's length on one line. Nesting beyond `levels`, or `_BLOCKS`, fills a line."""
    if not isinstance(data, dict | list):
        return len(data or "~") + 2 * ("," in (data or ""))
    if not levels or any(key in data for key in _BLOCKS):
        return _WIDTH
    if isinstance(data, list):
        return sum(_length(each, levels - 1) + 2 for each in data)
    return sum(len(key) + _length(value, levels - 1) + 4 for key, value in data.items())

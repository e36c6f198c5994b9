"""Find the installed formats, and tell which one a file is in."""

import os
import re
from collections.abc import Callable, Iterator
from functools import cache
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from typing import Any

from etbridge.errors import InputError, Place, comma_list, suggestion
from etbridge.plugin import Exporter, Importer, Writing
from etbridge.support.files import HeldFile, HeldTable, marked_encoding, read_bytes
from etbridge.support.options import for_user

_HEAD_BYTES = 1 << 16  # bytes at the start of a file from which its format is recognised


@cache
def _entries(group: str) -> dict[str, EntryPoint]:
    """Return the entry points of the group "importers" or "exporters", by format name."""
    return {entry.name: entry for entry in sorted(entry_points(group=f"etbridge.{group}"))}


def _load(group: str, name: str) -> Any:
    """Return the Importer or Exporter of a format. Raise InputError if it is unknown or broken."""
    entries = _entries(group)
    if name not in entries:
        known = f"{suggestion(name, entries)}; there are {comma_list(entries, 40)}"
        raise InputError(f'no format "{name}" can be {_VERBS[group]}{known}')
    try:
        return entries[name].load()
    except (ImportError, AttributeError) as error:
        raise InputError(f'the plugin for the format "{name}" is broken: {error}') from None


_VERBS = {"importers": "read", "exporters": "written"}


def _working(group: str) -> Iterator[tuple[str, Any]]:
    """Yield (name, Importer or Exporter) for each format of a group that loads.

    A broken plugin is skipped. It is reported only when it is asked for by name.
    """
    for name in _entries(group):
        try:
            yield name, _load(group, name)
        except InputError:
            continue


def importer_for(path: str, name: str | None = None) -> tuple[str, Importer]:
    """Return the name and the importer of a file's format.

    That is the format `name` if given, else the first that recognises the content, and else the
    first that has the file's extension.
    """
    name = "csv" if isinstance(path, HeldTable) else name
    if name is not None:
        return name, _load("importers", name)
    importers: dict[str, Importer] = dict(_working("importers"))
    is_held = isinstance(path, HeldFile)
    if not is_held and os.path.isdir(path):
        for format_name, importer in importers.items():
            if importer.folders:
                return format_name, importer
    data = read_bytes(path, _HEAD_BYTES)
    if not data.strip():
        raise InputError("the file is empty", Place(path))
    head = data.decode(marked_encoding(data) or "utf-8", "replace").replace("\r", "\n")
    plain = path.lower().removesuffix(".gz")
    by_extension = [n for n, candidate in importers.items() if plain.endswith(candidate.extensions)]
    by_content = (
        n for n in dict.fromkeys([*by_extension, *importers]) if importers[n].recognise(head)
    )
    found_name = next(by_content, by_extension[0] if by_extension else None)
    if found_name is None and is_held and _is_delimited(head):
        found_name = "csv"
    if found_name is None:
        option = for_user(command="--from", python="the argument format")
        cause = f"the format is not recognised; name it with {option}: {comma_list(importers, 40)}"
        raise InputError(cause, Place(path))
    return found_name, importers[found_name]


def _is_delimited(head: str) -> bool:
    """Whether text looks like CSV: most lines have a delimiter, and it is no XML, JSON or YAML."""
    lines = [line for line in head.splitlines() if line.strip()][:50]
    split = sum(bool(re.search(r"[,;|\t]", line)) for line in lines)
    return 2 * split > len(lines) and not re.match(r"\s*([<{#]|\w+:\s)", head)


def exporter_for(path: str, name: str | None = None, results: bool = False) -> tuple[str, Exporter]:
    """Return the name and the exporter of the format `name`, or else of the path's extension.

    With `results`, the error for an unknown extension suggests only formats that write results.
    """
    if name is not None:
        return name, _load("exporters", name)
    exporters: dict[str, Exporter] = dict(_working("exporters"))
    for format_name, exporter in exporters.items():
        if path.lower().endswith(exporter.extensions):
            return format_name, exporter
    fitting = [writer for writer in exporters.values() if results <= ("results" in writer.write)]
    known = comma_list((first for writer in fitting for first in writer.extensions[:1]), 40)
    named = for_user(command="--to", python="name one with the argument format")
    advice = f"use one of {known}" + f", or {named}" * (not results)
    raise InputError(f"no format writes this extension; {advice}", Place(path))


def as_svg(content: object, thing: str = "model", **options: object) -> str:
    """Return an SVG drawing for a notebook. `thing` is the content's key in `Exporter.write`."""
    exporter: Exporter = _load("exporters", "network-svg" if thing == "net" else "svg")
    return exporter.write[thing](content, Writing(options)).decode()


def deferred(module: str, function: str) -> Callable[..., Any]:
    """Return a stand-in for a module's function, which imports the module on its first call.

    Every format is asked about every file, so only the chosen one should pay for its imports.
    """
    return lambda *args, **options: getattr(import_module(module), function)(*args, **options)

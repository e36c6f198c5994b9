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

_HEAD = 1 << 16


@cache
def _entries(group: str) -> dict[str, EntryPoint]:
    return {entry.name: entry for entry in sorted(entry_points(group=f"etbridge.{group}"))}


def _load(group: str, name: str) -> Any:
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
    """A broken plugin is reported when it is asked for, and must not stop the others."""
    for name in _entries(group):
        try:
            yield name, _load(group, name)
        except InputError:
            continue


def importer_for(path: str, name: str | None = None) -> tuple[str, Importer]:
    """Return the named importer, or else the one that knows the content, or the extension."""
    name = "csv" if isinstance(path, HeldTable) else name
    if name is not None:
        return name, _load("importers", name)
    importers: dict[str, Importer] = dict(_working("importers"))
    is_held = isinstance(path, HeldFile)
    if not is_held and os.path.isdir(path):
        for found, importer in importers.items():
            if importer.folders:
                return found, importer
    data = read_bytes(path, _HEAD)
    if not data.strip():
        raise InputError("the file is empty", Place(path))
    head = data.decode(marked_encoding(data) or "utf-8", "replace").replace("\r", "\n")
    plain = path.lower().removesuffix(".gz")
    by_name = [n for n, each in importers.items() if plain.endswith(each.extensions)]
    by_content = (n for n in dict.fromkeys([*by_name, *importers]) if importers[n].recognise(head))
    found_name = next(by_content, by_name[0] if by_name else None)
    if found_name is None and is_held and _is_delimited(head):
        found_name = "csv"
    if found_name is None:
        option = for_user(command="--from", python="the argument format")
        cause = f"the format is not recognised; name it with {option}: {comma_list(importers, 40)}"
        raise InputError(cause, Place(path))
    return found_name, importers[found_name]


def _is_delimited(head: str) -> bool:
    """Whether most lines have cells, and the text starts like no markup or mapping."""
    lines = [line for line in head.splitlines() if line.strip()][:50]
    split = sum(bool(re.search(r"[,;|\t]", line)) for line in lines)
    return 2 * split > len(lines) and not re.match(r"\s*([<{#]|\w+:\s)", head)


def exporter_for(path: str, name: str | None = None, results: bool = False) -> tuple[str, Exporter]:
    """Return the named exporter, or else the one for the path's extension."""
    if name is not None:
        return name, _load("exporters", name)
    exporters: dict[str, Exporter] = dict(_working("exporters"))
    for found, exporter in exporters.items():
        if path.lower().endswith(exporter.extensions):
            return found, exporter
    fitting = [each for each in exporters.values() if results <= ("results" in each.write)]
    known = comma_list((first for each in fitting for first in each.extensions[:1]), 40)
    named = for_user(command="--to", python="name one with the argument format")
    advice = f"use one of {known}" + f", or {named}" * (not results)
    raise InputError(f"no format writes this extension; {advice}", Place(path))


def as_svg(content: object, thing: str = "model", **options: object) -> str:
    """Return a model, a graph or a "net" as the installed formats draw it, for a notebook."""
    exporter: Exporter = _load("exporters", "network-svg" if thing == "net" else "svg")
    return exporter.write[thing](content, Writing(options)).decode()


def deferred(module: str, function: str) -> Callable[..., Any]:
    """Return a function whose module is imported on the first call.

    Every format is asked about every file, so only the chosen one should pay for its imports.
    """
    return lambda *args, **options: getattr(import_module(module), function)(*args, **options)

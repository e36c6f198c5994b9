"""Build HTML from tags, so that all text is escaped in one place."""

import base64
import hashlib
import html
import math
import os
from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from typing import Any

from etbridge.errors import comma_list
from etbridge.model.model import Model
from etbridge.results.result import Table, heading, shown

from ..xml_writer import Tag, legal

_VOID = {"meta", "input"}  # elements that have no closing tag
_TITLES = {  # the headings of columns that plain capitalising would get wrong
    "raw": "RAW",
    "rrw": "RRW",
    "fussell_vesely": "Fussell-Vesely",
    "SHA-256": "SHA-256",
    "p05": "5th pct.",
    "p95": "95th pct.",
    "by_their_method": "By their method",
    "frequency": "Frequency per year",
}


def tag(name: str, /, *content: Tag | str | None, **attributes: object) -> Tag:
    """Return an HTML element. The keyword `class_` gives class, and `data_tree` gives data-tree."""
    named = {key.rstrip("_").replace("_", "-"): value for key, value in attributes.items()}
    return Tag(name, named, [Tag("", text=c) if isinstance(c, str) else c for c in content if c])


def markup(element: Tag) -> str:
    """Return an element as escaped HTML. An element without a name is bare text."""
    inner = html.escape(legal(element.text or "")) + "".join(map(markup, element.children))
    if not element.name:
        return inner
    stated = "".join(
        f' {k}="{html.escape(legal(str(v)))}"'
        for k, v in element.attributes.items()
        if v is not None
    )
    end = "\n" if element.name in ("tr", "section", "svg", "p") else ""
    return f"<{element.name}{stated}>" + (
        "" if element.name in _VOID else f"{inner}</{element.name}>{end}"
    )


def page_title(model: Model) -> str:
    """Return the model's name, or else the names of its files."""
    names = (os.path.basename(os.path.normpath(source)) for source in model.sources)
    return model.name or comma_list(names, 3) or "Event trees"


def document(title: str, body: Tag, style: str, script: str) -> str:
    """Return a whole page. Its policy lets it run only this script, and load nothing."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'"
    head = [
        tag("meta", charset="utf-8"),
        tag("meta", http_equiv="Content-Security-Policy", content=policy),
        tag("meta", name="viewport", content="width=device-width, initial-scale=1"),
        tag("title", title),
    ]
    return (
        f'<!DOCTYPE html>\n<html lang="en"><head>{"".join(map(markup, head))}<style>{style}</style>'
        f"<script>{script}</script></head>{markup(body)}</html>\n"
    )


def figure(value: Any, name: str = "") -> str:
    """Return a value as the report prints it. `name` is its column, which decides the format."""
    if isinstance(value, float) and name not in ("fraction", "mission_time"):
        if not math.isfinite(value):
            return "undefined" if math.isnan(value) else "∞" if value > 0 else "−∞"
        if name in ("share", "probability_exceeded") and value:
            return f"{100 * value:.1f}%" if value >= 1e-3 else "< 0.1%"
        if name in ("factor", "each", "risk_reduction"):
            return f"{value:.4g}"
        return (
            f"{value:#.4g}".rstrip(".")
            if name in ("ratio", "raw", "rrw", "error_factor") and value < 1e4
            else f"{value:.4e}"
        )
    if isinstance(value, dict):
        return ", ".join(f"{key}: {figure(item)}" for key, item in value.items())
    return shown(value, name)


def table(
    source: Table,
    most: int | None = None,
    hide: Iterable[str] = (),
    marks: Callable[[dict[str, Any]], Mapping[str, object]] = lambda record: {},
    **attributes: object,
) -> Tag:
    """Return a sortable HTML table of the first `most` rows, without empty or hidden columns.

    `marks` is given a row, and returns the attributes of its <tr>.
    """
    hidden = set(hide)
    names = [source.columns[i] for i in source.in_use() if source.columns[i] not in hidden]
    records = list(islice(source.records(), most))
    numeric = {name for name in names if any(type(r[name]) in (int, float) for r in records)}

    def cell(record: dict[str, Any], name: str) -> Tag:
        value = record[name]
        sortable = (
            repr(value).replace("inf", "Infinity")
            if name in numeric and value is not None
            else None
        )
        return tag(
            "td",
            figure(value, name),
            class_="number" if name in numeric else None,
            data_value=sortable,
        )

    head = [
        tag(
            "th",
            tag("button", _title(source, n), type="button"),
            scope="col",
            class_="number" if n in numeric else None,
        )
        for n in names
    ]
    body = [
        tag("tr", *(cell(record, name) for name in names), **marks(record)) for record in records
    ]
    whole = tag(
        "table",
        tag("thead", tag("tr", *head)),
        tag("tbody", *body),
        class_="sortable",
        **attributes,
    )
    return tag("div", whole, class_="scroll")


def _title(source: Table, column: str) -> str:
    title = source.titles.get(column) or _TITLES.get(column) or heading(column)
    return title[0].upper() + title[1:]


def facts(pairs: Mapping[str, Any], class_: str = "facts") -> Tag:
    """Return names with their formatted values as an HTML definition list."""
    items = [
        tag("div", tag("dt", name), tag("dd", figure(value, name.replace(" ", "_"))))
        for name, value in pairs.items()
    ]
    return tag("dl", *items, class_=class_)

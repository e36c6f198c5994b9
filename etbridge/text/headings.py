"""The headings of a model's tables, which their reader and their writer share."""

import re
from functools import lru_cache

from etbridge.text.names import plain, quoted, unquoted
from etbridge.text.numbers import MAX_PHRASE
from etbridge.text.words import is_blank, is_spreadsheet_error

DATA = "[data]"  # ends the heading of a column that is data of the sequences, whatever it holds
SYNONYMS = {
    "sequence": ("sequence name", "sequence id", "seq", "seq id", "seq name"),
    "path": ("#", "no", "nr", "number", "seq no", "sequence no", "sequence number", "path number"),
    "end state": ("endstate",),
    "label": ("description", "comment", "comments", "note", "notes", "remark", "remarks"),
    "probability": ("prob", "p", "failure probability", "probability of failure", "pfd"),
    "frequency": ("freq",),
    "event": ("functional event", "top event", "component"),
    "state": ("branch",),
    "initiator": ("initiating event",),
    "initiator frequency": ("initiating event frequency", "ie frequency", "ie freq"),
    "tree": ("event tree",),
}
_CANONICAL = {other: word for word, others in SYNONYMS.items() for other in others}
# The (required, optional) headings of each kind of table. The first column holds the names.
KINDS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    "partitions": (
        ("partition",),
        (
            "tree",
            "paths",
            "sequences",
            "end states",
            "when",
            "customers",
            "load",
            "restoration time",
            "label",
        ),
    ),
    "settings": (("setting", "value"), ()),
    "limits": (("limit", "value"), ("unit", "negligible")),
    "criteria": (("criterion", "line"), ("unit", "negligible")),
    "negligible": (("negligible", "value"), ("unit",)),
    "gates": (("gate", "formula"), ("label",)),
    "basic events": (("basic event", "probability"), ("error factor", "label")),
    "house events": (("house event", "value"), ("label",)),
    "parameters": (("parameter", "value"), ("unit", "error factor", "label")),
    "states": (("event", "state"), ("probability", "formula", "occurrence", "label")),
    "failures": (("event", "probability"), ("error factor", "label")),
    "initiators": (("initiator", "frequency"), ("tree", "unit", "error factor", "label")),
}
END_STATES = ("end state", "consequence", "outcome")
# The columns of a sequence table that are no events: OWN are read, and COMPUTED are results.
OWN = {
    *("sequence", "name", "id", "path", "end state", "transfer", "label", "tree"),
    *("initiator", "initiator frequency"),
}
COMPUTED = {"probability", "frequency", "partitions"}
_PAIRED = re.compile(r"(?is)p\s*\((.+)\)|(.+?)[\s_]+(?:prob|probability)\.?")


def heading(text: str) -> str:
    """Return a column's heading without case, punctuation and a unit in brackets."""
    text = text.strip()
    if text.endswith((")", "]")):
        text = re.split(r"[(\[]", text, maxsplit=1)[0]
    return plain(re.sub(r"[.:*-]", " ", text))


@lru_cache(maxsize=65536)  # each cell of a table is tried as a heading
def canonical(text: str) -> str:
    """Return the standard form of a heading, such as "frequency" for "Freq. (1/yr)".

    Any heading that ends in "[data]" gives `DATA`.
    """
    if text[-len(DATA) :].lower() == DATA and len(text) > len(DATA):
        return DATA
    title = heading(text)
    return _CANONICAL.get(title, title)


def paired_event(text: str) -> str | None:
    """Return the event that a heading such as "P(Alarm)" or "Alarm prob" names, or None."""
    match = _PAIRED.fullmatch(text) if len(text) <= MAX_PHRASE else None
    return (match[1] or match[2]).strip() if match else None


def is_reserved(name: str) -> bool:
    """Whether an event's name needs quotes as a heading, so as not to read as another column."""
    # The initiator's frequency is also known with a unit before or after it.
    frequencies = ("initiator frequency", *SYNONYMS["initiator frequency"])
    return (
        canonical(name) in {*OWN, *COMPUTED, *END_STATES, "partition", DATA}
        or paired_event(name) is not None
        or any(each in heading(name) for each in frequencies)
    )


def data_name(text: str) -> str:
    """Return the name of the data under a heading such as "Cost [data]"."""
    return unquoted(text[: -len(DATA)].strip() if canonical(text) == DATA else text)


def name_cell(name: str) -> str:
    """Return the cell for the name of a sequence or an end state, in quotes if it needs them.

    It does if it has spaces at its ends, or would read as a blank ("N/A") or a spreadsheet error.
    """
    inner = name
    while inner != (inner := unquoted(inner)):
        pass
    is_plain = inner == inner.strip() and not is_blank(inner) and not is_spreadsheet_error(inner)
    return name if is_plain else quoted(name)


def name_in(cell: str) -> str:
    """Return the name that `name_cell` wrote. Any other quotes belong to the name."""
    name = unquoted(cell)
    return name if name_cell(name) == cell else cell

"""Describe XML as nested values, and let lxml do the escaping."""

import re
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from lxml import etree

_ILLEGAL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Tag(NamedTuple):
    """An XML or HTML element. An attribute whose value is None is left out."""

    name: str
    attributes: Mapping[str, object] = MappingProxyType({})
    children: Sequence["Tag"] = ()
    text: str | None = None


def legal(text: str) -> str:
    """Return text with each character that XML cannot hold replaced by U+FFFD."""
    return _ILLEGAL.sub("\ufffd", text)


def element(root: Tag) -> etree._Element:
    """Return a tag as an lxml element."""
    top = etree.Element(root.name)
    pending = [(top, root)]
    while pending:
        built, tag = pending.pop()
        for key, value in tag.attributes.items():
            if value is not None:
                built.set(key, legal(str(value)))
        built.text = tag.text and legal(tag.text)
        pending += [(etree.SubElement(built, child.name), child) for child in tag.children]
    return top


def document(root: Tag) -> bytes:
    """Return a tag as an indented XML file in UTF-8, with its declaration."""
    body = etree.tostring(element(root), encoding="utf-8", pretty_print=True)
    return b'<?xml version="1.0" encoding="UTF-8"?>\n' + body

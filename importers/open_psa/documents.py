"""The files of one model, with their includes in place, and what all elements have in common."""

import os
import re
from dataclasses import dataclass
from itertools import chain
from typing import Any
from urllib.parse import unquote

from lxml import etree

from etbridge.errors import InputError, Place, suggestion
from etbridge.model.elements import Attribute
from etbridge.plugin import Reading
from etbridge.support.escapes import unescape
from etbridge.support.files import MAX_BYTES, file_size
from etbridge.text.numbers import parse_number

from ..xml_file import XINCLUDE, Element, parse_xml

FORMAT_VERSIONS = ("1", "2", "3")
OURS = "etbridge-"  # attributes with this prefix hold what MEF has no element for
_MAX_INCLUDES = 10_000
_MAX_INCLUDE_DEPTH = 50
_KNOWN = [
    "name",
    "value",
    "role",
    "state",
    "unit",
    "type",
    "min",
    "max",
    "level",
    "model",
    "direction",
    "file",
    "event-tree",
    "functional-event",
    "time-fraction",
]
_UNKNOWN = etree.XPath(
    "//@*[not(" + " or ".join(f"name()='{name}'" for name in _KNOWN) + ") and namespace-uri()='']"
)
_STRAY_TEXT = etree.XPath("/descendant::text()[normalize-space() and not(ancestor::label)]")


@dataclass(slots=True)
class Children:
    """An element's children, sorted: label and attributes, our own attributes, and the rest."""

    described: dict[str, Any]
    ours: dict[str, list[str]]
    body: list[Element]

    def our(self, name: str) -> str | None:
        """Return one of the attributes that etbridge writes."""
        return self.ours[name][0] if name in self.ours else None


class Documents:
    """Loads files, and knows which one each element came from."""

    def __init__(self, reading: Reading) -> None:
        self.reading = reading
        self.included: list[str] = []
        self.escaped = False  # whether etbridge wrote these files, and so escaped the names
        self._file = ""
        self._origin: dict[Element, str] = {}
        self._loaded: set[str] = set()
        self._size = 0

    def load(self, path: str) -> Element | None:
        """Return a file's root element, or None if the file is part of the model already."""
        if os.path.realpath(path) in self._loaded:
            self.reading.note(
                "the file is named twice, and is read once", Place(path), "file-named-twice"
            )
            return None
        root = self._parse(path, ())
        if root.tag not in ("opsa-mef", "define-event-tree", "define-fault-tree"):
            where = Place(path, root.sourceline or 0)
            raise InputError(f"the root element is <{root.tag!s}>, not <opsa-mef>", where)
        return root

    def enter(self, path: str) -> None:
        """Say which of the named files is being read."""
        self._file = path

    def place(self, element: Element) -> Place:
        """Return an element's file and line."""
        return Place(self._origin.get(element, self._file), element.sourceline or 0)

    def fault(self, element: Element, cause: str) -> InputError:
        """Return an error at an element."""
        return InputError(cause, self.place(element))

    def unexpected(self, element: Element, wanted: str, known: Any = ()) -> InputError:
        """Return the error for an element that has no meaning where it stands."""
        tag = str(element.tag)
        if "extern" in tag:
            return self.fault(element, f"<{tag}> is refused: a model never runs code")
        hint = suggestion(tag, known)
        return self.fault(element, f"<{tag}> is not supported here: expected {wanted}{hint}")

    def raw(self, element: Element, attribute: str = "name") -> str:
        """Return a required attribute as it is written, but trimmed."""
        value = (element.get(attribute) or "").strip()
        if not value:
            raise self.fault(element, f'<{element.tag!s}> needs the attribute "{attribute}"')
        return value

    def text(self, value: str) -> str:
        """Undo the escapes, if etbridge wrote the file."""
        return unescape(value) if self.escaped else value

    def name(self, element: Element, attribute: str = "name") -> str:
        """Return a required name."""
        return self.text(self.raw(element, attribute))

    def optional(self, element: Element, attribute: str) -> str | None:
        """Return a name that may be absent."""
        return None if element.get(attribute) is None else self.name(element, attribute)

    def choice(self, element: Element, attribute: str, choices: Any, default: Any = ...) -> Any:
        """Return an attribute that must be one of `choices`."""
        if default is not ... and element.get(attribute) is None:
            return default
        value = self.raw(element, attribute)
        if value not in choices:
            raise self.fault(element, f'{attribute}="{value}" must be one of {", ".join(choices)}')
        return value

    def number(self, element: Element, attribute: str = "value") -> float:
        """Return a required, finite number."""
        text = self.raw(element, attribute)
        value = parse_number(text)
        if value is None:
            hint = "; write a decimal point and no separators" if "," in text else ""
            raise self.fault(element, f'{attribute}="{text}" is not a finite number{hint}')
        return value

    def integer(self, element: Element, attribute: str, signed: bool = False) -> int:
        """Return a required whole number."""
        value = self.number(element, attribute)
        if not value.is_integer() or (value < 0 and not signed):
            least = "" if signed else " of at least 0"
            raise self.fault(element, f'{attribute}="{value:g}" must be a whole number{least}')
        return int(value)

    def boolean(self, element: Element) -> bool:
        """Return the value of a <constant> or a <bool>."""
        value = self.raw(element, "value").lower()
        if value not in ("true", "false", "1", "0"):
            raise self.fault(element, f'value="{value}" must be true or false')
        return value in ("true", "1")

    def exactly(self, element: Element, children: list[Element], *counts: int) -> list[Element]:
        """Return the children if there are as many as one of `counts`."""
        if len(children) not in counts:
            wanted = " or ".join(map(str, counts))
            found = ", ".join(f"<{child.tag!s}>" for child in children[:5]) or "none"
            cause = f"<{element.tag!s}> must hold {wanted} element(s), but has {found}"
            raise self.fault(element, cause)
        return children

    def parts(self, element: Element) -> Children:
        """Split the label and the attributes off an element's children."""
        parts = Children({"where": self.place(element)}, {}, [])
        for child in element[:]:  # a slice costs less than lxml's iterator
            tag = child.tag
            if tag == "label":
                text = "".join(child.itertext()) if len(child) else child.text or ""
                parts.described["label"] = self.text(text.strip())
            elif tag == "attributes":
                self._attributes(child, parts)
            else:
                parts.body.append(child)
        return parts

    def _attributes(self, element: Element, parts: Children) -> None:
        found = list(parts.described.get("attributes", ()))
        for child in element:
            if child.tag != "attribute":
                raise self.unexpected(child, "<attribute>")
            raw, kind = self.raw(child), child.get("type")
            value = self.text(child.get("value", ""))
            if self.escaped and (again := re.fullmatch(rf"{OURS}repeat-\d+-(.+)", raw)):
                raw = again[1]
            if self.escaped and raw.startswith(OURS):
                parts.ours.setdefault(raw.removeprefix(OURS), []).append(value)
            else:
                found.append(Attribute(self.text(raw), value, kind and self.text(kind)))
        parts.described["attributes"] = tuple(found)

    def _parse(self, path: str, including: tuple[str, ...]) -> Element:
        root = parse_xml(path, self.reading)
        if root.tag == "open-psa":  # as it is written for XFTA
            root.tag = "opsa-mef"
        real = os.path.realpath(path)
        self._loaded.add(real)
        self._size += file_size(path)
        for marker in root.iterfind(f"attributes/attribute[@name='{OURS}format']"):
            if marker.get("value") not in FORMAT_VERSIONS:
                cause = "a newer etbridge wrote this file; upgrade to read it"
                raise InputError(cause, Place(path, marker.sourceline or 0))
            self.escaped = True
        # The searches are slow, and seldom have anything to find.
        attributes = set(chain.from_iterable(map(Element.keys, root.iter(etree.Element))))
        has_text = etree.tostring(root, method="text", encoding="utf-8").strip()
        for value in _UNKNOWN(root) if attributes.difference(_KNOWN) else ():
            owner, name = value.getparent(), value.attrname
            if owner.tag != XINCLUDE and not str(owner.tag).startswith("define-extern"):
                where, hint = Place(path, owner.sourceline), suggestion(name, _KNOWN, 0.75)
                report = self.reading.error if hint else self.reading.warn
                report(f'<{owner.tag}> has the unknown attribute "{name}"{hint}', where)
        for text in _STRAY_TEXT(root) if has_text else ():
            holder = text.getparent().getparent() if text.is_tail else text.getparent()
            cause = f'<{holder.tag}> holds the text "{text.strip()[:40]}", which has no meaning'
            self.reading.error(cause, Place(path, text.getparent().sourceline))
        for directive in list(root.iter("include", XINCLUDE)):
            self._include(directive, path, (*including, real))
        return root

    def _include(self, directive: Element, path: str, including: tuple[str, ...]) -> None:
        where = Place(path, directive.sourceline or 0)
        is_xinclude = directive.tag == XINCLUDE
        target = (directive.get("href" if is_xinclude else "file") or "").strip()
        if not target or re.match(r"[A-Za-z][\w+.-]+:|[/\\]{2}", target):
            raise InputError(f'only local files can be included, not "{target}"', where)
        if directive.get("parse", "xml") != "xml":
            raise InputError("only XML can be included", where)
        target = (unquote(target) if is_xinclude else target).replace("\\", "/")
        target = os.path.join(os.path.dirname(path), target)
        if os.path.realpath(target) in including:
            raise InputError(f'including "{target}" makes a cycle', where)
        if not os.path.isfile(target):
            raise InputError(f'the included file "{target}" does not exist', where)
        too_many = len(self.included) > _MAX_INCLUDES or len(including) > _MAX_INCLUDE_DEPTH
        if too_many or self._size > MAX_BYTES:
            limits = f"{_MAX_INCLUDES:,} files, {_MAX_INCLUDE_DEPTH} levels or {MAX_BYTES >> 20} MB"
            raise InputError(f"the includes come to more than {limits}", where)
        parent, pointer = directive.getparent(), directive.get("xpointer")
        if parent is None:
            raise InputError("the root element cannot be an include", where)
        found: list[Element] = []
        if parent.tag != "opsa-mef" or pointer or os.path.realpath(target) not in self._loaded:
            self.included.append(target)
            root = self._parse(target, including)
            for element in root.iter():
                self._origin.setdefault(element, target)
            found = _pointed_at(root, pointer, where) if pointer else [root]
        for element in found:
            directive.addprevious(element)
        parent.remove(directive)


def _pointed_at(root: Element, pointer: str, where: Place) -> list[Element]:
    path = re.fullmatch(r"\s*xpointer\((.*)\)\s*", pointer)
    try:
        found = root.getroottree().xpath(path[1]) if path else None
    except etree.XPathError:
        found = None
    if not (isinstance(found, list) and found and all(isinstance(e, Element) for e in found)):
        raise InputError(f'"{pointer}" must be xpointer(PATH) and select some elements', where)
    return found

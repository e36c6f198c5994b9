"""Load the XML files of one model, replace their includes, and read attributes with checks."""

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
# Round limits, in files and in levels. Files that each include the next twice would otherwise
# grow exponentially, and a long chain of includes would exhaust Python's stack.
_MAX_INCLUDES = 10_000
_MAX_INCLUDE_DEPTH = 50
# The XML attributes that MEF has.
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
    """An element's children, split into its description, etbridge's attributes and the rest."""

    described: dict[str, Any]  # the keyword arguments of `Described`: where, label, attributes
    ours: dict[str, list[str]]  # the values of each "etbridge-" attribute, without that prefix
    body: list[Element]

    def our(self, name: str) -> str | None:
        """Return the first value of the attribute "etbridge-NAME", or None if it is absent."""
        return self.ours[name][0] if name in self.ours else None


class Documents:
    """Loads XML files, and reads their elements with errors that give the file and line."""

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
        """Set the file that `place` gives for elements that did not come from an include."""
        self._file = path

    def place(self, element: Element) -> Place:
        """Return an element's file and line."""
        return Place(self._origin.get(element, self._file), element.sourceline or 0)

    def fault(self, element: Element, cause: str) -> InputError:
        """Return an InputError at an element's file and line, for the caller to raise."""
        return InputError(cause, self.place(element))

    def unexpected(self, element: Element, wanted: str, known: Any = ()) -> InputError:
        """Return the error for a misplaced element, with a suggestion from the `known` tags."""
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
        """Return text with escapes such as `_x0020_` undone, if etbridge wrote the file."""
        return unescape(value) if self.escaped else value

    def name(self, element: Element, attribute: str = "name") -> str:
        """Return a required attribute that holds a name, with its escapes undone."""
        return self.text(self.raw(element, attribute))

    def optional(self, element: Element, attribute: str) -> str | None:
        """Return an attribute as `name` does, or None if it is absent."""
        return None if element.get(attribute) is None else self.name(element, attribute)

    def choice(self, element: Element, attribute: str, choices: Any, default: Any = ...) -> Any:
        """Return an attribute that must be one of `choices`. Without `default` it is required."""
        if default is not ... and element.get(attribute) is None:
            return default
        value = self.raw(element, attribute)
        if value not in choices:
            raise self.fault(element, f'{attribute}="{value}" must be one of {", ".join(choices)}')
        return value

    def number(self, element: Element, attribute: str = "value") -> float:
        """Return a required attribute as a finite number."""
        text = self.raw(element, attribute)
        value = parse_number(text)
        if value is None:
            hint = "; write a decimal point and no separators" if "," in text else ""
            raise self.fault(element, f'{attribute}="{text}" is not a finite number{hint}')
        return value

    def integer(self, element: Element, attribute: str, signed: bool = False) -> int:
        """Return a required attribute as a whole number, which may be negative only if `signed`."""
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
        """Return `children`, or raise InputError if their number is not among `counts`."""
        if len(children) not in counts:
            wanted = " or ".join(map(str, counts))
            tags = ", ".join(f"<{child.tag!s}>" for child in children[:5]) or "none"
            cause = f"<{element.tag!s}> must hold {wanted} element(s), but has {tags}"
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
        """Add the entries of an <attributes> element to `parts`, keeping etbridge's own apart."""
        attributes = list(parts.described.get("attributes", ()))
        for child in element:
            if child.tag != "attribute":
                raise self.unexpected(child, "<attribute>")
            raw, kind = self.raw(child), child.get("type")
            value = self.text(child.get("value", ""))
            if self.escaped and (repeat := re.fullmatch(rf"{OURS}repeat-\d+-(.+)", raw)):
                raw = repeat[1]
            if self.escaped and raw.startswith(OURS):
                parts.ours.setdefault(raw.removeprefix(OURS), []).append(value)
            else:
                attributes.append(Attribute(self.text(raw), value, kind and self.text(kind)))
        parts.described["attributes"] = tuple(attributes)

    def _parse(self, path: str, including: tuple[str, ...]) -> Element:
        """Return a file's root with its includes replaced, and report stray attributes and text.

        `including` has the real paths of the files whose includes led here, to detect a cycle.
        """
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
        # The XPath searches are slow and seldom find anything, so two cheap tests come first.
        attributes = set(chain.from_iterable(map(Element.keys, root.iter(etree.Element))))
        has_text = etree.tostring(root, method="text", encoding="utf-8").strip()
        for value in _UNKNOWN(root) if attributes.difference(_KNOWN) else ():
            owner, name = value.getparent(), value.attrname
            if owner.tag != XINCLUDE and not str(owner.tag).startswith("define-extern"):
                where, hint = Place(path, owner.sourceline), suggestion(name, _KNOWN, 0.75)
                # A name that is at least 75% like a known one is a misspelling, and so an error.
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
        """Replace an <include> or an XInclude with the elements of the local file that it names."""
        where = Place(path, directive.sourceline or 0)
        is_xinclude = directive.tag == XINCLUDE
        target = (directive.get("href" if is_xinclude else "file") or "").strip()
        if not target or re.match(r"[A-Za-z][\w+.-]+:|[/\\]{2}", target):
            raise InputError(f'only local files can be included, not "{target}"', where)
        if directive.get("parse", "xml") != "xml":
            raise InputError('only XML can be included; remove the attribute "parse"', where)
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
        elements: list[Element] = []
        if parent.tag != "opsa-mef" or pointer or os.path.realpath(target) not in self._loaded:
            self.included.append(target)
            root = self._parse(target, including)
            for element in root.iter():
                self._origin.setdefault(element, target)
            elements = _pointed_at(root, pointer, where) if pointer else [root]
        for element in elements:
            directive.addprevious(element)
        parent.remove(directive)


def _pointed_at(root: Element, pointer: str, where: Place) -> list[Element]:
    """Return the elements that an XInclude's `xpointer(PATH)` selects."""
    path = re.fullmatch(r"\s*xpointer\((.*)\)\s*", pointer)
    try:
        nodes = root.getroottree().xpath(path[1]) if path else None
    except etree.XPathError:
        nodes = None
    if not (isinstance(nodes, list) and nodes and all(isinstance(e, Element) for e in nodes)):
        raise InputError(f'"{pointer}" must be xpointer(PATH) and select some elements', where)
    return nodes

"""Load a YAML document as `YamlNode` objects, which know their line numbers.

Every scalar stays text until a reader asks for a type, so "no" and "on" do not become booleans.
"""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import yaml

from etbridge.errors import Finding, InputError, Place, comma_list, suggestion
from etbridge.model.elements import Attribute
from etbridge.model.language.coerce import as_expression
from etbridge.model.language.expression import Expression
from etbridge.model.language.syntax import parse_expression
from etbridge.text.amounts import as_time
from etbridge.text.numbers import read_number
from etbridge.text.words import truth

T = TypeVar("T")
_MAX_DEPTH = 900  # levels of lists and mappings; a round limit, against damaged files
DESCRIBED = ("label", "data")  # the keys that `described` reads


@dataclass(eq=False)
class YamlNode:
    """A scalar, list or mapping. A mapping's value has the line of its key.

    A scalar with the tag "!exact" keeps the blanks around it.
    """

    value: "str | list[YamlNode] | dict[str, YamlNode]"
    where: Place
    exact: bool = False

    def fault(self, cause: str) -> InputError:
        """Return an error at this node's line, for the caller to raise."""
        return InputError(cause, self.where)

    def text(self) -> str:
        """Return the text of a scalar. Raises InputError for a list, a mapping or a blank."""
        if not isinstance(self.value, str) or not (self.exact or self.value.strip()):
            raise self._wrong("a name, a number or some text")
        return self.value if self.exact else self.value.strip()

    def parsed(self, parse: Callable[[str], T]) -> T:
        """Return `parse` applied to the scalar's text. Its errors get this node's line."""
        try:
            return parse(self.text())
        except InputError as error:
            raise error.at(self.where) from None

    def number(self) -> float:
        """Return a plain number."""
        value = read_number(self.text())
        if value is None:
            raise self._wrong("a number")
        return float(value)

    def time(self, unit: str) -> float:
        """Return a time in a unit, from a bare number or from text such as "24h"."""
        return self.parsed(lambda text: as_time(text, unit))

    def boolean(self) -> bool:
        """Return true or false."""
        value = truth(self.text())
        if value is None:
            raise self._wrong("true or false")
        return value

    def items(self) -> "list[YamlNode]":
        """Return the items of a list. A blank has none, and any other node is a list of one."""
        return self.value if isinstance(self.value, list) else [] if self.value == "" else [self]

    def entries(self) -> "dict[str, YamlNode]":
        """Return the entries of a mapping, whatever its keys. A blank has none."""
        if not isinstance(self.value, dict) and self.value != "":
            raise self._wrong('lines of "name: value"')
        return self.value if isinstance(self.value, dict) else {}

    def fields(self, known: Collection[str], short: str | None = None) -> "dict[str, YamlNode]":
        """Return the entries of a mapping, refusing any key that is not `known`.

        If `short` is given, a scalar is shorthand for the mapping {short: scalar}.
        """
        if short and isinstance(self.value, str):
            return {short: self}
        faults = [
            Finding(
                "error", f'unknown key "{key}"{suggestion(key, known) or _use(known)}', item.where
            )
            for key, item in self.entries().items()
            if key not in known
        ]
        if faults:
            raise InputError(faults)
        return self.entries()

    def _wrong(self, wanted: str) -> InputError:
        kinds = {
            list: "a list",
            dict: "a mapping",
            str: f'"{self.value}"' if self.value else "nothing",
        }
        return self.fault(f"expected {wanted}, but found {kinds[type(self.value)]}")


def expression(text: str) -> Expression:
    """Return a number or an expression. A comma divides YAML's lists, so it is no decimal mark."""
    return parse_expression(text) if re.match(r"[-+]?[0-9]+,", text) else as_expression(text)


def required(item: YamlNode, fields: dict[str, YamlNode], key: str) -> YamlNode:
    """Return one of an item's fields, or raise InputError."""
    if key not in fields:
        raise item.fault(f'"{key}" is missing')
    return fields[key]


def described(fields: dict[str, YamlNode]) -> dict[str, Any]:
    """Return the keyword arguments `label` and `attributes`, from the keys "label" and "data"."""
    attributes = []
    for name, values in (fields["data"].entries() if "data" in fields else {}).items():
        for entry in values.items() or [YamlNode("", values.where)]:
            parts = entry.fields(("value", "type"), short="value")
            value, kind = required(entry, parts, "value"), parts.get("type")
            text = value.text() if value.value else ""
            attributes.append(Attribute(name, text, kind.text() if kind else None))
    label = fields["label"].text() if "label" in fields and fields["label"].value else ""
    return {"label": label, "attributes": tuple(attributes)}


def _use(known: Collection[str]) -> str:
    return f" (the keys here are {comma_list(known, 20)})"


def load(text: str, path: str) -> YamlNode:
    """Return the root node of the one YAML document in `text`. An alias shares its value."""
    top: list[YamlNode] = []
    stack: list[tuple[list[YamlNode], Any]] = [(top, None)]
    anchors: dict[str, YamlNode] = {}
    try:
        event: Any
        for event in yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader)):
            where = Place(path, event.start_mark.line + 1)
            if isinstance(event, yaml.CollectionStartEvent):
                stack.append(([], event))
                if len(stack) > _MAX_DEPTH:
                    raise InputError(f"nested more than {_MAX_DEPTH:,} deep; use subtrees", where)
                continue
            if isinstance(event, yaml.CollectionEndEvent):
                children, event = stack.pop()
                is_list = isinstance(event, yaml.SequenceStartEvent)
                where = Place(path, event.start_mark.line + 1)
                item = YamlNode(children if is_list else _mapping(children), where)
            elif isinstance(event, yaml.ScalarEvent):
                is_null = not event.style and event.value in ("~", "null")
                item = YamlNode("" if is_null else event.value, where, event.tag == "!exact")
            elif isinstance(event, yaml.AliasEvent):
                if event.anchor not in anchors:
                    raise InputError(f'"*{event.anchor}" has no finished anchor before it', where)
                item = replace(anchors[event.anchor], where=where)
            else:
                continue
            tag = str(getattr(event, "tag", None) or "!str")
            if not (item.exact or tag.endswith((":str", ":float", "!str"))):
                raise InputError(
                    f'the tag "{event.tag}" has no meaning here; quote the text', where
                )
            if event.anchor:
                anchors[event.anchor] = item
            stack[-1][0].append(item)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 0
        tab = (
            " (indent with spaces, not tabs)"
            if "\t" in "".join(text.split("\n")[line - 1 : line])
            else ""
        )
        raise InputError(f"not valid YAML: {error.problem}{tab}", Place(path, line)) from None
    except yaml.YAMLError as error:
        raise InputError(f"not valid YAML: {str(error).splitlines()[0]}", Place(path)) from None
    top = [item for item in top if item.value != ""]
    if len(top) != 1:
        raise InputError(
            "the file must hold one YAML document", top[1].where if top else Place(path)
        )
    return top[0]


def _mapping(children: list[YamlNode]) -> dict[str, YamlNode]:
    """Pair alternating keys and values into a mapping. Apply "<<" merges, and refuse duplicates."""
    entries: dict[str, YamlNode] = {}
    inherited: dict[str, YamlNode] = {}
    for key, item in zip(children[::2], children[1::2], strict=True):
        name = key.text()
        if name == "<<" and not key.exact:
            for other in reversed(item.items()):
                inherited |= other.entries()
        elif name in entries:
            raise key.fault(f'"{name}" is defined twice: first at {entries[name].where}')
        else:
            entries[name] = YamlNode(item.value, key.where, item.exact)
    return inherited | entries

"""Read a <define-event-tree> into a `Tree`, from its sequences back to its initial state."""

import json
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from etbridge.errors import InputError
from etbridge.model.checks.names import undefined
from etbridge.model.elements import Attribute
from etbridge.model.language.instruction import Instructions
from etbridge.model.language.syntax import parse_formula
from etbridge.model.model import define
from etbridge.model.tree import Branch, Column, End, Fork, Partition, Step, Tree, TreeBuilder
from etbridge.support.walk import CycleError, post_order

from ..xml_file import Element
from .documents import OURS
from .terms import INSTRUCTIONS, TermReader

_TARGETS = ("fork", "sequence", "branch")


class TreeReader:
    """Reads one event tree.

    `elsewhere` maps the name of every sequence in the model to its tree's name and its element,
    since SCRAM lets one tree use another's sequences.
    """

    def __init__(self, terms: TermReader, elsewhere: Mapping[str, tuple[str, Element]]) -> None:
        self.terms = terms
        self.documents = terms.documents
        self.elsewhere = elsewhere
        self.builder = TreeBuilder()
        self.columns: dict[str, Column] = {}
        self.defined: dict[str, dict[str, Element]] = {"sequence": {}, "branch": {}}
        self.numbers: dict[Element, int] = {}  # each element's node in `builder`
        self.follows: dict[Element, Element | None] = {}  # a path's target, or None if undefined

    def read(self, element: Element) -> Tree:
        """Return the tree. Faults that leave it readable are reported and passed over."""
        documents = self.documents
        name, parts = documents.name(element), documents.parts(element)
        initial = [child for child in parts.body if child.tag == "initial-state"]
        for child in parts.body:
            if child not in initial:
                self._declare(child)
        if len(initial) != 1:
            raise documents.fault(element, f'event tree "{name}" needs one <initial-state>')
        named = [part for table in self.defined.values() for part in table.values()]
        try:
            for part in post_order([*initial, *named], self._following):
                self.numbers[part] = self.builder.add(self._node(part))
        except CycleError as error:
            cycle: list[Any] = list(error.cycle)
            branches = [part for part in cycle[:-1] if part.tag == "define-branch"]
            names = " -> ".join(documents.name(part) for part in [*branches, branches[0]])
            raise documents.fault(branches[0], f"named branches form a cycle: {names}") from None
        partitions = [
            self._partition(text, element)
            for key, texts in parts.ours.items()
            if re.fullmatch(r"partition(-\d+)?", key)
            for text in texts
        ]
        return self.builder.finish(
            name,
            self.numbers[initial[0]],
            self.columns.values(),
            [self.numbers[part] for part in named],
            partitions=tuple(partitions),
            **parts.described,
        )

    def _declare(self, element: Element) -> None:
        """Record a functional event, sequence or named branch under its name."""
        documents = self.documents
        kind = str(element.tag).removeprefix("define-")
        if element.tag == "define-functional-event":
            parts = documents.parts(element)
            documents.exactly(element, parts.body, 0)
            column = Column(documents.name(element), **parts.described)
            define(self.columns, column, documents.reading.findings)
        elif kind in self.defined and kind != element.tag:
            first = self.defined[kind].setdefault(name := documents.name(element), element)
            if first is not element:
                cause = f'{kind} "{name}" is defined twice: first at {documents.place(first)}'
                documents.reading.error(cause, documents.place(element))
        else:
            raise documents.unexpected(element, "a functional event, sequence or branch")

    def _following(self, element: Element) -> list[Element]:
        """List the forks, sequences and named branches that an element leads to."""
        if element.tag == "define-sequence":
            return []
        paths = list(element) if element.tag == "fork" else [element]
        for path in paths:
            if path is not element and path.tag != "path":
                raise self.documents.unexpected(path, "<path>")
            if not len(path) or path[-1].tag not in _TARGETS:
                if len(path) and path[-1].tag not in INSTRUCTIONS:
                    raise self.documents.unexpected(
                        path[-1], "a fork, sequence or branch", _TARGETS
                    )
                cause = f"<{path.tag!s}> must end in a <fork>, <sequence> or <branch>"
                raise self.documents.fault(path, cause)
            self.follows[path] = self._target(path[-1])
        return [target for path in paths if (target := self.follows[path]) is not None]

    def _target(self, element: Element) -> Element | None:
        """Return a fork itself, or a sequence's or branch's definition, or None if undefined."""
        if element.tag == "fork":
            return element
        kind, name = str(element.tag), self.documents.name(element)
        self.documents.exactly(element, list(element), 0)
        if name in self.defined[kind]:
            return self.defined[kind][name]
        if kind == "sequence" and name in self.elsewhere:
            return self.elsewhere[name][1]
        self._undefined(element, kind, name, self.defined[kind])
        return None

    def _undefined(self, element: Element, kind: str, name: str, known: Mapping[str, Any]) -> None:
        # A suggestion compares every known name, which is too slow among very many.
        message = undefined(self.terms.user, kind, name, known if len(known) < 10_000 else ())
        self.documents.reading.error(message, self.documents.place(element))

    def _onward(self, element: Element, body: list[Element]) -> tuple[Instructions, int]:
        """Return the instructions on a path or branch, and the number of the node that follows."""
        target = self.follows[element]
        number = self.builder.add(End()) if target is None else self.numbers[target]
        return self.terms.instructions(body[:-1]), number

    def _node(self, element: Element) -> Fork | Step | End:
        documents = self.documents
        if element.tag == "fork":
            return self._fork(element)
        parts = documents.parts(element)
        name = None if element.tag == "initial-state" else documents.name(element)
        kept = None if parts.our("generated") else name
        if element.tag != "define-sequence":
            return Step(*self._onward(element, parts.body), kept, **parts.described)
        end = End(kept, parts.our("end-state"), self.terms.instructions(parts.body))
        owner = None if name in self.defined["sequence"] else self.elsewhere[str(name)][0]
        return replace(end, owner=owner, **parts.described)

    def _fork(self, element: Element) -> Fork:
        documents = self.documents
        event = documents.name(element, "functional-event")
        if event not in self.columns:
            self._undefined(element, "functional event", event, self.columns)
        if not len(element):
            raise documents.fault(element, f'the fork on "{event}" has no path')
        branches: dict[str, Branch] = {}
        for path in element:
            written = documents.raw(path, "state")
            if written in branches:
                cause = f'the fork on "{event}" has two paths with the state "{written}"'
                documents.reading.error(cause, documents.place(path))
            # A reduction can split a state over several paths, or leave a path with none.
            state = re.sub(rf"-?{OURS}part\d+$", "", written) if documents.escaped else written
            branches[written] = Branch(
                documents.text(state) or None, *self._onward(path, list(path))
            )
        return Fork(event, tuple(branches.values()), documents.place(element))

    def _partition(self, text: str, element: Element) -> Partition:
        """Read a partition from the JSON in a tree's attribute "etbridge-partition"."""
        where = self.documents.place(element)
        try:
            data = json.loads(text)
            for key, kind in (("paths", int), ("sequences", str), ("end_states", str)):
                if key in data:
                    data[key] = tuple(map(kind, data[key]))
            for key in data.keys() & {"customers", "load", "restoration_time"}:
                data[key] = float(data[key])
            if "condition" in data:
                data["condition"] = parse_formula(data["condition"])
            data["attributes"] = tuple(Attribute(*each) for each in data.get("attributes", ()))
            return Partition(**data, where=where)
        except (ValueError, TypeError, AttributeError) as error:
            raise InputError(f"the attribute {OURS}partition is damaged: {error}", where) from None

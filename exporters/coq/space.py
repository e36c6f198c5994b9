"""Express the paths after one initiator as Coq events over independent components.

In algebra.v, a component is any independent random variable: a component of the model, a basic
event, or a fork with probabilities on its branches. A route is a path followed through its
transfers.
"""

import re
from collections.abc import Hashable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from etbridge.errors import InputError
from etbridge.model import elements as el
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from etbridge.model.language.expression import Expression
from etbridge.model.language.formula import Formula, Op, State
from etbridge.model.language.instruction import Collect, Factor, Instructions, Link
from etbridge.model.links import Start
from etbridge.model.model import Model
from etbridge.model.path_numbers import Path, iter_paths
from etbridge.model.tree import End, Fork, Step, Tree

from .events import NO, YES, CoqEvent, at_least, is_in, joined, negation, too_large

# Limits for one initiator, which bound the size of the file and the time that Coq takes on it.
MAX_PATHS = 128
MAX_COMPONENTS = 100


class CoqPath(NamedTuple):
    """A route: the event that it is taken, and its path in each tree that it passes through."""

    event: CoqEvent
    legs: tuple[tuple[Tree, Path], ...]


def refused(what: str) -> InputError:
    """Return the error for something that the proof cannot express."""
    return InputError(f"a proof in Coq does not cover {what}")


def quoted(name: str) -> str:
    """Return a name in quotes, escaped so that it cannot open or close a Coq comment or string."""
    safe = (c if c.isprintable() and c not in '*"\\' else f"\\u{ord(c):04x}" for c in name)
    return '"' + "".join(safe) + '"'


class Script:
    """Collects a Coq file's definitions, each under a comment, and keeps their names unique."""

    def __init__(self, algebra: str) -> None:
        self.lines: list[str] = []
        self._taken = set(re.findall(r"[\w']+", algebra))

    def fresh(self, kind: str, name: str) -> str:
        """Return an unused identifier kind_name, with primes added if that is taken.

        The prefix `kind` keeps it apart from Coq's keywords.
        """
        word = f"{kind}_{re.sub('[^A-Za-z0-9]', '_', name)[:60]}"
        while word in self._taken:
            word += "'"
        self._taken.add(word)
        return word

    def define(self, kind: str, name: str, sentence: str, body: str) -> str:
        """Add a definition, and return its identifier."""
        word = self.fresh(kind, name)
        self.lines.append(f"(* {sentence} *)\nDefinition {word} := {body}.")
        return word

    def event(self, kind: str, name: str, sentence: str, event: CoqEvent) -> CoqEvent:
        """Define an event, and return the event with the new identifier as its text."""
        return CoqEvent(self.define(kind, name, sentence, event.text), event.term)


class OutcomeSpace:
    """The probability space of one initiator and its tree: numbered components, and the routes.

    For each component, `probabilities` has those of its states, and `titles` a description.
    """

    def __init__(self, model: Model, start: Start, script: Script) -> None:
        self.model, self.script, self.evaluator = model, script, Evaluator(model)
        self.tree = model.event_trees[start.tree]
        self.probabilities: list[list[Fraction]] = []
        self.titles: list[str] = []
        self._numbers: dict[Hashable, int] = {}
        self._events: dict[str, CoqEvent] = {}
        for column in self.tree.columns:
            if column.name in model.components:
                self.component(column.name)
        self.routes: list[CoqPath] = []
        for events, legs in self._routes(self.tree):
            if len(self.routes) == MAX_PATHS:
                raise too_large(f"{self.tree.title} has more than {MAX_PATHS} paths")
            states = (f"{quoted(e)} {quoted(s)}" for _, p in legs for e, s in p.states.items())
            name, sentence = (
                f"{start.name}_{len(self.routes)}",
                f"The path {', '.join(states) or 'that asks nothing'}.",
            )
            event = script.event("route", name, sentence, joined("all", events))
            self.routes.append(CoqPath(event, legs))

    def number(self, expression: Expression, owner: str) -> float:
        """Return the point value of an expression, the same that `analyze` uses."""
        return float(self.evaluator.value(Bound(expression, owner)))

    def component(self, name: str) -> int:
        """Return the number in Coq of one of the model's components, adding it on first use."""
        component = self.model.components[name]
        values = [self.number(p, component.title) for p in component.probabilities]
        return self._variable(("component", name), component.noun, name, component.states, values)

    def _variable(
        self, key: Hashable, noun: str, name: str, states: Sequence[str], values: Sequence[float]
    ) -> int:
        """Return the number in Coq of the random variable `key`, adding it on first use.

        Coq needs fractions that sum to exactly 1. A sum within 1e-13 is mended, and others refused.
        """
        if key not in self._numbers:
            if len(self._numbers) == MAX_COMPONENTS:
                raise too_large(f"more than {MAX_COMPONENTS} components, events and forks")
            exact = [Fraction(repr(value)) for value in values]
            if abs(float(sum(exact)) - 1) > 1e-13:
                raise refused(f'{noun} "{name}", whose probabilities sum to {float(sum(exact))}')
            exact[exact.index(max(exact))] += 1 - sum(exact)  # the largest takes the rounding
            self._numbers[key] = len(self.probabilities)
            self.probabilities.append(exact)
            pairs = enumerate(zip(states, values, strict=True))
            named = ", ".join(f"{i} {quoted(state)} {value!r}" for i, (state, value) in pairs)
            self.titles.append(f"{self._numbers[key]}: {noun} {quoted(name)}, with states {named}")
        return self._numbers[key]

    def formula(self, formula: Formula) -> CoqEvent:
        """Return the event that a formula is true, defining its gates and events on first use."""
        if isinstance(formula, bool):
            return YES if formula else NO
        if isinstance(formula, str):
            if formula not in self._events:
                self._events[formula] = self._named(self.model.events[formula])
            return self._events[formula]
        if isinstance(formula, Op):
            return self.connected(formula, [self.formula(each) for each in formula.args])
        states = self.model.components[formula.name].states
        return is_in(self.component(formula.name), states.index(formula.state))

    def condition(self, formula: Formula, tree: Tree) -> CoqEvent:
        """Return the event that a partition's condition holds.

        The condition may name functional events of `tree`, or of the trees that it transfers to.
        """
        if isinstance(formula, Op):
            return self.connected(formula, [self.condition(each, tree) for each in formula.args])
        if not isinstance(formula, State) or formula.name in self.model.components:
            return self.formula(formula)

        def answer(route: CoqPath) -> str | None:
            choices = (choice for path in since(route, tree) for choice in path.turns)
            return next((b.state for fork, b in choices if fork.event == formula.name), None)

        return joined("any", [r.event for r in self.routes if answer(r) == formula.state])

    def connected(self, op: Op, args: list[CoqEvent]) -> CoqEvent:
        """Return the event that the connective of `op`, such as "and", makes of `args`."""
        match op.kind:
            case "and" | "or":
                return joined("all" if op.kind == "and" else "any", args)
            case "nand" | "nor" | "not":
                return negation(joined("all" if op.kind == "nand" else "any", args))
            case "imply":
                return joined("any", [negation(args[0]), args[1]])
            case "atleast":
                return at_least(op.low, args)
            case "cardinality":
                return joined(
                    "all", [at_least(op.low, args), negation(at_least(op.high + 1, args))]
                )
        counts = range(1 if op.kind == "xor" else len(args) % 2, len(args) + 1, 2)
        return joined("any", [self.connected(Op("cardinality", (), n, n), args) for n in counts])

    def _named(self, event: el.Event) -> CoqEvent:
        """Define a gate, house event or basic event in the script, and return its Coq event."""
        if isinstance(event, el.Gate):
            definition = self.formula(event.formula)
        elif isinstance(event, el.HouseEvent):
            definition = self.formula(event.value)
        elif event.probability is None or isinstance(event, el.FrequencyEvent):
            raise refused(f"{event.title}, which has no probability")
        else:
            true, false = self.evaluator.pair(Bound(event.probability, event.title))
            values = [float(false), float(true)]
            definition = is_in(
                self._variable(event.name, event.noun, event.name, ("false", "true"), values), 1
            )
        return self.script.event(
            "event", event.name, f"The {event.noun} {quoted(event.name)}.", definition
        )

    def _routes(self, tree: Tree) -> Iterator[tuple[list[CoqEvent], tuple[tuple[Tree, Path], ...]]]:
        """Yield each route from a tree on: the events that must all hold on it, and its legs."""
        for events, path in zip(self._walk(tree, tree.root), iter_paths(tree), strict=True):
            if path.end.transfer is None:
                yield events, ((tree, path),)
                continue
            for more, legs in self._routes(self.model.event_trees[path.end.transfer]):
                yield events + more, ((tree, path), *legs)

    def _walk(self, tree: Tree, number: int) -> Iterator[list[CoqEvent]]:
        """Yield, for each path from the node `number` to an end, the events that hold on it."""
        node = tree.nodes[number]
        if isinstance(node, End):
            yield self._collected(
                tree, tuple(i for i in node.instructions if not isinstance(i, Link))
            )
        elif isinstance(node, Step):
            events = self._collected(tree, node.instructions)
            yield from (events + rest for rest in self._walk(tree, node.target))
        else:
            for branch, events in zip(
                node.branches, self._branch_events(tree, number, node), strict=True
            ):
                yield from (events + rest for rest in self._walk(tree, branch.target))

    def _branch_events(self, tree: Tree, number: int, fork: Fork) -> list[list[CoqEvent]]:
        """Return, for each branch of a fork, the events that hold if it is taken.

        A fork with probabilities on its branches becomes a component, with a state for each branch.
        """
        carried = [b.instructions[0] for b in fork.branches if len(b.instructions) == 1]
        values = [self.number(i.expression, tree.title) for i in carried if isinstance(i, Factor)]
        if len(values) < len(fork.branches):
            return [self._collected(tree, b.instructions) for b in fork.branches]
        states = [b.state or "" for b in fork.branches]
        component = self._variable(
            ("fork", tree.name, number), "the fork on", fork.event, states, values
        )
        return [[is_in(component, state)] for state in range(len(values))]

    def _collected(self, tree: Tree, instructions: Instructions) -> list[CoqEvent]:
        """Return the events of collect-formula instructions. Any other instruction is refused."""
        for item in instructions:
            if isinstance(item, Factor):
                raise refused(f"a factor in {tree.title} that is not a branch's whole probability")
            if not isinstance(item, Collect):
                raise refused(f"the set-instructions, ifs, blocks or rules of {tree.title}")
        return [self.formula(item.formula) for item in instructions if isinstance(item, Collect)]


def since(route: CoqPath, tree: Tree) -> list[Path]:
    """List a route's paths from a tree on, or none if it does not pass through that tree."""
    names = [each.name for each, _ in route.legs]
    return [path for _, path in route.legs[names.index(tree.name) :]] if tree.name in names else []

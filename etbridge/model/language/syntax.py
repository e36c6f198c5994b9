"""Parse formulas and expressions by recursive descent, and write them. No text is run as code.

>>> formula_text(parse_formula("at least 2 of (A, B, C) down"))
'atleast(2, A = down, B = down, C = down)'
"""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

from etbridge.errors import InputError, suggestion
from etbridge.model.language.expression import (
    Call,
    Expression,
    IsInitiator,
    IsState,
    MissionTime,
    Param,
)
from etbridge.model.language.formula import CONNECTIVES, MAX_NESTING, Formula, Op, State
from etbridge.model.language.operations import OPERATIONS, arity_fault
from etbridge.text.names import quoted
from etbridge.text.numbers import NUMBER, parse_number

T = TypeVar("T")

_QUOTED = r"""(?P<quoted>"(?:[^"]|"")*"|'(?:[^']|'')*')"""
_WORD = r"\w+(?:[-.]\w+)*"
_NAME = r"[^\W\d]\w*(?:[-.]\w+)*"
_FORMULA_TOKEN = re.compile(rf"\s*(?:{_QUOTED}|(?P<word>{_WORD})|(?P<sign>\S))")
_EXPRESSION_TOKEN = re.compile(
    rf"\s*(?:{_QUOTED}|(?P<number>{NUMBER})|(?P<word>{_NAME})|(?P<sign>[<>=!]=|\*\*|\S))"
)
_RESERVED = {"and", "or", "not", "is", "are", "at", "of", "true", "false", "mission_time"}
_COMPARISONS = {"==": "eq", "!=": "df", "<": "lt", ">": "gt", "<=": "leq", ">=": "geq"}
_SIGNS = {"add": "+", "sub": "-", "mul": "*", "div": "/"}
_FUNCTIONS = {name.lower(): name for name in OPERATIONS} | {
    name.removesuffix("-deviate"): name for name in OPERATIONS if name.endswith("-deviate")
}


def parse_formula(text: str, states: Mapping[str, Sequence[str]] | None = None) -> Formula:
    """Return the formula that text such as "A and not (B or L1 down)" states.

    `states` has the states of each component. With it, "at least 3 down" needs no list of names.
    """
    parser = _FormulaParser(text, states or {})
    return parser.whole(parser.disjunction)


def parse_expression(text: str) -> Expression:
    """Return the expression that text such as "exponential(2 * rate, mission_time)" states."""
    parser = _ExpressionParser(text)
    return parser.whole(parser.comparison)


def quote(name: str) -> str:
    """Return a name as it must be written in a formula or an expression."""
    if re.fullmatch(_NAME, name) and name.lower() not in _RESERVED:
        return name
    return quoted(name)


def formula_text(formula: Formula, nested: bool = False) -> str:
    """Return text that `parse_formula` reads back as the same formula."""
    match formula:
        case bool():
            return str(formula).lower()
        case str():
            return quote(formula)
        case State(name, state):
            return f"{quote(name)} = {quote(state)}"
        case Op("not", (inner,)):
            return f"not {formula_text(inner, True)}"
        case Op("and" | "or", (_, _, *_)):
            text = f" {formula.kind} ".join(formula_text(arg, True) for arg in formula.args)
            return f"({text})" if nested else text
    counts = {"atleast": [formula.low], "cardinality": [formula.low, formula.high]}
    args = [*map(str, counts.get(formula.kind, [])), *map(formula_text, formula.args)]
    return f"{formula.kind}({', '.join(args)})"


def number_text(number: float) -> str:
    """Return the shortest text that has every digit of a number."""
    return re.sub(r"(?<=e)\+?0*(?=[0-9])|(?<=e-)0+|\.0$", "", repr(float(number)))


def expression_text(expression: Expression, nested: bool = False, brief: bool = False) -> str:
    """Return text that `parse_expression` reads back with the same value.

    `nested` puts brackets around arithmetic. `brief` shortens numbers and deviates: "normal(1, 2)".
    """
    match expression:
        case Param(name, unit):
            return f"unit({quote(name)}, {quote(unit)})" if unit else quote(name)
        case MissionTime(unit):
            return f"unit(mission_time, {quote(unit)})" if unit else "mission_time"
        case IsInitiator(name):
            return f"initiator({quote(name)})"
        case IsState(name, state):
            return f"state({quote(name)}, {quote(state)})"
        case Call(name, (_, _, *_) as args) if name in _SIGNS:
            text = f" {_SIGNS[name]} ".join(expression_text(arg, True, brief) for arg in args)
            return f"({text})" if nested else text
        case Call(name, args):
            if brief:
                args = args[:2] if name == "lognormal-deviate" and args[2] == 0.95 else args
                name = name.removesuffix("-deviate")
            return f"{name}({', '.join(expression_text(arg, brief=brief) for arg in args)})"
        case float() if brief:
            return number_text(expression)
    return str(expression).lower()


class _Token(NamedTuple):
    kind: str
    text: str


class _Parser:
    """The tokens of one text, and the steps that both parsers share. A `rule` reads one item."""

    def __init__(self, text: str, pattern: re.Pattern[str]) -> None:
        self.text = text
        self.tokens = [
            _Token(match.lastgroup or "", match[match.lastgroup or 0])
            for match in pattern.finditer(text.rstrip())
        ]
        self.position = self.depth = 0

    def peek(self, ahead: int = 0) -> _Token:
        index = self.position + ahead
        return self.tokens[index] if index < len(self.tokens) else _Token("end", "")

    def take(self, *texts: str) -> str | None:
        """Consume and return the next token if, in lower case, it is one of `texts`. Else None."""
        text = self.peek().text.lower()
        if text not in texts:
            return None
        self.position += 1
        return text

    def fault(self, cause: str) -> InputError:
        shown = self.text if len(self.text) < 120 else self.text[:117] + "..."
        return InputError(f"cannot read '{shown}': {cause}")

    def unexpected(self, wanted: str) -> InputError:
        found = f"'{self.peek().text}'" if self.peek().text else "the end"
        return self.fault(f"expected {wanted} but found {found}")

    def expect(self, text: str) -> None:
        if not self.take(text):
            raise self.unexpected(f"'{text}'")

    def whole(self, rule: Callable[[], T]) -> T:
        """Return what `rule` reads, which must be the whole text."""
        result = rule()
        if self.peek().kind != "end":
            raise self.unexpected("an operator or the end")
        return result

    def inner(self, rule: Callable[[], T]) -> T:
        """Return what `rule` reads one level deeper, or raise InputError if that is too deep."""
        self.depth += 1
        if self.depth > MAX_NESTING // 2:  # half, as a bracket can add several levels of operators
            raise self.fault(f"it is nested more than {MAX_NESTING // 2} deep; name its parts")
        result = rule()
        self.depth -= 1
        return result

    def listed(self, rule: Callable[[], T]) -> list[T]:
        """Read items separated by commas, and the closing bracket after them."""
        items: list[T] = []
        while not self.take(")"):
            if items and not self.take(","):
                raise self.unexpected("',' or ')'")
            items.append(self.inner(rule))
        return items

    def at_name(self) -> bool:
        kind, text = self.peek()
        return kind == "quoted" or (kind == "word" and text.lower() not in _RESERVED)

    def name(self, reserved_too: bool = False) -> str:
        """Read a name, and remove its quotes. `reserved_too` also accepts a word such as "true"."""
        kind, text = self.peek()
        if not (self.at_name() or (reserved_too and kind == "word")):
            raise self.unexpected("a name")
        self.position += 1
        return text[1:-1].replace(text[0] * 2, text[0]) if kind == "quoted" else text


class _FormulaParser(_Parser):
    """Reads a formula. "not" binds tightest, then "and", then "or"."""

    def __init__(self, text: str, states: Mapping[str, Sequence[str]]) -> None:
        super().__init__(text, _FORMULA_TOKEN)
        self.states = states

    def disjunction(self) -> Formula:
        return self._joined("or", lambda: self._joined("and", self._term))

    def _joined(self, kind: str, rule: Callable[[], Formula]) -> Formula:
        args = [rule()]
        while self.take(kind):
            args.append(rule())
        return Op(kind, tuple(args)) if len(args) > 1 else args[0]

    def _term(self) -> Formula:
        if self.take("not"):
            return Op("not", (self.inner(self._term),))
        if self.take("("):
            formula = self.inner(self.disjunction)
            self.expect(")")
            return formula
        if word := self.take("true", "false"):
            return word == "true"
        if self.take("at"):
            return self._count()
        if self.peek(1).text == "(" and (kind := self.take(*CONNECTIVES)):
            return self._call(kind)
        name = self.name()
        state = self._state()
        return name if state is None else State(name, state)

    def _state(self) -> str | None:
        """Read "= down", "is down" or just "down", and return the state, or else None."""
        return self.name(True) if self.take("=", "is", "are") or self.at_name() else None

    def _integer(self) -> int:
        if not re.fullmatch("[0-9]{1,9}", self.peek().text):
            raise self.unexpected("a whole number")
        return int(self.name())

    def _call(self, kind: str) -> Formula:
        self.expect("(")
        counts = []
        for _ in range({"atleast": 1, "cardinality": 2}.get(kind, 0)):
            counts.append(self._integer())
            self.expect(",")
        return Op(kind, tuple(self.listed(self.disjunction)), *counts)

    def _count(self) -> Formula:
        """Read the rest of "at least 2 of (A, B, C) down". The list or the state may be missing."""
        bound = self.take("least", "most")
        if not bound:
            raise self.unexpected("'least' or 'most'")
        count = self._integer()
        args: list[Formula] = []
        if self.take("of"):
            self.expect("(")
            args = self.listed(self.disjunction)
        if (state := self._state()) is not None:
            names = args or [name for name, states in self.states.items() if state in states]
            args = [State(name, state) for name in names if isinstance(name, str)]
            if not args or len(args) < len(names):
                raise self.fault(f'say which components are "{state}": of (A, B, C) {state}')
        if bound == "least":
            return Op("atleast", tuple(args), count)
        return Op("cardinality", tuple(args), 0, count)


class _ExpressionParser(_Parser):
    """Reads an expression. Powers bind tightest, then signs, products, sums and comparisons."""

    def __init__(self, text: str) -> None:
        super().__init__(text, _EXPRESSION_TOKEN)

    def comparison(self) -> Expression:
        left = self._sum()
        sign = self.take(*_COMPARISONS)
        return Call(_COMPARISONS[sign], (left, self._sum())) if sign else left

    def _sum(self) -> Expression:
        return self._chain(("add", "sub"), lambda: self._chain(("mul", "div"), self._power))

    def _chain(self, names: tuple[str, str], rule: Callable[[], Expression]) -> Expression:
        """Read operands joined by two operations of equal precedence, from the left."""
        by_sign = {_SIGNS[name]: name for name in names}
        args, last, changes = [rule()], "", 0
        while sign := self.take(*by_sign):
            if last and by_sign[sign] != last:
                args, changes = [Call(last, tuple(args))], changes + 1
                if changes + self.depth > MAX_NESTING // 2:
                    raise self.fault("it is too long; name its parts as parameters")
            last = by_sign[sign]
            args.append(rule())
        return Call(last, tuple(args)) if last else args[0]

    def _power(self) -> Expression:
        if self.take("-"):
            value = self.inner(self._power)
            return -value if isinstance(value, float) else Call("neg", (value,))
        self.take("+")
        base = self._atom()
        return Call("pow", (base, self.inner(self._power))) if self.take("^", "**") else base

    def _atom(self) -> Expression:
        kind, text = self.peek()
        if kind == "number":
            self.position += 1
            if (number := parse_number(text)) is None:
                raise self.fault(f"{text} is too large")
            return number
        if self.take("("):
            expression = self.inner(self.comparison)
            self.expect(")")
            return expression
        if kind == "word" and self.peek(1).text == "(":
            self.position += 2
            return self._call(text.lower())
        if word := self.take("true", "false", "mission_time"):
            return MissionTime() if word == "mission_time" else word == "true"
        if not self.at_name():
            raise self.unexpected("a number or a name")
        return Param(self.name())

    def _call(self, word: str) -> Expression:
        args = self.listed(self.comparison)
        match word, args:
            case "initiator", [Param(name)]:
                return IsInitiator(name)
            case "state", [Param(name), Param(state)]:
                return IsState(name, state)
            case "unit", [Param(name), Param(unit)]:
                return Param(name, unit)
            case "unit", [MissionTime(), Param(unit)]:
                return MissionTime(unit)
        if (operation := _FUNCTIONS.get(word.replace("_", "-"))) is None:
            hint = suggestion(word, _FUNCTIONS)
            raise self.fault(f'there is no function "{word}"{hint}; {_known_functions()}')
        if operation == "lognormal-deviate" and len(args) == 2:
            args.append(0.95)  # by convention, an error factor refers to the 95th percentile
        if fault := arity_fault(operation, len(args)):
            raise self.fault(fault)
        return Call(operation, tuple(args))


def _known_functions() -> str:
    """List the functions by their kind, for the message on an unknown one."""
    kinds: dict[str, list[str]] = {"distributions": [], "failure laws": [], "others": []}
    for name, operation in OPERATIONS.items():
        kind = "distributions" if operation.quantile else "failure laws" if operation.pair else ""
        if name not in (*_SIGNS, *_COMPARISONS.values()):
            kinds[kind or "others"].append(name.removesuffix("-deviate"))
    return "; ".join(f"the {kind} are {', '.join(sorted(names))}" for kind, names in kinds.items())

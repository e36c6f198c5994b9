"""Boolean formulas. A plain string names a gate, a basic event or a house event."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

# The least and the most arguments of each connective; None is no limit.
CONNECTIVES: dict[str, tuple[int, int | None]] = {
    "and": (1, None),
    "or": (1, None),
    "not": (1, 1),
    "xor": (1, None),
    "iff": (1, None),
    "nand": (1, None),
    "nor": (1, None),
    "imply": (2, 2),
    "atleast": (1, None),
    "cardinality": (1, None),
}
# Code recurses within one formula, expression or instruction. Chains of names have no limit.
MAX_NESTING = 100  # levels


@dataclass(frozen=True, slots=True)
class State:
    """The atom "component `name` is in `state`". A partition may name a functional event too."""

    name: str
    state: str


@dataclass(frozen=True, slots=True)
class Op:
    """A connective, one of `CONNECTIVES`, applied to formulas.

    "atleast" needs `low` or more true arguments, and "cardinality" from `low` to `high`.
    """

    kind: str
    args: tuple["Formula", ...]
    low: int = 0
    high: int = 0


Formula: TypeAlias = str | bool | State | Op


def negated(formula: Formula) -> Formula:
    """Return the negation, without doubling a `not`."""
    if isinstance(formula, bool):
        return not formula
    if isinstance(formula, Op) and formula.kind == "not":
        return formula.args[0]
    return Op("not", (formula,))


def atoms(formula: Formula) -> list[str | State]:
    """List the events and states that a formula names, in the order written."""
    if not isinstance(formula, Op):
        return [] if isinstance(formula, bool) else [formula]
    named: list[str | State] = []
    for arg in formula.args:
        if isinstance(arg, str):
            named.append(arg)
        else:
            named += atoms(arg)
    return named


def connectives(formula: Formula) -> Iterator[Op]:
    """Yield a formula's connectives, outermost first."""
    if isinstance(formula, Op):
        yield formula
        for arg in formula.args:
            if isinstance(arg, Op):
                yield from connectives(arg)


def replace_atoms(formula: Formula, change: Callable[[str | State], Formula]) -> Formula:
    """Return a formula with `change(atom)` in place of each event and state."""
    if isinstance(formula, Op):
        args = tuple(replace_atoms(arg, change) for arg in formula.args)
        return Op(formula.kind, args, formula.low, formula.high)
    return formula if isinstance(formula, bool) else change(formula)


def given(formula: Formula, name: str, state: str | None) -> Formula:
    """Return a formula simplified by the knowledge that component `name` is in `state`."""
    if isinstance(formula, State) and formula.name == name:
        return formula.state == state
    if not isinstance(formula, Op):
        return formula
    args = [given(arg, name, state) for arg in formula.args]
    rest = tuple(arg for arg in args if not isinstance(arg, bool))
    if len(rest) == len(args):
        return Op(formula.kind, rest, formula.low, formula.high)
    true, count = sum(arg is True for arg in args), len(args)
    match formula.kind:
        case "imply":
            if args[0] is False or args[1] is True:
                return True
            return args[1] if args[0] is True else negated(args[0])
        case "xor" | "iff":
            odd = (true + (count - 1 if formula.kind == "iff" else 0)) % 2
            parity: Formula = Op("xor", rest) if rest else False
            return negated(parity) if odd else parity
    # Each other connective bounds the number of its true arguments.
    low, high = {
        "and": (count, count),
        "or": (1, count),
        "not": (0, 0),
        "nor": (0, 0),
        "nand": (0, count - 1),
        "atleast": (formula.low, count),
        "cardinality": (formula.low, formula.high),
    }[formula.kind]
    low, high = max(low - true, 0), min(high - true, len(rest))
    if low > high or (low == 0 and high == len(rest)):
        return low <= high
    return Op("cardinality", rest, low, high)

"""Numeric expressions, as the author wrote them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeAlias


@dataclass(frozen=True, slots=True)
class Param:
    """The value of a parameter, converted to `unit` if that is given."""

    name: str
    unit: str | None = None


@dataclass(frozen=True, slots=True)
class MissionTime:
    """The mission time, in `unit` or else in the model's unit of time."""

    unit: str | None = None


@dataclass(frozen=True, slots=True)
class IsInitiator:
    """A test that is true on the paths that start from this initiator or initiator group."""

    name: str


@dataclass(frozen=True, slots=True)
class IsState:
    """A test that is true on the paths where this functional event has taken this state."""

    name: str
    state: str


@dataclass(frozen=True, slots=True)
class Call:
    """A row of `operations.OPERATIONS`, applied to arguments.

    A switch lists condition, value, condition, value and at last the default. A histogram lists
    its lower bound, then upper bound and value of each bin.
    """

    name: str
    args: tuple["Expression", ...]


Expression: TypeAlias = float | Param | MissionTime | IsInitiator | IsState | Call


def complement(expression: Expression) -> Expression:
    """Return 1 − expression, in the form that is evaluated without losing digits."""
    return Call("sub", (1.0, expression))


def total(terms: tuple[Expression, ...]) -> Expression:
    """Return the sum of any number of expressions."""
    return Call("add", terms) if len(terms) > 1 else terms[0] if terms else 0.0


def product(factors: tuple[Expression, ...]) -> Expression:
    """Return the product of any number of expressions."""
    return Call("mul", factors) if len(factors) > 1 else factors[0] if factors else 1.0


def parts(expression: Expression) -> Iterator[Expression]:
    """Yield an expression and all its subexpressions. Parameters are not followed."""
    yield expression
    if isinstance(expression, Call):
        for arg in expression.args:
            yield from parts(arg)


def rewrite(expression: Expression, change: Callable[[Expression], Expression]) -> Expression:
    """Return an expression with `change` applied to every subexpression, innermost first."""
    if isinstance(expression, Call):
        expression = Call(expression.name, tuple(rewrite(arg, change) for arg in expression.args))
    return change(expression)

"""Open-PSA's instructions, which a path runs as it passes the branches of an event tree.

They collect formulas and probabilities, set events and parameters, and transfer to other trees.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from etbridge.errors import Place
from etbridge.model.language.expression import Expression
from etbridge.model.language.formula import Formula

# What a set-instruction affects: the rest of the path, what it has collected so far, or both.
Direction = Literal["forward", "backward", "both"]


@dataclass(frozen=True, slots=True)
class _Placed:
    """The base of the instructions, which holds their place in the source file."""

    where: Place | None = field(default=None, compare=False, kw_only=True, repr=False)


@dataclass(frozen=True, slots=True)
class Collect(_Placed):
    """An instruction that adds a formula to a path, which happens only if the formula is true."""

    formula: Formula


@dataclass(frozen=True, slots=True)
class Factor(_Placed):
    """An instruction that multiplies a path's probability by an expression."""

    expression: Expression


@dataclass(frozen=True, slots=True)
class SetLogic(_Placed):
    """An instruction that gives a gate another formula, or a house event another constant."""

    kind: Literal["gate", "house-event"]
    name: str
    formula: Formula
    direction: Direction = "forward"


@dataclass(frozen=True, slots=True)
class SetValue(_Placed):
    """An instruction that gives a basic event or a parameter another expression."""

    kind: Literal["basic-event", "parameter"]
    name: str
    expression: Expression
    direction: Direction = "forward"


@dataclass(frozen=True, slots=True)
class If(_Placed):
    """An instruction that runs `then` if its condition is not 0, and else `otherwise`."""

    condition: Expression
    then: "Instruction"
    otherwise: "Instruction | None" = None


@dataclass(frozen=True, slots=True)
class Block(_Placed):
    """An instruction that runs several instructions in order."""

    instructions: tuple["Instruction", ...]


@dataclass(frozen=True, slots=True)
class UseRule(_Placed):
    """An instruction that runs the instructions of a named rule."""

    name: str


@dataclass(frozen=True, slots=True)
class Link(_Placed):
    """An instruction that transfers a path to another event tree."""

    tree: str


Instruction: TypeAlias = Collect | Factor | SetLogic | SetValue | If | Block | UseRule | Link
Instructions: TypeAlias = tuple[Instruction, ...]


def nested(instructions: Iterable[Instruction]) -> Iterator[Instruction]:
    """Yield instructions and those inside their blocks and ifs. Rules are not followed."""
    for instruction in instructions:
        yield instruction
        match instruction:
            case Block(inner):
                yield from nested(inner)
            case If(_, then, otherwise):
                yield from nested([then] if otherwise is None else [then, otherwise])

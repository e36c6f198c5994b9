"""What a path does on its way: collect, set, decide and transfer."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from etbridge.errors import Place
from etbridge.model.language.expression import Expression
from etbridge.model.language.formula import Formula

Direction = Literal["forward", "backward", "both"]


@dataclass(frozen=True, slots=True)
class _Placed:
    where: Place | None = field(default=None, compare=False, kw_only=True, repr=False)


@dataclass(frozen=True, slots=True)
class Collect(_Placed):
    """The path happens only if this formula is true."""

    formula: Formula


@dataclass(frozen=True, slots=True)
class Factor(_Placed):
    """The path's probability is multiplied by this expression."""

    expression: Expression


@dataclass(frozen=True, slots=True)
class SetLogic(_Placed):
    """Give a gate another formula, or a house event another constant."""

    kind: Literal["gate", "house-event"]
    name: str
    formula: Formula
    direction: Direction = "forward"


@dataclass(frozen=True, slots=True)
class SetValue(_Placed):
    """Give a basic event or a parameter another expression."""

    kind: Literal["basic-event", "parameter"]
    name: str
    expression: Expression
    direction: Direction = "forward"


@dataclass(frozen=True, slots=True)
class If(_Placed):
    """Run one instruction or the other."""

    condition: Expression
    then: "Instruction"
    otherwise: "Instruction | None" = None


@dataclass(frozen=True, slots=True)
class Block(_Placed):
    """Run several instructions in turn."""

    instructions: tuple["Instruction", ...]


@dataclass(frozen=True, slots=True)
class UseRule(_Placed):
    """Run the instructions of a named rule."""

    name: str


@dataclass(frozen=True, slots=True)
class Link(_Placed):
    """Go on in another event tree."""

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

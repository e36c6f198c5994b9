"""Turn formulas, expressions, instructions and descriptions into plain data for YAML."""

from collections.abc import Callable, Sequence
from typing import Any

from etbridge.errors import InputError
from etbridge.model import elements as el
from etbridge.model.language import instruction as ins
from etbridge.model.language.coerce import REST
from etbridge.model.language.expression import (
    Call,
    Expression,
    MissionTime,
    Param,
    complement,
    rewrite,
    total,
)
from etbridge.model.language.formula import MAX_NESTING, Formula
from etbridge.model.language.syntax import (
    expression_text,
    formula_text,
    parse_expression,
    parse_formula,
)
from etbridge.model.model import Model
from etbridge.plugin import Writing
from etbridge.support.escapes import Names

from .text import Version2Key


def stated(**fields: Any) -> dict[str, Any]:
    """Return the fields whose value is not empty, None or False."""
    return {key: value for key, value in fields.items() if value}


def described(element: el.Described) -> dict[str, Any]:
    """Return the fields "label" and "data" of an element, as far as it has them."""
    data: dict[str, list[Any]] = {}
    for name, value, kind in element.attributes:
        data.setdefault(name, []).append(value if kind is None else {"value": value, "type": kind})
    fields = stated(label=element.label)
    if data:
        fields[Version2Key("data")] = {
            name: values if values[1:] else values[0] for name, values in data.items()
        }
    return fields


def short(fields: dict[str, Any], key: str) -> Any:
    """Return the short form of an entry: the bare value if `key` is its only field, else all."""
    return fields[key] if list(fields) == [key] and fields[key] is not None else fields


def formula(value: Formula) -> str:
    """Return a formula as text."""
    return _readable(formula_text(value), parse_formula)


def _readable(text: str, parse: Callable[[str], object]) -> str:
    """Return the text, or raise InputError if it is nested too deeply to be read back."""
    # Open-PSA allows deeper nesting. Parse only a text that could come near the limit.
    if text.count("(") + text.count("not ") >= MAX_NESTING // 2 - 1:
        try:
            parse(text)
        except InputError as error:
            raise InputError(f"YAML {error}, or use Open-PSA") from None
    return text


class YamlTermWriter:
    """Writes expressions and instructions, renaming parameters whose names are reserved words."""

    def __init__(self, model: Model, writing: Writing) -> None:
        names = Names(model.parameters)
        self.renamed = {n: names.fresh(n) for n in (REST, "mission_time") if n in model.parameters}
        for old, new in self.renamed.items():
            writing.warn(f'"{old}" has a meaning in YAML, so that parameter is written as "{new}"')

    def parameter(self, name: str) -> str:
        """Return the name that a parameter has in the file."""
        return self.renamed.get(name, name)

    def expression(self, value: Expression) -> str:
        """Return an expression as text, with every digit."""
        if self.renamed:
            value = rewrite(
                value,
                lambda e: Param(self.parameter(e.name), e.unit) if isinstance(e, Param) else e,
            )
        return _readable(expression_text(value, brief=True), parse_expression)

    def shares(self, values: Sequence[Expression]) -> list[str]:
        """Return probabilities as text, with "rest" for one that is 1 minus the others."""
        texts = list(map(self.expression, values))
        for index, value in enumerate(values):
            others = (*values[:index], *values[index + 1 :])
            if isinstance(value, Call) and others and value == complement(total(others)):
                texts[index] = REST
                break
        return texts

    def failure(self, value: Expression) -> dict[str, Any]:
        """Return the field "probability", or "rate" and any "repair_time" if those can say it."""
        match value:
            case Call("exponential", (rate, MissionTime(None))):
                return {"rate": self.expression(rate)}
            case Call("GLM", (0, rate, Call("div", (1, time)), MissionTime(None))):
                return {"rate": self.expression(rate), "repair_time": self.expression(time)}
        return {"probability": self.expression(value)}

    def instructions(self, items: ins.Instructions) -> list[Any]:
        """Return instructions as plain data, in the form that the key "do" takes."""
        return list(map(self._instruction, items))

    def _instruction(self, item: ins.Instruction) -> Any:
        match item:
            case ins.Collect():
                return {"formula": formula(item.formula)}
            case ins.Factor():
                return {"factor": self.expression(item.expression)}
            case ins.UseRule():
                return {"rule": item.name}
            case ins.Link():
                return {"transfer": item.tree}
            case ins.Block():
                return self.instructions(item.instructions)
            case ins.If(condition, then, otherwise):
                fields = {"if": self.expression(condition), "then": self._instruction(then)}
                return fields | ({"else": self._instruction(otherwise)} if otherwise else {})
        name = self.parameter(item.name) if item.kind == "parameter" else item.name
        to = (
            formula(item.formula)
            if isinstance(item, ins.SetLogic)
            else self.expression(item.expression)
        )
        direction = stated(direction=item.direction != "forward" and item.direction)
        return {f"set_{item.kind.replace('-', '_')}": name, "to": to, **direction}

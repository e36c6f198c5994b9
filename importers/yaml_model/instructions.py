"""Read Open-PSA's instructions, rules, alignments and substitutions from YAML."""

from typing import Any

from etbridge.model import elements as el
from etbridge.model.language import instruction as ins
from etbridge.model.language.formula import MAX_NESTING
from etbridge.model.language.syntax import parse_expression, parse_formula
from etbridge.model.model import Model

from .nodes import DESCRIBED, YamlNode, described, required

_SETTINGS = ("set_gate", "set_house_event", "set_basic_event", "set_parameter")
# The key that says what an instruction is, and the keys that may go with it.
_KINDS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("formula", "factor", "rule", "transfer"), ()),
    "if": ("then", "else"),
    **dict.fromkeys(_SETTINGS, ("to", "direction")),
}
_KEYS = (*_KINDS, "then", "else", "to", "direction")
_MAX_INSTRUCTIONS = 100_000  # aliases can make a short file stand for very many


def read_instructions(item: YamlNode | None) -> ins.Instructions:
    """Return the instructions in a list, or a single one as a tuple of one. None gives none."""
    left = _MAX_INSTRUCTIONS

    def read(node: YamlNode, depth: int) -> ins.Instruction:
        nonlocal left
        if (left := left - 1) < 0 or depth > MAX_NESTING:
            raise node.fault("these instructions are too many or nested too deep; use rules")
        if isinstance(node.value, list):
            return ins.Block(tuple(read(i, depth + 1) for i in node.value), where=node.where)
        kinds = [key for key in node.fields(_KEYS) if key in _KINDS]
        if len(kinds) != 1:
            raise node.fault(f"an instruction has exactly one of: {', '.join(_KINDS)}")
        fields = node.fields((kinds[0], *_KINDS[kinds[0]]))
        if "if" not in fields:
            return _simple(kinds[0], node, fields)
        return ins.If(
            fields["if"].parsed(parse_expression),
            read(required(node, fields, "then"), depth + 1),
            read(fields["else"], depth + 1) if "else" in fields else None,
            where=node.where,
        )

    return tuple(read(node, 0) for node in item.items()) if item else ()


def _simple(kind: str, item: YamlNode, fields: dict[str, YamlNode]) -> ins.Instruction:
    """Return an instruction that contains no others: anything but an "if" or a block."""
    subject, where = fields[kind], item.where
    if kind == "formula":
        return ins.Collect(subject.parsed(parse_formula), where=where)
    if kind == "factor":
        return ins.Factor(subject.parsed(parse_expression), where=where)
    if kind not in _SETTINGS:
        return (ins.UseRule if kind == "rule" else ins.Link)(subject.text(), where=where)
    direction: Any = fields["direction"].text() if "direction" in fields else "forward"
    if direction not in ("forward", "backward", "both"):
        raise item.fault(f'the direction is forward, backward or both, not "{direction}"')
    noun: Any = kind.removeprefix("set_").replace("_", "-")
    name, to = subject.text(), required(item, fields, "to")
    if noun in ("basic-event", "parameter"):
        return ins.SetValue(noun, name, to.parsed(parse_expression), direction, where=where)
    formula = to.parsed(parse_formula) if noun == "gate" else to.boolean()
    return ins.SetLogic(noun, name, formula, direction, where=where)


def read_rule(name: str, item: YamlNode, model: Model) -> el.Rule:
    """Return a rule: a named list of instructions."""
    fields = item.fields(("do", *DESCRIBED))
    return el.Rule(name, read_instructions(required(item, fields, "do")), **described(fields))


def read_alignment(name: str, item: YamlNode, model: Model) -> el.Alignment:
    """Return an alignment: the phases of a mission, each with its fraction of the time."""
    fields = item.fields(("phases", *DESCRIBED))
    phases = []
    for key, entry in required(item, fields, "phases").entries().items():
        phase = entry.fields(("fraction", "do", *DESCRIBED), short="fraction")
        fraction, steps = required(entry, phase, "fraction").number(), phase.get("do")
        phases.append(
            el.Phase(key, fraction, read_instructions(steps), **described(phase), where=entry.where)
        )
    return el.Alignment(name, tuple(phases), **described(fields))


def read_substitutions(item: YamlNode | None) -> tuple[el.Substitution, ...]:
    """Return delete terms, recovery rules and exchange events, in their order."""
    return tuple(map(_substitution, item.items())) if item else ()


def _substitution(item: YamlNode) -> el.Substitution:
    fields = item.fields(("name", "when", "remove", "add", "becomes", "type", *DESCRIBED))
    if ("add" in fields) == ("becomes" in fields):
        raise item.fault('a substitution needs either "add" or "becomes"')

    def names(key: str) -> tuple[str, ...]:
        return tuple(each.text() for each in fields[key].items()) if key in fields else ()

    return el.Substitution(
        fields["name"].text() if "name" in fields else "",
        required(item, fields, "when").parsed(parse_formula),
        names("remove"),
        names("add") if "add" in fields else fields["becomes"].boolean(),
        fields["type"].text() if "type" in fields else None,
        **described(fields),
        where=item.where,
    )

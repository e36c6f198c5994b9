"""Find what SCRAM 0.16.2 refuses in a complete export, or reads differently.

Each case was found by running SCRAM, and `tests/exporters/test_scram_limits.py` runs it again.
"""

from collections.abc import Iterator
from contextlib import suppress

from etbridge.errors import InputError, comma_list
from etbridge.model import elements as el
from etbridge.model.evaluation.evaluate import Bound, Evaluator, varies
from etbridge.model.evaluation.units import without_units
from etbridge.model.language import instruction as ins
from etbridge.model.language.expression import Call, MissionTime, Param, parts
from etbridge.model.language.formula import Formula, Op, connectives
from etbridge.model.links import linked_trees, rules_used, starts
from etbridge.model.model import Model, all_expressions, all_formulas, all_instructions
from etbridge.model.tree import End, Fork, Tree, instructions_of, targets
from etbridge.plugin import Writing
from etbridge.support.options import option
from etbridge.support.walk import post_order
from etbridge.text.units import HOURS_PER_YEAR

from .scram_data import is_degenerate

_Features = Iterator[tuple[str, str]]  # a feature, and the name of an element that has it
_THREE_SIGMA = 0.99865  # the quantile at which SCRAM checks that a lognormal stays within 1
# The operations that SCRAM refuses with one argument, and the types of substitution that it knows.
_SEVERAL = ("add", "sub", "mul", "div", "min", "max", "mean", "and", "or")
_TYPES = (None, "delete-terms", "recovery-rule", "exchange-event")


def warn_about_scram(model: Model, writing: Writing) -> None:
    """Warn of the features in a complete export that SCRAM refuses or reads differently."""
    for verb, features in (("refuses", _refused(model)), ("reads differently", _misread(model))):
        names: dict[str, dict[str, None]] = {}
        for what, name in features:
            names.setdefault(what, {})[name] = None
        if names:
            listed = "; ".join(f"{what} ({comma_list(users, 3)})" for what, users in names.items())
            cause = f"the file holds what SCRAM {verb}: {listed}"
            advice = f"To write a file for SCRAM, use {option('profile', 'scram')}"
            writing.warn(f"{cause}. {advice}", "not-for-scram")


def _misread(model: Model) -> _Features:
    """Yield the features that SCRAM accepts, but to which it gives another meaning."""
    time = f"{model.time:g} {model.time_unit}"
    for name, parameter in model.parameters.items():
        if parameter.unit in ("fit", "years", "years-1"):
            yield "units, which it does not convert", name
    plain = without_units(model)
    point = Evaluator(plain)
    for holder, expression, _ in all_expressions(plain):
        for part in parts(expression):
            match part:
                case MissionTime() if (model.time, model.time_unit) != (HOURS_PER_YEAR, "hours"):
                    yield "the mission time, which it takes as 8760 hours", time
                case Call("histogram"):
                    yield "histograms", holder.name
                case Call("mod", args):
                    with suppress(InputError):
                        if any(point.value(Bound(arg)) % 1 for arg in args):
                            yield "mod of a fraction", holder.name
    for name, event in plain.events.items():
        if isinstance(event, el.FrequencyEvent):
            yield "events that are frequencies", name
    for start in starts(model):
        ends = (end for tree in linked_trees(model, start.tree) for end in tree.ends())
        if start.initiator is None and not any(end.end_state for end in ends):
            yield "trees without an initiator, which it passes over", start.tree
    for tree in model.event_trees.values():
        if _joins_a_bare_path(tree):
            yield "a path that collects nothing, among others to its sequence", tree.name


def _refused(model: Model) -> _Features:
    """Yield the features for which SCRAM refuses a file."""
    for what, names in {
        "frequencies": [i.name for i in model.initiators.values() if i.frequency is not None],
        "initiator groups": model.initiator_groups,
        "consequences": [*model.consequences, *model.consequence_groups],
        "empty rules": [rule.name for rule in model.rules.values() if not rule.instructions],
    }.items():
        yield from ((what, name) for name in names)
    members = {name for group in model.ccf_groups.values() for name in group.members}
    for name, event in model.events.items():
        if name in members:
            yield "common-cause members that are defined apart", name
        elif isinstance(event, el.Gate):
            yield from _refused_logic(event.formula, name)
    for holder, formula, _ in all_formulas(model):
        yield from _refused_logic(formula, holder.name)
    for group in model.ccf_groups.values():
        if group.model == "beta-factor" and group.factors[0][0] not in (None, len(group.members)):
            yield "a beta factor whose level is not the group's size", group.name
    for rule in model.substitutions:
        if rule.source:
            yield "substitutions with a source, in an exact analysis", rule.name or "unnamed"
        elif rule.scope or rule.type not in _TYPES or not rule.name or _has_several(rule.target):
            yield "this form of substitution", rule.name or "unnamed"
    yield from _refused_instructions(model)
    yield from _refused_trees(model)
    yield from _refused_expressions(model)


def _has_several(target: tuple[str, ...] | bool) -> bool:
    return not isinstance(target, bool) and len(target) > 1


def _refused_logic(formula: Formula, name: str) -> _Features:
    for op in connectives(formula):
        count = len(op.args)
        events = [arg for arg in op.args if not isinstance(arg, Op | bool)]
        if op.kind in ("iff", "imply", "cardinality"):
            yield op.kind, name
        elif count < 2 and op.kind != "not":
            yield "connectives of one input", name
        elif op.kind == "xor" and count > 2:
            yield "xor of more than two inputs", name
        elif op.kind == "atleast" and not 1 < op.low < count:
            yield "votes that are an and, an or or a constant", name
        if len(set(events)) < len(events):
            yield "repeated inputs", name


def _refused_instructions(model: Model) -> _Features:
    for holder, item in all_instructions(model):
        if isinstance(item, ins.SetLogic | ins.SetValue):
            if item.kind != "house-event":
                yield f"set-{item.kind}", item.name
            elif item.direction != "forward":
                yield "set-instructions that act backward", item.name
        elif isinstance(holder, el.Phase):
            yield "phases that do more than set house events", holder.name


def _refused_trees(model: Model) -> _Features:
    owners: dict[str, str] = {}
    kinds = {name: _collected(model, tree) for name, tree in model.event_trees.items()}
    for name, tree in model.event_trees.items():
        if len({kind for each in linked_trees(model, name) for kind in kinds[each.name]}) > 1:
            yield "formulas and branch probabilities in one tree", name
        position = {column.name: index for index, column in enumerate(tree.columns)}
        first: list[int] = []  # the earliest column that is asked from each node on
        for node in tree.nodes:
            first.append(min((first[t] for t in targets(node)), default=len(position)))
            if isinstance(node, Fork):
                if position[node.event] >= first[-1]:
                    yield "functional events asked twice or out of turn", node.event
                first[-1] = min(first[-1], position[node.event])
        sequences = (n.name for n in tree.nodes if isinstance(n, End) and n.name and not n.owner)
        for sequence in sequences:
            if owners.setdefault(sequence, name) != name:
                yield "sequences of one name in two trees", sequence
        for end in tree.ends():
            if end.end_state:
                yield "end states as consequences", end.end_state


def _collected(model: Model, tree: Tree) -> set[type]:
    """Return which of `Collect` and `Factor` occur in a tree or in the rules that it uses."""
    direct = tuple(item for node in tree.nodes for item in instructions_of(node))
    rules = post_order(rules_used(direct), lambda name: rules_used(model.rules[name].instructions))
    with_rules = direct + tuple(item for name in rules for item in model.rules[name].instructions)
    return {type(item) for item in ins.nested(with_rules)} & {ins.Collect, ins.Factor}


def _joins_a_bare_path(tree: Tree) -> bool:
    """Whether one sequence has both a path without instructions and a path with some."""
    carries: list[set[bool]] = [set() for _ in tree.nodes]
    carries[tree.root].add(False)
    for number in range(tree.root, -1, -1):
        node = tree.nodes[number]
        if not isinstance(node, End):
            for branch in node.branches if isinstance(node, Fork) else [node]:
                carries[branch.target] |= {True} if branch.instructions else carries[number]
        elif node.name and len(carries[number]) > 1:
            return True
    return False


def _refused_expressions(model: Model) -> _Features:
    for holder, expression, _ in all_expressions(model):
        for part in parts(expression):
            match part:
                case Call(name, (_,)) if name in _SEVERAL:
                    yield f"{name} of one argument", holder.name
                case Param(name, unit) if unit and unit != model.parameters[name].unit:
                    yield "a parameter read in another unit", name
                case MissionTime(unit) if (unit or model.time_unit) == "years":
                    yield "the mission time in years", holder.name
    plain = without_units(model)
    point, high = Evaluator(plain), Evaluator(plain, draw=lambda site: _THREE_SIGMA)
    wide = "distributions that reach below 0 or above 1"
    for holder, expression, _ in all_expressions(plain):
        for call in (part for part in parts(expression) if isinstance(part, Call)):
            with suppress(InputError):  # it may have a value only on some path
                values = [point.value(Bound(arg)) for arg in call.args]
                if is_degenerate(call.name, values) or (call.name == "div" and 0 in values[1:]):
                    yield f"{call.name} with such arguments", holder.name
                # SCRAM takes a normal deviate to reach six standard deviations below its mean.
                elif call.name == "normal-deviate" and values[0] < 6 * values[1]:
                    yield wide, holder.name
        with suppress(InputError):
            is_probability = isinstance(holder, el.BasicEvent | el.Component | el.CcfGroup)
            bound = Bound(expression)
            if is_probability and "uncertainty" in varies(plain, bound):
                yield from [(wide, holder.name)] * (not 0 <= high.value(bound) <= 1)

"""The schema of the record. Every quoted name in `KINDS` is part of a released file format.

An element is a JSON object. Its kind stands under "is", and a field at its default is left out.

>>> gate = el.Gate("AFW", Op("and", ("pump-a", "pump-b")))
>>> to_json(gate)
{'is': 'Gate', 'name': 'AFW', 'formula': {'is': 'Op', 'kind': 'and', 'args': ['pump-a', 'pump-b']}}
>>> element("Gate")(to_json(gate)) == gate
True

A class of the model may be renamed or moved without touching any file. After renaming one of its
fields, give that `Field` its new `attribute` and leave its key. A new field needs a default that
means what older files meant, and a higher version in the records that use it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from etbridge.model import elements as el
from etbridge.model.language import instruction as ins
from etbridge.model.language.expression import Call, IsInitiator, IsState, MissionTime, Param
from etbridge.model.language.formula import CONNECTIVES, Op, State
from etbridge.model.language.operations import OPERATIONS, arity_fault
from etbridge.model.model import Model, risk_as_attributes, risk_from_attributes, tables
from etbridge.model.record.json_types import (
    FLAG,
    INTEGER,
    NUMBER,
    OBJECT,
    TEXT,
    DamagedRecord,
    Reader,
    list_of,
    misplaced,
    one_of,
    optional,
    row_of,
    scalar,
    table_of,
)
from etbridge.model.tree import Branch, Column, End, Fork, Partition, Step, Tree, targets
from etbridge.text.units import UNITS

_REQUIRED: Any = object()


class Field(NamedTuple):
    """One field of an element in the record.

    `key` is its name in JSON, and `read` checks and converts its value. `attribute` is the name
    that the model's class has for it, if that is not `key`.
    """

    key: str
    read: Reader
    default: Any = _REQUIRED
    attribute: str = ""


class Kind(NamedTuple):
    """A class of the model, and its fields in the record.

    `fault` takes an element that has been read, and returns what is wrong with it, or None.
    """

    cls: type
    fields: list[Field]
    fault: Callable[[Any], str | None] = lambda element: None


def element(*kinds: str, otherwise: Reader | None = None) -> Reader:
    """Return a reader of elements of the named `KINDS`. `otherwise` reads any non-object value."""

    def read(value: Any) -> Any:
        if otherwise and not isinstance(value, dict):
            return otherwise(value)
        if (name := OBJECT(value).get("is")) not in kinds:
            raise misplaced(name, f'"{kinds[0]}" or the like')
        return _built(name, value)

    return read


def _built(name: str, value: dict[str, Any]) -> Any:
    """Return the element of kind `name` that a JSON object holds, or raise DamagedRecord."""
    kind = KINDS[name]
    if unknown := value.keys() - _KEYS[name]:
        raise DamagedRecord(f'"{name}" has no field {min(unknown)!r:.40}')
    arguments = {}
    for key, read, default, attribute in kind.fields:
        if key not in value and default is _REQUIRED:
            raise DamagedRecord(f'"{name}" lacks its field "{key}"')
        arguments[attribute or key] = read(value[key]) if key in value else default
    built = kind.cls(**arguments)
    if fault := kind.fault(built):
        raise DamagedRecord(fault)
    return built


def read_model(value: Any) -> Model:
    """Return the model that a JSON value holds. Its names and numbers are still to be checked."""
    try:
        return risk_from_attributes(element("Model")(value))
    except RecursionError:
        raise DamagedRecord("it is nested too deeply") from None


def to_json(value: Any) -> Any:
    """Return a model, or a part of one, as values that `json.dumps` takes."""
    if isinstance(value, Model):
        value = risk_as_attributes(value)
    if name := _NAMES.get(type(value)):
        written = {"is": name}
        for key, _, default, attribute in KINDS[name].fields:
            if (held := getattr(value, attribute or key)) != default:
                written[key] = to_json(held)
        return written
    if isinstance(value, dict):
        return {"table": {key: to_json(item) for key, item in value.items()}}
    if isinstance(value, tuple | list):
        return [to_json(item) for item in value]
    return value.item() if hasattr(value, "item") else value  # a number of numpy's


# These check what every importer guarantees, and `model/checks` therefore takes for granted.
# Each returns the fault in words, or None.


def _call_fault(call: Call) -> str | None:
    return arity_fault(call.name, len(call.args))


def _component_fault(component: el.Component) -> str | None:
    states = component.states
    is_sound = 0 < len(set(states)) == len(states) == len(component.probabilities)
    return None if is_sound and component.occurs in (None, *states) else "a component is malformed"


def _tree_fault(tree: Tree) -> str | None:
    events = {column.name for column in tree.columns}
    for number, node in enumerate(tree.nodes):
        if not all(0 <= target < number for target in targets(node)):
            return f"a branch of {tree.title} leads nowhere"
        if isinstance(node, Fork) and not (node.branches and node.event in events):
            return f"a fork of {tree.title} has no branches or no column"
    return None if 0 <= tree.root < len(tree.nodes) else f"{tree.title} has no root"


def _model_fault(model: Model) -> str | None:
    for title, table in tables(model).items():
        for key, item in table.items():
            if key != item.name and table is not model.containers:
                return f"{item.title} stands under another name among the {title}"
    return None


_NAME_OR_NONE = optional(TEXT)
_NAMES_LIST = list_of(TEXT)
_FORMULA = element("Op", "State", otherwise=scalar("a formula", str, bool))
_EXPRESSIONS = ("Call", "Param", "MissionTime", "IsInitiator", "IsState")
_EXPRESSION = element(*_EXPRESSIONS, otherwise=NUMBER)
_INSTRUCTION = element(
    "Collect", "Factor", "SetLogic", "SetValue", "If", "Block", "UseRule", "Link"
)
_INSTRUCTIONS = list_of(_INSTRUCTION)
_DIRECTION = Field("direction", one_of(("forward", "backward", "both")), "forward")
_MEMBERS = Field("members", list_of(element("Member")))
_NAME = Field("name", TEXT)
_UNIT = Field("unit", optional(one_of(UNITS)), None)

_DESCRIBED = [Field("label", TEXT, ""), Field("attributes", list_of(element("Attribute")), ())]
_NAMED = [*_DESCRIBED, _NAME]
_SCOPED = [*_NAMED, Field("scope", _NAMES_LIST, ()), Field("private", FLAG, False)]


def _table(key: str, *kinds: str) -> Field:
    """Return the field for one of a model's tables, which holds elements of these kinds by name."""
    return Field(key, table_of(element(*kinds)))


KINDS: dict[str, Kind] = {
    # Expressions
    "Param": Kind(Param, [_NAME, _UNIT]),
    "MissionTime": Kind(MissionTime, [_UNIT]),
    "IsInitiator": Kind(IsInitiator, [_NAME]),
    "IsState": Kind(IsState, [_NAME, Field("state", TEXT)]),
    "Call": Kind(
        Call, [Field("name", one_of(OPERATIONS)), Field("args", list_of(_EXPRESSION))], _call_fault
    ),
    # Formulas
    "State": Kind(State, [_NAME, Field("state", TEXT)]),
    "Op": Kind(
        Op,
        [
            Field("kind", one_of(CONNECTIVES)),
            Field("args", list_of(_FORMULA)),
            Field("low", INTEGER, 0),
            Field("high", INTEGER, 0),
        ],
    ),
    # Instructions
    "Collect": Kind(ins.Collect, [Field("formula", _FORMULA)]),
    "Factor": Kind(ins.Factor, [Field("expression", _EXPRESSION)]),
    "SetLogic": Kind(
        ins.SetLogic,
        [
            Field("kind", one_of(("gate", "house-event"))),
            _NAME,
            Field("formula", _FORMULA),
            _DIRECTION,
        ],
    ),
    "SetValue": Kind(
        ins.SetValue,
        [
            Field("kind", one_of(("basic-event", "parameter"))),
            _NAME,
            Field("expression", _EXPRESSION),
            _DIRECTION,
        ],
    ),
    "If": Kind(
        ins.If,
        [
            Field("condition", _EXPRESSION),
            Field("then", _INSTRUCTION),
            Field("otherwise", optional(_INSTRUCTION), None),
        ],
    ),
    "Block": Kind(ins.Block, [Field("instructions", _INSTRUCTIONS)]),
    "UseRule": Kind(ins.UseRule, [_NAME]),
    "Link": Kind(ins.Link, [Field("tree", TEXT)]),
    # Fault trees and data
    "Attribute": Kind(el.Attribute, [_NAME, Field("value", TEXT), Field("type", _NAME_OR_NONE)]),
    "Container": Kind(el.Container, _SCOPED),
    "Gate": Kind(el.Gate, [*_SCOPED, Field("formula", _FORMULA)]),
    "BasicEvent": Kind(el.BasicEvent, [*_SCOPED, Field("probability", optional(_EXPRESSION))]),
    "FrequencyEvent": Kind(
        el.FrequencyEvent, [*_SCOPED, Field("probability", optional(_EXPRESSION))]
    ),
    "HouseEvent": Kind(el.HouseEvent, [*_SCOPED, Field("value", FLAG)]),
    "Parameter": Kind(
        el.Parameter,
        [*_SCOPED, Field("expression", _EXPRESSION), _UNIT],
    ),
    "Component": Kind(
        el.Component,
        [
            *_NAMED,
            Field("states", _NAMES_LIST),
            Field("probabilities", list_of(_EXPRESSION)),
            Field("occurs", _NAME_OR_NONE, None),
        ],
        _component_fault,
    ),
    "CcfGroup": Kind(
        el.CcfGroup,
        [
            *_SCOPED,
            Field("model", one_of(el.CCF_MODELS)),
            Field("members", _NAMES_LIST),
            Field("distribution", _EXPRESSION),
            Field("factors", list_of(row_of(optional(INTEGER), _EXPRESSION))),
        ],
    ),
    "Substitution": Kind(
        el.Substitution,
        [
            *_SCOPED,
            Field("hypothesis", _FORMULA),
            Field("source", _NAMES_LIST),
            Field("target", lambda value: value if isinstance(value, bool) else _NAMES_LIST(value)),
            Field("type", _NAME_OR_NONE, None),
        ],
    ),
    "Rule": Kind(el.Rule, [*_NAMED, Field("instructions", _INSTRUCTIONS)]),
    "Phase": Kind(
        el.Phase, [*_NAMED, Field("fraction", NUMBER), Field("instructions", _INSTRUCTIONS)]
    ),
    "Alignment": Kind(el.Alignment, [*_NAMED, Field("phases", list_of(element("Phase")))]),
    # Initiators and consequences
    "ValueOf": Kind(
        el.ValueOf,
        [
            Field("kind", one_of(("event", "consequence", "consequence-group"))),
            _NAME,
            Field("scale", NUMBER, 1.0),
        ],
    ),
    "Initiator": Kind(
        el.Initiator,
        [
            *_NAMED,
            Field("tree", _NAME_OR_NONE),
            Field("frequency", element("ValueOf", *_EXPRESSIONS, otherwise=optional(NUMBER)), None),
        ],
    ),
    "Member": Kind(el.Member, [_NAME, Field("is_group", FLAG)]),
    "InitiatorGroup": Kind(el.InitiatorGroup, [*_NAMED, Field("tree", _NAME_OR_NONE), _MEMBERS]),
    "Consequence": Kind(
        el.Consequence, [*_NAMED, Field("initiator", TEXT), Field("sequence", TEXT)]
    ),
    "ConsequenceGroup": Kind(el.ConsequenceGroup, [*_NAMED, _MEMBERS]),
    # Event trees. A target is the position of a node in its tree's "nodes".
    "Branch": Kind(
        Branch,
        [
            Field("state", _NAME_OR_NONE),
            Field("instructions", _INSTRUCTIONS),
            Field("target", INTEGER),
        ],
    ),
    "Fork": Kind(Fork, [Field("event", TEXT), Field("branches", list_of(element("Branch")))]),
    "Step": Kind(
        Step,
        [
            *_DESCRIBED,
            Field("instructions", _INSTRUCTIONS),
            Field("target", INTEGER),
            Field("name", _NAME_OR_NONE, None),
        ],
    ),
    "End": Kind(
        End,
        [
            *_DESCRIBED,
            Field("name", _NAME_OR_NONE, None),
            Field("end_state", _NAME_OR_NONE, None),
            Field("instructions", _INSTRUCTIONS, ()),
            Field("owner", _NAME_OR_NONE, None),
        ],
    ),
    "Column": Kind(Column, _NAMED),
    "Partition": Kind(
        Partition,
        [
            *_NAMED,
            Field("paths", optional(list_of(INTEGER)), None),
            Field("sequences", optional(_NAMES_LIST), None),
            Field("end_states", optional(_NAMES_LIST), None),
            Field("condition", optional(_FORMULA), None),
            Field("customers", optional(NUMBER), None),
            Field("load", optional(NUMBER), None),
            Field("restoration_time", optional(NUMBER), None),
        ],
    ),
    "Tree": Kind(
        Tree,
        [
            *_NAMED,
            Field("nodes", list_of(element("Fork", "Step", "End"))),
            Field("root", INTEGER),
            Field("columns", list_of(element("Column"))),
            Field("partitions", list_of(element("Partition")), ()),
        ],
        _tree_fault,
    ),
    # The model. Its limits and the data of its end states stand among its "attributes".
    "Model": Kind(
        Model,
        [
            *_DESCRIBED,
            Field("name", TEXT, ""),
            Field("mission_time", optional(NUMBER), None),
            Field("time_unit", one_of(("hours", "years")), "hours"),
            _table("event_trees", "Tree"),
            _table("initiators", "Initiator"),
            _table("initiator_groups", "InitiatorGroup"),
            _table("components", "Component"),
            _table("events", "Gate", "BasicEvent", "FrequencyEvent", "HouseEvent"),
            _table("parameters", "Parameter"),
            _table("containers", "Container"),
            _table("ccf_groups", "CcfGroup"),
            Field("substitutions", list_of(element("Substitution")), ()),
            _table("rules", "Rule"),
            _table("alignments", "Alignment"),
            _table("consequences", "Consequence"),
            _table("consequence_groups", "ConsequenceGroup"),
        ],
        _model_fault,
    ),
}
_NAMES = {kind.cls: name for name, kind in KINDS.items()}
_KEYS = {name: {"is", *(field.key for field in kind.fields)} for name, kind in KINDS.items()}

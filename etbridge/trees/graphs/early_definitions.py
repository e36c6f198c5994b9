"""Migrate versions 1 and 2 of a graph's definitions, which had a schema of their own.

There each table of the model is a list at the top level, and formulas and expressions are text:

    {"version": 1, "events": [{"name": "AFW", "formula": "pump-a and pump-b"}, ...]}
"""

from typing import Any

from etbridge.errors import InputError
from etbridge.model import elements as el
from etbridge.model.language.syntax import (
    parse_expression,
    parse_formula,
)
from etbridge.model.model import Model
from etbridge.model.record.json_types import DamagedRecord
from etbridge.model.record.schema import to_json
from etbridge.model.tree import Partition
from etbridge.text.words import as_label

_LISTS = ("paths", "sequences", "end_states")  # of a partition
_AMOUNTS = ("customers", "load", "restoration_time")


def migrated(data: dict[str, Any]) -> dict[str, Any]:
    """Return the JSON of version 1 or 2 in the current form, or raise InputError."""
    try:
        tables: dict[str, Any] = {
            key: {str(item["name"]): read(item) for item in data.get(key, ())}
            for key, read in _READERS.items()
        }
        risk = tuple(el.Attribute(*item) for item in data.get("risk", ()))
        partitions = [_partition(item) for item in data.get("partitions", ())]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise DamagedRecord(f"an entry is malformed: {error}") from None
    model = Model(**tables, attributes=risk)
    return data | {"model": to_json(model), "partitions": to_json(partitions)}


def _element(kind: type[el.Named], data: dict[str, Any], *values: Any, **more: Any) -> Any:
    """Return an element of class `kind`, with the name, label and attributes of a JSON entry."""
    attributes = tuple(el.Attribute(*each) for each in data.get("attributes", ()))
    name, label = str(data["name"]), as_label(data.get("label"))  # neither had to be text
    return kind(name, *values, label=label, attributes=attributes, **more)


def _expression(text: str | None) -> Any:
    return None if text is None else parse_expression(text)


def _event(data: dict[str, Any]) -> Any:
    """Return the gate, house event or basic event of a JSON entry. Its keys tell which."""
    if "formula" in data:
        return _element(el.Gate, data, parse_formula(data["formula"]))
    if "value" in data:
        return _element(el.HouseEvent, data, data["value"])
    return _element(el.BasicEvent, data, _expression(data["probability"]))


def _group(data: dict[str, Any]) -> Any:
    factors = tuple((level, _expression(factor)) for level, factor in data["factors"])
    total = _expression(data["probability"])
    return _element(el.CcfGroup, data, data["model"], tuple(data["members"]), total, factors)


def _initiator(data: dict[str, Any]) -> Any:
    if "frequency_of" in data:
        return _element(el.Initiator, data, data["tree"], el.ValueOf("event", data["frequency_of"]))
    return _element(el.Initiator, data, data["tree"], _expression(data["frequency"]))


def _partition(data: dict[str, Any]) -> Any:
    lists = {key: tuple(data[key]) for key in _LISTS if key in data}
    amounts = {key: float(data[key]) for key in _AMOUNTS if key in data}
    condition = parse_formula(data["when"]) if "when" in data else None
    return _element(Partition, data, condition=condition, **lists, **amounts)


# Each table of the model, and the reader of one of its entries.
_READERS: dict[str, Any] = {
    "parameters": lambda d: _element(el.Parameter, d, _expression(d["value"]), d["unit"]),
    "components": lambda d: _element(
        el.Component,
        d,
        tuple(d["states"]),
        tuple(map(_expression, d["states"].values())),
        d.get("occurs"),
    ),
    "events": _event,
    "ccf_groups": _group,
    "initiators": _initiator,
    "consequences": lambda d: _element(el.Consequence, d, d["initiator"], d["sequence"]),
    "consequence_groups": lambda d: _element(
        el.ConsequenceGroup, d, tuple(el.Member(*each) for each in d["members"])
    ),
}

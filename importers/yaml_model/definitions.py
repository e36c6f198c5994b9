"""Read the sections of YAML model files."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from etbridge.errors import InputError
from etbridge.model import elements as el
from etbridge.model.cases import with_cases
from etbridge.model.language.coerce import as_frequency
from etbridge.model.language.expression import Expression, Param
from etbridge.model.language.syntax import parse_formula
from etbridge.model.model import Model, define, merge, risk_from_attributes
from etbridge.model.risk_data import RiskData
from etbridge.plugin import Reading
from etbridge.support.escapes import Names
from etbridge.text.amounts import stated_hours
from etbridge.trees.building.ccf_groups import ccf_group
from etbridge.trees.building.components import (
    FAILURE_KEYS,
    component,
    failure_probability,
    in_time_unit,
)

from .grid import read_grid
from .instructions import read_alignment, read_rule, read_substitutions
from .nodes import DESCRIBED, YamlNode, described, expression, load, required
from .trees import read_tree

FORMAT_VERSIONS = ("1", "2", "3")
_HEADER = ("format_version", "name", *DESCRIBED, "mission_time", "time_unit", "substitutions")
_RISK = ("end_states", "limits", "criteria", "negligible")
_INITIATOR = ("tree", "frequency", "frequency_of", "scale", "parameters", *DESCRIBED)
_VALUE = (*FAILURE_KEYS, "frequency")


def read_yaml(reading: Reading) -> Model:
    """Return the one model that all the YAML files in `reading.paths` define together."""
    documents = [_sections(load(reading.text(path), path)) for path in reading.paths]
    headers = [_header(document) for document in documents]
    model = merge(headers, reading.findings)
    for header in headers:
        if header.time_unit != model.time_unit:
            cause = f'another file of this model has "time_unit: {model.time_unit}"; all must agree'
            raise InputError(cause, header.where)
    # Trees come last, since they need the components.
    sections = dict(_SECTIONS)
    versions = {v.where.file: int(v.text()) for v in (d["format_version"] for d in documents)}
    sections["trees"] = ("event_trees", partial(read_tree, reading=reading, versions=versions))
    for section, (table, read) in sections.items():
        for document in documents:
            for name, item in (document[section].entries() if section in document else {}).items():
                try:
                    element = replace(read(name, item, model), where=item.where)
                    define(getattr(model, table), element, reading.findings)
                except InputError as error:
                    reading.findings += error.at(item.where).findings
                    reading.unread.add(name)
                    if section == "common_cause":
                        reading.unread.update(_members(item))
    model = with_cases(model, dict(_cases(documents, model)))
    for item in (document["grid"] for document in documents if "grid" in document):
        model = read_grid(item, model, reading)
    return model


def _cases(
    documents: list[dict[str, YamlNode]], model: Model
) -> Iterator[tuple[str, dict[str, Expression]]]:
    """Yield each initiator that has values of parameters of its own, with those values."""
    for section in (document["initiators"] for document in documents if "initiators" in document):
        for name, item in section.entries().items():
            if name in model.initiators and (
                own := item.fields(_INITIATOR, short="tree").get("parameters")
            ):
                yield name, {key: each.parsed(expression) for key, each in own.entries().items()}


def _members(group: YamlNode) -> list[str]:
    """List the members of a faulty common-cause group, so they are not reported as undefined."""
    listed = group.value.get("members") if isinstance(group.value, dict) else None
    return [each.value for each in listed.items() if isinstance(each.value, str)] if listed else []


def _sections(document: YamlNode) -> dict[str, YamlNode]:
    """Return a document's top-level entries, after checking its format version and its keys."""
    version = document.entries().get("format_version")
    if version is not None and version.text() not in FORMAT_VERSIONS:
        cause = f"this etbridge reads format_version 1, 2 and 3, not {version.text()}"
        raise version.fault(f"{cause}; a newer file needs a newer etbridge")
    sections = document.fields((*_HEADER, *_RISK, *_SECTIONS, "trees", "grid"))
    if version is None:
        raise document.fault('the file must start with "format_version: 3"')
    return sections


def _header(fields: dict[str, YamlNode]) -> Model:
    """Return a model with one file's settings, substitutions and risk data, and no definitions."""
    unit = fields["time_unit"].text() if "time_unit" in fields else "hours"
    header = Model(
        fields["name"].text() if "name" in fields else "",
        fields["mission_time"].time(unit) if "mission_time" in fields else None,
        unit,
        substitutions=read_substitutions(fields.get("substitutions")),
        risk=RiskData().joined(*_risk(fields)),
        **described(fields),
        where=(
            fields.get("time_unit") or fields.get("mission_time") or fields["format_version"]
        ).where,
    )
    return risk_from_attributes(header)


def _risk(fields: dict[str, YamlNode]) -> Iterator[RiskData]:
    for section in _RISK:
        for name, item in (fields[section].entries() if section in fields else {}).items():
            value: Any = item.value
            if section == "end_states" and value != "harmless":
                entries = dict(item.entries())
                nested = entries.pop("data").entries() if "data" in entries else {}
                value = {key: each.text() for key, each in (entries | nested).items()}
            elif section == "negligible" and isinstance(value, list):
                value = [each.text() for each in item.items()]
            elif section != "end_states":
                value = item.text()
            try:
                yield RiskData.stating(**{section: {name: value}})
            except InputError as error:
                raise error.at(item.where) from None


def _failure(fields: dict[str, YamlNode]) -> dict[str, Any]:
    """Parse the fields that say how something fails, such as "rate", into keyword arguments."""

    def time(text: str) -> object:
        return expression(text) if stated_hours(text) is None else text

    return {
        key: item.parsed(time if key == "repair_time" else expression)
        for key, item in fields.items()
        if key in (*FAILURE_KEYS, "not_in_use")
    }


def _component(name: str, item: YamlNode, model: Model) -> el.Component:
    fields = item.fields(
        ("states", "occurs", *FAILURE_KEYS, "not_in_use", *DESCRIBED), short="probability"
    )
    given = _failure(fields)
    if "occurs" in fields:
        given["occurs"] = fields["occurs"].text()
    if "states" in fields:
        given["states"] = {state: each.text() for state, each in fields["states"].entries().items()}
    return replace(in_time_unit(component(name, **given), model.time_unit), **described(fields))


def _value(noun: str, name: str, fields: dict[str, YamlNode], model: Model) -> Expression:
    """Return the probability or the frequency of a basic event or a common-cause group.

    Only a parameter can have a unit, so a frequency is added to the model as a new parameter.
    """
    if "frequency" not in fields:
        return failure_probability(f'{noun} "{name}"', _failure(fields), model.time_unit)
    item = fields["frequency"]
    if others := [key for key in FAILURE_KEYS if key in fields]:
        raise item.fault(f'{noun} "{name}" has a frequency, so it cannot have a {others[0]}')
    parameter = Names(model.parameters).fresh(f"{name}-frequency")
    value = item.parsed(partial(as_frequency, parameters=model.parameters))
    model.parameters[parameter] = el.Parameter(parameter, value, "years-1", where=item.where)
    return Param(parameter)


def _basic_event(name: str, item: YamlNode, model: Model) -> el.BasicEvent:
    fields = item.fields((*_VALUE, *DESCRIBED), short="probability")
    stated = {key: fields[key].value for key in _VALUE if key in fields}
    is_member = not stated and any(name in group.members for group in model.ccf_groups.values())
    is_open = stated == {"probability": ""} and isinstance(item.value, dict)
    value = None if is_member or is_open else _value(el.BasicEvent.noun, name, fields, model)
    return el.BasicEvent(name, value, **described(fields))


def _ccf_group(name: str, item: YamlNode, model: Model) -> el.CcfGroup:
    fields = item.fields(("members", "model", "factors", *_VALUE, *DESCRIBED))
    factors = required(item, fields, "factors")
    given = {
        "members": [each.text() for each in required(item, fields, "members").items()],
        "model": required(item, fields, "model").text(),
        "factors": {level: each.parsed(expression) for level, each in factors.value.items()}
        if isinstance(factors.value, dict)
        else [each.parsed(expression) for each in factors.items()],
    }
    group = ccf_group(name, _value(el.CcfGroup.noun, name, fields, model), given)
    return replace(group, **described(fields))


def _house_event(name: str, item: YamlNode, model: Model) -> el.HouseEvent:
    fields = item.fields(("value", *DESCRIBED), short="value")
    return el.HouseEvent(name, required(item, fields, "value").boolean(), **described(fields))


def _gate(name: str, item: YamlNode, model: Model) -> el.Gate:
    fields = item.fields(("formula", *DESCRIBED), short="formula")
    formula = required(item, fields, "formula").parsed(parse_formula)
    return el.Gate(name, formula, **described(fields))


def _parameter(name: str, item: YamlNode, model: Model) -> el.Parameter:
    fields = item.fields(("value", "unit", *DESCRIBED), short="value")
    if name in ("rest", "mission_time"):
        raise item.fault(f'"{name}" has a meaning of its own and cannot name a parameter')
    value = required(item, fields, "value").parsed(expression)
    unit = fields["unit"].text() if "unit" in fields else None
    return el.Parameter(name, value, unit, **described(fields))


def _initiator(name: str, item: YamlNode, model: Model) -> el.Initiator:
    fields = item.fields(_INITIATOR, short="tree")
    frequency: Expression | el.ValueOf | None = None
    if "frequency" in fields and "frequency_of" in fields:
        raise item.fault(f'initiator "{name}" takes "frequency" or "frequency_of", not both')
    if "frequency" in fields:
        frequency = fields["frequency"].parsed(partial(as_frequency, parameters=model.parameters))
    elif "frequency_of" in fields:
        scale = fields["scale"].number() if "scale" in fields else 1.0
        frequency = el.ValueOf("event", fields["frequency_of"].text(), scale)
    if "scale" in fields and "frequency_of" not in fields:
        raise fields["scale"].fault('"scale" multiplies the frequency that "frequency_of" gives')
    starts_none = required(item, fields, "tree").value == "" and isinstance(item.value, dict)
    tree = None if starts_none else fields["tree"].text()
    return el.Initiator(name, tree, frequency, **described(fields))


# Each section's table in the model, and the reader of one entry.
_SECTIONS: dict[str, tuple[str, Callable[[str, YamlNode, Model], Any]]] = {
    "parameters": ("parameters", _parameter),
    "components": ("components", _component),
    "common_cause": ("ccf_groups", _ccf_group),
    "basic_events": ("events", _basic_event),
    "house_events": ("events", _house_event),
    "gates": ("events", _gate),
    "initiators": ("initiators", _initiator),
    "rules": ("rules", read_rule),
    "alignments": ("alignments", read_alignment),
}

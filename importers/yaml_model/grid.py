"""Read the "grid" section of a YAML model: a supply network of nodes and lines."""

from collections import Counter
from dataclasses import replace
from typing import Any

from etbridge.errors import InputError, suggestion
from etbridge.model.language.syntax import parse_formula
from etbridge.model.model import Model
from etbridge.plugin import Reading
from etbridge.trees.building.components import FAILURE_KEYS, component, in_time_unit
from etbridge.trees.grids.supply import AMOUNTS, GridElement, with_grid

from .nodes import YamlNode, required

_SHARED = (*FAILURE_KEYS, "fails", "label")


def read_grid(item: YamlNode, model: Model, reading: Reading) -> Model:
    """Return the model with the grid added. An unlisted end of a line becomes a plain node."""
    fields = item.fields(("name", "nodes", "lines"))
    nodes, lines = (
        [read(name, each, model) for name, each in required(item, fields, key).entries().items()]
        for key, read in (("nodes", _node), ("lines", _line))
    )
    listed = {node.name for node in nodes}
    others = Counter(end for line in lines for end in line.ends if end not in listed)
    for line in lines:
        for end in (end for end in line.ends if others[end] == 1):
            hint = suggestion(end, sorted((listed | others.keys()) - {end}))
            cause = f'line "{line.name}" ends at "{end}", which nothing else names{hint}'
            reading.warn(cause, line.where, "unknown-name")
    name = fields["name"].text() if "name" in fields else "grid"
    try:
        return with_grid(model, name, [*nodes, *map(GridElement, others)], lines)
    except InputError as error:
        raise error.at(item.where) from None


def _part(name: str, item: YamlNode, fields: dict[str, YamlNode], model: Model) -> GridElement:
    """Return what nodes and lines have in common: the name, the label and how the element fails."""
    label = fields["label"].text() if "label" in fields else ""
    part = GridElement(name, label=label, where=item.where)
    given: dict[str, Any] = {key: fields[key].text() for key in FAILURE_KEYS if key in fields}
    if not given:
        return replace(part, fails="fails" in fields and fields["fails"].parsed(parse_formula))
    forms = ({"probability"}, {"rate"}, {"rate", "repair_time"})
    if "fails" in fields or given.keys() not in forms:
        wanted = 'a probability, a rate and maybe a repair_time, or "fails"'
        raise item.fault(f'"{name}" needs one of: {wanted}')
    try:
        failure = component(name, **given, label=label)
        return replace(part, fails=in_time_unit(failure, model.time_unit))
    except InputError as error:
        raise error.at(item.where) from None


def _node(name: str, item: YamlNode, model: Model) -> GridElement:
    fields = item.fields(("source", *AMOUNTS, *_SHARED)) if item.value else {}
    amounts = {
        key: fields[key].time("hours") if key == "restoration_time" else fields[key].number()
        for key in AMOUNTS
        if key in fields
    }
    is_source = "source" in fields and fields["source"].boolean()
    return replace(_part(name, item, fields, model), is_source=is_source, amounts=amounts)


def _line(name: str, item: YamlNode, model: Model) -> GridElement:
    fields = item.fields(("between", *_SHARED))
    ends = tuple(each.text() for each in required(item, fields, "between").items())
    if len(ends) != 2:
        raise fields["between"].fault(f'line "{name}" needs two nodes, as in "between: [A, B]"')
    return replace(_part(name, item, fields, model), ends=ends)

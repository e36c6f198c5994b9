"""Read Hugin's NET format, which SamIam, bnlearn and others write too."""

from itertools import pairwise

from etbridge.bayes.network.net import Net
from etbridge.errors import InputError
from etbridge.plugin import Reading

from .draft import Draft, unsupported
from .statements import NET, Statement, blocks

# These fields change the results, so two different values for one of them are an error.
_DECISIVE = ("states", "state_values", "subtype", "data", "model_data")
_REFUSED = {
    "decision": "decision",
    "continuous": "continuous",
    "function": "function",
    "temporal": "dynamic",
}


def read_net(reading: Reading) -> Net:
    """Return the network in a NET file."""
    draft, potentials, classes = Draft(reading, counts=True), [], list[str]()
    for heading, body in _without_instances(reading):
        fields = _fields(body)
        texts = {key: " ".join(each.plain(1)) for key, each in fields.items() if key != "data"}
        match heading.plain():
            case ["net"]:
                draft.name, draft.properties = texts.get("name", ""), texts
            case ["class", name]:
                if classes:
                    cause = f'the file has the classes "{classes[0]}" and "{name}"'
                    raise InputError(f"{cause}; save the one to read by itself", heading.where)
                classes.append(name)
                draft.name, draft.properties = name, texts
            case ["node", name] | ["discrete", "node", name]:
                draft.variable(name, _states(name, fields, heading), heading.where, texts)
            case ["utility", name]:
                draft.utilities[name] = heading.where
            case ["potential", _, *_]:
                potentials.append((heading, fields))
            case [*kinds, name] if refused := [_REFUSED[k] for k in kinds if k in _REFUSED]:
                raise unsupported(name, refused[0], heading.where)
            case words:
                cause = "expected a net, a class, a node or a potential"
                raise InputError(f'cannot read "{" ".join(words[:3])}": {cause}', heading.where)
    for heading, fields in potentials:
        if heading.plain(1)[0] not in draft.utilities:
            _potential(draft, heading, fields, reading)
    return draft.finish()


def _without_instances(reading: Reading) -> list[tuple[Statement, list[Statement]]]:
    """Return the file's blocks. Refuse class instances first: they also explain extra classes."""
    parsed = list(blocks(reading, NET))
    for heading, _ in parsed:
        if heading.words[:1] == ["instance"]:
            name = "".join(heading.plain(1, 2)).partition(":")[0]
            cause = f'"{name}" is an instance of a class, and instances are not expanded'
            raise InputError(f"{cause}; have Hugin save the model as one flat net", heading.where)
    return parsed


def _states(name: str, fields: dict[str, Statement], heading: Statement) -> list[str]:
    """Return a node's states: its labels if usable, or else names from its subtype and values."""
    labels, values, subtype = (
        fields[key].plain(1) if key in fields else []
        for key in ("states", "state_values", "subtype")
    )
    if labels and all(labels) and len(set(labels)) == len(labels):
        return labels
    match subtype:
        case ["boolean"]:
            states = ["false", "true"]
        case ["number"]:
            states = values
        case ["interval"]:
            states = [f"{low} - {high}" for low, high in pairwise(values)]
        case _ if labels and not any(labels):
            states = [str(number) for number in range(len(labels))]
        case _:
            states = labels
    if not states:
        raise InputError(f'"{name}" has no states', heading.where)
    if labels and len(labels) != len(states):
        cause = f'"{name}" has {len(labels)} states, but its subtype and values give {len(states)}'
        raise InputError(cause, fields["states"].where)
    return states


def _fields(body: list[Statement]) -> dict[str, Statement]:
    """Return the `key = value` statements of a block by key. Of repeated keys, the first counts."""
    fields: dict[str, Statement] = {}
    for statement in body:
        key, depth = statement.words[0], 0
        for word in statement.words[2:]:
            depth += (word == "(") - (word == ")")
            if word == "=" and not depth:
                raise InputError(
                    f'"{key}" runs on into the next field; close it with ";"', statement.where
                )
        first = fields.setdefault(key, statement)
        if first.words != statement.words and key in _DECISIVE:
            raise InputError(f'"{key}" is given twice: first at {first.where}', statement.where)
    return fields


def _potential(
    draft: Draft, heading: Statement, fields: dict[str, Statement], reading: Reading
) -> None:
    """Give the draft the table in a "potential" block, which is NET's word for a node's table."""
    if "|" in heading.words and len(heading.plain(1, heading.words.index("|"))) != 1:
        raise InputError('expected one variable before "|"', heading.where)
    name, *parents = heading.plain(1)
    if parents and "|" not in heading.words:
        raise InputError(f'expected "|" between "{name}" and its parents', heading.where)
    if not fields.keys() & {"data", "model_data"}:
        raise InputError(f'the potential of "{name}" has no data', heading.where)
    if "data" not in fields:
        cause = f'"{name}" has an expression and no table, and expressions are not evaluated'
        raise InputError(f"{cause}; have Hugin generate the table and save it", heading.where)
    if "model_data" in fields and fields["model_data"].plain(1):
        reading.warn(
            f'"{name}" has an expression, which is not evaluated. The table saved beside it is '
            "used, and may be out of date; have Hugin generate it again, or remove model_data",
            fields["model_data"].where,
            "not-applied",
        )
    data = fields["data"]
    values = draft.columns(name, data.plain(1), data.where)
    shape = [len(draft.states_of(each, heading.where)) for each in (*parents, name)]
    nested = _nesting(data.words)
    if nested != shape and sorted(nested) == sorted(shape):
        theirs, ours = (" × ".join(map(str, each)) for each in (nested, shape))
        reading.warn(
            f'the brackets of "{name}" make a table of {theirs}, but its heading one of {ours}. '
            "The heading is followed, with the last parent varying fastest",
            data.where,
            "table-order-assumed",
        )
    draft.table(name, parents, values, heading.where)


def _nesting(words: list[str]) -> list[int]:
    """Return the number of items in the first bracket at each depth."""
    counts, sizes = [0], {}
    for word in words:
        if word == ")" and len(counts) > 1:
            size = counts.pop()
            if len(counts) not in sizes:
                sizes[len(counts)] = size
        else:
            counts[-1] += 1
            counts += [0] * (word == "(")
    return [sizes[depth] for depth in sorted(sizes)]

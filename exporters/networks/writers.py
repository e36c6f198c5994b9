"""Write Bayesian network files, keeping every digit, name and label, and placing the nodes.

pgmpy's writers are not used: they round the numbers, rewrite the states or drop the properties.
"""

from itertools import product
from typing import Any

from etbridge.bayes.network.layout import NetworkLayout, Point, layered
from etbridge.bayes.network.net import Net
from etbridge.bayes.network.properties import ORIGIN, text_properties
from etbridge.plugin import Writing

from ..svg.shapes import text_width, wrapped
from ..xml_writer import Tag, document
from .spelling import SpeltNetwork, one_line, spelt, without_syntax

_WIDTH, _HEIGHT = 130, 50  # of a node, in pixels


def _numbers(table: Any, gap: str = " ") -> str:
    return gap.join(map(repr, table.ravel().tolist()))


def _even_layout(network: Net) -> NetworkLayout:
    """Lay out a network with boxes of equal size."""
    return layered(network, dict.fromkeys(network.variables, (_WIDTH, _HEIGHT)))


def _node_properties(network: Net, net: SpeltNetwork, *labels: str) -> dict[str, dict[str, str]]:
    """Return the properties of each variable for BIF or XMLBIF."""
    centres, properties = _even_layout(network).centres, {}
    for name, node in net.nodes.items():
        labelled = node.label and (name in network.labels or node.label != node.name)
        properties[name] = {
            **dict.fromkeys(labels if labelled else (), node.label),
            "position": "({:.0f}, {:.0f})".format(*centres[name]),
            **node.properties,
        }
    return properties


def write_bif(network: Net, writing: Writing) -> bytes:
    """Return a BIF file."""

    def listed(properties: dict[str, str]) -> list[str]:
        return [
            f"    property {key} = {text};"
            if key == "position"
            else f'    property {key} = "{text}";'
            for key, text in properties.items()
        ]

    net = spelt(network, without_syntax)
    lines = [f"network {net.name} {{", *listed(net.properties), "}"]
    by_node = _node_properties(network, net, "label")
    # pgmpy can keep the properties of variables, and not those of the network.
    by_node[next(reversed(by_node))] |= text_properties(ORIGIN, network.origin)
    for name, properties in by_node.items():
        node = net.nodes[name]
        states = f"    type discrete [ {len(node.states)} ] {{ {', '.join(node.states)} }};"
        lines += [f"variable {node.name} {{", states, *listed(properties), "}"]
    for name, node in net.nodes.items():
        given = f" | {', '.join(node.parents)}" if node.parents else ""
        lines.append(f"probability ( {node.name}{given} ) {{")
        cases = product(*(net.nodes[parent].states for parent in network.variables[name].parents))
        for case, column in zip(cases, node.table.reshape(-1, len(node.states)), strict=True):
            start = f"( {', '.join(case)} )" if case else "table"
            lines.append(f"    {start} {_numbers(column, ', ')};")
        lines.append("}")
    return "\n".join([*lines, ""]).encode()


def write_net(network: Net, writing: Writing) -> bytes:
    """Return a Hugin NET file."""

    def nested(table: Any) -> str:
        return f"({_numbers(table) if table.ndim == 1 else ' '.join(map(nested, table))})"

    def block(heading: str, fields: dict[str, str], texts: dict[str, str]) -> list[str]:
        fields = fields | {key: f'"{text}"' for key, text in texts.items()}
        return [heading, "{", *(f"    {key} = {value};" for key, value in fields.items()), "}"]

    net, layout = spelt(network, without_syntax), _even_layout(network)
    lines = block(
        "net", {"node_size": f"({_WIDTH} {_HEIGHT})"}, {"name": net.name} | net.properties
    )
    for name, node in net.nodes.items():
        x, y = layout.centres[name]
        fields = {
            "states": "({})".format(" ".join(f'"{state}"' for state in node.states)),
            "position": f"({x - _WIDTH / 2:.0f} {layout.height - y - _HEIGHT / 2:.0f})",  # y is up
        }
        lines += block(f"node {node.name}", fields, {"label": node.label} | node.properties)
    for node in net.nodes.values():
        given = f" | {' '.join(node.parents)}" if node.parents else ""
        lines += block(f"potential ({node.name}{given})", {"data": nested(node.table)}, {})
    return "\n".join([*lines, ""]).encode()


def write_xmlbif(network: Net, writing: Writing) -> bytes:
    """Return an XMLBIF file."""

    def listed(properties: dict[str, str]) -> list[Tag]:
        return [Tag("PROPERTY", text=f"{key} = {text}") for key, text in properties.items()]

    # pgmpy allows a property one "=", and pyAgrum's word for a label is "description".
    net = spelt(network, lambda label: one_line(label).replace("=", ":"), free=True)
    body = [Tag("NAME", text=net.name), *listed(net.properties)]
    for name, properties in _node_properties(network, net, "description", "label").items():
        node = net.nodes[name]
        outcomes = [Tag("OUTCOME", text=state) for state in node.states]
        parts = [Tag("NAME", text=node.name), *outcomes, *listed(properties)]
        body.append(Tag("VARIABLE", {"TYPE": "nature"}, parts))
    for node in net.nodes.values():
        given = [Tag("GIVEN", text=parent) for parent in node.parents]
        parts = [Tag("FOR", text=node.name), *given, Tag("TABLE", text=_numbers(node.table))]
        body.append(Tag("DEFINITION", {}, parts))
    return document(Tag("BIF", {"VERSION": "0.3"}, [Tag("NETWORK", {}, body)]))


def write_xdsl(network: Net, writing: Writing) -> bytes:
    """Return a GeNIe XDSL file."""

    def listed(properties: dict[str, str]) -> list[Tag]:
        return [Tag("property", {"id": key}, text=text) for key, text in properties.items()]

    net = spelt(network, one_line)
    sizes = {name: _oval(node.label) for name, node in net.nodes.items()}
    centres = layered(network, sizes).centres
    nodes, drawn_nodes = [], []
    for name, node in net.nodes.items():
        body = [Tag("state", {"id": state}) for state in node.states]
        body += [Tag("parents", text=" ".join(node.parents))] if node.parents else []
        body += [Tag("probabilities", text=_numbers(node.table)), *listed(node.properties)]
        nodes.append(Tag("cpt", {"id": node.name}, body))
        (x, y), (width, height) = centres[name], sizes[name]
        corners = (x - width / 2, y - height / 2, x + width / 2, y + height / 2)
        looks = [
            Tag("name", text=node.label),
            Tag("interior", {"color": "e5f6f7"}),
            Tag("outline", {"color": "000080"}),
            Tag("font", {"color": "000000", "name": "Arial", "size": "8"}),
            Tag("position", text=" ".join(f"{each:.0f}" for each in corners)),
        ]
        drawn_nodes.append(Tag("node", {"id": node.name}, looks))
    title = one_line(network.name) or net.name
    genie = Tag("genie", {"version": "1.0", "app": "etbridge", "name": title}, drawn_nodes)
    body = [
        Tag("properties", {}, listed(net.properties)),
        Tag("nodes", {}, nodes),
        Tag("extensions", {}, [genie]),
    ]
    return document(Tag("smile", {"version": "1.0", "id": net.name, "numsamples": "10000"}, body))


def _oval(label: str) -> Point:
    """Return the width and height of an oval that holds a label, in pixels."""
    # The text is measured at a font size of 11. Each line takes 18, and the rest is padding.
    lines = wrapped(label, _WIDTH, 11, most=6)
    return max([60.0, *(text_width(line, 11) for line in lines)]) + 36, 28 + 18 * len(lines)

"""Write Graphviz's DOT: event trees, with shared subtrees drawn once, and Bayesian networks."""

from etbridge.bayes.network.net import Net
from etbridge.model.language.instruction import Collect, Factor, Instructions
from etbridge.model.language.syntax import expression_text, formula_text
from etbridge.model.model import Model
from etbridge.model.tree import End, Fork
from etbridge.plugin import Exporter, Writing

from .outline import outline

_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;", "\n": "\\n", "\r": "", "\0": ""})


def _text(*lines: str | None) -> str:
    """Return a quoted DOT string of the lines that are not empty."""
    return '"' + "\n".join(filter(None, lines)).translate(_ESCAPES) + '"'


def _carried(instructions: Instructions) -> list[str]:
    """Return the text of each formula and factor among the instructions."""
    return [
        formula_text(item.formula)
        if isinstance(item, Collect)
        else expression_text(item.expression)
        for item in instructions
        if isinstance(item, Collect | Factor)
    ]


def write_trees(model: Model, writing: Writing) -> bytes:
    """Return a DOT file with a cluster for each tree, and dashed edges for transfers."""
    lines = [
        "digraph trees {",
        "  rankdir=LR;",
        '  node [fontname="Helvetica"];',
        '  edge [fontname="Helvetica"];',
    ]
    roots = {
        name: f"t{index}n{tree.root}"
        for index, (name, tree) in enumerate(model.event_trees.items())
    }
    transfers = []
    for index, tree in enumerate(model.event_trees.values()):
        lines += [f"  subgraph cluster_{index} {{", f"    label={_text(tree.name)};"]
        for number, node in reversed(list(enumerate(tree.nodes[: tree.root + 1]))):
            key = f"t{index}n{number}"
            if isinstance(node, Fork):
                lines.append(f"    {key} [label={_text(node.event)}, shape=box, ordering=out];")
                for branch in node.branches:
                    carried = [] if node.asks_component else _carried(branch.instructions)
                    text = _text(branch.state or "any", *carried)
                    lines.append(f"    {key} -> t{index}n{branch.target} [label={text}];")
            elif isinstance(node, End):
                text = _text(node.name, node.end_state, *_carried(node.instructions))
                lines.append(f"    {key} [label={text}];")
                transfers += (
                    [f"  {key} -> {roots[node.transfer]} [style=dashed];"] if node.transfer else []
                )
            else:
                text = _text(node.name, *_carried(node.instructions))
                lines.append(f"    {key} [label={text}, shape=plaintext];")
                lines.append(f"    {key} -> t{index}n{node.target};")
        lines.append("  }")
    if not roots:
        writing.warn("the model has no event tree; network-dot draws its gates")
    return "\n".join([*lines, *transfers, "}", ""]).encode(errors="replace")


def write_network(net: Net, writing: Writing) -> bytes:
    """Return a DOT file of a network's nodes and arcs. Helper nodes are drawn as points."""
    number = {node: index for index, node in enumerate(net.variables)}
    lines = ["digraph network {", '  node [fontname="Helvetica"];']
    for node, index in number.items():
        shape = ", shape=point" if node.startswith("_") else ""
        lines.append(f"  n{index} [label={_text(node, net.labels.get(node))}{shape}];")
    lines += [
        f"  n{number[parent]} -> n{number[child]};"
        for child, v in net.variables.items()
        for parent in v.parents
    ]
    return "\n".join([*lines, "}", ""]).encode(errors="replace")


def write_outline(model: Model, writing: Writing) -> bytes:
    """Return a DOT file of a model's network, whether or not its events have probabilities."""
    return write_network(outline(model, writing)[0], writing)


DOT = Exporter((".dot", ".gv"), {"model": write_trees, "net": write_network})
NETWORK_DOT = Exporter((), {"net": write_network, "model": write_outline}, ("initiator",))

"""Turn lines, sources and loads into gates, and a tree with a partition for each load."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from etbridge.errors import Finding, InputError, Place, comma_list
from etbridge.model import elements as el
from etbridge.model.language.formula import Formula, State, atoms, negated
from etbridge.model.language.instruction import Collect
from etbridge.model.model import Model, define
from etbridge.model.tree import Branch, End, Fork, Partition, Tree, TreeBuilder
from etbridge.support.escapes import Names
from etbridge.support.walk import post_order
from etbridge.trees.grids.frontier import SUPPLY, cut_off, joined

AMOUNTS = ("customers", "load", "restoration_time")


@dataclass(frozen=True)
class GridElement:
    """A line of a grid, which has two `ends`, or a node, which has none.

    `fails` is its own component, or the formula for its failure. False means that it never fails.
    """

    name: str
    fails: el.Component | Formula = False
    ends: tuple[str, ...] = ()
    is_source: bool = False
    amounts: Mapping[str, float] | None = None  # a load's values of `AMOUNTS`
    label: str = ""
    where: Place | None = None


def with_grid(
    model: Model, name: str, nodes: Sequence[GridElement], lines: Sequence[GridElement]
) -> Model:
    """Return a model with a grid's components, gates and tree, and its warnings as `notes`."""
    loads = [node for node in nodes if node.amounts]
    for node in loads:
        if list(node.amounts or ()) == ["restoration_time"]:
            cause = f'node "{node.name}" has a restoration_time, but no customers or load'
            raise InputError(cause, node.where)
    if not any(node.is_source for node in nodes):
        raise InputError('the grid has no source: set "source" to true on a node')
    if not loads:
        raise InputError('the grid has no load: give a node "customers" or a "load"')
    if all(part.fails is False for part in [*nodes, *lines]):
        raise InputError('nothing in the grid can fail: give the lines a "rate" or a "probability"')
    faults: list[Finding] = []
    components = dict(model.components)

    def failure(part: GridElement) -> Formula:
        if not isinstance(part.fails, el.Component):
            return part.fails
        # A load's partition has the name of its node, and a query must tell the two apart.
        component_name = f"{part.name}-bus" if part.amounts else part.name
        define(components, replace(part.fails, name=component_name, where=part.where), faults)
        return State(component_name, part.fails.states[1])

    broken, fails = list(map(failure, lines)), dict(enumerate(map(failure, nodes)))
    if faults:
        raise InputError(faults)
    node_numbers = {
        node.name: SUPPLY if node.is_source and node.fails is False else index
        for index, node in enumerate(nodes)
    }
    links = [
        (node_numbers[line.ends[0]], node_numbers[line.ends[1]], formula)
        for line, formula in zip(lines, broken, strict=True)
    ]
    links += [(SUPPLY, index, False) for index, node in enumerate(nodes) if node.is_source]
    names = Names(model.events, components, node_numbers)
    gates: dict[str, el.Gate] = {}

    def define_gate(wanted_name: str, formula: Formula, label: str) -> str:
        key = names.fresh(wanted_name)
        gates[key] = el.Gate(key, formula, label=label)
        return key

    def gate(about_nodes: tuple[int, ...], formula: Formula) -> Formula:
        if isinstance(formula, bool):
            return formula
        first, *other = (
            nodes[n].name if n != SUPPLY else "supply" for n in sorted(about_nodes)[::-1]
        )
        if not other:
            return define_gate(f"{first}-cut-off", formula, f"No path joins {first} to a source")
        label = f"Some of the ways between {first} and {other[0]} are all broken"
        return define_gate(f"{first}-apart-from-{other[0]}", formula, label)

    lost = cut_off(links, fails, gate)
    conditions = {node.name: lost[node_numbers[node.name]] for node in loads}
    reachable = (each for each in conditions.values() if each is not True)
    top = define_gate(f"{name}-fails", joined("or", reachable), "Some load loses its supply")
    used = post_order([top], lambda key: [a for a in atoms(gates[key].formula) if a in gates])
    trees = dict(model.event_trees)
    define(trees, _tree(name, top, loads, conditions), faults)
    if faults:
        raise InputError(faults)
    return replace(
        model,
        components=components,
        events=model.events | {str(key): gates[str(key)] for key in used},
        event_trees=trees,
        notes=(*model.notes, *_remarks(lines, [n for n in loads if conditions[n.name] is True])),
    )


def _tree(name: str, top: str, loads: list[GridElement], conditions: Mapping[str, Formula]) -> Tree:
    """Return a tree with one fork, on any load being cut off, and a partition for each load."""
    builder = TreeBuilder()
    supplied, interrupted = (builder.add(End(each)) for each in ("supplied", "interrupted"))
    branches = (
        Branch("works", (Collect(negated(top)),), supplied),
        Branch("fails", (Collect(top),), interrupted),
    )
    partitions = []
    for node in loads:
        customers, load, time = map((node.amounts or {}).get, AMOUNTS)
        partition = Partition(
            node.name, None, None, None, conditions[node.name], customers, load, time
        )
        partitions.append(replace(partition, label=node.label, where=node.where))
    return builder.finish(name, builder.add(Fork("supply", branches)), partitions=tuple(partitions))


def _remarks(lines: Sequence[GridElement], islands: list[GridElement]) -> list[Finding]:
    """Return warnings of lines that never fail, self-loops, and loads that are never supplied."""
    perfect = [line for line in lines if line.fails is False]
    looped = [line for line in lines if line.ends[0] == line.ends[1]]
    causes = {
        "these lines have no rate or probability, so they never fail": perfect,
        "these lines join a node to itself, so they do not matter": looped,
        "these loads have no path to a source even when nothing has failed": islands,
    }
    return [
        Finding(
            "warning",
            f"{cause}: {comma_list(p.name for p in parts)}",
            parts[0].where,
            "no-failure-data",
        )
        for cause, parts in causes.items()
        if parts
    ]

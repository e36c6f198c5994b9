"""Random trees with everyday names, each way to write one down, and its exact results."""

import csv
import io
import itertools
import json
import math
from dataclasses import dataclass, replace
from fractions import Fraction

import networkx as nx
import pandas as pd

import etbridge as et
from tests.helpers import from_text, workbook

EVENTS = [
    *("Ignition", "Pump A", "ESD isolates", "Operator acts?", "Überdruck", "P-101", "Level 2"),
    *("Alarm, high", "Wind & rain", "Relief valve", "1st barrier", "Deluge", "Cooling fails"),
]
YES_NO = [("yes", "no"), ("Y", "N"), ("True", "False"), ("Ja", "Nein")]
WORKS_FAILS = [("fails", "works"), ("down", "up"), ("F", "S"), ("failed", "holds")]
OTHERS = [("calm", "breeze", "gale"), ("left", "right"), ("small leak", "full bore")]
END_STATES = ["safe", "jet fire", "Total loss", "spill, minor", "CD-1", "flood"]
FREQUENCY = Fraction(1, 500)


@dataclass(frozen=True)
class Leaf:
    name: str
    end_state: str
    fatalities: int


@dataclass(frozen=True)
class Fork:
    event: str
    branches: tuple  # of state, probability and what follows


def random_tree(rng, kinds=(*YES_NO, *WORKS_FAILS, *OTHERS), alike=False, any_order=False):
    """`alike`: an event has the same probabilities wherever it is asked."""
    events = {name: rng.choice(kinds) for name in rng.sample(EVENTS, rng.randint(2, 4))}
    numbers = itertools.count(1)

    def shares(states):
        given = [
            Fraction(rng.choice([1, 5, 20, 35, 45, 70]), 100 * (len(states) - 1))
            for _ in states[1:]
        ]
        return dict(zip(states, [*given, 1 - sum(given)], strict=True))

    usual = {name: shares(states) for name, states in events.items()}

    def node(left, is_root=False):
        if not left or (not is_root and rng.random() < 0.25):
            return Leaf(f"S{next(numbers)}", rng.choice(END_STATES), rng.choice([0, 1, 3, 1200]))
        event = rng.choice(left) if any_order else left[0]
        rest = [each for each in left if each != event]
        own = usual[event] if alike else shares(events[event])
        return Fork(event, tuple((state, p, node(rest)) for state, p in own.items()))

    return node(list(events), True)


def shuffled(tree, rng):
    if isinstance(tree, Leaf):
        return tree
    branches = [(state, p, shuffled(then, rng)) for state, p, then in tree.branches]
    return replace(tree, branches=tuple(rng.sample(branches, len(branches))))


def paths(tree):
    """List each path's turns, as {event: (state, probability)}, with its leaf."""
    if isinstance(tree, Leaf):
        return [({}, tree)]
    return [
        ({tree.event: (state, p)} | turns, leaf)
        for state, p, then in tree.branches
        for turns, leaf in paths(then)
    ]


def events_of(tree):
    """Return each event's states with their probabilities, in the order of the longest path."""
    found = {}
    for turns, _ in sorted(paths(tree), key=lambda path: -len(path[0])):
        for event, (state, p) in turns.items():
            found.setdefault(event, {}).setdefault(state, p)
    return found


def exact(tree, changed=None):
    """Return all that `results` does. `changed` has other probabilities for some events."""
    found = {"fatalities": 0}
    for turns, leaf in paths(tree):
        shares = ((changed or {}).get(e, {}).get(s, p) for e, (s, p) in turns.items())
        found[leaf.name] = often = FREQUENCY * math.prod(shares)
        found[f"end state {leaf.end_state}"] = found.get(f"end state {leaf.end_state}", 0) + often
        found["fatalities"] += often * leaf.fatalities
    return {name: float(value) for name, value in found.items()}


def results(model):
    analysis = et.analyze(model).to_dict()
    found = {row["name"]: row["frequency"] for row in analysis["sequences"]}
    found |= {f"end state {row['name']}": row["frequency"] for row in analysis["end_states"]}
    return found | {
        row["name"].lower(): row["expected"] for row in et.risk(model).to_dict()["measures"]
    }


def by_calls(tree, rng, frequency=float(FREQUENCY), components=False):
    def draft(node):
        if isinstance(node, Leaf):
            return et.end(node.name, end_state=node.end_state, data={"Fatalities": node.fatalities})
        bare = rng.randrange(len(node.branches) + 1)
        return et.fork(
            node.event,
            *(
                et.branch(
                    state, draft(then), probability=None if components or n == bare else float(p)
                )
                for n, (state, p, then) in enumerate(node.branches)
            ),
        )

    parts = (
        [
            et.component(e, {s: float(p) for s, p in own.items()})
            for e, own in events_of(tree).items()
        ]
        if components
        else []
    )
    return et.build_model(et.event_tree("leak", draft(tree), frequency=frequency), components=parts)


def as_graph(tree, rng, frequency=float(FREQUENCY), on_nodes=False):
    graph, numbers = nx.DiGraph(frequency=frequency), itertools.count()

    def add(node):
        if isinstance(node, Leaf):
            graph.add_node(node.name, end_state=node.end_state, Fatalities=node.fatalities)
            return node.name
        graph.add_node(key := f"node {next(numbers)}", event=node.event)
        bare = rng.randrange(len(node.branches) + 1)
        for n, (state, p, then) in enumerate(node.branches):
            graph.add_edge(key, target := add(then), state=state)
            holder = graph.nodes[target] if on_nodes else graph.edges[key, target]
            holder.update({} if n == bare else {"probability": float(p)})
        return key

    add(tree)
    return graph


def as_yaml(tree, rng, frequency=float(FREQUENCY)):
    def data(node):
        if isinstance(node, Leaf):
            return {
                "sequence": node.name,
                "end_state": node.end_state,
                "data": {"Fatalities": node.fatalities},
            }
        bare = rng.randrange(len(node.branches) + 1)
        branches = {
            state: data(then) | ({} if n == bare else {"probability": float(p)})
            for n, (state, p, then) in enumerate(node.branches)
        }
        return {"ask": node.event, "branches": branches}

    whole = {"format_version": 3, "initiators": {"leak": {"tree": "t", "frequency": frequency}}}
    return from_text(
        json.dumps(whole | {"trees": {"t": {"root": data(tree)}}}, ensure_ascii=False), "m.yaml"
    )


def sheet(tree, layout, rng, number=lambda p: str(float(p))):
    """Return the rows of a table, with the initiator's frequency above it."""
    events, rows = events_of(tree), paths(tree)
    if layout not in ("staircase", "drawn"):
        rng.shuffle(rows)
    header, extra, below, body, before = list(events), [], [], [], {}
    for turns, leaf in rows:
        cells = []
        for event in events:
            state, p = turns.get(event, ("-", None))
            is_repeat = (
                layout in ("staircase", "drawn")
                and not any(cells)
                and before.get(event) == (state, p)
            )
            if layout in ("beside", "drawn"):
                cells += ["", ""] if p is None or is_repeat else [state, number(p)]
            elif layout in ("cells", "staircase") and p is not None:
                cells.append("" if is_repeat else f"{state} ({number(p)})")
            else:
                cells.append(state)
        body.append([leaf.name, *cells, leaf.end_state, f"{leaf.fatalities}"])
        before = turns
    first = {event: rng.choice(list(own)) for event, own in events.items()}
    if layout in ("beside", "drawn"):
        header = [text for event in events for text in (event, "P" * (layout == "beside"))]
    elif layout == "states":
        listed = [[e, s, number(p)] for e, own in events.items() for s, p in own.items()]
        below = [[], ["Event", "State", "Probability"], *rng.sample(listed, len(listed))]
    elif layout == "header":
        header = [f"{e} (P({first[e]}) = {number(own[first[e]])})" for e, own in events.items()]
    elif layout in ("row", "list"):
        yes = {e: next(p for s, p in own.items() if s in dict(YES_NO)) for e, own in events.items()}
        extra = [["P(yes)", *map(number, yes.values())]] * (layout == "row")
        below = [[], ["Event", "P(no)"], *([e, number(1 - p)] for e, p in yes.items())] * (
            layout == "list"
        )
    top = [["Initiating event frequency", number(FREQUENCY), "per year"], []]
    return [*top, ["Sequence", *header, "Outcome", "Fatalities"], *extra, *body, *below]


def with_tree_column(rows):
    """Add a column "Tree" to the table of sequences."""
    stop = next((n for n, row in enumerate(rows) if n > 2 and not row), len(rows))
    named = (
        [("Tree" if not n else "leak" * row[0].startswith("S")), *row]
        for n, row in enumerate(rows[2:stop])
    )
    return [*rows[:2], *named, *rows[stop:]]


def as_file(rows, kind):
    if kind == "xlsx":
        return et.read(io.BytesIO(workbook([[cell or None for cell in row] for row in rows])))
    if kind == "frame":
        return et.read(
            pd.DataFrame([dict(enumerate(cell or None for cell in row)) for row in rows])
        )
    csv.writer(file := io.StringIO(), delimiter=kind).writerows(rows)
    return from_text(file.getvalue(), "leak.csv")

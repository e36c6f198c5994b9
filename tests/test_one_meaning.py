"""No result depends on the order of branches, the route, the unit, or a trip through a file."""

import os
import random
from dataclasses import replace
from fractions import Fraction

import pytest

import etbridge as et
from tests import everyday as day
from tests.everyday import exact, random_tree, results
from tests.helpers import close, from_text

TREES = int(os.environ.get("ETBRIDGE_EXAMPLES", 12))
WORDS = (*day.YES_NO, *day.WORKS_FAILS)
NO_LOSS = {"not-for-scram", "network-remark"}  # the codes of remarks about other programs


def seeded(*key):
    return [random.Random(f"{key} {number}") for number in range(TREES)]


ROUTES = {
    "calls": day.by_calls,
    "graph": day.as_graph,
    "graph with probabilities on its nodes": lambda *given: day.as_graph(*given, on_nodes=True),
    "yaml": day.as_yaml,
}


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_in_any_order(route):
    for rng in seeded(route):
        tree = random_tree(rng, any_order=True)
        model = ROUTES[route](day.shuffled(tree, rng), rng)
        assert results(model) == close(exact(tree))
        assert [n for n in et.analyze(model).notes if n.severity == "warning"] == []


NUMBERS = {
    ",": lambda p: str(float(p)),
    ";": lambda p: str(float(p)).replace(".", ","),
    "\t": lambda p: f"{float(p * 100):g}%",
    "xlsx": lambda p: f"{float(p):.2E}",
    "frame": lambda p: f"{float(p * 1000):g} × 10⁻³",
}


@pytest.mark.parametrize(
    "layout", ["cells", "beside", "staircase", "drawn", "states", "header", "row", "list"]
)
@pytest.mark.slow
def test_every_layout_in_any_order(layout):
    for rng in seeded(layout):
        kinds = {"header": WORDS, "row": day.YES_NO, "list": day.YES_NO}.get(
            layout, (*WORDS, *day.OTHERS)
        )
        is_alike = layout in ("states", "header", "row", "list")
        tree, kind = random_tree(rng, kinds, is_alike), rng.choice(list(NUMBERS))
        rows = day.sheet(day.shuffled(tree, rng), layout, rng, NUMBERS[kind])
        model = day.as_file(day.with_tree_column(rows) if rng.random() < 0.3 else rows, kind)
        assert results(model) == close(exact(tree)), rows
        assert [n for n in model.notes if n.severity == "warning"] == [], rows


def ranked(model):
    rows = et.importance(model, "Fatalities").to_dict()["events"]
    return {(row["name"], key): row[key] for row in rows for key in ("raw", "rrw")}


@pytest.mark.slow
def test_settings_cut_sets_and_importance_go_by_words():
    for rng in seeded("words"):
        tree = random_tree(rng, WORDS, alike=True)
        if not exact(tree)["fatalities"]:
            continue
        event, states = rng.choice(list(day.events_of(tree).items()))
        happens = next(state for state in states if state in dict(WORDS))
        changed = {event: {s: Fraction(1, 8) if s == happens else Fraction(7, 8) for s in states}}
        first, *others = (
            day.by_calls(tree, rng, components=True),
            day.by_calls(day.shuffled(tree, rng), rng, components=True),
            day.as_file(day.sheet(day.shuffled(tree, rng), "states", rng), ","),
            day.as_file(day.sheet(day.shuffled(tree, rng), "header", rng), ","),
        )
        bounds = et.analyze(first, method="mcub").sequences.set_index("name").probability.to_dict()
        for model in (first, *others):
            assert results(et.set_values(model, {event: "12.5%"})) == close(exact(tree, changed))
            assert ranked(model) == close(ranked(first))
            own = et.analyze(model, method="mcub").sequences
            assert dict(zip(own.name, own.probability, strict=True)) == close(bounds)


def test_the_importance_of_forks_has_no_order():
    for rng in seeded("forks"):
        tree = random_tree(rng)
        if exact(tree)["fatalities"]:
            other = day.as_graph(day.shuffled(tree, rng), rng)
            assert ranked(other) == close(ranked(day.by_calls(tree, rng)))


# Each is 0.002 per year.
FREQUENCIES = [
    *("0.002", "2e-3/yr", "2.0 × 10⁻³/yr", "2 x 10^-3 per year", "1 in 500 years", "1/500 yr"),
    *("once in 500 years", "once every 500 years", "2 per 1000 years", "2000 per million years"),
    *(f"{0.002 / 8760!r}/h", f"{0.002 / 12!r} per month", "0.0005 per quarter", "0.002 yr⁻¹"),
]


@pytest.mark.parametrize("text", FREQUENCIES)
@pytest.mark.slow
def test_a_frequency_in_any_unit_by_any_route(text, save):
    rng = random.Random(text)
    tree = random_tree(rng)
    rows = day.sheet(tree, "cells", rng)[2:]
    other = day.as_file([*rows, [], ["Initiator", "Frequency"], ["leak", "7"]], ",")
    models = [
        *(route(tree, rng, text) for route in ROUTES.values()),
        day.as_file([["Initiating event frequency", text], [], *rows], ","),
        day.as_file([*rows, [], ["Initiator", "Frequency"], ["leak", text]], ","),
        day.as_file([[*rows[0], "Initiator frequency"], *([*row, text] for row in rows[1:])], ","),
        et.set_values(other, {"leak": text}),
    ]
    et.write(other, path := save("m.yaml", ""))
    models += [
        et.read(path, data={"leak": text}),
        et.read(path, data=save("d.csv", f"Name,Value\nleak,{text}")),
    ]
    for model in models:
        assert results(model) == close(exact(tree))
    state = day.paths(tree)[0][1].end_state
    limited = day.as_file(
        [*day.sheet(tree, "cells", rng), [], ["Limit", "Value"], [state, text]], ","
    )
    for result in (et.risk(limited), et.risk(models[0], limits={state: text})):
        assert result.limits.limit.tolist() == close([0.002])
    if not text.startswith("1/"):
        (row,) = et.risk(models[0], criteria={"Fatalities": f"{text} / N^2"}).to_dict()["limits"]
        assert row["limit"] * row["at"] ** 2 == close(0.002)


def odd_names(tree, rng):
    """Give some leaves names that a format could take for something else."""
    if isinstance(tree, day.Fork):
        return replace(tree, branches=tuple((s, p, odd_names(t, rng)) for s, p, t in tree.branches))
    odd = rng.choice(
        ["N/A", "-", "not asked", "NA", "0", "Total", "End state", "#N/A", '"x"', "yes"]
    )
    return replace(tree, end_state=odd) if rng.random() < 0.4 else tree


@pytest.mark.parametrize(
    "name", ["yaml", "xml", "csv", "xlsx", "graphml", "bif", "xmlbif", "xdsl", "net"]
)
@pytest.mark.slow
def test_what_is_written_is_read_back(name, tmp_path):
    for rng in seeded(name):
        is_alike = rng.random() < 0.5
        tree = odd_names(random_tree(rng, alike=is_alike, any_order=True), rng)
        model = day.by_calls(day.shuffled(tree, rng), rng, components=is_alike)
        assert {n.code for n in et.write(model, tmp_path / f"m.{name}")} <= NO_LOSS
        back = et.read(tmp_path / f"m.{name}")
        assert results(back) == close(exact(tree))
        assert [n for n in et.analyze(back).notes if n.severity == "warning"] == []
        assert et.diff(model, back).equivalent


@pytest.mark.parametrize("name", ["yaml", "xml", "csv", "xlsx", "graphml"])
@pytest.mark.slow
def test_two_trees_are_read_back(name, tmp_path):
    for rng in seeded("two", name):
        trees = [random_tree(rng, any_order=True) for _ in range(2)]
        graphs = [day.as_graph(tree, rng) for tree in trees]
        for graph, own in zip(graphs, ("System", "small leak"), strict=True):
            graph.name = own
        model = et.build_model(*graphs)
        assert {n.code for n in et.write(model, tmp_path / f"m.{name}")} <= NO_LOSS
        back = et.read(tmp_path / f"m.{name}")
        assert et.diff(model, back).equivalent
        assert results(back)["fatalities"] == close(
            sum(exact(tree)["fatalities"] for tree in trees)
        )


@pytest.mark.parametrize(
    "options", [{"format": "cafta"}, {"format": "open-psa", "profile": "scram"}]
)
def test_flat_formats_keep_the_numbers_and_name_their_losses(options, tmp_path):
    for rng in seeded(*options.values()):
        is_alike = rng.random() < 0.5
        tree = random_tree(rng, alike=is_alike, any_order=True)
        model = day.by_calls(day.shuffled(tree, rng), rng, components=is_alike)
        path = tmp_path / ("m.ftp" if options["format"] == "cafta" else "m.xml")
        said = " ".join(finding.message for finding in et.write(model, path, **options))
        assert "not carried: the measures Fatalities" in said
        back, expected = et.analyze(et.read(path)), exact(tree)
        by_kind = [
            sorted(v for k, v in expected.items() if k.startswith(start))
            for start in ("S", "end state")
        ]
        for table, values in zip((back.sequences, back.end_states), by_kind, strict=True):
            assert sorted(table.probability * 0.002) == close(values)


def test_a_partition_stays_on_its_paths():
    for rng in seeded("partition"):
        tree = random_tree(rng, any_order=True)
        count = len(day.paths(tree))
        picked = rng.sample(range(count), rng.randint(1, count - 1))
        names = [day.paths(tree)[number][1].name for number in picked]
        how = rng.choice([{"paths": picked}, {"sequences": names}])
        graph = et.to_networkx(et.partition(day.by_calls(tree, rng), "picked", **how))
        for leaf in rng.sample([node for node in graph if not graph.adj[node]], 2):
            graph.nodes[leaf].clear()
            graph.add_edge(leaf, f"{leaf} by day", probability=0.25)
            graph.add_edge(leaf, f"{leaf} by night")
        for node in graph:
            places = rng.sample(range(9), len(graph.adj[node]))
            for data, order in zip(graph.adj[node].values(), places, strict=True):
                data["order"] = order
        found = et.analyze(graph).partitions.frequency.tolist()
        assert found == close([sum(exact(tree)[name] for name in names)])


def test_auto_reduce_keeps_a_condition_valid():
    for rng in seeded("auto"):
        tree = random_tree(rng, alike=True)
        (first, ones), (last, others) = rng.sample(list(day.events_of(tree).items()) * 2, 2)
        a, b = (f'"{e}" = "{rng.choice(list(own))}"' for e, own in ((first, ones), (last, others)))
        when = rng.choice(
            [f"{a} or ({a} and {b})", f"{a} and {b}", f"{b} or not {b}", f"{a} or {b}"]
        )
        graph = day.as_graph(tree, rng)
        for _, data in graph.nodes(data=True):
            data.update({} if "event" in data else {"end_state": "any", "Fatalities": 1})
        whole = et.partition(graph, "picked", when=when)
        expected = et.analyze(whole).partitions.probability.tolist()
        assert et.analyze(et.auto_reduce(whole)).partitions.probability.tolist() == close(expected)


def test_older_yaml_keeps_a_bare_branch_certain(tmp_path):
    text = "format_version: {}\ntrees: {{t: {{root: {{ask: F, branches: {{ok: A, bad: {{probability: 0.1, sequence: B}}}}}}}}}}"
    for version, expected in ((1, 1.0), (2, 1.0), (3, 0.9)):
        model = from_text(text.format(version), "m.yaml")
        assert [n.code for n in model.notes] == ["bare-branch"] * (version < 3)
        for name in ("m.yaml", "m.xml", "m.csv", "m.graphml"):
            et.write(model, tmp_path / name)
            assert et.analyze(et.read(tmp_path / name)).sequences.probability[0] == expected

"""`fit` gives the posteriors that scipy gives."""

import io

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import etbridge as et
from etbridge.model.evaluation.evaluate import Bound, Evaluator
from tests.helpers import close, said, through, values, warned, workbook

COUNTS = [
    {"ignites": "no", "count": 22},
    {"ignites": "yes", "alarm": "works", "count": 6},
    {"ignites": "yes", "alarm": "fails", "count": 1},
]
EXPECTED = {"safe": 22.5 / 30, "escape": 7.5 / 30 * 6.5 / 8, "trapped": 7.5 / 30 * 1.5 / 8}


def ask(event, **then):
    return et.fork(event, *(et.branch(state, each) for state, each in then.items()))


@pytest.fixture
def leak():
    return et.event_tree(
        "leak", ask("ignites", no="safe", yes=ask("alarm", works="escape", fails="trapped"))
    )


def quantiles(tree, target):
    result = et.uncertainty(tree, target, trials=4000, sampling="latin-hypercube")
    return [result.mean, result.p05, result.median, result.p95]


def moments(distribution):
    return [distribution.mean(), *distribution.ppf([0.05, 0.5, 0.95])]


def test_records_in_every_form(leak, save):
    counts = pd.DataFrame(COUNTS)
    incidents = counts.loc[counts.index.repeat(counts["count"])].drop(columns="count")
    rows = [
        ["Leaks since 2010"],
        ["Ignites?", "Alarm", "N"],
        ["N", "-", 22],
        ["Y", "S", 6],
        ["Y", "F", 1],
    ]
    for records in (
        COUNTS,
        counts,
        incidents.assign(id=range(29)),
        incidents.assign(ignites=incidents.ignites == "yes").convert_dtypes(),
        incidents.value_counts(dropna=False),
        io.StringIO(counts.to_csv(index=False)),
        save("counts.csv", counts.to_csv()),
        save("incidents.csv", incidents.to_csv(sep=";", index=False), "utf-16"),
        save("counts.xlsx", workbook(rows)),
    ):
        assert values(et.fit(leak, records)) == close(EXPECTED)


def test_the_posterior_is_a_beta(leak):
    assert quantiles(et.fit(leak, COUNTS), "safe") == close(moments(stats.beta(22.5, 7.5)), 1e-3)


def test_three_branches_are_a_dirichlet():
    tree = et.event_tree("t", ask("size", small="S", medium="M", large="L"))
    fitted = et.fit(
        tree, [{"size": s, "n": n} for s, n in [("small", 9), ("medium", 30), ("large", 4)]]
    )
    posterior = stats.dirichlet([9.5, 30.5, 4.5])
    assert list(values(fitted).values()) == close(list(posterior.mean()))
    for name, weight in {"S": 9.5, "M": 30.5, "L": 4.5}.items():
        assert quantiles(fitted, name) == close(moments(stats.beta(weight, 44.5 - weight)), 2e-2)
    model, generator = et.build_model(fitted), np.random.default_rng(0)
    evaluator = Evaluator(model, draw=lambda site: generator.random(20_000))
    (fork,) = model.event_trees["t"].forks()
    draws = np.array([evaluator.value(Bound(b.instructions[0].expression)) for b in fork.branches])
    assert draws.min() >= 0 and draws.sum(axis=0) == close(1, 1e-14)
    assert np.cov(draws) == close(posterior.cov(), 0.15)


@pytest.mark.parametrize(
    ("prior", "safe"),
    [("uniform", 23 / 31), (2, 24 / 33), ({"ignites": {"no": 9, "yes": 1}}, 31 / 39)],
)
def test_priors(leak, prior, safe):
    assert values(et.fit(leak, COUNTS, prior=prior))["safe"] == close(safe)


BY_DAY = pd.DataFrame(
    {"day": ["yes", "yes", "no", "no"], "alarm": ["works", "fails"] * 2, "n": [9, 0, 1, 2]}
)
APART = 9.5 / 13 * 0.5 / 10 + 3.5 / 13 * 2.5 / 4


def test_a_shared_subtree_pools_its_records():
    alarm = ask("alarm", works="escape", fails="trapped")
    tree = et.event_tree("t", ask("day", yes=alarm, no=alarm))
    pooled = et.fit(tree, BY_DAY)
    assert values(pooled)["trapped"] == close(2.5 / 13)
    assert "2 paths share a fork" in said(et.analyze(pooled))
    assert values(et.fit(tree, BY_DAY, pool=False))["trapped"] == close(APART)


def test_forks_that_a_graph_keeps_apart_are_conditional():
    graph = nx.DiGraph()
    for fork, event, ways in [
        ("root", "day", {"yes": "a", "no": "b"}),
        *((name, "alarm", {"works": "escape", "fails": "trapped"}) for name in "ab"),
    ]:
        graph.add_node(fork, kind="fork", event=event)
        for order, (state, then) in enumerate(ways.items()):
            graph.add_node((fork, state), kind="branch", state=state, order=order, probability=0.5)
            nx.add_path(graph, [fork, (fork, state), then])
    for name in ("escape", "trapped"):
        graph.add_node(name, kind="end", sequence=name)
    assert values(et.fit(graph, BY_DAY))["trapped"] == close(APART)


def test_components_learn_from_every_record():
    parts = [
        et.component("A", rate=1e-4),
        et.component("B", {"on": 0.5, "slow": 0.25, "off": 0.25}),
    ]
    tree = et.reduce(et.generate(parts), "A down")
    records = [
        {"A": "up", "B": "on", "n": 5},
        {"A": "down", "n": 2},
        {"A": "down", "B": "off", "n": 1},
    ]
    fitted = et.fit(tree, records)
    up = 5.5 / 9
    assert list(values(fitted).values()) == close(
        [up * 5.5 / 7.5, up * 0.5 / 7.5, up * 1.5 / 7.5, 1 - up]
    )
    assert "does not change with time" in said(et.analyze(fitted))


def test_transfers_are_followed_and_formulas_kept():
    power = et.fork(
        "power",
        et.branch("works", et.end(transfer="b"), formula="not p"),
        et.branch("fails", "dark", formula="p"),
    )
    second = et.event_tree("b", ask("alarm", works="escape", fails="trapped"))
    model = et.build_model(et.event_tree("a", power), second, basic_events={"p": 0.25})
    fitted = et.fit(model, [{"alarm": "works"}, {"alarm": None}], tree="a")
    assert values(fitted) == close({"escape": 0.75 * 0.75, "trapped": 0.75 * 0.25, "dark": 0.25})
    assert "not learnt" in said(fitted)


def test_a_fitted_tree_can_be_saved_and_fitted_again(leak):
    model = et.build_model(et.fit(leak, COUNTS))
    assert through(model, "model.yaml") == model
    assert values(through(model, "model.xml")) == close(EXPECTED)
    anew = et.fit(model, [{"ignites": "no", "alarm": None}])
    assert len(anew.parameters) == 2 and "only the prior" in warned(anew)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"ignites": "yes"}, 'row 3 fits no path: "alarm" is asked, but is blank'),
        ({"ignites": "no", "alarm": "works"}, 'row 3 fits no path: "alarm" is not asked'),
        ({"ignites": "maybe"}, 'row 3: "ignites" has no state "maybe"'),
        ({"ignites": "yes", "alarm": True}, 'row 3: "alarm" has no state "True"'),
        ({"ignites": "no", "count": -1}, "row 3: a count is"),
    ],
)
def test_a_faulty_record_is_named(leak, row, message):
    with pytest.raises(et.InputError, match=message):
        et.fit(leak, [*COUNTS, {"count": 1} | row])


def test_counts_with_thousands_separators(leak):
    records = [{"ignites": "no", "n": "2,200"}, {"ignites": "yes", "alarm": "works", "n": "1 000"}]
    assert values(et.fit(leak, records))["safe"] == close(2200.5 / 3201)
    with pytest.raises(et.InputError, match="without separators"):
        et.fit(leak, [{"ignites": "no", "n": "2,000"}])


def test_a_files_faulty_record_has_its_line(leak, save):
    with pytest.raises(et.InputError, match=r"r\.csv:3: this row fits no path"):
        et.fit(leak, save("r.csv", "ignites,alarm\nno,\nyes,\n"))


def test_a_column_that_may_hold_counts_must_be_named(leak):
    table = pd.DataFrame(COUNTS).rename(columns={"count": "Seen"})
    with pytest.raises(et.InputError, match='"Seen" may hold counts'):
        et.fit(leak, table)
    assert values(et.fit(leak, table, count="Seen")) == close(EXPECTED)
    assert values(et.fit(leak, table, count=False))["safe"] == close(1.5 / 4)


def test_a_missing_column_that_decides_the_fork():
    tree = et.event_tree(
        "t",
        ask("day", yes=ask("alarm", works="a", fails="b"), no=ask("alarm", works="c", fails="d")),
    )
    with pytest.raises(et.InputError, match="need a column for day"):
        et.fit(tree, [{"alarm": "works"}])

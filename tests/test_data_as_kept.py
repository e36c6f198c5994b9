"""Plain graphs, open files, pandas objects and times with units, across the functions."""

import io

import networkx as nx
import pandas as pd
import pytest

import etbridge as et

TEXT = "format_version: 1\ngates: {top: a or b}\nbasic_events: {a: 0.5, b: 0.25}\n"


def blank_tree():
    graph = nx.DiGraph()
    graph.add_edge("ignites", "dispersed", state="no")
    graph.add_edge("ignites", "alarm", state="yes")
    graph.add_edge("alarm", "escape", state="works")
    graph.add_edge("alarm", "trapped", state="fails")
    return graph


@pytest.mark.parametrize(
    ("alarms", "expected"),
    [((6, 1), [22.5 / 30, 0.25 * 6.5 / 8, 0.25 * 1.5 / 8]), ((), [22.5 / 23, 1 / 92, 1 / 92])],
)
def test_fit_learns_edges_without_probabilities(alarms, expected):
    records = [{"ignites": "no", "alarm": None, "count": 22}]
    for state, count in zip(("works", "fails"), alarms, strict=False):
        records.append({"ignites": "yes", "alarm": state, "count": count})
    found = et.analyze(et.fit(blank_tree(), records)).sequences.probability
    assert list(found) == pytest.approx(expected, rel=1e-12)


def test_fit_refuses_blank_edges_that_it_cannot_learn():
    with pytest.raises(et.InputError, match="node 'alarm': each edge needs"):
        et.fit(blank_tree(), [{"ignites": "no"}])


def test_validate_and_analyze_each_take_one_open_file_or_frame():
    frame = pd.DataFrame({"pump": ["works (0.9)", "fails (0.1)"], "sequence": ["dry", "wet"]})
    assert et.validate(frame).valid
    assert et.validate(io.StringIO(TEXT)).valid
    assert not et.validate(io.StringIO(TEXT.replace("0.5", "1.5"))).valid
    (table,) = et.analyze_each(frame)
    assert list(table.sequences.probability) == pytest.approx([0.9, 0.1])
    (file,) = et.analyze_each(io.StringIO(TEXT))
    assert list(file.top_events.probability) == [0.625]


def test_a_time_limit_may_have_a_unit():
    model = et.read(io.StringIO(TEXT))
    assert et.analyze(model, method="bounds", time_limit="2min").within_tolerance
    with pytest.raises(et.InputError, match="not -120"):
        et.analyze(model, method="bounds", time_limit="-2min")


def test_a_likelihood_may_be_a_series():
    heard = {"a": pd.Series({True: 0.9, False: 0.1})}
    found = et.query(et.read(io.StringIO(TEXT)), "a", likelihood=heard)
    assert found.posteriors["a"]["true"] == pytest.approx(0.9)


def test_cut_sets_warn_of_a_first_state_that_is_unlikely():
    def warnings(first):
        model = et.generate([et.component("valve", {"open": first, "shut": 1 - first})])
        results = (et.analyze(model, method="mcub"), et.cutsets(model, "P1"))
        return [sum(n.code == "unlikely-success" for n in each.notes) for each in results]

    assert warnings(0.1) == [1, 1]
    assert warnings(0.9) == [0, 0]


def test_a_frequency_on_a_graph_adds_no_second_initiator():
    text = """format_version: 2
basic_events: {storm: {frequency: 2}, pump: 0.25}
initiators: {water: {tree: flood, frequency_of: storm}}
trees: {flood: {root: {ask: pumping, fails: pump, branches: {works: dry, fails: wet}}}}
"""
    graph = et.to_networkx(et.read(io.StringIO(text)))
    graph.graph["frequency"] = 4
    with pytest.raises(et.InputError, match="start it by water"):
        et.analyze(graph)
    graph.graph["initiator"] = "water"
    assert list(et.analyze(graph).sequences.frequency) == pytest.approx([3, 1])


def test_new_values_may_be_times_and_must_be_numbers():
    text = """<opsa-mef><model-data>
<define-parameter name="t" unit="years"><float value="1"/></define-parameter></model-data>
</opsa-mef>"""
    model = et.read(io.StringIO(text), data={"t": "73 d"})
    assert model.parameters["t"].expression == pytest.approx(0.2)
    for value in ("24h", "high", None):
        with pytest.raises(et.InputError):
            et.read(io.StringIO(TEXT), data={"a": value})


def test_a_new_value_for_a_common_cause_group_is_refused():
    group = (
        "common_cause: {g: {members: [c, d], probability: 0.1, model: beta-factor, factors: 0.1}}"
    )
    with pytest.raises(et.InputError, match="write its total as a parameter"):
        et.read(io.StringIO(TEXT.replace("n: 1", "n: 2") + group), data={"g": 0.2})


def test_the_numbers_of_columns_without_a_header_are_no_cells():
    rows = [["Sequence", "ignites (0.1)", "End state"], ["S1", "Y", "fire"], ["S2", "N", "safe"]]
    found = et.analyze(et.read(pd.DataFrame(rows))).sequences
    assert list(found.probability) == pytest.approx([0.1, 0.9])
    model = et.read(io.StringIO(TEXT), data=pd.DataFrame([["a", 0.75], ["b", 0.5]]))
    assert list(et.analyze(model).top_events.probability) == [0.875]

"""Event trees as Bayesian networks."""

import math

import pytest
from hypothesis import given

import etbridge as et
from etbridge.bayes.network.net import pgmpy
from tests.helpers import close, values
from tests.oracle import floats, holds, random_models


def marginals(network, names, **evidence):
    inference = pgmpy("inference").VariableElimination(network)
    return {
        name: inference.query([name], evidence, show_progress=False).get_value(**{name: "true"})
        for name in names
    }


def matches_the_solver(model):
    network = et.to_network(model)
    assert type(network) is pgmpy("models").DiscreteBayesianNetwork and network.check_model()
    expected = values(model) | values(model, "end_states") | values(model, "partitions")
    assert marginals(network, expected) == close(expected, 1e-9)
    return network


def test_the_grids_lines_are_independent_roots(grid):
    network = matches_the_solver(grid)
    assert {node for node, degree in network.in_degree if not degree} == {
        "M1",
        "M2",
        "M3",
        "L1",
        "L2",
    }
    assert network.get_cpds("M1").state_names["M1"] == ["up", "down"]
    assert "unlisted" not in network


def test_linked_fault_trees_keep_their_names_and_shape(reactor):
    network = matches_the_solver(reactor)
    assert set(network.predecessors("PUMP-A")) == {"PUMP-A-START", "PUMP-A-RUN"}
    assert "POWER" in network.predecessors("COOLER")
    assert network.get_cpds("quench").state_names["quench"] == ["works", "fails", "not asked"]


@pytest.mark.parametrize(
    "name",
    [
        "literature/et_tank",
        "literature/et_trail_derailment",
        "mhtgr/open-psa/CRW",
        "mhtgr/open-psa/LOOP",
    ]
    + [f"pwr/open-psa/{size}LOCA-1" for size in "LMS"],
)
def test_pgmpy_solves_real_models(corpus, name):
    matches_the_solver(et.read(corpus / f"{name}.xml"))


@given(random_models())
def test_pgmpy_solves_random_models_or_they_are_refused(drawn):
    try:
        network = et.to_network(drawn.model())
    except et.InputError as error:
        assert "renormalised" in str(error) or "can happen together" in str(error)
        assert any(factors for _, _, factors, _ in drawn.paths())
        return
    assert network.check_model()
    assert marginals(network, drawn.names) == close(floats(drawn.sequences()), 1e-9)
    expected = {
        gate: float(sum(w for case, w in drawn.cases() if case[gate])) for gate in drawn.gates
    }
    assert marginals(network, drawn.gates) == close(expected, 1e-9)


@given(random_models(styles=("linked", "partial", "factors", "mixed")))
def test_functional_events_and_the_unlisted_outcome(drawn):
    network, totals = et.to_network(drawn.model()), drawn.sequences()
    missing = marginals(network, ["unlisted"])["unlisted"] if "unlisted" in network else 0
    assert missing == close(float(1 - sum(totals.values())), 1e-9)
    first = pgmpy("inference").VariableElimination(network).query(["F0"], show_progress=False)
    for index, (formula, factor, _) in enumerate(drawn.root[1]):
        chance = sum(w for case, w in drawn.cases() if formula is None or holds(formula, case))
        assert first.get_value(F0=f"b{index}") == close(float(chance) * (factor or 1), 1e-9)


def test_size_grows_in_step_with_the_model():
    parts = [et.component(f"C{i}", {"a": 0.9, "b": 0.06, "c": 0.04}) for i in range(100)]
    network = et.to_network(et.partition(et.generate(parts), "bad", when="at least 3 c"))
    assert len(network) < 210 and max(cpd.values.size for cpd in network.cpds) <= 48
    expected = 1 - sum(math.comb(100, k) * 0.04**k * 0.96 ** (100 - k) for k in range(3))
    assert marginals(network, ["bad"]) == close({"bad": expected}, 1e-9)

import itertools
import math
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import floats, holds, plants
from support import GRID, close, through, values

import etbridge as et
from etbridge.bayes.net import Variable, make_net, pgmpy, to_pgmpy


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


@given(plants())
def test_pgmpy_solves_random_models_or_they_are_refused(plant):
    try:
        network = et.to_network(plant.model())
    except et.InputError as error:
        assert "renormalised" in str(error) or "can happen together" in str(error)
        assert any(factors for _, _, factors, _ in plant.paths())
        return
    assert network.check_model()
    assert marginals(network, plant.names) == close(floats(plant.sequences()), 1e-9)
    expected = {
        gate: float(sum(w for case, w in plant.cases() if case[gate])) for gate in plant.gates
    }
    assert marginals(network, plant.gates) == close(expected, 1e-9)


@given(plants(styles=("linked", "partial", "factors", "mixed")))
def test_functional_events_and_the_unlisted_outcome(plant):
    network, totals = et.to_network(plant.model()), plant.sequences()
    missing = marginals(network, ["unlisted"])["unlisted"] if "unlisted" in network else 0
    assert missing == close(float(1 - sum(totals.values())), 1e-9)
    first = pgmpy("inference").VariableElimination(network).query(["F0"], show_progress=False)
    for index, (formula, factor, _) in enumerate(plant.root[1]):
        chance = sum(w for case, w in plant.cases() if formula is None or holds(formula, case))
        assert first.get_value(F0=f"b{index}") == close(float(chance) * (factor or 1), 1e-9)


def test_size_grows_in_step_with_the_model():
    parts = [et.component(f"C{i}", {"a": 0.9, "b": 0.06, "c": 0.04}) for i in range(100)]
    network = et.to_network(et.partition(et.generate(parts), "bad", when="at least 3 c"))
    assert len(network) < 210 and max(cpd.values.size for cpd in network.cpds) <= 48
    expected = 1 - sum(math.comb(100, k) * 0.04**k * 0.96 ** (100 - k) for k in range(3))
    assert marginals(network, ["bad"]) == close({"bad": expected}, 1e-9)


def random_net(seed, size=5):
    rng, variables = random.Random(seed), {}
    for index in range(size):
        parents = tuple(rng.sample(list(variables), min(index, rng.randint(0, 2))))
        shape = [len(variables[parent].states) for parent in parents] + [rng.randint(2, 3)]
        table = np.array(
            [rng.choice([0, 1, 1, 2, 7, 1e-7]) for _ in range(math.prod(shape))], float
        ).reshape(shape)
        table[..., 0] += table.sum(axis=-1) == 0
        variables[f"V{index}"] = Variable(
            tuple("xyz"[: shape[-1]]), parents, table / table.sum(axis=-1, keepdims=True)
        )
    return make_net(variables)


def joint_of(net):
    for states in itertools.product(*(range(len(v.states)) for v in net.variables.values())):
        case = dict(zip(net.variables, states, strict=True))
        weight = math.prod(
            v.table[tuple(case[p] for p in (*v.parents, name))] for name, v in net.variables.items()
        )
        yield {name: net.variables[name].states[index] for name, index in case.items()}, weight


def joint(network, names):
    factor = pgmpy("inference").VariableElimination(network).query(list(names), show_progress=False)
    cases = itertools.product(*(factor.state_names[name] for name in names))
    return {
        case: value
        for case in cases
        if (value := factor.get_value(**dict(zip(names, case, strict=True))))
    }


@given(st.integers(0, 10**6), st.randoms())
def test_a_network_gives_a_tree_in_any_order_and_comes_back(seed, rng):
    net = random_net(seed)
    names = rng.sample(list(net.variables), rng.randint(1, 5))
    expected = {}
    for case, weight in joint_of(net):
        if weight:
            key = tuple(case[name] for name in names)
            expected[key] = expected.get(key, 0) + weight
    tree = et.from_network(to_pgmpy(net), names)
    table = et.paths(tree)
    assert dict(zip(map(tuple, table[names].to_numpy()), table.probability, strict=True)) == close(
        expected
    )
    assert joint(et.to_network(tree), names) == close(expected)


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("asia", None),
        ("earthquake", None),
        ("alarm", ["BP", "HR", "CO", "SHUNT", "HYPOVOLEMIA", "CATECHOL"]),
    ],
)
def test_classic_networks_keep_their_joint_distribution(corpus, name, columns):
    network = et.read_network(corpus / "networks" / f"{name}.bif")
    back = et.to_network(through(et.from_network(network, columns), "tree.xml"))
    names = columns or list(network)
    assert joint(back, names) == close(joint(network, names))
    if columns is None:
        assert {arc for arc in back.edges if arc[1] in names} == set(network.edges)


def test_a_tree_from_a_network_is_a_tree_like_any_other(corpus):
    asia = et.read_network(corpus / "networks" / "asia.bif")
    tree = et.from_network(asia, ["asia", "smoke", "tub", "lung", "either"], outcome="xray")
    assert et.count_paths(tree) == 32 and len(tree) < 50
    expected = {"xray-yes": 0.11029004, "xray-no": 0.88970996}
    small = et.reduce(tree, {}, irrelevant=["asia", "smoke"])
    assert et.count_paths(small) == 8
    assert values(small, "end_states") == close(expected)
    assert values(et.partition(tree, "both", when="smoke yes and lung yes"), "partitions") == close(
        {"both": 0.05}
    )


def test_too_large_a_tree_is_refused(corpus):
    with pytest.raises(et.LimitError, match="--variables"):
        et.read(corpus / "networks" / "alarm.bif")


def test_a_long_chain_of_columns_stays_small():
    step = np.array([[0.9, 0.1], [0.3, 0.7]])
    chain = {"V0": Variable(("a", "b"), (), step[0])} | {
        f"V{i}": Variable(("a", "b"), (f"V{i - 1}",), step) for i in range(1, 18)
    }
    tree = et.from_network(make_net(chain), outcome="V17")
    assert len(tree) < 120
    assert values(tree, "end_states")["V17-b"] == close(np.linalg.matrix_power(step, 18)[0, 1])
    assert list(et.to_network(tree).predecessors("V9")) == ["V8"]


@settings(max_examples=settings().max_examples // 2)
@given(st.integers(0, 10**6), st.sampled_from(["pgmpy", "bdd"]))
def test_queries_on_networks_equal_brute_force(seed, engine):
    net = random_net(seed)
    cases = [(case, w) for case, w in joint_of(net) if (case["V4"], case["V2"]) == ("x", "y")]
    total = sum(weight for _, weight in cases)

    def ask():
        return et.query(
            to_pgmpy(net), ["V0", "V4"], {"V4": "x", "V2": "y"}, engine=engine, explain=True
        )

    if not total:
        with pytest.raises(et.InputError, match=r"impossible: V[24]"):
            ask()
        return
    result = ask()
    assert (result.engine, result.evidence_probability) == (engine, close(total))
    assert result.posteriors["V0"] == close(
        {s: sum(w for c, w in cases if c["V0"] == s) / total for s in net.variables["V0"].states}
    )
    assert result.posteriors["V4"]["x"] == 1
    assert result.explanation_probability == close(max(weight for _, weight in cases) / total)


@given(plants(styles=("linked", "partial", "factors", "mixed")), st.sampled_from(["pgmpy", "bdd"]))
def test_queries_on_models_equal_brute_force(plant, engine):
    model, name = plant.model(), plant.names[-1]
    total = plant.sequences(lambda case: case["g0"])[name]
    if not total:
        with pytest.raises(et.InputError, match="impossible"):
            et.query(model, "e0", {name: True, "g0": True}, engine=engine)
        return
    result = et.query(model, "e0", {name: True, "g0": True}, engine=engine, explain=True)
    assert (result.engine, result.evidence_probability) == (engine, close(float(total)))
    both = plant.sequences(lambda case: case["g0"] and case["e0"])[name]
    assert result.posteriors["e0"] == close(
        {"false": float(1 - both / total), "true": float(both / total)}, 1e-9
    )
    assert 0 < result.explanation_probability <= 1
    forced = et.query(model, name, do={"e1": True}, engine=engine)
    assert forced.posteriors[name]["true"] == close(float(plant.sequences(e1=1)[name]), 1e-9)


@given(plants(styles=("linked",)))
def test_the_explanation_is_the_most_probable_case(plant):
    cases = [(weight, case) for case, weight in plant.cases() if weight and case["g0"]]
    if cases:
        failed = set(
            et.query(plant.model(), "g0", {"g0": True}, explain=True, engine="bdd").explanation.name
        )
        fitting = [w for w, case in cases if all(case[name] for name in failed)]
        assert float(max(fitting)) == close(float(max(weight for weight, _ in cases)))


def test_the_explanation_of_a_tree_of_probabilities_is_its_likeliest_path():
    even = et.fork(
        "B", et.branch("x", "bad", probability=0.5), et.branch("y", "fine", probability=0.5)
    )
    tree = et.event_tree(
        "t",
        et.fork("A", et.branch("x", even, probability=0.6), et.branch("y", "bad", probability=0.4)),
    )
    result = et.query(tree, "A", {"bad": True}, explain=True)
    assert result.to_dict()["explanation"] == [{"name": "A", "state": "y", "probability": 0.4}]
    assert result.explanation_probability == close(0.4 / 0.7)


def test_forcing_differs_from_observing(reactor, grid):
    seen = et.query(reactor, "POWER", {"cooler": "fails"}).posteriors["POWER"]["true"]
    forced = et.query(reactor, ["POWER", "quenched"], do={"cooler": "fails"}).posteriors
    assert seen > 0.9 and forced["POWER"]["true"] == close(
        values(reactor, "top_events", gates=["POWER"])["POWER"]
    )
    assert forced["quenched"]["true"] > 0.99
    assert et.query(grid, "A", do={"M1": "up"}).posteriors["A"]["true"] == 0
    assert et.query(grid).posteriors["B"]["true"] == close(GRID["B"])


def test_many_rare_observations_do_not_underflow():
    events = {f"e{i}": 1e-10 for i in range(60)} | {"x": 0.25}
    model = et.build_model(gates={"top": "e0 and x"}, basic_events=events)
    result = et.query(model, "top", {f"e{i}": True for i in range(60)})
    assert result.engine == "bdd" and result.posteriors["top"]["true"] == close(0.25)
    assert "10^-600" in str(result.notes[-1])


def test_mistakes_are_named(grid):
    with pytest.raises(et.InputError, match=r"impossible: M1=up and A=true has"):
        et.query(grid, "B", {"L1": "up", "M1": "up", "A": True})
    with pytest.raises(et.InputError, match='did you mean "M1"'):
        et.query(grid, "m1")
    with pytest.raises(et.InputError, match="its states are up, down"):
        et.query(grid, "A", {"M1": "failed"})


def test_a_whole_plant_falls_back_on_the_diagram(corpus):
    model = et.read(corpus / "pwr" / "open-psa" / "TRANS-1.xml")
    with et.memory_limit(60):
        result = et.query(model, given={"S63": True})
    assert result.evidence_probability == close(1.89498758e-14, 1e-8)
    assert result.engine == "bdd" and "decision diagram was used" in str(result.notes[-1])

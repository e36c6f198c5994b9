"""Bayesian networks as event trees."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import etbridge as et
from etbridge.bayes.network.net import Variable, make_net, to_pgmpy
from tests.helpers import close, through, values
from tests.networks import joint, joint_of, random_net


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
    with pytest.raises(et.LimitError, match="the argument variables"):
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

"""Bucket elimination against the whole joint table."""

import numpy as np
import pytest

from etbridge.bayes.network.elimination import Buckets, Potential, most_probable, plan, summed
from etbridge.bayes.network.elimination_order import treewidth_bound

NAMES = "abcdefg"


@pytest.mark.parametrize("seed", range(25))
def test_sums_marginals_and_maxima(seed):
    generator = np.random.default_rng(seed)
    sizes = dict(zip(NAMES, generator.integers(1, 4, len(NAMES)), strict=True))
    given = []
    for name in NAMES:
        scope = tuple(dict.fromkeys([*map(str, generator.choice(list(NAMES), 2)), name]))
        table = generator.random([sizes[each] for each in scope])
        table[table < 0.1] = 0
        table.flat[0] = 0.5  # so that some case is possible
        given.append(Potential(scope, table))
    scopes = ",".join("".join(each.names) for each in given)
    joint = np.einsum(f"{scopes}->{NAMES}", *(each.table for each in given))
    np.testing.assert_allclose(summed(given, "ca"), np.einsum(f"{NAMES}->ca", joint), rtol=1e-12)
    for name, posterior in Buckets(given, plan(given)[0]).marginals().items():
        expected = np.einsum(f"{NAMES}->{name}", joint) / joint.sum()
        np.testing.assert_allclose(posterior, expected, rtol=1e-12)
    states, log = most_probable(given)
    assert joint[tuple(states[name] for name in NAMES)] == joint.max()
    np.testing.assert_allclose(np.exp(log), joint.max(), rtol=1e-12)


def test_the_width_of_a_ring_and_of_a_clique():
    assert treewidth_bound([("a",), "ab", "bc", "acd"], 9) == 2
    assert treewidth_bound([NAMES[:size] for size in range(1, 8)], 9) == 6

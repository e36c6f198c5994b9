"""Random Bayesian networks, and their joint distributions by brute force."""

import itertools
import math
import random

import numpy as np

from etbridge.bayes.network.net import Variable, make_net, pgmpy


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

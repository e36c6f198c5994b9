"""The posterior of every variable of a program, from one pass back over its nodes.

The pass finds the share of the root's probability that flows through each literal (Darwiche, 2003).
"""

import numpy as np
from numpy.typing import NDArray

from etbridge.engine.bdd.program import Floats, Program

SAFE = 1e-200  # if the evidence is rarer than this, products on the way may underflow
CANCELLED = 1e-3  # a difference this small beside its terms has lost three digits


def leaf_posteriors(program: Program, pairs: Floats, wanted: NDArray[np.bool_]) -> Floats:
    """Return p and q of the `wanted` leaves, given that the program's one root is true."""
    given, (root,) = pairs.reshape(-1), program.roots
    value = program.values(given)
    if value[root] > SAFE:
        # The share of the root's probability that passes through each literal.
        flow = np.zeros_like(value)
        flow[root] = 1 / value[root]
        for stage in reversed(list(program.slices())):
            test = program.test[stage]
            for negated in (0, 1):
                here = flow[2 * stage.start + negated : 2 * stage.stop : 2]
                for chosen, side in ((test, program.high[stage]), (test ^ 1, program.low[stage])):
                    np.add.at(flow, chosen, here * value[side ^ negated])
                    np.add.at(flow, side ^ negated, here * value[chosen])
        tested = flow[2 : 2 + len(given)].reshape(-1, 2) * pairs
        # The rest does not test the leaf, and so leaves it at its prior.
        found = tested + pairs * np.maximum(1 - tested.sum(axis=1, keepdims=True), 0)
        doubtful = (found < CANCELLED * pairs) & wanted[:, None]
    else:
        found, doubtful = pairs.copy(), (pairs > 0) & wanted[:, None]
    # Each doubtful value gets a column in which it is certain. That needs no subtraction.
    places = np.flatnonzero(doubtful)
    for start in range(0, len(places), program.batch):
        part = places[start : start + program.batch]
        columns = np.repeat(given[:, None], len(part), axis=1)
        columns[part, np.arange(len(part))], columns[part ^ 1, np.arange(len(part))] = 1.0, 0.0
        if value[root] > SAFE:
            found.flat[part] = program.values(columns)[root] / value[root] * given[part]
        else:
            ratios = program.log_values(columns)[root] - program.log_values(given)[root]
            found.flat[part] = np.exp(ratios + np.log(given[part]))
    shares: Floats = found / found.sum(axis=1, keepdims=True)
    return shares

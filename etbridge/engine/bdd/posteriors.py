"""The posterior of every variable of a program, from one pass back over its nodes.

The pass finds the share of the root's probability that flows through each literal (Darwiche, 2003).
"""

import numpy as np
from numpy.typing import NDArray

from etbridge.engine.bdd.program import Floats, Program

SAFE = 1e-200  # a probability of evidence below this needs logarithms, as products may underflow
# A difference below this fraction of its terms has lost three digits to cancellation, and is
# computed again without subtraction.
CANCELLED = 1e-3


def leaf_posteriors(program: Program, pairs: Floats, wanted: NDArray[np.bool_]) -> Floats:
    """Return each leaf's posterior p and q, given that the program's single root is true.

    `pairs` has the priors, a row for each leaf. Only the `wanted` rows are sure to be accurate.
    """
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
        # The rest of the probability flows along paths that skip the leaf, and keeps its prior.
        posterior = tested + pairs * np.maximum(1 - tested.sum(axis=1, keepdims=True), 0)
        doubtful = (posterior < CANCELLED * pairs) & wanted[:, None]
    else:
        posterior, doubtful = pairs.copy(), (pairs > 0) & wanted[:, None]
    # Bayes' rule needs no subtraction: evaluate the root with each doubtful literal made certain.
    places = np.flatnonzero(doubtful)
    for start in range(0, len(places), program.batch):
        part = places[start : start + program.batch]
        columns = np.repeat(given[:, None], len(part), axis=1)
        columns[part, np.arange(len(part))], columns[part ^ 1, np.arange(len(part))] = 1.0, 0.0
        if value[root] > SAFE:
            posterior.flat[part] = program.values(columns)[root] / value[root] * given[part]
        else:
            ratios = program.log_values(columns)[root] - program.log_values(given)[root]
            posterior.flat[part] = np.exp(ratios + np.log(given[part]))
    shares: Floats = posterior / posterior.sum(axis=1, keepdims=True)
    return shares

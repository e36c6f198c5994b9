"""A lower bound on the union of cut sets that are too entangled for a decision diagram.

The union is the sum, over the sets, of "this one and none before it". That is at least the set's
probability times 1 − Σ P(an earlier set | this one), which is Bonferroni's second inequality taken
a set at a time. It is close where the events are rare, however they are shared.

Invariant: leaving a set out, or overrating a pair, only lowers the bound.
"""

from itertools import islice

import numpy as np

from etbridge.engine.zbdd.enumeration import chunks
from etbridge.engine.zbdd.truncation import Truncation

_MOST_SETS = 10_000  # the work grows with the square


def union_at_least(done: Truncation, family: int) -> float:
    """Bound from below the probability that one of a family's sets is true."""
    from scipy import sparse

    literals = list(done.gates.level)
    sets = [
        levels
        for levels in islice(done.store.sets(family), _MOST_SETS)
        if len({literals[level] >> 1 for level in levels})
        == len(levels)  # no event and its negation
    ]
    columns = np.array([level for levels in sets for level in levels], np.intp)
    rows = np.repeat(np.arange(len(sets)), np.array([len(levels) for levels in sets], np.intp))
    shape = (len(sets), len(literals))
    holds = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)
    logs = sparse.csr_array((np.log(done.store.chance[columns]), (rows, columns)), shape)
    order = np.argsort(-(whole := logs.sum(axis=1)))
    holds, logs, whole = holds[order], logs[order], whole[order]
    total = 0.0
    for chunk in chunks(len(sets), 128):
        shared = (holds[chunk] @ logs[: chunk.stop].T).toarray()
        given = np.tril(np.exp(whole[: chunk.stop] - shared), chunk.start - 1).sum(axis=1)
        total += float(np.exp(whole[chunk]) @ np.maximum(1 - 1e-9 - given * (1 + 1e-9), 0.0))
    return total

"""A lower bound on the union of cut sets that are too entangled for a decision diagram.

The probability of the union is the sum, over the sets, of P(this set and none before it). That is
at least P(this set) times 1 − Σ P(an earlier set | this set): Bonferroni's second inequality, taken
a set at a time. The bound is close where the events are rare, however they are shared.

Invariant: leaving a set out, or overrating a pair, only lowers the bound.
"""

from itertools import islice

import numpy as np

from etbridge.engine.zbdd.enumeration import chunks
from etbridge.engine.zbdd.truncation import Truncation

_MOST_SETS = 10_000  # cut sets that are used; the work grows with the square of their number


def union_at_least(truncation: Truncation, family: int) -> float:
    """Return a lower bound on the probability that at least one cut set of a family is true."""
    from scipy import sparse

    literals = list(truncation.gates.level)
    sets = [
        levels
        for levels in islice(truncation.store.sets(family), _MOST_SETS)
        if len({literals[level] >> 1 for level in levels})
        == len(levels)  # no event and its negation
    ]
    columns = np.array([level for levels in sets for level in levels], np.intp)
    rows = np.repeat(np.arange(len(sets)), np.array([len(levels) for levels in sets], np.intp))
    shape = (len(sets), len(literals))
    incidence = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape)
    logs = sparse.csr_array((np.log(truncation.store.chance[columns]), (rows, columns)), shape)
    order = np.argsort(-(set_logs := logs.sum(axis=1)))
    incidence, logs, set_logs = incidence[order], logs[order], set_logs[order]
    total = 0.0
    for chunk in chunks(len(sets), 128):  # 128 rows at a time keep the dense matrix small
        shared = (incidence[chunk] @ logs[: chunk.stop].T).toarray()
        overlap = np.tril(np.exp(set_logs[: chunk.stop] - shared), chunk.start - 1).sum(axis=1)
        # The two margins of 1e-9 keep rounding from raising the bound.
        total += float(np.exp(set_logs[chunk]) @ np.maximum(1 - 1e-9 - overlap * (1 + 1e-9), 0.0))
    return total

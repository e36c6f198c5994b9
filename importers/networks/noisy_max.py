"""The full table of a noisy-MAX node, from its parameters as SMILE's manual defines them."""

from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from etbridge.bayes.network.net import ROUNDED
from etbridge.engine.bdd.program import Floats
from etbridge.errors import InputError


def noisy_max(shape: Sequence[int], strengths: Sequence[str], parameters: Floats) -> Floats:
    """Return the table, with an axis for each parent and a last one for the node.

    `strengths` lists the numbers of each parent's states, strongest first. `parameters` has a
    column for each of those, in that order, and a last one for the leak. A column is the effect of
    that cause alone, without the leak (Díez, 1993). The node takes the strongest of the effects,
    and its first state is the strongest.
    """
    *sizes, state_count = shape
    if parameters.size != (wanted := (sum(sizes) + 1) * state_count) or not state_count:
        raise InputError(f"it needs {wanted} parameters, not {parameters.size}")
    if len(strengths) != sum(sizes):
        raise InputError(f"it needs {sum(sizes)} strengths, not {len(strengths)}")
    columns = parameters.reshape(-1, state_count)
    for number, column in enumerate(columns, 1):
        if column.min() < 0 or not abs(column.sum() - 1) <= ROUNDED * (1 + 1e-9):
            raise InputError(
                f"column {number} of its parameters is not probabilities that sum to 1"
            )
    table: Floats = columns[-1]
    for size, stop in zip(sizes, accumulate(sizes), strict=True):
        order = list(strengths[stop - size : stop])
        if set(order) != set(map(str, range(size))):
            cause = f'its strengths "{" ".join(order)}" must be the numbers 0 to {size - 1}'
            raise InputError(f"{cause} in some order")
        effect = columns[[stop - size + order.index(str(state)) for state in range(size)]]
        table = table[..., None, :]
        # A difference of cumulative products would lose a rare state's digits.
        table = table * (effect + _weaker(effect)) + _weaker(table) * effect
    return table


def _weaker(table: Floats) -> Floats:
    """Return, for each state on the last axis, the total probability of the states after it."""
    tails = np.zeros_like(table)
    tails[..., :-1] = np.cumsum(table[..., :0:-1], axis=-1)[..., ::-1]
    return tails

"""Remove floating-point noise from computed branch probabilities, so that they read as written."""

import numpy as np

from etbridge.engine.bdd.program import Floats

_NOISE = 1e-14  # relative; sums taken in different orders differ by less than this
_MAX_SHORTENED = 50_000  # distinct values; shortening formats each one, which is slow for many


def without_noise(values: Floats) -> Floats:
    """Make numbers equal that differ only by rounding, so that their subtrees can be shared."""
    ordered, place = np.unique(values, return_inverse=True)
    starts = np.concatenate([[True], np.diff(ordered) > _NOISE * ordered[1:]])
    group = np.cumsum(starts) - 1
    middle = ordered[(np.flatnonzero(starts) + np.bincount(group) // 2)]
    if len(middle) <= _MAX_SHORTENED:  # 0.1 reads better than 0.09999999999999999
        short = np.array([float(f"{value:.12g}") for value in middle.tolist()])
        # Take the short form only if it is within a few units of the last binary digit.
        middle = np.where(np.abs(short - middle) <= 2e-15 * middle, short, middle)
    return middle[group][place].reshape(values.shape)  # type: ignore[no-any-return]
